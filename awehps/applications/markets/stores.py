"""Stores as the market models describe them: in MW, rated at the grid, and by how full they are."""

import numpy as np

from awehps.dispatch import Site
from awehps.storage import Storage
from awehps.timeline import Array

#: Siemensma (2022) limits a store's power on the grid side of its losses. So does every model here without a kite.
RATED_AT_GRID = Site(rated_at_grid=True)
#: Stores start here, and return here, unless a model says otherwise. It is a share of the usable energy.
HALF_FULL = 0.5


def storage_in_mw(power_mw: float, energy_mwh: float, efficiency: float, daily_loss: float = 0.0) -> Storage:
    """Describe a store in the units of a power system.

    Parameters
    ----------
    power_mw : float
        Rated power. [MW]
    energy_mwh : float
        Capacity, all of which is usable. [MWh]
    efficiency : float
        Of charging, and again of discharging. [-]
    daily_loss : float
        Share of the stored energy that self-discharge takes in a day. [1/day]

    Returns
    -------
    Storage

    Examples
    --------
    >>> storage_in_mw(200, 1000, efficiency=0.95).capacity_kwh
    1000000
    """
    return Storage(
        capacity_kwh=1000 * energy_mwh,
        power_kw=1000 * power_mw,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        self_discharge_per_hour=1 - (1 - daily_loss) ** (1 / 24),
    )


def half_full_soc(storage: Storage) -> float:
    """Give the state of charge at which half of the usable energy is stored. [-]."""
    return (storage.soc_min + storage.soc_max) / 2


def level_kwh_at(storage: Storage, fill: Array | float) -> Array:
    """Convert a fill, which is a share of the usable energy, to the stored energy.

    Parameters
    ----------
    storage : Storage
    fill : float or ndarray
        0 at the store's lower limit, and 1 at its upper one. [-]

    Returns
    -------
    ndarray
        The stored energy. [kWh]
    """
    return storage.min_kwh + np.asarray(fill, dtype=float) * storage.usable_kwh


def fill_at(storage: Storage, level_kwh: Array | float) -> Array:
    """Convert the stored energy to a fill: the inverse of :func:`level_kwh_at`, kept between 0 and 1.

    Parameters
    ----------
    storage : Storage
    level_kwh : float or ndarray
        [kWh]

    Returns
    -------
    ndarray
        [-]
    """
    return np.clip((level_kwh - storage.min_kwh) / storage.usable_kwh, 0, 1)
