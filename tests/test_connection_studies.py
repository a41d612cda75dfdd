"""A study's park, its keys and inputs, and the comparisons that run on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.applications import connection
from awehps.applications.connection import ControlRules, cable, kites, reserves, strategies
from awehps.applications.connection.run import with_gains
from awehps.storage import HOFMAN_TECHNOLOGIES
from awehps.study.evaluator import Evaluator
from awehps.study.keys import idle_keys
from awehps.study.results import StudyResults
from tests.helpers import save, series
from tests.test_connection import ADDED, CRF_40_YEARS, LOSSLESS, PROFIT, RISING_PRICES, small_park

approx = pytest.approx
EXPORT = "export_mwh_per_year"
#: So often do the six hours of ``RISING_PRICES`` fit in a year.
PERIODS_A_YEAR = 8760 / 6


def case_of(settings=None):
    return connection.load_connection_case(StudyResults(load_study(None, settings), Evaluator()))


def small_case(case, park, **columns):
    """A case of 200 kW around a park with a few hours of data. Its wind is always at the turbine's rating."""
    return replace(
        case,
        park=park,
        keys=case.keys.model_copy(update={"pv_kwp": 200}),
        data=replace(case.data, frame=pd.DataFrame({"price_eur_per_mwh": park.prices, **columns})),
        pv_kw_per_kwp=park.generation_kw / 200,
        wind_speed_m_s=np.full(len(park.prices), 12.0),
    )


@pytest.fixture(scope="module")
def case():
    return case_of()


@pytest.fixture(scope="module")
def six_hours(case):
    return small_case(case, RISING_PRICES)


@pytest.fixture(scope="module")
def kite():
    return StudyResults(load_study(), Evaluator()).kite


def test_the_stand_ins_have_the_thesiss_yields_peak_and_mean_price(case):
    assert case.park.generation_kw.sum() / 4 == approx(5.35e6)
    assert case.park.generation_kw.max() == approx(4655)
    assert case.park_with(wind_kw=5000).generation_kw.sum() / 4 == approx(12e6)
    assert case.park.prices.mean() == approx(52.5, abs=0.05)


def test_what_holds_for_any_profile(case):
    parks = connection.sensitivity_parks(case)
    indicators = {name: park.follow_rules().indicators() for name, park in parks.items()}
    studied = indicators["As studied"]
    for name in (EXPORT, "converter_kw", PROFIT):
        assert indicators["Everything ten times"][name] == approx(10 * studied[name])
    assert indicators["Flat price 175 EUR/MWh"]["revenue_eur_per_year"] == approx(175 * studied[EXPORT])
    assert indicators["Cable 5 MW"]["cycles_a_year_count"] == 0
    assert parks["Self-discharge 50 % a day"].follow_rules().schedule.problem.retention ** 96 == approx(0.5)


def test_no_store_earns_most_as_in_the_thesis(case):
    assert connection.compare_parks({"As studied": case.park})["best_store_mwh"].item() == 0


def percent_gains(park):
    gains = with_gains(park.follow_rules().indicators(), park.without_store().follow_rules().indicators())
    return {"export": 100 * gains["export_gain_share"], "revenue": 100 * gains["revenue_gain_share"]}


def test_the_stand_ins_come_near_the_published_gains(case):
    """The thesis's profiles are private, so only the pattern can hold: Tables 15 and 28."""
    by_technology = [
        percent_gains(replace(case.park, technology=each))["export"] for each in HOFMAN_TECHNOLOGIES.values()
    ]
    assert by_technology == approx([77, 55, 72, 72, 64, 66, 63, 57, 23, 37, 55, 36], abs=5)
    system_b = case.unconstrained_park
    assert percent_gains(system_b.with_rules(33)) == approx({"export": -2.2, "revenue": 8.5}, abs=2)
    assert percent_gains(system_b.with_rules(43)) == approx({"export": 68, "revenue": 22}, abs=2)
    assert percent_gains(system_b.with_rules(64)) == approx({"export": -2.8, "revenue": 6.6}, abs=2)


def test_buying_from_the_grid_adds_export_but_less_revenue(case):
    """The pattern of Figures 47 and 48."""
    parks = connection.sensitivity_parks(case)
    own = percent_gains(parks["Rules 33 at 50 and 60 EUR/MWh"])
    bought = percent_gains(parks["Rules 44 at 50 and 60 EUR/MWh"])
    bought_sparingly = percent_gains(parks["Rules 44 at 45 and 65 EUR/MWh"])
    assert bought["export"] > own["export"]
    assert bought["revenue"] < own["revenue"]
    assert bought["export"] > bought_sparingly["export"]


