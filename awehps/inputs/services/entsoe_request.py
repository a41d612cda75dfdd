"""One request to the ENTSO-E Transparency Platform, and the record of what its reply covers.

entsoe-py's raw client sends the requests. Its pandas client is not used: it drops the currency, loses an hour at
the seam of a year, includes the end, mixes two auctions without saying so, and averages reserve prices where two
blocks meet.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from awehps.inputs.entsoe_xml import DOCUMENTS, Declined, NoData, document_rows, parse_xml, price_rows
from awehps.inputs.reading import Remarks
from awehps.inputs.services import cache
from awehps.inputs.services.cache import Entry
from awehps.inputs.services.spans import Span, covered_spans, joined, uncovered
from awehps.inputs.services.web import MissingKey, PatientSession, Refusal, host, keeping_secret
from awehps.inputs.unpack import decode, unpack
from awehps.inputs.zones import TIMEZONES

TERMS = "ENTSO-E Transparency Platform. Day-ahead prices belong to the exchanges and may not be free to republish."
DAY_AHEAD = "day-ahead"
#: A reply holds at most this many series.
PAGE_SERIES = 100
#: The columns that a complete reply fills. A price in ``both`` counts for each side.
_SIDES = {
    DAY_AHEAD: ("price",),
    "load": ("load",),
    "imbalance": ("shortage", "surplus"),
    "fcr": ("both",),
    "afrr": ("up", "down"),
}
#: A request that is refused as too large is cut into parts of the first of these lengths that is shorter.
_PART_LENGTHS = (pd.Timedelta(days=28), pd.Timedelta(days=7))
_TOO_LARGE = re.compile(r"exceed|limit|maximum|too (long|large|many)|(larger|longer) than", re.IGNORECASE)
_NOTHING_THERE = re.compile(r"No matching data|is not valid for this area")
_REPLY = "ENTSO-E's reply"


def _key(kind: str) -> str:
    key = os.environ.get("ENTSOE_API_KEY", "").strip()
    if key:
        return key
    without = f"give the {kind} series as a file, under series"
    if kind == DAY_AHEAD:
        without = (
            "set prices.source to energy-charts, or to sample for the bundled Dutch prices of 2015 to 2024, or give "
            "a file with --prices"
        )
    raise MissingKey(
        "ENTSO-E needs a key: register at https://transparency.entsoe.eu, ask for API access there, and put the token "
        f"in the environment variable ENTSOE_API_KEY. Without a key, {without}."
    )


@dataclass(frozen=True)
class Request:
    """One request for a zone's series.

    ``areas`` are those left to try, and the first is the one that is asked. Nothing follows up one that ``is_last``.
    """

    kind: str
    zone: str
    areas: tuple[str, ...]
    span: Span
    offset: int = 0
    follows_up: bool = False
    is_last: bool = False

    @property
    def filed_as(self) -> tuple[str, str, dict[str, Any]]:
        """The service, label and request under which the cache holds its reply."""
        start, end = self.span
        label = f"{self.kind}_{self.areas[0]}_{start.tz_convert(TIMEZONES[self.zone]):%Y-%m-%d}"
        request: dict[str, Any] = {
            "data": self.kind,
            "zone": self.zone,
            "start": start.isoformat(),
            "end": end.isoformat(),
        }
        if self.follows_up:
            request["area"] = self.areas[0]
        if self.offset:
            request["offset"] = self.offset
            label += f"_page_{self.offset // PAGE_SERIES + 1}"
        return "entsoe", label, request

    def follow_up(self, span: Span, areas: tuple[str, ...] | None = None) -> "Request":
        """Return the request for a part of this one's span, or for other areas."""
        return replace(self, span=span, areas=areas or self.areas, follows_up=True)

    def stored(self) -> Entry | None:
        """Return its reply, if the cache holds it."""
        return cache.stored(*self.filed_as)

    def send(self, client: Any) -> None:
        """Send it through entsoe-py's raw client."""
        area = self.areas[0]
        start, end = self.span
        if self.kind == DAY_AHEAD:
            sequence = 1 if area in ("DE_LU", "AT") else None
            client.query_day_ahead_prices(area, start, end, offset=self.offset, sequence=sequence)
        elif self.kind == "load":
            client.query_load(area, start, end)
        elif self.kind == "imbalance":
            client.query_imbalance_prices(area, start, end)
        else:
            client.query_contracted_reserve_prices_procured_capacity(
                area,
                start=start,
                end=end,
                process_type=DOCUMENTS[self.kind].processes[0],
                type_marketagreement_type="A01",  # the daily auctions
                offset=self.offset,
            )


