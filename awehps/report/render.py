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


@cache
def _formula(latex: str, inline: bool) -> str:
    """A formula as outlines, sized in em so that it follows the text."""
    ziamath.config.svg2, ziamath.config.precision = False, 1
    svg = ziamath.Latex(latex.strip(), size=100, inline=inline, margin=2).svg()
    _, top, width, height = map(float, svg.partition('viewBox="')[2].partition('"')[0].split())
    style = f"width:{width / 94:.2f}em;vertical-align:{-(top + height) / 94:.2f}em"
    svg = re.sub(r' (width|height)="[^"]*"', "", svg, count=2)
    return svg.replace("<svg", f'<svg role="img" aria-label="{escape(latex.strip())}" style="{style}"', 1)


def _text(text: str) -> str:
    """As HTML, with no line break before a percent sign."""
    return re.sub(r"(?<=\d) %", "\N{NO-BREAK SPACE}%", escape(text))


class _Renderer(mistune.HTMLRenderer):
    def text(self, text: str) -> str:
        return _text(unescape(text))

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        return f"<h{level + 1}>{text}</h{level + 1}>\n"

    def inline_math(self, text: str) -> str:
        return _formula(text, True)

    def block_math(self, text: str) -> str:
        """Formulas that stand side by side are drawn apart, so that a narrow screen can stack them."""
        parts = [text] if r"\begin" in text else text.split(r"\qquad")
        return f'<div class="formula">{"".join(_formula(part, False) for part in parts)}</div>\n'


_markdown = mistune.create_markdown(renderer=_Renderer(escape=True), plugins=["math", "table"])


@dataclass
class Section:
    """A chapter's HTML, and the parts of it that sum it up, by role."""

    name: str
    title: str = ""
    body: list[str] = field(default_factory=list)
    summary: dict[str, str] = field(default_factory=dict)


def _output(output: Any, section: Section, number: int, counts: Counter[str]) -> str:
    data, about = output.get("data", {}), output.get("metadata", {}).get("awehps", {})
    role = about.get("role")
    if role is None:
        return f"<pre>{escape(output.get('text') or data.get('text/plain', ''))}</pre>"
    if role in ("caption", "keys"):  # the page gives the notes on keys once, for all its chapters
        return ""
    if role in ("figure", "table"):
        counts[role] += 1
        text = _text(about["caption"])
        caption = (
            f"<figcaption><b>{role.title()} {number}.{counts[role]}.</b> {text} "
            f"<code>{about['name']}</code></figcaption>"
        )
        if role == "figure":
            html = (
                f'<figure><img alt="{text}" src="data:image/png;base64,{data["image/png"].strip()}">{caption}</figure>'
            )
        else:
            html = f'<figure class="table">{caption}<div class="scroll">{data["text/html"]}</div></figure>'
    else:
        html = f'<div class="{role}">{_markdown(data["text/markdown"])}</div>'
    if about.get("summary"):
        section.summary[role] = section.summary.get(role, "") + html
    return html


def _section(run: Run, notebook: Any, number: int) -> Section:
    section, counts, code = Section(run.name), Counter[str](), list[str]()

    def fold() -> None:
        if code:
            source = highlight("\n\n".join(code), PythonLexer(), HtmlFormatter())
            section.body.append(f'<details class="code"><summary>Code</summary>{source}</details>')
            code.clear()

    for cell in notebook.cells:
        # A notebook that runs several times explains each method in one of its runs: the tag "in:" names it.
        places = [tag[3:] for tag in cell.metadata.get("tags", []) if tag.startswith("in:")]
        if places and run.parameters.get("scenario") not in places:
            continue
        if cell.cell_type == "code":
            code.append(cell.source)
            section.body += [_output(output, section, number, counts) for output in cell.outputs]
            continue
        text = cell.source
        if not section.title:
            first, _, text = text.partition("\n")
            section.title = run.title or first.lstrip("# ")
        if text.startswith("## "):
            fold()
        section.body.append(str(_markdown(text)))
    fold()
    return section


def render(
    executed: list[tuple[Run, Any]], lead: list[str], record: dict[str, Any], key_notes: Sequence[str] = ()
) -> str:
    """The report. Of the chapters named in ``lead``, the first that has a summary heads it."""
    sections = [_section(run, notebook, number) for number, (run, notebook) in enumerate(executed, 1)]
    summed_up = {section.name: section for section in sections if section.summary}
    first = next((summed_up[name] for name in [*lead, *summed_up] if name in summed_up), None)
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        _TEMPLATE.read_text("utf-8")
    )
    return template.render(
        sections=sections,
        own_series=any(run.name in WITH_SERIES for run, _ in executed),
        first=first,
        record=record,
        key_notes=key_notes,
        code_style=HtmlFormatter().get_style_defs(".highlight"),
    )
