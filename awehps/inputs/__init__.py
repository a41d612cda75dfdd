"""Wind, prices and sunlight: from the bundled sample, from files and from services, and on one time axis.

Every series is a pandas Series at a regular step, indexed in UTC by the start of each interval. Nothing is filled or
left out without a :class:`awehps.DataWarning`.
"""

from awehps.inputs.alignment import align, on_same_dates, resample_to
from awehps.inputs.download import download_prices, download_wind
from awehps.inputs.pv import INVERTER_EFFICIENCY, pv_output
from awehps.inputs.read import read_prices, read_wind, read_wind_profile
from awehps.inputs.sample import sample_data, sample_prices

__all__ = [
    "INVERTER_EFFICIENCY",
    "align",
    "download_prices",
    "download_wind",
    "on_same_dates",
    "pv_output",
    "read_prices",
    "read_wind",
    "read_wind_profile",
    "resample_to",
    "sample_data",
    "sample_prices",
]
