"""The real client libraries against stand-ins."""

import json
import logging
import socket
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from awehps import DataWarning, InputError, load_study, read_wind
from awehps.inputs import download_prices, download_wind
from awehps.inputs.options import WeatherOptions
from awehps.inputs.read import Source
from awehps.inputs.services import era5, thesis, web
from awehps.inputs.services.cache import cache_folder
from awehps.inputs.weather import find_weather
from awehps.study.sources import obtain_prices, obtain_wind
from awehps.timeline import same_times
from tests import stand_ins
from tests.helpers import series
from tests.stand_ins import true_prices, true_wind
from tests.test_readers import same, write

STUDY = {"site": {"latitude": 52.04, "longitude": 3.96}, "market.zone": "NL", "year": 2023}
ARGUMENTS = ["--set", "site={latitude: 52.04, longitude: 3.96}", "--set", "market.zone=NL", "--set", "year=2023"]


def prices(retry=False, **settings):
    return obtain_prices(
        load_study(None, STUDY | {key.replace("__", "."): value for key, value in settings.items()}), retry=retry
    )


def wind(**settings):
    return obtain_wind(
        load_study(None, STUDY | {key.replace("__", "."): value for key, value in settings.items()}), 100
    )


def local_years(first, last, zone="CET", step="h"):
    return pd.date_range(f"{first}", f"{last + 1}", freq=step, tz=zone, inclusive="left", unit="us").tz_convert("UTC")


def holds(obtained, truth):
    found = obtained.reading.regular()
    assert same_times(found.index, truth.index) and np.allclose(found, truth)


@pytest.mark.parametrize(("zone", "clock"), [("NL", "CET"), ("FI", "EET")])
def test_whole_years_with_31_december_no_extra_end_and_all_omitted_points(entsoe, zone, clock):
    holds(prices(year="2023-2024", market__zone=zone), true_prices(local_years(2023, 2024, clock)))


def test_the_change_to_quarter_hours(entsoe):
    index = local_years(2025, 2025, step="15min")
    as_traded = index.where(index >= stand_ins.QUARTER_HOURS_SINCE, index.floor("h"))
    holds(prices(year=2025), true_prices(as_traded).set_axis(index))


def test_the_second_auction_never_stands_in_for_the_first(entsoe):
    entsoe.second_auction, entsoe.absent_days = True, ["2023-05-10"]
    found = prices(market__zone="DE-LU")
    series = found.reading.regular()
    assert series.isna().sum() == 24 and series.max() < 1000
    assert entsoe.requests[0][1]["classificationSequence_AttributeInstanceComponent.position"] == "1"
    assert any("incomplete" in note for note in found.reading.remarks.notes)
    entsoe.absent_days, asked = [], len(entsoe.requests)
    holds(prices(market__zone="DE-LU", retry=True), true_prices(local_years(2023, 2023)))
    assert len(entsoe.requests) == asked + 1


def test_a_foreign_currency_in_a_zipped_reply(entsoe):
    entsoe.currency, entsoe.zipped = "PLN", True
    with pytest.raises(InputError, match="in PLN, not EUR; set prices.exchange_rate"):
        prices(market__zone="PL")
    holds(prices(market__zone="PL", prices__exchange_rate=0.25), true_prices(local_years(2023, 2023)) / 4)


def test_no_data_names_zone_and_year(entsoe):
    with pytest.raises(InputError, match="no day-ahead data for NL in 2010"):
        prices(year=2010)


def test_a_busy_service_is_asked_again(entsoe):
    entsoe.script = {0: (429, "slow down", {"Retry-After": 0}), 1: (503, "later")}
    holds(prices(), true_prices(local_years(2023, 2023)))


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((503, "later"), "unavailable .HTTP 503"),
        ((429, "", {"Retry-After": 600}), "limits the number of requests"),
        ((200, "<!DOCTYPE html><html>Maintenance</html>"), "a web page"),
        ((200, "<Publication", {"Content-Length": 99}), "broke off the connection"),
        ((400, stand_ins.acknowledgement("Mandatory parameter is missing")), "Mandatory parameter is missing"),
    ],
)
def test_a_broken_download_leaves_no_bad_file_and_resumes(entsoe, reply, message):
    entsoe.script = dict.fromkeys(range(2, 20), reply)
    with pytest.raises(InputError, match=message):
        prices()
    assert len(list(cache_folder().rglob("*.data"))) == 2 and not list(cache_folder().rglob("*.part"))
    entsoe.script, entsoe.requests = {}, []
    holds(prices(), true_prices(local_years(2023, 2023)))
    assert len(entsoe.requests) == 4 - 2  # the pages of 365 days


def test_two_runs_at_once_download_each_part_once_and_a_damaged_entry_is_replaced(entsoe):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: prices(), range(2))
    assert len(entsoe.requests) == 4 and first.reading.values.equals(second.reading.values)
    first.paths[3].write_text("damaged")
    holds(prices(), true_prices(local_years(2023, 2023)))


