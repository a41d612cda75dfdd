"""The storage studies on whole years: real files, a user's own, and strategies that do not know the future."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import awehps
from awehps import InputError
from awehps.applications import balancing, congestion, connection, fleet, gather, off_grid, unsmoothed_curve
from awehps.applications import behind_the_meter as btm
from awehps.applications.balancing.products import reserve_products
from awehps.report import start_chapter
from awehps.study import Study
from tests.helpers import bundled, save, series

pytestmark = pytest.mark.filterwarnings("ignore::awehps.DataWarning")
LADDER = ([], ["fcr"], ["fcr", "afrr"], ["fcr", "afrr", "imbalance"])


def results_of(chapter, settings):
    return start_chapter(chapter, {"settings": settings}).results


def tennet(reference, year):
    return {"series.imbalance.file": reference / f"balancing/tennet_imbalance_{year}_utc_interval_end.csv.gz"}


def run_connection(results):
    park = connection.load_connection_case(results).park
    by_rules = park.follow_rules()
    assert park.dispatch_optimally().revenue_eur_per_year >= by_rules.revenue_eur_per_year > 0
    return park.prices.index


def run_behind_the_meter(results):
    (site,), _ = btm.study_premises(results.study, results.inputs)
    table = btm.compare_schedules(site, {"Best": btm.least_cost(site, fees=True, wear=True)})
    assert table.loc["Best", "grid_fees_eur"] < table.loc["No battery", "grid_fees_eur"]
    return site.frame.index


def run_congestion(results):
    node = congestion.study_node(results.study, results.inputs).node
    (period,) = congestion.dispatch_without_foresight(node, congestion.smallest_battery(node)).parts
    assert np.abs(period.schedule.export_kw).max() <= node.rating_kw + 1e-3 < np.abs(node.load_kw).max()
    return node.frame.index


def run_balancing(results):
    battery = balancing.KiteBattery(results, balancing.balancing_series(results))
    assert battery.figures(battery.without_foresight())["revenue_eur_per_year"] > 0
    return battery.data.frame.index[battery.steps]


def run_market(results):
    model = fleet.FleetStudy(results.study, fleet.fleet_series(results.study, results.inputs)).varied(slices=2)
    assert 0 < model.figures()["upward_share"] < 1
    return model.index


def run_off_grid(results):
    island = off_grid.study_microgrid(results).microgrid
    mix = replace(island, wind_units=2, battery_kwh=1000)
    with_kites, alone = (off_grid.indicators(off_grid.operate(each))["fuel_l_per_year"] for each in (mix, island))
    assert with_kites < alone
    return island.load_kw.index


STUDIES = {
    "connection": run_connection,
    "behind_the_meter": run_behind_the_meter,
    "congestion": run_congestion,
    "balancing": run_balancing,
    "market": run_market,
    "off_grid": run_off_grid,
}


def assert_is_the_year(index, year):
    assert index[len(index) // 2].year == year and index[-1] - index[0] > pd.Timedelta(days=363)


@pytest.mark.parametrize("chapter", STUDIES)
def test_each_study_runs_a_year_of_real_files(chapter, reference):
    load = reference / "balancing/entsoe_old_total_load_NL_2022.csv"
    pv = {"series.generation.file": reference / "sites/ned_pv_NL_2022"}
    settings = {
        "connection": pv | {"series.generation.scale": 4e-4},
        "behind_the_meter": pv | {"series.generation.scale": 1e-5, "series.load": {"file": load, "scale": 1e-5}},
        "congestion": tennet(reference, 2022) | {"series.node_load": {"file": load, "scale": 1e-3}},
        "balancing": tennet(reference, 2022) | {"series.system_load.file": load},
        "market": tennet(reference, 2022) | {"series.system_load.file": load},
        "off_grid": {"series.load": {"file": load, "scale": 3e-5}},
    }
    assert_is_the_year(STUDIES[chapter](results_of(chapter, settings[chapter])), 2022)


@pytest.fixture(scope="module")
def files_of_2025(tmp_path_factory):
    """A user's own files, of a year that nothing bundled covers."""
    folder = tmp_path_factory.mktemp("own")
    rng = np.random.default_rng(0)
    hours = np.arange(8760)
    daily = np.cos((hours - 12) * np.pi / 12)
    sun = daily.clip(0) * rng.uniform(0.3, 1, 8760)
    price = 80 - 30 * daily + rng.normal(0, 10, 8760)
    columns = {
        "wind.file": {"wind speed 100 m [m/s]": np.abs(8 + 5 * np.sin(hours / 30) + rng.normal(0, 0.5, 8760))},
        "prices.file": {"price [EUR/MWh]": price},
        "pv.weather_file": {"ghi [W/m2]": 700 * sun, "temperature [C]": 10 + 5 * daily},
        "series.generation.file": {"generation_kw": 200 * sun},
        "series.load.file": {"load_kw": 100 + 30 * daily + rng.normal(0, 5, 8760)},
        "series.node_load.file": {"load_kw": 5000 + 1500 * daily + rng.normal(0, 100, 8760)},
        "series.system_load.file": {"load_mw": 11_000 + 2000 * daily},
        "series.imbalance.file": {"imbalance_price": price + 40 * np.sin(hours / 5)},
        "series.activation.file": {"up_mw": 100 * daily.clip(0), "down_mw": -100 * daily.clip(max=0)},
        "series.fcr.file": {"fcr_eur_per_mw_h": np.full(8760, 15.0)},
        "series.afrr.file": {"afrr_up_eur_per_mw_h": np.full(8760, 9.0), "afrr_down_eur_per_mw_h": np.full(8760, 7.0)},
    }
    files = {}
    for key, table in columns.items():
        files[key] = folder / f"{key}.csv"
        pd.DataFrame(table, pd.date_range("2025", periods=8760, freq="h", tz="UTC", name="time")).to_csv(files[key])
    return files


