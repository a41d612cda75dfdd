"""The battery's wear by Miner's rule: counted by steps as in the thesis, and by rainflow."""

import numpy as np
import pandas as pd

from awehps.applications.behind_the_meter.premises import Premises
from awehps.degradation import PowerLaw, count_cycles, miner_damage
from awehps.dispatch import CostCurve
from awehps.timeline import HOURS_PER_YEAR, Array


def _damage(site: Premises, cycles: pd.DataFrame) -> float:
    """Find the share of the life that some cycles use. Age is not in it: the thesis adds that."""
    keys = site.keys.wear
    return miner_damage(cycles, PowerLaw(keys.full_depth_cycles, keys.depth_exponent))


def battery_cost_eur(site: Premises) -> float:
    """Give what using the whole life writes off (the thesis's eq. 25)."""
    return site.keys.battery_price_eur_per_kwh * site.keys.capacity_kwh


def damage_by_step(site: Premises, soc: Array) -> float:
    """Find the share of the life that a trace uses if every step is half a cycle (the thesis's eq. 24 and 26)."""
    half_cycles = pd.DataFrame({"depth": np.abs(np.diff(soc)), "count": 0.5})
    return _damage(site, half_cycles)


def damage_by_rainflow(site: Premises, soc: Array) -> float:
    """Find the share of the life that a trace uses by the cycles that it really holds."""
    return _damage(site, count_cycles(soc))


def damage_by_smoothing(site: Premises) -> float:
    """Find the share of the life that the pumping cycles of the site's kites use."""
    depth = site.frame["reserve_kwh"] / site.keys.capacity_kwh
    count = site.frame["ripples_per_hour"] * site.step_hours
    return _damage(site, pd.DataFrame({"depth": depth, "count": count}))


def wear_indicators(site: Premises, *, by_step: float, by_rainflow: float, hours: float) -> dict[str, float]:
    """Add the age of so many hours to both counts of the damage, and price them."""
    by_age = site.keys.wear.calendar_per_year * hours / HOURS_PER_YEAR
    return {
        "life_used_share": by_step + by_age,
        "wear_by_step_eur": (by_step + by_age) * battery_cost_eur(site),
        "wear_by_rainflow_eur": (by_rainflow + by_age) * battery_cost_eur(site),
    }


def chords(site: Premises) -> tuple[Array, Array]:
    """Give the wear by steps at the knots of its chords: the energy that a step moves [kWh], and its cost [EUR]."""
    keys = site.keys
    deepest = min(keys.power_kw * site.step_hours / keys.one_way_efficiency / keys.capacity_kwh, 1)
    depths = deepest * np.linspace(0, 1, keys.wear.pieces + 1) ** 1.5  # closer where the curve bends most
    cycles_to_failure = PowerLaw(keys.wear.full_depth_cycles, keys.wear.depth_exponent)(depths[1:])
    damage = np.append(0, 0.5 / cycles_to_failure)
    return depths * keys.capacity_kwh, damage * battery_cost_eur(site)


def wear_curve(site: Premises) -> CostCurve:
    """Give those chords as a cost of the power at the cells."""
    moved_kwh, cost_eur = chords(site)
    return CostCurve(moved_kwh[1:-1] / site.step_hours, 1000 * np.diff(cost_eur) / np.diff(moved_kwh))
