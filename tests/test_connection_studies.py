"""The connection study's park, its keys and inputs, and the studies that run on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.applications.connection import cable, kites, storage, strategies
from awehps.applications.connection.park import load_park
from awehps.applications.connection.plant import against
from awehps.applications.connection.rules import Rules
from awehps.storage.catalogue import TECHNOLOGIES
from awehps.study.chain import Chain
from awehps.study.run import Results
from tests.helpers import save, series
from tests.test_connection import ADDED, LOSSLESS, PROFIT, plant

approx = pytest.approx


def parked(settings=None):
    return load_park(Results(load_study(None, settings), Chain()))


@pytest.fixture(scope="module")
def park():
    return parked()


def test_what_holds_for_any_profile(park):
    assert (park.plant.generation_kw.sum() / 4, park.plant.generation_kw.max()) == approx((5.35e6, 4655))
    assert park.generating(0, 5000).generation_kw.sum() / 4 == approx(12e6) and park.plant.prices.mean() == approx(
        52.5, abs=0.05
    )
    cases = storage.variations(park)
    figures = {name: one.run().figures() for name, one in cases.items()}
    for name in ("export_mwh", "converter_kw", PROFIT):
        assert figures["Everything ten times"][name] == approx(10 * figures["As studied"][name])
    assert figures["Flat price 175 EUR/MWh"]["revenue_eur_per_year"] == approx(
        175 * figures["As studied"]["export_mwh"]
    )
    assert figures["Cable 5 MW"]["cycles_count"] == 0
    assert cases["Self-discharge 50 % a day"].run().schedule.problem.retention ** 96 == approx(0.5)
    assert storage.sensitivities({"": park.plant})["best_store_mwh"].item() == 0  # the thesis's finding


def test_the_synthetic_park_comes_near_the_thesis(park):
    """Its profiles are private, so only the pattern can hold: Tables 15, 20 and 28, and Figures 47 and 48."""
    base = replace(park.plant, store_kwh=0).run().figures()

    def gains(one, least=base):
        figures = against(one.run().figures(), least)
        return 100 * figures["export_gain_share"], 100 * figures["revenue_gain_share"]

    published = [77, 55, 72, 72, 64, 66, 63, 57, 23, 37, 55, 36]
    assert [gains(replace(park.plant, technology=kind))[0] for kind in TECHNOLOGIES.values()] == approx(
        published, abs=5
    )
    wide = strategies.systems(park)["B"]
    least = replace(wide, store_kwh=0).run().figures()
    for code, published in {"33": (-2.2, 8.5), "43": (68, 22), "64": (-2.8, 6.6)}.items():
        assert gains(strategies.with_rules(wide, code), least) == approx(published, abs=2)
    names = ("Rules 33 at 50 and 60 EUR/MWh", "Rules 44 at 50 and 60 EUR/MWh", "Rules 44 at 45 and 65 EUR/MWh")
    own, bought, sparing = (gains(storage.variations(park)[name]) for name in names)
    assert bought[0] > own[0] and own[1] > bought[1] and bought[0] > sparing[0]


def small(park, generation, prices, cable_kw, store_kwh, frame=None, **more):
    """A lossless park of 200 kW with a few hours of data. Its wind is always at the turbine's rating."""
    one = plant(generation, prices, cable_kw, store_kwh, **LOSSLESS, **more)
    keys = park.keys.model_copy(update={"pv_kwp": 200, "store_kwh": store_kwh})
    data = replace(park.data, frame=pd.DataFrame({"price_eur_per_mwh": one.prices, **(frame or {})}))
    wind = np.full(len(generation), 12.0)
    return replace(park, keys=keys, data=data, plant=one, pv=one.generation_kw / 200, wind_speed_m_s=wind)


