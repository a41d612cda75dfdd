"""The blocks of a site: a store with its generation, load, grid limits, prices, wear, peaks and reserves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr

from awehps.applications.programme.model import Linear, Programme, Solution
from awehps.applications.programme.reach import first_failure, flow_limits_kw, grid_room_kw
from awehps.applications.programme.reserve import Reserve
from awehps.applications.programme.terms import Terms
from awehps.dispatch.problem import Problem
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
        programme.sizes += [int(self.power.labels), int(self.capacity.labels)]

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
    produced : variable or DataArray
        Generation after curtailment. [kW]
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
        self.capacity = size.capacity if size else self.storage.capacity_kwh
        self._power = Terms.of(size.power) if size else Terms() + self.storage.power_kw
        self._capacity = Terms.of(size.capacity) if size else Terms() + self.storage.capacity_kwh
        self._lots = [self._add_lots(reserve) for reserve in reserves]
        self._add_flows()
        self._add_power_limits()
        self._add_levels()
        self._add_ends(initial_soc, final_soc)
        self._add_grid_limits()

    def _coords(self, dimension: str = "step", length: int | None = None) -> dict[str, Any]:
        return {**self._cases, dimension: np.arange(self.steps if length is None else length)}

    def along(self, values: Any, dimension: str = "step", length: int | None = None) -> xr.DataArray:
        """A number or array as a factor for this store's variables: per step, or along another dimension."""
        coords = self._coords(dimension, length)
        shape = [len(labels) for labels in coords.values()]
        return xr.DataArray(np.broadcast_to(np.asarray(values, dtype=float), shape).copy(), coords, list(coords))

    def _each(self, rows: Callable[[Problem], Any]) -> Array:
        """``rows(problem)``, with an axis for the cases before the last if there are any."""
        stacked = np.stack([np.asarray(rows(problem), dtype=float) for problem in self.problems], axis=-2)
        return stacked if self._cases else stacked[..., 0, :]

    def _row(self, name: str) -> Array:
        return self._each(lambda problem: np.broadcast_to(getattr(problem, name), self.steps))

    def _linear(self, terms: Terms, *along: Any, summed: bool = False) -> Linear:
        return terms.expression(self.programme.model, self._coords(*along), summed=summed)

    def _require(self, name: str, terms: Terms, sign: str, *along: Any, where: Any = True) -> None:
        if np.any(where):
            mask = None if np.all(where) else self.along(where, *along) > 0
            self.programme.require(name, terms.constraint(self.programme.model, self._coords(*along), sign), mask=mask)

    def _add_lots(self, reserve: Reserve) -> Linear:
        count, lot = int(np.max(reserve.blocks)) + 1, reserve.lot_kw or 1.0
        lower, upper = (self.along(bound, "block", count) / lot for bound in (reserve.min_kw, reserve.max_kw))
        return self.programme.variable("bid", lower, upper, integer=reserve.lot_kw > 0)

    def _bid(self, number: int, positions: Any = None) -> Terms:
        return Terms.of(self._lots[number], positions) * (self.reserves[number].lot_kw or 1.0)

    def _held(self, field: str, only: str | None = None) -> Terms:
        """A field of ``Held`` over the reserves, or over those for which the flag ``only`` is set."""
        total = Terms()
        for number, reserve in enumerate(self.reserves):
            if np.any(share := reserve.shares()[field]) and (only is None or getattr(reserve, only)):
                total += self._bid(number, reserve.blocks) * np.asarray(share)
        return total

    def _add_flows(self) -> None:
        programme, store = self.programme, self.storage
        called_up, called_down = self._held("called_up_kw"), self._held("called_down_kw")
        self._activation, limits = called_up - called_down, self._each(flow_limits_kw)
        if not self._activation.parts:  # a flow that runs alone is bound by the grid too: less is left to exclude
            limits = np.clip(self._each(grid_room_kw), 0, limits)
        self.charge = programme.variable("charge", 0, self.along(limits[0]))
        self.discharge = programme.variable("discharge", 0, self.along(limits[1]))
        self._charge, self._discharge = Terms.of(self.charge), Terms.of(self.discharge)
        self._into = (self._charge + called_down) * store.charge_efficiency
        self._out = (self._discharge + called_up) * (1 / store.discharge_efficiency)
        firm, generation = self._row("firm_kw"), self._row("generation_kw")
        self.produced, self._produced = self.along(generation), Terms() + generation
        if (firm < generation).any():
            self.produced = programme.variable("produced", self.along(firm), self.produced)
            self._produced = Terms.of(self.produced)
        self._export = self._discharge - self._charge + self._produced - self._row("demand_kw")
        buying = self._row("price_eur_per_mwh") + self._row("import_fee_eur_per_mwh")
        programme.exclude(self.charge, self.discharge, likely=buying < 0)

    def _add_power_limits(self) -> None:
        store, at_grid = self.storage, self.problems[0].rated_at_grid
        into, out = (1.0, 1.0) if at_grid else (store.charge_efficiency, 1 / store.discharge_efficiency)
        spare = self._power - self._row("reserve_kw")
        charge, discharge = self._charge * into, self._discharge * out
        up, down = self._held("up_kw") * out, self._held("down_kw") * into
        shares = [reserve.shares() for reserve in self.reserves]
        # Only one flow runs, so their sum meets the limit too; that makes the relaxation tighter.
        if all(np.all(share["up_kw"] * out == share["down_kw"] * into) for share in shares):
            self._require("power", charge + discharge + up - spare, "<=")
        else:
            self._require("power", charge + discharge - spare, "<=")
            self._require("power for upward reserve", discharge + up - spare, "<=")
            self._require("power for downward reserve", charge + down - spare, "<=")

    def _add_levels(self) -> None:
        store, steps, boundaries = self.storage, np.arange(self.steps), ("boundary", self.steps + 1)
        # The variable is the energy above the floor, which saves a size to choose a constraint in every step.
        margin, top = self._each(lambda problem: problem.level_limits_kwh) - store.min_kwh
        self._level = self.programme.variable("stored", self.along(margin, *boundaries), self.along(top, *boundaries))
        floor, window = self._capacity * store.soc_min, self._capacity * (store.soc_max - store.soc_min)
        if self.size:
            self._require("capacity", Terms.of(self._level) + margin - window, "<=", *boundaries)
        before, after = Terms.of(self._level, steps), Terms.of(self._level, steps + 1)
        retention = self.problems[0].retention
        change = after - before * retention - (self._into - self._out) * self.hours
        self._require("energy balance", change if retention == 1 else change + floor * (1 - retention), "=")
        smoothing = self._row("reserve_kwh")
        for level, only in ((after, None), (before, "from_start")):
            if (up := self._held("up_kwh", only)).parts:
                self._require("energy for upward reserve", level - up - smoothing, ">=")
            if (down := self._held("down_kwh", only)).parts:
                self._require("room for downward reserve", level + down + smoothing - window, "<=")

    def _add_ends(self, initial_soc: float | None, final_soc: float | str | None) -> None:
        if isinstance(final_soc, str) and final_soc != "cyclic":
            raise InputError(f"final_soc must be a number, 'cyclic' or None, got {final_soc!r}")
        repeats = final_soc == "cyclic" and initial_soc is None
        socs = {"initial": initial_soc, "final": initial_soc if isinstance(final_soc, str) else final_soc}
        ends = [Terms.of(self._level, [at]) for at in (0, self.steps)]
        levels: list[float | None] = []
        for (name, soc), end in zip(socs.items(), ends, strict=True):
            levels.append(None if soc is None else self.problems[0].level_kwh(soc, f"{name}_soc"))
            if soc is not None:
                above_floor = self._capacity * (soc - self.storage.soc_min)
                self._require(f"{name} state of charge", end - above_floor, "=", "end", 1)
        if repeats:
            self._require("equal first and last state of charge", ends[0] - ends[1], "=", "end", 1)
        problems, (initial, final) = self.problems, (None, None) if self.size else levels
        if not self._activation.parts:
            self.programme.diagnoses.append(
                lambda: next(filter(None, (first_failure(each, initial, final, repeats) for each in problems)), None)
            )

    def _add_grid_limits(self) -> None:
        # Without activation or curtailment, the bounds on the flows already cover all but the overloads.
        bounded = not (self._activation.parts or self._produced.parts)
        sides = zip(("import", "export"), (-1, 1), ("down_kw", "up_kw"), self._each(grid_room_kw), strict=True)
        for side, sign, field, room in sides:
            limit = self._row(f"{side}_limit_kw")
            finite = np.isfinite(limit)
            excess = self._export * sign - np.where(finite, limit, 0)
            self._require(
                f"{side} limit", excess + self._activation * sign, "<=", where=room < 0 if bounded else finite
            )
            if (held := self._held(field, "within_grid")).parts:
                self._require(f"{side} limit with reserve", excess + held, "<=", where=finite)

    @cached_property
    def stored(self) -> Linear:
        """Energy in the cells, along ``boundary``: one more than steps. [kWh]"""
        return self._linear(Terms.of(self._level) + self._capacity * self.storage.soc_min, "boundary", self.steps + 1)

    @cached_property
    def into_cells(self) -> Linear:
        """With activation. [kW]"""
        return self._linear(self._into)

    @cached_property
    def out_of_cells(self) -> Linear:
        """With activation. [kW]"""
        return self._linear(self._out)

    @cached_property
    def net_export(self) -> Linear:
        """Traded flow of the whole site to the grid. [kW]"""
        return self._linear(self._export)

    @cached_property
    def bids(self) -> list[Linear]:
        """For each reserve, along ``block``. [kW]"""
        return [self._linear(self._bid(at), "block", lots.sizes["block"]) for at, lots in enumerate(self._lots)]

    def bid_per_step(self, number: int) -> Linear:
        """The bid for one of the reserves in each step. [kW]"""
        return self._linear(self._bid(number, self.reserves[number].blocks))

    @cached_property
    def exchange(self) -> tuple[Linear, Linear]:
        """Traded import and export of the site as two variables, of which only one runs in a step. [kW]"""
        most_in = self._row("demand_kw") - self._row("firm_kw") + self.charge.upper.values
        most_out = self._row("generation_kw") - self._row("demand_kw") + self.discharge.upper.values
        imported = self.programme.variable("import", 0, self.along(most_in.clip(0)))
        exported = self.programme.variable("export", 0, self.along(most_out.clip(0)))
        self._require("site balance", self._export - Terms.of(exported) + Terms.of(imported), "=")
        self.programme.exclude(imported, exported)
        return imported, exported

    def energy_eur(self, flow: Linear, price_eur_per_mwh: Any) -> Linear:
        """What a flow [kW] is worth over the period, at a price that is a number or has a value per step."""
        worth = self.along(price_eur_per_mwh) * (self.hours / 1000)
        if hasattr(flow, "labels") and flow.dims == worth.dims:
            return self._linear(Terms.of(flow) * worth.values, summed=True)
        return (flow * worth).sum("step")

    @cached_property
    def revenue_eur(self) -> Linear:
        """Sales and support, less purchases and fees: the schedule's ``revenue_eur``."""
        revenue = self._export * self._row("price_eur_per_mwh") + self._produced * self._row("support_eur_per_mwh")
        for at, side in enumerate(("import", "export")):
            if (fee := self._row(f"{side}_fee_eur_per_mwh")).any():
                revenue -= Terms.of(self.exchange[at]) * fee
        return self._linear(revenue * (self.hours / 1000), summed=True)

    def reserve_eur(self, number: int) -> Linear:
        """What holding one of the reserves earns."""
        earned = self._bid(number) * (np.asarray(self.reserves[number].price_eur_per_mw) / 1000)
        return self._linear(earned, "block", self._lots[number].sizes["block"], summed=True)

    def convex_wear_eur(self, moved_kwh: Array, cost_eur: Array) -> Linear:
        """Wear that is convex in the energy that enters or leaves the cells in a step, given by knots from (0, 0)."""
        widths = np.diff(moved_kwh).astype(float)
        if moved_kwh[0] != 0 or cost_eur[0] != 0 or not (widths > 0).all():
            raise InputError("the knots of a wear curve must start at (0, 0) and rise")
        slopes = np.diff(cost_eur) / widths
        if (np.diff(slopes) < -1e-9 * np.abs(slopes).max()).any():
            raise InputError("a wear curve must be convex: its slope may not fall")
        widths[-1] = np.inf
        most = self.along(0) + xr.DataArray(widths, {"piece": np.arange(widths.size)}, "piece")
        moved = self.programme.variable("moved", 0, most)
        pieces = [Terms.of(moved, at) for at in range(widths.size)]
        self._require("wear", sum(pieces, Terms()) - (self._into + self._out) * self.hours, "=")
        return self._linear(sum(map(Terms.__mul__, pieces, slopes), Terms()), summed=True)

    def cap_cycles(self, cycles: float, total: Callable[[Linear], Linear] = lambda each: each) -> None:
        """Let the energy delivered be at most ``cycles`` times the capacity, in each case or in their ``total``."""
        delivered = self._linear(self._out * (self.storage.discharge_efficiency * self.hours), summed=True)
        self.programme.require("cycle cap", total(delivered) - self.capacity * cycles <= 0)

    def peak_kw(self, periods: Any = None, *, imports: bool = True, exports: bool = True) -> Linear:
        """A variable along ``period`` that is at least every grid flow in it; ``periods`` numbers them from 0."""
        periods = np.zeros(self.steps, dtype=int) if periods is None else np.asarray(periods)
        peak = self.programme.variable("peak", self.along(0, "period", int(periods.max()) + 1))
        flow, per_step = self._export + self._activation, Terms.of(peak, periods)
        self._require("import peak", flow + per_step, ">=", where=imports)
        self._require("export peak", flow - per_step, "<=", where=exports)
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
