"""Calling reserve in merit order, and the trades with which stores recover from it.

Bidders are generators first, if there are any, and then stores. The compiled loops work in MW and MWh.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from awehps import InputError
from awehps.applications.markets.directions import DOWN, SELLING_SIGN, UP
from awehps.applications.markets.stores import level_kwh_at
from awehps.compiled import compiled
from awehps.storage import Storage
from awehps.study import Study
from awehps.timeline import Array

#: The defaults stand on the study's keys, with their sources.
_KEYS = Study().fleet

#: A store past a soft bound waits for the best price within this many hours.
RECOVERY_WINDOW_HOURS = 4
#: Less than this is rounding, and not a call. [MW]
_LEAST_CALL_MW = 1e-12
# What a store plans to do to recover: the sign of the change in its stored energy.
_BUY = 1
_SELL = -1
_NO_TRADE = 0


@dataclass(frozen=True, kw_only=True)
class RecoveryBounds:
    """How far activation may take a store before it trades back towards half full.

    A recovery lasts an hour, or until the store is half full, at the power that activation leaves.

    Parameters
    ----------
    soft_low, soft_high : float
        Past these shares of its usable energy, it trades in the best of the next four hours. [-]
    hard_low, hard_high : float
        Past these, it trades at once. [-]

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, section 5.2.5, which gives no values; the defaults are ours.
    """

    soft_low: float = _KEYS.soft_low_soc
    soft_high: float = _KEYS.soft_high_soc
    hard_low: float = _KEYS.hard_low_soc
    hard_high: float = _KEYS.hard_high_soc

    def __post_init__(self) -> None:
        if not 0 <= self.hard_low <= self.soft_low <= self.soft_high <= self.hard_high <= 1:
            raise InputError(f"the bounds must rise from 0 to 1: hard_low, soft_low, soft_high, hard_high; got {self}")


class Recovery(NamedTuple):
    """Each store's bounds, and the trade that it has planned. Build it with :func:`start_recovery`.

    The plan is changed in place, so a trade that is planned in one call of :func:`activate` is made in the next.
    """

    soft_low_mwh: Array
    soft_high_mwh: Array
    hard_low_mwh: Array
    hard_high_mwh: Array
    trade: NDArray[np.int64]  #: to buy, to sell, or neither
    steps_to_wait: NDArray[np.int64]  #: until the hour of trading starts; negative once it has


def start_recovery(
    storage: Storage, bounds: RecoveryBounds, *, may_buy: NDArray[np.bool_], may_sell: NDArray[np.bool_]
) -> Recovery:
    """Set up, for :func:`activate`, stores that have no trade planned.

    Parameters
    ----------
    storage : Storage
        What each of the stores is like.
    bounds : RecoveryBounds
    may_buy, may_sell : ndarray of bool
        For each store, whether it recovers when it is low, and when it is high.

    Returns
    -------
    Recovery
    """

    def level_mwh(fill: float) -> Array:
        return level_kwh_at(storage, fill) / 1000

    return Recovery(
        soft_low_mwh=np.where(may_buy, level_mwh(bounds.soft_low), -np.inf),
        soft_high_mwh=np.where(may_sell, level_mwh(bounds.soft_high), np.inf),
        hard_low_mwh=np.where(may_buy, level_mwh(bounds.hard_low), -np.inf),
        hard_high_mwh=np.where(may_sell, level_mwh(bounds.hard_high), np.inf),
        trade=np.full(may_buy.size, _NO_TRADE, np.int64),
        steps_to_wait=np.zeros(may_buy.size, np.int64),
    )


class Activation(NamedTuple):
    """What happened in each step of :func:`activate`.

    Attributes
    ----------
    called_mw : ndarray
        By direction, step and bidder. [MW]
    shortfall_mw : ndarray
        The need that was not met, by direction and step. [MW]
    price_eur_per_mwh : ndarray
        The last bid that was called, by direction and step; 0 where none was. [EUR/MWh]
    bought_mw : ndarray
        Recovery trades, by step and store; sales are negative. [MW]
    stored_mwh : ndarray
        By store, at the start of each step and after the last. [MWh]
    """

    called_mw: Array
    shortfall_mw: Array
    price_eur_per_mwh: Array
    bought_mw: Array
    stored_mwh: Array


class _Cells(NamedTuple):
    """A store, as the compiled loops take it."""

    min_mwh: float
    max_mwh: float
    power_mw: float
    charge_efficiency: float
    discharge_efficiency: float
    retention: float  #: share of the energy that self-discharge leaves after a step
    step_hours: float
    steps_per_hour: int


class _Bids(NamedTuple):
    """By direction, step and bidder."""

    award_mw: Array
    price_eur_per_mwh: Array
    merit_order: NDArray[np.intp]


@compiled()
def _call_bidders(need_mw: float, direction: int, step: int, bids: _Bids, cells: _Cells, done: Activation) -> None:
    """Meet one step's need in one direction. What a store has no energy for passes to the next bidder."""
    first_store = bids.award_mw.shape[2] - done.stored_mwh.shape[1]
    left_mw = need_mw
    for bidder in bids.merit_order[direction, step]:
        power_mw = min(left_mw, bids.award_mw[direction, step, bidder])
        if bidder >= first_store:
            kept_mwh = cells.retention * done.stored_mwh[step, bidder - first_store]
            if direction == UP:
                available_mwh = (kept_mwh - cells.min_mwh) * cells.discharge_efficiency
            else:
                available_mwh = (cells.max_mwh - kept_mwh) / cells.charge_efficiency
            power_mw = min(power_mw, available_mwh / cells.step_hours)
        if power_mw > _LEAST_CALL_MW:
            done.called_mw[direction, step, bidder] = power_mw
            done.price_eur_per_mwh[direction, step] = bids.price_eur_per_mwh[direction, step, bidder]
            left_mw -= power_mw
    done.shortfall_mw[direction, step] = left_mw


