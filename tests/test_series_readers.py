"""Each balancing and site layout in a few lines of our own."""

import json

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study, read_prices
from tests.helpers import read_any, series
from tests.stand_ins import balancing_document
from tests.test_readers import EDITED, SAVED, write

NAN = np.nan
# Around the autumn clock change: 02:45 in summer time, then 02:00 and 02:15 in winter time.
START = pd.Timestamp("2023-10-29 00:45", tz="UTC")
SETTLED = {"shortage_eur_per_mwh": [80.5, -3, 1200], "surplus_eur_per_mwh": [80.5, -3, 20]}
REGULATED = SETTLED | {
    "regulation_state": [1, -1, 2],
    "up_price_eur_per_mwh": [80.5, NAN, 1200],
    "down_price_eur_per_mwh": [NAN, -3, 20],
}
VOLUMES = {"up_mw": [10, 0, 4], "down_mw": [0, 50, 2]}
LADDER = {"up_100_mw_eur_per_mwh": [90, 95, 99], "down_100_mw_eur_per_mwh": [-5, NAN, 7]}


def quarters(values):
    return series(values, START.tz_localize(None), "15min")


def tennet_json(points):
    clocks = (("02:45", 12), ("02:00", 13), ("02:15", 14))
    points = [
        {"timeInterval_start": f"2023-10-29T{time}", "isp": str(isp), **point}
        for (time, isp), point in zip(clocks, points, strict=True)
    ]
    return json.dumps({"Response": {"TimeSeries": [{"Period": {"Points": points}}]}})


def record(number, time, **fields):
    tags = "".join(f"<{tag}>{value}</{tag}>" for tag, value in fields.items())
    return f"<Record><DATE>10/29/2023</DATE><PTU>{number}</PTU><PERIOD_FROM>{time}</PERIOD_FROM>{tags}</Record>"


