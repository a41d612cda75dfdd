"""Ageing, break-even values, turbines, yields and measured cycles, worked out again from the docs alone."""

import numpy as np
import pandas as pd
import pytest
import rainflow
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.stats import norm

import awehps
from awehps import explore, inputs, long_term, power_curve, smoothing, turbine

BATTERY_KWH = 140
MODELS = ["rainflow", "lfp", "naumann"]

pytestmark = pytest.mark.filterwarnings("ignore::awehps.DataWarning")


def lives_per_year(model, *, count, depth, mean, c_rate, soc, resting):
    """The equations in the docstrings of `awehps.degradation`, for the cycles and hourly states of one year."""
    if model == "rainflow":
        return 1 / 10 + np.sum(count * depth**1.7514) / 4084
    if model == "lfp":
        calendar = 12 * np.mean(resting * (0.1723 * np.exp(0.007388 * 100 * soc)) ** (1 / 0.8))
        cycling = np.sum(count * (0.021 * np.exp(-0.01943 * 100 * mean) * (100 * depth) ** 0.7612) ** 2)
        return 1 / brentq(lambda years: (calendar * years) ** 0.8 + (cycling * years) ** 0.5 - 20, 0.01, 100)
    calendar = 8760 * 3600 * np.mean((1.2571e-3 * (2.8575 * (soc - 0.5) ** 3 + 0.60225)) ** 2)
    cycling = np.sum(count * depth * ((0.063 * c_rate + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923)) ** 2)
    return ((np.sqrt(calendar) + np.sqrt(cycling)) / 20) ** 2


@pytest.mark.parametrize("availability", [1.0, 0.8])
@pytest.mark.parametrize("model", MODELS)
def test_wear_by_smoothing(model, availability):
    """A kite that is out of service flies fewer cycles. Those that it flies are as deep and as fast as before."""
    settings = {"ageing.model": model, "ageing.causes_add": True, "kite.availability": availability}
    result = awehps.evaluate(settings=settings | {"dispatch.initial_soc": 0.7})["battery"]
    curve = power_curve.fit_power_curve(power_curve.reference_table())
    output = power_curve.kite_output(curve, result.series["wind_speed_m_s"])
    depth = output["smoothing_energy_kwh"] / BATTERY_KWH
    expected = lives_per_year(
        model,
        count=availability * output["cycles_per_hour"],
        depth=depth,
        mean=0.7,
        c_rate=2 * depth * output["cycles_per_hour"],
        soc=0.7,
        resting=1,
    )
    assert result.wear.replacements_per_year == pytest.approx(expected)


@pytest.mark.parametrize("model", MODELS)
def test_wear_by_trading(model):
    result = awehps.evaluate(settings={"ageing.model": model, "ageing.causes_add": True})["arbitrage"]
    soc = result.schedule.stored_kwh / BATTERY_KWH
    peak = soc.argmax()
    depth, mean, count, _, _ = np.transpose(list(rainflow.extract_cycles(np.append(soc[peak:], soc[: peak + 1]))))
    expected = lives_per_year(
        model,
        count=count,
        depth=depth,
        mean=mean,
        c_rate=1,
        soc=(soc[1:] + soc[:-1]) / 2,
        resting=1 - np.abs(np.diff(soc)),
    )
    assert result.wear.replacements_per_year == pytest.approx(expected)


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param({"lifetime.replacements": "cash", "lifetime.salvage": True}, id="cash"),
        pytest.param({"battery.technology": "nmc", "battery.min_life_years": 8}, id="sized_for_life"),
        pytest.param({"battery.capacity_kwh": 150, "lifetime.power_fade": 0.2}, id="replaced_early"),
    ],
)
def test_a_battery_that_is_given_its_own_life_keeps_its_worth(settings):
    """The break-even life rests on this. Under fade the years differ a little, hence the 1 %."""
    results = awehps.evaluate(settings=settings)
    figures = results["battery"].figures
    given = explore.with_battery_life(results, 1 / figures["replacements_per_year"])["battery"].figures
    assert given["npv_eur"] == pytest.approx(figures["npv_eur"], rel=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param({"kite.availability": 0.8}, id="availability"),
        pytest.param({"lifetime.capacity_fade": 0.2}, id="fade"),
        pytest.param({"ageing.model": "naumann", "dispatch.initial_soc": 0.85}, id="resting_nearly_full"),
    ],
)
def test_a_battery_that_is_sized_for_a_life_has_that_life(settings):
    """The project is as long as that life, so it may use up one battery and no more."""
    terms = {"battery.life_years": 20, "battery.min_life_years": 12, "finance.lifetime_years": 12}
    result = awehps.evaluate(settings=settings | terms)["battery"]
    assert result.yearly["replacements_per_year"].sum() <= 1.001


def test_break_even_values_break_even():
    settings = {"kite.count": 2, "finance.tax_rate": 0.25, "finance.inflation": 0.02, "support.years": 15}
    results = awehps.evaluate(settings=settings)
    found = explore.verdict(results)
    at_support = results.varied({"support.level_eur_per_mwh": found["break_even_support_eur_per_mwh"]})
    assert at_support.table.loc[found["best"], "npv_eur"] == pytest.approx(0, abs=1)
    for changes in (
        {"battery.price_eur_per_kwh": found["break_even_battery_eur_per_kwh"]},
        {"battery.life_years": found["break_even_battery_life_years"], "battery.life_cycles": 1e9},
    ):
        npv_eur = results.varied(changes).table["npv_eur"]
        assert npv_eur["battery"] == pytest.approx(npv_eur["ultracapacitor"], abs=1)


