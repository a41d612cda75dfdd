"""Trading without foresight: bid at noon for the next day, then deliver what the wind allows."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from awehps.dispatch.bidding import Band, Cases, Outlook, bid_and_deliver, follow_moves, own_arrays
from awehps.dispatch.forecast import market_days, persistence
from awehps.dispatch.optimiser import step_earnings
from awehps.dispatch.posing import per_step, pose
from awehps.dispatch.problem import DIRECTED_RESERVES, MoveLimits, Problem
from awehps.dispatch.schedule import Schedule
from awehps.dispatch.site import PerStep, Site
from awehps.errors import InputError, require_kind
from awehps.storage import Storage
from awehps.timeline import Array, wall_clock_hours

#: What is not known of a site at the gate, beside its reserves of power. Grid limits and fees are.
_UNCERTAIN = ("generation_kw", "pv_kw", "support_eur_per_mwh", "load_kw")


def _band(problem: Problem) -> Band:
    """The levels that keep the largest energy reserve."""
    reserve_kwh = float(problem.reserve_kwh.max())
    storage = problem.storage
    return Band(storage.min_kwh + reserve_kwh, storage.max_kwh - reserve_kwh, float(problem.retention))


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
    level = np.full(moves_kwh.size + 1, float(initial_kwh))
    follow_moves(np.array(moves_kwh, dtype=float), own_arrays(problem.rule_limits_kwh), _band(problem), 0, level)
    return Schedule.from_levels(problem, level)


def _as_forecast(problem: Problem, forecast: dict[str, Array]) -> Problem:
    """The problem as it was foreseen. A step without a forecast has zeros."""
    known: dict[str, Any] = {name: np.nan_to_num(values) for name, values in forecast.items()}
    return replace(problem, expected_support_eur_per_mwh=None, **known)


def _cases(
    expected: Problem, departures: Sequence[dict[str, Array]], wear_eur_per_mwh: float, imbalance_eur_per_mwh: float
) -> Cases:
    """The room that each case leaves, and what a move within it earns."""
    by_case = [_as_forecast(expected, departure).rule_limits_kwh for departure in departures]
    room = own_arrays(MoveLimits(*(np.array(one_way).clip(0).T for one_way in zip(*by_case, strict=True))))
    most = MoveLimits(room.out.max(axis=1), room.into.max(axis=1))
    bought_per_kwh = 1 / expected.storage.charge_efficiency
    sold_per_kwh = float(expected.storage.discharge_efficiency)
    return Cases(
        earnings=step_earnings(expected, most, wear_eur_per_mwh),
        room=room,
        worth_eur_per_mwh=(expected.price_eur_per_mwh * (bought_per_kwh + sold_per_kwh) - wear_eur_per_mwh) / 2,
        missed_in=imbalance_eur_per_mwh * bought_per_kwh,
        missed_out=imbalance_eur_per_mwh * sold_per_kwh,
    )


def roll(
    problem: Problem,
    forecast: dict[str, Array],
    clock_hours: Array,
    initial_kwh: float,
    wear_eur_per_mwh: float,
    imbalance_eur_per_mwh: float,
    cases: Sequence[dict[str, Array]] = (),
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
    cases : sequence of dict
        Equally likely departures from the forecast, by the same names.

    Returns
    -------
    Schedule
    """
    if not 0 <= imbalance_eur_per_mwh < math.inf:
        raise InputError(f"imbalance_eur_per_mwh must be finite and at least 0, got {imbalance_eur_per_mwh}")
    expected = _as_forecast(problem, forecast)
    if cases:
        hedged = _cases(expected, cases, wear_eur_per_mwh, imbalance_eur_per_mwh)
        room = MoveLimits(hedged.room.out.mean(axis=1), hedged.room.into.mean(axis=1))
    else:
        hedged = None
        room = own_arrays(expected.rule_limits_kwh)
    outlook = Outlook(step_earnings(expected, room, wear_eur_per_mwh), room, is_known=~np.isnan(sum(forecast.values())))

    band = _band(problem)
    if not band.low - 1e-9 <= initial_kwh <= band.high + 1e-9:
        raise problem.infeasible(0)
    days = market_days(clock_hours)
    moves_kwh, level = bid_and_deliver(
        outlook, hedged, problem.rule_limits_kwh, band, days, problem.step_hours, initial_kwh
    )

    store = problem.storage
    beyond = np.maximum(band.low - level, level - band.high) > 1e-7 * store.capacity_kwh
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
    signed = name.startswith(("price", "support", "load"))
    if not absent.any():
        return per_step(name, given, index, signed=signed)
    filled = given.fillna(0) if isinstance(given, pd.Series) else np.where(absent, 0, given)
    return np.where(absent, np.nan, per_step(name, filled, index, signed=signed))


