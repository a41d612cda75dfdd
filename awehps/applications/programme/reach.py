"""Which levels a store can reach, to name the first time and limit that no schedule can meet."""

import numpy as np

from awehps.dispatch.problem import Problem
from awehps.timeline import Array


def flow_limits_kw(problem: Problem) -> tuple[Array, Array]:
    """Most that the store's own rating lets it draw and deliver beside smoothing, on the grid side."""
    store = problem.storage
    spare = store.power_kw - problem.reserve_kw
    if problem.rated_at_grid:
        return spare, spare
    return spare / store.charge_efficiency, spare * store.discharge_efficiency


def grid_room_kw(problem: Problem) -> tuple[Array, Array]:
    """Most that the connection lets the store draw and deliver; negative where it must do the opposite."""
    return (
        problem.import_limit_kw + problem.generation_kw - problem.demand_kw,
        problem.export_limit_kw + problem.demand_kw - problem.firm_kw,
    )


def first_failure(problem: Problem, initial_kwh: float | None, final_kwh: float | None, repeats: bool) -> str | None:
    """Follow the lowest and highest level that can be reached; a period that ``repeats`` is run twice."""
    store, hours, retention = problem.storage, problem.step_hours, problem.retention
    (draw, deliver), (room_in, room_out) = flow_limits_kw(problem), grid_room_kw(problem)
    floor, ceiling = (limit.tolist() for limit in problem.level_limits_kwh)

    def into_cells(drawn_kw: Array) -> list[float]:
        factor = np.where(drawn_kw > 0, store.charge_efficiency, 1 / store.discharge_efficiency)
        return (drawn_kw * factor * hours).tolist()

    def at(step: int, text: str) -> str:
        return f"at {problem.index[step]:%Y-%m-%d %H:%M %Z} {text}"

    def overload(step: int, importing: bool, lacking: str) -> str:
        side, room = ("import", room_in) if importing else ("export", room_out)
        limit = getattr(problem, f"{side}_limit_kw")[step]
        return at(
            step,
            f"the {side} limit of {limit:g} kW is exceeded by {-room[step]:g} kW and the store lacks the {lacking}; "
            "raise the limit or enlarge the store",
        )

    most, least = into_cells(np.minimum(draw, room_in)), into_cells(-np.minimum(deliver, room_out))
    low, high = (floor[0], ceiling[0]) if initial_kwh is None else (initial_kwh, initial_kwh)
    if not floor[0] - 1e-9 <= low <= ceiling[0] + 1e-9:
        return at(0, "the initial state of charge leaves no room for the smoothing reserve; change it")
    for step in list(range(len(most))) * (1 + repeats):
        if most[step] < least[step] - 1e-9:
            return overload(step, room_in[step] < 0, "power")
        low, high = low * retention + least[step], high * retention + most[step]
        empty, full = high < floor[step + 1] - 1e-9, low > ceiling[step + 1] + 1e-9
        if (empty and room_in[step] < 0) or (full and room_out[step] < 0):
            return overload(step, empty, "energy" if empty else "room")
        if empty or full:
            return at(step, "the store cannot reach the level that its smoothing reserve needs; allow more power")
        low, high = max(low, floor[step + 1]), min(high, ceiling[step + 1])
    if final_kwh is not None and not low - 1e-9 <= final_kwh <= high + 1e-9:
        return at(-1, f"the store can only end between {low:g} and {high:g} kWh; change the final state of charge")
    if repeats and retention == 1 and (sum(most) < 0 or sum(least) > 0):
        importing = sum(most) < 0
        worst = int(np.argmin(room_in if importing else room_out))
        return overload(worst, importing, "time to recover before the period repeats")
    return None
