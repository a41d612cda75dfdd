"""Energy, revenue and cash flows of drawn studies, worked out again from the docs alone."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import PchipInterpolator

import awehps
from awehps import explore, power_curve, storage

ZONE = "Europe/Amsterdam"
YEARS = 9
INCOME = ["sales_eur", "trading_eur", "support_eur", "grid_fees_eur"]
STEP_MONEY = ["market_eur", "grid_fees_eur", "support_eur", "imbalance_eur", "leftover_eur"]
CHOICES = {
    "battery.technology": ["lfp", "nmc", "lto", "sodium_ion", "flow", "ultracapacitor"],
    "battery.soc_min": [0.25],
    "battery.smooths": [False],
    "ultracapacitor.technology": ["flywheel", "lfp"],
    "grid.export_limit_kw": [60, 120],
    "grid.import_fee_eur_per_mwh": [15],
    "grid.export_fee_eur_per_mwh": [7],
    "grid.curtailment": [True],
    "grid.charging": [False],
    "dispatch.strategy": ["optimal", "rolling"],
    "ageing.model": ["rainflow", "lfp", "naumann"],
    "support.scheme": ["none", "feed_in_tariff", "sliding_premium", "contract_for_difference"],
    "support.level_eur_per_mwh": [20, 60],
    "support.reference": ["month", "step"],
    "support.paid_at_negative_prices": [False],
    "support.years": [3],
    "finance.discount_rate": [0, 0.05],
    "finance.inflation": [0.04, -0.02],
    "finance.tax_rate": [0.25],
    "lifetime.replacements": ["cash"],
    "lifetime.battery_price_change": [-0.04],
    "long_term.wind_factor": [0.9],
    "kite.availability": [0.9],
    "kite.count": [3],
    "kite.reserve": ["by_direction"],
}

pytestmark = pytest.mark.filterwarnings("ignore::awehps.DataWarning")
drawn = pytest.mark.parametrize("seed", range(30))


@cache
def drawn_study(seed):
    """Five days over a leap day, a change of clocks or a new year, with a drawn third of the keys changed."""
    rng = np.random.default_rng(seed)
    start = rng.choice(["2024-02-27", "2023-03-24", "2023-10-27", "2023-12-30"])
    minutes = rng.choice([15, 60])
    index = pd.date_range(start, periods=5 * 24 * 60 // minutes, freq=f"{minutes}min", tz=ZONE).tz_convert("UTC")
    hour = np.arange(len(index)) * minutes / 60
    wind = pd.Series(np.abs(9 + 6 * np.sin(hour / 7) + rng.normal(0, 3, len(index))), index)
    prices = pd.Series(50 + 70 * np.sin(hour * np.pi / 6) + rng.normal(0, 40, len(index)), index)
    settings = {key: values[rng.integers(len(values))] for key, values in CHOICES.items() if rng.random() < 0.35}
    settings |= {"finance.lifetime_years": YEARS, "kite.capex_eur": 150_000}
    settings["lifetime.salvage"] = "lifetime.replacements" in settings and seed % 2 == 0
    return awehps.evaluate(settings=settings, wind=wind, prices=prices), wind, prices


def top_up_eur_per_mwh(terms, prices):
    clock = prices.index.tz_convert(ZONE)
    periods = {"year": clock.year, "month": clock.month, "step": np.arange(len(prices))}
    gap = terms.level_eur_per_mwh - prices.groupby(periods[terms.reference]).transform("mean")
    top_up = {
        "none": 0 * prices,
        "premium": 0 * prices + terms.level_eur_per_mwh,
        "feed_in_tariff": terms.level_eur_per_mwh - prices,
        "sliding_premium": gap.clip(lower=0),
        "contract_for_difference": gap,
    }[terms.scheme]
    if terms.paid_at_negative_prices:
        return top_up
    return top_up.where(prices >= 0, -prices if terms.scheme == "feed_in_tariff" else 0)


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-7, atol=1e-6)


@drawn
def test_each_step_balances_and_is_paid_as_documented(seed):
    results, wind, prices = drawn_study(seed)
    study = results.study
    series = results["hybrid"].series
    store = results["hybrid"].storage
    hours = (prices.index[1] - prices.index[0]) / pd.Timedelta("1h")
    limit_kw = study.grid.export_limit_kw or np.inf

    table = power_curve.reference_table()
    curve = PchipInterpolator(table["wind_speed_m_s"], table["power_kw"], extrapolate=False)
    one_kite_kw = np.nan_to_num(curve(wind * study.long_term.wind_factor))
    close(series["kite_power_kw"], one_kite_kw * study.kite.count * study.kite.availability)
    close(series["produced_kw"] + series["curtailed_kw"], series["kite_power_kw"])

    export_kw = series["produced_kw"] + series["discharge_kw"] - series["charge_kw"]
    into_cells_kw = series["charge_kw"] * store.charge_efficiency - series["discharge_kw"] / store.discharge_efficiency
    close(series["export_kw"], export_kw)
    close(np.diff(series["stored_kwh"]), into_cells_kw.iloc[:-1] * hours)
    assert export_kw.between(-np.inf if study.grid.charging else -1e-6, limit_kw + 1e-6).all()
    assert series["soc"].between(study.battery.soc_min - 1e-9, study.battery.soc_max + 1e-9).all()

    fee = np.where(export_kw > 0, study.grid.export_fee_eur_per_mwh, study.grid.import_fee_eur_per_mwh)
    close(series["market_eur"], prices * export_kw * hours / 1000)
    close(series["grid_fees_eur"], -fee * export_kw.abs() * hours / 1000)

    top_up = top_up_eur_per_mwh(study.support, prices)
    taken_directly_kw = series["charge_kw"] * (not study.grid.charging)
    within_limit_kw = series["produced_kw"].clip(upper=limit_kw)
    through_store_kw = within_limit_kw - (series["produced_kw"] - taken_directly_kw).clip(upper=limit_kw)
    supported_kw = within_limit_kw - through_store_kw * (1 - store.round_trip_efficiency)
    close(series["support_eur"], top_up * supported_kw.where(top_up >= 0, series["produced_kw"]) * hours / 1000)


@drawn
def test_each_year_earns_what_a_study_at_its_prices_and_support_would(seed):
    results, wind, prices = drawn_study(seed)
    study = results.study
    period_years = pd.Timedelta(days=5) / (prices.index[0] + pd.DateOffset(years=1) - prices.index[0])
    for year in (1, YEARS):
        level = (1 + study.finance.inflation) ** year
        keys = ["grid.import_fee_eur_per_mwh", "grid.export_fee_eur_per_mwh", "forecast.imbalance_eur_per_mwh"]
        settings = {key: study.get(key) * level for key in keys} | {"finance.inflation": 0}
        if year > (study.support.years or YEARS):
            settings["support.scheme"] = "none"
        series = awehps.evaluate(study, settings, wind=wind, prices=prices * level)["hybrid"].series
        close(results["hybrid"].cash_flows.loc[year, INCOME].sum(), series[STEP_MONEY].sum().sum() / period_years)


def store_costs_eur(study, result, section):
    """The first store's price, and what its replacements cost in each year, net of salvage."""
    keys = getattr(study, section)
    price_eur = result.storage.capacity_kwh * keys.price_eur_per_kwh + result.storage.power_kw * keys.price_eur_per_kw
    change = study.lifetime.battery_price_change if section == "battery" else 0
    level = ((1 + study.finance.inflation) * (1 + change)) ** np.arange(1, YEARS + 1)
    bought = result.yearly["replacements_per_year"].to_numpy()
    if study.lifetime.replacements == "cash":
        lives_used = np.cumsum(bought)
        bought = np.diff(np.floor(lives_used + 1e-9), prepend=0)
        bought[-1] -= study.lifetime.salvage * (1 - lives_used[-1] % 1)
    return price_eur, bought * price_eur * level