def test_the_comparison_of_rules_by_hand(six_hours):
    table = connection.compare_rules(six_hours).drop(columns="system") / PERIODS_A_YEAR
    added_eur = table["added_revenue_eur_per_year"]
    assert added_eur[["11A", "22A", "23A"]].tolist() == approx([0, 5.75, 6])
    assert added_eur[["Optimum A", "Optimum A, with import"]].tolist() == approx([10, 10.5])
    assert added_eur["Optimum B"] == approx(50 * 0.07 + 50 * 0.06)  # the cheapest 100 kWh wait for the last hour
    assert table.loc["23A", "tuned_added_revenue_eur_per_year"] == approx(10)  # a threshold between 60 and 100


def test_tuning_wakes_a_store_whose_own_thresholds_are_never_met():
    rules = ControlRules(charge=4, discharge=3, buy_below_eur_per_mwh=0, sell_above_eur_per_mwh=99)
    park = small_park([0, 0], [20, 80], cable_kw=10, store_kwh=10, rules=rules, **LOSSLESS)
    assert strategies.with_best_thresholds(park).follow_rules().export_kw == approx([-10, 10])


def test_the_sweep_of_stores_by_hand():
    cost = CRF_40_YEARS * (45 + 421) * np.array([0, 50, 100])
    sweep = connection.store_sweep(RISING_PRICES, optimal=True, count=3)
    assert sweep[ADDED].tolist() == approx(PERIODS_A_YEAR * np.array([0, 2.75, 5.75]) - cost, abs=0.01)
    assert sweep[f"optimal_{ADDED}"].tolist() == approx(PERIODS_A_YEAR * np.array([0, 5, 10]) - cost, abs=0.01)
    buying = connection.store_sweep(RISING_PRICES.with_rules(43), optimal=True, count=2)
    assert buying[f"optimal_{ADDED}"].iloc[-1] == approx(PERIODS_A_YEAR * 10.5 - cost[-1], abs=0.01)


def test_the_mixes_by_hand(six_hours):
    without_store = connection.compare_mixes(six_hours).xs(0, level="store_mwh")
    export_kwh = without_store[EXPORT] * 1000 / PERIODS_A_YEAR
    assert export_kwh.tolist() == approx([200, 100 + 2 * 75 + 3 * 100 / 3, 600, 600])


def test_the_useful_sizes_by_hand(six_hours):
    sizes_kwh = 1000 * connection.useful_store_sizes(six_hours)
    assert sizes_kwh.loc[[0.1, 0.16, 0.2], "PV 0.2 MWp"].tolist() == approx([100, 40, 0])
    assert sizes_kwh.loc[0.1, "PV 0.4 MWp"] == approx(200)  # two hours of cable are left


def test_bisection_finds_the_useful_size_that_a_scan_finds(case):
    park = replace(case.park, cable_kw=3500)
    export_kwh = [
        replace(park, store_kwh=100.0 * steps).follow_rules(rerun=False).net_export_kwh for steps in range(50)
    ]
    assert cable.useful_store_kwh(park) == 100 * np.argmax(np.diff(export_kwh) < 1e-4) > 0
    assert cable.useful_store_kwh(case.park, cap_kwh=2000) == 2000


def test_the_choice_of_cable_by_hand():
    # 100 kW less cable takes 100 kWh and 100 kW of store, and sells the surplus at 55 and 60 instead of 40.
    tie = ((45 + 421) * 100 - 1.75 * PERIODS_A_YEAR / CRF_40_YEARS) / 100
    assert connection.break_even_cable_price(RISING_PRICES, 100) == approx(tie, rel=1e-5)
    designs = connection.compare_cable_designs(RISING_PRICES)
    assert designs.loc["Full cable", PROFIT] == approx(12.25 * PERIODS_A_YEAR - 200 * 320.5 * CRF_40_YEARS)
    assert designs.loc["At most half of it, store the rest", "cable_mw"] <= 0.1
    assert designs[PROFIT].idxmax() == "Optimal sizes and dispatch"


