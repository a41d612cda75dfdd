"""NORA3: MET Norway's hindcast of the wind at 10 to 750 m over the North Sea and Scandinavia, by the hour.

It needs no key. Each month is a file on an OPeNDAP server, of which the NetCDF library reads one cell.
"""

import os
import time
from collections.abc import Callable
from functools import cache as remembered
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from awehps import netcdf
from awehps.errors import InputError
from awehps.inputs.grids import distances_deg, nearest_point
from awehps.inputs.options import Coordinates, WindOptions
from awehps.inputs.read import find_wind_profile
from awehps.inputs.services import cache, web
from awehps.inputs.services.cache import Entry, Replies
from awehps.inputs.services.web import PatientSession, Refusal, ServiceError, Unavailable, host
from awehps.inputs.source import Source
from awehps.progress import log

URL = "https://thredds.met.no/thredds/dodsC/nora3_subset_atmos/wind_hourly_v2"
TERMS = "Wind from NORA3, by the Norwegian Meteorological Institute (MET Norway), under CC BY 4.0."
FIRST_YEAR = 1959
#: The site's cell is first sought among every so many, so that the whole grid need not be downloaded.
_STRIDE = 20


def _address(month: pd.Period) -> str:
    return f"{os.environ.get('AWEHPS_NORA3_URL', URL)}/arome3kmwind_1hr_{month.strftime('%Y%m')}.nc"


def _exists(address: str) -> bool:
    """Ask for a file's description, which also tells an absent month from a server that is down."""
    with PatientSession("NORA3") as session:
        reply = session.request("GET", f"{address}.dds")
    if not reply.ok and reply.status_code != 404:
        raise Refusal(f"NORA3 refused the request (HTTP {reply.status_code}): {web.excerpt(reply.text)}")
    return reply.ok


def _read_with_retries[T](address: str, read: Callable[[xr.Dataset], T]) -> T:
    """Open a file and read from it. The library waits as long as a session does, and a fault is met with a pause."""
    import netCDF4

    if hasattr(netCDF4, "rc_set"):
        netCDF4.rc_set("HTTP.TIMEOUT", str(round(web.TIMEOUT_S[1])))
    for pause_s in (*web.PAUSES_S, None):
        try:
            with xr.open_dataset(address, engine="netcdf4", decode_times=False) as data:
                return read(data)
        except (OSError, RuntimeError):
            if pause_s is not None:
                log.info("NORA3 broke off; trying again in %g s", pause_s)
                time.sleep(pause_s)
        except KeyError as error:
            raise ServiceError(f"NORA3's file has no {error}, so its layout has changed; download it by hand") from None
    raise Unavailable("NORA3 keeps breaking off; run again in ten minutes. What was downloaded is kept.")


def _find_cell(data: xr.Dataset, site: Coordinates) -> dict[str, int]:
    """Find the position of the site's cell along the grid's two axes: roughly, and then within a window."""
    axes = [str(axis) for axis in data["latitude"].dims]

    def places(window: dict[str, slice]) -> tuple[np.ndarray, np.ndarray]:
        return data["latitude"].isel(window).to_numpy(), data["longitude"].isel(window).to_numpy()

    distances = distances_deg(*places(dict.fromkeys(axes, slice(None, None, _STRIDE))), site)
    rough = _STRIDE * np.array(np.unravel_index(distances.argmin(), distances.shape))
    firsts = np.maximum(rough - _STRIDE, 0).tolist()
    window = {axis: slice(first, first + 2 * _STRIDE + 1) for axis, first in zip(axes, firsts, strict=True)}
    try:
        within = nearest_point(*places(window), site, "NORA3")
    except InputError:
        raise Refusal(
            f"the site ({site[0]:g} N, {site[1]:g} E) lies outside NORA3, which covers the North Sea, Scandinavia and "
            "the seas north of them; check site.latitude and site.longitude"
        ) from None
    return {axis: window[axis].start + at for axis, at in zip(axes, within, strict=True)}


def _in_cell(data: xr.Dataset, cell: dict[str, int]) -> xr.Dataset:
    """Download the wind of one cell, with its times, its heights and its place."""
    point = data[["wind_speed", "latitude", "longitude"]].isel(cell)
    point = point.drop_vars(list(cell), errors="ignore").load()
    return point.drop_attrs(deep=False).drop_encoding()


def fetch_year(site: Coordinates, year: int, *, retry: bool = False) -> Replies:
    """Get a site's wind of a year, and of a month at each end for the local clock, from the cache or from NORA3."""
    if not FIRST_YEAR <= year <= cache.now().year:
        raise ServiceError(f"NORA3 starts in {FIRST_YEAR}, and lags some months, so it has no {year}; check year")

    @remembered
    def cell_of(address: str) -> dict[str, int]:
        return _read_with_retries(address, lambda data: _find_cell(data, site))

    served: list[str] = []

    def one_month(month: pd.Period) -> Entry:
        def make(target: Path) -> dict[str, Any]:
            address = _address(month)
            about = {"host": host(address), "terms": TERMS}
            if not _exists(address):
                target.write_bytes(b"")
                return about | {"complete": False}
            served.append(address)
            cell = cell_of(served[0])  # the grid is the same in every month
            netcdf.write_dataset(_read_with_retries(address, lambda data: _in_cell(data, cell)), target)
            found = find_wind_profile(Source(target, "NORA3's reply"), WindOptions(), site).frame(whole=False)
            return about | {"complete": len(found.dropna()) == 24 * month.days_in_month}

        request = {"latitude": site[0], "longitude": site[1], "month": str(month)}
        filed_as = ("nora3", f"wind_{site[0]:g}_{site[1]:g}_{month}", request)
        return cache.cached_or_retried(*filed_as, make, retry=retry)

    entries = [one_month(month) for month in pd.period_range(f"{year - 1}-12", f"{year + 1}-01", freq="M")]
    of_the_year = entries[1:-1]
    if all(entry.is_empty for entry in of_the_year):
        raise ServiceError(f"NORA3 had nothing for {year} when it was asked; check year. 'awehps fetch' asks again")
    return Replies(entries, all(entry.is_complete for entry in of_the_year))
