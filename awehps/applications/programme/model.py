"""A linopy model with what linopy lacks: exclusion on demand, and a result that is optimal or an error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from awehps.applications.programme.search import Pairs, Search
from awehps.dispatch.problem import Infeasible
from awehps.errors import InputError
from awehps.timeline import Array

#: A linopy variable or linear expression.
Linear: TypeAlias = Any


def as_expression(linear: Linear) -> Linear:
    return linear.to_linexpr() if hasattr(linear, "labels") else linear


def spread(variable: Linear, dimension: str, positions: Any, along: str = "step") -> Linear:
    """A variable over ``dimension`` seen along another one: element ``i`` is that at ``positions[i]``."""
    picker = xr.DataArray(np.asarray(positions), coords={along: np.arange(len(positions))}, dims=along)
    return type(variable)(variable.data.isel({dimension: picker}).drop_vars(dimension), variable.model, variable.name)


@dataclass(frozen=True, eq=False)
class Solution:
    """Values that meet every constraint.

    Attributes
    ----------
    objective : float
    gap : float
        The most by which the optimum can be better, as a share of the objective. [-]
    binaries : int
        How many the exclusions needed.
    """

    objective: float
    gap: float
    binaries: int
    _values: Array
    _duals: Array

    def value(self, linear: Linear) -> Array:
        """A variable or expression at the solution, in the order of its dimensions."""
        if hasattr(linear, "labels"):
            return self._values[linear.labels.values]
        if not hasattr(linear, "coeffs"):
            return np.asarray(linear, dtype=float)
        terms = linear.coeffs.fillna(0) * linear.vars.copy(data=self._values[linear.vars.values])
        return (terms.sum("_term") + linear.const).values

    def dual(self, constraint: Any) -> Array:
        """Change of the objective per unit of a constraint's right-hand side, with whole numbers held as they are."""
        return self._duals[constraint.labels.values]


class NotOptimal(InputError):
    """The solver stopped early. ``solution`` is the best that it had found, if any, and ``gap`` says how good."""

    def __init__(self, message: str, solution: Solution | None = None) -> None:
        super().__init__(message)
        self.solution = solution
        self.gap = math.inf if solution is None else solution.gap


