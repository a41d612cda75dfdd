"""The window heuristic of Zweers (2024): buy below, and sell above, a band around the mean price of a few hours."""

import math
import warnings
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from awehps.dispatch.posing import per_step, pose
from awehps.dispatch.schedule import Schedule
from awehps.dispatch.signal import follow
from awehps.dispatch.site import Site
from awehps.errors import DataWarning, InputError
from awehps.storage import Storage
from awehps.timeline import HOUR, Array, period_means, step_of, wall_clock_hours

#: One second. No series has a finer step, and a window of one step never trades. [h]
SHORTEST_WINDOW_HOURS = 1 / 3600
#: A wider band is more likely a percentage. [-]
_WIDEST_BAND = 5


def window_numbers(clock_hours: Array, window_hours: float) -> NDArray[np.int64]:
    """Number the window of each step. Windows of up to a day restart at midnight, so a day's last can be short.

    Parameters
    ----------
    clock_hours : ndarray
        What the local clock reads at each step, counted from the first midnight. [h]
    window_hours : float
        Length of a window. [h]

    Examples
    --------
    >>> window_numbers(np.array([0.0, 9, 10, 23, 24]), 10).tolist()
    [0, 0, 1, 2, 3]
    """
    if not SHORTEST_WINDOW_HOURS <= window_hours < math.inf:
        raise InputError(f"window_hours must be finite and at least one second, got {window_hours}")
    if window_hours > 24:
        return (clock_hours / window_hours + 1e-9).astype(np.int64)
    day = (clock_hours / 24).astype(np.int64)
    window_of_day = ((clock_hours - 24 * day) / window_hours + 1e-9).astype(np.int64)
    return day * math.ceil(24 / window_hours) + window_of_day


@lru_cache(maxsize=4)
def _clock_hours(start: pd.Timestamp, step_hours: float, steps: int, timezone: str) -> Array:
    index = pd.date_range(start.tz_convert("UTC"), periods=steps, freq=(step_hours * HOUR).round("us"), unit="us")
    return wall_clock_hours(index, timezone)


@lru_cache(maxsize=8)
def _windows(start: pd.Timestamp, step_hours: float, steps: int, timezone: str, hours: float) -> NDArray[np.int64]:
    """The window of each step of a regular axis. A sweep asks for the same ones again and again."""
    return window_numbers(_clock_hours(start, step_hours, steps, timezone), hours)


def relative_deviation(prices: ArrayLike) -> float:
    """Standard deviation of the prices over their mean: the band that Zweers (2024) proposes in eq. 3.18.

    Parameters
    ----------
    prices : Series or array
        [EUR/MWh]

    Returns
    -------
    float
        [-]

    Examples
    --------
    >>> relative_deviation([10, 20, 30])
    0.5
    """
    price = np.asarray(prices, dtype=float)
    if price.mean() == 0:
        raise InputError("the prices have a mean of zero and so no relative deviation; give the band as a number")
    return float(price.std(ddof=1) / abs(price.mean()))


def _width(band: float | str, price: Array) -> float:
    """The band as a number."""
    if band == "std":
        return relative_deviation(price)
    if isinstance(band, str):
        raise InputError(f"band must be a share such as 0.17, or 'std', got {band!r}")
    if _WIDEST_BAND < band < math.inf:
        warnings.warn(f"the band is {band:.0%} of the mean price; 17 % is written 0.17", DataWarning, stacklevel=3)
    return band


def band_signal(price: Array, windows: NDArray[np.int64], band: float) -> Array:
    """The signal of :func:`window_signal`, for windows that are numbered already."""
    if not 0 <= band < math.inf:
        raise InputError(f"band must be finite and at least 0, got {band}")
    mean = window_means(price, windows)
    margin = band * np.abs(mean)
    above_mean = price - mean + 1e-9  # a price on the edge must not change sides with the rounding of the mean
    charge = above_mean < -margin
    discharge = above_mean >= margin
    return charge.astype(float) - discharge


