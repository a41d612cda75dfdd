"""Peak shaving of a load that is known in advance.

The net load is ``load + charge - discharge``. The store is rated at the grid, and ends half full.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications.markets.stores import HALF_FULL, RATED_AT_GRID, half_full_soc, level_kwh_at
from awehps.applications.programme import Infeasible, Programme, StorageModel
from awehps.applications.programme.model import Linear
from awehps.applications.programme.reach import first_failure, last_feasible
from awehps.dispatch import Problem, Schedule, optimise, pose
from awehps.storage import Storage
from awehps.timeline import Array

#: By how much, as a share of the peak load, trading may miss the best levels. It absorbs the solver's rounding.
_LEVEL_TOLERANCE = 1e-8


class _ShavingProgramme:
    """A store behind a load, with the top and the bottom of the net load as variables."""

    def __init__(self, load_kw: Array, prices: pd.Series, storage: Storage) -> None:
        self._programme = Programme()
        self._store = StorageModel(
            self._programme,
            pose(prices, storage, RATED_AT_GRID, load_kw),
            initial_soc=half_full_soc(storage),
            final_soc=half_full_soc(storage),
        )
        self._tolerance_kw = _LEVEL_TOLERANCE * float(np.abs(load_kw).max())
        self.top = self._programme.variable("top", -math.inf)
        self.bottom = self._programme.variable("bottom", -math.inf)
        # The net load is the negative of the net export.
        self._programme.require("upper level of the net load", self._store.net_export + self.top >= 0)
        self._programme.require("lower level of the net load", self._store.net_export + self.bottom <= 0)

    def trade(self, top_kw: float = math.inf, bottom_kw: float = -math.inf) -> Schedule:
        """Find the best trading that keeps the net load between two levels."""
        self.top.update(upper=top_kw)
        self.bottom.update(lower=bottom_kw)
        solution = self._programme.maximise(self._store.revenue_eur)
        return self._store.schedule(solution)

    def minimise_then_trade(self, goal_kw: Linear) -> Schedule:
        """Find the best trading among the many schedules that minimise a goal."""
        least_kw = self._programme.minimise(goal_kw).objective
        self._programme.require("level of the net load", goal_kw <= least_kw + self._tolerance_kw)
        return self.trade()


def trade_below_level(load_kw: Array, prices: pd.Series, storage: Storage, top_kw: float) -> Schedule:
    """Trade as well as possible while ``load + charge - discharge <= top`` in every step.

    Parameters
    ----------
    load_kw : ndarray or Series
        The load in each step. [kW]
    prices : Series
        Day-ahead prices at a regular step. [EUR/MWh]
    storage : Storage
        It starts and ends half full.
    top_kw : float
        The highest net load allowed. A level that the store cannot hold is an error. [kW]

    Returns
    -------
    Schedule
        Its ``export_kw`` is the negative of the net load.

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 5.16, with the sign of charging corrected.
    """
    return _ShavingProgramme(load_kw, prices, storage).trade(top_kw=top_kw)


def narrow_levels(load_kw: Array, prices: pd.Series, storage: Storage, step_kw: float) -> Schedule:
    """Lower the top and raise the bottom of the net load in turn, as far as they go, and trade between them.

    Each move solves a programme; :func:`level_load` needs none.

    Parameters
    ----------
    load_kw, prices, storage
        As for :func:`trade_below_level`.
    step_kw : float
        How far a level moves at a time, from the load's own peak or valley. [kW]

    Returns
    -------
    Schedule

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, section 5.2.4.
    """
    if not step_kw > 0:
        raise InputError(f"step_kw must be above 0, got {step_kw}")
    programme = _ShavingProgramme(load_kw, prices, storage)
    levels = {"top_kw": float(load_kw.max()), "bottom_kw": float(load_kw.min())}
    inward_kw = {"top_kw": -step_kw, "bottom_kw": step_kw}
    still_moving = deque(levels)
    best = None
    while still_moving:
        name = still_moving.popleft()
        narrower = levels | {name: levels[name] + inward_kw[name]}
        try:
            best = programme.trade(**narrower)
        except Infeasible:
            continue
        levels = narrower
        still_moving.append(name)
    return programme.trade(**levels) if best is None else best


def lowest_peak(load_kw: Array, prices: pd.Series, storage: Storage) -> Schedule:
    """Minimise the highest net load. Of the many schedules that do, return the one that trades best.

    Parameters
    ----------
    load_kw, prices, storage
        As for :func:`trade_below_level`.

    Returns
    -------
    Schedule

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 5.17 to 5.22.
    """
    programme = _ShavingProgramme(load_kw, prices, storage)
    return programme.minimise_then_trade(1 * programme.top)


def level_load(load_kw: Array, prices: pd.Series, storage: Storage, *, initial_fill: float = HALF_FULL) -> Schedule:
    """Minimise the distance from the highest to the lowest net load, and then trade as well as that allows.

    Parameters
    ----------
    load_kw, prices, storage
        As for :func:`trade_below_level`.
    initial_fill : float
        Share of the usable energy that is stored at the start. [-]

    Returns
    -------
    Schedule

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 6.14.
    """
    free = pose(prices, storage, RATED_AT_GRID, load_kw)
    initial_kwh = float(level_kwh_at(storage, initial_fill))
    final_kwh = float(level_kwh_at(storage, HALF_FULL))
    cause = first_failure(free, initial_kwh=initial_kwh, final_kwh=final_kwh)
    if cause:
        raise Infeasible(f"no schedule exists: {cause}")

    def between(top_kw: float, bottom_kw: float) -> Problem:
        steps = len(prices)
        return replace(free, import_limit_kw=np.full(steps, top_kw), export_limit_kw=np.full(steps, -bottom_kw))

    def can_keep(problem: Problem) -> bool:
        return first_failure(problem, initial_kwh=initial_kwh, final_kwh=final_kwh) is None

    # Only the top can leave the store short of energy, and only the bottom short of room, so each is found on its own.
    highest_kw = float(np.max(load_kw)) + storage.power_kw
    lowest_kw = float(np.min(load_kw)) - storage.power_kw
    tolerance_kw = _LEVEL_TOLERANCE * (highest_kw - lowest_kw)
    top_kw = last_feasible(lambda level: can_keep(between(level, lowest_kw)), highest_kw, lowest_kw, tolerance_kw)
    bottom_kw = last_feasible(lambda level: can_keep(between(top_kw, level)), lowest_kw, top_kw, tolerance_kw)
    schedule = optimise(between(top_kw + tolerance_kw, bottom_kw - tolerance_kw), initial_kwh, final_kwh)
    schedule.check()
    return replace(schedule, problem=free)
