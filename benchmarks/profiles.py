"""What it costs to fly a kite in a site's own profiles, against one solved curve."""

import os
import tempfile
from collections.abc import Callable
from typing import Any

from awehps import kite, load_study
from awehps.inputs import sample_profile
from awehps.profiles import cluster_profiles
from awehps.study import Inputs, designs
from awehps.study.evaluator import Evaluator
from awehps.study.site_kite import load_site_kite
from benchmarks.common import report, seconds


def with_an_empty_cache(work: Callable[[], Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["AWEHPS_CACHE"] = folder
        work()


def solves_in(work: Callable[[], Any]) -> int:
    """Count how often some work solves a design."""
    solved = []
    solve = designs.solve_design
    designs.solve_design = lambda design: solved.append(design) or solve(design)
    try:
        work()
    finally:
        designs.solve_design = solve
    return len(solved)


def at_site(name: str, one_curve_s: float) -> None:
    """Time all from the site's heights to the study's kite: clustering, solving, fitting and joining."""
    study = load_study(None, {"site.name": name, "kite.wind_profile": "site"})
    inputs: Inputs = Evaluator().inputs(study)

    def load() -> None:
        load_site_kite(study.kite, inputs, {})

    afresh_s = seconds(lambda: with_an_empty_cache(load), 3)
    times = afresh_s / one_curve_s
    report(f"Eight clusters at {name}", f"{afresh_s:.2f} s, {times:.1f} times one curve", "at most 10", times <= 10)

    with tempfile.TemporaryDirectory() as folder:
        os.environ["AWEHPS_CACHE"] = folder
        cached_s = seconds(load, 5)
        solves = solves_in(load)
    profile = sample_profile(name)
    clustering_s = seconds(lambda: cluster_profiles(profile), 5)
    measured = f"{solves} solves; {cached_s:.2f} s, of which {clustering_s:.2f} s to cluster"
    report("The same from the cache", measured, "no solve", solves == 0)


def main() -> None:
    """Run it at sea and on land."""
    one_curve_s = seconds(lambda: kite.solve_design(kite.THESIS_DESIGN), 7)
    report("One curve of the thesis's design", f"{one_curve_s:.2f} s")
    cache_before = os.environ.get("AWEHPS_CACHE", "")
    for name in ("hollandse_kust_noord", "munster"):
        at_site(name, one_curve_s)
    os.environ["AWEHPS_CACHE"] = cache_before


if __name__ == "__main__":
    main()
