"""From a scenario to its worth, top to bottom: size the store, fly the kite, dispatch, age, and count the money."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from awehps.caveats import store_notes, support_notes, unreached_notes
from awehps.degradation import AgeingModel, Duty, Wear
from awehps.dispatch import Forecast
from awehps.errors import DataWarning, InputError, nearest
from awehps.finance import Finance, Support, cash_flow_columns
from awehps.observations import Observations, observe
from awehps.operation import Operation, Plan, Totals, as_operated, fly, operate, top_up_eur_per_mwh
from awehps.power_curve import PowerCurve
from awehps.results import Result, Results
from awehps.scenario import Scenario, name_of, options_of
from awehps.smoothing import size_for_life, size_storage, usable_life_share
from awehps.storage import Storage, Technology
from awehps.timeline import Array
from awehps.trace import announce

#: Stands in where there is no store. It has no power, and its capacity is only there to divide by.
_NO_STORAGE = Storage(capacity_kwh=1e-9, power_kw=0.0)


def _afresh[T](step: Callable[..., T], *arguments: Any) -> T:
    return step(*arguments)


def age(ageing: AgeingModel, operation: Operation) -> Wear:
    """The wear of a period's duty."""
    duty = operation.duty
    try:
        wear = ageing(duty)
    except (TypeError, AttributeError) as error:
        error.add_note("An ageing model takes a Duty. degradation.DepthCurve makes one of a function of the depth.")
        raise
    if not isinstance(wear, Wear):
        raise InputError(f"the ageing model {name_of(ageing)} must return a degradation.Wear, got {wear!r}")
    return wear


@lru_cache(maxsize=16)  # the same curve each time, so that its output is remembered
def _without_needs(curve: PowerCurve) -> PowerCurve:
    return curve.without_needs()


def plan_of(scenario: Scenario) -> Plan:
    """The parts of a scenario that decide its schedule."""
    smoothing = scenario.smoother or scenario.technology
    second = scenario.second_store
    curve = None
    if scenario.kite:
        curve = scenario.kite.net_of_storage_loss(smoothing.charge_efficiency, smoothing.discharge_efficiency)
        if scenario.smoother or not scenario.has_store:
            curve = _without_needs(curve)
    forecast = scenario.forecast
    if forecast is None and "site_forecast" in options_of(scenario.strategy):
        forecast = Forecast()
    return Plan(
        curve=curve,
        strategy=scenario.strategy,
        initial_soc=scenario.initial_soc,
        grid=replace(scenario.grid, price_eur_per_kw=0.0) if scenario.grid.price_eur_per_kw else scenario.grid,
        pv_kwp=scenario.pv.capacity_kwp if scenario.pv else 0.0,
        second_store=second.storage if second else None,
        optimised_together=second.optimised_together if second else False,
        forecast=forecast,
    )


def faded(storage: Storage, technology: Technology, life_used: float) -> Storage:
    """A store that has lost capacity and power in proportion to the share of its life that is used."""
    return replace(
        storage,
        capacity_kwh=storage.capacity_kwh * (1 - technology.capacity_fade * life_used),
        power_kw=storage.power_kw * (1 - technology.power_fade * life_used),
    )


def _stores_spent(life_used: float, usable_life: float, last_year: bool) -> int:
    """How many stores are replaced at a year's end. One that lasts exactly to the project's last day is not."""
    rounding = -1e-9 if last_year else 1e-9
    return int(life_used / usable_life + rounding)


class _StoreYear(NamedTuple):
    """A year's figures beside the totals of its operation. Support is in the money of that year."""

    support_eur: float
    support_without_trading_eur: float
    calendar_wear: float
    smoothing_wear: float
    trading_wear: float
    replacements_per_year: float
    capacity_kwh: float
    power_kw: float


class _Year(NamedTuple):
    """One year of the project."""

    operation: Operation
    wear: Wear
    figures: Array  #: by the names in ``_FIGURES``


_FIGURES = Totals._fields + _StoreYear._fields


def _support_eur(operation: Operation, top_up: Array) -> tuple[float, float]:
    """The support of a year, with trading and without it, from the top-up in each step [EUR/MWh]."""
    yearly_mwh_per_kw = operation.observed.step_hours / 1000 / operation.observed.years
    with_trading = np.einsum("t,t", top_up, operation.account.supported_kw)
    without_trading = with_trading
    if operation.without_trading.supported_kw is not operation.account.supported_kw:
        without_trading = np.einsum("t,t", top_up, operation.without_trading.supported_kw)
    return with_trading * yearly_mwh_per_kw, without_trading * yearly_mwh_per_kw


