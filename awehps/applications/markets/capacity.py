"""Bids for aFRR capacity, and their auction. Arrays run over direction (up, down), hour and bidder."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from awehps.applications.markets.system import Generators
from awehps.timeline import Array

UP, DOWN = 0, 1


def generator_prices(generators: Generators, price_eur_per_mwh: Array) -> Array:
    """Each unit's bid in each hour, the same both ways, in EUR/MW/h (Siemensma 2022, eq. 6.3 to 6.6).

    A unit out of the money asks its loss at minimum output, ``(MC - price) Gmin / reserve``. One in the money asks
    the margin that it gives up, ``price - MC``.
    """
    margin = price_eur_per_mwh[:, None] - generators.cost_eur_per_mwh
    return np.where(margin < 0, -margin * generators.minimum_mw / generators.reserve_mw, margin)


def storage_offers(
    fill: Array,
    round_trip: float,
    *,
    knees: tuple[float, float] = (0.4, 0.6),
    cut_offs: tuple[float, float] = (0.0, 1.0),
) -> Array:
    """The shares of its rating that each slice offers up and down (Siemensma 2022, Figure 6.3).

    Offers shrink in proportion as ``fill`` goes from a knee to the nearer end, and stop beyond a cut-off.

    >>> storage_offers(np.array([0.1, 0.2, 0.5, 0.9]), 0.75, cut_offs=(0.2, 0.8)).tolist()
    [[0.0, 0.375, 0.75, 0.75], [1.0, 1.0, 1.0, 0.0]]
    """
    up = round_trip * np.minimum(1, fill / knees[0]) * (fill >= cut_offs[0])
    return np.array([up, np.minimum(1, (1 - fill) / (1 - knees[1])) * (fill <= cut_offs[1])])


def storage_prices(offered_share: Array, forgone_eur_per_mw_hour: Array | float) -> Array:
    """A slice asks the whole day-ahead profit that it forgoes, in each direction (eq. 6.7); 0 with no offer."""
    return np.divide(forgone_eur_per_mw_hour, offered_share, out=np.zeros(offered_share.shape), where=offered_share > 0)


@dataclass(frozen=True, eq=False)
class Auction:
    """What each bidder asked and won, and what no offer covered. Winners are paid as they bid."""

    price_eur_per_mw_hour: Array
    award_mw: Array
    shortfall_mw: Array

    @property
    def paid_eur(self) -> Array:
        return self.price_eur_per_mw_hour * self.award_mw

    @property
    def dearest_eur_per_mw_hour(self) -> Array:
        return np.where(self.award_mw > 1e-9, self.price_eur_per_mw_hour, 0).max(axis=-1)


def clear_capacity(offer_mw: Array, price_eur_per_mw_hour: Array, size_mw: Array) -> Auction:
    """Buy ``size_mw`` up and down in each hour, cheapest first. Ties go to the earlier bidder (eq. 6.8 and 6.9)."""
    order = np.argsort(price_eur_per_mw_hour.round(9), axis=-1, kind="stable")
    ladder, award = np.take_along_axis(offer_mw, order, -1), np.empty(offer_mw.shape)
    wanted = size_mw[:, None, None] - (ladder.cumsum(axis=-1) - ladder)
    np.put_along_axis(award, order, np.clip(np.where(wanted > 1e-9, wanted, 0), 0, ladder), -1)
    return Auction(price_eur_per_mw_hour, award, np.maximum(size_mw[:, None] - offer_mw.sum(axis=-1), 0))


def clear_in_pairs(offer_mw: Array, price_eur_per_mw_hour: Array, size_mw: Array, first_paired: int) -> Auction:
    """The cheapest auction in which bidders from ``first_paired`` on win the same share of both their offers."""
    _, hours, bidders = offer_mw.shape
    # One unknown share for each hour and bidder, and a second one downward for those who are not paired.
    own = np.arange(hours * bidders).reshape(hours, bidders)
    unknown = np.array([own, own + own.size * (np.arange(bidders) < first_paired)])
    balance = np.broadcast_to(np.arange(2 * hours).reshape(2, hours, 1), unknown.shape)
    volumes = sparse.coo_array((offer_mw.ravel(), (balance.ravel(), unknown.ravel())), shape=(2 * hours, 2 * own.size))
    asked = offer_mw * (price_eur_per_mw_hour + 1e-5 * np.arange(bidders))  # ties go to the earlier bidder
    unmet = np.full(2 * hours, 1e3 * (1 + price_eur_per_mw_hour.max()))
    found = linprog(
        np.append(np.bincount(unknown.ravel(), asked.ravel(), 2 * own.size), unmet),
        A_eq=sparse.hstack([volumes, sparse.eye(2 * hours)]),
        b_eq=size_mw.repeat(hours),
        bounds=[(0, 1)] * (2 * own.size) + [(0, None)] * (2 * hours),
    )
    if not found.success:
        raise RuntimeError(f"the paired auction has no optimum: {found.message}")
    shares = np.where(found.x > 1e-9, found.x, 0)
    return Auction(price_eur_per_mw_hour, offer_mw * shares[unknown], shares[-2 * hours :].reshape(2, hours))
