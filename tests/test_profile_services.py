"""NEWA and NORA3, through the cache."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.inputs import download_wind, download_wind_profile
from awehps.study.evaluator import Evaluator
from awehps.study.results import StudyResults
from tests.stand_ins import HANG_UP, true_wind
from tests.stand_ins_aloft import DAY_EXPONENT, NIGHT_EXPONENT, Newa, Nora3, true_profile

AT_SEA = tuple(round(degrees, 3) + 0.005 for degrees in Nora3.place(*Nora3.CELL))
SOFT_KITE = Path(__file__).parents[1] / "data/studies/kites/soft_kite.yml"


@pytest.fixture(autouse=True)
def _without_pauses(monkeypatch):
    monkeypatch.setattr("awehps.inputs.services.web.PAUSES_S", (0.0, 0.0, 0.0))


@pytest.fixture
def newa(monkeypatch):
    with Newa().running() as service:
        monkeypatch.setenv("AWEHPS_NEWA_URL", service.url)
        yield service


@pytest.fixture
def nora3(monkeypatch):
    with Nora3().running() as service:
        monkeypatch.setenv("AWEHPS_NORA3_URL", service.url)
        yield service


def assert_true(profile, start, end, step):
    index = pd.date_range(start, end, freq=step, tz="UTC", inclusive="left")
    assert profile.index.as_unit("s").equals(index.as_unit("s"))
    np.testing.assert_allclose(profile, true_profile(index, profile.columns), rtol=1e-6)


def test_newa_gives_seven_heights_with_its_terms_and_is_asked_once(newa):
    newa.flaky = True
    profile = download_wind_profile(53, 5.4, 2017, zone="NL")
    assert profile.columns.tolist() == [50, 75, 100, 150, 200, 250, 500]
    assert_true(profile, "2016-12-31 23:00", "2017-12-31 23:00", "30min")
    assert "New European Wind Atlas" in profile.attrs["terms"] and profile.attrs["latitude"] == 53.01
    asked = len(newa.requests)
    assert download_wind(53, 5.4, 2017, source="newa", zone="NL").equals(profile[100].rename("wind_speed_m_s"))
    assert len(newa.requests) == asked


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((53, 5.4, 2019), "NEWA covers 2005 to 2018.*profiles.source"), ((10, 5, 2010), "outside the domain.*Europe")],
)
def test_newa_refuses_what_it_does_not_cover(newa, arguments, message):
    with pytest.raises(InputError, match=message):
        download_wind_profile(*arguments)


def test_a_reply_that_is_no_wind_is_not_kept(newa):
    newa.script = {0: (200, "<html>maintenance</html>")}
    with pytest.raises(InputError, match="the reply of newa: an XML document"):
        download_wind_profile(53, 5.4, 2018)
    assert_true(download_wind_profile(53, 5.4, 2018), "2018", "2019", "30min")


def test_nora3_gives_the_site_s_own_cell_through_faults_and_then_from_the_cache(nora3):
    nora3.script = {0: (503, "later"), 2: HANG_UP, 9: (500, "oops"), 20: HANG_UP, 31: (502, "")}
    profile = download_wind_profile(*AT_SEA, 2019, source="nora3", zone="NO_2")
    assert profile.columns.tolist() == list(Nora3.HEIGHTS_M)
    assert_true(profile, "2018-12-31 23:00", "2019-12-31 23:00", "h")
    assert (profile.attrs["latitude"], profile.attrs["longitude"]) == pytest.approx(Nora3.place(*Nora3.CELL))
    assert "MET Norway" in profile.attrs["terms"]
    asked = len(nora3.requests)
    assert download_wind_profile(*AT_SEA, 2019, source="nora3", zone="NO_2").equals(profile)
    assert len(nora3.requests) == asked


def test_a_year_that_nora3_has_in_part_is_noted_and_completed_on_request(nora3):
    nora3.last_month = "202002"
    with pytest.warns(UserWarning, match="incomplete"):
        assert_true(download_wind_profile(*AT_SEA, 2020, source="nora3"), "2020", "2020-03", "h")
    nora3.last_month = "202012"
    assert_true(download_wind_profile(*AT_SEA, 2020, source="nora3", retry=True), "2020", "2021", "h")


@pytest.mark.parametrize(
    ("arguments", "message"), [((40, 5, 2019), "outside NORA3"), ((*AT_SEA, 2023), "had nothing for 2023")]
)
def test_nora3_refuses_what_it_does_not_cover(nora3, arguments, message):
    with pytest.raises(InputError, match=message):
        download_wind_profile(*arguments, source="nora3")


def study(settings):
    return StudyResults(
        load_study(None, {"kite.design": SOFT_KITE, "kite.wind_profile": "site", **settings}), Evaluator()
    )


def test_a_study_flies_in_the_profiles_of_the_wind_that_it_downloads(newa):
    site = {"site.latitude": 53, "site.longitude": 5.4, "year": 2017, "prices.source": "sample"}
    results = study(site | {"wind.source": "newa"})
    profiles = results.kite.profiles
    assert profiles.table["shear_exponent"].tolist() == pytest.approx([DAY_EXPONENT, NIGHT_EXPONENT], abs=1e-4)
    index = results.inputs.series.index
    assert (profiles.at(index) == np.where(index.hour < 12, 2, 1)).all()
    np.testing.assert_allclose(results.inputs.wind, true_wind(index), rtol=1e-6)


def test_newa_lends_its_last_year_s_profiles_to_later_wind(newa):
    results = study({"profiles.source": "newa"})
    assert len(results.kite.profiles) == 2 and newa.requests[0][1]["dt_start"].startswith("2017-12-31")
    assert any("no profile for any step" in note for note in results.notes)
    assert "New European Wind Atlas" in results.record()["inputs"]["profiles"]["terms"]


def test_era5_s_two_heights_are_used_and_their_doubt_is_stated(cds):
    results = study({"site.latitude": 53, "site.longitude": 5, "year": 2017, "prices.source": "sample"})
    assert (results.shear.lower_m, results.shear.upper_m) == (10, 100)
    (doubt,) = [note for note in results.notes if note.code == "profile-doubt"]
    assert "ERA5: it has wind only at 10 and 100 m" in doubt


def test_stored_downloads_of_profiles_still_serve(tmp_path, monkeypatch):
    with zipfile.ZipFile(Path(__file__).parent / "stored/downloads/profiles.zip") as archive:
        archive.extractall(tmp_path / "cache")
    monkeypatch.setenv("AWEHPS_CACHE", str(tmp_path / "cache"))
    with pytest.warns(UserWarning, match="incomplete"):
        assert_true(download_wind_profile(*AT_SEA, 1959, source="nora3"), "1959", "1959-02", "h")
