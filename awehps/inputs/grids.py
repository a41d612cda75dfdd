"""NetCDF and GRIB files: their axes under our names, and the cell that holds a site."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from awehps import netcdf
from awehps.errors import InputError
from awehps.inputs.clocks import choose_clock, clocks_in, localised, one_clock
from awehps.inputs.grib import read_grib
from awehps.inputs.options import Coordinates, SeriesOptions, clock
from awehps.inputs.reading import MAX_STEPS, Remarks
from awehps.inputs.stamps import parse_stamps
from awehps.inputs.unpack import Member

#: ERA5's spacing, which a file of one cell cannot show.
CELL_DEGREES = 0.25
_NAMES = {
    "latitude": re.compile("lat|latitude|xlat|xlat_m|nav_lat", re.IGNORECASE),
    "longitude": re.compile("lon|long|longitude|xlon|xlong|xlong_m|nav_lon", re.IGNORECASE),
}
_TIME = re.compile("valid_time|times?|xtime|date_?time|date|timestamp", re.IGNORECASE)
#: The attribute of a time axis that says that it is text without a zone, or is described as local.
_WALL_CLOCK = "is_wall_clock"
#: The one that holds the clock that its description names.
_NAMED_CLOCK = "named_clock"


def degrees_east(longitude: np.ndarray | float) -> np.ndarray:
    """Bring longitudes, or differences of them, into -180 to 180."""
    return (np.asarray(longitude, dtype=float) + 180) % 360 - 180


def _cover(latitudes: np.ndarray, longitudes: np.ndarray) -> str:
    south, north, west, east = (end(axis) for axis in (latitudes, longitudes) for end in (np.nanmin, np.nanmax))
    if latitudes.size * longitudes.size == 1:
        return f"one cell at {south:g} N, {west:g} E"
    return f"{south:g} to {north:g} N, {west:g} to {east:g} E"


def _outside(latitudes: np.ndarray, longitudes: np.ndarray, site: Coordinates, name: str) -> InputError:
    return InputError(
        f"{name}: the site ({site[0]:g} N, {site[1]:g} E) lies outside the file, which covers "
        f"{_cover(latitudes, longitudes)}; check site.latitude and site.longitude"
    )


def nearest_cell(latitudes: np.ndarray, longitudes: np.ndarray, site: Coordinates, name: str) -> list[int]:
    """Find the site's cell along the two axes of a regular grid. A site outside every cell is refused."""
    found = []
    for axis, offsets in ((latitudes, latitudes - site[0]), (longitudes, degrees_east(longitudes - site[1]))):
        spacing = np.abs(degrees_east(np.diff(axis))).min() if axis.size > 1 else CELL_DEGREES
        found.append(int(np.abs(offsets).argmin()))
        if not abs(offsets[found[-1]]) <= spacing / 2 + 1e-4:
            raise _outside(latitudes, longitudes, site, name)
    return found


def distances_deg(latitudes: np.ndarray, longitudes: np.ndarray, site: Coordinates) -> np.ndarray:
    """Measure short distances from a site, in degrees of latitude."""
    eastward = degrees_east(longitudes - site[1]) * np.cos(np.radians(site[0]))
    return np.nan_to_num(np.hypot(latitudes - site[0], eastward), nan=np.inf)


def nearest_point(latitudes: np.ndarray, longitudes: np.ndarray, site: Coordinates, name: str) -> list[int]:
    """Find the site's cell in a projected grid, or its station in a list, which give the place of each."""
    distances = distances_deg(latitudes, longitudes, site)
    at = np.unravel_index(distances.argmin(), distances.shape)
    reach_deg = CELL_DEGREES / np.sqrt(2)
    if latitudes.ndim == 2 and latitudes.size > 1:
        from_cell = distances_deg(latitudes, longitudes, (latitudes[at], longitudes[at]))
        reach_deg = 0.75 * np.partition(from_cell.ravel(), 1)[1]  # a cell's corner is 0.71 of the spacing away
    if not distances[at] <= reach_deg:
        raise _outside(latitudes, longitudes, site, name)
    return [int(position) for position in at]


def open_netcdf(path: Path) -> xr.Dataset:
    """Open a NetCDF file lazily, after a check of its size."""
    with netcdf.open_raw(path) as raw:
        if max(map(len, raw.dimensions.values()), default=0) > MAX_STEPS:
            raise ValueError(f"an axis exceeds the limit of {MAX_STEPS:,} steps")
        # The classic format reads zeros past the end of a file that was cut short.
        classic = raw.data_model.startswith("NETCDF3")
        if classic and path.stat().st_size < sum(v.size * v.dtype.itemsize for v in raw.variables.values()):
            raise ValueError("it is cut short")
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        return netcdf.open_dataset(path, decode_timedelta=False, decode_times=False)


