"""A site behind one meter, worked out again from docs/behind-the-meter.md: its bill by hand, its optimum by SciPy."""

import functools
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import awehps
from awehps.applications import behind_the_meter as btm

CLOCK = "Europe/Amsterdam"
# Each period crosses the end of a month; the first two also a change of the clocks, and the last a leap day.
STARTS = ["2024-03-30 20:00", "2021-10-30 20:00", "2024-02-28 20:00"]


@functools.cache
def default_results():
    with warnings.catch_warnings(action="ignore", category=awehps.DataWarning):
        return awehps.evaluate(
            settings={"series.start": "2023-06-01", "series.end": "2023-06-02"}, scenarios=["battery"]
        )


def random_site(seed, steps=40):
    """A load beside PV or smoothed kites, with drawn tariffs and subsidies."""
    rng = np.random.default_rng(seed)
    results = default_results()
    index = pd.date_range(STARTS[seed % 3], periods=steps, freq="h", tz=CLOCK).tz_convert("UTC")
    sun = np.maximum(np.sin(np.arange(steps) / 2.5), 0)
    columns = {
        "load_kw": rng.uniform(10, 110, steps),
        "generation_kw": sun * rng.uniform(50, 260, steps),
        "wind_speed_m_s": rng.uniform(2, 11, steps),
    }
    frame = pd.DataFrame(columns, index).assign(reserve_kw=0.0, reserve_kwh=0.0, ripples_per_hour=0.0)
    on_export = {"share": 0.5, "paid_on": "export", "cap_eur_per_mwh": rng.uniform(10, 90)}
    on_generation = {"share": 0.5, "base_eur_per_mwh": 120, "cap_eur_per_mwh": 60}
    template = btm.study_premises(results.study, results.inputs)[0][-1]
    site = replace(template, frame=frame).with_keys(
        capacity_kwh=rng.uniform(100, 400),
        power_kw=rng.uniform(160, 220),
        day_price_eur_per_mwh=rng.uniform(40, 300),
        night_price_eur_per_mwh=rng.uniform(10, 60),
        energy_fee_eur_per_mwh=rng.choice([0, 30]),
        subsidies=[on_export, on_generation],
        subsidise_resale=True,
        bill_export=bool(rng.integers(2)),
        prorate=bool(rng.integers(2)),
        final_soc=str(rng.choice(["free", "cyclic"])),
    )
    return btm.with_kites(site, results.kite.net_of_storage_loss(0.95, 0.95), 1) if seed % 2 else site


def supplier_prices(site):
    hour = site.frame.index.tz_convert(CLOCK).hour
    return np.where((hour >= 6) & (hour < 23), site.keys.day_price_eur_per_mwh, site.keys.night_price_eur_per_mwh)


def billed_months(site):
    """For each month, its steps and the share of it that is billed. Steps are hours."""
    local = site.frame.index.tz_convert(CLOCK)
    for month in local.month.unique():
        steps = local.month == month
        first = local[steps][0].normalize().replace(day=1)
        hours = (first + pd.DateOffset(months=1) - first) / pd.Timedelta("1h")
        yield steps, (steps.sum() / hours if site.keys.prorate else 1)


def grid_fees_eur(site, export_kw):
    flow_kw = np.abs(export_kw) if site.keys.bill_export else np.maximum(-export_kw, 0)
    bills = []
    for tariff in site.keys.tariffs:
        if flow_kw.max() <= (tariff.to_kw or np.inf) + 1e-6:
            contract_eur = tariff.contract_eur_per_kw_month * max(flow_kw.max(), tariff.from_kw)
            monthly_eur = contract_eur + tariff.fixed_eur_per_month
            peak = tariff.peak_eur_per_kw_month
            bills.append(
                sum(share * (monthly_eur + peak * flow_kw[steps].max()) for steps, share in billed_months(site))
            )
    return min(bills)


def wear_eur(site, moved_kwh):
    """Each step's change of the stored energy counts as half a cycle."""
    keys = site.keys
    damage = (np.abs(moved_kwh) / keys.capacity_kwh) ** keys.wear.depth_exponent / (2 * keys.wear.full_depth_cycles)
    return damage * keys.capacity_kwh * keys.battery_price_eur_per_kwh


