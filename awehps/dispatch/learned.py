"""Day-ahead forecasts that are learned from the past alone. Each day is fitted anew, on what its gate knows."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from awehps.errors import InputError
from awehps.timeline import HOUR, Array, step_of, wall_clock_hours

#: The half-lives of the means of earlier days that the regression combines. [days]
_HALF_LIVES_DAYS = (2, 7, 28)
#: That of the days on which it is fitted. [days]
_FIT_HALF_LIFE_DAYS = 180
#: The pull of its weights towards zero, as so many days without any error. [days]
_RIDGE_DAYS = 3.0
#: For each weekday from Monday, its kind: a working day, a Saturday or a Sunday.
_KIND_OF_DAY = np.array([0, 0, 0, 0, 0, 1, 2])
#: So many equally likely winds stand for a forecast's error.
WIND_CASES = 16
#: The pull of a wind forecast's corrections towards zero, as so many hours without any error. [h]
_RIDGE_HOURS = 100.0
#: A wind forecast is also averaged over this time, as its changes often come early or late. [h]
_SMOOTHED_HOURS = 7


def _mean_of_earlier(by_day: pd.DataFrame, half_life_days: float, kinds: NDArray[np.int64] | None = None) -> Array:
    """For each day, the mean of the days before it, weighted by their age. With ``kinds``, of those of its own kind."""
    if kinds is None:
        return by_day.ewm(halflife=half_life_days).mean().shift().to_numpy()
    means = np.empty(by_day.shape)
    for kind in np.unique(kinds):
        days = by_day[kinds == kind]
        share_of_days = np.mean(kinds[:7] == kind) if len(kinds) >= 7 else 1 / 7
        means[kinds == kind] = _mean_of_earlier(days, half_life_days * max(share_of_days, 0.4))
    return means


def _fitted(predictors: Array, target: Array) -> Array:
    """Each day's prediction by a ridge regression on the days before it.

    ``target`` has a row for each day and a column for each time of day; ``predictors`` has a third axis. Each day is
    weighed by the inverse of its own variance, so that a few wild ones do not decide the weights.
    """
    is_seen = ~np.isnan(target)
    x = np.nan_to_num(predictors)
    seen_x = x * is_seen[..., np.newaxis]
    y = np.nan_to_num(target)
    count = x.shape[-1]
    energy = (y**2).sum(axis=1) + (seen_x**2).sum(axis=(1, 2)) / count
    weight = np.divide(1, energy, out=np.zeros(energy.size), where=energy > 1e-9)
    products = np.einsum("dti,dtj->dij", seen_x, np.dstack([seen_x, y])) * weight[:, np.newaxis, np.newaxis]
    by_day = pd.DataFrame(products.reshape(len(y), -1))
    sums = by_day.ewm(halflife=_FIT_HALF_LIFE_DAYS).sum().shift(fill_value=0).to_numpy().reshape(products.shape)
    weights = np.linalg.solve(sums[..., :-1] + _RIDGE_DAYS * np.eye(count), sums[..., -1:])
    return (x @ weights)[..., 0]


def _price_table(by_day: pd.DataFrame, weekdays: NDArray[np.int64]) -> Array:
    """The forecast for each day and time of day: a mean of like days, corrected by other means of the past."""
    kinds = _KIND_OF_DAY[weekdays]
    of_all_days = [_mean_of_earlier(by_day, days) for days in _HALF_LIVES_DAYS]
    of_like_days = [_mean_of_earlier(by_day, days, kinds) for days in _HALF_LIVES_DAYS]
    first_guess = np.where(np.isnan(of_like_days[1]), of_all_days[1], of_like_days[1])
    yesterday = by_day.shift().to_numpy()
    others = [yesterday, *of_all_days, of_like_days[0], of_like_days[2], _mean_of_earlier(by_day, 28, weekdays)]

    departures = np.dstack(others) - first_guess[..., np.newaxis]
    error = by_day.to_numpy() - first_guess
    level_of_departures = np.nan_to_num(departures).mean(axis=1, keepdims=True)
    level_of_error = pd.DataFrame(error).mean(axis=1).to_numpy()[:, np.newaxis]
    level = _fitted(level_of_departures, level_of_error)
    shape = _fitted(departures - level_of_departures, error - level_of_error)
    return first_guess + level + shape


def learned_prices(
    prices: pd.Series, *, timezone: str = "Europe/Amsterdam", earlier_prices: pd.Series | None = None
) -> pd.Series:
    """The price that could be expected of each step at noon the day before, from earlier prices alone.

    The first guess ``g`` is the mean at that time of day on recent days of the same kind: working days, Saturdays or
    Sundays. Other means ``m_i`` of the past correct it: yesterday, and recent days of all kinds, of that kind and of
    that weekday, with half-lives of 2 to 28 days::

        forecast = g + sum of w_i (m_i - g)

    The weights ``w`` come from a ridge regression on the days before, for the day's level and for its shape apart.

    Parameters
    ----------
    prices : Series
        At a regular step that divides a day. [EUR/MWh]
    timezone : str
        The market's clock.
    earlier_prices : Series, optional
        To learn from before the first step. They may have gaps; later ones are not used. [EUR/MWh]

    Returns
    -------
    Series
        NaN where nothing is known yet. [EUR/MWh]

    Examples
    --------
    >>> hours = pd.date_range("2024-01-01", periods=72, freq="h", tz="Europe/Amsterdam")
    >>> learned_prices(pd.Series(([10.0] * 12 + [50.0] * 12) * 3, hours)).iloc[[0, 24, 71]].round(6).tolist()
    [nan, 10.0, 50.0]
    """
    step = step_of(prices.index, "prices")
    if (24 * HOUR) % step:
        raise InputError("a learned forecast needs prices at a step that divides a day")
    known = prices
    if earlier_prices is not None and (earlier_prices.index < prices.index[0]).any():
        earlier = earlier_prices[earlier_prices.index < prices.index[0]].tz_convert(prices.index.tz)
        held_for = max(HOUR // step - 1, 0)  # an hourly price holds for its hour
        known = pd.concat([earlier, prices]).resample(step, origin=prices.index[0]).mean()
        known = known.ffill(limit=held_for) if held_for else known

    per_day = round(24 * HOUR / step)
    slot = (wall_clock_hours(known.index, timezone) * (HOUR / step) + 1e-6).astype(np.int64)
    days = slot[-1] // per_day + 1
    by_day = known.groupby(slot).mean().reindex(range(days * per_day)).to_numpy().reshape(days, per_day)
    weekdays = (known.index[0].tz_convert(timezone).weekday() + np.arange(days)) % 7
    forecast = _price_table(pd.DataFrame(by_day), weekdays).ravel()[slot[-len(prices) :]]
    return pd.Series(forecast, prices.index, name="price_forecast")


class WindOutlook(NamedTuple):
    """The wind that is expected in each step, and equally likely winds around it, if those are known. [m/s]."""

    mean_m_s: Array
    cases_m_s: tuple[Array, ...] = ()


def _sum_at_the_gate(values: Array, first_unknown: NDArray[np.intp]) -> Array:
    """For each gate, the sum over the steps that it knows."""
    return np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])[first_unknown]


def _corrected(
    wind_m_s: Array, guess_m_s: Array, day: NDArray[np.intp], gates: NDArray[np.intp], per_hour: float
) -> Array:
    """A guess plus a ridge regression of its past errors: on itself, on its running mean, and on its day's mean."""
    by_day = pd.Series(guess_m_s).groupby(day)
    running_mean = by_day.rolling(max(round(_SMOOTHED_HOURS * per_hour), 1), center=True, min_periods=1).mean()
    x = np.column_stack([np.ones(day.size), guess_m_s, running_mean, by_day.transform("mean")])
    seen = np.nan_to_num(np.column_stack([x, wind_m_s - guess_m_s])) * ~np.isnan(guess_m_s)[:, np.newaxis]
    sums = _sum_at_the_gate(np.einsum("ti,tj->tij", seen[:, :-1], seen), gates)
    weights = np.linalg.solve(sums[..., :-1] + _RIDGE_HOURS * per_hour * np.eye(x.shape[1]), sums[..., -1:])
    return guess_m_s + (x * weights[day, :, 0]).sum(axis=1)


