"""Whether two runs of a report gave the same tables and sentences."""

import csv
import math
import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import nbformat
import numpy as np

from awehps.netcdf import load_dataset
from awehps.report.outputs import FOLD
from awehps.report.render import text_of

#: A number smaller than this is compared as if it had this size, so that rounding noise around zero passes.
SMALLEST_SCALE = 1e-3
#: nbval's tags for a cell whose output differs from run to run, as a timing does.
_NOT_COMPARED = {FOLD, "nbval-ignore-output", "nbval-skip"}
_MINUS = re.compile(r"\N{MINUS SIGN}|\$-\$")
#: What NumPy and pandas print around a value, which differs between their versions.
_TYPE_NAMES = re.compile(r"\bnp\.\w+(?=\()|\bdtype[:=] ?(\w+(\[[^]]*\])?|'[^']*')")
_NUMBER = re.compile(r"(?<![\w.#])-?\d+(?:,\d{3}(?!\d))*(?:\.\d+)?(?:e[+-]?\d+)?")


def _close(stored: Any, fresh: Any, tolerance: float) -> Any:
    """Whether numbers, or arrays of them, agree. Two that are missing do."""
    scale = np.maximum(np.maximum(np.abs(stored), np.abs(fresh)), SMALLEST_SCALE)
    with np.errstate(invalid="ignore"):
        near = np.isfinite(scale) & (np.abs(stored - fresh) <= tolerance * scale)
    return near | (stored == fresh) | (np.isnan(stored) & np.isnan(fresh))


def _same_cell(stored: str, fresh: str, tolerance: float) -> bool:
    try:
        return stored == fresh or bool(_close(float(stored), float(fresh), tolerance))
    except ValueError:
        return _text_difference(stored, fresh, tolerance) is None


def _summed_up(differences: list[str], what: str) -> str | None:
    more = f", and {len(differences) - 1} more {what} differ" if len(differences) > 1 else ""
    return differences[0] + more if differences else None


def _rows(file: Path) -> list[list[str]]:
    with file.open(encoding="utf-8", errors="replace", newline="") as stream:
        return list(csv.reader(stream))


def _csv_difference(stored: Path, fresh: Path, tolerance: float) -> str | None:
    old = _rows(stored)
    new = _rows(fresh)
    if len(old) != len(new):
        return f"it has {len(old) - 1} rows, and the new run {len(new) - 1}"
    if not old or any(len(row) != len(old[0]) for row in old):
        return None if old == new else "its rows differ"
    if absent := [title for title in old[0] if title not in new[0]]:  # a later version may add columns
        return f"the new run has no column {absent[0]}"
    has_same_titles = old[0] == new[0]
    differences = []
    for old_row, new_row in zip(old[1:], new[1:], strict=True):
        for position, (title, was) in enumerate(zip(old[0], old_row, strict=True)):
            now = new_row[position if has_same_titles else new[0].index(title)]
            if not _same_cell(was, now, tolerance):
                differences.append(f"{title} of {old_row[0]} is {was or 'empty'}, and {now or 'empty'} in the new run")
    return _summed_up(differences, "cells")


def _sweep_difference(stored: Path, fresh: Path, tolerance: float) -> str | None:
    try:
        old = load_dataset(stored)
    except (OSError, ValueError):
        return "it cannot be read"
    new = load_dataset(fresh)
    differences = []
    for name, values in old.variables.items():
        if name not in new.variables or new[name].shape != values.shape:
            differences.append(f"the new run has no {name} of the same shape")
        elif values.dtype.kind in "fi":
            was = values.to_numpy().astype(float).ravel()
            now = new[name].to_numpy().astype(float).ravel()
            if (apart := np.flatnonzero(~_close(was, now, tolerance))).size:
                differences.append(f"{name} is {was[apart[0]]:.9g}, and {now[apart[0]]:.9g} in the new run")
    return _summed_up(differences, "variables")


def _last_digit(number: str) -> float:
    """The value of a written number's last digit. A small whole number may be a count or a year, and is exact."""
    digits, _, exponent = number.partition("e")
    if not re.search(r"[.,]", digits):
        return 0.0
    return 10.0 ** min(int(exponent or 0) - len(digits.partition(".")[2]), 300)


