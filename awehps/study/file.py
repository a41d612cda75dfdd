"""Studies from YAML files and ``KEY=VALUE`` settings, and back to YAML."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from awehps.errors import InputError
from awehps.files import relative, write_atomic
from awehps.inputs.yaml_file import parse_yaml, read_yaml
from awehps.schema import Section
from awehps.study.keys.study import Study, flatten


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


def relocated(value: Any, move: Callable[[Path], Path]) -> Any:
    """Copy a study, or a part of one, with each of its files where ``move`` says."""
    if isinstance(value, Section):
        return value.model_copy(update={name: relocated(inner, move) for name, inner in value})
    if isinstance(value, tuple):
        return tuple(relocated(inner, move) for inner in value)
    return move(value) if isinstance(value, Path) else value


def _anchored(study: Study, folder: Path) -> Study:
    """Copy a study, with its files relative to ``folder``."""
    return relocated(study, lambda path: folder / path.expanduser())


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
    if not isinstance(path, str | PathLike | None):
        raise InputError(f"path must be that of a study file, got a {type(path).__name__}; give keys as settings=")
    if path is not None:
        path = Path(path).expanduser()
        study = study.with_settings(read_yaml(path), path.name)
        study = _anchored(study, path.absolute().parent)
    return changed(study, settings or {})


def changed(study: Study, settings: Mapping[str, Any]) -> Study:
    """Apply settings whose files are relative to the working directory."""
    return _anchored(study.with_settings(settings), Path.cwd())


def _plain(study: Study) -> dict[str, Any]:
    """Return a study as plain data. Its paths have forward slashes, which every system reads."""
    paths = {str(path): path.as_posix() for path in named_files(study).values() if not path.is_absolute()}
    text = study.model_dump_json()
    for path, portable in paths.items():
        text = text.replace(json.dumps(path, ensure_ascii=False), json.dumps(portable, ensure_ascii=False))
    return json.loads(text)


def changed_keys(study: Study) -> dict[str, Any]:
    """Give the keys that differ from their defaults, as plain data. What a preset sets counts as a default.

    >>> changed_keys(load_study(settings={"finance.discount_rate": "8%", "battery.c_rate": 1}))
    {'finance.discount_rate': 0.08}
    """
    defaults = flatten(_plain(Study()))
    preset = study.defaults()
    return {
        key: value
        for key, value in flatten(_plain(study)).items()
        if (study.get(key) != preset[key] if key in preset else value != defaults.get(key))
    }


def plain_study_yaml(keys: Mapping[str, Any]) -> str:
    """Write keys, given as nested plain data, as a study file."""
    text = yaml.safe_dump(dict(keys), sort_keys=False, allow_unicode=True)
    return re.sub(r"(?m)^( +\w+: [1-9]\d{0,2}\.\d{3})$", r"\g<1>0", text)  # 123.456 could be read as thousands


def study_yaml(study: Study) -> str:
    """Write every key with its value, as a study file."""
    return plain_study_yaml(_plain(study))


def save_study(study: Study, path: str | Path) -> None:
    """Write a study file of the keys that differ from the defaults. It names its inputs relative to itself.

    Parameters
    ----------
    study : Study
        The study to save.
    path : str or Path
        The YAML file to write. One that is there is replaced.
    """
    path = Path(path).expanduser()
    portable = relocated(study, lambda file: Path(relative(file, path.parent)))
    keys: dict[str, Any] = {"version": study.version}
    for key, value in changed_keys(portable).items():
        *sections, name = key.split(".")
        reduce(lambda level, section: level.setdefault(section, {}), sections, keys)[name] = value
    write_atomic(path, plain_study_yaml(keys))
