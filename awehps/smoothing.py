"""The pumping cycle, and the store that smooths it.

A pumping kite generates while its tether reels out, and consumes while it reels in. A store takes up the difference
from the cycle's mean, so that the grid sees a steady output. :func:`measure_cycles` finds that need in a real flight.
"""

import math
import statistics
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from awehps.degradation import duty
from awehps.errors import InputError, require_kind
from awehps.flights import find_cycles, measure_cycles, measure_phases, tether_power_kw
from awehps.power_curve import KiteOutput, PowerCurve, kite_output
from awehps.storage import Storage, Technology
from awehps.timeline import Array, step_of

if TYPE_CHECKING:
    from awehps.dispatch import Site

__all__ = [
    "ENERGY_MARGIN",
    "PEAK_FACTORS",
    "REFERENCE_CYCLE",
    "PumpingCycle",
    "find_cycles",
    "from_phase_means",
    "measure_cycles",
    "measure_phases",
    "size_for_life",
    "size_storage",
    "smoothing_capacity_kwh",
    "smoothing_site",
    "tether_power_kw",
    "two_level_cycle",
]

#: Margin on the largest smoothing energy (Zweers 2024, section 3.3.2). [-]
ENERGY_MARGIN = 1.1
#: The life of a store that fades is worked out at so many ages.
_AGES = 8
#: Assumed where a kite's own cycle is not known: a drum that reaches 20 m/s at 5 m/s2. [s]
CHANGEOVER_S = 4.0
#: The measured smoothing power at the tether over that from phase means, in cautious test flights far below rating:
#: the median of 87 cycles of a soft Kitepower V3 on 8 October 2019 (data: Kitepower and TU Delft), and one cycle of
#: the fixed wing Ampyx AP2 on 3 October 2017. [-]
PEAK_FACTORS = {"soft_kite": 1.5, "fixed_wing": 2.5}


@dataclass(frozen=True)
class PumpingCycle:
    """Electrical power ``p(t)`` through one cycle, as straight lines between points. Reeling out is positive.

    With ``P`` its mean, a store that holds the output at ``P`` needs::

        smoothing power   = max |p(t) - P|
        smoothing energy  = max E(t) - min E(t),    where E(t) is the integral of p - P up to t

    Parameters
    ----------
    time_s : tuple of float
        Rising times. [s]
    power_kw : tuple of float
        The power at each. [kW]

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, eq. 3.5 and 3.6.

    Examples
    --------
    A triangle of 2 kW over two hours has a mean of 1 kW, and lies above it for one hour:

    >>> cycle = PumpingCycle((0, 3600, 7200), (0, 2, 0))
    >>> cycle.mean_power_kw, cycle.smoothing_power_kw, round(cycle.smoothing_energy_kwh, 6)
    (1.0, 1.0, 0.5)
    """

    time_s: tuple[float, ...]
    power_kw: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.time_s) != len(self.power_kw) or len(self.time_s) < 2 or not (np.diff(self.time_s) > 0).all():
            raise InputError("a pumping cycle needs one power for each of two or more rising times")

    @property
    def mean_power_kw(self) -> float:
        """The mean over the cycle. [kW]."""
        duration_s = self.time_s[-1] - self.time_s[0]
        return float(np.trapezoid(self.power_kw, self.time_s) / duration_s)

    @property
    def smoothing_power_kw(self) -> float:
        """The largest gap between instant and mean power. [kW]."""
        return float(np.abs(np.subtract(self.power_kw, self.mean_power_kw)).max())

    @property
    def smoothing_energy_kwh(self) -> float:
        """The swing of the energy in a lossless store that holds the output at its mean. [kWh]."""
        return float(np.ptp(self.to_frame()["stored_kwh"]))

    def to_frame(self, points: int = 2001) -> pd.DataFrame:
        """By ``time_s``: the ``power_kw``, and the ``stored_kwh`` of a lossless store, counted from the start."""
        time_s = np.union1d(np.linspace(self.time_s[0], self.time_s[-1], points), self.time_s)
        power_kw = np.interp(time_s, self.time_s, self.power_kw)
        surplus_kw = (power_kw[1:] + power_kw[:-1]) / 2 - self.mean_power_kw
        stored_kj = np.append(0.0, np.cumsum(surplus_kw * np.diff(time_s)))
        return pd.DataFrame({"power_kw": power_kw, "stored_kwh": stored_kj / 3600}, pd.Index(time_s, name="time_s"))


