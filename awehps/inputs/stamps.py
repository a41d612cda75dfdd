"""Dates and times as tables spell them, read as a wall clock."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from awehps.errors import InputError
from awehps.timeline import Array

_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?[- .]+[^\W\d]{3,9}[- .,]+(?:\d{4}|\d\d)|[^\W\d]{3,9}\.? \d\d?,? \d{4}"
)
_TIME = r"\d\d?[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?:\s?[ap]\.?m\.?)?|\d\d?\s?[ap]m"
_ZONE = r"z|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?|\(?(?:utc|gmt|[cew]es?t)\)?"
_COMPACT = r"(?:19|20)\d\d[01]\d[0-3]\d"
#: Groups: date, time, compact date, compact time, zone. Of an interval only the start is taken.
STAMP = re.compile(
    rf"(?:[^\W\d]{{2,9}}\.?,? )??(?:({_DATE})(?:[t ,_]{{1,9}}({_TIME}|\d\d))?|({_COMPACT})(?:[t "
    rf":_]?({_TIME}|\d{{2,6}}))?)"
    rf"\s{{0,9}}({_ZONE})?(?:\s{{1,9}}[-\N{{EN DASH}}]\s{{1,9}}\d.*)?",
    re.IGNORECASE,
)
TIME_OF_DAY = re.compile(rf"((?=\d\d?:){_TIME})(?:\s*[-\N{{EN DASH}}]\s*(?:{_TIME}))?", re.IGNORECASE)
HOUR_RANGE = re.compile(r"(\d\d?)h?\s*[-\N{EN DASH}]\s*\d\d?h?", re.IGNORECASE)
_PLAIN_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")
_MONTHS = "jan feb mar|mär|mrt apr may|mai|mei jun jul aug sep oct|okt nov dec|dez"
_MONTH_NUMBER = {name: n for n, names in enumerate(_MONTHS.split(), 1) for name in names.split("|")}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_EPOCH = date(1970, 1, 1).toordinal()
#: A spreadsheet's number for 1 January 1970.
_SPREADSHEET_1970 = 25569
Where = Callable[[int], str]
_Parts = tuple[list[str], list[str], list[str]]


@dataclass(frozen=True, eq=False)
class Stamps:
    """Times as written, and their UTC offsets in seconds: NaN where a stamp states none."""

    wall: NDArray[np.datetime64]
    offset_s: Array
    notes: tuple[str, ...] = ()


def _day(year: int, month: int, day: int) -> int | None:
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal() - _EPOCH if 1900 <= year <= 2200 else None
    except ValueError:
        return None


def _readings(text: str) -> tuple[int | None, int | None]:
    """A date as days since 1970, read day first and month first. The two are equal where it is unambiguous."""
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+|[^\W\d]+", text.lower())
    if words := [part for part in parts if not part.isdecimal()]:
        day, year = (int(part) for part in parts if part.isdecimal())
        only = _day(year, _MONTH_NUMBER.get(words[0][:3], 0), day)
        return only, only
    first, second, third = map(int, parts)
    if len(parts[0]) == 4:
        return (_day(first, second, third),) * 2
    return _day(third, second, first), _day(third, *((second, first) if "." in text else (first, second)))


def _chain(options: list[tuple[int | None, int | None]], start: int | None) -> list[int] | None:
    """The reading from ``start`` in which every date is the one before or the next day, if there is one."""
    if start is None:
        return None
    days = [start]
    for pair in options[1:]:
        day = next((day for day in (days[-1], days[-1] + 1) if day in pair), None)
        if day is None:
            return None
        days.append(day)
    return days


def _days(texts: list[str], where: Where, order: str | None, usual: str | None, option: str) -> tuple[list, str]:
    """Days since 1970 for successive different dates, and a note if their order had to be inferred."""
    known = {text: _readings(text) for text in set(texts)}
    options = [known[text] for text in texts]
    if (None, None) in options:
        at = options.index((None, None))
        raise InputError(f"{where(at)}: {texts[at]!r} is not a date between 1900 and 2200")
    uniform = {"day_first": [pair[0] for pair in options], "month_first": [pair[1] for pair in options]}
    if order:
        if None in uniform[order]:
            at = uniform[order].index(None)
            raise InputError(f"{where(at)}: {texts[at]!r} is not a date with {option} = {order}")
        return uniform[order], ""
    if uniform["day_first"] == uniform["month_first"]:
        return uniform["day_first"], ""
    possible = {name: days for name, days in uniform.items() if None not in days}
    chains = [chain for start in set(options[0]) if (chain := _chain(options, start))]
    if len(chains) == 1 and chains[0] not in possible.values():
        return chains[0], "its dates mix day-first and month-first; each was read so that the days run in order"
    if len(possible) == 1:
        return next(iter(possible.values())), ""
    if len(chains) == 1 and len(known) > 1:
        name = next(name for name, days in possible.items() if days == chains[0])
        inferred = f"dates were read {name.replace('_', ' ')}, as only then do the days follow on ({option})"
        return chains[0], "" if name == usual else inferred
    if usual in possible:
        return possible[usual], ""
    at = next(i for i, pair in enumerate(options) if pair[0] != pair[1])
    if possible:
        raise InputError(f"{where(at)}: {texts[at]!r} can be read two ways; set {option} to day_first or month_first")
    raise InputError(f"{where(at)}: the dates mix day-first and month-first; save them as year-month-day")


def _seconds(text: str) -> float:
    """Seconds since midnight, or NaN for a time that no clock shows."""
    parts = re.findall(r"\d\d", text) if text.isdigit() else re.findall(r"\d+", text)
    hour, minute, second = (*map(int, parts), 0, 0, 0)[:3]
    if half := re.search("[ap]", text.lower()):
        hour = hour % 12 + 12 * (half[0] == "p") if hour <= 12 else 99
    total = 3600 * hour + 60 * minute + second + (len(parts) > 3 and parts[3] >= "5")
    return total if minute < 60 and second < 60 and total <= 86400 else np.nan


def _offset(text: str) -> float:
    if match := re.search(r"([+-])(\d\d):?(\d\d)?", text):
        return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
    return 3600 * _ZONE_HOURS.get(text.strip("()").lower(), np.nan)


def _each(function: Callable[[str], float], texts: Sequence[str]) -> Array:
    known = {text: function(text) for text in set(texts)}
    return np.array([known[text] for text in texts], dtype=float)


def _parts(cells: Sequence[str], where: Where) -> _Parts:
    """Split each stamp into its date, its time of day and its zone."""
    dates = []
    times = []
    zones = []
    for row, cell in enumerate(cells):
        match = STAMP.fullmatch(cell)
        if match is None:
            raise InputError(f"{where(row)}: {cell[:40]!r} is not a date and time; write it as 2024-01-31 23:00")
        dates.append(match[1] or match[3])
        times.append(match[2] or match[4] or "")
        zones.append(match[5] or "")
    return dates, times, zones


def _fixed_width_parts(cells: Sequence[str]) -> _Parts | None:
    """Do as :func:`_parts` where all dates are equally long, and else return None.

    Each distinct date and each distinct rest then needs to be matched only once, which is several times as fast.
    """
    first = STAMP.fullmatch(cells[0])
    if first is None or not first[1]:
        return None
    cut = len(first[1])
    dates = [cell[:cut] for cell in cells]
    rests = [cell[cut:].partition(" - ")[0] for cell in cells]
    times = {}
    zones = {}
    for rest in set(rests):
        match = STAMP.fullmatch(dates[0] + rest)
        if match is None or match[1] != dates[0]:
            return None
        times[rest] = match[2] or ""
        zones[rest] = match[5] or ""
    for day in set(dates):
        match = STAMP.fullmatch(day + rests[0])
        if match is None or match[1] != day:
            return None
    return dates, [times[rest] for rest in rests], [zones[rest] for rest in rests]


def parse_stamps(
    cells: Sequence[str], *, where: Where, order: str | None = None, usual: str | None = None, option: str
) -> Stamps:
    """Read a column of time stamps.

    ``order`` is the user's day or month first, ``usual`` the provider's, and ``option`` the key to ask for.
    """
    if all(map(_PLAIN_ISO.fullmatch, cells)):  # the commonest spelling, which NumPy reads ten times as fast
        with suppress(ValueError):
            return Stamps(np.array(cells, dtype="datetime64[s]"), np.full(len(cells), np.nan))
    dates, times, zones = _fixed_width_parts(cells) or _parts(cells, where)
    seconds = _each(_seconds, times)
    if np.isnan(seconds).any():
        row = int(np.isnan(seconds).argmax())
        raise InputError(f"{where(row)}: {times[row]!r} is not a time of day")
    starts = [0, *(row for row, pair in enumerate(pairwise(dates), 1) if pair[0] != pair[1])]
    days, note = _days([dates[row] for row in starts], lambda at: where(starts[at]), order, usual, option)
    total = np.repeat(days, np.diff([*starts, len(cells)])) * 86400 + seconds.astype(np.int64)
    return Stamps(total.astype("datetime64[s]"), _each(_offset, zones), (note,) if note else ())


def times_of_day(cells: Sequence[str], where: Where) -> Array:
    """Read a column of times of day as seconds since midnight. Of a range, as in ``00 - 01``, the start is taken."""

    def seconds(cell: str) -> float:
        found = TIME_OF_DAY.fullmatch(cell) or HOUR_RANGE.fullmatch(cell)
        return _seconds(found[1]) if found else np.nan

    since_midnight_s = _each(seconds, cells)
    if np.isnan(since_midnight_s).any():
        row = int(np.isnan(since_midnight_s).argmax())
        raise InputError(f"{where(row)}: {cells[row][:40]!r} is not a time of day")
    return since_midnight_s


def numeric_stamps(values: Array) -> Stamps | None:
    """Read Unix times, which are UTC, or a spreadsheet's day numbers, which have no zone; None for other numbers."""
    for per_second in (1, 1e3, 1e6, 1e9):
        seconds = np.round(values / per_second)
        if ((seconds > 1e8) & (seconds < 5e9)).all():
            return Stamps(seconds.astype(np.int64).astype("datetime64[s]"), np.zeros(values.size))
    if ((values > 2e4) & (values < 8e4)).all():
        minutes = np.round((values - _SPREADSHEET_1970) * 1440)
        return Stamps((60 * minutes).astype(np.int64).astype("datetime64[s]"), np.full(values.size, np.nan))
    return None
