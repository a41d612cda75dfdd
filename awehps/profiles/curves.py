"""A kite that has a power curve for each of a site's profiles."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from awehps.errors import InputError, require_kind
from awehps.power_curve import DIRECTIONS, KiteOutput, PowerCurve
from awehps.profiles.shapes import WindProfiles
from awehps.timeline import HOURS_PER_YEAR, Array


def _weighted(outputs: list[KiteOutput], weights: Array, availability: float = 1.0) -> KiteOutput:
    """The mean of each profile's output, by its weight in each step. The energy that is cycled adds up."""

    def mean(name: str) -> Array:
        by_profile = np.column_stack([getattr(output, name) for output in outputs])
        return (weights * by_profile).sum(axis=1)

    cycles_per_hour = mean("cycles_per_hour")
    energy_kwh = mean("smoothing_energy_kwh")
    np.divide(mean("cycled_kw"), cycles_per_hour, out=energy_kwh, where=cycles_per_hour > 0)
    directions = [name for name in DIRECTIONS if all(name in output.columns() for output in outputs)]
    flown_share = None if availability == 1 else np.full(len(weights), availability)
    if any(output.flown_share is not None for output in outputs):
        shares = [np.ones(len(weights)) if output.flown_share is None else output.flown_share for output in outputs]
        flown_share = availability * (weights * np.column_stack(shares)).sum(axis=1)
    return KiteOutput(
        power_kw=availability * mean("power_kw"),
        smoothing_energy_kwh=energy_kwh,
        smoothing_power_kw=mean("smoothing_power_kw"),
        cycles_per_hour=availability * cycles_per_hour,
        flown_share=flown_share,
        **{name: mean(name) for name in directions},
    )


@dataclass(frozen=True, eq=False, repr=False)
class ProfileCurves(PowerCurve):
    """A power curve for each profile, which together act as one. Make it with :func:`curve_by_profile`.

    Called with a Series of wind, it flies each step on the curve of that step's profile. Wind without times, such as
    an array, gives the mean over the profiles that occur at each speed. So does a step whose profile is not known.

    Attributes
    ----------
    curves : mapping of int to PowerCurve
        By the number of the profile.
    profiles : WindProfiles
    table : DataFrame
        The mean over the profiles, for display. The rating and the smoothing needs are the largest that occur.
    """

    curves: Mapping[int, PowerCurve] = field(kw_only=True)
    profiles: WindProfiles = field(kw_only=True)

    def __call__(self, wind_speed_m_s: ArrayLike) -> KiteOutput:
        """The output at each wind speed [m/s]; all zero where the kite is parked."""
        outputs = [curve(wind_speed_m_s) for curve in self.curves.values()]
        speed_m_s = np.atleast_1d(np.asarray(wind_speed_m_s, dtype=float))
        flying = (speed_m_s >= self.cut_in_m_s) & (speed_m_s <= self.cut_out_m_s)
        weights = self.profiles.weights(wind_speed_m_s) * flying[:, np.newaxis]
        return _weighted(outputs, weights, self.availability)

    def without_needs(self) -> "ProfileCurves":
        """The same power, as a store sees it that is not the one to smooth it."""
        curves = {number: curve.without_needs() for number, curve in self.curves.items()}
        return replace(self, table=super().without_needs().table, curves=curves)

    @cached_property
    def _largest_by_profile(self) -> pd.DataFrame:
        """The highest value of each column, over the wind speeds up to which each profile occurs."""
        rows = {}
        for number, strongest_m_s in self.profiles.strongest_wind_m_s.items():
            curve = self.curves[number]
            if strongest_m_s >= curve.cut_in_m_s:
                fitted = curve._in_flight(np.minimum(curve.table["wind_speed_m_s"].to_numpy(), strongest_m_s))
                rows[number] = {name: values.max() for name, values in fitted.items()}
        return pd.DataFrame.from_dict(rows, orient="index")

    @cached_property
    def _largest(self) -> dict[str, float]:
        return {name: float(values.max()) for name, values in self._largest_by_profile.items()}

    @property
    def hardest_profile(self) -> int:
        """The number of the profile that asks for the most smoothing power."""
        return int(self._largest_by_profile["smoothing_power_kw"].idxmax())

    def __repr__(self) -> str:
        return super().__repr__().replace("PowerCurve(", f"ProfileCurves({len(self.curves)} profile(s), ")


