"""The exact optimiser against PyPSA and against a bare HiGHS programme."""

import logging
import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

from awehps import DataWarning, load_study, optimal_dispatch, read_prices
from awehps.inputs.sample import SAMPLE_PRICES
from awehps.study.evaluator import Evaluator
from awehps.study.results import StudyResults
from benchmarks.common import by_turns, in_fresh_process, report, report_ratio, seconds, timed
from tests.helpers import BATTERY

CAP_S = 60


def bundled_prices() -> pd.Series:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return read_prices(SAMPLE_PRICES, fill="linear")


def year_2019(prices: pd.Series) -> pd.Series:
    return prices["2018-12-31 23:00":"2019-12-31 22:00"]


def quarter_hours(prices: pd.Series) -> pd.Series:
    """Each hourly price, four times."""
    return pd.Series(prices.to_numpy().repeat(4), pd.date_range(prices.index[0], periods=4 * len(prices), freq="15min"))


def ours(prices: pd.Series, hours: float = 1) -> float:
    battery = replace(BATTERY, power_kw=BATTERY.capacity_kwh / hours)
    return optimal_dispatch(prices, battery, initial_soc=0.1, final_soc=None).revenue_eur


#: How PyPSA is asked to solve: through its direct interface to HiGHS.
SOLVER = {"solver_name": "highs", "io_api": "direct", "solver_options": {"threads": 1, "output_flag": False}}


def pypsa_network(prices: pd.Series) -> Any:
    """The same battery as a linear programme, in kW."""
    import pypsa

    pypsa.options.general.allow_network_requests = False
    logging.disable(logging.WARNING)
    network = pypsa.Network()
    network.set_snapshots(prices.index.tz_localize(None))
    network.add("Bus", "grid")
    cost = prices.tz_localize(None) / 1000
    network.add("Generator", "market", bus="grid", p_nom=1000, p_min_pu=-1, marginal_cost=cost)
    network.add("StorageUnit", "battery", bus="grid", p_nom=140, p_max_pu=0.9, max_hours=0.8, efficiency_dispatch=0.9)
    return network


def pypsa_dispatch(prices: pd.Series) -> float:
    """Build and solve that programme."""
    with warnings.catch_warnings(action="ignore"):
        network = pypsa_network(prices)
        network.optimize(**SOLVER)
    return -network.objective


def pypsa_seconds() -> float:
    prices = year_2019(bundled_prices())
    return seconds(lambda: pypsa_dispatch(prices), repeats=3)


def against_milp(work: str, prices: pd.Series, hours: float, target: float) -> None:
    from tests.milp import solve_milp

    battery, negative = replace(BATTERY, power_kw=BATTERY.capacity_kwh / hours), prices.to_numpy() < 0
    took, (revenue, result) = timed(
        lambda: solve_milp(prices, battery, initial_soc=0.1, final_soc=None, binaries=negative, time_limit=CAP_S)
    )
    exact = ours(prices, hours)
    if result.success and abs(revenue / exact - 1) > 1e-6:
        raise SystemExit(f"{work}: the MILP earns {revenue}, and the optimiser {exact}")
    other = "the MILP, which agrees" if result.success else f"the MILP, stopped unfinished at {CAP_S} s"
    report_ratio(work, seconds(lambda: ours(prices, hours)), min(took, CAP_S), other, target)


def ten_years_of_quarter_hours() -> float:
    return ours(quarter_hours(bundled_prices()), 4)


def main() -> None:
    prices = bundled_prices()
    calm, wild = year_2019(prices), prices["2023"]
    report(
        "NL 2019", f"{ours(calm):.3f} EUR; PyPSA, which may charge and discharge at once, {pypsa_dispatch(calm):.3f}"
    )
    report_ratio("NL 2019", *by_turns(lambda: ours(calm), lambda: pypsa_dispatch(calm)), "PyPSA", 1000)
    against_milp("NL 2019", calm, 1, 300)
    for hours in (1, 4):
        against_milp(f"NL 2023, hourly, {hours} h battery", wild, hours, 100)
        against_milp(f"NL 2023, 15 minutes, {hours} h battery", quarter_hours(wild), hours, 100)

    study = load_study(None, {"dispatch.strategy": "optimal", "ageing.model": "rainflow"})
    inputs = Evaluator().inputs(study)
    times_s = by_turns(lambda: StudyResults(study, Evaluator(inputs)).table, lambda: pypsa_dispatch(calm))
    report_ratio("Four scenarios, with rainflow and money", *times_s, "one PyPSA dispatch", 100)

    for step, year in (("hourly", wild), ("15 minutes", quarter_hours(wild))):
        ten = pd.concat([year] * 10).set_axis(
            pd.date_range(year.index[0], periods=10 * len(year), freq=year.index.freq)
        )
        once_s, ten_times_s = by_turns(lambda year=year: ours(year), lambda ten=ten: ours(ten))
        ratio = ten_times_s / once_s
        report(f"2023 ten times over against once, {step}", f"{ratio:.1f}x the time", "12x", ratio <= 12)
    _, peak_mb = in_fresh_process(ten_years_of_quarter_hours)
    report("2015 to 2024 at 15 minutes, 4 h battery", f"{peak_mb:.0f} MB for the process", "400 MB", peak_mb < 400)


if __name__ == "__main__":
    main()
