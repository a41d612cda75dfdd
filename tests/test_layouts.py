"""Masts, lidars, models and markets: small made-up files of each kind, and variations on them."""

import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from awehps import DataWarning, InputError, load_study, read_prices, read_wind, read_wind_profile
from awehps.study.inspection import inspect_file
from tests.helpers import read_any, series
from tests.test_readers import quiet, same, write, zipped

FILES = Path(__file__).parent / "files"
MEASURED = {"wind.shear": "measured"}
DANISH = {"prices.timezone": "Europe/Copenhagen"}
#: For each file the options that it needs, its first time in UTC, its step in minutes, and its values.
MADE_UP = {
    "mast_gust_columns.txt": (MEASURED, "2023-01-13 00:00", 10, [8, 8, 8]),
    "windcube.sta": (MEASURED, "2023-01-13 00:00", 10, [9, 9, 9]),
    "zephir_9999.csv": (MEASURED | {"wind.timezone": "UTC"}, "2023-01-13 00:00", 10, [8, 9, 10]),
    "toa5.csv": ({"wind.timezone": "UTC", "wind.stamp": "end"}, "2023-01-13 00:00", 10, [8, 9, 10]),
    "knmi.txt": ({}, "2023-01-13 00:00", 60, [4, 5, 6]),
    "wtk.csv": ({}, "2012-01-13 00:30", 60, [8, 9, 10]),
    "windpowerlib.csv": ({}, "2023-01-13 00:00", 60, [8, 9, 10]),
    "ws_hyphen.csv": ({}, "2023-01-13 00:00", 60, [8, 9, 10]),
    "two_sheets.xlsx": ({}, "2023-01-13 00:00", 60, [8, 9, 10]),
    "dowa_like.nc": ({}, "2023-01-13 00:00", 60, [8, 9, 10]),
    "newa_like_one_height.nc": ({}, "2023-01-13 00:00", 60, [8, 9, 10]),
    "wrf_like.nc": ({}, "2023-01-13 00:00", 60, [8, 9, 10]),
    "energinet_dkk.csv": (DANISH | {"prices.exchange_rate": 1 / 7.45}, "2023-01-12 23:00", 60, [100] * 3),
    "energinet_utc.csv": (DANISH, "2023-07-13 00:00", 60, [100] * 3),
    "aemo.csv": ({"prices.exchange_rate": 0.6}, "2023-01-12 14:00", 5, [60] * 3),
    "nordpool_hours.csv": ({"prices.column": "DK1", "prices.timezone": "CET"}, "2019-01-12 23:00", 60, [40, 41, 42]),
    "ercot_hour_interval.csv": ({"prices.exchange_rate": 1}, "2023-08-13 05:00", 15, [21, 22, 23]),
    "two_spellings.csv": ({}, "2022-12-31 22:00", 60, [10, 10, 90, 90]),
    "omie.txt": ({}, "2023-01-12 23:00", 60, [40.5] * 24),
    "awattar.json": ({}, "2023-01-13 00:00", 60, [40, 41, 42]),
    "unix_no_header.csv": ({}, "2023-01-13 00:00", 60, [40.5, 41.5, 42.5]),
    "prices.parquet": ({}, "2023-01-13 00:00", 60, [40, 41, 42]),
}


@pytest.mark.parametrize("name", MADE_UP)
def test_made_up_files_give_their_values(name):
    options, start, minutes, values = MADE_UP[name]
    same(read_any(FILES / name, load_study(None, options)).regular(), series(values, start, f"{minutes}min"))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("energinet_dkk.csv", "are in DKK, not EUR; set prices.exchange_rate"),
        ("aemo.csv", "are in AUD, not EUR"),
        ("era5_model_levels_like.nc", r"(?s)on model levels.*pass a Series.*evaluate\(study, wind=values\)"),
        ("awesio_wind_resource.yml", "as an awesIO wind resource.*reference_height is missing"),
    ],
)
def test_what_cannot_be_read_is_named_truly(name, message):
    with pytest.raises(InputError, match=message):
        inspect_file(FILES / name, load_study())


