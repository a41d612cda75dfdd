"""The exact optimiser on a posed problem: from the account of each step to the best levels."""

import math
from typing import Literal

import numpy as np

from awehps.dispatch.account import earnings_at_one_price, earnings_by_move
from awehps.dispatch.costs import CostCurve, less_supply, less_wear
from awehps.dispatch.peaks import PeakCharge, levels_with_peak_charge
from awehps.dispatch.problem import LevelLimits, MoveLimits, Problem
from awehps.dispatch.recursion import Earnings, best_levels
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.storage import Storage
from awehps.timeline import Array


def _at_one_price(price: Array, storage: Storage, limits: MoveLimits, wear_eur_per_mwh: float) -> Earnings:
    """The earnings of a store that sees nothing but the price: one piece for charging, and one for discharging."""
    if price.shape != limits.into.shape:
        raise InputError(f"price_eur_per_mwh must have {limits.into.size} values, got shape {price.shape}")
    lengths, slopes = earnings_at_one_price(
        price,
        limits.into,
        limits.out,
        float(storage.charge_efficiency),
        float(storage.discharge_efficiency),
        float(wear_eur_per_mwh),
    )
    return Earnings(-limits.into, lengths, slopes)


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
    wear_curve: CostCurve | None = None,
    supply_curve: CostCurve | None = None,
    peak_charge: PeakCharge | None = None,
) -> Array:
    """The stored energy at each boundary that earns most.

    Parameters
    ----------
    problem, initial_kwh, final_kwh, wear_eur_per_mwh, wear_curve, supply_curve, peak_charge
        As in :func:`optimise`.
    price_eur_per_mwh : ndarray, optional
        Stands in for the problem's own prices. That is the quick way to solve one store, which has a connection to
        itself, again and again. [EUR/MWh]

    Returns
    -------
    ndarray
        At the n + 1 boundaries of the steps. [kWh]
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
        earnings = _at_one_price(np.asarray(price_eur_per_mwh, dtype=float), problem.storage, limits, wear_eur_per_mwh)
    if wear_curve is not None:
        earnings = less_wear(earnings, problem, wear_curve)
    if supply_curve is not None:
        earnings = less_supply(earnings, problem, supply_curve)
    levels = best_levels(earnings, low, high, problem.retention, initial_kwh, leftover)
    if isinstance(levels, int):
        raise problem.infeasible(levels)
    if peak_charge is None:
        return levels
    if isinstance(final_kwh, str):
        raise InputError("a peak_charge needs an end that is fixed, or free and worth nothing; it cannot be 'valued'")
    return levels_with_peak_charge(problem, earnings, LevelLimits(low, high), initial_kwh, peak_charge)


def optimise(
    problem: Problem,
    initial_kwh: float,
    final_kwh: float | Literal["valued"] | None,
    wear_eur_per_mwh: float = 0.0,
    *,
    wear_curve: CostCurve | None = None,
    supply_curve: CostCurve | None = None,
    peak_charge: PeakCharge | None = None,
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
    wear_curve, supply_curve : CostCurve, optional
    peak_charge : PeakCharge, optional
        As in :func:`optimal_dispatch`.

    Returns
    -------
    Schedule
    """
    levels_kwh = optimal_levels(
        problem,
        initial_kwh,
        final_kwh,
        wear_eur_per_mwh,
        wear_curve=wear_curve,
        supply_curve=supply_curve,
        peak_charge=peak_charge,
    )
    return Schedule.from_levels(problem, levels_kwh)
