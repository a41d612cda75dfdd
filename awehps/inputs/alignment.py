"""Regular series of different steps and periods, put on one time axis.

A value stands for the whole interval that starts at its stamp. So it is held where the axis is finer than its series,
and averaged where the axis is coarser. Nothing is interpolated, but for gaps under a rule that the user names.
"""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from awehps.errors import DataWarning, InputError, Note
from awehps.inputs.options import MAX_GAP_HOURS, SeriesOptions
from awehps.inputs.reading import MAX_STEPS, Remarks, fill_gaps
from awehps.schema import validated
from awehps.timeline import (
    CLOCK_SLACK,
    HOUR,
    Array,
    Period,
    hold,
    in_year,
    period_of,
    period_text,
    step_of,
    time_axis,
    year_bounds,
)


def hold_filled(series: pd.Series, times: pd.DatetimeIndex, rule: SeriesOptions, remarks: Remarks) -> Array:
    """Do as :func:`hold`, but with a number at every time.

    A gap that one of the ``times`` falls in is filled by ``rule`` and noted in ``remarks``, or else refused. It
    counts at its full length. Other gaps are not used, and so go unmentioned. Nor can a fault in other rows stop it.
    """
    remarks.require_answers((times.min() - step_of(series.index) + pd.Timedelta(seconds=1), times.max()))
    values = hold(series, times)
    if not np.isnan(values).any():
        return values

    gap_number = series.notna().cumsum().where(series.isna())
    unused = series.isna() & ~gap_number.isin(hold(gap_number, times))
    values = hold(fill_gaps(series.mask(unused, 0.0), rule, remarks, required=True), times)
    if np.isnan(values).any():
        covered = period_text(*period_of(series))
        wanted = period_text(times.min(), times.max() + abs(times[1] - times[0]))
        raise InputError(f"{remarks.source}: it covers {covered}, not all of {wanted}")
    return values


def _common_divisor(lengths: Sequence[pd.Timedelta]) -> pd.Timedelta:
    """Return the longest time, in whole seconds, that goes a whole number of times into each of the ``lengths``."""
    return pd.Timedelta(seconds=math.gcd(*(round(length.total_seconds()) for length in lengths)))


