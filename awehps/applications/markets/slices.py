"""A fleet as equal slices that each take prices as given, and that together move them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from awehps.applications.markets.system import Clearing, DayAheadMarket
from awehps.dispatch.optimal import best_levels, step_table
from awehps.dispatch.problem import Site, pose
from awehps.dispatch.recursion import PRICE
from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.timeline import Array

#: The thesis rates a store on the grid side of its losses, and so does every model here that takes no site.
RATED = Site(rated_at_grid=True)


def store_of(power_mw: float, energy_mwh: float, efficiency: float, daily_loss: float = 0.0) -> Storage:
    """A store as the thesis's tables give it. ``efficiency`` holds each way."""
    return Storage(
        capacity_kwh=1000 * energy_mwh,
        power_kw=1000 * power_mw,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        self_discharge_per_hour=1 - (1 - daily_loss) ** (1 / 24),
    )


def hourly(values: Array) -> pd.Series:
    """Values on an hourly axis, for models in which the date plays no part."""
    return pd.Series(values, pd.date_range("2000-01-01", periods=len(values), freq="h", tz="UTC"), dtype=float)


def round_trip(storage: Storage) -> float:
    return storage.charge_efficiency * storage.discharge_efficiency


def level_at(storage: Storage, fill: Array | float) -> Array:
    """The stored energy in kWh at a share of the usable range."""
    return storage.min_kwh + np.asarray(fill, dtype=float) * (storage.max_kwh - storage.min_kwh)


def fill_at(storage: Storage, level_kwh: Array | float) -> Array:
    """The share of the usable range that is filled."""
    return np.clip((level_kwh - storage.min_kwh) / (storage.max_kwh - storage.min_kwh), 0, 1)


def slice_of(fleet: Storage, count: int) -> Storage:
    if count < 1:
        raise InputError(f"a fleet needs at least one slice, got {count}")
    return replace(fleet, capacity_kwh=fleet.capacity_kwh / count, power_kw=fleet.power_kw / count)


class Trader:
    """The exact optimiser, posed once for a store that trades ``hours`` hourly prices."""

    def __init__(self, storage: Storage, hours: int) -> None:
        self._problem = problem = pose(hourly(np.zeros(hours)), storage, RATED)
        self._steps, self._limits = step_table(problem), np.array(problem.level_limits_kwh)
        self._kept = problem.retention ** np.arange(hours + 1)

    def __call__(self, price_eur_per_mwh: Array, initial_kwh: float, *, cyclic: bool = False) -> tuple[Array, Array]:
        """Sales less purchases in MW, and the stored energy in kWh.

        The store ends half full, or if ``cyclic`` where it began; a slow one ends as near to that as it can.
        """
        problem, store, kept = self._problem, self._problem.storage, self._kept
        out, into = (limit[0] * kept[:-1].sum() for limit in problem.move_limits_kwh)
        idle, final_kwh = initial_kwh * kept[-1], initial_kwh if cyclic else float(level_at(store, 0.5))
        self._steps[PRICE] = price_eur_per_mwh
        self._limits[:, -1] = min(max(final_kwh, idle - out), idle + into)
        levels = best_levels(problem, self._steps, self._limits[0], self._limits[1], initial_kwh, 0.0)
        if isinstance(levels, int):
            raise InputError("the store loses energy faster than it can charge; lower its self-discharge")
        taken = problem.retention * levels[:-1] - levels[1:]
        return taken * np.where(taken > 0, store.discharge_efficiency, 1 / store.charge_efficiency) / 1000, levels


@dataclass(frozen=True, eq=False)
class Sliced:
    """The market after the last slice, and a column for each slice's sales and stored energy."""

    clearing: Clearing
    sold_mw: Array
    stored_kwh: Array


def trade_in_slices(market: DayAheadMarket, demand_mw: Array, trader: Trader, initial_kwh: Array) -> Sliced:
    """Let each slice trade at the prices that those before it leave (Siemensma 2022, section 5.2.3).

    There is one pass. A slice ignores its own effect, so a few large ones overshoot and can raise the cost.
    """
    sold, stored = np.zeros((demand_mw.size, initial_kwh.size)), np.zeros((demand_mw.size + 1, initial_kwh.size))
    clearing = market.clear(demand_mw)
    for at, start in enumerate(initial_kwh):
        sold[:, at], stored[:, at] = trader(clearing.price_eur_per_mwh, start)
        if sold[:, at].any():
            clearing = market.clear(demand_mw - sold.sum(axis=1))
    return Sliced(clearing, sold, stored)
