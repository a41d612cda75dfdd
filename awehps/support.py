"""Support schemes, as what each pays on top of the market price."""

from typing import Literal

import numpy as np

from awehps.timeline import Array

Scheme = Literal["none", "premium", "feed_in_tariff", "sliding_premium", "contract_for_difference"]


def top_up_eur_per_mwh(
    scheme: Scheme, level: float, price: Array, reference: Array, *, paid_at_negative_prices: bool = True
) -> Array:
    """Support per MWh generated, in each step; all prices are in EUR/MWh.

    ========================  ==============================
    premium                   ``level``
    feed_in_tariff            ``level - price``
    sliding_premium           ``max(level - reference, 0)``
    contract_for_difference   ``level - reference``
    ========================  ==============================

    Where support is unpaid at negative prices, a tariff leaves the producer with nothing and the other schemes
    leave it with the market price.

    >>> top_up_eur_per_mwh("sliding_premium", 80, np.array([50.0, 90]), np.array([50.0, 90])).tolist()
    [30.0, 0.0]
    """
    if scheme == "feed_in_tariff":
        return np.where(paid_at_negative_prices | (price >= 0), level, 0) - price
    if scheme in ("none", "premium"):
        paid = np.full(price.size, float(level) if scheme == "premium" else 0.0)
    else:
        paid = np.maximum(level - reference, 0 if scheme == "sliding_premium" else -np.inf)
    return paid if paid_at_negative_prices else np.where(price < 0, 0, paid)
