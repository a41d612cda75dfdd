"""How use and time wear a store: the rainflow count, and three ageing models.

:func:`duty` sums up what a store goes through. An ageing model is any function ``(duty) -> Wear``.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import rainflow
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq

from awehps.errors import InputError, require_kind
from awehps.frozen import lock_arrays, own_copy
from awehps.timeline import HOUR, Array, period_means, step_of, years_covered

if TYPE_CHECKING:
    from awehps.dispatch import Schedule
    from awehps.power_curve import KiteOutput

__all__ = [
    "AdditiveAgeing",
    "DepthCurve",
    "Duty",
    "LfpFade",
    "PowerLaw",
    "Stress",
    "Throughput",
    "Wear",
    "count_cycles",
    "duty",
    "miner_damage",
]

#: Changes of the state of charge below this are rounding, not cycles. [-]
NOISE = 1e-9
#: The share of a pumping cycle in which the store charges: 60 of 79 s for the kite of Zweers (2024). [-]
REEL_OUT_SHARE = 0.76


# Counting cycles


_CYCLE_COLUMNS = pd.Index(["depth", "mean", "count"])


def _cycle_table(depth: Array, mean: Array, count: Array) -> pd.DataFrame:
    return pd.DataFrame(np.array([depth, mean, count]).T, columns=_CYCLE_COLUMNS.view(), copy=False)


def count_cycles(soc: ArrayLike, *, repeating: bool = False) -> pd.DataFrame:
    """Count the cycles in a trace by the rainflow method.

    A swing between two turns that lies within the swings on both sides of it is a whole cycle, and is taken out of
    the trace. The swings that are left at the end count as half cycles.

    Parameters
    ----------
    soc : Series or array
        The state of charge in order of time, without gaps. [-]
    repeating : bool
        Whether the trace comes round again, as a year does. It is then counted from its peak to its peak.

    Returns
    -------
    DataFrame
        A row for each cycle: its ``depth``, which is the full range, its ``mean``, and a ``count`` of 1 or 0.5.

    References
    ----------
    ASTM E1049-85, section 5.4.4, as implemented by the package ``rainflow``.

    Examples
    --------
    >>> count_cycles([0.1, 0.7, 0.5, 0.9]).round(3)
       depth  mean  count
    0    0.2   0.6    1.0
    1    0.8   0.5    0.5
    """
    trace = np.asarray(soc, dtype=float)
    if trace.ndim != 1 or not np.isfinite(trace).all():
        raise InputError("rainflow counting needs a one-dimensional trace without gaps")
    if repeating and trace.size:
        peak = int(trace.argmax())
        trace = np.concatenate([trace[peak:], trace[: peak + 1]])
    found = [(depth, mean, count) for depth, mean, count, _, _ in rainflow.extract_cycles(trace.tolist())]
    depth, mean, count = np.reshape(found, (-1, 3)).T
    real = depth > NOISE
    return _cycle_table(depth[real], mean[real], count[real])


@dataclass(frozen=True)
class PowerLaw:
    """The cycles of depth ``d`` that a store survives: ``N(d) = full_depth_cycles * d**-exponent``.

    Parameters
    ----------
    full_depth_cycles : float
        The life in cycles of depth 1.
    exponent : float
        Above 1, a kWh does less harm in a shallow cycle than in a deep one. [-]

    References
    ----------
    The defaults are those of Brinkel et al. (2020) for lithium-ion cells, as given by Schortinghuis (2023), MSc
    thesis, Utrecht University, section 3.4.3. We know of no cell test behind them at the depth of a kite's cycles.

    Examples
    --------
    >>> round(PowerLaw()(0.5))
    13750
    """

    full_depth_cycles: float = 4084.0
    exponent: float = 1.7514

    def __call__(self, depth: Array) -> Array:
        """The cycles that it survives of each depth."""
        return self.full_depth_cycles * depth**-self.exponent


def miner_damage(cycles: pd.DataFrame, cycles_to_failure: Callable[[Array], Array] = PowerLaw()) -> float:
    """The share of a store's life that some cycles use, by Miner's rule.

    With ``n_i`` cycles of depth ``d_i``, and a life of ``N(d)`` cycles if all had the depth ``d``::

        damage = sum of n_i / N(d_i)

    Parameters
    ----------
    cycles : DataFrame
        With the columns ``depth`` and ``count``, as from :func:`count_cycles`.
    cycles_to_failure : callable
        ``N``, from a depth between 0 and 1. One that takes an array of them is faster.

    Returns
    -------
    float
        1 is a whole life. [-]

    References
    ----------
    Miner (1945), Cumulative damage in fatigue, Journal of Applied Mechanics 12(3), A159-A164.

    Examples
    --------
    >>> cycles = pd.DataFrame({"depth": [1.0, 0.5], "count": [100, 100]})
    >>> miner_damage(cycles, lambda depth: 1000 / depth**2)  # 100 / 1000 + 100 / 4000
    0.125
    """
    if not (isinstance(cycles, pd.DataFrame) and {"depth", "count"} <= set(cycles)):
        raise InputError("cycles must be a DataFrame with the columns depth and count; count_cycles makes one")
    depth = cycles["depth"].to_numpy()
    count = cycles["count"].to_numpy()
    if not ((depth >= 0) & (count >= 0)).all():
        raise InputError("a cycle's depth or count is missing or negative")
    if (depth > 2).any():  # a full trading cycle that is widened by the kite's can exceed 1
        raise InputError(f"a cycle's depth is {depth.max():g}, but must be a share of the capacity; divide by that")
    real = depth > 0
    with np.errstate(over="ignore"):  # a life beyond all numbers is no damage
        try:
            life = np.asarray(cycles_to_failure(depth[real]), dtype=float)
        except (TypeError, ValueError):  # it is written for one depth at a time, with ``if`` or ``math``
            life = np.array([cycles_to_failure(one) for one in depth[real]], dtype=float)
    if not (life > 0).all():
        raise InputError("cycles_to_failure must give a number of cycles above 0 for every depth")
    return float(np.sum(count[real] / life))


# What a store goes through


@dataclass(frozen=True, eq=False, repr=False)
class Duty:
    """What a store goes through in a period. Make one with :func:`duty`.

    Attributes
    ----------
    soc : ndarray
        The state of charge without the kite's cycles, at the n + 1 boundaries of the steps. [-]
    traded : ndarray
        Its change by trading in each step, without self-discharge. [-]
    trading_share : ndarray
        The share of each step in which the store trades. [-]
    mean_soc : ndarray
        The mean state of charge in each step. [-]
    ripple_depth, ripple_count : ndarray
        The depth and the number of the kite's cycles in each step. [-]
    traded_cycles : float
        The energy that trading takes out of the cells, over the capacity. [-]
    step_hours, years : float
        The length of a step, and of the period. [h], [years]
    """

    soc: Array
    traded: Array
    trading_share: Array
    mean_soc: Array
    ripple_depth: Array
    ripple_count: Array
    traded_cycles: float
    step_hours: float
    years: float

    @property
    def smoothed_cycles(self) -> float:
        """The energy that smoothing takes out of the cells, over the capacity. [-]."""
        return float((self.ripple_depth * self.ripple_count).sum())

    @property
    def smoothing(self) -> pd.DataFrame:
        """The kite's cycles, a row for each step. Trading tilts them, and only the shorter flank closes a cycle."""
        flying = self.ripple_count > 0
        count = self.ripple_count[flying]
        change = self.traded[flying]
        share_against_trade = np.where(change > 0, 1 - REEL_OUT_SHARE, REEL_OUT_SHARE)
        tilt = share_against_trade * np.abs(change) / count
        return _cycle_table(np.maximum(self.ripple_depth[flying] - tilt, 0), self.mean_soc[flying], count)

    @property
    def trading(self) -> pd.DataFrame:
        """The trading cycles. Each turn is widened by half of the largest ripple while the store rests there."""
        return own_copy(self._trading)

    @cached_property
    def _trading(self) -> pd.DataFrame:
        change = np.diff(self.soc)
        moves = np.flatnonzero(np.abs(change) > NOISE)
        if not moves.size:
            return count_cycles([])
        rising = change[moves] > 0
        ends_a_leg = np.append(rising[1:] != rising[:-1], True)
        arrives = moves[ends_a_leg]
        leaves = np.append(moves[1:], change.size - 1)[ends_a_leg]
        rests = np.column_stack([arrives, leaves + 1]).ravel()
        largest_ripple = np.maximum.reduceat(np.append(self.ripple_depth, 0), rests)[::2]
        turns = self.soc[arrives + 1] + np.where(rising[ends_a_leg], largest_ripple, -largest_ripple) / 2
        return count_cycles(np.append(self.soc[0], turns), repeating=True)

    @property
    def cycles(self) -> pd.DataFrame:
        """Both kinds of cycle in one table, with their ``cause``."""
        causes = [self.smoothing.assign(cause="smoothing"), self.trading.assign(cause="trading")]
        return pd.concat(causes, ignore_index=True)

    def __repr__(self) -> str:
        return (
            f"Duty({self.years:.3g} years: {self.smoothed_cycles:.0f} full cycles by smoothing, "
            f"{self.traded_cycles:.0f} by trading)"
        )


