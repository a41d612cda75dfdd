"""How far a study's answer holds: under realistic assumptions, in other price years, and where it flips."""

import math
from typing import Any, NamedTuple

import pandas as pd

from awehps.errors import InputError, Note
from awehps.explore.breaking_even import break_even, needed_support
from awehps.quantities import rows_table
from awehps.smoothing import usable_life_share
from awehps.study import Study, StudyResults
from awehps.study.inputs import in_each_price_year
from awehps.study.keys.presets import REALISTIC, unfollowed_notes

#: The values of the key ``assumptions``, and what tables and figures call them.
ASSUMPTIONS = {"thesis": "The thesis's assumptions", "realistic": "Realistic assumptions"}
_WITH_KITE = ("ultracapacitor", "battery", "hybrid")
_SIZED_ANEW = {"battery.capacity_kwh": None, "ultracapacitor.capacity_kwh": None}
#: With these the battery lasts its ``battery.life_years``, whatever it does.
_BY_AGE_ALONE = {"ageing.model": "throughput", "battery.life_cycles": 1e15, "battery.min_life_years": None}


def _kite_scenarios(results: StudyResults, study: Study) -> StudyResults:
    """The scenarios with a kite of another study. Its keys are not the user's choice, and so draw no warning."""
    return StudyResults(study, results.evaluator, None, _WITH_KITE)


def _with_tuning_fixed(results: StudyResults) -> StudyResults:
    """The scenarios with a kite, with any tuned settings kept as they are for the study itself."""
    return _kite_scenarios(results, results.tuned().study)


def _npv_eur(results: StudyResults) -> pd.Series:
    return pd.Series({name: results[name].figures["npv_eur"] for name in _WITH_KITE})


def _gains(results: StudyResults) -> dict[str, float]:
    npv_eur = _npv_eur(results)
    return {
        "battery_lead_eur": npv_eur["battery"] - npv_eur["ultracapacitor"],
        "trading_gain_eur": npv_eur["hybrid"] - npv_eur["battery"],
    }


def _with_assumption(results: StudyResults, settings: dict[str, Any], label: str) -> tuple[StudyResults, list[Note]]:
    """Change one assumption, and size the stores anew if need be. If the study refuses it, change nothing."""
    reason = ""
    for further in ({}, _SIZED_ANEW):
        try:
            changed = _kite_scenarios(results, results.study.with_settings(settings | further))
            _npv_eur(changed)
        except InputError as error:
            reason = reason or str(error)
        else:
            return changed, [Note("sized-anew", f"{label}: the stores are sized anew, as {reason}.")] if reason else []
    return results, [Note("step-left-out", f"{label}: this is left out of the realistic case, as {reason}.")]


class Walk(NamedTuple):
    """What :func:`walk` returns."""

    table: pd.DataFrame
    realistic: StudyResults
    notes: list[Note]


def _thesis_and_realistic(results: StudyResults) -> tuple[StudyResults, Study]:
    """A study's results under the thesis's assumptions, and the same study under the realistic ones."""
    held = _with_tuning_fixed(results)
    if held.study.assumptions == "realistic":
        thesis, _ = _with_assumption(held, {"assumptions": "thesis"}, ASSUMPTIONS["thesis"])
        return thesis, held.study
    return held, held.study.with_settings({"assumptions": "realistic", "method": "corrected"})


def walk(results: StudyResults) -> Walk:
    """Go from the thesis's assumptions to the realistic ones, a step at a time.

    Keys that the study sets itself stay as they are, and so do tuned settings. A step that its kite or its wind do
    not allow is left out, with a note.

    Parameters
    ----------
    results : StudyResults
        Of the study, under either set of assumptions.

    Returns
    -------
    table : DataFrame
        By ``step``, each on top of those before: the hybrid's ``aep_mwh`` and ``npv_eur``; ``battery_lead_eur`` over
        the ultracapacitor; ``trading_gain_eur`` over smoothing only; and the step's ``source``.
    realistic : StudyResults
        After the last step.
    notes : list of Note
    """
    now, target = _thesis_and_realistic(results)
    steps = {label: ({key: target.get(key) for key in keys}, source) for label, (keys, source) in REALISTIC.items()}
    if now.study.method == "published":
        steps = {"The corrected method": ({"method": "corrected"}, "ours")} | steps

    def row(source: str) -> dict[str, Any]:
        hybrid = now["hybrid"].figures
        return {"aep_mwh": hybrid["aep_mwh"], "npv_eur": hybrid["npv_eur"], **_gains(now), "source": source}

    rows = {ASSUMPTIONS["thesis"]: row("Zweers (2024)")}
    notes = unfollowed_notes(target)
    for label, (settings, source) in steps.items():
        before = now
        now, remarks = _with_assumption(now, settings, label)
        rows[label] = row("left out" if now is before else source)
        notes += remarks
    return Walk(rows_table(rows, "step"), now, notes)


class BothCases(NamedTuple):
    """What :func:`both_cases` returns."""

    thesis: StudyResults
    realistic: StudyResults
    notes: list[Note]


