"""Day-ahead prices in every layout. Each becomes rows of price, currency and zone, which share the rest."""

import re
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.balancing import balancing_columns
from awehps.inputs.currency import EURO, UNSTATED, currencies_by_row, currency_in, currency_of
from awehps.inputs.guards import check_values, column_of, converted, lone_numbers
from awehps.inputs.layouts import Layout, all_of, recognise
from awehps.inputs.options import PriceOptions
from awehps.inputs.quantity import PRICE
from awehps.inputs.reading import MINUTE, NotThisKind, Reading, Remarks, make_reading, one_stamp, settle
from awehps.inputs.table import Table
from awehps.inputs.time_column import read_times
from awehps.inputs.zones import DEFAULT_ZONE, TWO_AUCTIONS, find_zone
from awehps.timeline import HOUR

_EUR_MWH = "EUR/MWh"
LAYOUTS = (
    Layout("ENTSO-E web export", all_of(r"mtu\b.*"), date_order="day_first", unit=_EUR_MWH),
    Layout("ENTSO-E extract", all_of("resolution.?code", "(area.?)?map.?code"), "UTC", unit=_EUR_MWH),
    Layout("SMARD", all_of("datum( von)?|start date", "datum bis|anfang|uhrzeit|end date", r".*€/mwh\] \w.*"), "CET"),
    Layout("Energy-Charts", all_of(r"dat(e|um) \((gmt|utc|mez|mesz).*"), wrong_offsets=True, unit=_EUR_MWH),
    Layout("Ember", all_of(r"datetime \(utc\)", ".*eur/mwhe.*"), date_order="day_first"),
    Layout("entsoe-py", r"^(column 1|time)\t(0|da_price)$", unit=_EUR_MWH),
    Layout("Energinet", all_of("(hour|time)(utc|dk)", "(spot|dayahead)price(eur|dkk)"), "CET", unit="MWh"),
    Layout("AEMO", all_of("settlementdate", "rrp"), "UTC+10", stamp="end", unit="AUD/MWh"),
    Layout("ERCOT", all_of("settlement.?point.?price"), "America/Chicago", "month_first", stamp="end", unit="USD/MWh"),
    Layout(
        "OMIE",
        all_of("precio marginal.*"),
        "Europe/Madrid",
        "day_first",
        zone="ES",
        meanings=(("precio.*espa.*", "BZN|ES"), ("precio.*portug.*", "BZN|PT")),
    ),
)
#: From this instant the coupled auction has 15-minute products.
QUARTER_HOURS_SINCE = pd.Timestamp("2025-09-30 22:00", tz="UTC")

_ZONE_COLUMN = r"^(area.?)?map.?code$|^(price|delivery)?.?area$|^country$|^(bidding.?)?zone$|^bzn$"
#: It holds zones only if its cells name some.
_REGION_COLUMN = r"^(region|market(.?area)?|elområde|prisområde)$"


def _choose_zone(found: list[str], zone: str | None, remarks: Remarks) -> str:
    """Choose the zone to read among a file's. A label that names no zone stands for itself."""
    listed = ", ".join(sorted(found)[:60])
    if zone is None and len(found) > 1:
        remarks.ask(f"it holds several zones ({listed}); set market.zone")
    elif zone not in (None, *found) and (len(found) > 1 or find_zone(found[0])):
        raise InputError(f"{remarks.source}: it holds prices for {listed}, but market.zone is {zone}")
    wanted = zone or DEFAULT_ZONE
    return wanted if wanted in found else found[0]


def _title_zone(title: str) -> str | None:
    """Find the zone that a title names. A short label counts only in capitals, as many are also words."""
    labels = [
        *re.findall(r"bzn\|\S+|(?<=\()[^()]+(?=\))", title, re.I),
        title.partition("[")[0],
        *re.split("[_.]", title),
        *re.findall(r"(?<![\w-])[A-Z]{2}[-_ ]?(?:\d|LU)\b", title),
    ]
    clear = (label for label in labels if len(label) > 3 or label.isupper() or label[-1:].isdigit())
    return next(filter(None, map(find_zone, clear)), None)


def _candidates(table: Table) -> list[int]:
    """Find the columns that may hold prices: by their titles, or under a heading about prices by their zones."""
    columns = PRICE.columns_in(table)
    about_prices = any(re.search(PRICE.titles, line, re.I) or currency_in(line) for line in table.heading)
    if about_prices and not set(columns) & set(table.numeric_columns):
        columns = [column for column in table.numeric_columns if _title_zone(table.header[column])] or columns
    if not columns and (lone := lone_numbers(table)) is not None:
        return [lone]
    return columns