class _Trading(NamedTuple):
    """The fields of a :class:`Duty` that trading decides, step by step."""

    traded: Array
    trading_share: Array
    mean_soc: Array


def _evened_out(trading: _Trading, soc: Array, hour: NDArray[np.int64]) -> _Trading:
    """Spread the moves of a clock hour over it if they go one way, so that the same hours wear alike at any step."""
    charges = period_means(np.maximum(trading.traded - NOISE, 0), hour) > 0
    discharges = period_means(np.minimum(trading.traded + NOISE, 0), hour) < 0
    both_ways = charges & discharges
    at_start = soc[np.searchsorted(hour, hour, side="left")]
    at_end = soc[np.searchsorted(hour, hour, side="right")]
    return _Trading(
        traded=np.where(both_ways, trading.traded, period_means(trading.traded, hour)),
        trading_share=np.where(both_ways, trading.trading_share, period_means(trading.trading_share, hour)),
        mean_soc=np.where(both_ways, trading.mean_soc, (at_start + at_end) / 2),
    )


def duty(
    trading: "Schedule | pd.Series",
    output: "pd.DataFrame | KiteOutput | None" = None,
    *,
    capacity_kwh: float | None = None,
    years: float | None = None,
    flown_share: Array | float | None = None,
) -> Duty:
    """What a store goes through that follows a schedule, or a trace of your own, while it smooths a kite.

    Parameters
    ----------
    trading : Schedule or Series
        A schedule, whose moves count for the time that they would take at all the spare power. Or the state of
        charge [-] at regular times, where each move takes its whole step.
    output : DataFrame, optional
        The kite's ``smoothing_energy_kwh`` and ``cycles_per_hour`` in each step, as from
        :func:`awehps.power_curve.kite_output`.
    capacity_kwh : float, optional
        Needed for a kite beside a Series. [kWh]
    years : float, optional
        The length of the period; by default that of its times. [years]
    flown_share : float or array, optional
        The share of each step in which the kite flies. By default it stops where a schedule curtails it. [-]

    Returns
    -------
    Duty

    Examples
    --------
    A store that swings from 20 to 70 % and back every day of a year:

    >>> times = pd.date_range("2023-01-01", "2024-01-01", freq="12h", tz="UTC")
    >>> round(duty(pd.Series([0.2, 0.7] * 365 + [0.2], times)).traded_cycles, 6)
    182.5
    """
    if isinstance(trading, pd.Series):
        step_hours = step_of(trading.index, "the state of charge") / HOUR
        soc = trading.to_numpy(dtype=float, copy=True)
        starts = trading.index[:-1]
        if not ((soc >= -1e-6) & (soc <= 1 + 1e-6)).all():
            raise InputError("the state of charge must lie between 0 and 1, without gaps; divide by the capacity")
        traded = np.diff(soc)
        steps = _Trading(traded, (np.abs(traded) > NOISE).astype(float), (soc[:-1] + soc[1:]) / 2)
        years = years or years_covered(trading.index[0], trading.index[-1])
    elif not hasattr(trading, "problem"):
        raise InputError(f"trading must be a Schedule or a Series indexed by time, got {type(trading).__name__}")
    else:
        problem = trading.problem
        step_hours = problem.step_hours
        if capacity_kwh not in (None, problem.storage.capacity_kwh):
            raise InputError("a schedule has its own store; leave capacity_kwh out")
        capacity_kwh = problem.storage.capacity_kwh
        starts = problem.index
        flown_share = trading.flown_share if flown_share is None else flown_share
        soc = trading.stored_kwh / capacity_kwh
        steps = _Trading(soc[1:] - problem.retention * soc[:-1], trading.trading_share, 0.5 * (soc[:-1] + soc[1:]))
        years = years or years_covered(problem.index[0], problem.index[-1] + step_hours * HOUR)
    traded_cycles = float(np.maximum(-steps.traded, 0).sum())
    if step_hours < 1 and not isinstance(trading, pd.Series):
        steps = _evened_out(steps, soc, trading.problem.hour_numbers)

    ripple_depth = ripple_count = np.zeros(soc.size - 1)
    if output is not None:
        if capacity_kwh is None or len(output.cycles_per_hour) != soc.size - 1:
            raise InputError(f"a kite's output needs capacity_kwh, and a row for each of the {soc.size - 1} steps")
        times = getattr(output, "index", None)
        if isinstance(times, pd.DatetimeIndex) and not (times.tz and (times == starts).all()):
            raise InputError("the kite's output must have the times at which the store's steps start")
        share = 1.0 if flown_share is None else flown_share
        ripple_depth = np.asarray(output.smoothing_energy_kwh) * ((share > 0) / capacity_kwh)
        ripple_count = np.asarray(output.cycles_per_hour) * (share * step_hours)
    endured = Duty(
        soc=soc,
        traded=steps.traded,
        trading_share=steps.trading_share,
        mean_soc=steps.mean_soc,
        ripple_depth=ripple_depth,
        ripple_count=ripple_count,
        traded_cycles=traded_cycles,
        step_hours=step_hours,
        years=years,
    )
    return lock_arrays(endured)


