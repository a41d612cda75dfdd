"""Money behind a grid limit: single cases, by hand or on the bundled year. test_laws.py has the general laws."""

import signal
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from awehps import DataWarning, Site, Storage, optimal_dispatch, window_dispatch
from awehps.dispatch import recursion
from awehps.finance import payback_years
from tests.helpers import bundled, in_quarters, on_frame, series, with_series, year_of
from tests.milp import solve_milp

BEHIND_A_CABLE = {
    "dispatch.strategy": "optimal",
    "grid": {"export_limit_kw": 50, "curtailment": True, "charging": False},
    "battery.capacity_kwh": 300,
}
STORE = Storage(capacity_kwh=100, power_kw=100, discharge_efficiency=0.8)


def hybrid(settings):
    return bundled(settings)["hybrid"].figures["npv_eur"]


@pytest.mark.parametrize(("strategy", "before_eur"), [("window", 293_000), ("rolling", 291_000), ("optimal", None)])
def test_allowing_curtailment_costs_nothing(strategy, before_eur):
    settings = {"dispatch.strategy": strategy, "grid.export_limit_kw": 100, "battery.capacity_kwh": 400}
    without, allowed = (hybrid(settings | {"grid.curtailment": curtails}) for curtails in (False, True))
    assert allowed >= without == pytest.approx(before_eur or without, abs=500)


def test_a_rule_discharges_into_the_room_that_paying_output_leaves():
    site = Site(generation_kw=70, export_limit_kw=100, curtailment=True)
    frame = window_dispatch(series([10, 90], "2022-12-31 23:00"), STORE, site=site).to_frame()
    assert frame[["discharge_kw", "produced_kw"]].iloc[1].tolist() == pytest.approx([30, 70])


def test_energy_saved_from_clipping_earns_the_market_price_alone():
    site = Site(generation_kw=np.array([100.0, 0]), export_limit_kw=60, support_eur_per_mwh=110, grid_charging=False)
    schedule = optimal_dispatch(series([50, 50]), STORE, site=site, initial_soc=0)
    assert schedule.revenue_eur == pytest.approx(0.060 * (50 + 110) + 0.040 * 0.8 * 50)


@pytest.mark.parametrize(("leak", "support_mwh"), [(0, 0.040 * 0.8), (1e-9, 0)])
def test_output_that_a_store_may_not_buy_keeps_the_support_of_what_comes_out(leak, support_mwh):
    site = Site(generation_kw=np.array([40.0, 0]), support_eur_per_mwh=110, grid_charging=False)
    store = replace(STORE, self_discharge_per_hour=leak)
    schedule = optimal_dispatch(series([10, 200]), store, site=site, initial_soc=0)
    assert schedule.revenue_eur == pytest.approx(0.040 * 0.8 * 200 + 110 * support_mwh)


def test_a_rule_stores_no_output_that_would_forfeit_its_support():
    site = Site(generation_kw=np.array([70.0, 0]), export_limit_kw=60, support_eur_per_mwh=110, grid_charging=False)
    store = replace(STORE, self_discharge_per_hour=0.001)
    schedule = window_dispatch(series([10, 90], "2022-12-31 23:00"), store, site=site, initial_soc=0)
    assert schedule.charge_kw[0] == pytest.approx(10)


def test_a_payback_is_due_on_clipped_energy_that_is_stored():
    site = Site(generation_kw=np.array([100.0, 0]), export_limit_kw=60, support_eur_per_mwh=-30, grid_charging=False)
    schedule = optimal_dispatch(series([50, 50]), STORE, site=site, initial_soc=0)
    assert schedule.revenue_eur == pytest.approx(0.060 * (50 - 30) + 0.040 * (0.8 * 50 - 30))


def test_a_lossier_battery_is_worth_less_behind_a_cable():
    values = [hybrid(BEHIND_A_CABLE | {"battery.discharge_efficiency": share}) for share in (0.95, 0.9, 0.7, 0.5)]
    assert values == sorted(values, reverse=True)
    tight, leaky = (
        hybrid(BEHIND_A_CABLE | {"battery": {"soc_min": 0, "self_discharge_per_hour": leak}}) for leak in (0, 0.18)
    )
    assert leaky < tight


@pytest.mark.parametrize("battery", [{"discharge_efficiency": 0.5}, {"soc_min": 0, "self_discharge_per_hour": 0.18}])
def test_behind_a_cable_less_is_supported_than_is_exported(battery):
    results = bundled(BEHIND_A_CABLE | {"battery": battery})
    account = results["hybrid"].operation.account
    assert account.supported_kw.sum() <= account.export_kw.sum()
    assert "clipped-energy" in [note.code for note in results.notes]


