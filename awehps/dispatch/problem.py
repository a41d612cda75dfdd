"""What every strategy is given: prices, a store, and the site that it shares."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.timeline import HOUR, Array, step_of

PerStep: TypeAlias = float | Array | pd.Series


class Infeasible(InputError):
    """No schedule meets every limit. The message names the time and the limit."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Site:
    """What shares the store and its grid connection. The default is a store alone on an unlimited one.

    Each quantity is a number, an array with a value per step, or a Series on the prices' index.

    Parameters
    ----------
    reserve_kw : float or array
        Power of the store that is kept for smoothing. [kW]
    reserve_kwh : float or array
        Energy kept clear of both state-of-charge limits, at both ends of the step. [kWh]
    generation_kw : float or array
        Output of the kite. [kW]
    support_eur_per_mwh : float or array
        Paid on generation that is not curtailed, never on energy bought. [EUR/MWh]
    import_limit_kw, export_limit_kw : float or array
        Limits on the net flow of kite and store together. [kW]
    import_fee_eur_per_mwh, export_fee_eur_per_mwh : float or array
        Charged on that net flow. [EUR/MWh]
    curtailment : bool
        Whether generation is given up when that pays. What cannot be exported or stored is given up anyway.
    grid_charging : bool
        Whether the store may charge from the grid, or only from the kite.
    rated_at_grid : bool
        Whether the store's power limit holds on the grid side of its losses, and not at the cells.
    """

    reserve_kw: PerStep = 0.0
    reserve_kwh: PerStep = 0.0
    generation_kw: PerStep = 0.0
    support_eur_per_mwh: PerStep = 0.0
    import_limit_kw: PerStep = math.inf
    export_limit_kw: PerStep = math.inf
    import_fee_eur_per_mwh: PerStep = 0.0
    export_fee_eur_per_mwh: PerStep = 0.0
    curtailment: bool = False
    grid_charging: bool = True
    rated_at_grid: bool = False


