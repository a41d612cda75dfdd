"""How the battery runs in scenarios 1 to 7: least cost, grid fees and self-consumption."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from awehps.applications.behind_the_meter import money
from awehps.applications.behind_the_meter.premises import Premises
from awehps.applications.programme import Programme, StorageModel
from awehps.applications.programme.model import Linear
from awehps.applications.programme.reach import first_failure, flow_limits_kw, grid_room_kw
from awehps.dispatch.optimal import optimise
from awehps.dispatch.problem import Infeasible, Problem
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.study.keys.behind_the_meter import Tariff
from awehps.timeline import Array

#: Many schedules cost the same. These choose the one that moves the least energy [EUR/MWh], and of those the one
#: that holds the least [EUR/kWh in each step].
MOVING, HOLDING = 1e-2, 1e-8
#: The objective is in thousandths of a euro, so that the solver can tell those apart.
SCALE = 1000


def _ends(site: Premises) -> tuple[float, float | None]:
    start = site.keys.initial_soc * site.keys.capacity_kwh
    return start, start if site.keys.final_soc == "cyclic" else None


def _limited(problem: Problem, **limits_kw: float) -> Problem:
    rows: dict = {f"{side}_limit_kw": np.full(len(problem.index), limit) for side, limit in limits_kw.items()}
    return replace(problem, **rows)


def _lowest(fails: Callable[[float], object], low: float, high: float) -> float:
    """By bisection, the lowest limit from ``low`` at which a schedule exists, given that one does at ``high``."""
    if not fails(low):
        return low
    while high - low > 1e-7:
        middle = (low + high) / 2
        low, high = (middle, high) if fails(middle) else (low, middle)
    return high + 1e-6


def smallest_connection_kw(site: Premises, at_least_kw: float = 0.0) -> float:
    """The lowest limit on import and export that the battery can keep (E4), within the physical one."""
    problem = site.problem()

    def fails(limit: float) -> str | None:
        return first_failure(
            _limited(problem, **{"import": limit, "export": limit}),
            initial_kwh=_ends(site)[0],
            final_kwh=_ends(site)[1],
        )

    if cause := fails(site.keys.physical_limit_kw):
        raise Infeasible(f"{site.name} does not fit behind_the_meter.physical_limit_kw: {cause}")
    return min(_lowest(fails, at_least_kw, site.keys.physical_limit_kw), site.keys.physical_limit_kw)


def _lowest_peaks_kw(site: Premises, limit_kw: float) -> np.ndarray:
    """The lowest billed peak of each month on its own. No schedule beats it, but a relaxation could, by losses."""
    number, _ = money.months(site)
    start, end = _ends(site)
    peaks = []
    for month in range(number[-1] + 1):
        first, stop = np.searchsorted(number, [month, month + 1])
        if stop - first < 2:
            peaks.append(0.0)
            continue
        problem = site.during(slice(first, stop)).problem(limit_kw, limit_kw)
        ends = start if month == 0 else None, end if month == number[-1] else None

        def fails(peak: float, problem: Problem = problem, ends: tuple = ends) -> str | None:
            limits = {"import": peak, "export": peak if site.keys.bill_export else limit_kw}
            return first_failure(_limited(problem, **limits), initial_kwh=ends[0], final_kwh=ends[1])

        peaks.append(min(_lowest(fails, 0, limit_kw), limit_kw))
    return np.array(peaks)


class _Model:
    """The site programme for one site, with the thesis's terms. [EUR]"""

    def __init__(self, site: Premises, problem: Problem) -> None:
        self.site, self.programme, keys = site, Programme(), site.keys
        final = keys.initial_soc if keys.final_soc == "cyclic" else None
        self.store = store = StorageModel(self.programme, problem, initial_soc=keys.initial_soc, final_soc=final)
        moved = store.energy_eur(store.charge, MOVING) + store.energy_eur(store.discharge, MOVING)
        self.ties = moved + store.stored.sum() * HOLDING

    def export_subsidy(self) -> Linear:
        """The part of the subsidy that dispatch can change."""
        site, store, total = self.site, self.store, 0
        for subsidy in _on_export(site):
            most = np.inf if site.keys.subsidise_resale else np.maximum(site.generation_kw, 0)
            paid = self.programme.variable("subsidised", 0, store.along(most))
            self.programme.require("subsidised export", paid - store.exchange[1] <= 0)
            if subsidy.cap_mwh_per_year is not None:
                for year in site.local.year.unique():
                    energy = store.energy_eur(paid, subsidy.share * (site.local.year == year))  # at 1 EUR/MWh
                    self.programme.require("subsidy cap", energy <= subsidy.cap_mwh_per_year)
            total += store.energy_eur(paid, subsidy.share * money.subsidy_rate(subsidy, site.price_eur_per_mwh))
        return total

    def wear(self) -> Linear:
        """Chords over the depths that one step can reach, closer together where the curve bends most."""
        site, keys = self.site, self.site.keys
        deepest = min(keys.power_kw * site.hours / keys.one_way_efficiency / keys.capacity_kwh, 1)
        depths = deepest * np.linspace(0, 1, keys.wear.pieces + 1) ** 1.5
        costs = money.half_cycle(keys.wear, depths) * money.wear_eur(site, 1)
        return self.store.convex_wear_eur(depths * keys.capacity_kwh, costs)

    def cheapest(self, cost: Linear) -> tuple[float, Schedule]:
        keys = self.site.keys
        solution = self.programme.minimise((cost + self.ties) * SCALE, gap=keys.gap, time_limit_s=keys.time_limit_s)
        return solution.objective / SCALE, self.store.schedule(solution)

    def by_category(self, cost: Linear, tariffs: list[Tariff], lowest_kw: Array) -> Iterator[tuple[float, Schedule]]:
        """The optimum with each category's fees, from the widest down, so that no earlier contract is in the way."""
        (number, shares), store = money.months(self.site), self.store
        peak = store.peak_kw(number, exports=self.site.keys.bill_export)
        self.programme.require("lowest peak", peak >= store.along(lowest_kw, "period", shares.size))
        billed = (peak * store.along(shares, "period", shares.size)).sum()
        widths = [math.inf if tariff.to_kw is None else tariff.to_kw for tariff in tariffs]
        for width, tariff in sorted(zip(widths, tariffs, strict=True), key=lambda pair: -pair[0]):
            contract = self.programme.variable("contract", tariff.from_kw, width)
            self.programme.require("contracted power", peak <= contract)
            fees = billed * tariff.peak_eur_per_kw_month + contract * (tariff.contract_eur_per_kw_month * shares.sum())
            try:
                found, schedule = self.cheapest(cost + fees)
            except Infeasible:
                return  # each month can keep to this category, but not one after the other
            yield found + tariff.fixed_eur_per_month * shares.sum(), schedule


