"""The price-taking stores of Siemensma (2022), chapter 5, on a study's series."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from awehps.applications.balancing.data import afrr_market
from awehps.applications.markets.capacity import UP
from awehps.applications.markets.estimates import Afrr, Rule, activation_eur_per_hour, load_fits, saturated_eur
from awehps.applications.markets.price_taker import Offered, by_rule, in_two_stages, with_foresight
from awehps.applications.markets.shaving import below_level, levelled, narrowed
from awehps.applications.markets.siemensma import RULE_UNIT, SLICED_FLEET, SMALL_UNIT
from awehps.applications.markets.slices import RATED, round_trip
from awehps.applications.series import Gathered
from awehps.dispatch.optimal import optimal_dispatch
from awehps.dispatch.window import window_numbers
from awehps.storage.technology import Storage
from awehps.study.keys.study import Study
from awehps.timeline import busiest_days


@dataclass(frozen=True, eq=False)
class Units:
    study: Study
    data: Gathered

    @cached_property
    def afrr(self) -> Afrr:
        return afrr_market(self.data, self.study.balancing.afrr_contracted_mw)

    def shaving(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """On the day of the highest load, by hour: the net load under each rule [MW], and each rule's figures."""
        day = self.data.frame.iloc[busiest_days(self.data.frame["system_load_mw"], 1, self.data.timezone)]
        day = day[["system_load_mw", "price_eur_per_mwh"]].resample("h").mean()
        load, prices, store = 1000 * day["system_load_mw"].to_numpy(), day["price_eur_per_mwh"], SLICED_FLEET
        lowest = levelled(load, prices, store, fill_valleys=False)
        halfway_kw = (load.max() - lowest.export_kw.min()) / 2
        schedules = {
            "Arbitrage": optimal_dispatch(prices, store, site=RATED),
            "Fixed level": below_level(load, prices, store, halfway_kw),
            "Narrowed in steps": narrowed(load, prices, store, 0.5 * store.power_kw),
            "Lowest peak": lowest,
            "Levelling": levelled(load, prices, store),
        }
        drawn = pd.DataFrame({name: (s.charge_kw - s.discharge_kw) / 1000 for name, s in schedules.items()}, day.index)
        drawn.insert(0, "No storage", 0.0)
        net = drawn.add(day["system_load_mw"], axis=0)
        figures = {"peak_mw": net.max(), "valley_mw": net.min(), "trading_income_eur": -prices @ drawn}
        return net, pd.DataFrame(figures).rename_axis("rule")

    def fitted_prices(self) -> pd.DataFrame:
        """The quadratic fits, over the middle 98 % of the loads, each where it has data."""
        load = self.data.frame["system_load_mw"].to_numpy()
        at = np.linspace(np.quantile(load, 0.01), np.quantile(load, 0.99), 50)
        fits = load_fits(load, self.data.inputs.price, self.afrr)
        curves = {name: np.where(at == at.clip(*fit.domain), fit(at), np.nan) for name, fit in fits.items()}
        return pd.DataFrame(curves, pd.Index(at, name="national_load_mw"))

    @cached_property
    def ruled(self) -> Offered:
        keys, inputs = self.study.balancing, self.data.inputs
        blocks = window_numbers(inputs.clock_hours, keys.afrr_block_hours)
        return by_rule(inputs.prices, RULE_UNIT, self.afrr, blocks, risk=keys.risk_factor)

    def estimate_eur(self, rule: Rule = "half", steps: slice = slice(None)) -> float:
        """A closed form for the rule-based unit's activation income."""
        part = self.afrr[steps]
        physics = RULE_UNIT.power_kw / 1000, round_trip(RULE_UNIT)
        hourly = activation_eur_per_hour(*physics, part.active_share, part.mean_eur_per_mwh, rule)
        return hourly * part.called_share.shape[1] * self.data.step_hours

    @property
    def whole_market_eur(self) -> float:
        """The closed form for a fleet that serves all activation of the period."""
        volume_mwh = self.data.frame[["up_mw", "down_mw"]].sum().to_numpy() * self.data.step_hours
        return saturated_eur(volume_mwh, self.afrr.mean_eur_per_mwh)

    def estimate_errors(self, lengths_days: Sequence[int] = (1, 7, 30, 90, 365)) -> pd.DataFrame:
        """How far the closed form is from the rule's own activation income, over whole windows of each length."""
        up, down = self.ruled.called_kw * self.afrr.energy_eur_per_mwh * self.data.step_hours / 1000
        rows = {}
        for days in lengths_days:
            size = round(24 * days / self.data.step_hours)
            windows = [slice(start, start + size) for start in range(0, up.size - size + 1, size)]
            pairs = [(self.estimate_eur(steps=window), (up - down)[window].sum()) for window in windows]
            if errors := [abs(estimate / earned - 1) for estimate, earned in pairs if abs(earned) > 0.01]:
                rows[days] = (len(errors), *np.quantile(errors, [0.5, 0.9]))
        columns = ["windows_count", "median_error_share", "p90_error_share"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="Window [days]"), columns)

    @cached_property
    def busiest_day(self) -> tuple[pd.Series, Storage, Afrr]:
        """Prices, the small unit and the aFRR market on the day of most upward activation."""
        day = busiest_days(pd.Series(self.afrr.called_share[UP], self.data.frame.index), 1, self.data.timezone)
        return self.data.inputs.prices.iloc[day], SMALL_UNIT, self.afrr[day]

    def one_day(self, weights: Sequence[float] = (0, 0.25, 6)) -> pd.DataFrame:
        """Income by source on that day [EUR]: in two stages, under the bound's constraints, and at the bound."""
        runs = {f"Two stages, w = {w:g}": in_two_stages(*self.busiest_day, (w, w), headroom=True) for w in weights}
        runs["Upper bound"] = with_foresight(*self.busiest_day)
        return pd.DataFrame({name: run.income_eur for name, run in runs.items()}).T.rename_axis("strategy")
