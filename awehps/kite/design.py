"""What a design file says about a kite. Defaults are those of the thesis's fixed wing and of awesIO's soft kite."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from awehps.kite.rates import CostRates, SoftCostRates
from awehps.profiles.shear import log_spline
from awehps.schema import (
    ANY_CASE,
    AirDensity,
    Amount,
    Efficiency,
    NotNegative,
    Number,
    Positive,
    Section,
    Size,
    Whole,
    key,
)
from awehps.timeline import Array

FORMAT_VERSION = 1
MAX_WIND_SPEEDS = 500
MAX_WIND_M_S = 60
STANDARD_AIR_KG_M3 = 1.225
#: The code of the note that a curve ends with its grid of wind speeds, and not at a cut-out.
GRID_END = "grid-end"

# The sources of the defaults.
ZWEERS = "the kite of Zweers (2024)"
AWESIO = "awesIO's sample"


class _Design(Section):
    """What both kinds of kite have: a size, a tether, and the air that they fly in."""

    version: Whole = key(FORMAT_VERSION, "The format of the file")
    name: Annotated[str, Field(max_length=200)] | None = key(
        None, "The kite's name in an awesIO file", unset="the file's"
    )
    rated_power_kw: Size = key(
        ...,
        "Of a fixed wing, electrical and over the cycle. Of a soft kite, mechanical and while reeling out",
        unit="kW",
    )
    wing_area_m2: Annotated[Positive, Field(le=10_000)] = key(..., "Area of the wing", unit="m²")
    design_tether_force_n: Size = key(..., "The force for which the tether is built", unit="N")
    storage_efficiency: Efficiency = key(
        0.9, "Of the store that smooths. The curve bears this loss on all its energy", unit="-", source=ZWEERS
    )
    reference_height_m: Positive = key(100.0, "Height of the curve's wind speeds", unit="m", source=ZWEERS)
    shear_exponent: Annotated[Number, Field(ge=0, le=1)] = key(
        0.2, "Of the power law that gives the wind at the kite", unit="-", source=ZWEERS
    )
    profile_heights_m: tuple[NotNegative, ...] = key(
        (), "Rising heights of a wind profile that takes the place of the power law", unit="m"
    )
    profile_speed_ratios: tuple[Positive, ...] = key(
        (), "The wind at each of those heights, over that at the reference height", unit="-"
    )
    profile_fit: Annotated[Literal["linear", "smooth"], ANY_CASE] = key(
        "linear",
        "`linear` joins those points by straight lines, and holds the wind level beyond them. `smooth` follows a cubic "
        "in the logarithms, and levels off above the last point",
    )
    air_density_kg_m3: AirDensity = key(
        STANDARD_AIR_KG_M3, "Density of the air", unit="kg/m³", source="standard atmosphere"
    )
    wind_grid_first_m_s: Positive = key(3.0, "The lowest wind speed that is solved", unit="m/s", source=ZWEERS)
    wind_grid_last_m_s: Annotated[Positive, Field(le=MAX_WIND_M_S)] = key(
        25.0, "The highest wind speed that is solved", unit="m/s", source=ZWEERS
    )
    wind_grid_step_m_s: Positive = key(1.0, "The step between those wind speeds", unit="m/s", source=ZWEERS)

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
            if self.profile_fit == "smooth":
                raise ValueError("profile_fit joins the points of a profile; give profile_heights_m and its ratios")
            return self
        if len(heights) != len(ratios) or len(heights) < 2 or (np.diff(heights) <= 0).any():
            raise ValueError("profile_heights_m must rise, with one of profile_speed_ratios for each of two or more")
        if "shear_exponent" in self.model_fields_set:
            raise ValueError("shear_exponent and profile_heights_m each give the wind above the ground; keep one")
        if self.profile_fit == "smooth" and heights[0] == 0:
            raise ValueError("profile_heights_m must lie above the ground where profile_fit is smooth")
        at_reference = self.wind_ratio(np.array([self.reference_height_m]))[0]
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

        A tabulated profile is followed instead, as ``profile_fit`` says.

        Parameters
        ----------
        height_m : ndarray
            Above the ground. [m]
        """
        if self.profile_fit == "smooth":
            return np.exp(log_spline(self.profile_heights_m, self.profile_speed_ratios)(np.log(height_m)))
        if self.profile_heights_m:
            return np.interp(height_m, self.profile_heights_m, self.profile_speed_ratios)
        return (height_m / self.reference_height_m) ** self.shear_exponent


