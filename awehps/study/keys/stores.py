"""The study keys of the stores, and of how they age."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self, cast

from pydantic import Field, model_validator

from awehps.conditions import Condition, InChapter, InScenario, Is, IsNot, Unset
from awehps.degradation import PowerLaw, Throughput
from awehps.scenario import SecondStore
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
from awehps.storage import BATTERY, ULTRACAPACITOR
from awehps.study.keys.common import (
    ASSUMPTION,
    BRINKEL,
    SECOND_STORE,
    SIZING,
    STORE_BEARS_LOSS,
    TRADING,
    WITH_BATTERY,
    ZWEERS,
    default_of,
)

_Technology = Literal["thesis", "lfp", "nmc", "lto", "sodium_ion", "flywheel", "ultracapacitor", "flow"]

_BATTERY_LIFE = cast(Throughput, BATTERY.ageing)
_ULTRACAPACITOR_LIFE = cast(Throughput, ULTRACAPACITOR.ageing)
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
        "thesis",
        "A technology of [the catalogue](stores.md). It gives the ageing model, and the keys of this section that are "
        "not set",
    )
    price_eur_per_kwh: Amount = key(
        BATTERY.price_eur_per_kwh,
        "The price of capacity, for the first store and for each replacement",
        unit="EUR/kWh",
        source=ZWEERS,
    )
    price_eur_per_kw: Amount = key(
        BATTERY.price_eur_per_kw, "The price of power, which is added to that of capacity", unit="EUR/kW"
    )
    capacity_kwh: Positive | None = key(
        None, "The capacity, which must be at least what smoothing needs", unit="kWh", unset="what smoothing needs"
    )
    min_life_years: Annotated[Positive, Field(le=100)] | None = key(
        None,
        "The shortest life that smoothing alone may leave the store. If it would wear out sooner, it gets more "
        "capacity at the same power",
        unit="years",
        unset="any",
    )
    c_rate: Positive = key(BATTERY.c_rate, "The C-rate: power divided by capacity", unit="1/h", source=ZWEERS)
    life_cycles: CycleLife = key(
        _BATTERY_LIFE.life_cycles,
        "Cycle life: the energy that the store can cycle in its life, divided by its capacity",
        unit="cycles",
        source=ZWEERS,
    )
    life_years: PositiveCeiling = key(
        _BATTERY_LIFE.life_years,
        "Calendar life. The store is replaced when either life ends",
        unit="years",
        source=ZWEERS,
    )
    soc_min: Share = key(BATTERY.soc_min, "Lowest state of charge", unit="-", source=ZWEERS)
    soc_max: Share = key(BATTERY.soc_max, "Highest state of charge", unit="-", source=ZWEERS)
    charge_efficiency: Efficiency = key(
        BATTERY.charge_efficiency, "Share of the energy taken in that is stored", unit="-", source=ZWEERS
    )
    discharge_efficiency: Efficiency = key(
        BATTERY.discharge_efficiency, "Share of the energy leaving the cells that is delivered", unit="-", source=ZWEERS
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
        StoreKeys,
        "charge_efficiency",
        BATTERY.charge_efficiency,
        when=STORE_BEARS_LOSS | TRADING,
        caveat=_ONLY_ON_TRADING,
    )
    discharge_efficiency: Efficiency = like(
        StoreKeys,
        "discharge_efficiency",
        BATTERY.discharge_efficiency,
        when=STORE_BEARS_LOSS | TRADING,
        caveat=_ONLY_ON_TRADING,
    )
    self_discharge_per_hour: Loss = key(
        BATTERY.self_discharge_per_hour,
        "The share of the stored energy that is lost each hour. It is counted only in scenarios that trade",
        unit="1/h",
        when=TRADING,
    )
    smooths: bool = key(
        True,
        "Whether the battery smooths the kite in the scenario `hybrid`. If not, the ultracapacitor does, and the "
        "battery only trades",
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
        StoreKeys,
        "technology",
        "thesis",
        meaning="As `battery.technology`, for the store that only smooths. With `none` the kite has no store",
    )
    price_eur_per_kwh: Amount = like(StoreKeys, "price_eur_per_kwh", ULTRACAPACITOR.price_eur_per_kwh)
    c_rate: Positive = like(StoreKeys, "c_rate", ULTRACAPACITOR.c_rate)
    life_cycles: CycleLife = like(
        StoreKeys,
        "life_cycles",
        _ULTRACAPACITOR_LIFE.life_cycles,
        when=_HAS_LIVES & IsNot("ultracapacitor.technology", "lto"),
    )
    life_years: PositiveCeiling = like(StoreKeys, "life_years", _ULTRACAPACITOR_LIFE.life_years, when=_HAS_LIVES)
    soc_min: Share = like(StoreKeys, "soc_min", ULTRACAPACITOR.soc_min, source="")
    soc_max: Share = like(StoreKeys, "soc_max", ULTRACAPACITOR.soc_max, source="")
    charge_efficiency: Efficiency = like(
        StoreKeys, "charge_efficiency", ULTRACAPACITOR.charge_efficiency, source="", when=_SMOOTHING_LOSES
    )
    discharge_efficiency: Efficiency = like(
        StoreKeys, "discharge_efficiency", ULTRACAPACITOR.discharge_efficiency, source="", when=_SMOOTHING_LOSES
    )


class SecondStoreKeys(Section):
    """The keys under ``second_store``."""

    capacity_kwh: NotNegative = key(0.0, "The capacity; with 0 there is no second store", unit="kWh")
    duration_hours: Positive = key(
        10.0, "Capacity divided by power", unit="h", source=ASSUMPTION, when=_SECOND_STORE_IS_USED
    )
    round_trip_efficiency: Efficiency = key(
        0.7,
        "The round-trip efficiency. Charging and discharging each have its square root",
        unit="-",
        source=ASSUMPTION,
        when=_SECOND_STORE_IS_USED,
    )
    price_eur_per_kwh: Amount = key(100.0, "Investment", unit="EUR/kWh", source=ASSUMPTION, when=_SECOND_STORE_IS_USED)
    life_years: PositiveCeiling = key(
        25.0,
        "Its life. The investment divided by this is a yearly cost",
        unit="years",
        source=ASSUMPTION,
        when=_SECOND_STORE_IS_USED,
    )
    optimised_together: bool = key(
        default_of(SecondStore, "optimised_together"),
        "Whether optimal dispatch schedules both stores at once. If not, the battery comes first and this store uses "
        "what is left of the connection, which earns less but is about ten times as quick",
        when=(SECOND_STORE & (Is("dispatch.strategy", "optimal") | InChapter("dispatch", "ageing"))) | SIZING,
    )


class AgeingKeys(Section):
    """The keys under ``ageing``."""

    model: Annotated[Literal["throughput", "rainflow", "lfp", "naumann"], ANY_CASE] = key(
        "throughput",
        "The battery's ageing model: by the energy cycled (`throughput`), by the depth of each cycle (`rainflow`), or "
        "by a fit to LFP cells (`lfp`, `naumann`)",
        source=ZWEERS,
        when=WITH_BATTERY,
    )
    causes_add: bool = key(
        _BATTERY_LIFE.causes_add,
        "Whether calendar wear and cycle wear add up, in both stores. If not, only the larger counts. Under `lfp` and "
        "`naumann` they always add up",
        source=ZWEERS,
        when=Is("ageing.model", "throughput", "rainflow") | _ALL_AGEING_MODELS | InScenario("ultracapacitor"),
    )
    full_depth_cycles: CycleLife = key(
        PowerLaw().full_depth_cycles,
        "Cycles of full depth that the battery survives",
        unit="cycles",
        source=BRINKEL,
        when=WITH_BATTERY & (_DEPTH_CURVE | _WEAR_PRICE_IS_TUNED),
    )
    depth_exponent: Annotated[Positive, Field(le=100)] = key(
        PowerLaw().exponent,
        "A cycle's damage grows with its depth to this power",
        unit="-",
        source=BRINKEL,
        when=WITH_BATTERY & _DEPTH_CURVE,
    )
