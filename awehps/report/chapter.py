"""What a notebook uses: its checked parameters, its results, and figures, tables and findings for the report."""

import ast
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

from awehps.errors import InputError, nearest
from awehps.explore.sweeps import stamped, sweep
from awehps.files import write_atomic
from awehps.plots.layout import Where, figure_of
from awehps.plots.style import styled
from awehps.progress import show_progress
from awehps.report.catalogue import KEYS
from awehps.report.tables import Shown, markdown_text, to_csv
from awehps.study.evaluator import Evaluator
from awehps.study.file import load_study
from awehps.study.keys import Study, flatten, idle_keys
from awehps.study.results import StudyResults
from awehps.yaml_file import parse_yaml


def _assigned(cell: str) -> list[str]:
    nodes = ast.walk(ast.parse(cell))
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def _refuse_unknown(history: Sequence[str]) -> None:
    """papermill injects its cell after the notebook's own parameters, and only warns of one that is not among them."""
    for own, injected in pairwise(history):
        if injected.startswith("# Parameters\n") and not own.startswith("# Parameters\n"):
            known = _assigned(own)
            if unknown := [name for name in _assigned(injected) if name not in known]:
                raise InputError("; ".join(f"unknown parameter {name!r}: {nearest(name, known)}" for name in unknown))


def _png(image: Image.Image, width: int) -> bytes:
    small = image.convert("RGB").resize((width, round(image.height * width / image.width)), Image.Resampling.LANCZOS)
    buffer = io.BytesIO()
    small.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png")
    return buffer.getvalue()


@dataclass(frozen=True)
class Chapter:
    """``folder`` receives the figures and tables; without one they are only displayed."""

    name: str
    results: StudyResults
    folder: Path | None = None

    @property
    def study(self) -> Study:
        return self.results.study

    def _display(self, data: dict[str, Any], role: str, **about: Any) -> None:
        display(data, raw=True, metadata={"awehps": {"role": role, **about}})

    def _save(self, relative: str, content: str | bytes) -> None:
        if self.folder:
            write_atomic(self.folder / relative, content)

    def say(self, *paragraphs: str, summary: bool = False) -> None:
        """Markdown. With ``summary`` it also heads the report. Pass a user's text through ``markdown_text``."""
        self._display({"text/markdown": "\n\n".join(filter(None, paragraphs))}, "text", summary=summary)

    def findings(self, *points: str) -> None:
        self.say("\n".join(f"- {point}" for point in points if point))

    def notes(self, notes: Iterable[str], *, summary: bool = False) -> None:
        """Remarks on the data, set apart."""
        if text := "\n".join(f"- {markdown_text(note)}" for note in notes):
            self._display({"text/markdown": text}, "notes", summary=summary)

    def note_idle_keys(self) -> None:
        """Say which changed keys have no effect in this chapter. A report says so once, for all its chapters."""
        if text := "\n".join(f"- {markdown_text(note)}" for note in idle_keys(self.study, [self.name])):
            self._display({"text/markdown": text}, "keys")

    def figure(
        self, figure: Figure | Where, name: str, caption: str, *, redraws: str = "", summary: bool = False
    ) -> None:
        """Show a figure, and save it as PDF and PNG. ``redraws`` numbers its counterparts in Zweers (2024)."""
        figure = figure_of(figure)
        plt.close(figure)  # or Jupyter would show it again
        if redraws:
            caption += f" After Zweers (2024), Figure{'s' * (' ' in redraws)} {redraws}."
        raster, vector, stem = io.BytesIO(), io.BytesIO(), f"{self.name}_{name}"
        with styled():
            figure.savefig(raster, format="png", dpi=200, pil_kwargs={"compress_level": 3})
            if self.folder:
                figure.set_layout_engine("none")  # it is laid out by now
                figure.savefig(vector, format="pdf", metadata={"CreationDate": None})
        self._save(f"figures/{stem}.png", raster.getvalue())
        self._save(f"figures/{stem}.pdf", vector.getvalue())
        picture = _png(Image.open(raster), 1400 if self.folder else 700)  # stored notebooks stay small
        about = {"role": "figure", "name": stem, "caption": caption, "summary": summary}
        display({"image/png": picture}, raw=True, metadata={"awehps": about, "image/png": {"width": 700}})
        self._display({"text/markdown": f"*{markdown_text(caption)}*"}, "caption")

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
        """Show a table, and save it as CSV and LaTeX. Its index must have a name.

        With ``first``, only so many rows are shown, and the CSV has all.
        """
        if first and len(table) > first:
            caption += f" These are the first {first} of {len(table)} rows; the CSV file has all."
        shown, stem = Shown.of(table.iloc[:first], turned=turned), f"{self.name}_{name}"
        self._save(f"tables/{stem}.csv", to_csv(table))
        self._save(f"tables/{stem}.tex", shown.latex(caption, stem))
        self._display({"text/markdown": f"*{markdown_text(caption)}*"}, "caption")
        self._display({"text/html": shown.html()}, "table", name=stem, caption=caption, summary=summary)

    def sweep(self, points: Any, name: str | None = None, study: Study | None = None, **arguments: Any) -> xr.Dataset:
        """Sweep this chapter's study, say which points failed, and with a ``name`` save the result as NetCDF."""
        data = sweep(study or self.study, points, _chain=self.results.evaluator, **arguments)
        return self.dataset(data, name)

    def dataset(self, data: xr.Dataset, name: str | None) -> xr.Dataset:
        if self.folder and name:
            stamped(
                data,
                self.study,
                data.attrs["notes"].splitlines(),
                self.folder / "sweeps" / f"{self.name}_{name}.nc",
            )
        reasons = pd.Series(data["error"].to_numpy().ravel()).value_counts().drop("", errors="ignore")
        self.notes(
            f"{count} evaluation(s) failed and are left blank: {reason}" for reason, count in reasons[:3].items()
        )
        return data


def start_chapter(name: str, namespace: Mapping[str, Any], **own_keys: str) -> Chapter:
    """Check a notebook's parameters, found in its ``globals()``, and resolve its study.

    ``own_keys`` gives the study key of each parameter that sets another one than in ``KEYS``.
    """
    _refuse_unknown(namespace.get("In", ()))
    keys = KEYS | own_keys
    settings = namespace.get("settings") or {}
    settings = parse_yaml(settings, "settings") if isinstance(settings, str) else settings
    if not isinstance(settings, dict):
        raise InputError("the parameter settings must map study keys to values, as in {'battery.c_rate': 2}")
    given = {key: namespace[parameter] for parameter, key in keys.items() if namespace.get(parameter) is not None}
    if given.get("market.zone") is False:  # what YAML makes of NO
        given["market.zone"] = "NO"
    if twice := given.keys() & flatten(settings).keys():
        raise InputError(f"{twice.pop()} is set both by a parameter and in settings; keep one")
    show_progress()
    study = load_study(namespace.get("study_file"), flatten(settings) | given)
    folder = Path(namespace["output_dir"]) if namespace.get("output_dir") else None
    chapter = Chapter(name, StudyResults(study, Evaluator(), chapters=None), folder)
    chapter.note_idle_keys()
    return chapter
