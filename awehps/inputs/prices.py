"""Day-ahead prices in every layout. Each becomes rows of price, currency and zone, which share the rest."""

import re
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.balancing import balancing_columns
from awehps.inputs.options import PRICE_UNITS, PriceOptions
from awehps.inputs.reading import MINUTE, NotThisKind, Reading, Remarks, make_reading, settle
from awehps.inputs.resolution import facts_as_given, on_one_step
from awehps.inputs.table import Table
from awehps.inputs.time_column import Layout, all_of, read_times, recognise
from awehps.inputs.zones import DEFAULT_ZONE, TWO_AUCTIONS, find_zone
from awehps.timeline import HOUR

LAYOUTS = (
    Layout("ENTSO-E web export", all_of(r"mtu\b.*"), date_order="day_first"),
    Layout("ENTSO-E extract", all_of("resolution.?code", "(area.?)?map.?code"), timezone="UTC"),
    Layout("SMARD", all_of("datum( von)?|start date", "datum bis|anfang|uhrzeit|end date", r".*€/mwh\] \w.*"), "CET"),
    Layout("Energy-Charts", all_of(r"dat(e|um) \((gmt|utc|mez|mesz).*"), wrong_offsets=True),
    Layout("Ember", all_of(r"datetime \(utc\)", ".*eur/mwhe.*"), date_order="day_first"),
    Layout("entsoe-py", r"^(column 1|time)\t(0|da_price)$"),
)
#: From this instant the coupled auction has 15-minute products.
QUARTER_HOURS_SINCE = pd.Timestamp("2025-09-30 22:00", tz="UTC")

_PRICE = (
    r"price|preis|prijs|prix|precio|prezzo|pris\b|spot|day.?ahead|\bapx\b|epex|(eur|€|ct|cent)\W?(/|_per_|_)\W?[mk]wh"
)
_NOT_DAY_AHEAD = r"intraday|imbalance|onbalans|^co2|emission|forecast|load|area$"
_CURRENCY = r"(?<![a-z])(eur|gbp|pln|ron|bgn|uah|chf|dkk|nok|sek|czk|huf|usd|try|rsd|mkd|gel|mdl)(?![a-z])"
_ZONE_COLUMN = r"^(area.?)?map.?code$|^(price)?area$|^country$|^(bidding.?)?zone$|^bzn$"


def _choose_zone(found: list[str], zone: str | None, remarks: Remarks) -> str:
    """The label, among a file's, of the zone to read."""
    names = {find_zone(label) or label: label for label in found}
    listed = ", ".join(sorted(names))
    if zone is None and len(names) > 1:
        remarks.ask(f"it holds several zones ({listed}); set market.zone")
    elif zone not in (None, *names) and (len(names) > 1 or find_zone(found[0])):
        raise InputError(f"{remarks.source}: it holds prices for {listed}, but market.zone is {zone}")
    return names.get(zone or DEFAULT_ZONE, found[0])


def _title_zone(title: str) -> str | None:
    labels = [
        *re.findall(r"bzn\|\S+|(?<=\()[^()]+(?=\))", title, re.I),
        title.partition("[")[0],
        *title.split("_"),
    ]
    return next((zone for label in labels if len(label) > 3 or label.isupper() if (zone := find_zone(label))), None)


def _price_column(table: Table, options: PriceOptions, zone: str | None, remarks: Remarks) -> int:
    kind, balancing = balancing_columns(table)
    if options.column and (named := table.named(options.column, "prices.column")) not in balancing:
        return named
    if kind:
        beside = [column for column in table.find(r"day.?ahead|(?<![a-z])da(?![a-z])|spot") if column not in balancing]
        cure = f"; to read {table.titles(beside)} beside them, set prices.column" if beside else ""
        raise NotThisKind(f"{table.name}: it holds {kind}, not day-ahead prices{cure}")
    numeric = table.numeric_columns()
    columns = [column for column in table.find(_PRICE) if column not in table.find(_NOT_DAY_AHEAD)]
    if not columns and len(numeric) == 1 and re.fullmatch(r"0|values?|column \d", table.header[numeric[0]], re.I):
        return numeric[0]
    if not columns:
        kind = "intraday prices, not day-ahead prices" if table.find("intraday") else "no day-ahead prices"
        raise NotThisKind(f"{table.name}: {kind} among {table.titles()}; if a column has them, set prices.column")
    by_zone = {name: column for column in columns if (name := _title_zone(table.header[column]))}
    if len(by_zone) > 1:
        return by_zone[_choose_zone(list(by_zone), zone, remarks)]
    columns = [column for column in columns if column in numeric] or columns
    if len(columns) > 1:
        raise InputError(f"{table.name}: {table.titles(columns)} could each be the price; set prices.column")
    return columns[0]


