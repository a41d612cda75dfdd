"""What a fixed-wing system costs without its store, component by component.

Launch and landing gear, yaw system, control station, cables and grid connection count as zero in this model.

References
----------
Joshi and Trevisi (2024), IEA Wind Task 48 reference economic model, doi 10.5281/zenodo.10959930.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from awehps.kite.design import FixedWing
from awehps.timeline import Array

FIBRE_SHARE, COATING, FIBRE_STRENGTH_GPA = 0.85, 1.1, 1.5
#: On both the diameter and the length of the tether that the drum holds.
DRUM_MARGIN = 1.1
DRUM_TO_TETHER_DIAMETER = 100
ONBOARD_GENERATOR_EUR_PER_KW = 120
SECONDS_PER_YEAR = 8760 * 3600


@dataclass(frozen=True)
class Costs:
    capex_eur: dict[str, float]
    opex_eur_per_year: dict[str, float]
    tether_bending_per_year: float
    tether_creep_per_year: float

    def table(self) -> pd.DataFrame:
        items = {"capex_eur": self.capex_eur, "opex_eur_per_year": self.opex_eur_per_year}
        return pd.DataFrame(items).fillna(0).rename_axis("component")


def weibull_shares(speeds_m_s: Array, mean_m_s: float = 8.5, shape: float = 2.0) -> Array:
    """The share of time that each wind speed stands for, by the trapezoid rule. Defaults are the thesis's climate."""
    widths, scale = np.convolve(np.diff(speeds_m_s), [0.5, 0.5]), mean_m_s / math.gamma(1 + 1 / shape)
    return widths * shape / scale * (speeds_m_s / scale) ** (shape - 1) * np.exp(-((speeds_m_s / scale) ** shape))


def site_shares(speeds_m_s: Array, wind_m_s: Array, flying: Array) -> Array:
    """The same for a series of wind: each step in flight is split between the two wind speeds around it.

    >>> site_shares(np.array([4.0, 5, 6]), np.array([4.25, 6, 6, 30]), np.array([1, 1, 1, 0])).tolist()
    [0.1875, 0.0625, 0.5]
    """
    count = speeds_m_s.size
    position = np.interp(wind_m_s, speeds_m_s, np.arange(count))
    below = np.minimum(position.astype(int), count - 2)
    upper = position - below
    return (
        np.bincount(below, (1 - upper) * flying, count) + np.bincount(below + 1, upper * flying, count)
    ) / flying.size


def tether_wear_per_year(force_n: Array, cycle_time_s: Array, diameter_m: float, shares: Array) -> tuple[float, float]:
    """Lives used in a year by bending and by creep. A parked kite has no force and a cycle time of zero."""
    stress_gpa = np.minimum(force_n / (FIBRE_SHARE * np.pi * diameter_m**2 / 4) / 1e9, FIBRE_STRENGTH_GPA)
    cycles = np.divide(SECONDS_PER_YEAR, cycle_time_s, out=np.zeros(shares.size), where=cycle_time_s > 0)
    bends_to_failure = 3 * 10 ** (6.5 - 2.6 * stress_gpa)  # threefold, by experience; a cycle has two bends
    creep_years = 10 ** np.polyval([-2.4, 8.3, -11.2, 5.2], stress_gpa)
    return float(shares @ (2 * cycles / bends_to_failure)), float(shares @ (1 / creep_years))


def system_costs(design: FixedWing, cycles: pd.DataFrame, shares: Array, project_years: float = 25) -> Costs:
    """Costs of a design that flies ``cycles``, each for its share of the time.

    ``cycles`` has ``power_kw``, ``cycle_time_s``, ``tether_force_n`` and ``longest_tether_m``. A tether that
    outlasts the project is never replaced.
    """
    rates, diameter, length = design.costs, design.tether_diameter_m, cycles["longest_tether_m"].max()
    rated_kw = min(design.rated_power_kw, cycles["power_kw"].max())
    peak_kw = design.peak_to_rated_ratio * design.rated_power_kw
    tether_kg = FIBRE_SHARE * COATING * design.tether_density_kg_m3 * np.pi * diameter**2 / 4 * length
    wall = np.pi / 4 * FIBRE_STRENGTH_GPA * 1e9 / rates.drum_stress_pa * diameter
    section = wall * (1 - wall / (DRUM_TO_TETHER_DIAMETER * diameter)) * diameter
    capex = {
        "structure": rates.structure_eur_per_kg * design.mass_kg + rates.structure_eur_per_m2 * design.wing_area_m2,
        "avionics": rates.avionics_eur + ONBOARD_GENERATOR_EUR_PER_KW * rates.onboard_generator_kw,
        "tether": rates.tether_eur_per_kg * tether_kg,
        "winch": rates.drum_eur_per_kg * DRUM_MARGIN**2 * rates.drum_density_kg_m3 * section * length,
        "gearbox": rates.gearbox_eur_per_kw * peak_kw,
        "generator": rates.generator_eur_per_kw * peak_kw,
        "converters": rates.converter_eur_per_kw * (rated_kw + peak_kw),
        "site_preparation": rates.site_preparation_eur_per_kw * rated_kw,
        "foundation": rates.foundation_eur_per_kw * rated_kw,
        "installation": rates.installation_eur_per_kw * rated_kw,
        "decommissioning": rates.installation_eur_per_kw * rated_kw / 2,
    }
    wear = tether_wear_per_year(
        cycles["tether_force_n"].to_numpy(), cycles["cycle_time_s"].to_numpy(), diameter, shares
    )
    opex = {
        "structure": rates.structure_replacements_per_year * capex["structure"],
        "tether": max(wear) * capex["tether"] if max(wear) * project_years >= 1 else 0.0,
        "upkeep": rates.upkeep_eur_per_kw_year * rated_kw,
    }
    return Costs(capex, opex, *wear)
