"""Laws that hold for any mix of strategy, limits, curtailment, PV, second store, support and step."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from awehps import Storage
from awehps.dispatch.posing import pose
from awehps.dispatch.two_stores import optimise_together
from tests.helpers import bundled, in_quarters, on_frame, random_settings
from tests.milp import solve_milp
from tests.test_optimal import random_case

SEEDS = range(60)
STRATEGIES = ("window", "rolling", "optimal")


@cache
def year():
    return bundled({"pv.capacity_kwp": 1}).inputs.series


def mix(seed, *, quarters=None):
    """A real week, often with many negative prices, and random settings."""
    rng = np.random.default_rng(seed)
    settings = random_settings(rng) | {"dispatch.strategy": "optimal", "dispatch.final_soc": "free"}
    first = 24 * int(rng.integers(350))
    week = year().iloc[first : first + 7 * 24]
    week = week.assign(price_eur_per_mwh=week["price_eur_per_mwh"] - rng.choice([0, 60]))
    return in_quarters(week) if (rng.random() < 0.3 if quarters is None else quarters) else week, settings


def where_no_loss_pays(week, settings):
    """The week with prices that are not negative, also after the export fee."""
    lift = max((settings["grid.export_fee_eur_per_mwh"] or 0) - week["price_eur_per_mwh"].min(), 0)
    return week.assign(price_eur_per_mwh=week["price_eur_per_mwh"] + lift)


def with_an_exact_optimum(seed):
    """Two stores have one only where no loss pays; see docs/dispatch.md."""
    week, settings = mix(seed)
    return where_no_loss_pays(week, settings) if settings["second_store.capacity_kwh"] else week, settings


def results_of(week, settings):
    if settings["dispatch.strategy"] == "rolling" and not settings["grid.charging"]:
        # Unable to buy or to see a calm coming, a leaking store cannot keep the kite's reserve, and is refused.
        settings = settings | {"battery.self_discharge_per_hour": 0}
    return on_frame(week, settings)


def hybrid(week, settings):
    return results_of(week, settings)["hybrid"]


def revenue(week, settings):
    figures = hybrid(week, settings).figures
    return figures["kite_revenue_eur"] + figures["trading_revenue_eur"]


def at_most(value, bound):
    return value <= bound + 1e-6 * abs(bound) + 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_more_freedom_never_lowers_the_optimum(seed):
    week, settings = with_an_exact_optimum(seed)
    freedoms = [
        {"grid.curtailment": True},
        {"grid.charging": True},
        {"grid.import_limit_kw": None},
        {"second_store.capacity_kwh": (settings["second_store.capacity_kwh"] or 0) + 500},
    ]
    if settings["grid.curtailment"]:  # without it a larger cable also forces more output, which is no freedom
        freedoms.append({"grid.export_limit_kw": (settings["grid.export_limit_kw"] or 1e4) + 10})
    optimum = revenue(week, settings)
    for freedom in freedoms:
        assert at_most(optimum, revenue(week, settings | freedom)), freedom
    assert at_most(revenue(week, settings | {"dispatch.final_soc": 0.45}), optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_rule_beats_the_optimum(seed):
    week, settings = with_an_exact_optimum(seed)
    for rule in ("window", "rolling"):
        ruled = results_of(week, settings | {"dispatch.strategy": rule})
        same_store = {"battery.self_discharge_per_hour": ruled.study.battery.self_discharge_per_hour}
        assert at_most(revenue(week, settings | {"dispatch.strategy": rule}), revenue(week, settings | same_store)), (
            rule
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_lossier_store_never_has_a_higher_optimum(seed):
    week, settings = mix(seed)
    week = where_no_loss_pays(week, settings)
    optimum = revenue(week, settings)
    for loss in (
        {"battery.discharge_efficiency": 0.8 * settings["battery.discharge_efficiency"]},
        {"battery.charge_efficiency": 0.8 * (settings["battery.charge_efficiency"] or 1)},
        {"battery.self_discharge_per_hour": (settings["battery.self_discharge_per_hour"] or 0) + 0.002},
        {"second_store.round_trip_efficiency": 0.5},
    ):
        assert at_most(revenue(week, settings | loss), optimum), loss


@pytest.mark.parametrize("seed", SEEDS)
def test_support_is_paid_on_no_more_than_is_delivered(seed):
    week, settings = mix(seed)
    premium = {"support.scheme": "premium", "support.paid_at_negative_prices": True}
    outcome = hybrid(week, settings | premium | {"dispatch.strategy": STRATEGIES[seed % 3]})
    account, inputs = outcome.operation.account, outcome.operation.observed
    schedules = [schedule for schedule in (outcome.schedule, outcome.operation.second_schedule) if schedule]
    supported_kwh = outcome.figures["support_eur"] / settings["support.level_eur_per_mwh"] * 1000 * inputs.years
    within_limit_kw = np.minimum(account.kite_kw, settings["grid.export_limit_kw"] or np.inf)
    assert at_most(supported_kwh, within_limit_kw.sum() * inputs.step_hours)
    delivered_kwh = account.export_kw.clip(0).sum() * inputs.step_hours
    if settings["grid.charging"]:  # the stores are then buyers at the connection, as in the thesis
        delivered_kwh += sum(schedule.charged_kwh for schedule in schedules)
    else:  # what is left at the end is sold
        delivered_kwh += max(schedules[0].stored_kwh[-1] - schedules[0].stored_kwh[0], 0)
    assert at_most(supported_kwh, delivered_kwh)


@pytest.mark.parametrize("seed", SEEDS)
def test_yield_and_curtailment_add_up_to_the_gross(seed):
    week, settings = mix(seed)
    changes = {"dispatch.strategy": STRATEGIES[seed % 3], "support.years": 10, "finance.lifetime_years": 12}
    results = results_of(week, settings | changes)
    gross_kw = (
        results.curve(week["wind_speed_m_s"]).power_kw + (settings["pv.capacity_kwp"] or 0) * week["pv_kw_per_kwp"]
    )
    gross_mwh = gross_kw.sum() * results.inputs.step_hours / 1000
    table = results.table.drop("arbitrage")
    assert (table["aep_mwh"] + table["curtailed_mwh"]).tolist() == pytest.approx([gross_mwh / results.inputs.years] * 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_hours_written_as_quarters_give_the_same_wear_and_the_rule_the_same_money(seed):
    week, settings = mix(seed, quarters=False)
    settings |= {"ageing.model": ("lfp", "rainflow", "throughput")[seed % 3], "battery.life_years": 100}
    for strategy in STRATEGIES:
        if strategy == "optimal":
            # In quarters an optimum can do more: cycle within an hour to lose energy, or charge late to lose less.
            # And two stores can share equal earnings in many ways.
            week = where_no_loss_pays(week, settings)
            settings |= {"battery.self_discharge_per_hour": 0, "second_store.optimised_together": False}
        hourly, quarterly = (
            hybrid(frame, settings | {"dispatch.strategy": strategy}).figures for frame in (week, in_quarters(week))
        )
        assert quarterly["replacements_per_year"] == pytest.approx(hourly["replacements_per_year"], rel=0.01), strategy
        if strategy == "window":
            money = [figures["kite_revenue_eur"] + figures["trading_revenue_eur"] for figures in (hourly, quarterly)]
            assert money[1] == pytest.approx(money[0], rel=0.01)
            if not (settings["battery.self_discharge_per_hour"] or settings["second_store.capacity_kwh"]):
                assert quarterly["trading_revenue_eur"] == pytest.approx(hourly["trading_revenue_eur"], rel=1e-6)


def test_two_stores_agree_with_a_milp_where_no_loss_pays():
    compared = 0
    for seed in range(80):
        prices, store, site, initial, _, wear = random_case(seed)
        prices, site = prices.abs() + 20, replace(site, load_kw=None, reserve_when_stopped=True)
        second = Storage(capacity_kwh=4 * store.power_kw, power_kw=store.power_kw / 2, discharge_efficiency=0.7)
        alone, _ = solve_milp(prices, store, site, initial_soc=initial, final_soc=initial, wear=wear)
        if alone is None:
            continue
        expected, _ = solve_milp(prices, store, site, initial_soc=initial, final_soc=initial, wear=wear, second=second)
        level_kwh = initial * store.capacity_kwh
        first, both = optimise_together(pose(prices, store, site), second, level_kwh, level_kwh, wear)
        first.check()
        both.check()
        worn_mwh = first.discharged_kwh / store.discharge_efficiency / 1000
        assert both.revenue_eur - wear * worn_mwh == pytest.approx(expected, rel=1e-6, abs=1e-6), seed
        compared += 1
    assert compared > 50
