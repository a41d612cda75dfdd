"""Sunlight and air temperature, from the same kinds of file as the wind."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.guards import Column, check_values, chosen_column, column_of, converted
from awehps.inputs.options import Coordinates, WeatherOptions
from awehps.inputs.quantity import IRRADIANCE, TEMPERATURE, InputQuantity
from awehps.inputs.reading import Reading, Remarks, Rows, joined_minutes, make_reading, one_stamp, settle
from awehps.inputs.source import Content, Source
from awehps.inputs.steps import commonest
from awehps.inputs.table import Table
from awehps.inputs.time_column import read_times
from awehps.inputs.weather_tables import is_open_meteo, open_meteo, weather_layout
from awehps.timeline import HOUR

#: ERA5 and Open-Meteo give the sunlight of the time before each stamp.
_STAMPED_AT_THE_END = re.compile("ssrd|shortwave_radiation", re.IGNORECASE)
_ERA5_SUN = re.compile("ssrd", re.IGNORECASE)
#: Less than this all day is no sunlight in J/m². [J/m²]
_LEAST_PEAK_J_M2 = 1500
#: A smaller change, as a share of the peak, is rounding.
_LEAST_CHANGE = 1e-3
#: Two downloads agree to within this where they overlap, as each packs its numbers anew. [W/m² and K]
_PACKING_ERROR = 0.1


def _key_of(quantity: InputQuantity) -> str:
    return "column" if quantity is IRRADIANCE else "temperature_column"


def _chosen_name(names: list[str], quantity: InputQuantity, options: WeatherOptions, source: str) -> str:
    """Choose among the variables of a grid or a reply, as among the columns of a table."""
    titles = Table(source, [], tuple(names), [("0",) * len(names)], [1])
    return names[chosen_column(titles, quantity, options, False, _key_of(quantity))]


def _from_grid(
    content: Content, quantity: InputQuantity, options: WeatherOptions, site: Coordinates | None, remarks: Remarks
) -> tuple[Column, str | None]:
    from awehps.inputs.grids import along, at_site, grid_times, open_grid

    with open_grid(content.member) as data:
        names = [str(name) for name, variable in data.data_vars.items() if "time" in variable.dims]
        name = _chosen_name(names, quantity, options, content.name)
        index, stamp = grid_times(data, options, remarks)
        point, _ = at_site(data[[name]], site, content.name, remarks)
        values = along(point[name], {"time"}, content.name).to_numpy()
        unit = str(data[name].attrs.get("units", ""))
        return Column(name, pd.Series(values, index, dtype=float), (f"[{unit}]",), declared=unit), stamp


def _step_hours(index: pd.DatetimeIndex) -> float:
    gaps = np.diff(np.unique(index.as_unit("s").asi8))
    return commonest(gaps) / 3600 if gaps.size else 1.0


def _is_a_running_sum(values: pd.Series) -> bool:
    """Say whether a day or more of values rise at many times of day and fall at few, unlike the sun."""
    values = values.dropna().sort_index()
    if values.empty or values.index[-1] - values.index[0] < 23 * HOUR:
        return False
    change = values.diff() / (values.abs().max() or 1)
    rising_hours = values.index.hour[change > _LEAST_CHANGE].nunique()
    falling_hours = values.index.hour[change < -_LEAST_CHANGE].nunique()
    return bool(rising_hours >= 3 * max(falling_hours, 1))


def _sunlight(column: Column, options: WeatherOptions, remarks: Remarks) -> tuple[pd.Series, bool]:
    """Bring sunlight to W/m². Also says whether each value is of one hour only, though the rows are further apart.

    ERA5's ``ssrd`` is the energy of the hour before its stamp, whichever hours were asked for. Other models add it up
    over their whole step, and then give more than the sun can in an hour.
    """
    step_hours = _step_hours(column.values.index)
    peak = column.values.max()
    is_era5 = bool(_ERA5_SUN.match(column.title))
    if is_era5 and not 0 < peak < _LEAST_PEAK_J_M2:
        column = replace(column, usual="J/m²")
    of_one_hour = is_era5 and step_hours > 1 and peak / 3600 <= IRRADIANCE.possible.high
    values, unit = converted(column, IRRADIANCE, options, remarks, 1.0 if of_one_hour else step_hours)
    if unit and unit.per_step and _is_a_running_sum(values):
        raise InputError(
            f"{remarks.source}: {column.title!r} adds up through the day or the forecast, as in ERA5-Land; give the "
            "difference from each step to the next"
        )
    return values, of_one_hour and step_hours in (2, 3, 4, 6) and unit is not None and unit.name == "J/m²"


def _every_hour(sampled: pd.Series, remarks: Remarks) -> pd.Series:
    """Interpolate between single hours of sunlight. Longer gaps than their step stay open."""
    step_hours = round(_step_hours(sampled.index))
    remarks.note(
        f"its sunlight is taken to be that of one hour in every {step_hours}, as ERA5's is, and the hours between are "
        "interpolated; download every hour",
        "gap-filled",
    )
    before = sampled.groupby(level=0).first().reindex(sampled.index - step_hours * HOUR).to_numpy()
    hours = [
        pd.Series(sampled.to_numpy() + (before - sampled.to_numpy()) * back / step_hours, sampled.index - back * HOUR)
        for back in range(1, step_hours)
    ]
    return pd.concat([sampled, *(hour.dropna() for hour in hours)])


def _rows(
    content: Content, quantity: InputQuantity, options: WeatherOptions, site: Coordinates | None, remarks: Remarks
) -> Rows:
    """Read one quantity from one file, in its own unit."""
    minutes = None
    if content.form == "grid":
        column, stamp = _from_grid(content, quantity, options, site, remarks)
    elif content.form == "json" and is_open_meteo(content.json):
        columns, _ = open_meteo(content.json, content.name, remarks)
        column = columns[_chosen_name(list(columns), quantity, options, content.name)]
        stamp = options.stamp
    else:
        layout = weather_layout(content.table(options))
        table = layout.explained(content.table(options))
        at = chosen_column(table, quantity, options, False, _key_of(quantity))
        if _STAMPED_AT_THE_END.match(table.header[at]):
            layout = replace(layout, stamp="end")
        timed = read_times(table, layout, options, remarks)
        column = column_of(timed, at, layout, options)
        stamp = timed.stamp
        minutes = timed.minutes_by_stamp

    if quantity is IRRADIANCE:
        if _STAMPED_AT_THE_END.match(column.title) and (stamp is None or "stamp" in options.borrowed):
            stamp = "end"
        values, of_one_hour = _sunlight(column, options, remarks)
        values = _every_hour(values, remarks) if of_one_hour else values
    else:
        if column.title == "t2m" and column.values.max() > 150:  # as ERA5 has it
            column = replace(column, usual="[K]")
        values, _ = converted(column, quantity, options, remarks)
    return Rows(content.form, quantity.unit or "", values.to_frame("value"), stamp or "start", minutes)


def _without_overlap(rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out the repeats that differ only by the precision of a download."""
    if not rows.index.has_duplicates:
        return rows
    values = rows["value"]
    differs = (values - values.groupby(level=0).transform("first")).abs() > _PACKING_ERROR
    return pd.concat([rows.groupby(level=0).first(), rows[differs.to_numpy()]])


