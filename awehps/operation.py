"""One period of a scenario: the site that the store finds, its strategy's schedule, and what comes of it."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from awehps import degradation
from awehps.dispatch import (
    Account,
    Forecast,
    PhysicsError,
    Problem,
    Schedule,
    Site,
    optimise_beside,
    persistence,
)
from awehps.dispatch.posing import pose_once
from awehps.errors import InputError
from awehps.frozen import lock_arrays, own_copy
from awehps.observations import Observations
from awehps.power_curve import KiteOutput, PowerCurve
from awehps.scenario import Grid, Strategy, name_of, options_of, takes_forecasts
from awehps.smoothing import smoothing_site
from awehps.storage import Storage
from awehps.support import Support
from awehps.timeline import Array

_OPEN_GRID = Grid()


class _ImpossibleSchedule(InputError, PhysicsError):
    """A strategy returned a schedule that the store cannot follow."""


class Plan(NamedTuple):
    """All of a scenario that decides a schedule. Prices of equipment and ageing do not."""

    curve: PowerCurve | None
    strategy: Strategy | None
    initial_soc: float
    grid: Grid
    pv_kwp: float
    second_store: Storage | None
    optimised_together: bool
    forecast: Forecast | None


class Totals(NamedTuple):
    """A period's sums as those of one year, with money at the prices of the data and without support."""

    aep_mwh: float
    discharged_mwh: float
    curtailed_mwh: float
    smoothed_mwh: float
    kite_mean_kw: float
    market_value_eur: float  #: of all output, at the price of its step
    sales_eur: float  #: without trading
    fees_without_trading_eur: float
    trading_eur: float  #: what trading adds to the sales, with leftover energy and missed bids
    fees_eur: float
    peak_import_kw: float
    peak_export_kw: float


@dataclass(frozen=True, eq=False)
class Operation:
    """A plant and its stores over a period.

    Attributes
    ----------
    observed : Observations
    output : KiteOutput
        What the wind allows.
    schedule : Schedule
        The store's. One that only smooths rests throughout.
    second_schedule : Schedule or None
    without_trading : Account
        The site's account with the stores at rest.
    """

    observed: Observations
    output: KiteOutput
    schedule: Schedule
    second_schedule: Schedule | None
    without_trading: Account

    @property
    def account(self) -> Account:
        """The flows and the money of the whole site."""
        return (self.second_schedule or self.schedule).account

    @cached_property
    def _flown_share(self) -> Array | float:
        if not self.schedule.problem.can_curtail:
            return 1.0
        return self.account.flown_share(self.without_trading, self.output.power_kw)

    @cached_property
    def flown(self) -> KiteOutput:
        """The kite's output and needs, without the time in which it is stopped."""
        output = self.output
        if not self.schedule.problem.can_curtail:
            return output
        share = self._flown_share
        needs = {name: need * (share > 0) for name, need in output.columns().items() if name.startswith("smoothing_")}
        in_service = np.ones(output.power_kw.size) if output.flown_share is None else output.flown_share
        return KiteOutput(
            power_kw=self.account.kite_kw,
            cycles_per_hour=output.cycles_per_hour * share,
            flown_share=in_service * share,
            **needs,
        )

    @cached_property
    def duty(self) -> degradation.Duty:
        """What the store goes through."""
        return degradation.duty(self.schedule, self.output, years=self.observed.years, flown_share=self._flown_share)

    @cached_property
    def totals(self) -> Totals:
        """The sums of the period, as those of one year."""
        account = self.account
        schedule = self.schedule
        years = self.observed.years
        yearly_mwh_per_kw = self.observed.step_hours / 1000 / years
        produced_kw = account.kite_kw + account.pv_kw
        curtailed_mwh = 0.0
        if schedule.problem.can_curtail:
            curtailed_mwh = np.maximum(schedule.problem.generation_kw - produced_kw, 0).sum() * yearly_mwh_per_kw
        discharged_kwh = schedule.discharged_kwh + (self.second_schedule.discharged_kwh if self.second_schedule else 0)
        sales_eur = self.without_trading.market_eur.sum()
        trading_eur = account.market_eur.sum() - sales_eur + schedule.leftover_eur - schedule.imbalance_cost_eur
        return Totals(
            aep_mwh=produced_kw.sum() * yearly_mwh_per_kw,
            discharged_mwh=discharged_kwh / 1000 / years,
            curtailed_mwh=curtailed_mwh,
            smoothed_mwh=self.flown.cycled_kw.sum() * yearly_mwh_per_kw,
            kite_mean_kw=account.kite_kw.sum() / produced_kw.size,
            market_value_eur=np.einsum("t,t", produced_kw, schedule.problem.price_eur_per_mwh) * yearly_mwh_per_kw,
            sales_eur=sales_eur / years,
            fees_without_trading_eur=self.without_trading.fees_eur.sum() / years,
            trading_eur=trading_eur / years,
            fees_eur=account.fees_eur.sum() / years,
            peak_import_kw=max(-account.export_kw.min(), 0),
            peak_export_kw=max(account.export_kw.max(), 0),
        )