#: One cycle of the kite of Zweers (2024) at rated wind.
REFERENCE_CYCLE = PumpingCycle(
    time_s=(0, 1.05, 59, 60.05, 64.05, 75.07, 79.07), power_kw=(0, 137.80, 131.35, 0, -24.63, -0.04, 0)
)


def two_level_cycle(
    power_kw: float, smoothing_energy_kwh: float, smoothing_power_kw: float, cycle_time_s: float
) -> PumpingCycle:
    """A cycle for a row of a kite's table, which does not say how the power runs: a high level and a low one.

    The low level lies the smoothing power under the mean, or further if it would otherwise last over half the cycle.

    Parameters
    ----------
    power_kw, smoothing_energy_kwh, smoothing_power_kw, cycle_time_s : float
        The row, as in :func:`awehps.power_curve.fit_power_curve`. [kW], [kWh], [kW], [s]

    Returns
    -------
    PumpingCycle

    Examples
    --------
    >>> cycle = two_level_cycle(100, 0.8, 140, 80)
    >>> round(cycle.mean_power_kw, 6), round(cycle.smoothing_energy_kwh, 4), round(cycle.smoothing_power_kw, 6)
    (100.0, 0.8, 140.0)
    """
    energy_kj = 3600 * smoothing_energy_kwh
    if energy_kj == 0:
        return PumpingCycle((0, cycle_time_s), (power_kw, power_kw))
    ramp_s = min(CHANGEOVER_S, cycle_time_s / 4)
    if smoothing_power_kw:
        ramp_s = min(ramp_s, energy_kj / smoothing_power_kw / 2)
    dip_kw = max(smoothing_power_kw, 2 * energy_kj / (cycle_time_s - ramp_s))
    low_s = energy_kj / (dip_kw * (1 - ramp_s / cycle_time_s))
    high_s = cycle_time_s - low_s
    low_kw = power_kw - dip_kw
    high_kw = power_kw + dip_kw * low_s / high_s
    return PumpingCycle((0, ramp_s, high_s, high_s + ramp_s, cycle_time_s), (low_kw, high_kw, high_kw, low_kw, low_kw))


def from_phase_means(
    power_kw: Array, out_kw: Array, in_kw: Array, in_s: Array, peak_factor: float = 1.0
) -> dict[str, Array]:
    """The smoothing need where only the mean power of each phase is known.

    ::

        smoothing energy  = (P + P_in) t_in
        smoothing power   = k max(P_out - P, P + P_in)

    Against real flights the energy is right within 10 %. With ``k = 1`` the power, which sizes a battery, is a third
    to three fifths too low, as a kite's pull swings along its loops. ``PEAK_FACTORS`` has the measured ``k``.

    Parameters
    ----------
    power_kw, out_kw, in_kw : array
        The mean power of the cycle, of reeling out, and of reeling in. That is consumed, and positive. [kW]
    in_s : array
        The time of reeling in. [s]
    peak_factor : float
        ``k``, at least 1. [-]

    Returns
    -------
    dict
        ``smoothing_energy_kwh`` [kWh] and ``smoothing_power_kw`` [kW].

    Examples
    --------
    >>> need = from_phase_means(6.0, 10.0, 6.0, 9.0, PEAK_FACTORS["soft_kite"])
    >>> need["smoothing_energy_kwh"], float(need["smoothing_power_kw"])
    (0.03, 18.0)
    """
    if not 1 <= peak_factor < math.inf:
        raise InputError(f"peak_factor must be finite and at least 1, got {peak_factor}")
    return {
        "smoothing_energy_kwh": (power_kw + in_kw) * in_s / 3600,
        "smoothing_power_kw": peak_factor * np.maximum(out_kw - power_kw, power_kw + in_kw),
    }


def smoothing_capacity_kwh(*, power_kw: float, energy_kwh: float, c_rate: float, soc_range: float = 1.0) -> float:
    """The smallest capacity that has both the power ``P`` and the energy ``E`` to smooth.

    ::

        capacity = max(P / C, 1.1 E / soc_range)

    Parameters
    ----------
    power_kw, energy_kwh : float
        The largest smoothing power and energy. [kW], [kWh]
    c_rate : float
        ``C``, the store's power over its capacity. [1/h]
    soc_range : float
        The share of the capacity that may be used. [-]

    Returns
    -------
    float
        [kWh]

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, eq. 3.7.

    Examples
    --------
    >>> round(smoothing_capacity_kwh(power_kw=139.73, energy_kwh=0.847169, c_rate=200), 5)  # its Table 3.5
    0.93189
    """
    if not (c_rate > 0 and 0 < soc_range <= 1):
        raise InputError(f"c_rate must be above 0 and soc_range in (0, 1], got {c_rate} and {soc_range}")
    for_power_kwh = power_kw / c_rate
    for_energy_kwh = ENERGY_MARGIN * energy_kwh / soc_range
    return max(for_power_kwh, for_energy_kwh)