def window_means(price: Array, windows: NDArray[np.int64]) -> Array:
    """For each step, the mean price of its window."""
    if windows.max() > 4 * windows.size:  # windows far shorter than a step: most numbers are unused
        windows = np.unique(windows, return_inverse=True)[1]
    return period_means(price, windows)


def window_signal(
    prices: pd.Series,
    *,
    window_hours: float = 4.0,
    band: float | Literal["std"] = 0.17,
    timezone: str = "Europe/Amsterdam",
) -> pd.Series:
    """When the window heuristic wants to charge (1), rest (0) and discharge (-1).

    With ``m`` the mean price of a step's window and ``b`` the band::

        charge     if price <  m - b |m|
        discharge  if price >= m + b |m|

    Parameters
    ----------
    prices : Series
        Day-ahead prices at a regular step, by interval start. [EUR/MWh]
    window_hours : float
        Length of a window; the default is the thesis's. [h]
    band : float or "std"
        Half the width of the band, as a share of the mean; the default is the thesis's. ``"std"`` takes the
        prices' relative deviation. [-]
    timezone : str
        The market's time zone; windows count from its midnight.

    Returns
    -------
    Series

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, eq. 3.16 to 3.20. It has ``(1 - b) m`` and ``(1 + b) m``, which is the same
    for a positive mean, but turns the band inside out for a negative one.

    Examples
    --------
    >>> hours = pd.date_range("2024-01-01", periods=4, freq="h", tz="Europe/Amsterdam")
    >>> window_signal(pd.Series([20.0, 50, 80, 50], hours)).tolist()  # the band is 41.5 to 58.5
    [1.0, 0.0, -1.0, 0.0]
    """
    if not isinstance(prices, pd.Series):
        raise InputError(f"prices must be a pandas Series in EUR/MWh, got {type(prices).__name__}")
    step_hours = step_of(prices.index, "prices") / HOUR
    price = per_step("price_eur_per_mwh", prices.to_numpy(dtype=float), prices.index, signed=True)
    windows = _windows(prices.index[0], step_hours, price.size, timezone, window_hours)
    return pd.Series(band_signal(price, windows, _width(band, price)), prices.index, name="signal")


def window_dispatch(
    prices: pd.Series,
    storage: Storage,
    *,
    window_hours: float = 4.0,
    band: float | Literal["std"] = 0.17,
    timezone: str = "Europe/Amsterdam",
    initial_soc: float = 0.5,
    site: Site | None = None,
) -> Schedule:
    """Charge below ``m - band |m|`` and discharge at or above ``m + band |m|``, with m a window's mean price.

    This is :func:`follow_signal` on :func:`window_signal`: either move takes all the power that smoothing leaves.

    Parameters
    ----------
    prices : Series
        Day-ahead prices at a regular step, by interval start. [EUR/MWh]
    storage : Storage
    window_hours, band, timezone
        As in :func:`window_signal`.
    initial_soc : float
        State of charge at the start. [-]
    site : Site, optional
        Smoothing reserves, generation, grid limits and fees.

    Returns
    -------
    Schedule

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, section 3.5.

    Examples
    --------
    Buy 50 kWh at 20 EUR/MWh, and sell 100 kWh at 80:

    >>> hours = pd.date_range("2024-01-01", periods=4, freq="h", tz="Europe/Amsterdam")
    >>> schedule = window_dispatch(pd.Series([20.0, 50, 80, 50], hours), Storage(capacity_kwh=100, power_kw=100))
    >>> schedule.revenue_eur
    7.0
    """
    problem = pose(prices, storage, site)
    price = problem.price_eur_per_mwh
    windows = _windows(prices.index[0], problem.step_hours, price.size, timezone, window_hours)
    signal = band_signal(price, windows, _width(band, price))
    return follow(problem, signal, problem.level_kwh(initial_soc, "initial_soc"))
