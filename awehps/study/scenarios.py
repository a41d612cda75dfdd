"""From a study's keys to the objects of the core: its four scenarios, its support and its finance."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import Any

from awehps.degradation import AgeingModel, Throughput
from awehps.errors import InputError, nearest, require
from awehps.finance import Finance, Support
from awehps.scenario import Grid, Kite, Pv, Scenario, SecondStore, Strategy, takes_forecasts
from awehps.smoothing import size_storage
from awehps.storage import NO_STORE, Storage, Technology
from awehps.study import published
from awehps.study.keys.common import SCENARIO_NAMES
from awehps.study.keys.money import FinanceKeys, LifetimeKeys, SupportKeys
from awehps.study.keys.study import Study
from awehps.study.keys.trading import GridKeys
from awehps.study.published import Departures
from awehps.study.stores import technology_of
from awehps.study.strategies import forecast_of, strategy_of

#: The scenarios that trade.
TRADING = ("arbitrage", "hybrid")


@dataclass(frozen=True)
class Variant:
    """One of a study's four scenarios with parts of your own. All the study's other keys still act on it.

    Parameters
    ----------
    name : str
        Its name in the results.
    base : {"hybrid", "ultracapacitor", "battery", "arbitrage"}
        The scenario that it varies.
    strategy : callable, optional
        A trading strategy: any ``(prices, storage, *, site, initial_soc) -> Schedule``.
    technology : Technology, optional
        Replaces the study's store, and is sized for the study's kite.
    ageing : callable, optional
        An ageing model: any ``(duty) -> Wear``.

    Examples
    --------
    >>> import warnings
    >>> import awehps
    >>> from awehps.degradation import DepthCurve
    >>> long_life = Variant("Long life", ageing=DepthCurve(20, lambda depth: 8000 / depth**2))
    >>> with warnings.catch_warnings(action="ignore"):  # the bundled site is offshore, and the costs are not
    ...     results = awehps.evaluate(scenarios=["hybrid", long_life])
    >>> results.table["replacements_per_year"].round(3).to_dict()
    {'hybrid': 0.145, 'Long life': 0.05}
    """

    name: str
    base: str = "hybrid"
    _: KW_ONLY
    strategy: Strategy | None = None
    technology: Technology | None = None
    ageing: AgeingModel | None = None

    def __post_init__(self) -> None:
        require(
            self,
            name=(isinstance(self.name, str) and bool(self.name), "a text"),
            base=(self.base in SCENARIO_NAMES, f"one of {', '.join(SCENARIO_NAMES)}"),
            strategy=(self.strategy is None or callable(self.strategy), "a function"),
            technology=(self.technology is None or isinstance(self.technology, Technology), "a Technology"),
            ageing=(self.ageing is None or callable(self.ageing), "a function"),
        )


#: One of the four by name, one of them with parts of the user's, or one that is wholly the user's.
Choice = str | Variant | Scenario


def by_name(choices: Any) -> dict[str, Choice]:
    """Check a list of scenarios, and return them by their names."""
    if isinstance(choices, Choice):
        choices = [choices]
    named: dict[str, Choice] = {}
    for choice in choices:
        if not isinstance(choice, Choice):
            raise InputError(f"a scenario must be a name, a Variant or a Scenario, got {choice!r}")
        if isinstance(choice, str) and choice not in SCENARIO_NAMES:
            raise InputError(f"unknown scenario {choice!r}; {nearest(choice, SCENARIO_NAMES)}")
        name = choice if isinstance(choice, str) else choice.name
        if name in named:
            raise InputError(f"two scenarios are called {name!r}; give each its own name")
        named[name] = choice
    if not named:
        raise InputError("name at least one scenario")
    return named


def support_of(study: Study) -> Support:
    """The study's support."""
    return _support(study.support)


@lru_cache(maxsize=64)
def _support(keys: SupportKeys) -> Support:
    return Support(**vars(keys))


def finance_of(study: Study) -> Finance:
    """The study's discounting, tax and way of paying for replacements."""
    return _finance(study.finance, study.lifetime)


@lru_cache(maxsize=64)
def _finance(keys: FinanceKeys, lifetime: LifetimeKeys) -> Finance:
    return Finance(
        **vars(keys), replacements=lifetime.replacements, salvage=lifetime.salvage, data_years=lifetime.data_years
    )


