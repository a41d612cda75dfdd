"""What the studies of one site share: its series by step, and the columns that a farm of kites adds to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel

from awehps import InputError
from awehps.dispatch import Problem, Site, pose
from awehps.power_curve import KiteOutput, PowerCurve
from awehps.storage import Storage
from awehps.study import BehindTheMeterKeys, CongestionKeys, StudyResults
from awehps.timeline import HOUR, Array, Period, period_of, step_of

#: The smoothing columns for the frame of a site without kites, as in ``frame.assign(**UNSMOOTHED)``.
UNSMOOTHED = {"reserve_kw": 0.0, "reserve_kwh": 0.0, "ripples_per_hour": 0.0}
#: The columns that kites add if nothing smooths them.
SWING_COLUMNS = ("swing_in_kw", "swing_out_kw")


def _merged(keys: BaseModel, values: Mapping[str, Any]) -> dict[str, Any]:
    """Complete the values for a group of keys, such as ``fcr``, with those that the group has now."""
    merged = dict(values)
    for name, value in values.items():
        group = getattr(keys, name, None)
        if isinstance(group, BaseModel) and isinstance(value, Mapping):
            merged[name] = dict(group) | _merged(group, value)
    return merged


def changed_keys[Keys: (BehindTheMeterKeys, CongestionKeys)](
    keys: Keys, values: Mapping[str, Any], section: str, fixed: Mapping[str, str]
) -> Keys:
    """Copy a site's keys with other values. ``fixed`` has the keys that could no longer act, and what to do instead."""
    changed = keys.with_values(_merged(keys, values), section)
    for name, cure in fixed.items():
        if getattr(changed, name) != getattr(keys, name):
            raise InputError(f"{section}.{name} cannot be changed by with_keys; {cure}")
    return changed


class TwoWayPower(NamedTuple):
    """A power towards the site and one away from it, in each step. [kW]."""

    import_kw: Array
    export_kw: Array


@dataclass(frozen=True, eq=False)
class SiteSeries:
    """A named site with its series: what ``Premises`` and ``Node`` have in common.

    Parameters
    ----------
    name : str
        What tables and messages call the site.
    frame : DataFrame
        A row for each step, with at least ``load_kw`` and what smoothing takes of the battery: the power
        ``reserve_kw``, the energy ``reserve_kwh``, and the pumping cycles ``ripples_per_hour``. ``UNSMOOTHED`` has
        those three for a site without kites.
    timezone : str
        The clock whose midnight starts the site's days.
    """

    name: str
    frame: pd.DataFrame
    timezone: str = field(default="UTC", kw_only=True)

    #: The columns of ``frame`` that the study reads.
    columns: ClassVar[tuple[str, ...]] = ("load_kw", "wind_speed_m_s", *UNSMOOTHED, *SWING_COLUMNS)

    @cached_property
    def step_hours(self) -> float:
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

    @property
    def swing_kw(self) -> TwoWayPower:
        """How far the flow departs from each step's mean: 0, unless kites pump with nothing to smooth them."""
        none_kw = np.zeros(len(self.frame))
        return TwoWayPower(*(np.asarray(self.frame.get(name, none_kw)) for name in SWING_COLUMNS))

    def flows_kw(self, net_export_kw: Array) -> TwoWayPower:
        """Find the most that the connection carries in each step, in each direction.

        Parameters
        ----------
        net_export_kw : ndarray
            The mean flow to the grid in each step. [kW]

        Returns
        -------
        import_kw, export_kw : ndarray
            That flow in each direction, plus :attr:`swing_kw`. [kW]
        """
        swing = self.swing_kw
        return TwoWayPower(import_kw=swing.import_kw - net_export_kw, export_kw=swing.export_kw + net_export_kw)

    def within(self, problem: Problem, *, import_kw: float, export_kw: float) -> Problem:
        """Limit a problem's mean flows to what a connection leaves beside :attr:`swing_kw`.

        Parameters
        ----------
        problem : Problem
            Of this site.
        import_kw, export_kw : float
            The limits of the connection. [kW]

        Returns
        -------
        Problem
        """
        swing = self.swing_kw
        return replace(
            problem, import_limit_kw=import_kw - swing.import_kw, export_limit_kw=export_kw - swing.export_kw
        )

    def during(self, steps: slice) -> Self:
        """Cut the site to some of its steps.

        Parameters
        ----------
        steps : slice
            By position, as from :func:`awehps.timeline.busiest_days`.

        Returns
        -------
        SiteSeries
            Of the same class.
        """
        return replace(self, frame=self.frame.iloc[steps])

    def with_series(self, **columns: Any) -> Self:
        """Copy the site with columns added or replaced.

        Parameters
        ----------
        **columns : float or array
            By column of ``frame``: one number, or a value for every step. One that the study does not read is refused.

        Returns
        -------
        SiteSeries
            Of the same class.
        """
        unread = [name for name in columns if name not in self.columns]
        if unread:
            raise InputError(f"the study reads no column {unread[0]!r}; choose from {', '.join(self.columns)}")
        return replace(self, frame=self.frame.assign(**columns))

    def _pose(self, storage: Storage, load_kw: Array, **grid: Any) -> Problem:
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


