"""A study's kite: its source's table with the study's needs, air, farm and costs."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from awehps.errors import InputError, Note
from awehps.inputs.memory import Data
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.kite import KiteCosts, SolvedDesign
from awehps.kite.cost import site_shares, system_costs
from awehps.kite.cycles import KiteCycles
from awehps.kite.design import STANDARD_AIR_KG_M3
from awehps.kite.farm import Farm
from awehps.power_curve import (
    DIRECTIONS,
    REFERENCE_RATING_KW,
    REFERENCE_SMOOTHING_KW,
    PowerCurve,
    fit_power_curve,
    in_other_air,
    rated_row,
)
from awehps.profiles import ProfileCurves, WindProfiles, curve_by_profile
from awehps.scenario import Kite
from awehps.study.keys.kite import NEED_KEYS, KiteKeys
from awehps.study.kite_sources import KITE_DATA_KEYS, Costs, KiteSource, find_kite, phase_mean_notes
from awehps.study.shear import AssumedWind
from awehps.timeline import Array


@lru_cache(maxsize=16)  # the same curve each time, so that its output is remembered
def _net_curve(cycles: KiteCycles, charge_efficiency: float, discharge_efficiency: float) -> PowerCurve:
    return cycles.net_of_storage_loss(charge_efficiency, discharge_efficiency)


@lru_cache(maxsize=16)
def _net_curves(kites: tuple["StudyKite", ...], profiles: WindProfiles, *efficiencies: float) -> PowerCurve:
    curves = (kite.net_of_storage_loss(*efficiencies) for kite in kites)
    return curve_by_profile(dict(zip(profiles.ratios.index, curves, strict=True)), profiles)


@dataclass(frozen=True, eq=False, repr=False)
class StudyKite(Kite):
    """A study's kite or farm, with what is known about it beside its curve and costs. ``results.kite`` gives it.

    Attributes
    ----------
    smoothing : KiteCycles
        Its pumping cycles. If it flies in the site's own wind profiles, these and ``solved`` are those in the profile
        that needs the most smoothing.
    height_m : float
        The reference height of its curve's wind speeds. [m]
    notes : tuple of str
        What was assumed about it.
    bears_loss : bool
        Whether the curve's power is already net of the loss in smoothing.
    solved : SolvedDesign or None
        The solved design, if the study names one.
    bins : DataFrame or None
        The measured cycles by bin of wind speed, if the study names measurements.
    assumed_wind : AssumedWind or None
        The wind profile for which its curve holds, if the curve states one.
    by_profile : tuple of StudyKite
        If it flies in the site's own :attr:`profiles`, the kite in each of them.
    """

    smoothing: KiteCycles
    height_m: float
    notes: tuple[str, ...] = ()
    bears_loss: bool = True
    solved: SolvedDesign | None = None
    bins: pd.DataFrame | None = None
    assumed_wind: AssumedWind | None = None
    by_profile: tuple["StudyKite", ...] = ()

    @property
    def profiles(self) -> WindProfiles | None:
        """The site's own profiles, if it flies in those."""
        return self.curve.profiles if isinstance(self.curve, ProfileCurves) else None

    def net_of_storage_loss(self, charge_efficiency: float, discharge_efficiency: float) -> PowerCurve:
        """Return the power curve after the loss in smoothing. A curve that already includes it is returned as it is.

        Parameters
        ----------
        charge_efficiency, discharge_efficiency : float
            Those of the store that smooths the kite. [-]

        Returns
        -------
        PowerCurve
        """
        if self.bears_loss:
            return self.curve
        if self.profiles is not None:
            return _net_curves(self.by_profile, self.profiles, charge_efficiency, discharge_efficiency)
        return _net_curve(self.smoothing, charge_efficiency, discharge_efficiency)

    def site_costs(self, wind_m_s: pd.Series | Array, project_years: int) -> KiteCosts | None:
        """Return one kite's costs by component, with the wear that a site's wind causes.

        Parameters
        ----------
        wind_m_s : Series or ndarray
            The wind speeds at the reference height. [m/s]
        project_years : int
            The length of the project. [years]

        Returns
        -------
        KiteCosts or None
            None unless the kite's costs follow from its design.
        """
        if self.solved is None or not self.solved.design.tether_diameter_m:
            return None
        speed_m_s = np.asarray(wind_m_s)
        kites: tuple[StudyKite, ...] = (self,)
        weights = np.ones((speed_m_s.size, 1))
        if self.profiles is not None:
            kites = self.by_profile
            weights = self.profiles.weights(wind_m_s)

        cycles = []
        shares = []
        for kite, weight in zip(kites, weights.T, strict=True):
            assert kite.solved
            curve = kite.curve
            in_range = (speed_m_s >= curve.cut_in_m_s) & (speed_m_s <= curve.cut_out_m_s)
            cycles.append(kite.solved.table)
            grid_m_s = cycles[-1]["wind_speed_m_s"].to_numpy()
            shares.append(site_shares(grid_m_s, speed_m_s, curve.availability * in_range * weight))
        return system_costs(self.solved.design, pd.concat(cycles), np.concatenate(shares), project_years)

    def fingerprint(self) -> bytes:
        """Bytes that differ between any two kites that can give different results."""
        single = self.smoothing.single
        parts = (
            (single.cut_in_m_s, single.cut_out_m_s, single.availability, self.smoothing.farm, self.smoothing.outlines),
            (self.height_m, self.capex_eur, self.opex_eur_per_year, self.bears_loss),
            self.solved and (self.solved.design, self.solved.rows),
        )
        own = repr(parts).encode() + single.table.to_numpy().tobytes()
        if self.profiles is None:
            return own
        return b"".join([own, self.profiles.digest().encode(), *(kite.fingerprint() for kite in self.by_profile)])

    def __repr__(self) -> str:
        return (
            f"StudyKite({self.curve!r}, capex_eur={self.capex_eur:.0f}, opex_eur_per_year={self.opex_eur_per_year:.0f})"
        )


