"""A study's fleet in the thesis's power system: where it goes as it grows, and what it does to prices."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications import Gathered, gather
from awehps.applications.fleet.combined import simulate_markets
from awehps.applications.fleet.day_ahead import DayAheadMarket
from awehps.applications.fleet.generators import NUCLEAR_MW, RAMPING_SYSTEM
from awehps.applications.fleet.planner import fleet_beside_reserves, least_cost_dispatch
from awehps.applications.fleet.rules import MarketRules, Mode
from awehps.applications.fleet.run import MarketRun
from awehps.applications.markets import DOWN, UP, RecoveryBounds, by_direction, storage_in_mw
from awehps.applications.series import usual_range
from awehps.dispatch import with_error
from awehps.quantities import rows_table
from awehps.storage import SIEMENSMA_TABLE, Storage
from awehps.study import FleetKeys, Inputs, Study
from awehps.timeline import Array

#: Fleets to compare, as multiples of the one that could fill both aFRR markets. The first hardly moves a price.
_SIZE_MULTIPLES = (0.005, 0.05, 0.125, 0.25, 0.5, 0.75, 1, 1.25, 1.75, 2.5)
#: Demand stays a little above what the nuclear units generate, and within what all units can.
_LOWEST_DEMAND_MW = 1.01 * NUCLEAR_MW
_HIGHEST_DEMAND_MW = float(RAMPING_SYSTEM.capacity_mw.sum())
_PERIODS_PER_HOUR = 4


def fleet_series(study: Study, inputs: Inputs) -> Gathered:
    """Gather the national load and the activated aFRR of a study, by quarter-hour.

    Parameters
    ----------
    study : Study
        What it does not name under ``series.system_load`` and ``series.activation`` is synthetic.
    inputs : Inputs
        Its wind and prices, as in ``results.inputs``. They give the market's clock, and the period of stand-ins.

    Returns
    -------
    Gathered
        Its ``frame`` has ``system_load_mw``, ``up_mw`` and ``down_mw``.
    """
    return gather(study, inputs, "system_load", "activation", step_minutes=60 // _PERIODS_PER_HOUR, uses=())


def fleet_storage(keys: FleetKeys) -> Storage:
    """Describe the fleet of a study's keys as one store. As in the thesis, a technology gives only its losses."""
    printed = SIEMENSMA_TABLE[keys.technology]
    round_trip = keys.round_trip_efficiency
    if round_trip is None:
        round_trip = printed.round_trip_efficiency
    daily_loss = keys.self_discharge_per_day
    if daily_loss is None:
        daily_loss = printed.self_discharge_per_day
    return storage_in_mw(keys.power_mw, keys.power_mw * keys.duration_hours, math.sqrt(round_trip), daily_loss)


def _market_rules(keys: FleetKeys, mode: Mode) -> MarketRules:
    return MarketRules(
        mode=mode,
        afrr_up_mw=keys.afrr_up_mw,
        afrr_down_mw=keys.afrr_down_mw,
        pricing=keys.pricing,
        block_hours=keys.block_hours,
        horizon_hours=keys.horizon_hours,
        paired=keys.paired,
        knee_low=keys.knee_low_soc,
        knee_high=keys.knee_high_soc,
        recovery=RecoveryBounds(
            soft_low=keys.soft_low_soc,
            soft_high=keys.soft_high_soc,
            hard_low=keys.hard_low_soc,
            hard_high=keys.hard_high_soc,
        ),
        cut_offs=keys.cut_offs,
    )


def _initial_fill(keys: FleetKeys) -> Array:
    if keys.initial_soc == "random":
        return np.random.default_rng([keys.seed, 1]).random(keys.slices)
    return np.full(keys.slices, keys.initial_soc)


def _share_without_award(run: MarketRun, block_hours: int) -> float:
    """Return the share of the slices that win no capacity in a block, on average over the blocks."""
    award_mw = run.of_slices(run.award_mw).sum(axis=0)
    block_starts = np.arange(0, run.hours, block_hours)
    return float((np.add.reduceat(award_mw, block_starts) == 0).mean())


def _delivered_mwh(run: MarketRun) -> float:
    """Return what the slices give to the grid: sold day-ahead, called upward, or sold to recover."""
    sold_mwh = np.maximum(run.sold_mw, 0).sum()
    called_mwh = run.of_slices(run.called_mw)[UP].sum() * run.period_hours
    recovered_mwh = np.maximum(-run.bought_mw, 0).sum() * run.period_hours
    return float(sold_mwh + called_mwh + recovered_mwh)


