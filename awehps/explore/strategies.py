"""The three trading strategies side by side."""

from typing import NamedTuple

import pandas as pd

from awehps.explore.sweeps import without_idle_notes
from awehps.inputs.options import PriceOptions
from awehps.inputs.reading import fill_gaps
from awehps.inputs.sample import bundled_prices
from awehps.observations import before
from awehps.quantities import rows_table
from awehps.study import Inputs, StudyResults

#: The values of the key ``dispatch.strategy``, and what tables and figures call them.
STRATEGIES = {
    "window": "Window heuristic",
    "rolling": "Rolling, no foresight",
    "optimal": "Optimum, full foresight",
}
#: What tables and figures call the rolling strategy on learned forecasts, with that of a weather service for the wind.
OPERATOR = "Operator, learned forecasts"


def as_an_operator(results: StudyResults) -> StudyResults:
    """The same study, traded as an operator could: bids at the gate, on forecasts that are learned from the past.

    Where the study names no wind forecast, the wind with its ``forecast.wind_error_m_s`` stands in for a weather
    service. Nothing is tuned, as that takes hindsight.

    Parameters
    ----------
    results : StudyResults

    Returns
    -------
    StudyResults
    """
    settings = {"dispatch.strategy": "rolling", "dispatch.tune": False, "forecast.model": "learned"}
    if not (results.study.forecast.wind_model or "wind_forecast" in results.inputs.series):
        settings["forecast.wind_model"] = "error"
    return without_idle_notes(results).varied(settings)


def by_strategy(results: StudyResults, scenario: str, *, with_operator: bool = False) -> pd.DataFrame:
    """Evaluate a scenario under each of the three strategies.

    Parameters
    ----------
    results : StudyResults
        Of the study, whose other keys all hold.
    scenario : str
        The name of one that trades by the study's keys: ``"arbitrage"``, ``"hybrid"``, or a variant of one.
    with_operator : bool
        Whether a row for :func:`as_an_operator` comes before that of the optimum.

    Returns
    -------
    DataFrame
        The columns of ``results.csv``, with a row for each label of :data:`STRATEGIES`.
    """
    rows = {label: results.varied({"dispatch.strategy": name})[scenario].figures for name, label in STRATEGIES.items()}
    if with_operator:
        rows[OPERATOR] = as_an_operator(results)[scenario].figures
        rows[STRATEGIES["optimal"]] = rows.pop(STRATEGIES["optimal"])
    return rows_table(rows, "strategy")


class PriceYears(NamedTuple):
    """What :func:`by_price_year` returns."""

    table: pd.DataFrame
    notes: list[str]


def by_price_year(results: StudyResults, *, with_operator: bool = False) -> PriceYears:
    """Let a study's battery trade alone in each year of the bundled Dutch prices, under each strategy.

    Parameters
    ----------
    results : StudyResults
        Of the study. Its battery, grid, strategy settings and ``prices.fill`` hold, and its own series play no part.
    with_operator : bool
        As in :func:`by_strategy`. It learns from the years before.

    Returns
    -------
    table : DataFrame
        The columns of ``results.csv``, by ``year`` and ``strategy``. Years are those of UTC.
    notes : list of str
        What was filled in those prices.
    """
    sample = bundled_prices(PriceOptions())
    reading = sample.reading
    rule = sample.gap_rule(PriceOptions(fill=results.study.prices.fill))
    prices = fill_gaps(reading.regular(), rule, reading.remarks, required=True)
    alone = {"lifetime.data_years": "mean", "long_term.mean_price_eur_per_mwh": None, "pv.capacity_kwp": None}
    study = results.study.with_settings(alone)
    tables = {}
    for year in prices.index.year.unique():
        without_wind = pd.DataFrame({"price_eur_per_mwh": prices.loc[str(year)], "wind_speed_m_s": 0.0})
        inputs = Inputs(without_wind, earlier_prices=before(prices, without_wind.index[0]))
        that_year = StudyResults(study, results.evaluator.on_inputs(inputs, study))
        tables[int(year)] = by_strategy(that_year, "arbitrage", with_operator=with_operator)
    return PriceYears(pd.concat(tables, names=["year"]), list(reading.remarks.notes))
