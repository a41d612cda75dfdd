"""From a kite's cycles to its store: a farm's need, the store's loss, and the output second by second."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from awehps.kite.farm import POINTS, Farm
from awehps.kite.ramps import RAMP_WINDOW_S, largest_ramp_kw, run_store
from awehps.power_curve import COLUMNS, DIRECTIONS, PowerCurve
from awehps.smoothing import PumpingCycle, two_level_cycle
from awehps.timeline import Array

#: Draws of a farm's timing that are run second by second.
SIMULATED_DRAWS = 20
_ALONE = Farm()


def loss_kw(passing_kw: Array, charging_share: Array, round_trip: float) -> Array:
    """By how much the level output must fall for a store to give back no more than it keeps.

    Lowering it by d adds ``d s`` to the mean flow in, where s is the share of time spent charging, and takes
    ``d (1 - s)`` from the flow out. So ``round_trip (passing + d s) = passing - d (1 - s)``.
    """
    return (1 - round_trip) * passing_kw / (1 - (1 - round_trip) * charging_share)


@dataclass(frozen=True, eq=False)
class KiteCycles:
    """A kite's pumping cycles at each wind speed, and the farm in which it flies.

    Attributes
    ----------
    single : PowerCurve
        Of one kite.
    outlines : mapping
        By wind speed, the cycles that were solved from a design.
    farm : Farm
    """

    single: PowerCurve
    outlines: Mapping[float, PumpingCycle] = field(default_factory=dict)
    farm: Farm = _ALONE

    @cached_property
    def cycles(self) -> list[PumpingCycle]:
        """For each row of the curve's table: the solved cycle, or else one of two levels."""
        rows = self.single.table[list(COLUMNS)].set_index("wind_speed_m_s").to_dict("index")
        return [self.outlines.get(speed) or two_level_cycle(**row) for speed, row in rows.items()]

    @property
    def hardest_row(self) -> int:
        """The row of the curve's table that asks for the most smoothing power."""
        return int(self.curve.table["smoothing_power_kw"].argmax())

    def _needs(self, farm: Farm) -> pd.DataFrame:
        """The fields of a farm's need, with a row for each cycle."""
        return pd.DataFrame([vars(farm.need(cycle)) for cycle in self.cycles])

    @cached_property
    def _farm_needs(self) -> pd.DataFrame:
        return self._needs(self.farm)

    @cached_property
    def curve(self) -> PowerCurve:
        """The farm as one kite. Each need is the single kite's, times what the staggered cycles make of it.

        Its cycle time is the time in which its smoothing energy passes through the store once.
        """
        count = self.farm.count
        if count == 1:
            return self.single
        table = self.single.table.copy()
        table["power_kw"] *= count
        alone = self._needs(_ALONE)[["power_kw", "energy_kwh", "passing_kw"]]
        pumping = (alone > 1e-9).all(axis=1)
        if not pumping.any():
            table[[name for name in ("smoothing_power_kw", *DIRECTIONS) if name in table]] *= count
            return replace(self.single, table=table)

        def farm_over_one(need: str) -> Array:
            speed = table["wind_speed_m_s"]
            return np.interp(speed, speed[pumping], (self._farm_needs[need] / alone[need])[pumping]).clip(1e-9)

        table["smoothing_power_kw"] *= farm_over_one("power_kw")
        table["smoothing_energy_kwh"] *= farm_over_one("energy_kwh")
        table["cycle_time_s"] = table["cycle_time_s"] * farm_over_one("energy_kwh") / farm_over_one("passing_kw")
        if DIRECTIONS[0] in table:
            needs = self._farm_needs
            for name, direction in zip(DIRECTIONS, ("charge_kw", "discharge_kw"), strict=True):
                share = (needs[direction] / needs["power_kw"]).where(needs["power_kw"] > 1e-9, 1.0)
                table[name] = table["smoothing_power_kw"] * share.to_numpy()
        return replace(self.single, table=table)

    def net_of_storage_loss(self, charge_efficiency: float, discharge_efficiency: float) -> PowerCurve:
        """The curve less the loss of a store with these efficiencies, with the smoothing need at its cells."""
        needs = self._farm_needs
        round_trip = charge_efficiency * discharge_efficiency
        lost_kw = loss_kw(needs["passing_kw"].to_numpy(), needs["charging_share"].to_numpy(), round_trip)
        table = self.curve.table.copy()
        table["power_kw"] = (table["power_kw"] - lost_kw).clip(lower=0)
        table["smoothing_energy_kwh"] /= discharge_efficiency
        table["smoothing_power_kw"] /= discharge_efficiency
        if DIRECTIONS[0] in table:  # the level falls by the loss, which leaves that much more above it
            table["smoothing_charge_kw"] = (table["smoothing_charge_kw"] + lost_kw) * charge_efficiency
            table["smoothing_discharge_kw"] /= discharge_efficiency
        return replace(self.curve, table=table)

    def seconds(self, row: int, round_trip: float = 1.0) -> Array:
        """The farm's power above its level output for four cycles or more: a row a second, a column a draw. [kW]."""
        cycle = self.cycles[row]
        cycle_s = cycle.time_s[-1]
        ripples_kw = np.vstack([draws[:SIMULATED_DRAWS] for draws in self.farm.ripples_kw(cycle)])
        sample_times_s = np.arange(POINTS) * cycle_s / POINTS
        whole_seconds = np.arange(int(4 * max(cycle_s, RAMP_WINDOW_S)) + 1)
        stored_kj = [
            np.interp(whole_seconds, sample_times_s, ripple.cumsum() * cycle_s / POINTS, period=cycle_s)
            for ripple in ripples_kw
        ]
        passing_kw = np.abs(ripples_kw).mean(axis=1) / 2
        charging_share = (ripples_kw > 0).mean(axis=1)
        return np.diff(stored_kj).T + loss_kw(passing_kw, charging_share, round_trip)

    def ramps(self, power_kw: float, usable_kwh: float, charging: float = 1, discharging: float = 1) -> pd.Series:
        """By steady wind speed, the largest change within a minute behind a store, as a share of the rating.

        The first half of each run lets the store settle, and does not count.
        """
        table = self.single.table
        flying = (table["power_kw"] > 0) & table["wind_speed_m_s"].between(
            self.single.cut_in_m_s, self.single.cut_out_m_s
        )
        ramps = {}
        for row, speed in table["wind_speed_m_s"][flying].items():
            left_kw = run_store(self.seconds(row, charging * discharging), power_kw, usable_kwh, charging, discharging)
            settled_kw = left_kw[len(left_kw) // 2 :]
            ramps[speed] = largest_ramp_kw(settled_kw).max() / self.curve.rated_power_kw
        return pd.Series(ramps, dtype=float).rename_axis("wind_speed_m_s")
