"""Costs that are piecewise linear in a step's move: wear, a block tariff, or a generator's fuel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from awehps.compiled import compiled
from awehps.dispatch.problem import Problem
from awehps.dispatch.recursion import Earnings
from awehps.errors import InputError
from awehps.timeline import Array


@dataclass(frozen=True, eq=False)
class CostCurve:
    """A cost that rises with a power in blocks, each at its own price. It is 0 at no power, and need not be convex.

    Either array may have a row for each step.

    Parameters
    ----------
    bends_kw : array
        Where the price changes, from low to high. They may be negative. [kW]
    eur_per_mwh : array
        The price below the first bend, and above each: one value more than there are bends. [EUR/MWh]

    Examples
    --------
    The first 100 kW cost 50 EUR/MWh, and the rest 200:

    >>> CostCurve([100], [50, 200]).eur_per_hour([40, 150]).tolist()
    [2.0, 15.0]
    """

    bends_kw: ArrayLike
    eur_per_mwh: ArrayLike

    def __post_init__(self) -> None:
        bends, prices = self.rows()
        if bends.ndim > 2 or prices.ndim > 2 or prices.shape[1] != bends.shape[1] + 1:
            raise InputError(f"a cost curve needs one price more than bends, got shapes {prices.shape}, {bends.shape}")
        if not (np.isfinite(bends).all() and np.isfinite(prices).all() and (np.diff(bends) >= 0).all()):
            raise InputError("a cost curve needs finite prices, and finite bends in order from low to high")

    def rows(self, steps: int | None = None) -> tuple[Array, Array]:
        """The bends and the prices, each with one row for all steps or a row for each of ``steps``."""
        bends = np.atleast_2d(np.asarray(self.bends_kw, dtype=float))
        prices = np.atleast_2d(np.asarray(self.eur_per_mwh, dtype=float))
        if steps is not None and not {len(bends), len(prices)} <= {1, steps}:
            raise InputError(f"a cost curve must have one row or {steps}, got {len(bends)} and {len(prices)}")
        return bends, prices

    def eur_per_hour(self, power_kw: ArrayLike) -> Array:
        """The cost at a power in each step. [EUR/h]."""
        power = np.atleast_1d(np.asarray(power_kw, dtype=float))[:, None]
        bends, prices = self.rows(len(power))
        lower_kw = np.pad(bends, [(0, 0), (1, 0)], constant_values=-np.inf)
        upper_kw = np.pad(bends, [(0, 0), (0, 1)], constant_values=np.inf)
        in_block_kw = np.clip(power, lower_kw, upper_kw) - np.clip(0, lower_kw, upper_kw)
        return (in_block_kw * prices).sum(axis=1) / 1000


class _ByMove(NamedTuple):
    """Where a cost bends, in energy out of the cells [kWh], and what more of that saves in between [EUR/MWh]."""

    bends_kwh: Array
    slopes: Array


def _joined(charging: _ByMove, discharging: _ByMove) -> _ByMove:
    """One function of the move, from one that holds below rest and one that holds above it."""
    at_rest = np.zeros((len(charging.bends_kwh), 1))
    bends_kwh = np.hstack([np.minimum(charging.bends_kwh, 0), at_rest, np.maximum(discharging.bends_kwh, 0)])
    return _ByMove(bends_kwh, np.hstack([charging.slopes, discharging.slopes]))


@compiled()
def _added(earnings: Earnings, bends_kwh: Array, slopes: Array) -> Earnings:
    """Cut each step's pieces at further bends, and add further slopes. Those have one row, or one for each step."""
    steps, pieces = earnings.length_kwh.shape
    bends = bends_kwh.shape[1]
    length_kwh = np.zeros((steps, pieces + bends))
    slope = np.zeros((steps, pieces + bends))
    widest = 1
    for t in range(steps):
        bend_kwh = bends_kwh[min(t, len(bends_kwh) - 1)]
        added = slopes[min(t, len(slopes) - 1)]
        start_kwh = earnings.first_kwh[t]
        passed = written = 0
        for piece in range(pieces):
            end_kwh = start_kwh + earnings.length_kwh[t, piece]
            while start_kwh < end_kwh:
                while passed < bends and bend_kwh[passed] <= start_kwh:
                    passed += 1
                stop_kwh = min(end_kwh, bend_kwh[passed]) if passed < bends else end_kwh
                length_kwh[t, written] = stop_kwh - start_kwh
                slope[t, written] = earnings.slope_eur_per_mwh[t, piece] + added[passed]
                written += 1
                start_kwh = stop_kwh
        widest = max(widest, written)
    return Earnings(earnings.first_kwh, length_kwh[:, :widest].copy(), slope[:, :widest].copy())


def less_wear(earnings: Earnings, problem: Problem, curve: CostCurve) -> Earnings:
    """Deduct a cost of the power that enters or leaves the cells."""
    bends_kw, prices = curve.rows(len(problem.index))
    bends_kwh = bends_kw * problem.step_hours
    charging = _ByMove(-bends_kwh[:, ::-1], prices[:, ::-1])
    discharging = _ByMove(bends_kwh, -prices)
    return _added(earnings, *map(np.ascontiguousarray, _joined(charging, discharging)))


def import_at_rest_kw(problem: Problem, needed_by: str) -> Array:
    """The site's net import while the store rests. What the store draws adds to it, as the output is no choice."""
    if problem.can_curtail:
        raise InputError(
            f"{needed_by} needs a site whose output is given, but this one can curtail; give the generation as a "
            "negative load_kw, or use the site programme"
        )
    return problem.demand_kw - problem.generation_kw


def less_supply(earnings: Earnings, problem: Problem, curve: CostCurve) -> Earnings:
    """Deduct a cost of the site's net import."""
    bends_kw, prices = curve.rows(len(problem.index))
    # The more leaves the cells, the less is imported, so the blocks are met from the last to the first.
    delivered_kwh = (import_at_rest_kw(problem, "supply_curve")[:, None] - bends_kw[:, ::-1]) * problem.step_hours
    saved = prices[:, ::-1]
    store = problem.storage
    charging = _ByMove(delivered_kwh * store.charge_efficiency, saved / store.charge_efficiency)
    discharging = _ByMove(delivered_kwh / store.discharge_efficiency, saved * store.discharge_efficiency)
    return _added(earnings, *map(np.ascontiguousarray, _joined(charging, discharging)))
