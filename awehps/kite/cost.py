"""What a kite system costs without its store, component by component.

Launch and landing gear, yaw system, control station, cables and grid connection count as zero in this model.

References
----------
Joshi, R. and Trevisi, F. (2024). IEA Wind Task 48 reference economic model. doi 10.5281/zenodo.10959930.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.kite.design import FixedWing, KiteDesign, SoftKite
from awehps.timeline import HOURS_PER_YEAR, Array

#: Of the tether: the fibres' share of its section, its mass with coating over that without, and the fibres' strength.
FIBRE_SHARE = 0.85
COATING_FACTOR = 1.1
FIBRE_STRENGTH_GPA = 1.5
BENDS_PER_CYCLE = 2
#: The model's empirical factor on the fitted number of bends to failure.
BENDING_LIFE_FACTOR = 3
#: On both the diameter and the length of the tether that the drum holds.
DRUM_MARGIN = 1.1
DRUM_TO_TETHER_DIAMETER = 100
ONBOARD_GENERATOR_EUR_PER_KW = 120
SECONDS_PER_YEAR = HOURS_PER_YEAR * 3600
#: The Weibull climate for which Zweers (2024) costs its kite.
THESIS_MEAN_WIND_M_S = 8.5
THESIS_WEIBULL_SHAPE = 2.0


@dataclass(frozen=True)
class KiteCosts:
    """The costs of one kite system without its store, from :meth:`SolvedDesign.costs`.

    Attributes
    ----------
    capex_eur : dict
        Investment by component. Decommissioning is paid up front. [EUR]
    opex_eur_per_year : dict
        Replacement of the ``structure`` and of the ``tether``, and ``upkeep``. [EUR/year]
    tether_bending_per_year, tether_creep_per_year : float
        Tethers that each kind of wear alone uses up; the larger counts. [1/year]

    References
    ----------
    Joshi and Trevisi (2024), IEA Wind Task 48 reference economic model, doi 10.5281/zenodo.10959930.
    """

    capex_eur: dict[str, float]
    opex_eur_per_year: dict[str, float]
    tether_bending_per_year: float
    tether_creep_per_year: float

    def table(self) -> pd.DataFrame:
        """Return ``capex_eur`` and ``opex_eur_per_year``, with a row for each component."""
        columns = {"capex_eur": self.capex_eur, "opex_eur_per_year": self.opex_eur_per_year}
        return pd.DataFrame(columns).fillna(0).rename_axis("component")


class TetherWear(NamedTuple):
    """Tethers used up in a year by each kind of wear."""

    bending_per_year: float
    creep_per_year: float


def weibull_shares(
    speeds_m_s: Array, mean_m_s: float = THESIS_MEAN_WIND_M_S, shape: float = THESIS_WEIBULL_SHAPE
) -> Array:
    """Return the share of the time that each wind speed stands for in a Weibull climate, by the trapezoid rule.

    The density is ``(k / c) (U / c)**(k - 1) exp(-(U / c)**k)``, with the scale ``c = mean / Gamma(1 + 1 / k)``.
    """
    scale_m_s = mean_m_s / math.gamma(1 + 1 / shape)
    relative_speed = speeds_m_s / scale_m_s
    density = shape / scale_m_s * relative_speed ** (shape - 1) * np.exp(-(relative_speed**shape))
    widths_m_s = np.convolve(np.diff(speeds_m_s), [0.5, 0.5])
    return widths_m_s * density


def site_shares(speeds_m_s: Array, wind_m_s: Array, in_flight: Array) -> Array:
    """Return the share of the time that each wind speed stands for in a series of wind.

    The share of each step that is ``in_flight`` is split between the two wind speeds around its wind.

    >>> site_shares(np.array([4.0, 5, 6]), np.array([4.25, 6, 6, 30]), np.array([1, 1, 1, 0])).tolist()
    [0.1875, 0.0625, 0.5]
    """
    count = speeds_m_s.size
    position = np.interp(wind_m_s, speeds_m_s, np.arange(count))
    below = np.minimum(position.astype(int), count - 2)
    upper_weight = position - below
    steps_below = np.bincount(below, (1 - upper_weight) * in_flight, count)
    steps_above = np.bincount(below + 1, upper_weight * in_flight, count)
    return (steps_below + steps_above) / in_flight.size


def tether_wear(force_n: Array, cycle_time_s: Array, diameter_m: float, shares: Array) -> TetherWear:
    """Return the wear of a tether that flies each cycle for its share of the year.

    With the stress ``s`` in the fibres, in GPa and at most their strength::

        bends to failure = 10**(6.5 - 2.6 s)
        creep life in years = 10**(-2.4 s^3 + 8.3 s^2 - 11.2 s + 5.2)

    A parked kite has no force, and a cycle time of zero.
    """
    fibre_area_m2 = FIBRE_SHARE * np.pi * diameter_m**2 / 4
    stress_gpa = np.minimum(force_n / fibre_area_m2 / 1e9, FIBRE_STRENGTH_GPA)
    cycles_per_year = np.divide(SECONDS_PER_YEAR, cycle_time_s, out=np.zeros(shares.size), where=cycle_time_s > 0)
    bends_to_failure = BENDING_LIFE_FACTOR * 10 ** (6.5 - 2.6 * stress_gpa)
    creep_life_years = 10 ** np.polyval([-2.4, 8.3, -11.2, 5.2], stress_gpa)
    return TetherWear(
        bending_per_year=float(shares @ (BENDS_PER_CYCLE * cycles_per_year / bends_to_failure)),
        creep_per_year=float(shares @ (1 / creep_life_years)),
    )


def tether_mass_kg(design: KiteDesign, length_m: float) -> float:
    """Return the mass of the fibres and their coating."""
    section_m2 = np.pi * design.tether_diameter_m**2 / 4
    return FIBRE_SHARE * COATING_FACTOR * design.tether_density_kg_m3 * section_m2 * length_m


def drum_mass_kg(design: KiteDesign, tether_length_m: float) -> float:
    """Return the mass of a drum that holds the tether, of diameter ``d`` and length ``l``, at its breaking force.

    ::

        D = 100 d
        t = (pi / 4) (1.5 GPa / drum stress) d
        m = 1.1^2 rho t (1 - t / D) l d
    """
    tether_diameter_m = design.tether_diameter_m
    drum_diameter_m = DRUM_TO_TETHER_DIAMETER * tether_diameter_m
    wall_m = np.pi / 4 * FIBRE_STRENGTH_GPA * 1e9 / design.costs.drum_stress_pa * tether_diameter_m
    volume_m3 = wall_m * (1 - wall_m / drum_diameter_m) * tether_length_m * tether_diameter_m
    return DRUM_MARGIN**2 * design.costs.drum_density_kg_m3 * volume_m3


class _OwnTerms(NamedTuple):
    """What the two kinds of kite work out in different ways."""

    structure_eur: float
    structures_per_year: float
    rated_kw: float  #: electrical, over the cycle
    peak_kw: float  #: mechanical, while reeling out
    tether_length_m: float


def _of_a_fixed_wing(wing: FixedWing, cycles: pd.DataFrame) -> _OwnTerms:
    rates = wing.costs
    return _OwnTerms(
        structure_eur=rates.structure_eur_per_kg * wing.mass_kg + rates.structure_eur_per_m2 * wing.wing_area_m2,
        structures_per_year=rates.structure_replacements_per_year,
        rated_kw=min(wing.rated_power_kw, cycles["power_kw"].max()),
        peak_kw=wing.peak_to_rated_ratio * wing.rated_power_kw,
        tether_length_m=cycles["longest_tether_m"].max(),
    )


def _of_a_soft_kite(kite: SoftKite, cycles: pd.DataFrame, shares: Array) -> _OwnTerms:
    """The fabric wears in proportion to the force: ``replacements a year = mean(F / largest F) / life``."""
    if kite.tether_diameter_m == 0:
        raise InputError("a tether of no thickness has no price and no life; give tether_diameter_m")
    rates = kite.costs
    loading = shares @ (cycles["tether_force_n"] / cycles["tether_force_n"].max())
    return _OwnTerms(
        structure_eur=(rates.fabric_eur_per_m2 + rates.bridle_eur_per_m2) * kite.wing_area_m2,
        structures_per_year=float(loading) / rates.structure_life_years,
        rated_kw=cycles["power_kw"].max(),
        peak_kw=kite.rated_power_kw,
        tether_length_m=kite.longest_tether_m,
    )


def system_costs(design: KiteDesign, cycles: pd.DataFrame, shares: Array, project_years: float = 25) -> KiteCosts:
    """Return the costs of a design that flies each of several cycles for its share of the time.

    Parameters
    ----------
    design : FixedWing or SoftKite
        With its ``costs``. If it never reaches its rating, its highest power takes that place, but not in the peak.
    cycles : pandas.DataFrame
        With ``power_kw``, ``cycle_time_s``, ``tether_force_n`` and, of a fixed wing, ``longest_tether_m``.
    shares : ndarray
        Of the time, for each cycle. [-]
    project_years : float
        A tether that lasts longer is never replaced. [years]
    """
    rates = design.costs
    own = _of_a_fixed_wing(design, cycles) if isinstance(design, FixedWing) else _of_a_soft_kite(design, cycles, shares)
    length_m = own.tether_length_m
    rated_kw = own.rated_kw
    peak_kw = own.peak_kw
    capex_eur = {
        "structure": own.structure_eur,
        "avionics": rates.avionics_eur + ONBOARD_GENERATOR_EUR_PER_KW * rates.onboard_generator_kw,
        "tether": rates.tether_eur_per_kg * tether_mass_kg(design, length_m),
        "winch": rates.drum_eur_per_kg * drum_mass_kg(design, length_m),
        "gearbox": rates.gearbox_eur_per_kw * peak_kw,
        "generator": rates.generator_eur_per_kw * peak_kw,
        "converters": rates.converter_eur_per_kw * (rated_kw + peak_kw),
        "site_preparation": rates.site_preparation_eur_per_kw * rated_kw,
        "foundation": rates.foundation_eur_per_kw * rated_kw,
        "installation": rates.installation_eur_per_kw * rated_kw,
        "decommissioning": rates.installation_eur_per_kw * rated_kw / 2,
    }

    force_n = cycles["tether_force_n"].to_numpy()
    wear = tether_wear(force_n, cycles["cycle_time_s"].to_numpy(), design.tether_diameter_m, shares)
    tethers_per_year = max(wear.bending_per_year, wear.creep_per_year)
    if tethers_per_year * project_years < 1:
        tethers_per_year = 0.0
    opex_eur_per_year = {
        "structure": own.structures_per_year * own.structure_eur,
        "tether": tethers_per_year * capex_eur["tether"],
        "upkeep": rates.upkeep_eur_per_kw_year * rated_kw,
    }
    return KiteCosts(capex_eur, opex_eur_per_year, wear.bending_per_year, wear.creep_per_year)
