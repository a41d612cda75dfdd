"""Each layout in a few lines of our own, and the same series saved in many ways."""

import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from awehps import DataWarning, InputError, read_prices, read_wind
from awehps.inputs import unpack
from tests.helpers import series
from tests.stand_ins import price_document

quiet = pytest.mark.filterwarnings("ignore::awehps.DataWarning")
# Three hours around the autumn clock change: 02:00 CEST, 02:00 CET and 03:00 CET.
AUTUMN = series([1.5, -2.25, 1030], "2023-10-29 00:00")
OLD = (
    '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NL"\n"29.10.2023 02:00 - 29.10.2023 '
    '03:00","1.5","EUR"\n'
    '"29.10.2023 02:00 - 29.10.2023 03:00","-2.25","EUR"\n"29.10.2023 03:00 - 29.10.2023 04:00","1030","EUR"\n'
)
PRICE_LAYOUTS = {
    "old export": OLD,
    "old export, requoted": "".join(
        '"' + line.replace('"', "", 2).replace('"', '""') + '"\n' for line in OLD.splitlines()
    ),
    "old export, UTC": "MTU (UTC),Day-ahead Price [EUR/MWh]\n29.10.2023 00:00 - 29.10.2023 01:00,1.5\n"
    "29.10.2023 01:00 - 29.10.2023 02:00,-2.25\n29.10.2023 02:00 - 29.10.2023 03:00,1030\n",
    "new export, two auctions": "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)\n"
    "29/10/2023 02:00:00 (CET) - 29/10/2023 03:00:00,BZN|NL,Sequence Sequence 1,-2.25,7\n"
    "29/10/2023 02:00:00 (CEST) - 29/10/2023 02:00:00 (CET),BZN|NL,Sequence Sequence 2,9,7\n"
    "29/10/2023 02:00:00 (CEST) - 29/10/2023 02:00:00 (CET),BZN|NL,Sequence Sequence 1,1.5,7\n"
    "29/10/2023 03:00:00 - 29/10/2023 04:00:00,BZN|NL,Sequence Sequence 1,1030,7\n",
    "extract": "DateTime\tResolutionCode\tMapCode\tPrice\tCurrency\tUpdateTime\n"
    + "".join(
        f"2023-10-29 0{h}:00:00.000\tPT60M\t{zone}\t{p}\t{money}\t2023-10-28 10:00:00.000\n"
        for h, zone, p, money in [
            (2, "NL", 1030, "EUR"),
            (0, "GB", 9, "GBP"),
            (0, "NL", 1.5, "EUR"),
            (1, "NL", -2.25, "EUR"),
        ]
    ),
    "entsoe-py": ",0\n2023-10-29 02:00:00+02:00,1.5\n2023-10-29 02:00:00+01:00,-2.25\n2023-10-29 03:00:00+01:00,1030\n",
    "SMARD": (
        "Datum von;Datum bis;Belgien [€/MWh] Original;Niederlande [€/MWh] Original\n29.10.2023 02:00;29.10.2023 "
        "03:00;-;1,50\n"
        "29.10.2023 02:00;29.10.2023 03:00;-;-2,25\n29.10.2023 03:00;29.10.2023 04:00;1,00;1.030,00\n"
    ),
    "SMARD in English": "Start date;End date;Belgium [€/MWh] Original;Netherlands [€/MWh] Original\n"
    "Oct 29, 2023 2:00 AM;Oct 29, 2023 3:00 AM;1;1.50\nOct 29, 2023 2:00 AM;Oct 29, 2023 3:00 AM;1;-2.25\n"
    "Oct 29, 2023 3:00 AM;Oct 29, 2023 4:00 AM;1;1,030.00\n",
    "Energy-Charts": (
        '"A licence, in a sentence"\nDate (GMT+1),Nuclear,Day Ahead Auction (NL)\n,Power (MW),Price (EUR/MWh)\n'
        "2023-10-29T02:00+02:00,4,1.5\n2023-10-29T02:00+01:00,4,-2.25\n2023-10-29T03:00+01:00,4,1030\n"
    ),
    "Energy-Charts API": json.dumps(
        {"unix_seconds": [1698537600, 1698541200, 1698544800], "price": [1.5, -2.25, 1030], "unit": "EUR / MWh"}
    ),
    "Ember": (
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)\nBelgium,BEL,2023-10-29 "
        "00:00:00,2023-10-29 02:00:00,9\n"
        "Netherlands,NLD,2023-10-29 00:00:00,2023-10-29 02:00:00,1.5\nNetherlands,NLD,29/10/2023 01:00,29/10/2023 "
        "02:00,-2.25\n"
        "Netherlands,NLD,29/10/2023 02:00,29/10/2023 03:00,1030\n"
    ),
    "API": price_document([AUTUMN]),
    "date and time apart": (
        "Date;Time;Price [ct/kWh]\n# a "
        "remark\n29-10-2023;00:00;0,15\n29-10-2023;01:00;-0,225\n29-10-2023;02:00;103\nTotal;;1\n"
    ).replace("Date;", "Date (UTC);"),
    "interval ends, newest first": (
        "End time UTC,Spot EUR/kWh\n29 Oct 2023 03:00,1.03\n29 Oct 2023 02:00,-0.00225\n29 Oct 2023 01:00,0.0015\n"
    ),
    "Unix seconds": "timestamp,price_eur_per_mwh\n1698537600,1.5\n1698541200,-2.25\n1698544800,1030\n",
}


