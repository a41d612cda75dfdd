"""One scenario over one period: who generates, stores and trades what."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, assert_never

import numpy as np
from numpy.typing import NDArray

from awehps.dispatch.account import Account
from awehps.dispatch.forecast import persistence, with_error
from awehps.dispatch.optimal import optimise
from awehps.dispatch.problem import Problem, Site, pose
from awehps.dispatch.rolling import roll
from awehps.dispatch.schedule import Schedule
from awehps.dispatch.signal import follow
from awehps.dispatch.two_stores import optimise_beside, optimise_together
from awehps.dispatch.window import band_signal, relative_deviation, window_numbers
from awehps.kite.curve import KiteOutput, PowerCurve
from awehps.storage.cycles import Duty, duty
from awehps.storage.technology import Storage
from awehps.study.inputs import Inputs, Pairing
from awehps.study.keys.study import DispatchKeys, ForecastKeys, GridKeys, SupportKeys
from awehps.support import Support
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
    schedule = follow(problem, band_signal(problem.price_eur_per_mwh, windows, band), initial_kwh)
    schedule.check()
    return schedule


def _out_of_cells_kwh(schedule: Schedule) -> float:
    return schedule.discharged_kwh / schedule.problem.storage.discharge_efficiency


@dataclass(frozen=True)
class Method:
    """The steps in which a published model may differ from ours. The defaults are the corrected method."""

    pair: Pairing | None = None
    output: Callable[[PowerCurve, Array], KiteOutput] = PowerCurve.__call__
    windows: Callable[[Inputs, float], NDArray[np.int64]] = _windows_from_midnight
    trade: Callable[[Problem, NDArray[np.int64], DispatchKeys, float, float], Schedule] = _checked_windows
    values_leftover: bool = True
    worn_kwh: Callable[[Schedule], float] = _out_of_cells_kwh


@dataclass(frozen=True)
class Trading:
    """All that decides a schedule beside the inputs and the kite."""

    storage: Storage
    dispatch: DispatchKeys
    forecast: ForecastKeys
    second_store: Storage | None = None
    together: bool = True


@dataclass(frozen=True, eq=False)
class Plant:
    """The kite on its connection, before the store trades. ``support`` is None where it cannot steer anything."""

    inputs: Inputs
    curve: PowerCurve | None
    output: KiteOutput
    grid: GridKeys
    support: Support | None
    pv_kwp: float = 0.0
    price_index: float = 1.0
    foresight: bool = True

    @cached_property
    def pv_kw(self) -> Array | float:
        return self.pv_kwp * self.inputs.series["pv_kw_per_kwp"].to_numpy() if self.pv_kwp else 0.0

    @property
    def expected_pv_kw(self) -> Array | float:
        """Always by persistence."""
        if not isinstance(self.pv_kw, np.ndarray):
            return self.pv_kw
        return persistence(self.pv_kw, self.inputs.clock_hours, self.inputs.step_hours, published_ahead=False)

    def site(self, reserve_kw: Array | float = 0.0, reserve_kwh: Array | float = 0.0) -> Site:
        """All money is at the prices of the data, so inflation lowers the support."""
        grid, support, index = self.grid, self.support, self.price_index
        guessed = support and not (self.foresight or support.known_in_advance)
        return Site(
            generation_kw=self.output.power_kw,
            pv_kw=self.pv_kw,
            support_eur_per_mwh=top_up(support, self.inputs, index) / index if support else 0.0,
            expected_support_eur_per_mwh=top_up(support, self.inputs, index, so_far=True) / index
            if support and guessed
            else None,
            import_limit_kw=math.inf if grid.import_limit_kw is None else grid.import_limit_kw,
            export_limit_kw=math.inf if grid.export_limit_kw is None else grid.export_limit_kw,
            import_fee_eur_per_mwh=grid.import_fee_eur_per_mwh,
            export_fee_eur_per_mwh=grid.export_fee_eur_per_mwh,
            curtailment=grid.curtailment,
            grid_charging=grid.charging,
            reserve_kw=reserve_kw,
            reserve_kwh=reserve_kwh,
            reserve_when_stopped=False,
        )

    @cached_property
    def without_trading(self) -> Account:
        return pose(self.inputs.prices, Storage(capacity_kwh=1, power_kw=0), self.site()).without_trading


def support_of(keys: SupportKeys) -> Support:
    return Support(**vars(keys))


def top_up(support: Support, inputs: Inputs, price_index: float = 1.0, *, so_far: bool = False) -> Array:
    """Support in each step, in a year whose prices are ``price_index`` times the inputs'."""
    reference = support.reference_price(inputs.prices, inputs.timezone, so_far=so_far)
    return support.top_up_eur_per_mwh(inputs.price * price_index, reference * price_index)


