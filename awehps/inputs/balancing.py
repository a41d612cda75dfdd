"""Tables of the balancing market: imbalance prices, activated volumes, bid ladders and frequency."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.currency import require_euros
from awehps.inputs.guards import chosen_column, column_of, converted
from awehps.inputs.layouts import Layout, all_of, recognise
from awehps.inputs.options import SeriesOptions, clock
from awehps.inputs.quantity import ACTIVATION, FREQUENCY, IMBALANCE_PRICE, InputQuantity
from awehps.inputs.reading import MINUTE, NotThisKind, Remarks, Rows
from awehps.inputs.table import Table
from awehps.inputs.time_column import Timed, read_times
from awehps.timeline import Array

LAYOUTS = (
    Layout("TenneT through pandas", all_of("times", "consume"), "UTC", stamp="end"),
    Layout("TenneT", r"timeinterval.start|(^|\t)isp(\t|$)", "CET"),
    Layout("TenneT, old Dutch export", r"periode.van", "CET", "day_first"),
    Layout("TenneT, old export", r"period.from", "CET", "month_first"),
    Layout("entsoe-py", all_of("long", "short")),
)
SETTLEMENT_PERIOD = 15 * MINUTE

_SHORTAGE = r"^(consume|afnemen|take.from.system|short)\b|shortage"
_SURPLUS = r"^(feed|invoeden|feed.into.system|long)\b(?!.?in\b)|surplus(?!\(\+\))"
_ONE_PRICE = IMBALANCE_PRICE.titles
_STATE = r"^(regulation.state|regeltoestand)$"
_PRICES = {
    "up_price_eur_per_mwh": r"^(to.regulate.up|opregelen|upward(.dispatch)?|price.dispatch.up|max.upw.*|up.price.*)$",
    "down_price_eur_per_mwh": (
        r"^(to.regulate.down|afregelen|downward(.dispatch)?|price.dispatch.down|min.downw.*|down.price.*)$"
    ),
}
_VOLUMES = {
    "up_mw": r"^(upward.power.k.?wh.?pt[eu]|power.afrr.in|up.mw)$",
    "down_mw": r"^(downward.power.k.?wh.?pt[eu]|power.afrr.out|down.mw)$",
}
_LADDER = r"^(pos|min|price.up.|price.down.)(\d+)\b"


def balancing_columns(table: Table) -> tuple[str | None, list[int]]:
    """What balancing prices a table holds, if any, and their columns."""
    if table.find(_ONE_PRICE) or table.find(_STATE) or (table.find(_SHORTAGE) and table.find(_SURPLUS)):
        return "imbalance prices", table.find("|".join((_SHORTAGE, _SURPLUS, _ONE_PRICE, *_PRICES.values())))
    reserves = table.find(r"capacity.price|(?<![a-z])(fcr|afrr|mfrr)(?![a-z])|(eur|€).{1,5}mw(?!h)")
    return "reserve prices" if reserves else None, reserves


class _Reader:
    """A balancing table with its times, from which columns are read through the guards."""

    def __init__(self, table: Table, options: SeriesOptions, remarks: Remarks) -> None:
        self.layout = recognise(table, LAYOUTS)
        self.options = options
        self.remarks = remarks
        self.timed = self._by_period_number(read_times(table, self.layout, options, remarks))
        self.table = self.timed.table

    def _by_period_number(self, timed: Timed) -> Timed:
        """Tell the two October hours apart, where rows also number the quarter-hours of their day."""
        numbered = timed.table.find("^(pte|ptu|isp)$")
        if not numbered or timed.stamp != "start":
            return timed
        number = timed.table.numbers(numbered[0])
        local = timed.index.tz_convert(clock(self.options.timezone or "CET"))
        midnight = (
            local.tz_localize(None).normalize().tz_localize(local.tz, ambiguous=True, nonexistent="shift_forward")
        )
        counted = midnight + pd.to_timedelta((np.where(abs(number) <= 100, number, 0) - 1) * SETTLEMENT_PERIOD)
        agree = counted.tz_localize(None) == local.tz_localize(None)
        wrong = ~agree & ~np.isnan(number)
        if wrong.any():
            line = timed.table.lines[int(wrong.argmax())]
            title = timed.table.header[numbered[0]]
            self.remarks.ask(f"on line {line} the time does not match the number in {title!r}; correct one")
        return replace(timed, index=timed.index.where(~agree, counted.tz_convert("UTC")))

    def read(self, at: int, quantity: InputQuantity) -> Array:
        """Read a column in the quantity's unit."""
        column = column_of(self.timed, at, self.layout, self.options)
        if quantity is IMBALANCE_PRICE:
            require_euros(self.table, column, "balancing prices")
            self.remarks.use("currency", "EUR")
        else:  # a column of units is about the prices
            column = replace(column, stated=(column.title,), implied=())
        return converted(column, quantity, self.options, self.remarks)[0].to_numpy()

    def optional(self, patterns: dict[str, str], quantity: InputQuantity) -> dict[str, Array]:
        """Read those of some columns that the table has."""
        found = {name: self.table.one(pattern, self.options.key_of("column")) for name, pattern in patterns.items()}
        return {name: self.read(column, quantity) for name, column in found.items() if column is not None}

    def activation(self) -> dict[str, Array]:
        """Read the mean activated power in each direction, which is not negative, and its prices."""
        volumes = {name: np.abs(power_mw) for name, power_mw in self.optional(_VOLUMES, ACTIVATION).items()}
        return volumes | self.optional(_PRICES, IMBALANCE_PRICE)

    def regulation_state(self) -> Array | None:
        """Read the regulation state, if the table has it."""
        column = self.table.one(_STATE, self.options.key_of("column"))
        if column is None:
            return None
        state = self.table.numbers(column)
        unknown = ~np.isin(state, (-1, 0, 1, 2)) & ~np.isnan(state)
        if unknown.any():
            row = int(unknown.argmax())
            raise InputError(f"{self.table.where(row)}: {state[row]:g} is not a regulation state (-1, 0, 1 or 2)")
        return state


