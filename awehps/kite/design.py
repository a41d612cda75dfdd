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
    """The prices from which a fixed wing's costs follow. The default drum is of steel.

    References
    ----------
    Joshi and Trevisi (2024), IEA Wind Task 48 reference economic model, doi 10.5281/zenodo.10959930.
    """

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
    def _known_version(self) -> Self:
        if self.version != FORMAT_VERSION:
            raise ValueError(f"version {self.version} is unknown: this release reads version {FORMAT_VERSION}")
        return self

    @model_validator(mode="after")
    def _usable_wind_grid(self) -> Self:
        if not 1 <= self._wind_grid_steps < MAX_WIND_SPEEDS:
            raise ValueError(f"wind_grid_first_m_s to wind_grid_last_m_s must hold 2 to {MAX_WIND_SPEEDS} wind speeds")
        return self

    @model_validator(mode="after")
    def _usable_profile(self) -> Self:
        heights = self.profile_heights_m
        ratios = self.profile_speed_ratios
        if not heights and not ratios:
            return self
        if len(heights) != len(ratios) or len(heights) < 2 or (np.diff(heights) <= 0).any():
            raise ValueError("profile_heights_m must rise, with one of profile_speed_ratios for each of two or more")
        if "shear_exponent" in self.model_fields_set:
            raise ValueError("shear_exponent and profile_heights_m each give the wind above the ground; keep one")
        at_reference = np.interp(self.reference_height_m, heights, ratios)
        if abs(at_reference - 1) > 0.01:
            raise ValueError(
                f"profile_speed_ratios must be 1 at reference_height_m, but gives {at_reference:.3g} there"
            )
        return self

    @property
    def _wind_grid_steps(self) -> float:
        return (self.wind_grid_last_m_s - self.wind_grid_first_m_s) / self.wind_grid_step_m_s

    @property
    def wind_grid_m_s(self) -> Array:
        """The wind speeds, at the reference height, for which the design is solved [m/s]."""
        whole_steps = math.floor(self._wind_grid_steps + 1e-9)
        return (self.wind_grid_first_m_s + self.wind_grid_step_m_s * np.arange(whole_steps + 1)).round(9)

    def wind_ratio(self, height_m: Array) -> Array:
        """Return the wind at a height over that at the reference height: ``(h / h_ref)**shear_exponent``.

        A tabulated profile is interpolated instead, and held level beyond its ends.

        Parameters
        ----------
        height_m : ndarray
            Above the ground. [m]
        """
        if self.profile_heights_m:
            return np.interp(height_m, self.profile_heights_m, self.profile_speed_ratios)
        return (height_m / self.reference_height_m) ** self.shear_exponent


class FixedWing(_Design):
    """The design of a rigid wing on a pumping cycle. Its further fields default to the kite of Zweers (2024).

    Parameters
    ----------
    rated_power_kw : float
        The most electrical power, as a mean over the cycle. [kW]
    wing_area_m2 : float
        Area ``S`` of the wing. [m2]
    design_tether_force_n : float
        The force for which tether and wing are built. [N]

    References
    ----------
    Joshi, R., Schmehl, R. and Kruijff, M. (2024). Wind Energy Science 9, 2195.

    Examples
    --------
    >>> wing = FixedWing(rated_power_kw=100, wing_area_m2=20, design_tether_force_n=40_000)
    >>> round(wing.mass_kg), round(1000 * wing.tether_diameter_m, 1)
    (700, 11.3)
    """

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
        if self.oswald_efficiency <= 0:
            raise ValueError(
                f"the span efficiency fit fails at aspect_ratio {self.aspect_ratio:g}; give span_efficiency"
            )
        return self

    @property
    def span_m(self) -> float:
        """``b = sqrt(A S)``, from the aspect ratio and the wing area [m]."""
        return math.sqrt(self.aspect_ratio * self.wing_area_m2)

    @property
    def tightest_radius_m(self) -> float:
        """The smallest circle that it can fly: five spans [m]."""
        return 5 * self.span_m

    @property
    def tether_diameter_m(self) -> float:
        """``d = sqrt(4 F / (pi sigma))``, from the design force and the design stress [m]."""
        return math.sqrt(4 * self.design_tether_force_n / (math.pi * self.tether_design_stress_pa))

    @property
    def oswald_efficiency(self) -> float:
        """``span_efficiency`` if it is given, or else ``e = 1.78 (1 - 0.045 A**0.68) - 0.64`` [-]."""
        if self.span_efficiency is not None:
            return self.span_efficiency
        return 1.78 * (1 - 0.045 * self.aspect_ratio**0.68) - 0.64

    @property
    def mass_kg(self) -> float:
        """``kite_mass_kg`` if it is given, or else a fit to the designs of Ampyx Power [kg].

        With the wing area ``S``, the wing loading ``q`` in kN/m2, and ``a``, the aspect ratio over 12::

            m = 10 ((0.002415 q + 0.0090239) S^2 + (0.17025 q + 3.2493) S - 5) (0.46608 a^2 - 0.65962 a + 1.1935)

        It turns negative for wings under about 1.5 m2.
        """
        if self.kite_mass_kg is not None:
            return self.kite_mass_kg
        area = self.wing_area_m2
        q = self.design_tether_force_n / 1000 / area
        a = self.aspect_ratio / 12
        size_term = (0.002415 * q + 0.0090239) * area**2 + (0.17025 * q + 3.2493) * area - 5
        aspect_factor = 0.46608 * a**2 - 0.65962 * a + 1.1935
        return 10 * size_term * aspect_factor


class SoftKite(_Design):
    """The design of a massless kite. Its further fields default to the sample of the awesIO format.

    Parameters
    ----------
    rated_power_kw : float
        The most mechanical power while reeling out. [kW]
    wing_area_m2 : float
        Area ``S`` of the kite. [m2]
    design_tether_force_n : float
        The force above which the kite is depowered. [N]

    References
    ----------
    Luchsinger, R. H. (2013). Pumping cycle kite power. In Airborne Wind Energy, Springer.
    """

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


KiteDesign = FixedWing | SoftKite
#: The kite of Zweers (2024).
THESIS_DESIGN = FixedWing(rated_power_kw=100, wing_area_m2=20, design_tether_force_n=40_000)
