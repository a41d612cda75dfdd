"""What a design file says about a kite. Defaults are those of the thesis's fixed wing and of awesIO's soft kite."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from awehps.schema import ANY_CASE, AirDensity, Amount, Efficiency, NotNegative, Number, Positive, Section, Size, Whole
from awehps.timeline import Array

FORMAT_VERSION = 1
MAX_WIND_SPEEDS = 500
STANDARD_AIR_KG_M3 = 1.225


class CostRates(Section):
    """Prices of the IEA Wind Task 48 reference economic model (Joshi and Trevisi 2024). The drum is of steel."""

    structure_eur_per_kg: Amount = 250.0
    structure_eur_per_m2: Amount = 200.0
    structure_replacements_per_year: NotNegative = 0.0
    avionics_eur: Amount = 150_000.0
    onboard_generator_kw: NotNegative = 0.0
    tether_eur_per_kg: Amount = 80.0
    drum_eur_per_kg: Amount = 7.0
    drum_stress_pa: Annotated[Number, Field(ge=5e7)] = 0.5e9
    drum_density_kg_m3: Size = 7850.0
    gearbox_eur_per_kw: Amount = 70.0
    generator_eur_per_kw: Amount = 120.0
    converter_eur_per_kw: Amount = 100.0
    site_preparation_eur_per_kw: Amount = 40.0
    foundation_eur_per_kw: Amount = 55.0
    installation_eur_per_kw: Amount = 40.0
    upkeep_eur_per_kw_year: Amount = 60.0


class _Design(Section):
    """What both kinds of kite have: a size, a tether, and the air that they fly in."""

    version: Whole = FORMAT_VERSION
    name: Annotated[str, Field(max_length=200)] | None = None
    rated_power_kw: Size
    wing_area_m2: Annotated[Positive, Field(le=10_000)]
    design_tether_force_n: Size
    storage_efficiency: Efficiency = 0.9
    reference_height_m: Positive = 100.0
    shear_exponent: Annotated[Number, Field(ge=0, le=1)] = 0.2
    profile_heights_m: tuple[NotNegative, ...] = ()
    profile_speed_ratios: tuple[Positive, ...] = ()
    air_density_kg_m3: AirDensity = STANDARD_AIR_KG_M3
    wind_grid_first_m_s: Positive = 3.0
    wind_grid_last_m_s: Annotated[Positive, Field(le=60)] = 25.0
    wind_grid_step_m_s: Positive = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.version != FORMAT_VERSION:
            raise ValueError(f"version {self.version} is unknown: this release reads version {FORMAT_VERSION}")
        if not 1 <= (self.wind_grid_last_m_s - self.wind_grid_first_m_s) / self.wind_grid_step_m_s < MAX_WIND_SPEEDS:
            raise ValueError(f"wind_grid_first_m_s to wind_grid_last_m_s must hold 2 to {MAX_WIND_SPEEDS} wind speeds")
        heights, ratios = self.profile_heights_m, self.profile_speed_ratios
        if len(heights) != len(ratios) or len(heights) == 1 or (np.diff(heights) <= 0).any():
            raise ValueError("profile_heights_m must rise, with one of profile_speed_ratios for each of two or more")
        if heights and "shear_exponent" in self.model_fields_set:
            raise ValueError("shear_exponent and profile_heights_m each give the wind above the ground; keep one")
        if heights and abs((ratio := np.interp(self.reference_height_m, heights, ratios)) - 1) > 0.01:
            raise ValueError(f"profile_speed_ratios must be 1 at reference_height_m, but gives {ratio:.3g} there")
        return self

    @property
    def wind_grid_m_s(self) -> Array:
        steps = math.floor((self.wind_grid_last_m_s - self.wind_grid_first_m_s) / self.wind_grid_step_m_s + 1e-9)
        return (self.wind_grid_first_m_s + self.wind_grid_step_m_s * np.arange(steps + 1)).round(9)

    def wind_ratio(self, height_m: Array) -> Array:
        """Wind at a height over that at the reference height. A profile is held level beyond its ends."""
        if self.profile_heights_m:
            return np.interp(height_m, self.profile_heights_m, self.profile_speed_ratios)
        return (height_m / self.reference_height_m) ** self.shear_exponent


class FixedWing(_Design):
    """A rigid wing on a pumping cycle (Joshi, Schmehl and Kruijff 2024). ``rated_power_kw`` is electrical."""

    model: Annotated[Literal["fixed_wing"], ANY_CASE] = "fixed_wing"
    aspect_ratio: Annotated[Number, Field(ge=1, le=50)] = 10.0
    span_efficiency: Efficiency | None = None
    kite_mass_kg: Size | None = None
    peak_to_rated_ratio: Annotated[Number, Field(ge=1)] = 2.0
    usable_force_fraction: Efficiency = 1.0
    tether_design_stress_pa: Annotated[Number, Field(ge=1e6)] = 0.4e9
    tether_density_kg_m3: Size = 970.0
    tether_drag_coefficient: NotNegative = 1.2
    tether_length_limit_m: Size = 3500.0
    height_limit_m: Size = 1000.0
    ground_clearance_m: Amount = 100.0
    usable_lift_coefficient: Annotated[Number, Field(gt=0.1, le=10)] = 2.0
    lift_coefficient_at_least_drag: NotNegative = 0.65
    least_drag_coefficient: Positive = 0.056
    drum_speed_limit_m_s: Annotated[Number, Field(gt=1, le=100)] = 20.0
    drum_acceleration_m_s2: Positive = 5.0
    gearbox_efficiency: Efficiency = 0.95
    converter_efficiency: Efficiency = 0.95
    gravity_m_s2: NotNegative = 9.81
    segments: Annotated[Whole, Field(ge=1, le=20)] = 4
    costs: CostRates = CostRates()

    @model_validator(mode="after")
    def _within_the_fits(self) -> Self:
        if self.mass_kg <= 0:
            raise ValueError(f"the mass fit fails for a wing of {self.wing_area_m2:g} m2; give kite_mass_kg")
        if self.oswald <= 0:
            raise ValueError(
                f"the span efficiency fit fails at aspect_ratio {self.aspect_ratio:g}; give span_efficiency"
            )
        return self

    @property
    def span_m(self) -> float:
        return math.sqrt(self.aspect_ratio * self.wing_area_m2)

    @property
    def tether_diameter_m(self) -> float:
        return math.sqrt(4 * self.design_tether_force_n / (math.pi * self.tether_design_stress_pa))

    @property
    def oswald(self) -> float:
        """The span efficiency: as given, or from the aspect ratio."""
        return self.span_efficiency or 1.78 * (1 - 0.045 * self.aspect_ratio**0.68) - 0.64

    @property
    def mass_kg(self) -> float:
        """As given, or from a fit to the designs of Ampyx Power, which turns negative for wings under about 1.5 m2."""
        area, slender = self.wing_area_m2, self.aspect_ratio / 12
        loading = self.design_tether_force_n / 1000 / area
        size = (0.002415 * loading + 0.0090239) * area**2 + (0.17025 * loading + 3.2493) * area - 5
        return self.kite_mass_kg or 10 * size * (0.46608 * slender**2 - 0.65962 * slender + 1.1935)


class SoftKite(_Design):
    """A massless kite (Luchsinger 2013). ``rated_power_kw`` limits the mechanical power while reeling out."""

    model: Annotated[Literal["soft_kite"], ANY_CASE] = "soft_kite"
    lift_coefficient: Positive = 0.63
    drag_coefficient_out: Positive = 0.14
    drag_coefficient_in: Positive = 0.12
    tether_drag_coefficient: NotNegative = 1.1
    tether_diameter_m: Annotated[Number, Field(ge=0, le=0.2)] = 0.006
    shortest_tether_m: Size = 120.0
    longest_tether_m: Size = 500.0
    elevation_out_deg: Annotated[Number, Field(gt=0, lt=90)] = 30.0
    elevation_in_deg: Annotated[Number, Field(gt=0, le=180)] = 80.0
    drum_speed_limit_m_s: Positive = 10.0
    generator_efficiency: Efficiency = 1.0
    storage_efficiency: Efficiency = 1.0

    @model_validator(mode="after")
    def _has_a_stroke(self) -> Self:
        if self.longest_tether_m <= self.shortest_tether_m:
            raise ValueError("longest_tether_m must exceed shortest_tether_m")
        return self


Design = FixedWing | SoftKite
#: The kite of Zweers (2024).
THESIS_DESIGN = FixedWing(rated_power_kw=100, wing_area_m2=20, design_tether_force_n=40_000)
