"""From a study's keys to the objects of the core: its four scenarios, their stores, and the terms."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache, partial
from typing import Any

import pandas as pd

from awehps.degradation import AdditiveAgeing, AgeingModel, DepthCurve, LfpFade, NaumannFade, PowerLaw, Throughput
from awehps.dispatch import Forecast, Schedule, Site, optimal_dispatch, rolling_dispatch, window_dispatch
from awehps.errors import InputError, Note, nearest, require
from awehps.finance import Finance, Support
from awehps.operation import clear_of_reserve
from awehps.scenario import Grid, Kite, Pv, Scenario, SecondStore, Strategy, takes_forecasts
from awehps.smoothing import size_storage
from awehps.storage import CATALOGUE, NO_STORE, ULTRACAPACITOR, Storage, Technology
from awehps.study import published
from awehps.study.keys import DispatchKeys, FinanceKeys, GridKeys, LifetimeKeys, StoreKeys, Study, SupportKeys
from awehps.study.keys.common import SCENARIO_NAMES
from awehps.study.published import Departures

#: The scenarios that trade.
TRADING = ("arbitrage", "hybrid")
_STORE_NAMES = {
    "battery": "a battery",
    "ultracapacitor": "an ultracapacitor",
    "lfp": "an LFP battery",
    "nmc": "an NMC battery",
    "lto": "an LTO battery",
    "sodium_ion": "a sodium-ion battery",
    "flywheel": "a flywheel",
    "flow": "a flow battery",
    "none": "no store",
}


@dataclass(frozen=True)
class Variant:
    """One of a study's four scenarios with parts of your own. All the study's other keys still act on it.

    Parameters
    ----------
    name : str
    base : str
        ``"ultracapacitor"``, ``"battery"``, ``"arbitrage"`` or ``"hybrid"``.
    strategy : callable, optional
        Any ``(prices, storage, *, site, initial_soc) -> Schedule``.
    technology : Technology, optional
        Replaces the study's store, and is sized for the study's kite.
    ageing : callable, optional
        Any ``(duty) -> Wear``.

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
    """The study's terms."""
    return _finance(study.finance, study.lifetime)


@lru_cache(maxsize=64)
def _finance(keys: FinanceKeys, lifetime: LifetimeKeys) -> Finance:
    return Finance(
        **vars(keys), replacements=lifetime.replacements, salvage=lifetime.salvage, data_years=lifetime.data_years
    )


def ageing_of(study: Study, store: str = "battery") -> AdditiveAgeing:
    """The ageing model that a study names.

    Parameters
    ----------
    study : Study
    store : "battery" or "ultracapacitor"
        The ultracapacitor ages by throughput, or as its technology does.
    """
    keys: StoreKeys = getattr(study, store)
    ageing = study.ageing
    by_throughput = Throughput(keys.life_years, keys.life_cycles, ageing.causes_add)
    if store != "battery":
        own = CATALOGUE.get(keys.technology, ULTRACAPACITOR).ageing
        if isinstance(own, DepthCurve):
            return replace(own, life_years=keys.life_years, causes_add=ageing.causes_add)
        return own if isinstance(own, NaumannFade) else by_throughput
    if ageing.model == "rainflow":
        cycles_to_failure = PowerLaw(ageing.full_depth_cycles, ageing.depth_exponent)
        return DepthCurve(keys.life_years, cycles_to_failure, ageing.causes_add)
    if ageing.model == "throughput":
        return by_throughput
    return NaumannFade() if ageing.model == "naumann" else LfpFade()


def technology_of(study: Study, store: str = "battery") -> Technology:
    """The technology under one of a study's sections.

    Parameters
    ----------
    study : Study
    store : "battery" or "ultracapacitor"
        Only the battery fades.
    """
    keys: StoreKeys = getattr(study, store)
    if store == "ultracapacitor" and study.ultracapacitor.technology == "none":
        return NO_STORE
    named = CATALOGUE.get(keys.technology)
    further: dict[str, Any] = {"self_discharge_per_hour": named.self_discharge_per_hour} if named else {}
    if store == "battery":
        further = {
            "self_discharge_per_hour": study.battery.self_discharge_per_hour,
            "capacity_fade": study.lifetime.capacity_fade,
            "power_fade": study.lifetime.power_fade,
            "price_change_per_year": study.lifetime.battery_price_change,
            "module_kwh": named.module_kwh if named else 1.0,
        }
    return Technology(
        name=store,
        price_eur_per_kwh=keys.price_eur_per_kwh,
        price_eur_per_kw=keys.price_eur_per_kw,
        min_life_years=keys.min_life_years,
        c_rate=keys.c_rate,
        ageing=ageing_of(study, store),
        soc_min=keys.soc_min,
        soc_max=keys.soc_max,
        charge_efficiency=keys.charge_efficiency,
        discharge_efficiency=keys.discharge_efficiency,
        **further,
    )


