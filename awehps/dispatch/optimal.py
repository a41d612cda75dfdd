"""The exact optimum of a price-taking store with perfect foresight."""

import math
from typing import Literal

import numpy as np
import pandas as pd

from awehps.dispatch.account import TIE_BREAK, earnings_by_move
from awehps.dispatch.problem import MoveLimits, Problem, pose
from awehps.dispatch.recursion import Earnings, best_levels
from awehps.dispatch.schedule import Schedule
from awehps.dispatch.site import Site
from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.timeline import Array


def _at_one_price(price: Array, storage: Storage, limits: MoveLimits, wear_eur_per_mwh: float) -> Earnings:
    """The earnings of a store that sees nothing but the price: one piece for charging, and one for discharging."""
    charging = price / storage.charge_efficiency + TIE_BREAK
    discharging = price * storage.discharge_efficiency - wear_eur_per_mwh - TIE_BREAK
    return Earnings(-limits.into, np.column_stack([limits.into, limits.out]), np.column_stack([charging, discharging]))


def step_earnings(problem: Problem, limits: MoveLimits, wear_eur_per_mwh: float) -> Earnings:
    """What each step's account earns for each move within ``limits``, less the wear."""
    if not 0 <= wear_eur_per_mwh < math.inf:
        raise InputError(f"wear_eur_per_mwh must be finite and at least 0, got {wear_eur_per_mwh}")
    storage = problem.storage
    forced = min(limits.into.min(), limits.out.min()) < 0
    if problem.has_one_price and not forced:
        return _at_one_price(problem.price_eur_per_mwh, storage, limits, wear_eur_per_mwh)
    lengths, slopes = earnings_by_move(
        problem.steps,
        limits.into,
        limits.out,
        problem.step_hours,
        float(storage.charge_efficiency),
        float(storage.discharge_efficiency),
        float(wear_eur_per_mwh),
    )
    return Earnings(-limits.into, lengths, slopes)


def optimal_levels(
    problem: Problem,
    initial_kwh: float,
    final_kwh: float | Literal["valued"] | None,
    wear_eur_per_mwh: float = 0.0,
    *,
    price_eur_per_mwh: Array | None = None,
) -> Array:
    """The stored energy at each boundary that earns most. See :func:`optimise`.

    ``price_eur_per_mwh`` stands in for the problem's own prices. That is the quick way to solve one store, which
    has a connection to itself, again and again.
    """
    low, high = problem.level_limits_kwh
    limits = problem.move_limits_kwh
    leftover = (0.0, 0.0)
    if isinstance(final_kwh, str):
        leftover = problem.leftover_eur_per_mwh
    elif final_kwh is not None:
        if not low[-1] - 1e-9 <= final_kwh <= high[-1] + 1e-9:
            raise problem.infeasible(low.size - 1)
        low = np.append(low[:-1], final_kwh)
        high = np.append(high[:-1], final_kwh)
    if price_eur_per_mwh is None:
        impossible = limits.into + limits.out < -1e-9
        if impossible.any():
            raise problem.infeasible(int(impossible.argmax()))
        earnings = step_earnings(problem, limits, wear_eur_per_mwh)
    else:
        earnings = _at_one_price(price_eur_per_mwh, problem.storage, limits, wear_eur_per_mwh)
    levels = best_levels(earnings, low, high, problem.retention, initial_kwh, leftover)
    if isinstance(levels, int):
        raise problem.infeasible(levels)
    return levels


def optimise(
    problem: Problem, initial_kwh: float, final_kwh: float | Literal["valued"] | None, wear_eur_per_mwh: float = 0.0
) -> Schedule:
    """The optimum of a posed problem.

    Parameters
    ----------
    problem : Problem
    initial_kwh : float
        Stored energy at the start. [kWh]
    final_kwh : float, "valued" or None
        Stored energy at the end, or a free end as in :func:`optimal_dispatch`. [kWh]
    wear_eur_per_mwh : float
        Cost of energy leaving the cells. [EUR/MWh]

    Returns
    -------
    Schedule
    """
    return Schedule.from_levels(problem, optimal_levels(problem, initial_kwh, final_kwh, wear_eur_per_mwh))


def optimal_dispatch(
    prices: pd.Series,
    storage: Storage,
    *,
    initial_soc: float = 0.5,
    final_soc: float | Literal["cyclic", "valued"] | None = "cyclic",
    wear_eur_per_mwh: float = 0.0,
    site: Site | None = None,
) -> Schedule:
    """The schedule that maximises revenue less wear, given every price in advance.

    It is exact, also at negative prices, and never charges and discharges in one step. Of equally good
    schedules it returns one that moves the least energy.

    Parameters
    ----------
    prices : Series
        Prices at a regular step, by interval start. [EUR/MWh]
    storage : Storage
    initial_soc : float
        State of charge at the start. [-]
    final_soc : float, "cyclic", "valued" or None
        State of charge at the end: a fixed one, or the initial one. With ``"valued"`` it is free, and the
        schedule's ``leftover_eur`` counts as revenue. With None it is free, and what is left is worth nothing.
    wear_eur_per_mwh : float
        Cost of energy leaving the cells. It steers the schedule, and is not deducted from its revenue. [EUR/MWh]
    site : Site, optional
        Smoothing reserves, generation, load, grid limits and fees.

    Returns
    -------
    Schedule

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
    if final_soc is None or final_soc == "valued":
        return optimise(problem, initial_kwh, final_soc, wear_eur_per_mwh)
    if final_soc == "cyclic":
        return optimise(problem, initial_kwh, initial_kwh, wear_eur_per_mwh)
    if isinstance(final_soc, str):
        raise InputError(f"final_soc must be a number, 'cyclic', 'valued' or None, got {final_soc!r}")
    return optimise(problem, initial_kwh, problem.level_kwh(final_soc, "final_soc"), wear_eur_per_mwh)
