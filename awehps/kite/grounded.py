"""Why a fixed wing cannot fly: each limit is released in turn, to see whether it then does."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from awehps.kite.design import THESIS_DESIGN, FixedWing
from awehps.kite.scaled import ScaledFlight
from awehps.kite.search import CycleSearch

#: A design that flies at all does so in one of these winds. [m/s]
TRIAL_WINDS_M_S = (10, 16)
#: The limits that the search can leave out, and the way to release each.
_CURES = {
    "ground_clearance_m": "lower",
    "tether_length_limit_m": "raise",
    "height_limit_m": "raise",
    "rated_power_kw": "raise",
    "peak_to_rated_ratio": "raise",
}
_GLIDE_KEYS = ("usable_lift_coefficient", "least_drag_coefficient", "tether_drag_coefficient")


def _flies(design: FixedWing, winds_m_s: Iterable[float], ignore: str = "") -> bool:
    flight = ScaledFlight(design)
    return any(CycleSearch(flight, wind_m_s, ignore).best() is not None for wind_m_s in winds_m_s)


def _changes_to_try(design: FixedWing) -> dict[str, dict[str, Any]]:
    """Return each further cause, and the change of design that would remove it."""
    force_n = design.design_tether_force_n
    usual_force_n = THESIS_DESIGN.design_tether_force_n * design.rated_power_kw / THESIS_DESIGN.rated_power_kw
    stronger = {"design_tether_force_n": max(2 * force_n, usual_force_n), "kite_mass_kg": design.mass_kg}
    lighter = {"kite_mass_kg": design.mass_kg / 10}
    usual_glide = {key: getattr(THESIS_DESIGN, key) for key in _GLIDE_KEYS}
    return {
        f"design_tether_force_n ({force_n:g} N); raise it": stronger,
        f"its weight ({design.mass_kg:,.0f} kg); lower kite_mass_kg, or raise the lift": lighter,
        f"its glide ratio; check {', '.join(_GLIDE_KEYS)}": usual_glide,
    }


def why_grounded(design: FixedWing) -> str:
    """Return a sentence that names the limits without any one of which the design would fly."""
    grid = design.wind_grid_m_s
    winds_m_s = np.unique(np.clip(TRIAL_WINDS_M_S, grid[0], grid[-1]))
    causes = []
    if grid[-1] < max(TRIAL_WINDS_M_S) and _flies(design, TRIAL_WINDS_M_S):
        causes.append(f"the wind, which ends at {grid[-1]:g} m/s; raise wind_grid_last_m_s")
    for key, cure in _CURES.items():
        if _flies(design, winds_m_s, ignore=key):
            causes.append(f"{key} ({getattr(design, key):g}); {cure} it")
    for cause, change in _changes_to_try(design).items():
        changed = design.model_copy(update=change)
        if changed != design and _flies(changed, winds_m_s):
            causes.append(cause)
    if not causes:
        return "No one limit is the cause; check its units, its efficiencies and drum_speed_limit_m_s"
    return "The limit that binds is " + ". Or else ".join(causes)
