"""The cable as a choice, and the largest store that is of any use: Hofman (2020), sections 5.3 and 5.4."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, minimize

from awehps import InputError
from awehps.applications.connection.case import ConnectionCase
from awehps.applications.connection.park import CABLE_LIFE_YEARS, Park
from awehps.applications.connection.rules import ControlRules
from awehps.applications.connection.run import Indicators, ParkRun
from awehps.dispatch import Infeasible
from awehps.finance import capital_recovery_factor
from awehps.quantities import rows_table
from awehps.timeline import Array

#: The search for sizes stops when they are known to this share of their scale, whatever the profit still does.
_SIZE_TOLERANCE = 5e-3
_SEARCH_OPTIONS = {"xatol": _SIZE_TOLERANCE, "fatol": math.inf}
_MOST_RESTARTS = 5


def run_without_curtailment(park: Park) -> ParkRun:
    """Follow rules 22 with the smallest store that curtails nothing, and no limit on its power.

    As in section 5.3 of the thesis, a store without bounds is run from empty. Its highest level, over the usable
    share, is the size that the park needs; the run's ``park`` has that size.
    """
    ample_kw = float(np.max(park.generation_kw)) + park.cable_kw
    ample_kwh = 2 * float(np.sum(park.generation_kw)) * park.step_hours + ample_kw
    unbounded = replace(
        park.with_technology(soc_min=0.0, soc_max=1.0),
        rules=ControlRules(),
        store_kwh=ample_kwh,
        c_rate=2 * ample_kw / ample_kwh,
    )
    schedule = unbounded.follow_rules(rerun=False).schedule
    needed_kwh = float(schedule.stored_kwh.max()) / park.usable_share
    if needed_kwh <= 1e-6:  # rounding, on a cable that just carries the peak
        needed_kwh = 0.0
    return ParkRun(replace(park, store_kwh=needed_kwh), schedule)


def _design_row(run: ParkRun) -> Indicators:
    """Return the sizes of a run's park, and its money with the cable paid for."""
    park = run.park
    indicators = run.indicators()
    return {
        "cable_mw": park.cable_kw / 1000,
        "store_mwh": park.store_kwh / 1000,
        "converter_mw": run.converter_kw / 1000,
        "needed_c_rate": run.converter_kw / park.store_kwh if park.store_kwh else math.nan,
        "export_mwh_per_year": indicators["export_mwh_per_year"],
        "revenue_eur_per_year": run.revenue_eur_per_year,
        "cost_eur_per_year": run.cost_eur_per_year + park.cable_cost_eur_per_year,
        "profit_eur_per_year": run.profit_eur_per_year - park.cable_cost_eur_per_year,
    }


def cable_sweep(park: Park, cables_kw: Iterable[float] | None = None) -> pd.DataFrame:
    """Pay for each of several cables, and either store all that it cannot carry or curtail that.

    To store the surplus, the park gets the smallest store that curtails nothing under rules 22, at any power.
    Curtailing is our addition. Like the optimum, no design exports its generation at a negative price. The cable lasts
    40 years::

        profit = revenue - (c_e S + c_p P) CRF(r, L) - c_cable C CRF(r, 40)

    Parameters
    ----------
    park : Park
        Its own cable, store size and rules are not used.
    cables_kw : iterable of float, optional
        The default is 33 cables, from a fifth of :attr:`Park.full_cable_kw` to all of it. [kW]

    Returns
    -------
    pandas.DataFrame
        Indexed by ``surplus``, which is "store" or "curtail", and ``cable_mw``: ``store_mwh``, ``converter_mw``,
        ``needed_c_rate`` (their ratio), ``export_mwh_per_year``, and the yearly revenue, cost and profit.

    References
    ----------
    Hofman (2020), section 5.3 and eq. 25.
    """
    if cables_kw is None:
        cables_kw = np.arange(8, 41) / 40 * park.full_cable_kw
    storing = []
    curtailing = []
    for cable_kw in cables_kw:
        cabled = replace(park, cable_kw=float(cable_kw))
        storing.append(_design_row(run_without_curtailment(cabled).curtailing_at_negative_prices()))
        curtailing.append(_design_row(cabled.without_store().follow_rules().curtailing_at_negative_prices()))
    tables = {
        "store": pd.DataFrame(storing).set_index("cable_mw"),
        "curtail": pd.DataFrame(curtailing).set_index("cable_mw"),
    }
    return pd.concat(tables, names=["surplus"])


