"""The series of the balancing study."""

from dataclasses import replace

import numpy as np

from awehps.applications.markets.estimates import Afrr
from awehps.applications.series import Gathered, gather
from awehps.study.keys.study import Study
from awehps.study.run import Results
from awehps.study.sources import price_source, wind_source
from awehps.timeline import Array

_KINDS = ("imbalance", "activation", "fcr", "afrr", "system_load")


def _names_nothing(study: Study) -> bool:
    """Whether the study leaves the period open, so that it can be that of the Danish sample."""
    plain = Study()
    bundled = wind_source(study) == price_source(study) == "sample"
    named = study.year or study.prices.other_year or study.forecast.price_file or study.forecast.wind_file
    return bundled and not named and all(getattr(study.series, kind) == getattr(plain.series, kind) for kind in _KINDS)


def balancing_series(results: Results) -> Gathered:
    """The study's series by quarter-hour. If it names none, the real Danish ones, which are hourly."""
    study = results.study
    if _names_nothing(study):
        study = study.with_settings({"series.imbalance.source": "sample"})
    kinds, minutes = (
        _KINDS + ("pv",) * bool(study.pv.capacity_kwp),
        60 if study.series.imbalance.source == "sample" else 15,
    )
    data = gather(study, results.inputs, *kinds, step_minutes=minutes)
    contracted = study.balancing.afrr_contracted_mw
    if beyond := int((data.frame[["up_mw", "down_mw"]] > contracted).any(axis=1).sum()):
        note = f"In {beyond} step(s) more than the contracted {contracted:g} MW is activated; that calls a bid in full."
        return replace(data, notes=(*data.notes, note))
    return data


def afrr_market(data: Gathered, contracted_mw: float) -> Afrr:
    """Every bid is called pro rata."""

    def rows(pattern: str) -> Array:
        return data.frame[[pattern.format(side) for side in ("up", "down")]].to_numpy().T

    return Afrr(
        np.minimum(rows("{}_mw") / contracted_mw, 1),
        np.where(rows("{}_mw") > 0, rows("{}_price_eur_per_mwh"), 0),
        rows("afrr_{}_eur_per_mw_h"),
    )
