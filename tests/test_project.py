"""The project's reference, docs and dependencies."""

import re
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import awehps
from tools import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_reference_page_is_up_to_date():
    assert reference.page() == reference.PAGE.read_text("utf-8"), "if this is meant, run python tools/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    for file, anchor in targets:
        text = (page.parent / (file or page.name)).read_bytes().decode(errors="ignore").lower()
        assert not anchor or re.search(rf"(?m)^#+ {anchor.replace('-', '.+')}$", text), (file, anchor)
    assert page.read_text("utf-8").startswith("# ")


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
@pytest.mark.parametrize(("page", "npv_eur"), [("README.md", 342_808), ("docs/library.md", None)])
def test_the_python_in_the_docs_runs(page, npv_eur, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S):
        exec(block, names)
    plt.close("all")
    if npv_eur:
        assert round(names["result"].figures["npv_eur"]) == npv_eur
    else:
        at_the_studys_rate = names["swept"]["npv_eur"].sel({"finance.discount_rate": 0.1})
        assert at_the_studys_rate.to_numpy() == pytest.approx(names["results"].table["npv_eur"])


def test_the_lock_and_the_conda_file_follow_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lock = (ROOT / "requirements.lock").read_text()
    pins = {}
    for pin in map(Requirement, lock.splitlines()):
        pins.setdefault(pin.name, []).append(next(iter(pin.specifier)).version)
    extras = project["optional-dependencies"]
    listed = map(Requirement, [*project["dependencies"], *(item for items in extras.values() for item in items)])
    bounds = {}
    for wanted in (wanted for wanted in listed if wanted.name != "awehps"):
        holds = any if wanted.marker else all
        assert holds(map(wanted.specifier.contains, pins[canonicalize_name(wanted.name)]))
        bounds[wanted.name] = wanted.specifier
    assert "://" not in lock

    python, *named, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{project['requires-python']}") and pip["pip"] == ["-e .[lab]"]
    ten = "jupyterlab papermill numpy pandas xarray cdsapi entsoe-py rainflow matplotlib nbval"
    assert named == [f"{name}{bounds[name]}" for name in ten.split()]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == awehps.__version__


def test_the_sample_stays_small():
    assert sum(path.stat().st_size for path in (ROOT / "data/sample").iterdir()) < 5e6


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
@pytest.mark.parametrize(
    ("page", "printed"), [("verdict", "3.4 MW turbine"), ("stores", "NPV [EUR]"), ("off-grid", "fuel_l_per_year")]
)
def test_the_examples_of_a_guide_run(page, printed, capsys):
    text = (ROOT / f"docs/{page}.md").read_text("utf-8")
    for block in re.findall(r"```yaml\n(.*?)```", text, re.S):
        assert awehps.evaluate(settings=yaml.safe_load(block)).table["npv_eur"].notna().all()
    for block in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(block, {})
    assert printed in capsys.readouterr().out
