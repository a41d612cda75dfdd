"""All that the balancing study takes from the main one: its battery, its kite and PV, its forecasts and its money."""

from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Literal

import numpy as np

from awehps.applications.balancing.stack import StackedRun
from awehps.applications.balancing.weeks import SampledWeeks
from awehps.applications.series import Gathered
from awehps.degradation import Duty, Stress, Wear
from awehps.dispatch import Site
from awehps.errors import InputError
from awehps.inputs import resample_to
from awehps.power_curve import KiteOutput
from awehps.storage import Storage
from awehps.study import StudyResults
from awehps.study.equipment import ageing_model, plant_costs, size_store
from awehps.study.inputs import Inputs
from awehps.study.lifetime import YEARLY, project
from awehps.study.operation import Plant, flown, modelled_forecast, smoothing_reserve_kw, store_duty, support_of
from awehps.timeline import Array, period_text


@dataclass(frozen=True, eq=False)
class BatteryScenario:
    """The main study's ``battery`` scenario, on the balancing series. Arrays cover the sampled weeks."""

    results: StudyResults
    data: Gathered
    weeks: SampledWeeks

    @cached_property
    def storage(self) -> Storage:
        """The battery, sized for smoothing."""
        return size_store(self.results.study, "battery", self.results.kite).storage

    @cached_property
    def _plant(self) -> Plant:
        """Kite and PV over the whole period."""
        study = self.results.study
        curve = self.results.curve
        inputs = Inputs(self.data.frame, self.data.zone)
        return Plant(inputs, curve, curve(inputs.wind), study.grid, support_of(study.support), study.pv.capacity_kwp)

    @cached_property
    def _site(self) -> Site:
        return self._plant.site()

    @cached_property
    def _flown(self) -> KiteOutput:
        """The kite's needs. It has none while it is stopped."""
        account = self._plant.without_trading
        whole = flown(self._plant.output, account, account)
        return KiteOutput(**{field.name: getattr(whole, field.name)[self.weeks.steps] for field in fields(whole)})

    @property
    def produced_kw(self) -> Array:
        """The output of kite and PV, after curtailment."""
        account = self._plant.without_trading
        return (account.kite_kw + account.pv_kw)[self.weeks.steps]

    @cached_property
    def expected_pv_kw(self) -> Array:
        """The output of PV, as it was expected at the gate."""
        return np.broadcast_to(self._plant.expected_pv_kw, len(self.data.frame))[self.weeks.steps]

    @property
    def smoothing_kw(self) -> Array:
        """The power that smoothing takes."""
        return smoothing_reserve_kw(self._flown, self.storage)

    @property
    def smoothing_kwh(self) -> float:
        """The energy that is always kept clear of both limits: the most that a pumping cycle can ask."""
        largest_kwh = self.results.curve.smoothing_energy_kwh
        return min(largest_kwh, (self.storage.max_kwh - self.storage.min_kwh) / 2)

    def import_room_kw(self, generation_kw: Array) -> Array:
        """Return what the battery can draw: the generation that would be exported, and what the grid may add."""
        from_grid_kw = self._site.import_limit_kw if self._site.grid_charging else 0.0
        return np.minimum(generation_kw, self._site.export_limit_kw) + from_grid_kw

    def export_room_kw(self, generation_kw: Array) -> Array:
        """Return what the battery can deliver beside some generation."""
        return np.maximum(self._site.export_limit_kw - generation_kw, 0)

    def forecast(self, name: Literal["price", "wind"], *, synthetic: bool) -> Array:
        """Return what was expected at each gate: the truth plus an error, or else the study's file or model."""
        keys = self.results.study.forecast
        inputs = self.data.inputs
        given = self.results.inputs.series.get(f"{name}_forecast")
        if synthetic:
            values = modelled_forecast(name, inputs, keys.model_copy(update={"model": "error"}))
        elif given is None:
            values = modelled_forecast(name, inputs, keys)
        else:
            values = resample_to(given, inputs.series.index).to_numpy()
            if np.isnan(values).any():
                raise InputError(f"forecast.{name}_file does not cover the series, {period_text(*inputs.period)}")
        return values[self.weeks.steps]

    def _duty(self, run: StackedRun | None) -> Duty:
        return store_duty(
            self.storage,
            run.schedule if run else None,
            self._flown,
            self.data.step_hours,
            self.weeks.years,
            resting_soc=0.5,
            worn_kwh=run.out_of_cells_kwh if run else 0.0,
        )

    def _wear(self, main_duty: Duty, run: StackedRun | None) -> Wear:
        """Add the stress that a run causes, beyond resting, to that of the main study.

        Stresses add up, while replacements do not: the larger of age and cycling decides them.
        """
        model = ageing_model(self.results.study, "battery")
        main = np.array(model.stress(main_duty))
        total = main + model.stress(self._duty(run)) - model.stress(self._duty(None))
        return model.wear(Stress(*np.maximum(total, 0).tolist()))

    def appraise(self, run: StackedRun | None, revenue_eur_per_year: float) -> dict[str, float]:
        """Return the battery's wear and the project's return, once a run is added to every year of the scenario."""
        study = self.results.study
        main = self.results.evaluator.result(study, "battery")
        wear = self._wear(main.operation.duty, run)
        export_kw = self.produced_kw + (run.schedule.export_kw if run else 0.0)
        out_of_cells_kwh = run.out_of_cells_kwh if run else 0.0
        discharged_mwh = out_of_cells_kwh * self.storage.discharge_efficiency / 1000 / self.weeks.years

        def operate(year: int, faded: Storage, price_index: float) -> tuple[float, ...]:
            row = {name: main.yearly[name][year] for name in YEARLY}
            capacity_share = faded.capacity_kwh / self.storage.capacity_kwh
            row["discharged_mwh"] = discharged_mwh
            row["trading_revenue_eur"] = revenue_eur_per_year * price_index * capacity_share
            row["peak_export_kw"] = max(row["peak_export_kw"], export_kw.max())
            row["peak_import_kw"] = max(row["peak_import_kw"], -export_kw.min())
            row["calendar_wear"] = wear.calendar
            row["smoothing_wear"] = wear.smoothing
            row["trading_wear"] = wear.trading
            row["replacements_per_year"] = wear.replacements_per_year
            return tuple(row.values())

        store = size_store(study, "battery", self.results.kite)
        costs = partial(plant_costs, study, main.scenario, self.results.kite)
        cash_flows, _ = project(operate, store, costs, study.finance, study.lifetime)
        money = cash_flows.appraise(study.finance.discount_rate)
        return {
            "trading_wear": wear.trading,
            "replacements_per_year": wear.replacements_per_year,
            "npv_eur": money["npv_eur"],
            "irr": money["irr"],
        }
