"""The combined market: balances on generated inputs, the thesis's findings, and real Dutch load and volumes."""

from dataclasses import replace

import numpy as np
import pytest

from awehps import InputError, load_study
from awehps.applications.fleet import (
    RAMPING_SYSTEM,
    FleetStudy,
    MarketRules,
    fleet_series,
    saturation_mw,
    simulate_markets,
)
from awehps.applications.markets import RecoveryBounds, storage_in_mw
from awehps.study.evaluator import Evaluator

FLOW = 0.75**0.5
SLICES = np.s_[..., 8:]


def generated(seed, hours=60):
    rng = np.random.default_rng(seed)
    demand = 3200 - 1100 * np.cos(2 * np.pi * np.arange(hours) / 24) + rng.normal(0, 60, hours)
    return demand, rng.exponential(70, (2, 4 * hours)) * (rng.random((2, 4 * hours)) < 0.45), rng.random(12)


def fleet_study(settings):
    study = load_study(None, settings)
    return FleetStudy(study, fleet_series(study, Evaluator().inputs(study)))


@pytest.fixture(scope="module")
def bundled():
    return fleet_study({"fleet.days": 4})


@pytest.mark.parametrize(
    ("seed", "rules"),
    list(
        enumerate(
            [
                MarketRules(),
                MarketRules(paired=True),
                MarketRules(paired=True, afrr_up_mw=700, afrr_down_mw=200),
                MarketRules(block_hours=4, pricing="dual"),
                MarketRules(afrr_up_mw=700, afrr_down_mw=700, cut_offs=False),
                MarketRules(mode="afrr"),
                MarketRules(mode="day_ahead"),
                MarketRules(mode="peak_shaving"),
            ]
        )
    ),
)
def test_volumes_energy_and_money_balance(seed, rules):
    demand, need, fill = generated(seed, 36 if rules.mode == "peak_shaving" else 60)
    run = simulate_markets(
        RAMPING_SYSTEM,
        storage_in_mw(360, 1440, 0.9, 0.02),
        demand,
        need,
        fill,
        rules,
        expected_mw=demand + 40 * (seed % 2),
    )

    def by_hour(values):
        return values.reshape(demand.size, 4, -1).mean(axis=1)

    assert run.generation_mw.sum(axis=1) + (run.sold_mw - by_hour(run.bought_mw)).sum(axis=1) == pytest.approx(demand)
    assert run.generation_before_mw.sum(axis=1) == pytest.approx(demand)
    assert run.award_mw.sum(axis=2) + run.capacity_shortfall_mw - rules.size_mw[:, None] == pytest.approx(0, abs=1e-6)
    assert run.capacity_shortfall_mw.any() == (rules.afrr_up_mw == 700)
    assert run.called_mw.sum(axis=2) + run.energy_shortfall_mw == pytest.approx(need)
    assert (run.called_mw <= run.award_mw.repeat(4, axis=1) + 1e-9).all()
    assert (run.award_mw[..., :8] <= RAMPING_SYSTEM.reserve_mw + 1e-9).all()
    for start in range(0, demand.size, rules.block_hours):
        block = slice(start, start + rules.block_hours)
        assert not (run.sold_mw[block].any(axis=0) & run.award_mw[:, block, 8:].any(axis=(0, 1))).any()
        within = np.abs(np.diff(run.generation_mw[block], axis=0))
        assert (within <= RAMPING_SYSTEM.ramp_mw_per_hour + 1e-6).all()

    up, down = run.called_mw[SLICES]
    drawn = down + run.bought_mw.clip(0)
    given = up + (-run.bought_mw).clip(0)
    assert max(drawn.max(), given.max(), np.abs(run.sold_mw).max()) <= 30 + 1e-6
    level = np.full(12, fill.mean() * 120) if rules.mode == "peak_shaving" else fill * 120
    keep = 0.98 ** (1 / 96)
    for hour, sold in enumerate(run.sold_mw):
        for period in range(4 * hour, 4 * hour + 4):
            level = keep * level + (0.9 * drawn[period] - given[period] / 0.9) / 4
        level -= np.where(sold > 0, sold / 0.9, sold * 0.9)
        assert run.stored_kwh[hour] / 1000 == pytest.approx(level, abs=1e-6)
    assert -1e-6 <= run.stored_kwh.min() <= run.stored_kwh.max() <= 120_000 + 1e-6

    # What consumers and the system operator pay is what generators and slices receive.
    price = run.price_eur_per_mwh
    signed = run.activation_eur_per_mwh * [[0.25], [-0.25]]
    paid = price @ demand + (signed * (need - run.energy_shortfall_mw)).sum() + run.auction.paid_eur.sum()
    generators = price @ run.generation_mw.sum(axis=1) + run.auction.paid_eur[..., :8].sum()
    generators += (signed * run.called_mw[..., :8].sum(axis=2)).sum()
    assert generators + sum(run.income_eur.values()).sum() == pytest.approx(paid, abs=1e-3)


