"""The realistic assumptions, the walk to them, what flips a verdict, and the turbines beside the kite."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import awehps
from awehps import InputError, explore, inputs, load_study, profiles
from awehps.study import Study
from awehps.study.file import changed_keys, save_study, study_yaml
from awehps.study.keys import idle_keys
from awehps.turbine import reference_turbine
from tests.helpers import bundled, on_frame, with_series, year_of

pytestmark = pytest.mark.usefixtures("shared_cache")
REALISTIC = {"assumptions": "realistic"}


def test_realistic_sets_only_the_keys_that_the_user_leaves_out():
    study = load_study(None, REALISTIC | {"kite.availability": 1, "battery.price_eur_per_kwh": 200})
    assert (study.kite.availability, study.battery.price_eur_per_kwh, study.battery.price_eur_per_kw) == (1, 200, 111)
    assert (study.support.years, study.ageing.model, study.kite.wind_profile) == (15, "naumann", "site")
    assert study.with_settings({"kite.availability": None}).kite.availability == 0.95
    assert not idle_keys(study)
    assert Study(assumptions="Realistic") == load_study(None, REALISTIC)


def test_a_switch_of_preset_keeps_the_users_own_keys_and_can_be_undone():
    own = load_study(None, {"kite.availability": 0.9, "battery.c_rate": 2})
    switched = own.with_settings(REALISTIC).with_settings({"battery.technology": "flow"})
    assert (switched.kite.availability, switched.battery.c_rate, switched.battery.price_eur_per_kwh) == (0.9, 2, 592)
    assert switched.ageing.model == "throughput"
    assert own.with_settings(REALISTIC).with_settings({"assumptions": None}) == own
    assert not load_study(None, REALISTIC).with_settings({"lifetime.replacements": "annuity"}).lifetime.salvage


@pytest.mark.parametrize(
    "own",
    [{}, {"kite.availability": 1.0}, {"battery.technology": "thesis"}, {"kite.wind_profile": "design"}],
    ids=str,
)
def test_a_realistic_study_is_saved_short_and_opens_the_same(tmp_path, own):
    study = load_study(None, REALISTIC | own)
    assert changed_keys(study) == REALISTIC | own
    save_study(study, tmp_path / "short.yml")
    (tmp_path / "whole.yml").write_text(study_yaml(study))
    assert load_study(tmp_path / "short.yml") == load_study(tmp_path / "whole.yml") == study


def test_the_published_method_is_not_realistic():
    with pytest.raises(InputError, match="method = published repeats the thesis"):
        load_study(None, REALISTIC | {"method": "published"})


#: From the first release, in MWh and kEUR: yield, the hybrid's NPV, the battery's lead, and what trading adds.
FIRST_RELEASE_STEPS = [
    ({}, (522, 343, 112, 6.1)),
    ({"kite.design": "thesis", "kite.shear_exponent": 0.107}, (488, 278, 102, 8.0)),
    ({"kite.smoothing_loss": "store", "ultracapacitor.discharge_efficiency": 0.95}, (496, 288, 81, 7.9)),
    ({"kite.availability": 0.95}, (471, 248, 78, 7.9)),
    ({"battery.price_eur_per_kwh": 353, "battery.price_eur_per_kw": 111}, (471, 145, -14, -2.6)),
    ({"lifetime.replacements": "cash", "lifetime.salvage": True}, (471, 174, -5, -4.4)),
    ({"support.years": 15, "support.paid_at_negative_prices": False}, (471, 76, -4, -4.4)),
    ({"prices.other_year": 2019}, (471, -89, -1, -6.8)),
]


def test_the_same_steps_by_single_keys_give_what_the_first_release_gave():
    results = bundled()
    for settings, expected in FIRST_RELEASE_STEPS:
        results = results.varied(settings)
        npv = results.table["npv_eur"] / 1000
        found = (results["hybrid"].figures["aep_mwh"], npv["hybrid"], npv["battery"] - npv["ultracapacitor"])
        assert found == pytest.approx(expected[:3], abs=1)
        assert npv["hybrid"] - npv["battery"] == pytest.approx(expected[3], abs=0.1)


@pytest.mark.parametrize("settings", [{}, REALISTIC, {"method": "published"}, {"kite.availability": 0.9}], ids=str)
def test_the_walk_ends_at_the_realistic_study(settings):
    table, last, notes = explore.walk(bundled(settings))
    realistic = bundled(settings | REALISTIC | {"method": None})
    assert last.study == realistic.study.model_copy(update={"assumptions": "thesis"}) and not notes
    thesis = bundled(settings | {"assumptions": None})
    assert table["npv_eur"].iloc[[0, -1]].tolist() == [one["hybrid"].figures["npv_eur"] for one in (thesis, realistic)]


def test_a_step_that_the_data_do_not_allow_is_left_out_with_a_note():
    _, realistic, notes = explore.both_cases(on_frame(bundled().inputs.series))
    assert realistic.study.kite.wind_profile == "design" and realistic.study.battery.technology == "lfp"
    assert [note.code for note in notes] == ["step-left-out"] * 2 and "one height only" in notes[0]


def test_a_battery_that_a_step_outgrows_is_sized_anew_with_a_note():
    _, realistic, notes = explore.both_cases(
        bundled({"battery.capacity_kwh": 70, "battery.c_rate": 2, "site.name": "munster"})
    )
    assert [note.code for note in notes] == ["sized-anew"] and realistic["battery"].storage.capacity_kwh > 70


@pytest.mark.parametrize("settings", [{}, REALISTIC, {"site.name": "munster", "support.scheme": "none"}], ids=str)
def test_each_answer_flips_where_the_verdict_says(settings):
    results = bundled(settings)
    verdict = explore.verdict(results)
    support = {"support.scheme": "premium", "support.level_eur_per_mwh": verdict["break_even_support_eur_per_mwh"]}
    assert results.varied(support)[verdict["best"]].figures["npv_eur"] == pytest.approx(0, abs=1)
    at_price = results.varied({"battery.price_eur_per_kwh": verdict["break_even_battery_eur_per_kwh"]})
    for tied in (at_price, explore.with_battery_life(results, verdict["break_even_battery_life_years"])):
        assert tied["battery"].figures["npv_eur"] == pytest.approx(tied["ultracapacitor"].figures["npv_eur"], abs=1)


def test_the_default_verdict_has_the_range_and_the_price_that_the_first_release_gave():
    verdict = explore.verdict(bundled())
    assert (verdict["worst_year_npv_eur"], verdict["best_year_npv_eur"]) == pytest.approx((84e3, 1018e3), abs=500)
    assert verdict["break_even_battery_eur_per_kwh"] == pytest.approx(506, abs=0.5)


def test_a_price_year_is_that_of_the_key_and_leaves_no_note_behind():
    results = bundled(REALISTIC)
    notes = results.notes
    by_year = explore.npv_by_price_year(results, "hybrid")
    assert by_year.index.tolist() == list(range(2015, 2025)) and results.notes == notes
    assert by_year[2019] == pytest.approx(results.varied({"prices.other_year": 2019})["hybrid"].figures["npv_eur"])


def test_the_long_term_wind_and_prices_scale_the_series():
    levels = {"long_term.wind_factor": 0.875, "long_term.mean_price_eur_per_mwh": 30}
    scaled = with_series(8.0, year_of([40.0, 80.0]), levels)
    pd.testing.assert_frame_equal(scaled.table, with_series(7.0, year_of([20.0, 40.0])).table)
    with pytest.raises(InputError, match="their own mean is not above 0"):
        with_series(8.0, year_of([-1.0]), levels).table  # noqa: B018


def test_uncertainty_varies_yield_and_prices_once():
    def varied(settings):
        keys = [factor.key for factor in explore.uncertain_factors(bundled(settings))]
        return [key for key in keys if key.startswith(("long_term", "prices"))]

    assert varied({}) == ["long_term.wind_factor", "long_term.mean_price_eur_per_mwh"]
    assert varied({"uncertainty.other_price_years": [2019, 2020]}) == ["prices.other_year", "long_term.wind_factor"]
    assert varied({"uncertainty.long_term_ranges": []}) == []
    assert varied({"assumptions": "realistic"}) == varied({})
    own = [{"key": key, "low": 1, "high": 2, "source": "mine"} for key in ("kite.capex_eur", "kite.opex_eur_per_year")]
    assert varied({"uncertainty.ranges": own}) == []
    factors = explore.uncertain_factors(bundled(REALISTIC))
    assert all(factor.low <= factor.base <= factor.high for factor in factors)


@pytest.mark.parametrize(
    ("site", "capacity_factors", "costs"),
    [
        ("hollandse_kust_noord", (0.59, 0.60), (99, 35)),
        ("workum", (0.42, 0.52), (140, 41)),
        ("munster", (0.20, 0.37), (290, 56)),
    ],
)
def test_the_turbines_match_an_independent_calculation(site, capacity_factors, costs):
    table, notes = explore.against_turbines(bundled({"site.name": site}))
    assert table["capacity_factor"].iloc[1:].tolist() == pytest.approx(capacity_factors, abs=0.007) and not notes
    assert table["lcoe_eur_per_mwh"].iloc[1:].tolist() == pytest.approx(costs, rel=0.02)
    if site == "hollandse_kust_noord":
        assert table["aep_mwh"].iloc[1:].tolist() == pytest.approx([518.3, 17_755.9], rel=0.005)


def test_at_the_break_even_price_the_kite_costs_what_the_turbine_does():
    results = bundled()
    small = explore.against_turbines(results).table.iloc[1]
    cheaper = results.varied({"kite.capex_eur": small["break_even_kite_capex_eur"]})
    assert cheaper["battery"].figures["lcoe_eur_per_mwh"] == pytest.approx(small["lcoe_eur_per_mwh"])


def test_a_turbine_is_a_scenario_of_a_study_and_of_the_plain_chain():
    results = bundled()
    turbine = replace(reference_turbine("large"), hub_height_m=140, availability=0.97)
    at_the_hub = profiles.wind_at_height(inputs.sample_profile(), 140)
    plain = awehps.simulate(turbine.scenario(at_the_hub), at_the_hub, results.inputs.prices)
    both = results.varied(scenarios=["battery", explore.turbine_scenario(results, turbine)])
    assert both[turbine.name].figures == pytest.approx(plain.figures, nan_ok=True)


def test_with_wind_at_one_height_a_turbine_says_which_shear_it_assumes():
    table, notes = explore.against_turbines(with_series(8 / 0.4 ** (1 / 7), year_of([50.0])))
    assert table["aep_mwh"].iloc[1] == pytest.approx(73.139 * 8.76) and notes[0].code == "assumed-shear"
    assert np.isnan(table["break_even_kite_capex_eur"].iloc[0])
