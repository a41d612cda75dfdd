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
    """The study keys under ``fleet``: storage that is large enough to move the prices of a power system."""

    power_mw: Size = key(250.0, "The fleet's rated power, at the grid", unit="MW", source=SIEMENSMA)
    duration_hours: Positive = key(10.0, "The fleet's capacity divided by its rated power", unit="h", source=SIEMENSMA)
    technology: Annotated[Literal["flow", "lead_acid", "lfp", "nmc"], ANY_CASE] = key(
        "flow",
        "The technology that gives the round-trip efficiency and the self-discharge",
        source=SIEMENSMA,
        when=Unset("fleet.round_trip_efficiency") | Unset("fleet.self_discharge_per_day"),
    )
    round_trip_efficiency: Efficiency | None = key(
        None,
        "The round-trip efficiency. Charging and discharging each have its square root",
        unit="-",
        unset="the technology's",
    )
    self_discharge_per_day: Loss | None = key(
        None, "The share of the stored energy that is lost each day", unit="1/day", unset="the technology's"
    )
    slices: Annotated[Whole, Field(ge=1, le=1000)] = key(
        50,
        "The number of equal parts into which the fleet is divided. Each trades at the prices that those before it "
        "leave, so a few large parts move the price too far",
        unit="-",
        source=SIEMENSMA,
    )
    initial_soc: Annotated[Share | Literal["random"], ANY_CASE] = key(
        0.5, "State of charge at the start; `random` draws one for each slice", unit="-", source=SIEMENSMA
    )
    days: Days = key("all", "How many days are simulated, from the first local midnight", unit="days")
    peak_demand_mw: Size = key(
        4500.0, "The highest demand, to which the load without its spikes is scaled", unit="MW", source=ASSUMPTION
    )
    demand_error_mw: NotNegative = key(
        0.0, "The standard deviation of the error in the demand forecast on which the slices plan", unit="MW"
    )
    afrr_up_mw: Size = key(
        150.0,
        "The upward capacity of automatic frequency restoration reserve (aFRR) that the market buys",
        unit="MW",
        source=ASSUMPTION,
    )
    afrr_down_mw: Size = key(200.0, "The downward capacity of aFRR that the market buys", unit="MW", source=ASSUMPTION)
    activation_scale: NotNegative = key(1.0, "A factor on the activated volumes of aFRR", unit="-")
    pricing: Annotated[Literal["dearest", "dual"], ANY_CASE] = key(
        "dearest",
        "How the day-ahead price is set: as the marginal cost of the dearest running generator, or as the dual value "
        "of the power balance",
    )
    block_hours: BlockHours = key(24, "How long bids hold; it must divide a day", unit="h", source=SIEMENSMA)
    horizon_hours: Annotated[Whole, Field(ge=24, le=336)] = key(
        96, "How far ahead a slice plans when it bids", unit="h", source=SIEMENSMA
    )
    paired: bool = key(False, "Whether a slice wins the same share of its upward and its downward bid")
    cut_offs: bool = key(
        True,
        "Whether a slice beyond `soft_low_soc` or `soft_high_soc` offers only the direction that brings it back "
        "towards half full",
        source=SIEMENSMA,
    )
    knee_low_soc: InnerShare = key(
        0.4, "The upward offer shrinks below this state of charge", unit="-", source=SIEMENSMA
    )
    knee_high_soc: InnerShare = key(
        0.6, "The downward offer shrinks above this state of charge", unit="-", source=SIEMENSMA
    )
    soft_low_soc: Share = key(
        0.2,
        "Below this state of charge, a slice buys energy in the cheapest of the next four hours",
        unit="-",
        source=ASSUMPTION,
    )
    soft_high_soc: Share = key(
        0.8,
        "Above this state of charge, a slice sells energy in the dearest of the next four hours",
        unit="-",
        source=ASSUMPTION,
    )
    hard_low_soc: Share = key(
        0.05, "Below this state of charge, a slice buys energy at once", unit="-", source=ASSUMPTION
    )
    hard_high_soc: Share = key(
        0.95, "Above this state of charge, a slice sells energy at once", unit="-", source=ASSUMPTION
    )
    seed: Seed = key(0, "Seed of `random` states of charge, and of the demand error", unit="-")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.hard_low_soc <= self.soft_low_soc < 0.5 < self.soft_high_soc <= self.hard_high_soc:
            raise ValueError("the bounds must rise: hard_low_soc, soft_low_soc, then 0.5, soft_high_soc, hard_high_soc")
        return self