@pytest.mark.parametrize("chapter", STUDIES)
def test_each_study_runs_on_a_users_files_with_nothing_bundled(chapter, files_of_2025):
    place = {"site.latitude": 52, "site.longitude": 4, "market.zone": "NL", "connection.cable_kw": 100}
    results = results_of(chapter, files_of_2025 | place)
    assert not any(source.is_sample for source in results.inputs.sources.values())
    assert_is_the_year(STUDIES[chapter](results), 2025)


@pytest.mark.parametrize(
    ("chapter", "given"),
    [
        ("behind_the_meter", "series.load.file"),
        ("behind_the_meter", "series.load.file wind.file"),
        ("connection", "series.generation.file prices.file"),
        ("connection", "prices.file"),
        ("congestion", "series.node_load.file"),
        ("off_grid", "series.load.file"),
    ],
)
def test_an_input_that_a_study_does_not_use_cannot_stop_it(chapter, given, files_of_2025):
    results = results_of(chapter, {key: files_of_2025[key] for key in given.split()})
    assert_is_the_year(STUDIES[chapter](results), 2025)


def test_a_study_that_pairs_wind_with_prices_is_not_given_other_wind_unasked(files_of_2025):
    settings = {"prices.file": files_of_2025["prices.file"]}
    with pytest.raises(InputError, match="do not overlap"):
        results_of("balancing", settings).inputs  # noqa: B018
    inputs = awehps.evaluate(settings=settings | {"wind.by_date": True}).inputs
    assert (inputs.wind == bundled().inputs.wind).all() and any("correlation" in note for note in inputs.notes)


def test_a_start_and_an_end_pick_local_days():
    results = bundled({"series.start": "2023-03-25", "series.end": "2023-03-26"})
    index = gather(results.study, results.inputs, "fcr").frame.index
    assert (index[0], len(index)) == (pd.Timestamp("2023-03-24 23:00", tz="UTC"), 4 * 47)
    with pytest.raises(InputError, match="must lie within what the series share"):
        gather(results.study.with_settings({"series.end": "2024-02-01"}), results.inputs, "fcr")


def test_every_study_runs_its_whole_period_by_default():
    study = Study()
    assert {study.behind_the_meter.days, study.congestion.days, study.fleet.days} == {"all"}
    results = bundled()
    battery = balancing.KiteBattery(results, balancing.balancing_series(results))
    assert battery.steps.size == 8760


def test_spikes_are_reported_and_set_no_scale():
    clean = series(11_000 + 2000 * np.cos(np.arange(24 * 60) * np.pi / 12), "2023-01-01")
    spiky = clean.copy()
    spiky.iloc[500:1400:48] = 60_000

    def model(load_mw):
        results = awehps.evaluate(data={"series.system_load.file": load_mw.to_frame("load_mw")})
        return fleet.FleetStudy(results.study, fleet.fleet_series(results.study, results.inputs))

    assert model(spiky).demand_mw[:400] == pytest.approx(model(clean).demand_mw[:400])
    assert model(spiky).demand_mw.max() == 4500
    assert any("isolated spikes" in note for note in model(spiky).notes)