@pytest.mark.parametrize("store", [{}, {"second_store.capacity_kwh": 1000}])
def test_no_support_without_a_way_out(store):
    settings = {"dispatch.strategy": "optimal", "grid.export_limit_kw": 0, "battery.self_discharge_per_hour": 0.18}
    assert bundled(settings | store).table["support_eur"].tolist() == [0, 0, 0, 0]


def test_quarter_hours_with_a_slow_leak_behind_a_cable_are_exact():
    settings = BEHIND_A_CABLE | {"battery": {"soc_min": 0, "self_discharge_per_hour": 0.00008}}
    year = in_quarters(bundled().inputs.series)
    assert on_frame(year, settings)["hybrid"].figures["npv_eur"] == pytest.approx(hybrid(settings), abs=100)
    wind, prices = (year[name]["2023-06-01":"2023-06-03"] for name in ("wind_speed_m_s", "price_eur_per_mwh"))
    output = bundled().curve(wind)
    store = Storage(capacity_kwh=400, power_kw=400, discharge_efficiency=0.9, self_discharge_per_hour=0.00008)
    cable = {"export_limit_kw": 50, "curtailment": True, "grid_charging": False, "support_eur_per_mwh": 110}
    site = Site(generation_kw=output.power_kw, reserve_kw=output.smoothing_power_kw, **cable)
    expected, _ = solve_milp(prices, store, site, initial_soc=0.5, final_soc=0.5, binaries=prices.to_numpy() < 0)
    assert optimal_dispatch(prices, store, site=site).revenue_eur == pytest.approx(expected, rel=1e-7)


def subset_sum(steps):
    """One negative price and ever other spare power: the best choice of hours to charge is a subset-sum problem."""
    site = Site(reserve_kw=np.random.default_rng(0).uniform(0, 140, steps))
    return series([-10] * steps, step="15min"), Storage(capacity_kwh=400, power_kw=400, discharge_efficiency=0.9), site


@pytest.mark.filterwarnings("ignore:losing energy pays")
def test_one_negative_price_for_many_steps_is_solved_to_the_bound():
    prices, store, site = subset_sum(60)
    # Every step can run at full power, half of that energy goes each way, and a tenth of that half is lost.
    bound_eur = (400 - site.reserve_kw).sum() / 4 / 2 * 0.1 * 10 / 1000
    schedule = optimal_dispatch(prices, store, site=site)
    schedule.check()
    assert schedule.revenue_eur == pytest.approx(bound_eur, rel=1e-6)


def test_a_schedule_that_may_fall_short_says_by_how_much(monkeypatch):
    monkeypatch.setattr(recursion, "ACCURACY", 1e-15)
    prices, store, site = subset_sum(30)
    with pytest.warns(DataWarning, match=r"earns at most \S+ EUR less"):
        optimal_dispatch(prices, store, site=site)


