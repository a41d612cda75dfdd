"""Solve with HiGHS, adding a binary only to those pairs of flows that would otherwise both run.

linopy's own ``solve`` needs a binary for every pair and starts afresh on each call. docs/site-programme.md has the
method, and what it saves.
"""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from awehps.applications.programme.cuts import Bounds, Cuts
from awehps.timeline import Array

#: A flow below this is rounding. [kW]
FLOW_TOLERANCE_KW = 1e-8
#: A difference between objectives below this is rounding. [EUR]
OBJECTIVE_TOLERANCE = 1e-7
#: A value that lies less than this below a whole number is that number.
INTEGER_TOLERANCE = 1e-5
#: With more columns than this, sizes are located by cuts first.
MANY_COLUMNS = 5000
#: The most solves that are spent on that.
MAX_CUTS = 100

Columns = NDArray[np.int32]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class ExclusivePairs:
    """Columns of which at most one of each pair may be above 0, and the pairs that will probably need a binary."""

    first: Columns
    second: Columns
    likely: Mask


class Search:
    """Maximise over a relaxation, whose optimum bounds the true one, until a true solution is close enough to it.

    Parameters
    ----------
    matrices : linopy.matrices.MatrixAccessor
        The constraints, the bounds and the kinds of the variables.
    objective_factors : ndarray
        Of each column.
    objective_constant : float
    pairs : ExclusivePairs
    time_limit_s : float
        For the whole search. [s]

    Attributes
    ----------
    best, duals : ndarray or None
        The columns and the rows' duals in the best true solution so far.
    objective : float
        Of that solution.
    bound : float
        What no solution can beat.
    status : str
        Why the last solve ended, in HiGHS's words.
    basis : highspy.HighsBasis or None
        Of the relaxation. A programme of the same shape is solved sooner from it.
    """

    def __init__(
        self,
        matrices: Any,
        objective_factors: Array,
        objective_constant: float,
        pairs: ExclusivePairs,
        time_limit_s: float,
    ) -> None:
        import highspy

        self.best: Array | None = None
        self.duals: Array | None = None
        self.objective = -math.inf
        self.bound = math.inf
        self.status = "optimal"
        self.basis: Any = None

        self._deadline = time.monotonic() + time_limit_s
        self._pairs = pairs
        self._binary_of_pair = np.full(pairs.first.size, -1, dtype=np.int32)  # its column, or -1
        self._integers = np.flatnonzero(np.isin(matrices.vtypes, ["B", "I"])).astype(np.int32)
        self._branching = False
        self._count = objective_factors.size
        self._lower = np.array(matrices.lb, dtype=float)
        self._upper = np.array(matrices.ub, dtype=float)

        self._highs: Any = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.addVars(self._count, self._lower, self._upper)
        self._highs.changeColsCost(self._count, np.arange(self._count, dtype=np.int32), objective_factors)
        self._highs.changeObjectiveOffset(objective_constant)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        if matrices.A is not None:
            self._add_rows(matrices)

    def _add_rows(self, matrices: Any) -> None:
        matrix = matrices.A.tocsr()
        lower = np.where(matrices.sense != "<", matrices.b, -np.inf)
        upper = np.where(matrices.sense != ">", matrices.b, np.inf)
        self._highs.addRows(matrix.shape[0], lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._matrix = matrix
        self._row_bounds = Bounds(lower, upper)

    @property
    def gap(self) -> float:
        """How far the optimum may lie above the best solution, as a share of that solution."""
        if self.best is None:
            return math.inf
        distance = self.bound - self.objective
        if distance <= OBJECTIVE_TOLERANCE:
            return 0.0
        return distance / max(abs(self.objective), OBJECTIVE_TOLERANCE)

    @property
    def has_binary(self) -> Mask:
        """For each pair, whether it was given a binary."""
        return self._binary_of_pair >= 0

    def dual_ray(self) -> Array | None:
        """Fetch the weights of the rows that prove the last solve infeasible, if the solver has such a proof."""
        _, proven, ray = self._highs.getDualRay()
        return ray if proven else None

    def start_from(self, basis: Any) -> None:
        """Take another search's basis. HiGHS passes over one of another shape."""
        self._highs.setBasis(basis)

    def maximise(self, gap: float, size_columns: Columns, size_guess: Array | None) -> bool:
        """Search, and say whether ``best`` is within ``gap`` of the optimum. If not, ``status`` says why."""
        relaxed = self._solve_relaxation(size_columns, size_guess)
        if relaxed is None:
            return False
        self.bound = self._highs.getObjectiveValue()
        self.basis = self._highs.getBasis()
        clashed = self._repair(relaxed)
        self._release(size_columns)

        self._highs.setOptionValue("mip_rel_gap", 0.9 * gap)
        self._highs.setOptionValue("mip_abs_gap", OBJECTIVE_TOLERANCE)
        while self.gap > gap:
            self._add_binaries(clashed | self._pairs.likely)
            if not self._integers.size and not self.has_binary.any():
                return False  # the repair was cut short, and there is nothing to branch on
            values = self._branch_and_bound()
            if values is None:
                return False
            status = self.status
            clashed = self._repair_past_deadline(values)
            needs_more_binaries = (clashed & ~self.has_binary).any()
            if self.gap > gap and not (status == "optimal" and needs_more_binaries):
                self.status = "rounding errors" if status == "optimal" else status
                return False
        return True

    def _run(self) -> Array | None:
        """Solve as things stand. Return the columns at the optimum, or None with the reason in ``status``."""
        time_limit_s = max(self._deadline - time.monotonic(), 0.0)
        if not self._branching:  # HiGHS counts a linear solve's limit from its first run, and a MIP's from this one
            time_limit_s += self._highs.getRunTime()
        self._highs.setOptionValue("time_limit", time_limit_s)
        self._highs.run()
        self.status = self._highs.modelStatusToString(self._highs.getModelStatus()).lower()
        if self.status != "optimal":
            return None
        return np.array(self._highs.getSolution().col_value)

    def _restrict(self, columns: Columns, lower: Array, upper: Array) -> None:
        self._highs.changeColsBounds(columns.size, columns, lower, upper)

    def _release(self, columns: Columns) -> None:
        self._restrict(columns, self._lower[columns], self._upper[columns])

    # Step 1: the relaxation

    def _solve_relaxation(self, size_columns: Columns, size_guess: Array | None) -> Array | None:
        """Solve without whole numbers or exclusion. A box round located sizes widens until it no longer binds."""
        centre = None
        if size_columns.size and self._count > MANY_COLUMNS:
            centre = self._locate_sizes(size_columns, size_guess)
        if centre is None:
            self._release(size_columns)
            return self._run()

        lower = self._lower[size_columns]
        upper = self._upper[size_columns]
        half_width = 1e-3 * centre + 1
        while True:
            low = np.maximum(centre - half_width, lower)
            high = np.minimum(centre + half_width, upper)
            self._restrict(size_columns, low, high)
            values = self._run()
            if values is None:
                return None
            centre = values[size_columns]
            held_from_below = (centre <= low) & (low > lower)
            held_from_above = (centre >= high) & (high < upper)
            if not (held_from_below | held_from_above).any():
                return values
            half_width *= 4

    def _locate_sizes(self, size_columns: Columns, size_guess: Array | None) -> Array | None:
        """Find nearly the best sizes for the relaxation, or None if the cuts find none that is feasible."""
        reach = 1.0 if size_guess is None else 0.05  # a guess is the optimum of a like objective
        cuts = Cuts(Bounds(self._lower[size_columns], self._upper[size_columns]), reach)
        column_bounds = Bounds(self._lower, self._upper)
        sizes: Array | None = self._lower[size_columns] if size_guess is None else size_guess
        self._highs.setOptionValue("presolve", "off")  # it would leave no proof of infeasibility, and no basis
        for _ in range(MAX_CUTS):
            if sizes is None:
                break
            self._restrict(size_columns, sizes, sizes)
            self._run()
            if self.status == "optimal":
                slopes = np.array(self._highs.getSolution().col_dual)[size_columns]
                cuts.add_optimum(sizes, self._highs.getObjectiveValue(), slopes)
            else:
                ray = self.dual_ray() if self.status == "infeasible" else None
                if ray is None:
                    break
                if not cuts.add_infeasible(sizes, size_columns, ray, self._matrix, self._row_bounds, column_bounds):
                    break
            sizes = cuts.proposal()
        self._highs.setOptionValue("presolve", "choose")
        return cuts.best

    # Step 2: a true solution near a relaxed one

    def _clashes(self, values: Array) -> Mask:
        """Mark the pairs of which both flows run."""
        return np.minimum(values[self._pairs.first], values[self._pairs.second]) > FLOW_TOLERANCE_KW

    def _repair(self, values: Array) -> Mask:
        """Round down, shut the lesser flow of each pair that clashes, and solve again until none does.

        A solution that beats ``best`` replaces it. Return the pairs that clashed on the way.
        """
        first = self._pairs.first
        second = self._pairs.second
        rounded = np.floor(values[self._integers] + INTEGER_TOLERANCE)
        rounded = np.maximum(rounded, np.ceil(self._lower[self._integers]))
        self._restrict(self._integers, rounded, rounded)

        clashed = self._clashes(values)
        running = values[first] + values[second] > FLOW_TOLERANCE_KW
        to_shut = clashed | (self.has_binary & running)  # what a binary has decided is kept
        shut = np.zeros(first.size, dtype=bool)
        while True:
            lesser = np.where(values[first] >= values[second], second, first)
            closing = np.unique(lesser[to_shut])
            self._restrict(closing, self._lower[closing], np.zeros(closing.size))
            shut |= to_shut
            found = self._run()
            if found is None or self._highs.getObjectiveValue() <= self.objective:
                break
            values = found
            to_shut = self._clashes(values) & ~shut
            clashed |= to_shut
            if not to_shut.any():
                self.best = values[: self._count]
                self.objective = self._highs.getObjectiveValue()
                self.duals = np.array(self._highs.getSolution().row_dual)
                break
        self._release(np.unique(np.concatenate([self._integers, first[shut], second[shut]])))
        return clashed

    def _repair_past_deadline(self, values: Array) -> Mask:
        """Repair what branching found, even if the time is up: it is worth one more linear solve."""
        deadline = self._deadline
        self._deadline = math.inf
        clashed = self._repair(values)
        self._deadline = deadline
        return clashed

    # Step 3: branching

    def _add_binaries(self, wanted: Mask) -> None:
        """Add ``first <= M u`` and ``second <= M (1 - u)`` for a binary ``u``; each ``M`` is the flow's upper bound."""
        first = self._pairs.first
        second = self._pairs.second
        both_can_run = (self._upper[first] > 0) & (self._upper[second] > 0)
        new = np.flatnonzero(wanted & ~self.has_binary & both_can_run)
        self._binary_of_pair[new] = self._highs.getNumCol() + np.arange(new.size)
        self._highs.addVars(new.size, np.zeros(new.size), np.ones(new.size))

        binaries = self._binary_of_pair[new]
        most_first = self._upper[first[new]]
        most_second = self._upper[second[new]]
        self._add_switch_rows(first[new], binaries, factors=-most_first, limits=np.zeros(new.size))
        self._add_switch_rows(second[new], binaries, factors=most_second, limits=most_second)

    def _add_switch_rows(self, flows: Columns, binaries: Columns, *, factors: Array, limits: Array) -> None:
        """Add a row ``flow + factor * binary <= limit`` for each flow."""
        count = flows.size
        row_starts = 2 * np.arange(count, dtype=np.int32)
        columns = np.column_stack([flows, binaries]).ravel()
        entries = np.column_stack([np.ones(count), factors]).ravel()
        self._highs.addRows(count, np.full(count, -np.inf), limits, entries.size, row_starts, columns, entries)

    def _set_branching(self, on: bool) -> None:
        columns = np.concatenate([self._integers, self._binary_of_pair[self.has_binary]])
        self._highs.changeColsIntegrality(columns.size, columns, np.full(columns.size, on, dtype=np.uint8))
        self._branching = on

    def _start_from_best(self) -> None:
        if self.best is None:
            return
        start = np.zeros(self._highs.getNumCol())
        start[: self._count] = self.best
        first_runs = self.best[self._pairs.first[self.has_binary]] > FLOW_TOLERANCE_KW
        start[self._binary_of_pair[self.has_binary]] = first_runs
        self._highs.setSolution(start.size, np.arange(start.size, dtype=np.int32), start)

    def _branch_and_bound(self) -> Array | None:
        """Let HiGHS branch, and tighten ``bound``. Return the best columns that it found, even if it was stopped."""
        import highspy

        self._set_branching(True)
        self._start_from_best()
        self._run()
        info = self._highs.getInfo()
        feasible = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
        values = None
        if feasible and math.isfinite(info.objective_function_value):
            values = np.array(self._highs.getSolution().col_value)
            self.bound = min(self.bound, info.mip_dual_bound)
        self._set_branching(False)
        return values