def test_inspect_and_the_record_say_how_a_file_was_read(cli, tmp_path):
    hours = pd.date_range("2023-06-01", periods=48, freq="h")
    lines = [f"{hour};{hour + pd.Timedelta('2h')};745,00" for hour in hours]
    file = write(tmp_path, "\n".join(["HourUTC;HourDK;SpotPriceDKK", *lines]))
    expected = {
        "columns": ["SpotPriceDKK"],
        "time_columns": ["HourUTC"],
        "file_unit": "DKK/MWh",
        "currency": "DKK",
        "clock": "UTC",
        "stamp": "start",
    }
    rate = ("--set", "prices.exchange_rate=0.134")
    assert expected.items() <= json.loads(cli("inspect", file, "--json", *rate)[1]).items()
    status, _, messages = cli("run", "--prices", file, *rate)
    record = json.loads((tmp_path / "results_record.json").read_text("utf-8"))
    assert status == 0 and record["inputs"]["prices"]["read_as"] == expected
    assert "SpotPriceDKK" in messages and "DKK/MWh" in messages


def lines(*rows):
    return "\n".join(rows) + "\n"


def at_three_times(header, row, start="2021-07-13 00:00", step="10min", speeds=(8, 9, 10)):
    times = pd.date_range(start, periods=3, freq=step)
    return lines(
        header, *(row.format(t=time, v=speed, tenths=10 * speed) for time, speed in zip(times, speeds, strict=True))
    )


