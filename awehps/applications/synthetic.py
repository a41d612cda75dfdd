"""Seeded stand-ins for series that cannot be shipped. They match a few published statistics, and nothing more."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from awehps.dispatch.forecast import noise
from awehps.inputs.reserves import BLOCK_HOURS
from awehps.timeline import Array, wall_clock_hours

#: Dutch FCR prices of 2020 [EUR/MW/h], as quoted by the behind-the-meter thesis: least, mean, greatest.
FCR_PRICE = (2.75, 24.59, 121.25)
#: The shares of Dutch quarter-hours in 2021 with upward and with downward activation, from the multi-market thesis.
UP_SHARE, DOWN_SHARE = 0.4267, 0.4709
#: The range of Dutch imbalance prices in 2018 over that year's mean day-ahead price (Hofman, 2020).
IMBALANCE_RANGE = (-419 / 52.5, 515 / 52.5)
#: 98 % of quarter-hour means lie within 35 mHz of 50 Hz (behind-the-meter thesis). This spread and memory give that.
FREQUENCY_STD_HZ, FREQUENCY_MEMORY_S = 0.02, 460.0
#: Assumptions: the share of quarter-hours regulated both ways, the mean distance of a regulation price from the
#: day-ahead price over the mean of that, the mean activated power, and the mean Dutch load.
BOTH_SHARE, PRICE_DISTANCE, ACTIVATED_MW, LOAD_MW = 0.06, 0.55, 60.0, 11_500.0


def _skewed(rng: np.random.Generator, size: int, memory: float, spread: float) -> Array:
    """Lognormal values with an expectation of one."""
    return np.exp(spread * noise(rng, size, memory) - spread**2 / 2)


def blocks(index: pd.DatetimeIndex, timezone: str, hours: int = BLOCK_HOURS) -> np.ndarray:
    """The number of the block on the local clock that each step lies in, from zero."""
    numbers = (wall_clock_hours(index, timezone) // hours).astype(np.int64)
    return np.asarray(numbers - numbers[0])


def capacity_prices(block: np.ndarray, rng: np.random.Generator) -> Array:
    """One price for each block. [EUR/MW/h]"""
    least, mean, greatest = FCR_PRICE
    shape = _skewed(rng, block[-1] + 1, 0.8, 0.55)[block]
    return np.asarray(np.clip(mean * shape / shape.mean(), least, greatest))


def imbalance(price: pd.Series, rng: np.random.Generator) -> pd.DataFrame:
    """Quarter-hours settled by the Dutch rules, with regulation prices on either side of the day-ahead ``price``."""
    size, middle, level = len(price), price.to_numpy(), float(price.abs().mean())
    need = noise(rng, size, 0.7)
    both = rng.random(size) < BOTH_SHARE
    up = both | (need > -ndtri((UP_SHARE - BOTH_SHARE) / (1 - BOTH_SHARE)))
    down = both | (need < ndtri((DOWN_SHARE - BOTH_SHARE) / (1 - BOTH_SHARE)))
    above, below = (PRICE_DISTANCE * level * _skewed(rng, size, 0.5, 0.9) for _ in range(2))
    high = np.maximum(np.minimum(middle + above, IMBALANCE_RANGE[1] * level), middle)
    low = np.minimum(np.maximum(middle - below, IMBALANCE_RANGE[0] * level), middle)
    columns = {
        "shortage_eur_per_mwh": np.select([up, down], [high, low], middle),
        "surplus_eur_per_mwh": np.select([down, up], [low, high], middle),
        "regulation_state": np.select([both, up, down], [2.0, 1.0, -1.0], 0.0),
        "up_price_eur_per_mwh": np.where(up, high, np.nan),
        "down_price_eur_per_mwh": np.where(down, low, np.nan),
    }
    return pd.DataFrame(columns, price.index)


def activated_power(active: np.ndarray, rng: np.random.Generator) -> Array:
    """[MW]"""
    return np.asarray(active * ACTIVATED_MW * _skewed(rng, len(active), 0.6, 0.8))


def frequency(start: pd.Timestamp, end: pd.Timestamp, rng: np.random.Generator) -> pd.Series:
    """Every ten seconds. [Hz]"""
    index = pd.date_range(start, end, freq="10s", inclusive="left", unit="us")
    return pd.Series(50 + FREQUENCY_STD_HZ * noise(rng, len(index), np.exp(-10 / FREQUENCY_MEMORY_S)), index)


def system_load(index: pd.DatetimeIndex, timezone: str, rng: np.random.Generator) -> Array:
    """A national load with a night valley, two daily peaks, quieter weekends and a winter high. [MW]"""
    local, hours = index.tz_convert(timezone), wall_clock_hours(index, timezone)
    day = -0.14 * np.cos((hours - 2.5) * np.pi / 12) - 0.06 * np.cos((hours - 2) * np.pi / 6)
    season = 0.09 * np.cos((local.day_of_year.to_numpy() - 15) * 2 * np.pi / 365.25)
    week = np.where(local.day_of_week < 5, 0.03, -0.075)
    whole = hours.astype(np.int64)
    return np.asarray(LOAD_MW * (1 + day + season + week + 0.02 * noise(rng, int(whole.max()) + 1, 0.95)[whole]))
