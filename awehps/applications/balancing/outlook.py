"""The forecasts on which a kite's battery bids at each gate: prices, the pay for reserves, and its headroom.

Headroom, or room, is the power and the connection that smoothing and generation leave to the markets. The gate is noon
on the day before delivery.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from awehps.applications.balancing.bidding import GateForecast, Headroom
from awehps.applications.balancing.main_study import BatteryScenario
from awehps.applications.balancing.products import in_steps
from awehps.applications.balancing.stack import ReserveProduct, spare_power_kw
from awehps.applications.balancing.wind_risk import WINDS_M_S, WindRange, likely_winds
from awehps.applications.blocks import day_numbers
from awehps.dispatch import Problem, trailing_mean
from awehps.power_curve import KiteOutput
from awehps.timeline import Array, period_means

#: What a missed trade costs, and what a trade gains, are the means over so many days before the gate.
_MEMORY_DAYS = 28
#: A block's room is worked out at these chances of falling short. The first is the worst that has happened. [-]
_CHANCES = np.array([0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5])
#: Each record of missed bids starts with this long a miss of the whole battery, so that a few good days do not yet
#: allow a risky bid. [h]
_PRIOR_MISS_HOURS = 0.5


@dataclass(frozen=True, eq=False)
class Outlook:
    """The forecasts of a scenario. They are made over the whole period, and then cut to its sampled weeks."""

    scenario: BatteryScenario
    synthetic: bool

    @cached_property
    def wind_forecast_m_s(self) -> Array:
        """The wind that was expected in each step of the whole period; NaN where none was."""
        return self.scenario.forecast("wind", synthetic=self.synthetic)

    def _before_gate(self, values: Array, days: float = 7) -> Array:
        data = self.scenario.data
        return trailing_mean(values, data.inputs.clock_hours, data.step_hours, days)

    @cached_property
    def _by_wind(self) -> KiteOutput:
        return self.scenario.results.curve(WINDS_M_S)

    def _room(self, likely: WindRange | None) -> Headroom:
        """Return what is left at the worst wind within the fixed margin, and within a likely range."""
        scenario = self.scenario
        margin_m_s = scenario.results.study.balancing.wind_margin_m_s
        lowest_m_s = self.wind_forecast_m_s - margin_m_s
        highest_m_s = self.wind_forecast_m_s + margin_m_s
        if likely:
            lowest_m_s = np.minimum(lowest_m_s, likely.lowest_m_s)
            highest_m_s = np.maximum(highest_m_s, likely.highest_m_s)

        steps = scenario.weeks.steps
        winds = WindRange(lowest_m_s[steps], highest_m_s[steps])
        smoothing_kw = np.minimum(winds.most(self._by_wind.smoothing_power_kw), scenario.storage.power_kw)
        most_kw = winds.most(self._by_wind.power_kw) + scenario.expected_pv_kw
        least_kw = -winds.most(-self._by_wind.power_kw) + scenario.expected_pv_kw
        return Headroom(
            smoothing_kw=np.where(np.isnan(self.wind_forecast_m_s[steps]), np.nan, smoothing_kw),
            import_limit_kw=scenario.import_room_kw(least_kw),
            export_limit_kw=scenario.export_room_kw(most_kw),
        )

    def _rooms(self, blocks: NDArray[np.int64], chances: Array) -> list[Headroom]:
        """Return the room that each block falls short of with each of some chances."""
        inputs = self.scenario.data.inputs
        ranges = likely_winds(self.wind_forecast_m_s, inputs.wind, inputs.clock_hours, blocks, chances)
        return [self._room(likely) for likely in ranges]

    @cached_property
    def _trading_room(self) -> Headroom:
        """The headroom for day-ahead trades, at the newsvendor's critical ratio ``chance = gain / (gain + cost)``.

        ``chance`` is that of missing a trade. ``gain`` is what trading on the price forecast has earned against each
        day's mean price, after losses. ``cost`` is that of a shortage and of a surplus together, as a missed trade also
        undoes the one that it is paired with.
        """
        data = self.scenario.data
        price = data.inputs.price
        days = day_numbers(data.inputs.clock_hours)
        shortage_cost = np.maximum(data.frame["shortage_eur_per_mwh"].to_numpy() - price, 0)
        surplus_cost = np.maximum(price - data.frame["surplus_eur_per_mwh"].to_numpy(), 0)
        cost = self._before_gate(shortage_cost + surplus_cost, _MEMORY_DAYS)
        expected = self.scenario.forecast("price", synthetic=self.synthetic)
        sells = np.nan_to_num(np.sign(expected - period_means(expected, days)))
        distance = sells * (price - period_means(price, days))
        losses = np.abs(price) * (1 - self.scenario.storage.round_trip_efficiency) / 2
        gain = self._before_gate(distance - losses, _MEMORY_DAYS)
        chance = np.divide(gain, gain + cost, out=np.zeros(price.size), where=gain > 0)
        (room,) = self._rooms(np.arange(price.size), np.minimum(chance, 0.5)[None])
        return room

    def _reserve_room(self, whole: ReserveProduct, problem: Problem) -> Headroom:
        """Choose the headroom for each block's reserve bids, by a backtest up to its gate.

        Each chance of falling short gives a headroom. The largest is taken whose bids would so far have missed at most
        ``balancing.most_missed_share``. While none would, the battery bids only what is left at any wind.

        A kW earns its price if it is held, and is fined ``f`` times that if not. So no chance above ``1 / (1 + f)``
        pays, and none is tried.
        """
        keys = self.scenario.results.study.balancing
        product = in_steps(whole, self.scenario.weeks.steps)
        chances = _CHANCES[_CHANCES * (1 + keys.penalty_factor) <= 1]
        unknown = np.full(whole.blocks.size, np.nan)
        at_any_wind = self._room(WindRange(unknown, unknown))
        rooms = [at_any_wind, *self._rooms(whole.blocks, chances[:, None])]
        spare_kw = np.array([product.least_in_block(room.spare_kw(problem)) for room in rooms])

        bid_kw = (1 - keys.recovery_power_share) * spare_kw
        missed_kw = np.maximum(bid_kw - product.least_in_block(spare_power_kw(problem)), 0)
        days = day_numbers(self.scenario.weeks.clock_hours)

        def known_at_gate_kwh(power_kw: Array) -> Array:
            """Sum a row for each room over the whole days before each block's gate."""
            by_day_kwh = np.array([np.bincount(days, row) for row in power_kw]) * problem.step_hours
            known_kwh = np.pad(by_day_kwh.cumsum(axis=1), [(0, 0), (2, 0)])
            return known_kwh[:, days[product.block_starts][product.blocks]]

        prior_miss_kwh = _PRIOR_MISS_HOURS * problem.storage.power_kw
        is_allowed = known_at_gate_kwh(missed_kw) + prior_miss_kwh <= keys.most_missed_share * known_at_gate_kwh(bid_kw)
        riskiest = (is_allowed * np.arange(len(rooms))[:, None]).max(axis=0)
        return Headroom(*np.take_along_axis(np.array(rooms), riskiest[None, None], axis=0)[0])

    def at_the_gate(self, products: Sequence[ReserveProduct], problem: Problem) -> GateForecast:
        """Return all that the bids for a posed battery rest on. ``products`` cover the whole period."""
        scenario = self.scenario
        steps = scenario.weeks.steps
        if scenario.results.study.balancing.most_missed_share < 1:
            trading_room = self._trading_room
            reserve_rooms = [self._reserve_room(product, problem) for product in products]
        else:
            trading_room = self._room(None)
            reserve_rooms = [trading_room] * len(products)
        last_week_worth = [self._before_gate(product.worth_eur_per_mw_hour)[steps] for product in products]
        return GateForecast(
            clock_hours=scenario.weeks.clock_hours,
            price_eur_per_mwh=scenario.forecast("price", synthetic=self.synthetic)[steps],
            trading_room=trading_room,
            reserve_rooms=reserve_rooms,
            worth_eur_per_mw_hour=np.reshape(last_week_worth, (-1, steps.size)),
        )
