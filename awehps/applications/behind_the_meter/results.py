"""The nine scenarios, their indicators, the sensitivities and the kite, as tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from awehps.applications.behind_the_meter import money
from awehps.applications.behind_the_meter.droop import follow_frequency, reserve_share
from awehps.applications.behind_the_meter.premises import Premises
from awehps.applications.behind_the_meter.strategies import (
    gentle_self_consumption,
    least_cost,
    self_consumption,
    smallest_connection_kw,
)
from awehps.applications.series import Gathered
from awehps.applications.site_series import UNSMOOTHED, farm
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.kite.curve import PowerCurve
from awehps.quantities import rows_table
from awehps.schema import Days
from awehps.timeline import Array, busiest_days, period_of

NO_BATTERY, FEES_AND_WEAR = "No battery", "5 Fees, wear"
#: Table 6. All but the first count the subsidy.
SCENARIOS: dict[str, Callable[[Premises], Schedule]] = {
    "1 No SDE": partial(least_cost, subsidy=False),
    "2 With SDE": least_cost,
    "3 SDE, wear": partial(least_cost, wear=True),
    "4 Fees": partial(least_cost, fees=True),
    FEES_AND_WEAR: partial(least_cost, fees=True, wear=True),
    "6 Own use": self_consumption,
    "7 Own use, wear": gentle_self_consumption,
}


def _share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan


def energy_shares(*, generated: float, load: float, imported: float, exported: float) -> dict[str, float]:
    """Eq. 1 to 3, from energies; dependency rises with import (E14)."""
    return {
        "self_consumption_share": _share(generated - exported, generated),
        "self_sufficiency_share": _share(generated - exported, load),
        "grid_dependency_share": _share(imported, generated + imported),
    }


def _congestion(name: str, flow_kw: Array, limit_kw: float) -> dict[str, float]:
    """Eq. 5 to 7, and the share of the time that the thesis's tables hold (E8)."""
    over = flow_kw > limit_kw + money.SLACK_KW
    return {
        f"time_over_{name}_share": float(over.mean()),
        f"energy_over_{name}_share": _share(float((flow_kw - limit_kw)[over].sum()), float(flow_kw.sum())),
    }


def _wear(site: Premises, soc: Array, traced: Array, hours: float, ripples: float = 0.0) -> dict[str, float]:
    """Wear by the steps of ``soc``, and by the cycles in ``traced`` and the kite's ``ripples``."""
    wear = site.keys.wear
    calendar = wear.calendar_per_year * hours / 8760
    by_step = money.step_wear(wear, soc) + calendar
    return {
        "life_used_share": by_step,
        "wear_by_step_eur": money.wear_eur(site, by_step),
        "wear_by_rainflow_eur": money.wear_eur(site, money.rainflow_wear(wear, traced) + ripples + calendar),
    }


