"""A generic turbine, and stand-ins for the private generation profiles of Hofman (2020)."""

import numpy as np
from scipy.optimize import brentq

from awehps.applications.synthetic import scale_to_total_and_peak
from awehps.timeline import Array

CUT_IN_M_S = 3.0
RATED_M_S = 12.0
CUT_OUT_M_S = 25.0

#: What the thesis tells of its profiles: 5 MW of PV yield 5.35 GWh a year and peak at 4,655 kW; of wind, 12 GWh.
THESIS_PV_CAPACITY_FACTOR = 5.35e6 / 8760 / 5000
THESIS_PV_PEAK_SHARE = 4655 / 5000
THESIS_WIND_CAPACITY_FACTOR = 12e6 / 8760 / 5000


def turbine_share(wind_speed_m_s: Array) -> Array:
    """Return a turbine's output over its rated power, which is cubic from cut-in to rated wind.

    >>> turbine_share(np.array([3.0, 7.5, 12, 26])).round(3).tolist()
    [0.0, 0.232, 1.0, 0.0]
    """
    rising = (wind_speed_m_s**3 - CUT_IN_M_S**3) / (RATED_M_S**3 - CUT_IN_M_S**3)
    return np.where(wind_speed_m_s <= CUT_OUT_M_S, np.clip(rising, 0, 1), 0.0)


def pv_like_the_thesis(pv_kw_per_kwp: Array) -> Array:
    """Return PV output that is bent to the thesis's yield and peak."""
    return scale_to_total_and_peak(pv_kw_per_kwp, THESIS_PV_CAPACITY_FACTOR * len(pv_kw_per_kwp), THESIS_PV_PEAK_SHARE)


def wind_like_the_thesis(wind_speed_m_s: Array) -> Array:
    """Return wind speeds that are scaled to give the turbine the thesis's yield."""

    def excess_capacity_factor(scale: float) -> float:
        return turbine_share(scale * wind_speed_m_s).mean() - THESIS_WIND_CAPACITY_FACTOR

    return brentq(excess_capacity_factor, 0.2, 1.7) * wind_speed_m_s
