"""From a table's columns of time to true instants."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.clocks import (
    choose_clock,
    clock_in_heading,
    clocks_in,
    localised,
    localised_ends,
    localised_periods,
    one_clock,
)
from awehps.inputs.layouts import ANY_TABLE, Layout
from awehps.inputs.numbers import is_number
from awehps.inputs.options import PriceOptions, SeriesOptions, clock
from awehps.inputs.reading import Remarks, Rows
from awehps.inputs.stamps import HOUR_RANGE, STAMP, TIME_OF_DAY, Stamps, numeric_stamps, parse_stamps, times_of_day
from awehps.inputs.table import Table
from awehps.inputs.time_parts import DayTimes, date_columns, day_times, days_from_parts, ending_periods
from awehps.timeline import Array

_END = re.compile(
    r"(?<![a-z])(end|ending|ende|eind|bis|to|tot|tm|until|till?|fine?)(?![a-z])|end(time|date)|(time|date|hour|delivery|period|interval)end"
)
_MIDDLE = re.compile(r"(?<![a-z])(mid|middle|midpoint|cent(re|er)e?d?|mitte)(?![a-z])")
_START = re.compile(r"(?<![a-z])(start|begin|beginning|from|von|van)(?![a-z])")
_NOT_DELIVERY_TIME = re.compile("update|creat|publi|intraday|issue")
_TIME_TITLE = r"time|date|stamp|hour|utc|unix|epoch|zeit|datum|tijd|^(start|end|ts|dt|t)$|^column [12]$"
_RANGE = re.compile(r"\d\d:\d\d ?- ?\d\d:\d\d")
_UNIX_TIME = re.compile(r"\d{10}(\d{3}){0,3}(\.\d+)?")
#: The lengths of an interval that an end can state. [min]
_STATED_MINUTES = (1, 5, 10, 15, 20, 30, 60)


@dataclass(frozen=True, eq=False)
class Timed:
    """The rows of a table that have a time.

    Attributes
    ----------
    table : Table
    index : DatetimeIndex
        The rows' stamps, in UTC.
    stamp : {"start", "middle", "end"}
        Which part of its interval a stamp marks.
    minutes : array or None
        The length of each row's interval, where the file states it and its rows are not evenly spaced. [min]
    """

    table: Table
    index: pd.DatetimeIndex
    stamp: str
    minutes: Array | None = None

    def rows(self, layout: str, unit: str, columns: Mapping[Any, pd.Series | Array]) -> Rows:
        """Put columns that were read from the table under its times."""
        frame = pd.DataFrame({name: np.asarray(values) for name, values in columns.items()}, self.index)
        return Rows(layout, unit, frame, self.stamp, self.minutes_by_stamp)

    @property
    def minutes_by_stamp(self) -> pd.Series | None:
        """The ``minutes``, under the rows' stamps."""
        return None if self.minutes is None else pd.Series(self.minutes, self.index)


@dataclass(frozen=True, eq=False)
class _Written:
    """Times as a table writes them: its rows that have one, the stamps or dates, and any separate time of day."""

    table: Table
    columns: list[int]
    stamps: Stamps
    others: list[int]  #: further columns of times, such as the ends or a local clock
    of_day: DayTimes | None = None

    @property
    def title(self) -> str:
        return " ".join(self.table.header[column] for column in self.columns)


