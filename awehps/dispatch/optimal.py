"""The exact optimum of a price-taking store with perfect foresight."""

import math
from typing import Literal

import numpy as np
import pandas as pd

from awehps.dispatch.problem import Problem, Site, pose
from awehps.dispatch.recursion import solve
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.timeline import Array


def step_table(problem: Problem) -> Array:
    """What the recursion needs of each step; the site's rows only where they can change a move's worth."""
    rows = [problem.price_eur_per_mwh, *problem.move_limits_kwh]
    fees = [problem.import_fee_eur_per_mwh, problem.export_fee_eur_per_mwh]
    if fees[0].any() or fees[1].any() or (problem.firm_kw < problem.generation_kw).any():
        rows += [
            problem.generation_kw,
            problem.firm_kw,
            problem.wanted_export_kw,
            problem.support_eur_per_mwh,
            *fees,
        ]
    return np.array(rows)


def best_levels(
    problem: Problem, steps: Array, low: Array, high: Array, initial_kwh: float, wear: float
) -> Array | int:
    """The optimal levels over ``steps``, or the boundary at which there are none."""
    if not 0 <= wear < math.inf:
        raise InputError(f"wear_eur_per_mwh must be finite and at least 0, got {wear}")
    if not low[0] - 1e-9 <= initial_kwh <= high[0] + 1e-9:
        return 0
    store, level = problem.storage, np.full(low.size, initial_kwh)
    efficiencies = float(store.charge_efficiency), float(store.discharge_efficiency)
    physics = (*efficiencies, float(problem.retention), problem.step_hours, float(wear))
    segments, notes = 512, 48 * low.size + 1024  # memory that is never written to costs nothing
    while True:
        try:
            failed = solve(steps, low, high, *physics, level, np.empty((7, 3, segments)), np.empty(notes))
        except OverflowError:
            segments *= 4
        except MemoryError:
            if notes > 2**31:
                raise
            notes *= 4
        else:
            return level if failed < 0 else failed


def optimise(problem: Problem, initial_kwh: float, final_kwh: float | None, wear_eur_per_mwh: float) -> Schedule:
    """The optimum of a posed problem."""
    low, high = problem.level_limits_kwh
    if final_kwh is not None:
        if not low[-1] - 1e-9 <= final_kwh <= high[-1] + 1e-9:
            raise problem.infeasible(low.size - 1)
        low, high = np.append(low[:-1], final_kwh), np.append(high[:-1], final_kwh)
    levels = best_levels(problem, step_table(problem), low, high, initial_kwh, wear_eur_per_mwh)
    if isinstance(levels, int):
        raise problem.infeasible(levels)
    return Schedule.from_levels(problem, levels)


def optimal_dispatch(
    prices: pd.Series,
    storage: Storage,
    *,
    initial_soc: float = 0.5,
    final_soc: float | Literal["cyclic"] | None = "cyclic",
    wear_eur_per_mwh: float = 0.0,
    site: Site | None = None,
) -> Schedule:
    """The schedule that maximises revenue less wear, given every price in advance.

    It is exact, also at negative prices, and never charges and discharges in one step. Of equally good
    schedules it returns one that moves the least energy. Only where losing energy pays at one rate for many
    steps does it settle for a schedule that is very nearly the best.

    Parameters
    ----------
    prices : Series
        Prices at a regular step, by interval start. [EUR/MWh]
    storage : Storage
    initial_soc : float
        State of charge at the start. [-]
    final_soc : float, "cyclic" or None
        State of charge at the end: a fixed one, the initial one, or free.
    wear_eur_per_mwh : float
        Cost of energy leaving the cells. It steers the schedule, and is not deducted from its revenue. [EUR/MWh]
    site : Site, optional
        Smoothing reserves, generation, grid limits and fees.

    Examples
    --------
    Buy 1 MWh at 10 EUR, and sell 90 % of it at 50 EUR:

    >>> prices = pd.Series([10.0, 50.0], pd.date_range("2024-01-01", periods=2, freq="h", tz="UTC"))
    >>> store = Storage(capacity_kwh=1000, power_kw=1000, discharge_efficiency=0.9)
    >>> optimal_dispatch(prices, store, initial_soc=0).revenue_eur
    35.0
    """
    problem = pose(prices, storage, site)
    initial_kwh = problem.level_kwh(initial_soc, "initial_soc")
    if isinstance(final_soc, str):
        if final_soc != "cyclic":
            raise InputError(f"final_soc must be a number, 'cyclic' or None, got {final_soc!r}")
        final_soc = initial_soc
    final_kwh = None if final_soc is None else problem.level_kwh(final_soc, "final_soc")
    return optimise(problem, initial_kwh, final_kwh, wear_eur_per_mwh)
