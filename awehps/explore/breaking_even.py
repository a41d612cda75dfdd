"""The value of a study key at which a project just earns its discount rate."""

import math

import pandas as pd
from scipy.optimize import brentq

from awehps.quantities import rows_table
from awehps.study import StudyResults


def break_even(
    results: StudyResults,
    scenario: str,
    key: str,
    low: float,
    high: float,
    *,
    against: str | float = 0.0,
    figure: str = "npv_eur",
) -> float:
    """Find the value of a study key at which a scenario's NPV is zero, or at which it ties with another.

    Parameters
    ----------
    results : StudyResults
        Of the study. If it asks for tuning, the settings that are best for the study itself are held.
    scenario : str
        The name of one of its scenarios, which may be a :class:`awehps.Variant` of yours.
    key : str
        A dotted key that takes a number.
    low, high : float
        The range in which to search, in the key's unit.
    against : float or str
        The value to reach, or the name of the scenario to tie with.
    figure : str
        The column of ``results.csv`` that is compared.

    Returns
    -------
    float
        In the key's unit. NaN if the scenario is ahead at both ends or behind at both, or if the key does not act.

    Examples
    --------
    The discount rate at which a project breaks even is its IRR:

    >>> import awehps
    >>> results = StudyResults(awehps.load_study())
    >>> rate = break_even(results, "battery", "finance.discount_rate", 0, 0.5)
    >>> abs(rate - results["battery"].figures["irr"]) < 1e-6
    True
    """
    held = results.tuned(scenario)

    def lead(value: float) -> float:
        varied = held.varied({key: value})
        rival = varied[against].figures[figure] if isinstance(against, str) else against
        return varied[scenario].figures[figure] - rival

    at_low = lead(low)
    at_high = lead(high)
    if not at_low * at_high <= 0 or at_low == at_high:
        return math.nan
    return float(brentq(lead, low, high, xtol=1e-6))


def needed_support(results: StudyResults, scenario: str) -> float:
    """The level of support at which a scenario's NPV is zero. A study without any is given a premium. [EUR/MWh]."""
    if results.study.support.scheme == "none":
        results = results.varied({"support.scheme": "premium"})
    return break_even(results, scenario, "support.level_eur_per_mwh", -1000, 10_000)


def break_even_table(results: StudyResults) -> pd.DataFrame:
    """Find the support that each scenario with a kite needs, and the most that one of its kites may cost.

    Parameters
    ----------
    results : StudyResults
        Of the study. To find the support that it needs, a study without any is given a premium.

    Returns
    -------
    DataFrame
        By ``scenario``: ``break_even_support_eur_per_mwh``, which is negative if the project pays without, and
        ``break_even_kite_capex_eur``. The second is NaN if even a free kite does not pay, and for a
        :class:`awehps.Scenario` of your own, whose kite is not the study's.
    """
    rows = {
        name: {
            "break_even_support_eur_per_mwh": needed_support(results, name),
            "break_even_kite_capex_eur": break_even(results, name, "kite.capex_eur", 0, 1e9),
        }
        for name, result in results.items()
        if result.scenario.kite
    }
    return rows_table(rows, "scenario")
