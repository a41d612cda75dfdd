"""Tables of the balancing market: imbalance prices, activated volumes, bid ladders and frequency."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.options import SeriesOptions, clock
from awehps.inputs.quantity import Rows, chosen_column, numbers
from awehps.inputs.reading import MINUTE, NotThisKind, Remarks
from awehps.inputs.table import Table
from awehps.inputs.time_column import Layout, Timed, all_of, read_times, recognise

LAYOUTS = (
    Layout("TenneT through pandas", all_of("times", "consume"), "UTC", stamp="end"),
    Layout("TenneT", r"timeinterval.start|(^|\t)isp(\t|$)", "CET"),
    Layout("TenneT, old Dutch export", r"periode.van", "CET", "day_first"),
    Layout("TenneT, old export", r"period.from", "CET", "month_first"),
    Layout("entsoe-py", all_of("long", "short")),
)
SETTLEMENT_PERIOD = 15 * MINUTE
NOMINAL_HZ = 50.0

_SHORTAGE = r"^(consume|afnemen|take.from.system|short)\b|shortage"
_SURPLUS = r"^(feed|invoeden|feed.into.system|long)\b(?!.?in\b)|surplus(?!\(\+\))"
_ONE_PRICE = r"(imbalance|onbalans|ausgleichsenergie).*(price|prijs|preis|eur|€)|^rebap"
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


def _times(table: Table, options: SeriesOptions, remarks: Remarks) -> tuple[str, Timed]:
    """Where rows number the quarter-hours of their day, that number tells the two October hours apart."""
    layout = recognise(table, LAYOUTS)
    timed = read_times(table, layout, options, remarks)
    for column in timed.table.find("^(pte|ptu|isp)$")[: not timed.ends]:
        zone = clock(options.timezone or "CET")
        number = timed.table.numbers(column)
        local = timed.index.tz_convert(zone)
        counted = local.normalize() + pd.to_timedelta((np.where(abs(number) <= 100, number, 0) - 1) * SETTLEMENT_PERIOD)
        agree = counted.tz_localize(None) == local.tz_localize(None)
        if (wrong := ~agree & ~np.isnan(number)).any():
            where = timed.table.lines[int(wrong.argmax())]
            remarks.ask(f"on line {where} the time does not match the number in {table.header[column]!r}; correct one")
        timed = replace(timed, index=timed.index.where(~agree, counted.tz_convert("UTC")))
    return layout.name, timed


def _optional(table: Table, patterns: dict[str, str], options: SeriesOptions) -> dict[str, np.ndarray]:
    found = {name: table.one(pattern, f"{options.section}.column") for name, pattern in patterns.items()}
    return {name: numbers(table, column, options) for name, column in found.items() if column is not None}


def _activation(table: Table, options: SeriesOptions) -> dict[str, np.ndarray]:
    """Mean activated power in each direction, not negative, and its prices."""
    columns = _optional(table, _VOLUMES | _PRICES, options)
    for name in columns.keys() & _VOLUMES.keys():
        in_kwh = table.find(_VOLUMES[name])[0] in table.find("k.?wh")
        columns[name] = np.abs(columns[name]) * (4 / 1000 if in_kwh else 1)
    return columns


def _require_euros_per_mwh(table: Table, columns: list[int]) -> None:
    stated = [table.header[column] for column in columns]
    stated += [cell for column in table.find("^(currency|price.measurement).unit") for cell in set(table.cells(column))]
    if other := [text for text in stated if re.search(r"kwh|[£$]|(?<![a-z])(usd|gbp|dkk|nok|sek|pln|chf)", text, re.I)]:
        raise InputError(f"{table.name}: imbalance prices must be in EUR/MWh, but it says {other[0]!r}; convert them")


def imbalance_rows(table: Table, options: SeriesOptions, remarks: Remarks, asked: bool) -> Rows:
    """The prices for a shortage and for a surplus in a table."""
    option = f"{options.section}.column"
    pair = [] if options.column else [table.one(_SHORTAGE, option), table.one(_SURPLUS, option)]
    columns = [column for column in pair if column is not None]
    if len(columns) == 1 and (asked or table.find(_STATE)):
        raise InputError(
            f"{table.name}: it has {table.titles(columns)} but not the price for the other side; to use it for both, "
            f"set {option}"
        )
    if len(columns) < 2:
        columns = [chosen_column(table, _ONE_PRICE, "imbalance prices", options, asked)] * 2
        remarks.note(f"{table.titles(columns[:1])} is used as the price of both shortage and surplus, in EUR/MWh")
    _require_euros_per_mwh(table, columns)
    layout, timed = _times(table, options, remarks)
    table = timed.table
    shortage, surplus = (numbers(table, column, options) for column in columns)
    values = {"shortage_eur_per_mwh": shortage, "surplus_eur_per_mwh": surplus}
    values |= _optional(table, {"regulation_state": _STATE}, options) | _activation(table, options)
    if (state := values.get("regulation_state")) is not None:
        if (unknown := ~np.isin(state, (-1, 0, 1, 2)) & ~np.isnan(state)).any():
            row = int(unknown.argmax())
            raise InputError(f"{table.where(row)}: {state[row]:g} is not a regulation state (-1, 0, 1 or 2)")
        for name, side in zip(_PRICES, (1, -1), strict=True):
            prices = values.get(name, np.array([np.nan]))
            if not np.isnan(prices).any() and (blank := (prices == 0) & ~np.isin(state, (side, 2))).any():
                remarks.note("a regulation price of 0 was taken as blank, unless the regulation state uses it")
                values[name] = np.where(blank, np.nan, prices)
    return Rows(layout, "EUR/MWh", pd.DataFrame(values, timed.index), timed.ends)


def activation_rows(table: Table, options: SeriesOptions, remarks: Remarks, asked: bool) -> Rows:
    """The activated reserve in a table, upward and downward."""
    if not all(map(table.find, _VOLUMES.values())):
        raise NotThisKind(f"{table.name}: no activated volumes among {table.titles()}; title them up_mw and down_mw")
    layout, timed = _times(table, options, remarks)
    return Rows(layout, "MW", pd.DataFrame(_activation(timed.table, options), timed.index), timed.ends)


def ladder_rows(table: Table, options: SeriesOptions, remarks: Remarks, asked: bool) -> Rows:
    """The price at each depth of the merit order, led by the upward price at 100 MW."""
    names = {}
    for column in table.find(_LADDER):
        side, depth = re.findall(_LADDER, table.header[column].lower())[0]
        names[f"{'up' if side == 'pos' or 'up' in side else 'down'}_{depth}_mw_eur_per_mwh"] = column
    if (first := "up_100_mw_eur_per_mwh") not in names:
        raise NotThisKind(f"{table.name}: no bid ladder among {table.titles()}")
    layout, timed = _times(table, options, remarks)
    values = {name: numbers(timed.table, names[name], options) for name in (first, *names)}
    return Rows(layout, "EUR/MWh", pd.DataFrame(values, timed.index), timed.ends)


def frequency_rows(table: Table, options: SeriesOptions, remarks: Remarks, asked: bool) -> Rows:
    """The deviation from 50 Hz, from frequencies in Hz or deviations in mHz."""
    untitled = table.header[-1] == "column 2"
    column = chosen_column(table, r"frequen|(?<![a-z])m?hz\b", "frequency", options, asked or untitled)
    title = table.header[column]
    preview = Remarks(remarks.source) if untitled and not asked else remarks
    timed = read_times(table, Layout("frequency"), options, preview)
    if preview is not remarks:
        if not pd.Timedelta(0) < abs(timed.index.diff().median()) <= MINUTE:
            raise NotThisKind(f"{table.name}: no frequency among {table.titles()}")
        return frequency_rows(table, options, remarks, True)
    values = numbers(timed.table, column, options)
    known = values[np.isfinite(values)]
    if known.size and abs(np.median(known) - NOMINAL_HZ) < 0.2 and known.std() < 2:
        values = (values - NOMINAL_HZ) * 1000
    elif "mhz" not in title.lower():
        if known.size and not (known.std() > 1 and abs(np.median(known)) < 200):
            remarks.ask(f"{title!r} is neither a frequency near 50 Hz nor a deviation in mHz; convert it")
        remarks.note("its values were taken as the deviation from 50 Hz, in mHz")
    if (absurd := np.abs(values) > 2500).any():
        raise InputError(f"{timed.table.where(int(absurd.argmax()))}: more than 2.5 Hz from 50 Hz; correct or empty it")
    return Rows("frequency", "mHz", pd.DataFrame({"deviation_mhz": values}, timed.index), timed.ends)