def test_ctrl_c_stops_the_optimiser_on_its_way(monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores Ctrl-C
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    backward, steps_left = recursion._backward, []

    def interrupted(*arguments):
        status = backward(*arguments)
        steps_left.append(arguments[-1][0])
        signal.raise_signal(signal.SIGINT)
        return status

    monkeypatch.setattr(recursion, "_backward", interrupted)
    prices = series(np.random.default_rng(0).uniform(10, 90, 30_000))
    with pytest.raises(KeyboardInterrupt), warnings.catch_warnings():
        optimal_dispatch(prices, Storage(capacity_kwh=200, power_kw=1))
    assert steps_left[0] > 0


def test_curtailment_beside_pv_does_not_lower_the_optimum():
    settings = {"dispatch.strategy": "optimal", "pv.capacity_kwp": 300, "grid.export_limit_kw": 100}
    without, allowed = (
        hybrid(settings | {"battery.capacity_kwh": 400, "grid.curtailment": curtails}) for curtails in (False, True)
    )
    assert allowed >= without == pytest.approx(224_000, abs=1000)


def test_pv_stops_at_a_negative_price_at_which_the_supported_kite_flies_on():
    site = Site(generation_kw=40, pv_kw=60, support_eur_per_mwh=110, curtailment=True)
    account = optimal_dispatch(series([-20, 20]), Storage(capacity_kwh=1, power_kw=0), site=site).account
    assert (account.kite_kw.tolist(), account.pv_kw.tolist()) == ([40, 40], [0, 60])


def test_a_free_end_is_worth_at_least_a_cyclic_one():
    settings = {"dispatch.strategy": "optimal", "battery": {"capacity_kwh": 2000, "c_rate": 0.25}}
    cyclic, free = (bundled(settings | {"dispatch.final_soc": end}).table["npv_eur"] for end in ("cyclic", "free"))
    assert (free >= cyclic).all() and free["hybrid"] > cyclic["hybrid"]


def test_a_kite_without_a_connection_wears_no_store():
    table = bundled({"grid.export_limit_kw": 0}).table
    assert table[["smoothed_mwh", "smoothing_wear"]].to_numpy() == pytest.approx(0, abs=1e-4)
    assert table["replacements_per_year"].tolist() == pytest.approx([1 / 16, 0.1, 0.1, 0.1])


@pytest.mark.parametrize("strategy", ["window", "optimal"])
def test_a_stopped_kite_leaves_the_whole_battery_to_trading(strategy):
    # At rated wind smoothing takes all 140 kW. At negative prices the kite stops, and all 112 kWh are traded.
    settings = {"grid.curtailment": True, "support.scheme": "none", "dispatch.strategy": strategy}
    table = with_series(12, year_of([-100, -10]), settings).table
    assert table.loc["hybrid", ["aep_mwh", "smoothed_mwh", "smoothing_wear"]].tolist() == [0, 0, 0]
    assert table.loc["hybrid", "trading_revenue_eur"] == pytest.approx(4380 * 0.112 * (100 - 9), rel=1e-3)


def test_the_value_of_arbitrage_is_per_mw_of_both_stores():
    row = bundled({"second_store.capacity_kwh": 2000}).table.loc["hybrid"]
    assert row["vosa_eur_per_mw_year"] == pytest.approx(row["trading_revenue_eur"] / (0.140 + 0.200))
    assert row["vosa_eur_per_mw_year"] == pytest.approx(71_128, abs=1)


def test_curtailment_and_capacity_factor_are_means_over_the_project():
    row = bundled({"grid.curtailment": True, "support.years": 10}).table.loc["battery"]
    assert (round(row["curtailed_mwh"], 1), round(row["capacity_factor"], 3)) == (17.1, 0.576)
    assert row["aep_mwh"] + row["curtailed_mwh"] == pytest.approx(bundled().table.loc["battery", "aep_mwh"])


@pytest.mark.parametrize(
    ("limits", "scenario", "kw"),
    [({"import_limit_kw": 0}, "battery", 100), ({"export_limit_kw": 60}, "arbitrage", 112)],
)
def test_a_direction_without_a_limit_is_priced_by_its_peak_flow(limits, scenario, kw):
    priced, free = (bundled({"grid": {**limits, "price_eur_per_kw": price}}).table for price in (500, 0))
    assert (priced - free).loc[scenario, "capex_eur"] == pytest.approx(500 * kw)


def test_payback_is_the_last_crossing():
    settings = {"dispatch.strategy": "optimal", "battery.price_eur_per_kwh": 300, "lifetime.replacements": "cash"}
    assert np.isnan(bundled(settings).table.loc["arbitrage", "payback_years"])
    assert [payback_years(flows) for flows in ([-9, 10, -5, 5], [0, 1])] == [3, 0]
    assert np.isnan(payback_years([-9, 10, -5, 1]))


@pytest.mark.parametrize("strategy", ["window", "rolling"])
def test_lfp_wear_and_the_worth_of_trading_do_not_depend_on_the_step(strategy):
    settings, hours = {"ageing.model": "lfp", "dispatch.strategy": strategy}, bundled().inputs.series
    hourly, quarterly = (on_frame(frame, settings).table for frame in (hours, in_quarters(hours)))
    pd.testing.assert_frame_equal(quarterly, hourly, rtol=1e-7)


@pytest.mark.parametrize("scenario", ["battery", "hybrid"])
def test_without_foresight_later_prices_change_no_curtailment(scenario):
    support = {"scheme": "sliding_premium", "reference": "year"}
    settings = {"dispatch.strategy": "rolling", "grid.curtailment": True, "support": support}
    prices = year_of([-60, -20, 30, 70])
    dear_summer = prices.mask((prices.index.month >= 7) & (prices > 0), 400)
    first, second = (
        with_series(12, year, settings)[scenario].series["produced_kw"].to_numpy() for year in (prices, dear_summer)
    )
    assert np.array_equal(first[:4000], second[:4000]) and not np.array_equal(first, second)


def test_under_inflation_curtailment_follows_each_years_own_prices():
    # A price of -100 EUR/MWh outgrows the premium of 110 in the fifth year: 1.02**5 = 1.104.
    settings = {"grid.curtailment": True, "finance.inflation": 0.02}
    yearly = with_series(12, year_of([-100, 50]), settings)["battery"].yearly
    assert yearly["curtailed_mwh"][:6].tolist() == pytest.approx([0, 0, 0, 0, 438, 438])
