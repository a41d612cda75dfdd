"""Day-ahead prices, imbalance prices, reserve prices and load from the ENTSO-E Transparency Platform.

A reply takes as long for a year as for a week, so a whole year is asked for. The platform may page the reply, cut it
short or refuse it. Each entry's record says what its reply covers, and the next request follows from that.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import pandas as pd

from awehps.errors import Note
from awehps.inputs.services import cache
from awehps.inputs.services.cache import Entry, Replies
from awehps.inputs.services.entsoe_request import DAY_AHEAD, PAGE_SERIES, Request, fetch, gaps_in, parts_of
from awehps.inputs.services.web import ServiceError
from awehps.inputs.zones import TIMEZONES, balancing_areas
from awehps.timeline import year_bounds

#: ``offset`` skips at most so many series.
LAST_OFFSET = 4800
_PAGED = (DAY_AHEAD, "fcr", "afrr")
#: Replies with imbalance prices have been cut after this long.
_IMBALANCE_CUT = pd.Timedelta(days=10)
#: The gaps that start in one week are asked for together.
_WEEK = pd.Timedelta(days=7)
#: Nothing is published further ahead.
_AHEAD = pd.Timedelta(days=2)
#: Caches of release d6fde56 hold a year in windows of this many days.
_WINDOW_DAYS = {DAY_AHEAD: 28, "load": 28, "imbalance": 7, "fcr": 7, "afrr": 7}
#: The year in whose October the joint zone of Germany and Austria was split.
_SPLIT_YEAR = 2018


def _is_full(kind: str, page: Entry) -> bool:
    return kind in _PAGED and page.record.get("series", 0) >= PAGE_SERIES


def _pages(request: Request, *, renew: bool = False) -> list[Entry]:
    """Return the reply to a request, page by page until one is not full."""
    pages = []
    for offset in range(0, LAST_OFFSET + 1, PAGE_SERIES):
        pages.append(fetch(replace(request, offset=offset), renew))
        if not _is_full(request.kind, pages[-1]):
            break
    return pages


def _has_none_of_it(request: Request, pages: Sequence[Entry]) -> bool:
    return gaps_in(request.kind, request.span, [page.record for page in pages]) == [request.span]


def _was_too_large(request: Request, pages: Sequence[Entry]) -> bool:
    return "too_large" in pages[-1].record or _is_full(request.kind, pages[-1])


def _may_hide_later_data(request: Request) -> bool:
    """Return whether an empty reply about the rest of a year may speak only for the days before a cut."""
    start, end = request.span
    ends_the_year = f"{end.tz_convert(TIMEZONES[request.zone]):%m-%d %H}" == "01-01 00"
    is_long = end - start > _IMBALANCE_CUT
    return request.kind == "imbalance" and ends_the_year and is_long


def _for_gaps(request: Request, pages: Sequence[Entry]) -> tuple[list[Request], list[Request]]:
    """Return the requests for the gaps at the ends of a reply, and those for the gaps within it."""
    start, end = request.span
    gaps = gaps_in(request.kind, request.span, [page.record for page in pages])
    at_ends = [gap for gap in gaps if gap[0] == start or gap[1] == end]
    within = []
    for _, group in groupby((gap for gap in gaps if gap not in at_ends), key=lambda gap: (gap[0] - start) // _WEEK):
        of_week = list(group)
        together = request.follow_up((of_week[0][0], of_week[-1][1]))
        within.append(replace(together, is_last=len(of_week) > 1))
    return [request.follow_up(gap) for gap in at_ends], within


def _follow_ups(request: Request, pages: Sequence[Entry], retry: bool) -> list[Request]:
    """Return the requests for what a reply left out.

    A gap at either end may be a cut, and is asked for at once. One in the middle, or one that lay in the future, is a
    lack of data: only a ``retry`` asks for it, and later runs then find that reply in the cache.
    """
    is_old_window = "covers" not in pages[0].record
    if is_old_window or request.is_last:
        return []
    start, end = request.span
    at_once: list[Request] = []
    on_retry: list[Request] = []
    if _was_too_large(request, pages):
        at_once = [request.follow_up(part) for part in parts_of(request.span)]
    elif not _has_none_of_it(request, pages):
        at_once, on_retry = _for_gaps(request, pages)
    elif request.areas[1:]:
        at_once = [request.follow_up(request.span, request.areas[1:])]
    elif _may_hide_later_data(request):
        at_once = [request.follow_up((start + _IMBALANCE_CUT, end), balancing_areas(request.kind, request.zone))]

    follow_ups = []
    for candidate in at_once + on_retry:
        is_due = candidate in at_once and candidate.span[0] < pages[0].retrieved
        is_retried = retry and candidate.span[0] < cache.now() + _AHEAD
        if is_due or is_retried or candidate.stored():
            follow_ups.append(candidate)
    return follow_ups


def _is_worth_renewing(request: Request, pages: Sequence[Entry]) -> bool:
    """Return whether a reply has gaps that no smaller request will ask for."""
    if request.is_last:
        return bool(gaps_in(request.kind, request.span, [page.record for page in pages]))
    return _has_none_of_it(request, pages) and not _was_too_large(request, pages)


def _first_requests(kind: str, zone: str, year: int, retry: bool) -> list[Request]:
    """Return the request for a year: one, unless the cache holds windows of that year from release d6fde56."""
    days = pd.date_range(f"{year}-01-01", f"{year}-12-31", freq=f"{_WINDOW_DAYS[kind]}D")
    edges = [edge.tz_localize(TIMEZONES[zone]).tz_convert("UTC") for edge in (*days, pd.Timestamp(year + 1, 1, 1))]
    areas = balancing_areas(kind, zone)
    whole_year = Request(kind, zone, areas, (edges[0], edges[-1]))
    if whole_year.stored():
        return [whole_year]

    windows = {span: replace(whole_year, span=span).stored() for span in pairwise(edges)}
    asked_at = [entry.retrieved for entry in windows.values() if entry]
    horizon = (cache.now() if retry or not asked_at else max(asked_at)) + _AHEAD
    requests = []
    for is_stored, group in groupby(windows, key=lambda span: windows[span] is not None):
        spans = list(group)
        if is_stored:
            requests += [replace(whole_year, span=span) for span in spans]
        else:
            rest = replace(whole_year, span=(spans[0][0], spans[-1][1]))
            if rest.span[0] <= horizon or rest.stored():
                requests.append(rest)
    return requests


def _no_data(kind: str, zone: str, year: int) -> ServiceError:
    """Say what was asked for in vain, and what may help."""
    problem = f"ENTSO-E has no {kind} data for {zone} in {year}"
    if kind not in (DAY_AHEAD, "load"):
        daily = "" if kind == "imbalance" else " from daily auctions"
        return ServiceError(
            f"{problem}{daily} (asked for: {', '.join(balancing_areas(kind, zone))}). Not every grid operator "
            f"publishes them there; give the operator's own file as series.{kind}.file, or ask again with "
            "'awehps fetch'"
        )
    if zone in ("DE_LU", "AT") and year <= _SPLIT_YEAR:
        problem += " (before October 2018, Germany and Austria are DE_AT_LU)"
    if zone == "DE_AT_LU" and year >= _SPLIT_YEAR:
        problem += " (since October 2018, it is split into DE_LU and AT)"
    return ServiceError(f"{problem}; check market.zone and year, or ask again with 'awehps fetch'")


def fetch_year(kind: str, zone: str, year: int, *, retry: bool = False) -> Replies:
    """Get the replies for a calendar year on a zone's clock, from the cache or from ENTSO-E.

    Parameters
    ----------
    kind : {"day-ahead", "imbalance", "fcr", "afrr", "load"}
    zone : str
        The bidding zone.
    year : int
    retry : bool, optional
        Whether to ask again for the times that earlier replies lacked.

    Returns
    -------
    Replies
    """
    entries: list[Entry] = []
    areas_with_data = []
    waiting = _first_requests(kind, zone, year, retry)
    while waiting:
        request = waiting.pop(0)
        was_stored = request.stored() is not None
        pages = _pages(request)
        if retry and was_stored and _is_worth_renewing(request, pages):
            pages = _pages(request, renew=True)
        entries += pages
        if not pages[0].is_empty:
            areas_with_data.append(request.areas[0])
        waiting = _follow_ups(request, pages, retry) + waiting
    if not areas_with_data:
        raise _no_data(kind, zone, year)

    notes = [
        Note("balancing-area", f"the prices for {zone} are those that are published for the area {area}")
        for area in dict.fromkeys(areas_with_data)
        if area != zone
    ]
    gaps = gaps_in(kind, year_bounds(year, year, TIMEZONES[zone]), [entry.record for entry in entries])
    return Replies(entries, is_final=not gaps, notes=notes)
