"""Compiled operations on continuous piecewise-linear functions, each in a time that is linear in the pieces.

A function is a row of a work array ``f[row, field, piece]``: the length and the slope of each piece from left to
right, and in ``HEAD`` where it starts, its value there and its number of pieces. Slopes are only ever copied, so
comparing them is exact. ``tiny`` is the length, or the difference in value, below which all is rounding.
"""

import numpy as np

from awehps.compiled import compiled
from awehps.timeline import Array

LENGTH, SLOPE, HEAD = 0, 1, 2
START, VALUE, SIZE = 0, 1, 2
#: The spare rows that :func:`convolve` needs.
ROWS_TO_CONVOLVE = 5
#: Compiles a function that makes no arrays without counting references to them, which takes a third of its time.
IN_PLACE = {"_nrt": False}


@compiled(inline="always")
def begin(f: Array, row: int, start: float, value: float, size: int) -> None:
    """Write a function's head."""
    f[row, HEAD, START] = start
    f[row, HEAD, VALUE] = value
    f[row, HEAD, SIZE] = size


@compiled(inline="always")
def extend(f: Array, row: int, size: int, length: float, slope: float, tiny: float) -> int:
    """Add a piece after ``size`` others and return the new size. Slivers and equal slopes join a neighbour."""
    if size and (length <= tiny or slope == f[row, SLOPE, size - 1]):
        f[row, LENGTH, size - 1] += length
        return size
    if size and f[row, LENGTH, size - 1] <= tiny:
        f[row, LENGTH, size - 1] += length
        f[row, SLOPE, size - 1] = slope
        return size
    if size == f.shape[2]:
        raise OverflowError
    f[row, LENGTH, size] = length
    f[row, SLOPE, size] = slope
    return size + 1


@compiled(**IN_PLACE)
def _upper(f: Array, a: int, b: int, out: int, tiny: float) -> None:
    """The larger of two functions whose domains touch, given that the result is continuous."""
    if f[b, HEAD, START] < f[a, HEAD, START]:
        a, b = b, a
    a_size = int(f[a, HEAD, SIZE])
    b_size = int(f[b, HEAD, SIZE])
    a_value = f[a, HEAD, VALUE]
    b_value = f[b, HEAD, VALUE]
    b_start = f[b, HEAD, START]
    x = f[a, HEAD, START]
    begin(f, out, x, max(a_value, b_value) if b_start == x else a_value, 0)
    a_end = x + f[a, LENGTH, 0]  # of the piece at hand
    b_end = b_start + f[b, LENGTH, 0]
    i = j = size = 0
    while i < a_size or j < b_size:
        has_a = i < a_size
        has_b = j < b_size and (x >= b_start or not has_a)
        stop = a_end if has_a else np.inf
        if j < b_size:
            stop = min(stop, b_end if has_b else b_start)
        width = max(stop - x, 0.0)
        a_slope = f[a, SLOPE, i] if has_a else 0.0
        b_slope = f[b, SLOPE, j] if has_b else 0.0
        lead_left = a_value - b_value
        lead_right = lead_left + (a_slope - b_slope) * width
        if not has_b or (has_a and lead_left >= -tiny and lead_right >= -tiny):
            size = extend(f, out, size, width, a_slope, tiny)
        elif not has_a or (lead_left <= tiny and lead_right <= tiny):
            size = extend(f, out, size, width, b_slope, tiny)
        else:
            crossing = width * lead_left / (lead_left - lead_right)
            size = extend(f, out, size, crossing, min(a_slope, b_slope), tiny)
            size = extend(f, out, size, width - crossing, max(a_slope, b_slope), tiny)
        x = max(x, stop)
        a_value += a_slope * width
        b_value += b_slope * width
        if has_a and a_end <= x:
            i += 1
            a_end += f[a, LENGTH, i] if i < a_size else 0.0
        if has_b and b_end <= x:
            j += 1
            b_end += f[b, LENGTH, j] if j < b_size else 0.0
    f[out, HEAD, SIZE] = size