# Ageing models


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


AgeingModel: TypeAlias = Callable[[Duty], Wear]


class Stress(NamedTuple):
    """What each cause does to a store in a year, in a measure of the model's own that adds up over periods."""

    calendar: float
    smoothing: float
    trading: float


class AdditiveAgeing(ABC):
    """An ageing model in two halves: the stress that a duty causes, and the wear that follows from a stress."""

    @abstractmethod
    def stress(self, duty: Duty) -> Stress:
        """The stress in a year of this duty."""

    def wear(self, stress: Stress) -> Wear:
        """Age or cycling ends the life, whichever comes first."""
        by_cycling = stress.smoothing + stress.trading
        return Wear(*stress, replacements_per_year=max(stress.calendar, by_cycling))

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

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, eq. 3.13.

    Examples
    --------
    >>> times = pd.date_range("2023-01-01", "2024-01-01", freq="12h", tz="UTC")
    >>> daily = duty(pd.Series([0.0, 1.0] * 365 + [0.0], times))
    >>> Throughput(life_years=20, life_cycles=3650)(daily)
    Wear(calendar=0.05, smoothing=0.0, trading=0.1, replacements_per_year=0.1)
    """

    life_years: float
    life_cycles: float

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

    References
    ----------
    Schortinghuis (2023), MSc thesis, Utrecht University, section 3.4.3.

    Examples
    --------
    >>> times = pd.date_range("2023-01-01", "2024-01-01", freq="12h", tz="UTC")
    >>> daily = duty(pd.Series([0.25, 0.75] * 365 + [0.25], times))
    >>> own_curve = DepthCurve(life_years=20, cycles_to_failure=lambda depth: 1000 / depth**2)
    >>> round(own_curve(daily).replacements_per_year, 6)  # 365 / 4000
    0.09125
    """

    life_years: float
    cycles_to_failure: Callable[[Array], Array] = PowerLaw()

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

    >>> hours = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz="UTC")
    >>> round(1 / LfpFade()(duty(pd.Series(0.5, hours))).replacements_per_year, 1)
    20.0
    """

    end_of_life_percent: float = 20.0
    depth_exponent: float = 0.7612

    def __post_init__(self) -> None:
        if not 1 <= self.end_of_life_percent <= 100:
            raise InputError(f"end_of_life_percent must lie between 1 and 100, got {self.end_of_life_percent}")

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
        calendar_share = calendar_fade(life_years) / self.end_of_life_percent
        per_cycle_stress = max(1 - calendar_share, 0) / cycling / life_years if cycling else 0.0
        return Wear(
            calendar=calendar_share / life_years,
            smoothing=per_cycle_stress * stress.smoothing,
            trading=per_cycle_stress * stress.trading,
            replacements_per_year=1 / life_years,
        )