def _words(title: str) -> str:
    """Write a title in lower case, with the words of ``ValidTo`` or ``EndUTC`` apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", title).lower()


def _marks_ends(title: str) -> bool:
    return bool(_END.search(title.lower()) or _END.search(_words(title)))


def _best(table: Table, columns: list[int]) -> int:
    """Choose a column of times: starts before ends, and of those the one that states its zone."""

    def rank(column: int) -> tuple[bool, ...]:
        title = table.header[column].lower()
        stamp = STAMP.fullmatch("".join(table.rows[0][column : column + 1]))
        zoned = bool(clocks_in(title) or (stamp and stamp[5]))
        return bool(_NOT_DELIVERY_TIME.search(title)), _marks_ends(table.header[column]), not zoned, "local" in title

    return min(columns, key=rank)


def _rows_with_a_time(table: Table, column: int, remarks: Remarks) -> Table:
    """Leave out the rows whose time is empty, and the totals and footnotes at the end."""
    cells = table.cells(column)
    end = len(cells)
    while end and not STAMP.fullmatch(cells[end - 1]) and not re.match(r"\d", cells[end - 1]):
        end -= 1
    if end == len(cells) and all(cells):
        return table
    timed = [row < end and cell != "" for row, cell in enumerate(cells)]
    if not any(timed):
        raise InputError(f"{table.name}: no row has a time under {table.titles([column])}")
    lost = [row for row, yes in enumerate(timed) if not yes and any(map(is_number, table.rows[row]))]
    if lost:
        remarks.note(f"{len(lost)} row(s) with numbers but no time were left out, first on line {table.lines[lost[0]]}")
    return table.keep(timed)


def _holds_numeric_times(table: Table, column: int) -> bool:
    cells = [cell for row in table.rows[:20] for cell in row[column : column + 1] if is_number(cell)]
    head = replace(table, rows=[(cell,) for cell in cells])
    return bool(cells) and numeric_stamps(head.numbers(0, "comma" if "," in "".join(cells) else "point")) is not None


def _stamps_or_dates(table: Table, layout: Layout, options: SeriesOptions, remarks: Remarks) -> _Written:
    """Read a column of text, else columns of year, month and day, else a column of Unix times or day numbers."""
    as_text = table.mostly(STAMP)
    in_parts = date_columns(table)
    if in_parts and not as_text:
        table = _rows_with_a_time(table, in_parts[0], remarks)
        return _Written(table, in_parts, Stamps(days_from_parts(table, in_parts), np.full(len(table.rows), np.nan)), [])

    candidates = as_text or [column for column in table.find(_TIME_TITLE) if _holds_numeric_times(table, column)]
    if not candidates:
        raise InputError(f"{table.name}: none of {table.titles()} holds dates and times such as 2024-01-31 23:00")
    column = _best(table, candidates)
    table = _rows_with_a_time(table, column, remarks)
    if as_text:
        order = {"order": options.date_order, "usual": layout.date_order}
        if "date_order" in options.borrowed:
            order = {"usual": layout.date_order or options.date_order}
        stamps = parse_stamps(table.cells(column), where=table.where, option=options.key_of("date_order"), **order)
    else:
        numeric = numeric_stamps(table.numbers(column))
        if numeric is None:
            raise InputError(f"{table.name}: {table.titles([column])} starts with times, but holds other numbers too")
        stamps = numeric
    for note in stamps.notes:
        remarks.note(note)
    return _Written(table, [column], stamps, [other for other in candidates if other != column])


def _with_time_of_day(written: _Written, stamp: str | None, option: str, remarks: Remarks) -> _Written:
    """Add the time of day from other columns, where the stamps are bare dates or all at midnight."""
    table = written.table
    days = written.stamps.wall
    if (days.astype(np.int64) % 86400).any():
        return written
    unmarked = np.full(len(days), np.nan)  # an offset at midnight need not hold all day

    as_text = table.mostly(TIME_OF_DAY) or table.mostly(HOUR_RANGE)
    if as_text:
        column = _best(table, as_text)
        seconds = times_of_day(table.cells(column), table.where).astype(np.int64)
        if stamp in (None, "end") and (of_day := ending_periods(seconds, column)):
            return _Written(table, [*written.columns, column], Stamps(days, unmarked), [], of_day)
        others = [other for other in as_text if other != column]
        return _Written(
            table, [*written.columns, column], Stamps(days + seconds.astype("timedelta64[s]"), unmarked), others
        )

    of_day = day_times(table, days, written.columns, stamp, option, remarks)
    if of_day:
        return _Written(table, [*written.columns, *of_day.columns], Stamps(days, unmarked), [], of_day)
    if 3 * len(np.unique(days)) <= len(days):
        raise InputError(f"{table.name}: rows have a date but no time of day; add one, written as 13:00")
    return written


def _marked_part(text: str) -> str | None:
    """Say which part of its interval a stamp marks, if a title or a line above the header says it."""
    if _START.search(_words(text)):
        return "start"
    return "end" if _marks_ends(text) else "middle" if _MIDDLE.search(_words(text)) else None


def _stamp_by_ranges(written: _Written) -> str | None:
    """Say "end" if a column such as ``22:00 - 22:15`` beside the stamps shows that they close their intervals."""
    table = written.table
    first_rows = table.take(range(min(len(table.rows), 3)))
    stamps = [f"{stamp:%H:%M}" for stamp in written.stamps.wall[:3].astype(object)]
    ranges = [first_rows.cells(column) for column in table.mostly(_RANGE) if column not in written.columns]

    def matched(test: Callable[[str, str], bool]) -> bool:
        return any(all(map(test, cells, stamps)) for cells in ranges)

    return "end" if matched(str.endswith) and not matched(str.startswith) else None


def _stamp_in_heading(table: Table) -> str | None:
    sentences = (found[0] for line in table.heading for found in re.finditer(r"(?i)time ?stamps?\b[^;.]*", line))
    return next(filter(None, (_marked_part(re.sub(r"(?i)\b(to|from)\b", "", text)) for text in sentences)), None)


def _from_offsets(stamps: Stamps, layout: Layout, remarks: Remarks) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(stamps.wall - stamps.offset_s.astype("timedelta64[s]"), tz="UTC")
    for zone in ("cet", "eet", "wet") if layout.wrong_offsets else ():
        wrong = index.tz_convert(clock(zone)).tz_localize(None) != stamps.wall
        if 0 < wrong.sum() <= max(3, len(index) / 100) < len(index) / 2:
            remarks.note(f"{wrong.sum()} stamp(s) carry a stray UTC offset; their wall clock was used")
            return index.where(~wrong, localised(pd.DatetimeIndex(stamps.wall), clock(zone)))
    return index


def _clock_of(written: _Written, layout: Layout, options: SeriesOptions, remarks: Remarks) -> str:
    """Name the clock of stamps that have no offset. Where nothing states it, ask."""
    table = written.table
    option = options.key_of("timezone")
    stated = one_clock(clocks_in(written.title))
    local = [column for column in written.others if not clocks_in(table.header[column])]
    has_local_twin = any(not _marks_ends(table.header[column]) for column in local)
    if stated and options.timezone and has_local_twin and clock(stated) != clock(options.timezone):
        remarks.note(f"{option} is not used, as the times were read from {written.title!r}")
        remarks.use("clock", stated)
        return stated

    year = written.stamps.wall[0].astype(object).year
    usual = layout.timezone if written.stamps.wall.min().astype(object).year >= layout.timezone_since else None
    zone = choose_clock(stated, usual or clock_in_heading(table), year, options, remarks)
    if zone is None:
        question = f"its time zone is not stated beyond doubt; set {option}, for example to UTC or Europe/Amsterdam"
        # Weather is mostly in UTC, so it can be previewed as written. A market's clock is mostly not.
        if isinstance(options, PriceOptions) or not np.isnan(written.stamps.offset_s).all():
            raise InputError(f"{table.name}: {question}")
        remarks.ask(question)
    remarks.use("clock", zone or "not stated")
    return zone or "UTC"


def _from_wall_clock(
    written: _Written, stamp: str | None, layout: Layout, options: SeriesOptions, remarks: Remarks
) -> pd.DatetimeIndex:
    """Bring stamps without an offset to UTC. Those in the hour that does not exist become NaT."""
    table = written.table
    stamps = written.stamps
    of_day = written.of_day
    zone = _clock_of(written, layout, options, remarks)
    wall = pd.DatetimeIndex(stamps.wall + of_day.minutes.astype("timedelta64[m]") if of_day else stamps.wall)
    if of_day and of_day.period_minutes is not None:
        index = localised_periods(stamps.wall, of_day.minutes, of_day.period_minutes, clock(zone))
    else:
        index = (localised_ends if stamp == "end" else localised)(wall, clock(zone))
    marked = ~np.isnan(stamps.offset_s)
    if marked.any():
        exact = stamps.wall - np.nan_to_num(stamps.offset_s).astype("timedelta64[s]")
        index = index.where(~marked, pd.DatetimeIndex(exact, tz="UTC"))

    def has_a_value(row: int) -> bool:
        return any(is_number(cell) for column, cell in enumerate(table.rows[row]) if column not in written.columns)

    valued = list(filter(has_a_value, np.flatnonzero(index.isna()).tolist()))
    if valued:
        problem = f"{wall[valued[0]]:%Y-%m-%d %H:%M} has a value, but does not exist in {zone}, where clocks go forward"
        if layout == ANY_TABLE and not wall.duplicated().any():
            option = options.key_of("timezone")
            raise InputError(f"{table.where(valued[0])}: {problem}; for a fixed clock set {option}, as in UTC+1")
        remarks.note(f"line {table.lines[valued[0]]}: {problem}; {len(valued)} such row(s) were left out")
    return index


def _stated_minutes(written: _Written) -> Array | None:
    """Read the length of each row's interval from its end: in the same cell, or in a column of ends.

    Only the minutes are compared, as the hours of a wall clock jump when it changes.
    """
    table = written.table
    if written.of_day:
        return None if written.of_day.period_minutes is None else written.of_day.period_minutes.astype(float)
    ends = [column for column in written.others if _marks_ends(table.header[column])]
    cells = table.cells(ends[0] if ends else written.columns[-1])
    if all(map(_UNIX_TIME.fullmatch, cells)) and ends and (unix := numeric_stamps(np.array(cells, float))):
        end_minute = unix.wall.astype(np.int64) // 60
    elif ends or " - " in cells[0]:
        digits = [cell.rpartition(" - ")[2].partition(":")[2][:2] for cell in cells]
        if not all(text.isdecimal() for text in set(digits)):
            return None
        end_minute = np.array(list(map(int, digits)))
    else:
        return None
    minutes = (end_minute - written.stamps.wall.astype(np.int64) // 60 - 1) % 60 + 1
    return minutes.astype(float) if np.isin(minutes, _STATED_MINUTES).all() else None


def _hint_at_filter(timed: Timed, time_columns: list[int], option: str, remarks: Remarks) -> None:
    """Where most times repeat, name a column of a few labels by which the rows could be told apart."""
    table = timed.table
    rows_per_time = len(timed.index) / timed.index.nunique()
    if rows_per_time < 1.5:
        return
    for column, title in enumerate(table.header):
        cells = table.cells(column)
        if column in time_columns or not 1 < len(set(cells)) <= 2 * rows_per_time:
            continue
        distinct_rows = len(set(zip(cells, timed.index.asi8, strict=True)))
        if distinct_rows > 0.99 * len(cells):
            remarks.on_repeats = f"its rows differ in {title!r}, so set {option} to {title}={cells[0][:40]}"
            return


def read_times(table: Table, layout: Layout, options: SeriesOptions, remarks: Remarks) -> Timed:
    """Find the columns that hold the time, and bring it to UTC."""
    if not table.rows:
        raise InputError(f"{table.name}: there are no rows of data")
    usual_stamp = _stamp_in_heading(table) or layout.stamp
    written = _stamps_or_dates(table, layout, options, remarks)
    written = _with_time_of_day(written, options.stamp or usual_stamp, options.key_of("stamp"), remarks)
    for column in written.columns:
        remarks.use("time_columns", table.header[column])

    own_stamp = _marked_part(written.title) or _stamp_by_ranges(written) or usual_stamp
    stamp = (own_stamp or options.stamp) if "stamp" in options.borrowed else (options.stamp or own_stamp)
    if np.isnan(written.stamps.offset_s).any():
        index = _from_wall_clock(written, stamp, layout, options, remarks)
    else:
        index = _from_offsets(written.stamps, layout, remarks)
        remarks.use("clock", "the stamps' own offsets" if written.stamps.offset_s.any() else "UTC")
        if options.timezone and "timezone" not in options.borrowed:
            remarks.note(f"{options.key_of('timezone')} is not used, as every stamp states its own offset")

    if written.of_day and written.of_day.period_minutes is not None:
        stamp = "start"  # a number stands for its whole period
    elif own_stamp and stamp != own_stamp:
        remarks.note(
            f"the file implies stamps at the {own_stamp}; the {stamp} was used, as {options.key_of('stamp')} says"
        )

    exists = np.asarray(index.notna())
    index = index[exists]
    if index.empty:
        raise InputError(f"{table.name}: none of its times exists on that clock")
    gaps = np.diff(index.as_unit("s").asi8)
    may_change = (gaps != gaps[:1]).any() and np.median(np.abs(gaps)) <= 3600
    minutes = _stated_minutes(written) if may_change else None
    kept = written.table if exists.all() else written.table.keep(exists)
    timed = Timed(kept, index, stamp or "start", None if minutes is None else minutes[exists])
    if (gaps <= 0).any():
        _hint_at_filter(timed, written.columns + written.others, options.key_of("rows"), remarks)
    return timed
