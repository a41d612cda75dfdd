"""The model behind the tables of Zweers (2024), as five departures from the corrected method."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import NDArray

from awehps.dispatch.problem import Problem
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.kite import reference
from awehps.kite.curve import KiteOutput, PowerCurve
from awehps.study.inputs import Inputs
from awehps.study.keys.study import DispatchKeys
from awehps.study.operation import Method
from awehps.timeline import CLOCK_SLACK, HOUR, Array, period_means, step_of

#: Each departure, and its correction.
DEPARTURES = {
    "curve": "Power curve read at its own wind speeds",
    "clock": "Wind and prices paired by instant",
    "lookup": "Smoothing need interpolated",
    "limits": "Every hour traded, within limits",
    "wear": "A trading cycle counted once",
}


def _early_power_kw(wind: Array) -> Array:
    """A polynomial through the powers of 4 to 10 m/s, placed at 3 to 9 m/s; no cut-out."""
    powers = reference.reference_table()["power_kw"][:7]
    fitted = np.minimum(np.polyval(np.polyfit(np.arange(3, 10), powers, 5), wind), reference.RATED_POWER_KW)
    return np.where(wind < 4, 0, np.where(wind > 10, reference.RATED_POWER_KW, fitted))


def _floored(curve: PowerCurve, wind: Array) -> KiteOutput:
    """The table's row at or below the wind speed. Outside 1 to 21 m/s, 1 kWh is reserved and cycled each hour."""
    row = curve(np.floor(wind))
    outside = (np.floor(wind) < 1) | (np.floor(wind) > 21)
    return replace(
        row,
        smoothing_energy_kwh=np.where(outside, 1, row.smoothing_energy_kwh),
        cycles_per_hour=np.where(outside, 1, row.cycles_per_hour),
    )


def _pair_by_row(wind: pd.Series, prices: pd.Series) -> pd.Series:
    """Give the wind's first row the time of the prices' first, where the two files start on different clocks."""
    if step_of(wind.index) != HOUR or step_of(prices.index) != HOUR:
        raise InputError("method = published pairs hourly rows; for other steps use method = corrected")
    lag = prices.index[0] - wind.index[0]
    return wind.set_axis(wind.index + lag) if abs(lag) <= CLOCK_SLACK else wind


def _windows_from_first_row(inputs: Inputs, window_hours: float) -> NDArray[np.int64]:
    return (np.arange(inputs.price.size) * inputs.step_hours // window_hours).astype(np.int64)


@njit(cache=True)
def _unfloored(price: Array, mean: Array, band: float, move: Array, low: Array, high: Array, level: Array) -> None:
    for t in range(price.size):
        level[t + 1] = level[t]
        if price[t] < (1 - band) * mean[t]:
            level[t + 1] += min(move[t], high[t] - level[t])
        elif price[t] >= (1 + band) * mean[t]:
            level[t + 1] -= min(move[t], level[t] - low[t])


def _trade(
    problem: Problem, windows: NDArray[np.int64], keys: DispatchKeys, band: float, initial_kwh: float
) -> Schedule:
    """The last w (w - 1) rows are not traded, and the store drops to 1 kWh in the first of them.

    That breaks its floor, so this is the one schedule that does not go through the physics check.
    """
    store, price, width = problem.storage, problem.price_eur_per_mwh, keys.window_hours
    traded, grid = price.size - round(width * (width - 1)), (problem.import_limit_kw, problem.export_limit_kw)
    if width % 1 or traded <= 0:
        raise InputError(
            "method = published needs whole dispatch.window_hours w, and more than w (w - 1) hours of data"
        )
    if store.self_discharge_per_hour or np.isfinite(grid).any():
        raise InputError("method = published has no self-discharge and no grid limits; use method = corrected")
    level = np.append(initial_kwh, np.ones(price.size))
    low, high = store.min_kwh + problem.reserve_kwh, store.max_kwh - problem.reserve_kwh
    _unfloored(
        price[:traded], period_means(price, windows), band, store.power_kw - problem.reserve_kw, low, high, level
    )
    return Schedule.from_levels(problem, level)


@cache
def _method(departures: frozenset[str]) -> Method:
    def output(curve: PowerCurve, wind: Array) -> KiteOutput:
        rows = reference.reference_table()
        if not np.allclose(curve(np.append(rows["wind_speed_m_s"], [3.9, 21.1])).power_kw, [*rows["power_kw"], 0, 0]):
            raise InputError("method = published is defined for the thesis's kite only; use method = corrected")
        need = _floored(curve, wind) if "lookup" in departures else curve(wind)
        return replace(need, power_kw=_early_power_kw(wind) if "curve" in departures else curve(wind).power_kw)

    method = Method(output=output)
    if "clock" in departures:
        method = replace(method, pair=_pair_by_row, windows=_windows_from_first_row)
    if "limits" in departures:
        method = replace(method, trade=_trade, values_leftover=False)
    if "wear" in departures:
        method = replace(method, worn_kwh=lambda schedule: schedule.charged_kwh + schedule.discharged_kwh)
    return method


def method_with(departures: Collection[str]) -> Method:
    """The corrected method with some of the ``DEPARTURES``."""
    return _method(frozenset(departures))


PUBLISHED = method_with(DEPARTURES)
