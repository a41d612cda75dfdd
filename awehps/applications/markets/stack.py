"""The markets open to a battery that smooths first, and the most that it could earn in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from awehps.applications.markets.capacity import DOWN, UP
from awehps.applications.markets.price_taker import SIGNS
from awehps.applications.programme import Programme, Reserve, StorageModel
from awehps.applications.programme.model import Linear
from awehps.dispatch.problem import Problem
from awehps.dispatch.schedule import Schedule
from awehps.timeline import Array

#: Every kWh is valued at the day-ahead price under the first source; the others hold what a market adds to that.
SOURCES = ("day_ahead", "fcr", "afrr", "imbalance", "offsetting")


@dataclass(frozen=True, eq=False)
class Product:
    """A reserve with one bid for each block. Arrays have a value per step, and some a row up and a row down."""

    market: str  #: one of ``SOURCES``
    sides: tuple[int, int]  #: 1 for each direction that a bid covers
    blocks: NDArray[np.int64]  #: numbered from 0, without gaps
    capacity_eur_per_mw_hour: Array
    called_share: Array  #: of the bid, up and down
    premium_eur_per_mwh: Array  #: what called energy earns beyond the day-ahead price, up and down

    @property
    def worth_eur_per_mw_hour(self) -> Array:
        return self.capacity_eur_per_mw_hour + (self.called_share * self.premium_eur_per_mwh).sum(axis=0)

    def least(self, by_side: Array) -> Array:
        """For each step, the least value in its whole block, over the directions that a bid covers."""
        starts = np.flatnonzero(np.diff(self.blocks, prepend=-1))
        return np.minimum.reduceat(by_side[np.flatnonzero(self.sides)].min(axis=0), starts)[self.blocks]


@dataclass(frozen=True, eq=False, kw_only=True)
class Stack:
    """A battery's problem, with smoothing as its reserve, and the markets beside the day-ahead one.

    Parameters
    ----------
    settled_eur_per_mwh : ndarray
        Imbalance prices in two rows: for a surplus, and for a shortage.
    imbalance : bool
        Whether the battery may depart from its day-ahead position on purpose.
    hold_hours : float
        For how long a full activation must be backed by energy, or by room for it, at every moment. [h]
    lot_kw : float
        This battery's part of the market's smallest bid; 0 in a pool. [kW]
    """

    problem: Problem
    settled_eur_per_mwh: Array
    products: tuple[Product, ...] = ()
    imbalance: bool = False
    hold_hours: float = 0.25
    lot_kw: float = 0.0
    wear_eur_per_mwh: float = 0.0

    @cached_property
    def into_cells(self) -> Array:
        """Cell energy for each kWh at the grid, up and down, as a column."""
        store = self.problem.storage
        return np.array([[1 / store.discharge_efficiency], [store.charge_efficiency]])

    def limits_kw(self, problem: Problem) -> Array:
        """The most that the battery can deliver and draw in each step of this or of an expected problem."""
        return np.array(problem.move_limits_kwh) / problem.step_hours / self.into_cells

    def whole_lots(self, power_kw: Array) -> Array:
        return np.floor(power_kw / self.lot_kw + 1e-9) * self.lot_kw if self.lot_kw else power_kw

    @cached_property
    def imbalance_premium_eur_per_mwh(self) -> Array:
        """What a surplus earns, and a shortage saves, beyond the day-ahead price."""
        return SIGNS * (self.settled_eur_per_mwh - self.problem.price_eur_per_mwh)

    @property
    def initial_kwh(self) -> float:
        return (self.problem.storage.min_kwh + self.problem.storage.max_kwh) / 2

    @property
    def leftover_eur_per_kwh(self) -> float:
        """Energy gained or lost over the period is valued at the mean price."""
        return float(self.problem.price_eur_per_mwh.mean()) * self.problem.storage.discharge_efficiency / 1000

    def eur(self, power_kw: Array, price_eur_per_mwh: Array) -> float:
        return float((power_kw * price_eur_per_mwh).sum()) * self.problem.step_hours / 1000


@dataclass(frozen=True, eq=False)
class Stacked:
    """A checked schedule. Bids are by product and step; ``held_kw`` is what survived its whole block."""

    stack: Stack
    schedule: Schedule
    bid_kw: Array
    held_kw: Array
    premium_eur: dict[str, float]

    @cached_property
    def called_kw(self) -> Array:
        held, calm = self.schedule.held, np.zeros(self.schedule.charge_kw.size)
        return np.array([calm + held.called_up_kw, calm + held.called_down_kw] if held else [calm, calm])

    @cached_property
    def income_eur(self) -> dict[str, float]:
        stack, schedule = self.stack, self.schedule
        energy = schedule.revenue_eur + stack.eur(SIGNS * self.called_kw, stack.problem.price_eur_per_mwh)
        energy += float(schedule.stored_kwh[-1] - schedule.stored_kwh[0]) * stack.leftover_eur_per_kwh
        return dict.fromkeys(SOURCES, 0.0) | self.premium_eur | {"day_ahead": energy}

    @property
    def out_of_cells_kwh(self) -> float:
        problem, out_kw = self.stack.problem, self.schedule.discharge_kw + self.called_kw[UP]
        return float(out_kw.sum()) * problem.step_hours / problem.storage.discharge_efficiency

    @property
    def margin_eur(self) -> float:
        """Income less the wear price: what the bound maximises."""
        return sum(self.income_eur.values()) - self.stack.wear_eur_per_mwh * self.out_of_cells_kwh / 1000


def _reserve(stack: Stack, product: Product) -> Reserve:
    most_kw = stack.whole_lots(product.least(stack.limits_kw(stack.problem)))
    hours = stack.hold_hours * stack.into_cells[:, 0] * product.sides
    return Reserve(
        blocks=product.blocks,
        up=product.sides[UP],
        down=product.sides[DOWN],
        up_hours=hours[UP],
        down_hours=hours[DOWN],
        called_up=product.called_share[UP],
        called_down=product.called_share[DOWN],
        max_kw=most_kw[np.unique(product.blocks, return_index=True)[1]],
    )


def _imbalance_eur(stack: Stack, store: StorageModel) -> dict[str, Linear]:
    """Each kW goes to the better of the two energy markets. Spare ones may be bought in one and sold in the other."""
    gain, limits = np.maximum(stack.imbalance_premium_eur_per_mwh, 0), stack.limits_kw(stack.problem)
    offset = store.programme.variable("offsetting", 0, store.along(limits.min(axis=0)))
    sold, bought, (out, into) = store.discharge + offset, store.charge + offset, stack.into_cells[:, 0]
    spare_kw = stack.problem.storage.power_kw - stack.problem.reserve_kw
    store.programme.require("power for offsetting positions", sold * out + bought * into <= store.along(spare_kw))
    for side, flow in ((UP, sold), (DOWN, bought)):
        bids = [store.bid_per_step(number) for number, product in enumerate(stack.products) if product.sides[side]]
        store.programme.require("power beside reserves", sum(bids, flow) <= store.along(limits[side]))
    return {
        "imbalance": store.energy_eur(store.discharge, gain[UP]) + store.energy_eur(store.charge, gain[DOWN]),
        "offsetting": store.energy_eur(offset, gain.sum(axis=0)),
    }


def upper_bound(stack: Stack, gap: float = 1e-3) -> Stacked:
    """The best use of the battery if wind, prices and activation are all known, to within the relative ``gap``.

    Two liberties keep the programme nearly linear, and can only raise the bound: a bid is capped at the whole lots
    that fit but need not be whole, and spare power may take offsetting positions in the two energy markets.
    """
    problem, products = stack.problem, stack.products
    reserves = [_reserve(stack, product) for product in products]
    initial_soc = stack.initial_kwh / problem.storage.capacity_kwh
    store = StorageModel(Programme(), problem, initial_soc=initial_soc, final_soc=None, reserves=reserves)
    gained = store.stored.isel(boundary=-1, drop=True) - stack.initial_kwh
    total = store.revenue_eur + gained * stack.leftover_eur_per_kwh
    total -= store.energy_eur(store.out_of_cells, stack.wear_eur_per_mwh)
    for number, product in enumerate(products):
        energy = (SIGNS * product.called_share).sum(axis=0) * problem.price_eur_per_mwh
        total += store.energy_eur(store.bid_per_step(number), product.worth_eur_per_mw_hour + energy)
    terms = _imbalance_eur(stack, store) if stack.imbalance else {}
    solution = store.programme.maximise(sum(terms.values(), total), gap=gap)
    premium = {name: float(solution.value(term)) for name, term in terms.items()}
    bids = np.zeros((len(products), len(problem.index)))
    for number, product in enumerate(products):
        bids[number] = solution.value(store.bids[number])[product.blocks]
        premium[product.market] = premium.get(product.market, 0) + stack.eur(
            bids[number], product.worth_eur_per_mw_hour
        )
    return Stacked(stack, store.schedule(solution), bids, bids, premium)
