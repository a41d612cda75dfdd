"""The study keys that describe the kite."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from awehps.conditions import Above, Given, InChapter, InScenario, Is, Unset
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.inputs.yaml_file import has_yaml_suffix
from awehps.kite import THESIS_DESIGN, bin_cycles
from awehps.kite.design import STANDARD_AIR_KG_M3
from awehps.power_curve import REFERENCE_RATING_KW, REFERENCE_SMOOTHING_KW, PowerCurve
from awehps.profiles.clusters import MAX_PROFILES, cluster_profiles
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
from awehps.smoothing import from_phase_means
from awehps.study.keys.common import ASSUMPTION, STORE_BEARS_LOSS, WITH_KITE, ZWEERS, default_of

SOURCES = ("table", "design", "measurements")
#: Keys that replace the design's own.
DESIGN_KEYS = ("rated_power_kw", "wing_area_m2", "design_tether_force_n")
#: Keys that scale a column of the curve, or stand in for it.
NEED_KEYS = ("smoothing_energy_kwh", "cycle_time_s", "smoothing_power_kw")
BIN_WIDTH_M_S = default_of(bin_cycles, "width_m_s")
#: The costs of the 100 kW kite of Zweers (2024), with its site and without its store.
THESIS_CAPEX_EUR = 439_000.0
THESIS_OPEX_EUR_PER_YEAR = 12_200.0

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
        None,
        "A file with a kite's design, from which its power curve is computed; or `thesis` for the design behind "
        "Zweers (2024)",
    )
    measurements: Path | None = key(
        None, "A file with a row for each measured pumping cycle, from which the power curve is binned"
    )
    profile: Annotated[Whole, Field(ge=1)] | None = key(
        None,
        "The `profile_id` to read from an awesIO file",
        unit="-",
        unset="the mean of all, by their probability weights",
    )
    bin_width_m_s: Annotated[Positive, Field(ge=0.001)] = key(
        BIN_WIDTH_M_S, "Width of the bins into which measured cycles are sorted", unit="m/s", source="IEC 61400-12-1"
    )
    rated_power_kw: Size | None = key(None, "Replaces the design's rated power", unit="kW", unset="the design's")
    wing_area_m2: Positive | None = key(None, "Replaces the design's wing area", unit="m²", unset="the design's")
    design_tether_force_n: Size | None = key(None, "Replaces the design's tether force", unit="N", unset="the design's")
    cut_in_m_s: NotNegative | None = key(
        None, "The cut-in wind speed, which must lie within the curve's speeds", unit="m/s", unset="the curve's"
    )
    cut_out_m_s: Positive | None = key(
        None, "The cut-out wind speed, which must lie within the curve's speeds", unit="m/s", unset="the curve's"
    )
    reference_height_m: Positive | None = key(
        None,
        "The height to which the wind speeds of the power curve refer. It does not convert a curve: if the curve "
        "states another height, as the thesis's does, the study is refused",
        unit="m",
        unset=f"the curve's, else {USUAL_HEIGHT_M:g}",
    )
    wind_profile: Annotated[Literal["design", "site"], ANY_CASE] = key(
        "design",
        "How the wind changes above the reference height: as the curve was made for, or as in [the site's own "
        "profiles](profiles.md) in each time step",
    )
    profile_clusters: Annotated[Whole, Field(ge=1, le=MAX_PROFILES)] = key(
        default_of(cluster_profiles, "count"),
        "The largest number of clusters into which the site's wind profiles are sorted; with 1 the kite flies in the "
        "mean profile",
        unit="-",
        source="Schelbergen et al. (2020)",
        when=Is("kite.wind_profile", "site") | InChapter("wind_profile"),
    )
    shear_exponent: Annotated[Number, Field(ge=0, le=1)] | None = key(
        None,
        "The exponent of the power law of wind shear that the curve is made for. A design is solved with it. For a "
        "table it changes no power, and only states the table's assumption",
        unit="-",
        unset=f"the curve's; the thesis's has {THESIS_DESIGN.shear_exponent:g}",
        when=Is("kite.wind_profile", "design"),
    )
    air_density_kg_m3: AirDensity | None = key(
        None,
        "The site's air density. A design is solved again in it. A table's wind speeds and cut-in are scaled by the "
        "cube root of its own density over this one",
        unit="kg/m³",
        unset=f"the curve's, else {STANDARD_AIR_KG_M3:g}",
    )
    availability: Efficiency = key(
        default_of(PowerCurve, "availability"),
        "The share of the time in which the kite is in service. Yield and wear are multiplied by it",
        unit="-",
    )
    smoothing_power_kw: Positive | None = key(
        None,
        "The largest power that smoothing needs. The curve's smoothing power at every wind speed is scaled to match",
        unit="kW",
        unset=f"the curve's, else {REFERENCE_SMOOTHING_KW / REFERENCE_RATING_KW:g} times its rated power",
    )
    peak_factor: Annotated[Number, Field(ge=1, le=10)] = key(
        default_of(from_phase_means, "peak_factor"),
        "A factor on a smoothing power that is computed from the mean powers of reel-out and reel-in, as for an "
        "awesIO file or a soft kite, to allow for the peaks within them. [Flights](flights.md) gave 1.5 for a soft "
        "kite and 2.5 for a fixed wing",
        unit="-",
        when=(Given("kite.table") | Given("kite.design")) & Unset("kite.smoothing_power_kw"),
    )
    smoothing_energy_kwh: Positive | None = key(
        None,
        "The largest energy that smoothing needs. The curve's smoothing energy at every wind speed is scaled to match",
        unit="kWh",
        unset="the curve's",
    )
    cycle_time_s: Annotated[Positive, Field(ge=0.001, le=86_400)] | None = key(
        None,
        "The length of a pumping cycle at the rated wind speed. The curve's cycle time at every wind speed is scaled "
        "to match",
        unit="s",
        unset="the curve's",
    )
    reserve: Annotated[Literal["both_ways", "by_direction"], ANY_CASE] = key(
        "both_ways",
        "Whether trading leaves the largest smoothing power free in both directions, or "
        "[each direction's own](dispatch.md#a-reserve-for-each-direction)",
        source=ZWEERS,
        when=InScenario("hybrid") & Is("battery.smooths", True),
    )
    smoothing_loss: Annotated[Literal["curve", "store"], ANY_CASE] = key(
        "curve",
        "Where the energy lost in smoothing is counted: `curve` if the power curve is already net of it, or `store` "
        "to compute it from the efficiency of each scenario's store",
    )
    storage_efficiency: Efficiency | None = key(
        None,
        "The storage efficiency that the power curve already includes. A design is solved with it. For a table it "
        "changes no power, and only states the table's assumption",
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
    count: Annotated[Whole, Field(ge=1, le=200)] = key(1, "The number of kites that share the store", unit="-")
    timing_jitter: Share = key(
        0.03,
        "The standard deviation of the start of a kite's pumping cycle in a farm, as a share of the cycle time",
        unit="-",
        source=ASSUMPTION,
        when=_FARM,
    )
    one_down: bool = key(
        True, "Whether a farm's store must also be able to smooth it while one kite is on the ground", when=_FARM
    )
    capex_eur: Amount | None = key(
        None,
        "Investment, without the store",
        unit="EUR",
        unset=f"the design's, else the thesis's {THESIS_CAPEX_EUR:,.0f}",
        when=_IS_PRICED,
    )
    opex_eur_per_year: Amount | None = key(
        None,
        "Running costs, without the store",
        unit="EUR/year",
        unset=f"the design's, else the thesis's {THESIS_OPEX_EUR_PER_YEAR:,.0f}",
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
        if self.profile and not (self.table and has_yaml_suffix(self.table)):
            raise ValueError("kite.profile picks a curve from an awesIO file; name one in kite.table")
        if self.profile and self.wind_profile == "site":
            raise ValueError("kite.profile picks one profile, and kite.wind_profile = site the site's; keep one")
        if self.bin_width_m_s != BIN_WIDTH_M_S and not self.measurements:
            raise ValueError("kite.bin_width_m_s sorts measured cycles; name their file in kite.measurements")
        return self
