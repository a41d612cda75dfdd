"""The study keys that say where the wind, the prices and the sunlight come from, and what PV makes of that light."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from awehps.conditions import Above, Condition, Given, InChapter, Is, IsNot, Unset
from awehps.inputs.flight_log import FlightLogOptions
from awehps.inputs.options import (
    Latitude,
    Longitude,
    PriceOptions,
    SeriesOptions,
    SpeedUnit,
    WeatherOptions,
    WindOptions,
    Zone,
)
from awehps.inputs.sample_sites import SAMPLE_SITES, site_name
from awehps.schema import ANY_CASE, Amount, NotNegative, Number, Positive, Section, Year, key
from awehps.study.keys.common import ASSUMPTION, OWN_PRICES, OWN_WIND, WITH_KITE

_PV_IS_PRICED = (WITH_KITE & Above("pv.capacity_kwp", 0)) | InChapter("uncertainty", "off_grid")
_PV_IS_MODELLED = (WITH_KITE & Above("pv.capacity_kwp", 0)) | InChapter("uncertainty", "connection", "off_grid")
_OWN_SUNLIGHT = _PV_IS_MODELLED & (Given("pv.weather_file") | OWN_WIND)


def _bundled_site(value: Any) -> Any:
    return None if value is None else site_name(value)


class SiteKeys(Section):
    """The keys under ``site``."""

    name: Annotated[Literal[tuple(SAMPLE_SITES)] | None, BeforeValidator(_bundled_site)] = key(  # type: ignore[valid-type]
        None,
        "A [bundled site](data.md#bundled-sites). Its one year of weather is used for each of the study's years",
        unset="Hollandse Kust Noord in 2023, or the wind that other keys name",
        when=Unset("wind.file") & Is("wind.source", "auto", "sample"),
    )
    latitude: Latitude | None = key(
        None,
        "The site's latitude. It selects the wind that is downloaded or read from a grid, and gives the sun's position",
        unit="° north",
        unset="the wind file's",
    )
    longitude: Longitude | None = key(None, "The site's longitude", unit="° east", unset="the wind file's")

    @model_validator(mode="after")
    def _both(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both site.latitude and site.longitude, or neither")
        if self.name and self.latitude is not None:
            raise ValueError("site.name and site.latitude each name a site; keep one")
        return self

    @property
    def point(self) -> tuple[float, float] | None:
        """Latitude and longitude, if they are given."""
        if self.latitude is None or self.longitude is None:
            return None
        return self.latitude, self.longitude


class MarketKeys(Section):
    """The keys under ``market``."""

    zone: Zone | None = key(
        None,
        "A bidding zone, such as `DE_LU` or `NO_2`. The market's days start at midnight in its time zone",
        unset="the price file's, else NL",
    )


class WindKeys(WindOptions):
    """The keys under ``wind``."""

    inherited_when: ClassVar[Mapping[str, Condition]] = {
        "rows": OWN_WIND,
        "sheet": OWN_WIND,
        "date_order": OWN_WIND,
        "duplicates": OWN_WIND,
        "fill": OWN_WIND,
        "max_gap_hours": OWN_WIND & IsNot("wind.fill", "none"),
        "level_hpa": OWN_WIND,
        "ground_m": OWN_WIND & Is("wind.shear", "measured"),
    }

    file: Path | None = key(None, "A file or folder of wind speeds")
    source: Annotated[Literal["auto", "sample", "thesis", "era5", "open-meteo", "newa", "nora3"], ANY_CASE] = key(
        "auto",
        "Where the wind comes from. `auto` is ERA5 for a latitude and longitude, and else the bundled sample",
        when=Unset("wind.file"),
    )
    by_date: bool = key(
        False,
        "Whether the bundled wind is paired, by date and hour, with prices of another year. That loses their "
        "correlation. Chapters whose results do not depend on it set this themselves",
        when=Unset("wind.file") & Is("wind.source", "auto", "sample"),
    )


class ProfileKeys(SeriesOptions):
    """The keys under ``profiles``. Without them, the site's profiles come from the heights that its wind has."""

    section = "profiles"
    inherited_when: ClassVar[Mapping[str, Condition]] = {
        **dict.fromkeys(SeriesOptions.model_fields, Given("profiles.file")),
        "max_gap_hours": Given("profiles.file") & IsNot("profiles.fill", "none"),
    }

    file: Path | None = key(None, "A file or folder of wind at several heights, or an awesIO wind resource")
    unit: SpeedUnit = key(None, "The unit of its speeds", unset="the file's", when=Given("profiles.file"))
    source: Annotated[Literal["wind", "newa", "nora3"], ANY_CASE] = key(
        "wind",
        "Where the profiles come from: `wind` takes the other heights of the study's own wind, and the others are "
        "downloaded",
        when=Unset("profiles.file"),
    )
    year: Year | None = key(
        None,
        "The year that is downloaded",
        unit="year",
        unset="the study's; of NEWA the nearest that it has",
        when=Unset("profiles.file") & IsNot("profiles.source", "wind"),
    )


