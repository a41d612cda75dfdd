"""The physics of a store."""

import math
from dataclasses import dataclass

from awehps.errors import require


@dataclass(frozen=True, kw_only=True)
class Storage:
    """A store of electricity. Power and energy limits hold at the cells; losses lie between cells and grid.

    In a step of ``h`` hours in which it draws ``c`` or delivers ``d``, its energy goes from ``E`` to::

        E (1 - self_discharge_per_hour)**h + (c * charge_efficiency - d / discharge_efficiency) h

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

    Examples
    --------
    >>> Storage(capacity_kwh=140, power_kw=140, soc_min=0.1, soc_max=0.9, discharge_efficiency=0.9).usable_kwh
    112.0
    """

    capacity_kwh: float
    power_kw: float
    soc_min: float = 0.0
    soc_max: float = 1.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge_per_hour: float = 0.0

    def __post_init__(self) -> None:
        require(
            self,
            capacity_kwh=(0 < self.capacity_kwh < math.inf, "finite and above 0"),
            power_kw=(0 <= self.power_kw < math.inf, "finite and at least 0"),
            soc_min=(0 <= self.soc_min < self.soc_max, "at least 0 and below soc_max"),
            soc_max=(0 < self.soc_max <= 1, "above 0 and at most 1"),
            charge_efficiency=(0 < self.charge_efficiency <= 1, "above 0 and at most 1"),
            discharge_efficiency=(0 < self.discharge_efficiency <= 1, "above 0 and at most 1"),
            self_discharge_per_hour=(0 <= self.self_discharge_per_hour < 1, "at least 0 and below 1"),
        )

    @property
    def min_kwh(self) -> float:
        """The least energy that it may hold. [kWh]."""
        return self.soc_min * self.capacity_kwh

    @property
    def max_kwh(self) -> float:
        """The most energy that it may hold. [kWh]."""
        return self.soc_max * self.capacity_kwh

    @property
    def usable_kwh(self) -> float:
        """The energy between those limits. [kWh]."""
        return self.max_kwh - self.min_kwh

    @property
    def round_trip_efficiency(self) -> float:
        """The share of the energy drawn that is delivered again, without self-discharge. [-]."""
        return self.charge_efficiency * self.discharge_efficiency

    @property
    def trickle_kw(self) -> float:
        """The power into the cells that makes up for the self-discharge of a full store. [kW]."""
        return self.self_discharge_per_hour * self.capacity_kwh
