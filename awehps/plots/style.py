"""One look for every figure. A study's scenario has one colour throughout, and nothing else uses those four."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter

#: The colour of each of a study's scenarios, from Okabe and Ito's palette for colour-blind readers.
COLOURS = {"ultracapacitor": "#E69F00", "battery": "#0072B2", "arbitrage": "#CC79A7", "hybrid": "#009E73"}
#: Markers tell the scenarios apart in grey print too.
MARKERS = {"ultracapacitor": "s", "battery": "o", "arbitrage": "v", "hybrid": "^"}
#: The colour of a figure's main line.
INK = "#222222"
GREY = "#777777"
#: The colour of what lies behind the main line.
PALE = "#C9CDD2"
ACCENT = "#D55E00"
SKY = "#56B4E9"
VIOLET = "#5D3A9B"
#: The colours of all other series, in order.
NEUTRALS = (INK, ACCENT, SKY, "#8E8E8E", VIOLET, "#B8A200", PALE)
#: Their line styles, in order.
DASHES = ("-", "--", "-.", ":")
FONT_POINTS = 9

STYLE: dict[Any, Any] = {
    "font.size": FONT_POINTS,
    "axes.titlesize": FONT_POINTS,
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
    "pdf.fonttype": 42,
    # The colours above need a light ground, and the labels are no LaTeX, whatever the user's matplotlibrc says.
    "text.usetex": False,
    **dict.fromkeys(("figure.facecolor", "axes.facecolor"), "white"),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), "black"),
    "savefig.facecolor": "auto",
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the package's style, in a ``with`` block or as a decorator. Your own settings return afterwards.

    Examples
    --------
    >>> import matplotlib
    >>> with styled():
    ...     matplotlib.rcParams["font.size"]
    9.0
    """
    # rc_context would also undo what Jupyter sets up at the first figure, and no later figure would show.
    before = {name: mpl.rcParams[name] for name in STYLE}
    mpl.rcParams.update(STYLE)
    try:
        yield
    finally:
        mpl.rcParams.update(before)


def plain(text: object) -> str:
    """Return text in which matplotlib sees no formula, so that a dollar sign stays a dollar sign."""
    return str(text).replace("$", r"\$")


def with_commas(axis: Axis) -> None:
    """Write the numbers of an axis in full, with commas between thousands.

    Parameters
    ----------
    axis : Axis
        Such as ``ax.yaxis``.
    """
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}".replace("-", "\N{MINUS SIGN}")))


def time_axis(ax: Axes, times: pd.DatetimeIndex) -> None:
    """Set the x axis to span ``times``, which are the :func:`edges` of some steps, and name their days and clock."""
    locator = AutoDateLocator(tz=times.tz, maxticks=13)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=times.tz, show_offset=False))
    first_step = times[0]
    last_step = times[-2]
    days = f"{first_step.day} {first_step:%b %Y}"
    if last_step.date() != first_step.date():
        days += f" to {last_step.day} {last_step:%b %Y}"
    clock = "UTC" if str(times.tz) == "UTC" else "Local time"
    ax.set(xlim=(times[0], times[-1]), xlabel=f"{clock}, {days}")


def edges(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the start of each step, and the end of the last."""
    step = index[1] - index[0] if len(index) > 1 else index.freq
    return index.append(index[-1:] + step)