def test_a_technology_can_pay_at_a_size_below_the_largest():
    park = small_park([200, 0], 100, cable_kw=100, store_kwh=1500, converter_eur_per_kw=1200, **LOSSLESS)
    table = connection.compare_technologies(park)
    recovery_factor = 0.1159867  # 6 % over 12.5 years
    converter_eur = 1200 * 100
    in_2030 = 100 * 0.78 * 0.1 * 4380 - (327 * 1500 + converter_eur) * recovery_factor
    assert table.loc["ZnBr flow", "added_profit_in_2030_eur_per_year"] == approx(in_2030, abs=0.1)
    # Each kWh up to 100 returns 45 % of 100 EUR/MWh, less an hour's leak, 4380 times a year.
    gained_eur = 100 * 0.45 * (1 - 5.469e-5) ** 4 * 0.1 * 4380 / recovery_factor
    heat = table.loc["Pumped heat"]
    assert heat[ADDED] == approx((gained_eur - 54 * 1500 - converter_eur) * recovery_factor, abs=0.1)
    assert heat[ADDED] < 0
    assert heat["best_store_mwh"] == approx(0.1)
    assert np.isnan(heat["best_store_in_2030_mwh"])
    assert heat["paying_price_eur_per_kwh"] == approx((gained_eur - converter_eur) / 1500, abs=1e-3)


def test_imbalance_is_the_error_of_a_bid_that_is_two_days_old(case):
    generation_kw = np.zeros(4 * 72)
    generation_kw[[4, 4 * 49, 4 * 60]] = 200, 80, 80  # of 50 kWh that are bid again 20 come, and 20 come unannounced
    park = small_park(generation_kw, 50, step="15min", cable_kw=200, store_kwh=100, **LOSSLESS)
    three_days = small_case(case, park, shortage_eur_per_mwh=90, surplus_eur_per_mwh=10)
    cost_eur = 0.03 * (90 - 50) + 0.02 * (50 - 10)
    assert connection.compare_fcr_bids(three_days)["imbalance_cost_eur_per_year"].item() == approx(cost_eur * 365 / 3)


def test_fcr_earns_the_prices_of_a_named_file(tmp_path, case):
    assert case.fcr_eur_per_mw_year == approx(346.41 * 365)
    file = save(series([10, 30] * 24, "2021-06-01"), tmp_path / "fcr.csv", "FCR price EUR/MW/h")
    own = case_of({"series.fcr.file": file})
    table = connection.compare_fcr_bids(own)
    assert table["fcr_income_eur_per_year"].tolist() == approx(20 * 8760 * np.arange(6))
    first_mw = table.loc[1] - table.loc[0]
    assert first_mw[ADDED] == approx(20 * 8760 + first_mw["revenue_eur_per_year"] - first_mw["cost_eur_per_year"])
    assert own.price_year is None
    assert not own.synthetic
    assert own.park.prices.index[0].year == 2021


def test_fcr_takes_cable_power_and_energy():
    park = small_park([0, 5000, 0, 0], 50, cable_kw=2000, store_kwh=3000, **LOSSLESS)
    run = reserves.holding_fcr(park, 1).follow_rules()
    assert run.export_kw == approx([0, 1000, 1000, 1000])
    assert run.converter_kw == 3000
    assert run.schedule.stored_kwh == approx([250, 250, 2250, 1250, 250])
    lossy = reserves.holding_fcr(replace(park, store_efficiency=0.8, grid_efficiency=0.5), 1)
    assert lossy.reserve_kw == approx(2000)
    assert lossy.reserve_kwh == approx(625)


@pytest.mark.parametrize(
    ("limit", "too_little"), [("cable_kw", 999), ("c_rate", 1.6), ("store_kwh", 500)], ids=["cable", "power", "energy"]
)
def test_an_fcr_bid_must_fit_each_limit(limit, too_little):
    park = small_park([0, 0], 50, cable_kw=1000, store_kwh=600, c_rate=4, **LOSSLESS)
    assert reserves.holding_fcr(park, 1) is not None
    assert reserves.holding_fcr(replace(park, **{limit: too_little}), 1) is None


def test_pv_passes_one_inverter():
    dc = case_of({"connection.inputs": "study", "connection.coupling": "dc"})
    ac = case_of({"connection.inputs": "study", "connection.coupling": "ac"})
    assert dc.park.full_cable_kw / ac.park.full_cable_kw == approx(0.97 / 0.96)  # the converter, or PVWatts' own


