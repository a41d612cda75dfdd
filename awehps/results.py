"""What comes of a scenario: its series, its years, its cash flows, and the figures that are read from those."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from numbers import Real
from platform import python_version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from awehps import __version__
from awehps.degradation import Duty, Wear
from awehps.dispatch import Schedule, relative_deviation
from awehps.errors import InputError, nearest
from awehps.finance import Finance, Support, irr, lcoe, npv, payback_years
from awehps.operation import Operation, top_up_eur_per_mwh
from awehps.power_curve import PowerCurve
from awehps.quantities import SCENARIO_LABELS, quantity
from awehps.scenario import Scenario, described, options_of
from awehps.storage import Storage
from awehps.timeline import Array, period_of

if TYPE_CHECKING:
    from awehps.plots.results import ResultPlots, ResultsPlots

#: Of ``results.csv`` and of a record.
FORMAT_VERSION = 1
#: The figures that a short display shows.
HEADLINE = (
    "storage_kwh",
    "aep_mwh",
    "trading_revenue_eur",
    "replacements_per_year",
    "capex_eur",
    "lcoe_eur_per_mwh",
    "npv_eur",
    "irr",
    "payback_years",
)
_INCOME = ("sales_eur", "trading_eur", "support_eur", "grid_fees_eur")
_RUNNING_COSTS = ("opex_eur", "replacement_eur", "salvage_eur")
_LIBRARIES = ("numpy", "pandas", "scipy", "xarray", "numba", "rainflow", "matplotlib", "papermill")


def versions() -> dict[str, str]:
    """The versions of this package, of Python, and of the libraries that bear on a result."""
    return {"awehps": __version__, "python": python_version(), **{name: version(name) for name in _LIBRARIES}}


def _headline(results: Mapping[str, "Result"]) -> pd.DataFrame:
    """The main figures as rounded text, a column for each scenario."""
    columns = {
        SCENARIO_LABELS.get(name, name): [quantity(figure).number(result.figures[figure]) for figure in HEADLINE]
        for name, result in results.items()
    }
    titles = {figure: quantity(figure).title for figure in HEADLINE}
    if any(result.scenario.pv for result in results.values()):
        titles["aep_mwh"] = "Kite and PV energy [MWh/year]"
    return pd.DataFrame(columns, list(titles.values()))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One scenario, run. Series, cycles and wear are those of the data's period with a new store.

    Each table is made when it is asked for, so you may edit it freely.

    Attributes
    ----------
    scenario : Scenario
    support : Support
    finance : Finance
    storage : Storage
        The store when it is new.
    curve : PowerCurve or None
        The kite's, as it reaches the grid through that store.
    wear : Wear
    smoother : Result or None
        Where a further store does the smoothing: the plant with that one alone, which has its size and its wear.
        The cash flows here include it.
    """

    scenario: Scenario
    support: Support
    finance: Finance
    storage: Storage
    curve: PowerCurve | None
    operation: Operation
    wear: Wear
    _yearly: dict[str, Array]
    _flows: dict[str, Array]
    smoother: "Result | None" = None

    @property
    def schedule(self) -> Schedule:
        """The store's schedule. One that only smooths rests throughout."""
        return self.operation.schedule

    @property
    def duty(self) -> Duty:
        """What the store goes through, which any ageing model takes."""
        return self.operation.duty

    @property
    def cycles(self) -> pd.DataFrame:
        """The store's cycles in the period: their ``depth``, ``mean``, ``count`` and ``cause``."""
        return self.duty.cycles

    @property
    def series(self) -> pd.DataFrame:
        """A row for each step.

        It has the columns of :meth:`Schedule.to_frame`, where ``produced_kw``, ``curtailed_kw`` and ``export_kw`` are
        those of the whole site. Then ``wind_speed_m_s``, the ``kite_power_kw`` that the wind allows, the kite's and the
        PV's part of what is produced, the reserves for smoothing, ``soc`` at the step's start, and the step's money.
        That includes ``imbalance_eur`` for missed bids and, in the last step, ``leftover_eur`` for the change in stored
        energy. Over a year it adds up to that year's income, before inflation and fade.
        """
        operation = self.operation
        account = operation.account
        produced_kw = account.kite_kw + account.pv_kw
        support_eur_per_mwh = np.zeros(produced_kw.size)
        if self.support.is_paid_in(1):
            support_eur_per_mwh = top_up_eur_per_mwh(self.support, operation.observed, 1.0)
        table = self.schedule.to_frame().assign(
            produced_kw=produced_kw,
            curtailed_kw=np.maximum(self.schedule.problem.generation_kw - produced_kw, 0),
            export_kw=account.export_kw,
            wind_speed_m_s=operation.observed.wind_m_s,
            kite_power_kw=operation.output.power_kw,
            kite_produced_kw=account.kite_kw,
            pv_produced_kw=account.pv_kw,
            reserve_kw=operation.flown.smoothing_power_kw,
            reserve_kwh=operation.flown.smoothing_energy_kwh,
            soc=self.schedule.stored_kwh[:-1] / self.storage.capacity_kwh,
            market_eur=account.market_eur,
            grid_fees_eur=-account.fees_eur,
            support_eur=support_eur_per_mwh * account.supported_kw * operation.observed.step_hours / 1000,
            imbalance_eur=0.0 - self.schedule.imbalance_cost_eur * self._shares_of_imbalance(),
            leftover_eur=np.append(np.zeros(produced_kw.size - 1), self.schedule.leftover_eur),
        )
        if operation.flown.smoothing_charge_kw is not None:
            table["charge_reserve_kw"] = operation.flown.smoothing_charge_kw
            table["discharge_reserve_kw"] = operation.flown.smoothing_discharge_kw
        if second := operation.second_schedule:
            table["second_charge_kw"] = second.charge_kw
            table["second_discharge_kw"] = second.discharge_kw
            table["second_stored_kwh"] = second.stored_kwh[:-1]
        return table

    def _shares_of_imbalance(self) -> Array:
        """Each step's share of the energy by which the bids were missed."""
        schedule = self.schedule
        delivered_kw = schedule.discharge_kw - schedule.charge_kw
        missed_kw = np.abs(delivered_kw - (delivered_kw if schedule.bid_kw is None else schedule.bid_kw))
        return missed_kw / missed_kw.sum() if missed_kw.any() else np.full(missed_kw.size, 1 / missed_kw.size)

    @cached_property
    def _revenues(self) -> dict[str, Array]:
        """Each year's income, split in what the plant would earn without trading and what trading adds."""
        yearly = self._yearly
        without_trading = (
            yearly["sales_eur"] - yearly["fees_without_trading_eur"] + yearly["support_without_trading_eur"]
        )
        fees_added = yearly["fees_eur"] - yearly["fees_without_trading_eur"]
        support_added = yearly["support_eur"] - yearly["support_without_trading_eur"]
        return {
            "kite_revenue_eur": without_trading,
            "trading_revenue_eur": yearly["trading_eur"] - fees_added + support_added,
        }

    @property
    def yearly(self) -> pd.DataFrame:
        """By ``year`` from 1: energy, revenue, wear, the store as it fades, and the stores that are ``replaced``."""
        energy = ["aep_mwh", "curtailed_mwh", "smoothed_mwh", "discharged_mwh", "peak_import_kw", "peak_export_kw"]
        money = ["kite_revenue_eur", "trading_revenue_eur", "support_eur", "price_index"]
        wear = ["calendar_wear", "smoothing_wear", "trading_wear", "replacements_per_year"]
        store = ["capacity_kwh", "power_kw", "replaced"]
        years = pd.RangeIndex(1, self.finance.lifetime_years + 1, name="year")
        return pd.DataFrame(self._yearly | self._revenues, years)[energy + money + wear + store]

    @property
    def cash_flows(self) -> pd.DataFrame:
        """By ``year`` from 0: a column for each kind of money, with income positive, and their sum ``net_eur``.

        ``sales_eur`` is what the output would earn on the market without trading, and ``trading_eur`` what trading
        adds to that.
        """
        return pd.DataFrame(self._flows).rename_axis("year")

    @property
    def figures(self) -> dict[str, float]:
        """The scenario's row of ``results.csv``. Yearly figures are means over the project; NaN is no such figure."""
        return dict(self._figures)

    @cached_property
    def _figures(self) -> dict[str, float]:
        flows = self._flows
        rate = self.finance.discount_rate
        columns = self._yearly | self._revenues
        years = self.finance.lifetime_years
        mean = dict(zip(columns, (np.array(list(columns.values())).sum(axis=1) / years).tolist(), strict=True))
        income_eur = sum(flows[name] for name in _INCOME)
        running_eur = -sum(flows[name] for name in _RUNNING_COSTS)
        cost_eur = running_eur - flows["investment_eur"] - flows["tax_eur"]
        energy_mwh = np.concatenate([[0.0], columns["aep_mwh"] + columns["discharged_mwh"]])
        levelised_cost = lcoe(cost_eur, energy_mwh, rate)
        levelised_revenue = lcoe(income_eur, energy_mwh, rate)
        second = self.scenario.second_store
        trading_mw = (self.storage.power_kw + (second.storage.power_kw if second else 0)) / 1000
        trades = self.scenario.strategy is not None or second is not None
        return {
            "aep_mwh": mean["aep_mwh"],
            "discharged_mwh": mean["discharged_mwh"],
            "trading_revenue_eur": mean["trading_revenue_eur"],
            "replacements_per_year": mean["replacements_per_year"],
            "capex_eur": 0.0 - float(flows["investment_eur"][0]),
            "opex_eur_per_year": 0.0 + float(np.sum(running_eur)) / years,
            "lcoe_eur_per_mwh": levelised_cost,
            "lroe_eur_per_mwh": levelised_revenue,
            "lpoe_eur_per_mwh": levelised_revenue - levelised_cost,
            "npv_eur": npv(flows["net_eur"], rate),
            "irr": irr(flows["net_eur"]),
            "payback_years": payback_years(flows["net_eur"]),
            "lcos_eur_per_mwh": math.nan if self.curve else levelised_cost,
            "vosa_eur_per_mw_year": mean["trading_revenue_eur"] / trading_mw if trades else math.nan,
            "capacity_factor": mean["kite_mean_kw"] / self.scenario.kite.curve.rated_power_kw
            if self.scenario.kite
            else math.nan,
            "capture_price_eur_per_mwh": mean["market_value_eur"] / mean["aep_mwh"] if mean["aep_mwh"] else math.nan,
            "kite_revenue_eur": mean["kite_revenue_eur"],
            "support_eur": mean["support_eur"],
            "curtailed_mwh": mean["curtailed_mwh"],
            "smoothed_mwh": self.smoother.figures["smoothed_mwh"] if self.smoother else mean["smoothed_mwh"],
            "storage_kwh": self.storage.capacity_kwh if self.scenario.has_store else 0.0,
            "storage_kw": self.storage.power_kw,
            "storage_capex_eur": self.scenario.technology.capex_eur(self.storage),
            "calendar_wear": mean["calendar_wear"],
            "smoothing_wear": mean["smoothing_wear"],
            "trading_wear": mean["trading_wear"],
            **self._strategy_settings(),
        }

    def _strategy_settings(self) -> dict[str, float]:
        """The window, band and wear price of a strategy that has them."""
        options = options_of(self.scenario.strategy)
        if isinstance(options.get("band"), str):
            options = options | {"band": relative_deviation(self.operation.observed.prices)}
        settings = {name: options.get(name) for name in ("window_hours", "band", "wear_eur_per_mwh")}
        return {name: float(value) if isinstance(value, Real) else math.nan for name, value in settings.items()}

    @property
    def plot(self) -> "ResultPlots":
        """Its figures, as in ``result.plot.operation()``."""
        from awehps.plots.results import ResultPlots

        return ResultPlots(self)

    def __repr__(self) -> str:
        return _headline({self.scenario.name: self}).to_string()

    def _repr_html_(self) -> str:
        return str(_headline({self.scenario.name: self}).to_html())


