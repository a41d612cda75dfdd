"""The optimiser's slowest case against its median, over seeded mixes of every option on a 15-minute year."""

import time

import numpy as np
import pandas as pd

from benchmarks.common import report
from tests.helpers import bundled, in_quarters, on_frame, random_settings

CASES = 1000
#: Two stores that share the connection need a linear programme too, which takes about a second.
JOINT_CASES = 100
#: Run first and not timed, so that every branch of the optimiser is compiled.
_WARM_UP_CASES = 20


def dispatch_seconds(year: pd.DataFrame, seed: int, *, together: bool) -> float:
    """Processor time for the hybrid's optimal dispatch, with its check and its account."""
    rng = np.random.default_rng(seed)
    settings = random_settings(rng) | {
        "dispatch.strategy": "optimal",
        "dispatch.final_soc": rng.choice(["cyclic", "free"]),
        "dispatch.wear_eur_per_mwh": rng.choice([0, rng.uniform(0, 30)]),
        "second_store.optimised_together": together,
    }
    if together:
        settings["second_store.capacity_kwh"] = rng.uniform(200, 3000)
    if rng.random() < 0.5:  # prices that differ within the hour
        year = year.assign(price_eur_per_mwh=year["price_eur_per_mwh"] + rng.normal(0, 8, len(year)))
    results = on_frame(year, settings)
    started = time.process_time()
    results["hybrid"]
    return time.process_time() - started


def main() -> None:
    """Time both kinds of case."""
    year = in_quarters(bundled({"pv.capacity_kwp": 1}).inputs.series)
    for seed in range(_WARM_UP_CASES):
        dispatch_seconds(year, seed, together=seed == 0)
    for work, cases, together in (
        ("any second store in turn", CASES, False),
        ("two stores together", JOINT_CASES, True),
    ):
        times = np.array([dispatch_seconds(year, seed, together=together) for seed in range(cases)])
        ratio = times.max() / np.median(times)
        measured = f"median {1000 * np.median(times):.0f} ms, slowest {1000 * times.max():.0f} ms, {ratio:.1f}x"
        report(f"{cases:,} mixes of options, {work}", f"{measured} (seed {times.argmax()})", "20x", ratio <= 20)


if __name__ == "__main__":
    main()
