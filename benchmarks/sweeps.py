"""Sweeps against PyPSA, two workers against one, and large grids."""

import tempfile
from pathlib import Path

from awehps import load_study, sweep
from awehps.explore import boxes, monte_carlo_points, uncertain_factors
from awehps.study import StudyResults
from benchmarks.common import in_fresh_process, report, timed

OPTIMAL = {"dispatch.strategy": "optimal"}


def box_seconds(path: Path) -> float:
    results = StudyResults(load_study(None, OPTIMAL))
    _ = results.table
    return timed(lambda: boxes.in_box(results, [path]))[0]


def main() -> None:
    from benchmarks.dispatch import pypsa_seconds

    results = StudyResults(load_study(None, OPTIMAL))
    _ = results.table
    points = monte_carlo_points(uncertain_factors(results), 10_000, seed=0)  # each needs new dispatches
    hundred_s = 100 * pypsa_seconds()
    one_s, serial = timed(lambda: sweep(results.study, points))
    two_s, parallel = timed(lambda: sweep(results.study, points, workers=2))
    if not serial.identical(parallel) or serial["npv_eur"].isnull().any():
        raise SystemExit("points failed, or two workers gave another result than one")
    measured = f"{one_s:.0f} s on one core, against {hundred_s:.0f} s for 100 times one PyPSA dispatch"
    report("10,000 evaluations of the four scenarios with optimal dispatch", measured, "less", one_s < hundred_s)
    report("The same on two workers", f"{two_s:.0f} s, {one_s / two_s:.2f}x", "1.6x", one_s / two_s >= 1.6)

    money = points[["kite.capex_eur", "battery.price_eur_per_kwh"]].head(1000)
    money_s, _ = timed(lambda: sweep(results.study, money))
    share = (money_s / len(money)) / (one_s / len(points))
    report("A point that changes only money", f"{share:.2f}x the time of one that dispatches", "less", share < 1)

    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for shape in ((10, 20), (40, 50)):
            path = Path(folder, f"{shape[0]}.nc")
            boxes.write_synthetic_box(results.inputs.series["wind_speed_m_s"], (52, 4), shape, path)
            runs.append(in_fresh_process(box_seconds, path))
    small_s, _ = runs[0]
    large_s, peak_mb = runs[1]
    report("A year on 2,000 generated cells", f"{large_s:.0f} s, {peak_mb:.0f} MB", "2 GB", peak_mb < 2000)
    report("Against 200 cells", f"{large_s / small_s:.1f}x the time", "about 10x", large_s / small_s < 13)


if __name__ == "__main__":
    main()