def tie_price_eur_per_kw(profit_before_cable: pd.Series, discount_rate: float) -> float:
    """Return the lowest cable price at which any design draws level with the last one.

    Parameters
    ----------
    profit_before_cable : pandas.Series
        Of each design, indexed by its cable in kW, with the largest cable last. [EUR/year]
    discount_rate : float
        For the cable. [-]
    """
    profit = profit_before_cable.to_numpy()
    cable_kw = profit_before_cable.index.to_numpy()
    profit_given_up = profit[-1] - profit[:-1]
    cable_saved_kw = cable_kw[-1] - cable_kw[:-1]
    recovery_factor = capital_recovery_factor(discount_rate, CABLE_LIFE_YEARS)
    return float(np.min(profit_given_up / (recovery_factor * cable_saved_kw)))


def break_even_cable_price(park: Park, step_kw: float) -> float:
    """Find the cable price above which a smaller cable, with a store for all its surplus, beats the full cable.

    Parameters
    ----------
    park : Park
        As in :func:`cable_sweep`.
    step_kw : float
        The smaller cables are the multiples of this; the thesis takes 1,000. [kW]

    Returns
    -------
    float
        Below zero if a store wins at any price, and NaN if no multiple is smaller than the full cable. [EUR/kW]

    References
    ----------
    Hofman (2020), section 5.3.1.
    """
    if not step_kw > 0:
        raise InputError(f"step_kw must be above 0, got {step_kw}")
    smaller_kw = np.arange(step_kw, 0.999 * park.full_cable_kw, step_kw)
    if smaller_kw.size == 0:
        return math.nan
    cables_kw = np.append(smaller_kw, park.full_cable_kw)
    on_free_cables = cable_sweep(replace(park, cable_eur_per_kw=0.0), cables_kw).loc["store"]
    return tie_price_eur_per_kw(on_free_cables["profit_eur_per_year"].set_axis(cables_kw), park.discount_rate)


def _restarted_search(loss: Callable[[Array], float], start: Array) -> OptimizeResult:
    """Minimise over sizes of at least zero by Nelder and Mead's simplex.

    Reflecting at zero keeps the simplex from collapsing onto a bound. It can still stall on a ridge, so it is started
    afresh until that gains nothing.
    """
    best = OptimizeResult(x=start, fun=math.inf)
    for _ in range(_MOST_RESTARTS):
        simplex = best.x + np.vstack([np.zeros(start.size), 0.3 * np.eye(start.size)])
        options = _SEARCH_OPTIONS | {"initial_simplex": simplex}
        found = minimize(lambda sizes: loss(abs(sizes)), best.x, method="Nelder-Mead", options=options)
        gain = best.fun - found.fun
        best = OptimizeResult(x=abs(found.x), fun=found.fun)
        if not gain > 1e-4 * abs(best.fun):
            break
    return best


def optimal_design(park: Park) -> Indicators:
    """Find the cable, store and converter with the highest profit under optimal dispatch, from empty, without imports.

    Profit is concave in the three sizes, apart from negative prices, so a local search finds it; each trial is one
    exact dispatch. The search counts cable and converter in full cables, and the store in two hours of that.
    """
    scale = np.array([1, 2, 1]) * park.full_cable_kw

    def design(sizes: Array) -> Indicators:
        cable_kw, store_kwh, converter_kw = sizes * scale
        sized = replace(park, cable_kw=cable_kw, store_kwh=store_kwh if converter_kw else 0.0, rules=ControlRules())
        return _design_row(sized.dispatch_optimally(converter_kw=converter_kw, rerun=False))

    def loss(sizes: Array) -> float:
        try:
            return -design(sizes)["profit_eur_per_year"]
        except Infeasible:  # a converter too small to make up for self-discharge
            return math.inf

    def cable_alone(cable: Array) -> Array:
        return np.append(cable, [0, 0])

    # Without a store the converter is idle, so that edge is searched on its own.
    without_store = minimize(
        lambda cable: loss(cable_alone(cable)), [0.7], method="Nelder-Mead", bounds=[(0, 1)], options=_SEARCH_OPTIONS
    )
    with_store = _restarted_search(loss, start=np.array([0.5, 0.4, 0.3]))
    _, store, converter = with_store.x
    store_is_real = min(store, converter) > _SIZE_TOLERANCE  # a smaller one is the search's own noise
    if store_is_real and with_store.fun < without_store.fun:
        return design(with_store.x)
    return design(cable_alone(without_store.x))