def test_daily_fcr_products_stay_whole(reference):
    """The file has 182 daily products until June, and then 1,104 of four hours."""
    results = bundled({"series.fcr.file": reference / "balancing/regelleistung_fcr_2020.csv"})
    data = balancing.balancing_series(results)
    node = congestion.study_node(results.study, results.inputs).node
    assert [reserve_products(results.study, data)[0].blocks[-1] + 1, node.blocks[-1] + 1] == [182 + 1104] * 2
    assert congestion.representative_days(node, 3).counts.sum() == pytest.approx(366)


def test_a_whole_local_year_of_imbalance_prices_is_a_price_path(tmp_path):
    quarters = pd.date_range("2023", "2024", freq="15min", tz="Europe/Amsterdam", inclusive="left")
    path = tmp_path / "high.csv"
    save(pd.Series(np.linspace(1, 500, len(quarters)), quarters), path, "imbalance_price")
    results = bundled({"congestion.risk.imbalance.high_file": path})
    node = congestion.study_node(results.study, results.inputs).node
    highest = congestion.scenarios(node, results.study).nodes[-1].frame["buy_eur_per_mwh"]
    assert highest.iloc[[-5, -4]].tolist() == pytest.approx([500, 1])  # the last hour in UTC is the file's first


def test_kites_that_nothing_smooths_peak_while_they_reel_out():
    """The thesis's kite gives 140 kW as it reels out, and draws 40 as it reels in."""
    results = bundled()
    site = btm.study_premises(results.study, results.inputs).sites[0].with_series(load_kw=10.0, wind_speed_m_s=15.0)
    for curve, tolerance in ((unsmoothed_curve(results), 1e-6), (results.curve, 0.1)):
        found = btm.indicators(btm.with_kites(site, curve, 3, smoothing=False))
        assert (found["peak_export_kw"], found["peak_import_kw"]) == pytest.approx((410, 130), rel=tolerance)


def test_every_cable_design_curtails_at_negative_prices():
    prices = series([50, -100, 50, 50])
    park = connection.Park(prices, np.full(4, 100.0), cable_kw=100, grid_efficiency=1, cable_eur_per_kw=0)
    park = replace(park, converter_eur_per_kw=1e9)  # so that no store pays
    revenue = connection.compare_cable_designs(park)["revenue_eur_per_year"] * park.years
    assert revenue["Full cable"] == pytest.approx(15) == revenue["Optimal sizes and dispatch"]


def test_stand_ins_have_the_spread_of_the_real_series(reference):
    def spreads(settings, *kinds):
        results = bundled(settings)
        frame = gather(results.study, results.inputs, *kinds).frame
        return frame.where(frame != 0).std()

    synthetic = spreads({}, "imbalance", "activation", "fcr", "system_load")
    assert synthetic["shortage_eur_per_mwh"] == pytest.approx(196, rel=0.05)  # TenneT's prices of 2023
    for kind, column, file in [
        ("fcr", "fcr_eur_per_mw_h", "regelleistung_fcr_2020.csv"),
        ("system_load", "system_load_mw", "entsoe_old_total_load_NL_2022.csv"),
        ("activation", "up_mw", "tennet_imbalance_and_volumes_2024_old_english.csv"),
    ]:
        real = spreads({f"series.{kind}.file": reference / "balancing" / file}, kind)
        assert synthetic[column] == pytest.approx(real[column], rel=0.15), kind


@pytest.mark.parametrize("year", [None, 2021, 2022])
@pytest.mark.parametrize("synthetic", [False, True])
def test_opening_a_market_never_costs_money_and_little_reserve_is_missed(year, synthetic, reference):
    results = bundled(tennet(reference, year) if year else {})
    battery = balancing.KiteBattery(results, balancing.balancing_series(results), synthetic)
    runs = [battery.without_foresight(markets) for markets in LADDER]
    assert all(more >= less - 1e-6 for less, more in pairwise([0, *(run.margin_eur for run in runs)]))
    assert not any(run.missed_share >= 0.02 for run in runs)
    assert runs[-1].bid_kw.any() == synthetic


