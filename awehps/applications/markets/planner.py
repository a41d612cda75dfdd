"""A fleet that a planner runs for the system: least cost, and the shortcut that allows for aFRR."""

from dataclasses import replace

import numpy as np
import xarray as xr

from awehps.applications.markets.slices import RATED, hourly, round_trip
from awehps.applications.markets.system import Clearing, Generators, Pricing
from awehps.applications.programme import Programme, StorageModel
from awehps.applications.programme.model import spread
from awehps.dispatch.problem import pose
from awehps.dispatch.schedule import Schedule
from awehps.storage.technology import Storage
from awehps.timeline import Array


def least_cost(
    generators: Generators, demand_mw: Array, fleet: Storage, pricing: Pricing = "dual"
) -> tuple[Clearing, Schedule]:
    """Generators and a fleet dispatched together at least cost, hour by hour (Siemensma 2022, section 5.2.2).

    The fleet starts and ends half full.
    """
    programme, hours = Programme(), np.arange(demand_mw.size)
    problem = pose(hourly(0 * demand_mw), fleet, RATED)
    store = StorageModel(programme, problem, initial_soc=(fleet.soc_min + fleet.soc_max) / 2)

    def by_unit(values: Array) -> xr.DataArray:
        return xr.DataArray(values, coords={"unit": np.arange(values.size)})

    output = programme.variable("generation", 0, store.along(1) * by_unit(generators.capacity_mw))
    balance = programme.require("demand", output.sum("unit") + store.net_export * 1e-3 == store.along(demand_mw))
    if hours.size > 1:
        change = spread(output, "step", hours[1:], "change") - spread(output, "step", hours[:-1], "change")
        ramp = by_unit(np.minimum(generators.ramp_mw_per_hour, generators.capacity_mw))
        programme.require("ramp up", change <= ramp)
        programme.require("ramp down", change >= -ramp)
    solution = programme.minimise(output * by_unit(generators.cost_eur_per_mwh), gap=1e-9)
    generation = solution.value(output)
    price = solution.dual(balance) if pricing == "dual" else generators.dearest_running(generation)
    return Clearing(generation, price, solution.objective), store.schedule(solution)


def saturation_mw(up_mw: float, down_mw: float, round_trip: float) -> float:
    """The fleet that fills the first of the two aFRR markets, given the part of each that is open to storage.

    >>> saturation_mw(150, 250, 0.75)
    200.0
    """
    return min(down_mw, up_mw / round_trip)


def day_ahead_fleet(fleet: Storage, up_mw: float, down_mw: float, fcr_mw: float = 0.0) -> Storage | None:
    """What is left of a fleet for a system model once the reserve markets are full, if anything (eq. 6.15).

    Its energy shrinks with its power. Subtracting FCR too is the thesis's untested proposal.
    """
    left = 1 - 1000 * (saturation_mw(up_mw, down_mw, round_trip(fleet)) + fcr_mw) / fleet.power_kw
    return replace(fleet, power_kw=left * fleet.power_kw, capacity_kwh=left * fleet.capacity_kwh) if left > 0 else None
