"""The wind in a NetCDF or GRIB file: at single heights, along a height axis, or on pressure levels."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from awehps.errors import InputError
from awehps.inputs.channels import Channel, channel
from awehps.inputs.grids import along, at_site, grid_times, open_grid
from awehps.inputs.guards import Column
from awehps.inputs.options import Coordinates, WindOptions
from awehps.inputs.quantity import WIND
from awehps.inputs.reading import NotThisKind, Remarks
from awehps.inputs.units import FOOT_M
from awehps.inputs.unpack import Member
from awehps.inputs.weather_tables import WindPart

_HEIGHT_NAMES = re.compile(
    r"(height|altitude|alt|z|zh|hgt|heightaboveground|range)(_?\w{0,3}\d*|_above_ground\d*)", re.I
)
_LEVEL_NAMES = re.compile(r"levels?|lev|plev|pressure(_level)?|isobaric\w*", re.IGNORECASE)
_MODEL_LEVELS = re.compile(r"model.?level|hybrid|bottom_top|sigma|(?<![a-z])eta(?![a-z])", re.IGNORECASE)
#: By the first word of the unit, in the singular.
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "magl": 1.0, "km": 1000.0, "ft": FOOT_M, "feet": FOOT_M}
_HECTOPASCALS = {"hpa": 1.0, "millibars": 1.0, "millibar": 1.0, "mbar": 1.0, "mb": 1.0, "pa": 0.01}
#: The standard names of the CF conventions.
_STANDARD_PARTS = {"wind_speed": "speed", "eastward_wind": "u", "x_wind": "u", "northward_wind": "v", "y_wind": "v"}


class _Vertical(NamedTuple):
    """A vertical coordinate: its name, whether it is ``height_m``, ``level_hpa`` or ``model``, and its values."""

    name: str
    kind: str
    values: np.ndarray


def _vertical_of(variable: xr.DataArray, name: str) -> _Vertical | None:
    """Tell what kind of vertical coordinate this is, if any."""
    attrs = variable[name].attrs if name in variable.coords else {}
    if _MODEL_LEVELS.search(f"{name} {attrs.get('long_name', '')} {attrs.get('standard_name', '')}"):
        return _Vertical(name, "model", np.empty(0))
    if name not in variable.coords or variable[name].dtype.kind not in "fiu" or variable[name].ndim > 1:
        return None
    values = np.atleast_1d(variable[name].to_numpy()).astype(float)
    unit = str(attrs.get("units", "")).lower()
    length = re.split(r"\W", unit)[0].removesuffix("s")
    described = f"{attrs.get('standard_name', '')} {attrs.get('long_name', '')}".strip().lower()
    is_height = bool(_HEIGHT_NAMES.fullmatch(name)) or described.startswith(("height", "altitude"))
    if unit in _HECTOPASCALS or (_LEVEL_NAMES.fullmatch(name) and not unit and not is_height):
        return _Vertical(name, "level_hpa", values * _HECTOPASCALS.get(unit, 1.0))
    is_in_length = length in _METRES or not unit
    if is_in_length and (is_height or _LEVEL_NAMES.fullmatch(name)):
        return _Vertical(name, "height_m", (values * _METRES.get(length, 1.0)).round(3))
    return None


def _vertical(variable: xr.DataArray, *, names_its_height: bool) -> _Vertical | None:
    """Find a variable's vertical axis; else a single height or level that it carries, unless its name has one."""
    axes = [str(axis) for axis in variable.dims if axis != "time"]
    along_axes = [str(key) for key, item in variable.coords.items() if item.ndim == 1 and item.dims[0] in axes]
    names = [*(name for name in along_axes if name not in axes and _HEIGHT_NAMES.fullmatch(name)), *axes]
    if not names_its_height:  # a single "altitude" is mostly that of the ground
        names += [
            str(key) for key, item in variable.coords.items() if not item.ndim and not re.match("alt|hgt", str(key))
        ]
    return next(filter(None, (_vertical_of(variable, name) for name in names)), None)


def _channel_of(variable: xr.DataArray) -> Channel | None:
    """Tell what a variable holds, from its name or else from its standard name."""
    name = str(variable.name)
    by_name = channel(name)
    part = _STANDARD_PARTS.get(str(variable.attrs.get("standard_name")))
    is_statistic = re.search("max|min(?!ut)|standard_dev|variance", str(variable.attrs.get("cell_methods", "")))
    is_gust = "gust" in f"{variable.attrs.get('standard_name')} {variable.attrs.get('long_name')}".lower()
    if is_statistic or is_gust or "time" not in variable.dims or variable.dtype.kind not in "fiu":
        return None
    if by_name is None and part and channel(f"speed {name}"):
        return replace(channel(name, chosen=True) or Channel(part, name), part=part)
    return by_name if by_name and by_name.part != "direction" else None


