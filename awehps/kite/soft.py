"""The pumping cycle of a massless soft kite at fixed elevations, without transitions.

It reels out at the speed ``v`` and the elevation ``beta_o``, and in at ``z`` and ``beta_i``, between the tether lengths
``l_1`` and ``l_2``. ``w`` is the wind at the kite, and ``K = rho S / 2``. All is in SI units.

References
----------
Luchsinger, R. H. (2013). Pumping cycle kite power. In Airborne Wind Energy, Springer. It chooses the speeds as if
there were no losses; here they are the best under the efficiencies.
"""

from typing import NamedTuple

import numpy as np

from awehps.errors import InputError
from awehps.kite.design import SoftKite
from awehps.smoothing import from_phase_means
from awehps.timeline import Array

#: Each drum speed is tried at so many points. The range then narrows to two points either side of the best, so often.
SCAN_POINTS = 33
SCANS = 6


class SoftCycle(NamedTuple):
    """Mean electrical power over the cycle and in each phase, where that drawn is positive; and the force going out."""

    power_w: Array
    out_w: Array
    in_w: Array
    force_out_n: Array


def wind_at_kite_ratio(kite: SoftKite) -> float:
    """Return the mean wind over the heights of the stroke, over the wind at the reference height."""
    tether_m = np.linspace(kite.shortest_tether_m, kite.longest_tether_m, 201)
    height_m = tether_m * np.sin(np.radians(kite.elevation_out_deg))
    return float(np.trapezoid(kite.wind_ratio(height_m)) / (height_m.size - 1))


def soft_cycle(kite: SoftKite, wind_m_s: Array, speed_out_m_s: Array, speed_in_m_s: Array) -> SoftCycle:
    """Return the cycle at given drum speeds. The arrays are broadcast against each other.

    With the generator's efficiency ``eta``, the store's ``eta_s``, and the force limit ``F_n``::

        C_D = C_D,o + C_t d (l_1 + l_2) / (8 S)
        F_o = min(F_n, K C_L^3 / C_D^2 (w cos(beta_o) - v)^2)
        F_i = K C_D,i (w^2 + 2 w z cos(beta_i) + z^2)
        P = (eta F_o - F_i / (eta eta_s)) v z / (v + z)
    """
    half_rho_area = kite.air_density_kg_m3 * kite.wing_area_m2 / 2
    tether_area_m2 = kite.tether_diameter_m * (kite.shortest_tether_m + kite.longest_tether_m) / 2
    drag = kite.drag_coefficient_out + kite.tether_drag_coefficient * tether_area_m2 / (4 * kite.wing_area_m2)

    radial_wind_m_s = np.maximum(wind_m_s * np.cos(np.radians(kite.elevation_out_deg)) - speed_out_m_s, 0)
    powered_force_n = half_rho_area * kite.lift_coefficient**3 / drag**2 * radial_wind_m_s**2
    force_out_n = np.minimum(kite.design_tether_force_n, powered_force_n)

    cos_elevation_in = np.cos(np.radians(kite.elevation_in_deg))
    apparent_wind_squared = wind_m_s**2 + 2 * wind_m_s * speed_in_m_s * cos_elevation_in + speed_in_m_s**2
    force_in_n = half_rho_area * kite.drag_coefficient_in * apparent_wind_squared

    out_w = kite.generator_efficiency * force_out_n * speed_out_m_s
    in_w = force_in_n * speed_in_m_s / (kite.generator_efficiency * kite.storage_efficiency)
    power_w = (out_w * speed_in_m_s - in_w * speed_out_m_s) / (speed_out_m_s + speed_in_m_s)
    return SoftCycle(power_w, out_w, in_w, force_out_n)


def _narrowed(speeds_m_s: Array, best: int) -> Array:
    """Return a finer scan, from two points below the best to two above."""
    low = speeds_m_s[max(best - 2, 0)]
    high = speeds_m_s[min(best + 2, SCAN_POINTS - 1)]
    return np.linspace(low, high, SCAN_POINTS)


def best_drum_speeds(kite: SoftKite, wind_m_s: Array) -> tuple[float, float]:
    """Return the reel-out and reel-in speed of most cycle power in one wind, with ``F_o v`` within the rating.

    The force limit puts a kink in the objective, so they are found by a scan that narrows.
    """
    speeds_out = np.linspace(1e-6, kite.drum_speed_limit_m_s, SCAN_POINTS)
    speeds_in = speeds_out
    for _ in range(SCANS):
        column_out = speeds_out[:, np.newaxis]
        cycles = soft_cycle(kite, wind_m_s, column_out, speeds_in)
        within_rating = cycles.force_out_n * column_out <= 1000 * kite.rated_power_kw
        power_w = np.where(within_rating, cycles.power_w, -np.inf)
        best_out, best_in = divmod(int(power_w.argmax()), SCAN_POINTS)
        best = (speeds_out[best_out], speeds_in[best_in])
        speeds_out = _narrowed(speeds_out, best_out)
        speeds_in = _narrowed(speeds_in, best_in)
    return best


def solve_soft_kite(kite: SoftKite) -> list[dict[str, float]]:
    """Return the best cycle for each wind speed of the design's grid at which it yields any power."""
    wind_m_s = kite.wind_grid_m_s * wind_at_kite_ratio(kite)
    speed_out_m_s, speed_in_m_s = np.transpose([best_drum_speeds(kite, wind) for wind in wind_m_s])
    cycles = soft_cycle(kite, wind_m_s, speed_out_m_s, speed_in_m_s)
    flying = np.flatnonzero(cycles.power_w > 0)
    if flying.size < 2:
        raise InputError(
            "the design cannot fly: reeling in takes more energy than reeling out gives. The limit that binds is the "
            "pull going out; raise lift_coefficient or design_tether_force_n, or lower drag_coefficient_in"
        )

    stroke_m = kite.longest_tether_m - kite.shortest_tether_m
    out_s = stroke_m / speed_out_m_s
    in_s = stroke_m / speed_in_m_s
    power_kw = cycles.power_w / 1000
    out_kw = cycles.out_w / 1000
    in_kw = cycles.in_w / 1000
    columns = {
        "wind_speed_m_s": kite.wind_grid_m_s,
        "power_kw": power_kw,
        **from_phase_means(power_kw, out_kw, in_kw, in_s),
        "cycle_time_s": out_s + in_s,
        "reel_out_time_s": out_s,
        "reel_in_time_s": in_s,
        "reel_out_power_kw": out_kw,
        "reel_in_power_kw": in_kw,
        "tether_force_n": cycles.force_out_n,
    }
    return [{name: float(values[row]) for name, values in columns.items()} for row in flying]