def test_turbines_yield_their_curve_in_the_wind_at_their_hub():
    results = awehps.evaluate(settings={"long_term.wind_factor": 0.95, "kite.availability": 0.9})
    table = explore.against_turbines(results).table
    profile = 0.95 * inputs.sample_profile()
    for size, lower_m, upper_m in [("small", 50, 100), ("large", 100, 150)]:
        plant = turbine.reference_turbine(size)
        exponent = np.log(profile[upper_m] / profile[lower_m]) / np.log(upper_m / lower_m)
        hub_m_s = profile[lower_m] * (plant.hub_height_m / lower_m) ** exponent
        power_kw = PchipInterpolator(plant.power_kw.index, plant.power_kw, extrapolate=False)(hub_m_s)
        assert table.loc[plant.name, "aep_mwh"] == pytest.approx(0.9 * np.nansum(power_kw) / 1000)
        same_cost = results.varied({"kite.capex_eur": table.loc[plant.name, "break_even_kite_capex_eur"]})
        assert same_cost["battery"].figures["lcoe_eur_per_mwh"] == pytest.approx(
            table.loc[plant.name, "lcoe_eur_per_mwh"]
        )


def test_stating_the_largest_smoothing_energy_that_a_kite_has_in_the_sites_profiles_changes_nothing():
    results = awehps.evaluate(settings={"kite.wind_profile": "site", "kite.profile_clusters": 2})
    figures = results["ultracapacitor"].figures
    stated = results.varied({"kite.smoothing_energy_kwh": figures["storage_kwh"] / 1.1})["ultracapacitor"].figures
    assert stated["storage_kwh"] == pytest.approx(figures["storage_kwh"])
    assert stated["smoothed_mwh"] == pytest.approx(figures["smoothed_mwh"])


@pytest.mark.parametrize("limit", [{"cut_in_m_s": 5}, {"cut_out_m_s": 10}])
def test_the_fit_is_that_through_the_rows_from_cut_in_to_cut_out(limit):
    table = power_curve.reference_table()
    flown = table[table["wind_speed_m_s"].between(limit.get("cut_in_m_s", 4), limit.get("cut_out_m_s", 21))]
    speed_m_s = np.linspace(5, 10, 21)
    expected_kw = PchipInterpolator(flown["wind_speed_m_s"], flown["power_kw"])(speed_m_s)
    assert power_curve.fit_power_curve(table, **limit)(speed_m_s).power_kw == pytest.approx(expected_kw)


def test_p90_follows_from_the_spread_of_the_years():
    power_kw = inputs.sample_years() ** 2
    aep_mwh = power_kw.groupby(power_kw.index.year).sum() / 1000
    table = long_term.exceedance(long_term.yearly_energy(power_kw), other_uncertainty=0.04)
    for years in (1, 10):
        sigma = np.sqrt((aep_mwh.std() / aep_mwh.mean()) ** 2 / years + 0.04**2)
        expected_mwh = aep_mwh.mean() * (1 - norm.ppf(0.9) * sigma)
        assert table.loc[years, "yield_p90_mwh_per_year"] == pytest.approx(expected_mwh)


@pytest.mark.parametrize("samples_per_s", [1, 10])
def test_measured_cycles_of_two_levels(samples_per_s):
    out_s = np.array([40, 55, 31])
    out_kw = np.array([12.0, 20.0, 7.0])
    in_s = np.array([12, 20, 9])
    in_kw = np.array([-3.0, -6.0, -2.0])
    samples = samples_per_s * np.column_stack([out_s, in_s]).ravel()
    time_s = np.arange(samples.sum()) / samples_per_s
    power_kw = pd.Series(np.repeat(np.column_stack([out_kw, in_kw]).ravel(), samples), time_s)
    cycles = smoothing.measure_cycles(power_kw, pd.Series(np.repeat([1, 1, 2, 2, 3, 3], samples), time_s))
    mean_kw = (out_s * out_kw + in_s * in_kw) / (out_s + in_s)
    assert cycles["power_kw"].to_numpy() == pytest.approx(mean_kw)
    assert cycles["smoothing_power_kw"].to_numpy() == pytest.approx(mean_kw - in_kw)
    assert cycles["smoothing_energy_kwh"].to_numpy() == pytest.approx((out_kw - mean_kw) * out_s / 3600)


@pytest.mark.parametrize(
    "settings",
    [{"kite.wind_profile": "site", "kite.profile_clusters": 2}, {"kite.count": 3}, {"grid.curtailment": True}],
)
def test_a_kite_that_is_out_of_service_pumps_as_fast_as_ever(settings):
    always = awehps.evaluate(settings=settings)
    duty = always["hybrid"].duty
    seldom = always.varied({"kite.availability": 0.5})["hybrid"].duty
    assert seldom.ripple_c_rate == pytest.approx(duty.ripple_c_rate)
    assert seldom.ripple_count == pytest.approx(duty.ripple_count / 2)


def test_a_leaking_store_that_may_not_buy_is_refused_for_that():
    settings = {"battery.self_discharge_per_hour": 0.001, "grid.charging": False, "dispatch.strategy": "optimal"}
    with pytest.raises(awehps.InputError, match="self-discharge, and may not buy enough"):
        awehps.evaluate(settings=settings)["arbitrage"]


def test_the_kite_meets_the_turbines_on_the_same_connection():
    plain = explore.against_turbines(awehps.evaluate())
    limited = explore.against_turbines(awehps.evaluate(settings={"grid.export_limit_kw": 50, "pv.capacity_kwp": 100}))
    pd.testing.assert_frame_equal(limited.table, plain.table)
    assert [note.code for note in limited.notes] == ["open-connection"] and not plain.notes
