"""All that the balancing study takes from the main one: its battery, its kite and PV, its forecasts and its money."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from awehps import DataWarning, Grid, InputError, Result, Storage, Variant, finance, simulate
from awehps.applications import Gathered
from awehps.applications.balancing.stack import StackedRun
from awehps.applications.balancing.weeks import SampledWeeks
from awehps.degradation import Duty, Stress, Wear, duty
from awehps.dispatch import persistence
from awehps.inputs import resample_to
from awehps.power_curve import KiteOutput
from awehps.smoothing import smoothing_site
from awehps.study import StudyResults, ageing_of, forecast_of
from awehps.timeline import HOUR, Array, period_text

#: The state of charge at which the battery would rest without a run. [-]
_RESTING_SOC = 0.5


@dataclass(frozen=True, eq=False)
class BatteryScenario:
    """The main study's ``battery`` scenario, on the balancing series. Arrays cover the sampled weeks."""

    results: StudyResults
    data: Gathered
    weeks: SampledWeeks

    @property
    def _main(self) -> Result:
        """The scenario on the main study's own series."""
        return self.results["battery"]

    @property
    def _grid(self) -> Grid:
        return self._main.scenario.grid

    @property
    def storage(self) -> Storage:
        """The battery, sized for smoothing."""
        return self._main.storage

    @cached_property
    def _on_these_series(self) -> Result:
        """The scenario over the whole period of the balancing series, in a year with a new battery."""
        main = self._main
        frame = self.data.frame
        # Its kite is read in the corrected way and curtailed with foresight, whatever the study's method and strategy.
        scenario = replace(main.scenario, kite=self.results.kite, capacity_kwh=self.storage.capacity_kwh, forecast=None)
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the series note a part year themselves
            return simulate(
                scenario,
                frame["wind_speed_m_s"],
                frame["price_eur_per_mwh"],
                support=main.support,
                finance=finance.Finance(lifetime_years=1),
                timezone=self.data.timezone,
                pv_kw_per_kwp=frame.get("pv_kw_per_kwp"),
            )

    @cached_property
    def _flown(self) -> KiteOutput:
        """The kite's needs. It has none while it is stopped."""
        whole = self._on_these_series.operation.flown
        return KiteOutput(**{name: values[self.weeks.steps] for name, values in whole.columns().items()})

    @property
    def produced_kw(self) -> Array:
        """The output of kite and PV, after curtailment."""
        return self._on_these_series.series["produced_kw"].to_numpy()[self.weeks.steps]

    @cached_property
    def expected_pv_kw(self) -> Array:
        """The output of PV, as it was expected at the gate: always by persistence."""
        pv = self._main.scenario.pv
        if pv is None:
            return np.zeros(self.weeks.steps.size)
        pv_kw = pv.capacity_kwp * self.data.frame["pv_kw_per_kwp"].to_numpy()
        expected_kw = persistence(pv_kw, self.data.inputs.clock_hours, self.data.step_hours, published_ahead=False)
        return expected_kw[self.weeks.steps]

    @property
    def smoothing_kw(self) -> Array:
        """The power that smoothing takes."""
        return np.asarray(smoothing_site(self._flown, self.storage).reserve_kw)

    @property
    def smoothing_kwh(self) -> float:
        """The energy that is always kept clear of both limits: the most that a pumping cycle can ask."""
        return min(self.results.curve.smoothing_energy_kwh, self.storage.usable_kwh / 2)

    def import_room_kw(self, generation_kw: Array) -> Array:
        """Return what the battery can draw: the generation that would be exported, and what the grid may add."""
        from_grid_kw = self._grid.import_limit_kw if self._grid.charging else 0.0
        return np.minimum(generation_kw, self._grid.export_limit_kw) + from_grid_kw

    def export_room_kw(self, generation_kw: Array) -> Array:
        """Return what the battery can deliver beside some generation."""
        return np.maximum(self._grid.export_limit_kw - generation_kw, 0)

    def forecast(self, name: Literal["price", "wind"], *, synthetic: bool) -> Array:
        """Return what was expected over the whole period: the truth plus an error, or the study's file or model."""
        inputs = self.data.inputs
        given = self.results.inputs.series.get(f"{name}_forecast")
        model = forecast_of(self.results.study)
        if synthetic:
            model = replace(model, model="error")

        if given is not None and not synthetic:
            values = resample_to(given, inputs.series.index).to_numpy()
            if np.isnan(values).any():
                raise InputError(f"forecast.{name}_file does not cover the series, {period_text(*inputs.period)}")
        elif name == "price":
            values = model.of_prices(inputs.prices, inputs.timezone)
        else:
            values = model.of_wind(inputs.wind, inputs.clock_hours, inputs.step_hours).mean_m_s
        return values

    def _duty_at_rest(self) -> Duty:
        """Return what the battery goes through in the sampled weeks if it only smooths."""
        step = self.data.step_hours * HOUR
        boundaries = pd.date_range(self.data.frame.index[0], periods=self.weeks.steps.size + 1, freq=step)
        soc = pd.Series(_RESTING_SOC, boundaries)
        return duty(soc, self._flown, capacity_kwh=self.storage.capacity_kwh, years=self.weeks.years)

    def _duty_in(self, run: StackedRun) -> Duty:
        """Return what it goes through in a run. Calls up and down in one step cancel in its level, but both wear it."""
        by_its_levels = duty(run.schedule, self._flown, years=self.weeks.years, flown_share=1.0)
        return replace(by_its_levels, traded_cycles=run.out_of_cells_kwh / self.storage.capacity_kwh)

    def _wear(self, run: StackedRun | None) -> Wear:
        """Add the stress that a run causes, beyond resting, to that of the main study.

        Stresses add up, while replacements do not: the larger of age and cycling decides them.
        """
        model = ageing_of(self.results.study)
        stress = np.array(model.stress(self._main.duty))
        if run:
            stress = stress + model.stress(self._duty_in(run)) - model.stress(self._duty_at_rest())
        return model.wear(Stress(*np.maximum(stress, 0).tolist()))

    def _added_connection_eur(self, run: StackedRun | None) -> float:
        """Return what the connection costs more, where it has no limit and so follows the peak flows."""
        peak_import_kw = self._main.yearly["peak_import_kw"].max()
        peak_export_kw = self._main.yearly["peak_export_kw"].max()
        export_kw = self.produced_kw + (run.schedule.export_kw if run else 0.0)
        with_run_eur = self._grid.capex_eur(max(peak_import_kw, -export_kw.min()), max(peak_export_kw, export_kw.max()))
        return with_run_eur - self._grid.capex_eur(peak_import_kw, peak_export_kw)

    def appraise(self, run: StackedRun | None, revenue_eur_per_year: float) -> dict[str, float]:
        """Return the battery's wear and the project's return, once a run is added to every year of the scenario."""
        wear = self._wear(run)
        variant = Variant("With the run's wear", "battery", ageing=lambda _: wear)
        worn = self.results.varied(scenarios=[variant])[variant.name]

        capacity_share = worn.yearly["capacity_kwh"] / self.storage.capacity_kwh
        yearly_eur = worn.cash_flows.drop(index=0, columns=["investment_eur", "tax_eur", "net_eur"])
        yearly_eur["trading_eur"] += revenue_eur_per_year * worn.yearly["price_index"] * capacity_share
        investment_eur = worn.figures["capex_eur"] + self._added_connection_eur(run)
        flows = finance.cash_flows(yearly_eur, investment_eur=investment_eur, tax_rate=worn.finance.tax_rate)
        return {
            "trading_wear": wear.trading,
            "replacements_per_year": wear.replacements_per_year,
            "npv_eur": finance.npv(flows["net_eur"], worn.finance.discount_rate),
            "irr": finance.irr(flows["net_eur"]),
        }