@dataclass(frozen=True, eq=False)
class FleetStudy:
    """Runs of the combined market in ``RAMPING_SYSTEM``, on a study's load and aFRR volumes.

    A run starts at the first local midnight of the series, and is made only once.

    Parameters
    ----------
    study : Study
        Its keys under ``fleet`` describe the storage and the markets.
    data : Gathered
        From :func:`fleet_series`.
    """

    study: Study
    data: Gathered
    _runs: dict[Hashable, MarketRun] = field(default_factory=dict, repr=False, kw_only=True)  # copies share it

    def varied(self, **keys: Any) -> Self:
        """Copy the study with other keys, on the same series.

        Parameters
        ----------
        **keys
            By key under ``fleet``, as in ``power_mw=500``.

        Returns
        -------
        FleetStudy
        """
        return replace(self, study=self.study.with_settings({"fleet": keys}))

    @property
    def storage(self) -> Storage:
        """The whole fleet, as one store."""
        return fleet_storage(self.study.fleet)

    @cached_property
    def _frame(self) -> pd.DataFrame:
        """The whole hours of the series, from their first midnight."""
        midnights = np.flatnonzero(self.data.inputs.clock_hours % 24 == 0)
        first = midnights[0] if midnights.size else len(self.data.frame)
        hours = (len(self.data.frame) - first) // _PERIODS_PER_HOUR
        if hours < 24:
            raise InputError("the fleet needs load and activation for a whole day from midnight; give longer series")
        return self.data.frame.iloc[first : first + hours * _PERIODS_PER_HOUR]

    @property
    def index(self) -> pd.DatetimeIndex:
        """The hours that are carried out: the first ``fleet.days`` days."""
        hours = self._frame.index[::_PERIODS_PER_HOUR]
        days = self.study.fleet.days
        return hours if days == "all" else hours[: 24 * days]

    @cached_property
    def _load_mw(self) -> Array:
        return self._frame["system_load_mw"].to_numpy().reshape(-1, _PERIODS_PER_HOUR).mean(axis=1)

    @cached_property
    def demand_mw(self) -> Array:
        """The hourly load, scaled to ``fleet.peak_demand_mw``, and squeezed if it falls below the nuclear units.

        The scale is that of the load without its spikes, which are cut off.
        """
        lowest_mw, highest_mw = usual_range(self._load_mw)
        peak_mw = self.study.fleet.peak_demand_mw
        if lowest_mw <= 0:
            raise InputError(f"the national load falls to {lowest_mw:g} MW; check series.system_load")
        if not _LOWEST_DEMAND_MW < peak_mw <= _HIGHEST_DEMAND_MW:
            raise InputError(
                f"fleet.peak_demand_mw is {peak_mw:g}, but must lie between {_LOWEST_DEMAND_MW:g} and "
                f"{_HIGHEST_DEMAND_MW:g}"
            )
        valley_mw = max(peak_mw * lowest_mw / highest_mw, _LOWEST_DEMAND_MW)
        return np.interp(self._load_mw, [lowest_mw, highest_mw], [valley_mw, peak_mw])

    @property
    def notes(self) -> list[str]:
        """The remarks on the series that concern this study, and how the load was scaled."""
        unused = ("wind-by-date", "synthetic-imbalance")
        notes = [note for note in self.data.notes if getattr(note, "code", None) not in unused]
        squeezed = self.demand_mw.min() <= _LOWEST_DEMAND_MW
        how = "squeezed, to keep the nuclear units running," if squeezed else "scaled"
        lowest_mw, highest_mw = usual_range(self._load_mw)
        scaling = (
            f"The national load of {lowest_mw:,.0f} to {highest_mw:,.0f} MW is {how} to a demand "
            f"of {self.demand_mw.min():,.0f} to {self.demand_mw.max():,.0f} MW."
        )
        beyond = (self._load_mw < lowest_mw) | (self._load_mw > highest_mw)
        if beyond.any():
            scaling += (
                f" That range leaves out spikes: {beyond.sum()} hour(s) lie beyond it, between "
                f"{self._load_mw.min():,.0f} and {self._load_mw.max():,.0f} MW, and are cut off at its ends."
            )
        return [*notes, scaling]

    def run(self, mode: Mode = "all") -> MarketRun:
        """Run the markets, with :func:`simulate_markets`.

        Activated volumes are scaled by the size of the model's market over ``balancing.afrr_contracted_mw``.

        Parameters
        ----------
        mode : {"all", "day_ahead", "afrr", "peak_shaving"}
            Where the fleet may go.

        Returns
        -------
        MarketRun
        """
        keys = self.study.fleet
        contracted_mw = self.study.balancing.afrr_contracted_mw
        case = (self.data, keys, contracted_mw, mode)
        if case not in self._runs:
            rules = _market_rules(keys, mode)
            activated_mw = by_direction(up=self._frame["up_mw"], down=self._frame["down_mw"])
            scale = keys.activation_scale * rules.size_mw[:, None] / contracted_mw
            expected_mw = with_error(self.demand_mw, keys.demand_error_mw, 1, keys.seed)
            self._runs[case] = simulate_markets(
                RAMPING_SYSTEM,
                self.storage,
                self.demand_mw,
                activated_mw * scale,
                _initial_fill(keys),
                rules,
                hours=len(self.index),
                expected_mw=expected_mw.clip(0, _HIGHEST_DEMAND_MW),
            )
        return self._runs[case]

    def figures(self, mode: Mode = "all") -> dict[str, float]:
        """Sum up a run, as a row for a table.

        Parameters
        ----------
        mode : str
            As for :meth:`run`.

        Returns
        -------
        dict
            The share of each capacity market that storage wins, and the mean power that it has in the day-ahead
            market. The mean and the standard deviation of prices. What capacity costs, and the mean of its dearest
            bids. The fleet's income, which counts the change in stored energy at the mean price, its cycles and
            its recovery trades. The largest shortfall of capacity, and the activation that was not served.
        """
        keys = self.study.fleet
        run = self.run(mode)
        price = run.price_eur_per_mwh
        award_mw = run.of_slices(run.award_mw).sum(axis=(1, 2)) / run.hours
        trading_share = 0.0 if mode == "afrr" else _share_without_award(run, keys.block_hours)
        initial_kwh = _initial_fill(keys).mean() * self.storage.capacity_kwh
        gained_mwh = (run.stored_kwh[-1].sum() - initial_kwh) / 1000
        income_eur = sum(part.sum() for part in run.income_eur.values()) + gained_mwh * price.mean()
        cycles = _delivered_mwh(run) / (keys.power_mw * keys.duration_hours)
        return {
            "upward_share": award_mw[UP] / keys.afrr_up_mw,
            "downward_share": award_mw[DOWN] / keys.afrr_down_mw,
            "trading_mw": keys.power_mw * trading_share,
            "mean_price_eur_per_mwh": price.mean(),
            "price_deviation_eur_per_mwh": price.std(),
            "capacity_cost_eur_per_mw_hour": run.auction.paid_eur.sum() / run.award_mw.sum(),
            "dearest_bid_eur_per_mw_hour": run.auction.dearest_eur_per_mw_hour.mean(),
            "income_eur_per_mw_hour": income_eur / keys.power_mw / run.hours,
            "Cycles a day": round(cycles / (run.hours / 24), 2),  # users' copies of the notebook ask for this name
            "recovery_mwh": np.abs(run.bought_mw).sum() * run.period_hours,
            "capacity_shortfall_mw": run.capacity_shortfall_mw.sum(axis=0).max(),
            "unserved_activation_mwh": run.energy_shortfall_mw.sum() * run.period_hours,
        }

    def by_size(self, mode: Mode = "all") -> pd.DataFrame:
        """Run ten fleets, from one that hardly moves a price to 2.5 times the one that could fill both aFRR markets.

        Parameters
        ----------
        mode : str
            As for :meth:`run`.

        Returns
        -------
        DataFrame
            The :meth:`figures` of each, indexed by ``fleet_mw``.
        """
        keys = self.study.fleet
        filling_mw = max(keys.afrr_down_mw, keys.afrr_up_mw / self.storage.round_trip_efficiency)
        rounded_mw = float(f"{filling_mw:.2g}")
        sizes_mw = [multiple * rounded_mw for multiple in _SIZE_MULTIPLES]
        return rows_table({size: self.varied(power_mw=size).figures(mode) for size in sizes_mw}, "fleet_mw")

    def planned_price_eur_per_mwh(self, reserved_mw: float = 0.0) -> Array:
        """Return the hourly prices if a planner runs the fleet, in the day-ahead market alone.

        Parameters
        ----------
        reserved_mw : float
            Power that is taken off the fleet for reserves, such as that of :func:`saturation_mw`. [MW]

        Returns
        -------
        ndarray
            A price for each hour of ``index``. [EUR/MWh]
        """
        demand_mw = self.demand_mw[: len(self.index)]
        pricing = self.study.fleet.pricing
        left = fleet_beside_reserves(self.storage, reserved_mw)
        if left is None:
            return DayAheadMarket(RAMPING_SYSTEM, pricing).clear(demand_mw).price_eur_per_mwh
        return least_cost_dispatch(RAMPING_SYSTEM, demand_mw, left, pricing).clearing.price_eur_per_mwh


def first_crossing(values: pd.Series, level: float) -> float:
    """Find where a curve first reaches a level, by linear interpolation.

    Parameters
    ----------
    values : Series
        The curve, on a rising index. It may start above or below the level.
    level : float
        In the unit of the curve.

    Returns
    -------
    float
        In the unit of the index; NaN if the curve never reaches the level, or starts on it.

    Examples
    --------
    >>> first_crossing(pd.Series([10.0, 9.5, 7.5], [1, 50, 100]), 9)
    62.5
    """
    towards_level = np.sign(level - values.iloc[0])
    beyond_level = (values.to_numpy() - level) * towards_level
    reached = np.flatnonzero(beyond_level >= 0)
    if reached.size == 0 or reached[0] == 0:
        return math.nan
    around = slice(reached[0] - 1, reached[0] + 1)
    return float(np.interp(0, beyond_level[around], values.index[around]))
