"""A user's own notebook as a chapter."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from PIL import Image

from awehps import DataWarning, InputError, evaluate, load_study, plots
from awehps.report import Chapter, make_report, request, start_chapter, verify, watch
from awehps.report.catalogue import notebooks, runs
from awehps.report.notebook_file import study_file_of
from awehps.smoothing import REFERENCE_CYCLE
from tests.helpers import bundled
from tests.notebooks import without_a_kernel, write_notebook, write_study

DARK = "text.usetex: True\nfigure.facecolor: black\naxes.facecolor: black\nsavefig.facecolor: black\n"
CHAPTER = """from awehps.report import start_chapter
chapter = start_chapter("{name}", globals())
chapter.table(chapter.results.table[["npv_eur"]], "headline", "NPV.")"""


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """A report of a notebook that knows nothing of chapters, from a user with their own kernel and matplotlibrc."""
    home = tmp_path_factory.mktemp("own") / "Zoë's thèse"
    write_study(home, name="R&D kite", factor=0.8)
    (home / "data/costs.csv").write_text("item,cost [%]\n=wing,12.5\n")
    (home / "data/api_key.txt").write_text("not for others")
    cells = [
        "# My analysis\nWith $x^2$.",
        "import warnings, awehps, pandas as pd\nfrom helpers import double\nawehps.run_study('../my.yml')",
        "import matplotlib.pyplot as plt\nplt.plot([1, 3, 2])",
        "pd.read_csv('../data/costs.csv', index_col='item')",
        "print('twice', double(10.5)); warnings.warn('my <own> warning'); open('../data/api_key.txt').close()",
        "awehps.evaluate('../my.yml').varied({'battery.c_rate': 2});",
        "import glob\nplt.figure().savefig('figs/a.png'); plt.close(); assert len(glob.glob('../data/*.csv')) == 2",
        "awehps.report.make_report('analysis.ipynb')",
    ]
    notebook = write_notebook(home / "nb/analysis.ipynb", *cells, kernel="conda-env-mine")
    (home / "nb/figs").mkdir()
    (home / "nb/helpers.py").write_text("def double(x):\n    return 2 * x\n")
    (home / "nb/matplotlibrc").write_text(DARK)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MPLBACKEND", "agg")
        return make_report(notebook, out=home / "reports").parent


def test_ordinary_figures_tables_text_and_warnings_appear_under_the_study_that_ran(own):
    page = (own / "index.html").read_text("utf-8")
    head, _, body = re.sub(r"(?s)<details.*?</details>", "", page).partition("</header>")
    assert "<h1>R&amp;D kite</h1>" in head and "Prices: prices.csv" in head and "finance.discount_rate = 0.07" in head
    assert body.count("<img") == 1 and body.count("<table") == 2 and "Line2D" not in body
    assert "twice 21.0" in body and "my &lt;own&gt; warning" in body and body.count("lies offshore") == 1
    assert "It also ran a study in which battery.c_rate is 2, not 1." in body

    resolved = load_study(own / "resolved_study.yml")
    assert resolved.finance.discount_rate == 0.07 and resolved.prices.file.is_relative_to(own)
    by_hand = bundled({"prices.file": own.parent / "data/prices.csv", "finance.discount_rate": 0.07}).table
    assert pd.read_csv(own / "tables/analysis_table_1.csv")["npv_eur"].tolist() == pytest.approx(by_hand["npv_eur"])
    assert (own / "tables/analysis_table_2.csv").read_text() == "item,cost [%]\n'=wing,12.5\n"


def test_a_users_matplotlibrc_and_kernel_name_do_not_reach_the_report(own):
    assert Image.open(own / "figures/analysis_figure_1.png").convert("L").resize((1, 1)).getpixel((0, 0)) > 230
    assert (own / "figures/analysis_figure_1.pdf").read_bytes().startswith(b"%PDF")
    assert {nbformat.read(path, 4).metadata.kernelspec.name for path in own.rglob("*.ipynb")} == {"python3"}


def test_the_folder_carries_what_the_notebook_read_but_no_key_and_no_path(own):
    carried = {path.relative_to(own / "sources/analysis").as_posix() for path in own.glob("sources/analysis/**/*.*")}
    assert carried == {"my.yml", "data/prices.csv", "data/costs.csv", "nb/helpers.py", "nb/analysis.ipynb"}
    contents = b"".join(path.read_bytes() for path in own.rglob("*") if path.is_file())
    assert str(own.parents[1]).encode() not in contents and b"not for others" not in contents


def test_an_own_notebook_verifies_and_is_run_again_only_when_what_it_read_changes(own, monkeypatch):
    verdict = verify(own)
    assert verdict.reproduces and verdict.compared == 6

    def fail(run, _):
        raise InputError(f"{run.name} ran")

    monkeypatch.setattr("awehps.report.one_chapter._execute", fail)
    make_report(own.parent / "nb/analysis.ipynb", out=own)
    with pytest.raises(InputError, match="analysis ran"):
        make_report(own.parent / "nb/analysis.ipynb", out=own, force=True)
    for changed in (own.parent / "data/added.csv", own.parent / "nb/helpers.py"):
        changed.write_text("other")
        with pytest.raises(InputError, match="analysis ran"):
            make_report(own.parent / "nb/analysis.ipynb", out=own)
        changed.unlink()


def test_a_changed_duplicate_keeps_to_its_own_files_and_states_its_study(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("awehps.report.catalogue.bundled", lambda _: tmp_path)
    code = CHAPTER.format(name="comparison")
    write_notebook(tmp_path / "04_comparison.ipynb", "study_file = None", code)
    write_notebook(tmp_path / "04_comparison-Copy1.ipynb", "study_file = None\npremium_eur_per_mwh = 0", code)
    assert cli("report", "comparison", "04_comparison-Copy1.ipynb")[0] == 0
    original, copy = (pd.read_csv(f"reports/tables/comparison{end}_headline.csv").iloc[-1] for end in ("", "-Copy1"))
    assert (round(original["npv_eur"]), round(copy["npv_eur"])) == (342_808, -178_344)
    head, _, body = Path("reports/index.html").read_text("utf-8").partition("</header>")
    assert "support.level" not in head and body.count("support.level_eur_per_mwh is 0, not 110") == 1


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
@pytest.mark.parametrize(
    ("code", "rate"),
    [
        ("evaluate(study_file).varied({'finance.discount_rate': 0.03}).table", 0.03),
        ("evaluate().table; evaluate(study_file).table", 0.07),
        ("evaluate(study_file); evaluate(None, {'finance.discount_rate': 0.05}).table", 0.05),
        ("start_chapter('a', {'discount_rate': 0.04}).results.varied({'finance.discount_rate': 0.03}).table", 0.04),
    ],
)
def test_a_chapter_is_headed_by_the_results_whose_numbers_it_used(tmp_path, monkeypatch, code, rate):
    study_file = tmp_path / watch.STAGED_STUDY
    study_file.write_text("finance: {discount_rate: 7%}")
    notebook = write_notebook(tmp_path / "a.ipynb", "study_file = None")
    watcher = watch.Watcher("a", tmp_path, tmp_path, notebook, tmp_path / "seen.json")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setattr(watch, "current", watcher)
    monkeypatch.setattr("awehps.trace.listeners", [watcher.on_results])
    exec(code, {"evaluate": evaluate, "start_chapter": start_chapter, "study_file": study_file})
    watcher.after_cell()
    seen = json.loads(watcher.seen_file.read_text())
    assert seen["record"]["study"]["finance"]["discount_rate"] == seen["studies"][0]["finance.discount_rate"] == rate
    assert seen["figures"]["hybrid"]["npv_eur"] == bundled({"finance.discount_rate": rate})["hybrid"].figures["npv_eur"]


@pytest.mark.parametrize("edited", ["my.yml", "data/prices.csv"])
def test_chapters_of_a_study_that_was_edited_since_do_not_stay(cli, tmp_path, monkeypatch, edited):
    without_a_kernel(monkeypatch)
    write_study(tmp_path)
    write_notebook(tmp_path / "a.ipynb", "study_file = 'my.yml'\ndiscount_rate = 0.05")
    write_notebook(tmp_path / "b.ipynb", "# Takes no study")
    assert "overrules your finance.discount_rate" in cli("report", "a.ipynb", "--set", "finance.discount_rate=9%")[2]
    write_study(tmp_path, **({"rate": "12%"} if edited == "my.yml" else {"factor": 1.2}))
    assert f"{edited} has changed since" in cli("report", "b.ipynb")[2]
    assert list(json.loads(Path("reports/record.json").read_text())["chapters"]) == ["b"]
    assert Path("reports/earlier/Mine/index.html").is_file() and not Path("reports/resolved_study.yml").exists()


def test_an_edit_to_a_reports_file_is_kept_when_that_is_made_anew(cli, tmp_path, monkeypatch):
    without_a_kernel(monkeypatch)
    cli("report", write_notebook(tmp_path / "a.ipynb", "# Title"))
    Path("reports/references.bib").write_text("mine")
    assert "references.bib was edited" in cli("report", "a.ipynb")[2]
    assert [file.read_text() for file in tmp_path.glob("reports/earlier/*references.bib")] == ["mine"]


def test_two_notebooks_that_write_one_file_are_refused(cli, tmp_path, monkeypatch):
    without_a_kernel(monkeypatch)
    monkeypatch.setattr(
        "awehps.report.one_chapter.save_ordinary_outputs",
        lambda _, __, home: (home / "tables").mkdir() or (home / "tables/mine_a.csv").write_text("a\n"),
    )
    names = [write_notebook(tmp_path / f"{name}.ipynb", "# Title").name for name in ("one", "two")]
    status, _, message = cli("report", *names)
    assert status == 2 and "one.ipynb and two.ipynb both write tables/mine_a.csv" in message
    assert not list(tmp_path.glob("reports/*/*"))


def test_a_namesake_never_takes_the_place_of_another_notebook(cli, tmp_path, monkeypatch):
    without_a_kernel(monkeypatch)
    assert [run.name for run in runs([write_notebook(tmp_path / "04_comparison.ipynb")])] == ["my_comparison"]
    for folder in "ab":
        write_notebook(tmp_path / folder / "mine.ipynb", "# Title")
    assert "would both be the chapter mine" in cli("report", "a/mine.ipynb", "b/mine.ipynb")[2]
    assert cli("report", "a/mine.ipynb")[0] == 0
    assert "would replace it" in cli("report", "b/mine.ipynb")[2]


def test_the_study_that_a_notebook_names_is_used_and_the_earlier_report_is_kept(cli, tmp_path, monkeypatch):
    without_a_kernel(monkeypatch)
    write_study(tmp_path)
    write_notebook(tmp_path / "nb/a.ipynb", "study_file = '../my.yml'")
    write_notebook(tmp_path / "nb/b.ipynb", "study_file = None")
    write_notebook(tmp_path / "nb/c.ipynb", "# Takes no study")
    assert "The study is my.yml, which a.ipynb names" in cli("report", "nb/a.ipynb", "nb/b.ipynb")[2]
    assert cli("report", "nb/c.ipynb")[0] == 0
    assert list(json.loads(Path("reports/record.json").read_text())["chapters"]) == ["a", "b", "c"]
    assert load_study("reports/resolved_study.yml").name == "Mine" and not Path("reports/earlier").exists()

    page = Path("reports/index.html").read_bytes()
    message = cli("report", "nb/b.ipynb")[2]
    assert "held the report of another study (name: Mine, now not set" in message
    assert Path("reports/earlier/Mine/index.html").read_bytes() == page
    assert load_study("reports/earlier/Mine/resolved_study.yml").prices.file.is_file()
    assert not list(tmp_path.glob("reports/inputs/*"))

    write_notebook(tmp_path / "nb/b.ipynb", "study_file = 'other.yml'")
    assert "A report has one study" in cli("report", "nb/a.ipynb", "nb/b.ipynb")[2]
    assert (
        "takes no study, so the one that you give would be ignored"
        in cli("report", "nb/c.ipynb", "--set", "year=2023")[2]
    )


def test_a_file_of_the_users_beside_a_report_is_not_replaced(cli, tmp_path, monkeypatch):
    without_a_kernel(monkeypatch)
    write_notebook(tmp_path / "a.ipynb", "# Title")
    (tmp_path / "references.bib").write_text("mine")
    status, _, message = cli("report", "a.ipynb", "--out", ".")
    assert (status, (tmp_path / "references.bib").read_text()) == (2, "mine") and "no part of a report" in message


@pytest.mark.parametrize(
    ("name", "message"), [("none.ipynb", "no such file"), ("text.ipynb", "not a Jupyter notebook")]
)
def test_a_path_that_is_no_notebook_is_refused(cli, tmp_path, name, message):
    (tmp_path / "text.ipynb").write_text("print(1)")
    status, _, said = cli("report", name)
    assert status == 2 and message in said


def test_an_input_error_is_one_message_and_a_key_in_a_notebook_is_refused(cli, tmp_path, monkeypatch):
    write_notebook(tmp_path / "a.ipynb", "import awehps\nawehps.load_study('absent.yml')")
    status, _, message = cli("report", "a.ipynb")
    assert status == 2 and message.endswith("Error: a: absent.yml: no such file; check the path\n")
    assert InputError("cause")._render_traceback_() == ["InputError: cause"]

    write_notebook(tmp_path / "a.ipynb", "import os\nos.environ['ENTSOE_API_KEY'] = 'abcd-1234-efgh'")
    status, _, message = cli("report", "a.ipynb")
    assert status == 2 and "holds one of your keys" in message and "abcd" not in message


def test_a_key_that_a_notebook_shows_reaches_no_file(cli, tmp_path, monkeypatch):
    (tmp_path / ".env").write_text("abcd-1234-efgh")
    (tmp_path / ".rc").write_text("url: x\nkey: ijkl-5678-mnop\n")
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / ".rc"))
    code = """import os, pandas as pd
