"""Which store should smooth a study's kite: the catalogue ranked, and the price at which each would lead."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import pandas as pd
from scipy.optimize import brentq

from awehps.degradation import DepthCurve, Throughput
from awehps.errors import InputError
from awehps.quantities import rows_table
from awehps.results import Result
from awehps.storage import CATALOGUE, Technology
from awehps.study import StudyResults, Variant

#: Years to 80 % of the capacity by NREL's BLAST-Lite 1.1.1, on the duty of the default study's battery that only
#: smooths: 569 cycles a day, 0.6 % deep, around half full, at 25 °C. All lie outside the tests behind them. The LTO
#: cell lasts longer than the 25 years that were run.
REFERENCE_LIVES_YEARS = {
    "LFP, 250 Ah": 2.6,
    "NMC, Sanyo": 4.6,
    "NMC, Kokam": 6.0,
    "LFP, Sony": 14.0,
    "LTO": 25.0,
}
#: A store is also sized to last the project with so many of its kind in turn.
_STORES_IN_TURN = (1, 2, 3, 5)
_HIGHEST_PRICE_EUR_PER_KWH = 1e7


def _smoothing_with(results: StudyResults, technology: Technology) -> Result:
    return results.evaluator.result(results.study, Variant(technology.name, "battery", technology=technology))


def _as_the_study_ages(results: StudyResults, technology: Technology) -> Technology:
    if results.study.ageing.causes_add and isinstance(technology.ageing, Throughput | DepthCurve):
        return replace(technology, ageing=replace(technology.ageing, causes_add=True))
    return technology


def _best_size(results: StudyResults, smallest: Result) -> Result:
    """The best of the smallest store and of those that are sized for a life."""
    candidates = [smallest]
    for count in _STORES_IN_TURN:
        life_years = results.study.finance.lifetime_years / count
        with suppress(InputError):  # age ends its life sooner, at any size
            candidates.append(
                _smoothing_with(results, replace(smallest.scenario.technology, min_life_years=life_years))
            )
    return max(candidates, key=lambda result: result.figures["npv_eur"])


def _price_to_tie(results: StudyResults, own: Result, rival_npv_eur: float) -> float:
    """The price per kWh at which a store of this size has a rival's NPV; NaN if even free cells do not."""
    storage = own.storage
    sized = replace(own.scenario.technology, c_rate=storage.power_kw / storage.capacity_kwh, min_life_years=None)

    def lead_eur(price: float) -> float:
        at_price = replace(
            own.scenario, technology=replace(sized, price_eur_per_kwh=price), capacity_kwh=storage.capacity_kwh
        )
        return results.evaluator.result(results.study, at_price).figures["npv_eur"] - rival_npv_eur

    if not lead_eur(0) > 0 > lead_eur(_HIGHEST_PRICE_EUR_PER_KWH):
        return math.nan
    return float(brentq(lead_eur, 0, _HIGHEST_PRICE_EUR_PER_KWH, xtol=1e-6))


def rank_stores(results: StudyResults, technologies: Iterable[Technology] = ()) -> pd.DataFrame:
    """Let each technology smooth a study's kite, at the size that pays best, and rank them by NPV.

    The sizes that are tried are the smallest that smooths, and those that last the whole project, or a half, a third
    or a fifth of it. A store's own loss counts only where ``kite.smoothing_loss`` is ``store``.

    Parameters
    ----------
    results : StudyResults
        Of the study. Its own two stores play no part.
    technologies : iterable of Technology
        By default :data:`awehps.storage.CATALOGUE`, whose wear follows the study's ``ageing.causes_add``.

    Returns
    -------
    DataFrame
        By ``store``, the best first: ``smallest_kwh``; the chosen ``storage_kwh`` with its ``storage_capex_eur``,
        ``life_years``, ``aep_mwh`` and ``npv_eur``; its ``price_eur_per_kwh``; and ``break_even_eur_per_kwh``, the
        price at which the ranking turns: there it ties with the best of the others. That is NaN if free cells do not.
    """
    candidates = list(technologies) or [_as_the_study_ages(results, one) for one in CATALOGUE.values()]
    smallest = {technology.name: _smoothing_with(results, technology) for technology in candidates}
    if not 2 <= len(smallest) == len(candidates):
        raise InputError("give at least two technologies, each with its own name")
    best = {name: _best_size(results, result) for name, result in smallest.items()}
    npv_eur = pd.Series({name: result.figures["npv_eur"] for name, result in best.items()})

    rows = {}
    for name in npv_eur.sort_values(ascending=False, kind="stable").index:
        figures = best[name].figures
        rows[name] = {
            "smallest_kwh": smallest[name].figures["storage_kwh"],
            "storage_kwh": figures["storage_kwh"],
            "storage_capex_eur": figures["storage_capex_eur"],
            "life_years": 1 / figures["replacements_per_year"] if figures["replacements_per_year"] else math.inf,
            "aep_mwh": figures["aep_mwh"],
            "npv_eur": figures["npv_eur"],
            "price_eur_per_kwh": best[name].scenario.technology.price_eur_per_kwh,
            "break_even_eur_per_kwh": _price_to_tie(results, best[name], npv_eur.drop(name).max()),
        }
    return rows_table(rows, "store")
