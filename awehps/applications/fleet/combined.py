"""Day-ahead and aFRR markets cleared together for a fleet of slices, on a rolling horizon."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from awehps import InputError
from awehps.applications.fleet.auction import Auction, clear_capacity, clear_in_pairs
from awehps.applications.fleet.bids import (
    energy_bids,
    generator_capacity_prices,
    storage_capacity_prices,
    storage_offered_share,
)
from awehps.applications.fleet.day_ahead import DayAheadMarket
from awehps.applications.fleet.generators import Generators
from awehps.applications.fleet.rules import MarketRules
from awehps.applications.fleet.run import MarketRun, join_runs
from awehps.applications.fleet.slices import slice_of, trade_in_turn
from awehps.applications.fleet.trader import Trader, hourly_series
from awehps.applications.markets import level_load
from awehps.applications.markets.activation import Activation, activate, start_recovery
from awehps.applications.markets.stores import fill_at, level_kwh_at
from awehps.storage import Storage
from awehps.timeline import Array


class _DayAheadPlan(NamedTuple):
    """By hour and slice."""

    sold_mw: Array  #: over the whole horizon
    stored_kwh: Array  #: at the end of each hour of the block


def _for_all_bidders(of_generators: Array, of_slices: Array, hours: int) -> Array:
    """Join the generators' values, which hold both ways, with the slices', which hold in every hour."""
    generators = np.broadcast_to(of_generators, (2, hours, of_generators.shape[-1]))
    slices = np.broadcast_to(of_slices[:, None], (2, hours, of_slices.shape[-1]))
    return np.concatenate([generators, slices], axis=-1)


class _CombinedMarket:
    """Carries out one block at a time, and keeps the solvers between blocks."""

    def __init__(self, generators: Generators, fleet: Storage, slices: int, rules: MarketRules, per_hour: int) -> None:
        self.generators = generators
        self.fleet = fleet
        self.slice = slice_of(fleet, slices)
        self.rules = rules
        self.periods_per_hour = per_hour
        self.day_ahead = DayAheadMarket(generators, rules.pricing)
        self._traders_by_hours: dict[int, Trader] = {}

    def run_block(self, demand_mw: Array, expected_mw: Array, need_mw: Array, level_kwh: Array) -> MarketRun:
        """Run the hours that ``need_mw`` covers. The true and the expected demand run on to the end of the horizon."""
        per_hour = self.periods_per_hour
        hours = need_mw.shape[1] // per_hour
        before = self.day_ahead.clear(demand_mw)

        expected_price = self.day_ahead.clear(expected_mw).price_eur_per_mwh
        auction = self._hold_auction(expected_price, level_kwh, hours)
        slice_award_mw = auction.award_mw[..., len(self.generators.names) :]
        awarded = slice_award_mw.sum(axis=(0, 1)) > 0

        trading = np.zeros_like(awarded) if self.rules.mode == "afrr" else ~awarded
        if self.rules.mode == "peak_shaving":
            plan = self._level_demand(expected_mw, level_kwh, hours)
        else:
            plan = self._trade(expected_mw, level_kwh, trading, hours)
        net_demand_mw = demand_mw - plan.sold_mw.sum(axis=1)

        traded_price = self.day_ahead.clear(net_demand_mw).price_eur_per_mwh[:hours]
        activation = self._activate(need_mw, auction, awarded, traded_price, level_kwh)
        activated_kwh = 1000 * activation.stored_mwh[per_hour::per_hour]

        recovery_mw = activation.bought_mw.sum(axis=1).reshape(hours, per_hour).mean(axis=1)
        net_demand_mw[:hours] += recovery_mw
        after = self.day_ahead.clear(net_demand_mw)
        return MarketRun(
            price_before_eur_per_mwh=before.price_eur_per_mwh[:hours],
            price_eur_per_mwh=after.price_eur_per_mwh[:hours],
            generation_before_mw=before.generation_mw[:hours],
            generation_mw=after.generation_mw[:hours],
            sold_mw=plan.sold_mw[:hours],
            stored_kwh=np.where(trading, plan.stored_kwh, activated_kwh),
            bought_mw=activation.bought_mw,
            capacity_eur_per_mw_hour=auction.price_eur_per_mw_hour,
            award_mw=auction.award_mw,
            capacity_shortfall_mw=auction.shortfall_mw,
            called_mw=activation.called_mw,
            activation_eur_per_mwh=activation.price_eur_per_mwh,
            energy_shortfall_mw=activation.shortfall_mw,
        )

    def _trader(self, hours: int) -> Trader:
        if hours not in self._traders_by_hours:
            self._traders_by_hours[hours] = Trader(self.slice, hours)
        return self._traders_by_hours[hours]

    def _fill(self, level_kwh: Array) -> Array:
        """Return each slice's fill, rounded so that one that sits on a bound is not taken to be past it."""
        return fill_at(self.slice, level_kwh).round(9)

    def _offered_share(self, level_kwh: Array) -> Array:
        rules = self.rules
        return storage_offered_share(
            self._fill(level_kwh),
            self.slice.round_trip_efficiency,
            knee_low=rules.knee_low,
            knee_high=rules.knee_high,
            cut_off_low=rules.recovery.soft_low if rules.cut_offs else 0.0,
            cut_off_high=rules.recovery.soft_high if rules.cut_offs else 1.0,
        )

    def _forgone_eur_per_mw_hour(self, price: Array, level_kwh: Array) -> Array:
        """Return what each slice could earn day-ahead over the horizon.

        It trades back to its own level: what a slice holds, or lacks, is no profit that it forgoes.
        """
        trader = self._trader(price.size)
        profit_eur = [price @ trader.trade(price, level, final_kwh=level).sold_mw for level in level_kwh]
        power_mw = self.slice.power_kw / 1000
        return np.maximum(profit_eur, 0) / (price.size * power_mw)

    def _hold_auction(self, expected_price: Array, level_kwh: Array, hours: int) -> Auction:
        if self.rules.mode in ("all", "afrr"):
            share = self._offered_share(level_kwh)
            slice_price = storage_capacity_prices(share, self._forgone_eur_per_mw_hour(expected_price, level_kwh))
        else:
            share = np.zeros((2, level_kwh.size))
            slice_price = np.zeros(share.shape)
        generator_price = generator_capacity_prices(self.generators, expected_price[:hours])
        power_mw = self.slice.power_kw / 1000
        offer_mw = _for_all_bidders(self.generators.reserve_mw, share * power_mw, hours)
        price = _for_all_bidders(generator_price, slice_price, hours)
        if self.rules.paired:
            return clear_in_pairs(offer_mw, price, self.rules.size_mw, first_paired=len(self.generators.names))
        return clear_capacity(offer_mw, price, self.rules.size_mw)

    def _trade(self, expected_mw: Array, level_kwh: Array, trading: NDArray[np.bool_], hours: int) -> _DayAheadPlan:
        """Let the slices that are ``trading`` do so, one after another."""
        sold_mw = np.zeros((expected_mw.size, level_kwh.size))
        stored_kwh = np.zeros((hours, level_kwh.size))
        if trading.any():
            trades = trade_in_turn(self.day_ahead, expected_mw, self._trader(expected_mw.size), level_kwh[trading])
            sold_mw[:, trading] = trades.sold_mw
            stored_kwh[:, trading] = trades.stored_kwh[1 : hours + 1]
        return _DayAheadPlan(sold_mw, stored_kwh)

    def _level_demand(self, expected_mw: Array, level_kwh: Array, hours: int) -> _DayAheadPlan:
        """Level the block's demand with the whole fleet, and give each slice an equal part."""
        slices = level_kwh.size
        flat_price = hourly_series(np.ones(hours))  # at which the best trading is that with the least losses
        fill = float(fill_at(self.slice, level_kwh).mean())
        schedule = level_load(1000 * expected_mw[:hours], flat_price, self.fleet, initial_fill=fill)
        sold_mw = np.zeros((expected_mw.size, slices))
        sold_mw[:hours] = (schedule.discharge_kw - schedule.charge_kw)[:, None] / 1000 / slices
        stored_kwh = np.tile(schedule.stored_kwh[1:, None] / slices, slices)
        return _DayAheadPlan(sold_mw, stored_kwh)

    def _activate(
        self, need_mw: Array, auction: Auction, awarded: NDArray[np.bool_], price: Array, level_kwh: Array
    ) -> Activation:
        """Call the reserve. Only a slice with an award recovers, and not from a bound that it began beyond."""
        bounds = self.rules.recovery
        fill = self._fill(level_kwh)
        recovery = start_recovery(
            self.slice,
            bounds,
            may_buy=awarded & (fill >= bounds.soft_low),
            may_sell=awarded & (fill <= bounds.soft_high),
        )
        price_by_period = price.repeat(self.periods_per_hour)
        return activate(
            need_mw,
            auction.award_mw.repeat(self.periods_per_hour, axis=1),
            energy_bids(self.generators, self.slice, level_kwh.size, price_by_period),
            self.slice,
            level_kwh,
            step_hours=1 / self.periods_per_hour,
            price_eur_per_mwh=price_by_period,
            recovery=recovery,
        )


