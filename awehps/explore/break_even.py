"""The value of a study key at which a project just earns its discount rate."""

import math

import pandas as pd
from scipy.optimize import brentq

from awehps.quantities import rows_table
from awehps.study.results import StudyResults


def break_even(results: StudyResults, scenario: str, key: str, low: float, high: float) -> float:
    """Where NPV is zero between ``low`` and ``high``; NaN if it has one sign at both. Tuned values are held."""
    study = results.outcomes[scenario].study.with_settings({"dispatch.tune": False})

    def npv(value: float) -> float:
        return results.evaluator.result(study.with_settings({key: value}), scenario).figures["npv_eur"]

    return brentq(npv, low, high, xtol=1e-6) if npv(low) * npv(high) <= 0 and npv(low) != npv(high) else math.nan


def break_even_table(results: StudyResults) -> pd.DataFrame:
    """For each scenario with a kite: the support that it needs, and the most that one kite may cost.

    A study without support is given a premium. A negative level means that it pays without.
    """
    paid = results.varied({"support.scheme": "premium"}) if results.study.support.scheme == "none" else results
    rows = {
        name: {
            "break_even_support_eur_per_mwh": break_even(paid, name, "support.level_eur_per_mwh", -1000, 10_000),
            "break_even_kite_capex_eur": break_even(results, name, "kite.capex_eur", 0, 1e9),
        }
        for name, outcome in results.outcomes.items()
        if outcome.scenario.kite
    }
    return rows_table(rows, "scenario")
