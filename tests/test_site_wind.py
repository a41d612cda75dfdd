"""A study in the site's own wind: its shear, its profiles, the bundled sites, and many years."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import awehps
from awehps import DataWarning, InputError, explore, inputs, kite, load_study, long_term, power_curve, profiles
from awehps.quantities import quantity
from awehps.study.evaluator import Evaluator
from awehps.study.results import StudyResults
from tests.helpers import bundled, in_quarters, year_of

SITE = {"kite.wind_profile": "site"}
#: It is solved in milliseconds.
SOFT = {"kite.design": Path(__file__).parents[1] / "data/studies/kites/soft_kite.yml", "kite.peak_factor": 1.5}


def study(settings=None, **data):
    data = {f"{name}.file": given for name, given in data.items()}
    return StudyResults(load_study(None, settings), Evaluator(data=data))


def noted(results, code):
    return [note for note in results.notes if getattr(note, "code", "") == code]


def yield_mwh(results):
    return results["battery"].figures["aep_mwh"]


def test_the_default_study_states_both_shears_and_warns_of_the_yield():
    results = bundled()
    mean_m_s = inputs.sample_profile().mean()
    assert results.shear.site_exponent == pytest.approx(np.log2(mean_m_s[200] / mean_m_s[100]))
    assert results.shear.yield_change_share == pytest.approx(487.7 / 522.7 - 1, abs=0.01)  # solved for each exponent
    (note,) = noted(results, "shear")
    assert "exponent of 0.2, and the site's is 0.108" in note and "6 % lower" in note and "wind_profile" in note
    assert results.record()["shear"]["curve_exponent"] == pytest.approx(0.2)
    assert yield_mwh(results) == pytest.approx(521.95, abs=0.01)


def test_a_curve_for_the_site_s_shear_draws_no_warning():
    results = bundled({"kite.design": "thesis", "kite.shear_exponent": 0.107})
    assert yield_mwh(results) == pytest.approx(487.7, abs=0.1) and not noted(results, "shear")


def test_what_is_not_known_of_the_shear_is_said(cli):
    assert "the site's is not known" in study(wind=inputs.sample_profile()[100]).shear.text
    own_table = StudyResults(load_study(), Evaluator(data={"kite.table": power_curve.reference_table()}))
    assert "The curve states no shear" in own_table.shear.text and not noted(own_table, "shear")
    assert "does not tell" in noted(own_table.varied({"kite.shear_exponent": 0.2}), "shear")[0]
    status, _, messages = cli("run", "--set", f"kite.design={SOFT['kite.design']}")
    assert status == 0 and "assumes a shear exponent of 0.14, and the site's is 0.108" in messages


def test_a_written_curve_keeps_its_shear(cli, tmp_path):
    assert cli("kite", SOFT["kite.design"], "--out", "mine")[0] == 0
    costs = {"kite.capex_eur": 1, "kite.opex_eur_per_year": 1}
    for name in ("curve.csv", "curve_awesio.yml"):
        results = bundled({"kite.table": tmp_path / "mine" / name, **costs})
        assert results.shear.curve_exponent == pytest.approx(0.14, abs=1e-4)


def test_the_bundled_site_yields_less_in_its_own_profiles():
    """488 MWh is the yield at the mean exponent. Clusters give less, as this site's shear is least in light wind."""
    results = bundled(SITE)
    assert yield_mwh(results) == pytest.approx(488, rel=0.015)
    assert yield_mwh(bundled(SITE | {"kite.profile_clusters": 1})) == pytest.approx(488, rel=0.005)
    profile = inputs.sample_profile()
    below_rated = profile[profile[100].between(4, 10)]
    assert profiles.shear_exponent(below_rated) < profiles.shear_exponent(profile) - 0.02
    assert len(results.kite.profiles) == 8 and not noted(results, "shear")
    assert (results.kite.capex_eur, results.kite.opex_eur_per_year) == (439_000, 12_200)


