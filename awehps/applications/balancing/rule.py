"""A store that bids aFRR from its state of charge, and trades only to recover."""

from itertools import pairwise

import numpy as np
import pandas as pd

from awehps.applications.balancing.afrr import AfrrMarket, AfrrRun, check_steps
from awehps.applications.blocks import block_numbers, block_starts
from awehps.applications.markets import DOWN, RATED_AT_GRID, UP, RecoveryBounds, by_direction
from awehps.applications.markets.activation import RECOVERY_WINDOW_HOURS, activate, start_recovery
from awehps.applications.markets.stores import HALF_FULL, fill_at, level_kwh_at
from awehps.dispatch import Held, Schedule, pose
from awehps.storage import Storage
from awehps.timeline import Array, wall_clock_hours


def rule_bids_kw(storage: Storage, fill: float, block_hours: float, risk_factor: float | None = None) -> Array:
    """Return the bids of :func:`bid_by_rule` for one block, by direction.

    Examples
    --------
    >>> rule_bids_kw(Storage(capacity_kwh=120, power_kw=10), 0.5, 24).tolist()  # Siemensma (2022), section 6.1.2
    [5.0, 5.0]
    """
    shared_kw = storage.power_kw
    if risk_factor is not None:
        shared_kw = risk_factor * storage.usable_kwh / block_hours
    return np.minimum(storage.power_kw, shared_kw * by_direction(up=fill, down=1 - fill))


def bid_by_rule(
    prices: pd.Series,
    storage: Storage,
    afrr: AfrrMarket,
    *,
    block_hours: float = 24,
    timezone: str = "Europe/Amsterdam",
    risk_factor: float | None = None,
    recovery: RecoveryBounds | None = None,
) -> AfrrRun:
    """Bid aFRR from the state of charge at the start of each block, and give the whole bid whenever any is called.

    With ``x`` the filled share of the usable energy ``E``, and ``T`` the length of the block, it bids::

        up = min(P, k E x / T),   down = min(P, k E (1 - x) / T)

    Parameters
    ----------
    prices : Series
        Day-ahead prices at a regular step, at which the store recovers. [EUR/MWh]
    storage : Storage
        Rated at the grid. It starts half full.
    afrr : AfrrMarket
        On the steps of the prices.
    block_hours : float
        How long a bid holds, counted from each local midnight. [h]
    timezone : str
        The market's time zone.
    risk_factor : float, optional
        The factor ``k``. At 1 a lossless store cannot run empty or full. The default, ``T P / E``, bids ``P x``
        up and ``P (1 - x)`` down. [-]
    recovery : RecoveryBounds, optional
        When it trades back towards half full.

    Returns
    -------
    AfrrRun

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 5.23 and 5.24, which print the power in place of ``E``.
    """
    problem = pose(prices, storage, RATED_AT_GRID)
    steps = len(prices)
    check_steps(afrr, prices)
    step_hours = problem.step_hours
    blocks = block_numbers(wall_clock_hours(problem.index, timezone), block_hours)
    edges = [*block_starts(blocks), steps]
    steps_ahead = round(
        (RECOVERY_WINDOW_HOURS + 2) / step_hours
    )  # enough to time a recovery that starts after the block
    always = np.array([True])
    plan = start_recovery(storage, recovery or RecoveryBounds(), may_buy=always, may_sell=always)

    active = afrr.active
    bid_kw = np.zeros((2, steps))
    called_kw = np.zeros((2, steps))
    bought_kw = np.zeros(steps)
    stored_kwh = np.full(steps + 1, level_kwh_at(storage, HALF_FULL))
    for start, stop in pairwise(edges):
        block = slice(start, stop)
        fill = float(fill_at(storage, stored_kwh[start]))
        bid_kw[:, block] = rule_bids_kw(storage, fill, step_hours * (stop - start), risk_factor)[:, None]
        bid_mw = bid_kw[:, block] / 1000
        award_mw = bid_mw[..., None]  # the store is the only bidder
        done = activate(
            need_mw=np.where(active[:, block], bid_mw, 0),
            award_mw=award_mw,
            bid_eur_per_mwh=np.zeros(award_mw.shape),
            storage=storage,
            initial_kwh=stored_kwh[[start]],
            step_hours=step_hours,
            price_eur_per_mwh=problem.price_eur_per_mwh[start : stop + steps_ahead],
            recovery=plan,
        )
        called_kw[:, block] = 1000 * done.called_mw[..., 0]
        bought_kw[block] = 1000 * done.bought_mw[:, 0]
        stored_kwh[start : stop + 1] = 1000 * done.stored_mwh[:, 0]

    schedule = Schedule(
        problem,
        charge_kw=np.maximum(bought_kw, 0),
        discharge_kw=np.maximum(-bought_kw, 0),
        stored_kwh=stored_kwh,
        produced_kw=np.zeros(steps),
        held=Held(called_up_kw=called_kw[UP], called_down_kw=called_kw[DOWN]),
    )
    undelivered_kwh = float((np.where(active, bid_kw, 0) - called_kw).sum()) * step_hours
    return AfrrRun(schedule, afrr, bid_kw, called_kw, undelivered_kwh)
