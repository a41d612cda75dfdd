"""One scenario over one period: who generates, stores and trades what."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import assert_never

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.dispatch.forecast import persistence, with_error
from awehps.dispatch.optimal import optimise
from awehps.dispatch.problem import Problem, Site, pose
from awehps.dispatch.rolling import roll
from awehps.dispatch.schedule import Schedule
from awehps.dispatch.window import relative_deviation, trade_windows, window_numbers
from awehps.kite.curve import KiteOutput, PowerCurve
from awehps.storage.cycles import Duty
from awehps.storage.technology import Storage
from awehps.study.inputs import Inputs, Pairing
from awehps.study.keys.study import DispatchKeys, ForecastKeys, GridKeys, SupportKeys
from awehps.support import top_up_eur_per_mwh
from awehps.timeline import Array


@dataclass(frozen=True)
class Scenario:
    name: str
    label: str
    store: str  #: the study's section that describes it
    kite: bool
    trades: bool


SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario("ultracapacitor", "Kite + ultracapacitor", "ultracapacitor", kite=True, trades=False),
        Scenario("battery", "Kite + battery", "battery", kite=True, trades=False),
        Scenario("arbitrage", "Trading battery alone", "battery", kite=False, trades=True),
        Scenario("hybrid", "Kite + trading battery", "battery", kite=True, trades=True),
    )
}


def _windows_from_midnight(inputs: Inputs, window_hours: float) -> NDArray[np.int64]:
    return window_numbers(inputs.clock_hours, window_hours)


def _checked_windows(
    problem: Problem, windows: NDArray[np.int64], keys: DispatchKeys, band: float, initial_kwh: float
) -> Schedule:
    schedule = trade_windows(problem, windows, band, initial_kwh)
    schedule.check()
    return schedule


def _leftover_eur(schedule: Schedule) -> float:
    """Energy left over is sold, and energy used up is bought back, at the period's mean price."""
    store, gained_kwh = schedule.problem.storage, schedule.stored_kwh[-1] - schedule.stored_kwh[0]
    through = store.discharge_efficiency if gained_kwh > 0 else 1 / store.charge_efficiency
    return float(gained_kwh * through * schedule.problem.price_eur_per_mwh.mean()) / 1000


def _out_of_cells_kwh(schedule: Schedule) -> float:
    return schedule.discharged_kwh / schedule.problem.storage.discharge_efficiency


@dataclass(frozen=True)
class Method:
    """The steps in which a published model may differ from ours. The defaults are the corrected method."""

    pair: Pairing | None = None
    output: Callable[[PowerCurve, Array], KiteOutput] = PowerCurve.__call__
    windows: Callable[[Inputs, float], NDArray[np.int64]] = _windows_from_midnight
    trade: Callable[[Problem, NDArray[np.int64], DispatchKeys, float, float], Schedule] = _checked_windows
    leftover_eur: Callable[[Schedule], float] = _leftover_eur
    worn_kwh: Callable[[Schedule], float] = _out_of_cells_kwh


@dataclass(frozen=True)
class Trading:
    """All that decides a schedule beside the inputs and the kite."""

    storage: Storage
    dispatch: DispatchKeys
    forecast: ForecastKeys
    second_store: Storage | None = None


@dataclass(frozen=True, eq=False)
class Plant:
    """The kite on its connection, before the store trades. ``support`` is None where it cannot steer anything."""

    inputs: Inputs
    curve: PowerCurve | None
    output: KiteOutput
    grid: GridKeys
    support: SupportKeys | None
    pv_kwp: float = 0.0

    @cached_property
    def pv_kw(self) -> Array | float:
        return self.pv_kwp * self.inputs.series["pv_kw_per_kwp"].to_numpy() if self.pv_kwp else 0.0

    @property
    def expected_pv_kw(self) -> Array | float:
        """Always by persistence."""
        if not isinstance(self.pv_kw, np.ndarray):
            return self.pv_kw
        return persistence(self.pv_kw, self.inputs.clock_hours, self.inputs.step_hours, published_ahead=False)

    def from_kite(self, produced_kw: Array) -> Array:
        """The part of what is produced that earns support: PV is curtailed first."""
        return np.minimum(produced_kw, self.output.power_kw)

    def site(self, reserve_kw: Array | float = 0.0, reserve_kwh: Array | float = 0.0) -> Site:
        grid = self.grid
        return Site(
            generation_kw=self.output.power_kw + self.pv_kw,
            support_eur_per_mwh=top_up(self.support, self.inputs) * _share(self.output.power_kw, self.pv_kw)
            if self.support
            else 0.0,
            import_limit_kw=math.inf if grid.import_limit_kw is None else grid.import_limit_kw,
            export_limit_kw=math.inf if grid.export_limit_kw is None else grid.export_limit_kw,
            import_fee_eur_per_mwh=grid.import_fee_eur_per_mwh,
            export_fee_eur_per_mwh=grid.export_fee_eur_per_mwh,
            curtailment=grid.curtailment,
            grid_charging=grid.charging,
            reserve_kw=reserve_kw,
            reserve_kwh=reserve_kwh,
        )

    @cached_property
    def alone(self) -> tuple[Array, float]:
        """What is produced with no trading, and what the market pays for it, net of fees."""
        problem = pose(self.inputs.prices, Storage(capacity_kwh=1, power_kw=0), self.site())
        produced_kw = problem.produced_kw(0.0)
        return produced_kw, problem.revenue_eur(produced_kw, 0.0) - support_eur(
            problem.support_eur_per_mwh, produced_kw, self.inputs
        )


