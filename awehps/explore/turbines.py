"""Conventional turbines at a study's site, and the price at which its kite matches them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from awehps.errors import Note
from awehps.explore.breaking_even import break_even
from awehps.explore.sweeps import without_idle_notes
from awehps.inputs import resample_to
from awehps.profiles import wind_at_height
from awehps.quantities import SCENARIO_LABELS, rows_table
from awehps.scenario import Scenario
from awehps.study import Study, StudyResults
from awehps.turbine import Turbine, reference_turbine

#: Assumed where the wind is known at one height only. [-]
_USUAL_SHEAR_EXPONENT = 1 / 7
_COLUMNS = ("aep_mwh", "capacity_factor", "capex_eur", "lcoe_eur_per_mwh", "irr")


def _hub_wind(results: StudyResults, hub_height_m: float) -> pd.Series:
    """The study's wind at a hub: by each step's own profile, else by the site's mean one, else by the usual shear."""
    inputs = results.inputs
    aloft = inputs.aloft
    wind = inputs.series["wind_speed_m_s"]
    height_m = results.kite.height_m
    if aloft.mean_wind is None:
        return wind * (hub_height_m / height_m) ** _USUAL_SHEAR_EXPONENT

    def rise(profile: pd.DataFrame) -> pd.Series:
        return wind_at_height(profile, hub_height_m) / wind_at_height(profile, height_m)

    mean_rise = rise(aloft.mean_wind.to_frame().T).item()
    if aloft.table is None or aloft.origin != inputs.sources["wind"].origin:
        return wind * mean_rise
    return wind * resample_to(rise(aloft.table), wind.index).where(lambda one: one < math.inf).fillna(mean_rise)


def turbine_scenario(results: StudyResults, turbine: Turbine) -> Scenario:
    """A turbine in a study's wind, for ``scenarios=`` in :func:`awehps.evaluate` and :func:`awehps.sweep`.

    The wind at its hub follows from a power law through the two nearest heights in each step, or from the site's mean
    profile. If the study has wind at one height only, the exponent is 1/7. It has a connection of its own.

    Parameters
    ----------
    results : StudyResults
    turbine : Turbine

    Returns
    -------
    Scenario
    """
    return turbine.scenario(_hub_wind(results, turbine.hub_height_m), results.inputs.series["wind_speed_m_s"])


class TurbineComparison(NamedTuple):
    """What :func:`against_turbines` returns."""

    table: pd.DataFrame
    notes: list[Note]


def against_turbines(
    results: StudyResults, scenario: str = "battery", turbines: Iterable[Turbine] = ()
) -> TurbineComparison:
    """Set a study's kite beside turbines at the same site, on the same terms.

    They differ in size, so they are compared by levelised cost. Choose a scenario that does not trade: bought energy
    would lower its levelised cost. The turbines stand alone on an open connection, so the kite does too: the study's
    keys under ``grid`` and its PV are set aside, with a note.

    Parameters
    ----------
    results : StudyResults
    scenario : str
        The name of one with a kite.
    turbines : iterable of Turbine
        By default the two of :func:`awehps.turbine.reference_turbine`, with the kite's availability.

    Returns
    -------
    table : DataFrame
        By ``plant``: some columns of ``results.csv``, and ``break_even_kite_capex_eur``, the price of one kite without
        its store at which its levelised cost is that turbine's. It is NaN if a free kite does not reach that.
    notes : list of Note
    """
    notes = []
    study = results.study
    if study.grid != Study().grid or study.pv.capacity_kwp:
        alone = {f"grid.{key}": None for key in vars(study.grid)} | {"pv.capacity_kwp": None}
        results = without_idle_notes(results).varied(alone)
        text = "Beside the turbines, the kite has no PV, and a connection without limits, fees or curtailment."
        notes.append(Note("open-connection", text))

    availability = results.study.kite.availability
    turbines = list(turbines) or [
        replace(reference_turbine(size), availability=availability) for size in ("small", "large")
    ]
    rows = {SCENARIO_LABELS.get(scenario, scenario): {name: results[scenario].figures[name] for name in _COLUMNS}}
    for turbine in turbines:
        figures = results.evaluator.result(results.study, turbine_scenario(results, turbine)).figures
        cost = figures["lcoe_eur_per_mwh"]
        kite_eur = break_even(results, scenario, "kite.capex_eur", 0, 1e9, against=cost, figure="lcoe_eur_per_mwh")
        rows[turbine.name] = {name: figures[name] for name in _COLUMNS} | {"break_even_kite_capex_eur": kite_eur}

    if results.inputs.aloft.mean_wind is None:
        text = "The wind is known at one height only, so that at a turbine's hub assumes a shear exponent of 1/7."
        notes.append(Note("assumed-shear", text))
    return TurbineComparison(rows_table(rows, "plant"), notes)
