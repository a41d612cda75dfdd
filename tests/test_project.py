"""The shape of the project: its layers, its public surface, its dependencies and its docs."""

import ast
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
LAYERS = [
    "__init__ _released conditions errors files progress quantities schema timeline",
    "inputs yaml_file",
    "kite storage",
    "dispatch",
    "finance support",
    "study",
    "explore",
    "plots",
    "report",
    "applications",
    "cli __main__",
]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    rank = {name: level for level, names in enumerate(LAYERS) for name in names.split()} | {"__version__": 0}
    wrong = []
    for path in (ROOT / "awehps").rglob("*.py"):
        if "_released" in path.parts:
            continue
        home = rank[path.relative_to(ROOT / "awehps").parts[0].removesuffix(".py")]
        for name in imports(path):
            top, _, rest = name.partition(".")
            drawing = top == "matplotlib" and home < rank["plots"]
            if drawing or (top == "awehps" and rank[rest.partition(".")[0]] > home):
                wrong.append((path.name, name))
    assert not wrong


def test_the_public_surface_is_that_of_the_reference_page():
    assert reference.page() == reference.PAGE.read_text("utf-8"), "if this is meant, run python tools/reference.py"
    assert all(getattr(awehps, name) for name in awehps.__all__)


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
