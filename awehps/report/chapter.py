"""What a notebook uses: its checked parameters, its results, and figures, tables and findings for the report."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from awehps.errors import InputError
from awehps.explore.datasets import stamped
from awehps.explore.sweeps import sweep
from awehps.files import write_atomic
from awehps.inputs.yaml_file import parse_yaml
from awehps.plots.layout import Panels, figure_of
from awehps.plots.saving import as_pdf, as_png
from awehps.progress import show_progress
from awehps.report import watch
from awehps.report.catalogue import KEYS, PARAMETERS, file_prefix
from awehps.report.parameter_cell import check_parameters
from awehps.report.tables import Shown, markdown_text, to_csv
from awehps.report.unused_inputs import with_unused_inputs_moved
from awehps.study.file import load_study, relocated
from awehps.study.keys.idle import idle_keys
from awehps.study.keys.study import Study, flatten
from awehps.study.results import StudyResults
from awehps.trace import announce

#: The width at which a figure is shown. A report holds twice as many pixels, and a stored notebook stays small.
_SHOWN_PIXELS = 700


def _smaller_png(png: bytes, width: int) -> bytes:
    """Return a picture at another width, in 128 colours."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    height = round(image.height * width / image.width)
    resized = image.resize((width, height), Image.Resampling.LANCZOS)
    buffer = io.BytesIO()
    resized.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png")
    return buffer.getvalue()


def _bullets(points: Iterable[str]) -> str:
    return "\n".join(f"- {point}" for point in points)


@dataclass(frozen=True)
class Chapter:
    """A notebook as a chapter of a report. Make one with :func:`start_chapter`.

    It holds the notebook's study and results. Its methods show text, figures and tables in the notebook, and mark them
    for the report, with a name and a caption for each figure and table.

    Attributes
    ----------
    name : str
        It starts the name of each file. In a report, a copy of a notebook uses its own name instead.
    results : StudyResults
        The results of the notebook's study.
    folder : Path or None
        Receives the figures, tables and sweeps. Without one they are only shown.
    """

    name: str
    results: StudyResults
    folder: Path | None = None

    @property
    def study(self) -> Study:
        """The study, with the notebook's parameters in place."""
        return self.results.study

    def _stem(self, name: str) -> str:
        prefix = file_prefix(watch.current.run_name, self.name) if watch.current else self.name
        return f"{prefix}_{name}"

    def _display(self, data: dict[str, Any], role: str, **about: Any) -> None:
        display(data, raw=True, metadata={"awehps": {"role": role, **about}})

    def _caption(self, caption: str) -> None:
        self._display({"text/markdown": f"*{markdown_text(caption)}*"}, "caption")

    def say(self, *paragraphs: str, summary: bool = False) -> None:
        """Show some text.

        Parameters
        ----------
        *paragraphs : str
            Markdown; an empty one is left out. Pass any text from a file through :func:`markdown_text`.
        summary : bool
            Whether it is also shown in the summary at the top of the report.
        """
        self._display({"text/markdown": "\n\n".join(filter(None, paragraphs))}, "text", summary=summary)

    def findings(self, *points: str) -> None:
        """Show a list of findings.

        Parameters
        ----------
        *points : str
            Markdown; an empty one is left out.
        """
        self.say(_bullets(filter(None, points)))

    def notes(self, notes: Iterable[str], *, summary: bool = False) -> None:
        """Show remarks on the data, set apart from the text.

        Parameters
        ----------
        notes : iterable of str
            Plain text. If there are none, nothing is shown.
        summary : bool
            Whether they are also shown in the summary at the top of the report.
        """
        text = _bullets(map(markdown_text, notes))
        if text:
            self._display({"text/markdown": text}, "notes", summary=summary)

    def note_idle_keys(self) -> None:
        """Say which changed keys have no effect in this chapter. A report says so once, for all its chapters."""
        text = _bullets(map(markdown_text, idle_keys(self.study, [self.name])))
        if text:
            self._display({"text/markdown": text}, "keys")

    def figure(
        self,
        figure: Figure | Axes | Sequence[Axes] | Panels,
        name: str,
        caption: str,
        *,
        redraws: str = "",
        summary: bool = False,
    ) -> None:
        """Show a figure once, and save it as PDF and PNG.

        Parameters
        ----------
        figure : Figure, Axes or sequence of Axes
            What a plot returns. The figure is closed.
        name : str
            The files are named after the chapter and this, as in ``kite_curve``.
        caption : str
            Plain text.
        redraws : str, optional
            The numbers of its counterparts in Zweers (2024), as in ``"3.6 and 3.7"``.
        summary : bool
            Whether it is also shown in the summary at the top of the report.
        """
        whole = figure_of(figure)
        plt.close(whole)  # or Jupyter would show it again at the end of the cell
        stem = self._stem(name)
        if redraws:
            word = "Figures" if " " in redraws else "Figure"
            caption += f" After Zweers (2024), {word} {redraws}."

        png = as_png(whole)
        if self.folder:
            write_atomic(self.folder / "figures" / f"{stem}.png", png)
            write_atomic(self.folder / "figures" / f"{stem}.pdf", as_pdf(whole))

        picture = _smaller_png(png, 2 * _SHOWN_PIXELS if self.folder else _SHOWN_PIXELS)
        about = {"role": "figure", "name": stem, "caption": caption, "summary": summary}
        display({"image/png": picture}, raw=True, metadata={"awehps": about, "image/png": {"width": _SHOWN_PIXELS}})
        self._caption(caption)

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        *,
        turned: bool = False,
        summary: bool = False,
        first: int | None = None,
    ) -> None:
        """Show a table, and save it as CSV and LaTeX.

        Parameters
        ----------
        table : DataFrame
            Its index must have a name. Titles and rounding follow :func:`awehps.quantities.quantity`.
        name : str
            The files are named after the chapter and this, as in ``kite_curve``.
        caption : str
            Plain text.
        turned : bool
            Whether the columns are shown as rows. The CSV file is never turned.
        summary : bool
            Whether it is also shown in the summary at the top of the report.
        first : int, optional
            Show only so many rows. The CSV file has all.
        """
        stem = self._stem(name)
        if first and len(table) > first:
            caption += f" These are the first {first} of {len(table)} rows; the CSV file has all."
        shown = Shown.of(table.iloc[:first], turned=turned)
        if self.folder:
            write_atomic(self.folder / "tables" / f"{stem}.csv", to_csv(table))
            write_atomic(self.folder / "tables" / f"{stem}.tex", shown.latex(caption, stem))
        self._caption(caption)
        self._display({"text/html": shown.html()}, "table", name=stem, caption=caption, summary=summary)

    def sweep(self, points: Any, name: str | None = None, study: Study | None = None, **arguments: Any) -> xr.Dataset:
        """Run :func:`awehps.sweep` on this chapter's study, and pass the result to :meth:`dataset`.

        Parameters
        ----------
        points : mapping or DataFrame
            Values by dotted key.
        name : str, optional
            Under which the result is saved.
        study : Study, optional
            In place of the chapter's.
        **arguments
            The other options of :func:`awehps.sweep`.

        Returns
        -------
        Dataset
        """
        results = StudyResults(study or self.study, self.results.evaluator, chapters=None)
        return self.dataset(sweep(results, points, **arguments), name)

    def dataset(self, data: xr.Dataset, name: str | None) -> xr.Dataset:
        """Say which points of a sweep failed, and save it as NetCDF.

        Parameters
        ----------
        data : Dataset
            As from :func:`awehps.sweep`.
        name : str or None
            The file is named after the chapter and this. With None, nothing is saved.

        Returns
        -------
        Dataset
            ``data``, unchanged.
        """
        if self.folder and name:
            path = self.folder / "sweeps" / f"{self._stem(name)}.nc"
            study = relocated(self.study, watch.current.place_of) if watch.current else self.study
            stamped(data, study, data.attrs["notes"].splitlines(), path)
        errors = pd.Series(data["error"].to_numpy().ravel())
        commonest = errors[errors != ""].value_counts().head(3)
        self.notes(f"{count} evaluation(s) failed and are left blank: {reason}" for reason, count in commonest.items())
        return data


