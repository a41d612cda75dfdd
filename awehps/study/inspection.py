"""Say how a file is read, whatever it holds."""

from pathlib import Path
from typing import Any

from awehps.errors import InputError, nearest
from awehps.inputs.power import leading_kind
from awehps.inputs.read import Source, find_prices, find_wind
from awehps.inputs.read_series import find_series
from awehps.inputs.reading import NotThisKind, Reading
from awehps.study.keys.study import Study

#: In the order in which they are tried, each with the keys that hold its reader's options.
KINDS = {
    "imbalance": "series.imbalance",
    "activation": "series.activation",
    "ladder": "series.imbalance",
    "fcr": "series.fcr",
    "afrr": "series.afrr",
    "frequency": "series.frequency",
    "prices": "prices",
    "wind": "wind",
    "load": "series.load",
    "system_load": "series.system_load",
    "generation": "series.generation",
    "irradiance": "series.generation",
}


def _read(kind: str, source: Source, study: Study, asked: bool) -> Reading:
    if kind == "prices":
        return find_prices(source, study.prices, study.market.zone)
    if kind == "wind":
        return find_wind(source, study.wind, study.site.point, None)
    return find_series(kind.removeprefix("system_"), source, study.get(KINDS[kind]), study.market.zone, asked=asked)


def read_any(path: Path, study: Study, kind: str | None = None) -> Reading:
    """The series in a file: of the ``kind`` asked for, else of the kind whose keys are set, else the first found."""
    source = Source(path)
    if kind not in (None, *KINDS):
        raise InputError(f"--kind {kind}: {nearest(str(kind), KINDS)}")
    kind = kind or next((name for name, keys in KINDS.items() if study.get(keys).column), None)
    if kind:
        return _read(kind, source, study, True)
    first = source.contents[0]
    leading = leading_kind(first.table) if first.form == "table" and len(source.contents) == 1 else None
    configured = [name for name, keys in KINDS.items() if study.get(keys) != Study().get(keys)]
    absent: dict[str, None] = {}
    for name in dict.fromkeys([*configured, *filter(None, [leading]), *KINDS]):
        try:
            return _read(name, source, study, name in configured)
        except NotThisKind as error:
            if name in ("prices", "wind", *configured):
                absent[str(error)] = None
    raise InputError("\n  ".join([*absent, "No other kind of series was recognised; --kind says what to look for."]))


def inspect_file(path: Path, study: Study, kind: str | None = None) -> dict[str, Any]:
    return read_any(path, study, kind).summary()
