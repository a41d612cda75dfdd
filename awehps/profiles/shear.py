"""The wind between and beyond the heights at which it is known."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline, PPoly

from awehps.errors import InputError
from awehps.heights import CALM_M_S, EXPONENT_LIMITS, at_height
from awehps.timeline import Array

#: Above the highest known height the shear fades, and is gone at this multiple of it. Our assumption. [-]
LEVEL_FROM = 4.0
#: No mean that a kite meets is higher; more points to another unit. [m/s]
_HIGHEST_WIND_M_S = 120.0


def checked_profile(profile: pd.DataFrame) -> pd.DataFrame:
    """Return a profile table as floats, from the lowest height up, or refuse it."""
    cure = "awehps.read_wind_profile reads one"
    if not isinstance(profile, pd.DataFrame):
        raise InputError(f"profile must be a DataFrame with a column for each height, not a {type(profile).__name__}")
    try:
        table = profile.astype(float).set_axis(profile.columns.astype(float), axis=1).sort_index(axis=1)
    except (TypeError, ValueError):
        raise InputError(f"profile must hold numbers, under columns that are heights in metres; {cure}") from None
    heights_m = table.columns.to_numpy()
    if len(heights_m) < 2 or table.columns.has_duplicates or not ((heights_m > 0) & (heights_m < math.inf)).all():
        raise InputError(f"profile needs two or more different heights above the ground, got {heights_m.tolist()}")
    speeds_m_s = table.to_numpy()
    if ((speeds_m_s < 0) | (speeds_m_s > _HIGHEST_WIND_M_S)).any():
        raise InputError(
            f"profile runs from {np.nanmin(speeds_m_s):g} to {np.nanmax(speeds_m_s):g}; it must be in m/s, with NaN "
            "in its gaps"
        )
    return table.rename_axis(columns="height_m")


def require_height(name: str, height_m: float) -> None:
    """Refuse a height that is not above the ground."""
    if not 0 < height_m < math.inf:
        raise InputError(f"{name} must be finite and above 0, got {height_m}")


def wind_at_height(profile: pd.DataFrame, height_m: float) -> pd.Series:
    """The wind at one height, by a power law through the two heights around it, or else nearest to it.

    ::

        alpha = ln(v_2 / v_1) / ln(h_2 / h_1)
        v = v_1 (h / h_1)**alpha

    Each step has its own exponent. Beyond the measured heights it is kept between -0.3 and 0.6.

    Parameters
    ----------
    profile : DataFrame
        A profile table. [m/s]
    height_m : float
        [m]

    Returns
    -------
    Series
        NaN where the step has neither that height nor two others. [m/s]

    Examples
    --------
    >>> wind_at_height(pd.DataFrame({10: [4.0], 1000: [9.0]}), 100).round(6).tolist()  # the geometric mean
    [6.0]
    """
    require_height("height_m", height_m)
    table = checked_profile(profile)
    known_heights_m = np.where(table.notna(), table.columns, np.nan)
    wind = pd.Series(at_height(table.to_numpy(), known_heights_m, height_m), table.index, name="wind_speed_m_s")
    if height_m in table.columns:
        return table[height_m].fillna(wind).rename(wind.name)
    return wind


def shear_exponent(profile: pd.DataFrame, lower_m: float = 100.0, upper_m: float = 200.0) -> float:
    """The exponent of the power law through the mean wind at two heights.

    ::

        alpha = ln(mean v(upper) / mean v(lower)) / ln(upper / lower)

    Parameters
    ----------
    profile : DataFrame
        A profile table. A height that it lacks follows from :func:`wind_at_height`. [m/s]
    lower_m, upper_m : float
        The defaults are the reference height of the kite of Zweers (2024), and about where that flies. [m]

    Returns
    -------
    float
        [-]

    Examples
    --------
    >>> from awehps.inputs import sample_profile
    >>> round(shear_exponent(sample_profile("munster")), 3)
    0.253
    """
    if lower_m == upper_m:
        raise InputError(f"lower_m and upper_m must differ, and are both {lower_m}")
    both = pd.DataFrame({"lower": wind_at_height(profile, lower_m), "upper": wind_at_height(profile, upper_m)})
    mean_m_s = both.dropna().mean()
    if not (mean_m_s > CALM_M_S).all():
        raise InputError("profile has no step with wind at two heights")
    return math.log(mean_m_s["upper"] / mean_m_s["lower"]) / math.log(upper_m / lower_m)


def _end_exponent(log_heights: Array, log_ratios: Array) -> float:
    """The exponent that fits the heights within a factor of two of the first, or else the first two."""
    near_count = max(2, int((np.abs(log_heights - log_heights[0]) <= math.log(2) + 1e-9).sum()))
    slope, _ = np.polyfit(log_heights[:near_count], log_ratios[:near_count], 1)
    return float(np.clip(slope, *EXPONENT_LIMITS))


def log_spline(heights_m: ArrayLike, ratios: ArrayLike) -> PPoly:
    """The curve of :func:`smooth_profile`, as the logarithm of the ratio by the logarithm of the height."""
    log_heights = np.log(np.asarray(heights_m, dtype=float))
    log_ratios = np.log(np.asarray(ratios, dtype=float))
    bottom_exponent = _end_exponent(log_heights, log_ratios)
    top_exponent = _end_exponent(log_heights[::-1], log_ratios[::-1])
    inner_exponents = np.gradient(log_ratios, log_heights)[1:-1]

    # Below, a straight piece carries the power law on. Above, a parabola levels it off, and a flat piece follows.
    fade = math.log(LEVEL_FROM)
    level = log_ratios[-1] + top_exponent * fade / 2
    knots = [log_heights[0] - 1, *log_heights, log_heights[-1] + fade, log_heights[-1] + fade + 1]
    values = [log_ratios[0] - bottom_exponent, *log_ratios, level, level]
    exponents = [bottom_exponent, bottom_exponent, *inner_exponents, top_exponent, 0, 0]
    return CubicHermiteSpline(knots, values, exponents)


def smooth_profile(ratios: pd.Series, heights_m: ArrayLike) -> pd.Series:
    """A profile at any heights: the wind in which a kite is flown, where only some heights are known.

    It is a cubic through the known points, in the logarithms of height and speed. So a power law stays exact, and
    there is no kink on which the search for the best cycle could stall.

    Above the highest point ``H``, the exponent starts at ``alpha``, which fits the points from ``H / 2`` up and lies
    between -0.3 and 0.6. It fades to zero at ``4 H``, or a kite would climb after wind that nobody has seen::

        exponent(h) = alpha (1 - ln(h / H) / ln(4))

    Parameters
    ----------
    ratios : Series
        By rising height in metres, the wind over that at the reference height. [-]
    heights_m : array
        [m]

    Returns
    -------
    Series
        The ratios by those heights. [-]

    Examples
    --------
    >>> smooth_profile(pd.Series({100: 1.0, 200: 1.1}), [100 * 2**0.5, 800, 2000]).round(4).tolist()
    [1.0488, 1.21, 1.21]
    """
    known_m = ratios.index.to_numpy(dtype=float)
    wanted_m = np.atleast_1d(np.asarray(heights_m, dtype=float))
    is_sound = len(ratios) > 1 and known_m[0] > 0 and (np.diff(known_m) > 0).all() and (ratios > 0).all()
    if not (is_sound and (wanted_m > 0).all()):
        raise InputError("a profile needs ratios above 0 at two or more rising heights, and all heights above 0")
    values = np.exp(log_spline(known_m, ratios)(np.log(wanted_m)))
    return pd.Series(values, pd.Index(wanted_m, name="height_m"), name=ratios.name)
