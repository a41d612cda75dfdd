"""The cycles that a store goes through."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from awehps.degradation.counting import depths_and_counts
from awehps.plots.layout import panels, shared_legend
from awehps.plots.style import NEUTRALS, styled, with_commas

#: Counts that lie further apart than this factor get a logarithmic axis, or the lowest bar would not show.
_LINEAR_RANGE = 100


@styled()
def cycle_histogram(cycles: pd.DataFrame, *, bins: int = 20, ax: Axes | None = None) -> Axes:
    """Draw how many cycles a store makes of each depth.

    The axis is logarithmic where the counts lie far apart, as those of smoothing and of trading do.

    Parameters
    ----------
    cycles : DataFrame
        From :func:`awehps.degradation.count_cycles`, or a result's ``cycles``: the ``depth`` as a share of the
        capacity, the ``count``, and perhaps a ``cause``, which gets bars of its own.
    bins : int
        The number of equal classes between depths of 0 and 100 %. More follow if there are deeper cycles, as under
        the thesis's method, where trading leaves no room for the kite's cycles that ride on it.
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    depth, _ = depths_and_counts(cycles)
    groups = dict(list(cycles.groupby("cause", sort=False))) if "cause" in cycles else {"": cycles}
    panel: Axes = panels(ax=ax, height=2.7)[0]
    class_percent = 100 / bins
    classes = math.ceil(bins * depth.max(initial=1) - 1e-6)
    top_percent = classes * class_percent
    edges_percent = np.linspace(0, top_percent, classes + 1)
    heights = []
    for place, (cause, group) in enumerate(groups.items()):
        depth_percent = (100 * group["depth"] - 1e-6).clip(0, top_percent)  # a class includes its upper edge
        counts, _ = np.histogram(depth_percent, edges_percent, weights=group["count"])
        width = 0.9 * class_percent / len(groups)
        starts = edges_percent[:-1] + 0.05 * class_percent + place * width
        colour = NEUTRALS[place % len(NEUTRALS)]
        panel.bar(starts, counts, width, align="edge", color=colour, label=str(cause).capitalize())
        heights += list(counts[counts > 0])
    if heights and max(heights) > _LINEAR_RANGE * min(heights):
        panel.set_yscale("log")
    panel.set(xlabel="Depth of the cycle [% of the capacity]", ylabel="Cycles", xlim=(0, top_percent))
    with_commas(panel.yaxis)
    shared_legend([panel])
    return panel
