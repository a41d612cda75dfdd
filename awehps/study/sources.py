"""Where a study's wind and prices come from: data in memory, its files, the bundled sample, or a service."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from types import MappingProxyType

import pandas as pd

from awehps.errors import InputError
from awehps.inputs import memory
from awehps.inputs.download import downloaded_prices, downloaded_wind, years_of
from awehps.inputs.memory import Data
from awehps.inputs.options import PriceOptions, SeriesOptions, WindOptions
from awehps.inputs.provenance import IN_MEMORY, Obtained
from awehps.inputs.read import find_prices, find_wind
from awehps.inputs.reading import Reading
from awehps.inputs.sample import SAMPLE_YEAR, bundled_prices, bundled_wind
from awehps.inputs.sample_sites import DEFAULT_SITE, SAMPLE_SITES
from awehps.inputs.source import Source, or_as_a_series
from awehps.inputs.zones import DEFAULT_ZONE, TIMEZONES
from awehps.study.keys.study import Study

NO_DATA: Data = MappingProxyType({})
_WIND_SERVICES = ("era5", "open-meteo", "newa", "nora3")
_PRICE_SERVICES = ("entsoe", "energy-charts")
#: A year on a European clock reaches at most this far into its neighbour in UTC, which is then not downloaded.
_EUROPEAN_OFFSET = pd.Timedelta(hours=3)


def wind_source(study: Study, data: Data = NO_DATA) -> str:
    """Say where the wind comes from: ``own`` for a file or data in memory, ``box``, or a ``wind.source``."""
    if study.wind.file or "wind.file" in data:
        return "own"
    if study.wind.source != "auto":
        return study.wind.source
    if study.sites.box_file and not study.site.name:
        return "box"
    return "era5" if study.site.point else "sample"


def price_source(study: Study, data: Data = NO_DATA) -> str:
    """Say where the prices come from: ``own`` for a file or data in memory, or a ``prices.source``."""
    if study.prices.file or "prices.file" in data:
        return "own"
    if study.prices.source != "auto":
        return study.prices.source
    if study.market.zone is None:
        if wind_source(study, data) in _WIND_SERVICES:
            raise InputError("a study that names a site needs market.zone, such as NL or DE_LU, or a price file")
        return "sample"
    if study.market.zone == DEFAULT_ZONE and not study.site.point:
        return "sample"
    return "entsoe"


def read_own[Options: SeriesOptions](
    key: str, study: Study, data: Data, options: Options, read: Callable[[Source, Options], Reading]
) -> Obtained | None:
    """Read what the user gives for a file key: data in memory, else the study's file, else None."""
    path = study.get(key)
    if key not in data:
        if path is None:
            return None
        source = Source(path)
        with or_as_a_series(key):
            return Obtained(read(source, options), path.name, [path])

    given = data[key]
    options, left_aside = memory.options_for(given, options, replaces_a_file=bool(path))
    reading = read(memory.as_source(key, given), options)
    if left_aside:
        reading.remarks.note(f"{' and '.join(left_aside)} describe(s) a file, and did not apply to it", "idle-key")
    return Obtained(reading, IN_MEMORY, [], digest=memory.digest_of(key, given))


def own_wind(key: str, study: Study, data: Data, options: WindOptions, height_m: float) -> Obtained | None:
    """Read the user's wind or wind forecast. A Series is at ``height_m``, unless ``wind.height_m`` says otherwise."""
    given = data.get(key)
    # The readers and the sample leave the height in attrs. That survives arithmetic, so it cannot be relied on.
    read_at_m = given.attrs.get("height_m") if isinstance(given, pd.Series) and options.height_m is None else None
    if read_at_m == height_m:
        options = options.model_copy(update={"height_m": height_m})
    read = partial(find_wind, site=study.site.point, target_m=height_m, with_profile=key == "wind.file")
    wind = read_own(key, study, data, options, read)
    if wind and read_at_m not in (None, height_m):
        wind.reading.remarks.note(
            f"it was read at {read_at_m} m; unless it has been brought to {height_m:g} m since, set wind.height_m "
            "and wind.shear",
            "other-height",
        )
    return wind


def own_prices(key: str, study: Study, data: Data, options: PriceOptions, zone: str | None) -> Obtained | None:
    """Read the user's prices or price forecast.

    Without a ``zone``, data in memory keeps the one that it was read for.
    """
    prices = read_own(key, study, data, options, partial(find_prices, zone=zone))
    if prices and zone is None and key in data and data[key].attrs.get("zone") in TIMEZONES:
        facts = {"zone": data[key].attrs["zone"], **prices.reading.facts}
        return replace(prices, reading=replace(prices.reading, facts=facts))
    return prices


def _years_to_download(study: Study, other: Obtained | None, what: str) -> Sequence[int]:
    """Return the study's years, or else those of the ``other`` series."""
    if study.year:
        return study.year
    if other is None:
        raise InputError(f"to download {what}, set year, as in 2023 or 2019-2021")
    times = other.reading.values.dropna().index
    return years_of((times[0], times[-1]), _EUROPEAN_OFFSET)


def _from_thesis(kind: str, read: Callable[[Source], Reading]) -> Obtained:
    """Read the ``wind`` or the ``prices`` of Zweers (2024)."""
    from awehps.inputs.services import thesis

    path = thesis.thesis_file(kind)
    name, _ = thesis.FILES[kind]
    return Obtained(read(Source(path, name)), name, [path], thesis.TERMS)