def test_the_studies_on_a_park_that_can_be_worked_by_hand(park):
    day = small(park, [0, 50, 200, 50, 0, 0], [20, 30, 40, 55, 60, 100], 100, 100)  # the worked case 3
    yearly = 8760 / 6
    table = strategies.strategies(day).drop(columns="system") / yearly
    added = table["added_revenue_eur_per_year"]
    assert added[["11A", "22A", "23A", "Optimum A", "Optimum A, with import"]].tolist() == approx(
        [0, 5.75, 6, 10, 10.5]
    )
    assert added["Optimum B"] == approx(50 * 0.07 + 50 * 0.06)  # the cheapest 100 kWh wait for the last hour
    assert table.loc["23A", "tuned_added_revenue_eur_per_year"] == approx(10)  # a threshold between 60 and 100
    idle = plant([0, 0], [20, 80], 10, 10, rules=Rules(4, 3, 0, 99), **LOSSLESS)
    assert strategies.tuned(idle).run().export_kw == approx([-10, 10])
    sweep = storage.size_sweep(day.plant, optimal=True, count=3)
    cost = 0.0664615 * 466 * np.array([0, 50, 100])
    assert sweep[ADDED].tolist() == approx(yearly * np.array([0, 2.75, 5.75]) - cost, abs=0.01)
    assert sweep[f"optimal_{ADDED}"].tolist() == approx(yearly * np.array([0, 5, 10]) - cost, abs=0.01)
    buying = storage.size_sweep(strategies.with_rules(day.plant, "43"), optimal=True, count=2)
    assert buying[f"optimal_{ADDED}"].iloc[1] == approx(yearly * 10.5 - cost[2], abs=0.01)
    export = [table["export_mwh"].iloc[0] * 1000 / yearly for table in storage.mixes(day).values()]
    assert export == approx([200, 100 + 2 * 75 + 3 * 100 / 3, 600, 600])
    sizes = cable.useful_sizes(day)["PV 0.2 MWp"] * 1000
    assert sizes[[0.1, 0.16, 0.2]].tolist() == approx([100, 40, 0])
    assert 1000 * cable.useful_sizes(day).loc[0.1, "PV 0.4 MWp"] == approx(200)  # two hours of cable are left
    # 100 kW less cable takes 100 kWh and 100 kW of store, and sells the surplus at 55 and 60 instead of 40.
    tie = (466 * 100 - 1.75 * yearly / 0.0664615) / 100
    assert cable.break_even_cable_price(day.plant, 100) == approx(tie, rel=1e-5)
    designs = cable.designs(day.plant)[1]
    assert designs.loc["Full cable", PROFIT] == approx(12.25 * yearly - 200 * 320.5 * 0.0664615)
    assert designs["cable_mw"].iloc[1] <= 0.1 and designs[PROFIT].idxmax() == "Optimal sizes and dispatch"


def test_a_technology_can_pay_at_a_size_below_the_largest():
    # Each kWh up to 100 returns 45 % of 100 EUR/MWh, less an hour's leak, 4380 times a year.
    table = storage.technologies(plant([200, 0], 100, 100, 1500, converter_eur_per_kw=1200, **LOSSLESS))
    heat, later = table.loc["Pumped heat"], table.loc["ZnBr flow", "added_profit_in_2030_eur_per_year"]
    assert later == approx(100 * 0.78 * 0.1 * 4380 - (327 * 1500 + 1200 * 100) * 0.1159867, abs=0.1)
    gained_eur = 100 * 0.45 * (1 - 5.469e-5) ** 4 * 0.1 * 4380 / 0.1159867
    assert heat[ADDED] == approx((gained_eur - 54 * 1500 - 1200 * 100) * 0.1159867, abs=0.1) and heat[ADDED] < 0
    assert heat["best_store_mwh"] == approx(0.1) and np.isnan(heat["best_store_in_2030_mwh"])
    assert heat["paying_price_eur_per_kwh"] == approx((gained_eur - 1200 * 100) / 1500, abs=1e-3)


def test_imbalance_is_the_error_of_a_bid_that_is_two_days_old(park):
    generation = np.zeros(4 * 72)
    generation[[4, 4 * 49, 4 * 60]] = 200, 80, 80  # of 50 kWh that are bid again 20 come, and 20 come unannounced
    prices = {"shortage_eur_per_mwh": 90, "surplus_eur_per_mwh": 10}
    days = small(park, generation, 50, 200, 100, prices, step="15min")
    cost = 0.03 * (90 - 50) + 0.02 * (50 - 10)
    assert strategies.markets(days)["imbalance_cost_eur_per_year"].tolist() == approx([cost * 365 / 3])


def test_fcr_earns_the_prices_of_a_named_file(tmp_path, park):
    assert strategies.fcr_eur_per_mw_year(park) == approx(346.41 * 365)
    file = save(series([10, 30] * 24, "2021-06-01"), tmp_path / "fcr.csv", "FCR price EUR/MW/h")
    own = parked({"series.fcr.file": file})
    table = strategies.markets(own)
    assert table["fcr_income_eur_per_year"].tolist() == approx(20 * 8760 * np.arange(6))
    assert table[ADDED].diff()[1] == approx(
        20 * 8760 + (table["revenue_eur_per_year"] - table["cost_eur_per_year"]).diff()[1]
    )
    assert own.price_year is None and not own.like_thesis and own.plant.prices.index[0].year == 2021


