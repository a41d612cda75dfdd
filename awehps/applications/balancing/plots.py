"""Figures of the kite's battery in the balancing markets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from awehps.applications.balancing.stack import SOURCES, StackedRun
from awehps.plots import DASHES, INK, NEUTRALS, PALE, Panels, Where, panels, shared_legend, styled, with_commas
from awehps.quantities import quantity
from awehps.timeline import Array, busiest_days

_QUANTITIES = ("revenue_eur_per_year", "trading_wear", "irr")
_MARKERS = "osD^v"


@styled()
def plot_added_markets(table: pd.DataFrame, *, ax: Where = None) -> Panels:
    """Draw revenue, wear and IRR as one market after another is opened, with a line for each strategy.

    Parameters
    ----------
    table : DataFrame
        Rows from :meth:`KiteBattery.figures`, with the index levels ``strategy`` and ``markets``.
    ax : sequence of Axes, optional
        Three axes to draw in.

    Returns
    -------
    ndarray of Axes
    """
    axes = panels(1, len(_QUANTITIES), ax=ax, height=2.7, sharey=True)
    for axis, name in zip(axes, _QUANTITIES, strict=True):
        for position, (strategy, values) in enumerate(table[name].groupby(level="strategy", sort=False)):
            axis.plot(
                values * quantity(name).scale,
                values.index.get_level_values("markets"),
                marker=_MARKERS[position % len(_MARKERS)],
                ls=DASHES[position % len(DASHES)],
                label=strategy,
            )
        axis.set_xlabel(quantity(name).title)
        axis.locator_params(axis="x", nbins=3)
        axis.yaxis.set_inverted(True)
        with_commas(axis.xaxis)
    shared_legend(axes)
    return axes


def _steps_to_show(run: StackedRun, clock_hours: Array, days: int) -> slice:
    """Choose the successive days in which a run holds most reserve while the battery also smooths."""
    smooths = run.stack.problem.reserve_kw.clip(0, 1)
    local_time = pd.to_datetime(clock_hours, unit="h", utc=True)
    return busiest_days(pd.Series(run.held_kw.sum(axis=0) * smooths, local_time), days, "UTC")


def _discharging_layers_kw(run: StackedRun) -> dict[str, Array]:
    """Split the power for discharging, at the cells, by what it is used or kept for."""
    problem = run.stack.problem
    efficiency = problem.storage.discharge_efficiency
    layers = {"Smoothing": problem.reserve_kw}
    for product, bid_kw in zip(run.stack.products, run.bid_kw, strict=True):
        if product.up:
            layers[f"{SOURCES[product.market]} bid"] = bid_kw / efficiency
    layers["Sold as energy"] = run.schedule.discharge_kw / efficiency
    return layers


@styled()
def plot_shared_power(runs: Mapping[str, StackedRun], clock_hours: Array, days: int = 4, *, ax: Where = None) -> Panels:
    """Draw who has the battery's power for discharging: smoothing, each reserve, or a sale of energy.

    Parameters
    ----------
    runs : mapping
        A panel's title for each run. All are of one battery.
    clock_hours : ndarray
        That battery's :attr:`KiteBattery.clock_hours`. [h]
    days : int
        How many days to show. They are those in which the first run holds most reserve while the kite flies.
    ax : sequence of Axes, optional
        Axes to draw in, one for each run.

    Returns
    -------
    ndarray of Axes
    """
    first_run = next(iter(runs.values()))
    problem = first_run.stack.problem
    shown = _steps_to_show(first_run, clock_hours, days)
    edges_hours = np.arange(shown.stop - shown.start + 1) * problem.step_hours
    colours = (PALE, NEUTRALS[1], NEUTRALS[2], NEUTRALS[4])
    axes = panels(len(runs), ax=ax, height=0.9 + 1.5 * len(runs), sharex=True, sharey=True)
    for axis, (title, run) in zip(axes, runs.items(), strict=True):
        layers = _discharging_layers_kw(run)
        at_edges_kw = [np.append(layer[shown], 0) for layer in layers.values()]
        axis.stackplot(edges_hours, at_edges_kw, labels=layers, colors=colours, step="post", lw=0)
        axis.axhline(problem.storage.power_kw, color=INK, ls="--", lw=1, label="Rating")
        axis.set(title=title, ylabel="Power at the cells [kW]", xlim=(0, edges_hours[-1]))
    axes[-1].set(xlabel="Time from the first midnight [h]", xticks=np.arange(0, edges_hours[-1] + 1, 12))
    shared_legend(axes)
    return axes
