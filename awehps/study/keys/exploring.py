"""The study keys of uncertainty, sizing and sites."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from awehps import schema
from awehps.conditions import InChapter, Is, Unset
from awehps.inputs.options import Latitude, Longitude, Zone
from awehps.schema import Amount, NotNegative, Number, Positive, Ratio, Section, Seed, Share, Whole, Year, key
from awehps.study.keys.common import ASSUMPTION, MAX_SWEEP_POINTS

_SITES = InChapter("sites")
#: What is drawn beside the ranges: the study's own years and other price years, or the long-term ranges in their place.
_YEAR_FACTORS = 2


class Range(Section):
    """A key that is drawn evenly between two values, or between two multiples of the study's value."""

    key: str = schema.key(..., "The dotted key that is drawn")
    low: Ratio = schema.key(..., "The lowest value", unit="as the key")
    high: Ratio = schema.key(..., "The highest value", unit="as the key")
    relative: bool = schema.key(False, "Whether `low` and `high` are multiples of the study's value")
    source: Annotated[str, Field(min_length=1)] = schema.key(
        ..., "Where the range comes from; write `assumption` if it has no source"
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low must lie below high for {self.key}")
        return self


#: One year's mean wind varies by 4.06 % in the bundled 17 years, as an even draw within 7 % does.
_LONG_TERM_RANGES = (
    Range(key="long_term.wind_factor", low=0.93, high=1.07, source="17 years of MERRA-2, for one year of data"),
    Range(key="long_term.mean_price_eur_per_mwh", low=32, high=103, source="Dutch means of 2015 to 2024, but for 2022"),
)
#: The ranges that hold for any battery.
_RANGES_FOR_ANY_BATTERY = (
    Range(key="kite.capex_eur", low=0.8, high=1.3, relative=True, source=ASSUMPTION),
    Range(key="kite.opex_eur_per_year", low=0.7, high=1.5, relative=True, source=ASSUMPTION),
    Range(key="ultracapacitor.price_eur_per_kwh", low=0.25, high=1.1, relative=True, source=ASSUMPTION),
)
_RANGES = (
    *_RANGES_FOR_ANY_BATTERY[:2],
    Range(key="battery.price_eur_per_kwh", low=130, high=225, source="Zweers (2024), both cost cases"),
    *_RANGES_FOR_ANY_BATTERY[2:],
    Range(key="battery.discharge_efficiency", low=0.85, high=0.95, source=ASSUMPTION),
    Range(key="battery.life_cycles", low=4000, high=12_000, source=ASSUMPTION),
    Range(key="battery.life_years", low=8, high=15, source=ASSUMPTION),
)
#: The ranges of a study whose battery comes from the catalogue.
RANGES_OF_A_TECHNOLOGY = (
    *_RANGES_FOR_ANY_BATTERY,
    Range(key="battery.price_eur_per_kwh", low=0.5, high=1.3, relative=True, source=ASSUMPTION),
)


class UncertaintyKeys(Section):
    """The keys under ``uncertainty``."""

    ranges: Annotated[tuple[Range, ...], Field(min_length=2, max_length=200)] = key(
        _RANGES,
        "The uncertain keys, each drawn uniformly from its range and independently of the others; at least two",
        source="each range's own",
    )
    long_term_ranges: Annotated[tuple[Range, ...], Field(max_length=_YEAR_FACTORS)] | None = key(
        None,
        "Further ranges, for the long-term wind and prices; `[]` is none. One is left out if `ranges` has the same "
        "key, or if whole years of that series are drawn",
        unset="the wind within 7 % and a mean price of 32 to 103 EUR/MWh; with `ranges` of your own, none",
        source="each range's own",
    )
    other_price_years: Annotated[tuple[Year, ...], Field(max_length=1000)] = key(
        (), "Years whose prices are drawn and paired with the wind, which loses their correlation", unit="year"
    )
    samples: Annotated[Whole, Field(ge=10, le=MAX_SWEEP_POINTS)] = key(
        1000, "The number of Monte Carlo draws, which form a Latin hypercube", unit="-"
    )
    sobol_samples: Annotated[Whole, Field(ge=8, le=2**19)] = key(
        256,
        "The base sample size `N` of the Sobol indices, a power of two. With `k` uncertain keys they take `N (k + 2)` "
        "evaluations",
        unit="-",
    )
    seed: Seed = key(0, "Seed of the draws", unit="-")

    @property
    def drawn_for_the_long_term(self) -> tuple[Range, ...]:
        """The ``long_term_ranges``. A study that lists its own factors gets none that it did not ask for."""
        if self.long_term_ranges is not None:
            return self.long_term_ranges
        return _LONG_TERM_RANGES if self.ranges in (_RANGES, RANGES_OF_A_TECHNOLOGY) else ()

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.sobol_samples.bit_count() != 1:
            raise ValueError("sobol_samples must be a power of two")
        sobol_points = self.sobol_samples * (len(self.ranges) + _YEAR_FACTORS + 2)
        if sobol_points > MAX_SWEEP_POINTS:
            raise ValueError(
                f"sobol_samples and the ranges make up to {sobol_points:,} points, and the limit of a sweep is "
                f"{MAX_SWEEP_POINTS:,}; lower sobol_samples"
            )
        if len({entry.key for entry in self.ranges}) < len(self.ranges):
            raise ValueError("a key has two ranges; keep one")
        return self


class SizingKeys(Section):
    """The keys under ``sizing``."""

    max_battery_multiple: Annotated[Number, Field(ge=1)] = key(
        10.0, "The largest battery, as a multiple of the one that smoothing needs", unit="-", source=ASSUMPTION
    )
    min_c_rate: Positive = key(
        0.125, "The battery's lowest C-rate: its power divided by its capacity", unit="1/h", source=ASSUMPTION
    )
    max_c_rate: Positive = key(2.0, "The battery's highest C-rate", unit="1/h", source=ASSUMPTION)
    power_price_share: Share = key(
        0.4,
        "The share of the battery's price that pays for power, at the study's C-rate",
        unit="-",
        source=ASSUMPTION,
        when=Is("battery.price_eur_per_kw", 0),
    )
    grid_eur_per_kw: Amount = key(
        150.0,
        "Investment in the connection",
        unit="EUR/kW",
        source=ASSUMPTION,
        when=Is("grid.price_eur_per_kw", 0),
    )
    max_pv_kwp: NotNegative = key(
        0.0, "The largest PV plant. With 0, the notebook tries up to 3 kWp for each kW of the kite's rating", unit="kWp"
    )
    max_second_store_kwh: NotNegative = key(
        0.0,
        "The largest second store. With 0, the notebook tries up to 20 kWh for each kW of the kite's rating",
        unit="kWh",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_c_rate > self.max_c_rate:
            raise ValueError("min_c_rate must not lie above max_c_rate")
        return self


class Place(Section):
    """One of the sites to compare."""

    name: str = key(..., "Its name in tables")
    latitude: Latitude = key(..., "Its latitude", unit="° north")
    longitude: Longitude = key(..., "Its longitude", unit="° east")
    zone: Zone = key(..., "Its bidding zone")
    wind_file: Path | None = key(None, "A file of its wind", unset="the study's file, else downloaded")
    prices_file: Path | None = key(None, "A file of its day-ahead prices", unset="the study's file, else downloaded")


class SitesKeys(Section):
    """The keys under ``sites``."""

    places: Annotated[tuple[Place, ...], Field(max_length=100_000)] = key((), "A list of places", when=_SITES)
    box_file: Path | None = key(
        None,
        "A NetCDF or GRIB file, or a folder of them, with the wind on a grid. Each cell is a site, with the study's "
        "prices. A study that names no other wind takes it from this grid",
        when=_SITES | (Unset("wind.file") & Is("wind.source", "auto")),
    )
    area: tuple[Latitude, Longitude, Latitude, Longitude] | None = key(
        None,
        "An area as `[north, west, south, east]`, whose grid of wind is downloaded from ERA5",
        unit="°",
        when=_SITES,
    )

    @model_validator(mode="after")
    def _one(self) -> Self:
        if sum(map(bool, (self.places, self.box_file, self.area))) > 1:
            raise ValueError("give one of places, box_file and area")
        if self.area:
            north, west, south, east = self.area
            if north < south or not west <= east <= west + 360:
                raise ValueError("area must be [north, west, south, east], and at most 360 degrees wide")
        if len({place.name for place in self.places}) < len(self.places):
            raise ValueError("two places have the same name")
        return self
