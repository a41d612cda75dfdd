"""Which levels a store can reach, to name the first time and limit that no schedule can meet."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from awehps.compiled import compiled
from awehps.dispatch import Problem
from awehps.timeline import Array

#: A shortfall below this is rounding. [kWh]
TOLERANCE_KWH = 1e-9


class FlowLimits(NamedTuple):
    """The most that a store may draw and deliver in each step, in kW on the grid side of its losses."""

    charge_kw: Array
    discharge_kw: Array


def flow_limits_kw(problem: Problem) -> FlowLimits:
    """Find what the store's own rating lets it draw and deliver beside smoothing.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    charge_kw, discharge_kw : ndarray
        In each step, on the grid side of the store's losses. [kW]
    """
    spare_kw = problem.storage.power_kw - problem.reserve_kw
    if problem.rated_at_grid:
        return FlowLimits(spare_kw, spare_kw)
    return FlowLimits(spare_kw / problem.storage.charge_efficiency, spare_kw * problem.storage.discharge_efficiency)


def grid_room_kw(problem: Problem) -> FlowLimits:
    """Find what the connection lets the store draw and deliver; negative where it must do the opposite.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    charge_kw, discharge_kw : ndarray
        In each step, on the grid side of the store's losses. [kW]
    """
    least_drawn_kw, most_drawn_kw = problem.drawn_limits_kw
    return FlowLimits(charge_kw=most_drawn_kw, discharge_kw=-least_drawn_kw)


def _at(problem: Problem, step: int, text: str) -> str:
    return f"at {problem.index[step]:%Y-%m-%d %H:%M %Z} {text}"


def _overload(problem: Problem, step: int, side: Literal["import", "export"], lacking: str) -> str:
    room = grid_room_kw(problem)
    if side == "import":
        limit_kw = problem.import_limit_kw[step]
        excess_kw = -room.charge_kw[step]
    else:
        limit_kw = problem.export_limit_kw[step]
        excess_kw = -room.discharge_kw[step]
    exceeded = f"the {side} limit of {limit_kw:g} kW is exceeded by {excess_kw:g} kW"
    return _at(problem, step, f"{exceeded} and the store lacks the {lacking}; raise the limit or enlarge the store")


@compiled()
def _reach(
    least_kwh: Array, most_kwh: Array, limits: tuple[Array, Array], retention: float, start: tuple[float, float]
) -> tuple[int, float, float]:
    """Follow the lowest and the highest level. Return them after the first step that fails, or else after step -1."""
    floor_kwh, ceiling_kwh = limits
    low_kwh, high_kwh = start
    for step in range(most_kwh.size):
        low_kwh = low_kwh * retention + least_kwh[step]
        high_kwh = high_kwh * retention + most_kwh[step]
        if (
            most_kwh[step] < least_kwh[step] - TOLERANCE_KWH
            or high_kwh < floor_kwh[step + 1] - TOLERANCE_KWH
            or low_kwh > ceiling_kwh[step + 1] + TOLERANCE_KWH
        ):
            return step, low_kwh, high_kwh
        low_kwh = max(low_kwh, floor_kwh[step + 1])
        high_kwh = min(high_kwh, ceiling_kwh[step + 1])
    return -1, low_kwh, high_kwh


def first_failure(
    problem: Problem, *, initial_kwh: float | None = None, final_kwh: float | None = None, repeats: bool = False
) -> str | None:
    """Follow the lowest and the highest level that the store can reach, until a limit cannot be met.

    This needs no solver. It knows the store's power and capacity, the smoothing reserve and the grid limits.

    Parameters
    ----------
    problem : Problem
    initial_kwh, final_kwh : float or None
        The level at the start and at the end; None leaves it free. [kWh]
    repeats : bool
        Whether the period follows on itself without end.

    Returns
    -------
    str or None
        The time, the limit and the cure, or None if a schedule exists.
    """
    rating = flow_limits_kw(problem)
    room = grid_room_kw(problem)
    most_kwh = problem.into_cells_kwh(np.minimum(rating.charge_kw, room.charge_kw))
    least_kwh = problem.into_cells_kwh(-np.minimum(rating.discharge_kw, room.discharge_kw))
    floor_kwh, ceiling_kwh = problem.level_limits_kwh
    retention = float(problem.retention)

    low_kwh = floor_kwh[0] if initial_kwh is None else initial_kwh
    high_kwh = ceiling_kwh[0] if initial_kwh is None else initial_kwh
    if not floor_kwh[0] - TOLERANCE_KWH <= low_kwh <= ceiling_kwh[0] + TOLERANCE_KWH:
        return _at(problem, 0, "the initial state of charge leaves no room for the smoothing reserve; change it")

    for _ in range(2 if repeats else 1):  # the second round starts from where the first can end
        start_kwh = (float(low_kwh), float(high_kwh))
        step, low_kwh, high_kwh = _reach(least_kwh, most_kwh, (floor_kwh, ceiling_kwh), retention, start_kwh)
        if step < 0:
            continue
        if most_kwh[step] < least_kwh[step] - TOLERANCE_KWH:
            return _overload(problem, step, "import" if room.charge_kw[step] < 0 else "export", "power")
        if high_kwh < floor_kwh[step + 1] - TOLERANCE_KWH and room.charge_kw[step] < 0:
            return _overload(problem, step, "import", "energy")
        if low_kwh > ceiling_kwh[step + 1] + TOLERANCE_KWH and room.discharge_kw[step] < 0:
            return _overload(problem, step, "export", "room")
        return _at(problem, step, "the store cannot reach the level that its smoothing reserve needs; allow more power")

    if final_kwh is not None and not low_kwh - TOLERANCE_KWH <= final_kwh <= high_kwh + TOLERANCE_KWH:
        cause = f"the store can only end between {low_kwh:g} and {high_kwh:g} kWh"
        return _at(problem, -1, f"{cause}; change the final state of charge")
    if repeats and retention == 1:  # a store that loses or gains in every round fails in the end, however large
        lacking = "time to recover before the period repeats"
        if most_kwh.sum() < 0:
            return _overload(problem, int(np.argmin(room.charge_kw)), "import", lacking)
        if least_kwh.sum() > 0:
            return _overload(problem, int(np.argmin(room.discharge_kw)), "export", lacking)
    return None


def last_feasible(is_feasible: Callable[[float], bool], feasible: float, beyond: float, tolerance: float) -> float:
    """Bisect for the tightest limit that can be kept, between one that can and one beyond which none can."""
    while abs(beyond - feasible) > tolerance:
        middle = (feasible + beyond) / 2
        if is_feasible(middle):
            feasible = middle
        else:
            beyond = middle
    return feasible