def test_a_second_run_needs_no_network_and_no_key(entsoe, cds, cli, monkeypatch):
    status, out, messages = cli("fetch", *ARGUMENTS)
    assert status == 0 and "2022-12-31 23:00 to 2023-12-31 23:00" in out
    assert "getting day-ahead NL 2023-01-01 page 2" in messages and "Copernicus" in messages
    asked = len(entsoe.requests), len(cds.requests)
    monkeypatch.delenv("CDSAPI_KEY")
    monkeypatch.delenv("ENTSOE_API_KEY")
    assert cli("run", *ARGUMENTS)[0] == 0 and (len(entsoe.requests), len(cds.requests)) == asked
    record = json.loads(next(cache_folder().glob("era5/*.json")).read_text())
    assert record["request"]["location"] == {"latitude": 52, "longitude": 4} and record["retrieved_utc"]


def test_missing_keys_name_the_alternatives(cli, monkeypatch):
    status, _, message = cli("fetch", *ARGUMENTS)
    assert status == 2 and all(
        word in message for word in ("CDSAPI_KEY", "open-meteo", "ENTSOE_API_KEY", "energy-charts")
    )
    monkeypatch.setenv("CDSAPI_KEY", "123:abc")
    assert "retired form" in cli("fetch", *ARGUMENTS)[2]


@pytest.mark.parametrize("fault", ["wrong key", "unreachable", "server error"])
@pytest.mark.parametrize("fetch", [prices, wind])
def test_a_key_reaches_no_log_and_no_traceback(entsoe, cds, monkeypatch, caplog, fetch, fault):
    keys = [entsoe.KEY, cds.KEY]
    if fault == "wrong key":
        entsoe.KEY = cds.KEY = "another"
    elif fault == "unreachable":
        monkeypatch.setenv("ENTSOE_ENDPOINT_URL", "http://127.0.0.1:9")
        monkeypatch.setenv("CDSAPI_URL", "http://127.0.0.1:9")
    else:
        entsoe.script = cds.script = dict.fromkeys(
            range(99), (400, {"title": "bad", "detail": " ".join(keys[fetch is wind :][:1])})
        )
    caplog.set_level(logging.DEBUG)
    with pytest.raises(InputError) as raised:
        fetch()
    seen = caplog.text + "".join(traceback.format_exception(raised.value)) + repr(raised.value.__context__)
    assert caplog.records and not any(key in seen for key in keys)


