"""Linear terms as plain arrays, handed to linopy only as finished sums.

Each of linopy's operators aligns and merges datasets. With them a store takes four times as long to build, and on a
few days that is longer than it takes to solve (docs/site-programme.md).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

#: The labels along each dimension of an expression, in order.
Coords = dict[str, Any]


class _Product(NamedTuple):
    """``factor * variable``, where the variable is given by linopy's labels for its elements."""

    labels: Any
    factor: Any


@dataclass(frozen=True, eq=False)
class Terms:
    """``constant + sum(factor * variable)``. Factors, variables and the constant broadcast as NumPy arrays do.

    Terms can be added and subtracted, and multiplied by a number or an array.
    """

    products: tuple[_Product, ...] = ()
    constant: Any = 0.0
    __array_ufunc__ = None  # an array on the left leaves the operation to this class

    @classmethod
    def of(cls, variable: Any, positions: Any = None) -> "Terms":
        """Take a linopy variable, or its elements at ``positions`` along its last dimension."""
        labels = variable.labels.values
        if positions is not None:
            labels = labels[..., positions]
        return cls((_Product(labels, 1.0),))

    @property
    def has_variables(self) -> bool:
        """Whether there is more than a constant."""
        return bool(self.products)

    def __add__(self, other: Any) -> "Terms":
        if not isinstance(other, Terms):
            other = Terms(constant=other)
        return Terms(self.products + other.products, self.constant + other.constant)

    __radd__ = __add__

    def __mul__(self, factor: Any) -> "Terms":
        products = tuple(_Product(product.labels, product.factor * factor) for product in self.products)
        return Terms(products, self.constant * factor)

    def __sub__(self, other: Any) -> "Terms":
        return self + other * -1

    def _dataset(self, coords: Coords, *, summed: bool = False) -> xr.Dataset:
        """Lay the terms out as linopy does: ``coeffs`` and ``vars`` along a last dimension ``_term``, and ``const``."""
        shape = tuple(len(labels) for labels in coords.values())
        labels = np.stack([np.broadcast_to(product.labels, shape) for product in self.products], axis=-1)
        factors = np.stack([np.broadcast_to(product.factor, shape) for product in self.products], axis=-1)
        constant = np.broadcast_to(self.constant, shape).astype(float)
        dimensions = list(coords)
        if summed:  # the last dimension becomes further terms
            dimensions.pop()
            labels = labels.reshape(*shape[:-1], -1)
            factors = factors.reshape(*shape[:-1], -1)
            constant = constant.sum(axis=-1)
        data = {
            "coeffs": ([*dimensions, "_term"], factors.astype(float)),
            "vars": ([*dimensions, "_term"], labels),
            "const": (dimensions, constant),
        }
        return xr.Dataset(data, {dimension: coords[dimension] for dimension in dimensions})

    def expression(self, model: Any, coords: Coords, *, summed: bool = False) -> Any:
        """Make a linopy expression over ``coords``, or one that is ``summed`` over the last of them."""
        from linopy import LinearExpression

        return LinearExpression(self._dataset(coords, summed=summed), model)

    def constraint(self, model: Any, coords: Coords, sign: str) -> Any:
        """Make a linopy constraint that compares the terms with 0; ``sign`` is "<=", "=" or ">="."""
        from linopy import Constraint

        data = self._dataset(coords)
        constant = data["const"].values
        sides = {"sign": (list(coords), np.full(constant.shape, sign)), "rhs": (list(coords), -constant)}
        return Constraint(data.drop_vars("const").assign(sides), model)
