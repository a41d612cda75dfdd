"""The most that a battery could earn in several markets, with perfect foresight."""

import numpy as np

from awehps.applications.balancing.stack import (
    MarketStack,
    ReserveProduct,
    StackedRun,
    cell_energy_per_kwh,
    spare_power_kw,
)
from awehps.applications.markets import DOWN, UP
from awehps.applications.markets.directions import SELLING_SIGN
from awehps.applications.programme import Programme, Reserve, StorageModel
from awehps.applications.programme.model import Linear


def _as_reserve(stack: MarketStack, product: ReserveProduct) -> Reserve:
    """Describe a product to the site programme."""
    most_kw = stack.whole_lots(product.least_in_block(spare_power_kw(stack.problem)))
    backing_hours = (stack.hold_hours * cell_energy_per_kwh(stack.problem) * product.covers).ravel()
    return Reserve(
        blocks=product.blocks,
        up=float(product.up),
        down=float(product.down),
        up_hours=backing_hours[UP],
        down_hours=backing_hours[DOWN],
        called_up=product.called_share[UP],
        called_down=product.called_share[DOWN],
        max_kw=most_kw[product.block_starts],
    )


def _add_imbalance(stack: MarketStack, store: StorageModel) -> dict[str, Linear]:
    """Open the imbalance market, and return what it adds, by source.

    Each traded kW goes to the better of the two energy markets. Spare kW may be bought in one and sold in the other.
    """
    problem = stack.problem
    programme = store.programme
    spare_kw = spare_power_kw(problem)
    offsetting_kw = programme.variable("offsetting", 0, store.along(spare_kw.min(axis=0)))
    traded_kw = {UP: store.discharge + offsetting_kw, DOWN: store.charge + offsetting_kw}

    per_kwh = cell_energy_per_kwh(problem).ravel()
    at_cells_kw = traded_kw[UP] * per_kwh[UP] + traded_kw[DOWN] * per_kwh[DOWN]
    beside_smoothing_kw = problem.storage.power_kw - problem.reserve_kw
    programme.require("power for offsetting positions", at_cells_kw <= store.along(beside_smoothing_kw))
    for direction, used_kw in traded_kw.items():
        for number, product in enumerate(stack.products):
            if product.covers[direction]:
                used_kw = used_kw + store.bid_per_step(number)
        programme.require("power beside reserves", used_kw <= store.along(spare_kw[direction]))

    gain = np.maximum(stack.imbalance_premium_eur_per_mwh, 0)
    return {
        "imbalance": store.energy_eur(store.discharge, gain[UP]) + store.energy_eur(store.charge, gain[DOWN]),
        "offsetting": store.energy_eur(offsetting_kw, gain.sum(axis=0)),
    }


def stack_with_foresight(stack: MarketStack, gap: float = 1e-3) -> StackedRun:
    """Maximise income less the wear price, if wind, prices and activation are all known.

    The battery starts half full. Its last level is free, and the change is worth ``stack.leftover_eur_per_kwh``.

    Two liberties keep the programme nearly linear, and can only raise the result. A bid is capped at the whole lots
    that fit, but need not be whole. And spare power may take offsetting positions in the two energy markets.

    Parameters
    ----------
    stack : MarketStack
    gap : float
        The relative distance from the optimum at which the solver may stop. [-]

    Returns
    -------
    StackedRun
    """
    problem = stack.problem
    store = StorageModel(
        Programme(),
        problem,
        initial_soc=stack.initial_kwh / problem.storage.capacity_kwh,
        final_soc=None,
        reserves=[_as_reserve(stack, product) for product in stack.products],
    )
    gained_kwh = store.stored.isel(boundary=-1, drop=True) - stack.initial_kwh
    margin_eur = store.revenue_eur + gained_kwh * stack.leftover_eur_per_kwh
    margin_eur -= store.energy_eur(store.out_of_cells, stack.wear_eur_per_mwh)
    for number, product in enumerate(stack.products):
        at_day_ahead_price = (SELLING_SIGN * product.called_share).sum(axis=0) * problem.price_eur_per_mwh
        margin_eur += store.energy_eur(store.bid_per_step(number), product.worth_eur_per_mw_hour + at_day_ahead_price)
    imbalance_eur = _add_imbalance(stack, store) if stack.trades_imbalance else {}
    solution = store.programme.maximise(sum(imbalance_eur.values(), margin_eur), gap=gap)

    premium_eur = {source: float(solution.value(term)) for source, term in imbalance_eur.items()}
    bid_kw = np.zeros((len(stack.products), len(problem.index)))
    for number, product in enumerate(stack.products):
        bid_kw[number] = solution.value(store.bids[number])[product.blocks]
        earned_eur = stack.value_eur(bid_kw[number], product.worth_eur_per_mw_hour)
        premium_eur[product.market] = premium_eur.get(product.market, 0) + earned_eur
    return StackedRun(stack, store.schedule(solution), bid_kw=bid_kw, held_kw=bid_kw, premium_eur=premium_eur)
