"""The auction of aFRR capacity. Offers and prices run over direction, hour and bidder."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from awehps.applications.markets import DOWN, UP
from awehps.timeline import Array

#: An award or a share below this is rounding.
_ROUNDING = 1e-9
#: Added to each later bidder's price in the linear programme, so that ties go to the earlier one. [EUR/MW/h]
_TIE_BREAK = 1e-5


@dataclass(frozen=True, eq=False)
class Auction:
    """What each bidder asked and won. Winners are paid as they bid.

    Attributes
    ----------
    price_eur_per_mw_hour, award_mw : ndarray
        By direction, hour and bidder. [EUR/MW/h], [MW]
    shortfall_mw : ndarray
        What no offer covered, by direction and hour. [MW]
    """

    price_eur_per_mw_hour: Array
    award_mw: Array
    shortfall_mw: Array

    @property
    def paid_eur(self) -> Array:
        """What each award is paid, by direction, hour and bidder."""
        return self.price_eur_per_mw_hour * self.award_mw

    @property
    def dearest_eur_per_mw_hour(self) -> Array:
        """The dearest bid that was accepted, by direction and hour."""
        return np.where(self.award_mw > _ROUNDING, self.price_eur_per_mw_hour, 0).max(axis=-1)


def clear_capacity(offer_mw: Array, price_eur_per_mw_hour: Array, size_mw: Array) -> Auction:
    """Buy each direction's ``size_mw`` in every hour, cheapest first. Ties go to the earlier bidder.

    Hours and directions are independent, so sorting solves eq. 6.8 and 6.9 of Siemensma (2022).
    """
    merit_order = np.argsort(price_eur_per_mw_hour.round(9), axis=-1, kind="stable")
    sorted_mw = np.take_along_axis(offer_mw, merit_order, axis=-1)
    cheaper_mw = sorted_mw.cumsum(axis=-1) - sorted_mw
    still_wanted_mw = size_mw[:, None, None] - cheaper_mw
    accepted_mw = np.where(still_wanted_mw > _ROUNDING, np.minimum(still_wanted_mw, sorted_mw), 0)
    award_mw = np.empty(offer_mw.shape)
    np.put_along_axis(award_mw, merit_order, accepted_mw, axis=-1)
    shortfall_mw = np.maximum(size_mw[:, None] - offer_mw.sum(axis=-1), 0)
    return Auction(price_eur_per_mw_hour, award_mw, shortfall_mw)


def clear_in_pairs(offer_mw: Array, price_eur_per_mw_hour: Array, size_mw: Array, first_paired: int) -> Auction:
    """Buy at least cost, while each bidder from ``first_paired`` on wins the same share of both its offers.

    This is a reform that Siemensma (2022) urges in section 6.5. It ties the directions together, so it takes a
    linear programme. Its unknowns are the accepted share of each offer, and then each balance's shortfall.
    """
    directions, hours, bidders = offer_mw.shape
    shares = offer_mw.size
    balances = directions * hours

    # Which unknown and which balance belong to each offer. A paired bidder's two offers have one unknown.
    unknown = np.arange(shares).reshape(offer_mw.shape)
    unknown[DOWN, :, first_paired:] = unknown[UP, :, first_paired:]
    balance = np.arange(balances).repeat(bidders)
    volume_mw = sparse.coo_array((offer_mw.ravel(), (balance, unknown.ravel())), shape=(balances, shares))

    asked_eur = offer_mw * (price_eur_per_mw_hour + _TIE_BREAK * np.arange(bidders))
    share_cost_eur = np.bincount(unknown.ravel(), asked_eur.ravel(), minlength=shares)
    shortfall_cost_eur_per_mw = np.full(balances, 1e3 * (1 + price_eur_per_mw_hour.max()))  # far above any bid
    found = linprog(
        np.append(share_cost_eur, shortfall_cost_eur_per_mw),
        A_eq=sparse.hstack([volume_mw, sparse.eye(balances)]),
        b_eq=size_mw.repeat(hours),
        bounds=[(0, 1)] * shares + [(0, None)] * balances,
    )
    if not found.success:
        raise RuntimeError(f"the paired auction has no optimum: {found.message}")
    values = np.where(found.x > _ROUNDING, found.x, 0)
    shortfall_mw = values[shares:].reshape(directions, hours)
    return Auction(price_eur_per_mw_hour, offer_mw * values[unknown], shortfall_mw)