def _one_market(table: Table, zone: str | None, remarks: Remarks) -> tuple[Table, str | None]:
    """The rows of one zone and of its coupled auction, and that zone."""
    found = None
    for column in table.find(_ZONE_COLUMN)[:1]:
        cells = table.cells(column)
        if labels := [label for label in dict.fromkeys(cells) if label]:
            label = _choose_zone(labels, zone, remarks)
            table = table.keep(cell in (label, "") for cell in cells)
            found = find_zone(label)
    for column in table.find("^sequence$"):
        coupled = [not re.search(r"[2-9]\W*$", cell) for cell in table.cells(column)]
        if not any(coupled):
            raise InputError(f"{table.name}: it holds only a local second auction, not the coupled one (sequence 1)")
        if not all(coupled):
            remarks.note("only the coupled day-ahead auction (sequence 1) was read")
        table = table.keep(coupled)
    return table, found


def _scale(title: str, prices: np.ndarray, layout: Layout, options: PriceOptions, remarks: Remarks) -> float:
    """The factor to prices per MWh."""
    title = title.lower()
    stated = "eur/mwh" if "mwh" in title or layout.name != "table" else None
    if "kwh" in title:
        stated = "ct/kwh" if re.search(r"(?<![a-z])(ct|c|cents?|øre|öre|p)(?![a-z])|eurocent", title) else "eur/kwh"
    if options.unit and stated not in (None, options.unit):
        remarks.note(f"the file implies {stated}; {options.unit} was used, as prices.unit says")
    if unit := options.unit or stated:
        return PRICE_UNITS[unit]
    typical = float(np.nanmean(np.abs(prices))) if np.isfinite(prices).any() else 50
    if typical < 15:
        remarks.ask(f"prices near {typical:.3g} have no unit; set prices.unit to EUR/MWh, EUR/kWh or ct/kWh")
    else:
        remarks.note("the prices have no unit and were taken as EUR/MWh; prices.unit says otherwise")
    return 1.0


def table_rows(table: Table, options: PriceOptions, zone: str | None, remarks: Remarks) -> tuple[str, pd.DataFrame]:
    """The layout's name, and its rows."""
    layout = recognise(table, LAYOUTS)
    column = _price_column(table, options, zone, remarks)
    table, found = _one_market(table, zone, remarks)
    timed = read_times(table, layout, options, remarks)
    table = timed.table
    title = table.header[column]
    prices = table.numbers(column, options.decimal, "prices.decimal")
    rows = pd.DataFrame({"price": prices * _scale(title, prices, layout, options, remarks)}, index=timed.index)
    in_title = re.search(_CURRENCY, title.replace("£", " gbp ").replace("$", " usd "), re.I)
    rows["currency"] = currency = in_title[1].upper() if in_title else "EUR"
    for column in table.find("^currency$"):
        rows["currency"] = codes = [cell.upper().replace("€", "EUR") or currency for cell in table.cells(column)]
        for code in dict.fromkeys(codes):
            if not re.fullmatch("[A-Z]{3}", code):
                cell = table.cells(column)[row := codes.index(code)]
                raise InputError(f"{table.where(row)}: {cell[:40]!r} is not a currency code such as EUR; correct it")
    for column in table.find("^resolution.?code$"):
        rows["minutes"] = [float(re.sub(r"\D", "", cell) or 60) for cell in table.cells(column)]
    labelled = (_title_zone(table.header[column]) for column in table.find(r"bzn\|"))
    rows["zone"] = found or _title_zone(title) or next(labelled, None)
    rows["ends"] = timed.ends
    return layout.name, rows


