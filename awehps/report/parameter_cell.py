"""Refuse a parameter that would be ignored, whether papermill injects it or someone types it in Jupyter."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

from awehps.errors import DataWarning, InputError, nearest
from awehps.report.notebook_file import assignments, code_cells

#: How papermill starts the cell that it injects.
_INJECTED = "# Parameters\n"
#: How alike a name must be to a parameter's, from 0 to 1, to count as a slip.
_SLIP_LIKENESS = 0.8


def _refuse(unknown: Sequence[str], known: Collection[str]) -> None:
    if unknown:
        raise InputError("; ".join(f"unknown parameter {name!r}: {nearest(name, known)}" for name in unknown))


def _refuse_injected(cells_run: Sequence[str]) -> None:
    """Refuse a parameter that the notebook lacks. papermill injects its cell after the notebook's, and only warns."""
    for own, injected in pairwise(cells_run):
        if injected.startswith(_INJECTED) and not own.startswith(_INJECTED):
            known = assignments(own)
            _refuse([name for name in assignments(injected) if name not in known], known)


def _is_slip(name: str, known: Collection[str]) -> bool:
    return bool(get_close_matches(name.lower(), known, cutoff=_SLIP_LIKENESS))


def _parameter_cell(cells_run: Sequence[str], known: Collection[str]) -> str:
    """Return the parameter cell as it was last run: of the cells that set ``study_file``, the last."""
    own = [cell for cell in reversed(cells_run) if not cell.startswith(_INJECTED)]
    with_study = (cell for cell in own if any(_is_slip(name, ["study_file"]) for name in assignments(cell)))
    with_any = (cell for cell in own if any(_is_slip(name, known) for name in assignments(cell)))
    return next(with_study, None) or next(with_any, "")


def _saved_cells(namespace: Mapping[str, Any], parameter_cell: str) -> list[str] | None:
    """Return the code of the running notebook as it is saved. JupyterLab names the file; otherwise it is looked for."""
    named = Path(namespace.get("__session__") or "")
    for file in [named] if named.is_file() else [*Path().glob("*.ipynb"), *Path().glob("notebooks/*.ipynb")]:
        with suppress(InputError, OSError):
            cells = code_cells(file)
            if file == named or parameter_cell.strip() in map(str.strip, cells):
                return cells
    return None


def _is_used(name: str, cells: Sequence[str]) -> bool:
    """Whether a name stands anywhere but at the start of an assignment to it."""
    code = re.sub(rf"(?m)^{re.escape(name)}\s*(:[^=\n]+)?=|#.*", "", "\n".join(cells))
    return bool(re.search(rf"(?<![\w.]){re.escape(name)}\b", code))


def check_parameters(namespace: Mapping[str, Any], known: Collection[str]) -> None:
    """Refuse a misspelt parameter of the running notebook, and warn of one that nothing reads.

    Parameters
    ----------
    namespace : mapping
        The notebook's ``globals()``, whose ``In`` holds the cells that have run.
    known : collection of str
        The parameters that the package reads. Any other must be used by the notebook's own code.
    """
    cells_run = list(namespace.get("In", ()))
    _refuse_injected(cells_run)

    cell = _parameter_cell(cells_run, known)
    own = [name for name in assignments(cell) if name.isidentifier() and name not in known]
    saved = _saved_cells(namespace, cell) if own else None
    unused = [name for name in own if not _is_used(name, [*cells_run, *(saved or [])])]
    if saved is None:  # a later cell may yet use a name such as discount_rates
        _refuse([name for name in unused if _is_slip(name, known) and not name.startswith(tuple(known))], known)
        return
    _refuse([name for name in unused if _is_slip(name, known)], known)
    for name in unused:
        text = f"the parameter {name} has no effect, as no saved cell uses it; a study key goes into settings"
        warnings.warn(text, DataWarning, stacklevel=3)
