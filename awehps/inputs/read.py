"""Recognise a file by its content, and read it."""

import json
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from awehps.errors import DataWarning, InputError
from awehps.inputs import entsoe_xml, prices, wind
from awehps.inputs.options import Latitude, Longitude, PriceOptions, SeriesOptions, WindOptions, Zone
from awehps.inputs.reading import NotThisKind, Reading, Remarks, fill_gaps
from awehps.inputs.table import Table, read_table
from awehps.inputs.unpack import Member, decode, unpack
from awehps.schema import Positive, validated

T = TypeVar("T")


class Content:
    """One unpacked file, parsed at most once whatever kinds of series are looked for in it."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self.name = member.name

    @cached_property
    def text(self) -> str:
        """The file, decoded."""
        return decode(self.member.data, self.name).lstrip()

    @cached_property
    def form(self) -> str:
        """``grid``, ``table``, ``xml`` or ``json``, by the content and not by the name."""
        if self.member.is_grid:
            return "grid"
        if self.member.is_workbook:
            return "table"
        if self.text.startswith("<"):
            return "xml"
        return "json" if self.text.startswith(("{", "[{", "[[", "[\n")) else "table"

    @cached_property
    def table(self) -> Table:
        """The file as rows of text."""
        return read_table(self.member)

    @cached_property
    def xml(self) -> Any:
        """The root of the file as XML."""
        return entsoe_xml.parse_xml(self.text, self.name)

    @cached_property
    def json(self) -> Any:
        """The file as JSON."""
        try:
            return json.loads(self.text)
        except RecursionError:
            raise InputError(f"{self.name}: JSON nested deeper than the limit") from None
        except ValueError as error:
            raise InputError(f"{self.name}: not valid JSON ({error}); download it again") from None


class Source:
    """The contents of a file or folder, or of the several files of one download."""

    def __init__(self, paths: Path | Sequence[Path], name: str | None = None) -> None:
        paths = [paths] if isinstance(paths, Path) else paths
        self.name = name or paths[0].name
        self.contents = [Content(member) for path in paths for member in unpack(path.expanduser())]

    def each(self, read: Callable[[Content], T], remarks: Remarks) -> list[T]:
        """Read every part that holds the wanted kind. If none does, say why not."""
        found = []
        others = {}
        for content in self.contents:
            try:
                found.append(read(content))
            except NotThisKind as error:
                others[content.name] = error
        if not found:
            raise NotThisKind("\n  ".join(map(str, list(others.values())[:3])))
        if others:
            remarks.note(f"{', '.join(list(others)[:3])} hold(s) other data and was not used")
        return found


def find_prices(source: Source, options: PriceOptions, zone: str | None) -> Reading:
    """The day-ahead prices in a source's files, joined."""
    remarks = Remarks(source.name)

    def rows(content: Content) -> tuple[str, pd.DataFrame]:
        if content.form == "table":
            return prices.table_rows(content.table, options, zone, remarks)
        if content.form == "xml":
            return "ENTSO-E API", entsoe_xml.price_rows(content.xml, content.name, remarks)
        if content.form == "json":
            return "Energy-Charts API", prices.json_rows(content.json, content.name)
        raise NotThisKind(f"{content.name}: a weather grid, with no prices")

    layouts, parts = zip(*source.each(rows, remarks), strict=True)
    return prices.price_reading(layouts[0], pd.concat(parts), options, zone, remarks)


