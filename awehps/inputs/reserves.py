"""Prices of reserve capacity. They hold for blocks of unequal length, and become prices per MW per hour."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.currency import require_euros
from awehps.inputs.guards import chosen_column, column_of, converted
from awehps.inputs.layouts import ANY_TABLE
from awehps.inputs.numbers import is_number
from awehps.inputs.options import ReserveOptions, clock
from awehps.inputs.quantity import RESERVE_PRICE
from awehps.inputs.reading import MAX_STEPS, MINUTE, NotThisKind, Reading, Remarks, Rows, reading_of
from awehps.inputs.stamps import Stamps, numeric_stamps, parse_stamps
from awehps.inputs.table import Table
from awehps.inputs.time_column import Timed, read_times
from awehps.inputs.zones import DEFAULT_ZONE, TIMEZONES
from awehps.timeline import HOUR, Array

BLOCK_HOURS = 4
PER_HOUR = "EUR/MW/h"
PER_PRODUCT = "EUR/MW per product"
PER_SETTLEMENT_PERIOD = "EUR/MW per settlement period"
UNSTATED = "EUR/MW"
_SHORT_PERIOD_HOURS = {"hour": 1.0, "quarter_hour": 0.25}
_COUNTRIES = {
    "AUSTRIA": "AT",
    "BELGIUM": "BE",
    "CZECH_REPUBLIC": "CZ",
    "DENMARK": "DK",
    "FRANCE": "FR",
    "GERMANY": "DE",
    "NETHERLANDS": "NL",
    "SLOVENIA": "SI",
    "SWITZERLAND": "CH",
}
_PRODUCT = re.compile(r"(negpos|pos|neg)_([01]\d|2[0-3])_([01]\d|2[0-4])", re.IGNORECASE)
_PRICE = {"fcr": r"settlementcapacity.price", "afrr": r"average.capacity.price"}


def _country_column(table: Table, kind: str, zone: str | None, remarks: Remarks) -> int:
    columns = {}
    for column in table.find(_PRICE[kind]):
        label = re.split(f".{_PRICE[kind]}", table.header[column], flags=re.I)[0].upper().replace(" ", "_")
        if len(code := _COUNTRIES.get(label, label)) == 2:
            columns[code] = column
    wanted = (zone or DEFAULT_ZONE)[:2]
    if wanted in columns:
        return columns[wanted]
    problem = f"it holds prices for {', '.join(sorted(columns)) or 'no country'}, not for {wanted}"
    cure = f"set market.zone, or series.{kind}.column"
    if zone or not columns:
        raise InputError(f"{table.name}: {problem}; {cure}")
    remarks.ask(f"{problem}; {cure}")
    return next(iter(columns.values()))


def _days(table: Table, column: int, options: ReserveOptions) -> Stamps:
    cells = table.cells(column)
    option = options.key_of("date_order")
    serial = numeric_stamps(table.numbers(column)) if all(map(is_number, cells)) else None
    return serial or parse_stamps(cells, where=table.where, order=options.date_order, option=option)


def _read_prices(timed: Timed, at: int, options: ReserveOptions, remarks: Remarks) -> Array:
    """Read a column of prices in EUR per MW."""
    column = column_of(timed, at, ANY_TABLE, options)
    require_euros(timed.table, column, "reserve prices")
    remarks.use("currency", "EUR")
    return converted(column, RESERVE_PRICE, options, remarks)[0].to_numpy()


def _auction_rows(kind: str, table: Table, options: ReserveOptions, zone: str | None, remarks: Remarks) -> Rows:
    """A result overview of regelleistung.net: a row for each day, product and tender."""
    for column in table.find("^tender.number$"):
        later = table.numbers(column) > 1
        if later.any():
            remarks.note(f"{later.sum()} row(s) of second tenders were left out")
        table = table.keep(~later)
    product_column, first, *last = (
        *table.find("^product(name)?$")[:1],
        *table.find("^date.from$"),
        *table.find("^date.to$"),
    )
    dated = (any(map(str.isdigit, day)) for day in table.cells(first))  # unlike totals and footnotes
    table = table.keep(day or bool(name) for day, name in zip(dated, table.cells(product_column), strict=True))
    products = []
    for row, cell in enumerate(table.cells(product_column)):
        if not (product := _PRODUCT.fullmatch(cell)) or product[2] >= product[3]:
            raise InputError(f"{table.where(row)}: {cell[:40]!r} is not a product such as NEGPOS_00_04")
        products.append(product)
    if not products:
        raise InputError(f"{table.name}: it holds no first tender")
    stamps = [_days(table, column, options) for column in (first, *last[:1])]
    for note in stamps[0].notes:
        remarks.note(note)
    start, end = (
        (pd.DatetimeIndex(days.wall).normalize() + pd.to_timedelta([int(product[side]) for product in products], "h"))
        .tz_localize(clock(options.timezone or "CET"), ambiguous=True, nonexistent="shift_forward")
        .tz_convert("UTC")
        for days, side in ((stamps[0], 2), (stamps[-1], 3))
    )
    if (backward := end <= start).any():
        raise InputError(f"{table.where(int(backward.argmax()))}: the product ends before it starts")
    option = options.key_of("column")
    column = table.named(options.column, option) if options.column else _country_column(table, kind, zone, remarks)
    remarks.use("clock", options.timezone or "CET")
    prices = _read_prices(Timed(table, start, "start"), column, options, remarks)
    sides = np.array([product[1].lower() for product in products])
    values = {"both": prices}
    if kind == "afrr":
        values = {"up": np.where(sides == "pos", prices, np.nan), "down": np.where(sides == "neg", prices, np.nan)}
    unit = PER_HOUR if column in table.find(r"mw\W+h(?![a-z])") else PER_PRODUCT
    return Rows("regelleistung.net", unit, pd.DataFrame({**values, "minutes": (end - start) / MINUTE}, start))


def reserve_rows(
    kind: str, zone: str | None, table: Table, options: ReserveOptions, remarks: Remarks, asked: bool
) -> Rows:
    """The prices of reserve capacity in a table: by auctioned product, or by time."""
    if table.find("^product(name)?$") and table.find("^date.from$"):
        types = {cell.lower() for column in table.find("^(product.type|type.of.res)") for cell in table.cells(column)}
        if table.find(_PRICE[kind]) and not types & ({"fcr", "afrr", "mfrr"} - {kind}):
            return _auction_rows(kind, table, options, zone, remarks)
        raise NotThisKind(f"{table.name}: results of regelleistung.net, but no {kind} capacity prices")
    option = options.key_of("column")
    named = "" if asked else "afrr.*"
    sides = {side: rf"{named}(?<![a-z]){side}(?![a-z])" for side in ("up", "down") if kind == "afrr"}
    columns = {side: found for side, title in sides.items() if (found := table.one(title, option)) is not None}
    if options.column or len(columns) < 2:
        pattern = rf"{kind}.*(price|eur|€)" + ("|^symmetric$" if kind == "fcr" else "")
        columns = {"both": chosen_column(table, replace(RESERVE_PRICE, titles=pattern), options, asked)}
    timed = read_times(table, ANY_TABLE, options, remarks)
    prices = {side: _read_prices(timed, column, options, remarks) for side, column in columns.items()}
    hourly = re.search(r"[km]w\)?[/_ ]?(per.)?h", table.header[next(iter(columns.values()))], re.I)
    return timed.rows("table", PER_HOUR if hourly else UNSTATED, prices)


def _lengths(index: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    """Each price holds for the usual step, or an hour more or less where clocks change."""
    gaps = pd.Series(index[1:] - index[:-1])
    usual = gaps.mode()[0]
    fits = (gaps < usual) | ((gaps == usual + HOUR) & (usual >= BLOCK_HOURS * HOUR))
    return pd.TimedeltaIndex([*gaps.where(fits, usual), usual])


def _as_products(rows: Rows, remarks: Remarks) -> pd.DataFrame:
    """Give rows by time their length in ``minutes``, and the start of that time as their stamp."""
    frame = rows.frame
    minutes = np.asarray(_lengths(frame.index) / MINUTE)
    if rows.stamp == "start":
        if rows.minutes is not None:
            minutes = rows.minutes.groupby(level=0).min().reindex(frame.index).fillna(pd.Series(minutes, frame.index))
        return frame.assign(minutes=minutes)
    remarks.note(f"its stamps mark the {rows.stamp} of each interval, and were moved to the start")
    minutes = np.roll(minutes, 1)  # each now ends at its stamp
    before = minutes if rows.stamp == "end" else minutes / 2
    return frame.assign(minutes=minutes).set_axis(frame.index - pd.to_timedelta(before, "min"))


def _hours_of_period(index: pd.DatetimeIndex, per: str, timezone: str) -> np.ndarray:
    """Return the length of the hour, quarter-hour, block or day in which each instant lies."""
    if per in _SHORT_PERIOD_HOURS:
        return np.full(len(index), _SHORT_PERIOD_HOURS[per])
    length = (BLOCK_HOURS if per == "block" else 24) * HOUR
    wall = index.tz_convert(timezone).tz_localize(None).floor(length)
    start = wall.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
    end = (wall + length).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
    return np.asarray((end - start) / HOUR)


def _settlement_hours(steps: pd.DataFrame, options: ReserveOptions, timezone: str, remarks: Remarks) -> Array | None:
    """Return the time that each of ENTSO-E's prices pays for: the imbalance settlement period.

    A user may state that period as an hour or a quarter-hour. A block or a day is no settlement period, and is used
    only where the true one is not known.
    """
    option = options.key_of("price_per")
    per = options.price_per
    known_hours = steps["settlement_minutes"].to_numpy() / 60
    unknown = np.isnan(known_hours)
    rule = "ENTSO-E's prices are per MW and settlement period"
    if per is None:
        if not unknown.any():
            return known_hours
        remarks.ask(
            f"{rule}, whose length in this area is not known for {steps.index[unknown][0]:%Y-%m-%d}; compare one with "
            f"the grid operator's own, and set {option} to hour or quarter_hour"
        )
        return None

    stated_hours = _hours_of_period(steps.index, per, timezone)
    can_be_the_period = per in _SHORT_PERIOD_HOURS
    if not unknown.any():
        lengths = " and then ".join(f"{hours * 60:g}" for hours in pd.unique(known_hours))
        rule += f", here of {lengths} minutes"
        if not can_be_the_period:
            remarks.note(f"{option} is not used: {rule}, and never per {per}", "idle-key")
            return known_hours
    if not can_be_the_period or (stated_hours != known_hours)[~unknown].any():
        remarks.note(f"{rule}, but they were taken per {per}, as {option} says; check that with the grid operator")
    return stated_hours


def _paid_hours(
    steps: pd.DataFrame, unit: str, options: ReserveOptions, timezone: str, remarks: Remarks
) -> Array | None:
    """Return the time that the price in each step pays for, or None if the user has yet to say."""
    option = options.key_of("price_per")
    if unit == PER_SETTLEMENT_PERIOD:
        return _settlement_hours(steps, options, timezone, remarks)
    if unit == UNSTATED:
        if options.price_per:
            return _hours_of_period(steps.index, options.price_per, timezone)
        remarks.ask(f"it does not say for how long a price pays; set {option} to hour, quarter_hour, block or day")
        return None
    if options.price_per:
        remarks.note(f"{option} is not used, as the file's prices are in {unit}")
    return np.ones(len(steps)) if unit == PER_HOUR else steps["minutes"].to_numpy() / 60


def _in_steps(products: pd.DataFrame, source: str) -> pd.DataFrame:
    """Repeat each product over its time, at the longest step of at most an hour on which they all start and end."""
    starts = products.index
    ends = starts + pd.to_timedelta(products["minutes"].to_numpy(), "min")
    overlap = ends[:-1] > starts[1:]
    if overlap.any():
        raise InputError(f"{source}: two products overlap at {starts[1:][overlap][0]:%Y-%m-%d %H:%M} UTC")
    edges_s = (starts.append(ends) - starts[0]).total_seconds().astype(int)
    step = pd.Timedelta(seconds=np.gcd.reduce([3600, *edges_s]))
    if (ends[-1] - starts[0]) / step > MAX_STEPS:
        raise InputError(f"{source}: its times are off a regular step; correct them")
    index = pd.date_range(starts[0], ends[-1], freq=step, inclusive="left")
    product = starts.searchsorted(index, side="right") - 1
    is_sold = index < ends[product]
    return products.iloc[product[is_sold]].set_axis(index[is_sold])


def _prices(kind: str, frame: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    """Return the prices under the titles that the studies use."""
    sides = frame.reindex(columns=["up", "down", "both"])
    if kind == "fcr":
        return sides["both"].to_frame("fcr_eur_per_mw_h")
    if sides["both"].notna().any():
        remarks.note("a price without a direction is used for each of the two")
    return pd.DataFrame({f"afrr_{side}_eur_per_mw_h": sides[side].fillna(sides["both"]) for side in ("up", "down")})


def _facts_as_given(prices: pd.Series, minutes: pd.Series) -> dict[str, Any]:
    """Summarise the products as the file has them."""
    usual_minutes = minutes.mode()[0]
    spanned_minutes = (prices.index[-1] - prices.index[0]) / MINUTE + minutes.iloc[-1]
    return {
        "end_utc": f"{prices.index[-1]:%Y-%m-%dT%H:%M:%SZ}",
        "step_minutes": round(usual_minutes),
        "n": len(prices),
        "missing": int(prices.isna().sum()),
        "absent": round((spanned_minutes - minutes.sum()) / usual_minutes),
        "mean": float(prices.mean()),
    }


def reserve_reading(kind: str, rows: Rows, options: ReserveOptions, zone: str | None, remarks: Remarks) -> Reading:
    """Spread settled products over their time, as prices per MW per hour. The summary stays that of the products."""
    products = rows.frame
    if len(products) < 2:
        raise InputError(f"{remarks.source}: a series needs at least two times, and this has {len(products)}")
    if "minutes" not in products:
        products = _as_products(rows, remarks)
    steps = _in_steps(products, remarks.source)
    paid_hours = _paid_hours(steps, rows.unit, options, TIMEZONES[zone or DEFAULT_ZONE], remarks)
    prices = _prices(kind, steps, remarks)
    if paid_hours is not None:
        prices = prices.div(paid_hours, axis=0)

    reading = reading_of(kind, rows.layout, rows.unit, prices, remarks)
    facts = _facts_as_given(_prices(kind, products, remarks).iloc[:, 0], products["minutes"])
    if paid_hours is not None:
        facts["mean_eur_per_mw_h"] = float(reading.values.mean())
    ends = products.index + pd.to_timedelta(products["minutes"].to_numpy(), "min")
    sold = pd.IntervalIndex.from_arrays(products.index, ends.as_unit(products.index.unit), closed="left")
    return replace(reading, facts=facts, products=sold)
