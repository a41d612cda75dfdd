"""A study's kite from a design, an awesIO file or measured cycles, and the ``kite`` command."""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from awehps import InputError, evaluate, explore, load_study
from awehps.kite import THESIS_DESIGN, SoftKite, bin_cycles, load_design, solve_design
from awehps.kite.export import design_files
from awehps.kite.measured import band_kw
from awehps.power_curve import reference_table
from awehps.study import designs
from awehps.study.kites import load_kite
from awehps.study.results import StudyResults
from tests.helpers import with_series, year_of

EXAMPLES = Path(__file__).parents[1] / "data/studies/kites"
COSTS = {"capex_eur": 100_000, "opex_eur_per_year": 3000}
PRICES = year_of([50.0])
SMALL = "rated_power_kw: 100\nwing_area_m2: 20\ndesign_tether_force_n: 40000\n"


@pytest.fixture(scope="module")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("kites")


@pytest.fixture(autouse=True)
def _solve_once(_isolated, monkeypatch, shared_cache):
    monkeypatch.setenv("AWEHPS_CACHE", str(shared_cache))


def kite(**keys):
    return load_kite(load_study(None, {"kite": keys}).kite)


def written(path, text):
    path.write_text(text)
    return path


def test_the_command_writes_curves_that_read_back_as_the_design(cli, tmp_path):
    status, out, _ = cli("kite", EXAMPLES / "fixed_wing.yml", "--out", "out", "--set", "reference_height_m=150")
    assert status == 0 and "at 150 m" in out
    curve = pd.read_csv(tmp_path / "out/curve.csv")
    assert curve.columns[:5].tolist() == [
        "wind_speed_m_s",
        "power_kw",
        "smoothing_energy_kwh",
        "smoothing_power_kw",
        "cycle_time_s",
    ]
    design, speeds = (
        kite(design=written(tmp_path / "d.yml", SMALL + "reference_height_m: 150")),
        np.linspace(0, 26, 261),
    )
    table, awesio = kite(table=tmp_path / "out/curve.csv"), kite(table=tmp_path / "out/curve_awesio.yml", **COSTS)
    assert design.height_m == table.height_m == awesio.height_m == 150
    pd.testing.assert_frame_equal(pd.DataFrame(vars(table.curve(speeds))), pd.DataFrame(vars(design.curve(speeds))))
    assert awesio.curve(speeds).power_kw == pytest.approx(design.curve(speeds).power_kw)
    assert pd.read_csv(tmp_path / "out/costs.csv")["capex_eur"].sum() == pytest.approx(design.capex_eur)
    for keys, message in (
        ({"reference_height_m": 100}, "is for reference_height_m = 150"),
        ({"smoothing_loss": "store"}, "twice"),
    ):
        for name in ("curve.csv", "curve_awesio.yml"):
            with pytest.raises(InputError, match=message):
                kite(table=tmp_path / "out" / name, **keys)


def test_a_written_awesio_file_has_what_the_format_requires():
    files = design_files(solve_design(EXAMPLES / "soft_kite.yml"), "a: b")
    content = yaml.safe_load(files["curve_awesio.yml"])
    metadata, (curve,) = content["metadata"], content["power_curves"]
    assert all(
        isinstance(metadata[key], str) for key in ("name", "description", "note", "awesIO_version", "time_created")
    )
    assert (metadata["name"], metadata["schema"], curve["profile_id"]) == ("a: b", "power_curves_schema.yml", 1)
    assert curve["wind_profile"]["u_normalized"][content["altitudes"].index(100)] == 1
    assert content["reference_wind_speeds"] == [entry["wind_speed"] for entry in curve["wind_speed_data"]]
    power = curve["wind_speed_data"][-1]["performance"]["power"]
    assert power["average_reel_out_power"] == pytest.approx(40_000, rel=1e-4) and power["average_reel_in_power"] < 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL + "aspect_ration: 9", "did you mean 'aspect_ratio'"),
        ("wing_area_m2: 20", "rated_power_kw is missing"),
        (SMALL.replace("20", "0.5").replace("40000", "1000"), "give kite_mass_kg"),
        (SMALL + "model: balloon", "fixed_wing or soft_kite"),
        (SMALL + "version: 2", "version 2 is unknown"),
        (SMALL + "wind_grid_step_m_s: 0.001", "2 to 500 wind speeds"),
        (SMALL + "profile_heights_m: [10, 300]\nprofile_speed_ratios: [1, 2]", "must be 1 at reference_height_m"),
        (
            SMALL + "segments: 1\nwind_grid_step_m_s: 7\nheight_limit_m: 90",
            "cannot fly.*ground_clearance_m.*height_limit_m",
        ),
        (SMALL + "profile_heights_m: [10, 100]\nprofile_speed_ratios: [0.5, 1]\nshear_exponent: 0.1", "keep one"),
        ("power_curves: []", "name it in kite.table"),
    ],
)
def test_the_command_refuses_a_bad_design_and_writes_nothing(cli, tmp_path, text, message):
    status, _, said = cli("kite", written(tmp_path / "bad.yml", text), "--out", "out")
    assert status == 2 and not (tmp_path / "out").exists()
    with pytest.raises(InputError, match=f"bad.yml: .*{message}"):
        raise InputError(said)


