"""A generator, a store and a cable: their limits and costs, and their dispatch by rules or at the optimum."""

import math
import re
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications.connection.rules import NEGLIGIBLE_KWH, ControlRules, dispatch_by_rules
from awehps.applications.connection.run import ParkRun
from awehps.degradation import Throughput
from awehps.dispatch import Problem, Site, optimise, pose
from awehps.finance import capital_recovery_factor
from awehps.storage import HOFMAN_TECHNOLOGIES, Storage, Technology
from awehps.study import Study
from awehps.timeline import HOUR, Array, step_of, years_covered

#: The defaults stand on the study's keys, with their sources.
_KEYS = Study().connection

#: As in Hofman (2020), section 5.3.
CABLE_LIFE_YEARS = 40

_AMOUNTS = ("cable_kw", "store_kwh", "c_rate", "converter_eur_per_kw", "cable_eur_per_kw", "reserve_kwh")
#: Fields of a technology that a park does not read, and its own that take their place.
_PARKS_OWN = {"c_rate": "c_rate", "price_eur_per_kw": "converter_eur_per_kw", "module_kwh": "store_kwh"}


def _seen_from_the_bus(problem: Problem, efficiency: float) -> Problem:
    """Move a problem without fees or support from the grid's side of a converter to the other.

    The loss is a fee in proportion to the price, and so a negative one at a negative price. A :class:`Site` refuses
    such a fee, as the best curtailment is no longer plain once selling pays while buying does too. That cannot happen
    here: both keep the sign of the price.
    """
    return replace(
        problem,
        export_limit_kw=problem.export_limit_kw / efficiency,
        import_limit_kw=problem.import_limit_kw * efficiency,
        export_fee_eur_per_mwh=problem.price_eur_per_mwh * (1 - efficiency),
        import_fee_eur_per_mwh=problem.price_eur_per_mwh * (1 / efficiency - 1),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Park:
    """A generator and a store on one bus, behind a cable.

    The store has a converter of its own. With DC coupling a second one lies between the bus and the cable. Flows are
    measured on the bus, except export and import, which are the grid's. Vary a park with :func:`dataclasses.replace`.

    Parameters
    ----------
    prices : pandas.Series
        Day-ahead prices, on a regular index with a time zone. [EUR/MWh]
    generation_kw : ndarray or pandas.Series
        What the generator can put on the bus in each step. [kW]
    cable_kw : float
        Limit ``C`` on export and on import, at the grid. [kW]
    store_kwh : float
        Nameplate size ``S`` of the store; 0 is no store. [kWh]
    technology : Technology
        Its losses, limits of charge, price and life. It must age by :class:`~awehps.degradation.Throughput`, and not
        fade. The default is the thesis's fictional ideal store.
    rules : ControlRules
        By default the store takes what the cable cannot carry, and returns it as soon as there is room.
    c_rate : float
        The store's largest flow on the bus, over its size. It takes the place of the technology's. [1/h]
    store_efficiency, grid_efficiency : float
        One way through the store's converter, ``eta_s``, and through the grid's, ``eta_g``. With AC coupling the
        second is 1. [-]
    converter_eur_per_kw, cable_eur_per_kw : float
        Prices of the store's converter, ``c_p``, and of the cable. [EUR/kW]
    discount_rate : float
        Yearly rate ``r``, for store, converter and cable. [-]
    reserve_kw : float or ndarray
        Power of the store that another duty, such as smoothing, takes first in each step. [kW]
    reserve_kwh : float
        Energy that this duty keeps clear at both ends of the usable range, at all times. [kWh]
    reserve_cycled_kwh : float
        Energy that this duty passes through the store over the period. [kWh]

    References
    ----------
    Hofman (2020), section 3.3 and Figure 24. The defaults are those of its Tables 7 and 8.

    Examples
    --------
    >>> hours = pd.date_range("2023-06-01 10:00", periods=4, freq="h", tz="UTC")
    >>> prices = pd.Series([30.0, 40.0, 60.0, 100.0], hours)
    >>> generation_kw = np.array([50.0, 200.0, 50.0, 0.0])
    >>> park = Park(prices, generation_kw, cable_kw=100, store_kwh=100, store_efficiency=1, grid_efficiency=1)
    >>> park.follow_rules().export_kw.tolist()
    [50.0, 100.0, 100.0, 50.0]
    >>> park.dispatch_optimally().export_kw.round().tolist()
    [50.0, 100.0, 50.0, 100.0]
    """

    prices: pd.Series
    generation_kw: Array | pd.Series
    _: KW_ONLY
    cable_kw: float
    store_kwh: float = 0.0
    technology: Technology = HOFMAN_TECHNOLOGIES["ideal"]
    rules: ControlRules = field(default_factory=ControlRules)
    c_rate: float = _KEYS.c_rate
    store_efficiency: float = _KEYS.converter_efficiency
    grid_efficiency: float = _KEYS.converter_efficiency
    converter_eur_per_kw: float = _KEYS.converter_eur_per_kw
    cable_eur_per_kw: float = _KEYS.cable_eur_per_kw
    discount_rate: float = _KEYS.discount_rate
    reserve_kw: Array | float = 0.0
    reserve_kwh: float = 0.0
    reserve_cycled_kwh: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.prices, pd.Series):
            raise InputError(f"prices must be a pandas Series in EUR/MWh, got {type(self.prices).__name__}")
        for name in _AMOUNTS:
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} must be a finite number of at least 0, got {getattr(self, name)}")
        for name in ("store_efficiency", "grid_efficiency"):
            if not 0 < getattr(self, name) <= 1:
                raise InputError(f"{name} must be above 0 and at most 1, got {getattr(self, name)}")
        technology = self.technology
        if not isinstance(technology.ageing, Throughput):
            raise InputError("a park's technology needs a life in years and cycles; give it a Throughput as its ageing")
        if technology.capacity_fade or technology.power_fade or technology.price_change_per_year:
            raise InputError("all years of a park are alike; set its technology's fades and price change to 0")

    def __repr__(self) -> str:
        return (
            f"Park({len(self.prices)} steps, peak {np.max(self.generation_kw):g} kW, cable {self.cable_kw:g} kW, "
            f"store {self.store_kwh:g} kWh, rules {self.rules.charge}{self.rules.discharge})"
        )

    def with_rules(self, code: str | int) -> Self:
        """Return this park under other rules, with the same thresholds.

        Parameters
        ----------
        code : str or int
            The charge rule and then the discharge rule, as in "23". See :class:`ControlRules`.

        Returns
        -------
        Park
        """
        digits = str(code)
        if not re.fullmatch("[1-6]{2}", digits):
            raise InputError(f"a code is two digits from 1 to 6, the charge and the discharge rule, got {code!r}")
        return replace(self, rules=replace(self.rules, charge=int(digits[0]), discharge=int(digits[1])))

    def with_technology(self, **changes: Any) -> Self:
        """Return this park with some fields of its technology changed.

        Parameters
        ----------
        **changes
            By field of :class:`awehps.Technology`, as in ``price_eur_per_kwh=100``. Those whose place the park's own
            fields take are refused: ``c_rate``, ``price_eur_per_kw`` and ``module_kwh``.

        Returns
        -------
        Park
        """
        for name, own in _PARKS_OWN.items():
            if name in changes:
                raise InputError(f"the park's {own} takes the place of its technology's {name}; change that instead")
        return replace(self, technology=replace(self.technology, **changes))

    def with_round_trip(self, efficiency: float) -> Self:
        """Return this park with another efficiency of its cells.

        Parameters
        ----------
        efficiency : float
            Of a round trip, without the converter. Half of the loss falls on each side. [-]

        Returns
        -------
        Park
        """
        each_way = math.sqrt(efficiency)
        return self.with_technology(charge_efficiency=each_way, discharge_efficiency=each_way)

    def without_store(self) -> Self:
        """Return the same generator and cable alone."""
        return replace(self, store_kwh=0.0)

    @cached_property
    def step_hours(self) -> float:
        """Length of a step [h]."""
        return float(step_of(self.prices.index[:2], "prices") / HOUR)  # a dispatch checks the other steps

    @cached_property
    def years(self) -> float:
        """Length of the period [years]."""
        index = self.prices.index
        return years_covered(index[0], index[-1] + self.step_hours * HOUR)

    @property
    def full_cable_kw(self) -> float:
        """The smallest cable that curtails nothing without a store [kW]."""
        return float(np.max(self.generation_kw)) * self.grid_efficiency

    @property
    def bus_limit_kw(self) -> float:
        """The most that the cable takes from the bus: ``C / eta_g`` (eq. 11 and 15g) [kW]."""
        return self.cable_kw / self.grid_efficiency

    @property
    def charge_efficiency(self) -> float:
        """From the bus to the cells: ``h = eta_s sqrt(eta)``, with the thesis's round trip ``eta`` (eq. 8) [-]."""
        return self.technology.charge_efficiency * self.store_efficiency

    @property
    def discharge_efficiency(self) -> float:
        """From the cells to the bus, which in the thesis is ``h`` again [-]."""
        return self.technology.discharge_efficiency * self.store_efficiency

    @property
    def usable_share(self) -> float:
        """The share of the store's size that lies between its limits of charge [-]."""
        return self.technology.soc_max - self.technology.soc_min

    @property
    def floor_kwh(self) -> float:
        """The level at which discharging stops: the lower limit of charge (eq. 9), plus the reserve [kWh]."""
        return self.store_kwh * self.technology.soc_min + self.reserve_kwh

    @property
    def _life(self) -> Throughput:
        return cast(Throughput, self.technology.ageing)

    @property
    def recovery_factor(self) -> float:
        """Yearly cost of 1 EUR of store or converter: ``r / (1 - (1 + r)**-L)`` (eq. 24) [1/year]."""
        return capital_recovery_factor(self.discount_rate, self._life.life_years)

    @property
    def cycle_budget_per_year(self) -> float:
        """Full cycles a year that use up the store's cycle life just at the end of its calendar life [1/year]."""
        return self._life.life_cycles / self._life.life_years

    @property
    def cable_cost_eur_per_year(self) -> float:
        """The cable's price, repaid over 40 years [EUR/year]."""
        return self.cable_eur_per_kw * self.cable_kw * capital_recovery_factor(self.discount_rate, CABLE_LIFE_YEARS)

    def store_capex_eur(self, converter_kw: float) -> float:
        """Return the price of the store and its converter, ``c_e S + c_p P`` (eq. 23).

        Parameters
        ----------
        converter_kw : float
            Size ``P`` of the store's converter. [kW]

        Returns
        -------
        float
            The investment. [EUR]
        """
        return self.technology.price_eur_per_kwh * self.store_kwh + self.converter_eur_per_kw * converter_kw

    def follow_rules(self, *, rerun: bool = True) -> ParkRun:
        """Step through the period under the park's rules, from an empty store.

        In each step the store takes ``x`` or gives ``y``, and ``u`` of the generation ``g`` goes straight to the
        cable. With ``K = C dt / eta_g`` and the self-discharge ``sigma``::

            u = min(g - x, K)
            y <= K - u
            s' = (s + h x - y / h) (1 - sigma)

        Parameters
        ----------
        rerun : bool
            Whether a period that ends with a full store is run again from a full one, as in the thesis.

        Returns
        -------
        ParkRun
            The flows in each step, and the yearly indicators.

        References
        ----------
        Hofman (2020), section 3.4, eq. 7 to 20.
        """
        problem = self._problem(imports=self.rules.imports)
        full_kwh = problem.storage.max_kwh
        # The thesis lets the store leak at the end of a step and we at the start of the next, so start above.
        empty_kwh = min(self.floor_kwh / problem.retention, full_kwh)
        schedule = dispatch_by_rules(problem, self.rules, floor_kwh=self.floor_kwh, initial_kwh=empty_kwh)
        ends_full = self.store_kwh > 0 and schedule.stored_kwh[-1] >= full_kwh - NEGLIGIBLE_KWH
        if rerun and ends_full:
            schedule = dispatch_by_rules(problem, self.rules, floor_kwh=self.floor_kwh, initial_kwh=full_kwh)
        return ParkRun(self, schedule)

    def dispatch_optimally(
        self, *, imports: bool = False, converter_kw: float | None = None, rerun: bool = True
    ) -> ParkRun:
        """Earn the most revenue with every price and all generation known: an upper bound on the rules.

        It starts at the level at which the rules start. It may curtail, and goes as far below the floor as
        self-discharge takes the rules. Its end is free, unless the rules start full: it must then end as they do, or
        it would sell a charge that nobody paid for.

        Parameters
        ----------
        imports : bool
            Whether the store may charge from the grid.
        converter_kw : float, optional
            A limit on the store's flow, where that is lower than its C-rate allows. [kW]
        rerun : bool
            As in :meth:`follow_rules`.

        Returns
        -------
        ParkRun
            The flows in each step, and the yearly indicators.
        """
        ruled_kwh = self.follow_rules(rerun=rerun).schedule.stored_kwh
        problem = self._problem(imports=imports)
        lowest_kwh = float(np.clip(ruled_kwh.min(), 0, self.floor_kwh))
        storage = replace(problem.storage, soc_min=lowest_kwh / problem.storage.capacity_kwh)
        if converter_kw is not None:
            storage = replace(storage, power_kw=min(converter_kw, storage.power_kw))
        starts_full = ruled_kwh[0] == storage.max_kwh
        schedule = optimise(
            replace(problem, storage=storage),
            initial_kwh=ruled_kwh[0],
            final_kwh=ruled_kwh[-1] if starts_full else None,
            wear_eur_per_mwh=0.0,
        )
        return ParkRun(self, schedule)

    def _storage(self) -> Storage:
        """Return the store's physics. No store is one of 1 kWh without power."""
        has_store = self.store_kwh > 0
        usable_kwh = self.usable_share * self.store_kwh
        reserve_fits = 2 * self.reserve_kwh < usable_kwh if has_store else self.reserve_kwh == 0
        if not reserve_fits:
            raise InputError(
                f"a store of {self.store_kwh:g} kWh cannot keep {self.reserve_kwh:g} kWh clear at both ends"
            )
        capacity_kwh = self.store_kwh if has_store else 1.0
        floor_share = self.floor_kwh / capacity_kwh
        kept_per_hour = 1 - self.technology.self_discharge_per_hour
        kept_over_period = kept_per_hour ** (self.step_hours * len(self.prices))
        return Storage(
            capacity_kwh=capacity_kwh,
            power_kw=self.store_kwh * self.c_rate,
            soc_min=floor_share * kept_over_period,  # as far as it can leak below the floor
            soc_max=self.technology.soc_max - self.reserve_kwh / capacity_kwh,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            self_discharge_per_hour=self.technology.self_discharge_per_hour,
        )

    def _problem(self, *, imports: bool) -> Problem:
        """Return the park as the bus sees it, behind the grid converter."""
        site = Site(
            generation_kw=self.generation_kw,
            reserve_kw=self.reserve_kw,
            export_limit_kw=self.cable_kw,
            import_limit_kw=self.cable_kw if imports else 0.0,
            curtailment=True,
            rated_at_grid=True,
        )
        return _seen_from_the_bus(pose(self.prices, self._storage(), site), self.grid_efficiency)
