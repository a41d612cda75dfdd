"""Cases worked by hand, to a tolerance of 1e-3, and the published figures of Siemensma (2022)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from awehps import InputError, Storage, optimal_dispatch
from awehps.applications import balancing, fleet, markets
from awehps.applications.balancing.rule import rule_bids_kw
from awehps.applications.fleet import RAMPING_SYSTEM, DayAheadMarket, Generators, bids
from awehps.applications.fleet.auction import clear_capacity, clear_in_pairs
from awehps.applications.fleet.planner import fleet_beside_reserves
from awehps.applications.fleet.trader import Trader
from awehps.applications.markets import DOWN, RATED_AT_GRID, UP, RecoveryBounds, siemensma, storage_in_mw
from awehps.applications.markets.activation import activate, start_recovery
from awehps.applications.markets.shaving import _ShavingProgramme
from awehps.applications.programme import Infeasible
from tests.helpers import series

FLOW = 0.75**0.5
UNIT = storage_in_mw(1, 2, 0.9)
UNEVEN = Storage(capacity_kwh=10_000, power_kw=4000, charge_efficiency=0.8, discharge_efficiency=0.5)
TWO = Generators(
    names=("cheap", "dear"),
    capacity_mw=np.array([100.0, 200]),
    cost_eur_per_mwh=np.array([10.0, 50]),
    minimum_mw=np.zeros(2),
    ramp_per_minute=np.full(2, np.inf),
)
MARKET_MW = np.array([150.0, 200])
# Bidders in the thesis's system with one store.
CCGT_1 = 4
CCGT_2 = 5
STORAGE = 8
YES = np.array([True])
NO = np.array([False])
NEVER_RECOVERS = RecoveryBounds(soft_low=0, soft_high=1, hard_low=0, hard_high=1)


def near(expected):
    return pytest.approx(np.asarray(expected, dtype=float), abs=1e-3)


def afrr(called, energy, capacity_price=0.0):
    called = np.array(called, dtype=float)
    return balancing.AfrrMarket(
        called, np.array(energy, dtype=float).reshape(2, -1) + 0 * called, capacity_price + 0 * called
    )


def test_a_trader_does_as_the_optimiser():
    prices = [20.0, 80, 10, 100]
    schedule = optimal_dispatch(series(prices), UNIT, site=RATED_AT_GRID)
    assert schedule.charge_kw == near([1000, 0, 1000, 0])
    assert schedule.discharge_kw == near([0, 720, 0, 900])
    assert schedule.revenue_eur == near(117.60)
    sold_mw, stored_kwh = Trader(UNIT, 4).trade(np.array(prices), 1000, 1000)
    assert sold_mw == near([-1, 0.72, -1, 0.9])
    assert stored_kwh == near([1000, 1900, 1100, 2000, 1000])


def test_foresight_shares_power_between_trades_and_bids():
    best = balancing.bid_with_foresight(series([50, 50], step="15min"), UNIT, afrr([[0.5, 0], [0, 0.5]], [200, 20], 10))
    assert best.bid_kw / 1000 == near([[1, 1], [0.8827, 1]])
    assert best.schedule.charge_kw / 1000 == near([0.1173, 0])
    assert list(best.income_eur.values()) == near([-1.466, 9.707, 22.5])
    assert best.total_eur == near(30.741)


def shaving_case():
    return np.array([4000.0, 6000, 10_000, 6000]), series([10, 10, 10, 100]), storage_in_mw(2, 4, 0.9)


def test_the_lowest_peak_trades_as_well_as_it_allows():
    schedule = markets.lowest_peak(*shaving_case())
    assert -schedule.export_kw.min() == near(8000)
    # Under a top of 8 MW the store gives 2 MW in the third hour, so of the 2 MWh above half nothing is left to sell in
    # the dear last one. It buys back the missing 2 / 9 MWh there, having filled up at 10 EUR/MWh.
    traded_eur = schedule.revenue_eur + 800  # the load costs 800 EUR
    assert traded_eur == near(10 * (2 - 2 / 0.9) - 100 * 2 / 9 / 0.9)


def test_levelling_finds_the_levels_that_narrowing_reaches_in_steps():
    for schedule in (markets.level_load(*shaving_case()), markets.narrow_levels(*shaving_case(), step_kw=1000)):
        assert [-schedule.export_kw.min(), -schedule.export_kw.max()] == near([8000, 6000])
    assert markets.level_load(*shaving_case(), initial_fill=0.75).stored_kwh[[0, -1]] == near([3000, 2000])


def test_a_fixed_level_limits_trading():
    # Left alone it would fill up and sell the upper 2 MWh last. The level makes it give 1 MW in the third hour.
    assert markets.trade_below_level(*shaving_case(), top_kw=9000).discharge_kw == near([0, 0, 1000, 800])
    with pytest.raises(Infeasible, match="level of the net load"):
        markets.trade_below_level(*shaving_case(), top_kw=7900)


@pytest.mark.parametrize(
    ("rule", "eur"), [("full", 7.586), ("half", 3.793), ("upward_losses", (0.75 * 64.005 - 23.545) / 4)]
)
def test_closed_forms_at_the_dutch_shares_of_2021(rule, eur):
    assert balancing.activation_eur_per_hour(1, 0.75, siemensma.ACTIVE_SHARE, np.array([150, 50]), rule) / 4 == near(
        eur
    )


def test_a_planner_charges_until_the_dear_unit_stops():
    demand = np.array([65.0, 125])
    for pricing in ("dual", "dearest"):
        before = DayAheadMarket(TWO, pricing).clear(demand)
        assert [before.cost_eur, *before.price_eur_per_mwh] == near([2900, 10, 50])
    planned = fleet.least_cost_dispatch(TWO, demand, storage_in_mw(60, 200, 0.9))
    after = planned.clearing
    schedule = planned.schedule
    assert [schedule.charge_kw[0] / 1000, schedule.discharge_kw[1] / 1000] == near([30.864, 25])
    assert [after.cost_eur, *after.price_eur_per_mwh] == near([1958.642, 10, 12.346])


def sliced(count):
    return fleet.trade_in_slices(DayAheadMarket(TWO), np.array([65.0, 125]), storage_in_mw(60, 200, 0.9), count)


def test_one_slice_overshoots_and_many_come_close_to_the_planner():
    assert [sliced(count).clearing.cost_eur for count in (1, 6, 60)] == near([3014, 2290, 1958.90])
    assert sliced(1).clearing.price_eur_per_mwh.tolist() == [50, 10]
    assert sliced(60).sold_mw.any(axis=0).sum() == 31


def auction_at_175(fleet_mw):
    """An hour at 175 EUR/MWh, with a half-full flow fleet that forgoes 6 EUR/MW/h."""
    share = bids.storage_offered_share(np.array([0.5]), 0.75)
    offer = np.hstack([np.tile(RAMPING_SYSTEM.reserve_mw, (2, 1)), share * fleet_mw])
    units = np.tile(bids.generator_capacity_prices(RAMPING_SYSTEM, np.array([175.0])), (2, 1))
    asked = np.hstack([units, bids.storage_capacity_prices(share, 6)])
    return clear_capacity(offer[:, None], asked[:, None], MARKET_MW)


def test_storage_wins_the_capacity_that_the_price_setter_leaves():
    day_ahead = DayAheadMarket(RAMPING_SYSTEM).clear(np.array([3300.0]))
    assert [day_ahead.price_eur_per_mwh[0], day_ahead.cost_eur] == near([175, 247_800])
    auction = auction_at_175(100)
    assert auction.price_eur_per_mw_hour[0, 0] == near([175, 140, 105, 70, 35, 0, 210.843, 481.928, 8])
    assert auction.price_eur_per_mw_hour[1, 0, STORAGE] == near(6)
    assert auction.award_mw[:, 0, [CCGT_2, STORAGE, CCGT_1]] == near([[53.535, 75, 21.465], [53.535, 100, 46.465]])
    assert auction.paid_eur.sum(axis=(1, 2)) == near([1351.275, 2226.275])
    assert auction.dearest_eur_per_mw_hour.ravel() == near([35, 35])
    assert auction_at_175(0).paid_eur.sum(axis=(1, 2)) == near([6888.135, 19_215.394])
    for fleet_mw in (250, 500):
        assert auction_at_175(fleet_mw).award_mw[:, 0, STORAGE] == near([96.465, 146.465])


def called_at_175(need_mw, stored_kwh=500_000.0):
    store = storage_in_mw(100, 1000, FLOW)
    price = np.array([175.0])
    return activate(
        np.array(need_mw, dtype=float)[:, None],
        auction_at_175(100).award_mw,
        bids.energy_bids(RAMPING_SYSTEM, store, 1, price),
        store,
        np.array([stored_kwh]),
        step_hours=0.25,
        price_eur_per_mwh=price,
        recovery=start_recovery(store, RecoveryBounds(), may_buy=NO, may_sell=NO),
    )


def test_reserve_is_called_in_merit_order():
    up = called_at_175([60, 0])
    down = called_at_175([0, 80])
    assert up.called_mw[UP, 0, [CCGT_1, STORAGE, CCGT_2]] == near([21.465, 38.535, 0])
    assert [up.price_eur_per_mwh[UP, 0], up.stored_mwh[1, 0] - 500] == near([202.073, -11.124])
    assert down.called_mw[DOWN, 0, [CCGT_2, STORAGE, CCGT_1]] == near([53.535, 26.465, 0])
    assert [down.price_eur_per_mwh[DOWN, 0], down.stored_mwh[1, 0] - 500] == near([151.554, 5.730])


def test_what_a_store_cannot_give_passes_down_the_merit_order():
    done = called_at_175([100, 0], stored_kwh=2500 / FLOW)  # 10 MW for a quarter of an hour
    assert done.called_mw[0, 0, [CCGT_1, STORAGE, CCGT_2]] == near([21.465, 10, 53.535])
    assert [done.shortfall_mw[0, 0], done.price_eur_per_mwh[0, 0], done.stored_mwh[1, 0]] == near([15, 210, 0])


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
        recovery=start_recovery(UNEVEN, RecoveryBounds(hard_low=0, hard_high=1), may_buy=YES, may_sell=YES),
    )


def test_each_efficiency_acts_on_its_own_side():
    assert bids.energy_bids(TWO, UNEVEN, 1, np.array([100.0]))[:, 0] == near([[12, 60, 200], [9, 45, 80]])
    # Room for 0.4 MWh takes 0.5 MWh from the grid, which is 2 MW for a quarter of an hour.
    assert unevenly_lossy(0.96, [[0], [4]], 0.25, [50]).called_mw.ravel() == near([0, 2])
    # The 4 MWh above half are sold as 2 MWh, in the dearest of the next four hours.
    assert unevenly_lossy(0.9, np.zeros((2, 5)), 1, [10, 90, 50, 20, 999]).bought_mw.ravel() == near([0, -2, 0, 0, 0])
    assert slow_trades_mw(5000) == near([-1, 0.4])


def slow_trades_mw(initial_kwh):
    return Trader(replace(UNEVEN, power_kw=1000), 2).trade(np.array([1.0, 100]), initial_kwh, 5000).sold_mw


def test_a_slow_store_ends_as_near_to_half_full_as_it_can():
    assert slow_trades_mw(0) == near([-1, -1])
    assert slow_trades_mw(10_000) == near([1, 1])


def test_each_knee_shrinks_its_own_offer():
    assert bids.storage_offered_share(np.array([0.1, 0.75]), 0.8, knee_low=0.2, knee_high=0.5) == near(
        [[0.4, 0.8], [1, 0.5]]
    )


def test_a_half_full_flow_fleet_offers_75_up_and_100_down():
    assert 100 * bids.storage_offered_share(
        np.array([0.5]), storage_in_mw(100, 1000, FLOW).round_trip_efficiency
    ) == near([[75], [100]])


def test_the_rule_offers_what_lasts_the_block():
    assert rule_bids_kw(Storage(capacity_kwh=24, power_kw=5), 0.7, 24, risk_factor=1) == near([0.7, 0.3])


def test_reserve_is_the_ramp_in_the_activation_time():
    ramping = replace(TWO, ramp_per_minute=np.array([0.3 / 15, np.inf]))
    assert ramping.reserve_mw == near([10, 200])  # the first is the example of section 4.6.3
    assert RAMPING_SYSTEM.reserve_mw == near([0.07, 0.07, 16.335, 16.335, 53.535, 53.535, 53.535, 136.535])
    assert RAMPING_SYSTEM.ramp_mw_per_hour == near([0.84, 0.84, 196.02, 196.02, 642.42, 642.42, 642.42, 1638.42])


@pytest.mark.parametrize(("each_way", "returned_mwh"), [(0.866, 0.74996), (0.99, 0.9801)])
def test_a_round_trip_returns_the_published_share(each_way, returned_mwh):
    """Tables 6.2 and 6.3 print 75 % and 98 %."""
    sold_mw, _ = Trader(storage_in_mw(1, 10, each_way), 2).trade(np.array([1.0, 100]), 5000, 5000)
    assert sold_mw == pytest.approx([-1, returned_mwh], abs=1e-5)


def test_the_shortcut_takes_the_first_full_market_off_the_fleet():
    whole = storage_in_mw(500, 5000, FLOW)
    left = fleet_beside_reserves(whole, fleet.saturation_mw(200, 200, 0.75))  # by eq. 6.15
    assert [left.power_kw / 1000, left.capacity_kwh / 1000] == near([300, 3000])
    assert fleet.saturation_mw(75, 200, 0.75) == near(100)
    beside_fcr = fleet_beside_reserves(whole, 200 + siemensma.FCR_MW)
    assert beside_fcr.power_kw / 1000 == pytest.approx(300 - 116, abs=0.05)  # section 4.3.1
    assert fleet_beside_reserves(storage_in_mw(100, 1000, FLOW), 200) is None


def test_offers_at_random_states_of_charge_are_consistent_with_the_published_draw():
    fills = np.random.default_rng(0).random((4000, 50))
    offers = 2 * bids.storage_offered_share(fills, 0.75).sum(axis=-1)
    assert offers.mean(axis=1) == pytest.approx([60, 80], abs=0.2)  # the integrals of the two ramps
    assert offers.std(axis=1) == pytest.approx([3.2, 4.3], abs=0.15)
    assert (np.array([56, 82.41]) - offers.mean(axis=1)) / offers.std(axis=1) == pytest.approx([-1.2, 0.6], abs=0.1)


def test_slices_nearly_equal_the_planner():
    """As in Figure 5.6. The thesis's demand is unpublished, so the costs are an independent solution for a cosine."""
    demand_mw = 11_200 - 1500 * np.cos(2 * np.pi * np.arange(96) / 24)
    market = DayAheadMarket(fleet.MERIT_ORDER_SYSTEM, "dual")
    without = market.clear(demand_mw).cost_eur
    planned = fleet.least_cost_dispatch(market.generators, demand_mw, siemensma.SLICED_FLEET).clearing.cost_eur
    assert [without, planned] == pytest.approx([8_659_341, 7_763_711], abs=1)
    for count, share in {1: 0.960, 10: 0.995, 50: 0.998}.items():
        cost = fleet.trade_in_slices(market, demand_mw, siemensma.SLICED_FLEET, count).clearing.cost_eur
        assert (without - cost) / (without - planned) == pytest.approx(share, abs=5e-4)


