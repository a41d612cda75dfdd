from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from awehps import DataWarning, InputError, load_study
from awehps.explore import boxes, evaluate_sites, rank_sites
from awehps.inputs import pv_output
from awehps.study.evaluator import Evaluator
from awehps.study.results import StudyResults
from awehps.study.solar import pv_per_kwp
from tests import stand_ins
from tests.helpers import save, series, with_files, year_of
from tests.test_services import STUDY


def results_of(settings):
    return StudyResults(load_study(None, settings), Evaluator())


def agrees(data, single):
    table = data.to_dataframe()[single.table.columns]
    pd.testing.assert_frame_equal(table, single.table, check_index_type=False, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "first", "years", "settings", "cells"),
    [
        ("era5_old_box_berlin_2017.nc", 2017, 1, {}, 6),
        ("era5_box_horns-rev_2006-2008.nc.gz", 2006, 3, {"dispatch.strategy": "optimal"}, 4),
    ],
)
def test_real_boxes_give_each_cells_single_run(reference, tmp_path, monkeypatch, name, first, years, settings, cells):
    monkeypatch.setattr(boxes, "CHUNK_CELLS", 2)
    prices = save(
        year_of(np.random.default_rng(0).normal(50, 30, 999), first, years=years),
        tmp_path / "p.csv",
        "price_eur_per_mwh",
    )
    settings, box = {"prices.file": prices, **settings}, reference / "wind" / name
    data = evaluate_sites(results_of({"sites.box_file": box, **settings}))
    ranked = rank_sites(data)
    assert len(ranked) == cells and ranked["best_npv_eur"].is_monotonic_decreasing
    for north, east in ranked[["latitude", "longitude"]].to_numpy():
        single = results_of({"wind.file": box, "site": {"latitude": north, "longitude": east}, **settings})
        agrees(data.sel(latitude=north, longitude=east), single)


def test_a_cell_with_a_gap_fails_alone_and_a_changed_box_is_not_served_stale(tmp_path):
    wind, box = series([8, 9, 10, 6] * 12), tmp_path / "box.nc"
    results = with_files(tmp_path, wind, wind * 5, {"sites.box_file": box})
    boxes.write_synthetic_box(wind, (52, 4), (2, 2), box)
    before = evaluate_sites(results, checkpoints=tmp_path / "kept")
    grid = xr.load_dataset(box)
    grid["wind_speed_100m"][5, 1, 0] = np.nan
    grid.to_netcdf(box)
    after = evaluate_sites(results, checkpoints=tmp_path / "kept")
    assert "1 gap" in after["error"][1, 0, 0].item() and after["npv_eur"][0].equals(before["npv_eur"][0])
    assert np.isnan(rank_sites(after)["best_npv_eur"].iloc[-1])


def test_places_have_their_own_zone_and_files(entsoe, cds, cli, tmp_path):
    save(year_of([12]), tmp_path / "wind.csv", "wind_speed_100m_m_s")
    (tmp_path / "my.yml").write_text(
        "year: 2023\nsites:\n  places:\n  - {name: Coast, latitude: 52, longitude: 4, zone: NL}\n"
        "  - {name: Fell, latitude: 68, longitude: 24, zone: FI, wind_file: wind.csv}\n"
    )
    assert "Fell, prices: ENTSO-E" in cli("fetch", "--study", "my.yml")[1]
    data = evaluate_sites(StudyResults(load_study(tmp_path / "my.yml"), Evaluator()))
    assert list(rank_sites(data).index) == ["Fell", "Coast"]
    assert {query["in_Domain"] for _, query in entsoe.requests} == {"10YNL----------L", "10YFI-1--------U"}
    agrees(data.sel(site="Coast"), results_of(STUDY))


def test_an_area_is_downloaded(cds):
    cds.polls = 0
    data = evaluate_sites(results_of({"sites.area": [52.25, 4, 52, 4], "year": 2023}))
    single = results_of(STUDY | {"prices.source": "sample"})
    assert data["latitude"].to_numpy().tolist() == [52.25, 52]
    agrees(data.sel(latitude=52, longitude=4), single)


def test_pv_on_a_flat_panel_by_hand():
    # Faiman at 1 m/s: 800 / (25 + 6.84) K above the air. PVWatts: -0.37 %/K, 14 % losses, a 96 % inverter.
    noon = series([800, 0], "2023-06-21 11:00")
    expected = 0.8 * (1 - 0.0037 * (10 + 800 / 31.84 - 25)) * 0.86 * 0.96
    assert pv_output(noon, noon * 0 + 10, latitude=52, longitude=4, tilt_deg=0).tolist() == pytest.approx(
        [expected, 0], rel=1e-3
    )


@pytest.mark.parametrize("source", ["era5", "open-meteo"])
def test_sunlight_is_downloaded_when_needed_and_moved_to_the_start_of_its_hour(cds, monkeypatch, source):
    with stand_ins.OpenMeteo().running() as meteo:
        monkeypatch.setenv("AWEHPS_OPEN_METEO_URL", meteo.url)
        results = results_of(STUDY | {"wind.source": source, "prices.source": "sample"})
        _ = results.inputs
        assert "radiation" not in str(cds.requests + meteo.requests)
        power = pv_per_kwp(results.study, results.inputs)
    assert set(power[power > 0].index.hour) == {11}


def test_pv_peaks_at_solar_noon_in_real_files(reference):
    for settings, east in (
        ({}, 4.29),
        ({"wind.file": reference / "wind/era5_old_point_schleswig-holstein_2019.nc"}, 9),
    ):
        results = results_of(settings)
        with pytest.warns(DataWarning, match="1 h at the ends of the period") if settings else nullcontext():
            power = pv_per_kwp(results.study, results.inputs)
        assert np.average(power.index.hour + 0.5, weights=power) == pytest.approx(12 - east / 15, abs=0.1)


def test_pv_without_sunlight_names_the_cure(tmp_path):
    results = with_files(tmp_path, series([8, 9]), series([8, 9]), {"site": {"latitude": 52, "longitude": 4}})
    with pytest.raises(InputError, match="pv.weather_file"):
        pv_per_kwp(results.study, results.inputs)


def test_without_sites_the_bundled_ones_are_ranked_on_real_wind():
    results = StudyResults(load_study(), Evaluator())
    data = evaluate_sites(results)
    ranked = rank_sites(data)
    assert (
        data.attrs["synthetic"] == 0
        and len(ranked) == 8
        and ranked.index[[0, -1]].tolist() == ["Horns Rev", "Karlsruhe"]
    )
    assert ranked.loc["Hollandse Kust Noord", "hybrid_npv_eur"] == pytest.approx(342_808, abs=1)
    assert ranked.loc["Münster", ["latitude", "longitude"]].tolist() == [51.97, 7.58]
    assert data.attrs["notes"].count("shear") == 1


def test_a_study_s_own_wind_stands_beside_the_bundled_sites_at_its_prices(tmp_path):
    results = with_files(tmp_path, series([12] * 240, "2029-03-01"), series([50] * 240, "2029-03-01"))
    ranked = rank_sites(evaluate_sites(results))
    assert ranked.index[0] == "The study's own" and ranked["aep_mwh"].iloc[0] == pytest.approx(876)
    assert ranked["capture_price_eur_per_mwh"].tolist() == pytest.approx([50] * 9)
