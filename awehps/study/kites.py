"""The kite that a study names: the thesis's, a table, an awesIO file, measured cycles or a design."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.awesio import read_awesio
from awehps.inputs.kite_table import CONDITIONS, read_kite_table
from awehps.inputs.memory import Data
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.kite import FixedWing, KiteCosts, SolvedDesign, bin_cycles
from awehps.kite.cost import site_shares, system_costs
from awehps.kite.cycles import KiteCycles
from awehps.kite.design import STANDARD_AIR_KG_M3
from awehps.kite.farm import Farm
from awehps.power_curve import (
    REFERENCE_RATING_KW,
    REFERENCE_SMOOTHING_KW,
    PowerCurve,
    fit_power_curve,
    in_other_air,
    rated_row,
    reference_table,
)
from awehps.scenario import Kite
from awehps.smoothing import from_phase_means
from awehps.study.designs import design_name, solve_file
from awehps.study.keys.kite import DESIGN_KEYS, NEED_KEYS, KiteKeys
from awehps.timeline import Array

#: The file keys for which a DataFrame can stand in.
KITE_DATA_KEYS = ("kite.table", "kite.measurements")
_PHASES = ("power_kw", "reel_out_power_kw", "reel_in_power_kw", "reel_in_time_s")


class _Costs(NamedTuple):
    capex_eur: float
    opex_eur_per_year: float


#: Of the 100 kW kite of Zweers (2024), with its site.
_THESIS_COSTS = _Costs(capex_eur=439_000.0, opex_eur_per_year=12_200.0)
_THESIS_TABLE = reference_table().assign(reference_height_m=100.0, storage_efficiency=0.9)


@lru_cache(maxsize=16)  # the same curve each time, so that its output is remembered
def _net_curve(cycles: KiteCycles, charge_efficiency: float, discharge_efficiency: float) -> PowerCurve:
    return cycles.net_of_storage_loss(charge_efficiency, discharge_efficiency)


@dataclass(frozen=True, eq=False, repr=False)
class StudyKite(Kite):
    """A study's kite or farm, with what is known about it beside its curve and costs.

    Attributes
    ----------
    smoothing : KiteCycles
        Its pumping cycles.
    height_m : float
        The height of the wind for which its curve holds. [m]
    notes : tuple of str
    bears_loss : bool
        Whether the curve's power is already net of the loss in smoothing.
    solved : SolvedDesign or None
        Of a design.
    bins : DataFrame or None
        Of measured cycles.
    """

    smoothing: KiteCycles
    height_m: float
    notes: tuple[str, ...] = ()
    bears_loss: bool = True
    solved: SolvedDesign | None = None
    bins: pd.DataFrame | None = None

    def net_of_storage_loss(self, charge_efficiency: float, discharge_efficiency: float) -> PowerCurve:
        """The curve that reaches the grid through a store. The loss is charged here only if the curve lacks it."""
        return self.curve if self.bears_loss else _net_curve(self.smoothing, charge_efficiency, discharge_efficiency)

    def site_costs(self, wind_m_s: Array, project_years: int) -> KiteCosts | None:
        """One kite's costs by component, with the tether worn by this wind; None unless it is a fixed-wing design."""
        if self.solved is None or not isinstance(self.solved.design, FixedWing):
            return None
        curve = self.curve
        cycles = self.solved.table
        in_range = (wind_m_s >= curve.cut_in_m_s) & (wind_m_s <= curve.cut_out_m_s)
        shares = site_shares(cycles["wind_speed_m_s"].to_numpy(), wind_m_s, np.where(in_range, curve.availability, 0.0))
        return system_costs(self.solved.design, cycles, shares, project_years)

    def fingerprint(self) -> bytes:
        """Bytes that differ between any two kites that can give different results."""
        single = self.smoothing.single
        parts = (
            (single.cut_in_m_s, single.cut_out_m_s, single.availability, self.smoothing.farm, self.smoothing.outlines),
            (self.height_m, self.capex_eur, self.opex_eur_per_year, self.bears_loss),
            self.solved and (self.solved.design, self.solved.rows),
        )
        return repr(parts).encode() + single.table.to_numpy().tobytes()

    def __repr__(self) -> str:
        return (
            f"StudyKite({self.curve!r}, capex_eur={self.capex_eur:.0f}, opex_eur_per_year={self.opex_eur_per_year:.0f})"
        )


@dataclass
class _Found:
    """What a source gives. ``costs`` are those of one kite, and None where it is no use to borrow the thesis's."""

    name: str
    table: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    costs: _Costs | None = _THESIS_COSTS
    solved: SolvedDesign | None = None
    bins: pd.DataFrame | None = None
    users_table: bool = True  #: not the thesis's, nor a design's, so that what it lacks must be assumed


