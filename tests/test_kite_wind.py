"""Bringing the wind to the height of a kite's curve, once."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from awehps import InputError, load_study, read_wind
from awehps.heights import at_height
from awehps.power_curve import reference_table
from awehps.study.kites import load_kite
from awehps.study.results import StudyResults
from awehps.study.sources import obtain_wind
from tests.helpers import save, series
from tests.test_readers import WINDY, grid, netcdf, same, write

pytestmark = pytest.mark.filterwarnings("ignore::awehps.DataWarning")


def study(folder, speeds, settings):
    """Results on two days of steady wind, given by height."""
    index = series([0] * 48).index
    columns = {f"wind_speed_{height}m_m_s": speed for height, speed in speeds.items()}
    pd.DataFrame(columns, index).to_csv(folder / "wind.csv", index_label="time")
    if "kite.reference_height_m" in settings:  # of a table that does not state its own
        reference_table().to_csv(folder / "kite.csv", index=False)
        settings = {"kite.table": folder / "kite.csv", **settings}
    files = {
        "wind.file": folder / "wind.csv",
        "prices.file": save(series([50] * 48), folder / "prices.csv", "price_eur_per_mwh"),
    }
    return StudyResults(load_study(None, {**files, "market.zone": "NL", **settings}))


@pytest.mark.parametrize(
    ("speeds", "settings", "expected"),
    [
        ({10: 5}, {"wind.shear": 0.2}, 5 * 10**0.2),
        ({10: 5}, {"wind.shear": 0.2, "kite.reference_height_m": 320}, 10),
        ({100: 8}, {"wind.shear": 0.2}, 8),
        ({10: 5, 100: 8}, {"wind.shear": "measured"}, 8),
        ({10: 1, 50: 4, 200: 9, 400: 30}, {"wind.shear": "measured"}, 6),
        ({25: 5, 50: 6}, {"wind.shear": "measured"}, 7.2),
    ],
)
def test_the_wind_at_the_curves_height(tmp_path, speeds, settings, expected):
    assert study(tmp_path, speeds, settings).inputs.wind == pytest.approx(expected)


@pytest.mark.parametrize(
    ("speeds", "settings", "message"),
    [
        ({10: 5}, {}, "curve is for 100 m; set wind.shear"),
        ({100: 8}, {"kite.reference_height_m": 200}, "curve is for 200 m; set wind.shear"),
        ({10: 5}, {"wind.shear": "measured"}, "needs two heights"),
    ],
)
def test_no_shear_is_assumed(tmp_path, speeds, settings, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, speeds, settings).inputs  # noqa: B018


def test_the_thesis_kite_stays_at_its_height():
    """Its curve holds the shear from 100 m up to the kite, so the wind of a greater height would count that twice."""
    with pytest.raises(InputError, match="is for reference_height_m = 100, but kite.reference_height_m is 300"):
        load_kite(load_study(None, {"kite.reference_height_m": 300}).kite)


def test_a_design_shears_the_wind_only_from_its_reference_height_up(tmp_path):
    results = study(tmp_path, {10: 8 / 10**0.2}, {"wind.shear": 0.2, "kite.design": "thesis"})
    assert results.table.loc["battery", "aep_mwh"] == pytest.approx(8.76 * 63.42, rel=1e-4)  # Joshi et al., at 8 m/s


def test_wind_that_was_written_at_height_is_not_sheared_again(cli, tmp_path):
    study(tmp_path, {10: 5}, {"kite.reference_height_m": 320})
    options = ["--prices", "prices.csv", "--set", "wind.shear=0.2", "--set", "kite.reference_height_m=320"]
    options += ["--set", "kite.table=kite.csv"]
    assert cli("fetch", "--wind", "wind.csv", *options, "--out", "first")[0] == 0
    status, _, said = cli("fetch", "--wind", "first/inputs.csv", *options, "--out", "second")
    assert status == 0 and "wind.shear is not used" in said
    assert pd.read_csv(tmp_path / "second/inputs.csv")["wind_speed_320m_m_s"].to_numpy() == pytest.approx(10)


def test_any_power_law_is_recovered_and_a_calm_gives_no_storm():
    rng = np.random.default_rng(0)
    heights, exponent = rng.uniform(10, 600, (200, 4)), rng.uniform(0, 0.5, (200, 1))
    assert at_height(8 * (heights / 150) ** exponent, heights, 150) == pytest.approx(8)
    assert at_height(np.array([[0.0, 5]]), np.array([10.0, 50]), 200) == pytest.approx(5 * 4**0.6)


def test_lidar_heights_give_one_that_is_held_out(reference, tmp_path):
    rows = pd.read_csv(reference / "wind/lidar_profiles_40-200m_2020.csv").drop_duplicates("Timestamp")
    rows.filter(regex="^(?!160m)").to_csv(tmp_path / "lidar.csv", index=False)
    ours = read_wind(tmp_path / "lidar.csv", timezone="UTC", shear="measured", to_height_m=160).dropna().to_numpy()
    measured = np.hypot(rows["160m X-wind (m/s)"], rows["160m Y-wind (m/s)"]).to_numpy()
    assert ours.mean() == pytest.approx(measured.mean(), rel=0.005) and np.abs(ours - measured).mean() < 0.1


@pytest.mark.parametrize(
    ("name", "site", "ground_m"),
    [
        ("era5_new_pressure_levels_portugal_2022-10.nc", (39.5, -8.5), 160),
        ("era5_old_pressure_levels_switzerland_2020-02-22.nc", (47, 9), 1000),
    ],
)
def test_pressure_levels_against_interpolation_in_logarithms(reference, tmp_path, name, site, ground_m):
    path, expected = tmp_path / name, {}
    with xr.open_dataset(reference / "wind" / name) as whole:
        data = whole.drop_sel(time="2020-02-22T13") if "time" in whole.dims else whole  # it is off the file's step
        data.drop_encoding().to_netcdf(path)
        point = data.sel(latitude=site[0], longitude=site[1]).transpose(
            "valid_time" if "valid_time" in data.dims else "time", ...
        )
        heights, speeds = point["z"].to_numpy() / 9.80665 - ground_m, np.hypot(point["u"], point["v"])
        for time, height, speed in zip(speeds[speeds.dims[0]].to_numpy(), heights, speeds.to_numpy(), strict=True):
            above = np.argsort(height)[(height <= 0).sum() :]
            expected[pd.Timestamp(time, tz="UTC")] = np.exp(
                np.interp(np.log(300), np.log(height[above]), np.log(speed[above]))
            )
    ours = read_wind(path, *site, shear="measured", ground_m=ground_m, to_height_m=300).dropna()
    assert ours.to_dict() == pytest.approx(expected, rel=1e-4)
    with pytest.raises(InputError, match="set wind.ground_m"):
        read_wind(path, *site, shear="measured", to_height_m=300)


def test_a_box_of_sites_gives_its_middle_cell_where_a_wind_file_asks_for_one(tmp_path):
    box = write(tmp_path, netcdf(grid(), tmp_path))
    reading = obtain_wind(load_study(None, {"sites.box_file": box}), 100).reading
    same(reading.regular(), WINDY)
    assert "middle cell" in reading.remarks.notes[0]
    with pytest.raises(InputError, match="choose a cell"):
        obtain_wind(load_study(None, {"wind.file": box}), 100).reading.regular()


def test_results_that_are_varied_to_another_box_read_its_wind(tmp_path):
    boxes = {}
    for speed_m_s in (6, 9):
        boxes[speed_m_s] = tmp_path / f"box_{speed_m_s}.nc"
        axes = {"time": pd.date_range("2023-06-01", periods=48, freq="h"), "latitude": [52.0], "longitude": [4.0]}
        wind = xr.DataArray(np.full((48, 1, 1), float(speed_m_s)), axes, attrs={"units": "m/s"})
        wind.to_dataset(name="wind_speed_100m").to_netcdf(boxes[speed_m_s])
    results = StudyResults(load_study(None, {"sites.box_file": boxes[6]}))
    assert results.inputs.wind.mean() == 6
    assert results.varied({"sites.box_file": boxes[9]}).inputs.wind.mean() == 9


def test_fetch_writes_the_series_without_the_long_term_factor_that_a_study_will_apply(cli, tmp_path):
    study(tmp_path, {100: 10}, {})
    options = ["--wind", "wind.csv", "--prices", "prices.csv", "--set", "long_term.wind_factor=0.9"]
    assert cli("fetch", *options, "--out", "written")[0] == 0
    assert pd.read_csv(tmp_path / "written/inputs.csv")["wind_speed_100m_m_s"].to_numpy() == pytest.approx(10)
