"""Power curves in awesIO files."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import DataWarning, InputError, Note
from awehps.inputs.awesio_format import (
    MAX_BYTES,
    POWER_CURVES,
    as_text,
    at,
    check_schema,
    list_of,
    metadata_of,
    number_of,
    speed_ratios,
)
from awehps.inputs.yaml_file import read_yaml
from awehps.timeline import Array

_WEIGHT = "probability_weight"
#: Our column: its group and key in the format, its key in the earlier flat layout, and the factor to our unit.
_FIELDS = {
    "power_kw": ("power", "average_cycle_power", "cycle_power_w", 1e-3),
    "reel_out_power_kw": ("power", "average_reel_out_power", "reel_out_power_w", 1e-3),
    "reel_in_power_kw": ("power", "average_reel_in_power", "reel_in_power_w", -1e-3),
    "reel_out_time_s": ("timing", "reel_out_time", "reel_out_time_s", 1.0),
    "reel_in_time_s": ("timing", "reel_in_time", "reel_in_time_s", 1.0),
    "cycle_time_s": ("timing", "cycle_time", "cycle_time_s", 1.0),
}


def _entries(curve: Any, content: dict[str, Any]) -> pd.DataFrame:
    """One profile's rows by wind speed. A point that failed has no power."""
    if at(curve, "cycle_power_w") is not None:
        speeds = [
            number_of(speed, "a wind speed")
            for speed in list_of(content.get("reference_wind_speeds_m_s"), "reference_wind_speeds_m_s")
        ]
        columns = {}
        for name, (_, _, key, scale) in _FIELDS.items():
            if len(values := list_of(curve.get(key) or [None] * len(speeds), key)) != len(speeds):
                raise InputError(f"{key} has {len(values)} values for {len(speeds)} wind speeds")
            columns[name] = [number_of(value, key) * scale for value in values]
        table = pd.DataFrame(columns, speeds)
    else:
        speeds = []
        rows = []
        for entry in list_of(at(curve, "wind_speed_data"), "wind_speed_data"):
            speeds.append(number_of(at(entry, "wind_speed"), "wind_speed"))
            groups = {name: at(entry, "performance", name) for name in ("power", "timing")}
            groups["power"] = at(entry, "performance", "electrical_power") or groups["power"]
            failed = str(at(entry, "successful")).lower() in ("false", "no")
            rows.append(
                [
                    math.nan if failed else number_of(at(groups, group, key), key) * scale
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


@dataclass(frozen=True, eq=False)
class AwesioCurves:
    """The content of a file of power curves.

    Attributes
    ----------
    name : str
        Of the file.
    entries : dict of DataFrame
        By the number of the profile, its rows by wind speed.
    weights : Series
        By profile. NaN where the file gives none.
    stated : dict
        What the file says of ``reference_height_m``, ``storage_efficiency`` and ``air_density_kg_m3``.
    ratios : DataFrame or None
        By profile and height, the wind over that at the reference height; None if the file has no sound ones.
    notes : list of str
    """

    name: str
    entries: dict[int, pd.DataFrame]
    weights: pd.Series
    stated: dict[str, float]
    ratios: pd.DataFrame | None
    notes: list[str]

    def chosen_weights(self, profile: int | None) -> pd.Series:
        """The weight of one profile alone, or else those of all."""
        if profile is not None and profile not in self.entries:
            raise InputError(f"kite.profile must be one of {', '.join(map(str, self.entries))}")
        weights = self.weights if profile is None else self.weights[[profile]]
        if len(weights) == 1 or weights.isna().all():
            return pd.Series(1.0, weights.index)
        if not weights.between(0, 1).all() or not weights.any():
            raise InputError("each profile needs a probability_weight from 0 to 1, or set kite.profile")
        return weights

    def table(self, profile: int | None = None) -> tuple[pd.DataFrame, list[str]]:
        """A kite table of phase means, and notes. Without ``profile``, the profiles are averaged by their weights."""
        notes = list(self.notes)
        try:
            weights = self.chosen_weights(profile)
            speeds = np.unique(np.concatenate([self.entries[number].index for number in weights.index]))
            by_profile = [_flown(self.entries[number], speeds, f"profile {number}", notes) for number in weights.index]
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if len(weights) > 1:
            how = "equal weights, which say nothing of this site" if weights.nunique() == 1 else "the file's weights"
            notes.append(
                f"its {len(weights)} wind profiles are averaged with {how}; kite.profile picks one, and "
                "kite.wind_profile = site follows the site's"
            )

        flown = np.array(by_profile)
        shares = np.isfinite(flown) * weights.to_numpy()[:, np.newaxis, np.newaxis]
        total = shares.sum(axis=0)
        weighted = (np.nan_to_num(flown) * shares).sum(axis=0)
        means = np.divide(weighted, total, out=np.full_like(total, np.nan), where=total > 0)
        table = pd.DataFrame(means, columns=list(_FIELDS)).dropna(axis=1, how="all")
        table.loc[table["power_kw"] == 0] = 0.0
        return table.assign(wind_speed_m_s=speeds, **self.stated), notes


def _by_number(content: dict[str, Any]) -> dict[int, Any]:
    """The file's curves, by their ``profile_id``."""
    curves: dict[int, Any] = {}
    for position, curve in enumerate(list_of(content.get("power_curves"), "power_curves"), 1):
        number = number_of(at(curve, "profile_id"), "profile_id", float(position))
        if not number.is_integer() or abs(number) > 10**9:
            raise InputError(f"profile_id {number:g} is no whole number")
        if int(number) in curves:
            raise InputError(f"profile_id {number:g} is given twice")
        curves[int(number)] = curve
    return curves


def load_awesio(path: Path) -> AwesioCurves:
    """Read a file of power curves. Electrical power is taken where there is any, and reel-in power is positive."""
    content = read_yaml(path, MAX_BYTES)
    metadata = content.get("metadata")
    resource = at(metadata, "wind_resource")
    about = {
        "reference_height_m": at(resource, "reference_height") or at(resource, "reference_height_m"),
        "storage_efficiency": at(metadata, "model_config", "storage_efficiency"),
        "air_density_kg_m3": at(metadata, "model_config", "air_density"),
    }
    notes: list[str] = []
    try:
        check_schema(metadata, POWER_CURVES, notes)
        curves = _by_number(content)
        weights = {number: number_of(at(one, _WEIGHT), _WEIGHT) for number, one in curves.items()}
        entries = {number: _entries(curve, content) for number, curve in curves.items()}
        stated = {key: number_of(value, key) for key, value in about.items() if value is not None}
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None

    try:
        ratios = speed_ratios(content, {number: at(one, "wind_profile") or one for number, one in curves.items()})
    except InputError:  # a curve can be flown without them
        ratios = None
    return AwesioCurves(path.name, entries, pd.Series(weights), stated, ratios, notes)


def read_awesio_power(path: str | Path) -> pd.DataFrame:
    """Read the mean cycle power in each wind profile from a file of power curves in the awesIO format.

    A study takes the same file in ``kite.table``, with its smoothing need.

    Parameters
    ----------
    path : str or Path
        A YAML file of awesIO version 0.1, the exchange format of airborne wind energy.

    Returns
    -------
    DataFrame
        By ``wind_speed_m_s``, with a column for each ``profile``. It is electrical where the file has that, and zero
        where the kite is parked. ``attrs`` holds what the file says of its ``reference_height_m``. [kW]

    Warns
    -----
    DataWarning
        For points that failed or have negative power.

    See Also
    --------
    awehps.profiles.expected_yield_mwh : Its yield in a wind resource.
    """
    curves = load_awesio(Path(path).expanduser())
    columns = {}
    notes: list[str] = []
    for number in curves.entries:
        table, own_notes = curves.table(number)
        columns[number] = table.set_index("wind_speed_m_s")["power_kw"]
        notes += own_notes
    for note in dict.fromkeys(notes):
        warnings.warn(Note("reading", f"{curves.name}: {note}"), DataWarning, stacklevel=2)
    power_kw = pd.DataFrame(columns).sort_index().rename_axis(columns="profile")
    power_kw.attrs = dict(curves.stated)
    return power_kw


def awesio_text(
    table: pd.DataFrame, name: str, height_m: float, profile: dict[float, float], config: dict[str, float]
) -> str:
    """A table like that of :meth:`AwesioCurves.table` as an awesIO file. ``profile`` is the relative wind by height."""
    entries = []
    for row in table.to_dict("records"):
        performance: dict[str, dict[str, float]] = {"power": {}, "timing": {}}
        for column, (group, key, _, scale) in _FIELDS.items():
            performance[group][key] = float(f"{row[column] / scale:z.10g}")
        entries.append({"wind_speed": float(row["wind_speed_m_s"]), "performance": performance})
    content = {
        "metadata": {
            **metadata_of(
                POWER_CURVES,
                name,
                description="Power curve of a pumping kite, solved by awehps",
                note="Powers are electrical, and bear the storage efficiency in model_config",
            ),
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
    return as_text(content)