#: Each holds 8, 9 and 10 m/s at 100 m from midnight in UTC, in steps of ten minutes, if read with its options.
WIND_TABLES = {
    "a logger with a long list of sensors": (
        lines("Site Properties", "Time Zone:\t(UTC-07:00) Mountain Time")
        + lines("Channel:\t1", "Effective Date:\t2021-01-01 00:00:00", "Height:\t100.00", "Scale Factor:\t0.76") * 120
        + at_three_times(
            "Timestamp\tCh1_Anem_100.00m_NW_Avg_m/s\tCh1_Anem_100.00m_NW_SD_m/s\tCh1_Anem_100.00m_NW_Gust_m/s",
            "{t}\t{v}\t1\t14",
            "2021-07-12 17:00",
        ),
        {},
    ),
    "a sodar with vertical wind and quality": (
        at_three_times(
            "Date and Time,100m Wind Direction,100m Wind Speed,100m Wind Vert,100m Quality,100m Wind Turbulence",
            "{t:%m/%d/%Y %H:%M},200,{v},0.1,98,0.2",
        ),
        {"timezone": "UTC"},
    ),
    "a sodar with a row for each height": (
        at_three_times("time_utc;height [m];speed [m/s];sigW [m/s];dir", "{t};50;5;1;20\n{t};100;{v};1;20"),
        {},
    ),
    "a lidar whose clock stands above the header": (
        at_three_times(
            "Unit: 3;Time sync: UTC +2,0 hrs;Time stamps indicate the end of the averaging period\n"
            "Reference;Time and Date;MET Wind Speed (m/s);Horizontal Wind Speed (m/s) at 100m;TI at 100m",
            "21980722;{t:%d.%m.%Y %H:%M:%S};1,5;{v},0;0,1",
            "2021-07-13 02:10",
        ),
        {},
    ),
    "knots under a row of units": (
        at_three_times(
            "Date/Time (UTC),WS100,WS100max\nunits,knots,knots", "{t},{v},30", speeds=np.array([8, 9, 10]) * 3600 / 1852
        ),
        {},
    ),
    "heights in a row without a label": (
        at_three_times(",wind_speed,wind_speed\n,10,100\ntime,,", "{t}Z,5,{v}"),
        {},
    ),
    "a legend with tenths": (
        at_three_times("# WSP : mean wind speed (in 0.1 m/s)\n# time_utc,WSP", "{t},{tenths}"),
        {"height_m": 100},
    ),
    "a buoy between spaces": (
        at_three_times(
            "#YY  MM DD hh mm WDIR WSPD GST\n#yr  mo dy hr mn degT m/s  m/s", "{t:%Y %m %d %H %M} 200 {v}.0 14.0"
        ),
        {"timezone": "UTC", "height_m": 100},
    ),
    "aligned columns under one title for date and time": (
        at_three_times("time_utc          ws_100m", "{t:%Y-%m-%d %H:%M}  {v}.0"),
        {},
    ),
    "the day of the year and hhmm": (
        at_three_times("Year,DOY,HHMM,WS_100m", "{t:%Y},{t:%j},{t:%H%M},{v}", "2021-07-13 01:00"),
        {"timezone": "UTC+1"},
    ),
    "a model's own offset in a field": (
        at_three_times(
            "Source,Latitude,Time Zone,Local Time Zone\nModel,35.2,-6,-7\nYear,Month,Day,Hour,Minute,Wind Speed 100m",
            "{t.year},{t.month},{t.day},{t.hour},{t.minute},{v}",
            "2021-07-12 18:00",
        ),
        {},
    ),
    "a weather service's short titles": (
        at_three_times(
            "STATIONS_ID;MESS_DATUM;QN;FF_10;DD_10;eor", "44;{t:%Y%m%d%H%M};3;{v}.0;250;eor", "2021-07-13 00:10"
        ),
        {"height_m": 100},
    ),
    "a title that only a legend explains": (
        at_three_times(
            "Times are in UTC\nwdsp:  - Mean wind speed at 100 m (m/s)\ndate,ind,wdsp", "{t:%d-%b-%Y %H:%M},2,{v}"
        ),
        {},
    ),
    "date and hhmm between spaces": (
        at_three_times(
            "Lat=52.1 Lon=4.2 Timezone=01.0\nComputed at 3 km\n\nYYYYMMDD HHMM M(m/s) D(deg)",
            "{t:%Y%m%d %H%M}  {v}.0  200",
            "2021-07-13 01:00",
        ),
        {"height_m": 100},
    ),
    "stamps at mid-interval": (at_three_times("time_utc,ws100", "{t},{v}", "2021-07-13 00:05"), {"stamp": "middle"}),
    "a title that says mid-interval": (at_three_times("mid-time (UTC),ws100", "{t},{v}", "2021-07-13 00:05"), {}),
    "two stations": (at_three_times("time_utc,station,ws100", "{t},A,3\n{t},B,{v}"), {"rows": "station=b"}),
    "a number as small as a double allows": (at_three_times("time_utc,u100,v100", "{t},{v},2.5e-242"), {}),
    "JSON records": (
        json.dumps({"results": [{"time": f"2021-07-13T00:{n}0:00Z", "wind": {"speed_100m": 8 + n}} for n in range(3)]}),
        {},
    ),
    "JSON lines": (lines(*(json.dumps({"ts": 1626134400 + 600 * n, "ws100": 8 + n}) for n in range(3))), {}),
    "JSON columns": (json.dumps({"time": [1626134400, 1626135000, 1626135600], "ws100": [8, 9, 10]}), {}),
    "JSON from pandas": (series([8, 9, 10], "2021-07-13", "10min").to_frame("ws100").to_json(date_format="iso"), {}),
}


@quiet
@pytest.mark.parametrize("layout", WIND_TABLES)
def test_wind_from_other_instruments(tmp_path, layout):
    text, options = WIND_TABLES[layout]
    found = read_wind(write(tmp_path, text), **options)
    same(found, series([8, 9, 10], "2021-07-13", "10min"))
    assert found.attrs["height_m"] == 100


def mast(direction):
    header = "time_utc,Spd100mN,Spd100mS,Spd50mN,Spd50mS,Dir98m,Dir98mStd"
    return at_three_times(header, f"{{t}},7,8,5,6,{direction},180")


