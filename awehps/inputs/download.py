"""Whole years of a series from a service, through the cache. A service's client library loads on use."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from awehps.errors import InputError, Note
from awehps.inputs.options import (
    Coordinates,
    Latitude,
    Longitude,
    PriceOptions,
    SeriesOptions,
    WindOptions,
    Zone,
)
from awehps.inputs.provenance import Obtained
from awehps.inputs.read import find_prices, find_wind, find_wind_profile, public_profile, public_series
from awehps.inputs.read_series import find_series
from awehps.inputs.reading import MINUTE, Reading, Remarks, reading_of
from awehps.inputs.resolution import on_one_step
from awehps.inputs.source import Source
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.inputs.zones import TIMEZONES
from awehps.schema import YEARS, Positive, validated
from awehps.timeline import CLOCK_SLACK, Period, year_bounds

if TYPE_CHECKING:
    from awehps.inputs.services.cache import Entry, Replies

WindService = Literal["era5", "open-meteo", "newa", "nora3"]
#: What a reading says of its place and market, and so also holds for several years together.
_LASTING_FACTS = ("zone", "latitude", "longitude", "height_m", "level_hpa")


def _year_of(reading: Reading, year: int, timezone: str, remarks: Remarks) -> pd.DataFrame:
    """Cut a reading to a year on the local clock, with its step in ``minutes``, and pass on its remarks."""
    remarks.questions += [question for question in reading.remarks.questions if question not in remarks.questions]
    own_remarks = Remarks(reading.remarks.source, list(reading.remarks.notes))
    rows = replace(reading, remarks=own_remarks).frame()
    for what, values in reading.remarks.used.items():
        for value in values:
            remarks.use(what, value)
    for note in own_remarks.notes:
        # Replies are meant to overlap, so their repeats are no news.
        if note.code != "exact-repeats" and note not in remarks.notes:
            remarks.notes.append(note)
    start, end = year_bounds(year, year, timezone)
    return rows[(rows.index >= start) & (rows.index < end)].assign(minutes=reading.step / MINUTE)


def _joined(origin: str, readings: dict[int, Reading], timezone: str, notes: Sequence[Note] = ()) -> Reading:
    """Join the readings of successive years, at the finest step among them."""
    remarks = Remarks(origin)
    parts = [_year_of(reading, year, timezone, remarks) for year, reading in readings.items()]
    for note in notes:
        remarks.note(note.text, note.code)
    rows = on_one_step(pd.concat(parts), remarks).drop(columns="minutes")
    *_, last = readings.values()
    facts = {name: value for name, value in last.facts.items() if name in _LASTING_FACTS}
    return reading_of(last.kind, last.layout, last.unit, rows, remarks, **facts)


def _with_profile(joined: Reading, readings: dict[int, Reading], timezone: str) -> Reading:
    """Add the joined heights of the wind, if every year has them."""
    profiles = {year: reading.profile for year, reading in readings.items() if reading.profile}
    if len(profiles) < len(readings):
        return replace(joined, profile_fault=max(reading.profile_fault for reading in readings.values()))
    try:
        return replace(joined, profile=_joined(joined.remarks.source, profiles, timezone))
    except InputError as error:
        return replace(joined, profile_fault=str(error))


def _join_years(
    origin: str,
    years: Sequence[int],
    timezone: str,
    fetch: Callable[[int], "Replies"],
    read: Callable[[Source], Reading],
) -> Obtained:
    """Fetch each year's replies, read them like any file, and join the years.

    The result names every entry that the cache must hold to serve it again, the empty ones too.
    """
    entries: list[Entry] = []
    readings = {}
    notes: list[Note] = []
    all_final = True
    for year in years:
        replies = fetch(year)
        entries += [entry for entry in replies.entries if entry not in entries]
        notes += replies.notes
        all_final &= replies.is_final
        readings[year] = read(Source([entry.path for entry in replies.entries if not entry.is_empty], origin))
    if not all_final:
        text = "the service's data were incomplete or provisional when downloaded; 'awehps fetch' asks again"
        notes.append(Note("incomplete-download", text))

    joined = _with_profile(_joined(origin, readings, timezone, notes), readings, timezone)
    records = [entry.record for entry in entries]
    return Obtained(joined, origin, [entry.path for entry in entries], records[0]["terms"], records)


def _wind_service(service: str, site: Coordinates, *, sun: bool, retry: bool) -> tuple[str, Callable[[int], "Replies"]]:
    """Return what a service is called, and what fetches a year from it. Only ERA5 has sunlight."""
    from awehps.inputs.services import era5, keyless, newa, nora3

    if service == "era5":
        variables = era5.WIND + era5.SUN if sun else era5.WIND
        return "ERA5", lambda year: era5.fetch_point(site, year, variables, retry=retry)
    if service == "open-meteo":
        return "Open-Meteo", partial(keyless.fetch_wind, site, sun=sun, retry=retry)
    if service == "newa":
        return "NEWA", partial(newa.fetch_year, site, retry=retry)
    return "NORA3", partial(nora3.fetch_year, site, retry=retry)


def downloaded_wind(
    service: str,
    site: Coordinates,
    years: Sequence[int],
    timezone: str,
    options: WindOptions,
    height_m: float,
    *,
    sun: bool = False,
    retry: bool = False,
    with_profile: bool = False,
) -> Obtained:
    """Download the wind at one height. With ``sun``, the files also hold sunlight and temperature."""
    origin, fetch = _wind_service(service, site, sun=sun, retry=retry)
    read = partial(find_wind, options=options, site=site, target_m=height_m, with_profile=with_profile)
    return _join_years(origin, years, timezone, fetch, read)


def downloaded_profile(
    service: str, site: Coordinates, years: Sequence[int], timezone: str, *, retry: bool = False
) -> Obtained:
    """Download the wind at all of a service's heights."""
    origin, fetch = _wind_service(service, site, sun=False, retry=retry)
    return _join_years(origin, years, timezone, fetch, partial(find_wind_profile, options=WindOptions(), site=site))


