"""The sites of a study: the user's own series, or the thesis's two sites with synthetic ones."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from awehps.applications import UNSMOOTHED, gather
from awehps.applications.behind_the_meter.premises import Premises, require_contract_within_cable
from awehps.applications.synthetic import (
    STAND_IN_YEAR,
    STEPS_PER_HOUR,
    calendar_cycles,
    scale_to_total_and_peak,
    year_of_noise,
)
from awehps.inputs import on_same_dates
from awehps.study import BehindTheMeterKeys, Inputs, Study, Subsidy, load_inputs, pv_per_kwp
from awehps.timeline import Array

#: The thesis's Tables 8 and 17 to 20: what stands in for each key that is None.
SITES: dict[str, dict[str, Any]] = {
    "stamhuis": {
        "capacity_kwh": 1300.0,
        "power_kw": 522.0,
        "contract_kw": 256.0,
        "physical_limit_kw": 1500.0,
        "day_price_eur_per_mwh": 42.3,
        "night_price_eur_per_mwh": 42.3,
        "subsidies": (
            Subsidy(share=0.845 / 1.77, base_eur_per_mwh=112, cap_eur_per_mwh=89, cap_mwh_per_year=802.75),
            Subsidy(share=0.925 / 1.77, base_eur_per_mwh=112, cap_eur_per_mwh=83, cap_mwh_per_year=878.75),
        ),
    },
    "warmtebouw": {
        "capacity_kwh": 390.0,
        "power_kw": 156.0,
        "contract_kw": 630.0,
        "physical_limit_kw": 1000.0,
        "day_price_eur_per_mwh": 46.24,
        "night_price_eur_per_mwh": 33.26,
        "subsidies": (
            Subsidy(share=0.41907, paid_on="export", cap_eur_per_mwh=46.2, cap_mwh_per_year=91.98),
            Subsidy(share=0.58092, base_eur_per_mwh=74, cap_eur_per_mwh=74, cap_mwh_per_year=162.878),
        ),
    },
}


class YearTotals(NamedTuple):
    """The energy and the peak of a year of load or generation."""

    energy_kwh: float
    peak_kw: float


#: The thesis's Table 16.
TOTALS = {
    "stamhuis": {"generation": YearTotals(1_311_820, 1454.2), "load": YearTotals(475_593, 283.1)},
    "warmtebouw": {"generation": YearTotals(160_339, 128.0), "load": YearTotals(449_130, 194.9)},
}


class StudyPremises(NamedTuple):
    """The sites of a study, and notes on their series for the reader."""

    sites: list[Premises]
    notes: list[str]


def _keys_not_given(keys: BehindTheMeterKeys, site: str) -> list[str]:
    return [key for key in SITES[site] if getattr(keys, key) is None]


def completed_keys(keys: BehindTheMeterKeys, site: str) -> BehindTheMeterKeys:
    """Fill the keys that are None with the values of one of the thesis's sites."""
    borrowed = {key: SITES[site][key] for key in _keys_not_given(keys, site)}
    keys = keys.model_copy(update={"site": site, **borrowed})
    require_contract_within_cable(keys)
    return keys


@cache
def _pv_shape() -> Array:
    """Draw the bundled year's PV output smoothly through its hourly means."""
    hourly = pv_per_kwp(Study(), load_inputs(Study(), height_m=100)).to_numpy()
    middle_of_hour = np.arange(hourly.size) + 0.5
    middle_of_step = (np.arange(len(STAND_IN_YEAR)) + 0.5) / STEPS_PER_HOUR
    return np.interp(middle_of_step, middle_of_hour, hourly)


def _load_shape(rng: np.random.Generator) -> Array:
    """Make up the load of a business: higher in working hours and in winter, with some noise."""
    hour, weekday, season = calendar_cycles()
    working = weekday * np.exp(-(((hour - 12) / 5) ** 4))
    return (1 + 1.6 * working) * (1 + 0.12 * season) * np.exp(0.08 * year_of_noise(rng, 2))


def stand_in(site: str, kind: str, seed: int) -> pd.Series:
    """Make a year of "generation" or "load" in kW, with the published energy and peak of one of the thesis's sites."""
    rng = np.random.default_rng([seed, list(SITES).index(site)])
    shape = _pv_shape() if kind == "generation" else _load_shape(rng)
    totals = TOTALS[site][kind]
    return pd.Series(scale_to_total_and_peak(shape, STEPS_PER_HOUR * totals.energy_kwh, totals.peak_kw), STAND_IN_YEAR)


def _notes_on_negative_values(frame: pd.DataFrame) -> list[str]:
    notes = []
    for kind in ("load", "generation"):
        negative = frame[f"{kind}_kw"] < 0
        if negative.any():
            notes.append(
                f"The {kind} is negative in {negative.sum()} step(s). It is used as given, so self-consumption and "
                "self-sufficiency count only what the series show."
            )
    return notes


def study_premises(study: Study, inputs: Inputs) -> StudyPremises:
    """Make the sites of a study, over its whole period.

    With a load or a generation of the user's there is one site. Without either there are the thesis's two, or the one
    that ``behind_the_meter.site`` names. A series that is not given is synthetic, and a note says so.

    Parameters
    ----------
    study : Study
        Its keys under ``behind_the_meter``, ``series.load`` and ``series.generation`` apply.
    inputs : Inputs
        The study's wind and prices, as in ``results.inputs``.

    Returns
    -------
    sites : list of Premises
    notes : list of str
        What was assumed, made up or left out.
    """
    keys = study.behind_the_meter
    data = gather(study, inputs, "load", "generation", uses=["wind"])
    synthetic = tuple(kind for kind in ("load", "generation") if kind not in data.origins)
    has_own_series = len(synthetic) < 2
    if keys.site:
        thesis_sites = [str(keys.site)]
    elif has_own_series:
        thesis_sites = ["warmtebouw"]
    else:
        thesis_sites = list(SITES)

    sites = []
    notes = list(data.notes)
    for site in thesis_sites:
        stand_ins = {
            f"{kind}_kw": on_same_dates(stand_in(site, kind, study.series.seed), data.frame.index, kind)
            for kind in synthetic
        }
        frame = data.frame.assign(**stand_ins, **UNSMOOTHED)
        name = "Your site" if has_own_series else site.title()
        sites.append(Premises(name, frame, completed_keys(keys, site), synthetic, timezone=data.timezone))
        notes += _notes_on_negative_values(frame)
        borrowed = _keys_not_given(keys, site)
        if has_own_series and borrowed:
            notes.append(f"Taken from the thesis's site {site.title()}: behind_the_meter.{', '.join(borrowed)}.")
    notes += [
        f"Synthetic {kind}: a stand-in with the thesis's yearly energy and peak. series.{kind}.file names real data."
        for kind in synthetic
    ]
    return StudyPremises(sites, notes)