class Results(Mapping[str, Result]):
    """Scenarios that were run on the same data: a :class:`Result` by name, and their figures side by side."""

    def __init__(self, results: Mapping[str, Result], notes: Iterable[str] = ()) -> None:
        self._results = dict(results)
        self._notes = tuple(notes)

    def __getitem__(self, name: str) -> Result:
        if name not in self:
            raise _UnknownScenario(f"there is no scenario {name!r}; {nearest(str(name), self)}")
        return self._results[name]

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(list(iter(self)))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the results must know."""
        return self._notes

    @property
    def table(self) -> pd.DataFrame:
        """A row for each scenario, with the columns of ``results.csv``."""
        rows = [result.figures for result in self.values()]
        values = np.array([list(row.values()) for row in rows], dtype=float)
        return pd.DataFrame(values, pd.Index(list(self), name="scenario"), list(rows[0]))

    @property
    def plot(self) -> "ResultsPlots":
        """Their figures, as in ``results.plot.cash_flows()``."""
        from awehps.plots.results import ResultsPlots

        return ResultsPlots(self)

    def record(self) -> dict[str, Any]:
        """What produced the results, as plain data: each scenario, the terms, a hash of the series, and versions."""
        first = next(iter(self.values()))
        observed = first.operation.observed
        start, end = period_of(observed.frame)
        return {
            "format_version": FORMAT_VERSION,
            "scenarios": {name: result.scenario.record() for name, result in self.items()},
            "support": described(first.support),
            "finance": described(first.finance),
            "period": {"start_utc": start.isoformat(), "end_utc": end.isoformat(), "years": observed.years},
            "timezone": observed.timezone,
            "series_sha256": {
                name: hashlib.sha256(column.to_numpy().tobytes()).hexdigest() for name, column in observed.frame.items()
            },
            "notes": list(self.notes),
            "versions": versions(),
        }

    def __repr__(self) -> str:
        return _headline(self).to_string()

    def _repr_html_(self) -> str:
        return str(_headline(self).to_html())


class _UnknownScenario(InputError, KeyError):
    """A name that is no scenario's."""

    __str__ = InputError.__str__
