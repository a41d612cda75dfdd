"""The study keys of the stores, and of how they age."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from awehps.conditions import Condition, InChapter, InScenario, Is, IsNot, Unset
from awehps.schema import (
    ANY_CASE,
    Amount,
    Caveat,
    CycleLife,
    Efficiency,
    Loss,
    NotNegative,
    Positive,
    PositiveCeiling,
    Section,
    Share,
    key,
    like,
)
from awehps.study.keys.common import (
    ASSUMPTION,
    BRINKEL,
    SECOND_STORE,
    SIZING,
    STORE_BEARS_LOSS,
    TRADING,
    WITH_BATTERY,
    ZWEERS,
)

_Technology = Literal["thesis", "lfp", "nmc", "lto", "sodium_ion", "flywheel", "ultracapacitor", "flow"]

_ALL_AGEING_MODELS = InChapter("ageing")
_DEPTH_CURVE = Is("ageing.model", "rainflow") | _ALL_AGEING_MODELS
#: Tuning scales the wear prices that it tries by the battery's cycle life.
_WEAR_PRICE_IS_TUNED = (
    Is("ageing.model", "lfp", "naumann") & Is("dispatch.tune", True) & IsNot("dispatch.strategy", "window")
)
_SMOOTHING_LOSES = STORE_BEARS_LOSS | InChapter("kite_design")
_ONLY_ON_TRADING = Caveat(
    InScenario("battery") & Is("kite.smoothing_loss", "curve"),
    "acts on trading only, and leaves the scenario battery as it is: the kite's curve already bears a loss in "
    "smoothing. To charge this store's own loss instead, set kite.smoothing_loss to store",
)
_IS_A_STORE = IsNot("ultracapacitor.technology", "none")
_HAS_LIVES = IsNot("ultracapacitor.technology", "lfp")
_SECOND_STORE_IS_USED = SECOND_STORE | SIZING


class StoreKeys(Section):
    """The keys of a store that smooths the kite. The defaults are the battery's."""

    technology: Annotated[_Technology, ANY_CASE] = key(
        "thesis", "One of [the catalogue](stores.md), which sets the keys below that you do not, and the ageing"
    )
    price_eur_per_kwh: Amount = key(
        130.0, "Investment, and the price of each replacement", unit="EUR/kWh", source=ZWEERS
    )
    price_eur_per_kw: Amount = key(0.0, "The same for its power, on top of that", unit="EUR/kW")
    capacity_kwh: Positive | None = key(
        None, "Capacity; at least what smoothing needs", unit="kWh", unset="what smoothing needs"
    )
    min_life_years: Annotated[Positive, Field(le=100)] | None = key(
        None, "Capacity is added, and no power, until smoothing alone leaves it this life", unit="years", unset="any"
    )
    c_rate: Positive = key(1.0, "Power over capacity", unit="1/h", source=ZWEERS)
    life_cycles: CycleLife = key(
        10_000.0, "Cycle life: the energy cycled over the capacity", unit="cycles", source=ZWEERS
    )
    life_years: PositiveCeiling = key(
        10.0, "Calendar life. The store is spent when either life ends", unit="years", source=ZWEERS
    )
    soc_min: Share = key(0.1, "Lowest state of charge", unit="-", source=ZWEERS)
    soc_max: Share = key(0.9, "Highest state of charge", unit="-", source=ZWEERS)
    charge_efficiency: Efficiency = key(1.0, "Share of the energy taken in that is stored", unit="-", source=ZWEERS)
    discharge_efficiency: Efficiency = key(
        0.9, "Share of the energy leaving the cells that is delivered", unit="-", source=ZWEERS
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.soc_min >= self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min}) must lie below soc_max ({self.soc_max})")
        return self


class BatteryKeys(StoreKeys):
    """The keys under ``battery``."""

    inherited_when: ClassVar[Mapping[str, Condition]] = {
        "technology": WITH_BATTERY,
        "price_eur_per_kwh": WITH_BATTERY,
        "price_eur_per_kw": WITH_BATTERY,
        "capacity_kwh": WITH_BATTERY,
        "min_life_years": Unset("battery.capacity_kwh")
        & (InScenario("battery") | (InScenario("hybrid") & Is("battery.smooths", True))),
        "c_rate": WITH_BATTERY,
        "life_cycles": WITH_BATTERY & (Is("ageing.model", "throughput") | _ALL_AGEING_MODELS),
        "life_years": WITH_BATTERY & (Is("ageing.model", "throughput", "rainflow") | _ALL_AGEING_MODELS),
        "soc_min": WITH_BATTERY,
        "soc_max": WITH_BATTERY,
    }

    charge_efficiency: Efficiency = like(
        StoreKeys, "charge_efficiency", 1.0, when=STORE_BEARS_LOSS | TRADING, caveat=_ONLY_ON_TRADING
    )
    discharge_efficiency: Efficiency = like(
        StoreKeys, "discharge_efficiency", 0.9, when=STORE_BEARS_LOSS | TRADING, caveat=_ONLY_ON_TRADING
    )
    self_discharge_per_hour: Loss = key(
        0.0, "Share of the stored energy that leaks away. It is counted only while trading", unit="1/h", when=TRADING
    )
    smooths: bool = key(
        True,
        "If not, the ultracapacitor does the smoothing in the scenario hybrid, and the battery beside it only trades",
        when=InScenario("hybrid"),
    )


