"""The best pumping cycle of a fixed wing at each wind speed, by SLSQP from starts that the design itself sets."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from awehps.errors import InputError
from awehps.kite.curve import RATED_SHARE
from awehps.kite.design import THESIS_DESIGN, FixedWing
from awehps.kite.flight import KINEMATIC, LIFT_IN, STROKE, Flight
from awehps.timeline import Array

#: Residuals and scaled violations below this count as none. The solver's own status proves nothing.
TOLERANCE = 1e-5
#: A search that is far from feasible is given up if it has not halved that distance in so many iterations.
PATIENCE = 30
#: Cut-in is sought downwards from here, because a wind that is too weak is the dearest to rule out.
USUAL_WIND_M_S = 9.0
#: The kite lands when the mean wind along its stroke exceeds this.
STORM_M_S = 25.0
#: Stroke [m], elevation and half-angle of the cone [degrees], and reel-out speed over the wind's.
STARTS = ((200, 20, 7, 1 / 4), (100, 14, 5, 1 / 6), (300, 35, 12, 1 / 8))
#: What may keep a design on the ground, and the way out.
_CURES = {
    "ground_clearance_m": "lower",
    "tether_length_limit_m": "raise",
    "height_limit_m": "raise",
    "rated_power_kw": "raise",
    "peak_to_rated_ratio": "raise",
}
_WING = ("usable_lift_coefficient", "least_drag_coefficient", "tether_drag_coefficient")


class _StalledError(Exception):
    pass


@dataclass(frozen=True)
class Solution:
    """A row for each wind speed from cut-in to cut-out, and what a reader of them must know."""

    rows: list[dict[str, float]]
    notes: list[str]


def _remembered(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """SLSQP asks for the objective and for each kind of constraint in turn, at one point."""
    last: list[Any] = [None, None]

    def call(x: Array) -> Array:
        if (key := x.tobytes()) != last[0]:
            last[:] = key, function(x)
        return last[1]

    return call


class Pilot:
    """Finds cycles at one wind speed. The limit named by ``ignore`` is left out, to learn whether it binds."""

    def __init__(self, flight: Flight, wind_m_s: float, ignore: str = "") -> None:
        self.flight, self.wind_m_s = flight, wind_m_s
        self.margins = flight.margins.start + np.flatnonzero(flight.limits != ignore)
        self.results = _remembered(lambda x: flight.results(wind_m_s, x[None])[0])
        self.jacobian = _remembered(lambda x: flight.jacobian(wind_m_s, x))

    def power(self, x: Array) -> float:
        """Cycle power over the rating, or zero if the cycle cannot be flown."""
        results = self.results(x)
        balanced = np.abs(results[self.flight.residuals]).max() < TOLERANCE
        return max(float(results[0]), 0.0) if balanced and results[self.margins].min() > -TOLERANCE else 0.0

    def starts(self) -> Iterator[Array]:
        """Each of ``STARTS``, with the forces of every segment brought near their balance."""
        flight, design = self.flight, self.flight.design
        lift, segments = design.usable_lift_coefficient, np.arange(flight.segments)
        for stroke, elevation, cone, reeling in STARTS:
            geometry = (stroke, np.radians(elevation), np.radians(cone), 5 * design.span_m)
            x = flight.variables(geometry, (reeling * self.wind_m_s, 6, lift, design.drum_speed_limit_m_s, 0.7))
            x = np.clip(x / flight.scale, flight.lower, flight.upper)
            scan, scanned = np.tile(x, (300, 1)), np.r_[flight.part(KINEMATIC), flight.part(LIFT_IN)]
            scan[:, scanned] = np.linspace((30, lift), (1, 0.1), 300).repeat(segments.size, axis=1)
            crossings = np.diff(flight.results(self.wind_m_s, scan)[:, flight.residuals] > 0, axis=0)
            x[scanned] = np.where(crossings.any(axis=0), scan[crossings.argmax(axis=0), scanned], x[scanned])
            yield x

    def _minimise(self, objective: Any, gradient: Any, start: Array, bounds: Bounds, rated: bool) -> Array:
        equal, margins = np.r_[self.flight.residuals], self.margins
        if rated:
            at_rating = self.flight.margins.start + np.flatnonzero(self.flight.limits == "rated_power_kw")
            equal, margins = np.append(equal, at_rating), np.setdiff1d(margins, at_rating)
        constraints = [
            {"type": kind, "fun": lambda x, at=at: self.results(x)[at], "jac": lambda x, at=at: self.jacobian(x)[at]}
            for kind, at in (("eq", equal), ("ineq", margins))
        ]
        violations: list[float] = []

        def watch(x: Array) -> None:
            results = self.results(x)
            violations.append(max(np.abs(results[equal]).max(), -results[margins].min()))
            if len(violations) > PATIENCE and min(violations) > max(0.01, min(violations[:-PATIENCE]) / 2):
                raise _StalledError

        with warnings.catch_warnings(), suppress(_StalledError):
            warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
            problem = {"jac": gradient, "bounds": bounds, "constraints": constraints, "callback": watch}
            found = minimize(objective, start, method="SLSQP", options={"ftol": 1e-9, "maxiter": 400}, **problem)
            return np.clip(found.x, bounds.lb, bounds.ub)
        return start

    def climb(self, start: Array) -> Array:
        bounds = Bounds(self.flight.lower, self.flight.upper)
        return self._minimise(lambda x: -self.results(x)[0], lambda x: -self.jacobian(x)[0], start, bounds, False)

    def best(self, previous: Array | None = None, at_least: float = 0.0) -> Array | None:
        """The cycle of most power. Further starts are tried until one gives more than ``at_least``."""
        best, most = None, 0.0
        for attempt, fresh in enumerate(self.starts()):
            for start in (fresh, previous) if attempt == 0 and previous is not None else (fresh,):
                if (power := self.power(x := self.climb(start))) > most:
                    best, most = x, power
                if most > at_least:
                    return best
        return best

    def nearest_at_rating(self, previous: Array, stroke: float | None) -> Array | None:
        """Of the many cycles that give the rating, that nearest to ``previous``, if possible at the given stroke."""
        for held in dict.fromkeys((stroke, None)):
            lower, upper = self.flight.lower.copy(), self.flight.upper.copy()
            if held is not None:
                lower[STROKE] = upper[STROKE] = held
            x = self._minimise(
                lambda x: (x - previous) @ (x - previous),
                lambda x: 2 * (x - previous),
                np.clip(previous, lower, upper),
                Bounds(lower, upper),
                True,
            )
            if self.power(x) > 1 - TOLERANCE:
                return x
        return None


def _why_grounded(flight: Flight) -> str:
    """The limits without any one of which the design would fly."""
    design, grid = flight.design, flight.design.wind_grid_m_s
    speeds = np.unique(np.clip([10, 16], grid[0], grid[-1]))

    def flies(flight: Flight, ignore: str = "", speeds: Any = speeds) -> bool:
        return any(Pilot(flight, speed, ignore).best() is not None for speed in speeds)

    binding = [
        f"{key} ({getattr(design, key):g}); {cure} it" for key, cure in _CURES.items() if flies(flight, ignore=key)
    ]
    usual_force_n = THESIS_DESIGN.design_tether_force_n * design.rated_power_kw / THESIS_DESIGN.rated_power_kw
    stronger = {
        "design_tether_force_n": max(2 * design.design_tether_force_n, usual_force_n),
        "kite_mass_kg": design.mass_kg,
    }
    for change, cause in (
        (stronger, f"design_tether_force_n ({design.design_tether_force_n:g} N); raise it"),
        (
            {"kite_mass_kg": design.mass_kg / 10},
            f"its weight ({design.mass_kg:,.0f} kg); lower kite_mass_kg, or raise the lift",
        ),
        ({key: getattr(THESIS_DESIGN, key) for key in _WING}, f"its glide ratio; check {', '.join(_WING)}"),
    ):
        if (other := design.model_copy(update=change)) != design and flies(Flight(other)):
            binding.append(cause)
    if grid[-1] < 16 and flies(flight, speeds=(10, 16)):
        binding.insert(0, f"the wind, which ends at {grid[-1]:g} m/s; raise wind_grid_last_m_s")
    if not binding:
        return "No one limit is the cause; check its units, its efficiencies and drum_speed_limit_m_s"
    return "The limit that binds is " + ". Or else ".join(binding)


def _down_to_cut_in(flight: Flight) -> dict[float, Array]:
    """The best cycles from a usual wind down to the first that is too weak; none if the usual wind is."""
    grid, found, x = flight.design.wind_grid_m_s, {}, None
    for speed in grid[grid <= USUAL_WIND_M_S][::-1]:
        if (x := Pilot(flight, speed).best(x)) is None:
            break
        found[speed] = x
    return found


def solve_fixed_wing(design: FixedWing) -> Solution:
    """Maximise cycle power at each wind speed of the design's grid, going up.

    At the rating many cycles are equally good, and they ask very different things of a store. The stroke is then
    held at its last value below the rating, and the cycle kept as near as can be to that of the wind speed before.
    """
    flight, grid = Flight(design), design.wind_grid_m_s
    rows: list[dict[str, float]] = []
    previous, stroke, power, failed, stormy = None, None, 0.0, [], False
    light = _down_to_cut_in(flight)
    for speed in grid[grid >= min(light, default=0)]:
        pilot, x = Pilot(flight, speed), None
        if previous is not None and power > 1 - TOLERANCE:
            x = pilot.nearest_at_rating(previous, stroke)
        if x is None:
            x, at_least = light.get(speed), 0.98 * power  # a limit on peak power lets the curve fall slowly
            if x is None or pilot.power(x) <= at_least:
                x = pilot.best(previous, at_least)
            if x is not None and previous is not None and power <= 1 - TOLERANCE < pilot.power(x):
                x = x if (near := pilot.nearest_at_rating(previous, stroke)) is None else near
        if x is None:
            failed.append(speed)
            continue
        if stormy := (row := flight.describe(speed, x))["wind_at_kite_m_s"] > STORM_M_S:
            break
        rows.append(row)
        previous, power = x, pilot.power(x)
        stroke = stroke if power > 1 - TOLERANCE else x[STROKE]
    if len(rows) < 2:
        where = f"at {'only one' if rows else 'no'} wind speed from {grid[0]:g} to {grid[-1]:g} m/s"
        storm = (
            f"The limit that binds is the wind at the kite, at most {STORM_M_S:g} m/s; lower wind_grid_first_m_s or "
            "the weight"
        )
        raise InputError(f"the design cannot fly: it makes power {where}. {storm if stormy else _why_grounded(flight)}")
    return Solution(rows, _notes(design, rows, failed))


def _notes(design: FixedWing, rows: list[dict[str, float]], failed: list[float]) -> list[str]:
    notes, first, last = [], rows[0]["wind_speed_m_s"], rows[-1]["wind_speed_m_s"]
    if gaps := [f"{speed:g}" for speed in failed if first < speed < last]:
        notes.append(f"no cycle was found at {', '.join(gaps)} m/s, where the curve is interpolated")
    if beyond := [speed for speed in failed if speed > last]:
        notes.append(f"no cycle within the limits was found at {beyond[0]:g} m/s, so the curve ends at {last:g} m/s")
    if first == design.wind_grid_m_s[0]:
        notes.append(f"it already flies at {first:g} m/s, where the curve starts; lower wind_grid_first_m_s")
    if last == design.wind_grid_m_s[-1] and rows[-1]["wind_at_kite_m_s"] < STORM_M_S - 2:
        notes.append(f"it still flies at {last:g} m/s, where the curve ends; raise wind_grid_last_m_s")
    if (most_kw := max(row["power_kw"] for row in rows)) < RATED_SHARE * design.rated_power_kw:
        notes.append(f"it reaches {most_kw:.4g} kW of its rated {design.rated_power_kw:g} kW")
    return notes
