"""The step of a series, and for how long each of its values holds where the resolution changes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Seconds = NDArray[np.int64]

#: The resolutions from which a series may change to a finer one, or back. [s]
_RESOLUTIONS_S = (3600, 1800, 900, 600)
#: So many rows in a stretch show a coarser resolution, where fewer are values between gaps. Fewer do at the start.
_LEAST_COARSE_ROWS = 12
_LEAST_FIRST_ROWS = 3
#: So many equal gaps in a row show a finer resolution, where fewer are stray stamps.
_LEAST_FINE_ROWS = 3


def commonest(values: Seconds) -> int:
    """Return the value that occurs most often; of equals, the smallest."""
    return int(pd.Series(values).mode()[0])


def _run_numbers(values: np.ndarray) -> Seconds:
    """Number the runs of equal values."""
    return np.concatenate([[0], np.cumsum(values[1:] != values[:-1])])


def _finest_step(gaps_s: Seconds) -> int:
    """Find the commonest gap between rows, or a finer one that divides it and lasts for some rows."""
    usual_s = commonest(gaps_s)
    runs = _run_numbers(gaps_s)
    lasting = np.bincount(runs)[runs] >= _LEAST_FINE_ROWS
    finer = gaps_s[lasting & (usual_s % gaps_s == 0)]
    return int(finer.min()) if finer.size and usual_s in _RESOLUTIONS_S else usual_s


def _inferred_lengths(gaps_s: Seconds, step_s: int) -> Seconds:
    """Give each row but the last the resolution of the stretch that it lies in."""
    lengths_s = np.full(len(gaps_s), step_s)
    for coarse_s in reversed(_RESOLUTIONS_S):
        if coarse_s <= step_s or coarse_s % step_s:
            continue
        stretch = _run_numbers(gaps_s % coarse_s == 0)
        exact_rows = np.bincount(stretch, gaps_s == coarse_s)
        least = np.where(np.arange(len(exact_rows)) == 0, _LEAST_FIRST_ROWS, _LEAST_COARSE_ROWS)
        is_coarse = (exact_rows >= least) & (2 * exact_rows > np.bincount(stretch))
        lengths_s[is_coarse[stretch]] = coarse_s
    return lengths_s


def step_and_lengths(seconds: Seconds, stated_s: np.ndarray | None, *, stamps_end: bool) -> tuple[int, Seconds]:
    """Find the step of a series, and the time for which each of its rows holds.

    Parameters
    ----------
    seconds : array
        The stamps of two or more rows, in rising order. [s]
    stated_s : array or None
        The length of each row as its file states it, NaN where it does not. They are used unless rows would overlap.
        The other lengths follow from the stamps. [s]
    stamps_end : bool
        Whether a row lies before its stamp, and not after it.

    Returns
    -------
    step_s : int
        It divides every length. [s]
    lengths_s : array
        [s]

    Examples
    --------
    Three hours, then quarter-hours:

    >>> step_s, lengths_s = step_and_lengths(900 * np.array([0, 4, 8, 12, 13, 14, 15]), None, stamps_end=False)
    >>> step_s, (lengths_s // 60).tolist()
    (900, [60, 60, 60, 15, 15, 15, 15])
    """
    gaps_s = np.diff(seconds)
    if (gaps_s == gaps_s[0]).all():
        lengths_s = np.full(len(seconds), gaps_s[0])
    else:
        between_s = _inferred_lengths(gaps_s, _finest_step(gaps_s))
        lengths_s = np.concatenate([between_s[:1], between_s] if stamps_end else [between_s, between_s[-1:]])

    if stated_s is not None and not stamps_end:
        known = stated_s >= 1
        with_stated_s = np.where(known, stated_s, lengths_s).astype(np.int64)
        if (with_stated_s[:-1] <= gaps_s)[known[:-1]].all():
            lengths_s = with_stated_s
    return int(np.gcd.reduce(lengths_s)), lengths_s


def steps_of_rows(spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rows that each hold for ``spans`` steps, give every step its row and its position within that row.

    >>> [numbers.tolist() for numbers in steps_of_rows(np.array([3, 1]))]
    [[0, 0, 0, 1], [0, 1, 2, 0]]
    """
    row_of_step = np.repeat(np.arange(len(spans)), spans)
    first_step_of_row = np.cumsum(spans) - spans
    return row_of_step, np.arange(len(row_of_step)) - first_step_of_row[row_of_step]
