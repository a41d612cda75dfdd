"""The size and the kind of store on a given cable: Hofman (2020), sections 3.4.1, 5.1 and 5.2."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from awehps import InputError
from awehps.applications.connection.case import ConnectionCase
from awehps.applications.connection.park import Park
from awehps.applications.connection.run import Indicators, with_gains
from awehps.quantities import rows_table
from awehps.storage import HOFMAN_TECHNOLOGIES, HOFMAN_TECHNOLOGIES_2030, Technology

#: PV's share of the installed power in each mix of the thesis's Table 18.
PV_SHARES = {"PV": 1.0, "PV and wind, 5 to 1": 5 / 6, "PV and wind, 1 to 1": 0.5, "Wind": 0.0}


def store_sweep(park: Park, *, optimal: bool = False, base: Park | None = None, count: int = 16) -> pd.DataFrame:
    """Run a park under its rules with stores of several sizes, up to its own.

    Profit can have several peaks, so the best size is read from a grid and not searched for.

    Parameters
    ----------
    park : Park
        With the largest store.
    optimal : bool
        Whether each store is also dispatched with foresight, through the converter that the rules need.
    base : Park, optional
        Its store is the smallest size, and gains are counted over it. The default is ``park`` without a store.
    count : int
        Number of evenly spaced sizes. The thesis has 16, from 0 to 15 MWh.

    Returns
    -------
    pandas.DataFrame
        By ``store_mwh``: the columns of :meth:`ParkRun.indicators`, and the gains over the base, ``export_gain_share``,
        ``revenue_gain_share``, ``added_revenue_eur_per_year`` and ``added_profit_eur_per_year``. With ``optimal`` also
        ``optimal_profit_eur_per_year``, and ``optimal_added_profit_eur_per_year`` over its first row.

    References
    ----------
    Hofman (2020), section 3.4.1 and Table 12.
    """
    if base is None:
        base = park.without_store()
    base_indicators = base.follow_rules().indicators()
    rows = {}
    for store_kwh in np.linspace(base.store_kwh, park.store_kwh, count):
        sized = replace(park, store_kwh=float(store_kwh))
        run = sized.follow_rules()
        row = with_gains(run.indicators(), base_indicators)
        if optimal:
            optimum = sized.dispatch_optimally(imports=park.rules.imports, converter_kw=run.converter_kw)
            row["optimal_profit_eur_per_year"] = optimum.indicators()["revenue_eur_per_year"] - run.cost_eur_per_year
        rows[store_kwh / 1000] = row
    table = rows_table(rows, "store_mwh")
    if optimal:
        profit = table["optimal_profit_eur_per_year"]
        table["optimal_added_profit_eur_per_year"] = profit - profit.iloc[0]
    return table


def sweep_summary(park: Park) -> Indicators:
    """Return the last row of :func:`store_sweep`, with ``best_store_mwh``, the size at which profit is highest."""
    sweep = store_sweep(park)
    return {**sweep.iloc[-1], "best_store_mwh": sweep["profit_eur_per_year"].idxmax()}


def _spare_capital_eur(park: Park, revenue_eur_per_year: float, converter_kw: float) -> float:
    """Return the capital that a revenue repays over the store's life, less the price of store and converter."""
    return revenue_eur_per_year / park.recovery_factor - park.store_capex_eur(converter_kw)


def break_even_cell_price(park: Park, revenue_eur_per_year: float, converter_kw: float) -> float:
    """Return the price in EUR/kWh at which a revenue just pays for the store: ``(revenue / CRF - c_p P) / S``.

    Below zero, the converter alone costs too much.
    """
    spare_eur = _spare_capital_eur(park, revenue_eur_per_year, converter_kw)
    return park.technology.price_eur_per_kwh + spare_eur / park.store_kwh


def break_even_converter_price(park: Park, revenue_eur_per_year: float, converter_kw: float) -> float:
    """Return the price in EUR/kW at which a revenue just pays for the store: ``(revenue / CRF - c_e S) / P``.

    Below zero, the cells alone cost too much. It is NaN for a store that is never used.
    """
    if converter_kw == 0:
        return math.nan
    spare_eur = _spare_capital_eur(park, revenue_eur_per_year, converter_kw)
    return park.converter_eur_per_kw + spare_eur / converter_kw


