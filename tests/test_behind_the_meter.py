"""Schortinghuis (2023): worked cases by hand, the published accounts, and real files."""

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.applications import behind_the_meter as btm
from awehps.applications.behind_the_meter import Premises, accounts, least_cost, self_consumption, wear
from awehps.applications.behind_the_meter.droop import droop_share, share_for_frequencies
from awehps.applications.behind_the_meter.results import energy_shares
from awehps.applications.behind_the_meter.thesis_sites import SITES, TOTALS, completed_keys
from awehps.applications.programme import Infeasible
from awehps.applications.series import gather
from awehps.applications.site_series import UNSMOOTHED
from awehps.inputs import on_same_dates
from awehps.power_curve import KiteOutput
from awehps.study.evaluator import Evaluator
from awehps.study.keys.behind_the_meter import STEDIN_2020, BehindTheMeterKeys, Subsidy
from awehps.timeline import busiest_days
from tests.helpers import series

MV = (STEDIN_2020[2].model_copy(update={"from_kw": 0, "fixed_eur_per_month": 0}),)


def site(load, pv=0.0, like="stamhuis", start="2023-01-01 12:00", **keys):
    frame = series(load, start, "15min").to_frame("load_kw").assign(generation_kw=pv, **UNSMOOTHED).astype(float)
    return Premises("Test", frame, completed_keys(BehindTheMeterKeys(**keys), like))


def random_site(seed, **keys):
    rng = np.random.default_rng(seed)
    pv = 300 * np.sin(np.linspace(0, 2 * np.pi, 48)) ** 4 * rng.uniform(0.5, 1, 48)
    small = {"capacity_kwh": 200, "power_kw": 150, "contract_kw": 100, "like": "warmtebouw", "prorate": False}
    return site(rng.uniform(40, 160, 48), pv, start="2023-01-31 18:00", **small | keys)


def seven_schedules(case):
    return {
        "1 No SDE": least_cost(case, subsidy=False),
        "2 With SDE": least_cost(case),
        "3 SDE, wear": least_cost(case, wear=True),
        "4 Fees": least_cost(case, fees=True),
        "5 Fees, wear": least_cost(case, fees=True, wear=True),
        "6 Own use": self_consumption(case),
        "7 Own use, wear": btm.least_wear_self_consumption(case),
    }


def sites_of(settings):
    study = load_study(None, settings)
    return btm.study_premises(study, Evaluator().inputs(study))


@pytest.mark.parametrize(
    ("soc", "by_step", "by_rainflow"),
    [
        ([0.5, 0.7, 0.5], 2.69777, 2.69777),
        ([0.5, 0.6, 0.7, 0.6, 0.5], 1.60255, 2.69777),
        ([0.2, 0.6, 0.5, 0.95, 0.2], 24.1804, 28.1139),
    ],
)
def test_wear_by_steps_and_by_rainflow_by_hand(soc, by_step, by_rainflow):
    warmtebouw = site([0, 0], like="warmtebouw")
    cost = wear.battery_cost_eur(warmtebouw)
    half_cycles = [wear.damage_by_step(warmtebouw, np.array([0, depth])) for depth in (1, 0.1)]
    assert half_cycles == pytest.approx([1.22429e-4, 2.17012e-6], rel=1e-4)
    assert cost * wear.damage_by_step(warmtebouw, np.array(soc)) == pytest.approx(by_step, rel=1e-4)
    assert cost * wear.damage_by_rainflow(warmtebouw, np.array(soc)) == pytest.approx(by_rainflow, rel=1e-4)


@pytest.mark.parametrize(("steps", "factor"), [(8, 4.77), (32, 13.5)])
def test_counting_steps_understates_a_slow_swing(steps, factor):
    soc = np.linspace(0.2, 0.9, steps + 1)
    case = site([0, 0])
    assert wear.damage_by_rainflow(case, soc) / wear.damage_by_step(case, soc) == pytest.approx(factor, rel=2e-3)