def test_a_ramp_limit_parts_the_two_prices():
    # The cheap unit gains 30 MW an hour. One more MW in the first hour lets it replace a dear one in the second.
    slow = replace(TWO, ramp_per_minute=np.array([0.3 / 60, np.inf]))
    demand = np.array([20.0, 90])
    dual, dearest = (DayAheadMarket(slow, pricing).clear(demand) for pricing in ("dual", "dearest"))
    assert dual.generation_mw == near([[20, 0], [50, 40]])
    assert [*dual.price_eur_per_mwh, *dearest.price_eur_per_mwh] == near([-30, 50, 10, 50])
    for either_way in (demand, demand[::-1]):
        assert fleet.least_cost_dispatch(slow, either_way, storage_in_mw(0, 1, 0.9)).clearing.cost_eur == near(2700)
    with pytest.raises(InputError, match="cannot follow a demand that changes by up to 290 MW"):
        DayAheadMarket(slow).clear(np.array([0.0, 290]))
    with pytest.raises(InputError, match="is 301 MW in some hour"):
        DayAheadMarket(slow).clear(np.array([301.0]))


def test_the_sorted_auction_is_the_linear_programme():
    rng = np.random.default_rng(1)
    offer = rng.uniform(0, 40, (2, 6, 10))
    asked = rng.uniform(0, 50, (2, 6, 10))
    auction = clear_capacity(offer, asked, MARKET_MW)
    assert 0 < np.count_nonzero(auction.shortfall_mw) < 12
    for side, hour in np.ndindex(2, 6):
        bounds = [(0, most) for most in offer[side, hour]]
        size = min(MARKET_MW[side], offer[side, hour].sum())
        best = linprog(asked[side, hour], A_eq=np.ones((1, 10)), b_eq=[size], bounds=bounds)
        assert auction.paid_eur[side, hour].sum() == near(best.fun)
        assert auction.shortfall_mw[side, hour] == near(MARKET_MW[side] - size)


