"""The kite's battery in several markets: hand calculations, properties, and real Dutch prices."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from awehps import InputError, Storage, load_study
from awehps.applications.balancing import (
    MARKETS,
    KiteBattery,
    afrr_market,
    balancing_series,
    plot_added_markets,
    plot_shared_power,
)
from awehps.applications.balancing.bidding import BiddingRules, GateForecast, Headroom
from awehps.applications.balancing.bound import stack_with_foresight
from awehps.applications.balancing.delivery import stack_without_foresight
from awehps.applications.balancing.forecast_error import cover_error, under_two_prices
from awehps.applications.balancing.stack import ImbalancePrices, MarketStack, ReserveProduct
from awehps.applications.markets import siemensma
from awehps.dispatch import Site, pose
from awehps.dispatch.forecast import trailing_mean
from awehps.study.evaluator import Evaluator
from awehps.study.results import StudyResults
from tests.helpers import annuity, series, with_series

STORE = Storage(capacity_kwh=400, power_kw=100, discharge_efficiency=0.8)


def by_hand(smoothing_kw, *, step="h", settled=None, storage=STORE, **options):
    """A flat price of 50, at which trading only loses."""
    problem = pose(series([50] * len(smoothing_kw), step=step), storage, Site(reserve_kw=np.array(smoothing_kw)))
    settled = np.broadcast_to(50.0 if settled is None else settled, (2, len(smoothing_kw)))
    return MarketStack(problem=problem, imbalance_prices=ImbalancePrices(*settled), **options)


def product(market, sides, blocks, price, called=0.0, premium=0.0):
    rows = np.ones((2, len(blocks)))
    up, down = sides
    return ReserveProduct(
        market=market,
        up=bool(up),
        down=bool(down),
        blocks=np.array(blocks),
        capacity_eur_per_mw_hour=np.full(len(blocks), float(price)),
        called_share=called * rows * [[up], [down]],
        premium_eur_per_mwh=premium * rows,
    )


def expecting(stack, smoothing_kw, worth):
    steps = len(smoothing_kw)
    room = Headroom(np.array(smoothing_kw, dtype=float), np.full(steps, np.inf), np.full(steps, np.inf))
    return GateForecast(
        clock_hours=np.arange(steps) * stack.problem.step_hours,
        price_eur_per_mwh=np.full(steps, np.nan),
        trading_room=room,
        reserve_rooms=[room] * len(worth),
        worth_eur_per_mw_hour=np.multiply.outer(worth, np.ones(steps)),
    )


def generated(seed, settings=None, start="2023-03-24", days=5):
    """Five days by quarter-hour across a clock change, with negative prices and calm spells."""
    rng = np.random.default_rng(seed)
    hours = np.arange(24 * days)
    wind = np.abs(5.5 + 4 * np.sin(hours / 11 + seed) + rng.normal(0, 0.7, hours.size))
    prices = series(45 - 50 * np.cos(hours * np.pi / 12) + rng.normal(0, 12, hours.size), start)
    too_short_to_learn = {"balancing.most_missed_share": 1} if days < 8 else {}
    results = with_series(wind, prices, {"series.seed": seed, "year": 2023, **too_short_to_learn, **(settings or {})})
    return KiteBattery(results, balancing_series(results))


def kite_output(battery):
    return battery.results.curve(battery.data.inputs.wind[battery.steps])


def test_a_bid_survives_the_windiest_step_and_is_backed_by_energy():
    stack = by_hand([0, 10, 60, 0, 0, 0, 0, 0], step="15min", products=(product("fcr", (1, 1), [0] * 4 + [1] * 4, 20),))
    best = stack_with_foresight(stack, 1e-9)
    assert best.bid_kw[0, ::4] == pytest.approx([32, 80])  # 80 % of 40 and of 100 kW
    assert best.income_eur["fcr"] == pytest.approx(0.112 * 20)
    # The 200 kWh at the start deliver 160, which is 20 kW for eight hours.
    assert stack_with_foresight(replace(stack, hold_hours=8), 1e-9).bid_kw[0, 0] == pytest.approx(20)
    assert stack_with_foresight(replace(stack, lot_kw=50), 1e-9).bid_kw[0, ::4] == pytest.approx([0, 50])


def test_power_goes_to_one_product_and_called_energy_is_paid():
    products = (product("fcr", (1, 1), [0, 0], 20), product("afrr", (1, 0), [0, 0], 15, called=0.5, premium=100))
    best = stack_with_foresight(by_hand([0, 0], products=products), 1e-9)
    assert best.bid_kw[:, 0] == pytest.approx([0, 80])
    assert best.income_eur["afrr"] == pytest.approx(0.16 * 15 + 0.08 * 100)
    assert best.schedule.stored_kwh[-1] == pytest.approx(100)
    assert best.income_eur["day_ahead"] == pytest.approx(0, abs=1e-9)  # sold at 50, and valued at 50
    # A MW of aFRR earns 65 EUR an hour, and takes 0.625 MWh from the cells.
    for wear, margin in ((100, 0.16 * 2.5), (110, 0)):
        worn = by_hand([0, 0], products=products[1:], wear_eur_per_mwh=wear)
        assert stack_with_foresight(worn, 1e-9).margin_eur == pytest.approx(margin, abs=1e-9)


def test_the_bound_sells_and_buys_at_the_better_price():
    best = stack_with_foresight(by_hand([0, 0], settled=[[300, -90], [320, -80]], trades_imbalance=True), 1e-9)
    assert best.margin_eur == pytest.approx(0.08 * 300 + 0.1 * 80)


def test_reserve_that_the_wind_takes_is_not_paid_and_is_fined():
    stack = by_hand([0, 0, 60, 0, 0, 0, 0, 0], products=(product("fcr", (1, 1), [0] * 4 + [1] * 4, 20),))
    done = stack_without_foresight(stack, expecting(stack, [0] * 8, [20]), BiddingRules(penalty_factor=0.5))
    assert done.bid_kw[0, ::4] == pytest.approx([64, 64])  # a fifth of 80 kW is kept back
    assert done.held_kw[0, ::4] == pytest.approx([32, 64])
    assert done.income_eur["fcr"] == pytest.approx((0.032 + 0.064 - 0.5 * 0.032) * 4 * 20)
    lots = replace(stack, lot_kw=25)
    assert stack_without_foresight(lots, expecting(lots, [0] * 8, [20]), BiddingRules()).bid_kw[0, 0] == 50


def test_the_strategy_bids_the_better_product_as_far_as_its_energy_backs_it():
    stack = by_hand([0] * 4, products=(product("fcr", (1, 1), [0] * 4, 20), product("afrr", (1, 0), [0] * 4, 20)))

    def bids(stack, worth):
        return stack_without_foresight(stack, expecting(stack, [0] * 4, worth), BiddingRules()).bid_kw[:, 0]

    assert bids(stack, [20, 10]) == pytest.approx([64, 0])
    assert bids(stack, [20, 30]) == pytest.approx([0, 64])
    assert bids(replace(stack, hold_hours=2), [20, 10]) == pytest.approx([60, 0])  # 150 kWh deliver 120 in two hours


def test_the_strategy_leaves_small_imbalance_premiums_and_its_own_position_alone():
    near = by_hand([0] * 4, settled=[59, 41, 50, 50], trades_imbalance=True)  # within a fifth of 50
    assert stack_without_foresight(
        near, expecting(near, [0] * 4, []), BiddingRules()
    ).schedule.stored_kwh == pytest.approx(200)
    # Prices are expected to rise, so it has bought in the second hour, in which the imbalance price says sell.
    stack = by_hand([0] * 4, settled=[200, 50, 50, 50], trades_imbalance=True)
    forecast = replace(expecting(stack, [0] * 4, []), price_eur_per_mwh=np.array([50.0, 10, 200, 50]))
    schedule = stack_without_foresight(stack, forecast, BiddingRules()).schedule
    assert schedule.bid_kw[1] < 0
    assert schedule.charge_kw[1] == pytest.approx(-schedule.bid_kw[1])


def test_called_energy_is_restored_a_step_later_at_the_worse_price():
    called = product("afrr", (1, 0), [0] * 4, 10, called=np.array([0.5, 0, 0, 0]), premium=100)
    stack = by_hand([0] * 4, step="15min", settled=[[0, 70, 0, 0], [0, 70, 0, 0]], products=(called,))
    done = stack_without_foresight(stack, expecting(stack, [0] * 4, [10]), BiddingRules())
    assert done.schedule.stored_kwh == pytest.approx([200, 190, 200, 200, 200])  # 32 kW for 15 minutes, over 0.8
    assert done.income_eur["afrr"] == pytest.approx(0.064 * 10 + 0.008 * 100)
    assert sum(done.income_eur.values()) == pytest.approx(0.064 * 10 + 0.008 * 150 - 0.010 * 70)


def test_the_strategy_follows_the_last_imbalance_price():
    stack = by_hand([0] * 4, settled=[200, 150, -10, 50], trades_imbalance=True)
    done = stack_without_foresight(stack, expecting(stack, [0] * 4, np.zeros(0)), BiddingRules(kept_energy_share=0.5))
    assert done.schedule.stored_kwh == pytest.approx([200, 200, 100, 100, 200])
    assert sum(done.income_eur.values()) == pytest.approx(0.08 * 150 - 0.1 * 50)


def test_covering_a_forecast_error():
    stack = by_hand([0, 0, 90], settled=[20, 130, 30])
    error_kw = np.array([50.0, -40, -40])
    one = cover_error(stack, error_kw)
    assert one["idle"] == pytest.approx((1.5 + 3.2 - 0.8, 130))
    # It takes 50 kWh, gives 40, then the 8 that smoothing allows; the 10 kWh that it ends short are worth 0.40 EUR.
    assert one["at_once"] == pytest.approx((3.9 - (-1 + 5.2 + 0.24 - 0.4), 32))
    quarters = cover_error(by_hand([0, 0, 90], settled=[20, 130, 30], step="15min"), error_kw)
    assert [*quarters["idle"], *quarters["at_once"]] == pytest.approx(np.array([*one["idle"], *one["at_once"]]) / 4)
    assert one["foresight"].cost_eur <= one["at_once"].cost_eur + 1e-9
    assert cover_error(under_two_prices(stack), error_kw)["idle"].cost_eur == pytest.approx(1.5 + 3.2)


def test_the_trailing_mean_stops_at_the_gate():
    means = trailing_mean(np.arange(72.0), np.arange(72.0), 1, days=1)
    assert np.isnan(means[:24]).all()
    assert means[[24, 47, 48]] == pytest.approx([5.5, 5.5, 23.5])


def test_another_market_never_lowers_the_bound():
    battery = generated(1, {"dispatch.wear_eur_per_mwh": 10}, days=1)
    others = [subset for size in range(4) for subset in combinations(MARKETS[1:], size)]
    margins = {subset: battery.upper_bound(subset).margin_eur for subset in others}
    for fewer, more in combinations(others, 2):
        assert not set(fewer) < set(more) or margins[fewer] <= margins[more] * 1.001  # the gap
    assert len({round(margin, 2) for margin in margins.values()}) > 4


@pytest.mark.parametrize(
    ("seed", "settings"),
    list(
        enumerate(
            [
                {},
                {"forecast.model": "error", "balancing.afrr_block_hours": 4, "balancing.penalty_factor": 0},
                {"balancing.kites": 40, "battery.self_discharge_per_hour": 0.001, "battery.charge_efficiency": 0.93},
                {"grid": {"export_limit_kw": 90, "import_limit_kw": 60, "import_fee_eur_per_mwh": 8}},
                {"forecast.model": "error", "forecast.wind_error_m_s": 0, "balancing.wind_margin_m_s": 0},
            ]
        )
    ),
)
def test_the_strategy_is_physical_and_below_the_bound(seed, settings):
    battery = generated(seed, settings, start=("2023-03-24", "2023-10-27")[seed % 2], days=4)
    for markets in ([[], ["fcr"]], [MARKETS], [["fcr", "afrr"]], [MARKETS], [["fcr", "afrr"]])[seed]:
        done = battery.without_foresight(markets)
        best = battery.upper_bound(markets)
        assert done.margin_eur <= best.margin_eur
        assert done.bid_kw.any() == ("fcr" in markets)
        for run in (done, best):
            run.schedule.check()
            for sold, bid, held in zip(run.stack.products, run.bid_kw, run.held_kw, strict=True):
                assert pd.DataFrame({"bid": bid, "held": held}).groupby(sold.blocks).nunique().max().max() == 1
                assert (held <= bid + 1e-9).all()
    assert done.bid_kw % (done.stack.lot_kw or np.inf) == pytest.approx(0 if done.stack.lot_kw else done.bid_kw)


def test_the_money_of_the_strategy_adds_up():
    battery = generated(3, {"balancing.fcr_called_share": 0, "balancing.penalty_factor": 0})
    done = battery.without_foresight(["fcr"])
    frame = battery.data.frame
    schedule = done.schedule
    price = frame["price_eur_per_mwh"]
    departure = schedule.discharge_kw - schedule.charge_kw - schedule.bid_kw
    settled = np.where(
        departure > 0, np.minimum(frame["surplus_eur_per_mwh"], price), np.maximum(frame["shortage_eur_per_mwh"], price)
    )
    cash = (schedule.bid_kw @ price + departure @ settled + done.held_kw[0] @ frame["fcr_eur_per_mw_h"]) / 4000
    stock = (schedule.stored_kwh[-1] - 70) * 0.9 * price.mean() / 1000
    assert np.abs(departure).sum() > 1
    assert sum(done.income_eur.values()) == pytest.approx(cash + stock)


def test_the_money_of_afrr_adds_up():
    battery = generated(2, {"balancing.afrr_block_hours": 4}, days=1)
    best = battery.upper_bound(["afrr"])
    frame = battery.data.frame.fillna(0)
    up, down = best.bid_kw
    schedule = best.schedule
    price = frame["price_eur_per_mwh"]
    sold = up * frame["up_mw"].clip(upper=350) / 350 @ frame["up_price_eur_per_mwh"]
    bought = down * frame["down_mw"].clip(upper=350) / 350 @ frame["down_price_eur_per_mwh"]
    cash = up @ frame["afrr_up_eur_per_mw_h"] + down @ frame["afrr_down_eur_per_mw_h"] + sold - bought
    cash += (schedule.discharge_kw - schedule.charge_kw) @ price
    assert sold * bought != 0
    assert best.margin_eur == pytest.approx(cash / 4000 + (schedule.stored_kwh[-1] - 70) * 0.9 * price.mean() / 1000)


@pytest.mark.parametrize(("seed", "grid"), [(0, {}), (1, {"export_limit_kw": 110}), (2, {"charging": False})])
def test_the_strategy_never_sees_the_future(seed, grid):
    battery = generated(seed, {"balancing.afrr_block_hours": 4, "grid": grid}, days=6)
    clock = battery.clock_hours
    rng = np.random.default_rng(seed)
    gate, midnight, next_midnight = np.searchsorted(clock, 24 * (2 + seed % 2) + np.array([12, 24, 48]))

    def with_other(firsts):
        frame = battery.data.frame.copy()
        for name, first in firsts.items():
            frame.loc[frame.index[first:], name] *= rng.uniform(0.1, 3, len(frame) - first)
        return KiteBattery(battery.results, replace(battery.data, frame=frame)).without_foresight()

    done = battery.without_foresight()
    unknown = dict.fromkeys(battery.data.frame.select_dtypes(float), gate)
    other = with_other(unknown | {"price_eur_per_mwh": midnight})  # that day's prices are published already
    assert np.array_equal(done.bid_kw[:, :next_midnight], other.bid_kw[:, :next_midnight])
    assert np.array_equal(done.schedule.bid_kw[:next_midnight], other.schedule.bid_kw[:next_midnight])
    assert np.array_equal(done.schedule.stored_kwh[: gate + 1], other.schedule.stored_kwh[: gate + 1])
    assert not np.array_equal(done.bid_kw, other.bid_kw)
    for step in range(gate, gate + 12):  # nor does a step's trade know that step's imbalance price
        late = with_other({"surplus_eur_per_mwh": step, "shortage_eur_per_mwh": step})
        assert np.array_equal(done.schedule.stored_kwh[: step + 2], late.schedule.stored_kwh[: step + 2])


@pytest.mark.parametrize("life_years", [2, 9, 100])
def test_income_and_wear_reach_the_project(life_years):
    """Age ends the shortest life and cycling the longest. The middle one is tipped over by trading."""
    battery = generated(0, {"battery.life_years": life_years})
    main = battery.results.table.loc["battery"]
    run = battery.without_foresight()
    alone = battery.figures(None)
    figures = battery.figures(run)
    year = 365 / 5
    assert alone["irr"] == pytest.approx(main["irr"], nan_ok=True)
    assert figures["revenue_eur_per_year"] == pytest.approx(sum(run.income_eur.values()) * year, rel=0.003)
    given_kwh = (run.schedule.discharge_kw + run.schedule.held.called_up_kw).sum() / 4
    assert figures["trading_wear"] == pytest.approx(given_kwh / 0.9 * year / 140 / 10_000, rel=0.003)

    # Replacements follow age or cycling, whichever is the larger.
    smoothing = main["smoothing_wear"]
    cycling = smoothing + figures["trading_wear"]
    assert (smoothing < 1 / life_years < cycling) == (life_years == 9)
    more_replacements = max(1 / life_years, cycling) - max(1 / life_years, smoothing)
    gain = figures["revenue_eur_per_year"] - more_replacements * 140 * 130
    assert figures["npv_eur"] - alone["npv_eur"] == pytest.approx(gain * annuity())


@pytest.mark.parametrize(
    "settings",
    [
        {"pv.capacity_kwp": 200},
        {"grid": {"export_limit_kw": 120, "price_eur_per_kw": 300}},
        {"support": {"scheme": "premium", "level_eur_per_mwh": 30}, "finance.inflation": 0.02},
    ],
)
def test_an_idle_battery_has_the_return_of_the_main_study(settings):
    results = StudyResults(load_study(None, settings | {"balancing.weeks": 1}), Evaluator())
    battery = KiteBattery(results, balancing_series(results))
    main = results["battery"]
    for name in ("irr", "npv_eur", "replacements_per_year"):
        assert battery.figures(None)[name] == pytest.approx(main.figures[name])


@pytest.mark.parametrize(
    "settings",
    [
        {"battery.min_life_years": 9.9, "battery.life_cycles": 4000},
        {"lifetime.capacity_fade": 0.2, "battery.life_cycles": 4000},
        {"lifetime.power_fade": 0.2, "battery.capacity_kwh": 150},
    ],
)
def test_a_run_that_does_nothing_leaves_the_main_studys_size_fade_and_life(settings):
    settings = settings | {"year": 2023, "dispatch.wear_eur_per_mwh": 5}
    results = with_series(np.linspace(4, 14, 72), series([50] * 72), settings)
    battery = KiteBattery(results, balancing_series(results))
    main = results["battery"].figures
    idle = battery.upper_bound([])  # at a flat price
    assert np.ptp(idle.schedule.stored_kwh) < 1e-9
    for name in ("npv_eur", "replacements_per_year"):
        assert battery.figures(idle)[name] == pytest.approx(main[name])
        assert battery.figures(None)[name] == pytest.approx(main[name])
    assert battery.figures(battery.without_foresight())["replacements_per_year"] > main["replacements_per_year"]


def test_each_year_earns_what_a_battery_of_that_years_power_would():
    """Age ends this battery's life after ten years. In the middle of year n it has lost 2 (n - 0.5) % of its power."""
    lasting = {"battery.capacity_kwh": 175, "battery.life_cycles": 100_000, "finance.lifetime_years": 10}
    settings = lasting | {"lifetime.power_fade": 0.2, "series.start": "2023-06-01", "series.end": "2023-06-10"}
    results = StudyResults(load_study(None, settings | {"year": 2023}), Evaluator())
    battery = KiteBattery(results, balancing_series(results))
    added_eur = 0
    for year in range(1, 11):
        weaker = battery.varied({"lifetime.power_fade": 0, "battery.c_rate": 1 - 0.02 * (year - 0.5)})
        added_eur += weaker.figures(weaker.without_foresight())["revenue_eur_per_year"] / 1.1**year
    figures = battery.figures(battery.without_foresight())
    assert figures["npv_eur"] - battery.figures(None)["npv_eur"] == pytest.approx(added_eur, rel=0.005)
    assert added_eur < 0.97 * figures["revenue_eur_per_year"] * (1 - 1.1**-10) / 0.1