def store_name(study: Study, store: str = "battery") -> str:
    """What a sentence calls one of a study's two stores.

    Parameters
    ----------
    study : Study
    store : "battery" or "ultracapacitor"

    Examples
    --------
    >>> store_name(Study()), store_name(Study(assumptions="realistic"))
    ('a battery', 'an LFP battery')
    """
    technology = getattr(study, store).technology
    return _STORE_NAMES[store if technology == "thesis" else technology]


def other_store_notes(study: Study) -> list[Note]:
    """Say where a scenario's name does not fit its store."""
    texts = [
        f"Where tables and figures say {store}, this study has {store_name(study, store)}."
        for store in ("ultracapacitor", "battery")
        if store not in store_name(study, store)
    ]
    if not study.battery.smooths:
        texts.append("In the scenario hybrid the battery only trades, and the other store smooths beside it.")
    return [Note("other-store", text) for text in texts]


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
    """Half of its loss falls on each side, and its wear is an even yearly cost."""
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


def _optimal_to_a_level(
    prices: pd.Series,
    storage: Storage,
    *,
    site: Site,
    initial_soc: float,
    final_soc: float,
    wear_eur_per_mwh: float,
    second_store: Storage | None = None,
) -> Schedule:
    """The optimum that ends at a state of charge, which is moved clear of the reserve as that at the start is."""
    return optimal_dispatch(
        prices,
        storage,
        site=site,
        initial_soc=initial_soc,
        final_soc=clear_of_reserve(final_soc, storage, site),
        wear_eur_per_mwh=wear_eur_per_mwh,
        second_store=second_store,
    )


@lru_cache(maxsize=1024)  # equal keys give the same function, so that its schedules are remembered
def _strategy(keys: DispatchKeys, imbalance_eur_per_mwh: float, departures: Departures) -> Strategy:
    window: dict[str, Any] = {"window_hours": keys.window_hours, "band": keys.band}
    if keys.strategy == "window" and departures & {"clock", "limits"}:
        return partial(published.published_window_dispatch, **window, departures=departures)
    if keys.strategy == "window":
        return partial(window_dispatch, **window)

    wear = keys.wear_eur_per_mwh
    free_charge = "limits" in departures
    strategy: Strategy
    if keys.strategy == "rolling":
        strategy = partial(rolling_dispatch, wear_eur_per_mwh=wear, imbalance_eur_per_mwh=imbalance_eur_per_mwh)
    elif keys.final_soc == "cyclic":
        strategy = partial(optimal_dispatch, wear_eur_per_mwh=wear)
    elif keys.final_soc == "free":
        strategy = partial(optimal_dispatch, wear_eur_per_mwh=wear, final_soc=None if free_charge else "valued")
    else:
        strategy = partial(_optimal_to_a_level, wear_eur_per_mwh=wear, final_soc=keys.final_soc)
    return published.with_free_charge(strategy) if free_charge else strategy


def forecast_of(study: Study) -> Forecast:
    """The model by which a study foresees prices and wind, where it names no file of forecasts.

    Parameters
    ----------
    study : Study

    Returns
    -------
    Forecast
    """
    keys = study.forecast
    return Forecast(keys.model, keys.price_error_share, keys.wind_error_m_s, keys.seed, keys.wind_model)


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
        strategy = _strategy(study.dispatch, study.forecast.imbalance_eur_per_mwh, departures)
    # Without foresight, all scenarios curtail on what is known at the time.
    blind = takes_forecasts(variant.strategy) if variant.strategy else study.dispatch.strategy == "rolling"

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
        forecast=forecast_of(study) if blind else None,
        smoother=smoother,
    )
