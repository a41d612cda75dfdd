"""Uncertainty and maps."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import CenteredNorm, Normalize

from awehps.plots.layout import Where, one_or_all, panels, shared_legend
from awehps.plots.style import ACCENT, GREY, INK, PALE, plain, styled, with_commas
from awehps.plots.table_charts import row_labels
from awehps.quantities import quantity

#: A map of points names no more of them than this.
_MOST_NAMES = 12


@styled()
def tornado(ends: pd.DataFrame, base: float, title: str, *, ax: Axes | None = None) -> Axes:
    """Draw bars from a study's own result to the result at either end of each factor's range.

    Parameters
    ----------
    ends : DataFrame
        A row for each factor, with the result at its ``low`` and its ``high`` end.
    base : float
        The study's own result.
    title : str
        That of the x axis.
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    panel: Axes = panels(ax=ax, height=1.1 + 0.3 * len(ends))[0]
    rows = np.arange(len(ends))
    panel.barh(rows - 0.18, ends["low"] - base, 0.36, left=base, color=INK, label="Low end of the range")
    panel.barh(rows + 0.18, ends["high"] - base, 0.36, left=base, color=ACCENT, label="High end of the range")
    panel.axvline(base, color=GREY, lw=1, label="This study")
    panel.use_sticky_edges = False
    row_labels(panel, [quantity(key).label for key in ends.index])
    panel.set_xlabel(plain(title))
    with_commas(panel.xaxis)
    shared_legend([panel])
    return panel


@styled()
def sobol(indices: Mapping[str, pd.DataFrame], *, ax: Where = None) -> Any:
    """Draw first-order and total Sobol indices with their intervals, in a panel for each output.

    Parameters
    ----------
    indices : mapping of str to DataFrame
        By the panel's title: a row for each factor, with the columns ``first``, ``total``, ``first_margin`` and
        ``total_margin``. [-]
    ax : Axes or sequence of Axes, optional
        Where to draw; see :func:`panels`.

    Returns
    -------
    Axes or ndarray of Axes
    """
    factors = next(iter(indices.values())).index
    rows = np.arange(len(factors))
    axes = panels(1, len(indices), ax=ax, height=1.3 + 0.36 * len(factors), sharey=True, sharex=True)
    kinds = (("first", -0.2, PALE, "Alone"), ("total", 0.2, GREY, "With all interactions"))
    for panel, (title, table) in zip(axes, indices.items(), strict=True):
        for kind, offset, colour, label in kinds:
            margin = table[f"{kind}_margin"]
            panel.barh(rows + offset, table[kind], 0.4, xerr=margin, color=colour, label=label, error_kw={"lw": 0.8})
        panel.set(title=plain(fill(title, 36)), xlabel="Share of the variance [-]")
        row_labels(panel, [quantity(key).label for key in factors])
    shared_legend(axes)
    return one_or_all(axes)


def _named_points(ax: Axes, sites: pd.DataFrame, values: pd.Series, **colours: Any) -> Collection:
    points = ax.scatter(sites["longitude"], sites["latitude"], 120, values, edgecolors=INK, **colours)
    for label, site in sites.head(_MOST_NAMES).iterrows():
        place = (site["longitude"], site["latitude"])
        ax.annotate(plain(label), place, (0, 8), textcoords="offset points", ha="center", fontsize=8)
    ax.margins(0.25)
    return points


@styled()
def site_map(sites: pd.DataFrame, names: Sequence[str], *, gridded: bool, ax: Where = None) -> Any:
    """Draw a map of each of some quantities.

    Parameters
    ----------
    sites : DataFrame
        A row for each site, with its ``latitude`` and ``longitude``. [°N], [°E]
    names : sequence of str
        The columns to draw, a panel for each.
    gridded : bool
        Whether the sites are the cells of a grid. Otherwise they are drawn as named points.
    ax : Axes or sequence of Axes, optional
        Where to draw; see :func:`panels`.

    Returns
    -------
    Axes or ndarray of Axes
    """
    axes = panels(1, len(names), ax=ax, height=3.4, sharex=True, sharey=True)
    for panel, name in zip(axes, names, strict=True):
        values = sites[name] * quantity(name).scale
        colours = {"cmap": "cividis", "norm": Normalize()}
        if values.min() < 0 < values.max():
            colours = {"cmap": "PuOr", "norm": CenteredNorm()}
        grid = sites.pivot_table(name, "latitude", "longitude", dropna=False) * quantity(name).scale
        if gridded and min(grid.shape) > 1:
            drawn = panel.pcolormesh(grid.columns, grid.index, grid, rasterized=True, **colours)
        else:
            drawn = _named_points(panel, sites, values, **colours)
        panel.grid(visible=not gridded)
        panel.set_xlabel("Longitude [°E]")
        colour_bar = panel.figure.colorbar(drawn, ax=panel, location="top", label=plain(quantity(name).title))
        colour_bar.ax.locator_params(nbins=4)
        with_commas(colour_bar.ax.xaxis)
    axes[0].set_ylabel("Latitude [°N]")
    return one_or_all(axes)
