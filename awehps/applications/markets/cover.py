"""A battery that covers the error of a generator's day-ahead forecast."""

from dataclasses import replace

import numpy as np

from awehps.applications.markets.stack import Stack
from awehps.dispatch.optimal import optimise
from awehps.dispatch.rolling import deliver
from awehps.timeline import Array


def two_prices(settled_eur_per_mwh: Array, price_eur_per_mwh: Array) -> Array:
    """Prices for a surplus and a shortage under which neither does better than at the day-ahead price."""
    surplus, shortage = settled_eur_per_mwh
    return np.array([np.minimum(surplus, price_eur_per_mwh), np.maximum(shortage, price_eur_per_mwh)])


def cover(stack: Stack, error_kw: Array) -> dict[str, tuple[float, float]]:
    """What the error costs against a perfect forecast [EUR], and how much of it is left [kWh], in three cases.

    ``error_kw`` is output less what was sold. The battery stands ``idle``, takes up what it can ``at_once``, or
    chooses when to with ``foresight``. It only ever shrinks the error, so each step has one imbalance price.
    """
    problem, store = stack.problem, stack.problem.storage
    (surplus, shortage), (out, into) = stack.settled_eur_per_mwh, stack.into_cells
    settled = np.where(error_kw > 0, surplus, shortage)
    trickle_kw = store.self_discharge_per_hour * store.capacity_kwh / store.charge_efficiency
    covering = replace(
        problem,
        price_eur_per_mwh=settled,
        import_limit_kw=np.maximum(error_kw, trickle_kw),
        export_limit_kw=np.maximum(-error_kw, 0),
        import_fee_eur_per_mwh=0 * settled,
        export_fee_eur_per_mwh=0 * settled,
    )
    moves = error_kw * problem.step_hours * np.where(error_kw < 0, out, into)
    at_once = deliver(covering, moves, stack.initial_kwh)
    # Both end at one level, so that they can be compared whatever the energy left over is worth.
    best = optimise(covering, stack.initial_kwh, float(at_once.stored_kwh[-1]), 0.0)
    uncovered_eur = stack.eur(error_kw, problem.price_eur_per_mwh - settled)
    cases = {"idle": (uncovered_eur, float(np.abs(error_kw).sum()) * problem.step_hours)}
    for name, schedule in (("at_once", at_once), ("foresight", best)):
        schedule.check()
        gained = schedule.revenue_eur + float(schedule.stored_kwh[-1] - stack.initial_kwh) * stack.leftover_eur_per_kwh
        left_kw = np.abs(error_kw + schedule.discharge_kw - schedule.charge_kw)
        cases[name] = (uncovered_eur - gained, float(left_kw.sum()) * problem.step_hours)
    return cases
