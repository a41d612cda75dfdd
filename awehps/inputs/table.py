"""A table of text: its columns by title, and what the file says of each."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from awehps.errors import InputError, nearest
from awehps.inputs.cells import Row
from awehps.inputs.numbers import is_number, parse_numbers, proven_marks
from awehps.inputs.options import row_conditions
from awehps.timeline import Array

_SAMPLE_ROWS = 500
_TITLE_CHARACTERS = 200


def _comparable(cell: str) -> str | float:
    """Return a cell in lower case, or its value if it is a number."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return cell.casefold()


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as trimmed text.

    Attributes
    ----------
    name : str
        What messages call the file.
    preamble : list of Row
        The rows above the header.
    header : Row
        The titles, each followed by what the rows of units or heights below it say.
    rows : list of Row
    lines : list of int
        For each row the number of its line, or of its record: ``row_word`` says which.
    bare_header : Row
        The titles alone, where ``header`` has more.
    titles_are_ours : bool
        Whether we gave the titles to data in memory, so that their units are only assumed.
    """

    name: str
    preamble: list[Row]
    header: Row
    rows: list[Row]
    lines: list[int]
    separator: str = ","
    row_word: str = "line"
    bare_header: Row = ()
    titles_are_ours: bool = False

    def __post_init__(self) -> None:
        for name in ("header", "bare_header"):  # the time to match a pattern grows fast with the length
            object.__setattr__(self, name, tuple(title[:_TITLE_CHARACTERS] for title in getattr(self, name)))

    def find(self, pattern: str) -> list[int]:
        """Find the columns whose title matches, in any letter case."""
        titles = (*enumerate(self.header), *enumerate(self.bare_header))
        return sorted({column for column, title in titles if re.search(pattern, title, re.IGNORECASE)})

    def matching(self, title: str) -> list[int]:
        """Find the columns that have this title, or else this as a part of their title."""
        literal = re.escape(title.strip())
        return self.find(f"^{literal}$") or self.find(literal)

    def named(self, title: str, option: str) -> int:
        """Find the column that the user names with ``option``: by its whole title, or a part that no other has."""
        found = self.matching(title)
        if len(found) > 1:
            raise InputError(f"{self.name}: several columns match {title!r} ({option}): {self.titles(found)}")
        if not found:
            raise InputError(f"{self.name}: there is no column {title!r} ({option}); {nearest(title, self.header)}")
        return found[0]

    def one(self, pattern: str, option: str) -> int | None:
        """Find the column whose title matches, if there is one. Among several the user must choose with ``option``."""
        return self.only(self.find(pattern), option)

    def only(self, candidates: list[int], option: str) -> int | None:
        """Return the one candidate that holds numbers, or None if there are no candidates."""
        if len(candidates) > 1:
            candidates = [column for column in candidates if column in self.numeric_columns] or candidates
        if len(candidates) > 1:
            raise InputError(f"{self.name}: {self.titles(candidates)} could each be meant; remove one, or set {option}")
        return candidates[0] if candidates else None

    def cells(self, column: int) -> list[str]:
        """Return a column's text; empty where a row is too short."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def where(self, row: int) -> str:
        """Name the file and the line of a row, for a message."""
        return f"{self.name}, {self.row_word} {self.lines[row]}"

    def numbers(self, column: int, decimal: str | None = None, option: str = "") -> Array:
        """Read a column as numbers. ``option`` is the key that a message names if the decimal mark is unclear."""
        cells = self.cells(column)
        return parse_numbers(
            cells, where=self.where, decimal=decimal, separator=self.separator, option=option, elsewhere=self._marks
        )

    def _marks(self) -> set[str]:
        return proven_marks({cell for row in self._sample() for cell in row})

    def _sample(self) -> list[Row]:
        return self.rows[:: max(1, len(self.rows) // _SAMPLE_ROWS)]

    @cached_property
    def numeric_columns(self) -> list[int]:
        """The columns that hold a number in a sample of the rows."""
        sample = self._sample()
        return [c for c in range(len(self.header)) if any(c < len(row) and is_number(row[c]) for row in sample)]

    def mostly(self, pattern: re.Pattern[str]) -> list[int]:
        """Find the columns in which at least half of the first cells match."""
        head = self.rows[:20]
        return [
            column
            for column in range(len(self.header))
            if 2 * sum(column < len(row) and bool(pattern.fullmatch(row[column])) for row in head) >= len(head) > 0
        ]

    @cached_property
    def heading(self) -> list[str]:
        """The lines above the header."""
        joint = ", " if self.separator == "," else "; " if self.separator == ";" else " "
        return [joint.join(filter(None, row))[:2000] for row in self.preamble]

    def legend(self, column: int) -> str:
        """Return what a line such as ``FH = wind speed (in 0.1 m/s)`` above the header says of a column."""
        title = (self.bare_header or self.header)[column]
        entry = re.compile(rf"[#\s]*{re.escape(title)}(?:\s*[=:]|\s\s)\s*(.+)", re.IGNORECASE)
        return next((found[1] for line in self.heading if (found := entry.fullmatch(line))), "")

    def keep(self, wanted: Iterable[bool]) -> "Table":
        """Return the table with only the wanted rows."""
        kept = [row for row, yes in enumerate(wanted) if yes]
        return self if len(kept) == len(self.rows) else self.take(kept)

    def take(self, rows: Sequence[int]) -> "Table":
        """Return the table with only the rows at these positions."""
        return replace(self, rows=[self.rows[row] for row in rows], lines=[self.lines[row] for row in rows])

    def filtered(self, conditions: str, option: str) -> "Table":
        """Return the rows that meet the user's conditions, such as ``Station=260``."""
        table = self
        for title, wanted in row_conditions(conditions):
            cells = table.cells(table.named(title, option))
            labels = dict.fromkeys(cells)
            chosen = {label for label in labels if _comparable(label) == _comparable(wanted)}
            if not chosen:
                listed = ", ".join(label[:40] for label in list(labels)[:12])
                raise InputError(f"{self.name}: no row has {title} = {wanted} ({option}); choose from {listed}")
            table = table.keep(cell in chosen for cell in cells)
        return table

    def titles(self, columns: Sequence[int] | None = None) -> str:
        """List the titles of some columns, shortened for a message."""
        shown = [repr(self.header[column][:50]) for column in columns or range(len(self.header))]
        return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")