def _number_difference(stored: str, fresh: str, tolerance: float) -> str | None:
    """Compare the numbers in two texts. Rounding may move the last digit by one."""
    old, new = (_NUMBER.findall(_MINUS.sub("-", text)) for text in (stored, fresh))
    for was, now in zip(old, new, strict=False):
        one = float(was.replace(",", ""))
        other = float(now.replace(",", ""))
        if not (_close(one, other, tolerance) or math.fabs(one - other) <= 1.001 * _last_digit(was)):
            return f"it says {was} where the new run says {now}"
    return None if len(old) == len(new) else f"it gives {len(old)} numbers, and the new run {len(new)}"


def _text_difference(stored: str, fresh: str, tolerance: float) -> str | None:
    """Compare the numbers in two texts, and then their words."""
    if numbers := _number_difference(stored, fresh, tolerance):
        return numbers
    old, new = (re.findall(r"\w+", _NUMBER.sub(" ", _TYPE_NAMES.sub(" ", text))) for text in (stored, fresh))
    for was, now in zip_longest(old, new, fillvalue="nothing"):
        if was != now:
            return f"it says '{was}' where the new run says '{now}'"
    return None


def _plain_difference(stored: Path, fresh: Path, tolerance: float) -> str | None:
    return _text_difference(stored.read_text("utf-8", "replace"), fresh.read_text("utf-8", "replace"), tolerance)


def _latex_difference(stored: Path, fresh: Path, tolerance: float) -> str | None:
    """Compare the rows of two tables, whatever their layout."""
    texts = (file.read_text("utf-8", "replace") for file in (stored, fresh))
    old, new = (text.rpartition(r"\midrule")[2].partition(r"\bottomrule")[0] for text in texts)
    return _number_difference(old, new, tolerance)


def _macros(file: Path) -> dict[str, str]:
    return dict(re.findall(r"(?m)^\\aweset\{([^}]*)\}\{(.*)\}$", file.read_text("utf-8", "replace")))


def _macro_difference(stored: Path, fresh: Path, tolerance: float) -> str | None:
    new = _macros(fresh)
    differences = []
    for name, text in _macros(stored).items():
        if not name.endswith("file") and (difference := _number_difference(text, new.get(name, ""), tolerance)):
            differences.append(f"for {name} {difference}")
    return _summed_up(differences, "macros")


def _cell_texts(file: Path) -> Iterator[str]:
    """For each cell of an executed notebook, the text that it gives the report."""
    for cell in nbformat.read(file, 4).cells:
        is_compared = not _NOT_COMPARED & set(cell.metadata.get("tags", []))
        texts = []
        for output in cell.get("outputs", []):
            role = output.get("metadata", {}).get("awehps", {}).get("role")
            markdown = output.get("data", {}).get("text/markdown")
            if role in ("text", "caption"):
                texts.append(markdown)
            elif role is None and is_compared and "image/png" not in output.get("data", {}):
                texts.append(markdown or text_of(output))
        yield "".join(texts)


def _notebook_difference(stored: Path, fresh: Path, tolerance: float) -> str | None:
    try:
        old = list(_cell_texts(stored))
    except ValueError:
        return "it cannot be read"
    new = list(_cell_texts(fresh))
    if len(old) != len(new):
        return f"it has {len(old)} cells, and the new run {len(new)}"
    found = (
        (number, _text_difference(*texts, tolerance)) for number, texts in enumerate(zip(old, new, strict=True), 1)
    )
    return _summed_up([f"in cell {number} {difference}" for number, difference in found if difference], "cells")


_BY_ENDING = {".csv": _csv_difference, ".nc": _sweep_difference, ".tex": _latex_difference}
_BY_ENDING |= dict.fromkeys((".json", ".txt", ".md", ".yml"), _plain_difference)


def holds_numbers(place: str) -> bool:
    """Whether a file of a report is one that a new run is compared with. A figure's numbers are not read."""
    if place.startswith("executed/") or place == "macros.tex":
        return True
    if place.endswith("results_record.json"):  # it names versions and paths; the report has its own record
        return False
    return place.startswith(("tables/", "sweeps/", "outputs/")) and Path(place).suffix in _BY_ENDING


def difference(place: str, stored: Path, fresh: Path, tolerance: float) -> str | None:
    """Say how a file of a report differs from that of a new run, by more than a relative tolerance."""
    if not fresh.is_file():
        return "the new run does not make it"
    if place == "macros.tex":
        return _macro_difference(stored, fresh, tolerance)
    if place.startswith("executed/"):
        return _notebook_difference(stored, fresh, tolerance)
    return _BY_ENDING[stored.suffix](stored, fresh, tolerance)
