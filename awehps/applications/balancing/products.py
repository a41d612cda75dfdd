"""The reserve products that a study's series offer: FCR, and aFRR up and down."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from awehps.applications import Gathered
from awehps.applications.balancing.data import afrr_market
from awehps.applications.balancing.stack import ReserveProduct
from awehps.applications.blocks import FCR_BLOCK_HOURS, block_numbers, renumbered
from awehps.applications.markets import DOWN, UP, by_direction
from awehps.applications.markets.directions import SELLING_SIGN
from awehps.study import Study


def reserve_products(study: Study, data: Gathered) -> list[ReserveProduct]:
    """Describe FCR, upward aFRR and downward aFRR over the whole period. Called energy bears the grid's fees."""
    keys = study.balancing
    clock_hours = data.inputs.clock_hours
    afrr = afrr_market(data, keys.afrr_contracted_mw)
    every_step = np.ones(afrr.called_share.shape)
    fee_eur_per_mwh = by_direction(up=[study.grid.export_fee_eur_per_mwh], down=[study.grid.import_fee_eur_per_mwh])
    fcr_blocks = block_numbers(clock_hours, keys.fcr_block_hours)
    if keys.fcr_block_hours == FCR_BLOCK_HOURS:
        fcr_blocks = renumbered(data.frame["fcr_block"].to_numpy())

    products = [
        ReserveProduct(
            market="fcr",
            up=True,
            down=True,
            blocks=fcr_blocks,
            capacity_eur_per_mw_hour=data.frame["fcr_eur_per_mw_h"].to_numpy(),
            called_share=keys.fcr_called_share * every_step,
            premium_eur_per_mwh=-fee_eur_per_mwh * every_step,
        )
    ]
    afrr_premium = SELLING_SIGN * (afrr.energy_eur_per_mwh - data.inputs.price) - fee_eur_per_mwh
    for direction in (UP, DOWN):
        called_share = np.zeros(afrr.called_share.shape)
        called_share[direction] = afrr.called_share[direction]
        one_way = ReserveProduct(
            market="afrr",
            up=direction == UP,
            down=direction == DOWN,
            blocks=block_numbers(clock_hours, keys.afrr_block_hours),
            capacity_eur_per_mw_hour=afrr.capacity_eur_per_mw_hour[direction],
            called_share=called_share,
            premium_eur_per_mwh=afrr_premium,
        )
        products.append(one_way)
    return products


def in_steps(product: ReserveProduct, steps: NDArray[np.intp]) -> ReserveProduct:
    """Keep some whole days of a product, and put them end to end."""
    return replace(
        product,
        blocks=renumbered(product.blocks[steps]),
        capacity_eur_per_mw_hour=product.capacity_eur_per_mw_hour[steps],
        called_share=product.called_share[:, steps],
        premium_eur_per_mwh=product.premium_eur_per_mwh[:, steps],
    )
