"""One look for every figure. A scenario has one colour throughout, and nothing else uses those four."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from awehps.quantities import SCENARIO_LABELS

#: From Okabe and Ito's palette for colour-blind readers. Markers tell the scenarios apart in grey print too.
COLOURS = {"ultracapacitor": "#E69F00", "battery": "#0072B2", "arbitrage": "#CC79A7", "hybrid": "#009E73"}
MARKERS = {"ultracapacitor": "s", "battery": "o", "arbitrage": "v", "hybrid": "^"}
LABELS = SCENARIO_LABELS
INK, GREY, PALE, ACCENT = "#222222", "#777777", "#C9CDD2", "#D55E00"
#: For series that are not scenarios, in order.
NEUTRALS = (INK, ACCENT, "#56B4E9", "#8E8E8E", "#5D3A9B", "#B8A200", PALE)
DASHES = ("-", "--", "-.", ":")
WIDTH_INCHES = 7.0

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=NEUTRALS),
    "grid.color": "#ECEEF0",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "pdf.fonttype": 42,
    "date.converter": "concise",
}


def styled() -> Any:
    """Context in which figures are made and saved; as a decorator it leaves the user's own settings alone."""
    return mpl.rc_context(STYLE)


def panels(rows: int = 1, columns: int = 1, *, height: float = 2.7, **shared: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH_INCHES, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def legend_above(figure: Figure, axes: Sequence[Axes]) -> None:
    """One legend for all panels, clear of the data."""
    entries = {label: handle for axis in axes for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)}
    if entries:
        rows = -(-sum(len(label) + 7 for label in entries) // 112)
        columns = -(-len(entries) // rows)
        figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=columns, columnspacing=1.2)


def with_commas(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}".replace("-", "\N{MINUS SIGN}")))


def time_axis(axis: Axes, index: pd.DatetimeIndex) -> None:
    locator = AutoDateLocator(tz=index.tz, maxticks=13)
    axis.xaxis.set_major_locator(locator)
    axis.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=index.tz, show_offset=False))
    days = f"{index[0].day} {index[0]:%b %Y} to {index[-2].day} {index[-2]:%b %Y}"
    days = days.partition(" to ")[0] if index[0].date() == index[-2].date() else days
    axis.set(xlim=(index[0], index[-1]), xlabel=f"{'UTC' if str(index.tz) == 'UTC' else 'Local time'}, {days}")


def edges(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Interval starts, and the end of the last."""
    step = index[1] - index[0] if len(index) > 1 else index.freq
    return index.append(index[-1:] + step)
