"""Calling reserve in merit order, and the trades with which stores recover from it."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from awehps.applications.markets.capacity import DOWN, UP
from awehps.applications.markets.slices import level_at
from awehps.applications.markets.system import Generators
from awehps.storage.technology import Storage
from awehps.timeline import Array

#: A store past a soft bound waits for the best price within this many hours.
PATIENCE_HOURS = 4
#: Rows of ``Recovery.pending``: +1 to buy or -1 to sell, and in how many steps the hour of trading starts.
_SIDE, _DUE = 0, 1


def energy_prices(generators: Generators, storage: Storage, slices: int, price_eur_per_mwh: Array) -> Array:
    """Bids for activation by direction, step and bidder, generators first (Siemensma 2022, eq. 6.10 and 6.11).

    Generators ask 1.2 times their marginal cost to go up, and pay 0.9 times it to go down. A store asks the
    day-ahead price over its discharge efficiency, and pays that price times its charge efficiency.
    """
    units = np.multiply.outer([1.2, 0.9], np.tile(generators.cost_eur_per_mwh, (price_eur_per_mwh.size, 1)))
    factors = [1 / storage.discharge_efficiency, storage.charge_efficiency]
    return np.dstack([units, np.multiply.outer(factors, np.tile(price_eur_per_mwh[:, None], slices))])


@dataclass(frozen=True, eq=False)
class Recovery:
    """When each store trades back towards half full, with a column for each store.

    ``soft`` and ``hard`` hold the lower and upper bound as shares of the usable range; an infinite bound is never
    crossed. ``pending`` is changed in place, so that a trade that was planned in one call is made in the next.
    """

    soft: Array
    hard: Array
    pending: NDArray[np.int64]

    @classmethod
    def of(cls, soft: tuple[float, float], hard: tuple[float, float], watched: NDArray[np.bool_]) -> "Recovery":
        """``watched`` says for each bound and store whether crossing it calls for a trade."""
        never = [[-np.inf], [np.inf]]
        bounds = (np.where(watched, np.array(pair)[:, None], never) for pair in (soft, hard))
        return cls(next(bounds), next(bounds), np.zeros(watched.shape, np.int64))


@dataclass(frozen=True, eq=False)
class Activation:
    """What happened in each step. The last axis runs over bidders, or over the stores among them."""

    called_mw: Array  #: by direction, step and bidder
    shortfall_mw: Array  #: by direction and step
    price_eur_per_mwh: Array  #: the last bid that was called, by direction and step; 0 where none was
    bought_mw: Array  #: recovery trades, by step and store; sales are negative
    stored_kwh: Array  #: by boundary and store


@njit(cache=True)
def _plan(
    pending: NDArray[np.int64], level: float, soft: Array, hard: Array, price: Array, t: int, per_hour: int
) -> None:
    """Start or schedule a store's hour of recovery, if its level calls for one."""
    if not hard[0] <= level <= hard[1]:
        side = 1 if level < hard[0] else -1
        if pending[_SIDE] != side or pending[_DUE] > 0:
            pending[_SIDE], pending[_DUE] = side, 0
    elif pending[_SIDE] == 0 and not soft[0] <= level <= soft[1]:
        side, first = 1 if level < soft[0] else -1, -(-t // per_hour) * per_hour
        if first < price.size:
            best = np.argmin(side * price[first : first + PATIENCE_HOURS * per_hour : per_hour])
            pending[_SIDE], pending[_DUE] = side, first + int(best) * per_hour - t


@njit(cache=True)
def _serve(
    need: Array, award: Array, bid: Array, order: NDArray[np.intp], price: Array, store: tuple[float, ...],
    hours: float, soft: Array, hard: Array, pending: NDArray[np.int64], out: tuple[Array, ...], marginal: Array,
    called: Array,
) -> None:  # fmt: skip
    """Fill ``out`` (shortfall, purchases and levels), ``marginal`` and ``called``; all in MW and MWh."""
    (low, high, rating, eta_in, eta_out, keep), (short, bought, level) = store, out
    first, per_hour = award.shape[2] - level.shape[1], max(round(1 / hours), 1)
    for t in range(need.shape[1]):
        for side in (UP, DOWN):
            left = need[side, t]
            for who in order[side, t]:
                power = min(left, award[side, t, who])
                if who >= first:
                    kept = keep * level[t, who - first]
                    power = min(power, ((kept - low) * eta_out if side == UP else (high - kept) / eta_in) / hours)
                if power > 1e-12:
                    called[side, t, who], marginal[side, t], left = power, bid[side, t, who], left - power
            short[side, t] = left
        for j in range(level.shape[1]):
            up, down = called[UP, t, first + j], called[DOWN, t, first + j]
            after = keep * level[t, j] + (down * eta_in - up / eta_out) * hours
            _plan(pending[:, j], level[t, j], soft[:, j], hard[:, j], price, t, per_hour)
            gap = pending[_SIDE, j] * ((low + high) / 2 - after) / hours
            if gap > 0 and pending[_DUE, j] <= 0:
                buying = pending[_SIDE, j] > 0
                bought[t, j] = min(gap / eta_in, rating - down) if buying else -min(gap * eta_out, rating - up)
                after += bought[t, j] * (eta_in if buying else 1 / eta_out) * hours
            pending[_DUE, j] -= 1
            if gap <= 0 or pending[_DUE, j] <= -per_hour:
                pending[_SIDE, j] = 0
            level[t + 1, j] = max(after, low)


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
    """Meet the need within the awards: upward cheapest first, downward dearest first (eq. 6.12 and 6.13).

    The last bidders are stores like ``storage``, one for each initial level. What a store has no energy for passes
    down the merit order. Past a hard bound it trades at once, and past a soft one in the best of the next four
    hours of ``price_eur_per_mwh``, which may run on beyond the last step. A recovery lasts an hour or until the
    store is half full, at the power that activation leaves.
    """
    steps = need_mw.shape[1]
    order = np.argsort(bid_eur_per_mwh * np.array([1, -1])[:, None, None], axis=-1, kind="stable")
    sizes = np.array([storage.min_kwh, storage.max_kwh, storage.power_kw]) / 1000
    keep = (1 - storage.self_discharge_per_hour) ** step_hours
    store = tuple(map(float, (*sizes, storage.charge_efficiency, storage.discharge_efficiency, keep)))
    short, bought, level = (
        np.zeros((2, steps)),
        np.zeros((steps, initial_kwh.size)),
        np.empty((steps + 1, initial_kwh.size)),
    )
    level[0], marginal, called = initial_kwh / 1000, np.zeros((2, steps)), np.zeros(award_mw.shape)
    soft, hard = (level_at(storage, bounds) / 1000 for bounds in (recovery.soft, recovery.hard))
    need, award, bid, price = (
        np.array(values, float, order="C") for values in (need_mw, award_mw, bid_eur_per_mwh, price_eur_per_mwh)
    )
    arguments = float(step_hours), soft, hard, recovery.pending, (short, bought, level), marginal, called
    _serve(need, award, bid, order, price, store, *arguments)
    return Activation(called, short, marginal, bought, 1000 * level)
