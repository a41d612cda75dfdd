"""A power system's least-cost dispatch within ramp limits, and the price that follows from it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from awehps.errors import InputError
from awehps.timeline import Array

Pricing = Literal["dearest", "dual"]
#: A unit that generates less than this does not run. [MW]
RUNNING_MW = 1e-5
#: Time in which aFRR must be fully active in the Netherlands.
ACTIVATION_MINUTES = 5.0


def reserve_volume_mw(capacity_mw: float | Array, ramp_per_minute: float | Array, minutes: float) -> float | Array:
    """What a unit can offer: the ramp that it makes in the activation time, up to its capacity.

    >>> float(reserve_volume_mw(100, 0.3 / 15, 5))  # Siemensma (2022), section 4.6.3
    10.0
    """
    return capacity_mw * np.minimum(ramp_per_minute * minutes, 1)


@dataclass(frozen=True, eq=False)
class Generators:
    """Dispatchable units, with a value for each in every array.

    Parameters
    ----------
    capacity_mw, cost_eur_per_mwh : ndarray
    minimum_mw : ndarray
        Lowest stable output. It enters reserve bids only, never the dispatch.
    ramp_per_minute : ndarray
        Share of the capacity by which output can change in a minute; infinite for no limit.
    """

    names: tuple[str, ...]
    capacity_mw: Array
    cost_eur_per_mwh: Array
    minimum_mw: Array
    ramp_per_minute: Array

    @property
    def reserve_mw(self) -> Array:
        return np.asarray(reserve_volume_mw(self.capacity_mw, self.ramp_per_minute, ACTIVATION_MINUTES))

    @property
    def ramp_mw_per_hour(self) -> Array:
        return 60 * self.capacity_mw * self.ramp_per_minute

    def dearest_running(self, generation_mw: Array) -> Array:
        """In each hour, the marginal cost of the dearest unit that runs."""
        cost = self.cost_eur_per_mwh
        return np.where(generation_mw > RUNNING_MW, cost, cost.min()).max(axis=1)


@dataclass(frozen=True, eq=False)
class Clearing:
    """The output of each unit in each hour, the hours' prices, and the cost of all generation."""

    generation_mw: Array
    price_eur_per_mwh: Array
    cost_eur: float


class DayAheadMarket:
    """Clears hourly demand at least cost (Siemensma 2022, eq. 5.9 to 5.11, 6.1 and 6.2).

    ``min sum(MC g)``, such that the units meet demand within their capacities and ramps. The price is the cost of
    the ``dearest`` running unit, or the ``dual`` of the balance. The programme is kept between calls, as a fleet's
    slices each change demand only a little.
    """

    def __init__(self, generators: Generators, pricing: Pricing = "dearest") -> None:
        self.generators, self.pricing = generators, pricing
        self._solvers: dict[int, Any] = {}

    def _solver(self, hours: int) -> Any:
        try:
            import highspy
        except ImportError:
            raise InputError("market clearing needs the extra 'studies': pip install linopy highspy") from None
        units = self.generators
        count, ramp = len(units.names), units.ramp_mw_per_hour
        limited = np.flatnonzero(ramp < units.capacity_mw)
        change = sparse.eye(hours - 1, hours, 1) - sparse.eye(hours - 1, hours)
        rows = sparse.vstack(
            [sparse.kron(sparse.eye(hours), np.ones((1, count))), sparse.kron(change, np.eye(count)[limited])], "csr"
        )
        rows.eliminate_zeros()
        cost = np.tile(units.cost_eur_per_mwh, (hours, 1)).astype(float)
        if self.pricing == "dearest":
            # Evenly spaced costs allow many optima, in which different units run. This singles one out.
            cost += 1e-4 * np.outer(np.sqrt(1 + np.arange(hours) / hours), np.arange(1, count + 1) ** 1.5)
        solver, limit = highspy.Highs(), np.append(np.zeros(hours), np.tile(ramp[limited], hours - 1))
        solver.silent()
        solver.setOptionValue("threads", 1)  # as in the site programme: HiGHS allows one setting in a process
        solver.addVars(cost.size, np.zeros(cost.size), np.tile(units.capacity_mw, hours))
        solver.changeColsCost(cost.size, np.arange(cost.size), cost.ravel())
        solver.addRows(limit.size, -limit, limit, rows.nnz, rows.indptr, rows.indices, rows.data)
        return solver

    def clear(self, demand_mw: Array) -> Clearing:
        """The dispatch for a value of demand in each hour."""
        units, hours = self.generators, demand_mw.size
        if not (served := (demand_mw >= 0) & (demand_mw <= units.capacity_mw.sum())).all():
            raise InputError(
                f"demand, net of storage, is {demand_mw[served.argmin()]:,.0f} MW in some hour, but the generators "
                f"serve 0 to {units.capacity_mw.sum():,.0f} MW; change the peak demand, or take a smaller fleet"
            )
        if hours not in self._solvers:
            self._solvers[hours] = self._solver(hours)
        solver = self._solvers[hours]
        solver.changeRowsBounds(hours, np.arange(hours), demand_mw, demand_mw)
        solver.run()
        if (status := solver.modelStatusToString(solver.getModelStatus()).lower()) != "optimal":
            raise InputError(
                f"the generators cannot follow a demand that changes by up to {np.abs(np.diff(demand_mw)).max():,.0f} "
                f"MW in an hour ({status}); lower the peak demand, or take a smaller fleet"
            )
        solution = solver.getSolution()
        generation = np.array(solution.col_value).reshape(hours, -1)
        price = np.array(solution.row_dual[:hours]) if self.pricing == "dual" else units.dearest_running(generation)
        return Clearing(generation, price, float((generation @ units.cost_eur_per_mwh).sum()))
