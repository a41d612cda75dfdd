"""A battery that keeps its node within the rating, and trades without knowing any price in advance."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from awehps.applications.blocks import block_starts
from awehps.applications.congestion.corridor import TOLERANCE_KWH, Plan, allowed_outflow_kwh, moves_kwh, plan_from_load
from awehps.applications.congestion.node import Node
from awehps.applications.congestion.trading import NodeDispatch, TradedPeriod
from awehps.compiled import compiled
from awehps.dispatch import Held, Schedule, trailing_mean
from awehps.storage import Storage
from awehps.timeline import Array, wall_clock_hours

#: A price is low or high if it is so against those of this many days before it.
MEMORY_DAYS = 7
#: The share of those prices that a half-full battery takes as low, and as high. It is an assumption. [-]
EXTREME_SHARE = 0.2


class _Extremes(NamedTuple):
    """For each step, the share of the past week that was cheaper to charge in, and dearer to discharge in. [-]."""

    cheaper: Array
    dearer: Array


@compiled()
def _operate(plan: Plan, bid_kw: Array, extremes: _Extremes, allowed_kwh: Array) -> Array:
    """Charge or discharge in full at an extreme price, and otherwise move only as far as the corridor asks.

    After each step, what has left the cells and what still must leave them add up to at most ``allowed_kwh``.
    """
    limits = plan.limits
    stored_kwh = np.full(bid_kw.size + 1, plan.level_kwh)
    left_cells_kwh = 0.0
    for t in range(bid_kw.size):
        usable_kwh = max(limits.ceiling_kwh[t] - limits.floor_kwh[t], TOLERANCE_KWH)
        fill = (stored_kwh[t] - limits.floor_kwh[t]) / usable_kwh
        level_kwh = stored_kwh[t]
        if extremes.cheaper[t] < 2 * EXTREME_SHARE * (1 - fill):
            level_kwh = math.inf
        elif extremes.dearer[t] < 2 * EXTREME_SHARE * fill:
            level_kwh = -math.inf

        # The wish gives way to the cap on cycles, then to the power, and then to the corridor.
        spare_kwh = max(allowed_kwh[t] - left_cells_kwh - plan.outflow.least_kwh[t + 1], 0.0)
        level_kwh = min(max(level_kwh, stored_kwh[t] - spare_kwh), plan.outflow.free_up_to_kwh[t + 1] + spare_kwh)
        least_kwh, most_kwh = moves_kwh(limits, t, bid_kw[t])
        level_kwh = min(max(level_kwh, stored_kwh[t] + least_kwh), stored_kwh[t] + most_kwh)
        stored_kwh[t + 1] = min(max(level_kwh, plan.safe.low_kwh[t + 1]), plan.safe.high_kwh[t + 1])
        left_cells_kwh += max(stored_kwh[t] - stored_kwh[t + 1], 0.0)
    return stored_kwh


def _extremes(node: Node) -> _Extremes:
    """Rank the last step's prices among those of the past week, on the guess that they last."""
    cost = pd.Series(node.charge_cost_eur_per_mwh / node.keys.round_trip_efficiency).shift()
    gain = pd.Series(node.discharge_gain_eur_per_mwh).shift()
    steps = round(MEMORY_DAYS * 24 / node.step_hours)
    past_cost = cost.rolling(steps, min_periods=1)
    past_gain = gain.rolling(steps, min_periods=1)
    # A trade must also pay against the other side's usual price.
    cheaper = past_cost.rank(pct=True).where(cost < past_gain.median(), 1.0)
    dearer = past_gain.rank(pct=True, ascending=False).where(gain > past_cost.median(), 1.0)
    return _Extremes(cheaper.to_numpy(), dearer.to_numpy())


def dispatch_without_foresight(node: Node, storage: Storage) -> NodeDispatch:
    """Keep a node within its rating, and earn what a plain rule can that knows no price in advance.

    The true load is known in advance, and gives the levels from which every overload can be served. Within those
    a half-full battery charges after a step whose price was among the lowest fifth of the past week, and discharges
    after one among the highest. The fuller it is, the less readily it buys and the more readily it sells. It bids
    all the FCR that fits, on each day before whose gate that has paid for a week.

    The period ends at the level at which it starts. Under a cap on cycles, those that the overloads and the bids
    need are set aside, and the rest is released evenly for trading.

    Parameters
    ----------
    node : Node
    storage : Storage
        One that serves the node, as from :func:`smallest_battery`.

    Returns
    -------
    NodeDispatch
        Over the whole period. It has no ``gap``.

    Raises
    ------
    Infeasible
        If the battery cannot keep the node within its rating, or not within the cap on cycles.
    """
    problem = node.problem(storage)
    plan = plan_from_load(node, problem)
    extremes = _extremes(node)
    for_trading_kwh = max(allowed_outflow_kwh(node, storage) - plan.needed_kwh, 0.0)
    elapsed_share = np.arange(1, len(node.frame) + 1) / len(node.frame)
    allowed_kwh = plan.needed_kwh + for_trading_kwh * elapsed_share

    def traded(bids_kw: Array) -> TradedPeriod:
        bid_kw = bids_kw[node.blocks]
        stored_kwh = _operate(plan, bid_kw, extremes, allowed_kwh)
        held_kwh = bid_kw * node.keys.fcr.hold_hours
        held = Held(up_kw=bid_kw, down_kw=bid_kw, up_kwh=held_kwh, down_kwh=held_kwh)
        return TradedPeriod(node, replace(Schedule.from_levels(problem, stored_kwh), held=held), bids_kw, math.nan)

    # Both ways of running are followed on paper, and the past week chooses between them.
    lead_eur = traded(plan.bids_kw).profit_by_step_eur - traded(np.zeros(plan.bids_kw.size)).profit_by_step_eur
    clock_hours = wall_clock_hours(node.frame.index, node.timezone)
    lead_at_gate = trailing_mean(lead_eur, clock_hours, node.step_hours, MEMORY_DAYS)[block_starts(node.blocks)]
    period = traded(np.where(lead_at_gate < 0, 0.0, plan.bids_kw))
    period.schedule.check()
    return NodeDispatch(node, [period], np.ones(1))
