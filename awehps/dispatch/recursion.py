"""The compiled dynamic programme behind the exact optimiser.

``V_t(e)`` is the most that can be earned from step t on with ``e`` kWh in the cells, and ``q_t(z)`` is what taking
``z`` kWh out of them earns in step t. With retention k,

    V_t(e) = max over z of q_t(z) + V_t+1(k e - z).

Both are piecewise linear, so the recursion needs no grid. One ``z`` per step rules out charging and discharging
at once. At a negative price that makes q convex at zero, and V may lose its concavity for some steps.
"""

import numpy as np
from numba import njit

from awehps.dispatch.piecewise import HEAD, LENGTH, SIZE, SLOPE, START, begin, convolve, extend
from awehps.timeline import Array

#: Charged on every kWh moved, in EUR/MWh: far below any price tick, it gives ties to the least wear.
TIE_BREAK = 1e-6
#: Where a loss pays at one rate for many steps, V saws between two slopes with teeth that double in every step.
#: Past so many segments, teeth are joined up to a width of one part in ``TEETH`` of the store's range.
MANY_SEGMENTS, TEETH = 1024, 128
_V, _Q, _SPARE = 0, 1, 2
#: Rows of ``steps``.
PRICE, OUT, INTO, GENERATION, FIRM, WANTED, SUPPORT, IMPORT_FEE, EXPORT_FEE = range(9)


@njit(cache=True)
def _site_earnings(
    f: Array, steps: Array, t: int, eta_in: float, eta_out: float, hours: float, wear: float, tiny: float
) -> int:
    """Segments of q where fees or curtailment make the worth of a kW depend on how much the store draws."""
    generation, firm, wanted = steps[GENERATION, t], steps[FIRM, t], steps[WANTED, t]
    z, size = -steps[INTO, t], 0
    while z < steps[OUT, t]:
        per_kw = -hours * eta_in if z < 0 else -hours / eta_out
        stop = 0.0 if z < 0 else steps[OUT, t]
        for kink_kw in (generation - wanted, firm - wanted, generation, firm):
            if z < kink_kw * per_kw < stop:
                stop = kink_kw * per_kw
        drawn = (z + stop) / 2 / per_kw
        if firm < wanted + drawn < generation:
            worth = -steps[SUPPORT, t]  # the kite makes up for the store, and the grid sees no change
        elif min(max(wanted + drawn, firm), generation) > drawn:
            worth = steps[PRICE, t] - steps[EXPORT_FEE, t]
        else:
            worth = steps[PRICE, t] + steps[IMPORT_FEE, t]
        slope = worth / eta_in + TIE_BREAK if z < 0 else worth * eta_out - wear - TIE_BREAK
        size, z = extend(f, _Q, size, stop - z, slope, tiny), stop
    return size


@njit(cache=True)
def _best_move(notes: Array, at: int, kept: float) -> float:
    """The z that maximises q(z) + V(kept - z), by walking both from the lowest feasible z."""
    nq, nv, z, e_end = int(-notes[at]), int(notes[at + 2]), notes[at + 1], notes[at + 3]
    q, v = at + 4, at + 4 + 2 * nq
    j, i = 0, nv - 1
    q_end, v_end = z + notes[q], kept - e_end + (notes[v + 2 * i] if nv else 0.0)
    z = best = max(z, kept - e_end)
    gain = most = 0.0
    while j < nq and i >= 0:
        stop = min(q_end, v_end)
        if stop > z:
            gain += (stop - z) * (notes[q + 2 * j + 1] - notes[v + 2 * i + 1])
            z = stop
            if gain > most:
                best, most = z, gain
        if q_end <= v_end:
            j += 1
            q_end += notes[q + 2 * j] if j < nq else 0.0
        else:
            i -= 1
            v_end += notes[v + 2 * i] if i >= 0 else 0.0
    return best


