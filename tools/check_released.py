"""Run the notebooks of the last release, as git holds them, on today's package: all, or those named.

Each must run, with its defaults and with each of its ``VARIANTS``. It may show other figures than it stored, where a
wrong result was corrected; those are printed. The status is 1 if any run failed. Nothing is downloaded.
"""

import difflib
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
import numpy as np

import awehps
from awehps.errors import NotebookFailed
from awehps.inputs.services import thesis
from awehps.power_curve import fit_power_curve, kite_output, reference_table
from awehps.report.execute import execute, own_kernel

RELEASE = "d6fde56"
ROOT = Path(__file__).resolve().parents[1]

#: Two weeks of data, which keep a variant quick. :func:`write_inputs` writes the files that are named here.
_SHORT = {"wind_file": "wind.csv", "prices_file": "prices.csv"}
_BEHIND_A_CABLE = {"grid.export_limit_kw": 80, "grid.curtailment": True, "pv.capacity_kwp": 50}
_MEASURED = {"kite.measurements": "cycles.csv", "kite.availability": 0.9}
_FARM = {"kite.design": "thesis", "kite.smoothing_loss": "store", "kite.count": 3}
_SOFT = {"kite.design": "soft_kite.yml", "kite.capex_eur": 100_000, "kite.opex_eur_per_year": 4000}
_FEW_DRAWS = {"uncertainty.samples": 10, "uncertainty.sobol_samples": 8, "finance.lifetime_years": 5}
#: At a low efficiency this battery is too small, so some points of a sweep fail.
_FAILING_POINTS = _FARM | {"kite.count": 1, "battery.capacity_kwh": 170}
_PLACES = [
    {"name": "Read", "latitude": 52, "longitude": 4, "zone": "NL"},
    {"name": "Unreadable", "latitude": 53, "longitude": 5, "zone": "NL", "wind_file": "cycles.csv"},
]
#: The samples that the release took by default, in the two chapters whose whole year takes minutes.
SAMPLED: dict[str, dict[str, Any]] = {"congestion": {"days": 12}, "market": {"settings": {"fleet.days": 14}}}
#: Further parameters to run with, for the branches that the defaults leave out.
VARIANTS: dict[str, list[dict[str, Any]]] = {
    "data": [_SHORT | {"zone": "DE_LU", "output_dir": "saved", "settings": {"kite.design": "thesis"}}],
    "kite": [
        {"method": "published"},
        _SHORT | {"settings": _FARM},
        _SHORT | {"settings": _MEASURED | {"grid.export_limit_kw": 50}},
    ],
    "scenario": [
        _SHORT | {"scenario": "ultracapacitor", "settings": {"ageing.model": "lfp"}},
        _SHORT | {"scenario": "battery", "settings": _FARM},
        _SHORT | {"scenario": "arbitrage", "strategy": "optimal"},
        _SHORT | {"scenario": "arbitrage", "band": "std"},
        _SHORT | {"settings": {"dispatch.tune": True, "grid.export_limit_kw": 80}},
        {"method": "published"},
    ],
    "comparison": [
        {"strategy": "rolling", "settings": _BEHIND_A_CABLE},
        _SHORT | {"strategy": "optimal", "settings": _SOFT | {"support.scheme": "none", "ageing.model": "lfp"}},
    ],
    "sensitivity": [
        _SHORT
        | {"strategy": "optimal", "settings": _FAILING_POINTS | {"support.scheme": "none", "dispatch.tune": True}}
    ],
    "dispatch": [_SHORT | {"settings": _FARM | {"grid.export_limit_kw": 200, "second_store.capacity_kwh": 100}}],
    "ageing": [_SHORT | {"settings": _MEASURED | {"finance.lifetime_years": 12, "ageing.model": "rainflow"}}],
    "kite_design": [
        _SHORT | {"settings": _MEASURED | {"battery.capacity_kwh": 200}},
        _SHORT | {"settings": _FARM},
    ],
    "uncertainty": [
        _SHORT | {"output_dir": "saved", "settings": _FEW_DRAWS | {"dispatch.tune": True, "support.scheme": "none"}},
        {"workers": 2, "checkpoints": "kept", "settings": _FEW_DRAWS | {"uncertainty.other_price_years": [2022]}},
    ],
    "sites": [_SHORT | {"output_dir": "saved", "checkpoints": "kept", "settings": {"sites.places": _PLACES}}],
}


