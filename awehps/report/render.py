"""Executed notebooks as one HTML file that needs nothing else: pictures are embedded, formulas drawn as SVG."""

import base64
import json
import logging
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from html import escape, unescape
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import mistune
import ziamath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers.python import PythonLexer

from awehps.report.catalogue import Run
from awehps.report.notebook_file import without_colours
from awehps.report.outputs import FOLD
from awehps.study.differences import Differences, key_differences, record_differences, value_text
from awehps.study.keys.common import CHAPTERS_WITH_SERIES

_TEMPLATE = Path(__file__).with_name("page.html")
#: A formula is drawn at a size of 100, and so set slightly larger than the text around it.
_UNITS_PER_EM = 94
_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/svg+xml")
_OBJECT = re.compile(r"^(\w*\(?\[*<.*>|Text\(|\(array\(.*<\w+ )| at 0x[0-9a-fA-F]+", re.DOTALL)
#: More changed assumptions than these stand at the end of the page, and not at its head.
_MOST_KEYS_AT_HEAD = 8


@cache
def _formula(latex: str, inline: bool) -> str:
    """Return a formula as outlines, sized in em so that it follows the text."""
    ziamath.config.svg2 = False
    ziamath.config.precision = 1
    silent = logging.NullHandler()  # without a handler, its fonts would set up logging for the whole program
    logging.root.addHandler(silent)
    try:
        svg = ziamath.Latex(latex.strip(), size=100, inline=inline, margin=2).svg()
    except Exception:  # it knows only part of LaTeX, and fails in many ways on the rest
        return f"<code>{escape(latex)}</code>"
    finally:
        logging.root.removeHandler(silent)
    view_box = svg.partition('viewBox="')[2].partition('"')[0]
    _, top, width, height = map(float, view_box.split())
    below_baseline = top + height
    style = f"width:{width / _UNITS_PER_EM:.2f}em;vertical-align:{-below_baseline / _UNITS_PER_EM:.2f}em"
    svg = re.sub(r' (width|height)="[^"]*"', "", svg, count=2)
    return svg.replace("<svg", f'<svg role="img" aria-label="{escape(latex.strip())}" style="{style}"', 1)


def _text(text: str) -> str:
    """Return text as HTML, with no line break before a percent sign."""
    return re.sub(r"(?<=\d) %", "\N{NO-BREAK SPACE}%", escape(text))


class _Renderer(mistune.HTMLRenderer):
    def text(self, text: str) -> str:
        return _text(unescape(text))

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        below_title = min(max(level + 1, 3), 6)
        return f"<h{below_title}>{text}</h{below_title}>\n"

    def inline_math(self, text: str) -> str:
        return _formula(text, True)

    def block_math(self, text: str) -> str:
        """Draw formulas that stand side by side apart, so that a narrow screen can stack them."""
        parts = [text] if r"\begin" in text else text.split(r"\qquad")
        return f'<div class="formula">{"".join(_formula(part, False) for part in parts)}</div>\n'


_markdown = mistune.create_markdown(renderer=_Renderer(escape=True), plugins=["math", "table"])


def _highlighted(source: str) -> str:
    return str(highlight(source, PythonLexer(), HtmlFormatter()))


def _image(encoded: str, text: str, kind: str = "image/png") -> str:
    return f'<img alt="{_text(text)}" src="data:{kind};base64,{escape(encoded.strip())}">'


def text_of(output: Any) -> str:
    """Return what an ordinary output prints. The name of an object, such as a plot returns, says nothing."""
    text = output.get("text") or output.get("data", {}).get("text/plain", "")
    return "" if "data" in output and _OBJECT.search(text) else str(text)


def _ordinary(output: Any) -> str:
    """Return an output that is neither a chapter's nor a numbered figure or table. A user's HTML is not run."""
    data = output.get("data", {})
    for kind in _PICTURES:
        if kind in data:
            encoded = base64.b64encode(data[kind].encode()).decode() if "svg" in kind else data[kind]
            return f"<figure>{_image(encoded, 'A figure of the notebook', kind)}</figure>"
    if "text/markdown" in data:
        return f'<div class="text">{_markdown(data["text/markdown"])}</div>'
    if "text/latex" in data and data["text/latex"].startswith("$"):
        return str(_markdown(data["text/latex"]))
    if text := text_of(output):
        return f"<pre>{escape(without_colours(text))}</pre>"
    is_for_jupyter = "text/html" in data
    return '<p class="about">The notebook shows HTML here; see its executed copy.</p>' if is_for_jupyter else ""


