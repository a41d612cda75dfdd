"""Kites in the place of the generator. Their store smooths first, so there is no park of kites without one."""

from dataclasses import replace

import pandas as pd

from awehps import Kite
from awehps.applications.connection.case import ConnectionCase
from awehps.applications.connection.park import Park
from awehps.applications.connection.sizes import store_sweep
from awehps.smoothing import smoothing_capacity_kwh


def kite_park(case: ConnectionCase, kite: Kite) -> Park:
    """Return kites of the case's installed power, AC-coupled, with the smallest store that smooths them all in step."""
    park = case.park
    count = case.installed_kw / kite.curve.rated_power_kw
    output = kite.curve(case.wind_speed_m_s)
    net_curve = kite.net_of_storage_loss(park.charge_efficiency, park.discharge_efficiency)
    smoothing_kw = count * float(kite.curve.smoothing_power_kw)
    smoothing_kwh = count * float(kite.curve.smoothing_energy_kwh)
    store_kwh = smoothing_capacity_kwh(
        power_kw=smoothing_kw * (1 + 1e-12),  # rounding must not cost any power
        energy_kwh=2 * smoothing_kwh,  # it is kept clear at both ends
        c_rate=park.c_rate,
        soc_range=park.usable_share,
    )
    return replace(
        park,
        generation_kw=count * net_curve(case.wind_speed_m_s).power_kw,
        grid_efficiency=1.0,
        store_kwh=store_kwh,
        reserve_kw=count * output.smoothing_power_kw,
        reserve_kwh=smoothing_kwh,
        reserve_cycled_kwh=count * float(output.cycled_kw.sum()) * park.step_hours,
    )


def compare_generators(case: ConnectionCase, kite: Kite) -> pd.DataFrame:
    """Sweep the storage that is added to PV, turbines or kites of the same installed power.

    PV and turbines start without a store. Kites start with the smallest one that smooths them all, pumping in step.
    Their gains are counted over that store doing nothing else, so their first row already shows what its spare power
    earns, and their cycles include smoothing. Turbines and kites are AC-coupled, and see the same wind.

    Parameters
    ----------
    case : ConnectionCase
        The park, and the weather that drives each generator. Its store is the most that is added.
    kite : Kite
        One kite, or a farm; the park has as many as make up its installed power.

    Returns
    -------
    pandas.DataFrame
        Indexed by ``generator`` ("PV", "Turbines" or "Kites") and ``added_storage_mwh``: the whole ``store_mwh``, the
        columns of :func:`store_sweep`, and ``curtailed_share``, which is curtailment over curtailment plus export.
    """
    pv = case.park_with(pv_kwp=case.installed_kw)
    turbines = replace(case.park_with(wind_kw=case.installed_kw), grid_efficiency=1.0)
    kites = kite_park(case, kite)
    enlarged = replace(kites, store_kwh=kites.store_kwh + case.park.store_kwh)
    sweeps = {
        "PV": store_sweep(pv),
        "Turbines": store_sweep(turbines),
        "Kites": store_sweep(enlarged, base=kites.with_rules(11)),
    }
    added_mwh = sweeps["PV"].index.rename("added_storage_mwh")
    by_addition = {generator: sweep.reset_index().set_axis(added_mwh) for generator, sweep in sweeps.items()}
    table = pd.concat(by_addition, names=["generator"])
    curtailed = table["curtailment_mwh_per_year"]
    table["curtailed_share"] = curtailed / (curtailed + table["export_mwh_per_year"])
    return table
