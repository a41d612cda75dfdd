"""The series of the balancing study."""

from dataclasses import replace

import numpy as np

from awehps.applications import Gathered, gather
from awehps.applications.balancing.afrr import AfrrMarket
from awehps.applications.markets import by_direction
from awehps.study import Inputs, Study, StudyResults, uses_sample

_KINDS = ("imbalance", "activation", "fcr", "afrr", "system_load")


def _leaves_period_open(study: Study, inputs: Inputs) -> bool:
    """Tell whether the study names no data and no year, so that its period can be that of the Danish sample."""
    bundled = uses_sample(study, inputs) and not inputs.data
    names_forecast = study.forecast.price_file or study.forecast.wind_file
    sections = [getattr(study.series, kind) for kind in _KINDS]
    names_series = any(keys.file or getattr(keys, "source", "auto") != "auto" for keys in sections)
    return bundled and not (study.year or names_forecast or names_series)


def balancing_series(results: StudyResults) -> Gathered:
    """Gather a study's wind, prices, imbalance, activation, reserve prices and national load on one axis.

    A study that names no data and no year gets the bundled Danish series of 2021, which are hourly. Any other runs
    by quarter-hour, with a synthetic stand-in for each series that it does not name.

    Parameters
    ----------
    results : StudyResults
        Of the main study.

    Returns
    -------
    Gathered
        With the series in its ``frame``, and remarks on them in its ``notes``.
    """
    study = results.study
    if _leaves_period_open(study, results.inputs):
        study = study.with_settings({"series.imbalance.source": "sample"})
    kinds = list(_KINDS)
    if study.pv.capacity_kwp:
        kinds.append("pv")
    step_minutes = 60 if study.series.imbalance.source == "sample" else 15
    data = gather(study, results.inputs, *kinds, step_minutes=step_minutes)

    contracted_mw = study.balancing.afrr_contracted_mw
    beyond = int((data.frame[["up_mw", "down_mw"]] > contracted_mw).any(axis=1).sum())
    if not beyond:
        return data
    note = f"In {beyond} step(s) more than the contracted {contracted_mw:g} MW is activated; that calls a bid in full."
    return replace(data, notes=(*data.notes, note))


def afrr_market(data: Gathered, contracted_mw: float) -> AfrrMarket:
    """Describe the aFRR market of some series, if every bid is called pro rata: ``min(activated / contracted, 1)``.

    Parameters
    ----------
    data : Gathered
        From :func:`balancing_series`.
    contracted_mw : float
        The capacity over which the activated power is shared, in each direction. [MW]

    Returns
    -------
    AfrrMarket
    """
    frame = data.frame
    activated_mw = by_direction(up=frame["up_mw"], down=frame["down_mw"])
    energy_price = by_direction(up=frame["up_price_eur_per_mwh"], down=frame["down_price_eur_per_mwh"])
    return AfrrMarket(
        called_share=np.minimum(activated_mw / contracted_mw, 1),
        energy_eur_per_mwh=np.where(activated_mw > 0, energy_price, 0),
        capacity_eur_per_mw_hour=by_direction(up=frame["afrr_up_eur_per_mw_h"], down=frame["afrr_down_eur_per_mw_h"]),
    )
