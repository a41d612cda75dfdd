"""The kite's battery in four markets, worked out again from docs/balancing.md."""

import functools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

import awehps
from awehps.applications import balancing

HOURS = 0.25
# Ten days over the end of summer time. With a wind forecast of some skill the battery bids reserve.
STUDY = {
    "year": 2023,
    "series.start": "2023-10-22",
    "series.end": "2023-10-31",
    "forecast.model": "error",
    "balancing.most_missed_share": 1,
}
SETTINGS = {
    "default": {},
    "larger LFP": {"battery.technology": "lfp", "battery.capacity_kwh": 400, "balancing.afrr_block_hours": 4},
    "wear price": {"dispatch.wear_eur_per_mwh": 40, "balancing.hold_hours": 0.5, "balancing.fcr_called_share": 0.1},
    "leak": {"battery.self_discharge_per_hour": 0.002, "battery.capacity_kwh": 200},
    "finance": {"finance.discount_rate": 0.05, "finance.lifetime_years": 15, "battery.capacity_kwh": 300},
}


def battery_with(settings):
    with warnings.catch_warnings(action="ignore", category=awehps.DataWarning):
        results = awehps.evaluate(settings=STUDY | settings, scenarios=["battery"])
        return balancing.KiteBattery(results, balancing.balancing_series(results))


@functools.cache
def battery_of(name):
    return battery_with(SETTINGS[name])


def called_shares(battery):
    """By direction, the share of an aFRR bid that is called."""
    activated_mw = battery.data.frame[["up_mw", "down_mw"]].to_numpy().T
    return np.minimum(activated_mw / battery.results.study.balancing.afrr_contracted_mw, 1)