@quiet
def test_of_two_booms_the_one_in_the_wake_is_left_and_otherwise_they_are_a_question(tmp_path):
    assert set(read_wind(write(tmp_path, mast(185)))) == {8}  # a south wind shades the north boom
    assert set(read_wind(write(tmp_path, mast(350)))) == {7}
    with pytest.raises(InputError, match="'Spd100mN', 'Spd100mS' could each be the wind speed; set wind.column"):
        read_wind(write(tmp_path, mast(90)))
    assert read_wind_profile(tmp_path / "file.dat", column="mN").iloc[0].to_dict() == {50: 5, 100: 7}
    assert read_wind_profile(tmp_path / "file.dat", column="Spd50mS, Spd100mN").iloc[0].tolist() == [6, 7]


def test_a_profile_has_every_height_and_reports_the_gaps_at_each():
    with pytest.warns(DataWarning) as caught:
        profile = read_wind_profile(FILES / "zephir_9999.csv", timezone="UTC")
    assert profile.columns.tolist() == [77, 117, 297] == profile.attrs["heights_m"]
    np.testing.assert_array_equal(profile, [[8, 8, np.nan], [9, 9, 11], [10, 10, 12]])
    assert [str(each.message).split(":")[0] for each in caught] == ["zephir_9999.csv", "zephir_9999.csv at 297 m"]
    with pytest.raises(InputError, match="shear chooses one height"):
        read_wind_profile(FILES / "zephir_9999.csv", shear=0.1)


def test_a_fault_at_a_height_that_is_not_used_stops_nothing(tmp_path):
    file = write(tmp_path, at_three_times("time_utc,ws100 [m/s],ws200 [m/s],ws300 [m/s]", "{t},{v},error,500"))
    assert read_wind(file).tolist() == [8, 9, 10]
    with pytest.raises(InputError, match="'error' is not a number"):
        read_wind_profile(file)


def local_day(day, zone, minutes=60):
    """The periods of a local day, with a different price for each."""
    start, end = (time.tz_localize(zone) for time in pd.date_range(day, periods=2))
    index = pd.date_range(start, end, freq=f"{minutes}min", inclusive="left")
    return pd.Series(50.0 + np.arange(len(index)), index)


def by_number(header, row, days):
    rows = (row.format(t=t, n=n, p=p) for day in days for n, (t, p) in enumerate(day.items(), 1))
    return lines(header, *rows)


def across(days):
    titles = ",".join(f"Hour {n}" for n in range(1, 26))
    return lines(
        "Prices in EUR/MWh", f"Date,{titles}", *(f"{d.index[0]:%Y-%m-%d}," + ",".join(map(str, d)) for d in days)
    )


def across_by_the_wall_clock(days):
    titles = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    rows = []
    for day in days:
        cells = {f"{t.hour + 1}{'AB'[t.fold] if t.hour == 2 else ''}": str(price) for t, price in day.items()}
        rows.append(",".join([f"{day.index[0]:%Y-%m-%d}", *(cells.get(title, "") for title in titles), "999"]))
    return lines(",".join(["Delivery day", *(f"Hour {title}" for title in titles), "Maximum"]), *rows)