def fly(curve: PowerCurve | None, observed: Observations) -> KiteOutput:
    """The kite's output in the period's wind; all zero where there is no kite."""
    if curve is None:
        return lock_arrays(KiteOutput(*np.zeros((4, observed.wind_m_s.size))))
    return lock_arrays(curve(observed.frame["wind_speed_m_s"]))


def top_up_eur_per_mwh(support: Support, observed: Observations, price_index: float, so_far: bool = False) -> Array:
    """The support in each step of a year whose prices are ``price_index`` times the data's."""
    reference = support.reference_price(observed.prices, observed.timezone, so_far=so_far)
    return support.top_up_eur_per_mwh(observed.prices.to_numpy() * price_index, reference * price_index)


def _site(
    observed: Observations,
    output: KiteOutput,
    storage: Storage,
    plan: Plan,
    support: Support | None,
    price_index: float,
) -> Site:
    """What the store finds. Money is at the prices of the data, so inflation shows as a lower support."""
    grid = plan.grid
    site = smoothing_site(output, storage)
    if grid != _OPEN_GRID:
        site = replace(
            site,
            import_limit_kw=grid.import_limit_kw,
            export_limit_kw=grid.export_limit_kw,
            import_fee_eur_per_mwh=grid.import_fee_eur_per_mwh,
            export_fee_eur_per_mwh=grid.export_fee_eur_per_mwh,
            curtailment=grid.curtailment,
            grid_charging=grid.charging,
        )
    if plan.pv_kwp:
        if "pv_kw_per_kwp" not in observed.frame:
            raise InputError("a scenario with PV needs pv_kw_per_kwp, as from awehps.inputs.pv_output")
        site = replace(site, pv_kw=plan.pv_kwp * observed.frame["pv_kw_per_kwp"].to_numpy())
    if support:
        site = replace(site, support_eur_per_mwh=top_up_eur_per_mwh(support, observed, price_index) / price_index)
    if support and plan.forecast and not support.known_in_advance:
        so_far = top_up_eur_per_mwh(support, observed, price_index, so_far=True)
        site = replace(site, expected_support_eur_per_mwh=so_far / price_index)
    if plan.curve and plan.forecast:  # the wind to come is not known, so the largest need is always kept clear
        largest_kwh = max(plan.curve.smoothing_energy_kwh, output.smoothing_energy_kwh.max())
        site = replace(site, reserve_kwh=min(largest_kwh, storage.usable_kwh / 2))
    return site


class _Foreseen(NamedTuple):
    """What was expected at each gate: the prices, the kite's output, and equally likely outputs around that."""

    price: Array
    output: KiteOutput | None
    cases: list[KiteOutput]


@lru_cache(maxsize=8)  # a forecast is the same for every store and every year of a project
def _foreseen(observed: Observations, curve: PowerCurve | None, forecast: Forecast) -> _Foreseen:
    """The forecasts that were given, or else those of the model. The power is NaN where there was none."""
    given = {name: column.to_numpy() for name, column in observed.frame.items()}
    price = given.get("price_forecast")
    if price is None:
        price = forecast.of_prices(observed.prices, observed.timezone, observed.earlier_prices)
    if curve is None:
        return _Foreseen(price, None, [])

    def output_at(wind_m_s: Array) -> KiteOutput:
        output = curve(np.nan_to_num(wind_m_s).clip(0))  # without times: the profile to come is not known
        return lock_arrays(replace(output, power_kw=np.where(np.isnan(wind_m_s), np.nan, output.power_kw)))

    wind = forecast.of_wind(observed.wind_m_s, observed.clock_hours, observed.step_hours, given.get("wind_forecast"))
    return _Foreseen(price, output_at(wind.mean_m_s), [output_at(case) for case in wind.cases_m_s])


def _at_the_gate(
    observed: Observations, site: Site, storage: Storage, plan: Plan, support: Support | None, price_index: float
) -> dict[str, Any]:
    """The forecasts of prices and of the site, by the names under which a strategy takes them."""
    price, output, cases = _foreseen(observed, plan.curve, plan.forecast or Forecast())
    clock = (observed.clock_hours, observed.step_hours)
    expected = Site() if output is None else smoothing_site(output, storage)
    if plan.pv_kwp:
        expected = replace(expected, pv_kw=persistence(np.asarray(site.pv_kw), *clock, published_ahead=False))
    if support:
        reference = price
        if not support.known_in_advance:  # the mean so far, as it stood a day earlier
            so_far = support.reference_price(observed.prices, observed.timezone, so_far=True)
            known = persistence(so_far, *clock, published_ahead=True)
            reference = np.where(np.isnan(known), price, known)
        top_up = support.top_up_eur_per_mwh(price * price_index, reference * price_index)
        expected = replace(expected, support_eur_per_mwh=top_up / price_index)
    return {
        "price_forecast": pd.Series(price, observed.frame.index, copy=True),
        "site_forecast": expected,
        "site_cases": [smoothing_site(case, storage) for case in cases],
    }


