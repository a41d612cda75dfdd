"""Data in memory goes in wherever a file does, and meets the same checks."""

import hashlib
import json
import pickle
import struct

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.applications import gather
from awehps.study import load_inputs, names_data, pv_per_kwp, uses_sample
from awehps.timeline import same_times
from tests.helpers import save, series

WIND = series([8, 9, 10, 11])
PRICES = series([10, 20, 30, 40])
SITE = {"site": {"latitude": 52, "longitude": 4}}


def loaded(settings=None, height_m=100, **given):
    study = load_study(None, {"market.zone": "NL", **(settings or {})})
    return study, load_inputs(study, height_m, **{"wind": WIND, "prices": PRICES, **given})


def codes(inputs):
    return [note.code for note in inputs.notes]


def test_numbers_keep_every_digit_and_stamps_their_instant():
    rng = np.random.default_rng(0)
    wind = series(25 * rng.random(96), "2023-10-28 12:00", "15min")
    prices = series([1.234, -1.234, 1e-7, 1234.0, *rng.normal(50, 80, 20)], "2023-10-28 12:00")
    _, inputs = loaded(wind=wind.tz_convert("Europe/Amsterdam"), prices=prices.tz_convert("Asia/Kolkata"))
    assert same_times(inputs.series.index, wind.index)
    assert inputs.wind.tolist() == wind.tolist()
    assert inputs.price.tolist() == prices.repeat(4).tolist()


def test_series_give_the_inputs_and_notes_that_their_files_give(tmp_path):
    wind = series([4, np.nan, 6, 7, 8], step="2h")
    prices = series([10, 20, 30, 10_000, 50, 60]).iloc[[1, 0, 2, 2, 3, 5]]
    settings = {"wind.fill": "linear", "prices.fill": "previous", "wind.height_m": 25, "wind.shear": 0.5}
    _, from_memory = loaded(settings, wind=wind, prices=prices)
    settings["wind.file"] = save(wind, tmp_path / "wind.csv", "wind_speed_m_s")
    settings["prices.file"] = save(prices, tmp_path / "prices.csv", "price_eur_per_mwh")
    _, from_files = loaded(settings, wind=None, prices=None)
    assert from_memory.wind.tolist() == [8, 8, 10, 10, 12, 12]
    assert from_memory.price.tolist() == [10, 20, 30, 10_000, 10_000, 60]
    assert [note.partition(": ")[2] for note in from_memory.notes] == [
        note.partition(": ")[2] for note in from_files.notes
    ]
    assert {"left-out", "coarse-step", "gap-filled", "exact-repeats"} <= set(codes(from_memory))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"wind": WIND.tz_localize(None)}, "wind in memory needs a DatetimeIndex with a time zone"),
        ({"wind": WIND.to_numpy()}, "must be a pandas Series or DataFrame, not a ndarray"),
        ({"wind": WIND[:1]}, "two times or more"),
        ({"wind": WIND > 9}, "must hold numbers"),
        ({"wind": series([8, -999, 8])}, "(?s)wind in memory: 1 gap.*-999 at 2023-01-01 01:00 UTC, mark missing data"),
        ({"wind": series([8, np.nan, 8])}, "wind in memory: 1 gap.*wind.fill"),
        ({"wind": series([np.nan] * 3)}, "holds no wind"),
        ({"wind": WIND.shift(freq="500ms")}, "not a whole second"),
        ({"wind": pd.concat([WIND, series([8], "2023-01-01 04:10")])}, "off the step of 60 minutes"),
        ({"prices": pd.concat([PRICES, PRICES + 1])}, "appear twice with different values.*prices.duplicates"),
        ({"prices": series([1, np.inf])}, "prices in memory is infinite"),
        ({"prices": series([1, 2], "2024")}, r"do not overlap: wind \(in memory\)"),
        ({"data": {"wind.file": WIND}}, "not both"),
        ({"data": {"series.load": WIND}}, "did you mean 'series.load.file'"),
        ({"data": {"pv.weather_file": WIND}}, "must be a DataFrame, with the columns ghi_w_m2"),
        (
            {"data": {"forecast.price_file": PRICES[:2]}, "settings": {"dispatch.strategy": "rolling"}},
            "forecast.price in memory: it covers",
        ),
    ],
)
def test_bad_data_is_refused_with_its_cause(given, message):
    with pytest.raises(InputError, match=message):
        loaded(**given)


def test_wind_is_at_the_kites_height_unless_the_study_says_otherwise():
    _, inputs = loaded(height_m=200)
    assert inputs.wind.tolist() == WIND.tolist()
    assert any("taken to be at 200 m" in note for note in inputs.notes)
    with pytest.raises(InputError, match="its wind is at 10 m, but the kite's curve is for 100 m"):
        loaded({"wind.height_m": 10})
    read = WIND.copy()
    read.attrs["height_m"] = 100.0
    assert codes(loaded(wind=read)[1]) == ["part-year"]
    assert "other-height" in codes(loaded(wind=read, height_m=200)[1])


