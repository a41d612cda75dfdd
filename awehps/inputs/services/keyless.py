"""Sources that need no key: Open-Meteo for wind, Energy-Charts for prices."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from awehps.inputs.grids import degrees_east
from awehps.inputs.options import Coordinates, PriceOptions, WindOptions
from awehps.inputs.read import find_prices, find_wind
from awehps.inputs.services import cache, era5
from awehps.inputs.services.cache import Replies
from awehps.inputs.services.web import PatientSession, Refusal, host
from awehps.inputs.source import Source
from awehps.inputs.zones import TIMEZONES
from awehps.timeline import year_bounds

OPEN_METEO_URL = "https://archive-api.open-meteo.com/v1/archive"
OPEN_METEO_TERMS = (
    "Weather data by Open-Meteo.com, from ERA5, under CC BY 4.0. Its free service is for non-commercial use only "
    "(https://open-meteo.com/en/terms)."
)
ENERGY_CHARTS_URL = "https://api.energy-charts.info/price"
#: The zones whose prices Energy-Charts passes on under CC BY 4.0.
_OPEN_ZONES = "AT BE CH CZ DE_LU DE_AT_LU DK_1 DK_2 FR HU IT_NORD NL NO_2 PL SE_4 SI"
#: Its names of zones, where they are not ours with a hyphen between letters and nothing before a number.
_CHART_NAMES = {
    "IE_SEM": "IE(SEM)",
    "IT_CALA": "IT-Calabria",
    "IT_CNOR": "IT-Centre-North",
    "IT_CSUD": "IT-Centre-South",
    "IT_NORD": "IT-North",
    "IT_SACO_AC": "IT-SACOAC",
    "IT_SACO_DC": "IT-SACODC",
    "IT_SARD": "IT-Sardinia",
    "IT_SICI": "IT-Sicily",
    "IT_SUD": "IT-South",
    "NO_2_NSL": "NO2NSL",
}


def fetch_wind(site: Coordinates, year: int, *, sun: bool = False, retry: bool = False) -> Replies:
    """Get a site's ERA5 wind of a year, from the cache or from Open-Meteo. ``sun`` adds sunlight and temperature."""
    days = era5.days_around(year)
    variables = ["wind_speed_10m", "wind_speed_100m"]
    if sun:
        variables += ["shortwave_radiation", "temperature_2m"]
    query: dict[str, Any] = {
        "latitude": site[0],
        "longitude": round(float(degrees_east(site[1])), 6),
        "start_date": f"{days[0]:%Y-%m-%d}",
        "end_date": f"{days[-1]:%Y-%m-%d}",
        "hourly": ",".join(variables),
        "models": "era5",  # not a blend of models
        "wind_speed_unit": "ms",  # not km/h
        "timezone": "GMT",  # a named zone would get today's offset all year
        "cell_selection": "nearest",  # not a land cell for a site at sea
    }

    def make(target: Path) -> dict[str, Any]:
        url = os.environ.get("AWEHPS_OPEN_METEO_URL", OPEN_METEO_URL)
        last_day = min(days[-1], era5.newest_day(cache.now()))
        with PatientSession("Open-Meteo") as session:
            target.write_bytes(session.get(url, params={**query, "end_date": f"{last_day:%Y-%m-%d}"}).content)
        found = find_wind(Source(target, "Open-Meteo's reply"), WindOptions(), site, None)
        has_every_hour = found.values.count() == 24 * len(days)
        return {"host": host(url), "terms": OPEN_METEO_TERMS, "complete": bool(has_every_hour)}

    filed_as = ("open-meteo", f"wind_{site[0]:g}_{site[1]:g}_{year}", query)
    entry = cache.cached_or_retried(*filed_as, make, retry=retry, is_final=partial(era5.is_final, last_day=days[-1]))
    return era5.as_replies([(entry, days[-1])])


def _chart_terms(zone: str, stated: str) -> str:
    terms = "Prices from Energy-Charts.info, for private use only, results derived from them included."
    if zone in _OPEN_ZONES.split():
        terms = "Prices from Bundesnetzagentur | SMARD.de through Energy-Charts.info, under CC BY 4.0."
    return f"{terms} The service states: {stated}"


def fetch_prices(zone: str, year: int, *, retry: bool = False) -> Replies:
    """Get a zone's day-ahead prices of a year, from the cache or from Energy-Charts."""
    name = _CHART_NAMES.get(zone) or re.sub(r"_(?=\d)", "", zone).replace("_", "-")
    query = {"bzn": name, "start": f"{year - 1}-12-31", "end": f"{year + 1}-01-01"}

    def make(target: Path) -> dict[str, Any]:
        url = os.environ.get("AWEHPS_ENERGY_CHARTS_URL", ENERGY_CHARTS_URL)
        try:
            with PatientSession("Energy-Charts") as session:
                reply = session.get(url, params=query)
        except Refusal as refusal:
            raise Refusal(
                f"{refusal}. It was asked for {name} in {year}, and does not have every zone and year; check "
                "market.zone and year, or set prices.source to entsoe"
            ) from None
        target.write_bytes(reply.content)
        series = find_prices(Source(target, "Energy-Charts' reply"), PriceOptions(), zone).regular()
        hours = pd.date_range(*year_bounds(year, year, TIMEZONES[zone]), freq="h", inclusive="left")
        return {
            "host": host(url),
            "terms": _chart_terms(zone, reply.json().get("license_info", "nothing")),
            "complete": bool(series.reindex(hours).notna().all()),
        }

    filed_as = ("energy-charts", f"day-ahead_{zone}_{year}", query)
    entry = cache.cached_or_retried(*filed_as, make, retry=retry)
    return Replies([entry], entry.is_complete)
