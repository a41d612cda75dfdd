"""What a node's load alone settles: the levels that serve every overload, and the FCR bids that fit beside them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from awehps.applications.blocks import block_starts
from awehps.applications.congestion.node import Node
from awehps.applications.programme import Infeasible
from awehps.applications.programme.reach import first_failure, grid_room_kw
from awehps.compiled import compiled
from awehps.dispatch import Problem
from awehps.storage import Storage
from awehps.timeline import Array

#: Where a bid need not be whole lots, so many sizes are tried.
_BID_SIZES = 20
#: A corridor that is this much too narrow is rounding. [kWh]
TOLERANCE_KWH = 1e-7
#: So is passing the cap on cycles by this share, as a battery that was sized for the cap may. [-]
_CAP_TOLERANCE = 1e-6


class Limits(NamedTuple):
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


class Corridor(NamedTuple):
    """The lowest and the highest level at each boundary. [kWh]."""

    low_kwh: Array
    high_kwh: Array


class Outflow(NamedTuple):
    """The least energy that must still leave the cells after each boundary.

    From a level ``s`` it is ``least_kwh + max(s - free_up_to_kwh, 0)``: what lies above that mark must come out too.
    """

    least_kwh: Array
    free_up_to_kwh: Array


class Plan(NamedTuple):
    """All that a battery knows before it sees a price."""

    limits: Limits
    level_kwh: float  #: at the start and at the end
    bids_kw: Array  #: the largest, by block
    safe: Corridor
    outflow: Outflow

    @property
    def needed_kwh(self) -> float:
        """The least energy that leaves the cells over the whole period, if all the bids are made."""
        return float(self.outflow.least_kwh[0] + max(self.level_kwh - self.outflow.free_up_to_kwh[0], 0))


def _limits(node: Node, problem: Problem) -> Limits:
    fcr = node.keys.fcr
    return Limits(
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
def moves_kwh(limits: Limits, t: int, bid_kw: float) -> tuple[float, float]:
    """Give the least and the most energy that may enter the cells in a step, beside a bid."""
    on_grid_kw = bid_kw if limits.within_grid else 0.0
    least_kw = -min(limits.spare_kw[t] - bid_kw, limits.discharge_room_kw[t] - on_grid_kw)
    most_kw = min(limits.spare_kw[t] - bid_kw, limits.charge_room_kw[t] - on_grid_kw)
    charged = limits.hours * limits.charge_efficiency
    discharged = limits.hours / limits.discharge_efficiency
    return least_kw * (charged if least_kw > 0 else discharged), most_kw * (charged if most_kw > 0 else discharged)


@compiled()
def _reachable(limits: Limits, low_kwh: float, high_kwh: float) -> Corridor:
    """Follow the levels that a battery without bids can reach from a range at the start."""
    reach = Corridor(np.full(limits.floor_kwh.size, low_kwh), np.full(limits.floor_kwh.size, high_kwh))
    for t in range(limits.spare_kw.size):
        least_kwh, most_kwh = moves_kwh(limits, t, 0.0)
        reach.low_kwh[t + 1] = max(reach.low_kwh[t] + least_kwh, limits.floor_kwh[t + 1])
        reach.high_kwh[t + 1] = min(reach.high_kwh[t] + most_kwh, limits.ceiling_kwh[t + 1])
    return reach


@compiled()
def _back_through_block(limits: Limits, start: int, stop: int, bid_kw: float, safe: Corridor) -> bool:
    """Fill in the levels from which a block's bid and all after it can be served. Say whether there are any."""
    held_kwh = bid_kw * limits.hold_hours
    fits = True
    for t in range(stop, start - 1, -1):
        if t < stop:
            least_kwh, most_kwh = moves_kwh(limits, t, bid_kw)
            fits = fits and least_kwh <= most_kwh + TOLERANCE_KWH
            safe.low_kwh[t] = safe.low_kwh[t + 1] - most_kwh
            safe.high_kwh[t] = safe.high_kwh[t + 1] - least_kwh
        clear_kwh = held_kwh if t > start or limits.from_start else 0.0
        safe.low_kwh[t] = max(safe.low_kwh[t], limits.floor_kwh[t] + clear_kwh)
        safe.high_kwh[t] = min(safe.high_kwh[t], limits.ceiling_kwh[t] - clear_kwh)
        fits = fits and safe.low_kwh[t] <= safe.high_kwh[t] + TOLERANCE_KWH
    return fits


@compiled()
def _largest_bids(
    limits: Limits, starts: np.ndarray, sizes_kw: Array, most_kw: Array, reach: Corridor, end_kwh: tuple[float, float]
) -> tuple[Array, Corridor]:
    """From the last block to the first, take the largest bid that leaves every overload within reach.

    ``sizes_kw`` fall to 0, and ``most_kw`` bounds the bid of each block. Returns the bids, and the corridor within
    which they and the rating can be kept.
    """
    safe = Corridor(np.full(limits.floor_kwh.size, end_kwh[0]), np.full(limits.floor_kwh.size, end_kwh[1]))
    bids_kw = np.zeros(starts.size - 1)
    for block in range(starts.size - 2, -1, -1):
        start = starts[block]
        stop = starts[block + 1]
        after_kwh = (safe.low_kwh[stop], safe.high_kwh[stop])
        for bid_kw in sizes_kw[sizes_kw <= most_kw[block]]:
            safe.low_kwh[stop], safe.high_kwh[stop] = after_kwh
            bids_kw[block] = bid_kw
            if not _back_through_block(limits, start, stop, bid_kw, safe):
                continue
            lowest_kwh = max(safe.low_kwh[start], reach.low_kwh[start])
            if lowest_kwh <= min(safe.high_kwh[start], reach.high_kwh[start]):
                break
    return bids_kw, safe


