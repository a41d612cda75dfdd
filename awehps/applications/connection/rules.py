"""The fixed control rules of Hofman (2020), section 3.4, for a generator and a store behind a small cable."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from awehps.dispatch.problem import Problem
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.timeline import Array

#: Less than this counts as no generation, no charge, or full. [kWh]
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Rules:
    """One rule for charging and one for discharging. Both price thresholds are strict.

    ======  ==============================================  ===============================================
    Rule    Charge                                          Discharge, as far as the cable has room
    ======  ==============================================  ===============================================
    1       never                                           never
    2       what the cable cannot carry; 3 to 6 do so too   always
    3       all generation, below ``buy_below``             above ``sell_above``
    4       from the grid, below it and without generation  above it and without generation
    5       from the grid, without generation               without generation
    6       all generation                                  once ``full_share`` of the usable range is full
    ======  ==============================================  ===============================================
    """

    charge: int = 2
    discharge: int = 2
    buy_below_eur_per_mwh: float = 50.0
    sell_above_eur_per_mwh: float = 58.0
    full_share: float = 1.0

    def __post_init__(self) -> None:
        if not {self.charge, self.discharge} <= {1, 2, 3, 4, 5, 6}:
            raise InputError(f"rules are numbered 1 to 6, got {self.charge} and {self.discharge}")

    @property
    def imports(self) -> bool:
        return self.charge in (4, 5)


@njit(cache=True)
def _follow(
    rules: tuple[int, int],
    prices: tuple[Array, float, float],
    site: tuple[Array, Array, Array, Array],
    store: tuple[float, float, float, float],
    levels: tuple[float, float, float],
    hours: float,
    stored: Array,
) -> Array:
    """Charge, discharge and production in kW. Fills ``stored`` from its first value."""
    (charge_rule, discharge_rule), (price, buy_below, sell_above) = rules, prices
    (generation, export_limit, import_limit, reserved), (power, eta_in, eta_out, keep) = site, store
    floor, ceiling, full = levels
    flows = np.zeros((3, price.size))
    for t in range(price.size):
        level, supply, rate = keep * stored[t], generation[t], power - reserved[t]
        dark, cheap, dear = supply * hours <= TOLERANCE, price[t] < buy_below, price[t] > sell_above
        wanted = 0.0 if charge_rule == 1 else max(supply - export_limit[t], 0.0)
        if charge_rule == 6 or (charge_rule == 3 and cheap):
            wanted = supply
        elif dark and (charge_rule == 5 or (charge_rule == 4 and cheap)):
            wanted = import_limit[t]
        charge = min(wanted, max(ceiling - level, 0.0) / (eta_in * hours), rate)
        direct = min(max(supply - charge, 0.0), export_limit[t])
        discharge = 0.0
        if charge * hours <= TOLERANCE and (
            discharge_rule == 2
            or (discharge_rule == 3 and dear)
            or (discharge_rule == 4 and dear and dark)
            or (discharge_rule == 5 and dark)
            or (discharge_rule == 6 and stored[t] >= full - TOLERANCE)
        ):
            discharge = min(export_limit[t] - direct, max(level - floor, 0.0) * eta_out / hours, rate)
        stored[t + 1] = level + (charge * eta_in - discharge / eta_out) * hours
        flows[0, t], flows[1, t], flows[2, t] = charge, discharge, min(direct + charge, supply)
    return flows


def follow_rules(problem: Problem, rules: Rules, *, floor_kwh: float, initial_kwh: float) -> Schedule:
    """Step through the period without looking ahead.

    Parameters
    ----------
    problem : Problem
        With the power limit at the grid side. Its ``reserve_kw`` is served first. The thresholds are compared with
        its price, before any fee.
    rules : Rules
    floor_kwh : float
        The level at which discharging stops. Self-discharge can take the store below it. [kWh]
    initial_kwh : float
        Stored energy before the first step's self-discharge. [kWh]
    """
    if not problem.rated_at_grid or problem.load_kw is not None or problem.reserve_kwh.any():
        raise InputError("the rules need a store that is rated at the grid, with no load and no energy reserve")
    store = problem.storage
    stored, ceiling = np.full(len(problem.index) + 1, float(initial_kwh)), float(store.max_kwh)
    charge, discharge, produced = _follow(
        (rules.charge, rules.discharge),
        (problem.price_eur_per_mwh, float(rules.buy_below_eur_per_mwh), float(rules.sell_above_eur_per_mwh)),
        (problem.generation_kw, problem.export_limit_kw, problem.import_limit_kw, problem.reserve_kw),
        (
            float(store.power_kw),
            float(store.charge_efficiency),
            float(store.discharge_efficiency),
            float(problem.retention),
        ),
        (float(floor_kwh), ceiling, floor_kwh + rules.full_share * (ceiling - floor_kwh)),
        problem.step_hours,
        stored,
    )
    return Schedule(problem, charge, discharge, stored, produced)
