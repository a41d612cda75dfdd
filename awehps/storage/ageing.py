"""Ageing models: each turns a :class:`Duty` into a :class:`Wear`."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import brentq

from awehps.storage.cycles import NOISE, Cycles, Duty


@dataclass(frozen=True)
class Wear:
    """Shares of a store's life that each cause uses in a year, and the replacements that follow."""

    calendar: float
    smoothing: float
    trading: float
    replacements_per_year: float


class AgeingModel(Protocol):
    def __call__(self, duty: Duty) -> Wear: ...

    def __hash__(self) -> int: ...


def _whichever_first(life_years: float, smoothing: float, trading: float) -> Wear:
    return Wear(1 / life_years, smoothing, trading, max(1 / life_years, smoothing + trading))


@dataclass(frozen=True)
class Throughput:
    """Calendar life or energy throughput, whichever ends first (Zweers 2024, eq. 3.13).

    ``f = max(1 / life_years, energy cycled a year / (capacity * life_cycles))``
    """

    life_years: float
    life_cycles: float

    def __call__(self, duty: Duty) -> Wear:
        budget = self.life_cycles * duty.years
        smoothing = float((duty.ripple_depth * duty.ripple_count).sum())
        return _whichever_first(self.life_years, smoothing / budget, duty.traded_cycles / budget)


@dataclass(frozen=True)
class DepthCurve:
    """Miner's rule on rainflow cycles: a store survives ``full_depth_cycles * depth**-exponent`` of one depth.

    The calendar life applies as in :class:`Throughput`.
    """

    life_years: float
    full_depth_cycles: float
    exponent: float

    def damage(self, cycles: Cycles) -> float:
        """Share of the life that the cycles use."""
        return float(np.sum(cycles.count * cycles.depth**self.exponent)) / self.full_depth_cycles

    def __call__(self, duty: Duty) -> Wear:
        smoothing, trading = self.damage(duty.smoothing), self.damage(duty.trading)
        return _whichever_first(self.life_years, smoothing / duty.years, trading / duty.years)


@dataclass(frozen=True)
class LfpFade:
    """Calendar plus cycle fade of lithium iron phosphate cells at 25 °C, until 20 % of the capacity is gone.

    With state of charge and depth in percent, and t in months of 730 h::

        calendar fade [%] = 0.1723 exp(0.007388 soc) t**0.8
        cycle fade [%]    = 0.021 exp(-0.01943 mean) depth**0.7612 n**0.5

    Mixed conditions add up in the variable that is linear in time, so their order does not matter. Calendar
    fade runs in the steps without trading.

    References
    ----------
    Hartman (2022), eq. 2.1 and 2.2, after Stroe (2014).
    """

    end_of_life_percent: float = 20.0
    depth_exponent: float = 0.7612

    def __call__(self, duty: Duty) -> Wear:
        def squared_fade(cycles: Cycles) -> float:
            once = 0.021 * np.exp(-1.943 * cycles.mean) * (100 * cycles.depth) ** self.depth_exponent
            return float(np.sum(cycles.count * once**2)) / duty.years

        smoothing, trading = squared_fade(duty.smoothing), squared_fade(duty.trading)
        idle_soc = duty.soc[:-1][np.abs(duty.traded) <= NOISE]
        months = duty.step_hours / 730 / duty.years
        calendar = float(np.sum((0.1723 * np.exp(0.7388 * idle_soc)) ** 1.25) * months) ** 0.8
        cycle = (smoothing + trading) ** 0.5
        if calendar + cycle == 0:
            return Wear(0, 0, 0, 0)
        life = brentq(
            lambda years: cycle * years**0.5 + calendar * years**0.8 - self.end_of_life_percent,
            0,
            1e30,
            maxiter=500,
        )
        by_calendar = calendar * life**0.8 / self.end_of_life_percent / life
        by_cycles = (1 / life - by_calendar) / (smoothing + trading) if cycle else 0.0
        return Wear(by_calendar, by_cycles * smoothing, by_cycles * trading, 1 / life)
