"""What a student may do by mistake: edit what is shared, or hand over the wrong thing. None may give a wrong number."""

import contextlib
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import awehps
from awehps import BATTERY, DataWarning, InputError, degradation, dispatch, finance, power_curve, smoothing
from awehps.dispatch import window_dispatch
from tests.test_core import CURVE, KITE, hybrid

pytestmark = pytest.mark.filterwarnings("ignore:The bundled site|The curve assumes")
DATA = awehps.sample_data()
WIND, PRICES = DATA["wind_speed_m_s"], DATA["price_eur_per_mwh"]
OUTPUT = power_curve.kite_output(CURVE, WIND)
STORE = smoothing.size_storage(CURVE, BATTERY)
NPV_EUR = 342_808  # of the hybrid, as first released


def simulate(*arguments, terms=None, **parts):
    return awehps.simulate(hybrid(*arguments, **parts), WIND, PRICES, **terms or {})


@pytest.mark.parametrize("name", ["generation_kw", "reserve_kw", "reserve_kwh"])
def test_a_strategy_cannot_edit_its_site_or_the_prices(name):
    def meddling(prices, storage, *, site, initial_soc):
        schedule = window_dispatch(prices, storage, site=site, initial_soc=initial_soc)
        prices *= 2
        with pytest.raises(ValueError, match="read-only"):
            getattr(site, name)[:] = 0
        return schedule

    results = awehps.compare([hybrid(meddling), hybrid(name="Window")], WIND, PRICES)
    assert results.table["npv_eur"].round().tolist() == [NPV_EUR] * 2


def test_a_strategy_that_plans_on_edited_prices_gets_its_own_problem():
    def flattened(prices, storage, *, site, initial_soc):
        prices[:] = 50.0
        return window_dispatch(prices, storage, site=site, initial_soc=initial_soc)

    assert simulate(flattened).figures["discharged_mwh"] == 0


def test_edits_of_what_a_result_hands_out_reach_nothing_else(tmp_path):
    results = awehps.evaluate(settings={"ageing.model": "lfp"})
    result = results["hybrid"]
    shared = [results.inputs.series, results.inputs.prices, results.table, results.curve.table, result.series]
    shared += [result.yearly, result.cash_flows, result.duty.trading, result.duty.smoothing, result.duty.ripple_depth]
    shared += [result.schedule.stored_kwh, results.inputs.price]
    before = results.csv(), result.cash_flows, results.inputs.fingerprint()
    for values in shared:
        with contextlib.suppress(ValueError):  # an array is read-only
            values *= 25
    result.figures["npv_eur"] = 0
    assert (results.csv(), results.inputs.fingerprint()) == before[::2] and result.cash_flows.equals(before[1])
    for settings in ({"ageing.model": "rainflow"}, {"ageing.model": "lfp", "dispatch.band": 0.3}):
        pd.testing.assert_frame_equal(results.varied(settings).table, awehps.evaluate(settings=settings).table)


def test_a_variant_that_takes_forecasts_gets_those_of_the_study():
    perfect = {"forecast.model": "error", "forecast.price_error_share": 0, "forecast.wind_error_m_s": 0}
    own = awehps.Variant("Own", strategy=dispatch.rolling_dispatch)
    by_keys = awehps.evaluate(settings=perfect | {"dispatch.strategy": "rolling"})["hybrid"]
    assert awehps.evaluate(settings=perfect, scenarios=own)["Own"].figures["npv_eur"] == by_keys.figures["npv_eur"]


def test_a_change_that_cannot_act_is_refused_or_warned_of(tmp_path):
    results = awehps.evaluate(settings={"market.zone": "NL"}, prices=PRICES)
    with pytest.raises(InputError, match="prices.file is changed, but data in memory"):
        results.varied({"prices.file": tmp_path / "other.csv"})
    with pytest.warns(DataWarning, match="ageing.depth_exponent has no effect"):
        results.varied({"ageing.depth_exponent": 2})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(lambda p, s, **rest: window_dispatch(p, s, **rest)), "gets only site and initial_soc"),
        (lambda: simulate(terms={"price_forecast": PRICES}), "No strategy takes forecasts"),
        (lambda: simulate(partial(window_dispatch, band=17)), "17 % is written 0.17"),
        (lambda: awehps.simulate(hybrid(), WIND, PRICES / 1000), "in EUR/kWh"),
        (lambda: finance.npv([-100, 60, 60], 8), "8 % is written 0.08"),
    ],
)
def test_a_likely_slip_draws_a_warning(call, message):
    with pytest.warns(DataWarning, match=message):
        call()


def with_imbalance(prices, storage, *, site, initial_soc, eur):
    return replace(window_dispatch(prices, storage, site=site, initial_soc=initial_soc), imbalance_cost_eur=eur)


