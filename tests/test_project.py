"""The project's reference, docs and dependencies."""

import re
import tomllib
from pathlib import Path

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


def test_the_lock_and_the_conda_file_follow_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lock = (ROOT / "requirements.lock").read_text()
    pins = {}
    for name, version in re.findall(r"(?m)^(\S+)==(\S+)", lock):
        pins.setdefault(name, []).append(version)
    extras = project["optional-dependencies"]
    for wanted in map(Requirement, [*project["dependencies"], *(item for items in extras.values() for item in items)]):
        assert wanted.name == "awehps" or all(map(wanted.specifier.contains, pins[canonicalize_name(wanted.name)]))
    assert "://" not in lock
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python == f"python{project['requires-python']}" and pip["pip"][0] == "-c requirements.lock"
    assert set(re.findall(r"\w+", pip["pip"][1].removeprefix("-e"))) <= set(extras)
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == awehps.__version__


def test_the_sample_stays_small():
    assert sum(path.stat().st_size for path in (ROOT / "data/sample").iterdir()) < 2e6
