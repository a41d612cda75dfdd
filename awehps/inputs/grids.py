"""Wind in NetCDF and GRIB, as the Climate Data Store has delivered it over the years."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from awehps.errors import InputError
from awehps.inputs.options import WindOptions
from awehps.inputs.reading import MAX_STEPS, NotThisKind, Remarks
from awehps.inputs.unpack import MAX_BYTES, Member
from awehps.inputs.wind import Channel, WindRows, channel, to_m_s

#: ERA5's spacing, which a file of one cell cannot show.
CELL_DEGREES = 0.25
_NAMES = {"lat": "latitude", "lon": "longitude", "pressure_level": "level", "isobaricInhPa": "level"}


def degrees_east(longitude: np.ndarray | float) -> np.ndarray:
    """Longitudes, or differences of them, in -180 to 180."""
    return (np.asarray(longitude, dtype=float) + 180) % 360 - 180


def nearest_cell(latitudes: np.ndarray, longitudes: np.ndarray, site: tuple[float, float], name: str) -> list[int]:
    """Positions of the cell that holds the site; a site outside every cell is refused."""
    found = []
    for axis, offsets in ((latitudes, latitudes - site[0]), (longitudes, degrees_east(longitudes - site[1]))):
        spacing = np.abs(degrees_east(np.diff(axis))).min() if axis.size > 1 else CELL_DEGREES
        found.append(int(np.abs(offsets).argmin()))
        if abs(offsets[found[-1]]) > spacing / 2 + 1e-4:
            south = latitudes.min()
            north = latitudes.max()
            west = longitudes.min()
            east = longitudes.max()
            cover = f"{south:g} to {north:g} N, {west:g} to {east:g} E" if latitudes.size * longitudes.size > 1 else ""
            raise InputError(
                f"{name}: the site ({site[0]:g} N, {site[1]:g} E) lies outside the file, which covers "
                f"{cover or f'one cell at {south:g} N, {west:g} E'}; check site.latitude and site.longitude"
            )
    return found


@contextmanager
def open_grid(member: Member) -> Iterator[xr.Dataset]:
    """A lazy dataset whose axes are called ``time``, ``latitude``, ``longitude`` and ``level``."""
    with ExitStack() as stack:
        path = member.path
        if path is None:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "grid"
            path.write_bytes(member.data)
        try:
            data = _read_grib(path, member.name) if member.data.startswith(b"GRIB") else _open_netcdf(path)
            yield _renamed(stack.enter_context(data), member.name)
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError, EOFError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{member.name}: a damaged file ({reason}); download it again") from None


def _open_netcdf(path: Path) -> xr.Dataset:
    import netCDF4

    with netCDF4.Dataset(path) as raw:
        if max(map(len, raw.dimensions.values()), default=0) > MAX_STEPS:
            raise ValueError(f"an axis exceeds the limit of {MAX_STEPS:,} steps")
        # The classic format reads zeros past the end of a file that was cut short.
        classic = raw.data_model.startswith("NETCDF3")
        if classic and path.stat().st_size < sum(v.size * v.dtype.itemsize for v in raw.variables.values()):
            raise ValueError("it is cut short")
    return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)


def _read_grib(path: Path, name: str) -> xr.Dataset:
    """All fields of a GRIB file, in one pass: building an index of a year's messages takes ten times as long."""
    try:
        import eccodes
    except (ImportError, RuntimeError):
        raise InputError(f"{name}: GRIB needs the extra 'grib': pip install eccodes") from None
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{name}: GRIB is read whole, up to a limit of {MAX_BYTES >> 20} MB; use NetCDF")
    fields: dict[tuple[str, str, float | None], dict[str, np.ndarray]] = {}
    axes: dict[str, np.ndarray] = {}
    with path.open("rb") as file:
        try:
            while (message := eccodes.codes_grib_new_from_file(file)) is not None:
                get = partial(eccodes.codes_get, message)
                shape = (get("Nj"), get("Ni"))
                if not axes:
                    points = [
                        eccodes.codes_get_array(message, key).reshape(shape) for key in ("latitudes", "longitudes")
                    ]
                    axes = {"latitude": points[0][:, 0], "longitude": points[1][0]}
                values = eccodes.codes_get_values(message).reshape(shape)
                if get("bitmapPresent"):
                    values[values == get("missingValue")] = np.nan
                level = float(get("level")) if get("typeOfLevel") == "isobaricInhPa" else None
                by_time = fields.setdefault((get("cfVarName"), get("units"), level), {})
                if shape == (axes["latitude"].size, axes["longitude"].size):  # wave fields have another grid
                    time = f"{get('validityDate')} {get('validityTime'):04d}"
                    if not np.array_equal(by_time.setdefault(time, values), values, equal_nan=True):
                        raise InputError(f"{name}: it holds several fields for {time}; select one member or level")
                eccodes.codes_release(message)
        except eccodes.GribInternalError as error:
            raise ValueError(error) from None
    arrays = []
    for (variable, unit, level), by_time in fields.items():
        if by_time:
            coords = {"time": pd.to_datetime(list(by_time), format="%Y%m%d %H%M"), **axes}
            array = xr.DataArray(np.array(list(by_time.values())), coords, list(coords), variable, {"units": unit})
            arrays.append(array if level is None else array.expand_dims(level=[level]))
    return xr.merge(arrays, join="outer", compat="no_conflicts")


