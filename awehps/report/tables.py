"""A table as CSV, LaTeX, HTML and plain text. In each, a user's text stays text."""

import re
import unicodedata
from dataclasses import dataclass
from html import escape
from numbers import Real
from textwrap import wrap

import pandas as pd

from awehps.files import spreadsheet_text
from awehps.quantities import SCENARIO_LABELS, Quantity, quantity

_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ",
    "\N{MINUS SIGN}": "$-$", "\N{EN DASH}": "--", "\N{NO-BREAK SPACE}": "~", "²": r"\textsuperscript{2}",
    '"': r"\textquotedbl{}", "₂": r"\textsubscript{2}", "≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$",
}  # fmt: skip
# The Greek letters that LaTeX has names for.
_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_LATEX |= {
    unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}"): f"$\\{name}$"
    for case, names in (("SMALL", _SMALL_GREEK), ("CAPITAL", _CAPITAL_GREEK))
    for name in names.split()
}
#: What fits a line of an A4 thesis in small type. A wider table is set smaller.
_LINE_LETTERS = 84
#: Sets the box that holds a table. With graphicx loaded, one that is still too wide is scaled to the line.
_SHRUNK_TO_FIT = r"\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0"
#: A longer cell is wrapped.
_CELL_LETTERS = 34
_MOST_COLUMNS = 8
_MARKDOWN_MARK = re.compile(r"[\\`*_{}\[\]<>#+!|$~&]")
_NUMBER = re.compile(r"[\N{MINUS SIGN}\N{EN DASH}+-]?[\d,.]*(e[\N{MINUS SIGN}+]\d+)?|none|yes|no")


def latex_text(text: str) -> str:
    r"""Return text that LaTeX prints as it is.

    >>> print(latex_text("50% & x_1"))
    50\% \& x\_1
    """
    return "".join(_LATEX.get(character, character) for character in text)


def markdown_text(text: str) -> str:
    """Escape a text, so that Markdown shows it as it is and sees no emphasis, link or formula in it.

    Parameters
    ----------
    text : str
        Any text, such as the name of a file.

    Returns
    -------
    str
        On one line, with each mark of Markdown written as an HTML entity.

    Examples
    --------
    >>> markdown_text("my_file.csv")
    'my&#95;file.csv'
    """
    one_line = " ".join(text.split())
    return _MARKDOWN_MARK.sub(lambda mark: f"&#{ord(mark[0])};", one_line)


def _csv_text(flat: pd.DataFrame) -> str:
    """Write the columns of a table, so that a spreadsheet runs none of its text."""
    harmless = flat.map(spreadsheet_text).rename(columns=spreadsheet_text)
    return harmless.to_csv(index=False, lineterminator="\n", float_format="%.12g")


def to_csv(table: pd.DataFrame) -> str:
    """Return unrounded numbers under their own column names. Shares are 0 to 1, unless the name says percent."""
    flat = table.reset_index()
    in_percent = [name for name in flat if "[%" in str(name) and pd.api.types.is_numeric_dtype(flat[name])]
    flat[in_percent] *= 100
    return _csv_text(flat)


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """Return any table with its index as the first columns, and one line of text for each title."""
    titles = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns]
    names = ["" if name is None else str(name) for name in table.index.names]
    labels = table.index.to_frame(index=False)
    return pd.concat([labels, table.reset_index(drop=True)], axis=1).set_axis([*names, *titles], axis=1)


def plain_csv(table: pd.DataFrame) -> str:
    """Return a user's own table as it is, whatever its columns are called."""
    return _csv_text(_flat(table))


def shown_plain(table: pd.DataFrame) -> "Shown":
    """Show a user's own table with its own titles and six digits. A wide one with few rows is turned."""
    flat = _flat(table)
    rows = [list(flat.columns)]
    for row in flat.itertuples(index=False):
        rows.append([Quantity("").number(value) if isinstance(value, Real | None) else str(value) for value in row])
    is_wide = len(flat.columns) > max(_MOST_COLUMNS, len(rows))
    return Shown([list(column) for column in zip(*rows, strict=True)] if is_wide else rows)