@pytest.mark.parametrize(("clusters", "expected_mwh"), [(1, 525), (8, 512)])
def test_the_north_sea_yields_less_with_clusters_than_with_its_mean(reference, clusters, expected_mwh):
    settings = {"wind.file": reference / "profiles/nora3_north_sea_2000.csv.gz", "wind.timezone": "UTC"}
    results = study(SITE | settings | {"prices.other_year": 2020, "kite.profile_clusters": clusters})
    assert yield_mwh(results) == pytest.approx(expected_mwh, rel=0.02)


def test_a_site_with_the_design_s_own_shear_gives_the_design_s_results():
    wind = awehps.sample_data()["wind_speed_m_s"]
    profile = pd.DataFrame({height: wind * (height / 100) ** 0.2 for height in (10, 100, 1000)})
    results = study({"kite.design": "thesis"}, wind=profile)
    columns = ["aep_mwh", "storage_kwh", "capex_eur", "opex_eur_per_year", "npv_eur"]
    np.testing.assert_allclose(results.varied(SITE).table[columns], results.table[columns], rtol=2e-3)


def test_solved_profiles_are_taken_from_the_cache(monkeypatch):
    settings = SITE | {"kite.profile_clusters": 2}
    first = study(settings).table
    monkeypatch.setattr("awehps.study.designs.solve_design", lambda _: pytest.fail("it was solved again"))
    assert study(settings).table.equals(first)


@pytest.mark.parametrize("seed", range(4))
def test_with_any_options_each_step_is_that_of_its_profile_s_own_kite(seed):
    rng = np.random.default_rng(seed)
    options = {
        "site.name": rng.choice(["munster", "brighton"]),
        "kite.count": int(rng.integers(1, 4)),
        "kite.availability": rng.uniform(0.8, 1),
        "kite.smoothing_loss": ["curve", "store"][seed % 2],
        "kite.air_density_kg_m3": rng.uniform(1.1, 1.3),
        "dispatch.strategy": ["window", "optimal", "rolling"][seed % 3],
    }
    results = study(SOFT | options | SITE | {"kite.profile_clusters": 3})
    hybrid = results["hybrid"]
    wind = results.inputs.series["wind_speed_m_s"]
    by_step = results.kite.profiles.at(wind.index)
    assert by_step.notna().all()
    for number, ratios in results.kite.profiles.ratios.round(4).iterrows():
        profile = {
            "profile_heights_m": list(ratios.index),
            "profile_speed_ratios": list(ratios),
            "profile_fit": "smooth",
        }
        changes = {"shear_exponent": None, "air_density_kg_m3": options["kite.air_density_kg_m3"], **profile}
        alone = power_curve.fit_power_curve(kite.solve_design(SOFT["kite.design"], changes).table)
        lossless_kw = options["kite.count"] * options["kite.availability"] * alone(wind[by_step == number]).power_kw
        flown_kw = hybrid.operation.output.power_kw[by_step == number]
        if options["kite.smoothing_loss"] == "curve":
            np.testing.assert_allclose(flown_kw, lossless_kw, atol=1e-9)
        else:
            assert 0.85 < flown_kw.sum() / lossless_kw.sum() < 1
    assert hybrid.operation.output.smoothing_power_kw.max() <= hybrid.storage.power_kw


def test_the_same_hours_at_prices_by_the_quarter_yield_the_same():
    hourly = study(SOFT | SITE)
    assert yield_mwh(study(SOFT | SITE, prices=in_quarters(hourly.inputs.prices))) == pytest.approx(yield_mwh(hourly))


def test_gaps_aloft_are_reported_and_do_not_stop_the_study():
    profile = inputs.sample_profile()
    whole = study(SOFT | SITE, wind=profile)
    profile.iloc[1000:1876, [0, 2, 3]] = np.nan
    gappy = study(SOFT | SITE, wind=profile)
    assert "no profile for 10 % of the steps" in noted(gappy, "profile-unknown")[0]
    assert yield_mwh(gappy) == pytest.approx(yield_mwh(whole), rel=0.002)


