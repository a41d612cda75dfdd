"""Time axes, and what is done with any series on one.

An axis is regular, lies in UTC, and labels each interval by its start. Days, and only days, follow a local clock.
"""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.errors import InputError

__all__ = [
    "HOUR",
    "HOURS_PER_YEAR",
    "QUARTER_HOUR",
    "Array",
    "Period",
    "ar1_noise",
    "busiest_days",
    "example_period",
    "period_means",
    "period_of",
    "period_text",
    "same_times",
    "step_of",
    "time_axis",
    "wall_clock_hours",
    "years_covered",
]

#: A value for each step, without its times.
Array = NDArray[np.float64]
#: The start of the first interval, and the end of the last.
Period = tuple[pd.Timestamp, pd.Timestamp]

#: A step divided by this is its length in hours.
HOUR = pd.Timedelta(hours=1)
#: The step of the balancing markets.
QUARTER_HOUR = pd.Timedelta(minutes=15)
#: For a figure that has no dates, such as a yield from a distribution of wind. A series uses :func:`years_covered`.
HOURS_PER_YEAR = 8760
#: No clock is further from UTC, so a local year and the same year in UTC differ by at most this at either end.
CLOCK_SLACK = pd.Timedelta(hours=14)

#: An example period shows wind below the first speed and above the second. [m/s]
_CALM_M_S = 6.0
_STRONG_M_S = 9.5


def same_times(first: pd.Index, second: pd.Index) -> bool:
    """Say whether two axes hold the same instants, whatever their time zones and resolutions.

    ``Index.equals`` of pandas 2.2 tells an axis in nanoseconds from the same one in microseconds.

    Parameters
    ----------
    first, second : DatetimeIndex

    Returns
    -------
    bool

    Examples
    --------
    >>> hours = pd.date_range("2023", periods=3, freq="h", tz="UTC", unit="ns")
    >>> same_times(hours, hours.as_unit("s").tz_convert("CET")), same_times(hours, hours + HOUR)
    (True, False)
    """
    if not (isinstance(first, pd.DatetimeIndex) and isinstance(second, pd.DatetimeIndex)):
        return False
    if len(first) != len(second) or (first.tz is None) != (second.tz is None):
        return False
    return np.array_equal(first.asi8, second.asi8) if first.unit == second.unit else bool((first == second).all())


def time_axis(start: pd.Timestamp, end: pd.Timestamp, step: pd.Timedelta) -> pd.DatetimeIndex:
    """Return the starts of equal intervals from ``start`` up to ``end``.

    Parameters
    ----------
    start, end : Timestamp
        With a time zone. ``end`` itself is left out.
    step : Timedelta

    Returns
    -------
    DatetimeIndex

    Examples
    --------
    >>> len(time_axis(*year_bounds(2024, 2024, "UTC"), HOUR))
    8784
    """
    return pd.date_range(start, end, freq=step, inclusive="left", unit="us")


def step_of(index: pd.Index, name: str = "the series") -> pd.Timedelta:
    """Return the step of a regular index with a time zone.

    Parameters
    ----------
    index : Index
    name : str, optional
        What an error calls the series.

    Returns
    -------
    Timedelta

    Raises
    ------
    InputError
        If the index holds no times, has no time zone, or does not advance in equal steps.

    Examples
    --------
    >>> step_of(pd.date_range("2023", periods=4, freq="15min", tz="UTC")) / HOUR
    0.25
    """
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None:
        raise InputError(f"{name} needs a DatetimeIndex with a time zone; use tz_localize('UTC') if it is in UTC")
    if len(index) == 1 and index.freq is not None:
        return (index[0] + index.freq) - index[0]
    if len(index) < 2:
        raise InputError(f"{name} needs at least two time steps, got {len(index)}")
    if isinstance(index.freq, pd.offsets.Hour | pd.offsets.Minute) and index.freq.n > 0:  # pandas vouches for it
        return pd.Timedelta(index.freq)
    steps = np.diff(index.asi8)  # in the index's own unit
    if steps[0] <= 0 or (steps != steps[0]).any():
        at = int(np.argmax((steps != steps[0]) | (steps <= 0)))
        raise InputError(f"{name} must advance in equal steps, but {index[at]} is followed by {index[at + 1]}")
    return pd.Timedelta(int(steps[0]), unit=index.unit)


