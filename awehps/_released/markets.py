"""The balancing and fleet studies, in the shape that the notebooks of release d6fde56 use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pandas as pd

from awehps._released.plots import as_figure
from awehps.applications import balancing, fleet, markets
from awehps.applications.balancing import AfrrMarket, AfrrRun, StackedRun
from awehps.applications.balancing.closed_forms import ClosedForm
from awehps.applications.markets import UP, siemensma
from awehps.applications.series import Gathered
from awehps.dispatch import Problem, optimal_dispatch
from awehps.power_curve import KiteOutput
from awehps.storage import Storage
from awehps.study.keys.study import Study
from awehps.timeline import busiest_days

MARKETS = {"day_ahead": "Day-ahead", "fcr": "+\xa0FCR", "afrr": "+\xa0aFRR", "imbalance": "+\xa0imbalance"}
BASE = "Smoothing only"
KNOWN = "No foresight"
SKILLED = "Synthetic forecasts"
BOUND = "Upper bound"

ladder = as_figure(balancing.plot_added_markets)
shared_power = as_figure(balancing.plot_shared_power)


def round_trip(storage: Storage) -> float:
    """Return the store's ``round_trip_efficiency``."""
    return storage.round_trip_efficiency


class KiteBattery(balancing.KiteBattery):
    """With its old method names, and the runs that the notebook now makes itself."""

    strategy = balancing.KiteBattery.without_foresight
    bound = balancing.KiteBattery.upper_bound
    stack = balancing.KiteBattery._stack

    @property
    def years(self) -> float:
        """How long the steps that are run last."""
        return self._weeks.years

    @property
    def store(self) -> SimpleNamespace:
        """The battery as its ``storage``, and its ``capex_eur``."""
        main = self.results["battery"]
        return SimpleNamespace(storage=main.storage, capex_eur=main.figures["storage_capex_eur"])

    @property
    def output(self) -> KiteOutput:
        """What the wind allows in the steps that are run."""
        return self.results.curve(self.data.inputs.wind[self.steps])

    @property
    def problem(self) -> Problem:
        """The battery alone, with what kite and PV leave of it."""
        return self._problem

    @cached_property
    def runs(self) -> dict[tuple[str, str], StackedRun]:
        """By strategy, and by the last market that is open."""
        skilled = replace(self, synthetic=True)
        strategies = {KNOWN: self.without_foresight, SKILLED: skilled.without_foresight, BOUND: self.upper_bound}
        return {
            (strategy, label): run(list(MARKETS)[:count])
            for strategy, run in strategies.items()
            for count, label in enumerate(MARKETS.values(), start=1)
        }

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """The figures of ``runs``, after those of a battery that only smooths."""
        levels = [(KNOWN, SKILLED, BOUND), (BASE, *MARKETS.values())]
        labels = pd.MultiIndex.from_product(levels, names=["strategy", "markets"])
        return pd.DataFrame([self.figures(self.runs.get(label)) for label in labels], labels)


