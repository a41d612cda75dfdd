"""What reserve bids and departures from the day-ahead position earn, beyond the day-ahead price of their energy."""

import numpy as np

from awehps.applications.balancing.stack import MarketStack, cell_energy_per_kwh, spare_power_kw
from awehps.applications.markets import by_direction
from awehps.timeline import Array


def held_bids_kw(stack: MarketStack, bid_kw: Array, stored_kwh: Array) -> Array:
    """Return the part of each bid that had power and backing through its whole block, by product and step.

    Where the battery falls short, all bids in that direction are cut by the same share.
    """
    problem = stack.problem
    available_kw = spare_power_kw(problem)
    if stack.hold_hours:
        low_kwh, high_kwh = problem.level_limits_kwh
        clear_kwh = by_direction(up=stored_kwh - low_kwh, down=high_kwh - stored_kwh)
        at_both_ends_kwh = np.minimum(clear_kwh[:, :-1], clear_kwh[:, 1:])
        backed_kw = at_both_ends_kwh / cell_energy_per_kwh(problem) / stack.hold_hours
        available_kw = np.minimum(available_kw, backed_kw)
    promised_kw = stack.total_by_direction(bid_kw)
    falls_short = promised_kw > np.maximum(available_kw + 1e-9, 0)
    share = np.divide(available_kw, promised_kw, out=np.ones(promised_kw.shape), where=falls_short).clip(0, 1)
    held_kw = np.zeros(bid_kw.shape)
    for number, product in enumerate(stack.products):
        held_kw[number] = bid_kw[number] * product.least_in_block(share)
    return held_kw


def reserve_eur(
    stack: MarketStack, bid_kw: Array, held_kw: Array, served_share: Array, penalty_factor: float
) -> dict[str, float]:
    """Settle the reserves, by market: pay for what was held, a fine for what was not, and the premium on energy.

    ``served_share`` is the share of the calls that was met, by direction and step. Energy beyond what was held
    earns no premium, but does bear a negative one.
    """
    earned_eur: dict[str, float] = {}
    for product, bid, held in zip(stack.products, bid_kw, held_kw, strict=True):
        pay_eur = stack.value_eur(held, product.capacity_eur_per_mw_hour)
        fine_eur = penalty_factor * stack.value_eur(bid - held, np.abs(product.capacity_eur_per_mw_hour))
        served_kw = product.called_share * bid * served_share
        within_held_kw = np.minimum(served_kw, product.called_share * held)
        settled_kw = np.where(product.premium_eur_per_mwh > 0, within_held_kw, served_kw)
        energy_eur = stack.value_eur(settled_kw, product.premium_eur_per_mwh)
        earned_eur[product.market] = earned_eur.get(product.market, 0) + pay_eur - fine_eur + energy_eur
    return earned_eur


def imbalance_eur(stack: MarketStack, position_kw: Array, sold_kw: Array) -> float:
    """Settle the departures from the day-ahead position at the imbalance prices.

    A failure to deliver the position never gains. Where the battery may not trade imbalance, every departure is one.
    """
    departure_kw = np.maximum(by_direction(up=sold_kw - position_kw, down=position_kw - sold_kw), 0)
    if stack.trades_imbalance:
        # A surplus is a failure as far as it undoes a purchase, and a shortage as far as it undoes a sale.
        opposite_position_kw = np.maximum(by_direction(up=-position_kw, down=position_kw), 0)
        failed_kw = np.minimum(departure_kw, opposite_position_kw)
    else:
        failed_kw = departure_kw
    premium = stack.imbalance_premium_eur_per_mwh
    return stack.value_eur(failed_kw, np.minimum(premium, 0)) + stack.value_eur(departure_kw - failed_kw, premium)
