"""A study file, and the objects of the core that it describes. Every key lives here."""

from awehps.study.aligned_series import AlignedSeries
from awehps.study.file import load_study, save_study
from awehps.study.flight import flight_log_of
from awehps.study.inputs import Inputs, load_inputs, names_data, uses_sample
from awehps.study.keys import BalancingKeys, BehindTheMeterKeys, CongestionKeys, ConnectionKeys, FleetKeys, Study
from awehps.study.keys.behind_the_meter import Subsidy, Tariff
from awehps.study.kites import StudyKite
from awehps.study.published import published_curve
from awehps.study.results import StudyResults, evaluate, run_study
from awehps.study.scenarios import Variant, ageing_of, forecast_of, store_name, technology_of
from awehps.study.shear import Shear
from awehps.study.solar import pv_per_kwp

__all__ = [
    "AlignedSeries",
    "BalancingKeys",
    "BehindTheMeterKeys",
    "CongestionKeys",
    "ConnectionKeys",
    "FleetKeys",
    "Inputs",
    "Shear",
    "Study",
    "StudyKite",
    "StudyResults",
    "Subsidy",
    "Tariff",
    "Variant",
    "ageing_of",
    "evaluate",
    "flight_log_of",
    "forecast_of",
    "load_inputs",
    "load_study",
    "names_data",
    "published_curve",
    "pv_per_kwp",
    "run_study",
    "save_study",
    "store_name",
    "technology_of",
    "uses_sample",
]
