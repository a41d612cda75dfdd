"""A fleet that a planner runs for the system: least cost, and the shortcut that allows for aFRR."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from awehps.applications.fleet.day_ahead import Clearing, Pricing, check_pricing
from awehps.applications.fleet.generators import Generators, dearest_running_eur_per_mwh
from awehps.applications.fleet.trader import hourly_series
from awehps.applications.markets import RATED_AT_GRID
from awehps.applications.markets.stores import half_full_soc
from awehps.applications.programme import Programme, StorageModel
from awehps.applications.programme.model import spread
from awehps.dispatch import Schedule, pose
from awehps.storage import Storage
from awehps.timeline import Array


@dataclass(frozen=True, eq=False)
class PlannedDispatch:
    """What a planner has the generators and the fleet do."""

    clearing: Clearing
    schedule: Schedule


def _by_unit(values: Array) -> xr.DataArray:
    return xr.DataArray(values, coords={"unit": np.arange(values.size)})


def least_cost_dispatch(
    generators: Generators, demand_mw: Array, fleet: Storage, pricing: Pricing = "dual"
) -> PlannedDispatch:
    """Dispatch generators and a fleet together, at the least cost of generation.

    It is the programme of :class:`DayAheadMarket`, in which the fleet's charge ``c`` and discharge ``d`` are
    chosen too: ``sum(g[i, t] over i) + d[t] - c[t] = demand[t]``.

    Parameters
    ----------
    generators : Generators
    demand_mw : ndarray
        Demand in each hour. [MW]
    fleet : Storage
        Rated at the grid. It starts and ends half full.
    pricing : {"dual", "dearest"}
        As for :class:`DayAheadMarket`.

    Returns
    -------
    PlannedDispatch
        With the generators' :class:`Clearing` as ``clearing``, and the fleet's ``schedule``.

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, section 5.2.2.
    """
    check_pricing(pricing)
    programme = Programme()
    no_prices = hourly_series(np.zeros(demand_mw.size))
    store = StorageModel(programme, pose(no_prices, fleet, RATED_AT_GRID), initial_soc=half_full_soc(fleet))
    output_mw = programme.variable("generation", 0, store.along(1) * _by_unit(generators.capacity_mw))
    supply_mw = output_mw.sum("unit") + store.net_export * 1e-3
    balance = programme.require("demand", supply_mw == store.along(demand_mw))
    if demand_mw.size > 1:
        hours = np.arange(demand_mw.size)
        change_mw = spread(output_mw, "step", hours[1:], "change") - spread(output_mw, "step", hours[:-1], "change")
        ramp_mw = _by_unit(np.minimum(generators.ramp_mw_per_hour, generators.capacity_mw))
        programme.require("ramp up", change_mw <= ramp_mw)
        programme.require("ramp down", change_mw >= -ramp_mw)
    solution = programme.minimise(output_mw * _by_unit(generators.cost_eur_per_mwh), gap=1e-9)
    generation_mw = solution.value(output_mw)
    price = solution.dual(balance) if pricing == "dual" else dearest_running_eur_per_mwh(generators, generation_mw)
    return PlannedDispatch(Clearing(generation_mw, price, solution.objective), store.schedule(solution))


def saturation_mw(up_mw: float, down_mw: float, round_trip: float) -> float:
    """Return the fleet that fills the first of the two aFRR markets: ``min(down, up / round_trip)``.

    Parameters
    ----------
    up_mw, down_mw : float
        The part of each market that is open to storage. [MW]
    round_trip : float
        The fleet's round-trip efficiency, by which it derates its upward offers. [-]

    Returns
    -------
    float
        The power that a system model should take off the fleet. [MW]

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 6.15, which takes off one size for both directions.

    Examples
    --------
    >>> saturation_mw(150, 250, 0.75)
    200.0
    """
    return min(down_mw, up_mw / round_trip)


def fleet_beside_reserves(fleet: Storage, reserved_mw: float) -> Storage | None:
    """Return what is left of a fleet, if anything, once reserves have taken their power. Its energy shrinks alike."""
    left_share = 1 - 1000 * reserved_mw / fleet.power_kw
    if left_share <= 0:
        return None
    return replace(fleet, power_kw=left_share * fleet.power_kw, capacity_kwh=left_share * fleet.capacity_kwh)
