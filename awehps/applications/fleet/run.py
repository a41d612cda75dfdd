"""The record of a run of the combined market, and what each slice earned in it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from awehps.applications.fleet.auction import Auction
from awehps.applications.markets import DOWN, UP
from awehps.timeline import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketRun:
    """What was carried out in the day-ahead and aFRR markets.

    A period is a step of activation, usually a quarter of an hour. Bidders are the generators, and then the slices.
    An array by direction has the rows ``markets.UP`` and ``markets.DOWN``.

    Attributes
    ----------
    price_before_eur_per_mwh, price_eur_per_mwh : ndarray
        Day-ahead price by hour: without storage, and after all trades. [EUR/MWh]
    generation_before_mw, generation_mw : ndarray
        Output by hour and generator, likewise. [MW]
    sold_mw : ndarray
        Day-ahead sales less purchases, by hour and slice. [MW]
    stored_kwh : ndarray
        Energy at the end of the hour, by hour and slice. [kWh]
    bought_mw : ndarray
        Recovery trades, by period and slice; sales are negative. [MW]
    capacity_eur_per_mw_hour, award_mw : ndarray
        Bids for capacity and what they won, by direction, hour and bidder. [EUR/MW/h], [MW]
    capacity_shortfall_mw : ndarray
        Capacity that no offer covered, by direction and hour. [MW]
    called_mw : ndarray
        Activation, by direction, period and bidder. [MW]
    activation_eur_per_mwh : ndarray
        The last bid that was called, by direction and period. [EUR/MWh]
    energy_shortfall_mw : ndarray
        Activation that could not be served within the awards, by direction and period. [MW]
    """

    price_before_eur_per_mwh: Array
    price_eur_per_mwh: Array
    generation_before_mw: Array
    generation_mw: Array
    sold_mw: Array
    stored_kwh: Array
    bought_mw: Array
    capacity_eur_per_mw_hour: Array
    award_mw: Array
    capacity_shortfall_mw: Array
    called_mw: Array
    activation_eur_per_mwh: Array
    energy_shortfall_mw: Array

    @property
    def hours(self) -> int:
        """How long the run lasted."""
        return len(self.sold_mw)

    @property
    def period_hours(self) -> float:
        """The length of a period."""
        return self.hours / len(self.bought_mw)

    @property
    def auction(self) -> Auction:
        """The capacity auctions of all hours."""
        return Auction(self.capacity_eur_per_mw_hour, self.award_mw, self.capacity_shortfall_mw)

    def of_slices(self, by_bidder: Array) -> Array:
        """Leave the generators out of an array whose last axis runs over the bidders.

        Parameters
        ----------
        by_bidder : ndarray
            Such as ``award_mw`` or ``called_mw``.

        Returns
        -------
        ndarray
            Its last axis runs over the slices.
        """
        generators = self.generation_mw.shape[1]
        return by_bidder[..., generators:]

    @cached_property
    def income_eur(self) -> dict[str, Array]:
        """Each slice's income by source. Capacity is paid as bid, and activation at the last bid called."""
        called_mwh = self.of_slices(self.called_mw) * self.period_hours
        upward_eur = self.activation_eur_per_mwh[UP] @ called_mwh[UP]
        downward_eur = self.activation_eur_per_mwh[DOWN] @ called_mwh[DOWN]
        price_by_period = self.price_eur_per_mwh.repeat(round(1 / self.period_hours))
        return {
            "day_ahead": self.price_eur_per_mwh @ self.sold_mw,
            "capacity": self.of_slices(self.auction.paid_eur).sum(axis=(0, 1)),
            "activation": upward_eur - downward_eur,
            "recovery": -price_by_period @ self.bought_mw * self.period_hours,
        }


#: The fields whose first axis is the direction, so that time is their second.
_BY_DIRECTION = {
    "capacity_eur_per_mw_hour",
    "award_mw",
    "capacity_shortfall_mw",
    "called_mw",
    "activation_eur_per_mwh",
    "energy_shortfall_mw",
}


def join_runs(runs: Sequence[MarketRun]) -> MarketRun:
    """Join runs that follow each other in time."""
    joined = {}
    for field in fields(MarketRun):
        time_axis = 1 if field.name in _BY_DIRECTION else 0
        joined[field.name] = np.concatenate([getattr(run, field.name) for run in runs], axis=time_axis)
    return MarketRun(**joined)
