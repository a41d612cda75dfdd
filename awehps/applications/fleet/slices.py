"""A fleet as equal slices that each take prices as given, and that together move them."""

from dataclasses import dataclass, replace

import numpy as np

from awehps import InputError
from awehps.applications.fleet.day_ahead import Clearing, DayAheadMarket
from awehps.applications.fleet.trader import Trader
from awehps.applications.markets.stores import HALF_FULL, level_kwh_at
from awehps.storage import Storage
from awehps.timeline import Array


@dataclass(frozen=True, eq=False)
class SlicedTrades:
    """What the slices of a fleet did in the day-ahead market.

    Attributes
    ----------
    clearing : Clearing
        The market after the last slice.
    sold_mw : ndarray
        Sales less purchases, by hour and slice. [MW]
    stored_kwh : ndarray
        By slice, at the start of each hour and after the last. [kWh]
    """

    clearing: Clearing
    sold_mw: Array
    stored_kwh: Array


def slice_of(fleet: Storage, slices: int) -> Storage:
    """Return one of a fleet's equal slices."""
    if slices < 1:
        raise InputError(f"a fleet needs at least one slice, got {slices}")
    return replace(fleet, capacity_kwh=fleet.capacity_kwh / slices, power_kw=fleet.power_kw / slices)


def trade_in_turn(market: DayAheadMarket, demand_mw: Array, trader: Trader, initial_kwh: Array) -> SlicedTrades:
    """Do as :func:`trade_in_slices`, for slices that each start from a level of their own."""
    sold_mw = np.zeros((demand_mw.size, initial_kwh.size))
    stored_kwh = np.zeros((demand_mw.size + 1, initial_kwh.size))
    half_full_kwh = float(level_kwh_at(trader.storage, HALF_FULL))
    clearing = market.clear(demand_mw)
    for number, start_kwh in enumerate(initial_kwh):
        trades = trader.trade(clearing.price_eur_per_mwh, start_kwh, half_full_kwh)
        sold_mw[:, number] = trades.sold_mw
        stored_kwh[:, number] = trades.stored_kwh
        if trades.sold_mw.any():
            clearing = market.clear(demand_mw - sold_mw.sum(axis=1))
    return SlicedTrades(clearing, sold_mw, stored_kwh)


def trade_in_slices(market: DayAheadMarket, demand_mw: Array, fleet: Storage, slices: int) -> SlicedTrades:
    """Cut a fleet into equal slices, and let each trade at the prices that those before it leave.

    There is one pass. A slice ignores its own effect on prices, so a few large ones overshoot, and can even raise
    the cost of generation.

    Parameters
    ----------
    market : DayAheadMarket
    demand_mw : ndarray
        Demand in each hour. [MW]
    fleet : Storage
        All slices together, rated at the grid. Each starts and ends half full.
    slices : int
        How many there are.

    Returns
    -------
    SlicedTrades
        With the market's ``clearing`` after the last slice, and ``sold_mw`` and ``stored_kwh`` by hour and slice.

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, section 5.2.3.
    """
    one_slice = slice_of(fleet, slices)
    initial_kwh = level_kwh_at(one_slice, np.full(slices, HALF_FULL))
    return trade_in_turn(market, demand_mw, Trader(one_slice, demand_mw.size), initial_kwh)