def own_need(found: KiteSource, name: str) -> float:
    """What a key of that name replaces: the largest smoothing need, or the cycle time at rated wind; else 0."""
    table = found.table
    if name not in table:
        return 0.0
    rated = rated_row(table["wind_speed_m_s"].to_numpy(), table["power_kw"].to_numpy())
    return float(table[name].iloc[rated] if name == "cycle_time_s" else table[name].max())


def _need_column(found: KiteSource, name: str, wanted: float | None) -> pd.Series:
    """A smoothing column, scaled or made up so that it has the ``wanted`` largest need, or cycle time at rated wind."""
    table = found.table
    if name in table and wanted is None:
        return table[name]
    rated_kw = table["power_kw"].max()
    if wanted is not None and own_need(found, name) > 0:
        return table[name] * (wanted / own_need(found, name))
    if wanted is None:
        if name != "smoothing_power_kw":
            raise InputError(f"it has no {name}; add that column, or set kite.{name} for rated power")
        wanted = REFERENCE_SMOOTHING_KW * rated_kw / REFERENCE_RATING_KW
        found.notes.append(
            f"it has no smoothing power, so that of the thesis's kite was scaled to {wanted:.4g} kW; "
            "kite.smoothing_power_kw says otherwise"
        )
    return pd.Series(wanted, table.index) if name == "cycle_time_s" else wanted * table["power_kw"] / rated_kw


def _direction_columns(found: KiteSource, smoothing_kw: pd.Series) -> dict[str, pd.Series]:
    """The smoothing power of each direction, scaled as the larger of them was."""
    table = found.table
    known = [name for name in DIRECTIONS if name in table]
    if not (known and "smoothing_power_kw" in table):
        text = (
            "it does not say how far its cycle rises above the mean, so kite.reserve stays the same both ways; a table "
            "can have the columns smoothing_charge_kw and smoothing_discharge_kw beside smoothing_power_kw"
        )
        found.notes.append(Note("reserve-both-ways", text))
        return {}
    scale = (smoothing_kw / table["smoothing_power_kw"]).where(table["smoothing_power_kw"] > 0, 1.0)
    return {name: table[name] * scale for name in known}


def _stated(found: KiteSource, key: str, given: float | None = None) -> float | None:
    """What the curve was made for: by its own word, or else by the study's. The two must agree."""
    values = found.table[key].dropna().to_numpy() if key in found.table else np.empty(0)
    if not values.size:
        return given
    is_in_range = 0 <= values[0] <= 1 if key == "shear_exponent" else 0 < values[0] < math.inf
    if not (is_in_range and np.allclose(values, values[0])):
        raise InputError(f"{key} must be one number above zero, the same in every row")
    if given is not None and not math.isclose(given, values[0], rel_tol=1e-6):
        cure = "leave that key out"
        if key == "shear_exponent":
            cure += ", or name a design in kite.design (thesis, for the default kite)"
        raise InputError(f"its curve is for {key} = {values[0]:g}, but kite.{key} is {given:g}; {cure}")
    return float(f"{values[0]:.10g}")


