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


def round_trip_efficiency(storage: Storage) -> float:
    """Return the share of the energy drawn that is delivered again: ``eta_c eta_d``.

    Parameters
    ----------
    storage : Storage

    Returns
    -------
    float
        Without self-discharge. [-]

    Examples
    --------
    >>> round_trip_efficiency(storage_in_mw(1, 4, efficiency=0.9))
    0.81
    """
    return storage.charge_efficiency * storage.discharge_efficiency


def level_kwh_at(storage: Storage, fill: Array | float) -> Array:
    """Convert a fill, which is a share of the usable energy, to the stored energy in kWh."""
    usable_kwh = storage.max_kwh - storage.min_kwh
    return storage.min_kwh + np.asarray(fill, dtype=float) * usable_kwh


def fill_at(storage: Storage, level_kwh: Array | float) -> Array:
    """Convert the stored energy to a fill, which is a share of the usable energy."""
    usable_kwh = storage.max_kwh - storage.min_kwh
    return np.clip((level_kwh - storage.min_kwh) / usable_kwh, 0, 1)
