"""What a store goes through: the slow cycles of trading, and the kite's short ones that ride on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.degradation.counting import NOISE, count_cycles, cycle_table
from awehps.errors import InputError
from awehps.frozen import lock_arrays, own_copy
from awehps.timeline import HOUR, Array, period_means, step_of, years_covered

if TYPE_CHECKING:
    from awehps.dispatch import Schedule
    from awehps.power_curve import KiteOutput

#: The share of a pumping cycle in which the store charges: 60 of 79 s for the kite of Zweers (2024). [-]
REEL_OUT_SHARE = 0.76


@dataclass(frozen=True, eq=False, repr=False)
class Duty:
    """What a store goes through in a period. Make one with :func:`duty`.

    Attributes
    ----------
    soc : ndarray
        The state of charge without the kite's cycles, at the n + 1 boundaries of the steps. [-]
    traded : ndarray
        Its change by trading in each step, without self-discharge. [-]
    trading_share : ndarray
        The share of each step in which the store trades. [-]
    mean_soc : ndarray
        The mean state of charge in each step. [-]
    ripple_depth, ripple_count : ndarray
        The depth and the number of the kite's cycles in each step. [-]
    ripple_c_rate : ndarray
        The mean C-rate through one of those cycles: twice its depth over its time. [1/h]
    traded_cycles : float
        The energy that trading takes out of the cells, over the capacity. [-]
    step_hours, years : float
        The length of a step, and of the period. [h], [years]
    """

    soc: Array
    traded: Array
    trading_share: Array
    mean_soc: Array
    ripple_depth: Array
    ripple_count: Array
    ripple_c_rate: Array
    traded_cycles: float
    step_hours: float
    years: float

    @property
    def smoothed_cycles(self) -> float:
        """The energy that smoothing takes out of the cells, over the capacity. [-]."""
        return float((self.ripple_depth * self.ripple_count).sum())

    @property
    def smoothing(self) -> pd.DataFrame:
        """The kite's cycles, a row for each step. Trading tilts them, and only the shorter flank closes a cycle."""
        flying = self.ripple_count > 0
        count = self.ripple_count[flying]
        change = self.traded[flying]
        share_against_trade = np.where(change > 0, 1 - REEL_OUT_SHARE, REEL_OUT_SHARE)
        tilt = share_against_trade * np.abs(change) / count
        return cycle_table(np.maximum(self.ripple_depth[flying] - tilt, 0), self.mean_soc[flying], count)

    @property
    def trading(self) -> pd.DataFrame:
        """The trading cycles. Each turn is widened by half of the largest ripple while the store rests there."""
        return own_copy(self._trading)

    @cached_property
    def _trading(self) -> pd.DataFrame:
        change = np.diff(self.soc)
        moves = np.flatnonzero(np.abs(change) > NOISE)
        if not moves.size:
            return count_cycles([])
        rising = change[moves] > 0
        ends_a_leg = np.append(rising[1:] != rising[:-1], True)
        arrives = moves[ends_a_leg]
        leaves = np.append(moves[1:], change.size - 1)[ends_a_leg]
        rests = np.column_stack([arrives, leaves + 1]).ravel()
        largest_ripple = np.maximum.reduceat(np.append(self.ripple_depth, 0), rests)[::2]
        turns = self.soc[arrives + 1] + np.where(rising[ends_a_leg], largest_ripple, -largest_ripple) / 2
        return count_cycles(np.append(self.soc[0], turns), repeating=True)

    @property
    def cycles(self) -> pd.DataFrame:
        """Both kinds of cycle in one table, with their ``cause``."""
        causes = [self.smoothing.assign(cause="smoothing"), self.trading.assign(cause="trading")]
        return pd.concat(causes, ignore_index=True)

    def __repr__(self) -> str:
        return (
            f"Duty({self.years:.3g} years: {self.smoothed_cycles:.0f} full cycles by smoothing, "
            f"{self.traded_cycles:.0f} by trading)"
        )


class _Trading(NamedTuple):
    """The fields of a :class:`Duty` that trading decides, step by step."""

    traded: Array
    trading_share: Array
    mean_soc: Array


def _evened_out(trading: _Trading, soc: Array, hour: NDArray[np.int64]) -> _Trading:
    """Spread the moves of a clock hour over it if they go one way, so that the same hours wear alike at any step."""
    charges = period_means(np.maximum(trading.traded - NOISE, 0), hour) > 0
    discharges = period_means(np.minimum(trading.traded + NOISE, 0), hour) < 0
    both_ways = charges & discharges
    at_start = soc[np.searchsorted(hour, hour, side="left")]
    at_end = soc[np.searchsorted(hour, hour, side="right")]
    return _Trading(
        traded=np.where(both_ways, trading.traded, period_means(trading.traded, hour)),
        trading_share=np.where(both_ways, trading.trading_share, period_means(trading.trading_share, hour)),
        mean_soc=np.where(both_ways, trading.mean_soc, (at_start + at_end) / 2),
    )