def test_fees_make_the_import_flat():
    prices = {"day_price_eur_per_mwh": 40, "tariffs": MV, "prorate": False}
    case = site([40, 40, 40, 160], capacity_kwh=100, power_kw=100, initial_soc=0.2, contract_kw=630, **prices)
    schedule = least_cost(case, fees=True)
    assert -schedule.export_kw == pytest.approx([72.3668] * 4, rel=1e-4)
    assert schedule.stored_kwh[1:] == pytest.approx([27.687, 35.374, 43.061, 20], rel=1e-4)
    found, bare = btm.indicators(case, schedule), btm.indicators(case, None)
    assert [found["import_cost_eur"], found["grid_fees_eur"]] == pytest.approx([2.8947, 174.7442], rel=1e-4)
    assert bare["import_cost_eur"] + bare["grid_fees_eur"] == pytest.approx(389.152, rel=1e-4)


def test_self_consumption_leaves_the_energy_that_kites_need_once_they_take_all_the_power():
    case = site([200] * 4, capacity_kwh=100, power_kw=100, soc_min=0.2, initial_soc=0.5, one_way_efficiency=1)
    case = case.with_series(reserve_kw=[0, 0, 100, 100], reserve_kwh=[0, 0, 1, 2])
    # 100 kW give 25 kWh in a step, until the floor of 20 kWh plus the 2 kWh of the hardest cycle.
    assert self_consumption(case).stored_kwh == pytest.approx([50, 25, 22, 22, 22])


def test_foresight_overruns_the_contract_less_than_the_rule():
    case = site([40] * 4, [0, 400, 400, 0], capacity_kwh=40, power_kw=100)
    cheapest, rule = least_cost(case), self_consumption(case)
    assert (cheapest.discharge_kw - cheapest.charge_kw)[:3] == pytest.approx([45.6, -63.158, -63.158], rel=1e-4)
    found = [btm.indicators(case, schedule) for schedule in (None, cheapest, rule)]
    assert [row["sde_eur"] for row in found] == pytest.approx([13.94] * 3)
    assert [row["peak_export_kw"] for row in found] == pytest.approx([360, 296.842, 339.889], rel=1e-5)
    assert (found[1]["peak_over_contract_kw"], found[1]["import_cost_eur"]) == pytest.approx((40.842, 0), abs=1e-3)
    assert rule.discharge_kw - rule.charge_kw == pytest.approx([40, -100, -20.111, 40], rel=1e-4)
    assert rule.stored_kwh[1:] / 40 == pytest.approx([0.23684, 0.83059, 0.95, 0.68684], rel=1e-4)
    assert found[2]["time_over_contract_share"] == 0.5
    assert found[2]["energy_over_contract_share"] == pytest.approx((4 + 83.889) / 599.889, rel=1e-4)
    assert found[2]["self_consumption_share"] == pytest.approx(1 - 599.889 / 800, rel=1e-4)


def test_fees_do_not_lower_the_export_peak_by_burning_energy():
    case = site([40] * 4, [0, 400, 400, 0], capacity_kwh=40, power_kw=100, contract_kw=1000, prorate=False)
    assert least_cost(case, fees=True).export_kw.max() == pytest.approx(296.842, rel=1e-5)  # 293.25 if it burned
    assert btm.indicators(case.with_keys(bill_export=False), None)["peak_fee_eur"] == 0  # 40 kW of import is LV


def test_grid_fees_are_those_published():
    def fees(kw, tariffs=MV):
        return accounts.cheapest_bill(tariffs, np.array([kw]), np.ones(1))

    assert (fees(969.5).peak_eur, fees(969.5).contract_eur) == pytest.approx((1412.57, 928.49), abs=0.011)
    published = {969.5: 2341.06, 1500: 3622.5, 117.22: 283.0, 68.5: 165.58, 156.2: 376.6}
    assert [fees(kw).total_eur for kw in published] == pytest.approx(list(published.values()), rel=2e-3)
    assert 256.52 + fees(139.6).total_eur == pytest.approx(593.5, abs=0.12)
    assert 84.6 + fees(68.57).total_eur + 15.5 == pytest.approx(265.6, abs=0.1)
    own = fees(68.57, STEDIN_2020)  # the thesis bills it as MV, which starts at 151 kW
    assert (own.tariff, own.total_eur - own.fixed_eur) == ("MV/LV", pytest.approx(218.05, abs=0.01))
    assert (fees(100, STEDIN_2020).tariff, fees(100, STEDIN_2020).contract_kw) == ("MV", 151)  # 144.6 against 172.3 EUR
    with pytest.raises(InputError, match="no category for 1600 kW"):
        fees(1600)


