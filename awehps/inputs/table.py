"""The one table reader: separators, title rows and headers of text files and workbooks."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from awehps.errors import InputError, nearest
from awehps.inputs.numbers import is_number, parse_numbers, proven_marks
from awehps.inputs.stamps import STAMP, TIME_OF_DAY
from awehps.inputs.unpack import Member, decode
from awehps.timeline import Array

#: Forty years of 15-minute data are 1.4 million rows.
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1000
_HEAD_ROWS = 200
_UNITS_ROW = re.compile(r"|\W+|.*(yyyy|hh:mm).*|\[.*\]|\(?(m ?/ ?s|kwh?|s)\)?", re.IGNORECASE)
#: A spreadsheet's error, such as ``#N/A`` or ``#DIV/0!``, starts a row of data and no comment.
_COMMENT = re.compile(r"```|#(?!(n/a|nv|[\w/]+[!?])$)", re.IGNORECASE)
Row = tuple[str, ...]
Numbered = tuple[int, Row]


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as trimmed text. ``lines`` holds each row's line number, and ``preamble`` the rows above the header."""

    name: str
    preamble: list[Row]
    header: Row
    rows: list[Row]
    lines: list[int]
    separator: str = ","
    row_word: str = "line"
    bare_header: Row = ()  #: the titles without the row of units below them, if there is one

    def find(self, pattern: str) -> list[int]:
        """The columns whose title matches, in any letter case."""
        titles = (*enumerate(self.header), *enumerate(self.bare_header))
        return sorted({column for column, title in titles if re.search(pattern, title, re.IGNORECASE)})

    def named(self, title: str, option: str) -> int:
        """The column that the user names with ``option``: by its whole title, or a part that no other has."""
        found = self.find(f"^{re.escape(title.strip())}$") or self.find(re.escape(title.strip()))
        if len(found) != 1:
            problem = "several columns match" if found else "there is no column"
            raise InputError(f"{self.name}: {problem} {title!r} ({option}); {nearest(title, self.header)}")
        return found[0]

    def one(self, pattern: str, option: str) -> int | None:
        """The column whose title matches, if there is one; among several the user must choose with ``option``."""
        found = self.find(pattern)
        if len(found) > 1:
            numeric = self.numeric_columns()
            found = [column for column in found if column in numeric] or found
        if len(found) > 1:
            raise InputError(f"{self.name}: {self.titles(found)} could each be meant; remove one, or set {option}")
        return found[0] if found else None

    def cells(self, column: int) -> list[str]:
        """A column's text; empty where a row is too short."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def where(self, row: int) -> str:
        """The file and the line of a row, for a message."""
        return f"{self.name}, {self.row_word} {self.lines[row]}"

    def numbers(self, column: int, decimal: str | None = None, option: str = "") -> Array:
        """A column as numbers. ``option`` is the key that a message names if the decimal mark is unclear."""
        cells = self.cells(column)
        return parse_numbers(
            cells, where=self.where, decimal=decimal, separator=self.separator, option=option, elsewhere=self._marks
        )

    def _marks(self) -> set[str]:
        return proven_marks({cell for row in self._sample() for cell in row})

    def _sample(self) -> list[Row]:
        return self.rows[:: max(1, len(self.rows) // 500)]

    def numeric_columns(self) -> list[int]:
        """The columns that hold a number in a sample of the rows."""
        sample = self._sample()
        return [c for c in range(len(self.header)) if any(c < len(row) and is_number(row[c]) for row in sample)]

    def keep(self, wanted: Iterable[bool]) -> "Table":
        """The table with only the wanted rows."""
        kept = [row for row, yes in enumerate(wanted) if yes]
        if len(kept) == len(self.rows):
            return self
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])

    def titles(self, columns: Sequence[int] | None = None) -> str:
        """The titles of some columns, shortened for a message."""
        shown = [repr(self.header[column][:50]) for column in columns or range(len(self.header))]
        return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")


def _separator(lines: list[str]) -> str | None:
    """The first separator that splits most lines into two or more filled cells."""
    for separator in "\t;,|":
        rows = [next(csv.reader([line[:10_000]], delimiter=separator)) for line in lines]
        if sum(sum(map(bool, row)) > 1 for row in rows) > len(lines) / 2:
            return separator
    return None


def _split(text: str, name: str) -> tuple[Iterator[Numbered], str]:
    filled = (line.strip("\n") for line in io.StringIO(text, newline=None) if line.strip('\n\t ,;|"'))
    sample = list(islice((line for line in filled if not line.startswith(("#", '"#'))), _HEAD_ROWS))[-100:]
    separator = _separator(sample)
    if separator is None and sum(line.startswith('"') for line in sample) > len(sample) / 2:
        # A spreadsheet that did not know the separator has wrapped every line in quotes.
        unwrapped = re.sub(r'(?m)^"(.*)"[,;\t]*\r?$', lambda line: line[1].replace('""', '"'), text)
        if unwrapped != text and not unwrapped.count('\n""') > len(sample) / 2 and '"' not in unwrapped[:1]:
            return _split(unwrapped, name)
    marks = Counter(re.findall("[\t;,|]", "".join(sample)))
    if separator is None and not marks:
        raise InputError(
            f"{name}: it has only one column; it needs two or more, separated by commas, semicolons or tabs"
        )
    separator = separator or marks.most_common(1)[0][0]

    def rows() -> Iterator[Numbered]:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
        line = 0
        try:
            for row in reader:
                if reader.line_num > line + 1 and any(STAMP.match(part.strip('"')) for part in _rest(row)):
                    raise csv.Error("a quote is never closed")
                yield line + 1, tuple(map(str.strip, row))
                line = reader.line_num
        except csv.Error as error:
            raise InputError(f"{name}, line {line + 1}: {error}; check the quotes on this line") from None

    return rows(), separator


def _rest(row: list[str]) -> list[str]:
    """The lines that a quoted cell has swallowed."""
    return [part for cell in row for part in cell.split("\n")[1:]]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime):  # stored as a float, so often a moment short of the hour
        return f"{value + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    return "" if value is None else str(value).strip()


def _sheet(member: Member) -> list[Numbered]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(member.data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # exporters state wrong ones, which would cut the data short
                rows = (tuple(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True))
                sheets[sheet.title] = _filled(enumerate(rows, 1), member.name)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no common base class
        raise InputError(f"{member.name}: a damaged workbook ({type(error).__name__}); save it again") from None
    data = [title for title, rows in sheets.items() if len(rows) > 2 and _first_data_row(rows) is not None]
    if len(data) > 1:
        raise InputError(f"{member.name}: sheets {', '.join(data)} all hold data; save the one to read on its own")
    return sheets[data[0]] if data else next(iter(sheets.values()), [])


def _filled(rows: Iterable[Numbered], name: str) -> list[Numbered]:
    kept = []
    for line, row in rows:
        if line > MAX_ROWS or len(row) > MAX_COLUMNS:
            raise InputError(f"{name}: more than the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS} columns")
        if any(row):
            kept.append((line, row))
    return kept


def _with_dates(rows: list[Numbered]) -> list[Numbered]:
    """Put the date before each time of day, where a table gives it only on a row between the days."""
    if not any(TIME_OF_DAY.fullmatch(row[0]) and not _stamp_columns(row) for _, row in rows[:_HEAD_ROWS]):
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


def _stamp_columns(row: Row) -> set[int]:
    return {column for column, cell in enumerate(row) if STAMP.fullmatch(cell)}


def _first_data_row(rows: list[Numbered]) -> int | None:
    """The first row that has a time stamp where the next has one too; in a table without stamps, a number."""
    head = [row for _, row in rows[:_HEAD_ROWS]]
    stamped = [_stamp_columns(row) for row in head]
    for at, columns in enumerate(stamped):
        if columns & stamped[min(at + 1, len(head) - 1)] and (at + 1 < len(head) or sum(map(bool, head[at])) > 1):
            # A first row whose own stamp is broken is data all the same, and must not pass for the header.
            while at > 1 and not stamped[at - 1] and _mostly_numbers(head[at - 1], head[at], columns):
                at -= 1
            return at
    numeric = [2 * sum(map(is_number, row)) >= sum(map(bool, row)) > 1 for row in head]
    return next((at for at in range(len(head)) if all(numeric[at : at + 2])), None)


def _mostly_numbers(row: Row, model: Row, stamps: set[int]) -> bool:
    """Whether ``row`` has numbers wherever ``model`` has; pandas' header ``,0`` does not count."""
    columns = [c for c, cell in enumerate(model) if c not in stamps and is_number(cell)]
    return bool(columns) and row[1:] != ("0",) and all(c < len(row) and is_number(row[c]) for c in columns)