def write(tmp_path, content, name="file.dat"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def same(found, expected):
    pd.testing.assert_series_equal(found, expected, check_names=False, check_freq=False, check_index_type=False)


SAVED = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "gzip in zip": lambda text: zipped(inner=gzip.compress(text.encode())),
}
EDITED = {
    "upper case": str.upper,
    "lower case": str.lower,
    "empty rows": lambda text: text.replace("\n", "\n\n"),
    "a title": "My prices, 2023\n".__add__,
}


@quiet
@pytest.mark.parametrize("layout", PRICE_LAYOUTS)
def test_price_layouts_however_they_are_saved(tmp_path, layout):
    text = PRICE_LAYOUTS[layout]
    for save in SAVED.values():
        same(read_prices(write(tmp_path, save(text)), zone="NL"), AUTUMN)
    for edit in () if "API" in layout else EDITED.values():
        same(read_prices(write(tmp_path, edit(text)), zone="NL"), AUTUMN)


def test_the_old_export_as_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    rows = [
        ["Day-ahead Prices"],
        ["28.10.2023 00:00 - 30.10.2023 00:00 - CET/CEST"],
        [],
        ["MTU", "BZN|NL"],
        ["", "Day-ahead Price"],
    ]
    for row in [
        *rows,
        ["", "[EUR/MWh]"],
        ["23:00 - 00:00", "5.00"],
        [],
        ["29.10.2023"],
        ["00:00 - 01:00", 6],
        ["01:00 - 02:00", "7.5"],
    ]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    same(read_prices(tmp_path / "a.xlsx"), series([5, 6, 7.5], "2023-10-28 21:00"))


@quiet
def test_a_folder_of_files_that_changes_to_quarter_hours(tmp_path):
    write(tmp_path, price_document([series([1, 2, 3, 4], "2025-09-30 18:00")]), "a")
    write(tmp_path, price_document([series([5, 5, 6, 6], "2025-09-30 22:00", "15min")]), "b")
    same(read_prices(tmp_path), series([*np.repeat([1, 2, 3, 4], 4), 5, 5, 6, 6], "2025-09-30 18:00", "15min"))


def rows(*lines, title="time (UTC),price_eur_per_mwh"):
    return "\n".join([title, *lines])


HOURS = ("2023-01-01 00:00", "2023-01-01 01:00", "2023-01-01 02:00")
SPRING = [f"2023-03-26 0{hour}:00,{hour}" for hour in range(5)]


