"""The compiled loop over the days of a market: plan at the gate, bid, and deliver what the day allows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from awehps.compiled import compiled
from awehps.dispatch.forecast import MarketDays
from awehps.dispatch.hedging import Day, improve
from awehps.dispatch.problem import MoveLimits
from awehps.dispatch.recursion import Earnings, larger, plan_levels, work_arrays
from awehps.timeline import Array


class Band(NamedTuple):
    """The lowest and the highest level [kWh], and the share that self-discharge leaves in a step."""

    low: float
    high: float
    keep: float


class Outlook(NamedTuple):
    """What the planner expects of each step. A day gets a bid only if all its steps are known."""

    earnings: Earnings
    room: MoveLimits
    is_known: NDArray[np.bool_]


class Cases(NamedTuple):
    """Equally likely ways in which each step may turn out. The other fields are as in :class:`hedging.Day`.

    Attributes
    ----------
    room : MoveLimits
        A row for each step, and a column for each case. [kWh]
    worth_eur_per_mwh : ndarray
        Of energy in the cells, half-way between what it costs and what it earns in each step. [EUR/MWh]
    """

    earnings: Earnings
    room: MoveLimits
    worth_eur_per_mwh: Array
    missed_in: float
    missed_out: float


@compiled()
def follow_moves(moves: Array, limits: MoveLimits, band: Band, first: int, level: Array) -> None:
    """Fill ``level`` from its first value, following the moves from step ``first`` as far as the limits allow."""
    for k in range(level.size - 1):
        t = first + k
        kept = band.keep * level[k]
        aim = min(max(kept + moves[t], band.low), band.high)
        level[k + 1] = min(max(aim, kept - limits.out[t]), kept + limits.into[t])


@compiled()
def _steps_a_bid(earnings: Earnings, start: int, stop: int, per_hour: int) -> int:
    """The steps of an hour where a day's forecast holds for whole hours, and otherwise one."""
    if per_hour < 2 or (stop - start) % per_hour:
        return 1
    for t in range(start, stop):
        hour = t - (t - start) % per_hour
        same = earnings.first_kwh[t] == earnings.first_kwh[hour]
        for j in range(earnings.length_kwh.shape[1]):
            same &= earnings.length_kwh[t, j] == earnings.length_kwh[hour, j]
            same &= earnings.slope_eur_per_mwh[t, j] == earnings.slope_eur_per_mwh[hour, j]
        if not same:
            return 1
    return per_hour


@compiled()
def _by_bid(earnings: Earnings, start: int, bids: int, steps: int, times: int) -> Earnings:
    """The earnings of a day whose bids each last so many steps, so many times over."""
    shape = (times * bids, earnings.length_kwh.shape[1])
    by_bid = Earnings(np.empty(shape[0]), np.empty(shape), np.empty(shape))
    for k in range(times * bids):
        t = start + steps * (k % bids)
        by_bid.first_kwh[k] = steps * earnings.first_kwh[t]
        for j in range(shape[1]):
            by_bid.length_kwh[k, j] = steps * earnings.length_kwh[t, j]
            by_bid.slope_eur_per_mwh[k, j] = earnings.slope_eur_per_mwh[t, j]
    return by_bid


class _Run(NamedTuple):
    """What the loop writes: the bids as moves into the cells, the levels, and the number of days that are done."""

    bid_kwh: Array
    level_kwh: Array
    days_done: NDArray[np.int64]


@compiled()
def _day_to_hedge(cases: Cases, band: Band, run: _Run, gate: int, start: int, stop: int, steps: int) -> Day:
    """A day under each case, which also decides what the bids before it leave at midnight."""
    into_kwh = cases.room.into
    out_kwh = cases.room.out
    start_kwh = np.full(into_kwh.shape[1], run.level_kwh[gate])
    for t in range(gate, start):
        for k in range(start_kwh.size):
            met_kwh = min(max(run.bid_kwh[t], -out_kwh[t, k]), into_kwh[t, k])
            start_kwh[k] = min(max(band.keep * start_kwh[k] + met_kwh, band.low), band.high)
    night = cases.worth_eur_per_mwh[start : start + max((stop - start) // 3, 1)]  # stands for the night that follows
    return Day(
        _by_bid(cases.earnings, start, (stop - start) // steps, steps, 1),
        steps * into_kwh[start:stop:steps].copy(),
        steps * out_kwh[start:stop:steps].copy(),
        start_kwh,
        band.low,
        band.high,
        band.keep**steps,
        cases.missed_in,
        cases.missed_out,
        night.mean(),
    )


@compiled()
def _run_days(
    outlook: Outlook,
    cases: Cases | None,
    limits: MoveLimits,
    band: Band,
    days: MarketDays,
    per_hour: int,
    run: _Run,
    f: Array,
    tape: Array,
) -> None:
    """Go through the days that are not done. An OverflowError asks for larger work arrays, and loses nothing.

    A day is planned twice over, so that energy left at midnight keeps its worth. If no plan keeps the limits, it gets
    no bid.
    """
    for day in range(run.days_done[0], days.gates.size):
        start = days.starts[day]
        stop = days.starts[day + 1]
        gate = days.gates[day]
        if outlook.is_known[start:stop].all():
            until_midnight = np.full(start - gate + 1, run.level_kwh[gate])
            follow_moves(run.bid_kwh, outlook.room, band, gate, until_midnight)
            steps = _steps_a_bid(outlook.earnings, start, stop, per_hour)
            bids = (stop - start) // steps
            keep = band.keep**steps
            twice = _by_bid(outlook.earnings, start, bids, steps, 2)
            plan = plan_levels(twice, band.low, band.high, keep, max(until_midnight[-1], band.low), f, tape)
            bids_kwh = np.zeros(bids)
            for k in range(bids if plan.size else 0):
                bids_kwh[k] = plan[k + 1] - keep * plan[k]
            if cases is not None:
                improve(_day_to_hedge(cases, band, run, gate, start, stop, steps), bids_kwh)
            for t in range(start, stop):
                run.bid_kwh[t] = bids_kwh[(t - start) // steps] / steps
        follow_moves(run.bid_kwh, limits, band, start, run.level_kwh[start : stop + 1])
        run.days_done[0] = day + 1


def own_arrays(limits: MoveLimits) -> MoveLimits:
    """Limits as writable arrays, so that the loop is compiled for one kind only."""
    return MoveLimits(np.array(limits.out, order="C"), np.array(limits.into, order="C"))


def bid_and_deliver(
    outlook: Outlook,
    cases: Cases | None,
    limits: MoveLimits,
    band: Band,
    days: MarketDays,
    step_hours: float,
    initial_kwh: float,
) -> tuple[Array, Array]:
    """The bids as moves into the cells, and the levels that come about within the true ``limits``. [kWh]."""
    steps = outlook.is_known.size
    run = _Run(np.zeros(steps), np.full(steps + 1, float(initial_kwh)), np.zeros(1, np.int64))
    f, tape = work_arrays(round(50 / step_hours))
    while True:
        try:
            _run_days(outlook, cases, own_arrays(limits), band, days, round(1 / step_hours), run, f, tape)
        except OverflowError:
            f = larger(f, 0, 2)
            tape = larger(tape, 0, 4 if tape.size < 2**24 else 2)
        else:
            return run.bid_kwh, run.level_kwh
