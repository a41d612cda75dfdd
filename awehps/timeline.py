"""Time axes: regular, in UTC, labelled by the start of each interval."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.errors import InputError

Array = NDArray[np.float64]
HOUR = pd.Timedelta(hours=1)


def step_of(index: pd.Index, name: str = "the series") -> pd.Timedelta:
    """The step of a regular, zone-aware index; any other index is refused."""
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None:
        raise InputError(f"{name} needs a DatetimeIndex with a time zone; use tz_localize('UTC') if it is in UTC")
    if len(index) == 1 and index.freq is not None:
        return (index[0] + index.freq) - index[0]
    if len(index) < 2:
        raise InputError(f"{name} needs at least two time steps, got {len(index)}")
    steps = np.diff(index.asi8)  # in the index's own unit
    if steps[0] <= 0 or (steps != steps[0]).any():
        at = int(np.argmax((steps != steps[0]) | (steps <= 0)))
        raise InputError(f"{name} must advance in equal steps, but {index[at]} is followed by {index[at + 1]}")
    return pd.Timedelta(int(steps[0]), unit=index.unit)


def years_covered(start: pd.Timestamp, end: pd.Timestamp) -> float:
    """Length of ``[start, end)`` in years, counted by anniversaries, so a leap year is exactly one.

    >>> years_covered(pd.Timestamp("2020-01-01"), pd.Timestamp("2021-01-01"))
    1.0
    >>> years_covered(pd.Timestamp("2023-01-01"), pd.Timestamp("2023-03-15"))  # 73 of 365 days
    0.2
    """
    whole = end.year - start.year
    if start + pd.DateOffset(years=whole) > end:
        whole -= 1
    last, following = (start + pd.DateOffset(years=n) for n in (whole, whole + 1))
    return whole + (end - last) / (following - last)


def year_bounds(first: int, last: int, timezone: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Start and end, in UTC, of the local calendar years ``first`` to ``last``."""
    start, end = (pd.Timestamp(year, 1, 1).tz_localize(timezone).tz_convert("UTC") for year in (first, last + 1))
    return start, end


def in_year(index: pd.DatetimeIndex, year: int) -> pd.DatetimeIndex:
    """The same dates and times in another year. Where that has no 29 February, the 28th stands in."""
    by_year = index.to_series().groupby(index.year)
    return pd.DatetimeIndex(by_year.transform(lambda times: times + pd.DateOffset(years=year - times.name)))


def wall_clock_hours(index: pd.DatetimeIndex, timezone: str) -> Array:
    """What the local clock reads at each step, in hours since the midnight that starts the first day."""
    wall = index.tz_convert(timezone).tz_localize(None).values
    return (wall - wall[0].astype("datetime64[D]")) / np.timedelta64(1, "h")


def period_means(values: Array, periods: NDArray[np.int64]) -> Array:
    """For each step, the mean over the steps that share its period number."""
    return np.bincount(periods, values)[periods] / np.bincount(periods)[periods]


def period_text(start: pd.Timestamp, end: pd.Timestamp) -> str:
    return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"
