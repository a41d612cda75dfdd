"""Say how a kite's file is read: a table, measured cycles, an awesIO power curve or a design."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from awehps.errors import InputError
from awehps.inputs.awesio import load_awesio
from awehps.inputs.awesio_format import MAX_BYTES, WIND_RESOURCE, at
from awehps.inputs.kite_table import CONDITIONS, kite_columns, kite_table
from awehps.inputs.options import SeriesOptions
from awehps.inputs.source import Content, Source
from awehps.inputs.stamps import STAMP
from awehps.inputs.time_parts import date_columns
from awehps.inputs.wind_resource import load_wind_resource
from awehps.inputs.yaml_file import read_yaml
from awehps.study.designs import solve_file
from awehps.study.keys.kite import KiteKeys
from awehps.study.kites import load_kite

_NO_SOURCE = {"table": None, "measurements": None, "design": None, "wind_profile": "design"}


class _NoOptions(SeriesOptions):
    """A kite table has no options."""

    section = "kite"


def _is_by_wind_speed(content: Content) -> bool:
    """Say whether a table has no times, and has a kite's columns or at least a wind speed and a power."""
    try:
        table = content.table(_NoOptions())
    except InputError:  # the readers of series say why
        return False
    if table.mostly(STAMP) or date_columns(table) or table.find(r"^(unix|epoch|date|time(stamp)?)(?![a-z])"):
        return False
    with suppress(InputError):
        return bool(kite_columns(table))
    return bool(table.find("wind|speed") and table.find(r"power|^p\b"))


def _summary(layout: str, key: str, table: pd.DataFrame, path: Path, keys: KiteKeys) -> dict[str, Any]:
    """Describe a curve, with what a study would note or still ask if ``key`` named its file."""
    notes: tuple[str, ...] = ()
    questions = []
    try:
        notes = load_kite(keys.model_copy(update=_NO_SOURCE | {key: path})).notes
    except InputError as error:
        questions.append(str(error))
    speeds = table["wind_speed_m_s"]
    return {
        "kind": "kite",
        "layout": layout,
        "key": f"kite.{key}",
        "n": len(table),
        "wind_m_s": [float(speeds.min()), float(speeds.max())],
        "peak_power_kw": float(table["power_kw"].max()),
        **{name: float(table[name].max()) for name in CONDITIONS if name in table and table[name].notna().any()},
        "notes": list(notes),
        "questions": questions,
    }


def _wind_resource(path: Path) -> dict[str, Any]:
    profiles, notes = load_wind_resource(path)
    table = profiles.table
    return {
        "kind": "profiles",
        "layout": "awesIO wind resource",
        "key": "profiles.file",
        "n": len(profiles),
        "reference_height_m": profiles.reference_height_m,
        "mean": float((table["time_share"] * table["mean_wind_m_s"]).sum()),
        "unit": "m/s",
        "notes": notes,
        "questions": [],
    }


def inspect_kite(path: Path, source: Source, keys: KiteKeys, *, asked: bool) -> dict[str, Any] | None:
    """Describe the kite in a file. Unless the user has ``asked`` for a kite, a file of a series gives None."""
    content, *others = source.contents
    if not others and content.form == "yaml":
        metadata = read_yaml(path, MAX_BYTES).get("metadata")
        if at(metadata, "schema") == WIND_RESOURCE and not asked:
            return _wind_resource(path)
        if metadata:
            return _summary("awesIO", "table", load_awesio(path).table(keys.profile)[0], path, keys)
        return _summary("design", "design", solve_file(path, {}).table, path, keys)
    if not others and content.form == "table" and (asked or _is_by_wind_speed(content)):
        cells = content.table(_NoOptions())
        table = kite_table(cells)
        speeds = table["wind_speed_m_s"].dropna()
        is_curve = speeds.is_unique and (speeds.is_monotonic_increasing or speeds.is_monotonic_decreasing)
        layout, key = ("table", "table") if is_curve else ("measured cycles", "measurements")
        columns = [cells.header[column] for column, _ in kite_columns(cells).values()]
        return _summary(layout, key, table, path, keys) | {"columns": columns}
    if asked:
        raise InputError(f"{source.name}: a kite is one table, awesIO file or design")
    return None