def test_months_are_prorated_and_share_one_contract():
    case = site(np.repeat([100.0, 200], 96), start="2023-01-31", tariffs=MV)
    found = btm.indicators(case, None)
    assert found["peak_fee_eur"] == pytest.approx(1.457 * (100 / 31 + 200 / 28))
    assert found["contract_fee_eur"] == pytest.approx(0.9577 * 200 * (1 / 31 + 1 / 28))


def test_wear_in_euros_is_the_published_share_of_the_battery():
    """Tables 23 to 28, without two misprints. The thesis truncates, so one printed unit is allowed."""
    pairs = {
        "stamhuis": {176.52: 286, 171.34: 278, 53.66: 87, 479.46: 779, 439.12: 713},
        "warmtebouw": {46.38: 251, 45.39: 245, 16.49: 89, 15.5299: 84.1, 11.166: 60, 6.6315: 35},
    }
    for like, published in pairs.items():
        whole = wear.battery_cost_eur(site([0, 0], like=like))
        assert whole == pytest.approx({"stamhuis": 615_384, "warmtebouw": 184_615}[like], abs=1)
        assert [euros / whole * 1e6 for euros in published] == pytest.approx(list(published.values()), abs=1)
    assert 107.70 / wear.battery_cost_eur(site([0, 0])) == pytest.approx(175e-6, abs=1e-7)  # Table 25 prints 0.0174 %


def test_fcr_power_at_the_published_frequencies():
    edges = np.array([49.96557, 50.03615])
    assert 870 * droop_share(edges) == pytest.approx([149.77, -157.25], abs=0.01)
    left = np.array([870, 522, 156]) * (1 - share_for_frequencies(edges, 1))
    assert left == pytest.approx([712.75, 427.65, 127.81], abs=0.01)
    low = [49.9446, 49.9339, 49.9413, 49.9414, 49.9447, 49.8992, 49.9277, 49.9326]  # Table 10
    high = [50.0634, 50.0587, 50.0549, 50.0576, 50.0647, 50.0761, 50.0593, 50.0616]
    powers = [240.7, 287.5, 255.3, 254.3, 243.6, 438.5, 314.5, 293.2]  # Table 38, with 311.0 read as 331.0
    powers += [275.8, 255.3, 238.8, 247.9, 281.4, 331.0, 256.7, 268.0]
    assert 870 * np.abs(droop_share(np.array(low + high))) == pytest.approx(powers, rel=0.013)


def test_capped_subsidy_over_fifteen_years():
    """At a price of zero each group gets its highest rate on its capped energy."""
    totals = []
    for like in SITES:
        for group in SITES[like]["subsidies"]:
            case = site([0, 0], 1e8, like, subsidies=[group], day_price_eur_per_mwh=0)
            totals.append(15 * accounts.subsidy_eur(case, case.generation_kw))
    assert totals == pytest.approx([1_071_672, 1_094_044, 63_740, 180_795], abs=3)
    for group in SITES["stamhuis"]["subsidies"]:  # each cap is 950 full-load hours of its share of 1.77 MW
        assert group.cap_mwh_per_year / (1.77 * group.share) == pytest.approx(950)


@pytest.mark.parametrize(
    ("name", "imported", "exported", "shares"),
    [("stamhuis", 229_392, 1_065_619, (0.1877, 0.5177)), ("warmtebouw", 321_561, 32_836, (0.7952, 0.2839))],
)
def test_shares_from_the_published_yearly_energies(name, imported, exported, shares):
    generated = TOTALS[name]["generation"].energy_kwh
    load = TOTALS[name]["load"].energy_kwh
    found = energy_shares(generated=generated, load=load, imported=imported, exported=exported)
    assert list(found.values()) == pytest.approx([*shares, imported / (generated + imported)], abs=1e-4)


