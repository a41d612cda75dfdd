"""Say how a file is read, whatever it holds."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from awehps.errors import InputError, nearest
from awehps.inputs.read import Source, find_prices, find_wind
from awehps.inputs.reading import NotThisKind, Reading
from awehps.study import Study


def inspect_file(path: Path, study: Study, kind: str | None = None) -> dict[str, Any]:
    """The summary of the series in a file: of the ``kind`` asked for, or else of the first kind that it holds."""
    source = Source(path)
    readers: dict[str, Callable[[], Reading]] = {
        "prices": lambda: find_prices(source, study.prices, study.market.zone),
        "wind": lambda: find_wind(source, study.wind, study.site.point, None),
    }
    if kind not in (None, *readers):
        raise InputError(f"--kind {kind}: {nearest(str(kind), readers)}")
    kind = kind or ("wind" if study.wind.column and not study.prices.column else None)
    absent: dict[str, None] = {}
    for name, read in readers.items():
        if kind in (None, name):
            try:
                return read().summary()
            except NotThisKind as error:
                absent[str(error)] = None
    raise InputError("\n  ".join(absent))
