"""Documents of the ENTSO-E API."""

import io
import re
from collections.abc import Iterator
from copy import deepcopy
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from awehps.errors import InputError
from awehps.inputs.reading import MAX_STEPS, MINUTE, NotThisKind, Remarks
from awehps.inputs.zones import TIMEZONES

MAX_DEPTH = 20
#: For each kind: the type of document, its processes (any, if none are listed), and the tag of a value.
DOCUMENTS: dict[str, tuple[str, tuple[str, ...], str]] = {
    "imbalance": ("A85", (), "imbalance_Price.amount"),
    "fcr": ("A81", ("A52",), "procurement_Price.amount"),
    "afrr": ("A81", ("A51",), "procurement_Price.amount"),
    "load": ("A65", ("A16",), "quantity"),
}


class NoData(InputError):
    """The service's own word that it has nothing for the request."""


def parse_xml(text: str, name: str) -> Element:
    """The root of a document, without namespaces. A document type, and so any entity, is refused."""
    depth = 0
    root = None
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end"), forbid_dtd=True):
            depth += 1 if event == "start" else -1
            element.tag, root = element.tag.rpartition("}")[2], element
            if depth > MAX_DEPTH:
                raise InputError(f"{name}: nested deeper than the limit of {MAX_DEPTH} levels")
    except DefusedXmlException:
        raise InputError(f"{name}: a web page, or XML with a DOCTYPE or entities, which are never expanded") from None
    except ParseError as error:
        raise InputError(f"{name}: not valid XML ({error}); download it again") from None
    assert root is not None
    if root.tag == "Acknowledgement_MarketDocument":
        reason = " ".join((root.findtext("Reason/text") or "no reason given").split())
        raise (NoData if "No matching data" in reason else InputError)(f"{name}: ENTSO-E sent no data: {reason}")
    return root


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _instant(text: str) -> pd.Timestamp:
    time = pd.Timestamp(datetime.fromisoformat(text))
    return time.tz_convert("UTC") if time.tz else time.tz_localize("UTC")


def periods(series: Element, amount: str, name: str) -> Iterator[pd.Series]:
    """The values of each period of a time series. Curve type A03 omits a point that equals the one before."""
    for period in series.iter("Period"):
        try:
            start, end = (_instant(_text(period, f"timeInterval/{tag}")) for tag in ("start", "end"))
            step = pd.Timedelta(_text(period, "resolution"))
            size = (end - start) // step
            if not 0 < size <= MAX_STEPS // 100:
                raise ValueError(f"{size} steps")
            values = np.full(size, np.nan)
            points = [point for point in period.iter("Point") if point.find(amount) is not None]
            positions = np.array([int(_text(point, "position")) - 1 for point in points], dtype=int)
            if len(set(positions)) < len(positions) or not ((positions >= 0) & (positions < size)).all():
                raise ValueError("a position is repeated or out of range")
            values[positions] = [float(_text(point, amount)) for point in points]
        except (ValueError, TypeError, ZeroDivisionError) as error:
            raise InputError(f"{name}: a period of the document is malformed ({error})") from None
        found = pd.Series(values, pd.date_range(start, periods=size, freq=step))
        yield found.ffill() if _text(series, "curveType") == "A03" else found


def _quantity_of(kind: str, series: Element) -> dict[str, Element]:
    """The parts of a time series, by the quantity that each holds."""
    if kind == "load":
        return {"load": series}
    if kind != "imbalance":
        direction = _text(series, "flowDirection.direction")
        return {{"A01": "up", "A02": "down"}.get(direction, "both"): series}
    parts = {}
    for category, quantity in (("A05", "shortage"), ("A04", "surplus"), ("", "both")):
        part = deepcopy(series)
        for period in part.findall("Period"):
            for point in period.findall("Point"):
                if _text(point, "imbalance_Price.category") != category:
                    period.remove(point)
            if period.find("Point") is None:
                part.remove(period)
        parts[quantity] = part
    return parts


def document_rows(kind: str, root: Element, name: str) -> pd.DataFrame:
    """Imbalance prices, reserve prices or load, with ``minutes`` of each point. Times may repeat.

    The columns are ``load``; ``shortage`` and ``surplus``; or ``up`` and ``down``. A price without a category or
    direction is in ``both``.
    """
    document, processes, amount = DOCUMENTS.get(kind, ("", (), ""))
    found = _text(root, "type")
    process = _text(root, "process.processType")
    if not document or found != document or (processes and process not in processes):
        about = f"{found} {process}".strip() or root.tag
        raise NotThisKind(f"{name}: an XML document of type {about}, with no {kind} series")
    parts: dict[tuple[str, float], list[pd.Series]] = {}
    for series in root.findall("TimeSeries"):
        if (currency := _text(series, "currency_Unit.name")) not in ("", "EUR"):
            raise InputError(f"{name}: its prices are in {currency}; only EUR is read")
        for quantity, part in _quantity_of(kind, series).items():
            for values in periods(part, amount, name):
                parts.setdefault((quantity, pd.Timedelta(values.index.freq) / MINUTE), []).append(values)
    if not parts:
        raise InputError(f"{name}: it holds no values")
    return pd.concat(
        pd.concat(each).to_frame(quantity).assign(minutes=step) for (quantity, step), each in parts.items()
    )


def zone_of(code: str) -> str | None:
    """The bidding zone with this EIC code."""
    from entsoe.mappings import Area

    return next((zone for zone in TIMEZONES if zone in Area.__members__ and Area[zone].code == code), None)


def price_rows(root: Element, name: str, remarks: Remarks) -> pd.DataFrame:
    """Day-ahead prices of a document, with columns ``price``, ``currency`` and ``zone``."""
    if root.tag != "Publication_MarketDocument" or _text(root, "type") != "A44":
        raise NotThisKind(f"{name}: an XML document of type {_text(root, 'type') or root.tag}, not prices (A44)")
    every = root.findall("TimeSeries")
    day_ahead = [series for series in every if _text(series, "contract_MarketAgreement.type") in ("", "A01")]
    if not day_ahead:
        found = "intraday auction prices, not day-ahead prices" if every else "no prices"
        raise InputError(f"{name}: it holds {found}; request contract_MarketAgreement.type=A01")
    sequence = "classificationSequence_AttributeInstanceComponent.position"
    coupled = [series for series in day_ahead if _text(series, sequence) in ("", "1")]
    if not coupled:
        raise InputError(f"{name}: it holds only a local second auction, not the coupled one (sequence 1)")
    if len(coupled) < len(every):
        remarks.note("only the coupled day-ahead auction (sequence 1) was read")
    parts = []
    for series in coupled:
        if not re.fullmatch("|MWH", unit := _text(series, "price_Measure_Unit.name")):
            raise InputError(f"{name}: prices per {unit} are not read; they must be per MWH")
        about = {
            "currency": _text(series, "currency_Unit.name") or "EUR",
            "zone": zone_of(_text(series, "in_Domain.mRID")),
        }
        for values in periods(series, "price.amount", name):
            minutes = pd.Timedelta(values.index.freq).total_seconds() / 60
            parts.append(values.to_frame("price").assign(**about, minutes=minutes))
    if not parts:
        raise InputError(f"{name}: it holds no prices")
    return pd.concat(parts)
