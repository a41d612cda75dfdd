"""Studies of storage in the Dutch grid, built on the public core. Here are the series that they share."""

from awehps.applications.series import Gathered, gather
from awehps.applications.synthetic import (
    scale_to_total_and_peak,
    synthetic_activation,
    synthetic_capacity_prices,
    synthetic_frequency,
    synthetic_imbalance,
    synthetic_system_load,
)

__all__ = [
    "Gathered",
    "gather",
    "scale_to_total_and_peak",
    "synthetic_activation",
    "synthetic_capacity_prices",
    "synthetic_frequency",
    "synthetic_imbalance",
    "synthetic_system_load",
]