class OtherTrades(Protocol):
    """A year of trades in other markets; see :meth:`awehps.study.StudyResults.with_other_markets`."""

    revenue_eur: float
    peak_import_kw: float
    peak_export_kw: float
    wear: Wear


def _with_trades(totals: Totals, trades: OtherTrades) -> Totals:
    return totals._replace(
        trading_eur=totals.trading_eur + trades.revenue_eur,
        peak_import_kw=max(totals.peak_import_kw, trades.peak_import_kw),
        peak_export_kw=max(totals.peak_export_kw, trades.peak_export_kw),
    )


@dataclass(frozen=True)
class Chain:
    """Takes scenarios through the same data, on the same terms.

    ``remember(step, *arguments)`` runs each costly step. A study passes one that keeps their results.

    ``other_markets(storage, duty)`` adds trades that the chain does not run to each year. It does not size the store.
    """

    observed: Observations
    support: Support
    finance: Finance
    remember: Callable[..., Any] = _afresh
    other_markets: Callable[[Storage, Duty], OtherTrades] | None = None

    def run(self, scenario: Scenario) -> Result:
        """One scenario, from its size to its cash flows.

        1. Size the store for smoothing.
        2. Run the data's period with a new store: fly the kite, dispatch, and age.
        3. Go through the project's years, and run one again where fade, support or the data differ.
        4. Hand the years' money to :mod:`awehps.finance`.
        """
        plan = plan_of(scenario)
        storage = self._sized(scenario, plan.curve)
        usable_life = usable_life_share(plan.curve, scenario.technology, storage) if plan.curve else 1.0

        new = self._year(scenario, plan, self.observed, storage, supported=self.support.is_paid_in(1), price_index=1.0)
        yearly = self._years(scenario, plan, storage, usable_life, new)
        smoother = self._smoother_alone(scenario)
        flows = self._cash_flows(scenario, storage, yearly, smoother)
        terms = (self.support, self.finance)
        return Result(scenario, *terms, storage, plan.curve, new.operation, new.wear, yearly, flows, smoother)

    def _sized(self, scenario: Scenario, curve: PowerCurve | None) -> Storage:
        """The new store: as it is given, or else for the power, the energy and the life that smoothing needs."""
        technology = scenario.technology
        if not scenario.has_store:
            return _NO_STORAGE
        if curve is None:
            return technology.storage(scenario.capacity_kwh or 0.0)
        if technology.min_life_years and scenario.capacity_kwh is None:
            wind = self.observed.frame["wind_speed_m_s"]
            return size_for_life(curve, technology, wind, technology.min_life_years, soc=scenario.initial_soc)
        return size_storage(curve, technology, scenario.capacity_kwh)

    def _smoother_alone(self, scenario: Scenario) -> Result | None:
        """The plant with only the further store that smooths. That gives this store's size, wear and replacements."""
        if scenario.smoother is None:
            return None
        no_trading: dict[str, Any] = dict.fromkeys(("smoother", "strategy", "capacity_kwh", "second_store"))
        return self.run(replace(scenario, technology=scenario.smoother, **no_trading))

    def _year(
        self, scenario: Scenario, plan: Plan, data: Observations, storage: Storage, supported: bool, price_index: float
    ) -> _Year:
        """Fly, dispatch and age for one year, and work out its support."""
        supported = supported and plan.curve is not None
        steering = (self.support, price_index) if supported and not plan.grid.is_open else (None, 1.0)
        output = self.remember(fly, plan.curve, data)
        operation = self.remember(operate, data, output, as_operated(storage, plan), plan, *steering)
        if self.other_markets:
            trades = self.other_markets(storage, operation.duty)
            totals = _with_trades(operation.totals, trades)
            wear = trades.wear
        else:
            totals = operation.totals
            wear = self.remember(age, scenario.technology.ageing, operation)
        paid_eur = without_trading_eur = 0.0
        if supported:
            top_up = self.remember(top_up_eur_per_mwh, self.support, data, price_index)
            paid_eur, without_trading_eur = _support_eur(operation, top_up)
        store = _StoreYear(
            support_eur=paid_eur,
            support_without_trading_eur=without_trading_eur,
            calendar_wear=wear.calendar,
            smoothing_wear=wear.smoothing,
            trading_wear=wear.trading,
            replacements_per_year=wear.replacements_per_year,
            capacity_kwh=storage.capacity_kwh,
            power_kw=storage.power_kw,
        )
        return _Year(operation, wear, np.array(totals + store))

    def _years(
        self, scenario: Scenario, plan: Plan, storage: Storage, usable_life: float, new: _Year
    ) -> dict[str, Array]:
        """Go through the project year by year, and return a column for each yearly quantity.

        A year is run with the store as it is half-way through. A store that is spent is replaced at the year's end.
        """
        technology = scenario.technology
        finance = self.finance
        periods = self.observed.each_year if finance.data_years == "sequence" else (self.observed,)
        with_a_new_store = {(self.observed, self.support.is_paid_in(1), 1.0): new}
        price_index = finance.price_index
        fades = technology.capacity_fade or technology.power_fade
        life_used = 0.0
        years = []
        replaced = []
        for number, index in enumerate(price_index.tolist(), start=1):
            data = periods[(number - 1) % len(periods)]
            supported = self.support.is_paid_in(number)
            year = with_a_new_store.get((data, supported, index))
            if year is None:
                year = self._year(scenario, plan, data, storage, supported, index)
                with_a_new_store[data, supported, index] = year
            if fades:
                age_at_mid_year = (life_used + year.wear.replacements_per_year / 2) % usable_life
                year = self._year(scenario, plan, data, faded(storage, technology, age_at_mid_year), supported, index)
            years.append(year.figures)

            life_used += year.wear.replacements_per_year
            spent = _stores_spent(life_used, usable_life, number == finance.lifetime_years)
            if spent:
                life_used = max(life_used - spent * usable_life, 0.0)
            replaced.append(spent)

        yearly = dict(zip(_FIGURES, np.concatenate(years).reshape(len(years), -1).T, strict=True))
        yearly["price_index"] = price_index
        yearly["replaced"] = np.array(replaced, dtype=float)
        yearly["replacements_per_year"] = yearly["replacements_per_year"] / usable_life
        yearly["salvaged"] = np.zeros(len(years))
        if finance.salvage:
            yearly["salvaged"][-1] = max(1 - life_used / usable_life, 0)
        for name in ("sales_eur", "fees_without_trading_eur", "trading_eur", "fees_eur"):
            yearly[name] = yearly[name] * price_index
        return yearly

    def _cash_flows(
        self, scenario: Scenario, storage: Storage, yearly: dict[str, Array], smoother: Result | None
    ) -> dict[str, Array]:
        """Add the investment and the running costs to the years' income."""
        technology = scenario.technology
        finance = self.finance
        equipment = [part for part in (scenario.kite, scenario.pv, scenario.second_store) if part]
        store_eur = technology.capex_eur(storage)
        connection_eur = scenario.grid.capex_eur(yearly["peak_import_kw"].max(), yearly["peak_export_kw"].max())
        investment_eur = store_eur + connection_eur + sum(part.capex_eur for part in equipment)

        year = np.arange(1, finance.lifetime_years + 1)
        store_price_eur = store_eur * yearly["price_index"] * (1 + technology.price_change_per_year) ** year
        stores_bought = yearly["replaced"] if finance.replacements == "cash" else yearly["replacements_per_year"]
        money = {
            "sales_eur": yearly["sales_eur"],
            "trading_eur": yearly["trading_eur"],
            "support_eur": yearly["support_eur"],
            "grid_fees_eur": -yearly["fees_eur"],
            "opex_eur": -sum(part.opex_eur_per_year for part in equipment) * yearly["price_index"],
            "replacement_eur": -stores_bought * store_price_eur,
            "salvage_eur": yearly["salvaged"] * store_price_eur,
        }
        if smoother:
            investment_eur += smoother.figures["storage_capex_eur"]
            of_smoother = smoother.cash_flows.loc[1:]
            for name in ("replacement_eur", "salvage_eur"):
                money[name] = money[name] + of_smoother[name].to_numpy()
        return cash_flow_columns(money, investment_eur, finance.tax_rate)


