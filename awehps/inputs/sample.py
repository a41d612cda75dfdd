"""The real series that ship with the package. ``data/README.md`` gives their sources."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from awehps.errors import DataWarning, InputError, Note
from awehps.files import bundled
from awehps.inputs.alignment import hold_filled, shared_axis
from awehps.inputs.options import PriceOptions, SeriesOptions, WindOptions
from awehps.inputs.provenance import Obtained
from awehps.inputs.read import find_prices, find_wind, find_wind_profile, public_series
from awehps.inputs.reading import Remarks, make_reading, reading_of
from awehps.inputs.sample_sites import DEFAULT_SITE, SAMPLE_SITES, site_name
from awehps.inputs.source import Source
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.inputs.zones import DEFAULT_ZONE
from awehps.timeline import HOUR, QUARTER_HOUR, Period, period_of, time_axis, year_bounds

SAMPLE_YEARS = bundled("data/sample/merra2_2000_2016.csv.gz")
SAMPLE_PRICES = bundled("data/sample/nl_day_ahead.csv.gz")
SAMPLE_MARKET = bundled("data/sample/dk1_2021_market.csv.gz")
SAMPLE_FORECAST = bundled("data/sample/dk1_2021_wind.csv.gz")
#: The latitude and longitude of the bundled weather, and its year.
SAMPLE_SITE = (SAMPLE_SITES[DEFAULT_SITE].latitude, SAMPLE_SITES[DEFAULT_SITE].longitude)
SAMPLE_YEAR = SAMPLE_SITES[DEFAULT_SITE].year

_DANISH = "West Denmark 2021 (bundled)"
_HYDESIGN = "From hydesign 1.7.0 (MIT)."
#: Options that are settled for our own files. A user who sets them means a forecast or a weather file.
_KNOWN = dict.fromkeys(("timezone", "unit"))


def _note_unused(options: SeriesOptions, remarks: Remarks) -> None:
    for name in _KNOWN:
        if getattr(options, name):
            remarks.note(f"{options.key_of(name)} describes a file of yours, and did not apply to it", "idle-key")


@cache
def _source(path: Path, name: str) -> Source:
    """Return a bundled file, unpacked and split into cells only once."""
    return Source(path, name)


def _hours_of(name: str, years: Sequence[int]) -> pd.DataFrame:
    """Return a site's 8,760 hours, laid on each of some years from its first hour. A leap year repeats the last day."""
    hours = pd.read_csv(SAMPLE_SITES[name].path, index_col=0)
    parts = []
    for year in years:
        index = time_axis(*year_bounds(year, year, "UTC"), HOUR)
        position = np.arange(len(index))
        parts.append(hours.iloc[np.where(position < len(hours), position, position - 24)].set_axis(index))
    return pd.concat(parts)


def _wind_source(name: str, years: Sequence[int]) -> Source:
    site = SAMPLE_SITES[name]
    if list(years) == [site.year] == [SAMPLE_YEAR]:
        return _source(site.path, "bundled wind")
    text = _hours_of(name, years).to_csv(index_label="time_utc", date_format="%Y-%m-%d %H:%M")
    return Source.of_text(f"bundled wind of {site.title}", text)


def bundled_wind(
    options: WindOptions,
    height_m: float,
    name: str = DEFAULT_SITE,
    years: Sequence[int] = (SAMPLE_YEAR,),
    *,
    with_profile: bool = False,
) -> Obtained:
    """Read a bundled site's wind like a user's file, laid on some years."""
    site = SAMPLE_SITES[name]
    source = _wind_source(name, years)
    reading = find_wind(source, options.model_copy(update=_KNOWN), None, height_m, with_profile=with_profile)
    _note_unused(options, reading.remarks)
    if site.is_offshore:
        text = f"The bundled site, {site.title}, lies offshore, while the costs are the thesis's onshore ones."
        reading.remarks.notes.append(Note("offshore-sample", text))
    if list(years) != [site.year]:
        span = f"{years[0]}" if len(years) == 1 else f"each of {years[0]} to {years[-1]}"
        text = (
            f"The bundled weather of {site.year} is laid on {span}, hour by hour from New Year. That loses its "
            "correlation with the prices."
        )
        reading.remarks.notes.append(Note("other-year", text))
    reading = replace(reading, facts={**reading.facts, "latitude": site.latitude, "longitude": site.longitude})
    return Obtained(reading, f"{site.title} (bundled)", [site.path], _HYDESIGN, is_sample=True)


