"""From a kite's cycles to its store: a farm's need, the store's loss, and a run second by second."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from awehps.kite.curve import PowerCurve
from awehps.kite.cycle import PumpingCycle, two_level_cycle
from awehps.kite.farm import POINTS, Farm
from awehps.timeline import Array

RAMP_WINDOW_S = 60
#: Draws of a farm's timing that are run second by second.
SIMULATED_DRAWS = 20
_ALONE = Farm()


def loss_kw(passing_kw: Array, charging_share: Array, round_trip: float) -> Array:
    """By how much the level output must fall for a store to give back no more than it keeps.

    Lowering it by d adds ``d s`` to the mean flow in, where s is the share of time spent charging, and takes
    ``d (1 - s)`` from the flow out. So ``round_trip (passing + d s) = passing - d (1 - s)``.
    """
    return (1 - round_trip) * passing_kw / (1 - (1 - round_trip) * charging_share)


def run_store(
    surplus_kw: Array, power_kw: float, usable_kwh: float, charging: float = 1, discharging: float = 1
) -> Array:
    """What a store cannot take up of a surplus, with a row for each second and a column for each case.

    It starts at the charge that leaves as much room above its swing as below. Its limits hold at the cells,
    and the two efficiencies lie between cells and grid.

    >>> run_store(np.array([[3600.0], [3600], [-7200]]), 5000, 1.5).ravel().round(6).tolist()
    [0.0, 1800.0, -2200.0]
    """
    through, left = np.where(surplus_kw > 0, charging, 1 / discharging), np.empty_like(surplus_kw)
    wanted_kw = np.clip(surplus_kw * through, -power_kw, power_kw)
    swing_kj = wanted_kw.cumsum(axis=0)
    middle_kj = (swing_kj.max(axis=0, initial=0) + swing_kj.min(axis=0, initial=0)) / 2
    stored_kj = np.clip(1800 * usable_kwh - middle_kj, 0, 3600 * usable_kwh)
    for second, wanted in enumerate(wanted_kw):
        moved = np.minimum(np.maximum(wanted, -stored_kj), 3600 * usable_kwh - stored_kj)
        stored_kj += moved
        left[second] = surplus_kw[second] - moved / through[second]
    return left


def largest_ramp_kw(power_kw: Array) -> Array:
    """For each column of one-second powers, the largest change between two moments up to a minute apart."""
    highest, lowest = (each(power_kw, RAMP_WINDOW_S + 1, axis=0) for each in (maximum_filter1d, minimum_filter1d))
    return (highest - lowest).max(axis=0)


@dataclass(frozen=True, eq=False)
class Smoothing:
    """One kite's curve, its cycles by wind speed where they are known, and the farm that it flies in."""

    single: PowerCurve
    outlines: Mapping[float, PumpingCycle] = field(default_factory=dict)
    farm: Farm = _ALONE

    @cached_property
    def cycles(self) -> list[PumpingCycle]:
        """For each row of the curve: the solved cycle, or else one of two levels."""
        return [self.outlines.get(speed) or two_level_cycle(*row) for speed, *row in self.single.values.T.tolist()]

    @property
    def hardest_row(self) -> int:
        """The row of the curve that asks for the most smoothing power."""
        return int(self.curve.values[3].argmax())

    def _needs(self, farm: Farm) -> Array:
        return np.array([list(vars(farm.need(cycle)).values()) for cycle in self.cycles]).T

    @cached_property
    def _farm_needs(self) -> Array:
        return self._needs(self.farm)

    @cached_property
    def curve(self) -> PowerCurve:
        """The farm as one kite. Each need is the single kite's, times what the staggered cycles make of it.

        Its cycle time is the time in which its smoothing energy passes through the store once.
        """
        if self.farm.count == 1:
            return self.single
        alone, (speed, power, energy, peak, time) = self._needs(_ALONE)[:3], self.single.values
        ratios = np.divide(self._farm_needs[:3], alone, out=np.full_like(alone, np.nan), where=alone > 1e-9)
        flying = np.isfinite(ratios).all(axis=0)
        if not flying.any():
            return replace(
                self.single, values=np.array([speed, self.farm.count * power, energy, self.farm.count * peak, time])
            )
        peaks, swings, flows = (np.interp(speed, speed[flying], ratio[flying]).clip(1e-9) for ratio in ratios)
        values = np.array([speed, self.farm.count * power, energy * swings, peak * peaks, time * swings / flows])
        return replace(self.single, values=values)

    def behind(self, charging: float, discharging: float) -> PowerCurve:
        """The curve less the loss of a store with these efficiencies, with the smoothing need at its cells."""
        values = self.curve.values.copy()
        values[1] = np.maximum(values[1] - loss_kw(self._farm_needs[2], self._farm_needs[3], charging * discharging), 0)
        values[2:4] /= discharging
        return replace(self.curve, values=values)

    def seconds(self, row: int, round_trip: float = 1.0) -> Array:
        """The farm's power above its level output for four cycles or more: a row a second, a column a draw."""
        cycle_s, farm = self.cycles[row].time_s[-1], self.farm
        ripples = np.vstack([kw[:SIMULATED_DRAWS] for kw in farm.ripples_kw(self.cycles[row])])
        edges, grid = np.arange(int(4 * max(cycle_s, RAMP_WINDOW_S)) + 1), np.arange(POINTS) * cycle_s / POINTS
        stored_kj = [np.interp(edges, grid, kw.cumsum() * cycle_s / POINTS, period=cycle_s) for kw in ripples]
        return np.diff(stored_kj).T + loss_kw(np.abs(ripples).mean(axis=1) / 2, (ripples > 0).mean(axis=1), round_trip)

    def ramps(self, power_kw: float, usable_kwh: float, charging: float = 1, discharging: float = 1) -> pd.Series:
        """By steady wind speed, the largest change within a minute behind a store, as a share of the rating.

        The first half of each run lets the store settle, and does not count.
        """
        ramps = {}
        for row, (speed, power) in enumerate(self.single.values[:2].T):
            if power > 0 and self.single.cut_in_m_s <= speed <= self.single.cut_out_m_s:
                left = run_store(self.seconds(row, charging * discharging), power_kw, usable_kwh, charging, discharging)
                ramps[speed] = largest_ramp_kw(left[len(left) // 2 :]).max() / self.curve.rated_power_kw
        return pd.Series(ramps, dtype=float).rename_axis("wind_speed_m_s")
