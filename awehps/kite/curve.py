"""A kite as a table by wind speed, read through a shape-preserving fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from awehps.errors import InputError
from awehps.timeline import Array

COLUMNS = ("wind_speed_m_s", "power_kw", "smoothing_energy_kwh", "smoothing_power_kw", "cycle_time_s")


@dataclass(frozen=True, eq=False)
class KiteOutput:
    """What the kite delivers and asks of its store at each wind speed; all zero while it is parked."""

    power_kw: Array
    smoothing_energy_kwh: Array  #: swing of the store in one pumping cycle
    smoothing_power_kw: Array
    cycles_per_hour: Array

    @property
    def cycled_kw(self) -> Array:
        """Energy that passes through the store per hour (Zweers 2024, eq. 3.12)."""
        return self.smoothing_energy_kwh * self.cycles_per_hour


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """A kite between cut-in and cut-out, both included. Build one with :func:`fit_power_curve`."""

    table: pd.DataFrame
    cut_in_m_s: float
    cut_out_m_s: float

    @cached_property
    def _fit(self) -> PchipInterpolator:
        values = self.table[list(COLUMNS)].to_numpy()
        return PchipInterpolator(values[:, 0], values[:, 1:])

    def __call__(self, wind_speed_m_s: ArrayLike) -> KiteOutput:
        speed = np.atleast_1d(np.asarray(wind_speed_m_s, dtype=float))
        if not (np.isfinite(speed) & (speed >= 0)).all():
            raise InputError("wind speeds must be finite and not negative")
        flying = (speed >= self.cut_in_m_s) & (speed <= self.cut_out_m_s)
        power, energy, peak, time = np.maximum(self._fit(np.clip(speed, self.cut_in_m_s, self.cut_out_m_s)).T, 0)
        cycles = np.divide(3600, time, out=np.zeros_like(time), where=flying & (power > 0))
        return KiteOutput(power * flying, energy * flying, peak * flying, cycles)

    @cached_property
    def largest(self) -> KiteOutput:
        """The highest value of each quantity in flight. The fit is monotone between points, so points suffice."""
        at = self(np.append(self.table["wind_speed_m_s"].to_numpy(), [self.cut_in_m_s, self.cut_out_m_s]))
        return KiteOutput(*(values.max(keepdims=True) for values in vars(at).values()))

    @property
    def rated_power_kw(self) -> float:
        return float(self.largest.power_kw[0])


def fit_power_curve(
    table: pd.DataFrame, *, cut_in_m_s: float | None = None, cut_out_m_s: float | None = None
) -> PowerCurve:
    """Fit a monotone cubic (PCHIP) to each column of a kite table.

    The fit passes through every point and never overshoots, so power stays at or below its rating.
    Nothing is extrapolated.

    Parameters
    ----------
    table : DataFrame
        ``wind_speed_m_s``, ``power_kw``, ``smoothing_energy_kwh``, ``smoothing_power_kw``, ``cycle_time_s``.
    cut_in_m_s, cut_out_m_s : float, optional
        By default power rises from the table's last zero, if that lies within 1 m/s of its first power, and
        stops dead after its last power. [m/s]

    References
    ----------
    Fritsch and Butland (1984), SIAM J. Sci. Stat. Comput. 5(2), 300-304, as implemented by SciPy.
    """
    table = table[list(COLUMNS)].astype(float).sort_values("wind_speed_m_s")
    speed = table["wind_speed_m_s"]
    for column in COLUMNS:
        bad = ~np.isfinite(table[column]) | (table[column] < 0)
        if bad.any():
            raise InputError(f"{column} is missing or negative at {speed[bad].iloc[0]:g} m/s")
    if speed.duplicated().any():
        raise InputError(f"{speed[speed.duplicated()].iloc[0]:g} m/s appears twice; give one row per wind speed")
    producing = speed[table["power_kw"] > 0]
    if len(producing) < 2:
        raise InputError("a power curve needs at least two wind speeds with power above zero")
    if (timeless := producing[table["cycle_time_s"] == 0]).size:
        raise InputError(f"cycle_time_s is zero at {timeless.iloc[0]:g} m/s, where the kite has power")
    rising = speed[speed.between(producing.iloc[0] - 1, producing.iloc[0])].iloc[-2:].iloc[0]
    low = rising if cut_in_m_s is None else cut_in_m_s
    high = producing.iloc[-1] if cut_out_m_s is None else cut_out_m_s
    if not speed.iloc[0] <= low < high <= speed.iloc[-1]:
        raise InputError(
            f"kite.cut_in_m_s ({low:g}) must lie below kite.cut_out_m_s ({high:g}), and both within the table's "
            f"{speed.iloc[0]:g} to {speed.iloc[-1]:g} m/s; add rows to fly outside that range"
        )
    # A parked kite has no cycle. Its zero would send the cycles per hour to infinity, so a neighbour's is used.
    table["cycle_time_s"] = table["cycle_time_s"].where(table["power_kw"] > 0).ffill().bfill()
    keep = speed.between(speed[speed <= low].iloc[-1], speed[speed >= high].iloc[0])
    return PowerCurve(table[keep].reset_index(drop=True), float(low), float(high))