def _price_column(table: Table, layout: Layout, options: PriceOptions, zone: str | None, remarks: Remarks) -> int:
    option = options.key_of("column")
    kind, balancing = balancing_columns(table)
    if options.column and (named := table.named(options.column, option)) not in balancing:
        return named
    if kind:
        beside = [column for column in table.find(r"day.?ahead|(?<![a-z])da(?![a-z])|spot") if column not in balancing]
        cure = f"; to read {table.titles(beside)} beside them, set {option}" if beside else ""
        raise NotThisKind(f"{table.name}: it holds {kind}, not day-ahead prices{cure}")

    columns = _candidates(table)
    if not columns:
        kind = "intraday prices, not day-ahead prices" if table.find("intraday") else "no day-ahead prices"
        raise NotThisKind(f"{table.name}: {kind} among {table.titles()}; if a column has them, set {option}")
    zones = {column: name for column in columns if (name := _title_zone(table.header[column]))}
    if len(set(zones.values())) > 1:
        if zone is None and layout.zone:
            remarks.note(f"it holds several zones, of which {layout.zone} was read; market.zone says otherwise")
        chosen = _choose_zone(list(dict.fromkeys(zones.values())), zone or layout.zone, remarks)
        columns = [column for column in zones if zones[column] == chosen]
    columns = [column for column in columns if column in table.numeric_columns] or columns

    currencies = [currency_in(table.header[column]) for column in columns]
    if None not in currencies and currencies.count(EURO) == 1:  # one price in several currencies
        return columns[currencies.index(EURO)]
    if len(columns) > 1:
        raise InputError(f"{table.name}: {table.titles(columns)} could each be the price; set {option}")
    return columns[0]


def _one_market(table: Table, zone: str | None, remarks: Remarks) -> tuple[Table, str | None]:
    """Keep the rows of one zone, however they spell it, and of its coupled auction. Also returns that zone."""
    found = None
    regions = [column for column in table.find(_REGION_COLUMN) if any(map(find_zone, set(table.cells(column))))]
    for column in (table.find(_ZONE_COLUMN) or regions)[:1]:
        cells = table.cells(column)
        zones = {label: find_zone(label) or label for label in dict.fromkeys(cells) if label}
        if zones:
            chosen = _choose_zone(list(dict.fromkeys(zones.values())), zone, remarks)
            table = table.keep(zones.get(cell, chosen) == chosen for cell in cells)
            found = find_zone(chosen)
    for column in table.find("^sequence$"):
        coupled = [not re.search(r"[2-9]\W*$", cell[-10:]) for cell in table.cells(column)]
        if not any(coupled):
            raise InputError(f"{table.name}: it holds only a local second auction, not the coupled one (sequence 1)")
        if not all(coupled):
            remarks.note("only the coupled day-ahead auction (sequence 1) was read")
        table = table.keep(coupled)
    return table, found


def _resolution_minutes(cell: str) -> float:
    """Read a resolution such as ``PT15M`` or ``PT1H``; NaN for any other text."""
    found = re.fullmatch(r"pt(\d{1,2})([mh])", cell.lower())
    return int(found[1]) * (60 if found[2] == "h" else 1) if found else np.nan


def table_rows(table: Table, options: PriceOptions, zone: str | None, remarks: Remarks) -> tuple[str, pd.DataFrame]:
    """Return the name of a table's layout, and its rows of ``price``, ``currency``, ``zone`` and ``stamp``.

    Where the table states the length of each row, that is in ``minutes``.
    """
    layout = recognise(table, LAYOUTS)
    table = layout.explained(table)
    at = _price_column(table, layout, options, zone, remarks)
    table, rows_zone = _one_market(table, zone, remarks)
    timed = read_times(table, layout, options, remarks)
    table = timed.table
    column = column_of(timed, at, layout, options)
    prices, _ = converted(column, PRICE, options, remarks)

    rows = prices.to_frame("price")
    has_own_rate = options.exchange_rate is not None and "exchange_rate" not in options.borrowed
    currency = currency_of(column, user_has_a_rate=has_own_rate)
    rows["currency"] = currencies_by_row(table, currency) or currency
    if timed.minutes is not None:
        rows["minutes"] = timed.minutes
    for resolution in table.find("^resolution.?code$"):
        cells = table.cells(resolution)
        rows["minutes"] = list(map({cell: _resolution_minutes(cell) for cell in set(cells)}.get, cells))
    labelled = (_title_zone(table.header[other]) for other in table.find(r"bzn\|"))
    rows["zone"] = rows_zone or _title_zone(column.title) or next(labelled, None)
    rows["stamp"] = timed.stamp
    return layout.name, rows


def is_energy_charts(content: Any) -> bool:
    """Say whether a JSON document is a reply of the Energy-Charts API."""
    return isinstance(content, dict) and {"unix_seconds", "price"} <= content.keys()


