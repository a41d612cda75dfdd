"""How a microgrid is run: by one of two rules, or at the least cost with foresight."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications.off_grid.system import Microgrid
from awehps.compiled import compiled
from awehps.dispatch import CostCurve, Schedule, optimise
from awehps.timeline import Array

#: The ways to run a microgrid, and their labels.
STRATEGIES = {"load_following": "Load following", "cycle_charging": "Cycle charging", "optimal": "Optimum"}
#: Once it has started, cycle charging goes on until this share of the battery's range is full. It is an assumption.
CHARGE_UNTIL = 0.8
#: A smaller need is rounding, as a share of the diesel's rating.
_NO_NEED = 1e-9


@dataclass(frozen=True, eq=False)
class MicrogridRun:
    """What a microgrid did in each step.

    Attributes
    ----------
    microgrid : Microgrid
    schedule : Schedule
        The battery's.
    running : ndarray of bool
        The steps in which the diesel runs.
    """

    microgrid: Microgrid
    schedule: Schedule
    running: np.ndarray

    @property
    def diesel_kw(self) -> Array:
        """The diesel's output."""
        diesel = self.microgrid.diesel
        return self.running * np.clip(-self.schedule.export_kw, diesel.least_kw, diesel.rated_kw)

    @property
    def unserved_kw(self) -> Array:
        """The load that nothing serves."""
        return np.maximum(-self.schedule.export_kw - self.diesel_kw, 0)

    @property
    def dumped_kw(self) -> Array:
        """The output that neither the load nor the battery takes."""
        return np.maximum(self.schedule.export_kw + self.diesel_kw, 0)

    @property
    def operating_cost_eur(self) -> float:
        """What the optimum minimises over the period: the diesel's fuel, upkeep and wear, and the unserved load."""
        microgrid = self.microgrid
        running_eur = self.running @ microgrid.diesel.running_eur_per_hour(self.diesel_kw)
        lost_eur = self.unserved_kw.sum() * microgrid.lost_load_eur_per_kwh
        return float(running_eur + lost_eur) * self.schedule.problem.step_hours

    def to_frame(self) -> pd.DataFrame:
        """Give a row for each step. All that is supplied, less ``dumped_kw``, is the load.

        Returns
        -------
        DataFrame
            ``load_kw``; ``wind_kw``, ``pv_kw``, ``diesel_kw``, ``battery_kw`` (negative while it charges) and
            ``unserved_kw``; ``dumped_kw``; and ``stored_kwh`` at the step's start.
        """
        microgrid = self.microgrid
        schedule = self.schedule
        columns = {
            "load_kw": microgrid.load_kw,
            "wind_kw": microgrid.wind_kw,
            "pv_kw": microgrid.pv_kw,
            "diesel_kw": self.diesel_kw,
            "battery_kw": schedule.discharge_kw - schedule.charge_kw,
            "unserved_kw": self.unserved_kw,
            "dumped_kw": self.dumped_kw,
            "stored_kwh": schedule.stored_kwh[:-1],
        }
        return pd.DataFrame(columns)


@compiled()
def _follow_rule(
    deficit_kw: Array,
    must_run: np.ndarray,
    moves_kwh: tuple[Array, Array],
    band_kwh: tuple[Array, float],
    cells: tuple[float, float, float],
    diesel_kw: tuple[float, float],
    cycle_charging: bool,
) -> Array:
    """Give the level at each boundary. The battery serves the deficit if it can; otherwise the diesel starts."""
    most_out_kwh, most_in_kwh = moves_kwh
    floor_kwh, high_kwh = band_kwh
    charged_kwh_per_kw, discharged_kwh_per_kw, retention = cells
    least_kw, rated_kw = diesel_kw
    stored_kwh = np.full(deficit_kw.size + 1, floor_kwh[0])
    running = False
    for t in range(deficit_kw.size):
        low_kwh = floor_kwh[t + 1]
        kept_kwh = retention * stored_kwh[t]
        available_kw = min(most_out_kwh[t], kept_kwh - low_kwh) / discharged_kwh_per_kw
        goes_on = cycle_charging and running and deficit_kw[t] > 0
        goes_on = goes_on and kept_kwh < low_kwh + CHARGE_UNTIL * (high_kwh - low_kwh)
        running = must_run[t] or goes_on or deficit_kw[t] > available_kw
        output_kw = 0.0
        if running:
            output_kw = rated_kw if cycle_charging else min(max(deficit_kw[t] - available_kw, least_kw), rated_kw)
        drawn_kw = output_kw - deficit_kw[t]
        move_kwh = drawn_kw * (charged_kwh_per_kw if drawn_kw > 0 else discharged_kwh_per_kw)
        move_kwh = min(max(move_kwh, -most_out_kwh[t]), most_in_kwh[t])
        stored_kwh[t + 1] = min(max(kept_kwh + move_kwh, low_kwh), high_kwh)
    return stored_kwh


