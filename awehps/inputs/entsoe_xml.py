"""Documents of the ENTSO-E API: time series of periods, each with a resolution and numbered points."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from awehps.errors import InputError
from awehps.inputs.reading import NotThisKind, Remarks
from awehps.inputs.zones import TIMEZONES
from awehps.schema import YEARS

MAX_DEPTH = 20
#: One point may stand for a whole period, so a small document could else fill the memory. A period may hold nearly
#: three years of quarter-hours, and a document 28.
MAX_PERIOD_STEPS = 100_000
MAX_DOCUMENT_STEPS = 1_000_000
_LARGEST_VALUE = 1e12
_HOUR = timedelta(hours=1)
#: ISO 8601 durations of a fixed length. ``P1M`` is a month, and is not among them.
_RESOLUTION = re.compile(r"P(?:(\d{1,2})W|(\d{1,3})D|T(?:(\d{1,4})H)?(?:(\d{1,5})M)?)", re.ASCII)
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_DIRECTIONS = {"A01": "up", "A02": "down"}
_CATEGORIES = {"A05": "shortage", "A04": "surplus", "": "both"}


class DocumentType(NamedTuple):
    """The code of a type of document, those of its processes (any, if none are listed), and the tag of a value."""

    code: str
    processes: tuple[str, ...]
    amount: str


DOCUMENTS = {
    "imbalance": DocumentType("A85", (), "imbalance_Price.amount"),
    "fcr": DocumentType("A81", ("A52",), "procurement_Price.amount"),
    "afrr": DocumentType("A81", ("A51",), "procurement_Price.amount"),
    "load": DocumentType("A65", ("A16",), "quantity"),
}


class Declined(InputError):
    """The document is an acknowledgement, which gives a reason in place of data."""


class NoData(Declined):
    """The service's own word that it has nothing for the request."""


def parse_xml(text: str, name: str) -> Element:
    """Return the root of a document, without namespaces. A document type, and so any entity, is refused."""
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end"), forbid_dtd=True):
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > MAX_DEPTH:
                raise InputError(f"{name}: nested deeper than the limit of {MAX_DEPTH} levels")
    except DefusedXmlException:
        raise InputError(f"{name}: a web page, or XML with a DOCTYPE or entities, which are never expanded") from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"{name}: not valid XML ({error}); download it again") from None
    root: Element = element  # it is the last to end
    if root.tag == "Acknowledgement_MarketDocument":
        reason = " ".join((root.findtext("Reason/text") or "no reason given").split())
        raise (NoData if "No matching data" in reason else Declined)(f"{name}: ENTSO-E sent no data: {reason}")
    return root


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _instant(text: str) -> datetime:
    """Read a time, and return it in UTC without a zone."""
    time = datetime.fromisoformat(text)
    if time.year not in YEARS or time.second or time.microsecond:
        raise ValueError(f"{text} is no whole minute between {YEARS[0]} and {YEARS[-1]}")
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def _resolution(text: str) -> timedelta:
    found = _RESOLUTION.fullmatch(text)
    weeks, days, hours, minutes = map(int, found.groups("0")) if found else (0, 0, 0, 0)
    step = timedelta(weeks=weeks, days=days, hours=hours, minutes=minutes)
    if not step:
        raise ValueError(f"the resolution {text[:20]!r} is none such as PT15M or P1D")
    return step