@drawn
@pytest.mark.parametrize("name", ["ultracapacitor", "battery", "arbitrage", "hybrid"])
def test_cash_flows_and_their_figures_follow_from_income_and_wear(seed, name):
    results, _, _ = drawn_study(seed)
    study = results.study
    result = results[name]
    kites = 0 if name == "arbitrage" else study.kite.count
    stores = [store_costs_eur(study, result, name if name == "ultracapacitor" else "battery")]
    if name == "hybrid" and not study.battery.smooths:
        stores.append(store_costs_eur(study, result.smoother, "ultracapacitor"))
    investment_eur = 150_000 * kites + sum(first for first, _ in stores)
    running_eur = 12_200 * kites * (1 + study.finance.inflation) ** np.arange(1, YEARS + 1)
    income_eur = result.cash_flows[INCOME].sum(axis="columns").to_numpy()[1:]
    profit_eur = income_eur - running_eur - sum(later for _, later in stores)
    taxed_so_far_eur = np.maximum.accumulate(np.cumsum(profit_eur - investment_eur / YEARS).clip(min=0))
    tax_eur = study.finance.tax_rate * np.diff(taxed_so_far_eur, prepend=0)
    net_eur = np.append(-investment_eur, profit_eur - tax_eur)
    close(result.cash_flows["net_eur"], net_eur)

    discount = (1.0 + study.finance.discount_rate) ** -np.arange(YEARS + 1)
    rates = [1 / root.real - 1 for root in np.roots(net_eur[::-1]) if abs(root.imag) < 1e-9 and root.real > 0]
    close(result.figures["npv_eur"], net_eur @ discount)
    close(result.figures["irr"], max(rates, default=np.nan))
    if kites:
        energy_mwh = (result.yearly["aep_mwh"] + result.yearly["discharged_mwh"]) @ discount[1:]
        close(result.figures["lcoe_eur_per_mwh"], (income_eur @ discount[1:] - net_eur @ discount) / energy_mwh)


