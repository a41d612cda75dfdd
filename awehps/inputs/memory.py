"""Data in memory, in the place of a file.

The data is written out as a table, which the readers then take like any file. So it meets the same checks, fill rules
and notes as a file does, and there is no second set of them. Numbers keep every digit on the way.
"""

import hashlib
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from awehps.errors import InputError, nearest
from awehps.inputs.alignment import checked_numbers
from awehps.inputs.options import SeriesOptions
from awehps.inputs.provenance import IN_MEMORY
from awehps.inputs.source import Source

#: Series and tables, by the study key of the file that each replaces.
Data = Mapping[str, pd.Series | pd.DataFrame]

PROFILES = "profiles.file"
#: The keys that take a Series, with the title that says what it holds and in which unit.
_TITLES = {
    "wind.file": "wind_speed_m_s",
    "prices.file": "price_eur_per_mwh",
    "forecast.wind_file": "wind_speed_m_s",
    "forecast.price_file": "price_eur_per_mwh",
    "series.load.file": "load_kw",
    "series.node_load.file": "load_kw",
    "series.generation.file": "generation_kw",
    "series.system_load.file": "load_mw",
    "series.imbalance.file": "imbalance_price",
    "series.fcr.file": "fcr_eur_per_mw_h",
    "series.afrr.file": "afrr_eur_per_mw_h",
    "series.frequency.file": "frequency",
}
#: The keys that need a DataFrame, with its columns.
_COLUMNS = {
    PROFILES: "of each height in metres",
    "pv.weather_file": "ghi_w_m2 and temperature_c",
    "series.activation.file": "up_mw and down_mw",
}
DATA_KEYS = (*_TITLES, *_COLUMNS)

_POWER_UNIT = re.compile(r"_([km]wh?|w)$", re.IGNORECASE)
#: How the table is written, whatever the study says of its files.
_AS_WRITTEN = {"timezone": None, "date_order": None, "decimal": "point"}
#: The options that say what a file's columns and stamps mean.
ABOUT_A_FILE = (
    "column", "rows", "sheet", "stamp", "unit", "exchange_rate", "price_per", "level_hpa", "temperature_column",
    "temperature_unit",
)  # fmt: skip


def name_of(key: str) -> str:
    """Return what messages call the data that is given for a key.

    >>> name_of("forecast.price_file")
    'forecast.price in memory'
    """
    return f"{key[: -len('.file')]} {IN_MEMORY}"


def _title(key: str, title: object) -> str:
    """Return a column's title as text. In a table of wind, a number is a height in metres."""
    is_wind = key == PROFILES or _TITLES.get(key) == "wind_speed_m_s"
    is_height = is_wind and isinstance(title, int | float | np.number) and title > 0
    return f"wind_speed_{title:g}m_m_s" if is_height else str(title)


def _checked(key: str, given: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    name = name_of(key)
    if not isinstance(given, pd.Series | pd.DataFrame):
        raise InputError(f"{name} must be a pandas Series or DataFrame, not a {type(given).__name__}")
    if len(given) < 2 or given.empty:
        raise InputError(f"{name} needs values at two times or more")
    if isinstance(given, pd.DataFrame):
        columns = [checked_numbers(column, f"{name}, column {title!r},") for title, column in given.items()]
        values = np.column_stack(columns)
        checked = pd.DataFrame(values, columns[0].index, [_title(key, title) for title in given.columns])
    elif key in _COLUMNS:
        raise InputError(f"{name} must be a DataFrame, with the columns {_COLUMNS[key]}")
    else:
        checked = checked_numbers(given, name)
    checked.attrs = dict(given.attrs)
    return checked


def with_wind_and_prices(data: Data | None, wind: pd.Series | pd.DataFrame | None, prices: pd.Series | None) -> Data:
    """Add the arguments ``wind`` and ``prices`` to a user's other data, under the keys of their files."""
    given = dict(data or {})
    for name, series in (("wind", wind), ("prices", prices)):
        if series is None:
            continue
        if f"{name}.file" in given:
            raise InputError(f"give {name} or data['{name}.file'], not both")
        given[f"{name}.file"] = series
    return given


def checked_data(data: Data) -> dict[str, pd.Series | pd.DataFrame]:
    """Return a copy of a user's data, as floats by time in UTC. An unknown key is refused."""
    for key in data:
        if key not in DATA_KEYS:
            raise InputError(f"data in memory cannot stand for {key!r}; {nearest(str(key), DATA_KEYS)}")
    return {key: _checked(key, given) for key, given in data.items()}


def _table(key: str, given: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """Return the data under the titles that a file would have. A power keeps the unit that its own name ends in."""
    if isinstance(given, pd.DataFrame):
        return given
    title = _TITLES[key]
    own_unit = _POWER_UNIT.search(str(given.name))
    if own_unit:
        title = _POWER_UNIT.sub(own_unit[0].lower(), title)
    return given.to_frame(title)


def digest_of(key: str, given: pd.Series | pd.DataFrame) -> str:
    """Compute the SHA-256 of checked data: its titles, its times in microseconds and its values as doubles."""
    table = _table(key, given)
    values = table.to_numpy()
    digest = hashlib.sha256(",".join(table.columns).encode())
    digest.update(table.index.as_unit("us").asi8.astype("<i8").tobytes())
    digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())  # NaN has many bit patterns
    return digest.hexdigest()


def as_source(key: str, given: pd.Series | pd.DataFrame) -> Source:
    """Write checked data as the file that the readers take."""
    table = _table(key, given)
    times = table.index.tz_localize(None).to_numpy()
    uneven = times != times.astype("datetime64[s]")
    if uneven.any():
        raise InputError(f"{name_of(key)}: {table.index[uneven.argmax()]} is not a whole second; round its times")
    stamps = np.datetime_as_string(times, unit="s", timezone="UTC")
    text = table.set_axis(stamps).to_csv(index_label="time_utc", lineterminator="\n")
    return Source.of_text(name_of(key), text, titles_are_ours=isinstance(given, pd.Series))


def options_for[Options: SeriesOptions](
    given: pd.Series | pd.DataFrame, options: Options, *, replaces_a_file: bool
) -> tuple[Options, list[str]]:
    """Return the options with which to read data in memory, and the keys that are set but left aside.

    Where the data replaces a file that the study names, a unit or a column in the study describes that file, and
    would spoil the data. Otherwise they can only be meant for the data, and apply.
    """
    aside: tuple[str, ...] = ABOUT_A_FILE if replaces_a_file else ()
    if isinstance(given, pd.Series) and not replaces_a_file:
        aside = ("column", "exchange_rate") if "eur" in str(given.name).lower() else ("column",)
    aside_and_set = [name for name in aside if getattr(options, name, None) is not None]
    changed = options.model_copy(update=_AS_WRITTEN | dict.fromkeys(aside_and_set))
    return changed, [options.key_of(name) for name in aside_and_set if name not in options.borrowed]