def break_even_efficiency(park: Park) -> float:
    """Return the round-trip efficiency at which the thesis's profit is zero; NaN if none from 1 % to 100 % is."""

    def profit_eur_per_year(efficiency: float) -> float:
        return park.with_round_trip(efficiency).follow_rules().indicators()["profit_eur_per_year"]

    if profit_eur_per_year(0.01) * profit_eur_per_year(1) >= 0:
        return math.nan
    return float(brentq(profit_eur_per_year, 0.01, 1, xtol=1e-5))


def _outlook(park: Park, in_2030: Technology | None) -> Indicators:
    """Return the added profit and the best size with the technology as expected for 2030, if there is a forecast."""
    summary = {} if in_2030 is None else sweep_summary(replace(park, technology=in_2030))
    return {
        "added_profit_in_2030_eur_per_year": summary.get("added_profit_eur_per_year", math.nan),
        "best_store_in_2030_mwh": summary.get("best_store_mwh", math.nan),
    }


def _break_even_values(park: Park, row: Indicators) -> Indicators:
    """Return the values at which the profit in ``row``, or its added profit, is zero."""
    converter_kw = row["converter_kw"]
    revenue = row["revenue_eur_per_year"]
    added_revenue = row["added_revenue_eur_per_year"]
    return {
        "price_eur_per_kwh": park.technology.price_eur_per_kwh,
        "zero_profit_price_eur_per_kwh": break_even_cell_price(park, revenue, converter_kw),
        "zero_profit_converter_eur_per_kw": break_even_converter_price(park, revenue, converter_kw),
        "zero_profit_efficiency_share": break_even_efficiency(park),
        "paying_price_eur_per_kwh": break_even_cell_price(park, added_revenue, converter_kw),
    }


def compare_technologies(park: Park) -> pd.DataFrame:
    """Sweep the store's size for each technology of the thesis, and find what would make it break even.

    With the capital recovery factor ``CRF``, the cells break even at ``c_e = (revenue / CRF - c_p P) / S``.

    Parameters
    ----------
    park : Park
        With the largest store. Its own technology is not used.

    Returns
    -------
    pandas.DataFrame
        By ``technology``: the row of :func:`store_sweep` for the largest store, and

        - ``best_store_mwh``: the size with the highest profit;
        - ``added_profit_in_2030_eur_per_year`` and ``best_store_in_2030_mwh``: at the price and efficiency expected
          for 2030, or NaN without a forecast;
        - ``price_eur_per_kwh``: the price of the cells in 2020;
        - ``zero_profit_price_eur_per_kwh``, ``zero_profit_converter_eur_per_kw``, ``zero_profit_efficiency_share``:
          changed one at a time, the values at which the thesis's profit is zero;
        - ``paying_price_eur_per_kwh``: the price of the cells at which the added profit is zero.

    References
    ----------
    Hofman (2020), section 5.1 and Tables 15 to 17.
    """
    if park.store_kwh == 0:
        raise InputError("the park has no store whose technology could be varied; set its store_kwh")
    rows = {}
    for key, technology in HOFMAN_TECHNOLOGIES.items():
        varied = replace(park, technology=technology)
        row = sweep_summary(varied)
        outlook = _outlook(park, HOFMAN_TECHNOLOGIES_2030.get(key))
        rows[technology.name] = row | outlook | _break_even_values(varied, row)
    return rows_table(rows, "technology")


def compare_mixes(case: ConnectionCase) -> pd.DataFrame:
    """Sweep the store's size with the installed power as PV, as wind, and as mixes of 5 to 1 and 1 to 1.

    Parameters
    ----------
    case : ConnectionCase
        The park, and the weather that drives each generator.

    Returns
    -------
    pandas.DataFrame
        The table of :func:`store_sweep` for each mix, indexed by ``mix`` and ``store_mwh``.

    References
    ----------
    Hofman (2020), section 5.2 and Tables 18 and 20.
    """
    sweeps = {}
    for mix, pv_share in PV_SHARES.items():
        park = case.park_with(pv_kwp=pv_share * case.installed_kw, wind_kw=(1 - pv_share) * case.installed_kw)
        sweeps[mix] = store_sweep(park)
    return pd.concat(sweeps, names=["mix"])