def wind_variables(data: xr.Dataset, options: WindOptions) -> dict[str, Channel]:
    """Find the variables that hold wind, and the geopotential of its pressure levels."""
    if options.column:
        wanted = [title.strip().lower() for title in options.column.split(",")]
        found = {str(name): channel(str(name), chosen=True) for name in data.data_vars if str(name).lower() in wanted}
    else:
        found = {str(name): _channel_of(variable) for name, variable in data.data_vars.items()}
    channels = {name: each for name, each in found.items() if each and "time" in data[name].dims}
    if channels and "z" in data.data_vars:
        vertical = _vertical(data["z"], names_its_height=False)
        if vertical and vertical.kind == "level_hpa":
            channels["z"] = Channel("z", "z")
    return channels


def _column(title: str, values: np.ndarray, index: pd.DatetimeIndex, unit: str) -> Column:
    return Column(title, pd.Series(values, index, dtype=float), (unit or title,), usual="m/s", declared=unit)


def cell_wind(
    data: xr.Dataset, name: str, options: WindOptions, site: Coordinates | None, remarks: Remarks, middle: bool = False
) -> WindPart:
    """Read the wind in the cell that holds the site, at every height. See :func:`awehps.inputs.grids.at_site`."""
    channels = wind_variables(data, options)
    if not channels:
        cure = f"; if one has it, set {options.key_of('column')}"
        raise NotThisKind(f"{name}: no wind among its variables {', '.join(map(str, list(data.data_vars)[:40]))}{cure}")
    index, stamp = grid_times(data, options, remarks)
    heights = [name for name, item in data.data_vars.items() if item.ndim == 1 and _HEIGHT_NAMES.fullmatch(str(name))]
    data = data.set_coords([name for name in heights if name not in channels])
    point, place = at_site(data[list(channels)], site, name, remarks, middle)

    columns: dict[Channel, Callable[[], Column]] = {}
    on_model_levels = []
    for title, found in channels.items():
        unit = str(data[title].attrs.get("units", ""))
        vertical = _vertical(point[title], names_its_height=bool(found.height_m))
        if vertical and vertical.kind == "model":
            on_model_levels.append(title)
            continue
        if not (unit or options.unit or WIND.unit_in(title) or found.part == "z"):
            remarks.note(
                f"its wind has no unit and was taken as m/s; {options.key_of('unit')} says otherwise", "assumed-unit"
            )
        kept = {"time"}
        if vertical:
            kept |= {str(axis) for axis in point[vertical.name].dims}
        variable = along(point[title], kept, name)
        values = variable.transpose("time", ...).to_numpy().reshape(len(index), -1)
        if vertical is None or (found.height_m and values.shape[1] == 1):
            columns[found] = partial(_column, title, values[:, 0], index, unit)
            continue
        if vertical.kind == "height_m" and re.search(
            "sea|msl|^altitude$", str(variable[vertical.name].attrs.get("standard_name", ""))
        ):
            remarks.note(f"its heights, {vertical.name}, are above the sea, and were taken as above the ground")
        for at, level in enumerate(vertical.values.tolist()):
            if level > 0:
                where = (
                    replace(found, height_m=level, on_axis=True)
                    if vertical.kind == "height_m"
                    else replace(found, level_hpa=level)
                )
                columns[where] = partial(_column, title, values[:, at], index, unit)

    unread = f"{', '.join(on_model_levels)} lie(s) on model levels, whose heights are not worked out here"
    if on_model_levels and not columns:
        raise InputError(f"{name}: {unread}; interpolate them to heights above the ground first")
    if on_model_levels:
        remarks.note(f"{unread}, and were not used", "model-levels")
    if not columns:
        raise NotThisKind(f"{name}: no wind above the ground")
    return WindPart("NetCDF", columns, place, stamp or "start")


def grid_wind(
    member: Member, options: WindOptions, site: Coordinates | None, remarks: Remarks, middle: bool
) -> WindPart:
    """Open a NetCDF or GRIB file, and do as :func:`cell_wind`."""
    with open_grid(member) as data:
        part = cell_wind(data, member.name, options, site, remarks, middle)
    return replace(part, layout="GRIB") if member.data.startswith(b"GRIB") else part