@contextmanager
def open_grid(member: Member) -> Iterator[xr.Dataset]:
    """Open a lazy dataset whose coordinates are called ``time``, ``latitude`` and ``longitude``."""
    with ExitStack() as stack:
        path = member.path
        if path is None:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "grid"
            path.write_bytes(member.data)
        try:
            data = read_grib(path, member.name) if member.data.startswith(b"GRIB") else open_netcdf(path)
            stack.enter_context(data)
            yield _with_places(_with_time(data, member.name))
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError, EOFError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{member.name}: a damaged file ({reason}); download it again") from None


def _instants(time: xr.DataArray, name: str) -> tuple[np.ndarray, bool]:
    """Read times that are written as text, or as a count since a date. Also says whether they lack a zone."""
    if time.dtype.kind == "M":
        return time.to_numpy(), False
    if time.dtype.kind in "OSU":
        cells = [cell.decode("ascii", "replace") if isinstance(cell, bytes) else str(cell) for cell in time.to_numpy()]
        stamps = parse_stamps(
            [cell.strip() for cell in cells], where=lambda row: f"{name}, time {row + 1}", option="the order"
        )
        instants = stamps.wall - np.nan_to_num(stamps.offset_s).astype("timedelta64[s]")
        return instants.astype("datetime64[ns]"), bool(np.isnan(stamps.offset_s).all())
    calendar = time.attrs.get("calendar", "standard")
    try:
        with warnings.catch_warnings(action="ignore"):
            decoded = xr.decode_cf(xr.Dataset({"count": ("row", time.to_numpy(), time.attrs)}))["count"].to_numpy()
    except (ValueError, OverflowError):
        decoded = time.to_numpy()
    if decoded.dtype.kind != "M" or np.isnat(decoded).any():
        units = time.attrs.get("units", "none")
        raise InputError(
            f"{name}: its times are not dates of the ordinary calendar (units: {units}; calendar: {calendar})"
        )
    return decoded, False


def _with_time(data: xr.Dataset, name: str) -> xr.Dataset:
    """Give the dataset an axis ``time``. Where the file gives the bounds of each interval, it is their start."""
    found = [str(key) for key, item in data.variables.items() if _TIME.fullmatch(str(key)) and item.ndim == 1]
    if not found:
        raise InputError(f"{name}: it has no axis of calendar times called 'time' or 'valid_time'")
    key = min(found, key=lambda key: (key != "valid_time", key not in data.dims, data[key].dtype.kind not in "OSU"))
    time = data[key]
    attrs = {}
    bounds = time.attrs.get("bounds")
    if bounds in data.variables and data[bounds].shape == (time.size, 2):
        time = time.copy(data=data[bounds].to_numpy().min(axis=1))
        attrs["stamp"] = "start"
    instants, is_wall_clock = _instants(time, name)
    about = " ".join(str(time.attrs.get(field, "")) for field in ("long_name", "description", "timezone", "time_zone"))
    named = one_clock(clocks_in(about))
    has_offset = re.search(r"\d:\d\d(\.\d+)? ?([+-]\d|z$|utc)", str(time.attrs.get("units", "")), re.IGNORECASE)
    is_count = time.dtype.kind in "fiu" and not has_offset
    is_local = named not in (None, "UTC", "GMT") or (named is None and "local" in about.lower())
    attrs[_WALL_CLOCK] = str(is_wall_clock or (is_count and is_local))
    attrs[_NAMED_CLOCK] = named or ""

    axis = str(time.dims[0])
    data = data.drop_vars({*found, "time", bounds}, errors="ignore")
    if axis != "time":
        if "time" in data.dims:
            raise InputError(f"{name}: it has two axes of time; select one forecast run first")
        data = data.rename_dims({axis: "time"})
    return data.assign_coords(time=("time", instants, attrs))


def _with_places(data: xr.Dataset) -> xr.Dataset:
    """Name the latitude and the longitude. Those of a regular grid become its axes, even for a single cell."""
    for ours, pattern in _NAMES.items():
        by_name = [key for key in data.variables if pattern.fullmatch(str(key))]
        by_meaning = [key for key, item in data.variables.items() if item.attrs.get("standard_name") == ours]
        key = ours if ours in data.variables else next(iter(by_name + by_meaning), None)
        if key is not None:
            place = data[key].isel(time=0, drop=True, missing_dims="ignore").variable  # WRF repeats them at every step
            data = data.drop_vars([key]).assign_coords({ours: place})
    if not set(_NAMES) <= set(data.coords):
        return data
    axes = [data[name].dims for name in _NAMES]
    if set(axes[0]) == set(axes[1]):
        data = data.assign_coords(longitude=data["longitude"].variable.compute().transpose(*axes[0]))
    if all(len(dims) <= 1 for dims in axes) and (axes[0] != axes[1] or not axes[0]):
        for name, dims in zip(_NAMES, axes, strict=True):
            if not dims:
                data = data.expand_dims(name)
            elif dims[0] != name:
                data = data.swap_dims({dims[0]: name})
    return data