class FixedWing(_Design):
    """The design of a rigid wing on a pumping cycle. Its further fields default to the kite of Zweers (2024).

    ``docs/keys.md`` explains each of them, under "Design files".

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

    model: Annotated[Literal["fixed_wing"], ANY_CASE] = key("fixed_wing", "The kind of kite")
    aspect_ratio: Annotated[Number, Field(ge=1, le=50)] = key(
        10.0, "Span squared, over wing area", unit="-", source=ZWEERS
    )
    span_efficiency: Efficiency | None = key(
        None, "Oswald's factor in the induced drag", unit="-", unset="a fit to the aspect ratio"
    )
    kite_mass_kg: Size | None = key(None, "Mass of the kite", unit="kg", unset="a fit to its size and force")
    peak_to_rated_ratio: Annotated[Number, Field(ge=1)] = key(
        2.0, "The most mechanical power while reeling out, over the rated power", unit="-", source=ZWEERS
    )
    usable_force_fraction: Efficiency = key(
        1.0, "Share of the design force that may be used in flight", unit="-", source=ZWEERS
    )
    tether_design_stress_pa: Annotated[Number, Field(ge=1e6)] = key(
        0.4e9, "Stress at the design force, which sets the tether's diameter", unit="Pa", source=ZWEERS
    )
    tether_density_kg_m3: Size = key(970.0, "Density of the tether", unit="kg/m³", source=ZWEERS)
    tether_drag_coefficient: NotNegative = key(1.2, "Of the tether, across the wind", unit="-", source=ZWEERS)
    tether_length_limit_m: Size = key(3500.0, "The longest tether", unit="m", source=ZWEERS)
    height_limit_m: Size = key(1000.0, "The greatest height of the centre of its circle", unit="m", source=ZWEERS)
    ground_clearance_m: Amount = key(100.0, "The least height of the kite", unit="m", source=ZWEERS)
    usable_lift_coefficient: Annotated[Number, Field(gt=0.1, le=10)] = key(
        2.0, "The most lift that may be used, short of stall", unit="-", source=ZWEERS
    )
    lift_coefficient_at_least_drag: NotNegative = key(
        0.65, "The lift at which the wing's drag is least", unit="-", source=ZWEERS
    )
    least_drag_coefficient: Positive = key(0.056, "That least drag", unit="-", source=ZWEERS)
    drum_speed_limit_m_s: Annotated[Number, Field(gt=1, le=100)] = key(
        20.0, "The highest reeling speed", unit="m/s", source=ZWEERS
    )
    drum_acceleration_m_s2: Positive = key(5.0, "At the start of each phase", unit="m/s²", source=ZWEERS)
    gearbox_efficiency: Efficiency = key(0.95, "One way", unit="-", source=ZWEERS)
    converter_efficiency: Efficiency = key(
        0.95, "One way. It counts twice going out, and once coming in", unit="-", source=ZWEERS
    )
    gravity_m_s2: NotNegative = key(9.81, "0 makes kite and tether weightless", unit="m/s²", source=ZWEERS)
    segments: Annotated[Whole, Field(ge=1, le=20)] = key(
        4, "Parts of the stroke, each with its own speeds and force balance", unit="-", source=ZWEERS
    )
    costs: CostRates = key(CostRates(), "The prices of its parts")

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

    ``docs/keys.md`` explains each of them, under "Design files".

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

    model: Annotated[Literal["soft_kite"], ANY_CASE] = key("soft_kite", "The kind of kite")
    lift_coefficient: Positive = key(0.63, "While reeling out", unit="-", source=AWESIO)
    drag_coefficient_out: Positive = key(0.14, "While reeling out, without the tether", unit="-", source=AWESIO)
    drag_coefficient_in: Positive = key(0.12, "While reeling in", unit="-", source=AWESIO)
    tether_drag_coefficient: NotNegative = key(1.1, "Of the tether, across the wind", unit="-", source=AWESIO)
    tether_diameter_m: Annotated[Number, Field(ge=0, le=0.2)] = key(
        0.006, "Diameter of the tether", unit="m", source=AWESIO
    )
    tether_density_kg_m3: Size = key(970.0, "Density of the tether, for its cost alone", unit="kg/m³", source=ZWEERS)
    shortest_tether_m: Size = key(120.0, "Where reeling out begins", unit="m", source=AWESIO)
    longest_tether_m: Size = key(500.0, "Where reeling out ends", unit="m", source=AWESIO)
    elevation_out_deg: Annotated[Number, Field(gt=0, lt=90)] = key(
        30.0, "Of the tether, while reeling out", unit="°", source=AWESIO
    )
    elevation_in_deg: Annotated[Number, Field(gt=0, le=180)] = key(
        80.0, "Of the tether, while reeling in", unit="°", source=AWESIO
    )
    drum_speed_limit_m_s: Positive = key(10.0, "The highest reeling speed", unit="m/s", source=AWESIO)
    generator_efficiency: Efficiency = key(1.0, "One way, as generator and as motor", unit="-", source=AWESIO)
    storage_efficiency: Efficiency = key(
        1.0, "Of the store. The curve bears this loss on the energy for reeling in", unit="-", source=AWESIO
    )
    costs: SoftCostRates = key(SoftCostRates(), "The prices of its parts")

    @model_validator(mode="after")
    def _has_a_stroke(self) -> Self:
        if self.longest_tether_m <= self.shortest_tether_m:
            raise ValueError("longest_tether_m must exceed shortest_tether_m")
        return self


KiteDesign = FixedWing | SoftKite
#: The kite of Zweers (2024).
THESIS_DESIGN = FixedWing(rated_power_kw=100, wing_area_m2=20, design_tether_force_n=40_000)
