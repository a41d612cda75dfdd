"""The one path from a file's column to numbers that can be believed, whatever the quantity.

1. :func:`chosen_column` finds the column. Two candidates are a question.
2. :func:`converted` empties the marks for missing data, and settles the unit.
3. :func:`check_values` refuses what cannot be, and reports what is unusual.

Throughout, what the user states beats what the file seems to say, and that beats what we assume. What the file
plainly states of a column must not contradict the user.
"""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from awehps.conditions import listed
from awehps.errors import InputError
from awehps.inputs.layouts import Layout
from awehps.inputs.options import SeriesOptions
from awehps.inputs.quantity import ANY, Bounds, InputQuantity, Unit
from awehps.inputs.reading import IMPOSSIBLE, NotThisKind, Remarks
from awehps.inputs.table import Table
from awehps.inputs.time_column import Timed
from awehps.schema import known_keys
from awehps.timeline import Array

#: What loggers and databases write for "no value", with either sign.
_MARKS = (99, 99.9, 99.99, 999, 999.9, 999.99, 7999, 9998, 9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999, 999999)
#: From this size on, a number is the fill value of a NetCDF file.
_FILL_VALUE = 1e15
#: A spike jumps at least this many times as far as nine in ten steps do.
_SPIKE_RATIO = 5
_LEAST_ROWS_FOR_SPIKES = 12
_NO_UNIT = ("", "1", "-", "none", "unknown", "undefined")
_UNTITLED = r"^(0|values?|column \d+)$"
_UNIT_COLUMN = r"^((price|value|measure(ment)?)[ ._]?)*(unit|einheit)s?([ ._]name)?$"
_UNIT_CELL = re.compile(r"[^\d\s/]{1,4} ?/ ?[^\d\s/]{1,4}")
_ABOUT_UNITS = re.compile(r"unit|einheit|currency|price|preis|precio|speeds?\b|values|\bin\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers as a file gives them, with what it says of their unit.

    Attributes
    ----------
    title : str
    values : Series
        By stamp in UTC, in the file's order.
    stated : tuple of str
        Texts about this very column, such as its title. A user cannot contradict them.
    implied : tuple of str
        Texts that may hold for it, such as the lines of a heading. They count only if they agree.
    usual : str
        The provider's usual unit.
    declared : str
        A field that holds nothing but the unit, such as a NetCDF variable's ``units``.
    """

    title: str
    values: pd.Series
    stated: tuple[str, ...] = ()
    implied: tuple[str, ...] = ()
    usual: str = ""
    declared: str = ""


def lone_numbers(table: Table) -> int | None:
    """Find the only column of numbers beside the time, if its title says nothing."""
    times = table.find(r"^(period|hour)$")
    numeric = [column for column in table.numeric_columns if column not in times and not _is_a_clock(table, column)]
    return numeric[0] if len(numeric) == 1 and numeric[0] in table.find(_UNTITLED) else None


def _is_a_clock(table: Table, column: int) -> bool:
    """Say whether a column holds Unix times."""
    return bool(re.fullmatch(r"\d{10}(\d{3})*", "".join(table.rows[0][column : column + 1])))


def chosen_column(
    table: Table, quantity: InputQuantity, options: SeriesOptions, asked: bool, key: str = "column"
) -> int:
    """Find the column that the user names with the option ``key``, else the one whose title names the quantity.

    If the user has ``asked`` for this quantity, a lone column of numbers whose title says nothing will also do.
    """
    option = options.key_of(key)
    if title := getattr(options, key):
        return table.named(title, option)
    column = table.only(quantity.columns_in(table), option)
    if column is None and asked:
        column = lone_numbers(table)
    if column is None:
        raise NotThisKind(f"{table.name}: no {quantity.name} among {table.titles()}; if a column has it, set {option}")
    return column


def _units_beside(table: Table, options: SeriesOptions) -> tuple[str, ...]:
    """Return the unit that a column of units gives for every row."""
    untitled = table.find(_UNTITLED)
    for column in table.find(_UNIT_COLUMN) or [c for c in untitled if c in table.mostly(_UNIT_CELL)]:
        units = {"".join(cell.lower().split()): cell for cell in set(table.cells(column)) if cell}
        if len(units) > 1:
            found = ", ".join(sorted(units.values())[:5])
            raise InputError(f"{table.name}: its rows are in {found}; choose with {options.key_of('rows')}")
        return tuple(units.values())
    return ()


def numbers(table: Table, column: int, options: SeriesOptions) -> Array:
    """Read a column as numbers, with the user's decimal mark. Another file's only settles a doubt."""
    option = options.key_of("decimal")
    if "decimal" in options.borrowed:
        with suppress(InputError):
            return table.numbers(column, None, option)
    return table.numbers(column, options.decimal, option)


def column_of(timed: Timed, column: int, layout: Layout, options: SeriesOptions) -> Column:
    """Read a column of a table as numbers, and gather what the table says of its unit."""
    table = timed.table
    title = table.header[column]
    values = pd.Series(numbers(table, column, options), timed.index)
    if table.titles_are_ours:
        return Column(title, values, implied=(title,))
    stated = (table.legend(column), title, *_units_beside(table, options))
    heading = tuple(line for line in table.heading if _ABOUT_UNITS.search(line) and len(line) < 300)
    return Column(title, values, stated, heading, layout.unit)


def _are_marks(values: Array) -> np.ndarray:
    """Find the values that are spelt as a mark for missing data. Single precision blurs their last digit."""
    size = np.abs(values)
    large = np.flatnonzero(size >= min(_MARKS))
    marks = np.zeros(len(values), dtype=bool)
    marks[large] = np.isin(size[large].clip(max=_FILL_VALUE).round(3), [*_MARKS, _FILL_VALUE])
    return marks


def _outside(values: Array, limits: Bounds) -> np.ndarray:
    return (values < limits.low) | (values > limits.high)


def _apart_from(values: Array, others: Array) -> np.ndarray:
    """Find the values that lie far from all the ``others``: by more than their spread and size, or alone below zero."""
    others = others[np.isfinite(others)]
    if not others.size:
        return np.zeros(len(values), dtype=bool)
    margin = max(np.ptp(others), np.abs(others).max())
    low = 0 if others.min() >= 0 else others.min() - margin
    return _outside(values, Bounds(low, others.max() + margin))


def _first_of(values: pd.Series, chosen: np.ndarray, unit: str = "") -> str:
    """Describe the first of some values, as in "500 m/s at 2023-01-01 00:00 UTC"."""
    at = int(chosen.argmax())
    value = f"{values.iloc[at]:g} {unit}".strip()
    return f"{value} at {values.index[at]:%Y-%m-%d %H:%M} UTC"


def _counted(values: pd.Series, chosen: np.ndarray, unit: str = "") -> str:
    return f"{chosen.sum()} value(s), first {_first_of(values, chosen, unit)}"


def _offered_units(quantity: InputQuantity, options: SeriesOptions) -> tuple[str, ...]:
    """Return the units that a user can state for a quantity; none if its section has no key for that."""
    about = known_keys(type(options)).get(quantity.unit_option)
    return tuple(unit.key for unit in quantity.units if about and unit.key in about.words)


def _unknown_unit(column: Column, quantity: InputQuantity) -> str | None:
    """Find what a column states in the place of a unit, though it is none that we know."""
    if column.declared.lower() not in _NO_UNIT:
        return column.declared
    found = (re.search(quantity.other_units, text, re.IGNORECASE) for text in column.stated)
    return next((match[0] for match in found if match), None)


def _assumed_unit(column: Column, quantity: InputQuantity, options: SeriesOptions, remarks: Remarks) -> Unit | None:
    """Take the provider's usual unit, else the first that suits the size of the values. Otherwise ask."""
    values = column.values.to_numpy()
    sizes = np.abs(values[np.isfinite(values) & ~_are_marks(values)])
    size = float(sizes.clip(max=np.percentile(sizes, 99, method="lower")).mean()) if sizes.size else None
    offered = _offered_units(quantity, options)
    option = options.key_of(quantity.unit_option)
    cure = f"{option} says otherwise" if offered else "a unit in its title says otherwise"

    unknown = _unknown_unit(column, quantity)
    unit = None if unknown else quantity.unit_in(column.usual)
    if unit is None and not unknown:
        suited = (
            unit
            for unit in quantity.units
            if unit.typical and (size is None or unit.typical.low <= size <= unit.typical.high)
        )
        unit = next(suited, None)
    if unit is None:
        known = listed([unit.name for unit in quantity.units if not offered or unit.key in offered])
        how = f"set {option} to {known}" if offered else f"add {known} to its title"
        if unknown:
            remarks.ask(f"{column.title!r} is in {unknown[:40]!r}, which is not known here; convert it, or {how}")
        else:
            remarks.ask(f"{column.title!r} has no unit, and values near {size or 0:.3g}; {how}")
    elif unit.typical != ANY and not (column.usual and quantity.unit):
        remarks.note(f"the {quantity.name} has no unit and was taken as {unit.name}; {cure}", "assumed-unit")
    return unit


def unit_of(column: Column, quantity: InputQuantity, options: SeriesOptions, remarks: Remarks) -> Unit | None:
    """Settle a column's unit. None means that it had to be asked for."""
    stated = next(filter(None, map(quantity.unit_in, column.stated)), None)
    in_heading = set(filter(None, map(quantity.unit_in, column.implied)))
    implied = in_heading.pop() if len(in_heading) == 1 else None
    is_unknown = not stated and _unknown_unit(column, quantity)

    name = quantity.unit_option
    option = options.key_of(name)
    given = next((unit for unit in quantity.units if unit.key == getattr(options, name, None)), None)
    if given is None or name in options.borrowed:
        if is_unknown:
            return _assumed_unit(column, quantity, options, remarks)
        if implied and column.stated and not stated:
            remarks.note(f"the unit of {column.title!r} was taken from the lines above the header: {implied.name}")
        if given and not (stated or implied):
            remarks.note(f"it states no unit, so that of {options.borrowed[name]} was used; {option} says otherwise")
        return stated or implied or given or _assumed_unit(column, quantity, options, remarks)
    if stated and stated != given:
        raise InputError(
            f"{remarks.source}: {column.title!r} is in {stated.name}, but {option} is {given.name}; leave that key "
            "out, or correct the file"
        )
    if implied and not stated and implied != given:
        remarks.note(f"the file implies {implied.name}; {given.name} was used, as {option} says")
    return given


def without_marks(column: Column, in_our_unit: Array, quantity: InputQuantity, remarks: Remarks) -> Array:
    """Empty the marks for missing data, such as -999, and report them.

    Such a number stays where the quantity can have it. It is then reported if it lies far from all other values.
    """
    raw = column.values.to_numpy()
    spelt = _are_marks(raw)
    if not spelt.any() or not np.isfinite(raw[~spelt]).any():
        return in_our_unit
    apart = spelt & _apart_from(raw, raw[~spelt])
    marks = apart if quantity.usual == ANY else spelt & _outside(in_our_unit, quantity.usual)
    doubtful = apart & ~marks & ((raw <= -999) | (raw >= 9998))
    if marks.any():
        found = _counted(column.values, marks)
        remarks.note(f"in {column.title!r}, {found}, mark missing data and were emptied", "missing-marks")
    if doubtful.any():
        found = _counted(column.values, doubtful)
        remarks.note(f"in {column.title!r}, {found}, may mark missing data; if so, empty them", "missing-marks")
    return np.where(marks, np.nan, in_our_unit)


def converted(
    column: Column, quantity: InputQuantity, options: SeriesOptions, remarks: Remarks, step_hours: float = 1.0
) -> tuple[pd.Series, Unit | None]:
    """Bring a column to the quantity's unit, without its marks for missing data.

    Parameters
    ----------
    step_hours : float, optional
        The time over which a value has added up, if its unit turns out to be an amount. [h]

    Returns
    -------
    values : Series
        As in the file if the quantity has no unit of its own, or if the file's had to be asked for.
    unit : Unit or None
        The file's.
    """
    unit = unit_of(column, quantity, options, remarks)
    values = column.values.to_numpy()
    if unit and quantity.unit:
        values = values.clip(-1e100, 1e100) * (unit.factor / step_hours if unit.per_step else unit.factor) + unit.offset
    remarks.use("columns", column.title)
    remarks.use("file_unit", unit.name if unit else "unknown")
    return pd.Series(without_marks(column, values, quantity, remarks), column.values.index), unit


def _spikes(values: Array, least_jump: float | None) -> np.ndarray:
    """Find the values that lie far above or below both neighbours, in a series without blanks."""
    spikes = np.zeros(len(values), dtype=bool)
    if len(values) < _LEAST_ROWS_FOR_SPIKES:
        return spikes
    rise = np.diff(values)
    jump = np.where(rise[:-1] * rise[1:] < 0, np.minimum(np.abs(rise[:-1]), np.abs(rise[1:])), 0)
    if least_jump is None:
        low, high = np.percentile(values, [5, 95])
        least_jump = max(high - low, abs(low), abs(high)) / 2
    if jump.max() > least_jump:
        usual_step = np.percentile(np.abs(rise), 90 if len(values) > 40 else 75)
        spikes[1:-1] = jump > max(least_jump, _SPIKE_RATIO * usual_step)
    return spikes


def check_values(values: pd.Series, quantity: InputQuantity, options: SeriesOptions, remarks: Remarks) -> None:
    """Refuse values that the quantity cannot have, and report those that are unusual or isolated spikes.

    The values are in the quantity's unit, in the order of time. The refusal waits until those times are used.
    """
    known = values.dropna()
    unit = quantity.unit or ""
    impossible = _outside(known.to_numpy(), quantity.possible)
    if impossible.any():
        has_option = bool(_offered_units(quantity, options))
        cure = f"set {options.key_of(quantity.unit_option)}" if has_option else "check the unit"
        remarks.ask(
            f"{_first_of(known, impossible, unit)} is no {quantity.name}; "
            f"empty the cells that mark missing data, or {cure}",
            known.index[impossible],
            IMPOSSIBLE,
        )
        known = known[~impossible]

    unusual = _outside(known.to_numpy(), quantity.usual)
    if unusual.any():
        counted = _counted(known, unusual, unit)
        remarks.note(
            f"{counted}, lie beyond the limits of a usual {quantity.name}; check them and their unit", "unusual"
        )
    spikes = _spikes(known.to_numpy(), quantity.spike) & ~unusual
    if spikes.any():
        counted = _counted(known, spikes, unit)
        remarks.note(
            f"its {quantity.name} has isolated spikes, which were kept: {counted}; empty any that are faults", "spikes"
        )
