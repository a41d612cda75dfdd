"""Day-ahead prices, imbalance prices, reserve prices and load from the ENTSO-E Transparency Platform.

entsoe-py's raw client sends the requests. Its pandas client is not used: it drops the currency, loses an hour at
the seam of a year, includes the end, mixes two auctions without saying so, and averages reserve prices where two
blocks meet.
"""

import os
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import requests

from awehps.inputs.entsoe_xml import DOCUMENTS, NoData, document_rows, parse_xml, price_rows
from awehps.inputs.reading import Remarks
from awehps.inputs.services.cache import Entry, cached
from awehps.inputs.services.web import MissingKey, PatientSession, ServiceError, host, keeping_secret
from awehps.inputs.unpack import decode, unpack
from awehps.inputs.zones import TIMEZONES, TWO_AUCTIONS

TERMS = "ENTSO-E Transparency Platform. Day-ahead prices belong to the exchanges and may not be free to republish."
#: Well inside the limits of one month and 100 series a reply.
WINDOW_DAYS = 28
#: Imbalance replies have been cut at ten days, and a week has 84 series of reserve prices.
SHORT_WINDOW_DAYS = 7
_NEEDS_KEY = (
    "ENTSO-E needs a key: register at https://transparency.entsoe.eu, ask for API access there, and put the token "
    "in the environment variable ENTSOE_API_KEY."
)
Query = Callable[[Any, pd.Timestamp, pd.Timestamp], object]
#: The times for which a document has values.
Times = Callable[[Any], pd.DatetimeIndex]


def _key() -> str:
    if key := os.environ.get("ENTSOE_API_KEY", "").strip():
        return key
    raise MissingKey(
        f"{_NEEDS_KEY} Without a key, set prices.source to energy-charts, or to sample for the bundled Dutch prices "
        "of 2015 to 2024, or give a file with --prices."
    )


def _download(query: Query, times: Times, start: pd.Timestamp, end: pd.Timestamp, target: Path) -> dict[str, Any]:
    """Save one reply. A window without data is saved as an empty file."""
    from entsoe import entsoe as client_module
    from entsoe.exceptions import NoMatchingDataError

    client_module.URL = os.environ.get("ENTSOE_ENDPOINT_URL") or client_module.URL  # it is read only at import
    about = {"host": host(client_module.URL), "terms": TERMS}
    with PatientSession("ENTSO-E") as session:
        client = client_module.EntsoeRawClient(_key(), session=session, retry_count=1, retry_delay=0)
        try:
            query(client, start, end)
            target.write_bytes(session.last.content)  # the client returns text, which would ruin a zip
            roots = [parse_xml(decode(part.data, "the reply"), "ENTSO-E's reply") for part in unpack(target)]
        except (NoMatchingDataError, NoData):
            target.write_bytes(b"")
            return {**about, "complete": False}
        except requests.HTTPError:
            status = session.last.status_code
            cure = "check ENTSOE_API_KEY" if status in (401, 403) else " ".join(session.last.text.split())[-300:]
            raise ServiceError(f"ENTSO-E refused the request (HTTP {status}): {cure}") from None
    hours = {hour for root in roots for hour in times(root).floor("h")}
    return {**about, "complete": hours >= set(pd.date_range(start, end, freq="h", inclusive="left"))}


def _download_in_secret(*arguments: Any) -> dict[str, Any]:
    import entsoe  # noqa: F401  (its loggers must exist before they can be filtered)

    return keeping_secret(_key(), "ENTSO-E", partial(_download, *arguments))


def fetch_windows(
    what: str, query: Query, times: Times, zone: str, year: int, *, retry: bool, days: int = WINDOW_DAYS
) -> list[Entry]:
    """The replies that hold data for a local calendar year, fetched window by window so that a run can resume."""
    edges = [*pd.date_range(f"{year}-01-01", f"{year}-12-31", freq=f"{days}D"), pd.Timestamp(year + 1, 1, 1)]
    entries = []
    for start, end in pairwise(edge.tz_localize(TIMEZONES[zone]).tz_convert("UTC") for edge in edges):
        if start > pd.Timestamp.now("UTC") + pd.Timedelta(days=2):
            break
        make = partial(_download_in_secret, query, times, start, end)
        request = {"data": what, "zone": zone, "start": start.isoformat(), "end": end.isoformat()}
        label = f"{what}_{zone}_{start.tz_convert(TIMEZONES[zone]):%Y-%m-%d}"
        entries.append(cached("entsoe", label, request, make, retry=retry))
    if not (entries := [entry for entry in entries if entry.path.stat().st_size]):
        hint = " (before October 2018, Germany and Austria are DE_AT_LU)" if zone in TWO_AUCTIONS else ""
        raise ServiceError(
            f"ENTSO-E has no {what} data for {zone} in {year}{hint}; check market.zone and year, "
            "or ask again with 'awehps fetch'"
        )
    return entries


def fetch_prices(zone: str, year: int, *, retry: bool = False) -> list[Entry]:
    """A zone's day-ahead prices of a year, from the cache or from ENTSO-E."""

    def query(client: Any, start: pd.Timestamp, end: pd.Timestamp) -> object:
        return client.query_day_ahead_prices(zone, start, end, sequence=1 if zone in ("DE_LU", "AT") else None)

    def times(root: Any) -> pd.DatetimeIndex:
        return price_rows(root, "ENTSO-E's reply", Remarks(""))["price"].dropna().index

    return fetch_windows("day-ahead", query, times, zone, year, retry=retry)


def fetch_series(kind: str, zone: str, year: int, *, retry: bool = False) -> list[Entry]:
    """``imbalance`` prices, the daily auctions of ``fcr`` or ``afrr``, or the actual ``load``."""

    def query(client: Any, start: pd.Timestamp, end: pd.Timestamp) -> object:
        if kind == "load":
            return client.query_load(zone, start, end)
        if kind == "imbalance":
            return client.query_imbalance_prices(zone, start, end)
        return client.query_contracted_reserve_prices_procured_capacity(
            zone, start=start, end=end, process_type=DOCUMENTS[kind][1][0], type_marketagreement_type="A01"
        )

    def times(root: Any) -> pd.DatetimeIndex:
        rows = document_rows(kind, root, "ENTSO-E's reply")
        rows = rows.dropna(subset=rows.columns.drop("minutes"), how="all")
        hours = np.ceil(rows["minutes"].to_numpy() / 60).astype(int)
        return rows.index.repeat(hours) + pd.to_timedelta([hour for n in hours for hour in range(n)], "h")

    days = WINDOW_DAYS if kind == "load" else SHORT_WINDOW_DAYS
    try:
        return fetch_windows(kind, query, times, zone, year, retry=retry, days=days)
    except MissingKey:
        raise MissingKey(f"{_NEEDS_KEY} Without a key, give the {kind} series as a file, under series.") from None
