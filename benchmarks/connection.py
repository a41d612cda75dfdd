"""The rule simulator against the equivalent linear programme, over a year of quarter-hours."""

from dataclasses import replace

from awehps import load_study
from awehps.applications.connection.park import load_park
from awehps.applications.programme import Programme, StorageModel
from awehps.dispatch.schedule import Schedule
from awehps.study.chain import Chain
from awehps.study.run import Results
from benchmarks.common import report, report_ratio, seconds, timed


def by_programme(like: Schedule) -> float:
    """Build and solve the same site with HiGHS."""
    programme, problem = Programme(), like.problem
    store = StorageModel(
        programme, problem, initial_soc=like.stored_kwh[0] / problem.storage.capacity_kwh, final_soc=None
    )
    return store.schedule(programme.maximise(store.revenue_eur)).revenue_eur


def main() -> None:
    plant = load_park(Results(load_study(), Chain())).plant
    by_programme(replace(plant, prices=plant.prices[:96], generation_kw=plant.generation_kw[:96]).optimum().schedule)
    best = plant.optimum().schedule
    theirs_s, revenue = timed(lambda: by_programme(best))
    work, other = f"{len(plant.prices):,} steps", "the linear programme"
    report_ratio(f"Rules, {work}", seconds(plant.run), theirs_s, other, 100)
    report_ratio(
        "The same, checked and with all indicators", seconds(lambda: plant.run().figures()), theirs_s, other, 100
    )
    report(f"Exact optimiser, {work}", f"{seconds(plant.optimum, 5) * 1000:,.1f} ms")
    gap = abs(best.revenue_eur / revenue - 1)
    report("Its revenue against the programme's", f"differs by {gap:.1e}", "1e-6", gap < 1e-6)


if __name__ == "__main__":
    main()
