"""A kite as a table by wind speed, read through a shape-preserving fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from awehps.errors import InputError
from awehps.timeline import Array

COLUMNS = ("wind_speed_m_s", "power_kw", "smoothing_energy_kwh", "smoothing_power_kw", "cycle_time_s")
#: A kite counts as rated from this share of its highest power.
RATED_SHARE = 0.985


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
    """A kite between cut-in and cut-out, both included. Build one with :func:`fit_power_curve`.

    ``values`` has a row for each of ``COLUMNS``. ``availability`` scales the mean power and the number of cycles,
    but not what a cycle asks of the store.
    """

    values: Array
    cut_in_m_s: float
    cut_out_m_s: float
    availability: float = 1.0

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.values.T, columns=list(COLUMNS))

    @cached_property
    def _fit(self) -> PchipInterpolator:
        return PchipInterpolator(self.values[0], self.values[1:].T)

    def __call__(self, wind_speed_m_s: ArrayLike) -> KiteOutput:
        speed = np.atleast_1d(np.asarray(wind_speed_m_s, dtype=float))
        if not (np.isfinite(speed) & (speed >= 0)).all():
            raise InputError("wind speeds must be finite and not negative")
        flying = (speed >= self.cut_in_m_s) & (speed <= self.cut_out_m_s)
        power, energy, peak, time = np.maximum(self._fit(np.clip(speed, self.cut_in_m_s, self.cut_out_m_s)).T, 0)
        cycles = np.divide(3600 * self.availability, time, out=np.zeros_like(time), where=flying & (power > 0))
        return KiteOutput(power * flying * self.availability, energy * flying, peak * flying, cycles)

    @cached_property
    def largest(self) -> KiteOutput:
        """The highest value of each quantity in flight. The fit is monotone between points, so points suffice."""
        flying = self if self.availability == 1 else replace(self, availability=1.0)
        at = flying(np.append(self.values[0], [self.cut_in_m_s, self.cut_out_m_s]))
        return KiteOutput(*(values.max(keepdims=True) for values in vars(at).values()))

    @property
    def rated_power_kw(self) -> float:
        return float(self.largest.power_kw[0])


def rated_row(speed_m_s: Array, power_kw: Array) -> int:
    """The row of the lowest wind speed at which a kite counts as rated."""
    return int(np.where(power_kw >= RATED_SHARE * np.nanmax(power_kw), speed_m_s, np.inf).argmin())


def fit_power_curve(
    table: pd.DataFrame | Mapping[str, Array], *, cut_in_m_s: float | None = None, cut_out_m_s: float | None = None
) -> PowerCurve:
    """Fit a monotone cubic (PCHIP) to each column of a kite table.

    The fit passes through every point and never overshoots, so power stays at or below its rating.
    Nothing is extrapolated.

    Parameters
    ----------
    table : DataFrame or mapping
        ``wind_speed_m_s``, ``power_kw``, ``smoothing_energy_kwh``, ``smoothing_power_kw``, ``cycle_time_s``.
    cut_in_m_s, cut_out_m_s : float, optional
        By default power rises from the table's last zero, if that lies within 1 m/s of its first power, and
        stops dead after its last power. [m/s]

    References
    ----------
    Fritsch and Butland (1984), SIAM J. Sci. Stat. Comput. 5(2), 300-304, as implemented by SciPy.
    """
    values = np.array([table[column] for column in COLUMNS], dtype=float)
    if np.isnan(values[0]).any():
        raise InputError(f"row {np.isnan(values[0]).argmax() + 1} of the data has no wind speed; fill or remove it")
    values = values[:, np.argsort(values[0], kind="stable")]
    speed, powered, time = values[0], values[1] > 0, values[4]
    for column, bad in zip(COLUMNS, ~np.isfinite(values) | (values < 0), strict=True):
        if bad.any():
            raise InputError(f"{column} is missing or negative at {speed[bad][0]:g} m/s")
    if (twice := speed[1:][np.diff(speed) == 0]).size:
        raise InputError(
            f"{twice[0]:g} m/s appears twice; give one row per wind speed, or name measured cycles in kite.measurements"
        )
    if (producing := speed[powered]).size < 2:
        raise InputError("a power curve needs at least two wind speeds with power above zero")
    if (timeless := speed[powered & (time == 0)]).size:
        raise InputError(f"cycle_time_s is zero at {timeless[0]:g} m/s, where the kite has power")
    rising = speed[(speed >= producing[0] - 1 - 1e-9) & (speed <= producing[0])][-2:][0]
    low = rising if cut_in_m_s is None else cut_in_m_s
    high = producing[-1] if cut_out_m_s is None else cut_out_m_s
    if not speed[0] <= low < high <= speed[-1]:
        raise InputError(
            f"kite.cut_in_m_s ({low:g}) must lie below kite.cut_out_m_s ({high:g}), and both within the table's "
            f"{speed[0]:g} to {speed[-1]:g} m/s; add rows to fly outside that range"
        )
    # A parked kite has no cycle. Its zero would send the cycles per hour to infinity, so a neighbour's is used.
    values[4] = time[powered][np.maximum(np.cumsum(powered) - 1, 0)]
    keep = (speed >= speed[speed <= low][-1]) & (speed <= speed[speed >= high][0])
    return PowerCurve(values[:, keep], float(low), float(high))


def in_other_air(curve: PowerCurve, density_ratio: float) -> PowerCurve:
    """The curve in air that is ``density_ratio`` times as dense, by the rule of IEC 61400-12-1.

    Each row moves to the wind speed that carries the same power, ``v / density_ratio**(1/3)``. Cut-out stays.
    """
    stretch = density_ratio ** (-1 / 3)
    values = np.vstack([curve.values[0] * stretch, curve.values[1:]])
    if values[0, -1] < curve.cut_out_m_s:
        values = np.column_stack([values, [curve.cut_out_m_s, *values[1:, -1]]])
    if curve.cut_in_m_s * stretch >= curve.cut_out_m_s:
        raise InputError("in air this thin, cut-in lies above cut-out; check kite.air_density_kg_m3")
    return replace(curve, values=values, cut_in_m_s=curve.cut_in_m_s * stretch)
