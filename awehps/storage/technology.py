"""The one description of a store, and its sizing for smoothing."""

import math
from dataclasses import dataclass

from awehps.errors import InputError

#: Margin on the largest smoothing energy (Zweers 2024, section 3.3.2).
ENERGY_MARGIN = 1.1


@dataclass(frozen=True, kw_only=True)
class Storage:
    """A store of electricity. Power and energy limits hold at the cells; losses lie between cells and grid.

    Parameters
    ----------
    capacity_kwh : float
        Nominal energy. [kWh]
    power_kw : float
        Largest flow into or out of the cells. [kW]
    soc_min, soc_max : float
        Allowed state of charge, as shares of the capacity. [-]
    charge_efficiency : float
        Share of the energy drawn that reaches the cells. [-]
    discharge_efficiency : float
        Share of the energy leaving the cells that is delivered. [-]
    self_discharge_per_hour : float
        Share of the stored energy that is lost in an hour. [1/h]
    """

    capacity_kwh: float
    power_kw: float
    soc_min: float = 0.0
    soc_max: float = 1.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge_per_hour: float = 0.0

    def __post_init__(self) -> None:
        rules = (
            ("capacity_kwh", 0 < self.capacity_kwh < math.inf, "finite and above 0"),
            ("power_kw", 0 <= self.power_kw < math.inf, "finite and at least 0"),
            ("soc_min", 0 <= self.soc_min < self.soc_max, "at least 0 and below soc_max"),
            ("soc_max", 0 < self.soc_max <= 1, "above 0 and at most 1"),
            ("charge_efficiency", 0 < self.charge_efficiency <= 1, "above 0 and at most 1"),
            ("discharge_efficiency", 0 < self.discharge_efficiency <= 1, "above 0 and at most 1"),
            ("self_discharge_per_hour", 0 <= self.self_discharge_per_hour < 1, "at least 0 and below 1"),
        )
        if faults := [f"{name} must be {rule}, got {getattr(self, name)}" for name, ok, rule in rules if not ok]:
            raise InputError("; ".join(faults))

    @property
    def trickle_kw(self) -> float:
        """The power into the cells that makes up for the self-discharge of a full store."""
        return self.self_discharge_per_hour * self.capacity_kwh

    @property
    def min_kwh(self) -> float:
        return self.soc_min * self.capacity_kwh

    @property
    def max_kwh(self) -> float:
        return self.soc_max * self.capacity_kwh


def smoothing_capacity_kwh(*, power_kw: float, energy_kwh: float, c_rate: float, soc_range: float = 1.0) -> float:
    """Smallest store that can smooth: ``max(P / C, 1.1 E / soc_range)`` (Zweers 2024, eq. 3.7).

    Parameters
    ----------
    power_kw, energy_kwh : float
        The largest smoothing power and energy over the power curve. [kW], [kWh]
    c_rate : float
        Power over capacity. [1/h]
    soc_range : float
        Share of the capacity that may be used. [-]

    Examples
    --------
    >>> round(smoothing_capacity_kwh(power_kw=139.73, energy_kwh=0.847169, c_rate=200), 5)  # Table 3.5
    0.93189
    """
    if not (c_rate > 0 and 0 < soc_range <= 1):
        raise InputError(f"c_rate must be above 0 and soc_range in (0, 1], got {c_rate} and {soc_range}")
    return max(power_kw / c_rate, ENERGY_MARGIN * energy_kwh / soc_range)