def _rebooked(schedule: Schedule, problem: Problem) -> Schedule:
    """The same levels and bids, on other prices or at another site."""
    if problem.other_storage:
        problem = replace(problem, other_store_kw=schedule.problem.other_store_kw)
    booked = type(schedule).from_levels(problem, schedule.stored_kwh.astype(float))
    return replace(booked, bid_kw=schedule.bid_kw, imbalance_cost_eur=schedule.imbalance_cost_eur)


def _checked(schedule: object, problem: Problem, initial_soc: float, strategy: Strategy) -> Schedule:
    """Book a strategy's schedule on the true prices, store and site, whatever it was made on, and check it there."""
    who = f"the strategy {name_of(strategy)}"
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"{who} must return a Schedule, got {type(schedule).__name__}; dispatch.follow_signal makes one of a signal"
        )
    tolerance = 1e-7 * max(problem.storage.capacity_kwh, problem.storage.power_kw)
    if schedule.stored_kwh.shape != (len(problem.index) + 1,):
        raise InputError(f"{who} must return a schedule for all {len(problem.index)} steps of the prices")
    if abs(schedule.stored_kwh[0] - initial_soc * problem.storage.capacity_kwh) > tolerance:
        raise InputError(f"{who} must start at the initial_soc that it is given; pass that on")
    if not 0 <= schedule.imbalance_cost_eur < np.inf:
        raise InputError(f"{who} has an imbalance cost of {schedule.imbalance_cost_eur}; it must be at least 0")
    booked = schedule
    if schedule.problem is not problem or schedule.held:
        booked = _rebooked(schedule, problem)
        flow_error_kw = np.abs(booked.charge_kw - schedule.charge_kw) + np.abs(
            booked.discharge_kw - schedule.discharge_kw
        )
        if not flow_error_kw.max() <= tolerance:
            raise InputError(
                f"the flows of {who} do not give its stored energy in this store; pass on the storage unchanged"
            )
    try:
        booked.check()
    except PhysicsError as error:
        raise _ImpossibleSchedule(f"{who} made an {error}; pass on the site and the storage that it is given") from None
    return booked


def _resting(problem: Problem, soc: float) -> Schedule:
    """The schedule of a store that only smooths. Its self-discharge is left out."""
    store = problem.storage
    if store.self_discharge_per_hour:
        problem = replace(problem, storage=replace(store, self_discharge_per_hour=0.0))
    nothing = np.zeros(len(problem.index))
    level_kwh = np.full(nothing.size + 1, soc * store.capacity_kwh)
    return Schedule(problem, nothing, nothing, level_kwh, problem.produced_kw(0.0))


def as_operated(storage: Storage, plan: Plan) -> Storage:
    """The store as far as it matters to a schedule. The losses of one that only smooths are in the kite's curve."""
    if plan.strategy or plan.second_store or storage.self_discharge_per_hour:
        return storage
    return _lossless(storage.capacity_kwh, storage.power_kw, storage.soc_min, storage.soc_max)


@lru_cache(maxsize=16)
def _lossless(capacity_kwh: float, power_kw: float, soc_min: float, soc_max: float) -> Storage:
    return Storage(capacity_kwh=capacity_kwh, power_kw=power_kw, soc_min=soc_min, soc_max=soc_max)


def clear_of_reserve(soc: float, storage: Storage, site: Site) -> float:
    """The nearest state of charge that leaves the largest energy reserve free on both sides."""
    margin = float(np.max(site.reserve_kwh)) / storage.capacity_kwh
    return min(max(soc, storage.soc_min + margin), storage.soc_max - margin)


def operate(
    observed: Observations,
    output: KiteOutput,
    storage: Storage,
    plan: Plan,
    support: Support | None,
    price_index: float,
) -> Operation:
    """Run a period: smoothing first, then the strategy, then any second store.

    ``support`` is None where it cannot change what is done.
    """
    site = _site(observed, output, storage, plan, support, price_index)
    problem = pose_once(observed.prices, storage, site)
    if plan.second_store:
        problem = replace(problem, other_storage=plan.second_store)

    initial_soc = clear_of_reserve(plan.initial_soc, storage, site)
    if plan.strategy is None:
        schedule = _resting(problem, initial_soc)
    else:
        wanted = options_of(plan.strategy).keys()
        offered: dict[str, Any] = {"timezone": observed.timezone}
        if plan.second_store and plan.optimised_together:
            offered["second_store"] = plan.second_store
        if takes_forecasts(plan.strategy):
            offered |= _at_the_gate(observed, site, storage, plan, support, price_index)
        bound = plan.strategy.keywords if isinstance(plan.strategy, partial) else {}
        extras = {name: value for name, value in offered.items() if name in wanted and name not in bound}
        returned = plan.strategy(own_copy(observed.prices), storage, site=site, initial_soc=initial_soc, **extras)
        schedule = _checked(returned, problem, initial_soc, plan.strategy)

    second_schedule = None
    if plan.second_store:
        second_schedule = optimise_beside(schedule, plan.second_store)
        lock_arrays(second_schedule).check()
    lock_arrays(schedule)
    trades = plan.strategy or plan.second_store
    return Operation(
        observed, output, schedule, second_schedule, problem.without_trading if trades else schedule.account
    )
