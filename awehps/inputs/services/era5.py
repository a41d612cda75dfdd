"""ERA5 from the Copernicus Climate Data Store, through cdsapi."""

import math
import os
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import requests

from awehps.files import write_atomic
from awehps.inputs.grids import CELL_DEGREES, degrees_east
from awehps.inputs.options import WindOptions
from awehps.inputs.read import Source, find_wind
from awehps.inputs.services.cache import Entry, cached, entry_path
from awehps.inputs.services.web import MissingKey, PatientSession, ServiceError, host, keeping_secret
from awehps.progress import log

URL = "https://cds.climate.copernicus.eu/api"
TERMS = "Contains modified Copernicus Climate Change Service information (ERA5); attribution is required."
POINTS = "reanalysis-era5-single-levels-timeseries"
GRIDS = "reanalysis-era5-single-levels"
WIND = tuple(f"{height}m_{part}_component_of_wind" for height in (10, 100) for part in "uv")
SUN = ("surface_solar_radiation_downwards", "2m_temperature")
LAG = pd.Timedelta(days=6)
QUEUE_LIMIT_S = 6 * 3600.0
POLL_S = 2.0
Area = tuple[float, float, float, float]  #: north, west, south, east


class _TooCostly(ServiceError):
    pass


class _DatasetFailed(ServiceError):
    """A failure that another dataset may not share."""


def _credentials() -> tuple[str, str]:
    from cdsapi.api import read_config

    file = Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()
    config = read_config(file) if file.is_file() else {}
    key = (os.environ.get("CDSAPI_KEY") or config.get("key") or "").strip()
    if not key:
        raise MissingKey(
            "ERA5 needs a key: register at https://cds.climate.copernicus.eu, and put the personal access token "
            "of your profile in the environment variable CDSAPI_KEY or in ~/.cdsapirc. Without a key, set "
            "wind.source to open-meteo (non-commercial use only), or give a file with --wind."
        )
    if ":" in key:
        raise MissingKey("The CDS key has the retired form UID:key; use the bare personal access token of your profile")
    return (os.environ.get("CDSAPI_URL") or config.get("url") or URL).rstrip("/"), key


def _refusal(error: requests.HTTPError, dataset: str) -> ServiceError:
    text = " ".join(str(error).split())
    status = getattr(error.response, "status_code", 0)
    if "licences not accepted" in text:
        return ServiceError(
            f"The CDS licence of {dataset} is not accepted; accept it at "
            f"https://cds.climate.copernicus.eu/datasets/{dataset}?tab=download#manage-licences"
        )
    if "cost limits exceeded" in text:
        return _TooCostly(f"The CDS finds even one day of {dataset} too large; ask for a smaller area")
    if status == 401:
        return ServiceError("The CDS refused the key (HTTP 401); check CDSAPI_KEY or ~/.cdsapirc")
    if status in (429, 502, 503, 504):
        return ServiceError(f"The CDS is busy or unavailable (HTTP {status}); run again in ten minutes")
    return _DatasetFailed(f"The CDS could not deliver {dataset}: {text[:300]}")


def _retrieve(url: str, key: str, dataset: str, request: dict[str, Any], job: Path, target: Path) -> None:
    """Submit a request, or pick up the one whose id is in ``job``, wait for it, and save its result."""
    import cdsapi

    with PatientSession("The CDS") as session:  # cdsapi itself is slow to give up
        session.get(f"{url}/catalogue/v1/messages")
    client = cdsapi.Client(
        url, key, quiet=True, progress=False, timeout=12, retry_max=2, sleep_max=POLL_S, wait_until_complete=False
    )
    resumed = job.exists()
    try:
        remote = client.client.get_remote(job.read_text()) if resumed else client.retrieve(dataset, request)
        write_atomic(job, remote.request_id)
        started = time.monotonic()
        polls = 0
        while not remote.results_ready:
            if polls % 10 == 0:
                log.info("era5: request %s is in the queue (%.0f s)", remote.request_id, time.monotonic() - started)
            if time.monotonic() - started > QUEUE_LIMIT_S:
                raise ServiceError(f"CDS request {remote.request_id} is still queued; run again later to pick it up")
            time.sleep(min(POLL_S * (polls := polls + 1) / 4, 15))
        remote.download(str(target))
    except (requests.ConnectionError, requests.Timeout) as error:
        raise ServiceError(f"The CDS could not be reached at {host(url)} ({type(error).__name__}); run again") from None
    except ServiceError:
        raise
    except Exception as error:  # an HTTP error, a failed job or a short download
        failure = _refusal(error, dataset) if isinstance(error, requests.HTTPError) else None
        if type(failure) is ServiceError:
            raise failure from None
        job.unlink(missing_ok=True)
        if resumed:
            return _retrieve(url, key, dataset, request, job, target)
        raise failure or _DatasetFailed(f"The CDS could not deliver {dataset}: {str(error)[:300]}") from None
    job.unlink()