def learned_wind(
    wind_m_s: Array, guess_m_s: Array, starts: NDArray[np.intp], gates: NDArray[np.intp], step_hours: float
) -> WindOutlook:
    """Correct a guess of the wind by the errors that are known at each gate, and spread cases around it.

    In each step the cases are the middles of equal parts of a normal error, as large as the errors so far. They are put
    in the order of the errors of recent days, each with both signs, so that a case errs for as long as a real forecast
    does. That is the Schaake shuffle of Clark et al. (2004), Journal of Hydrometeorology 5(1), 243-262.
    """
    day = np.repeat(np.arange(gates.size), np.diff(starts))
    mean_m_s = _corrected(wind_m_s, guess_m_s, day, gates, 1 / step_hours)
    error_m_s = pd.Series(wind_m_s - mean_m_s)
    squares = _sum_at_the_gate(error_m_s.fillna(0).to_numpy() ** 2, gates)
    counts = _sum_at_the_gate(error_m_s.notna().to_numpy(dtype=float), gates)
    standard_error_m_s = np.sqrt(squares / np.maximum(counts, 1))[day]

    days_back = range(2, 2 + WIND_CASES // 2)  # the day of the gate itself is not over
    earlier = np.array([error_m_s.shift(days * round(24 / step_hours)).fillna(0) for days in days_back])
    rank = np.concatenate([earlier, -earlier]).round(9).argsort(axis=0, kind="stable").argsort(axis=0)
    deviations = ndtri((np.arange(WIND_CASES) + 0.5) / WIND_CASES)[rank]
    return WindOutlook(mean_m_s, tuple(mean_m_s + deviations * standard_error_m_s))
