"""The shear for which a kite's curve was made, beside that of the site, and what their difference does to the yield."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from awehps.errors import Note
from awehps.kite import SolvedDesign
from awehps.power_curve import PowerCurve
from awehps.profiles import smooth_profile
from awehps.timeline import Array

#: A study warns if the site's shear moves the yield by more than this. [-]
YIELD_TOLERANCE = 0.02
#: Where the kite's height is not known, it warns if the exponents differ by more than this. [-]
EXPONENT_TOLERANCE = 0.03
_CURE = "With kite.wind_profile = site, a design or an awesIO file flies in the site's own profiles"


def speed_ratio(wind_by_height: pd.Series, lower_m: float, upper_m: float) -> float:
    """The wind speed at one height divided by that at another, on a smooth profile through the known heights."""
    lower, upper = smooth_profile(wind_by_height, [lower_m, upper_m])
    return float(upper / lower)


@dataclass(frozen=True, eq=False)
class AssumedWind:
    """The profile for which a curve holds, as ratios by height, and the height at which it flies: NaN if unknown."""

    ratios: pd.Series
    flying_height_m: float = math.nan

    @classmethod
    def power_law(cls, exponent: float, reference_height_m: float, flying_height_m: float) -> Self:
        """That of an exponent."""
        heights_m = np.array([0.01, 1, 100]) * reference_height_m
        ratios = pd.Series((heights_m / reference_height_m) ** exponent, heights_m)
        return cls(ratios, flying_height_m)

    @classmethod
    def of_design(cls, solved: SolvedDesign) -> Self:
        """That of a design."""
        reference_m = solved.design.reference_height_m
        heights_m = reference_m * 2 ** np.arange(-6, 6.1, 0.125)
        return cls(pd.Series(solved.design.wind_ratio(heights_m), heights_m), solved.flying_height_m)


class Shear(NamedTuple):
    """The wind shear that a kite's curve assumes, and that of the site. ``results.shear`` gives it.

    An exponent ``alpha`` is that of the power law ``v2 / v1 = (z2 / z1)**alpha``. What is not known is NaN.

    Attributes
    ----------
    curve_exponent : float
        The exponent of the profile for which the curve was made. [-]
    site_exponent : float
        The exponent of the site's mean wind. [-]
    lower_m, upper_m : float
        The heights ``z1`` and ``z2``: the reference height and twice that, or else the site's nearest. [m]
    yield_change_share : float
        An estimate of how the yield would change in the site's mean profile. The curve is read at the wind speed that
        gives the kite, at its usual height, the wind that the site has there. [-]
    follows_site : bool
        Whether the kite flies in the site's own profiles.
    """

    curve_exponent: float
    site_exponent: float
    lower_m: float
    upper_m: float
    yield_change_share: float = math.nan
    follows_site: bool = False

    @property
    def text(self) -> str:
        """Both exponents, in a sentence."""
        exponent = f"{self.site_exponent:.3f} from {self.lower_m:g} to {self.upper_m:g} m"
        if self.follows_site:
            return f"The kite flies in the site's own profiles, whose mean has a shear exponent of {exponent}."
        site = f"the site's is {exponent}"
        if math.isnan(self.site_exponent):
            site = "the site's is not known, as that takes wind at two heights"
        if math.isnan(self.curve_exponent):
            return f"The curve states no shear exponent (kite.shear_exponent can), and {site}."
        return f"The curve assumes a shear exponent of {self.curve_exponent:.3g}, and {site}."

    @property
    def notes(self) -> tuple[Note, ...]:
        """A warning if the difference moves the yield."""
        change = self.yield_change_share
        if self.follows_site:
            return ()
        if abs(change) > YIELD_TOLERANCE:
            effect = f"In the site's, the yield would be about {abs(change):.0%} {'lower' if change < 0 else 'higher'}"
        elif math.isnan(change) and abs(self.curve_exponent - self.site_exponent) > EXPONENT_TOLERANCE:
            effect = "That moves the yield by an amount that the curve does not tell"
        else:
            return ()
        return (Note("shear", f"{self.text} {effect.replace('%', ' %')}. {_CURE}."),)

    def record(self) -> dict[str, float | bool | None]:
        """The figures as plain data."""
        return {name: None if math.isnan(value) else value for name, value in self._asdict().items()}


def joint_notes(shears: Iterable[Shear]) -> list[Note]:
    """The warnings of many studies, as one."""
    warned = {note: shear for shear in shears for note in shear.notes}
    if len(warned) < 2:
        return list(warned)
    exponents = pd.Series([shear.site_exponent for shear in warned.values()])
    changes = 100 * pd.Series([shear.yield_change_share for shear in warned.values()])
    span = f"{exponents.min():.2f} to {exponents.max():.2f}"
    text = f"In {len(warned)} cases the site's shear exponent, of {span}, is not the curve's."
    if changes.count():
        text += f" In the site's own, the yield would change by about {changes.min():+.0f} to {changes.max():+.0f} %."
    return [Note("shear", f"{text} {_CURE}.")]


def yield_change(curve: PowerCurve, wind_m_s: pd.Series | Array, wind_factor: Array | float) -> float:
    """By which share the yield changes if the wind at the kite changes by a factor; NaN if there is no yield."""
    as_it_is_kw = curve(wind_m_s).power_kw.sum()
    return float(curve(wind_m_s * wind_factor).power_kw.sum() / as_it_is_kw - 1) if as_it_is_kw else math.nan


def _compared_heights_m(known_m: pd.Index, reference_m: float) -> tuple[float, float]:
    """The reference height and twice that. If the site's wind ends below, its top and the height nearest to half."""
    highest_m = float(known_m[-1])
    if highest_m >= 2 * reference_m:
        return reference_m, 2 * reference_m
    below_m = known_m[:-1].to_numpy(dtype=float)
    return float(below_m[np.abs(np.log(2 * below_m / highest_m)).argmin()]), highest_m


def _exponent(wind_by_height: pd.Series, lower_m: float, upper_m: float) -> float:
    return math.log(speed_ratio(wind_by_height, lower_m, upper_m)) / math.log(upper_m / lower_m)


def compare_shear(
    curve: PowerCurve, assumed: AssumedWind | None, height_m: float, site_wind: pd.Series | None, wind_m_s: Array
) -> Shear:
    """Set a curve's profile beside the site's mean wind by height, for the wind at the reference height."""
    heights_m = (height_m, 2 * height_m) if site_wind is None else _compared_heights_m(site_wind.index, height_m)
    curve_exponent = _exponent(assumed.ratios, *heights_m) if assumed else math.nan
    if site_wind is None:
        return Shear(curve_exponent, math.nan, *heights_m)
    change = math.nan
    if assumed and not math.isnan(assumed.flying_height_m):
        up_to_the_kite_m = (height_m, assumed.flying_height_m)
        wind_factor = speed_ratio(site_wind, *up_to_the_kite_m) / speed_ratio(assumed.ratios, *up_to_the_kite_m)
        change = yield_change(curve, wind_m_s, wind_factor)
    return Shear(curve_exponent, _exponent(site_wind, *heights_m), *heights_m, change)
