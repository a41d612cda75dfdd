"""A study's results in the shape of release d6fde56: a chain that gives an outcome for each scenario."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from awehps._released.kite import Curve, Kite
from awehps.degradation import Duty, Wear
from awehps.dispatch import Schedule
from awehps.power_curve import KiteOutput
from awehps.quantities import SCENARIO_LABELS
from awehps.results import Result
from awehps.storage import Storage
from awehps.study import Study, StudyResults
from awehps.study.evaluator import Evaluator
from awehps.timeline import Array


@dataclass(frozen=True)
class Scenario:
    """What one of the four scenarios consists of. ``store`` is the study's section that describes its store."""

    name: str
    store: str
    kite: bool
    trades: bool

    @property
    def label(self) -> str:
        """Its title in a report."""
        return SCENARIO_LABELS[self.name]


SCENARIOS = {
    "ultracapacitor": Scenario("ultracapacitor", "ultracapacitor", kite=True, trades=False),
    "battery": Scenario("battery", "battery", kite=True, trades=False),
    "arbitrage": Scenario("arbitrage", "battery", kite=False, trades=True),
    "hybrid": Scenario("hybrid", "battery", kite=True, trades=True),
}


@dataclass(frozen=True, eq=False)
class Plant:
    """The kite before the store trades."""

    curve: Curve | None
    output: KiteOutput


@dataclass(frozen=True, eq=False)
class Operation:
    """The whole period with a new store. One that only smooths has no schedule."""

    plant: Plant
    storage: Storage
    schedule: Schedule | None
    duty: Duty


@dataclass(frozen=True, eq=False)
class Outcome:
    """One scenario. ``study`` has the tuned values, and ``result`` is what today's functions take."""

    scenario: Scenario
    study: Study
    result: Result

    @property
    def figures(self) -> dict[str, float]:
        """The scenario's row of ``results.csv``."""
        return self.result.figures

    @property
    def wear(self) -> Wear:
        """The wear of the period's duty."""
        return self.result.wear

    @property
    def flows(self) -> pd.DataFrame:
        """The cash flows, of which a notebook reads ``net_eur``."""
        return self.result.cash_flows

    @property
    def yearly(self) -> dict[str, Array]:
        """An array for each yearly quantity. Costs are positive, and ``opex_eur`` includes the store's."""
        flows = self.result.cash_flows.loc[1:]
        table = self.result.yearly.assign(
            replacement_eur=0.0 - flows["replacement_eur"],
            salvage_eur=flows["salvage_eur"],
            opex_eur=0.0 - flows["opex_eur"] - flows["replacement_eur"] - flows["salvage_eur"],
            tax_eur=0.0 - flows["tax_eur"],
        )
        return {name: table[name].to_numpy() for name in table}

    @cached_property
    def operation(self) -> Operation:
        """The period, step by step."""
        result = self.result
        plant = Plant(Curve.of(result.curve) if result.curve else None, result.operation.output)
        schedule = result.schedule if self.scenario.trades else None
        return Operation(plant, result.storage, schedule, result.duty)


@dataclass(frozen=True, eq=False)
class Chain:
    """Evaluates any study with the work that a chapter has already done."""

    evaluator: Evaluator

    def outcome(self, study: Study, name: str) -> Outcome:
        """One scenario, tuned if the study asks for it."""
        return Outcome(SCENARIOS[name], self.evaluator.tuned(study, name), self.evaluator.result(study, name))


class Results(StudyResults):
    """Today's results, with the old attributes beside the new. ``varied`` keeps this type."""

    @property
    def chain(self) -> Chain:
        """The way to the outcome of another study."""
        return Chain(self.evaluator)

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """The four scenarios by name."""
        return {name: self.chain.outcome(self.study, name) for name in SCENARIOS}

    @cached_property
    def kite(self) -> Kite:
        """The kite, with its costs."""
        return Kite.of(super().kite)

    @property
    def curve(self) -> Curve:
        """The kite's curve as it reaches the grid through the study's battery."""
        return Curve.of(super().curve)
