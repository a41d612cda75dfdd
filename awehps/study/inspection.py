"""Say how a file is read, whatever it holds."""

from pathlib import Path
from typing import Any

from awehps.errors import InputError, nearest
from awehps.inputs.power import leading_kind
from awehps.inputs.read import Source, find_prices, find_wind
from awehps.inputs.read_series import find_series
from awehps.inputs.reading import NotThisKind, Reading
from awehps.study.keys.study import Study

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
}


def _read(kind: str, source: Source, study: Study, *, asked: bool) -> Reading:
    """Read one kind. Unless the user has ``asked`` for it, only a title that clearly names it counts."""
    if kind == "prices":
        return find_prices(source, study.prices, study.market.zone)
    if kind == "wind":
        return find_wind(source, study.wind, study.site.point, None)
    reader = "load" if kind == "system_load" else kind
    return find_series(reader, source, study.get(KINDS[kind]), study.market.zone, asked=asked)


def _main_kind(source: Source) -> list[str]:
    """Return the kind that a provider's table is about, where it holds prices or wind as well."""
    if len(source.contents) != 1 or source.contents[0].form != "table":
        return []
    kind = leading_kind(source.contents[0].table)
    return [kind] if kind else []


def _first_found(source: Source, study: Study) -> Reading:
    """Try each kind: first those whose keys the study sets, then the table's main one, then all."""
    defaults = Study()
    configured = [kind for kind, section in KINDS.items() if study.get(section) != defaults.get(section)]
    reasons = []
    for kind in dict.fromkeys([*configured, *_main_kind(source), *KINDS]):
        try:
            return _read(kind, source, study, asked=kind in configured)
        except NotThisKind as error:
            if kind in ("prices", "wind", *configured):
                reasons.append(str(error))
    reasons.append("No other kind of series was recognised; --kind says what to look for.")
    raise InputError("\n  ".join(dict.fromkeys(reasons)))


def read_any(path: Path, study: Study, kind: str | None = None) -> Reading:
    """Read the series in a file, of whatever kind.

    Parameters
    ----------
    path : Path
        A file, or a folder of files.
    study : Study
        It holds the readers' options.
    kind : str, optional
        One of ``KINDS``. By default it is the kind whose ``column`` the study sets, or else the first that is found.

    Returns
    -------
    Reading
    """
    source = Source(path)
    if kind is not None:
        if kind not in KINDS:
            raise InputError(f"--kind {kind}: {nearest(kind, KINDS)}")
        return _read(kind, source, study, asked=True)
    for candidate, section in KINDS.items():
        if study.get(section).column:
            return _read(candidate, source, study, asked=True)
    return _first_found(source, study)


def inspect_file(path: Path, study: Study, kind: str | None = None) -> dict[str, Any]:
    """Return what ``awehps inspect`` shows: the layout, period, step, gaps and mean of what :func:`read_any` finds."""
    return read_any(path, study, kind).summary()
