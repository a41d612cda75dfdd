"""Frequency containment reserve (FCR) and imbalance, which Hofman (2020) describes but does not simulate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from awehps.applications.connection.case import ConnectionCase
from awehps.applications.connection.park import Park
from awehps.applications.connection.run import ParkRun, with_gains
from awehps.quantities import rows_table
from awehps.timeline import Array

#: FCR is bid in whole MW up to this, and must be deliverable for this long in each direction (section 2.3).
LARGEST_FCR_BID_MW = 25
FCR_DURATION_HOURS = 0.25
#: When day-ahead bids close, the last whole day that is known lies this far before the day of delivery.
BID_LAG_HOURS = 48


def settlement_eur(
    bid_mwh: Array, actual_mwh: Array, *, day_ahead_price: Array, shortage_price: Array, surplus_price: Array
) -> Array:
    """Return the income in each step: the bid at the day-ahead price, and its error at that side's imbalance price.

    Prices are in EUR/MWh. This is Figure 10 of Hofman (2020).
    """
    error_mwh = actual_mwh - bid_mwh
    imbalance_price = np.where(error_mwh > 0, surplus_price, shortage_price)
    return bid_mwh * day_ahead_price + error_mwh * imbalance_price


def imbalance_cost_eur_per_year(run: ParkRun, prices: pd.DataFrame) -> float:
    """Return what is lost by bidding the export of two days earlier. The first two days are bid without error.

    ``prices`` has the columns ``price_eur_per_mwh``, ``shortage_eur_per_mwh`` and ``surplus_eur_per_mwh``.
    """
    park = run.park
    actual_mwh = run.export_kw * park.step_hours / 1000
    lag_steps = round(BID_LAG_HOURS / park.step_hours)
    bid_mwh = np.concatenate([actual_mwh[:lag_steps], actual_mwh])[: actual_mwh.size]
    settled_eur = settlement_eur(
        bid_mwh,
        actual_mwh,
        day_ahead_price=prices["price_eur_per_mwh"].to_numpy(),
        shortage_price=prices["shortage_eur_per_mwh"].to_numpy(),
        surplus_price=prices["surplus_eur_per_mwh"].to_numpy(),
    )
    return run.revenue_eur_per_year - float(settled_eur.sum()) / park.years


def holding_fcr(park: Park, bid_mw: int) -> Park | None:
    """Return what is left for the rules when FCR is held throughout, in both directions; None if it does not fit."""
    bid_kw = bid_mw * 1000.0
    on_bus_kw = bid_kw / park.grid_efficiency
    if bid_kw > park.cable_kw or on_bus_kw > park.store_kwh * park.c_rate:
        return None
    in_cells_kwh = on_bus_kw * FCR_DURATION_HOURS / park.discharge_efficiency
    left = replace(park, cable_kw=park.cable_kw - bid_kw, reserve_kw=on_bus_kw, reserve_kwh=in_cells_kwh)
    if 2 * in_cells_kwh >= park.usable_share * park.store_kwh:
        return None
    return left


def compare_fcr_bids(case: ConnectionCase) -> pd.DataFrame:
    """Hold each whole MW of frequency containment reserve that fits, and follow the rules with what is left.

    The park is :attr:`ConnectionCase.unconstrained_park`. Each MW takes a MW of the cable. Of the store's converter it
    takes a MW over ``grid_efficiency``, and of the cells what delivers that for a quarter of an hour, in each
    direction. Every bid wins, and the reserve moves no energy.

    Parameters
    ----------
    case : ConnectionCase
        The park, with the prices of FCR and imbalance.

    Returns
    -------
    pandas.DataFrame
        By ``fcr_bid_mw``, from 0, in EUR/year: the day-ahead revenue, the FCR income, the store's cost, the profit
        added to the park without a store, and the imbalance cost of bidding the export of two days earlier. That last
        is not in the added profit.

    References
    ----------
    Hofman (2020), sections 2.3 and 3.2.
    """
    park = case.unconstrained_park
    base = park.without_store().follow_rules().indicators()
    rows = {}
    for bid_mw in range(LARGEST_FCR_BID_MW + 1):
        left = holding_fcr(park, bid_mw)
        if left is None:
            break
        run = left.follow_rules()
        gains = with_gains(run.indicators(), base)
        fcr_income = bid_mw * case.fcr_eur_per_mw_year
        rows[bid_mw] = {
            "revenue_eur_per_year": run.revenue_eur_per_year,
            "fcr_income_eur_per_year": fcr_income,
            "cost_eur_per_year": run.cost_eur_per_year,
            "added_profit_eur_per_year": gains["added_profit_eur_per_year"] + fcr_income,
            "imbalance_cost_eur_per_year": imbalance_cost_eur_per_year(run, case.data.frame),
        }
    return rows_table(rows, "fcr_bid_mw")
