"""Day-ahead forecasts: for each step, what was expected of it at noon on the day before; NaN if nothing was."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.dispatch.learned import WindOutlook, learned_prices, learned_wind
from awehps.errors import require
from awehps.timeline import HOUR, Array, ar1_noise, step_of, wall_clock_hours

#: The hour of the day before at which the day-ahead market closes.
GATE_HOUR = 12


class MarketDays(NamedTuple):
    """Positions of steps: the first of each local day and then their number; and the first after each day's gate."""

    starts: NDArray[np.intp]
    gates: NDArray[np.intp]


def market_days(clock_hours: Array) -> MarketDays:
    """Find where each local day starts, and where its gate falls.

    Parameters
    ----------
    clock_hours : ndarray
        From :func:`awehps.timeline.wall_clock_hours`. [h]

    Examples
    --------
    >>> [steps.tolist() for steps in market_days(np.arange(48.0))]
    [[0, 24, 48], [0, 12]]
    """
    midnights = 24 * np.arange(int(clock_hours[-1] // 24) + 1)
    rising_hours = np.maximum.accumulate(clock_hours)  # the clock runs back once a year
    starts = np.searchsorted(rising_hours, midnights)
    gates = np.searchsorted(rising_hours, midnights - 24 + GATE_HOUR)
    return MarketDays(np.append(starts, clock_hours.size), gates)


def persistence(values: Array, clock_hours: Array, step_hours: float, *, published_ahead: bool) -> Array:
    """Repeat the latest value for the same time of day that is known at the gate.

    Parameters
    ----------
    values : ndarray
        What came about.
    clock_hours : ndarray
        From :func:`awehps.timeline.wall_clock_hours`. [h]
    step_hours : float
        [h]
    published_ahead : bool
        True for prices, of which all of the gate's day are known. The weather is known up to noon.
    """
    starts, gates = market_days(clock_hours)
    first_unknown = np.repeat(starts[:-1] if published_ahead else gates, np.diff(starts))
    steps_a_day = round(24 / step_hours)
    step = np.arange(values.size)
    days_back = (step - first_unknown) // steps_a_day + 1
    source = step - steps_a_day * days_back
    return np.where(source >= 0, values[np.maximum(source, 0)], np.nan)


def trailing_mean(values: Array, clock_hours: Array, step_hours: float, days: float = 7) -> Array:
    """Forecast each day as the mean over some days before its gate, or over as much of them as there is.

    Parameters
    ----------
    values, clock_hours, step_hours
        As in :func:`persistence`.
    days : float
        How far back the mean goes. [days]

    Returns
    -------
    ndarray
        NaN where nothing is known yet.
    """
    starts, gates = market_days(clock_hours)
    first = np.maximum(gates - round(24 * days / step_hours), 0)
    sums = np.append(0, values.cumsum())
    counts = np.where(gates > first, gates - first, np.nan)
    return np.repeat((sums[gates] - sums[first]) / counts, np.diff(starts))


def with_error(values: Array, deviation: float, step_hours: float, seed: int, correlation_hours: float = 6) -> Array:
    """The truth plus seeded first-order autoregressive noise: a stand-in for a forecast of known skill.

    Parameters
    ----------
    values : ndarray
        The truth, in each step.
    deviation : float
        The standard deviation of the error, in the unit of the values.
    step_hours : float
        [h]
    seed : int
    correlation_hours : float
        The time after which the error's autocorrelation has fallen to 1 / e. The default is our assumption. [h]

    Returns
    -------
    ndarray
    """
    correlation = np.exp(-step_hours / correlation_hours)
    return values + deviation * ar1_noise(np.random.default_rng(seed), values.size, correlation)


@dataclass(frozen=True)
class Forecast:
    """How prices and wind are foreseen at the gate, where no forecast of your own is given.

    Parameters
    ----------
    model : "persistence", "error" or "learned"
        :func:`persistence`, the truth :func:`with_error`, or :func:`learned_prices`. That last also learns how the
        wind's forecast errs, so that bids can allow for it. With no such forecast it starts from the wind at the gate.
    price_error_share : float
        The standard error of the price, over the prices' standard deviation. An assumption. [-]
    wind_error_m_s : float
        The standard error of the wind. A real day-ahead forecast has 1.57. [m/s]
    seed : int
        Of both errors.
    wind_model : "persistence" or "error", optional
        For the wind, in place of ``model``. ``"error"`` stands in for a weather service.
    """

    model: Literal["persistence", "error", "learned"] = "persistence"
    price_error_share: float = 0.3
    wind_error_m_s: float = 1.5
    seed: int = 0
    wind_model: Literal["persistence", "error"] | None = None

    def __post_init__(self) -> None:
        require(
            self,
            model=(self.model in ("persistence", "error", "learned"), "'persistence', 'error' or 'learned'"),
            price_error_share=(0 <= self.price_error_share < math.inf, "finite and at least 0"),
            wind_error_m_s=(0 <= self.wind_error_m_s < math.inf, "finite and at least 0"),
            seed=(self.seed >= 0, "at least 0"),
            wind_model=(self.wind_model in ("persistence", "error", None), "'persistence', 'error' or None"),
        )

    def of_prices(self, prices: pd.Series, timezone: str, earlier_prices: pd.Series | None = None) -> Array:
        """The price that was expected for each step. [EUR/MWh]."""
        if self.model == "learned":
            return learned_prices(prices, timezone=timezone, earlier_prices=earlier_prices).to_numpy()
        price = prices.to_numpy()
        step_hours = step_of(prices.index) / HOUR
        if self.model == "persistence":
            return persistence(price, wall_clock_hours(prices.index, timezone), step_hours, published_ahead=True)
        return with_error(price, self.price_error_share * price.std(), step_hours, 2 * self.seed + 1)

    def of_wind(
        self, wind_speed_m_s: Array, clock_hours: Array, step_hours: float, given_m_s: Array | None = None
    ) -> WindOutlook:
        """The wind that was expected for each step, from any forecast that is given. It can be negative. [m/s]."""
        starts, gates = market_days(clock_hours)
        model = self.wind_model or self.model
        if given_m_s is not None:
            guess_m_s = given_m_s
        elif model == "persistence":
            guess_m_s = persistence(wind_speed_m_s, clock_hours, step_hours, published_ahead=False)
        elif model == "error":
            guess_m_s = with_error(wind_speed_m_s, self.wind_error_m_s, step_hours, 2 * self.seed)
        else:
            guess_m_s = np.repeat(np.where(gates > 0, wind_speed_m_s[gates - 1], np.nan), np.diff(starts))
        if self.model == "learned":
            return learned_wind(wind_speed_m_s, guess_m_s, starts, gates, step_hours)
        return WindOutlook(guess_m_s)
