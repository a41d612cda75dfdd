"""Trading without foresight: bid at noon for the next day, then deliver what the wind allows."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numba import njit

from awehps.dispatch.forecast import market_days, persistence
from awehps.dispatch.optimal import best_levels, step_table
from awehps.dispatch.problem import Problem, Site, per_step, pose
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.timeline import Array, wall_clock_hours

#: What is not known at the gate. Grid limits and fees are.
UNCERTAIN = ("price_eur_per_mwh", "reserve_kw", "generation_kw", "support_eur_per_mwh")


@njit(cache=True)
def _deliver(moves: Array, out: Array, into: Array, low: float, high: float, keep: float, level: Array) -> None:
    """Fill ``level`` from its first value, following ``moves`` as far as energy and spare power allow."""
    for t in range(moves.size):
        kept = keep * level[t]
        level[t + 1] = min(max(min(max(kept + moves[t], low), high), kept - out[t]), kept + into[t])


def deliver(problem: Problem, moves_kwh: Array, initial_kwh: float) -> Schedule:
    """Put ``moves_kwh`` into the cells, step by step, as far as energy and spare power allow."""
    low, high = problem.level_limits_kwh
    level = np.full(low.size, initial_kwh)
    _deliver(moves_kwh, *problem.move_limits_kwh, low.max(), high.min(), problem.retention, level)
    return Schedule.from_levels(problem, level)


def roll(
    problem: Problem,
    forecast: dict[str, Array],
    clock_hours: Array,
    initial_kwh: float,
    wear: float,
    penalty: float,
) -> Schedule:
    """Bid and settle a posed problem. ``forecast`` has the ``UNCERTAIN`` quantities; a day with a NaN gets no bid."""
    if np.ptp(problem.reserve_kwh) > 0:
        raise InputError("without foresight reserve_kwh must be one number: the most that smoothing can ask")
    if not 0 <= penalty < math.inf:
        raise InputError(f"imbalance_eur_per_mwh must be finite and at least 0, got {penalty}")
    unknown = np.isnan(sum(forecast.values()))
    expected = replace(problem, **{name: np.nan_to_num(values) for name, values in forecast.items()})  # type: ignore[arg-type]
    steps, keep = step_table(expected), problem.retention
    low, high = (limit[0] for limit in problem.level_limits_kwh)
    if not low - 1e-9 <= initial_kwh <= high + 1e-9:
        raise problem.infeasible(0)
    moves, level = np.zeros(unknown.size), np.full(unknown.size + 1, initial_kwh)

    def follow(view: Problem, first: int, stop: int, levels: Array) -> None:
        out, into = view.move_limits_kwh
        _deliver(moves[first:stop], out[first:stop], into[first:stop], low, high, keep, levels)

    starts, gates = market_days(clock_hours)
    for start, stop, gate in zip(starts[:-1], starts[1:], gates, strict=True):
        if not unknown[start:stop].any():
            ahead = np.full(start - gate + 1, level[gate])
            follow(expected, gate, start, ahead)
            # The day is planned twice over, so that energy left at midnight keeps its worth.
            horizon, size = np.tile(steps[:, start:stop], 2), 2 * (stop - start) + 1
            plan = best_levels(expected, horizon, np.full(size, low), np.full(size, high), max(ahead[-1], low), wear)
            if not isinstance(plan, int):
                moves[start:stop] = (plan[1:] - keep * plan[:-1])[: stop - start]
        follow(problem, start, stop, level[start : stop + 1])
    if (short := level < low - 1e-7 * problem.storage.capacity_kwh).any():
        raise problem.infeasible(int(short.argmax()))
    store, done = problem.storage, Schedule.from_levels(problem, level)
    bid_kw = -moves * np.where(moves > 0, 1 / store.charge_efficiency, store.discharge_efficiency) / problem.step_hours
    missed_mwh = np.abs(done.discharge_kw - done.charge_kw - bid_kw).sum() * problem.step_hours / 1000
    return replace(done, bid_kw=bid_kw, imbalance_cost_eur=penalty * float(missed_mwh))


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

    Smoothing is served first: where it leaves less power than was expected, the bid is not met.

    Parameters
    ----------
    prices : Series
        The prices that came about, at a regular step. [EUR/MWh]
    storage : Storage
    price_forecast : Series, optional
        For each step, the price expected at its gate. The default repeats the day before. [EUR/MWh]
    site, site_forecast : Site, optional
        What happened, and the reserve power, generation and support that were expected. The default repeats
        the 24 hours before the gate. ``site.reserve_kwh`` must be one number.
    timezone : str
        The market's time zone.
    initial_soc : float
        State of charge at the start. [-]
    wear_eur_per_mwh : float
        Cost of energy leaving the cells, for planning only. [EUR/MWh]
    imbalance_eur_per_mwh : float
        Energy that departs from the bid is settled at the day-ahead price and costs this on top. The default is
        an assumption. [EUR/MWh]
    """
    problem = pose(prices, storage, site)
    clock_hours = wall_clock_hours(problem.index, timezone)
    stated = vars(pose(prices, storage, site_forecast)) if site_forecast else {}
    forecast = {}
    for name in UNCERTAIN:
        priced, values = name == "price_eur_per_mwh", getattr(problem, name)
        if priced and price_forecast is not None:
            forecast[name] = per_step("price_forecast", price_forecast, problem.index)
        elif not priced and (site is None or stated):
            forecast[name] = stated.get(name, values)
        else:
            forecast[name] = persistence(values, clock_hours, problem.step_hours, published_ahead=priced)
    initial_kwh = problem.level_kwh(initial_soc, "initial_soc")
    return roll(problem, forecast, clock_hours, initial_kwh, wear_eur_per_mwh, imbalance_eur_per_mwh)