def both_cases(results: StudyResults) -> BothCases:
    """A study's scenarios with a kite under the thesis's assumptions and the realistic ones: the ends of :func:`walk`.

    Parameters
    ----------
    results : StudyResults

    Returns
    -------
    thesis, realistic : StudyResults
    notes : list of Note
        On the realistic assumptions that the study cannot follow.
    """
    thesis, target = _thesis_and_realistic(results)
    realistic = _kite_scenarios(results, target)
    try:
        _npv_eur(realistic)
    except InputError:
        _, realistic, notes = walk(results)
        return BothCases(thesis, realistic, notes)
    return BothCases(thesis, realistic, unfollowed_notes(target))


def npv_by_price_year(results: StudyResults, scenario: str) -> pd.Series:
    """A scenario's NPV if the prices of one year held for the whole project, for each year that its prices have.

    The bundled Dutch prices have ten. Wind and prices of different years lose their correlation. Each year keeps its
    own level of prices, so ``long_term.mean_price_eur_per_mwh`` is set aside.

    Parameters
    ----------
    results : StudyResults
    scenario : str
        The name of one of the study's four.

    Returns
    -------
    Series
        ``npv_eur`` by ``year``. It is empty if the prices have no whole year. [EUR]
    """
    study = results.tuned(scenario).study.with_settings({"long_term.mean_price_eur_per_mwh": None})
    npv_eur = {}
    for year, inputs in in_each_price_year(results.evaluator.loaded_inputs(study), study).items():
        npv_eur[year] = results.evaluator.on_inputs(inputs, study).result(study, scenario).figures["npv_eur"]
    return pd.Series(npv_eur, name="npv_eur", dtype=float).rename_axis("year")


def _ageing_by_time_alone(results: StudyResults) -> tuple[StudyResults, float]:
    """The same battery, whose life is ``battery.life_years``; and the share of that after which it is replaced.

    The share is below 1 where fade leaves the battery unable to smooth before its life ends.
    """
    held = _with_tuning_fixed(results)
    battery = held["battery"]
    settings: dict[str, Any] = dict(_BY_AGE_ALONE)
    if held.study.battery.min_life_years and held.study.battery.capacity_kwh is None:  # keep the size that this gave
        settings["battery.capacity_kwh"] = battery.storage.capacity_kwh
        settings["battery.c_rate"] = battery.storage.power_kw / battery.storage.capacity_kwh
    assert battery.curve
    return held.varied(settings), usable_life_share(battery.curve, battery.scenario.technology, battery.storage)


def with_battery_life(results: StudyResults, life_years: float) -> StudyResults:
    """The scenarios with a kite, where the battery keeps its size, and lasts a given time whatever it does.

    Parameters
    ----------
    results : StudyResults
    life_years : float
        The battery's life. [years]

    Returns
    -------
    StudyResults
    """
    by_time, usable_share = _ageing_by_time_alone(results)
    return by_time.varied({"battery.life_years": life_years / usable_share})


def verdict(results: StudyResults) -> dict[str, Any]:
    """Whether a study's kite pays, with which store, and what would flip each answer.

    Parameters
    ----------
    results : StudyResults

    Returns
    -------
    dict
        - ``best``: the scenario with a kite that has the highest NPV, with its ``npv_eur`` and ``irr``;
        - ``worst_year_npv_eur``, ``best_year_npv_eur``: its range in :func:`npv_by_price_year`, NaN under two years;
        - ``break_even_support_eur_per_mwh``: below this it does not pay;
        - ``battery_lead_eur`` over the ultracapacitor, and ``trading_gain_eur`` over smoothing only;
        - ``break_even_battery_eur_per_kwh``, ``break_even_battery_life_years``: the price below which, and the life
          above which, the battery leads. NaN if none from 0 to 100,000 EUR/kWh, or from 1 to 100 years, flips that;
        - ``battery_eur_per_kwh``, ``battery_life_years``: those of the study's battery that only smooths.
    """
    held = _with_tuning_fixed(results)
    best = str(_npv_eur(held).idxmax())
    by_year = npv_by_price_year(held, best)

    def tie(case: StudyResults, key: str, low: float, high: float) -> float:
        return break_even(case, "battery", key, low, high, against="ultracapacitor")

    by_time, usable_share = _ageing_by_time_alone(held)
    tying_life_years = usable_share * tie(by_time, "battery.life_years", 1 / usable_share, 100 / usable_share)
    return {
        "best": best,
        "npv_eur": held[best].figures["npv_eur"],
        "irr": held[best].figures["irr"],
        "worst_year_npv_eur": by_year.min() if len(by_year) > 1 else math.nan,
        "best_year_npv_eur": by_year.max() if len(by_year) > 1 else math.nan,
        "break_even_support_eur_per_mwh": needed_support(held, best),
        **_gains(held),
        "battery_eur_per_kwh": held.study.battery.price_eur_per_kwh,
        "break_even_battery_eur_per_kwh": tie(held, "battery.price_eur_per_kwh", 0, 1e5),
        "battery_life_years": 1 / held["battery"].figures["replacements_per_year"],
        "break_even_battery_life_years": tying_life_years,
    }
