"""Where a study's wind and prices come from: its files, the bundled sample, or a service."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from awehps.errors import InputError
from awehps.files import bundled, sha256
from awehps.inputs.options import SeriesOptions
from awehps.inputs.read import Source, find_prices, find_wind
from awehps.inputs.reading import Reading, Remarks, make_reading
from awehps.inputs.unpack import files_of
from awehps.inputs.zones import DEFAULT_ZONE, TIMEZONES
from awehps.study.keys.study import Study
from awehps.timeline import year_bounds

if TYPE_CHECKING:
    from awehps.inputs.services.cache import Entry

SAMPLE_WIND = bundled("data/sample/hkn_2023.csv.gz")
SAMPLE_PRICES = bundled("data/sample/nl_day_ahead.csv.gz")
SAMPLE_SITE = (52.70, 4.29)
SAMPLE_YEAR = 2023
OFFSHORE_NOTE = "The bundled site, Hollandse Kust Noord, lies offshore, while the costs are the thesis's onshore ones."


@dataclass(frozen=True, eq=False)
class Obtained:
    """A series as read, with the files behind it and their terms of use."""

    reading: Reading
    origin: str
    paths: Sequence[Path]
    terms: str = ""
    downloads: list[dict[str, Any]] = field(default_factory=list)
    is_sample: bool = False

    def gap_rule(self, options: SeriesOptions) -> SeriesOptions:
        """The user's rule for gaps. Without one, the bundled sample's single hours are interpolated."""
        if self.is_sample and options.fill == "none":
            return options.model_copy(update={"fill": "linear", "max_gap_hours": 1.0})
        return options

    def record(self) -> dict[str, Any]:
        return {"origin": self.origin, "terms": self.terms, "files": self.downloads or file_hashes(self.paths)}


def file_hashes(paths: Sequence[Path]) -> list[dict[str, Any]]:
    """Name and SHA-256 of each file, and of each file in a folder."""
    return [{"name": file.name, "sha256": sha256(file)} for path in paths for file in files_of(path)]


def wind_source(study: Study) -> str:
    if study.wind.file:
        return "file"
    if study.sites.box_file and study.wind.source == "auto":
        return "box"
    return study.wind.source if study.wind.source != "auto" else "era5" if study.site.point else "sample"


def price_source(study: Study) -> str:
    if study.prices.file:
        return "file"
    if study.prices.source != "auto":
        return study.prices.source
    if study.market.zone is None and wind_source(study) in ("era5", "open-meteo"):
        raise InputError("a study that names a site needs market.zone, such as NL or DE_LU, or a price file")
    return (
        "entsoe"
        if study.market.zone not in (None, DEFAULT_ZONE) or (study.market.zone and study.site.point)
        else "sample"
    )


@cache
def _sample(path: Path) -> Source:
    return Source(path, "bundled wind" if path == SAMPLE_WIND else "bundled Dutch prices")


def _downloaded(
    origin: str,
    years: Sequence[int],
    timezone: str,
    fetch: Callable[[int], list["Entry"]],
    read: Callable[[Source], Reading],
) -> Obtained:
    """Each year's replies, read like any file and cut to that year."""
    entries, parts, remarks = [], [], Remarks(origin)
    for year in years:
        entries += (replies := fetch(year))
        reading = read(Source([entry.path for entry in replies], origin))
        start, end = year_bounds(year, year, timezone)
        parts.append(reading.values[(reading.values.index >= start) & (reading.values.index < end)])
        remarks.notes += [
            note for note in reading.remarks.notes if note not in remarks.notes and "exact repeat" not in note
        ]
        remarks.questions += reading.remarks.questions
    if not all(entry.record.get("complete") for entry in entries):
        remarks.note("the service's data were incomplete or provisional when downloaded; 'awehps fetch' asks again")
    joined = make_reading(reading.kind, reading.layout, reading.unit, pd.concat(parts), remarks, **reading.facts)
    paths, records = [entry.path for entry in entries], [entry.record for entry in entries]
    return Obtained(joined, origin, paths, records[0]["terms"], records)


def _needed_years(study: Study, other: Obtained | None, what: str) -> Sequence[int]:
    """The study's years, or else those of the series that it has."""
    if study.year:
        return study.year
    if other is None:
        raise InputError(f"to download {what}, set year, as in 2023 or 2019-2021")
    times, slack = other.reading.values.dropna().index, pd.Timedelta(hours=3)
    first, last = (times[0] + slack).year, (times[-1] - slack).year
    return range(min(first, last), max(first, last) + 1)


