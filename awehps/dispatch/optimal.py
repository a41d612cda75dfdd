"""The exact optimum of a price-taking store with perfect foresight."""

from typing import Literal

import pandas as pd

from awehps.dispatch.costs import CostCurve
from awehps.dispatch.optimiser import optimise
from awehps.dispatch.peaks import PeakCharge
from awehps.dispatch.posing import pose
from awehps.dispatch.schedule import Schedule
from awehps.dispatch.site import Site
from awehps.dispatch.two_stores import optimise_together
from awehps.errors import InputError
from awehps.storage import Storage


def optimal_dispatch(
    prices: pd.Series,
    storage: Storage,
    *,
    initial_soc: float = 0.5,
    final_soc: float | Literal["cyclic", "valued"] | None = "cyclic",
    wear_eur_per_mwh: float = 0.0,
    site: Site | None = None,
    second_store: Storage | None = None,
    wear_curve: CostCurve | None = None,
    supply_curve: CostCurve | None = None,
    peak_charge: PeakCharge | None = None,
) -> Schedule:
    """The schedule that maximises revenue less wear, given every price in advance.

    With ``V_t(e)`` the most that can be earned from step t on with ``e`` in the cells, ``q_t(z)`` what taking ``z`` out
    of them earns in step t, and ``k`` the share that self-discharge leaves::

        V_t(e) = max over z of q_t(z) + V_t+1(k e - z)

    Both are piecewise linear, so it is exact, also at negative prices, and never charges and discharges in one step.
    Of equally good schedules it returns one that moves the least energy.

    Parameters
    ----------
    prices : Series
        Prices at a regular step, by interval start. [EUR/MWh]
    storage : Storage
    initial_soc : float
        State of charge at the start. [-]
    final_soc : float, "cyclic", "valued" or None
        State of charge at the end: a fixed one, or the initial one. With ``"valued"`` it is free, and the
        schedule's ``leftover_eur`` counts as revenue. With None it is free, and what is left is worth nothing.
    wear_eur_per_mwh : float
        Cost of energy leaving the cells. It steers the schedule, and is not deducted from its revenue. [EUR/MWh]
    site : Site, optional
        Smoothing reserves, generation, load, grid limits and fees.
    second_store : Storage, optional
        Another store on the site. The schedule then leaves it the room that serves both best, and
        :func:`optimise_beside` gives its part.
    wear_curve : CostCurve, optional
        Cost of the power that enters or leaves the cells. Like the next two it steers, and is not deducted.
    supply_curve : CostCurve, optional
        Cost of the site's net import beyond the prices and fees, such as a generator's fuel.
    peak_charge : PeakCharge, optional
        Charges on the site's peaks. The schedule is exact for its peaks, but those come from a search.

    Returns
    -------
    Schedule

    Examples
    --------
    Buy 1 MWh at 10 EUR, and sell 90 % of it at 50 EUR:

    >>> prices = pd.Series([10.0, 50.0], pd.date_range("2024-01-01", periods=2, freq="h", tz="UTC"))
    >>> store = Storage(capacity_kwh=1000, power_kw=1000, discharge_efficiency=0.9)
    >>> optimal_dispatch(prices, store, initial_soc=0).revenue_eur
    35.0
    """
    problem = pose(prices, storage, site)
    initial_kwh = problem.level_kwh(initial_soc, "initial_soc")
    final_kwh: float | Literal["valued"] | None
    if final_soc is None or final_soc == "valued":
        final_kwh = final_soc
    elif final_soc == "cyclic":
        final_kwh = initial_kwh
    elif isinstance(final_soc, str):
        raise InputError(f"final_soc must be a number, 'cyclic', 'valued' or None, got {final_soc!r}")
    else:
        final_kwh = problem.level_kwh(final_soc, "final_soc")
    if second_store is None:
        return optimise(
            problem,
            initial_kwh,
            final_kwh,
            wear_eur_per_mwh,
            wear_curve=wear_curve,
            supply_curve=supply_curve,
            peak_charge=peak_charge,
        )
    if wear_curve or supply_curve or peak_charge:
        raise InputError("a second_store cannot be optimised with a wear_curve, a supply_curve or a peak_charge")
    first, _ = optimise_together(problem, second_store, initial_kwh, final_kwh, wear_eur_per_mwh)
    return first
