"""Two fits to tests of lithium iron phosphate cells. In both, the fade by time and the fade by cycles add up."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from awehps.degradation.duties import Duty
from awehps.degradation.models import AdditiveAgeing, Stress, Wear
from awehps.errors import InputError
from awehps.timeline import Array


def _require_end_of_life(percent: float) -> None:
    if not 1 <= percent <= 100:
        raise InputError(f"end_of_life_percent must lie between 1 and 100, got {percent}")


def _shared_out(stress: Stress, life_years: float, calendar_share: float) -> Wear:
    """The wear of a life of which time takes a share. The rest falls to smoothing and trading, by their stress."""
    cycling = stress.smoothing + stress.trading
    per_cycle_stress = max(1 - calendar_share, 0) / cycling / life_years if cycling else 0.0
    return Wear(
        calendar=calendar_share / life_years,
        smoothing=per_cycle_stress * stress.smoothing,
        trading=per_cycle_stress * stress.trading,
        replacements_per_year=1 / life_years,
    )


@dataclass(frozen=True)
class LfpFade(AdditiveAgeing):
    """Calendar plus cycle fade of lithium iron phosphate cells at 25 °C, until the end of their life.

    With the state of charge ``SoC``, a cycle's ``mean`` and its ``depth`` all in percent, ``t`` months at rest and
    ``n`` cycles::

        calendar fade [%] = 0.1723 exp(0.007388 SoC) t**0.8
        cycle fade [%]    = 0.021 exp(-0.01943 mean) depth**0.7612 n**0.5

    The calendar fade to the power 1 / 0.8 is linear in ``t``, and the cycle fade squared is linear in ``n``. Mixed
    conditions are added up in those measures, so their order does not matter.

    Parameters
    ----------
    end_of_life_percent : float
        The loss of capacity that ends the life. [%]
    depth_exponent : float
        The 0.7612 above. [-]

    References
    ----------
    Hartman (2022), MSc thesis, TU Delft, eq. 2.1 and 2.2, after Stroe (2014).

    Examples
    --------
    Cells that rest half full last 20 years:

    >>> from awehps.degradation import duty
    >>> hours = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz="UTC")
    >>> round(1 / LfpFade()(duty(pd.Series(0.5, hours))).replacements_per_year, 1)
    20.0
    """

    end_of_life_percent: float = 20.0
    depth_exponent: float = 0.7612

    def __post_init__(self) -> None:
        _require_end_of_life(self.end_of_life_percent)

    def _cycle_stress(self, cycles: pd.DataFrame) -> float:
        mean_percent = 100 * cycles["mean"].to_numpy()
        depth_percent = 100 * cycles["depth"].to_numpy()
        fade_in_one_cycle = 0.021 * np.exp(-0.01943 * mean_percent) * depth_percent**self.depth_exponent
        return float(np.sum(fade_in_one_cycle**2 * cycles["count"].to_numpy()))

    def stress(self, duty: Duty) -> Stress:
        """A year's calendar fade to the power 1 / 0.8, and its cycle fades squared."""
        soc_percent = 100 * duty.mean_soc
        months_at_rest = (1 - duty.trading_share) * duty.step_hours / 730
        fade_in_one_month = 0.1723 * np.exp(0.007388 * soc_percent)
        return Stress(
            calendar=float(np.sum(fade_in_one_month ** (1 / 0.8) * months_at_rest)) / duty.years,
            smoothing=self._cycle_stress(duty.smoothing) / duty.years,
            trading=self._cycle_stress(duty.trading) / duty.years,
        )

    def wear(self, stress: Stress) -> Wear:
        """Find the age at which both fades add up to the end of life, and share that life out by cause."""
        cycling = stress.smoothing + stress.trading
        if stress.calendar + cycling == 0:
            return Wear(0, 0, 0, 0)

        def calendar_fade(years: float) -> float:
            return float((stress.calendar * years) ** 0.8)

        def fade_left(years: float) -> float:
            return self.end_of_life_percent - calendar_fade(years) - math.sqrt(cycling * years)

        life_years = brentq(fade_left, 0, 1e30, maxiter=500)
        return _shared_out(stress, life_years, calendar_fade(life_years) / self.end_of_life_percent)


@dataclass(frozen=True)
class NaumannFade(AdditiveAgeing):
    """Calendar plus cycle fade of Sony's lithium iron phosphate cells at 25 °C, until the end of their life.

    With the state of charge ``SoC`` and a cycle's ``depth`` as shares, its C-rate ``C`` in 1/h, ``t`` seconds and
    ``n`` equivalent full cycles::

        calendar fade [%] = 1.2571e-3 (2.8575 (SoC - 0.5)**3 + 0.60225) sqrt(t)
        cycle fade [%]    = (0.063 C + 0.0971) (4.0253 (depth - 0.6)**3 + 1.0923) sqrt(n)

    Each fade squared is linear in ``t`` or ``n``, and mixed conditions are added up in that measure. The factor of
    the depth tends to 0.22 and not to zero, so a kite's shallow cycles do harm here. They lie outside the tests.

    ``C`` is a mean. For a pumping cycle it is twice the depth over the cycle's time. For trading it is all change in
    the state of charge, over the time spent trading.

    Parameters
    ----------
    end_of_life_percent : float
        The loss of capacity that ends the life. [%]

    References
    ----------
    Naumann, Schimpe, Keil, Hesse and Jossen (2018), Journal of Energy Storage 17, 153-169, for the calendar fade.
    Naumann, Spingler and Jossen (2020), Journal of Power Sources 451, 227666, for the cycle fade.

    Examples
    --------
    Cells that rest half full last 22 years:

    >>> from awehps.degradation import duty
    >>> hours = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz="UTC")
    >>> round(1 / NaumannFade()(duty(pd.Series(0.5, hours))).replacements_per_year, 1)
    22.1
    """

    end_of_life_percent: float = 20.0

    def __post_init__(self) -> None:
        _require_end_of_life(self.end_of_life_percent)

    @staticmethod
    def _cycle_stress(cycles: pd.DataFrame, c_rate: Array | float) -> float:
        depth = cycles["depth"].to_numpy()
        full_cycles = depth * cycles["count"].to_numpy()
        fade_in_one_full_cycle = (0.063 * c_rate + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923)
        return float(np.sum(fade_in_one_full_cycle**2 * full_cycles))

    def stress(self, duty: Duty) -> Stress:
        """A year's fades, each squared."""
        fade_in_one_second = 1.2571e-3 * (2.8575 * (duty.mean_soc - 0.5) ** 3 + 0.60225)
        trading_hours = duty.trading_share.sum() * duty.step_hours
        trading_c_rate = np.abs(duty.traded).sum() / trading_hours if trading_hours else 0.0
        return Stress(
            calendar=float(np.sum(fade_in_one_second**2)) * 3600 * duty.step_hours / duty.years,
            smoothing=self._cycle_stress(duty.smoothing, duty.ripple_c_rate[duty.ripple_count > 0]) / duty.years,
            trading=self._cycle_stress(duty.trading, trading_c_rate) / duty.years,
        )

    def wear(self, stress: Stress) -> Wear:
        """Both fades grow with the root of the age, so the life follows from those of the first year."""
        calendar_percent = math.sqrt(stress.calendar)
        first_year_percent = calendar_percent + math.sqrt(stress.smoothing + stress.trading)
        if first_year_percent == 0:
            return Wear(0, 0, 0, 0)
        life_years = (self.end_of_life_percent / first_year_percent) ** 2
        return _shared_out(stress, life_years, calendar_percent / first_year_percent)
