"""A grid node with its load, rating and market prices; the thesis's three nodes, with synthetic loads."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from awehps.applications.programme.reach import first_failure
from awehps.applications.series import gather
from awehps.applications.site_series import UNSMOOTHED, SiteSeries
from awehps.applications.synthetic import STAND_IN_YEAR, calendar_cycles, scale_to_total_and_peak, year_of_noise
from awehps.dispatch.problem import Problem
from awehps.errors import InputError
from awehps.inputs import on_same_dates
from awehps.schema import Days
from awehps.storage.technology import Storage
from awehps.study.inputs import Inputs
from awehps.study.keys.congestion import CongestionKeys
from awehps.study.keys.study import Study
from awehps.timeline import Array, busiest_days, years_covered

#: Tables 5.1 to 5.3.
PUBLISHED = pd.DataFrame(
    [
        (35, 38.72, -9.66, 7.5, 76, 102.73),
        (8, 10.75, -1.79, 14, 1074.25, 959.52),
        (66, 102.76, -6.87, 14.25, 2265.25, 26322.44),
    ],
    pd.Index(["ijpolder", "terschelling", "westhaven"], name="node"),
    ["rating_mw", "highest_load_mw", "lowest_load_mw", "longest_overload_hours", "overload_hours", "untransported_mwh"],
)
NAMES = {"ijpolder": "IJpolder", "terschelling": "Terschelling", "westhaven": "Westhaven"}
#: How strongly each stand-in follows the season, the working day and the evening.
_SHAPES = {"ijpolder": (0.5, 0.9, 0.3), "terschelling": (0.6, 0.6, 0.6), "westhaven": (0.1, 1.5, 0.1)}
#: The thesis's load error. [kW]
LOAD_ERROR_KW = 200.0
#: For a user's own load, unless given: the rating over its peak, and the load error over the rating.
RATING_SHARE, ERROR_SHARE = 0.9, 0.025


@dataclass(frozen=True, eq=False)
class Node(SiteSeries):
    """A node's series, by step.

    ``frame`` has ``load_kw`` (negative for feed-in), ``buy_eur_per_mwh``, ``sell_eur_per_mwh``, ``fcr_eur_per_mw_h``,
    ``fcr_block``, and the smoothing columns of :func:`~site_series.farm`.
    """

    rating_kw: float
    keys: CongestionKeys
    load_error_kw: float = LOAD_ERROR_KW

    @property
    def years(self) -> float:
        return years_covered(*self.period)

    @property
    def overload_kw(self) -> Array:
        return np.maximum(np.abs(self.load_kw) - self.rating_kw, 0)

    @property
    def blocks(self) -> np.ndarray:
        numbers = self.frame["fcr_block"].to_numpy().astype(np.int64)
        return numbers - numbers[0]

    def storage(self, power_kw: float, capacity_kwh: float) -> Storage:
        """The whole loss falls on charging (eq. 4.2a)."""
        keys = self.keys
        window = {"soc_min": keys.soc_min, "soc_max": keys.soc_max}
        return Storage(
            capacity_kwh=capacity_kwh, power_kw=power_kw, charge_efficiency=keys.round_trip_efficiency, **window
        )

    def problem(self, storage: Storage) -> Problem:
        """The physics. Only the battery trades, so its prices are left to the objective."""
        return self.posed(storage, self.load_kw, import_limit_kw=self.rating_kw, export_limit_kw=self.rating_kw)

    def served_by(self, storage: Storage) -> bool:
        """Whether a battery can keep the node within its rating, with the period repeating."""
        try:
            return first_failure(self.problem(storage), repeats=True) is None
        except InputError:  # it cannot even smooth
            return False

    def worst(self, days: Days) -> slice:
        """The successive days with the most overload, or without any the most load."""
        weight = self.overload_kw if self.overload_kw.any() else np.abs(self.load_kw)
        return busiest_days(pd.Series(weight, self.frame.index), days, self.timezone)

    def statistics(self) -> dict[str, float]:
        """The columns of ``PUBLISHED``."""
        edges = np.flatnonzero(np.diff(self.overload_kw > 0, prepend=False, append=False))
        spells = (edges[1::2] - edges[::2]) * self.hours
        megawatts = (self.rating_kw / 1000, self.load_kw.max() / 1000, self.load_kw.min() / 1000)
        values = (*megawatts, spells.max(initial=0), spells.sum(), self.overload_kw.sum() * self.hours / 1000)
        return dict(zip(PUBLISHED.columns, map(float, values), strict=True))


def stand_in(site: str, seed: int) -> pd.Series:
    """A year of load [kW] with a node's published extremes, hours of overload and untransported energy."""
    rng, (hour, weekday, season) = np.random.default_rng([seed, list(NAMES).index(site), 1]), calendar_cycles()
    seasonal, working, evening = _SHAPES[site]
    shape = (
        seasonal * season
        + working * (0.5 + 0.5 * weekday) * np.exp(-(((hour - 13.5) / 6.5) ** 4))
        + evening * np.exp(-(((hour - 18) / 2) ** 2))
        - 0.5 * (1 - season) * np.exp(-(((hour - 13) / 3) ** 2)) * (1 + np.tanh(year_of_noise(rng, 24))) / 2  # solar
        + 0.1 * year_of_noise(rng, 3)
    )
    rating, highest, lowest, _, hours, energy = PUBLISHED.loc[site]
    threshold = np.sort(shape)[-round(4 * hours) - 1]
    load = np.interp(shape, [shape.min(), threshold], [lowest, rating])
    over = shape > threshold
    load[over] += np.maximum(scale_to_total_and_peak(shape[over] - threshold, 4 * energy, highest - rating), 1e-9)
    return pd.Series(1000 * load, STAND_IN_YEAR)


