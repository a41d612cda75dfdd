"""The chain from a study to its outcomes. Each stage remembers its results, by the keys that it depends on."""

import math
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from awehps.dispatch.window import relative_deviation
from awehps.finance import CashFlows
from awehps.kite.curve import KiteOutput
from awehps.storage.ageing import AgeingModel, Wear
from awehps.storage.technology import Storage
from awehps.study import zweers
from awehps.study.equipment import ageing_model, plant_costs, second_store, size_store
from awehps.study.inputs import Inputs, load_inputs
from awehps.study.keys.kite import KiteKeys
from awehps.study.keys.study import ForecastKeys, Study
from awehps.study.kites import Kite, load_kite
from awehps.study.lifetime import Store, project
from awehps.study.operation import (
    SCENARIOS,
    Method,
    Operation,
    Plant,
    Scenario,
    Trading,
    support_of,
    top_up,
    trade,
)
from awehps.study.solar import pv_per_kwp
from awehps.timeline import Array

WINDOWS_HOURS = (2, 3, 4, 6, 8, 12, 24)
BANDS = tuple(step / 50 for step in range(31))
#: Candidate wear prices, as multiples of the battery's price over its lifetime throughput.
WEAR_MULTIPLES = (0, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8)
CORRECTED = Method()
_COSTS = ("capex_eur", "opex_eur_per_year")
_NO_FORECAST = ForecastKeys()
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Outcome:
    """One scenario. ``operation`` is the whole period with a new store; ``figures`` are means over the project."""

    scenario: Scenario
    study: Study  #: with the tuned values, where tuning was asked for
    operation: Operation
    wear: Wear
    flows: CashFlows
    yearly: dict[str, Array]
    figures: dict[str, float]