def test_a_battery_that_cannot_empty_says_that_it_missed_its_reserve():
    settings = {"year": 2023, "battery.capacity_kwh": 200, "series.start": "2023-07-01", "series.end": "2023-07-10"}
    results = StudyResults(load_study(None, settings), Evaluator())
    battery = KiteBattery(results, balancing_series(results))
    assert battery.without_foresight(["afrr"]).notes == ()
    run = battery.varied({"grid.export_limit_kw": 90}).without_foresight(["afrr"])
    (note,) = run.notes
    assert note.code == "reserve-missed"
    assert f"missed {100 * run.missed_share:.1f} % of its reserve" in note
    assert run.schedule.stored_kwh.max() > 0.89 * 200


def test_wear_by_trading_adds_to_that_by_smoothing_before_the_calendar_is_compared():
    # Smoothing uses 10.39 % of 12,000 cycles a year, which is just above the calendar's 10 %.
    results = StudyResults(load_study(None, {"battery.life_cycles": 12_000, "balancing.weeks": 8}), Evaluator())
    battery = KiteBattery(results, balancing_series(results))
    figures = battery.figures(battery.without_foresight(["day_ahead"]))
    smoothing = results.table.loc["battery", "smoothing_wear"]
    assert figures["replacements_per_year"] == pytest.approx(smoothing + figures["trading_wear"])
    assert smoothing == pytest.approx(0.1039, abs=5e-5) and figures["trading_wear"] > 0


