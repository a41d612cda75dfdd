"""The study keys of PV, a second store, uncertainty, sizing and sites. Defaults without a source are assumptions."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.inputs.options import Latitude, Longitude, Zone
from awehps.schema import ANY_CASE, Amount, Efficiency, NotNegative, Number, Positive, Ratio, Section, Whole


class PvKeys(Section):
    capacity_kwp: NotNegative = 0.0
    price_eur_per_kwp: Amount = 700.0
    opex_eur_per_kwp_year: NotNegative = 12.0
    tilt_deg: Annotated[Number, Field(ge=0, le=90)] = 35.0
    azimuth_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    weather_file: Path | None = None
    stamp: Annotated[Literal["start", "end"] | None, ANY_CASE] = None


class SecondStoreKeys(Section):
    """A long-duration store that only trades."""

    capacity_kwh: NotNegative = 0.0
    duration_hours: Positive = 10.0
    round_trip_efficiency: Efficiency = 0.7
    price_eur_per_kwh: Amount = 100.0
    life_years: Positive = 25.0


class Range(Section):
    """A key that is drawn evenly between two values, or between two multiples of the study's value."""

    key: str
    low: Ratio
    high: Ratio
    relative: bool = False
    source: Annotated[str, Field(min_length=1)]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low must lie below high for {self.key}")
        return self


class UncertaintyKeys(Section):
    ranges: Annotated[tuple[Range, ...], Field(min_length=2)] = (
        Range(key="kite.capex_eur", low=0.8, high=1.3, relative=True, source="assumption"),
        Range(key="kite.opex_eur_per_year", low=0.7, high=1.5, relative=True, source="assumption"),
        Range(key="battery.price_eur_per_kwh", low=130, high=225, source="Zweers (2024), both cost cases"),
        Range(key="ultracapacitor.price_eur_per_kwh", low=0.25, high=1.1, relative=True, source="assumption"),
        Range(key="battery.discharge_efficiency", low=0.85, high=0.95, source="assumption"),
        Range(key="battery.life_cycles", low=4000, high=12_000, source="assumption"),
        Range(key="battery.life_years", low=8, high=15, source="assumption"),
    )
    other_price_years: tuple[Whole, ...] = ()
    samples: Annotated[Whole, Field(ge=10)] = 1000
    sobol_samples: Annotated[Whole, Field(ge=8)] = 256
    seed: Annotated[Whole, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.sobol_samples & (self.sobol_samples - 1):
            raise ValueError("sobol_samples must be a power of two")
        if len({entry.key for entry in self.ranges}) < len(self.ranges):
            raise ValueError("a key has two ranges; keep one")
        return self


class SizingKeys(Section):
    """What the search may choose, and what power and a connection cost in it."""

    max_battery_multiple: Annotated[Number, Field(ge=1)] = 10.0
    min_c_rate: Positive = 0.125
    max_c_rate: Positive = 2.0
    power_price_share: Annotated[Ratio, Field(ge=0, le=1)] = 0.4
    grid_eur_per_kw: Amount = 150.0
    max_pv_kwp: NotNegative = 0.0
    max_second_store_kwh: NotNegative = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_c_rate > self.max_c_rate:
            raise ValueError("min_c_rate must not lie above max_c_rate")
        return self


class Place(Section):
    name: str
    latitude: Latitude
    longitude: Longitude
    zone: Zone
    wind_file: Path | None = None
    prices_file: Path | None = None


class SitesKeys(Section):
    places: tuple[Place, ...] = ()
    box_file: Path | None = None
    area: tuple[Latitude, Longitude, Latitude, Longitude] | None = None  #: north, west, south, east

    @model_validator(mode="after")
    def _one(self) -> Self:
        if sum(map(bool, (self.places, self.box_file, self.area))) > 1:
            raise ValueError("give one of places, box_file and area")
        if self.area and (self.area[0] < self.area[2] or self.area[1] > self.area[3]):
            raise ValueError("area must be [north, west, south, east]")
        if len({place.name for place in self.places}) < len(self.places):
            raise ValueError("two places have the same name")
        return self
