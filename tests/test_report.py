import io
import json
import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from PIL import Image

from awehps import InputError, plots
from awehps.report import Chapter, catalogue
from awehps.report.execute import execute, own_kernel
from awehps.report.render import _markdown, render
from awehps.report.tables import Shown, to_csv
from awehps.smoothing import REFERENCE_CYCLE
from tests.helpers import bundled
from tests.notebooks import without_a_kernel
from tests.test_services import ARGUMENTS

HOSTILE = "<b>R&D</b> $x$ 50%_\\input{a}"


def test_from_coordinates_to_a_finished_report(entsoe, cds, cli, tmp_path, monkeypatch):
    arguments = ["report", "data", "comparison", *ARGUMENTS, "--set", f"name={HOSTILE}"]
    assert cli(*arguments)[0] == 0
    folder = tmp_path / "reports"
    page, files = (
        (folder / "index.html").read_text(),
        {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()},
    )
    assert "Wind: ERA5, 52 N, 4 E" in page and "here at a discount rate of 10\xa0%" in page.partition("</header>")[0]
    assert "&lt;b&gt;R&amp;D" in page and HOSTILE not in page
    assert '<svg role="img"' in page and not re.search(r'<script|<link|src="(?!data:)', page)
    assert not any(
        key.encode() in content for key in (entsoe.KEY, cds.KEY, str(tmp_path)) for content in files.values()
    )
    for name in re.findall(r"<code>(\w+)</code></figcaption>", page):
        assert {path.suffix for path in folder.glob(f"*/{name}.*")} >= (
            {".pdf", ".png"} if (folder / f"figures/{name}.png").exists() else {".csv", ".tex"}
        )
    carried = {path.parent.name for path in folder.glob("downloads/*/*/*.data")}
    assert carried == {"era5"}  # ENTSO-E's prices may not be passed on
    bibliography = (folder / "references.bib").read_text("utf-8")
    assert "{hersbach2020," in bibliography and "{entsoe," in bibliography and "{murcia2024," not in bibliography
    cli("run", "--study", folder / "resolved_study.yml")
    shown, ran = pd.read_csv(folder / "tables/comparison_results.csv"), pd.read_csv("results.csv")
    pd.testing.assert_frame_equal(shown, ran[shown.columns])

    assert "Nothing is out of date" in cli(*arguments)[2]
    (folder / "figures/data_wind.pdf").unlink()
    assert "[1/1] data" in cli(*arguments)[2]

    broken = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell("1 / 0")], metadata=nbformat.read(catalogue.notebooks()["data"], 4).metadata
    )
    nbformat.write(broken, tmp_path / "01_data.ipynb")
    monkeypatch.setattr(catalogue, "bundled", lambda _: tmp_path)
    status, _, message = cli("report", "data")
    assert status == 1 and "01_data.ipynb failed in cell 1" in message and "ZeroDivisionError" in message
    assert {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()} == files


def test_a_misspelt_parameter_is_refused_and_so_is_one_without_effect(tmp_path):
    with own_kernel(), pytest.raises(InputError, match="'yaer': did you mean 'year'.*unknown parameter 'band'"):
        execute(catalogue.notebooks()["market"], {"yaer": 2019, "band": 0.1}, tmp_path)


def test_a_users_own_page_is_not_overwritten(cli, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    status, _, message = cli("report", "--out", ".")
    assert (status, (tmp_path / "index.html").read_text()) == (2, "mine") and "no part of a report" in message


def test_the_tutorial_makes_no_chapter(tmp_path, monkeypatch):
    for name in ("00_start", "01_data"):
        (tmp_path / f"{name}.ipynb").touch()
    monkeypatch.setattr(catalogue, "bundled", lambda _: tmp_path)
    assert list(catalogue.notebooks()) == ["data"] and list(catalogue.all_notebooks()) == ["start", "data"]


def test_workings_are_folded_away_with_their_code():
    new = nbformat.v4
    said = new.new_output("display_data", {"text/markdown": "Said"}, metadata={"awehps": {"role": "text"}})
    value = new.new_output("execute_result", {"text/plain": "1 < Value"})
    picture = new.new_output("display_data", {"image/png": "AAAA", "text/plain": "<Figure>"})
    cells = [new.new_markdown_cell("# Title"), new.new_code_cell("value", outputs=[value, said, picture])]
    cells[1].metadata.tags = ["fold"]
    page = render([(catalogue.Run("mine", Path()), new.new_notebook(cells=cells))], [], bundled().record())
    text, _, folded = page.partition('<details class="code">')
    folded = folded.partition("</details>")[0]
    assert "<p>Said</p>" in text and "Value" not in text and "Said" not in folded
    assert "<pre>1 &lt; Value</pre>" in folded and "base64,AAAA" in folded


def test_a_chapter_saves_and_closes_a_figure_given_as_axes(tmp_path):
    axes = plots.pumping_cycle(REFERENCE_CYCLE)
    Chapter("mine", bundled(), tmp_path).figure(axes, "cycle", "A cycle.")
    assert not plt.fignum_exists(axes[0].figure.number)
    assert Image.open(io.BytesIO((tmp_path / "figures/mine_cycle.png").read_bytes())).size == (1400, 840)  # 7 x 4.2 in
    assert (tmp_path / "figures/mine_cycle.pdf").read_bytes().startswith(b"%PDF")


def test_each_plot_of_a_cell_is_shown_once(tmp_path):
    """The first plot of a kernel also starts its backend, whose settings must outlast the style."""
    sources = [
        "from awehps import plots, report, smoothing\ncycle = smoothing.REFERENCE_CYCLE\nplots.pumping_cycle(cycle);",
        "plots.pumping_cycle(cycle)\nplots.cycles_by_wind({10: cycle});",
        "report.start_chapter('mine', {}).figure(plots.pumping_cycle(cycle), 'cycle', 'A cycle.')",
    ]
    metadata = nbformat.read(catalogue.notebooks()["data"], 4).metadata
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)), metadata=metadata)
    nbformat.write(notebook, tmp_path / "00_start.ipynb")
    with own_kernel():
        done = execute(tmp_path / "00_start.ipynb", {}, tmp_path)
    assert [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in done.cells] == [1, 2, 1]


