"""The kite and its curve, with the attributes that they had in release d6fde56."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from awehps._released.records import fields_of
from awehps.power_curve import KiteOutput, PowerCurve
from awehps.study import StudyKite, published_curve
from awehps.timeline import Array


class Curve(PowerCurve):
    """A power curve that also gives its table and its largest values as arrays."""

    @classmethod
    def of(cls, curve: PowerCurve) -> "Curve":
        """The view of a curve."""
        return cls(curve.table, curve.cut_in_m_s, curve.cut_out_m_s, curve.availability)

    @property
    def values(self) -> Array:
        """The table, with a row for each of its columns."""
        return self.table.to_numpy().T

    @property
    def largest(self) -> KiteOutput:
        """The highest value of each quantity in flight, each as an array of one."""
        speeds_m_s = np.append(self.table["wind_speed_m_s"], [self.cut_in_m_s, self.cut_out_m_s])
        in_flight = replace(self, availability=1.0)(speeds_m_s)
        return KiteOutput(**{name: values.max(keepdims=True) for name, values in in_flight.columns().items()})


class Kite(StudyKite):
    """A study's kite whose curves are views."""

    @classmethod
    def of(cls, kite: StudyKite) -> "Kite":
        """The view of a kite."""
        views: dict[str, Any] = {
            "curve": Curve.of(kite.curve),
            "smoothing": replace(kite.smoothing, single=Curve.of(kite.smoothing.single)),
        }
        return cls(**fields_of(kite) | views)

    def behind(self, charge_efficiency: float, discharge_efficiency: float) -> Curve:
        """The curve that reaches the grid through a store."""
        return Curve.of(self.net_of_storage_loss(charge_efficiency, discharge_efficiency))


class _PublishedMethod:
    """Of the published method, the one step that a notebook calls."""

    def output(self, curve: PowerCurve, wind_speed_m_s: ArrayLike) -> KiteOutput:
        """The output as the thesis's code reads it from the curve."""
        return published_curve(curve)(wind_speed_m_s)


PUBLISHED = _PublishedMethod()
