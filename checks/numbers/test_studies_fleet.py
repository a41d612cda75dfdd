"""A fleet that moves prices, worked out again from docs/market.md."""

import functools
import warnings

import numpy as np
import pytest
from scipy import optimize

import awehps
from awehps.applications import fleet, markets

CASES = {
    "default": {},
    "leaking": {"power_mw": 600, "duration_hours": 2, "self_discharge_per_day": 0.05, "initial_soc": "random"},
    "short blocks": {"block_hours": 4, "paired": True, "technology": "lfp", "activation_scale": 3, "duration_hours": 1},
    "dual prices": {"pricing": "dual", "demand_error_mw": 100, "power_mw": 900, "cut_offs": False},
}


@functools.cache
def study_of(name):
    settings = {"series.start": "2023-03-25", "series.end": "2023-03-29", "fleet.days": 2, "fleet.slices": 8}
    with warnings.catch_warnings(action="ignore", category=awehps.DataWarning):
        results = awehps.evaluate(settings=settings, scenarios=["battery"])
        return fleet.FleetStudy(results.study, fleet.fleet_series(results.study, results.inputs)).varied(**CASES[name])


def hourly(by_quarter):
    return by_quarter.reshape(-1, 4, by_quarter.shape[-1]).mean(axis=1)


def least_cost_eur(generators, demand_mw, power_mw, energy_mwh, efficiency):
    """Generators within their ramps, and a store that starts and ends half full."""
    hours = len(demand_mw)
    *outputs, charge, discharge = np.split(np.eye((len(generators.names) + 2) * hours), len(generators.names) + 2)
    level = np.cumsum(efficiency * charge - discharge / efficiency, axis=0)
    limits = [
        (sum(outputs) + discharge - charge, demand_mw, demand_mw),
        (level, -energy_mwh / 2, energy_mwh / 2),
        (level[-1], 0, 0),
        (charge + discharge, 0, power_mw),
    ]
    for output, capacity_mw, ramp in zip(outputs, generators.capacity_mw, generators.ramp_per_minute, strict=True):
        limits.append((output, 0, capacity_mw))
        limits.append((np.diff(output, axis=0), -60 * ramp * capacity_mw, 60 * ramp * capacity_mw))
    cost = sum(price * output.sum(axis=0) for price, output in zip(generators.cost_eur_per_mwh, outputs, strict=True))
    return optimize.milp(cost, constraints=limits).fun


@pytest.mark.parametrize("seed", range(4))
def test_clearing_and_the_planner_match_another_solver_and_bound_the_slices(seed):
    rng = np.random.default_rng(seed)
    demand_mw = 3000 + 1000 * np.sin(np.arange(30) / 4) + rng.normal(0, 150, 30)
    system = fleet.RAMPING_SYSTEM
    store = markets.storage_in_mw(power_mw=300, energy_mwh=1200, efficiency=0.9)
    market = fleet.DayAheadMarket(system)
    planned_eur = least_cost_eur(system, demand_mw, 300, 1200, 0.9)

    assert market.clear(demand_mw).cost_eur == pytest.approx(least_cost_eur(system, demand_mw, 0, 0, 1))
    assert fleet.least_cost_dispatch(system, demand_mw, store).clearing.cost_eur == pytest.approx(planned_eur)
    assert fleet.trade_in_slices(market, demand_mw, store, 10).clearing.cost_eur >= planned_eur - 1e-3


@pytest.mark.parametrize("mode", fleet.MODES)
@pytest.mark.parametrize("name", CASES)
def test_the_system_and_each_slice_keep_their_balances(name, mode):
    study = study_of(name)
    run = study.run(mode)
    store = study.storage
    up_mw, down_mw = run.of_slices(run.called_mw)
    traded_mw = np.repeat(run.sold_mw, 4, axis=0) - run.bought_mw
    given_mw = np.maximum(traded_mw, 0) + up_mw
    taken_mw = np.maximum(-traded_mw, 0) + down_mw
    gained_kwh = 1000 * hourly(store.charge_efficiency * taken_mw - given_mw / store.discharge_efficiency)
    leaked_kwh = store.self_discharge_per_hour * run.stored_kwh[:-1]

    supplied_mw = run.generation_mw.sum(axis=1) + hourly(traded_mw).sum(axis=1)
    np.testing.assert_allclose(supplied_mw, study.demand_mw[:48], atol=1e-4)
    # What is gained within an hour leaks for a part of it.
    slack_kwh = store.self_discharge_per_hour * store.power_kw / 8 + 1e-3
    np.testing.assert_allclose(np.diff(run.stored_kwh, axis=0), gained_kwh[1:] - leaked_kwh, atol=slack_kwh)
    assert max(given_mw.max(), taken_mw.max()) <= store.power_kw / 8000 + 1e-6
    assert run.stored_kwh.min() >= -1e-6
    assert run.stored_kwh.max() <= store.capacity_kwh / 8 + 1e-6


@pytest.mark.parametrize("name", CASES)
def test_reserve_is_bought_in_full_and_called_within_the_awards(name):
    study = study_of(name)
    run = study.run()
    sizes_mw = np.array([[150], [200]])
    volumes_mw = study.data.frame[["up_mw", "down_mw"]].to_numpy().T[:, : 4 * 48]
    need_mw = volumes_mw * sizes_mw / 350 * study.study.fleet.activation_scale

    np.testing.assert_allclose(run.award_mw.sum(axis=2) + run.capacity_shortfall_mw - sizes_mw, 0, atol=1e-6)
    np.testing.assert_allclose(run.called_mw.sum(axis=2) + run.energy_shortfall_mw, need_mw, atol=1e-6)
    assert (run.called_mw <= np.repeat(run.award_mw, 4, axis=1) + 1e-6).all()
    assert not (run.of_slices(run.award_mw).sum(axis=0) * run.sold_mw).any()


@pytest.mark.parametrize("name", CASES)
def test_the_income_follows_from_prices_and_flows(name):
    run = study_of(name).run()
    trading_eur = run.price_eur_per_mwh @ (run.sold_mw - hourly(run.bought_mw))
    capacity_eur = run.of_slices(np.nan_to_num(run.capacity_eur_per_mw_hour) * run.award_mw).sum(axis=(0, 1))
    up_mw, down_mw = run.of_slices(run.called_mw)
    up_price, down_price = run.activation_eur_per_mwh
    activation_eur = (up_price @ up_mw - down_price @ down_mw) / 4

    np.testing.assert_allclose(sum(run.income_eur.values()), trading_eur + capacity_eur + activation_eur)
