"""Kites in the place of the generator. Their store smooths first, so there is no plant without one."""

from dataclasses import replace

import pandas as pd

from awehps.kite.curve import PowerCurve
from awehps.storage.technology import ENERGY_MARGIN
from awehps.studies.connection.park import Park
from awehps.studies.connection.plant import Plant
from awehps.studies.connection.storage import size_sweep


def kite_plant(park: Park, curve: PowerCurve) -> Plant:
    """Kites of the park's rated power, AC-coupled, with the smallest store that can smooth them all in step."""
    count, plant = park.installed_kw / curve.rated_power_kw, park.plant
    output, largest = curve(park.wind_speed_m_s), curve.largest
    energy_kwh, power_kw = count * float(largest.smoothing_energy_kwh[0]), count * float(largest.smoothing_power_kw[0])
    size_kwh = max(
        power_kw / plant.c_rate * (1 + 1e-12), ENERGY_MARGIN * 2 * energy_kwh / plant.technology.usable_share
    )
    return replace(
        plant,
        generation_kw=count * output.power_kw,
        grid_efficiency=1.0,
        store_kwh=size_kwh,
        reserve_kw=count * output.smoothing_power_kw,
        reserve_kwh=energy_kwh,
    )


def generators(park: Park, curve: PowerCurve) -> dict[str, pd.DataFrame]:
    """Size sweeps for PV, turbines and kites, by the storage added to the least that each needs.

    Turbines and kites are AC-coupled. The kites' cycles include smoothing, and their base is a store that does
    nothing else, so the first row already shows what its spare power earns.
    """
    kites, added_kwh = kite_plant(park, curve), park.keys.store_kwh
    turbines = replace(park.generating(0, park.installed_kw), grid_efficiency=1.0)
    sweeps = {"PV": size_sweep(park.generating(park.installed_kw)), "Turbines": size_sweep(turbines)}
    sweep = size_sweep(replace(kites, store_kwh=kites.store_kwh + added_kwh), smallest_kwh=kites.store_kwh)
    base = replace(kites, rules=replace(kites.rules, charge=1, discharge=1)).run().figures()
    sweep["added_profit_eur_per_year"] = sweep["profit_eur_per_year"] - base["profit_eur_per_year"]
    for gain, name in (("export_gain_share", "export_mwh"), ("revenue_gain_share", "revenue_eur_per_year")):
        sweep[gain] = sweep[name] / base[name] - 1 if base[name] > 0 else float("nan")
    cycled_kw = curve(park.wind_speed_m_s).cycled_kw * park.installed_kw / curve.rated_power_kw
    sweep["cycles_count"] += cycled_kw.sum() * kites.step_hours / kites.years / (1000 * sweep.index)
    sweep["cycle_budget_share"] = sweep["cycles_count"] * kites.technology.life_years / kites.technology.life_cycles
    added = pd.Index(sweeps["PV"].index, name="added_storage_mwh")
    return {name: table.reset_index().set_axis(added) for name, table in (sweeps | {"Kites": sweep}).items()}
