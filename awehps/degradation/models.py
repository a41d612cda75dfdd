"""What an ageing model returns, and the two models that need only a store's life in years and in cycles."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from awehps.degradation.counting import PowerLaw, miner_damage
from awehps.degradation.duties import Duty
from awehps.errors import InputError, require_kind
from awehps.timeline import Array


@dataclass(frozen=True)
class Wear:
    """What an ageing model returns: the shares of a store's life that are used in a year.

    Parameters
    ----------
    calendar, smoothing, trading : float
        By each cause. [1/year]
    replacements_per_year : float
        By all together: one over the life in years. The cash flows follow this, unless fade leaves a store unable to
        smooth before its life ends. [1/year]
    """

    calendar: float
    smoothing: float
    trading: float
    replacements_per_year: float

    def __post_init__(self) -> None:
        for name, share in vars(self).items():
            if not 0 <= share < math.inf:
                raise InputError(f"the {name} of a Wear must be finite and at least 0, got {share}")


type AgeingModel = Callable[[Duty], Wear]


class Stress(NamedTuple):
    """What each cause does to a store in a year, in a measure of the model's own that adds up over periods."""

    calendar: float
    smoothing: float
    trading: float


class AdditiveAgeing(ABC):
    """An ageing model in two halves: the stress that a duty causes, and the wear that follows from a stress."""

    #: Whether the wear by age and by cycling add up. If not, the larger of them ends the life.
    causes_add: bool = False

    @abstractmethod
    def stress(self, duty: Duty) -> Stress:
        """The stress in a year of this duty."""

    def wear(self, stress: Stress) -> Wear:
        """Age or cycling ends the life, whichever comes first; or both do together."""
        by_cycling = stress.smoothing + stress.trading
        in_all = stress.calendar + by_cycling if self.causes_add else max(stress.calendar, by_cycling)
        return Wear(*stress, replacements_per_year=in_all)

    def __call__(self, duty: Duty) -> Wear:
        """The wear in a year of this duty."""
        require_kind("duty", duty, Duty, "degradation.duty makes one of a schedule")
        return self.wear(self.stress(duty))


def _require_positive(**lives: float) -> None:
    for name, life in lives.items():
        if not life > 0:
            raise InputError(f"{name} must be above 0, got {life}")


@dataclass(frozen=True)
class Throughput(AdditiveAgeing):
    """A life in years ``L`` or in full cycles ``N``, whichever ends first. The depth of a cycle plays no part.

    With ``Q`` the energy that leaves the cells in a year, and ``E`` the capacity::

        replacements a year = max(1 / L, Q / (E N))

    Parameters
    ----------
    life_years : float
        ``L``. [years]
    life_cycles : float
        ``N``.
    causes_add : bool
        Whether the sum of the two takes the place of the larger.

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, eq. 3.13.

    Examples
    --------
    >>> import pandas as pd
    >>> from awehps.degradation import duty
    >>> times = pd.date_range("2023-01-01", "2024-01-01", freq="12h", tz="UTC")
    >>> daily = duty(pd.Series([0.0, 1.0] * 365 + [0.0], times))
    >>> Throughput(life_years=20, life_cycles=3650)(daily)
    Wear(calendar=0.05, smoothing=0.0, trading=0.1, replacements_per_year=0.1)
    """

    life_years: float
    life_cycles: float
    causes_add: bool = False

    def __post_init__(self) -> None:
        _require_positive(life_years=self.life_years, life_cycles=self.life_cycles)

    def stress(self, duty: Duty) -> Stress:
        """The shares of the life that each cause uses in a year."""
        return Stress(
            calendar=1 / self.life_years,
            smoothing=duty.smoothed_cycles / duty.years / self.life_cycles,
            trading=duty.traded_cycles / duty.years / self.life_cycles,
        )


@dataclass(frozen=True)
class DepthCurve(AdditiveAgeing):
    """A life in years ``L``, or Miner's damage ``D`` of a year's rainflow cycles, whichever ends it first.

    ::

        replacements a year = max(1 / L, D)

    Parameters
    ----------
    life_years : float
        ``L``. [years]
    cycles_to_failure : callable
        The cycles that the store survives of each depth, as in :func:`miner_damage`.
    causes_add : bool
        Whether the sum of the two takes the place of the larger.

    References
    ----------
    Schortinghuis (2023), MSc thesis, Utrecht University, section 3.4.3.

    Examples
    --------
    >>> import pandas as pd
    >>> from awehps.degradation import duty
    >>> times = pd.date_range("2023-01-01", "2024-01-01", freq="12h", tz="UTC")
    >>> daily = duty(pd.Series([0.25, 0.75] * 365 + [0.25], times))
    >>> own_curve = DepthCurve(life_years=20, cycles_to_failure=lambda depth: 1000 / depth**2)
    >>> round(own_curve(daily).replacements_per_year, 6)  # 365 / 4000
    0.09125
    """

    life_years: float
    cycles_to_failure: Callable[[Array], Array] = PowerLaw()
    causes_add: bool = False

    def __post_init__(self) -> None:
        _require_positive(life_years=self.life_years)
        if not callable(self.cycles_to_failure):
            raise InputError("cycles_to_failure must be a function of the depth, such as PowerLaw(3000, exponent=1)")

    def stress(self, duty: Duty) -> Stress:
        """The shares of the life that each cause uses in a year."""
        return Stress(
            calendar=1 / self.life_years,
            smoothing=miner_damage(duty.smoothing, self.cycles_to_failure) / duty.years,
            trading=miner_damage(duty.trading, self.cycles_to_failure) / duty.years,
        )
