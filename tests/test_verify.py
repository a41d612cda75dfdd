"""A report's folder in the hands of a reviewer."""

import json
import math
import shutil
from pathlib import Path

import pytest
import xarray as xr

from awehps import InputError, load_study
from awehps.files import sha256
from awehps.report import carried, make_report, verification, verify
from awehps.report.agreement import difference
from awehps.report.carried import named_absolutely
from tests.notebooks import without_a_kernel, write_notebook, write_study
from tests.test_services import ARGUMENTS

CODE = """from awehps.report import start_chapter
chapter = start_chapter("mine", globals())
chapter.table(chapter.results.table[["npv_eur", "irr"]], "headline", "NPV.")
chapter.sweep({"finance.discount_rate": [0.05, 0.1]}, "rates")
chapter.say(f"The best NPV is {chapter.results.table['npv_eur'].max():,.0f} EUR.")"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A report whose author's files are gone."""
    home = tmp_path_factory.mktemp("author")
    notebook = write_notebook(home / "work/mine.ipynb", "study_file = None\noutput_dir = None", CODE)
    make_report(notebook, study=write_study(home / "work"), out=home / "work/reports")
    folder = shutil.move(home / "work/reports", home / "made")
    shutil.rmtree(home / "work")
    return folder


@pytest.fixture
def sent(made, tmp_path):
    return shutil.copytree(made, tmp_path / "sent to a reviewer")


@pytest.fixture
def not_run_again(made, monkeypatch):
    """The new run gives what the first gave, for tests of a folder whose sources are untouched."""

    def as_made(_, record, __, fresh, ___):
        shutil.copytree(made, fresh)
        return record

    monkeypatch.setattr(verification, "_run_again", as_made)


def edit(file, old, new):
    text = file.read_text("utf-8")
    assert old in text
    file.write_text(text.replace(old, new), "utf-8")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_reproduces_elsewhere_and_is_left_as_it_was(cli, sent, made):
    before = contents(sent)
    assert str(made.parent).encode() not in b"".join(before.values())
    status, out, message = cli("verify", sent)
    assert (status, out) == (0, "The report reproduces: 5 files agree within a relative tolerance of 1e-06.\n")
    assert "runs the code of the notebooks" in message and contents(sent) == before
    assert load_study(sent / "resolved_study.yml").prices.file.is_file()


def test_higher_prices_under_the_same_name_are_named_with_the_numbers_that_move(cli, sent, tmp_path):
    write_study(tmp_path / "other", factor=1.2)
    shutil.copy(tmp_path / "other/data/prices.csv", next(sent.glob("inputs/*/prices.csv")))
    status, out, _ = cli("verify", sent)
    assert status == 1 and "/prices.csv has SHA-256" in out.partition("input: inputs/")[2]
    assert "tables/mine_headline.csv: npv_eur of ultracapacitor is" in out and "sweeps/mine_rates.nc" in out
    assert "executed/mine.ipynb: in cell 3 it says" in out and "does NOT reproduce" in out


@pytest.mark.parametrize("place", ["resolved_study.yml", "sources/study.yml"])
def test_a_changed_assumption_is_named(sent, not_run_again, place):
    edit(sent / place, "  discount_rate: 0.07\n", "  discount_rate: 0.05\n")
    verdict = verify(sent)
    assert not verdict and verdict.changed == (
        f"assumption: in {place}, finance.discount_rate is 0.07 in the record, and 0.05 now",
    )


def test_a_changed_table_is_caught_even_if_its_hash_was_changed_too(sent, not_run_again):
    table = sent / "tables/mine_headline.csv"
    was = table.read_text().splitlines()[-1].split(",")[1]
    digest = sha256(table)
    edit(table, was, f"{float(was) + 10:.12g}")
    assert "file: tables/mine_headline.csv has SHA-256" in verify(sent).changed[0]
    edit(sent / "record.json", digest, sha256(table))
    verdict = verify(sent)
    assert not verdict and not verdict.changed
    assert verdict.numbers[0].startswith("tables/mine_headline.csv: npv_eur of hybrid is") and was in verdict.numbers[0]
    assert verify(sent, tolerance=1e-3).reproduces