def unsmoothed_curve(results: StudyResults) -> PowerCurve:
    """Return a study's kite with no store behind it, and with its swing each way where that is known.

    Parameters
    ----------
    results : StudyResults

    Returns
    -------
    PowerCurve
        For a study's ``with_kites`` with ``smoothing=False``.
    """
    by_direction = results.varied({"method": "corrected", "kite.reserve": "by_direction"})
    return by_direction.kite.net_of_storage_loss(1.0, 1.0)


def _reel_out_excess_kw(kite: KiteOutput) -> Array:
    """Estimate how far reeling out lies above the mean: it gives back the energy that reeling in took."""
    pumps = kite.smoothing_power_kw > 0
    reel_in_share = np.divide(kite.cycled_kw, kite.smoothing_power_kw, out=np.zeros(pumps.shape), where=pumps)
    return kite.cycled_kw / (1 - np.minimum(reel_in_share, 0.5))


def farm_columns(kite: KiteOutput, kites: int, *, smoothing: bool = True) -> dict[str, Any]:
    """Return the output and the smoothing need of kites that pump in step, which asks the most of their battery.

    Parameters
    ----------
    kite : KiteOutput
        Of one kite.
    kites : int
        How many there are.
    smoothing : bool
        Whether the site's battery smooths their cycles. Otherwise those reach the connection.

    Returns
    -------
    dict of ndarray
        Columns for a site: ``generation_kw``; ``reserve_kw`` and ``reserve_kwh``, which the battery keeps free for
        smoothing; and ``ripples_per_hour``, the number of pumping cycles. Without smoothing those three are 0, and
        ``swing_out_kw`` and ``swing_in_kw`` say how far reeling out lies above the mean, and reeling in below it. For
        a curve that does not tell those apart, the first is estimated from a cycle of two even phases.
    """
    if smoothing:
        return {
            "generation_kw": kites * kite.power_kw,
            "reserve_kw": kites * kite.smoothing_power_kw,
            "reserve_kwh": kites * kite.smoothing_energy_kwh,
            "ripples_per_hour": kite.cycles_per_hour,
        }
    above_kw = _reel_out_excess_kw(kite) if kite.smoothing_charge_kw is None else kite.smoothing_charge_kw
    below_kw = kite.smoothing_power_kw if kite.smoothing_discharge_kw is None else kite.smoothing_discharge_kw
    return {
        "generation_kw": kites * kite.power_kw,
        **UNSMOOTHED,
        "swing_out_kw": kites * above_kw,
        "swing_in_kw": kites * below_kw,
    }
