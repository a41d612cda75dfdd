"""A table as CSV, LaTeX, HTML and plain text. In each, a user's text stays text."""

import re
from dataclasses import dataclass
from html import escape
from textwrap import wrap

import pandas as pd

from awehps.files import spreadsheet_text
from awehps.quantities import SCENARIO_LABELS, quantity

_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ",
    "\N{MINUS SIGN}": "$-$", "\N{EN DASH}": "--", "\N{NO-BREAK SPACE}": "~", "²": r"\textsuperscript{2}",
}  # fmt: skip
#: What fits a line of an A4 thesis in small type. A wider table is set smaller.
_LINE_LETTERS = 84
_NUMBER = re.compile(r"[\N{MINUS SIGN}\N{EN DASH}+-]?[\d,.]*(e[\N{MINUS SIGN}+]\d+)?|none|yes|no")


def latex_text(text: str) -> str:
    r"""
    >>> print(latex_text("50% & x_1"))
    50\% \& x\_1
    """
    return "".join(_LATEX.get(character, character) for character in text)


def markdown_text(text: str) -> str:
    """Text that Markdown and its formulas leave alone."""
    return re.sub(r"[\\`*_{}\[\]<>#+!|$~&]", lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))


def to_csv(table: pd.DataFrame) -> str:
    """Unrounded numbers under their own column names. Shares are 0 to 1, unless the name itself says percent."""
    flat = table.reset_index()
    percent = [name for name in flat if "[%" in str(name) and pd.api.types.is_numeric_dtype(flat[name])]
    flat[percent] *= 100
    flat = flat.map(spreadsheet_text).rename(columns=spreadsheet_text)
    return flat.to_csv(index=False, lineterminator="\n", float_format="%.12g")


@dataclass(frozen=True)
class Shown:
    """A table as rounded text; the first row holds the titles, and the first column the rows' names."""

    rows: list[list[str]]

    @classmethod
    def of(cls, table: pd.DataFrame, *, turned: bool = False) -> "Shown":
        """Titles and precision follow the glossary. ``turned`` shows the columns as rows."""
        flat, rows = table.reset_index(), []
        for at, name in enumerate(flat):
            known, cells = quantity(str(name)), flat.iloc[:, at].tolist()
            cells = [SCENARIO_LABELS.get(cell, cell) if name == "scenario" else cell for cell in cells]
            rows.append([SCENARIO_LABELS.get(name, known.title), *map(known.number, cells)])
        return cls(rows if turned else [list(row) for row in zip(*rows, strict=True)])

    @property
    def _numeric(self) -> list[bool]:
        return [
            at > 0 and all(map(_NUMBER.fullmatch, cells[1:])) for at, cells in enumerate(zip(*self.rows, strict=True))
        ]

    def text(self) -> str:
        widths = [max(map(len, cells)) for cells in zip(*self.rows, strict=True)]
        aligns = [">" if numeric else "<" for numeric in self._numeric]
        return "\n".join("  ".join(map("{:{}{}}".format, row, aligns, widths)).rstrip() for row in self.rows)

    def html(self) -> str:
        aligns = ["right" if numeric else "left" for numeric in self._numeric]

        def line(row: list[str], tag: str) -> str:
            cells = (
                f'<{tag} style="text-align:{align}">{escape(cell).replace("/", "/<wbr>")}</{tag}>'
                for cell, align in zip(row, aligns, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>\n"

        body = "".join(line(row, "td") for row in self.rows[1:])
        return f"<table>\n<thead>{line(self.rows[0], 'th')}</thead>\n<tbody>\n{body}</tbody>\n</table>"

    def latex(self, caption: str, label: str) -> str:
        """A float for ``booktabs``. Long titles and cells wrap, so that it fits the page."""
        aligns = ["r" if numeric else "l" for numeric in self._numeric]
        room = max(9, 72 // len(aligns) - 2)
        stacks = [
            [wrap(text, 34 if at else room, break_long_words=False, break_on_hyphens=False) for text in row]
            for at, row in enumerate(self.rows)
        ]
        width = sum(
            2 + max(len(line) for stack in column for line in [*stack, ""]) for column in zip(*stacks, strict=True)
        )
        size = r"\small" if width <= _LINE_LETTERS else r"\footnotesize\setlength{\tabcolsep}{3pt}"

        def cell(lines: list[str], align: str, anchor: str) -> str:
            stack = r" \\ ".join(map(latex_text, lines))
            return (
                rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{stack}\end{{tabular}}" if len(lines) > 1 else stack
            )

        head, *body = (
            " & ".join(cell(lines, align, "t" if at else "b") for lines, align in zip(row, aligns, strict=True))
            for at, row in enumerate(stacks)
        )
        return "\n".join([
            r"\begin{table}[htbp]", rf"\centering{size}",
            rf"\caption{{{latex_text(caption)}}}", rf"\label{{tab:{label}}}",
            rf"\begin{{tabular}}{{{''.join(aligns)}}}", r"\toprule", rf"{head} \\", r"\midrule",
            *(rf"{row} \\" for row in body), r"\bottomrule", r"\end{tabular}", r"\end{table}", "",
        ])  # fmt: skip
