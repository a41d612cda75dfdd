"""What a run in the balancing markets adds to the main study's ``battery`` scenario, over the project's life."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from awehps import Result, Storage
from awehps.applications.balancing.main_study import BatteryScenario
from awehps.applications.balancing.stack import StackedRun
from awehps.degradation import Duty, Stress, Wear, duty
from awehps.study import ageing_of
from awehps.timeline import HOUR

#: The state of charge at which the battery would rest without a run. [-]
_RESTING_SOC = 0.5


class _Added(NamedTuple):
    """What a run brings to one year."""

    revenue_eur: float
    peak_import_kw: float  #: of the whole site
    peak_export_kw: float
    calendar_stress: float  #: beyond that of a battery at rest, as are the next two
    smoothing_stress: float
    trading_stress: float


@dataclass
class _TradedYear:
    """A year with a run in it, as :meth:`StudyResults.with_other_markets` takes it."""

    revenue_eur: float
    peak_import_kw: float
    peak_export_kw: float
    wear: Wear


def _added_by(run: StackedRun, scenario: BatteryScenario) -> _Added:
    """Scale a run to a year."""
    years = scenario.weeks.years
    capacity_kwh = run.stack.problem.storage.capacity_kwh
    step = scenario.data.step_hours * HOUR
    boundaries = pd.date_range(scenario.data.frame.index[0], periods=scenario.weeks.steps.size + 1, freq=step)
    at_rest = duty(pd.Series(_RESTING_SOC, boundaries), scenario.flown, capacity_kwh=capacity_kwh, years=years)
    by_its_levels = duty(run.schedule, scenario.flown, years=years, flown_share=1.0)
    # Calls up and down in one step cancel in the level, but both wear the battery.
    in_the_run = replace(by_its_levels, traded_cycles=run.out_of_cells_kwh / capacity_kwh)

    model = ageing_of(scenario.results.study)
    stress = Stress(*np.subtract(model.stress(in_the_run), model.stress(at_rest)))
    export_kw = scenario.produced_kw + run.schedule.export_kw
    return _Added(
        revenue_eur=sum(run.income_eur.values()) / years,
        peak_import_kw=-export_kw.min(),
        peak_export_kw=export_kw.max(),
        calendar_stress=stress.calendar,
        smoothing_stress=stress.smoothing,
        trading_stress=stress.trading,
    )


def _fade(storage: Storage, new: Storage) -> float:
    """Return the lost share of the capacity plus that of the power, which grows in proportion to the life used."""
    return (1 - storage.capacity_kwh / new.capacity_kwh) + (1 - storage.power_kw / new.power_kw)


def with_run(scenario: BatteryScenario, run: StackedRun) -> Result:
    """Take the ``battery`` scenario through its years again, with a run's income, peaks and stress added to each.

    The battery keeps its size, so the run can only shorten its life. Stresses add up, while replacements do not: the
    larger of age and cycling decides them. For a faded battery, what is added is interpolated in a straight line
    between the run and its repeats at later ages.

    Parameters
    ----------
    scenario : BatteryScenario
    run : StackedRun
        Of that scenario's battery when it is new.

    Returns
    -------
    Result
    """
    main = scenario.results["battery"]
    model = ageing_of(scenario.results.study)
    runs = (run, *run.when_faded)
    fades = [_fade(each.stack.problem.storage, main.storage) for each in runs]
    by_quantity = np.transpose([_added_by(each, scenario) for each in runs])

    def traded_year(storage: Storage, smoothing_only: Duty) -> _TradedYear:
        fade = _fade(storage, main.storage)
        added = _Added(*(float(np.interp(fade, fades, values)) for values in by_quantity))
        own_stress = model.stress(smoothing_only)
        stress = Stress(
            calendar=max(own_stress.calendar + added.calendar_stress, 0),
            smoothing=max(own_stress.smoothing + added.smoothing_stress, 0),
            trading=max(own_stress.trading + added.trading_stress, 0),
        )
        return _TradedYear(added.revenue_eur, added.peak_import_kw, added.peak_export_kw, model.wear(stress))

    return scenario.results.with_other_markets("battery", traded_year)
