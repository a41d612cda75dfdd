"""A linopy model with what linopy lacks: exclusion on demand, and a result that is optimal or an error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import xarray as xr

from awehps import InputError
from awehps.applications.programme.search import Columns, ExclusivePairs, Search
from awehps.dispatch import Infeasible
from awehps.timeline import Array

#: A linopy variable or linear expression.
type Linear = Any
#: The smallest relative gap that the solver's own tolerances allow.
SMALLEST_GAP = 1e-9


def is_variable(linear: Linear) -> bool:
    """Tell a linopy variable from an expression or a number."""
    return hasattr(linear, "labels")


def spread(variable: Linear, dimension: str, positions: Any, along: str = "step") -> Linear:
    """See a variable over ``dimension`` along another one: element ``i`` is that at ``positions[i]``.

    Parameters
    ----------
    variable : linopy.Variable
    dimension : str
        One of its dimensions, such as "block".
    positions : array of int
        For each element of the new dimension, its position in the old one.
    along : str
        The new dimension.

    Returns
    -------
    linopy.Variable
    """
    picker = xr.DataArray(np.asarray(positions), coords={along: np.arange(len(positions))}, dims=along)
    picked = variable.data.isel({dimension: picker}).drop_vars(dimension)
    return type(variable)(picked, variable.model, variable.name)


@dataclass(frozen=True, eq=False)
class ProgrammeSolution:
    """Values that meet every constraint of a :class:`Programme`.

    Attributes
    ----------
    objective : float
        Its value at the solution.
    gap : float
        The most by which the optimum can be better, as a share of the objective. [-]
    binaries : int
        How many binary variables it took to keep the pairs of :meth:`Programme.exclude` apart.
    """

    objective: float
    gap: float
    binaries: int
    _value_by_label: Array
    _dual_by_label: Array

    def value(self, linear: Linear) -> Array:
        """Evaluate a variable, an expression or a constant at the solution.

        Parameters
        ----------
        linear : linopy variable or expression, or array

        Returns
        -------
        ndarray
            With an axis for each of its dimensions, in their order.
        """
        if is_variable(linear):
            return self._value_by_label[linear.labels.values]
        if not hasattr(linear, "coeffs"):
            return np.asarray(linear, dtype=float)
        values = linear.vars.copy(data=self._value_by_label[linear.vars.values])
        terms = linear.coeffs.fillna(0) * values
        return (terms.sum("_term") + linear.const).values

    def dual(self, constraint: Any) -> Array:
        """Give the change of the objective per unit of a constraint's right-hand side, with whole numbers held fixed.

        Parameters
        ----------
        constraint : linopy.Constraint
            As :meth:`Programme.require` returned it.

        Returns
        -------
        ndarray
            The shadow price of each of its rows.
        """
        return self._dual_by_label[constraint.labels.values]


class NotOptimal(InputError):
    """The solver stopped early.

    Attributes
    ----------
    solution : ProgrammeSolution or None
        The best that it had found.
    gap : float
        That solution's gap, or infinity without one. [-]
    """

    def __init__(self, message: str, solution: ProgrammeSolution | None = None) -> None:
        super().__init__(message)
        self.solution = solution
        self.gap = math.inf if solution is None else solution.gap


class Programme:
    """A mixed-integer linear programme, to which stores and a study's own terms are added.

    Attributes
    ----------
    model : linopy.Model
        Holds the variables and constraints. Solve it with :meth:`maximise` or :meth:`minimise`: linopy's own
        ``solve`` does not know of the exclusions.

    Examples
    --------
    >>> programme = Programme()
    >>> buy = programme.variable("buy", upper=3)
    >>> sell = programme.variable("sell", upper=2)
    >>> programme.exclude(buy, sell)
    >>> programme.maximise(buy + 2 * sell).objective
    4.0
    """

    def __init__(self) -> None:
        try:
            import highspy  # noqa: F401
            import linopy
        except ImportError:
            raise InputError("the site programme needs the extra 'studies': pip install linopy highspy") from None
        self.model = linopy.Model()
        #: Asked when there is no solution. Each names a time and a limit that cannot be met, if it finds one.
        self.diagnoses: list[Callable[[], str | None]] = []
        #: The labels of the variables that limit every step.
        self.size_labels: list[int] = []
        #: Where the next solve starts: at the last one's end, or at that of another programme of the same shape.
        self.basis: Any = None
        self._last_sizes: Array | None = None
        self._first_labels = np.zeros(0, dtype=int)
        self._second_labels = np.zeros(0, dtype=int)
        self._likely_to_clash = np.zeros(0, dtype=bool)
        self._serial = count()

    def variable(self, name: str, lower: Any = 0.0, upper: Any = math.inf, **options: Any) -> Linear:
        """Add a variable.

        Parameters
        ----------
        name : str
            It need not be unique.
        lower, upper : float or DataArray
            The bounds. A DataArray also gives the variable its dimensions.
        **options
            For ``linopy.Model.add_variables``, such as ``integer=True``.

        Returns
        -------
        linopy.Variable
        """
        return self.model.add_variables(lower, upper, name=f"{name} #{next(self._serial)}", **options)

    def require(self, name: str, constraint: Any, **options: Any) -> Any:
        """Add a constraint.

        Parameters
        ----------
        name : str
            What the user reads if the constraint cannot be met.
        constraint : linopy.Constraint
            A comparison, as in ``store.discharge <= 300``.
        **options
            For ``linopy.Model.add_constraints``, such as ``mask``.

        Returns
        -------
        linopy.Constraint
            For :meth:`ProgrammeSolution.dual`.
        """
        return self.model.add_constraints(constraint, name=f"{name} #{next(self._serial)}", **options)

    def exclude(self, first: Linear, second: Linear, likely: Any = False) -> None:
        """Let at most one of two variables be above 0, element by element.

        Binaries are added only if the relaxation breaks the rule, and only where it does.

        Parameters
        ----------
        first, second : linopy.Variable
            Of one shape, with finite upper bounds.
        likely : bool or array of bool
            Elements that get a binary as soon as any does, which saves rounds of solving.
        """
        if not (np.isfinite(first.upper).all() and np.isfinite(second.upper).all()):
            raise InputError(f"{first.name} and {second.name} need finite upper bounds to exclude each other")
        likely = np.broadcast_to(likely, first.labels.shape).astype(bool)
        self._first_labels = np.append(self._first_labels, first.labels.values)
        self._second_labels = np.append(self._second_labels, second.labels.values)
        self._likely_to_clash = np.append(self._likely_to_clash, likely)

    def cvar(self, loss: Linear, probabilities: Sequence[float] | Array, level: float) -> Linear:
        """Add the conditional value at risk of a loss: its mean in the worst ``1 - level`` of the outcomes.

        ``CVaR = v + sum(p max(loss - v, 0)) / (1 - level)``, where the value at risk ``v`` is free in sign. The
        expression equals the CVaR only where it is minimised.

        Parameters
        ----------
        loss : linopy expression
            With one dimension, that of the outcomes.
        probabilities : array
            ``p`` of each outcome; they sum to 1. [-]
        level : float
            At least 0 and below 1. [-]

        Returns
        -------
        linopy expression
            In the unit of the loss.

        References
        ----------
        Rockafellar and Uryasev (2000), Optimization of conditional value-at-risk, Journal of Risk 2.
        """
        weights = np.asarray(probabilities, dtype=float)
        if not 0 <= level < 1 or (weights < 0).any() or not math.isclose(weights.sum(), 1):
            raise InputError(f"CVaR needs a level in [0, 1) and probabilities that sum to 1, got {level}, {weights}")
        (dimension,) = loss.coord_dims
        probability = xr.DataArray(weights, coords=[loss.indexes[dimension]])
        value_at_risk = self.variable("value at risk", -math.inf)
        excess = self.variable("tail loss", xr.zeros_like(probability))
        self.require("tail loss", excess + value_at_risk - loss >= 0)
        return value_at_risk + (excess * (probability / (1 - level))).sum()

    def maximise(self, objective: Linear, *, gap: float = 1e-6, time_limit_s: float = math.inf) -> ProgrammeSolution:
        """Find the best solution. The programme can be added to and solved again.

        Parameters
        ----------
        objective : linopy variable or expression
            It is summed over its dimensions.
        gap : float
            The most by which the optimum may be better, as a share of the objective. [-]
        time_limit_s : float
            For the whole search. [s]

        Returns
        -------
        ProgrammeSolution

        Raises
        ------
        Infeasible
            If no solution exists. The message names the time and the limit, or the constraints that conflict.
        NotOptimal
            If the solver stopped before it reached ``gap``.
        """
        return self._solve(objective, 1, gap, time_limit_s)

    def minimise(self, objective: Linear, *, gap: float = 1e-6, time_limit_s: float = math.inf) -> ProgrammeSolution:
        """Find the solution with the lowest objective.

        Parameters
        ----------
        objective, gap, time_limit_s
            As for :meth:`maximise`.

        Returns
        -------
        ProgrammeSolution
        """
        return self._solve(objective, -1, gap, time_limit_s)

    def _solve(self, objective: Linear, sign: int, gap: float, time_limit_s: float) -> ProgrammeSolution:
        """Maximise ``sign * objective``."""
        if not (gap >= 0 and time_limit_s > 0):
            raise InputError(f"gap must be at least 0 and time_limit_s above 0, got {gap} and {time_limit_s}")
        matrices = self.model.matrices
        row_labels = matrices.clabels
        column_of = _columns_by_label(matrices.vlabels)
        factors, constant = _objective_by_column(objective, column_of)
        pairs = ExclusivePairs(column_of[self._first_labels], column_of[self._second_labels], self._likely_to_clash)

        search = Search(matrices, sign * factors, sign * constant, pairs, time_limit_s)
        if self.basis is not None:
            search.start_from(self.basis)
        optimal = search.maximise(max(gap, SMALLEST_GAP), column_of[self.size_labels], self._last_sizes)
        self.basis = search.basis
        if search.best is None or search.duals is None:
            if search.status == "infeasible":
                raise Infeasible(f"no schedule exists: {self._cause_of_infeasibility(search, row_labels)}")
            raise _stopped(search.status, None)

        value_by_label = np.append(search.best, 0)[column_of]  # an absent term, in column -1, is 0
        dual_by_label = np.zeros(row_labels.max(initial=0) + 2)
        dual_by_label[row_labels] = sign * search.duals[: row_labels.size]
        binaries = int(search.has_binary.sum())
        solution = ProgrammeSolution(sign * search.objective, search.gap, binaries, value_by_label, dual_by_label)
        self._last_sizes = value_by_label[self.size_labels]
        if not optimal:
            raise _stopped(search.status, solution)
        return solution

    def _cause_of_infeasibility(self, search: Search, row_labels: Any) -> str:
        """Name a time and a limit if a diagnosis finds one, or else the constraints in the solver's proof."""
        for diagnose in self.diagnoses:
            cause = diagnose()
            if cause:
                return cause
        ray = search.dual_ray()
        involved = row_labels if ray is None else row_labels[np.abs(ray[: row_labels.size]) > 1e-9]
        names = []
        for numbered_name, constraint in self.model.constraints.items():
            name = numbered_name.split(" #")[0]
            if name not in names and np.isin(constraint.labels.values, involved).any():
                names.append(name)
        return f"these limits cannot all be met over the period: {', '.join(names)}; relax one of them"


def _columns_by_label(labels: Any) -> Columns:
    """Give each variable label its column in the matrix. A spare last entry maps linopy's label -1, no term, to -1."""
    column_of = np.full(labels.max() + 2, -1, dtype=np.int32)
    column_of[labels] = np.arange(labels.size)
    return column_of


def _objective_by_column(objective: Linear, column_of: Columns) -> tuple[Array, float]:
    """Sum an objective over its dimensions, and return the factor of each column and the constant."""
    total = (objective.to_linexpr() if is_variable(objective) else objective).sum()
    labels = total.vars.values.ravel()
    present = labels >= 0
    columns = column_of[labels[present]]
    factors = np.bincount(columns, weights=total.coeffs.values.ravel()[present], minlength=column_of.max() + 1)
    return factors.astype(float), float(total.const)


def _stopped(status: str, solution: ProgrammeSolution | None) -> NotOptimal:
    reached = f"with a gap of {solution.gap:.3%} to the optimum" if solution else "before it had a schedule"
    message = f"the solver stopped ({status}) {reached}; raise time_limit_s or gap, or shorten the period"
    return NotOptimal(message, solution)
