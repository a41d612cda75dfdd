"""Read day-ahead prices and wind from a file, whatever its form."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import DataWarning, InputError
from awehps.inputs import entsoe_xml, prices, weather_tables, wind
from awehps.inputs.options import Coordinates, Latitude, Longitude, PriceOptions, SeriesOptions, WindOptions, Zone
from awehps.inputs.reading import NotThisKind, Reading, Remarks, fill_gaps
from awehps.inputs.source import Content, Source, or_as_a_series
from awehps.inputs.weather_tables import WindPart
from awehps.schema import Positive, validated


def _as_stated(rows: pd.DataFrame, options: PriceOptions, remarks: Remarks) -> pd.DataFrame:
    """Record how a service's reply was read. Its unit is fixed."""
    if options.unit not in (None, "eur/mwh") and "unit" not in options.borrowed:
        remarks.note(f"{options.key_of('unit')} is not used, as the service's prices are per MWh", "idle-key")
    for what, value in (("columns", "price"), ("file_unit", "EUR/MWh"), ("clock", "UTC")):
        remarks.use(what, value)
    return rows


def find_prices(source: Source, options: PriceOptions, zone: str | None) -> Reading:
    """Read the day-ahead prices in a source's files, and join them."""
    remarks = Remarks(source.name)

    def rows(content: Content) -> tuple[str, pd.DataFrame]:
        if content.form == "grid":
            raise NotThisKind(f"{content.name}: a weather grid, with no prices")
        if content.form == "xml":
            return "ENTSO-E API", _as_stated(
                entsoe_xml.price_rows(content.xml, content.name, remarks), options, remarks
            )
        if content.form == "json" and prices.is_energy_charts(content.json):
            return "Energy-Charts API", _as_stated(prices.json_rows(content.json, content.name), options, remarks)
        return prices.table_rows(content.table(options), options, zone, remarks)

    layouts, parts = zip(*source.each(rows, remarks), strict=True)
    source.note_idle_choices(options, remarks)
    return prices.price_reading(layouts[0], pd.concat(parts), options, zone, remarks)


def _wind_parts(
    source: Source, options: WindOptions, site: Coordinates | None, remarks: Remarks, middle: bool
) -> list[WindPart]:
    """Find the wind columns in a source's files, which must all be for the site."""

    def part(content: Content) -> WindPart:
        if content.form == "grid":
            from awehps.inputs.grid_wind import grid_wind

            return grid_wind(content.member, options, site, remarks, middle)
        if content.form == "xml":
            raise NotThisKind(f"{content.name}: an XML document, with no wind")
        if content.form == "json" and weather_tables.is_open_meteo(content.json):
            return weather_tables.open_meteo_wind(content.json, content.name, options, remarks)
        return weather_tables.table_wind(content.table(options), options, remarks)

    parts = source.each(part, remarks)
    source.note_idle_choices(options, remarks)
    place = parts[0].place
    for other in parts[1:]:
        if other.place.keys() != place.keys() or any(abs(other.place[key] - place[key]) > 0.01 for key in place):
            raise InputError(f"{source.name}: its parts are for different places; keep those of one site")
    if site and place and parts[0].layout not in ("NetCDF", "GRIB"):
        from awehps.inputs.grids import nearest_cell

        nearest_cell(np.array([place["latitude"]]), np.array([place["longitude"]]), site, source.name)
    return parts


def find_wind(
    source: Source,
    options: WindOptions,
    site: Coordinates | None,
    target_m: float | None,
    *,
    middle: bool = False,
    with_profile: bool = False,
) -> Reading:
    """Read one wind speed from a source's files. With ``middle`` and no site, a box gives its middle cell."""
    remarks = Remarks(source.name)
    parts = _wind_parts(source, options, site, remarks, middle)
    return wind.wind_reading(parts, options, target_m, remarks, with_profile=with_profile)


def find_wind_profile(
    source: Source, options: WindOptions, site: Coordinates | None, *, middle: bool = False
) -> Reading:
    """Read the wind at every height of a source's files. The reading's ``frame()`` has a column for each."""
    remarks = Remarks(source.name)
    return wind.profile_reading(_wind_parts(source, options, site, remarks, middle), options, remarks)


class _PriceArguments(PriceOptions):
    zone: Zone | None = None


class _WindArguments(WindOptions):
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    to_height_m: Positive | None = None

    @property
    def site(self) -> Coordinates | None:
        if self.latitude is None and self.longitude is None:
            return None
        if self.latitude is None or self.longitude is None:
            raise InputError("give both latitude and longitude, or neither")
        return self.latitude, self.longitude


def public_series(reading: Reading, options: SeriesOptions, name: str) -> pd.Series:
    """Return the regular series of a reading, with a warning for each of its notes."""
    series = fill_gaps(reading.regular(), options, reading.remarks, required=False).rename(name)
    for note in reading.remarks.notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    series.attrs = reading.facts | reading.remarks.read_as()
    return series


def filled_by_height(profile: pd.DataFrame, options: SeriesOptions, remarks: Remarks) -> pd.DataFrame:
    """Fill the gaps at each height by the user's rule. Those that stay are noted."""
    filled = {}
    for height_m, speed in profile.items():
        at_the_height = Remarks(f"{remarks.source} at {height_m:g} m", remarks.notes)
        filled[height_m] = fill_gaps(speed, options, at_the_height, required=False)
    return pd.DataFrame(filled).rename_axis(columns="height_m")


