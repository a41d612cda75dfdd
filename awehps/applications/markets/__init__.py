"""What the balancing study and the fleet study share: reserve activation, peak shaving and the thesis's stores.

Both follow Siemensma (2022), *Energy Storage System Modelling*, MSc thesis, TU Delft.
"""

from awehps.applications.markets import siemensma
from awehps.applications.markets.activation import PATIENCE_HOURS, Activation, RecoveryBounds, activate, start_recovery
from awehps.applications.markets.directions import DOWN, SELLING_SIGN, UP, by_direction
from awehps.applications.markets.shaving import level_load, lowest_peak, narrow_levels, trade_below_level
from awehps.applications.markets.stores import HALF_FULL, RATED_AT_GRID, fill_at, level_kwh_at, storage_in_mw

__all__ = [
    "DOWN",
    "HALF_FULL",
    "PATIENCE_HOURS",
    "RATED_AT_GRID",
    "SELLING_SIGN",
    "UP",
    "Activation",
    "RecoveryBounds",
    "activate",
    "by_direction",
    "fill_at",
    "level_kwh_at",
    "level_load",
    "lowest_peak",
    "narrow_levels",
    "siemensma",
    "start_recovery",
    "storage_in_mw",
    "trade_below_level",
]
