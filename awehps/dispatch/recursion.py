"""The compiled dynamic programme behind the exact optimiser.

``V_t(e)`` is the most that can be earned from step t on with ``e`` kWh in the cells, and ``q_t(z)`` is what taking
``z`` kWh out of them earns in step t. With retention k,

    V_t(e) = max over z of q_t(z) + V_t+1(k e - z).

Both are piecewise linear, so the recursion needs no grid. One ``z`` per step rules out charging and discharging
at once. At a negative price that makes q convex at zero, and V may lose its concavity for some steps.

The backward pass leaves a record of each step in ``tape``, from which the forward pass reads the best move:

- where V and q are concave: the number of q's pieces, its lowest z, and where each piece was slotted into V and
  its length;
- elsewhere: minus that number, the lowest z, the number of V's pieces, V's upper end, and then the length and
  slope of each piece of q and of V.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from awehps.compiled import compiled
from awehps.dispatch.piecewise import (
    HEAD,
    IN_PLACE,
    LENGTH,
    ROWS_TO_CONVOLVE,
    SIZE,
    SLOPE,
    START,
    VALUE,
    begin,
    convolve,
    extend,
    simplify,
)
from awehps.errors import DataWarning
from awehps.timeline import Array

#: Rows of the work array: V, q, and the first of those that the convolution may use.
_V, _Q, _SPARE = range(3)
#: The backward pass hands control back to Python after so many pieces, which lets Ctrl-C through.
_PIECES_A_TURN = 2_000_000
#: Where losing energy pays at one rate for many steps, the best use of the cells is a subset-sum problem, and the
#: pieces of V double in every step. V may then have so many pieces.
_MOST_PIECES = 2**17
#: It may have only so many once the tape holds ``_LONG_TAPE``.
_FEWER_PIECES = 2**9
_LONG_TAPE = 2**24
#: Up to so many pieces, a walk along V is quicker than a bisection.
_FEW_PIECES = 16
#: A schedule that may fall short of the optimum by more than this share of its earnings draws a warning.
ACCURACY = 1e-6
#: How a turn of the backward pass ends.
_DONE, _PAUSED, _INFEASIBLE, _TAPE_FULL, _TOO_MANY_PIECES = range(5)
#: Places in ``progress``: the steps that are still to do, and the length of tape in use.
_LEFT, _USED = range(2)


class Earnings(NamedTuple):
    """The function q of each step, as straight pieces from left to right. A step is a row.

    Attributes
    ----------
    first_kwh : ndarray
        The lowest z: minus the most energy that can enter the cells. [kWh]
    length_kwh : ndarray
        The width of each piece; one without width is passed over. [kWh]
    slope_eur_per_mwh : ndarray
        What more energy out of the cells earns on each piece. [EUR/MWh]
    """

    first_kwh: Array
    length_kwh: Array
    slope_eur_per_mwh: Array


@compiled(inline="always")
def _is_concave(f: Array, row: int, size: int) -> bool:
    for i in range(1, size):  # noqa: SIM110  (numba compiles no generator)
        if f[row, SLOPE, i] > f[row, SLOPE, i - 1]:
            return False
    return True


@compiled(fastmath={"reassoc"}, **IN_PLACE)
def _copy(f: Array, source: int, first: int, count: int, target: int, to: int, stretch: float) -> float:
    """Copy pieces, stretched along the axis of energy, and return their width before that."""
    width = 0.0
    shrink = 1 / stretch
    for k in range(count):  # unsigned places let the compiler copy several at once
        length = f[source, LENGTH, uintp(first + k)]
        f[target, LENGTH, uintp(to + k)] = length * stretch
        f[target, SLOPE, uintp(to + k)] = f[source, SLOPE, uintp(first + k)] * shrink
        width += length
    return width


@compiled(inline="always")
def _count_steeper(f: Array, at_least: int, size: int, slope: float) -> int:
    """How many pieces of a concave V are steeper than ``slope``, by bisection."""
    steeper = at_least
    beyond = size
    while steeper < beyond:
        middle = (steeper + beyond) // 2
        if f[_V, SLOPE, middle] > slope:
            steeper = middle + 1
        else:
            beyond = middle
    return steeper


@compiled(inline="always")
def _slot_in(f: Array, start: float, size: int, pieces: int, tape: Array, at: int) -> float:
    """Convolve a concave V with a concave q, by sorting q's pieces in by slope, and record where each begins.

    The result is the function in row ``_SPARE`` that begins at ``start``. Returns its upper end.
    """
    x = start
    taken = 0
    written = 0
    for j in range(pieces):
        length = f[_Q, LENGTH, j]
        slope = f[_Q, SLOPE, j]
        if size > _FEW_PIECES:
            steeper = _count_steeper(f, taken, size, slope)
            x += _copy(f, _V, taken, steeper - taken, _SPARE, written, 1.0)
            written += steeper - taken
            taken = steeper
        while taken < size and f[_V, SLOPE, taken] > slope:
            f[_SPARE, LENGTH, written] = f[_V, LENGTH, taken]
            f[_SPARE, SLOPE, written] = f[_V, SLOPE, taken]
            x += f[_V, LENGTH, taken]
            written += 1
            taken += 1
        tape[at + 2 * j] = x
        tape[at + 2 * j + 1] = length
        if taken < size and f[_V, SLOPE, taken] == slope:
            length += f[_V, LENGTH, taken]
            taken += 1
        f[_SPARE, LENGTH, written] = length
        f[_SPARE, SLOPE, written] = slope
        written += 1
        x += length
    x += _copy(f, _V, taken, size - taken, _SPARE, written, 1.0)
    begin(f, _SPARE, start, 0.0, written + size - taken)
    return x


@compiled(inline="always")
def _record(f: Array, row: int, size: int, tape: Array, at: int) -> float:
    """Write a function's pieces to the tape, and return its width."""
    width = 0.0
    for i in range(size):
        tape[at + 2 * i] = f[row, LENGTH, i]
        tape[at + 2 * i + 1] = f[row, SLOPE, i]
        width += f[row, LENGTH, i]
    return width


