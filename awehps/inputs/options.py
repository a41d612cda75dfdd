"""What a user can say about a file when its content does not."""

import re
from collections.abc import Iterable
from datetime import timedelta, timezone, tzinfo
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field

from awehps.inputs.zones import zone_name
from awehps.schema import ANY_CASE, Number, Positive, PositiveCeiling, Section, key

CLOCKS = {"utc": "UTC", "gmt": "UTC", "cet": "Europe/Amsterdam", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}


@cache
def iana_zones() -> dict[str, str]:
    """Return the IANA names of time zones, by their spelling in lower case."""
    return {zone.lower(): zone for zone in available_timezones()}


def clock(name: str) -> tzinfo:
    """Find a time zone from its IANA name, from CET, EET or WET (with summer time), or from UTC+1."""
    name = name.strip().lower()
    if match := re.fullmatch(r"(?:utc|gmt)? ?([+-])(\d{1,2}):?(\d\d)?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    known = CLOCKS.get(re.sub(r"/[cew]est$", "", name)) or iana_zones().get(name)
    if known is None:
        raise ValueError("should be a time zone such as UTC, Europe/Amsterdam or UTC+1")
    return ZoneInfo(known)


def _checked_clock(name: str) -> str:
    clock(name)
    return name


def row_conditions(text: str) -> list[tuple[str, str]]:
    """Split a filter on rows into its titles and values.

    >>> row_conditions("Station = 260; Kind=mean")
    [('Station', '260'), ('Kind', 'mean')]
    """
    parts = [condition.partition("=") for condition in text.split(";")]
    if not all(title.strip() and equals for title, equals, _ in parts):
        raise ValueError("should be TITLE=VALUE, or several of those between semicolons")
    return [(title.strip(), value.strip()) for title, _, value in parts]


def _checked_filter(text: str) -> str:
    row_conditions(text)
    return text


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _words(value: Any) -> Any:
    return re.sub(r"[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


#: The longest gap that is filled, unless the user names another. [h]
MAX_GAP_HOURS = 3.0
#: The options that one file may borrow from another, as they say how to read any table and how to treat its gaps.
GENERAL_OPTIONS = ("timezone", "date_order", "decimal", "duplicates", "fill", "max_gap_hours")

Zone = Annotated[str, AfterValidator(zone_name)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=360)]
#: Latitude and longitude. [degrees]
Coordinates = tuple[float, float]
SpeedUnit = Annotated[Literal["m/s", "km/h", "kn", "mph"] | None, ANY_CASE]
DecimalMark = Annotated[Literal["point", "comma"] | None, ANY_CASE]


class SeriesOptions(Section):
    """Options of every time series. ``section`` is the study's name for them, which messages use."""

    section: ClassVar[str]
    #: The options that are another file's, each with its key. See :meth:`borrowing`.
    borrowed: ClassVar[dict[str, str]] = {}

    column: str | None = key(None, "The title of the column to read, or a part of it", unset="found by its title")
    rows: Annotated[str, AfterValidator(_checked_filter)] | None = key(
        None, "Which rows to read, as in `Station=260` or `Area=DK1; Kind=spot`", unset="all"
    )
    sheet: Annotated[str | None, BeforeValidator(_as_text)] = key(
        None, "The sheet of a workbook, or the field of a JSON file that holds the records", unset="the one with times"
    )
    timezone: Annotated[str, AfterValidator(_checked_clock)] | None = key(
        None,
        "The time zone of the time stamps: `UTC`; `Europe/Amsterdam` or `CET`, which follow summer time; or a fixed "
        "`UTC+1`",
        unset="the file's",
    )
    date_order: Annotated[Literal["day_first", "month_first"] | None, BeforeValidator(_words)] = key(
        None, "How to read a date such as 01/02/2023", unset="the file's"
    )
    decimal: DecimalMark = key(None, "The decimal mark", unset="the file's")
    stamp: Annotated[Literal["start", "middle", "end"] | None, ANY_CASE] = key(
        None, "Whether a time stamp marks the start, the middle or the end of its interval", unset="the file's"
    )
    duplicates: Annotated[Literal["refuse", "first", "last", "mean"], ANY_CASE] = key(
        "refuse", "What to do with a time that appears twice with different values"
    )
    fill: Annotated[Literal["none", "linear", "previous"], ANY_CASE] = key(
        "none", "How to fill gaps. Every fill is reported"
    )
    max_gap_hours: PositiveCeiling = key(MAX_GAP_HOURS, "The longest gap that is filled", unit="h", source="assumption")

    def key_of(self, name: str) -> str:
        """Return what a message calls an option: its study key."""
        return f"{self.section}.{name}".lstrip(".")

    def borrowing(self, lender: "SeriesOptions", names: Iterable[str]) -> Self:
        """Fill the named options, where they are at their defaults, with those of another file.

        What is borrowed is an assumption: it yields to whatever the file itself states.
        """
        fields = type(self).model_fields
        unset = [name for name in names if getattr(self, name) == fields[name].default]
        taken = {name: getattr(lender, name) for name in unset if getattr(lender, name) != fields[name].default}
        return self.model_copy(update={**taken, "borrowed": {name: lender.key_of(name) for name in taken}})


class PriceOptions(SeriesOptions):
    """Options of day-ahead prices."""

    section = "prices"

    unit: Annotated[Literal["eur/mwh", "eur/kwh", "ct/kwh"] | None, ANY_CASE] = key(
        None, "The unit of the prices", unset="the file's"
    )
    exchange_rate: Positive | None = key(
        None,
        "The value in euros of one unit of the file's currency. It is not applied to prices that the file states in "
        "EUR",
        unit="EUR",
    )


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


class WeatherOptions(SeriesOptions):
    """Options of sunlight and air temperature. ``column``, ``unit`` and ``stamp`` are those of the sunlight."""

    section = "pv"

    unit: Annotated[Literal["w/m2", "kw/m2", "wh/m2", "j/m2", "j/cm2"] | None, ANY_CASE] = key(
        None, "The unit of the sunlight; `wh/m2`, `j/m2` and `j/cm2` are per step", unset="the file's"
    )
    temperature_column: str | None = key(None, "The title of the air temperature", unset="found by its title")
    temperature_unit: Annotated[Literal["c", "k", "f"] | None, ANY_CASE] = key(
        None, "The unit of the air temperature", unset="the file's"
    )


class WindOptions(SeriesOptions):
    """Options of wind speeds."""

    section = "wind"

    column: str | None = key(
        None,
        "The title of the column to read. For several heights: their titles between commas, or a part that they share",
        unset="found by its title",
    )
    unit: SpeedUnit = key(None, "The unit of the speeds", unset="the file's")
    height_m: Positive | None = key(
        None, "The height of a column that states none, or which of several to read", unit="m", unset="the file's"
    )
    level_hpa: Positive | None = key(
        None, "The pressure level whose wind is used, unchanged, as that at the reference height", unit="hPa"
    )
    ground_m: Number | None = key(
        None, "The height of the ground above sea level, which is needed to turn pressure levels into heights", unit="m"
    )
    shear: Annotated[Annotated[Number, Field(ge=0, le=1)] | Literal["measured"] | None, ANY_CASE] = key(
        None,
        "How wind at another height is brought to the kite's reference height: the exponent of a power law, or "
        "`measured` for the power law through the two nearest heights in each step",
        unit="-",
    )
