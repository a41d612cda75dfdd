"""What a battery bids at the gate, which is noon on the day before, from what it expects then."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from awehps.applications.balancing.stack import MarketStack, cell_energy_per_kwh, spare_power_kw
from awehps.applications.markets import DOWN, UP
from awehps.dispatch import Schedule, market_days, roll
from awehps.timeline import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class GateForecast:
    """For each step, what was expected of it at its gate. Where that is NaN, nothing was, and nothing is bid.

    Parameters
    ----------
    clock_hours : ndarray
        What the market's clock reads, counted from the first midnight. [h]
    price_eur_per_mwh : ndarray
        The day-ahead price. [EUR/MWh]
    smoothing_kw : ndarray
        The power that smoothing takes. Like the two limits, it allows for an error in the wind. [kW]
    import_limit_kw, export_limit_kw : ndarray
        What the battery can draw, and deliver, beside the generation on its connection. [kW]
    worth_eur_per_mw_hour : ndarray
        What a reserve bid earns, by product and step. [EUR/MW/h]
    """

    clock_hours: Array
    price_eur_per_mwh: Array
    smoothing_kw: Array
    import_limit_kw: Array
    export_limit_kw: Array
    worth_eur_per_mw_hour: Array

    @cached_property
    def days(self) -> NDArray[np.int64]:
        """The local day of each step, counted from 0."""
        starts, _ = market_days(self.clock_hours)
        return np.repeat(np.arange(starts.size - 1), np.diff(starts))


@dataclass(frozen=True, kw_only=True)
class BiddingRules:
    """How a battery without foresight is shared out between the markets. The defaults are assumptions.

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

    kept_energy_share: float = 0.75
    recovery_power_share: float = 0.2
    afrr_backing_hours: float = 1.0
    imbalance_band: float = 0.2
    penalty_factor: float = 1.0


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


def _share_out(
    stack: MarketStack, order: Iterable[int], power_kw: Array, kept_kwh: float, backing: Array, worth: Array
) -> Array:
    """Give each product in turn all the power and energy that are left, wherever it is expected to pay."""
    bid_kw = np.zeros(worth.shape)
    energy_kwh = np.full(power_kw.shape, kept_kwh)
    for number in order:
        product = stack.products[number]
        unlimited = np.full(power_kw.shape, np.inf)
        backed_kw = np.divide(energy_kwh, backing[number], out=unlimited, where=backing[number] > 0)
        possible_kw = np.maximum(np.minimum(power_kw, backed_kw), 0)
        wanted_kw = np.where(worth[number] > 0, possible_kw, 0)
        bid_kw[number] = stack.whole_lots(product.least_in_block(wanted_kw))
        power_kw = power_kw - bid_kw[number] * product.covers
        energy_kwh = energy_kwh - bid_kw[number] * backing[number]
    return bid_kw


def reserve_bids_kw(stack: MarketStack, forecast: GateForecast, rules: BiddingRules, kept_kwh: float) -> Array:
    """Bid the most that should survive each block's windiest step, by product and step.

    The products are served in their order or in the reverse, whichever is expected to earn more that day.
    """
    expected = replace(
        stack.problem,
        reserve_kw=np.nan_to_num(forecast.smoothing_kw, nan=stack.problem.storage.power_kw),
        import_limit_kw=np.nan_to_num(forecast.import_limit_kw, posinf=np.inf),
        export_limit_kw=np.nan_to_num(forecast.export_limit_kw, posinf=np.inf),
    )
    power_kw = (1 - rules.recovery_power_share) * spare_power_kw(expected)
    backing = backing_kwh_per_kw(stack, rules)
    worth = np.nan_to_num(forecast.worth_eur_per_mw_hour)

    def worth_of_day(bid_kw: Array) -> Array:
        by_day = np.bincount(forecast.days, (bid_kw * worth).sum(axis=0))
        return np.asarray(by_day, dtype=float)[forecast.days]

    order = range(len(stack.products))
    in_order_kw = _share_out(stack, order, power_kw, kept_kwh, backing, worth)
    in_reverse_kw = _share_out(stack, reversed(order), power_kw, kept_kwh, backing, worth)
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
    expected = {
        "price_eur_per_mwh": forecast.price_eur_per_mwh,
        "reserve_kw": np.minimum(forecast.smoothing_kw + with_recovery_kw, most_reserved_kw),
        "import_limit_kw": np.clip(forecast.import_limit_kw - promised_kw[DOWN], least_drawn_kw, most_drawn_kw),
        "export_limit_kw": np.clip(forecast.export_limit_kw - promised_kw[UP], 0, most_drawn_kw),
    }
    no_penalty = 0.0  # departures are settled later, at the imbalance prices
    return roll(left_for_trading, expected, forecast.clock_hours, stack.initial_kwh, stack.wear_eur_per_mwh, no_penalty)
