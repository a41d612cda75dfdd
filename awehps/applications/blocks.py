"""Reserve is sold in blocks of time and in whole lots of power. Steps are grouped in days in the same way."""

import numpy as np
from numpy.typing import NDArray

from awehps.dispatch import window_numbers
from awehps.timeline import Array

#: FCR is auctioned in blocks of this many local hours, unless a file of prices has longer products. [h]
FCR_BLOCK_HOURS = 4


def renumbered(labels: NDArray[np.int64] | Array) -> NDArray[np.int64]:
    """Number the runs of equal labels from 0, without gaps.

    >>> renumbered(np.array([3, 3, 7, 8, 8])).tolist()
    [0, 0, 1, 2, 2]
    """
    starts_a_run = np.diff(labels, prepend=labels[0]) != 0
    return np.cumsum(starts_a_run)


def block_numbers(clock_hours: Array, block_hours: float) -> NDArray[np.int64]:
    """Give each step the number of its block, from 0. Blocks are counted from local midnight.

    ``clock_hours`` are those of :func:`awehps.timeline.wall_clock_hours`. The hour that summer time skips has no
    block, and the hour that it repeats lengthens one:

    >>> block_numbers(np.array([1.0, 3, 4]), 1).tolist(), block_numbers(np.array([1.0, 2, 2, 3]), 1).tolist()
    ([0, 1, 2], [0, 1, 1, 2])
    """
    return renumbered(window_numbers(clock_hours, block_hours))


def day_numbers(clock_hours: Array) -> NDArray[np.int64]:
    """Give each step the number of its local day, from 0."""
    return block_numbers(clock_hours, 24)


def block_starts(blocks: NDArray[np.int64]) -> NDArray[np.intp]:
    """Find the first step of each block, given the number of each step's block."""
    return np.flatnonzero(np.diff(blocks, prepend=-1))


def in_whole_lots(power_kw: Array, lot_kw: float) -> Array:
    """Round a power down to whole lots. A lot of 0 allows any power."""
    if not lot_kw:
        return power_kw
    return np.floor(power_kw / lot_kw + 1e-9) * lot_kw
