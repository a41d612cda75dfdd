"""The model behind the tables of Zweers (2024), as five departures from the corrected method.

Each is a part that any user could supply: a pairing of wind and prices, a curve, a strategy, or an ageing model.
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from awehps.compiled import compiled
from awehps.degradation import AdditiveAgeing, Duty, Stress, Throughput
from awehps.dispatch import Schedule, Site, follow_signal, pose, relative_deviation, window_numbers
from awehps.dispatch.window import band_signal, window_means
from awehps.errors import InputError
from awehps.power_curve import REFERENCE_RATING_KW, KiteOutput, PowerCurve, reference_table
from awehps.scenario import Strategy
from awehps.storage import Storage
from awehps.timeline import CLOCK_SLACK, HOUR, Array, step_of, wall_clock_hours

#: Each departure, and its correction.
DEPARTURES = {
    "curve": "Power curve read at its own wind speeds",
    "clock": "Wind and prices paired by instant",
    "lookup": "Smoothing need interpolated",
    "limits": "Every hour traded, within limits",
    "wear": "A trading cycle counted once",
}
Departures = frozenset[str]
PUBLISHED: Departures = frozenset(DEPARTURES)
CORRECTED: Departures = frozenset()


def pair_by_row(wind: pd.Series, prices: pd.Series) -> pd.Series:
    """Give the wind's first row the time of the prices' first, where the two files start on different clocks."""
    if step_of(wind.index) != HOUR or step_of(prices.index) != HOUR:
        raise InputError("method = published pairs hourly rows; for other steps use method = corrected")
    lag = prices.index[0] - wind.index[0]
    return wind.set_axis(wind.index + lag) if abs(lag) <= CLOCK_SLACK else wind


# The curve


@cache
def _early_polynomial() -> Array:
    """Of degree five, through the powers of 4 to 10 m/s placed at 3 to 9 m/s."""
    return np.polyfit(np.arange(3, 10), reference_table()["power_kw"][:7], 5)


@dataclass(frozen=True, eq=False, repr=False)
class _PublishedCurve(PowerCurve):
    """The thesis's kite as its code reads it."""

    departures: Departures = PUBLISHED

    def __call__(self, wind_speed_m_s: ArrayLike) -> KiteOutput:
        wind = np.atleast_1d(np.asarray(wind_speed_m_s, dtype=float))
        output = super().__call__(wind)
        if "lookup" in self.departures:  # the row at or below the wind; outside 1 to 21 m/s, 1 kWh once an hour
            row = super().__call__(np.floor(wind))
            outside = (wind < 1) | (wind >= 22)
            output = KiteOutput(
                power_kw=output.power_kw,
                smoothing_energy_kwh=np.where(outside, 1, row.smoothing_energy_kwh),
                smoothing_power_kw=row.smoothing_power_kw,
                cycles_per_hour=np.where(outside, 1, row.cycles_per_hour),
                flown_share=output.flown_share,
            )
        if "curve" in self.departures:  # 1 m/s early, and with no cut-out
            fitted_kw = np.minimum(np.polyval(_early_polynomial(), wind), REFERENCE_RATING_KW)
            output = replace(output, power_kw=np.select([wind < 4, wind > 10], [0, REFERENCE_RATING_KW], fitted_kw))
        return output


@lru_cache(maxsize=16)
def published_curve(curve: PowerCurve, departures: Departures = PUBLISHED) -> PowerCurve:
    """Return the thesis's power curve as the thesis's own code reads it, to reproduce its tables.

    That code reads the power 1 m/s early and with no cut-out, which overstates the yield. It takes the smoothing need
    at the whole wind speed below the true one.

    Parameters
    ----------
    curve : PowerCurve
        The curve of the thesis's kite. Any other is refused.
    departures : frozenset of str, optional
        Which faults to reproduce: ``"curve"`` for the power, and ``"lookup"`` for the smoothing need.

    Returns
    -------
    PowerCurve

    References
    ----------
    Zweers (2024), and its code in the repository awegroup/AWE-HPS-DAM.
    """
    rows = reference_table()
    speeds = np.append(rows["wind_speed_m_s"], [3.9, 21.1])
    if not np.allclose(curve(speeds).power_kw, np.append(rows["power_kw"], [0, 0])):
        raise InputError("method = published is defined for the thesis's kite only; use method = corrected")
    return _PublishedCurve(curve.table, curve.cut_in_m_s, curve.cut_out_m_s, curve.availability, departures)


