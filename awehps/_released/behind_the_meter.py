"""The shapes in which release d6fde56's notebook ``behind_the_meter`` calls the study."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from awehps.applications import behind_the_meter as btm
from awehps.quantities import rows_table
from awehps.schema import Days
from awehps.timeline import period_of

FEES_AND_WEAR = "5 Fees, wear"


@dataclass(frozen=True, eq=False)
class SevenSchedules:
    """Scenarios 1 to 7 at one site, with their table."""

    site: btm.Premises
    schedules: dict[str, Any]
    table: pd.DataFrame

    def durations(self, *names: str) -> pd.DataFrame:
        """Give the load-duration curves with the named scenarios."""
        return btm.load_durations(self.site, {name: self.schedules[name] for name in names})


def run_scenarios(site: btm.Premises) -> SevenSchedules:
    """Run scenarios 1 to 7."""
    schedules = {
        "1 No SDE": btm.least_cost(site, subsidy=False),
        "2 With SDE": btm.least_cost(site),
        "3 SDE, wear": btm.least_cost(site, wear=True),
        "4 Fees": btm.least_cost(site, fees=True),
        FEES_AND_WEAR: btm.least_cost(site, fees=True, wear=True),
        "6 Own use": btm.self_consumption(site),
        "7 Own use, wear": btm.least_wear_self_consumption(site),
    }
    return SevenSchedules(site, schedules, btm.compare_schedules(site, schedules, without_subsidy=["1 No SDE"]))


def sensitivities(base: SevenSchedules) -> pd.DataFrame:
    """Run scenario 5 with one input changed at a time."""
    return btm.compare_cases(base.site, base.schedules[FEES_AND_WEAR], btm.sensitivity_cases(base.site))


def kite_cases(base: SevenSchedules, whole: btm.Premises, steps: slice, curve: Any) -> tuple[int, pd.DataFrame]:
    """Give the number of kites, and one table of scenario 5 over ``steps`` and the needs over the whole period."""
    count = btm.kite_count(whole, curve)
    cases = {
        "Kites, not smoothed": btm.with_kites(whole, curve, count, smoothing=False),
        "Kites, smoothed": btm.with_kites(whole, curve, count),
    }
    shortened = {name: case.during(steps) for name, case in cases.items()}
    table = btm.compare_cases(base.site, base.schedules[FEES_AND_WEAR], shortened)
    needs = btm.connection_needs({"As given": whole, **cases})
    table["error"] = needs["error"].where(needs["error"] != "", table["error"])
    return count, table.join(needs.drop(columns="error"))


def fcr_period(data: Any, days: Days) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Give the start and the end of the first days."""
    return period_of(btm.first_days(data.frame["fcr_eur_per_mw_h"], days, data.timezone))


def fcr_scenarios(site: btm.Premises, data: Any, days: Days) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Give the table and the schedules of scenarios 8 and 9."""
    prices = btm.first_days(data.frame["fcr_eur_per_mw_h"], days, data.timezone)
    runs = {
        "8 FCR": btm.follow_frequency(site, data.fine_frequency, prices),
        "9 FCR, wear": btm.follow_frequency(site, data.fine_frequency, prices, sparing=True),
    }
    table = rows_table({name: btm.fcr_indicators(site, run) for name, run in runs.items()}, "strategy")
    table = table.round({"discharged_kwh": 1}).rename(columns={"discharged_kwh": "Discharged [kWh]"})
    return table, {name: run.schedule for name, run in runs.items()}