def test_captions_and_notes_say_what_stands_in_and_leave_idle_keys_to_the_chapter(case):
    own = case_of({"connection.inputs": "study", "finance.discount_rate": 0.03})
    assert case.provenance == " Synthetic generation. Day-ahead prices of 2018."
    assert own.provenance == ""
    assert "finance" not in " ".join(own.notes)
    (idle,) = idle_keys(load_study(None, {"finance.discount_rate": 0.03}), ["connection"])
    assert idle.startswith("finance.discount_rate has no effect here")
    with pytest.raises(InputError, match="uses the bundled data"):
        case_of({"connection.inputs": "thesis", "pv.weather_file": __file__})


def test_a_series_above_the_stated_size_sets_it(tmp_path):
    file = save(series([0, 8000, 6000, 0], "2023-06-01"), tmp_path / "park.csv", "generation_kw")
    own = case_of({"series.generation.file": file})
    assert own.park.generation_kw[::4] == approx([0, 8000, 6000, 0])
    assert own.unconstrained_park.cable_kw == 8000


def test_kites_smooth_first(case, kite):
    park = kites.kite_park(case, kite)
    assert park.store_kwh == approx(50 * 140)  # 50 kites of 100 kW, each needing 140 kW
    assert park.grid_efficiency == 1
    one_kite = kite.curve(case.wind_speed_m_s)
    schedule = park.follow_rules().schedule
    traded_kw = schedule.charge_kw + schedule.discharge_kw
    assert (traded_kw + 50 * one_kite.smoothing_power_kw).max() == approx(7000)
    clear_kwh = np.minimum(schedule.stored_kwh, 7000 - schedule.stored_kwh)[1:]
    assert (clear_kwh >= 50 * one_kite.smoothing_energy_kwh - 1e-9).all()

    table = connection.compare_generators(case, kite)
    assert table.loc["Kites", "store_mwh"].tolist() == approx(7 + np.arange(16))
    smoothing_store = table.loc["Kites"].iloc[0]
    without_trading_eur = np.minimum(50 * one_kite.power_kw, 1000) @ park.prices / 4000
    assert smoothing_store[ADDED] == approx(schedule.revenue_eur - without_trading_eur)
    assert smoothing_store[ADDED] > 0
    traded_kwh = traded_kw.sum() / 4 / 2
    smoothed_kwh = 50 * (one_kite.smoothing_energy_kwh * one_kite.cycles_per_hour).sum() / 4
    assert smoothing_store["cycles_a_year_count"] == approx((traded_kwh + smoothed_kwh) / 7000)
    turbines = table.loc["Turbines"].iloc[0]
    assert turbines[EXPORT] + turbines["curtailment_mwh_per_year"] == approx(12_000)  # AC-coupled, so without loss
    assert turbines["curtailed_share"] == approx(1 - turbines[EXPORT] / 12_000)


def test_a_kite_that_leaves_its_loss_to_the_store_meets_this_studys_store(case, kite):
    kite = replace(kite, bears_loss=False)
    wind = case.wind_speed_m_s

    def kites_with(**changes):
        return kites.kite_park(replace(case, park=replace(case.park, **changes)), kite)

    lossless = kites_with(store_efficiency=1)
    assert lossless.generation_kw == approx(50 * kite.curve(wind).power_kw)
    hydrogen = kites_with(technology=HOFMAN_TECHNOLOGIES["hydrogen"])
    one_way = 0.97 * 0.43**0.5
    assert hydrogen.generation_kw == approx(50 * kite.net_of_storage_loss(one_way, one_way)(wind).power_kw)
    assert hydrogen.generation_kw.sum() < 0.9 * lossless.generation_kw.sum()
    assert hydrogen.store_kwh == approx(7000)
    # With power to spare, the energy of Table 3.5 in Zweers (2024) sets the size.
    assert kites_with(c_rate=1000).store_kwh == approx(1.1 * 2 * 50 * 0.847169, rel=1e-3)


