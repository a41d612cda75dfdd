"""Which clock a table's stamps are on, and from that clock to UTC."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.options import SeriesOptions, clock, iana_zones
from awehps.inputs.reading import Remarks
from awehps.inputs.table import Table
from awehps.timeline import HOUR

#: UTC may be glued to another word, as in ``HourUTC``, but not stand inside one, as in ``Dutch``.
_NAMED = re.compile(
    r"(?:etc/)?(?:utc|gmt)[+-]\d\d?(?::?\d\d|[.,]\d\d?)?|(?<![a-z])utc|utc(?![a-z])"
    r"|(?<![a-z])(?:gmt|[cew]et)(?![a-z])|(?<![a-z])[a-z]{3,10}(?:/[a-z_]{3,20}){1,2}(?:[+-]\d\d?)?",
    re.IGNORECASE,
)
#: As in ``UTC - 7``, but not in ``UTC - 01.01.2024`` or ``UTC - 10 min``.
_LOOSE_OFFSET = re.compile(
    r"(utc|gmt)(?:.offset)?:? *([+\N{MINUS SIGN}\N{EN DASH}-]) *"
    r"(?=\d\d?(?::?\d\d|[.,]\d\d?)?(?![./-]?\d| ?min))",
    re.IGNORECASE,
)
#: These name a clock, but not as that of the stamps.
_NOT_THE_CLOCK = re.compile(
    r"(utc|gmt).offset|(not|non|nicht)[ -](in )?(utc|gmt)"
    r"|(export|creat|generat|download|updat|print)[^,;]{0,60}\d:\d\d[^,;]*"  # when the file was made
    r"|\((utc|gmt)([+-]\d\d:\d\d)\) ?[a-z]{4}",  # Windows names a zone by its winter time, with or without summer time
    re.IGNORECASE,
)
_ABOUT_TIME = re.compile(
    r"time.?(zone|sync|stamp)|times? (are )?in|\bin (utc|gmt)|zeitzone|^period|utc.offset", re.IGNORECASE
)
_OFFSET_FIELD = re.compile(r"(data )?time.?zone|utc.offset", re.IGNORECASE)
_DAY = 24 * HOUR
_SECOND = np.timedelta64(1, "s")


def offset_name(hours: float) -> str:
    """Name a fixed clock.

    >>> offset_name(-3.5)
    'UTC-3:30'
    """
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    return f"UTC{'-' if hours < 0 else '+'}{whole}:{minutes:02d}"


def clocks_in(text: str) -> list[str]:
    """Find the time zones that a text names.

    >>> clocks_in("HourUTC"), clocks_in("Time sync: UTC +1,0 hrs"), clocks_in("Dutch date/time")
    (['UTC'], ['UTC+1:00'], [])
    >>> clocks_in("Period: 01.01.2023 00:00 UTC - 01.01.2024 00:00"), clocks_in("Time UTC - 10 min means")
    (['UTC'], ['UTC'])
    """
    names = []
    text = _LOOSE_OFFSET.sub(lambda found: found[1] + ("+" if found[2] == "+" else "-"), text)
    for name in _NAMED.findall(_NOT_THE_CLOCK.sub(" ", text)):
        if decimal := re.search(r"[+-]\d+[.,]\d+", name):
            name = offset_name(float(decimal[0].replace(",", ".")))
        if "/" in name and name.lower() not in iana_zones():
            names += clocks_in(name.replace("/", " "))  # as in CET/CEST
            continue
        with suppress(ValueError):  # an offset of a day or more
            clock(name)
            names.append(name if "/" in name else name.upper())
    return names


def one_clock(names: list[str]) -> str | None:
    """Return the first of some clocks, unless a second one differs, as in ``UTC+1/UTC+2``.

    >>> one_clock(["CET", "UTC+1"]), one_clock(["UTC+1", "UTC+2"])
    ('CET', None)
    """
    fixed = {clock(name).utcoffset(None) for name in names} - {None}
    is_fixed = bool(names) and clock(names[0]).utcoffset(None) is not None
    return names[0] if names and not (is_fixed and len(fixed) > 1) else None


def clock_in_heading(table: Table) -> str | None:
    """Find the one clock that the lines above the header give: by name, or as hours in a field of their own."""
    about_time = (part for line in table.heading for part in line.split(";") if _ABOUT_TIME.search(part))
    found = [name for text in about_time if (name := one_clock(clocks_in(text)))]
    in_hours = (
        re.search(r"(?i)time.?zone ?[=:] ?([+-]?(0?\d|1[0-4])(\.\d+)?)(?![\d:])", line) for line in table.heading
    )
    found += [offset_name(float(match[1])) for match in in_hours if match]
    for row, below in zip(table.preamble, [*table.preamble[1:], ()], strict=False):
        for column, cell in enumerate(row):
            if _OFFSET_FIELD.fullmatch(cell):
                beside_or_below = (*row[column + 1 : column + 2], *below[column : column + 1])
                hours = [text for text in beside_or_below if re.fullmatch(r"[+-]?(\d|1[0-4])([.,]\d+)?", text)]
                found += [offset_name(float(text.replace(",", "."))) for text in hours[:1]]
    return found[0] if len(set(map(clock, found))) == 1 else None


def _offsets(name: str, year: int) -> list[timedelta]:
    """Return a clock's offsets from UTC in January and in July."""
    return [clock(name).utcoffset(datetime(year, month, 15)) or timedelta(0) for month in (1, 7)]