os.environ["ENTSOE_API_KEY"] = open(".env").read()
print(open(".rc").read())
pd.Series([os.environ["ENTSOE_API_KEY"]])"""
    assert cli("report", write_notebook(tmp_path / "a.ipynb", code))[0] == 0
    contents = b"".join(path.read_bytes() for path in tmp_path.glob("reports/**/*") if path.is_file())
    assert b"key: ***" in contents and b"abcd-1234" not in contents and b"ijkl-5678" not in contents


def as_in_jupyter(*cells, saved=None):
    """The globals of a notebook that has run these cells."""
    namespace = {"In": ["", *cells], "__session__": str(saved or "")}
    for cell in cells:
        exec(cell, namespace)
    return namespace


def test_a_misspelt_parameter_typed_in_jupyter_is_refused_until_it_is_mended(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    slip = "study_file = None\ndiscount_rat = 0.05"
    saved = write_notebook(tmp_path / "nb/a.ipynb", "study_file = None")
    for file in (None, saved):
        with pytest.raises(InputError, match="'discount_rat': did you mean 'discount_rate'"):
            start_chapter("mine", as_in_jupyter(slip, "x = 1", saved=file))
    mended = as_in_jupyter(slip, "study_file = None\ndiscount_rate = 0.05", saved=saved)
    assert start_chapter("mine", mended).study.finance.discount_rate == 0.05


def test_a_parameter_of_ones_own_passes_if_a_cell_uses_it(tmp_path):
    cell = "study_file = None\nyears = 3\nwacc = 0.05"
    saved = write_notebook(tmp_path / "a.ipynb", cell, "print(years)")
    with pytest.warns(DataWarning, match="the parameter wacc has no effect") as caught:
        start_chapter("mine", as_in_jupyter(cell, saved=saved))
    assert len(caught) == 1


def test_a_report_from_within_a_notebook_refuses_edits_that_are_not_saved(tmp_path, monkeypatch):
    saved = write_notebook(tmp_path / "a.ipynb", "study_file = None\ndiscount_rate = 0.08")
    namespace = as_in_jupyter("study_file = None\ndiscount_rate = 0.05", saved=saved)
    monkeypatch.setattr(request, "_jupyter_namespace", lambda: namespace)
    with pytest.raises(InputError, match="saved with another version of the cell 'study_file = None'"):
        make_report(saved, out=tmp_path / "reports")


def test_a_chapters_figure_is_the_same_under_a_dark_theme_with_latex(tmp_path):
    (tmp_path / "dark").write_text(DARK + "text.color: white\nxtick.color: white\naxes.labelcolor: white\n")
    for name, file in (("plain", None), ("themed", tmp_path / "dark")):
        with mpl.rc_context(fname=file):
            Chapter(name, bundled(), tmp_path).figure(plots.pumping_cycle(REFERENCE_CYCLE), "cycle", "50 %")
    plt.close("all")
    assert (tmp_path / "figures/plain_cycle.png").read_bytes() == (tmp_path / "figures/themed_cycle.png").read_bytes()


def test_ctrl_c_ends_a_report_with_its_kernels_and_their_workers(tmp_path):
    """Each would sleep for an hour."""
    code = """import os, pathlib, subprocess, time
