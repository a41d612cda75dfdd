"""What the readers of balancing, reserve and power tables share."""

from dataclasses import dataclass

import pandas as pd

from awehps.inputs.options import SeriesOptions
from awehps.inputs.reading import NotThisKind
from awehps.inputs.table import Table
from awehps.timeline import Array


@dataclass(frozen=True, eq=False)
class Rows:
    """The quantities in one file by UTC time, in its order. ``unit`` is that of the first column."""

    layout: str
    unit: str
    frame: pd.DataFrame
    ends: bool = False


def numbers(table: Table, column: int, options: SeriesOptions) -> Array:
    """A column as numbers, with the decimal mark that the options name."""
    return table.numbers(column, options.decimal, f"{options.section}.decimal")


def chosen_column(table: Table, pattern: str, what: str, options: SeriesOptions, asked: bool) -> int:
    """The column that the user names, else the one whose title matches.

    If the user has ``asked`` for this kind, a lone column of numbers whose title says nothing will also do.
    """
    option = f"{options.section}.column"
    if options.column:
        return table.named(options.column, option)
    if (column := table.one(pattern, option)) is not None:
        return column
    if asked and len(numeric := table.numeric_columns()) == 1 and numeric[0] in table.find(r"^(0|values?|column \d)$"):
        return numeric[0]
    raise NotThisKind(f"{table.name}: no {what} among {table.titles()}; if a column holds that, set {option}")