def test_a_service_that_never_answers_is_given_up_on_and_not_blamed_on_the_network(monkeypatch):
    monkeypatch.setattr(web, "TIMEOUT_S", (1.0, 0.05))
    monkeypatch.setattr(web, "PAUSES_S", (0.0,) * 4)
    monkeypatch.setenv("CDSAPI_KEY", "a-key")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("CDSAPI_URL", f"http://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(InputError, match="did not answer in time.*run again in ten minutes"):
            wind()


def test_era5_comes_from_the_point_dataset_first(cds):
    holds(wind(year="2023-2024", site={"latitude": 52, "longitude": 356}), true_wind(local_years(2023, 2024)))
    assert [(name, query["location"]["longitude"]) for name, query in cds.submitted()] == [(era5.POINTS, -4)] * 2


def test_the_gridded_dataset_stands_in_and_is_asked_in_halves_when_too_costly(cds):
    cds.points_work, cds.most_days, cds.polls = False, 30, 0
    holds(wind(), true_wind(local_years(2023, 2023)))
    assert [len(query["day"]) for _, query in cds.submitted()[1:6]] == [1, 31, 15, 16, 28]
    asked = len(cds.requests)
    wind()
    assert len(cds.requests) == asked


def test_an_area_snaps_outwards_and_comes_zipped_with_radiation(cds):
    cds.polls = 0
    entries = era5.fetch_area((52.1, 3.9, 52.05, 4.1), pd.date_range("2022-12-31", "2023-01-31"), era5.WIND + era5.SUN)
    assert cds.submitted()[0][1]["area"] == [52.25, 3.75, 52, 4.25] and entries[1].path.read_bytes().startswith(b"PK")
    with pytest.warns(match="other data"):
        january = read_wind(entries[1].path, 52.2, 4.2)
    assert np.allclose(january, true_wind(january.index))


def test_a_licence_that_is_not_accepted(cds):
    cds.licensed = False
    with pytest.raises(InputError, match=f"datasets/{era5.POINTS}.tab=download#manage-licences"):
        wind()


def test_a_short_download_leaves_no_file(cds):
    cds.short = True
    with pytest.raises(InputError, match="could not deliver"):
        wind()
    assert not [path for path in cache_folder().rglob("*") if path.suffix in (".data", ".part", ".json")]


def test_a_queued_request_is_picked_up_again(cds, monkeypatch):
    cds.polls = 4
    with monkeypatch.context() as patch, pytest.raises(InputError, match="request 0 is still queued"):
        patch.setattr("awehps.inputs.services.cds.QUEUE_LIMIT_S", -1)
        wind()
    holds(wind(), true_wind(local_years(2023, 2023)))
    assert len(cds.submitted()) == 1


def test_the_keyless_sources_show_and_record_their_terms(cli, monkeypatch, tmp_path):
    with stand_ins.OpenMeteo().running() as meteo, stand_ins.EnergyCharts().running() as charts:
        monkeypatch.setenv("AWEHPS_OPEN_METEO_URL", meteo.url)
        monkeypatch.setenv("AWEHPS_ENERGY_CHARTS_URL", charts.url)
        holds(wind(wind__source="open-meteo"), true_wind(local_years(2023, 2023)))
        holds(prices(prices__source="energy-charts"), true_prices(local_years(2023, 2023)))
        sources = ["--set", "wind.source=open-meteo", "--set", "prices.source=energy-charts"]
        messages = cli("run", *ARGUMENTS, *sources, "--set", "market.zone=NO_1")[2]
        assert "no content available" in cli("run", *ARGUMENTS, *sources, "--set", "market.zone=GB")[2]
    assert {"models": "era5", "timezone": "GMT", "cell_selection": "nearest"}.items() <= meteo.requests[0][1].items()
    assert charts.requests[1][1]["bzn"] == "NO1"
    for text in (messages, (tmp_path / "results_record.json").read_text()):
        assert "non-commercial" in text and "private use only" in text


def test_the_download_functions_give_a_studys_series_from_the_same_cache(entsoe, cds):
    speed = download_wind(52.04, 3.96, 2023, zone="nl")
    price = download_prices("nl", 2023)
    asked = len(entsoe.requests), len(cds.requests)
    hours = local_years(2023, 2023)
    assert same_times(speed.index, hours) and np.allclose(speed, true_wind(hours))
    assert same_times(price.index, hours) and np.allclose(price, true_prices(hours))
    assert "Copernicus" in speed.attrs["terms"] and price.attrs["zone"] == "NL"
    holds(wind(), speed)
    holds(prices(), price)
    assert (len(entsoe.requests), len(cds.requests)) == asked


def test_the_keyless_download_functions_join_years_and_need_shear_above_100_m(monkeypatch):
    with stand_ins.OpenMeteo().running() as meteo, stand_ins.EnergyCharts().running() as charts:
        monkeypatch.setenv("AWEHPS_OPEN_METEO_URL", meteo.url)
        monkeypatch.setenv("AWEHPS_ENERGY_CHARTS_URL", charts.url)
        price = download_prices("NL", range(2023, 2025), source="energy-charts")
        with pytest.raises(InputError, match="give shear to bring the wind from 100 m to 400 m"):
            download_wind(52.04, 3.96, 2023, source="open-meteo", to_height_m=400)
        with pytest.warns(DataWarning, match="exponent of 0.5"):
            speed = download_wind(52.04, 3.96, 2023, source="open-meteo", to_height_m=400, shear=0.5)
    assert same_times(price.index, local_years(2023, 2024)) and np.allclose(price, true_prices(price.index))
    assert same_times(speed.index, local_years(2023, 2023, "UTC")) and np.allclose(
        speed, 2 * true_wind(speed.index), atol=0.02
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: download_prices("NL", [2019, 2021]), "successive"),
        (lambda: download_prices("NL", "2023"), "year must be"),
        (lambda: download_prices("NL", 23), "year must be"),
        (lambda: download_prices("Atlantis", 2023), "zone = 'Atlantis'"),
        (lambda: download_prices("NL", 2023, source="era5"), "source = 'era5'"),
        (lambda: download_wind(152, 4, 2023), "latitude = '152'"),
        (lambda: download_wind(52, 4, 2023, shaer=0.1), "did you mean 'shear'"),
    ],
)
def test_a_download_with_bad_arguments_is_refused_before_any_request(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_thesiss_files_are_checked_against_their_pins(reference, monkeypatch, tmp_path):
    original = thesis.at_hand("wind").read_bytes()
    monkeypatch.delenv("AWEHPS_REFERENCE_DATA")
    monkeypatch.chdir(tmp_path)
    with stand_ins.StandIn().running() as repository:
        monkeypatch.setenv("AWEHPS_THESIS_URL", repository.url)
        repository.script = {0: (200, original[:-1]), 1: (200, original)}
        with pytest.raises(InputError, match="not the pinned NL_Wind.nc"):
            thesis.thesis_file("wind")
        assert thesis.thesis_file("wind").read_bytes() == original
    assert thesis.at_hand("wind").is_relative_to(cache_folder())


def test_the_sunlight_of_open_meteo_follows_the_units_of_its_reply(tmp_path):
    def weather(unit):
        hourly = {"time": [1688173200, 1688176800], "shortwave_radiation": [10, 20], "temperature_2m": [15, 16]}
        reply = {"latitude": 52, "longitude": 4, "hourly": hourly}
        reply["hourly_units"] = {"time": "unixtime", "temperature_2m": unit}
        return find_weather(Source(write(tmp_path, json.dumps(reply))), WeatherOptions(), None)

    sun, air = weather("°C")  # sunlight is the mean of the hour before its stamp
    same(sun.regular(), series([10, 20], "2023-07-01 00:00"))
    same(air.regular(), series([15, 16], "2023-07-01 01:00"))
    assert weather("°F")[1].regular().iloc[0] == pytest.approx(-9.444, abs=1e-3)  # 15 °F