def _check_loss(found: KiteSource, keys: KiteKeys) -> None:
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


def _curve(found: KiteSource, keys: KiteKeys) -> PowerCurve:
    """One kite's curve, with the study's needs, air and availability."""
    if not found.table["power_kw"].max() > 0:
        raise InputError("power_kw is nowhere above zero")
    columns = {name: found.table[name] for name in ("wind_speed_m_s", "power_kw")}
    columns |= {name: _need_column(found, name, getattr(keys, name)) for name in NEED_KEYS}
    if keys.reserve == "by_direction":
        columns |= _direction_columns(found, columns["smoothing_power_kw"])
    _check_loss(found, keys)
    curve = fit_power_curve(columns, cut_in_m_s=keys.cut_in_m_s, cut_out_m_s=keys.cut_out_m_s)
    made_for_kg_m3 = _stated(found, "air_density_kg_m3") or STANDARD_AIR_KG_M3
    if keys.air_density_kg_m3 and keys.air_density_kg_m3 != made_for_kg_m3 and not found.solved:
        curve = in_other_air(curve, keys.air_density_kg_m3 / made_for_kg_m3)
        curve = replace(curve, cut_in_m_s=max(curve.cut_in_m_s, keys.cut_in_m_s or 0))
    return replace(curve, availability=keys.availability)


def _costs_of_one(found: KiteSource, keys: KiteKeys) -> Costs:
    if keys.capex_eur is not None and keys.opex_eur_per_year is not None:
        return Costs(keys.capex_eur, keys.opex_eur_per_year)
    cure = "set kite.capex_eur and kite.opex_eur_per_year"
    if found.costs is None:
        raise InputError(f"it has no costs; {cure}")
    if found.users_table:
        found.notes.append(f"the costs are those of the thesis's 100 kW kite; {cure}")
    return Costs(
        found.costs.capex_eur if keys.capex_eur is None else keys.capex_eur,
        found.costs.opex_eur_per_year if keys.opex_eur_per_year is None else keys.opex_eur_per_year,
    )


def load_kite(keys: KiteKeys, data: Data | None = None) -> StudyKite:
    """The kite of a study's keys. A design's running costs are here those of the thesis's climate, not the site's."""
    data = data or {}
    if keys.table or keys.design or keys.measurements or data.keys() & set(KITE_DATA_KEYS):
        return kite_of(find_kite(keys, data), keys)
    return _thesis_kite(keys)


@lru_cache(maxsize=16)
def _thesis_kite(keys: KiteKeys) -> StudyKite:
    """The default kite, which no file can change, and which is therefore fitted once."""
    return kite_of(find_kite(keys, {}), keys)


def _assumed_wind(found: KiteSource, keys: KiteKeys, height_m: float) -> AssumedWind | None:
    if found.assumed_wind:
        return found.assumed_wind
    exponent = _stated(found, "shear_exponent", keys.shear_exponent)
    return None if exponent is None else AssumedWind.power_law(exponent, height_m, found.flying_height_m)


def with_kite_name(name: str, note: str) -> Note:
    """A note with the name of the kite before it."""
    return Note(getattr(note, "code", "kite"), f"{name}: {note}")


def kite_of(found: KiteSource, keys: KiteKeys) -> StudyKite:
    """The kite that a source gives, with the study's keys."""
    try:
        curve = _curve(found, keys)
        height_m = _stated(found, "reference_height_m", keys.reference_height_m)
        costs = _costs_of_one(found, keys)
        assumed_wind = _assumed_wind(found, keys, height_m or USUAL_HEIGHT_M)
    except InputError as error:
        raise InputError(f"{found.name}: {error}") from None
    if height_m is None and found.users_table:
        found.notes.append(
            f"its wind speeds were taken to be at {USUAL_HEIGHT_M:g} m; kite.reference_height_m says otherwise"
        )
    found.notes += phase_mean_notes(found, keys, curve.smoothing_power_kw)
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
        notes=tuple(with_kite_name(found.name, note) for note in found.notes),
        bears_loss=keys.smoothing_loss == "curve",
        solved=found.solved,
        bins=found.bins,
        assumed_wind=assumed_wind,
    )
