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

    lot_kw: Amount = key(1000.0, "Bids are multiples of this; 0 allows any size", unit="kW", source=HARTMAN, when=_BIDS)
    max_kw: Amount = key(25_000.0, "The largest bid; with 0 no FCR is bid", unit="kW", source=HARTMAN)
    hold_hours: NotNegative = key(
        0.25,
        "How long the stored energy must be able to sustain a fully activated bid, in each direction",
        unit="h",
        source=HARTMAN,
        when=_BIDS,
    )
    cost_eur_per_mw: NotNegative = key(0.0, "Cost of a bid, for each block", unit="EUR/MW", when=_BIDS)
    within_grid: bool = key(
        True,
        "Whether the node's load plus a fully activated bid must stay within its rating. Hartman (2022) does not "
        "require that",
        when=_BIDS,
    )
    from_start: bool = key(
        False,
        "Whether the energy for a bid must be in store at the start of each step, and not only at its end",
        when=_BIDS,
    )


class PathKeys(Section):
    """The low and the high path of a price: a file of another year, or else the study's own prices times a factor."""

    low_factor: NotNegative = key(
        0.7, "The low price scenario, as a factor on the study's prices", unit="-", source=ASSUMPTION
    )
    high_factor: NotNegative = key(
        1.3, "The high price scenario, as a factor on the study's prices", unit="-", source=ASSUMPTION
    )
    low_file: Path | None = key(None, "The low price scenario, as a file with the prices of another year")
    high_file: Path | None = key(None, "The high price scenario, as a file with the prices of another year")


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
        "The number of representative days on which the scenarios are run",
        unit="days",
        unset="all days for each scenario alone, and 12 for sizing over all scenarios; "
        "2 for both if `congestion.days` is a number",
    )
    load_error_kw: Amount | None = key(
        None,
        "Root mean square of the load's forecast error",
        unit="kW",
        unset="the thesis's 200; for your own load, 2.5 % of the rating",
    )
    margin: NotNegative = key(
        2.33,
        "The margin that is added to the load when the smallest battery is sized, as a multiple of `load_error_kw`",
        unit="-",
        source=HARTMAN,
        when=IsNot("congestion.risk.load_error_kw", 0),
    )
    level: Loss = key(
        0.95,
        "The confidence level of the conditional value at risk (CVaR), which is the mean loss in the scenarios beyond "
        "that level",
        unit="-",
        source=HARTMAN,
    )
    weights: Annotated[tuple[Share, ...], Field(min_length=1, max_length=1001)] = key(
        (0.0, 0.25, 0.5, 0.75, 1.0),
        "Weights `w` in the objective `w * expected loss + (1 - w) * CVaR`. A battery is sized for each",
        unit="-",
        source=HARTMAN,
    )
    whole_lots: bool = key(
        False,
        "Whether bids must be multiples of `congestion.fcr.lot_kw` when sizing for risk too, which is much slower",
        when=_BIDS & Above("congestion.fcr.lot_kw", 0),
    )
    imbalance: ImbalancePathKeys = key(ImbalancePathKeys(), "The low and the high scenario of the imbalance prices")
    fcr: FcrPathKeys = key(FcrPathKeys(), "The low and the high scenario of the FCR prices", when=_BIDS)


class CongestionKeys(Section):
    """The study keys under ``congestion``: a battery that keeps a grid node within its rating."""

    site: Annotated[Literal["ijpolder", "terschelling", "westhaven"], ANY_CASE] = key(
        "ijpolder",
        "The substation of Hartman (2022) whose statistics the synthetic load has",
        when=Unset("series.node_load.file"),
    )
    days: Days = key(
        "all", "The number of representative days that stand for the whole period, for a quick estimate", unit="days"
    )
    rating_kw: Size | None = key(
        None,
        "The most power that the node may carry",
        unit="kW",
        unset="the site's; for your own load, 90 % of its peak without spikes",
    )
    round_trip_efficiency: Efficiency = key(
        0.9, "The battery's round-trip efficiency. All of the loss is counted in charging", unit="-", source=HARTMAN
    )
    soc_min: Share = key(0.05, "Lowest state of charge", unit="-", source=HARTMAN)
    soc_max: Share = key(0.95, "Highest state of charge", unit="-", source=HARTMAN)
    initial_soc: Share | None = key(None, "State of charge at the start and the end", unit="-", unset="free")
    max_cycles_per_year: Positive | None = key(
        None, "The most full cycles a year. A shorter period gets its share", unit="1/year", unset="no cap"
    )
    price_eur_per_kw: Size = key(150.0, "Investment in power", unit="EUR/kW", source=HARTMAN)
    price_eur_per_kwh: Size = key(350.0, "Investment in capacity", unit="EUR/kWh", source=HARTMAN)
    amortisation_years: Positive = key(
        8.0, "The investment is written off in equal amounts over this time", unit="years", source=HARTMAN
    )
    throughput_eur_per_mwh: NotNegative = key(
        8.0, "A cost on each MWh charged, and on each MWh discharged", unit="EUR/MWh", source=HARTMAN
    )
    one_price: bool = key(
        False,
        "Whether the battery also sells at the imbalance price for a shortage, as in Hartman (2022). Otherwise it "
        "sells at that for a surplus",
    )
    depth_exponent: Annotated[Positive, Field(le=10)] = key(
        0.7612, "The capacity lost in a cycle grows with the cycle's depth to this power", unit="-", source=HARTMAN
    )
    kites: Count | None = key(
        None,
        "The number of kites behind the node. With `kite.count` above 1, the number of such groups",
        unit="-",
        unset="the number whose rated power is a fifth of the node's rating",
    )
    gap: Share = key(
        0.01,
        "The solver's relative optimality gap: the share by which a result may miss the optimum. A smaller one can "
        "take much longer, as whole lots must then be found by branching",
        unit="-",
    )
    time_limit_s: PositiveCeiling = key(600.0, "The solver's time limit for each optimisation", unit="s")
    fcr: BidKeys = key(BidKeys(), "Bids of frequency containment reserve (FCR)")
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
