"""A whole power curve against plain SLSQP with finite differences, and a seeded sample of designs."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from awehps.kite.design import THESIS_DESIGN, FixedWing
from awehps.kite.flight import STROKE, Flight, equations
from awehps.kite.optimum import STORM_M_S, TOLERANCE, Pilot, Solution, solve_fixed_wing
from awehps.timeline import Array
from benchmarks.common import report, report_ratio, seconds, timed

#: Joshi, Schmehl and Kruijff (2024).
PAPER_DESIGN = FixedWing(
    rated_power_kw=150, wing_area_m2=12, aspect_ratio=12, span_efficiency=0.6, peak_to_rated_ratio=2.5,
    design_tether_force_n=42_000, usable_force_fraction=0.9, tether_design_stress_pa=0.7e9, tether_density_kg_m3=980,
    tether_length_limit_m=1000, storage_efficiency=0.95, shear_exponent=0.143, segments=5, wind_grid_first_m_s=1,
)  # fmt: skip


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


def plain_cycle(flight: Flight, wind: float, start: Array, bounds: Bounds, near: Array | None = None) -> Array:
    """SLSQP on the equations as plain Python. One set of central differences serves objective and constraints."""
    known: dict[bytes, Array] = {}

    def results(x: Array) -> Array:
        if (key := x.tobytes()) not in known:
            known[key], detail = np.empty(6 + 7 * flight.segments), np.empty((9, flight.segments))
            equations(flight.wing, flight.profile, wind, (x * flight.scale).tolist(), known[key], detail)
        return known[key]

    def slopes(x: Array) -> Array:
        if (key := b"slopes" + x.tobytes()) not in known:
            known[key] = np.transpose(
                [(results(x + step) - results(x - step)) / 2e-6 for step in 1e-6 * np.eye(x.size)]
            )
        return known[key]

    rating = flight.margins.start + np.flatnonzero(flight.limits == "rated_power_kw")
    equal = np.r_[flight.residuals] if near is None else np.r_[flight.residuals, rating]
    constraints = [
        {"type": kind, "fun": lambda x, at=at: results(x)[at], "jac": lambda x, at=at: slopes(x)[at]}
        for kind, at in (("eq", equal), ("ineq", np.setdiff1d(np.arange(1, results(start).size), equal)))
    ]

    def objective(x: Array) -> Any:
        return (-results(x)[0], -slopes(x)[0]) if near is None else ((x - near) @ (x - near), 2 * (x - near))

    problem = {"bounds": bounds, "constraints": constraints, "options": {"ftol": 1e-9, "maxiter": 400}}
    return minimize(
        lambda x: objective(x)[0] if near is not None else -results(x)[0],
        start,
        jac=lambda x: objective(x)[1],
        method="SLSQP",
        **problem,
    ).x


def plain_curve(design: FixedWing) -> dict[float, float]:
    """Power by wind speed: one fresh start at each, and a second problem wherever the rating is reached."""
    flight, powers, previous = Flight(design), {}, None
    lower, upper = flight.lower.copy(), flight.upper.copy()
    for wind in design.wind_grid_m_s.tolist():
        pilot = Pilot(flight, wind)
        x = plain_cycle(flight, wind, next(pilot.starts()), Bounds(flight.lower, flight.upper))
        if not (power := pilot.power(x)):
            continue
        if power > 1 - TOLERANCE:
            x = plain_cycle(flight, wind, previous, Bounds(lower, upper), near=previous)
        else:
            lower[STROKE] = upper[STROKE] = x[STROKE]
        if (row := flight.describe(wind, x))["wind_at_kite_m_s"] > STORM_M_S:
            break
        powers[wind], previous = row["power_kw"], x
    return powers


def gain_from_other_starts(design: FixedWing, solution: Solution) -> float:
    flight, gains = Flight(design), [0.0]
    for row in solution.rows:
        if (share := row["power_kw"] / design.rated_power_kw) < 1 - TOLERANCE:
            pilot = Pilot(flight, row["wind_speed_m_s"])
            gains += [pilot.power(pilot.climb(start)) - share for start in list(pilot.starts())[1:]]
    return max(gains)


def main() -> None:
    for design in (THESIS_DESIGN, PAPER_DESIGN):
        ours_s = seconds(lambda design=design: solve_fixed_wing(design), 3)
        theirs_s, theirs = timed(lambda design=design: plain_curve(design))
        ours = {row["wind_speed_m_s"]: row["power_kw"] for row in solve_fixed_wing(design).rows}
        report_ratio(f"A {design.rated_power_kw:g} kW curve", ours_s, theirs_s, "SLSQP with finite differences", 4)
        gap = max(abs(theirs.get(speed, 0) / power - 1) for speed, power in ours.items())
        report("Largest difference in power", f"{gap:.1e}", "0.5 %", gap < 0.005)
    designs = sample_designs(24)
    times, solutions = zip(*(timed(lambda design=design: solve_fixed_wing(design)) for design in designs), strict=True)
    whole = sum(not any("no cycle" in note for note in solution.notes) for solution in solutions)
    measured = (
        f"{whole} fly from cut-in to cut-out with no gap; median {np.median(times):.2f} s, slowest {max(times):.2f} s"
    )
    report(f"{len(designs)} seeded designs from 20 kW to 2 MW", measured, "all", whole == len(solutions))
    gain = max(gain_from_other_starts(*pair) for pair in zip(designs, solutions, strict=True))
    report("Most power that any other start adds, at any wind speed", f"{gain:.3%} of the rating")


if __name__ == "__main__":
    main()
