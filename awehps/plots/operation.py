"""What a store does, step by step."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from awehps.plots.style import ACCENT, COLOURS, GREY, INK, PALE, edges, legend_above, panels, styled, time_axis
from awehps.study.evaluator import Outcome
from awehps.timeline import Array, period_means


def _band(axis: Axes, times: pd.DatetimeIndex, low: Array | float, high: Array, **look: object) -> None:
    low, high = (np.append(side, side[-1]) for side in np.broadcast_arrays(low, high))
    axis.fill_between(times, low, high, step="post", lw=0, **look)  # type: ignore[arg-type]


@styled()
def operation(outcome: Outcome, steps: slice, *, rule: bool = False) -> Figure:
    """Price, kite power, and the store's power and energy against their limits. ``rule`` adds the windows."""
    run, colour = outcome.operation, COLOURS[outcome.scenario.name]
    inputs, output, store, schedule = run.plant.inputs, run.plant.output, run.storage, run.schedule
    times = edges(inputs.series.index[steps].tz_convert(inputs.timezone))
    with_kite = outcome.scenario.kite and not rule
    figure, axes = panels(3 + with_kite, height=4.5 + 1.1 * with_kite, sharex=True)
    price, power, energy = axes[0], axes[-2], axes[-1]
    price.step(times, np.append(inputs.price[steps], inputs.price[steps][-1]), where="post", color=INK, lw=1)
    price.set_ylabel("Price\n[EUR/MWh]")
    if rule:
        windows = run.method.windows(inputs, outcome.figures["window_hours"])
        mean = period_means(inputs.price, windows)[steps]
        margin = outcome.figures["band"] * np.abs(mean)
        _band(price, times, mean - margin, mean + margin, color=ACCENT, alpha=0.25, label="Band of rest")
        for edge in times[1:-1][np.diff(windows[steps]) > 0]:
            for axis in axes:
                axis.axvline(edge, color=GREY, ls=":", lw=0.8)
                axis.grid(axis="x", visible=False)
    if with_kite:
        _band(axes[1], times, 0, run.produced_kw[steps], color=GREY)
        axes[1].set_ylabel("Kite power\n[kW]")
    reserve_kw, reserve_kwh = output.smoothing_power_kw[steps], output.smoothing_energy_kwh[steps]
    if schedule is None:
        _band(power, times, 0, reserve_kw, color=colour, label="Used for smoothing")
        _band(energy, times, 0, reserve_kwh, color=colour)
        limits = {power: [store.power_kw], energy: [store.capacity_kwh]}
        power.set_ylabel("Store power\n[kW]")
        energy.set_ylabel("Energy swing\n[kWh]")
    else:
        cells_kw = schedule.charge_kw * store.charge_efficiency - schedule.discharge_kw / store.discharge_efficiency
        for sign in (1, -1) if outcome.scenario.kite else ():
            _band(
                power,
                times,
                sign * store.power_kw,
                sign * (store.power_kw - reserve_kw),
                color=PALE,
                label="Kept for smoothing",
            )
        _band(power, times, 0, cells_kw[steps], color=colour, label="Trading")
        energy.plot(times, schedule.stored_kwh[steps.start : steps.stop + 1], color=colour)
        limits = {power: [store.power_kw, -store.power_kw], energy: [store.min_kwh, store.max_kwh]}
        power.set_ylabel("Charging\n[kW]")
        energy.set(ylabel="Stored\n[kWh]", ylim=(0, store.capacity_kwh))
    for axis, values in limits.items():
        for value in values:
            axis.axhline(value, color=INK, ls="--", lw=0.8, label="Limit of the store")
    time_axis(energy, times)
    figure.align_ylabels()
    legend_above(figure, axes)
    return figure