def _edges(period: Element) -> np.ndarray:
    """Return the start of each step of a period, and the end of the last.

    A step of more than an hour follows the clock, and so is an hour longer or shorter where that changes. All of
    Europe changes it at the same instant.
    """
    start = _instant(_text(period, "timeInterval/start"))
    end = _instant(_text(period, "timeInterval/end"))
    step = _resolution(_text(period, "resolution"))
    if end <= start or (end - start) / step > MAX_PERIOD_STEPS:
        raise ValueError(f"{(end - start) // step} steps, where 1 to {MAX_PERIOD_STEPS:,} are allowed")
    if step > _HOUR:
        first, last = pd.DatetimeIndex([start, end], tz="UTC").tz_convert("CET").tz_localize(None)
        if last > first and not (last - first) % step:
            inner = pd.date_range(first + step, periods=(last - first) // step - 1, freq=step)
            in_utc = inner.tz_localize("CET", ambiguous=True, nonexistent="shift_forward").tz_convert(None)
            return np.array([start, *in_utc.to_pydatetime(), end], "datetime64[m]")
    if (end - start) % step:
        raise ValueError("its length is no multiple of its resolution")
    return np.datetime64(start, "m") + np.arange((end - start) // step + 1) * np.timedelta64(step, "m")


def _number(point: Element, tag: str) -> float:
    """Read a value of a point. One that is absent or blank is NaN."""
    value = float(_text(point, tag) or math.nan)
    if abs(value) > _LARGEST_VALUE:
        raise ValueError(f"{value:g} is no price or power")
    return value


def _values(points: Sequence[Element], tag: str, size: int, omits_repeats: bool) -> np.ndarray:
    """Return a value for each of ``size`` steps. A step without a point repeats the one before, or else is NaN."""
    positions = [int(_text(point, "position")) for point in points]
    if len(set(positions)) < len(positions) or not all(1 <= position <= size for position in positions):
        raise ValueError("a position is repeated or out of range")
    by_position = np.full(size + 1, np.nan)
    by_position[positions] = [_number(point, tag) for point in points]
    if omits_repeats:
        latest_given = np.zeros(size + 1, dtype=int)
        latest_given[positions] = positions
        by_position = by_position[np.maximum.accumulate(latest_given)]
    return by_position[1:]


@dataclass(frozen=True, eq=False)
class _Period:
    """The values of one quantity in one period: arrays with an item for each step, or one item for all."""

    edges: np.ndarray
    columns: dict[str, Any]


def _points_by_quantity(kind: str, series: Element, period: Element) -> dict[str, list[Element]]:
    points = period.findall("Point")
    if kind in ("price", "load"):
        return {kind: points}
    if kind != "imbalance":
        return {_DIRECTIONS.get(_text(series, "flowDirection.direction"), "both"): points}
    by_quantity: dict[str, list[Element]] = {}
    for point in points:
        quantity = _CATEGORIES.get(_text(point, "imbalance_Price.category"))
        if quantity:
            by_quantity.setdefault(quantity, []).append(point)
    return by_quantity


def _periods(kind: str, series: Element, amount: str, name: str, **about: str | None) -> Iterator[_Period]:
    """Yield the periods of a time series. ``about`` holds for each of their rows."""
    omits_repeats = _text(series, "curveType") == "A03"
    for period in series.findall("Period"):
        try:
            edges = _edges(period)
            size = len(edges) - 1
            for quantity, points in _points_by_quantity(kind, series, period).items():
                columns: dict[str, Any] = {quantity: _values(points, amount, size, omits_repeats), **about}
                if kind in ("fcr", "afrr"):
                    columns["volume_mw"] = _values(points, "quantity", size, omits_repeats)
                yield _Period(edges, columns)
        except ValueError as error:
            raise InputError(f"{name}: a period of the document is malformed ({str(error)[:120]})") from None


def _rows(found: Iterator[_Period], name: str, what: str) -> pd.DataFrame:
    """Put periods in one table, by the start of each step and with its length in ``minutes``."""
    periods = []
    sizes = []
    steps = 0
    for period in found:
        periods.append(period)
        sizes.append(len(period.edges) - 1)
        steps += sizes[-1]
        if steps > MAX_DOCUMENT_STEPS:
            raise InputError(f"{name}: it exceeds the limit of {MAX_DOCUMENT_STEPS:,} steps in one document")
    if not periods:
        raise InputError(f"{name}: it holds no {what}")

    columns = {}
    for title in dict.fromkeys(title for period in periods for title in period.columns):
        parts = [np.full(size, period.columns.get(title, np.nan)) for period, size in zip(periods, sizes, strict=True)]
        columns[title] = np.concatenate(parts)
    columns["minutes"] = np.concatenate([np.diff(period.edges) / np.timedelta64(1, "m") for period in periods])
    starts = np.concatenate([period.edges[:-1] for period in periods])
    return pd.DataFrame(columns, pd.DatetimeIndex(starts.astype("datetime64[us]"), tz="UTC"))


def document_rows(kind: str, root: Element, name: str) -> pd.DataFrame:
    """Read imbalance prices, reserve prices or load.

    Parameters
    ----------
    kind : {"imbalance", "fcr", "afrr", "load"}
    root : Element
    name : str
        What messages call the document.

    Returns
    -------
    DataFrame
        A row for each step of each series, so times may repeat, with its length in ``minutes``. The values are in
        ``load``; ``shortage`` and ``surplus``; or ``up`` and ``down``, with the ``volume_mw`` that was bought. A price
        without a category or direction is in ``both``.
    """
    wanted = DOCUMENTS.get(kind)
    code = _text(root, "type")
    process = _text(root, "process.processType")
    if not wanted or code != wanted.code or (wanted.processes and process not in wanted.processes):
        about = f"{code} {process}".strip() or root.tag
        raise NotThisKind(f"{name}: an XML document of type {about}, with no {kind} series")
    every = root.findall("TimeSeries")
    for series in every:
        currency = _text(series, "currency_Unit.name")
        if currency not in ("", "EUR"):
            raise InputError(f"{name}: its prices are in {currency}; only EUR is read")
    return _rows((period for series in every for period in _periods(kind, series, wanted.amount, name)), name, "values")


@cache
def _areas_by_code() -> dict[str, str]:
    """Return entsoe-py's name for each EIC code. Of several names, that of a bidding zone wins."""
    from entsoe.mappings import Area

    names = sorted(Area.__members__, key=lambda name: name in TIMEZONES)
    return {Area[name].code: name for name in names}


def zone_of(code: str) -> str | None:
    """Return the bidding zone with this EIC code."""
    area = _areas_by_code().get(code)
    return area if area in TIMEZONES else None


def area_of(root: Element) -> str | None:
    """Return the area that a balancing document is about, such as ``NL`` or ``DE_TENNET``, or its code if unknown."""
    code = _text(root, "area_Domain.mRID") or _text(root, "controlArea_Domain.mRID")
    return _areas_by_code().get(code, code) if code else None


def _price_periods(series: Element, name: str) -> Iterator[_Period]:
    unit = _text(series, "price_Measure_Unit.name")
    if unit not in ("", "MWH"):
        raise InputError(f"{name}: prices per {unit} are not read; they must be per MWH")
    currency = _text(series, "currency_Unit.name") or "EUR"
    if not re.fullmatch("[A-Z]{3}", currency):
        raise InputError(f"{name}: {currency[:20]!r} is not a currency code such as EUR")
    zone = zone_of(_text(series, "in_Domain.mRID"))
    return _periods("price", series, "price.amount", name, currency=currency, zone=zone)


def price_rows(root: Element, name: str, remarks: Remarks) -> pd.DataFrame:
    """Read the prices of the coupled day-ahead auction, as ``price``, ``currency``, ``zone`` and ``minutes``."""
    if root.tag != "Publication_MarketDocument" or _text(root, "type") != "A44":
        raise NotThisKind(f"{name}: an XML document of type {_text(root, 'type') or root.tag}, not prices (A44)")
    every = root.findall("TimeSeries")
    day_ahead = [series for series in every if _text(series, "contract_MarketAgreement.type") in ("", "A01")]
    if not day_ahead:
        found = "intraday auction prices, not day-ahead prices" if every else "no prices"
        raise InputError(f"{name}: it holds {found}; request contract_MarketAgreement.type=A01")
    coupled = [series for series in day_ahead if _text(series, _SEQUENCE) in ("", "1")]
    if not coupled:
        raise InputError(f"{name}: it holds only a local second auction, not the coupled one (sequence 1)")
    if len(coupled) < len(every):
        remarks.note("only the coupled day-ahead auction (sequence 1) was read")
    return _rows((period for series in coupled for period in _price_periods(series, name)), name, "prices")