def _by_rule(microgrid: Microgrid, *, cycle_charging: bool) -> MicrogridRun:
    problem = microgrid.problem
    storage = problem.storage
    diesel = microgrid.diesel
    low_kwh, high_kwh = problem.level_limits_kwh
    hours = problem.step_hours
    stored_kwh = _follow_rule(
        microgrid.deficit_kw,
        microgrid.must_run,
        moves_kwh=problem.move_limits_kwh,
        band_kwh=(low_kwh, float(high_kwh[0])),
        cells=(hours * storage.charge_efficiency, hours / storage.discharge_efficiency, float(problem.retention)),
        diesel_kw=(float(diesel.least_kw), float(diesel.rated_kw)),
        cycle_charging=cycle_charging,
    )
    schedule = Schedule.from_levels(problem, stored_kwh)
    return MicrogridRun(microgrid, schedule, microgrid.must_run | (-schedule.export_kw > _NO_NEED * diesel.rated_kw))


def _optimally(microgrid: Microgrid) -> MicrogridRun:
    """Give the diesel to the exact optimiser as a cost of the power that the site still needs.

    From no need up, the cheaper choice is first to leave it unserved, then to run at the least load, then to follow
    the need, and beyond the rating to leave the rest unserved. A diesel that must run is paid for anyway.
    """
    diesel = microgrid.diesel
    lost_eur_per_kwh = microgrid.lost_load_eur_per_kwh
    if lost_eur_per_kwh * diesel.rated_kw <= diesel.running_eur_per_hour(diesel.rated_kw):
        raise InputError("unserved energy costs less than the diesel at full load; raise lost_load_eur_per_kwh")
    fuel_eur_per_kwh = diesel.fuel_eur_per_l * diesel.fuel_l_per_kwh
    worth_starting_kw = max(
        diesel.running_eur_per_hour(diesel.least_kw) / lost_eur_per_kwh,
        diesel.running_eur_per_hour(0.0) / (lost_eur_per_kwh - fuel_eur_per_kwh),
    )
    start_kw = np.where(microgrid.must_run, 0.0, worth_starting_kw)
    bends_kw = np.column_stack(
        np.broadcast_arrays(0.0, start_kw, np.maximum(start_kw, diesel.least_kw), diesel.rated_kw)
    )
    eur_per_kwh = np.array([0, lost_eur_per_kwh, 0, fuel_eur_per_kwh, lost_eur_per_kwh])

    problem = microgrid.problem
    empty_kwh = float(problem.level_limits_kwh.low[0])
    schedule = optimise(problem, empty_kwh, None, supply_curve=CostCurve(bends_kw, 1000 * eur_per_kwh))
    starts = -schedule.export_kw > worth_starting_kw + _NO_NEED * diesel.rated_kw
    return MicrogridRun(microgrid, schedule, microgrid.must_run | starts)


def operate(microgrid: Microgrid, strategy: str = "load_following") -> MicrogridRun:
    """Run a microgrid over its period, from an empty battery.

    Parameters
    ----------
    microgrid : Microgrid
    strategy : {"load_following", "cycle_charging", "optimal"}
        Under both rules the diesel starts when the battery cannot serve the deficit or the reserve. It then gives only
        what is missing, or else all that the load and the battery take, until that is nearly full. The optimum knows
        the whole period, and no rule has a lower ``operating_cost_eur``.

    Returns
    -------
    MicrogridRun

    References
    ----------
    Lambert, Gilman and Lilienthal (2006), Micropower system modeling with HOMER: load following and cycle charging.
    """
    if strategy not in STRATEGIES:
        raise InputError(f"{strategy!r} is not a strategy; choose from {', '.join(STRATEGIES)}")
    if strategy == "optimal":
        run = _optimally(microgrid)
    else:
        run = _by_rule(microgrid, cycle_charging=strategy == "cycle_charging")
    run.schedule.check()
    return run