LAYOUTS = {
    "TenneT through pandas": (
        ",times,To regulate up,To regulate down,Consume,Feed,Regulation state\n0,2023-10-29 "
        "01:00:00,80.5,0.0,80.5,80.5,1\n"
        "1,2023-10-29 01:15:00,0.0,-3,-3,-3,-1\n2,2023-10-29 01:30:00,1200,20,1200,20,2\n",
        REGULATED,
    ),
    "TenneT in Dutch": (
        "datum,PTE,periode_van,periode_tm,opregelen,Afregelen,Afnemen,invoeden,regeltoestand\n"
        '29-10-2023,12,02:45,03:00,"80,5",,"80,5","80,5",1\n29-10-2023,13,02:00,02:15,,-3,-3,-3,-1\n'
        "29-10-2023,14,02:15,02:30,1200,20,1200,20,2\n",
        REGULATED,
    ),
    "TenneT with volumes": (
        "Date;PTE;period_from;upward;downward;take_from_system;feed_into_system;Regulation_state;"
        "downward_power_kWh_PTE;upward_power_kWh_PTE;upward_reserve_kWh_PTE\n10/29/2023;12;02:45;80.5;;80.5;80.5;1;0;2500;9\n"
        "10/29/2023;13;02:00;;-3;-3;-3;-1;-12500;0;9\n10/29/2023;14;02:15;1200;20;1200;20;2;-500;1000;9\n",
        REGULATED | VOLUMES,
    ),
    "TenneT, sorted by the wall clock": (
        "Timeinterval Start Loc;Timeinterval End Loc;Isp;Currency Unit Name;Price Dispatch Up;Price Dispatch Down;"
        "Price Shortage;Price Surplus;Regulation State\n2023-10-29T02:00;2023-10-29T02:15;13;EUR;;-3;-3;-3;-1\n"
        "2023-10-29T02:15;2023-10-29T02:30;14;EUR;1200;20;1200;20;2\n2023-10-29T02:45;2023-10-29T02:00;12;EUR;80.5;;80.5;80.5;1\n",
        REGULATED,
    ),
    "TenneT XML": (
        "<export><ImbalancePrice>"
        + record(12, "02:45", UPWARD_DISPATCH=80.5, TAKE_FROM_SYSTEM=80.5, FEED_INTO_SYSTEM=80.5, REGULATION_STATE=1)
        + record(13, "02:00", DOWNWARD_DISPATCH=-3, TAKE_FROM_SYSTEM=-3, FEED_INTO_SYSTEM=-3, REGULATION_STATE=-1)
        + record(
            14,
            "02:15",
            UPWARD_DISPATCH=1200,
            DOWNWARD_DISPATCH=20,
            TAKE_FROM_SYSTEM=1200,
            FEED_INTO_SYSTEM=20,
            REGULATION_STATE=2,
        )
        + "</ImbalancePrice></export>",
        REGULATED,
    ),
    "entsoe-py": (
        ",Long,Short,DA_price\n2023-10-29 02:45:00+02:00,80.5,80.5,7\n2023-10-29 02:00:00+01:00,-3,-3,7\n"
        "2023-10-29 02:15:00+01:00,20,1200,7\n",
        SETTLED,
    ),
    "imbalance XML": (
        balancing_document("A85", zip(map(quarters, SETTLED.values()), ("A05", "A04"), strict=True)),
        SETTLED,
    ),
    "balance delta JSON": (
        tennet_json(
            {"power_afrr_in": str(up), "power_afrr_out": str(down)} for up, down in zip(*VOLUMES.values(), strict=True)
        ),
        VOLUMES,
    ),
    "merit order JSON": (
        tennet_json(
            {"Thresholds": [{"capacity_threshold": "100", "price_up": up, "price_down": down}]}
            for up, down in (("90", "-5"), ("95", None), ("99", "7"))
        ),
        LADDER,
    ),
    "bid ladder": (
        "Date;PTE;period_from;Min100;pos100;posmax\n10/29/2023;12;02:45;-5;90;1\n10/29/2023;13;02:00;;95;1\n10/29/2023;14;02:15;7;99;1\n",
        LADDER,
    ),
    "frequency in Hz": (
        "Time (UTC),Frequency [Hz]\n2023-10-29 00:45,49.98\n2023-10-29 01:00,50.0\n2023-10-29 01:15,50.0315\n",
        {"deviation_mhz": [-20, 0, 31.5]},
    ),
    "total load": (
        "Time (UTC),Day-ahead Total Load Forecast [MW] - NL,Actual Total Load [MW] - NL\n29.10.2023 00:45 - "
        "29.10.2023 01:00,1,9100\n"
        "29.10.2023 01:00 - 29.10.2023 01:15,1,9000\n29.10.2023 01:15 - 29.10.2023 01:30,1,8950\n",
        {"load": [9100, 9000, 8950]},
    ),
    "load XML": (balancing_document("A65", [(quarters([9100, 9100, 8950]), "")]), {"load": [9100, 9100, 8950]}),
    "OpenSTEF": (
        "index,load,APX,windspeed_100m\n2023-10-29 00:45:00+00:00,3.5,40,9\n2023-10-29 01:00:00+00:00,-1.25,40,9\n"
        "2023-10-29 01:15:00+00:00,2,40,9\n",
        {"load": [3.5, -1.25, 2]},
    ),
    "substation": (
        ",datetime,windspeed_100m,total_substation,total_wind_part\n0,2023-10-29 00:45:00+00:00,9,3.5,-1\n"
        "1,2023-10-29 01:00:00+00:00,9,-1.25,-1\n2,2023-10-29 01:15:00+00:00,9,2,-1\n",
        {"load": [3.5, -1.25, 2]},
    ),
    "NED": (
        "time,Wind_production_MW,percentage\n2023-10-29 00:45:00+00:00,1800,0.4\n2023-10-29 "
        "01:00:00+00:00,1750.5,0.39\n"
        "2023-10-29 01:15:00+00:00,0,0\n",
        {"generation": [1800, 1750.5, 0]},
    ),
    "Renewables.ninja": (
        "time,local_time,electricity\n2023-10-29 00:45,2023-10-29 02:45,0\n2023-10-29 01:00,2023-10-29 02:00,0.25\n"
        "2023-10-29 01:15,2023-10-29 02:15,0.5\n",
        {"generation": [0, 0.25, 0.5]},
    ),
    "PVGIS": (
        "Latitude (decimal degrees):\t52.000\nSlope: 30 "
        "deg.\ntime,P,G(i),H_sun,T2m,WS10m,Int\n20231029:0045,0.0,0.0,0.0,3.4,1.4,0.0\n"
        "20231029:0100,12.5,20.0,2.0,3.4,1.4,0.0\n20231029:0115,40.0,55.0,4.0,3.4,1.4,0.0\n\nP: PV system power (W)\n",
        {"generation": [0, 12.5, 40]},
    ),
}
# The first block of 29 October has five hours. Its second tender, and the other country, must not count.
FCR = (
    "DATE_FROM,DATE_TO,PRODUCT_TYPE,TENDER_NUMBER,PRODUCTNAME,DE_SETTLEMENTCAPACITY_PRICE_[EUR/MW],NL_SETTLEMENTCAPACITY_PRICE_[EUR/MW]\n"
    "28/10/2023,28/10/2023,FCR,1,NEGPOS_00_24,24.000,240.000\n29/10/2023,29/10/2023,FCR,1,NEGPOS_00_04,5.000,100.000\n"
    "29/10/2023,29/10/2023,FCR,2,NEGPOS_00_04,-,999.000\n29/10/2023,29/10/2023,FCR,1,NEGPOS_04_08,4.000,120.000\n"
)
AFRR = (
    "DATE_FROM;DATE_TO;TYPE_OF_RESERVES;PRODUCT;GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/h];GERMANY_MARGINAL_CAPACITY_PRICE_[(EUR/MW)/h]\n"
    "01.02.2026;01.02.2026;aFRR;POS_00_04;2,5;9\n01.02.2026;01.02.2026;aFRR;POS_04_08;4;9\n"
    "01.02.2026;01.02.2026;aFRR;NEG_00_04;1;9\n01.02.2026;01.02.2026;aFRR;NEG_04_08;3;9\n"
)
DEVIATIONS = "2023-10-29 00:45:00,-18.5\n2023-10-29 00:45:10,4.0\n2023-10-29 00:45:20,31.5\n"


