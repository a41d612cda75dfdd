"""Sunlight and air temperature, from the same kinds of file as the wind."""

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.grids import at_site, open_grid
from awehps.inputs.options import WindOptions
from awehps.inputs.read import Content, Source
from awehps.inputs.reading import NotThisKind, Reading, Remarks, make_reading, settle
from awehps.inputs.wind import open_meteo, table_times

# Titles of global horizontal irradiance: the factor to W/m², and whether the stamp ends the hour.
_SUN = {"ssrd": (1 / 3600, True), "shortwave_radiation": (1.0, True), "ghi": (1.0, False)}
_AIR = "t2m|temp"


def _columns(
    content: Content, options: WindOptions, site: tuple[float, float] | None, remarks: Remarks
) -> pd.DataFrame:
    """The file's columns of sunlight and temperature, under their own titles."""
    pattern = f"^({'|'.join(_SUN)}|{_AIR})(?!c$)"  # ssrdc is for a clear sky
    if content.form == "grid":
        with open_grid(content.member) as data:
            names = [name for name in ("ssrd", "t2m") if name in data]
            if names:
                point = at_site(data[names], site, content.name, remarks)[0]
                return pd.DataFrame({name: point[name] for name in names}, pd.DatetimeIndex(point["time"], tz="UTC"))
    elif content.form == "json":
        rows, units, _ = open_meteo(content.json, content.name)
        return rows.filter(regex=pattern).rename(columns=lambda title: f"{title} ({units[title]})".lower())
    elif content.form == "table" and (found := content.table.find(pattern)):
        timed = table_times(content.table, options, remarks)[0]
        columns = {
            timed.table.header[c].lower(): timed.table.numbers(c, options.decimal, "wind.decimal") for c in found
        }
        return pd.DataFrame(columns, timed.index)
    raise NotThisKind(f"{content.name}: it holds no irradiance (ssrd, shortwave_radiation or ghi)")


def find_weather(
    source: Source, options: WindOptions, site: tuple[float, float] | None, stamp: str | None = None
) -> tuple[Reading, Reading]:
    """Global horizontal irradiance in W/m², by the start of its interval, and air temperature in °C.

    ``stamp`` says whether a stamp marks the ``start`` or the ``end`` of the sunlight's interval, if its title does not.
    """
    remarks = Remarks(source.name)
    parts = source.each(lambda content: _columns(content, options, site, remarks), Remarks(""))
    # Downloads of successive years overlap by a day, and agree there only to the precision of their packing.
    rows = settle(pd.concat(parts).round(1), options.model_copy(update={"duplicates": "first"}), Remarks(""))
    sun = [(title, *how) for title in rows for start, how in _SUN.items() if title.startswith(start)]
    air = rows.filter(regex=f"^({_AIR})")
    if len(sun) != 1 or air.shape[1] != 1:
        found = ", ".join(rows) or "neither"
        raise NotThisKind(
            f"{source.name}: PV needs one column of irradiance and one of temperature, and it has {found}"
        )
    (title, scale, ends) = sun[0]
    celsius = air.iloc[:, 0]
    irradiance = (rows[title] * scale).clip(lower=0).dropna()
    if irradiance.max() > 1500 or "°f" in air.columns[0]:
        raise InputError(
            f"{source.name}: irradiance must be in W/m² (ssrd in J/m² an hour), and temperature in K or °C"
        )
    celsius = celsius.dropna() - 273.15 * bool(np.nanmean(celsius) > 150)
    return make_reading(
        "irradiance", "", "W/m²", irradiance, remarks, ends=stamp == "end" if stamp else ends
    ), make_reading("temperature", "", "°C", celsius, remarks)