worker = subprocess.Popen(["sleep", "3600"])
pathlib.Path("part").write_text(f"{os.getpid()} {worker.pid}")
os.rename("part", "started")
time.sleep(3600)"""
    write_notebook(tmp_path / "slow.ipynb", code)
    script = "import signal, awehps.cli; signal.signal(signal.SIGINT, signal.default_int_handler); awehps.cli.main()"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, "-c", script, "report", "slow.ipynb"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True) as report:
        while not (tmp_path / "started").exists() and report.poll() is None:
            time.sleep(0.1)
        report.send_signal(signal.SIGINT)
        _, message = report.communicate(timeout=300)
    assert report.returncode != 0 and "Traceback" not in message and not (tmp_path / "reports/.building").exists()
    for pid in (tmp_path / "started").read_text().split():
        state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
        assert state.strip()[:1] in ("", "Z")


def test_init_gives_a_study_and_notebooks_that_a_report_then_uses(cli, tmp_path, monkeypatch):
    assert cli("init", "my project")[0] == 0
    project = tmp_path / "my project"
    assert {study_file_of(path) for path in project.glob("notebooks/0[1-9]*")} == {project / "study.yml"}
    study = re.sub(r"(?m)^# (?=battery|finance|  price_|  disc)", "", (project / "study.yml").read_text())
    (project / "study.yml").write_text(study)
    assert "already holds" in cli("init", "my project")[2] and (project / "study.yml").read_text() == study

    without_a_kernel(monkeypatch)
    monkeypatch.chdir(project / "notebooks")
    assert notebooks()["kite"] == project / "notebooks/02_kite.ipynb" and cli("report", "kite")[0] == 0
    resolved = load_study(project / "reports/resolved_study.yml")
    assert (resolved.finance.discount_rate, resolved.battery.price_eur_per_kwh) == (0.08, 225)
