import json
import subprocess
import sys

import pandas as pd
import pytest

from awehps.files import sha256
from tests.helpers import save, year_of


def test_run_writes_results_and_their_record(cli, tmp_path):
    wind = save(year_of([12]), tmp_path / "wind.csv", "wind_speed_m_s")
    prices = save(year_of([40]), tmp_path / "my prices.csv", "price_eur_per_mwh")
    status, out, messages = cli(
        "run", "--wind", wind, "--prices", prices, "--set", "battery.price_eur_per_kwh=200", "--out", "a/b"
    )
    assert status == 0 and "876.0" in out and "taken to be at 100 m" in messages
    table = pd.read_csv("a/b/results.csv", index_col="scenario", dtype=str, keep_default_na=False)
    assert table.loc["arbitrage", ["capex_eur", "irr", "format_version"]].tolist() == ["28000", "", "1"]
    record = json.loads((tmp_path / "a/b/results_record.json").read_text())
    assert record["inputs"]["prices"]["files"] == [{"name": "my prices.csv", "sha256": sha256(prices)}]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--set", "finance.discount=0.1"], "did you mean 'finance.discount_rate'"),
        (["run", "--set", "year"], "KEY=VALUE"),
        (["run", "--wind", "none.nc"], "none.nc: no such file"),
        (["run", "--study", "none.yml"], "none.yml: no such file"),
        (["run", "--set", "year=2019"], "bundled wind covers 2023 only"),
        (["run", "--set", "site={latitude: 52, longitude: 4}"], "needs market.zone"),
        (["run", "--out", "/dev/null/x"], "check the path"),
        (["report", "comparsion"], "did you mean 'comparison'"),
    ],
)
def test_a_fault_ends_with_status_2_and_its_cure(cli, tmp_path, arguments, message):
    status, out, messages = cli(*arguments)
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in messages and "Traceback" not in messages


@pytest.mark.parametrize("command", ["run", "report", "verify", "compare", "init", "fetch", "inspect", "kite"])
def test_each_command_has_its_help(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0 and f"Usage: awehps {command}" in out


def test_import_and_help_load_nothing_heavy():
    script = "import sys, awehps, awehps.cli\ntry: awehps.cli.app(['--help'])\nexcept SystemExit: print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "awehps.cli" in loaded and not loaded & {"numpy", "pandas", "numba", "matplotlib", "linopy", "pydantic"}
