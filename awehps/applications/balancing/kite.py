"""A study's kite and battery in the day-ahead and balancing markets."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps import InputError, Note
from awehps.applications import Gathered
from awehps.applications.balancing.appraisal import with_run
from awehps.applications.balancing.bidding import BiddingRules
from awehps.applications.balancing.bound import stack_with_foresight
from awehps.applications.balancing.delivery import stack_without_foresight
from awehps.applications.balancing.forecast_error import error_cost_table
from awehps.applications.balancing.main_study import BatteryScenario
from awehps.applications.balancing.outlook import Outlook
from awehps.applications.balancing.products import in_steps, reserve_products
from awehps.applications.balancing.stack import ImbalancePrices, MarketStack, ReserveProduct, StackedRun
from awehps.applications.balancing.weeks import SampledWeeks, sample_weeks
from awehps.dispatch import Problem, Site, pose
from awehps.study import BalancingKeys, StudyResults
from awehps.timeline import Array

#: The markets that a battery can enter. The first is always open.
MARKETS = ("day_ahead", "fcr", "afrr", "imbalance")


def _bidding_rules(keys: BalancingKeys) -> BiddingRules:
    return BiddingRules(
        kept_energy_share=keys.kept_energy_share,
        recovery_power_share=keys.recovery_power_share,
        afrr_backing_hours=keys.afrr_backing_hours,
        imbalance_band=keys.imbalance_band,
        penalty_factor=keys.penalty_factor,
    )


def _missed_reserve_notes(run: StackedRun, keys: BalancingKeys) -> tuple[Note, ...]:
    """Say so if a run missed more of its reserve than the study allows."""
    if not run.missed_share > keys.most_missed_share:
        return ()
    text = (
        f"The battery missed {100 * run.missed_share:.1f} % of its reserve bid, where balancing.most_missed_share "
        f"allows {100 * keys.most_missed_share:g} %. Bids allow for errors in the wind forecast, but not for a battery "
        "that runs full or empty. The income is net of fines; a grid operator may also bar such a bidder."
    )
    return (Note("reserve-missed", text),)


@dataclass(frozen=True, eq=False)
class KiteBattery:
    """The battery that smooths a study's kite, and sells what that leaves of it.

    Smoothing takes ``S`` of the power ``P`` first. With a discharge ``d``, a charge ``c``, bids ``F`` (FCR), ``U``
    and ``D`` (aFRR up and down), and ``h`` hours of backing in the stored energy ``e``, every step keeps::

        (d + F + U) / eta_d <= P - S
        eta_c (c + F + D) <= P - S
        e_min + h (F + U) / eta_d <= e <= e_max - h eta_c (F + D)

    The whole period is run, unless ``balancing.weeks`` asks for some weeks. Those are spread evenly over it and run
    end to end, on what was known at each gate in the whole period.

    Parameters
    ----------
    results : StudyResults
        Of the main study. Its keys under ``balancing`` describe the markets and the bidding.
    data : Gathered
        From :func:`balancing_series`.
    synthetic : bool
        Whether the forecasts are the truth plus an error, whatever the study names.
    """

    results: StudyResults
    data: Gathered
    synthetic: bool = False
    _service_share: float = field(default=0.0, kw_only=True, repr=False)

    def varied(self, settings: dict[str, Any], *, synthetic: bool = False) -> Self:
        """Return the battery with other study keys, on the same series.

        Parameters
        ----------
        settings : dict
            As in ``{"balancing.afrr_block_hours": 4}``.
        synthetic : bool
            Whether the new one has synthetic forecasts.

        Returns
        -------
        KiteBattery
        """
        return replace(self, results=self.results.varied(settings), synthetic=synthetic)

    @cached_property
    def _weeks(self) -> SampledWeeks:
        return sample_weeks(self.data, self.results.study.balancing.weeks)

    @cached_property
    def _scenario(self) -> BatteryScenario:
        return BatteryScenario(self.results, self.data, self._weeks, self._service_share)

    @property
    def steps(self) -> NDArray[np.intp]:
        """The positions, in the series, of the steps that are run."""
        return self._weeks.steps

    @property
    def clock_hours(self) -> Array:
        """What the market's clock reads at each of those steps, counted from the first midnight."""
        return self._weeks.clock_hours

    @property
    def kites_for_a_bid(self) -> int:
        """The smallest farm whose batteries can deliver a whole lot while no kite flies."""
        study = self.results.study
        storage = self._scenario.storage
        batteries = math.ceil(study.balancing.lot_kw / (storage.power_kw * storage.discharge_efficiency))
        return batteries * study.kite.count

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self._scenario, self.synthetic)

    @property
    def _wind_forecast_m_s(self) -> Array:
        return self._outlook.wind_forecast_m_s[self.steps]

    @property
    def wind_error_m_s(self) -> float:
        """The root mean square error of the wind forecast, over the steps that have one."""
        error_m_s = pd.Series(self._wind_forecast_m_s - self.data.inputs.wind[self.steps])
        return math.sqrt((error_m_s**2).mean())

    @cached_property
    def _problem(self) -> Problem:
        """The battery alone, with the power and the grid connection that kite and PV leave."""
        scenario = self._scenario
        grid = self.results.study.grid
        site = Site(
            reserve_kw=scenario.smoothing_kw,
            reserve_kwh=scenario.smoothing_kwh,
            import_limit_kw=scenario.import_room_kw(scenario.produced_kw),
            export_limit_kw=scenario.export_room_kw(scenario.produced_kw),
            import_fee_eur_per_mwh=grid.import_fee_eur_per_mwh,
            export_fee_eur_per_mwh=grid.export_fee_eur_per_mwh,
        )
        end_to_end = self.data.frame.index[: self.steps.size]
        return pose(pd.Series(self.data.inputs.price[self.steps], end_to_end), scenario.storage, site)

    def _products(self, markets: Sequence[str]) -> list[ReserveProduct]:
        """Return the reserve products of some markets, over the whole period."""
        return [product for product in reserve_products(self.results.study, self.data) if product.market in markets]

    def _lot_kw(self) -> float:
        """Return this battery's part of a lot in its farm; 0 in a pool."""
        keys = self.results.study.balancing
        kites_per_battery = self.results.study.kite.count
        if keys.kites is None:
            return 0.0
        if keys.kites < kites_per_battery:
            raise InputError(f"balancing.kites is {keys.kites}, but kite.count is {kites_per_battery}; raise the first")
        return keys.lot_kw * kites_per_battery / keys.kites

    def _stack(self, markets: Sequence[str]) -> MarketStack:
        for name in markets:
            if name not in MARKETS:
                raise InputError(f"{name!r} is not a market; choose from {', '.join(MARKETS)}")
        study = self.results.study
        frame = self.data.frame
        return MarketStack(
            problem=self._problem,
            imbalance_prices=ImbalancePrices(
                surplus_eur_per_mwh=frame["surplus_eur_per_mwh"].to_numpy()[self.steps],
                shortage_eur_per_mwh=frame["shortage_eur_per_mwh"].to_numpy()[self.steps],
            ),
            products=tuple(in_steps(product, self.steps) for product in self._products(markets)),
            trades_imbalance="imbalance" in markets,
            hold_hours=study.balancing.hold_hours,
            lot_kw=self._lot_kw(),
            wear_eur_per_mwh=study.dispatch.wear_eur_per_mwh,
        )

    @cached_property
    def _when_faded(self) -> list[Self]:
        """The same battery at later ages."""
        return [replace(self, _service_share=age) for age in self._scenario.later_ages]

    def _at_each_age(self, run: Callable[[Self], StackedRun]) -> StackedRun:
        """Run the new battery, and attach the same run at later ages."""
        return replace(run(self), when_faded=tuple(run(older) for older in self._when_faded))

    def _on_forecasts(self, markets: Sequence[str]) -> StackedRun:
        keys = self.results.study.balancing
        stack = self._stack(markets)
        forecast = self._outlook.at_the_gate(self._products(markets), stack.problem)
        run = stack_without_foresight(stack, forecast, _bidding_rules(keys))
        return replace(run, notes=_missed_reserve_notes(run, keys))

    def upper_bound(self, markets: Sequence[str] = MARKETS) -> StackedRun:
        """Maximise income less the wear price with perfect foresight, to a gap of 0.1 %.

        The battery starts half full and may end at any level. The energy that it has gained or lost by then is valued
        at the period's mean day-ahead price times the discharge efficiency, and counts as day-ahead income.

        The bound is a little loose. A bid is capped at the whole lots that fit, but need not be whole. And with the
        imbalance market, spare power may buy in one energy market and sell in the other: that is ``offsetting``.

        Parameters
        ----------
        markets : sequence of str
            Those of ``MARKETS`` that are open. The day-ahead market always is.

        Returns
        -------
        StackedRun
        """
        return self._at_each_age(lambda battery: stack_with_foresight(battery._stack(markets)))

    def without_foresight(self, markets: Sequence[str] = MARKETS) -> StackedRun:
        """Bid at noon on the day before, on forecasts, and settle against what happens.

        Each bid allows for the errors that the wind forecast has made so far. On the day the battery serves
        smoothing, then reserves, then trades, and it acts on the imbalance price of the step before.
        Reserve that the wind takes away is not paid and is fined. A missed day-ahead bid never gains.

        Parameters
        ----------
        markets : sequence of str
            Those of ``MARKETS`` that are open. The day-ahead market always is.

        Returns
        -------
        StackedRun
            Its ``notes`` say so if it missed more of its reserve than ``balancing.most_missed_share``.
        """
        return self._at_each_age(lambda battery: battery._on_forecasts(markets))

    def figures(self, run: StackedRun | None) -> dict[str, float]:
        """Scale a run to a year, and add its income and wear to the main study's ``battery`` scenario.

        The battery keeps the size that it has there. If it fades, each year's income and wear are interpolated between
        the run and its ``when_faded``, at the age that the battery has in the middle of that year.

        Parameters
        ----------
        run : StackedRun or None
            One of this battery's runs; None for a battery that only smooths.

        Returns
        -------
        dict
            A new battery's yearly income from each of ``SOURCES``, and their sum as ``revenue_eur_per_year``. As means
            over the project, the share of the battery's life that trading uses in a year, and its replacements. The
            whole project's ``npv_eur`` and ``irr``. The share of the reserve bid that was missed, which is NaN if none
            was bid.
        """
        years = self._weeks.years
        income_eur = run.income_eur if run else {}
        project = with_run(self._scenario, run) if run else self.results["battery"]
        return {
            **{f"{source}_eur_per_year": eur / years for source, eur in income_eur.items()},
            "revenue_eur_per_year": sum(income_eur.values()) / years,
            **{name: project.figures[name] for name in ("trading_wear", "replacements_per_year", "npv_eur", "irr")},
            "reserve_missed_share": run.missed_share if run else math.nan,
        }

    def forecast_error(self) -> pd.DataFrame:
        """Cost the error in the kite's own day-ahead sales, if the battery does nothing but shrink that error.

        Where there is no forecast yet, nothing is sold ahead and no error is counted.

        Returns
        -------
        DataFrame
            A row for an idle battery, one that covers what it can at once, and one with foresight. The columns are
            the yearly cost against a perfect forecast, under the series' own imbalance prices and under two prices
            that never beat the day-ahead price, and the share of the error that is left.
        """
        actual_kw = self.results.curve(self.data.frame["wind_speed_m_s"].iloc[self.steps]).power_kw
        sold_kw = self.results.curve(np.maximum(np.nan_to_num(self._wind_forecast_m_s), 0)).power_kw
        error_kw = np.where(np.isnan(self._wind_forecast_m_s), 0, actual_kw - sold_kw)
        return error_cost_table(self._stack(()), error_kw, self._weeks.years)
