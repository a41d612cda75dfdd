"""Whether a battery at a node pays: its cost, earnings, life, payback and break-even fee."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from awehps.applications.congestion.life import dispatch_life_years
from awehps.applications.congestion.node import Node
from awehps.applications.congestion.trading import NodeDispatch, capex_eur
from awehps.quantities import rows_table
from awehps.storage import Storage

#: A smaller battery is none. [kWh]
NO_BATTERY_KWH = 1e-6
#: The indicators that have no meaning without a battery.
_ONLY_WITH_A_BATTERY = (
    "cycles_a_year_count",
    "cost_offset_share",
    "simple_payback_years",
    "life_years",
    "pays_back_in_life",
    "fee_over_life_eur_per_year",
    "fee_over_amortisation_eur_per_year",
)


def viability(
    *, capital_eur: float, profit_eur_per_year: float, life_years: float, amortisation_years: float
) -> dict[str, Any]:
    """Set a yearly profit against the capital cost, undiscounted as in the thesis."""
    payback_years = capital_eur / profit_eur_per_year if profit_eur_per_year > 0 else math.nan
    return {
        "cost_offset_share": profit_eur_per_year / capital_eur,
        "simple_payback_years": payback_years,
        "life_years": life_years,
        "pays_back_in_life": bool(payback_years < life_years),
        "fee_over_life_eur_per_year": max(0.0, capital_eur / life_years - profit_eur_per_year),
        "fee_over_amortisation_eur_per_year": max(0.0, capital_eur / amortisation_years - profit_eur_per_year),
    }


def size_indicators(node: Node, storage: Storage) -> dict[str, float]:
    """Give a battery's power, capacity and capital cost."""
    return {
        "power_mw": storage.power_kw / 1000,
        "capacity_mwh": storage.capacity_kwh / 1000,
        "capex_eur": capex_eur(node.keys, storage.power_kw, storage.capacity_kwh),
    }


def indicators(dispatch: NodeDispatch) -> dict[str, Any]:
    """Work out a battery's size, cost, yearly earnings and life. Nothing is discounted.

    Parameters
    ----------
    dispatch : NodeDispatch

    Returns
    -------
    dict
        Each name ends in its unit. Where no battery is built, these are missing:

        - ``cycles_a_year_count``: the energy delivered in a year, over the capacity.
        - ``cost_offset_share``, ``simple_payback_years``: the yearly profit over the capital cost, and its inverse.
        - ``life_years``: until calendar and cycle fade together reach 20 %.
        - ``fee_over_life_eur_per_year``, ``fee_over_amortisation_eur_per_year``: what the grid operator must pay to
          repay the battery within its life, or within the write-off period: ``capex / years - profit``, at least 0.

    References
    ----------
    Hartman (2022), eq. 4.19 and 4.20, and Tables 6.4, 7.1 and 7.2. The fees are ours.
    """
    row: dict[str, Any] = size_indicators(dispatch.node, dispatch.storage) | dispatch.earnings()
    capacity_kwh = dispatch.storage.capacity_kwh
    if capacity_kwh <= NO_BATTERY_KWH:
        return row | dict.fromkeys(_ONLY_WITH_A_BATTERY, math.nan)
    row["cycles_a_year_count"] = dispatch.per_year(lambda part: part.schedule.discharged_kwh) / capacity_kwh
    return row | viability(
        capital_eur=row["capex_eur"],
        profit_eur_per_year=row["profit_eur_per_year"],
        life_years=dispatch_life_years(dispatch),
        amortisation_years=dispatch.node.keys.amortisation_years,
    )


def compare_dispatches(dispatches: Mapping[str, NodeDispatch]) -> pd.DataFrame:
    """Tabulate the :func:`indicators` of several dispatches.

    Parameters
    ----------
    dispatches : dict of NodeDispatch
        By name.

    Returns
    -------
    DataFrame
        A row for each, with the proven gap to the optimum as ``solver_gap_share``.
    """
    rows = {name: indicators(dispatch) | {"solver_gap_share": dispatch.gap} for name, dispatch in dispatches.items()}
    return rows_table(rows, "model")
