"""From a table's time stamps to true instants."""

import re
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.numbers import is_number
from awehps.inputs.options import SeriesOptions, clock
from awehps.inputs.reading import Remarks
from awehps.inputs.stamps import STAMP, TIME_OF_DAY, Stamps, numeric_stamps, parse_stamps
from awehps.inputs.table import Table

_ENDS = r"(?<![a-z])(end|ending|bis|to|tot|tm|until)(?![a-z])"
_NAMED_CLOCK = re.compile(r"(?<![a-z])((?:utc|gmt) ?[+-]\d[\d:]*|utc|gmt|[cew]et)(?![a-z])", re.IGNORECASE)
_TIME_TITLE = r"time|date|stamp|unix|epoch|zeit|datum|tijd"


@dataclass(frozen=True)
class Layout:
    """What is known of a provider's tables. ``titles`` is searched for in the header, joined by tabs."""

    name: str
    titles: str = ""
    timezone: str | None = None  #: where neither the stamps nor the time's title give one
    date_order: str | None = None
    wrong_offsets: bool = False  #: whether stray offsets occur while the wall clock is right
    stamp: str | None = None


def recognise(table: Table, layouts: tuple[Layout, ...]) -> Layout:
    """The first layout whose titles the table has, or else the general one."""
    headers = ["\t".join(header) for header in (table.header, table.bare_header)]
    known = (layout for layout in layouts if any(re.search(layout.titles, titles, re.I) for titles in headers))
    return next(known, Layout("table"))


def all_of(*titles: str) -> str:
    """For :class:`Layout`: a header with each of these titles, in any order."""
    return "^" + "".join(rf"(?=(.*\t)?({title})(\t|$))" for title in titles)


@dataclass(frozen=True, eq=False)
class Timed:
    """The rows of a table that have a time, with that time in UTC."""

    table: Table
    index: pd.DatetimeIndex
    ends: bool  #: whether a stamp marks the end of its interval


def _holding(table: Table, pattern: re.Pattern[str]) -> list[int]:
    head = table.rows[:20]
    return [
        column
        for column in range(len(table.header))
        if 2 * sum(column < len(row) and bool(pattern.fullmatch(row[column])) for row in head) >= len(head)
    ]


def _is_bare_date(cell: str) -> bool:
    return bool((stamp := STAMP.fullmatch(cell)) and not (stamp[2] or stamp[4]))


def _best(table: Table, columns: list[int]) -> int:
    """Starts before ends, and of those the one that states its zone."""

    def rank(column: int) -> tuple[bool, ...]:
        title = table.header[column].lower()
        stamp = STAMP.fullmatch(table.rows[0][column : column + 1][0])
        zoned = bool(_NAMED_CLOCK.search(title) or (stamp and stamp[5]))
        side = bool(re.search("update|creat|publi|intraday", title))
        return side, bool(re.search(_ENDS, title)), not zoned, "local" in title

    return min((column for column in columns if column < len(table.rows[0])), key=rank, default=columns[0])


def _stamps(table: Table, layout: Layout, options: SeriesOptions, remarks: Remarks) -> tuple[Table, Stamps, int]:
    """The rows with a time, their stamps, and the column that holds them."""
    columns = _holding(table, STAMP)
    if not columns:
        for column in set(table.find(_TIME_TITLE)) & set(table.numeric_columns()):
            if stamps := numeric_stamps(table.numbers(column)):
                return table, stamps, column
        raise InputError(f"{table.name}: none of {table.titles()} holds dates and times such as 2024-01-31 23:00")
    column = _best(table, columns)
    cells = table.cells(column)
    end = len(cells)
    while not STAMP.fullmatch(cells[end - 1]) and not re.match(r"\d", cells[end - 1]):  # totals and footnotes
        end -= 1
    timed = [row < end and cell != "" for row, cell in enumerate(cells)]
    if lost := [row for row, yes in enumerate(timed) if not yes and any(map(is_number, table.rows[row]))]:
        remarks.note(f"{len(lost)} row(s) with numbers but no time were left out, first on line {table.lines[lost[0]]}")
    table = table.keep(timed)
    cells = table.cells(column)
    times = _holding(table, TIME_OF_DAY)
    if times and all(cell.endswith(" 00:00:00") or ":" not in cell for cell in cells[:50]):
        of_day = table.cells(_best(table, times))
        cells = [f"{day.removesuffix(' 00:00:00')} {time}" for day, time in zip(cells, of_day, strict=True)]
        cells = [re.sub(r"(:\d\d)\s*-\s*\d\d?:\d\d$", r"\1", cell) for cell in cells]
    elif len(set(cells)) <= len(cells) / 3 and all(_is_bare_date(cell) for cell in cells[:50]):
        raise InputError(f"{table.name}: rows have a date but no time of day; add one, written as 13:00")
    option = f"{options.section}.date_order"
    stamps = parse_stamps(cells, where=table.where, order=options.date_order, usual=layout.date_order, option=option)
    return table, stamps, column


