"""What a battery bids at the gate, which is noon on the day before, from what it expects then."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from awehps.applications.balancing.stack import MarketStack, cell_energy_per_kwh, spare_power_kw
from awehps.applications.blocks import day_numbers
from awehps.applications.markets import DOWN, UP
from awehps.dispatch import Problem, Schedule, roll
from awehps.study import Study
from awehps.timeline import Array, period_means

#: The defaults stand on the study's keys, with their sources.
_KEYS = Study().balancing


class Headroom(NamedTuple):
    """What the wind is expected to leave of the battery and of its connection in each step, with a margin."""

    smoothing_kw: Array  #: the power that smoothing takes; NaN without a forecast
    import_limit_kw: Array  #: what the battery can draw beside the generation
    export_limit_kw: Array  #: what it can deliver

    def spare_kw(self, problem: Problem) -> Array:
        """Return the most that the battery could then deliver and draw, by direction and step."""
        expected = replace(
            problem,
            reserve_kw=np.nan_to_num(self.smoothing_kw, nan=problem.storage.power_kw),
            import_limit_kw=np.nan_to_num(self.import_limit_kw, posinf=np.inf),
            export_limit_kw=np.nan_to_num(self.export_limit_kw, posinf=np.inf),
        )
        return spare_power_kw(expected)


@dataclass(frozen=True, eq=False, kw_only=True)
class GateForecast:
    """For each step, what was expected of it at its gate. Where that is NaN, nothing was, and nothing is bid.

    Parameters
    ----------
    clock_hours : ndarray
        What the market's clock reads, counted from the first midnight. [h]
    price_eur_per_mwh : ndarray
        The day-ahead price. [EUR/MWh]
    trading_room : Headroom
        What day-ahead trades count on.
    reserve_rooms : list of Headroom
        What the bids for each product count on.
    worth_eur_per_mw_hour : ndarray
        What a reserve bid earns, by product and step. [EUR/MW/h]
    """

    clock_hours: Array
    price_eur_per_mwh: Array
    trading_room: Headroom
    reserve_rooms: Sequence[Headroom]
    worth_eur_per_mw_hour: Array

    @cached_property
    def days(self) -> NDArray[np.int64]:
        """The local day of each step, counted from 0."""
        return day_numbers(self.clock_hours)


@dataclass(frozen=True, kw_only=True)
class BiddingRules:
    """How a battery without foresight is divided between the markets. The defaults are assumptions.

    Parameters
    ----------
    kept_energy_share : float
        Of the usable energy, what is kept from day-ahead trading once another market is entered. [-]
    recovery_power_share : float
        Of the spare power, what is not bid as reserve, but kept to restore the state of charge. [-]
    afrr_backing_hours : float
        For how long an aFRR bid could be called in full before its required backing is touched. [h]
    imbalance_band : float
        By what share of the day's mean price the expected imbalance price must differ from it, to act on it. [-]
    penalty_factor : float
        Reserve that does not survive its block is not paid, and costs this multiple of its price. [-]
    """

    kept_energy_share: float = _KEYS.kept_energy_share
    recovery_power_share: float = _KEYS.recovery_power_share
    afrr_backing_hours: float = _KEYS.afrr_backing_hours
    imbalance_band: float = _KEYS.imbalance_band
    penalty_factor: float = _KEYS.penalty_factor


def kept_energy_kwh(stack: MarketStack, rules: BiddingRules) -> float:
    """Return the energy that day-ahead trading leaves clear of each limit, for the other markets.

    None is kept for reserves of which no whole lot fits even while no kite flies.
    """
    problem = stack.problem
    at_cells_per_kw = (stack.covers * cell_energy_per_kwh(problem)).max(axis=1)
    largest_bid_kw = (1 - rules.recovery_power_share) * problem.storage.power_kw / at_cells_per_kw
    sells_reserve = (stack.whole_lots(largest_bid_kw) > 0).any()
    if not (sells_reserve or stack.trades_imbalance):
        return 0.0
    low_kwh, high_kwh = problem.level_limits_kwh
    return rules.kept_energy_share * float(high_kwh[0] - low_kwh[0]) / 2


def backing_kwh_per_kw(stack: MarketStack, rules: BiddingRules) -> Array:
    """Return the energy in the cells (up), and the room in them (down), that a bid is given, by product."""
    hours = np.full(len(stack.products), float(stack.hold_hours))
    for number, product in enumerate(stack.products):
        if product.market == "afrr":
            hours[number] += rules.afrr_backing_hours
    return hours[:, None, None] * stack.covers * cell_energy_per_kwh(stack.problem)


def _allocate(
    stack: MarketStack, order: Iterable[int], power_kw: Array, kept_kwh: float, backing: Array, worth: Array
) -> Array:
    """Give each product in turn all the power and energy that are left, wherever it is expected to pay.

    ``power_kw`` is what each product may count on, by product, direction and step.
    """
    bid_kw = np.zeros(worth.shape)
    energy_kwh = np.full((2, worth.shape[1]), kept_kwh)
    for number in order:
        product = stack.products[number]
        unlimited = np.full(energy_kwh.shape, np.inf)
        backed_kw = np.divide(energy_kwh, backing[number], out=unlimited, where=backing[number] > 0)
        possible_kw = np.maximum(np.minimum(power_kw[number], backed_kw), 0)
        wanted_kw = np.where(worth[number] > 0, possible_kw, 0)
        bid_kw[number] = stack.whole_lots(product.least_in_block(wanted_kw))
        power_kw = power_kw - bid_kw[number] * product.covers
        energy_kwh = energy_kwh - bid_kw[number] * backing[number]
    return bid_kw


def reserve_bids_kw(stack: MarketStack, forecast: GateForecast, rules: BiddingRules, kept_kwh: float) -> Array:
    """Bid the most that should survive each block's windiest step, by product and step.

    The products are served in their order or in the reverse, whichever is expected to earn more that day.
    """
    spare_kw = np.array([room.spare_kw(stack.problem) for room in forecast.reserve_rooms])
    power_kw = (1 - rules.recovery_power_share) * spare_kw
    backing = backing_kwh_per_kw(stack, rules)
    worth = np.nan_to_num(forecast.worth_eur_per_mw_hour)

    def worth_of_day(bid_kw: Array) -> Array:
        by_day = np.bincount(forecast.days, (bid_kw * worth).sum(axis=0))
        return np.asarray(by_day, dtype=float)[forecast.days]

    order = range(len(stack.products))
    in_order_kw = _allocate(stack, order, power_kw, kept_kwh, backing, worth)
    in_reverse_kw = _allocate(stack, reversed(order), power_kw, kept_kwh, backing, worth)
    return np.where(worth_of_day(in_order_kw) >= worth_of_day(in_reverse_kw), in_order_kw, in_reverse_kw)


def day_ahead_plan(
    stack: MarketStack, forecast: GateForecast, rules: BiddingRules, bid_kw: Array, kept_kwh: float
) -> Schedule:
    """Trade on a rolling horizon, with the power and the energy that smoothing and the reserve bids leave.

    They always leave the trickle that makes up for self-discharge. The schedule's ``bid_kw`` is the position.
    """
    problem = stack.problem
    storage = problem.storage
    promised_kw = stack.total_by_direction(bid_kw)
    at_cells_kw = (promised_kw * cell_energy_per_kwh(problem)).max(axis=0)
    with_recovery_kw = at_cells_kw / (1 - rules.recovery_power_share)
    most_reserved_kw = max(storage.power_kw - storage.trickle_kw, 0)
    least_drawn_kw = storage.trickle_kw / storage.charge_efficiency
    most_drawn_kw = storage.power_kw / storage.charge_efficiency
    left_for_trading = replace(
        problem,
        reserve_kw=np.minimum(problem.reserve_kw + with_recovery_kw, most_reserved_kw),
        reserve_kwh=problem.reserve_kwh + kept_kwh,
    )
    room = forecast.trading_room
    expected = {
        "price_eur_per_mwh": forecast.price_eur_per_mwh,
        "reserve_kw": np.minimum(room.smoothing_kw + with_recovery_kw, most_reserved_kw),
        "import_limit_kw": np.clip(room.import_limit_kw - promised_kw[DOWN], least_drawn_kw, most_drawn_kw),
        "export_limit_kw": np.clip(room.export_limit_kw - promised_kw[UP], 0, most_drawn_kw),
    }
    no_penalty = 0.0  # departures are settled later, at the imbalance prices
    return roll(left_for_trading, expected, forecast.clock_hours, stack.initial_kwh, stack.wear_eur_per_mwh, no_penalty)


class Commitments(NamedTuple):
    """What is fixed at the gates, for each step."""

    bid_kw: Array  #: of reserve, by product
    position_kw: Array  #: sold day-ahead
    planned_kwh: Array  #: the level that the position leads to, at the boundaries of the steps
    kept_kwh: Array  #: the energy that the position leaves clear of each limit


def commit(stack: MarketStack, forecast: GateForecast, rules: BiddingRules) -> Commitments:
    """Fix the reserve bids and the day-ahead position of each day.

    Energy that backs reserve is lost to trading, also in blocks without a bid. So two plans are simulated, one with
    reserve and one with trading alone, and the first is carried out while its income so far is the higher. After a
    spell without bids, the battery takes a day to restore the backing before it bids again.
    """
    kept_kwh = kept_energy_kwh(stack, rules)
    bid_kw = reserve_bids_kw(stack, forecast, rules, kept_kwh)
    beside = day_ahead_plan(stack, forecast, rules, bid_kw, kept_kwh)
    position_kw = np.asarray(beside.bid_kw)
    if stack.trades_imbalance or not stack.products:
        return Commitments(bid_kw, position_kw, beside.stored_kwh, np.full(position_kw.size, kept_kwh))

    alone = day_ahead_plan(stack, forecast, rules, np.zeros(bid_kw.shape), 0.0)
    pay = (bid_kw * np.nan_to_num(forecast.worth_eur_per_mw_hour)).sum(axis=0)
    problem = stack.problem
    # Energy that one plan holds more than the other is not earned yet, so it is counted at the day's mean price.
    price = problem.price_eur_per_mwh - period_means(problem.price_eur_per_mwh, forecast.days)
    traded_more = np.bincount(forecast.days, (position_kw - alone.bid_kw) * price)
    # At a day's gate its own bids are known, and the prices up to the day before.
    given_up = np.maximum(-np.append(0, traded_more.cumsum()[:-1]), 0)
    leads_at_gate = np.bincount(forecast.days, pay).cumsum() > given_up + 1e-6
    bids = np.append(leads_at_gate[0], leads_at_gate[:-1])[forecast.days]
    keeps = bids | leads_at_gate[forecast.days]
    return Commitments(
        bid_kw=bid_kw * [bids[product.block_starts][product.blocks] for product in stack.products],
        position_kw=np.where(keeps, position_kw, np.asarray(alone.bid_kw)),
        planned_kwh=np.where(np.append(True, keeps), beside.stored_kwh, alone.stored_kwh),
        kept_kwh=keeps * kept_kwh,
    )
