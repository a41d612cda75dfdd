"""A day's bids, improved against equally likely ways in which the wind may turn out.

A bid ``b`` is fixed before the wind is known. In case ``k`` the store delivers the part ``d_k`` of it for which it has
the power and the energy, and pays an imbalance price ``c`` on the rest. With ``q`` what a move earns, ``e`` the energy
at midnight and ``v`` its worth, the bids should maximise::

    mean over k of [ sum over t of (q_t(d_kt) - c |b_t - d_kt|) + v e_k ]

What is missed in one hour changes what can be met in the next, so this is no programme that the exact optimiser
solves. A local search starts from its plan for the mean of the cases, and keeps each change that earns more.
"""

from typing import NamedTuple

import numpy as np

from awehps.compiled import compiled
from awehps.dispatch.piecewise import IN_PLACE
from awehps.dispatch.recursion import Earnings
from awehps.timeline import Array

#: The sizes that are tried for a bid, as shares of the most that any case allows. Negative ones discharge.
_SIZES = (-1.0, -0.5, -0.2, 0.0, 0.2, 0.5, 1.0)
#: A bid is also tried up to so many places earlier and later, half of it and all.
_SHIFT = 3
_MOST_ROUNDS = 3


class Day(NamedTuple):
    """A day to bid for. An array of the cases has a row for each bid, and a column for each case.

    Attributes
    ----------
    earnings : Earnings
        Over all the moves that any case allows.
    into_kwh, out_kwh : ndarray
        The room that each case leaves. [kWh]
    start_kwh : ndarray
        The stored energy at the day's start, in each case. [kWh]
    low, high, keep : float
        The limits of the level [kWh], and the share that self-discharge leaves in the time of a bid.
    missed_in, missed_out, leftover : float
        The imbalance price of energy into the cells and out of them, and its worth at midnight. [EUR/MWh]
    """

    earnings: Earnings
    into_kwh: Array
    out_kwh: Array
    start_kwh: Array
    low: float
    high: float
    keep: float
    missed_in: float
    missed_out: float
    leftover: float


#: Places in the work array, each with a value for every case: the level before the bid that is being changed, the
#: level as the day goes on, and the part of a bid that is met.
_BEFORE, _LEVEL, _MET = range(3)


@compiled(fastmath=True, **IN_PLACE)
def _earned(day: Day, bids_kwh: Array, first: int, stop: int, work: Array) -> float:
    """What some bids into the cells earn in all the cases together, from the levels before them, and what is left."""
    cases = work.shape[1]
    for k in range(cases):
        work[_LEVEL, k] = work[_BEFORE, k]
    earned = 0.0
    for t in range(first, stop):
        if day.keep < 1:
            for k in range(cases):
                work[_LEVEL, k] *= day.keep
        size_kwh = abs(bids_kwh[t])
        if size_kwh == 0:
            continue
        sign = 1.0 if bids_kwh[t] > 0 else -1.0
        room_kwh = day.into_kwh if sign > 0 else day.out_kwh
        limit_kwh = day.high if sign > 0 else day.low
        all_met_kwh = 0.0
        for k in range(cases):
            met_kwh = max(min(size_kwh, room_kwh[t, k], sign * (limit_kwh - work[_LEVEL, k])), 0.0)
            work[_MET, k] = met_kwh
            work[_LEVEL, k] += sign * met_kwh
            all_met_kwh += met_kwh
        earned -= (day.missed_in if sign > 0 else day.missed_out) * (cases * size_kwh - all_met_kwh)

        right_kwh = day.earnings.first_kwh[t]
        for j in range(day.earnings.length_kwh.shape[1]):
            left_kwh = right_kwh
            right_kwh += day.earnings.length_kwh[t, j]
            near_kwh = max(-right_kwh if sign > 0 else left_kwh, 0.0)  # the piece's ends, counted from rest
            far_kwh = -left_kwh if sign > 0 else right_kwh
            if near_kwh < min(far_kwh, size_kwh):
                on_piece_kwh = all_met_kwh
                if near_kwh > 0 or far_kwh < size_kwh:
                    on_piece_kwh = 0.0
                    for k in range(cases):
                        on_piece_kwh += max(min(work[_MET, k], far_kwh) - near_kwh, 0.0)
                earned -= sign * day.earnings.slope_eur_per_mwh[t, j] * on_piece_kwh
    for k in range(cases):
        earned += day.leftover * work[_LEVEL, k]
    return earned


@compiled(**IN_PLACE)
def _resize(day: Day, bids_kwh: Array, t: int, work: Array, rounding: float) -> bool:
    """Give a bid the size that earns most, and say whether that changed it."""
    most_in_kwh = most_out_kwh = 0.0
    for k in range(work.shape[1]):
        most_in_kwh = max(most_in_kwh, day.into_kwh[t, k])
        most_out_kwh = max(most_out_kwh, day.out_kwh[t, k])
    was_kwh = best_kwh = bids_kwh[t]
    most = _earned(day, bids_kwh, t, bids_kwh.size, work)
    for share in _SIZES:
        bids_kwh[t] = share * min(most_in_kwh if share > 0 else most_out_kwh, day.high - day.low)
        earned = most if bids_kwh[t] == was_kwh else _earned(day, bids_kwh, t, bids_kwh.size, work)
        if earned > most + rounding:
            most = earned
            best_kwh = bids_kwh[t]
    bids_kwh[t] = best_kwh
    return best_kwh != was_kwh


@compiled(**IN_PLACE)
def _shift(day: Day, bids_kwh: Array, t: int, work: Array, rounding: float) -> bool:
    """Move half of a bid or all of it, between its time and a later one, where that earns more. Say whether it did."""
    most = np.nan
    changed = False
    for later in range(t + 1, min(t + _SHIFT + 1, bids_kwh.size)):
        for source, target in ((t, later), (later, t)):
            moved_kwh = bids_kwh[source]
            there_kwh = bids_kwh[target]
            if moved_kwh == 0 or moved_kwh * there_kwh < 0:
                continue
            if np.isnan(most):
                most = _earned(day, bids_kwh, t, bids_kwh.size, work)
            for share in (0.5, 1.0):
                bids_kwh[source] = moved_kwh * (1 - share)
                bids_kwh[target] = there_kwh + moved_kwh * share
                earned = _earned(day, bids_kwh, t, bids_kwh.size, work)
                if earned > most + rounding:
                    most = earned
                    changed = True
                    break
                bids_kwh[source] = moved_kwh
                bids_kwh[target] = there_kwh
    return changed


@compiled()
def improve(day: Day, bids_kwh: Array) -> None:
    """Change a day's bids in place, from the first to the last, for as long as that earns more."""
    cases = day.start_kwh.size
    work = np.empty((3, cases))
    rounding = 1e-9 * day.high * cases
    for _ in range(_MOST_ROUNDS):
        changed = False
        for k in range(cases):
            work[_BEFORE, k] = day.start_kwh[k]
        for t in range(bids_kwh.size):
            changed |= _resize(day, bids_kwh, t, work, rounding)
            changed |= _shift(day, bids_kwh, t, work, rounding)
            _earned(day, bids_kwh, t, t + 1, work)
            for k in range(cases):
                work[_BEFORE, k] = work[_LEVEL, k]
        if not changed:
            break
