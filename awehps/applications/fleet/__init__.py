"""A fleet of stores that is large enough to move prices, in the day-ahead and aFRR markets.

It follows Siemensma (2022), *Energy Storage System Modelling*, MSc thesis, TU Delft, chapters 5 and 6.
"""

from awehps.applications.fleet.combined import simulate_markets
from awehps.applications.fleet.day_ahead import Clearing, DayAheadMarket
from awehps.applications.fleet.generators import MERIT_ORDER_SYSTEM, RAMPING_SYSTEM, Generators
from awehps.applications.fleet.planner import least_cost_dispatch, saturation_mw
from awehps.applications.fleet.rules import MODES, MarketRules
from awehps.applications.fleet.run import MarketRun
from awehps.applications.fleet.slices import trade_in_slices
from awehps.applications.fleet.study import FleetStudy, first_crossing, fleet_series

__all__ = [
    "MERIT_ORDER_SYSTEM",
    "MODES",
    "RAMPING_SYSTEM",
    "Clearing",
    "DayAheadMarket",
    "FleetStudy",
    "Generators",
    "MarketRules",
    "MarketRun",
    "first_crossing",
    "fleet_series",
    "least_cost_dispatch",
    "saturation_mw",
    "simulate_markets",
    "trade_in_slices",
]
