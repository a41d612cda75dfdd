"""The kite that a study names: the thesis's, a table, an awesIO file, measured cycles or a design."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.awesio import read_awesio
from awehps.inputs.kite_table import CONDITIONS, read_kite_table
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.kite import KiteCosts, SolvedDesign, bin_cycles, reference
from awehps.kite.cost import site_shares, system_costs
from awehps.kite.curve import COLUMNS, PowerCurve, fit_power_curve, in_other_air, rated_row
from awehps.kite.cycle import from_phase_means
from awehps.kite.design import STANDARD_AIR_KG_M3, FixedWing
from awehps.kite.farm import Farm
from awehps.kite.smoothing import Smoothing
from awehps.study.designs import design_name, solve_file
from awehps.study.keys.kite import DESIGN_KEYS, NEED_KEYS, KiteKeys
from awehps.timeline import Array

_PHASES = ("power_kw", "reel_out_power_kw", "reel_in_power_kw", "reel_in_time_s")


@lru_cache(maxsize=16)
def _behind(smoothing: Smoothing, charging: float, discharging: float) -> PowerCurve:
    return smoothing.behind(charging, discharging)


@dataclass(frozen=True, eq=False)
class Kite:
    """One kite or a farm of them: the curve, its reference height, and the costs without the store.

    ``bears_loss`` says whether the curve's power is already net of the loss in smoothing.
    """

    smoothing: Smoothing
    height_m: float
    capex_eur: float
    opex_eur_per_year: float
    notes: tuple[str, ...] = ()
    bears_loss: bool = True
    solved: SolvedDesign | None = None
    bins: pd.DataFrame | None = None  #: of a measured kite

    @property
    def curve(self) -> PowerCurve:
        return self.smoothing.curve

    def behind(self, charge_efficiency: float, discharge_efficiency: float) -> PowerCurve:
        """The curve that reaches the grid through a store. The loss is charged here only if the curve lacks it."""
        return self.curve if self.bears_loss else _behind(self.smoothing, charge_efficiency, discharge_efficiency)

    def site_costs(self, wind_m_s: Array, project_years: int) -> KiteCosts | None:
        """One kite's costs by component, with the tether worn by this wind; None unless it is a fixed-wing design."""
        if self.solved is None or not isinstance(self.solved.design, FixedWing):
            return None
        curve, cycles = self.curve, self.solved.table
        flying = np.where((wind_m_s >= curve.cut_in_m_s) & (wind_m_s <= curve.cut_out_m_s), curve.availability, 0.0)
        shares = site_shares(cycles["wind_speed_m_s"].to_numpy(), wind_m_s, flying)
        return system_costs(self.solved.design, cycles, shares, project_years)

    def fingerprint(self) -> bytes:
        single = self.smoothing.single
        parts = (
            (single.cut_in_m_s, single.cut_out_m_s, single.availability, self.smoothing.farm, self.smoothing.outlines),
            (self.height_m, self.capex_eur, self.opex_eur_per_year, self.bears_loss),
            self.solved and (self.solved.design, self.solved.rows),
        )
        return repr(parts).encode() + single.values.tobytes()


@dataclass
class _Found:
    """What a source gives. ``costs`` are those of one kite, and None where it is no use to borrow the thesis's."""

    name: str
    columns: dict[str, Array]
    notes: list[str] = field(default_factory=list)
    costs: tuple[float, float] | None = (reference.CAPEX_EUR, reference.OPEX_EUR_PER_YEAR)
    solved: SolvedDesign | None = None
    bins: pd.DataFrame | None = None


def _columns(table: pd.DataFrame) -> dict[str, Array]:
    return {str(name): table[name].to_numpy(float) for name in table}


def _from_design(keys: KiteKeys) -> _Found:
    changes = {key: value for key in (*DESIGN_KEYS, *CONDITIONS[1:]) if (value := getattr(keys, key))}
    if keys.smoothing_loss == "store":
        changes.setdefault("storage_efficiency", 1.0)
    solved = solve_file(source := keys.design or "thesis", changes)
    design, notes = solved.design, list(solved.notes)
    if isinstance(design, FixedWing) and design.kite_mass_kg and (keys.wing_area_m2 or keys.design_tether_force_n):
        notes.append(f"its kite_mass_kg stays at {design.kite_mass_kg:g}, though the study changes its size")
    costs = solved.costs() if isinstance(design, FixedWing) else None
    totals = (sum(costs.capex_eur.values()), sum(costs.opex_eur_per_year.values())) if costs else None
    return _Found(design_name(source), _columns(solved.table), notes, totals, solved)


def _from_file(keys: KiteKeys) -> _Found:
    if path := keys.measurements:
        cycles = read_kite_table(path)
        try:
            bins, notes = bin_cycles(cycles, keys.bin_width_m_s)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        return _Found(path.name, _columns(bins), notes, bins=bins)
    if not (path := keys.table):
        made_for = {key: np.array([value]) for key, value in reference.MADE_FOR.items()}
        return _Found("the thesis's kite", reference.reference_columns() | made_for)
    if path.suffix.lower() not in (".yml", ".yaml"):
        return _Found(path.name, _columns(read_kite_table(path)))
    table, notes = read_awesio(path, keys.profile)
    if "reference_height_m" not in table and keys.reference_height_m is None:
        raise InputError(f"{path.name}: it states no reference height for its wind; set kite.reference_height_m")
    columns = _columns(table)
    if set(_PHASES) <= columns.keys():
        columns |= from_phase_means(*(columns[name] for name in _PHASES))
        if keys.smoothing_power_kw is None:
            notes.append(
                f"awesIO has no peak power, so the {columns['smoothing_power_kw'].max():.4g} kW of smoothing follows "
                "from the mean of each phase, and is too low; set kite.smoothing_power_kw"
            )
    return _Found(path.name, columns, notes, costs=None)