@compiled(inline="always")
def _cut(f: Array, row: int, end: float, low: float, high: float, keep: float, tiny: float) -> None:
    """Make V of the function in ``row``: cut it to what self-discharge leaves of the limits, and undo that loss."""
    first = 0
    stop = int(f[row, HEAD, SIZE])
    start = f[row, HEAD, START]
    below = keep * low - start
    while first < stop and below > 0 and below >= f[row, LENGTH, first] - tiny:
        below -= f[row, LENGTH, first]
        first += 1
    if first < stop and start < keep * low:
        f[row, LENGTH, first] -= below
    above = end - keep * high
    while first < stop and above > 0 and above >= f[row, LENGTH, stop - 1] - tiny:
        above -= f[row, LENGTH, stop - 1]
        stop -= 1
    if first < stop and end > keep * high:
        f[row, LENGTH, stop - 1] -= above
    _copy(f, row, first, stop - first, _V, 0, 1 / keep)
    begin(f, _V, max(start / keep, low), 0.0, stop - first)


@compiled(**IN_PLACE)
def _backward(
    earnings: Earnings,
    low: Array,
    high: Array,
    keep: float,
    initial_kwh: float,
    tiny: float,
    f: Array,
    tape: Array,
    where: NDArray[np.int64],
    progress: NDArray[np.int64],
) -> int:
    """Take V back step by step, for one turn. An OverflowError means that ``f`` is too small, and loses nothing."""
    first_kwh, length_kwh, slope_eur_per_mwh = earnings
    concave = _is_concave(f, _V, int(f[_V, HEAD, SIZE]))
    work = 0
    for t in range(progress[_LEFT] - 1, -1, -1):
        at = progress[_USED]
        size = int(f[_V, HEAD, SIZE])
        pieces = 0
        for j in range(length_kwh.shape[1]):
            if length_kwh[t, j] > 0:
                pieces = extend(f, _Q, pieces, length_kwh[t, j], slope_eur_per_mwh[t, j], tiny)
        if at + 4 + 2 * (pieces + size) > tape.size:
            return _TAPE_FULL
        if size + pieces > f.shape[2]:
            raise OverflowError
        if not concave and size > (_MOST_PIECES if at < _LONG_TAPE else _FEWER_PIECES):
            return _TOO_MANY_PIECES
        tape[at + 1] = first_kwh[t]
        by_sorting = pieces == 0 or (concave and _is_concave(f, _Q, pieces))
        if by_sorting:
            tape[at] = pieces
            used = 2 + 2 * pieces
            row = _SPARE
            end = _slot_in(f, f[_V, HEAD, START] + first_kwh[t], size, pieces, tape, at + 2)
        else:
            tape[at] = -pieces
            used = 4 + 2 * (pieces + size)
            tape[at + 2] = size
            tape[at + 3] = f[_V, HEAD, START] + _record(f, _V, size, tape, at + 4 + 2 * pieces)
            end = tape[at + 3] + first_kwh[t] + _record(f, _Q, pieces, tape, at + 4)
            begin(f, _Q, first_kwh[t], 0.0, pieces)
            row = convolve(f, _V, _Q, _SPARE, tiny)
        _cut(f, row, end, low[t], high[t], keep, tiny)
        if not (by_sorting and concave):
            concave = _is_concave(f, _V, int(f[_V, HEAD, SIZE]))
        where[t] = at
        progress[_LEFT] = t
        progress[_USED] = at + used
        lowest = f[_V, HEAD, START] - 100 * tiny
        highest = min(end / keep, high[t])
        if lowest > highest or (t == 0 and not lowest <= initial_kwh <= highest + 100 * tiny):
            return _INFEASIBLE
        work += size
        if work > _PIECES_A_TURN:
            return _PAUSED
    return _DONE


