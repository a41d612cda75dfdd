"""The markets that are open to a battery that smooths first, and the record of a run in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from awehps.applications.blocks import block_starts, in_whole_lots
from awehps.applications.markets import UP, by_direction
from awehps.applications.markets.directions import SELLING_SIGN
from awehps.dispatch import Problem, Schedule
from awehps.study import Study
from awehps.timeline import Array

#: The defaults stand on the study's keys, with their sources.
_KEYS = Study().balancing

#: The sources of income, and their labels. Every kWh is valued at the day-ahead price under the first; the others
#: hold what a market adds to that.
SOURCES = {
    "day_ahead": "Day-ahead",
    "fcr": "FCR",
    "afrr": "aFRR",
    "imbalance": "Imbalance",
    "offsetting": "Offsetting positions",
}


class ImbalancePrices(NamedTuple):
    """At which departures from the day-ahead position are settled, in each step."""

    surplus_eur_per_mwh: Array  #: paid for energy beyond the position
    shortage_eur_per_mwh: Array  #: charged for energy that is missing


@dataclass(frozen=True, eq=False, kw_only=True)
class ReserveProduct:
    """A reserve with one bid for each block.

    Parameters
    ----------
    market : {"fcr", "afrr"}
        The source of income under which it counts.
    up, down : bool
        The directions that a bid covers.
    blocks : ndarray of int
        The block of each step, numbered from 0 without gaps.
    capacity_eur_per_mw_hour : ndarray
        Paid for holding a bid, by step. [EUR/MW/h]
    called_share : ndarray
        The share of a bid that is called, by direction and step. [-]
    premium_eur_per_mwh : ndarray
        What called energy earns beyond the day-ahead price, by direction and step. [EUR/MWh]
    """

    market: str
    up: bool
    down: bool
    blocks: NDArray[np.int64]
    capacity_eur_per_mw_hour: Array
    called_share: Array
    premium_eur_per_mwh: Array

    @property
    def covers(self) -> Array:
        """A column by direction: 1 where a bid covers it, and else 0."""
        return by_direction(up=[self.up], down=[self.down])

    @property
    def worth_eur_per_mw_hour(self) -> Array:
        """What a bid earns in each step, for its capacity and its called energy, beyond the day-ahead price."""
        return self.capacity_eur_per_mw_hour + (self.called_share * self.premium_eur_per_mwh).sum(axis=0)

    @property
    def block_starts(self) -> NDArray[np.intp]:
        """The first step of each block."""
        return block_starts(self.blocks)

    def least_in_block(self, values: Array) -> Array:
        """Give each step the least of ``values``, which are by direction and step, that a bid meets in its block."""
        least_by_step = values[np.flatnonzero(self.covers)].min(axis=0)
        return np.minimum.reduceat(least_by_step, self.block_starts)[self.blocks]


def cell_energy_per_kwh(problem: Problem) -> Array:
    """Return the energy that leaves, or enters, the cells for each kWh at the grid, as a column by direction."""
    storage = problem.storage
    return by_direction(up=[1 / storage.discharge_efficiency], down=[storage.charge_efficiency])


def move_limits_kwh(problem: Problem) -> Array:
    """Return the most energy that can leave, and enter, the cells beside smoothing, by direction and step."""
    out_kwh, into_kwh = problem.move_limits_kwh
    return by_direction(up=out_kwh, down=into_kwh)


def spare_power_kw(problem: Problem) -> Array:
    """Return the most that the battery can deliver, and draw, beside smoothing, by direction and step."""
    return move_limits_kwh(problem) / problem.step_hours / cell_energy_per_kwh(problem)


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketStack:
    """A battery in the day-ahead market, and the other markets that are open to it.

    Parameters
    ----------
    problem : Problem
        The battery and the day-ahead prices, with smoothing as its reserve. The energy reserve is constant.
    imbalance_prices : ImbalancePrices
    products : tuple of ReserveProduct
        The reserves that it may sell.
    trades_imbalance : bool
        Whether it may depart from its day-ahead position on purpose.
    hold_hours : float
        For how long a full activation must be backed by energy, or by room for it, at every moment. [h]
    lot_kw : float
        This battery's part of the market's smallest bid; 0 in a pool. [kW]
    wear_eur_per_mwh : float
        Cost of energy leaving the cells. It steers, and is not deducted from the income. [EUR/MWh]
    """

    problem: Problem
    imbalance_prices: ImbalancePrices
    products: tuple[ReserveProduct, ...] = ()
    trades_imbalance: bool = False
    hold_hours: float = _KEYS.hold_hours
    lot_kw: float = 0.0
    wear_eur_per_mwh: float = 0.0

    @cached_property
    def covers(self) -> Array:
        """By product and direction, with a last axis for the steps: 1 where a bid covers it, and else 0."""
        return np.reshape([product.covers for product in self.products], (-1, 2, 1))

    @cached_property
    def imbalance_premium_eur_per_mwh(self) -> Array:
        """What a surplus (up) earns, and a shortage (down) saves, beyond the day-ahead price in each step."""
        price = self.problem.price_eur_per_mwh
        return by_direction(
            up=self.imbalance_prices.surplus_eur_per_mwh - price,
            down=price - self.imbalance_prices.shortage_eur_per_mwh,
        )

    @property
    def initial_kwh(self) -> float:
        """The battery starts half full."""
        storage = self.problem.storage
        return (storage.min_kwh + storage.max_kwh) / 2

    @property
    def leftover_eur_per_kwh(self) -> float:
        """The worth of stored energy that is gained or lost over the period: the mean price, after losses."""
        mean_eur_per_mwh = float(self.problem.price_eur_per_mwh.mean())
        return mean_eur_per_mwh * self.problem.storage.discharge_efficiency / 1000

    def total_by_direction(self, by_product: Array) -> Array:
        """Add up bids, which are by product and step, to totals by direction and step."""
        return (by_product[:, None] * self.covers).sum(axis=0)

    def whole_lots(self, power_kw: Array) -> Array:
        """Round a power down to what may be bid."""
        return in_whole_lots(power_kw, self.lot_kw)

    def value_eur(self, power_kw: Array, price_eur_per_mwh: Array) -> float:
        """Value a power in each step at a price in each step, over the whole period."""
        return float((power_kw * price_eur_per_mwh).sum()) * self.problem.step_hours / 1000


@dataclass(frozen=True, eq=False)
class StackedRun:
    """What a battery did in several markets at once.

    Attributes
    ----------
    stack : MarketStack
        The battery, as its ``problem``, and the markets that were open. Its ``products`` name the rows of the bids:
        FCR, upward aFRR and downward aFRR, as far as they were open.
    schedule : Schedule
        Its trades and its stored energy, checked against every limit.
    bid_kw : ndarray
        Its reserve bids, by product and step. [kW]
    held_kw : ndarray
        The part of each bid that had power and energy behind it through its whole block. [kW]
    premium_eur : dict
        What each market added to the worth of the energy at the day-ahead price. [EUR]
    when_faded : tuple of StackedRun
        The run is that of a new battery. If the battery fades, these repeat it half-way through its time in service,
        and at the end.
    notes : tuple of str
        What a reader must know about the run. Each has a ``code``, such as ``reserve-missed``.
    """

    stack: MarketStack
    schedule: Schedule
    bid_kw: Array
    held_kw: Array
    premium_eur: dict[str, float]
    when_faded: tuple["StackedRun", ...] = ()
    notes: tuple[str, ...] = ()

    @cached_property
    def called_kw(self) -> Array:
        """The mean power given and taken on activation, by direction and step."""
        held = self.schedule.held
        nothing = np.zeros(self.schedule.charge_kw.size)
        if held is None:
            return by_direction(up=nothing, down=nothing)
        return by_direction(up=nothing + held.called_up_kw, down=nothing + held.called_down_kw)

    @cached_property
    def income_eur(self) -> dict[str, float]:
        """The income over the period, for each of ``SOURCES``."""
        stack = self.stack
        called_eur = stack.value_eur(SELLING_SIGN * self.called_kw, stack.problem.price_eur_per_mwh)
        gained_kwh = float(self.schedule.stored_kwh[-1] - self.schedule.stored_kwh[0])
        income = {source: self.premium_eur.get(source, 0.0) for source in SOURCES}
        income["day_ahead"] = self.schedule.revenue_eur + called_eur + gained_kwh * stack.leftover_eur_per_kwh
        return income

    @property
    def out_of_cells_kwh(self) -> float:
        """The energy that trades and activation take from the cells over the period."""
        problem = self.stack.problem
        delivered_kw = self.schedule.discharge_kw + self.called_kw[UP]
        return float(delivered_kw.sum()) * problem.step_hours / problem.storage.discharge_efficiency

    @property
    def margin_eur(self) -> float:
        """The income less the wear price, which is what the upper bound maximises."""
        return sum(self.income_eur.values()) - self.stack.wear_eur_per_mwh * self.out_of_cells_kwh / 1000

    @property
    def missed_share(self) -> float:
        """The share of the reserve bid that was not held; NaN if none was bid."""
        total_bid_kw = float(self.bid_kw.sum())
        return 1 - float(self.held_kw.sum()) / total_bid_kw if total_bid_kw > 1e-6 else np.nan