def json_rows(content: Any, name: str) -> pd.DataFrame:
    """Read the rows in a reply of the Energy-Charts API."""
    if re.sub(r"\s", "", str(content.get("unit", ""))).lower() not in ("eur/mwh", "nounit", ""):
        raise InputError(f"{name}: prices in {content['unit']!r} are not read; they must be in EUR/MWh")
    try:
        index = pd.to_datetime(content["unix_seconds"], unit="s", utc=True)
        return pd.DataFrame({"price": np.array(content["price"], float), "currency": "EUR", "zone": None}, index)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name}: a malformed Energy-Charts reply ({error})") from None


def _note_padding(values: pd.Series, remarks: Remarks) -> None:
    """Report a day of zeros, which ENTSO-E has served for days that it lacked."""
    zero = values == 0
    if zero.sum() < 2:
        return
    runs = values.index.to_series()[zero].groupby((~zero).cumsum()[zero]).agg(["first", "last"])
    if not zero.all() and len(long := runs[runs["last"] - runs["first"] >= 23 * HOUR]):
        first, last = long.iloc[0]
        remarks.note(
            f"every price from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC is exactly zero; "
            "if zeros mark missing data, empty them"
        )


def _in_euros(rows: pd.DataFrame, options: PriceOptions, remarks: Remarks) -> pd.Series:
    """Apply the user's exchange rate to every price that is not stated to be in EUR."""
    prices = rows["price"]
    rate = options.exchange_rate
    option = options.key_of("exchange_rate")
    currencies = sorted(rows["currency"][prices.notna()].unique())
    foreign = [currency for currency in currencies if currency not in (EURO, UNSTATED)]
    for currency in currencies:
        remarks.use("currency", currency or ("not stated" if rate else "EUR, assumed"))

    to_convert = prices.notna() & (rows["currency"] != EURO)
    if foreign:
        times = rows.index[rows["currency"].isin(foreign) & prices.notna()]
        found = f"prices from {times.min():%Y-%m-%d} to {times.max():%Y-%m-%d} are in {' and '.join(foreign)}"
        if rate is None or len(foreign) > 1:
            raise InputError(f"{remarks.source}: {found}, not EUR; set {option}, in EUR per {foreign[0]}")
        remarks.note(f"{found}, and were converted at {rate:g} EUR each", "converted")
        remarks.used["file_unit"] = [unit.replace(EURO, foreign[0]) for unit in remarks.used.get("file_unit", [])]
    elif rate and to_convert.any():
        key = options.borrowed.get("exchange_rate", option)
        remarks.note(
            f"its prices state no currency, and were converted at {rate:g} EUR each, as {key} says", "converted"
        )
    elif rate and "exchange_rate" not in options.borrowed:
        remarks.note(f"{option} is not used, as the prices are in EUR")
    elif not rate and to_convert.any() and not any(note.code == "assumed-unit" for note in remarks.notes):
        remarks.note(
            f"its prices state no currency, and were taken to be in EUR; {option} says otherwise", "assumed-unit"
        )
    return prices.mask(to_convert, prices * rate) if rate else prices


def _coupled_auction(rows: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    """Leave out the 15-minute auction that some zones held beside the hourly, coupled one."""
    hourly = rows.index[rows["minutes"] == 60]
    local = (rows["minutes"] < 60).to_numpy() & rows.index.floor("h").isin(hourly[hourly < QUARTER_HOURS_SINCE])
    if local.any():
        remarks.note("it holds an hourly and a 15-minute auction for the same times; the hourly one was read")
    return rows[~local]


def _note_separate_auction(reading: Reading) -> None:
    values = reading.values
    early = values[values.index < QUARTER_HOURS_SINCE]
    if reading.step == 15 * MINUTE and (early.groupby(early.index.floor("h")).nunique() > 1).any():
        reading.remarks.note(
            "15-minute prices before October 2025 come from a separate auction, not the coupled hourly one"
        )


def price_reading(
    layout: str, rows: pd.DataFrame, options: PriceOptions, zone: str | None, remarks: Remarks
) -> Reading:
    """Settle zone, auction, currency and repeats, and check the prices."""
    zones = rows["zone"].dropna().unique().tolist()
    if zones:
        zone = _choose_zone(zones, zone, remarks)
        rows = rows[rows["zone"].isna() | (rows["zone"] == zone)]
    if "minutes" in rows:
        rows = _coupled_auction(rows, remarks)
    stamp = one_stamp(rows["stamp"].fillna("start").unique() if "stamp" in rows else ["start"], remarks)

    values = settle(_in_euros(rows, options, remarks).to_frame(), options, remarks)["price"]
    check_values(values, PRICE, options, remarks)
    _note_padding(values, remarks)
    reading = make_reading(
        "prices",
        layout,
        "EUR/MWh",
        values,
        remarks,
        stamp=stamp,
        minutes=rows.get("minutes"),
        zone=zone if zones else None,
    )
    if zone in TWO_AUCTIONS:
        _note_separate_auction(reading)
    return reading