def write_inputs(folder: Path) -> None:
    """Write the files that the variants name: two weeks of the sample, made-up cycles, and a soft kite."""
    weeks = awehps.sample_data().iloc[: 14 * 24].rename_axis("time")
    weeks["wind_speed_m_s"].rename("wind speed 100 m [m/s]").to_csv(folder / "wind.csv")
    weeks["price_eur_per_mwh"].rename("price [EUR/MWh]").to_csv(folder / "prices.csv")

    rng = np.random.default_rng(0)
    wind_m_s = rng.uniform(5, 20, 600)
    cycles = kite_output(fit_power_curve(reference_table()), wind_m_s)
    cycles["power_kw"] *= rng.normal(1, 0.05, wind_m_s.size)
    cycles["cycle_time_s"] = 3600 / cycles.pop("cycles_per_hour")
    cycles.assign(wind_speed_m_s=wind_m_s).to_csv(folder / "cycles.csv", index=False)
    (folder / "soft_kite.yml").write_bytes(_git("show", f"{RELEASE}:data/studies/kites/soft_kite.yml"))


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if done.returncode:
        sys.exit(f"git cannot give release {RELEASE}; this needs a clone with its history: {done.stderr.decode()}")
    return done.stdout


def _shown_lines(notebook: Any) -> list[str]:
    """The text and the tables that a notebook shows."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    texts = [output.get("data", {}).get(kind, "") for output in outputs for kind in ("text/markdown", "text/html")]
    return "\n".join(filter(None, texts)).splitlines()


def check(path: Path, parameters: dict[str, Any]) -> bool:
    """Run a notebook, and say whether it ran. With its defaults, print the lines that differ from the stored ones."""
    run = f"{path.name} with {parameters}" if parameters else path.name
    try:
        fresh = execute(path, parameters, path.parent)
    except (awehps.InputError, NotebookFailed) as error:
        print(f"{run} FAILS: {error}", flush=True)
        return False
    if parameters:
        print(f"{run} runs", flush=True)
        return True
    differences = difflib.ndiff(_shown_lines(nbformat.read(path, 4)), _shown_lines(fresh))
    changed = [line for line in differences if line.startswith(("- ", "+ "))]
    verdict = "these lines differ from its stored outputs:" if changed else "it shows what it stored"
    print("\n  ".join([f"{run} runs; {verdict}", *changed]), flush=True)
    return True


def chosen_notebooks(names: list[str]) -> dict[str, str]:
    """By name, the paths in git of the notebooks to run. The replication needs files that we may not ship."""
    files = _git("ls-tree", "--name-only", RELEASE, "notebooks/").decode().split()
    known = {Path(file).stem[3:]: file for file in files}
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"release {RELEASE} has no notebook called {unknown[0]!r}")
    chosen = {name: known[name] for name in names or known}
    if "replication" in chosen and not all(map(thesis.at_hand, thesis.FILES)):
        print("Leaving out replication: the thesis's files are not at hand. 'make thesis' gets them.", flush=True)
        del chosen["replication"]
    return chosen


def main(names: list[str]) -> None:
    """Take the notebooks out of git, and run them side by side."""
    # The notebooks run in another folder.
    os.environ.setdefault("AWEHPS_THESIS_DIR", "data/thesis")
    for variable in ("AWEHPS_CACHE", "AWEHPS_REFERENCE_DATA", "AWEHPS_THESIS_DIR"):
        if os.environ.get(variable):
            os.environ[variable] = str(Path(os.environ[variable]).expanduser().resolve())

    chosen = chosen_notebooks(names)
    with tempfile.TemporaryDirectory() as folder, own_kernel(), ThreadPoolExecutor(2) as pool:
        write_inputs(Path(folder))
        runs = []
        for name, file in chosen.items():
            copy = Path(folder, Path(file).name)
            copy.write_bytes(_git("show", f"{RELEASE}:{file}"))
            runs += [
                pool.submit(check, copy, parameters) for parameters in (SAMPLED.get(name, {}), *VARIANTS.get(name, []))
            ]
        failed = sum(not run.result() for run in runs)
    if failed:
        sys.exit(f"{failed} of {len(runs)} runs failed")
    print(f"All {len(runs)} runs passed")


if __name__ == "__main__":
    main(sys.argv[1:])
