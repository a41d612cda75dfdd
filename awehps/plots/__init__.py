"""Figures in one style.

Every plot takes ``ax`` and returns its Axes, or an array of them if it has several panels. Without ``ax`` it makes a
pyplot figure, which Jupyter shows by itself and a script shows with ``plt.show()``. A plot of several panels takes one
Axes for each, or a single one whose place it divides among them.

Results draw themselves, as in ``result.plot.operation()``: see :class:`ResultPlots` and :class:`ResultsPlots`. The
names from :func:`styled` on serve plots of your own.
"""

from awehps.plots.cycles import cycle_histogram
from awehps.plots.kite_curves import cycles_by_wind, fitted_curve, measured_curve, power_curve_at_site, pumping_cycle
from awehps.plots.layout import Panels, Where, panels, shared_legend
from awehps.plots.results import ResultPlots, ResultsPlots
from awehps.plots.style import COLOURS, DASHES, INK, NEUTRALS, PALE, styled, with_commas
from awehps.plots.table_charts import bars, heat_map, lines, traces, whole_period
from awehps.plots.uncertainty_and_maps import site_map, sobol, tornado
from awehps.plots.wind_profiles import wind_profiles

__all__ = [  # noqa: RUF022  (in the order in which a reader needs them)
    "ResultPlots",
    "ResultsPlots",
    "fitted_curve",
    "power_curve_at_site",
    "measured_curve",
    "wind_profiles",
    "pumping_cycle",
    "cycles_by_wind",
    "cycle_histogram",
    "lines",
    "bars",
    "traces",
    "whole_period",
    "heat_map",
    "tornado",
    "sobol",
    "site_map",
    "styled",
    "panels",
    "shared_legend",
    "with_commas",
    "Panels",
    "Where",
    "COLOURS",
    "NEUTRALS",
    "INK",
    "PALE",
    "DASHES",
]