def json_rows(content: Any, name: str) -> pd.DataFrame:
    """Rows from a reply of the Energy-Charts API."""
    if not isinstance(content, dict) or not {"unix_seconds", "price"} <= content.keys():
        raise NotThisKind(f"{name}: JSON without the 'unix_seconds' and 'price' of Energy-Charts")
    if re.sub(r"\s", "", str(content.get("unit", ""))).lower() not in ("eur/mwh", "nounit", ""):
        raise InputError(f"{name}: prices in {content['unit']!r} are not read; they must be in EUR/MWh")
    try:
        index = pd.to_datetime(content["unix_seconds"], unit="s", utc=True)
        return pd.DataFrame({"price": np.array(content["price"], float), "currency": "EUR", "zone": None}, index)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name}: a malformed Energy-Charts reply ({error})") from None


def _note_padding(values: pd.Series, remarks: Remarks) -> None:
    """ENTSO-E has served zeros for days that it lacked."""
    zero = values == 0
    runs = values.index.to_series()[zero].groupby((~zero).cumsum()[zero]).agg(["first", "last"])
    if not zero.all() and len(long := runs[runs["last"] - runs["first"] >= 23 * HOUR]):
        first, last = long.iloc[0]
        remarks.note(
            f"every price from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC is exactly zero; "
            "if zeros mark missing data, empty them"
        )


def price_reading(
    layout: str, rows: pd.DataFrame, options: PriceOptions, zone: str | None, remarks: Remarks
) -> Reading:
    """Settle zone, auction, currency and repeats."""
    if zones := rows["zone"].dropna().unique().tolist():
        zone = _choose_zone(zones, zone, remarks)
        rows = rows[rows["zone"].isna() | (rows["zone"] == zone)]
    if "minutes" in rows:
        hourly = rows.index[rows["minutes"] == 60]
        local = (rows["minutes"] < 60).to_numpy() & rows.index.floor("h").isin(hourly[hourly < QUARTER_HOURS_SINCE])
        if local.any():
            remarks.note("it holds an hourly and a 15-minute auction for the same times; the hourly one was read")
            rows = rows[~local]
    given_times = rows.index
    if not ("ends" in rows and rows["ends"].any()):
        rows = on_one_step(rows, remarks)
    foreign = (rows["currency"] != "EUR") & rows["price"].notna()
    prices = rows["price"]
    if foreign.any():
        names = rows["currency"][foreign].unique()
        times = rows.index[foreign]
        found = f"prices from {times.min():%Y-%m-%d} to {times.max():%Y-%m-%d} are in {' and '.join(names)}"
        if options.exchange_rate is None or len(names) > 1:
            raise InputError(f"{remarks.source}: {found}, not EUR; set prices.exchange_rate, in EUR per {names[0]}")
        remarks.note(f"{found}, and were converted at {options.exchange_rate:g} EUR each")
        prices = prices.mask(foreign, prices * options.exchange_rate)
    elif options.exchange_rate:
        remarks.note("prices.exchange_rate is not used, as the prices are in EUR")
    if (absurd := (prices < -900) | (prices > 9000)).any():
        found = f"{prices[absurd].iloc[0]:g} EUR/MWh at {prices.index[absurd][0]:%Y-%m-%d %H:%M} UTC"
        if np.isinf(prices).any():
            raise InputError(f"{remarks.source}: it holds an infinite price")
        remarks.note(f"{found} is beyond the limits of the day-ahead market; check the unit and marks for missing data")
    values = settle(prices.to_frame(), options, remarks)["price"]
    _note_padding(values, remarks)
    ends = "ends" in rows and bool(rows["ends"].any())
    facts = facts_as_given(values[given_times]) if len(rows) > len(given_times) else {}
    reading = make_reading(
        "prices", layout, "EUR/MWh", values, remarks, ends=ends, zone=zone if zones else None, **facts
    )
    early = values[values.index < QUARTER_HOURS_SINCE].iloc[reading.hourly_rows :]
    if (
        zone in TWO_AUCTIONS
        and reading.step == 15 * MINUTE
        and (early.groupby(early.index.floor("h")).nunique() > 1).any()
    ):
        remarks.note("15-minute prices before October 2025 come from a separate auction, not the coupled hourly one")
    return reading
