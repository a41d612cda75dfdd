"""The study keys under ``congestion``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from awehps.conditions import Above, Condition, IsNot, Unset
from awehps.schema import (
    ANY_CASE,
    Amount,
    Count,
    Days,
    Efficiency,
    Loss,
    NotNegative,
    Positive,
    PositiveCeiling,
    Section,
    Share,
    Size,
    key,
)
from awehps.study.keys.common import ASSUMPTION, HARTMAN

_BIDS = Above("congestion.fcr.max_kw", 0)


class BidKeys(Section):
    """The keys under ``congestion.fcr``."""

    lot_kw: Amount = key(1000.0, "The step between bids; 0 allows any", unit="kW", source=HARTMAN, when=_BIDS)
    max_kw: Amount = key(25_000.0, "The largest bid; 0 allows none", unit="kW", source=HARTMAN)
    hold_hours: NotNegative = key(0.25, "Energy kept each way for a bid", unit="h", source=HARTMAN, when=_BIDS)
    cost_eur_per_mw: NotNegative = key(0.0, "Cost of a bid, for each block", unit="EUR/MW", when=_BIDS)
    within_grid: bool = key(True, "Whether bids must fit within the rating. False follows the thesis", when=_BIDS)
    from_start: bool = key(False, "Keep the energy as each step starts too", when=_BIDS)


class PathKeys(Section):
    """The low and the high path of a price: a file of another year, or else the study's own prices times a factor."""

    low_factor: NotNegative = key(0.7, "The low path, as a factor on the study's prices", unit="-", source=ASSUMPTION)
    high_factor: NotNegative = key(1.3, "The high path, as a factor on the study's prices", unit="-", source=ASSUMPTION)
    low_file: Path | None = key(None, "The low path, as the prices of another year")
    high_file: Path | None = key(None, "The high path, as the prices of another year")


class ImbalancePathKeys(PathKeys):
    """The keys under ``congestion.risk.imbalance``."""

    inherited_when: ClassVar[Mapping[str, Condition]] = {
        "low_factor": Unset("congestion.risk.imbalance.low_file"),
        "high_factor": Unset("congestion.risk.imbalance.high_file"),
    }


class FcrPathKeys(PathKeys):
    """The keys under ``congestion.risk.fcr``."""

    inherited_when: ClassVar[Mapping[str, Condition]] = {
        "low_factor": Unset("congestion.risk.fcr.low_file"),
        "high_factor": Unset("congestion.risk.fcr.high_file"),
    }


class RiskKeys(Section):
    """The keys under ``congestion.risk``."""

    days: Days | None = key(
        None,
        "Representative days of the scenarios",
        unit="days",
        unset="all for each scenario alone and 12 for all together; with a number in `congestion.days`, 2",
    )
    load_error_kw: Amount | None = key(
        None,
        "Root mean square of the load's forecast error",
        unit="kW",
        unset="the thesis's 200; for your own load, 2.5 % of the rating",
    )
    margin: NotNegative = key(
        2.33,
        "The margin of the smallest battery, in load errors",
        unit="-",
        source=HARTMAN,
        when=IsNot("congestion.risk.load_error_kw", 0),
    )
    level: Loss = key(0.95, "Level of the conditional value at risk", unit="-", source=HARTMAN)
    weights: Annotated[tuple[Share, ...], Field(min_length=1, max_length=1001)] = key(
        (0.0, 0.25, 0.5, 0.75, 1.0),
        "Weights on the expected loss, against that of the worst cases; a size is found for each",
        unit="-",
        source=HARTMAN,
    )
    whole_lots: bool = key(
        False,
        "Bid whole lots when sizing for risk, which is much slower",
        when=_BIDS & Above("congestion.fcr.lot_kw", 0),
    )
    imbalance: ImbalancePathKeys = key(ImbalancePathKeys(), "Paths of the imbalance prices")
    fcr: FcrPathKeys = key(FcrPathKeys(), "Paths of the FCR prices", when=_BIDS)


class CongestionKeys(Section):
    """The keys under ``congestion``."""

    site: Annotated[Literal["ijpolder", "terschelling", "westhaven"], ANY_CASE] = key(
        "ijpolder", "The node whose statistics the synthetic load has", when=Unset("series.node_load.file")
    )
    days: Days = key("all", "Representative days, for a quick estimate", unit="days")
    rating_kw: Size | None = key(
        None, "The node's rating", unit="kW", unset="the site's; for your own load, 90 % of its peak without spikes"
    )
    round_trip_efficiency: Efficiency = key(0.9, "The loss falls on charging", unit="-", source=HARTMAN)
    soc_min: Share = key(0.05, "Lowest state of charge", unit="-", source=HARTMAN)
    soc_max: Share = key(0.95, "Highest state of charge", unit="-", source=HARTMAN)
    initial_soc: Share | None = key(None, "State of charge at the start and the end", unit="-", unset="free")
    max_cycles_per_year: Positive | None = key(
        None, "A cap on cycles, scaled to the period", unit="1/year", unset="no cap"
    )
    price_eur_per_kw: Size = key(150.0, "Investment in power", unit="EUR/kW", source=HARTMAN)
    price_eur_per_kwh: Size = key(350.0, "Investment in capacity", unit="EUR/kWh", source=HARTMAN)
    amortisation_years: Positive = key(
        8.0, "Capital is written off evenly over this time", unit="years", source=HARTMAN
    )
    throughput_eur_per_mwh: NotNegative = key(8.0, "Cost on charge and on discharge", unit="EUR/MWh", source=HARTMAN)
    one_price: bool = key(False, "Sell at the shortage price too, as the thesis does")
    depth_exponent: Annotated[Positive, Field(le=10)] = key(
        0.7612, "Cycle fade grows with depth to this power", unit="-", source=HARTMAN
    )
    kites: Count | None = key(
        None, "Kites behind the node, or groups of `kite.count`", unit="-", unset="a fifth of the rating"
    )
    gap: Share = key(
        0.01,
        "The most by which a result may miss the optimum. Bids that are rounded down come within the default; closer "
        "needs branching",
        unit="-",
    )
    time_limit_s: PositiveCeiling = key(600.0, "Time allowed for each solve", unit="s")
    fcr: BidKeys = key(BidKeys(), "Bids of FCR")
    risk: RiskKeys = key(RiskKeys(), "Sizing under uncertain load and prices")

    @property
    def risk_days(self) -> tuple[Days, Days]:
        """Days for each scenario alone, and for all together. Unless given, they follow ``days``."""
        if self.risk.days:
            return self.risk.days, self.risk.days
        return ("all", 12) if self.days == "all" else (2, 2)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        start = self.soc_min if self.initial_soc is None else self.initial_soc
        if not (self.soc_min <= start <= self.soc_max and self.soc_min < self.soc_max):
            raise ValueError("soc_min must lie below soc_max, with initial_soc between them")
        return self