def _from_design(keys: KiteKeys) -> _Found:
    changes = {key: getattr(keys, key) for key in (*DESIGN_KEYS, *CONDITIONS[1:]) if getattr(keys, key)}
    if keys.smoothing_loss == "store":
        changes.setdefault("storage_efficiency", 1.0)
    source = keys.design or "thesis"
    solved = solve_file(source, changes)
    design = solved.design
    notes = list(solved.notes)
    costs = None
    if isinstance(design, FixedWing):
        parts = solved.costs()
        costs = _Costs(sum(parts.capex_eur.values()), sum(parts.opex_eur_per_year.values()))
        if design.kite_mass_kg and (keys.wing_area_m2 or keys.design_tether_force_n):
            notes.append(f"its kite_mass_kg stays at {design.kite_mass_kg:g}, though the study changes its size")
    return _Found(design_name(source), solved.table, notes, costs, solved, users_table=False)


def _from_measurements(name: str, cycles: pd.DataFrame, keys: KiteKeys) -> _Found:
    try:
        bins, notes = bin_cycles(cycles, keys.bin_width_m_s)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return _Found(name, bins, notes, bins=bins)


def _from_awesio(keys: KiteKeys) -> _Found:
    assert keys.table
    table, notes = read_awesio(keys.table, keys.profile)
    if "reference_height_m" not in table and keys.reference_height_m is None:
        raise InputError(f"{keys.table.name}: it states no reference height for its wind; set kite.reference_height_m")
    if set(_PHASES) <= set(table):
        table = table.assign(**from_phase_means(*(table[name].to_numpy(float) for name in _PHASES)))
        if keys.smoothing_power_kw is None:
            notes.append(
                f"awesIO has no peak power, so the {table['smoothing_power_kw'].max():.4g} kW of smoothing follows "
                "from the mean of each phase, and is too low; set kite.smoothing_power_kw"
            )
    return _Found(keys.table.name, table, notes, costs=None)


