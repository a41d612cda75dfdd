"""GRIB files as datasets."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from awehps.errors import InputError
from awehps.inputs.unpack import MAX_BYTES

#: The axis for each type of level. A field such as ``u100`` has its height in its name, and needs none.
_AXES = {"isobaricInhPa": "level", "heightAboveGround": "height", "hybrid": "model_level"}


class _Field(NamedTuple):
    variable: str
    unit: str
    axis: str | None
    level: float


def _coordinates(latitudes: np.ndarray, longitudes: np.ndarray) -> dict[str, Any]:
    """Give a regular grid its two axes, and a projected one the place of each cell."""
    if np.ptp(latitudes, axis=1).max() < 1e-6 and np.ptp(longitudes, axis=0).max() < 1e-6:
        return {"latitude": ("latitude", latitudes[:, 0]), "longitude": ("longitude", longitudes[0])}
    return {"latitude": (("y", "x"), latitudes), "longitude": (("y", "x"), longitudes)}


def _dataset(fields: dict[_Field, dict[str, np.ndarray]], places: dict[str, Any]) -> xr.Dataset:
    across = ("y", "x") if places["latitude"][1].ndim == 2 else ("latitude", "longitude")
    arrays = []
    for field, by_time in fields.items():
        coords = {"time": pd.to_datetime(list(by_time), format="%Y%m%d %H%M"), **places}
        values = np.array(list(by_time.values()))
        array = xr.DataArray(values, coords, ("time", *across), field.variable, {"units": field.unit})
        arrays.append(array.expand_dims({field.axis: [field.level]}) if field.axis else array)
    return xr.merge(arrays, join="outer", compat="no_conflicts")


def read_grib(path: Path, name: str) -> xr.Dataset:
    """Read all fields in one pass: building an index of a year's messages takes ten times as long."""
    try:
        import eccodes
    except (ImportError, RuntimeError):
        raise InputError(f"{name}: GRIB needs the extra 'grib': pip install eccodes") from None
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{name}: GRIB is read whole, up to a limit of {MAX_BYTES >> 20} MB; use NetCDF")

    fields: dict[_Field, dict[str, np.ndarray]] = {}
    points: list[np.ndarray] = []
    with path.open("rb") as file:
        try:
            while (message := eccodes.codes_grib_new_from_file(file)) is not None:
                get = partial(eccodes.codes_get, message)
                if get("gridType").startswith(("reduced", "sh")):
                    raise InputError(f"{name}: its grid is {get('gridType')}; download it by latitude and longitude")
                shape = (get("Nj"), get("Ni"))
                if not points:
                    points = [
                        eccodes.codes_get_array(message, key).reshape(shape) for key in ("latitudes", "longitudes")
                    ]
                if shape == points[0].shape:  # wave fields have another grid
                    values = eccodes.codes_get_values(message).reshape(shape)
                    if get("bitmapPresent"):
                        values[values == get("missingValue")] = np.nan
                    variable = get("cfVarName")
                    axis = None if any(map(str.isdigit, variable)) else _AXES.get(get("typeOfLevel"))
                    by_time = fields.setdefault(_Field(variable, get("units"), axis, float(get("level"))), {})
                    time = f"{get('validityDate')} {get('validityTime'):04d}"
                    if not np.array_equal(by_time.setdefault(time, values), values, equal_nan=True):
                        raise InputError(f"{name}: it holds several fields for {time}; select one member or level")
                eccodes.codes_release(message)
        except eccodes.GribInternalError as error:
            raise ValueError(error) from None
    if not points:
        raise ValueError("it holds no field")
    return _dataset(fields, _coordinates(*points))