def test_reserve_that_pays_less_than_the_trades_that_it_displaces_is_not_bid():
    nearly_free = series([0.01] * 8760, "2023-01-01").to_frame("fcr_eur_per_mw_h")
    results = awehps.evaluate(settings={"battery.capacity_kwh": 400}, data={"series.fcr.file": nearly_free})
    battery = balancing.KiteBattery(results, balancing.balancing_series(results))
    with_fcr, without = (battery.without_foresight(markets).margin_eur for markets in (["fcr"], []))
    assert with_fcr >= 0.99 * without > 0


def test_bids_that_learn_from_their_errors_never_see_the_future():
    results = bundled({"battery.capacity_kwh": 200, "series.end": "2023-02-15", "year": 2023})
    battery = balancing.KiteBattery(results, balancing.balancing_series(results))
    done = battery.without_foresight(["fcr", "afrr"])
    for day in (20, 21, 34):
        gate, midnight, next_midnight = np.searchsorted(battery.clock_hours, 24 * day + np.array([12, 24, 48]))
        frame = battery.data.frame.copy()
        for name in frame.select_dtypes(float):
            frame.loc[frame.index[midnight if name == "price_eur_per_mwh" else gate] :, name] *= 0.4
        other = replace(battery, data=replace(battery.data, frame=frame)).without_foresight(["fcr", "afrr"])
        assert np.array_equal(done.bid_kw[:, :next_midnight], other.bid_kw[:, :next_midnight])
        assert np.array_equal(done.schedule.bid_kw[:next_midnight], other.schedule.bid_kw[:next_midnight])
        assert not np.array_equal(done.bid_kw, other.bid_kw)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"fcr": {"lot_kw": 0, "from_start": True}},
        {"fcr": {"within_grid": False}, "initial_soc": 0.9},
        {"max_cycles_per_year": 100},
    ],
)
def test_the_congestion_rule_keeps_the_rating_stays_below_the_bound_and_sees_no_price_ahead(keys):
    results = bundled()
    whole = congestion.study_node(results.study, results.inputs).node
    node = whole.during(whole.worst_days(10)).with_keys(**keys)
    storage = congestion.smallest_battery(node)
    (period,) = congestion.dispatch_without_foresight(node, storage).parts
    assert 0 < period.profit_eur < congestion.best_dispatch(node, storage).parts[0].profit_eur
    called_kw = period.bids_kw[node.blocks] * node.keys.fcr.within_grid
    assert period.bids_kw.any() and (np.abs(period.schedule.export_kw) + called_kw <= node.rating_kw + 1e-3).all()

    later = np.arange(len(node.frame)) >= 500
    prices = node.frame[["buy_eur_per_mwh", "sell_eur_per_mwh", "fcr_eur_per_mw_h"]].mul(1 - 0.9 * later, axis=0)
    (other,) = congestion.dispatch_without_foresight(node.with_series(**prices), storage).parts
    assert np.array_equal(other.schedule.stored_kwh[:502], period.schedule.stored_kwh[:502])
    assert not np.array_equal(other.schedule.stored_kwh, period.schedule.stored_kwh)


def test_a_brief_peak_explains_the_thesis_price_of_a_cable():
    """Hofman finds 1,290 EUR/kW for LFP. The price rests on how long the park stays above the next smaller cable."""
    case = connection.load_connection_case(bundled({"connection.technology": "lfp"}))
    generation_kw = np.array(case.park.generation_kw)
    highest = np.argsort(generation_kw)[-2:]  # half an hour, where the stand-in has 62 hours
    brief_kw = np.minimum(generation_kw, 4000 / 0.97)
    brief_kw[highest] = generation_kw[highest]
    prices = [
        connection.break_even_cable_price(replace(case.park, generation_kw=kw), 1000)
        for kw in (generation_kw, brief_kw)
    ]
    assert prices[0] > 3000 and 945 < prices[1] < 1630


@pytest.mark.parametrize("file", ["ned_pv_NL_2022", "ninja_pv_NL_2019_header_removed.csv"])
def test_real_dutch_years_need_a_store_of_the_size_in_the_thesis(file, reference):
    """Hofman needs 73.5 MWh to curtail nothing on 1 MW, and the stand-in 172."""
    park = connection.load_connection_case(bundled({"series.generation.file": reference / "sites" / file})).park
    like_the_thesis_kw = park.generation_kw * 5.35e6 / (np.sum(park.generation_kw) * park.step_hours)
    sweep = connection.cable_sweep(replace(park, generation_kw=like_the_thesis_kw), [1000])
    assert 45 < sweep.loc[("store", 1.0), "store_mwh"] < 93
