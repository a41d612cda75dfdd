"""The stores and market figures that Siemensma (2022) prints. Its technologies are in :mod:`awehps.storage`.

References
----------
Siemensma, R. (2022). *Energy Storage System Modelling*. MSc thesis, TU Delft.
"""

from awehps.applications.markets.directions import by_direction
from awehps.applications.markets.stores import storage_in_mw
from awehps.applications.synthetic import DOWN_SHARE, UP_SHARE

__all__ = ["ACTIVE_SHARE", "FCR_MW", "RULE_UNIT", "SLICED_FLEET", "SMALL_UNIT"]

#: The fleet that trades in slices (section 5.2.3). It keeps 99.75 % of its energy for an hour.
SLICED_FLEET = storage_in_mw(200, 1000, efficiency=0.95, daily_loss=1 - 0.9975**24)
#: The unit that bids in the day-ahead and aFRR markets at once (section 5.2.6). It keeps 99 % for an hour.
SMALL_UNIT = storage_in_mw(0.015, 0.105, efficiency=0.99, daily_loss=1 - 0.99**24)
#: The unit that bids by rule. Section 5.2.5 gives only its 15 hours of energy; the losses are the flow battery's.
RULE_UNIT = storage_in_mw(1, 15, efficiency=0.75**0.5)
#: Share of the Dutch quarter-hours of 2021 in which aFRR was called, by direction.
ACTIVE_SHARE = by_direction(up=UP_SHARE, down=DOWN_SHARE)
#: The Dutch 3.867 % of the 3,000 MW of FCR in continental Europe (section 4.3.1).
FCR_MW = 0.03867 * 3000