def _thesis(kind: str, read: Callable[[Source], Reading]) -> Obtained:
    from awehps.inputs.services import thesis

    path, name = thesis.thesis_file(kind), thesis.FILES[kind][0]
    return Obtained(read(Source(path, name)), name, [path], thesis.TERMS)


def obtain_wind(
    study: Study, height_m: float, prices: Obtained | None = None, *, retry: bool = False, sun: bool = False
) -> Obtained:
    kind, site = wind_source(study), study.site.point

    def read(source: Source) -> Reading:
        return find_wind(source, study.wind, site, height_m, middle=kind == "box")

    if path := study.sites.box_file if kind == "box" else study.wind.file:
        return Obtained(read(Source(path)), path.name, [path])
    if kind == "thesis":
        return _thesis("wind", read)
    if kind == "sample":
        if study.year not in (None, (SAMPLE_YEAR,)):
            raise InputError(
                f"the bundled wind covers {SAMPLE_YEAR} only; for another year set site.latitude, site.longitude "
                "and market.zone to download it, or give a file with --wind"
            )
        reading = read(_sample(SAMPLE_WIND))
        reading.remarks.notes.append(OFFSHORE_NOTE)
        reading = replace(reading, facts={**reading.facts, "latitude": SAMPLE_SITE[0], "longitude": SAMPLE_SITE[1]})
        return Obtained(reading, "Hollandse Kust Noord (bundled)", [SAMPLE_WIND], "From hydesign 1.7.0 (MIT).")
    if site is None:
        raise InputError(f"wind.source = {kind} needs site.latitude and site.longitude")
    from awehps.inputs.services import era5, keyless

    def fetch(year: int) -> list["Entry"]:
        if kind == "era5":
            return era5.fetch_point(site, year, era5.WIND + era5.SUN * sun, retry=retry)
        return keyless.fetch_wind(site, year, sun=sun, retry=retry)

    zone = study.market.zone or (prices.reading.facts.get("zone") if prices else None)
    years, timezone = _needed_years(study, prices, "wind"), TIMEZONES.get(zone or DEFAULT_ZONE, "UTC")
    return _downloaded("ERA5" if kind == "era5" else "Open-Meteo", years, timezone, fetch, read)


def obtain_prices(study: Study, wind: Obtained | None = None, *, retry: bool = False) -> Obtained:
    kind, zone = price_source(study), study.market.zone

    def read(source: Source) -> Reading:
        return find_prices(source, study.prices, zone)

    if study.prices.file:
        return Obtained(read(Source(study.prices.file)), study.prices.file.name, [study.prices.file])
    if kind == "thesis":
        return _thesis("prices", read)
    if kind == "sample":
        if zone not in (None, DEFAULT_ZONE):
            raise InputError(f"the bundled prices are Dutch, but market.zone is {zone}; choose another prices.source")
        reading = read(_sample(SAMPLE_PRICES))
        if zone is None and study.prices.source == "auto" and wind_source(study) != "sample":
            reading.remarks.note("they are used because neither a price file nor market.zone is named")
        reading = replace(reading, facts={"zone": DEFAULT_ZONE})
        terms = "From ev2gym 2.0.0 and hydesign 1.7.0 (MIT)."
        return Obtained(reading, "Dutch day-ahead prices (bundled)", [SAMPLE_PRICES], terms, is_sample=True)
    if zone is None:
        raise InputError(f"prices.source = {kind} needs market.zone, such as NL or DE_LU")
    from awehps.inputs.services import entsoe, keyless

    fetch = entsoe.fetch_prices if kind == "entsoe" else keyless.fetch_prices
    origin, years = (
        "ENTSO-E" if kind == "entsoe" else "Energy-Charts",
        (study.prices.other_year,) if study.prices.other_year else _needed_years(study, wind, "prices"),
    )
    return _downloaded(origin, years, TIMEZONES[zone], lambda year: fetch(zone, year, retry=retry), read)


def obtain(study: Study, height_m: float, *, retry: bool = False, sun: bool = False) -> tuple[Obtained, Obtained]:
    """Wind and prices. What is at hand comes first, as it sets the period; two missing keys are reported as one."""
    if price_source(study) not in ("entsoe", "energy-charts"):
        prices = obtain_prices(study)
        dated = prices if price_source(study) != "sample" and not study.prices.other_year else None
        return obtain_wind(study, height_m, dated, retry=retry, sun=sun), prices
    from awehps.inputs.services.web import MissingKey

    try:
        wind = obtain_wind(study, height_m, retry=retry, sun=sun)
    except MissingKey as first:
        try:
            obtain_prices(study, retry=retry)
        except MissingKey as second:
            raise MissingKey(f"{first}\n{second}") from None
        raise
    return wind, obtain_prices(study, wind, retry=retry)
