"""A battery in several markets without foresight: bids at noon the day before, delivery, and settlement."""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit
from numpy.typing import NDArray

from awehps.applications.markets.capacity import DOWN, UP
from awehps.applications.markets.stack import Stack, Stacked
from awehps.dispatch.forecast import market_days
from awehps.dispatch.rolling import roll
from awehps.dispatch.schedule import Held, Schedule
from awehps.timeline import Array, period_means


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook:
    """For each step, what was expected of it at its gate; NaN where nothing was, and then nothing is bid."""

    clock_hours: Array
    price_eur_per_mwh: Array
    smoothing_kw: Array  #: allowing for an error in the wind, as do the two limits
    import_limit_kw: Array  #: what generation adds to the connection's limit
    export_limit_kw: Array  #: what generation leaves of it
    worth_eur_per_mw_hour: Array  #: a row for each product


@dataclass(frozen=True, kw_only=True)
class Habits:
    """How the battery is shared out.

    Parameters
    ----------
    kept_energy_share : float
        Of the usable energy, what is kept from day-ahead trading once another market is entered. [-]
    recovery_power_share : float
        Of the spare power, what is not bid as reserve, but kept to restore the state of charge. [-]
    afrr_backing_hours : float
        For how long an aFRR bid could be called in full before its required backing is touched. [h]
    imbalance_band : float
        By how much the expected imbalance price must differ from the day's mean price to act on it. [-]
    penalty_factor : float
        Reserve that does not survive its block is not paid, and costs this multiple of its price. [-]
    """

    kept_energy_share: float = 0.75
    recovery_power_share: float = 0.2
    afrr_backing_hours: float = 1.0
    imbalance_band: float = 0.2
    penalty_factor: float = 1.0


def _sides(stack: Stack) -> Array:
    """By product and direction, with a last axis for the steps."""
    return np.array([product.sides for product in stack.products], dtype=float).reshape(-1, 2, 1)


def _backing_hours(stack: Stack, habits: Habits) -> Array:
    """Energy in the cells, and room in them, that each product is given for a kW."""
    hours = [stack.hold_hours + habits.afrr_backing_hours * (product.market == "afrr") for product in stack.products]
    return np.reshape(hours, (-1, 1, 1)) * _sides(stack) * stack.into_cells


def reserve_bids_kw(stack: Stack, outlook: Outlook, habits: Habits, kept_kwh: float) -> Array:
    """The most that should survive each block's windiest step. Each day the better of two orders shares it out."""
    problem, sides, backing = stack.problem, _sides(stack), _backing_hours(stack, habits)
    cautious = replace(
        problem,
        reserve_kw=np.nan_to_num(outlook.smoothing_kw, nan=problem.storage.power_kw),
        import_limit_kw=np.nan_to_num(outlook.import_limit_kw, posinf=np.inf),
        export_limit_kw=np.nan_to_num(outlook.export_limit_kw, posinf=np.inf),
    )
    worth, day = np.nan_to_num(outlook.worth_eur_per_mw_hour), _days(outlook)
    choices = np.zeros((2, len(stack.products), day.size))
    for bids, direction in zip(choices, (1, -1), strict=True):
        power = (1 - habits.recovery_power_share) * stack.limits_kw(cautious)
        energy = np.full(power.shape, kept_kwh)
        for at in range(len(stack.products))[::direction]:
            backed = np.divide(energy, backing[at], out=np.full(power.shape, np.inf), where=backing[at] > 0)
            most = np.where(worth[at] > 0, np.maximum(np.minimum(power, backed), 0), 0)
            bids[at] = stack.whole_lots(stack.products[at].least(most))
            power, energy = power - bids[at] * sides[at], energy - bids[at] * backing[at]
    first, second = (np.bincount(day, (bids * worth).sum(axis=0))[day] for bids in choices)
    return np.where(first >= second, choices[0], choices[1])