def test_a_fault_aloft_stops_only_a_study_that_flies_there():
    profile = inputs.sample_profile()
    profile.iloc[50:60, 3] = 300
    results = study(SOFT, wind=profile)
    assert yield_mwh(results) > 0 and np.isnan(results.shear.site_exponent)
    with pytest.raises(InputError, match=r"other heights cannot be read.*300"):
        yield_mwh(results.varied(SITE))


def test_profiles_of_their_own_file_meet_the_wind_by_time_or_else_by_speed(tmp_path):
    profile = inputs.sample_profile()
    together = study(SOFT | SITE, wind=profile)
    apart = study(SOFT | SITE, wind=profile[100], profiles=profile)
    assert yield_mwh(apart) == pytest.approx(yield_mwh(together)) and not noted(apart, "profile-unknown")
    inputs.write_wind_resource(together.kite.profiles, tmp_path / "site.yml")
    by_speed = study(SOFT | SITE | {"profiles.file": tmp_path / "site.yml"}, wind=profile[100])
    assert yield_mwh(by_speed) == pytest.approx(yield_mwh(together), rel=0.002)
    assert noted(by_speed, "profile-unknown") and "profiles.file" in by_speed.record()["inputs"]


def test_awesio_curves_follow_the_site_s_profiles(reference):
    """The study fits a cubic and parks the kite above 25 m/s, where the table's own sum is linear and holds on."""
    path = reference / "profiles/awesio_wind_resource_era5_52N4E_2011.yml"
    resource = inputs.read_wind_resource(path)
    hours = (8760 * resource.frequencies.sum(axis=1)).round().astype(int)
    settings = {"kite.table": reference / "awe/awesio_qsm_power_curves.yml", "kite.capex_eur": 1, "profiles.file": path}
    results = study(SITE | settings | {"kite.opex_eur_per_year": 1}, wind=year_of(hours.index.repeat(hours)))
    assert yield_mwh(results) == pytest.approx(37.925, rel=0.01)

    of_profile_7 = pd.DataFrame(np.outer(np.full(8760, 12), resource.ratios.loc[7]), year_of([0]).index)
    steady = study(
        results.study.model_dump(exclude={"profiles"}), wind=of_profile_7.set_axis(resource.ratios.columns, axis=1)
    )
    assert yield_mwh(steady) == pytest.approx(7.601 * 8.76, rel=1e-3)  # the file's power of that profile at 12 m/s


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({}, {"wind.file": year_of([8])}, "known at one height only.*profiles.source"),
        ({}, {"kite.table": power_curve.reference_table()}, "a table or measurements give one"),
        ({"method": "published"}, {}, "leave out kite.wind_profile"),
        ({"profiles.source": "newa"}, {"wind.file": year_of([8])}, "needs site.latitude"),
    ],
)
def test_a_study_that_cannot_follow_the_site_says_why(settings, data, message):
    with pytest.raises(InputError, match=message):
        yield_mwh(StudyResults(load_study(None, SITE | settings), Evaluator(data=data)))


def test_workers_sweep_in_the_site_s_profiles():
    results = study(SOFT | SITE)
    swept = awehps.sweep(results, {"site.name": ["workum", "munster"]}, scenarios=["battery"], workers=2)
    expected = [yield_mwh(results.varied({"site.name": name})) for name in ("workum", "munster")]
    assert swept["aep_mwh"].to_numpy().ravel().tolist() == pytest.approx(expected)


# Bundled sites


@pytest.mark.parametrize(("name", "mean_m_s", "capacity_factor"), [("Workum", 7.76, 0.51), ("Münster", 6.25, 0.34)])
def test_a_bundled_site_is_chosen_by_name(name, mean_m_s, capacity_factor):
    results = study({"site.name": name})
    assert results.inputs.wind.mean() == pytest.approx(mean_m_s, abs=0.01)
    assert results["battery"].figures["capacity_factor"] == pytest.approx(capacity_factor, abs=0.01)
    assert "2012 is laid on 2023" in noted(results, "other-year")[0] and not noted(results, "offshore-sample")