def flown(output: KiteOutput, account: Account, without_trading: Account) -> KiteOutput:
    """The kite's output and needs, without the time in which it is stopped.

    A kite that runs only to feed the store, or that makes way for it, flies for a share of the step.
    """
    usual_kw = np.where(without_trading.kite_kw > 0, without_trading.kite_kw, output.power_kw)
    flying_share = np.divide(account.kite_kw, usual_kw, out=np.ones(usual_kw.size), where=usual_kw > 0).clip(max=1)
    flying = flying_share > 0
    return KiteOutput(
        output.power_kw * flying,
        output.smoothing_energy_kwh * flying,
        output.smoothing_power_kw * flying,
        output.cycles_per_hour * flying_share,
    )


def smoothing_reserve_kw(output: KiteOutput, storage: Storage) -> Array:
    """Smoothing always leaves the trickle that makes up for self-discharge."""
    return np.minimum(output.smoothing_power_kw, max(storage.power_kw - storage.trickle_kw, 0))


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
        expected["pv_kw"] = pv_kw + 0 * price
    if support := plant.support:
        reference = price
        if not support.known_in_advance:  # the mean so far, as it stood a day earlier
            so_far = support.reference_price(inputs.prices, inputs.timezone, so_far=True)
            reference = persistence(so_far, inputs.clock_hours, inputs.step_hours, published_ahead=True)
            reference = np.where(np.isnan(reference), price, reference)
        index = plant.price_index
        expected["support_eur_per_mwh"] = support.top_up_eur_per_mwh(price * index, reference * index) / index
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
        free: Literal["valued"] | None = "valued" if method.values_leftover else None
        final_kwh = free if end == "free" else initial_kwh if end == "cyclic" else clear_of_reserve(end)
        if trading.second_store and trading.together:
            schedule, _ = optimise_together(
                problem, trading.second_store, initial_kwh, final_kwh, keys.wear_eur_per_mwh
            )
        else:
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
            second = optimise_beside(self.schedule, self.second_store)
            second.check()
            return [self.schedule, second]
        return [self.schedule] if self.schedule else []

    @cached_property
    def account(self) -> Account:
        """The flows and the money of the whole site."""
        return self.schedules[-1].account if self.schedule else self.plant.without_trading

    @cached_property
    def produced_kw(self) -> Array:
        return self.account.kite_kw + self.account.pv_kw

    @cached_property
    def settled_eur(self) -> float:
        """What the period's end and its missed bids add to the account."""
        if self.schedule is None:
            return 0.0
        return self.schedule.leftover_eur * self.method.values_leftover - self.schedule.imbalance_cost_eur

    @cached_property
    def flown(self) -> KiteOutput:
        return flown(self.plant.output, self.account, self.plant.without_trading)

    @cached_property
    def duty(self) -> Duty:
        return store_duty(
            self.storage,
            self.schedule,
            self.flown,
            self.plant.inputs.step_hours,
            self.plant.inputs.years,
            self.resting_soc,
            self.method.worn_kwh(self.schedule) if self.schedule else 0.0,
        )


def store_duty(
    storage: Storage,
    schedule: Schedule | None,
    output: KiteOutput,
    step_hours: float,
    years: float,
    resting_soc: float,
    worn_kwh: float,
) -> Duty:
    """What a store goes through that follows ``schedule``, or rests, while it smooths ``output``."""
    capacity = storage.capacity_kwh
    return duty(
        schedule.stored_kwh / capacity if schedule else np.full(output.power_kw.size + 1, resting_soc),
        step_hours=step_hours,
        years=years,
        retention=schedule.problem.retention if schedule else 1.0,
        trading_share=schedule.trading_share if schedule else None,
        hour_numbers=schedule.problem.hour_numbers if schedule else None,
        ripple_depth=output.smoothing_energy_kwh / capacity,
        ripples_per_hour=output.cycles_per_hour,
        traded_cycles=worn_kwh / capacity,
    )
