"""The kite: its curve and its pumping cycle."""

import numpy as np
from matplotlib.figure import Figure

from awehps.kite.curve import PowerCurve
from awehps.kite.cycle import PumpingCycle
from awehps.plots.style import ACCENT, GREY, INK, PALE, legend_above, panels, styled
from awehps.quantities import quantity
from awehps.timeline import Array


@styled()
def power_curve(curve: PowerCurve, wind_m_s: Array, height_m: float) -> Figure:
    """Power and smoothing energy by wind speed, over the share of time that the site spends at each."""
    figure, axes = panels(3, height=5, sharex=True, height_ratios=[3, 2, 1.6])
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