def _html_row(cells: list[str], aligns: list[str], tag: str) -> str:
    html = ""
    for cell, align in zip(cells, aligns, strict=True):
        breakable = escape(cell).replace("/", "/<wbr>")
        html += f'<{tag} style="text-align:{align}">{breakable}</{tag}>'
    return f"<tr>{html}</tr>\n"


def _wrapped(cells: list[str], letters: int) -> list[list[str]]:
    """Return the lines of each cell."""
    return [wrap(text, letters, break_long_words=False, break_on_hyphens=False) for text in cells]


def _latex_row(cells: list[list[str]], aligns: list[str], anchor: str) -> str:
    """Join cells, where one of several lines is a small table that is anchored at its top (t) or bottom (b)."""
    parts = []
    for lines, align in zip(cells, aligns, strict=True):
        text = r" \\ ".join(map(latex_text, lines))
        if len(lines) > 1:
            text = rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{text}\end{{tabular}}"
        parts.append(text)
    return " & ".join(parts) + r" \\"


@dataclass(frozen=True)
class Shown:
    """A table as rounded text; the first row holds the titles, and the first column the rows' names."""

    rows: list[list[str]]

    @classmethod
    def of(cls, table: pd.DataFrame, *, turned: bool = False) -> "Shown":
        """Round a table and title it by the glossary. ``turned`` shows the columns as rows."""
        columns = []
        for name, column in table.reset_index().items():
            known = quantity(str(name))
            values = column.tolist()
            if name == "scenario":
                values = [SCENARIO_LABELS.get(value, value) for value in values]
            title = SCENARIO_LABELS.get(name, known.title)
            columns.append([title, *map(known.number, values)])
        return cls(columns if turned else [list(row) for row in zip(*columns, strict=True)])

    def _aligns(self, left: str, right: str) -> list[str]:
        """Return ``right`` for each column of numbers, and ``left`` for the others and the rows' names."""
        _, *columns = zip(*self.rows, strict=True)
        return [left] + [right if all(map(_NUMBER.fullmatch, cells[1:])) else left for cells in columns]

    def text(self) -> str:
        """Return the table for a terminal."""
        widths = [max(map(len, cells)) for cells in zip(*self.rows, strict=True)]
        formats = [f"{align}{width}" for align, width in zip(self._aligns("<", ">"), widths, strict=True)]
        return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in self.rows)

    def html(self) -> str:
        """Return the table as HTML."""
        aligns = self._aligns("left", "right")
        head = _html_row(self.rows[0], aligns, "th")
        body = "".join(_html_row(row, aligns, "td") for row in self.rows[1:])
        return f"<table>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody>\n</table>"

    def latex(self, caption: str, label: str) -> str:
        """Return the table as a float for ``booktabs``. Long titles and cells wrap, so that it fits the page."""
        aligns = self._aligns("l", "r")
        title_letters = max(9, 72 // len(aligns) - 2)
        head = _wrapped(self.rows[0], title_letters)
        body = [_wrapped(row, _CELL_LETTERS) for row in self.rows[1:]]
        letters = 0
        for column in zip(head, *body, strict=True):
            longest_line = max((len(line) for cell in column for line in cell), default=0)
            letters += longest_line + 2
        size = r"\small" if letters <= _LINE_LETTERS else r"\footnotesize\setlength{\tabcolsep}{3pt}"
        lines = [
            r"\begin{table}[htbp]",
            rf"\centering{size}",
            rf"\caption{{{latex_text(caption)}}}",
            rf"\label{{tab:{label}}}",
            rf"\sbox0{{\begin{{tabular}}{{{''.join(aligns)}}}",
            r"\toprule",
            _latex_row(head, aligns, "b"),
            r"\midrule",
            *(_latex_row(row, aligns, "t") for row in body),
            r"\bottomrule",
            r"\end{tabular}}",
            _SHRUNK_TO_FIT,
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"