def _in_memory(key: str, given: pd.Series | pd.DataFrame) -> pd.DataFrame:
    if not (isinstance(given, pd.DataFrame) and {"wind_speed_m_s", "power_kw"} <= set(given)):
        raise InputError(f"{key} in memory must be a DataFrame with the columns wind_speed_m_s and power_kw")
    try:
        return given.astype(float).reset_index(drop=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{key} in memory must hold numbers only: {error}") from None


def _find(keys: KiteKeys, data: Data) -> _Found:
    """The table of the one source that the keys or the data name."""
    given = [key for key in KITE_DATA_KEYS if key in data]
    if len(given) + bool(keys.design) > 1:
        raise InputError("give one of kite.table, kite.measurements and kite.design")
    if "kite.table" in data:
        return _Found("kite.table in memory", _in_memory("kite.table", data["kite.table"]))
    if "kite.measurements" in data:
        cycles = _in_memory("kite.measurements", data["kite.measurements"])
        return _from_measurements("kite.measurements in memory", cycles, keys)
    if keys.design:
        return _from_design(keys)
    if keys.measurements:
        return _from_measurements(keys.measurements.name, read_kite_table(keys.measurements), keys)
    if keys.table is None:
        return _Found("the thesis's kite", _THESIS_TABLE, users_table=False)
    if keys.table.suffix.lower() in (".yml", ".yaml"):
        return _from_awesio(keys)
    return _Found(keys.table.name, read_kite_table(keys.table))


def _need_column(found: _Found, name: str, wanted: float | None) -> pd.Series:
    """A smoothing column, scaled or made up so that it has the ``wanted`` largest need, or cycle time at rated wind."""
    table = found.table
    if name in table and wanted is None:
        return table[name]
    rated_kw = table["power_kw"].max()
    if name in table:
        rated = rated_row(table["wind_speed_m_s"].to_numpy(), table["power_kw"].to_numpy())
        own = table[name].iloc[rated] if name == "cycle_time_s" else table[name].max()
        if own > 0:
            return table[name] * (wanted / own)
    if wanted is None:
        if name != "smoothing_power_kw":
            raise InputError(f"it has no {name}; add that column, or set kite.{name} for rated power")
        wanted = REFERENCE_SMOOTHING_KW * rated_kw / REFERENCE_RATING_KW
        found.notes.append(
            f"it has no smoothing power, so that of the thesis's kite was scaled to {wanted:.4g} kW; "
            "kite.smoothing_power_kw says otherwise"
        )
    return pd.Series(wanted, table.index) if name == "cycle_time_s" else wanted * table["power_kw"] / rated_kw


def _stated(found: _Found, key: str, given: float | None = None) -> float | None:
    """What the curve was made for: by its own word, or else by the study's. The two must agree."""
    values = found.table[key].dropna().to_numpy() if key in found.table else np.empty(0)
    if not values.size:
        return given
    if not (0 < values[0] < math.inf and np.allclose(values, values[0])):
        raise InputError(f"{key} must be one number above zero, the same in every row")
    if given is not None and not math.isclose(given, values[0], rel_tol=1e-6):
        raise InputError(f"its curve is for {key} = {values[0]:g}, but kite.{key} is {given:g}; leave that key out")
    return float(f"{values[0]:.10g}")


def _check_loss(found: _Found, keys: KiteKeys) -> None:
    """See that the loss in smoothing is counted once: in the curve, or in the store."""
    efficiency = _stated(found, "storage_efficiency", keys.storage_efficiency)
    if keys.smoothing_loss == "curve" and efficiency == 1:
        found.notes.append(
            "its power bears no loss in smoothing, and none is charged; set kite.smoothing_loss to store"
        )
    if keys.smoothing_loss == "curve" or efficiency == 1:
        return
    if efficiency is None:
        raise InputError(
            "kite.smoothing_loss = store needs a curve that bears no loss; if so, set kite.storage_efficiency to 1"
        )
    raise InputError(
        f"its power already bears a storage efficiency of {efficiency:g}, so kite.smoothing_loss = store would count "
        "the loss twice; name a design in kite.design (thesis, for the default kite), and leave "
        "kite.storage_efficiency out"
    )


def _curve(found: _Found, keys: KiteKeys) -> PowerCurve:
    """One kite's curve, with the study's needs, air and availability."""
    if not found.table["power_kw"].max() > 0:
        raise InputError("power_kw is nowhere above zero")
    columns = {name: found.table[name] for name in ("wind_speed_m_s", "power_kw")}
    columns |= {name: _need_column(found, name, getattr(keys, name)) for name in NEED_KEYS}
    _check_loss(found, keys)
    curve = fit_power_curve(columns, cut_in_m_s=keys.cut_in_m_s, cut_out_m_s=keys.cut_out_m_s)
    made_for_kg_m3 = _stated(found, "air_density_kg_m3") or STANDARD_AIR_KG_M3
    if keys.air_density_kg_m3 and keys.air_density_kg_m3 != made_for_kg_m3 and not found.solved:
        curve = in_other_air(curve, keys.air_density_kg_m3 / made_for_kg_m3)
        curve = replace(curve, cut_in_m_s=max(curve.cut_in_m_s, keys.cut_in_m_s or 0))
    return replace(curve, availability=keys.availability)


def _costs_of_one(found: _Found, keys: KiteKeys) -> _Costs:
    if keys.capex_eur is not None and keys.opex_eur_per_year is not None:
        return _Costs(keys.capex_eur, keys.opex_eur_per_year)
    cure = "set kite.capex_eur and kite.opex_eur_per_year"
    if found.costs is None:
        raise InputError(f"it has no costs; {cure}")
    if found.users_table:
        found.notes.append(f"the costs are those of the thesis's 100 kW kite; {cure}")
    return _Costs(
        found.costs.capex_eur if keys.capex_eur is None else keys.capex_eur,
        found.costs.opex_eur_per_year if keys.opex_eur_per_year is None else keys.opex_eur_per_year,
    )


def load_kite(keys: KiteKeys, data: Data | None = None) -> StudyKite:
    """The kite of a study's keys. A design's running costs are here those of the thesis's climate, not the site's."""
    data = data or {}
    if keys.table or keys.design or keys.measurements or data.keys() & set(KITE_DATA_KEYS):
        return _kite_of(_find(keys, data), keys)
    return _thesis_kite(keys)


@lru_cache(maxsize=16)
def _thesis_kite(keys: KiteKeys) -> StudyKite:
    """The default kite, which no file can change, and which is therefore fitted once."""
    return _kite_of(_find(keys, {}), keys)


def _kite_of(found: _Found, keys: KiteKeys) -> StudyKite:
    try:
        curve = _curve(found, keys)
        height_m = _stated(found, "reference_height_m", keys.reference_height_m)
        costs = _costs_of_one(found, keys)
    except InputError as error:
        raise InputError(f"{found.name}: {error}") from None
    if height_m is None and found.users_table:
        found.notes.append(
            f"its wind speeds were taken to be at {USUAL_HEIGHT_M:g} m; kite.reference_height_m says otherwise"
        )
    # A key that rescales a need says that the solved cycles are not the ones flown.
    rescaled = any(getattr(keys, need) for need in NEED_KEYS)
    outlines = found.solved.outlines if found.solved and not rescaled else {}
    cycles = KiteCycles(curve, outlines, Farm(keys.count, keys.timing_jitter, keys.one_down))
    return StudyKite(
        curve=cycles.curve,
        capex_eur=keys.count * costs.capex_eur,
        opex_eur_per_year=keys.count * costs.opex_eur_per_year,
        smoothing=cycles,
        height_m=height_m or USUAL_HEIGHT_M,
        notes=tuple(f"{found.name}: {note}" for note in found.notes),
        bears_loss=keys.smoothing_loss == "curve",
        solved=found.solved,
        bins=found.bins,
    )
