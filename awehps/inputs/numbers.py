"""Numbers as tables spell them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from awehps.errors import InputError
from awehps.timeline import Array

MISSING = frozenset(("", "-", "--", "\N{EN DASH}", "n/e", "n/a", "na", "nan", "null", "none", "#n/a", "#nv"))
_TIDY = str.maketrans({"\N{MINUS SIGN}": "-", **dict.fromkeys("\u00a0\u202f\u2009'\u2019€")})
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?")


def is_number(cell: str) -> bool:
    """Whether a cell is a plain number, with a decimal point or comma."""
    return bool(_PLAIN.fullmatch(cell.translate(_TIDY).strip().lower().replace(",", ".")))


def _tidy(cell: str) -> str:
    if _PLAIN.fullmatch(cell):
        return cell
    return re.sub(r"(?<=\d) (?=\d{3}\b)", "", cell.translate(_TIDY).strip().lower())


def _proven_mark(text: str) -> str | None:
    """The decimal mark that one cell proves, if it does: ``1,234`` does not, ``0,123`` and ``1,23`` do."""
    last = text[max(text.rfind("."), text.rfind(","))]
    if last not in _OTHER:
        return None
    if text.count(last) > 1:
        return _OTHER[last] if _GROUPED[last].fullmatch(text) else None
    return last if _OTHER[last] in text or not _GROUPED[last].fullmatch(text) else None


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that any of the cells prove."""
    return {mark for cell in cells if is_number(cell) and (mark := _proven_mark(_tidy(cell)))}


def parse_numbers(
    cells: Sequence[str],
    *,
    where: Callable[[int], str],
    decimal: str | None,
    separator: str,
    option: str,
    elsewhere: Callable[[], set[str]] = set,
) -> Array:
    """A column as floats, NaN where it is blank. One decimal mark holds for the whole column.

    ``where`` names a row in messages, ``decimal`` is the user's ``point`` or ``comma``, and ``option`` its key,
    if there is one. ``elsewhere`` gives the marks that the rest of the table proves.
    """
    texts = {cell: text for cell in dict.fromkeys(cells) if (text := _tidy(cell)) not in MISSING}
    mark = {"point": ".", "comma": ",", None: None}[decimal]
    mark = mark or next(filter(None, map(_proven_mark, texts.values())), None)
    if mark is None and any("." in text or "," in text for text in texts.values()) and len(marks := elsewhere()) == 1:
        (mark,) = marks
    if mark is None:
        # Every marked cell looks like 1,234 or 1.234. Alone, the mark that suits the separator is the decimal one.
        mark = "," if separator == ";" else "."
        if doubtful := [cell for cell, text in texts.items() if _OTHER[mark] in text and is_number(text)]:
            cure = f"set {option} to point or comma" if option else "add a zero to a decimal, or drop the mark"
            raise InputError(
                f"{where(cells.index(doubtful[0]))}: {doubtful[0]!r} could hold a decimal or a thousands mark; {cure}"
            )
    values = {}
    other = _OTHER[mark]
    for cell, text in texts.items():
        if other in text and _GROUPED[other].fullmatch(text):
            text = text.replace(other, "")
        if other in text or not _PLAIN.fullmatch(text := text.replace(",", ".")):
            reason = f"a number with {mark!r} as its decimal mark" if is_number(cell) else "a number"
            raise InputError(f"{where(cells.index(cell))}: {cell[:40]!r} is not {reason}; correct or empty it")
        values[cell] = float(text)
        if math.isinf(values[cell]):
            raise InputError(f"{where(cells.index(cell))}: {cell[:40]!r} is too large a number; correct or empty it")
    return np.array([values.get(cell, np.nan) for cell in cells], dtype=float)
