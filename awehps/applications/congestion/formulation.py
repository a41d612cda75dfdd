"""The thesis's terms in the site programme: FCR bids, imbalance trading and the cost of a size."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr

from awehps.applications.blocks import block_starts, in_whole_lots
from awehps.applications.congestion.days import WHOLE_PERIOD, RepresentativeDays
from awehps.applications.congestion.node import Node
from awehps.applications.congestion.trading import NodeDispatch, TradedPeriod, capex_eur
from awehps.applications.programme import Programme, ProgrammeSolution, Reserve, SizeVariables, StorageModel
from awehps.applications.programme.model import Linear
from awehps.applications.programme.reach import grid_room_kw
from awehps.dispatch import Problem
from awehps.storage import Storage

#: A chosen size is raised by this share, so that rounding cannot make it too small when it is dispatched again.
SIZE_MARGIN = 1e-8


def _largest_useful(cases: Sequence[Node]) -> Storage:
    """Bound the size for the solver, by a battery beyond which more power or capacity could not be used."""
    node = cases[0]
    keys = node.keys
    smoothing_kw = max(case.frame["reserve_kw"].max() for case in cases)
    smoothing_kwh = max(case.frame["reserve_kwh"].max() for case in cases)
    flow_kw = node.rating_kw + max(np.max(case.flows_kw(-case.load_kw)) for case in cases)
    moved_kwh = flow_kw * node.step_hours * len(node.frame)
    needed_kwh = moved_kwh + 2 * (smoothing_kwh + keys.fcr.max_kw * keys.fcr.hold_hours)

    usable_shares = [keys.soc_max - keys.soc_min]
    if keys.initial_soc is not None:
        usable_shares += [keys.initial_soc - keys.soc_min, keys.soc_max - keys.initial_soc]
    capacity_kwh = needed_kwh / min(share for share in usable_shares if share > 0)
    if keys.max_cycles_per_year:
        capacity_kwh = max(capacity_kwh, moved_kwh / (keys.max_cycles_per_year * node.years))
    return node.storage(flow_kw + keys.fcr.max_kw + smoothing_kw, capacity_kwh)


def _fcr(parts: Sequence[Node], problems: Sequence[Problem], lot_kw: float) -> Reserve:
    """Describe FCR on each part. Bounding each bid by the tightest step of its block spares the solver much work."""
    keys = parts[0].keys.fcr
    blocks = parts[0].blocks
    spare_kw = np.array([problem.storage.power_kw - problem.reserve_kw for problem in problems])
    overload_kw = np.array([np.maximum(-np.minimum(*grid_room_kw(problem)), 0) for problem in problems])
    tightest_kw = np.minimum.reduceat(spare_kw - overload_kw, block_starts(blocks), axis=1)
    most_kw = in_whole_lots(np.clip(tightest_kw, 0, keys.max_kw), lot_kw)
    return Reserve(
        blocks=blocks,
        price_eur_per_mw=np.array([part.block_eur_per_mw for part in parts]),
        up_hours=keys.hold_hours,
        down_hours=keys.hold_hours,
        from_start=keys.from_start,
        within_grid=keys.within_grid,
        lot_kw=lot_kw,
        max_kw=most_kw,
    )


class NodeProgramme:
    """The site programme for cases of a node that are alike in length.

    Sums of money are over the whole period, along the dimension ``scenario``, with an element for each case.

    Parameters
    ----------
    cases : list of Node
    storage : Storage or None
        A given battery; None makes its size a variable.
    days : RepresentativeDays
        On which each case is run.
    fcr : bool
        Whether the battery bids FCR.
    whole_lots : bool
        Whether bids are whole multiples of ``fcr.lot_kw``.
    final_soc : "cyclic" or None
        Whether each part ends at the level at which it starts, or at any.
    """

    def __init__(
        self,
        cases: Sequence[Node],
        storage: Storage | None,
        days: RepresentativeDays = WHOLE_PERIOD,
        *,
        fcr: bool = True,
        whole_lots: bool = True,
        final_soc: Literal["cyclic"] | None = "cyclic",
    ) -> None:
        self._cases = cases
        self._counts = days.counts
        self._parts = [part for case in cases for part in days.split(case)]
        self._keys = self._parts[0].keys

        self.programme = Programme()
        self._size = None
        if storage is None:
            storage = _largest_useful(cases)
            self._size = SizeVariables(self.programme, storage)
        problems = [part.problem(storage) for part in self._parts]
        lot_kw = self._keys.fcr.lot_kw if whole_lots else 0.0
        self.store = StorageModel(
            self.programme,
            problems,
            initial_soc=self._keys.initial_soc,
            final_soc=final_soc,
            size=self._size,
            reserves=[_fcr(self._parts, problems, lot_kw)] if fcr else [],
        )
        if self._keys.max_cycles_per_year:
            self.store.cap_cycles(self._keys.max_cycles_per_year * cases[0].years, self._over_period)

    def _over_period(self, by_part: Linear) -> Linear:
        """Weigh each part by how often it happens, and sum the parts of each case."""
        numbers = np.arange(len(self._parts))
        count = xr.DataArray(np.tile(self._counts, len(self._cases)), {"case": numbers})
        scenario = xr.DataArray(numbers // self._counts.size, {"case": numbers}, name="scenario")
        return (by_part * count).groupby(scenario).sum()

    @property
    def size(self) -> SizeVariables:
        """The size to choose."""
        if self._size is None:
            raise ValueError("this programme has a given battery, and so no size to choose")
        return self._size

    def require_at_least(self, storage: Storage) -> None:
        """Bound the size to choose from below."""
        self.programme.require("power for the whole period", self.size.power >= storage.power_kw)
        self.programme.require("capacity for the whole period", self.size.capacity >= storage.capacity_kwh)

    @property
    def profit_eur(self) -> Linear:
        """What imbalance trading and FCR earn (the thesis's eq. 4.13b)."""
        gain = np.array([part.discharge_gain_eur_per_mwh for part in self._parts])
        cost = np.array([part.charge_cost_eur_per_mwh for part in self._parts])
        sold_eur = self.store.energy_eur(self.store.discharge, gain)
        bought_eur = self.store.energy_eur(self.store.charge, cost)
        return self._over_period(sold_eur - bought_eur + self.store.reserve_eur(0))

    def capex_eur(self, years: float | None = None) -> Linear:
        """Give the capital cost of the size to choose, or the share of it that falls in ``years``."""
        return capex_eur(self._keys, self.size.power, self.size.capacity, years)

    def maximise(self, objective: Linear, gap: float | None = None) -> ProgrammeSolution:
        """Solve within the node's time limit, and by default to its gap."""
        gap = self._keys.gap if gap is None else gap
        return self.programme.maximise(objective, gap=gap, time_limit_s=self._keys.time_limit_s)

    def chosen_storage(self, solution: ProgrammeSolution) -> Storage:
        """Read the chosen battery from a solution."""
        storage = self.size.storage(solution)
        factor = 1 + SIZE_MARGIN
        return replace(storage, power_kw=storage.power_kw * factor, capacity_kwh=storage.capacity_kwh * factor)

    def dispatches(self, solution: ProgrammeSolution) -> list[NodeDispatch]:
        """Read the checked dispatch of each case from a solution."""
        schedules = self.store.schedules(solution)
        bids_kw = solution.value(self.store.bids[0])
        traded = [
            TradedPeriod(part, schedule, bids, solution.gap)
            for part, schedule, bids in zip(self._parts, schedules, bids_kw, strict=True)
        ]
        per_case = self._counts.size
        return [
            NodeDispatch(case, traded[number * per_case : (number + 1) * per_case], self._counts)
            for number, case in enumerate(self._cases)
        ]
