"""A linear programme along a time axis, solved in a time that is linear in the steps.

Each variable lies between 0 and an upper bound and enters two balances that are close in time, so the normal
equations of an interior-point method are banded. General solvers cannot use that, and take seconds for a year.

References
----------
Mehrotra (1992), On the implementation of a primal-dual interior point method, SIAM J. Optim. 2(4), 575-601.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from awehps.compiled import compiled
from awehps.timeline import Array

#: A variable's two rows are at most this far apart.
BANDWIDTH = 3
_MOST_ITERATIONS = 80
#: The method stops when gain and balances are this close to the optimum's, relative to their scale.
_TOLERANCE = 1e-9
#: The share of the way to a bound that a step may go.
_STEP_SHARE = 0.9995


class Columns(NamedTuple):
    """The variables: for each its gain, its upper bound, and its two rows with their factors. The later row is last."""

    gain: Array
    upper: Array
    row: NDArray[np.uint32]
    factor: Array
    later_row: NDArray[np.uint32]
    later_factor: Array


class _Point(NamedTuple):
    """Each variable as a share of its bound, and the prices of its lower and upper bound; or a change in these."""

    share: Array
    floor_price: Array
    ceiling_price: Array


@compiled(error_model="numpy")
def _factorise(columns: Columns, point: _Point, weight: Array, band: Array) -> None:
    """Fill the variables' weights W, and factorise ``A W A'`` as ``L D L'``: a row of ``band`` is 1 / D, then L."""
    band[:] = 0
    for j in range(weight.size):
        share = point.share[j]
        weight[j] = share * (1 - share) / (point.floor_price[j] * (1 - share) + point.ceiling_price[j] * share)
        row = columns.row[j]
        later = columns.later_row[j]
        band[row, 0] += weight[j] * columns.factor[j] ** 2
        band[later, 0] += weight[j] * columns.later_factor[j] ** 2
        band[row, later - row] += weight[j] * columns.factor[j] * columns.later_factor[j]
    for row in range(band.shape[0] - BANDWIDTH):
        inverse = 1 / band[row, 0] if band[row, 0] > 1e-30 else 0.0  # a balance that follows from the others
        band[row, 0] = inverse
        for near in range(1, BANDWIDTH + 1):
            multiple = band[row, near] * inverse
            for far in range(near, BANDWIDTH + 1):
                band[row + near, far - near] -= multiple * band[row, far]
            band[row, near] = multiple


@compiled()
def _solve(band: Array, values: Array) -> None:
    """Solve the factorised equations in place."""
    rows = band.shape[0] - BANDWIDTH
    for row in range(rows):
        for near in range(1, BANDWIDTH + 1):
            values[row + near] -= band[row, near] * values[row]
    for row in range(rows - 1, -1, -1):
        values[row] *= band[row, 0]
        for near in range(1, BANDWIDTH + 1):
            values[row] -= band[row, near] * values[row + near]


@compiled(error_model="numpy")
def _newton_step(
    columns: Columns, totals: Array, point: _Point, weight: Array, band: Array, target: float, step: _Point, pull: Array
) -> tuple[float, float]:
    """Fill ``step`` with the way to where each bound's slack times its price is ``target``.

    The ``step`` that is passed in corrects for curvature. Returns how far shares and prices can go along the new one.
    """
    row_price = totals.copy()
    for j in range(weight.size):
        share = point.share[j]
        at_floor = (target - step.share[j] * step.floor_price[j]) / share
        at_ceiling = (target + step.share[j] * step.ceiling_price[j]) / (1 - share)
        step.floor_price[j] = at_floor
        step.ceiling_price[j] = at_ceiling
        pull[j] = columns.gain[j] + at_floor - at_ceiling
        unbalanced = share + weight[j] * pull[j]
        row_price[columns.row[j]] -= columns.factor[j] * unbalanced
        row_price[columns.later_row[j]] -= columns.later_factor[j] * unbalanced
    _solve(band, row_price)
    share_speed = price_speed = 1.0
    for j in range(weight.size):
        paid = columns.factor[j] * row_price[columns.row[j]] + columns.later_factor[j] * row_price[columns.later_row[j]]
        change = weight[j] * (pull[j] + paid)
        columns.gain[j] += paid  # this changes no optimum, and keeps the next step's sums small
        to_floor = -change / point.share[j]
        to_ceiling = change / (1 - point.share[j])
        step.share[j] = change
        step.floor_price[j] += point.floor_price[j] * (to_floor - 1)
        step.ceiling_price[j] += point.ceiling_price[j] * (to_ceiling - 1)
        share_speed = max(share_speed, to_floor, to_ceiling)
        price_speed = max(
            price_speed, -step.floor_price[j] / point.floor_price[j], -step.ceiling_price[j] / point.ceiling_price[j]
        )
    return _STEP_SHARE / share_speed, _STEP_SHARE / price_speed


@compiled(fastmath={"reassoc"})
def _gap(point: _Point, step: _Point, share_length: float, price_length: float, move: bool) -> float:
    """The mean of slack times price after a step of these lengths, which is taken if ``move``."""
    total = 0.0
    for j in range(point.share.size):
        share = min(point.share[j] + share_length * step.share[j], 1 - 1e-15)
        floor_price = point.floor_price[j] + price_length * step.floor_price[j]
        ceiling_price = point.ceiling_price[j] + price_length * step.ceiling_price[j]
        total += share * floor_price + (1 - share) * ceiling_price
        if move:
            point.share[j] = share
            point.floor_price[j] = floor_price
            point.ceiling_price[j] = ceiling_price
    return total / (2 * point.share.size)


def maximise(columns: Columns, totals: Array) -> Array:
    """The variables with the most gain whose rows add up to ``totals``, to within the tolerance.

    If there are none, the last point is returned: the caller must check what it makes of the result.

    Examples
    --------
    Two variables of at most 2 that add up to 3, of which the first earns more:

    >>> rows = np.zeros(2, np.uint32)
    >>> columns = Columns(np.array([2.0, 1.0]), np.full(2, 2.0), rows, np.ones(2), rows, np.zeros(2))
    >>> maximise(columns, np.array([3.0])).round(6).tolist()
    [2.0, 1.0]
    """
    free = columns.upper > 0
    gain, upper, row, factor, later_row, later_factor = Columns._make(part[free] for part in columns)
    gain_scale = np.abs(gain * upper).mean() or 1.0
    gain = gain * upper / gain_scale
    scaled = Columns(gain, upper, row, factor * upper / upper.mean(), later_row, later_factor * upper / upper.mean())
    totals = np.append(totals / upper.mean(), np.zeros(BANDWIDTH))

    point = _Point(np.full(gain.size, 0.5), np.maximum(-gain, 0) + 1, np.maximum(gain, 0) + 1)
    step = _Point(*np.zeros((3, gain.size)))
    weight, pull = np.empty((2, gain.size))
    band = np.empty((totals.size, BANDWIDTH + 1))
    gap = _gap(point, step, 0.0, 0.0, False)
    for _ in range(_MOST_ITERATIONS):
        _factorise(scaled, point, weight, band)
        step.share[:] = 0
        lengths = _newton_step(scaled, totals, point, weight, band, 0.0, step, pull)
        target = gap * (_gap(point, step, *lengths, False) / gap) ** 3
        lengths = _newton_step(scaled, totals, point, weight, band, target, step, pull)
        if not np.isfinite(step.share.sum()):
            break
        gap = _gap(point, step, *lengths, True)
        if gap < _TOLERANCE:
            break
    values = np.zeros(free.size)
    values[free] = point.share * upper
    return values