def test_price_and_generation_scale_the_accounts():
    case = site([204.46 / 0.0423 * 2] * 2, 1652.51 / 0.0697 * 2)  # the energies that the thesis's euros imply
    dear = btm.indicators(case.with_keys(day_price_eur_per_mwh=400, tariffs=STEDIN_2020), None)
    assert (dear["reference_cost_eur"], dear["sde_eur"]) == pytest.approx((1933, 0), abs=1)
    scaled = [case.with_series(generation_kw=case.generation_kw * factor) for factor in (0.8, 1.2)]
    assert [accounts.subsidy_eur(each, each.load_kw) for each in scaled] == pytest.approx([1322, 1983], abs=1)


@pytest.mark.parametrize(
    "row",
    [
        (204, 1322, 0, 871, 654),
        (204, 1652, 0, 1170, 685),
        (204, 1983, 0, 1472, 715),
        (256, 22, 185, 115, -22),
        (256, 45, 130, 82, 88),
        (256, 70, 86, 66, 173),
    ],
)
def test_benefits_from_their_published_parts(row):
    named = dict(zip(("reference_eur", "sde_eur", "import_eur", "fees_eur"), row, strict=False))
    assert accounts.benefit_eur(**named) == pytest.approx(row[-1], abs=1)


def test_night_price_and_energy_fee():
    case = site([400] * 2, like="warmtebouw", start="2023-01-01 05:45", energy_fee_eur_per_mwh=10)
    assert btm.indicators(case, None)["import_cost_eur"] == pytest.approx((43.26 + 56.24) / 10)


def test_wear_spreads_a_discharge_over_the_steps():
    case = site([40] * 4, capacity_kwh=100, power_kw=100, initial_soc=0.3, wear={"pieces": 100})
    assert least_cost(case, wear=True).discharge_kw == pytest.approx([9.5] * 4, abs=0.8)  # one chord is 0.7 kW wide


def test_wear_stops_trading_where_its_slope_meets_the_price():
    """With E = 100: 0.002 EUR/kWh * 0.95 = 473.37 * 0.5 * 1.7514 / 4084 * x**0.7514, so x = 0.005017."""
    case = site([40] * 2, capacity_kwh=100, power_kw=10, day_price_eur_per_mwh=2, wear={"pieces": 100})
    assert -np.diff(least_cost(case, wear=True).stored_kwh) == pytest.approx([0.5017] * 2, rel=0.03)


@pytest.mark.parametrize(("resale", "cap", "exported"), [(False, None, 0), (True, None, 100), (True, 0.01, 40)])
def test_export_subsidy_is_paid_on_resale_only_if_allowed(resale, cap, exported):
    subsidies = [Subsidy(paid_on="export", cap_eur_per_mwh=100, cap_mwh_per_year=cap)]
    keys = {"capacity_kwh": 100, "power_kw": 100, "initial_soc": 0.2, "one_way_efficiency": 1}
    case = site([0, 0], subsidies=subsidies, subsidise_resale=resale, **keys)
    schedule = least_cost(case)
    assert schedule.export_kw == pytest.approx([-exported, exported], abs=1e-6)
    assert accounts.subsidy_eur(case, schedule.export_kw) == pytest.approx(exported / 40, abs=1e-6)


@pytest.mark.parametrize(("seed", "contract_kw"), [(0, 400), (1, 400), (2, 30)])  # the last cannot be kept
def test_each_strategy_is_best_at_its_own_objective(seed, contract_kw):
    case = random_site(seed, contract_kw=contract_kw, gap=0, final_soc=("free", "cyclic")[seed % 2])
    table = btm.compare_schedules(case, seven_schedules(case), without_subsidy=["1 No SDE"])
    optimised = table.iloc[1:6]
    limit_kw = btm.smallest_connection_kw(case, contract_kw)
    assert (limit_kw > contract_kw) == (contract_kw == 30)
    assert optimised["connection_kw"].max() <= limit_kw + 1e-4
    cost = optimised["import_cost_eur"]
    net, billed = cost - optimised["sde_eur"], -optimised["benefit_eur"]
    objectives = [cost, net, net + optimised["wear_by_step_eur"], billed, billed + optimised["wear_by_step_eur"]]
    for at, objective in enumerate(objectives):
        rivals = objective.iloc[min(at, 1) :]  # scenario 1 reports no subsidy
        assert objective.iloc[at] <= rivals.min() + 0.03  # chords overprice wear a little
    rule, gentle = table.iloc[6], table.iloc[7]
    for column in ("self_consumption_share", "grid_dependency_share"):
        assert gentle[column] == pytest.approx(rule[column], abs=1e-6)
    assert gentle["wear_by_step_eur"] <= rule["wear_by_step_eur"]


