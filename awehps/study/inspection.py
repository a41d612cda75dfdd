"""Say how a file is read, whatever it holds."""

from pathlib import Path
from typing import Any

from awehps.errors import InputError, nearest
from awehps.inputs.power import leading_kind
from awehps.inputs.quantity import IRRADIANCE, TEMPERATURE
from awehps.inputs.read import find_prices, find_wind
from awehps.inputs.read_series import find_series
from awehps.inputs.reading import NotThisKind, Reading
from awehps.inputs.source import Source, or_as_a_series, series_advice
from awehps.inputs.weather import find_one
from awehps.study.keys.study import Study
from awehps.study.kite_inspection import inspect_kite

#: The kinds in the order in which they are tried, each with the section of a study that holds its reader's options.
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
    "sunlight": "pv",
    "temperature": "pv",
}
_WEATHER = {"sunlight": IRRADIANCE, "temperature": TEMPERATURE}
#: A temperature alone is of no use to a study, so a file with nothing else is refused for what it lacks.
_UNASKED = [kind for kind in KINDS if kind != "temperature"]


def _file_key(kind: str) -> str:
    return "pv.weather_file" if kind in _WEATHER else f"{KINDS[kind]}.file"


def _read(kind: str, source: Source, study: Study, *, asked: bool) -> Reading:
    """Read one kind. Unless the user has ``asked`` for it, only a title that clearly names it counts."""
    if kind == "prices":
        return find_prices(source, study.prices, study.market.zone)
    if kind == "wind":
        return find_wind(source, study.wind, study.site.point, None)
    if kind in _WEATHER:
        return find_one(_WEATHER[kind], source, study.pv, study.site.point)
    reader = "load" if kind == "system_load" else kind
    return find_series(reader, source, study.get(KINDS[kind]), study.market.zone, asked=asked)


def _main_kind(source: Source, study: Study) -> list[str]:
    """Return the kind that a provider's table is about, where it holds prices or wind as well."""
    if len(source.contents) != 1 or source.contents[0].form != "table":
        return []
    try:
        kind = leading_kind(source.contents[0].table(study.series.load))
    except InputError:  # it may be readable with the options of its own kind, and else its reader says why not
        return []
    return [kind] if kind else []


def _first_found(source: Source, study: Study) -> Reading:
    """Try each kind: first those whose keys the study sets, then the table's main one, then all."""
    defaults = Study()
    configured = [kind for kind, section in KINDS.items() if study.get(section) != defaults.get(section)]
    reasons = []
    for kind in dict.fromkeys([*configured, *_main_kind(source, study), *_UNASKED]):
        try:
            return _read(kind, source, study, asked=kind in configured)
        except NotThisKind as error:
            if kind in ("prices", "wind", *configured):
                reasons.append(str(error))
        except InputError as error:
            raise InputError(f"{error}\n  {series_advice(_file_key(kind))}") from None
    reasons.append("No other kind of series was recognised; --kind says what to look for.")
    reasons.append(series_advice("wind.file"))
    raise InputError("\n  ".join(dict.fromkeys(reasons)))


def read_source(source: Source, study: Study, kind: str | None) -> Reading:
    """Read the series in a file or a folder, of whatever kind, with the readers' options in a study.

    ``kind`` is one of ``KINDS``. With None it is the kind whose ``column`` the study sets, or else the first found.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(f"--kind {kind}: {nearest(kind, [*KINDS, 'kite'])}")
    kind = kind or next((candidate for candidate, section in KINDS.items() if study.get(section).column), None)
    if kind is None:
        return _first_found(source, study)
    with or_as_a_series(_file_key(kind)):
        return _read(kind, source, study, asked=True)


def inspect_file(path: Path, study: Study, kind: str | None = None) -> dict[str, Any]:
    """Return what ``awehps inspect`` shows of a file.

    For a series that is the layout, period, step, gaps and mean of what :func:`read_source` finds, and how it was read.
    For a kite's table, awesIO file or design it is the range of its curve.
    """
    source = Source(path)
    if kind in (None, "kite") and (kite := inspect_kite(path, source, study.kite, asked=kind == "kite")):
        return kite
    return read_source(source, study, kind).summary()
