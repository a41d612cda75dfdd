"""All that the balancing study takes from the main one: its battery, its kite and PV, and its forecasts."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from awehps import DataWarning, Grid, InputError, Result, Storage, finance, simulate
from awehps.applications import Gathered
from awehps.applications.balancing.weeks import SampledWeeks
from awehps.dispatch import persistence
from awehps.inputs import resample_to
from awehps.power_curve import KiteOutput
from awehps.smoothing import smoothing_site
from awehps.study import StudyResults, forecast_of
from awehps.timeline import Array, period_text

#: A battery that fades is run again after these shares of its time in service. [-]
_LATER_AGES = (0.5, 1.0)


@dataclass(frozen=True, eq=False)
class BatteryScenario:
    """The main study's ``battery`` scenario, on the balancing series. Arrays cover the sampled weeks."""

    results: StudyResults
    data: Gathered
    weeks: SampledWeeks
    service_share: float = 0.0  #: the battery's age: 0 when it is new, and 1 when it is replaced

    @property
    def _main(self) -> Result:
        """The scenario on the main study's own series."""
        return self.results["battery"]

    @property
    def _grid(self) -> Grid:
        return self._main.scenario.grid

    @cached_property
    def storage(self) -> Storage:
        """The battery, sized for smoothing, as it is at its age."""
        return self.results.faded_storage("battery", self.service_share)

    @property
    def later_ages(self) -> tuple[float, ...]:
        """The shares of its time in service after which the battery is run again; none if it does not fade."""
        technology = self._main.scenario.technology
        return _LATER_AGES if technology.capacity_fade or technology.power_fade else ()

    @cached_property
    def _on_these_series(self) -> Result:
        """The scenario over the whole period of the balancing series, in a year with a new battery."""
        main = self._main
        frame = self.data.frame
        # Its kite is read in the corrected way and curtailed with foresight, whatever the study's method and strategy.
        scenario = replace(main.scenario, kite=self.results.kite, capacity_kwh=main.storage.capacity_kwh, forecast=None)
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
    def flown(self) -> KiteOutput:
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
        return np.asarray(smoothing_site(self.flown, self.storage).reserve_kw)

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
