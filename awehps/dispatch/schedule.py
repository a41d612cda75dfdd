"""The one result of every strategy, and the one check of its physics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from awehps.dispatch.problem import Problem
from awehps.timeline import Array


class PhysicsError(RuntimeError):
    """A schedule that no real store could follow."""


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """What a store does in each step.

    Attributes
    ----------
    charge_kw, discharge_kw : ndarray
        Mean power drawn and delivered, on the grid side of the losses; neither is negative. [kW]
    stored_kwh : ndarray
        Energy in the cells at the start of each step and after the last: one value more than steps. [kWh]
    produced_kw : ndarray
        Generation after curtailment. [kW]
    bid_kw : ndarray or None
        The store's bids, selling positive, where they were fixed before the event. [kW]
    imbalance_cost_eur : float
        What departing from those bids cost. [EUR]
    """

    problem: Problem
    charge_kw: Array
    discharge_kw: Array
    stored_kwh: Array
    produced_kw: Array
    bid_kw: Array | None = None
    imbalance_cost_eur: float = 0.0

    @classmethod
    def from_levels(cls, problem: Problem, stored_kwh: Array) -> "Schedule":
        """The schedule that takes the store through the given levels."""
        cells_kw = (stored_kwh[1:] - problem.retention * stored_kwh[:-1]) / problem.step_hours
        charge = np.maximum(cells_kw, 0) / problem.storage.charge_efficiency
        discharge = np.maximum(-cells_kw, 0) * problem.storage.discharge_efficiency
        return cls(problem, charge, discharge, stored_kwh, problem.produced_kw(charge - discharge))

    @cached_property
    def revenue_eur(self) -> float:
        """Sales and support, less purchases, fees and imbalance, over the period. Wear is not deducted."""
        return self.problem.revenue_eur(self.produced_kw, self.charge_kw - self.discharge_kw) - self.imbalance_cost_eur

    @property
    def charged_kwh(self) -> float:
        """Energy drawn over the period."""
        return float(self.charge_kw.sum()) * self.problem.step_hours

    @property
    def discharged_kwh(self) -> float:
        """Energy delivered over the period."""
        return float(self.discharge_kw.sum()) * self.problem.step_hours

    def to_frame(self) -> pd.DataFrame:
        """A row per step, with the stored energy at its start."""
        columns = {
            "price_eur_per_mwh": self.problem.price_eur_per_mwh,
            "charge_kw": self.charge_kw,
            "discharge_kw": self.discharge_kw,
            "stored_kwh": self.stored_kwh[:-1],
            "produced_kw": self.produced_kw,
            "curtailed_kw": self.problem.generation_kw - self.produced_kw,
            "export_kw": self.produced_kw + self.discharge_kw - self.charge_kw,
        }
        if self.bid_kw is not None:
            columns["bid_kw"] = self.bid_kw
        return pd.DataFrame(columns, index=self.problem.index)

    def check(self) -> None:
        """Raise :class:`PhysicsError`, naming the rule and the time, unless every balance and limit holds.

        It works from the raw inputs, and shares none of the limits that the strategies derive from them.
        """
        problem, store, hours = self.problem, self.problem.storage, self.problem.step_hours
        into, out = self.charge_kw * store.charge_efficiency, self.discharge_kw / store.discharge_efficiency
        before, after = self.stored_kwh[:-1], self.stored_kwh[1:]
        kept = before * (1 - store.self_discharge_per_hour) ** hours
        export = self.produced_kw + self.discharge_kw - self.charge_kw
        unforced = np.minimum(problem.generation_kw, problem.export_limit_kw) - self.produced_kw
        excess = {
            "a flow is negative": -np.minimum(np.minimum(into, out), self.produced_kw),
            "it charges and discharges at once": np.minimum(into, out),
            "energy does not balance": np.abs(after - kept - (into - out) * hours),
            "power exceeds what smoothing leaves": into + out + problem.reserve_kw - store.power_kw,
            "stored energy is below its floor": store.min_kwh + problem.reserve_kwh - np.minimum(before, after),
            "stored energy is above its ceiling": np.maximum(before, after) + problem.reserve_kwh - store.max_kwh,
            "export exceeds its limit": export - problem.export_limit_kw,
            "import exceeds its limit": -export - problem.import_limit_kw,
            "production exceeds generation": self.produced_kw - problem.generation_kw,
            "it curtails without need or permission": unforced * (not problem.curtailment),
        }
        tolerance = 1e-7 * max(store.capacity_kwh, store.power_kw)
        for rule, amount in excess.items():
            if not amount.max() <= tolerance:
                at = int(np.argmin(amount <= tolerance))
                raise PhysicsError(f"impossible schedule at {problem.index[at]}: {rule}, by {amount[at]:.6g}")

    def __repr__(self) -> str:
        return (
            f"Schedule({len(self.charge_kw)} steps, revenue {self.revenue_eur:.2f} EUR, "
            f"discharged {self.discharged_kwh:.1f} kWh)"
        )
