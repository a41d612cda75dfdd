"""Day-ahead and aFRR markets cleared together for a fleet of slices, on a rolling horizon (Siemensma 2022, ch. 6)."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from awehps.applications.markets.activation import Activation, Recovery, activate, energy_prices
from awehps.applications.markets.capacity import (
    DOWN,
    UP,
    Auction,
    clear_capacity,
    clear_in_pairs,
    generator_prices,
    storage_offers,
    storage_prices,
)
from awehps.applications.markets.shaving import levelled
from awehps.applications.markets.slices import Trader, fill_at, hourly, level_at, round_trip, slice_of, trade_in_slices
from awehps.applications.markets.system import DayAheadMarket, Generators, Pricing
from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.timeline import Array

Mode = Literal["all", "day_ahead", "afrr", "peak_shaving"]


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How the markets are run and how the slices bid. Pairs are (up, down) or (lower, upper).

    Parameters
    ----------
    mode : str
        Where the fleet may go: both markets, one of them, or levelling the system's demand.
    size_mw : pair
        aFRR capacity that is bought in every hour. [MW]
    block_hours, horizon_hours : int
        How long bids hold, and how far they look ahead. [h]
    paired : bool
        Whether a slice wins the same share of its upward and its downward offer.
    knees, soft, hard : pair
        Shares of the usable energy at which offers start to shrink, and that call for a recovery.
    cut_offs : bool
        Whether a slice beyond a soft bound offers only the direction that brings it back.
    """

    mode: Mode = "all"
    size_mw: tuple[float, float] = (150.0, 200.0)
    pricing: Pricing = "dearest"
    block_hours: int = 24
    horizon_hours: int = 96
    paired: bool = False
    knees: tuple[float, float] = (0.4, 0.6)
    soft: tuple[float, float] = (0.2, 0.8)
    hard: tuple[float, float] = (0.05, 0.95)
    cut_offs: bool = True


@dataclass(frozen=True, eq=False)
class Run:
    """What was carried out. Hours or aFRR periods come first, after the direction where there is one.

    Bidders are the generators, then the slices.
    """

    price_before_eur_per_mwh: Array  #: by hour, without storage
    price_eur_per_mwh: Array  #: by hour, after all trades
    generation_before_mw: Array  #: by hour and generator
    generation_mw: Array
    sold_mw: Array  #: day-ahead sales less purchases, by hour and slice
    stored_kwh: Array  #: at the end of each hour, by slice
    bought_mw: Array  #: recovery trades, by period and slice
    capacity_eur_per_mw_hour: Array  #: bids, by direction, hour and bidder
    award_mw: Array
    capacity_shortfall_mw: Array  #: by direction and hour
    called_mw: Array  #: by direction, period and bidder
    activation_eur_per_mwh: Array  #: by direction and period
    energy_shortfall_mw: Array

    @property
    def period_hours(self) -> float:
        return len(self.sold_mw) / len(self.bought_mw)

    @property
    def auction(self) -> Auction:
        return Auction(self.capacity_eur_per_mw_hour, self.award_mw, self.capacity_shortfall_mw)

    @cached_property
    def income_eur(self) -> dict[str, Array]:
        """Each slice's income by source. Capacity is paid as bid, and activation at the last bid called."""
        slices, price, hours = np.s_[..., -self.sold_mw.shape[1] :], self.price_eur_per_mwh, self.period_hours
        energy = np.einsum("dp,dps->ds", self.activation_eur_per_mwh, self.called_mw[slices]) * hours
        return {
            "day_ahead": price @ self.sold_mw,
            "capacity": self.auction.paid_eur[slices].sum(axis=(0, 1)),
            "activation": energy[UP] - energy[DOWN],
            "recovery": -price.repeat(round(1 / hours)) @ self.bought_mw * hours,
        }