def test_slices_bid_the_profit_that_they_forgo():
    # An hour at 105, as coal must ramp ahead, and one at 175. A MW buys 1 MWh and sells 0.75.
    demand = np.array([1850.0, 3300])
    run = simulate_markets(
        RAMPING_SYSTEM,
        storage_in_mw(1, 10, FLOW),
        demand,
        np.zeros((2, 8)),
        np.array([0.5]),
        MarketRules(pricing="dearest"),
    )
    low, high = run.price_before_eur_per_mwh
    assert [low, high] == [105, 175]
    forgone = (0.75 * high - low) / 2
    assert run.capacity_eur_per_mw_hour[:, 0, 8] == pytest.approx([forgone / 0.75, forgone])


def test_what_a_slice_holds_is_no_profit_that_it_forgoes():
    demand = np.array([1850.0, 3300])
    fill = np.array([0.25, 0.5, 0.6])
    run = simulate_markets(RAMPING_SYSTEM, storage_in_mw(3, 30, FLOW), demand, np.zeros((2, 8)), fill, MarketRules())
    assert run.capacity_eur_per_mw_hour[1, 0, 8:] == pytest.approx([(0.75 * 175 - 105) / 2] * 3)


def test_slices_plan_on_the_expected_demand_over_the_whole_horizon():
    given = RAMPING_SYSTEM, storage_in_mw(1, 10, FLOW), np.full(2, 3300.0), np.zeros((2, 8)), np.array([0.5])
    expected = np.array([1850.0, 3300])
    bids = simulate_markets(*given, MarketRules(block_hours=1), expected_mw=expected).capacity_eur_per_mw_hour
    assert bids[1, 0, 8] == pytest.approx((0.75 * 175 - 105) / 2)
    assert simulate_markets(*given, MarketRules(mode="day_ahead"), expected_mw=expected).sold_mw[:, 0] == pytest.approx(
        [-1, 0.75]
    )


def test_energy_bids_follow_the_price_that_trading_leaves():
    # The second slice wins nothing. It buys 10 MW in the first hour, which lifts the price from 105 to 140.
    demand = np.array([2385.0, 2800, 3040])
    need = np.zeros((2, 12))
    need[0, 0] = 20
    run = simulate_markets(
        RAMPING_SYSTEM,
        storage_in_mw(20, 200, FLOW),
        demand,
        need,
        np.full(2, 0.5),
        MarketRules(afrr_up_mw=20, afrr_down_mw=20),
    )
    assert [run.price_before_eur_per_mwh[0], run.activation_eur_per_mwh[0, 0]] == pytest.approx([105, 140 / FLOW])


def test_a_recovery_is_made_within_its_block():
    # 7.5 MW for the first hour take the slice below 45 %. The cheapest of the next four hours lies in the next block.
    demand = np.array([3300.0, 3300, 3300, 2700, 2700, 2700])
    need = np.zeros((2, 24))
    need[0, :4] = 150
    rules = MarketRules(block_hours=3, recovery=RecoveryBounds(soft_low=0.45))
    run = simulate_markets(RAMPING_SYSTEM, storage_in_mw(10, 100, FLOW), demand, need, np.array([0.5]), rules)
    assert run.bought_mw[:12].sum() / 4 == pytest.approx(10)


def test_a_slice_that_starts_beyond_a_bound_only_serves_the_way_back():
    need = np.array([[150.0], [0]]).repeat(96, axis=1)
    run = simulate_markets(
        RAMPING_SYSTEM, storage_in_mw(20, 200, FLOW), np.full(24, 3300.0), need, np.array([0.1, 0.5]), MarketRules()
    )
    assert run.award_mw[:, 0, 8:] == pytest.approx(np.array([[0, 7.5], [10, 10]]))
    assert not run.bought_mw[:, 0].any()
    assert run.bought_mw[:, 1].max() == pytest.approx(10)


