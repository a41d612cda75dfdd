"""A store that shares its power between the day-ahead market and aFRR, with a new bid in every step."""

from dataclasses import replace

import numpy as np
import pandas as pd

from awehps.applications.balancing.afrr import AfrrMarket, AfrrRun, check_steps
from awehps.applications.markets import DOWN, RATED_AT_GRID, UP, by_direction
from awehps.applications.markets.directions import SELLING_SIGN
from awehps.applications.markets.stores import HALF_FULL, half_full_soc, level_kwh_at
from awehps.applications.programme import Programme, ProgrammeSolution, Reserve, StorageModel
from awehps.applications.programme.model import Linear
from awehps.dispatch import pose
from awehps.storage import Storage
from awehps.timeline import Array

#: What the second stage is charged for energy that it fails to restore, and to deliver. They only steer. [EUR/MWh]
_UNRESTORED_EUR_PER_MWH = 1e5
_UNDELIVERED_EUR_PER_MWH = 2 * _UNRESTORED_EUR_PER_MWH


def _bidding_store(
    prices: pd.Series, storage: Storage, afrr: AfrrMarket, most_kw: Array, *, headroom: bool, ends_half_full: bool
) -> StorageModel:
    """Set up a store with a bid each way in every step. Without ``headroom`` only called power is kept free."""
    check_steps(afrr, prices)
    own_blocks = np.arange(len(prices))
    kept_free = 1.0 if headroom else 0.0
    upward = Reserve(blocks=own_blocks, up=kept_free, down=0, called_up=afrr.called_share[UP], max_kw=most_kw[UP])
    downward = Reserve(
        blocks=own_blocks, up=0, down=kept_free, called_down=afrr.called_share[DOWN], max_kw=most_kw[DOWN]
    )
    half_soc = half_full_soc(storage)
    return StorageModel(
        Programme(),
        pose(prices, storage, RATED_AT_GRID),
        initial_soc=half_soc,
        final_soc=half_soc if ends_half_full else None,
        reserves=(upward, downward),
    )


def _income_eur(store: StorageModel, afrr: AfrrMarket, holding_eur_per_mw_hour: Array) -> Linear:
    """Add up day-ahead trades, called energy, and what holding a bid is taken to be worth."""
    worth = holding_eur_per_mw_hour + SELLING_SIGN * afrr.called_share * afrr.energy_eur_per_mwh
    upward_eur = store.energy_eur(store.bid_per_step(UP), worth[UP])
    downward_eur = store.energy_eur(store.bid_per_step(DOWN), worth[DOWN])
    return store.revenue_eur + upward_eur + downward_eur


def _bids_kw(store: StorageModel, solution: ProgrammeSolution) -> Array:
    return by_direction(up=solution.value(store.bids[UP]), down=solution.value(store.bids[DOWN]))


def bid_with_foresight(
    prices: pd.Series, storage: Storage, afrr: AfrrMarket, weights: tuple[float, float] = (1, 1)
) -> AfrrRun:
    """Find the best trades and aFRR bids if every activation is known, which is an upper bound.

    With the day-ahead price ``lambda``, bids ``R``, called shares ``s``, and prices ``pi`` for capacity and ``mu``
    for energy, it maximises the sum over the steps of::

        lambda (d - c) + (w_up pi_up + s_up mu_up) R_up + (w_down pi_down - s_down mu_down) R_down

    No power is sold twice: ``d + R_up <= P`` and ``c + R_down <= P``.

    Parameters
    ----------
    prices : Series
        Day-ahead prices at a regular step. [EUR/MWh]
    storage : Storage
        Rated at the grid. It starts and ends half full.
    afrr : AfrrMarket
        On the steps of the prices.
    weights : pair of float
        The factors ``w`` on the capacity prices, up and down. They steer the bids, and do not count as income. [-]

    Returns
    -------
    AfrrRun

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 5.26 to 5.34. There trades and activation share their
    variables, and nothing ties the bids to the traded power.
    """
    most_kw = by_direction(up=storage.power_kw, down=storage.power_kw)
    store = _bidding_store(prices, storage, afrr, most_kw, headroom=True, ends_half_full=True)
    weighted_price = np.array(weights)[:, None] * afrr.capacity_eur_per_mw_hour
    solution = store.programme.maximise(_income_eur(store, afrr, weighted_price))
    bid_kw = _bids_kw(store, solution)
    return AfrrRun(store.schedule(solution), afrr, bid_kw, bid_kw * afrr.called_share)


def bid_in_two_stages(
    prices: pd.Series,
    storage: Storage,
    afrr: AfrrMarket,
    weights: tuple[float, float] = (1, 1),
    *,
    headroom: bool = False,
) -> AfrrRun:
    """Choose the aFRR bids as if nothing were called, and then trade around what is.

    The second stage still sees all activation of the period. Where it cannot deliver, or end half full, it falls
    short by as little as it can.

    Parameters
    ----------
    prices, storage, afrr, weights
        As for :func:`bid_with_foresight`, which is the first stage.
    headroom : bool
        If true, the second stage has the constraints of :func:`bid_with_foresight`, and gives up the bids that it
        cannot keep within them. If not, it may trade with power that is bid but not called, and so beat that bound.

    Returns
    -------
    AfrrRun

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 5.35.
    """
    never_called = replace(afrr, called_share=np.zeros(afrr.called_share.shape))
    first_stage = bid_with_foresight(prices, storage, never_called, weights)
    bid_kw = np.maximum(first_stage.bid_kw, 0)

    store = _bidding_store(prices, storage, afrr, bid_kw, headroom=headroom, ends_half_full=headroom)
    programme = store.programme
    above_half_kwh = store.stored.isel(boundary=-1, drop=True) - float(level_kwh_at(storage, HALF_FULL))
    unrestored_kwh = programme.variable("miss at the end")
    programme.require("miss at the end", unrestored_kwh + above_half_kwh >= 0)
    programme.require("miss at the end", unrestored_kwh - above_half_kwh >= 0)

    # The bids are variables up to those of the first stage. Rewarding what is kept is fining what is given up.
    due_share = np.ones(bid_kw.shape) if headroom else afrr.called_share
    income_eur = _income_eur(store, afrr, _UNDELIVERED_EUR_PER_MWH * due_share)
    solution = programme.maximise(income_eur - unrestored_kwh * (_UNRESTORED_EUR_PER_MWH / 1000), gap=1e-9)

    kept_kw = _bids_kw(store, solution)
    return AfrrRun(
        store.schedule(solution),
        afrr,
        bid_kw=kept_kw if headroom else bid_kw,
        called_kw=kept_kw * afrr.called_share,
        undelivered_kwh=float(((bid_kw - kept_kw) * afrr.called_share).sum()) * store.hours,
    )
