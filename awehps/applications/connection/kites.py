"""Kites in the place of the generator. Their store smooths first, so there is no plant without one."""

from dataclasses import replace

import pandas as pd

from awehps.applications.connection.park import Park
from awehps.applications.connection.plant import Plant
from awehps.applications.connection.storage import size_sweep
from awehps.applications.connection.strategies import with_rules
from awehps.storage.technology import smoothing_capacity_kwh
from awehps.study.kites import Kite


def kite_plant(park: Park, kite: Kite) -> Plant:
    """Kites of the park's rated power, AC-coupled, with the smallest store that can smooth them all in step."""
    plant, curve = park.plant, kite.curve
    net = kite.behind(plant.one_way_efficiency, plant.one_way_efficiency)
    count = park.installed_kw / curve.rated_power_kw
    output, largest = curve(park.wind_speed_m_s), curve.largest
    energy_kwh, power_kw = count * float(largest.smoothing_energy_kwh[0]), count * float(largest.smoothing_power_kw[0])
    size_kwh = smoothing_capacity_kwh(  # the energy is kept at both ends, and rounding must not cost any power
        power_kw=power_kw * (1 + 1e-12),
        energy_kwh=2 * energy_kwh,
        c_rate=plant.c_rate,
        soc_range=plant.technology.usable_share,
    )
    return replace(
        plant,
        generation_kw=count * net(park.wind_speed_m_s).power_kw,
        grid_efficiency=1.0,
        store_kwh=size_kwh,
        reserve_kw=count * output.smoothing_power_kw,
        reserve_kwh=energy_kwh,
        cycled_kwh=count * float(output.cycled_kw.sum()) * plant.step_hours,
    )


def generators(park: Park, kite: Kite) -> dict[str, pd.DataFrame]:
    """Size sweeps for PV, turbines and kites, by the storage added to the least that each needs.

    Turbines and kites are AC-coupled. The kites' cycles include smoothing, and their base is a store that does
    nothing else, so the first row already shows what its spare power earns.
    """
    kites = kite_plant(park, kite)
    sweeps = {
        "PV": size_sweep(park.generating(park.installed_kw)),
        "Turbines": size_sweep(replace(park.generating(0, park.installed_kw), grid_efficiency=1.0)),
        "Kites": size_sweep(
            replace(kites, store_kwh=kites.store_kwh + park.keys.store_kwh), base=with_rules(kites, "11")
        ),
    }
    added = pd.Index(sweeps["PV"].index, name="added_storage_mwh")
    return {name: table.reset_index().set_axis(added) for name, table in sweeps.items()}
