"""Keeping shared data as they are. Results share arrays and tables, so an edit of one must not reach another."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def lock_arrays(record: T) -> T:
    """Make a record's arrays read-only, and return it. They must not be anybody else's."""
    for value in vars(record).values():
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
    return record


class _Copied:
    """An attribute that holds a pandas table, and hands out a copy of it. pandas copies the values only on a write."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, record: Any, owner: type | None = None) -> Any:
        return self if record is None else vars(record)[self.name].copy(deep=False)

    def __set__(self, record: Any, table: Any) -> None:
        vars(record)[self.name] = table.copy(deep=False)


def hands_out_copies(name: str) -> Callable[[type[T]], type[T]]:
    """Decorate a frozen dataclass, so that the table in one of its fields cannot be edited in place."""

    def decorate(kind: type[T]) -> type[T]:
        setattr(kind, name, _Copied(name))
        return kind

    return decorate