@compiled(**IN_PLACE)
def _best_move(tape: Array, at: int, kept: float) -> float:
    """The z that maximises q(z) + V(kept - z), by walking both from the lowest feasible z."""
    q_pieces = int(-tape[at])
    v_pieces = int(tape[at + 2])
    q = at + 4
    v = q + 2 * q_pieces
    j = 0  # q is walked to the right, and V to the left
    i = v_pieces - 1
    z_at_full = kept - tape[at + 3]
    q_end = tape[at + 1] + tape[q]
    v_end = z_at_full + (tape[v + 2 * i] if v_pieces else 0.0)
    z = max(tape[at + 1], z_at_full)
    best = z
    gain = 0.0
    most = 0.0
    while j < q_pieces and i >= 0:
        stop = min(q_end, v_end)
        if stop > z:
            gain += (stop - z) * (tape[q + 2 * j + 1] - tape[v + 2 * i + 1])
            z = stop
            if gain > most:
                best = z
                most = gain
        if q_end <= v_end:
            j += 1
            q_end += tape[q + 2 * j] if j < q_pieces else 0.0
        else:
            i -= 1
            v_end += tape[v + 2 * i] if i >= 0 else 0.0
    return best


@compiled(**IN_PLACE)
def _forward(
    tape: Array, where: NDArray[np.int64], low: Array, high: Array, keep: float, tiny: float, level: Array
) -> None:
    """Fill ``level`` from its first value."""
    for t in range(where.size):
        at = where[t]
        kept = keep * level[t]
        if tape[at] < 0:
            z = _best_move(tape, at, kept)
        else:
            z = tape[at + 1]
            for j in range(int(tape[at])):
                z += min(max(kept - tape[at + 2 + 2 * j], 0.0), tape[at + 3 + 2 * j])
        level[t + 1] = min(max(kept - z if abs(z) > tiny else kept, low[t + 1]), high[t + 1])


def larger(array: Array, used: int, times: int = 4) -> Array:
    """A copy with more room on its last axis. Memory that is never written to costs nothing, unlike another copy."""
    larger = np.empty((*array.shape[:-1], times * array.shape[-1]))
    larger[..., :used] = array[..., :used]
    return larger


@compiled(**IN_PLACE)
def _thin_out(f: Array, tolerance: float) -> float:
    """Leave V a quarter of its pieces at most, and return by how much that may have moved its values."""
    wanted = f[_V, HEAD, SIZE] / 4
    while simplify(f, _V, _SPARE, tolerance) > wanted:
        tolerance *= 2
    size = int(f[_SPARE, HEAD, SIZE])
    _copy(f, _SPARE, 0, size, _V, 0, 1.0)
    begin(f, _V, f[_SPARE, HEAD, START], f[_SPARE, HEAD, VALUE], size)
    return tolerance


@compiled(**IN_PLACE)
def _value_at_the_end(f: Array, low: float, high: float, initial_kwh: float, slopes: tuple[float, float]) -> None:
    """Write the last V, which has one slope below the initial level and one above it."""
    bend_kwh = min(max(initial_kwh, low), high)
    lengths = (bend_kwh - low, high - bend_kwh)
    size = 0
    for side in range(2):
        if lengths[side] > 0:
            f[_V, LENGTH, size] = lengths[side]
            f[_V, SLOPE, size] = slopes[side]
            size += 1
    begin(f, _V, low, 0.0, size)


