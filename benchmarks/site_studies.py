"""A 15-minute year of behind-the-meter and of congestion models M1 to M4, on the synthetic series."""

import os
from collections.abc import Callable
from typing import Any

from awehps import load_study
from awehps.applications.behind_the_meter.premises import study_sites
from awehps.applications.behind_the_meter.strategies import least_cost
from awehps.applications.congestion import results, risk
from awehps.applications.congestion.models import most_profitable, smallest_dispatched
from awehps.applications.congestion.node import Node, study_node
from awehps.applications.programme import NotOptimal
from awehps.schema import Days
from awehps.study.chain import Chain
from benchmarks.common import in_fresh_process, report, timed

#: "A few minutes", and the memory allowed.
LIMIT_S, LIMIT_MB = 300, 4000
#: M4 solves ever longer periods whole, for as long as the next is expected to take less than this.
LADDER_S = 60
STUDY = load_study(None, {"congestion.risk.weights": [0.5], "congestion.gap": 0.001})


def node() -> Node:
    return study_node(STUDY, Chain().inputs(STUDY))[0]


def behind_the_meter(number: int) -> tuple[float, str]:
    site = study_sites(STUDY, Chain().inputs(STUDY))[0][number]
    taken, schedule = timed(lambda: least_cost(site, fees=True, wear=True))
    return taken, f"{site.name}, connection {abs(schedule.export_kw).max():.0f} kW"


def congestion(sized_together: bool) -> tuple[float, str]:
    whole = node()
    taken, found = timed(lambda: most_profitable(whole) if sized_together else smallest_dispatched(whole))
    size = f"{found.storage.power_kw / 1000:.2f} MW, {found.storage.capacity_kwh / 1000:.1f} MWh"
    return taken, f"{size}, gap {found.parts[0].gap:.3%}"


def m4(days: Days, representative: Days) -> tuple[float, Any]:
    whole = node()
    cases = risk.scenarios(whole.during(whole.worst(days)), STUDY)
    return timed(lambda: risk.frontier(cases, representative).iloc[0])


def year(work: str, run: Callable[..., tuple[float, str]], argument: Any) -> None:
    target = f"{LIMIT_S} s and {LIMIT_MB} MB"
    try:
        (taken, about), memory = in_fresh_process(run, argument)
    except NotOptimal as error:
        report(work, str(error), target, False)
    else:
        report(work, f"{taken:.0f} s, {memory:,.0f} MB ({about})", target, taken <= LIMIT_S and memory <= LIMIT_MB)


def m3_in_parallel() -> None:
    whole, cores = node(), min(os.cpu_count() or 1, 27)
    days = whole.during(whole.worst(60))
    cases, storage = risk.scenarios(days, STUDY), risk.with_margin(days)
    alone, together = (timed(lambda n=n: risk.dispatch_scenarios(cases, storage, workers=n))[0] for n in (1, cores))
    measured = f"{together:.0f} s on {cores} cores against {alone:.0f} s on one, {alone / together:.1f}x"
    report("M3, 27 scenarios of 60 days", measured)


def m4_horizons() -> None:
    days, taken = 7, 0.0
    while 2.5 * taken < LADDER_S:
        (taken, _), memory = in_fresh_process(m4, days, "all")
        report(f"M4, 27 scenarios of {days} days solved whole", f"{taken:.0f} s, {memory:,.0f} MB")
        days *= 2
    (taken, row), memory = in_fresh_process(m4, "all", 12)
    size = f"{row['power_mw']:.1f} MW, {row['capacity_mwh']:.1f} MWh"
    report("M4, a year from 12 representative days", f"{taken:.0f} s, {memory:,.0f} MB ({size})")


def representative_error() -> None:
    """M1 and M2 from 12 days, against the whole year."""
    for name, model in (("M1", smallest_dispatched), ("M2", most_profitable)):
        estimate, truth = (results.figures(model(node(), days)) for days in (12, "all"))
        shown = ("power_mw", "capacity_mwh", "profit_eur_per_year", "life_years")
        errors = ", ".join(f"{key} {estimate[key] / truth[key] - 1:+.1%}" for key in shown)
        report(f"{name} from 12 representative days", errors)


if __name__ == "__main__":
    for number in (0, 1):
        year("Behind the meter with fees and wear, a year", behind_the_meter, number)
    year("Congestion M1, a year", congestion, False)
    year("Congestion M2, a year", congestion, True)
    m3_in_parallel()
    m4_horizons()
    representative_error()