def test_a_unit_applies_to_the_data_unless_it_describes_the_file_that_is_replaced(tmp_path):
    assert loaded({"prices.unit": "ct/kWh"})[1].price.tolist() == [100, 200, 300, 400]
    file = save(PRICES, tmp_path / "prices.csv", "tariff")
    about_the_file = {"prices.file": file, "prices.unit": "ct/kWh", "prices.stamp": "end", "prices.timezone": "CET"}
    _, inputs = loaded(about_the_file)
    assert inputs.prices.to_dict() == PRICES.to_dict()
    assert any("prices.stamp and prices.unit describe(s) a file" in note for note in inputs.notes)


def test_prices_keep_the_zone_that_they_were_read_for_unless_the_study_names_one():
    finnish = PRICES.copy()
    finnish.attrs["zone"] = "FI"
    assert load_inputs(load_study(), 100, wind=WIND, prices=finnish).zone == "FI"
    assert loaded(prices=finnish)[1].zone == "NL"


def test_the_record_hashes_the_data_and_a_later_change_does_not_reach_it():
    load = series([1, 2])
    _, inputs = loaded(data={"series.load.file": load})
    load.iloc[0] = 5
    new_year_us = 1_672_531_200 * 10**6
    content = b"load_kw" + struct.pack("<qqdd", new_year_us, new_year_us + 3600 * 10**6, 1, 2)
    records = json.loads(json.dumps(pickle.loads(pickle.dumps(inputs)).records()))
    assert records["series.load.file"]["sha256"] == hashlib.sha256(content).hexdigest()
    assert {name: record["origin"] for name, record in records.items()} == dict.fromkeys(
        ["wind", "prices", "series.load.file"], "in memory"
    )
    _, changed = loaded(data={"series.load.file": load})
    assert changed.fingerprint() != inputs.fingerprint()
    assert changed.records()["wind"] == records["wind"] != loaded(wind=WIND + 1e-12)[1].records()["wind"]


def test_forecasts_and_every_series_of_the_applications_come_from_memory():
    quarters = series(range(1, 17), step="15min")
    data = {
        "forecast.price_file": PRICES + 1,
        "forecast.wind_file": WIND - 1,
        "series.load.file": quarters.rename("meter_kWh"),
        "series.generation.file": quarters,
        "series.system_load.file": 1000 * quarters,
        "series.imbalance.file": pd.DataFrame({"shortage": quarters + 50, "surplus": quarters}),
        "series.activation.file": pd.DataFrame({"up_mw": quarters, "down_mw": 0}),
        "series.fcr.file": PRICES,
        "series.afrr.file": PRICES / 2,
        "series.frequency.file": series([50.01, 50.03] * 120, step="min"),
    }
    study, inputs = loaded(data=data)
    assert inputs.series[["price_forecast", "wind_forecast"]].iloc[0].tolist() == [11, 7]
    kinds = [key.split(".")[1] for key in data if key.startswith("series")]
    gathered = gather(study, inputs, *kinds, step_minutes=60)
    assert gathered.origins == dict.fromkeys(kinds, "in memory")
    first_hour = {
        "load_kw": 1 + 2 + 3 + 4,
        "generation_kw": 2.5,
        "system_load_mw": 2500,
        "shortage_eur_per_mwh": 52.5,
        "up_mw": 2.5,
        "fcr_eur_per_mw_h": 10,
        "afrr_down_eur_per_mw_h": 5,
        "frequency_hz": 50.02,
    }
    assert gathered.frame[list(first_hour)].iloc[0].to_dict() == pytest.approx(first_hour)
    assert names_data(study, inputs, "series.fcr.file")
    assert not names_data(study, inputs, "series.node_load.file")


def test_wind_in_memory_is_never_taken_for_the_sample():
    study = load_study()
    inputs = load_inputs(study, 100, wind=WIND, data={"series.load.file": series([1] * 72, "2020")})
    assert not uses_sample(study, inputs)
    assert "sample-prices" in codes(inputs)
    assert "offshore-sample" not in codes(inputs)
    with pytest.raises(InputError, match="do not overlap"):
        gather(study, inputs, "load")


def test_sunlight_comes_from_memory_and_not_silently_from_elsewhere():
    # Faiman at 1 m/s: 800 / (25 + 6.84) K above the air. PVWatts: -0.37 %/K, 14 % losses, a 96 % inverter.
    expected = 0.8 * (1 - 0.0037 * (10 + 800 / 31.84 - 25)) * 0.86 * 0.96
    noon = series([800, 0], "2023-06-21 11:00")
    weather = pd.DataFrame({"ghi_w_m2": noon, "temperature_c": 10})
    given = {"settings": SITE | {"pv.tilt_deg": 0}, "wind": noon * 0 + 8, "prices": noon}
    output = pv_per_kwp(*loaded(**given, data={"pv.weather_file": weather}))
    assert output.tolist() == pytest.approx([expected, 0], rel=1e-3)
    with pytest.raises(InputError, match="(?s)wind in memory: no irradiance.*pv.weather_file"):
        pv_per_kwp(*loaded(**given))
