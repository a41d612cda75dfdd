"""Wind, prices, sunlight and flight logs: from the bundled sample, from files and from services.

Every series is a pandas Series at a regular step, indexed in UTC by the start of each interval. Nothing is filled or
left out without a :class:`awehps.DataWarning`.
"""

from awehps.inputs.alignment import align, on_same_dates, resample_to
from awehps.inputs.awesio import read_awesio_power
from awehps.inputs.download import download_prices, download_wind, download_wind_profile
from awehps.inputs.flight_log import read_flight_log
from awehps.inputs.pv import INVERTER_EFFICIENCY, pv_output
from awehps.inputs.read import read_prices, read_wind, read_wind_profile
from awehps.inputs.sample import sample_data, sample_forecast, sample_prices, sample_profile, sample_years
from awehps.inputs.sample_sites import sample_sites
from awehps.inputs.synthetic_flight import synthetic_flight_log
from awehps.inputs.wind_resource import read_wind_resource, write_wind_resource

__all__ = [
    "INVERTER_EFFICIENCY",
    "align",
    "download_prices",
    "download_wind",
    "download_wind_profile",
    "on_same_dates",
    "pv_output",
    "read_awesio_power",
    "read_flight_log",
    "read_prices",
    "read_wind",
    "read_wind_profile",
    "read_wind_resource",
    "resample_to",
    "sample_data",
    "sample_forecast",
    "sample_prices",
    "sample_profile",
    "sample_sites",
    "sample_years",
    "synthetic_flight_log",
    "write_wind_resource",
]
