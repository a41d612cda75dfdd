"""A whole power curve against plain SLSQP with finite differences, and a seeded sample of designs."""

import numpy as np
from scipy.optimize import Bounds, minimize

from awehps.kite import THESIS_DESIGN, FixedWing
from awehps.kite.flight import DETAIL_ROWS, RATING, STROKE, evaluate_cycle
from awehps.kite.optimum import CUT_OUT_AT_KITE_M_S, FlownCycles, solve_fixed_wing
from awehps.kite.scaled import Positions, ScaledFlight
from awehps.kite.search import CycleSearch, reaches_rating
from awehps.timeline import Array
from benchmarks.common import report, report_ratio, seconds, timed

#: Joshi, Schmehl and Kruijff (2024).
PAPER_DESIGN = FixedWing(
    rated_power_kw=150,
    wing_area_m2=12,
    aspect_ratio=12,
    span_efficiency=0.6,
    peak_to_rated_ratio=2.5,
    design_tether_force_n=42_000,
    usable_force_fraction=0.9,
    tether_design_stress_pa=0.7e9,
    tether_density_kg_m3=980,
    tether_length_limit_m=1000,
    storage_efficiency=0.95,
    shear_exponent=0.143,
    segments=5,
    wind_grid_first_m_s=1,
)


def sample_designs(count: int) -> list[FixedWing]:
    """Ratings from 20 kW to 2 MW in equal ratios, each with a wing, a tether and a wind shear drawn at random."""
    rng = np.random.default_rng(0)
    return [
        FixedWing(
            rated_power_kw=rating,
            wing_area_m2=rating * rng.uniform(0.08, 0.25) * (rating / 100) ** -0.2,
            design_tether_force_n=rating * rng.uniform(250, 450),
            aspect_ratio=rng.uniform(8, 14),
            peak_to_rated_ratio=rng.uniform(2, 2.5),
            tether_design_stress_pa=rng.uniform(0.4e9, 0.7e9),
            shear_exponent=rng.uniform(0.1, 0.2),
        )
        for rating in np.geomspace(20, 2000, count)
    ]


class PlainEquations:
    """The equations as plain Python. One set of central differences serves the objective and the constraints."""

    def __init__(self, flight: ScaledFlight, wind_m_s: float) -> None:
        self.flight = flight
        self.wind_m_s = wind_m_s
        self._results: dict[bytes, Array] = {}
        self._slopes: dict[bytes, Array] = {}

    def results(self, x: Array) -> Array:
        """Return the power share, the residuals and the margins."""
        point = x.tobytes()
        if point not in self._results:
            flight = self.flight
            results = np.empty(flight.result_count)
            detail = np.empty((DETAIL_ROWS, flight.design.segments))
            evaluate_cycle(flight.wing, flight.profile, self.wind_m_s, (x * flight.scale).tolist(), results, detail)
            self._results[point] = results
        return self._results[point]

    def slopes(self, x: Array) -> Array:
        """Return the derivative of each result by each variable."""
        point = x.tobytes()
        if point not in self._slopes:
            columns = [(self.results(x + step) - self.results(x - step)) / 2e-6 for step in 1e-6 * np.eye(x.size)]
            self._slopes[point] = np.transpose(columns)
        return self._slopes[point]

    def constraint(self, kind: str, positions: Positions) -> dict:
        """Return some of the results as a constraint for SLSQP."""
        return {"type": kind, "fun": lambda x: self.results(x)[positions], "jac": lambda x: self.slopes(x)[positions]}