def _settlement_columns(table: Table, options: SeriesOptions, remarks: Remarks, asked: bool) -> list[int]:
    """Find the prices of a shortage and of a surplus, which may be one column."""
    option = options.key_of("column")
    pair = [] if options.column else [table.one(_SHORTAGE, option), table.one(_SURPLUS, option)]
    columns = [column for column in pair if column is not None]
    if len(columns) == 1 and (asked or table.find(_STATE)):
        raise InputError(
            f"{table.name}: it has {table.titles(columns)} but not the price for the other side; to use it for both, "
            f"set {option}"
        )
    if len(columns) < 2:
        columns = [chosen_column(table, IMBALANCE_PRICE, options, asked)] * 2
        remarks.note(f"{table.titles(columns[:1])} is used as the price of both shortage and surplus")
    return columns


def _zeros_as_blanks(values: dict[str, Array], state: Array, remarks: Remarks) -> None:
    """Empty the regulation prices that are zero only because a table that has no blanks must write something."""
    for name, side in zip(_PRICES, (1, -1), strict=True):
        if name in values and not np.isnan(values[name]).any():
            blank = (values[name] == 0) & ~np.isin(state, (side, 2))
            if blank.any():
                remarks.note("a regulation price of 0 was taken as blank, unless the regulation state uses it")
                values[name] = np.where(blank, np.nan, values[name])


def imbalance_rows(table: Table, options: SeriesOptions, remarks: Remarks, asked: bool) -> Rows:
    """Read the prices for a shortage and for a surplus, with any regulation state and activation beside them."""
    shortage, surplus = _settlement_columns(table, options, remarks, asked)
    reader = _Reader(table, options, remarks)
    values = {
        "shortage_eur_per_mwh": reader.read(shortage, IMBALANCE_PRICE),
        "surplus_eur_per_mwh": reader.read(surplus, IMBALANCE_PRICE),
    }
    state = reader.regulation_state()
    if state is not None:
        values["regulation_state"] = state
    values |= reader.activation()
    if state is not None:
        _zeros_as_blanks(values, state, remarks)
    return reader.timed.rows(reader.layout.name, "EUR/MWh", values)


def activation_rows(table: Table, options: SeriesOptions, remarks: Remarks, asked: bool) -> Rows:
    """Read the activated reserve, upward and downward."""
    if not all(map(table.find, _VOLUMES.values())):
        raise NotThisKind(f"{table.name}: no activated volumes among {table.titles()}; title them up_mw and down_mw")
    reader = _Reader(table, options, remarks)
    return reader.timed.rows(reader.layout.name, "MW", reader.activation())


def ladder_rows(table: Table, options: SeriesOptions, remarks: Remarks, asked: bool) -> Rows:
    """Read the price at each depth of the merit order, led by the upward price at 100 MW."""
    columns = {}
    for column in table.find(_LADDER):
        side, depth = re.findall(_LADDER, table.header[column], re.IGNORECASE)[0]
        direction = "up" if re.search("pos|up", side.lower()) else "down"
        columns[f"{direction}_{depth}_mw_eur_per_mwh"] = column
    first = "up_100_mw_eur_per_mwh"
    if first not in columns:
        raise NotThisKind(f"{table.name}: no bid ladder among {table.titles()}")
    reader = _Reader(table, options, remarks)
    values = {name: reader.read(columns[name], IMBALANCE_PRICE) for name in (first, *columns)}
    return reader.timed.rows(reader.layout.name, "EUR/MWh", values)


def frequency_rows(table: Table, options: SeriesOptions, remarks: Remarks, asked: bool) -> Rows:
    """Read the deviation from 50 Hz. A table without titles counts as one if its rows are at most a minute apart."""
    layout = Layout("frequency")
    untitled = table.header[-1] == "column 2"
    column = chosen_column(table, FREQUENCY, options, asked or untitled)
    if untitled and not asked:
        times = read_times(table, layout, options, Remarks(remarks.source)).index
        if len(times) < 2 or not pd.Timedelta(0) < abs(times.diff().median()) <= MINUTE:
            raise NotThisKind(f"{table.name}: no frequency among {table.titles()}")
    timed = read_times(table, layout, options, remarks)
    deviation_mhz, _ = converted(column_of(timed, column, layout, options), FREQUENCY, options, remarks)
    return timed.rows(layout.name, "mHz", {"deviation_mhz": deviation_mhz})
