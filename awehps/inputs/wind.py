"""From the wind columns of a source to one speed at one height, or to the profile of all its heights."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.heights import at_height
from awehps.inputs.channels import Channel
from awehps.inputs.guards import check_values, converted
from awehps.inputs.options import WindOptions
from awehps.inputs.quantity import WIND, WIND_ALOFT, WIND_COMPONENT
from awehps.inputs.reading import (
    NotThisKind,
    Reading,
    Remarks,
    joined_minutes,
    make_reading,
    one_stamp,
    reading_of,
    settle,
)
from awehps.inputs.units import GRAVITY_M_S2
from awehps.inputs.weather_tables import WindPart
from awehps.timeline import Array

USUAL_HEIGHT_M = 100.0
#: Near 1 km: above most terrain, and the level that a preview shows.
PREVIEW_LEVEL_HPA = 900.0
#: An anemometer is in the wake of its mast when the wind comes from within this angle of the opposite side. [degrees]
WAKE_HALF_WIDTH_DEG = 30.0
#: Between two heights of a grid the wind is interpolated if the upper is at most this many times the lower.
_CLOSE_LEVELS = 2.5


@dataclass(frozen=True)
class _Speed:
    """A speed that can be read: from one column, or from two components."""

    columns: tuple[Channel, ...]

    @property
    def height_m(self) -> float | None:
        return self.columns[0].height_m

    @property
    def level_hpa(self) -> float | None:
        return self.columns[0].level_hpa

    @property
    def title(self) -> str:
        return ", ".join(column.title for column in self.columns)


def _listed(numbers: Iterable[float]) -> str:
    shown = [f"{number:g}" for number in numbers]
    return ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")


class _Wind:
    """The wind columns of all the parts of a source. Only those that are used are read and checked."""

    def __init__(self, parts: Sequence[WindPart], options: WindOptions, remarks: Remarks) -> None:
        self.parts = parts
        self.options = options
        self.remarks = remarks
        self.channels = list(dict.fromkeys(found for part in parts for found in part.columns))
        self.speeds = self._find_speeds()
        self.heights_m = sorted({speed.height_m for speed in self.speeds if speed.height_m})
        self.levels_hpa = {speed.level_hpa: speed for speed in self.speeds if speed.level_hpa}
        for name in ("level_hpa", "ground_m"):
            if getattr(options, name) is not None and not self.levels_hpa and name not in options.borrowed:
                remarks.note(f"{options.key_of(name)} is not used, as it holds no pressure levels")

    def _find_speeds(self) -> list[_Speed]:
        """List the given speeds, then the pairs of components where there is none. Vague titles come last."""
        given = [found for found in self.channels if found.part == "speed"]
        speeds = [_Speed((found,)) for found in given if not found.is_vague]
        taken = {(speed.height_m, speed.level_hpa) for speed in speeds}
        northward = [found for found in self.channels if found.part == "v"]
        for place, eastward in groupby((found for found in self.channels if found.part == "u"), key=_where):
            partners = [found for found in northward if _where(found) == place]
            if place not in taken:
                speeds += [_Speed(pair) for pair in zip(eastward, partners, strict=False)]
        if not any(speed.height_m or speed.level_hpa for speed in speeds):
            speeds += [_Speed((found,)) for found in given if found.is_vague and (found.height_m or not speeds)]
        if not speeds:
            titles = ", ".join(dict.fromkeys(found.title for found in self.channels))
            raise NotThisKind(
                f"{self.remarks.source}: no wind speed can be formed from {titles}: no height has both u and v; "
                f"if one is a speed, set {self.options.key_of('column')}"
            )
        return speeds

    def _read(self, part: WindPart, found: Channel) -> pd.Series:
        column = part.columns[found]()
        if found.part in ("z", "direction"):
            return column.values
        quantity = WIND_ALOFT if found.level_hpa else WIND if found.part == "speed" else WIND_COMPONENT
        return converted(column, quantity, self.options, self.remarks)[0]

    def _rows(self, channels: Sequence[Channel]) -> pd.DataFrame:
        """Read some columns from every part that has them, with one row for each time."""
        frames = []
        for part in self.parts:
            columns = {at: self._read(part, found) for at, found in enumerate(channels) if found in part.columns}
            indexes = [values.index for values in columns.values()]
            if indexes and all(index.equals(indexes[0]) for index in indexes):
                frames.append(pd.DataFrame({at: values.to_numpy() for at, values in columns.items()}, indexes[0]))
            else:  # a table with a row for each height
                frames += [values.to_frame(at) for at, values in columns.items()]
        # Parts may each hold some of the columns, and then a time is meant to appear in several.
        split = any(frame.shape[1] < len(channels) for frame in frames)
        return settle(pd.concat(frames), self.options, self.remarks, repeats_expected=split)

    def values(self, speeds: Sequence[_Speed], others: Sequence[Channel] = ()) -> pd.DataFrame:
        """Read and check some speeds in m/s, followed by any ``others`` as they are. The columns are numbered."""
        channels = [*(found for speed in speeds for found in speed.columns), *others]
        rows = self._rows(channels)
        position = {found: at for at, found in enumerate(channels)}
        columns = []
        for speed in speeds:
            first, *second = (rows[position[found]] for found in speed.columns)
            columns.append(np.hypot(first, second[0]) if second else first)
            check_values(columns[-1], WIND_ALOFT if speed.level_hpa else WIND, self.options, self.remarks)
        return pd.concat([*columns, *(rows[position[found]] for found in others)], axis=1, ignore_index=True)

    def _least_shaded(self, twins: list[_Speed]) -> _Speed | None:
        """Choose among anemometers on different booms the one that the highest vane least often puts in the wake."""
        bearings = [speed.columns[0].boom_deg for speed in twins]
        vanes = [found for found in self.channels if found.part == "direction"]
        if None in bearings or len(set(bearings)) < len(twins) or not vanes:
            return None
        vane = max(vanes, key=lambda found: found.height_m or 0)
        wind_from_deg = np.concatenate([self._read(part, vane) for part in self.parts if vane in part.columns])
        wind_from_deg = wind_from_deg[(wind_from_deg >= 0) & (wind_from_deg <= 360)]
        off_wake_deg = np.abs((wind_from_deg[:, np.newaxis] - np.array(bearings)) % 360 - 180)
        shaded_steps = (off_wake_deg <= WAKE_HALF_WIDTH_DEG).sum(axis=0)
        best, second = np.argsort(shaded_steps)[:2]
        if shaded_steps[best] == shaded_steps[second]:
            return None
        shares = shaded_steps / len(wind_from_deg)
        self.remarks.note(
            f"{twins[best].title!r} was read and not {twins[second].title!r}, as by {vane.title!r} it is in the mast's "
            f"wake {shares[best]:.0%} of the time against {shares[second]:.0%}; {self.options.key_of('column')} says "
            "otherwise",
            "boom",
        )
        return twins[best]

    def at(self, height_m: float | None) -> _Speed:
        """Return the one speed at a height, or the one that states none. Two are a question."""
        matching = [speed for speed in self.speeds if speed.height_m == height_m]
        matching = [speed for speed in matching if speed.columns[0].on_axis] or matching
        chosen = matching[0] if len(matching) == 1 else self._least_shaded(matching)
        if chosen is None:
            titles = ", ".join(repr(speed.title) for speed in matching[:12])
            option = self.options.key_of("column")
            raise InputError(f"{self.remarks.source}: {titles} could each be the wind speed; set {option}")
        return chosen

    def around(self, height_m: float) -> list[float]:
        """Return the two heights around ``height_m``, or else nearest to it; fewer if there are no two."""
        upper = int(np.clip(np.searchsorted(self.heights_m, height_m), 1, max(len(self.heights_m) - 1, 1)))
        return self.heights_m[upper - 1 : upper + 1]

    def on_levels(self) -> tuple[pd.DataFrame, Array]:
        """Read the speeds on all pressure levels, and the height of each above the ground at each step, in metres."""
        source = self.remarks.source
        geopotential = {found.level_hpa: found for found in self.channels if found.part == "z"}
        levels = [level for level in self.levels_hpa if level in geopotential]
        if len(levels) < 2:
            raise InputError(f"{source}: a profile needs two heights, or pressure levels with their geopotential z")
        if self.options.ground_m is None:
            option = self.options.key_of("ground_m")
            raise InputError(f"{source}: pressure levels lie at heights above the sea; set {option} to the site's")
        rows = self.values([self.levels_hpa[level] for level in levels], [geopotential[level] for level in levels])
        above_sea_m = rows.iloc[:, len(levels) :].to_numpy() / GRAVITY_M_S2
        return rows.iloc[:, : len(levels)], above_sea_m - self.options.ground_m

    def about(self) -> dict[str, Any]:
        """Return what a reading needs beside its values: the stamps' meaning, the rows' lengths and the place."""
        return {
            "stamp": one_stamp((part.stamp for part in self.parts), self.remarks),
            "minutes": joined_minutes(part.minutes for part in self.parts),
            "heights_m": self.heights_m if len(self.heights_m) > 1 else None,
            **self.parts[0].place,
        }


def _where(found: Channel) -> tuple[float | None, float | None]:
    return found.height_m, found.level_hpa


def _by_measured_shear(wind: _Wind, height_m: float) -> pd.Series:
    """Find the speed at a height by a power law through the two nearest heights or pressure levels."""
    if wind.levels_hpa:
        speeds, heights_m = wind.on_levels()
        through = "the two nearest levels"
    else:
        nearest_m = wind.around(height_m)
        if len(nearest_m) < 2:
            option = wind.options.key_of("shear")
            raise InputError(f"{wind.remarks.source}: {option} = measured needs two heights; state an exponent")
        speeds = wind.values([wind.at(height) for height in nearest_m])
        heights_m = np.array(nearest_m)
        through = f"{nearest_m[0]:g} and {nearest_m[1]:g} m"
    wind.remarks.note(f"the wind at {height_m:g} m follows from a power law through {through} at each step")
    return pd.Series(at_height(speeds.to_numpy(), heights_m, height_m), speeds.index)


def _between_levels(wind: _Wind, height_m: float) -> pd.Series | None:
    """Interpolate linearly between two close heights of a grid; None if ``height_m`` does not lie between such."""
    nearest_m = wind.around(height_m)
    if len(nearest_m) < 2 or not nearest_m[0] < height_m < nearest_m[1] <= _CLOSE_LEVELS * nearest_m[0]:
        return None
    if not all(any(speed.columns[0].on_axis for speed in wind.speeds if speed.height_m == at) for at in nearest_m):
        return None
    lower_m, upper_m = nearest_m
    speeds = wind.values([wind.at(lower_m), wind.at(upper_m)])
    share = (height_m - lower_m) / (upper_m - lower_m)
    wind.remarks.note(
        f"the wind at {height_m:g} m is interpolated linearly between {lower_m:g} and {upper_m:g} m; "
        f"{wind.options.key_of('shear')} says otherwise"
    )
    return (1 - share) * speeds[0] + share * speeds[1]


def _on_one_level(wind: _Wind) -> _Speed:
    options = wind.options
    levels = wind.levels_hpa
    if options.level_hpa is None:
        level, shear, ground = map(options.key_of, ("level_hpa", "shear", "ground_m"))
        wind.remarks.ask(f"it holds pressure levels; set {level}, or {shear} to measured with {ground}")
        return levels[min(levels, key=lambda level: abs(level - PREVIEW_LEVEL_HPA))]
    if options.level_hpa not in levels:
        listed = ", ".join(f"{level:g}" for level in levels)
        raise InputError(f"{wind.remarks.source}: {options.key_of('level_hpa')} must be one of {listed}")
    return levels[options.level_hpa]


def _nearest_speed(wind: _Wind, wanted_m: float) -> _Speed:
    """Take the speed at the height that the user names, else at the one nearest to ``wanted_m``."""
    options = wind.options
    heights_m = wind.heights_m
    option = options.key_of("height_m")
    if options.height_m in heights_m:
        return wind.at(options.height_m)
    has_unstated = any(speed.height_m is None for speed in wind.speeds)
    if not heights_m or (options.height_m and has_unstated):
        return wind.at(None)
    if options.height_m and "height_m" not in options.borrowed:
        problem = f"it holds wind at {_listed(heights_m)} m, but {option} is {options.height_m:g}"
        raise InputError(f"{wind.remarks.source}: {problem}")
    nearest_m = min(heights_m, key=lambda height_m: abs(np.log(height_m / wanted_m)))
    if nearest_m != wanted_m and len(heights_m) > 1 and options.shear is None:
        problem = f"it holds wind at {_listed(heights_m)} m but not at {wanted_m:g} m"
        wind.remarks.ask(f"{problem}; set {option} or {options.key_of('shear')}")
    return wind.at(nearest_m)


def _from_one_column(wind: _Wind, target_m: float | None) -> tuple[pd.Series, dict[str, float | None]]:
    """Read one speed, and bring it to the wanted height if the user states an exponent. Also says where it then is."""
    options = wind.options
    remarks = wind.remarks
    wanted_m = target_m or USUAL_HEIGHT_M
    by_level = wind.levels_hpa and (options.level_hpa or wanted_m not in wind.heights_m)
    speed = _on_one_level(wind) if by_level else _nearest_speed(wind, wanted_m)
    values = wind.values([speed])[0]

    height_m = speed.height_m or options.height_m
    if height_m is None and speed.title.lower() == "wind_speed_m_s" and target_m:
        height_m = target_m
        option = options.key_of("height_m")
        remarks.note(f"no height is stated, so the wind was taken to be at {height_m:g} m; {option} says otherwise")
    if isinstance(options.shear, float) and height_m and height_m != wanted_m:
        remarks.note(
            f"the wind at {height_m:g} m was brought to {wanted_m:g} m with an assumed exponent of {options.shear:g}"
        )
        return values * (wanted_m / height_m) ** options.shear, {"height_m": wanted_m, "level_hpa": speed.level_hpa}
    if options.shear is not None and height_m and "shear" not in options.borrowed:
        remarks.note(f"{options.key_of('shear')} is not used, as the wind is already at {height_m:g} m")
    return values, {"height_m": height_m, "level_hpa": speed.level_hpa}


def wind_reading(
    parts: Sequence[WindPart],
    options: WindOptions,
    target_m: float | None,
    remarks: Remarks,
    *,
    with_profile: bool = False,
) -> Reading:
    """Make one speed: at ``target_m`` if the file or ``shear`` says how to get there, else at a height that it has.

    ``with_profile`` adds the other heights, under remarks of their own: a fault in them does not stop the one speed.
    """
    wind = _Wind(parts, options, remarks)
    wanted_m = target_m or USUAL_HEIGHT_M
    is_there = wanted_m in wind.heights_m and options.height_m in (None, wanted_m)
    values = None
    where: dict[str, Any] = {"height_m": wanted_m}
    if options.shear == "measured" and not is_there:
        values = _by_measured_shear(wind, wanted_m)
    elif options.shear is None and options.height_m is None and options.level_hpa is None:
        values = _between_levels(wind, wanted_m)
    if values is None:
        values, where = _from_one_column(wind, target_m)
    reading = make_reading("wind", parts[0].layout, "m/s", values, remarks, **where, **wind.about())
    if not (with_profile and max(len(wind.heights_m), len(wind.levels_hpa)) > 1):
        return reading
    try:
        return replace(reading, profile=profile_reading(parts, options, Remarks(remarks.source)))
    except InputError as error:
        return replace(reading, profile_fault=str(error))


def profile_reading(parts: Sequence[WindPart], options: WindOptions, remarks: Remarks) -> Reading:
    """Make a reading whose ``columns`` are the speeds at all the heights, from the lowest up.

    Pressure levels rise and sink with the weather, so their wind is brought to the mean height of each.
    """
    wind = _Wind(parts, options, remarks)
    if wind.levels_hpa:
        speeds, heights_m = wind.on_levels()
        means_m = sorted({round(height_m) for height_m in np.nan_to_num(heights_m.mean(axis=0)) if height_m >= 1})
        profile = pd.DataFrame({float(at): at_height(speeds.to_numpy(), heights_m, at) for at in means_m}, speeds.index)
        remarks.note("the wind on its pressure levels was brought to the mean height of each by a power law")
    elif wind.heights_m:
        profile = wind.values([wind.at(height_m) for height_m in wind.heights_m]).set_axis(wind.heights_m, axis=1)
    elif options.height_m:
        profile = wind.values([wind.at(None)]).set_axis([options.height_m], axis=1)
    else:
        raise InputError(f"{remarks.source}: the height of its wind is not stated; set {options.key_of('height_m')}")

    empty = profile.columns[profile.isna().all()]
    if len(empty) == profile.shape[1]:
        raise InputError(f"{remarks.source}: it holds no wind above the ground: all values are empty")
    if len(empty):
        remarks.note(f"it has no values at {_listed(empty)} m, which were left out")
    profile = profile.drop(columns=empty)
    # The first column decides the period, which must be that of any height.
    led = pd.concat([profile.mean(axis=1).rename("mean"), profile], axis=1)
    about = wind.about() | {"heights_m": profile.columns.tolist()}
    reading = reading_of("wind", parts[0].layout, "m/s", led, remarks, **about)
    return replace(reading, columns=profile.set_axis(reading.values.index))