def test_a_design_is_the_same_from_a_file_a_mapping_or_another_design(tmp_path):
    keys = {"rated_power_kw": 100, "wing_area_m2": 20, "design_tether_force_n": 40_000}
    file = written(tmp_path / "kite.yml", SMALL)
    assert load_design(file) == load_design(str(file)) == load_design(keys) == THESIS_DESIGN
    cheap = load_design(keys, {"costs.avionics_eur": 1, "aspect_ratio": 12})
    changed = load_design(cheap, {"costs.tether_eur_per_kg": 2, "aspect_ratio": None})
    assert (changed.costs.avionics_eur, changed.costs.tether_eur_per_kg, changed.aspect_ratio) == (1, 2, 10)
    assert load_design(SoftKite(**keys), {"wing_area_m2": 30}) == SoftKite(**keys | {"wing_area_m2": 30})
    with pytest.raises(InputError, match="did you mean 'wing_area_m2'"):
        solve_design(THESIS_DESIGN, {"wing_area": 30})
    with pytest.raises(InputError, match="or a file, got int"):
        solve_design(100)


def test_the_kite_package_loads_neither_the_study_nor_the_compiler():
    script = "import sys, awehps.kite; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "awehps.kite.solved" in loaded
    assert not {"awehps.study", "awehps.explore", "awehps.report", "awehps.applications"} & set(loaded)
    assert not {"awehps.kite.flight", "numba", "matplotlib"} & set(loaded)


def test_solved_curves_are_cached_by_design_and_code(monkeypatch, tmp_path):
    monkeypatch.setenv("AWEHPS_CACHE", str(tmp_path))
    solved = []

    def counting(design):
        solved.append(design)
        return solve_design(design)

    def rows(**changes):
        return designs.solve_file("thesis", {"segments": 1, "wind_grid_step_m_s": 4, **changes}).rows

    monkeypatch.setattr(designs, "solve_design", counting)
    first = rows()
    assert rows() == rows(**{"costs.avionics_eur": 0}) == first
    assert len(solved) == 1

    (path,) = tmp_path.rglob("*.data")
    damaged = json.loads(path.read_text())
    damaged["result"]["rows"][0]["power_kw"] += 1
    path.write_text(json.dumps(damaged))
    assert rows() == first
    assert len(solved) == 2

    assert rows(shear_exponent=0.1) != first
    monkeypatch.setattr(designs, "_solver_hash", lambda: "other code")
    assert rows() == first
    assert len(solved) == 4

    monkeypatch.setenv("AWEHPS_CACHE", os.devnull)
    assert rows() == first
    assert len(solved) == 5


def test_the_solved_design_yields_what_the_table_does_on_the_thesis_wind(reference):
    files = {"wind.file": reference / "thesis/era5_100m_haringvliet_2019.nc", "prices.source": "sample"}
    table = StudyResults(load_study(None, files))
    solved = table.varied({"kite.design": reference / "awe/design_100kw.yml"})
    assert solved.table["aep_mwh"].tolist() == pytest.approx(table.table["aep_mwh"].tolist(), rel=0.015)


def test_the_tether_wears_in_the_studys_wind():
    # At 8 m/s it carries 40 kN, or 0.4 / 0.85 GPa, in cycles of 87.358 s. It costs 6763 EUR, and upkeep 6000.
    tethers = 2 / 3 * 8760 * 3600 / 87.358 / 10 ** (6.5 - 2.6 * 0.4 / 0.85)
    windy = with_series(8, PRICES, {"kite.design": "thesis"})
    assert windy.kite.opex_eur_per_year == pytest.approx(6000 + 6763 * tethers, rel=1e-4)
    farm = windy.varied({"kite.count": 2, "kite.availability": 0.5}).kite
    assert (farm.capex_eur, farm.opex_eur_per_year) == pytest.approx((2 * 437_400, 12_000 + 6763 * tethers), rel=1e-4)
    assert windy.varied({"kite.opex_eur_per_year": 5}).kite.opex_eur_per_year == 5
    for wind in (2, 22):
        assert with_series(wind, PRICES, {"kite.design": "thesis"}).kite.opex_eur_per_year == pytest.approx(6000)


