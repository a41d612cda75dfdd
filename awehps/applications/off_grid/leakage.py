"""What becomes of a battery that leaks while there is no power to top it up."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from awehps.compiled import compiled
from awehps.dispatch import Problem
from awehps.timeline import Array


@dataclass(frozen=True, eq=False)
class _SinkingProblem(Problem):
    """A dispatch with a floor of its own at each boundary of the steps."""

    floor_kwh: Array = field(kw_only=True)

    @cached_property
    def level_limits_kwh(self) -> Any:
        """Lowest and highest stored energy at the n + 1 boundaries."""
        return super().level_limits_kwh._replace(low=self.floor_kwh)


@compiled()
def _empty_levels_kwh(floor_kwh: float, retention: float, top_up_kwh: Array) -> Array:
    """Follow an empty battery that is topped up to its floor as far as each step allows."""
    levels_kwh = np.full(top_up_kwh.size + 1, floor_kwh)
    for t in range(top_up_kwh.size):
        levels_kwh[t + 1] = min(retention * levels_kwh[t] + top_up_kwh[t], floor_kwh)
    return levels_kwh


def with_sinking_floor(problem: Problem, spare_supply_kw: Array) -> Problem:
    """Let self-discharge take a battery below its floor while the load takes all the supply.

    The loss is made up as soon as there is power to spare, so no load is shed to hold the floor.

    Parameters
    ----------
    problem : Problem
        With the same floor and ceiling at all times.
    spare_supply_kw : ndarray
        What wind, PV and the diesel at its rating can give beyond the load; negative where they fall short. [kW]
    """
    if problem.retention == 1:
        return problem
    low_kwh, high_kwh = problem.level_limits_kwh
    top_up_kwh = np.minimum(problem.into_cells_kwh(np.maximum(spare_supply_kw, 0)), problem.move_limits_kwh.into)
    floor_kwh = _empty_levels_kwh(float(low_kwh[0]), float(problem.retention), top_up_kwh)
    if (floor_kwh == low_kwh).all():
        return problem

    # The energy for smoothing leaks too, so it becomes part of the floor and the ceiling.
    capacity_kwh = problem.storage.capacity_kwh
    storage = replace(problem.storage, soc_min=floor_kwh.min() / capacity_kwh, soc_max=high_kwh[0] / capacity_kwh)
    posed = {each.name: getattr(problem, each.name) for each in fields(problem)}
    posed |= {"storage": storage, "reserve_kwh": np.zeros(top_up_kwh.size)}
    return _SinkingProblem(**posed, floor_kwh=floor_kwh)
