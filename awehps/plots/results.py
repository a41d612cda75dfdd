"""The figures of results, as in ``result.plot.operation()`` and ``results.plot.npv()``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from awehps.dispatch import window_dispatch, window_numbers
from awehps.errors import InputError
from awehps.plots.cycles import cycle_histogram
from awehps.plots.excerpt import Excerpt, Steps
from awehps.plots.layout import Panels, Where, align_y_labels, panels, shared_legend
from awehps.plots.style import ACCENT, GREY, INK, PALE, SKY, VIOLET, styled, time_axis, with_commas
from awehps.plots.table_charts import bars, lines
from awehps.quantities import SCENARIO_LABELS
from awehps.results import Result, Results
from awehps.timeline import wall_clock_hours

#: How each kind of money is drawn, so that it looks the same in every scenario's figure.
_MONEY: dict[str, dict[str, Any]] = {
    "investment_eur": {"label": "Investment", "color": GREY},
    "sales_eur": {"label": "Sales", "color": SKY},
    "trading_eur": {"label": "Trading", "color": VIOLET},
    "support_eur": {"label": "Support", "color": "#B8A200"},
    "grid_fees_eur": {"label": "Grid fees", "color": "#882255"},
    "opex_eur": {"label": "OpEx", "color": PALE},
    "replacement_eur": {"label": "Replacement", "color": ACCENT},
    "salvage_eur": {"label": "Salvage", "color": "#99CCAA"},
    "tax_eur": {"label": "Tax", "color": "#664422"},
}


def _stacked_panels(excerpt: Excerpt, drawers: Sequence[Callable[[Axes], None]], ax: Where) -> Panels:
    """Draw each panel under the last, on one time axis."""
    axes = panels(len(drawers), ax=ax, height=1.2 + 1.1 * len(drawers), sharex=True)
    for panel, draw in zip(axes, drawers, strict=True):
        draw(panel)
    time_axis(axes[-1], excerpt.times)
    align_y_labels(axes)
    return axes


def _clock_windows(result: Result) -> NDArray[np.int64]:
    """Return the window of each step, as :func:`awehps.dispatch.window_dispatch` counts them."""
    strategy = result.scenario.strategy
    timezone = result.operation.observed.timezone
    if isinstance(strategy, partial):
        timezone = strategy.keywords.get("timezone", timezone)
        strategy = strategy.func
    if strategy is not window_dispatch:
        raise InputError(
            f"the strategy of {result.scenario.name!r} may count its windows in its own way; give windows, the number "
            "of each step's window, as from a study's results.windows(name)"
        )
    return window_numbers(wall_clock_hours(result.series.index, timezone), result.figures["window_hours"])


@dataclass(frozen=True)
class ResultPlots:
    """The figures of one scenario. Reach them as ``result.plot``.

    Parameters
    ----------
    result : Result
    """

    result: Result

    @styled()
    def operation(self, steps: Steps = None, *, ax: Where = None) -> Panels:
        """Draw the price, the plant's output, and the store's power and energy against their limits.

        Parameters
        ----------
        steps : slice or str, optional
            Positions, as in ``slice(0, 48)``; or dates on the market's clock, as in ``"2023-06"`` or
            ``slice("2023-06-01", "2023-06-07")``, which includes both. By default four days from
            :func:`awehps.timeline.example_period`.
        ax : Axes or sequence of Axes, optional
            Where to draw; see :func:`panels`. There are four panels: one fewer without a kite or PV, and one more
            with a second store.

        Returns
        -------
        ndarray of Axes
        """
        scenario = self.result.scenario
        excerpt = Excerpt.of(self.result, steps)
        drawers = [excerpt.price]
        if scenario.kite or scenario.pv:
            drawers.append(excerpt.generation)
        if scenario.strategy is None:
            drawers += [excerpt.smoothing_power, excerpt.smoothing_energy]
        else:
            drawers += [excerpt.trading_power, excerpt.stored_energy]
        if scenario.second_store:
            drawers.append(excerpt.second_store)
        axes = _stacked_panels(excerpt, drawers, ax)
        shared_legend(axes)
        return axes

    @styled()
    def window_rule(self, steps: Steps = None, *, windows: ArrayLike | None = None, ax: Where = None) -> Panels:
        """Draw the window heuristic at work: the price against each window's band, and what the store does.

        Parameters
        ----------
        steps : slice or str, optional
            As in :meth:`operation`.
        windows : array of int, optional
            The number of the window of every step of the data. Any strategy but
            :func:`awehps.dispatch.window_dispatch` needs it, such as that of the published method, which counts
            from the first row. A study has them in :meth:`awehps.study.StudyResults.windows`.
        ax : Axes or sequence of Axes, optional
            Where to draw the three panels; see :func:`panels`.

        Returns
        -------
        ndarray of Axes
        """
        result = self.result
        band = result.figures["band"]
        if np.isnan(band):
            raise InputError(f"{result.scenario.name!r} does not follow the window rule; see plot.operation()")
        numbers = _clock_windows(result) if windows is None else np.asarray(windows, dtype=np.int64)
        if numbers.shape != (len(result.series),):
            raise InputError(f"windows needs a number for each of the {len(result.series)} steps, got {numbers.size}")
        excerpt = Excerpt.of(result, steps)
        axes = _stacked_panels(excerpt, [excerpt.price, excerpt.trading_power, excerpt.stored_energy], ax)
        excerpt.band(axes[0], numbers, band)
        for panel in axes:
            excerpt.window_edges(panel, numbers)
        shared_legend(axes)
        return axes

    @styled()
    def soc(self, steps: Steps = None, *, ax: Axes | None = None) -> Axes:
        """Draw the state of charge between its limits, without the ripple of the kite's cycles.

        Parameters
        ----------
        steps : slice or str, optional
            As in :meth:`operation`. ``slice(None)`` is the whole period.
        ax : Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
        """
        name = self.result.scenario.name
        excerpt = Excerpt.of(self.result, steps)
        panel: Axes = panels(ax=ax, height=2.6)[0]
        excerpt.state_of_charge(panel, SCENARIO_LABELS.get(name, name))
        time_axis(panel, excerpt.times)
        shared_legend([panel])
        return panel

    @styled()
    def cash_flows(self, *, ax: Axes | None = None) -> Axes:
        """Draw each year's money by kind, undiscounted: income above zero, costs below, and their sum.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
        """
        flows = self.result.cash_flows
        panel: Axes = panels(ax=ax, height=3.2)[0]
        income_eur = np.zeros(len(flows))
        costs_eur = np.zeros(len(flows))
        for name, amounts in flows.drop(columns="net_eur").items():
            if not amounts.any():
                continue
            starts = np.where(amounts < 0, costs_eur, income_eur)
            panel.bar(flows.index, amounts, bottom=starts, **_MONEY[name])
            income_eur += amounts.clip(lower=0).to_numpy()
            costs_eur += amounts.clip(upper=0).to_numpy()
        panel.plot(flows.index, flows["net_eur"], "o", color=INK, label="Net")
        panel.axhline(0, color=GREY, lw=0.8)
        panel.use_sticky_edges = False
        panel.set(xlabel="Project year", ylabel="Cash flow [EUR]")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        with_commas(panel.yaxis)
        shared_legend([panel])
        return panel

    def cycles(self, *, ax: Axes | None = None) -> Axes:
        """Draw the store's cycles in the data's period by depth and cause; see :func:`cycle_histogram`.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
        """
        return cycle_histogram(self.result.cycles, ax=ax)


@dataclass(frozen=True)
class ResultsPlots:
    """The figures of several scenarios side by side. Reach them as ``results.plot``.

    Parameters
    ----------
    results : Results
    """

    results: Results

    def cash_flows(self, *, ax: Axes | None = None) -> Axes:
        """Draw each scenario's discounted cash flows, summed up to each year. A line ends at the NPV.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
        """
        summed = {}
        for name, result in self.results.items():
            net_eur = result.cash_flows["net_eur"]
            discounted_eur = net_eur / (1 + result.finance.discount_rate) ** net_eur.index.to_numpy()
            summed[name] = discounted_eur.cumsum()
        table = pd.DataFrame(summed).rename_axis("Project year")
        title = "discounted_cash_so_far_eur"
        return lines({title: table}, levels={title: ("_zero", 0)}, height=3.3, ax=ax)

    def npv(self, *, ax: Axes | None = None) -> Axes:
        """Draw each scenario's net present value.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
        """
        return bars({"npv_eur": self.results.table["npv_eur"]}, ax=ax)
