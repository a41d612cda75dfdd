"""A battery that keeps its node within the rating, and trades without knowing any price in advance."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from awehps.applications.blocks import block_starts
from awehps.applications.congestion.node import Node
from awehps.applications.congestion.trading import NodeDispatch, TradedPeriod
from awehps.applications.programme import Infeasible
from awehps.applications.programme.reach import first_failure, grid_room_kw
from awehps.compiled import compiled
from awehps.dispatch import Held, Problem, Schedule, trailing_mean
from awehps.storage import Storage
from awehps.timeline import Array, wall_clock_hours

#: A price is low or high if it is so against those of this many days before it.
MEMORY_DAYS = 7
#: The share of those prices that a half-full battery takes as low, and as high. It is an assumption. [-]
EXTREME_SHARE = 0.2
#: Where a bid need not be whole lots, so many sizes are tried.
_BID_SIZES = 20
#: A corridor that is this much too narrow is rounding. [kWh]
_TOLERANCE_KWH = 1e-7


class _Limits(NamedTuple):
    """What a battery may do in each step without a bid, and what each kW of a bid takes from that."""

    spare_kw: Array
    charge_room_kw: Array  #: within the rating; negative where it must discharge
    discharge_room_kw: Array
    floor_kwh: Array  #: at the boundaries of the steps
    ceiling_kwh: Array
    charge_efficiency: float
    discharge_efficiency: float
    hours: float
    hold_hours: float
    within_grid: bool
    from_start: bool


class _Corridor(NamedTuple):
    """The lowest and the highest level at each boundary. [kWh]."""

    low_kwh: Array
    high_kwh: Array


class _Extremes(NamedTuple):
    """For each step, the share of the past week that was cheaper to charge in, and dearer to discharge in. [-]."""

    cheaper: Array
    dearer: Array


def _limits(node: Node, problem: Problem) -> _Limits:
    fcr = node.keys.fcr
    return _Limits(
        problem.storage.power_kw - problem.reserve_kw,
        *grid_room_kw(problem),
        *problem.level_limits_kwh,
        charge_efficiency=float(problem.storage.charge_efficiency),
        discharge_efficiency=float(problem.storage.discharge_efficiency),
        hours=float(node.step_hours),
        hold_hours=float(fcr.hold_hours),
        within_grid=fcr.within_grid,
        from_start=fcr.from_start,
    )


@compiled(inline="always")
def _moves_kwh(limits: _Limits, t: int, bid_kw: float) -> tuple[float, float]:
    """Give the least and the most energy that may enter the cells in a step, beside a bid."""
    on_grid_kw = bid_kw if limits.within_grid else 0.0
    least_kw = -min(limits.spare_kw[t] - bid_kw, limits.discharge_room_kw[t] - on_grid_kw)
    most_kw = min(limits.spare_kw[t] - bid_kw, limits.charge_room_kw[t] - on_grid_kw)
    charged = limits.hours * limits.charge_efficiency
    discharged = limits.hours / limits.discharge_efficiency
    return least_kw * (charged if least_kw > 0 else discharged), most_kw * (charged if most_kw > 0 else discharged)


@compiled()
def _reachable(limits: _Limits, low_kwh: float, high_kwh: float) -> _Corridor:
    """Follow the levels that a battery without bids can reach from a range at the start."""
    reach = _Corridor(np.full(limits.floor_kwh.size, low_kwh), np.full(limits.floor_kwh.size, high_kwh))
    for t in range(limits.spare_kw.size):
        least_kwh, most_kwh = _moves_kwh(limits, t, 0.0)
        reach.low_kwh[t + 1] = max(reach.low_kwh[t] + least_kwh, limits.floor_kwh[t + 1])
        reach.high_kwh[t + 1] = min(reach.high_kwh[t] + most_kwh, limits.ceiling_kwh[t + 1])
    return reach


@compiled()
def _back_through_block(limits: _Limits, start: int, stop: int, bid_kw: float, safe: _Corridor) -> bool:
    """Fill in the levels from which a block's bid and all after it can be served. Say whether there are any."""
    held_kwh = bid_kw * limits.hold_hours
    fits = True
    for t in range(stop, start - 1, -1):
        if t < stop:
            least_kwh, most_kwh = _moves_kwh(limits, t, bid_kw)
            fits = fits and least_kwh <= most_kwh + _TOLERANCE_KWH
            safe.low_kwh[t] = safe.low_kwh[t + 1] - most_kwh
            safe.high_kwh[t] = safe.high_kwh[t + 1] - least_kwh
        clear_kwh = held_kwh if t > start or limits.from_start else 0.0
        safe.low_kwh[t] = max(safe.low_kwh[t], limits.floor_kwh[t] + clear_kwh)
        safe.high_kwh[t] = min(safe.high_kwh[t], limits.ceiling_kwh[t] - clear_kwh)
        fits = fits and safe.low_kwh[t] <= safe.high_kwh[t] + _TOLERANCE_KWH
    return fits


@compiled()
def _plan(
    limits: _Limits, starts: np.ndarray, sizes_kw: Array, reach: _Corridor, end_kwh: tuple[float, float]
) -> tuple[Array, _Corridor]:
    """From the last block to the first, take the largest bid that leaves every overload within reach.

    ``sizes_kw`` fall to 0. Returns the bids, and the corridor within which they and the rating can be kept.
    """
    safe = _Corridor(np.full(limits.floor_kwh.size, end_kwh[0]), np.full(limits.floor_kwh.size, end_kwh[1]))
    bids_kw = np.zeros(starts.size - 1)
    for block in range(starts.size - 2, -1, -1):
        start = starts[block]
        stop = starts[block + 1]
        after_kwh = (safe.low_kwh[stop], safe.high_kwh[stop])
        for bid_kw in sizes_kw:
            safe.low_kwh[stop], safe.high_kwh[stop] = after_kwh
            bids_kw[block] = bid_kw
            if not _back_through_block(limits, start, stop, bid_kw, safe):
                continue
            lowest_kwh = max(safe.low_kwh[start], reach.low_kwh[start])
            if lowest_kwh <= min(safe.high_kwh[start], reach.high_kwh[start]):
                break
    return bids_kw, safe


