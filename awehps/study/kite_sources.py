"""What each source of a kite gives: the thesis's table, a user's, an awesIO file, measured cycles or a design."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from awehps.errors import InputError, Note
from awehps.inputs.awesio import AwesioCurves, load_awesio
from awehps.inputs.kite_table import CONDITIONS, read_kite_table
from awehps.inputs.memory import Data
from awehps.inputs.yaml_file import has_yaml_suffix
from awehps.kite import THESIS_DESIGN, FixedWing, KiteCosts, SoftKite, SolvedDesign, bin_cycles
from awehps.power_curve import reference_table
from awehps.smoothing import PEAK_FACTORS, from_phase_means
from awehps.study.designs import design_name, solve_file
from awehps.study.keys.kite import DESIGN_KEYS, THESIS_CAPEX_EUR, THESIS_OPEX_EUR_PER_YEAR, KiteKeys
from awehps.study.shear import AssumedWind

#: The file keys for which a DataFrame can stand in.
KITE_DATA_KEYS = ("kite.table", "kite.measurements")
_PHASES = ("power_kw", "reel_out_power_kw", "reel_in_power_kw", "reel_in_time_s")


class Costs(NamedTuple):
    """Of one kite without its store."""

    capex_eur: float
    opex_eur_per_year: float

    @classmethod
    def of(cls, parts: KiteCosts) -> "Costs":
        """The sums over the components."""
        return cls(sum(parts.capex_eur.values()), sum(parts.opex_eur_per_year.values()))


THESIS_COSTS = Costs(THESIS_CAPEX_EUR, THESIS_OPEX_EUR_PER_YEAR)
_THESIS_TABLE = reference_table(by_direction=True).assign(
    reference_height_m=THESIS_DESIGN.reference_height_m,
    storage_efficiency=THESIS_DESIGN.storage_efficiency,
    shear_exponent=THESIS_DESIGN.shear_exponent,
)
#: Its design flies at 176 to 238 m in the winds up to the rated one. [m]
_THESIS_FLYING_HEIGHT_M = 200.0


@dataclass
class KiteSource:
    """A kite as its source gives it, before the study's keys change it.

    ``costs`` are those of one kite. They are None where the thesis's would be no fair guess.
    """

    name: str
    table: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    costs: Costs | None = THESIS_COSTS
    solved: SolvedDesign | None = None
    bins: pd.DataFrame | None = None
    users_table: bool = True  #: whether it is a user's table, in which what is missing must be assumed
    knows_phase_means: bool = False  #: whether only the mean powers of reel-out and reel-in are known
    assumed_wind: AssumedWind | None = None  #: its wind profile, if more is known than a ``shear_exponent``
    flying_height_m: float = math.nan


def _with_phase_means(found: KiteSource, keys: KiteKeys) -> KiteSource:
    """Give a table of phase means its smoothing need, with the study's peak factor."""
    power_kw, out_kw, in_kw, in_s = (found.table[name].to_numpy(float) for name in _PHASES)
    found.table = found.table.assign(**from_phase_means(power_kw, out_kw, in_kw, in_s, keys.peak_factor))
    found.knows_phase_means = True
    return found


def phase_mean_notes(found: KiteSource, keys: KiteKeys, smoothing_kw: float) -> list[Note]:
    """Say that a smoothing power from phase means is too low, or that the peak factor has nothing to act on."""
    if keys.smoothing_power_kw is not None:
        return []
    if found.knows_phase_means and keys.peak_factor == 1:
        text = (
            f"it has no peak power, so the {smoothing_kw:.4g} kW of smoothing follows from the mean of each phase, and "
            f"is too low. Test flights took {PEAK_FACTORS['soft_kite']:g} times as much (a soft kite, 87 cycles) and "
            f"{PEAK_FACTORS['fixed_wing']:g} times (a fixed wing, one cycle); set kite.peak_factor, or "
            "kite.smoothing_power_kw"
        )
        return [Note("phase-means", text)]
    if not found.knows_phase_means and keys.peak_factor != 1 and (keys.table or keys.design):
        return [Note("idle-key", "kite.peak_factor is not used, as its smoothing power is not from phase means")]
    return []


def design_changes(keys: KiteKeys) -> dict[str, Any]:
    """The keys of a design that the study replaces."""
    changes = {key: getattr(keys, key) for key in (*DESIGN_KEYS, *CONDITIONS[1:]) if getattr(keys, key)}
    if keys.smoothing_loss == "store":
        changes.setdefault("storage_efficiency", 1.0)
    if keys.shear_exponent is not None and keys.wind_profile == "design":
        changes["shear_exponent"] = keys.shear_exponent
    return changes