@lru_cache(maxsize=64)
def _grid(keys: GridKeys) -> Grid:
    if keys.price_eur_per_kw and keys.export_limit_kw is None and keys.import_limit_kw is None:
        raise InputError("grid.price_eur_per_kw needs a connection to price; set grid.export_limit_kw")
    given: dict[str, Any] = {name: value for name, value in vars(keys).items() if value is not None}
    return Grid(**given)


def _pv(study: Study) -> Pv | None:
    kwp = study.pv.capacity_kwp
    return Pv(kwp, kwp * study.pv.price_eur_per_kwp, kwp * study.pv.opex_eur_per_kwp_year) if kwp else None


def _second_store(study: Study) -> SecondStore | None:
    """The study's second store. Charging and discharging are equally efficient; its wear is an equal yearly cost."""
    keys = study.second_store
    if not keys.capacity_kwh:
        return None
    each_way = math.sqrt(keys.round_trip_efficiency)
    storage = Storage(
        capacity_kwh=keys.capacity_kwh,
        power_kw=keys.capacity_kwh / keys.duration_hours,
        charge_efficiency=each_way,
        discharge_efficiency=each_way,
    )
    capex_eur = keys.capacity_kwh * keys.price_eur_per_kwh
    return SecondStore(storage, capex_eur, capex_eur / keys.life_years, keys.optimised_together)


@dataclass(frozen=True, eq=False)
class _ReadAsPublished(Kite):
    """A kite whose curve is read as the thesis's code reads it."""

    kite: Kite
    departures: Departures

    def net_of_storage_loss(self, charge_efficiency: float, discharge_efficiency: float) -> Any:
        curve = self.kite.net_of_storage_loss(charge_efficiency, discharge_efficiency)
        return published.published_curve(curve, self.departures)


def scenario_of(study: Study, choice: str | Variant, kite: Kite, departures: Departures) -> Scenario:
    """One of a study's four scenarios, or a variant of one."""
    variant = Variant(choice, choice) if isinstance(choice, str) else choice
    base = variant.base
    store = "ultracapacitor" if base == "ultracapacitor" else "battery"

    technology = variant.technology or technology_of(study, store)
    is_of_the_keys = variant.technology is None and technology is not NO_STORE
    capacity_kwh = getattr(study, store).capacity_kwh if is_of_the_keys else None
    if variant.ageing:
        technology = replace(technology, ageing=variant.ageing)
    if "wear" in departures and isinstance(technology.ageing, Throughput):
        efficiencies = (technology.charge_efficiency, technology.discharge_efficiency)
        technology = replace(technology, ageing=published.CountedTwice(technology.ageing, *efficiencies))

    strategy = variant.strategy
    if strategy is None and base in TRADING:
        strategy = strategy_of(study.dispatch, study.forecast.imbalance_eur_per_mwh, departures)
    # Without foresight, all scenarios curtail on what is known at the time.
    uses_forecasts = takes_forecasts(variant.strategy) if variant.strategy else study.dispatch.strategy == "rolling"

    smoother = None
    if base == "hybrid" and not study.battery.smooths:
        smoother = technology_of(study, "ultracapacitor")
    if base == "arbitrage" or (smoother and capacity_kwh is None):  # the battery that would smooth the kite
        curve = kite.net_of_storage_loss(technology.charge_efficiency, technology.discharge_efficiency)
        capacity_kwh = size_storage(curve, technology, capacity_kwh).capacity_kwh
    if departures:
        kite = _ReadAsPublished(kite.curve, kite.capex_eur, kite.opex_eur_per_year, kite, departures)
    return Scenario(
        name=variant.name,
        kite=None if base == "arbitrage" else kite,
        technology=technology,
        strategy=strategy,
        capacity_kwh=capacity_kwh,
        initial_soc=study.dispatch.initial_soc,
        grid=_grid(study.grid),
        pv=None if base == "arbitrage" else _pv(study),
        second_store=_second_store(study) if base == "hybrid" else None,
        forecast=forecast_of(study) if uses_forecasts else None,
        smoother=smoother,
    )
