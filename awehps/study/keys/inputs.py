"""The study keys that say where the wind, the prices and the sunlight come from, and what PV makes of that light."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from awehps.conditions import Above, Condition, Given, InChapter, Is, IsNot, Unset
from awehps.inputs.options import Latitude, Longitude, PriceOptions, WeatherOptions, WindOptions, Zone
from awehps.schema import ANY_CASE, Amount, NotNegative, Number, Section, Year, key
from awehps.study.keys.common import ASSUMPTION, OWN_PRICES, OWN_WIND, SIZING, WITH_KITE

_PV_IS_PRICED = (WITH_KITE & Above("pv.capacity_kwp", 0)) | SIZING
_PV_IS_MODELLED = (WITH_KITE & Above("pv.capacity_kwp", 0)) | InChapter("uncertainty", "connection")
_OWN_SUNLIGHT = _PV_IS_MODELLED & (Given("pv.weather_file") | OWN_WIND)


class SiteKeys(Section):
    """The keys under ``site``."""

    latitude: Latitude | None = key(
        None, "Where wind is downloaded, a box is read and the sun is placed", unit="° north", unset="the wind file's"
    )
    longitude: Longitude | None = key(None, "Goes with the latitude", unit="° east", unset="the wind file's")

    @model_validator(mode="after")
    def _both(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both site.latitude and site.longitude, or neither")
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
        "A bidding zone, such as `DE_LU` or `NO_2`. Its clock starts the market's day",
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
    source: Annotated[Literal["auto", "sample", "thesis", "era5", "open-meteo"], ANY_CASE] = key(
        "auto",
        "Where the wind comes from. `auto` is ERA5 if a site is named, and else the bundled sample",
        when=Unset("wind.file"),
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

    capacity_kwp: NotNegative = key(0.0, "Installed power", unit="kWp", when=WITH_KITE)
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
        "A file of global horizontal irradiance and air temperature. The keys `pv.timezone`, `date_order`, `decimal`, "
        "`duplicates`, `fill` and `max_gap_hours` are, if unset, those of `wind`, as far as the file leaves them open",
        unset="the wind's source",
        when=_PV_IS_MODELLED,
    )
