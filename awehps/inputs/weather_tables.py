"""Tables and JSON of the weather: their providers' habits, their place, and their columns on demand."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.channels import Channel, channel
from awehps.inputs.clocks import offset_name
from awehps.inputs.guards import Column, column_of
from awehps.inputs.layouts import Layout, all_of, recognise
from awehps.inputs.numbers import is_number
from awehps.inputs.options import SeriesOptions, WindOptions
from awehps.inputs.reading import NotThisKind, Remarks
from awehps.inputs.table import Table
from awehps.inputs.time_column import read_times

LAYOUTS = (
    Layout("ERA5 time series", r"^valid_time\t", "UTC", unit="m/s"),
    Layout("Renewables.ninja", all_of("time", "electricity", "wind_speed"), "UTC", unit="m/s"),
    Layout("Windcube v1", all_of("date", "vhm1"), date_order="day_first", stamp="end", unit="m/s"),
    Layout(
        "KNMI",
        all_of("stn", "yyyymmdd", "hh?"),
        "UTC",
        stamp="end",
        meanings=(
            ("fh", "wind speed at 10 m [0.1 m/s]"),
            ("q", "global radiation [J/cm2]"),
            ("t", "temperature [0.1 °C]"),
        ),
    ),
    Layout(
        "DWD",
        all_of("stations_id", "mess_datum"),
        "UTC",
        stamp="end",  # its means are of the ten minutes or the hour before
        timezone_since=2000,  # before that, its ten-minute data are on Central European winter time
        meanings=(
            ("f|ff_10", "wind speed [m/s]"),
            ("gs_10", "global radiation [J/cm2]"),
            ("tt_tu|tt_10", "temperature [°C]"),
        ),
    ),
)
_HEIGHT_COLUMN = r"^(measurement.)?(height|altitude|h[öo]e?he|hoogte|z|range)([ _]?\W?m\W?|.agl)?$"
_LISTED_HEIGHTS = re.compile(r"(?:altitude|height)s ?\(m\) ?[=:]([\d\s.,;]+)", re.IGNORECASE)
_MAX_HEIGHTS = 500

PlaceFacts = dict[str, float]


@dataclass(frozen=True, eq=False)
class WindPart:
    """The wind in one file. A column is only read when it is called for, so that a fault in another stops nothing.

    ``stamp`` and ``minutes`` are as for :func:`awehps.inputs.reading.make_reading`.
    """

    layout: str
    columns: dict[Channel, Callable[[], Column]]
    place: PlaceFacts = field(default_factory=dict)
    stamp: str = "start"
    minutes: pd.Series | None = None


def _open_meteo_heading(table: Table) -> tuple[PlaceFacts, str] | None:
    """Read the place and the fixed clock from the lines above the header of Open-Meteo's tables."""
    for titles, values in zip(table.preamble, table.preamble[1:], strict=False):
        about = dict(zip(map(str.lower, titles), (value.replace(",", ".") for value in values), strict=False))
        if {"latitude", "longitude", "utc_offset_seconds"} <= about.keys():
            try:
                latitude, longitude, offset_s = (
                    float(about[name]) for name in ("latitude", "longitude", "utc_offset_seconds")
                )
            except ValueError:
                latitude = longitude = offset_s = np.nan
            if not (abs(latitude) <= 90 and abs(longitude) <= 360 and abs(offset_s) <= 15 * 3600):
                raise InputError(f"{table.name}: the Open-Meteo lines above the header hold no place and clock")
            return {"latitude": latitude, "longitude": longitude}, offset_name(offset_s / 3600)
    return None


def _place(table: Table, options: SeriesOptions) -> PlaceFacts:
    """Read the place from the heading of Renewables.ninja, or from columns of latitude and longitude."""
    if ninja := re.search(r"ninja.{0,80}? - (-?\d+\.\d+)\W+?(-?\d+\.\d+)", " ".join(table.heading[:5]), re.I):
        return {"latitude": float(ninja[1]), "longitude": float(ninja[2])}
    place = {}
    for name, pattern in (("latitude", "^lat(itude)?$"), ("longitude", "^lon(gitude)?$")):
        for column in table.find(pattern):
            degrees = table.numbers(column)
            degrees = degrees[np.abs(degrees) <= 360]
            if degrees.size and np.ptp(degrees) > 0.01:  # less is the noise of a receiver, or a buoy on its mooring
                raise InputError(
                    f"{table.name}: its rows are for several values of {name}; choose one with {options.key_of('rows')}"
                )
            if degrees.size:
                place[name] = float(np.median(degrees))
    return place if len(place) == 2 else {}


def weather_layout(table: Table) -> Layout:
    """Recognise the provider of a table of the weather."""
    open_meteo = _open_meteo_heading(table)
    if open_meteo:
        return Layout("Open-Meteo", timezone=open_meteo[1])
    offset = re.search(r"(?im)^time zone\W+(utc[+-](0\d|1[0-4]):[0-5]\d)", "\n".join(table.heading))
    if offset and table.find(r"^ch\d+_anem"):  # these loggers keep winter time, whichever zone they name
        return Layout("NRG", timezone=offset[1].upper())
    return recognise(table, LAYOUTS)


def _chosen_channels(table: Table, titles: str, option: str) -> dict[int, Channel]:
    """Find the columns that the user names: one, several between commas, or the mean speeds that share a part."""
    channels = {}
    for title in [titles] if table.matching(titles) else titles.split(","):
        columns = table.matching(title)
        speeds = [c for c in columns if (found := channel(table.header[c])) and found.part == "speed"]
        for column in speeds if len(columns) > 1 and speeds else [table.named(title, option)]:
            channels[column] = channel(table.header[column], chosen=True)
    return {column: found for column, found in channels.items() if found}