def _localised(wall: pd.DatetimeIndex, zone: tzinfo) -> pd.DatetimeIndex:
    """UTC for a wall clock, NaT in the hour that does not exist. A repeated time is summer time the first time."""
    summer = pd.Series(0, wall).groupby(level=0).cumcount(ascending=wall[0] <= wall[-1]).to_numpy() % 2 == 0
    return wall.tz_localize(zone, ambiguous=summer, nonexistent="NaT").tz_convert("UTC")


def _from_offsets(stamps: Stamps, layout: Layout, remarks: Remarks) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(stamps.wall - stamps.offset_s.astype("timedelta64[s]"), tz="UTC")
    for zone in ("cet", "eet", "wet") if layout.wrong_offsets else ():
        by_wall = _localised(pd.DatetimeIndex(stamps.wall), clock(zone))
        wrong = index.tz_convert(clock(zone)).tz_localize(None) != stamps.wall
        if 0 < wrong.sum() <= max(3, len(index) / 100) < len(index) / 2:
            remarks.note(f"{wrong.sum()} stamp(s) carry a stray UTC offset; their wall clock was used")
            return index.where(~wrong, by_wall)
    return index


def _stated_clock(table: Table, column: int, layout: Layout) -> str | None:
    """The time zone in the time's title, else the provider's, else the only one named above the header."""
    if match := _NAMED_CLOCK.search(table.header[column]):
        return match[1]
    about = [" ".join(row) for row in table.preamble]
    stating = [line for line in about if re.search(r"time ?zone|times? (are )?in|^period", line, re.I)]
    named = {name.lower() for line in stating for name in _NAMED_CLOCK.findall(line)}
    return layout.timezone or (named.pop() if len(named) == 1 else None)


def read_times(table: Table, layout: Layout, options: SeriesOptions, remarks: Remarks) -> Timed:
    """Find the time column and bring it to UTC, asking for the zone where nothing states it."""
    if not table.rows:
        raise InputError(f"{table.name}: there are no rows of data")
    table, stamps, column = _stamps(table, layout, options, remarks)
    for note in stamps.notes:
        remarks.note(note)
    ends = bool(re.search(_ENDS, table.header[column].lower())) or layout.stamp == "end"
    ends = ends if options.stamp is None else options.stamp == "end"
    marked = ~np.isnan(stamps.offset_s)
    option = f"{options.section}.timezone"
    if marked.all():
        if options.timezone:
            remarks.note(f"{option} is not used, as every stamp states its own offset")
        return Timed(table, _from_offsets(stamps, layout, remarks), ends)

    wall = pd.DatetimeIndex(stamps.wall)
    stated = _stated_clock(table, column, layout)
    if options.timezone and stated and clock(stated) != clock(options.timezone):
        remarks.note(f"the file implies the time zone {stated}; {options.timezone} was used, as {option} says")
    zone = options.timezone or stated
    if zone is None:
        question = f"its time zone is not stated; set {option}, for example to UTC or Europe/Amsterdam"
        # Weather is mostly in UTC, so it can be previewed as written. A market's clock is mostly not.
        if options.section == "prices" or marked.any():
            raise InputError(f"{table.name}: {question}")
        remarks.ask(question)
    index = _localised(wall, clock(zone or "utc"))
    if marked.any():
        exact = stamps.wall - np.nan_to_num(stamps.offset_s).astype("timedelta64[s]")
        index = index.where(~marked, pd.DatetimeIndex(exact, tz="UTC"))
    if valued := [row for row in np.flatnonzero(index.isna()).tolist() if any(map(is_number, table.rows[row]))]:
        problem = f"{wall[valued[0]]:%Y-%m-%d %H:%M} has a value, but does not exist in {zone}, where clocks go forward"
        if layout.name == "table" and not wall.duplicated().any():
            raise InputError(f"{table.where(valued[0])}: {problem}; for a fixed clock set {option}, as in UTC+1")
        remarks.note(f"line {table.lines[valued[0]]}: {problem}; {len(valued)} such row(s) were left out")
    return Timed(table.keep(index.notna()), index.dropna(), ends)
