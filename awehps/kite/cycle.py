"""Power within one pumping cycle, and what it takes to flatten it."""

from dataclasses import dataclass

import numpy as np

from awehps.errors import InputError
from awehps.timeline import Array

#: Assumed where a kite's own cycle is not known: a drum that reaches 20 m/s at 5 m/s2.
CHANGEOVER_S = 4.0


@dataclass(frozen=True)
class PumpingCycle:
    """Electrical power against time as a polyline; reeling out is positive.

    Examples
    --------
    A triangle of 2 kW over two hours has a mean of 1 kW, and lies above it for one hour:

    >>> cycle = PumpingCycle((0, 3600, 7200), (0, 2, 0))
    >>> cycle.mean_power_kw, cycle.smoothing_power_kw, round(cycle.smoothing_energy_kwh, 6)
    (1.0, 1.0, 0.5)
    """

    time_s: tuple[float, ...]
    power_kw: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.time_s) != len(self.power_kw) or len(self.time_s) < 2 or (np.diff(self.time_s) <= 0).any():
            raise InputError("a pumping cycle needs one power for each of two or more rising times")

    @property
    def mean_power_kw(self) -> float:
        return float(np.trapezoid(self.power_kw, self.time_s) / (self.time_s[-1] - self.time_s[0]))

    @property
    def smoothing_power_kw(self) -> float:
        """Largest gap between instant and mean power (Zweers 2024, eq. 3.5)."""
        return smoothing_power_kw(self.mean_power_kw, max(self.power_kw), min(self.power_kw))

    @property
    def smoothing_energy_kwh(self) -> float:
        """Swing of the energy in a lossless store that holds the output at its mean (eq. 3.6)."""
        return float(np.ptp(self.trace()[2]))

    def trace(self, points: int = 2001) -> tuple[Array, Array, Array]:
        """Time [s], power [kW] and stored energy [kWh, zero at the start] through one cycle."""
        time = np.union1d(np.linspace(self.time_s[0], self.time_s[-1], points), self.time_s)
        power = np.interp(time, self.time_s, self.power_kw)
        surplus = (power[1:] + power[:-1]) / 2 - self.mean_power_kw
        return time, power, np.concatenate([[0.0], np.cumsum(surplus * np.diff(time))]) / 3600


def smoothing_power_kw(cycle_power_kw: float, highest_kw: float, lowest_kw: float) -> float:
    """Power that a store needs to hold the output at ``cycle_power_kw``; consumption is negative.

    >>> round(smoothing_power_kw(100, 137.38, -39.73), 2)  # Zweers (2024), section 3.3.2
    139.73
    """
    return max(highest_kw - cycle_power_kw, cycle_power_kw - lowest_kw)


def two_level_cycle(power_kw: float, energy_kwh: float, gap_kw: float, time_s: float) -> PumpingCycle:
    """A cycle for a row of a table: a high and a low level, with the row's mean, smoothing energy and power.

    The low level lies ``gap_kw`` under the mean, or further if it would otherwise last over half the cycle.

    >>> cycle = two_level_cycle(100, 0.8, 140, 80)
    >>> round(cycle.mean_power_kw, 6), round(cycle.smoothing_energy_kwh, 4), round(cycle.smoothing_power_kw, 6)
    (100.0, 0.8, 140.0)
    """
    energy_kj = 3600 * energy_kwh
    if energy_kj == 0:
        return PumpingCycle((0, time_s), (power_kw, power_kw))
    ramp = min(CHANGEOVER_S, time_s / 4, energy_kj / gap_kw / 2 if gap_kw else time_s)
    gap_kw = max(gap_kw, 2 * energy_kj / (time_s - ramp))
    low_s = energy_kj / (gap_kw * (1 - ramp / time_s))
    high, low = power_kw + gap_kw * low_s / (time_s - low_s), power_kw - gap_kw
    return PumpingCycle((0, ramp, time_s - low_s, time_s - low_s + ramp, time_s), (low, high, high, low, low))


def from_phase_means(power_kw: Array, out_kw: Array, in_kw: Array, in_s: Array) -> dict[str, Array]:
    """The smoothing need where only the mean power of each phase is known. ``in_kw`` is consumed, and positive."""
    return {
        "smoothing_energy_kwh": (power_kw + in_kw) * in_s / 3600,
        "smoothing_power_kw": np.maximum(out_kw - power_kw, power_kw + in_kw),
    }
