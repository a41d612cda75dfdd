"""Sunlight and forecasts beside the wind: each with its own options, and none in the way of a study that lacks it."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from awehps import DataWarning, InputError, evaluate, sample_data
from awehps.applications import gather
from tests.helpers import save, series, with_files

pytestmark = pytest.mark.filterwarnings("ignore::awehps.DataWarning")
SITE = {"site.latitude": 51.5, "site.longitude": 0, "pv.capacity_kwp": 100}
WEEK = series([0] * 168, "2023-06-10")
HOURS = pd.date_range("2023-06-09", periods=9 * 24, freq="h")
#: A clear sky at the middle of each hour. [W/m²]
GHI = pd.Series(
    pvlib.clearsky.haurwitz(
        pvlib.solarposition.get_solarposition(HOURS + pd.Timedelta("30min"), 51.5, 0)["apparent_zenith"]
    )["ghi"].to_numpy(),
    HOURS,
)


def with_sun(folder, sunlight, title="ghi_w_m2", settings=None, time="time_utc"):
    sunlight.to_frame(title).assign(temperature_c=15).to_csv(folder / "sun.csv", index_label=time)
    return with_files(folder, WEEK, WEEK + 50, SITE | {"pv.weather_file": folder / "sun.csv"} | (settings or {}))


def output(results):
    return results.inputs.series["pv_kw_per_kwp"]


def centre_hour(power):
    return np.average(power.index.hour + 0.5, weights=power)


def noted(results, code):
    return " ".join(note for note in results.notes if getattr(note, "code", "") == code)


@pytest.fixture
def clear(tmp_path):
    power = output(with_sun(tmp_path, GHI))
    assert centre_hour(power) == pytest.approx(12, abs=0.05)  # noon at Greenwich, in a week when it is on time
    return power


@pytest.mark.parametrize(
    ("title", "sunlight"),
    [
        ("ssrd (W/m2)", GHI.shift(1, "h")),
        ("ssrd", 3600 * GHI.shift(1, "h")),
        ("Global radiation [J/cm2]", 0.36 * GHI),
        ("GHI (Wh/m2)", GHI.resample("10min").ffill() / 6),
    ],
)
def test_the_same_sunlight_in_other_units(tmp_path, clear, title, sunlight):
    np.testing.assert_allclose(output(with_sun(tmp_path, sunlight, title)), clear, atol=1e-9)


def test_sunlight_too_faint_for_its_usual_unit_is_not_taken_for_darkness(tmp_path, clear):
    results = with_sun(tmp_path, GHI.shift(1, "h"), "ssrd")
    np.testing.assert_allclose(output(results), clear)
    assert "taken as W/m²; pv.unit" in noted(results, "assumed-unit")


def test_marks_in_the_sunlight_are_a_gap_and_no_night(tmp_path):
    with pytest.raises(InputError, match="sun.csv: 1 gap.* of 48 h.*set pv.fill"):
        output(with_sun(tmp_path, GHI.mask((HOURS >= "2023-06-12") & (HOURS < "2023-06-14"), -999)))


@pytest.mark.parametrize("hours_added_up", [1, 3])
def test_sunlight_every_three_hours_stays_centred_on_noon(tmp_path, clear, hours_added_up):
    energy = (3600 * GHI.rolling(hours_added_up, min_periods=1).sum()).shift(1, "h")
    results = with_sun(tmp_path, energy[energy.index.hour % 3 == 0], "ssrd")
    assert centre_hour(output(results)) == pytest.approx(12, abs=0.1)
    assert output(results).sum() == pytest.approx(clear.sum(), rel=0.05)
    assert noted(results, "gap-filled") if hours_added_up == 1 else noted(results, "coarse-step")


def test_the_winds_clock_does_not_move_a_sun_that_states_its_own(tmp_path, clear):
    mast_clock = {"wind.timezone": "UTC+2"}
    np.testing.assert_allclose(output(with_sun(tmp_path, GHI, settings=mast_clock)), clear)

    unstated = with_sun(tmp_path, GHI, settings=mast_clock, time="time")
    assert any("that of wind.timezone was used; pv.timezone" in note for note in unstated.notes)
    assert "centred 2.0 h before the site's noon" in noted(unstated, "sun-off-noon")
    np.testing.assert_allclose(output(unstated.varied({"pv.timezone": "UTC"})), clear)


@pytest.mark.parametrize("key", ["pv.fill", "wind.fill"])
def test_a_fill_in_the_sunlight_reaches_every_kind_of_result(tmp_path, key):
    results = with_sun(tmp_path, GHI.drop(HOURS[83:86]), settings={key: "linear"})
    assert "sun.csv: filled by the rule 'linear': 1 gap(s) of 3 h" in noted(results, "gap-filled")
    assert results.record()["inputs"]["irradiance"]["read_as"]["columns"] == ["ghi_w_m2"]
    bare = results.varied({"pv.capacity_kwp": 0})
    assert any("filled by the rule" in note for note in gather(bare.study, bare.inputs, "pv").notes)


def test_finer_sunlight_and_forecasts_are_averaged_over_each_step(tmp_path, clear):
    uneven = np.tile([0.5, 1, 1, 1.5], len(GHI))
    quarters = pd.Series(GHI.to_numpy().repeat(4) * uneven, pd.date_range(HOURS[0], periods=len(uneven), freq="15min"))
    forecast = save(series(40 * uneven, HOURS[0], "15min"), tmp_path / "forecast.csv", "price_eur_per_mwh")
    results = with_sun(tmp_path, quarters, settings={"forecast.price_file": forecast})
    np.testing.assert_allclose(output(results), clear)
    assert set(results.inputs.series["price_forecast"]) == {40}


def test_a_forecast_keeps_what_it_states_and_takes_its_own_keys_before_those_of_the_prices(tmp_path):
    local = series(np.arange(48.0), "2023-06-10").tz_localize(None)
    own = {
        "prices.file": save(local / 1000, tmp_path / "own.csv", "price"),
        "prices.timezone": "UTC+2",
        "prices.unit": "eur/kwh",
    }

    def forecast(time, title, settings=None):
        (local.shift(-2, "h") if "utc" in time else local).rename(title).to_csv(tmp_path / "f.csv", index_label=time)
        settings = own | {"forecast.price_file": tmp_path / "f.csv", "dispatch.strategy": "rolling"} | (settings or {})
        return with_files(tmp_path, WEEK, WEEK, settings).inputs.series

    for found in (
        forecast("time_utc", "price_eur_per_mwh"),
        forecast("time", "price", {"forecast.prices.unit": "eur/mwh"}),
    ):
        np.testing.assert_allclose(found["price_forecast"], found["price_eur_per_mwh"])


def test_a_file_that_the_study_does_not_use_cannot_stop_it(tmp_path):
    (tmp_path / "bad.csv").write_text("no table", "utf-8")
    unused = {
        "forecast.wind_file": tmp_path / "bad.csv",
        "pv.weather_file": tmp_path / "bad.csv",
        "series.load.file": tmp_path / "absent.csv",
    }
    results = with_files(tmp_path, WEEK + 8, WEEK + 50, unused)
    results.save(tmp_path)
    assert "bad.csv" in noted(results, "unused-fault")
    with pytest.raises(InputError, match="bad.csv: it has only one column"):
        results.varied({"dispatch.strategy": "rolling"})["hybrid"]


def test_a_fault_outside_the_period_is_reported_and_stops_nothing(tmp_path):
    wind = series([8] * 200, "2023-06-10")
    wind.iloc[190] = 500
    wind = pd.concat([wind, wind[195:196] + 1])
    results = with_files(tmp_path, wind, WEEK + 50)
    assert set(results.inputs.wind) == {8}
    assert "500 m/s" in noted(results, "unused-fault") and "appear twice" in noted(results, "unused-fault")
    with pytest.raises(InputError, match="500 m/s at 2023-06-17 22:00 UTC is no wind speed"):
        _ = with_files(tmp_path, wind, series([50] * 192, "2023-06-10")).inputs


def test_a_gap_in_volumes_does_not_stop_a_study_of_the_prices_beside_them(tmp_path):
    table = pd.DataFrame(
        {"shortage": WEEK + 70, "surplus": WEEK + 30, "up_mw": WEEK.mask(WEEK.index.day == 12), "down_mw": 0}
    )
    table.to_csv(tmp_path / "imbalance.csv", index_label="time")
    results = with_files(tmp_path, WEEK, WEEK + 50, {"series.imbalance.file": tmp_path / "imbalance.csv"})
    data = gather(results.study, results.inputs, "imbalance")
    assert set(data.frame["shortage_eur_per_mwh"]) == {70} and data.read_as["imbalance"]["clock"] == "UTC"
    with pytest.raises(InputError, match="1 gap"):
        gather(results.study, results.inputs, "activation")


def test_the_clock_that_is_meant_for_a_forecast_leaves_the_bundled_prices_alone():
    inputs = evaluate(settings={"prices.timezone": "Europe/Amsterdam"}).inputs
    assert inputs.prices.equals(sample_data()["price_eur_per_mwh"])
    assert any("prices.timezone describes a file of yours" in note for note in inputs.notes)


def test_a_unit_and_a_rate_apply_to_a_series_in_memory():
    settings = {"wind.unit": "km/h", "prices.exchange_rate": 0.1}
    with pytest.warns(DataWarning):
        inputs = evaluate(settings=settings, wind=WEEK + 36, prices=WEEK + 500).inputs
    assert inputs.series.iloc[0].tolist() == pytest.approx([10, 50])
