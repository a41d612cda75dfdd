"""A store in a programme, as a study uses it: its quantities, its money, further limits, and its schedule."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from awehps import InputError
from awehps.applications.programme.model import Linear, ProgrammeSolution, is_variable
from awehps.applications.programme.physics import StorePhysics
from awehps.applications.programme.terms import Terms
from awehps.dispatch import Held, Schedule
from awehps.timeline import Array


class Exchange(NamedTuple):
    """The traded import and export of a site in kW, as variables of which only one runs in a step."""

    imported: Linear
    exported: Linear


class StorageModel(StorePhysics):
    """The variables and constraints of a store at its site, added to a programme.

    With charge ``c``, discharge ``d``, a step of ``dt`` hours and the share ``r`` that self-discharge leaves::

        stored[t + 1] = r stored[t] + (charge_efficiency c[t] - d[t] / discharge_efficiency) dt
        net export[t] = produced[t] + d[t] - c[t] - load[t]

    The level keeps within its window, the flows within the power and the net export within the grid limits, each less
    what smoothing and reserves take. The store never charges and discharges in one step.

    Variables run along ``step``. Given several problems (scenarios or periods, alike in length and store), they
    run along ``case`` too, and so does every sum of money.

    Parameters
    ----------
    programme : Programme
    problems : Problem or a sequence of them
        From ``pose``.
    initial_soc : float or None
        State of charge at the start; None leaves it free. [-]
    final_soc : float, "cyclic" or None
        State of charge at the end: a fixed one, the initial one, or free. [-]
    size : SizeVariables, optional
        Makes power and capacity variables. The problems are then posed with the largest store.
    reserves : sequence of Reserve

    Attributes
    ----------
    charge, discharge : linopy.Variable
        Traded flows, on the grid side of the losses. [kW]
    produced : linopy.Variable or DataArray
        Generation after curtailment. [kW]
    capacity : float or linopy.Variable
        A variable if there is a ``size`` to choose. [kWh]
    hours : float
        The length of a step. [h]

    Examples
    --------
    An empty store of 1 MWh buys at 10 EUR/MWh and sells at 50:

    >>> import pandas as pd
    >>> from awehps import Storage
    >>> from awehps.applications.programme import Programme
    >>> from awehps.dispatch import pose
    >>> prices = pd.Series([10.0, 50.0], pd.date_range("2023", periods=2, freq="h", tz="UTC"))
    >>> programme = Programme()
    >>> store = StorageModel(programme, pose(prices, Storage(capacity_kwh=1000, power_kw=1000)), initial_soc=0)
    >>> store.schedule(programme.maximise(store.revenue_eur)).revenue_eur
    40.0
    """

    # Quantities for a study's own terms

    @cached_property
    def stored(self) -> Linear:
        """The energy in the cells in kWh, along ``boundary``: one more than there are steps."""
        stored = Terms.of(self._above_floor) + self._capacity * self.storage.soc_min
        return self._expression(stored, self._by_boundary)

    @cached_property
    def into_cells(self) -> Linear:
        """The power that enters the cells in kW, with activated reserves."""
        return self._expression(self._into_cells)

    @cached_property
    def out_of_cells(self) -> Linear:
        """The power that leaves the cells in kW, with activated reserves."""
        return self._expression(self._out_of_cells)

    @cached_property
    def net_export(self) -> Linear:
        """The traded flow of the whole site to the grid, in kW."""
        return self._expression(self._net_export)

    @cached_property
    def bids(self) -> list[Linear]:
        """For each reserve its bids in kW, along ``block``."""
        return [
            self._expression(self._bid_kw(number), self._coords("block", reserve.block_count))
            for number, reserve in enumerate(self.reserves)
        ]

    def bid_per_step(self, number: int) -> Linear:
        """Give the bid for one reserve in each step.

        Parameters
        ----------
        number : int
            The place of a product in ``reserves``.

        Returns
        -------
        linopy expression
            Along ``step``. [kW]
        """
        return self._expression(self._bid_kw(number, self.reserves[number].blocks))

    @cached_property
    def exchange(self) -> Exchange:
        """The site's ``imported`` and ``exported`` power in kW. They are added to the programme on first use."""
        demand_kw = self._given("demand_kw")
        most_import_kw = demand_kw - self._given("firm_kw") + self.charge.upper.values
        most_export_kw = self._given("generation_kw") - demand_kw + self.discharge.upper.values
        imported = self.programme.variable("import", 0, self.along(most_import_kw.clip(0)))
        exported = self.programme.variable("export", 0, self.along(most_export_kw.clip(0)))
        self._require("site balance", self._net_export - Terms.of(exported) + Terms.of(imported), "=")
        self.programme.exclude(imported, exported)
        return Exchange(imported, exported)

    # Money, over the period

    def energy_eur(self, flow: Linear, price_eur_per_mwh: Any) -> Linear:
        """Price a flow over the period: ``sum(flow * price) * hours / 1000``.

        Parameters
        ----------
        flow : linopy variable or expression
            In each step. [kW]
        price_eur_per_mwh : float or array
            One price, or one for each step. [EUR/MWh]

        Returns
        -------
        linopy expression
            Over the period. [EUR]
        """
        eur_per_kw = self.along(price_eur_per_mwh) * (self.hours / 1000)
        if is_variable(flow) and flow.dims == eur_per_kw.dims:  # the same sum, built faster
            return self._total(Terms.of(flow) * eur_per_kw.values)
        return (flow * eur_per_kw).sum("step")

    def _support(self) -> Terms:
        """Give the support by the account of a step: on the kite's output that the connection can take."""
        support = self._given("support_eur_per_mwh")
        if not support.any():
            return Terms()
        generation_kw = self._given("generation_kw")
        eligible = Terms.of(self.programme.variable("eligible", 0, self.along(self._given("supportable_kw"))))
        self._require("support on output", eligible - self._produced, "<=")
        others_kw = np.where(support < 0, self._given("pv_kw"), generation_kw)
        self._require("payback on the kite", self._produced - eligible - others_kw, "<=")
        stored = Terms.of(self.programme.variable("stored with support", 0, self.along(generation_kw)))
        may_buy_kw = np.minimum(self._given("may_buy_kw"), self.charge.upper.values)
        unbought = self._charge - self._discharge - may_buy_kw
        self._require("stored output", unbought - (self._produced - eligible) - stored, "<=")
        return eligible * support - stored * (np.maximum(support, 0) * (1 - self._given("returned_share")))

    @cached_property
    def revenue_eur(self) -> Linear:
        """Sales and support, less purchases and fees: the schedule's ``revenue_eur``.

        It leaves out the energy of activated reserve, which is for the caller to price with :meth:`energy_eur`.
        """
        sales = self._net_export * self._given("price_eur_per_mwh")
        revenue = sales + self._support()
        import_fee = self._given("import_fee_eur_per_mwh")
        export_fee = self._given("export_fee_eur_per_mwh")
        if import_fee.any():
            revenue -= Terms.of(self.exchange.imported) * import_fee
        if export_fee.any():
            revenue -= Terms.of(self.exchange.exported) * export_fee
        return self._total(revenue * (self.hours / 1000))

    def reserve_eur(self, number: int) -> Linear:
        """Give what holding one reserve earns at its ``price_eur_per_mw``.

        Parameters
        ----------
        number : int
            The place of a product in ``reserves``.

        Returns
        -------
        linopy expression
            Over the period. [EUR]
        """
        reserve = self.reserves[number]
        earned = self._bid_kw(number) * (np.asarray(reserve.price_eur_per_mw) / 1000)
        return self._total(earned, self._coords("block", reserve.block_count))

    def convex_wear_eur(self, moved_kwh: Array, cost_eur: Array) -> Linear:
        """Add wear that is convex in the energy that enters or leaves the cells in a step.

        The curve is straight between its knots, and goes on past the last at the same slope. It needs no binaries,
        because the solver fills the cheapest piece first.

        Parameters
        ----------
        moved_kwh : ndarray
            The knots, rising from 0. [kWh]
        cost_eur : ndarray
            The wear of one step at each knot, from 0. [EUR]

        Returns
        -------
        linopy expression
            The wear over the period, to be minimised. [EUR]
        """
        widths_kwh = np.diff(moved_kwh).astype(float)
        if moved_kwh[0] != 0 or cost_eur[0] != 0 or not (widths_kwh > 0).all():
            raise InputError("the knots of a wear curve must start at (0, 0) and rise")
        slopes = np.diff(cost_eur) / widths_kwh
        if (np.diff(slopes) < -1e-9 * np.abs(slopes).max()).any():
            raise InputError("a wear curve must be convex: its slope may not fall")
        widths_kwh[-1] = np.inf

        upper = self.along(0) + xr.DataArray(widths_kwh, {"piece": np.arange(widths_kwh.size)}, "piece")
        in_pieces = self.programme.variable("moved", 0, upper)
        moved = Terms()
        cost = Terms()
        for piece, slope in enumerate(slopes):
            moved += Terms.of(in_pieces, piece)
            cost += Terms.of(in_pieces, piece) * slope
        self._require("wear", moved - (self._into_cells + self._out_of_cells) * self.hours, "=")
        return self._total(cost)

    # Further limits

    def cap_cycles(self, cycles: float, total: Callable[[Linear], Linear] | None = None) -> None:
        """Let the energy delivered over the period be at most ``cycles`` times the capacity.

        Parameters
        ----------
        cycles : float
            Equivalent full cycles in the period. [-]
        total : callable, optional
            Combines the energies of the cases, where those are parts of one period. By default each has its own cap.
        """
        delivered_kwh = self._total(self._out_of_cells * (self.storage.discharge_efficiency * self.hours))
        if total is not None:
            delivered_kwh = total(delivered_kwh)
        self.programme.require("cycle cap", delivered_kwh - self.capacity * cycles <= 0)

    def peak_kw(self, periods: Any = None, *, imports: bool = True, exports: bool = True) -> Linear:
        """Add a variable for each billing period that is at least every grid flow in it. A cost on it holds it down.

        The flow includes activated reserve, which :attr:`revenue_eur` leaves out.

        Parameters
        ----------
        periods : array of int, optional
            For each step, the number of its period, counted from 0. By default there is one.
        imports, exports : bool
            Which directions count.

        Returns
        -------
        linopy.Variable
            Along ``period``. [kW]
        """
        periods = np.zeros(self.steps, dtype=int) if periods is None else np.asarray(periods)
        peak = self.programme.variable("peak", self.along(0, "period", int(periods.max()) + 1))
        peak_per_step = Terms.of(peak, periods)
        flow = self._net_export + self._activation
        self._require("import peak", flow + peak_per_step, ">=", where=imports)
        self._require("export peak", flow - peak_per_step, "<=", where=exports)
        return peak

    # Results

    def schedules(self, solution: ProgrammeSolution) -> list[Schedule]:
        """Read the schedule of each case from a solution, and check its physics.

        Parameters
        ----------
        solution : ProgrammeSolution

        Returns
        -------
        list of Schedule
        """

        def by_case(linear: Linear) -> Array:
            return np.atleast_2d(solution.value(linear))

        storage = self.size.storage(solution) if self.size else self.storage
        charge_kw = np.maximum(by_case(self.charge), 0)
        discharge_kw = np.maximum(by_case(self.discharge), 0)
        stored_kwh = by_case(self._above_floor) + storage.min_kwh
        produced_kw = by_case(self.produced)
        held: dict[str, Any] = {}
        for reserve, units in zip(self.reserves, self._bid_units, strict=True):
            bid_kw = by_case(units)[:, reserve.blocks] * reserve.unit_kw
            for field, share in reserve.shares().items():
                held[field] = held.get(field, 0) + bid_kw * share

        schedules = []
        for case, problem in enumerate(self.problems):
            schedule = Schedule(
                replace(problem, storage=storage),
                charge_kw=charge_kw[case],
                discharge_kw=discharge_kw[case],
                stored_kwh=stored_kwh[case],
                produced_kw=produced_kw[case],
                held=Held(**{field: values[case] for field, values in held.items()}) if held else None,
            )
            schedule.check()
            schedules.append(schedule)
        return schedules

    def schedule(self, solution: ProgrammeSolution) -> Schedule:
        """Read the checked schedule of a store with one case.

        Parameters
        ----------
        solution : ProgrammeSolution

        Returns
        -------
        Schedule
        """
        (schedule,) = self.schedules(solution)
        return schedule
