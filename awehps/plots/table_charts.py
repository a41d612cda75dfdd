"""Charts of any table. Axis titles and scales come from the glossary, :mod:`awehps.quantities`, by name."""

import math
from collections.abc import Iterable, Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from awehps.errors import InputError
from awehps.plots.layout import Where, align_y_labels, lay_out, one_or_all, panels, shared_legend
from awehps.plots.style import (
    COLOURS,
    DASHES,
    GREY,
    INK,
    MARKERS,
    NEUTRALS,
    PALE,
    edges,
    plain,
    styled,
    time_axis,
    with_commas,
)
from awehps.quantities import SCENARIO_LABELS, quantity

#: For each quantity's name, its values.
Tables = Mapping[str, pd.DataFrame | pd.Series]
#: For some quantities' names, the label and the value of a line.
Levels = Mapping[str, tuple[str, float]]

#: The column of a Series, which takes no place in the legend.
_ONLY_COLUMN = "_only"
_OTHER_MARKERS = "osD^v<>"
#: A line through more points than this shows no markers.
_MOST_MARKERS = 25
#: Of a panel's width: the room beyond the longest bar, that around a bar's value, and the most that a value gets.
_MARGIN_SHARE = 0.04
_LABEL_GAP_SHARE = 0.05
_WIDEST_LABEL_SHARE = 0.42
#: The width of a digit on an axis. [pt]
_LETTER_POINTS = 5.5
#: The size of the values in a heat map, where they fit. [pt]
_CELL_POINTS = 7.5


def _title(name: object, letters: int = 34) -> str:
    """Return a quantity's label and unit, in lines of so many letters."""
    return plain(fill(quantity(str(name)).title, letters))


def _as_frames(tables: Tables) -> dict[str, pd.DataFrame]:
    if not isinstance(tables, Mapping) or not tables:
        raise InputError("give the values under the name of their quantity, as in {'npv_eur': table}")
    return {
        name: table.to_frame(_ONLY_COLUMN) if isinstance(table, pd.Series) else table for name, table in tables.items()
    }


def _positions(frames: dict[str, pd.DataFrame]) -> dict[Any, int]:
    """Give each column one position over all tables, so that each looks the same in every panel."""
    columns = dict.fromkeys(column for table in frames.values() for column in table if column != _ONLY_COLUMN)
    return {column: position for position, column in enumerate(columns)}


def _colour_and_label(column: Any, position: int) -> dict[str, Any]:
    if column in COLOURS:
        return {"color": COLOURS[column], "label": SCENARIO_LABELS[column]}
    label = str(column)
    if label.startswith("_") and column != _ONLY_COLUMN:
        label = f" {label}"  # matplotlib would leave it out of the legend
    return {"color": NEUTRALS[position % len(NEUTRALS)], "label": label}


def _dashes(column: Any, position: int) -> str:
    if column == "hybrid":  # it lies almost on top of the battery, which must show through
        return "--"
    return "-" if column in COLOURS else DASHES[position % len(DASHES)]


def _horizontal_level(ax: Axes, name: str, levels: Levels | None) -> None:
    if levels and name in levels:
        label, value = levels[name]
        ax.axhline(value * quantity(name).scale, color=GREY, ls="--", lw=1, label=label)


