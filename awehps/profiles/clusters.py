"""From the wind at many heights to a few profiles, by k-means."""

import warnings

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

from awehps.errors import InputError
from awehps.profiles.shapes import WindProfiles, clustering_heights
from awehps.profiles.shear import checked_profile, require_height, wind_at_height
from awehps.timeline import Array

#: In a weaker wind at the reference height, ratios are erratic and kites rest. Such steps shape no profile. [m/s]
LEAST_WIND_M_S = 4.0
MAX_PROFILES = 50


def _k_means(step_ratios: Array, shear: Array, count: int) -> Array:
    """Each step's cluster. The search starts from equal groups by rising ``shear``, so it draws nothing at random."""
    groups = np.array_split(np.argsort(shear, kind="stable"), min(count, len(shear)))
    first_centres = np.array([step_ratios[group].mean(axis=0) for group in groups])
    first_centres = np.unique(first_centres.round(3), axis=0)  # a site with one shape has one profile
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        _, labels = kmeans2(step_ratios, first_centres, iter=100, minit="matrix")
    return labels


def cluster_profiles(profile: pd.DataFrame, count: int = 8, *, reference_height_m: float = 100.0) -> WindProfiles:
    """Sort a site's steps into a few profiles of like shape.

    1. Each step's wind is divided by that at the reference height.
    2. k-means groups the steps by those ratios at the heights from 50 to 500 m. Only steps that have every height, and
       at least 4 m/s at the reference height, take part.
    3. A group's profile is its mean wind at each height, over that at the reference height.
    4. Every step is given the nearest profile, by the heights that it has.

    Parameters
    ----------
    profile : DataFrame
        A profile table. [m/s]
    count : int
        The most profiles; 1 gives the mean profile. The default is that of Schelbergen et al. (2020), who find that
        four or more come within 3 % of the converged yield.
    reference_height_m : float
        The height for which the kite's curve is stated. [m]

    Returns
    -------
    WindProfiles
        Numbered from 1, by rising shear.

    References
    ----------
    Schelbergen, Kalverla, Schmehl and Watson (2020), Wind Energy Science 5, 1097-1120. They also cluster the change of
    direction with height, which is left out here.

    Examples
    --------
    >>> profile = pd.DataFrame({100: [6.0, 8.0, 10.0, 5.0], 200: [6.0, 8.0, 13.0, 6.5]})
    >>> found = cluster_profiles(profile, 2)
    >>> found.ratios[200].tolist(), found.by_step.tolist()
    ([1.0, 1.3], [1.0, 1.0, 2.0, 2.0])
    """
    require_height("reference_height_m", reference_height_m)
    if not (isinstance(count, int | np.integer) and 1 <= count <= MAX_PROFILES):
        raise InputError(f"count must be a whole number from 1 to {MAX_PROFILES}, got {count!r}")
    reference_height_m = float(reference_height_m)
    measured = checked_profile(profile)
    wind = wind_at_height(measured, reference_height_m)

    shaping = (measured > 0).all(axis=1) & (wind >= LEAST_WIND_M_S)
    if not shaping.any():
        raise InputError(
            f"profile has no step with wind at all of its heights and {LEAST_WIND_M_S:g} m/s at "
            f"{reference_height_m:g} m; drop the heights that are mostly empty"
        )
    speeds = measured[shaping.to_numpy()].copy()
    speeds[reference_height_m] = wind[shaping.to_numpy()].to_numpy()
    speeds = speeds.sort_index(axis=1)

    heights_m = clustering_heights(speeds.columns, reference_height_m)
    step_ratios = speeds[heights_m].to_numpy() / speeds[[reference_height_m]].to_numpy()
    log_heights = np.log(heights_m.to_numpy() / reference_height_m)
    labels = _k_means(step_ratios, np.log(step_ratios) @ log_heights, count)

    mean_m_s = speeds.groupby(labels).mean()
    ratios = mean_m_s.div(mean_m_s[reference_height_m], axis=0)
    by_rising_shear = np.argsort(np.log(ratios[heights_m].to_numpy()) @ log_heights, kind="stable")
    ratios = ratios.iloc[by_rising_shear].set_axis(pd.RangeIndex(1, len(ratios) + 1, name="profile"))
    return WindProfiles(ratios, reference_height_m, pd.DataFrame()).fitted_to(measured)
