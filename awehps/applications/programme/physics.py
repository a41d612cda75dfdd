"""The variables and constraints of a store in a programme: its flows, levels, reserves and grid limits."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from awehps import InputError
from awehps.applications.programme.model import Linear, Programme
from awehps.applications.programme.reach import first_failure, flow_limits_kw, grid_room_kw
from awehps.applications.programme.reserve import Reserve
from awehps.applications.programme.size import SizeVariables
from awehps.applications.programme.terms import Coords, Terms
from awehps.dispatch import Problem
from awehps.timeline import Array


class StorePhysics:
    """What a store can do at its site. :class:`StorageModel` documents the arguments, and adds what it is worth."""

    def __init__(
        self,
        programme: Programme,
        problems: Problem | Sequence[Problem],
        *,
        initial_soc: float | None = 0.5,
        final_soc: float | Literal["cyclic"] | None = "cyclic",
        size: SizeVariables | None = None,
        reserves: Sequence[Reserve] = (),
    ) -> None:
        self.programme = programme
        self.size = size
        self.reserves = tuple(reserves)
        self.problems = [problems] if isinstance(problems, Problem) else list(problems)
        self.storage = self.problems[0].storage
        self.hours = self.problems[0].step_hours
        self.steps = len(self.problems[0].index)
        self._check()

        self._cases = {} if isinstance(problems, Problem) else {"case": np.arange(len(self.problems))}
        self._by_step = self._coords("step", self.steps)
        self._by_boundary = self._coords("boundary", self.steps + 1)
        self.capacity = size.capacity if size else self.storage.capacity_kwh
        self._power = Terms.of(size.power) if size else Terms(constant=self.storage.power_kw)
        self._capacity = Terms.of(size.capacity) if size else Terms(constant=self.storage.capacity_kwh)

        self._bid_units = [self._add_bids(reserve) for reserve in reserves]
        self._add_flows()
        self._add_generation()
        self._add_power_limits()
        self._add_levels()
        self._add_ends(initial_soc, final_soc)
        self._add_grid_limits()

    def _check(self) -> None:
        kinds = {(each.storage, each.step_hours, len(each.index), each.rated_at_grid) for each in self.problems}
        if len(kinds) > 1:
            raise InputError("the cases of a store must have the same storage, step and length")
        if self.size and self.size.largest != self.storage:
            raise InputError("a store with a size to choose must be posed with the size's largest storage")
        faults = [fault for reserve in self.reserves for fault in reserve.faults(self.steps)]
        if faults:
            raise InputError(f"reserve: {'; '.join(faults)}")

    # From arrays to linopy

    def _coords(self, dimension: str, length: int) -> Coords:
        return {**self._cases, dimension: np.arange(length)}

    def along(self, values: Any, dimension: str = "step", length: int | None = None) -> xr.DataArray:
        """Turn a number or an array into a factor or a bound for this store's variables.

        Parameters
        ----------
        values : float or array
            With several cases, an array may have a row for each.
        dimension : str
            Such as "step", "block" or "period".
        length : int, optional
            Of that dimension; by default the number of steps.

        Returns
        -------
        DataArray
        """
        coords = self._coords(dimension, self.steps if length is None else length)
        shape = [len(labels) for labels in coords.values()]
        return xr.DataArray(np.broadcast_to(np.asarray(values, dtype=float), shape).copy(), coords, list(coords))

    def _stacked(self, rows_of: Callable[[Problem], Any]) -> Array:
        """Stack ``rows_of(problem)``, with an axis for the cases before the last if there are any."""
        stacked = np.stack([np.asarray(rows_of(problem), dtype=float) for problem in self.problems], axis=-2)
        return stacked if self._cases else stacked[..., 0, :]

    def _given(self, name: str) -> Array:
        """Stack a quantity that each problem has for every step."""
        return self._stacked(lambda problem: np.broadcast_to(getattr(problem, name), self.steps))

    def _expression(self, terms: Terms, coords: Coords | None = None) -> Linear:
        return terms.expression(self.programme.model, coords or self._by_step)

    def _total(self, terms: Terms, coords: Coords | None = None) -> Linear:
        """Sum terms over the period, in each case."""
        return terms.expression(self.programme.model, coords or self._by_step, summed=True)

    def _require(self, name: str, terms: Terms, sign: str, coords: Coords | None = None, *, where: Any = True) -> None:
        """Compare terms with 0, along ``coords`` or in the steps ``where`` that is needed."""
        if not np.any(where):
            return
        mask = None if np.all(where) else self.along(where) > 0
        self.programme.require(name, terms.constraint(self.programme.model, coords or self._by_step, sign), mask=mask)

    # Variables and constraints

    def _add_bids(self, reserve: Reserve) -> Linear:
        lower = self.along(reserve.min_kw, "block", reserve.block_count) / reserve.unit_kw
        upper = self.along(reserve.max_kw, "block", reserve.block_count) / reserve.unit_kw
        return self.programme.variable("bid", lower, upper, integer=reserve.lot_kw > 0)

    def _bid_kw(self, number: int, blocks: Any = None) -> Terms:
        """Take the bid for one of the reserves in each block, or in the given ``blocks``."""
        return Terms.of(self._bid_units[number], blocks) * self.reserves[number].unit_kw

    def _held(self, field: str, *, only: Callable[[Reserve], bool] | None = None) -> Terms:
        """Sum a field of ``Held`` over the reserves, or over those that ``only`` accepts."""
        total = Terms()
        for number, reserve in enumerate(self.reserves):
            share = np.asarray(reserve.shares()[field])
            if share.any() and (only is None or only(reserve)):
                total += self._bid_kw(number, reserve.blocks) * share
        return total

    def _add_flows(self) -> None:
        called_up = self._held("called_up_kw")
        called_down = self._held("called_down_kw")
        self._activation = called_up - called_down

        limits_kw = self._stacked(flow_limits_kw)
        if not self._activation.has_variables:  # a flow that runs alone is bound by the grid too: less to exclude
            limits_kw = np.clip(self._stacked(grid_room_kw), 0, limits_kw)
        most_charge_kw, most_discharge_kw = limits_kw
        self.charge = self.programme.variable("charge", 0, self.along(most_charge_kw))
        self.discharge = self.programme.variable("discharge", 0, self.along(most_discharge_kw))
        buying_price = self._given("price_eur_per_mwh") + self._given("import_fee_eur_per_mwh")
        self.programme.exclude(self.charge, self.discharge, likely=buying_price < 0)  # where wasting energy pays

        self._charge = Terms.of(self.charge)
        self._discharge = Terms.of(self.discharge)
        self._into_cells = (self._charge + called_down) * self.storage.charge_efficiency
        self._out_of_cells = (self._discharge + called_up) * (1 / self.storage.discharge_efficiency)

    def _add_generation(self) -> None:
        firm_kw = self._given("firm_kw")
        generation_kw = self._given("generation_kw")
        if (firm_kw < generation_kw).any():
            self.produced = self.programme.variable("produced", self.along(firm_kw), self.along(generation_kw))
            self._produced = Terms.of(self.produced)
        else:
            self.produced = self.along(generation_kw)
            self._produced = Terms(constant=generation_kw)
        self._net_export = self._discharge - self._charge + self._produced - self._given("demand_kw")

    def _add_power_limits(self) -> None:
        # What 1 kW on the grid side takes of the rated power.
        at_grid = self.problems[0].rated_at_grid
        per_charge = 1.0 if at_grid else self.storage.charge_efficiency
        per_discharge = 1.0 if at_grid else 1 / self.storage.discharge_efficiency
        charge = self._charge * per_charge
        discharge = self._discharge * per_discharge
        held_up = self._held("up_kw") * per_discharge
        held_down = self._held("down_kw") * per_charge
        spare = self._power - self._given("reserve_kw")

        shares = [reserve.shares() for reserve in self.reserves]
        symmetric = all(np.all(each["up_kw"] * per_discharge == each["down_kw"] * per_charge) for each in shares)
        # Only one flow runs, so their sum meets the limit too; that makes the relaxation tighter.
        if symmetric:
            self._require("power", charge + discharge + held_up - spare, "<=")
        else:
            self._require("power", charge + discharge - spare, "<=")
            self._require("power for upward reserve", discharge + held_up - spare, "<=")
            self._require("power for downward reserve", charge + held_down - spare, "<=")

    def _add_levels(self) -> None:
        storage = self.storage
        floor = self._capacity * storage.soc_min
        window = self._capacity * (storage.soc_max - storage.soc_min)
        # The variable is the energy above the floor, which saves a size to choose a constraint in every step.
        lowest_kwh, highest_kwh = self._stacked(lambda problem: problem.level_limits_kwh) - storage.min_kwh
        self._above_floor = self.programme.variable(
            "stored",
            self.along(lowest_kwh, "boundary", self.steps + 1),
            self.along(highest_kwh, "boundary", self.steps + 1),
        )
        if self.size:  # smoothing keeps as much clear of the ceiling as of the floor
            self._require("capacity", Terms.of(self._above_floor) + lowest_kwh - window, "<=", self._by_boundary)

        before = Terms.of(self._above_floor, np.arange(self.steps))
        after = Terms.of(self._above_floor, np.arange(self.steps) + 1)
        retention = self.problems[0].retention
        balance = after - before * retention - (self._into_cells - self._out_of_cells) * self.hours
        if retention != 1:  # the energy below the floor leaks too
            balance += floor * (1 - retention)
        self._require("energy balance", balance, "=")

        self._add_reserve_energy(after, window, only=None)
        self._add_reserve_energy(before, window, only=lambda reserve: reserve.from_start)

    def _add_reserve_energy(self, level: Terms, window: Terms, *, only: Callable[[Reserve], bool] | None) -> None:
        smoothing_kwh = self._given("reserve_kwh")
        held_up = self._held("up_kwh", only=only)
        held_down = self._held("down_kwh", only=only)
        if held_up.has_variables:
            self._require("energy for upward reserve", level - held_up - smoothing_kwh, ">=")
        if held_down.has_variables:
            self._require("room for downward reserve", level + held_down + smoothing_kwh - window, "<=")

    def _add_ends(self, initial_soc: float | None, final_soc: float | str | None) -> None:
        repeats = False
        if isinstance(final_soc, str):
            if final_soc != "cyclic":
                raise InputError(f"final_soc must be a number, 'cyclic' or None, got {final_soc!r}")
            repeats = initial_soc is None
            final_soc = initial_soc
        first = Terms.of(self._above_floor, [0])
        last = Terms.of(self._above_floor, [self.steps])
        initial_kwh = self._fix_level("initial", first, initial_soc)
        final_kwh = self._fix_level("final", last, final_soc)
        if repeats:
            self._require("equal first and last state of charge", first - last, "=", self._coords("end", 1))

        if self._activation.has_variables:
            return  # which levels can be reached then depends on the bids
        if self.size:  # the levels depend on the size, so ask only what the largest store can do
            initial_kwh = final_kwh = None
        self.programme.diagnoses += [
            partial(first_failure, problem, initial_kwh=initial_kwh, final_kwh=final_kwh, repeats=repeats)
            for problem in self.problems
        ]

    def _fix_level(self, end: str, above_floor: Terms, soc: float | None) -> float | None:
        """Fix the "initial" or "final" state of charge, if there is one, and return it in kWh."""
        if soc is None:
            return None
        level_kwh = self.problems[0].level_kwh(soc, f"{end}_soc")
        wanted = self._capacity * (soc - self.storage.soc_min)
        self._require(f"{end} state of charge", above_floor - wanted, "=", self._coords("end", 1))
        return level_kwh

    def _add_grid_limits(self) -> None:
        room_to_charge_kw, room_to_discharge_kw = self._stacked(grid_room_kw)
        self._add_grid_limit("import", sign=-1, held_field="down_kw", overloaded=room_to_charge_kw < 0)
        self._add_grid_limit("export", sign=1, held_field="up_kw", overloaded=room_to_discharge_kw < 0)

    def _add_grid_limit(self, side: str, *, sign: int, held_field: str, overloaded: Any) -> None:
        """Keep ``sign`` times the net export within the limit of one side."""
        limit_kw = self._given(f"{side}_limit_kw")
        limited = np.isfinite(limit_kw)
        excess = self._net_export * sign - np.where(limited, limit_kw, 0)
        # Without activation or curtailment, the bounds on the flows already cover all but the overloads.
        where = limited if self._activation.has_variables or self._produced.has_variables else overloaded
        self._require(f"{side} limit", excess + self._activation * sign, "<=", where=where)
        held = self._held(held_field, only=lambda reserve: reserve.within_grid)
        if held.has_variables:
            self._require(f"{side} limit with reserve", excess + held, "<=", where=limited)
