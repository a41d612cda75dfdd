"""Times that a table spreads over several columns: year, month and day, and an hour, a minute or a period's number."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.errors import InputError
from awehps.inputs.reading import Remarks
from awehps.inputs.table import Table

Integers = NDArray[np.int64]
WallClock = NDArray[np.datetime64]

_START = r"^((delivery|settlement|trading|local|utc)[ _]?)?"
_END = r"([ _]?(ending|beginning|starting|end|start|number|nr|no|of day))?(\W+(utc|gmt|[cew]et|local)[^a-z]*)?\W*$"
_TITLES = {
    "year": "year|yr|yy|yyyy|jahr|jaar|año|ano|anno|année",
    "month": "month|mo|mon|mm|monat|maand|mes|mese|mois",
    "day": "day|dy|dd|tag|dag|día|dia|giorno|jour",
    "day of the year": "doy|day.of.year|jday|julian.day",
    "hour": "hours?|hr|hh|h|he|stunde|uur|hora|ora|heure",
    "minute": "minutes?|min|mi|mn|mm|minuut|minuto",
    "period": "periodo?|periode|interval|pte|ptu|isp|mtu|quarter|quarter.hour|qh|slot|half.hour",
    "hhmm": "hhmm|time|hour.minute|column 4",
}
_QUARTER_HOURS = "pte|ptu|isp|quarter|qh"
_YEAR_MONTH_DAY = re.compile(r"(19|20)\d\d [01]?\d [0-3]?\d")
_DAY_MINUTES = 1440
_LEAST_COUNTED_ROWS = 22
#: The lengths that a numbered period may have. [min]
_PERIOD_MINUTES = (60, 30, 15, 10, 5)


@dataclass(frozen=True, eq=False)
class DayTimes:
    """The time of day of each row.

    Attributes
    ----------
    minutes : array
        Since midnight. [min]
    columns : list of int
        Those that were read.
    period_minutes : array or None
        The length of each row's period, if the rows are numbered. ``minutes`` is then the start of that period, and
        may count either on the wall clock or the time that has passed. [min]
    """

    minutes: Integers
    columns: list[int]
    period_minutes: Integers | None = None


def part_column(table: Table, part: str, taken: list[int]) -> int | None:
    """Find the first column of numbers whose title names a part of the time, and that is not ``taken``."""
    found = table.find(f"{_START}({_TITLES[part]}){_END}")
    return next((column for column in found if column not in taken and column in table.numeric_columns), None)


def _whole(table: Table, column: int, low: int, high: int) -> Integers:
    values = table.numbers(column)
    sound = (values >= low) & (values <= high) & (values == np.round(values))
    if not sound.all():
        row = int(sound.argmin())
        cell = table.cells(column)[row][:40]
        raise InputError(f"{table.where(row)}: {table.titles([column])} is {cell!r}, not one of {low} to {high}")
    return values.astype(np.int64)


def date_columns(table: Table) -> list[int]:
    """Find the columns of year, month and day, or those of year and day of the year; or none.

    In a table without titles they can only be the first three, and the fourth is then the hour or the period.
    """
    for parts in (("year", "month", "day"), ("year", "day of the year")):
        found = [column for part in parts if (column := part_column(table, part, [])) is not None]
        if len(found) == len(parts):
            return found
    first_row = table.rows[0] if table.rows else ()
    untitled = table.header[:3] == ("column 1", "column 2", "column 3")
    return [0, 1, 2] if untitled and _YEAR_MONTH_DAY.fullmatch(" ".join(first_row[:3])) else []


def days_from_parts(table: Table, columns: list[int]) -> WallClock:
    """Read the midnight that starts each row's day from the :func:`date_columns`."""
    year = _whole(table, columns[0], 0, 2200)
    year = np.select([year < 70, year < 100], [year + 2000, year + 1900], year)
    start: WallClock = (year - 1970).astype("datetime64[Y]")
    if len(columns) == 3:
        start = start.astype("datetime64[M]") + (_whole(table, columns[1], 1, 12) - 1)
    days = start.astype("datetime64[D]") + (_whole(table, columns[-1], 1, 366) - 1)
    impossible = (days.astype(start.dtype) != start) | (year < 1900)
    if impossible.any():
        raise InputError(f"{table.where(int(impossible.argmax()))}: it is not a date between 1900 and 2200")
    return days.astype("datetime64[s]")