def _contradicts(stated: str, given: str, year: int) -> bool:
    """Say whether a title's clock cannot be the user's.

    People write CET or GMT both with and without summer time, so there only winter must agree. UTC has one meaning.
    """
    if stated == "UTC":
        return any(_offsets(given, year))
    return min(_offsets(stated, year)) != min(_offsets(given, year))


def choose_clock(
    stated: str | None, implied: str | None, year: int, options: SeriesOptions, remarks: Remarks
) -> str | None:
    """Choose between the clock in the time's title, the user's, and the one that the heading or the provider implies.

    The user's comes first, but one that the title contradicts is refused. None means that nothing names a clock.
    """
    given = options.timezone
    option = options.key_of("timezone")
    if given and "timezone" in options.borrowed:
        if not (stated or implied):
            remarks.note(
                f"it states no time zone, so that of {options.borrowed['timezone']} was used; {option} says otherwise"
            )
        return stated or implied or given
    if given and stated and _contradicts(stated, given, year):
        raise InputError(
            f"{remarks.source}: the title of its times says {stated}, but {option} is {given}; leave that key out, "
            "or correct the title"
        )
    own = stated or implied
    if given and own and _offsets(own, year) != _offsets(given, year):
        remarks.note(f"the file implies the time zone {own}; {given} was used, as {option} says")
    return given or own


def localised(wall: pd.DatetimeIndex, zone: tzinfo) -> pd.DatetimeIndex:
    """Bring a wall clock to UTC, with NaT in the hour that does not exist. A repeated time is summer time at first."""
    if zone.utcoffset(None) is not None:  # a fixed clock
        return wall.tz_localize(zone).tz_convert("UTC")
    runs_forward = bool(np.sign(np.diff(wall.asi8)).sum() >= 0)  # by most rows, as the days alone may run backward
    occurrence = pd.Series(0, wall).groupby(level=0).cumcount(ascending=runs_forward).to_numpy()
    return wall.tz_localize(zone, ambiguous=occurrence % 2 == 0, nonexistent="NaT").tz_convert("UTC")


def localised_ends(wall: pd.DatetimeIndex, zone: tzinfo) -> pd.DatetimeIndex:
    """Do as :func:`localised` for the ends of intervals.

    The interval that ends as the clocks change is stamped by the clock either before or after. The reading with fewer
    impossible and repeated times is taken.
    """
    after = localised(wall, zone)
    if not after.hasnans and after.is_unique:
        return after
    before = localised(wall - _SECOND, zone) + _SECOND
    return min(after, before, key=lambda index: (index.isna() | index.duplicated()).sum())


def localised_periods(days: np.ndarray, minutes: np.ndarray, lengths: np.ndarray, zone: tzinfo) -> pd.DatetimeIndex:
    """Bring numbered periods to UTC.

    When clocks change, most markets count on through a day of 23 or 25 hours. Others skip or repeat a number, as the
    wall clock does. A day's last number tells which.
    """
    since_midnight = minutes.astype("timedelta64[m]")
    by_wall = localised(pd.DatetimeIndex(days + since_midnight), zone)
    midnight, next_midnight = (
        edge.tz_localize(zone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward").tz_convert("UTC")
        for edge in (pd.DatetimeIndex(days), pd.DatetimeIndex(days) + _DAY)
    )
    day_hours = np.asarray((next_midnight - midnight) / HOUR)
    counted_hours = pd.Series(minutes + lengths).groupby(days).transform("max").to_numpy() / 60
    has_lost_hour = pd.Series(by_wall.isna()).groupby(days).transform("any").to_numpy()
    counts_on = np.where(day_hours < 24, has_lost_hour & (counted_hours <= day_hours), counted_hours > 24)
    return by_wall.where(~counts_on, midnight + since_midnight)