@pytest.mark.parametrize("place", ["index.html", "macros.tex", "tables/mine_headline.tex", "sources/mine/mine.ipynb"])
def test_any_edited_or_lost_file_is_named(sent, not_run_again, place):
    (sent / place).write_bytes((sent / place).read_bytes() + b"\n")
    assert [place in point for point in verify(sent).changed] == [True]
    (sent / place).unlink()
    assert verify(sent).changed[0].endswith(f"{place} is missing")


def test_other_versions_are_named_and_are_no_failure(sent, not_run_again):
    record = json.loads((sent / "record.json").read_text())
    record["software"]["packages"]["pandas"] = "1.0"
    record["software"]["code_sha256"] = "0"
    (sent / "record.json").write_text(json.dumps(record))
    verdict = verify(sent)
    assert (
        verdict.reproduces and "pandas was 1.0" in verdict.remarks[0] and "other code of awehps" in verdict.remarks[1]
    )


def test_a_folder_that_cannot_be_verified_says_why(cli, sent, tmp_path):
    assert "holds no report" in cli("verify", tmp_path)[2]
    edit(sent / "record.json", '"notebook": "sources/', '"notebook": "../')
    assert "a file outside the folder" in cli("verify", sent)[2]
    edit(sent / "record.json", '"folder_version": 1', '"folder_version": 2')
    assert "a report of version 2" in cli("verify", sent)[2]
    edit(sent / "record.json", '"folder_version": 2,', "")
    assert "made before reports carried their notebooks" in cli("verify", sent)[2]


@pytest.mark.parametrize("reason", ["its author withheld it", "it is larger than"])
def test_an_input_that_is_left_out_is_found_again_by_its_hash(cli, tmp_path, monkeypatch, reason):
    without_a_kernel(monkeypatch)
    write_notebook(tmp_path / "a.ipynb", "study_file = 'my.yml'")
    write_study(tmp_path)
    if "larger" in reason:
        monkeypatch.setattr(carried, "LARGEST_BYTES", 1000)
    else:
        cli("report", "a.ipynb")
        assert "names no input of this report" in cli("report", "a.ipynb", "--withhold", "price.csv")[2]
        cli("report", "a.ipynb", "--withhold", "data/Price*")
    assert f"prices.csv is not carried, as {reason}" in cli("report", "a.ipynb")[2]
    assert (
        not list(tmp_path.glob("reports/**/prices.csv")) and cli("run", "--study", "reports/resolved_study.yml")[0] == 0
    )

    sent = shutil.copytree("reports", tmp_path / "far/away/reports")
    with pytest.raises(InputError, match=f"does not carry prices.csv .*{reason}.*--inputs"):
        verify(sent)
    shutil.move("data/prices.csv", "data/renamed.txt")
    assert verify(sent, inputs=["data"]).reproduces
    write_study(tmp_path / "other", factor=1.2)
    assert verify(sent, inputs=["other"]).changed[0].startswith("input: other/data/prices.csv has SHA-256")


def test_a_notebook_that_also_reads_a_withheld_input_by_itself_verifies(cli, tmp_path):
    write_study(tmp_path)
    write_notebook(tmp_path / "a.ipynb", "study_file = 'my.yml'", "import pandas as pd\npd.read_csv('data/prices.csv')")
    assert "tables/a_table_1.csv may repeat them" in cli("report", "a.ipynb", "--withhold", "prices.csv")[2]
    assert not list(tmp_path.glob("reports/**/prices.csv"))
    assert verify(shutil.copytree("reports", tmp_path / "far/away/reports"), inputs="data").reproduces


def test_a_solved_kite_is_not_carried_so_that_a_reviewer_solves_it_anew(cli, tmp_path):
    write_notebook(tmp_path / "a.ipynb", "study_file = None", "import awehps\nawehps.run_study(study_file);")
    assert cli("report", "a.ipynb", "--set", "kite.design=thesis")[0] == 0 and not Path("reports/downloads").exists()


