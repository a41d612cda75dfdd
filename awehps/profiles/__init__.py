"""Wind profiles: how the wind changes with height at a site, and what a kite makes of that.

A kite flies far above the height at which its power curve is stated, so each curve holds for one profile only.
:func:`cluster_profiles` finds a site's own, :func:`awehps.kite.solve_profiles` solves a design in each, and
:func:`curve_by_profile` joins their curves into one that a :class:`awehps.Kite` can fly.

A *profile table* is a DataFrame of wind speeds with a row for each step and a column for each height in metres, as
:func:`awehps.read_wind_profile` returns it. NaN marks a gap.
"""

from awehps.profiles.clusters import cluster_profiles
from awehps.profiles.curves import ProfileCurves, curve_by_profile, expected_yield_mwh
from awehps.profiles.shapes import WindProfiles
from awehps.profiles.shear import shear_exponent, smooth_profile, wind_at_height

__all__ = [
    "ProfileCurves",
    "WindProfiles",
    "cluster_profiles",
    "curve_by_profile",
    "expected_yield_mwh",
    "shear_exponent",
    "smooth_profile",
    "wind_at_height",
]
