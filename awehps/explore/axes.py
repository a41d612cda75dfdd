"""The values of a sweep's keys, counted before they are stored."""

import math
from collections.abc import Iterable, Mapping, Sized
from itertools import islice
from typing import Any

import pandas as pd

from awehps.errors import InputError
from awehps.study.keys.common import MAX_SWEEP_POINTS


def _length(values: Sized) -> float:
    try:
        return len(values)
    except OverflowError:  # a range that is longer than Python can count
        return math.inf


def _refuse_beyond_limit(count: float, keys: Iterable[Any]) -> None:
    if count > MAX_SWEEP_POINTS:
        raise InputError(
            f"a sweep over {', '.join(keys)} has more than the limit of {MAX_SWEEP_POINTS:,} points; give fewer "
            "values, sample them in a DataFrame, or sweep in parts"
        )


def bounded_values(points: Mapping[str, Iterable[Any]] | pd.DataFrame) -> dict[str, list[Any]]:
    """List the values of each key, or refuse a sweep of too many points.

    A range is measured without being listed, and an iterator is read no further than the limit.

    >>> bounded_values({"kite.count": range(1, 3), "battery.c_rate": iter([1, 2])})
    {'kite.count': [1, 2], 'battery.c_rate': [1, 2]}
    """
    if isinstance(points, pd.DataFrame):
        _refuse_beyond_limit(len(points), points.columns)
        return {key: list(points[key]) for key in points.columns}

    count = math.prod(max(_length(values), 1) for values in points.values() if isinstance(values, Sized))
    _refuse_beyond_limit(count, points)
    listed = {}
    for key, values in points.items():
        counted = isinstance(values, Sized)
        most = None if counted else int(MAX_SWEEP_POINTS // count) + 1
        listed[key] = list(islice(values, most))
        if not counted:
            count *= max(len(listed[key]), 1)
            _refuse_beyond_limit(count, points)
    return listed
