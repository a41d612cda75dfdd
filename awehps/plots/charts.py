"""Charts of any table. Axis titles and scales come from the glossary, by column name."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from awehps.plots.style import (
    COLOURS,
    DASHES,
    GREY,
    INK,
    LABELS,
    MARKERS,
    NEUTRALS,
    PALE,
    edges,
    legend_above,
    panels,
    styled,
    time_axis,
    with_commas,
)
from awehps.quantities import quantity

Tables = Mapping[str, pd.DataFrame | pd.Series]
Marks = Mapping[str, tuple[str, float]]


def _scaled(name: str) -> tuple[str, float]:
    """An axis title, and the factor to what it shows."""
    return fill(quantity(name).title, 34), quantity(name).scale


def _look(name: Any, position: int) -> dict[str, Any]:
    if name in COLOURS:
        return {"color": COLOURS[name], "label": LABELS[name]}
    return {"color": NEUTRALS[position % len(NEUTRALS)], "label": str(name)}


def _framed(tables: Tables) -> dict[str, pd.DataFrame]:
    return {name: table.to_frame("_alone") if isinstance(table, pd.Series) else table for name, table in tables.items()}


def _series_names(tables: dict[str, pd.DataFrame]) -> list[Any]:
    return list(dict.fromkeys(name for table in tables.values() for name in table if name != "_alone"))


@styled()
def lines(
    tables: Tables,
    *,
    levels: Marks | None = None,
    at: float | None = None,
    log_x: bool = False,
    height: float = 2.9,
) -> Figure:
    """A panel for each quantity, with a line for each column of its table against the table's named index.

    ``levels`` adds a labelled horizontal line to a quantity's panel, and ``at`` marks the study's own value.
    """
    frames = _framed(tables)
    columns = 2 if len(frames) == 4 else min(len(frames), 3)
    figure, axes = panels(-(-len(frames) // columns), columns, height=height)
    names = _series_names(frames)
    for axis, (name, table) in zip(axes, frames.items(), strict=False):
        (x_title, x_scale), (y_title, y_scale) = _scaled(str(table.index.name)), _scaled(name)
        for column in table:
            position = names.index(column) if column in names else 0
            marker = MARKERS.get(column, "osD^v<>"[position % 7]) if len(table) <= 25 else None
            # The hybrid lies almost on top of the battery, which must show through.
            dashes = "--" if column == "hybrid" else "-" if column in COLOURS else DASHES[position % 4]
            axis.plot(
                table.index * x_scale, table[column] * y_scale, marker=marker, ls=dashes, **_look(column, position)
            )
        if levels and name in levels:
            axis.axhline(levels[name][1] * y_scale, color=GREY, ls="--", lw=1, label=levels[name][0])
        if at is not None:
            axis.axvline(at * x_scale, color=GREY, ls=":", lw=1, label="This study")
        axis.set(xlabel=x_title, ylabel=y_title, xscale="log" if log_x else "linear")
        with_commas(axis.yaxis)
        if table.index.dtype.kind == "i" and not log_x:
            axis.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if quantity(str(table.index.name)).label != "Year":
            with_commas(axis.xaxis)
    legend_above(figure, axes)
    return figure


def _row_labels(axis: Axes, rows: Sequence[Any]) -> None:
    axis.set_yticks(range(len(rows)), [fill(LABELS.get(row, str(row)), 30) for row in rows])
    axis.set_ylim(len(rows) - 0.5, -0.5)


@styled()
def bars(tables: Tables, *, levels: Marks | None = None, stacked: bool = False, height: float | None = None) -> Figure:
    """A panel of horizontal bars for each quantity: one bar a row, or a group or stack of them if there are columns."""
    frames = _framed(tables)
    rows, names = next(iter(frames.values())).index, _series_names(frames)
    per_row = 0.33 if stacked or len(names) < 2 else 0.16 * len(names) + 0.1
    height = height or 0.75 + per_row * len(rows) + 0.25 * bool(names or levels)
    figure, axes = panels(1, len(frames), height=height, sharey=True)
    for axis, (name, table) in zip(axes, frames.items(), strict=True):
        title, scale = _scaled(name)
        values, ends = table.astype(float).fillna(0) * scale, np.zeros((2, len(rows)))
        for position, column in enumerate(table):
            look = (
                _look(column, names.index(column))
                if column in names
                else {"color": [COLOURS.get(row, GREY) for row in rows]}
            )
            side = (values[column] < 0).to_numpy().astype(int), np.arange(len(rows))
            width = 0.72 if stacked else 0.76 / table.shape[1]
            offset = 0 if stacked else width * (position - (table.shape[1] - 1) / 2)
            drawn = axis.barh(side[1] + offset, values[column], width, left=ends[side] * stacked, **look)
            ends[side] += values[column]
            if not stacked:
                texts = [
                    "none" if np.isnan(value) else quantity(name).number(value) for value in table[column].astype(float)
                ]
                axis.bar_label(drawn, texts, padding=3, fontsize=8, bbox={"color": "white", "pad": 0.5})
        if levels and name in levels:
            axis.axvline(levels[name][1] * scale, color=INK, ls="--", lw=1, label=levels[name][0], zorder=2)
        axis.axvline(0, color=GREY, lw=0.8)
        low, high = np.round(axis.dataLim.intervalx, 6)
        room = (high - low or 1) * (0.04 if stacked else 0.1 + 0.13 * len(frames))
        axis.set(
            xlabel=title,
            xlim=(low - room * (low < 0), high + room * (high > 0 or low == 0 or table.isna().any(axis=None))),
        )
        axis.xaxis.set_major_locator(MaxNLocator(max(3, 7 // len(frames))))
        with_commas(axis.xaxis)
        axis.grid(axis="y", visible=False)
    _row_labels(axes[0], list(rows))
    legend_above(figure, axes)
    return figure


@styled()
def traces(tables: Tables, *, levels: Marks | None = None, timezone: str = "UTC") -> Figure:
    """Stacked panels on one time axis, with each value drawn across its interval."""
    frames = _framed(tables)
    figure, axes = panels(len(frames), height=0.9 + 1.25 * len(frames), sharex=True)
    names = _series_names(frames)
    for axis, (name, table) in zip(axes, frames.items(), strict=True):
        times, scale = edges(table.index.tz_convert(timezone)), quantity(name).scale
        for column in table:
            position = names.index(column) if column in names else 0
            axis.step(
                times,
                np.append(table[column], table[column].iloc[-1]) * scale,
                where="post",
                lw=1.1,
                **_look(column, position),
            )
        if levels and name in levels:
            axis.axhline(levels[name][1] * scale, color=GREY, ls="--", lw=1, label=levels[name][0])
        axis.set_ylabel(fill(quantity(name).title, 16))
        with_commas(axis.yaxis)
    time_axis(axes[-1], times)
    figure.align_ylabels()
    legend_above(figure, axes)
    return figure


@styled()
def whole_period(series: pd.Series, name: str) -> Figure:
    """Every value, under a running mean of a week."""
    figure, (axis,) = panels(height=2.6)
    axis.plot(series.index, series, color=PALE, lw=0.5, label="Each step")
    axis.plot(series.index, series.rolling("7D", center=True).mean(), color=INK, label="Mean of seven days")
    axis.set_ylabel(quantity(name).title)
    time_axis(axis, edges(series.index))
    legend_above(figure, [axis])
    return figure


@styled()
def heat_map(table: pd.DataFrame, name: str, *, centred: bool = False, label: str | None = None) -> Figure:
    """A quantity over the table's named columns and index, with its value in each cell."""
    figure, (axis,) = panels(height=1.0 + 0.3 * len(table))
    known, values = quantity(name), table.to_numpy(dtype=float)
    colours = {"cmap": "PuOr", "norm": CenteredNorm()} if centred else {"cmap": "cividis"}
    image = axis.imshow(values * known.scale, origin="lower", aspect="auto", **colours)
    for (row, column), value in np.ndenumerate(values):
        red, green, blue, _ = image.cmap(image.norm(value * known.scale))
        dark = 0.3 * red + 0.6 * green + 0.1 * blue < 0.5 and not np.isnan(value)
        axis.text(
            column,
            row,
            known.number(value),
            ha="center",
            va="center",
            fontsize=7.5,
            color="white" if dark else INK,
        )
    for side, labels in ((axis.xaxis, table.columns), (axis.yaxis, table.index)):
        side.set_ticks(range(len(labels)), [quantity(str(labels.name)).number(label) for label in labels])
        side.set_label_text(quantity(str(labels.name)).title)
    axis.grid(visible=False)
    with_commas(figure.colorbar(image, label=fill(label or known.title, 36), pad=0.02).ax.yaxis)
    return figure