def _share(kite_kw: Array, pv_kw: Array | float) -> Array | float:
    """The kite's share of generation. A strategy sees one rate of support a step, so it steers by the mean."""
    return kite_kw / np.maximum(kite_kw + pv_kw, 1e-12) if np.ndim(pv_kw) else 1.0


def top_up(keys: SupportKeys, inputs: Inputs, price_index: float = 1.0) -> Array:
    """Support in each step, in a year whose prices are ``price_index`` times the inputs'."""
    price = inputs.price * price_index
    sliding = keys.scheme in ("sliding_premium", "contract_for_difference")
    reference = inputs.reference_prices[keys.reference] * price_index if sliding else price
    return top_up_eur_per_mwh(
        keys.scheme, keys.level_eur_per_mwh, price, reference, paid_at_negative_prices=keys.paid_at_negative_prices
    )


def support_eur(top_up_eur_per_mwh: Array, produced_kw: Array, inputs: Inputs) -> float:
    return float((top_up_eur_per_mwh * produced_kw).sum()) * inputs.step_hours / 1000


def smoothing_reserve_kw(output: KiteOutput, storage: Storage) -> Array:
    """Smoothing always leaves the trickle that makes up for self-discharge."""
    return np.minimum(
        output.smoothing_power_kw,
        max(storage.power_kw - storage.self_discharge_per_hour * storage.capacity_kwh, 0),
    )


def modelled_forecast(name: str, inputs: Inputs, keys: ForecastKeys) -> Array:
    """What the study's model expects, at each gate, of the ``price`` or the ``wind``."""
    truth, priced = getattr(inputs, name), name == "price"
    if keys.model == "persistence":
        return persistence(truth, inputs.clock_hours, inputs.step_hours, published_ahead=priced)
    deviation = keys.price_error_share * truth.std() if priced else keys.wind_error_m_s
    return with_error(truth, deviation, inputs.step_hours, 2 * keys.seed + priced)


def _expected(plant: Plant, trading: Trading, method: Method) -> dict[str, Array]:
    """The forecasts of the rolling strategy: the user's files, else the study's model."""
    inputs, keys = plant.inputs, trading.forecast

    def forecast(name: str) -> Array:
        given = inputs.series.get(f"{name}_forecast")
        return modelled_forecast(name, inputs, keys) if given is None else given.to_numpy()

    price, pv_kw = forecast("price"), plant.expected_pv_kw
    expected = {"price_eur_per_mwh": price}
    if plant.curve:
        wind = forecast("wind")
        output = method.output(plant.curve, np.nan_to_num(wind).clip(0))
        expected["generation_kw"] = np.where(np.isnan(wind), np.nan, output.power_kw) + pv_kw
        expected["reserve_kw"] = smoothing_reserve_kw(output, trading.storage)
    if support := plant.support:  # a period's mean price is not known at the gate, so the step's stands in
        expected["support_eur_per_mwh"] = _share(output.power_kw, pv_kw) * top_up_eur_per_mwh(
            support.scheme,
            support.level_eur_per_mwh,
            price,
            price,
            paid_at_negative_prices=support.paid_at_negative_prices,
        )
    return expected


