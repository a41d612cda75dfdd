"""The keys of a study. Defaults are those of Zweers (2024) unless a comment says otherwise."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from awehps.errors import InputError
from awehps.inputs.options import Latitude, Longitude, PriceOptions, WindOptions, Zone
from awehps.schema import (
    ANY_CASE,
    Amount,
    Efficiency,
    NotNegative,
    Number,
    Positive,
    Rate,
    Ratio,
    Section,
    Share,
    Size,
    Whole,
    validated,
)
from awehps.study.keys.balancing import BalancingKeys
from awehps.study.keys.behind_the_meter import BehindTheMeterKeys
from awehps.study.keys.congestion import CongestionKeys
from awehps.study.keys.connection import ConnectionKeys
from awehps.study.keys.exploring import PvKeys, SecondStoreKeys, SitesKeys, SizingKeys, UncertaintyKeys
from awehps.study.keys.fleet import FleetKeys
from awehps.study.keys.kite import KiteKeys
from awehps.study.keys.series import SeriesKeys
from awehps.support import Scheme

FORMAT_VERSION = 1


def _years(value: Any) -> Any:
    """``2019``, ``[2019, 2020]`` or ``2019-2021`` as a tuple of successive years."""
    if value is None:
        return None
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value).strip()
    if not re.fullmatch(r"\d{4}(\s*[-,\N{EN DASH}]\s*\d{4})*", text):
        raise ValueError("should be a year such as 2019, or several as in 2019-2021")
    years = [int(year) for year in re.findall(r"\d{4}", text)]
    span = list(range(years[0], years[-1] + 1))
    if not span or not 1940 <= span[0] <= span[-1] <= 2200 or ("," in text and years != span):
        raise ValueError("should be successive years, in order, from 1940 on")
    return tuple(span)


class SiteKeys(Section):
    latitude: Latitude | None = None
    longitude: Longitude | None = None

    @model_validator(mode="after")
    def _both(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both site.latitude and site.longitude, or neither")
        return self

    @property
    def point(self) -> tuple[float, float] | None:
        return None if self.latitude is None or self.longitude is None else (self.latitude, self.longitude)


class MarketKeys(Section):
    zone: Zone | None = None


class WindKeys(WindOptions):
    file: Path | None = None
    source: Annotated[Literal["auto", "sample", "thesis", "era5", "open-meteo"], ANY_CASE] = "auto"


class PriceKeys(PriceOptions):
    file: Path | None = None
    source: Annotated[Literal["auto", "sample", "thesis", "entsoe", "energy-charts"], ANY_CASE] = "auto"
    other_year: Annotated[Whole, Field(ge=1940, le=2200)] | None = None


class StoreKeys(Section):
    price_eur_per_kwh: Amount = 130.0
    capacity_kwh: Positive | None = None
    c_rate: Positive = 1.0
    life_cycles: Size = 10_000.0
    life_years: Positive = 10.0
    soc_min: Share = 0.1
    soc_max: Share = 0.9
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 0.9

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.soc_min >= self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min}) must lie below soc_max ({self.soc_max})")
        return self


class BatteryKeys(StoreKeys):
    self_discharge_per_hour: Annotated[Ratio, Field(ge=0, lt=1)] = 0.0


class UltracapacitorKeys(StoreKeys):
    price_eur_per_kwh: Amount = 60_000.0
    c_rate: Positive = 200.0
    life_cycles: Size = 1_000_000.0
    life_years: Positive = 16.0
    soc_min: Share = 0.0
    soc_max: Share = 1.0
    discharge_efficiency: Efficiency = 1.0


class GridKeys(Section):
    import_limit_kw: NotNegative | None = None
    export_limit_kw: NotNegative | None = None
    import_fee_eur_per_mwh: NotNegative = 0.0
    export_fee_eur_per_mwh: NotNegative = 0.0
    price_eur_per_kw: Amount = 0.0  # of the larger limit
    curtailment: bool = False
    charging: bool = True


class DispatchKeys(Section):
    strategy: Annotated[Literal["window", "optimal", "rolling"], ANY_CASE] = "window"
    window_hours: Positive = 4.0
    band: Annotated[Annotated[Ratio, Field(ge=0, le=5)] | Literal["std"], ANY_CASE] = 0.17
    wear_eur_per_mwh: NotNegative = 0.0
    tune: bool = False
    initial_soc: Share = 0.5
    final_soc: Annotated[Annotated[Share, ANY_CASE] | Literal["cyclic", "free"], ANY_CASE] = "cyclic"


class ForecastKeys(Section):
    """For the rolling strategy. The errors and the imbalance cost are assumptions."""

    model: Annotated[Literal["persistence", "error"], ANY_CASE] = "persistence"
    price_file: Path | None = None
    wind_file: Path | None = None
    price_error_share: Annotated[Ratio, Field(ge=0)] = 0.3  # of the prices' standard deviation
    wind_error_m_s: NotNegative = 1.5
    seed: Annotated[Whole, Field(ge=0)] = 0
    imbalance_eur_per_mwh: NotNegative = 10.0


class AgeingKeys(Section):
    """The battery's ageing. The depth curve is that of Brinkel et al. (2020), by way of Schortinghuis (2023)."""

    model: Annotated[Literal["throughput", "rainflow", "lfp"], ANY_CASE] = "throughput"
    full_depth_cycles: Size = 4084.0
    depth_exponent: Positive = 1.7514


