"""The one result of every strategy, and the one check of its physics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from awehps.dispatch.problem import Problem
from awehps.timeline import Array


class PhysicsError(RuntimeError):
    """A schedule that no real store could follow."""


@dataclass(frozen=True, eq=False)
class Held:
    """What reserve markets hold of a store in each step, all products together. Up is towards discharge.

    Attributes
    ----------
    up_kw, down_kw : ndarray
        Power kept free beside the traded flow, on the grid side. [kW]
    up_kwh, down_kwh : ndarray
        Energy kept above the floor and below the ceiling at the end of the step. [kWh]
    called_up_kw, called_down_kw : ndarray
        Mean power delivered and drawn on activation; both can occur in one step. [kW]
    """

    up_kw: Array | float = 0.0
    down_kw: Array | float = 0.0
    up_kwh: Array | float = 0.0
    down_kwh: Array | float = 0.0
    called_up_kw: Array | float = 0.0
    called_down_kw: Array | float = 0.0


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
    held : Held or None
        Reserves sold. Their activation moves the stored energy, but is in neither the flows nor the revenue.
    """

    problem: Problem
    charge_kw: Array
    discharge_kw: Array
    stored_kwh: Array
    produced_kw: Array
    bid_kw: Array | None = None
    imbalance_cost_eur: float = 0.0
    held: Held | None = None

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

    @property
    def export_kw(self) -> Array:
        """Net flow to the grid in each step, activated reserves included."""
        export = self.produced_kw + self.discharge_kw - self.charge_kw - self.problem.demand_kw
        return export if self.held is None else export + self.held.called_up_kw - self.held.called_down_kw

    def to_frame(self) -> pd.DataFrame:
        """A row per step, with the stored energy at its start."""
        columns = {
            "price_eur_per_mwh": self.problem.price_eur_per_mwh,
            "charge_kw": self.charge_kw,
            "discharge_kw": self.discharge_kw,
            "stored_kwh": self.stored_kwh[:-1],
            "produced_kw": self.produced_kw,
            "curtailed_kw": self.problem.generation_kw - self.produced_kw,
            "export_kw": self.export_kw,
        }
        if self.problem.load_kw is not None:
            columns["load_kw"] = self.problem.load_kw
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
        export = self.export_kw
        unforced = np.minimum(problem.generation_kw, problem.export_limit_kw + problem.demand_kw) - self.produced_kw
        flow = self.charge_kw + self.discharge_kw if problem.rated_at_grid else into + out
        if held := self.held:
            called = held.called_down_kw * store.charge_efficiency - held.called_up_kw / store.discharge_efficiency
            kept = kept + called * hours
        excess = {
            "a flow is negative": -np.minimum(np.minimum(into, out), self.produced_kw),
            "it charges and discharges at once": np.minimum(into, out),
            "energy does not balance": np.abs(after - kept - (into - out) * hours),
            "power exceeds what smoothing leaves": flow + problem.reserve_kw - store.power_kw,
            "stored energy is below its floor": store.min_kwh + problem.reserve_kwh - np.minimum(before, after),
            "stored energy is above its ceiling": np.maximum(before, after) + problem.reserve_kwh - store.max_kwh,
            "export exceeds its limit": export - problem.export_limit_kw,
            "import exceeds its limit": -export - problem.import_limit_kw,
            "production exceeds generation": self.produced_kw - problem.generation_kw,
            "it curtails without need or permission": unforced * (not problem.curtailment),
        }
        if held:
            up = self.discharge_kw + np.maximum(held.up_kw, held.called_up_kw)
            down = self.charge_kw + np.maximum(held.down_kw, held.called_down_kw)
            if not problem.rated_at_grid:
                up, down = up / store.discharge_efficiency, down * store.charge_efficiency
            excess |= {
                "power is sold twice": np.maximum(up, down) + problem.reserve_kw - store.power_kw,
                "energy for upward reserve is missing": store.min_kwh + problem.reserve_kwh + held.up_kwh - after,
                "room for downward reserve is missing": after + problem.reserve_kwh + held.down_kwh - store.max_kwh,
            }
        tolerance = 1e-7 * max(store.capacity_kwh, store.power_kw, 1.0)
        for rule, amount in excess.items():
            if not amount.max() <= tolerance:
                at = int(np.argmin(amount <= tolerance))
                raise PhysicsError(f"impossible schedule at {problem.index[at]}: {rule}, by {amount[at]:.6g}")

    def __repr__(self) -> str:
        return (
            f"Schedule({len(self.charge_kw)} steps, revenue {self.revenue_eur:.2f} EUR, "
            f"discharged {self.discharged_kwh:.1f} kWh)"
        )
