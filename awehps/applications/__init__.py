"""Studies of storage in the Dutch grid, built on the public core. Here are the series that they share."""

from awehps.applications.series import Gathered, gather, usual_range
from awehps.applications.site_series import UNSMOOTHED, SiteSeries, farm_columns, unsmoothed_curve
from awehps.applications.synthetic import (
    STAND_IN_YEAR,
    calendar_cycles,
    scale_to_total_and_peak,
    synthetic_activation,
    synthetic_capacity_prices,
    synthetic_frequency,
    synthetic_imbalance,
    synthetic_system_load,
    year_of_noise,
)

__all__ = [
    "STAND_IN_YEAR",
    "UNSMOOTHED",
    "Gathered",
    "SiteSeries",
    "calendar_cycles",
    "farm_columns",
    "gather",
    "scale_to_total_and_peak",
    "synthetic_activation",
    "synthetic_capacity_prices",
    "synthetic_frequency",
    "synthetic_imbalance",
    "synthetic_system_load",
    "unsmoothed_curve",
    "usual_range",
    "year_of_noise",
]
