"""The blocks of a site: a store with its generation, load, grid limits, prices, wear, peaks and reserves."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr

from awehps.dispatch.problem import Problem
from awehps.dispatch.programme.model import Linear, Programme, Solution, spread
from awehps.dispatch.programme.reach import first_failure, flow_limits_kw, grid_room_kw
from awehps.dispatch.programme.reserve import Reserve
from awehps.dispatch.schedule import Held, Schedule
from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.timeline import Array


class Size:
    """Power [kW] and capacity [kWh] as variables, up to those of ``largest``. Several stores can share one."""

    def __init__(self, programme: Programme, largest: Storage) -> None:
        self.largest = largest
        self.power = programme.variable("power", 0, largest.power_kw)
        self.capacity = programme.variable("capacity", 0, largest.capacity_kwh)

    def storage(self, solution: Solution) -> Storage:
        """The chosen store. Where none is built, it has a capacity of next to nothing."""
        power, capacity = float(solution.value(self.power)), float(solution.value(self.capacity))
        return replace(self.largest, power_kw=max(power, 0.0), capacity_kwh=max(capacity, 1e-9))


class Store:
    """A store at its site, added to a programme. It never charges and discharges in one step.

    Variables run along ``step``. Given several problems (scenarios or periods, alike in length and store), they
    run along ``case`` too, and so does every sum of money.

    Parameters
    ----------
    programme : Programme
    problems : Problem or a sequence of them
        From :func:`~awehps.dispatch.problem.pose`.
    initial_soc : float or None
        State of charge at the start; None leaves it free. [-]
    final_soc : float, "cyclic" or None
        State of charge at the end: a fixed one, the initial one, or free.
    size : Size, optional
        Makes power and capacity variables. The problems are then posed with the largest store.
    reserves : sequence of Reserve

    Attributes
    ----------
    charge, discharge : variable
        Traded flows, on the grid side. [kW]
    stored : expression
        Energy in the cells, along ``boundary``: one more than steps. [kWh]
    net_export : expression
        Traded flow of the whole site to the grid. [kW]
    bids : list of expressions
        For each reserve, along ``block``. [kW]
    """

    def __init__(
        self,
        programme: Programme,
        problems: Problem | Sequence[Problem],
        *,
        initial_soc: float | None = 0.5,
        final_soc: float | Literal["cyclic"] | None = "cyclic",
        size: Size | None = None,
        reserves: Sequence[Reserve] = (),
    ) -> None:
        self.programme, self.size, self.reserves = programme, size, tuple(reserves)
        self.problems = [problems] if isinstance(problems, Problem) else list(problems)
        self._cases = {} if isinstance(problems, Problem) else {"case": np.arange(len(self.problems))}
        first = self.problems[0]
        self.storage, self.hours, self.steps = first.storage, first.step_hours, len(first.index)
        if len({(each.storage, each.step_hours, len(each.index), each.rated_at_grid) for each in self.problems}) > 1:
            raise InputError("the cases of a store must have the same storage, step and length")
        if size and size.largest != self.storage:
            raise InputError("a store with a size to choose must be posed with the size's largest storage")
        if faults := [fault for reserve in reserves for fault in reserve.faults(self.steps)]:
            raise InputError(f"reserve: {'; '.join(faults)}")
        self._power = size.power if size else self.storage.power_kw
        self.capacity = size.capacity if size else self.storage.capacity_kwh
        self._lots = [self._add_lots(reserve) for reserve in reserves]
        self.bids = [lots * (reserve.lot_kw or 1.0) for reserve, lots in zip(reserves, self._lots, strict=True)]
        self._add_flows()
        self._add_power_limits()
        self._add_levels()
        self._add_ends(initial_soc, final_soc)
        self._add_grid_limits()

    def along(self, values: Any, dimension: str = "step", length: int | None = None) -> xr.DataArray:
        """A number or array as a factor for this store's variables: per step, or along another dimension."""
        coords = {**self._cases, dimension: np.arange(self.steps if length is None else length)}
        shape = [len(labels) for labels in coords.values()]
        return xr.DataArray(np.broadcast_to(np.asarray(values, dtype=float), shape).copy(), coords, list(coords))

    def _stack(self, rows: Sequence[Any], dimension: str = "step", length: int | None = None) -> xr.DataArray:
        return self.along(np.array(rows) if self._cases else rows[0], dimension, length)

    def _row(self, name: str) -> xr.DataArray:
        return self._stack([np.broadcast_to(getattr(problem, name), self.steps) for problem in self.problems])

    def _add_lots(self, reserve: Reserve) -> Linear:
        count, lot = int(np.max(reserve.blocks)) + 1, reserve.lot_kw or 1.0
        lower, upper = (self.along(bound, "block", count) / lot for bound in (reserve.min_kw, reserve.max_kw))
        return self.programme.variable("bid", lower, upper, integer=reserve.lot_kw > 0)

    def bid_per_step(self, number: int) -> Linear:
        """The bid for one of the reserves in each step. [kW]"""
        reserve = self.reserves[number]
        return spread(self._lots[number], "block", reserve.blocks) * (reserve.lot_kw or 1.0)

    def _held(self, field: str, only: str | None = None) -> Linear:
        """A field of ``Held`` over the reserves, or over those for which the flag ``only`` is set; 0 if none adds."""
        terms = [
            self.bid_per_step(number) * self.along(reserve.shares()[field])
            for number, reserve in enumerate(self.reserves)
            if np.any(reserve.shares()[field]) and (only is None or getattr(reserve, only))
        ]
        return sum(terms[1:], terms[0]) if terms else 0

    def _add_flows(self) -> None:
        programme, store = self.programme, self.storage
        called_up, called_down = self._held("called_up_kw"), self._held("called_down_kw")
        self._activated = not (isinstance(called_up, int) and isinstance(called_down, int))
        limits = np.array([flow_limits_kw(problem) for problem in self.problems])
        if not self._activated:  # a flow that runs alone is bound by the grid too, which leaves little to exclude
            limits = np.clip(np.array([grid_room_kw(problem) for problem in self.problems]), 0, limits)
        self.charge = programme.variable("charge", 0, self._stack(list(limits[:, 0])))
        self.discharge = programme.variable("discharge", 0, self._stack(list(limits[:, 1])))
        self.into_cells = _plus(self.charge, called_down) * store.charge_efficiency
        self.out_of_cells = _plus(self.discharge, called_up) * (1 / store.discharge_efficiency)
        firm, generation = self._row("firm_kw"), self._row("generation_kw")
        self.produced = programme.variable("produced", firm, generation) if (firm < generation).any() else generation
        self.net_export = self.discharge - self.charge + self.produced - self._row("demand_kw")
        self._activation = _plus(-called_down, called_up)
        buying = self._row("price_eur_per_mwh") + self._row("import_fee_eur_per_mwh")
        programme.exclude(self.charge, self.discharge, likely=(buying < 0).values)

    def _add_power_limits(self) -> None:
        store, require = self.storage, self.programme.require
        at_grid = self.problems[0].rated_at_grid
        into, out = (1.0, 1.0) if at_grid else (store.charge_efficiency, 1 / store.discharge_efficiency)
        spare = self._power - self._row("reserve_kw")
        charge, discharge = self.charge * into, self.discharge * out
        up, down = self._held("up_kw") * out, self._held("down_kw") * into
        shares = [reserve.shares() for reserve in self.reserves]
        # Only one flow runs, so their sum meets the limit too; that makes the relaxation tighter.
        if all(np.all(share["up_kw"] * out == share["down_kw"] * into) for share in shares):
            require("power", _plus(charge + discharge, up) <= spare)
        else:
            require("power", charge + discharge <= spare)
            require("power for upward reserve", _plus(discharge, up) <= spare)
            require("power for downward reserve", _plus(charge, down) <= spare)

    def _add_levels(self) -> None:
        programme, store, steps = self.programme, self.storage, self.steps
        low, high = (
            self._stack([problem.level_limits_kwh[side] for problem in self.problems], "boundary", steps + 1)
            for side in (0, 1)
        )
        margin = low - store.min_kwh
        # The variable is the energy above the floor, which saves a size to choose a constraint in every step.
        self._level = programme.variable("stored", margin, high - store.min_kwh)
        if self.size:
            floor, window = self.capacity * store.soc_min, self.capacity * (store.soc_max - store.soc_min)
            programme.require("capacity", self._level - window <= -margin)
        else:
            floor, window = store.min_kwh, store.max_kwh - store.min_kwh
        self.stored = self._level + floor
        before, after = (spread(self._level, "boundary", np.arange(steps) + shift) for shift in (0, 1))
        retention = self.problems[0].retention
        change = after - before * retention - (self.into_cells - self.out_of_cells) * self.hours
        programme.require("energy balance", (change if retention == 1 else change + floor * (1 - retention)) == 0)
        smoothing = self._row("reserve_kwh")
        for level, only in ((after, None), (before, "from_start")):
            if not isinstance(up := self._held("up_kwh", only), int):
                programme.require("energy for upward reserve", level - up >= smoothing)
            if not isinstance(down := self._held("down_kwh", only), int):
                programme.require("room for downward reserve", level + down - window <= -smoothing)

    def _add_ends(self, initial_soc: float | None, final_soc: float | str | None) -> None:
        if isinstance(final_soc, str) and final_soc != "cyclic":
            raise InputError(f"final_soc must be a number, 'cyclic' or None, got {final_soc!r}")
        repeats = final_soc == "cyclic" and initial_soc is None
        socs = {"initial": initial_soc, "final": initial_soc if isinstance(final_soc, str) else final_soc}
        ends = [spread(self._level, "boundary", [at], "end") for at in (0, self.steps)]
        levels: list[float | None] = []
        for (name, soc), end in zip(socs.items(), ends, strict=True):
            levels.append(None if soc is None else self.problems[0].level_kwh(soc, f"{name}_soc"))
            if soc is not None:
                above_floor = self.capacity * (soc - self.storage.soc_min)
                self.programme.require(f"{name} state of charge", end - above_floor == 0)
        if repeats:
            self.programme.require("equal first and last state of charge", ends[0] - ends[1] == 0)
        problems, (initial, final) = self.problems, (None, None) if self.size else levels
        if not self._activated:
            self.programme.diagnoses.append(
                lambda: next(filter(None, (first_failure(each, initial, final, repeats) for each in problems)), None)
            )

    def _add_grid_limits(self) -> None:
        # Without activation or curtailment, the bounds on the flows already cover all but the overloads.
        bounded = not self._activated and isinstance(self.produced, xr.DataArray)
        for side, sign, field, at in (("export", 1, "up_kw", 1), ("import", -1, "down_kw", 0)):
            limit = self._row(f"{side}_limit_kw")
            finite = np.isfinite(limit)
            flow, limit = _plus(self.net_export, self._activation) * sign, limit.where(finite, 0)
            needed = self._stack([grid_room_kw(each)[at] < 0 for each in self.problems]) > 0 if bounded else finite
            if needed.any():
                self.programme.require(f"{side} limit", flow <= limit, mask=needed)
            if finite.any() and not isinstance(held := self._held(field, "within_grid"), int):
                self.programme.require(
                    f"{side} limit with reserve", self.net_export * sign + held <= limit, mask=finite
                )

    @cached_property
    def exchange(self) -> tuple[Linear, Linear]:
        """Traded import and export of the site as two variables, of which only one runs in a step. [kW]"""
        surplus = self._row("generation_kw") - self._row("demand_kw")
        deficit = self._row("demand_kw") - self._row("firm_kw")
        imported = self.programme.variable("import", 0, (deficit + self.charge.upper).clip(0))
        exported = self.programme.variable("export", 0, (surplus + self.discharge.upper).clip(0))
        self.programme.require("site balance", self.net_export - exported + imported == 0)
        self.programme.exclude(imported, exported)
        return imported, exported

    def energy_eur(self, flow: Linear, price_eur_per_mwh: Any) -> Linear:
        """What a flow [kW] is worth over the period, at a price that is a number or has a value per step."""
        return (flow * (self.along(price_eur_per_mwh) * self.hours / 1000)).sum("step")

    @cached_property
    def revenue_eur(self) -> Linear:
        """Sales and support, less purchases and fees: the schedule's ``revenue_eur``."""
        revenue = self.energy_eur(self.net_export, self._row("price_eur_per_mwh"))
        fees = [self._row(f"{side}_fee_eur_per_mwh") for side in ("import", "export")]
        if fees[0].any() or fees[1].any():
            revenue = revenue - self.energy_eur(self.exchange[0], fees[0]) - self.energy_eur(self.exchange[1], fees[1])
        return revenue + self.energy_eur(self.produced, self._row("support_eur_per_mwh"))

    def reserve_eur(self, number: int) -> Linear:
        """What holding one of the reserves earns."""
        bids = self.bids[number]
        price = self.along(self.reserves[number].price_eur_per_mw, "block", bids.sizes["block"])
        return (bids * (price / 1000)).sum("block")

    def convex_wear_eur(self, moved_kwh: Array, cost_eur: Array) -> Linear:
        """Wear that is convex in the energy that enters or leaves the cells in a step, given by knots from (0, 0)."""
        widths = np.diff(moved_kwh)
        if moved_kwh[0] != 0 or cost_eur[0] != 0 or not (widths > 0).all():
            raise InputError("the knots of a wear curve must start at (0, 0) and rise")
        slopes = np.diff(cost_eur) / widths
        if (np.diff(slopes) < -1e-12 * np.abs(slopes).max()).any():
            raise InputError("a wear curve must be convex: its slope may not fall")
        widths[-1] = np.inf
        pieces = {"piece": np.arange(widths.size)}
        moved = self.programme.variable("moved", 0, self.along(0) + xr.DataArray(widths, pieces, "piece"))
        self.programme.require("wear", moved.sum("piece") - (self.into_cells + self.out_of_cells) * self.hours == 0)
        return (moved * xr.DataArray(slopes, pieces, "piece")).sum(["step", "piece"])

    def cap_cycles(self, cycles: float) -> None:
        """Let the energy delivered over the period be at most ``cycles`` times the capacity."""
        delivered = self.out_of_cells.sum("step") * (self.storage.discharge_efficiency * self.hours)
        self.programme.require("cycle cap", delivered - self.capacity * cycles <= 0)

    def peak_kw(self, periods: Any = None, *, imports: bool = True, exports: bool = True) -> Linear:
        """A variable along ``period`` that is at least every grid flow in it; ``periods`` numbers them from 0."""
        periods = np.zeros(self.steps, dtype=int) if periods is None else np.asarray(periods)
        peak = self.programme.variable("peak", self.along(0, "period", int(periods.max()) + 1))
        flow, per_step = _plus(self.net_export, self._activation), spread(peak, "period", periods)
        if imports:
            self.programme.require("import peak", flow + per_step >= 0)
        if exports:
            self.programme.require("export peak", flow - per_step <= 0)
        return peak

    def schedules(self, solution: Solution) -> list[Schedule]:
        """The checked schedule of each case."""

        def rows(linear: Linear) -> Array:
            return np.atleast_2d(solution.value(linear))

        storage = self.size.storage(solution) if self.size else self.storage
        charge, discharge = (np.maximum(rows(flow), 0) for flow in (self.charge, self.discharge))
        stored, produced = rows(self._level) + storage.min_kwh, rows(self.produced)
        held: dict[str, Any] = {}
        for reserve, lots in zip(self.reserves, self._lots, strict=True):
            bid = rows(lots)[:, reserve.blocks] * (reserve.lot_kw or 1.0)
            held = {field: held.get(field, 0) + bid * share for field, share in reserve.shares().items()}
        schedules = [
            Schedule(
                replace(problem, storage=storage),
                charge[at],
                discharge[at],
                stored[at],
                produced[at],
                held=Held(**{field: values[at] for field, values in held.items()}) if held else None,
            )
            for at, problem in enumerate(self.problems)
        ]
        for schedule in schedules:
            schedule.check()
        return schedules

    def schedule(self, solution: Solution) -> Schedule:
        """The checked schedule of a store with one case."""
        (schedule,) = self.schedules(solution)
        return schedule


def _plus(linear: Linear, other: Linear) -> Linear:
    """A sum in which either side may be a plain 0."""
    if isinstance(other, int | float):
        return linear
    return other if isinstance(linear, int | float) else linear + other
