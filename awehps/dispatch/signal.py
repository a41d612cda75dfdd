"""From a rule's wish to charge or discharge, to a schedule that keeps every limit."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.compiled import compiled
from awehps.dispatch.posing import per_step, pose
from awehps.dispatch.problem import MoveLimits, Problem
from awehps.dispatch.schedule import Schedule
from awehps.dispatch.site import PerStep, Site
from awehps.errors import InputError
from awehps.storage import Storage
from awehps.timeline import Array

#: Limits that cross by less than this still leave a level between them. [kWh]
_ROUNDING_KWH = 1e-9


@compiled()
def _narrow(low: Array, high: Array, most_out: Array, most_in: Array, retention: float) -> int:
    """Narrow the limits backwards, so that a reserve is in place before the wind takes the power to build it.

    Returns the boundary at which no level is left, or -1.
    """
    before_loss = 1 / retention
    for t in range(most_out.size - 1, -1, -1):
        low[t] = max(low[t], (low[t + 1] - most_in[t]) * before_loss)
        high[t] = min(high[t], (high[t + 1] + most_out[t]) * before_loss)
        if low[t] > high[t] + _ROUNDING_KWH or most_in[t] + most_out[t] < -_ROUNDING_KWH:
            return t
    return -1


@compiled()
def _follow(
    wanted_kwh: Array,
    low: Array,
    high: Array,
    most_out: Array,
    most_in: Array,
    block_end: NDArray[np.intp],
    evenly: bool,
    retention: float,
    stored: Array,
) -> None:
    """Fill ``stored`` from its first value, heading in each block for the level at which that block ends."""
    for t in range(wanted_kwh.size):
        kept = retention * stored[t]
        end = block_end[t]
        goal = min(max(kept + (end - t) * wanted_kwh[t], low[end]), high[end])
        move = (goal - kept) * (1 / (end - t))
        if not evenly and move * wanted_kwh[t] > 0:
            move = min(max(goal - kept, -abs(wanted_kwh[t])), abs(wanted_kwh[t]))
        move = min(max(move, -most_out[t]), most_in[t])
        stored[t + 1] = min(max(kept + move, low[t + 1]), high[t + 1])


def _block_ends(problem: Problem, wanted_kwh: Array) -> NDArray[np.intp]:
    """For each step, the boundary that ends its block: the steps of one clock hour with one price and one wish."""
    if problem.step_hours >= 1:
        return np.arange(1, wanted_kwh.size + 1)
    differs = np.diff([problem.hour_numbers, problem.price_eur_per_mwh, wanted_kwh]).any(axis=0)
    block = np.append(0, differs.cumsum())
    return np.searchsorted(block, block, side="right")


def _full_speed_kwh(problem: Problem) -> MoveLimits:
    """A rule's limits. It leaves supported output alone where storing that would forfeit all its support."""
    limits = problem.rule_limits_kwh
    if problem.returned_share > 0 or not problem.can_lose_support:
        return limits
    steps = problem.steps
    unsupported_kwh = (
        (steps["may_buy_kw"] + steps["second_kw"]) * problem.storage.charge_efficiency * problem.step_hours
    )
    forfeits = steps["lost_support_eur_per_mwh"] > 0
    return MoveLimits(limits.out, np.where(forfeits, np.minimum(limits.into, unsupported_kwh), limits.into))


def follow(problem: Problem, signal: Array, initial_kwh: float) -> Schedule:
    """Follow a signal from -1 to 1 on a posed problem."""
    low = problem.level_limits_kwh.low.copy()
    high = problem.level_limits_kwh.high.copy()
    most_out, most_in = problem.move_limits_kwh
    failed = _narrow(low, high, most_out, most_in, problem.retention)
    if failed >= 0:
        raise problem.infeasible(failed)
    if not low[0] - _ROUNDING_KWH <= initial_kwh <= high[0] + _ROUNDING_KWH:
        raise problem.infeasible(0)
    full_speed = _full_speed_kwh(problem)
    wanted_kwh = signal * np.maximum(full_speed.towards(signal), 0)
    stored_kwh = np.full(signal.size + 1, float(initial_kwh))
    blocks = _block_ends(problem, wanted_kwh)
    evenly = not problem.has_one_price
    _follow(wanted_kwh, low, high, most_out, most_in, blocks, evenly, problem.retention, stored_kwh)
    return Schedule.from_levels(problem, stored_kwh)


def follow_signal(
    prices: pd.Series, storage: Storage, signal: PerStep, *, site: Site | None = None, initial_soc: float = 0.5
) -> Schedule:
    """Charge and discharge when a signal says so, as far as the limits allow. This makes any rule a strategy.

    Smoothing comes first, and the store discharges only into the room that paying output leaves on the connection.
    It departs from the signal only to put a coming reserve in place, or to serve a load that the grid cannot. Where
    fees or curtailment make a fast move dearer than a slow one, it spreads a move over the steps of an hour that
    share a price, so that an hour earns the same however it is written.

    Parameters
    ----------
    prices : Series
        Prices at a regular step, by interval start. [EUR/MWh]
    storage : Storage
    signal : array or Series
        For each step: 1 to charge, -1 to discharge and 0 to rest. A value between them uses that share of the
        spare power. [-]
    site : Site, optional
        Smoothing reserves, generation, grid limits and fees.
    initial_soc : float
        State of charge at the start. [-]

    Returns
    -------
    Schedule

    Examples
    --------
    >>> prices = pd.Series([10.0, 30.0, 50.0], pd.date_range("2024-01-01", periods=3, freq="h", tz="UTC"))
    >>> follow_signal(prices, Storage(capacity_kwh=100, power_kw=40), [1, 1, -1]).stored_kwh.tolist()
    [50.0, 90.0, 100.0, 60.0]
    """
    problem = pose(prices, storage, site)
    values = per_step("signal", signal, problem.index, signed=True)
    if np.abs(values).max() > 1:
        at = int(np.abs(values).argmax())
        raise InputError(f"signal must lie between -1 and 1, got {values[at]:g} at {problem.index[at]}")
    return follow(problem, values, problem.level_kwh(initial_soc, "initial_soc"))
