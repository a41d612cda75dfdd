"""Kites that share a store. Their cycles are staggered, so that one reels in while others reel out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from awehps.smoothing import PumpingCycle
from awehps.timeline import Array

#: Samples in one cycle.
POINTS = 720
#: Draws of the timing errors, and the share of them that the store must cover.
DRAWS, COVERED = 200, 0.95


@dataclass(frozen=True)
class Need:
    """What a store must do to hold the output level at one wind speed."""

    power_kw: float
    energy_kwh: float
    passing_kw: float  #: mean flow into the store
    charging_share: float


@dataclass(frozen=True)
class Farm:
    """``count`` kites in the same wind, kite k starting its cycle a share ``k / count`` after the first.

    ``jitter`` is the standard deviation of each start, as a share of the cycle. With ``one_down`` the store must
    also cope while one kite is on the ground and the others keep their slots.
    """

    count: int = 1
    jitter: float = 0.0
    one_down: bool = False

    @cached_property
    def _slots(self) -> NDArray[np.int64]:
        jitter = self.jitter if self.count > 1 else 0.0
        errors = np.random.default_rng(0).normal(0, jitter, (self.count, DRAWS if jitter else 1)).T
        return np.rint((np.arange(self.count) / self.count + errors) * POINTS).astype(np.int64) % POINTS

    @cached_property
    def _spectra(self) -> list[NDArray[np.complex128]]:
        """For all kites and for all but one: what multiplies one kite's spectrum to give the farm's."""
        cases = [self._slots, self._slots[:, 1:]] if self.one_down and self.count > 1 else [self._slots]
        return [np.fft.rfft([np.bincount(draw, minlength=POINTS) for draw in slots]) for slots in cases]

    def ripples_kw(self, cycle: PumpingCycle) -> list[Array]:
        """The farm's power less its mean through one cycle, a row for each draw: all flying, then with one down."""
        times = np.linspace(cycle.time_s[0], cycle.time_s[-1], POINTS, endpoint=False)
        power = np.interp(times, cycle.time_s, cycle.power_kw)
        return [np.fft.irfft(spectra * np.fft.rfft(power - power.mean()), POINTS) for spectra in self._spectra]

    def need(self, cycle: PumpingCycle) -> Need:
        """Power and energy cover ``COVERED`` of the draws in the worse case; the flow is a mean with all flying."""
        cases, step_hours = self.ripples_kw(cycle), (cycle.time_s[-1] - cycle.time_s[0]) / POINTS / 3600
        return Need(
            power_kw=max(float(np.quantile(np.abs(kw).max(axis=1), COVERED)) for kw in cases),
            energy_kwh=max(float(np.quantile(np.ptp(kw.cumsum(axis=1), axis=1), COVERED)) for kw in cases) * step_hours,
            passing_kw=float(np.abs(cases[0]).mean()) / 2,
            charging_share=float((cases[0] > 0).mean()),
        )