class FlightLogKeys(FlightLogOptions):
    """The keys under ``flight_log``."""

    inherited_when: ClassVar[Mapping[str, Condition]] = dict.fromkeys(
        FlightLogOptions.model_fields, Given("flight_log.file")
    )

    file: Path | None = key(None, "A table, or a folder of tables, of one flight", unset="a synthetic log")
    wind_height_m: Positive | None = key(
        None,
        "The height at which the log's wind was measured. It becomes the reference height of the power curve",
        unit="m",
        when=Given("flight_log.file"),
    )


class PriceKeys(PriceOptions):
    """The keys under ``prices``."""

    inherited_when: ClassVar[Mapping[str, Condition]] = {
        "rows": OWN_PRICES,
        "sheet": OWN_PRICES,
        "date_order": OWN_PRICES,
        "duplicates": OWN_PRICES,
        "max_gap_hours": IsNot("prices.fill", "none"),
        "exchange_rate": OWN_PRICES,
    }

    file: Path | None = key(None, "A file or folder of day-ahead prices")
    source: Annotated[Literal["auto", "sample", "thesis", "entsoe", "energy-charts"], ANY_CASE] = key(
        "auto",
        "Where the prices come from. `auto` is ENTSO-E for a site or a zone other than NL, and else the bundled sample",
        when=Unset("prices.file"),
    )
    other_year: Year | None = key(
        None,
        "Pairs the wind with this year's prices, by date and hour. That loses their correlation, and a note says so",
        unit="year",
    )


class PvKeys(WeatherOptions):
    """The keys under ``pv``. Of the options of its weather file, the general ones default to those of ``wind``."""

    inherited_when: ClassVar[Mapping[str, Condition]] = dict.fromkeys(WeatherOptions.model_fields, _OWN_SUNLIGHT)

    capacity_kwp: NotNegative = key(0.0, "The installed peak power", unit="kWp", when=WITH_KITE)
    price_eur_per_kwp: Amount = key(700.0, "Investment", unit="EUR/kWp", source=ASSUMPTION, when=_PV_IS_PRICED)
    opex_eur_per_kwp_year: NotNegative = key(
        12.0, "Running costs", unit="EUR/kWp/year", source=ASSUMPTION, when=_PV_IS_PRICED
    )
    tilt_deg: Annotated[Number, Field(ge=0, le=90)] = key(
        35.0, "The panels' angle to the horizontal", unit="°", source=ASSUMPTION, when=_PV_IS_MODELLED
    )
    azimuth_deg: Annotated[Number, Field(ge=0, le=360)] | None = key(
        None,
        "The direction that the panels face; 180 is south",
        unit="°",
        unset="towards the equator",
        when=_PV_IS_MODELLED & Above("pv.tilt_deg", 0),
    )
    weather_file: Path | None = key(
        None,
        "A file of global horizontal irradiance and air temperature. Where neither the file nor the keys under `pv` "
        "give `timezone`, `date_order`, `decimal`, `duplicates`, `fill` or `max_gap_hours`, those under `wind` are "
        "used",
        unset="the wind's source",
        when=_PV_IS_MODELLED,
    )
