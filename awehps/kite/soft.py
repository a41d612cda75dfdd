"""The pumping cycle of a massless soft kite at fixed elevations, without transitions.

References
----------
Luchsinger (2013), Pumping cycle kite power, in Airborne Wind Energy, Springer.
"""

import numpy as np

from awehps.errors import InputError
from awehps.kite.cycle import from_phase_means
from awehps.kite.design import SoftKite
from awehps.timeline import Array

_SCAN, _ZOOMS = np.linspace(0, 1, 33), 6


def _phases(kite: SoftKite, wind: Array, out: Array, back: Array) -> tuple[Array, Array, Array, Array]:
    """Cycle power, electrical power of each phase [W] and reel-out force [N], at the given drum speeds."""
    pressure_area = kite.air_density_kg_m3 * kite.wing_area_m2 / 2
    tether_m2 = kite.tether_diameter_m * (kite.shortest_tether_m + kite.longest_tether_m) / 2
    drag = kite.drag_coefficient_out + kite.tether_drag_coefficient * tether_m2 / (4 * kite.wing_area_m2)
    headwind = np.maximum(wind * np.cos(np.radians(kite.elevation_out_deg)) - out, 0)
    force = np.minimum(kite.design_tether_force_n, pressure_area * kite.lift_coefficient**3 / drag**2 * headwind**2)
    apparent_squared = wind**2 + 2 * wind * back * np.cos(np.radians(kite.elevation_in_deg)) + back**2
    force_in = pressure_area * kite.drag_coefficient_in * apparent_squared
    out_w = kite.generator_efficiency * force * out
    in_w = force_in * back / (kite.generator_efficiency * kite.storage_efficiency)
    return (out_w * back - in_w * out) / (out + back), out_w, in_w, force


def solve_soft_kite(kite: SoftKite) -> list[dict[str, float]]:
    """The drum speeds of most cycle power: a row for each wind speed at which the kite yields any.

    The force limit puts a kink in the objective, so the two speeds are found by a scan that narrows six times.
    """
    sine, grid = np.sin(np.radians(kite.elevation_out_deg)), kite.wind_grid_m_s
    heights = np.linspace(kite.shortest_tether_m, kite.longest_tether_m, 201) * sine
    wind, each = grid * np.trapezoid(kite.wind_ratio(heights)) / (heights.size - 1), np.arange(grid.size)
    low, high = np.full((2, grid.size), 1e-6), np.full((2, grid.size), kite.drum_speed_limit_m_s)
    for _ in range(_ZOOMS):
        speeds = low[..., None] + (high - low)[..., None] * _SCAN
        power, _, _, force = _phases(kite, wind[:, None, None], speeds[0, :, :, None], speeds[1, :, None])
        allowed = force * speeds[0, :, :, None] <= 1000 * kite.rated_power_kw
        best = np.array(np.divmod(np.where(allowed, power, -np.inf).reshape(grid.size, -1).argmax(axis=1), _SCAN.size))
        out, back = speeds[[[0], [1]], each, best]
        low, high = (speeds[[[0], [1]], each, np.clip(best + step, 0, _SCAN.size - 1)] for step in (-2, 2))
    power_w, out_w, in_w, force = _phases(kite, wind, out, back)
    stroke = kite.longest_tether_m - kite.shortest_tether_m
    columns = {
        "wind_speed_m_s": grid,
        "power_kw": power_w / 1000,
        **from_phase_means(power_w / 1000, out_w / 1000, in_w / 1000, stroke / back),
        "cycle_time_s": stroke / out + stroke / back,
        "reel_out_time_s": stroke / out,
        "reel_in_time_s": stroke / back,
        "reel_out_power_kw": out_w / 1000,
        "reel_in_power_kw": in_w / 1000,
        "tether_force_n": force,
    }
    if (flying := np.flatnonzero(power_w > 0)).size < 2:
        raise InputError(
            "the design cannot fly: reeling in takes more energy than reeling out gives. The limit that binds is the "
            "pull going out; raise lift_coefficient or design_tether_force_n, or lower drag_coefficient_in"
        )
    return [{name: float(values[at]) for name, values in columns.items()} for at in flying]
