"""The rainflow count of a store's cycles, and the damage that they do."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
import rainflow
from numpy.typing import ArrayLike

from awehps.errors import InputError
from awehps.timeline import Array

#: Changes of the state of charge below this are rounding, not cycles. [-]
NOISE = 1e-9
#: A full trading cycle that is widened by the kite's can be deeper than 1. Beyond this, the depth is no share. [-]
_DEEPEST = 2
_CYCLE_COLUMNS = pd.Index(["depth", "mean", "count"])


def cycle_table(depth: Array, mean: Array, count: Array) -> pd.DataFrame:
    """A row for each cycle."""
    return pd.DataFrame(np.array([depth, mean, count]).T, columns=_CYCLE_COLUMNS.view(), copy=False)


def depths_and_counts(cycles: pd.DataFrame) -> tuple[Array, Array]:
    """Those two columns of a table of cycles, checked."""
    if not (isinstance(cycles, pd.DataFrame) and "depth" in cycles and "count" in cycles):
        raise InputError("cycles must be a DataFrame with the columns depth and count; count_cycles makes one")
    depth = cycles["depth"].to_numpy()
    count = cycles["count"].to_numpy()
    if not ((depth >= 0) & (count >= 0)).all():
        raise InputError("a cycle's depth or count is missing or negative")
    if (depth > _DEEPEST).any():
        raise InputError(f"a cycle's depth is {depth.max():g}, but must be a share of the capacity; divide by that")
    return depth, count


def count_cycles(soc: ArrayLike, *, repeating: bool = False) -> pd.DataFrame:
    """Count the cycles in a trace by the rainflow method.

    A swing between two turns that lies within the swings on both sides of it is a whole cycle, and is taken out of
    the trace. The swings that are left at the end count as half cycles.

    Parameters
    ----------
    soc : Series or array
        The state of charge in order of time, without gaps. [-]
    repeating : bool
        Whether the trace comes round again, as a year does. It is then counted from its peak to its peak.

    Returns
    -------
    DataFrame
        A row for each cycle: its ``depth``, which is the full range, its ``mean``, and a ``count`` of 1 or 0.5.

    References
    ----------
    ASTM E1049-85, section 5.4.4, as implemented by the package ``rainflow``.

    Examples
    --------
    >>> count_cycles([0.1, 0.7, 0.5, 0.9]).round(3)
       depth  mean  count
    0    0.2   0.6    1.0
    1    0.8   0.5    0.5
    """
    trace = np.asarray(soc, dtype=float)
    if trace.ndim != 1 or not np.isfinite(trace).all():
        raise InputError("rainflow counting needs a one-dimensional trace without gaps")
    if repeating and trace.size:
        peak = int(trace.argmax())
        trace = np.concatenate([trace[peak:], trace[: peak + 1]])
    found = np.fromiter(chain.from_iterable(rainflow.extract_cycles(trace.tolist())), dtype=float)
    depth, mean, count, _start, _end = found.reshape(-1, 5).T
    real = depth > NOISE
    return cycle_table(depth[real], mean[real], count[real])


@dataclass(frozen=True)
class PowerLaw:
    """The cycles of depth ``d`` that a store survives: ``N(d) = full_depth_cycles * d**-exponent``.

    Parameters
    ----------
    full_depth_cycles : float
        The life in cycles of depth 1.
    exponent : float
        Above 1, a kWh does less harm in a shallow cycle than in a deep one. [-]

    References
    ----------
    The defaults are those of Brinkel et al. (2020) for lithium-ion cells, as given by Schortinghuis (2023), MSc
    thesis, Utrecht University, section 3.4.3. We know of no cell test behind them at the depth of a kite's cycles.

    Examples
    --------
    >>> round(PowerLaw()(0.5))
    13750
    """

    full_depth_cycles: float = 4084.0
    exponent: float = 1.7514

    def __call__(self, depth: Array) -> Array:
        """The cycles that it survives of each depth."""
        return self.full_depth_cycles * depth**-self.exponent


def miner_damage(cycles: pd.DataFrame, cycles_to_failure: Callable[[Array], Array] = PowerLaw()) -> float:
    """The share of a store's life that some cycles use, by Miner's rule.

    With ``n_i`` cycles of depth ``d_i``, and a life of ``N(d)`` cycles if all had the depth ``d``::

        damage = sum of n_i / N(d_i)

    Parameters
    ----------
    cycles : DataFrame
        With the columns ``depth`` and ``count``, as from :func:`count_cycles`.
    cycles_to_failure : callable
        ``N``, from a depth between 0 and 1. One that takes an array of them is faster.

    Returns
    -------
    float
        1 is a whole life. [-]

    References
    ----------
    Miner (1945), Cumulative damage in fatigue, Journal of Applied Mechanics 12(3), A159-A164.

    Examples
    --------
    >>> cycles = pd.DataFrame({"depth": [1.0, 0.5], "count": [100, 100]})
    >>> miner_damage(cycles, lambda depth: 1000 / depth**2)  # 100 / 1000 + 100 / 4000
    0.125
    """
    depth, count = depths_and_counts(cycles)
    real = depth > 0
    with np.errstate(over="ignore"):  # a life beyond all numbers is no damage
        try:
            life = np.asarray(cycles_to_failure(depth[real]), dtype=float)
        except (TypeError, ValueError):  # it is written for one depth at a time, with ``if`` or ``math``
            life = np.array([cycles_to_failure(one) for one in depth[real]], dtype=float)
    if not (life > 0).all():
        raise InputError("cycles_to_failure must give a number of cycles above 0 for every depth")
    return float(np.sum(count[real] / life))
