"""The two directions of reserve. An array that is "by direction" has them as its first axis."""

import numpy as np
from numpy.typing import ArrayLike

from awehps.timeline import Array

#: The row of upward reserve: a store discharges, a generator raises its output.
UP = 0
#: The row of downward reserve: a store charges, a generator lowers its output.
DOWN = 1


def by_direction(*, up: ArrayLike, down: ArrayLike) -> Array:
    """Stack two numbers, or two arrays of one shape, as the rows ``UP`` and ``DOWN``.

    Parameters
    ----------
    up, down : float or array
        The values for upward and for downward reserve, in one unit.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> by_direction(up=150, down=200)[DOWN].item()
    200.0
    """
    return np.array([up, down], dtype=float)


#: The sign of the energy that a provider sells, as a column: it is paid for upward energy, and pays for downward.
SELLING_SIGN = by_direction(up=[1], down=[-1])