#: What a problem holds for every step.
ROWS = (
    "price_eur_per_mwh",
    "reserve_kw",
    "reserve_kwh",
    "generation_kw",
    "support_eur_per_mwh",
    "import_limit_kw",
    "export_limit_kw",
    "import_fee_eur_per_mwh",
    "export_fee_eur_per_mwh",
)


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked inputs of a dispatch, as arrays with a value per step. Build one with :func:`pose`."""

    index: pd.DatetimeIndex
    step_hours: float
    storage: Storage
    curtailment: bool
    price_eur_per_mwh: Array
    reserve_kw: Array
    reserve_kwh: Array
    generation_kw: Array
    support_eur_per_mwh: Array
    import_limit_kw: Array
    export_limit_kw: Array
    import_fee_eur_per_mwh: Array
    export_fee_eur_per_mwh: Array
    load_kw: Array | None = None
    rated_at_grid: bool = False

    @property
    def demand_kw(self) -> Array | float:
        """The load, or 0 where there is none."""
        return 0.0 if self.load_kw is None else self.load_kw

    @property
    def retention(self) -> float:
        """Share of the energy at the start of a step that self-discharge leaves at its end."""
        return (1 - self.storage.self_discharge_per_hour) ** self.step_hours

    @cached_property
    def level_limits_kwh(self) -> tuple[Array, Array]:
        """Lowest and highest stored energy at the n + 1 boundaries, each serving the steps on both sides."""
        reserve = np.append(self.reserve_kwh, 0)
        np.maximum(reserve[1:], self.reserve_kwh, out=reserve[1:])
        return self.storage.min_kwh + reserve, self.storage.max_kwh - reserve

    @cached_property
    def firm_kw(self) -> Array:
        """Generation that may not be curtailed by choice."""
        if self.curtailment:
            return np.zeros(len(self.index))
        if self.load_kw is None:
            return np.minimum(self.generation_kw, self.export_limit_kw)
        return np.clip(self.export_limit_kw + self.load_kw, 0, self.generation_kw)

    @cached_property
    def move_limits_kwh(self) -> tuple[Array, Array]:
        """Most energy that can leave, and enter, the cells in each step."""
        if self.load_kw is not None:
            raise InputError("this strategy cannot serve load_kw; use the site programme in awehps.applications")
        store = self.storage
        out = into = store.power_kw - self.reserve_kw
        if self.rated_at_grid:
            out, into = out / store.discharge_efficiency, into * store.charge_efficiency
        out = np.minimum(out, (self.export_limit_kw - self.firm_kw) / store.discharge_efficiency)
        into = np.minimum(into, (self.import_limit_kw + self.generation_kw) * store.charge_efficiency)
        return out * self.step_hours, into * self.step_hours

    @cached_property
    def wanted_export_kw(self) -> Array:
        """The net export up to which another kW of generation pays."""
        worth = self.price_eur_per_mwh + self.support_eur_per_mwh
        cover_imports = np.where(worth + self.import_fee_eur_per_mwh >= 0, 0, -self.import_limit_kw)
        return np.where(worth >= self.export_fee_eur_per_mwh, self.export_limit_kw, cover_imports)

    def produced_kw(self, drawn_kw: Array | float) -> Array:
        """The best generation, given the net power that the store draws."""
        if self.load_kw is not None:
            drawn_kw = drawn_kw + self.load_kw
        return np.clip(self.wanted_export_kw + drawn_kw, self.firm_kw, self.generation_kw)

    def revenue_eur(self, produced_kw: Array, drawn_kw: Array | float) -> float:
        """Sales and support, less purchases and grid fees."""
        export = produced_kw - drawn_kw
        if self.load_kw is not None:
            export -= self.load_kw
        fee = np.where(export > 0, self.export_fee_eur_per_mwh, -self.import_fee_eur_per_mwh)
        flow = (self.price_eur_per_mwh - fee) * export + self.support_eur_per_mwh * produced_kw
        return float(flow.sum()) * self.step_hours / 1000

    def level_kwh(self, soc: float, name: str) -> float:
        """Stored energy at a state of charge that the caller gave as ``name``."""
        if not self.storage.soc_min <= soc <= self.storage.soc_max:
            raise InputError(
                f"{name} must lie between soc_min {self.storage.soc_min} and soc_max {self.storage.soc_max}, got {soc}"
            )
        return soc * self.storage.capacity_kwh

    def infeasible(self, boundary: int) -> Infeasible:
        when = self.index[0] + boundary * self.step_hours * HOUR
        return Infeasible(
            f"no schedule exists: at {when:%Y-%m-%d %H:%M %Z} the store cannot both keep its reserve and reach "
            "the level that it needs later, within its spare power and the grid limits; change the initial or final "
            "state of charge, or allow more power"
        )


def per_step(name: str, given: PerStep, index: pd.DatetimeIndex) -> Array:
    if isinstance(given, pd.Series) and given.index is not index:
        aware = getattr(given.index, "tz", None) is not None
        if not aware or not np.array_equal(given.index.tz_convert(None), index.tz_convert(None)):
            raise InputError(f"{name} must have the same time index as the prices")
    values = np.asarray(given, dtype=float)
    if values.shape not in ((), index.shape):
        raise InputError(f"{name} must be a number or have {len(index)} values, got shape {values.shape}")
    signed = name.startswith(("price", "support", "load"))
    good = np.isfinite(values) if signed else (values >= 0) & (np.isfinite(values) | name.endswith("limit_kw"))
    if not good.all():
        at = int(np.argmin(good))
        rule = "a finite number" if signed else "a number of at least 0"
        raise InputError(f"{name} must be {rule}, got {values.flat[at]} at {index[at]}")
    return values if values.ndim else np.full(len(index), values)


def pose(prices: pd.Series, storage: Storage, site: Site | None = None, load_kw: PerStep | None = None) -> Problem:
    """Check prices [EUR/MWh], store and site against each other.

    ``load_kw`` must be met, and is negative for feed-in that can never be curtailed. Grid limits and fees then apply
    to the net flow with the load. Only the site programme takes a load.
    """
    if not isinstance(prices, pd.Series):
        raise InputError(f"prices must be a pandas Series in EUR/MWh, got {type(prices).__name__}")
    site, index = site or Site(), prices.index
    step_hours = step_of(index, "prices") / HOUR
    given = {**vars(site), "price_eur_per_mwh": prices.to_numpy(dtype=float)}
    rows = {name: per_step(name, given[name], index) for name in ROWS}
    load = None if load_kw is None else per_step("load_kw", load_kw, index)
    if not site.grid_charging:  # only what the generation leaves of the load may be imported
        unmet = 0.0 if load is None else np.maximum(load - rows["generation_kw"], 0)
        rows["import_limit_kw"] = np.minimum(rows["import_limit_kw"], unmet)
    room = {"reserve_kw": storage.power_kw, "reserve_kwh": (storage.max_kwh - storage.min_kwh) / 2}
    for name, limit in room.items():
        if rows[name].max() > limit:
            at = int(rows[name].argmax())
            raise InputError(f"{name} is {rows[name][at]:g} at {index[at]}, but the store has room for {limit:g}")
    return Problem(index, step_hours, storage, site.curtailment, **rows, load_kw=load, rated_at_grid=site.rated_at_grid)
