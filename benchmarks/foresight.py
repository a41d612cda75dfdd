"""Trading without foresight: a year against PyPSA's rolling horizon, and a report against the default one."""

import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace

from awehps import load_study
from awehps.study.evaluator import Evaluator
from awehps.study.results import StudyResults
from benchmarks.common import report, report_ratio, seconds, timed
from benchmarks.dispatch import SOLVER, pypsa_network

LEARNED = {"dispatch.strategy": "rolling", "forecast.model": "learned", "forecast.wind_model": "error"}
TUNED_AND_FADING = (
    "dispatch.strategy=rolling",
    "dispatch.tune=true",
    "lifetime.capacity_fade=0.2",
    "lifetime.power_fade=0.1",
)


def report_seconds(*settings: str) -> float:
    """The main report, into a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "awehps", "report", "--out", folder, *(f"--set={one}" for one in settings)]
        return timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]


def main() -> None:
    study = load_study(None, LEARNED)
    inputs = Evaluator().inputs(study)
    with warnings.catch_warnings(action="ignore"):
        network = pypsa_network(inputs.prices)
        pypsa_s, _ = timed(lambda: network.optimize.optimize_with_rolling_horizon(horizon=48, overlap=24, **SOLVER))
    for scenario in ("arbitrage", "hybrid"):  # on a copy of the inputs, so that the forecasts are learned each time
        ours_s = seconds(lambda name=scenario: StudyResults(study, Evaluator(replace(inputs)))[name], repeats=7)
        report_ratio(f"A learned year, {scenario}", ours_s, pypsa_s, "PyPSA's rolling horizon", 100)

    report_seconds()  # compiles, and solves the kite in the site's profiles
    default_s = report_seconds()
    for forecast in ("persistence", "learned"):
        took_s = report_seconds(*TUNED_AND_FADING, f"forecast.model={forecast}")
        measured = f"{took_s:.0f} s against {default_s:.0f} s for the default, {took_s / default_s:.1f}x"
        report(f"A report with rolling, tuning and fade, by {forecast}", measured, "5x", took_s <= 5 * default_s)


if __name__ == "__main__":
    main()
