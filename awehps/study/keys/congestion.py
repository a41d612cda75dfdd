"""The study keys under ``congestion``. Defaults are those of Hartman (2022), where the thesis gives one."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.schema import ANY_CASE, Amount, Days, Efficiency, NotNegative, Positive, Ratio, Section, Share, Size, Whole


class BidKeys(Section):
    lot_kw: Amount = 1000.0
    max_kw: Amount = 25_000.0
    hold_hours: NotNegative = 0.25
    cost_eur_per_mw: NotNegative = 0.0  # for each block
    within_grid: bool = True
    from_start: bool = False


class PathKeys(Section):
    """The low and the high path of a price: a file of another year, or else the study's own prices times a factor."""

    low_factor: NotNegative = 0.7
    high_factor: NotNegative = 1.3
    low_file: Path | None = None
    high_file: Path | None = None


class RiskKeys(Section):
    days: Days | None = None
    load_error_kw: Amount | None = None
    margin: NotNegative = 2.33  # in load errors
    level: Annotated[Ratio, Field(ge=0, lt=1)] = 0.95
    weights: Annotated[tuple[Share, ...], Field(min_length=1)] = (0.0, 0.25, 0.5, 0.75, 1.0)
    whole_lots: bool = False
    imbalance: PathKeys = PathKeys()
    fcr: PathKeys = PathKeys()


class CongestionKeys(Section):
    site: Annotated[Literal["ijpolder", "terschelling", "westhaven"], ANY_CASE] = "ijpolder"
    days: Days = 12
    rating_kw: Size | None = None
    round_trip_efficiency: Efficiency = 0.9
    soc_min: Share = 0.05
    soc_max: Share = 0.95
    initial_soc: Share | None = None
    max_cycles_per_year: Positive | None = None
    price_eur_per_kw: Size = 150.0
    price_eur_per_kwh: Size = 350.0
    amortisation_years: Positive = 8.0
    throughput_eur_per_mwh: NotNegative = 8.0
    one_price: bool = False
    depth_exponent: Positive = 0.7612
    kites: Annotated[Whole, Field(ge=1)] | None = None
    gap: Share = 0.01  # bids that are rounded down come within this; closer needs branching
    time_limit_s: Positive = 600.0
    fcr: BidKeys = BidKeys()
    risk: RiskKeys = RiskKeys()

    @property
    def risk_days(self) -> tuple[Days, Days]:
        """Of M3 and M4. Unless given, they are few; with the whole period in M1 and M2, as many as is practical."""
        if self.risk.days:
            return self.risk.days, self.risk.days
        return ("all", 12) if self.days == "all" else (2, 2)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        start = self.soc_min if self.initial_soc is None else self.initial_soc
        if not (self.soc_min <= start <= self.soc_max and self.soc_min < self.soc_max):
            raise ValueError("soc_min must lie below soc_max, with initial_soc between them")
        return self