def test_a_paired_store_wins_both_ways_or_not_at_all():
    # The store saves 9 on upward reserve, and costs 4 more, or 14 more, on downward reserve.
    offer = np.full((2, 2, 2), 10.0)
    size = np.array([10.0, 10])
    asked = np.array([[[10.0, 1], [10, 1]], [[1, 5], [1, 15]]])
    assert clear_capacity(offer, asked, size).award_mw[..., 1] == near([[10, 10], [0, 0]])
    assert clear_in_pairs(offer, asked, size, 1).award_mw[..., 1] == near([[10, 0], [10, 0]])


def test_the_rule_bids_from_its_state_and_logs_what_it_cannot_give():
    store = Storage(capacity_kwh=100, power_kw=40, discharge_efficiency=0.8)
    market = afrr([[0.01] * 16, [0] * 16], [100, 0], 10)

    def by_rule(**options):
        return balancing.bid_by_rule(series([50] * 16, step="15min"), store, market, recovery=NEVER_RECOVERS, **options)

    # 20 kW for an hour take 25 kWh, then 10 kW take 12.5 kWh, and so on.
    hourly = by_rule(block_hours=1)
    assert hourly.bid_kw[:, ::4] == near([[20, 10, 5, 2.5], [20, 30, 35, 37.5]])
    assert list(hourly.income_eur.values()) == near([0, 1.6, 3.75])
    one_block = by_rule()
    assert one_block.undelivered_kwh == near(80 - 40)
    one_block.schedule.check()
    assert by_rule(risk_factor=1).bid_kw[:, 0] == near([12.5, 12.5])  # 50 kWh over four hours
    # The series starts at 01:00 in Amsterdam, so its first block of two hours lasts one.
    assert by_rule(block_hours=2).bid_kw[UP, ::4] == near([20, 10, 10, 0])
    assert by_rule(block_hours=2, timezone="UTC").bid_kw[UP, ::4] == near([20, 20, 0, 0])


