"""What is built and how it is run: a kite, a store, a strategy, and what else shares their connection."""

import hashlib
import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from awehps.dispatch import Forecast, Schedule
from awehps.errors import InputError, require, require_annotated_kinds, require_kind
from awehps.power_curve import PowerCurve
from awehps.profiles import ProfileCurves
from awehps.storage import NO_STORE, Storage, Technology

#: Any ``(prices, storage, *, site, initial_soc) -> Schedule``.
type Strategy = Callable[..., Schedule]


def _require_amounts(record: object, *names: str) -> None:
    require(record, **{name: (0 <= getattr(record, name) < math.inf, "finite and at least 0") for name in names})


@dataclass(frozen=True, eq=False)
class Kite:
    """A kite, or a farm of them, with its costs without the store.

    Parameters
    ----------
    curve : PowerCurve
        Its power is taken to be net of the loss in smoothing, as that of Zweers (2024) is.
    capex_eur : float
        Investment; the thesis has 439,000 for its 100 kW kite. [EUR]
    opex_eur_per_year : float
        Running cost; the thesis has 12,200. [EUR/year]
    """

    curve: PowerCurve
    capex_eur: float
    opex_eur_per_year: float

    def __post_init__(self) -> None:
        require_kind("curve", self.curve, PowerCurve, "power_curve.fit_power_curve makes one")
        require_annotated_kinds(self)
        _require_amounts(self, "capex_eur", "opex_eur_per_year")

    def net_of_storage_loss(self, charge_efficiency: float, discharge_efficiency: float) -> PowerCurve:
        """The curve that reaches the grid through a store with these efficiencies. This kite's bears its loss."""
        return self.curve


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The connection. The default is unlimited and free.

    Parameters
    ----------
    import_limit_kw, export_limit_kw : float
        Limits on the site's net flow. [kW]
    import_fee_eur_per_mwh, export_fee_eur_per_mwh : float
        Charged on that flow. [EUR/MWh]
    price_eur_per_kw : float
        Investment, by the larger direction: its limit, or its peak flow where it has none. [EUR/kW]
    curtailment : bool
        Whether output is given up when that pays. What cannot be exported or stored is given up anyway.
    charging : bool
        Whether a store may charge from the grid.
    """

    import_limit_kw: float = math.inf
    export_limit_kw: float = math.inf
    import_fee_eur_per_mwh: float = 0.0
    export_fee_eur_per_mwh: float = 0.0
    price_eur_per_kw: float = 0.0
    curtailment: bool = False
    charging: bool = True

    def __post_init__(self) -> None:
        require_annotated_kinds(self)
        require(
            self,
            import_limit_kw=(self.import_limit_kw >= 0, "at least 0"),
            export_limit_kw=(self.export_limit_kw >= 0, "at least 0"),
        )
        _require_amounts(self, "import_fee_eur_per_mwh", "export_fee_eur_per_mwh", "price_eur_per_kw")

    @property
    def is_open(self) -> bool:
        """Whether all output is sold and a store may buy all it wants, so that support cannot change what is done."""
        unlimited = self.import_limit_kw == self.export_limit_kw == math.inf
        return unlimited and self.charging and not self.curtailment

    def capex_eur(self, peak_import_kw: float, peak_export_kw: float) -> float:
        """The investment in a connection with these peak flows. [EUR]."""
        import_kw = peak_import_kw if self.import_limit_kw == math.inf else self.import_limit_kw
        export_kw = peak_export_kw if self.export_limit_kw == math.inf else self.export_limit_kw
        return self.price_eur_per_kw * max(import_kw, export_kw)


@dataclass(frozen=True)
class Pv:
    """Solar panels on the kite's connection. They earn no support, and are curtailed first.

    Parameters
    ----------
    capacity_kwp : float
        [kWp]
    capex_eur, opex_eur_per_year : float
        Of the whole plant. [EUR], [EUR/year]
    """

    capacity_kwp: float
    capex_eur: float
    opex_eur_per_year: float

    def __post_init__(self) -> None:
        require_annotated_kinds(self)
        _require_amounts(self, "capacity_kwp", "capex_eur", "opex_eur_per_year")


@dataclass(frozen=True)
class SecondStore:
    """A store that only trades, with perfect foresight.

    Parameters
    ----------
    storage : Storage
    capex_eur, opex_eur_per_year : float
        The running cost stands for its wear too. [EUR], [EUR/year]
    optimised_together : bool
        Whether a strategy that can do so leaves it room on the connection.
    """

    storage: Storage
    capex_eur: float
    opex_eur_per_year: float
    optimised_together: bool = True

    def __post_init__(self) -> None:
        require_annotated_kinds(self)
        _require_amounts(self, "capex_eur", "opex_eur_per_year")


@dataclass(frozen=True)
class Scenario:
    """A plant and the way in which it is run. :func:`awehps.simulate` says what it is worth.

    Parameters
    ----------
    name : str
    kite : Kite or None
        None is a store alone.
    technology : Technology
        Of the store that smooths the kite, and may trade. ``storage.NO_STORE`` is none.
    strategy : callable, optional
        Any ``(prices, storage, *, site, initial_soc) -> Schedule``; without one the store only smooths. Set a
        strategy's options with :func:`functools.partial`. One that has a parameter ``timezone``, ``price_forecast``,
        ``site_forecast``, ``site_cases`` or ``second_store`` is given those too.
    capacity_kwh : float, optional
        By default that of :func:`awehps.smoothing.size_storage`. A store alone needs one. [kWh]
    initial_soc : float
        The state of charge at the start. It is moved clear of the store's limits and the smoothing reserve. [-]
    grid : Grid
    pv : Pv, optional
    second_store : SecondStore, optional
    forecast : Forecast, optional
        The model behind the forecasts that a strategy is given; by default persistence. With one, the largest
        smoothing energy is always reserved, and output is curtailed by the support known so far. A strategy that
        takes no forecasts still sees the true prices.
    smoother : Technology, optional
        A further store that does all the smoothing, and is sized for that. The first then only trades, and needs a
        ``capacity_kwh``.

    Examples
    --------
    >>> from awehps import BATTERY, dispatch
    >>> wide_band = partial(dispatch.window_dispatch, band=0.3)
    >>> Scenario("Battery alone", None, BATTERY, wide_band, capacity_kwh=140).record()["strategy"]["options"]
    {'band': 0.3}
    """

    name: str
    kite: Kite | None
    technology: Technology
    strategy: Strategy | None = None
    _: KW_ONLY
    capacity_kwh: float | None = None
    initial_soc: float = 0.5
    grid: Grid = Grid()
    pv: Pv | None = None
    second_store: SecondStore | None = None
    forecast: Forecast | None = None
    smoother: Technology | None = None

    def __post_init__(self) -> None:
        require_annotated_kinds(self)
        require(
            self,
            name=(bool(self.name), "a text that is not empty"),
            strategy=(self.strategy is None or callable(self.strategy), "a function, such as dispatch.window_dispatch"),
            capacity_kwh=(self.kite is not None or self.capacity_kwh is not None, "given where there is no kite"),
            initial_soc=(0 <= self.initial_soc <= 1, "between 0 and 1"),
        )
        if self.smoother and (self.kite is None or self.capacity_kwh is None):
            raise InputError("a scenario with a smoother needs a kite, and a capacity_kwh for the store that trades")
        if not self.has_store and (self.strategy or self.capacity_kwh or self.second_store):
            raise InputError("a scenario with NO_STORE takes no strategy, capacity_kwh or second_store")
        if self.strategy is not None:
            _require_strategy(self.strategy)

    @property
    def has_store(self) -> bool:
        """Whether its technology is any but ``storage.NO_STORE``."""
        return self.technology.name != NO_STORE.name

    def record(self) -> dict[str, Any]:
        """The scenario as plain data. Functions appear by name, and your own with a hash of their source."""
        return described(self)


def options_of(strategy: Strategy | None) -> dict[str, Any]:
    """A strategy's parameters, each with its default or with the value that is bound to it."""
    if strategy is None:
        return {}
    if isinstance(strategy, partial) and not strategy.args and not hasattr(strategy, "__wrapped__"):
        options = options_of(strategy.func)
        if strategy.keywords.keys() <= options.keys():
            return options | strategy.keywords
    try:
        return _options(strategy)
    except TypeError:  # a callable object that cannot be a key
        return _options.__wrapped__(strategy)


