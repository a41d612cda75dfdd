"""What the balancing study and the fleet study share: reserve activation, peak shaving and the thesis's stores.

Both follow Siemensma (2022), *Energy Storage System Modelling*, MSc thesis, TU Delft.
"""

from awehps.applications.markets import siemensma
from awehps.applications.markets.activation import RecoveryBounds
from awehps.applications.markets.directions import DOWN, UP, by_direction
from awehps.applications.markets.shaving import level_load, lowest_peak, narrow_levels, trade_below_level
from awehps.applications.markets.stores import RATED_AT_GRID, storage_in_mw

__all__ = [
    "DOWN",
    "RATED_AT_GRID",
    "UP",
    "RecoveryBounds",
    "by_direction",
    "level_load",
    "lowest_peak",
    "narrow_levels",
    "siemensma",
    "storage_in_mw",
    "trade_below_level",
]
