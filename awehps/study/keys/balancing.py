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
    """The study keys under ``balancing``: the kite's battery in the reserve and imbalance markets."""

    weeks: Days | None = key(
        None,
        "How many weeks are simulated for the kite's battery, spread over the period. Fewer give a quicker estimate",
        unit="weeks",
        unset="all",
        when=_BALANCING,
    )
    kites: Count | None = key(
        None,
        "The number of kites in a farm that makes its own bids, in multiples of `lot_kw`. It has one battery for "
        "every `kite.count` kites",
        unit="-",
        unset="one battery, whose bids of any size join a pool",
        when=_BALANCING,
    )
    lot_kw: Size = key(
        1000.0, "The smallest bid, and the step between bids", unit="kW", source=SIEMENSMA, when=_BALANCING
    )
    fcr_block_hours: BlockHours = key(
        4,
        "How long a bid of frequency containment reserve (FCR) holds; it must divide a day. At 4, a longer product in "
        "a file of prices is bid as a whole",
        unit="h",
        source=SIEMENSMA,
        when=_BALANCING,
    )
    afrr_block_hours: BlockHours = key(
        24,
        "How long a bid of automatic frequency restoration reserve (aFRR) holds; it must divide a day",
        unit="h",
        source=SIEMENSMA,
        when=_BALANCING,
    )
    hold_hours: NotNegative = key(
        0.25,
        "How long the stored energy must be able to sustain a fully activated reserve, at any time",
        unit="h",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    fcr_called_share: Annotated[Ratio, Field(ge=0, le=0.5)] = key(
        0.04,
        "The mean share of an FCR bid that is activated, in each direction",
        unit="-",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    afrr_contracted_mw: Size = key(
        350.0,
        "The aFRR capacity that the grid operator contracts. Each bid is activated by the system's activated power "
        "divided by this",
        unit="MW",
        source=SIEMENSMA,
        when=InChapter("balancing", "market"),
    )
    penalty_factor: NotNegative = key(
        1.0, "Fine for missing reserve, as a multiple of its price", unit="-", source=ASSUMPTION, when=_BALANCING
    )
    wind_margin_m_s: NotNegative = key(
        1.5,
        "The smallest error of the wind forecast for which bids leave power free for smoothing",
        unit="m/s",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    most_missed_share: Share = key(
        0.005,
        "The largest share of the reserve bid that the battery may fail to deliver because the wind forecast was "
        "wrong, judged by its errors so far. At 1, bids allow only for `wind_margin_m_s`",
        unit="-",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    kept_energy_share: Share = key(
        0.75,
        "The share of the usable energy that is withheld from day-ahead trading when the battery also serves another "
        "market",
        unit="-",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    recovery_power_share: Loss = key(
        0.2,
        "The share of the spare power that is not bid as reserve, and so can restore the state of charge",
        unit="-",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    afrr_backing_hours: NotNegative = key(
        1.0,
        "Hours of full activation for which an aFRR bid keeps energy, in addition to `hold_hours`",
        unit="h",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    imbalance_band: Annotated[Ratio, Field(ge=0)] = key(
        0.2,
        "The battery trades on imbalance when that price differs from the day's mean price by more than this share of "
        "the mean",
        unit="-",
        source=ASSUMPTION,
        when=_BALANCING,
    )
    risk_factor: Positive | None = key(
        None,
        "The factor `k` in the rule that bids aFRR from the state of charge. At 1 a lossless store cannot run empty "
        "or full",
        unit="-",
        unset="the block's length times the store's power, divided by its energy",
        when=_BALANCING,
    )
