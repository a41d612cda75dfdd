"""What a user can say about a file when its content does not."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, ClassVar, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field

from awehps.inputs.zones import zone_name
from awehps.schema import ANY_CASE, Number, Positive, Section

CLOCKS = {"utc": "UTC", "gmt": "UTC", "cet": "Europe/Amsterdam", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}
SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mph": 0.44704}
PRICE_UNITS = {"eur/mwh": 1.0, "eur/kwh": 1000.0, "ct/kwh": 10.0}


def clock(name: str) -> tzinfo:
    """A time zone from its IANA name, from CET, EET or WET (with summer time), or from an offset as in UTC+1."""
    name = name.strip().lower()
    if match := re.fullmatch(r"(?:utc|gmt)? ?([+-])(\d{1,2}):?(\d\d)?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    known = CLOCKS.get(re.sub(r"/[cew]est$", "", name))
    known = known or next((zone for zone in available_timezones() if zone.lower() == name), None)
    if known is None:
        raise ValueError("should be a time zone such as UTC, Europe/Amsterdam or UTC+1")
    return ZoneInfo(known)


def _checked_clock(name: str) -> str:
    clock(name)
    return name


def _words(value: Any) -> Any:
    return re.sub(r"[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


Zone = Annotated[str, AfterValidator(zone_name)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=360)]


class SeriesOptions(Section):
    """Options of every time series. ``section`` is the study's name for them, which messages use."""

    section: ClassVar[str]

    column: str | None = None
    timezone: Annotated[str, AfterValidator(_checked_clock)] | None = None
    date_order: Annotated[Literal["day_first", "month_first"] | None, BeforeValidator(_words)] = None
    decimal: Annotated[Literal["point", "comma"] | None, ANY_CASE] = None
    stamp: Annotated[Literal["start", "end"] | None, ANY_CASE] = None
    duplicates: Annotated[Literal["refuse", "first", "last", "mean"], ANY_CASE] = "refuse"
    fill: Annotated[Literal["none", "linear", "previous"], ANY_CASE] = "none"
    max_gap_hours: Positive = 3.0


class PriceOptions(SeriesOptions):
    section = "prices"

    unit: Annotated[Literal["eur/mwh", "eur/kwh", "ct/kwh"] | None, ANY_CASE] = None
    exchange_rate: Positive | None = None


class PowerOptions(SeriesOptions):
    """``kwh`` and ``mwh`` are per step."""

    unit: Annotated[Literal["w", "kw", "mw", "kwh", "mwh"] | None, ANY_CASE] = None


class ReserveOptions(SeriesOptions):
    """``price_per`` is the time for which a price pays for one MW; a ``block`` is four hours on the local clock."""

    price_per: Annotated[Literal["hour", "quarter_hour", "block", "day"] | None, BeforeValidator(_words)] = None


class WindOptions(SeriesOptions):
    section = "wind"

    unit: Annotated[Literal["m/s", "km/h", "kn", "mph"] | None, ANY_CASE] = None
    height_m: Positive | None = None
    level_hpa: Positive | None = None
    ground_m: Number | None = None
    shear: Annotated[Annotated[Number, Field(ge=0, le=1)] | Literal["measured"] | None, ANY_CASE] = None