def _remembering(most: int) -> Callable[..., Any]:
    """A ``remember`` that keeps the results of the latest steps, so that a kite is flown once for all scenarios."""
    kept = lru_cache(most)(_afresh)

    def remember(step: Callable[..., Any], *arguments: Any) -> Any:
        try:
            hash(arguments)
        except TypeError:  # a callable object of the user's
            return step(*arguments)
        return kept(step, *arguments)

    return remember


def with_other_markets(result: Result, trades: Callable[[Storage, Duty], OtherTrades]) -> Result:
    """Run a result's scenario again on the same data and terms, with trades in other markets added to each year."""
    chain = Chain(result.operation.observed, result.support, result.finance, _remembering(12), trades)
    return chain.run(result.scenario)


def compare(
    scenarios: Iterable[Scenario],
    wind: pd.Series,
    prices: pd.Series,
    *,
    support: Support = Support(),
    finance: Finance = Finance(),
    timezone: str = "Europe/Amsterdam",
    pv_kw_per_kwp: pd.Series | None = None,
    price_forecast: pd.Series | None = None,
    wind_forecast: pd.Series | None = None,
    earlier_prices: pd.Series | None = None,
) -> Results:
    """Run scenarios on the same wind and prices, which repeat for the project's life.

    For each it sizes the store, flies the kite, lets the strategy trade what smoothing leaves, checks the schedule,
    ages the store, and adds up the cash flows of every year.

    Parameters
    ----------
    scenarios : iterable of Scenario
        With different names.
    wind : Series
        At the curve's reference height, at a regular step, by interval start and with a time zone. [m/s]
    prices : Series
        Day-ahead prices at the same times. :func:`awehps.inputs.align` gives two series those. [EUR/MWh]
    support : Support
        The default is the premium of Zweers (2024); ``Support("none")`` is none.
    finance : Finance
        The default has the terms of Zweers (2024).
    timezone : str
        The market's clock.
    pv_kw_per_kwp : Series, optional
        For scenarios with PV. [kW/kWp]
    price_forecast, wind_forecast : Series, optional
        What was expected of each step at its gate, for strategies that take forecasts. [EUR/MWh], [m/s]
    earlier_prices : Series, optional
        For a learned forecast. Only those before the first step are used. [EUR/MWh]

    Returns
    -------
    Results
        A :class:`Result` by name, and their ``table``.

    Warns
    -----
    DataWarning
        If the period is not whole years, or if stored energy loses its support.

    Examples
    --------
    >>> import awehps
    >>> from awehps import dispatch, power_curve
    >>> data = awehps.sample_data()
    >>> kite = awehps.Kite(power_curve.fit_power_curve(power_curve.reference_table()), 439_000, 12_200)
    >>> smoothing = awehps.Scenario("Smoothing", kite, awehps.BATTERY)
    >>> trading = awehps.Scenario("Trading", kite, awehps.BATTERY, dispatch.window_dispatch)
    >>> results = compare([smoothing, trading], data["wind_speed_m_s"], data["price_eur_per_mwh"])
    >>> results.table["npv_eur"].round().to_dict()
    {'Smoothing': 336714.0, 'Trading': 342808.0}
    """
    scenarios = [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
    if not scenarios or not all(isinstance(scenario, Scenario) for scenario in scenarios):
        raise InputError("scenarios must be a list of one or more awehps.Scenario")
    for name, given, kind in (("support", support, Support), ("finance", finance, Finance)):
        if not isinstance(given, kind):
            raise InputError(f"{name} must be an awehps.{kind.__name__}, got {given!r}")
    names = [scenario.name for scenario in scenarios]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two scenarios are called {twice[0]!r}; give each its own name")
    others = {"pv_kw_per_kwp": pv_kw_per_kwp, "price_forecast": price_forecast, "wind_forecast": wind_forecast}
    observed = observe(wind, prices, timezone, earlier_prices, **others)
    chain = Chain(observed, support, finance, _remembering(12))
    results = {scenario.name: chain.run(scenario) for scenario in scenarios}

    notes = [*observed.notes, *(note for scenario in scenarios for note in support_notes(scenario, support))]
    notes += [note for scenario in scenarios for note in store_notes(scenario)]
    notes += unreached_notes(scenarios, observed)
    notes = list(dict.fromkeys(notes))
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    compared = Results(results, notes)
    announce(compared)
    return compared


def simulate(scenario: Scenario, wind: pd.Series, prices: pd.Series, **terms: Any) -> Result:
    """Run one scenario.

    Parameters
    ----------
    scenario : Scenario
    wind, prices : Series
        As in :func:`compare`. [m/s], [EUR/MWh]
    **terms
        ``support``, ``finance`` and the other options of :func:`compare`.

    Returns
    -------
    Result

    Examples
    --------
    >>> import awehps
    >>> data = awehps.sample_data()
    >>> alone = awehps.Scenario("Alone", None, awehps.BATTERY, awehps.optimal_dispatch, capacity_kwh=140)
    >>> result = simulate(alone, data["wind_speed_m_s"], data["price_eur_per_mwh"])
    >>> round(result.figures["trading_revenue_eur"])
    4740
    """
    known = [
        name for name, option in inspect.signature(compare).parameters.items() if option.kind is option.KEYWORD_ONLY
    ]
    for name in terms.keys() - known:
        cure = f"pass finance=awehps.Finance({name}=...)" if name in vars(Finance()) else nearest(name, known)
        raise InputError(f"there is no option {name!r}; {cure}")
    return compare([scenario], wind, prices, **terms)[scenario.name]
