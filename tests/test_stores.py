"""The catalogue of stores, their ageing, their size for a life, and plants with no store or with two."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import awehps
from awehps import InputError, Scenario, Variant, degradation, explore, smoothing
from awehps.schema import known_keys
from awehps.storage import CATALOGUE, NO_STORE
from awehps.study import Study
from tests.helpers import annuity, bundled, with_series, year_of

RATED = year_of([12.0])
#: At 12 m/s the kite passes 0.808181 kWh through its store every 79.46 s.
CYCLED_KWH = 0.808181 * 3600 / 79.46 * 8760


def at_rated(settings=None):
    return with_series(12.0, year_of([50.0]), settings)


def test_a_study_file_takes_every_technology_of_the_catalogue():
    assert known_keys(Study)["battery.technology"].words == ("thesis", *CATALOGUE)
    assert all(any(word.strip("(),;").isdigit() for word in one.source.split()) for one in CATALOGUE.values())


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_named_technology_is_the_same_from_a_study_and_from_python(name):
    own = Variant("Own", technology=CATALOGUE[name])
    expected = bundled().varied(scenarios=[own, replace(own, name="Smoothing", base="battery")])
    by_keys = bundled({"battery.technology": name, "ultracapacitor.technology": name})
    assert by_keys["hybrid"].figures == pytest.approx(expected["Own"].figures, nan_ok=True)
    for column in ("storage_capex_eur", "replacements_per_year"):
        smoothing_only = pytest.approx(expected["Smoothing"].figures[column], rel=0.01)  # one comes in whole kWh
        assert by_keys["battery"].figures[column] == by_keys["ultracapacitor"].figures[column] == smoothing_only


def test_power_is_paid_for_with_every_store():
    plain, priced = (at_rated({"battery.price_eur_per_kw": price})["battery"].figures for price in (0, 111))
    assert priced["storage_capex_eur"] == 140 * (130 + 111)
    replacements = CYCLED_KWH / 140 / 10_000
    assert plain["npv_eur"] - priced["npv_eur"] == pytest.approx(140 * 111 * (1 + replacements * annuity()))


def test_the_wear_by_age_and_by_cycling_can_add_up():
    table = at_rated({"ageing.causes_add": True}).table
    assert table.loc["battery", "replacements_per_year"] == pytest.approx(1 / 10 + CYCLED_KWH / 140 / 10_000)
    capacity_kwh = table.loc["ultracapacitor", "storage_kwh"]
    assert table.loc["ultracapacitor", "replacements_per_year"] == pytest.approx(
        1 / 16 + CYCLED_KWH / capacity_kwh / 1e6
    )


def test_naumanns_fade_by_hand():
    # Up and down by 0.8 around 0.5, in two hours each: 2,190 cycles a year at 0.4 C, on average 0.2 from the middle.
    soc = pd.Series(np.resize([0.1, 0.5, 0.9, 0.5], 8761), pd.date_range("2023", "2024", freq="h", tz="UTC"))
    by_cycles = (0.063 * 0.4 + 0.0971) * (4.0253 * 0.2**3 + 1.0923) * (2190 * 0.8) ** 0.5
    rates = 1.2571e-3 * (2.8575 * np.array([-0.2, 0.2]) ** 3 + 0.60225)
    by_time = (np.mean(rates**2) * 8760 * 3600) ** 0.5
    wear = degradation.NaumannFade()(degradation.duty(soc))
    assert 1 / wear.replacements_per_year == pytest.approx((20 / (by_cycles + by_time)) ** 2, rel=1e-3)
    assert wear.calendar + wear.trading == pytest.approx(wear.replacements_per_year)


def test_naumanns_life_on_the_kites_duty_is_that_of_blast_lite():
    life_years = 1 / bundled({"ageing.model": "naumann"})["battery"].figures["replacements_per_year"]
    assert life_years == pytest.approx(explore.REFERENCE_LIVES_YEARS["LFP, Sony"], rel=0.02)


def test_a_store_is_sized_for_a_life_with_the_same_power():
    figures = at_rated({"battery.min_life_years": 8})["battery"].figures
    assert (figures["storage_kwh"], figures["storage_kw"]) == (np.ceil(8 * CYCLED_KWH / 10_000), 140)
    curve = bundled().curve
    assert smoothing.size_for_life(curve, awehps.BATTERY, RATED, 1) == smoothing.size_storage(curve, awehps.BATTERY)
    with pytest.raises(InputError, match="no battery lasts 11 years.*10 years; lower battery.min_life_years"):
        smoothing.size_for_life(curve, awehps.BATTERY, RATED, 11)


def test_no_store_costs_nothing_and_says_what_it_leaves_out():
    results = at_rated({"ultracapacitor.technology": "none"})
    figures = results["ultracapacitor"].figures
    assert figures["npv_eur"] == pytest.approx((876 * (50 + 110) - 12_200) * annuity() - 439_000)
    assert [figures[name] for name in ("storage_kwh", "storage_kw", "replacements_per_year")] == [0, 0, 0]
    assert {"no-store", "other-store"} <= {getattr(note, "code", "") for note in results.notes}
    with pytest.raises(InputError, match="NO_STORE takes no strategy"):
        Scenario("None", results.kite, NO_STORE, awehps.optimal_dispatch)


@pytest.mark.parametrize("replacements", ["annuity", "cash"])
@pytest.mark.parametrize("strategy", explore.STRATEGIES)
def test_beside_an_ultracapacitor_the_battery_trades_as_if_alone(strategy, replacements):
    settings = {"battery.smooths": False, "dispatch.strategy": strategy, "lifetime.replacements": replacements}
    results = bundled(settings | {"lifetime.salvage": replacements == "cash"})
    apart = results["ultracapacitor"].cash_flows + results["arbitrage"].cash_flows
    pd.testing.assert_frame_equal(results["hybrid"].cash_flows, apart, rtol=1e-6)
    assert results["hybrid"].smoother.storage == results["ultracapacitor"].storage


def test_the_ranking_turns_at_the_prices_that_it_gives():
    results = bundled()
    ranking = explore.rank_stores(results)
    assert ranking["npv_eur"].is_monotonic_decreasing and len(ranking) == len(CATALOGUE)
    for name in ranking.index[:2]:
        for factor in (0.98, 1.02):
            price = factor * ranking.loc[name, "break_even_eur_per_kwh"]
            stores = [replace(one, price_eur_per_kwh=price) if one.name == name else one for one in CATALOGUE.values()]
            assert (explore.rank_stores(results, stores).index[0] == name) == (factor < 1)


def test_a_larger_store_is_chosen_where_its_power_is_what_costs():
    dear_power = replace(awehps.BATTERY, name="Dear power", price_eur_per_kwh=10, price_eur_per_kw=500)
    chosen = explore.rank_stores(at_rated(), [dear_power, awehps.BATTERY]).loc["Dear power"]
    assert chosen["smallest_kwh"] == 140 and chosen["life_years"] == pytest.approx(25 / 3, rel=0.01)
