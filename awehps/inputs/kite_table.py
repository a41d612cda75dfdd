"""A user's table of a kite by wind speed."""

from pathlib import Path

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.header import read_table
from awehps.inputs.reading import NotThisKind
from awehps.inputs.table import Table
from awehps.inputs.units import KM_H_M_S, KNOT_M_S, POWER_KW
from awehps.inputs.unpack import unpack

FORMAT_VERSION = 1
#: Columns that say the same in every row: what the curve was made for.
CONDITIONS = ("reference_height_m", "air_density_kg_m3", "storage_efficiency")
#: Our name: how its title starts, the symbols that may stand for that, and the units in which it may end.
_COLUMNS = {
    "wind_speed_m_s": (
        "wind.?speed",
        r"wind|speed|velocity|[uv](.?(w|wind|ref))?|ws|windgeschwindigkeit|windsnelheid",
        {r"m ?[/_ ] ?s(\W*1)?": 1.0, "km.?h": KM_H_M_S, "kn|kts?|knots": KNOT_M_S},
    ),
    "power_kw": (
        "(cycle.)?power",
        r"(mean|average|net|electrical).(cycle.)?power|p(.?(e|el|avg|mean|net|cycle))?|leistung|vermogen",
        POWER_KW,
    ),
    "smoothing_energy_kwh": ("smoothing.energy", "e.?sm(ooth)?", {"kwh": 1.0, "wh": 1e-3}),
    "smoothing_power_kw": ("smoothing.power", "p.?sm(ooth)?", POWER_KW),
    "smoothing_charge_kw": ("smoothing.charge", "smoothing.charge", POWER_KW),
    "smoothing_discharge_kw": ("smoothing.discharge", "smoothing.discharge", POWER_KW),
    "cycle_time_s": ("cycle.time", "t.?cycle", {"s": 1.0}),
}
_REQUIRED = ("wind_speed_m_s", "power_kw")


def _titled(table: Table, start: str, units: dict[str, float]) -> list[tuple[int, float]]:
    """Find the columns whose title is a name and then a unit, each with the factor to our unit."""
    return [
        (column, factor)
        for unit, factor in units.items()
        for column in table.find(rf"^({start})[\W_]+(in\W+)?({unit})\W*$")
    ]


def kite_columns(table: Table) -> dict[str, tuple[int, float]]:
    """Find each known column of a kite table, with the factor to our unit. Wind speed and power must be there."""
    columns = {}
    for name, (start, symbols, units) in _COLUMNS.items():
        found = _titled(table, start, units) or _titled(table, symbols, units)
        if len(found) > 1:
            titles = table.titles([column for column, _ in found])
            raise InputError(f"{table.name}: it needs one column titled {name}, and {titles} could each be meant")
        if found:
            columns[name] = found[0]
        elif table.find(f"^{start}") or name in _REQUIRED:
            fault = NotThisKind if name in _REQUIRED else InputError
            raise fault(f"{table.name}: it needs one column titled {name}, with the unit, and has {table.titles()}")
    return columns


def kite_table(table: Table) -> pd.DataFrame:
    """Read the known columns of a table, in our units."""
    columns = {}
    for name, (column, factor) in kite_columns(table).items():
        columns[name] = table.numbers(column).clip(-1e100, 1e100) * factor
        if np.isnan(columns[name]).all():
            raise InputError(f"{table.name}: its column {table.titles([column])} is empty; fill or remove it")
    for name in (*CONDITIONS, "shear_exponent", "format_version"):
        for column in table.find(f"^{name.replace('_', '.')}$"):
            columns[name] = table.numbers(column)
    if (columns.pop("format_version", np.empty(0)) > FORMAT_VERSION).any():
        raise InputError(f"{table.name}: its format_version is newer than {FORMAT_VERSION}, which this release reads")
    return pd.DataFrame(columns)


def read_kite_table(path: Path) -> pd.DataFrame:
    """Read a kite table from its file. See :func:`kite_table`."""
    member, *others = unpack(path)
    if others or member.is_grid:
        raise InputError(f"{path.name}: a kite table is one CSV or XLSX file")
    return kite_table(read_table(member))
