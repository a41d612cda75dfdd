"""The plots of release d6fde56, each of which returned a Figure that pyplot does not manage."""

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from awehps import plots
from awehps._released.results import Outcome
from awehps.plots.layout import figure_of
from awehps.study.published import PUBLISHED, windows_of


def as_figure(plot: Callable[..., Any]) -> Callable[..., Figure]:
    """Make a plot return its Figure, which Jupyter then shows only when it is asked to."""

    def view(*arguments: Any, **options: Any) -> Figure:
        figure = figure_of(plot(*arguments, **options))
        plt.close(figure)
        return figure

    return view


bars = as_figure(plots.bars)
cycles_by_wind = as_figure(plots.cycles_by_wind)
heat_map = as_figure(plots.heat_map)
lines = as_figure(plots.lines)
measured_curve = as_figure(plots.measured_curve)
power_curve = as_figure(plots.power_curve_at_site)
pumping_cycle = as_figure(plots.pumping_cycle)
site_map = as_figure(plots.site_map)
sobol = as_figure(plots.sobol)
tornado = as_figure(plots.tornado)
traces = as_figure(plots.traces)
whole_period = as_figure(plots.whole_period)


@as_figure
def operation(outcome: Outcome, steps: slice, *, rule: bool = False) -> plots.Panels:
    """Draw what the store does in some steps, or with ``rule`` the windows that it follows."""
    result = outcome.result
    if not rule:
        return result.plot.operation(steps)
    windows = None
    if outcome.study.method == "published":
        observed = result.operation.observed
        windows = windows_of(observed.frame.index, result.figures["window_hours"], observed.timezone, PUBLISHED)
    return result.plot.window_rule(steps, windows=windows)
