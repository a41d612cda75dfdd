"""The study keys under ``fleet``: storage that is large enough to move prices."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.conditions import Unset
from awehps.schema import (
    ANY_CASE,
    SMALLEST,
    Days,
    Efficiency,
    Loss,
    NotNegative,
    Positive,
    Ratio,
    Section,
    Seed,
    Share,
    Size,
    Whole,
    key,
)
from awehps.study.keys.balancing import BlockHours
from awehps.study.keys.common import ASSUMPTION, SIEMENSMA

#: A share that is neither 0 nor 1.
InnerShare = Annotated[Ratio, Field(ge=SMALLEST, lt=1)]


class FleetKeys(Section):
    """The keys under ``fleet``."""

    power_mw: Size = key(250.0, "The fleet's rating at the grid", unit="MW", source=SIEMENSMA)
    duration_hours: Positive = key(10.0, "Energy over that rating", unit="h", source=SIEMENSMA)
    technology: Annotated[Literal["flow", "lead_acid", "lfp", "nmc"], ANY_CASE] = key(
        "flow",
        "Gives the round trip and the daily loss",
        source=SIEMENSMA,
        when=Unset("fleet.round_trip_efficiency") | Unset("fleet.self_discharge_per_day"),
    )
    round_trip_efficiency: Efficiency | None = key(
        None, "Half of the loss falls on each side", unit="-", unset="the technology's"
    )
    self_discharge_per_day: Loss | None = key(
        None, "Share of the stored energy that leaks away", unit="1/day", unset="the technology's"
    )
    slices: Annotated[Whole, Field(ge=1, le=1000)] = key(
        50, "Equal parts that trade one after another. A few large ones overshoot", unit="-", source=SIEMENSMA
    )
    initial_soc: Annotated[Share | Literal["random"], ANY_CASE] = key(
        0.5, "State of charge at the start; `random` draws one for each slice", unit="-", source=SIEMENSMA
    )
    days: Days = key("all", "Days run, from the first local midnight", unit="days")
    peak_demand_mw: Size = key(
        4500.0, "The highest demand, to which the load without its spikes is scaled", unit="MW", source=ASSUMPTION
    )
    demand_error_mw: NotNegative = key(0.0, "Standard error of the demand on which slices plan", unit="MW")
    afrr_up_mw: Size = key(150.0, "Size of the upward aFRR market", unit="MW", source=ASSUMPTION)
    afrr_down_mw: Size = key(200.0, "Size of the downward aFRR market", unit="MW", source=ASSUMPTION)
    activation_scale: NotNegative = key(1.0, "Factor on the activated volumes", unit="-")
    pricing: Annotated[Literal["dearest", "dual"], ANY_CASE] = key(
        "dearest", "The price is the cost of the dearest running unit, or the dual of the balance"
    )
    block_hours: BlockHours = key(24, "How long bids hold; it divides a day", unit="h", source=SIEMENSMA)
    horizon_hours: Annotated[Whole, Field(ge=24, le=336)] = key(
        96, "How far ahead bids look", unit="h", source=SIEMENSMA
    )
    paired: bool = key(False, "Accept a slice's upward and downward bids together")
    cut_offs: bool = key(True, "Beyond a soft bound, offer only the way back", source=SIEMENSMA)
    knee_low_soc: InnerShare = key(
        0.4, "The upward offer shrinks below this state of charge", unit="-", source=SIEMENSMA
    )
    knee_high_soc: InnerShare = key(
        0.6, "The downward offer shrinks above this state of charge", unit="-", source=SIEMENSMA
    )
    soft_low_soc: Share = key(0.2, "Below this a slice recovers within four hours", unit="-", source=ASSUMPTION)
    soft_high_soc: Share = key(0.8, "Above this a slice recovers within four hours", unit="-", source=ASSUMPTION)
    hard_low_soc: Share = key(0.05, "Below this a slice recovers at once", unit="-", source=ASSUMPTION)
    hard_high_soc: Share = key(0.95, "Above this a slice recovers at once", unit="-", source=ASSUMPTION)
    seed: Seed = key(0, "Seed of `random` states of charge, and of the demand error", unit="-")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.hard_low_soc <= self.soft_low_soc < 0.5 < self.soft_high_soc <= self.hard_high_soc:
            raise ValueError("the bounds must rise: hard_low_soc, soft_low_soc, then 0.5, soft_high_soc, hard_high_soc")
        return self
