"""A checked design from a YAML file, from a mapping of its keys, or from another design."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from awehps.errors import InputError
from awehps.inputs.yaml_file import read_yaml
from awehps.kite.design import FixedWing, KiteDesign, SoftKite
from awehps.schema import validated

type DesignSource = KiteDesign | Mapping[str, Any] | str | PathLike[str]


def _keys_of(source: DesignSource) -> dict[str, Any]:
    """Return the keys that a source sets."""
    if isinstance(source, FixedWing | SoftKite):
        return source.model_dump(exclude_unset=True) | {"model": source.model}
    if isinstance(source, Mapping):
        return dict(source)
    if isinstance(source, str | PathLike):
        return read_yaml(Path(source).expanduser())
    raise InputError(f"a design is a FixedWing, a SoftKite, a mapping of keys or a file, got {type(source).__name__}")


def _with_changes(keys: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Replace keys, where ``costs.avionics_eur`` names one within a group, and drop those that are None."""
    changed = dict(keys)
    for dotted_key, value in changes.items():
        group, _, inner = dotted_key.lower().partition(".")
        if not inner:
            changed[group] = value
        elif isinstance(changed.get(group), dict):
            changed[group] = changed[group] | {inner: value}
        else:
            changed[group] = {inner: value}
    return {key: value for key, value in changed.items() if value is not None}


def load_design(source: DesignSource, changes: Mapping[str, Any] | None = None) -> KiteDesign:
    """Read a design, replace some of its keys, and check it.

    Parameters
    ----------
    source : path, mapping, FixedWing or SoftKite
        A YAML file, its keys, or a design. The key ``model`` is ``fixed_wing``, the default, or ``soft_kite``.
    changes : mapping, optional
        Keys to replace, as in ``{"wing_area_m2": 30, "costs.avionics_eur": 0}``. None restores a default.

    Returns
    -------
    FixedWing or SoftKite
        The design.

    Raises
    ------
    InputError
        With every key that is unknown, missing or out of range.

    Examples
    --------
    >>> from awehps.kite import THESIS_DESIGN
    >>> load_design(THESIS_DESIGN, {"aspect_ratio": 20}).span_m
    20.0
    """
    name = Path(source).name if isinstance(source, str | PathLike) else "the design"
    keys = _keys_of(source)
    if "power_curves" in keys:
        raise InputError(f"{name}: it is an awesIO power curve, not a design; name it in kite.table")
    keys = _with_changes(keys, changes or {})
    model = str(keys.pop("model", "fixed_wing")).strip().lower().replace("-", "_").replace(" ", "_")
    if model == "fixed_wing":
        return validated(FixedWing, keys, name)
    if model == "soft_kite":
        return validated(SoftKite, keys, name)
    raise InputError(f"{name}: model = {model[:40]!r}: should be fixed_wing or soft_kite")
