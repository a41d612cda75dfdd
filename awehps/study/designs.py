"""The design that a study or a command names, solved once and then taken from the cache."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import scipy

from awehps import kite
from awehps.errors import InputError, Note
from awehps.files import write_atomic
from awehps.inputs.services.cache import entry_path
from awehps.kite import THESIS_DESIGN, FixedWing, SolvedDesign, load_design, solve_design
from awehps.kite.design import KiteDesign
from awehps.profiles import shear

CACHE_VERSION = 1


def design_name(source: Path | str) -> str:
    """Return what messages call a design file, or the word ``thesis``."""
    return source.name if isinstance(source, Path) else "the thesis's design"


@cache
def _solver_hash() -> str:
    """Return a hash of the code that solves a design, so that a cached result never outlives it."""
    sources = [*sorted(Path(kite.__file__).parent.glob("*.py")), Path(shear.__file__)]
    code = b"".join(path.read_bytes() for path in sources)
    return hashlib.sha256(scipy.__version__.encode() + code).hexdigest()


def _cache_entry(request: dict[str, Any], result: dict[str, Any]) -> dict[str, Any]:
    checksum = hashlib.sha256(json.dumps(result).encode()).hexdigest()
    return {"format_version": CACHE_VERSION, "request": request, "result": result, "sha256": checksum}


def solve_with_cache(design: KiteDesign) -> SolvedDesign:
    """Take a result from the cache. One that is missing or damaged is made again.

    A soft kite is solved too quickly to be worth caching.
    """
    if not isinstance(design, FixedWing):
        return solve_design(design)
    request = {"design": design.model_dump(mode="json", exclude={"name", "costs"}), "solver": _solver_hash()}
    path = entry_path("kites", "curve", request)
    with suppress(OSError, ValueError, KeyError, TypeError):
        entry = json.loads(path.read_bytes())
        result = entry["result"]
        if entry == _cache_entry(request, result):
            notes: list[str] = [Note(*pair) for pair in zip(result["codes"], result["notes"], strict=True)]
            return SolvedDesign(design, result["rows"], notes)

    solved = solve_design(design)
    codes = [getattr(note, "code", "design") for note in solved.notes]
    entry = _cache_entry(request, {"rows": solved.rows, "notes": solved.notes, "codes": codes})
    with suppress(OSError):  # a cache that cannot be written costs only time
        write_atomic(path, json.dumps(entry))
    return solved


def solve_file(source: Path | str, changes: Mapping[str, Any] | None = None) -> SolvedDesign:
    """Solve the design in a file, or the thesis's for the word ``thesis``, with some keys replaced.

    A refusal names the file.
    """
    design = load_design(source if isinstance(source, Path) else THESIS_DESIGN, changes)
    try:
        return solve_with_cache(design)
    except InputError as error:
        raise InputError(f"{design_name(source)}: {error}") from None