def _days(outlook: Outlook) -> NDArray[np.int64]:
    starts, _ = market_days(outlook.clock_hours)
    return np.repeat(np.arange(starts.size - 1), np.diff(starts))


def _wishes(stack: Stack, outlook: Outlook, habits: Habits, position_kw: Array) -> Array:
    """+1 to charge and -1 to discharge, if the last step's imbalance price is to last. No position is undone."""
    price = stack.problem.price_eur_per_mwh
    surplus, shortage = price + np.pad((stack.settled_eur_per_mwh - price)[:, :-1], ((0, 0), (1, 0)))
    mean = period_means(price, _days(outlook))  # published on the day before
    margin = habits.imbalance_band * np.abs(mean) + stack.wear_eur_per_mwh / 2
    wish = 1.0 * (shortage < mean - margin) - (surplus > mean + margin)
    return np.where(wish * position_kw > 1e-9, 0.0, wish)


@njit(cache=True)
def _operate(
    plan: Array, free: Array, wish: Array, asked: Array, room: Array, store: tuple[float, ...], level: Array,
    flow: Array,
) -> None:  # fmt: skip
    """Fill ``level`` and ``flow``, and cut ``asked`` to the activation that is delivered; all in kWh at the cells.

    The trade of a step is chosen before its activation is known, and steers to within ``free`` of the plan.
    """
    low, high, keep = store
    for t in range(flow.size):
        kept = keep * level[t]
        asked[UP, t], asked[DOWN, t] = min(asked[UP, t], max(kept - low, 0.0)), min(asked[DOWN, t], high - kept)
        drift = wish[t] * free[t] if wish[t] else min(max(level[t] - plan[t], -free[t]), free[t])
        after = kept + asked[DOWN, t] - asked[UP, t]
        wanted = min(max(plan[t + 1] + drift - kept, -room[UP, t]), room[DOWN, t])
        level[t + 1] = min(max(after + wanted, low), high)
        flow[t] = level[t + 1] - after


def _held_kw(stack: Stack, bids: Array, level: Array) -> Array:
    """The part of each bid that had power and backing through its whole block."""
    problem, promised = stack.problem, (bids[:, None] * _sides(stack)).sum(axis=0)
    low, high = problem.level_limits_kwh
    clear = np.array([level - low, high - level])
    backed_kwh = np.minimum(clear[:, :-1], clear[:, 1:]) / stack.into_cells
    able = np.minimum(stack.limits_kw(problem), backed_kwh / stack.hold_hours if stack.hold_hours else np.inf)
    share = np.divide(able, promised, out=np.ones(able.shape), where=promised > np.maximum(able + 1e-9, 0))
    return bids * np.reshape([product.least(share.clip(0, 1)) for product in stack.products], bids.shape)


def _reserve_eur(stack: Stack, habits: Habits, bids: Array, held: Array, delivered: Array) -> dict[str, float]:
    """``delivered`` is the share of the calls that was met. Energy beyond what was held earns no premium."""
    earned: dict[str, float] = {}
    for product, bid, kept in zip(stack.products, bids, held, strict=True):
        price, premium = product.capacity_eur_per_mw_hour, product.premium_eur_per_mwh
        given = product.called_share * bid * delivered
        rewarded = np.where(premium > 0, np.minimum(given, product.called_share * kept), given)
        total = stack.eur(kept, price) - habits.penalty_factor * stack.eur(bid - kept, np.abs(price))
        earned[product.market] = earned.get(product.market, 0) + total + stack.eur(rewarded, premium)
    return earned


def _imbalance_eur(stack: Stack, position_kw: Array, sold_kw: Array) -> float:
    """Departures from the position are settled at imbalance prices. A failure to deliver it never gains."""
    departure = np.maximum([sold_kw - position_kw, position_kw - sold_kw], 0)
    failed = np.minimum(departure, np.maximum([-position_kw, position_kw], 0)) if stack.imbalance else departure
    premium = stack.imbalance_premium_eur_per_mwh
    return stack.eur(failed, np.minimum(premium, 0)) + stack.eur(departure - failed, premium)


