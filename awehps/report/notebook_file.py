"""What a saved notebook says: its code, its parameters, and the study file that it names."""

import ast
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from awehps.errors import InputError


def _cells(notebook: Path) -> list[dict[str, Any]]:
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        return [cell | {"source": "".join(cell["source"])} for cell in cells if cell["cell_type"] == "code"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{notebook.name}: not a Jupyter notebook, or a damaged one; open and save it") from None


def code_cells(notebook: Path) -> list[str]:
    """Return the source of each cell of code."""
    return [cell["source"] for cell in _cells(notebook)]


def assignments(cell: str) -> dict[str, str]:
    """Return the names to which a cell assigns at its top level, each with the source of its value."""
    without_magics = "\n".join(line for line in cell.splitlines() if not line.startswith(("%", "!")))
    assigned = {}
    with suppress(SyntaxError):  # running the cell will say so
        for line in ast.parse(without_magics).body:
            if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
                target = line.targets[0] if isinstance(line, ast.Assign) else line.target
                assigned[ast.unparse(target)] = ast.unparse(line.value)
    return assigned


def parameters(notebook: Path) -> dict[str, str]:
    """Return a notebook's parameters, each with the source of its default."""
    tagged = [cell for cell in _cells(notebook) if "parameters" in cell.get("metadata", {}).get("tags", [])]
    return assignments(tagged[0]["source"]) if tagged else {}


def takes_study(notebook: Path) -> bool:
    """Whether a report's study can be handed to a notebook."""
    return "study_file" in parameters(notebook)


def study_file_of(notebook: Path) -> Path | None:
    """Return the study file that a notebook's parameter cell names. It is relative to the notebook, as in Jupyter."""
    source = parameters(notebook).get("study_file", "None")
    try:
        value = ast.literal_eval(source)
    except ValueError:
        value = NotImplemented
    if not isinstance(value, str | None):
        raise InputError(f'{notebook.name}: study_file = {source} must be a plain text, as in "../my.yml", or None')
    return (notebook.parent / Path(value).expanduser()).resolve() if value else None


def without_colours(text: str) -> str:
    """Remove a terminal's colour codes from what a cell printed."""
    return re.sub(r"\x1b\[[\d;]*m", "", text)