def test_a_reviewer_needs_no_key_for_what_is_carried_and_asks_again_for_the_rest(
    entsoe, cds, cli, tmp_path, monkeypatch
):
    write_notebook(tmp_path / "a.ipynb", "study_file = None", "import awehps\nawehps.run_study(study_file)")
    assert cli("report", "a.ipynb", *ARGUMENTS)[0] == 0
    monkeypatch.setenv("AWEHPS_CACHE", str(tmp_path / "the reviewer's cache"))
    monkeypatch.delenv("CDSAPI_KEY")
    entsoe.requests.clear()
    cds.requests.clear()
    assert verify("reports").reproduces and entsoe.requests and not cds.requests
    monkeypatch.delenv("ENTSOE_API_KEY")
    status, out, _ = cli("verify", "reports")
    assert status == 1 and "ENTSOE_API_KEY" in out


@pytest.mark.parametrize(
    ("name", "stored", "fresh", "expected"),
    [
        ("a.csv", "x,y\na,1000\n", "x,y,new\na,1000.0009,5\n", None),
        ("a.csv", "x,y\na,1000\n", "x,y\na,1000.0011\n", "y of a is 1000, and 1000.0011 in the new run"),
        ("a.csv", "x,y\na,1e-13\n", "x,y\na,-1e-12\n", None),
        ("a.csv", "x,y\na,\n", "x,y\na,0\n", "y of a is empty, and 0 in the new run"),
        ("a.csv", "x,y\na,inf\n", "x,y\na,5\n", "y of a is inf, and 5 in the new run"),
        ("a.csv", "x,y\na,yes\n", "x,y\na,no\n", "y of a is yes, and no in the new run"),
        ("a.csv", "x,y\na,1\n", "x,z\na,1\n", "the new run has no column y"),
        ("a.csv", "x\na\nb\n", "x\na\n", "it has 2 rows, and the new run 1"),
        ("a.txt", "pays 5", "does not pay 5", "it says 'pays' where the new run says 'does'"),
        ("a.txt", "EUR100000", "EUR999999", "it says 'EUR100000' where the new run says 'EUR999999'"),
        ("a.txt", "inf", "nan", "it says 'inf' where the new run says 'nan'"),
        ("a.txt", "[np.float64(1.5)] dtype: object", "[1.5]  dtype: str", None),
        ("a.json", '{"npv": 100}', '{"npv": -5}', "it says 100 where the new run says -5"),
        ("a.tex", "NPV & 1,234 & 12.35", "NPV & 1,235 & 12.34", None),
        ("a.tex", "NPV & 1,234", "NPV & $-$1,234", "it says 1,234 where the new run says -1,234"),
        ("a.tex", "after 7 years", "after 8 years", "it says 7 where the new run says 8"),
    ],
)
def test_numbers_are_compared_within_the_stated_tolerance(tmp_path, name, stored, fresh, expected):
    (tmp_path / name).write_text(stored)
    (tmp_path / "fresh").write_text(fresh)
    assert difference(f"tables/{name}", tmp_path / name, tmp_path / "fresh", 1e-6) == expected


def test_sweeps_agree_where_both_are_blank(tmp_path):
    for name, values in (("a", [1, math.nan]), ("b", [1 + 1e-9, math.nan]), ("c", [1, 2])):
        xr.Dataset({"npv_eur": ("point", values)}).to_netcdf(tmp_path / f"{name}.nc")
    found = [difference("sweeps/a.nc", tmp_path / "a.nc", tmp_path / f"{name}.nc", 1e-6) for name in "bc"]
    assert found == [None, "npv_eur is nan, and 2 in the new run"]


def test_a_file_that_is_named_by_an_absolute_path_is_told_from_one_that_is_not(tmp_path):
    far = tmp_path / "far/wind.nc"
    near = tmp_path / "prices.csv"
    (tmp_path / "my.yml").write_text(f"wind: {{file: {far}}}\nprices: {{file: prices.csv}}")
    assert named_absolutely([far, near], [tmp_path / "my.yml"]) == [far]


def test_the_first_version_of_a_reports_folder_still_verifies():
    assert verify(Path(__file__).parent / "stored/report_v1").reproduces
