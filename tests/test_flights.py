"""Measured flights: their cycles, their smoothing need, a store through them, and the files that hold them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import awehps
from awehps import DataWarning, InputError, Storage, kite, smoothing
from awehps.inputs import read_flight_log, synthetic_flight_log
from awehps.smoothing import find_cycles, measure_cycles
from tests.helpers import bundled

SOFT_KITE = Path(__file__).parents[1] / "data/studies/kites/soft_kite.yml"
KITEPOWER = "flights/kitepower_v3_2019-10-08_87cycles_10hz.csv.gz"
TRUTH = {
    "power_kw": "mean_kw",
    "cycle_time_s": "cycle_time_s",
    "smoothing_power_kw": "smoothing_kw_1s",
    "smoothing_energy_kwh": "swing_kwh",
}


def square_wave(cycles=1, step_s=0.1):
    """Thirty seconds at 10 kW, and ten at -6 kW."""
    time_s = np.arange(round(40 * cycles / step_s)) * step_s
    return pd.Series(np.where(time_s.round(6) % 40 < 30, 10.0, -6.0), time_s)


def as_one(power_kw):
    return pd.Series(1, power_kw.index)


def peak_factor(power_kw, cycle):
    cycles = measure_cycles(power_kw, cycle)
    phases = smoothing.measure_phases(power_kw, cycle)
    estimate = smoothing.from_phase_means(cycles["power_kw"], *(phases[name] for name in phases))
    return (cycles["smoothing_power_kw"] / estimate["smoothing_power_kw"]).median()


@pytest.fixture(scope="module")
def kitepower(reference):
    with pytest.warns(DataWarning, match="taken as m/s"):
        return read_flight_log(reference / KITEPOWER, force_unit="kgf")


@pytest.fixture(scope="module")
def truth(reference):
    table = pd.read_csv(reference / "flights/kitepower_v3_cycle_truth.csv")
    return table[table["kite"] == "V3"].set_index(["signal", "cycle"])[list(TRUTH.values())]


def test_each_of_the_87_kitepower_cycles_matches_at_the_tether(kitepower, truth):
    cycles = measure_cycles(kitepower["power_kw"], kitepower["cycle"])
    assert cycles.index.tolist() == list(range(1, 88))
    np.testing.assert_allclose(cycles[list(TRUTH)], truth.loc["tether"], rtol=0.02)
    factor = peak_factor(kitepower["power_kw"], kitepower["cycle"])
    assert factor == pytest.approx(smoothing.PEAK_FACTORS["soft_kite"], abs=0.03)


def test_each_matches_at_the_winch_too(reference, truth):
    with pytest.warns(DataWarning):
        log = read_flight_log(reference / KITEPOWER, power_unit="W")
    (signal,) = set(truth.index.levels[0]) - {"tether"}
    cycles = measure_cycles(log["power_kw"], log["cycle"])
    np.testing.assert_allclose(cycles[list(TRUTH)], truth.loc[signal], rtol=0.02)


@pytest.mark.parametrize("signal", ["reeling_speed_m_s", "power_kw"])
def test_they_are_found_without_their_labels(kitepower, truth, signal):
    """The log starts too late to show that a reel-in comes first, so 85 cycles lie between 86 sure starts."""
    cycles = measure_cycles(kitepower["power_kw"], find_cycles(kitepower[signal]))
    assert len(cycles) == 85
    np.testing.assert_allclose(cycles[list(TRUTH)].median(), truth.loc["tether"].median(), rtol=0.02)


def test_the_ampyx_cycle_matches(reference):
    log = read_flight_log(reference / "flights/ampyx_ap2_2017-10-03_one_cycle_50hz.csv")
    with pytest.warns(DataWarning, match="counts as one"):
        cycle = find_cycles(log["reeling_speed_m_s"])
    assert measure_cycles(log["power_kw"], cycle).loc[1].tolist() == pytest.approx(
        [4.932, 49.3, 14.624, 0.0414], rel=0.02
    )
    assert peak_factor(log["power_kw"], cycle) == pytest.approx(smoothing.PEAK_FACTORS["fixed_wing"], abs=0.03)


def test_a_file_as_kitepower_publishes_it_is_read(reference, truth):
    path = reference / "flights/kitepower_v3_raw_cycle_0002.csv"
    with pytest.raises(InputError, match="set either power_unit or force_unit"):
        read_flight_log(path)
    with pytest.warns(DataWarning, match="taken as m/s"):
        log = read_flight_log(path, force_unit="kgf")
    assert log.attrs["columns"] == [
        "time",
        "ground_tether_reelout_speed",
        "ground_tether_force",
        "ground_wind_velocity",
    ]
    cycles = measure_cycles(log["power_kw"], as_one(log["power_kw"]))
    np.testing.assert_allclose(cycles.loc[1, list(TRUTH)], truth.loc["tether", 2], rtol=0.02)


def test_a_sine_has_the_needs_of_its_closed_form():
    """Of amplitude A and period T, a second's mean is at most A sinc(1 / T), and the swing is A T / pi."""
    time_s = np.arange(0, 8, 0.01)
    power_kw = pd.Series(5 + 3 * np.sin(2 * np.pi * time_s / 4), time_s)
    row = measure_cycles(power_kw, as_one(power_kw)).loc[1]
    assert row.tolist() == pytest.approx([5, 8, 3 * np.sinc(1 / 4), 3 * 4 / np.pi / 3600], rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_needs_do_not_depend_on_how_the_log_is_sampled_or_indexed(seed):
    power_kw = square_wave()
    kept = np.random.default_rng(seed).random(len(power_kw)) < 0.7
    kept[[0, 300, -1]] = True
    uneven = power_kw[kept]
    stamped = uneven.set_axis(pd.Timestamp("2019-10-08") + pd.to_timedelta(uneven.index, "s"))
    for log in (uneven, stamped, uneven.set_axis(uneven.index + 1.57e9)):
        assert measure_cycles(log, as_one(log)).loc[1].tolist() == pytest.approx([6, 40, 12, 120 / 3600], rel=1e-5)


def test_a_spike_of_a_tenth_of_a_second_counts_for_a_tenth():
    power_kw = pd.Series(0.0, np.arange(1000) / 10)
    power_kw.iloc[500] = 100
    assert measure_cycles(power_kw, as_one(power_kw)).loc[1, "smoothing_power_kw"] == pytest.approx(10 - 0.1)


def test_a_dip_is_no_reel_in_and_a_pause_is_no_cycle():
    power_kw = square_wave(12, step_s=1)
    power_kw.iloc[50:52] = -1
    power_kw.iloc[200:400] = 0
    with pytest.warns(DataWarning, match="1 stretch.*pauses"):
        cycles = measure_cycles(power_kw, find_cycles(power_kw))
    assert cycles["cycle_time_s"].tolist() == [40] * 4


@pytest.mark.parametrize("hole", [slice(450, 500), slice(400, 450), slice(750, 800)])
def test_a_cycle_with_a_hole_has_no_figures(hole):
    power_kw = square_wave(3)
    cycle = pd.Series(np.arange(1200) // 400 + 1, power_kw.index)
    power_kw.iloc[hole] = np.nan
    with pytest.warns(DataWarning) as caught:
        cycles = measure_cycles(power_kw, cycle)
    assert cycles["power_kw"].tolist() == pytest.approx([6, np.nan, 6], nan_ok=True)
    assert "no figures: 2." in str(caught[-1].message)


def test_a_coarse_log_is_warned_of():
    power_kw = square_wave(step_s=5)
    with pytest.warns(DataWarning, match="5 s apart"):
        measure_cycles(power_kw, as_one(power_kw))


def test_what_is_no_log_is_refused():
    power_kw = square_wave()
    with pytest.raises(InputError, match="must rise"):
        measure_cycles(power_kw[::-1], as_one(power_kw)[::-1])
    with pytest.raises(InputError, match="same times"):
        measure_cycles(power_kw, as_one(power_kw).iloc[1:])
    with pytest.raises(InputError, match="cycle 0 comes back"):
        measure_cycles(power_kw, pd.Series(np.arange(400) // 100 % 2, power_kw.index))
    with pytest.raises(InputError, match="never turns"):
        find_cycles(power_kw.abs())


def test_a_store_that_is_short_of_energy_lets_the_rest_through():
    """Reeling out brings 120 kJ. A store of 100 kJ is full after 25 s, and empty 8.3 s after that ends."""
    run = kite.run_through_store(square_wave(30), Storage(capacity_kwh=100 / 3600, power_kw=50), level_s=40)
    assert run["grid_kw"].iloc[400:440].tolist() == pytest.approx([6] * 25 + [10] * 5 + [6] * 8 + [-2, -6])
    assert run["ramp_kw"].max() == pytest.approx(16)


@pytest.mark.parametrize("seed", range(4))
def test_a_store_keeps_its_limits_and_energy_adds_up_through_any_flight(seed):
    rng = np.random.default_rng(seed)
    storage = Storage(capacity_kwh=rng.uniform(0.05, 2), power_kw=rng.uniform(5, 60), soc_min=0.1)
    power_kw = synthetic_flight_log(12, seed)["power_kw"]
    run = kite.run_through_store(power_kw, storage, level_s=rng.uniform(60, 900))
    assert np.ptp(run["stored_kwh"]) <= storage.usable_kwh + 1e-9
    assert (run["kite_kw"] - run["grid_kw"]).abs().max() <= storage.power_kw + 1e-9
    assert run["kite_kw"].sum() == pytest.approx(power_kw.iloc[: 10 * len(run)].sum() / 10)


def test_the_real_flight_keeps_a_ramp_limit_only_behind_a_store_with_the_measured_power(kitepower):
    cycles = measure_cycles(kitepower["power_kw"], kitepower["cycle"])
    measured_kw = cycles["smoothing_power_kw"].max()

    def largest_ramp_kw(store_kw):
        run = kite.run_through_store(kitepower["power_kw"], Storage(capacity_kwh=store_kw, power_kw=store_kw))
        return run["ramp_kw"].max()

    assert largest_ramp_kw(1.1 * measured_kw) < 1 < 3 < largest_ramp_kw(measured_kw / 1.5)


def test_a_log_gives_a_curve_that_a_study_flies():
    log = synthetic_flight_log()
    cycles = measure_cycles(log["power_kw"], find_cycles(log["power_kw"]), wind_speed_m_s=log["wind_speed_m_s"])
    with pytest.warns(DataWarning):
        results = awehps.evaluate(data={"kite.measurements": cycles})
    assert results["battery"].storage.power_kw == np.ceil(cycles["smoothing_power_kw"].max())
    near_9_m_s = cycles[cycles["wind_speed_m_s"].between(8.75, 9.25)]
    assert results.curve([9]).power_kw == pytest.approx(near_9_m_s["power_kw"].mean(), rel=0.05)


def test_phase_means_are_warned_of_until_a_peak_factor_sizes_the_battery():
    plain = bundled({"kite.design": SOFT_KITE})
    (note,) = [note for note in plain.notes if note.code == "phase-means"]
    assert "1.5 times" in note and "kite.peak_factor" in note
    peaked = plain.varied({"kite.peak_factor": 1.5})
    assert peaked.curve.smoothing_power_kw == pytest.approx(1.5 * plain.curve.smoothing_power_kw)
    assert peaked.curve.smoothing_energy_kwh == plain.curve.smoothing_energy_kwh
    assert not [note for note in peaked.notes if note.code == "phase-means"]
    solved = bundled({"kite.design": "thesis", "kite.peak_factor": 1.5})
    assert any("kite.peak_factor is not used" in note for note in solved.notes)


def written(folder, text, name="log.csv"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time_s,power_kw\n10,2\n10.5,-1\n11,4\n", {}),
        ("Time [ms];Power [W]\n0;2000,0\n500;-1000,0\n1000;4000,0\n", {}),
        ("t,tether force (kN),reel speed (km/h)\n0,2,3.6\n0.5,1,-3.6\n1,2,7.2\n", {}),
        ("timestamp,set_power_kw,P\n2020-01-01 00:00:00,9,2\n2020-01-01 00:00:00.5,9,-1\n2020-01-01 00:00:01,9,4\n",
         {"power_column": "P", "power_unit": "kW"}),
    ],
)  # fmt: skip
def test_a_log_is_read_in_any_of_its_units(tmp_path, text, options):
    assert read_flight_log(written(tmp_path, text), **options)["power_kw"].to_dict() == {0: 2, 0.5: -1, 1: 4}


def test_a_folder_is_joined_by_time_and_a_mark_is_a_gap(tmp_path):
    written(tmp_path, "time,power_kw\n2,-999\n3,4\n", "a.csv")
    written(tmp_path, "time,power_kw\n0,1\n1,2\n", "b.csv")
    with pytest.warns(DataWarning, match="mark missing data"):
        assert read_flight_log(tmp_path)["power_kw"].tolist() == pytest.approx([1, 2, np.nan, 4], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,force,reel_speed_m_s\n0,1,1\n1,1,1\n", {}, "'force' states no unit; set force_unit"),
        ("time,power_kw\n0,1\n1,1\n", {"power_unit": "w"}, "is in kw, but power_unit is w"),
        ("time,power_a_kw,power_b_kw\n0,1,1\n1,1,1\n", {}, "could each be meant.*power_column"),
        ("time,height\n0,1\n1,1\n", {}, "no power is among"),
        ("time,power_kw\n1,1\n1,2\n", {}, "rising times"),
        ("time,force_n,winch_speed_m_s\n0,1,1\n1,1,900\n", {}, "line 3: 900 cannot be the speed"),
        ("time,force_n,winch_speed_rpm\n0,1,1\n1,1,9\n", {}, "drum's turning"),
    ],
)
def test_a_doubtful_log_is_refused_with_the_cure(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read_flight_log(written(tmp_path, text), **options)
