"""A power curve from scattered measurements of whole cycles, by the method of bins (IEC 61400-12-1)."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import stdtrit

from awehps.errors import InputError
from awehps.timeline import Array

LEAST_CYCLES = 3
CONFIDENCE = 0.95


def bin_cycles(cycles: pd.DataFrame, width_m_s: float) -> tuple[pd.DataFrame, list[str]]:
    """A kite table with a row for each bin of enough cycles, and notes on what was left out.

    ``cycles`` has a row per cycle, with the columns of a kite table. Wind and power are means over time, so a long
    cycle weighs more. The smoothing power is the bin's largest, and the other columns are plain means.
    ``power_error_kw`` is half the 95 % interval of the mean power: it covers scatter, not the error of a sensor.
    """
    complete, notes = cycles.dropna(), []
    if len(complete) < len(cycles):
        notes.append(f"{len(cycles) - len(complete)} cycle(s) with an empty cell are left out")
    for column in complete.columns.drop("power_kw"):
        if (bad := complete[column][complete[column] <= 0 if column == "cycle_time_s" else complete[column] < 0]).size:
            raise InputError(
                f"{column} is {bad.iloc[0]:g} in cycle {bad.index[0] + 1}; empty the cells that mark missing data"
            )
    rows = []
    for _, part in complete.groupby(np.floor(complete["wind_speed_m_s"] / width_m_s + 0.5)):
        if (count := len(part)) >= LEAST_CYCLES:
            weights = part["cycle_time_s"].to_numpy() if "cycle_time_s" in part else np.ones(count)
            weights = weights / weights.sum()
            row = part.mean().to_dict() | {name: weights @ part[name] for name in ("wind_speed_m_s", "power_kw")}
            error = np.sqrt(count / (count - 1) * np.sum((weights * (part["power_kw"] - row["power_kw"])) ** 2))
            row |= part.filter(["smoothing_power_kw"]).max().to_dict()
            rows.append(row | {"power_error_kw": error * stdtrit(count - 1, (1 + CONFIDENCE) / 2), "cycles": count})
    if len(rows) < 2:
        raise InputError(f"it needs two bins of {LEAST_CYCLES} cycles or more; add cycles, or raise kite.bin_width_m_s")
    bins = pd.DataFrame(rows)
    speed = bins["wind_speed_m_s"]
    if sparse := len(complete) - bins["cycles"].sum():
        notes.append(f"{sparse} cycle(s) in bins of fewer than {LEAST_CYCLES} are left out")
    if (consuming := speed[bins["power_kw"] < 0]).size:
        notes.append(
            f"mean power is negative near {', '.join(f'{at:.1f}' for at in consuming)} m/s; the kite is parked there"
        )
    notes.append(
        f"the measurements cover {speed.iloc[0]:.1f} to {speed.iloc[-1]:.1f} m/s; outside that, the kite yields nothing"
    )
    return bins.assign(power_kw=bins["power_kw"].clip(lower=0)), notes


def band_kw(bins: pd.DataFrame, wind_m_s: Array) -> tuple[Array, Array]:
    """The lower and upper edge of the band around the curve; NaN outside the bins."""
    edges = [(bins["power_kw"] + sign * bins["power_error_kw"]).clip(lower=0) for sign in (-1, 1)]
    low, high = PchipInterpolator(bins["wind_speed_m_s"], edges, axis=1, extrapolate=False)(wind_m_s)
    return low, high
