"""How the combined market is run, and how the slices of a fleet bid in it."""

from dataclasses import dataclass, field
from typing import Literal

from awehps import InputError
from awehps.applications.fleet.day_ahead import Pricing
from awehps.applications.markets import RecoveryBounds, by_direction
from awehps.study import Study
from awehps.timeline import Array

#: The defaults stand on the study's keys, with their sources.
_KEYS = Study().fleet

Mode = Literal["all", "day_ahead", "afrr", "peak_shaving"]
#: Where a fleet may go, and how tables and figures label that.
MODES: dict[Mode, str] = {
    "all": "Both markets",
    "day_ahead": "Day-ahead only",
    "afrr": "aFRR only",
    "peak_shaving": "Peak shaving",
}


@dataclass(frozen=True, kw_only=True)
class MarketRules:
    """How the day-ahead and aFRR markets are run, and how the slices bid.

    Parameters
    ----------
    mode : {"all", "day_ahead", "afrr", "peak_shaving"}
        Where the fleet may go: to both markets, to one of them, or to level the system's demand.
    afrr_up_mw, afrr_down_mw : float
        Capacity that is bought in every hour. The thesis gives none; these fit its results. [MW]
    pricing : {"dearest", "dual"}
        As for :class:`DayAheadMarket`.
    block_hours, horizon_hours : int
        How long bids hold, and how far they look ahead. [h]
    paired : bool
        Whether a slice wins the same share of its upward and its downward offer.
    knee_low, knee_high : float
        Shares of the usable energy beyond which a slice's upward, and downward, offer shrinks. [-]
    recovery : RecoveryBounds
        When a slice trades back towards half full.
    cut_offs : bool
        Whether a slice beyond a soft bound offers only the direction that brings it back.

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, sections 6.1, 6.3 and 6.4.
    """

    mode: Mode = "all"
    afrr_up_mw: float = _KEYS.afrr_up_mw
    afrr_down_mw: float = _KEYS.afrr_down_mw
    pricing: Pricing = _KEYS.pricing
    block_hours: int = _KEYS.block_hours
    horizon_hours: int = _KEYS.horizon_hours
    paired: bool = _KEYS.paired
    knee_low: float = _KEYS.knee_low_soc
    knee_high: float = _KEYS.knee_high_soc
    recovery: RecoveryBounds = field(default_factory=RecoveryBounds)
    cut_offs: bool = _KEYS.cut_offs

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f"mode must be one of {', '.join(MODES)}; got {self.mode!r}")
        if not 1 <= self.block_hours <= self.horizon_hours:
            raise InputError(f"a block of {self.block_hours} h must fit in the horizon of {self.horizon_hours} h")

    @property
    def size_mw(self) -> Array:
        """The size of the aFRR market, by direction."""
        return by_direction(up=self.afrr_up_mw, down=self.afrr_down_mw)