def _fetch(dataset: str, label: str, request: dict[str, Any], days: pd.DatetimeIndex, retry: bool) -> Entry:
    """One request for ``days``. It is filed under those, though the last may not exist yet."""
    filed = {"dataset": dataset, **request, "days": [f"{days[0]:%Y-%m-%d}", f"{days[-1]:%Y-%m-%d}"]}

    def make(target: Path) -> dict[str, Any]:
        url, key = _credentials()
        past = days[days <= pd.Timestamp.now() - LAG]
        when: dict[str, Any] = {"date": [f"{past[0]:%Y-%m-%d}/{past[-1]:%Y-%m-%d}"]}
        if dataset == GRIDS:
            when = {"year": [f"{past[0]:%Y}"], "month": [f"{past[0]:%m}"], "day": list(past.strftime("%d"))}
            when["time"] = [f"{hour:02d}:00" for hour in range(24)]
        job = entry_path("era5", label, filed).with_suffix(".job")
        keeping_secret(key, "The CDS", partial(_retrieve, url, key, dataset, {**request, **when}, job, target))
        found = find_wind(Source(target, f"the reply of {dataset}"), WindOptions(), None, None)
        final = not any(note.code == "provisional" for note in found.remarks.notes)
        return {
            "host": host(url),
            "terms": TERMS,
            "complete": bool(final and found.values.count() == 24 * len(days)),
        }

    return cached("era5", label, filed, make, retry=retry)


def _days(year: int) -> pd.DatetimeIndex:
    """A day more at each end: local years start off UTC, and radiation is stamped at the end of its hour."""
    if pd.Timestamp(year, 1, 1) > pd.Timestamp.now() - LAG:
        raise ServiceError(f"ERA5 has nothing for {year} yet: it lags about five days; check year")
    return pd.date_range(max(f"{year - 1}-12-31", "1940-01-01"), f"{year + 1}-01-01")


def fetch_area(
    area: Area, days: pd.DatetimeIndex, variables: Sequence[str] = WIND, *, retry: bool = False
) -> list[Entry]:
    """Days of the gridded dataset, a month at a time, in halves when the service finds that too much."""
    snaps = (math.ceil, math.floor, math.floor, math.ceil)  # outwards: an area without a grid point fails
    box = [snap(round(edge / CELL_DEGREES, 6)) * CELL_DEGREES for snap, edge in zip(snaps, area, strict=True)]
    request = {
        "product_type": ["reanalysis"], "variable": list(variables), "area": box,
        "data_format": "netcdf", "download_format": "unarchived",
    }  # fmt: skip

    def part(days: pd.DatetimeIndex) -> list[Entry]:
        if days[0] > pd.Timestamp.now() - LAG:
            return []
        label = f"area_{days[0]:%Y-%m-%d}_{days[-1]:%Y-%m-%d}"
        halved = entry_path("era5", label, request).with_suffix(".halved")
        if not halved.exists():
            try:
                return [_fetch(GRIDS, label, request, days, retry)]
            except _TooCostly:
                if len(days) == 1:
                    raise
                write_atomic(halved, "")
        return part(days[: len(days) // 2]) + part(days[len(days) // 2 :])

    months = days.to_period("M")
    return [entry for month in months.unique() for entry in part(days[months == month])]


def area_files(area: Area, years: Sequence[int], *, retry: bool = False) -> list[Path]:
    """The files with the wind over an area in successive years."""
    return [
        entry.path for entry in fetch_area(area, pd.date_range(_days(years[0])[0], _days(years[-1])[-1]), retry=retry)
    ]


def fetch_point(
    site: tuple[float, float], year: int, variables: Sequence[str] = WIND, *, retry: bool = False
) -> list[Entry]:
    """A year at the cell that holds the site: from the time-series dataset, or else from the gridded one."""
    north, east = (round(float(value) / CELL_DEGREES) * CELL_DEGREES for value in (site[0], degrees_east(site[1])))
    request = {
        "variable": list(variables),
        "location": {"latitude": north, "longitude": east},
        "data_format": "netcdf",
    }
    label = f"point_{north:g}_{east:g}_{year}"
    days = _days(year)
    fallen_back = entry_path("era5", label, request).with_suffix(".gridded")
    if not fallen_back.exists():
        try:
            return [_fetch(POINTS, label, request, days, retry)]
        except (_DatasetFailed, _TooCostly) as error:
            log.info("%s; using the gridded dataset, which queues", error)
    entries = fetch_area((north, east, north, east), days, variables, retry=retry)
    write_atomic(fallen_back, "")
    return entries
