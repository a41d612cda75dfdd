"""The project's reference and dependencies."""

import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import awehps
from tools import reference

ROOT = Path(__file__).parents[1]


def test_the_reference_page_is_up_to_date():
    assert reference.page() == reference.PAGE.read_text("utf-8"), "if this is meant, run python tools/reference.py"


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