class Chain:
    """Evaluates studies. Work that two of them share is done once, as long as the chain lives."""

    #: Steps of remembered schedules, which bounds the memory at about 100 MB.
    MEMORY_STEPS = 400_000

    def __init__(self, inputs: Inputs | None = None, method: Method | None = None) -> None:
        """``inputs`` and ``method``, if given, stand in for those that a study names."""
        self._inputs, self._method = inputs, method
        self._memory: dict[str, OrderedDict[Hashable, Any]] = defaultdict(OrderedDict)
        self.computed: dict[str, int] = defaultdict(int)  #: how often each stage ran
        self.pinned: dict[tuple[str, Hashable], Any] = {}  #: kites and inputs that were loaded elsewhere

    def _stage(self, stage: str, key: Hashable, compute: Callable[[], T], keep: int = 8) -> T:
        if self.pinned and stage in ("kite", "inputs") and (stage, key) in self.pinned:
            return self.pinned[stage, key]
        memory = self._memory[stage]
        if key in memory:
            memory.move_to_end(key)
            return memory[key]
        memory[key] = result = compute()
        self.computed[stage] += 1
        if len(memory) > keep:
            memory.popitem(last=False)
        return result

    def method(self, study: Study) -> Method:
        return self._method or (zweers.PUBLISHED if study.method == "published" else CORRECTED)

    @staticmethod
    def kite_key(study: Study) -> KiteKeys:
        """The kite's keys, with any cost that is given set to zero: it changes nothing that is loaded."""
        given = {key: 0.0 for key in _COSTS if getattr(study.kite, key) is not None}
        return study.kite.model_copy(update=given) if given else study.kite

    def flown_kite(self, study: Study) -> Kite:
        key = self.kite_key(study)
        return self._stage("kite", key, lambda: load_kite(key))

    def kite(self, study: Study) -> Kite:
        """The kite with the study's costs. A design's tether wears in the study's own wind."""
        kite, years = self.flown_kite(study), study.finance.lifetime_years
        costs = {key: value for key in _COSTS if (value := getattr(study.kite, key)) is not None}
        if kite.solved and "opex_eur_per_year" not in costs:
            inputs = self.inputs(study)
            if site := self._stage("costs", (kite, inputs, years), lambda: kite.site_costs(inputs.wind, years)):
                costs["opex_eur_per_year"] = sum(site.opex_eur_per_year.values())
        return replace(kite, **{key: study.kite.count * cost for key, cost in costs.items()}) if costs else kite

    def inputs_key(self, study: Study) -> Hashable:
        files, height_m = (study.forecast.price_file, study.forecast.wind_file), self.flown_kite(study).height_m
        pv = study.pv
        sun = (pv.weather_file, pv.stamp, pv.tilt_deg, pv.azimuth_deg) if pv.capacity_kwp else None
        return study.year, study.site, study.market, study.wind, study.prices, files, height_m, study.method, sun

    def inputs(self, study: Study, *, retry: bool = False) -> Inputs:
        def load() -> Inputs:
            return load_inputs(study, self.flown_kite(study).height_m, self.method(study).pair, retry=retry)

        def with_pv() -> Inputs:
            bare = self.inputs(study.with_settings({"pv.capacity_kwp": 0}), retry=retry)
            return replace(bare, series=bare.series.assign(pv_kw_per_kwp=pv_per_kwp(study, bare)))

        if study.pv.capacity_kwp and not (self._inputs and "pv_kw_per_kwp" in self._inputs.series):
            return self._stage("inputs", self.inputs_key(study), with_pv, keep=16)
        return self._inputs or self._stage("inputs", self.inputs_key(study), load, keep=16)

    def operation(
        self,
        study: Study,
        scenario: Scenario,
        inputs: Inputs,
        storage: Storage,
        supported: bool = True,
        index: float = 1.0,
    ) -> Operation:
        method, grid, dispatch = self.method(study), study.grid, study.dispatch
        efficiencies = storage.charge_efficiency, storage.discharge_efficiency
        curve = self.flown_kite(study).behind(*efficiencies) if scenario.kite else None

        def flown() -> KiteOutput:
            return method.output(curve, inputs.wind) if curve else KiteOutput(*np.zeros((4, inputs.wind.size)))

        steers = (
            curve
            and supported
            and (grid.curtailment or not grid.charging or (grid.export_limit_kw, grid.import_limit_kw) != (None, None))
        )
        support = support_of(study.support) if steers and study.support.scheme != "none" else None
        output = self._stage("output", (inputs, curve, method), flown, keep=32)
        foresight = not support or support.known_in_advance or dispatch.strategy != "rolling"
        parts = (output, grid, support, study.pv.capacity_kwp * scenario.kite, index if support else 1.0, foresight)
        plant = self._stage("plant", parts, lambda: Plant(inputs, curve, *parts), keep=32)
        keep = max(4, self.MEMORY_STEPS // inputs.price.size)
        if not scenario.trades:
            key = (plant, storage, dispatch.initial_soc)
            return self._stage(
                "resting", key, lambda: Operation(plant, storage, None, method, dispatch.initial_soc), keep
            )
        forecast, second = (
            study.forecast if dispatch.strategy == "rolling" else _NO_FORECAST,
            second_store(study, scenario),
        )
        trading = Trading(storage, dispatch, forecast, second, study.second_store.optimised_together)
        return self._stage(
            "dispatch",
            (plant, trading),
            lambda: Operation(plant, storage, trade(plant, trading, method), method, second_store=second),
            keep,
        )

    def wear(self, operation: Operation, model: AgeingModel) -> Wear:
        return self._stage("wear", (operation, model), lambda: model(operation.duty))

    def outcome(self, study: Study, name: str) -> Outcome:
        """One scenario, tuned if the study asks for it."""
        scenario = SCENARIOS[name]
        if not (study.dispatch.tune and scenario.trades):
            return self._evaluate(study, scenario)

        def merit(outcome: Outcome) -> tuple[float, float]:
            irr = outcome.figures["irr"] if study.dispatch.strategy == "window" else 0.0
            return -math.inf if math.isnan(irr) else irr, outcome.figures["npv_eur"]

        def best(candidates: Iterator[dict[str, Any]]) -> Outcome:
            return max(
                (self._evaluate(study.with_settings({"dispatch": keys}), scenario) for keys in candidates),
                key=merit,
            )

        if study.dispatch.strategy == "window":
            windows, bands = (study.dispatch.window_hours, *WINDOWS_HOURS), (study.dispatch.band, *BANDS)
            return best({"window_hours": window, "band": band} for window in windows for band in bands)
        # Wear prices: a coarse scan, then two finer ones around its best.
        cycles = study.battery.life_cycles if study.ageing.model == "throughput" else study.ageing.full_depth_cycles
        prices = np.array(WEAR_MULTIPLES) * 1000 * study.battery.price_eur_per_kwh / cycles
        for _ in range(3):
            found = best({"wear_eur_per_mwh": price} for price in prices)
            at = int(np.searchsorted(prices, chosen := found.study.dispatch.wear_eur_per_mwh))
            prices = np.union1d(np.linspace(prices[max(at - 1, 0)], prices[min(at + 1, prices.size - 1)], 7), chosen)
        return found

    def _evaluate(self, study: Study, scenario: Scenario) -> Outcome:
        kite, inputs = self.kite(study), self.inputs(study)
        store, model = size_store(study, scenario.store, kite), ageing_model(study, scenario.store)
        periods = inputs.each_year if study.lifetime.data_years == "sequence" else (inputs,)
        support_years, known = study.support.years, {}

        def operate(year: int, storage: Storage, index: float) -> tuple[float, ...]:
            part, supported = (
                periods[year % len(periods)],
                scenario.kite and (support_years is None or year < support_years),
            )
            key = (part, id(storage) if storage is store.storage else storage, index, supported)
            if key not in known:
                run = self.operation(study, scenario, part, storage, supported, index)
                wear, plant, account = self.wear(run, model), run.plant, run.account
                paid = top_up(support_of(study.support), part, index) if supported else 0.0
                mwh = part.step_hours / 1000
                alone_eur, all_eur = (
                    (one.market_eur.sum() - one.fees_eur.sum()) * index + (paid * one.supported_kw).sum() * mwh
                    for one in (plant.without_trading, account)
                )
                totals = (
                    run.produced_kw.sum() * mwh,
                    sum(schedule.discharged_kwh for schedule in run.schedules) / 1000,
                    alone_eur,
                    (paid * account.supported_kw).sum() * mwh,
                    all_eur - alone_eur + run.settled_eur * index,
                    np.maximum(plant.output.power_kw + plant.pv_kw - run.produced_kw, 0).sum() * mwh,
                    run.flown.cycled_kw.sum() * mwh,
                    account.kite_kw.mean() * part.years,
                    (run.produced_kw * part.price).sum() * mwh,
                )
                peaks = (max(account.export_kw.max(), 0), max(-account.export_kw.min(), 0))
                known[key] = (*(total / part.years for total in totals), *peaks, *vars(wear).values())
            return known[key]

        keys = study.lifetime
        if scenario.store != "battery":
            keys = keys.model_copy(update={"capacity_fade": 0.0, "power_fade": 0.0, "battery_price_change": 0.0})
        if not scenario.kite:
            store = replace(store, needed_kw=0.0, needed_kwh=0.0)
        flows, yearly = project(operate, store, partial(plant_costs, study, scenario, kite), study.finance, keys)
        operation = self.operation(study, scenario, inputs, store.storage)
        figures = _figures(study, operation, store, flows, yearly, kite.curve.rated_power_kw)
        return Outcome(scenario, study, operation, self.wear(operation, model), flows, yearly, figures)


def _figures(
    study: Study, operation: Operation, store: Store, flows: CashFlows, yearly: dict[str, Array], rated_kw: float
) -> dict[str, float]:
    """A scenario's row of results."""
    mean = dict(zip(yearly, np.array(list(yearly.values())).mean(axis=1).tolist(), strict=True))
    plant, storage, keys = operation.plant, store.storage, study.dispatch
    inputs, money = plant.inputs, flows.appraise(study.finance.discount_rate)
    trading_kw = storage.power_kw + (operation.second_store.power_kw if operation.second_store else 0.0)
    strategy = keys.strategy if operation.schedule else None
    band = math.nan if strategy != "window" else relative_deviation(inputs.price) if keys.band == "std" else keys.band
    return {
        "aep_mwh": mean["aep_mwh"],
        "discharged_mwh": mean["discharged_mwh"],
        "trading_revenue_eur": mean["trading_revenue_eur"],
        "replacements_per_year": mean["replacements_per_year"],
        "capex_eur": flows.capex_eur,
        "opex_eur_per_year": mean["opex_eur"],
        **money,
        "lcos_eur_per_mwh": math.nan if plant.curve else money["lcoe_eur_per_mwh"],
        "vosa_eur_per_mw_year": 1000 * mean["trading_revenue_eur"] / trading_kw if strategy else math.nan,
        "capacity_factor": mean["kite_mean_kw"] / rated_kw if plant.curve else math.nan,
        "capture_price_eur_per_mwh": mean["market_value_eur"] / mean["aep_mwh"] if mean["aep_mwh"] else math.nan,
        "kite_revenue_eur": mean["kite_revenue_eur"],
        "support_eur": mean["support_eur"],
        "curtailed_mwh": mean["curtailed_mwh"],
        "smoothed_mwh": mean["smoothed_mwh"],
        "storage_kwh": storage.capacity_kwh,
        "storage_kw": storage.power_kw,
        "storage_capex_eur": store.capex_eur,
        **{name: mean[name] for name in ("calendar_wear", "smoothing_wear", "trading_wear")},
        "window_hours": keys.window_hours if strategy == "window" else math.nan,
        "band": band,
        "wear_eur_per_mwh": keys.wear_eur_per_mwh if strategy not in (None, "window") else math.nan,
    }
