"""The New European Wind Atlas: a model's wind at 50 to 500 m over Europe, every half hour. It needs no key."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from awehps.inputs.grids import degrees_east
from awehps.inputs.options import Coordinates, WindOptions
from awehps.inputs.read import find_wind_profile
from awehps.inputs.services import cache
from awehps.inputs.services.cache import Replies
from awehps.inputs.services.web import PatientSession, Refusal, ServiceError, host
from awehps.inputs.source import Source

URL = "https://wps.neweuropeanwindatlas.eu/api/mesoscale-ts/v1/get-data-point"
TERMS = (
    "Wind from the New European Wind Atlas (NEWA), https://map.neweuropeanwindatlas.eu. Credit it, and check its terms "
    "before any commercial use: they are reported to forbid that."
)
YEARS = range(2005, 2019)
HEIGHTS_M = (50, 75, 100, 150, 200, 250, 500)
_STEP = pd.Timedelta(minutes=30)
_DAY = pd.Timedelta(days=1)


def fetch_year(site: Coordinates, year: int, *, retry: bool = False) -> Replies:
    """Get a site's wind of a year, and of a day at each end for the local clock, from the cache or from NEWA."""
    if year not in YEARS:
        raise ServiceError(
            f"NEWA covers {YEARS[0]} to {YEARS[-1]}, and not {year}. For another year take the wind from ERA5, and "
            "only its profiles from NEWA: set profiles.source to newa"
        )
    start = max(pd.Timestamp(year, 1, 1) - _DAY, pd.Timestamp(YEARS[0], 1, 1))
    last = min(pd.Timestamp(year + 1, 1, 1) + _DAY, pd.Timestamp(YEARS[-1] + 1, 1, 1)) - _STEP
    query: dict[str, Any] = {
        "latitude": site[0],
        "longitude": round(float(degrees_east(site[1])), 6),
        "height": list(HEIGHTS_M),
        "variable": "WS",
        "dt_start": start.isoformat(),
        "dt_stop": last.isoformat(),
    }

    def make(target: Path) -> dict[str, Any]:
        url = os.environ.get("AWEHPS_NEWA_URL", URL)
        try:
            with PatientSession("NEWA") as session:
                target.write_bytes(session.get(url, params=query).content)
        except Refusal as refusal:
            raise Refusal(f"{refusal}. It covers Europe and its seas; check site.latitude and site.longitude") from None
        found = find_wind_profile(Source(target, "NEWA's reply"), WindOptions(), site).frame(whole=False)
        wanted = pd.date_range(start, last, freq=_STEP, tz="UTC", inclusive="left")
        return {"host": host(url), "terms": TERMS, "complete": bool(found.reindex(wanted).notna().all(axis=None))}

    filed_as = ("newa", f"wind_{site[0]:g}_{site[1]:g}_{year}", query)
    entry = cache.cached_or_retried(*filed_as, make, retry=retry)
    return Replies([entry], entry.is_complete)
