"""A design, solved in each of a site's wind profiles."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from awehps.errors import InputError, require_kind
from awehps.kite.design import GRID_END, MAX_WIND_M_S, FixedWing, KiteDesign
from awehps.kite.design_file import DesignSource, load_design
from awehps.kite.solved import SolvedDesign, solve_design
from awehps.profiles import WindProfiles

#: Ratios are rounded to so many decimals, so that the last digits of a mean do not change the cycles that are found.
_RATIO_DECIMALS = 4
#: Unless a design sets its own grid, that starts here, as a steep profile lowers cut-in. [m/s]
_LOWEST_WIND_M_S = 1.0


def _in_profile(design: KiteDesign, ratios: pd.Series, strongest_m_s: float) -> KiteDesign:
    """Return a design whose wind is a smooth profile through some ratios, on a grid that covers the site's wind."""
    changes: dict[str, Any] = {
        "shear_exponent": None,
        "profile_heights_m": ratios.index.tolist(),
        "profile_speed_ratios": ratios.round(_RATIO_DECIMALS).tolist(),
        "profile_fit": "smooth",
    }
    has_own_grid = any(name.startswith("wind_grid") for name in design.model_fields_set)
    if isinstance(design, FixedWing) and not has_own_grid:  # a soft kite's grid ends at its cut-out
        changes["wind_grid_first_m_s"] = _LOWEST_WIND_M_S
        changes["wind_grid_last_m_s"] = max(design.wind_grid_last_m_s, min(math.ceil(strongest_m_s), MAX_WIND_M_S))
    return load_design(design, changes)


def solve_profiles(
    source: DesignSource, profiles: WindProfiles, *, solve: Callable[[KiteDesign], SolvedDesign] = solve_design
) -> dict[int, SolvedDesign]:
    """Solve a design in each of a site's profiles, in the place of the profile that it states.

    The kite chooses its height anew in each: it stays low where the wind hardly rises, and climbs where that pays.
    Between and beyond the profiles' heights its wind is that of :func:`awehps.profiles.smooth_profile`.

    Parameters
    ----------
    source : FixedWing, SoftKite, mapping or path
        As in :func:`solve_design`.
    profiles : WindProfiles
        Relative to the design's reference height.
    solve : callable, optional
        What solves one design. A study passes one that keeps its results on disk.

    Returns
    -------
    dict of SolvedDesign
        By the number of the profile.

    Examples
    --------
    >>> from awehps import kite, power_curve, profiles
    >>> wind = pd.DataFrame({100: [7.0, 7.0], 1000: [7.0, 7.0 * 10**0.2]})
    >>> found = profiles.cluster_profiles(wind, 2)
    >>> solved = kite.solve_profiles(kite.THESIS_DESIGN, found)
    >>> curves = {number: power_curve.fit_power_curve(one.table) for number, one in solved.items()}
    >>> profiles.curve_by_profile(curves, found)(wind[100]).power_kw.round().tolist()  # the thesis has 40 kW
    [24.0, 40.0]
    """
    design = load_design(source)
    require_kind("profiles", profiles, WindProfiles, "profiles.cluster_profiles makes them")
    if not math.isclose(profiles.reference_height_m, design.reference_height_m):
        raise InputError(
            f"the profiles are relative to {profiles.reference_height_m:g} m, and the design's wind is at "
            f"{design.reference_height_m:g} m; pass profiles.relative_to({design.reference_height_m:g})"
        )
    strongest_m_s = profiles.strongest_wind_m_s.clip(upper=profiles.bin_edges_m_s[-1])
    solved = {}
    for number, ratios in profiles.ratios.iterrows():
        try:
            one = solve(_in_profile(design, ratios, strongest_m_s[number]))
        except InputError as error:
            raise InputError(f"in wind profile {number}, {error}") from None
        if strongest_m_s[number] <= one.speeds_m_s.cut_out:  # no step reaches the end of its curve
            one = replace(one, notes=[note for note in one.notes if getattr(note, "code", "") != GRID_END])
        solved[number] = one
    return solved
