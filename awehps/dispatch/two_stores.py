"""Two stores on one connection: the second beside a given schedule of the first, or both together."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from awehps.dispatch.account import earnings_by_move
from awehps.dispatch.interior_point import Columns, maximise
from awehps.dispatch.optimiser import optimise
from awehps.dispatch.problem import Infeasible, Problem
from awehps.dispatch.schedule import Schedule
from awehps.storage import Storage
from awehps.timeline import Array

Rows = NDArray[np.integer]
#: The balances of a step, in the order that keeps each variable's two rows close.
_FIRST, _SITE, _SECOND = range(3)
#: Keeps the linear programme from cycling energy that is free, and gives ties to the second store. [EUR/MWh]
_FRICTION = {_FIRST: 1e-3, _SECOND: 1e-4}
#: The shared-out flows are followed to within these shares, the first that rounding leaves feasible.
_MARGINS = (1e-8, 1e-3)


def _middle_kwh(storage: Storage) -> float:
    return (storage.min_kwh + storage.max_kwh) / 2


def _for_second(problem: Problem, storage: Storage) -> Problem:
    """The same site, for a store that does not smooth."""
    nothing = np.zeros(len(problem.index))
    return replace(
        problem,
        storage=storage,
        other_storage=problem.storage,
        reserve_kw=nothing,
        charge_reserve_kw=None,
        discharge_reserve_kw=None,
        reserve_kwh=nothing,
        reserve_when_stopped=True,
    )


def optimise_beside(first: Schedule, storage: Storage) -> Schedule:
    """The optimum of a second store, in the room that the schedule of a first one leaves.

    It starts and ends half full. A kite that was stopped to free the first store's reserve stays stopped.

    Parameters
    ----------
    first : Schedule
    storage : Storage

    Returns
    -------
    Schedule
        The second store's. Its account, and so its revenue, is that of the whole site with both stores.
    """
    problem = first.problem
    stopped_kw = np.where(first.uses_reserve, problem.kite_kw, 0)
    beside = replace(
        _for_second(problem, storage),
        generation_kw=problem.generation_kw - stopped_kw,
        other_store_kw=first.charge_kw - first.discharge_kw,
    )
    return optimise(beside, _middle_kwh(storage), _middle_kwh(storage))


def _columns(gain: Array | float, upper: Array, row: Rows, factor: float, later_row: Rows, later: float) -> Columns:
    each = np.ones(upper.size)
    return Columns(gain * each, upper, row.astype(np.uint32), factor * each, later_row.astype(np.uint32), later * each)


def _store_columns(
    problem: Problem, balance: int, ends_kwh: tuple[float, float | None], wear_eur_per_mwh: float, totals: Array
) -> list[Columns]:
    """A store's levels above their floor, then its flows into and out of the cells. Adds its part to ``totals``."""
    store = problem.storage
    keep = problem.retention
    own = 3 * np.arange(len(problem.index)) + balance
    site = own - balance + _SITE
    low, high = (limit.copy() for limit in problem.level_limits_kwh)
    low[0] = high[0] = ends_kwh[0]
    if ends_kwh[1] is not None:
        low[-1] = high[-1] = ends_kwh[1]
    totals[own] = keep * low[:-1] - low[1:]
    spare = problem.power_limits_kwh
    bend_kwh = np.clip(ends_kwh[0], low[-1], high[-1])
    leftover_kwh = np.array([bend_kwh - low[-1], high[-1] - bend_kwh])
    last = own[[-1, -1]]

    # Where a loss pays, discharge is charged what charging at the same time would gain. That rules the pair out.
    loss_share = 1 / store.charge_efficiency - store.discharge_efficiency
    loss_pays = np.maximum(-problem.steps["selling_eur_per_mwh"], 0) * loss_share

    def flow(gain: Array | float, upper: Array, in_cells: float, at_site: float) -> Columns:
        if balance < _SITE:
            return _columns(gain, upper, own, -in_cells, site, at_site)
        return _columns(gain, upper, site, at_site, own, -in_cells)

    return [
        _columns(0.0, (high - low)[1:-1], own[:-1], 1.0, own[1:], -keep),
        _columns(np.array(problem.leftover_eur_per_mwh), leftover_kwh, last, 1.0, last, 0.0),
        flow(-_FRICTION[balance], spare.into, 1.0, 1 / store.charge_efficiency),
        flow(-_FRICTION[balance] - wear_eur_per_mwh - loss_pays, spare.out, -1.0, -store.discharge_efficiency),
    ]