def _in_modules(capacity_kwh: float, technology: Technology) -> float:
    if not technology.module_kwh:
        return capacity_kwh
    return math.ceil(capacity_kwh / technology.module_kwh - 1e-9) * technology.module_kwh


def size_storage(curve: PowerCurve, technology: Technology, capacity_kwh: float | None = None) -> Storage:
    """The smallest store of a technology that smooths a kite at every wind speed, up to the end of its life.

    That is :func:`smoothing_capacity_kwh` for the curve's largest needs, each divided by the share that fade leaves,
    and rounded up to the technology's whole modules.

    Parameters
    ----------
    curve : PowerCurve
    technology : Technology
    capacity_kwh : float, optional
        A size of your own. It is refused if even a new store of that size cannot smooth. [kWh]

    Returns
    -------
    Storage

    Examples
    --------
    Power sizes a battery, and energy an ultracapacitor:

    >>> from awehps import BATTERY, ULTRACAPACITOR, power_curve
    >>> curve = power_curve.fit_power_curve(power_curve.reference_table())
    >>> size_storage(curve, BATTERY).capacity_kwh, round(size_storage(curve, ULTRACAPACITOR).capacity_kwh, 3)
    (140.0, 0.932)
    """
    require_kind("curve", curve, PowerCurve, "power_curve.fit_power_curve makes one")
    require_kind("technology", technology, Technology, "awehps.BATTERY is one")

    def needed_kwh(power_left: float, capacity_left: float) -> float:
        return smoothing_capacity_kwh(
            power_kw=curve.smoothing_power_kw / power_left,
            energy_kwh=curve.smoothing_energy_kwh / capacity_left,
            c_rate=technology.c_rate,
            soc_range=technology.soc_max - technology.soc_min,
        )

    if capacity_kwh is None:
        capacity_kwh = _in_modules(needed_kwh(1 - technology.power_fade, 1 - technology.capacity_fade), technology)
    elif capacity_kwh < needed_kwh(1, 1) - 1e-9:
        raise InputError(
            f"{technology.name}.capacity_kwh is {capacity_kwh:g}, but smoothing needs {needed_kwh(1, 1):.5g} kWh at a "
            f"C-rate of {technology.c_rate:g}; raise it, or {technology.name}.c_rate"
        )
    return technology.storage(capacity_kwh)


def size_for_life(
    curve: PowerCurve, technology: Technology, wind_speed_m_s: pd.Series, life_years: float, *, soc: float | None = None
) -> Storage:
    """The smallest store that smooths a kite, and lasts so many years if it does nothing else.

    More capacity makes the kite's cycles shallower. The power stays that of :func:`size_storage`. A store that
    fades wears faster as it shrinks, so its life is the mean of the lives that it would have at each age.

    Parameters
    ----------
    curve : PowerCurve
    technology : Technology
        Its ageing model gives the life.
    wind_speed_m_s : Series
        At a regular step. [m/s]
    life_years : float
        It is refused if a hundred times the capacity does not reach it. [years]
    soc : float, optional
        The state of charge at which it rests; by default half-way between its limits. [-]

    Returns
    -------
    Storage

    Examples
    --------
    >>> import awehps
    >>> curve = awehps.power_curve.fit_power_curve(awehps.power_curve.reference_table())
    >>> store = size_for_life(curve, awehps.BATTERY, awehps.sample_data()["wind_speed_m_s"], 10)
    >>> store.capacity_kwh, store.power_kw
    (175.0, 140.0)
    """
    smallest = size_storage(curve, technology)
    output = kite_output(curve, wind_speed_m_s)
    starts = wind_speed_m_s.index
    boundaries = starts.append(starts[-1:] + step_of(starts, "wind_speed_m_s"))
    if soc is None:
        soc = (technology.soc_min + technology.soc_max) / 2
    at_rest = pd.Series(min(max(soc, technology.soc_min), technology.soc_max), boundaries)
    ages = (np.arange(_AGES) + 0.5) / _AGES if technology.capacity_fade else np.zeros(1)

    def lives_used(capacity_kwh: float) -> float:
        faded_kwh = capacity_kwh * (1 - technology.capacity_fade * ages)
        wear = [technology.ageing(duty(at_rest, output, capacity_kwh=kwh)).replacements_per_year for kwh in faded_kwh]
        return life_years * statistics.harmonic_mean(wear)

    low_kwh = smallest.capacity_kwh
    high_kwh = 100 * low_kwh
    enough = 1 + 1e-9
    if lives_used(low_kwh) <= enough:
        return smallest
    if lives_used(high_kwh) > enough:
        raise InputError(
            f"no {technology.name} lasts {life_years:g} years: at {high_kwh:.3g} kWh its life is "
            f"{life_years / lives_used(high_kwh):.3g} years; lower {technology.name}.min_life_years"
        )
    while high_kwh > low_kwh * (1 + 1e-4):  # by halves: the life may be level from some size on
        middle_kwh = math.sqrt(low_kwh * high_kwh)
        if lives_used(middle_kwh) <= enough:
            high_kwh = middle_kwh
        else:
            low_kwh = middle_kwh
    return replace(smallest, capacity_kwh=float(_in_modules(high_kwh, technology)))


