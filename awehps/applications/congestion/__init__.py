"""A battery that keeps a grid node within its rating, and trades to pay for itself, after Hartman (2022).

The thesis has four models, whose names label the results:

==  ========================================================  ====================================================
M1  The smallest battery, and then its best dispatch          :func:`smallest_battery`, :func:`best_dispatch`
M2  Size and dispatch chosen together                         :func:`most_profitable`
M3  M1 with a margin for the load error, in 27 scenarios      :func:`scenarios`, :func:`dispatch_scenarios`
M4  One size for all scenarios, with a weight on their risk   :func:`risk_frontier`
==  ========================================================  ====================================================

All four know every price in advance. :func:`dispatch_without_foresight` shows what a battery earns that does not.

References
----------
Hartman (2022), Analysis of the feasibility of battery energy storage as the solution for electricity grid congestion,
MSc thesis, TU Delft. "The thesis" in this package is that one, and so are the numbers of equations and tables.
"""

from awehps.applications.congestion.causal import dispatch_without_foresight
from awehps.applications.congestion.days import RepresentativeDays, representative_days
from awehps.applications.congestion.kites import compare_cases, kite_count, with_kites
from awehps.applications.congestion.models import (
    best_dispatch,
    dispatch_worst_days,
    most_profitable,
    sampling_error,
    smallest_battery,
    smallest_for_extremes,
)
from awehps.applications.congestion.node import Node
from awehps.applications.congestion.results import compare_dispatches, indicators
from awehps.applications.congestion.risk import dispatch_scenarios, margin_table, profit_by_factor, risk_frontier
from awehps.applications.congestion.thesis_nodes import stand_in_statistics, study_node
from awehps.applications.congestion.trading import NodeDispatch, TradedPeriod
from awehps.applications.congestion.uncertainty import NodeScenarios, scenarios

__all__ = [
    "Node",
    "NodeDispatch",
    "NodeScenarios",
    "RepresentativeDays",
    "TradedPeriod",
    "best_dispatch",
    "compare_cases",
    "compare_dispatches",
    "dispatch_scenarios",
    "dispatch_without_foresight",
    "dispatch_worst_days",
    "indicators",
    "kite_count",
    "margin_table",
    "most_profitable",
    "profit_by_factor",
    "representative_days",
    "risk_frontier",
    "sampling_error",
    "scenarios",
    "smallest_battery",
    "smallest_for_extremes",
    "stand_in_statistics",
    "study_node",
    "with_kites",
]
