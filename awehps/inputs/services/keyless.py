"""Sources that need no key: Open-Meteo for wind, Energy-Charts for prices."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from awehps.inputs.grids import degrees_east
from awehps.inputs.options import PriceOptions, WindOptions
from awehps.inputs.read import Source, find_prices, find_wind
from awehps.inputs.services.cache import Entry, cached
from awehps.inputs.services.era5 import LAG
from awehps.inputs.services.web import PatientSession, ServiceError, host
from awehps.inputs.zones import TIMEZONES
from awehps.timeline import year_bounds

OPEN_METEO_URL = "https://archive-api.open-meteo.com/v1/archive"
OPEN_METEO_TERMS = (
    "Weather data by Open-Meteo.com, from ERA5, under CC BY 4.0. Its free service is for non-commercial use only "
    "(https://open-meteo.com/en/terms)."
)
ENERGY_CHARTS_URL = "https://api.energy-charts.info/price"
_OPEN_ZONES = "AT BE CH CZ DE_LU DE_AT_LU DK_1 DK_2 FR HU IT_NORD NL NO_2 PL SE_4 SI"
_CHART_NAMES = {
    "IE_SEM": "IE(SEM)", "IT_NORD": "IT-North", "IT_CNOR": "IT-Centre-North", "IT_CSUD": "IT-Centre-South",
    "IT_SUD": "IT-South", "IT_SARD": "IT-Sardinia", "IT_SICI": "IT-Sicily", "IT_CALA": "IT-Calabria",
}  # fmt: skip


def _save(service: str, url: str, query: dict[str, Any], target: Path) -> Any:
    with PatientSession(service) as session:
        reply = session.get(url, params=query)
    if not reply.ok:
        asked = ", ".join(f"{key}={value}" for key, value in query.items())
        raise ServiceError(
            f"{service} refused {asked} (HTTP {reply.status_code}): {' '.join(reply.text.split())[:200]}"
        )
    target.write_bytes(reply.content)
    return reply


def fetch_wind(site: tuple[float, float], year: int, *, sun: bool = False, retry: bool = False) -> list[Entry]:
    """A site's ERA5 wind of a year, from the cache or from Open-Meteo."""
    # Each of the last four overrides a default: a blend of models, km/h, local time, and a land cell for a sea site.
    query = {
        "latitude": site[0], "longitude": round(float(degrees_east(site[1])), 6),
        "start_date": max(f"{year - 1}-12-31", "1940-01-01"), "end_date": f"{year + 1}-01-01",
        "hourly": "wind_speed_10m,wind_speed_100m" + (",shortwave_radiation,temperature_2m" if sun else ""),
        "models": "era5", "wind_speed_unit": "ms", "timezone": "GMT", "cell_selection": "nearest",
    }  # fmt: skip

    def make(target: Path) -> dict[str, Any]:
        url = os.environ.get("AWEHPS_OPEN_METEO_URL", OPEN_METEO_URL)
        end = min(str(query["end_date"]), f"{pd.Timestamp.now() - LAG:%Y-%m-%d}")
        _save("Open-Meteo", url, {**query, "end_date": end}, target)
        found = find_wind(Source(target, "Open-Meteo's reply"), WindOptions(), site, None)
        complete = end == query["end_date"] and bool(found.values.notna().all())
        return {"host": host(url), "terms": OPEN_METEO_TERMS, "complete": complete}

    return [cached("open-meteo", f"wind_{site[0]:g}_{site[1]:g}_{year}", query, make, retry=retry)]


def fetch_prices(zone: str, year: int, *, retry: bool = False) -> list[Entry]:
    """A zone's day-ahead prices of a year, from the cache or from Energy-Charts."""
    name = _CHART_NAMES.get(zone) or re.sub(r"_(?=\d)", "", zone).replace("_", "-")
    query = {"bzn": name, "start": f"{year - 1}-12-31", "end": f"{year + 1}-01-01"}

    def make(target: Path) -> dict[str, Any]:
        url = os.environ.get("AWEHPS_ENERGY_CHARTS_URL", ENERGY_CHARTS_URL)
        reply = _save("Energy-Charts", url, query, target)
        series = find_prices(Source(target, "Energy-Charts' reply"), PriceOptions(), zone).regular()
        start, end = year_bounds(year, year, TIMEZONES[zone])
        hours = pd.date_range(start, end, freq="h", inclusive="left")
        terms = "Prices from Energy-Charts.info, for private use only, results derived from them included."
        if zone in _OPEN_ZONES.split():
            terms = "Prices from Bundesnetzagentur | SMARD.de through Energy-Charts.info, under CC BY 4.0."
        terms += f" The service states: {reply.json().get('license_info', 'nothing')}"
        return {"host": host(url), "terms": terms, "complete": bool(series.reindex(hours).notna().all())}

    return [cached("energy-charts", f"day-ahead_{zone}_{year}", query, make, retry=retry)]
