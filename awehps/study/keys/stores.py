"""The study keys of the stores, and of how they age."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from awehps.conditions import Condition, InChapter, InScenario, Is, IsNot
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

_ALL_AGEING_MODELS = InChapter("ageing")
_DEPTH_CURVE = Is("ageing.model", "rainflow") | _ALL_AGEING_MODELS
#: Tuning scales the wear prices that it tries by the battery's cycle life.
_WEAR_PRICE_IS_TUNED = Is("ageing.model", "lfp") & Is("dispatch.tune", True) & IsNot("dispatch.strategy", "window")
_SMOOTHING_LOSES = STORE_BEARS_LOSS | InChapter("kite_design")
_ONLY_ON_TRADING = Caveat(
    InScenario("battery") & Is("kite.smoothing_loss", "curve"),
    "acts on trading only, and leaves the scenario battery as it is: the kite's curve already bears a loss in "
    "smoothing. To charge this store's own loss instead, set kite.smoothing_loss to store",
)
_SECOND_STORE_IS_USED = SECOND_STORE | SIZING


class StoreKeys(Section):
    """The keys of a store that smooths the kite. The defaults are the battery's."""

    price_eur_per_kwh: Amount = key(
        130.0, "Investment, and the price of each replacement", unit="EUR/kWh", source=ZWEERS
    )
    capacity_kwh: Positive | None = key(
        None, "Capacity; at least what smoothing needs", unit="kWh", unset="what smoothing needs"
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
        "price_eur_per_kwh": WITH_BATTERY,
        "capacity_kwh": WITH_BATTERY,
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


class UltracapacitorKeys(StoreKeys):
    """The keys under ``ultracapacitor``."""

    price_eur_per_kwh: Amount = like(StoreKeys, "price_eur_per_kwh", 60_000.0)
    c_rate: Positive = like(StoreKeys, "c_rate", 200.0)
    life_cycles: CycleLife = like(StoreKeys, "life_cycles", 1_000_000.0)
    life_years: PositiveCeiling = like(StoreKeys, "life_years", 16.0)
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

    model: Annotated[Literal["throughput", "rainflow", "lfp"], ANY_CASE] = key(
        "throughput", "How use and time wear the battery", source=ZWEERS
    )
    full_depth_cycles: CycleLife = key(
        4084.0,
        "Cycles of full depth that the battery survives",
        unit="cycles",
        source=BRINKEL,
        when=_DEPTH_CURVE | _WEAR_PRICE_IS_TUNED,
    )
    depth_exponent: Annotated[Positive, Field(le=100)] = key(
        1.7514, "A cycle's damage grows with its depth to this power", unit="-", source=BRINKEL, when=_DEPTH_CURVE
    )