@pytest.mark.parametrize(("hard", "bought_kw"), [(0.05, [0, 0, 0, 30, 0, 0]), (0.15, [0, 30, 0, 0, 0, 0])])
def test_recovery_waits_for_the_best_hour_unless_the_bound_is_hard(hard, bought_kw):
    # The first hour takes the store from 50 to 10 kWh. It can draw 30 kW; the cheapest hour, the sixth, is too late.
    store = Storage(capacity_kwh=100, power_kw=30, discharge_efficiency=0.75)
    market = afrr([[1] + [0] * 5, [0] * 6], [0, 0])
    prices = series([50, 50, 40, 20, 30, 0])
    recovery = RecoveryBounds(hard_low=hard)
    done = balancing.bid_by_rule(prices, store, market, block_hours=1, risk_factor=10, recovery=recovery)
    assert done.schedule.charge_kw == near(bought_kw)
    done.schedule.check()


def test_the_closed_form_misses_by_the_losses_that_it_assumes():
    # Called both ways all day, a store that bids 5 kW each way earns 5 kW x (100 - 20) EUR/MWh whatever its losses.
    # The closed form takes 0.81 of that.
    store = storage_in_mw(0.01, 10, 0.9)
    run = balancing.bid_by_rule(series([50] * 24), store, afrr(np.ones((2, 24)), [100, 20]), timezone="UTC")
    assert run.income_eur["activation"] == near(24 * 0.005 * 80)
    assert balancing.closed_form_errors(run).to_numpy() == near([[1, 0.19, 0.19]])


