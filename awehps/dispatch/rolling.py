"""Trading without foresight: bid at noon for the next day, then deliver what the wind allows."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from awehps.compiled import compiled
from awehps.dispatch.forecast import market_days, persistence
from awehps.dispatch.optimiser import step_earnings
from awehps.dispatch.problem import Problem, per_step, pose
from awehps.dispatch.recursion import Earnings, best_levels
from awehps.dispatch.schedule import Schedule
from awehps.dispatch.site import PerStep, Site
from awehps.errors import InputError
from awehps.storage import Storage
from awehps.timeline import Array, wall_clock_hours

#: What is not known of a site at the gate. Grid limits and fees are.
_UNCERTAIN = ("reserve_kw", "generation_kw", "pv_kw", "support_eur_per_mwh", "load_kw")


@compiled()
def _deliver(moves: Array, out: Array, into: Array, low: float, high: float, keep: float, level: Array) -> None:
    """Fill ``level`` from its first value, following ``moves`` as far as energy and spare power allow."""
    for t in range(moves.size):
        kept = keep * level[t]
        aim = min(max(kept + moves[t], low), high)
        level[t + 1] = min(max(aim, kept - out[t]), kept + into[t])


def _steady_limits_kwh(problem: Problem) -> tuple[float, float]:
    """The lowest and highest level that keep the largest energy reserve."""
    reserve_kwh = float(problem.reserve_kwh.max())
    return problem.storage.min_kwh + reserve_kwh, problem.storage.max_kwh - reserve_kwh


def deliver(problem: Problem, moves_kwh: Array, initial_kwh: float) -> Schedule:
    """Carry out planned moves, step by step and without looking ahead, as far as the limits allow.

    Parameters
    ----------
    problem : Problem
    moves_kwh : ndarray
        The energy to put into the cells in each step; negative takes it out. [kWh]
    initial_kwh : float
        The stored energy at the start. [kWh]

    Returns
    -------
    Schedule
    """
    low, high = _steady_limits_kwh(problem)
    limits = problem.rule_limits_kwh
    level = np.full(moves_kwh.size + 1, initial_kwh)
    _deliver(moves_kwh, limits.out, limits.into, low, high, problem.retention, level)
    return Schedule.from_levels(problem, level)


def _steps_a_bid(day: Earnings, step_hours: float) -> int:
    """The steps of an hour where the day's forecast holds for whole hours, and otherwise one."""
    per_hour = round(1 / step_hours)
    if per_hour < 2 or day.first_kwh.size % per_hour:
        return 1
    hourly = all(np.array_equal(part, part[::per_hour].repeat(per_hour, axis=0)) for part in day)
    return per_hour if hourly else 1


def _plan(day: Earnings, low: float, high: float, keep: float, initial_kwh: float, step_hours: float) -> Array:
    """The moves of the best day, or none if no plan keeps the limits.

    The day is planned twice over, so that energy left at midnight keeps its worth.
    """
    steps = _steps_a_bid(day, step_hours)
    if steps > 1:
        day = Earnings(steps * day.first_kwh[::steps], steps * day.length_kwh[::steps], day.slope_eur_per_mwh[::steps])
    bids = day.first_kwh.size
    twice = Earnings(*(np.concatenate([part, part]) for part in day))
    plan = best_levels(twice, np.full(2 * bids + 1, low), np.full(2 * bids + 1, high), keep**steps, initial_kwh)
    if isinstance(plan, int):
        return np.zeros(bids * steps)
    moves_kwh = plan[1 : bids + 1] - keep**steps * plan[:bids]
    return moves_kwh.repeat(steps) / steps


def roll(
    problem: Problem,
    forecast: dict[str, Array],
    clock_hours: Array,
    initial_kwh: float,
    wear_eur_per_mwh: float,
    imbalance_eur_per_mwh: float,
) -> Schedule:
    """Bid and settle a posed problem, as :func:`rolling_dispatch` does.

    Parameters
    ----------
    problem : Problem
    forecast : dict
        What was expected of some of the problem's arrays, by their names. A day with a NaN gets no bid.
    clock_hours : ndarray
        From :func:`awehps.timeline.wall_clock_hours`. [h]
    initial_kwh : float
        The stored energy at the start. [kWh]
    wear_eur_per_mwh, imbalance_eur_per_mwh : float
        As in :func:`rolling_dispatch`. [EUR/MWh]

    Returns
    -------
    Schedule
    """
    if not 0 <= imbalance_eur_per_mwh < math.inf:
        raise InputError(f"imbalance_eur_per_mwh must be finite and at least 0, got {imbalance_eur_per_mwh}")
    unknown = np.isnan(np.sum(list(forecast.values()), axis=0))
    known = {name: np.nan_to_num(values) for name, values in forecast.items()}
    expected = replace(problem, expected_support_eur_per_mwh=None, **known)  # type: ignore[arg-type]
    earnings = step_earnings(expected, expected.rule_limits_kwh, wear_eur_per_mwh)
    keep = problem.retention
    low, high = _steady_limits_kwh(problem)
    if not low - 1e-9 <= initial_kwh <= high + 1e-9:
        raise problem.infeasible(0)
    moves_kwh = np.zeros(unknown.size)
    level = np.full(unknown.size + 1, initial_kwh)

    def follow(view: Problem, first: int, stop: int, levels: Array) -> None:
        out, into = view.rule_limits_kwh
        _deliver(moves_kwh[first:stop], out[first:stop], into[first:stop], low, high, keep, levels)

    def plan_day(start: int, stop: int, gate: int) -> None:
        until_midnight = np.full(start - gate + 1, level[gate])
        follow(expected, gate, start, until_midnight)
        day = Earnings(*(part[start:stop] for part in earnings))
        moves_kwh[start:stop] = _plan(day, low, high, keep, max(until_midnight[-1], low), problem.step_hours)

    starts, gates = market_days(clock_hours)
    for start, stop, gate in zip(starts[:-1], starts[1:], gates, strict=True):
        if not unknown[start:stop].any():
            plan_day(start, stop, gate)
        follow(problem, start, stop, level[start : stop + 1])

    store = problem.storage
    beyond = np.maximum(low - level, level - high) > 1e-7 * store.capacity_kwh
    if beyond.any():
        raise problem.infeasible(int(beyond.argmax()))
    delivered = Schedule.from_levels(problem, level)
    to_grid = np.where(moves_kwh > 0, 1 / store.charge_efficiency, store.discharge_efficiency)
    bid_kw = -moves_kwh * to_grid / problem.step_hours
    missed_mwh = np.abs(delivered.discharge_kw - delivered.charge_kw - bid_kw).sum() * problem.step_hours / 1000
    return replace(delivered, bid_kw=bid_kw, imbalance_cost_eur=imbalance_eur_per_mwh * float(missed_mwh))


