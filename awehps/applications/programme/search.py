"""Solve with HiGHS, adding a binary only to those pairs of flows that would otherwise both run."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from awehps.applications.programme.cuts import Cuts
from awehps.timeline import Array

#: A flow below this is rounding. [kW]
TRICKLE = 1e-8
#: A difference between objectives below this is rounding. [EUR]
CRUMB = 1e-7
#: With more columns than this, sizes are located by cuts first.
MANY_COLUMNS = 5000

Columns = NDArray[np.int32]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Columns of which at most one of each pair may be above 0, and the pairs that will probably need a binary."""

    first: Columns
    second: Columns
    likely: Mask


class Search:
    """Maximise over a relaxation, whose optimum bounds the true one, until a true solution is close enough to it."""

    def __init__(self, matrices: Any, cost: Array, offset: float, pairs: Pairs, time_limit_s: float) -> None:
        import highspy

        self.statuses = highspy.HighsModelStatus
        self.highs: Any = highspy.Highs()
        highs = self.highs
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        self.pairs, self.deadline = pairs, time.monotonic() + time_limit_s
        self.size = size = cost.size
        self.lower, self.upper = np.array(matrices.lb, dtype=float), np.array(matrices.ub, dtype=float)
        highs.addVars(size, self.lower, self.upper)
        highs.changeColsCost(size, np.arange(size, dtype=np.int32), cost)
        highs.changeObjectiveOffset(offset)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        if matrices.A is not None:
            rows, sense = matrices.A.tocsr(), matrices.sense
            low, high = np.where(sense != "<", matrices.b, -np.inf), np.where(sense != ">", matrices.b, np.inf)
            highs.addRows(rows.shape[0], low, high, rows.nnz, rows.indptr, rows.indices, rows.data)
            self.matrix, self.row_bounds = rows, np.array([low, high])
        self.whole = np.flatnonzero(np.isin(matrices.vtypes, ["B", "I"])).astype(np.int32)
        self.switch = np.full(pairs.first.size, -1, dtype=np.int32)  # the binary's column, for pairs that have one
        self.best: Array | None = None
        self.duals: Array | None = None
        self.objective, self.bound = -math.inf, math.inf
        self.status, self.branching = "optimal", False

    @property
    def gap(self) -> float:
        """How far the optimum may lie above the best solution, as a share of that solution."""
        if self.best is None:
            return math.inf
        distance = self.bound - self.objective
        return 0.0 if distance <= CRUMB else distance / max(abs(self.objective), CRUMB)

    def _run(self) -> Array | None:
        """The columns at the optimum, or None with the reason in ``status``."""
        left = max(self.deadline - time.monotonic(), 0.0)
        self.highs.setOptionValue("time_limit", left + (0 if self.branching else self.highs.getRunTime()))
        self.highs.run()
        status = self.highs.getModelStatus()
        self.status = self.highs.modelStatusToString(status).lower()
        return np.array(self.highs.getSolution().col_value) if status == self.statuses.kOptimal else None

    def _clashes(self, values: Array) -> Mask:
        return np.minimum(values[self.pairs.first], values[self.pairs.second]) > TRICKLE

    def _bound(self, columns: Columns, lower: Array, upper: Array) -> None:
        self.highs.changeColsBounds(columns.size, columns, lower, upper)

    def _branch(self, on: bool) -> None:
        columns = np.concatenate([self.whole, self.switch[self.switch >= 0]])
        self.highs.changeColsIntegrality(columns.size, columns, np.full(columns.size, on, dtype=np.uint8))
        self.branching = on

    def _repair(self, values: Array) -> Mask:
        """Look for a true solution near ``values``: round down, and shut the lesser flow of each pair that clashes."""
        whole = np.maximum(np.floor(values[self.whole] + 1e-5), np.ceil(self.lower[self.whole]))
        self._bound(self.whole, whole, whole)
        first, second = self.pairs.first, self.pairs.second
        clashed, shut = self._clashes(values), np.zeros(first.size, dtype=bool)
        closing = clashed | ((self.switch >= 0) & (values[first] + values[second] > TRICKLE))
        while True:
            lesser = np.unique(np.where(values[first] >= values[second], second, first)[closing])
            self._bound(lesser, self.lower[lesser], np.zeros(lesser.size))
            shut |= closing
            found = self._run()
            if found is None or (objective := self.highs.getObjectiveValue()) <= self.objective:
                break
            values, closing = found, self._clashes(found) & ~shut
            clashed |= closing
            if not closing.any():
                self.best, self.objective = values[: self.size], objective
                self.duals = np.array(self.highs.getSolution().row_dual)
                break
        changed = np.unique(np.concatenate([self.whole, first[shut], second[shut]]))
        self._bound(changed, self.lower[changed], self.upper[changed])
        return clashed

    def _add_switches(self, wanted: Mask) -> None:
        """``first <= M u`` and ``second <= M (1 - u)``, where each M is the flow's own upper bound."""
        first, second = self.pairs.first, self.pairs.second
        new = np.flatnonzero(wanted & (self.switch < 0) & (self.upper[first] > 0) & (self.upper[second] > 0))
        count = new.size
        self.switch[new] = self.highs.getNumCol() + np.arange(count)
        self.highs.addVars(count, np.zeros(count), np.ones(count))
        for flows, sign in ((first[new], -1), (second[new], 1)):
            most = self.upper[flows]
            self.highs.addRows(
                count,
                np.full(count, -np.inf),
                most * (sign > 0),
                2 * count,
                2 * np.arange(count, dtype=np.int32),
                np.column_stack([flows, self.switch[new]]).ravel(),
                np.column_stack([np.ones(count), sign * most]).ravel(),
            )

    def _start_from_best(self) -> None:
        if self.best is not None:
            start = np.zeros(self.highs.getNumCol())
            start[: self.size] = self.best
            switched = self.switch >= 0
            start[self.switch[switched]] = self.best[self.pairs.first[switched]] > TRICKLE
            self.highs.setSolution(start.size, np.arange(start.size, dtype=np.int32), start)

    def _locate(self, sizes: Columns, start: Array | None) -> Array | None:
        """Nearly the best sizes for the relaxation, or None if cuts find none that is feasible."""
        cuts, bounds = Cuts(self.lower[sizes], self.upper[sizes]), np.array([self.lower, self.upper])
        point: Array | None = cuts.lower if start is None else start
        self.highs.setOptionValue("presolve", "off")  # it would leave no proof of infeasibility, and no basis
        for _ in range(100):
            if point is None:
                break
            self._bound(sizes, point, point)
            if self._run() is not None:
                cuts.add_optimum(
                    point, self.highs.getObjectiveValue(), np.array(self.highs.getSolution().col_dual)[sizes]
                )
            elif self.status != "infeasible" or not cuts.add_proof(
                sizes, point, self.highs.getDualRay()[2], self.matrix, self.row_bounds, bounds
            ):
                break
            point = cuts.proposal()
        self.highs.setOptionValue("presolve", "choose")
        return cuts.best

    def _relax(self, sizes: Columns, start: Array | None) -> Array | None:
        """The relaxation's optimum. A box round located sizes widens until it no longer binds, so this is exact."""
        lower, upper = self.lower[sizes], self.upper[sizes]
        centre = self._locate(sizes, start) if sizes.size and self.size > MANY_COLUMNS else None
        if centre is None:
            self._bound(sizes, lower, upper)
            return self._run()
        width = 1e-3 * centre + 1
        while True:
            low, high = np.maximum(centre - width, lower), np.minimum(centre + width, upper)
            self._bound(sizes, low, high)
            if (values := self._run()) is None:
                return None
            centre = values[sizes]
            if not (((centre <= low) & (low > lower)) | ((centre >= high) & (high < upper))).any():
                return values
            width *= 4

    def maximise(self, gap: float, sizes: Columns, start: Array | None) -> bool:
        """Whether ``best`` is within ``gap`` of the optimum, or else see ``status``. ``start`` guesses the sizes."""
        values = self._relax(sizes, start)
        if values is None:
            return False
        self.bound = self.highs.getObjectiveValue()
        clashed = self._repair(values)
        self._bound(sizes, self.lower[sizes], self.upper[sizes])
        self.highs.setOptionValue("mip_rel_gap", 0.9 * gap)
        self.highs.setOptionValue("mip_abs_gap", CRUMB)
        while self.gap > gap:
            self._add_switches(clashed | self.pairs.likely)
            if not self.whole.size and (self.switch < 0).all():
                return False  # the repair was cut short, and there is nothing to branch on
            self._branch(True)
            self._start_from_best()
            solved, status, info = self._run() is not None, self.status, self.highs.getInfo()
            values = np.array(self.highs.getSolution().col_value)
            found = math.isfinite(info.objective_function_value) and info.primal_solution_status == 2
            if found:
                self.bound = min(self.bound, info.mip_dual_bound)
            self._branch(False)
            if not found:
                return False
            deadline, self.deadline = self.deadline, math.inf  # what was found is worth one more linear solve
            clashed = self._repair(values)
            self.deadline = deadline
            if self.gap > gap and not (solved and (clashed & (self.switch < 0)).any()):
                self.status = status if not solved else "rounding errors"
                return False
        return True