def obtain_wind(
    study: Study,
    height_m: float,
    prices: Obtained | None = None,
    *,
    data: Data = NO_DATA,
    retry: bool = False,
    sun: bool = False,
) -> Obtained:
    """Read or download a study's wind.

    Parameters
    ----------
    study : Study
    height_m : float
        The height at which the wind is wanted. [m]
    prices : Obtained, optional
        Prices that give a download its years and its clock, where the study does not.
    data : mapping, optional
        Checked data in memory, by file key.
    retry : bool, optional
        Whether to ask a service again for parts that were incomplete.
    sun : bool, optional
        Whether a download includes sunlight and temperature.

    Returns
    -------
    Obtained
    """
    own = own_wind("wind.file", study, data, study.wind, height_m)
    if own:
        return own

    source = wind_source(study)
    site = study.site.point
    read = partial(find_wind, options=study.wind, site=site, target_m=height_m, with_profile=True)
    box = study.sites.box_file
    if box and source == "box":
        return Obtained(read(Source(box), middle=True), box.name, [box])
    if source == "thesis":
        return _from_thesis("wind", read)
    if source == "sample" and study.site.name:
        years = _years_to_download(study, prices, "wind") if study.year or prices else [SAMPLE_YEAR]
        return bundled_wind(study.wind, height_m, study.site.name, years, with_profile=True)
    if source == "sample":
        if study.year not in (None, (SAMPLE_YEAR,)):
            raise InputError(
                f"the bundled wind covers {SAMPLE_YEAR} only; for another year set site.latitude, site.longitude "
                "and market.zone to download it, give a file with --wind, or set site.name to lay it on that year"
            )
        return bundled_wind(study.wind, height_m, with_profile=True)

    if site is None:
        raise InputError(f"wind.source = {source} needs site.latitude and site.longitude")
    zone = study.market.zone or (prices and prices.reading.facts.get("zone")) or DEFAULT_ZONE
    years = _years_to_download(study, prices, "wind")
    timezone = TIMEZONES.get(zone, "UTC")
    return downloaded_wind(source, site, years, timezone, study.wind, height_m, sun=sun, retry=retry, with_profile=True)


def _is_dutch(site_name: str | None) -> bool:
    return SAMPLE_SITES[site_name or DEFAULT_SITE].country == "Netherlands"


def obtain_prices(study: Study, wind: Obtained | None = None, *, data: Data = NO_DATA, retry: bool = False) -> Obtained:
    """Read or download a study's day-ahead prices.

    Parameters
    ----------
    study : Study
    wind : Obtained, optional
        Wind that gives a download its years, where the study does not.
    data : mapping, optional
        Checked data in memory, by file key.
    retry : bool, optional
        Whether to ask a service again for parts that were incomplete.

    Returns
    -------
    Obtained
    """
    zone = study.market.zone
    own = own_prices("prices.file", study, data, study.prices, zone)
    if own:
        return own

    source = price_source(study, data)
    if source == "thesis":
        return _from_thesis("prices", partial(find_prices, options=study.prices, zone=zone))
    if source == "sample":
        prices = bundled_prices(study.prices, zone)
        is_dutch_sample = wind_source(study, data) == "sample" and _is_dutch(study.site.name)
        if zone is None and study.prices.source == "auto" and not is_dutch_sample:
            prices.reading.remarks.note(
                "they are used because neither a price file nor market.zone is named", "sample-prices"
            )
        return prices

    if zone is None:
        raise InputError(f"prices.source = {source} needs market.zone, such as NL or DE_LU")
    other_year = study.prices.other_year
    years = [other_year] if other_year else _years_to_download(study, wind, "prices")
    return downloaded_prices(source, zone, years, study.prices, retry=retry)


def obtain(study: Study, height_m: float, *, data: Data = NO_DATA, retry: bool = False) -> tuple[Obtained, Obtained]:
    """Obtain a study's wind and prices. What is at hand comes first, as it gives the years of what is downloaded."""
    source = price_source(study, data)
    if source not in _PRICE_SERVICES:
        prices = obtain_prices(study, data=data)
        gives_years = source != "sample" and not study.prices.other_year
        return obtain_wind(study, height_m, prices if gives_years else None, data=data, retry=retry), prices

    from awehps.inputs.services.web import MissingKey

    try:
        wind = obtain_wind(study, height_m, data=data, retry=retry)
    except MissingKey as no_wind_key:
        try:  # a user who lacks both keys hears of both at once
            obtain_prices(study, retry=retry)
        except MissingKey as no_price_key:
            raise MissingKey(f"{no_wind_key}\n{no_price_key}") from None
        raise
    return wind, obtain_prices(study, wind, retry=retry)


def require_height(wind: Reading, height_m: float, options: SeriesOptions) -> None:
    """Refuse wind that is not at the height for which the kite's curve holds."""
    source = wind.remarks.source
    found_m = wind.facts.get("height_m")
    level_hpa = wind.facts.get("level_hpa")
    if level_hpa:
        wind.remarks.note(f"the wind at {level_hpa:g} hPa stands in for that at {height_m:g} m", "other-height")
    elif found_m is None:
        raise InputError(f"{source}: the height of its wind is not stated; set {options.key_of('height_m')}")
    elif found_m != height_m:
        raise InputError(
            f"{source}: its wind is at {found_m:g} m, but the kite's curve is for {height_m:g} m; set "
            f"{options.key_of('shear')} to an exponent such as 0.14, or to measured if the file has several heights"
        )
