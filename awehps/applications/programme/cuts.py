"""Benders cuts that locate the best size while every solve holds it fixed.

A size appears in the limits of every step, which makes the simplex method slow on long periods. Held fixed it costs
nothing, and each solve starts from the last.
"""

from typing import Any

import numpy as np
from scipy.optimize import linprog

from awehps.timeline import Array


class Cuts:
    """What the solves so far say of the objective as a function of a few columns, and of where it is feasible."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper = lower, upper
        self.rows: list[Array] = []
        self.limits: list[float] = []
        self.best: Array | None = None
        self.objective = -np.inf

    def add_optimum(self, point: Array, objective: float, slopes: Array) -> None:
        """The objective is concave, so it lies below this plane."""
        self.rows.append(np.append(-slopes, 1))
        self.limits.append(objective - float(slopes @ point))
        if objective > self.objective:
            self.best, self.objective = point, objective

    def add_proof(self, columns: Any, point: Array, ray: Array, matrix: Any, rows: Array, bounds: Array) -> bool:
        """Cut ``point`` off with a proof that it is infeasible (Farkas). ``rows`` and ``bounds`` are (lower, upper)."""
        for weights in (ray, -ray):
            combined = matrix.T @ weights
            slopes, combined[columns] = combined[columns], 0
            # weights A x is at least what the rows' bounds give, and the other columns give at most their own.
            needed = -_highest(-weights, rows) - _highest(combined, bounds)
            if np.isfinite(needed) and slopes @ point < needed and slopes.any():
                scale = np.abs(slopes).max()
                self.rows.append(np.append(-slopes / scale, 0))
                self.limits.append(-(needed + 1e-7 * abs(needed)) / scale)
                return True
        return False

    def proposal(self) -> Array | None:
        """The next point to try, near the best so far; None once no point promises more."""
        if self.best is None:
            cost, box = np.append(np.ones(self.lower.size), 0), (self.lower, self.upper)
        else:
            cost, reach = np.append(np.zeros(self.lower.size), -1), 0.01 * self.upper.min()
            box = np.maximum(0.7 * self.best - reach, self.lower), np.minimum(2 * self.best + reach, self.upper)
        found = linprog(cost, self.rows, self.limits, bounds=[*zip(*box, strict=True), (None, None)])
        if not found.success or (self.best is not None and -found.fun - self.objective <= 1e-6 * abs(self.objective)):
            return None
        return np.asarray(found.x[:-1])


def _highest(factors: Array, bounds: Array) -> float:
    """Of ``factors @ x`` within the bounds."""
    used = np.abs(factors) > 1e-9
    return float(factors[used] @ np.where(factors > 0, bounds[1], bounds[0])[used])
