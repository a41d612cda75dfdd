"""Every key of a study, with its default, unit, limits, meaning, source, and the condition under which it acts."""

from awehps.study.keys.balancing import BalancingKeys
from awehps.study.keys.behind_the_meter import BehindTheMeterKeys
from awehps.study.keys.congestion import CongestionKeys
from awehps.study.keys.connection import ConnectionKeys
from awehps.study.keys.fleet import FleetKeys
from awehps.study.keys.idle import idle_keys
from awehps.study.keys.kite import KiteKeys
from awehps.study.keys.money import FinanceKeys, LifetimeKeys, SupportKeys
from awehps.study.keys.stores import StoreKeys
from awehps.study.keys.study import Study, flatten
from awehps.study.keys.trading import DispatchKeys, ForecastKeys, GridKeys

__all__ = [
    "BalancingKeys",
    "BehindTheMeterKeys",
    "CongestionKeys",
    "ConnectionKeys",
    "DispatchKeys",
    "FinanceKeys",
    "FleetKeys",
    "ForecastKeys",
    "GridKeys",
    "KiteKeys",
    "LifetimeKeys",
    "StoreKeys",
    "Study",
    "SupportKeys",
    "flatten",
    "idle_keys",
]
