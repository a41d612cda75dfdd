"""Sliders over a study, for a notebook."""

import math
import warnings
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display

from awehps.errors import DataWarning, InputError
from awehps.inputs.yaml_file import has_yaml_suffix
from awehps.plots.layout import figure_of
from awehps.plots.saving import as_png
from awehps.quantities import SCENARIO_LABELS, shown
from awehps.report.tables import Shown
from awehps.schema import known_keys
from awehps.study.file import save_study
from awehps.study.keys.study import Study
from awehps.study.results import StudyResults, as_study
from awehps.study.sources import price_source
from awehps.trace import announce

#: The years of the bundled prices.
_PRICE_YEARS = range(2015, 2025)
_SAME_YEAR = "the wind's"
_IN_THE_TABLE = ["npv_eur", "irr", "payback_years", "trading_revenue_eur", "replacements_per_year"]
_WEEK = pd.Timedelta(days=7)
_DPI = 90


def _look() -> dict[str, Any]:
    return {"style": {"description_width": "165px"}, "layout": widgets.Layout(width="440px")}


def _slider(label: str, value: float, low: float, high: float, step: float, form: str = ",.0f") -> Any:
    """A slider that starts at the study's own value, also if that lies beyond its usual range."""
    low = min(low, value)
    high = max(high, value)
    return widgets.FloatSlider(value, min=low, max=high, step=step, description=label, readout_format=form, **_look())


def _choices(label: str, options: list[str], value: str) -> Any:
    return widgets.Dropdown(options=options, value=value, description=label, **_look())


def _round_step(size: float) -> float:
    """A power of ten that divides a size into some tens of steps."""
    return 10.0 ** math.floor(math.log10(max(size, 10) / 10))


def _controls(results: StudyResults) -> dict[str, Any]:
    """A control for each key that can be moved, at the study's value."""
    study = results.study
    needed_kwh = results.varied({"battery.capacity_kwh": None})["hybrid"].storage.capacity_kwh
    capacity_kwh = results["hybrid"].storage.capacity_kwh
    kite_eur = results.kite.capex_eur / study.kite.count
    step_kwh = _round_step(needed_kwh)
    least_kwh = math.ceil(round(needed_kwh / step_kwh, 9)) * step_kwh
    step_eur = _round_step(kite_eur) / 10
    controls = {
        "battery.capacity_kwh": _slider("Battery [kWh]", capacity_kwh, least_kwh, 8 * least_kwh, step_kwh),
        "battery.price_eur_per_kwh": _slider("Battery price [EUR/kWh]", study.battery.price_eur_per_kwh, 0, 600, 5),
        "kite.capex_eur": _slider("Kite price [EUR]", kite_eur, 0, 2 * kite_eur, step_eur),
        "finance.discount_rate": _slider("Discount rate", study.finance.discount_rate, 0, 0.2, 0.005, ".1%"),
        "support.scheme": _choices("Support", list(known_keys(Study)["support.scheme"].words), study.support.scheme),
        "support.level_eur_per_mwh": _slider("Support [EUR/MWh]", study.support.level_eur_per_mwh, 0, 250, 5),
        "dispatch.strategy": _choices(
            "Strategy", list(known_keys(Study)["dispatch.strategy"].words), study.dispatch.strategy
        ),
    }
    if price_source(study, results.inputs.data) == "sample":
        years = [_SAME_YEAR, *_PRICE_YEARS]
        controls["prices.other_year"] = widgets.SelectionSlider(
            options=years, value=study.prices.other_year or _SAME_YEAR, description="Price year", **_look()
        )
    return controls


def _as_setting(value: Any) -> Any:
    """A control's value as that of its key, without the rounding error of a slider's steps."""
    if isinstance(value, float):
        return float(f"{value:.12g}")
    return None if value == _SAME_YEAR else value


def _png(draw: Callable[[], Any]) -> bytes:
    figure = figure_of(draw())
    plt.close(figure)
    return as_png(figure, _DPI)


def _verdict(results: StudyResults) -> str:
    """Say in HTML whether the kite pays, and with which store."""
    table = results.table
    best = table["npv_eur"].drop("arbitrage").idxmax()
    npv_eur = table.loc[best, "npv_eur"]
    pays = "pays" if npv_eur >= 0 else "does not pay"
    sentence = f"<b>The kite {pays}.</b> {SCENARIO_LABELS[best]} does best, with an NPV of {shown('eur', npv_eur)}."
    if results.study.dispatch.strategy == "optimal":
        sentence += " The optimal strategy knows all prices in advance, so its trading is an upper bound."
    notes = "".join(f"<li>{escape(note)}</li>" for note in results.notes)
    table_html = Shown.of(table[_IN_THE_TABLE]).html().replace("<table>", '<table cellpadding="4">')
    return f'<p>{sentence}</p><div style="line-height:1.2">{table_html}<ul>{notes}</ul></div>'


