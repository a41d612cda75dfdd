"""Studies of storage in the Dutch grid, built on the public core. Here are the series that they share."""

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