@styled()
def lines(
    tables: Tables,
    *,
    levels: Levels | None = None,
    at: float | None = None,
    log_x: bool = False,
    height: float = 2.9,
    ax: Where = None,
) -> Any:
    """Draw a panel for each quantity, with a line for each column of its table.

    Parameters
    ----------
    tables : mapping of str to DataFrame or Series
        By the quantity's name, such as ``"npv_eur"``. The index is the x axis, and its name gives the title.
    levels : mapping of str to (str, float), optional
        By the quantity's name, the label and the value of a horizontal line.
    at : float, optional
        The study's own value on the x axis, which is marked.
    log_x : bool
        Whether the x axis is logarithmic.
    height : float
        That of a new figure. [in]
    ax : Axes or sequence of Axes, optional
        Where to draw; see :func:`panels`.

    Returns
    -------
    Axes or ndarray of Axes
    """
    frames = _as_frames(tables)
    count = len(frames)
    columns = 2 if count == 4 else min(count, 3)
    if np.size(np.array(ax, dtype=object)) > 1:  # the caller has laid them out
        columns = count
    axes = panels(math.ceil(count / columns), columns, ax=ax, height=height)
    for spare in axes[count:]:
        spare.remove()
    axes = axes[:count]

    positions = _positions(frames)
    for panel, (name, table) in zip(axes, frames.items(), strict=True):
        x_name = table.index.name or ""
        x_scale = quantity(str(x_name)).scale
        for column in table:
            position = positions.get(column, 0)
            marker = MARKERS.get(column, _OTHER_MARKERS[position % len(_OTHER_MARKERS)])
            panel.plot(
                table.index * x_scale,
                table[column] * quantity(name).scale,
                marker=marker if len(table) <= _MOST_MARKERS else None,
                ls=_dashes(column, position),
                **_colour_and_label(column, position),
            )
        _horizontal_level(panel, name, levels)
        if at is not None:
            panel.axvline(at * x_scale, color=GREY, ls=":", lw=1, label="This study")
        panel.set(xlabel=_title(x_name), ylabel=_title(name), xscale="log" if log_x else "linear")
        with_commas(panel.yaxis)
        if table.index.dtype.kind == "i" and not log_x:
            panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if quantity(str(x_name)).label != "Year":
            with_commas(panel.xaxis)
    shared_legend(axes)
    return one_or_all(axes)


def _bar_look(table: pd.DataFrame, column: Any, positions: dict[Any, int]) -> dict[str, Any]:
    """Colour a table's bars by column, and those of a Series by row."""
    if column == _ONLY_COLUMN:
        return {"color": [COLOURS.get(row, GREY) for row in table.index]}
    return _colour_and_label(column, positions[column])


def _stacked_bars(ax: Axes, name: str, table: pd.DataFrame, positions: dict[Any, int]) -> None:
    """Stack positive values to the right of zero, and negative ones to the left."""
    rows = np.arange(len(table))
    right_end = np.zeros(len(table))
    left_end = np.zeros(len(table))
    for column in table:
        lengths = table[column].fillna(0).to_numpy() * quantity(name).scale
        starts = np.where(lengths < 0, left_end, right_end)
        ax.barh(rows, lengths, 0.72, left=starts, **_bar_look(table, column, positions))
        right_end += np.maximum(lengths, 0)
        left_end += np.minimum(lengths, 0)


def _grouped_bars(ax: Axes, name: str, table: pd.DataFrame, positions: dict[Any, int]) -> None:
    """Set a row's bars side by side, each with its value."""
    rows = np.arange(len(table))
    thickness = 0.76 / len(table.columns)
    for place, column in enumerate(table):
        offset = thickness * (place - (len(table.columns) - 1) / 2)
        lengths = table[column].fillna(0) * quantity(name).scale
        drawn = ax.barh(rows + offset, lengths, thickness, **_bar_look(table, column, positions))
        texts = ["none" if np.isnan(value) else quantity(name).number(value) for value in table[column]]
        ax.bar_label(drawn, texts, padding=3, fontsize=8, bbox={"color": "white", "pad": 0.5}, in_layout=False)


