"""What the files of awesIO, the exchange format of airborne wind energy, have in common. This is version 0.1."""

import math
import re
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import yaml

from awehps.errors import InputError
from awehps.timeline import Array

VERSION = "0.1.0"
MAX_BYTES = 2**24
POWER_CURVES = "power_curves_schema.yml"
WIND_RESOURCE = "wind_resource_schema.yml"
#: For each schema that is read: what such a file is called, and the study key that takes it.
_KINDS = {POWER_CURVES: ("power curve", "kite.table"), WIND_RESOURCE: ("wind resource", "profiles.file")}


def at(node: Any, *keys: str) -> Any:
    """Return what lies under some nested keys, or None."""
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def number_of(value: Any, key: str, default: float = math.nan) -> float:
    """Return a value as a number. ``key`` is what an error calls it."""
    try:
        return default if value in (None, ".nan") else float(value)
    except (TypeError, ValueError):
        raise InputError(f"{key} is {str(value)[:40]!r}, which is not a number") from None


def list_of(value: Any, key: str) -> list[Any]:
    """Return a value that must be a list, and not an empty one."""
    if not isinstance(value, list) or not value:
        raise InputError(f"{key} is missing, or is not a list")
    return value


def numbers_of(value: Any, key: str) -> Array:
    """Return a list of finite numbers."""
    numbers = np.array([number_of(item, key) for item in list_of(value, key)])
    if not np.isfinite(numbers).all():
        raise InputError(f"{key} must hold finite numbers only")
    return numbers


def check_schema(metadata: Any, wanted: str, notes: list[str]) -> None:
    """Refuse a file of another kind or major version, and note another minor version."""
    schema = str(at(metadata, "schema"))
    kind, _ = _KINDS[wanted]
    if schema != wanted:
        other = re.fullmatch(r"(\w{1,40})_schema\.ya?ml", schema)
        fault = f"it is no awesIO {kind}, as metadata.schema is not {wanted}"
        if other:
            fault = f"it is an awesIO {other[1].replace('_', ' ')}, and no awesIO {kind}"
        cure = f"name it in {_KINDS[schema][1]}" if schema in _KINDS else "a design goes in kite.design"
        raise InputError(f"{fault}; {cure}")
    version = str(at(metadata, "awesio_version"))
    if version.split(".")[0] != VERSION.split(".")[0]:
        raise InputError(f"metadata.awesIO_version is {version[:20]}, and this release reads {VERSION}")
    if version.split(".")[:2] != VERSION.split(".")[:2]:
        notes.append(f"awesIO version {version[:20]} is read as {VERSION}")


def speed_ratios(content: dict[str, Any], profiles: dict[int, Any]) -> pd.DataFrame:
    """Return for each profile, by the file's heights above the ground, the length of its normalised wind vector."""
    heights_m = numbers_of(content.get("altitudes") or content.get("altitudes_m"), "altitudes")
    aloft = heights_m > 0
    if aloft.sum() < 2 or (np.diff(heights_m) <= 0).any():
        raise InputError("altitudes must rise, with two or more above the ground")
    rows = {}
    for number, profile in profiles.items():
        along = numbers_of(at(profile, "u_normalized"), "u_normalized")
        across = numbers_of(at(profile, "v_normalized") or [0] * along.size, "v_normalized")
        if not along.size == across.size == heights_m.size:
            raise InputError(f"profile {number} needs a u_normalized and a v_normalized for each of the altitudes")
        rows[number] = np.hypot(along, across)[aloft]
        if not ((rows[number] > 0) & (rows[number] < 100)).all():
            raise InputError(f"the normalised wind of profile {number} must lie between 0 and 100")
    columns = pd.Index(heights_m[aloft], name="height_m")
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="profile"), columns)


def metadata_of(schema: str, name: str, description: str, note: str) -> dict[str, Any]:
    """Return the metadata that every file needs."""
    return {
        "name": name,
        "description": description,
        "note": note,
        "awesIO_version": VERSION,
        "schema": schema,
        "time_created": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
    }


def as_text(content: dict[str, Any]) -> str:
    """Return the content of a file as YAML."""
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)