def total_cost_eur(case, schedule, wear_counts=True):
    row = btm.indicators(case, schedule)
    at_cells_kw = np.abs(np.diff(schedule.stored_kwh)) / case.step_hours
    return wear_counts * wear.wear_curve(case).eur_per_hour(at_cells_kw).sum() * case.step_hours - row["benefit_eur"]


@pytest.mark.parametrize("seed", range(8))
def test_the_search_agrees_with_the_programme(seed):
    cap_mwh = (None, 0.001, 0.05, 10)[seed % 4]  # none, reached anyway, reached by choice, never reached
    case = random_site(
        seed,
        contract_kw=(100, 300)[seed % 2],
        final_soc=("free", "cyclic")[seed // 4],
        bill_export=seed % 3 > 0,
        subsidies=[Subsidy(paid_on="export", cap_eur_per_mwh=30, cap_mwh_per_year=cap_mwh)],
        gap=1e-7,
    )
    costs = [
        total_cost_eur(case, least_cost(case, fees=True, wear=True, method=way)) for way in ("recursion", "programme")
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1e-4)


def test_a_site_beyond_its_cable_names_the_time():
    with pytest.raises(Infeasible, match="physical_limit_kw: at 2023-01-01 12:15 UTC the export limit of 1500 kW"):
        least_cost(site([0, 0], [0, 2100]))


def droop(frequency, sparing=False, **keys):
    case = site([0, 0], capacity_kwh=100, power_kw=100, **keys)
    prices = series([20.0] * len(frequency), step="6min")
    return btm.follow_frequency(case, series(frequency, step="6min"), prices, sparing=sparing)


def test_droop_by_hand():
    found = droop([49.9, 50.3, 50.0])
    assert found.schedule.stored_kwh == pytest.approx([50, 50 - 5 / 0.95, *[50 - 5 / 0.95 + 9.5] * 2])
    assert found.revenue_eur == pytest.approx(0.1 * 20 * 0.3)
    assert droop([49.9, 50.3, 50.005], fcr={"paid_for": "activation"}).revenue_eur == pytest.approx(0.015 * 20)


def test_an_empty_battery_is_not_paid():
    found = droop([49.8, 49.8], initial_soc=0.35)  # 14.25 of the 20 kWh called are there
    assert (found.available_share, found.undelivered_kwh, found.revenue_eur) == pytest.approx((0.5, 5.75, 0.2))


@pytest.mark.parametrize(
    ("soc", "sparing", "cap", "flows"),
    [
        (0.3, False, None, [-5, 0]),
        (0.8, True, None, [0, 5]),
        (0.55, False, None, [-5, 5]),
        (0.55, True, None, [0, 0]),
        (0.55, False, 2, [-2, 2]),
        (0.3, False, 0, [0, 0]),
    ],
)
def test_the_dead_band_restores_the_charge(soc, sparing, cap, flows):
    found = droop([50.01, 49.99], sparing, initial_soc=soc, fcr={"dead_band_kw": cap})
    assert found.schedule.export_kw == pytest.approx(flows, abs=1e-6)


def test_smoothing_takes_power_and_adds_wear():
    class Kite:
        def __call__(self, wind):
            return KiteOutput(*(value * np.ones(wind.size) for value in (300, 1, 80, 50, 30, 80)))

    case = site([0] * 2, capacity_kwh=1000, power_kw=100, kites=1).with_series(wind_speed_m_s=10.0)
    free = btm.with_kites(case, Kite(), 1, smoothing=False)
    smoothed = btm.with_kites(case, Kite(), 1)
    assert [btm.smallest_connection_kw(each) for each in (free, smoothed)] == pytest.approx([230, 280])
    schedule = least_cost(smoothed)
    extra = np.diff([btm.indicators(each, schedule)["wear_by_rainflow_eur"] for each in (free, smoothed)])
    assert extra == pytest.approx(25 * 0.001**1.7514 / 4084 * 473_372.3)


def test_the_number_of_kites_comes_nearest_to_the_generators_energy():
    def kite(wind):
        return KiteOutput(*(value * wind for value in (30, 0, 0, 0)))

    case = site([0] * 2, [700, 900]).with_series(wind_speed_m_s=10.0)
    assert btm.kite_count(case, kite) == 3  # 800 kW over 300
    assert btm.kite_count(case.with_keys(kites=7), kite) == 7
    assert btm.kite_count(case.with_series(wind_speed_m_s=0.0), kite) == 1


def test_a_case_beyond_its_cable_says_why_and_spoils_no_other():
    fits = site([0, 0], [0, 1000])
    cases = {"Fits": fits, "Too large": site([0, 0], [0, 2100])}
    needs = btm.connection_needs(cases)
    compared = btm.compare_cases(fits, least_cost(fits, fees=True, wear=True), cases)
    assert needs["smallest_connection_kw"].tolist() == pytest.approx([1000 - 522, np.nan], nan_ok=True)
    assert compared["connection_kw"].tolist() == pytest.approx([478, 478, np.nan], nan_ok=True)
    for table in (needs, compared):
        assert table.loc["Fits", "error"] == "" and "physical_limit_kw" in table.loc["Too large", "error"]


def test_arguments_that_do_not_belong_together_are_refused():
    case = site([40] * 4)
    schedule = self_consumption(case)
    with pytest.raises(InputError, match="another period"):
        btm.indicators(site([40] * 4, start="2023-02-01"), schedule)
    with pytest.raises(InputError, match="without_subsidy names 'rule'"):
        btm.compare_schedules(case, {"Rule": schedule}, without_subsidy=["rule"])
    with pytest.raises(InputError, match="unknown key 'capacity'"):
        case.with_keys(capacity=100)
    with pytest.raises(InputError, match="must cover the FCR prices"):
        btm.follow_frequency(case, series([50.0] * 2), series([20.0] * 3))


def test_stand_ins_have_the_published_totals():
    sites, notes = sites_of({})
    for found, totals in zip(sites, TOTALS.values(), strict=True):
        for kind, published in totals.items():
            values = found.frame[f"{kind}_kw"]
            assert (values.sum() / 4, values.max()) == pytest.approx(published, rel=1e-6)
    assert sum(note.startswith("Synthetic") for note in notes) == 2


def test_dates_and_days():
    year = series(np.arange(365), step="D")
    assert on_same_dates(year, pd.date_range("2020-02-28", periods=3, tz="UTC"), "x").tolist() == [58, 58, 59]
    with pytest.raises(InputError, match="x has no value for 01 March"):
        on_same_dates(year[:59], pd.date_range("2020-02-28", periods=3, tz="UTC"), "x")
    assert busiest_days(series(np.repeat([1, 5, 0, 3, 4], 24)), 2, "UTC") == slice(72, 120)
    local = series(np.arange(8760), "2022-12-31 23:00")  # the Dutch 2023
    assert on_same_dates(local, pd.date_range("2021-12-31 22:00", periods=3, freq="h", tz="UTC"), "x").tolist() == [
        8759,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"initial_soc": 0.1}, "initial_soc between"),
        ({"days": 0}, "days = '0': should be a whole number of at least 1, or all"),
        ({"contract_kw": 2000}, "must not exceed"),
        ({"tariffs": [{"name": "A", "from_kw": 9, "to_kw": 1, "contract_eur_per_kw_month": 1}]}, "to_kw"),
        ({"subsidies": [{"cap_eur_per_mwh": 1}] * 2}, "more than 1"),
    ],
)
def test_bad_keys_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        sites_of({"behind_the_meter": settings})


