"""Power curves in awesIO, the exchange format of airborne wind energy, version 0.1."""

import math
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from awehps.errors import InputError
from awehps.timeline import Array
from awehps.yaml_file import read_yaml

SCHEMA = "power_curves_schema.yml"
VERSION = "0.1.0"
MAX_BYTES = 2**24
#: Our column: its group and key in the format, its key in the earlier flat layout, and the factor to our unit.
_FIELDS = {
    "power_kw": ("power", "average_cycle_power", "cycle_power_w", 1e-3),
    "reel_out_power_kw": ("power", "average_reel_out_power", "reel_out_power_w", 1e-3),
    "reel_in_power_kw": ("power", "average_reel_in_power", "reel_in_power_w", -1e-3),
    "reel_out_time_s": ("timing", "reel_out_time", "reel_out_time_s", 1.0),
    "reel_in_time_s": ("timing", "reel_in_time", "reel_in_time_s", 1.0),
    "cycle_time_s": ("timing", "cycle_time", "cycle_time_s", 1.0),
}


def _at(node: Any, *keys: str) -> Any:
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def _number(value: Any, key: str, default: float = math.nan) -> float:
    try:
        return default if value in (None, ".nan") else float(value)
    except (TypeError, ValueError):
        raise InputError(f"{key} is {str(value)[:40]!r}, which is not a number") from None


def _list(value: Any, key: str) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise InputError(f"{key} is missing, or is not a list")
    return value


def _entries(curve: Any, content: dict[str, Any]) -> pd.DataFrame:
    """One profile's rows by wind speed. A point that failed has no power."""
    if _at(curve, "cycle_power_w") is not None:
        speeds = [
            _number(at, "a wind speed")
            for at in _list(content.get("reference_wind_speeds_m_s"), "reference_wind_speeds_m_s")
        ]
        columns = {}
        for name, (_, _, key, scale) in _FIELDS.items():
            if len(values := _list(curve.get(key) or [None] * len(speeds), key)) != len(speeds):
                raise InputError(f"{key} has {len(values)} values for {len(speeds)} wind speeds")
            columns[name] = [_number(value, key) * scale for value in values]
        table = pd.DataFrame(columns, speeds)
    else:
        speeds = []
        rows = []
        for entry in _list(_at(curve, "wind_speed_data"), "wind_speed_data"):
            speeds.append(_number(_at(entry, "wind_speed"), "wind_speed"))
            groups = {name: _at(entry, "performance", name) for name in ("power", "timing")}
            groups["power"] = _at(entry, "performance", "electrical_power") or groups["power"]
            failed = str(_at(entry, "successful")).lower() in ("false", "no")
            rows.append(
                [
                    math.nan if failed else _number(_at(groups, group, key), key) * scale
                    for group, key, _, scale in _FIELDS.values()
                ]
            )
        table = pd.DataFrame(rows, speeds, list(_FIELDS))
    if table.index.has_duplicates or not np.isfinite(table.index).all():
        raise InputError("each entry of a profile needs a wind_speed of its own")
    table["reel_in_power_kw"] = table["reel_in_power_kw"].abs()
    table["cycle_time_s"] = table["cycle_time_s"].fillna(table["reel_out_time_s"] + table["reel_in_time_s"])
    return table.sort_index()


def _listed(speeds: Any) -> str:
    return ", ".join(f"{speed:.4g}" for speed in speeds[:6]) + ", ..." * (len(speeds) > 6) + " m/s"


def _flown(table: pd.DataFrame, speeds: Array, label: str, notes: list[str]) -> pd.DataFrame:
    """The profile at the given speeds. Where the kite is parked, its power is zero and all else is NaN."""
    known = table[table["power_kw"].notna()]
    if not (known["power_kw"] > 0).any():
        raise InputError(f"{label} has no average_cycle_power above zero")
    if gaps := [speed for speed in table.index.difference(known.index) if known.index[0] < speed < known.index[-1]]:
        notes.append(f"{label} has no result at {_listed(gaps)}, where it is interpolated")
    if (consuming := known.index[known["power_kw"] < 0]).size:
        notes.append(f"{label} has negative power at {_listed(consuming)}, where the kite is parked")
    found = pd.DataFrame({name: np.interp(speeds, known.index, known[name], np.nan, np.nan) for name in known}, speeds)
    return found.where(found["power_kw"] > 0, axis=0).fillna({"power_kw": 0})


