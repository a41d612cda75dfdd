"""What a user can say about a file when its content does not."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, ClassVar, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field

from awehps.inputs.zones import zone_name
from awehps.schema import ANY_CASE, Number, Positive, PositiveCeiling, Section, key

CLOCKS = {"utc": "UTC", "gmt": "UTC", "cet": "Europe/Amsterdam", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}
SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mph": 0.44704}
PRICE_UNITS = {"eur/mwh": 1.0, "eur/kwh": 1000.0, "ct/kwh": 10.0}


def clock(name: str) -> tzinfo:
    """Find a time zone from its IANA name, from CET, EET or WET (with summer time), or from UTC+1."""
    name = name.strip().lower()
    if match := re.fullmatch(r"(?:utc|gmt)? ?([+-])(\d{1,2}):?(\d\d)?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    known = CLOCKS.get(re.sub(r"/[cew]est$", "", name))
    if known is None:
        known = next((zone for zone in available_timezones() if zone.lower() == name), None)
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

    column: str | None = key(None, "The title of the column to read, or a part of it", unset="found by its title")
    timezone: Annotated[str, AfterValidator(_checked_clock)] | None = key(
        None,
        "The clock of the stamps: `UTC`; `Europe/Amsterdam` or `CET`, which follow summer time; or a fixed `UTC+1`",
        unset="the file's",
    )
    date_order: Annotated[Literal["day_first", "month_first"] | None, BeforeValidator(_words)] = key(
        None, "How to read a date such as 01/02/2023", unset="the file's"
    )
    decimal: Annotated[Literal["point", "comma"] | None, ANY_CASE] = key(None, "The decimal mark", unset="the file's")
    stamp: Annotated[Literal["start", "end"] | None, ANY_CASE] = key(
        None, "Which end of its interval a stamp marks", unset="the file's"
    )
    duplicates: Annotated[Literal["refuse", "first", "last", "mean"], ANY_CASE] = key(
        "refuse", "What to do with repeated stamps whose values disagree"
    )
    fill: Annotated[Literal["none", "linear", "previous"], ANY_CASE] = key(
        "none", "How to fill gaps. Every fill is reported"
    )
    max_gap_hours: PositiveCeiling = key(3.0, "The longest gap that is filled", unit="h", source="assumption")


class PriceOptions(SeriesOptions):
    """Options of day-ahead prices."""

    section = "prices"

    unit: Annotated[Literal["eur/mwh", "eur/kwh", "ct/kwh"] | None, ANY_CASE] = key(
        None, "The unit of the prices", unset="the file's"
    )
    exchange_rate: Positive | None = key(None, "The worth of one unit of a file's foreign currency", unit="EUR")


class PowerOptions(SeriesOptions):
    """Options of a load or of generation."""

    unit: Annotated[Literal["w", "kw", "mw", "kwh", "mwh"] | None, ANY_CASE] = key(
        None, "The unit of the values; `kwh` and `mwh` are per step", unset="the file's"
    )


class ReserveOptions(SeriesOptions):
    """Options of the prices of a reserve."""

    price_per: Annotated[Literal["hour", "quarter_hour", "block", "day"] | None, BeforeValidator(_words)] = key(
        None,
        "The time for which a price pays for one MW; a `block` is four local hours. See [downloads](downloads.md)",
        unset="the file's",
    )


class WindOptions(SeriesOptions):
    """Options of wind speeds."""

    section = "wind"

    unit: Annotated[Literal["m/s", "km/h", "kn", "mph"] | None, ANY_CASE] = key(
        None, "The unit of the speeds", unset="the file's"
    )
    height_m: Positive | None = key(
        None, "The height of a column that states none, or which of several to read", unit="m", unset="the file's"
    )
    level_hpa: Positive | None = key(None, "One pressure level, to be read as it is", unit="hPa")
    ground_m: Number | None = key(
        None, "The ground's height above the sea, which turns pressure levels into heights", unit="m"
    )
    shear: Annotated[Annotated[Number, Field(ge=0, le=1)] | Literal["measured"] | None, ANY_CASE] = key(
        None,
        "Brings the wind to the kite's reference height, if it is not there yet: the exponent of a power law, or "
        "`measured` for one through the two nearest heights",
        unit="-",
    )