def test_availability_scales_yield_and_wear_but_not_the_store():
    whole = with_series(12, PRICES)
    ratio = (whole.varied({"kite.availability": "90%"}).table / whole.table).loc["ultracapacitor"]
    assert ratio[["aep_mwh", "capacity_factor", "smoothing_wear", "storage_kwh"]].tolist() == pytest.approx(
        [0.9, 0.9, 0.9, 1]
    )


def test_air_density_moves_a_table_and_solves_a_design_again():
    assert kite(air_density_kg_m3=1.225 * 0.8**3).curve([4.9, 10, 21, 21.1]).power_kw.tolist() == pytest.approx(
        [0, 63.4156, 100, 0]
    )
    assert kite(air_density_kg_m3=1.225 * 1.1**3).curve([8 / 1.1, 21, 21.1]).power_kw.tolist() == pytest.approx(
        [63.4156, 100, 0]
    )
    thin = kite(design="thesis", air_density_kg_m3=1.0)
    assert thin.curve.cut_out_m_s % 1 == 0 and 0.5 < thin.curve(7).power_kw[0] / 40.04 < 1 / 1.225 + 0.02


def test_the_fingerprint_tells_kites_apart_and_survives_pickling():
    changes = [
        {},
        {"count": 2},
        {"count": 2, "timing_jitter": 0.1},
        {"count": 2, "one_down": False},
        {"availability": 0.9},
    ]
    changes += [{"air_density_kg_m3": 1.1}, {"design": "thesis"}, {"design": "thesis", "storage_efficiency": 1}]
    kites = [kite(**keys) for keys in [*changes, {"design": "thesis", "smoothing_loss": "store"}]]
    prints = [each.fingerprint() for each in kites]
    assert (
        len(set(prints)) == len(kites) and [pickle.loads(pickle.dumps(each)).fingerprint() for each in kites] == prints
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"design": "thesis", "table": "k.csv"}, "each name a kite"),
        ({"wing_area_m2": 30}, "set kite.design"),
        ({"profile": 2}, "awesIO file"),
        ({"bin_width_m_s": 1}, "name their file in kite.measurements"),
    ],
)
def test_keys_that_do_not_fit_together(keys, message):
    with pytest.raises(InputError, match=message):
        kite(**keys)


def test_the_design_chapter_takes_the_thesis_design_for_a_soft_kite():
    soft = with_series(12, PRICES, {"kite": {"design": EXAMPLES / "soft_kite.yml", "availability": 0.5, **COSTS}})
    fixed = explore.one_fixed_wing(soft)
    assert fixed.kite.capex_eur == pytest.approx(437_400, abs=50)
    assert explore.store_losses(fixed)["aep_mwh"].iloc[:3].tolist() == pytest.approx([438] * 3)


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
def test_a_kite_in_memory_is_the_studys_own_and_gives_way_to_a_design_in_the_same_wind():
    own = evaluate(wind=year_of([8.0]), prices=PRICES, data={"kite.table": reference_table() * [1, 2, 2, 2, 1]})
    assert explore.names_a_kite(own)
    assert not explore.names_a_kite(with_series(8, PRICES))
    fixed = explore.one_fixed_wing(own)
    assert fixed["battery"].figures["aep_mwh"] == pytest.approx(8.76 * 63.42, rel=1e-4)  # Joshi et al., at 8 m/s


def test_the_design_chapter_holds_no_need_or_cost_of_one_size_at_another():
    keys = {"kite": {"design": "thesis", "smoothing_power_kw": 150, "capex_eur": 1}, "second_store.capacity_kwh": 9}
    own = with_series(12, PRICES, keys)
    fixed = explore.one_fixed_wing(own)
    assert fixed.kite.curve.smoothing_power_kw == pytest.approx(140.2, abs=0.05)
    assert explore.keys_set_aside(own, fixed) == [
        "second_store.capacity_kwh",
        "kite.smoothing_power_kw",
        "kite.capex_eur",
    ]


def test_a_curve_that_bears_no_loss_says_that_none_is_charged():
    soft = {"design": EXAMPLES / "soft_kite.yml", "peak_factor": 1.5, **COSTS}
    assert "none is charged" in kite(**soft).notes[0] and not kite(**soft, smoothing_loss="store").notes