@compiled(**IN_PLACE)
def _slide(f: Array, a: int, reach: float, slope: float, out: int, queue: int, tiny: float) -> None:
    """``max(a(u - z) + slope z)`` over z from 0 to ``reach``, as a function of u.

    With the height ``h(x) = a(x) - slope x`` this is the highest h in a window that slides along. It lies at the
    window's front, at its back, or on a peak within. Row ``queue`` holds those peaks, the highest first.
    """
    size = int(f[a, HEAD, SIZE])
    vertex, height = LENGTH, SLOPE  # the fields of the queue
    f[queue, vertex, 0] = 0
    f[queue, height, 0] = 0.0
    first_peak = 0
    peaks_end = 1
    front = 0  # the piece under each end of the window; the back starts outside
    back = -1
    front_left = f[a, LENGTH, 0] if size else np.inf  # the way to that piece's end
    back_left = reach
    front_height = back_height = 0.0
    written = 0
    while back < size:
        width = min(front_left, back_left)
        front_slope = f[a, SLOPE, front] if front < size else slope
        back_slope = f[a, SLOPE, back] if back >= 0 else slope
        front_end = front_height + (front_slope - slope) * width
        back_end = back_height + (back_slope - slope) * width
        peak = f[queue, height, first_peak] if first_peak < peaks_end else -np.inf
        # The back can lead only while it falls, and the front only while it rises: back, then peak, then front.
        falls = back_slope < slope
        rises = front_slope > slope
        if back_slope == slope:
            peak = max(peak, back_height)
        elif not falls and front == back:
            peak = -np.inf
        back_until = 0.0
        if falls:
            back_until = width if back_end >= peak - tiny else max((back_height - peak) / (slope - back_slope), 0.0)
        front_from = width
        if rises and front_end > peak + tiny:
            front_from = 0.0 if front_height >= peak - tiny else (peak - front_height) / (front_slope - slope)
        if front_from < back_until:  # the two meet above the peak
            meeting = (back_height - front_height) / (front_slope - back_slope)
            back_until = front_from = min(max(meeting, 0.0), width)
        if back_until > 0:
            written = extend(f, out, written, back_until, back_slope, tiny)
        if front_from > back_until:
            written = extend(f, out, written, front_from - back_until, slope, tiny)
        if width > front_from:
            written = extend(f, out, written, width - front_from, front_slope, tiny)
        front_height = front_end
        back_height = back_end
        front_left -= width
        back_left -= width
        if front_left <= 0:
            front += 1
            front_left = f[a, LENGTH, front] if front < size else np.inf
            if front_slope >= slope and (front == size or f[a, SLOPE, front] <= slope):
                while peaks_end > first_peak and f[queue, height, peaks_end - 1] <= front_height:
                    peaks_end -= 1
                if peaks_end == f.shape[2]:
                    raise OverflowError
                f[queue, vertex, peaks_end] = front
                f[queue, height, peaks_end] = front_height
                peaks_end += 1
        elif back_left <= 0:
            back += 1
            back_left = f[a, LENGTH, back] if back < size else np.inf
            if first_peak < peaks_end and f[queue, vertex, first_peak] <= back:
                first_peak += 1
    begin(f, out, f[a, HEAD, START], f[a, HEAD, VALUE], written)


@compiled(**IN_PLACE)
def convolve(f: Array, a: int, b: int, spare: int, tiny: float) -> int:
    """``max(a(u - z) + b(z))`` as a function of u, in one of the rows from ``spare``, which is returned.

    ``b`` is cut into concave runs. A run acts as its pieces do one after the other, and the result is the upper
    envelope over the runs.
    """
    part, free, total, joined, queue = spare, spare + 1, spare + 2, spare + 3, spare + 4
    pieces = int(f[b, HEAD, SIZE])
    z = f[b, HEAD, START]
    value = f[b, HEAD, VALUE]
    first_run = True
    starts_run = True
    for j in range(pieces):
        _slide(f, a if starts_run else part, f[b, LENGTH, j], f[b, SLOPE, j], free, queue, tiny)
        part, free = free, part
        if starts_run:
            f[part, HEAD, START] += z
            f[part, HEAD, VALUE] += value
        z += f[b, LENGTH, j]
        value += f[b, LENGTH, j] * f[b, SLOPE, j]
        starts_run = j + 1 == pieces or f[b, SLOPE, j + 1] > f[b, SLOPE, j]
        if starts_run and first_run:
            total, part = part, total
            first_run = False
        elif starts_run:
            _upper(f, total, part, joined, tiny)
            total, joined = joined, total
    return total


@compiled(**IN_PLACE)
def simplify(f: Array, a: int, out: int, tolerance: float) -> int:
    """Replace runs of pieces by their chords, as far as no value moves by more than ``tolerance``. Returns the size."""
    size = 0
    width = rise = 0.0
    least_slope = -np.inf  # the slopes of the chords that pass all points so far within the tolerance
    most_slope = np.inf
    for i in range(int(f[a, HEAD, SIZE])):
        length = f[a, LENGTH, i]
        step = length * f[a, SLOPE, i]
        if not least_slope <= (rise + step) / (width + length) <= most_slope:
            size = extend(f, out, size, width, rise / width, 0.0)
            width = rise = 0.0
            least_slope = -np.inf
            most_slope = np.inf
        width += length
        rise += step
        least_slope = max(least_slope, (rise - tolerance) / width)
        most_slope = min(most_slope, (rise + tolerance) / width)
    size = extend(f, out, size, width, rise / width, 0.0)
    begin(f, out, f[a, HEAD, START], f[a, HEAD, VALUE], size)
    return size
