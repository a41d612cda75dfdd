"""The windowed volatility heuristic of Zweers (2024), eq. 3.16 to 3.20."""

import math

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import NDArray

from awehps.dispatch.problem import Problem, Site, pose
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.timeline import Array, period_means, wall_clock_hours


def window_numbers(clock_hours: Array, window_hours: float) -> NDArray[np.int64]:
    """The window of each step, from the hours since the first local midnight.

    Windows of up to a day start afresh every midnight, so the last of a day can be short.

    >>> window_numbers(np.array([0.0, 9, 10, 23, 24]), 10).tolist()
    [0, 0, 1, 2, 3]
    """
    if not 0 < window_hours < math.inf:
        raise InputError(f"window_hours must be finite and above 0, got {window_hours}")
    if window_hours > 24:
        return (clock_hours / window_hours + 1e-9).astype(np.int64)
    day = (clock_hours / 24).astype(np.int64)
    return day * math.ceil(24 / window_hours) + ((clock_hours - 24 * day) / window_hours + 1e-9).astype(np.int64)


def relative_deviation(price: Array) -> float:
    """Standard deviation of the prices over their mean: the band of eq. 3.18."""
    if price.mean() == 0:
        raise InputError("the prices have a mean of zero and so no relative deviation; give the band as a number")
    return float(price.std(ddof=1) / abs(price.mean()))


@njit(cache=True)
def _follow(signal: Array, low: Array, high: Array, out: Array, into: Array, keep: float, level: Array) -> int:
    """Fill ``level`` from its first value. Returns the boundary at which that fails, or -1."""
    low, high = low.copy(), high.copy()
    # Narrow the limits backwards, so that a reserve is in place before the wind takes the power to build it.
    for t in range(signal.size - 1, -1, -1):
        low[t] = max(low[t], (low[t + 1] - into[t]) / keep)
        high[t] = min(high[t], (high[t + 1] + out[t]) / keep)
        if low[t] > high[t] + 1e-9:
            return t
    if not low[0] - 1e-9 <= level[0] <= high[0] + 1e-9:
        return 0
    for t in range(signal.size):
        move = into[t] if signal[t] > 0 else -out[t] if signal[t] < 0 else 0.0
        level[t + 1] = min(max(keep * level[t] + move, low[t + 1]), high[t + 1])
    return -1


def trade_windows(problem: Problem, windows: NDArray[np.int64], band: float, initial_kwh: float) -> Schedule:
    """The heuristic on a posed problem with numbered windows."""
    if not 0 <= band < math.inf:
        raise InputError(f"band must be finite and at least 0, got {band}")
    price = problem.price_eur_per_mwh
    mean = period_means(price, windows)
    # A price on the edge of the band must not change sides with the rounding of the mean.
    offset, margin = price - mean + 1e-9, band * np.abs(mean)
    signal = (offset < -margin).astype(float) - (offset >= margin)
    level = np.full(price.size + 1, initial_kwh)
    failed = _follow(signal, *problem.level_limits_kwh, *problem.move_limits_kwh, problem.retention, level)
    if failed >= 0:
        raise problem.infeasible(failed)
    return Schedule.from_levels(problem, level)


def window_dispatch(
    prices: pd.Series,
    storage: Storage,
    *,
    window_hours: float = 4.0,
    band: float = 0.17,
    timezone: str = "Europe/Amsterdam",
    initial_soc: float = 0.5,
    site: Site | None = None,
) -> Schedule:
    """Charge below ``m - band |m|`` and discharge at or above ``m + band |m|``, with m a window's mean price.

    Either happens at all the power that smoothing leaves. Otherwise the store rests, except to put a coming
    reserve in place.

    Parameters
    ----------
    prices : Series
        Day-ahead prices at a regular step, by interval start. [EUR/MWh]
    storage : Storage
    window_hours, band : float
        The defaults are those of Zweers (2024). [h], [-]
    timezone : str
        The market's time zone; windows count from its midnight.
    initial_soc : float
        State of charge at the start. [-]
    site : Site, optional
        Smoothing reserves, generation and grid limits.
    """
    problem = pose(prices, storage, site)
    windows = window_numbers(wall_clock_hours(problem.index, timezone), window_hours)
    return trade_windows(problem, windows, band, problem.level_kwh(initial_soc, "initial_soc"))
