"""A store run second by second, and the ramps that it lets through."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from awehps.timeline import Array

#: Grid operators limit the change of output within this time. [s]
RAMP_WINDOW_S = 60


def run_store(
    surplus_kw: Array, power_kw: float, usable_kwh: float, charging: float = 1, discharging: float = 1
) -> Array:
    """What a store cannot take up of a surplus, with a row for each second and a column for each case.

    It starts at the charge that leaves as much room above its swing as below. Its limits hold at the cells,
    and the two efficiencies lie between cells and grid.

    >>> run_store(np.array([[3600.0], [3600], [-7200]]), 5000, 1.5).ravel().round(6).tolist()
    [0.0, 1800.0, -2200.0]
    """
    usable_kj = 3600 * usable_kwh
    to_cells = np.where(surplus_kw > 0, charging, 1 / discharging)
    wanted_kw = np.clip(surplus_kw * to_cells, -power_kw, power_kw)
    swing_kj = wanted_kw.cumsum(axis=0)
    middle_kj = (swing_kj.max(axis=0, initial=0) + swing_kj.min(axis=0, initial=0)) / 2
    stored_kj = np.clip(usable_kj / 2 - middle_kj, 0, usable_kj)
    left_kw = np.empty_like(surplus_kw)
    for second, wanted in enumerate(wanted_kw):
        moved_kj = np.minimum(np.maximum(wanted, -stored_kj), usable_kj - stored_kj)
        stored_kj += moved_kj
        left_kw[second] = surplus_kw[second] - moved_kj / to_cells[second]
    return left_kw


def largest_ramp_kw(power_kw: Array) -> Array:
    """For each column of one-second powers, the largest change between two moments up to a minute apart."""
    highest_kw = maximum_filter1d(power_kw, RAMP_WINDOW_S + 1, axis=0)
    lowest_kw = minimum_filter1d(power_kw, RAMP_WINDOW_S + 1, axis=0)
    return (highest_kw - lowest_kw).max(axis=0)
