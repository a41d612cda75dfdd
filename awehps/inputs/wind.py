"""Wind in every layout. Each becomes named columns in m/s, of which one speed at one height is made."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.options import SPEED_UNITS, WindOptions
from awehps.inputs.reading import NotThisKind, Reading, Remarks, make_reading, settle
from awehps.inputs.shear import at_height
from awehps.inputs.table import Table
from awehps.inputs.time_column import Layout, Timed, all_of, read_times, recognise

LAYOUTS = (
    Layout("ERA5 time series", r"^valid_time\t", timezone="UTC"),
    Layout("Renewables.ninja", all_of("time", "electricity", "wind_speed"), timezone="UTC"),
)
USUAL_HEIGHT_M = 100.0
#: Near 1 km: above most terrain, and the level that a preview shows.
PREVIEW_LEVEL_HPA = 900.0
GRAVITY = 9.80665

_NOT_SPEED = (
    r"dir|richt|gust|böe|std|dev|(?<![a-z])(sd|max|min|ti|w|z)(?![a-z])|vertical|turb|power|chill|°|deg"
    r"|(?<![a-z])[kmg]wh?\b"
)
_SPEED = r"speed|geschwindigkeit|snelheid|velocity|(?<![a-z])(ws|wspd|wind|si|ff|spd)(?![a-z])|m/s|_m_s$"
_COMPONENT = r"^([uv])_?(?:\d+m?)?(?:$|[ _(\[])|(?<![a-z])([uvxy])[-_ ](?:wind|comp)|wind[-_ ]([uv])(?![a-z])"
_UNITS = {"km/h": r"km ?/? ?h|km_h|kph", "kn": r"(?<![a-z])(kn|kts?|knots?)(?![a-z])", "mph": r"mp/?h"}
_UNITS["m/s"] = r"m ?/ ?s|m[ _]s(?![a-z])|(?<![a-z])(ms|mps)(?![a-z])|m_per_s|^([uv]|si|ws)\d+$"


@dataclass(frozen=True)
class Channel:
    """What a column holds: a ``speed``, a component ``u`` or ``v``, or a pressure level's geopotential ``z``."""

    part: str
    title: str
    height_m: float | None = None
    level_hpa: float | None = None


@dataclass(frozen=True, eq=False)
class WindRows:
    """Columns labelled by :class:`Channel`, by UTC time, and the place if the file gives it."""

    layout: str
    rows: pd.DataFrame
    place: dict[str, float] = field(default_factory=dict)
    ends: bool = False


def channel(title: str, *, chosen: bool = False) -> Channel | None:
    """What a column's title says it holds; one ``chosen`` by the user is a speed whatever its title.

    >>> channel("100m X-wind (m/s)").part, channel("WS_150").height_m, channel("wind_direction_100m")
    ('u', 150.0, None)
    """
    text = title.lower()
    number = re.search(r"(\d+(?:\.\d+)?)[ _]?m(?![a-z/])(?!_s)", text)
    number = number or re.search(r"(?:^[uv]|ws|si|speed|wind|spd)[ _]?(\d{2,3})(?![\d.]|\s?min)", text)
    height = float(number[1]) if number and float(number[1]) > 0 else None
    if not chosen and re.search(_NOT_SPEED, text):
        return None
    if not chosen and (match := re.search(_COMPONENT, text)):
        return Channel("u" if set(match.groups()) & {"u", "x"} else "v", title, height)
    return Channel("speed", title, height) if chosen or re.search(_SPEED, text) else None


def to_m_s(values: np.ndarray, unit_text: str, options: WindOptions, remarks: Remarks) -> np.ndarray:
    """Speeds in m/s, from the unit in ``unit_text`` or in the options."""
    stated = next((unit for unit, pattern in _UNITS.items() if re.search(pattern, unit_text, re.I)), None)
    if options.unit and stated not in (None, options.unit):
        remarks.note(f"the file implies {stated}; {options.unit} was used, as wind.unit says")
    if unit := options.unit or stated:
        return values * SPEED_UNITS[unit]
    if np.isfinite(values).any() and (mean := np.nanmean(np.abs(values))) > 13:
        remarks.ask(f"speeds near {mean:.3g} have no unit; set wind.unit to m/s, km/h, kn or mph")
    else:
        remarks.note("the speeds have no unit and were taken as m/s; wind.unit says otherwise")
    return values


