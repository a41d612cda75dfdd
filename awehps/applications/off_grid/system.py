"""The parts of a supply without a grid: diesel, wind, PV and a battery."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from awehps import InputError, Site, Storage, Technology
from awehps.applications.off_grid.leakage import with_sinking_floor
from awehps.dispatch import Problem, pose
from awehps.study import Study
from awehps.timeline import Array, same_times

#: The defaults stand on the study's keys, with their sources.
_KEYS = Study().off_grid


def _require_amounts(record: Any) -> None:
    """Refuse a number among a record's fields that is negative, or no number."""
    for each in fields(record):
        value = getattr(record, each.name)
        if isinstance(value, int | float) and not 0 <= value < math.inf:
            raise InputError(f"{each.name} must be a finite number of at least 0, got {value}")


@dataclass(frozen=True, kw_only=True)
class Diesel:
    """A diesel generator. While it runs at an output ``P`` it burns ``intercept * rated + slope * P`` an hour.

    Parameters
    ----------
    rated_kw : float
        Its highest output. [kW]
    fuel_eur_per_l : float
        The price of its fuel. [EUR/L]
    fuel_l_per_kwh : float
        The slope of its fuel curve. [L/kWh]
    idle_l_per_kw_hour : float
        The intercept, for each kW of its rating. [L/kW/h]
    least_load_share : float
        Its minimum load, as a share of its rating. What the load and the battery do not take is dumped. [-]
    price_eur_per_kw, upkeep_eur_per_kw_hour : float
        For each kW of its rating: the investment, and the upkeep of a running hour. [EUR/kW], [EUR/kW/h]
    life_hours : float
        The running hours after which it is replaced. [h]

    References
    ----------
    Lambert, Gilman and Lilienthal (2006), Micropower system modeling with HOMER: the fuel curve.

    Examples
    --------
    >>> Diesel(rated_kw=100).fuel_l_per_hour(np.array([40.0])).tolist()
    [18.0]
    """

    rated_kw: float
    fuel_eur_per_l: float = _KEYS.diesel.fuel_eur_per_l
    fuel_l_per_kwh: float = _KEYS.diesel.fuel_l_per_kwh
    idle_l_per_kw_hour: float = _KEYS.diesel.idle_l_per_kw_hour
    least_load_share: float = _KEYS.diesel.least_load_share
    price_eur_per_kw: float = _KEYS.diesel.price_eur_per_kw
    upkeep_eur_per_kw_hour: float = _KEYS.diesel.upkeep_eur_per_kw_hour
    life_hours: float = _KEYS.diesel.life_hours

    def __post_init__(self) -> None:
        _require_amounts(self)
        if not (self.rated_kw > 0 and self.life_hours > 0 and self.least_load_share <= 1):
            raise InputError("a diesel needs a rated_kw and life_hours above 0, and a least_load_share of at most 1")

    @property
    def least_kw(self) -> float:
        """The lowest output at which it runs."""
        return self.least_load_share * self.rated_kw

    def fuel_l_per_hour(self, output_kw: Array | float) -> Any:
        """Give the fuel that it burns while it runs.

        Parameters
        ----------
        output_kw : float or ndarray
            Its output while it runs. [kW]

        Returns
        -------
        float or ndarray
            The rate of consumption. [L/h]
        """
        return self.idle_l_per_kw_hour * self.rated_kw + self.fuel_l_per_kwh * output_kw

    def running_eur_per_hour(self, output_kw: Array | float) -> Any:
        """Give the cost of a running hour: fuel, upkeep, and that hour's share of its price.

        Parameters
        ----------
        output_kw : float or ndarray
            Its output while it runs. [kW]

        Returns
        -------
        float or ndarray
            The three together. [EUR/h]
        """
        wear_eur_per_kw = self.upkeep_eur_per_kw_hour + self.price_eur_per_kw / self.life_hours
        return self.fuel_eur_per_l * self.fuel_l_per_hour(output_kw) + wear_eur_per_kw * self.rated_kw


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """One unit of a renewable generator: a kite, a turbine or a kWp of PV. It lasts as long as the project.

    Parameters
    ----------
    output : DataFrame
        By step, ``power_kw``. For a kite that the battery smooths, all columns of
        :func:`awehps.power_curve.kite_output`.
    capex_eur, opex_eur_per_year : float
        The investment in one unit, and its upkeep. [EUR], [EUR/year]
    """

    output: pd.DataFrame = field(repr=False)
    capex_eur: float
    opex_eur_per_year: float

    def __post_init__(self) -> None:
        _require_amounts(self)
        if "power_kw" not in getattr(self.output, "columns", ()) or not (self.output >= 0).all(axis=None):
            raise InputError("a source's output must be a DataFrame with power_kw, and no value below 0 or missing")

    @cached_property
    def _columns(self) -> dict[str, Array]:
        return {str(name): values.to_numpy(float) for name, values in self.output.items()}

    def column(self, name: str) -> Array:
        """Give a column of its output, or zeros if it has none of that name.

        Parameters
        ----------
        name : str
            Such as ``"power_kw"`` or ``"smoothing_energy_kwh"``.

        Returns
        -------
        ndarray
        """
        return self._columns.get(name, np.zeros(len(self.output)))