def trade(plant: Plant, trading: Trading, method: Method) -> Schedule:
    """The schedule of the study's strategy, with smoothing served first."""
    inputs, storage, keys = plant.inputs, trading.storage, trading.dispatch
    reserve_kwh = plant.output.smoothing_energy_kwh
    if keys.strategy == "rolling" and plant.curve:
        reserve_kwh = np.full_like(reserve_kwh, max(plant.curve.largest.smoothing_energy_kwh[0], reserve_kwh.max()))
    reserve_kwh = np.minimum(reserve_kwh, (storage.max_kwh - storage.min_kwh) / 2)
    problem = pose(
        inputs.prices,
        storage,
        plant.site(reserve_kw=smoothing_reserve_kw(plant.output, storage), reserve_kwh=reserve_kwh),
    )

    def clear_of_reserve(soc: float) -> float:
        margin = reserve_kwh.max()
        return min(max(soc * storage.capacity_kwh, storage.min_kwh + margin), storage.max_kwh - margin)

    initial_kwh = clear_of_reserve(keys.initial_soc)
    if keys.strategy == "window":
        band = relative_deviation(inputs.price) if keys.band == "std" else keys.band
        return method.trade(problem, method.windows(inputs, keys.window_hours), keys, band, initial_kwh)
    if keys.strategy == "optimal":
        end = keys.final_soc
        final_kwh = None if end == "free" else initial_kwh if end == "cyclic" else clear_of_reserve(end)
        schedule = optimise(problem, initial_kwh, final_kwh, keys.wear_eur_per_mwh)
    elif keys.strategy == "rolling":
        penalty = trading.forecast.imbalance_eur_per_mwh
        schedule = roll(
            problem,
            _expected(plant, trading, method),
            inputs.clock_hours,
            initial_kwh,
            keys.wear_eur_per_mwh,
            penalty,
        )
    else:
        assert_never(keys.strategy)
    schedule.check()
    return schedule


def trade_beside(first: Schedule, storage: Storage) -> Schedule:
    """The optimum of a second store, in the room that ``first`` leaves on the connection and with what it curtails.

    It pays grid fees on its own flows, also where they cancel the site's.
    """
    problem, export_kw = first.problem, first.produced_kw + first.discharge_kw - first.charge_kw
    site = Site(
        generation_kw=problem.generation_kw - first.produced_kw,
        support_eur_per_mwh=problem.support_eur_per_mwh,
        import_limit_kw=np.maximum(problem.import_limit_kw + export_kw, 0),
        export_limit_kw=np.maximum(problem.export_limit_kw - export_kw, 0),
        import_fee_eur_per_mwh=problem.import_fee_eur_per_mwh,
        export_fee_eur_per_mwh=problem.export_fee_eur_per_mwh,
        curtailment=True,
    )
    half_kwh = storage.capacity_kwh / 2
    schedule = optimise(pose(pd.Series(problem.price_eur_per_mwh, problem.index), storage, site), half_kwh, half_kwh, 0)
    schedule.check()
    return schedule


@dataclass(frozen=True, eq=False)
class Operation:
    """A plant and its store over the period. There is no schedule where the store only smooths."""

    plant: Plant
    storage: Storage
    schedule: Schedule | None
    method: Method
    resting_soc: float = 0.5
    second_store: Storage | None = None

    @cached_property
    def schedules(self) -> list[Schedule]:
        """The store's, and any second store's."""
        if self.schedule and self.second_store:
            return [self.schedule, trade_beside(self.schedule, self.second_store)]
        return [self.schedule] if self.schedule else []

    @cached_property
    def produced_kw(self) -> Array:
        return np.sum([part.produced_kw for part in self.schedules], axis=0) if self.schedule else self.plant.alone[0]

    @cached_property
    def trading_eur(self) -> float:
        """What trading adds to the market revenue of the period."""
        if (schedule := self.schedule) is None:
            return 0.0
        support = support_eur(schedule.problem.support_eur_per_mwh, self.produced_kw, self.plant.inputs)
        revenue = sum(part.revenue_eur for part in self.schedules)
        return revenue - support - self.plant.alone[1] + self.method.leftover_eur(schedule)

    @cached_property
    def duty(self) -> Duty:
        inputs, output, capacity = self.plant.inputs, self.plant.output, self.storage.capacity_kwh
        soc, traded, cycles = np.full(inputs.price.size + 1, self.resting_soc), np.zeros(inputs.price.size), 0.0
        if schedule := self.schedule:
            soc, cycles = schedule.stored_kwh / capacity, self.method.worn_kwh(schedule) / capacity
            traded = soc[1:] - schedule.problem.retention * soc[:-1]
        depth, count = output.smoothing_energy_kwh / capacity, output.cycles_per_hour * inputs.step_hours
        return Duty(soc, traded, depth, count, cycles, inputs.step_hours, inputs.years)