def test_a_bundled_site_is_laid_on_the_years_of_the_study_or_of_its_prices():
    own = inputs.sample_profile("aalborg")[100].to_numpy()
    leap = study({"site.name": "aalborg", "year": 2020}).inputs
    assert leap.wind.tolist() == [*own, *own[-24:]] and leap.series.index[0] == pd.Timestamp("2020", tz="UTC")
    assert study({"site.name": "aalborg"}, prices=year_of([40, 60], 2031)).inputs.wind.tolist() == own.tolist()


@pytest.mark.parametrize("name", inputs.sample_sites().index)
def test_each_bundled_site_has_its_own_sun_at_its_own_noon(name):
    found = study({"site.name": name, "pv.capacity_kwp": 1}).inputs
    output = found.series["pv_kw_per_kwp"]
    centre_hour = np.average(output.index.hour + 0.5, weights=output)
    assert 900 < output.sum() < 1800 and centre_hour == pytest.approx(12 - found.site[1] / 15, abs=0.6)


def test_an_unknown_or_double_site_is_refused():
    with pytest.raises(InputError, match="did you mean 'workum'"):
        load_study(None, {"site.name": "Workun"})
    with pytest.raises(InputError, match="each name a site"):
        load_study(None, {"site": {"name": "workum", "latitude": 50, "longitude": 4}})


# Many years


def test_seventeen_years_give_the_p50_and_both_p90s(reference):
    """The published figures start the curve at 5 m/s. Ours rises from 4 m/s, which adds under 1 %."""
    wind = awehps.read_wind(reference / "profiles/merra2_NE_50m_2000-2016.csv.gz", timezone="UTC", height_m=50)
    table = kite.solve_design(kite.THESIS_DESIGN).table
    for cut_in_m_s, tolerance in [(None, 0.01), (5, 0.004)]:
        curve = power_curve.fit_power_curve(table, cut_in_m_s=cut_in_m_s)
        aep_mwh = long_term.yearly_energy(power_curve.kite_output(curve, wind * 2 ** (1 / 7))["power_kw"])
        found = long_term.exceedance(aep_mwh).to_numpy()
        np.testing.assert_allclose(found, [[498.2, 466.5], [498.2, 488.2]], rtol=tolerance)


def test_p90_is_exceeded_nine_times_in_ten():
    years = np.random.default_rng(0).normal(500, 25, 40_000)
    p90 = long_term.exceedance(pd.Series(years))["yield_p90_mwh_per_year"]
    assert (years > p90[1]).mean() == pytest.approx(0.9, abs=0.005)
    assert (years.reshape(-1, 10).mean(axis=1) > p90[10]).mean() == pytest.approx(0.9, abs=0.015)
    wider = long_term.exceedance(pd.Series(years), years=[1], other_uncertainty=0.12).iloc[0, 1]
    assert wider == pytest.approx(500 * (1 - 1.282 * 0.13), rel=0.002)  # 5 % and 12 % make 13 %


def test_a_study_s_years_count_beyond_its_prices_and_a_part_year_does_not():
    wind = pd.concat([year_of([speed], year) for year, speed in [(2021, 12), (2022, 8), (2023, 7), (2024, 12)]])
    results = study({"year": 2022}, wind=wind[:"2024-06"])
    with pytest.warns(DataWarning, match=r"left out: 2024 \(49.7%\)"):
        aep_mwh = explore.yearly_yields(results)
    assert aep_mwh.tolist() == pytest.approx([876, 63.4156 * 8.76, 40.0356 * 8.76])
    with pytest.warns(DataWarning, match="From 3 years.*50%"):
        long_term.exceedance(aep_mwh)
    with pytest.raises(InputError, match="three or more whole years"):
        long_term.exceedance(aep_mwh[:2])


def test_only_a_value_that_is_exceeded_is_shown_as_p90():
    assert quantity("yield_p90_mwh_per_year").title == "Yield P90 [MWh/year]"
    assert quantity("p90_npv_eur").title == "NPV, 90th percentile [EUR]"
    assert "P90" not in quantity("p90_error_share").title
