"""A power curve from scattered measurements of whole cycles, by the method of bins (IEC 61400-12-1)."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import stdtrit

from awehps.errors import InputError
from awehps.timeline import Array

LEAST_CYCLES = 3
CONFIDENCE = 0.95


class BinnedCycles(NamedTuple):
    """What :func:`bin_cycles` makes of measured cycles.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each bin: the measured columns, the number of ``cycles``, and ``power_error_kw``, which is half the
        95 % interval of the mean power. That covers scatter, and not the error of a sensor.
    notes : list of str
        What was left out or set to zero, and the wind speeds that are covered.
    """

    table: pd.DataFrame
    notes: list[str]


def _check_cycles(cycles: pd.DataFrame) -> None:
    """Refuse a missing column, text, and values that mark missing data. A cycle with an empty cell is not judged."""
    for column in ("wind_speed_m_s", "power_kw"):
        if column not in cycles:
            raise InputError(f"the cycles need a column {column}, and have {', '.join(map(str, cycles.columns))}")
    complete = cycles.reset_index(drop=True).dropna()
    for column, values in complete.items():
        if not pd.api.types.is_numeric_dtype(values):
            raise InputError(f"the column {column} does not hold numbers; drop it")
        impossible = np.isinf(values)
        if column == "cycle_time_s":
            impossible |= values <= 0
        elif column != "power_kw":
            impossible |= values < 0
        if impossible.any():
            row = impossible.idxmax()
            raise InputError(f"{column} is {values[row]:g} in cycle {row + 1}; empty the cells that mark missing data")


def _bin_row(cycles: pd.DataFrame) -> dict[str, float]:
    """Return one bin's row of the table."""
    count = len(cycles)
    durations = cycles["cycle_time_s"].to_numpy() if "cycle_time_s" in cycles else np.ones(count)
    weights = durations / durations.sum()

    row = cycles.mean().to_dict()
    row["wind_speed_m_s"] = weights @ cycles["wind_speed_m_s"]
    row["power_kw"] = weights @ cycles["power_kw"]
    if "smoothing_power_kw" in cycles:
        row["smoothing_power_kw"] = cycles["smoothing_power_kw"].max()

    weighted_deviations_kw = weights * (cycles["power_kw"] - row["power_kw"])
    standard_error_kw = np.sqrt(count / (count - 1) * np.sum(weighted_deviations_kw**2))
    students_t = stdtrit(count - 1, (1 + CONFIDENCE) / 2)
    row["power_error_kw"] = standard_error_kw * students_t
    row["cycles"] = count
    return row


def _notes(cycle_count: int, complete_count: int, bins: pd.DataFrame) -> list[str]:
    speeds = bins["wind_speed_m_s"]
    in_sparse_bins = complete_count - bins["cycles"].sum()
    consuming = [f"{speed:.1f}" for speed in speeds[bins["power_kw"] < 0]]
    notes = []
    if complete_count < cycle_count:
        notes.append(f"{cycle_count - complete_count} cycle(s) with an empty cell are left out")
    if in_sparse_bins:
        notes.append(f"{in_sparse_bins} cycle(s) in bins of fewer than {LEAST_CYCLES} are left out")
    if consuming:
        notes.append(f"mean power is negative near {', '.join(consuming)} m/s; the kite is parked there")
    notes.append(
        f"the measurements cover {speeds.min():.1f} to {speeds.max():.1f} m/s; outside that, the kite yields nothing"
    )
    return notes


def bin_cycles(cycles: pd.DataFrame, width_m_s: float = 0.5) -> BinnedCycles:
    """Make a kite table from measured cycles, with a row for each bin of wind speed that has three cycles or more.

    Wind and power are means over time, so cycle ``i`` of the ``n`` in a bin has the weight ``w_i = t_i / sum(t)``. The
    smoothing power is the bin's largest, and the other columns are plain means. With Student's ``t``::

        P = sum(w_i P_i)
        error = t(97.5 %, n - 1) sqrt(n / (n - 1) sum(w_i^2 (P_i - P)^2))

    A negative mean power counts as zero: the kite would be parked.

    Parameters
    ----------
    cycles : pandas.DataFrame
        A row for each cycle, with ``wind_speed_m_s`` and ``power_kw``. It may have ``cycle_time_s``,
        ``smoothing_power_kw`` and ``smoothing_energy_kwh``. A cycle with an empty cell is left out, with a note.
    width_m_s : float
        The bins are centred on the multiples of this. The default is the standard's. [m/s]

    Returns
    -------
    BinnedCycles
        The ``table``, and ``notes`` on it.

    References
    ----------
    IEC 61400-12-1, Power performance measurements of electricity producing wind turbines: the method of bins.

    Examples
    --------
    >>> cycles = pd.DataFrame({"wind_speed_m_s": [5.9, 6, 6.1, 8, 8, 8], "power_kw": [9, 10, 11, 28, 30, 32]})
    >>> bin_cycles(cycles).table.round(2)
       wind_speed_m_s  power_kw  power_error_kw  cycles
    0             6.0      10.0            2.48       3
    1             8.0      30.0            4.97       3
    """
    if not 0 < width_m_s < math.inf:
        raise InputError(f"width_m_s must be a finite number above 0, got {width_m_s}")
    _check_cycles(cycles)
    complete = cycles.dropna()
    bin_number = np.floor(complete["wind_speed_m_s"].to_numpy() / width_m_s + 0.5)
    rows = [_bin_row(in_bin) for _, in_bin in complete.groupby(bin_number) if len(in_bin) >= LEAST_CYCLES]
    if len(rows) < 2:
        raise InputError(f"it needs two bins of {LEAST_CYCLES} cycles or more; add cycles, or raise kite.bin_width_m_s")
    bins = pd.DataFrame(rows)
    notes = _notes(len(cycles), len(complete), bins)
    return BinnedCycles(bins.assign(power_kw=bins["power_kw"].clip(lower=0)), notes)


def band_kw(bins: pd.DataFrame, wind_m_s: Array) -> tuple[Array, Array]:
    """Return the lower and the upper edge of the 95 % band around a binned curve; NaN outside the bins."""

    def edge(power_kw: pd.Series) -> Array:
        return PchipInterpolator(bins["wind_speed_m_s"], power_kw.clip(lower=0), extrapolate=False)(wind_m_s)

    return edge(bins["power_kw"] - bins["power_error_kw"]), edge(bins["power_kw"] + bins["power_error_kw"])
