"""What the balancing study and the fleet study share: the two directions of reserve, peak shaving, and stores in MW.

Both follow Siemensma (2022), *Energy Storage System Modelling*, MSc thesis, TU Delft. An array that is "by direction"
has the rows ``UP`` and ``DOWN``. A store that is "rated at the grid" has its power limit on the grid side of its
losses, as in the site ``RATED_AT_GRID``.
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
