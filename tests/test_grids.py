"""Weather models as NetCDF and GRIB: height axes, projected grids, and what their times mean."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from awehps import DataWarning, InputError, read_wind, read_wind_profile
from tests.helpers import series
from tests.test_readers import quiet, same

TIMES = pd.date_range("2019-02-01", periods=3, freq="h")
HEIGHTS_M = [50.0, 100.0, 250.0]
#: By time and height, in the cell of the site.
PROFILE = np.array([[6.0, 8, 11], [7, 9, 12], [8, 10, 13]])
WANTED = series([8, 9, 10], "2019-02-01")
# A grid of some 3 km that is turned against north. The site lies in row 2 and column 1.
ROW, COLUMN = np.mgrid[:4, :3]
LATITUDES = 54 + 0.027 * ROW + 0.008 * COLUMN
LONGITUDES = -3 + 0.045 * COLUMN - 0.014 * ROW
SITE = (LATITUDES[2, 1] + 0.005, LONGITUDES[2, 1] - 0.01)
M_S = {"units": "m s-1"}


def field(share=1.0):
    values = np.ones((3, 3, 4, 3))
    values[:, :, 2, 1] = share * PROFILE
    return values


def atlas():
    axes = ("time", "height", "south_north", "west_east")
    variables = {
        "WS": (axes, field(), M_S),
        "WD": (axes, 200 * field()),
        "WS10": (axes[:1] + axes[2:], field(0.5)[:, 0], M_S),
    }
    places = {"XLAT": (axes[2:], LATITUDES), "XLON": (axes[2:], LONGITUDES)}
    return xr.Dataset(variables | places, {"time": TIMES, "height": HEIGHTS_M})


def components():
    axes = ("time", "height2", "y", "x")
    variables = {"x_wind_z": (axes, field(0.6), M_S), "y_wind_z": (axes, field(-0.8), M_S)}
    coords = {"latitude": (axes[2:], LATITUDES), "longitude": (axes[2:], LONGITUDES)}
    return xr.Dataset(variables, {"time": TIMES, "height2": ("height2", HEIGHTS_M, {"units": "m"}), **coords})


def reanalysis():
    axes = ("valid_time", "heightAboveGround", "y", "x")
    coords = {"latitude": (axes[2:], LATITUDES), "longitude": (axes[2:], LONGITUDES % 360)}
    return xr.Dataset({"ws": (axes, field(), M_S)}, {"valid_time": TIMES, "heightAboveGround": HEIGHTS_M, **coords})


def standard_names():
    """Its heights run down and are in km, its axes are in another order, and only attributes tell what it holds."""
    speed = (("station", "lev", "time"), field()[:, ::-1, 2].T, {"standard_name": "wind_speed", **M_S})
    coords = {"lat": ("station", LATITUDES[2]), "lon": ("station", LONGITUDES[2])}
    return xr.Dataset({"F": speed}, {"time": TIMES, "lev": ("lev", [0.25, 0.1, 0.05], {"units": "km"}), **coords})


def described():
    """Its heights are a variable in feet, its places are known by their meaning, and gusts hide under a plain name."""
    axes = ("time", "level", "y", "x")
    variables = {
        "wind_speed": (axes, field(), M_S),
        "ws": (axes, field(1.5), {"standard_name": "wind_speed_of_gust", **M_S}),
        "height": ("level", np.array(HEIGHTS_M) / 0.3048, {"units": "feet"}),
        "gridlat_0": (("y", "x"), LATITUDES, {"standard_name": "latitude"}),
        "gridlon_0": (("x", "y"), LONGITUDES.T, {"standard_name": "longitude"}),
    }
    return xr.Dataset(variables, {"time": TIMES})


def on_a_local_clock():
    data = reanalysis().rename(heightAboveGround="level")
    data["level"].attrs = {"long_name": "height above ground"}
    return data.assign_coords(valid_time=("valid_time", TIMES.shift(1, "h"), {"long_name": "local time (UTC+1)"}))


def saved(data, tmp_path):
    data.to_netcdf(tmp_path / "made.nc")
    return tmp_path / "made.nc"


@pytest.mark.parametrize("model", [atlas, components, reanalysis, standard_names, described, on_a_local_clock])
def test_the_cell_of_the_site_with_all_its_heights(tmp_path, model):
    file = saved(model(), tmp_path)
    same(read_wind(file, *SITE), WANTED)
    profile = read_wind_profile(file, *SITE)
    np.testing.assert_allclose(profile[HEIGHTS_M], PROFILE)
    assert profile.attrs["longitude"] == pytest.approx(LONGITUDES[2, 1])
    with pytest.raises(InputError, match="set site.latitude"):
        read_wind(file)
    with pytest.raises(InputError, match="lies outside the file"):
        read_wind(file, 54.4, -3)


def test_between_close_levels_the_wind_is_interpolated_and_beyond_them_it_is_asked_for(tmp_path):
    file = saved(reanalysis(), tmp_path)
    with pytest.warns(DataWarning, match="interpolated linearly between 100 and 250 m"):
        same(read_wind(file, *SITE, to_height_m=150), WANTED + 1)
    with pytest.raises(InputError, match="not at 300 m|give height_m and shear"):
        read_wind(file, *SITE, to_height_m=300)


def test_a_single_height_that_a_variable_carries(tmp_path):
    same(read_wind(saved(reanalysis().isel(heightAboveGround=1), tmp_path), *SITE), WANTED)


def test_raw_model_output_gives_its_surface_wind_and_names_the_levels_that_it_leaves(tmp_path):
    flat = ("Time", "south_north", "west_east")
    data = xr.Dataset(
        {
            "Times": ("Time", np.array(TIMES.strftime("%Y-%m-%d_%H:%M:%S"), "S19")),
            "XLAT": (flat, np.broadcast_to(LATITUDES, (3, 4, 3))),
            "XLONG": (flat, np.broadcast_to(LONGITUDES, (3, 4, 3))),
            "U10": (flat, field(0.6)[:, 1], M_S),
            "V10": (flat, field(0.8)[:, 1], M_S),
            "U": (("Time", "bottom_top", "south_north", "west_east_stag"), np.ones((3, 2, 4, 4)), M_S),
        }
    )
    with pytest.warns(DataWarning) as caught:
        found = read_wind(saved(data, tmp_path), *SITE, timezone="UTC+1")
    same(found, WANTED.shift(-1, "h"))
    assert found.attrs["height_m"] == 10 and "U lie(s) on model levels" in str(caught[0].message)


@quiet
def test_stamps_of_means_are_moved_to_the_start_of_their_interval(tmp_path):
    late = reanalysis().assign_coords(valid_time=TIMES + pd.Timedelta("30min"))
    assert read_wind(saved(late, tmp_path), *SITE).index[0].minute == 30  # nothing says that they are means
    same(read_wind(saved(late.assign_attrs(Title="1-Hourly, Time-Averaged"), tmp_path), *SITE), WANTED)

    bounded = reanalysis().assign_coords(
        valid_time=("valid_time", [1, 2, 3], {"units": "hours since 2019-02-01", "bounds": "edges"})
    )
    bounded["edges"] = (("valid_time", "side"), [[0, 1], [1, 2], [2, 3]])
    same(read_wind(saved(bounded, tmp_path), *SITE), WANTED)


@quiet
def test_a_profile_from_pressure_levels(tmp_path):
    axes = ("time", "level")
    heights_m = np.broadcast_to([120.0, 320, 520], (3, 3))
    variables = {"u": (axes, PROFILE, M_S), "v": (axes, 0 * PROFILE, M_S), "z": (axes, 9.80665 * heights_m)}
    file = saved(xr.Dataset(variables, {"time": TIMES, "level": [1000, 975, 950]}), tmp_path)
    profile = read_wind_profile(file, ground_m=20)
    assert profile.columns.tolist() == [100, 300, 500]
    np.testing.assert_allclose(profile, PROFILE)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.drop_vars(["latitude", "longitude"]), "further axes y, x and no latitude and longitude"),
        (lambda data: data.expand_dims(number=[0, 1]), "further axes number"),
        (lambda data: data.assign_coords(valid_time=[0, 1, 2]), "not dates of the ordinary calendar"),
        (lambda data: data.assign(wind_speed=data["ws"]), "'ws', 'wind_speed' could each be the wind speed"),
    ],
)
def test_a_sound_grid_that_cannot_be_read_is_not_called_damaged(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_wind(saved(change(reanalysis()), tmp_path), *SITE)


def test_grib_with_heights_above_the_ground(tmp_path):
    import eccodes

    corner = {f"{axis}Of{end}GridPointInDegrees": 52 for axis in ("latitude", "longitude") for end in ("First", "Last")}
    with (tmp_path / "a.grib").open("wb") as file:
        for (hour, level), speed in np.ndenumerate(PROFILE):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            keys = {"paramId": 10, "typeOfLevel": "heightAboveGround", "level": [50, 150, 250][level]}
            eccodes.codes_set_key_vals(
                message, keys | {"dataDate": 20190201, "dataTime": 100 * hour, "Ni": 1, "Nj": 1} | corner
            )
            eccodes.codes_set_values(message, [speed])
            eccodes.codes_write(message, file)
    np.testing.assert_allclose(read_wind_profile(tmp_path / "a.grib")[[50, 150, 250]], PROFILE)