def _leave_room(ax: Axes) -> None:
    """Set the x axis so that the value at the end of each bar stays within the panel."""
    low, high = np.round(ax.dataLim.intervalx, 6)
    if low == high:  # there are no bars, and so no scale
        ax.set(xlim=(0, 1), xticks=[0])
        return
    margin = _MARGIN_SHARE * (high - low)
    left = low - margin if low < 0 else low
    right = high + margin if high > 0 else high

    labels = [text for text in ax.texts if isinstance(text, Annotation)]
    ends = np.array([label.xy[0] for label in labels])
    widths = np.array([label.get_window_extent().width for label in labels])
    shares = np.minimum(widths / ax.bbox.width + _LABEL_GAP_SHARE, _WIDEST_LABEL_SHARE)
    for _ in range(20):  # a label takes a share of the axis, and so grows with it
        reaches = ends + np.where(ends < 0, -shares, shares) * (right - left)
        left = reaches.min(initial=left)
        right = reaches.max(initial=right)
    ax.set_xlim(left, right)


def _space_ticks(ax: Axes) -> None:
    """Give the x axis as many ticks as fit side by side."""
    longest = max(len(f"{end:,.0f}") for end in ax.get_xlim())
    tick_points = _LETTER_POINTS * (max(longest, 4) + 3)
    panel_points = ax.bbox.width * 72 / ax.figure.dpi
    ax.xaxis.set_major_locator(MaxNLocator(int(np.clip(panel_points // tick_points, 2, 7))))


def row_labels(ax: Axes, labels: Sequence[str]) -> None:
    """Name the rows of horizontal bars, with the first on top."""
    ax.set_yticks(range(len(labels)), [plain(label) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.grid(axis="y", visible=False)


@styled()
def bars(
    tables: Tables,
    *,
    levels: Levels | None = None,
    stacked: bool = False,
    height: float | None = None,
    ax: Where = None,
) -> Any:
    """Draw a panel of horizontal bars for each quantity: one for each row, or a group if there are several columns.

    Parameters
    ----------
    tables : mapping of str to DataFrame or Series
        By the quantity's name, such as ``"npv_eur"``. All have the same rows.
    levels : mapping of str to (str, float), optional
        By the quantity's name, the label and the value of a vertical line.
    stacked : bool
        Whether a row's bars are laid end to end.
    height : float, optional
        That of a new figure; by default it follows the number of bars. [in]
    ax : Axes or sequence of Axes, optional
        Where to draw; see :func:`panels`.

    Returns
    -------
    Axes or ndarray of Axes
    """
    frames = _as_frames(tables)
    rows = next(iter(frames.values())).index
    positions = _positions(frames)
    if height is None:
        row_inches = 0.33 if stacked or len(positions) < 2 else 0.16 * len(positions) + 0.1
        legend_inches = 0.25 if positions or levels else 0
        height = 0.75 + row_inches * len(rows) + legend_inches
    axes = panels(1, len(frames), ax=ax, height=height, sharey=True)

    for panel, (name, table) in zip(axes, frames.items(), strict=True):
        draw = _stacked_bars if stacked else _grouped_bars
        draw(panel, name, table.astype(float), positions)
        if levels and name in levels:
            label, value = levels[name]
            panel.axvline(value * quantity(name).scale, color=INK, ls="--", lw=1, label=label, zorder=2)
        panel.axvline(0, color=GREY, lw=0.8)
        panel.set_xlabel(_title(name))
        with_commas(panel.xaxis)
        row_labels(panel, [fill(SCENARIO_LABELS.get(row, str(row)), 30) for row in rows])

    lay_out(axes)
    for panel in axes:
        _space_ticks(panel)
        _leave_room(panel)
    shared_legend(axes)
    return one_or_all(axes)


@styled()
def traces(tables: Tables, *, levels: Levels | None = None, timezone: str = "UTC", ax: Where = None) -> Any:
    """Draw series in stacked panels on one time axis, with each value held across its step.

    Parameters
    ----------
    tables : mapping of str to DataFrame or Series
        By the quantity's name, such as ``"power_kw"``. Each is indexed by the start of its steps.
    levels : mapping of str to (str, float), optional
        By the quantity's name, the label and the value of a horizontal line.
    timezone : str
        The clock of the time axis.
    ax : Axes or sequence of Axes, optional
        Where to draw; see :func:`panels`.

    Returns
    -------
    Axes or ndarray of Axes
    """
    frames = _as_frames(tables)
    axes = panels(len(frames), ax=ax, height=0.9 + 1.25 * len(frames), sharex=True)
    positions = _positions(frames)
    for panel, (name, table) in zip(axes, frames.items(), strict=True):
        times = edges(table.index.tz_convert(timezone))
        for column in table:
            values = np.append(table[column], table[column].iloc[-1]) * quantity(name).scale
            panel.step(times, values, where="post", lw=1.1, **_colour_and_label(column, positions.get(column, 0)))
        _horizontal_level(panel, name, levels)
        panel.set_ylabel(_title(name, 16))
        with_commas(panel.yaxis)
    time_axis(axes[-1], times)
    align_y_labels(axes)
    shared_legend(axes)
    return one_or_all(axes)


@styled()
def whole_period(series: pd.Series, name: str, *, ax: Axes | None = None) -> Axes:
    """Draw every value of a series, under its running mean of a week.

    Parameters
    ----------
    series : Series
        Indexed by time.
    name : str
        The quantity's, such as ``"power_kw"``.
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    panel: Axes = panels(ax=ax, height=2.6)[0]
    values = series * quantity(name).scale
    panel.plot(series.index, values, color=PALE, lw=0.5, label="Each step")
    panel.plot(series.index, values.rolling("7D", center=True).mean(), color=INK, label="Mean of seven days")
    panel.set_ylabel(plain(quantity(name).title))
    with_commas(panel.yaxis)
    time_axis(panel, edges(series.index))
    shared_legend([panel])
    return panel


def _is_dark(colour: Iterable[float]) -> bool:
    red, green, blue, opacity = colour
    return opacity > 0 and 0.3 * red + 0.6 * green + 0.1 * blue < 0.5


def _fit_to_cells(ax: Axes, columns: int) -> None:
    """Shrink the values of a heat map until the longest leaves a tenth of its cell free."""
    lay_out([ax])
    longest = max(text.get_window_extent().width for text in ax.texts)
    room = 0.9 * ax.bbox.width / columns
    for text in ax.texts:
        text.set_fontsize(_CELL_POINTS * min(1, room / longest))


@styled()
def heat_map(
    table: pd.DataFrame, name: str, *, centred: bool = False, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a quantity over two others, with its value in each cell.

    Parameters
    ----------
    table : DataFrame
        The names of its columns and of its index give the titles of the x and y axes.
    name : str
        The quantity's, such as ``"npv_eur"``.
    centred : bool
        Whether the colours part at zero.
    label : str, optional
        The title of the colour bar; by default the quantity's.
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    panel: Axes = panels(ax=ax, height=1.0 + 0.3 * len(table))[0]
    known = quantity(name)
    values = table.to_numpy(dtype=float)
    colours: dict[str, Any] = {"cmap": "PuOr", "norm": CenteredNorm()} if centred else {"cmap": "cividis"}
    image = panel.imshow(values * known.scale, origin="lower", aspect="auto", **colours)
    for (row, column), value in np.ndenumerate(values):
        background = image.cmap(image.norm(value * known.scale))
        colour = "white" if _is_dark(background) else INK
        panel.text(column, row, known.number(value), ha="center", va="center", fontsize=_CELL_POINTS, color=colour)
    for axis, labels in ((panel.xaxis, table.columns), (panel.yaxis, table.index)):
        along = quantity(str(labels.name or ""))
        axis.set_ticks(range(len(labels)), [plain(along.number(value)) for value in labels])
        axis.set_label_text(plain(along.title))
    panel.grid(visible=False)
    colour_bar = panel.figure.colorbar(image, ax=panel, label=plain(fill(label or known.title, 36)), pad=0.02)
    with_commas(colour_bar.ax.yaxis)
    _fit_to_cells(panel, len(table.columns))
    return panel
