"""A user's table of a kite by wind speed."""

from pathlib import Path

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.table import read_table
from awehps.inputs.unpack import unpack

FORMAT_VERSION = 1
#: Columns that say the same in every row: what the curve was made for.
CONDITIONS = ("reference_height_m", "air_density_kg_m3", "storage_efficiency")
# Our name: how its title starts, and the units in which it may end.
_COLUMNS = {
    "wind_speed_m_s": ("wind.?speed", {"m[/_ ]s": 1.0}),
    "power_kw": ("(cycle.)?power", {"kw": 1.0, "w": 1e-3, "mw": 1e3}),
    "smoothing_energy_kwh": ("smoothing.energy", {"kwh": 1.0, "wh": 1e-3}),
    "smoothing_power_kw": ("smoothing.power", {"kw": 1.0, "w": 1e-3, "mw": 1e3}),
    "cycle_time_s": ("cycle.time", {"s": 1.0}),
}


def read_kite_table(path: Path) -> pd.DataFrame:
    """The known columns of the table, in our units. Wind speed and power must be there."""
    member, *others = unpack(path)
    if others or member.is_grid:
        raise InputError(f"{path.name}: a kite table is one CSV or XLSX file")
    table = read_table(member)
    columns = {}
    for name, (start, units) in _COLUMNS.items():
        found = [(c, scale) for unit, scale in units.items() for c in table.find(rf"^{start}[\W_]+{unit}\W*$")]
        if len(found) == 1:
            columns[name] = table.numbers(found[0][0]) * found[0][1]
            if np.isnan(columns[name]).all():
                raise InputError(f"{path.name}: its column {table.titles([found[0][0]])} is empty; fill or remove it")
        elif found or table.find(f"^{start}") or name in ("wind_speed_m_s", "power_kw"):
            raise InputError(f"{path.name}: it needs one column titled {name}, and has {table.titles()}")
    for name in (*CONDITIONS, "format_version"):
        for column in table.find(f"^{name.replace('_', '.')}$"):
            columns[name] = table.numbers(column)
    if (columns.pop("format_version", np.empty(0)) > FORMAT_VERSION).any():
        raise InputError(f"{path.name}: its format_version is newer than {FORMAT_VERSION}, which this release reads")
    return pd.DataFrame(columns)