def _stated(name: str, given: PerStep, index: pd.DatetimeIndex) -> Array:
    """A forecast as an array. NaN marks a step for which there was none."""
    absent = np.isnan(np.asarray(given, dtype=float))
    filled = given.fillna(0) if isinstance(given, pd.Series) else np.where(absent, 0, given)
    signed = name.startswith(("price", "support", "load"))
    return np.where(absent, np.nan, per_step(name, filled, index, signed=signed))


def _site_forecast(problem: Problem, stated: Site | None, clock_hours: Array) -> dict[str, Array]:
    """What was expected of the site at each gate: what the caller states, or else the 24 hours before."""
    forecast = {}
    for name in _UNCERTAIN:
        happened = getattr(problem, name)
        if name == "support_eur_per_mwh":
            happened = problem.steering_support_eur_per_mwh
        if stated is not None and getattr(stated, name) is not None:
            forecast[name] = _stated(name, getattr(stated, name), problem.index)
        elif happened is not None:
            forecast[name] = persistence(happened, clock_hours, problem.step_hours, published_ahead=False)
    if stated is not None:  # a site's generation is the kite's, and a problem's includes the PV
        forecast["generation_kw"] += forecast["pv_kw"]
    return forecast


def rolling_dispatch(
    prices: pd.Series,
    storage: Storage,
    *,
    price_forecast: pd.Series | None = None,
    site: Site | None = None,
    site_forecast: Site | None = None,
    timezone: str = "Europe/Amsterdam",
    initial_soc: float = 0.5,
    wear_eur_per_mwh: float = 0.0,
    imbalance_eur_per_mwh: float = 10.0,
) -> Schedule:
    """Fix each day's bids at noon the day before, from forecasts, and settle them against what happened.

    Smoothing and paying output are served first: where they leave less room than was expected, the bid is not met.
    The largest energy reserve is kept at all times. Where the forecast holds for whole hours, so do the bids.
    A day for which a forecast is NaN gets no bid.

    Parameters
    ----------
    prices : Series
        The prices that came about, at a regular step. [EUR/MWh]
    storage : Storage
    price_forecast : Series, optional
        For each step, the price expected at its gate. The default repeats the day before. [EUR/MWh]
    site, site_forecast : Site, optional
        What happened, and the reserve power, generation, support and load that were expected. The default repeats
        the 24 hours before the gate.
    timezone : str
        The market's time zone.
    initial_soc : float
        State of charge at the start. [-]
    wear_eur_per_mwh : float
        Cost of energy leaving the cells, for planning only. [EUR/MWh]
    imbalance_eur_per_mwh : float
        Energy that departs from the bid is settled at the day-ahead price and costs this on top. The default is
        an assumption. [EUR/MWh]

    Returns
    -------
    Schedule

    Examples
    --------
    Three equal days. The first has no history and gets no bid; on the others 1 MWh is bought at 10 and sold at 50:

    >>> hours = pd.date_range("2024-01-01", periods=72, freq="h", tz="Europe/Amsterdam")
    >>> prices = pd.Series(([10.0] * 12 + [50.0] * 12) * 3, hours)
    >>> rolling_dispatch(prices, Storage(capacity_kwh=1000, power_kw=1000), initial_soc=0).revenue_eur
    80.0
    """
    problem = pose(prices, storage, site)
    clock_hours = wall_clock_hours(problem.index, timezone)
    if price_forecast is None:
        price = persistence(problem.price_eur_per_mwh, clock_hours, problem.step_hours, published_ahead=True)
    else:
        price = _stated("price_forecast", price_forecast, problem.index)
    forecast = {"price_eur_per_mwh": price}
    if site is not None or site_forecast is not None:
        forecast |= _site_forecast(problem, site_forecast, clock_hours)
    initial_kwh = problem.level_kwh(initial_soc, "initial_soc")
    return roll(problem, forecast, clock_hours, initial_kwh, wear_eur_per_mwh, imbalance_eur_per_mwh)