def _complete(found: _Found, keys: KiteKeys) -> None:
    """Fill or scale the smoothing columns from the keys, which give the largest needs and the cycle at rated wind."""
    columns, rated_kw = found.columns, np.nanmax(found.columns["power_kw"], initial=0)
    if not rated_kw > 0:
        raise InputError("power_kw is nowhere above zero")
    rated = rated_row(columns["wind_speed_m_s"], columns["power_kw"])
    for column in NEED_KEYS:
        at_rated, own = getattr(keys, column), 0.0
        if column in columns:  # the longest cycle is the one at cut-in
            own = columns[column][rated] if column == "cycle_time_s" else np.nanmax(columns[column], initial=0)
        if column in columns and (at_rated is None or own > 0):
            columns[column] = columns[column] * (at_rated / own if at_rated else 1)
            continue
        if at_rated is None and column != "smoothing_power_kw":
            raise InputError(f"it has no {column}; add that column, or set kite.{column} for rated power")
        if at_rated is None:
            at_rated = math.ceil(reference.SMOOTHING_POWER_KW) * rated_kw / reference.RATED_POWER_KW
            if keys.table or keys.measurements:
                found.notes.append(
                    f"it has no smoothing power, so that of the thesis's kite was scaled to {at_rated:.4g} kW; "
                    "kite.smoothing_power_kw says otherwise"
                )
        power = columns["power_kw"]
        columns[column] = np.full(power.size, at_rated) if column == "cycle_time_s" else at_rated * power / rated_kw


def _stated(found: _Found, key: str, given: float | None = None) -> float | None:
    """What the curve was made for: by its own word, or else by the study's. The two must agree."""
    values = found.columns.get(key, np.empty(0))
    if not (values := values[~np.isnan(values)]).size:
        return given
    if not (0 < values[0] < math.inf and np.allclose(values, values[0])):
        raise InputError(f"{key} must be one number above zero, the same in every row")
    if given is not None and not math.isclose(given, values[0], rel_tol=1e-6):
        raise InputError(f"its curve is for {key} = {values[0]:g}, but kite.{key} is {given:g}; leave that key out")
    return float(f"{values[0]:.10g}")


def _check_loss(found: _Found, keys: KiteKeys) -> None:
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


def _costs(found: _Found, keys: KiteKeys) -> tuple[float, float]:
    given, both = (keys.capex_eur, keys.opex_eur_per_year), "set kite.capex_eur and kite.opex_eur_per_year"
    if None in given and found.costs is None:
        raise InputError(f"it has no costs; {both}")
    if None in given and (keys.table or keys.measurements):
        found.notes.append(f"the costs are those of the thesis's 100 kW kite; {both}")
    capex, opex = (own if cost is None else cost for cost, own in zip(given, found.costs or (0, 0), strict=True))
    return keys.count * capex, keys.count * opex


def load_kite(keys: KiteKeys) -> Kite:
    """A design's running costs are here those of the thesis's climate; the chain puts the site's in their place."""
    found = _from_design(keys) if keys.design else _from_file(keys)
    try:
        _complete(found, keys)
        _check_loss(found, keys)
        height_m = _stated(found, "reference_height_m", keys.reference_height_m)
        table = {name: found.columns[name] for name in COLUMNS}
        curve = fit_power_curve(table, cut_in_m_s=keys.cut_in_m_s, cut_out_m_s=keys.cut_out_m_s)
        density = _stated(found, "air_density_kg_m3") or STANDARD_AIR_KG_M3
        if keys.air_density_kg_m3 not in (None, density) and not found.solved:
            curve = in_other_air(curve, (keys.air_density_kg_m3 or density) / density)
            curve = replace(curve, cut_in_m_s=max(curve.cut_in_m_s, keys.cut_in_m_s or 0))
        costs = _costs(found, keys)
    except InputError as error:
        raise InputError(f"{found.name}: {error}") from None
    if height_m is None and (keys.table or keys.measurements):
        found.notes.append(
            f"its wind speeds were taken to be at {USUAL_HEIGHT_M:g} m; kite.reference_height_m says otherwise"
        )
    # A key that rescales a need says that the solved cycles are not the ones flown.
    outlines = found.solved.outlines if found.solved and not any(getattr(keys, need) for need in NEED_KEYS) else {}
    farm = Farm(keys.count, keys.timing_jitter, keys.one_down)
    smoothing = Smoothing(replace(curve, availability=keys.availability), outlines, farm)
    notes = tuple(f"{found.name}: {note}" for note in found.notes)
    return Kite(
        smoothing, height_m or USUAL_HEIGHT_M, *costs, notes, keys.smoothing_loss == "curve", found.solved, found.bins
    )