# The strategy


class _FreeCharge(Schedule):
    """A schedule whose first charge costs nothing, and whose last earns nothing."""

    @property
    def leftover_eur(self) -> float:
        return 0.0


class _UncheckedSchedule(_FreeCharge):
    """The one schedule that skips the check of its physics: it breaks the store's floor by design."""

    def check(self) -> None:
        return


def windows_of(
    index: pd.DatetimeIndex, window_hours: float, timezone: str, departures: Departures
) -> NDArray[np.int64]:
    """The window of each step. The thesis counts them from the first row, and we from local midnight."""
    if "clock" not in departures:
        return window_numbers(wall_clock_hours(index, timezone), window_hours)
    hours = np.arange(len(index)) * (step_of(index) / HOUR)
    return (hours // window_hours).astype(np.int64)


@compiled()
def _follow_rows(price: Array, mean: Array, band: float, move: Array, low: Array, high: Array, level: Array) -> None:
    for t in range(price.size):
        level[t + 1] = level[t]
        if price[t] < (1 - band) * mean[t]:
            level[t + 1] += min(move[t], high[t] - level[t])
        elif price[t] >= (1 + band) * mean[t]:
            level[t + 1] -= min(move[t], level[t] - low[t])


def published_window_dispatch(
    prices: pd.Series,
    storage: Storage,
    *,
    site: Site,
    initial_soc: float,
    window_hours: float,
    band: float | Literal["std"],
    timezone: str,
    departures: Departures,
) -> Schedule:
    """The window rule as the thesis's code has it: the last w (w - 1) rows are not traded, and hold 1 kWh."""
    price = prices.to_numpy()
    windows = windows_of(prices.index, window_hours, timezone, departures)
    width = relative_deviation(price) if band == "std" else band
    if "limits" not in departures:
        return follow_signal(prices, storage, band_signal(price, windows, width), site=site, initial_soc=initial_soc)

    problem = pose(prices, storage, site)
    traded_rows = price.size - round(window_hours * (window_hours - 1))
    if window_hours % 1 or traded_rows <= 0:
        raise InputError(
            "method = published needs whole dispatch.window_hours w, and more than w (w - 1) hours of data"
        )
    if storage.self_discharge_per_hour or problem.has_grid_limits:
        raise InputError("method = published has no self-discharge and no grid limits; use method = corrected")
    level_kwh = np.append(initial_soc * storage.capacity_kwh, np.ones(price.size))
    _follow_rows(
        price[:traded_rows].copy(),
        window_means(price, windows),
        width,
        storage.power_kw - problem.reserve_kw,
        storage.min_kwh + problem.reserve_kwh,
        storage.max_kwh - problem.reserve_kwh,
        level_kwh,
    )
    return _UncheckedSchedule.from_levels(problem, level_kwh)


@lru_cache(maxsize=64)
def with_free_charge(strategy: Strategy) -> Strategy:
    """Any strategy, with the change in its stored energy left unpriced as in the thesis."""

    def unpriced(*arguments: Any, **options: Any) -> Schedule:
        schedule = strategy(*arguments, **options)
        return _FreeCharge(**{name: getattr(schedule, name) for name in Schedule.__dataclass_fields__})

    wrapper = partial(unpriced)
    wrapper.__wrapped__ = strategy  # type: ignore[attr-defined]  # so that it shows the strategy's own parameters
    return wrapper


# The wear


@dataclass(frozen=True)
class CountedTwice(AdditiveAgeing):
    """Throughput that counts the energy charged and the energy delivered, and so each trading cycle nearly twice."""

    model: Throughput
    charge_efficiency: float
    discharge_efficiency: float

    def stress(self, duty: Duty) -> Stress:
        """The shares of the life that each cause uses in a year."""
        charged = np.maximum(duty.traded, 0).sum() / self.charge_efficiency
        delivered = duty.traded_cycles * self.discharge_efficiency
        return self.model.stress(replace(duty, traded_cycles=float(charged + delivered)))
