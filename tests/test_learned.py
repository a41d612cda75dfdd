"""Trading on forecasts that are learned from the past: what it earns, and that it knows nothing beyond its gate."""

import warnings

import numpy as np
import pandas as pd
import pytest

import awehps
from awehps import DataWarning, InputError, Site, Storage, dispatch, explore, inputs
from awehps.study import Inputs, StudyResults
from awehps.study.evaluator import Evaluator
from tests.helpers import BATTERY, bundled, in_quarters, on_frame, series

LEARNED = {"dispatch.strategy": "rolling", "forecast.model": "learned"}


def share_of_the_optimum(results, scenario):
    best = results.varied({"dispatch.strategy": "optimal"})[scenario].figures["trading_revenue_eur"]
    return results[scenario].figures["trading_revenue_eur"] / best


@pytest.mark.parametrize(("year", "at_least"), [(2023, 0.85), (2019, 0.75)])
def test_alone_it_earns_most_of_the_dutch_optimum(year, at_least):
    results = bundled(LEARNED | {"site.name": "workum", "year": year})
    assert results.inputs.earlier_prices.index[0].year <= year - 2
    assert share_of_the_optimum(results, "arbitrage") >= at_least


def test_alone_it_earns_most_of_the_german_optimum_with_no_earlier_year(reference):
    file = reference / "forecasts/epftoolbox_DE_2016-2017_price_and_forecasts.csv.gz"
    prices = pd.read_csv(file, index_col=0, parse_dates=True)["Real price"].tz_localize("UTC")  # 24 hours every day
    forecast = dispatch.learned_prices(prices, timezone="UTC")
    schedule = dispatch.rolling_dispatch(prices, BATTERY, price_forecast=forecast, timezone="UTC")
    assert schedule.revenue_eur + schedule.leftover_eur >= 0.78 * dispatch.optimal_dispatch(prices, BATTERY).revenue_eur


@pytest.mark.parametrize(("wind_model", "at_least"), [("error", 0.65), (None, 0.31)])
def test_beside_the_kite_it_beats_a_point_forecast(wind_model, at_least):
    assert share_of_the_optimum(bundled(LEARNED | {"forecast.wind_model": wind_model}), "hybrid") > at_least


def test_with_a_real_wind_forecast_it_beats_the_window_rule():
    with pytest.warns(DataWarning, match="1 h without a price"):
        data = inputs.sample_forecast()
    frame = data.rename(columns={"wind_forecast_m_s": "wind_forecast"})
    table = explore.by_strategy(on_frame(frame), "hybrid", with_operator=True)["trading_revenue_eur"]
    window, rolling, operator, optimum = table
    assert max(window, rolling) < operator < optimum


@pytest.mark.parametrize("seed", range(8))
def test_nothing_after_a_gate_changes_a_bid_before_it(seed):
    rng = np.random.default_rng(seed)
    frame = bundled({"pv.capacity_kwp": 1}).inputs.series["2023-03-01":"2023-04-10"]  # with the change of the clock
    frame = frame.assign(wind_forecast=(frame["wind_speed_m_s"] + rng.normal(0, 1, len(frame))).clip(0))
    frame = frame if seed % 2 else frame.drop(columns="wind_forecast")
    frame = in_quarters(frame) if seed == 3 else frame
    settings = LEARNED | {"kite.reserve": "by_direction" if seed % 4 < 2 else "both_ways", "pv.capacity_kwp": 50}
    if seed >= 4:
        settings |= {"grid.export_limit_kw": 90, "grid.curtailment": True, "support.scheme": "sliding_premium"}

    day = pd.Timestamp("2023-03-22", tz="Europe/Amsterdam") + pd.DateOffset(days=seed)
    gate = (day - pd.DateOffset(days=1)).replace(hour=12)
    day_after = day + pd.DateOffset(days=1)
    first_unknown = {
        "wind_speed_m_s": gate,
        "pv_kw_per_kwp": gate,
        "price_eur_per_mwh": day,
        "wind_forecast": day_after,
    }
    changed = frame.copy()
    for name in frame:
        later = frame.index >= first_unknown[name]
        changed.loc[later, name] *= rng.uniform(0.2, 1.8, later.sum())

    bids, other_bids = (on_frame(one, settings)["hybrid"].series["bid_kw"] for one in (frame, changed))
    is_fixed = frame.index < day_after
    assert bids[is_fixed].any() and np.array_equal(bids[is_fixed], other_bids[is_fixed])
    assert not np.allclose(bids, other_bids)


def test_it_learns_the_week_and_uses_only_earlier_prices():
    hours = pd.date_range("2024-01-01", periods=24 * 70, freq="h", tz="UTC")
    prices = pd.Series(50 + np.where(hours.day_of_week < 5, 30, -10) * np.sin(hours.hour / 4), hours)
    last = prices.iloc[-24 * 7 :]
    forecast = dispatch.learned_prices(last, timezone="UTC", earlier_prices=prices)
    assert forecast.to_numpy() == pytest.approx(last.to_numpy(), abs=1)  # of a swing of 60
    spoiled = prices.where(hours < last.index[0], 999)
    assert dispatch.learned_prices(last, timezone="UTC", earlier_prices=spoiled).equals(forecast)
    with pytest.raises(InputError, match="divides a day"):
        dispatch.learned_prices(series([1, 2, 3], step="7min"))


def test_a_study_and_the_plain_chain_learn_from_the_same_earlier_prices():
    results = bundled(LEARNED)
    data = awehps.sample_data()
    with warnings.catch_warnings(action="ignore"):  # a gap in 2024
        earlier = inputs.sample_prices()
    own = awehps.simulate(results["hybrid"].scenario, *(data[name] for name in data), earlier_prices=earlier)
    assert own.figures["npv_eur"] == pytest.approx(results["hybrid"].figures["npv_eur"])
    cold = StudyResults(results.study, Evaluator(Inputs(data)))["arbitrage"]
    assert not cold.series["bid_kw"].iloc[:20].any() and results["arbitrage"].series["bid_kw"].iloc[:20].any()


def test_the_cases_of_the_wind_spread_as_its_error_does():
    year = bundled().inputs
    outlook = dispatch.Forecast("learned", wind_model="error").of_wind(year.wind, year.clock_hours, 1.0)
    cases = np.array(outlook.cases_m_s)[:, 1000:]
    inside = (cases.min(axis=0) < year.wind[1000:]) & (year.wind[1000:] < cases.max(axis=0))
    assert inside.mean() == pytest.approx(15 / 16, abs=0.03)  # the outer cases lie at 1/32 and 31/32


@pytest.mark.parametrize(("imbalance", "bids"), [(10, True), (200, False)])
def test_a_bid_that_may_be_missed_is_made_only_where_it_pays_on_average(imbalance, bids):
    # In one case of two the store has no power at all. A cycle then loses twice the imbalance price, and else gains 40.
    prices = series([10.0] * 12 + [50.0] * 12, "2023-01-01 23:00")
    schedule = dispatch.rolling_dispatch(
        prices,
        Storage(capacity_kwh=100, power_kw=100),
        price_forecast=prices,
        site_forecast=Site(),
        site_cases=[Site(), Site(reserve_kw=100)],
        initial_soc=0,
        imbalance_eur_per_mwh=imbalance,
    )
    assert schedule.revenue_eur == pytest.approx(4 if bids else 0)
