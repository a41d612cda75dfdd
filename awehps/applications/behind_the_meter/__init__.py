"""A site with its own generation, a battery and one grid connection, after Schortinghuis (2023).

Get the sites of a study with :func:`study_premises`, run a site's battery with :func:`least_cost` or
:func:`self_consumption`, and judge the schedule with :func:`indicators`.

References
----------
Schortinghuis (2023), A digital twin model for congestion management and market optimization, MSc thesis, Utrecht
University. "The thesis" in this package is that one, and so are the numbers of equations and tables.
"""

from awehps.applications.behind_the_meter.cases import (
    compare_cases,
    connection_needs,
    kite_count,
    sensitivity_cases,
    with_kites,
)
from awehps.applications.behind_the_meter.connection import smallest_connection_kw
from awehps.applications.behind_the_meter.droop import DroopRun, fcr_indicators, first_days, follow_frequency
from awehps.applications.behind_the_meter.premises import Premises
from awehps.applications.behind_the_meter.results import compare_schedules, indicators, load_durations
from awehps.applications.behind_the_meter.strategies import least_cost, least_wear_self_consumption, self_consumption
from awehps.applications.behind_the_meter.thesis_sites import study_premises

__all__ = [
    "DroopRun",
    "Premises",
    "compare_cases",
    "compare_schedules",
    "connection_needs",
    "fcr_indicators",
    "first_days",
    "follow_frequency",
    "indicators",
    "kite_count",
    "least_cost",
    "least_wear_self_consumption",
    "load_durations",
    "self_consumption",
    "sensitivity_cases",
    "smallest_connection_kw",
    "study_premises",
    "with_kites",
]