@lru_cache(maxsize=256)
def _options(strategy: Strategy) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in inspect.signature(strategy).parameters.items()}


#: What the chain gives to a strategy that has a parameter of that name.
OFFERED = ("timezone", "price_forecast", "site_forecast", "site_cases", "second_store")


def _require_strategy(strategy: Strategy) -> None:
    who = f"the strategy {name_of(strategy)}"
    if isinstance(strategy, partial) and (bound := {"site", "initial_soc"} & strategy.keywords.keys()):
        raise InputError(f"{who} is given its {bound.pop()} by the scenario; set that in Scenario(...), not in partial")
    try:
        options = options_of(strategy)
    except ValueError as error:  # a partial with an option that the function does not have
        raise InputError(f"{who} {error.__cause__ or error}") from None
    lacking = [name for name in list(options)[2:] if options[name] is inspect.Parameter.empty]
    if {"site", "initial_soc"} <= options.keys() and set(lacking) <= {"site", "initial_soc", *OFFERED}:
        return
    try:
        inspect.signature(strategy).bind(
            None, None, site=None, initial_soc=0.5, **{n: None for n in OFFERED if n in options}
        )
    except TypeError as error:
        raise InputError(f"{who} must take (prices, storage, *, site, initial_soc): {error}") from None


def takes_forecasts(strategy: Strategy | None) -> bool:
    """Whether a strategy has a parameter for a forecast."""
    return bool({"price_forecast", "site_forecast"} & options_of(strategy).keys())


