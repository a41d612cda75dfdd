"""Compiled operations on continuous piecewise-linear functions.

A function is a row of a work array ``f[row, field, segment]``: the length and the slope of each segment from left
to right, and in ``HEAD`` where it starts, its value there and its number of segments. Slopes are only ever
copied, so comparing them is exact.
"""

from numba import njit

from awehps.timeline import Array

LENGTH, SLOPE, HEAD = 0, 1, 2
START, VALUE, SIZE = 0, 1, 2


@njit(cache=True, inline="always")
def begin(f: Array, row: int, start: float, value: float, size: int) -> None:
    f[row, HEAD, START], f[row, HEAD, VALUE], f[row, HEAD, SIZE] = start, value, size


@njit(cache=True, inline="always")
def extend(f: Array, row: int, size: int, length: float, slope: float, tiny: float) -> int:
    """Add a segment after ``size`` others and return the new size. Slivers and equal slopes join a neighbour."""
    if size and (length <= tiny or slope == f[row, SLOPE, size - 1]):
        f[row, LENGTH, size - 1] += length
        return size
    if size and f[row, LENGTH, size - 1] <= tiny:
        f[row, LENGTH, size - 1] += length
        f[row, SLOPE, size - 1] = slope
        return size
    if size == f.shape[2]:
        raise OverflowError
    f[row, LENGTH, size], f[row, SLOPE, size] = length, slope
    return size + 1


@njit(cache=True)
def _upper(f: Array, a: int, b: int, out: int, tiny: float) -> None:
    """The larger of two functions whose domains touch, given that the result is continuous."""
    if f[b, HEAD, START] < f[a, HEAD, START]:
        a, b = b, a
    x, ya, b_start, yb = f[a, HEAD, START], f[a, HEAD, VALUE], f[b, HEAD, START], f[b, HEAD, VALUE]
    na, nb = int(f[a, HEAD, SIZE]), int(f[b, HEAD, SIZE])
    begin(f, out, x, max(ya, yb) if b_start == x else ya, 0)
    a_end, b_end = x + f[a, LENGTH, 0] * (na > 0), b_start + f[b, LENGTH, 0] * (nb > 0)
    i = j = size = 0
    while i < na or j < nb:
        has_a, has_b = i < na, j < nb and (x >= b_start or i >= na)
        stop = min(a_end, b_end) if has_a and has_b else b_end if has_b else min(a_end, b_start) if j < nb else a_end
        width = max(stop - x, 0.0)
        sa, sb = f[a, SLOPE, i] if has_a else 0.0, f[b, SLOPE, j] if has_b else 0.0
        left = ya - yb
        right = left + (sa - sb) * width
        if not has_b or (has_a and left >= -tiny and right >= -tiny):
            size = extend(f, out, size, width, sa, tiny)
        elif not has_a or (left <= tiny and right <= tiny):
            size = extend(f, out, size, width, sb, tiny)
        else:
            crossing = width * left / (left - right)
            size = extend(f, out, size, crossing, min(sa, sb), tiny)
            size = extend(f, out, size, width - crossing, max(sa, sb), tiny)
        x, ya, yb = max(x, stop), ya + sa * width, yb + sb * width
        if has_a and a_end <= x:
            i += 1
            a_end += f[a, LENGTH, i] if i < na else 0.0
        if has_b and b_end <= x:
            j += 1
            b_end += f[b, LENGTH, j] if j < nb else 0.0
    f[out, HEAD, SIZE] = size


@njit(cache=True, inline="always")
def _concave_run(f: Array, row: int, first: int) -> tuple[int, float, float]:
    """Where the concave run from segment ``first`` stops, and its width and rise."""
    stop, width, rise = first, 0.0, 0.0
    while stop < f[row, HEAD, SIZE] and (stop == first or f[row, SLOPE, stop] <= f[row, SLOPE, stop - 1]):
        width += f[row, LENGTH, stop]
        rise += f[row, LENGTH, stop] * f[row, SLOPE, stop]
        stop += 1
    return stop, width, rise


@njit(cache=True)
def convolve(f: Array, a: int, b: int, spare: int, tiny: float) -> int:
    """``max(a(x) + b(u - x))`` as a function of u, in one of the five rows from ``spare``, which is returned.

    Both are cut into concave runs. Two runs convolve by sorting their segments by slope, and the result is the
    upper envelope over all pairs. Taken in this order, every partial envelope is continuous.
    """
    piece, part, other, total, last = spare, spare + 1, spare + 2, spare + 3, spare + 4
    b_first, xb, yb = 0, f[b, HEAD, START], f[b, HEAD, VALUE]
    while True:
        b_stop, b_width, b_rise = _concave_run(f, b, b_first)
        a_first, xa, ya = 0, f[a, HEAD, START], f[a, HEAD, VALUE]
        while True:
            a_stop, a_width, a_rise = _concave_run(f, a, a_first)
            i, j, size = a_first, b_first, 0
            while i < a_stop or j < b_stop:
                if j == b_stop or (i < a_stop and f[a, SLOPE, i] >= f[b, SLOPE, j]):
                    size = extend(f, piece, size, f[a, LENGTH, i], f[a, SLOPE, i], tiny)
                    i += 1
                else:
                    size = extend(f, piece, size, f[b, LENGTH, j], f[b, SLOPE, j], tiny)
                    j += 1
            begin(f, piece, xa + xb, ya + yb, size)
            if a_first == 0:
                part, piece = piece, part
            else:
                _upper(f, part, piece, other, tiny)
                part, other = other, part
            a_first, xa, ya = a_stop, xa + a_width, ya + a_rise
            if a_first >= f[a, HEAD, SIZE]:
                break
        if b_first == 0:
            total, part = part, total
        else:
            _upper(f, total, part, last, tiny)
            total, last = last, total
        b_first, xb, yb = b_stop, xb + b_width, yb + b_rise
        if b_first >= f[b, HEAD, SIZE]:
            return total
