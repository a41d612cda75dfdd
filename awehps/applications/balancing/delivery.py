"""A battery in several markets without foresight: what it does on the day, once its bids are fixed."""

from typing import NamedTuple

import numpy as np

from awehps.applications.balancing.bidding import BiddingRules, GateForecast, backing_kwh_per_kw, commit
from awehps.applications.balancing.settlement import held_bids_kw, imbalance_eur, reserve_eur
from awehps.applications.balancing.stack import MarketStack, StackedRun, cell_energy_per_kwh, move_limits_kwh
from awehps.applications.markets import DOWN, UP, by_direction
from awehps.compiled import compiled
from awehps.dispatch import Held, Schedule
from awehps.timeline import Array, period_means


class _Operation(NamedTuple):
    """What happens at the cells."""

    stored_kwh: Array  #: at the start of each step, and after the last
    traded_kwh: Array  #: into the cells in each step; negative out of them
    served_kwh: Array  #: the activation that is delivered, by direction and step


def _imbalance_signal(stack: MarketStack, forecast: GateForecast, rules: BiddingRules, position_kw: Array) -> Array:
    """Return +1 to charge, -1 to discharge or 0, on the guess that the last step's imbalance lasts.

    The signal never undoes the day-ahead position.
    """
    price = stack.problem.price_eur_per_mwh

    def expected(imbalance_price: Array) -> Array:
        last_difference = np.append(0, (imbalance_price - price)[:-1])
        return price + last_difference

    mean_price = period_means(price, forecast.days)  # published on the day before
    band = rules.imbalance_band * np.abs(mean_price) + stack.wear_eur_per_mwh / 2
    cheap = expected(stack.imbalance_prices.shortage_eur_per_mwh) < mean_price - band
    dear = expected(stack.imbalance_prices.surplus_eur_per_mwh) > mean_price + band
    signal = cheap.astype(float) - dear.astype(float)
    against_position = signal * position_kw > 1e-9
    return np.where(against_position, 0.0, signal)


def _leeway_kwh(stack: MarketStack, rules: BiddingRules, bid_kw: Array, kept_kwh: Array) -> Array:
    """Return how far the level may stray from the day-ahead plan: the kept energy that backs no bid, now or next."""
    if not stack.trades_imbalance:
        return np.zeros(bid_kw.shape[1])
    backing_kwh = (bid_kw[:, None] * backing_kwh_per_kw(stack, rules)).sum(axis=0).max(axis=0)
    next_backing_kwh = np.append(backing_kwh[1:], 0)
    return np.maximum(kept_kwh - np.maximum(backing_kwh, next_backing_kwh), 0)


@compiled()
def _operate(
    planned_kwh: Array,
    leeway_kwh: Array,
    signal: Array,
    asked_kwh: Array,
    tradable_kwh: Array,
    initial_kwh: float,
    low_kwh: float,
    high_kwh: float,
    retention: float,
) -> _Operation:
    """Serve the activation that is asked, and trade towards the plan, or to the edge of the leeway on a signal.

    A step's trade is chosen before its activation is known, so called energy is restored a step later.
    """
    steps = signal.size
    stored_kwh = np.full(steps + 1, initial_kwh)
    traded_kwh = np.zeros(steps)
    served_kwh = np.zeros(asked_kwh.shape)
    for t in range(steps):
        level_kwh = retention * stored_kwh[t]
        if signal[t]:
            off_plan_kwh = signal[t] * leeway_kwh[t]
        else:
            off_plan_kwh = min(max(stored_kwh[t] - planned_kwh[t], -leeway_kwh[t]), leeway_kwh[t])
        wanted_kwh = planned_kwh[t + 1] + off_plan_kwh - level_kwh
        trade_kwh = min(max(wanted_kwh, -tradable_kwh[UP, t]), tradable_kwh[DOWN, t])

        served_kwh[UP, t] = min(asked_kwh[UP, t], max(level_kwh - low_kwh, 0.0))
        served_kwh[DOWN, t] = min(asked_kwh[DOWN, t], high_kwh - level_kwh)
        activated_kwh = level_kwh + served_kwh[DOWN, t] - served_kwh[UP, t]
        stored_kwh[t + 1] = min(max(activated_kwh + trade_kwh, low_kwh), high_kwh)
        traded_kwh[t] = stored_kwh[t + 1] - activated_kwh
    return _Operation(stored_kwh, traded_kwh, served_kwh)


