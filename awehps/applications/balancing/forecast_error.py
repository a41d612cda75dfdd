"""A battery that covers the error of a generator's day-ahead forecast."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from awehps.applications.balancing.stack import ImbalancePrices, MarketStack
from awehps.dispatch import Schedule, deliver, optimise
from awehps.quantities import rows_table
from awehps.timeline import Array

#: What the battery does about the error, and how a table labels that.
_USES = {
    "idle": "Battery idle",
    "at_once": "Covers at once, no foresight",
    "foresight": "Covers with foresight",
}


class ErrorCost(NamedTuple):
    """What a forecast error comes to over the period."""

    cost_eur: float  #: against a perfect forecast; negative for a gain
    left_kwh: float  #: the error that the battery does not take up, surplus and shortage together


def under_two_prices(stack: MarketStack) -> MarketStack:
    """Change the imbalance prices so that neither a surplus nor a shortage does better than day-ahead."""
    price = stack.problem.price_eur_per_mwh
    two_prices = ImbalancePrices(
        surplus_eur_per_mwh=np.minimum(stack.imbalance_prices.surplus_eur_per_mwh, price),
        shortage_eur_per_mwh=np.maximum(stack.imbalance_prices.shortage_eur_per_mwh, price),
    )
    return replace(stack, imbalance_prices=two_prices)


def cover_error(stack: MarketStack, error_kw: Array) -> dict[str, ErrorCost]:
    """Cost an error, which is output less what was sold, for three uses of the battery.

    It stands ``idle``, takes up what it can ``at_once``, or chooses when to with ``foresight``. It only ever shrinks
    the error, so each step has one imbalance price.
    """
    problem = stack.problem
    storage = problem.storage
    prices = stack.imbalance_prices
    settled_price = np.where(error_kw > 0, prices.surplus_eur_per_mwh, prices.shortage_eur_per_mwh)
    uncovered_eur = stack.value_eur(error_kw, problem.price_eur_per_mwh - settled_price)

    # To the battery, the error is a connection that takes or gives just so much, at the imbalance price.
    covering = replace(
        problem,
        price_eur_per_mwh=settled_price,
        import_limit_kw=np.maximum(error_kw, storage.trickle_kw / storage.charge_efficiency),
        export_limit_kw=np.maximum(-error_kw, 0),
        import_fee_eur_per_mwh=np.zeros(error_kw.size),
        export_fee_eur_per_mwh=np.zeros(error_kw.size),
    )
    at_once = deliver(covering, problem.into_cells_kwh(error_kw), stack.initial_kwh)
    # Both end at one level, so that they can be compared whatever the energy left over is worth.
    with_foresight = optimise(covering, stack.initial_kwh, float(at_once.stored_kwh[-1]), 0.0)

    def cost_with(schedule: Schedule) -> ErrorCost:
        schedule.check()
        gained_kwh = float(schedule.stored_kwh[-1] - stack.initial_kwh)
        saved_eur = schedule.revenue_eur + gained_kwh * stack.leftover_eur_per_kwh
        left_kw = np.abs(error_kw + schedule.discharge_kw - schedule.charge_kw)
        return ErrorCost(uncovered_eur - saved_eur, float(left_kw.sum()) * problem.step_hours)

    return {
        "idle": ErrorCost(uncovered_eur, float(np.abs(error_kw).sum()) * problem.step_hours),
        "at_once": cost_with(at_once),
        "foresight": cost_with(with_foresight),
    }


def error_cost_table(stack: MarketStack, error_kw: Array, years: float) -> pd.DataFrame:
    """Tabulate :func:`cover_error` by year, under the stack's own imbalance prices and under two prices."""
    one_price = cover_error(stack, error_kw)
    two_prices = cover_error(under_two_prices(stack), error_kw)
    whole_error_kwh = two_prices["idle"].left_kwh
    rows = {}
    for use, label in _USES.items():
        rows[label] = {
            "one_price_eur_per_year": one_price[use].cost_eur / years,
            "two_prices_eur_per_year": two_prices[use].cost_eur / years,
            "error_left_share": two_prices[use].left_kwh / whole_error_kwh if whole_error_kwh else np.nan,
        }
    return rows_table(rows, "use")
