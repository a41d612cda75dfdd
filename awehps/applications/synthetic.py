"""Seeded stand-ins for series that cannot be shipped, and the parts from which each study makes its own.

They match a few published statistics, and nothing more. The order of the random draws fixes each series: a change in
it changes every result that rests on a stand-in.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtri

from awehps.timeline import HOUR, QUARTER_HOUR, Array, ar1_noise, time_axis, wall_clock_hours

#: A site's stand-ins are made for these quarter-hours, the year of the bundled sunlight, and then placed by date.
STAND_IN_YEAR = pd.date_range("2023", "2024", freq=QUARTER_HOUR, tz="UTC", inclusive="left")
STEPS_PER_HOUR = HOUR // QUARTER_HOUR

#: Dutch FCR prices of 2020, as quoted by Schortinghuis (2023). [EUR/MW/h]
FCR_LEAST_PRICE = 2.75
FCR_MEAN_PRICE = 24.59
FCR_GREATEST_PRICE = 121.25
#: The shares of Dutch quarter-hours in 2021 with upward and with downward activation (Siemensma, 2022). [-]
UP_SHARE = 0.4267
DOWN_SHARE = 0.4709
#: Dutch imbalance prices of 2024 lay within these multiples of that year's mean day-ahead price, but for 1 in 500. [-]
LOWEST_IMBALANCE_RATIO = -14
HIGHEST_IMBALANCE_RATIO = 25
#: The mean distance of a regulation price from the day-ahead price, over the mean of that, and the deviation of its
#: logarithm. They give 2023 its real standard deviation of 196 EUR/MWh, and 2018 the means in Hofman (2020). [-]
UP_PRICE_DISTANCE = 1.17
UP_PRICE_SIGMA = 1.45
DOWN_PRICE_DISTANCE = 1.0
DOWN_PRICE_SIGMA = 1.25
#: Where both ways are regulated, the distances are this share of that. [-]
BOTH_WAYS_DISTANCE = 0.5
#: This spread and correlation time put 98 % of quarter-hour means within 35 mHz of 50 Hz.
FREQUENCY_STD_HZ = 0.02
FREQUENCY_CORRELATION_S = 460.0
FREQUENCY_STEP_S = 10

# The rest are assumptions.
#: The share of quarter-hours that are regulated both ways. [-]
BOTH_SHARE = 0.06
#: The mean power while aFRR is active, and the mean Dutch load. [MW]
ACTIVATED_MW = 60.0
MEAN_LOAD_MW = 11_500.0


class CalendarCycles(NamedTuple):
    """The daily, weekly and yearly cycle at each step of ``STAND_IN_YEAR``, on the Dutch clock."""

    hour: Array  #: from 0 to 24
    weekday: Array  #: 1 from Monday to Friday, and 0 in the weekend
    season: Array  #: a cosine, from 1 on 20 January to -1 in July


def calendar_cycles() -> CalendarCycles:
    """Return the cycles from which a study shapes a year of load, at each step of ``STAND_IN_YEAR``.

    Returns
    -------
    hour : ndarray
        On the Dutch clock, from 0 to 24. [h]
    weekday : ndarray
        1 from Monday to Friday, and 0 in the weekend.
    season : ndarray
        A cosine, from 1 on 20 January to -1 in July.
    """
    local = STAND_IN_YEAR.tz_convert("Europe/Amsterdam")
    return CalendarCycles(
        hour=(local.hour + local.minute / 60).to_numpy(),
        weekday=(local.day_of_week < 5).astype(float),
        season=np.cos((local.day_of_year.to_numpy() - 20) * 2 * np.pi / 365),
    )


def year_of_noise(rng: np.random.Generator, correlation_hours: float) -> Array:
    """Draw autoregressive noise of unit variance over ``STAND_IN_YEAR``.

    Parameters
    ----------
    rng : numpy.random.Generator
    correlation_hours : float
        The time in which its correlation falls to 1/e. [h]

    Returns
    -------
    ndarray
    """
    step_hours = 1 / STEPS_PER_HOUR
    return ar1_noise(rng, len(STAND_IN_YEAR), np.exp(-step_hours / correlation_hours))


def scale_to_total_and_peak(shape: Array, total: float, peak: float) -> Array:
    """Give a profile a published sum and peak: ``peak * (shape / max(shape))**k``, solved for the exponent ``k``.

    Parameters
    ----------
    shape : ndarray
        Nowhere negative. The order of its values is kept.
    total : float
        The sum of the result. For power by quarter-hour, that is four times the energy.
    peak : float
        The largest value of the result.

    Returns
    -------
    ndarray

    Raises
    ------
    ValueError
        If no exponent from 0.001 to 50 gives that sum.

    Examples
    --------
    >>> scale_to_total_and_peak(np.array([0.0, 1.0, 2.0]), total=10, peak=8).round(6).tolist()  # k = 2
    [0.0, 2.0, 8.0]
    """
    share = shape / shape.max()
    exponent = brentq(lambda k: peak * np.sum(share**k) - total, 1e-3, 50)
    return peak * share**exponent


def _lognormal_noise(rng: np.random.Generator, size: int, *, correlation: float, sigma: float) -> Array:
    """Draw values with an expectation of 1, whose logarithm is autoregressive with a standard deviation ``sigma``."""
    return np.exp(sigma * ar1_noise(rng, size, correlation) - sigma**2 / 2)


def synthetic_capacity_prices(block: NDArray[np.int64], rng: np.random.Generator) -> Array:
    """Make stand-in prices of reserve capacity, with the mean and the range of Dutch FCR prices in 2020.

    They are lognormal, and correlated from block to block.

    Parameters
    ----------
    block : ndarray of int
        For each step the number of its auction block, rising from zero.
    rng : Generator

    Returns
    -------
    ndarray
        For each step, the price of its block. [EUR/MW/h]

    Examples
    --------
    >>> prices = synthetic_capacity_prices(np.repeat(np.arange(6), 4), np.random.default_rng(0))
    >>> print(f"{len(set(prices))} prices, with a mean of {prices.mean():.2f}")
    6 prices, with a mean of 24.59
    """
    shape = _lognormal_noise(rng, block[-1] + 1, correlation=0.8, sigma=0.68)[block]
    return np.asarray(np.clip(FCR_MEAN_PRICE * shape / shape.mean(), FCR_LEAST_PRICE, FCR_GREATEST_PRICE))


def synthetic_imbalance(prices: pd.Series, rng: np.random.Generator) -> pd.DataFrame:
    """Make stand-in imbalance prices, settled by the Dutch rules.

    The system is regulated upward and downward as often as the Dutch one in 2021. The upward price lies above the
    day-ahead price and the downward price below it. Regulation one way settles both sides at its price. Regulation
    both ways settles a shortage at the upward price, and a surplus at the downward one.

    Parameters
    ----------
    prices : Series
        Day-ahead prices by quarter-hour. [EUR/MWh]
    rng : Generator

    Returns
    -------
    DataFrame
        ``shortage_eur_per_mwh`` and ``surplus_eur_per_mwh``; ``regulation_state``, which is 1 for upward, -1 for
        downward, 2 for both and 0 for none; and ``up_price_eur_per_mwh`` and ``down_price_eur_per_mwh``, which are
        NaN while that direction is not activated.

    References
    ----------
    Siemensma (2022) for the shares of activation. The spread and the range of prices are those of TenneT's own.
    """
    size = len(prices)
    day_ahead = prices.to_numpy()
    price_level = float(prices.abs().mean())

    # One-way regulation takes the two tails of a standard normal need, cut to give the published shares.
    need = ar1_noise(rng, size, 0.7)
    both = rng.random(size) < BOTH_SHARE
    up = both | (need > -ndtri((UP_SHARE - BOTH_SHARE) / (1 - BOTH_SHARE)))
    down = both | (need < ndtri((DOWN_SHARE - BOTH_SHARE) / (1 - BOTH_SHARE)))

    scale = price_level * np.where(both, BOTH_WAYS_DISTANCE, 1.0)
    premium = UP_PRICE_DISTANCE * scale * _lognormal_noise(rng, size, correlation=0.85, sigma=UP_PRICE_SIGMA)
    discount = DOWN_PRICE_DISTANCE * scale * _lognormal_noise(rng, size, correlation=0.85, sigma=DOWN_PRICE_SIGMA)
    up_price = np.maximum(np.minimum(day_ahead + premium, HIGHEST_IMBALANCE_RATIO * price_level), day_ahead)
    down_price = np.minimum(np.maximum(day_ahead - discount, LOWEST_IMBALANCE_RATIO * price_level), day_ahead)

    columns = {
        "shortage_eur_per_mwh": np.select([up, down], [up_price, down_price], day_ahead),
        "surplus_eur_per_mwh": np.select([down, up], [down_price, up_price], day_ahead),
        "regulation_state": np.select([both, up, down], [2.0, 1.0, -1.0], 0.0),
        "up_price_eur_per_mwh": np.where(up, up_price, np.nan),
        "down_price_eur_per_mwh": np.where(down, down_price, np.nan),
    }
    return pd.DataFrame(columns, prices.index)


def synthetic_activation(active: NDArray[np.bool_], rng: np.random.Generator) -> Array:
    """Make stand-in power of activated aFRR in one direction: lognormal, with an assumed mean of 60 MW while active.

    Parameters
    ----------
    active : ndarray of bool
        The steps with activation.
    rng : Generator

    Returns
    -------
    ndarray
        Zero in the other steps. [MW]
    """
    power_mw = ACTIVATED_MW * _lognormal_noise(rng, len(active), correlation=0.6, sigma=1.05)
    return np.where(active, power_mw, 0.0)


def synthetic_frequency(start: pd.Timestamp, end: pd.Timestamp, rng: np.random.Generator) -> pd.Series:
    """Make stand-in grid frequency: Gaussian around 50 Hz, with 98 % of its quarter-hour means within 35 mHz.

    Parameters
    ----------
    start, end : Timestamp
        With a time zone.
    rng : Generator

    Returns
    -------
    Series
        A value every ten seconds. [Hz]
    """
    index = time_axis(start, end, pd.Timedelta(seconds=FREQUENCY_STEP_S))
    noise = ar1_noise(rng, len(index), np.exp(-FREQUENCY_STEP_S / FREQUENCY_CORRELATION_S))
    return pd.Series(50 + FREQUENCY_STD_HZ * noise, index)


def synthetic_system_load(index: pd.DatetimeIndex, timezone: str, rng: np.random.Generator) -> Array:
    """Make a stand-in national load of about 11.5 GW.

    It has a night valley, two daily peaks, quieter weekends and a winter high. That shape is an assumption; its
    standard deviation is that of the Dutch load in 2022, about 2 GW.

    Parameters
    ----------
    index : DatetimeIndex
    timezone : str
        The clock that the load follows.
    rng : Generator

    Returns
    -------
    ndarray
        The load in each step. [MW]
    """
    local = index.tz_convert(timezone)
    hours = wall_clock_hours(index, timezone)
    daily = -0.17 * np.cos((hours - 2.5) * np.pi / 12) - 0.07 * np.cos((hours - 2) * np.pi / 6)
    seasonal = 0.13 * np.cos((local.day_of_year.to_numpy() - 15) * 2 * np.pi / 365.25)
    weekly = np.where(local.day_of_week < 5, 0.03, -0.075)
    hour_number = hours.astype(np.int64)
    hourly_noise = 0.04 * ar1_noise(rng, int(hour_number.max()) + 1, 0.95)[hour_number]
    return np.asarray(MEAN_LOAD_MW * (1 + daily + seasonal + weekly + hourly_noise))