def _stated_reserves(problem: Problem, stated: Site) -> dict[str, Array]:
    """The reserves of power that a caller expects, for each direction if either the site or the caller has those."""
    directed = {name: getattr(stated, name) for name in DIRECTED_RESERVES}
    if problem.charge_reserve_kw is None and all(given is None for given in directed.values()):
        return {"reserve_kw": _stated("reserve_kw", stated.reserve_kw, problem.index)}
    return {
        name: _stated(name, stated.reserve_kw if given is None else given, problem.index)
        for name, given in directed.items()
    }


def _site_forecast(problem: Problem, stated: Site | None, clock_hours: Array) -> dict[str, Array]:
    """What was expected of the site at each gate: what the caller states, or else the 24 hours before."""
    forecast = {} if stated is None else _stated_reserves(problem, stated)
    for name in ("reserve_kw", *DIRECTED_RESERVES, *_UNCERTAIN) if stated is None else _UNCERTAIN:
        happened = getattr(problem, name)
        if name == "support_eur_per_mwh":
            happened = problem.steering_support_eur_per_mwh
        if stated is not None and getattr(stated, name) is not None:
            forecast[name] = _stated(name, getattr(stated, name), problem.index)
        elif happened is not None:
            forecast[name] = persistence(happened, clock_hours, problem.step_hours, published_ahead=False)
    if stated is not None:  # a site's generation is the kite's, and a problem's includes the PV
        forecast["generation_kw"] = forecast["generation_kw"] + forecast["pv_kw"]
    return forecast


def _case(problem: Problem, stated: Site, forecast: dict[str, Array]) -> dict[str, Array]:
    """One way in which the wind may turn out: its reserves and its generation, with the PV that is expected."""
    require_kind("each of site_cases", stated, Site)
    generation_kw = _stated("generation_kw", stated.generation_kw, problem.index) + forecast["pv_kw"]
    reserves = _stated_reserves(problem, stated)
    if "reserve_kw" in reserves and "charge_reserve_kw" in forecast:
        reserves = dict.fromkeys(DIRECTED_RESERVES, reserves["reserve_kw"])
    return reserves | {"generation_kw": generation_kw}


def rolling_dispatch(
    prices: pd.Series,
    storage: Storage,
    *,
    price_forecast: pd.Series | None = None,
    site: Site | None = None,
    site_forecast: Site | None = None,
    site_cases: Sequence[Site] = (),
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
    site_cases : sequence of Site
        Equally likely reserves of power and generation, as the forecast's error leaves them open. The bids are
        then searched for the best mean over them. Prices need no cases: a bid earns in proportion to them, so their
        expected value is all that counts.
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
    if site is not None or site_forecast is not None or site_cases:
        forecast |= _site_forecast(problem, site_forecast, clock_hours)
    cases = [_case(problem, stated, forecast) for stated in site_cases]
    initial_kwh = problem.level_kwh(initial_soc, "initial_soc")
    return roll(problem, forecast, clock_hours, initial_kwh, wear_eur_per_mwh, imbalance_eur_per_mwh, cases)
