"""The study keys that describe the kite."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from awehps.schema import (
    ANY_CASE,
    AirDensity,
    Amount,
    Efficiency,
    NotNegative,
    Positive,
    Ratio,
    Section,
    Share,
    Size,
    Whole,
)

SOURCES = ("table", "design", "measurements")
#: Keys that replace the design's own.
DESIGN_KEYS = ("rated_power_kw", "wing_area_m2", "design_tether_force_n")
#: Keys that scale a column of the curve, or stand in for it.
NEED_KEYS = ("smoothing_energy_kwh", "cycle_time_s", "smoothing_power_kw")
BIN_WIDTH_M_S = 0.5  # IEC 61400-12-1


def _design(value: Any) -> Any:
    if isinstance(value, str):
        return "thesis" if value.strip().lower() == "thesis" else Path(value)
    return value


class KiteKeys(Section):
    """Sizes, needs and costs are those of one kite."""

    table: Path | None = None
    design: Annotated[Literal["thesis"] | Path | None, BeforeValidator(_design)] = None
    measurements: Path | None = None
    profile: Annotated[Whole, Field(ge=1)] | None = None
    bin_width_m_s: Positive = BIN_WIDTH_M_S
    rated_power_kw: Size | None = None
    wing_area_m2: Positive | None = None
    design_tether_force_n: Size | None = None
    cut_in_m_s: NotNegative | None = None
    cut_out_m_s: Positive | None = None
    reference_height_m: Positive | None = None
    air_density_kg_m3: AirDensity | None = None
    availability: Efficiency = 1.0
    smoothing_power_kw: Positive | None = None
    smoothing_energy_kwh: Positive | None = None
    cycle_time_s: Positive | None = None
    smoothing_loss: Annotated[Literal["curve", "store"], ANY_CASE] = "curve"
    storage_efficiency: Efficiency | None = None
    ramp_limit_per_minute: Annotated[Ratio, Field(gt=0)] = 0.1
    count: Annotated[Whole, Field(ge=1, le=200)] = 1
    timing_jitter: Share = 0.03  # an assumption
    one_down: bool = True
    capex_eur: Amount | None = None
    opex_eur_per_year: Amount | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(named := [f"kite.{key}" for key in SOURCES if getattr(self, key)]) > 1:
            raise ValueError(f"{' and '.join(named)} each name a kite; keep one")
        if not self.design and (stray := [key for key in DESIGN_KEYS if getattr(self, key)]):
            raise ValueError(f"kite.{stray[0]} changes a design; set kite.design to a file, or to thesis")
        if self.profile and not (self.table and self.table.suffix.lower() in (".yml", ".yaml")):
            raise ValueError("kite.profile picks a curve from an awesIO file; name one in kite.table")
        if self.bin_width_m_s != BIN_WIDTH_M_S and not self.measurements:
            raise ValueError("kite.bin_width_m_s sorts measured cycles; name their file in kite.measurements")
        return self