def without_foresight(stack: Stack, outlook: Outlook, habits: Habits) -> Stacked:
    """Bid on what is known at the gate, and settle against what happens.

    The battery's energy is split: the rolling horizon trades one part day-ahead, and the other backs reserves and
    follows the imbalance price. Its power serves smoothing, then reserves, then trades.
    """
    problem, store, hours = stack.problem, stack.problem.storage, stack.problem.step_hours
    low, high = (float(limit[0]) for limit in problem.level_limits_kwh)
    calm_kw = (1 - habits.recovery_power_share) * store.power_kw / (_sides(stack) * stack.into_cells).max(axis=1)
    sells_reserve = bool((stack.whole_lots(calm_kw) > 0).any())
    kept_kwh = habits.kept_energy_share * (high - low) / 2 * (sells_reserve or stack.imbalance)
    bids = reserve_bids_kw(stack, outlook, habits, kept_kwh)
    bid_kw = (bids[:, None] * _sides(stack)).sum(axis=0)
    promised = bid_kw * stack.into_cells
    # Smoothing and reserves always leave the trickle that makes up for self-discharge.
    lost_kw, efficiency = store.self_discharge_per_hour * store.capacity_kwh, store.charge_efficiency
    most_kw, rated_kw = max(store.power_kw - lost_kw, 0), store.power_kw / efficiency
    taken_kw = promised.max(axis=0) / (1 - habits.recovery_power_share)
    trading = roll(
        replace(
            problem,
            reserve_kw=np.minimum(problem.reserve_kw + taken_kw, most_kw),
            reserve_kwh=problem.reserve_kwh + kept_kwh,
        ),
        {
            "price_eur_per_mwh": outlook.price_eur_per_mwh,
            "reserve_kw": np.minimum(outlook.smoothing_kw + taken_kw, most_kw),
            "import_limit_kw": np.clip(outlook.import_limit_kw - bid_kw[DOWN], lost_kw / efficiency, rated_kw),
            "export_limit_kw": np.clip(outlook.export_limit_kw - bid_kw[UP], 0, rated_kw),
        },
        outlook.clock_hours,
        stack.initial_kwh,
        stack.wear_eur_per_mwh,
        0.0,
    )
    position = np.asarray(trading.bid_kw)
    backing = (bids[:, None] * _backing_hours(stack, habits)).sum(axis=0).max(axis=0)
    free = np.maximum(kept_kwh - np.maximum(backing, np.append(backing[1:], 0)), 0) * stack.imbalance
    limits, promised = np.array(problem.move_limits_kwh), promised * hours
    able = np.divide(limits, promised, out=np.ones(limits.shape), where=promised > limits)
    calls = [bid * product.called_share for bid, product in zip(bids, stack.products, strict=True)]
    called = sum(calls, np.zeros(limits.shape)) * stack.into_cells * hours
    given, level, flow = called * able, np.full(position.size + 1, stack.initial_kwh), np.zeros(position.size)
    wishes, room = _wishes(stack, outlook, habits, position), np.maximum(limits - promised, 0)
    _operate(trading.stored_kwh, free, wishes, given, room, (low, high, float(problem.retention)), level, flow)

    held = _held_kw(stack, bids, level)
    held_kw = (held[:, None] * _sides(stack)).sum(axis=0)
    discharge, charge = np.maximum([-flow, flow], 0) / hours / stack.into_cells
    kept = Held(*held_kw, *(held_kw * stack.hold_hours * stack.into_cells), *(given / hours / stack.into_cells))
    schedule = Schedule(problem, charge, discharge, level, 0 * flow, bid_kw=position, held=kept)
    schedule.check()
    delivered = np.divide(given, called, out=np.zeros(given.shape), where=called > 0)
    premium = _reserve_eur(stack, habits, bids, held, delivered)
    return Stacked(
        stack, schedule, bids, held, premium | {"imbalance": _imbalance_eur(stack, position, discharge - charge)}
    )
