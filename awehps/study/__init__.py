"""A study file, and the objects that it describes. Every key lives here."""

from awehps.study.aligned_series import AlignedSeries
from awehps.study.inputs import Inputs, load_inputs, names_data, uses_sample
from awehps.study.keys.study import Study
from awehps.study.solar import pv_per_kwp

__all__ = ["AlignedSeries", "Inputs", "Study", "load_inputs", "names_data", "pv_per_kwp", "uses_sample"]
