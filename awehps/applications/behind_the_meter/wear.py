"""The battery's wear on the core's depth curve: counted by steps as in the thesis, and by rainflow."""

import math

import numpy as np

from awehps.applications.behind_the_meter.premises import Premises
from awehps.degradation import Cycles, DepthCurve, count_cycles
from awehps.timeline import Array

HOURS_PER_YEAR = 8760


def _depth_curve(site: Premises) -> DepthCurve:
    """Make the site's curve, without a calendar life: the thesis adds age to the cycles' wear."""
    keys = site.keys.wear
    return DepthCurve(life_years=math.inf, full_depth_cycles=keys.full_depth_cycles, exponent=keys.depth_exponent)


def battery_cost_eur(site: Premises) -> float:
    """Give what using the whole life writes off (the thesis's eq. 25)."""
    return site.keys.battery_price_eur_per_kwh * site.keys.capacity_kwh


def damage_by_step(site: Premises, soc: Array) -> float:
    """Find the share of the life that a trace uses if every step is half a cycle (the thesis's eq. 24 and 26)."""
    change = np.diff(soc)
    half_cycles = Cycles(depth=np.abs(change), mean=soc[:-1] + change / 2, count=np.full(change.size, 0.5))
    return _depth_curve(site).damage(half_cycles)


def damage_by_rainflow(site: Premises, soc: Array) -> float:
    """Find the share of the life that a trace uses by the cycles that it really holds."""
    return _depth_curve(site).damage(count_cycles(soc))


def damage_by_smoothing(site: Premises, soc: Array) -> float:
    """Find the share of the life that the pumping cycles of the site's kites use, on top of a trace."""
    pumping_cycles = Cycles(
        depth=site.frame["reserve_kwh"].to_numpy() / site.keys.capacity_kwh,
        mean=soc[:-1],
        count=site.frame["ripples_per_hour"].to_numpy() * site.hours,
    )
    return _depth_curve(site).damage(pumping_cycles)


def wear_indicators(site: Premises, *, by_step: float, by_rainflow: float, hours: float) -> dict[str, float]:
    """Add the age of so many hours to both counts of the damage, and price them."""
    by_age = site.keys.wear.calendar_per_year * hours / HOURS_PER_YEAR
    return {
        "life_used_share": by_step + by_age,
        "wear_by_step_eur": (by_step + by_age) * battery_cost_eur(site),
        "wear_by_rainflow_eur": (by_rainflow + by_age) * battery_cost_eur(site),
    }