def read(tmp_path, content, settings=None, kind=None):
    return read_any(write(tmp_path, content), load_study(None, settings), kind)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_however_they_are_saved(tmp_path, layout):
    text, columns = LAYOUTS[layout]
    edits = () if "XML" in layout or "JSON" in layout else EDITED.values()
    for content in (SAVED["UTF-16"](text), SAVED["Windows"](text), *(edit(text) for edit in edits)):
        frame = read(tmp_path, content).frame()
        assert list(frame.index) == list(quarters([0] * 3).index) and set(frame) == set(columns)
        np.testing.assert_allclose(frame[list(columns)].T, list(columns.values()), atol=1e-9)


@pytest.mark.parametrize("layout", [name for name, (_, columns) in LAYOUTS.items() if columns.keys() & SETTLED.keys()])
def test_imbalance_prices_never_pass_for_day_ahead_prices(tmp_path, layout):
    with pytest.raises(InputError, match="not (day-ahead )?prices"):
        read_prices(write(tmp_path, LAYOUTS[layout][0]), timezone="UTC")


def test_only_the_day_ahead_column_beside_imbalance_prices_can_be_named(tmp_path):
    file = write(tmp_path, LAYOUTS["entsoe-py"][0].replace("DA_price", "DA EUR/MWh"))
    assert read_prices(file, column="DA EUR/MWh").tolist() == [7, 7, 7]
    with pytest.raises(InputError, match="imbalance prices, not day-ahead prices"):
        read_prices(file, column="Short")


def test_a_document_may_hold_several_series_of_one_category(tmp_path):
    shortage, surplus = map(quarters, SETTLED.values())

    def document(*later):
        return balancing_document("A85", [(shortage[:2], "A05"), (surplus, "A04"), *((part, "A05") for part in later)])

    for later in (shortage[2:], shortage[1:]):  # one after the other, and overlapping
        assert read(tmp_path, document(later)).frame().to_dict("list") == SETTLED
    revised = document(shortage[1:].add([7, 0]))
    with pytest.raises(InputError, match="appear twice.*01:00 UTC.*series.imbalance.duplicates"):
        read(tmp_path, revised).frame()
    frame = read(tmp_path, revised, {"series.imbalance.duplicates": "last"}).frame()
    assert frame.to_dict("list") == SETTLED | {"shortage_eur_per_mwh": [80.5, 4, 1200]}


def test_reserve_prices_become_prices_per_hour(tmp_path):
    reading = read(tmp_path, FCR)
    assert reading.regular().tolist() == [10] * 24 + [20] * 5 + [30] * 4
    assert reading.regular().index[0] == pd.Timestamp("2023-10-27 22:00", tz="UTC")
    assert (reading.summary()["n"], reading.summary()["mean"]) == (3, pytest.approx(460 / 3))
    assert set(read(tmp_path, FCR, {"market.zone": "DE_LU"}).regular()) == {1}
    frame = read(tmp_path, AFRR, {"market.zone": "DE_LU"}).frame()
    assert frame.T.to_numpy().tolist() == [[2.5] * 4 + [4] * 4, [1] * 4 + [3] * 4]


@pytest.mark.parametrize(
    ("per", "hourly"), [("hour", [100, 120]), ("quarter_hour", [400, 480]), ("block", [20, 30]), ("day", [4, 4.8])]
)
def test_the_time_that_a_reserve_price_pays_for_must_be_stated(tmp_path, per, hourly):
    own = "time,FCR price\n2023-10-29 00:00+02:00,100\n2023-10-29 04:00+01:00,120\n2023-10-29 08:00+01:00,120\n"
    blocks = [(series([100] * 5, "2023-10-28 22:00"), "A03"), (series([120] * 8, "2023-10-29 03:00"), "A03")]
    for content in (own, balancing_document("A81", blocks, process="A52")):
        with pytest.raises(InputError, match="series.fcr.price_per"):
            read(tmp_path, content).regular()
        assert (
            read(tmp_path, content, {"series.fcr.price_per": per}).regular().tolist()
            == [hourly[0]] * 5 + [hourly[1]] * 8
        )


