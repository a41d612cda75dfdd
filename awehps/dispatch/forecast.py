"""Day-ahead forecasts: for each step, what was expected of it at noon on the day before; NaN if nothing was."""

import numpy as np
from numpy.typing import NDArray

from awehps.timeline import Array, ar1_noise

GATE_HOUR = 12


def market_days(clock_hours: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first step of each local day, then the number of steps; and the first step after each day's gate."""
    days = np.arange(int(clock_hours[-1] // 24) + 1) * 24
    steady = np.maximum.accumulate(clock_hours)  # the clock runs back once a year
    return np.append(np.searchsorted(steady, days), steady.size), np.searchsorted(steady, days - 24 + GATE_HOUR)


def persistence(values: Array, clock_hours: Array, step_hours: float, *, published_ahead: bool) -> Array:
    """Repeat the latest known value for the same time of day.

    At the gate the weather is known up to noon. Prices are ``published_ahead``, so all of that day's are known.
    """
    starts, gates = market_days(clock_hours)
    known = np.repeat(starts[:-1] if published_ahead else gates, np.diff(starts))
    day, step = round(24 / step_hours), np.arange(values.size)
    source = step - day * ((step - known) // day + 1)
    return np.where(source >= 0, values[np.maximum(source, 0)], np.nan)


def trailing_mean(values: Array, clock_hours: Array, step_hours: float, days: float = 7) -> Array:
    """The mean over the ``days`` before the gate, or over as much of them as there is."""
    starts, gates = market_days(clock_hours)
    first, sums = np.maximum(gates - round(24 * days / step_hours), 0), np.append(0, values.cumsum())
    return np.repeat((sums[gates] - sums[first]) / np.where(gates > first, gates - first, np.nan), np.diff(starts))


def with_error(values: Array, deviation: float, step_hours: float, seed: int, correlation_hours: float = 6) -> Array:
    """The truth plus seeded first-order autoregressive noise: a stand-in for a forecast of known skill."""
    return values + deviation * ar1_noise(
        np.random.default_rng(seed), values.size, np.exp(-step_hours / correlation_hours)
    )
