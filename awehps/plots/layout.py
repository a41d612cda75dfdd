"""Where a plot draws: in a new figure, or in the caller's Axes."""

import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakSet

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from numpy.typing import NDArray

from awehps.errors import InputError
from awehps.plots.style import FONT_POINTS, plain, styled

#: An array of Axes, one for each panel.
type Panels = NDArray[Any]
#: What ``ax`` may be: None for a new figure, one Axes for each panel, or a single Axes whose place they divide.
type Where = Axes | Sequence[Axes] | Panels | None

#: The width of the text on an A4 page, or a little more. [in]
WIDTH_INCHES = 7.0
#: The most that fits one row of a legend of that width, where an entry's symbol counts as seven letters.
_LEGEND_LETTERS = 112
_SYMBOL_LETTERS = 7

#: The figures that were made here, whose margins are therefore ours to use.
_own_figures: WeakSet[Figure] = WeakSet()


def figure_of(drawn: Figure | Axes | Sequence[Axes] | Panels) -> Figure:
    """Return the whole figure that holds some Axes."""
    first = np.ravel(np.array(drawn, dtype=object))[0]
    if not isinstance(first, Figure | Axes):
        raise InputError(f"expected a Figure or its Axes, got {type(first).__name__}")
    return first.figure.figure  # the second step leads out of a subfigure


def _in_new_figure(rows: int, columns: int, height: float, **grid: Any) -> Panels:
    import matplotlib.pyplot as plt  # on use, so that importing this module leaves the backend open

    figure = plt.figure(figsize=(WIDTH_INCHES, height), layout="constrained")
    _own_figures.add(figure)
    axes = figure.subplots(rows, columns, squeeze=False, **grid).ravel()
    for ax in axes:
        ax.tick_params(
            labelsize=FONT_POINTS, colors="black"
        )  # ticks are made when the figure is shown, outside the style
    return axes


def _divided(ax: Axes, rows: int, columns: int, height_ratios: Sequence[float] | None) -> list[Axes]:
    """Shrink an Axes to the first cell of a grid in its own place, and add one for each other cell."""
    figure: Any = ax.figure
    place = ax.get_subplotspec()
    if place is not None:
        cells = place.subgridspec(rows, columns, height_ratios=height_ratios)
        ax.set_subplotspec(cells[0])
        return [ax, *(figure.add_subplot(cells[cell]) for cell in range(1, rows * columns))]
    if ax.get_axes_locator() is not None:
        raise InputError(f"an inset cannot be divided; give ax as {rows * columns} Axes")
    left, bottom, right, top = ax.get_position().extents
    grid = GridSpec(rows, columns, left=left, bottom=bottom, right=right, top=top, height_ratios=height_ratios)
    boxes = [grid[cell].get_position(figure) for cell in range(rows * columns)]
    ax.set_position(boxes[0])
    return [ax, *(figure.add_axes(box) for box in boxes[1:])]


def _share(axes: list[Axes], sharex: bool, sharey: bool) -> None:
    """Tie the caller's Axes to the first, unless they are tied to others already."""
    for ax in axes[1:]:
        if sharex and len(ax.get_shared_x_axes().get_siblings(ax)) == 1:
            ax.sharex(axes[0])
        if sharey and len(ax.get_shared_y_axes().get_siblings(ax)) == 1:
            ax.sharey(axes[0])


def panels(
    rows: int = 1,
    columns: int = 1,
    *,
    ax: Where = None,
    height: float = 2.7,
    height_ratios: Sequence[float] | None = None,
    sharex: bool = False,
    sharey: bool = False,
) -> Panels:
    """Return the Axes in which a plot draws.

    Parameters
    ----------
    rows, columns : int
        The grid of panels.
    ax : Axes or sequence of Axes, optional
        One Axes for each panel, or a single one, which becomes the first of a grid in its place. By default the panels
        fill a new pyplot figure.
    height : float
        That of a new figure. [in]
    height_ratios : sequence of float, optional
        The relative height of each row.
    sharex, sharey : bool
        Whether the panels have one x axis, or one y axis.

    Returns
    -------
    ndarray of Axes
        Flat, row after row.
    """
    count = rows * columns
    if ax is None:
        with styled():
            return _in_new_figure(rows, columns, height, height_ratios=height_ratios, sharex=sharex, sharey=sharey)

    axes = list(np.ravel(np.array(ax, dtype=object)))
    if not all(isinstance(given, Axes) for given in axes):
        raise InputError(f"ax must be matplotlib Axes, as from plt.subplots(); got {type(ax).__name__}")
    if len(axes) == 1 and count > 1:
        axes = _divided(axes[0], rows, columns, height_ratios)
        for position, panel in enumerate(axes):
            if sharex and position < count - columns:
                panel.tick_params(labelbottom=False)
            if sharey and position % columns:
                panel.tick_params(labelleft=False)
    if len(axes) != count:
        raise InputError(f"this plot has {count} panel(s), but ax holds {len(axes)} Axes; give one for each, or one")
    _share(axes, sharex, sharey)
    return np.array(axes, dtype=object)


def lay_out(axes: Sequence[Axes] | Panels) -> None:
    """Give the panels of a figure from :func:`panels` their sizes now, so that text can be fitted to them."""
    figure = figure_of(axes)
    engine = figure.get_layout_engine()
    if figure in _own_figures and engine:
        engine.execute(figure)


def one_or_all(axes: Panels) -> Any:
    """Return the only Axes of a plot, or else its array of them."""
    return axes[0] if len(axes) == 1 else axes


def _entries(ax: Axes) -> dict[str, Any]:
    handles, labels = ax.get_legend_handles_labels()
    return {plain(label): handle for handle, label in zip(handles, labels, strict=True)}


def _legend_above(figure: Figure, entries: dict[str, Any]) -> None:
    """Put a legend above a figure in place of any other, in as many rows as it needs to fit."""
    letters = sum(len(label) + _SYMBOL_LETTERS for label in entries)
    fewest_rows = min(math.ceil(letters / _LEGEND_LETTERS), len(entries))
    for rows in range(fewest_rows, len(entries) + 1):
        columns = math.ceil(len(entries) / rows)
        figure.legends.clear()
        legend = figure.legend(
            entries.values(), entries.keys(), loc="outside upper center", ncols=columns, columnspacing=1.2
        )
        if legend.get_window_extent().width <= figure.bbox.width:
            return


def shared_legend(axes: Sequence[Axes] | Panels) -> None:
    """Explain each label of some panels once.

    A figure from :func:`panels` gets one legend above all of them. In a figure of your own the legends stay inside
    the panels, clear of whatever else it holds.

    Parameters
    ----------
    axes : sequence of Axes
    """
    figure = figure_of(axes)
    entries: dict[str, Any] = {}
    if figure not in _own_figures:
        for ax in axes:
            new = {label: handle for label, handle in _entries(ax).items() if label not in entries}
            if new:
                ax.legend(new.values(), new.keys(), loc="best", fontsize="small", frameon=True, edgecolor="none")
            entries |= new
        return

    for ax in figure.axes:
        entries |= _entries(ax)
    if entries:
        _legend_above(figure, entries)


def align_y_labels(axes: Panels) -> None:
    """Put the y labels of stacked panels in one line."""
    axes[0].figure.align_ylabels([ax for ax in axes if ax.get_subplotspec()])