def entry(speed, power_w, **more):
    power = {
        "average_cycle_power": power_w,
        "average_reel_out_power": 1.5 * power_w,
        "average_reel_in_power": -0.2 * power_w,
    }
    performance = {"power": dict.fromkeys(power, 1e6), "electrical_power": power}
    return {
        "wind_speed": speed,
        "performance": performance | {"timing": {"reel_out_time": 60, "reel_in_time": 30, "cycle_time": 100}},
        **more,
    }


def awesio(folder, curves=None, **metadata):
    first = [entry(4, -50), entry(5, 1000), entry(6, 0, successful=False), entry(7, 9000)]
    second = [entry(4, 0, successful=False), entry(5, 3000), entry(6, 7000), entry(7, 13_000)]
    content = {
        "metadata": {
            "schema": "power_curves_schema.yml",
            "awesIO_version": "0.1.0",
            "wind_resource": {"reference_height": 200},
        }
        | metadata,
        "reference_wind_speeds_m_s": [5, 6],
        "power_curves": curves
        or [
            {"profile_id": 1, "probability_weight": 0.75, "wind_speed_data": first},
            {"profile_id": 2, "probability_weight": 0.25, "wind_speed_data": second},
        ],
    }
    return written(folder / "curve.yml", yaml.safe_dump(content))


def test_awesio_profiles_failed_points_and_electrical_power(tmp_path):
    mixed = kite(table=awesio(tmp_path), **COSTS)
    at = mixed.curve([4, 5, 6, 7])
    assert mixed.height_m == 200 and at.power_kw.tolist() == pytest.approx([0, 1.5, 5.5, 10])
    assert (at.smoothing_power_kw[-1], at.smoothing_energy_kwh[-1], at.cycles_per_hour[-1]) == pytest.approx(
        (12, 0.1, 36)
    )
    for said, note in zip(
        ("no result at 6 m/s", "negative power at 4 m/s", "file's weights", "no peak power"), mixed.notes, strict=True
    ):
        assert said in note
    second = kite(table=awesio(tmp_path, awesIO_version="0.2.0"), profile=2, smoothing_power_kw=20, **COSTS)
    assert (second.curve.rated_power_kw, second.curve.smoothing_power_kw) == pytest.approx((13, 20))
    assert second.notes == ("curve.yml: awesIO version 0.2.0 is read as 0.1.0",)


def test_the_earlier_flat_awesio_layout(tmp_path):
    path = awesio(
        tmp_path, [{"cycle_power_w": [1000, 2000], "cycle_time_s": [90, 80]}], wind_resource={"reference_height_m": 150}
    )
    flat = kite(table=path, smoothing_energy_kwh=0.1, **COSTS)
    assert flat.height_m == 150 and flat.curve([5, 6]).cycled_kw.tolist() == pytest.approx([2, 4.5])


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        ({"awesIO_version": "1.0.0"}, COSTS, "this release reads 0.1.0"),
        ({"schema": "system_schema.yml"}, COSTS, "no awesIO power curve"),
        ({"wind_resource": None}, COSTS, "set kite.reference_height_m"),
        ({}, {}, "no costs"),
        ({}, {"profile": 3}, "one of 1, 2"),
        ({}, {"smoothing_loss": "store"}, "set kite.storage_efficiency to 1"),
        ({"curves": [{"wind_speed_data": [entry("fast", 1)]}]}, COSTS, "wind_speed is 'fast'"),
        ({"curves": [{"wind_speed_data": [entry(5, 1), entry(5, 2)]}]}, COSTS, "wind_speed of its own"),
        ({"curves": ["text"]}, COSTS, "wind_speed_data is missing"),
    ],
)
def test_awesio_refusals(tmp_path, changes, keys, message):
    with pytest.raises(InputError, match=f"curve.yml: .*{message}"):
        kite(table=awesio(tmp_path, **changes), **keys)


@pytest.mark.parametrize(("name", "peak_kw"), [("luchsinger", 45), ("qsm", 35)])
def test_both_awesio_samples_run_through_the_scenarios(reference, name, peak_kw):
    path = reference / f"awe/awesio_{name}_power_curves.yml"
    results = StudyResults(load_study(None, {"kite": {"table": path, "smoothing_power_kw": peak_kw, **COSTS}}))
    wind, powers = results.inputs.wind, []
    for curve in yaml.load(path.read_text(), yaml.CSafeLoader)["power_curves"]:
        flown = [entry for entry in curve["wind_speed_data"] if entry.get("successful", True)]
        points = [(entry["wind_speed"], entry["performance"]["power"]["average_cycle_power"]) for entry in flown]
        powers.append(np.interp(wind, *np.transpose(points), left=0, right=0))
    assert results.kite.height_m == 200 and wind.mean() > 9.3  # the sample has 8.95 m/s at 100 m
    assert results.table["aep_mwh"].tolist() == pytest.approx(
        np.mean(powers) * 8760 / 1e6 * np.array([1, 1, 0, 1]), rel=0.005
    )
    assert (
        results.table.loc["battery", "capex_eur"] == 100_000 + 130 * peak_kw and results.table["npv_eur"].notna().all()
    )


