"""A 15-minute year of the congestion models M1 to M4, on the synthetic series."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

from awehps import load_study
from awehps.applications import congestion
from awehps.applications.congestion import Node, NodeDispatch
from awehps.applications.programme import NotOptimal
from awehps.schema import Days
from awehps.study import load_inputs
from benchmarks.common import in_fresh_process, report, timed

#: The time allowed for a year: "a few minutes".
LIMIT_S = 300
#: The memory allowed.
LIMIT_MB = 4000
#: M4 solves ever longer periods whole, for as long as the next is expected to take less than this.
LADDER_S = 60
STUDY = load_study(None, {"congestion.risk.weights": [0.5], "congestion.gap": 0.001})


def whole_node() -> Node:
    """Make the study's node, over a year."""
    return congestion.study_node(STUDY, load_inputs(STUDY, height_m=100)).node


def m1(node: Node, days: Days = "all") -> NodeDispatch:
    """Size the smallest battery, and dispatch it."""
    smallest = congestion.smallest_battery(node)
    return congestion.best_dispatch(node, smallest, congestion.representative_days(node, days, smallest))


def m2(node: Node, days: Days = "all") -> NodeDispatch:
    """Choose size and dispatch together."""
    if days == "all":
        return congestion.most_profitable(node)
    smallest = congestion.smallest_battery(node)
    return congestion.most_profitable(node, congestion.representative_days(node, days, smallest), smallest=smallest)


def m4(cases: congestion.NodeScenarios, days: Days) -> Any:
    """Choose one size for all scenarios, and return its row."""
    if days == "all":
        return congestion.risk_frontier(cases).iloc[0]
    smallest = congestion.smallest_for_extremes(cases.nodes)
    chosen = congestion.representative_days(cases.nodes, days, smallest)
    return congestion.risk_frontier(cases, chosen, smallest=smallest).iloc[0]


def time_congestion(sized_together: bool) -> tuple[float, str]:
    """Time a year of M2, or of M1."""
    seconds, dispatch = timed(partial(m2 if sized_together else m1, whole_node()))
    size = f"{dispatch.storage.power_kw / 1000:.2f} MW, {dispatch.storage.capacity_kwh / 1000:.1f} MWh"
    return seconds, f"{size}, gap {dispatch.gap:.3%}"


def time_m4(period_days: Days, representative_days: Days) -> tuple[float, Any]:
    """Time M4 on the worst days of the year."""
    node = whole_node()
    cases = congestion.scenarios(node.during(node.worst_days(period_days)), STUDY)
    return timed(partial(m4, cases, representative_days))


def report_year(work: str, run: Callable[..., tuple[float, str]], argument: Any) -> None:
    """Report the time and the memory of a year against their limits."""
    target = f"{LIMIT_S} s and {LIMIT_MB} MB"
    try:
        (seconds, about), memory_mb = in_fresh_process(run, argument)
    except NotOptimal as error:
        report(work, str(error), target, False)
    else:
        met = seconds <= LIMIT_S and memory_mb <= LIMIT_MB
        report(work, f"{seconds:.0f} s, {memory_mb:,.0f} MB ({about})", target, met)


def report_m3_in_parallel() -> None:
    """Report the scenarios on every core against one."""
    node = whole_node()
    node = node.during(node.worst_days(60))
    cases = congestion.scenarios(node, STUDY)
    storage = congestion.smallest_battery(node, margin_kw=node.keys.risk.margin * node.load_error_kw)
    cores = min(os.cpu_count() or 1, len(cases.nodes))
    alone_s, _ = timed(partial(congestion.dispatch_scenarios, cases, storage, workers=1))
    together_s, _ = timed(partial(congestion.dispatch_scenarios, cases, storage, workers=cores))
    measured = f"{together_s:.0f} s on {cores} cores against {alone_s:.0f} s on one, {alone_s / together_s:.1f}x"
    report("M3, 27 scenarios of 60 days", measured)


def report_m4_horizons() -> None:
    """Report M4 on ever longer periods, and on a year from representative days."""
    days = 7
    seconds = 0.0
    while 2.5 * seconds < LADDER_S:
        (seconds, _), memory_mb = in_fresh_process(time_m4, days, "all")
        report(f"M4, 27 scenarios of {days} days solved whole", f"{seconds:.0f} s, {memory_mb:,.0f} MB")
        days *= 2
    (seconds, row), memory_mb = in_fresh_process(time_m4, "all", 12)
    size = f"{row['power_mw']:.1f} MW, {row['capacity_mwh']:.1f} MWh"
    report("M4, a year from 12 representative days", f"{seconds:.0f} s, {memory_mb:,.0f} MB ({size})")


def report_representative_error() -> None:
    """Report M1 and M2 from 12 days, against the whole year."""
    node = whole_node()
    shown = ("power_mw", "capacity_mwh", "profit_eur_per_year", "life_years")
    for name, model in (("M1", m1), ("M2", m2)):
        estimate = congestion.indicators(model(node, 12))
        truth = congestion.indicators(model(node, "all"))
        errors = ", ".join(f"{key} {estimate[key] / truth[key] - 1:+.1%}" for key in shown)
        report(f"{name} from 12 representative days", errors)


if __name__ == "__main__":
    report_year("Congestion M1, a year", time_congestion, False)
    report_year("Congestion M2, a year", time_congestion, True)
    report_m3_in_parallel()
    report_m4_horizons()
    report_representative_error()