def _table_place(table: Table) -> tuple[dict[str, float], str | None]:
    """Coordinates and, from Open-Meteo's lines above the header, the fixed offset of its stamps."""
    for titles, values in zip(table.preamble, table.preamble[1:], strict=False):
        about = dict(zip(map(str.lower, titles), (value.replace(",", ".") for value in values), strict=False))
        if {"latitude", "longitude", "utc_offset_seconds"} <= about.keys():
            try:
                minutes = round(float(about["utc_offset_seconds"]) / 60)
                place = {name: float(about[name]) for name in ("latitude", "longitude")}
            except ValueError:
                raise InputError(f"{table.name}: the Open-Meteo lines above the header hold no numbers") from None
            return place, f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60}:{abs(minutes) % 60:02d}"
    if ninja := re.search(r"ninja.*? - (-?\d+\.\d+)\W+?(-?\d+\.\d+)", " ".join(map(", ".join, table.preamble)), re.I):
        return {"latitude": float(ninja[1]), "longitude": float(ninja[2])}, None
    place = {}
    for name, pattern in (("latitude", "^lat(itude)?$"), ("longitude", "^lon(gitude)?$")):
        for column in table.find(pattern):
            degrees = np.unique(table.numbers(column))
            if np.isfinite(degrees).sum() > 1:
                raise InputError(f"{table.name}: its rows are for several values of {name}; keep those of one site")
            place[name] = float(degrees[0])
    return (place if len(place) == 2 and np.isfinite(list(place.values())).all() else {}), None


def table_times(table: Table, options: WindOptions, remarks: Remarks) -> tuple[Timed, Layout, dict[str, float]]:
    """The times of a weather table, its layout and its place."""
    place, offset = _table_place(table)
    layout = Layout("Open-Meteo", timezone=offset) if offset else recognise(table, LAYOUTS)
    return read_times(table, layout, options, remarks), layout, place


def table_rows(table: Table, options: WindOptions, remarks: Remarks) -> WindRows:
    """The wind in a table, at each height that it has."""
    columns = [table.named(options.column, "wind.column")] if options.column else range(len(table.header))
    channels = {c: found for c in columns if (found := channel(table.header[c], chosen=bool(options.column)))}
    if not channels:
        raise NotThisKind(f"{table.name}: no wind speed among {table.titles()}; if a column has it, set wind.column")
    if len(set(channels.values())) < len(channels):
        raise InputError(f"{table.name}: two wind columns have the same title; rename one")
    timed, layout, place = table_times(table, options, remarks)
    usual = " m/s" if layout in LAYOUTS else ""
    rows = {
        found: to_m_s(timed.table.numbers(c, options.decimal, "wind.decimal"), found.title + usual, options, remarks)
        for c, found in channels.items()
    }
    return WindRows(layout.name, pd.DataFrame(rows, index=timed.index), place, timed.ends)


def open_meteo(content: Any, name: str) -> tuple[pd.DataFrame, dict[str, str], dict[str, float]]:
    """The columns, units and place in a reply of Open-Meteo, whose stamps all lie at one offset, summer and winter."""
    if not isinstance(content, dict) or not isinstance(content.get("hourly"), dict):
        raise NotThisKind(f"{name}: JSON without the 'hourly' of Open-Meteo")
    try:
        hourly = content["hourly"]
        units = {title: str(content.get("hourly_units", {}).get(title, "")) for title in hourly}
        if units["time"] == "unixtime":
            index = pd.to_datetime(hourly["time"], unit="s", utc=True)
        else:
            offset = pd.Timedelta(seconds=content["utc_offset_seconds"])
            index = pd.to_datetime(hourly["time"], format="ISO8601", utc=True) - offset
        frame = pd.DataFrame({title: np.array(hourly[title], float) for title in hourly if title != "time"}, index)
        return frame, units, {key: float(content[key]) for key in ("latitude", "longitude")}
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{name}: a malformed Open-Meteo reply ({error!r})") from None


def json_rows(content: Any, name: str, options: WindOptions, remarks: Remarks) -> WindRows:
    """The wind in a reply of Open-Meteo."""
    frame, units, place = open_meteo(content, name)
    rows = {
        found: to_m_s(frame[title].to_numpy(), units[title], options, remarks)
        for title in map(str, frame)
        if options.column in (None, title) and (found := channel(title))
    }
    if not rows:
        raise NotThisKind(f"{name}: no wind speed among {', '.join(units)}")
    return WindRows("Open-Meteo", pd.DataFrame(rows, frame.index), place)


