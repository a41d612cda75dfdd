"""How the battery runs in the thesis's scenarios 1 to 7: for the least cost, or for self-consumption."""

from dataclasses import replace
from typing import Literal

import numpy as np

from awehps import InputError
from awehps.applications.behind_the_meter.accounts import contending_tariffs, export_subsidies
from awehps.applications.behind_the_meter.connection import smallest_connection_kw
from awehps.applications.behind_the_meter.formulation import PremisesProgramme
from awehps.applications.behind_the_meter.premises import Premises
from awehps.applications.behind_the_meter.recursion import least_cost_by_recursion
from awehps.applications.behind_the_meter.wear import wear_curve
from awehps.dispatch import CostCurve, Schedule, deliver, optimise


def least_cost(
    site: Premises,
    *,
    subsidy: bool = True,
    wear: bool = False,
    fees: bool = False,
    method: Literal["recursion", "programme"] = "recursion",
) -> Schedule:
    """Find the cheapest schedule among those that overrun the contracted power least, knowing the future.

    ``cost = import - subsidy + grid fees + wear``. Of equally cheap schedules, it takes one that moves the least
    energy.

    Parameters
    ----------
    site : Premises
    subsidy : bool
        Count the SDE subsidy. Only that on export can change the schedule.
    wear : bool
        Count the wear, with every step as half a cycle.
    fees : bool
        Count the fees on each month's peak and on the contract, in the cheapest tariff category.
    method : {"recursion", "programme"}
        The exact optimiser with a search over the peaks, or the far slower site programme, which proves its gap. That
        is also used where a subsidy's yearly cap is reached only by choice.

    Returns
    -------
    Schedule
        Its ``revenue_eur`` is minus the cost of import; :func:`indicators` has the other accounts.

    Raises
    ------
    Infeasible
        If the site cannot keep its physical limit.

    References
    ----------
    Schortinghuis (2023), eq. 14, 20, 22 and 27 to 30: scenarios 1 to 5. The thesis puts a large price on the overrun,
    where we minimise it first.
    """
    if method not in ("recursion", "programme"):
        raise InputError(f"method must be 'recursion' or 'programme', got {method!r}")
    limit_kw = smallest_connection_kw(site, at_least_kw=site.keys.contract_kw)
    problem = site.within(site.problem(), import_kw=limit_kw, export_kw=limit_kw)
    subsidies = export_subsidies(site) if subsidy else []
    if method == "recursion":
        tariffs = contending_tariffs(site, limit_kw) if fees else None
        schedule = least_cost_by_recursion(site, problem, subsidies, wear=wear, tariffs=tariffs)
        if schedule is not None:
            schedule.check()
            return schedule

    model = PremisesProgramme(site, problem)
    cost_eur = -model.store.revenue_eur
    if subsidies:
        cost_eur -= model.export_subsidy_eur()
    if wear:
        cost_eur += model.wear_eur()
    if fees:
        return model.cheapest_with_fees(cost_eur, limit_kw).schedule
    return model.cheapest(cost_eur).schedule


def self_consumption(site: Premises) -> Schedule:
    """Store every surplus and cover every deficit at once, as far as the battery's power and level allow.

    The rule needs no foresight. It ignores prices and both grid limits. A battery that smooths kites keeps clear
    at all times the most energy that their cycles need.

    Parameters
    ----------
    site : Premises

    Returns
    -------
    Schedule

    References
    ----------
    Schortinghuis (2023), constraints 14 to 17: scenario 6.
    """
    problem = site.problem()
    schedule = deliver(problem, problem.into_cells_kwh(site.surplus_kw), site.initial_kwh)
    schedule.check()
    return schedule


def least_wear_self_consumption(site: Premises) -> Schedule:
    """Exchange as little with the grid as :func:`self_consumption` does, with the least wear, knowing the future.

    Parameters
    ----------
    site : Premises

    Returns
    -------
    Schedule

    References
    ----------
    Schortinghuis (2023), eq. 31 with eq. 25: scenario 7.
    """
    site = site.with_keys(final_soc="free")
    # The battery may only lessen each step's exchange, so every kWh that it moves is one that the grid does not.
    problem = site.problem(
        import_limit_kw=np.maximum(-site.surplus_kw, 0),
        export_limit_kw=np.maximum(site.surplus_kw, 0),
    )

    # A reward for each such kWh, far above any wear that it can cause, puts exchange first and wear second.
    keys = site.keys
    steepest_eur_per_kwh = keys.wear.depth_exponent * keys.battery_price_eur_per_kwh / keys.wear.full_depth_cycles
    with_losses_eur_per_kwh = steepest_eur_per_kwh / keys.one_way_efficiency**3
    reward_eur_per_mwh = 1000 * (1 + 10 * with_losses_eur_per_kwh)
    exchange_cost = CostCurve([0], [-reward_eur_per_mwh, reward_eur_per_mwh])
    unpriced = replace(problem, import_fee_eur_per_mwh=np.zeros(len(site.frame)))
    best = optimise(unpriced, site.initial_kwh, None, wear_curve=wear_curve(site), supply_curve=exchange_cost)
    schedule = replace(best, problem=problem)
    schedule.check()
    return schedule
