"""The kite's battery across the markets: income, wear and the project's return."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.applications.balancing.bidding import BiddingRules, GateForecast
from awehps.applications.balancing.bound import stack_with_foresight
from awehps.applications.balancing.delivery import stack_without_foresight
from awehps.applications.balancing.forecast_error import error_cost_table
from awehps.applications.balancing.products import in_steps, reserve_products
from awehps.applications.balancing.stack import ImbalancePrices, MarketStack, ReserveProduct
from awehps.applications.balancing.stack import StackedRun as Stacked
from awehps.applications.series import Gathered
from awehps.dispatch.forecast import market_days, trailing_mean
from awehps.dispatch.problem import Problem, Site, pose
from awehps.errors import InputError, nearest
from awehps.inputs import resample_to
from awehps.kite.curve import KiteOutput
from awehps.storage.ageing import Stress
from awehps.storage.technology import Storage
from awehps.study.equipment import ageing_model, plant_costs, size_store
from awehps.study.inputs import Inputs
from awehps.study.lifetime import YEARLY, Store, project
from awehps.study.operation import Plant, flown, modelled_forecast, smoothing_reserve_kw, store_duty, support_of
from awehps.study.run import Results
from awehps.timeline import Array, period_text

#: The markets that a battery can enter. The first is always open.
MARKETS = ("day_ahead", "fcr", "afrr", "imbalance")


@dataclass(frozen=True, eq=False)
class KiteBattery:
    """A study's kite and battery on the balancing series.

    Only ``balancing.weeks`` weeks, spread evenly over the period, are run, end to end. What was known at each gate
    comes from the whole period. With ``synthetic`` the forecasts are the truth plus an error, whatever the study names.
    """

    results: Results
    data: Gathered
    synthetic: bool = False

    def varied(self, settings: dict[str, Any], *, synthetic: bool = False) -> "KiteBattery":
        return replace(self, results=self.results.varied(settings), synthetic=synthetic)

    @cached_property
    def steps(self) -> NDArray[np.intp]:
        """The steps that are run."""
        starts, _ = market_days(self.data.inputs.clock_hours)
        days, weeks = starts.size - 1, self.results.study.balancing.weeks or (26 if self.data.step_hours >= 1 else 8)
        if weeks == "all" or 7 * weeks >= days:
            return np.arange(starts[-1])
        firsts = ((np.arange(weeks) + 0.5) * days / weeks - 3.5 + 1e-9).astype(int)
        return np.concatenate([np.arange(a, b) for a, b in zip(starts[firsts], starts[firsts + 7], strict=True)])

    @property
    def years(self) -> float:
        return self.data.years * self.steps.size / len(self.data.frame)

    @cached_property
    def clock_hours(self) -> Array:
        day, hour = np.divmod(self.data.inputs.clock_hours[self.steps], 24)
        return np.asarray(24 * np.unique(day, return_inverse=True)[1] + hour, dtype=float)

    @cached_property
    def store(self) -> Store:
        return size_store(self.results.study, "battery", self.results.kite)

    @property
    def kites_for_a_bid(self) -> int:
        """The smallest farm whose batteries can deliver the smallest bid while no kite flies."""
        study, storage = self.results.study, self.store.storage
        return study.kite.count * math.ceil(study.balancing.lot_kw / (storage.power_kw * storage.discharge_efficiency))

    @cached_property
    def output(self) -> KiteOutput:
        return self.results.curve(self.data.inputs.wind[self.steps])

    def _forecast(self, name: str) -> Array:
        """As for the rolling strategy: the user's file, else the study's model."""
        keys, inputs = self.results.study.forecast, self.data.inputs
        if not self.synthetic and (given := self.results.inputs.series.get(f"{name}_forecast")) is not None:
            values = resample_to(given, inputs.series.index).to_numpy()
            if np.isnan(values).any():
                raise InputError(f"forecast.{name}_file does not cover the series, {period_text(*inputs.period)}")
        else:
            values = modelled_forecast(
                name, inputs, keys.model_copy(update={"model": "error"}) if self.synthetic else keys
            )
        return values[self.steps]

    @property
    def wind_error_m_s(self) -> float:
        """The root mean square error of the wind forecast."""
        errors = self._forecast("wind") - self.data.inputs.wind[self.steps]
        return math.sqrt(pd.Series(errors**2).mean())

    def _expected(self, quantity: str, shift_m_s: float = 0.0) -> Array:
        wind = self._forecast("wind")
        output = self.results.curve(np.maximum(np.nan_to_num(wind) + shift_m_s, 0))
        return np.where(np.isnan(wind), np.nan, getattr(output, quantity))

    @cached_property
    def _plant(self) -> Plant:
        """Kite and PV over the whole period."""
        study, curve = self.results.study, self.results.curve
        inputs = Inputs(self.data.frame, self.data.zone)
        return Plant(inputs, curve, curve(inputs.wind), study.grid, support_of(study.support), study.pv.capacity_kwp)

    @property
    def _produced_kw(self) -> Array:
        account = self._plant.without_trading
        return (account.kite_kw + account.pv_kw)[self.steps]

    @cached_property
    def _flown(self) -> KiteOutput:
        """The kite's needs in the steps that are run. It has none while it is stopped."""
        whole = flown(self._plant.output, self._plant.without_trading, self._plant.without_trading)
        return KiteOutput(*(values[self.steps] for values in vars(whole).values()))

    def _grid_limits_kw(self, least_kw: Array, most_kw: Array) -> tuple[Array, Array]:
        """What the battery can draw beside the least generation, and deliver beside the most."""
        site = self._plant.site()
        drawn_kw = np.minimum(least_kw, site.export_limit_kw) + (site.import_limit_kw if site.grid_charging else 0)
        return drawn_kw, np.maximum(site.export_limit_kw - most_kw, 0)

    @cached_property
    def problem(self) -> Problem:
        """The battery alone, with the power and the grid connection that kite and PV leave."""
        storage, inputs, grid = self.store.storage, self.data.inputs, self.results.study.grid
        produced_kw, needed_kwh = self._produced_kw, self.results.curve.largest.smoothing_energy_kwh[0]
        import_kw, export_kw = self._grid_limits_kw(produced_kw, produced_kw)
        beside = Site(
            reserve_kw=smoothing_reserve_kw(self._flown, storage),
            reserve_kwh=min(needed_kwh, (storage.max_kwh - storage.min_kwh) / 2),
            import_limit_kw=import_kw,
            export_limit_kw=export_kw,
            import_fee_eur_per_mwh=grid.import_fee_eur_per_mwh,
            export_fee_eur_per_mwh=grid.export_fee_eur_per_mwh,
        )
        return pose(pd.Series(inputs.price[self.steps], inputs.series.index[: self.steps.size]), storage, beside)

    @cached_property
    def _products(self) -> list[tuple[ReserveProduct, Array]]:
        """Each reserve product, and what it was worth in the week before each gate."""
        inputs = self.data.inputs
        products = []
        for product in reserve_products(self.results.study, self.data):
            expected = trailing_mean(product.worth_eur_per_mw_hour, inputs.clock_hours, inputs.step_hours)
            products.append((in_steps(product, self.steps), expected[self.steps]))
        return products

    def stack(self, markets: Sequence[str]) -> MarketStack:
        """The day-ahead market, which is always open, and the others named."""
        if unknown := [name for name in markets if name not in MARKETS]:
            raise InputError(f"{unknown[0]!r} is not a market; {nearest(unknown[0], MARKETS)}")
        study, keys = self.results.study, self.results.study.balancing
        if keys.kites and keys.kites < study.kite.count:
            raise InputError(f"balancing.kites is {keys.kites}, but kite.count is {study.kite.count}; raise the first")
        settled = self.data.frame[["surplus_eur_per_mwh", "shortage_eur_per_mwh"]].to_numpy().T
        return MarketStack(
            problem=self.problem,
            imbalance_prices=ImbalancePrices(*settled[:, self.steps]),
            products=tuple(product for product, _ in self._products if product.market in markets),
            trades_imbalance="imbalance" in markets,
            hold_hours=keys.hold_hours,
            lot_kw=keys.lot_kw * study.kite.count / keys.kites if keys.kites else 0.0,
            wear_eur_per_mwh=study.dispatch.wear_eur_per_mwh,
        )

    def upper_bound(self, markets: Sequence[str] = MARKETS) -> Stacked:
        return stack_with_foresight(self.stack(markets))

    def without_foresight(self, markets: Sequence[str] = MARKETS) -> Stacked:
        study = self.results.study
        shifts = np.array([0, -1, 1]) * study.balancing.wind_margin_m_s
        needs, made = (
            np.array([self._expected(name, s) for s in shifts]) for name in ("smoothing_power_kw", "power_kw")
        )
        if isinstance(pv_kw := self._plant.expected_pv_kw, np.ndarray):
            made += pv_kw[self.steps]
        import_kw, export_kw = self._grid_limits_kw(made.min(axis=0), made.max(axis=0))
        worths = [expected for product, expected in self._products if product.market in markets]
        outlook = GateForecast(
            clock_hours=self.clock_hours,
            price_eur_per_mwh=self._forecast("price"),
            smoothing_kw=np.minimum(needs.max(axis=0), self.store.storage.power_kw),
            import_limit_kw=import_kw,
            export_limit_kw=export_kw,
            worth_eur_per_mw_hour=np.reshape(worths, (-1, self.steps.size)),
        )
        rules = BiddingRules(**{name: getattr(study.balancing, name) for name in BiddingRules.__annotations__})
        return stack_without_foresight(self.stack(markets), outlook, rules)

    def _stress(self, run: Stacked | None) -> Array:
        """The fields of ``Stress`` in the steps that are run."""
        schedule, worn_kwh = (run.schedule, run.out_of_cells_kwh) if run else (None, 0.0)
        duty = store_duty(self.store.storage, schedule, self._flown, self.data.step_hours, self.years, 0.5, worn_kwh)
        return np.array(ageing_model(self.results.study, "battery").stress(duty))

    def figures(self, run: Stacked | None) -> dict[str, float]:
        """A year's income and wear, and the return of the main study's battery scenario once both are added to it."""
        study, new = self.results.study, self.store.storage
        out_kwh, income = (run.out_of_cells_kwh, run.income_eur) if run else (0.0, {})
        revenue, alone = sum(income.values()) / self.years, self.results.chain.outcome(study, "battery")
        # Stresses add up, while replacements do not: the larger of age and cycling decides them.
        model = ageing_model(study, "battery")
        stress = model.stress(alone.operation.duty) + self._stress(run) - self._stress(None)
        wear = model.wear(Stress(*np.maximum(stress, 0).tolist()))
        export_kw = self._produced_kw + (run.schedule.export_kw if run else 0.0)

        def operate(year: int, storage: Storage, index: float) -> tuple[float, ...]:
            row = {name: alone.yearly[name][year] for name in YEARLY[:-4]}
            row["discharged_mwh"] = out_kwh * new.discharge_efficiency / 1000 / self.years
            row["trading_revenue_eur"] = revenue * index * storage.capacity_kwh / new.capacity_kwh
            row["peak_export_kw"] = max(row["peak_export_kw"], export_kw.max())
            row["peak_import_kw"] = max(row["peak_import_kw"], -export_kw.min())
            return *row.values(), *astuple(wear)

        costs = partial(plant_costs, study, alone.scenario, self.results.kite)
        flows, _ = project(operate, self.store, costs, study.finance, study.lifetime)
        money, bid = flows.appraise(study.finance.discount_rate), run.bid_kw.sum() if run else 0.0
        return {
            **{f"{name}_eur_per_year": value / self.years for name, value in income.items()},
            "revenue_eur_per_year": revenue,
            "trading_wear": wear.trading,
            "replacements_per_year": wear.replacements_per_year,
            "npv_eur": money["npv_eur"],
            "irr": money["irr"],
            "reserve_missed_share": 1 - run.held_kw.sum() / bid if run and bid > 1e-6 else math.nan,
        }

    def forecast_error(self) -> pd.DataFrame:
        """The yearly cost of the kite's forecast error, and the share of it that is left, by use of the battery.

        Where there is no forecast yet, nothing is sold ahead and no error is counted.
        """
        error_kw = np.nan_to_num(self.output.power_kw - self._expected("power_kw"))
        return error_cost_table(self.stack(()), error_kw, self.years)
