"""A design's wind profile in the form that the compiled flight equations take: for real and for complex heights."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from awehps.kite.design import KiteDesign
from awehps.profiles.shear import log_spline
from awehps.timeline import Array


class WindProfile(NamedTuple):
    """A power law, unless one of the two tables has columns.

    Attributes
    ----------
    reference_height_m, shear_exponent : float
        Of the power law.
    points : ndarray
        A row of heights and a row of ratios, to be joined by straight lines.
    cubics : ndarray
        A column for each piece of a smooth profile: the logarithm of the height at which it starts, and its four
        coefficients from the highest power down.
    """

    reference_height_m: float
    shear_exponent: float
    points: Array
    cubics: Array


def wind_profile(design: KiteDesign) -> WindProfile:
    """Return the profile that a design states."""
    points = np.array([design.profile_heights_m, design.profile_speed_ratios], dtype=float)
    cubics = np.empty((5, 0))
    if design.profile_fit == "smooth":
        spline = log_spline(design.profile_heights_m, design.profile_speed_ratios)
        cubics = np.vstack([spline.x[:-1], spline.c])
    return WindProfile(float(design.reference_height_m), float(design.shear_exponent), points, cubics)


@register_jitable
def _along_lines(points: Array, height_m: Any) -> Any:
    if height_m.real < points[0, 0]:
        return height_m * 0 + points[1, 0]
    for upper in range(1, points.shape[1]):
        if height_m.real < points[0, upper]:
            slope = (points[1, upper] - points[1, upper - 1]) / (points[0, upper] - points[0, upper - 1])
            return points[1, upper] + slope * (height_m - points[0, upper])
    return height_m * 0 + points[1, -1]


@register_jitable
def _along_cubics(cubics: Array, log_height: Any) -> Any:
    piece = 0
    while piece + 1 < cubics.shape[1] and log_height.real >= cubics[0, piece + 1]:
        piece += 1
    x = log_height - cubics[0, piece]
    return np.exp(((cubics[1, piece] * x + cubics[2, piece]) * x + cubics[3, piece]) * x + cubics[4, piece])


@register_jitable
def wind_ratio(profile: WindProfile, height_m: Any) -> Any:
    """Return the wind at a height over that at the reference height: ``(h / h_ref)**alpha``, or that of a table."""
    is_smooth = profile.cubics.shape[1] > 0
    if profile.points.shape[1] > 0 and not is_smooth:
        return _along_lines(profile.points, height_m)
    squared_m2 = height_m * height_m  # a trial point may lie underground
    distance_m = np.sqrt(squared_m2 if squared_m2.real > 1e-9 else squared_m2 * 0 + 1e-9)
    if is_smooth:
        return _along_cubics(profile.cubics, np.log(distance_m))
    return np.exp(profile.shear_exponent * np.log(distance_m / profile.reference_height_m))