@pytest.mark.parametrize("seed", range(6))
def test_a_sweep_gives_the_figures_of_fresh_studies(seed):
    results, wind, prices = drawn_study(seed)
    points = pd.DataFrame({"kite.availability": [0.8, 0.8, 1.0], "support.level_eur_per_mwh": [10.0, 90.0, 90.0]})
    swept = awehps.sweep(results, points)["npv_eur"].sel(scenario="hybrid")
    for npv_eur, settings in zip(swept, points.to_dict("records"), strict=True):
        close(npv_eur, awehps.evaluate(results.study, settings, wind=wind, prices=prices)["hybrid"].figures["npv_eur"])


@pytest.mark.parametrize("seed", range(4))
def test_a_size_in_the_search_has_the_npv_of_a_fresh_study(seed):
    results, wind, prices = drawn_study(seed)
    space = explore.SizeSpace(results)
    sizes = space.at([0.3, 0.3, 0.5, 0, 0])
    settings = space.settings(sizes) | {"dispatch.strategy": "optimal"}
    fresh = awehps.evaluate(results.study, settings, wind=wind, prices=prices)["hybrid"]
    close(space.evaluate([sizes])["npv_eur"], fresh.figures["npv_eur"])


@pytest.mark.parametrize("technology", sorted(storage.CATALOGUE))
def test_the_python_chain_gives_the_figures_of_a_study(technology):
    _, wind, prices = drawn_study(0)
    grid = {"export_limit_kw": 90, "import_fee_eur_per_mwh": 10, "curtailment": True}
    support = {"scheme": "contract_for_difference", "level_eur_per_mwh": 40, "reference": "month", "years": 4}
    finance = {"inflation": 0.03, "tax_rate": 0.2, "lifetime_years": YEARS}
    sections = {"grid": grid, "support": support, "finance": finance}
    settings = {f"{section}.{key}": value for section, keys in sections.items() for key, value in keys.items()}
    settings |= {"battery.technology": technology, "dispatch.strategy": "optimal", "dispatch.wear_eur_per_mwh": 5}
    kite = awehps.Kite(power_curve.fit_power_curve(power_curve.reference_table()), 439_000, 12_200)
    strategy = partial(awehps.optimal_dispatch, wear_eur_per_mwh=5)
    scenario = awehps.Scenario("Own", kite, storage.CATALOGUE[technology], strategy, grid=awehps.Grid(**grid))
    own = awehps.simulate(scenario, wind, prices, support=awehps.Support(**support), finance=awehps.Finance(**finance))
    close(own.cash_flows, awehps.evaluate(settings=settings, wind=wind, prices=prices)["hybrid"].cash_flows)
