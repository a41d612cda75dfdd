"""The study keys that describe the kite."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from awehps.conditions import Above, Given, InChapter, InScenario, Is, Unset
from awehps.profiles.clusters import MAX_PROFILES
from awehps.schema import (
    ANY_CASE,
    SMALLEST,
    AirDensity,
    Amount,
    Efficiency,
    NotNegative,
    Number,
    Positive,
    Ratio,
    Section,
    Share,
    Size,
    Whole,
    key,
)
from awehps.study.keys.common import ASSUMPTION, STORE_BEARS_LOSS, WITH_KITE, ZWEERS

SOURCES = ("table", "design", "measurements")
#: Keys that replace the design's own.
DESIGN_KEYS = ("rated_power_kw", "wing_area_m2", "design_tether_force_n")
#: Keys that scale a column of the curve, or stand in for it.
NEED_KEYS = ("smoothing_energy_kwh", "cycle_time_s", "smoothing_power_kw")
BIN_WIDTH_M_S = 0.5

_IS_PRICED = WITH_KITE | InChapter("off_grid")
_FARM = Above("kite.count", 1) | InChapter("kite_design")


def _design(value: Any) -> Any:
    if isinstance(value, str):
        return "thesis" if value.strip().lower() == "thesis" else Path(value)
    return value


class KiteKeys(Section):
    """The keys under ``kite``. Sizes, needs and costs are those of one kite."""

    table: Path | None = key(None, "A power curve as CSV, XLSX or awesIO", unset="the thesis's 100 kW kite")
    design: Annotated[Literal["thesis"] | Path | None, BeforeValidator(_design)] = key(
        None, "A design file to solve, or `thesis`"
    )
    measurements: Path | None = key(None, "A file of measured cycles")
    profile: Annotated[Whole, Field(ge=1)] | None = key(
        None, "The `profile_id` to read from an awesIO file", unit="-", unset="all, by weight"
    )
    bin_width_m_s: Annotated[Positive, Field(ge=0.001)] = key(
        BIN_WIDTH_M_S, "Width of the bins into which measured cycles are sorted", unit="m/s", source="IEC 61400-12-1"
    )
    rated_power_kw: Size | None = key(None, "Replaces the design's rating", unit="kW", unset="the design's")
    wing_area_m2: Positive | None = key(None, "Replaces the design's wing area", unit="m²", unset="the design's")
    design_tether_force_n: Size | None = key(None, "Replaces the design's tether force", unit="N", unset="the design's")
    cut_in_m_s: NotNegative | None = key(
        None, "Lowest wind in which it flies, within the curve's speeds", unit="m/s", unset="the curve's"
    )
    cut_out_m_s: Positive | None = key(
        None, "Highest wind in which it flies, within the curve's speeds", unit="m/s", unset="the curve's"
    )
    reference_height_m: Positive | None = key(
        None,
        "Height of the curve's wind speeds. It moves no curve: one that states another, as the thesis's does, is "
        "refused",
        unit="m",
        unset="the curve's, else 100",
    )
    wind_profile: Annotated[Literal["design", "site"], ANY_CASE] = key(
        "design",
        "The wind above that height: the profile that the curve was made for, or [the site's own](profiles.md), step "
        "by step",
    )
    profile_clusters: Annotated[Whole, Field(ge=1, le=MAX_PROFILES)] = key(
        8,
        "The most profiles into which the site's wind is sorted; 1 is its mean profile",
        unit="-",
        source="Schelbergen et al. (2020)",
        when=Is("kite.wind_profile", "site") | InChapter("wind_profile"),
    )
    shear_exponent: Annotated[Number, Field(ge=0, le=1)] | None = key(
        None,
        "The shear that the curve is made for. A design is solved with it; of a table it only says so",
        unit="-",
        unset="the curve's; the thesis's has 0.2",
        when=Is("kite.wind_profile", "design"),
    )
    air_density_kg_m3: AirDensity | None = key(
        None,
        "A design is solved again in this air; a table's speeds and cut-in scale with its inverse cube root",
        unit="kg/m³",
        unset="the curve's, else 1.225",
    )
    availability: Efficiency = key(1.0, "Share of the time in service. It scales yield and wear", unit="-")
    smoothing_power_kw: Positive | None = key(
        None,
        "The largest power that smoothing needs. It scales the curve's column",
        unit="kW",
        unset="the curve's, else 1.4 times its rating",
    )
    peak_factor: Annotated[Number, Field(ge=1, le=10)] = key(
        1.0,
        "On a smoothing power that follows from phase means, as that of awesIO and of a soft kite does. "
        "[Flights](flights.md) gave 1.5 for a soft kite and 2.5 for a fixed wing",
        unit="-",
        when=(Given("kite.table") | Given("kite.design")) & Unset("kite.smoothing_power_kw"),
    )
    smoothing_energy_kwh: Positive | None = key(
        None, "The largest energy that smoothing needs. It scales the curve's column", unit="kWh", unset="the curve's"
    )
    cycle_time_s: Annotated[Positive, Field(ge=0.001, le=86_400)] | None = key(
        None, "Length of a cycle at the rated wind speed. It scales the curve's column", unit="s", unset="the curve's"
    )
    reserve: Annotated[Literal["both_ways", "by_direction"], ANY_CASE] = key(
        "both_ways",
        "Whether trading leaves the largest smoothing power free in both directions, or "
        "[each direction's own](dispatch.md#a-reserve-for-each-direction)",
        source=ZWEERS,
        when=InScenario("hybrid") & Is("battery.smooths", True),
    )
    smoothing_loss: Annotated[Literal["curve", "store"], ANY_CASE] = key(
        "curve", "Whether the curve already bears the loss in smoothing, or each scenario's store is charged with it"
    )
    storage_efficiency: Efficiency | None = key(
        None,
        "The efficiency that the curve bears. A design is solved with it; of a table it only says so",
        unit="-",
        unset="the curve's",
        when=Given("kite.design") | STORE_BEARS_LOSS,
    )
    ramp_limit_per_minute: Annotated[Ratio, Field(ge=SMALLEST)] = key(
        0.1,
        "The largest change of output that the ramp check allows, as a share of the rating",
        unit="1/min",
        source=ASSUMPTION,
        when=InChapter("kite", "kite_design"),
    )
    count: Annotated[Whole, Field(ge=1, le=200)] = key(1, "Kites that share the store", unit="-")
    timing_jitter: Share = key(
        0.03, "Standard deviation of a cycle's start, as a share of the cycle", unit="-", source=ASSUMPTION, when=_FARM
    )
    one_down: bool = key(True, "Size the store for one kite on the ground too", when=_FARM)
    capex_eur: Amount | None = key(
        None, "Investment, without the store", unit="EUR", unset="by source; the thesis's is 439,000", when=_IS_PRICED
    )
    opex_eur_per_year: Amount | None = key(
        None,
        "Running costs, without the store",
        unit="EUR/year",
        unset="by source; the thesis's are 12,200",
        when=_IS_PRICED,
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        named = [f"kite.{name}" for name in SOURCES if getattr(self, name)]
        if len(named) > 1:
            raise ValueError(f"{' and '.join(named)} each name a kite; keep one")
        resized = [name for name in DESIGN_KEYS if getattr(self, name)]
        if resized and not self.design:
            raise ValueError(f"kite.{resized[0]} changes a design; set kite.design to a file, or to thesis")
        if self.profile and not (self.table and self.table.suffix.lower() in (".yml", ".yaml")):
            raise ValueError("kite.profile picks a curve from an awesIO file; name one in kite.table")
        if self.profile and self.wind_profile == "site":
            raise ValueError("kite.profile picks one profile, and kite.wind_profile = site the site's; keep one")
        if self.bin_width_m_s != BIN_WIDTH_M_S and not self.measurements:
            raise ValueError("kite.bin_width_m_s sorts measured cycles; name their file in kite.measurements")
        return self