def _cycles_per_hour_in_flight(output: "pd.DataFrame | KiteOutput") -> Array:
    """One over the cycle time. A kite that flies for part of a step makes fewer cycles, and not slower ones."""
    cycles_per_hour = np.asarray(output.cycles_per_hour, dtype=float)
    if getattr(output, "flown_share", None) is None:
        return cycles_per_hour
    share = np.asarray(output.flown_share)
    return np.divide(cycles_per_hour, share, out=np.zeros(share.size), where=share > 0)


def duty(
    trading: "Schedule | pd.Series",
    output: "pd.DataFrame | KiteOutput | None" = None,
    *,
    capacity_kwh: float | None = None,
    years: float | None = None,
    flown_share: Array | float | None = None,
) -> Duty:
    """What a store goes through that follows a schedule, or a trace of your own, while it smooths a kite.

    Parameters
    ----------
    trading : Schedule or Series
        A schedule, whose moves count for the time that they would take at all the spare power. Or the state of
        charge [-] at regular times, where each move takes its whole step.
    output : DataFrame, optional
        The kite's ``smoothing_energy_kwh`` and ``cycles_per_hour`` in each step, as from
        :func:`awehps.power_curve.kite_output`.
    capacity_kwh : float, optional
        Needed for a kite beside a Series. [kWh]
    years : float, optional
        The length of the period; by default that of its times. [years]
    flown_share : float or array, optional
        The share of each step in which the kite flies. By default it stops where a schedule curtails it. [-]

    Returns
    -------
    Duty

    Examples
    --------
    A store that swings from 20 to 70 % and back every day of a year:

    >>> times = pd.date_range("2023-01-01", "2024-01-01", freq="12h", tz="UTC")
    >>> round(duty(pd.Series([0.2, 0.7] * 365 + [0.2], times)).traded_cycles, 6)
    182.5
    """
    if isinstance(trading, pd.Series):
        step_hours = step_of(trading.index, "the state of charge") / HOUR
        soc = trading.to_numpy(dtype=float, copy=True)
        starts = trading.index[:-1]
        if not ((soc >= -1e-6) & (soc <= 1 + 1e-6)).all():
            raise InputError("the state of charge must lie between 0 and 1, without gaps; divide by the capacity")
        traded = np.diff(soc)
        steps = _Trading(traded, (np.abs(traded) > NOISE).astype(float), (soc[:-1] + soc[1:]) / 2)
        years = years or years_covered(trading.index[0], trading.index[-1])
    elif not hasattr(trading, "problem"):
        raise InputError(f"trading must be a Schedule or a Series indexed by time, got {type(trading).__name__}")
    else:
        problem = trading.problem
        step_hours = problem.step_hours
        if capacity_kwh not in (None, problem.storage.capacity_kwh):
            raise InputError("a schedule has its own store; leave capacity_kwh out")
        capacity_kwh = problem.storage.capacity_kwh
        starts = problem.index
        flown_share = trading.flown_share if flown_share is None else flown_share
        soc = trading.stored_kwh / capacity_kwh
        steps = _Trading(soc[1:] - problem.retention * soc[:-1], trading.trading_share, 0.5 * (soc[:-1] + soc[1:]))
        years = years or years_covered(problem.index[0], problem.index[-1] + step_hours * HOUR)
    traded_cycles = float(np.maximum(-steps.traded, 0).sum())
    if step_hours < 1 and not isinstance(trading, pd.Series):
        steps = _evened_out(steps, soc, trading.problem.hour_numbers)

    ripple_depth = ripple_count = ripple_c_rate = np.zeros(soc.size - 1)
    if output is not None:
        if capacity_kwh is None or len(output.cycles_per_hour) != soc.size - 1:
            raise InputError(f"a kite's output needs capacity_kwh, and a row for each of the {soc.size - 1} steps")
        times = getattr(output, "index", None)
        if isinstance(times, pd.DatetimeIndex) and not (times.tz and (times == starts).all()):
            raise InputError("the kite's output must have the times at which the store's steps start")
        share = 1.0 if flown_share is None else flown_share
        ripple_depth = np.asarray(output.smoothing_energy_kwh) * ((share > 0) / capacity_kwh)
        ripple_count = np.asarray(output.cycles_per_hour) * (share * step_hours)
        ripple_c_rate = 2 * ripple_depth * _cycles_per_hour_in_flight(output)
    endured = Duty(
        soc=soc,
        traded=steps.traded,
        trading_share=steps.trading_share,
        mean_soc=steps.mean_soc,
        ripple_depth=ripple_depth,
        ripple_count=ripple_count,
        ripple_c_rate=ripple_c_rate,
        traded_cycles=traded_cycles,
        step_hours=step_hours,
        years=years,
    )
    return lock_arrays(endured)