@pytest.mark.parametrize(
    ("content", "message", "cure", "values"),
    [
        (
            rows(f"{HOURS[0]},1", f"{HOURS[1]},2", title="time,price_eur_per_mwh"),
            "prices.timezone",
            {"timezone": "UTC"},
            [1, 2],
        ),
        (
            rows("01/02/2023 00:00,1", "01/02/2023 01:00,2"),
            "line 2.*prices.date_order",
            {"date_order": "day first"},
            [1, 2],
        ),
        (rows(f'{HOURS[0]},"1,234"', f"{HOURS[1]},2"), "line 2.*prices.decimal", {"decimal": "point"}, [1234, 2]),
        (rows(f"{HOURS[0]},0.1", f"{HOURS[1]},0.2", title="utc,price"), "prices.unit", {"unit": "EUR/kWh"}, [100, 200]),
        (
            rows(f"{HOURS[0]},1,3", f"{HOURS[1]},2,4", title="utc,price a [EUR/MWh],price b [EUR/MWh]"),
            "prices.column",
            {"column": "price b"},
            [3, 4],
        ),
        (
            rows(f"{HOURS[0]},1", f"{HOURS[0]},3", f"{HOURS[1]},5"),
            "twice with different.*prices.duplicates",
            {"duplicates": "mean"},
            [2, 5],
        ),
        (
            rows(f"{HOURS[0]},4", f"{HOURS[1]},8", title="utc,Price [PLN/MWh]"),
            "PLN.*prices.exchange_rate",
            {"exchange_rate": 0.25},
            [1, 2],
        ),
        (
            rows(*SPRING, title="time (CET),price_eur_per_mwh"),
            "line 4.*02:00 has a value, but does not exist",
            {"timezone": "UTC+1"},
            range(5),
        ),
        (PRICE_LAYOUTS["extract"], "several zones .GB, NL.; set market.zone", {"zone": "NL"}, AUTUMN),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
@quiet
def test_what_cannot_be_known_is_asked_for(tmp_path, content, message, cure, values):
    with pytest.raises(InputError, match=message):
        read_prices(write(tmp_path, content))
    assert read_prices(tmp_path / "file.dat", **cure).tolist() == list(values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (b"\x89PNG\0\1\2\x81", "neither text nor"),
        (gzip.compress(OLD.encode())[:-9], "damaged archive"),
        (rows(f"{HOURS[0]},1", f"{HOURS[1]},two"), "line 3: 'two' is not a number"),
        (rows(f"{HOURS[0]},1.5", f'{HOURS[1]},"2,5"'), "line 3.*decimal mark"),
        (rows(f"{HOURS[0]},1,5", f"{HOURS[1]},2,5"), "3 cells under 2 titles"),
        (rows(f"{HOURS[0]},1", f"{HOURS[1]},inf"), "'inf' is not a number"),
        (rows(f"{HOURS[0]},1", f"{HOURS[1]},2", "2023-02-30 00:00,3"), "line 4.*not a date"),
        (rows("2023-01-0l 00:00,1", f"{HOURS[1]},2", f"{HOURS[2]},2"), "line 2.*not a date"),
        (rows(f"{HOURS[0]},1", "garbled", *(f"{hour},2" for hour in HOURS[1:])), "line 3: 'garbled' is not a date"),
        (rows(f"{HOURS[0]},1", f'{HOURS[1]},"2', f"{HOURS[2]},3"), "line 3: a quote is never closed"),
        (rows(*(f"{hour},1" for hour in HOURS), "2023-01-01 03:07,1"), "03:07:00 UTC is off the step"),
        (rows(*(f"2023-01-01,{hour},1" for hour in range(1, 9)), title="date,lot,price"), "no time of day"),
        (rows("2023-01-01,1", "2023-01-02,1"), "every 24 hours"),
        (rows(f"{HOURS[0]},1", f"{HOURS[1]},2", title="utc,load"), "no day-ahead prices"),
        (rows(f"{HOURS[0]}:00,1", f"{HOURS[0]}:01,1", "2099-01-01 00:00:00,1"), "exceeds the limit"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "file.dat">]><a>&b;</a>', "never expanded"),
        ("<a>" * 99, "nested deeper"),
        ('{"a":' * 99_999, "nested deeper"),
        (zipped(a=zipped(a=zipped(a=zipped(a=OLD)))), "nested deeper"),
        (price_document([AUTUMN], contract="A07"), "intraday"),
        (price_document([AUTUMN], sequence=2), "only a local second auction"),
        (rows(), "it has no rows of times or numbers;"),
        ("\n".join(["time", *HOURS]), "only one column"),
        (rows(f"{HOURS[0]},1", f"{HOURS[1]},1", "#REF!,2", f"{HOURS[2]},3"), "line 4: '#REF!' is not a date"),
        (OLD.replace('25","EUR', '25","Eur.'), "line 3: 'Eur.' is not a currency code"),
        (OLD.replace("BZN|NL", "BZN|BE"), "prices for BE, but market.zone is NL"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"file.dat.*{message}"):
        read_prices(write(tmp_path, content), zone="NL")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped(a=data)])
def test_the_limit_on_size_holds_through_archives(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(unpack, "MAX_BYTES", 2**20)
    monkeypatch.setattr(unpack.read_limited, "__defaults__", (2**20,))
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_prices(write(tmp_path, pack(b"0" * 2**21)))


def test_a_day_of_zeros_is_reported_and_a_few_are_not(tmp_path):
    read_prices(write(tmp_path, price_document([series([5, *[0] * 12, 5, *[0] * 23])])))
    with pytest.warns(DataWarning, match="from 2023-01-01 01:00 to 2023-01-02 00:00 UTC is exactly zero"):
        read_prices(write(tmp_path, price_document([series([5, *[0] * 24, 5])])))


def test_gaps_and_prices_in_the_lost_hour_are_reported(tmp_path):
    with pytest.warns(DataWarning, match="line 4.*does not exist"):
        assert read_prices(write(tmp_path, rows(*SPRING, title="MTU (CET/CEST),Price [EUR/MWh]"))).tolist() == [
            0,
            1,
            3,
            4,
        ]
    holed = write(tmp_path, rows(*SPRING[:2], *SPRING[3:]))
    with pytest.warns(DataWarning, match="1 gap.*prices.fill"):
        assert read_prices(holed).isna().tolist() == [False, False, True, False, False]
    with pytest.warns(DataWarning, match="filled by the rule 'previous'"):
        assert read_prices(holed, fill="previous").tolist() == [0, 1, 1, 3, 4]


@quiet
def test_days_that_a_spreadsheet_turned_round_are_put_back(tmp_path):
    index = pd.date_range("2023-01-01", "2023-12-31 18:00", freq="6h")
    lines = [
        f"{time:%m/%d/%Y %H:%M},{n}" if time.day <= 12 else f"{time:%d/%m/%Y %H:%M},{n}" for n, time in enumerate(index)
    ]
    assert read_prices(write(tmp_path, rows(*lines))).tolist() == list(range(len(index)))


WINDY = series([5, 10, 2.5], "2023-07-01")
WIND_LAYOUTS = {
    "ERA5 time series": "valid_time,u100,v100,u10,v10,latitude,longitude\n2023-07-01 00:00:00,3,-4,1,1,52.0,4.0\n"
    "2023-07-01 01:00:00,6,8,1,1,52.0,4.0\n2023-07-01 02:00:00,0,2.5,1,1,52.0,4.0\n",
    "Open-Meteo": "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.01,4.02,3,3600,Europe/Berlin\n\n"
    "time,wind_direction_100m (°),wind_speed_100m "
    "(km/h)\n2023-07-01T01:00,9,18\n2023-07-01T02:00,9,36\n2023-07-01T03:00,9,9\n",
    "Renewables.ninja": "# Renewables.ninja Wind (Point API) - 52.000, 4.000\ntime,local_time,electricity,wind_speed\n"
    "2023-07-01 00:00,2023-07-01 02:00,1,5\n2023-07-01 01:00,2023-07-01 03:00,1,10\n2023-07-01 02:00,2023-07-01 "
    "04:00,1,2.5\n",
    "a mast": (
        "Zeit (UTC+2);WS_80 [m/s];WS_100 [m/s];WS_100_std\n1.7.23 02:00;1;5;1\n1.7.23 03:00;1;10;1\n1.7.23 "
        "04:00;1;2,5;1\n"
    ),
}


@quiet
@pytest.mark.parametrize("layout", WIND_LAYOUTS)
def test_wind_layouts_however_they_are_saved(tmp_path, layout):
    text = WIND_LAYOUTS[layout]
    for content in [*(save(text) for save in SAVED.values()), *(edit(text) for edit in EDITED.values())]:
        same(read_wind(write(tmp_path, content), 52, 4), WINDY)


def grid(longitudes=(3.75, 4.0), time="time"):
    """Only the cell at 52 N and the last longitude has the wind of ``WINDY``."""
    u = np.ones((3, 2, len(longitudes)))
    u[:, 1, -1] = WINDY * 0.6
    axes = {time: WINDY.index.tz_localize(None), "latitude": [52.25, 52], "longitude": list(longitudes)}
    return xr.Dataset({"u100": (list(axes), u), "v100": (list(axes), -u * 4 / 3)}, axes)


def netcdf(data, tmp_path, **options):
    data.to_netcdf(tmp_path / "made.nc", **options)
    return (tmp_path / "made.nc").read_bytes()


@quiet
def test_netcdf_old_and_new(tmp_path):
    final, provisional = (
        grid().where(xr.DataArray([True, True, False], dims="time")),
        grid() * xr.DataArray([9, 9, 1], dims="time"),
    )
    files = [
        netcdf(grid(), tmp_path, format="NETCDF3_64BIT"),
        gzip.compress(
            netcdf(grid(time="valid_time").assign_coords(number=0, expver=("valid_time", ["0001"] * 3)), tmp_path)
        ),
        zipped(accum=netcdf(grid()[["u100"]].rename(u100="ssrd"), tmp_path), instant=netcdf(grid(), tmp_path)),
        zipped(u=netcdf(grid()[["u100"]], tmp_path), v=netcdf(grid()[["v100"]], tmp_path)),
        netcdf(xr.concat([provisional, final], pd.Index([5, 1], name="expver")), tmp_path),
    ]
    for content in files:
        same(read_wind(write(tmp_path, content), 52.05, 4.1), WINDY)
    assert read_wind(write(tmp_path, netcdf(grid((0, 359.75)), tmp_path)), 52, -0.2).attrs["longitude"] == -0.25
    with pytest.raises(InputError, match="damaged"):
        read_wind(write(tmp_path, files[0][:300]), 52, 4)


def test_grib(tmp_path):
    import eccodes

    with (tmp_path / "a.grib").open("wb") as file:
        for hour, speed in enumerate(WINDY):
            for parameter, share in ((228246, 0.6), (228247, 0.8)):
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
                corner = {
                    f"{axis}Of{end}GridPointInDegrees": at
                    for axis, at in (("latitude", 52), ("longitude", 4))
                    for end in ("First", "Last")
                }
                eccodes.codes_set_key_vals(
                    message,
                    {"paramId": parameter, "dataDate": 20230701, "dataTime": 100 * hour, "Ni": 1, "Nj": 1, **corner},
                )
                eccodes.codes_set_values(message, [speed * share])
                eccodes.codes_write(message, file)
    same(read_wind(tmp_path / "a.grib"), WINDY)


@pytest.mark.parametrize(
    ("title", "value", "arguments", "message"),
    [
        ("wind speed", 30, {}, "wind.unit"),
        ("wind speed [m/s]", -999, {}, "is no wind speed"),
        ("wind_speed_80m [m/s]", 5, {"height_m": 100}, "at 80 m, but wind.height_m is 100"),
        ("wind_speed_80m [m/s]", 5, {"shear": "measured"}, "needs two heights"),
        ("temperature", 5, {}, "no wind speed"),
    ],
)
def test_wind_refusals(tmp_path, title, value, arguments, message):
    with pytest.raises(InputError, match=message):
        read_wind(write(tmp_path, rows(*(f"{hour},{value}" for hour in HOURS), title=f"utc,{title}")), **arguments)


@pytest.mark.parametrize(
    ("title", "cure"), [("wind speed [m/s]", "wind.height_m"), ("wind_speed_10m [m/s]", "wind.shear")]
)
def test_a_study_asks_for_the_height(tmp_path, cli, title, cure):
    status, _, message = cli(
        "run", "--wind", write(tmp_path, rows(*(f"{hour},5" for hour in HOURS), title=f"utc,{title}"))
    )
    assert status == 2 and cure in message
