"""Files and services, turned into checked series."""

from awehps.inputs.alignment import align, on_same_dates, resample_to
from awehps.inputs.pv import INVERTER_EFFICIENCY, pv_output
from awehps.inputs.read import read_prices, read_wind

__all__ = ["INVERTER_EFFICIENCY", "align", "on_same_dates", "pv_output", "read_prices", "read_wind", "resample_to"]