def test_a_fleet_fills_afrr_first(bundled):
    small, large = (bundled.varied(power_mw=size) for size in (100, 500))
    assert not small.run().sold_mw.any()
    assert large.figures()["trading_mw"] > 100
    assert large.figures()["downward_share"] == pytest.approx(bundled.figures()["downward_share"], abs=0.01)
    assert large.run().price_eur_per_mwh.std() < large.run().price_before_eur_per_mwh.std()
    assert large.figures()["income_eur_per_mw_hour"] < small.figures()["income_eur_per_mw_hour"]
    planned_price = small.planned_price_eur_per_mwh(saturation_mw(96, 146, 0.75))
    assert planned_price.std() == pytest.approx(small.run().price_before_eur_per_mwh.std(), rel=0.02)


def test_the_keys_reach_the_market(bundled):
    assert bundled.demand_mw.max() == pytest.approx(4500)
    small = bundled.varied(peak_demand_mw=2000)
    assert [small.demand_mw.min(), small.demand_mw.max()] == pytest.approx([1414, 2000])
    assert ["squeezed" in fleet.notes[-1] for fleet in (bundled, small)] == [False, True]
    first, double = (run.called_mw.sum(axis=2) + run.energy_shortfall_mw for run in (
        bundled.run(), bundled.varied(activation_scale=2).run()
    ))  # fmt: skip
    assert double == pytest.approx(2 * first)
    start = bundled.data.frame.index.get_loc(bundled.index[0])
    assert first[0] == pytest.approx(bundled.data.frame["up_mw"].to_numpy()[start : start + 384] * 150 / 350)
    for changes in ({"initial_soc": "random"}, {"demand_error_mw": 200}, {"technology": "lfp"}, {"knee_low_soc": 0.9}):
        assert bundled.varied(**changes).figures() != bundled.figures()


def test_faults_are_named(bundled):
    with pytest.raises(InputError, match="peak_demand_mw is 6000, but must lie between 1414 and 5970"):
        bundled.varied(peak_demand_mw=6000).run()
    with pytest.raises(InputError, match="should divide a day"):
        bundled.varied(block_hours=5)
    with pytest.raises(InputError, match="the bounds must rise"):
        bundled.varied(soft_low_soc=0.01)


def test_storage_wins_at_most_what_the_price_setter_leaves_on_real_load(reference):
    fleet = fleet_study({"series.system_load.file": reference / "balancing/entsoe_old_total_load_NL_2022.csv"})
    large, larger = (fleet.varied(power_mw=size).figures() for size in (400, 500))
    assert larger["downward_share"] == pytest.approx(large["downward_share"], abs=0.01)
    price = fleet.varied(power_mw=500).run().price_before_eur_per_mwh
    setter_mw = RAMPING_SYSTEM.reserve_mw[np.searchsorted(RAMPING_SYSTEM.cost_eur_per_mwh, price)].mean()
    assert larger["downward_share"] == pytest.approx(1 - setter_mw / 200, abs=0.01)
    assert large["upward_share"] <= larger["upward_share"] <= 1 - setter_mw / 150  # slices that run low bid less


def test_real_activated_volumes_are_served_or_reported(reference):
    path = reference / "balancing/tennet_imbalance_and_volumes_2024_old_english.csv"
    fleet = fleet_study({"series.imbalance.file": path, "fleet.days": 2})
    run = fleet.run()
    assert "activation" not in fleet.data.synthetic
    # The file's first quarter-hour has 3,196 kWh up and 3,235 kWh down.
    served = run.called_mw[:, 0].sum(axis=1) + run.energy_shortfall_mw[:, 0]
    assert served == pytest.approx([4 * 3.196 * 150 / 350, 4 * 3.235 * 200 / 350])


def test_a_fleet_on_other_series_is_run_anew():
    model = fleet_study({"fleet.days": 1, "fleet.slices": 2})
    assert model.run().called_mw.any()
    never_called = replace(model.data, frame=model.data.frame.assign(up_mw=0.0, down_mw=0.0))
    assert not replace(model, data=never_called).run().called_mw.any()

    # Volumes are scaled by the market's size over the contracted power, so twice that power halves them.
    twice = model.study.with_settings({"balancing.afrr_contracted_mw": 2 * model.study.balancing.afrr_contracted_mw})
    whole, half = (each.run() for each in (model, replace(model, study=twice)))
    need_mw, half_need_mw = (run.called_mw.sum(axis=2) + run.energy_shortfall_mw for run in (whole, half))
    assert half_need_mw == pytest.approx(need_mw / 2)