def _check_version(metadata: Any, notes: list[str]) -> None:
    schema = str(_at(metadata, "schema"))
    if schema != SCHEMA and (other := re.fullmatch(r"(\w{1,40})_schema\.ya?ml", schema)):
        raise InputError(
            f"it is an awesIO {other[1].replace('_', ' ')}, and no awesIO power curve, which alone is read; "
            "a design goes in kite.design"
        )
    if schema != SCHEMA:
        raise InputError(
            f"it is no awesIO power curve, as metadata.schema is not {SCHEMA}; a design goes in kite.design"
        )
    version = str(_at(metadata, "awesio_version"))
    if version.split(".")[0] != VERSION.split(".")[0]:
        raise InputError(f"metadata.awesIO_version is {version[:20]}, and this release reads {VERSION}")
    if version.split(".")[:2] != VERSION.split(".")[:2]:
        notes.append(f"awesIO version {version[:20]} is read as {VERSION}")


def read_awesio(path: Path, profile: int | None = None) -> tuple[pd.DataFrame, list[str]]:
    """A kite table of phase means, and notes. Reel-in power is positive.

    Without ``profile``, the profiles are averaged by their weights. Electrical power is taken where there is any.
    """
    content = read_yaml(path, MAX_BYTES)
    notes = list[str]()
    try:
        _check_version(metadata := content.get("metadata"), notes)
        curves: dict[float, Any] = {}
        for position, curve in enumerate(_list(content.get("power_curves"), "power_curves"), 1):
            if (
                curves.setdefault(number := _number(_at(curve, "profile_id"), "profile_id", position), curve)
                is not curve
            ):
                raise InputError(f"profile_id {number:g} is given twice")
        if profile is not None and profile not in curves:
            raise InputError(f"kite.profile must be one of {', '.join(f'{number:g}' for number in curves)}")
        curves = curves if profile is None else {profile: curves[profile]}
        weights = np.array(
            [_number(_at(curve, "probability_weight"), "probability_weight") for curve in curves.values()]
        )
        weights = np.ones(len(curves)) if len(curves) == 1 or np.isnan(weights).all() else weights
        if not ((weights >= 0) & (weights <= 1)).all() or not weights.any():
            raise InputError("each profile needs a probability_weight from 0 to 1, or set kite.profile")
        tables = {number: _entries(curve, content) for number, curve in curves.items()}
        speeds = np.unique(np.concatenate([table.index for table in tables.values()]))
        flown = np.array([_flown(table, speeds, f"profile {number:g}", notes) for number, table in tables.items()])
        resource = _at(metadata, "wind_resource")
        config = _at(metadata, "model_config")
        about = {
            "reference_height_m": _at(resource, "reference_height") or _at(resource, "reference_height_m"),
            "storage_efficiency": _at(config, "storage_efficiency"),
            "air_density_kg_m3": _at(config, "air_density"),
        }
        stated = {key: _number(value, key) for key, value in about.items() if value is not None}
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if len(curves) > 1:
        how = "equal weights, which say nothing of this site" if np.ptp(weights) == 0 else "the file's weights"
        notes.append(f"its {len(curves)} wind profiles are averaged with {how}; kite.profile picks one")
    shares = np.isfinite(flown) * weights[:, None, None]
    total = shares.sum(axis=0)
    means = np.divide(
        (np.nan_to_num(flown) * shares).sum(axis=0), total, out=np.full_like(total, np.nan), where=total > 0
    )
    table = pd.DataFrame(means, columns=list(_FIELDS)).dropna(axis=1, how="all")
    table.loc[table["power_kw"] == 0] = 0.0
    return table.assign(wind_speed_m_s=speeds, **stated), notes


def awesio_text(
    table: pd.DataFrame, name: str, height_m: float, profile: dict[float, float], config: dict[str, float]
) -> str:
    """A table like that of :func:`read_awesio` as an awesIO file. ``profile`` is the relative wind by height."""
    entries = []
    for row in table.to_dict("records"):
        performance: dict[str, dict[str, float]] = {"power": {}, "timing": {}}
        for column, (group, key, _, scale) in _FIELDS.items():
            performance[group][key] = float(f"{row[column] / scale:z.10g}")
        entries.append({"wind_speed": float(row["wind_speed_m_s"]), "performance": performance})
    content = {
        "metadata": {
            "name": name,
            "description": "Power curve of a pumping kite, solved by awehps",
            "note": "Powers are electrical, and bear the storage efficiency in model_config",
            "awesIO_version": VERSION,
            "schema": SCHEMA,
            "time_created": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
            "model_config": config,
            "wind_resource": {"reference_height": height_m},
        },
        "altitudes": list(profile),
        "reference_wind_speeds": [entry["wind_speed"] for entry in entries],
        "power_curves": [
            {
                "profile_id": 1,
                "probability_weight": 1.0,
                "wind_profile": {"u_normalized": list(profile.values()), "v_normalized": [0.0] * len(profile)},
                "wind_speed_data": entries,
            }
        ],
    }
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)