def block_numbers(battery, block_hours):
    local = battery.data.frame.index.tz_convert("Europe/Amsterdam")
    return np.unique(local.dayofyear * 24 + local.hour // block_hours, return_inverse=True)[1]


def best_margin_eur(battery, problem):
    """The bound for the day-ahead market, FCR and aFRR, as a linear programme that starts half full."""
    study = battery.results.study
    keys = study.balancing
    store = problem.storage
    frame = {name: np.nan_to_num(column.to_numpy()) for name, column in battery.data.frame.items()}
    steps = len(battery.data.frame)
    variables = sparse.eye_array(6 * steps + 1, format="csr")
    charge, discharge, fcr, up, down, start = (variables[i * steps : (i + 1) * steps] for i in range(6))
    end = variables[5 * steps + 1 :]
    fcr = fcr[block_numbers(battery, keys.fcr_block_hours)]
    up = up[block_numbers(battery, keys.afrr_block_hours)]
    down = down[block_numbers(battery, keys.afrr_block_hours)]
    up_share, down_share = called_shares(battery)
    given = discharge + keys.fcr_called_share * fcr + sparse.diags_array(up_share) @ up
    taken = charge + keys.fcr_called_share * fcr + sparse.diags_array(down_share) @ down
    out_of_cells = given / store.discharge_efficiency
    kept = (1 - store.self_discharge_per_hour) ** HOURS
    spare_kw = store.power_kw - problem.reserve_kw
    limits = [
        (end - kept * start - (store.charge_efficiency * taken - out_of_cells) * HOURS, 0, 0),
        ((discharge + fcr + up) / store.discharge_efficiency, 0, spare_kw),
        ((charge + fcr + down) * store.charge_efficiency, 0, spare_kw),
        (start[[0]], store.capacity_kwh / 2, store.capacity_kwh / 2),
    ]
    floor_kwh = store.soc_min * store.capacity_kwh + problem.reserve_kwh
    top_kwh = store.soc_max * store.capacity_kwh - problem.reserve_kwh
    for level in start, end:
        limits.append((level - keys.hold_hours * (fcr + up) / store.discharge_efficiency, floor_kwh, np.inf))
        limits.append((level + keys.hold_hours * (fcr + down) * store.charge_efficiency, 0, top_kwh))
    margin = frame["price_eur_per_mwh"] @ (discharge - charge) + frame["fcr_eur_per_mw_h"] @ fcr
    margin += (frame["afrr_up_eur_per_mw_h"] + up_share * frame["up_price_eur_per_mwh"]) @ up
    margin += (frame["afrr_down_eur_per_mw_h"] - down_share * frame["down_price_eur_per_mwh"]) @ down
    margin -= study.dispatch.wear_eur_per_mwh * out_of_cells.sum(axis=0)
    leftover_eur_per_mwh = frame["price_eur_per_mwh"].mean() * store.discharge_efficiency
    margin += leftover_eur_per_mwh * (end - start).sum(axis=0) / HOURS
    return -optimize.milp(-margin * HOURS / 1000, constraints=limits).fun


@pytest.mark.parametrize("name", ["default", "larger LFP", "wear price", "leak"])
def test_the_bound_matches_another_solver(name):
    battery = battery_with(SETTINGS[name] | {"series.start": "2023-10-28", "series.end": "2023-10-30"})
    bound = battery.upper_bound(["fcr", "afrr"])
    assert bound.margin_eur == pytest.approx(best_margin_eur(battery, bound.schedule.problem), rel=2e-3)


@pytest.mark.parametrize("name", SETTINGS)
def test_the_strategy_sells_no_kw_and_no_kwh_twice(name):
    battery = battery_of(name)
    keys = battery.results.study.balancing
    run = battery.without_foresight()
    schedule = run.schedule
    store = schedule.problem.storage
    fcr_kw, up_kw, down_kw = run.held_kw
    spare_kw = store.power_kw - schedule.problem.reserve_kw + 1e-6
    given_kw, taken_kw = run.called_kw
    into_cells_kw = store.charge_efficiency * (schedule.charge_kw + taken_kw)
    out_of_cells_kw = (schedule.discharge_kw + given_kw) / store.discharge_efficiency
    start_kwh = schedule.stored_kwh[:-1]
    end_kwh = schedule.stored_kwh[1:]
    backing_kwh = keys.hold_hours * (fcr_kw + up_kw) / store.discharge_efficiency

    assert run.held_kw.any()
    assert ((schedule.discharge_kw + fcr_kw + up_kw) / store.discharge_efficiency <= spare_kw).all()
    assert ((schedule.charge_kw + fcr_kw + down_kw) * store.charge_efficiency <= spare_kw).all()
    assert (np.minimum(start_kwh, end_kwh) - backing_kwh >= store.soc_min * store.capacity_kwh - 1e-6).all()
    kept = (1 - store.self_discharge_per_hour) ** HOURS
    np.testing.assert_allclose(end_kwh, kept * start_kwh + (into_cells_kw - out_of_cells_kw) * HOURS, atol=1e-6)


@pytest.mark.parametrize("markets", [[], ["fcr", "afrr"]])
@pytest.mark.parametrize("name", ["default", "wear price", "leak"])
def test_the_strategy_stays_below_the_bound(name, markets):
    battery = battery_of(name)
    assert battery.without_foresight(markets).margin_eur <= battery.upper_bound(markets).margin_eur


def test_the_strategy_does_not_see_later_wind_or_prices():
    battery = battery_with({"forecast.model": "persistence", "battery.capacity_kwh": 400})
    known = 8 * 96 + 4 + 13 * 4  # 13:00 on 30 October, an hour after the gate for the last day
    frame = battery.data.frame.copy()
    changed = [name for name in frame if "eur" in name and name != "price_eur_per_mwh"] + ["wind_speed_m_s", "up_mw"]
    frame.loc[frame.index[known:], changed] *= 0.4
    frame.loc[frame.index[-96:], "price_eur_per_mwh"] *= -2

    first = battery.without_foresight()
    second = balancing.KiteBattery(battery.results, replace(battery.data, frame=frame)).without_foresight()

    np.testing.assert_allclose(first.schedule.stored_kwh[: known + 1], second.schedule.stored_kwh[: known + 1])
    np.testing.assert_allclose(first.bid_kw, second.bid_kw)
    assert first.bid_kw[:, -96:].any()


@pytest.mark.parametrize("name", ["default", "finance"])
def test_npv_and_irr_are_those_of_the_main_study_with_the_added_income_and_wear(name):
    battery = battery_of(name)
    main = battery.results["battery"]
    finance = battery.results.study.finance
    run = battery.without_foresight()
    years = len(battery.data.frame) * HOURS / (366 * 24)
    revenue_eur = sum(run.income_eur.values()) / years
    capacity_kwh = main.figures["storage_kwh"]
    replacements = max(0.1, main.wear.smoothing + run.out_of_cells_kwh / years / (capacity_kwh * 10_000))
    flows_eur = main.cash_flows["net_eur"].to_numpy().copy()
    flows_eur[1:] += revenue_eur - (replacements - main.wear.replacements_per_year) * 130 * capacity_kwh

    def npv_eur(rate):
        return flows_eur @ (1 + rate) ** -np.arange(finance.lifetime_years + 1.0)

    found = battery.figures(run)

    assert found["revenue_eur_per_year"] == pytest.approx(revenue_eur)
    assert found["npv_eur"] == pytest.approx(npv_eur(finance.discount_rate))
    assert found["irr"] == pytest.approx(optimize.brentq(npv_eur, 0, 1))


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param({"battery.min_life_years": 9.5}, id="sized for life"),
        pytest.param({"lifetime.capacity_fade": 0.2}, id="fading capacity"),
        pytest.param({"lifetime.power_fade": 0.2, "battery.capacity_kwh": 150}, id="replaced early"),
    ],
)
def test_a_battery_that_only_smooths_is_the_main_studys(settings):
    battery = battery_with(settings)
    main = battery.results["battery"].figures
    found = battery.figures(None)
    assert found["npv_eur"] == pytest.approx(main["npv_eur"])
    assert found["replacements_per_year"] == pytest.approx(main["replacements_per_year"])


def test_trading_shortens_the_life_of_a_battery_that_was_sized_for_life():
    battery = battery_with({"battery.min_life_years": 9.5})
    found = battery.figures(battery.without_foresight([]))
    assert found["replacements_per_year"] > 1 / 9.5


def test_a_battery_whose_power_fades_adds_less_than_one_that_keeps_it():
    """Both are of 175 kW when new. By the end of its life the first has no power to spare at rated wind."""
    fading = battery_with({"lifetime.power_fade": 0.2})
    lasting = battery_with({"battery.capacity_kwh": 175})
    fading_eur = fading.figures(fading.without_foresight())["npv_eur"]
    lasting_eur = lasting.figures(lasting.without_foresight())["npv_eur"]
    assert fading_eur < lasting_eur - 1
