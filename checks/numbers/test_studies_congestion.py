"""A battery behind a congested node, worked out again from docs/congestion.md with SciPy's solver."""

import functools
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rainflow
from scipy import optimize, sparse

import awehps
from awehps.applications import congestion

RATING_KW = 5000


@functools.cache
def default_results():
    days = {"series.start": "2023-06-01", "series.end": "2023-06-02"}
    with warnings.catch_warnings(action="ignore", category=awehps.DataWarning):
        return awehps.evaluate(settings=days, scenarios=["battery"])


def random_node(seed, days=2, **keys):
    """Hourly steps, with an overload each day: by load or by feed-in, and for odd seeds beside smoothed kites."""
    rng = np.random.default_rng(seed)
    results = default_results()
    steps = 24 * days
    index = pd.date_range("2022-06-01", periods=steps, freq="h", tz="Europe/Amsterdam").tz_convert("UTC")
    sign = -1 if seed % 3 == 2 else 1
    buy = rng.normal(80, 90, steps)
    columns = {
        "load_kw": sign * (3500 + 2200 * np.sin(np.arange(steps) * 2 * np.pi / 24) + rng.normal(0, 150, steps)),
        "buy_eur_per_mwh": buy,
        "sell_eur_per_mwh": buy - rng.choice([0, 40], steps),
        "fcr_eur_per_mw_h": np.repeat(rng.uniform(5, 80, steps // 4), 4),
        "fcr_block": np.arange(steps) // 4,
        "wind_speed_m_s": rng.uniform(2, 12, steps),
    }
    frame = pd.DataFrame(columns, index).assign(reserve_kw=0.0, reserve_kwh=0.0, ripples_per_hour=0.0)
    template = congestion.study_node(results.study, results.inputs)[0]
    node = replace(template, frame=frame, rating_kw=RATING_KW).with_keys(gap=1e-5, **keys)
    return congestion.with_kites(node, results.kite.net_of_storage_loss(0.9, 1), 2) if seed % 2 else node


def solve(node, *, size=None, trades=True, margin_kw=0):
    """The profit over the period of a given size; else that less written-off capital; without trades, the price."""
    keys = node.keys
    frame = {name: column.to_numpy() for name, column in node.frame.items()}
    steps = len(node.frame)
    blocks = steps // 4
    variables = np.eye(4 * steps + blocks + 2)
    charge, discharge, charging, start = np.split(variables[: 4 * steps], 4)
    lots = variables[4 * steps : -2]
    power, capacity = variables[-2:]
    end = np.roll(start, -1, axis=0)
    bid = (keys.fcr.lot_kw or 1) * lots[frame["fcr_block"]]
    room_kw = node.rating_kw - margin_kw
    flow = charge - discharge
    limits = [
        (end - start - keys.round_trip_efficiency * charge + discharge, 0, 0),
        (power - charge - discharge - bid, frame["reserve_kw"], np.inf),
        (charge - 2e4 * charging, -np.inf, 0),
        (discharge + 2e4 * charging, 0, 2e4),
        (flow + keys.fcr.within_grid * bid, -np.inf, room_kw - frame["load_kw"]),
        (flow - keys.fcr.within_grid * bid, -room_kw - frame["load_kw"], np.inf),
        (bid, 0, keys.fcr.max_kw * trades),
    ]
    for level, hours in [(end, keys.fcr.hold_hours), (start, keys.fcr.hold_hours * keys.fcr.from_start)]:
        limits.append((level - keys.soc_min * capacity - hours * bid, frame["reserve_kwh"], np.inf))
        limits.append((keys.soc_max * capacity - level - hours * bid, frame["reserve_kwh"], np.inf))
    if keys.initial_soc is not None:
        limits.append((start[0] - keys.initial_soc * capacity, 0, 0))
    years = steps / 8760
    if keys.max_cycles_per_year:
        limits.append((discharge.sum(axis=0) - keys.max_cycles_per_year * years * capacity, -np.inf, 0))

    profit = (frame["sell_eur_per_mwh"] - keys.throughput_eur_per_mwh) @ discharge
    profit -= (frame["buy_eur_per_mwh"] + keys.throughput_eur_per_mwh) @ charge
    profit = (profit + (frame["fcr_eur_per_mw_h"] - keys.fcr.cost_eur_per_mw / 4) @ bid) / 1000
    capex = keys.price_eur_per_kw * power + keys.price_eur_per_kwh * capacity
    cost = capex * years / keys.amortisation_years - profit if trades else capex
    if size:
        limits += [(power, size.power_kw, size.power_kw), (capacity, size.capacity_kwh, size.capacity_kwh)]
        cost = -profit
    whole = charging.sum(axis=0) + bool(keys.fcr.lot_kw) * lots.sum(axis=0)
    limits = [(sparse.csr_array(np.atleast_2d(rows)), low, high) for rows, low, high in limits]
    value = optimize.milp(cost, constraints=limits, integrality=whole, options={"mip_rel_gap": 1e-6}).fun
    return -value if trades else value


OPTIONS = [
    {},
    {"initial_soc": 0.5, "round_trip_efficiency": 0.8},
    {"fcr": {"lot_kw": 0, "from_start": True, "hold_hours": 1}},
    {"fcr": {"within_grid": False, "cost_eur_per_mw": 60, "max_kw": 1000}},
    {"max_cycles_per_year": 200, "throughput_eur_per_mwh": 30},
    {"soc_min": 0.2, "soc_max": 0.8, "price_eur_per_kw": 900, "amortisation_years": 15},
]
CASES = list(enumerate(OPTIONS))


@pytest.mark.parametrize(("seed", "keys"), CASES)
def test_the_smallest_battery_matches_another_solver(seed, keys):
    node = random_node(seed, **keys)
    battery = congestion.smallest_battery(node, margin_kw=100)
    price_eur = node.keys.price_eur_per_kw * battery.power_kw + node.keys.price_eur_per_kwh * battery.capacity_kwh
    assert price_eur == pytest.approx(solve(node, trades=False, margin_kw=100), rel=1e-4)


@pytest.mark.parametrize(("seed", "keys"), CASES)
def test_the_best_dispatch_matches_another_solver_and_bounds_the_rule(seed, keys):
    node = random_node(seed, **keys)
    battery = node.storage(power_kw=2600, capacity_kwh=12_000)
    best_eur = congestion.best_dispatch(node, battery).parts[0].profit_eur

    assert best_eur == pytest.approx(solve(node, size=battery), rel=1e-4)
    assert congestion.dispatch_without_foresight(node, battery).parts[0].profit_eur <= best_eur


@pytest.mark.parametrize(("seed", "keys"), CASES)
def test_the_most_profitable_size_matches_another_solver(seed, keys):
    node = random_node(seed, days=1, **keys)
    found = congestion.indicators(congestion.most_profitable(node))
    net_eur_per_year = found["profit_eur_per_year"] - found["capex_eur"] / node.keys.amortisation_years
    assert net_eur_per_year / 365 == pytest.approx(solve(node), rel=1e-3, abs=0.1)


@pytest.mark.parametrize(("seed", "keys"), CASES)
def test_the_rule_keeps_the_rating_and_the_power(seed, keys):
    node = random_node(seed, days=12, **keys)
    battery = node.storage(power_kw=2600, capacity_kwh=12_000)
    run = congestion.dispatch_without_foresight(node, battery).parts[0]
    charge_kw = run.schedule.charge_kw
    discharge_kw = run.schedule.discharge_kw
    bid_kw = run.bids_kw[node.frame["fcr_block"]]
    flow_kw = np.abs(node.frame["load_kw"] + charge_kw - discharge_kw)

    assert (flow_kw + node.keys.fcr.within_grid * bid_kw).max() <= RATING_KW + 1e-3
    assert (charge_kw + discharge_kw + bid_kw + node.frame["reserve_kw"]).max() <= 2600 + 1e-3
    stored_kwh = run.schedule.stored_kwh
    np.testing.assert_allclose(np.diff(stored_kwh), battery.charge_efficiency * charge_kw - discharge_kw, atol=1e-3)


def test_the_rule_keeps_a_cap_on_cycles_that_the_bound_can_keep():
    node = random_node(0, days=6, max_cycles_per_year=100)
    battery = node.storage(power_kw=2600, capacity_kwh=12_000)
    for dispatch in [congestion.best_dispatch, congestion.dispatch_without_foresight]:
        delivered_kwh = dispatch(node, battery).parts[0].schedule.discharge_kw.sum()
        assert delivered_kwh / 12_000 * 365 / 6 <= 100 + 1e-3


def test_the_rule_earns_nothing_from_the_charge_that_it_starts_with():
    """At one flat price and without FCR, moving energy can only lose money."""
    node = random_node(0)
    flat = node.frame.assign(buy_eur_per_mwh=100.0, sell_eur_per_mwh=100.0, fcr_eur_per_mw_h=0.0)
    node = replace(node, frame=flat)
    battery = node.storage(power_kw=2600, capacity_kwh=12_000)
    rule_eur = congestion.dispatch_without_foresight(node, battery).parts[0].profit_eur
    assert rule_eur <= solve(node, size=battery) + 0.01


@pytest.mark.parametrize(("seed", "keys"), CASES)
def test_the_rule_does_not_see_later_prices(seed, keys):
    node = random_node(seed, days=12, **keys)
    battery = node.storage(power_kw=2600, capacity_kwh=12_000)
    known = 9 * 24 + 12
    frame = node.frame.copy()
    frame.loc[frame.index[known:], ["buy_eur_per_mwh", "sell_eur_per_mwh", "fcr_eur_per_mw_h"]] *= -3

    first = congestion.dispatch_without_foresight(node, battery).parts[0]
    second = congestion.dispatch_without_foresight(replace(node, frame=frame), battery).parts[0]

    np.testing.assert_allclose(first.schedule.stored_kwh[: known + 2], second.schedule.stored_kwh[: known + 2])
    np.testing.assert_allclose(first.bids_kw[: 11 * 6], second.bids_kw[: 11 * 6])


@pytest.mark.parametrize("seed", [0, 2])
def test_life_and_fees_follow_from_the_schedule(seed):
    node = random_node(seed, price_eur_per_kwh=2000)
    dispatch = congestion.best_dispatch(node, node.storage(power_kw=2600, capacity_kwh=12_000))
    schedule = dispatch.parts[0].schedule
    percent = schedule.stored_kwh[:-1] / 12_000 * 100
    years = 2 / 365

    # Hartman (2022), eq. 4.19 and 4.20, on a period that repeats: it is counted from its highest level.
    from_top = np.append(np.roll(percent, -percent.argmax()), percent.max())
    cycles = rainflow.extract_cycles(from_top)
    squares = [n * (0.021 * np.exp(-0.01943 * mean) * depth**0.7612) ** 2 for depth, mean, n, *_ in cycles]
    cycle_fade = np.sqrt(sum(squares) / years)
    idle = 1 - (schedule.charge_kw + schedule.discharge_kw) / 2600  # a move counts for its time at full power
    mean_percent = (percent + np.roll(percent, -1)) / 2
    calendar_fade = (idle @ (0.1723 * np.exp(0.007388 * mean_percent)) ** 1.25 / 730 / years) ** 0.8
    life_years = optimize.brentq(lambda age: cycle_fade * age**0.5 + calendar_fade * age**0.8 - 20, 0, 100)

    found = congestion.indicators(dispatch)

    assert found["life_years"] == pytest.approx(life_years)
    assert found["profit_eur_per_year"] == pytest.approx(dispatch.parts[0].profit_eur / years)
    capex_eur = 150 * 2600 + 2000 * 12_000
    fee_eur = capex_eur / found["life_years"] - found["profit_eur_per_year"]
    assert found["fee_over_life_eur_per_year"] == pytest.approx(fee_eur)


def test_a_key_that_is_changed_on_a_node_acts_or_is_refused():
    node = random_node(0)
    try:
        with_one_price = node.with_keys(one_price=True, rating_kw=4000)
    except awehps.InputError as error:
        assert "one_price" in str(error)
    else:
        np.testing.assert_allclose(with_one_price.discharge_gain_eur_per_mwh, node.frame["buy_eur_per_mwh"] - 8)
        assert with_one_price.rating_kw == 4000
