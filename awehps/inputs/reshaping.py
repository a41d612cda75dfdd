"""Tables that are laid out for the eye, rewritten with a row for each time."""

import re
from itertools import groupby, pairwise

from awehps.inputs.cells import Numbered, Row
from awehps.inputs.stamps import HOUR_RANGE, STAMP, TIME_OF_DAY

#: A period's number as a title: ``7``, ``Hour 7``, ``h07``, with its quarter ``H7Q2``, or in October ``Hour 3A``.
_NUMBERED = re.compile(r"[a-z]{0,8}[ _]?(\d{1,3})(?:q([1-4])|[ab])?", re.IGNORECASE)
#: A day has at least this many periods.
_LEAST_PERIODS = 23
_SEARCHED_ROWS = 200


def with_dates(rows: list[Numbered]) -> list[Numbered]:
    """Put the date before each time of day, where a table gives it only on a row between the days."""
    head = (row for _, row in rows[:_SEARCHED_ROWS])
    if not any(TIME_OF_DAY.fullmatch(row[0]) and not any(map(STAMP.fullmatch, row)) for row in head):
        return rows
    dated = []
    day = ""
    started = False
    for line, row in rows:
        if day and (time := TIME_OF_DAY.fullmatch(row[0])):
            row = (f"{day} {time[1]}", *row[1:])
            started = True
        elif stamp := STAMP.fullmatch(row[0]):
            day = stamp[1] or stamp[3]
            if started:
                continue
            row = (f"Period {row[0]}:", *row[1:])
        dated.append((line, row))
    return dated


def _number_of(title: str) -> int | None:
    found = _NUMBERED.fullmatch(title)
    if found is None:
        return None
    return 4 * (int(found[1]) - 1) + int(found[2]) if found[2] else int(found[1])


def _periods_in(row: Row) -> dict[int, str]:
    """Return the periods of a day that a row lists from left to right, by column; none if it is another row."""
    if len(row) <= _LEAST_PERIODS or any(map(STAMP.fullmatch, row[:3])):
        return {}
    times = {c: cell for c, cell in enumerate(row) if TIME_OF_DAY.fullmatch(cell) or HOUR_RANGE.fullmatch(cell)}
    if len(times) >= _LEAST_PERIODS:
        return times
    numbers = {c: number for c, cell in enumerate(row) if (number := _number_of(cell)) is not None}
    counted = [number for number, _ in groupby(numbers.values())]
    if len(counted) < _LEAST_PERIODS or counted[0] > 1 or counted != list(range(counted[0], counted[0] + len(counted))):
        return {}
    return {column: str(number) for column, number in numbers.items()}


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _from_row_a_day(titles: Numbered, periods: dict[int, str], body: list[Numbered]) -> list[Numbered]:
    """Unroll rows that each hold a day. A blank at the end of a row, or under ``3B``, is no period of that day."""
    repeats = {column for before, column in pairwise(periods) if periods[before] == periods[column]}
    labels = min(periods)
    unrolled = [(titles[0], (*titles[1][:labels], "period", "value"))]
    for line, row in body:
        if any(map(STAMP.fullmatch, row[:labels])):
            last = max((column for column in periods if _cell(row, column)), default=0)
            kept = (column for column in periods if column <= last and (row[column] or column not in repeats))
            unrolled += [(line, (*row[:labels], periods[column], row[column])) for column in kept]
    return unrolled


def _from_row_a_quantity(day: str, titles: Numbered, periods: dict[int, str], body: list[Numbered]) -> list[Numbered]:
    """Turn rows that each hold one quantity for one day into columns."""
    line = titles[0]
    quantities = [row for _, row in body[:_SEARCHED_ROWS]]
    turned = [(line, ("date", "period", *(row[0] for row in quantities)))]
    for column, name in periods.items():
        turned.append((line, (day, name, *(_cell(row, column) for row in quantities))))
    return turned


def with_periods_in_rows(rows: list[Numbered]) -> list[Numbered]:
    """Give each period its own row, where the periods of a day run from left to right.

    The rows below their titles are then either days, or quantities of the one day that the heading names.
    """
    for at, (_, row) in enumerate(rows[:20]):
        periods = _periods_in(row)
        body = rows[at + 1 :] if periods else []
        if not body or min(periods) == 0:
            continue
        if any(map(STAMP.fullmatch, body[0][1][: min(periods)])):
            is_by_day = all(
                not (stamp := STAMP.fullmatch(cell)) or not (stamp[2] or stamp[4] or "").strip("0:")
                for _, below in body[:3]
                for cell in below[: min(periods)]
            )
            return rows[:at] + _from_row_a_day(rows[at], periods, body) if is_by_day else rows
        days = {cell for _, above in rows[:at] for cell in above if STAMP.fullmatch(cell)}
        if len(days) == 1:
            day = days.pop()
            heading = [(line, tuple(cell for cell in above if cell != day) or ("",)) for line, above in rows[:at]]
            return heading + _from_row_a_quantity(day, rows[at], periods, body)
    return rows
