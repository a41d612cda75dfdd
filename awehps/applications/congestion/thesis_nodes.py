"""The node of a study: the user's own load, or one of the thesis's three nodes with a synthetic one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from awehps.applications import UNSMOOTHED, gather
from awehps.applications.congestion.node import LOAD_ERROR_KW, Node, trading_prices
from awehps.applications.series import usual_range
from awehps.applications.synthetic import (
    STAND_IN_YEAR,
    STEPS_PER_HOUR,
    calendar_cycles,
    scale_to_total_and_peak,
    year_of_noise,
)
from awehps.inputs import on_same_dates
from awehps.quantities import rows_table
from awehps.study import CongestionKeys, Inputs, Study
from awehps.timeline import Array

#: The thesis's Tables 5.1 to 5.3.
PUBLISHED = pd.DataFrame(
    {
        "rating_mw": [35, 8, 66],
        "highest_load_mw": [38.72, 10.75, 102.76],
        "lowest_load_mw": [-9.66, -1.79, -6.87],
        "longest_overload_hours": [7.5, 14, 14.25],
        "overload_hours": [76, 1074.25, 2265.25],
        "untransported_mwh": [102.73, 959.52, 26322.44],
    },
    pd.Index(["ijpolder", "terschelling", "westhaven"], name="node"),
)
NAMES = {"ijpolder": "IJpolder", "terschelling": "Terschelling", "westhaven": "Westhaven"}
#: For a user's own load, unless it is given: the rating as a share of the peak.
RATING_SHARE = 0.9
#: Likewise, the load error as a share of the rating.
LOAD_ERROR_SHARE = 0.025


class _LoadWeights(NamedTuple):
    """How strongly a stand-in follows the season, the working day and the evening."""

    season: float
    working_day: float
    evening: float


_WEIGHTS = {
    "ijpolder": _LoadWeights(season=0.5, working_day=0.9, evening=0.3),
    "terschelling": _LoadWeights(season=0.6, working_day=0.6, evening=0.6),
    "westhaven": _LoadWeights(season=0.1, working_day=1.5, evening=0.1),
}


class StudyNode(NamedTuple):
    """The node of a study, notes on its series, and for captions a label that names the synthetic ones."""

    node: Node
    notes: list[str]
    label: str


def _load_shape(weights: _LoadWeights, rng: np.random.Generator) -> Array:
    """Make up the pattern of a node's load, at an arbitrary scale."""
    hour, weekday, season = calendar_cycles()
    seasonal = weights.season * season
    working = weights.working_day * (0.5 + 0.5 * weekday) * np.exp(-(((hour - 13.5) / 6.5) ** 4))
    evening = weights.evening * np.exp(-(((hour - 18) / 2) ** 2))
    clear_sky_solar = 0.5 * (1 - season) * np.exp(-(((hour - 13) / 3) ** 2))
    clearness = (1 + np.tanh(year_of_noise(rng, 24))) / 2
    noise = 0.1 * year_of_noise(rng, 3)
    return seasonal + working + evening - clear_sky_solar * clearness + noise


def stand_in(site: str, seed: int) -> pd.Series:
    """Make a year of load in kW with a node's published extremes, hours of overload and untransported energy."""
    published = PUBLISHED.loc[site]
    shape = _load_shape(_WEIGHTS[site], np.random.default_rng([seed, list(NAMES).index(site), 1]))
    overloaded_steps = round(STEPS_PER_HOUR * published["overload_hours"])
    at_rating = np.sort(shape)[-overloaded_steps - 1]
    load_mw = np.interp(shape, [shape.min(), at_rating], [published["lowest_load_mw"], published["rating_mw"]])

    over = shape > at_rating
    overload_mw = scale_to_total_and_peak(
        shape[over] - at_rating,
        total=STEPS_PER_HOUR * published["untransported_mwh"],
        peak=published["highest_load_mw"] - published["rating_mw"],
    )
    load_mw[over] += np.maximum(overload_mw, 1e-9)  # so that each of those steps stays above the rating
    return pd.Series(1000 * load_mw, STAND_IN_YEAR)


def stand_in_statistics(seed: int) -> pd.DataFrame:
    """Set the published statistics of the thesis's three nodes beside those of their synthetic loads.

    Parameters
    ----------
    seed : int
        Of the synthetic loads, as in ``study.series.seed``.

    Returns
    -------
    DataFrame
        Two rows for each node, with the columns of :meth:`Node.statistics`.

    References
    ----------
    Hartman (2022), Tables 5.1 to 5.3.
    """
    rows = {}
    for site, name in NAMES.items():
        rating_kw = 1000 * PUBLISHED.loc[site, "rating_mw"]
        synthetic = Node(name, stand_in(site, seed).to_frame("load_kw"), rating_kw, CongestionKeys())
        rows[f"{name}, thesis"] = PUBLISHED.loc[site].to_dict()
        rows[f"{name}, synthetic"] = synthetic.statistics()
    return rows_table(rows, "node")


def study_node(study: Study, inputs: Inputs) -> StudyNode:
    """Make the node of a study, over its whole period. A series that is not given is synthetic, and a note says so.

    Parameters
    ----------
    study : Study
        Its keys under ``congestion``, ``series.node_load``, ``series.imbalance`` and ``series.fcr`` apply.
    inputs : Inputs
        The study's wind and prices, as in ``results.inputs``.

    Returns
    -------
    node : Node
    notes : list of str
        What was assumed, made up or left out.
    label : str
        For captions, such as " (synthetic load)"; empty if every series is real.
    """
    keys = study.congestion
    data = gather(study, inputs, "node_load", "imbalance", "fcr", uses=["wind"])
    frame = data.frame.assign(**trading_prices(data.frame, keys), **UNSMOOTHED)
    notes = list(data.notes)
    rating_kw = keys.rating_kw
    error_kw = keys.risk.load_error_kw
    if "node_load" in data.origins:
        name = "Your node"
        if rating_kw is None:
            rating_kw = RATING_SHARE * usual_range(np.abs(frame["load_kw"].to_numpy()))[1]
            notes.append(
                f"congestion.rating_kw is not given, so {rating_kw:.6g} kW is assumed: {RATING_SHARE:.0%} of the peak "
                "without spikes."
            )
        if error_kw is None:
            error_kw = LOAD_ERROR_SHARE * rating_kw
            notes.append(
                f"congestion.risk.load_error_kw is not given, so {LOAD_ERROR_SHARE:.1%} of the rating is assumed."
            )
    else:
        name = NAMES[keys.site]
        if rating_kw is None:
            rating_kw = 1000.0 * PUBLISHED.loc[keys.site, "rating_mw"]
        if error_kw is None:
            error_kw = LOAD_ERROR_KW
        frame["load_kw"] = on_same_dates(stand_in(keys.site, study.series.seed), frame.index, "load")
        notes.append(
            f"Synthetic load: a stand-in with the statistics of {name}. series.node_load.file names real data."
        )
        data = replace(data, origins={**data.origins, "node_load": "synthetic"})
    node = Node(name, frame, rating_kw, keys, error_kw, timezone=data.timezone)
    return StudyNode(node, notes, data.label())
