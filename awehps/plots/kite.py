"""The kite: its curve and its pumping cycle."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from awehps.kite.measured import band_kw
from awehps.plots.style import ACCENT, DASHES, GREY, INK, NEUTRALS, PALE, legend_above, panels, styled
from awehps.power_curve import PowerCurve
from awehps.quantities import quantity
from awehps.smoothing import PumpingCycle
from awehps.timeline import Array


@styled()
def power_curve(curve: PowerCurve, wind_m_s: Array, height_m: float) -> Figure:
    """Power and smoothing energy in flight by wind speed, over the share of time that the site spends at each."""
    figure, axes = panels(3, height=5, sharex=True, height_ratios=[3, 2, 1.6])
    curve = replace(curve, availability=1.0)
    top = np.ceil(max(curve.cut_out_m_s + 3, wind_m_s.max()))
    speeds = np.union1d(np.linspace(0, top, 500), [curve.cut_out_m_s, curve.cut_out_m_s + 1e-6])
    for axis, name in zip(axes, ("power_kw", "smoothing_energy_kwh"), strict=False):
        axis.plot(speeds, getattr(curve(speeds), name), color=INK, label="Shape-preserving fit")
        if len(curve.table) <= 60:
            axis.plot(curve.table["wind_speed_m_s"], curve.table[name], "o", color=ACCENT, label="Table")
        axis.set_ylabel(quantity(name).title.replace(" energy", "\nenergy"))
    axes[2].hist(
        wind_m_s,
        list(np.arange(top + 1)),
        weights=np.full(wind_m_s.size, 100 / wind_m_s.size),
        color=PALE,
        rwidth=0.9,
    )
    axes[2].set(xlabel=f"Wind speed at {height_m:g} m [m/s]", ylabel="Time at\nthis site [%]", xlim=(0, top))
    figure.align_ylabels()
    legend_above(figure, axes)
    return figure


@styled()
def pumping_cycle(cycle: PumpingCycle) -> Figure:
    figure, (power, energy) = panels(2, height=4.2, sharex=True, height_ratios=[3, 2])
    time, kw, kwh = cycle.trace()
    mean = cycle.mean_power_kw
    power.plot(time, kw, color=INK, label="Kite")
    power.axhline(mean, color=GREY, ls="--", label="Mean, to the grid")
    power.fill_between(time, kw, mean, where=list(kw >= mean), color=PALE, label="Store charges")
    power.fill_between(time, kw, mean, where=list(kw < mean), color=ACCENT, alpha=0.35, lw=0, label="Store discharges")
    energy.plot(time, kwh - kwh.min(), color=INK)
    power.set_ylabel("Electrical power [kW]")
    energy.set(xlabel="Time in the cycle [s]", ylabel="Stored [kWh]", xlim=(time[0], time[-1]))
    figure.align_ylabels()
    legend_above(figure, [power])
    return figure


@styled()
def measured_curve(bins: pd.DataFrame, height_m: float) -> Figure:
    figure, (axis,) = panels(height=2.9)
    speeds = np.linspace(bins["wind_speed_m_s"].min(), bins["wind_speed_m_s"].max(), 400)
    axis.fill_between(speeds, *band_kw(bins, speeds), color=PALE, lw=0, label="95 % interval of the mean")
    axis.plot(speeds, band_kw(bins.assign(power_error_kw=0), speeds)[0], color=INK, label="Shape-preserving fit")
    axis.plot(bins["wind_speed_m_s"], bins["power_kw"], "o", color=ACCENT, label="Mean of a bin")
    axis.set(xlabel=f"Wind speed at {height_m:g} m [m/s]", ylabel="Power [kW]")
    legend_above(figure, [axis])
    return figure


@styled()
def cycles_by_wind(cycles: Mapping[float, PumpingCycle]) -> Figure:
    figure, (axis,) = panels(height=2.8)
    axis.axhline(0, color=GREY, lw=0.8)
    for (speed, cycle), colour, dashes in zip(cycles.items(), NEUTRALS, DASHES, strict=False):
        axis.plot(cycle.time_s, cycle.power_kw, color=colour, ls=dashes, label=f"{speed:g} m/s")
    axis.set(xlabel="Time in the cycle [s]", ylabel="Electrical power [kW]", xlim=(0, None))
    legend_above(figure, [axis])
    return figure