def name_of(function: Any) -> str:
    """The name by which a message calls a function or a callable object."""
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def _function_record(function: Any) -> dict[str, Any]:
    named = function if hasattr(function, "__qualname__") else type(function)
    record: dict[str, Any] = {"function": f"{named.__module__}.{named.__qualname__}"}
    if not named.__module__.startswith("awehps."):
        with suppress(OSError, TypeError):  # typed at a prompt, or compiled
            record["source_sha256"] = hashlib.sha256(inspect.getsource(named).encode()).hexdigest()
    return record


def described(value: Any) -> Any:
    """A part of a scenario as data that JSON can hold."""
    if isinstance(value, partial):
        record = described(value.func) | {"options": {name: described(given) for name, given in value.keywords.items()}}
        return record | {"arguments": [described(given) for given in value.args]} if value.args else record
    if isinstance(value, Kite):
        return {name: described(getattr(value, name)) for name in ("curve", "capex_eur", "opex_eur_per_year")}
    if isinstance(value, ProfileCurves):
        return {
            "curves": {str(number): described(curve) for number, curve in value.curves.items()},
            "profiles_sha256": value.profiles.digest(),
            "availability": value.availability,
        }
    if isinstance(value, PowerCurve):
        limits = {name: getattr(value, name) for name in ("cut_in_m_s", "cut_out_m_s", "availability")}
        return {"table": value.table.to_dict("list"), **limits}
    if is_dataclass(value):
        parts = {field.name: described(getattr(value, field.name)) for field in fields(value)}
        return _function_record(value) | parts if callable(value) else parts
    if callable(value):
        return _function_record(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | bool | int | float) else repr(value)