def test_text_stays_text():
    table = pd.DataFrame({"npv_eur": [-1234.5, 1]}, pd.Index([HOSTILE, "=1+1"], name="site"))
    shown = Shown.of(table)
    assert "&lt;b&gt;R&amp;D&lt;/<wbr>b&gt;" in shown.html()
    assert r"R\&D\textless{}/b\textgreater{} \$x\$ 50\%\_\textbackslash{}input\{a\} & $-$1,234" in shown.latex("", "a")
    assert to_csv(table).endswith("-1234.5\n'=1+1,1\n")


def test_a_csv_column_that_says_percent_holds_percent():
    table = pd.DataFrame({"Chance [%]": [0.25], "cycle_share": [0.25]}, pd.Index(["a"], name="case"))
    assert to_csv(table) == "case,Chance [%],cycle_share\na,25,0.25\n"
    assert Shown.of(table).rows[1] == ["a", "25", "25.0"]


def test_a_completed_download_outdates_the_chapters_that_use_it(entsoe, cli, tmp_path, monkeypatch):
    metadata = nbformat.read(catalogue.notebooks()["data"], 4).metadata
    cell = nbformat.v4.new_code_cell("study_file = None", metadata={"tags": ["parameters"]})
    title = nbformat.v4.new_notebook(cells=[cell], metadata=metadata)
    for name in ("01_data", "16_market"):
        nbformat.write(title, tmp_path / f"{name}.ipynb")
    monkeypatch.setattr(catalogue, "bundled", lambda _: tmp_path)
    without_a_kernel(monkeypatch)
    entsoe.days, entsoe.absent_days = ("2023-10-20", "2023-10-25"), ["2023-10-22"]
    options = ["--set", "series.system_load.source=entsoe"]
    assert cli("report", "data", *options)[0] == 0 and not entsoe.requests
    assert "[1/1] market" in cli("report", "market", *options)[2]
    assert "Nothing is out of date" in cli("report", "market", *options)[2]
    entsoe.absent_days = []
    cli("fetch", *options)
    assert "[1/1] market" in cli("report", "data", "market", *options)[2]
    assert "ENTSO-E load" in (tmp_path / "reports/index.html").read_text()


def test_every_data_figure_of_the_thesis_is_redrawn():
    source = "".join(catalogue.notebooks()[name].read_text() for name in catalogue.MAIN)
    drawn = set(
        re.findall(r"[34]\.\d+", " ".join(re.findall(r'(?:redraws=|else |\\": )\\"([34]\.[\d., and]+)', source)))
    )
    diagrams = {"3.1", "3.8", "4.1", "4.3", "4.5", "4.7"}
    assert drawn == {f"{chapter}.{number}" for chapter in (3, 4) for number in range(1, 18)} - diagrams


@pytest.mark.parametrize("path", catalogue.all_notebooks().values(), ids=catalogue.all_notebooks())
def test_stored_notebooks_keep_their_outputs_and_no_path(path):
    text = path.read_text()
    cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert all(cell["execution_count"] for cell in cells) and any(cell["outputs"] for cell in cells)
    assert sum("parameters" in cell["metadata"].get("tags", []) for cell in cells) == (path.stem != "00_start")
    assert (
        not re.search(rf"{re.escape(str(Path(__file__).parents[1]))}/|/(tmp|home|root|Users)/", text)
        and len(text) < 700_000
    )


def test_every_formula_of_the_notebooks_is_drawn():
    texts = [cell.source for path in catalogue.notebooks().values() for cell in nbformat.read(path, 4).cells]
    formulas = {found for text in texts for found in re.findall(r"\$\$.+?\$\$", text, re.DOTALL)}
    assert len(formulas) > 20 and [text for text in formulas if "<svg" not in _markdown(text)] == []


def test_no_other_notebook_can_take_a_shipped_name():
    assert set(catalogue.SHIPPED) == set(catalogue.notebooks())