@compiled()
def _plan_recoveries(recovery: Recovery, levels_mwh: Array, price: Array, step: int, per_hour: int) -> None:
    """Start or schedule an hour of recovery for each store whose level calls for one."""
    for store, level_mwh in enumerate(levels_mwh):
        within_hard = recovery.hard_low_mwh[store] <= level_mwh <= recovery.hard_high_mwh[store]
        within_soft = recovery.soft_low_mwh[store] <= level_mwh <= recovery.soft_high_mwh[store]
        trade = _BUY if level_mwh < recovery.soft_low_mwh[store] else _SELL
        if not within_hard:
            under_way = recovery.trade[store] == trade and recovery.steps_to_wait[store] <= 0
            if not under_way:
                recovery.trade[store] = trade
                recovery.steps_to_wait[store] = 0
        elif not within_soft and recovery.trade[store] == _NO_TRADE:
            next_whole_hour = (step + per_hour - 1) // per_hour * per_hour
            if next_whole_hour < price.size:
                hourly_price = price[next_whole_hour : next_whole_hour + RECOVERY_WINDOW_HOURS * per_hour : per_hour]
                best_hour = int(np.argmin(trade * hourly_price))
                recovery.trade[store] = trade
                recovery.steps_to_wait[store] = next_whole_hour + best_hour * per_hour - step