def _called_kwh(stack: MarketStack, bid_kw: Array) -> Array:
    """Return the energy that all bids are called for, at the cells, by direction and step."""
    called_kw = np.zeros((2, bid_kw.shape[1]))
    for product, product_kw in zip(stack.products, bid_kw, strict=True):
        called_kw += product_kw * product.called_share
    return called_kw * cell_energy_per_kwh(stack.problem) * stack.problem.step_hours


def _checked_schedule(stack: MarketStack, operation: _Operation, held_kw: Array, position_kw: Array) -> Schedule:
    """Turn what happened at the cells into a schedule, and check it against every limit."""
    step_hours = stack.problem.step_hours
    per_kwh = cell_energy_per_kwh(stack.problem)
    moved_kwh = by_direction(up=-operation.traded_kwh, down=operation.traded_kwh)
    traded_kw = np.maximum(moved_kwh, 0) / step_hours / per_kwh
    served_kw = operation.served_kwh / step_hours / per_kwh
    reserve_kw = stack.total_by_direction(held_kw)
    backing_kwh = reserve_kw * stack.hold_hours * per_kwh
    schedule = Schedule(
        stack.problem,
        charge_kw=traded_kw[DOWN],
        discharge_kw=traded_kw[UP],
        stored_kwh=operation.stored_kwh,
        produced_kw=np.zeros(position_kw.size),
        bid_kw=position_kw,
        held=Held(
            up_kw=reserve_kw[UP],
            down_kw=reserve_kw[DOWN],
            up_kwh=backing_kwh[UP],
            down_kwh=backing_kwh[DOWN],
            called_up_kw=served_kw[UP],
            called_down_kw=served_kw[DOWN],
        ),
    )
    schedule.check()
    return schedule


def stack_without_foresight(stack: MarketStack, forecast: GateForecast, rules: BiddingRules) -> StackedRun:
    """Bid on what is known at the gate, operate step by step, and settle against what happened.

    The battery's energy is split. A rolling horizon trades one part day-ahead, and the other backs reserves and
    follows the imbalance price. Its power serves smoothing, then reserves, then trades.

    Parameters
    ----------
    stack : MarketStack
    forecast : GateForecast
    rules : BiddingRules

    Returns
    -------
    StackedRun
    """
    problem = stack.problem

    # At the gate.
    bid_kw, position_kw, planned_kwh, kept_kwh = commit(stack, forecast, rules)

    # On the day. Where smoothing leaves less power than was bid, every call is cut alike.
    spare_kwh = move_limits_kwh(problem)
    promised_kwh = stack.total_by_direction(bid_kw) * cell_energy_per_kwh(problem) * problem.step_hours
    powered_share = np.divide(spare_kwh, promised_kwh, out=np.ones(spare_kwh.shape), where=promised_kwh > spare_kwh)
    called_kwh = _called_kwh(stack, bid_kw)
    low_kwh, high_kwh = problem.level_limits_kwh
    operation = _operate(
        planned_kwh=planned_kwh,
        leeway_kwh=_leeway_kwh(stack, rules, bid_kw, kept_kwh),
        signal=_imbalance_signal(stack, forecast, rules, position_kw),
        asked_kwh=called_kwh * powered_share,
        tradable_kwh=np.maximum(spare_kwh - promised_kwh, 0),
        initial_kwh=stack.initial_kwh,
        low_kwh=float(low_kwh[0]),
        high_kwh=float(high_kwh[0]),
        retention=float(problem.retention),
    )

    # Afterwards.
    held_kw = held_bids_kw(stack, bid_kw, operation.stored_kwh)
    schedule = _checked_schedule(stack, operation, held_kw, position_kw)
    served_share = np.divide(operation.served_kwh, called_kwh, out=np.zeros(called_kwh.shape), where=called_kwh > 0)
    premium_eur = reserve_eur(stack, bid_kw, held_kw, served_share, rules.penalty_factor)
    premium_eur["imbalance"] = imbalance_eur(stack, position_kw, schedule.discharge_kw - schedule.charge_kw)
    return StackedRun(stack, schedule, bid_kw, held_kw, premium_eur)