def _period_minutes(table: Table, column: int, counts: Integers, days: WallClock) -> Integers:
    """Find the length of numbered periods from how many a day has, give or take the hour of a clock change.

    A market may go over to shorter periods within a file, but not back.
    """
    most = pd.Series(counts).groupby(days).max().cummax()
    lengths = pd.Series(np.nan, most.index)
    for minutes in _PERIOD_MINUTES:
        lengths[(most * minutes - _DAY_MINUTES).abs() <= 60] = minutes
    if column in table.find(_QUARTER_HOURS) and most.max() <= 100 and not lengths.iloc[-1] < 60:
        lengths[:] = 15
    if np.isnan(lengths.iloc[-1]):
        raise InputError(
            f"{table.name}: {table.titles([column])} counts up to {most.max()}, which does not tell how long a period "
            "is; give a whole day, or a time of day written as 13:00"
        )
    return lengths.bfill().reindex(days).to_numpy(np.int64)


def _from_periods(table: Table, column: int, days: WallClock) -> DayTimes:
    numbers = _whole(table, column, 0, 300)
    passed = numbers - min(int(numbers.min()), 1)
    lengths = _period_minutes(table, column, passed + 1, days)
    return DayTimes(passed * lengths, [column], lengths)


def ending_periods(seconds: Integers, column: int) -> DayTimes | None:
    """Take times of day that run up to 24:00, and never from 00:00, as the ends of periods; None for other times."""
    length_s = int(np.gcd.reduce(seconds))
    if seconds.min() == 0 or seconds.max() != 60 * _DAY_MINUTES or length_s / 60 not in _PERIOD_MINUTES:
        return None
    return DayTimes((seconds - length_s) // 60, [column], np.full(len(seconds), length_s // 60))


def _counts_from_one(
    table: Table, column: int, hours: Integers, stamp: str | None, option: str, remarks: Remarks
) -> bool:
    """Say whether hour 1 is the one that ends at 01:00."""
    if hours.min() == 0 or stamp in ("start", "middle"):
        return False
    if stamp is None and hours.max() < 24:
        remarks.ask(
            f"{table.titles([column])} has neither 0 nor 24; set {option} to end if hour 1 ends at 01:00, else start"
        )
        return False
    return True


def _counting_column(table: Table, days: WallClock, taken: list[int]) -> int | None:
    """Find the one column that counts each day's rows from 0 or 1, whatever its title."""
    same_day = days[1:] == days[:-1]
    if same_day.sum() < _LEAST_COUNTED_ROWS:
        return None
    counting = []
    for column in set(table.numeric_columns) - set(taken):
        cells = table.cells(column)
        if all(cell.isascii() and cell.isdecimal() and len(cell) < 4 for cell in cells):
            counts = np.array(cells, np.int64)
            starts = counts[np.append(True, ~same_day)]
            if (starts <= 1).all() and (np.diff(counts)[same_day] == 1).mean() > 0.9:
                counting.append(column)
    return counting[0] if len(counting) == 1 else None


def day_times(
    table: Table, days: WallClock, taken: list[int], stamp: str | None, option: str, remarks: Remarks
) -> DayTimes | None:
    """Read the time of day from columns of numbers, if the table has such.

    Parameters
    ----------
    table : Table
    days : array of datetime64
        Each row's date.
    taken : list of int
        The columns that hold the date.
    stamp : str or None
        Which part of its interval a time marks, if that is known; ``option`` is the key that says so.
    """
    if table.find("^column 4$") and taken != [0, 1, 2]:  # it is only a time after year, month and day
        taken = [*taken, 3]
    hour, minute, period, hhmm = (part_column(table, part, taken) for part in ("hour", "minute", "period", "hhmm"))
    if period is not None and (hour is None or np.nanmax(table.numbers(period)) > 12):
        return _from_periods(table, period, days)
    if hour is None and hhmm is None:
        counting = _counting_column(table, days, taken)
        return None if counting is None else _from_periods(table, counting, days)
    column = hhmm if hour is None else hour
    assert column is not None

    hours = _whole(table, column, 0, 2400)
    if hours.max() > 25:  # as in 1330
        if (hours % 100 > 59).any():
            return _from_periods(table, column, days)
        return DayTimes(60 * (hours // 100) + hours % 100, [column])
    if minute is not None:
        minutes = _whole(table, minute, 0, 60)
        if hours.min() == 0 or hours.max() < 24 or (minutes % 60).any():
            return DayTimes(60 * hours + minutes, [column, minute])

    if stamp is None and column in table.find(r"end|^he$"):
        stamp = "end"
    from_one = _counts_from_one(table, column, hours, stamp, option, remarks)
    start_minutes = 60 * (hours - from_one)
    if period is None:
        return DayTimes(start_minutes, [column], np.full(len(hours), 60) if from_one else None)
    within = _whole(table, period, 0, 12)
    within = within - min(int(within.min()), 1)
    length = 15 if within.max() in (0, 2, 3) else 30 if within.max() == 1 else 10 if within.max() < 6 else 5
    return DayTimes(start_minutes + within * length, [column, period], np.full(len(hours), length))