def plain_cycle(flight: ScaledFlight, wind_m_s: float, start: Array, bounds: Bounds, *, at_rating: bool) -> Array:
    """Find the cycle of most power, or else that at the rating which is nearest to the start."""
    plain = PlainEquations(flight, wind_m_s)
    equalities = flight.residuals
    inequalities = flight.margins
    if at_rating:
        equalities = np.append(equalities, flight.margins[RATING])
        inequalities = np.delete(inequalities, RATING)

    def objective(x: Array) -> float:
        return (x - start) @ (x - start) if at_rating else -plain.results(x)[0]

    def gradient(x: Array) -> Array:
        return 2 * (x - start) if at_rating else -plain.slopes(x)[0]

    constraints = [plain.constraint("eq", equalities), plain.constraint("ineq", inequalities)]
    options = {"ftol": 1e-9, "maxiter": 400}
    return minimize(
        objective, start, jac=gradient, method="SLSQP", bounds=bounds, constraints=constraints, options=options
    ).x


def plain_curve(design: FixedWing) -> dict[float, float]:
    """Return power by wind speed: one fresh start at each, and a second problem wherever the rating is reached."""
    flight = ScaledFlight(design)
    held_lower = flight.lower.copy()
    held_upper = flight.upper.copy()
    powers_kw = {}
    previous = None
    for wind_m_s in design.wind_grid_m_s.tolist():
        search = CycleSearch(flight, wind_m_s)
        x = plain_cycle(flight, wind_m_s, next(search.starts()), Bounds(flight.lower, flight.upper), at_rating=False)
        power_share = search.power_share(x)
        if power_share == 0:
            continue
        if reaches_rating(power_share):
            x = plain_cycle(flight, wind_m_s, previous, Bounds(held_lower, held_upper), at_rating=True)
        else:
            held_lower[STROKE] = x[STROKE]
            held_upper[STROKE] = x[STROKE]
        row = flight.describe(wind_m_s, x)
        if row["wind_at_kite_m_s"] > CUT_OUT_AT_KITE_M_S:
            break
        powers_kw[wind_m_s] = row["power_kw"]
        previous = x
    return powers_kw


def gain_from_other_starts(design: FixedWing, cycles: FlownCycles) -> float:
    """Return the most that a further start adds at any wind speed below the rating, as a share of the rating."""
    flight = ScaledFlight(design)
    gains = [0.0]
    for row in cycles.rows:
        power_share = row["power_kw"] / design.rated_power_kw
        if reaches_rating(power_share):
            continue
        search = CycleSearch(flight, row["wind_speed_m_s"])
        _, *other_starts = search.starts()
        gains += [search.power_share(search.maximise_from(start)) - power_share for start in other_starts]
    return max(gains)


def against_plain_slsqp(design: FixedWing) -> None:
    """Report the speed and the power of one curve."""
    ours_s = seconds(lambda: solve_fixed_wing(design), 3)
    plain_s, plain_kw = timed(lambda: plain_curve(design))
    report_ratio(f"A {design.rated_power_kw:g} kW curve", ours_s, plain_s, "SLSQP with finite differences", 4)
    rows = solve_fixed_wing(design).rows
    gap = max(abs(plain_kw.get(row["wind_speed_m_s"], 0) / row["power_kw"] - 1) for row in rows)
    report("Largest difference in power", f"{gap:.1e}", "0.5 %", gap < 0.005)


def over_sample_designs(count: int) -> None:
    """Report how many designs converge, how fast, and what other starts would add."""
    times_s = []
    gains = []
    without_gap = 0
    for design in sample_designs(count):
        time_s, cycles = timed(lambda design=design: solve_fixed_wing(design))
        times_s.append(time_s)
        gains.append(gain_from_other_starts(design, cycles))
        if not any("no cycle" in note for note in cycles.notes):
            without_gap += 1
    measured = (
        f"{without_gap} fly from cut-in to cut-out with no gap; median {np.median(times_s):.2f} s, "
        f"slowest {max(times_s):.2f} s"
    )
    report(f"{count} seeded designs from 20 kW to 2 MW", measured, "all", without_gap == count)
    report("Most power that any other start adds, at any wind speed", f"{max(gains):.3%} of the rating")


def main() -> None:
    """Run both comparisons."""
    against_plain_slsqp(THESIS_DESIGN)
    against_plain_slsqp(PAPER_DESIGN)
    over_sample_designs(24)


if __name__ == "__main__":
    main()
