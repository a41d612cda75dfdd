"""Open and write NetCDF files, under any name.

On Windows the NetCDF library fails on a path with accents, as under a user called Zoë. There Python opens the file,
and the library works in memory.
"""

import mmap
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from awehps.files import replacing

if TYPE_CHECKING:
    import netCDF4


def _library_takes(path: Path) -> bool:
    return sys.platform != "win32" or str(path.resolve()).isascii()


def open_raw(path: Path) -> "netCDF4.Dataset":
    """Open a file as the NetCDF library shows it. No values are read yet."""
    import netCDF4

    if _library_takes(path):
        return netCDF4.Dataset(path)
    with path.open("rb") as file:
        return netCDF4.Dataset("mapped", memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def open_dataset(path: Path, **options: Any) -> xr.Dataset:
    """Open a file lazily. ``options`` are those of :func:`xarray.open_dataset`."""
    if _library_takes(path):
        return xr.open_dataset(path, engine="netcdf4", **options)
    return xr.open_dataset(xr.backends.NetCDF4DataStore(open_raw(path)), **options)


def load_dataset(path: Path) -> xr.Dataset:
    """Read a whole file, and close it."""
    with open_dataset(path) as data:
        return data.load()


def write_dataset(data: xr.Dataset, path: Path) -> None:
    """Write all of a dataset, or leave ``path`` as it was."""
    import netCDF4

    with replacing(path) as temporary:
        if _library_takes(temporary):
            data.to_netcdf(temporary, engine="netcdf4")
        else:
            in_memory = netCDF4.Dataset("in memory", "w", memory=data.nbytes)
            data.dump_to_store(xr.backends.NetCDF4DataStore(in_memory))
            temporary.write_bytes(in_memory.close())
