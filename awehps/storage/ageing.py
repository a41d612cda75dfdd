"""Ageing models: each turns a :class:`Duty` into a :class:`Wear`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from awehps.storage.cycles import Cycles, Duty


@dataclass(frozen=True)
class Wear:
    """Shares of a store's life that each cause uses in a year, and the replacements that follow."""

    calendar: float
    smoothing: float
    trading: float
    replacements_per_year: float


class Stress(NamedTuple):
    """What each cause does to a store in a year, in a measure that adds up over periods."""

    calendar: float
    smoothing: float
    trading: float


class AgeingModel(ABC):
    """A model in two halves: the stress that a duty causes, and the wear that follows from a stress."""

    @abstractmethod
    def stress(self, duty: Duty) -> Stress:
        """The part of the model that adds up."""

    def wear(self, stress: Stress) -> Wear:
        """Age or cycling ends the life, whichever comes first."""
        return Wear(*stress, replacements_per_year=max(stress.calendar, stress.smoothing + stress.trading))

    def __call__(self, duty: Duty) -> Wear:
        return self.wear(self.stress(duty))


@dataclass(frozen=True)
class Throughput(AgeingModel):
    """Calendar life or energy throughput, whichever ends first (Zweers 2024, eq. 3.13).

    ``f = max(1 / life_years, energy cycled a year / (capacity * life_cycles))``
    """

    life_years: float
    life_cycles: float

    def stress(self, duty: Duty) -> Stress:
        budget = self.life_cycles * duty.years
        smoothing = float((duty.ripple_depth * duty.ripple_count).sum())
        return Stress(1 / self.life_years, smoothing / budget, duty.traded_cycles / budget)


@dataclass(frozen=True)
class DepthCurve(AgeingModel):
    """Miner's rule on rainflow cycles: a store survives ``full_depth_cycles * depth**-exponent`` of one depth.

    The calendar life applies as in :class:`Throughput`.
    """

    life_years: float
    full_depth_cycles: float
    exponent: float

    def damage(self, cycles: Cycles) -> float:
        """Share of the life that the cycles use."""
        return float(np.sum(cycles.count * cycles.depth**self.exponent)) / self.full_depth_cycles

    def stress(self, duty: Duty) -> Stress:
        smoothing, trading = self.damage(duty.smoothing), self.damage(duty.trading)
        return Stress(1 / self.life_years, smoothing / duty.years, trading / duty.years)


@dataclass(frozen=True)
class LfpFade(AgeingModel):
    """Calendar plus cycle fade of lithium iron phosphate cells at 25 °C, until 20 % of the capacity is gone.

    With state of charge and depth in percent, and t in months of 730 h::

        calendar fade [%] = 0.1723 exp(0.007388 soc) t**0.8
        cycle fade [%]    = 0.021 exp(-0.01943 mean) depth**0.7612 n**0.5

    Mixed conditions add up in the variable that is linear in time, so their order does not matter. Calendar
    fade runs while the store does not trade.

    References
    ----------
    Hartman (2022), eq. 2.1 and 2.2, after Stroe (2014).
    """

    end_of_life_percent: float = 20.0
    depth_exponent: float = 0.7612

    def stress(self, duty: Duty) -> Stress:
        def squared_fade(cycles: Cycles) -> float:
            once = 0.021 * np.exp(-1.943 * cycles.mean) * (100 * cycles.depth) ** self.depth_exponent
            return float(np.sum(cycles.count * once**2)) / duty.years

        smoothing, trading = squared_fade(duty.smoothing), squared_fade(duty.trading)
        resting_months = (1 - duty.trading_share) * duty.step_hours / 730 / duty.years
        return Stress(
            float(np.sum((0.1723 * np.exp(0.7388 * duty.mean_soc)) ** 1.25 * resting_months)), smoothing, trading
        )

    def wear(self, stress: Stress) -> Wear:
        calendar, smoothing, trading = stress.calendar**0.8, stress.smoothing, stress.trading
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