class _Markets:
    """One block at a time."""

    def __init__(self, generators: Generators, fleet: Storage, count: int, rules: Rules, per_hour: int) -> None:
        self.generators, self.fleet, self.rules, self.per_hour = generators, fleet, rules, per_hour
        self.slice, self.day_ahead = slice_of(fleet, count), DayAheadMarket(generators, rules.pricing)
        self._traders: dict[int, Trader] = {}

    def trader(self, hours: int) -> Trader:
        if hours not in self._traders:
            self._traders[hours] = Trader(self.slice, hours)
        return self._traders[hours]

    def auction(self, price: Array, level_kwh: Array, hours: int) -> Auction:
        rules, units, power_mw = self.rules, self.generators, self.slice.power_kw / 1000
        share, forgone = np.zeros((2, level_kwh.size)), np.zeros(level_kwh.size)
        if rules.mode in ("all", "afrr"):
            cut_offs = rules.soft if rules.cut_offs else (0.0, 1.0)
            fill = fill_at(self.slice, level_kwh).round(9)
            share = storage_offers(fill, round_trip(self.slice), knees=rules.knees, cut_offs=cut_offs)
            # Back to its own level: what a slice holds, or lacks, is no profit that it forgoes.
            profit = [price @ self.trader(price.size)(price, level, cyclic=True)[0] for level in level_kwh]
            forgone = np.maximum(profit, 0) / (price.size * power_mw)

        def joined(of_units: Array, of_slices: Array) -> Array:
            parts = (of_units, of_slices[:, None])
            return np.dstack([np.broadcast_to(part, (2, hours, part.shape[-1])) for part in parts])

        offer = joined(units.reserve_mw, share * power_mw)
        asked, size = (
            joined(generator_prices(units, price[:hours]), storage_prices(share, forgone)),
            np.array(rules.size_mw),
        )
        return (
            clear_in_pairs(offer, asked, size, len(units.names)) if rules.paired else clear_capacity(offer, asked, size)
        )

    def trade(self, expected_mw: Array, level_kwh: Array, free: NDArray[np.bool_], hours: int) -> tuple[Array, Array]:
        """Each slice's sales over the horizon, and the levels that they lead to within the block."""
        sold, stored = np.zeros((expected_mw.size, free.size)), np.zeros((hours, free.size))
        if self.rules.mode == "peak_shaving":
            demand, fill = 1000 * expected_mw[:hours], float(fill_at(self.slice, level_kwh).mean())
            plan = levelled(demand, hourly(np.ones(hours)), self.fleet, initial_fill=fill)  # with the least losses
            sold[:hours] = (plan.discharge_kw - plan.charge_kw)[:, None] / 1000 / free.size
            stored[:] = plan.stored_kwh[1:, None] / free.size
        elif free.any():
            traded = trade_in_slices(self.day_ahead, expected_mw, self.trader(expected_mw.size), level_kwh[free])
            sold[:, free], stored[:, free] = traded.sold_mw, traded.stored_kwh[1 : hours + 1]
        return sold, stored

    def activation(self, need_mw: Array, auction: Auction, price: Array, level_kwh: Array) -> Activation:
        """Only a slice with an award recovers, within the block, and not from a bound that it began beyond."""
        rules, fill, price = self.rules, fill_at(self.slice, level_kwh).round(9), price.repeat(self.per_hour)
        watched = self.awarded(auction) & np.array([fill >= rules.soft[0], fill <= rules.soft[1]])
        return activate(
            need_mw,
            auction.award_mw.repeat(self.per_hour, axis=1),
            energy_prices(self.generators, self.slice, level_kwh.size, price),
            self.slice,
            level_kwh,
            step_hours=1 / self.per_hour,
            price_eur_per_mwh=price,
            recovery=Recovery.of(rules.soft, rules.hard, watched),
        )

    def awarded(self, auction: Auction) -> NDArray[np.bool_]:
        return np.asarray(auction.award_mw[..., len(self.generators.names) :].any(axis=(0, 1)))

    def block(self, demand_mw: Array, expected_mw: Array, need_mw: Array, level_kwh: Array) -> Run:
        hours, clear = need_mw.shape[1] // self.per_hour, self.day_ahead.clear
        before = clear(demand_mw)
        auction = self.auction(clear(expected_mw).price_eur_per_mwh, level_kwh, hours)
        trading = ~self.awarded(auction) & (self.rules.mode != "afrr")
        sold, stored = self.trade(expected_mw, level_kwh, trading, hours)
        net_mw = demand_mw - sold.sum(axis=1)
        called = self.activation(need_mw, auction, clear(net_mw).price_eur_per_mwh[:hours], level_kwh)
        net_mw[:hours] += called.bought_mw.sum(axis=1).reshape(hours, -1).mean(axis=1)
        after = clear(net_mw)
        return Run(
            before.price_eur_per_mwh[:hours],
            after.price_eur_per_mwh[:hours],
            before.generation_mw[:hours],
            after.generation_mw[:hours],
            sold[:hours],
            np.where(trading, stored, called.stored_kwh[self.per_hour :: self.per_hour]),
            called.bought_mw,
            auction.price_eur_per_mw_hour,
            auction.award_mw,
            auction.shortfall_mw,
            called.called_mw,
            called.price_eur_per_mwh,
            called.shortfall_mw,
        )


def simulate(
    generators: Generators,
    fleet: Storage,
    demand_mw: Array,
    need_mw: Array,
    initial_fill: Array,
    rules: Rules,
    *,
    hours: int | None = None,
    expected_mw: Array | None = None,
) -> Run:
    """Run the markets block by block, carrying each slice's energy forward.

    In each block the slices bid for capacity at the day-ahead profit that they would forgo. Those that win none
    trade day-ahead, one after another. Reserve is then called in merit order, and slices that drift too far recover.

    Parameters
    ----------
    demand_mw : ndarray
        By hour. The horizon shrinks where it ends.
    need_mw : ndarray
        Mean aFRR power called up and down, in two rows, over the same time in periods that divide an hour.
    initial_fill : ndarray
        For each slice, the share of its usable energy at the start.
    hours : int, optional
        How many of the hours to carry out.
    expected_mw : ndarray, optional
        The demand on which bids and trades are planned; by default the true one.
    """
    per_hour, rest = divmod(need_mw.shape[1], demand_mw.size)
    if rest or not per_hour or not (need_mw >= 0).all():
        raise InputError("the aFRR need must be at least 0, and have the same number of periods in every hour")
    if not 1 <= rules.block_hours <= rules.horizon_hours:
        raise InputError(f"a block of {rules.block_hours} h must fit in the horizon of {rules.horizon_hours} h")
    markets = _Markets(generators, fleet, initial_fill.size, rules, per_hour)
    expected_mw = demand_mw if expected_mw is None else expected_mw
    level, blocks, end = level_at(markets.slice, initial_fill), [], min(hours or demand_mw.size, demand_mw.size)
    for start in range(0, end, rules.block_hours):
        ahead, stop = slice(start, start + rules.horizon_hours), min(start + rules.block_hours, end)
        need = need_mw[:, start * per_hour : stop * per_hour]
        blocks.append(markets.block(demand_mw[ahead], expected_mw[ahead], need, level))
        level = np.clip(blocks[-1].stored_kwh[-1], markets.slice.min_kwh, markets.slice.max_kwh)
    names = [field.name for field in fields(Run)]
    directed = names.index("capacity_eur_per_mw_hour")
    return Run(
        *(np.concatenate([getattr(b, name) for b in blocks], int(at >= directed)) for at, name in enumerate(names))
    )