def _notes(texts: Iterable[str]) -> str:
    return f'<div class="notes"><ul>{"".join(f"<li>{_text(text)}</li>" for text in texts)}</ul></div>'


@dataclass
class PageSection:
    """A chapter as it is built up from its cells.

    Attributes
    ----------
    name, title : str
    number : int
    body : list of str
        Its HTML.
    summary : dict
        By role, the HTML that may also head the report.
    shows_keys : bool
        Whether it gives its own notes on idle keys. The page gives those of the report's study once.
    """

    name: str
    number: int
    title: str = ""
    body: list[str] = field(default_factory=list)
    summary: dict[str, str] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)
    shows_keys: bool = False
    _folded: list[str] = field(default_factory=list)
    _warned: set[str] = field(default_factory=set)

    def _numbered_caption(self, about: dict[str, Any]) -> str:
        role = about["role"]
        self._counts[role] += 1
        number = f"{role.title()} {self.number}.{self._counts[role]}."
        return (
            f"<figcaption><b>{number}</b> {_text(about['caption'])} <code>{escape(about['name'])}</code></figcaption>"
        )

    def _add_output(self, data: dict[str, str], about: dict[str, Any]) -> None:
        role = about["role"]
        if role == "caption" or (role == "keys" and not self.shows_keys):  # the page has its own captions
            return
        if role == "widget":
            html = '<p class="about">The notebook has a live view here, which needs Jupyter.</p>'
        elif role == "warning":
            text = data["text/plain"]
            html = "" if text in self._warned else _notes([text])
            self._warned.add(text)
        elif role == "figure":
            html = f"<figure>{_image(data['image/png'], about['caption'])}{self._numbered_caption(about)}</figure>"
        elif role == "table":
            table = f'<div class="scroll">{data["text/html"]}</div>'
            html = f'<figure class="table">{self._numbered_caption(about)}{table}</figure>'
        else:
            html = f'<div class="{"text" if role == "text" else "notes"}">{_markdown(data["text/markdown"])}</div>'
        self.body.append(html)
        if about.get("summary"):
            self.summary[role] = self.summary.get(role, "") + html

    def add_code(self, cell: Any) -> None:
        """Add what a cell shows. Its code, and the workings of a cell with the tag ``fold``, wait for :meth:`fold`."""
        self._folded.append(_highlighted(cell.source))
        ordinary = self._folded if FOLD in cell.metadata.get("tags", []) else self.body
        for output in cell.outputs:
            about = output.get("metadata", {}).get("awehps")
            if about:
                self._add_output(output["data"], about)
            else:
                ordinary.append(_ordinary(output))

    def add_markdown(self, text: str, attachments: Mapping[str, Mapping[str, str]]) -> None:
        """Add some text, with its pictures. A new heading first closes the last one's code."""
        if text.startswith("## "):
            self.fold()
        for name, forms in attachments.items():
            kind, encoded = next(iter(forms.items()))
            for written in (name, quote(name)):
                text = text.replace(f"(attachment:{written}", f"(data:{kind};base64,{''.join(encoded.split())}")
        self.body.append(str(_markdown(text)))

    def fold(self) -> None:
        """Add the code so far, folded away."""
        if self._folded:
            self.body.append(f'<details class="code"><summary>Code</summary>{"".join(self._folded)}</details>')
            self._folded.clear()


def _belongs_to(cell: Any, run: Run) -> bool:
    """Say whether a run shows a cell. A notebook that runs several times explains a method once: "in:" says where."""
    places = [tag.removeprefix("in:") for tag in cell.metadata.get("tags", []) if tag.startswith("in:")]
    return not places or run.parameters.get("scenario", places[0]) in places


