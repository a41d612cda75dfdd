"""ERA5 from the Copernicus Climate Data Store: the time series of a point, or the grids of an area."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from awehps.errors import Note
from awehps.inputs.grids import CELL_DEGREES, degrees_east
from awehps.inputs.options import Coordinates, WindOptions
from awehps.inputs.read import find_wind
from awehps.inputs.services import cache, cds
from awehps.inputs.services.cache import Entry, Replies
from awehps.inputs.services.web import ServiceError
from awehps.inputs.source import Source
from awehps.progress import log

TERMS = "Contains modified Copernicus Climate Change Service information (ERA5); attribution is required."
POINTS = "reanalysis-era5-single-levels-timeseries"
GRIDS = "reanalysis-era5-single-levels"
WIND = tuple(f"{height}m_{part}_component_of_wind" for height in (10, 100) for part in "uv")
SUN = ("surface_solar_radiation_downwards", "2m_temperature")
#: A day is published whole this long after it starts.
LAG = pd.Timedelta(days=6)
#: It is provisional (ERA5T) for about this long. Only the gridded files say so themselves.
PROVISIONAL_FOR = pd.DateOffset(months=3)
Area = tuple[float, float, float, float]  #: north, west, south, east
_DAY = pd.Timedelta(days=1)


def newest_day(at: pd.Timestamp) -> pd.Timestamp:
    """Return the last day that is published at a time in UTC."""
    return (at - LAG).tz_localize(None).normalize()


def days_around(year: int) -> pd.DatetimeIndex:
    """Return the days of a year, and one more at each end.

    Local years start off UTC, and radiation is stamped at the end of its hour.
    """
    if pd.Timestamp(year, 1, 1) > newest_day(cache.now()):
        raise ServiceError(f"ERA5 has nothing for {year} yet: it lags about five days; check year")
    return pd.date_range(max(f"{year - 1}-12-31", "1940-01-01"), f"{year + 1}-01-01")


def _provisional_from(entry: Entry) -> pd.Timestamp:
    return (entry.retrieved - PROVISIONAL_FOR).tz_localize(None).normalize()


def is_final(entry: Entry, last_day: pd.Timestamp) -> bool:
    """Return whether a reply is complete, and its last day was old enough to be final when it was downloaded."""
    return entry.is_complete and last_day < _provisional_from(entry)


def as_replies(replies: Sequence[tuple[Entry, pd.Timestamp]]) -> Replies:
    """Judge replies, each given with the last day that was asked of it, and note where provisional data start."""
    starts = [_provisional_from(entry) for entry, last_day in replies if last_day >= _provisional_from(entry)]
    notes = []
    if starts:
        text = f"from about {min(starts):%Y-%m-%d} its data are provisional (ERA5T), and ECMWF may still revise them"
        notes.append(Note("provisional", text))
    return Replies([entry for entry, _ in replies], all(is_final(*reply) for reply in replies), notes)


def _last_day(entry: Entry) -> pd.Timestamp:
    return pd.Timestamp(entry.record["request"]["days"][-1])


def _replies(entries: Sequence[Entry]) -> Replies:
    return as_replies([(entry, _last_day(entry)) for entry in entries])


@dataclass(frozen=True, eq=False)
class _Request:
    """A request for some days. It is filed under all of those, though the last may not be published yet."""

    dataset: str
    keys: dict[str, Any]
    days: pd.DatetimeIndex

    @property
    def filed_as(self) -> tuple[str, str, dict[str, Any]]:
        """The service, label and request under which the cache holds its reply."""
        first, last = self.days[[0, -1]].strftime("%Y-%m-%d")
        label = f"area_{first}_{last}"
        if self.dataset == POINTS:
            place = self.keys["location"]
            label = f"point_{place['latitude']:g}_{place['longitude']:g}_{self.days[-1].year - 1}"
        return "era5", label, {"dataset": self.dataset, **self.keys, "days": [first, last]}

    def stored(self) -> Entry | None:
        """Return its reply, if the cache holds it."""
        return cache.stored(*self.filed_as)

    def halves(self) -> list["_Request"]:
        """Return the requests for the first and the second half of its days. One day has none."""
        middle = len(self.days) // 2
        return [replace(self, days=days) for days in (self.days[:middle], self.days[middle:]) if middle]

    def _download(self, target: Path) -> dict[str, Any]:
        published = self.days[self.days <= newest_day(cache.now())]
        if self.dataset == POINTS:
            when = {"date": [f"{published[0]:%Y-%m-%d}/{published[-1]:%Y-%m-%d}"]}
        else:
            when = {
                "year": [f"{published[0]:%Y}"],
                "month": [f"{published[0]:%m}"],
                "day": list(published.strftime("%d")),
                "time": [f"{hour:02d}:00" for hour in range(24)],
            }
        job = cache.entry_path(*self.filed_as).with_suffix(".job")
        host = cds.retrieve(self.dataset, {**self.keys, **when}, job, target)
        found = find_wind(Source(target, f"the reply of {self.dataset}"), WindOptions(), None, None)
        says_provisional = any(note.code == "provisional" for note in found.remarks.notes)
        has_every_hour = found.values.count() == 24 * len(self.days)
        return {"host": host, "terms": TERMS, "complete": bool(has_every_hour and not says_provisional)}

    def fetch(self, retry: bool) -> Entry:
        """Return its reply. With ``retry``, one in the cache that is not final is replaced."""
        is_settled = partial(is_final, last_day=self.days[-1])
        return cache.cached_or_retried(*self.filed_as, self._download, retry=retry, is_final=is_settled)


def _monthly_requests(area: Area, days: pd.DatetimeIndex, variables: Sequence[str]) -> list[_Request]:
    snaps = (math.ceil, math.floor, math.floor, math.ceil)  # outwards: an area without a grid point fails
    box = [snap(round(edge / CELL_DEGREES, 6)) * CELL_DEGREES for snap, edge in zip(snaps, area, strict=True)]
    keys = {
        "product_type": ["reanalysis"],
        "variable": list(variables),
        "area": box,
        "data_format": "netcdf",
        "download_format": "unarchived",
    }
    months = days.to_period("M")
    return [_Request(GRIDS, keys, days[months == month]) for month in months.unique()]


def _was_halved(request: _Request) -> bool:
    """Return whether the cache holds parts of a request, and no final reply to the whole of it."""
    whole = request.stored()
    if whole and is_final(whole, request.days[-1]):
        return False
    for half in request.halves():
        # The day on each side of New Year is also asked for by itself, for the neighbouring year.
        proves_nothing = len(half.days) == 1 and f"{half.days[0]:%m-%d}" in ("12-31", "01-01")
        if not proves_nothing and (half.stored() or _was_halved(half)):
            return True
    return False


def _as_asked_before(requests: Sequence[_Request]) -> Iterator[_Request]:
    """Yield the requests, each in the parts in which the cache holds it."""
    for request in requests:
        if _was_halved(request):
            yield from _as_asked_before(request.halves())
        else:
            yield request


def _stored_grids(requests: Sequence[_Request]) -> list[Entry]:
    """Return the replies of an earlier download, or none if it was broken off. It had no need of later days."""
    found = [(request, request.stored()) for request in _as_asked_before(requests)]
    entries = [entry for _, entry in found if entry]
    if not entries:
        return []
    surely_published = newest_day(max(entry.retrieved for entry in entries)) - _DAY
    was_broken_off = any(entry is None and request.days[0] <= surely_published for request, entry in found)
    return [] if was_broken_off else entries


def _fetch_grids(requests: Sequence[_Request], retry: bool) -> list[Entry]:
    """Get the published days of each request, in halves when the service finds that too much."""
    entries = []
    for request in _as_asked_before(requests):
        if request.days[0] > newest_day(cache.now()):
            break
        try:
            entries.append(request.fetch(retry))
        except cds.TooCostly:
            if not request.halves():
                raise
            entries += _fetch_grids(request.halves(), retry)
    return entries


def fetch_area(
    area: Area, days: pd.DatetimeIndex, variables: Sequence[str] = WIND, *, retry: bool = False
) -> list[Entry]:
    """Get days of the gridded dataset, a month at a time. ``retry`` asks again for months that are not final."""
    requests = _monthly_requests(area, days, variables)
    at_hand = [] if retry else _stored_grids(requests)
    return at_hand or _fetch_grids(requests, retry)


def area_files(area: Area, years: Sequence[int], *, retry: bool = False) -> list[Path]:
    """Return the files with the wind over an area in successive years."""
    days = pd.date_range(days_around(years[0])[0], days_around(years[-1])[-1])
    return [entry.path for entry in fetch_area(area, days, retry=retry)]


def fetch_point(site: Coordinates, year: int, variables: Sequence[str] = WIND, *, retry: bool = False) -> Replies:
    """Get a year at the cell that holds a site: from the time-series dataset, or else from the gridded one.

    Parameters
    ----------
    site : tuple of float
        North and east. [degrees]
    year : int
    variables : sequence of str, optional
        As the CDS names them.
    retry : bool, optional
        Whether to ask again, unless what the cache holds is final.

    Returns
    -------
    Replies
    """
    north = round(float(site[0]) / CELL_DEGREES) * CELL_DEGREES
    east = round(float(degrees_east(site[1])) / CELL_DEGREES) * CELL_DEGREES
    keys = {"variable": list(variables), "location": {"latitude": north, "longitude": east}, "data_format": "netcdf"}
    days = days_around(year)
    point = _Request(POINTS, keys, days)
    grids = _monthly_requests((north, east, north, east), days, variables)

    series = point.stored()
    at_hand = [_replies(entries) for entries in ([series] if series else [], _stored_grids(grids)) if entries]
    if at_hand:
        best = max(at_hand, key=lambda replies: (replies.is_final, replies.entries[-1].retrieved))
        if best.is_final or not retry:
            return best
    try:
        return _replies([point.fetch(retry)])
    except (cds.DatasetFailed, cds.TooCostly) as error:
        log.info("%s; using the gridded dataset, which queues", error)
    return _replies(_fetch_grids(grids, retry))
