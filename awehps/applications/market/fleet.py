"""A storage fleet in the thesis's power system: where it goes as it grows, and what it does to prices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from awehps.applications.markets.combined import Mode, Rules, Run, simulate
from awehps.applications.markets.planner import day_ahead_fleet, least_cost
from awehps.applications.markets.siemensma import BASE_LOAD_MW, MERIT_ORDER, SLICED_FLEET, SYSTEM, TECHNOLOGIES
from awehps.applications.markets.slices import Trader, level_at, round_trip, slice_of, store_of, trade_in_slices
from awehps.applications.markets.system import DayAheadMarket
from awehps.applications.series import Gathered, gather
from awehps.dispatch.forecast import with_error
from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.study.inputs import Inputs
from awehps.study.keys.fleet import FleetKeys
from awehps.study.keys.study import Study
from awehps.timeline import Array

MODES: dict[Mode, str] = {
    "all": "Both markets",
    "day_ahead": "Day-ahead only",
    "afrr": "aFRR only",
    "peak_shaving": "Peak shaving",
}
#: Fleets to compare, as multiples of the one that could fill both aFRR markets. The first hardly moves a price.
SIZES = (0.005, 0.05, 0.125, 0.25, 0.5, 0.75, 1, 1.25, 1.75, 2.5)
#: The least demand: a little above what the nuclear units generate.
LOWEST_MW = 1.01 * BASE_LOAD_MW
_UNITS = len(SYSTEM.names)


def fleet_series(study: Study, inputs: Inputs) -> Gathered:
    return gather(study, inputs, "system_load", "activation", step_minutes=15)


def fleet_store(keys: FleetKeys) -> Storage:
    efficiency, daily_loss = TECHNOLOGIES[keys.technology]
    loss = daily_loss if keys.self_discharge_per_day is None else keys.self_discharge_per_day
    return store_of(
        keys.power_mw, keys.power_mw * keys.duration_hours, math.sqrt(keys.round_trip_efficiency or efficiency), loss
    )


@dataclass(frozen=True, eq=False)
class FleetStudy:
    """Runs of the combined market on a study's national load and aFRR volumes, from their first local midnight."""

    study: Study
    data: Gathered
    _runs: dict[Any, Run] = field(default_factory=dict)

    def varied(self, **keys: Any) -> "FleetStudy":
        """The study with other keys under ``fleet``. A run is made only once."""
        return FleetStudy(self.study.with_settings({"fleet": keys}), self.data, self._runs)

    @cached_property
    def _frame(self) -> pd.DataFrame:
        midnights = np.flatnonzero(self.data.inputs.clock_hours % 24 == 0)
        frame = self.data.frame.iloc[midnights[0] if midnights.size else len(self.data.frame) :]
        if len(frame) < 96:
            raise InputError("the fleet needs load and activation for a whole day from midnight; give longer series")
        return frame.iloc[: len(frame) // 4 * 4]

    @property
    def index(self) -> pd.DatetimeIndex:
        """The hours that are carried out."""
        days = self.study.fleet.days
        return self._frame.index[::4][: None if days == "all" else 24 * days]

    @cached_property
    def _load_mw(self) -> Array:
        return self._frame["system_load_mw"].to_numpy().reshape(-1, 4).mean(axis=1)

    @cached_property
    def demand_mw(self) -> Array:
        """The hourly load, scaled to ``fleet.peak_demand_mw``, and squeezed if it would fall below ``LOWEST_MW``."""
        load, peak, capacity = self._load_mw, self.study.fleet.peak_demand_mw, SYSTEM.capacity_mw.sum()
        if load.min() <= 0:
            raise InputError(f"the national load falls to {load.min():g} MW; check series.system_load")
        if not LOWEST_MW < peak <= capacity:
            raise InputError(f"fleet.peak_demand_mw is {peak:g}, but must lie between {LOWEST_MW:g} and {capacity:g}")
        return np.interp(load, [load.min(), load.max()], [max(peak * load.min() / load.max(), LOWEST_MW), peak])

    @property
    def notes(self) -> list[str]:
        """Those of the series that concern this study, and how the load was scaled."""
        ranges = [f"{values.min():,.0f} to {values.max():,.0f} MW" for values in (self._load_mw, self.demand_mw)]
        how = "squeezed, to keep the nuclear units running," if self.demand_mw.min() <= LOWEST_MW else "scaled"
        notes = [note for note in self.data.notes if not note.startswith(("The bundled wind", "Synthetic imbalance"))]
        return [*notes, f"The national load of {ranges[0]} is {how} to a demand of {ranges[1]}."]

    def run(self, mode: Mode = "all") -> Run:
        keys = self.study.fleet
        if (keys, mode) not in self._runs:
            rules = Rules(
                mode=mode,
                size_mw=(keys.afrr_up_mw, keys.afrr_down_mw),
                knees=(keys.knee_low_soc, keys.knee_high_soc),
                soft=(keys.soft_low_soc, keys.soft_high_soc),
                hard=(keys.hard_low_soc, keys.hard_high_soc),
                **keys.model_dump(include={"pricing", "block_hours", "horizon_hours", "paired", "cut_offs"}),
            )
            scale = keys.activation_scale * np.array([rules.size_mw]).T / self.study.balancing.afrr_contracted_mw
            need_mw = self._frame[["up_mw", "down_mw"]].to_numpy().T * scale
            expected = with_error(self.demand_mw, keys.demand_error_mw, 1, keys.seed).clip(0, SYSTEM.capacity_mw.sum())
            self._runs[keys, mode] = simulate(
                SYSTEM, fleet_store(keys), self.demand_mw, need_mw, self._fill, rules,
                hours=len(self.index), expected_mw=expected,
            )  # fmt: skip
        return self._runs[keys, mode]

    @property
    def _fill(self) -> Array:
        keys = self.study.fleet
        if keys.initial_soc == "random":
            return np.random.default_rng([keys.seed, 1]).random(keys.slices)
        return np.full(keys.slices, keys.initial_soc)

    def figures(self, mode: Mode = "all") -> dict[str, float]:
        """A run in a row. Income counts the change in stored energy at the mean price."""
        keys, run, store = self.study.fleet, self.run(mode), fleet_store(self.study.fleet)
        hours, price, award = len(run.sold_mw), run.price_eur_per_mwh, run.award_mw[..., _UNITS:]
        gained_mwh = (run.stored_kwh[-1].sum() - self._fill.mean() * store.capacity_kwh) / 1000
        income = sum(part.sum() for part in run.income_eur.values()) + gained_mwh * price.mean()
        periods = run.called_mw[0, :, _UNITS:].sum() + np.maximum(-run.bought_mw, 0).sum()
        delivered_mwh = np.maximum(run.sold_mw, 0).sum() + periods * run.period_hours
        up, down = award.sum(axis=(1, 2)) / hours
        return {
            "upward_share": up / keys.afrr_up_mw,
            "downward_share": down / keys.afrr_down_mw,
            "trading_mw": keys.power_mw * self._trading(run).mean() * (mode != "afrr"),
            "mean_price_eur_per_mwh": price.mean(),
            "price_deviation_eur_per_mwh": price.std(),
            "capacity_cost_eur_per_mw_hour": run.auction.paid_eur.sum() / run.award_mw.sum(),
            "dearest_bid_eur_per_mw_hour": run.auction.dearest_eur_per_mw_hour.mean(),
            "income_eur_per_mw_hour": income / keys.power_mw / hours,
            "Cycles a day": round(delivered_mwh / (keys.power_mw * keys.duration_hours) / (hours / 24), 2),
            "recovery_mwh": np.abs(run.bought_mw).sum() * run.period_hours,
            "capacity_shortfall_mw": run.capacity_shortfall_mw.sum(axis=0).max(),
            "unserved_activation_mwh": run.energy_shortfall_mw.sum() * run.period_hours,
        }

    def _trading(self, run: Run) -> Array:
        """For each block and slice, 1 if it won no capacity."""
        starts = np.arange(0, len(run.sold_mw), self.study.fleet.block_hours)
        return 1.0 * (np.add.reduceat(run.award_mw[..., _UNITS:].sum(axis=0), starts) == 0)

    def by_size(self, mode: Mode) -> pd.DataFrame:
        keys = self.study.fleet
        filling_mw = float(f"{max(keys.afrr_down_mw, keys.afrr_up_mw / round_trip(fleet_store(keys))):.2g}")
        sizes = pd.Index(np.multiply(SIZES, filling_mw), name="fleet_mw")
        return pd.DataFrame([self.varied(power_mw=size).figures(mode) for size in sizes], sizes)

    def planned_deviation(self, accessible_mw: Sequence[float] | None = None) -> float:
        """The prices' standard deviation if a planner runs the fleet, or what is left of it beside aFRR."""
        store: Storage | None = fleet_store(self.study.fleet)
        if store and accessible_mw is not None:
            store = day_ahead_fleet(store, *accessible_mw)
        demand, pricing = self.demand_mw[: len(self.index)], self.study.fleet.pricing
        done = least_cost(SYSTEM, demand, store, pricing)[0] if store else DayAheadMarket(SYSTEM, pricing).clear(demand)
        return float(done.price_eur_per_mwh.std())


def first_crossing(values: pd.Series, level: float) -> float:
    """Where ``values`` first reach ``level`` from their first value, by linear interpolation; NaN if never.

    >>> first_crossing(pd.Series([10.0, 9.5, 7.5], [1, 50, 100]), 9)
    62.5
    """
    gap = (values.to_numpy() - level) * np.sign(level - values.iloc[0])
    if (gap < 0).all() or not (at := int(np.argmax(gap >= 0))):
        return math.nan
    return float(np.interp(0, gap[at - 1 : at + 1], values.index[at - 1 : at + 1]))


def slices_against_planner(counts: Sequence[int] = (1, 2, 5, 10, 20, 50)) -> tuple[pd.Series, float, float]:
    """The share of the planner's saving that slices reach, then the cost without storage and with the planner [EUR].

    The system is that of the thesis's chapter 5. A cosine stands in for its four days of demand.
    """
    demand, market = 11_200 - 1500 * np.cos(2 * np.pi * np.arange(96) / 24), DayAheadMarket(MERIT_ORDER, "dual")
    without, planned = market.clear(demand).cost_eur, least_cost(MERIT_ORDER, demand, SLICED_FLEET)[0].cost_eur
    costs = {}
    for count in counts:
        one = slice_of(SLICED_FLEET, count)
        start = level_at(one, np.full(count, 0.5))
        costs[count] = trade_in_slices(market, demand, Trader(one, demand.size), start).clearing.cost_eur
    return ((without - pd.Series(costs)) / (without - planned)).rename_axis("slices_count"), without, planned