def cost_eur(site, schedule, *, fees):
    """Import less the subsidy on export, with or without grid fees."""
    export_kw = site.surplus_kw + schedule.discharge_kw - schedule.charge_kw
    subsidy = site.keys.subsidies[0]
    bought_eur = np.maximum(-export_kw, 0) @ (supplier_prices(site) + site.keys.energy_fee_eur_per_mwh) / 1000
    subsidy_eur = np.maximum(export_kw, 0).sum() * subsidy.share * subsidy.cap_eur_per_mwh / 1000
    return bought_eur - subsidy_eur + fees * grid_fees_eur(site, export_kw)


def least_cost_eur(site, tariff=None, *, only_peak=False):
    """The optimum within one tariff category, or without grid fees. With ``only_peak``, the lowest peak in kW."""
    keys = site.keys
    steps = len(site.frame)
    efficiency = keys.one_way_efficiency
    spare_kw = keys.power_kw - site.frame["reserve_kw"].to_numpy()
    variables = np.eye(6 * steps + 3)
    charge, discharge, sold, bought, charging, selling = np.split(variables[:-3], 6)
    contract, *peaks = variables[-3:]
    start_kwh = keys.initial_soc * keys.capacity_kwh
    moved = np.cumsum(efficiency * charge - discharge / efficiency, axis=0)
    kept_kwh = site.frame["reserve_kwh"].to_numpy()
    kept_kwh = np.maximum(kept_kwh, np.append(kept_kwh[1:], 0))
    low_kwh = keys.soc_min * keys.capacity_kwh + kept_kwh
    high_kwh = keys.soc_max * keys.capacity_kwh - kept_kwh
    limits = [
        (moved, low_kwh - start_kwh, high_kwh - start_kwh),
        (sold - bought + charge - discharge, site.surplus_kw, site.surplus_kw),
        (charge - spare_kw[:, None] * charging, -np.inf, 0),
        (discharge + spare_kw[:, None] * charging, 0, spare_kw),
        (sold - keys.contract_kw * selling, -np.inf, 0),
        (bought + keys.contract_kw * selling, 0, keys.contract_kw),
    ]
    if keys.final_soc == "cyclic":
        limits.append((moved[-1], 0, 0))

    subsidy = keys.subsidies[0]
    cost = (supplier_prices(site) + keys.energy_fee_eur_per_mwh) @ bought / 1000
    cost = cost - subsidy.share * subsidy.cap_eur_per_mwh * sold.sum(axis=0) / 1000
    fixed_eur = 0
    if only_peak:
        limits.append((contract - bought - sold, 0, np.inf))
        cost = contract
    if tariff:
        limits.append((contract, tariff.from_kw, tariff.to_kw or np.inf))
        for (month, share), peak in zip(billed_months(site), peaks, strict=False):
            limits.append((peak - (bought + keys.bill_export * sold)[month], 0, np.inf))
            limits.append((contract - peak, 0, np.inf))
            cost = cost + share * (tariff.contract_eur_per_kw_month * contract + tariff.peak_eur_per_kw_month * peak)
            fixed_eur += share * tariff.fixed_eur_per_month
    whole = (charging + selling).sum(axis=0)
    solution = optimize.milp(cost, constraints=limits, integrality=whole, options={"mip_rel_gap": 1e-6})
    return solution.fun + fixed_eur if solution.success else np.inf


@pytest.mark.parametrize("seed", range(6))
def test_least_cost_matches_another_solver(seed):
    site = random_site(seed)
    assert cost_eur(site, btm.least_cost(site), fees=False) == pytest.approx(least_cost_eur(site), abs=2e-3)


