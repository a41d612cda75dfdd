"""What the studies of one site share: stand-ins fitted to a thesis's totals, a choice of days, and a farm of kites."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from awehps.dispatch.forecast import noise
from awehps.dispatch.problem import Problem, Site, pose
from awehps.kite.curve import KiteOutput
from awehps.schema import Days
from awehps.storage.technology import Storage
from awehps.timeline import HOUR, Array, step_of, wall_clock_hours

#: Stand-ins are made for this year, which is that of the bundled sunlight, and then placed by date.
YEAR = pd.date_range("2023", "2024", freq="15min", tz="UTC", inclusive="left")


@dataclass(frozen=True, eq=False)
class SiteSeries:
    """A named site with a row of ``frame`` for each step, and the clock that starts its days."""

    name: str
    frame: pd.DataFrame
    timezone: str = field(default="UTC", kw_only=True)

    @cached_property
    def hours(self) -> float:
        """The length of a step."""
        return step_of(self.frame.index) / HOUR

    @property
    def period(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        return period_of(self.frame)

    @property
    def load_kw(self) -> Array:
        return self.frame["load_kw"].to_numpy()

    def during(self, steps: slice) -> Self:
        return replace(self, frame=self.frame.iloc[steps])

    def with_series(self, **columns: Any) -> Self:
        return replace(self, frame=self.frame.assign(**columns))

    def posed(self, storage: Storage, load_kw: Array, **grid: Any) -> Problem:
        """A battery that is rated on the grid side, and smooths any kites first. Energy has no market price."""
        reserves = {name: self.frame[name].to_numpy() for name in ("reserve_kw", "reserve_kwh")}
        return pose(pd.Series(0.0, self.frame.index), storage, Site(rated_at_grid=True, **reserves, **grid), load_kw)


def fitted(shape: Array, total: float, peak: float) -> Array:
    """A shape that is nowhere negative, raised to the power that gives it this sum at this peak."""
    share = shape / shape.max()
    return peak * share ** brentq(lambda power: peak * np.sum(share**power) - total, 1e-3, 50)


def wandering(rng: np.random.Generator, memory_hours: float) -> Array:
    """Noise over ``YEAR`` with a standard deviation of 1."""
    return noise(rng, len(YEAR), np.exp(-0.25 / memory_hours))


def rhythms() -> tuple[Array, Array, Array]:
    """Over ``YEAR``, on the Dutch clock: the hour, 1 on weekdays, and the season from -1 in July to 1 in January."""
    local = YEAR.tz_convert("Europe/Amsterdam")
    season = np.cos((local.day_of_year.to_numpy() - 20) * 2 * np.pi / 365)
    return (local.hour + local.minute / 60).to_numpy(), 1.0 * (local.day_of_week < 5), season


def busiest_days(weight: pd.Series, days: Days, timezone: str) -> slice:
    """The steps of the successive local days with the largest sum of ``weight``."""
    if days == "all":
        return slice(None)
    day = (wall_clock_hours(weight.index, timezone) // 24).astype(np.int64)
    sums = np.convolve(np.bincount(day, weight.to_numpy()), np.ones(min(days, day[-1] + 1)), "valid")
    start, stop = np.searchsorted(day, int(sums.round(6).argmax()) + np.array([0, days]))
    return slice(int(start), int(stop))


def period_of(frame: pd.DataFrame) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The start of the first step and the end of the last."""
    return frame.index[0], frame.index[-1] + step_of(frame.index)


def farm(kite: KiteOutput, kites: int) -> dict[str, Array]:
    """Output and smoothing need of kites that pump in step, which asks the most of their battery."""
    return {
        "generation_kw": kites * kite.power_kw,
        "reserve_kw": kites * kite.smoothing_power_kw,
        "reserve_kwh": kites * kite.smoothing_energy_kwh,
        "ripples_per_hour": kite.cycles_per_hour,
    }


#: The columns of :func:`farm` for a site whose generator needs no smoothing.
UNSMOOTHED = {"reserve_kw": 0.0, "reserve_kwh": 0.0, "ripples_per_hour": 0.0}