def usable_life_share(curve: PowerCurve, technology: Technology, storage: Storage) -> float:
    """The share of its life after which a fading store can no longer smooth a kite, or 1 if it always can."""
    needed_kwh = ENERGY_MARGIN * curve.smoothing_energy_kwh / (storage.soc_max - storage.soc_min)
    share = 1.0
    if technology.capacity_fade:
        share = min(share, (1 - needed_kwh / storage.capacity_kwh) / technology.capacity_fade)
    if technology.power_fade:
        share = min(share, (1 - curve.smoothing_power_kw / storage.power_kw) / technology.power_fade)
    if share < 0.05:
        name = technology.name
        raise InputError(
            f"a {name} of {storage.capacity_kwh:g} kWh can no longer smooth as soon as it fades; raise "
            f"{name}.capacity_kwh, or leave it out to have the {name} sized for the end of its life"
        )
    return share


def smoothing_site(output: pd.DataFrame | KiteOutput, storage: Storage | None = None) -> "Site":
    """The site of a store that smooths a kite first, and may trade with what is left.

    In each step the smoothing power is kept out of the store's power, and the smoothing energy is kept clear of both
    of its state-of-charge limits. A kite that is stopped needs neither. If the output has a smoothing power for each
    direction, each is kept only from trading in that direction.

    Parameters
    ----------
    output : DataFrame
        From :func:`awehps.power_curve.kite_output`.
    storage : Storage, optional
        If given, the reserves are cut to what it has: half of its usable energy on each side, and its power less
        the trickle that makes up for self-discharge.

    Returns
    -------
    Site
        On an unlimited connection. Add limits, fees or support with :func:`dataclasses.replace`.

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, section 3.6.

    Examples
    --------
    >>> from awehps import power_curve
    >>> curve = power_curve.fit_power_curve(power_curve.reference_table())
    >>> smoothing_site(power_curve.kite_output(curve, pd.Series([3.0, 12.0]))).reserve_kw.tolist()
    [0.0, 140.0]
    """
    from awehps.dispatch import Site  # it loads the compiler, which nothing else here needs

    if not hasattr(output, "cycles_per_hour"):
        raise InputError(f"output must come from power_curve.kite_output, got a {type(output).__name__}")
    reserves_kw = {"reserve_kw": output.smoothing_power_kw}
    if getattr(output, "smoothing_charge_kw", None) is not None:
        reserves_kw["charge_reserve_kw"] = output.smoothing_charge_kw
        reserves_kw["discharge_reserve_kw"] = output.smoothing_discharge_kw
    reserve_kwh = output.smoothing_energy_kwh
    if storage is not None:
        for name, reserve_kw in reserves_kw.items():
            trickle_kw = 0 if name == "discharge_reserve_kw" else storage.trickle_kw
            reserves_kw[name] = np.minimum(reserve_kw, max(storage.power_kw - trickle_kw, 0))
        reserve_kwh = np.minimum(reserve_kwh, storage.usable_kwh / 2)
    fields: dict[str, Any] = {"reserve_kwh": reserve_kwh, **reserves_kw}
    return Site(generation_kw=output.power_kw, reserve_when_stopped=False, **fields)