def test_the_weeks_are_the_middles_of_equal_parts_and_run_end_to_end():
    # 22 days in Amsterdam from 1 June. The middle seven of each eleven start on days 2 and 13.
    battery = generated(0, {"balancing.weeks": 2}, start="2023-05-31 22:00", days=22)
    assert np.unique(battery.steps // 96).tolist() == [*range(2, 9), *range(13, 20)]
    assert battery.clock_hours == pytest.approx(np.arange(14 * 96) / 4)


def test_the_figures_draw_in_given_axes():
    battery = generated(0, days=2)
    run = battery.without_foresight(["fcr"])
    figure = Figure()
    top, *others = figure.subplots(4)
    assert plot_shared_power({"Mine": run}, battery.clock_hours, ax=[top])[0] is top
    assert top.get_legend_handles_labels()[1] == ["Smoothing", "FCR bid", "Sold as energy", "Rating"]
    index = pd.MultiIndex.from_tuples([("Mine", "FCR")], names=["strategy", "markets"])
    table = pd.DataFrame([battery.figures(run)], index)
    plot_added_markets(table, ax=others)
    assert others[0].lines[0].get_xdata() == pytest.approx(table["revenue_eur_per_year"].to_numpy())
    with pytest.raises(InputError, match="has 3 panel.*holds 2 Axes"):
        plot_added_markets(table, ax=others[:2])


def test_pv_takes_its_part_of_the_connection():
    settings = {"pv.capacity_kwp": 50, "grid.export_limit_kw": 200, "balancing.weeks": 1}
    results = StudyResults(load_study(None, settings), Evaluator())
    battery = KiteBattery(results, balancing_series(results))
    pv_kw = 50 * battery.data.frame["pv_kw_per_kwp"].to_numpy()[battery.steps]
    assert pv_kw.max() > 20
    problem = battery.without_foresight([]).schedule.problem
    assert problem.export_limit_kw == pytest.approx(200 - kite_output(battery).power_kw - pv_kw)


def test_kites_that_share_a_battery_are_counted_one_by_one():
    battery = generated(0, {"kite.count": 5, "battery.capacity_kwh": 700, "balancing.kites": 20}, days=1)
    assert battery.without_foresight(["fcr"]).stack.lot_kw == 250  # four batteries make a lot
    assert battery.kites_for_a_bid == 10  # two batteries of 630 kW
    with pytest.raises(InputError, match="kites is 2, but kite.count is 5"):
        battery.varied({"balancing.kites": 2}).without_foresight([])


def test_no_energy_is_kept_for_a_lot_that_is_never_bid():
    battery = generated(0, {"balancing.kites": 8}, days=3)  # a lot takes 125 kW, and at most 0.8 * 126 kW are bid
    assert battery.without_foresight(["fcr"]).margin_eur == pytest.approx(battery.without_foresight([]).margin_eur)


def test_only_a_wrong_wind_forecast_makes_fcr_miss():
    battery = generated(1, days=4)
    done = battery.without_foresight(["fcr"])
    left_kw = pd.Series(0.9 * (140 - kite_output(battery).smoothing_power_kw)).clip(0)
    least_kw = left_kw.groupby(battery.clock_hours // 4).transform("min")
    missed = (done.bid_kw[0] - least_kw).clip(0).sum() / done.bid_kw.sum()
    assert battery.figures(done)["reserve_missed_share"] == pytest.approx(missed)
    assert missed > 0.05
    exact = battery.varied({"forecast.wind_error_m_s": 0}, synthetic=True)
    assert exact.figures(exact.without_foresight(["fcr"]))["reserve_missed_share"] == pytest.approx(0)


def test_one_kite_cannot_bid_and_faults_are_named():
    battery = generated(0, {"balancing.kites": 1})
    assert battery.kites_for_a_bid == 8  # 1,000 kW over 126 kW
    assert battery.without_foresight(["fcr", "afrr"]).margin_eur == pytest.approx(
        battery.without_foresight([]).margin_eur
    )
    assert not battery.upper_bound(["fcr"]).bid_kw.any()
    with pytest.raises(InputError, match="'fcrr' is not a market; choose from day_ahead, fcr"):
        battery.without_foresight(["fcrr"])


@pytest.fixture(scope="module")
def dutch_2021(reference):
    settings = {
        "series.imbalance.file": reference / "balancing/tennet_imbalance_2021_utc_interval_end.csv.gz",
        "series.fcr": {"file": reference / "balancing/regelleistung_fcr_2021.csv", "fill": "previous"},
        "series.fcr.max_gap_hours": 24,
        "balancing.weeks": 2,
    }
    results = StudyResults(load_study(None, settings), Evaluator())
    return KiteBattery(results, balancing_series(results))


def test_the_stack_on_real_dutch_prices(dutch_2021, reference):
    battery = dutch_2021
    prices = reference / "prices/entsoe-py_NL_2021.csv"
    frame = battery.data.frame
    assert not {"imbalance", "fcr"} & battery.data.synthetic
    assert frame["price_eur_per_mwh"].mean() == pytest.approx(pd.read_csv(prices).iloc[:, -1].mean(), abs=0.05)
    assert frame[["shortage_eur_per_mwh", "fcr_eur_per_mw_h"]].mean().tolist() == pytest.approx(
        [103.464, 23.483], abs=0.01
    )
    skilled = battery.varied({}, synthetic=True)
    bounds = [battery.upper_bound(MARKETS[:count]) for count in range(1, 5)]
    revenue = [battery.figures(run)["revenue_eur_per_year"] for run in (None, *bounds)]
    assert (np.diff(revenue) > 0).all()
    for count, bound in enumerate(bounds, start=1):
        for bidder in (battery, skilled):
            assert bidder.without_foresight(MARKETS[:count]).margin_eur <= bound.margin_eur
    best = bounds[MARKETS.index("fcr")]
    assert best.income_eur["fcr"] == pytest.approx(
        best.bid_kw[0] @ frame["fcr_eur_per_mw_h"].iloc[battery.steps] / 4000
    )
    assert best.income_eur["fcr"] > best.income_eur["day_ahead"]
    whole = skilled.varied({"balancing.weeks": "all"}, synthetic=True)
    assert whole.without_foresight(["fcr"]).held_kw.any()
    assert len(whole.without_foresight().schedule.charge_kw) == 35_040


def test_the_published_activation_shares_lie_between_two_counts_of_2021(dutch_2021):
    """The file has no volumes, so its regulation states are counted: without the two-way state, and with it."""
    data = dutch_2021.data
    state = data.frame["regulation_state"]
    alone = np.array([state.eq(1).mean(), state.eq(-1).mean()])
    either = alone + state.eq(2).mean()
    assert either == pytest.approx(np.array([12_752 + 2787, 15_040 + 2787]) / 35_040)
    assert ((alone < siemensma.ACTIVE_SHARE) & (either > siemensma.ACTIVE_SHARE)).all()
    assert (afrr_market(data, 350).active_share >= either).all()