@njit(cache=True)
def solve(
    steps: Array, low: Array, high: Array, eta_in: float, eta_out: float, keep: float, hours: float, wear: float,
    level: Array, f: Array, notes: Array,
) -> int:  # fmt: skip
    """Fill ``level`` from its first value. Returns the boundary at which no schedule exists, or -1.

    ``steps`` has three rows for a store that only sees the price, else nine. ``f`` and ``notes`` are work space;
    OverflowError means that ``f`` is too small and MemoryError that ``notes`` is.
    """
    n = steps.shape[1]
    tiny = 1e-11 * max(high.max(), 1e-3)
    where, used = np.empty(n, np.int64), 0
    v, start, size, concave = _V, float(low[n]), 0, True
    if high[n] > low[n]:
        size = extend(f, v, 0, float(high[n] - low[n]), 0.0, tiny)
    for t in range(n - 1, -1, -1):
        out, into, moves = steps[OUT, t], steps[INTO, t], 0
        if steps.shape[0] > GENERATION:
            moves = _site_earnings(f, steps, t, eta_in, eta_out, hours, wear, tiny)
        else:
            if into > 0:
                f[_Q, LENGTH, 0], f[_Q, SLOPE, 0], moves = into, steps[PRICE, t] / eta_in + TIE_BREAK, 1
            if out > 0:
                f[_Q, LENGTH, moves], f[_Q, SLOPE, moves] = out, steps[PRICE, t] * eta_out - wear - TIE_BREAK
                moves += 1
        for j in range(1, moves):
            concave = concave and f[_Q, SLOPE, j] <= f[_Q, SLOPE, j - 1]
        merging = concave or moves == 0
        if used + 4 + 2 * (moves + size) > notes.size:
            raise MemoryError
        if size + moves > f.shape[2]:
            raise OverflowError
        where[t], notes[used], notes[used + 1] = used, moves if merging else -moves, -into
        if merging:
            # Slot the moves in by slope, in place. Where each begins is all that the forward pass needs.
            start -= into
            x, i, row = start, 0, v
            for j in range(moves):
                length, slope = f[_Q, LENGTH, j], f[_Q, SLOPE, j]
                while i < size and f[v, SLOPE, i] > slope:
                    x, i = x + f[v, LENGTH, i], i + 1
                notes[used + 2 + 2 * j], notes[used + 3 + 2 * j] = x, length
                for later in range(size, i, -1):
                    f[v, LENGTH, later], f[v, SLOPE, later] = f[v, LENGTH, later - 1], f[v, SLOPE, later - 1]
                f[v, LENGTH, i], f[v, SLOPE, i] = length, slope
                x, i, size = x + length, i + 1, size + 1
            used += 2 + 2 * moves
        else:
            notes[used + 2], notes[used + 3] = size, start
            for j in range(moves):
                notes[used + 4 + 2 * j], notes[used + 5 + 2 * j] = f[_Q, LENGTH, j], f[_Q, SLOPE, j]
            for i in range(size):
                notes[used + 4 + 2 * (moves + i)], notes[used + 5 + 2 * (moves + i)] = (
                    f[v, LENGTH, i],
                    f[v, SLOPE, i],
                )
                notes[used + 3] += f[v, LENGTH, i]
            used += 4 + 2 * (moves + size)
            begin(f, v, start, 0.0, size)
            begin(f, _Q, -into, 0.0, moves)
            row = convolve(f, v, _Q, _SPARE, tiny)
            start, size = float(f[row, HEAD, START]), int(f[row, HEAD, SIZE])
        # Undo the self-discharge, and cut to this boundary's limits.
        x, segments, size, concave = start / keep, size, 0, True
        start, tooth = max(x, low[t]), (high[t] - low[t]) / TEETH if segments > MANY_SEGMENTS else 0.0
        for i in range(segments):
            stop = x + (f[row, LENGTH, i] if keep == 1 else f[row, LENGTH, i] / keep)
            width, slope = min(stop, high[t]) - max(x, start), f[row, SLOPE, i] * keep
            if width > 0:
                if size and (width <= tiny or slope == f[v, SLOPE, size - 1]):
                    f[v, LENGTH, size - 1] += width
                elif tooth and size > 1 and slope == f[v, SLOPE, size - 2] and f[v, LENGTH, size - 2] + width < tooth:
                    f[v, LENGTH, size - 2] += width
                else:
                    concave = concave and (size == 0 or slope < f[v, SLOPE, size - 1])
                    f[v, LENGTH, size], f[v, SLOPE, size] = width, slope
                    size += 1
            x = stop
        if start > min(x, high[t]) + 100 * tiny or (t == 0 and not start - 100 * tiny <= level[0] <= x + 100 * tiny):
            return t
    for t in range(n):
        at, kept = where[t], keep * level[t]
        if notes[at] < 0:
            z = _best_move(notes, at, kept)
        else:
            z = notes[at + 1]
            for j in range(int(notes[at])):
                z += min(max(kept - notes[at + 2 + 2 * j], 0.0), notes[at + 3 + 2 * j])
        level[t + 1] = min(max(kept - z if abs(z) > tiny else kept, low[t + 1]), high[t + 1])
    return -1
