"""The study keys under ``fleet``: storage that is large enough to move prices."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.schema import ANY_CASE, Days, Efficiency, NotNegative, Positive, Ratio, Section, Share, Size, Whole
from awehps.study.keys.balancing import BlockHours

Inside = Annotated[Ratio, Field(gt=0, lt=1)]


class FleetKeys(Section):
    """Defaults are those of Siemensma (2022), where it gives any."""

    power_mw: Size = 250.0
    duration_hours: Positive = 10.0
    technology: Annotated[Literal["flow", "lead_acid", "lfp", "nmc"], ANY_CASE] = "flow"
    round_trip_efficiency: Efficiency | None = None
    self_discharge_per_day: Annotated[Ratio, Field(ge=0, lt=1)] | None = None
    slices: Annotated[Whole, Field(ge=1, le=1000)] = 50
    initial_soc: Annotated[Share | Literal["random"], ANY_CASE] = 0.5
    days: Days = 14
    peak_demand_mw: Size = 4500.0
    demand_error_mw: NotNegative = 0.0
    afrr_up_mw: Size = 150.0
    afrr_down_mw: Size = 200.0
    activation_scale: NotNegative = 1.0
    pricing: Annotated[Literal["dearest", "dual"], ANY_CASE] = "dearest"
    block_hours: BlockHours = 24
    horizon_hours: Annotated[Whole, Field(ge=24, le=336)] = 96
    paired: bool = False
    cut_offs: bool = True
    knee_low_soc: Inside = 0.4
    knee_high_soc: Inside = 0.6
    soft_low_soc: Share = 0.2
    soft_high_soc: Share = 0.8
    hard_low_soc: Share = 0.05
    hard_high_soc: Share = 0.95
    seed: Annotated[Whole, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.hard_low_soc <= self.soft_low_soc < 0.5 < self.soft_high_soc <= self.hard_high_soc:
            raise ValueError("the bounds must rise: hard_low_soc, soft_low_soc, then 0.5, soft_high_soc, hard_high_soc")
        return self