def public_profile(reading: Reading, options: SeriesOptions) -> pd.DataFrame:
    """Do as :func:`public_series` for the wind at all heights."""
    remarks = reading.remarks
    profile = filled_by_height(reading.frame(), options, remarks)
    for note in remarks.notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    profile.attrs = reading.facts | remarks.read_as()
    return profile


def read_prices(path: str | Path, *, zone: str | None = None, **options: Any) -> pd.Series:
    """Read day-ahead prices from a file, or a folder of files.

    The layout is recognised from the content: an export of ENTSO-E, SMARD, Energy-Charts or others, or any table with
    a time and a price.

    Parameters
    ----------
    path : str or Path
        CSV, XLSX, parquet, JSON or XML, which may be zipped.
    zone : str, optional
        The bidding zone, such as ``"NL"``. It is needed if the file holds several.
    **options
        How to read what the file leaves open. They are the study's keys under ``prices``: ``column``, ``rows``,
        ``sheet``, ``timezone``, ``date_order``, ``decimal``, ``stamp``, ``unit``, ``exchange_rate``, ``duplicates``,
        ``fill`` and ``max_gap_hours``.

    Returns
    -------
    Series
        ``price_eur_per_mwh`` at a regular step, indexed in UTC by interval start. Gaps that no rule fills are NaN.
        ``attrs`` names the columns, unit, currency and time zone that were used. [EUR/MWh]

    Raises
    ------
    InputError
        If the file can be read in more than one way. The message names the option that decides it.

    Warns
    -----
    DataWarning
        For each gap and assumption.
    """
    given = validated(_PriceArguments, {"zone": zone, **options})
    source = Source(Path(path))
    with or_as_a_series("prices.file"):
        reading = find_prices(source, given, given.zone)
    return public_series(reading, given, "price_eur_per_mwh")


def read_wind(
    path: str | Path, latitude: float | None = None, longitude: float | None = None, **options: Any
) -> pd.Series:
    """Read the wind speed at one height from a file, or a folder of files.

    The layout is recognised from the content: a grid such as ERA5's, a mast's or a lidar's table, or any table with a
    time and a wind speed.

    Parameters
    ----------
    path : str or Path
        NetCDF, GRIB, CSV, XLSX, parquet or JSON, which may be zipped.
    latitude, longitude : float, optional
        The site, north and east. They are needed if the file holds several cells. [degrees]
    **options
        How to read what the file leaves open. They are the study's keys under ``wind``: ``column``, ``rows``,
        ``sheet``, ``timezone``, ``date_order``, ``decimal``, ``stamp``, ``unit``, ``height_m``, ``level_hpa``,
        ``ground_m``, ``shear``, ``duplicates``, ``fill`` and ``max_gap_hours``. In addition, ``to_height_m`` is the
        height at which the wind is wanted; without it, that is 100 m.

    Returns
    -------
    Series
        ``wind_speed_m_s`` at a regular step, indexed in UTC by interval start. Gaps that no rule fills are NaN.
        ``attrs`` holds ``height_m``, the cell, and the columns, unit and time zone that were used. [m/s]

    Raises
    ------
    InputError
        If the file can be read in more than one way. The message names the option that decides it.

    Warns
    -----
    DataWarning
        For each gap and assumption.

    See Also
    --------
    read_wind_profile : All the heights of the same files.
    """
    given = validated(_WindArguments, {"latitude": latitude, "longitude": longitude, **options})
    site = given.site
    source = Source(Path(path))
    with or_as_a_series("wind.file"):
        reading = find_wind(source, given, site, given.to_height_m)
    height = reading.facts.get("height_m")
    if given.to_height_m not in (None, height):
        raise InputError(f"{Path(path).name}: give height_m and shear to bring its wind to {given.to_height_m:g} m")
    if height not in (None, wind.USUAL_HEIGHT_M, given.height_m, given.to_height_m):
        reading.remarks.note(f"its wind is at {height:g} m, not {wind.USUAL_HEIGHT_M:g} m")
    return public_series(reading, given, "wind_speed_m_s")


def read_wind_profile(
    path: str | Path, latitude: float | None = None, longitude: float | None = None, **options: Any
) -> pd.DataFrame:
    """Read the wind speed at every height of a mast, a lidar, a sodar or a weather model.

    Parameters
    ----------
    path : str or Path
        A file or a folder of files, as for :func:`read_wind`.
    latitude, longitude : float, optional
        The site, north and east. They are needed if the file holds several cells. [degrees]
    **options
        Those of :func:`read_wind`, except ``shear``, ``level_hpa`` and ``to_height_m``, which choose one height.
        Pressure levels need ``ground_m``, and give the wind at the mean height of each.

    Returns
    -------
    DataFrame
        At a regular step, indexed in UTC by interval start. The columns are the heights above the ground in metres,
        from the lowest up. Gaps that no rule fills are NaN, as they often are at the top of a lidar's range.
        ``attrs`` is as for :func:`read_wind`. [m/s]

    Warns
    -----
    DataWarning
        For each assumption, and for the gaps and fills at each height.

    Examples
    --------
    A mast's table with columns such as ``Spd80m`` and ``Spd120m``::

        profile = read_wind_profile("mast.csv", timezone="UTC")
        profile[80.0].mean()
    """
    given = validated(_WindArguments, {"latitude": latitude, "longitude": longitude, **options})
    for name in ("shear", "level_hpa", "to_height_m"):
        if getattr(given, name) is not None:
            raise InputError(f"{name} chooses one height, and a profile has all; leave it out, or use read_wind")
    return public_profile(find_wind_profile(Source(Path(path)), given, given.site), given)
