"""The best pumping cycle of a fixed wing at one wind speed, by SLSQP from starts that the design itself sets."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from awehps.kite.flight import KINEMATIC, LIFT_IN, RATING, STROKE
from awehps.kite.scaled import CycleVariables, Positions, ScaledFlight
from awehps.timeline import Array

#: Residuals and scaled violations below this count as none. The solver's own status proves nothing.
TOLERANCE = 1e-5
#: A search is given up if its violation is above the first, and has not been halved in so many iterations.
FAR_FROM_FEASIBLE = 0.01
PATIENCE = 30
SCAN_POINTS = 300


class Start(NamedTuple):
    """Where a search begins. The reel-out speed is a share of the wind's."""

    stroke_m: float
    elevation_deg: float
    cone_half_angle_deg: float
    reel_out_share: float


STARTS = (Start(200, 20, 7, 1 / 4), Start(100, 14, 5, 1 / 6), Start(300, 35, 12, 1 / 8))


class _StalledError(Exception):
    """Ends a search that gets no nearer to a cycle that can be flown."""


def reaches_rating(power_share: float) -> bool:
    """Return whether a cycle power, over the rated power, counts as that."""
    return power_share > 1 - TOLERANCE


def _keeping_the_last(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Remember the last result: SLSQP asks for the objective and for each kind of constraint in turn, at one point."""
    last_point = b""
    last_result = np.empty(0)

    def remembering(x: Array) -> Array:
        nonlocal last_point, last_result
        point = x.tobytes()
        if point != last_point:
            last_result = function(x)
            last_point = point
        return last_result

    return remembering


class CycleSearch:
    """Finds cycles at one wind speed. Each is an ``x``, the scaled variables of :class:`ScaledFlight`.

    Parameters
    ----------
    flight : ScaledFlight
        The equations of the design.
    wind_m_s : float
        At the reference height. [m/s]
    ignore : str
        A limit that is left out, to learn whether it binds.
    """

    def __init__(self, flight: ScaledFlight, wind_m_s: float, ignore: str = "") -> None:
        self.flight = flight
        self.wind_m_s = wind_m_s
        self.margins = flight.margins[flight.limits != ignore]
        self.results = _keeping_the_last(lambda x: flight.results(wind_m_s, x[np.newaxis])[0])
        self.jacobian = _keeping_the_last(lambda x: flight.jacobian(wind_m_s, x))

    def power_share(self, x: Array) -> float:
        """Return the cycle power over the rating, or zero if the cycle cannot be flown."""
        results = self.results(x)
        balanced = np.abs(results[self.flight.residuals]).max() < TOLERANCE
        within_limits = results[self.margins].min() > -TOLERANCE
        if balanced and within_limits:
            return max(float(results[0]), 0.0)
        return 0.0

    def starts(self) -> Iterator[Array]:
        """Yield each of ``STARTS``, with the forces of every segment brought near their balance."""
        design = self.flight.design
        for start in STARTS:
            variables = CycleVariables(
                stroke_m=start.stroke_m,
                elevation_rad=np.radians(start.elevation_deg),
                cone_half_angle_rad=np.radians(start.cone_half_angle_deg),
                radius_m=design.tightest_radius_m,
                speed_out_m_s=start.reel_out_share * self.wind_m_s,
                kinematic_ratio=6,
                lift_out=design.usable_lift_coefficient,
                speed_in_m_s=design.drum_speed_limit_m_s,
                lift_in=0.7,
            )
            x = np.clip(self.flight.scaled(variables), self.flight.lower, self.flight.upper)
            yield self._near_balance(x)

    def _near_balance(self, x: Array) -> Array:
        """Scan one variable of each force balance downwards, and keep the value at which its residual changes sign.

        That is the kinematic ratio going out, and the lift coming in; both have a scale of 1. A variable whose
        residual keeps its sign stays as it is.
        """
        ratios = self.flight.positions(KINEMATIC)
        lifts = self.flight.positions(LIFT_IN)
        scan = np.tile(x, (SCAN_POINTS, 1))
        scan[:, ratios] = np.linspace(30, 1, SCAN_POINTS)[:, np.newaxis]
        scan[:, lifts] = np.linspace(self.flight.design.usable_lift_coefficient, 0.1, SCAN_POINTS)[:, np.newaxis]
        residuals = self.flight.results(self.wind_m_s, scan)[:, self.flight.residuals]
        changes_sign = np.diff(residuals > 0, axis=0)

        scanned = np.concatenate([ratios, lifts])  # in the order of the residuals
        at_first_change = scan[changes_sign.argmax(axis=0), scanned]
        balanced = x.copy()
        balanced[scanned] = np.where(changes_sign.any(axis=0), at_first_change, x[scanned])
        return balanced

    def _constraint(self, kind: str, positions: Positions) -> dict[str, Any]:
        return {"type": kind, "fun": lambda x: self.results(x)[positions], "jac": lambda x: self.jacobian(x)[positions]}

    def _minimise(
        self,
        objective: Callable[[Array], float],
        gradient: Callable[[Array], Array],
        start: Array,
        bounds: Bounds,
        *,
        at_rating: bool,
    ) -> Array:
        """Run SLSQP with the forces balanced and the limits kept. A search that stalls returns its start."""
        equalities = self.flight.residuals
        inequalities = self.margins
        if at_rating:
            rating = self.flight.margins[RATING]
            equalities = np.append(equalities, rating)
            inequalities = inequalities[inequalities != rating]
        violations: list[float] = []

        def give_up_if_stalled(x: Array) -> None:
            results = self.results(x)
            violations.append(max(np.abs(results[equalities]).max(), -results[inequalities].min()))
            earlier = violations[:-PATIENCE]
            if earlier and min(violations) > max(FAR_FROM_FEASIBLE, min(earlier) / 2):
                raise _StalledError

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
            try:
                found = minimize(
                    objective,
                    start,
                    method="SLSQP",
                    jac=gradient,
                    bounds=bounds,
                    constraints=[self._constraint("eq", equalities), self._constraint("ineq", inequalities)],
                    callback=give_up_if_stalled,
                    options={"ftol": 1e-9, "maxiter": 400},
                )
            except _StalledError:
                return start
        return np.clip(found.x, bounds.lb, bounds.ub)

    def maximise_from(self, start: Array) -> Array:
        """Return the local maximum of power from one start. It may be a cycle that cannot be flown."""
        return self._minimise(
            lambda x: -self.results(x)[0],
            lambda x: -self.jacobian(x)[0],
            start,
            Bounds(self.flight.lower, self.flight.upper),
            at_rating=False,
        )

    def _attempts(self, previous: Array | None) -> Iterator[Array]:
        """Yield the starts in turn. A neighbour's cycle comes second, as it can lead to a poorer local maximum."""
        fresh = self.starts()
        yield next(fresh)
        if previous is not None:
            yield previous
        yield from fresh

    def best(self, previous: Array | None = None, at_least: float = 0.0) -> Array | None:
        """Return the cycle of most power, or None if none can be flown.

        Further starts, among them the ``previous`` wind speed's cycle, are tried until one gives a greater share of the
        rating than ``at_least``.
        """
        best = None
        most = 0.0
        for start in self._attempts(previous):
            x = self.maximise_from(start)
            power_share = self.power_share(x)
            if power_share > most:
                best = x
                most = power_share
            if most > at_least:
                break
        return best

    def _nearest_within(self, previous: Array, lower: Array, upper: Array) -> Array | None:
        x = self._minimise(
            lambda x: float((x - previous) @ (x - previous)),
            lambda x: 2 * (x - previous),
            np.clip(previous, lower, upper),
            Bounds(lower, upper),
            at_rating=True,
        )
        return x if reaches_rating(self.power_share(x)) else None

    def nearest_at_rating(self, previous: Array, stroke: float | None) -> Array | None:
        """Return, of the many cycles that give the rating, that nearest to ``previous``; None if there is none.

        If it can, it has the given scaled ``stroke``.
        """
        if stroke is not None:
            lower = self.flight.lower.copy()
            upper = self.flight.upper.copy()
            lower[STROKE] = stroke
            upper[STROKE] = stroke
            x = self._nearest_within(previous, lower, upper)
            if x is not None:
                return x
        return self._nearest_within(previous, self.flight.lower, self.flight.upper)