class Programme:
    """A programme to which stores and a study's own terms are added.

    Attributes
    ----------
    model : linopy.Model
        Takes a study's own variables and constraints. Solve it with :meth:`maximise` or :meth:`minimise`.
    """

    def __init__(self) -> None:
        try:
            import highspy  # noqa: F401
            import linopy
        except ImportError:
            raise InputError("the site programme needs the extra 'studies': pip install linopy highspy") from None
        self.model = linopy.Model()
        #: Each names a time and a limit that cannot be met, if it finds one.
        self.diagnoses: list[Callable[[], str | None]] = []
        #: The labels of the variables that limit every step.
        self.sizes: list[int] = []
        self._last_sizes: Array | None = None
        self._pairs: list[tuple[Any, Any, Any]] = []
        self._serial = count()

    def variable(self, name: str, lower: Any = 0.0, upper: Any = math.inf, **options: Any) -> Linear:
        """A new variable, at least 0 unless told otherwise. Names may repeat; ``options`` go to linopy."""
        return self.model.add_variables(lower, upper, name=f"{name} #{next(self._serial)}", **options)

    def require(self, name: str, constraint: Any, **options: Any) -> Any:
        """A new constraint. Its name is what the user reads if it cannot be met."""
        return self.model.add_constraints(constraint, name=f"{name} #{next(self._serial)}", **options)

    def exclude(self, first: Linear, second: Linear, likely: Any = False) -> None:
        """Let at most one of two variables be above 0, element by element. Both need finite upper bounds.

        A binary is added only where the relaxation breaks the rule, and then also where ``likely`` holds.
        """
        if not (np.isfinite(first.upper).all() and np.isfinite(second.upper).all()):
            raise InputError(f"{first.name} and {second.name} need finite upper bounds to exclude each other")
        labels = first.labels.values
        self._pairs.append(
            (labels.ravel(), second.labels.values.ravel(), np.broadcast_to(likely, labels.shape).ravel())
        )

    def cvar(self, loss: Linear, probabilities: Sequence[float] | Array, level: float) -> Linear:
        """The mean of the worst ``1 - level`` of ``loss``, which has one dimension; valid where it is minimised.

        ``CVaR = v + sum(p max(loss - v, 0)) / (1 - level)``, with ``v`` free in sign (Rockafellar and Uryasev 2000).
        """
        weights = np.asarray(probabilities, dtype=float)
        if not 0 <= level < 1 or (weights < 0).any() or not math.isclose(weights.sum(), 1):
            raise InputError(f"CVaR needs a level in [0, 1) and probabilities that sum to 1, got {level}, {weights}")
        (dimension,) = loss.coord_dims
        chance = xr.DataArray(weights, coords=[loss.indexes[dimension]])
        at_risk, beyond = self.variable("value at risk", -math.inf), self.variable("tail loss", 0 * chance)
        self.require("tail loss", beyond + at_risk - loss >= 0)
        return at_risk + (beyond * (chance / (1 - level))).sum()

    def maximise(self, objective: Linear, *, gap: float = 1e-6, time_limit_s: float = math.inf) -> Solution:
        """The best solution to within the relative ``gap``; else :class:`Infeasible` or :class:`NotOptimal`.

        The objective is summed over its dimensions. The programme can be added to and solved again.
        """
        return self._solve(objective, 1, gap, time_limit_s)

    def minimise(self, objective: Linear, *, gap: float = 1e-6, time_limit_s: float = math.inf) -> Solution:
        """As :meth:`maximise`, for a cost."""
        return self._solve(objective, -1, gap, time_limit_s)

    def _solve(self, objective: Linear, sign: int, gap: float, time_limit_s: float) -> Solution:
        if not (gap >= 0 and time_limit_s > 0):
            raise InputError(f"gap must be at least 0 and time_limit_s above 0, got {gap} and {time_limit_s}")
        matrices = self.model.matrices
        labels, rows = matrices.vlabels, matrices.clabels
        column = np.full(labels.max() + 2, -1, dtype=np.int32)  # the spare entry serves linopy's label -1
        column[labels] = np.arange(labels.size)
        total = as_expression(objective).sum()
        terms, factors = total.vars.values.ravel(), total.coeffs.values.ravel()
        cost = np.bincount(column[terms[terms >= 0]], sign * factors[terms >= 0], labels.size).astype(float)
        none = np.zeros(0, dtype=int)
        first, second, likely = (np.concatenate(part) for part in zip((none, none, none), *self._pairs, strict=True))
        pairs = Pairs(column[first], column[second], likely.astype(bool))
        search = Search(matrices, cost, sign * float(total.const), pairs, time_limit_s)
        optimal, solution = search.maximise(max(gap, 1e-9), column[self.sizes], self._last_sizes), None
        if search.best is not None and search.duals is not None:
            duals = np.zeros(rows.max(initial=0) + 2)
            duals[rows] = sign * search.duals[: rows.size]
            values = np.append(search.best, 0)[column]
            self._last_sizes = values[self.sizes]
            solution = Solution(sign * search.objective, search.gap, int((search.switch >= 0).sum()), values, duals)
        if optimal and solution:
            return solution
        if search.status == "infeasible" and not solution:
            cause = next(filter(None, (diagnose() for diagnose in self.diagnoses)), None)
            raise Infeasible(f"no schedule exists: {cause or self._conflict(search, rows)}")
        reached = f"with a gap of {solution.gap:.3%} to the optimum" if solution else "before it had a schedule"
        raise NotOptimal(
            f"the solver stopped ({search.status}) {reached}; raise time_limit_s or gap, or shorten the period",
            solution,
        )

    def _conflict(self, search: Search, rows: Any) -> str:
        """The constraints in the solver's proof that there is no solution."""
        _, proven, ray = search.highs.getDualRay()
        involved = rows[np.abs(ray[: rows.size]) > 1e-9] if proven else rows
        names = {
            name.split(" #")[0]: None
            for name, constraint in self.model.constraints.items()
            if np.isin(constraint.labels.values, involved).any()
        }
        return f"these limits cannot all be met over the period: {', '.join(names)}; relax one of them"