def _most_profitable(designs: pd.DataFrame) -> Indicators:
    return dict(designs.loc[designs["profit_eur_per_year"].idxmax()])


def compare_cable_designs(park: Park) -> pd.DataFrame:
    """Find the best design of four kinds, with the cable paid for.

    They are: the full cable; at most half of it, with a store for the rest; a smaller cable and curtailment; and the
    best cable, store and converter under optimal dispatch. The first three come from :func:`cable_sweep`, and the last
    from a local search.

    Parameters
    ----------
    park : Park
        Its own cable, store size and rules are not used.

    Returns
    -------
    pandas.DataFrame
        By ``design``: ``cable_mw``, and the columns of :func:`cable_sweep`.

    References
    ----------
    Hofman (2020), Table 22, has the first two.
    """
    sweep = cable_sweep(park)
    storing = sweep.loc["store"].reset_index()
    curtailing = sweep.loc["curtail"].reset_index()
    at_most_half = storing["cable_mw"] <= 0.501 * storing["cable_mw"].max()
    rows = {
        "Full cable": dict(curtailing.iloc[-1]),
        "At most half of it, store the rest": _most_profitable(storing[at_most_half]),
        "Smaller cable, curtail the rest": _most_profitable(curtailing),
        "Optimal sizes and dispatch": optimal_design(park),
    }
    return rows_table(rows, "design")


def useful_store_kwh(park: Park, *, step_kwh: float = 100.0, cap_kwh: float = 30_000.0) -> float:
    """Return the smallest store on a grid to which one more step adds no export under rules 22, or else the cap.

    Those rules export all that can be exported, which is concave in the size, so bisection finds it. The defaults are
    those of Hofman (2020), eq. 30 and 31.
    """

    def export_kwh(steps: int) -> float:
        sized = replace(park, store_kwh=steps * step_kwh, rules=ControlRules())
        return sized.follow_rules(rerun=False).net_export_kwh

    def is_enough(steps: int) -> bool:
        return export_kwh(steps + 1) - export_kwh(steps) < 1e-6 * step_kwh

    if park.cable_kw >= park.full_cable_kw:
        return 0.0
    return step_kwh * bisect_left(range(round(cap_kwh / step_kwh)), True, key=is_enough)


def useful_store_sizes(case: ConnectionCase) -> pd.DataFrame:
    """Find the size beyond which a store adds no export, for several cables and PV parks.

    The grids are the thesis's, in proportion to the case's own park: PV of 0.2, 0.4, 1 and 2 times its installed power,
    20 cables up to twice that power, and stores in 300 steps up to twice its store.

    Parameters
    ----------
    case : ConnectionCase
        The park, and its sunlight.

    Returns
    -------
    pandas.DataFrame
        By ``cable_mw``, with a column for each size of PV. [MWh]

    References
    ----------
    Hofman (2020), section 5.4, eq. 30 and 31.
    """
    cables_kw = np.arange(1, 21) * case.installed_kw / 10
    step_kwh = case.park.store_kwh / 150
    cap_kwh = 2 * case.park.store_kwh
    columns = {}
    for pv_kwp in np.array([0.2, 0.4, 1, 2]) * case.installed_kw:
        solar = case.park_with(pv_kwp=pv_kwp)
        parks = [replace(solar, cable_kw=cable_kw) for cable_kw in cables_kw]
        sizes_kwh = [useful_store_kwh(park, step_kwh=step_kwh, cap_kwh=cap_kwh) for park in parks]
        columns[f"PV {pv_kwp / 1000:g} MWp"] = np.array(sizes_kwh) / 1000
    return pd.DataFrame(columns, pd.Index(cables_kw / 1000, name="cable_mw"))