def curve_by_profile(curves: Mapping[int, PowerCurve], profiles: WindProfiles) -> ProfileCurves:
    """Join a curve for each profile into one, so that profiles meet prices step by step.

    With ``k(t)`` the profile of a step, and ``f(k | v)`` how often profile ``k`` occurs at the wind speed ``v``::

        P(t) = P_k(t)(v_t)                   where the profile is known
        P(t) = sum_k f(k | v_t) P_k(v_t)     where it is not

    The smoothing needs follow in the same way. A store is sized for the largest need of any profile, up to the
    strongest wind in which that occurs: a steep profile that the site has only in light wind counts in no storm.

    Parameters
    ----------
    curves : mapping of int to PowerCurve
        By the number of the profile, each for wind at the profiles' reference height.
    profiles : WindProfiles

    Returns
    -------
    ProfileCurves
        It goes wherever a :class:`awehps.power_curve.PowerCurve` does.

    Examples
    --------
    >>> from awehps import power_curve
    >>> from awehps.profiles import cluster_profiles
    >>> profile = pd.DataFrame({100: [7.0, 7.0], 200: [7.0, 9.0]})
    >>> table = power_curve.reference_table()
    >>> halved = table.assign(power_kw=table["power_kw"] / 2)
    >>> curves = {1: power_curve.fit_power_curve(halved), 2: power_curve.fit_power_curve(table)}
    >>> curve = curve_by_profile(curves, cluster_profiles(profile, 2))
    >>> curve(profile[100]).power_kw.round().tolist(), curve([7]).power_kw.round().tolist()
    ([20.0, 40.0], [30.0])
    """
    require_kind("profiles", profiles, WindProfiles, "cluster_profiles makes them")
    numbers = profiles.ratios.index.tolist()
    if not isinstance(curves, Mapping) or sorted(curves) != sorted(numbers):
        raise InputError(f"curves must be a mapping with one curve for each of the profiles {numbers}")
    in_order = {number: curves[number] for number in numbers}
    for number, curve in in_order.items():
        require_kind(f"the curve of profile {number}", curve, PowerCurve, "power_curve.fit_power_curve makes one")

    speed_m_s = np.unique(np.concatenate([curve.table["wind_speed_m_s"] for curve in in_order.values()]))
    always_available = [replace(curve, availability=1.0) for curve in in_order.values()]
    mean = _weighted([curve(speed_m_s) for curve in always_available], profiles.weights(speed_m_s))
    cycles_per_hour = pd.Series(mean.cycles_per_hour).where(mean.cycles_per_hour > 0)
    columns = {
        "wind_speed_m_s": speed_m_s,
        "power_kw": mean.power_kw,
        "smoothing_energy_kwh": mean.smoothing_energy_kwh,
        "smoothing_power_kw": mean.smoothing_power_kw,
        "cycle_time_s": (3600 / cycles_per_hour).ffill().bfill(),
    }
    return ProfileCurves(
        table=pd.DataFrame(columns),
        cut_in_m_s=min(curve.cut_in_m_s for curve in in_order.values()),
        cut_out_m_s=max(curve.cut_out_m_s for curve in in_order.values()),
        curves=in_order,
        profiles=profiles,
    )


def expected_yield_mwh(power_kw: pd.DataFrame, profiles: WindProfiles) -> float:
    """The yearly energy from a table of frequencies, as the tools that exchange awesIO files compute it.

    ::

        AEP = 8760 h sum_k sum_b f(k, b) P_k(v_b)

    ``P_k`` is linear between its wind speeds, and held at its ends, also beyond cut-out. Give it a row of zeros to
    end it there. This needs no series in time, and so knows nothing of prices or stores.

    Parameters
    ----------
    power_kw : DataFrame
        By rising wind speed at the profiles' reference height, with a column for each profile. NaN is passed over. [kW]
    profiles : WindProfiles

    Returns
    -------
    float
        [MWh/year]

    Examples
    --------
    >>> from awehps.profiles import cluster_profiles
    >>> steady = cluster_profiles(pd.DataFrame({100: [7.5], 200: [8.0]}))
    >>> expected_yield_mwh(pd.DataFrame({1: [0.0, 100.0]}, index=[5, 10]), steady)  # 50 kW all year
    438.0
    """
    require_kind("power_kw", power_kw, pd.DataFrame)
    require_kind("profiles", profiles, WindProfiles, "inputs.read_wind_resource reads them")
    frequencies = profiles.frequencies
    if sorted(power_kw.columns) != sorted(frequencies.columns) or not power_kw.index.is_monotonic_increasing:
        raise InputError(f"power_kw needs rising wind speeds, and a column for each of {frequencies.columns.tolist()}")
    mean_kw = 0.0
    for number, shares in frequencies.items():
        known_kw = power_kw[number].dropna()
        mean_kw += shares.to_numpy() @ np.interp(frequencies.index, known_kw.index, known_kw)
    return float(mean_kw * HOURS_PER_YEAR / 1000)