@dataclass(frozen=True, kw_only=True)
class SpinningReserve:
    """Power that must be at hand beyond the load. The diesel runs whenever the battery alone cannot offer it.

    Parameters
    ----------
    load_share, pv_share, wind_share : float
        Of the load, and of each output, in the step. The defaults are HOMER's. [-]
    hold_hours : float
        For how long the battery backs it. It keeps that energy at all times, up to half of what it can use. [h]
    """

    load_share: float = _KEYS.reserve.load_share
    pv_share: float = _KEYS.reserve.pv_share
    wind_share: float = _KEYS.reserve.wind_share
    hold_hours: float = _KEYS.reserve.hold_hours

    def __post_init__(self) -> None:
        _require_amounts(self)


@dataclass(frozen=True, kw_only=True, eq=False)
class Microgrid:
    """A load, and the mix that serves it. Vary one with :func:`dataclasses.replace`.

    Parameters
    ----------
    load_kw : Series
        At a regular step, by interval start. [kW]
    diesel : Diesel
    wind, pv : Source
        On the load's index.
    battery : Technology
        It starts empty, and smooths the kites before anything else. Those pump in step.
    wind_units : int
        How many kites or turbines there are.
    pv_kwp, battery_kwh : float
        The installed PV, and the battery's capacity. [kWp], [kWh]
    battery_opex_eur_per_kwh_year : float
        The battery's upkeep. [EUR/kWh/year]
    reserve : SpinningReserve
    lost_load_eur_per_kwh : float
        The value of lost load: the cost of energy that is not served. [EUR/kWh]
    discount_rate, lifetime_years : float, int
        A real rate, and the project's length. [1/year], [years]
    """

    load_kw: pd.Series = field(repr=False)
    diesel: Diesel
    wind: Source
    pv: Source
    battery: Technology
    wind_units: int = 0
    pv_kwp: float = 0.0
    battery_kwh: float = 0.0
    battery_opex_eur_per_kwh_year: float = 0.0
    reserve: SpinningReserve = field(default_factory=SpinningReserve)
    lost_load_eur_per_kwh: float = _KEYS.lost_load_eur_per_kwh
    discount_rate: float = _KEYS.discount_rate
    lifetime_years: int = _KEYS.lifetime_years

    def __post_init__(self) -> None:
        _require_amounts(self)
        if not all(same_times(source.output.index, self.load_kw.index) for source in (self.wind, self.pv)):
            raise InputError("the output of wind and of pv must have the same time index as load_kw")
        if self.wind_units % 1 or self.lifetime_years % 1 or self.lifetime_years < 1:
            raise InputError("wind_units and lifetime_years must be whole numbers, and the second at least 1")
        if not (self.load_kw.to_numpy().min() >= 0 < self.load_kw.to_numpy().max()):
            raise InputError("load_kw must be above 0 at some time, and nowhere below 0 or missing")
        least_kwh = self.smoothing_kwh_for(self.wind_units)
        if self.battery_kwh < least_kwh * (1 - 1e-9):
            raise InputError(f"{self.wind_units} kite(s) need a battery_kwh of {least_kwh:g} to smooth")

    def smoothing_kwh_for(self, units: int) -> float:
        """Find the smallest battery that smooths some kites in this wind.

        Parameters
        ----------
        units : int
            How many kites there are.

        Returns
        -------
        float
            Its capacity. [kWh]
        """
        battery = self.battery
        power_kw = units * self.wind.column("smoothing_power_kw").max()
        energy_kwh = units * self.wind.column("smoothing_energy_kwh").max()
        # That energy is kept clear at both ends, of a range of which the reserve may take half.
        return float(max(power_kw / battery.c_rate, 4 * energy_kwh / (battery.soc_max - battery.soc_min)))

    @cached_property
    def wind_kw(self) -> Array:
        """The output of all kites or turbines."""
        return self.wind_units * self.wind.column("power_kw")

    @cached_property
    def pv_kw(self) -> Array:
        """The output of all PV."""
        return self.pv_kwp * self.pv.column("power_kw")

    @cached_property
    def deficit_kw(self) -> Array:
        """The load less the renewable output; negative for a surplus."""
        return self.load_kw.to_numpy(float) - self.wind_kw - self.pv_kw

    @cached_property
    def standby_kw(self) -> Array:
        """The spinning reserve that a surplus of wind and PV does not already cover."""
        shares = self.reserve
        of_load_kw = shares.load_share * self.load_kw.to_numpy(float)
        reserve_kw = of_load_kw + shares.pv_share * self.pv_kw + shares.wind_share * self.wind_kw
        return np.maximum(reserve_kw + np.minimum(self.deficit_kw, 0), 0)

    @cached_property
    def needed_kw(self) -> Array:
        """What the diesel and the battery must be able to deliver together: the deficit and the reserve."""
        return np.maximum(self.deficit_kw, 0) + self.standby_kw

    @cached_property
    def _kept_kwh(self) -> float:
        """The energy in the cells that backs the reserve."""
        battery = self.battery
        wanted_kwh = self.standby_kw.max() * self.reserve.hold_hours / battery.discharge_efficiency
        return float(min(wanted_kwh, self.battery_kwh * (battery.soc_max - battery.soc_min) / 2))

    @cached_property
    def problem(self) -> Problem:
        """The battery's dispatch. What the site imports is for the diesel to supply, and what it exports is dumped."""
        storage = Storage(capacity_kwh=1, power_kw=0)  # for no battery
        if self.battery_kwh:
            storage = self.battery.storage(self.battery_kwh)
            storage = replace(storage, soc_min=storage.soc_min + self._kept_kwh / self.battery_kwh)
        # Smoothing leaves the trickle that makes up for self-discharge.
        smoothing_kw = self.wind_units * self.wind.column("smoothing_power_kw")
        site = Site(
            load_kw=self.deficit_kw,
            reserve_kw=np.minimum(smoothing_kw, max(storage.power_kw - storage.trickle_kw, 0)),
            reserve_kwh=min(self.wind_units * self.wind.column("smoothing_energy_kwh").max(), storage.usable_kwh / 2),
        )
        problem = pose(pd.Series(0.0, self.load_kw.index), storage, site)
        return with_sinking_floor(problem, self.diesel.rated_kw - self.deficit_kw)

    @cached_property
    def battery_offers_kw(self) -> Array:
        """The most that the battery can deliver at once in each step, beside smoothing."""
        problem = self.problem
        return problem.move_limits_kwh.out / problem.step_hours * self.battery.discharge_efficiency

    @cached_property
    def must_run(self) -> np.ndarray:
        """The steps in which the battery lacks the power, or the kept energy, to stand in for the diesel's reserve."""
        needed_kwh = self.standby_kw * self.reserve.hold_hours / self.battery.discharge_efficiency
        lacks_power = self.needed_kw > self.battery_offers_kw
        return (self.standby_kw > 0) & (lacks_power | (needed_kwh > self._kept_kwh * (1 + 1e-9)))