def market_columns(frame: pd.DataFrame, keys: CongestionKeys) -> dict[str, pd.Series]:
    """The battery buys at the shortage price and sells at the surplus price, or at the same one (I16)."""
    sold = "shortage" if keys.one_price else "surplus"
    return {"buy_eur_per_mwh": frame["shortage_eur_per_mwh"], "sell_eur_per_mwh": frame[f"{sold}_eur_per_mwh"]}


def study_node(study: Study, inputs: Inputs) -> tuple[Node, list[str], str]:
    """The study's node over its whole period, notes on its series, and for captions which of those are synthetic."""
    keys, data = study.congestion, gather(study, inputs, "node_load", "imbalance", "fcr")
    frame, notes = data.frame.assign(**market_columns(data.frame, keys), **UNSMOOTHED), list(data.notes)
    rating, error = keys.rating_kw, keys.risk.load_error_kw
    if "node_load" in data.origins:
        name = "Your node"
        if rating is None:
            rating = RATING_SHARE * float(frame["load_kw"].abs().max())
            notes.append(
                f"congestion.rating_kw is not given, so {rating:.6g} kW is assumed: {RATING_SHARE:.0%} of the peak."
            )
        if error is None:
            error = ERROR_SHARE * rating
            notes.append(f"congestion.risk.load_error_kw is not given, so {ERROR_SHARE:.1%} of the rating is assumed.")
    else:
        name, rating = NAMES[keys.site], rating or 1000.0 * PUBLISHED.loc[keys.site, "rating_mw"]
        frame["load_kw"] = on_same_dates(stand_in(keys.site, study.series.seed), frame.index, "load")
        notes.append(
            f"Synthetic load: a stand-in with the statistics of {name}. series.node_load.file names real data."
        )
        data = replace(data, origins={**data.origins, "node_load": "synthetic"})
    return (
        Node(name, frame, rating, keys, LOAD_ERROR_KW if error is None else error, timezone=data.timezone),
        notes,
        data.label(),
    )