def test_prices_are_binned_and_fitted_only_where_energy_is_called():
    market = afrr([[1, 1, 1, 1, 1, 1, 0, 0], [0] * 8], [[60, 10, 50, 20, 40, 30, 999, 999], [0] * 8])
    bins = balancing.price_bins(market)
    assert bins.iloc[:3].to_numpy() == near([[0.25, 15], [0.25, 35], [0.25, 55]])
    assert [*market.active_share, *market.mean_eur_per_mwh] == near([0.75, 0, 35, 0])
    load = np.linspace(7000, 14_000, 8)
    curved = replace(market, energy_eur_per_mwh=np.array([np.where(load < 12_500, (load / 1000) ** 2, 0), 0 * load]))
    fits = balancing.prices_by_load(load, load / 100, curved)
    assert list(fits) == ["Day-ahead", "Up"]
    assert fits["Day-ahead"].to_numpy() == near(fits.index / 100)
    called = fits["Up"].loc[:12_000]
    assert called.to_numpy() == near((called.index / 1000) ** 2)
    assert fits["Up"].loc[12_000:].isna().all()


def test_faults_are_named():
    with pytest.raises(InputError, match="the aFRR market has 2 steps, but the prices have 3"):
        balancing.bid_by_rule(series([50] * 3), UNIT, afrr(np.ones((2, 2)), [0, 0]))
    with pytest.raises(InputError, match="form must be 'half', 'full' or 'upward_losses', got 'halve'"):
        balancing.activation_eur_per_hour(1, 0.75, np.ones(2), np.ones(2), "halve")
    with pytest.raises(InputError, match="the bounds must rise"):
        RecoveryBounds(hard_low=0.3)
    with pytest.raises(InputError, match="pricing must be 'dearest' or 'dual', got 'marginal'"):
        DayAheadMarket(TWO, "marginal")
    with pytest.raises(InputError, match="mode must be one of all, day_ahead, afrr, peak_shaving; got 'both'"):
        fleet.MarketRules(mode="both")


