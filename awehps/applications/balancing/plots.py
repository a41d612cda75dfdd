"""Figures of the kite's battery in the balancing markets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from awehps.applications.markets.stack import Stacked
from awehps.plots.style import DASHES, INK, NEUTRALS, PALE, legend_above, panels, styled, with_commas
from awehps.quantities import quantity
from awehps.timeline import Array

SOURCE_LABELS = {
    "day_ahead": "Day-ahead",
    "fcr": "FCR",
    "afrr": "aFRR",
    "imbalance": "Imbalance",
    "offsetting": "Offsetting positions",
}


@styled()
def ladder(table: pd.DataFrame) -> Figure:
    """Revenue, wear and IRR, from a table by strategy and by the markets that are open."""
    figure, axes = panels(1, 3, height=2.7, sharey=True)
    for axis, name in zip(axes, ("revenue_eur_per_year", "trading_wear", "irr"), strict=True):
        for position, (strategy, rows) in enumerate(table[name].groupby(level="strategy", sort=False)):
            markets = rows.index.get_level_values("markets")
            axis.plot(rows * quantity(name).scale, markets, marker="osD"[position], ls=DASHES[position], label=strategy)
        axis.set_xlabel(quantity(name).title)
        axis.locator_params(axis="x", nbins=3)
        with_commas(axis.xaxis)
    axes[0].invert_yaxis()
    legend_above(figure, axes)
    return figure


@styled()
def shared_power(runs: Mapping[str, Stacked], clock_hours: Array, days: int = 4) -> Figure:
    """For each run, who has the power for discharging, in the days in which the first bids most that it keeps."""
    first, day = next(iter(runs.values())), (np.maximum.accumulate(clock_hours) // 24).astype(int)
    problem = first.stack.problem
    daily = np.bincount(day, first.held_kw.sum(axis=0) * problem.reserve_kw.clip(0, 1))
    start = np.convolve(daily, np.ones(min(days, daily.size)), "valid").round(3).argmax()
    shown = (day >= start) & (day < start + days)
    hours = np.arange(shown.sum() + 1) * problem.step_hours
    figure, axes = panels(len(runs), height=0.9 + 1.5 * len(runs), sharex=True, sharey=True)
    for axis, (title, run) in zip(axes, runs.items(), strict=True):
        at_cells = 1 / problem.storage.discharge_efficiency
        layers = {"Smoothing": problem.reserve_kw}
        for product, bid in zip(run.stack.products, run.bid_kw, strict=True):
            if product.sides[0]:
                layers[f"{SOURCE_LABELS[product.market]} bid"] = bid * at_cells
        layers["Sold as energy"] = run.schedule.discharge_kw * at_cells
        values = [np.append(layer[shown], 0) for layer in layers.values()]
        axis.stackplot(hours, values, labels=layers, colors=(PALE, *NEUTRALS[1:3], NEUTRALS[4]), step="post", lw=0)
        axis.axhline(problem.storage.power_kw, color=INK, ls="--", lw=1, label="Rating")
        axis.set(title=title, ylabel="Power at the cells [kW]", xlim=(0, hours[-1]))
    axes[-1].set(xlabel="Time from the first midnight [h]", xticks=np.arange(0, hours[-1] + 1, 12))
    legend_above(figure, axes)
    return figure
