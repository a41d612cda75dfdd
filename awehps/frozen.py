"""Keeping shared data as they are. Results share arrays and tables, so an edit of one must not reach another."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


def lock_arrays[T](record: T) -> T:
    """Make a record's arrays read-only, and return it. They must not be anybody else's."""
    for value in vars(record).values():
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
    return record


def own_copy[T](table: T) -> T:
    """Copy a pandas table, so that an edit of either stays there. pandas 3 copies the values only on a write."""
    return table.copy(deep=not _COPIES_ON_WRITE)  # type: ignore[attr-defined]


class _Copied:
    """An attribute that holds a pandas table, and hands out a copy of it."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, record: Any, owner: type | None = None) -> Any:
        return self if record is None else own_copy(vars(record)[self.name])

    def __set__(self, record: Any, table: Any) -> None:
        vars(record)[self.name] = own_copy(table)


def hands_out_copies[T](name: str) -> Callable[[type[T]], type[T]]:
    """Decorate a frozen dataclass, so that the table in one of its fields cannot be edited in place."""

    def decorate(kind: type[T]) -> type[T]:
        setattr(kind, name, _Copied(name))
        return kind

    return decorate
