"""A kite's power curve: a table by wind speed, a fit through it, and the output in a series of wind.

Beside its mean power, the table says what the kite asks of a store in each pumping cycle; see :mod:`awehps.smoothing`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from awehps.errors import InputError, require_kind
from awehps.frozen import hands_out_copies
from awehps.timeline import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "RATED_SHARE",
    "KiteOutput",
    "PowerCurve",
    "fit_power_curve",
    "in_other_air",
    "kite_output",
    "reference_table",
]

COLUMNS = ("wind_speed_m_s", "power_kw", "smoothing_energy_kwh", "smoothing_power_kw", "cycle_time_s")
#: Two further columns may split the smoothing power: how far a cycle rises above its mean, and falls below it.
DIRECTIONS = ("smoothing_charge_kw", "smoothing_discharge_kw")
#: A kite counts as rated from this share of its highest power. [-]
RATED_SHARE = 0.985

# The kite of Zweers (2024): wind speed at 100 m [m/s], cycle power [kW], smoothing energy [Wh], cycle time [s].
_REFERENCE_ROWS = (
    (4, 0, 0, 0),
    (5, 6.8231, 39.211, 199.111),
    (6, 20.7509, 93.095, 87.671),
    (7, 40.0356, 207.022, 85.514),
    (8, 63.4156, 413.000, 87.358),
    (9, 85.7008, 702.157, 93.324),
    (10, 100, 810.071, 80.899),
    (11, 100, 805.462, 79.958),
    (12, 100, 808.181, 79.460),
    (13, 100, 809.930, 79.189),
    (14, 100, 813.114, 79.079),
    (15, 100, 816.935, 79.074),
    (16, 100, 821.167, 79.130),
    (17, 100, 825.732, 79.219),
    (18, 100, 830.577, 79.307),
    (19, 100, 835.618, 79.324),
    (20, 100, 840.917, 79.294),
    (21, 100, 847.169, 79.904),
)
#: Its smoothing power at its rating of 100 kW: 139.73 kW (section 3.3.2), rounded up as the thesis does. [kW]
REFERENCE_SMOOTHING_KW = 140.0
REFERENCE_RATING_KW = 100.0
#: That is the dip of reeling in. Reeling out rises only 38 to 40 kW above the mean. [kW]
REFERENCE_CHARGE_KW = 40.0


def reference_table(*, by_direction: bool = False) -> pd.DataFrame:
    """The 100 kW fixed-wing kite of Zweers (2024), by wind speed at 100 m.

    Its power is net of a storage efficiency of 90 %. The thesis gives the smoothing power at rated power only, so
    below that it is taken in proportion to the power.

    Parameters
    ----------
    by_direction : bool
        Whether it also has the smoothing power of each direction. The thesis keeps the larger one free both ways.

    Returns
    -------
    DataFrame
        The columns that :func:`fit_power_curve` takes.

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, section 3.3, computed with the model of Joshi, Schmehl and Kruijff (2024),
    Wind Energy Science 9, 2195.

    Examples
    --------
    >>> reference_table().set_index("wind_speed_m_s").loc[10, ["power_kw", "smoothing_power_kw"]].tolist()
    [100.0, 140.0]
    """
    speed_m_s, power_kw, energy_wh, time_s = np.array(_REFERENCE_ROWS).T
    columns = {
        "wind_speed_m_s": speed_m_s,
        "power_kw": power_kw,
        "smoothing_energy_kwh": energy_wh / 1000,
        "smoothing_power_kw": REFERENCE_SMOOTHING_KW * power_kw / REFERENCE_RATING_KW,
        "cycle_time_s": time_s,
    }
    if by_direction:
        columns["smoothing_charge_kw"] = REFERENCE_CHARGE_KW * power_kw / REFERENCE_RATING_KW
        columns["smoothing_discharge_kw"] = columns["smoothing_power_kw"]
    return pd.DataFrame(columns)


@dataclass(frozen=True, eq=False)
class KiteOutput:
    """The columns of :func:`kite_output` as arrays, which is what a :class:`PowerCurve` returns when it is called."""

    power_kw: Array
    smoothing_energy_kwh: Array
    smoothing_power_kw: Array
    cycles_per_hour: Array
    smoothing_charge_kw: Array | None = None
    smoothing_discharge_kw: Array | None = None
    #: The share of each step in which the kite flies, if that is not all of it. Power and cycles include it. [-]
    flown_share: Array | None = None

    def columns(self) -> dict[str, Array]:
        """The arrays that it has, by name."""
        return {name: values for name, values in vars(self).items() if values is not None}

    @property
    def cycled_kw(self) -> Array:
        """Energy that passes through the store per hour (Zweers 2024, eq. 3.12). [kW]."""
        return self.smoothing_energy_kwh * self.cycles_per_hour


@hands_out_copies("table")
@dataclass(frozen=True, eq=False, repr=False)
class PowerCurve:
    """A fitted power curve. Make one with :func:`fit_power_curve`, and call it with wind speeds.

    Attributes
    ----------
    table : DataFrame
        A copy of the points through which the fit passes. To change them, fit a new curve.
    cut_in_m_s, cut_out_m_s : float
        The kite flies between these wind speeds, both included. [m/s]
    availability : float
        Scales the mean power and the number of cycles, but not what a cycle asks of the store. [-]
    """

    table: pd.DataFrame
    cut_in_m_s: float
    cut_out_m_s: float
    availability: float = 1.0

    @cached_property
    def _fitted_columns(self) -> tuple[str, ...]:
        return COLUMNS[1:] + (DIRECTIONS if DIRECTIONS[0] in self.table else ())

    @cached_property
    def _fit(self) -> PchipInterpolator:
        table = self.table
        columns = [table[name].to_numpy() for name in self._fitted_columns]
        return PchipInterpolator(table["wind_speed_m_s"].to_numpy(), np.column_stack(columns))

    def _in_flight(self, speed_m_s: Array) -> dict[str, Array]:
        """Each column's fit, held at its end values outside cut-in and cut-out."""
        fitted = self._fit(np.clip(speed_m_s, self.cut_in_m_s, self.cut_out_m_s))
        return dict(zip(self._fitted_columns, np.maximum(fitted.T, 0), strict=True))

    def __call__(self, wind_speed_m_s: ArrayLike) -> KiteOutput:
        """The output at each wind speed [m/s]; all zero where the kite is parked."""
        speed = np.atleast_1d(np.asarray(wind_speed_m_s, dtype=float))
        if speed.ndim != 1:
            raise InputError("wind speeds must be one Series or array; choose a column")
        if not (np.isfinite(speed) & (speed >= 0)).all():
            raise InputError("wind speeds must be finite and not negative")
        fitted = self._in_flight(speed)
        flying = (speed >= self.cut_in_m_s) & (speed <= self.cut_out_m_s)
        pumping = flying & (fitted["power_kw"] > 0)
        flown_s_per_hour = 3600 * self.availability
        smoothing_kw = fitted["smoothing_power_kw"] * flying
        by_direction = {name: np.minimum(fitted[name], smoothing_kw) for name in DIRECTIONS if name in fitted}
        return KiteOutput(
            power_kw=fitted["power_kw"] * flying * self.availability,
            smoothing_energy_kwh=fitted["smoothing_energy_kwh"] * flying,
            smoothing_power_kw=smoothing_kw,
            cycles_per_hour=np.divide(
                flown_s_per_hour, fitted["cycle_time_s"], out=np.zeros(speed.size), where=pumping
            ),
            flown_share=None if self.availability == 1 else np.full(speed.size, self.availability),
            **by_direction,
        )

    def without_needs(self) -> "PowerCurve":
        """The same power, as a store sees it that is not the one to smooth it."""
        table = self.table
        needs = [name for name in table if name.startswith("smoothing_")]
        return replace(self, table=table.assign(**dict.fromkeys(needs, 0.0)))

    @cached_property
    def _largest(self) -> dict[str, float]:
        """The highest value of each column in flight. The fit is monotone between its points, so they suffice."""
        fitted = self._in_flight(self._fit.x)
        return {name: float(values.max()) for name, values in fitted.items()}

    @property
    def rated_power_kw(self) -> float:
        """The highest power. [kW]."""
        return self._largest["power_kw"]

    @property
    def smoothing_power_kw(self) -> float:
        """The most power that a cycle asks of the store. [kW]."""
        return self._largest["smoothing_power_kw"]

    @property
    def smoothing_energy_kwh(self) -> float:
        """The most energy that a cycle asks of the store. [kWh]."""
        return self._largest["smoothing_energy_kwh"]

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the fit and its points; see :func:`awehps.plots.fitted_curve`."""
        from awehps.plots import fitted_curve

        return fitted_curve(self, ax=ax)

    def __repr__(self) -> str:
        return (
            f"PowerCurve({self.rated_power_kw:.4g} kW from {self.cut_in_m_s:g} to {self.cut_out_m_s:g} m/s; smoothing "
            f"takes up to {self.smoothing_power_kw:.4g} kW and {self.smoothing_energy_kwh:.3g} kWh)"
        )


def _checked(table: pd.DataFrame | Mapping[str, ArrayLike]) -> dict[str, Array]:
    """The table's columns, by rising wind speed. A direction that it lacks beside the other takes the whole need."""
    if absent := [name for name in COLUMNS if name not in table]:
        raise InputError(f"the table has no column {absent[0]}; it needs {', '.join(COLUMNS)}")
    try:
        columns = {name: np.asarray(table[name], dtype=float) for name in COLUMNS}
        if any(name in table for name in DIRECTIONS):
            for name in DIRECTIONS:
                columns[name] = np.asarray(table[name if name in table else "smoothing_power_kw"], dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the table must hold numbers only: {error}") from None
    speed = columns["wind_speed_m_s"]
    if speed.ndim != 1 or any(values.shape not in (speed.shape, ()) for values in columns.values()):
        raise InputError("each column of the table needs one value for each wind speed")
    if np.isnan(speed).any():
        raise InputError(f"row {np.isnan(speed).argmax() + 1} of the data has no wind speed; fill or remove it")
    order = np.argsort(speed, kind="stable")
    columns = {name: np.broadcast_to(values, speed.shape)[order] for name, values in columns.items()}
    speed = speed[order]
    for name, values in columns.items():
        bad = ~np.isfinite(values) | (values < 0)
        if bad.any():
            raise InputError(f"{name} is missing or negative at {speed[bad][0]:g} m/s")
    for name in columns.keys() & DIRECTIONS:
        beyond = columns[name] > columns["smoothing_power_kw"] * (1 + 1e-9)
        if beyond.any():
            raise InputError(f"{name} exceeds smoothing_power_kw at {speed[beyond][0]:g} m/s, which is the larger one")
    repeated = speed[1:][np.diff(speed) == 0]
    if repeated.size:
        raise InputError(
            f"{repeated[0]:g} m/s appears twice; give one row per wind speed, or name measured cycles in "
            "kite.measurements"
        )
    powered = columns["power_kw"] > 0
    if powered.sum() < 2:
        raise InputError("a power curve needs at least two wind speeds with power above zero")
    timeless = powered & (columns["cycle_time_s"] == 0)
    if timeless.any():
        raise InputError(f"cycle_time_s is zero at {speed[timeless][0]:g} m/s, where the kite has power")
    return columns


def _default_cut_in(speed_m_s: Array, power_kw: Array) -> float:
    """The last wind speed without power, if that is within 1 m/s of the first with power; otherwise that first."""
    first_powered = int(np.argmax(power_kw > 0))
    if first_powered > 0 and speed_m_s[first_powered] - speed_m_s[first_powered - 1] <= 1 + 1e-9:
        return float(speed_m_s[first_powered - 1])
    return float(speed_m_s[first_powered])


def fit_power_curve(
    table: pd.DataFrame | Mapping[str, ArrayLike], *, cut_in_m_s: float | None = None, cut_out_m_s: float | None = None
) -> PowerCurve:
    """Fit a monotone cubic (PCHIP) through each column of a kite's table.

    Between two wind speeds the fit is the cubic that meets both points. Its slope at a point is a weighted harmonic
    mean of the slopes ``d`` of the chords on either side, which are ``h`` wide, and zero where they differ in sign::

        (w1 + w2) / slope = w1 / d_left + w2 / d_right,    w1 = 2 h_right + h_left,    w2 = h_right + 2 h_left

    So it never overshoots, and power stays at or below its rating. Nothing is extrapolated. Only the rows from cut-in
    to cut-out take part, so moving either also changes the fit a little, between the two rows next to it.

    Parameters
    ----------
    table : DataFrame or mapping
        A row for each wind speed, with the columns

        - ``wind_speed_m_s``, at the kite's reference height [m/s];
        - ``power_kw``, the mean over a pumping cycle [kW];
        - ``smoothing_energy_kwh``, the swing of a store that flattens the cycle [kWh];
        - ``smoothing_power_kw``, the largest gap between instant and mean power [kW];
        - ``cycle_time_s`` [s].

        With ``smoothing_charge_kw`` and ``smoothing_discharge_kw``, the largest gaps above the mean and below it, a
        store keeps each direction's own reserve. [kW]
    cut_in_m_s : float, optional
        By default power rises from the table's last zero, if that lies within 1 m/s of its first power. [m/s]
    cut_out_m_s : float, optional
        By default the table's last wind speed with power. Above it the power is zero. [m/s]

    Returns
    -------
    PowerCurve

    References
    ----------
    Fritsch and Butland (1984), SIAM J. Sci. Stat. Comput. 5(2), 300-304, as implemented by SciPy.

    Examples
    --------
    >>> curve = fit_power_curve(reference_table())
    >>> curve
    PowerCurve(100 kW from 4 to 21 m/s; smoothing takes up to 140 kW and 0.847 kWh)
    >>> curve([7, 7.5, 8, 22]).power_kw.round(1).tolist()
    [40.0, 51.5, 63.4, 0.0]
    """
    columns = _checked(table)
    speed = columns["wind_speed_m_s"]
    power = columns["power_kw"]
    cut_in = _default_cut_in(speed, power) if cut_in_m_s is None else float(cut_in_m_s)
    cut_out = float(speed[power > 0][-1] if cut_out_m_s is None else cut_out_m_s)
    if not speed[0] <= cut_in < cut_out <= speed[-1]:
        raise InputError(
            f"kite.cut_in_m_s ({cut_in:g}) must lie below kite.cut_out_m_s ({cut_out:g}), and both within the table's "
            f"{speed[0]:g} to {speed[-1]:g} m/s; add rows to fly outside that range"
        )
    # A parked kite has no cycle. Its zero would send the cycles per hour to infinity, so a neighbour's is used.
    cycle_time_s = pd.Series(np.where(power > 0, columns["cycle_time_s"], np.nan))
    columns["cycle_time_s"] = cycle_time_s.ffill().bfill().to_numpy()
    first_row = np.flatnonzero(speed <= cut_in)[-1]
    last_row = np.flatnonzero(speed >= cut_out)[0]
    points = pd.DataFrame({name: values[first_row : last_row + 1] for name, values in columns.items()})
    return PowerCurve(points, cut_in, cut_out)


def kite_output(curve: PowerCurve, wind_speed_m_s: pd.Series) -> pd.DataFrame:
    """What the kite delivers, and asks of its store, in each step of a series of wind.

    The wind is taken to be steady within a step, so the kite flies ``3600 / cycle time`` equal cycles an hour.

    Parameters
    ----------
    curve : PowerCurve
    wind_speed_m_s : Series
        At the curve's reference height. [m/s]

    Returns
    -------
    DataFrame
        On the wind's index, and all zero while the kite is parked: ``power_kw`` [kW], ``smoothing_power_kw`` [kW],
        ``smoothing_energy_kwh`` [kWh] and ``cycles_per_hour`` [1/h]. Then the smoothing power of each direction, if the
        curve has those, and ``flown_share`` [-], if its availability is below 1.

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, sections 3.3 and 3.4.

    Examples
    --------
    >>> kite_output(fit_power_curve(reference_table()), pd.Series([3.0, 12.0])).round(2)
       power_kw  smoothing_power_kw  smoothing_energy_kwh  cycles_per_hour
    0       0.0                 0.0                  0.00             0.00
    1     100.0               140.0                  0.81            45.31
    """
    require_kind("curve", curve, PowerCurve, "fit_power_curve makes one")
    output = curve(wind_speed_m_s)
    columns = {
        "power_kw": output.power_kw,
        "smoothing_power_kw": output.smoothing_power_kw,
        "smoothing_energy_kwh": output.smoothing_energy_kwh,
        "cycles_per_hour": output.cycles_per_hour,
    }
    index = wind_speed_m_s.index if isinstance(wind_speed_m_s, pd.Series) else None
    return pd.DataFrame(columns | output.columns(), index)


def in_other_air(curve: PowerCurve, density_ratio: float) -> PowerCurve:
    """The curve in air of another density.

    Each row moves to the wind speed that carries the same power, ``v / density_ratio**(1/3)``. Cut-out stays.

    Parameters
    ----------
    curve : PowerCurve
    density_ratio : float
        The air's density over that for which the curve holds. [-]

    Returns
    -------
    PowerCurve

    References
    ----------
    IEC 61400-12-1, the normalisation for a turbine with active power control.

    Examples
    --------
    >>> round(in_other_air(fit_power_curve(reference_table()), 0.9**3).cut_in_m_s, 3)  # 4 / 0.9
    4.444
    """
    if not 0 < density_ratio < np.inf:
        raise InputError(f"density_ratio must be finite and above 0, got {density_ratio}")
    if hasattr(curve, "curves"):
        raise InputError("this curve has one for each profile; bring each of its curves to the other air")
    stretch = density_ratio ** (-1 / 3)
    cut_in_m_s = curve.cut_in_m_s * stretch
    if cut_in_m_s >= curve.cut_out_m_s:
        raise InputError("in air this thin, cut-in lies above cut-out; check kite.air_density_kg_m3")
    table = curve.table.assign(wind_speed_m_s=curve.table["wind_speed_m_s"] * stretch)
    if table["wind_speed_m_s"].iloc[-1] < curve.cut_out_m_s:  # in dense air the last row holds up to cut-out
        table = pd.concat([table, table.tail(1).assign(wind_speed_m_s=curve.cut_out_m_s)], ignore_index=True)
    return replace(curve, table=table, cut_in_m_s=cut_in_m_s)


def rated_row(speed_m_s: Array, power_kw: Array) -> int:
    """The row of the lowest wind speed at which a kite counts as rated."""
    rated = power_kw >= RATED_SHARE * np.nanmax(power_kw)
    return int(np.where(rated, speed_m_s, np.inf).argmin())
