"""Benders cuts that locate the best size while every solve holds it fixed.

A size appears in the limits of every step, which makes the simplex method slow on long periods. Held fixed it costs
nothing, and each solve starts from the last.

References
----------
Benders (1962), Partitioning procedures for solving mixed-variables programming problems, Numerische Mathematik 4.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from awehps.timeline import Array

#: The search ends when no size promises an objective that is better by more than this share.
CONVERGED_SHARE = 1e-6
#: A proof of infeasibility is applied this share more strictly, so that the next size is not just on its edge.
FEASIBILITY_MARGIN = 1e-7


class Bounds(NamedTuple):
    """The lowest and the highest value of each row, or of each column, of a linear programme."""

    lower: Array
    upper: Array

    def highest(self, factors: Array) -> float:
        """Find the highest ``factors @ x`` for any ``x`` within the bounds."""
        used = np.abs(factors) > 1e-9  # so that rounding does not meet an infinite bound
        best = np.where(factors > 0, self.upper, self.lower)
        return float(factors[used] @ best[used])


class Cuts:
    """What the solves so far say of the objective as a function of the sizes, and of where it is feasible.

    Each cut is ``row @ (sizes, objective) <= limit``.

    Parameters
    ----------
    bounds : Bounds
        Of the sizes.
    reach : float
        By what share a proposal may exceed the best sizes so far. The further it lies, the longer its solve takes.

    Attributes
    ----------
    best : ndarray or None
        The best feasible sizes so far.
    """

    def __init__(self, bounds: Bounds, reach: float = 1.0) -> None:
        self._reach = reach
        self.best: Array | None = None
        self._best_objective = -np.inf
        self._bounds = bounds
        self._rows: list[Array] = []
        self._limits: list[float] = []

    def add_optimum(self, sizes: Array, objective: float, slopes: Array) -> None:
        """Add an optimality cut: the objective is concave in the sizes, so it lies below this tangent plane."""
        self._rows.append(np.append(-slopes, 1))
        self._limits.append(objective - float(slopes @ sizes))
        if objective > self._best_objective:
            self.best = sizes
            self._best_objective = objective

    def add_infeasible(
        self, sizes: Array, size_columns: Any, ray: Array, matrix: Any, rows: Bounds, columns: Bounds
    ) -> bool:
        """Add a feasibility cut from the solver's dual ``ray`` (Farkas's lemma), and say if it excludes ``sizes``.

        The ray weighs the rows of ``matrix``. Their weighted sum must reach what the rows' bounds ask, and the other
        columns can give no more than their own bounds allow. The sizes must give the rest.
        """
        for weights in (ray, -ray):  # the sign of a ray is the solver's convention
            factors = matrix.T @ weights
            slopes = factors[size_columns]
            factors[size_columns] = 0
            asked = -rows.highest(-weights)
            needed = asked - columns.highest(factors)
            if np.isfinite(needed) and slopes @ sizes < needed and slopes.any():
                scale = np.abs(slopes).max()
                self._rows.append(np.append(-slopes / scale, 0))
                self._limits.append(-(needed + FEASIBILITY_MARGIN * abs(needed)) / scale)
                return True
        return False

    def proposal(self) -> Array | None:
        """Propose the next sizes to try, or None once no sizes promise more."""
        lower, upper = self._bounds
        if self.best is None:  # the smallest that no cut excludes
            cost = np.append(np.ones(lower.size), 0)
        else:  # the most promising, in a trust region round the best so far
            cost = np.append(np.zeros(lower.size), -1)
            least_step = 0.01 * self._reach * upper.min()
            lower = np.maximum((1 - 0.3 * self._reach) * self.best - least_step, lower)
            upper = np.minimum((1 + self._reach) * self.best + least_step, upper)
        free_objective = (None, None)
        found = linprog(cost, self._rows, self._limits, bounds=[*zip(lower, upper, strict=True), free_objective])
        if not found.success:
            return None
        promised_gain = -found.fun - self._best_objective
        if self.best is not None and promised_gain <= CONVERGED_SHARE * abs(self._best_objective):
            return None
        return np.asarray(found.x[:-1])
