"""Linear terms as plain arrays. Each linopy operation takes milliseconds, so the blocks hand over finished sums."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr


@dataclass(frozen=True, eq=False)
class Terms:
    """``constant + sum(factor * variable)``, with each variable given by its labels. All parts broadcast."""

    parts: tuple[tuple[Any, Any], ...] = ()
    constant: Any = 0.0
    __array_ufunc__ = None  # an array on the left leaves the operation to this class

    @classmethod
    def of(cls, variable: Any, positions: Any = None) -> "Terms":
        """A linopy variable, or its elements at ``positions`` along its last dimension."""
        labels = variable.labels.values
        return cls(((labels if positions is None else labels[..., positions], 1.0),))

    def __add__(self, other: Any) -> "Terms":
        other = other if isinstance(other, Terms) else Terms((), other)
        return Terms(self.parts + other.parts, self.constant + other.constant)

    __radd__ = __add__

    def __mul__(self, factor: Any) -> "Terms":
        return Terms(tuple((labels, own * factor) for labels, own in self.parts), self.constant * factor)

    def __sub__(self, other: Any) -> "Terms":
        return self + other * -1

    def _data(self, coords: dict[str, Any], summed: bool) -> tuple[dict[str, Any], dict[str, Any], Any]:
        shape = tuple(map(len, coords.values()))
        labels, factors = (
            np.stack([np.broadcast_to(part[at], shape) for part in self.parts], axis=-1) for at in (0, 1)
        )
        constant = np.broadcast_to(self.constant, shape).astype(float)
        if summed:
            coords, constant = dict(list(coords.items())[:-1]), constant.sum(axis=-1)
            labels, factors = labels.reshape(*shape[:-1], -1), factors.reshape(*shape[:-1], -1)
        dims = (*coords, "_term")
        return {"coeffs": (dims, factors.astype(float)), "vars": (dims, labels)}, coords, constant

    def expression(self, model: Any, coords: dict[str, Any], *, summed: bool = False) -> Any:
        """As a linopy expression over ``coords``, or ``summed`` over the last of them."""
        from linopy import LinearExpression

        data, coords, constant = self._data(coords, summed)
        return LinearExpression(xr.Dataset({**data, "const": (tuple(coords), constant)}, coords), model)

    def constraint(self, model: Any, coords: dict[str, Any], sign: str) -> Any:
        """As a linopy constraint that compares the terms with 0."""
        from linopy import Constraint

        data, coords, constant = self._data(coords, False)
        sides = {"sign": (tuple(coords), np.full(constant.shape, sign)), "rhs": (tuple(coords), -constant)}
        return Constraint(xr.Dataset(data | sides, coords), model)
