"""The study keys under ``balancing``: a price-taking battery in the reserve and imbalance markets."""

from typing import Annotated

from pydantic import AfterValidator, Field

from awehps.conditions import InChapter
from awehps.schema import Count, Days, Loss, NotNegative, Positive, Ratio, Section, Share, Size, Whole, key
from awehps.study.keys.common import ASSUMPTION, SIEMENSMA


def _divides_a_day(hours: int) -> int:
    if hours < 1 or 24 % hours:
        raise ValueError("should divide a day: 1, 2, 3, 4, 6, 8, 12 or 24")
    return hours


BlockHours = Annotated[Whole, AfterValidator(_divides_a_day), Field(ge=1, le=24)]
_BALANCING = InChapter("balancing")


class BalancingKeys(Section):
    """The keys under ``balancing``."""

    weeks: Days | None = key(
        None,
        "Weeks that the kite's battery runs, spread over the period",
        unit="weeks",
        unset="all",
        when=_BALANCING,
    )
    kites: Count | None = key(
        None,
        "Kites in a farm that bids whole lots, with a battery for every `kite.count`",
        unit="-",
        unset="a share in a pool",
        when=_BALANCING,
    )
    lot_kw: Size = key(
        1000.0, "The smallest bid, and the step between bids", unit="kW", source=SIEMENSMA, when=_BALANCING
    )
    fcr_block_hours: BlockHours = key(
        4,
        "How long an FCR bid holds; it divides a day. At 4, a file's longer products hold whole",
        unit="h",
        source=SIEMENSMA,
        when=_BALANCING,
    )
    afrr_block_hours: BlockHours = key(
        24, "How long an aFRR bid holds; it divides a day", unit="h", source=SIEMENSMA, when=_BALANCING
    )
    hold_hours: NotNegative = key(
        0.25, "Full activation that energy must back at all times", unit="h", source=ASSUMPTION, when=_BALANCING
    )
    fcr_called_share: Annotated[Ratio, Field(ge=0, le=0.5)] = key(
        0.04, "Mean share of an FCR bid that is called, each way", unit="-", source=ASSUMPTION, when=_BALANCING
    )
    afrr_contracted_mw: Size = key(
        350.0,
        "Capacity over which activated power is shared",
        unit="MW",
        source=SIEMENSMA,
        when=InChapter("balancing", "market"),
    )
    penalty_factor: NotNegative = key(
        1.0, "Fine for missing reserve, as a multiple of its price", unit="-", source=ASSUMPTION, when=_BALANCING
    )
    wind_margin_m_s: NotNegative = key(
        1.5, "The least error in the wind that bids allow for", unit="m/s", source=ASSUMPTION, when=_BALANCING
    )
    most_missed_share: Share = key(
        0.005,
        "The share of its reserve that the wind may take, judged by the forecast's errors so far. At 1 all bids "
        "allow only for `wind_margin_m_s`",
        unit="-",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    kept_energy_share: Share = key(
        0.75,
        "Usable energy kept from day-ahead trading once another market is open",
        unit="-",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    recovery_power_share: Loss = key(
        0.2, "Spare power that is not bid as reserve", unit="-", source=ASSUMPTION, when=_BALANCING
    )
    afrr_backing_hours: NotNegative = key(
        1.0, "Backing that an aFRR bid gets beyond `hold_hours`", unit="h", source=ASSUMPTION, when=_BALANCING
    )
    imbalance_band: Annotated[Ratio, Field(ge=0)] = key(
        0.2,
        "Distance from the day's mean price at which an imbalance price is followed, as a share of that mean",
        unit="-",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    risk_factor: Positive | None = key(
        None,
        "The factor `k` of the aFRR rule; at 1 a lossless store cannot run empty",
        unit="-",
        unset="the block times power over energy",
        when=_BALANCING,
    )
