"""Models M1 and M2: the smallest battery with its best dispatch, and size and dispatch chosen together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from awehps.applications.congestion.days import WHOLE, Sample, extremes, representative, shortens
from awehps.applications.congestion.node import Node
from awehps.applications.programme import Programme, ProgrammeSolution, Reserve, SizeVariables, StorageModel
from awehps.applications.programme.model import Linear
from awehps.applications.programme.reach import grid_room_kw
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.schema import Days
from awehps.storage.technology import Storage
from awehps.study.keys.congestion import CongestionKeys
from awehps.timeline import Array

#: Sizing is blind to the flows, and this keeps them from running for nothing. [EUR/MWh]
TIE_BREAK = 1e-2
#: A long period is first sized on windows of this length.
WINDOW_DAYS = 7


def capex_eur(keys: CongestionKeys, power_kw: Linear, capacity_kwh: Linear, years: float | None = None) -> Linear:
    """The capital cost (eq. 4.15b), or the straight-line share of it that falls in ``years``."""
    share = 1 if years is None else years / keys.amortisation_years
    return power_kw * (keys.price_eur_per_kw * share) + capacity_kwh * (keys.price_eur_per_kwh * share)


@dataclass(frozen=True, eq=False)
class Trading:
    """A dispatch and what it earns over the node's period (eq. 4.13b)."""

    node: Node
    schedule: Schedule
    bids_kw: Array
    gap: float

    @property
    def storage(self) -> Storage:
        return self.schedule.problem.storage

    @property
    def imbalance_eur(self) -> float:
        frame, cost = self.node.frame, self.node.keys.throughput_eur_per_mwh
        sold = self.schedule.discharge_kw @ (frame["sell_eur_per_mwh"].to_numpy() - cost)
        bought = self.schedule.charge_kw @ (frame["buy_eur_per_mwh"].to_numpy() + cost)
        return float(sold - bought) * self.node.hours / 1000

    @property
    def fcr_eur(self) -> float:
        return float(self.bids_kw @ block_prices(self.node)) / 1000

    @property
    def profit_eur(self) -> float:
        return self.imbalance_eur + self.fcr_eur


@dataclass(frozen=True, eq=False)
class Operation:
    """What a battery does over a node's period: ``parts``, each of which happens ``counts`` times."""

    node: Node
    parts: Sequence[Trading]
    counts: Array

    @property
    def storage(self) -> Storage:
        return self.parts[0].storage

    def per_year(self, amount: Callable[[Trading], float]) -> float:
        return float(self.counts @ [amount(part) for part in self.parts]) / self.node.years

    def earnings(self) -> dict[str, float]:
        imbalance, fcr = self.per_year(lambda part: part.imbalance_eur), self.per_year(lambda part: part.fcr_eur)
        return {"imbalance_eur_per_year": imbalance, "fcr_eur_per_year": fcr, "profit_eur_per_year": imbalance + fcr}


def block_prices(node: Node) -> Array:
    """What 1 MW earns in each block, less its cost. [EUR/MW]"""
    return np.bincount(node.blocks, node.frame["fcr_eur_per_mw_h"]) * node.hours - node.keys.fcr.cost_eur_per_mw


def largest(nodes: Sequence[Node]) -> Storage:
    """A battery beyond which more power or capacity could not be used, as a bound for the solver."""
    node, keys = nodes[0], nodes[0].keys
    smoothing_kw, smoothing_kwh = (
        max(each.frame[name].max() for each in nodes) for name in ("reserve_kw", "reserve_kwh")
    )
    flow = node.rating_kw + max(np.abs(each.load_kw).max() for each in nodes)
    moved = flow * node.hours * len(node.frame)
    needed = moved + 2 * (smoothing_kwh + keys.fcr.max_kw * keys.fcr.hold_hours)
    room = [keys.soc_max - keys.soc_min]
    if keys.initial_soc is not None:
        room += [keys.initial_soc - keys.soc_min, keys.soc_max - keys.initial_soc]
    capacity = needed / min(share for share in room if share > 0)
    if keys.max_cycles_per_year:
        capacity = max(capacity, moved / (keys.max_cycles_per_year * node.years))
    return node.storage(flow + keys.fcr.max_kw + smoothing_kw, capacity)


