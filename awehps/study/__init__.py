"""A study file, and the objects of the core that it describes. Every key lives here."""

from awehps.study.aligned_series import AlignedSeries
from awehps.study.file import load_study, save_study
from awehps.study.flight import flight_log_of
from awehps.study.inputs import load_inputs
from awehps.study.keys.balancing import BalancingKeys
from awehps.study.keys.behind_the_meter import BehindTheMeterKeys, Subsidy, Tariff
from awehps.study.keys.congestion import CongestionKeys
from awehps.study.keys.connection import ConnectionKeys
from awehps.study.keys.fleet import FleetKeys
from awehps.study.keys.study import Study
from awehps.study.kites import StudyKite
from awehps.study.loaded_inputs import Inputs, names_data, uses_sample
from awehps.study.published import published_curve
from awehps.study.results import StudyResults, evaluate, run_study
from awehps.study.scenarios import Variant
from awehps.study.shear import Shear
from awehps.study.solar import pv_per_kwp
from awehps.study.stores import ageing_of, store_name, technology_of
from awehps.study.strategies import forecast_of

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
