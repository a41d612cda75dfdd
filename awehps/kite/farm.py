"""Kites that share a store. Their cycles are staggered, so that one reels in while others reel out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from awehps.smoothing import PumpingCycle
from awehps.timeline import Array

#: Samples in one cycle.
POINTS = 720
#: Draws of the timing errors.
DRAWS = 200
#: The share of those draws that the store must cover. [-]
COVERED = 0.95


@dataclass(frozen=True)
class Need:
    """What a store must do to hold the output level at one wind speed.

    Attributes
    ----------
    power_kw : float
        The largest gap between instant and mean power. [kW]
    energy_kwh : float
        The swing of the stored energy. [kWh]
    passing_kw : float
        The mean flow into the store. [kW]
    charging_share : float
        The share of the cycle in which it charges. [-]
    charge_kw, discharge_kw : float
        The largest gap above the mean, and below it. [kW]
    """

    power_kw: float
    energy_kwh: float
    passing_kw: float
    charging_share: float
    charge_kw: float
    discharge_kw: float


@dataclass(frozen=True)
class Farm:
    """Kites in the same wind, of which kite ``k`` starts its cycle a share ``k / count`` after the first.

    Parameters
    ----------
    count : int
        The number of kites.
    jitter : float
        The standard deviation of each start, as a share of the cycle. [-]
    one_down : bool
        Whether the store must also cope while one kite is on the ground and the others keep their slots.
    """

    count: int = 1
    jitter: float = 0.0
    one_down: bool = False

    @cached_property
    def _starts(self) -> NDArray[np.int64]:
        """The sample at which each kite starts its cycle: a row for each draw, and a column for each kite."""
        jitter = self.jitter if self.count > 1 else 0.0
        draws = DRAWS if jitter else 1
        on_time = np.arange(self.count) / self.count
        errors = np.random.default_rng(0).normal(0, jitter, (self.count, draws)).T
        return np.rint((on_time + errors) * POINTS).astype(np.int64) % POINTS

    @cached_property
    def _spectra(self) -> list[NDArray[np.complex128]]:
        """For all kites and for all but one: what multiplies one kite's spectrum to give the farm's.

        The farm's power is one kite's, convolved with the number of kites that start at each sample.
        """
        cases = [self._starts]
        if self.one_down and self.count > 1:
            cases.append(self._starts[:, 1:])
        return [np.fft.rfft([np.bincount(draw, minlength=POINTS) for draw in starts]) for starts in cases]

    def ripples_kw(self, cycle: PumpingCycle) -> list[Array]:
        """Give the farm's power less its mean through a cycle, a row a draw: all flying, then with one down."""
        times_s = np.linspace(cycle.time_s[0], cycle.time_s[-1], POINTS, endpoint=False)
        power_kw = np.interp(times_s, cycle.time_s, cycle.power_kw)
        one_kite = np.fft.rfft(power_kw - power_kw.mean())
        return [np.fft.irfft(spectra * one_kite, POINTS) for spectra in self._spectra]

    def need(self, cycle: PumpingCycle) -> Need:
        """Power and energy cover ``COVERED`` of the draws in the worse case; the flow is a mean with all flying."""
        cases = self.ripples_kw(cycle)
        all_flying_kw = cases[0]
        sample_hours = (cycle.time_s[-1] - cycle.time_s[0]) / POINTS / 3600
        above_kw = [ripple_kw.max(axis=1) for ripple_kw in cases]
        below_kw = [-ripple_kw.min(axis=1) for ripple_kw in cases]
        swings_kwh = [np.ptp(ripple_kw.cumsum(axis=1), axis=1) * sample_hours for ripple_kw in cases]

        def covered(draws: ArrayLike) -> float:
            return float(np.quantile(np.asarray(draws), COVERED, axis=1).max())

        return Need(
            power_kw=covered(np.maximum(above_kw, below_kw)),
            energy_kwh=covered(swings_kwh),
            passing_kw=float(np.abs(all_flying_kw).mean()) / 2,
            charging_share=float((all_flying_kw > 0).mean()),
            charge_kw=covered(above_kw),
            discharge_kw=covered(below_kw),
        )