class Market:
    """The site programme for cases of a node that are alike in length, with a given battery or one to choose.

    Each case is run on the parts of ``sample``. Sums of money are over the whole period, along ``scenario``.
    """

    def __init__(
        self,
        cases: Sequence[Node],
        storage: Storage | None,
        sample: Sample = WHOLE,
        *,
        fcr: bool = True,
        lots: bool = True,
        final_soc: Literal["cyclic"] | None = "cyclic",
    ) -> None:
        self.cases, self.counts, self.programme = cases, sample.counts, Programme()
        self.nodes = [part for case in cases for part in sample.of(case)]
        self.keys = self.nodes[0].keys
        limit = storage or largest(cases)
        self.size = None if storage else SizeVariables(self.programme, limit)
        problems = [node.problem(limit) for node in self.nodes]
        reserves = [self._reserve(problems, lots)] if fcr else []
        self.store = StorageModel(
            self.programme,
            problems,
            initial_soc=self.keys.initial_soc,
            final_soc=final_soc,
            size=self.size,
            reserves=reserves,
        )
        if self.keys.max_cycles_per_year:
            self.store.cap_cycles(self.keys.max_cycles_per_year * cases[0].years, self._over_period)

    def _over_period(self, of_parts: Linear) -> Linear:
        zeros = self.store.along(0).isel(step=0, drop=True)
        scenario = zeros.astype(int) + np.arange(len(self.nodes)) // self.counts.size
        return (of_parts * (zeros + np.resize(self.counts, len(self.nodes)))).groupby(scenario.rename("scenario")).sum()

    def at_least(self, storage: Storage) -> None:
        """Days that stand for a period need not hold its worst overload, so its smallest battery bounds the size."""
        assert self.size is not None
        self.programme.require("power for the whole period", self.size.power >= storage.power_kw)
        self.programme.require("capacity for the whole period", self.size.capacity >= storage.capacity_kwh)

    def _reserve(self, problems: list, lots: bool) -> Reserve:
        keys, blocks = self.keys.fcr, self.nodes[0].blocks
        # No bid exceeds what the tightest step of its block allows; rounding that down spares the solver much work.
        spare = np.array([problem.storage.power_kw - problem.reserve_kw for problem in problems])
        spare += np.minimum(np.array([grid_room_kw(problem) for problem in problems]).min(axis=1), 0)
        most = np.clip(np.minimum.reduceat(spare, np.flatnonzero(np.diff(blocks, prepend=-1)), axis=1), 0, keys.max_kw)
        lot = keys.lot_kw if lots else 0.0
        return Reserve(
            blocks=blocks,
            price_eur_per_mw=np.array([block_prices(node) for node in self.nodes]),
            up_hours=keys.hold_hours,
            down_hours=keys.hold_hours,
            from_start=keys.from_start,
            within_grid=keys.within_grid,
            lot_kw=lot,
            max_kw=np.floor(most / lot + 1e-9) * lot if lot else most,
        )

    @property
    def profit_eur(self) -> Linear:
        store, cost = self.store, self.keys.throughput_eur_per_mwh
        buy, sell = (np.array([node.frame[f"{side}_eur_per_mwh"] for node in self.nodes]) for side in ("buy", "sell"))
        trade = store.energy_eur(store.discharge, sell - cost) - store.energy_eur(store.charge, buy + cost)
        return self._over_period(trade + store.reserve_eur(0))

    def capex_eur(self, years: float | None = None) -> Linear:
        assert self.size is not None
        return capex_eur(self.keys, self.size.power, self.size.capacity, years)

    def maximise(self, objective: Linear, gap: float | None = None) -> ProgrammeSolution:
        gap = self.keys.gap if gap is None else gap
        return self.programme.maximise(objective, gap=gap, time_limit_s=self.keys.time_limit_s)

    def chosen(self, solution: ProgrammeSolution) -> Storage:
        """The size, with a hair to spare so that rounding cannot make it too small when it is dispatched again."""
        assert self.size is not None
        storage = self.size.storage(solution)
        return replace(storage, power_kw=storage.power_kw * (1 + 1e-8), capacity_kwh=storage.capacity_kwh * (1 + 1e-8))

    def operations(self, solution: ProgrammeSolution) -> list[Operation]:
        """Of each case."""
        found = zip(self.nodes, self.store.schedules(solution), solution.value(self.store.bids[0]), strict=True)
        parts, each = [Trading(*part, solution.gap) for part in found], self.counts.size
        return [Operation(case, parts[at * each :][:each], self.counts) for at, case in enumerate(self.cases)]


