"""A site's wind profiles."""

import numpy as np
import pandas as pd
from matplotlib import colormaps

from awehps.plots.layout import Panels, Where, panels, shared_legend
from awehps.plots.style import INK, styled
from awehps.profiles import ProfileCurves, WindProfiles, smooth_profile


def _colours(profiles: WindProfiles) -> pd.Series:
    """From dark for the least shear to light for the most."""
    rank = profiles.table["shear_exponent"].rank(method="first") - 1
    return (0.9 * rank / max(len(profiles) - 1, 1)).map(colormaps["viridis"])


@styled()
def wind_profiles(curve: ProfileCurves, *, design_exponent: float | None = None, ax: Where = None) -> Panels:
    """Draw a site's profiles, and beside them the power curve in each, up to the strongest wind in which it occurs.

    Parameters
    ----------
    curve : ProfileCurves
    design_exponent : float, optional
        Of a power law to draw beside them. [-]
    ax : Axes or sequence of Axes, optional
        Where to draw the two panels; see :func:`panels`.

    Returns
    -------
    ndarray of Axes
    """
    profiles = curve.profiles
    reference_m = profiles.reference_height_m
    known_m = profiles.ratios.columns
    heights_m = np.linspace(known_m[0], min(max(2 * known_m[-1], 3 * reference_m), max(500, 3 * reference_m)), 200)
    is_known = heights_m <= known_m[-1]
    axes = panels(1, 2, ax=ax, height=3.6)
    shapes, powers = axes

    for number, colour in _colours(profiles).items():
        ratios = smooth_profile(profiles.ratios.loc[number], heights_m).to_numpy()
        shapes.plot(ratios[is_known], heights_m[is_known], color=colour, label=f"Profile {number}")
        shapes.plot(ratios[~is_known], heights_m[~is_known], color=colour, ls=":")
        speeds_m_s = np.linspace(0, min(profiles.strongest_wind_m_s[number], curve.cut_out_m_s + 1), 400)
        powers.plot(speeds_m_s, curve.curves[number](speeds_m_s).power_kw, color=colour)
    if design_exponent is not None:
        label = f"Exponent {design_exponent:.3g}"
        shapes.plot((heights_m / reference_m) ** design_exponent, heights_m, color=INK, ls="--", label=label)

    shapes.set(xlabel=f"Wind over that at {reference_m:g} m", ylabel="Height [m]", ylim=(0, heights_m[-1]))
    powers.set(xlabel=f"Wind speed at {reference_m:g} m [m/s]", ylabel="Power [kW]", xlim=(0, None))
    shared_legend(axes)
    return axes