def find_one(quantity: InputQuantity, source: Source, options: WeatherOptions, site: Coordinates | None) -> Reading:
    """Read the irradiance in W/m², or the air temperature in °C, from every part of a source that has it."""
    remarks = Remarks(source.name)
    parts = source.each(lambda content: _rows(content, quantity, options, site, remarks), Remarks(""))
    source.note_idle_choices(options, remarks)
    values = settle(_without_overlap(pd.concat(part.frame for part in parts)), options, remarks)["value"]
    check_values(values, quantity, options, remarks)
    if quantity is IRRADIANCE and (below := values.between(quantity.possible.low, 0, inclusive="left")).any():
        if values[below].min() < -_PACKING_ERROR:
            remarks.note(
                f"{below.sum()} value(s) of irradiance a little below zero, a sensor's offset, were taken as 0"
            )
        values = values.mask(below, 0.0)
    stamp = one_stamp((part.stamp for part in parts), remarks)
    kind = "irradiance" if quantity is IRRADIANCE else "temperature"
    return make_reading(
        kind,
        parts[0].layout,
        parts[0].unit,
        values,
        remarks,
        stamp=stamp,
        minutes=joined_minutes(part.minutes for part in parts),
    )


def find_weather(source: Source, options: WeatherOptions, site: Coordinates | None) -> tuple[Reading, Reading]:
    """Read global horizontal irradiance in W/m² and air temperature in °C, each by the start of its interval."""
    if options.column and options.column == options.temperature_column:
        raise InputError(f"{options.key_of('column')} and {options.key_of('temperature_column')} name the same column")
    sunlight = find_one(IRRADIANCE, source, options, site)
    return sunlight, find_one(TEMPERATURE, source, options.model_copy(update={"stamp": None}), site)