def test_measured_load_with_dutch_pv(reference, tmp_path):
    """The substation's load of 2021, scaled to a site, with the national PV profile of 2022 on the same dates."""
    pv = pd.concat(pd.read_csv(file) for file in sorted((reference / "sites/ned_pv_NL_2022").glob("*-0[78].csv")))
    moved = pd.Series(200 * pv["percentage"].to_numpy(), pd.to_datetime(pv["time"], utc=True) - pd.DateOffset(years=1))
    moved.rename("generation_kw").to_csv(tmp_path / "pv.csv", index_label="time")
    load = {"file": reference / "sites/openstef_substation_HAL_wind_solar_split.csv", "unit": "kw", "scale": 10}
    (found,), notes = sites_of({"series.load": load, "series.generation.file": tmp_path / "pv.csv"})
    assert (found.name, found.synthetic, found.frame.index[0].year) == ("Your site", (), 2021)
    assert any("Warmtebouw" in note for note in notes)
    days = found.during(found.sunniest(2))
    schedules = seven_schedules(days)
    table = btm.compare_schedules(days, schedules)
    assert table.loc["5 Fees, wear", "grid_fees_eur"] < table.loc["No battery", "grid_fees_eur"]
    assert table.loc["3 SDE, wear", "wear_by_step_eur"] < table.loc["2 With SDE", "wear_by_step_eur"]
    curves = btm.load_durations(days, schedules)
    assert curves["Net export, 4 Fees"].iloc[-1] == pytest.approx(-table.loc["4 Fees", "peak_import_kw"])