class UltracapacitorKeys(StoreKeys):
    """The keys under ``ultracapacitor``."""

    inherited_when: ClassVar[Mapping[str, Condition]] = {
        **dict.fromkeys(StoreKeys.model_fields.keys() - {"technology"}, _IS_A_STORE),
        "capacity_kwh": _IS_A_STORE & InScenario("ultracapacitor"),
        "min_life_years": _IS_A_STORE & Unset("ultracapacitor.capacity_kwh"),
    }

    technology: Annotated[_Technology | Literal["none"], ANY_CASE] = like(  # type: ignore[assignment]
        StoreKeys, "technology", "thesis", meaning="The same for the store that only smooths. `none` is no store at all"
    )
    price_eur_per_kwh: Amount = like(StoreKeys, "price_eur_per_kwh", 60_000.0)
    c_rate: Positive = like(StoreKeys, "c_rate", 200.0)
    life_cycles: CycleLife = like(
        StoreKeys, "life_cycles", 1_000_000.0, when=_HAS_LIVES & IsNot("ultracapacitor.technology", "lto")
    )
    life_years: PositiveCeiling = like(StoreKeys, "life_years", 16.0, when=_HAS_LIVES)
    soc_min: Share = like(StoreKeys, "soc_min", 0.0, source="")
    soc_max: Share = like(StoreKeys, "soc_max", 1.0, source="")
    charge_efficiency: Efficiency = like(StoreKeys, "charge_efficiency", 1.0, source="", when=_SMOOTHING_LOSES)
    discharge_efficiency: Efficiency = like(StoreKeys, "discharge_efficiency", 1.0, source="", when=_SMOOTHING_LOSES)


class SecondStoreKeys(Section):
    """The keys under ``second_store``."""

    capacity_kwh: NotNegative = key(0.0, "Capacity", unit="kWh")
    duration_hours: Positive = key(10.0, "Capacity over power", unit="h", source=ASSUMPTION, when=_SECOND_STORE_IS_USED)
    round_trip_efficiency: Efficiency = key(
        0.7, "Half of the loss falls on each side", unit="-", source=ASSUMPTION, when=_SECOND_STORE_IS_USED
    )
    price_eur_per_kwh: Amount = key(100.0, "Investment", unit="EUR/kWh", source=ASSUMPTION, when=_SECOND_STORE_IS_USED)
    life_years: PositiveCeiling = key(
        25.0,
        "Its wear is an even yearly cost over this life",
        unit="years",
        source=ASSUMPTION,
        when=_SECOND_STORE_IS_USED,
    )
    optimised_together: bool = key(
        True,
        "Whether the optimum shares the connection between both stores. If not, this one gets the room that the "
        "battery leaves, which earns less but is about ten times as quick",
        when=(SECOND_STORE & (Is("dispatch.strategy", "optimal") | InChapter("dispatch", "ageing"))) | SIZING,
    )


class AgeingKeys(Section):
    """The keys under ``ageing``."""

    model: Annotated[Literal["throughput", "rainflow", "lfp", "naumann"], ANY_CASE] = key(
        "throughput", "How use and time wear the battery", source=ZWEERS, when=WITH_BATTERY
    )
    causes_add: bool = key(
        False,
        "Whether the wear by age and by cycling add up, in both stores. Under `lfp` and `naumann` they always do",
        source=ZWEERS,
        when=Is("ageing.model", "throughput", "rainflow") | _ALL_AGEING_MODELS | InScenario("ultracapacitor"),
    )
    full_depth_cycles: CycleLife = key(
        4084.0,
        "Cycles of full depth that the battery survives",
        unit="cycles",
        source=BRINKEL,
        when=WITH_BATTERY & (_DEPTH_CURVE | _WEAR_PRICE_IS_TUNED),
    )
    depth_exponent: Annotated[Positive, Field(le=100)] = key(
        1.7514,
        "A cycle's damage grows with its depth to this power",
        unit="-",
        source=BRINKEL,
        when=WITH_BATTERY & _DEPTH_CURVE,
    )
