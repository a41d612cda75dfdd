"""Worked cases and published figures of Siemensma (2022). The cases were worked by hand, to a tolerance of 1e-3."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from awehps import InputError, Storage, optimal_dispatch
from awehps.applications.market.fleet import slices_against_planner
from awehps.applications.markets import capacity, estimates, planner, price_taker, shaving
from awehps.applications.markets.activation import Recovery, activate, energy_prices
from awehps.applications.markets.estimates import Afrr
from awehps.applications.markets.siemensma import ACTIVE_SHARE, FCR_MW, SMALL_UNIT, SYSTEM
from awehps.applications.markets.slices import RATED, Trader, round_trip, slice_of, store_of, trade_in_slices
from awehps.applications.markets.system import DayAheadMarket, Generators, reserve_volume_mw
from awehps.dispatch.problem import Infeasible
from tests.helpers import series

FLOW = 0.75**0.5
UNIT = store_of(1, 2, 0.9)
UNEVEN = Storage(capacity_kwh=10_000, power_kw=4000, charge_efficiency=0.8, discharge_efficiency=0.5)
TWO = Generators(("cheap", "dear"), np.array([100.0, 200]), np.array([10.0, 50]), np.zeros(2), np.full(2, np.inf))
MARKET_MW = np.array([150.0, 200])
CCGT_1, CCGT_2, STORAGE = 4, 5, 8


def near(expected):
    return pytest.approx(np.asarray(expected, dtype=float), abs=1e-3)


def afrr(called, energy, capacity_price=0.0):
    called = np.array(called, dtype=float)
    return Afrr(called, np.array(energy, dtype=float).reshape(2, -1) + 0 * called, capacity_price + 0 * called)


def test_case_a_arbitrage():
    prices = [20.0, 80, 10, 100]
    schedule = optimal_dispatch(series(prices), UNIT, site=RATED)
    assert schedule.charge_kw == near([1000, 0, 1000, 0])
    assert schedule.discharge_kw == near([0, 720, 0, 900])
    assert schedule.revenue_eur == near(117.60)
    sold_mw, stored_kwh = Trader(UNIT, 4)(np.array(prices), 1000)
    assert sold_mw == near([-1, 0.72, -1, 0.9])
    assert stored_kwh == near([1000, 1900, 1100, 2000, 1000])


def test_case_a_foresight():
    best = price_taker.with_foresight(series([50, 50], step="15min"), UNIT, afrr([[0.5, 0], [0, 0.5]], [200, 20], 10))
    assert best.bid_kw / 1000 == near([[1, 1], [0.8827, 1]])
    assert best.schedule.charge_kw / 1000 == near([0.1173, 0])
    assert list(best.income_eur.values()) == near([-1.466, 9.707, 22.5])
    assert best.total_eur == near(30.741)


def test_case_a_peak_shaving():
    given = np.array([4000.0, 6000, 10_000, 6000]), series([10, 10, 10, 100]), store_of(2, 4, 0.9)
    assert -shaving.levelled(*given, fill_valleys=False).export_kw.min() == near(8000)
    for schedule in (shaving.levelled(*given), shaving.narrowed(*given, step_kw=1000)):
        assert [-schedule.export_kw.min(), -schedule.export_kw.max()] == near([8000, 6000])
    # Under a top of 8 MW the store gives 2 MW in the third hour, so of the 2 MWh above half nothing is left to sell in
    # the dear last one. It buys back the missing 2 / 9 MWh there, having filled up at 10 EUR/MWh.
    traded_eur = shaving.levelled(*given, fill_valleys=False).revenue_eur + 800  # the load costs 800 EUR
    assert traded_eur == near(10 * (2 - 2 / 0.9) - 100 * 2 / 9 / 0.9)
    assert shaving.levelled(*given, initial_fill=0.75).stored_kwh[[0, -1]] == near([3000, 2000])
    # Left alone it would fill up and sell the upper 2 MWh last. The level makes it give 1 MW in the third hour.
    fixed = shaving.below_level(*given, top_kw=9000)
    assert fixed.discharge_kw == near([0, 0, 1000, 800])
    with pytest.raises(Infeasible, match="level of the net load"):
        shaving.below_level(*given, top_kw=7900)


@pytest.mark.parametrize(
    ("rule", "eur"), [("full", 7.586), ("half", 3.793), ("upward_losses", (0.75 * 64.005 - 23.545) / 4)]
)
def test_case_a_closed_forms(rule, eur):
    assert estimates.activation_eur_per_hour(1, 0.75, ACTIVE_SHARE, np.array([150, 50]), rule) / 4 == near(eur)


def test_case_b_planner():
    demand = np.array([65.0, 125])
    for pricing in ("dual", "dearest"):
        before = DayAheadMarket(TWO, pricing).clear(demand)
        assert [before.cost_eur, *before.price_eur_per_mwh] == near([2900, 10, 50])
    after, schedule = planner.least_cost(TWO, demand, store_of(60, 200, 0.9))
    assert [schedule.charge_kw[0] / 1000, schedule.discharge_kw[1] / 1000] == near([30.864, 25])
    assert [after.cost_eur, *after.price_eur_per_mwh] == near([1958.642, 10, 12.346])


@pytest.mark.parametrize(("count", "cost"), [(1, 3014), (6, 2290), (60, 1958.90)])
def test_case_b_slices(count, cost):
    trader = Trader(slice_of(store_of(60, 200, 0.9), count), 2)
    done = trade_in_slices(DayAheadMarket(TWO), np.array([65.0, 125]), trader, np.full(count, 100_000 / count))
    assert done.clearing.cost_eur == near(cost)
    assert count < 60 or done.sold_mw.any(axis=0).sum() == 31
    assert count > 1 or done.clearing.price_eur_per_mwh.tolist() == [50, 10]


def hour_of_case_c(fleet_mw):
    share = capacity.storage_offers(np.array([0.5]), 0.75)
    offer = np.hstack([np.tile(SYSTEM.reserve_mw, (2, 1)), share * fleet_mw])
    units = np.tile(capacity.generator_prices(SYSTEM, np.array([175.0])), (2, 1))
    asked = np.hstack([units, capacity.storage_prices(share, 6)])
    return capacity.clear_capacity(offer[:, None], asked[:, None], MARKET_MW)


def test_case_c_capacity():
    day_ahead = DayAheadMarket(SYSTEM).clear(np.array([3300.0]))
    assert [day_ahead.price_eur_per_mwh[0], day_ahead.cost_eur] == near([175, 247_800])
    auction = hour_of_case_c(100)
    assert auction.price_eur_per_mw_hour[0, 0] == near([175, 140, 105, 70, 35, 0, 210.843, 481.928, 8])
    assert auction.price_eur_per_mw_hour[1, 0, STORAGE] == near(6)
    assert auction.award_mw[:, 0, [CCGT_2, STORAGE, CCGT_1]] == near([[53.535, 75, 21.465], [53.535, 100, 46.465]])
    assert auction.paid_eur.sum(axis=(1, 2)) == near([1351.275, 2226.275])
    assert auction.dearest_eur_per_mw_hour.ravel() == near([35, 35])
    assert hour_of_case_c(0).paid_eur.sum(axis=(1, 2)) == near([6888.135, 19_215.394])
    for fleet_mw in (250, 500):
        assert hour_of_case_c(fleet_mw).award_mw[:, 0, STORAGE] == near([96.465, 146.465])


def called_in_case_c(need_mw, stored_kwh=500_000.0):
    fleet, price = store_of(100, 1000, FLOW), np.array([175.0])
    return activate(
        np.array(need_mw, dtype=float)[:, None],
        hour_of_case_c(100).award_mw,
        energy_prices(SYSTEM, fleet, 1, price),
        fleet,
        np.array([stored_kwh]),
        step_hours=0.25,
        price_eur_per_mwh=price,
        recovery=Recovery.of((0.2, 0.8), (0.05, 0.95), np.zeros((2, 1), dtype=bool)),
    )


def test_case_c_activation():
    up, down = called_in_case_c([60, 0]), called_in_case_c([0, 80])
    assert up.called_mw[0, 0, [CCGT_1, STORAGE, CCGT_2]] == near([21.465, 38.535, 0])
    assert [up.price_eur_per_mwh[0, 0], up.stored_kwh[1, 0] / 1000 - 500] == near([202.073, -11.124])
    assert down.called_mw[1, 0, [CCGT_2, STORAGE, CCGT_1]] == near([53.535, 26.465, 0])
    assert [down.price_eur_per_mwh[1, 0], down.stored_kwh[1, 0] / 1000 - 500] == near([151.554, 5.730])


def test_what_a_store_cannot_give_passes_down_the_merit_order():
    done = called_in_case_c([100, 0], stored_kwh=2500 / FLOW)  # 10 MW for a quarter of an hour
    assert done.called_mw[0, 0, [CCGT_1, STORAGE, CCGT_2]] == near([21.465, 10, 53.535])
    assert [done.shortfall_mw[0, 0], done.price_eur_per_mwh[0, 0], done.stored_kwh[1, 0]] == near([15, 210, 0])


def unevenly_lossy(fill, need_mw, step_hours, prices):
    need = np.array(need_mw, dtype=float)
    return activate(
        need,
        np.full((*need.shape, 1), 4.0),
        np.zeros((*need.shape, 1)),
        UNEVEN,
        np.array([10_000 * fill]),
        step_hours=step_hours,
        price_eur_per_mwh=np.array(prices, dtype=float),
        recovery=Recovery.of((0.2, 0.8), (0, 1), np.ones((2, 1), dtype=bool)),
    )


def test_each_efficiency_acts_on_its_own_side():
    assert energy_prices(TWO, UNEVEN, 1, np.array([100.0]))[:, 0] == near([[12, 60, 200], [9, 45, 80]])
    # Room for 0.4 MWh takes 0.5 MWh from the grid, which is 2 MW for a quarter of an hour.
    assert unevenly_lossy(0.96, [[0], [4]], 0.25, [50]).called_mw.ravel() == near([0, 2])
    # The 4 MWh above half are sold as 2 MWh, in the dearest of the next four hours.
    assert unevenly_lossy(0.9, np.zeros((2, 5)), 1, [10, 90, 50, 20, 999]).bought_mw.ravel() == near([0, -2, 0, 0, 0])
    trader, prices = Trader(replace(UNEVEN, power_kw=1000), 2), np.array([1.0, 100])
    assert trader(prices, 5000)[0] == near([-1, 0.4])
    assert [*trader(prices, 0)[0], *trader(prices, 10_000)[0]] == near([-1, -1, 1, 1])  # half full is out of reach


def test_each_knee_shrinks_its_own_offer():
    assert capacity.storage_offers(np.array([0.1, 0.75]), 0.8, knees=(0.2, 0.5)) == near([[0.4, 0.8], [1, 0.5]])


def test_v1_a_half_full_flow_fleet_offers_75_up_and_100_down():
    assert 100 * capacity.storage_offers(np.array([0.5]), round_trip(store_of(100, 1000, FLOW))) == near([[75], [100]])


def test_v2_the_rule_offers_what_lasts_the_block():
    assert price_taker.rule_bids_kw(Storage(capacity_kwh=24, power_kw=5), 0.7, 24, risk=1) == near([0.7, 0.3])


def test_v3_reserve_is_the_ramp_in_the_activation_time():
    assert reserve_volume_mw(100, 0.3 / 15, 5) == near(10)
    assert SYSTEM.reserve_mw == near([0.07, 0.07, 16.335, 16.335, 53.535, 53.535, 53.535, 136.535])
    assert SYSTEM.ramp_mw_per_hour == near([0.84, 0.84, 196.02, 196.02, 642.42, 642.42, 642.42, 1638.42])


@pytest.mark.parametrize(("each_way", "returned_mwh"), [(0.866, 0.74996), (0.99, 0.9801)])
def test_v4_round_trip(each_way, returned_mwh):
    sold_mw, _ = Trader(store_of(1, 10, each_way), 2)(np.array([1.0, 100]), 5000)
    assert sold_mw == pytest.approx([-1, returned_mwh], abs=1e-5)


def test_v5_and_the_shortcut():
    fleet = store_of(500, 5000, FLOW)
    left = planner.day_ahead_fleet(fleet, 200, 200)  # eq. 6.15 leaves 300 MW; the thesis's text says 200
    assert [left.power_kw / 1000, left.capacity_kwh / 1000] == near([300, 3000])
    assert planner.day_ahead_fleet(fleet, 75, 200).power_kw / 1000 == near(400)
    assert 300 - planner.day_ahead_fleet(fleet, 200, 200, FCR_MW).power_kw / 1000 == pytest.approx(116, abs=0.05)
    assert planner.day_ahead_fleet(store_of(100, 1000, FLOW), 200, 200) is None


def test_v6_offers_at_random_states_of_charge():
    fills = np.random.default_rng(0).random((4000, 50))
    offers = 2 * capacity.storage_offers(fills, 0.75).sum(axis=-1)
    assert offers.mean(axis=1) == pytest.approx([60, 80], abs=0.2)  # the integrals of the two ramps
    assert offers.std(axis=1) == pytest.approx([3.2, 4.3], abs=0.15)
    assert (np.array([56, 82.41]) - offers.mean(axis=1)) / offers.std(axis=1) == pytest.approx([-1.2, 0.6], abs=0.1)


def test_v13_slices_nearly_equal_the_planner():
    reach, without, planned = slices_against_planner((1, 10, 50))
    assert [without, planned] == pytest.approx([8_659_341, 7_763_711], abs=1)
    assert reach.tolist() == pytest.approx([0.960, 0.995, 0.998], abs=5e-4)
    assert reach[50] >= 0.99


def test_a_ramp_limit_parts_the_two_prices():
    # The cheap unit gains 30 MW an hour. One more MW in the first hour lets it replace a dear one in the second.
    slow, demand = replace(TWO, ramp_per_minute=np.array([0.3 / 60, np.inf])), np.array([20.0, 90])
    dual, dearest = (DayAheadMarket(slow, pricing).clear(demand) for pricing in ("dual", "dearest"))
    assert dual.generation_mw == near([[20, 0], [50, 40]])
    assert [*dual.price_eur_per_mwh, *dearest.price_eur_per_mwh] == near([-30, 50, 10, 50])
    for either_way in (demand, demand[::-1]):
        assert planner.least_cost(slow, either_way, store_of(0, 1, 0.9))[0].cost_eur == near(2700)
    with pytest.raises(InputError, match="cannot follow a demand that changes by up to 290 MW"):
        DayAheadMarket(slow).clear(np.array([0.0, 290]))
    with pytest.raises(InputError, match="is 301 MW in some hour"):
        DayAheadMarket(slow).clear(np.array([301.0]))


def test_the_sorted_auction_is_the_linear_programme():
    rng = np.random.default_rng(1)
    offer, asked = rng.uniform(0, 40, (2, 6, 10)), rng.uniform(0, 50, (2, 6, 10))
    auction = capacity.clear_capacity(offer, asked, MARKET_MW)
    assert 0 < np.count_nonzero(auction.shortfall_mw) < 12
    for side, hour in np.ndindex(2, 6):
        bounds, size = [(0, most) for most in offer[side, hour]], min(MARKET_MW[side], offer[side, hour].sum())
        best = linprog(asked[side, hour], A_eq=np.ones((1, 10)), b_eq=[size], bounds=bounds)
        assert auction.paid_eur[side, hour].sum() == near(best.fun)
        assert auction.shortfall_mw[side, hour] == near(MARKET_MW[side] - size)


def test_a_paired_store_wins_both_ways_or_not_at_all():
    # The store saves 9 on upward reserve, and costs 4 more, or 14 more, on downward reserve.
    offer, size = np.full((2, 2, 2), 10.0), np.array([10.0, 10])
    asked = np.array([[[10.0, 1], [10, 1]], [[1, 5], [1, 15]]])
    assert capacity.clear_capacity(offer, asked, size).award_mw[..., 1] == near([[10, 10], [0, 0]])
    assert capacity.clear_in_pairs(offer, asked, size, 1).award_mw[..., 1] == near([[10, 0], [10, 0]])


def test_the_rule_bids_from_its_state_and_logs_what_it_cannot_give():
    store, called = Storage(capacity_kwh=100, power_kw=40, discharge_efficiency=0.8), [[0.01] * 16, [0] * 16]
    never = {"soft": (0, 1), "hard": (0, 1)}
    given = series([50] * 16, step="15min"), store, afrr(called, [100, 0], 10)
    # 20 kW for an hour take 25 kWh, then 10 kW take 12.5 kWh, and so on.
    hourly = price_taker.by_rule(*given, np.arange(16) // 4, **never)
    assert hourly.bid_kw[:, ::4] == near([[20, 10, 5, 2.5], [20, 30, 35, 37.5]])
    assert list(hourly.income_eur.values()) == near([0, 1.6, 3.75])
    one_block = price_taker.by_rule(*given, np.zeros(16, dtype=int), **never)
    assert one_block.undelivered_kwh == near(80 - 40)
    one_block.schedule.check()
    careful = price_taker.by_rule(*given, np.zeros(16, dtype=int), risk=1, **never)
    assert careful.bid_kw[:, 0] == near([12.5, 12.5])  # 50 kWh over four hours


@pytest.mark.parametrize(("hard", "bought_kw"), [(0.05, [0, 0, 0, 30, 0, 0]), (0.15, [0, 30, 0, 0, 0, 0])])
def test_recovery_waits_for_the_best_hour_unless_the_bound_is_hard(hard, bought_kw):
    # The first hour takes the store from 50 to 10 kWh. It can draw 30 kW; the cheapest hour, the sixth, is too late.
    store, market = (
        Storage(capacity_kwh=100, power_kw=30, discharge_efficiency=0.75),
        afrr([[1] + [0] * 5, [0] * 6], [0, 0]),
    )
    prices, blocks = series([50, 50, 40, 20, 30, 0]), np.arange(6)
    done = price_taker.by_rule(prices, store, market, blocks, risk=10, hard=(hard, 0.95))
    assert done.schedule.charge_kw == near(bought_kw)
    done.schedule.check()


def test_price_statistics():
    market = afrr([[1, 1, 1, 1, 1, 1, 0, 0], [0] * 8], [[60, 10, 50, 20, 40, 30, 999, 999], [0] * 8])
    bins = estimates.price_bins(market)
    assert bins.iloc[:3].to_numpy() == near([[0.25, 15], [0.25, 35], [0.25, 55]])
    assert [*market.active_share, *market.mean_eur_per_mwh] == near([0.75, 0, 35, 0])
    load = np.linspace(7000, 14_000, 8)
    curved = replace(market, energy_eur_per_mwh=np.array([np.where(load < 12_500, (load / 1000) ** 2, 0), 0 * load]))
    fits = estimates.load_fits(load, load / 100, curved)
    assert list(fits) == ["Day-ahead", "Up"]
    assert [fits["Day-ahead"](9500), fits["Up"](9500)] == near([95, 90.25])


def test_two_stages_stay_below_the_bound_under_its_constraints():
    rng = np.random.default_rng(2)
    called = rng.random((2, 24)) * (rng.random((2, 24)) < 0.45)
    given = series(rng.uniform(20, 150, 6).repeat(4), step="15min"), SMALL_UNIT, afrr(called, [160, 30], 12)
    idle, keen = (price_taker.in_two_stages(*given, (w, w), headroom=True) for w in (0, 6))
    assert idle.total_eur == near(optimal_dispatch(given[0], SMALL_UNIT, site=RATED).revenue_eur)
    assert keen.income_eur["capacity"] > 0
    assert keen.income_eur["day_ahead"] < idle.income_eur["day_ahead"]
    assert max(idle.total_eur, keen.total_eur) <= price_taker.with_foresight(*given).total_eur + 1e-6


def test_the_second_stage_falls_short_by_as_little_as_it_can():
    # 1 MW is called for an hour. Buying 1 MW meanwhile brings 900 kWh to the 50 stored, and 90 % of that is given.
    market = afrr([[1] * 4, [0] * 4], [[10, 100, 100, 100], [0] * 4], 10)
    done = price_taker.in_two_stages(series([50] * 4, step="15min"), store_of(1, 0.1, 0.9), market)
    assert done.undelivered_kwh == near(1000 - 0.9 * 950)
    assert done.called_kw[0, 0] == near(4 * 0.9 * (225 - 50))  # where it pays least, it gives only what it cannot keep
