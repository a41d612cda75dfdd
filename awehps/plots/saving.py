"""A figure as the bytes of a file."""

import io
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from awehps.plots.layout import figure_of
from awehps.plots.style import styled


@styled()
def as_png(figure: Figure, dpi: float = 200) -> bytes:
    """Return a figure as PNG."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


@styled()
def as_pdf(figure: Figure) -> bytes:
    """Return a figure that has been drawn once as PDF, without the time at which it was made."""
    figure.set_layout_engine("none")  # it is laid out by now
    buffer = io.BytesIO()
    figure.savefig(buffer, format="pdf", metadata={"CreationDate": None})
    return buffer.getvalue()


def figure_files(draw: Callable[[], Any]) -> tuple[bytes, bytes]:
    """Call a plot, and return its figure as PNG and as PDF without showing it."""
    figure = figure_of(draw())
    plt.close(figure)
    return as_png(figure), as_pdf(figure)