def bundled_weather(name: str = DEFAULT_SITE, years: Sequence[int] = (SAMPLE_YEAR,)) -> dict[str, Obtained]:
    """Return a bundled site's ``irradiance`` and ``temperature``, to a tenth of a W/m² and of a kelvin."""
    site = SAMPLE_SITES[name]
    hours = _hours_of(name, years).round(1)
    origin = "bundled weather"
    readings = (
        make_reading("irradiance", "sample", "W/m²", hours["ghi_w_m2"], Remarks(origin), stamp=site.sun_stamp),
        make_reading("temperature", "sample", "°C", hours["temperature_k"] - 273.15, Remarks(origin)),
    )
    return {reading.kind: Obtained(reading, origin, [site.path], _HYDESIGN, is_sample=True) for reading in readings}


def bundled_prices(options: PriceOptions, zone: str | None = None) -> Obtained:
    """Read the bundled day-ahead prices like a user's file. Their one gap stays open."""
    if zone not in (None, DEFAULT_ZONE):
        raise InputError(f"the bundled prices are Dutch, but market.zone is {zone}; choose another prices.source")
    reading = find_prices(_source(SAMPLE_PRICES, "bundled Dutch prices"), options.model_copy(update=_KNOWN), zone)
    _note_unused(options, reading.remarks)
    reading = replace(reading, facts={"zone": DEFAULT_ZONE})
    terms = "From ev2gym 2.0.0 and hydesign 1.7.0 (MIT)."
    return Obtained(reading, "Dutch day-ahead prices (bundled)", [SAMPLE_PRICES], terms, is_sample=True)


def bundled_imbalance() -> Obtained:
    """Return the Danish regulation prices and volumes by quarter-hour, with their day-ahead prices.

    Gaps are still open.
    """
    hourly = pd.read_csv(SAMPLE_MARKET, index_col=0, parse_dates=True).tz_localize("UTC")
    quarters = hourly.reindex(time_axis(*period_of(hourly), QUARTER_HOUR), method="ffill")
    regulation_price = quarters["imbalance_eur_per_mwh"]
    settled = pd.DataFrame({"shortage_eur_per_mwh": regulation_price, "surplus_eur_per_mwh": regulation_price})
    rows = settled.join(quarters.filter(regex="^(up_|down_|price_eur)"))

    remarks = Remarks(_DANISH)
    remarks.note("its one regulation price settles both sides, and its volumes are manual regulation, not aFRR")
    reading = reading_of("imbalance", "sample", "EUR/MWh", rows, remarks)
    return Obtained(reading, _DANISH, [SAMPLE_MARKET], _HYDESIGN, is_sample=True)


def fill_bundled_imbalance(frame: pd.DataFrame, period: Period, remarks: Remarks) -> pd.DataFrame:
    """Fill the gaps of the Danish sample, and note those that lie in ``period``."""
    start, end = period
    used = frame[(frame.index > start - QUARTER_HOUR) & (frame.index < end)]
    missing_hours = used.isna().sum() * (QUARTER_HOUR / HOUR)
    filled = []
    if missing_hours["price_eur_per_mwh"]:
        filled.append(f"{missing_hours['price_eur_per_mwh']:g} h without prices take those of the hour before")
    if missing_hours["up_mw"]:
        filled.append(f"{missing_hours['up_mw']:g} h without volumes count as not regulated")
    if filled:
        remarks.note(", and ".join(filled), "gap-filled")
    return frame.fillna({"up_mw": 0, "down_mw": 0}).ffill()


def sample_data() -> pd.DataFrame:
    """Load a real year of wind and day-ahead prices: the series of the default study.

    The wind is reanalysis-based, at 100 m at Hollandse Kust Noord (52.70 N, 4.29 E). That site lies offshore, so it is
    windier than most on land. The prices are the Dutch ones of the same hours. Nothing is filled.

    Returns
    -------
    DataFrame
        ``wind_speed_m_s`` and ``price_eur_per_mwh`` for the 8,760 hours of 2023, indexed in UTC by interval start.
        ``attrs`` holds ``height_m``, ``latitude``, ``longitude`` and ``zone``.

    See Also
    --------
    sample_prices : Ten years of the same prices.

    References
    ----------
    The wind is from hydesign 1.7.0, and the prices are from ev2gym 2.0.0 and hydesign, all under the MIT licence.

    Examples
    --------
    >>> data = sample_data()
    >>> len(data), list(data)
    (8760, ['wind_speed_m_s', 'price_eur_per_mwh'])
    """
    wind = bundled_wind(WindOptions(), USUAL_HEIGHT_M).reading
    prices = bundled_prices(PriceOptions()).reading
    speed = wind.regular()
    price = prices.regular()
    index = shared_axis({"wind": speed, "prices": price})
    columns = {
        "wind_speed_m_s": hold_filled(speed, index, WindOptions(), wind.remarks),
        "price_eur_per_mwh": hold_filled(price, index, PriceOptions(), prices.remarks),
    }
    data = pd.DataFrame(columns, index)
    data.attrs = {name: wind.facts[name] for name in ("height_m", "latitude", "longitude")} | prices.facts
    return data