def test_two_stages_stay_below_the_bound_under_its_constraints():
    rng = np.random.default_rng(2)
    called = rng.random((2, 24)) * (rng.random((2, 24)) < 0.45)
    given = series(rng.uniform(20, 150, 6).repeat(4), step="15min"), siemensma.SMALL_UNIT, afrr(called, [160, 30], 12)
    idle, keen = (balancing.bid_in_two_stages(*given, (w, w), headroom=True) for w in (0, 6))
    assert idle.total_eur == near(optimal_dispatch(given[0], siemensma.SMALL_UNIT, site=RATED_AT_GRID).revenue_eur)
    assert keen.income_eur["capacity"] > 0
    assert keen.income_eur["day_ahead"] < idle.income_eur["day_ahead"]
    assert max(idle.total_eur, keen.total_eur) <= balancing.bid_with_foresight(*given).total_eur + 1e-6


def test_the_second_stage_falls_short_by_as_little_as_it_can():
    # 1 MW is called for an hour. Buying 1 MW meanwhile brings 900 kWh to the 50 stored, and 90 % of that is given.
    market = afrr([[1] * 4, [0] * 4], [[10, 100, 100, 100], [0] * 4], 10)
    done = balancing.bid_in_two_stages(series([50] * 4, step="15min"), storage_in_mw(1, 0.1, 0.9), market)
    assert done.undelivered_kwh == near(1000 - 0.9 * 950)
    assert done.called_kw[0, 0] == near(4 * 0.9 * (225 - 50))  # where it pays least, it gives only what it cannot keep


@pytest.mark.parametrize("seed", range(6))
def test_levelling_agrees_with_the_programme(seed):
    rng = np.random.default_rng(seed)
    load_kw = rng.uniform(3000, 9000, 12)
    prices = pd.Series(rng.uniform(10, 90, 12), pd.date_range("2024", periods=12, freq="h", tz="UTC"))
    storage = markets.storage_in_mw(power_mw=rng.uniform(1, 5), energy_mwh=rng.uniform(2, 30), efficiency=0.9)
    programme = _ShavingProgramme(load_kw, prices, storage)
    expected = programme.minimise_then_trade(programme.top - programme.bottom)
    found = markets.level_load(load_kw, prices, storage)
    assert np.ptp(found.export_kw) == pytest.approx(np.ptp(expected.export_kw), abs=0.01)
    assert found.revenue_eur == pytest.approx(expected.revenue_eur, abs=0.01)
