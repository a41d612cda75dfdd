"""What a title or a heading says of the clock, the stamp, the unit and the column, in the ways that people write it."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from awehps import InputError, load_study, read_prices, read_wind, read_wind_profile
from tests.helpers import read_any, series
from tests.test_readers import same

pytestmark = pytest.mark.filterwarnings("ignore::awehps.DataWarning")
PRICE = "Price (EUR/MWh)"


@pytest.fixture
def file(tmp_path):
    def written(*lines, name="made.csv"):
        (tmp_path / name).write_text("\n".join(lines), "utf-8")
        return tmp_path / name

    return written


def noon(file, titles, heading="", cells=("8", "9")):
    """A file with rows at 12:00 and 13:00 on a day of July."""
    return file(heading, titles, *(f"2024-07-14 {hour}:00,{cell}" for hour, cell in zip((12, 13), cells, strict=True)))


@pytest.mark.parametrize(
    ("clock", "noon_in_utc"),
    [
        ("UTC + 2", "10:00"),
        ("UTC - 7", "19:00"),
        ("UTC\N{MINUS SIGN}5", "17:00"),
        ("UTC+0530", "06:30"),
        ("UTC+5.75", "06:15"),
        ("UTC offset +2 h", "10:00"),
        ("Etc/GMT+5", "17:00"),  # these names have the opposite sign
        ("America/Indiana/Indianapolis", "16:00"),
    ],
)
def test_a_clock_in_a_title_or_a_heading(file, clock, noon_in_utc):
    expected = series([8, 9], f"2024-07-14 {noon_in_utc}")
    same(read_wind(noon(file, f"Time ({clock}),ws_100m (m/s)")), expected)
    same(read_wind(noon(file, "Time,ws_100m (m/s)", f"Time zone: {clock}")), expected)


@pytest.mark.parametrize(
    ("title", "heading"),
    [
        ("Time (UTC+1/UTC+2)", ""),
        ("Time", "Time zone: (UTC+01:00) Amsterdam Berlin"),
        ("Time", "Export timestamp: 2024-08-01 10:00 UTC"),
        ("Time", "Time zone: local standard time (not UTC)"),
    ],
)
def test_a_doubtful_clock_is_a_question_that_the_user_can_answer(file, title, heading):
    path = noon(file, f"{title},{PRICE}", heading)
    with pytest.raises(InputError, match="time zone is not stated"):
        read_prices(path)
    same(read_prices(path, timezone="CET"), series([8, 9], "2024-07-14 10:00"))


def test_the_german_weather_service_stamps_the_end_in_utc_from_2000_on(file):
    def station(year):
        return file("STATIONS_ID;MESS_DATUM;FF_10;eor", f"1;{year}07140000;8;eor", f"1;{year}07140010;9;eor")

    assert read_wind(station(2005)).index[0] == pd.Timestamp("2005-07-13 23:50", tz="UTC")
    with pytest.raises(InputError, match="time zone is not stated"):
        read_wind(station(1995))


@pytest.mark.parametrize("title", ["EndUTC", "TimeTo_UTC", "ToUTC", "till (UTC)"])
def test_a_title_that_marks_the_end(file, title):
    same(read_prices(noon(file, f"{title},{PRICE}")), series([8, 9], "2024-07-14 11:00"))


def test_starts_are_read_though_the_ends_stand_first(file):
    rows = ("2024-07-14T13:00Z,2024-07-14T12:00Z,8", "2024-07-14T14:00Z,2024-07-14T13:00Z,9")
    same(read_prices(file(f"ValidTo,ValidFrom,{PRICE}", *rows)), series([8, 9], "2024-07-14 12:00"))


def test_ranges_beside_the_stamps_show_that_those_are_ends(file):
    records = [
        {"dtime_utc": f"2025-07-14 {hour + 1}:00:00", "period_utc": f"{hour}:00 - {hour + 1}:00", "price_eur": hour}
        for hour in (20, 21, 22)
    ]
    same(read_prices(file(json.dumps(records), name="made.json")), series([20, 21, 22], "2025-07-14 20:00"))


@pytest.mark.parametrize("day", ["2025-03-29", "2025-10-25"])
@pytest.mark.parametrize("by_the_clock", ["before", "after"])
def test_the_end_of_the_hour_in_which_clocks_change(file, day, by_the_clock):
    truth = series(np.arange(60) + 30, day)
    hour = pd.Timedelta("1h")
    local = truth.index.tz_convert("CET")
    ends = local.tz_localize(None) + hour if by_the_clock == "before" else (local + hour).tz_localize(None)
    same(read_prices(file(f"End (CET),{PRICE}", *map("{},{}".format, ends, truth))), truth)


def test_the_repeated_hour_where_only_the_days_run_backward(file):
    truth = series(np.arange(73) + 30, "2024-10-25 22:00")
    local = truth.tz_convert("CET")
    rows = sorted(local.items(), key=lambda row: -row[0].day)
    same(read_prices(file(f"Time (CET),{PRICE}", *(f"{time:%Y-%m-%d %H:%M},{price}" for time, price in rows))), truth)


def test_a_column_that_counts_the_hours_is_known_in_any_language(file):
    truth = series(np.arange(73) + 30, "2024-10-25 22:00")
    days = truth.index.tz_convert("CET").strftime("%d.%m.%Y")
    numbers = truth.groupby(days).cumcount() + 1
    path = file("Den;Hodina;Cena (EUR/MWh)", *map("{};{};{}".format, days, numbers, truth))
    same(read_prices(path, timezone="CET"), truth)


@pytest.mark.parametrize(
    ("unit", "m_s"), [("km per hour", 1 / 3.6), ("km.h-1", 1 / 3.6), ("ft s-1", 0.3048), ("1/10 m/s", 0.1)]
)
def test_spellings_of_a_speed(file, unit, m_s):
    assert read_wind(noon(file, f"time_utc,ws_100m ({unit})")).tolist() == pytest.approx([8 * m_s, 9 * m_s])


@pytest.mark.parametrize("unit", ["Bft", "mm/s", "yd/s"])
def test_a_unit_that_is_not_known_is_never_taken_for_the_usual_one(file, tmp_path, unit):
    hours = pd.date_range("2024", periods=2, freq="h")
    grid = xr.Dataset({"ws100": ("time", [8.0, 9.0], {"units": unit})}, {"time": hours})
    grid.to_netcdf(tmp_path / "made.nc")
    for path in (noon(file, f"time_utc,ws_100m ({unit})"), tmp_path / "made.nc"):
        with pytest.raises(InputError, match=f"is in '{unit}', which is not known"):
            read_wind(path)
        assert read_wind(path, unit="m/s").tolist() == [8, 9]


@pytest.mark.parametrize("currency", ["Kč", "Lei", "Ft"])
def test_any_name_in_the_place_of_a_currency_needs_a_rate(file, currency):
    path = noon(file, f"time_utc,Price [{currency}/MWh]", cells=("2000", "2500"))
    with pytest.raises(InputError, match=f"are in {currency}, not EUR"):
        read_prices(path)
    assert read_prices(path, exchange_rate=0.04).tolist() == [80, 100]


def test_finnish_cents(file):
    assert read_prices(noon(file, "time_utc,Price (snt/kWh)")).tolist() == [80, 90]


def test_a_region_that_is_another_zone_is_refused(file):
    with pytest.raises(InputError, match="holds prices for SE_3"):
        read_prices(noon(file, f"time_utc,Region,{PRICE}", cells=("SE3,8", "SE3,9")), zone="NL")


@pytest.mark.parametrize("gust", ["Vitesse rafale", "Velocidad racha", "Speed vindkast"])
def test_gusts_in_other_languages_are_passed_over(file, gust):
    path = noon(file, f"time_utc,Speed 80m (m/s),{gust} 100m (m/s)", cells=("8,12", "9,13"))
    assert read_wind(path).tolist() == [8, 9]


def test_the_number_of_a_sensor_is_no_height(file):
    assert read_wind(noon(file, "time_utc,WS_01 (m/s)"), height_m=100).tolist() == [8, 9]


def test_a_loggers_own_temperature_and_a_tilted_sensor_are_not_the_weather(file):
    path = noon(file, "time_utc,PTemp_C,AirTC_Avg,Irradiance POA (W/m2)", cells=("28,8,900", "29,9,950"))
    assert read_any(path, load_study(), "temperature").regular().tolist() == [8, 9]
    with pytest.raises(InputError, match="no irradiance among"):
        read_any(path, load_study(), "sunlight")


@pytest.mark.parametrize("step", ["1h", "3h"])
def test_sunlight_that_adds_up_through_the_day_is_refused(file, step):
    day_j_m2 = 3600 * np.clip(300 * np.cos((np.arange(24) - 12) * np.pi / 10), 0, None) * (abs(np.arange(24) - 12) < 5)
    ends = pd.date_range("2024-12-14 01:00", periods=48, freq="h")

    def sunlight(values):
        rows = pd.Series(np.tile(values, 2), ends)[ends.floor(step) == ends]
        path = file("time_utc,ssrd (J/m2)", *(f"{time},{value}" for time, value in rows.items()))
        return read_any(path, load_study(), "sunlight").regular()

    assert sunlight(day_j_m2).max() == pytest.approx(300, rel=0.06)
    with pytest.raises(InputError, match="adds up through the day"):
        sunlight(day_j_m2.cumsum())


def test_a_sodars_row_of_units_under_any_label(file):
    titles = "Date and Time;40m Wind Direction;40m Wind Speed;40m Wind Vert;100m Wind Speed"
    path = file(titles, "<blank>;°;m/s;m/s;km/h", "31.08.2016 00:00;300;5,5;0,1;36", "31.08.2016 00:10;310;6;0;18")
    assert read_wind_profile(path, timezone="UTC").to_dict("list") == {40: [5.5, 6], 100: [10, 5]}


def test_numbered_speeds_take_their_heights_from_a_list_above(file):
    lines = ("Altitudes(m)= 40 135", "Date Vhm1 VhMax1 um1 Vhm2 VhMax2 um2")
    rows = ("06/12/2016_00:10:00 6 12 -4 8 14 -5", "06/12/2016_00:20:00 7 12 -4 9 14 -5")
    path = file(*(line.replace(" ", "\t").replace("_", " ") for line in (*lines, *rows)))
    profile = read_wind_profile(path, timezone="UTC")
    assert profile.to_dict("list") == {40: [6, 7], 135: [8, 9]}
    assert profile.index[0] == pd.Timestamp("2016-12-06", tz="UTC")
