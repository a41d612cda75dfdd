"""Uncertainty and maps."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from awehps.plots.style import ACCENT, GREY, INK, PALE, legend_above, panels, styled, with_commas
from awehps.quantities import quantity


@styled()
def tornado(ends: pd.DataFrame, base: float, title: str) -> Figure:
    """Bars from the study's own result to that at each factor's ``low`` and ``high`` end."""
    figure, (axis,) = panels(height=1.1 + 0.3 * len(ends))
    for offset, end, colour in ((-0.18, "low", INK), (0.18, "high", ACCENT)):
        axis.barh(
            np.arange(len(ends)) + offset,
            ends[end] - base,
            0.36,
            left=base,
            color=colour,
            label=f"{end.title()} end of the range",
        )
    axis.axvline(base, color=GREY, lw=1, label="This study")
    axis.set_yticks(range(len(ends)), [quantity(key).label for key in ends.index])
    axis.use_sticky_edges = False
    axis.set(xlabel=title, ylim=(len(ends) - 0.5, -0.5))
    axis.grid(axis="y", visible=False)
    with_commas(axis.xaxis)
    legend_above(figure, [axis])
    return figure


@styled()
def sobol(indices: dict[str, pd.DataFrame]) -> Figure:
    """First-order and total indices with their intervals, in a panel for each output."""
    keys = next(iter(indices.values())).index
    figure, axes = panels(1, len(indices), height=1.3 + 0.36 * len(keys), sharey=True, sharex=True)
    for axis, (title, table) in zip(axes, indices.items(), strict=True):
        for offset, name, colour in ((-0.2, "first", PALE), (0.2, "total", GREY)):
            label, margin = "Alone" if name == "first" else "With all interactions", table[f"{name}_margin"]
            axis.barh(
                np.arange(len(keys)) + offset,
                table[name],
                0.4,
                xerr=margin,
                color=colour,
                label=label,
                error_kw={"lw": 0.8},
            )
        axis.set(title=fill(title, 36), xlabel="Share of the variance [-]")
        axis.grid(axis="y", visible=False)
    axes[0].set_yticks(range(len(keys)), [quantity(key).label for key in keys])
    axes[0].invert_yaxis()
    legend_above(figure, axes)
    return figure


@styled()
def site_map(sites: pd.DataFrame, names: tuple[str, ...], *, gridded: bool) -> Figure:
    """A panel for each column in ``names``, over the columns ``latitude`` and ``longitude``."""
    figure, axes = panels(1, len(names), height=3.4, sharex=True, sharey=True)
    for axis, name in zip(axes, names, strict=True):
        signed = sites[name].min() < 0 < sites[name].max()
        norm, colours = (CenteredNorm(), "PuOr") if signed else (Normalize(), "cividis")
        grid = sites.pivot_table(name, "latitude", "longitude", dropna=False)
        if gridded and min(grid.shape) > 1:
            drawn = axis.pcolormesh(grid.columns, grid.index, grid, cmap=colours, norm=norm, rasterized=True)
        else:
            points = axis.scatter(
                sites["longitude"], sites["latitude"], 120, sites[name], cmap=colours, norm=norm, edgecolors=INK
            )
            for label, row in sites.head(12).iterrows():
                axis.annotate(
                    str(label),
                    (row["longitude"], row["latitude"]),
                    (0, 8),
                    textcoords="offset points",
                    ha="center",
                    fontsize=8,
                )
            axis.margins(0.25)
            drawn = points  # type: ignore[assignment]
        axis.grid(visible=not gridded)
        axis.set_xlabel("Longitude [°E]")
        bar = figure.colorbar(drawn, location="top", label=quantity(name).title)
        bar.ax.locator_params(nbins=4)
        with_commas(bar.ax.xaxis)
    axes[0].set_ylabel("Latitude [°N]")
    return figure