def _settings(namespace: Mapping[str, Any], keys: Mapping[str, str]) -> dict[str, Any]:
    """Return the study keys that a notebook sets, by its own parameters and in ``settings``."""
    settings = namespace.get("settings") or {}
    if isinstance(settings, str):
        settings = parse_yaml(settings, "settings")
    if not isinstance(settings, dict):
        raise InputError("the parameter settings must map study keys to values, as in {'battery.c_rate': 2}")
    in_settings = flatten(settings)
    given = {key: namespace[parameter] for parameter, key in keys.items() if namespace.get(parameter) is not None}
    if given.get("market.zone") is False:  # what YAML makes of NO
        given["market.zone"] = "NO"
    twice = given.keys() & in_settings.keys()
    if twice:
        raise InputError(f"{min(twice)} is set both by a parameter and in settings; keep one")
    return in_settings | given


def start_chapter(name: str, namespace: Mapping[str, Any], **own_keys: str) -> Chapter:
    """Check a notebook's parameters, and load its study.

    Parameters
    ----------
    name : str
        The chapter's name, which starts that of each of its files.
    namespace : mapping
        The notebook's ``globals()``. Read from it are ``study_file``, ``settings``, ``output_dir``, and the parameters
        that stand for one study key, such as ``discount_rate``. One that is None or absent changes nothing.
    **own_keys : str
        Further parameters of this notebook that stand for one study key, as in ``days="congestion.days"``.

    Returns
    -------
    Chapter

    Examples
    --------
    >>> start_chapter("mine", {"discount_rate": 0.08}).study.finance.discount_rate
    0.08
    """
    check_parameters(namespace, [*PARAMETERS, *own_keys])
    settings = _settings(namespace, KEYS | own_keys)
    show_progress()
    study = load_study(namespace.get("study_file"), settings)
    folder = Path(namespace["output_dir"]) if namespace.get("output_dir") else None
    results = with_unused_inputs_moved(StudyResults(study, chapters=None), [name])
    chapter = Chapter(name, results, watch.current.home if watch.current else folder)
    announce(chapter.results)
    if watch.current and watch.current.chapter_results is None:
        watch.current.chapter_results = chapter.results
    chapter.note_idle_keys()
    return chapter