def _ran(notebook: Any) -> dict[str, Any]:
    """Return the studies that an executed notebook ran, and the record and figures of its first results."""
    return json.loads(json.dumps(notebook.metadata.get("awehps", {})))


def _in_full(differences: Differences) -> str:
    return "; ".join(
        f"{key} is {value_text(own)}, not {value_text(usual)}" for key, (usual, own) in differences.items()
    )


def _study_notes(ran: Mapping[str, Any], heading: Mapping[str, Any]) -> list[str]:
    """Say how the studies of a chapter differ from the one that heads the report."""
    notes = []
    record = ran.get("record", {})
    if "study" in record and "study" in heading and (differences := record_differences(heading, record)):
        notes.append(f"This chapter ran another study than the one that heads the report: {_in_full(differences)}.")
    if record and "study" not in record and "study" in heading:
        notes.append("This chapter builds its own scenarios, and does not run the study that heads the report.")
    studies = ran.get("studies", [])
    for other in studies[1:]:
        difference = _in_full(key_differences(studies[0], other)) or "a file of the same name lies elsewhere"
        notes.append(f"It also ran a study in which {difference}.")
    if ran.get("more_studies"):
        notes.append("It ran further studies, which its code shows.")
    return notes


def _section(run: Run, notebook: Any, number: int, heading: Mapping[str, Any]) -> PageSection:
    notes = _study_notes(_ran(notebook), heading)
    section = PageSection(run.name, number, shows_keys=bool(notes))
    if notes:
        section.body.append(_notes(notes))
    for cell in notebook.cells:
        if not _belongs_to(cell, run) or cell.cell_type == "raw":
            continue
        if cell.cell_type == "code":
            section.add_code(cell)
            continue
        text = cell.source.strip()
        if not section.title and text.startswith("# "):
            title, _, text = text.partition("\n")
            section.title = title.lstrip("# ")
        section.add_markdown(text, cell.get("attachments", {}))
    section.title = run.title or section.title or run.notebook.stem
    section.fold()
    return section


def _has_summary(notebook: Any) -> bool:
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return any(output.get("metadata", {}).get("awehps", {}).get("summary") for output in outputs)


def _leader(executed: Sequence[tuple[Run, Any]], lead: Sequence[str]) -> str:
    """Name the chapter that heads the page: the first with a summary, or else the first that ran a study."""
    notebooks = {run.name: notebook for run, notebook in executed}
    preferred = [name for name in (*lead, *notebooks) if name in notebooks]

    def merit(name: str) -> tuple[bool, bool, bool]:
        ran = _ran(notebooks[name])
        return _has_summary(notebooks[name]), bool(ran.get("studies")), "record" in ran

    return max(preferred, key=merit)


def leading_chapter(executed: Sequence[tuple[Run, Any]], lead: Sequence[str]) -> dict[str, Any]:
    """Return what the chapter that heads the page ran: its ``studies``, and its first ``record`` and ``figures``."""
    leader = _leader(executed, lead)
    return next(_ran(notebook) for run, notebook in executed if run.name == leader)


def render(
    executed: list[tuple[Run, Any]], lead: list[str], record: dict[str, Any], key_notes: Sequence[str] = ()
) -> str:
    """Return the report's page, headed by the study of ``record``. ``lead`` names the chapters to sum it up by."""
    sections = [_section(run, notebook, number, record) for number, (run, notebook) in enumerate(executed, start=1)]
    leader = _leader(executed, lead)
    first = next(section for section in sections if section.name == leader)
    changed = key_differences({}, record.get("study", {}))
    assumptions = [f"{key} = {value_text(value)}" for key, (_, value) in changed.items() if key != "name"]
    usual_title = "The worth of a kite with storage" if first.summary or len(sections) > 1 else first.title

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(_TEMPLATE.read_text("utf-8"))
    return template.render(
        title=record.get("study", {}).get("name") or usual_title,
        sections=sections,
        own_series=any(run.name in CHAPTERS_WITH_SERIES for run, _ in executed),
        first=first,
        record=record,
        assumptions=assumptions,
        few_assumptions=len(assumptions) <= _MOST_KEYS_AT_HEAD,
        key_notes=key_notes,
        code_style=HtmlFormatter().get_style_defs(".highlight"),
    )