@pytest.mark.parametrize("method", ["recursion", "programme"])
@pytest.mark.parametrize("seed", range(4))
def test_least_cost_with_fees_finds_the_cheapest_tariff(seed, method):
    site = random_site(seed, steps=32)
    expected_eur = min(least_cost_eur(site, tariff) for tariff in site.keys.tariffs[:3])
    schedule = btm.least_cost(site, fees=True, method=method)
    assert cost_eur(site, schedule, fees=True) == pytest.approx(expected_eur, rel=5e-4, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_smallest_connection_matches_another_solver(seed):
    site = random_site(seed, steps=32)
    assert btm.smallest_connection_kw(site) == pytest.approx(least_cost_eur(site, only_peak=True), rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_accounts_follow_from_the_flows(seed):
    site = random_site(seed)
    schedule = btm.least_cost(site, fees=True, wear=True)
    prices = supplier_prices(site)
    export_kw = site.surplus_kw + schedule.discharge_kw - schedule.charge_kw
    generation_subsidy_eur = 0.5 * np.clip(120 - prices, 0, 60) @ site.generation_kw / 1000
    reference_eur = (prices + site.keys.energy_fee_eur_per_mwh) @ site.frame["load_kw"] / 1000
    used_kwh = site.generation_kw.sum() - np.maximum(export_kw, 0).sum()

    found = btm.indicators(site, schedule)

    assert found["grid_fees_eur"] == pytest.approx(grid_fees_eur(site, export_kw))
    assert found["benefit_eur"] == pytest.approx(
        reference_eur + generation_subsidy_eur - cost_eur(site, schedule, fees=True)
    )
    assert found["self_consumption_share"] == pytest.approx(used_kwh / site.generation_kw.sum())
    assert found["wear_by_step_eur"] == pytest.approx(wear_eur(site, np.diff(schedule.stored_kwh)).sum())


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_self_consumption_matches_a_plain_loop(seed):
    site = random_site(seed)
    keys = site.keys
    efficiency = keys.one_way_efficiency
    levels_kwh = [keys.initial_soc * keys.capacity_kwh]
    for surplus_kw in np.clip(site.surplus_kw, -keys.power_kw, keys.power_kw):
        level_kwh = levels_kwh[-1] + (surplus_kw * efficiency if surplus_kw > 0 else surplus_kw / efficiency)
        levels_kwh.append(np.clip(level_kwh, keys.soc_min * keys.capacity_kwh, keys.soc_max * keys.capacity_kwh))

    np.testing.assert_allclose(btm.self_consumption(site).stored_kwh, levels_kwh)


@pytest.mark.parametrize("seed", range(4))
def test_least_wear_exchanges_no_more_than_the_rule_and_wears_less(seed):
    site = random_site(seed)
    rule = btm.self_consumption(site)
    sparing = btm.least_wear_self_consumption(site)

    assert np.abs(sparing.export_kw).sum() <= np.abs(rule.export_kw).sum() * (1 + 1e-5)
    assert wear_eur(site, np.diff(sparing.stored_kwh)).sum() <= wear_eur(site, np.diff(rule.stored_kwh)).sum()


@pytest.mark.parametrize("sparing", [False, True])
def test_following_the_frequency_matches_a_plain_loop(sparing):
    site = random_site(0).with_keys(capacity_kwh=10, power_kw=200)
    index = pd.date_range("2023-01-01", periods=720, freq="10s", tz="UTC")
    deviation_hz = 0.06 * np.sin(np.arange(720) / 50) + np.random.default_rng(0).normal(0, 0.02, 720)
    hours = 10 / 3600
    level_kwh = 5
    paid_hours = 0
    for deviation in deviation_hz:
        asked_kw = -200 * deviation / 0.2
        optional = abs(deviation) <= 0.01
        leads_back = level_kwh > 6 if asked_kw > 0 else level_kwh < 5
        leads_away = level_kwh < 5 if asked_kw > 0 else level_kwh > 6
        if optional and (leads_away or (sparing and not leads_back)):
            asked_kw = 0
        given_kw = np.clip(asked_kw, (level_kwh - 9.5) / 0.95 / hours, (level_kwh - 2) * 0.95 / hours)
        level_kwh -= given_kw * hours * (0.95 if given_kw < 0 else 1 / 0.95)
        paid_hours += hours * (optional or abs(given_kw - asked_kw) < 1e-9)

    prices = pd.Series(20.0, index[::90])
    run = btm.follow_frequency(site, pd.Series(50 + deviation_hz, index), prices, sparing=sparing)

    assert paid_hours < 1.9
    assert run.revenue_eur == pytest.approx(0.2 * 20 * paid_hours)
    assert run.schedule.stored_kwh[-1] == pytest.approx(level_kwh)
