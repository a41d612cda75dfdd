"""The kite: its curve and its pumping cycle."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle as repeated

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from awehps.plots.layout import Panels, Where, align_y_labels, panels, shared_legend
from awehps.plots.style import ACCENT, DASHES, GREY, INK, NEUTRALS, PALE, styled
from awehps.power_curve import PowerCurve
from awehps.quantities import quantity
from awehps.smoothing import PumpingCycle

#: A table of more rows than this would hide the fit through it.
_MOST_POINTS = 60
#: A curve is drawn at least this far beyond cut-out. [m/s]
_BEYOND_CUT_OUT_M_S = 3


def _fit_and_points(ax: Axes, curve: PowerCurve, name: str, top_m_s: float) -> None:
    """Draw one column of a curve as it is in flight, so without its availability."""
    in_flight = replace(curve, availability=1.0)
    across_cut_out = [curve.cut_out_m_s, curve.cut_out_m_s + 1e-6]
    speeds = np.union1d(np.linspace(0, top_m_s, 500), across_cut_out)
    ax.plot(speeds, getattr(in_flight(speeds), name), color=INK, label="Shape-preserving fit")
    if len(curve.table) <= _MOST_POINTS:
        ax.plot(curve.table["wind_speed_m_s"], curve.table[name], "o", color=ACCENT, label="Table")
    ax.set(ylabel=quantity(name).title.replace(" energy", "\nenergy"), xlim=(0, top_m_s))


@styled()
def fitted_curve(curve: PowerCurve, *, ax: Axes | None = None) -> Axes:
    """Draw a kite's power in flight by wind speed: the fit, and the points of its table.

    Parameters
    ----------
    curve : PowerCurve
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    panel: Axes = panels(ax=ax, height=2.9)[0]
    _fit_and_points(panel, curve, "power_kw", np.ceil(curve.cut_out_m_s + _BEYOND_CUT_OUT_M_S))
    panel.set_xlabel(quantity("wind_speed_m_s").title)
    shared_legend([panel])
    return panel


@styled()
def power_curve_at_site(curve: PowerCurve, wind_speed_m_s: ArrayLike, height_m: float, *, ax: Where = None) -> Panels:
    """Draw power and smoothing energy in flight by wind speed, over the share of time that a site has each speed.

    Parameters
    ----------
    curve : PowerCurve
    wind_speed_m_s : Series or array
        The site's wind. [m/s]
    height_m : float
        The height at which both hold. [m]
    ax : Axes or sequence of Axes, optional
        Where to draw the three panels; see :func:`panels`.

    Returns
    -------
    ndarray of Axes
    """
    wind = np.asarray(wind_speed_m_s, dtype=float)
    top_m_s = np.ceil(max(curve.cut_out_m_s + _BEYOND_CUT_OUT_M_S, wind.max()))
    axes = panels(3, ax=ax, height=5, sharex=True, height_ratios=[3, 2, 1.6])
    power, energy, time = axes
    _fit_and_points(power, curve, "power_kw", top_m_s)
    _fit_and_points(energy, curve, "smoothing_energy_kwh", top_m_s)
    percent_per_step = np.full(wind.size, 100 / wind.size)
    time.hist(wind, np.arange(top_m_s + 1), weights=percent_per_step, color=PALE, rwidth=0.9)
    time.set(xlabel=f"Wind speed at {height_m:g} m [m/s]", ylabel="Time at\nthis site [%]", xlim=(0, top_m_s))
    align_y_labels(axes)
    shared_legend(axes)
    return axes


@styled()
def pumping_cycle(cycle: PumpingCycle, *, ax: Where = None) -> Panels:
    """Draw the power through one pumping cycle, over the energy in a lossless store that smooths it.

    Parameters
    ----------
    cycle : PumpingCycle
    ax : Axes or sequence of Axes, optional
        Where to draw the two panels; see :func:`panels`.

    Returns
    -------
    ndarray of Axes
    """
    axes = panels(2, ax=ax, height=4.2, sharex=True, height_ratios=[3, 2])
    power, energy = axes
    trace = cycle.to_frame()
    time_s = trace.index.to_numpy()
    power_kw = trace["power_kw"].to_numpy()
    mean_kw = cycle.mean_power_kw
    charges = power_kw >= mean_kw

    power.plot(time_s, power_kw, color=INK, label="Kite")
    power.axhline(mean_kw, color=GREY, ls="--", label="Mean, to the grid")
    power.fill_between(time_s, power_kw, mean_kw, charges, color=PALE, label="Store charges")
    power.fill_between(time_s, power_kw, mean_kw, ~charges, color=ACCENT, alpha=0.35, lw=0, label="Store discharges")
    power.set_ylabel("Electrical power [kW]")
    energy.plot(time_s, trace["stored_kwh"] - trace["stored_kwh"].min(), color=INK)
    energy.set(xlabel="Time in the cycle [s]", ylabel="Stored [kWh]", xlim=(time_s[0], time_s[-1]))
    align_y_labels(axes)
    shared_legend(axes)
    return axes


@styled()
def measured_curve(bins: pd.DataFrame, height_m: float, *, ax: Axes | None = None) -> Axes:
    """Draw a curve from measured cycles: the mean of each bin of wind speed, the fit, and its 95 % interval.

    Parameters
    ----------
    bins : DataFrame
        A row for each bin, with ``wind_speed_m_s`` [m/s], ``power_kw`` and ``power_error_kw`` [kW].
    height_m : float
        The height of the wind speeds. [m]
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    from awehps.kite.measured import band_kw  # on use: the flight model comes with it

    panel: Axes = panels(ax=ax, height=2.9)[0]
    speeds = np.linspace(bins["wind_speed_m_s"].min(), bins["wind_speed_m_s"].max(), 400)
    low_kw, high_kw = band_kw(bins, speeds)
    fitted_kw, _ = band_kw(bins.assign(power_error_kw=0), speeds)
    panel.fill_between(speeds, low_kw, high_kw, color=PALE, lw=0, label="95 % interval of the mean")
    panel.plot(speeds, fitted_kw, color=INK, label="Shape-preserving fit")
    panel.plot(bins["wind_speed_m_s"], bins["power_kw"], "o", color=ACCENT, label="Mean of a bin")
    panel.set(xlabel=f"Wind speed at {height_m:g} m [m/s]", ylabel="Power [kW]")
    shared_legend([panel])
    return panel


@styled()
def cycles_by_wind(cycles: Mapping[float, PumpingCycle], *, ax: Axes | None = None) -> Axes:
    """Draw the power through a pumping cycle at several wind speeds.

    Parameters
    ----------
    cycles : mapping of float to PumpingCycle
        By wind speed. [m/s]
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    panel: Axes = panels(ax=ax, height=2.8)[0]
    panel.axhline(0, color=GREY, lw=0.8)
    for (speed_m_s, cycle), colour, dashes in zip(cycles.items(), repeated(NEUTRALS), repeated(DASHES), strict=False):
        panel.plot(cycle.time_s, cycle.power_kw, color=colour, ls=dashes, label=f"{speed_m_s:g} m/s")
    panel.set(xlabel="Time in the cycle [s]", ylabel="Electrical power [kW]", xlim=(0, None))
    shared_legend([panel])
    return panel