def finer_axis(index: pd.DatetimeIndex, other: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return an axis over the period of ``index`` whose steps each lie within one step of both axes."""
    step = _common_divisor([step_of(index, "the time axis"), step_of(other), other[0] - index[0]])
    return time_axis(*period_of(index), step)


def _step_means(values: Array, index: pd.DatetimeIndex) -> pd.Series:
    """Average values on a finer axis over each step of ``index``, leaving NaN out."""
    by_step = values.reshape(len(index), -1)
    counts = np.isfinite(by_step).sum(axis=1)
    return pd.Series(np.nansum(by_step, axis=1) / np.where(counts, counts, np.nan), index)


def resample_to(series: pd.Series, index: pd.DatetimeIndex) -> pd.Series:
    """Put a regular series on another regular axis: held where that is finer, and averaged where it is coarser.

    Parameters
    ----------
    series : Series
        Of a rate, such as a power or a price, and not of an amount per step.
    index : DatetimeIndex
        The new axis.

    Returns
    -------
    Series
        For each step, the mean over that part of it for which the series has a number. NaN if there is none.

    See Also
    --------
    align : Finds the axis itself, and refuses gaps.

    Examples
    --------
    >>> half_hours = pd.date_range("2023", periods=4, freq="30min", tz="UTC")
    >>> resample_to(pd.Series([1.0, 3.0, 5.0, 9.0], half_hours), half_hours[::2]).tolist()
    [2.0, 7.0]
    """
    return _step_means(hold(series, finer_axis(index, series.index)), index).rename(series.name)


def resample_filled(series: pd.Series, index: pd.DatetimeIndex, rule: SeriesOptions, remarks: Remarks) -> pd.Series:
    """Do as :func:`resample_to`, with the gaps on the axis filled by ``rule`` and noted, or else refused."""
    return _step_means(hold_filled(series, finer_axis(index, series.index), rule, remarks), index)


def on_same_dates(series: pd.Series, index: pd.DatetimeIndex, name: str = "the series") -> pd.Series:
    """Put a series of one year on the axis of another, by date and time in UTC.

    Where the series has no 29 February, the 28th stands in. The result keeps the seasons and the time of day, but
    not the weekdays, nor any correlation with the weather of the other year.

    Parameters
    ----------
    series : Series
        Regular, and of a rate.
    index : DatetimeIndex
        The new axis, which may span several years.
    name : str, optional
        What an error calls the series.

    Returns
    -------
    Series

    Raises
    ------
    InputError
        If the series lacks one of the dates.

    Examples
    --------
    >>> day_of_year = pd.Series(range(1, 366), pd.date_range("2023", periods=365, tz="UTC"))
    >>> on_same_dates(day_of_year, pd.date_range("2020-02-28", periods=3, tz="UTC")).tolist()
    [59.0, 59.0, 60.0]
    """
    times = finer_axis(index, series.index).tz_convert("UTC")
    values = np.full(len(times), np.nan)
    # A year on a local clock reaches into its neighbour in UTC. The year with the most steps is asked first.
    for year in series.index.tz_convert("UTC").year.value_counts().index:
        values = np.where(np.isnan(values), hold(series, in_year(times, year)), values)
    absent = np.isnan(values)
    if absent.any():
        first_absent = times[absent.argmax()]
        raise InputError(f"{name} has no value for {first_absent:%d %B %H:%M} UTC; it must cover the same dates")
    return _step_means(values, index).rename(series.name)


def shared_axis(
    named: Mapping[str, pd.Series], years: Sequence[int] | None = None, timezone: str = "UTC"
) -> pd.DatetimeIndex:
    """Find the times that all series cover, at the longest step that divides an hour and fits each of them.

    With ``years``, only those calendar years on the clock ``timezone``. Series that lie within those years, give or
    take the difference between clocks, are not cut. Errors call the series by their keys in ``named``.
    """
    periods = {name: period_of(series) for name, series in named.items()}
    start = max(first for first, _ in periods.values())
    end = min(stop for _, stop in periods.values())
    coverage = "; ".join(f"{name} {period_text(*period)}" for name, period in periods.items())

    # Two files for neighbouring years share an hour if one is in UTC and the other in local time.
    shortest = min(stop - first for first, stop in periods.values())
    least_overlap = CLOCK_SLACK if shortest > 4 * CLOCK_SLACK else pd.Timedelta(0)
    if end - start <= least_overlap:
        raise InputError(f"the series do not overlap: {coverage}. Give files for the same period")

    if years:
        years_start, years_end = year_bounds(years[0], years[-1], timezone)
        if start < years_start - CLOCK_SLACK or end > years_end + CLOCK_SLACK:
            start = max(start, years_start)
            end = min(end, years_end)
            if end - start <= CLOCK_SLACK:
                raise InputError(f"the series do not cover year {years[0]}: {coverage}")

    steps = [step_of(series.index) for series in named.values()]
    offsets = [first - start for first, _ in periods.values()]
    step = _common_divisor([HOUR, *steps, *offsets])
    count = (end - start) / step
    if not 2 <= count <= MAX_STEPS:
        raise InputError(f"the series share {count:.0f} steps of {step}; it must be 2 to {MAX_STEPS:,}")
    return time_axis(start, end, step)


def coarser_axis(index: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DatetimeIndex:
    """Return the whole intervals of length ``step``, counted from midnight in UTC, in the period of ``index``."""
    start, end = period_of(index)
    axis = time_axis(start.ceil(step), end.floor(step), step)
    if len(axis) < 2:
        raise InputError(f"the series share less than two steps of {step / HOUR * 60:g} minutes")
    return axis


def step_from_minutes(step_minutes: int) -> pd.Timedelta:
    """Return a step that a user has asked for, which must divide an hour."""
    if step_minutes < 1 or step_minutes % 1 or 60 % step_minutes:
        raise InputError(f"the step must be a whole number of minutes that divides an hour, got {step_minutes}")
    return pd.Timedelta(minutes=step_minutes)


def left_out_notes(named: Mapping[str, pd.Series], period: Period, sharers: str = "all series") -> list[Note]:
    """Write a note for each series that reaches beyond the shared ``period``."""
    start, end = period
    notes = []
    for name, series in named.items():
        first, stop = period_of(series)
        hours = ((start - first) + (stop - end)) / HOUR
        if hours > 0:
            text = f"{name}: {hours:g} h lie outside the period that {sharers} share, and are not used"
            notes.append(Note("left-out", text))
    return notes


class _GapRule(SeriesOptions):
    """The arguments of :func:`align`, which messages name without a section."""

    section = ""


def checked_numbers(data: pd.Series, name: str) -> pd.Series:
    """Return a user's series as floats by time in UTC.

    One without a time zone, or with text or infinities, is refused.
    """
    if not isinstance(data, pd.Series):
        raise InputError(f"{name} must be a pandas Series, not a {type(data).__name__}")
    if not isinstance(data.index, pd.DatetimeIndex) or data.index.tz is None:
        raise InputError(f"{name} needs a DatetimeIndex with a time zone; use tz_localize('UTC') if it is in UTC")
    if data.index.hasnans:
        raise InputError(f"{name} has a row without a time (NaT); drop it")
    if data.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold numbers, but its dtype is {data.dtype}; use astype(float)")
    numbers = pd.Series(data.to_numpy(float, na_value=np.nan, copy=True), data.index.tz_convert("UTC"), name=data.name)
    infinite = np.isinf(numbers)
    if infinite.any():
        raise InputError(f"{name} is infinite at {infinite.idxmax():%Y-%m-%d %H:%M} UTC; correct it, or make it NaN")
    return numbers


def align(
    series: Mapping[str, pd.Series],
    *,
    step_minutes: int | None = None,
    fill: Literal["none", "linear", "previous"] = "none",
    max_gap_hours: float = MAX_GAP_HOURS,
) -> pd.DataFrame:
    """Put series of different steps and periods on the time axis that they share.

    A value stands for the interval that starts at its stamp. It is held where the axis is finer than its series, and
    averaged where the axis is coarser. That suits rates, such as wind speed, power and price. Turn an energy per step
    into a power first.

    Parameters
    ----------
    series : mapping of str to Series
        Each at a regular step, and indexed by time in any time zone. NaN marks a gap.
    step_minutes : int, optional
        The step of the result, which must divide an hour. By default it is the longest step, up to an hour, at which
        nothing is averaged. [min]
    fill : {"none", "linear", "previous"}, optional
        How to fill gaps. With ``"none"``, a gap in the shared period is refused.
    max_gap_hours : float, optional
        The longest gap that is filled. [h]

    Returns
    -------
    DataFrame
        A column for each series, without NaN, indexed in UTC by interval start.

    Raises
    ------
    InputError
        If a series is irregular, has no time zone, or has a gap that is not filled; or if the series do not overlap.
        For series longer than 56 hours, an overlap of up to 14 hours does not count: files of two neighbouring years
        in different time zones overlap by that much.

    Warns
    -----
    DataWarning
        For each series of which a part is left out or filled.

    Examples
    --------
    >>> wind = pd.Series([6.0, 8.0], pd.date_range("2023-06-01", periods=2, freq="h", tz="UTC"))
    >>> prices = pd.Series([50, 60, 70, 80], pd.date_range("2023-06-01 02:00", periods=4, freq="30min", tz="CET"))
    >>> align({"wind": wind, "price": prices}).to_dict("list")
    {'wind': [6.0, 6.0, 8.0, 8.0], 'price': [50.0, 60.0, 70.0, 80.0]}
    >>> align({"wind": wind, "price": prices}, step_minutes=60).to_dict("list")
    {'wind': [6.0, 8.0], 'price': [55.0, 75.0]}
    """
    if not isinstance(series, Mapping) or not series:
        raise InputError("align takes series by name, as in align({'wind': wind, 'price': prices})")
    rule = validated(_GapRule, {"fill": fill, "max_gap_hours": max_gap_hours})
    named = {name: checked_numbers(values, name) for name, values in series.items()}
    for name, values in named.items():
        if step_of(values.index, name).total_seconds() % 1:
            raise InputError(f"{name}: its step must be whole seconds; average it with resample('s').mean()")

    index = shared_axis(named)
    if step_minutes is not None:
        index = coarser_axis(index, step_from_minutes(step_minutes))
    notes = left_out_notes(named, period_of(index))
    columns = {name: resample_filled(values, index, rule, Remarks(name, notes)) for name, values in named.items()}
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return pd.DataFrame(columns, index)
