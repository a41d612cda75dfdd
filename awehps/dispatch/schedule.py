"""The one result of every strategy, and the one check of its physics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.dispatch.account import Account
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
    problem : Problem
        The prices, store and site for which it was made.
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
        """The schedule that takes the store through the given levels [kWh], one for each boundary of the steps."""
        into_cells_kw = (stored_kwh[1:] - problem.retention * stored_kwh[:-1]) / problem.step_hours
        charge_kw = np.maximum(into_cells_kw, 0) / problem.storage.charge_efficiency
        discharge_kw = np.maximum(-into_cells_kw, 0) * problem.storage.discharge_efficiency
        return cls(problem, charge_kw, discharge_kw, stored_kwh, problem.produced_kw(charge_kw - discharge_kw))

    @cached_property
    def account(self) -> Account:
        """The flows and the money of each step."""
        return self.problem.account(self.produced_kw, self.charge_kw - self.discharge_kw)

    @property
    def revenue_eur(self) -> float:
        """Sales and support, less purchases, fees and imbalance, over the period. Wear is not deducted."""
        return self.account.total_eur - self.imbalance_cost_eur

    @property
    def leftover_eur(self) -> float:
        """What the change in stored energy over the period is worth, at the mean price after fees and losses."""
        gained_mwh = float(self.stored_kwh[-1] - self.stored_kwh[0]) / 1000
        if gained_mwh == 0:
            return 0.0
        bought_back, sold = self.problem.leftover_eur_per_mwh
        return gained_mwh * (sold if gained_mwh > 0 else bought_back)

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

    @property
    def _rated_flow_kw(self) -> Array:
        """The flow at the place where the store's power limit holds."""
        if self.problem.rated_at_grid:
            return self.charge_kw + self.discharge_kw
        store = self.problem.storage
        return self.charge_kw * store.charge_efficiency + self.discharge_kw / store.discharge_efficiency

    @property
    def _reserve_kw(self) -> Array:
        """The power that smoothing needs in the direction in which the store trades."""
        from_charging_kw, from_discharging_kw = self.problem.reserves_kw
        if from_charging_kw is from_discharging_kw:
            return from_charging_kw
        return np.where(self.charge_kw > self.discharge_kw, from_charging_kw, from_discharging_kw)

    @property
    def _tolerance(self) -> float:
        return 1e-7 * max(self.problem.storage.capacity_kwh, self.problem.storage.power_kw, 1.0)

    @property
    def trading_share(self) -> Array:
        """The share of each step that its move would take at all the spare power. [-]."""
        problem = self.problem
        if not (self.charge_kw.any() or self.discharge_kw.any() or self.held):
            return np.zeros(self.charge_kw.size)
        into_cells_kwh = self.stored_kwh[1:] - problem.retention * self.stored_kwh[:-1]
        moved_kwh = np.abs(into_cells_kwh)
        fastest_kwh = np.maximum(problem.rule_limits_kwh.towards(into_cells_kwh), moved_kwh)
        rounding_kwh = 1e-9 * problem.storage.capacity_kwh
        return (moved_kwh > rounding_kwh) * moved_kwh / np.maximum(fastest_kwh, rounding_kwh)

    @property
    def flown_share(self) -> Array | float:
        """The share of each step in which the site's kite is not stopped by curtailment. [-]."""
        problem = self.problem
        return self.account.flown_share(problem.without_trading, problem.kite_kw) if problem.can_curtail else 1.0

    @property
    def uses_reserve(self) -> NDArray[np.bool_]:
        """The steps in which the store trades with power or energy that a flying kite would need."""
        problem = self.problem
        store = problem.storage
        before = self.stored_kwh[:-1]
        after = self.stored_kwh[1:]
        clear_kwh = np.minimum(np.minimum(before, after) - store.min_kwh, store.max_kwh - np.maximum(before, after))
        spare_kw = store.power_kw - self._rated_flow_kw
        return (self._reserve_kw - spare_kw > self._tolerance) | (problem.reserve_kwh - clear_kwh > self._tolerance)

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

    def _breaches(self) -> dict[str, Array]:
        """For each rule, by how much each step breaks it; zero or less where it holds."""
        problem = self.problem
        store = problem.storage
        into_kw = self.charge_kw * store.charge_efficiency
        out_kw = self.discharge_kw / store.discharge_efficiency
        before = self.stored_kwh[:-1]
        after = self.stored_kwh[1:]
        kept = before * (1 - store.self_discharge_per_hour) ** problem.step_hours
        if held := self.held:
            called_kw = held.called_down_kw * store.charge_efficiency - held.called_up_kw / store.discharge_efficiency
            kept = kept + called_kw * problem.step_hours
        reserve_kw = problem.reserve_kw if self.held else self._reserve_kw  # what is held may be called either way
        reserve_kwh = problem.reserve_kwh
        if problem.can_curtail and not problem.reserve_when_stopped:
            flying = ~problem.stopped(self.produced_kw)
            reserve_kw = reserve_kw * flying
            reserve_kwh = reserve_kwh * flying
        breaches = {
            "a flow is negative": -np.minimum(np.minimum(into_kw, out_kw), self.produced_kw),
            "it charges and discharges at once": np.minimum(into_kw, out_kw),
            "energy does not balance": np.abs(after - kept - (into_kw - out_kw) * problem.step_hours),
            "power exceeds what smoothing leaves": self._rated_flow_kw + reserve_kw - store.power_kw,
            "stored energy is below its floor": store.min_kwh + reserve_kwh - np.minimum(before, after),
            "stored energy is above its ceiling": np.maximum(before, after) + reserve_kwh - store.max_kwh,
        }
        if problem.has_grid_limits:
            breaches["export exceeds its limit"] = self.export_kw - problem.export_limit_kw
            breaches["import exceeds its limit"] = -self.export_kw - problem.import_limit_kw
        is_all_produced = self.produced_kw is problem.generation_kw
        if not is_all_produced:
            breaches["production exceeds generation"] = self.produced_kw - problem.generation_kw
        if not (is_all_produced or problem.curtailment):
            outlet_kw = problem.export_limit_kw + (0.0 if problem.load_kw is None else problem.load_kw)
            due_kw = np.minimum(problem.generation_kw, outlet_kw)
            breaches["it curtails without need or permission"] = due_kw - self.produced_kw
        if held:
            up_kw = self.discharge_kw + np.maximum(held.up_kw, held.called_up_kw)
            down_kw = self.charge_kw + np.maximum(held.down_kw, held.called_down_kw)
            if not problem.rated_at_grid:
                up_kw = up_kw / store.discharge_efficiency
                down_kw = down_kw * store.charge_efficiency
            breaches |= {
                "power is sold twice": np.maximum(up_kw, down_kw) + reserve_kw - store.power_kw,
                "energy for upward reserve is missing": store.min_kwh + reserve_kwh + held.up_kwh - after,
                "room for downward reserve is missing": after + reserve_kwh + held.down_kwh - store.max_kwh,
            }
        return breaches

    def check(self) -> None:
        """Raise :class:`PhysicsError`, naming the rule and the time, unless every balance and limit holds.

        It works from the raw inputs, and shares none of the limits that the strategies derive from them.
        """
        tolerance = self._tolerance
        for rule, amount in self._breaches().items():
            if not amount.max() <= tolerance:
                at = int(np.argmin(amount <= tolerance))
                raise PhysicsError(f"impossible schedule at {self.problem.index[at]}: {rule}, by {amount[at]:.6g}")

    def __repr__(self) -> str:
        return (
            f"Schedule({len(self.charge_kw)} steps, revenue {self.revenue_eur:.2f} EUR, "
            f"discharged {self.discharged_kwh:.1f} kWh)"
        )
