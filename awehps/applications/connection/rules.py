"""The fixed control rules of Hofman (2020), section 3.4, for a generator and a store behind a small cable."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from awehps import InputError
from awehps.compiled import compiled
from awehps.dispatch import Problem, Schedule
from awehps.timeline import Array

#: Less than this counts as no generation, no charge, or no room left. [kWh]
NEGLIGIBLE_KWH = 1e-9


@dataclass(frozen=True)
class ControlRules:
    """One rule for charging and one for discharging, which hold for the whole period.

    ====  ================================================  ==================================================
    Rule  Charge                                            Discharge, as far as the cable has room
    ====  ================================================  ==================================================
    1     never                                             never
    2     what the cable cannot carry; 3 to 6 do so too     always
    3     all generation, at a low price                    at a high price
    4     from the grid, at a low price without generation  at a high price without generation
    5     from the grid, without generation                 without generation
    6     all generation                                    while ``full_share`` of the usable range is filled
    ====  ================================================  ==================================================

    Parameters
    ----------
    charge, discharge : int
        The two rules. The thesis writes them as one code: "23" charges by rule 2 and discharges by rule 3.
    buy_below_eur_per_mwh, sell_above_eur_per_mwh : float
        A price is low strictly below the first, and high strictly above the second. The defaults are those of the
        thesis's chapter 6. [EUR/MWh]
    full_share : float
        The level at which discharge rule 6 acts, which the thesis leaves open. [-]

    References
    ----------
    Hofman (2020), Tables 9, 24 and 25.

    Examples
    --------
    >>> ControlRules(charge=4, discharge=3).imports
    True
    """

    charge: int = 2
    discharge: int = 2
    buy_below_eur_per_mwh: float = 50.0
    sell_above_eur_per_mwh: float = 58.0
    full_share: float = 1.0

    def __post_init__(self) -> None:
        if not {self.charge, self.discharge} <= {1, 2, 3, 4, 5, 6}:
            raise InputError(f"rules are numbered 1 to 6, got {self.charge!r} and {self.discharge!r}")
        if not 0 <= self.full_share <= 1:
            raise InputError(f"full_share must lie between 0 and 1, got {self.full_share}")

    @property
    def imports(self) -> bool:
        """Whether the store charges from the grid."""
        return self.charge in (4, 5)

    @property
    def charges_by_price(self) -> bool:
        """Whether ``buy_below_eur_per_mwh`` has any effect."""
        return self.charge in (3, 4)

    @property
    def discharges_by_price(self) -> bool:
        """Whether ``sell_above_eur_per_mwh`` has any effect."""
        return self.discharge in (3, 4)


class _RuledStore(NamedTuple):
    """The store and its rules as plain numbers, which compiled code can read."""

    charge_rule: int
    discharge_rule: int
    buy_below_eur_per_mwh: float
    sell_above_eur_per_mwh: float
    power_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    retention: float
    floor_kwh: float
    ceiling_kwh: float
    full_kwh: float


@compiled()
def _requested_charge_kw(
    rule: int, generation_kw: float, export_limit_kw: float, import_limit_kw: float, cheap: bool, idle: bool
) -> float:
    """Return what a charge rule asks for, before the limits of the store. ``idle`` means no generation."""
    if rule == 1:
        return 0.0
    if rule == 6 or (rule == 3 and cheap):
        return generation_kw
    if idle and (rule == 5 or (rule == 4 and cheap)):
        return import_limit_kw
    return max(generation_kw - export_limit_kw, 0.0)


@compiled()
def _may_discharge(rule: int, dear: bool, idle: bool, full: bool) -> bool:
    """Return whether the condition of a discharge rule holds. ``idle`` means no generation."""
    if rule == 1:
        return False
    if rule == 2:
        return True
    if rule == 3:
        return dear
    if rule == 4:
        return dear and idle
    if rule == 5:
        return idle
    return full


@compiled()
def _step_through(
    store: _RuledStore,
    price_eur_per_mwh: Array,
    generation_kw: Array,
    export_limit_kw: Array,
    import_limit_kw: Array,
    reserve_kw: Array,
    step_hours: float,
    initial_kwh: float,
) -> tuple[Array, Array, Array, Array]:
    """Return charge, discharge, stored energy and production, by eq. 13 to 20 of Hofman (2020)."""
    steps = price_eur_per_mwh.size
    charge_kw = np.zeros(steps)
    discharge_kw = np.zeros(steps)
    produced_kw = np.zeros(steps)
    stored_kwh = np.full(steps + 1, initial_kwh)
    for t in range(steps):
        level_kwh = store.retention * stored_kwh[t]
        spare_kw = store.power_kw - reserve_kw[t]
        idle = generation_kw[t] * step_hours <= NEGLIGIBLE_KWH
        cheap = price_eur_per_mwh[t] < store.buy_below_eur_per_mwh
        dear = price_eur_per_mwh[t] > store.sell_above_eur_per_mwh
        full = stored_kwh[t] >= store.full_kwh - NEGLIGIBLE_KWH  # before the leak, or a leaking store never is

        # The store charges first (eq. 15a to 15d, and 16).
        requested_kw = _requested_charge_kw(
            store.charge_rule, generation_kw[t], export_limit_kw[t], import_limit_kw[t], cheap, idle
        )
        room_kw = max(store.ceiling_kwh - level_kwh, 0.0) / (store.charge_efficiency * step_hours)
        charge = min(requested_kw, room_kw, spare_kw)

        # The rest of the generation goes to the cable, or is curtailed (eq. 15e to 15g).
        direct_kw = min(max(generation_kw[t] - charge, 0.0), export_limit_kw[t])

        # A store that does not charge may fill what is left of the cable (eq. 13, 14 and 17).
        discharge = 0.0
        if charge * step_hours <= NEGLIGIBLE_KWH and _may_discharge(store.discharge_rule, dear, idle, full):
            available_kw = max(level_kwh - store.floor_kwh, 0.0) * store.discharge_efficiency / step_hours
            discharge = min(export_limit_kw[t] - direct_kw, available_kw, spare_kw)

        into_cells_kw = charge * store.charge_efficiency - discharge / store.discharge_efficiency
        stored_kwh[t + 1] = level_kwh + into_cells_kw * step_hours
        charge_kw[t] = charge
        discharge_kw[t] = discharge
        produced_kw[t] = min(direct_kw + charge, generation_kw[t])
    return charge_kw, discharge_kw, stored_kwh, produced_kw


def dispatch_by_rules(problem: Problem, rules: ControlRules, *, floor_kwh: float, initial_kwh: float) -> Schedule:
    """Step through the period without looking ahead.

    Parameters
    ----------
    problem : Problem
        With the store's power limit on the grid side of its losses. Its ``reserve_kw`` is served first. The thresholds
        are compared with its price, before any fee.
    rules : ControlRules
        When to charge and to discharge.
    floor_kwh : float
        The level at which discharging stops. Self-discharge can take the store below it. [kWh]
    initial_kwh : float
        Stored energy before the first step's self-discharge. [kWh]

    Returns
    -------
    Schedule
        The flows and the stored energy in each step.
    """
    if not problem.rated_at_grid or problem.load_kw is not None or problem.reserve_kwh.any():
        raise InputError("the rules need a store that is rated at the grid, with no load and no energy reserve")
    storage = problem.storage
    store = _RuledStore(  # of fixed types, so that the loop is compiled once
        charge_rule=int(rules.charge),
        discharge_rule=int(rules.discharge),
        buy_below_eur_per_mwh=float(rules.buy_below_eur_per_mwh),
        sell_above_eur_per_mwh=float(rules.sell_above_eur_per_mwh),
        power_kw=float(storage.power_kw),
        charge_efficiency=float(storage.charge_efficiency),
        discharge_efficiency=float(storage.discharge_efficiency),
        retention=float(problem.retention),
        floor_kwh=float(floor_kwh),
        ceiling_kwh=float(storage.max_kwh),
        full_kwh=float(floor_kwh + rules.full_share * (storage.max_kwh - floor_kwh)),
    )
    charge_kw, discharge_kw, stored_kwh, produced_kw = _step_through(
        store,
        problem.price_eur_per_mwh,
        problem.generation_kw,
        problem.export_limit_kw,
        problem.import_limit_kw,
        problem.reserve_kw,
        problem.step_hours,
        float(initial_kwh),
    )
    return Schedule(problem, charge_kw, discharge_kw, stored_kwh, produced_kw)