def sample_prices() -> pd.Series:
    """Load the Dutch day-ahead prices of 2015 to 2024, by the hour.

    Returns
    -------
    Series
        ``price_eur_per_mwh``, without gaps, indexed in UTC by interval start. [EUR/MWh]

    Warns
    -----
    DataWarning
        The source lacks 30 December 2024 23:00 UTC, which is interpolated.

    References
    ----------
    From ev2gym 2.0.0 and hydesign 1.7.0, under the MIT licence.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore"):
    ...     prices = sample_prices()
    >>> print(f"{prices['2018'].mean():.1f}")  # Hofman (2020) has 52.5
    52.5
    """
    prices = bundled_prices(PriceOptions())
    return public_series(prices.reading, prices.gap_rule(PriceOptions()), "price_eur_per_mwh")


def sample_profile(site: str = DEFAULT_SITE) -> pd.DataFrame:
    """Load a real year of wind at 50, 100, 150 and 200 m, at one of the bundled sites.

    Parameters
    ----------
    site : str
        A name from :func:`sample_sites`.

    Returns
    -------
    DataFrame
        A column for each height, for 8,760 hours in UTC of the site's own year. [m/s]

    References
    ----------
    Reanalysis-based, from hydesign 1.7.0, under the MIT licence.

    Examples
    --------
    >>> sample_profile("munster").mean().round(1).to_dict()
    {50.0: 4.9, 100.0: 6.3, 150.0: 7.1, 200.0: 7.4}
    """
    try:
        path = SAMPLE_SITES[site_name(site)].path
    except ValueError as error:
        raise InputError(f"site = {site!r}: {error}") from None
    return find_wind_profile(Source(path), WindOptions(), None).frame().rename_axis(columns="height_m")


def sample_years() -> pd.Series:
    """Load 17 years of real wind, 2000 to 2016, to study how years differ.

    It is MERRA-2 at 50 m, in one cell whose place the source does not give.

    Returns
    -------
    Series
        ``wind_speed_m_s`` by the hour in UTC. ``attrs`` holds ``height_m``. [m/s]

    References
    ----------
    From the demonstration data of brightwind 2.7.0, under the MIT licence.

    Examples
    --------
    >>> wind = sample_years()
    >>> wind.index.year.nunique(), round(float(wind.mean()), 1)
    (17, 7.7)
    """
    hours = pd.read_csv(SAMPLE_YEARS, index_col=0, parse_dates=True)
    wind = hours.iloc[:, 0].rename("wind_speed_m_s").rename_axis(None).tz_localize("UTC").asfreq("h")
    wind.attrs = {"height_m": 50.0}
    return wind


def sample_forecast() -> pd.DataFrame:
    """Load a real year of wind with its real day-ahead forecast, and the prices of West Denmark at the same hours.

    Returns
    -------
    DataFrame
        ``wind_speed_m_s`` and ``wind_forecast_m_s`` at 100 m, and ``price_eur_per_mwh``, for 2021 in UTC.

    Warns
    -----
    DataWarning
        The source lacks the price of the hour that October's change of the clock adds. It takes the one before.

    References
    ----------
    From hydesign 1.7.0, under the MIT licence.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore"):
    ...     data = sample_forecast()
    >>> round(float((data["wind_forecast_m_s"] - data["wind_speed_m_s"]).std()), 1)
    1.5
    """
    wind, market = (pd.read_csv(path, index_col=0, parse_dates=True) for path in (SAMPLE_FORECAST, SAMPLE_MARKET))
    data = wind.join(market["price_eur_per_mwh"], how="inner").rename_axis(None).tz_localize("UTC").asfreq("h")
    text = f"{_DANISH}: {data['price_eur_per_mwh'].isna().sum()} h without a price take that of the hour before"
    warnings.warn(Note("gap-filled", text), DataWarning, stacklevel=2)
    return data.ffill()
