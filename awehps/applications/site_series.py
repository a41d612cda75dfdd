"""What the studies of one site share: its series by step, and the columns that a farm of kites adds to them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from awehps.dispatch import Problem, Site, pose
from awehps.power_curve import KiteOutput
from awehps.storage import Storage
from awehps.timeline import HOUR, Array, Period, period_of, step_of

#: The smoothing columns of :func:`farm_columns`, for a site whose generator needs no smoothing.
UNSMOOTHED = {"reserve_kw": 0.0, "reserve_kwh": 0.0, "ripples_per_hour": 0.0}


@dataclass(frozen=True, eq=False)
class SiteSeries:
    """A named site with its series.

    Parameters
    ----------
    name : str
    frame : DataFrame
        A row for each step, with at least ``load_kw`` and the smoothing columns of :func:`farm_columns`.
    timezone : str, optional
        The clock whose midnight starts the site's days.
    """

    name: str
    frame: pd.DataFrame
    timezone: str = field(default="UTC", kw_only=True)

    @cached_property
    def hours(self) -> float:
        """The length of a step, in hours."""
        return step_of(self.frame.index) / HOUR

    @property
    def period(self) -> Period:
        """The start of the first step and the end of the last."""
        return period_of(self.frame)

    @property
    def load_kw(self) -> Array:
        """The load in each step; negative is feed-in."""
        return self.frame["load_kw"].to_numpy()

    def during(self, steps: slice) -> Self:
        """Return the same site over some of its steps, such as those of :func:`awehps.timeline.busiest_days`."""
        return replace(self, frame=self.frame.iloc[steps])

    def with_series(self, **columns: Any) -> Self:
        """Return the same site with columns added or replaced, each by a number or a value for every step."""
        return replace(self, frame=self.frame.assign(**columns))

    def posed(self, storage: Storage, load_kw: Array, **grid: Any) -> Problem:
        """Pose the dispatch problem of a battery at this site.

        The battery is rated on the grid's side, and smooths any kites first. Energy has no market price.

        Parameters
        ----------
        storage : Storage
        load_kw : ndarray
            What the site draws without the battery. [kW]
        **grid
            Further arguments of :class:`awehps.Site`, such as its limits and fees.

        Returns
        -------
        Problem
        """
        site = Site(
            rated_at_grid=True,
            reserve_kw=self.frame["reserve_kw"].to_numpy(),
            reserve_kwh=self.frame["reserve_kwh"].to_numpy(),
            **grid,
        )
        return pose(pd.Series(0.0, self.frame.index), storage, site, load_kw)


def farm_columns(kite: KiteOutput, kites: int) -> dict[str, Array]:
    """Return the output and the smoothing need of kites that pump in step, which asks the most of their battery.

    Parameters
    ----------
    kite : KiteOutput
        Of one kite.
    kites : int
        How many there are.

    Returns
    -------
    dict of ndarray
        Columns for a site: ``generation_kw``; ``reserve_kw`` and ``reserve_kwh``, which the battery keeps free for
        smoothing; and ``ripples_per_hour``, the number of pumping cycles.
    """
    return {
        "generation_kw": kites * kite.power_kw,
        "reserve_kw": kites * kite.smoothing_power_kw,
        "reserve_kwh": kites * kite.smoothing_energy_kwh,
        "ripples_per_hour": kite.cycles_per_hour,
    }