class LiveView:
    """Sliders over a study. Make one with :func:`live_view`, and end a cell with it.

    Attributes
    ----------
    results : StudyResults
        The results at the latest position of the controls that could be run.
    controls : dict
        The widgets, by the study key that each sets.
    """

    def __init__(self, results: StudyResults, path: str | Path) -> None:
        self._start = results
        self.results = results
        self.controls = _controls(results)
        self._at_start = {key: control.value for key, control in self.controls.items()}
        self._replaceable: Path | None = None

        start, end = results.inputs.period
        last_week = max(math.ceil((end - start) / _WEEK), 1)
        self._week = widgets.IntSlider(1, min=1, max=last_week, description="Week shown", **_look())
        self._verdict = widgets.HTML()
        self._cash = widgets.Image(format="png")
        self._operation = widgets.Image(format="png")
        self._path = widgets.Text(str(path), description="Study file", **_look())
        self._button = widgets.Button(description="Save study")
        self._saved = widgets.HTML()

        for control in self.controls.values():
            control.observe(self._on_move, "value")
        self._week.observe(self._draw_week, "value")
        self._button.on_click(self._on_save)
        self._on_move()

        def row(*children: Any) -> Any:
            return widgets.Box(children, layout=widgets.Layout(flex_flow="row wrap", align_items="flex-start"))

        for picture in (self._cash, self._operation):
            picture.layout = widgets.Layout(max_width="100%", width="520px")
        top = row(*self.controls.values(), self._week)
        saving = row(self._path, self._button, self._saved)
        self._box = widgets.VBox([top, saving, self._verdict, row(self._cash, self._operation)])

    @property
    def study(self) -> Study:
        """The study as the controls have set it."""
        return self.results.study

    def _on_move(self, _: Any = None) -> None:
        """Run the study again. A position that is refused shows the reason, and no numbers of an earlier one."""
        values = {key: control.value for key, control in self.controls.items()}
        moved = {key: _as_setting(value) for key, value in values.items() if value != self._at_start[key]}
        self._saved.value = ""
        try:
            with warnings.catch_warnings(action="ignore", category=DataWarning):  # the verdict lists the notes
                results = self._start.varied(moved)
            self._verdict.value = _verdict(results)
        except InputError as error:
            self._verdict.value = f"<p><b>This cannot be run:</b> {escape(str(error))}</p>"
            self._show_results(False)
            return
        self.results = results
        self._cash.value = _png(results.plot.cash_flows)
        self._draw_week()
        self._show_results(True)

    def _show_results(self, are_valid: bool) -> None:
        self._button.disabled = not are_valid
        for picture in (self._cash, self._operation):
            picture.layout.visibility = "visible" if are_valid else "hidden"

    def _draw_week(self, _: Any = None) -> None:
        steps = round(7 * 24 / self.results.inputs.step_hours)
        first = (self._week.value - 1) * steps
        self._operation.value = _png(lambda: self.results["hybrid"].plot.operation(slice(first, first + steps)))

    def _on_save(self, _: Any = None) -> None:
        """Save the study. A file that this view did not write takes a second click."""
        path = Path(self._path.value).expanduser()
        try:
            if not has_yaml_suffix(path):
                message = "The name must end in .yml."
            elif path.exists() and path != self._replaceable:
                message = f"{path} exists. Click again to replace it."
            else:
                save_study(self.study, path)
                in_memory = ", ".join(self.results.inputs.data)
                message = f"Saved {path}." + (f" It lacks the data in memory for {in_memory}." if in_memory else "")
            self._replaceable = path
        except OSError as error:
            message = f"{path} could not be written: {error.strerror}."
        self._saved.value = escape(message)

    def _ipython_display_(self) -> None:
        """Show the widgets. Where they cannot run, as in a saved notebook, a line of text stands in."""
        view = {"version_major": 2, "version_minor": 0, "model_id": self._box.model_id}
        display({"text/plain": repr(self), "application/vnd.jupyter.widget-view+json": view}, raw=True)

    def __repr__(self) -> str:
        return "A live view: run this cell in Jupyter to move its sliders."


def live_view(study: Study | StudyResults | str | Path | None = None, path: str | Path = "my_study.yml") -> LiveView:
    """Make sliders for the store, the prices, the support and the strategy, which redraw the results as they move.

    It shows the verdict, the cash flows and a week of operation, and has a button that saves the study.

    Parameters
    ----------
    study : Study, StudyResults, str or Path, optional
        Where the sliders start. The default is the bundled study. With the bundled prices their year has a slider.
    path : str or Path
        The file that the button offers to write.

    Returns
    -------
    LiveView

    Examples
    --------
    >>> view = live_view()
    >>> view.controls["support.scheme"].value = "none"
    >>> round(view.results["hybrid"].figures["npv_eur"])
    -178344
    """
    if isinstance(study, StudyResults):
        results = StudyResults(study.study, study.evaluator)
    else:
        results = StudyResults(as_study(study))
    announce(results)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return LiveView(results, path)
