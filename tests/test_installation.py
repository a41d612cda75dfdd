"""The package where users have it: pulled anew, read-only, damaged, or called from a plain script."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import awehps
from awehps import InputError, compiled, load_study, netcdf
from awehps.inputs.services import thesis

ROOT = Path(awehps.__file__).parents[1]
INNER = "from awehps.compiled import compiled\n\n@compiled()\ndef inner(x):\n    return x + {}\n"
OUTER = """from awehps.compiled import compiled
from awehps.inner import inner

@compiled()
def outer(x):
    return 10 * inner(x)
"""


@pytest.fixture
def package(tmp_path):
    """A package with our decorator, in which one compiled function calls another file's."""
    folder = tmp_path / "awehps"
    folder.mkdir()
    for name in ("compiled.py", "files.py"):
        shutil.copy(ROOT / "awehps" / name, folder)
    (folder / "__init__.py").touch()
    (folder / "inner.py").write_text(INNER.format(1))
    (folder / "outer.py").write_text(OUTER)
    return folder


def run_outer(package, **environment):
    """The result, and whether it came from the cache."""
    script = "from awehps.outer import outer; print(outer(1), len(outer.stats.cache_hits))"
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | environment
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True)
    return tuple(map(int, done.stdout.split()))


def test_compiled_code_is_kept_until_a_file_that_it_imports_changes_or_its_cache_is_damaged(package):
    assert [run_outer(package), run_outer(package)] == [(20, 0), (20, 1)]
    (package / "inner.py").write_text(INNER.format(2))
    assert run_outer(package) == (30, 0)
    emptied, cut = package.glob("__pycache__/*.nbc")
    emptied.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-50])
    assert run_outer(package) == (30, 0)


def test_it_runs_where_no_cache_can_be_written(package):
    (package / "__pycache__").touch()  # a file, which stops root too
    assert run_outer(package, HOME=os.devnull, XDG_CACHE_HOME=os.devnull) == (20, 0)


def test_the_solver_follows_all_its_sources_and_nothing_uses_numbas_own_cache():
    assert ROOT / "awehps/dispatch/piecewise.py" in compiled._imported_files(ROOT / "awehps/dispatch/recursion.py")
    sources = [path for path in ROOT.glob("awehps/**/*.py") if path.name != "compiled.py"]
    assert [path for path in sources if "cache=True" in path.read_text("utf-8")] == []


def test_a_script_without_a_main_guard_can_use_workers(tmp_path):
    script = """from awehps.explore import run_chunks
print("started", run_chunks(lambda chunk: sum(chunk), [[1, 2], [3, 4]], workers=2))"""
    (tmp_path / "script.py").write_text(script)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.returncode) == ("started [3, 7]\n", 0)


def test_the_thesis_prices_are_known_with_either_line_end(reference, tmp_path, monkeypatch):
    original = thesis.at_hand("prices").read_bytes().replace(b"\r\n", b"\n")
    monkeypatch.delenv("AWEHPS_REFERENCE_DATA")
    monkeypatch.setenv("AWEHPS_THESIS_DIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    for content, is_known in ((original, True), (original.replace(b"\n", b"\r\n"), True), (original + b"1", False)):
        (tmp_path / "prices.csv").write_bytes(content)
        assert bool(thesis.at_hand("prices")) == is_known


def test_data_or_keys_in_the_wrong_place_say_where_they_go():
    with pytest.raises(InputError, match="wind.file cannot be a Series.*to evaluate, as wind="):
        load_study(None, {"wind.file": awehps.sample_data()["wind_speed_m_s"]})
    with pytest.raises(InputError, match="got a dict; give keys as settings="):
        load_study({"year": 2023})


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
def test_run_study_takes_the_path_of_a_study_file(tmp_path):
    (tmp_path / "my.yml").write_text("support: {scheme: none}")
    assert round(awehps.run_study(str(tmp_path / "my.yml")).loc["hybrid", "npv_eur"]) == -178_344


def test_netcdf_under_a_name_that_the_library_cannot_take(tmp_path, monkeypatch):
    """As on Windows, where the library then gets no path at all."""
    folder = tmp_path / "Zoë"
    hours = pd.date_range("2023", periods=3, freq="h")
    grid = xr.Dataset(
        {"wind_speed_100m": ("time", [7.0, 8.0, 9.5], {"units": "m/s"}), "error": ("time", ["", "é", ""])},
        {"time": hours, "latitude": 52.0, "longitude": 4.0},
        {"notes": "made up"},
    )
    monkeypatch.setattr(netcdf, "_library_takes", lambda path: False)
    netcdf.write_dataset(grid, folder / "wind.nc")
    assert xr.load_dataset(folder / "wind.nc").identical(grid)
    assert netcdf.load_dataset(folder / "wind.nc").identical(grid)
    assert awehps.read_wind(folder / "wind.nc").tolist() == [7.0, 8.0, 9.5]
