"""When a store charges and discharges.

A strategy is any function ``(prices, storage, *, site, initial_soc) -> Schedule``. There are three here, and
:func:`follow_signal` makes one of any rule. The names from :func:`pose` on serve models that work on arrays.
"""

from awehps.dispatch.account import Account
from awehps.dispatch.costs import CostCurve
from awehps.dispatch.forecast import Forecast, market_days, persistence, trailing_mean, with_error
from awehps.dispatch.learned import learned_prices
from awehps.dispatch.optimal import optimal_dispatch
from awehps.dispatch.optimiser import optimal_levels, optimise
from awehps.dispatch.peaks import PeakCharge
from awehps.dispatch.posing import pose
from awehps.dispatch.problem import Infeasible, Problem
from awehps.dispatch.rolling import deliver, roll, rolling_dispatch
from awehps.dispatch.schedule import Held, PhysicsError, Schedule
from awehps.dispatch.signal import follow_signal
from awehps.dispatch.site import Site
from awehps.dispatch.two_stores import optimise_beside
from awehps.dispatch.window import relative_deviation, window_dispatch, window_numbers, window_signal

__all__ = [  # noqa: RUF022  (in the order in which a reader needs them)
    "window_signal",
    "window_dispatch",
    "follow_signal",
    "optimal_dispatch",
    "rolling_dispatch",
    "learned_prices",
    "relative_deviation",
    "Site",
    "CostCurve",
    "PeakCharge",
    "Schedule",
    "Account",
    "Forecast",
    "Infeasible",
    "PhysicsError",
    "pose",
    "Problem",
    "optimise",
    "optimal_levels",
    "optimise_beside",
    "roll",
    "deliver",
    "Held",
    "window_numbers",
    "market_days",
    "persistence",
    "trailing_mean",
    "with_error",
]