def hour_ending(days):
    rows = (f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{p}" for day in days for t, p in day.items())
    return lines("Delivery Date,Delivery Hour,Delivery Interval,Price [EUR/MWh]", *rows)


def until_24(days):
    rows = (f"{t:%Y-%m-%d},{t.hour + 1:02}:00,{p}" for day in days for t, p in day.items())
    return lines("Date,Time,Price [EUR/MWh]", *rows)


#: How to write some days, on which clock, and in periods of how many minutes.
NUMBERED = {
    "hours counted from 1": (
        lambda days: by_number("Data;Ora;Prezzo EUR/MWh", "{t:%Y%m%d};{n};{p}", days),
        "Europe/Rome",
        60,
    ),
    "half-hours": (
        lambda days: by_number("SettlementDate,SettlementPeriod,Price EUR/MWh", "{t:%Y-%m-%d}T00:00:00,{n},{p}", days),
        "Europe/London",
        30,
    ),
    "quarter-hours": (
        lambda days: by_number("Fecha;Periodo;Precio EUR/MWh", "{t:%d/%m/%Y};{n};{p}", days),
        "Europe/Madrid",
        15,
    ),
    "year, month, day and hour": (
        lambda days: by_number("year,month,day,hour,price_eur_mwh", "{t.year},{t.month},{t.day},{t.hour},{p}", days),
        "Europe/Athens",
        60,
    ),
    "ranges of hours": (
        lambda days: by_number("Elspot Prices in EUR/MWh;;\n;Hours;FI", "{t:%d-%m-%Y};{t:%H}\xa0-\xa000;{p}", days),
        "Europe/Oslo",
        60,
    ),
    "times up to 24:00": (until_24, "Europe/Warsaw", 60),
    "hour ending and interval": (hour_ending, "Europe/Berlin", 15),
    "a row for each day, with 3A and 3B": (across_by_the_wall_clock, "Europe/Paris", 60),
    "a row for each day": (across, "Europe/Prague", 60),
}


@quiet
@pytest.mark.parametrize("layout", NUMBERED)
@pytest.mark.parametrize("first_day", ["2024-03-30", "2021-10-30", "2020-02-28"])
def test_numbered_periods_through_clock_changes_and_a_leap_day(tmp_path, layout, first_day):
    written, zone, minutes = NUMBERED[layout]
    days = [local_day(day, zone, minutes) for day in pd.date_range(first_day, periods=3)]
    same(read_prices(write(tmp_path, written(days)), timezone=zone), pd.concat(days).tz_convert("UTC"))


@quiet
def test_year_month_day_and_period_without_titles(tmp_path):
    day = local_day("2026-03-29", "CET", 15)
    file = write(tmp_path, by_number("PRICES;", "{t:%Y;%m;%d};{n};1.5;{p};", [day]) + "*\n")
    same(read_prices(file, column="column 6", timezone="CET"), day.tz_convert("UTC"))


def test_hours_that_may_count_from_0_or_1_are_a_question(tmp_path):
    file = write(tmp_path, lines("date (UTC),hour,price_eur_mwh", *(f"2023-01-13,{n},{n}" for n in (1, 2, 3))))
    with pytest.raises(InputError, match="neither 0 nor 24; set prices.stamp"):
        read_prices(file)
    assert [read_prices(file, stamp=stamp).index[0].hour for stamp in ("start", "end")] == [1, 0]


def omie(day, titles, *rows):
    heading = f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2020 - 13:23;;{day};Precio del mercado diario;;"
    named = zip(("español", "portugués"), rows, strict=True)
    body = [
        f"Precio marginal en el sistema {name} (EUR/MWh);" + ";".join(f"{p:.2f}".replace(".", ",") for p in row)
        for name, row in named
    ]
    return lines(heading, "", ";" + ";".join(titles) + ";", *body).encode("cp1252")


@quiet
def test_a_folder_of_days_with_hours_across_that_go_over_to_quarters(tmp_path):
    hours, quarters = local_day("2025-10-26", "CET"), local_day("2025-10-27", "CET", 15)
    write(tmp_path, omie("26/10/2025", map(str, range(1, 26)), hours, hours + 1), "a")
    write(tmp_path, omie("27/10/2025", (f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(96)), quarters, quarters + 1), "b")
    expected = series([*hours.repeat(4), *quarters], "2025-10-25 22:00", "15min")
    same(read_prices(tmp_path), expected)
    same(read_prices(tmp_path, zone="PT"), expected + 1)


@quiet
@pytest.mark.parametrize("form", ["range", "ends", "resolution"])
def test_a_price_holds_for_the_length_that_its_row_states_however_often_that_changes(tmp_path, form):
    minutes = [60, 15, 15, 15, 15, 60, 30, 30, 60]
    edges = pd.Timestamp("2024-05-01") + pd.to_timedelta(np.cumsum([0, *minutes]), "min")
    header, row = {
        "range": ("MTU (UTC),Price [EUR/MWh]", "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M},{3}"),
        "ends": ("start_utc,end_utc,price_eur_mwh", "{0},{1},{3}"),
        "resolution": ("DateTime,ResolutionCode,MapCode,Price", "{0},PT{2}M,NL,{3}"),
    }[form]
    text = lines(header, *(row.format(edges[n], edges[n + 1], length, 50 + n) for n, length in enumerate(minutes)))
    same(
        read_prices(write(tmp_path, text)),
        series(np.repeat(50 + np.arange(9), np.array(minutes) // 15), edges[0], "15min"),
    )


@quiet
def test_an_hour_of_energy_is_shared_out_among_its_quarters(tmp_path):
    meter = pd.concat([series([8] * 4), series([2] * 4, "2023-01-01 04:00", "15min")])
    file = write(tmp_path, meter.rename("load_kwh").to_csv(index_label="time"))
    assert read_any(file, load_study()).regular().tolist() == [2] * 20


@pytest.mark.parametrize(
    ("header", "row", "currency"),
    [
        ("time_utc,SpotPriceSEK", "{t},{v}00", "SEK"),
        ("TIME_UTC,SPOTPRICENOK", "{t},{v}00", "NOK"),
        ("Elspot Prices in DKK/MWh,\ntime_utc,price", "{t},{v}00", "DKK"),
        ("time_utc,price\n,PLN/MWh", "{t},{v}00", "PLN"),
        ("time_utc,price,unit", "{t},{v}00,CZK / MWh", "CZK"),
        ("time_utc,Pris (kr/MWh)", "{t},{v}00", "kroner"),
        ("time_utc,Price (£/MWh)", "{t},{v}00", "GBP"),
        ("time_utc,Pris (øre/kWh)", "{t},{v}0", "kroner"),
    ],
)
@quiet
def test_a_foreign_currency_is_seen_wherever_it_stands(tmp_path, header, row, currency):
    file = write(tmp_path, at_three_times(header, row, step="h"))
    with pytest.raises(InputError, match=f"are in {currency}, not EUR"):
        read_prices(file)
    assert read_prices(file, exchange_rate=0.1).tolist() == pytest.approx([80, 90, 100])


def test_the_users_exchange_rate_beats_our_assumption_but_not_a_stated_euro(tmp_path):
    with pytest.warns(DataWarning, match="state no currency, and were converted at 0.5"):
        assert (
            read_prices(write(tmp_path, at_three_times("utc,price per MWh", "{t},{v}")), exchange_rate=0.5).iloc[0] == 4
        )
    with pytest.warns(DataWarning, match="exchange_rate is not used"):
        assert (
            read_prices(write(tmp_path, at_three_times("utc,price EUR/MWh", "{t},{v}")), exchange_rate=0.5).iloc[0] == 8
        )


def test_words_in_a_heading_are_no_currency(tmp_path):
    text = "Prices in Europe, to try at your own risk\n" + at_three_times("utc,price_per_mwh", "{t},{v}")
    with pytest.warns(DataWarning, match="taken to be in EUR"):
        assert read_prices(write(tmp_path, text)).iloc[0] == 8


def test_prices_by_area_in_nested_records(tmp_path):
    entries = [
        {
            "deliveryStart": f"2025-01-13T0{n}:00:00Z",
            "deliveryEnd": f"2025-01-13T0{n + 1}:00:00Z",
            "entryPerArea": {"SE3": 400 + n, "SE4": 500 + n},
        }
        for n in range(3)
    ]
    file = write(tmp_path, json.dumps({"market": "DayAhead", "currency": "SEK", "multiAreaEntries": entries}))
    with pytest.warns(DataWarning):
        same(read_prices(file, zone="SE_4", exchange_rate=0.1), series([50, 50.1, 50.2], "2025-01-13"))


def test_repeated_times_suggest_the_filter_that_tells_them_apart(tmp_path):
    file = write(tmp_path, at_three_times("time_utc,node,price_eur_mwh", "{t},West,3\n{t},East,{v}"))
    with pytest.raises(InputError, match="set prices.rows to node=West"):
        read_prices(file)
    with pytest.raises(InputError, match="no row has node = North .prices.rows.; choose from West, East"):
        read_prices(file, rows="node=North")


def test_a_workbook_with_two_series_asks_for_the_sheet(tmp_path):
    book = openpyxl.Workbook()
    for title, price in (("2022", 1), ("2023", 2)):
        sheet = book.create_sheet(title)
        sheet.append(["time_utc", "price_eur_mwh"])
        for time in pd.date_range(title, periods=3, freq="h"):
            sheet.append([time, price])
    book.save(saved := io.BytesIO())
    file = write(tmp_path, saved.getvalue())
    with pytest.raises(InputError, match="sheets 2022, 2023 all hold data; set prices.sheet"):
        read_prices(file)
    assert read_prices(file, sheet=2023).tolist() == [2] * 3


def test_parquet_keeps_the_clock_of_its_times(tmp_path):
    prices = local_day("2023-10-29", "Europe/Amsterdam")
    prices.rename_axis("delivery").to_frame("price_eur_mwh").to_parquet(tmp_path / "a")
    same(read_prices(tmp_path / "a"), prices.tz_convert("UTC"))


def test_what_the_system_leaves_in_a_folder_or_an_archive_is_skipped(tmp_path):
    text = at_three_times("time_utc,price_eur_mwh", "{t},{v}")
    litter = dict.fromkeys(["desktop.ini", "Thumbs.db", "~$x.xlsx", "Icon", ".DS_Store"], b"\xd0\xcf\x11\xe0\0")
    for name, content in {"x.csv": text, **litter}.items():
        write(tmp_path, content, name)
    assert read_prices(tmp_path).tolist() == [8, 9, 10]
    archive = zipped(**{"x.csv": text, "x.csv:Zone.Identifier": "[ZoneTransfer]", "Icon\r": "", **litter})
    assert read_prices(write(tmp_path, archive)).tolist() == [8, 9, 10]


def test_tennets_records_with_a_date_written_as_midnight(tmp_path):
    records = "".join(
        f"<Record><DATE>2022-03-19T00:00:00</DATE><PTU>{n + 1}</PTU><PERIOD_FROM>00:{15 * n:02}</PERIOD_FROM>"
        f"<TAKE_FROM_SYSTEM>{n}</TAKE_FROM_SYSTEM><FEED_INTO_SYSTEM>0</FEED_INTO_SYSTEM></Record>"
        for n in range(3)
    )
    found = read_any(write(tmp_path, f"<export>{records}</export>"), load_study()).regular()
    same(found, series([0, 1, 2], "2022-03-18 23:00", "15min"))


def test_inspect_reads_every_kind_of_kite_file(cli, tmp_path):
    table = write(tmp_path, "v [m/s];P [kW]\n4;0\n8;60,5\n12;100\n20;100\n")
    found = json.loads(cli("inspect", table, "--json")[1])
    assert (found["kind"], found["columns"], found["peak_power_kw"]) == ("kite", ["v [m/s]", "P [kW]"], 100)
    assert "kite.smoothing_energy_kwh" in found["questions"][0]

    assert cli("kite", "thesis")[0] == 0
    written = [path for path in tmp_path.iterdir() if path.suffix == ".yml" or path.name == "curve.csv"]
    for path in written:
        status, out, _ = cli("inspect", path, "--json")
        assert status == 0 and json.loads(out)["peak_power_kw"] == pytest.approx(100, rel=1e-3)
    assert len(written) >= 2

    status, _, message = cli("inspect", write(tmp_path, "wind speed,power\n4,0\n8,60\n"))
    assert status == 2 and "one column titled wind_speed_m_s, with the unit" in message