@compiled()
def _move_stores(step: int, cells: _Cells, recovery: Recovery, done: Activation) -> None:
    """Take each store through one step: self-discharge, its activation, and any recovery that is due."""
    stores = done.stored_mwh.shape[1]
    first_store = done.called_mw.shape[2] - stores
    for store in range(stores):
        up_mw = done.called_mw[UP, step, first_store + store]
        down_mw = done.called_mw[DOWN, step, first_store + store]
        into_cells_mw = down_mw * cells.charge_efficiency - up_mw / cells.discharge_efficiency
        level_mwh = cells.retention * done.stored_mwh[step, store] + into_cells_mw * cells.step_hours

        half_full_mwh = (cells.min_mwh + cells.max_mwh) / 2
        to_half_full_mw = recovery.trade[store] * (half_full_mwh - level_mwh) / cells.step_hours
        if to_half_full_mw > 0 and recovery.steps_to_wait[store] <= 0:
            if recovery.trade[store] == _BUY:
                bought_mw = min(to_half_full_mw / cells.charge_efficiency, cells.power_mw - down_mw)
                level_mwh += bought_mw * cells.charge_efficiency * cells.step_hours
            else:
                bought_mw = -min(to_half_full_mw * cells.discharge_efficiency, cells.power_mw - up_mw)
                level_mwh += bought_mw * (1 / cells.discharge_efficiency) * cells.step_hours
            done.bought_mw[step, store] = bought_mw
        done.stored_mwh[step + 1, store] = max(level_mwh, cells.min_mwh)

        recovery.steps_to_wait[store] -= 1
        hour_is_over = recovery.steps_to_wait[store] <= -cells.steps_per_hour
        if to_half_full_mw <= 0 or hour_is_over:
            recovery.trade[store] = _NO_TRADE


@compiled()
def _run_steps(need_mw: Array, bids: _Bids, price: Array, cells: _Cells, recovery: Recovery, done: Activation) -> None:
    """Fill ``done``, from its first stored energy on."""
    for step in range(need_mw.shape[1]):
        for direction in (UP, DOWN):
            _call_bidders(need_mw[direction, step], direction, step, bids, cells, done)
        _plan_recoveries(recovery, done.stored_mwh[step], price, step, cells.steps_per_hour)
        _move_stores(step, cells, recovery, done)


def _plain(values: Array) -> Array:
    """Copy to the one kind of array for which the loops are compiled."""
    return np.array(values, dtype=float, order="C")


def activate(
    need_mw: Array,
    award_mw: Array,
    bid_eur_per_mwh: Array,
    storage: Storage,
    initial_kwh: Array,
    *,
    step_hours: float,
    price_eur_per_mwh: Array,
    recovery: Recovery,
) -> Activation:
    """Meet the need for reserve within the awards: upward the cheapest bid first, downward the dearest.

    Parameters
    ----------
    need_mw : ndarray
        Mean power asked for, by direction and step. [MW]
    award_mw, bid_eur_per_mwh : ndarray
        Capacity held and the price of its energy, by direction, step and bidder. [MW], [EUR/MWh]
    storage : Storage
        What each of the stores is like.
    initial_kwh : ndarray
        Stored energy of each store. They are the last bidders. [kWh]
    step_hours : float
        Length of a step. [h]
    price_eur_per_mwh : ndarray
        Day-ahead prices by step, by which recoveries are timed. They may run on beyond the last step. [EUR/MWh]
    recovery : Recovery
        It is updated in place.

    Returns
    -------
    Activation

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 6.12 and 6.13.
    """
    steps = need_mw.shape[1]
    stores = initial_kwh.size
    merit_order = np.argsort(SELLING_SIGN[..., None] * bid_eur_per_mwh, axis=-1, kind="stable")
    bids = _Bids(_plain(award_mw), _plain(bid_eur_per_mwh), merit_order)
    cells = _Cells(
        min_mwh=storage.min_kwh / 1000,
        max_mwh=storage.max_kwh / 1000,
        power_mw=storage.power_kw / 1000,
        charge_efficiency=float(storage.charge_efficiency),
        discharge_efficiency=float(storage.discharge_efficiency),
        retention=float((1 - storage.self_discharge_per_hour) ** step_hours),
        step_hours=float(step_hours),
        steps_per_hour=max(round(1 / step_hours), 1),
    )
    done = Activation(
        called_mw=np.zeros(award_mw.shape),
        shortfall_mw=np.zeros(need_mw.shape),
        price_eur_per_mwh=np.zeros(need_mw.shape),
        bought_mw=np.zeros((steps, stores)),
        stored_mwh=np.empty((steps + 1, stores)),
    )
    done.stored_mwh[0] = initial_kwh / 1000
    _run_steps(_plain(need_mw), bids, _plain(price_eur_per_mwh), cells, recovery, done)
    return done