def downloaded_prices(
    service: str, zone: str, years: Sequence[int], options: PriceOptions, *, retry: bool = False
) -> Obtained:
    """Download the day-ahead prices from ``entsoe`` or ``energy-charts``."""
    from awehps.inputs.services import entsoe, keyless

    read = partial(find_prices, options=options, zone=zone)
    if service == "entsoe":
        fetch = partial(entsoe.fetch_year, entsoe.DAY_AHEAD, zone, retry=retry)
        return _join_years("ENTSO-E", years, TIMEZONES[zone], fetch, read)
    return _join_years("Energy-Charts", years, TIMEZONES[zone], partial(keyless.fetch_prices, zone, retry=retry), read)


def downloaded_from_entsoe(
    kind: str, zone: str, years: Sequence[int], options: SeriesOptions, *, retry: bool = False
) -> Obtained:
    """Download the ``imbalance``, ``fcr`` or ``afrr`` prices of a zone, or its ``load``."""
    from awehps.inputs.services import entsoe

    fetch = partial(entsoe.fetch_year, kind, zone, retry=retry)
    read = partial(find_series, kind, options=options, zone=zone)
    return _join_years(f"ENTSO-E {kind}", years, TIMEZONES[zone], fetch, read)


class _WindArguments(WindOptions):
    latitude: Latitude
    longitude: Longitude
    source: WindService
    zone: Zone | None
    to_height_m: Positive


class _PriceArguments(PriceOptions):
    zone: Zone
    source: Literal["entsoe", "energy-charts"]


def _successive_years(year: Any) -> list[int]:
    """Return one year or several as a list, which must have no holes."""
    years = list(year) if isinstance(year, Iterable) else [year]
    if years and all(isinstance(one, Integral) and int(one) in YEARS for one in years):
        successive = list(range(years[0], years[-1] + 1))
        if years == successive:
            return successive
    raise InputError(
        f"year must be one from {YEARS[0]} on, such as 2023, or successive ones, such as range(2021, 2024); "
        f"got {year!r}"
    )


def years_of(period: Period, slack: pd.Timedelta = CLOCK_SLACK) -> range:
    """Return the calendar years to download for a period, without one that it enters by no more than ``slack``.

    >>> years_of((pd.Timestamp("2022-12-31 23:00Z"), pd.Timestamp("2023-12-31 23:00Z")))
    range(2023, 2024)
    """
    start, end = period
    first, last = sorted([(start + slack).year, (end - slack).year])
    return range(first, last + 1)


