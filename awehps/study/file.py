"""Studies from YAML files and ``KEY=VALUE`` settings, and back to YAML."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from awehps.errors import InputError
from awehps.schema import Section
from awehps.study.keys.study import Study
from awehps.yaml_file import parse_yaml, read_yaml


def _files(value: Any, key: str) -> Iterator[tuple[str, Path]]:
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, Section):
        for name, inner in value:
            yield from _files(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, tuple):
        for position, inner in enumerate(value):
            yield from _files(inner, f"{key}.{position}")


def named_files(study: Study) -> dict[str, Path]:
    """Give the files that a study names, by key."""
    return dict(_files(study, ""))


def _anchored(value: Any, folder: Path) -> Any:
    """Copy a study, or a part of one, with its files relative to ``folder``."""
    if isinstance(value, Section):
        return value.model_copy(update={name: _anchored(inner, folder) for name, inner in value})
    if isinstance(value, tuple):
        return tuple(_anchored(inner, folder) for inner in value)
    if isinstance(value, Path):
        return folder / value.expanduser()
    return value


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Turn ``KEY=VALUE`` texts into a mapping. A value stays text, unless it is a list in brackets or ``null``.

    >>> parse_settings(["market.zone=NO_2", "year=[2019, 2020]"])
    {'market.zone': 'NO_2', 'year': ['2019', '2020']}
    """
    settings = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals and value):
            raise InputError(f"--set {assignment!r}: write KEY=VALUE, as in finance.discount_rate=0.08")
        is_yaml = value[0] in "[{" or value == "null"
        settings[key] = parse_yaml(value, f"--set {key}") if is_yaml else value
    return settings


def load_study(path: str | Path | None = None, settings: Mapping[str, Any] | None = None) -> Study:
    """Make a study: the defaults, changed by a YAML file and then by ``settings``.

    Parameters
    ----------
    path : str or Path, optional
        A study file. The files that it names are relative to it.
    settings : mapping, optional
        Values by dotted key. The files that they name are relative to the working directory.

    Returns
    -------
    Study
        With every key checked. One :class:`InputError` lists all that are unknown or beyond their limits.

    Examples
    --------
    >>> load_study(settings={"finance.discount_rate": "8%"}).finance.discount_rate
    0.08
    """
    study = Study()
    if path is not None:
        path = Path(path).expanduser()
        study = study.with_settings(read_yaml(path), path.name)
        study = _anchored(study, path.absolute().parent)
    return changed(study, settings or {})


def changed(study: Study, settings: Mapping[str, Any]) -> Study:
    """Apply settings whose files are relative to the working directory."""
    return _anchored(study.with_settings(settings), Path.cwd())


def study_yaml(study: Study) -> str:
    """Write every key with its value, as a study file."""
    text = yaml.safe_dump(study.model_dump(mode="json"), sort_keys=False, allow_unicode=True)
    return re.sub(r"(?m)^( +\w+: [1-9]\d{0,2}\.\d{3})$", r"\g<1>0", text)  # 123.456 could be read as thousands