def parts_of(span: Span) -> list[Span]:
    """Cut a span that is too large for one request. One that is already short has no parts."""
    start, end = span
    for length in _PART_LENGTHS:
        if end - start > length:
            return list(pairwise([*pd.date_range(start, end, freq=length, inclusive="left"), end]))
    return []


def _covers(kind: str, documents: Sequence[Element]) -> dict[str, list[list[str]]]:
    """Return for each side the spans for which the documents have values, as a record holds them."""
    frames = []
    for root in documents:
        if kind == DAY_AHEAD:
            frames.append(price_rows(root, _REPLY, Remarks("")))
        else:
            frames.append(document_rows(kind, root, _REPLY))
    rows = pd.concat(frames)
    covers = {}
    for side in _SIDES[kind]:
        has_value = rows.filter(items={side, "both"}).notna().any(axis=1).to_numpy()
        spans = covered_spans(rows.index[has_value], rows["minutes"].to_numpy()[has_value])
        covers[side] = [[start.isoformat(), end.isoformat()] for start, end in spans]
    return covers


def gaps_in(kind: str, span: Span, records: Sequence[dict[str, Any]]) -> list[Span]:
    """Return the whole hours of a span in which some side lacks a value in all of these replies."""
    gaps = []
    for side in _SIDES[kind]:
        covered = []
        for record in records:
            if "covers" in record:
                covered += record["covers"].get(side, [])
            elif record["complete"]:  # a window of release d6fde56, which says no more
                covered.append([record["request"]["start"], record["request"]["end"]])
        gaps += uncovered(span, [(pd.Timestamp(start), pd.Timestamp(end)) for start, end in covered])
    return joined([(start.floor("h"), end.ceil("h")) for start, end in gaps])


def _reason(reply: str, otherwise: str) -> str:
    """Return the reason that an acknowledgement gives, which stands at the end of a long document."""
    found = re.search(r"<text>([^<]{1,2000})</text>", reply)
    return f"ENTSO-E refused the request: {' '.join(found[1].split())}" if found else otherwise


def _download(request: Request, key: str, target: Path) -> dict[str, Any]:
    """Save one reply, and return what its record says. A reply without data is saved as an empty file."""
    from entsoe import entsoe as client_module
    from entsoe.exceptions import NoMatchingDataError

    client_module.URL = os.environ.get("ENTSOE_ENDPOINT_URL") or client_module.URL  # it is read only at import
    about = {"host": host(client_module.URL), "terms": TERMS, "complete": False, "series": 0, "covers": {}}
    with PatientSession("ENTSO-E") as session:
        try:
            request.send(client_module.EntsoeRawClient(key, session=session, retry_count=1, retry_delay=0))
            target.write_bytes(session.last.content)  # the client returns text, which would ruin a zip
            documents = [parse_xml(decode(part.data, _REPLY), _REPLY) for part in unpack(target)]
        except (NoMatchingDataError, NoData):
            target.write_bytes(b"")
            return about
        except (Refusal, Declined) as refusal:
            status = session.last.status_code
            if status in (401, 403):
                raise Refusal(f"ENTSO-E refused the key (HTTP {status}); check ENTSOE_API_KEY") from None
            reason = _reason(session.last.text, str(refusal))
            target.write_bytes(b"")
            if _NOTHING_THERE.search(reason):
                return about
            if _TOO_LARGE.search(reason) and parts_of(request.span):
                return {**about, "too_large": True}
            raise Refusal(reason) from None
    about["series"] = sum(len(root.findall("TimeSeries")) for root in documents)
    about["covers"] = _covers(request.kind, documents)
    about["complete"] = not gaps_in(request.kind, request.span, [about])
    return about


def fetch(request: Request, renew: bool) -> Entry:
    """Return the reply to a request, from the cache unless it is to be renewed."""

    def make(target: Path) -> dict[str, Any]:
        import entsoe  # noqa: F401  (its loggers must exist before they can be filtered)

        key = _key(request.kind)
        return keeping_secret(key, "ENTSO-E", partial(_download, request, key, target))

    return cache.cached(*request.filed_as, make, renew=renew)
