"""What a battery does and earns at a node, and what it costs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from awehps.applications.congestion.node import Node
from awehps.applications.programme.model import Linear
from awehps.dispatch import Schedule
from awehps.storage import Storage
from awehps.study import CongestionKeys
from awehps.timeline import Array


def capex_eur(keys: CongestionKeys, power_kw: Linear, capacity_kwh: Linear, years: float | None = None) -> Linear:
    """Give the capital cost (the thesis's eq. 4.15b), or the straight-line share of it that falls in ``years``.

    The size may be numbers, or variables of a programme.
    """
    share = 1 if years is None else years / keys.amortisation_years
    return power_kw * (keys.price_eur_per_kw * share) + capacity_kwh * (keys.price_eur_per_kwh * share)


@dataclass(frozen=True, eq=False)
class TradedPeriod:
    """A battery's schedule and FCR bids over one unbroken period, and what they earn (the thesis's eq. 4.13b).

    Attributes
    ----------
    node : Node
        Over that period.
    schedule : Schedule
    bids_kw : ndarray
        For each block. [kW]
    gap : float
        The most by which the optimum can be better, as a share of the solver's objective. [-]
    """

    node: Node
    schedule: Schedule
    bids_kw: Array
    gap: float

    @property
    def storage(self) -> Storage:
        """The battery."""
        return self.schedule.problem.storage

    @property
    def imbalance_eur(self) -> float:
        """Sales less purchases at the imbalance prices, less the cost of throughput."""
        sold = self.schedule.discharge_kw @ self.node.discharge_gain_eur_per_mwh
        bought = self.schedule.charge_kw @ self.node.charge_cost_eur_per_mwh
        return float(sold - bought) * self.node.step_hours / 1000

    @property
    def fcr_eur(self) -> float:
        """What the bids earn, less their cost."""
        return float(self.bids_kw @ self.node.block_eur_per_mw) / 1000

    @property
    def profit_by_step_eur(self) -> Array:
        """What each step earns, with the pay for a bid spread evenly over its block."""
        node = self.node
        sold = self.schedule.discharge_kw * node.discharge_gain_eur_per_mwh
        bought = self.schedule.charge_kw * node.charge_cost_eur_per_mwh
        fcr_per_step = self.bids_kw * node.block_eur_per_mw / np.bincount(node.blocks)
        return ((sold - bought) * node.step_hours + fcr_per_step[node.blocks]) / 1000

    @property
    def profit_eur(self) -> float:
        """Both together. Capital is not deducted."""
        return self.imbalance_eur + self.fcr_eur


@dataclass(frozen=True, eq=False)
class NodeDispatch:
    """What a battery does over a node's whole period.

    Attributes
    ----------
    node : Node
    parts : list of TradedPeriod
        The whole period, or each of its representative days.
    counts : ndarray
        How often each part happens.
    """

    node: Node
    parts: Sequence[TradedPeriod]
    counts: Array

    @property
    def storage(self) -> Storage:
        """The battery."""
        return self.parts[0].storage

    @property
    def gap(self) -> float:
        """The proven gap to the optimum, as a share. All parts are solved together."""
        return self.parts[0].gap

    def per_year(self, amount: Callable[[TradedPeriod], float]) -> float:
        """Sum ``amount(part)`` over the period, and scale it to a year.

        Parameters
        ----------
        amount : callable
            Gives an energy or a sum of money for one :class:`TradedPeriod`.

        Returns
        -------
        float
            In the unit of that amount, for each year.
        """
        return float(self.counts @ [amount(part) for part in self.parts]) / self.node.years

    def earnings(self) -> dict[str, float]:
        """Give what imbalance trading, FCR and both together earn in a year."""
        imbalance = self.per_year(lambda part: part.imbalance_eur)
        fcr = self.per_year(lambda part: part.fcr_eur)
        return {"imbalance_eur_per_year": imbalance, "fcr_eur_per_year": fcr, "profit_eur_per_year": imbalance + fcr}
