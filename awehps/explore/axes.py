"""The points of a sweep: its keys' values, their labels, and the order in which to evaluate them."""

import json
import math
from collections.abc import Iterable, Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError, nearest
from awehps.study import Study
from awehps.study.keys.common import MAX_SWEEP_POINTS

# Keys by the stage of the work that they change, as the start of their names.
_SERIES_KEYS = ("method", "year", "site", "market", "wind", "prices", "long_term")
_MONEY_KEYS = (
    "kite.capex_eur",
    "kite.opex_eur_per_year",
    "battery.price",
    "battery.life",
    "ultracapacitor",
    "ageing",
    "finance",
)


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


def _as_understood(study: Study, key: str, value: Any) -> Any:
    """A value as the study reads it, such as 0.08 for "8%". One that the study refuses stays as it is."""
    if isinstance(value, str):
        with suppress(InputError):
            value = study.with_settings({key: value}).get(key)
    if isinstance(value, tuple) and len(value) == 1:
        return value[0]
    return value


def _as_text(value: Any) -> str:
    if value is None or isinstance(value, bool | tuple | list):
        return json.dumps(value)
    return str(value)


def _labels(study: Study, key: str, values: Iterable[Any]) -> np.ndarray:
    """A key's values as NetCDF can hold them: numbers where all are numbers, else text."""
    understood = [_as_understood(study, key, value) for value in values]
    if all(isinstance(value, int | float | np.number) and not isinstance(value, bool) for value in understood):
        return np.array(understood)
    return np.array([_as_text(value) for value in understood], object)


def _stage_of(key: str) -> int:
    """The first stage that a key changes: 0 the series, 1 the dispatch, 2 the support, 3 only wear and money."""
    if key.startswith(_SERIES_KEYS):
        return 0
    if key.startswith("support"):
        return 2
    if key.startswith(_MONEY_KEYS):
        return 3
    return 1


@dataclass(frozen=True, eq=False)
class Axes:
    """The points of a sweep.

    Attributes
    ----------
    values : dict of list
        Each key's values, as they were given.
    labels : dict of ndarray
        The same, as coordinates.
    positions : dict of ndarray
        For each point, which of the key's values it has.
    is_sample : bool
        Whether the points are the rows of a table, and not a grid.
    """

    values: dict[str, list[Any]]
    labels: dict[str, np.ndarray]
    positions: dict[str, np.ndarray]
    is_sample: bool

    @property
    def dimensions(self) -> dict[str, np.ndarray]:
        """The labels along each dimension of the result."""
        if self.is_sample:
            return {"point": next(iter(self.positions.values()))}
        return self.labels

    def settings(self, point: int) -> dict[str, Any]:
        """The value of each key at a point."""
        return {key: values[self.positions[key][point]] for key, values in self.values.items()}

    def cheapest_order(self) -> np.ndarray:
        """The points sorted by the keys of the earliest stage first, so that neighbours share the most work."""
        sort_keys = []
        for key in sorted(self.values, key=_stage_of, reverse=True):  # lexsort sorts by its last key first
            codes, _ = pd.factorize(self.labels[key])
            sort_keys.append(codes[self.positions[key]])
        return np.lexsort(sort_keys)


def axes_of(study: Study, points: Mapping[str, Iterable[Any]] | pd.DataFrame) -> Axes:
    """Check the points of a sweep, which are a grid or the rows of a table."""
    if not isinstance(points, Mapping | pd.DataFrame):
        raise InputError(f"points must be a dict of values by key, or a DataFrame, got {type(points).__name__}")
    known = list(Study.dotted_keys())
    for key, given in points.items():
        if key not in known:
            raise InputError(f"unknown key {key!r}; {nearest(str(key), known)}")
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"{key} needs a list of values to sweep over")
    values = bounded_values(points)
    if not values or not all(values.values()):
        raise InputError("a sweep needs at least one key, and one value for each")

    labels = {key: _labels(study, key, listed) for key, listed in values.items()}
    if isinstance(points, pd.DataFrame):
        return Axes(values, labels, dict.fromkeys(values, np.arange(len(points))), is_sample=True)
    grid = np.indices([len(listed) for listed in values.values()])
    positions = {key: along.ravel() for key, along in zip(values, grid, strict=True)}
    return Axes(values, labels, positions, is_sample=False)
