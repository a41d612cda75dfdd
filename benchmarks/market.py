"""A year of the combined day-ahead and aFRR market with 50 slices, which the thesis estimates at 45 minutes."""

from awehps import load_study
from awehps.applications.fleet import MODES, FleetStudy, fleet_series
from awehps.study import load_inputs
from benchmarks.common import report, timed

TARGET_S = 60
THESIS_S = 30 * 365 / 4  # 30 s for four days, on the author's machine


def main() -> None:
    study = load_study(None, {"fleet.days": 365, "series.imbalance.source": "sample"})
    year = FleetStudy(study, fleet_series(study, load_inputs(study, height_m=100)))
    year.varied(days=1).run()  # compiles the kernels
    # Slices that win no capacity each clear the day-ahead market again, so the last case is the slowest.
    for power_mw, mode in ((250, "all"), (500, "all"), (250, "day_ahead")):
        taken_s, run = timed(lambda power_mw=power_mw, mode=mode: year.varied(power_mw=power_mw).run(mode))
        hours, slices = run.sold_mw.shape
        work = f"{hours / 24:.0f} days, {slices} slices, {power_mw} MW, {MODES[mode].lower()} (synthetic load)"
        measured = f"{taken_s:.1f} s on one core; the thesis's {THESIS_S / 60:.0f} min are from another machine"
        report(work, measured, f"{TARGET_S} s", taken_s <= TARGET_S)


if __name__ == "__main__":
    main()
