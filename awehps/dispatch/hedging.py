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
from awehps.dispatch.recursion import Earnings
from awehps.timeline import Array

#: The sizes that are tried for a bid, as shares of the most that any case allows. Negative ones discharge.
_SIZES = (-1.0, -0.5, -0.2, 0.0, 0.2, 0.5, 1.0)
#: A bid is also tried so many places earlier and later, half of it and all.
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


@compiled(fastmath=True, _nrt=False)
def _earned(day: Day, bids_kwh: Array, level_kwh: Array, met_kwh: Array) -> float:
    """What bids into the cells earn in all the cases together. The last two arguments are room to work in."""
    cases = level_kwh.size
    for k in range(cases):
        level_kwh[k] = day.start_kwh[k]
    earned = 0.0
    for t in range(bids_kwh.size):
        if day.keep < 1:
            for k in range(cases):
                level_kwh[k] *= day.keep
        size_kwh = abs(bids_kwh[t])
        if size_kwh == 0:
            continue
        charges = bids_kwh[t] > 0
        if charges:
            for k in range(cases):
                met_kwh[k] = max(min(size_kwh, day.into_kwh[t, k], day.high - level_kwh[k]), 0.0)
                level_kwh[k] += met_kwh[k]
                earned -= day.missed_in * (size_kwh - met_kwh[k])
        else:
            for k in range(cases):
                met_kwh[k] = max(min(size_kwh, day.out_kwh[t, k], level_kwh[k] - day.low), 0.0)
                level_kwh[k] -= met_kwh[k]
                earned -= day.missed_out * (size_kwh - met_kwh[k])

        right_kwh = day.earnings.first_kwh[t]
        for j in range(day.earnings.length_kwh.shape[1]):
            left_kwh = right_kwh
            right_kwh += day.earnings.length_kwh[t, j]
            near_kwh = max(-right_kwh if charges else left_kwh, 0.0)  # the piece's ends, counted from rest
            far_kwh = -left_kwh if charges else right_kwh
            if near_kwh < min(far_kwh, size_kwh):
                slope = -day.earnings.slope_eur_per_mwh[t, j] if charges else day.earnings.slope_eur_per_mwh[t, j]
                for k in range(cases):
                    earned += slope * max(min(met_kwh[k], far_kwh) - near_kwh, 0.0)
    for k in range(cases):
        earned += day.leftover * level_kwh[k]
    return earned


@compiled()
def improve(day: Day, bids_kwh: Array) -> None:
    """Change a day's bids in place, by resizing one or shifting one in time, for as long as that earns more."""
    level_kwh = np.empty(day.start_kwh.size)
    met_kwh = np.empty(day.start_kwh.size)
    most = _earned(day, bids_kwh, level_kwh, met_kwh)
    rounding = 1e-9 * day.high * day.start_kwh.size
    for _ in range(_MOST_ROUNDS):
        before = most
        for t in range(bids_kwh.size):
            for share in _SIZES:
                kept_kwh = bids_kwh[t]
                room_kwh = day.into_kwh[t].max() if share > 0 else day.out_kwh[t].max()
                bids_kwh[t] = share * min(room_kwh, day.high - day.low)
                earned = most if bids_kwh[t] == kept_kwh else _earned(day, bids_kwh, level_kwh, met_kwh)
                if earned > most + rounding:
                    most = earned
                else:
                    bids_kwh[t] = kept_kwh
        for t in range(bids_kwh.size):
            for other in range(max(t - _SHIFT, 0), min(t + _SHIFT + 1, bids_kwh.size)):
                here_kwh = bids_kwh[t]
                there_kwh = bids_kwh[other]
                if other == t or here_kwh == 0 or here_kwh * there_kwh < 0:
                    continue
                for share in (0.5, 1.0):
                    bids_kwh[t] = here_kwh * (1 - share)
                    bids_kwh[other] = there_kwh + here_kwh * share
                    earned = _earned(day, bids_kwh, level_kwh, met_kwh)
                    if earned > most + rounding:
                        most = earned
                        break
                    bids_kwh[t] = here_kwh
                    bids_kwh[other] = there_kwh
        if most == before:
            break
