"""The cheapest mix, by a search over its sizes. Each trial runs the whole period."""

import math
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from awehps.applications.off_grid.costs import indicators
from awehps.applications.off_grid.operation import operate
from awehps.applications.off_grid.system import Microgrid
from awehps.finance import capital_recovery_factor
from awehps.quantities import rows_table
from awehps.timeline import Array

_COST = "net_present_cost_eur"
#: Where the search for PV and added battery may start, in mean loads and in hours of that.
_STARTS = np.array([(pv, hours) for pv in (0, 2, 5) for hours in (0, 1, 3, 9)], dtype=float)
#: Units are added until the cost has lain above its lowest for so many in a row.
_UNITS_WITHOUT_SAVING = 3


def _figures(microgrid: Microgrid, strategy: str) -> dict[str, float]:
    tried = ("load_following", "cycle_charging") if strategy == "cheaper_rule" else (strategy,)
    return min((indicators(operate(microgrid, each)) for each in tried), key=lambda figures: figures[_COST])


def _with_best_sizes(microgrid: Microgrid, units: int, strategy: str) -> Microgrid:
    """Choose PV and battery beside so many wind units: the best of a grid, and from there by Nelder and Mead."""
    mean_kw = float(microgrid.load_kw.mean())
    least_kwh = microgrid.smoothing_kwh_for(units)

    def sized(sizes: Array) -> Microgrid:
        pv_kwp, added_kwh = np.abs(sizes) * mean_kw  # reflecting at 0 keeps the simplex from collapsing there
        return replace(microgrid, wind_units=units, pv_kwp=float(pv_kwp), battery_kwh=least_kwh + float(added_kwh))

    def cost_eur(sizes: Array) -> float:
        return _figures(sized(sizes), strategy)[_COST]

    start = min(_STARTS, key=cost_eur)
    simplex = start + np.array([[0, 0], [1, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": math.inf}
    return sized(minimize(cost_eur, start, method="Nelder-Mead", options=options).x)


def _best_by_count(microgrid: Microgrid, strategy: str, first: int = 0) -> list[tuple[Microgrid, dict[str, float]]]:
    """Size the mixes with ``first`` wind units and more, until more no longer pay."""
    found = []
    for units in count(first):
        mix = _with_best_sizes(microgrid, units, strategy)
        found.append((mix, _figures(mix, strategy)))
        costs_eur = [figures[_COST] for _, figures in found]
        # Free units would never lie above the lowest cost, so only a real saving counts.
        saves = [cost < (1 - 1e-5) * min(costs_eur[:at], default=math.inf) for at, cost in enumerate(costs_eur)]
        if not any(saves[-_UNITS_WITHOUT_SAVING:]):
            break
    return found


def mixes_by_count(microgrid: Microgrid, strategy: str = "cheaper_rule") -> pd.DataFrame:
    """Find the cheapest PV and battery for no kite, for one, and so on until three more have saved nothing.

    The search is a local one. The diesel keeps its size, as the load may meet a calm night with an empty battery.

    Parameters
    ----------
    microgrid : Microgrid
        Its own numbers of units, PV and battery are not used.
    strategy : {"cheaper_rule", "load_following", "cycle_charging", "optimal"}
        As in :func:`operate`. The first takes for each mix the cheaper of the two rules, which need no foresight.

    Returns
    -------
    DataFrame
        The :func:`indicators`, by ``wind_units_count``.
    """
    rows = {mix.wind_units: figures for mix, figures in _best_by_count(microgrid, strategy)}
    return rows_table(rows, "wind_units_count").drop(columns="wind_units_count")


def cheapest_mix(microgrid: Microgrid, mixes: pd.DataFrame) -> Microgrid:
    """Give a microgrid the sizes of the cheapest of some mixes.

    Parameters
    ----------
    microgrid : Microgrid
    mixes : DataFrame
        From :func:`mixes_by_count`, or some of its rows.

    Returns
    -------
    Microgrid
        With the ``wind_units``, ``pv_kwp`` and ``battery_kwh`` of the lowest net present cost.
    """
    units = int(mixes[_COST].idxmin())
    best = mixes.loc[units]
    return replace(microgrid, wind_units=units, pv_kwp=best["pv_kwp"], battery_kwh=1000 * best["battery_mwh"])


def break_even_fuel_price(microgrid: Microgrid, strategy: str = "cheaper_rule") -> float:
    """Find the price of diesel above which the cheapest mix has a kite or turbine.

    Under a rule a mix's cost is a straight line in that price. So the search goes to where the lines of the best mixes
    with and without wind cross, sizes both anew there, and repeats.

    Parameters
    ----------
    microgrid : Microgrid
    strategy : str
        As in :func:`mixes_by_count`.

    Returns
    -------
    float
        0 if wind pays even with free fuel, and NaN if it saves no fuel or the search does not settle. [EUR/L]
    """
    recovery_factor = capital_recovery_factor(microgrid.discount_rate, microgrid.lifetime_years)
    price = microgrid.diesel.fuel_eur_per_l
    for _ in range(12):
        priced = replace(microgrid, diesel=replace(microgrid.diesel, fuel_eur_per_l=price))
        without = _figures(_with_best_sizes(priced, 0, strategy), strategy)
        with_wind = min((figures for _, figures in _best_by_count(priced, strategy, 1)), key=lambda row: row[_COST])
        saved_l = without["fuel_l_per_year"] - with_wind["fuel_l_per_year"]
        if saved_l <= 0:
            return math.nan
        crossing = max(price + (with_wind[_COST] - without[_COST]) * recovery_factor / saved_l, 0.0)
        if abs(crossing - price) < 0.005:
            return crossing
        price = crossing
    return math.nan
