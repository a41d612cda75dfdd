"""What a report gives a thesis, and two studies side by side. checks/test_latex.py compiles them."""

import json
import re

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.report import compare_studies, references
from awehps.report.catalogue import Run, notebooks
from awehps.report.latex import macros
from awehps.report.pdf import find_browser
from tests.helpers import annuity, bundled
from tests.notebooks import write_study


def defined(text):
    return dict(re.findall(r"(?m)^\\aweset\{([^}]*)\}\{(.*)\}$", text))


def test_macros_give_numbers_cells_keys_and_captions_as_the_report_shows_them(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/mine_a.csv").write_text("case,npv_eur,Chance [%]\n50% & more,-1234.6,25\n0.1,,5\n")
    about = {"awehps": {"role": "table", "name": "mine_a", "caption": "R&D at 5 %"}}
    cell = nbformat.v4.new_code_cell(outputs=[nbformat.v4.new_output("display_data", {}, metadata=about)])
    executed = [(Run("mine", tmp_path), nbformat.v4.new_notebook(cells=[cell]))]
    record = json.loads(json.dumps(bundled({"finance.discount_rate": 0.0725, "name": "A_b"}).record()))
    figures = {"hybrid": {"npv_eur": 342_807.81, "irr": None}}
    found = defined(macros(executed, {"mine": tmp_path}, record, figures, []))
    expected = {
        "value/hybrid/npv_eur": "342,808~EUR",
        "number/hybrid/npv_eur": "342,808",
        "value/hybrid/irr": "--",
        "key/finance.discount_rate": r"7.25~\%",
        "key/name": r"A\_b",
        "caption/mine_a": r"R\&D at 5 \%",
        "cell/mine_a/50_more/npv_eur": "$-$1,235",
        "cell/mine_a/50_more/Chance": "25",
        "cell/mine_a/0.1/npv_eur": "--",
    }
    assert {name: found[name] for name in expected} == expected


def test_a_macro_gives_a_file_by_its_name_and_any_other_text_whole():
    keys = {"file": "inputs/1a2b/mast.csv", "unit": "km/h", "timezone": "Europe/Oslo"}
    found = defined(macros([], {}, {"study": {"wind": keys}}, {}, []))
    assert found == {"key/wind.file": "mast.csv", "key/wind.unit": "km/h", "key/wind.timezone": "Europe/Oslo"}


@pytest.mark.parametrize(
    ("name", "settings", "cited", "not_cited"),
    [
        ("comparison", {}, {"naumann2018", "viswanathan2022"}, {"stroe2014"}),  # for the realistic verdict
        ("scenario", {}, {"zweers2024", "joshi2024power", "murcia2024"}, {"astm1049", "hersbach2020", "hofman2020"}),
        ("scenario", {"ageing.model": "rainflow"}, {"astm1049", "miner1945", "brinkel2020"}, {"stroe2014"}),
        ("scenario", {"kite.table": "k.csv", "pv.capacity_kwp": 5}, {"anderson2023"}, {"joshi2024power"}),
        ("connection", {}, {"hofman2020"}, {"hartman2022"}),
    ],
)
def test_the_references_are_those_of_the_methods_and_data_used(name, settings, cited, not_cited):
    notebook = nbformat.v4.new_notebook(metadata={"awehps": {"studies": [settings]}})
    found = set(references.references_of([(Run(name, notebooks()[name]), notebook)], bundled().record()))
    assert cited <= found and not not_cited & found


def test_every_source_that_can_be_cited_has_an_entry_and_none_is_spare():
    tables = (references._BY_AGEING, references._BY_CHAPTER, references._BY_TERMS, references._BY_CODE)
    named = {key for table in tables for keys in table.values() for key in keys}
    assert named | {"awehps", "zweers2024", "luchsinger2013", "anderson2023"} == set(references.entries())


def test_a_pdf_without_a_browser_is_refused_before_anything_runs(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("AWEHPS_BROWSER", "no-such-browser")
    status, _, message = cli("report", "--pdf")
    assert status == 2 and "print it" in message and not list(tmp_path.iterdir())
    monkeypatch.delenv("AWEHPS_BROWSER")
    monkeypatch.setattr("shutil.which", lambda _: None)
    with pytest.raises(InputError, match="a PDF takes Chrome, Edge or Chromium"):
        find_browser()


def test_two_studies_show_what_differs_and_the_change_in_each_figure():
    both = compare_studies(load_study(), load_study(None, {"kite.opex_eur_per_year": 13_200, "name": "<Dear>"}))
    assert both.assumptions.to_dict("index") == {"kite.opex_eur_per_year": {"First": "not set", "<Dear>": "13200"}}
    change = both.results["change"].xs("npv_eur", level="figure")
    assert change.tolist() == pytest.approx([-1000 * annuity(), -1000 * annuity(), 0, -1000 * annuity()])
    assert "&lt;Dear&gt;" in both._repr_html_() and "<Dear>" not in both._repr_html_()
    npv_axes, _ = both.plot()
    widths = {round(bar.get_width()) for bar in npv_axes.patches}
    plt.close("all")
    assert {342_808, round(342_807.81 - 1000 * annuity())} <= widths


def test_data_differ_by_their_content_and_not_by_where_they_lie(cli, tmp_path):
    files = [write_study(tmp_path / name, name, factor) for name, factor in (("A", 1), ("B", 1), ("C", 1.2))]
    assert compare_studies(files[0], files[1]).assumptions.empty
    status, out, _ = cli("compare", files[0], files[2], "--out", "both")
    assert status == 0 and "data of prices" in out and "finance.discount_rate" not in out
    results = pd.read_csv("both/compared_results.csv", index_col=["scenario", "figure"])
    assert results.loc[("battery", "capture_price_eur_per_mwh"), "C"] == pytest.approx(
        1.2 * results.loc[("battery", "capture_price_eur_per_mwh"), "A"]
    )
    assert (tmp_path / "both/compared.pdf").read_bytes().startswith(b"%PDF")


def test_a_reports_folder_gives_the_numbers_that_it_stored(tmp_path):
    record = bundled().record() | {"results": {"hybrid": {"npv_eur": 300_000, "irr": None}}}
    (tmp_path / "record.json").write_text(json.dumps(record))
    both = compare_studies(tmp_path, load_study())
    assert both.results.loc[("hybrid", "npv_eur"), "change"] == pytest.approx(42_807.81, abs=0.01)
    assert "only one of the studies has them: arbitrage, battery, ultracapacitor" in both.notes[-1]
