"""What the balancing study and the fleet study share: reserve activation, peak shaving and the thesis's stores.

Both follow Siemensma (2022), *Energy Storage System Modelling*, MSc thesis, TU Delft.
"""

from awehps.applications.markets import siemensma
from awehps.applications.markets.activation import RecoveryBounds
from awehps.applications.markets.directions import DOWN, UP
from awehps.applications.markets.shaving import level_load, lowest_peak, narrow_levels, trade_below_level
from awehps.applications.markets.stores import RATED_AT_GRID, round_trip_efficiency, storage_in_mw

__all__ = [
    "DOWN",
    "RATED_AT_GRID",
    "UP",
    "RecoveryBounds",
    "level_load",
    "lowest_peak",
    "narrow_levels",
    "round_trip_efficiency",
    "siemensma",
    "storage_in_mw",
    "trade_below_level",
]