def _on_export(site: Premises) -> list:
    return [subsidy for subsidy in site.keys.subsidies if subsidy.paid_on == "export"]


def _fast(site: Premises, problem: Problem) -> Schedule:
    """The fast optimiser takes a load as negative generation, as long as no limit forces the battery's hand."""
    netted = replace(problem, generation_kw=-np.asarray(problem.demand_kw), load_kw=None)
    found = optimise(netted, *_ends(site), 0.0)
    schedule = replace(found, problem=problem, produced_kw=problem.generation_kw)
    schedule.check()
    return schedule


def least_cost(site: Premises, *, subsidy: bool = True, wear: bool = False, fees: bool = False) -> Schedule:
    """The cheapest schedule of those that overrun the contract least (eq. 14, 20, 22 and 27 to 30).

    With ``fees`` every tariff category that the site can keep to is solved, and the cheapest is kept.
    """
    limit = smallest_connection_kw(site, site.keys.contract_kw)
    problem, subsidy = site.problem(limit, limit), subsidy and bool(_on_export(site))
    if not (subsidy or wear or fees) and np.min(grid_room_kw(problem)) >= 0:
        return _fast(site, problem)
    model = _Model(site, problem)
    cost = -model.store.revenue_eur
    if subsidy:
        cost -= model.export_subsidy()
    if wear:
        cost += model.wear()
    if not fees:
        return model.cheapest(cost)[1]
    lowest = _lowest_peaks_kw(site, limit)
    tariffs = [tariff for tariff in site.keys.tariffs if money.admits(tariff, lowest.max())]
    tariffs = [tariff for tariff in tariffs if not any(_beats(other, tariff, limit) for other in tariffs)]
    found = list(model.by_category(cost, tariffs, lowest))
    if not found:
        raise InputError(f"behind_the_meter.tariffs has no category that {site.name} can keep to; add a larger one")
    return min(found, key=lambda pair: pair[0])[1]


def _beats(tariff: Tariff, other: Tariff, limit_kw: float) -> bool:
    """Whether a category is cheaper than another at any peaks up to the limit, which makes solving that needless."""

    def monthly(each: Tariff, contract_kw: float) -> float:
        return each.fixed_eur_per_month + each.contract_eur_per_kw_month * max(contract_kw, each.from_kw)

    return (
        money.admits(tariff, limit_kw)
        and tariff.peak_eur_per_kw_month <= other.peak_eur_per_kw_month
        and monthly(tariff, limit_kw) < monthly(other, 0)
    )


def self_consumption(site: Premises) -> Schedule:
    """StorageModel every surplus and cover every deficit at once, as far as the battery allows (constr. 14 to 17)."""
    problem, efficiency = site.problem(), site.keys.one_way_efficiency
    draw, deliver = flow_limits_kw(problem)
    flow = np.clip(site.generation_kw - site.load_kw, -deliver, draw)
    moves = flow * np.where(flow > 0, efficiency, 1 / efficiency) * site.hours
    floor, ceiling = (limit[1:].tolist() for limit in problem.level_limits_kwh)
    levels = [_ends(site)[0]]
    for move, low, high in zip(moves.tolist(), floor, ceiling, strict=True):
        levels.append(min(max(levels[-1] + move, low), high))
    schedule = Schedule.from_levels(problem, np.array(levels))
    schedule.check()
    return schedule


def gentle_self_consumption(site: Premises) -> Schedule:
    """As little exchange with the grid as the rule has, with the least wear (eq. 31 with eq. 25)."""
    surplus, site = site.generation_kw - site.load_kw, site.with_keys(final_soc="free")
    # The battery may only lessen each step's exchange, so every kWh that it moves is one that the grid does not.
    model = _Model(site, site.problem(np.maximum(-surplus, 0), np.maximum(surplus, 0)))
    keys = site.keys
    steepest = (
        keys.wear.depth_exponent
        * keys.battery_price_eur_per_kwh
        / keys.wear.full_depth_cycles
        / keys.one_way_efficiency**3
    )
    spared = model.store.energy_eur(model.store.charge + model.store.discharge, 1000 * (1 + 10 * steepest))
    return model.cheapest(model.wear() - spared)[1]
