"""Wind profiles: shear, clusters, a curve for each, and awesIO's wind resources."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import awehps
from awehps import InputError, inputs, kite, power_curve, profiles, smoothing
from awehps.profiles import cluster_profiles, curve_by_profile, smooth_profile
from tests.helpers import series

HEIGHTS_M = [50, 100, 200, 400]
STORED = Path(__file__).parent / "stored/wind_resource_v1.yml"


def power_laws(wind_m_s, exponents, heights_m=HEIGHTS_M):
    wind = series(wind_m_s)
    return pd.DataFrame({height: wind * (height / 100) ** np.asarray(exponents) for height in heights_m})


def scaled_curve(power=1.0, need=1.0):
    table = power_curve.reference_table()
    needs = {name: need * table[name] for name in ("smoothing_power_kw", "smoothing_energy_kwh")}
    return power_curve.fit_power_curve(table.assign(power_kw=power * table["power_kw"], **needs))


def test_a_power_law_gives_its_exponent_back_at_any_heights():
    profile = power_laws([5, 9, 12], 0.17, [10, 80, 500])
    assert profiles.shear_exponent(profile) == pytest.approx(0.17)
    assert profiles.wind_at_height(profile, 100).tolist() == pytest.approx([5, 9, 12])


def test_a_gap_at_one_height_is_bridged_by_the_others():
    profile = power_laws([8, 8, 8], 0.2)
    profile.iloc[1, 1] = np.nan
    profile.iloc[2, 1:] = np.nan
    assert profiles.wind_at_height(profile, 100).tolist() == pytest.approx([8, 8, np.nan], nan_ok=True)


def test_the_smooth_profile_keeps_a_power_law_and_levels_off_above_its_top():
    ratios = pd.Series({height: (height / 100) ** 0.3 for height in (50, 100, 200)})
    found = smooth_profile(ratios, [20, 70, 170, 400, 800, 5000])
    # Half-way through the fade, in the logarithm, the exponent has run for three quarters of its length.
    assert found.tolist() == pytest.approx([0.2**0.3, 0.7**0.3, 1.7**0.3, 2**0.3 * 2**0.225, 4**0.3, 4**0.3])


def test_the_compiled_equations_fly_in_the_same_smooth_profile():
    heights_m, ratios = [40, 100, 180, 300], [0.8, 1, 1.2, 1.15]
    changes = {"profile_heights_m": heights_m, "profile_speed_ratios": ratios, "profile_fit": "smooth"}
    for row in kite.solve_design(kite.THESIS_DESIGN, changes | {"segments": 1}).rows:
        along_axis_m = row["longest_tether_m"] * np.cos(np.radians(row["cone_half_angle_deg"])) - row["stroke_m"] / 2
        ratio = smooth_profile(pd.Series(ratios, heights_m), along_axis_m * np.sin(np.radians(row["elevation_deg"])))
        assert row["wind_at_kite_m_s"] == pytest.approx(row["wind_speed_m_s"] * ratio.iloc[0])


def test_three_regimes_are_found_through_noise_with_each_step_in_its_own():
    rng = np.random.default_rng(1)
    regime = rng.integers(0, 3, 3000)
    profile = power_laws(rng.uniform(4.5, 15, 3000), np.array([0.0, 0.15, 0.4])[regime])
    found = cluster_profiles(profile * rng.normal(1, 0.005, profile.shape), 3)
    assert found.table["shear_exponent"].tolist() == pytest.approx([0, 0.15, 0.4], abs=0.003)
    assert (found.by_step == regime + 1).all()
    assert found.table["time_share"].tolist() == pytest.approx(np.bincount(regime) / 3000)


def test_a_site_with_one_shape_has_one_profile():
    assert len(cluster_profiles(power_laws(np.linspace(2, 20, 99), 0.14))) == 1


def test_a_step_is_sorted_by_the_heights_that_it_has():
    profile = power_laws([8] * 6, [0, 0, 0.4, 0.4, 0.4, 0.4])
    profile.iloc[4, 2:] = np.nan
    profile.iloc[5, [0, 2, 3]] = np.nan
    assert cluster_profiles(profile, 2).by_step.tolist() == pytest.approx([1, 1, 2, 2, 2, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("profile", "count", "message"),
    [
        (series([8, 9]), 2, "must be a DataFrame"),
        (pd.DataFrame({"low": [8.0], "high": [9.0]}), 2, "heights in metres"),
        (power_laws([8, 9], 0.1, [100]), 2, "two or more different heights"),
        (power_laws([8, -999], 0.1), 2, "must be in m/s"),
        (power_laws([1, 2], 0.1), 2, "no step with wind at all of its heights and 4 m/s"),
        (power_laws([8, 9], 0.1), 0, "count must be a whole number"),
    ],
)
def test_a_table_that_is_no_profile_is_refused(profile, count, message):
    with pytest.raises(InputError, match=message):
        cluster_profiles(profile, count)


@pytest.fixture
def two_curves():
    """At 12 m/s a flat profile once and a steep one three times; at 7 m/s only the flat one."""
    profile = power_laws([12, 12, 12, 12, 7], [0, 0.3, 0.3, 0.3, 0])
    curves = {1: scaled_curve(power=0.6), 2: scaled_curve(need=2)}
    return profile[100], curve_by_profile(curves, cluster_profiles(profile, 2))


def test_each_step_flies_on_its_own_curve_also_at_a_finer_step(two_curves):
    wind, curve = two_curves
    output = power_curve.kite_output(curve, wind)
    assert output["power_kw"].tolist() == pytest.approx([60, 100, 100, 100, 0.6 * 40.0356])
    assert output["smoothing_power_kw"].tolist()[:2] == [140, 280]
    halves = series([12] * 4, step="30min").tz_convert("CET")
    assert curve(halves).power_kw.tolist() == [60, 60, 100, 100]


def test_wind_of_an_unknown_time_yields_the_mean_of_the_profiles_at_its_speed(two_curves):
    _, curve = two_curves
    for wind in ([12, 7], series([12, 7], "2030")):
        assert curve(wind).power_kw.tolist() == pytest.approx([0.25 * 60 + 0.75 * 100, 0.6 * 40.0356])
    assert curve([12]).cycled_kw == pytest.approx(1.75 * scaled_curve()([12]).cycled_kw)


def test_a_store_is_sized_for_the_needs_that_occur():
    curves = {1: scaled_curve(), 2: scaled_curve(need=2)}
    only_in_light_wind = cluster_profiles(power_laws([12, 5.5], [0, 0.3]), 2)
    also_in_strong_wind = cluster_profiles(power_laws([12, 11], [0, 0.3]), 2)
    assert smoothing.size_storage(curve_by_profile(curves, only_in_light_wind), awehps.BATTERY).power_kw == 140
    assert smoothing.size_storage(curve_by_profile(curves, also_in_strong_wind), awehps.BATTERY).power_kw == 280


def test_profiles_meet_prices_step_by_step():
    """The steep profile, with 100 kW, has the hours at 80 EUR/MWh, and the flat one, with 60 kW, those at 20."""
    profile = power_laws([12] * 8760, np.resize([0, 0.3], 8760))
    curve = curve_by_profile({1: scaled_curve(power=0.6), 2: scaled_curve()}, cluster_profiles(profile))
    scenario = awehps.Scenario("Mine", awehps.Kite(curve, 1, 1), awehps.BATTERY)
    result = awehps.simulate(scenario, profile[100], series(np.resize([20, 80], 8760)))
    assert result.cash_flows.loc[1, "sales_eur"] == pytest.approx(4380 * (0.06 * 20 + 0.1 * 80))
    assert set(scenario.record()["kite"]["curve"]["curves"]) == {"1", "2"}


def test_a_forecast_does_not_know_the_profile_to_come():
    profile = power_laws([12] * 8760, np.resize([0, 0.3], 8760))
    curve = curve_by_profile({1: scaled_curve(power=0.6), 2: scaled_curve()}, cluster_profiles(profile))
    seen = []

    def looks(prices, storage, *, site, initial_soc, site_forecast):
        seen.append(site_forecast.generation_kw)
        return awehps.window_dispatch(prices, storage, site=site, initial_soc=initial_soc)

    scenario = awehps.Scenario("Mine", awehps.Kite(curve, 1, 1), awehps.BATTERY, looks)
    awehps.simulate(scenario, profile[100], series([50] * 8760), wind_forecast=profile[100])
    assert set(seen[0]) == {80}


def test_another_reference_height_keeps_the_wind_at_every_height():
    found = cluster_profiles(inputs.sample_profile("munster"), 4)
    moved = found.relative_to(200)

    def mean_at_150_m(these):
        return (these.table["time_share"] * these.table["mean_wind_m_s"] * these.ratios[150]).sum()

    assert (moved.ratios[200] == 1).all() and moved.frequencies.sum().sum() == pytest.approx(1)
    assert mean_at_150_m(moved) == pytest.approx(mean_at_150_m(found), rel=1e-3)


def test_a_design_is_not_solved_for_profiles_of_another_height():
    with pytest.raises(InputError, match=r"relative_to\(100\)"):
        kite.solve_profiles(kite.THESIS_DESIGN, cluster_profiles(power_laws([8], 0.1), reference_height_m=200))


# awesIO


def test_the_awesio_pair_yields_what_its_own_tools_do(reference):
    resource = inputs.read_wind_resource(reference / "profiles/awesio_wind_resource_era5_52N4E_2011.yml")
    with pytest.warns(awehps.DataWarning, match="profile 6 has no result at 20 m/s"):
        power_kw = inputs.read_awesio_power(reference / "awe/awesio_qsm_power_curves.yml")
    assert (len(resource), resource.reference_height_m, power_kw.attrs["reference_height_m"]) == (8, 200, 200)
    assert profiles.expected_yield_mwh(power_kw, resource) == pytest.approx(37.925, rel=0.005)


def test_a_written_resource_reads_back_and_adds_up_to_a_hundred(tmp_path):
    found = cluster_profiles(inputs.sample_profile("workum"), 3)
    inputs.write_wind_resource(found, tmp_path / "site.yml", name="Wörkum: {a}")
    back = inputs.read_wind_resource(tmp_path / "site.yml")
    np.testing.assert_allclose(back.ratios, found.ratios, rtol=1e-8)
    np.testing.assert_allclose(back.frequencies, found.frequencies, rtol=1e-8)
    content = yaml.safe_load((tmp_path / "site.yml").read_text("utf-8"))
    assert np.sum(content["probability_matrix"]["data"]) == pytest.approx(100)
    assert content["metadata"]["name"] == "Wörkum: {a}" and back.by_step is None


def test_a_stored_resource_opens_whole(cli):
    resource = inputs.read_wind_resource(STORED)
    assert resource.table["shear_exponent"].tolist() == pytest.approx([0, 0.3])
    assert resource.frequencies.loc[[7.5, 12.5]].to_numpy().tolist() == [[0.2, 0], [0.2, 0.6]]
    status, output, _ = cli("inspect", STORED)
    assert status == 0 and "profiles.file" in output


def changed_resource(folder, change):
    content = yaml.safe_load(STORED.read_text("utf-8"))
    change(content)
    (folder / "site.yml").write_text(yaml.safe_dump(content), "utf-8")
    return folder / "site.yml"


def test_the_earlier_layout_with_shares_and_a_cross_wind_is_read(tmp_path):
    def change(content):
        content["clusters"] = content.pop("profiles")
        content["clusters"][0] |= {"u_normalized": [1, 1, 0.6, 1], "v_normalized": [0, 0, 0.8, 0]}
        content["probability_matrix"]["data"] = (np.array(content["probability_matrix"]["data"]) / 100).tolist()

    resource = inputs.read_wind_resource(changed_resource(tmp_path, change))
    assert resource.ratios.loc[1].tolist() == pytest.approx([1] * 4)
    assert resource.table["time_share"].tolist() == pytest.approx([0.4, 0.6])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: content["metadata"].pop("reference_height"), "reference_height is missing"),
        (lambda content: content["metadata"].update(reference_height=200), "profile 2 is 1.23 at the reference"),
        (lambda content: content["metadata"].update(schema="power_curves_schema.yml"), "name it in kite.table"),
        (lambda content: content["altitudes"].reverse(), "altitudes must rise"),
        (lambda content: content["profiles"][0]["u_normalized"].pop(), "for each of the altitudes"),
        (lambda content: content["profiles"][0].update(id=2), "of its own"),
        (lambda content: content["probability_matrix"]["data"].pop(), r"shape \(1, 13, 1\), for 2 profile"),
        (lambda content: content["probability_matrix"]["data"][0].__setitem__(0, [30]), "adds up to 130"),
        (lambda content: content["probability_matrix"]["data"][0].pop(), "equal lengths"),
    ],
)
def test_a_broken_resource_is_refused_with_its_cause(tmp_path, change, message):
    with pytest.raises(InputError, match=f"site.yml: .*{message}"):
        inputs.read_wind_resource(changed_resource(tmp_path, change))