def _only_physics(keys: CongestionKeys) -> bool:
    """Whether :meth:`Node.served_by` is all that a size must pass."""
    return keys.initial_soc is None and not keys.max_cycles_per_year


def _critical(node: Node, steps: int) -> list[slice]:
    """Windows of so many steps round the highest need for power, and round the days with the most overload."""
    middles = [int((node.overload_kw + node.frame["reserve_kw"].to_numpy()).argmax())]
    middles += [(days.start + days.stop) // 2 for days in map(node.worst, (1, 3, WINDOW_DAYS))]
    starts = np.unique(np.clip(np.array(middles) - steps // 2, 0, len(node.frame) - steps))
    return [slice(start, start + steps) for start in starts]


def _cheapest(nodes: Sequence[Node], final_soc: Literal["cyclic"] | None) -> Storage:
    market = Market(nodes, None, fcr=False, final_soc=final_soc)
    store = market.store
    moved = store.energy_eur(store.charge + store.discharge, TIE_BREAK).sum()
    solution = market.maximise(-market.capex_eur() - moved, gap=1e-6)
    store.schedules(solution)  # checks them
    return market.chosen(solution)


def smallest(*nodes: Node, margin_kw: float = 0.0) -> Storage:
    """The cheapest battery that keeps each case of a node ``margin_kw`` within its rating (eq. 4.5, 4.11 and 4.12)."""
    if margin_kw >= nodes[0].rating_kw:
        raise InputError(
            f"a margin of {margin_kw:g} kW leaves nothing of the rating of {nodes[0].rating_kw:g} kW; "
            "lower congestion.risk.load_error_kw"
        )
    cases, keys = [replace(node, rating_kw=node.rating_kw - margin_kw) for node in nodes], nodes[0].keys
    steps = round(WINDOW_DAYS * 24 / cases[0].hours)
    if len(cases[0].frame) > 4 * steps and _only_physics(keys):
        # The worst weeks with free ends are a relaxation: a battery for them that serves all the rest is the cheapest.
        storage = _cheapest([case.during(window) for case in cases for window in _critical(case, steps)], None)
        if all(case.served_by(storage) for case in cases):
            return storage
    return _cheapest(cases, "cyclic")


def dispatch_each(cases: Sequence[Node], storage: Storage, sample: Sample, *, lots: bool = True) -> list[Operation]:
    """The most that a given battery earns in each case while it keeps the node within its rating (eq. 4.9)."""
    market = Market(cases, storage, sample, lots=lots)
    return market.operations(market.maximise(market.profit_eur))


def dispatch(node: Node, storage: Storage, sample: Sample = WHOLE) -> Operation:
    return dispatch_each([node], storage, sample)[0]


def smallest_dispatched(node: Node, days: Days = "all") -> Operation:
    """M1: the smallest battery for the whole period, dispatched on so many representative days."""
    storage = smallest(node)
    return dispatch(node, storage, representative([node], days, storage))


def sizing(cases: Sequence[Node], days: Days, *, lots: bool = True) -> tuple[Market, Sample]:
    """A market with a size to choose, on so many representative days, and those days."""
    if not shortens(cases[0], days):
        return Market(cases, None, lots=lots), WHOLE
    hardest = [node for node in extremes(cases) if node.overload_kw.any()] or [cases[0]]
    if all(node.load_kw.min() >= -node.rating_kw for node in cases):
        hardest = hardest[-1:]  # without feed-in congestion, more load is never easier
    least = smallest(*hardest)
    market = Market(cases, None, sample := representative(cases, days, least), lots=lots)
    market.at_least(least)
    return market, sample


def most_profitable(node: Node, days: Days = "all") -> Operation:
    """M2: the size and dispatch that earn the most above the amortised capital cost (eq. 4.10)."""
    market, _ = sizing([node], days)
    return market.operations(market.maximise(market.profit_eur.sum() - market.capex_eur(node.years)))[0]
