"""From rows of text to a table: where the data start, and which rows above them title the columns."""

import re
from statistics import median_low

from awehps.errors import InputError, nearest
from awehps.inputs.cells import HEAD_ROWS, Numbered, Row, parquet_rows, text_rows, workbook_rows
from awehps.inputs.numbers import is_number
from awehps.inputs.reading import NotThisKind
from awehps.inputs.reshaping import with_dates, with_periods_in_rows
from awehps.inputs.stamps import STAMP
from awehps.inputs.table import Table
from awehps.inputs.unpack import Member, decode

#: What stands under the title of the time in a row of units: nothing, a format, or a label for that row.
_UNITS_LABEL = re.compile(
    r"\W*|.*(yyyy[-/.]|[-/.]yyyy|hh:mm).*|\[.*\]|\(?(m ?/ ?s|kwh?|s)\)?|\W*(ts|yr|units?|einheit|eenheid)\W*",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[\[(]?(m ?/ ?s|km/h|°[cf]?|deg|%|hpa|mbar|[km]?wh?|w/m.?[2²]|(eur|€)/[mk]wh)[\])]?", re.IGNORECASE)
_HEIGHTS_LABEL = re.compile(r"\W*(heights?|altitudes?|h[öo]e?he|hoogte|z)(\W+m)?\W*", re.IGNORECASE)
#: A spreadsheet's error, such as ``#N/A`` or ``#DIV/0!``, starts a row of data and no comment.
_COMMENT = re.compile(r"```|#(?!(n/a|nv|[\w/]+[!?])$)", re.IGNORECASE)
#: How far below the first numbers the first time stamps are still looked for.
_STAMP_SEARCH_ROWS = 200


def _stamp_columns(row: Row) -> set[int]:
    return {column for column, cell in enumerate(row) if STAMP.fullmatch(cell)}


def _is_numeric(row: Row) -> bool:
    """Say whether a row has several cells, of which at least half are numbers."""
    return 2 * sum(map(is_number, row)) >= sum(map(bool, row)) > 1


def _lists_heights(row: Row, titles: Row) -> bool:
    """Say whether a row gives the height of each column: by its label, or as it tells equal titles apart."""
    if _HEIGHTS_LABEL.fullmatch(row[0]):
        return True
    named = [title for title in titles if title]
    return not row[0] and _is_numeric(row) and len(set(named)) < len(named)


def _has_numbers_like(row: Row, model: Row, stamps: set[int]) -> bool:
    """Say whether ``row`` has numbers wherever ``model`` has. The header ``,0`` of pandas does not count."""
    columns = [c for c, cell in enumerate(model) if c not in stamps and is_number(cell)]
    return bool(columns) and row[1:] != ("0",) and all(c < len(row) and is_number(row[c]) for c in columns)


def _include_broken_rows_above(head: list[Row], at: int, stamps: set[int]) -> int:
    """Go back over rows that are data though they or their neighbours are broken. None may pass for the header."""
    model = head[at]
    while at > 1:
        if _has_numbers_like(head[at - 1], model, stamps) and not _lists_heights(head[at - 1], head[at - 2]):
            at -= 1
        elif at > 2 and _stamp_columns(head[at - 2]) == stamps and _has_numbers_like(head[at - 2], model, stamps):
            at -= 2
        else:
            break
    return at


def _first_stamped_row(head: list[Row], least_width: float) -> int | None:
    """Find the first row that has a time stamp where the next has one too."""
    numeric_rows = 0
    for at, row in enumerate(head):
        if len(row) < least_width:
            continue
        stamps = _stamp_columns(row)
        is_last = at + 1 == len(head)
        if stamps and (sum(map(bool, row)) > 1 if is_last else stamps & _stamp_columns(head[at + 1])):
            return _include_broken_rows_above(head, at, stamps)
        numeric_rows = numeric_rows + 1 if _is_numeric(row) else 0
        if numeric_rows > _STAMP_SEARCH_ROWS:
            break
    return None


def _first_data_row(rows: list[Numbered]) -> int | None:
    """Find the first of the rows with time stamps; in a table without stamps, of those with numbers."""
    head = [row for _, row in rows[:HEAD_ROWS]]
    if not head:
        return None
    least_width = min(median_low(map(len, head[-20:])) / 2, 3)  # lines of settings are narrower than the data
    stamped = _first_stamped_row(head, least_width)
    if stamped is not None:
        return stamped
    for at, row in enumerate(head):
        if len(row) >= least_width and all(map(_is_numeric, head[at : at + 2])):
            return at + 1 if at and at + 1 < len(head) and _lists_heights(row, head[at - 1]) else at
    return None


def _has_titles(row: Row, width: int) -> bool:
    """Say whether a row can title ``width`` columns, unlike a heading with a comma in it."""
    return any(row[1:2]) and not is_number(row[1]) and 2 * sum(map(bool, row)) > width


def _lists_units(row: Row) -> bool:
    """Say whether a row gives the unit of each column: by its label, or as most of its cells are units."""
    has_units = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in row) > max(sum(map(bool, row)), 3)
    return has_units or (bool(_UNITS_LABEL.fullmatch(row[0])) and row[1:] != ("0",))


