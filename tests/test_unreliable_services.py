"""Services that are slow, flaky, paged or cut short, and a cache that must do without them."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from entsoe.mappings import Area

from awehps import InputError, sample_data
from awehps.inputs.download import downloaded_from_entsoe, downloaded_prices, downloaded_wind
from awehps.inputs.options import WindOptions
from awehps.inputs.services import cache, era5, keyless, web
from awehps.inputs.services import cds as cds_jobs
from awehps.inputs.services import entsoe as entsoe_years
from awehps.study import Study
from awehps.timeline import same_times
from tests import stand_ins
from tests.stand_ins import true_levels, true_prices, true_wind
from tools import check_live

STORED = Path(__file__).parent / "stored/downloads"
SITE = (52.0, 4.0)
KEYS = Study().series


def balancing(kind, zone="NL", years=(2023,), retry=False, **options):
    keys = getattr(KEYS, "system_load" if kind == "load" else kind).model_copy(update=options)
    return downloaded_from_entsoe(kind, zone, years, keys, retry=retry)


def prices(year, retry=False):
    return downloaded_prices("entsoe", "NL", [year], Study().prices, retry=retry)


def wind(year, retry=False, service="era5"):
    return downloaded_wind(service, SITE, [year], "UTC", WindOptions(), 100, retry=retry)


def steps(first, stop, step="h", clock="CET"):
    return pd.date_range(first, stop, freq=step, tz=clock, inclusive="left", unit="us").tz_convert("UTC")


def holds(obtained, truth):
    found = obtained.reading.regular()
    assert same_times(found.index, truth.index)
    np.testing.assert_allclose(found, truth, rtol=1e-6)


def codes(obtained):
    return {note.code for note in obtained.reading.remarks.notes}


def areas_asked(service):
    return [Area(query["controlArea_Domain"]).name for _, query in service.requests]


@pytest.fixture
def today(monkeypatch, entsoe):
    """Set the date, for the package and for the stand-in."""

    def set_to(day):
        entsoe.today = day
        monkeypatch.setattr(cache, "now", lambda: pd.Timestamp(f"{day} 12:00", tz="UTC"))

    return set_to


@pytest.fixture
def hand_over(monkeypatch, tmp_path):
    """Leave only the entries that a download names, with no key, no service and no way to write."""

    def refuse(*_, **__):
        pytest.fail("the cache was written to")

    def carry(obtained):
        for path in obtained.paths:
            folder = tmp_path / "carried/v1" / path.parent.name
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, folder)
            shutil.copy(path.with_suffix(".json"), folder)
        monkeypatch.setenv("AWEHPS_CACHE", str(tmp_path / "carried"))
        monkeypatch.delenv("ENTSOE_API_KEY", raising=False)
        monkeypatch.delenv("CDSAPI_KEY", raising=False)
        monkeypatch.setattr(web.PatientSession, "request", refuse)
        monkeypatch.setattr(cache, "FileLock", refuse)
        return sorted(tmp_path.rglob("*"))

    return carry


def test_the_limits_suit_the_real_services():
    connect_s, reply_s = web.TIMEOUT_S
    assert 2 * connect_s + web.PAUSES_S[0] < 30  # an address that takes no connection
    assert reply_s >= 120  # what working clients of ENTSO-E wait


def test_a_slow_and_flaky_service_gives_every_page(entsoe, monkeypatch):
    monkeypatch.setattr(web, "TIMEOUT_S", (0.02, 60.0))
    entsoe.delay_s = 0.03  # longer than a connection may take
    entsoe.flaky = True
    entsoe.days = ("2023-01-01", "2023-03-31")
    found = balancing("afrr")
    holds(found, 4 * true_levels(steps("2023-01-01", "2023-04-01")))
    assert len(entsoe.requests) > 3 * len(entsoe.PASSING_FAULTS) - 3
    assert {query["offset"] for _, query in entsoe.requests} == {str(offset) for offset in range(0, 1100, 100)}


def test_a_reply_that_comes_too_late_is_asked_for_once_more(entsoe, monkeypatch):
    monkeypatch.setattr(web, "TIMEOUT_S", (5.0, 0.05))
    entsoe.delay_s = 0.3
    with pytest.raises(InputError, match="ENTSO-E did not answer in time"):
        prices(2010)
    assert len(entsoe.requests) == 2


def test_a_year_of_imbalance_prices_takes_one_request_unless_it_is_cut(entsoe):
    entsoe.cut_days = None
    entsoe.categories = False
    found = balancing("imbalance")
    holds(found, true_levels(steps("2023", "2024", "15min")))
    assert len(entsoe.requests) == 1 and "incomplete-download" not in codes(found)


def test_a_year_that_is_refused_as_too_large_comes_in_parts(entsoe, today):
    today("2023-03-10")
    entsoe.most_days = 31
    holds(prices(2023), true_prices(steps("2023", "2023-03-11")))
    assert [query["periodStart"][:8] for _, query in entsoe.requests] == [
        "20221231",
        "20221231",
        "20230128",
        "20230225",
    ]


def test_more_series_than_the_last_offset_reaches_come_in_parts(entsoe, today, monkeypatch):
    today("2023-02-10")
    monkeypatch.setattr(entsoe_years, "LAST_OFFSET", 100)
    holds(balancing("fcr"), 4 * true_levels(steps("2023", "2023-02-11")))


def test_french_imbalance_prices_go_from_half_hours_to_quarters(entsoe, today):
    today("2025-01-02")
    entsoe.cut_days = None
    entsoe.days = ("2024-12-30", "2025-01-02")
    entsoe.absent_days = ["2025-01-01"]  # so that the two years are read at different steps
    expected = true_levels(steps("2024-12-30", "2025-01-03", "15min"))
    found = balancing("imbalance", "FR", (2024, 2025))
    holds(found, expected.mask(expected.index.tz_convert("CET").day == 1))
    entsoe.absent_days = []
    holds(balancing("imbalance", "FR", (2024, 2025), retry=True), expected)


def test_german_imbalance_prices_move_from_the_zone_to_the_country(entsoe, today):
    today("2022-06-30")
    entsoe.cut_days = None
    entsoe.days = ("2022-06-15", "2023")
    found = balancing("imbalance", "DE_LU", [2022])
    holds(found, true_levels(steps("2022-06-15", "2022-07-01", "15min")))
    assert areas_asked(entsoe)[-1] == "DE" and "balancing-area" in codes(found)


def test_german_reserves_come_from_a_grid_operator(entsoe, today):
    today("2023-01-05")
    found = balancing("fcr", "DE_LU")
    holds(found, 4 * true_levels(steps("2023", "2023-01-06")))
    assert areas_asked(entsoe) == ["DE_LU", "DE_TENNET"] and "area DE_TENNET" in found.reading.remarks.notes[0]
    with pytest.raises(InputError, match="no afrr data for DE_LU in 2020.*DE_50HZ.*series.afrr.file") as refusal:
        balancing("afrr", "DE_LU", [2020])
    assert "DE_AT_LU" not in str(refusal.value)


def test_swedish_fcr_is_the_mean_of_its_two_auctions(entsoe, today):
    today("2023-01-08")  # 144 series, so the two auctions of one block lie on different pages
    holds(balancing("fcr", "SE_3"), true_levels(steps("2023", "2023-01-09")) + 8 * 75 / (25 + 75))


def test_fetching_again_asks_only_for_the_holes_of_each_week(entsoe, today, hand_over):
    today("2023-02-15")
    entsoe.absent_days = ["2023-01-03", "2023-01-05", "2023-02-01"]
    assert balancing("load").reading.regular().isna().sum() == 3 * 96
    entsoe.absent_days = ["2023-01-05"]
    assert balancing("load", retry=True).reading.regular().isna().sum() == 96
    entsoe.absent_days = []
    entsoe.requests = []
    found = balancing("load", retry=True)
    assert [query["periodStart"][:8] for _, query in entsoe.requests] == ["20230215", "20230102"]
    hand_over(found)
    holds(balancing("load"), true_levels(steps("2023", "2023-02-16", "15min")))


def test_a_cache_that_cannot_be_written_is_named(entsoe, monkeypatch, tmp_path):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("AWEHPS_CACHE", str(tmp_path / "a file"))
    with pytest.raises(InputError, match="has to be downloaded.*cannot be written.*AWEHPS_CACHE"):
        prices(2023)


@pytest.mark.parametrize("name", ["weekly_windows.zip", "whole_years.zip"])
def test_stored_balancing_downloads_serve_without_a_request(name):
    """The weekly windows were written by release d6fde56. Never regenerate these files; add one instead."""
    with zipfile.ZipFile(STORED / name) as archive:
        archive.extractall(cache.cache_folder().parent)
    for kind, step, factor in (("fcr", "h", 4), ("imbalance", "15min", 1)):
        expected = factor * true_levels(steps("2023-12-01", "2023-12-25", step))
        holds(balancing(kind), expected.mask(expected.index.tz_convert("CET").day == 12))


def test_windows_of_an_interrupted_run_are_kept_and_the_rest_is_asked_for_at_once(entsoe):
    with zipfile.ZipFile(STORED / "weekly_windows.zip") as archive:
        for name in archive.namelist():
            if "fcr_NL_2023-12" not in name:
                archive.extract(name, cache.cache_folder().parent)
    entsoe.days = ("2023-12-01", "2023-12-15")
    holds(balancing("fcr"), 4 * true_levels(steps("2023-12-01", "2023-12-16")))
    assert [query["periodStart"][:8] for _, query in entsoe.requests] == ["20231202", "20231215"]


@pytest.mark.parametrize("source", ["prices", "imbalance", "point", "grids", "open-meteo"])
def test_the_entries_of_a_running_year_serve_it_years_later(
    entsoe, cds, today, hand_over, monkeypatch, tmp_path, source
):
    downloads = {
        "prices": lambda: prices(2023),
        "imbalance": lambda: balancing("imbalance", "DE_LU"),
        "open-meteo": lambda: wind(2023, service="open-meteo"),
    }
    download = downloads.get(source, lambda: wind(2023))
    today("2023-01-28")
    entsoe.absent_days = ["2023-01-01"]
    cds.polls = 0
    cds.points_work = source != "grids"
    cds.most_days = 16
    with stand_ins.OpenMeteo().running() as meteo:
        monkeypatch.setenv("AWEHPS_OPEN_METEO_URL", meteo.url)
        first = download()
    today("2031-01-01")
    files = hand_over(first)
    again = download()
    assert again.reading.regular().equals(first.reading.regular()) and again.record() == first.record()
    assert "incomplete-download" in codes(again) and sorted(tmp_path.rglob("*")) == files


def test_era5_is_provisional_by_its_date_until_it_is_fetched_again(cds, today):
    cds.polls = 0
    today("2024-02-01")
    found = wind(2023)
    assert {"provisional", "incomplete-download"} <= codes(found)
    assert any("from about 2023-11-01" in note for note in found.reading.remarks.notes)
    today("2024-05-01")
    assert "provisional" in codes(wind(2023))
    assert not {"provisional", "incomplete-download"} & codes(wind(2023, retry=True))
    wind(2023, retry=True)
    assert len(cds.submitted()) == 2


def test_a_job_outlives_faults_while_it_is_polled(cds):
    cds.poll_faults = [(500, "oops")] * 6 + [stand_ins.HANG_UP, (200, "<html>Maintenance</html>"), (599, "")]
    holds(wind(2023), true_wind(steps("2023", "2024", clock="UTC")))
    assert [dataset for dataset, _ in cds.submitted()] == [era5.POINTS] and not cds.poll_faults


@pytest.mark.parametrize("expires", [False, True])
def test_a_job_is_left_to_the_next_run_if_the_service_stays_down(cds, expires):
    cds.poll_faults = [(500, "oops")] * 99
    with pytest.raises(InputError, match="unavailable; run again later to pick up request 0"):
        wind(2023)
    cds.poll_faults = []
    cds.jobs[0]["expired"] = expires
    wind(2023)
    assert [dataset for dataset, _ in cds.submitted()] == [era5.POINTS] * (1 + expires)


def test_a_flaky_cds_delivers_its_file(cds):
    cds.flaky = True
    holds(wind(2023), true_wind(steps("2023", "2024", clock="UTC")))
    assert {dataset for dataset, _ in cds.submitted()} == {era5.POINTS}


def test_the_retired_address_of_the_cds_is_named(cds, monkeypatch):
    monkeypatch.setenv("CDSAPI_URL", f"{cds.url}/v2")
    with pytest.raises(InputError, match=f"retired /v2; use {cds_jobs.URL}"):
        wind(2023)


def test_energy_charts_is_asked_by_its_own_names_and_waited_for(monkeypatch):
    pauses = []
    monkeypatch.setattr(web, "time", type("Clock", (), {"sleep": pauses.append}))
    with stand_ins.EnergyCharts().running() as charts:
        monkeypatch.setenv("AWEHPS_ENERGY_CHARTS_URL", charts.url)
        charts.script = {2: (429, "two a minute", {"Retry-After": 58})}
        for zone in ("IT_SACO_AC", "IT_SACO_DC", "NO_2_NSL"):
            assert keyless.fetch_prices(zone, 2023).is_final
        with pytest.raises(InputError, match="no content available.*GB in 2023.*prices.source to entsoe"):
            keyless.fetch_prices("GB", 2023)
    assert pauses == [58]


def test_the_live_check_tells_right_from_wrong(entsoe, monkeypatch, capsys):
    sample = sample_data()["wind_speed_m_s"]
    entsoe.days = (check_live.FCR_DAY,) * 2
    monkeypatch.setenv("AWEHPS_CACHE", str(cache.cache_folder().parent))  # the check moves it
    with stand_ins.OpenMeteo().running() as meteo:
        monkeypatch.setenv("AWEHPS_OPEN_METEO_URL", meteo.url)
        for late_hours, status in ((0, 0), (1, 1)):
            served = sample.shift(late_hours, freq="h")
            monkeypatch.setattr(stand_ins, "true_wind", lambda index, s=served: s.reindex(index, method="nearest"))
            assert check_live.main(["open-meteo"]) == status
    assert check_live.main(["era5", "fcr"]) == 1
    printed = capsys.readouterr().out
    assert "best at a shift of -1 h" in printed and "CDSAPI_KEY" in printed
    # The stand-in's prices on day 89 of the year: 89 for three hours, then 99 to 139 for four hours each.
    assert f"{4 * (3 * 89 + 4 * (99 + 109 + 119 + 129 + 139)):.2f} EUR/MW on 2025-03-30" in printed