def test_frequency_without_a_header_needs_its_clock(tmp_path):
    with pytest.raises(InputError, match="series.frequency.timezone"):
        read(tmp_path, DEVIATIONS).regular()
    assert read(tmp_path, DEVIATIONS, {"series.frequency.timezone": "UTC"}).regular().tolist() == [-18.5, 4, 31.5]


def two_rows(title, first=1, second=2):
    return f"time,{title}\n2023-01-01 00:00Z,{first}\n2023-01-01 00:15Z,{second}\n"


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        (two_rows("load"), "load", "set series.load.unit"),
        (two_rows("pressure"), "load", "set series.load.column"),
        (two_rows("load_kw,demand_kw", "1,1", "2,2"), "load", "could each be meant"),
        (two_rows("Short"), "imbalance", "not the price for the other side"),
        (two_rows("ImbalancePriceDKK"), "imbalance", "must be in EUR, but .* is in DKK"),
        (two_rows("Short,Long,Regulation state", "1,1,1", "2,2,5"), "imbalance", "line 3: 5 is not a regulation state"),
        (two_rows("frequency", 0.01, -0.02), "frequency", "add Hz or mHz to its title"),
        (two_rows("frequency mHz", 3, -50000), "frequency", "is no deviation from 50 Hz"),
        (LAYOUTS["TenneT in Dutch"][0].replace(",13,", ",40,"), "imbalance", "does not match the number in 'PTE'"),
        (LAYOUTS["PVGIS"][0].replace(",P,", ",Gd(i),"), "generation", "irradiance only"),
        (FCR.replace("NEGPOS_04_08", "morning"), "fcr", "line 5: 'morning' is not a product"),
        (FCR.replace("28/10", "29/10").replace("NEGPOS_00_24", "NEGPOS_02_24"), "fcr", "overlap"),
        (FCR, "afrr", "no afrr capacity prices"),
        (AFRR, "afrr", "not for NL; set market.zone"),
        (balancing_document("A85", [(quarters([1, 2]), "A05")], currency="PLN"), "imbalance", "in PLN"),
        ('{"Response": {"TimeSeries": 5}}', "activation", "malformed TenneT reply"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, kind, message):
    with pytest.raises(InputError, match=f"file.dat.*{message}"):
        read(tmp_path, content, kind=kind).regular()


def test_a_row_of_units_and_the_order_of_columns_change_nothing(tmp_path):
    text, columns = LAYOUTS["TenneT with volumes"]
    header, *rows = text.splitlines()
    units = ";-;;EUR/MWh;EUR/MWh;EUR/MWh;EUR/MWh;-;-;-;-"
    backwards = "\n".join(";".join(line.split(";")[::-1]) for line in (header, *rows))
    for content in ("\n".join([header, units, *rows]), backwards):
        np.testing.assert_allclose(read(tmp_path, content).frame()[list(columns)].T, list(columns.values()))


def test_other_columns_tell_thousands_from_decimals_or_else_the_user_does(tmp_path):
    text = LAYOUTS["TenneT with volumes"][0].replace(";2500;", ";2,500;").replace(";1000;", ";1,000;")
    assert read(tmp_path, text).frame()["up_mw"].tolist() == [10, 0, 4]
    alone = "time;Load [MW]\n2023-01-01 00:00Z;16.013\n2023-01-01 01:00Z;15.987\n"
    with pytest.raises(InputError, match="series.load.decimal"):
        read(tmp_path, alone)
    assert read(tmp_path, alone, {"series.load.decimal": "comma"}).regular().tolist() == [16013, 15987]


def test_auction_results_as_a_spreadsheet_saves_them(tmp_path):
    expected = read(tmp_path, AFRR, {"market.zone": "DE_LU"}).frame()
    for content in (AFRR.upper(), AFRR.replace("01.02.2026", "46054"), AFRR + "Total;;;;10,5;36\n"):
        assert read(tmp_path, content, {"market.zone": "DE_LU"}).frame().equals(expected)
    with pytest.raises(InputError, match="series.afrr.date_order"):
        read(tmp_path, AFRR.replace("01.02.2026", "2/1/2026"), {"market.zone": "DE_LU"})
    assert read(tmp_path, "# From a meter\n" + DEVIATIONS).summary()["n"] == 3


def test_a_ladder_with_units_in_its_titles(tmp_path):
    assert read(tmp_path, LAYOUTS["bid ladder"][0].replace("pos100", "pos100 [EUR/MWh]")).regular().tolist() == [
        90,
        95,
        99,
    ]
