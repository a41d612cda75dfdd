"""Tables of load and generation, in the unit that they state."""

import re

import pandas as pd

from awehps.inputs.options import PowerOptions
from awehps.inputs.quantity import Rows, chosen_column, numbers
from awehps.inputs.reading import NotThisKind, Remarks
from awehps.inputs.table import Table
from awehps.inputs.time_column import Layout, all_of, read_times, recognise

OPENSTEF = Layout("OpenSTEF", all_of("windspeed.100m", "load|total.substation"))
PVGIS = Layout("PVGIS", all_of("h.sun"), "UTC")
NINJA = Layout("Renewables.ninja", all_of("time", "electricity"), "UTC")
LAYOUTS = (
    OPENSTEF,
    PVGIS,
    NINJA,
    Layout("ENTSO-E web export", r"total load.*\[mw\]", date_order="day_first"),
    Layout("NED", all_of(".*production.mw", "percentage")),
)
#: Kilowatts in each unit; those of energy are also divided by the step.
KILOWATTS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "kWh": 1.0, "MWh": 1e3}
_UNITS = {unit.lower(): unit for unit in KILOWATTS}
_USUAL_UNITS = {OPENSTEF: "mw", PVGIS: "w", NINJA: "kw"}
_NOT = r"^(?!.*(forecast|prognose|residual|price|eur|€|speed|factor))"
_TITLES = {
    "load": _NOT + r".*((?<![a-z])(load|last)(?![a-z])|demand|consumption|verbruik|verbrauch|total.substation)",
    "generation": _NOT + r"(p$|electricity$|.*(generation|production|opwek|erzeugung|(?<![a-z])pv(?![a-z])))",
    "irradiance": r"^gb?\(i\)$",
}


def leading_kind(table: Table) -> str | None:
    """The kind of a provider's table that also holds prices or wind, but is not about those."""
    layout = recognise(table, LAYOUTS)
    if layout == PVGIS:
        return "generation" if table.find("^p$") else "irradiance"
    return "load" if layout == OPENSTEF else None


def _unit(title: str, layout: Layout, options: PowerOptions, remarks: Remarks) -> str:
    option = f"{options.section}.unit"
    match = re.search(r"(?<![a-z])([km]wh?|w)(?![a-z/])", title.lower())
    stated = match[1] if match else None
    if options.unit and stated not in (None, options.unit):
        remarks.note(f"the file implies {_UNITS[str(stated)]}; {_UNITS[options.unit]} was used, as {option} says")
    if unit := options.unit or stated:
        return _UNITS[unit]
    if usual := _USUAL_UNITS.get(layout):
        remarks.note(f"{title!r} has no unit and was taken as {_UNITS[usual]}; {option} says otherwise")
        return _UNITS[usual]
    remarks.ask(f"{title!r} has no unit; set {option} to W, kW, MW, or to kWh or MWh per step")
    return "unknown"


def power_rows(kind: str, table: Table, options: PowerOptions, remarks: Remarks, asked: bool) -> Rows:
    """The load or the generation in a table."""
    layout = recognise(table, LAYOUTS)
    if kind == "generation" and layout == PVGIS and not table.find("^p$") and not options.column:
        raise NotThisKind(f"{table.name}: irradiance only; download it again with 'PV power' ticked")
    column = chosen_column(table, _TITLES[kind], kind, options, asked)
    timed = read_times(table, layout, options, remarks)
    values = numbers(timed.table, column, options)
    unit = "W/m²" if kind == "irradiance" else _unit(table.header[column], layout, options, remarks)
    return Rows(layout.name, unit, pd.DataFrame({kind: values}, timed.index), timed.ends)
