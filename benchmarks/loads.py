"""The exact optimiser at a site with a load, against a linear programme and against the site programme."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from awehps import DataWarning, Site, evaluate, optimal_dispatch
from awehps.applications import behind_the_meter as btm
from awehps.applications import off_grid
from awehps.applications.behind_the_meter.accounts import subsidy_eur
from awehps.applications.behind_the_meter.wear import wear_curve
from awehps.study.results import StudyResults
from benchmarks.common import by_turns, in_fresh_process, report, report_ratio, seconds, timed
from tests.milp import solve_milp

LIMIT_MB = 1000


def default_results() -> StudyResults:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return evaluate()


def premises(number: int) -> btm.Premises:
    results = default_results()
    return btm.study_premises(results.study, results.inputs).sites[number]


def against_the_linear_programme(site: btm.Premises) -> None:
    """A load, PV, and other prices for buying than for selling. No price is negative, so no binary is needed."""
    prices = default_results().inputs.prices.clip(lower=0)
    prices = pd.Series(prices.to_numpy().repeat(4), site.frame.index)
    at_site = Site(load_kw=site.load_kw, pv_kw=site.generation_kw, import_fee_eur_per_mwh=40.0)
    ours = partial(optimal_dispatch, prices, site.storage, site=at_site)
    no_binaries = np.zeros(len(prices), dtype=bool)
    theirs = partial(solve_milp, prices, site.storage, at_site, initial_soc=0.5, final_soc=0.5, binaries=no_binaries)
    report_ratio("A 15-minute year with a load", *by_turns(ours, theirs, rounds=3), "HiGHS's LP", 100)
    difference = abs(ours().revenue_eur / theirs()[0] - 1)
    report("Their revenues differ by", f"{difference:.0e}", "1e-6", difference <= 1e-6)


def cost_eur(site: btm.Premises, method: str) -> float:
    """What scenario 5 minimises: import, fees and wear, less the subsidy that dispatch can change."""
    schedule = btm.least_cost(site, fees=True, wear=True, method=method)
    found = btm.indicators(site, schedule)
    wear_eur = (
        wear_curve(site).eur_per_hour(np.abs(np.diff(schedule.stored_kwh)) / site.step_hours).sum() * site.step_hours
    )
    constant_sde_eur = subsidy_eur(site, np.zeros(len(site.frame)))
    return found["import_cost_eur"] + found["grid_fees_eur"] + wear_eur - (found["sde_eur"] - constant_sde_eur)


def year_with_peak_charges(number: int) -> float:
    return cost_eur(premises(number), "recursion")


def against_the_site_programme(number: int) -> None:
    site = premises(number)
    ours_s = seconds(partial(cost_eur, site, "recursion"), repeats=5)
    theirs_s, theirs_eur = timed(partial(cost_eur, site, "programme"))
    report_ratio(f"{site.name}, a 15-minute year with peak charges and wear", ours_s, theirs_s, "the programme", 20)
    ours_eur, memory_mb = in_fresh_process(year_with_peak_charges, number)
    excess = ours_eur / theirs_eur - 1
    report("Its cost against the programme's", f"{excess:+.1e}", "0.1 %", abs(excess) <= 1e-3)
    report("Its memory", f"{memory_mb:,.0f} MB", f"{LIMIT_MB} MB", memory_mb <= LIMIT_MB)


def off_the_grid() -> None:
    island = off_grid.study_microgrid(default_results()).microgrid
    sizing_s, mixes = timed(partial(off_grid.mixes_by_count, island))
    optimum_s = seconds(partial(off_grid.operate, off_grid.cheapest_mix(island, mixes), "optimal"))
    report(
        "Off the grid, an hourly year", f"{1000 * optimum_s:.0f} ms for the optimum, {sizing_s:.1f} s to size the mix"
    )


if __name__ == "__main__":
    against_the_linear_programme(premises(1))
    for number in (0, 1):
        against_the_site_programme(number)
    off_the_grid()
