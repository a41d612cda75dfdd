"""What generators and stores bid for aFRR: first for holding capacity, then for the energy that is called.

Equation and figure numbers are those of Siemensma (2022), *Energy Storage System Modelling*.
"""

import numpy as np

from awehps.applications.fleet.generators import Generators
from awehps.applications.markets import by_direction
from awehps.storage import Storage
from awehps.study import Study
from awehps.timeline import Array

#: The defaults stand on the study's keys, with their sources.
_KEYS = Study().fleet

#: What a generator asks for upward energy, and pays for downward energy, over its marginal cost.
GENERATOR_MARKUP = by_direction(up=1.2, down=0.9)


def generator_capacity_prices(generators: Generators, price_eur_per_mwh: Array) -> Array:
    """Return each unit's bid in EUR/MW/h by hour and unit, which is the same both ways (eq. 6.3 to 6.6).

    A unit in the money asks the margin that it gives up, ``price - MC``. One out of the money asks its loss at
    minimum output, spread over its reserve: ``(MC - price) Gmin / reserve``.
    """
    margin = price_eur_per_mwh[:, None] - generators.cost_eur_per_mwh
    loss_at_minimum = -margin * generators.minimum_mw / generators.reserve_mw
    return np.where(margin < 0, loss_at_minimum, margin)


def storage_offered_share(
    fill: Array,
    round_trip: float,
    *,
    knee_low: float = _KEYS.knee_low_soc,
    knee_high: float = _KEYS.knee_high_soc,
    cut_off_low: float = 0.0,
    cut_off_high: float = 1.0,
) -> Array:
    """Return the share of its rating that each slice offers, by direction and slice (Figure 6.3).

    With ``x`` the fill, it offers ``round_trip min(1, x / knee_low)`` up and ``min(1, (1 - x) / (1 - knee_high))``
    down. Below the low cut-off it offers nothing up, and above the high one nothing down.

    Examples
    --------
    >>> storage_offered_share(np.array([0.1, 0.2, 0.5, 0.9]), 0.75, cut_off_low=0.2, cut_off_high=0.8).tolist()
    [[0.0, 0.375, 0.75, 0.75], [1.0, 1.0, 1.0, 0.0]]
    """
    up = round_trip * np.minimum(1, fill / knee_low)
    down = np.minimum(1, (1 - fill) / (1 - knee_high))
    return by_direction(up=np.where(fill >= cut_off_low, up, 0), down=np.where(fill <= cut_off_high, down, 0))


def storage_capacity_prices(offered_share: Array, forgone_eur_per_mw_hour: Array | float) -> Array:
    """Return each slice's bid in EUR/MW/h: in each direction, all the day-ahead profit that it forgoes (eq. 6.7).

    The price is 0 where nothing is offered.
    """
    no_bid = np.zeros(offered_share.shape)
    return np.divide(forgone_eur_per_mw_hour, offered_share, out=no_bid, where=offered_share > 0)


def energy_bids(generators: Generators, storage: Storage, slices: int, price_eur_per_mwh: Array) -> Array:
    """Return the bids for called energy in EUR/MWh, by direction, step and bidder; generators come first.

    A store asks the day-ahead price over its discharge efficiency for upward energy, and pays that price times its
    charge efficiency for downward energy (eq. 6.10 and 6.11).
    """
    cost_by_step = np.tile(generators.cost_eur_per_mwh, (price_eur_per_mwh.size, 1))
    price_by_slice = np.tile(price_eur_per_mwh[:, None], slices)
    storage_markup = by_direction(up=1 / storage.discharge_efficiency, down=storage.charge_efficiency)
    of_generators = np.multiply.outer(GENERATOR_MARKUP, cost_by_step)
    of_slices = np.multiply.outer(storage_markup, price_by_slice)
    return np.concatenate([of_generators, of_slices], axis=-1)
