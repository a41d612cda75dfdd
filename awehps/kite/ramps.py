"""A store run second by second, and the ramps that it lets through."""

import warnings

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from awehps.errors import DataWarning, InputError, Note, require_kind
from awehps.flights import Samples, samples_of
from awehps.storage import Storage
from awehps.timeline import Array

#: Grid operators limit the change of output within this time. [s]
RAMP_WINDOW_S = 60
_LONGEST_LOG_S = 31 * 86_400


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


def _longest_stretch(samples: Samples) -> slice:
    """The longest run of samples without a hole."""
    firsts = np.append(0, np.flatnonzero(samples.before_a_hole) + 1)
    stops = np.append(firsts[1:], samples.time_s.size)
    lengths_s = samples.time_s[stops - 1] - samples.time_s[firsts]
    longest = int(lengths_s.argmax())
    if firsts.size > 1:
        text = f"The log has {firsts.size - 1} hole(s), so only its longest stretch of {lengths_s.max():,.0f} s is run."
        warnings.warn(Note("gap", text), DataWarning, stacklevel=4)
    return slice(firsts[longest], stops[longest])


def _by_second(power_kw: pd.Series) -> Array:
    """The mean power of each whole second of a log's longest stretch."""
    samples = samples_of(power_kw, "power_kw")
    stretch = _longest_stretch(samples)
    elapsed_s = np.append(0.0, np.cumsum(samples.held_s[stretch]))
    energy_kj = np.append(0.0, np.cumsum(samples.values[stretch] * samples.held_s[stretch]))
    if not 2 <= elapsed_s[-1] <= _LONGEST_LOG_S:
        raise InputError(f"power_kw lasts {elapsed_s[-1]:.3g} s, and must last 2 s to a month; index it by seconds")
    whole_seconds = np.arange(int(elapsed_s[-1] + 1e-6) + 1)
    return np.diff(np.interp(whole_seconds, elapsed_s, energy_kj))


def run_through_store(power_kw: pd.Series, storage: Storage | None, *, level_s: float = 600.0) -> pd.DataFrame:
    """Run a store through a measured flight, second by second, and see the ramps that reach the grid.

    The store aims at a level that an operator could know: the mean power of the last ``level_s`` seconds, and at the
    start that of the first. It takes the difference as far as its power and its energy allow, and the rest reaches the
    grid. It starts at the charge that leaves as much room above its swing as below. Its losses are left out: they
    would lower the level a little, and not make it less steady.

    Parameters
    ----------
    power_kw : Series
        Indexed by seconds. Of a log with holes, the longest stretch is run, with a warning. [kW]
    storage : Storage or None
        Its power and its usable energy count. None is no store.
    level_s : float
        A longer time gives a steadier level, and asks for more energy. [s]

    Returns
    -------
    DataFrame
        By ``time_s`` from the start: the ``kite_kw``, the ``level_kw``, the ``grid_kw``, the ``stored_kwh`` counted
        from the start, and ``ramp_kw``, the largest change of the grid's power within the last minute.

    Examples
    --------
    >>> power_kw = pd.Series(([10.0] * 30 + [-6.0] * 10) * 30)  # its mean is 6 kW
    >>> stores = [None, Storage(capacity_kwh=1, power_kw=8), Storage(capacity_kwh=1, power_kw=12)]
    >>> [round(float(run_through_store(power_kw, store)["ramp_kw"].max()), 6) for store in stores]
    [16.0, 4.0, 0.0]
    """
    if not 1 <= level_s < np.inf:
        raise InputError(f"level_s must be finite and at least 1, got {level_s}")
    kite_kw = pd.Series(_by_second(power_kw)).rename_axis("time_s")
    window = min(round(level_s), len(kite_kw))
    level_kw = kite_kw.rolling(window).mean().bfill()

    surplus_kw = (kite_kw - level_kw).to_numpy()
    unsmoothed_kw = surplus_kw
    if storage is not None:
        require_kind("storage", storage, Storage, "smoothing.size_storage makes one")
        unsmoothed_kw = run_store(surplus_kw[:, np.newaxis], storage.power_kw, storage.usable_kwh)[:, 0]
    grid_kw = level_kw + unsmoothed_kw
    last_minute = grid_kw.rolling(RAMP_WINDOW_S + 1, min_periods=1)
    columns = {
        "kite_kw": kite_kw,
        "level_kw": level_kw,
        "grid_kw": grid_kw,
        "stored_kwh": (kite_kw - grid_kw).cumsum() / 3600,
        "ramp_kw": last_minute.max() - last_minute.min(),
    }
    return pd.DataFrame(columns)
