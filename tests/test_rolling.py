from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from awehps import Site, optimal_dispatch, rolling_dispatch
from awehps.dispatch.forecast import persistence, with_error
from tests.helpers import BATTERY, save, series, with_files, with_series

MIDNIGHT = "2022-12-31 23:00"
DAY = [50] * 3 + [10] + [50] * 14 + [100] + [50] * 5


def weather(seed, start, step):
    rng, n = np.random.default_rng(seed), 24 * 6 * (4 if step == "15min" else 1)
    return series(rng.normal(50, 40, n), start, step), series(rng.uniform(0, 14, n), start, step)


@pytest.mark.parametrize(("start", "step"), [("2023-03-23", "h"), ("2023-10-26 07:00", "15min")])
@pytest.mark.parametrize(
    "settings", [{}, {"grid.curtailment": True, "grid.export_limit_kw": 80, "support.scheme": "sliding_premium"}]
)
def test_changing_the_future_changes_no_past_bid(start, step, settings):
    def bids(prices, wind):
        results = with_series(wind, prices, {"dispatch.strategy": "rolling", **settings})
        return results["hybrid"].schedule.bid_kw

    (prices, wind), (other_prices, other_wind) = weather(1, start, step), weather(2, start, step)
    local, before = prices.index.tz_convert("Europe/Amsterdam"), bids(prices, wind)
    days = sorted(set(local.date))
    for today, tomorrow in pairwise(days[1:-1]):
        # At noon today, today's prices and the wind so far are known, and tomorrow's bids are fixed.
        later = (local.date > today) | ((local.date == today) & (local.hour >= 12))
        after = bids(prices.mask(local.date > today, other_prices), wind.mask(later, other_wind))
        fixed = local.date <= tomorrow
        assert np.array_equal(after[fixed], before[fixed])
        assert not np.allclose(after[~fixed], before[~fixed])


def test_a_repeating_day_is_traded_from_the_second_day_on():
    schedule = rolling_dispatch(series(DAY * 4, MIDNIGHT), BATTERY, initial_soc=0.1)
    assert not schedule.bid_kw[:24].any()
    assert schedule.revenue_eur == pytest.approx(3 * 112 * (0.9 * 0.1 - 0.01))


def test_smoothing_comes_first_and_the_missed_bid_is_paid_for():
    prices, windy = series(DAY, MIDNIGHT), np.zeros(24)
    windy[18] = 140  # unforeseen, at the hour of the sale
    arguments = {"price_forecast": prices, "site": Site(reserve_kw=windy), "site_forecast": Site(), "initial_soc": 0.1}
    schedule = rolling_dispatch(prices, BATTERY, imbalance_eur_per_mwh=20, **arguments)
    assert (schedule.bid_kw[18], schedule.discharge_kw[18]) == (pytest.approx(100.8), 0)
    assert schedule.revenue_eur == pytest.approx(-112 * 0.01 - 100.8 * 0.02)


@pytest.mark.parametrize("seed", range(8))
def test_it_is_physical_and_never_beats_foresight(seed):
    prices, wind = weather(seed, "2023-06-01", "h")
    store = replace(BATTERY, self_discharge_per_hour=0.001 * (seed % 2), charge_efficiency=0.95)
    site = Site(reserve_kw=wind * 9.9, reserve_kwh=1, generation_kw=wind * 7, export_limit_kw=90, curtailment=seed > 3)
    schedule = rolling_dispatch(prices, store, site=site)
    schedule.check()
    assert schedule.revenue_eur <= optimal_dispatch(prices, store, site=site, final_soc=None).revenue_eur


def test_persistence_uses_only_what_is_known_at_noon():
    hours = np.arange(96.0)
    assert persistence(hours, hours, 1, published_ahead=True)[[48, 71]].tolist() == [24, 47]
    assert persistence(hours, hours, 1, published_ahead=False)[[48, 59, 60, 71]].tolist() == [24, 35, 12, 23]


def test_the_error_model_has_the_stated_deviation_and_memory():
    noise = with_error(np.zeros(200_000), 3, 1, seed=0)
    assert noise.std() == pytest.approx(3, rel=0.02)
    assert np.corrcoef(noise[6:], noise[:-6])[0, 1] == pytest.approx(np.exp(-1), abs=0.02)


def test_a_study_takes_the_users_own_forecast(tmp_path):
    prices = series(DAY * 4, MIDNIGHT)
    forecast = save(series(np.roll(DAY * 4, 1), MIDNIGHT), tmp_path / "forecast.csv", "price_eur_per_mwh")
    results = with_files(
        tmp_path, prices * 0, prices, {"dispatch.strategy": "rolling", "forecast.price_file": forecast}
    )
    assert results["arbitrage"].schedule.bid_kw[24:48].argmax() == 19


def test_the_largest_energy_reserve_is_kept_at_all_times():
    prices, site = series(DAY * 3, MIDNIGHT), Site(reserve_kwh=np.append(np.zeros(71), 5))
    stored_kwh = rolling_dispatch(prices, BATTERY, site=site).stored_kwh
    assert (stored_kwh.min(), stored_kwh.max()) == pytest.approx((14 + 5, 126 - 5))


def test_a_missed_quarter_hour_costs_a_quarter():
    prices, site = series([100, 0], MIDNIGHT, "15min"), Site(reserve_kw=140)
    schedule = rolling_dispatch(prices, BATTERY, price_forecast=prices, site=site, site_forecast=Site())
    assert schedule.bid_kw[0] == pytest.approx(126)
    assert schedule.imbalance_cost_eur == pytest.approx(10 * np.abs(schedule.bid_kw).sum() / 4000)
