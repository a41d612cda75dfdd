"""A park, a store and a cable: what they do under the rules and at the optimum."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from awehps.applications.connection.rules import TOLERANCE, Rules, follow_rules
from awehps.dispatch.optimal import optimise
from awehps.dispatch.problem import Problem, Site, pose
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.finance import capital_recovery_factor
from awehps.storage.catalogue import TECHNOLOGIES, Technology
from awehps.storage.technology import Storage
from awehps.timeline import HOUR, Array, years_covered

CABLE_LIFE_YEARS = 40


def behind_converter(problem: Problem, efficiency: float) -> Problem:
    """A problem without fees or support, moved from the grid's side of a converter to the other.

    The loss is a fee in proportion to the price, and so a negative one at a negative price. A :class:`Site` refuses
    such a fee, as the best curtailment is no longer plain once selling pays while buying does too. That cannot happen
    here: both keep the sign of the price.
    """
    return replace(
        problem,
        export_limit_kw=problem.export_limit_kw / efficiency,
        import_limit_kw=problem.import_limit_kw * efficiency,
        export_fee_eur_per_mwh=problem.price_eur_per_mwh * (1 - efficiency),
        import_fee_eur_per_mwh=problem.price_eur_per_mwh * (1 / efficiency - 1),
    )


@dataclass(frozen=True, eq=False)
class Plant:
    """Generator and store share a bus. Flows are measured there, except export and import, which are the grid's.

    The store has a converter of its own. With DC coupling a second one lies between the bus and the cable; with AC
    coupling ``grid_efficiency`` is 1. ``reserve_kw`` and ``reserve_kwh`` are kept from the rules for another duty:
    the power in each step, and the energy at all times and at both ends of the usable range. That duty passes
    ``cycled_kwh`` through the store over the period.
    """

    prices: pd.Series
    generation_kw: Array
    cable_kw: float
    store_kwh: float = 0.0
    technology: Technology = TECHNOLOGIES["ideal"]
    rules: Rules = Rules()  # noqa: RUF009  (frozen)
    c_rate: float = 1.0
    store_efficiency: float = 0.97
    grid_efficiency: float = 0.97
    converter_eur_per_kw: float = 421.0
    cable_eur_per_kw: float = 320.5
    discount_rate: float = 0.06
    reserve_kw: Array | float = 0.0
    reserve_kwh: float = 0.0
    cycled_kwh: float = 0.0

    @cached_property
    def step_hours(self) -> float:
        return float((self.prices.index[1] - self.prices.index[0]) / HOUR)

    @cached_property
    def years(self) -> float:
        return years_covered(self.prices.index[0], self.prices.index[-1] + self.step_hours * HOUR)

    @property
    def full_cable_kw(self) -> float:
        """The smallest cable that curtails nothing without a store."""
        return float(self.generation_kw.max()) * self.grid_efficiency

    @property
    def one_way_efficiency(self) -> float:
        """Between the bus and the cells."""
        return math.sqrt(self.technology.efficiency) * self.store_efficiency

    @property
    def floor_kwh(self) -> float:
        return self.store_kwh * (1 - self.technology.usable_share) / 2 + self.reserve_kwh

    def store_capex_eur(self, converter_kw: float) -> float:
        return self.technology.price_eur_per_kwh * self.store_kwh + self.converter_eur_per_kw * converter_kw

    @property
    def recovery_factor(self) -> float:
        """The converter is written off with the store."""
        return capital_recovery_factor(self.discount_rate, self.technology.life_years)

    @property
    def cable_cost_eur_per_year(self) -> float:
        return self.cable_eur_per_kw * self.cable_kw * capital_recovery_factor(self.discount_rate, CABLE_LIFE_YEARS)

    def _problem(self, imports: bool) -> Problem:
        """The site as the bus sees it, behind the grid converter."""
        size, kind = self.store_kwh, self.technology
        if 2 * self.floor_kwh >= size > 0 or size == 0 < self.reserve_kwh:
            raise InputError(f"a store of {size:g} kWh cannot keep {self.reserve_kwh:g} kWh clear at both ends")
        margin = self.floor_kwh / (size or 1)
        kept_per_hour = (1 - kind.self_discharge_per_quarter_hour) ** 4
        storage = Storage(
            capacity_kwh=size or 1.0,  # no store is one without power
            power_kw=size * self.c_rate,
            soc_min=margin * kept_per_hour ** (self.step_hours * len(self.prices)),  # as far as it can leak
            soc_max=1 - margin,
            charge_efficiency=self.one_way_efficiency,
            discharge_efficiency=self.one_way_efficiency,
            self_discharge_per_hour=1 - kept_per_hour,
        )
        site = Site(
            generation_kw=self.generation_kw,
            reserve_kw=self.reserve_kw,
            export_limit_kw=self.cable_kw,
            import_limit_kw=self.cable_kw * imports,
            curtailment=True,
            rated_at_grid=True,
        )
        return behind_converter(pose(self.prices, storage, site), self.grid_efficiency)

    def run(self, *, rerun: bool = True) -> "Run":
        """Follow the rules from an empty store. If the period ends full, ``rerun`` starts it full instead."""
        problem, floor = self._problem(self.rules.imports), self.floor_kwh
        ceiling = problem.storage.max_kwh
        # The thesis lets the store leak at the end of a step and we at the start of the next, so start above.
        empty = min(floor / problem.retention, ceiling)
        schedule = follow_rules(problem, self.rules, floor_kwh=floor, initial_kwh=empty)
        if rerun and self.store_kwh and schedule.stored_kwh[-1] >= ceiling - TOLERANCE:
            schedule = follow_rules(problem, self.rules, floor_kwh=floor, initial_kwh=ceiling)
        return Run(self, schedule)

    def optimum(self, *, imports: bool = False, converter_kw: float | None = None, rerun: bool = True) -> "Run":
        """The most revenue with every price and all generation known, from the level at which the rules start.

        It may curtail, and goes as far below the floor as self-discharge takes the rules. Its end is free, unless
        the rules start full: it must then end as they do, or it would sell a charge that nobody paid for.
        """
        levels, problem = self.run(rerun=rerun).schedule.stored_kwh, self._problem(imports)
        storage = problem.storage
        storage = replace(
            storage,
            soc_min=float(np.clip(levels.min(), 0, self.floor_kwh)) / storage.capacity_kwh,
            power_kw=storage.power_kw if converter_kw is None else min(converter_kw, storage.power_kw),
        )
        final_kwh = levels[-1] if levels[0] == storage.max_kwh else None
        return Run(self, optimise(replace(problem, storage=storage), levels[0], final_kwh, 0.0))


@dataclass(frozen=True, eq=False)
class Run:
    plant: Plant
    schedule: Schedule

    @cached_property
    def export_kw(self) -> Array:
        """Net flow into the grid."""
        bus, eta = self.schedule.export_kw, self.plant.grid_efficiency
        return np.where(bus > 0, bus * eta, bus / eta)

    @property
    def converter_kw(self) -> float:
        """The converter is as large as the run turns out to need."""
        return float((self.schedule.charge_kw + self.schedule.discharge_kw + self.plant.reserve_kw).max())

    @property
    def net_kwh(self) -> float:
        """Over the period."""
        return float(self.export_kw.sum()) * self.plant.step_hours

    @property
    def revenue_eur_per_year(self) -> float:
        return self.schedule.revenue_eur / self.plant.years

    def figures(self) -> dict[str, float]:
        """The thesis's indicators (eq. 5, 6 and 21 to 28) of a checked run. Energy and cycles are per year."""
        plant, schedule = self.plant, self.schedule
        schedule.check()
        to_mwh = plant.step_hours / plant.years / 1000
        capex, revenue = plant.store_capex_eur(self.converter_kw), self.revenue_eur_per_year
        cost, net = capex * plant.recovery_factor, self.export_kw.sum() * to_mwh
        cycled_kwh = (schedule.charged_kwh + schedule.discharged_kwh) / 2 + plant.cycled_kwh
        cycles = cycled_kwh / (plant.store_kwh or 1) / plant.years
        return {
            "export_mwh": np.maximum(self.export_kw, 0).sum() * to_mwh,
            "import_mwh": np.maximum(-self.export_kw, 0).sum() * to_mwh,
            "net_export_mwh": net,
            "curtailment_mwh": (plant.generation_kw - schedule.produced_kw).sum() * to_mwh,
            "left_in_store_kwh": (schedule.stored_kwh[-1] - schedule.stored_kwh[0]) * schedule.problem.retention,
            "converter_kw": self.converter_kw,
            "cycles_count": cycles,
            "cycle_budget_share": cycles * plant.technology.life_years / plant.technology.life_cycles,
            "storage_capex_eur": capex,
            "revenue_eur_per_year": revenue,
            "cost_eur_per_year": cost,
            "profit_eur_per_year": revenue - cost,
            "simple_payback_years": capex / revenue if revenue > 0 else math.nan,
            "cost_eur_per_mwh": cost / net if net > 0 else math.nan,
        }


def against(figures: dict[str, float], base: dict[str, float]) -> dict[str, float]:
    """The figures with what they add to a base. The thesis's profit credits the store with the whole park."""

    def gain(name: str) -> float:
        return figures[name] / base[name] - 1 if base[name] > 0 else math.nan

    return figures | {
        "export_gain_share": gain("export_mwh"),
        "revenue_gain_share": gain("revenue_eur_per_year"),
        "added_revenue_eur_per_year": figures["revenue_eur_per_year"] - base["revenue_eur_per_year"],
        "added_profit_eur_per_year": figures["profit_eur_per_year"] - base["profit_eur_per_year"],
    }
