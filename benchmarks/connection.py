"""The rule simulator against the equivalent linear programme, over a year of quarter-hours."""

from dataclasses import replace

from awehps import load_study
from awehps.applications.connection import load_connection_case
from awehps.applications.programme import Programme, StorageModel
from awehps.dispatch import Schedule
from awehps.study import StudyResults
from benchmarks.common import report, report_ratio, seconds, timed


def by_programme(like: Schedule) -> float:
    """Build and solve the same site with HiGHS, and return its revenue in EUR."""
    programme = Programme()
    initial_soc = like.stored_kwh[0] / like.problem.storage.capacity_kwh
    store = StorageModel(programme, like.problem, initial_soc=initial_soc, final_soc=None)
    return store.schedule(programme.maximise(store.revenue_eur)).revenue_eur


def main() -> None:
    """Time the rules and the exact optimiser, and compare the optimiser's revenue with the programme's."""
    park = load_connection_case(StudyResults(load_study())).park
    first_day = replace(park, prices=park.prices[:96], generation_kw=park.generation_kw[:96])
    by_programme(first_day.dispatch_optimally().schedule)  # loads the solver, which is not what is timed
    best = park.dispatch_optimally().schedule
    programme_s, programme_eur = timed(lambda: by_programme(best))

    steps = f"{len(park.prices):,} steps"
    rules_s = seconds(park.follow_rules)
    checked_s = seconds(lambda: park.follow_rules().indicators())
    report_ratio(f"Rules, {steps}", rules_s, programme_s, "the linear programme", 100)
    report_ratio("The same, checked and with all indicators", checked_s, programme_s, "the linear programme", 100)
    report(f"Exact optimiser, {steps}", f"{seconds(park.dispatch_optimally, 5) * 1000:,.1f} ms")
    gap = abs(best.revenue_eur / programme_eur - 1)
    report("Its revenue against the programme's", f"differs by {gap:.1e}", "1e-6", gap < 1e-6)


if __name__ == "__main__":
    main()