def test_pv_passes_one_inverter_and_captions_name_the_price_year(park):
    settings = {"connection.inputs": "study", "finance.discount_rate": 0.03}
    dc, ac = (parked(settings | {"connection.coupling": coupling}) for coupling in ("dc", "ac"))
    assert dc.plant.full_cable_kw / ac.plant.full_cable_kw == approx(0.97 / 0.96)  # the converter, or PVWatts' own
    assert (park.label, dc.label) == (" Synthetic generation. Day-ahead prices of 2018.", "")
    assert "under finance do not apply" in " ".join(dc.notes) and "do not apply" not in " ".join(park.notes)
    with pytest.raises(InputError, match="uses the bundled data"):
        parked({"connection.inputs": "thesis", "pv.weather_file": __file__})


def test_a_series_above_the_stated_size_sets_it(tmp_path):
    file = save(series([0, 8000, 6000, 0], "2023-06-01"), tmp_path / "park.csv", "generation_kw")
    own = parked({"series.generation.file": file})
    assert own.plant.generation_kw[::4] == approx([0, 8000, 6000, 0]) and strategies.systems(own)["B"].cable_kw == 8000


def test_bisection_finds_the_useful_size_that_a_scan_finds(park):
    one = replace(park.plant, cable_kw=3500)
    export = [replace(one, store_kwh=100.0 * steps).run(rerun=False).net_kwh for steps in range(50)]
    assert cable.useful_size_kwh(one) == 100 * np.argmax(np.diff(export) < 1e-4) > 0
    assert cable.useful_size_kwh(park.plant, cap_kwh=2000) == 2000


def test_fcr_takes_cable_power_and_energy():
    held = strategies.holding_fcr(plant([0, 5000, 0, 0], 50, 2000, 3000, **LOSSLESS), 1).run()
    assert held.export_kw == approx([0, 1000, 1000, 1000]) and held.converter_kw == 3000
    assert held.schedule.stored_kwh == approx([250, 250, 2250, 1250, 250])
    lossy = strategies.holding_fcr(plant([0, 0], 50, 2000, 3000, store_efficiency=0.8, grid_efficiency=0.5), 1)
    assert (lossy.reserve_kw, lossy.reserve_kwh) == approx((2000, 625))
    with pytest.raises(InputError, match="3 MW of FCR exceeds"):
        strategies.holding_fcr(plant([0, 0], 50, 2000, 3000), 3)


def test_kites_smooth_first(park):
    kite = Chain().kite(load_study())
    curve, one = kite.curve, kites.kite_plant(park, kite)
    assert one.store_kwh == approx(50 * 140) and one.grid_efficiency == 1  # 50 kites of 100 kW, each needing 140 kW
    schedule, need = one.run().schedule, curve(park.wind_speed_m_s)
    assert (schedule.charge_kw + schedule.discharge_kw + 50 * need.smoothing_power_kw).max() == approx(7000)
    assert (
        np.minimum(schedule.stored_kwh, 7000 - schedule.stored_kwh)[1:] >= 50 * need.smoothing_energy_kwh - 1e-9
    ).all()
    sweeps = kites.generators(park, kite)
    first = sweeps["Kites"].iloc[0]
    alone = np.minimum(50 * need.power_kw, 1000) @ one.prices / 4000
    assert first[ADDED] == approx(schedule.revenue_eur - alone) and first[ADDED] > 0
    traded_kwh = (schedule.charge_kw + schedule.discharge_kw).sum() / 4 / 2
    smoothed_kwh = 50 * (need.smoothing_energy_kwh * need.cycles_per_hour).sum() / 4
    assert first["cycles_count"] == approx((traded_kwh + smoothed_kwh) / 7000)
    assert sweeps["Kites"]["store_mwh"].tolist() == approx(7 + np.arange(16))
    turbines = sweeps["Turbines"].iloc[0]
    assert turbines["export_mwh"] + turbines["curtailment_mwh"] == approx(12_000)  # AC-coupled, so without loss


def test_a_kite_that_leaves_its_loss_to_the_store_meets_this_studys_store(park):
    kite = replace(Chain().kite(load_study()), bears_loss=False)
    lossless = replace(park, plant=replace(park.plant, store_efficiency=1))
    lossy = replace(park, plant=replace(park.plant, technology=TECHNOLOGIES["hydrogen"]))
    best, worst = (kites.kite_plant(each, kite) for each in (lossless, lossy))
    assert best.generation_kw == approx(50 * kite.curve(park.wind_speed_m_s).power_kw)
    one_way = 0.97 * 0.43**0.5
    assert worst.generation_kw == approx(50 * kite.behind(one_way, one_way)(park.wind_speed_m_s).power_kw)
    assert worst.generation_kw.sum() < 0.9 * best.generation_kw.sum() and worst.store_kwh == approx(7000)
    fast = kites.kite_plant(replace(park, plant=replace(park.plant, c_rate=1000)), kite)
    assert fast.store_kwh == approx(1.1 * 2 * 50 * 0.847169, rel=1e-3)  # the energy of Zweers's Table 3.5 sets it