def from_solved(solved: SolvedDesign, keys: KiteKeys) -> KiteSource:
    """What a solved design gives. Its running costs are here those of the thesis's climate."""
    design = solved.design
    notes = list(solved.notes)
    if isinstance(design, FixedWing) and design.kite_mass_kg and (keys.wing_area_m2 or keys.design_tether_force_n):
        notes.append(f"its kite_mass_kg stays at {design.kite_mass_kg:g}, though the study changes its size")
    found = KiteSource(
        name=design_name(keys.design or "thesis"),
        table=solved.table,
        notes=notes,
        costs=Costs.of(solved.costs()) if design.tether_diameter_m else None,
        solved=solved,
        users_table=False,
        assumed_wind=AssumedWind.of_design(solved),
    )
    if isinstance(design, SoftKite):
        return _with_phase_means(found, keys)
    table = found.table
    outlines = solved.outlines
    highest_kw = table["wind_speed_m_s"].map({speed: max(cycle.power_kw) for speed, cycle in outlines.items()})
    lowest_kw = table["wind_speed_m_s"].map({speed: min(cycle.power_kw) for speed, cycle in outlines.items()})
    found.table = table.assign(
        smoothing_charge_kw=(highest_kw - table["power_kw"]).fillna(0).clip(lower=0),
        smoothing_discharge_kw=(table["power_kw"] - lowest_kw).fillna(0),
    )
    return found


def names_awesio(keys: KiteKeys) -> bool:
    """Whether ``kite.table`` is an awesIO file."""
    return keys.table is not None and has_yaml_suffix(keys.table)


def awesio_height_m(curves: AwesioCurves, keys: KiteKeys) -> float:
    """The reference height of an awesIO file: by its own word, or else by the study's."""
    height_m = curves.stated.get("reference_height_m", keys.reference_height_m)
    if height_m is None:
        raise InputError(f"{curves.name}: it states no reference height for its wind; set kite.reference_height_m")
    if not 0 < height_m < math.inf:
        raise InputError(f"{curves.name}: reference_height_m must be one number above zero")
    return height_m


def from_awesio(curves: AwesioCurves, keys: KiteKeys, profile: int | None) -> KiteSource:
    """What an awesIO file gives for one of its profiles, or for all by their weights."""
    table, notes = curves.table(profile)
    awesio_height_m(curves, keys)
    found = KiteSource(curves.name, table, notes, costs=None)
    if curves.ratios is not None and keys.shear_exponent is None:
        weights = curves.chosen_weights(profile)
        found.assumed_wind = AssumedWind(weights @ curves.ratios.loc[weights.index] / weights.sum())
    return _with_phase_means(found, keys) if set(_PHASES) <= set(table) else found


def _from_measurements(name: str, cycles: pd.DataFrame, keys: KiteKeys) -> KiteSource:
    try:
        bins, notes = bin_cycles(cycles, keys.bin_width_m_s)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return KiteSource(name, bins, notes, bins=bins)


def _in_memory(key: str, given: pd.Series | pd.DataFrame) -> pd.DataFrame:
    if not (isinstance(given, pd.DataFrame) and {"wind_speed_m_s", "power_kw"} <= set(given)):
        raise InputError(f"{key} in memory must be a DataFrame with the columns wind_speed_m_s and power_kw")
    try:
        return given.astype(float).reset_index(drop=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{key} in memory must hold numbers only: {error}") from None


def find_kite(keys: KiteKeys, data: Data) -> KiteSource:
    """The table of the one source that the keys or the data name."""
    given = [key for key in KITE_DATA_KEYS if key in data]
    if len(given) + bool(keys.design) > 1:
        raise InputError("give one of kite.table, kite.measurements and kite.design")
    if "kite.table" in data:
        return KiteSource("kite.table in memory", _in_memory("kite.table", data["kite.table"]))
    if "kite.measurements" in data:
        cycles = _in_memory("kite.measurements", data["kite.measurements"])
        return _from_measurements("kite.measurements in memory", cycles, keys)
    if keys.design:
        return from_solved(solve_file(keys.design, design_changes(keys)), keys)
    if keys.measurements:
        return _from_measurements(keys.measurements.name, read_kite_table(keys.measurements), keys)
    if keys.table is None:
        return KiteSource(
            "the thesis's kite", _THESIS_TABLE, users_table=False, flying_height_m=_THESIS_FLYING_HEIGHT_M
        )
    if names_awesio(keys):
        return from_awesio(load_awesio(keys.table), keys, keys.profile)
    return KiteSource(keys.table.name, read_kite_table(keys.table))