def schedule():
    return window_dispatch(PRICES, STORE, site=smoothing.smoothing_site(OUTPUT))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(partial(with_imbalance, eur=-5000)), "imbalance cost of -5000"),
        (lambda: simulate(partial(with_imbalance, eur=math.nan)), "imbalance cost of nan"),
        (lambda: hybrid(with_imbalance), "missing a required argument: 'eur'"),
        (lambda: hybrid(partial(window_dispatch, initial_soc=0.2)), "given its initial_soc by the scenario"),
        (lambda: hybrid(partial(window_dispatch, bnd=0.3)), "unexpected keyword argument 'bnd'"),
        (lambda: hybrid(dispatch.follow_signal), "missing a required argument: 'signal'"),
        (lambda: simulate(partial(window_dispatch, band="17%")), "band must be a share"),
        (lambda: hybrid(grid=awehps.Site()), "grid must be a Grid, got a Site"),
        (lambda: hybrid(pv=100), "pv must be a Pv or None, got 100"),
        (lambda: awehps.SecondStore(BATTERY, 1, 1), "storage must be a Storage, got a Technology"),
        (lambda: awehps.Grid(curtailment="false"), "curtailment must be True or False, got 'false'"),
        (lambda: awehps.Grid(export_limit_kw=None), "export_limit_kw must be a number, got None"),
        (lambda: awehps.Finance(discount_rate="8%"), "discount_rate must be a number"),
        (lambda: awehps.Support(years=12.5), "years must be a whole number or None"),
        (lambda: simulate(terms={"discount_rate": 0.08}), r"pass finance=awehps.Finance\(discount_rate="),
        (lambda: simulate(pv=awehps.Pv(1, 0, 0), terms={"pv_kw_per_kwp": WIND}), "in kW for each kWp"),
        (lambda: replace(BATTERY, ageing=degradation.LfpFade), r"such as degradation.LfpFade\(\)"),
        (lambda: replace(BATTERY, ageing=degradation.PowerLaw()), "DepthCurve"),
        (lambda: degradation.DepthCurve(15, 3000), "must be a function of the depth"),
        (lambda: degradation.LfpFade(0.2), "between 1 and 100"),
        (lambda: BATTERY.ageing(schedule()), "duty must be a Duty, got a Schedule"),
        (lambda: degradation.duty(schedule(), OUTPUT.sort_values("power_kw")), "must have the times"),
        (lambda: degradation.duty(schedule(), OUTPUT, capacity_kwh=1000), "has its own store"),
        (lambda: degradation.miner_damage(pd.DataFrame({"depth": [np.nan], "count": [1]})), "missing or negative"),
        (lambda: window_dispatch(PRICES, BATTERY), "storage must be a Storage, got a Technology"),
        (lambda: window_dispatch(PRICES, STORE, site=OUTPUT), "smoothing_site makes one"),
        (lambda: power_curve.kite_output(CURVE, DATA), "choose a column"),
        (lambda: power_curve.kite_output(WIND, CURVE), "curve must be a PowerCurve"),
        (lambda: smoothing.size_storage(CURVE, STORE), "technology must be a Technology"),
        (lambda: smoothing.smoothing_site(CURVE), "must come from power_curve.kite_output"),
        (lambda: finance.payback_years(simulate().cash_flows), "one value for each year"),
        (lambda: finance.npv(simulate().yearly["trading_revenue_eur"], 0.1), "must start with year 0"),
        (lambda: finance.irr([-100, np.nan, 1]), "no finite value in year 1"),
        (lambda: finance.cash_flows({"a": [1]}, investment_eur=1, tax_rate=25), "25 % is 0.25"),
        (lambda: finance.cash_flows({"a": [1]}, investment_eur=-1), "must be at least 0"),
        (lambda: finance.capital_recovery_factor(0.1, 0), "life_years must be above 0"),
    ],
)
def test_a_slip_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_curve_may_be_written_for_one_depth_at_a_time():
    cycles = pd.DataFrame({"depth": [0.8, 0.2], "count": [100, 100]})
    assert degradation.miner_damage(cycles, lambda depth: 1000 if depth > 0.5 else 4000) == 0.125


def test_a_kite_that_a_schedule_stops_wears_nothing():
    hours = PRICES.index[:4]
    output = power_curve.kite_output(CURVE, pd.Series(12.0, hours))
    site = replace(smoothing.smoothing_site(output), curtailment=True)
    stopped = dispatch.follow_signal(pd.Series([50.0, -50, -50, 50], hours), STORE, 0, site=site)
    assert degradation.duty(stopped, output).smoothing["count"].sum() == pytest.approx(2 * 3600 / 79.46)


def test_the_money_of_the_steps_is_that_of_the_year_also_with_missed_bids():
    result = simulate(dispatch.rolling_dispatch)
    by_step = result.series.filter(regex="_eur$").sum()
    by_year = result.cash_flows.loc[1, ["sales_eur", "trading_eur", "support_eur", "grid_fees_eur"]]
    assert by_step["imbalance_eur"] < 0 and by_step.sum() == pytest.approx(by_year.sum())


def test_numpy_numbers_serve_as_options():
    scenario = hybrid(partial(window_dispatch, window_hours=np.int64(6)), grid=awehps.Grid(curtailment=np.False_))
    results = awehps.compare(scenario, WIND, PRICES)
    assert results.table.loc["Mine", "window_hours"] == 6
    assert results.record()["scenarios"]["Mine"]["strategy"]["options"] == {"window_hours": 6}


def test_a_store_that_only_smooths_rests_clear_of_its_reserve():
    result = awehps.simulate(awehps.Scenario("Empty", KITE, BATTERY, initial_soc=0), WIND, PRICES)
    assert result.schedule.stored_kwh[0] == pytest.approx(14 + OUTPUT["smoothing_energy_kwh"].max())
