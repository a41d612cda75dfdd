"""Wind between and beyond measured heights."""

import numpy as np

from awehps.timeline import Array

#: Outside the measured heights, a near calm at one of them would give any exponent at all.
EXPONENT_LIMITS = (-0.3, 0.6)


def at_height(speeds_m_s: Array, heights_m: Array, height_m: float) -> Array:
    """Speed at ``height_m`` by the power law through the two heights around it, or else nearest to it.

    ``speeds_m_s`` has a row per step and a column per height; ``heights_m`` is one row or a row per step.
    Heights at or under the ground are ignored. The result is NaN where fewer than two remain.

    >>> at_height(np.array([[4.0, 9.0]]), np.array([10.0, 1000.0]), 100.0).round(6).tolist()  # geometric mean
    [6.0]
    """
    heights = np.broadcast_to(heights_m, speeds_m_s.shape)
    heights = np.where(heights > 0, heights, np.nan)
    order = np.argsort(heights, axis=1)
    heights = np.take_along_axis(heights, order, 1)
    speeds = np.take_along_axis(speeds_m_s, order, 1)
    rows = np.arange(len(speeds))
    usable = np.isfinite(heights).sum(axis=1)
    upper = np.clip((heights < height_m).sum(axis=1), 1, np.maximum(usable - 1, 1))
    (h1, v1), (h2, v2) = ((heights[rows, at], np.maximum(speeds[rows, at], 1e-6)) for at in (upper - 1, upper))
    exponent = np.log(v2 / v1) / np.log(h2 / h1)
    exponent = np.where((h1 <= height_m) & (height_m <= h2), exponent, np.clip(exponent, *EXPONENT_LIMITS))
    return np.where(height_m > h2, v2 * (height_m / h2) ** exponent, v1 * (height_m / h1) ** exponent)