def download_wind(
    latitude: float,
    longitude: float,
    year: int | Iterable[int],
    *,
    source: WindService = "era5",
    zone: str | None = None,
    to_height_m: float = USUAL_HEIGHT_M,
    retry: bool = False,
    **options: Any,
) -> pd.Series:
    """Download the wind speed at a site, from ERA5 or a finer model. What the cache holds is not downloaded again.

    Parameters
    ----------
    latitude, longitude : float
        North and east. The wind is that of the cell that holds the site: 0.25° wide in ERA5. [degrees]
    year : int or iterable of int
        Such as ``2023``, or ``range(2021, 2024)``.
    source : {"era5", "open-meteo", "newa", "nora3"}, optional
        The Copernicus Climate Data Store needs a token in ``CDSAPI_KEY`` or ``~/.cdsapirc``. Open-Meteo needs none,
        but is for non-commercial use only. For the other two, see :func:`download_wind_profile`.
    zone : str, optional
        A bidding zone, such as ``"NL"``. The year then follows its clock, as that of :func:`download_prices` does.
        By default it is the year in UTC.
    to_height_m : float, optional
        ERA5 has 10 m and 100 m. A height that the service lacks needs ``shear``. [m]
    retry : bool, optional
        Whether to ask again for parts that were incomplete or provisional when they were cached.
    **options
        The study's ``wind`` keys ``shear``, ``fill`` and ``max_gap_hours``.

    Returns
    -------
    Series
        ``wind_speed_m_s``, indexed in UTC. ``attrs`` holds the height, the cell and the ``terms`` of use. Gaps that
        no rule fills are NaN. [m/s]

    Warns
    -----
    DataWarning
        For each gap and assumption.

    Examples
    --------
    This needs a network::

        wind = download_wind(54.2, -9.8, 2023, source="open-meteo", zone="IE_SEM")
    """
    arguments = {"latitude": latitude, "longitude": longitude, "source": source, "zone": zone}
    given = validated(_WindArguments, {**arguments, "to_height_m": to_height_m, **options})
    site = (given.latitude, given.longitude)
    timezone = TIMEZONES[given.zone] if given.zone else "UTC"
    wind = downloaded_wind(given.source, site, _successive_years(year), timezone, given, given.to_height_m, retry=retry)
    series = public_series(wind.reading, given, "wind_speed_m_s")
    if series.attrs["height_m"] != given.to_height_m:
        raise InputError(f"give shear to bring the wind from {series.attrs['height_m']:g} m to {given.to_height_m:g} m")
    series.attrs["terms"] = wind.terms
    return series


def download_wind_profile(
    latitude: float,
    longitude: float,
    year: int | Iterable[int],
    *,
    source: WindService = "newa",
    zone: str | None = None,
    retry: bool = False,
) -> pd.DataFrame:
    """Download the wind at all the heights that a service has. What the cache holds is not downloaded again.

    ============  ===================================  ====================  ===========
    ``source``    Covers                               Heights               Step
    ============  ===================================  ====================  ===========
    ``newa``      Europe, 2005 to 2018                 7, from 50 to 500 m   30 minutes
    ``nora3``     North Sea and Nordics, from 1959     7, from 10 to 750 m   1 hour
    ``era5``      The world, from 1940                 10 and 100 m          1 hour
    ============  ===================================  ====================  ===========

    Parameters
    ----------
    latitude, longitude, year, zone, retry
        As in :func:`download_wind`.
    source : {"newa", "nora3", "era5", "open-meteo"}, optional
        NEWA and NORA3 need no key. NEWA is reported to be for non-commercial use only.

    Returns
    -------
    DataFrame
        As :func:`read_wind_profile` gives. ``attrs`` holds the cell and the ``terms`` of use. [m/s]

    Warns
    -----
    DataWarning
        For each gap and assumption.

    Examples
    --------
    This needs a network::

        profile = download_wind_profile(52.98, 5.45, 2018)
    """
    arguments = {"latitude": latitude, "longitude": longitude, "source": source, "zone": zone}
    given = validated(_WindArguments, {**arguments, "to_height_m": USUAL_HEIGHT_M})
    site = (given.latitude, given.longitude)
    timezone = TIMEZONES[given.zone] if given.zone else "UTC"
    wind = downloaded_profile(given.source, site, _successive_years(year), timezone, retry=retry)
    profile = public_profile(wind.reading, given)
    profile.attrs["terms"] = wind.terms
    return profile


def download_prices(
    zone: str,
    year: int | Iterable[int],
    *,
    source: Literal["entsoe", "energy-charts"] = "entsoe",
    retry: bool = False,
    **options: Any,
) -> pd.Series:
    """Download the day-ahead prices of a bidding zone. What the cache holds is not downloaded again.

    Parameters
    ----------
    zone : str
        Such as ``"NL"`` or ``"DE_LU"``.
    year : int or iterable of int
        On the zone's clock. Such as ``2023``, or ``range(2021, 2024)``.
    source : {"entsoe", "energy-charts"}, optional
        ENTSO-E needs a token in ``ENTSOE_API_KEY``. Energy-Charts needs none, but allows only private use for some
        zones.
    retry : bool, optional
        Whether to ask again for parts that were incomplete when they were cached.
    **options
        The study's ``prices`` keys ``exchange_rate``, ``duplicates``, ``fill`` and ``max_gap_hours``.

    Returns
    -------
    Series
        ``price_eur_per_mwh`` at a regular step, indexed in UTC by interval start. ``attrs`` holds the ``zone`` and the
        ``terms`` of use. Gaps that no rule fills are NaN. [EUR/MWh]

    Warns
    -----
    DataWarning
        For each gap and assumption.

    Examples
    --------
    This needs a network::

        prices = download_prices("DE_LU", range(2021, 2024), source="energy-charts")
    """
    given = validated(_PriceArguments, {"zone": zone, "source": source, **options})
    prices = downloaded_prices(given.source, given.zone, _successive_years(year), given, retry=retry)
    series = public_series(prices.reading, given, "price_eur_per_mwh")
    series.attrs |= {"zone": given.zone, "terms": prices.terms}
    return series
