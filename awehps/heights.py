"""The wind at one height from that at two others, on plain arrays."""

import numpy as np

from awehps.timeline import Array

#: Outside the measured heights, a near calm at one of them would give any exponent at all. [-]
EXPONENT_LIMITS = (-0.3, 0.6)
#: A calm counts as this, so that it has a logarithm. [m/s]
CALM_M_S = 1e-6


def at_height(speeds_m_s: Array, heights_m: Array, height_m: float) -> Array:
    """Do as :func:`awehps.profiles.wind_at_height`.

    ``speeds_m_s`` has a row per step and a column per height; ``heights_m`` is one row or a row per step.
    Heights that are NaN, or at or under the ground, are ignored. The result is NaN where fewer than two remain.
    """
    heights = np.broadcast_to(heights_m, speeds_m_s.shape)
    heights = np.where(heights > 0, heights, np.nan)
    order = np.argsort(heights, axis=1)
    heights = np.take_along_axis(heights, order, 1)
    speeds = np.maximum(np.take_along_axis(speeds_m_s, order, 1), CALM_M_S)

    steps = np.arange(len(speeds))
    usable = np.isfinite(heights).sum(axis=1)
    upper = np.clip((heights < height_m).sum(axis=1), 1, np.maximum(usable - 1, 1))
    lower_m = heights[steps, upper - 1]
    upper_m = heights[steps, upper]
    lower_m_s = speeds[steps, upper - 1]
    upper_m_s = speeds[steps, upper]

    exponent = np.log(upper_m_s / lower_m_s) / np.log(upper_m / lower_m)
    between = (lower_m <= height_m) & (height_m <= upper_m)
    exponent = np.where(between, exponent, np.clip(exponent, *EXPONENT_LIMITS))
    from_upper_m_s = upper_m_s * (height_m / upper_m) ** exponent
    from_lower_m_s = lower_m_s * (height_m / lower_m) ** exponent
    return np.where(height_m > upper_m, from_upper_m_s, from_lower_m_s)