def _relaxed_levels(
    first: Problem, second: Problem, initial_kwh: float, final_kwh: float | None, wear_eur_per_mwh: float
) -> Array:
    """The second store's levels at the optimum of a linear programme of both stores."""
    steps = len(first.index)
    hours = first.step_hours
    pair = (first, second)
    most_in_kwh = sum(one.power_limits_kwh.into / one.storage.charge_efficiency for one in pair)
    most_out_kwh = sum(one.power_limits_kwh.out * one.storage.discharge_efficiency for one in pair)
    least_drawn_kw, most_drawn_kw = first.drawn_limits_kw
    most_in_kwh = np.minimum(most_in_kwh, most_drawn_kw * hours)
    most_out_kwh = np.minimum(most_out_kwh, -least_drawn_kw * hours)
    width_kwh, worth = earnings_by_move(first.steps, most_in_kwh, most_out_kwh, hours, 1.0, 1.0, 0.0)
    step, piece = np.nonzero(width_kwh)
    site = 3 * step + _SITE

    totals = np.zeros(3 * steps)
    totals[_SITE::3] = most_in_kwh
    middle_kwh = _middle_kwh(second.storage)
    blocks = [
        *_store_columns(second, _SECOND, (middle_kwh, middle_kwh), 0.0, totals),
        *_store_columns(first, _FIRST, (initial_kwh, final_kwh), wear_eur_per_mwh, totals),
        _columns(worth[step, piece], width_kwh[step, piece], site, 1.0, site, 0.0),
    ]
    values = maximise(Columns(*(np.concatenate(parts) for parts in zip(*blocks, strict=True))), totals)
    return np.concatenate([[middle_kwh], second.storage.min_kwh + values[: steps - 1], [middle_kwh]])


def optimise_together(
    problem: Problem,
    storage: Storage,
    initial_kwh: float,
    final_kwh: float | Literal["valued"] | None,
    wear_eur_per_mwh: float = 0.0,
) -> tuple[Schedule, Schedule]:
    """The optimum of the problem's store and a second one, which starts and ends half full.

    A linear programme shares out the connection, and each store is then optimised exactly beside the other. That is
    the joint optimum wherever losing energy does not pay. At negative prices two stores could earn more still by
    passing energy back and forth to lose it, which this does not seek out.

    Parameters
    ----------
    problem : Problem
    storage : Storage
        The second store.
    initial_kwh, final_kwh, wear_eur_per_mwh
        Those of the first store, as in :func:`optimise`.

    Returns
    -------
    tuple of Schedule
        Of the first store and of the second. The second's account is that of the whole site.
    """
    problem = replace(problem, other_storage=storage)

    def answer(second_kw: Array | float) -> tuple[Schedule, Schedule]:
        first = optimise(replace(problem, other_store_kw=second_kw), initial_kwh, final_kwh, wear_eur_per_mwh)
        return first, optimise_beside(first, storage)

    def merit_eur(pair: tuple[Schedule, Schedule]) -> float:
        first, second = pair
        worn_mwh = first.discharged_kwh / problem.storage.discharge_efficiency / 1000
        leftover_eur = first.leftover_eur if final_kwh == "valued" else 0.0
        return second.revenue_eur + leftover_eur - wear_eur_per_mwh * worn_mwh

    in_turn = answer(0.0)
    if problem.has_one_price and not problem.has_grid_limits:
        return in_turn
    alone = _for_second(problem, storage)
    end_kwh = None if isinstance(final_kwh, str) else final_kwh
    levels = _relaxed_levels(problem, alone, initial_kwh, end_kwh, wear_eur_per_mwh)
    guess = Schedule.from_levels(alone, levels)
    for margin in _MARGINS:
        with suppress(Infeasible):
            shared = answer((1 - margin) * (guess.charge_kw - guess.discharge_kw))
            return in_turn if merit_eur(in_turn) > merit_eur(shared) + 1e-8 * abs(merit_eur(shared)) else shared
    return in_turn