def test_dutch_pv_file_and_sensitivities(reference):
    pv = {"file": reference / "sites/ninja_pv_NL_2019_header_removed.csv", "scale": 1770}
    (found,), _ = sites_of({"series.generation": pv, "behind_the_meter.site": "stamhuis"})
    assert found.generation_kw.mean() == pytest.approx(1770 * 0.143, rel=5e-3)
    day = found.during(found.sunniest(1))
    table = btm.compare_cases(day, least_cost(day, fees=True, wear=True), btm.sensitivity_cases(day))
    assert table["sde_eur"].iloc[1:5].tolist() == pytest.approx(table["sde_eur"].iloc[0] * np.array([0, 1, 1, 0.8]))
    assert table["connection_kw"].iloc[4] < table["connection_kw"].iloc[3] < table["connection_kw"].iloc[2]


def test_measured_frequency(reference):
    file = reference / "balancing/frequency_10s_2017-12_sample.csv"
    study = load_study(None, {"series.frequency": {"file": file, "timezone": "UTC"}})
    data = gather(study, Evaluator().inputs(study), "frequency", "fcr")
    case = site([0, 0])
    prices = data.frame["fcr_eur_per_mw_h"]
    runs = [btm.follow_frequency(case, data.fine_frequency, prices, sparing=sparing) for sparing in (False, True)]
    table = pd.DataFrame([btm.fcr_indicators(case, run) for run in runs])
    assert table["fcr_revenue_eur"].tolist() == pytest.approx([0.522 * data.frame["fcr_eur_per_mw_h"].sum() / 4] * 2)
    assert table["discharged_kwh"].iloc[1] <= table["discharged_kwh"].iloc[0]


def test_two_years_from_july_get_two_yearly_caps():
    frame = series(np.zeros(731), "2019-07-01", "24h").to_frame("load_kw").assign(generation_kw=100.0, **UNSMOOTHED)
    subsidy = Subsidy(cap_eur_per_mwh=50, cap_mwh_per_year=100)
    case = Premises("Test", frame, site([0, 0], subsidies=(subsidy,)).keys)
    assert btm.indicators(case)["sde_eur"] == pytest.approx(2 * 100 * 50)


def test_a_swing_that_passes_the_contract_counts_as_time_over_it():
    case = site([0] * 4, pv=90.0, contract_kw=100).with_series(swing_out_kw=[40.0, 0, 0, 0])
    found = btm.indicators(case)
    names = ["peak_over_contract_kw", "time_over_contract_share", "energy_over_contract_share"]
    assert [found[name] for name in names] == [30, 0.25, 0]


@pytest.mark.parametrize("values", [{"site": "warmtebouw"}, {"days": 3}, {"power_kw": None}, {"contract_kw": 2000}])
def test_a_key_that_could_not_act_on_a_site_is_refused(values):
    with pytest.raises(InputError, match=f"behind_the_meter.{next(iter(values))}"):
        site([0, 0]).with_keys(**values)
