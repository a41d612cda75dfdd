"""What a schedule means for a site: its flows, congestion, money and wear."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications.behind_the_meter import accounts, wear
from awehps.applications.behind_the_meter.premises import Premises
from awehps.dispatch import Schedule
from awehps.quantities import rows_table
from awehps.timeline import Array, same_times

#: The label of the row for the site as it would be without its battery.
NO_BATTERY = "No battery"


def _share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan


def energy_shares(*, generated: float, load: float, imported: float, exported: float) -> dict[str, float]:
    """Compute the thesis's eq. 1 to 3 from energies in one unit.

    Its eq. 3 falls as import rises, against its name, so the dependency here is the complement.
    """
    used_on_site = generated - exported
    return {
        "self_consumption_share": _share(used_on_site, generated),
        "self_sufficiency_share": _share(used_on_site, load),
        "grid_dependency_share": _share(imported, generated + imported),
    }


def _congestion_shares(limit_name: str, limit_kw: float, *, mean_kw: Array, highest_kw: Array) -> dict[str, float]:
    """Compute the share of the energy above a limit (the thesis's eq. 5 to 7), and of the time, as its tables hold."""
    passed_kw = limit_kw + accounts.LIMIT_TOLERANCE_KW
    excess_kw = mean_kw[mean_kw > passed_kw] - limit_kw
    return {
        f"time_over_{limit_name}_share": float((highest_kw > passed_kw).mean()),
        f"energy_over_{limit_name}_share": _share(float(excess_kw.sum()), float(mean_kw.sum())),
    }


def _flow_indicators(site: Premises, net_export_kw: Array) -> dict[str, float]:
    import_kw = np.maximum(-net_export_kw, 0)
    export_kw = np.maximum(net_export_kw, 0)
    mean_kw = np.abs(net_export_kw)
    highest_kw = np.maximum(*site.flows_kw(net_export_kw))
    peak_import_kw, peak_export_kw = (max(float(flow.max()), 0.0) for flow in site.flows_kw(net_export_kw))
    connection_kw = max(peak_import_kw, peak_export_kw)
    return {
        "peak_import_kw": peak_import_kw,
        "peak_export_kw": peak_export_kw,
        "connection_kw": connection_kw,
        "peak_over_contract_kw": connection_kw - site.keys.contract_kw,
        **_congestion_shares("contract", site.keys.contract_kw, mean_kw=mean_kw, highest_kw=highest_kw),
        **_congestion_shares("cable", site.keys.physical_limit_kw, mean_kw=mean_kw, highest_kw=highest_kw),
        **energy_shares(
            generated=float(site.generation_kw.sum()),
            load=float(site.load_kw.sum()),
            imported=float(import_kw.sum()),
            exported=float(export_kw.sum()),
        ),
    }


def _money_indicators(site: Premises, net_export_kw: Array, *, subsidy: bool) -> dict[str, Any]:
    import_kw = np.maximum(-net_export_kw, 0)
    reference_eur = float(site.load_kw @ site.import_eur_per_mwh) * site.step_hours / 1000
    import_eur = float(import_kw @ site.import_eur_per_mwh) * site.step_hours / 1000
    sde_eur = accounts.subsidy_eur(site, net_export_kw) if subsidy else 0.0
    bill = accounts.grid_bill(site, net_export_kw)
    return {
        "tariff": bill.tariff,
        "reference_cost_eur": reference_eur,
        "import_cost_eur": import_eur,
        "sde_eur": sde_eur,
        "total_revenue_eur": sde_eur - import_eur,
        "peak_fee_eur": bill.peak_eur,
        "contract_fee_eur": bill.contract_eur,
        "grid_fees_eur": bill.total_eur,
        "benefit_eur": accounts.benefit_eur(
            reference_eur=reference_eur, sde_eur=sde_eur, import_eur=import_eur, fees_eur=bill.total_eur
        ),
    }


def _wear_indicators(site: Premises, schedule: Schedule | None) -> dict[str, float]:
    if schedule is None:
        return wear.wear_indicators(site, by_step=0.0, by_rainflow=0.0, hours=0.0)
    soc = schedule.stored_kwh / site.keys.capacity_kwh
    return wear.wear_indicators(
        site,
        by_step=wear.damage_by_step(site, soc),
        by_rainflow=wear.damage_by_rainflow(site, soc) + wear.damage_by_smoothing(site),
        hours=len(site.frame) * site.step_hours,
    )


def indicators(site: Premises, schedule: Schedule | None = None, *, subsidy: bool = True) -> dict[str, Any]:
    """Work out a site's flows, congestion, money and wear over its period.

    Parameters
    ----------
    site : Premises
    schedule : Schedule, optional
        Of the site's battery, over the same period. Without one there is no battery.
    subsidy : bool
        Whether the site receives its SDE subsidy.

    Returns
    -------
    dict
        Each name ends in its unit, and euros are for the period. Among them:

        - ``connection_kw``: the largest flow in either direction, with the swing of any kites that are not smoothed.
        - ``time_over_contract_share``: of the steps, those in which that flow passes the contract at some moment.
        - ``energy_over_contract_share``: of the energy exchanged, that above the contract. It takes each step's mean,
          as a meter does, and so leaves out the swing.
        - ``self_consumption_share``, ``self_sufficiency_share``: generation less export, over generation and over load.
        - ``grid_dependency_share``: import over generation plus import.
        - ``reference_cost_eur``: the cost of buying all the load.
        - ``benefit_eur``: that plus the subsidy, less import and grid fees. Wear is left out.
        - ``wear_by_step_eur``: with every step as half a cycle, which understates slow cycles.
        - ``wear_by_rainflow_eur``: by rainflow counting, with the pumping cycles of any kites.

    References
    ----------
    Schortinghuis (2023), eq. 1 to 7 and 24 to 28, and Table 7.
    """
    if schedule is not None and not same_times(schedule.problem.index, site.frame.index):
        raise InputError(f"the schedule covers another period than {site.name}; cut the site to it with site.during")
    net_export_kw = site.surplus_kw if schedule is None else schedule.export_kw
    return {
        **_flow_indicators(site, net_export_kw),
        **_money_indicators(site, net_export_kw, subsidy=subsidy),
        **_wear_indicators(site, schedule),
    }


def compare_schedules(
    site: Premises, schedules: Mapping[str, Schedule], *, without_subsidy: Collection[str] = ()
) -> pd.DataFrame:
    """Tabulate the :func:`indicators` of several schedules at one site.

    Parameters
    ----------
    site : Premises
    schedules : dict of Schedule
        By name.
    without_subsidy : list of str
        The names of those that receive no subsidy.

    Returns
    -------
    DataFrame
        A row "No battery", and then one for each schedule.
    """
    unknown = [name for name in without_subsidy if name not in schedules]
    if unknown:
        raise InputError(f"without_subsidy names {unknown[0]!r}, but the schedules are {', '.join(schedules)}")
    rows = {NO_BATTERY: indicators(site)}
    for name, schedule in schedules.items():
        rows[name] = indicators(site, schedule, subsidy=name not in without_subsidy)
    return rows_table(rows, "strategy")


def load_durations(site: Premises, schedules: Mapping[str, Schedule]) -> pd.DataFrame:
    """Sort the load, the generation and the net export from high to low.

    Parameters
    ----------
    site : Premises
    schedules : dict of Schedule
        By name. Each gives a curve of net export, beside that without a battery.

    Returns
    -------
    DataFrame
        A column for each curve, by the share of the time in which its value is exceeded. [kW]
    """
    powers_kw = {"Load": site.load_kw, "Generation": site.generation_kw, "Net export, no battery": site.surplus_kw}
    for name, schedule in schedules.items():
        powers_kw[f"Net export, {name}"] = schedule.export_kw
    steps = len(site.frame)
    exceeded = pd.Index((np.arange(steps) + 0.5) / steps, name="time_exceeded_share")
    return pd.DataFrame({name: np.sort(values)[::-1] for name, values in powers_kw.items()}, exceeded)
