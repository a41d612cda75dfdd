"""A store alone in the day-ahead and aFRR markets: by rule, with foresight, and in two stages."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.applications.markets.activation import Recovery, activate
from awehps.applications.markets.capacity import DOWN, UP
from awehps.applications.markets.estimates import Afrr
from awehps.applications.markets.slices import RATED, fill_at, level_at
from awehps.applications.programme import Programme, Reserve, StorageModel
from awehps.applications.programme.model import Linear
from awehps.dispatch.problem import Problem, pose
from awehps.dispatch.schedule import Held, Schedule
from awehps.storage.technology import Storage
from awehps.timeline import Array

#: What the second stage is charged for energy that it fails to deliver or to restore. It only steers. [EUR/MWh]
SLACK_EUR_PER_MWH = 1e5
#: The provider is paid for upward energy, and pays for downward energy.
SIGNS = np.array([[1.0], [-1.0]])


@dataclass(frozen=True, eq=False)
class Offered:
    """A schedule, and the aFRR bids in kW that go with it, up and down in each step."""

    schedule: Schedule
    afrr: Afrr
    bid_kw: Array
    called_kw: Array
    undelivered_kwh: float = 0.0

    @property
    def income_eur(self) -> dict[str, float]:
        mwh = self.schedule.problem.step_hours / 1000
        return {
            "day_ahead": self.schedule.revenue_eur,
            "capacity": float((self.bid_kw * self.afrr.capacity_eur_per_mw_hour).sum()) * mwh,
            "activation": float((SIGNS * self.called_kw * self.afrr.energy_eur_per_mwh).sum()) * mwh,
        }

    @property
    def total_eur(self) -> float:
        return sum(self.income_eur.values())


def rule_bids_kw(storage: Storage, fill: float, block_hours: float, risk: float | None = None) -> Array:
    """``min(P, k E x / T)`` up and ``min(P, k E (1 - x) / T)`` down (Siemensma 2022, eq. 5.23 and 5.24, corrected).

    With a ``risk`` k of 1 a lossless store cannot run empty or full. The default, ``T P / E``, bids ``P x`` up.

    >>> rule_bids_kw(Storage(capacity_kwh=120, power_kw=10), 0.5, 24).tolist()  # section 6.1.2
    [5.0, 5.0]
    """
    span_kw = storage.power_kw if risk is None else risk * (storage.max_kwh - storage.min_kwh) / block_hours
    return np.minimum(storage.power_kw, span_kw * np.array([fill, 1 - fill]))


def by_rule(
    prices: pd.Series,
    storage: Storage,
    afrr: Afrr,
    blocks: NDArray[np.int64],
    *,
    risk: float | None = None,
    soft: tuple[float, float] = (0.2, 0.8),
    hard: tuple[float, float] = (0.05, 0.95),
) -> Offered:
    """Bid from the state of charge at the start of each block, and give the whole bid whenever any aFRR is called.

    It starts half full, and trades day-ahead only to recover. ``blocks`` numbers each step's.
    """
    problem = pose(prices, storage, RATED)
    steps, hours = len(prices), problem.step_hours
    bid, called, bought = np.zeros((2, steps)), np.zeros((2, steps)), np.zeros(steps)
    stored, recovery = np.full(steps + 1, level_at(storage, 0.5)), Recovery.of(soft, hard, np.ones((2, 1), dtype=bool))
    starts = np.flatnonzero(np.diff(blocks, prepend=blocks[0] - 1))
    lengths = np.diff(starts, append=steps)
    for start, stop in zip(starts, starts + lengths, strict=True):
        fill = float(fill_at(storage, stored[start]))
        bid[:, start:stop] = rule_bids_kw(storage, fill, hours * (stop - start), risk)[:, None]
        award = bid[:, start:stop, None] / 1000
        done = activate(
            award[..., 0] * (afrr.called_share[:, start:stop] > 0),
            award,
            0 * award,
            storage,
            stored[start : start + 1],
            step_hours=hours,
            price_eur_per_mwh=problem.price_eur_per_mwh[start : stop + round(6 / hours)],
            recovery=recovery,
        )
        called[:, start:stop], bought[start:stop] = 1000 * done.called_mw[..., 0], 1000 * done.bought_mw[:, 0]
        stored[start : stop + 1] = done.stored_kwh[:, 0]
    held = Held(called_up_kw=called[UP], called_down_kw=called[DOWN])
    schedule = Schedule(problem, np.maximum(bought, 0), np.maximum(-bought, 0), stored, np.zeros(steps), held=held)
    return Offered(schedule, afrr, bid, called, float((bid * (afrr.called_share > 0) - called).sum()) * hours)


def _with_afrr(problem: Problem, called_share: Array, kept_free: float, most_kw: Array, cyclic: bool) -> StorageModel:
    """A store with a bid each way in every step."""
    steps, store = np.arange(len(problem.index)), problem.storage
    reserves = (
        Reserve(blocks=steps, up=kept_free, down=0, called_up=called_share[UP], max_kw=most_kw[UP]),
        Reserve(blocks=steps, up=0, down=kept_free, called_down=called_share[DOWN], max_kw=most_kw[DOWN]),
    )
    half = (store.soc_min + store.soc_max) / 2
    return StorageModel(Programme(), problem, initial_soc=half, final_soc=half if cyclic else None, reserves=reserves)


def _earned(store: StorageModel, eur_per_mw_hour: Array) -> Linear:
    up, down = (store.energy_eur(store.bid_per_step(side), eur_per_mw_hour[side]) for side in (UP, DOWN))
    return store.revenue_eur + up + down


def with_foresight(prices: pd.Series, storage: Storage, afrr: Afrr, weights: tuple[float, float] = (1, 1)) -> Offered:
    """The best bids and trades if every activation is known: an upper bound (eq. 5.26 to 5.34, repaired).

    The store starts and ends half full. ``weights`` scale the capacity prices, up and down, for steering only.
    """
    store = _with_afrr(pose(prices, storage, RATED), afrr.called_share, 1, np.full(2, storage.power_kw), cyclic=True)
    worth = np.array(weights)[:, None] * afrr.capacity_eur_per_mw_hour
    solution = store.programme.maximise(_earned(store, worth + SIGNS * afrr.called_share * afrr.energy_eur_per_mwh))
    bid = np.array([solution.value(bids) for bids in store.bids])
    return Offered(store.schedule(solution), afrr, bid, bid * afrr.called_share)


def in_two_stages(
    prices: pd.Series, storage: Storage, afrr: Afrr, weights: tuple[float, float] = (1, 1), *, headroom: bool = False
) -> Offered:
    """Bid as if nothing were called, then trade around what is (eq. 5.35).

    The second stage still sees all activation of the period. It keeps free only the power that is called, so it can
    beat :func:`with_foresight`; where it cannot deliver, or end half full, it falls short by as little as it can.
    With ``headroom`` it has the constraints of the bound, and gives up the bids that it cannot keep within them.
    """
    uncalled = Afrr(0 * afrr.called_share, afrr.energy_eur_per_mwh, afrr.capacity_eur_per_mw_hour)
    bid = np.maximum(with_foresight(prices, storage, uncalled, weights).bid_kw, 0)
    store = _with_afrr(pose(prices, storage, RATED), afrr.called_share, float(headroom), bid, cyclic=headroom)
    programme, last = store.programme, store.stored.isel(boundary=-1, drop=True)
    missed = programme.variable("miss at the end")
    for sign in (1, -1):
        programme.require("miss at the end", missed + sign * (last - float(level_at(storage, 0.5))) >= 0)
    # Delivery comes before the final level, so its slack is the dearer one.
    slack = 2 * SLACK_EUR_PER_MWH * np.maximum(afrr.called_share, headroom)
    earned = _earned(store, slack + SIGNS * afrr.called_share * afrr.energy_eur_per_mwh)
    solution = programme.maximise(earned - missed * (SLACK_EUR_PER_MWH / 1000), gap=1e-9)
    kept = np.array([solution.value(bids) for bids in store.bids])
    undelivered_kwh = float(((bid - kept) * afrr.called_share).sum()) * store.hours
    return Offered(store.schedule(solution), afrr, kept if headroom else bid, kept * afrr.called_share, undelivered_kwh)