def _channels(table: Table, options: WindOptions) -> dict[int, Channel]:
    option = options.key_of("column")
    if options.column:
        return _chosen_channels(table, options.column, option)
    channels = {column: found for column, title in enumerate(table.header) if (found := channel(title))}
    if all(found.part == "direction" for found in channels.values()):  # a legend may explain titles that say nothing
        explained = {column: channel(table.legend(column)) for column in range(len(table.header))}
        channels = {c: replace(found, title=table.header[c]) for c, found in explained.items() if found}
    if all(found.part == "direction" for found in channels.values()):
        raise NotThisKind(f"{table.name}: no wind speed among {table.titles()}; if a column has it, set {option}")
    return channels


def _with_listed_heights(table: Table) -> Table:
    """Add the heights in a line such as ``Altitudes(m)= 40 60`` to speeds numbered as ``Vhm1`` and ``Vhm2``."""
    listed = next(filter(None, (_LISTED_HEIGHTS.fullmatch(line) for line in table.heading)), None)
    heights = re.findall(r"\d+(?:\.\d+)?", listed[1]) if listed else []
    speeds = {
        column: found[1]
        for column, title in enumerate(table.header)
        if heights and (found := re.fullmatch(r"\D+(\d+)", title)) and (kind := channel(title)) and kind.part == "speed"
    }
    if not speeds or list(speeds.values()) != [str(number + 1) for number in range(len(heights))]:
        return table
    header = list(table.header)
    for column, height in zip(speeds, heights, strict=True):
        header[column] += f" at {height} m"
    return replace(table, header=tuple(header), bare_header=table.bare_header or table.header)


def _by_height(table: Table) -> dict[float | None, Table]:
    """Split a table that has a row for each time and height. Any other table is returned whole, under None."""
    columns = [column for column in table.find(_HEIGHT_COLUMN) if column in table.numeric_columns]
    if len(columns) != 1 or not all(map(is_number, set(table.cells(columns[0])))):
        return {None: table}
    rows_at = defaultdict(list)
    for row, height_m in enumerate(table.numbers(columns[0]).tolist()):
        rows_at[height_m].append(row)
    # A single "altitude" is mostly that of the ground, and a column with many values is a measurement.
    names_the_sensor = len(rows_at) > 1 or columns[0] in table.find("^(measurement.)?height")
    if not names_the_sensor or len(rows_at) > min(_MAX_HEIGHTS, len(table.rows) / 2) or max(rows_at) <= 0:
        return {None: table}
    return {height_m: table.take(rows) for height_m, rows in rows_at.items() if height_m > 0}


def table_wind(table: Table, options: WindOptions, remarks: Remarks) -> WindPart:
    """Find the wind in a table, with a column for each height or a row for each."""
    layout = weather_layout(table)
    table = _with_listed_heights(layout.explained(table))
    channels = _channels(table, options)
    if len(set(channels.values())) < len(channels):
        raise InputError(f"{table.name}: two wind columns have the same title; rename one")
    open_meteo = _open_meteo_heading(table)
    place = open_meteo[0] if open_meteo else _place(table, options)

    has_heights = any(found.height_m for found in channels.values())
    columns: dict[Channel, Callable[[], Column]] = {}
    for height_m, rows in ({None: table} if has_heights else _by_height(table)).items():
        timed = read_times(rows, layout, options, remarks)
        for column, found in channels.items():
            at_height = replace(found, height_m=height_m) if height_m else found
            columns[at_height] = partial(column_of, timed, column, layout, options)
    return WindPart(layout.name, columns, place, timed.stamp, timed.minutes_by_stamp)


def is_open_meteo(content: Any) -> bool:
    """Say whether a JSON document is a reply of Open-Meteo."""
    return isinstance(content, dict) and isinstance(content.get("hourly"), dict)


def open_meteo(content: Any, name: str, remarks: Remarks) -> tuple[dict[str, Column], PlaceFacts]:
    """Read the columns and the place in a reply of Open-Meteo, whose stamps lie at one offset all year."""
    try:
        hourly = content["hourly"]
        units = {title: str(content.get("hourly_units", {}).get(title, "")) for title in hourly}
        if units["time"] == "unixtime":
            offset = pd.Timedelta(0)
            index = pd.to_datetime(hourly["time"], unit="s", utc=True)
        else:
            offset = pd.Timedelta(seconds=content["utc_offset_seconds"])
            index = pd.to_datetime(hourly["time"], format="ISO8601", utc=True) - offset
        if index.hasnans or not 1900 <= index.min().year <= index.max().year <= 2200:
            raise ValueError("a time is empty, or not between 1900 and 2200")
        columns = {
            title: Column(title, pd.Series(np.array(hourly[title], float), index), (f"{title} ({units[title]})",))
            for title in hourly
            if title != "time"
        }
        place = {key: float(content[key]) for key in ("latitude", "longitude")}
    except (KeyError, ValueError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(f"{name}: a malformed Open-Meteo reply ({error!r})") from None
    remarks.use("clock", offset_name(offset.total_seconds() / 3600) if offset else "UTC")
    return columns, place


def open_meteo_wind(content: Any, name: str, options: WindOptions, remarks: Remarks) -> WindPart:
    """Find the wind in a reply of Open-Meteo."""
    columns, place = open_meteo(content, name, remarks)
    channels = {title: found for title in columns if options.column in (None, title) and (found := channel(title))}
    if all(found.part == "direction" for found in channels.values()):
        raise NotThisKind(f"{name}: no wind speed among {', '.join(columns)}")
    readers = {found: partial(columns.__getitem__, title) for title, found in channels.items()}
    return WindPart("Open-Meteo", dict(readers), place, options.stamp or "start")