def test_bins_by_hand(tmp_path):
    rows = "5.9,9,60\n6,10,60\n6.1,11,60\n8,30,50\n8,30,50\n8,40,100\n9,50,60\n8,,60\n4,-1,60\n4,-1,60\n4,-1,60\n"
    path = written(tmp_path / "flights.csv", "wind_speed_m_s,power_kw,cycle_time_s\n" + rows)
    own = kite(measurements=path, smoothing_energy_kwh=0.3, **COSTS)
    assert own.curve([4, 6, 8, 8.1]).power_kw.tolist() == pytest.approx([0, 10, 35, 0])  # energy over time
    assert own.bins["power_error_kw"][1] == pytest.approx(4.303 / 3**0.5, abs=1e-3)  # Student's t, 2 degrees
    for said, note in zip(
        ("1 cycle(s) with an empty", "1 cycle(s) in bins", "negative near 4.0", "4.0 to 8.0 m/s"),
        own.notes,
        strict=False,
    ):
        assert said in note
    for text, message in ((rows[:27], "two bins of 3"), (rows + "-999,1,60\n", "is -999 in cycle 12")):
        with pytest.raises(InputError, match=f"flights.csv: .*{message}"):
            kite(measurements=written(path, "wind_speed_m_s,power_kw,cycle_time_s\n" + text))


def test_a_bin_has_the_mean_wind_over_time_and_the_largest_smoothing_power():
    rows = [(5.8, 9, 50, 12), (5.8, 9, 50, 20), (6.2, 11, 100, 13), *[(8, 30, 60, 40)] * 3]
    titles = ["wind_speed_m_s", "power_kw", "cycle_time_s", "smoothing_power_kw"]
    bins, _ = bin_cycles(pd.DataFrame(rows, columns=titles), 0.5)
    assert bins.loc[0, titles].tolist() == pytest.approx([6, 10, 200 / 3, 20])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda cycles: cycles.drop(columns="power_kw"), "need a column power_kw, and have wind_speed_m_s"),
        (lambda cycles: cycles.assign(flight="first"), "flight does not hold numbers"),
        (lambda cycles: cycles.assign(cycle_time_s=[60, 60, 0, 60, 60, 60]), "cycle_time_s is 0 in cycle 3"),
        (lambda cycles: cycles.replace(30, np.inf), "power_kw is inf in cycle 5"),
    ],
)
def test_cycles_in_memory_are_checked_whatever_their_index(change, message):
    cycles = pd.DataFrame({"wind_speed_m_s": [6, 6, 6, 8, 8, 8], "power_kw": [9, 10, 11, 28, 30, 32]}, list("aabbcc"))
    assert bin_cycles(cycles).table["power_kw"].tolist() == pytest.approx([10, 30])
    with pytest.raises(InputError, match=message):
        bin_cycles(change(cycles))


def test_the_band_covers_a_known_curve_as_often_as_it_claims():
    rng, truth, covered = np.random.default_rng(3), kite().curve, []
    for _ in range(12):
        wind = rng.uniform(5, 16, 600)
        power = truth(wind).power_kw
        bins, _ = bin_cycles(
            pd.DataFrame({"wind_speed_m_s": wind, "power_kw": power + rng.normal(0, 5 + 0.15 * power)}), 0.5
        )
        speeds = bins["wind_speed_m_s"].to_numpy()
        low, high = band_kw(bins, speeds)
        covered += list((low <= truth(speeds).power_kw) & (truth(speeds).power_kw <= high))
    assert 0.91 < np.mean(covered) < 0.99


def test_a_study_of_a_soft_kite_needs_no_costs_and_wears_it_in_its_own_wind():
    calm, windy = (with_series(wind, PRICES, {"kite.design": EXAMPLES / "soft_kite.yml"}).kite for wind in (1, 20))
    assert calm.opex_eur_per_year == pytest.approx(60 * calm.curve.rated_power_kw)
    assert windy.opex_eur_per_year >= calm.opex_eur_per_year + 53 * 19.75 / 0.57 - 1e-6
    assert windy.capex_eur == calm.capex_eur > 30_000