def simulate_markets(
    generators: Generators,
    fleet: Storage,
    demand_mw: Array,
    need_mw: Array,
    initial_fill: Array,
    rules: MarketRules,
    *,
    hours: int | None = None,
    expected_mw: Array | None = None,
) -> MarketRun:
    """Run the day-ahead and aFRR markets block by block, and carry each slice's energy forward.

    In each block the slices bid for capacity at the day-ahead profit that they would forgo. Those that win none
    trade day-ahead, one after another. Reserve is then called in merit order, slices that drift too far recover
    within the block, and the day-ahead market is cleared again.

    Parameters
    ----------
    generators : Generators
    fleet : Storage
        All slices together, rated at the grid.
    demand_mw : ndarray
        Demand by hour. The horizon shrinks where it ends. [MW]
    need_mw : ndarray
        Mean aFRR power asked for, by direction and period. It covers the same time, in periods that divide an
        hour. [MW]
    initial_fill : ndarray
        For each slice, the share of its usable energy that it starts with. [-]
    rules : MarketRules
    hours : int, optional
        How many of the hours to carry out; by default all.
    expected_mw : ndarray, optional
        The demand on which bids and trades are planned; by default the true one. [MW]

    Returns
    -------
    MarketRun

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, sections 6.1 and 6.3.
    """
    per_hour, periods_over = divmod(need_mw.shape[1], demand_mw.size)
    if periods_over or not per_hour or not (need_mw >= 0).all():
        raise InputError("the aFRR need must be at least 0, and have the same number of periods in every hour")
    if expected_mw is None:
        expected_mw = demand_mw
    end = min(hours or demand_mw.size, demand_mw.size)
    market = _CombinedMarket(generators, fleet, initial_fill.size, rules, per_hour)
    level_kwh = level_kwh_at(market.slice, initial_fill)
    blocks = []
    for start in range(0, end, rules.block_hours):
        stop = min(start + rules.block_hours, end)
        horizon = slice(start, start + rules.horizon_hours)
        periods = slice(start * per_hour, stop * per_hour)
        block = market.run_block(demand_mw[horizon], expected_mw[horizon], need_mw[:, periods], level_kwh)
        level_kwh = np.clip(block.stored_kwh[-1], market.slice.min_kwh, market.slice.max_kwh)
        blocks.append(block)
    return join_runs(blocks)