@compiled()
def _operate(
    limits: _Limits,
    safe: _Corridor,
    bid_kw: Array,
    extremes: _Extremes,
    initial_kwh: float,
    allowed_kwh_per_step: float,
) -> Array:
    """Charge or discharge in full at an extreme price, and otherwise move only as far as the corridor asks."""
    stored_kwh = np.full(bid_kw.size + 1, initial_kwh)
    delivered_kwh = 0.0
    for t in range(bid_kw.size):
        least_kwh, most_kwh = _moves_kwh(limits, t, bid_kw[t])
        move_kwh = 0.0
        usable_kwh = max(limits.ceiling_kwh[t] - limits.floor_kwh[t], _TOLERANCE_KWH)
        fill = (stored_kwh[t] - limits.floor_kwh[t]) / usable_kwh
        if extremes.cheaper[t] < 2 * EXTREME_SHARE * (1 - fill):
            move_kwh = most_kwh
        elif extremes.dearer[t] < 2 * EXTREME_SHARE * fill:
            move_kwh = max(least_kwh, min(delivered_kwh - allowed_kwh_per_step * (t + 1), 0.0))
        move_kwh = min(max(move_kwh, least_kwh), most_kwh)
        stored_kwh[t + 1] = min(max(stored_kwh[t] + move_kwh, safe.low_kwh[t + 1]), safe.high_kwh[t + 1])
        delivered_kwh += max(stored_kwh[t] - stored_kwh[t + 1], 0.0)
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


def _bid_sizes_kw(node: Node, storage: Storage) -> Array:
    """List the bids that the market takes, from the largest to 0."""
    fcr = node.keys.fcr
    most_kw = min(fcr.max_kw, storage.power_kw)
    sizes_kw = np.linspace(most_kw, 0, _BID_SIZES + 1)
    if not fcr.lot_kw:
        return sizes_kw
    lots = math.floor(most_kw / fcr.lot_kw + 1e-9)
    return np.unique(np.linspace(0, lots, 101).round())[::-1] * fcr.lot_kw


def dispatch_without_foresight(node: Node, storage: Storage) -> NodeDispatch:
    """Keep a node within its rating, and earn what a plain rule can that knows no price in advance.

    The load is taken as forecast, and gives a corridor of levels from which every overload can be served. Within it
    a half-full battery charges after a step whose price was among the lowest fifth of the past week, and discharges
    after one among the highest. The fuller it is, the less readily it buys and the more readily it sells. It bids
    all the FCR that fits, on each day before whose gate that has paid for a week.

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
        If the battery cannot keep the node within its rating.
    """
    keys = node.keys
    problem = node.problem(storage)
    given_kwh = None if keys.initial_soc is None else keys.initial_soc * storage.capacity_kwh
    cause = first_failure(problem, initial_kwh=given_kwh, final_kwh=given_kwh, repeats=given_kwh is None)
    if cause:
        raise Infeasible(f"no schedule exists: {cause}")

    # From the load alone: where the period may start and end, and the largest bids.
    limits = _limits(node, problem)
    starts = np.append(block_starts(node.blocks), node.blocks.size)
    if given_kwh is not None:
        ends_kwh = (given_kwh, given_kwh)
    else:
        anywhere = _Corridor(limits.floor_kwh, limits.ceiling_kwh)
        _, free = _plan(limits, starts, np.zeros(1), anywhere, (limits.floor_kwh[-1], limits.ceiling_kwh[-1]))
        ends_kwh = (free.low_kwh[0], free.high_kwh[0])
    reach = _reachable(limits, *ends_kwh)
    largest_kw, safe = _plan(limits, starts, _bid_sizes_kw(node, storage), reach, ends_kwh)
    initial_kwh = max(safe.low_kwh[0], reach.low_kwh[0])  # so that it starts with nothing to sell

    extremes = _extremes(node)
    cycles = math.inf if keys.max_cycles_per_year is None else keys.max_cycles_per_year * node.years
    allowed_kwh_per_step = cycles * storage.capacity_kwh / len(node.frame)

    def traded(bids_kw: Array) -> TradedPeriod:
        bid_kw = bids_kw[node.blocks]
        stored_kwh = _operate(limits, safe, bid_kw, extremes, initial_kwh, allowed_kwh_per_step)
        held_kwh = bid_kw * keys.fcr.hold_hours
        held = Held(up_kw=bid_kw, down_kw=bid_kw, up_kwh=held_kwh, down_kwh=held_kwh)
        return TradedPeriod(node, replace(Schedule.from_levels(problem, stored_kwh), held=held), bids_kw, math.nan)

    # Both ways of running are followed on paper, and the past week chooses between them.
    lead_eur = traded(largest_kw).profit_by_step_eur - traded(np.zeros(largest_kw.size)).profit_by_step_eur
    clock_hours = wall_clock_hours(node.frame.index, node.timezone)
    lead_at_gate = trailing_mean(lead_eur, clock_hours, node.step_hours, MEMORY_DAYS)[starts[:-1]]
    period = traded(np.where(lead_at_gate < 0, 0.0, largest_kw))
    period.schedule.check()
    return NodeDispatch(node, [period], np.ones(1))
