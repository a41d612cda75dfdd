"""A report's numbers, captions and assumptions as LaTeX macros, so that a thesis types none of them."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from awehps.quantities import Quantity, quantity
from awehps.report.catalogue import Run
from awehps.report.tables import latex_text
from awehps.study.differences import value_text, without_folders
from awehps.study.keys.study import flatten

#: The cells of a longer table get no macros.
_MOST_ROWS = 40
_COMMANDS = r"""% Written by awehps report, which replaces it. It needs the packages graphicx and booktabs.
% Before \input, say where the report lies, as in \newcommand{\awefolder}{../reports}.
\providecommand{\awefolder}{reports}
\newcommand{\aweset}[2]{\expandafter\gdef\csname awe:\detokenize{#1}\endcsname{#2}}
\DeclareRobustCommand{\aweget}[1]{\ifcsname awe:\detokenize{#1}\endcsname\csname awe:\detokenize{#1}\endcsname
  \else\PackageError{awehps}{The report has no \detokenize{#1}}{macros.tex lists all that it has.}\fi}
% A figure of a scenario, with its unit and without: \awevalue{hybrid}{npv_eur}
\DeclareRobustCommand{\awevalue}[2]{\aweget{value/#1/#2}}
\DeclareRobustCommand{\awenumber}[2]{\aweget{number/#1/#2}}
% A cell of a table, by the row and the column of its CSV file: \awecell{comparison_break_even}{hybrid}{...}
\DeclareRobustCommand{\awecell}[3]{\aweget{cell/#1/#2/#3}}
% An assumption: \awekey{finance.discount_rate}
\DeclareRobustCommand{\awekey}[1]{\aweget{key/#1}}
% A caption, and a whole figure or table with the label fig:NAME or tab:NAME: \awefigure{comparison_cash}
\DeclareRobustCommand{\awecaption}[1]{\aweget{caption/#1}}
\newcommand{\awefigure}[1]{\begin{figure}[htbp]\centering
  \includegraphics[width=\linewidth,height=0.8\textheight,keepaspectratio]{\awefolder/figures/#1}
  \caption{\awecaption{#1}}\label{fig:#1}\end{figure}}
\newcommand{\awetable}[1]{\input{\awefolder/tables/#1.tex}}
"""


def _set(name: str, text: str) -> str:
    return f"\\aweset{{{name}}}{{{latex_text(text)}}}"


def _with_unit(known: Quantity, value: float | None) -> str:
    if value is None:
        return known.number(None)
    return f"{known.number(value)}\N{NO-BREAK SPACE}{known.unit}".strip()


def _figures(figures: Mapping[str, Mapping[str, float | None]]) -> Iterator[str]:
    for scenario, values in figures.items():
        for name, value in values.items():
            yield _set(f"number/{_label(scenario)}/{name}", quantity(name).number(value))
            yield _set(f"value/{_label(scenario)}/{name}", _with_unit(quantity(name), value))


def _keys(study: Mapping[str, Any]) -> Iterator[str]:
    """Each assumption, unrounded. A rate is in percent, and a file has its name alone."""
    for key, value in flatten(study).items():
        if isinstance(value, float) and quantity(key).unit == "%":
            yield _set(f"key/{key}", f"{100 * value:.10g}\N{NO-BREAK SPACE}%")
        elif value is not None and not isinstance(value, list):
            yield _set(f"key/{key}", value_text(without_folders(key, value)))


def _cell(title: str, text: str, *, is_ordinary: bool) -> str:
    """Round a cell of a CSV file as the report does."""
    known = Quantity("") if is_ordinary else quantity(title)
    try:
        value = float(text or "nan")
    except ValueError:
        return text
    return known.number(value / known.scale if "[%" in title else value)


def _cells(name: str, file: Path, *, is_ordinary: bool) -> Iterator[str]:
    """Each cell of a table, if its rows and its columns have distinct names."""
    with file.open(encoding="utf-8", newline="") as stream:
        titles, *rows = csv.reader(stream)
    labels = [_label(row[0]) for row in rows]
    columns = list(map(_label, titles[1:]))
    if len(rows) > _MOST_ROWS or len(set(labels)) < len(labels) or len(set(columns)) < len(columns):
        return
    for label, row in zip(labels, rows, strict=True):
        for column, title, text in zip(columns, titles[1:], row[1:], strict=True):
            yield _set(f"cell/{name}/{label}/{column}", _cell(title, text, is_ordinary=is_ordinary))


def _label(text: str) -> str:
    """Return a row's or a column's name without spaces, and without the signs that LaTeX acts on.

    >>> _label("-20 %"), _label("NPV [EUR]"), _label("0.5")
    ('-20', 'NPV_EUR', '0.5')
    """
    return re.sub(r"[^\w.+-]+", "_", text.replace("\N{MINUS SIGN}", "-")).strip("_")


def macros(
    executed: Sequence[tuple[Run, Any]],
    homes: Mapping[str, Path],
    record: Mapping[str, Any],
    figures: Mapping[str, Mapping[str, float | None]],
    cited: Sequence[str],
) -> str:
    """Return the text of ``macros.tex``.

    Parameters
    ----------
    executed : sequence of (Run, notebook)
    homes : mapping
        By chapter, the folder that holds its tables.
    record : mapping
        Of the study that heads the report.
    figures : mapping
        Its results, by scenario and name.
    cited : sequence of str
        The keys in ``references.bib``.
    """
    lines = ["% The sources in references.bib", f"\\newcommand{{\\awenocite}}{{\\nocite{{{','.join(cited)}}}}}", ""]
    lines += [*_figures(figures), *_keys(record.get("study", {}))]
    for run, notebook in executed:
        for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
            about = output.get("metadata", {}).get("awehps", {})
            if about.get("role") not in ("figure", "table"):
                continue
            name = about["name"]
            lines.append(_set(f"caption/{name}", about["caption"]))
            table = homes[run.name] / "tables" / f"{name}.csv"
            if about["role"] == "table" and table.is_file():
                lines += _cells(name, table, is_ordinary=about.get("ordinary", False))
    return _COMMANDS + "\n".join(lines) + "\n"
