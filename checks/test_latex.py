"""A small thesis compiles from a report's folder, and prints the report's numbers. It takes latexmk and pdftotext."""

import shutil
import subprocess
from pathlib import Path

import pytest

from awehps import load_study
from awehps.report import compare_studies, make_report, references
from tests.notebooks import write_notebook
from tools.code_blocks import blocks_of

PREAMBLE = r"""\documentclass[a4paper]{report}
\usepackage[T1]{fontenc}
\usepackage{lmodern,graphicx,booktabs,hyperref}
\newcommand{\awefolder}{../reports}
\input{\awefolder/macros}
\begin{document}
"""
THESIS = r"""\listoffigures
\chapter{Results}
In \awekey{name} the NPV is \awevalue{hybrid}{npv_eur} at a rate of \awekey{finance.discount_rate} \cite{zweers2024}.
It breaks even at \awecell{comparison_break_even}{hybrid}{break_even_support_eur_per_mwh};
see Figure~\ref{fig:comparison_cash}.
\awefigure{comparison_cash}
\awetable{comparison_headline}
\begin{figure}\includegraphics[width=6cm]{\awefolder/figures/mine_figure_1}
\caption{\awecaption{comparison_value} IRR: \awenumber{hybrid}{irr}.}\end{figure}
"""
ENDING = r"""
\awenocite
\bibliographystyle{plain}
\bibliography{\awefolder/references}
\end{document}
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("latex")
    cells = [
        "import pandas as pd\ntable = pd.DataFrame({'a_b \\u03b1 [%]': [1.5]}, ['R&D #1'])\ntable",
        "table.plot.bar();",
    ]
    mine = write_notebook(folder / "mine.ipynb", *cells)
    make_report("comparison", mine, settings={"name": r"R&D_50% \input{x}"}, out=folder / "reports")
    compare_studies(load_study(), load_study(None, {"battery.c_rate": 2})).save(folder / "both")
    return folder


def compiled(folder, source):
    folder.mkdir(exist_ok=True)
    (folder / "thesis.tex").write_text(source, "utf-8")
    command = ["latexmk", "-pdf", "-interaction=nonstopmode", "-halt-on-error", "thesis"]
    status = subprocess.run(command, cwd=folder, capture_output=True).returncode
    return status, (folder / "thesis.log").read_text(errors="replace")


def text_of(folder):
    printed = subprocess.run(["pdftotext", "thesis.pdf", "-"], cwd=folder, capture_output=True, check=True).stdout
    return " ".join(printed.decode().split())


def test_a_thesis_prints_the_reports_numbers_captions_tables_and_sources(home):
    others = [*sorted(home.glob("reports/tables/*.tex")), *sorted(home.glob("both/*.tex"))]
    inputs = "".join(f"\\input{{{path}}}\\clearpage\n" for path in others if path.stem != "comparison_headline")
    status, log = compiled(home / "thesis", PREAMBLE + THESIS + inputs + ENDING)
    assert status == 0 and "undefined" not in log and "Overfull" not in log, log
    text = text_of(home / "thesis")
    assert r"In R&D_50% \input{x} the NPV is 342,808 EUR at a rate of 10 %" in text and "see Figure 1.1" in text
    assert text.count("Discounted cash flow, summed from the investment on.") == 2
    assert "R&D #1" in text and "Bart Zweers. Value maximization" in text and "HyDesign" in text


def test_the_thesis_in_the_manual_compiles(home):
    page = (Path(__file__).parents[1] / "docs/guides/latex.md").read_text("utf-8")
    (block,) = (block for block in blocks_of(page) if block.language == "latex")
    shutil.copytree(home / "reports", home / "guide/reports")
    status, log = compiled(home / "guide", block.text)
    assert status == 0 and "undefined" not in log, log
    assert "The NPV is 342,808 EUR at a rate of 10 %" in text_of(home / "guide")


def test_a_number_that_the_report_lacks_stops_the_thesis(home):
    status, log = compiled(home / "slip", PREAMBLE + r"\awevalue{hybrid}{npv}\end{document}")
    assert status != 0 and "The report has no value/hybrid/npv" in log


def test_bibtex_takes_every_entry(home):
    (home / "all.bib").write_text(references.bibliography(list(references.entries())), "utf-8")
    status, _ = compiled(
        home / "all", PREAMBLE + r"\nocite{*}\bibliographystyle{plain}\bibliography{../all}\end{document}"
    )
    assert status == 0 and "Warning" not in (home / "all/thesis.blg").read_text()
    assert f"[{len(references.entries())}]" in text_of(home / "all")
