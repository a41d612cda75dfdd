"""Dispatch against a plain loop and a mixed-integer programme, both written from the docs alone."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import awehps
from awehps import dispatch

ZONE = "Europe/Amsterdam"
HUGE_KW = 1000.0

pytestmark = pytest.mark.filterwarnings("ignore::awehps.DataWarning")


def draw_prices(rng, steps, minutes=60, start="2024-03-30"):
    """Prices of which a quarter are negative. The default start is the day before the clocks go forward."""
    index = pd.date_range(start, periods=steps, freq=f"{minutes}min", tz=ZONE).tz_convert("UTC")
    return pd.Series(rng.normal(40, 60, steps), index)


def draw_storage(rng, leaks=(0, 0.01)):
    return awehps.Storage(
        capacity_kwh=rng.uniform(80, 200),
        power_kw=rng.uniform(60, 120),
        soc_min=rng.choice([0, 0.2]),
        soc_max=rng.choice([0.8, 1]),
        charge_efficiency=rng.choice([0.9, 1]),
        discharge_efficiency=rng.choice([0.85, 1]),
        self_discharge_per_hour=rng.choice(leaks),
    )


def best_eur(prices, storage, site, wear_eur_per_mwh=0.0, peak_eur_per_kw=0.0):
    """The most that a site earns, less wear and peak charge, if its store starts and ends half full."""
    steps = len(prices)
    hours = (prices.index[1] - prices.index[0]) / pd.Timedelta("1h")
    names = ["charge", "discharge", "stored", "sold", "bought", "kite", "pv", "supported", "charging", "peak"]
    one = np.eye(steps)

    def rule(low, high, **terms):
        return LinearConstraint(np.hstack([terms.get(name, 0 * one) for name in names]), low, high)

    def vector(**terms):
        return np.concatenate([np.broadcast_to(terms.get(name, 0.0), steps) for name in names])

    kept = (1 - storage.self_discharge_per_hour) ** hours
    half_kwh = storage.capacity_kwh / 2
    start_kwh = kept * half_kwh * one[0]
    load_kw = 0.0 if site.load_kw is None else site.load_kw
    rules = [
        rule(
            start_kwh,
            start_kwh,
            stored=one - kept * np.eye(steps, k=-1),
            charge=-storage.charge_efficiency * hours * one,
            discharge=hours / storage.discharge_efficiency * one,
        ),
        rule(load_kw, load_kw, kite=one, pv=one, discharge=one, bought=one, charge=-one, sold=-one),
        rule(-np.inf, 0, charge=one, charging=-HUGE_KW * one),
        rule(-np.inf, HUGE_KW, discharge=one, charging=HUGE_KW * one),
        rule(-np.inf, 0, supported=one, kite=-one),
        rule(-np.inf, 0, bought=one, peak=-np.tile(one[0], (steps, 1))),
    ]
    reserve_kwh = np.broadcast_to(site.reserve_kwh, steps)
    margin_kwh = np.maximum(reserve_kwh[:-1], reserve_kwh[1:])
    spare_kw = storage.power_kw - site.reserve_kw
    forced = not site.curtailment
    low = vector(
        stored=np.append(storage.min_kwh + margin_kwh, half_kwh),
        kite=forced * site.generation_kw,
        pv=forced * site.pv_kw,
    )
    high = vector(
        charge=spare_kw / storage.charge_efficiency,
        discharge=spare_kw * storage.discharge_efficiency,
        stored=np.append(storage.max_kwh - margin_kwh, half_kwh),
        sold=site.export_limit_kw,
        bought=site.import_limit_kw,
        kite=site.generation_kw,
        pv=site.pv_kw,
        supported=site.export_limit_kw + load_kw,
        charging=1.0,
        peak=np.inf,
    )
    cost_eur_per_mwh = vector(
        sold=site.export_fee_eur_per_mwh - prices.to_numpy(),
        bought=site.import_fee_eur_per_mwh + prices.to_numpy(),
        discharge=wear_eur_per_mwh / storage.discharge_efficiency,
        supported=-np.maximum(site.support_eur_per_mwh, 0),
        kite=-np.minimum(site.support_eur_per_mwh, 0),
    )
    cost_eur = cost_eur_per_mwh * hours / 1000 + vector(peak=peak_eur_per_kw * one[0])
    solved = milp(
        cost_eur,
        constraints=rules,
        integrality=vector(charging=1),
        bounds=Bounds(low, high),
        options={"mip_rel_gap": 1e-9},
    )
    assert solved.success
    return -solved.fun


def draw_site(rng, kind, steps):
    generation_kw = rng.uniform(0, 100, steps)
    shared = {
        "generation_kw": generation_kw,
        "import_fee_eur_per_mwh": rng.choice([0, 20]),
        "export_fee_eur_per_mwh": rng.choice([0, 8]),
        "support_eur_per_mwh": rng.choice([0, 30, -25]),
    }
    if kind == "reserves":
        return awehps.Site(**shared, reserve_kw=generation_kw / 2, reserve_kwh=generation_kw / 20)
    if kind == "cable":
        return awehps.Site(**shared, pv_kw=rng.uniform(0, 40, steps), export_limit_kw=60, curtailment=True)
    return awehps.Site(**shared, load_kw=rng.uniform(20, 160, steps))


@pytest.mark.parametrize("kind", ["reserves", "cable", "load"])
@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_of_a_mixed_integer_programme(seed, kind):
    rng = np.random.default_rng(seed)
    prices = draw_prices(rng, 20, minutes=rng.choice([15, 60]))
    storage = draw_storage(rng)
    site = draw_site(rng, kind, len(prices))
    wear_eur_per_mwh = rng.choice([0, 15])
    schedule = awehps.optimal_dispatch(prices, storage, site=site, wear_eur_per_mwh=wear_eur_per_mwh)
    wear_eur = wear_eur_per_mwh * schedule.discharged_kwh / storage.discharge_efficiency / 1000
    assert schedule.revenue_eur - wear_eur == pytest.approx(best_eur(prices, storage, site, wear_eur_per_mwh), abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_for_a_peak_reaches_the_optimum(seed):
    rng = np.random.default_rng(seed)
    prices = draw_prices(rng, 20, minutes=rng.choice([15, 60]))
    storage = draw_storage(rng)
    site = draw_site(rng, "load", len(prices))
    schedule = awehps.optimal_dispatch(prices, storage, site=site, peak_charge=dispatch.PeakCharge(eur_per_kw=0.2))
    earned_eur = schedule.revenue_eur - 0.2 * max(-schedule.export_kw.min(), 0)
    assert earned_eur == pytest.approx(best_eur(prices, storage, site, peak_eur_per_kw=0.2), abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_the_window_rule_follows_the_local_clock_and_the_spare_power(seed):
    rng = np.random.default_rng(seed)
    prices = draw_prices(rng, 200, minutes=rng.choice([15, 60]), start=rng.choice(["2024-03-30", "2024-10-26"]))
    storage = draw_storage(rng, leaks=[0])
    reserve_kw = rng.uniform(0, 60, len(prices))
    window_hours = rng.choice([3, 4, 5, 24])
    hours = (prices.index[1] - prices.index[0]) / pd.Timedelta("1h")
    clock = prices.index.tz_convert(ZONE)
    means = prices.groupby([clock.date, clock.hour // window_hours]).transform("mean")
    stored_kwh = [storage.capacity_kwh / 2]
    for price, mean, spare_kw in zip(prices, means, storage.power_kw - reserve_kw, strict=True):
        direction = int(price < mean - 0.2 * abs(mean)) - int(price >= mean + 0.2 * abs(mean))
        stored_kwh.append(np.clip(stored_kwh[-1] + direction * spare_kw * hours, storage.min_kwh, storage.max_kwh))
    site = awehps.Site(reserve_kw=reserve_kw)
    schedule = awehps.window_dispatch(prices, storage, window_hours=window_hours, band=0.2, site=site)
    assert schedule.stored_kwh == pytest.approx(stored_kwh)


@pytest.mark.parametrize("model", ["persistence", "learned"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"kite.reserve": "by_direction", "grid.export_limit_kw": 110, "battery.self_discharge_per_hour": 0.001},
        {"support.scheme": "contract_for_difference", "support.level_eur_per_mwh": 30, "grid.curtailment": True},
    ],
)
def test_bids_do_not_change_with_what_happens_after_their_gate(model, settings):
    rng = np.random.default_rng(0)
    prices = draw_prices(rng, 14 * 24, start="2024-06-01")
    wind = pd.Series(rng.uniform(2, 12, len(prices)), prices.index)
    step = np.arange(len(prices))
    gate = 10 * 24 + 12
    midnight = 11 * 24
    other_wind = wind.where(step < gate, 14 - wind)
    other_prices = prices.where(step < midnight, 200 - prices)
    settings = settings | {"dispatch.strategy": "rolling", "forecast.model": model}
    first = awehps.evaluate(settings=settings, wind=wind, prices=prices)["hybrid"].schedule
    second = awehps.evaluate(settings=settings, wind=other_wind, prices=other_prices)["hybrid"].schedule
    assert first.bid_kw[: midnight + 24] == pytest.approx(second.bid_kw[: midnight + 24])
    assert first.export_kw[:gate] == pytest.approx(second.export_kw[:gate])
    assert first.bid_kw != pytest.approx(second.bid_kw)
    missed_kwh = np.abs(first.discharge_kw - first.charge_kw - first.bid_kw).sum()
    assert first.imbalance_cost_eur == pytest.approx(10 * missed_kwh / 1000)


def test_a_tariff_that_pays_nothing_at_negative_prices_curtails_alike_in_every_year():
    """The producer nets exactly zero in those steps at any level of prices, so inflation cannot decide on them."""
    prices = draw_prices(np.random.default_rng(0), 96)
    settings = {
        "support.scheme": "feed_in_tariff",
        "support.paid_at_negative_prices": False,
        "grid.curtailment": True,
    }
    steady = awehps.evaluate(settings=settings, wind=pd.Series(12.0, prices.index), prices=prices)
    inflated = steady.varied({"finance.inflation": 0.02})
    expected_mwh = steady["battery"].yearly["curtailed_mwh"].tolist()
    assert inflated["battery"].yearly["curtailed_mwh"].tolist() == pytest.approx(expected_mwh)