def _header_rows(above: list[Row], width: int) -> list[Row]:
    """Take the header off the end of the rows above the data: its titles, then any rows of units or heights."""
    while len(above) > 1 and above[-1][0].startswith("#") and sum(map(bool, above[-1])) == 1:
        above.pop()
    is_a_heading = above and not any(above[-1][1:]) and len(above[-1]) < width
    if not above or is_a_heading:
        return [("",) * width]
    header = [above.pop()]
    while above:
        row = header[0]
        if _lists_heights(row, above[-1]):
            header[0] = ("", *(f"{cell} m" if is_number(cell) else cell for cell in row[1:]))
        elif not any(row[1:]):  # pandas writes the name of the index below several rows of titles
            if len(above[-1]) != len(row):
                break
        elif not (_lists_units(row) and _has_titles(above[-1], len(row))):
            break
        header.insert(0, above.pop())
    return header


def _check_widths(body: list[Numbered], width: int, separator: str, name: str) -> None:
    """Refuse a row whose cells cannot be told to lie under their titles."""
    for line, row in body:
        if separator == " " and len(row) != width:
            cure = "between spaces, no title may have two words and no cell be empty, so save it with commas"
        elif len(row) > width and any(row[width:]):
            cure = "if numbers have decimal commas, separate the columns by semicolons"
        else:
            continue
        raise InputError(f"{name}, line {line}: {len(row)} cells under {width} titles; {cure}")


def _table_of(rows: list[Numbered], name: str, separator: str) -> Table:
    rows = with_periods_in_rows(with_dates(rows))
    first = _first_data_row(rows)
    if first is None:
        where = f" in its first {HEAD_ROWS} lines" if len(rows) > HEAD_ROWS else ""
        raise NotThisKind(f"{name}: it has no rows of times or numbers{where}; check that it holds the data")

    preamble = [row for _, row in rows[:first]]
    repeated = set(preamble)  # files that are joined end to end repeat their heads
    header_rows = _header_rows(preamble, len(rows[first][1]))
    width = max(map(len, header_rows))
    body = [(line, row) for line, row in rows[first:] if row not in repeated and not _COMMENT.match(row[0])]
    if separator == " " and body and len(body[0][1]) == width + 1 and STAMP.fullmatch(" ".join(body[0][1][:2])):
        body = [(line, (" ".join(row[:2]), *row[2:])) for line, row in body]  # one title over a date and a time
    _check_widths(body, width, separator, name)

    padded = [[*row, *[""] * (width - len(row))] for row in header_rows]
    joined = (" ".join(filter(None, parts)).lstrip("# ") for parts in zip(*padded, strict=True))
    header = tuple(title or f"column {number}" for number, title in enumerate(joined, 1))
    bare = tuple(title.lstrip("# ") for title in padded[0]) if len(padded) > 1 else ()
    lines = [line for line, _ in body]
    return Table(name, preamble, header, [row for _, row in body], lines, separator, bare_header=bare)


def _chosen_sheet(sheets: dict[str, list[Numbered]], wanted: str | None, option: str, name: str) -> list[Numbered]:
    """Take the sheet that the user names, else the only one with times, else the only one with data."""
    if wanted is not None:
        for title, rows in sheets.items():
            if title.strip().casefold() == wanted.strip().casefold():
                return rows
        raise InputError(f"{name}: it has no sheet {wanted!r} ({option}); {nearest(wanted, sheets)}")

    starts = {title: _first_data_row(rows) for title, rows in sheets.items() if len(rows) > 2}
    first_rows = {title: sheets[title][at][1] for title, at in starts.items() if at is not None}
    candidates = [title for title, row in first_rows.items() if _stamp_columns(row)] or list(first_rows)
    if len(candidates) > 1:
        cure = f"set {option}" if option else "save the one to read on its own"
        raise InputError(f"{name}: sheets {', '.join(candidates)} all hold data; {cure}")
    return sheets[candidates[0]] if candidates else next(iter(sheets.values()), [])


def read_table(member: Member, sheet: str | None = None, option: str = "") -> Table:
    """Read a text file, a workbook or a parquet file. ``option`` is the key with which a user names the ``sheet``."""
    name = member.name
    if member.is_parquet:
        titles, records = parquet_rows(member)
        return Table(name, [], titles, records, list(range(1, len(records) + 1)), row_word="row")
    if member.is_workbook:
        return _table_of(_chosen_sheet(workbook_rows(member), sheet, option, name), name, ",")
    rows, separator = text_rows(decode(member.data, name), name)
    return _table_of(rows, name, separator)