@dataclass(frozen=True, eq=False)
class Units:
    """The calls that the notebook now makes itself, for the stores that do not smooth."""

    study: Study
    data: Gathered

    @cached_property
    def afrr(self) -> AfrrMarket:
        """The study's aFRR market."""
        return balancing.afrr_market(self.data, self.study.balancing.afrr_contracted_mw)

    def shaving(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the net load under each rule on the day of the highest load, and each rule's figures."""
        frame = self.data.frame[["system_load_mw", "price_eur_per_mwh"]]
        day = frame.iloc[busiest_days(frame["system_load_mw"], 1, self.data.timezone)].resample("h").mean()
        load_kw = 1000 * day["system_load_mw"].to_numpy()
        prices = day["price_eur_per_mwh"]
        storage = siemensma.SLICED_FLEET
        lowest = markets.lowest_peak(load_kw, prices, storage)
        halfway_kw = (load_kw.max() - lowest.export_kw.min()) / 2
        schedules = {
            "Arbitrage": optimal_dispatch(prices, storage, site=markets.RATED_AT_GRID),
            "Fixed level": markets.trade_below_level(load_kw, prices, storage, halfway_kw),
            "Narrowed in steps": markets.narrow_levels(load_kw, prices, storage, storage.power_kw / 2),
            "Lowest peak": lowest,
            "Levelling": markets.level_load(load_kw, prices, storage),
        }
        drawn_mw = pd.DataFrame({"No storage": 0.0}, day.index)
        for name, schedule in schedules.items():
            drawn_mw[name] = (schedule.charge_kw - schedule.discharge_kw) / 1000
        net_mw = drawn_mw.add(day["system_load_mw"], axis=0)
        figures = {"peak_mw": net_mw.max(), "valley_mw": net_mw.min(), "trading_income_eur": -prices @ drawn_mw}
        return net_mw, pd.DataFrame(figures).rename_axis("rule")

    def fitted_prices(self) -> pd.DataFrame:
        """Call ``prices_by_load``."""
        return balancing.prices_by_load(self.data.frame["system_load_mw"], self.data.inputs.price, self.afrr)

    @cached_property
    def ruled(self) -> AfrrRun:
        """The run of ``bid_by_rule``."""
        return balancing.bid_by_rule(
            self.data.inputs.prices,
            siemensma.RULE_UNIT,
            self.afrr,
            block_hours=self.study.balancing.afrr_block_hours,
            timezone=self.data.timezone,
            risk_factor=self.study.balancing.risk_factor,
        )

    def estimate_eur(self, rule: ClosedForm = "half", steps: slice = slice(None)) -> float:
        """Call ``activation_eur_per_hour``, for the whole of some steps."""
        part = self.afrr[steps]
        unit = siemensma.RULE_UNIT
        hourly_eur = balancing.activation_eur_per_hour(
            unit.power_kw / 1000, unit.round_trip_efficiency, part.active_share, part.mean_eur_per_mwh, rule
        )
        return hourly_eur * part.called_share.shape[1] * self.data.step_hours

    @property
    def whole_market_eur(self) -> float:
        """The result of ``whole_market_eur``."""
        volume_mwh = self.data.frame[["up_mw", "down_mw"]].sum().to_numpy() * self.data.step_hours
        return balancing.whole_market_eur(volume_mwh, self.afrr.mean_eur_per_mwh)

    def estimate_errors(self, lengths_days: Sequence[int] = (1, 7, 30, 90, 365)) -> pd.DataFrame:
        """Call ``closed_form_errors``."""
        return balancing.closed_form_errors(self.ruled, lengths_days)

    @cached_property
    def busiest_day(self) -> tuple[pd.Series, Storage, AfrrMarket]:
        """Prices, the small unit and the aFRR market on the day of most upward activation."""
        day = busiest_days(pd.Series(self.afrr.called_share[UP], self.data.frame.index), 1, self.data.timezone)
        return self.data.inputs.prices.iloc[day], siemensma.SMALL_UNIT, self.afrr[day]

    def one_day(self, weights: Sequence[float] = (0, 0.25, 6)) -> pd.DataFrame:
        """Tabulate the income on that day, in two stages and with foresight."""
        runs = {
            f"Two stages, w = {weight:g}": balancing.bid_in_two_stages(
                *self.busiest_day, (weight, weight), headroom=True
            )
            for weight in weights
        }
        runs["Upper bound"] = balancing.bid_with_foresight(*self.busiest_day)
        return pd.DataFrame({name: run.income_eur for name, run in runs.items()}).T.rename_axis("strategy")


class FleetStudy(fleet.FleetStudy):
    """With the planner's standard deviation of prices, in place of its prices."""

    def planned_deviation(self, accessible_mw: Sequence[float] | None = None) -> float:
        """Take the aFRR that is open to storage, up and down, and then any FCR."""
        reserved_mw = 0.0
        if accessible_mw is not None:
            up_mw, down_mw, *fcr_mw = accessible_mw
            reserved_mw = fleet.saturation_mw(up_mw, down_mw, self.storage.round_trip_efficiency) + sum(fcr_mw)
        return float(self.planned_price_eur_per_mwh(reserved_mw).std())


def slices_against_planner(counts: Sequence[int] = (1, 2, 5, 10, 20, 50)) -> tuple[pd.Series, float, float]:
    """Return the share of the planner's saving that slices reach, and the costs without storage and as planned."""
    demand_mw = 11_200 - 1500 * np.cos(2 * np.pi * np.arange(96) / 24)
    storage = siemensma.SLICED_FLEET
    market = fleet.DayAheadMarket(fleet.MERIT_ORDER_SYSTEM, "dual")
    without_eur = market.clear(demand_mw).cost_eur
    planned_eur = fleet.least_cost_dispatch(market.generators, demand_mw, storage).clearing.cost_eur
    costs_eur = {count: fleet.trade_in_slices(market, demand_mw, storage, count).clearing.cost_eur for count in counts}
    share = (without_eur - pd.Series(costs_eur)) / (without_eur - planned_eur)
    return share.rename_axis("slices_count"), without_eur, planned_eur