def hold(series: pd.Series, times: pd.DatetimeIndex) -> Array:
    """Take at each of the ``times`` the value of the interval that it lies in; NaN outside the series."""
    row = ((times - series.index[0]) // step_of(series.index)).to_numpy()
    inside = (row >= 0) & (row < len(series))
    return np.where(inside, series.to_numpy()[np.clip(row, 0, len(series) - 1)], np.nan)


def period_of(data: pd.Series | pd.DataFrame | pd.DatetimeIndex) -> Period:
    """Return the start of the first interval and the end of the last.

    Parameters
    ----------
    data : Series, DataFrame or DatetimeIndex
        On a regular axis.

    Returns
    -------
    start, end : Timestamp

    Examples
    --------
    >>> period_text(*period_of(pd.date_range("2023", periods=24, freq="h", tz="UTC")))
    '2023-01-01 00:00 to 2023-01-02 00:00 UTC'
    """
    index = data if isinstance(data, pd.Index) else data.index
    step = step_of(index)
    return index[0], index[-1] + step


def period_text(start: pd.Timestamp, end: pd.Timestamp) -> str:
    """Return a period in words, for captions and messages.

    Parameters
    ----------
    start, end : Timestamp
        Shown in UTC, which they are taken to be in if they have no time zone.

    Returns
    -------
    str
    """
    start, end = (time.tz_convert("UTC") if time.tzinfo else time for time in (start, end))
    return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"


def years_covered(start: pd.Timestamp, end: pd.Timestamp) -> float:
    """Return the length of a period in years, counted by anniversaries, so that a leap year is exactly one.

    Parameters
    ----------
    start, end : Timestamp

    Returns
    -------
    float
        Whole years, plus the share of the year that follows the last anniversary. [years]

    Examples
    --------
    >>> years_covered(pd.Timestamp("2020-01-01"), pd.Timestamp("2021-01-01"))
    1.0
    >>> years_covered(pd.Timestamp("2023-01-01"), pd.Timestamp("2023-03-15"))  # 73 of 365 days
    0.2
    """
    whole_years = end.year - start.year
    if start + pd.DateOffset(years=whole_years) > end:
        whole_years -= 1
    last_anniversary = start + pd.DateOffset(years=whole_years)
    next_anniversary = start + pd.DateOffset(years=whole_years + 1)
    return whole_years + (end - last_anniversary) / (next_anniversary - last_anniversary)


def year_bounds(first: int, last: int, timezone: str) -> Period:
    """Return the start and end, in UTC, of calendar years on a local clock.

    Parameters
    ----------
    first, last : int
        Both years are included.
    timezone : str
        Such as ``"Europe/Amsterdam"``.

    Returns
    -------
    start, end : Timestamp

    Examples
    --------
    >>> period_text(*year_bounds(2023, 2023, "Europe/Amsterdam"))
    '2022-12-31 23:00 to 2023-12-31 23:00 UTC'
    """
    start = pd.Timestamp(first, 1, 1).tz_localize(timezone)
    end = pd.Timestamp(last + 1, 1, 1).tz_localize(timezone)
    return start.tz_convert("UTC"), end.tz_convert("UTC")


def in_year(index: pd.DatetimeIndex, year: int) -> pd.DatetimeIndex:
    """Return the same dates and times in another year. Where that has no 29 February, the 28th stands in.

    Parameters
    ----------
    index : DatetimeIndex
        In UTC. It may span several years.
    year : int

    Returns
    -------
    DatetimeIndex

    Examples
    --------
    >>> in_year(pd.DatetimeIndex(["2024-02-29 12:00"], tz="UTC"), 2023)[0]
    Timestamp('2023-02-28 12:00:00+0000', tz='UTC')
    """
    by_year = index.to_series().groupby(index.year)
    return pd.DatetimeIndex(by_year.transform(lambda times: times + pd.DateOffset(years=year - times.name)))


def wall_clock_hours(index: pd.DatetimeIndex, timezone: str) -> Array:
    """Return what the local clock reads at each step, counted from the midnight that starts the first day.

    Every day counts as 24 hours, so the reading jumps where summer time starts, and repeats where it ends.

    Parameters
    ----------
    index : DatetimeIndex
    timezone : str

    Returns
    -------
    ndarray
        Divided by 24, its whole part numbers the local days. [h]

    Examples
    --------
    >>> wall_clock_hours(pd.date_range("2023-03-26", periods=3, freq="h", tz="UTC"), "Europe/Amsterdam").tolist()
    [1.0, 3.0, 4.0]
    """
    wall = index.tz_convert(timezone).tz_localize(None).values
    first_midnight = wall[0].astype("datetime64[D]")
    return (wall - first_midnight) / np.timedelta64(1, "h")


def period_means(values: Array, periods: NDArray[np.int64]) -> Array:
    """Give each step the mean over all steps of its period.

    Parameters
    ----------
    values : ndarray
    periods : ndarray of int
        For each step the number of its period, such as its day, from zero.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> period_means(np.array([1.0, 3.0, 8.0]), np.array([0, 0, 1])).tolist()
    [2.0, 2.0, 8.0]
    """
    sums = np.bincount(periods, values)
    counts = np.bincount(periods)
    return (sums / np.maximum(counts, 1))[periods]


def _day_numbers(index: pd.DatetimeIndex, timezone: str) -> NDArray[np.int64]:
    """Return the local day of each step, from zero."""
    return (wall_clock_hours(index, timezone) // 24).astype(np.int64)


def _sums_over_days(values: Array, day: NDArray[np.int64], days: int) -> Array:
    """Return the sum of ``values`` over each run of ``days`` successive days, by its first day."""
    if days < 1:
        raise InputError(f"days must be at least 1, got {days}")
    daily_sums = np.bincount(day, values)
    return np.convolve(daily_sums, np.ones(min(days, daily_sums.size)), "valid")


def _best_run(score: Array, day: NDArray[np.int64], days: int) -> slice:
    """Return the steps of the run of days with the highest score. Of runs that differ only by rounding, the first."""
    first_day = int(score.round(6).argmax())
    start, stop = np.searchsorted(day, [first_day, first_day + days])
    return slice(int(start), int(stop))


def busiest_days(weight: pd.Series, days: int | Literal["all"], timezone: str) -> slice:
    """Find the successive local days in which a series has its largest sum.

    Parameters
    ----------
    weight : Series
        Such as a load, or a store's discharge.
    days : int or "all"
        How many days. A series that is shorter is returned whole.
    timezone : str
        The clock whose midnight starts a day.

    Returns
    -------
    slice
        Positions of steps, for ``iloc``. Of equal runs it is the first.

    Examples
    --------
    >>> hours = pd.date_range("2023", periods=5 * 24, freq="h", tz="UTC")
    >>> busiest_days(pd.Series(np.repeat([1, 5, 0, 3, 4], 24), hours), 2, "UTC")  # 3 + 4 beats 1 + 5
    slice(72, 120, None)
    """
    if days == "all":
        return slice(None)
    day = _day_numbers(weight.index, timezone)
    return _best_run(_sums_over_days(weight.to_numpy(), day, days), day, days)


def example_period(wind_speed_m_s: pd.Series, prices: pd.Series, days: int, timezone: str) -> slice:
    """Find successive local days that show much of a plant's behaviour: calm, strong wind and moving prices.

    Each run of days scores ``(1 + min(calm, 1.5 * strong)) * swing``. Here ``calm`` and ``strong`` count the steps
    below 6 m/s and above 9.5 m/s, and ``swing`` sums each price's distance from its day's mean. Distances are capped
    at their 90th percentile, so that one spike does not decide. The choice serves figures only.

    Parameters
    ----------
    wind_speed_m_s : Series
        [m/s]
    prices : Series
        On the same axis. [EUR/MWh]
    days : int
    timezone : str
        The clock whose midnight starts a day.

    Returns
    -------
    slice
        Positions of steps, for ``iloc``. If the best run has a single step, all steps.

    Examples
    --------
    >>> hours = pd.date_range("2023", periods=48, freq="h", tz="UTC")
    >>> wind = pd.Series([8.0] * 24 + [3.0, 12.0] * 12, hours)
    >>> example_period(wind, pd.Series([40.0, 60.0] * 24, hours), 1, "UTC")
    slice(24, 48, None)
    """
    if not same_times(wind_speed_m_s.index, prices.index):
        raise InputError("the wind and the prices must have one time axis; awehps.inputs.align gives them one")
    day = _day_numbers(prices.index, timezone)
    wind = wind_speed_m_s.to_numpy()
    calm_steps = _sums_over_days((wind < _CALM_M_S).astype(float), day, days)
    strong_steps = _sums_over_days((wind > _STRONG_M_S).astype(float), day, days)

    price = prices.to_numpy()
    distance = np.abs(price - period_means(price, day))
    swing = _sums_over_days(np.minimum(distance, np.quantile(distance, 0.9)), day, days)

    steps = _best_run((1 + np.minimum(calm_steps, 1.5 * strong_steps)) * swing, day, days)
    return steps if steps.stop - steps.start > 1 else slice(0, day.size)


def ar1_noise(rng: np.random.Generator, size: int, correlation: float) -> Array:
    """Draw first-order autoregressive noise with a mean of 0 and a standard deviation of 1.

    ``x[t] = r * x[t-1] + sqrt(1 - r**2) * e[t]`` and ``x[0] = e[0]``, where the shocks ``e`` are standard normal.
    For a correlation that falls to 1/e in a time ``T``, take ``r = exp(-step / T)``.

    Parameters
    ----------
    rng : Generator
        It gives the ``size`` shocks in one draw.
    size : int
        The number of values.
    correlation : float
        ``r``, between successive values, from -1 to 1. [-]

    Returns
    -------
    ndarray

    Examples
    --------
    >>> noise = ar1_noise(np.random.default_rng(0), 100_000, 0.8)
    >>> print(f"{noise.std():.1f}, {np.corrcoef(noise[1:], noise[:-1])[0, 1]:.1f}")
    1.0, 0.8
    """
    from scipy.signal import lfilter

    if not -1 <= correlation <= 1:
        raise InputError(f"correlation must lie between -1 and 1, got {correlation}")
    shocks = rng.standard_normal(size)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return np.asarray(lfilter([1.0], [1.0, -correlation], shocks))