def _speeds(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    """A column for each given speed, and for each height or level that has both components and no speed."""
    speeds = {found: rows[found] for found in rows if found.part == "speed"}
    given = {(found.height_m, found.level_hpa) for found in speeds}
    northward = {(found.height_m, found.level_hpa): found for found in rows if found.part == "v"}
    for u in (found for found in rows if found.part == "u"):
        if (v := northward.get(where := (u.height_m, u.level_hpa))) and where not in given:
            speeds[replace(u, part="speed", title=f"{u.title}, {v.title}")] = np.hypot(rows[u], rows[v])
    if not speeds:
        titles = ", ".join(found.title for found in rows)
        raise NotThisKind(f"{source}: no wind speed can be formed from {titles}: no height has both u and v")
    return pd.DataFrame(speeds)


def _pick(speeds: list[Channel], options: WindOptions, wanted_m: float, remarks: Remarks) -> Channel:
    if levels := {found.level_hpa: found for found in speeds if found.level_hpa}:
        listed = ", ".join(f"{level:g}" for level in levels)
        if options.level_hpa is None:
            remarks.ask("it holds pressure levels; set wind.level_hpa, or wind.shear to measured with wind.ground_m")
            return levels[min(levels, key=lambda level: abs(level - PREVIEW_LEVEL_HPA))]
        if options.level_hpa not in levels:
            raise InputError(f"{remarks.source}: wind.level_hpa must be one of {listed}")
        return levels[options.level_hpa]
    heights = sorted({found.height_m for found in speeds if found.height_m})
    listed = ", ".join(f"{height:g}" for height in heights)
    height = options.height_m
    if height is None and heights:
        height = min(heights, key=lambda other: abs(np.log(other / wanted_m)))
        if height != wanted_m and len(heights) > 1 and options.shear is None:
            remarks.ask(f"it holds wind at {listed} m but not at {wanted_m:g} m; set wind.height_m or wind.shear")
    matching = [found for found in speeds if found.height_m == height] or [f for f in speeds if not f.height_m]
    if not matching:
        raise InputError(f"{remarks.source}: it holds wind at {listed} m, but wind.height_m is {height:g}")
    if len(matching) > 1:
        titles = ", ".join(repr(found.title) for found in matching)
        raise InputError(f"{remarks.source}: {titles} could each be the wind speed; set wind.column")
    return matching[0]


def _from_profile(
    speeds: pd.DataFrame, rows: pd.DataFrame, options: WindOptions, height_m: float, source: str
) -> pd.Series:
    """The speed at a height, from two or more measured heights or from pressure levels."""
    geopotential = {found.level_hpa: found for found in rows if found.part == "z"}
    if columns := [found for found in speeds if found.level_hpa in geopotential]:
        if options.ground_m is None:
            raise InputError(f"{source}: pressure levels lie at heights above the sea; set wind.ground_m to the site's")
        heights = rows[[geopotential[found.level_hpa] for found in columns]].to_numpy() / GRAVITY - options.ground_m
    else:
        columns = list({found.height_m: found for found in speeds if found.height_m}.values())
        heights = np.array([found.height_m for found in columns])
    if len(columns) < 2:
        raise InputError(f"{source}: wind.shear = measured needs two heights, or levels with z; state an exponent")
    return pd.Series(at_height(speeds[columns].to_numpy(), heights, height_m), speeds.index)


def wind_reading(found: WindRows, options: WindOptions, target_m: float | None, remarks: Remarks) -> Reading:
    """One speed: at ``target_m`` if ``wind.shear`` says how to get there, else at a height that the file has."""
    wanted_m = target_m or USUAL_HEIGHT_M
    rows = found.rows
    if rows.index.has_duplicates:
        rows = settle(rows, options, remarks)
    speeds = _speeds(rows := rows.sort_index(), remarks.source)
    exact = any(column.height_m == wanted_m for column in speeds) and options.height_m in (None, wanted_m)
    for name in ("level_hpa", "ground_m"):
        if getattr(options, name) is not None and not any(column.level_hpa for column in speeds):
            remarks.note(f"wind.{name} is not used, as it holds no pressure levels")
    facts: dict[str, Any]
    if options.shear == "measured" and not exact:
        _check_range(speeds, remarks.source)
        values = _from_profile(speeds, rows, options, wanted_m, remarks.source)
        facts = {"height_m": wanted_m}
        remarks.note(
            f"the wind at {wanted_m:g} m follows from a power law through the two nearest heights at each step"
        )
    else:
        column = _pick(list(speeds), options, wanted_m, remarks)
        _check_range(speeds[[column]], remarks.source)
        values = speeds[column]
        height = column.height_m or options.height_m
        if height is None and column.title.lower() == "wind_speed_m_s" and target_m:
            height = target_m
            remarks.note(
                f"no height is stated, so the wind was taken to be at {height:g} m; wind.height_m says otherwise"
            )
        if isinstance(options.shear, float) and height and height != wanted_m:
            remarks.note(
                f"the wind at {height:g} m was brought to {wanted_m:g} m with an assumed exponent of {options.shear:g}"
            )
            values = values * (wanted_m / height) ** options.shear
            height = wanted_m
        elif options.shear is not None and height:
            remarks.note(f"wind.shear is not used, as the wind is already at {height:g} m")
        facts = {"height_m": height, "level_hpa": column.level_hpa}
    return make_reading("wind", found.layout, "m/s", values, remarks, ends=found.ends, **facts, **found.place)


def _check_range(speeds: pd.DataFrame, source: str) -> None:
    absurd = ((speeds < 0) | (speeds > 90)) & [found.level_hpa is None for found in speeds]
    if absurd.any(axis=None):
        row, column = np.argwhere(absurd.to_numpy())[0]
        raise InputError(
            f"{source}: {speeds.iloc[row, column]:g} m/s at {speeds.index[row]:%Y-%m-%d %H:%M} UTC is no wind "
            "speed; empty the cells that mark missing data, or set wind.unit"
        )
