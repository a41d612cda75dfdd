"""How far the wind may turn out from its forecast, as the errors before each gate tell."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.applications.blocks import block_starts
from awehps.dispatch import market_days
from awehps.timeline import Array

#: The errors are judged anew after so many days. Until that many are known, any wind is possible.
REFIT_DAYS = 7
#: A longer block ends too far beyond its gate for that gate's forecast. [h]
_LONGEST_FORESEEN_HOURS = 25
#: The winds at which a kite is tried, up to one at which any is parked. [m/s]
WINDS_M_S = np.arange(401) / 10


class WindRange(NamedTuple):
    """The winds that a bid allows for in each step. [m/s]."""

    lowest_m_s: Array
    highest_m_s: Array

    def most(self, by_wind: Array) -> Array:
        """Return the highest of some values, one for each of ``WINDS_M_S``, within each step's range."""
        reached = np.arange(by_wind.size) >= np.arange(by_wind.size)[:, None]
        most_between = np.maximum.accumulate(np.where(reached, by_wind, -np.inf), axis=1)
        # The range is widened to the next wind that was tried.
        first = np.searchsorted(WINDS_M_S, np.nan_to_num(self.lowest_m_s, nan=0.0), side="right") - 1
        last = np.searchsorted(WINDS_M_S, np.nan_to_num(self.highest_m_s, nan=np.inf))
        first = first.clip(0, by_wind.size - 1)
        return most_between[first, last.clip(first, by_wind.size - 1)]


def _highest(forecast: Array, actual: Array, clock_hours: Array, blocks: NDArray[np.int64], chances: Array) -> Array:
    """Return the value that each step's block passes only with some chance. Both have a row for each chance.

    In all earlier spells as long as the block, the highest value is regressed on the highest forecast. The line, plus
    a quantile of its errors, gives the bound.
    """
    starts = block_starts(blocks)
    lengths = np.diff(starts, append=blocks.size)
    expected = np.maximum.reduceat(forecast, starts)
    days = market_days(clock_hours)
    week = (np.searchsorted(days.starts, starts, side="right") - 1) // REFIT_DAYS
    step_hours = float(np.median(np.diff(clock_hours)))

    bound = np.full((len(chances), starts.size), np.nan)
    for length in np.unique(lengths[lengths * step_hours <= _LONGEST_FORESEEN_HOURS]):
        spells = pd.DataFrame({"forecast": forecast, "actual": actual}).rolling(length).max().to_numpy()
        for number in np.unique(week[(lengths == length) & (week > 0)]):
            known = spells[: days.gates[number * REFIT_DAYS]]
            foreseen, happened = known[~np.isnan(known).any(axis=1)].T
            if foreseen.size < 2:
                continue
            varies = foreseen.var() > 0
            slope = np.cov(foreseen, happened, bias=True)[0, 1] / foreseen.var() if varies else 1.0
            chosen = (lengths == length) & (week == number)
            errors = happened - slope * foreseen
            margins = np.quantile(errors, 1 - chances[:, starts[chosen][0]])
            bound[:, chosen] = slope * expected[chosen] + margins[:, None]
    return np.repeat(bound, lengths, axis=1)


def likely_winds(
    forecast_m_s: Array, wind_m_s: Array, clock_hours: Array, blocks: NDArray[np.int64], chances: Array
) -> list[WindRange]:
    """Find the range that each block's wind leaves only with some chance, each way, from what is known at its gate.

    Parameters
    ----------
    forecast_m_s, wind_m_s : ndarray
        What was expected of each step, or NaN, and what came about. [m/s]
    clock_hours : ndarray
        What the market's clock reads. [h]
    blocks : ndarray of int
        The block of each step, in rising order.
    chances : ndarray
        A row for each range that is wanted: one chance, or one for each step as it was known at the gate. [-]

    Returns
    -------
    list of WindRange
        NaN where the past does not tell.
    """
    by_step = np.broadcast_to(chances, (len(chances), blocks.size))
    lowest_m_s = -_highest(-forecast_m_s, -wind_m_s, clock_hours, blocks, by_step)
    highest_m_s = _highest(forecast_m_s, wind_m_s, clock_hours, blocks, by_step)
    return list(map(WindRange, lowest_m_s, highest_m_s))