def _has_titles(row: Row, width: int) -> bool:
    """Whether a row can title ``width`` columns, unlike a heading with a comma in it."""
    return any(row[1:2]) and not is_number(row[1]) and 2 * sum(map(bool, row)) > width


def read_table(member: Member) -> Table:
    """Find the header and the data of a text file or workbook."""
    if member.is_workbook:
        rows = _sheet(member)
        separator = ","
    else:
        split, separator = _split(decode(member.data, member.name), member.name)
        rows = _filled(split, member.name)
    rows = _with_dates(rows)
    first = _first_data_row(rows)
    if first is None:
        where = f" in its first {_HEAD_ROWS} lines" if len(rows) > _HEAD_ROWS else ""
        raise InputError(f"{member.name}: it has no rows of times or numbers{where}; check that it holds the data")
    above = [row for _, row in rows[:first]]
    while above and above[-1][0].startswith("#") and sum(map(bool, above[-1])) == 1 and len(above) > 1:
        above.pop()
    headed = bool(above) and (len(above[-1]) > 1 or len(rows[first][1]) == 1)
    header = list(above.pop()) if headed else [""] * len(rows[first][1])
    bare: Row = ()
    # A row of units, with nothing or a format under the time's title, belongs to the titles above it.
    while (
        headed
        and above
        and _UNITS_ROW.fullmatch(header[0])
        and header[1:] != ["0"]
        and _has_titles(above[-1], len(header))
    ):
        upper = above.pop()
        bare = tuple(title.lstrip("# ") for title in upper[: len(header)])
        header = [" ".join(filter(None, (upper[c : c + 1] or ("",)) + (title,))) for c, title in enumerate(header)]
    titles = {tuple(header), *(row for _, row in rows[:first])}
    body = [(line, row) for line, row in rows[first:] if row not in titles and not _COMMENT.match(row[0])]
    for line, row in body:
        if any(row[len(header) :]):
            raise InputError(
                f"{member.name}, line {line}: {len(row)} cells under {len(header)} titles; if numbers have "
                "decimal commas, separate the columns by semicolons"
            )
    names = tuple(title.lstrip("# ") or f"column {n}" for n, title in enumerate(header, 1))
    return Table(
        member.name, above, names, [row for _, row in body], [line for line, _ in body], separator, bare_header=bare
    )