@compiled()
def _least_outflow(limits: Limits, safe: Corridor, bid_kw: Array) -> Outflow:
    """From the last step to the first, sum the discharge that cannot be avoided within a corridor."""
    outflow = Outflow(np.zeros(bid_kw.size + 1), safe.high_kwh.copy())
    for t in range(bid_kw.size - 1, -1, -1):
        least_kwh, most_kwh = moves_kwh(limits, t, bid_kw[t])
        forced_kwh = min(max(0.0, least_kwh), most_kwh)
        mark_kwh = outflow.free_up_to_kwh[t + 1] - forced_kwh
        above_mark_kwh = max(safe.low_kwh[t] - mark_kwh, 0.0)
        outflow.least_kwh[t] = outflow.least_kwh[t + 1] + max(-forced_kwh, 0.0) + above_mark_kwh
        outflow.free_up_to_kwh[t] = min(max(mark_kwh, safe.low_kwh[t]), safe.high_kwh[t])
    return outflow


def _bid_sizes_kw(node: Node, storage: Storage) -> Array:
    """List the bids that the market takes, from the largest to 0."""
    fcr = node.keys.fcr
    most_kw = min(fcr.max_kw, storage.power_kw)
    sizes_kw = np.linspace(most_kw, 0, _BID_SIZES + 1)
    if not fcr.lot_kw:
        return sizes_kw
    lots = math.floor(most_kw / fcr.lot_kw + 1e-9)
    return np.unique(np.linspace(0, lots, 101).round())[::-1] * fcr.lot_kw


def _repeating_levels_kwh(limits: Limits) -> tuple[float, float]:
    """Find the lowest and the highest level at which a period without bids can both start and end."""
    reach = _reachable(limits, limits.floor_kwh[0], limits.ceiling_kwh[0])
    safe = Corridor(limits.floor_kwh.copy(), limits.ceiling_kwh.copy())
    _back_through_block(limits, 0, limits.spare_kw.size, 0.0, safe)
    low_kwh = max(safe.low_kwh[0], reach.low_kwh[-1])
    high_kwh = min(safe.high_kwh[0], reach.high_kwh[-1])
    return low_kwh, max(low_kwh, high_kwh)


def allowed_outflow_kwh(node: Node, storage: Storage) -> float:
    """Give the energy that the cap on cycles lets leave the cells over the node's period."""
    if node.keys.max_cycles_per_year is None:
        return math.inf
    delivered_kwh = node.keys.max_cycles_per_year * node.years * storage.capacity_kwh
    return delivered_kwh / storage.discharge_efficiency


def plan_from_load(node: Node, problem: Problem) -> Plan:
    """Choose the level at both ends of the period, and the largest bids, within the rating and the cap on cycles.

    Unless ``initial_soc`` gives the level, it lies midway between the lowest and the highest that can repeat. Where
    that breaks the cap, it is the one that needs the fewest cycles. Making room for a bid takes cycles too. If those
    break the cap, it bids only what fits beside the load, and lowers the largest bid until the cap holds.
    """
    keys = node.keys
    storage = problem.storage
    given_kwh = None if keys.initial_soc is None else keys.initial_soc * storage.capacity_kwh
    cause = first_failure(problem, initial_kwh=given_kwh, final_kwh=given_kwh, repeats=given_kwh is None)
    if cause:
        raise Infeasible(f"no schedule exists: {cause}")

    limits = _limits(node, problem)
    blocks = node.blocks
    starts = np.append(block_starts(blocks), blocks.size)
    allowed_kwh = allowed_outflow_kwh(node, storage) * (1 + _CAP_TOLERANCE)

    sizes_kw = _bid_sizes_kw(node, storage)

    def planned(level_kwh: float, most_kw: Array) -> Plan:
        ends_kwh = (float(level_kwh), float(level_kwh))
        bids_kw, safe = _largest_bids(limits, starts, sizes_kw, most_kw, _reachable(limits, *ends_kwh), ends_kwh)
        return Plan(limits, ends_kwh[0], bids_kw, safe, _least_outflow(limits, safe, bids_kw[blocks]))

    def needed_without_bids_kwh(level_kwh: float) -> float:
        return planned(level_kwh, np.zeros(starts.size - 1)).needed_kwh

    level_kwh = given_kwh
    if level_kwh is None:
        range_kwh = _repeating_levels_kwh(limits)
        level_kwh = sum(range_kwh) / 2
        if needed_without_bids_kwh(level_kwh) > allowed_kwh:
            level_kwh = minimize_scalar(needed_without_bids_kwh, bounds=range_kwh, options={"xatol": TOLERANCE_KWH}).x

    unbounded_kw = np.full(starts.size - 1, np.inf)
    beside_load_kw = unbounded_kw
    if keys.fcr.within_grid:
        room_kw = np.clip(np.minimum(limits.charge_room_kw, limits.discharge_room_kw), 0, None)
        beside_load_kw = np.minimum.reduceat(room_kw, starts[:-1])
    for most_kw in [unbounded_kw, *(np.minimum(beside_load_kw, size_kw) for size_kw in sizes_kw)]:
        plan = planned(level_kwh, most_kw)
        if plan.needed_kwh <= allowed_kwh:
            return plan
    cycles_per_year = plan.needed_kwh * storage.discharge_efficiency / storage.capacity_kwh / node.years
    raise Infeasible(
        f"no schedule exists: the overloads alone take {cycles_per_year:.4g} cycles a year, but "
        f"congestion.max_cycles_per_year is {keys.max_cycles_per_year:g}; raise it, or enlarge the battery"
    )
