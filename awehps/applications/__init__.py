"""Studies of storage in the Dutch grid, each in a package of its own and built on the public core.

What they share is here: :func:`gather` puts a study's series on one time axis, and the functions ``synthetic_*`` make
seeded stand-ins for those that it does not name.
"""

from awehps.applications.series import Gathered, gather
from awehps.applications.site_series import UNSMOOTHED, SiteSeries, unsmoothed_curve
from awehps.applications.synthetic import (
    synthetic_activation,
    synthetic_capacity_prices,
    synthetic_frequency,
    synthetic_imbalance,
    synthetic_system_load,
)

__all__ = [
    "UNSMOOTHED",
    "Gathered",
    "SiteSeries",
    "gather",
    "synthetic_activation",
    "synthetic_capacity_prices",
    "synthetic_frequency",
    "synthetic_imbalance",
    "synthetic_system_load",
    "unsmoothed_curve",
]
