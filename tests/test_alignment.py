"""Series of different steps and periods on one axis, and the choice of days on it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from awehps import DataWarning, InputError
from awehps.inputs import align, on_same_dates, pv_output, resample_to
from awehps.timeline import ar1_noise, busiest_days, example_period
from tests.helpers import series, year_of


def test_series_are_held_on_the_shared_period_and_what_is_left_out_is_named():
    wind = series([6, 8, 10], "2023-06-01 00:00")
    prices = series([1, 2, 3, 4], "2023-06-01 01:30", "30min").tz_convert("Europe/Amsterdam")
    with pytest.warns(DataWarning) as caught:
        frame = align({"wind": wind, "price": prices})
    assert frame.to_dict("list") == {"wind": [8, 10, 10], "price": [1, 2, 3]}
    assert frame.index[0] == pd.Timestamp("2023-06-01 01:30Z")
    assert str(frame.index.tz) == "UTC"
    assert [str(warning.message).partition(" lie")[0] for warning in caught] == ["wind: 1.5 h", "price: 0.5 h"]


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
@pytest.mark.parametrize("seed", range(12))
def test_alignment_agrees_with_means_of_minutes(seed):
    rng = np.random.default_rng(seed)
    named = {}
    for name in "abc":
        minutes = rng.choice([5, 10, 15, 60, 180])
        start = pd.Timestamp("2023-10-28 12:00") + pd.Timedelta(minutes=5 * rng.integers(40))
        named[name] = series(rng.normal(size=1440 // minutes), start, f"{minutes}min")
    step = [None, 15, 60][seed % 3]
    frame = align({name: values.tz_convert("Europe/Amsterdam") for name, values in named.items()}, step_minutes=step)
    minutes = pd.date_range(frame.index[0], frame.index[-1] + frame.index.freq, freq="min", inclusive="left")
    for name, values in named.items():
        expected = values.reindex(minutes, method="ffill").to_numpy().reshape(len(frame), -1).mean(axis=1)
        assert frame[name].to_numpy() == pytest.approx(expected)


def test_a_gap_is_refused_or_filled_at_its_full_length_but_only_where_it_is_used():
    load = series([1, np.nan, np.nan, 7, 9, np.nan, 3])
    with pytest.raises(InputError, match="load: 2 gap.*set fill to linear or previous, and max_gap_hours"):
        align({"load": load})
    window = series([0, 0, 0], "2023-01-01 02:00")
    with pytest.raises(InputError, match="1 gap.* of 2 h"):
        align({"load": load, "window": window}, fill="linear", max_gap_hours=1)
    with pytest.warns(DataWarning) as caught:
        assert align({"load": load, "window": window}, fill="linear")["load"].tolist() == [5, 7, 9]
    assert "filled by the rule 'linear': 1 gap(s) of 2 h" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("named", "arguments", "message"),
    [
        ({"a": series([1, 2]).tz_localize(None)}, {}, "a needs a DatetimeIndex with a time zone"),
        ({"a": series([1, 2, 3, 4]).iloc[[0, 1, 3]]}, {}, "a must advance in equal steps"),
        ({"a": series([1, 2]), "b": series([1, 2], "2024")}, {}, "do not overlap: a 2023.*; b 2024"),
        ({"a": year_of([1]), "b": year_of([1], 2024).shift(freq="-1h")}, {}, "do not overlap"),
        ({"a": series([1, np.inf])}, {}, "a is infinite at 2023-01-01 01:00"),
        ({"a": series([1, 2]).astype(str)}, {}, "a must hold numbers"),
        ({"a": [1, 2]}, {}, "a must be a pandas Series"),
        ({"a": series([1, 2], step="100ms")}, {}, "whole seconds"),
        ([series([1, 2])], {}, "series by name"),
        ({"a": series([1, 2])}, {"step_minutes": 7}, "divides an hour"),
        ({"a": series([1, 2], step="15min")}, {"step_minutes": 60}, "less than two steps of 60 minutes"),
        ({"a": series([1, 2])}, {"fill": "cubic"}, "fill = 'cubic'"),
    ],
)
def test_what_cannot_be_aligned_is_refused_with_its_cause(named, arguments, message):
    with pytest.raises(InputError, match=message):
        align(named, **arguments)


def test_resampling_averages_the_numbers_in_a_step_and_leaves_the_rest_empty():
    values = series([1, np.nan, 5, 9], step="30min")
    np.testing.assert_equal(resample_to(values, series([0] * 3).index).to_numpy(), [1, 7, np.nan])


def test_dates_of_another_year_are_those_in_utc_on_any_clock():
    hour_of_year = year_of(np.arange(8760))
    summer_time_starts = pd.date_range("2021-03-26", periods=72, freq="h", tz="UTC").tz_convert("Europe/Amsterdam")
    placed = on_same_dates(hour_of_year.tz_convert("Europe/Amsterdam"), summer_time_starts)
    assert placed.tolist() == list(range(84 * 24, 87 * 24))


def test_days_follow_the_local_clock_and_the_first_of_equals_wins():
    weight = series([0] * 96, "2023-10-27 22:00")  # from Dutch midnight; the second day has 25 hours
    assert busiest_days(weight, 1, "Europe/Amsterdam") == slice(0, 24)
    weight.iloc[48] = 1
    assert busiest_days(weight, 1, "Europe/Amsterdam") == slice(24, 49)
    assert busiest_days(weight, 30, "UTC") == slice(0, 96)
    with pytest.raises(InputError, match="days must be at least 1"):
        busiest_days(weight, 0, "UTC")


def test_an_example_period_needs_both_mixed_wind_and_moving_prices():
    mixed = [3, 12] * 12
    moving = [40, 60] * 12
    wind = series(mixed + [12] * 24 + mixed)
    prices = series([50] * 24 + moving + moving)
    assert example_period(wind, prices, 1, "UTC") == slice(48, 72)


def test_autoregressive_noise_follows_its_recursion():
    first, second, third = np.random.default_rng(5).standard_normal(3)
    expected = [first, 0.6 * first + 0.8 * second, 0.36 * first + 0.48 * second + 0.8 * third]
    assert ar1_noise(np.random.default_rng(5), 3, 0.6) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("irradiance", "temperature", "message"),
    [
        (series([500, 500]), series([283, 283]), "kelvin"),
        (series([1.8e6, 0]), series([10, 10]), "divide by 3600"),
        (series([500, 500]), series([10, 10], "2024"), "one time axis"),
    ],
)
def test_pv_refuses_weather_in_other_units_or_at_other_times(irradiance, temperature, message):
    with pytest.raises(InputError, match=message):
        pv_output(irradiance, temperature, latitude=52, longitude=4, tilt_deg=35)


@pytest.mark.parametrize(
    ("package", "heavy"),
    [
        ("awehps.inputs", "awehps.study awehps.inputs.services requests xarray pvlib scipy matplotlib"),
        ("awehps.applications", "linopy matplotlib"),
    ],
)
def test_an_import_leaves_heavy_libraries_unloaded(package, heavy):
    code = f"import sys, {package}; print(*(name for name in {heavy.split()} if name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