def work_arrays(steps: int) -> tuple[Array, Array]:
    """The work array and the tape with which a problem of so many steps starts."""
    return np.empty((_SPARE + ROWS_TO_CONVOLVE, 3, 512)), np.empty(48 * steps + 1024)


@compiled()
def plan_levels(
    earnings: Earnings, low: float, high: float, keep: float, initial_kwh: float, f: Array, tape: Array
) -> Array:
    """As :func:`best_levels`, for a compiled caller's short plan with steady limits. It is empty if there is none.

    An OverflowError means that the :func:`work_arrays` are too small.
    """
    steps = earnings.first_kwh.size
    lows = np.full(steps + 1, low)
    highs = np.full(steps + 1, high)
    tiny = 1e-11 * max(high, 1e-3)
    where = np.empty(steps, np.int64)
    progress = np.array([steps, 0])
    _value_at_the_end(f, low, high, initial_kwh, (0.0, 0.0))
    status = _PAUSED
    while status != _DONE:
        status = _backward(earnings, lows, highs, keep, initial_kwh, tiny, f, tape, where, progress)
        if status == _INFEASIBLE:
            return np.empty(0)
        if status == _TAPE_FULL:
            raise OverflowError
        if status == _TOO_MANY_PIECES:
            _thin_out(f, tiny)
    level = np.full(steps + 1, initial_kwh)
    _forward(tape, where, lows, highs, keep, tiny, level)
    return level


@compiled()
def earned_eur(earnings: Earnings, out_kwh: Array) -> float:
    """What the moves earn, less what the smallest moves that are allowed would. [EUR]."""
    total = 0.0
    for t in range(out_kwh.size):
        start_kwh = earnings.first_kwh[t]
        for piece in range(earnings.length_kwh.shape[1]):
            length_kwh = earnings.length_kwh[t, piece]
            passed_kwh = min(max(out_kwh[t] - start_kwh, 0.0), length_kwh)
            at_rest_kwh = min(max(-start_kwh, 0.0), length_kwh)
            total += (passed_kwh - at_rest_kwh) * earnings.slope_eur_per_mwh[t, piece]
            start_kwh += length_kwh
    return total / 1000


def best_levels(
    earnings: Earnings,
    low: Array,
    high: Array,
    retention: float,
    initial_kwh: float,
    leftover_eur_per_mwh: tuple[float, float] = (0.0, 0.0),
) -> Array | int:
    """The levels that earn most, or the boundary at which there are none.

    ``low`` and ``high`` bound the level at each boundary. ``leftover_eur_per_mwh`` is what energy at the end is
    worth, below the initial level and above it.
    """
    if not low[0] - 1e-9 <= initial_kwh <= high[0] + 1e-9:
        return 0
    steps = low.size - 1
    tiny = 1e-11 * max(high.max(), 1e-3)
    f, tape = work_arrays(steps)
    where = np.empty(steps, np.int64)
    progress = np.array([steps, 0])

    _value_at_the_end(f, low[-1], high[-1], float(initial_kwh), leftover_eur_per_mwh)

    uncertain = 0.0  # the most by which V differs from the exact one
    while True:
        try:
            status = _backward(
                earnings, low, high, float(retention), float(initial_kwh), tiny, f, tape, where, progress
            )
        except OverflowError:
            f = larger(f, f.shape[-1])
            continue
        if status == _DONE:
            break
        if status == _INFEASIBLE:
            return int(progress[_LEFT])
        if status == _TAPE_FULL:
            tape = larger(tape, progress[_USED], 16 if tape.size < _LONG_TAPE / 4 else 4)
        if status == _TOO_MANY_PIECES:
            uncertain += _thin_out(f, tiny)
    level = np.full(low.size, float(initial_kwh))
    _forward(tape, where, low, high, float(retention), tiny, level)
    shortfall_eur = 2 * uncertain / 1000
    if shortfall_eur and shortfall_eur > ACCURACY * abs(earned_eur(earnings, retention * level[:-1] - level[1:])):
        warnings.warn(
            "losing energy pays at one rate for so many steps that the exact optimum is out of reach; the schedule "
            f"earns at most {shortfall_eur:.2g} EUR less",
            DataWarning,
            stacklevel=2,
        )
    return level
