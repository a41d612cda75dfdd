"""Hartman (2022): worked cases by hand, the published tables, and real files."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from awehps import InputError, load_study
from awehps.applications import congestion
from awehps.applications.congestion import Node, NodeScenarios, representative_days, risk, smallest_battery, study_node
from awehps.applications.congestion.life import life_years
from awehps.applications.congestion.node import trading_prices
from awehps.applications.congestion.results import viability
from awehps.applications.congestion.thesis_nodes import NAMES, PUBLISHED
from awehps.applications.congestion.trading import capex_eur
from awehps.applications.programme import Infeasible
from awehps.applications.site_series import UNSMOOTHED
from awehps.power_curve import KiteOutput
from awehps.study.evaluator import Evaluator
from awehps.study.keys.congestion import CongestionKeys
from tests.helpers import series

KEYS, STUDY = CongestionKeys(), load_study(None, {})
#: Tables 6.2 to 6.6: power [MW], capacity [MWh], capex [M EUR] and its printed unit.
SIZES = [
    (3.725, 16.180, 6.22, 0.01), (3.709, 27.573, 10.21, 0.01), (36.763, 525.209, 189.34, 0.01),
    (66.977, 44.521, 25.63, 0.01), (28.949, 27.573, 13.99, 0.01), (131.325, 525.209, 203.52, 0.01),
    (4.191, 20.375, 7.760, 0.001), (3.306, 75.222, 26.823, 0.001), (37.229, 565.769, 203.604, 0.001),
]  # fmt: skip


def node(load_mw, price=0.0, fcr_per_block=0.0, **keys):
    frame = series(1000 * np.array(load_mw), step="15min").to_frame("load_kw")
    frame = frame.assign(
        buy_eur_per_mwh=price, sell_eur_per_mwh=price, fcr_eur_per_mw_h=fcr_per_block / 4, **UNSMOOTHED
    )
    keys = {"gap": 0, "fcr": {"within_grid": False}} | keys
    return Node("Test", frame.assign(fcr_block=np.arange(len(frame)) // 16), 10_000, CongestionKeys(**keys))


def sized(storage):
    return storage.power_kw / 1000, storage.capacity_kwh / 1000, capex_eur(KEYS, storage.power_kw, storage.capacity_kwh)


def dispatch(case, storage):
    return congestion.best_dispatch(case, storage).parts[0]


def most_profitable(case):
    return congestion.most_profitable(case).parts[0]


def with_margin(case):
    return smallest_battery(case, margin_kw=2.33 * case.load_error_kw)


def smallest_dispatched(case, days="all"):
    storage = smallest_battery(case)
    return congestion.best_dispatch(case, storage, representative_days(case, days, storage))


def node_of(settings):
    study = load_study(None, settings)
    return study, *study_node(study, Evaluator().inputs(study))


#: Loads [MW] at a rating of 10 MW: an hour of overload, after three hours to charge or after only half an hour.
EASY_PEAK = np.repeat([6, 12], [12, 4])
SUDDEN_PEAK = np.repeat([5, 10, 12], [2, 10, 4])


def test_the_smallest_battery_by_hand():
    assert sized(smallest_battery(node(EASY_PEAK))) == pytest.approx((2, 2.22222, 1_077_778), rel=1e-4)
    assert sized(with_margin(node(EASY_PEAK))) == pytest.approx((2.466, 2.74, 1_328_900), rel=1e-4)
    assert sized(smallest_battery(node(EASY_PEAK, max_cycles_per_year=0.5 * 2190))) == pytest.approx(
        (2, 4, 1_700_000), rel=1e-4
    )
    assert sized(smallest_battery(node(SUDDEN_PEAK))) == pytest.approx((4.44444, 2.22222, 1_444_444), rel=1e-4)
    assert sized(smallest_battery(node(np.repeat([-11, 0], 24)))) == pytest.approx((1, 6, 2_250_000), rel=1e-4)
    with pytest.raises(Infeasible, match="03:00 UTC the import limit of 9534 kW .* time to recover"):
        with_margin(node(SUDDEN_PEAK))


@pytest.mark.parametrize(("spell", "capacity"), [(1, 2 / 0.9), (5, 3 / 0.9)])
def test_a_long_period_is_sized_for_a_need_outside_its_worst_week(spell, capacity):
    load = np.zeros(24 * 30)
    load[24:60:4] = 12  # nine short overloads, which make the worst days
    load[600 : 600 + spell] = 10.6
    hourly = node(load)
    hourly = replace(hourly, frame=hourly.frame.set_axis(series(load).index))
    assert sized(smallest_battery(hourly))[:2] == pytest.approx((2, capacity))


def test_a_fixed_start_needs_room_to_charge_or_energy_to_spare():
    # It starts half full and must give 2 MWh at once, from 45 % of the capacity.
    assert sized(smallest_battery(node(EASY_PEAK[::-1], initial_soc=0.5)))[1] == pytest.approx(2 / 0.45)


@pytest.mark.parametrize(
    ("load", "fcr", "keys", "expected"),
    [
        (0, 0, {}, (2, 1.8, 289.6)),
        (0, 100, {}, (0.88889, 0.8, 328.711)),
        (9, 100, {"within_grid": True}, (1.44444, 1.3, 309.156)),
        (9, 100, {}, (0.88889, 0.8, 328.711)),
    ],
)
def test_one_block_of_trading_and_fcr_by_hand(load, fcr, keys, expected):
    case = node(np.repeat([0, load], 8), np.repeat([20.0, 200], 8), fcr, fcr={"within_grid": False} | keys)
    found = dispatch(case, case.storage(2500, 2000))
    traded = found.schedule.charged_kwh / 1000, found.schedule.discharged_kwh / 1000
    assert (*traded, found.profit_eur) == pytest.approx(expected, rel=1e-4)
    assert found.fcr_eur == pytest.approx(fcr * (1 if keys else 2))


@pytest.mark.parametrize(
    ("keys", "profit"),
    [
        ({"lot_kw": 0}, 330.215),
        ({"cost_eur_per_mw": 100}, 289.6),
        ({"max_kw": 1000}, 309.156),
    ],
)
def test_one_block_with_other_bid_rules(keys, profit):
    case = node([0] * 16, np.repeat([20.0, 200], 8), 100, fcr=keys)
    assert dispatch(case, case.storage(2500, 2000)).profit_eur == pytest.approx(profit, rel=1e-4)


def test_a_block_may_have_to_open_with_its_margin():
    for from_start, fcr in ((False, 100), (True, 0)):  # it starts and ends 250 kWh short of the margin
        case = node([0] * 32, 0, np.repeat([100, 0], 16), initial_soc=0.05, fcr={"from_start": from_start})
        assert dispatch(case, case.storage(2500, 800)).fcr_eur == pytest.approx(fcr)


def test_a_negative_price_never_makes_it_burn_energy():
    """Charging 1 MW while it discharges 0.9 would earn (192 - 0.9 * 208) / 4 = 1.2 EUR."""
    case = node([0, 0], -200.0).during(slice(1))
    assert dispatch(case, case.storage(1000, 1000)).profit_eur == pytest.approx(0, abs=1e-9)


def test_two_prices_and_the_spread_needed_to_trade():
    for sell, profit in ((16.8, 0), (26.889, 0.25 * 0.9 * 10)):  # it takes 16.889 EUR/MWh
        case = node([0, 0]).with_series(buy_eur_per_mwh=[0, 500.0], sell_eur_per_mwh=[-50, sell])
        assert dispatch(case, case.storage(1000, 1000)).profit_eur == pytest.approx(profit, abs=1e-4)


#: Written off, 20 EUR/MW and 40 EUR/MWh over one block.
CHEAP = {"price_eur_per_kw": 0.02 * 2190 * 8, "price_eur_per_kwh": 0.04 * 2190 * 8}


def frontier_of_one_block(prices, weights, whole_lots):
    nodes = [node([0] * 16, 0, price, risk={"weights": weights, "whole_lots": whole_lots}, **CHEAP) for price in prices]
    table = congestion.risk_frontier(NodeScenarios(nodes, series([1 / 3] * 3).to_frame("probability")))
    loss, tail = (table[f"{name}_eur_per_year"] / 2190 for name in ("expected_loss", "cvar"))  # of the one block
    return table.assign(expected_loss_eur=loss, cvar_eur=tail, objective_eur=tail + table.index * (loss - tail))


@pytest.mark.parametrize("whole_lots", [False, True])
def test_a_risky_battery_is_built_only_above_a_weight_of_four_ninths(whole_lots):
    table = frontier_of_one_block([20, 80, 110], [0.44, 0.5, 1], whole_lots)
    assert table["objective_eur"].tolist() == pytest.approx([0, -69.444, -694.444], abs=1e-2)
    assert table["power_mw"].tolist() == pytest.approx([0, 25, 25])
    assert table.loc[1.0, ["capacity_mwh", "cvar_eur"]].tolist() == pytest.approx([13.8889, 555.556], rel=1e-4)


def test_a_battery_that_always_profits_has_a_negative_cvar():
    row = frontier_of_one_block([50, 80, 110], [0], True).iloc[0]
    assert row[["power_mw", "cvar_eur", "expected_loss_eur"]].tolist() == pytest.approx(
        [25, -194.444, -944.444], rel=1e-4
    )


def test_the_most_profitable_size_is_only_what_pays():
    assert most_profitable(node([0] * 16, 0, 42, **CHEAP)).storage.power_kw == 0
    found = most_profitable(node([0] * 16, 0, 43, **CHEAP))  # each MW costs 42.222 EUR
    assert (*sized(found.storage)[:2], found.fcr_eur) == pytest.approx((25, 13.8889, 25 * 43), rel=1e-4)


@pytest.mark.parametrize(("exponent", "life"), [(0.7612, 7.6036), (0.7162, 9.2991)])
def test_life_on_one_deep_cycle_a_day_by_hand(exponent, life):
    day = np.interp(np.arange(96) / 4, [0, 4, 12, 16, 24], [0.05, 0.95, 0.95, 0.05, 0.05])
    case = node(np.zeros(35_040), depth_exponent=exponent)
    storage = replace(case.storage(0.9 / 4, 1), charge_efficiency=1)  # both moves take all its power
    assert life_years(case, storage, np.append(np.tile(day, 365), 0.05)) == pytest.approx(life, rel=1e-4)


@pytest.mark.parametrize(("soc", "life"), [(0.5, 20.0), (0.05, 30.3)])
def test_idle_life(soc, life):
    case = node([0] * 4)
    assert life_years(case, case.storage(1, 1), np.full(5, soc)) == pytest.approx(life, abs=0.05)


def test_a_trickle_does_not_stop_calendar_ageing():
    case = node([0] * 96)
    stored_kwh = 500 + np.arange(97) % 2 / 1000
    assert life_years(case, case.storage(1000, 1000), stored_kwh) == pytest.approx(20.0, abs=0.1)  # as if idle


def test_the_rule_ends_where_it_starts_and_so_only_loses_at_a_flat_price():
    case = node([12] * 4 + [6] * 28, price=100.0)
    (run,) = congestion.dispatch_without_foresight(case, case.storage(2000, 8000)).parts
    assert run.schedule.stored_kwh[-1] == pytest.approx(run.schedule.stored_kwh[0])
    assert run.profit_eur == pytest.approx(2 * 92 - 2 / 0.9 * 108)


@pytest.mark.parametrize("seed", range(12))
def test_the_rule_keeps_a_cap_on_cycles_or_names_the_cycles_needed(seed):
    rng = np.random.default_rng(seed)
    swing = np.sin(np.arange(384) * np.pi / 48 + seed)
    load_mw = (8 + 3 * swing, -8 - 3 * swing, 11 * swing)[seed % 3]
    fcr = {"within_grid": True, "from_start": bool(seed % 2)}
    case = node(load_mw, rng.normal(80, 90, 384), 50.0, fcr=fcr)
    storage = case.storage(3000, 12_000)
    beyond_kwh = 250 * np.maximum(load_mw - 10, 0).sum(), 0.9 * 250 * np.maximum(-load_mw - 10, 0).sum()
    needed = max(beyond_kwh) / 12_000 / case.years  # by hand: what one overload takes in, another can give out

    for cap in (needed * 1.001, needed * 1.5, needed * 4):
        (run,) = congestion.dispatch_without_foresight(case.with_keys(max_cycles_per_year=cap), storage).parts
        assert run.schedule.discharged_kwh / 12_000 / case.years <= cap * (1 + 1e-6)
        assert run.schedule.stored_kwh[-1] == pytest.approx(run.schedule.stored_kwh[0])
    with pytest.raises(Infeasible, match=f"overloads alone take {needed:.4g} cycles a year"):
        congestion.dispatch_without_foresight(case.with_keys(max_cycles_per_year=0.99 * needed), storage)


def test_a_changed_key_or_series_acts_or_is_refused():
    case = node([0] * 4).with_keys(rating_kw=123, risk={"load_error_kw": 7}, fcr={"lot_kw": 0})
    assert (case.rating_kw, case.load_error_kw, case.keys.fcr.lot_kw, case.keys.fcr.within_grid) == (123, 7, 0, False)
    for values in ({"one_price": True}, {"site": "westhaven"}, {"rating_kw": None}):
        with pytest.raises(InputError, match=f"congestion.{next(iter(values))}"):
            case.with_keys(**values)
    with pytest.raises(InputError, match="reads no column 'load'"):
        case.with_series(load=1.0)


def test_days_for_the_scenarios_do_not_ask_the_smallest_battery_to_serve_a_higher_load():
    case = node(np.tile([6] * 92 + [12] * 4, 5))
    cases = congestion.scenarios(case, STUDY).nodes
    days = representative_days(cases, 2, with_margin(case), smallest_battery(case))
    assert days.counts.sum() == pytest.approx(5)


def test_the_kites_cycles_shorten_the_life():
    case = node([0] * 4).with_series(reserve_kwh=0.01, ripples_per_hour=40.0)
    life = life_years(case, case.storage(1, 1), np.full(5, 0.5))
    cycling, resting = 0.021 * np.exp(-0.01943 * 50) * (40 * 8760 * life) ** 0.5, 0.1723 * np.exp(0.007388 * 50)
    assert cycling + resting * (12 * life) ** 0.8 == pytest.approx(20)


def test_a_day_wears_as_often_as_it_counts():
    prices = np.concatenate([np.full(3 * 96, 50.0), np.repeat([0, 200.0], 48)])
    case = node(np.zeros(4 * 96), prices, fcr={"max_kw": 0}).with_series(reserve_kwh=np.repeat([450, 450, 450, 0], 96))
    quiet, busy = (dispatch(case.during(slice(at, at + 96)), case.storage(1000, 1000)) for at in (0, 288))
    lives = [
        congestion.indicators(congestion.NodeDispatch(case, parts, np.array(counts)))["life_years"]
        for parts, counts in (([quiet, busy], [3, 1]), ([quiet, quiet, quiet, busy], [1] * 4), ([quiet, busy], [1, 1]))
    ]
    assert lives[0] == pytest.approx(lives[1]) and lives[0] > lives[2]


@pytest.mark.parametrize(("one_price", "sold"), [(False, 20), (True, 90)])
def test_the_battery_buys_at_the_shortage_price(one_price, sold):
    frame = series([90, 90]).to_frame("shortage_eur_per_mwh").assign(surplus_eur_per_mwh=20)
    columns = trading_prices(frame, CongestionKeys(one_price=one_price))
    assert [columns[f"{side}_eur_per_mwh"].iloc[0] for side in ("buy", "sell")] == [90, sold]


def test_expected_profits_weigh_the_scenarios():
    case = node(EASY_PEAK)
    first, labels = smallest_dispatched(case), congestion.scenarios(case, STUDY).labels
    earned = labels.assign(**dict.fromkeys(first.earnings(), labels["load"].map({"low": 0, "medium": 1, "high": 10})))
    profits = congestion.margin_table(first, earned, first.storage)["profit_eur_per_year"]
    assert profits.iloc[1:].tolist() == pytest.approx([1, 0.6827 + 1.5865], abs=1e-3)
    by_factor = congestion.profit_by_factor(earned)
    assert by_factor.loc["Load", ["low", "medium", "high"]].tolist() == pytest.approx([0, 1, 10])
    assert by_factor.loc["FCR price"].tolist() == pytest.approx([0.6827 + 1.5865] * 3, abs=1e-3)


def test_capital_costs_are_those_published():
    for power, capacity, published, unit in SIZES:
        assert capex_eur(KEYS, power, capacity) / 1000 == pytest.approx(published, abs=unit)
    for years, rates in ((1, (18.75, 43.75)), (0.5, (9.38, 21.88)), (30 / 365, (1.54, 3.60))):
        assert (capex_eur(KEYS, 1, 0, years), capex_eur(KEYS, 0, 1, years)) == pytest.approx(rates, abs=0.0051)


def test_payback_offset_and_fee_from_the_published_profits():
    published = [(0.868, 14, 7.17), (0.907, 9, 11.26), (5.833, 3, 32.46), (7.154, 28, 3.58), (3.334, 24, 4.20)]
    for (_, _, capex, _), (profit, offset, payback) in zip(SIZES, [*published, (10.774, 5, 18.89)], strict=False):
        found = viability(capital_eur=capex, profit_eur_per_year=profit, life_years=30.7, amortisation_years=8)
        assert found["simple_payback_years"] == pytest.approx(payback, abs=0.005)
        assert round(100 * found["cost_offset_share"]) == offset
        assert found["pays_back_in_life"] == (payback < 30.7)
        assert found["fee_over_life_eur_per_year"] == pytest.approx(0.33443 * (payback > 30.7), abs=1e-5)
    assert found["fee_over_amortisation_eur_per_year"] == pytest.approx(14.7, abs=0.05)


@pytest.mark.parametrize(
    ("site", "power_mw", "with_margin_mw"), [("ijpolder", 3.725, 4.191), ("westhaven", 36.763, 37.229)]
)
def test_the_stand_ins_need_the_published_power(site, power_mw, with_margin_mw):
    _, whole, _, label = node_of({"congestion.site": site})
    peak = int(whole.load_kw.argmax())
    days = whole.during(slice(max(peak - 96, 0), peak + 96))
    assert [smallest_battery(days).power_kw, with_margin(days).power_kw] == pytest.approx(
        [1000 * power_mw, 1000 * with_margin_mw], abs=5.1
    )
    assert label == " (synthetic load, imbalance prices and FCR prices)"


def test_the_27_scenarios_have_the_published_probabilities():
    cases = congestion.scenarios(node([5, 5], 100.0, 40), STUDY)
    by_load = cases.labels.groupby("load")["probability"].sum()
    assert by_load[["low", "medium", "high"]].tolist() == pytest.approx([0.15865, 0.6827, 0.15865], abs=2e-5)
    assert KEYS.risk.margin == pytest.approx(norm.ppf(0.99), abs=0.005)
    columns = ["load_kw", "sell_eur_per_mwh", "fcr_eur_per_mw_h"]
    assert len({tuple(each.frame[columns].iloc[0]) for each in cases.nodes}) == 27
    assert cases.nodes[2].frame[columns].iloc[0].tolist() == pytest.approx([4600, 70, 13])
    assert cases.labels.iloc[2].tolist()[:3] == ["low", "low", "high"]


def test_statistics_by_hand_and_of_the_stand_ins():
    assert list(node([11, 12, 10, -13, 0]).statistics().values()) == [10, 12, -13, 0.5, 0.75, 1.5]
    table = congestion.stand_in_statistics(0).drop(columns="longest_overload_hours")
    for site, name in NAMES.items():
        assert table.loc[f"{name}, synthetic"].tolist() == pytest.approx(PUBLISHED.loc[site, table.columns].tolist())


def random_node(seed, days=1):
    rng, steps = np.random.default_rng(seed), 96 * days
    load = 8 + 3 * np.sin(np.arange(steps) * np.pi / 48) + rng.normal(0, 0.3, steps)
    return node(load, rng.normal(50, 120, steps), np.repeat(rng.uniform(0, 150, steps // 16), 16), gap=1e-3, fcr={})


@pytest.mark.parametrize("seed", range(2))
def test_more_freedom_never_loses_and_a_tighter_limit_never_saves(seed):
    case = random_node(seed)
    first, second = dispatch(case, smallest_battery(case)), most_profitable(case)
    net = [each.profit_eur - sized(each.storage)[2] * case.years / 8 for each in (first, second)]
    assert net[1] >= net[0] - 1e-3 * abs(net[1])
    assert sized(with_margin(case))[2] > sized(first.storage)[2]
    for each in (first, second):
        assert np.abs(each.schedule.export_kw).max() <= 10_000.001
        assert (np.abs(each.schedule.export_kw) + each.bids_kw[case.blocks]).max() <= 10_000.001
        assert each.bids_kw % 1000 == pytest.approx(0)


def test_representative_days_of_a_repeating_period_are_exact():
    day = random_node(3)
    keys = day.keys.model_copy(update={"risk": day.keys.risk.model_copy(update={"weights": (0.5,)})})
    thrice = replace(random_node(3, 3), keys=keys)
    thrice = thrice.with_series(**{name: np.tile(day.frame[name], 3) for name in day.frame if name != "fcr_block"})
    every = congestion.scenarios(thrice, STUDY)
    cases = NodeScenarios(every.nodes[::13], every.labels[::13].assign(probability=1 / 3))
    estimate = congestion.risk_frontier(cases, representative_days(cases.nodes, 1))
    assert estimate.iloc[0].tolist() == pytest.approx(congestion.risk_frontier(cases).iloc[0].tolist(), rel=5e-3)


def test_representative_days_count_for_their_clusters():
    case = node(np.zeros(96 * 5), 0, np.repeat([10, 11, 12, 80, 80], 96))
    found = representative_days([case], 2, case.storage(1, 1))
    assert (found.parts, found.counts.tolist()) == ([slice(96, 192), slice(288, 384)], [3, 2])


def test_scenarios_that_share_a_programme_earn_what_they_do_apart():
    every = congestion.scenarios(replace(random_node(0, 2), keys=CongestionKeys(fcr={"lot_kw": 0}, gap=0)), STUDY)
    cases, storage = NodeScenarios(every.nodes[::13], every.labels[::13]), every.nodes[0].storage(6000, 30_000)
    sample = representative_days(cases.nodes, 1, storage)
    apart = [congestion.best_dispatch(each, storage, sample).earnings()["profit_eur_per_year"] for each in cases.nodes]
    assert risk.dispatch_scenarios(cases, storage, sample)["profit_eur_per_year"].tolist() == pytest.approx(apart)


def test_a_day_that_cannot_be_repeated_stands_for_no_other():
    loads = np.repeat([0, 0, 0, 10.01, 0], 96)
    case = node(loads, 0, np.repeat([10, 11, 12, 80, 80], 96))
    assert representative_days([case], 3, smallest_battery(case)).parts == [slice(96, 192), slice(384, 480)]
    with pytest.raises(InputError, match="set congestion.days and congestion.risk.days to all"):
        representative_days([case.with_series(load_kw=10_010.0)], 3, smallest_battery(case))


def test_days_give_the_figures_of_the_period_that_they_make_up():
    """Three days without a spread and one with; only that one cycles, within a cap for all four."""
    prices = np.concatenate([np.full(3 * 96, 50.0), np.repeat([0, 200, 0, 200.0], 24)])
    case = node(np.zeros(4 * 96), prices, max_cycles_per_year=365 / 4, fcr={"max_kw": 0})
    battery = case.storage(1000, 1000)
    found = congestion.indicators(congestion.best_dispatch(case, battery, representative_days([case], 2, battery)))
    assert found["cycles_a_year_count"] == pytest.approx(365 / 4)
    assert found["profit_eur_per_year"] == pytest.approx((192 - 8 / 0.9) * 365 / 4)


def test_a_size_chosen_on_quiet_days_still_serves_the_worst():
    load = np.zeros(96 * 5)
    load[100:104] = 12
    case = node(load)
    quiet = representative_days(case, 1)
    assert not quiet.split(case)[0].overload_kw.any()
    assert sized(congestion.most_profitable(case, quiet).storage)[:2] == pytest.approx((2, 2 / 0.9))


def test_scenarios_in_parallel_and_from_checkpoints(tmp_path, monkeypatch):
    every = congestion.scenarios(node([0] * 16, np.repeat([20.0, 200], 8), 100), STUDY)
    cases, storage = NodeScenarios(every.nodes[12:14], every.labels[12:14]), every.nodes[0].storage(2500, 2000)
    table = risk.dispatch_scenarios(cases, storage, workers=2, checkpoints=tmp_path)
    by_block = table["profit_eur_per_year"] / 2190
    assert by_block.tolist() == pytest.approx([289.6, 328.711], rel=1e-4)  # at 70 EUR/MW no bid pays
    monkeypatch.delattr(risk, "dispatch_each")
    assert risk.dispatch_scenarios(cases, storage, checkpoints=tmp_path).equals(table)


def test_smoothing_sets_the_size_beside_kites():
    class Kite:
        rated_power_kw = 100

        def __call__(self, wind):
            return KiteOutput(*(value * np.ones(wind.size) for value in (50, 1, 140, 45)))

    case = node(EASY_PEAK).with_series(wind_speed_m_s=10.0)
    kites = congestion.kite_count(case, Kite())
    cases = {
        str(smoothing): congestion.with_kites(case, Kite(), kites, smoothing=smoothing) for smoothing in (False, True)
    }
    table = congestion.compare_cases({"No kites": smallest_dispatched(case)}, cases)
    assert kites == 20  # their 1 MW halves the overload, and they ask 2.8 MW and 20 kWh each way
    # Without smoothing the node carries those 2.8 MW as they reel in, and the battery must make room for them.
    assert table["power_mw"].tolist() == pytest.approx([2, 3.8, 3.8])
    assert table["capacity_mwh"].tolist() == pytest.approx(np.array([2, 3.8, 1.04]) / 0.9)


def test_the_smallest_battery_bounds_a_size_only_on_representative_days():
    case = node(np.zeros(96 * 2))
    given = case.storage(300, 700)
    on_one_day = congestion.most_profitable(case, representative_days(case, 1), smallest=given)
    assert sized(on_one_day.storage)[:2] == pytest.approx((0.3, 0.7))
    assert congestion.most_profitable(case, smallest=given).storage.power_kw == 0


def test_a_node_without_overload_needs_no_battery():
    case = node([5] * 16, 50.0, 100)
    found = congestion.indicators(smallest_dispatched(case))
    assert (found["capex_eur"], found["profit_eur_per_year"]) == pytest.approx((0, 0), abs=1e-3)
    assert np.isnan(found["life_years"])
    assert list(found) == list(congestion.indicators(smallest_dispatched(node(EASY_PEAK))))


def test_a_margin_beyond_the_rating_is_refused():
    with pytest.raises(InputError, match="lower congestion.risk.load_error_kw"):
        with_margin(replace(node(EASY_PEAK), load_error_kw=5000))


def test_measured_load_with_tennet_and_fcr_prices_of_2021(reference):
    balancing = reference / "balancing"
    study, whole, notes, label = node_of(
        {
            "series.node_load.file": reference / "sites/openstef_substation_HAL_wind_solar_split.csv",
            "series.imbalance.file": balancing / "tennet_imbalance_2021_utc_interval_end.csv.gz",
            "series.fcr": {"file": balancing / "regelleistung_fcr_2021.csv", "fill": "previous", "max_gap_hours": 24},
            "congestion.risk.imbalance.low_file": balancing / "tennet_imbalance_2020_utc_interval_end.csv.gz",
        }
    )
    assert (label, whole.load_kw.mean()) == ("", pytest.approx(2328, abs=1))
    assert any("rating_kw is not given" in note for note in notes)
    first = smallest_dispatched(whole, 2)
    assert first.storage.power_kw >= whole.overload_kw.max() > 0
    worst = congestion.dispatch_worst_days(whole, first.storage)
    assert np.abs(worst.schedule.export_kw).max() <= whole.rating_kw + 1e-3 < np.abs(worst.node.load_kw).max()
    second = congestion.most_profitable(whole, representative_days(whole, 2, first.storage), smallest=first.storage)
    table = congestion.compare_dispatches({"M1": first, "M2": second})
    net = table["profit_eur_per_year"] - table["capex_eur"] / 8
    assert net["M2"] >= net["M1"] - 1e-3 * abs(net["M2"]) and (table["life_years"] < 30.3).all()
    low = congestion.scenarios(whole, study).nodes[0].frame["buy_eur_per_mwh"]
    assert low.mean() < 0.5 * whole.frame["buy_eur_per_mwh"].mean()  # 2020 was far cheaper than the autumn of 2021