class SupportKeys(Section):
    scheme: Annotated[Scheme, ANY_CASE] = "premium"
    level_eur_per_mwh: Number = 110.0
    reference: Annotated[Literal["year", "month", "step"], ANY_CASE] = "year"
    paid_at_negative_prices: bool = True
    years: Annotated[Whole, Field(ge=0)] | None = None


class FinanceKeys(Section):
    discount_rate: Rate = 0.1
    lifetime_years: Annotated[Whole, Field(ge=1, le=100)] = 25
    inflation: Rate = 0.0
    tax_rate: Annotated[Ratio, Field(ge=0, lt=1)] = 0.0


class LifetimeKeys(Section):
    """What makes the project's years differ. The defaults make them all the same."""

    replacements: Annotated[Literal["annuity", "cash"], ANY_CASE] = "annuity"
    salvage: bool = False
    capacity_fade: Annotated[Ratio, Field(ge=0, lt=1)] = 0.0
    power_fade: Annotated[Ratio, Field(ge=0, lt=1)] = 0.0
    battery_price_change: Rate = 0.0
    data_years: Annotated[Literal["mean", "sequence"], ANY_CASE] = "mean"

    @model_validator(mode="after")
    def _salvage_needs_cash(self) -> Self:
        if self.salvage and self.replacements != "cash":
            raise ValueError("salvage needs lifetime.replacements = cash; an annuity buys no store to sell")
        return self


class Study(Section):
    """Everything that decides a result. Build one with :func:`awehps.load_study`."""

    version: Whole = FORMAT_VERSION
    name: Annotated[str, Field(max_length=200)] | None = None
    method: Annotated[Literal["corrected", "published"], ANY_CASE] = "corrected"
    year: Annotated[tuple[int, ...] | None, BeforeValidator(_years)] = None
    site: SiteKeys = SiteKeys()
    market: MarketKeys = MarketKeys()
    wind: WindKeys = WindKeys()
    prices: PriceKeys = PriceKeys()
    kite: KiteKeys = KiteKeys()
    battery: BatteryKeys = BatteryKeys()
    ultracapacitor: UltracapacitorKeys = UltracapacitorKeys()
    grid: GridKeys = GridKeys()
    dispatch: DispatchKeys = DispatchKeys()
    forecast: ForecastKeys = ForecastKeys()
    ageing: AgeingKeys = AgeingKeys()
    support: SupportKeys = SupportKeys()
    finance: FinanceKeys = FinanceKeys()
    lifetime: LifetimeKeys = LifetimeKeys()
    pv: PvKeys = PvKeys()
    second_store: SecondStoreKeys = SecondStoreKeys()
    uncertainty: UncertaintyKeys = UncertaintyKeys()
    sizing: SizingKeys = SizingKeys()
    sites: SitesKeys = SitesKeys()
    series: SeriesKeys = SeriesKeys()
    connection: ConnectionKeys = ConnectionKeys()
    behind_the_meter: BehindTheMeterKeys = BehindTheMeterKeys()
    congestion: CongestionKeys = CongestionKeys()
    balancing: BalancingKeys = BalancingKeys()
    fleet: FleetKeys = FleetKeys()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.version != FORMAT_VERSION:
            raise ValueError(f"version {self.version} is unknown: this release reads version {FORMAT_VERSION}")
        low, high = self.battery.soc_min, self.battery.soc_max
        for key, soc in (("initial_soc", self.dispatch.initial_soc), ("final_soc", self.dispatch.final_soc)):
            if isinstance(soc, float) and not low <= soc <= high:
                raise ValueError(f"dispatch.{key} ({soc}) must lie within the battery's {low} to {high}")
        return self

    def get(self, key: str) -> Any:
        """The value of a dotted key."""
        value: Any = self
        for part in key.split("."):
            value = getattr(value, part)
        return value

    def with_settings(self, settings: Mapping[str, Any], source: str = "") -> "Study":
        """A copy in which the given keys, dotted or nested, have new values. None restores a default."""
        values: dict[str, Any] = dict(vars(self))
        for key, value in flatten(settings).items():
            *groups, last = key.split(".")
            level = values
            for group in groups:
                inner = level.setdefault(group, {})
                level[group] = dict(vars(inner)) if isinstance(inner, Section) else inner
                if not isinstance(level := level[group], dict):
                    raise InputError(f"unknown key {key!r}; {group} takes a value, not further keys")
            if value is None and last in level:
                if not isinstance(level[last], Section | dict):
                    del level[last]
            else:
                level[last] = value.item() if hasattr(value, "item") else value
        return validated(Study, values, source)


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by dotted key, in lower case.

    >>> flatten({"Battery": {"c_rate": 2}, "year": 2019})
    {'battery.c_rate': 2, 'year': 2019}
    """
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        key = prefix + str(name).strip().lower()
        inner = flatten(value, f"{key}.") if isinstance(value, Mapping) else {key: value}
        if twice := flat.keys() & inner.keys():
            raise InputError(f"{twice.pop()} is given twice; keep one")
        flat |= inner
    return flat
