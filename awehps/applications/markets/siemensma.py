"""The stores and market figures that Siemensma (2022) prints.

References
----------
Siemensma, R. (2022). *Energy Storage System Modelling*. MSc thesis, TU Delft.
"""

import math
from typing import NamedTuple

from awehps.applications.markets.directions import by_direction
from awehps.applications.markets.stores import storage_in_mw
from awehps.storage import Storage

__all__ = ["ACTIVE_SHARE", "FCR_MW", "RULE_UNIT", "SLICED_FLEET", "SMALL_UNIT"]

#: The fleet that trades in slices (section 5.2.3). It keeps 99.75 % of its energy for an hour.
SLICED_FLEET = storage_in_mw(200, 1000, efficiency=0.95, daily_loss=1 - 0.9975**24)
#: The unit that bids in the day-ahead and aFRR markets at once (section 5.2.6). It keeps 99 % for an hour.
SMALL_UNIT = storage_in_mw(0.015, 0.105, efficiency=0.99, daily_loss=1 - 0.99**24)
#: The unit that bids by rule. Section 5.2.5 gives only its 15 hours of energy; the losses are the flow battery's.
RULE_UNIT = storage_in_mw(1, 15, efficiency=0.75**0.5)
#: Share of the Dutch quarter-hours of 2021 in which aFRR was called, by direction.
ACTIVE_SHARE = by_direction(up=0.4267, down=0.4709)
#: The Dutch 3.867 % of the 3,000 MW of FCR in continental Europe (section 4.3.1).
FCR_MW = 0.03867 * 3000


class _Losses(NamedTuple):
    round_trip_efficiency: float
    self_discharge_per_day: float


#: Tables 3.1 and 3.2.
_TECHNOLOGIES = {
    "flow": _Losses(0.75, 0.0),
    "lead_acid": _Losses(0.85, 0.0017),
    "lfp": _Losses(0.98, 0.0002),
    "nmc": _Losses(0.95, 0.0002),
}


def storage_of_technology(
    technology: str,
    power_mw: float,
    duration_hours: float,
    *,
    round_trip_efficiency: float | None = None,
    self_discharge_per_day: float | None = None,
) -> Storage:
    """Build a store with the losses of Tables 3.1 and 3.2, but for those that are given.

    Charging and discharging are equally efficient.
    """
    published = _TECHNOLOGIES[technology]
    if round_trip_efficiency is None:
        round_trip_efficiency = published.round_trip_efficiency
    if self_discharge_per_day is None:
        self_discharge_per_day = published.self_discharge_per_day
    return storage_in_mw(power_mw, power_mw * duration_hours, math.sqrt(round_trip_efficiency), self_discharge_per_day)
