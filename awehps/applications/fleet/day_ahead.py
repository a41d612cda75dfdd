"""A power system's least-cost dispatch within ramp limits, and the price that follows from it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from awehps import InputError
from awehps.applications.fleet.generators import Generators, dearest_running_eur_per_mwh
from awehps.timeline import Array

Pricing = Literal["dearest", "dual"]


def check_pricing(pricing: str) -> None:
    """Refuse a rule for the price that is not known."""
    if pricing not in ("dearest", "dual"):
        raise InputError(f"pricing must be 'dearest' or 'dual', got {pricing!r}")


@dataclass(frozen=True, eq=False)
class Clearing:
    """The outcome of a day-ahead market.

    Attributes
    ----------
    generation_mw : ndarray
        Output by hour and unit. [MW]
    price_eur_per_mwh : ndarray
        Price by hour. [EUR/MWh]
    cost_eur : float
        Marginal cost times output, over all hours and units. [EUR]
    """

    generation_mw: Array
    price_eur_per_mwh: Array
    cost_eur: float


def _tie_break_eur_per_mwh(hours: int, units: int) -> Array:
    """Return tiny, uneven costs by hour and unit.

    Evenly spaced marginal costs allow many optima, in which different units run. Adding these singles one out.
    """
    by_hour = np.sqrt(1 + np.arange(hours) / hours)
    by_unit = np.arange(1, units + 1) ** 1.5
    return 1e-4 * np.outer(by_hour, by_unit)


def _dispatch_programme(generators: Generators, hours: int, pricing: Pricing) -> Any:
    """Hand the linear programme to HiGHS. Its first rows are the hourly balances, with a demand of 0 for now."""
    try:
        import highspy
    except ImportError:
        raise InputError("market clearing needs the extra 'studies': pip install linopy highspy") from None
    units = len(generators.names)
    cost = np.tile(generators.cost_eur_per_mwh, (hours, 1)).astype(float)
    if pricing == "dearest":
        cost += _tie_break_eur_per_mwh(hours, units)

    # The unknowns are the outputs, hour after hour.
    balance_rows = sparse.kron(sparse.eye(hours), np.ones((1, units)))
    slow_units = np.flatnonzero(generators.ramp_mw_per_hour < generators.capacity_mw)
    hour_to_hour = sparse.eye(hours - 1, hours, 1) - sparse.eye(hours - 1, hours)
    ramp_rows = sparse.kron(hour_to_hour, np.eye(units)[slow_units])
    rows = sparse.vstack([balance_rows, ramp_rows], "csr")
    rows.eliminate_zeros()
    ramp_mw = np.tile(generators.ramp_mw_per_hour[slow_units], hours - 1)
    limit_mw = np.append(np.zeros(hours), ramp_mw)

    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 1)  # as in the site programme: HiGHS allows one setting in a process
    solver.addVars(cost.size, np.zeros(cost.size), np.tile(generators.capacity_mw, hours))
    solver.changeColsCost(cost.size, np.arange(cost.size), cost.ravel())
    solver.addRows(limit_mw.size, -limit_mw, limit_mw, rows.nnz, rows.indptr, rows.indices, rows.data)
    return solver


class DayAheadMarket:
    """A market that meets hourly demand at least cost.

    With marginal costs ``m``, capacities ``G`` and ramps ``r``, it chooses the outputs ``g``::

        min sum(m[i] g[i, t])
        sum(g[i, t] over i) = demand[t],   0 <= g[i, t] <= G[i],   |g[i, t + 1] - g[i, t]| <= r[i]

    The programme is kept between calls, since each slice of a fleet changes the demand only a little.

    Parameters
    ----------
    generators : Generators
    pricing : {"dearest", "dual"}
        The price is the marginal cost of the dearest unit that runs, or the dual of the hour's balance. The two
        differ where a ramp limit binds.

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 5.9 to 5.11, 6.1 and 6.2.
    """

    def __init__(self, generators: Generators, pricing: Pricing = "dearest") -> None:
        check_pricing(pricing)
        self.generators = generators
        self.pricing = pricing
        self._solvers_by_hours: dict[int, Any] = {}

    def clear(self, demand_mw: Array) -> Clearing:
        """Dispatch the generators.

        Parameters
        ----------
        demand_mw : ndarray
            Demand in each hour, net of what storage sells. [MW]

        Returns
        -------
        Clearing
        """
        self._check_capacity(demand_mw)
        hours = demand_mw.size
        if hours not in self._solvers_by_hours:
            self._solvers_by_hours[hours] = _dispatch_programme(self.generators, hours, self.pricing)
        solver = self._solvers_by_hours[hours]
        solver.changeRowsBounds(hours, np.arange(hours), demand_mw, demand_mw)
        solver.run()
        status = solver.modelStatusToString(solver.getModelStatus()).lower()
        if status != "optimal":
            raise InputError(
                f"the generators cannot follow a demand that changes by up to {np.abs(np.diff(demand_mw)).max():,.0f} "
                f"MW in an hour ({status}); lower the peak demand, or take a smaller fleet"
            )
        solution = solver.getSolution()
        generation_mw = np.array(solution.col_value).reshape(hours, -1)
        if self.pricing == "dual":
            price = np.array(solution.row_dual[:hours])
        else:
            price = dearest_running_eur_per_mwh(self.generators, generation_mw)
        cost_eur = float((generation_mw @ self.generators.cost_eur_per_mwh).sum())
        return Clearing(generation_mw, price, cost_eur)

    def _check_capacity(self, demand_mw: Array) -> None:
        capacity_mw = self.generators.capacity_mw.sum()
        served = (demand_mw >= 0) & (demand_mw <= capacity_mw)
        if not served.all():
            raise InputError(
                f"demand, net of storage, is {demand_mw[~served][0]:,.0f} MW in some hour, but the generators "
                f"serve 0 to {capacity_mw:,.0f} MW; change the peak demand, or take a smaller fleet"
            )