def find_wind(
    source: Source,
    options: WindOptions,
    site: tuple[float, float] | None,
    target_m: float | None,
    *,
    middle: bool = False,
) -> Reading:
    """With ``middle`` and no site, a box gives its middle cell."""
    from awehps.inputs import grids

    remarks = Remarks(source.name)

    def rows(content: Content) -> wind.WindRows:
        if content.form == "grid":
            return grids.grid_rows(content.member, options, site, remarks, middle)
        if content.form == "table":
            return wind.table_rows(content.table, options, remarks)
        if content.form == "json":
            return wind.json_rows(content.json, content.name, options, remarks)
        raise NotThisKind(f"{content.name}: an XML document, with no wind")

    first, *others = parts = source.each(rows, remarks)
    if any(other.place != first.place for other in others):
        raise InputError(f"{source.name}: its parts are for different places; keep those of one site")
    if site and first.place and first.layout not in ("NetCDF", "GRIB"):
        grids.nearest_cell(np.array([first.place["latitude"]]), np.array([first.place["longitude"]]), site, source.name)
    joined = wind.WindRows(first.layout, pd.concat([part.rows for part in parts]), first.place, first.ends)
    return wind.wind_reading(joined, options, target_m, remarks)


class _PriceArguments(PriceOptions):
    zone: Zone | None = None


class _WindArguments(WindOptions):
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    to_height_m: Positive | None = None


def public_series(reading: Reading, options: SeriesOptions, name: str) -> pd.Series:
    """The regular series of a reading, with a warning for each of its notes."""
    series = fill_gaps(reading.regular(), options, reading.remarks, required=False).rename(name)
    for note in reading.remarks.notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    series.attrs = dict(reading.facts)
    return series


def read_prices(path: str | Path, *, zone: str | None = None, **options: Any) -> pd.Series:
    """Day-ahead prices from a file, or a folder of files, in any known layout.

    Parameters
    ----------
    path : str or Path
    zone : str, optional
        The bidding zone; needed when the file holds several.
    **options
        The study's ``prices`` keys: ``column``, ``timezone``, ``date_order``, ``decimal``, ``stamp``, ``unit``,
        ``exchange_rate``, ``duplicates``, ``fill``, ``max_gap_hours``.

    Returns
    -------
    Series
        EUR/MWh at a regular step, indexed in UTC by interval start. Gaps that no rule fills are NaN. Each gap
        and assumption raises a :class:`DataWarning`.
    """
    given = validated(_PriceArguments, {"zone": zone, **options})
    return public_series(find_prices(Source(Path(path)), given, given.zone), given, "price_eur_per_mwh")


def read_wind(
    path: str | Path, latitude: float | None = None, longitude: float | None = None, **options: Any
) -> pd.Series:
    """Wind speed from a file, or a folder of files, in any known layout.

    Parameters
    ----------
    path : str or Path
    latitude, longitude : float, optional
        The site; needed when the file holds several cells. [degrees]
    **options
        The study's ``wind`` keys: ``column``, ``timezone``, ``date_order``, ``decimal``, ``stamp``, ``unit``,
        ``height_m``, ``level_hpa``, ``ground_m``, ``shear``, ``duplicates``, ``fill``, ``max_gap_hours``; and
        ``to_height_m``, the height that ``shear`` brings the wind to (100 m by default).

    Returns
    -------
    Series
        m/s at a regular step, indexed in UTC, at 100 m if the file has that. ``attrs`` holds the height and the
        cell. Gaps that no rule fills are NaN. Each gap and assumption raises a :class:`DataWarning`.
    """
    given = validated(_WindArguments, {"latitude": latitude, "longitude": longitude, **options})
    if (given.latitude is None) != (given.longitude is None):
        raise InputError("give both latitude and longitude, or neither")
    site = None if given.latitude is None or given.longitude is None else (given.latitude, given.longitude)
    reading = find_wind(Source(Path(path)), given, site, given.to_height_m)
    height = reading.facts.get("height_m")
    if given.to_height_m not in (None, height):
        raise InputError(f"{Path(path).name}: give height_m and shear to bring its wind to {given.to_height_m:g} m")
    if height not in (None, wind.USUAL_HEIGHT_M, given.height_m, given.to_height_m):
        reading.remarks.note(f"its wind is at {height:g} m, not {wind.USUAL_HEIGHT_M:g} m")
    return public_series(reading, given, "wind_speed_m_s")
