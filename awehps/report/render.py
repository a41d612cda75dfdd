"""Executed notebooks as one HTML file that needs nothing else: pictures are embedded, formulas drawn as SVG."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from html import escape, unescape
from pathlib import Path
from typing import Any

import jinja2
import mistune
import ziamath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers.python import PythonLexer

from awehps.report.catalogue import WITH_SERIES, Run

_TEMPLATE = Path(__file__).with_name("page.html")
#: A formula is drawn at a size of 100, and so set slightly larger than the text around it.
_UNITS_PER_EM = 94


@cache
def _formula(latex: str, inline: bool) -> str:
    """Return a formula as outlines, sized in em so that it follows the text."""
    ziamath.config.svg2 = False
    ziamath.config.precision = 1
    svg = ziamath.Latex(latex.strip(), size=100, inline=inline, margin=2).svg()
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
        return f"<h{level + 1}>{text}</h{level + 1}>\n"

    def inline_math(self, text: str) -> str:
        return _formula(text, True)

    def block_math(self, text: str) -> str:
        """Draw formulas that stand side by side apart, so that a narrow screen can stack them."""
        parts = [text] if r"\begin" in text else text.split(r"\qquad")
        return f'<div class="formula">{"".join(_formula(part, False) for part in parts)}</div>\n'


_markdown = mistune.create_markdown(renderer=_Renderer(escape=True), plugins=["math", "table"])


def _highlighted(source: str) -> str:
    return str(highlight(source, PythonLexer(), HtmlFormatter()))


def _image(png_base64: str, text: str) -> str:
    return f'<img alt="{_text(text)}" src="data:image/png;base64,{png_base64.strip()}">'


def _ordinary(output: Any) -> str:
    """Return an output that did not go through a chapter: its picture, or else its plain text."""
    data = output.get("data", {})
    if "image/png" in data:
        return f"<figure>{_image(data['image/png'], 'The figure that the code above draws')}</figure>"
    return f"<pre>{escape(output.get('text') or data.get('text/plain', ''))}</pre>"


@dataclass
class Section:
    """A chapter as it is built up from its cells.

    Attributes
    ----------
    name, title : str
    number : int
    body : list of str
        Its HTML.
    summary : dict
        By role, the HTML that may also head the report.
    """

    name: str
    number: int
    title: str = ""
    body: list[str] = field(default_factory=list)
    summary: dict[str, str] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)
    _folded: list[str] = field(default_factory=list)

    def _numbered_caption(self, about: dict[str, Any]) -> str:
        role = about["role"]
        self._counts[role] += 1
        number = f"{role.title()} {self.number}.{self._counts[role]}."
        return f"<figcaption><b>{number}</b> {_text(about['caption'])} <code>{about['name']}</code></figcaption>"

    def _add_output(self, data: dict[str, str], about: dict[str, Any]) -> None:
        role = about["role"]
        if role in ("caption", "keys"):  # the page has its own captions, and gives the notes on keys once
            return
        if role == "figure":
            html = f"<figure>{_image(data['image/png'], about['caption'])}{self._numbered_caption(about)}</figure>"
        elif role == "table":
            table = f'<div class="scroll">{data["text/html"]}</div>'
            html = f'<figure class="table">{self._numbered_caption(about)}{table}</figure>'
        else:
            html = f'<div class="{role}">{_markdown(data["text/markdown"])}</div>'
        self.body.append(html)
        if about.get("summary"):
            self.summary[role] = self.summary.get(role, "") + html

    def add_code(self, cell: Any) -> None:
        """Add what a cell hands to its chapter. Its code, and any other output, wait for :meth:`fold`."""
        self._folded.append(_highlighted(cell.source))
        for output in cell.outputs:
            about = output.get("metadata", {}).get("awehps")
            if about:
                self._add_output(output["data"], about)
            else:
                self._folded.append(_ordinary(output))

    def add_markdown(self, text: str) -> None:
        """Add some text. A new heading first closes the last one's code."""
        if text.startswith("## "):
            self.fold()
        self.body.append(str(_markdown(text)))

    def fold(self) -> None:
        """Add the code so far, folded away."""
        if self._folded:
            self.body.append(f'<details class="code"><summary>Code</summary>{"".join(self._folded)}</details>')
            self._folded.clear()


def _belongs_to(cell: Any, run: Run) -> bool:
    """Say whether a run shows a cell. A notebook that runs several times explains a method once: "in:" says where."""
    places = [tag.removeprefix("in:") for tag in cell.metadata.get("tags", []) if tag.startswith("in:")]
    return not places or run.parameters.get("scenario") in places


def _section(run: Run, notebook: Any, number: int) -> Section:
    section = Section(run.name, number)
    for cell in notebook.cells:
        if not _belongs_to(cell, run):
            continue
        if cell.cell_type == "code":
            section.add_code(cell)
        elif section.title:
            section.add_markdown(cell.source)
        else:
            heading, _, rest = cell.source.partition("\n")
            section.title = run.title or heading.lstrip("# ")
            section.add_markdown(rest)
    section.fold()
    return section


def render(
    executed: list[tuple[Run, Any]], lead: list[str], record: dict[str, Any], key_notes: Sequence[str] = ()
) -> str:
    """Return the report's page. Of the chapters named in ``lead``, the first that has a summary heads it."""
    sections = [_section(run, notebook, number) for number, (run, notebook) in enumerate(executed, start=1)]
    summed_up = {section.name: section for section in sections if section.summary}
    first = next((summed_up[name] for name in [*lead, *summed_up] if name in summed_up), None)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(_TEMPLATE.read_text("utf-8"))
    return template.render(
        sections=sections,
        own_series=any(run.name in WITH_SERIES for run, _ in executed),
        first=first,
        record=record,
        key_notes=key_notes,
        code_style=HtmlFormatter().get_style_defs(".highlight"),
    )