def indicators(site: Premises, schedule: Schedule | None, *, subsidy: bool = True) -> dict[str, Any]:
    """Flows, congestion and money over the site's period, with a schedule or without a battery."""
    keys, hours = site.keys, site.hours
    export = site.generation_kw - site.load_kw if schedule is None else schedule.export_kw
    imported, exported, flow = np.maximum(-export, 0), np.maximum(export, 0), np.abs(export)
    bill = money.grid_bill(site, export)
    euros = {
        "reference": float(site.load_kw @ site.import_eur_per_mwh) * hours / 1000,
        "subsidy": money.subsidy_eur(site, export) if subsidy else 0.0,
        "imports": float(imported @ site.import_eur_per_mwh) * hours / 1000,
        "fees": bill.total_eur,
    }
    if schedule is None:
        wear = dict.fromkeys(_wear(site, np.zeros(2), np.zeros(2), 0), 0.0)
    else:
        depth = site.frame["reserve_kwh"].to_numpy() / keys.capacity_kwh
        ripples = 2 * hours * float(money.half_cycle(keys.wear, depth) @ site.frame["ripples_per_hour"].to_numpy())
        soc = schedule.stored_kwh / keys.capacity_kwh
        wear = _wear(site, soc, soc, hours * export.size, ripples)
    totals = {"generated": site.generation_kw, "load": site.load_kw, "imported": imported, "exported": exported}
    return {
        "peak_import_kw": float(imported.max()),
        "peak_export_kw": float(exported.max()),
        "connection_kw": float(flow.max()),
        "peak_over_contract_kw": float(flow.max()) - keys.contract_kw,
        **_congestion("contract", flow, keys.contract_kw),
        **_congestion("cable", flow, keys.physical_limit_kw),
        **energy_shares(**{name: float(values.sum()) for name, values in totals.items()}),
        "tariff": bill.tariff,
        "reference_cost_eur": euros["reference"],
        "import_cost_eur": euros["imports"],
        "sde_eur": euros["subsidy"],
        "total_revenue_eur": euros["subsidy"] - euros["imports"],
        "peak_fee_eur": bill.peak_eur,
        "contract_fee_eur": bill.contract_eur,
        "grid_fees_eur": bill.total_eur,
        "benefit_eur": money.benefit_eur(**euros),
        **wear,
    }


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Scenarios 1 to 7 at one site. ``table`` has a row for each, after one for the site without a battery."""

    site: Premises
    schedules: dict[str, Schedule]
    table: pd.DataFrame

    def durations(self, *names: str) -> pd.DataFrame:
        """Load, generation and the net export under the named scenarios, each from high to low. [kW]"""
        site = self.site
        series = {"Load": site.load_kw, "Generation": site.generation_kw}
        series["Net export, no battery"] = site.generation_kw - site.load_kw
        series |= {f"Net export, {name}": self.schedules[name].export_kw for name in names}
        shares = pd.Index((np.arange(len(site.frame)) + 0.5) / len(site.frame), name="time_exceeded_share")
        return pd.DataFrame({name: -np.sort(-values) for name, values in series.items()}, shares)


def run_scenarios(site: Premises) -> Scenarios:
    schedules = {name: strategy(site) for name, strategy in SCENARIOS.items()}
    rows = {name: indicators(site, found, subsidy=at > 0) for at, (name, found) in enumerate(schedules.items())}
    return Scenarios(site, schedules, rows_table({NO_BATTERY: indicators(site, None), **rows}, "strategy"))


def sensitivities(base: Scenarios) -> pd.DataFrame:
    """Scenario 5 with one input changed at a time (Tables 31 to 36). A case that cannot be run says why."""
    site, keys = base.site, base.site.keys
    swing = 0.2 if keys.site == "stamhuis" else 0.5
    night = 400 * keys.night_price_eur_per_mwh / keys.day_price_eur_per_mwh if keys.day_price_eur_per_mwh else 400
    cases = {"400 EUR/MWh": site.with_keys(day_price_eur_per_mwh=400, night_price_eur_per_mwh=night)}
    for column, label, share in (("load_kw", "Load", 0.4), ("generation_kw", "Generation", swing)):
        for change in (-share, share):
            name = f"{label} {change * 100:+.0f}\N{NO-BREAK SPACE}%".replace("-", "\N{MINUS SIGN}")
            cases[name] = site.with_series(**{column: site.frame[column] * (1 + change)})
    return _variants(base, "As given", cases)


def _variants(base: Scenarios, name: str, cases: dict[str, Premises]) -> pd.DataFrame:
    rows = {name: {**base.table.loc[FEES_AND_WEAR], "error": ""}}
    for label, case in cases.items():
        try:
            rows[label] = {**indicators(case, SCENARIOS[FEES_AND_WEAR](case)), "error": ""}
        except InputError as error:
            rows[label] = {"error": str(error)}
    return rows_table(rows, "case")


def with_kites(site: Premises, curve: PowerCurve) -> tuple[int, dict[str, Premises]]:
    """The site with kites in the place of its generator: by default as many as come nearest to its energy."""
    kite = curve(site.frame["wind_speed_m_s"].to_numpy())
    matching = _share(float(site.generation_kw.sum()), float(kite.power_kw.sum()))
    kites = site.keys.kites or max(round(np.nan_to_num(matching)), 1)
    smoothed = site.with_series(**farm(kite, kites))
    return kites, {"Kites, not smoothed": smoothed.with_series(**UNSMOOTHED), "Kites, smoothed": smoothed}


def kite_cases(base: Scenarios, whole: Premises, steps: slice, curve: PowerCurve) -> tuple[int, pd.DataFrame]:
    """Scenario 5 with kites over ``steps``, and what needs no solver over the ``whole`` period."""
    kites, cases = with_kites(whole, curve)
    table = _variants(base, "As given", {name: case.during(steps) for name, case in cases.items()})
    for name, case in {"As given": whole, **cases}.items():
        table.loc[name, "generation_mwh"] = case.generation_kw.sum() * case.hours / 1000
        table.loc[name, "peak_without_battery_kw"] = np.abs(case.generation_kw - case.load_kw).max()
        try:
            table.loc[name, "smallest_connection_kw"] = smallest_connection_kw(case)
        except InputError as error:
            table.loc[name, ["smallest_connection_kw", "error"]] = np.nan, str(error)
    return kites, table


def fcr_period(data: Gathered, days: Days) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first ``days``: reserve has no season to choose."""
    return period_of(data.frame.iloc[busiest_days(pd.Series(0.0, data.frame.index), days, data.timezone)])


def fcr_scenarios(site: Premises, data: Gathered, days: Days) -> tuple[pd.DataFrame, dict[str, Schedule]]:
    """Scenarios 8 and 9 over the first ``days`` of gathered ``frequency`` and ``fcr``."""
    assert data.fine_frequency is not None
    end = fcr_period(data, days)[1]
    prices, frequency = (each[each.index < end] for each in (data.frame["fcr_eur_per_mw_h"], data.fine_frequency))
    price = prices.reindex(frequency.index, method="ffill").to_numpy()
    boundaries = np.append(frequency.index.searchsorted(prices.index), len(frequency))
    rows, schedules = {}, {}
    for name, sparing in (("8 FCR", False), ("9 FCR, wear", True)):
        droop = follow_frequency(site, frequency, price, sparing=sparing)
        soc = droop.schedule.stored_kwh / site.keys.capacity_kwh
        schedules[name] = droop.schedule
        rows[name] = {
            "fcr_revenue_eur": droop.revenue_eur,
            "available_share": droop.available_share,
            "undelivered_kwh": droop.undelivered_kwh,
            "Discharged [kWh]": round(droop.schedule.discharged_kwh, 1),
            "power_for_98_percent_kw": (site.keys.fcr.power_kw or site.keys.power_kw)
            * reserve_share(frequency.to_numpy()),
            **_wear(site, soc[boundaries], soc, len(prices) * data.step_hours),
        }
    return rows_table(rows, "strategy"), schedules