def test_keys_reach_the_plant():
    same = {"c_rate": 2, "discount_rate": 0.03, "converter_eur_per_kw": 7, "cable_eur_per_kw": 8, "cable_kw": 500}
    keys = {"coupling": "AC", "technology": "Lead-acid", "rules": 43, "buy_below_eur_per_mwh": 20, "full_share": 0.5}
    keys |= {"store_eur_per_kwh": 9, "converter_efficiency": 0.9, "inputs": "study", "pv_kwp": 0, "wind_kw": 300}
    park = parked({"connection": same | keys})
    one = park.plant
    assert {name: getattr(one, name) for name in same} == same
    assert "peaks at 300 kW on the grid's side, so its cable is not scarce" in park.notes[-1]
    assert (one.store_efficiency, one.generation_kw.min(), one.generation_kw.max()) == (0.9, 0, 300)
    assert "Rules 44 at 82 and 119 EUR/MWh" in storage.variations(park)  # 45 and 65, times 95.818 / 52.5
    assert (one.grid_efficiency, one.technology.life_years, one.technology.price_eur_per_kwh) == (1, 9, 9)
    assert one.rules == Rules(4, 3, 20, approx(58 * 95.818 / 52.5, abs=0.01), 0.5)
    for key, value, message in (("rules", 27, "two digits"), ("technology", "lpf", "lfp"), ("pv_kwp", 0, "both 0")):
        with pytest.raises(InputError, match=message):
            load_study(None, {f"connection.{key}": value})


@pytest.mark.parametrize(
    ("generation", "imbalance", "mean_kw"),
    [
        ({"file": "sites/ned_pv_NL_2022", "scale": 5000 / 14e6}, "2022", 2098.88e3 * 5000 / 14e6),
        ({"file": "sites/ninja_pv_NL_2019_header_removed.csv", "scale": 5000}, "2019", 0.1426 * 5000),
        (
            {"file": "sites/openstef_substation_HAL_wind_solar_split.csv", "column": "total_substation", "scale": -1},
            "2021",
            None,
        ),
    ],
)
def test_on_real_dutch_series(reference, generation, imbalance, mean_kw):
    tennet = reference / f"balancing/tennet_imbalance_{imbalance}_utc_interval_end.csv.gz"
    settings = {
        "series.generation": generation | {"file": reference / generation["file"]},
        "series.imbalance.file": tennet,
    }
    if imbalance == "2021":  # 3 October has no FCR prices
        fcr = reference / "balancing/regelleistung_fcr_2021.csv"
        settings["series.fcr"] = {"file": fcr, "fill": "previous", "max_gap_hours": 24}
    if mean_kw is None:  # the feed-in of a substation that mostly draws
        with pytest.raises(InputError, match="set its scale"):
            parked(settings)
        settings["series.generation"] |= {"column": "total_wind_part"}
        mean_kw = -1000 * pd.read_csv(reference / generation["file"])["total_wind_part"].clip(upper=0).mean()
    park = parked(settings)
    assert park.plant.generation_kw.mean() == approx(mean_kw, rel=1e-3) and not (
        park.like_thesis or park.data.synthetic
    )
    sweep = storage.size_sweep(park.plant, optimal=True, count=4)
    direct = np.minimum(0.97 * park.plant.generation_kw, 1000).mean() * 8.76
    assert sweep["export_mwh"].iloc[0] == approx(direct, rel=1e-3) and sweep["export_mwh"].is_monotonic_increasing
    assert (sweep[f"optimal_{PROFIT}"] >= sweep[PROFIT] - 1e-6).all()
    per_day = 346.41
    if imbalance == "2021":
        rows = pd.read_csv(fcr).query("TENDER_NUMBER == 1")
        days = pd.to_datetime(rows["DATE_FROM"], dayfirst=True)
        per_day = (
            6
            * rows["NL_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"][days.between("2021-07-31", "2021-10-30")]
            .astype(float)
            .mean()
        )
    assert strategies.markets(park).loc[1, "fcr_income_eur_per_year"] == approx(per_day * 365, rel=0.01)