def test_keys_reach_the_park():
    same_name = {"c_rate": 2, "discount_rate": 0.03, "converter_eur_per_kw": 7, "cable_eur_per_kw": 8, "cable_kw": 500}
    others = {
        "inputs": "study",
        "pv_kwp": 0,
        "wind_kw": 300,
        "coupling": "AC",
        "converter_efficiency": 0.9,
        "technology": "Lead-acid",
        "store_eur_per_kwh": 9,
        "rules": 43,
        "buy_below_eur_per_mwh": 20,
        "full_share": 0.5,
    }
    case = case_of({"connection": same_name | others})
    park = case.park
    assert {name: getattr(park, name) for name in same_name} == same_name
    assert (park.generation_kw.min(), park.generation_kw.max()) == (0, 300)
    assert (park.store_efficiency, park.grid_efficiency) == (0.9, 1)
    assert (park.technology.ageing.life_years, park.technology.price_eur_per_kwh) == (9, 9)
    assert "peaks at 300 kW on the grid's side, so its cable is not scarce" in case.notes[-1]
    # Thresholds that are not given scale with the mean price: 95.818 EUR/MWh here, and 52.5 in the thesis.
    assert (park.rules.charge, park.rules.discharge, park.rules.full_share) == (4, 3, 0.5)
    assert park.rules.buy_below_eur_per_mwh == 20
    assert park.rules.sell_above_eur_per_mwh == approx(58 * 95.818 / 52.5, abs=0.01)
    assert "Rules 44 at 82 and 119 EUR/MWh" in connection.sensitivity_parks(case)  # from 45 and 65


@pytest.mark.parametrize(
    ("key", "value", "message"), [("rules", 27, "two digits"), ("technology", "lpf", "lfp"), ("pv_kwp", 0, "both 0")]
)
def test_a_bad_key_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        load_study(None, {f"connection.{key}": value})


def imbalance_file(reference, year):
    return reference / f"balancing/tennet_imbalance_{year}_utc_interval_end.csv.gz"


def check_real_case(case, *, mean_kw, fcr_eur_per_mw_day):
    assert case.park.generation_kw.mean() == approx(mean_kw, rel=1e-3)
    assert not case.synthetic
    assert not case.data.synthetic
    sweep = connection.store_sweep(case.park, optimal=True, count=4)
    direct_mwh = np.minimum(0.97 * case.park.generation_kw, 1000).mean() * 8.76
    assert sweep[EXPORT].iloc[0] == approx(direct_mwh, rel=1e-3)
    assert sweep[EXPORT].is_monotonic_increasing
    assert (sweep[f"optimal_{PROFIT}"] >= sweep[PROFIT] - 1e-6).all()
    fcr_income = connection.compare_fcr_bids(case).loc[1, "fcr_income_eur_per_year"]
    assert fcr_income == approx(fcr_eur_per_mw_day * 365, rel=0.01)


@pytest.mark.parametrize(
    ("file", "year", "scale", "mean_in_file"),
    [("ned_pv_NL_2022", 2022, 5000 / 14e6, 2098.88e3), ("ninja_pv_NL_2019_header_removed.csv", 2019, 5000, 0.1426)],
)
def test_on_real_dutch_pv(reference, file, year, scale, mean_in_file):
    settings = {
        "series.generation": {"file": reference / "sites" / file, "scale": scale},
        "series.imbalance.file": imbalance_file(reference, year),
    }
    check_real_case(case_of(settings), mean_kw=scale * mean_in_file, fcr_eur_per_mw_day=346.41)


def test_on_the_wind_behind_a_real_substation_with_real_fcr_prices(reference):
    substation = reference / "sites/openstef_substation_HAL_wind_solar_split.csv"
    fcr = reference / "balancing/regelleistung_fcr_2021.csv"

    def feed_in(column):
        settings = {
            "series.generation": {"file": substation, "column": column, "scale": -1},
            "series.imbalance.file": imbalance_file(reference, 2021),
            "series.fcr": {"file": fcr, "fill": "previous", "max_gap_hours": 24},  # 3 October has no prices
        }
        return case_of(settings)

    with pytest.raises(InputError, match="set its scale"):
        feed_in("total_substation")  # which mostly draws
    mean_kw = -1000 * pd.read_csv(substation)["total_wind_part"].clip(upper=0).mean()
    blocks = pd.read_csv(fcr).query("TENDER_NUMBER == 1")  # six a day
    in_period = pd.to_datetime(blocks["DATE_FROM"], dayfirst=True).between("2021-07-31", "2021-10-30")
    block_price = blocks.loc[in_period, "NL_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"].astype(float).mean()
    check_real_case(feed_in("total_wind_part"), mean_kw=mean_kw, fcr_eur_per_mw_day=6 * block_price)