def _final_before_provisional(data: xr.Dataset) -> xr.Dataset:
    """Merge an ``expver`` axis: ERA5 (1) where it exists, else the provisional ERA5T (5)."""
    if "expver" not in data.dims:
        return data
    first, *others = (data.isel(expver=at, drop=True) for at in np.argsort(data["expver"].to_numpy().astype(int)))
    for other in others:
        first = first.fillna(other)
    return first


def at_site(
    data: xr.Dataset, site: Coordinates | None, name: str, remarks: Remarks, middle: bool = False
) -> tuple[xr.Dataset, dict[str, float]]:
    """Select the cell that holds the site, and say where it lies.

    Without a site a box gives its middle cell, and asks for a site unless ``middle`` says that this cell will do.
    """
    place = {}
    if set(_NAMES) <= set(data.coords):
        north, east = (data[axis].to_numpy().astype(float).round(4) for axis in _NAMES)
        is_regular = set(_NAMES) <= set(data.dims)
        axes = tuple(_NAMES) if is_regular else data["latitude"].dims
        if site:
            cell = (nearest_cell if is_regular else nearest_point)(north, east, site, name)
        else:
            cell = [data.sizes[axis] // 2 for axis in axes]
        if site is None and north.size * east.size > 1 and middle:
            remarks.note("no site is named, so the middle cell stands for the box outside the chapter on sites")
        elif site is None and north.size * east.size > 1:
            remarks.ask(f"it covers {_cover(north, east)}; set site.latitude and site.longitude to choose a cell")
        data = data.isel(dict(zip(axes, cell, strict=True)))
        place = {
            "latitude": round(float(data["latitude"]), 4),
            "longitude": round(float(degrees_east(round(float(data["longitude"]), 4))), 4),
        }
    if "expver" in data.coords and (data["expver"].to_numpy().astype(int) == 5).any():
        remarks.note("it holds provisional data (ERA5T), which ECMWF may still revise", "provisional")
    return _final_before_provisional(data), place


def along(variable: xr.DataArray, kept: set[str], name: str) -> xr.DataArray:
    """Drop a variable's axes of length one. Any other axis than those that are ``kept`` is refused."""
    others = [str(axis) for axis in variable.dims if axis not in kept]
    long = [axis for axis in others if variable.sizes[axis] > 1]
    if long:
        reason = "" if "latitude" in variable.coords else " and no latitude and longitude to find the site by"
        raise InputError(
            f"{name}: {variable.name} has the further axes {', '.join(long)}{reason}; select one of each first"
        )
    return variable.isel(dict.fromkeys(others, 0))


def _is_stamped_mid_interval(data: xr.Dataset, index: pd.DatetimeIndex) -> bool:
    """Say whether a file holds means, with stamps half a step past the hour, as MERRA-2 does."""
    about = [*data.attrs.values(), *(variable.attrs.get("cell_methods") for variable in data.data_vars.values())]
    holds_means = any(re.search(r"time.averaged|tavg|time: mean", str(text), re.IGNORECASE) for text in about)
    if not holds_means or len(index) < 2 or index[1] <= index[0]:
        return False
    return bool(2 * ((index[0] - index[0].normalize()) % (index[1] - index[0])) == index[1] - index[0])


def grid_times(data: xr.Dataset, options: SeriesOptions, remarks: Remarks) -> tuple[pd.DatetimeIndex, str | None]:
    """Return a dataset's stamps in UTC, and the part of its interval that each marks if the file or the user says it.

    Counts since a date are in UTC, by the CF conventions. The user's clock applies only to times that are written as
    text, or described as local.
    """
    time = data["time"]
    wall = pd.DatetimeIndex(time.to_numpy()).round("s")
    option = options.key_of("timezone")
    zone = "UTC"
    if time.attrs.get(_WALL_CLOCK) == "True" and len(wall):
        chosen = choose_clock(None, time.attrs.get(_NAMED_CLOCK) or None, wall[0].year, options, remarks)
        zone = chosen or zone
        if not chosen:
            remarks.note(f"its times state no clock and were taken as UTC; {option} says otherwise")
    elif (
        options.timezone
        and "timezone" not in options.borrowed
        and clock(options.timezone).utcoffset(None) != pd.Timedelta(0)
    ):
        remarks.note(f"{option} is not used, as the times of a grid are in UTC")
    index = localised(wall, clock(zone))
    if index.hasnans:
        raise InputError(
            f"{remarks.source}: {wall[index.isna()][0]:%Y-%m-%d %H:%M} does not exist in {zone}; check {option}"
        )
    remarks.use("clock", zone)

    own_stamp = time.attrs.get("stamp") or ("middle" if _is_stamped_mid_interval(data, index) else None)
    if time.attrs.get("stamp") and options.stamp:
        remarks.note(f"{options.key_of('stamp')} is not used, as the file gives the bounds of each interval")
        return index, own_stamp
    return index, (own_stamp or options.stamp) if "stamp" in options.borrowed else (options.stamp or own_stamp)