def _renamed(data: xr.Dataset, name: str) -> xr.Dataset:
    if "valid_time" in data.dims:
        data = data.drop_vars("time", errors="ignore").rename(valid_time="time")
    data = data.rename({old: new for old, new in _NAMES.items() if old in data.variables})
    if "time" not in data.dims or data["time"].dtype.kind != "M":
        raise InputError(f"{name}: it has no axis of calendar times called 'time' or 'valid_time'")
    return data.expand_dims(
        [axis for axis in ("latitude", "longitude", "level") if axis in data.coords and axis not in data.dims]
    )


def _final_before_provisional(data: xr.Dataset) -> xr.Dataset:
    """Merge an ``expver`` axis: ERA5 (1) where it exists, else the provisional ERA5T (5)."""
    if "expver" not in data.dims:
        return data
    first, *others = (data.isel(expver=at, drop=True) for at in np.argsort(data["expver"].to_numpy().astype(int)))
    for other in others:
        first = first.fillna(other)
    return first


def wind_channels(data: xr.Dataset, options: WindOptions) -> dict[str, Channel]:
    """The variables that hold wind, and the geopotential of its pressure levels."""
    names = [str(name) for name in data.data_vars if options.column in (None, name)]
    channels = {name: found for name in names if (found := channel(name, chosen=bool(options.column)))}
    if channels and "z" in data and "level" in data["z"].dims:
        channels["z"] = Channel("z", "z")
    return channels


def at_site(
    data: xr.Dataset, site: tuple[float, float] | None, name: str, remarks: Remarks, middle: bool = False
) -> tuple[xr.Dataset, dict[str, float]]:
    """The cell that holds the site, loaded, and where it lies.

    Without a site a box gives its middle cell, and asks for a site unless ``middle`` says that this cell will do.
    """
    place = {}
    if {"latitude", "longitude"} <= set(data.dims):
        north, east = (data[axis].to_numpy().astype(float).round(4) for axis in ("latitude", "longitude"))
        row, column = nearest_cell(north, east, site, name) if site else (north.size // 2, east.size // 2)
        if site is None and north.size * east.size > 1:
            box = f"{north.min():g} to {north.max():g} N, {east.min():g} to {east.max():g} E"
            if middle:
                remarks.note("no site is named, so the middle cell stands for the box outside the chapter on sites")
            else:
                remarks.ask(f"it covers {box}; set site.latitude and site.longitude to choose a cell")
        data = data.isel(latitude=row, longitude=column)
        place = {"latitude": float(north[row]), "longitude": round(float(degrees_east(east[column])), 4)}
    data = data.squeeze([axis for axis, size in data.sizes.items() if size == 1 and axis not in ("time", "level")])
    if others := set(map(str, data.dims)) - {"time", "level", "expver"}:
        raise InputError(f"{name}: it has the further axes {', '.join(sorted(others))}; select one of each first")
    if "expver" in data.coords and (data["expver"].to_numpy().astype(int) == 5).any():
        remarks.note("it holds provisional data (ERA5T), which ECMWF may still revise", "provisional")
    return _final_before_provisional(data.load()), place


def cell_rows(
    data: xr.Dataset,
    name: str,
    options: WindOptions,
    site: tuple[float, float] | None,
    remarks: Remarks,
    middle: bool = False,
) -> WindRows:
    """The wind in the cell that holds the site."""
    if not (channels := wind_channels(data, options)):
        raise NotThisKind(f"{name}: no wind among its variables {', '.join(map(str, data.data_vars))}")
    point, place = at_site(data[list(channels)], site, name, remarks, middle)
    rows = {}
    for title, found in channels.items():
        variable = point[title]
        unit = f"{data[title].attrs.get('units', title)}"
        for level in variable["level"].to_numpy() if "level" in variable.dims else [None]:
            values = (variable if level is None else variable.sel(level=level)).to_numpy().astype(float)
            at = found if level is None or found.height_m else replace(found, level_hpa=float(level))
            rows[at] = values if title == "z" else to_m_s(values, unit, options, remarks)
    index = pd.DatetimeIndex(point["time"].to_numpy(), tz="UTC").round("s")
    return WindRows("NetCDF", pd.DataFrame(rows, index=index), place, options.stamp == "end")


def grid_rows(
    member: Member, options: WindOptions, site: tuple[float, float] | None, remarks: Remarks, middle: bool
) -> WindRows:
    """The wind of a site's cell in a NetCDF or GRIB file."""
    with open_grid(member) as data:
        rows = cell_rows(data, member.name, options, site, remarks, middle)
    return replace(rows, layout="GRIB") if member.data.startswith(b"GRIB") else rows
