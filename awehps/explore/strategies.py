"""The three trading strategies side by side."""

import pandas as pd

from awehps.inputs.options import PriceOptions
from awehps.inputs.reading import fill_gaps
from awehps.quantities import rows_table
from awehps.study.evaluator import Evaluator
from awehps.study.inputs import Inputs
from awehps.study.keys.study import Study
from awehps.study.results import StudyResults
from awehps.study.sources import obtain_prices
from awehps.timeline import year_bounds

STRATEGIES = {
    "window": "Window heuristic",
    "rolling": "Rolling, no foresight",
    "optimal": "Optimum, full foresight",
}


def by_strategy(results: StudyResults, scenario: str) -> pd.DataFrame:
    """A scenario's figures under each strategy."""
    studies = {label: results.study.with_settings({"dispatch.strategy": name}) for name, label in STRATEGIES.items()}
    rows = {label: results.evaluator.result(study, scenario).figures for label, study in studies.items()}
    return rows_table(rows, "strategy")


def by_price_year(results: StudyResults) -> tuple[pd.DataFrame, list[str]]:
    """The battery alone in each year of the bundled Dutch prices, by strategy and year, and notes on those prices."""
    sample = obtain_prices(Study())
    reading = sample.reading
    rule = sample.gap_rule(PriceOptions(fill=results.study.prices.fill))
    prices = fill_gaps(reading.regular(), rule, reading.remarks, required=True)
    study, tables = results.study.with_settings({"lifetime.data_years": "mean"}), {}
    for year in prices.index.year.unique():
        start, end = year_bounds(year, year, "UTC")
        series = prices[start : end - reading.step].to_frame("price_eur_per_mwh").assign(wind_speed_m_s=0.0)
        tables[int(year)] = by_strategy(StudyResults(study, Evaluator(Inputs(series))), "arbitrage")
    return pd.concat(tables, names=["year"]), list(reading.remarks.notes)
