"""Tables of load and generation, in the unit that they state."""

from dataclasses import replace

from awehps.inputs.guards import chosen_column, column_of, converted
from awehps.inputs.layouts import Layout, all_of, recognise
from awehps.inputs.options import PowerOptions
from awehps.inputs.quantity import GENERATION, IRRADIANCE, LOAD, POWER_UNITS
from awehps.inputs.reading import NotThisKind, Remarks, Rows
from awehps.inputs.table import Table
from awehps.inputs.time_column import read_times

OPENSTEF = Layout("OpenSTEF", all_of("windspeed.100m", "load|total.substation"), unit="MW")
PVGIS = Layout("PVGIS", all_of("h.sun"), "UTC", unit="W/m², W")
LAYOUTS = (
    OPENSTEF,
    PVGIS,
    Layout("Renewables.ninja", all_of("time", "electricity"), "UTC", unit="kW"),
    Layout("ENTSO-E web export", r"total load.*\[mw\]", date_order="day_first"),
    Layout("NED", all_of(".*production.mw", "percentage")),
)
#: Kilowatts in each unit; those of energy are also divided by the step in hours.
KILOWATTS = {unit.name: unit.factor for unit in POWER_UNITS}
#: The irradiance here is that on PVGIS's tilted plane, which only ``inspect`` shows.
QUANTITIES = {"load": LOAD, "generation": GENERATION, "irradiance": replace(IRRADIANCE, titles=r"^gb?\(i\)$")}


def leading_kind(table: Table) -> str | None:
    """Return the kind of a provider's table that also holds prices or wind, but is not about those."""
    layout = recognise(table, LAYOUTS)
    if layout == PVGIS:
        return "generation" if table.find("^p$") else "irradiance"
    return "load" if layout == OPENSTEF else None


def power_rows(kind: str, table: Table, options: PowerOptions, remarks: Remarks, asked: bool) -> Rows:
    """Read the load or the generation in a table."""
    layout = recognise(table, LAYOUTS)
    if kind == "generation" and layout == PVGIS and not table.find("^p$") and not options.column:
        raise NotThisKind(f"{table.name}: irradiance only; download it again with 'PV power' ticked")
    quantity = QUANTITIES[kind]
    column = chosen_column(table, quantity, options, asked)
    timed = read_times(table, layout, options, remarks)
    values, unit = converted(column_of(timed, column, layout, options), quantity, options, remarks)
    return timed.rows(layout.name, quantity.unit or (unit.name if unit else "unknown"), {kind: values})
