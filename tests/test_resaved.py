"""A file that is saved again in another way gives the same values, or a refusal; never other values."""

import re

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.inputs.kite_table import read_kite_table
from tests.helpers import read_any
from tests.test_readers import write

# Two days, so that day and month can be told apart, with values that have decimals and thousands.
TIMES = pd.date_range("2023-02-03 20:00", periods=30, freq="h")
WAVE = np.sin(np.arange(30) / 4)
TABLES = {
    "prices": {"SpotPriceDKK": 1234.5 + 900 * WAVE},
    "wind": {"Spd100mN": 8 + WAVE, "Spd100mNMax": 13 + WAVE, "Spd100mNSD": 1.5, "Dir98m (°)": 200.5},
    "sunlight": {"GHI [kW/m²]": 0.4 + 0.3 * WAVE, "Temperature [°F]": 41 + WAVE},
    "temperature": {"GHI [kW/m²]": 0.4 + 0.3 * WAVE, "Temperature [°F]": 41 + WAVE},
    "load": {"Load [MW]": 1234.5 + 900 * WAVE},
    "generation": {"Generation [kWh]": 1234.5 + 900 * WAVE},
    "imbalance": {"Shortage [€/MWh]": 1234.5 * WAVE, "Surplus [€/MWh]": 34.5 * WAVE},
    "activation": {"up_mw": 20 + WAVE, "down_mw": 30 + WAVE},
    "fcr": {"FCR price [€/MW/h]": 20 + WAVE},
    "afrr": {"aFRR up [€/MW/h]": 20 + WAVE, "aFRR down [€/MW/h]": 10 + WAVE},
    "frequency": {"Frequency [Hz]": 50 + 0.05 * WAVE},
}
KITE = pd.DataFrame({"v [m/s]": [4.5, 8.25, 12.0], "P [W]": [0.0, 60500.5, 100000.0], "Cycle time [s]": 60.5})
DATES = [
    "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%m-%y %H:%M", "%d %b %Y %H:%M",
    "%b %d, %Y %H:%M", "%Y%m%d%H%M", "%Y/%m/%d %H:%M:%S.000", "%A, %d %B %Y %H:%M",
]  # fmt: skip
#: How to write a table, and then what to do to its text.
WAYS = {
    "semicolons and decimal commas": ({"sep": ";", "decimal": ","}, str.encode),
    "semicolons and decimal points": ({"sep": ";"}, str.encode),
    "tabs": ({"sep": "\t"}, str.encode),
    "bars": ({"sep": "|"}, str.encode),
    "quoted decimal commas": ({"decimal": ","}, str.encode),
    "all quoted": ({"quoting": 1}, str.encode),
    "thousands": ({"sep": ";", "float_format": "{:,.2f}".format}, str.encode),
    "exponents": ({"float_format": "%.8E"}, str.encode),
    "UTF-8 with a mark": ({}, lambda text: text.encode("utf-8-sig")),
    "UTF-16": ({"sep": "\t"}, lambda text: text.encode("utf-16")),
    "Windows": ({}, lambda text: text.replace("\n", "\r\n").encode("cp1252")),
    "old Mac line ends": ({}, lambda text: text.replace("\n", "\r").encode()),
    "upper case": ({}, lambda text: text.upper().encode()),
    "lower case": ({}, lambda text: text.lower().encode()),
    "spaces after commas": ({}, lambda text: text.replace(",", ", ").encode()),
    "empty columns": ({}, lambda text: text.replace("\n", ",,\n").encode()),
    "a title and a note": ({}, lambda text: f"Export, site 7\n\n{text}\nSource: a meter\n".encode()),
    "a hint for the spreadsheet": ({"sep": ";"}, lambda text: f"sep=;\n{text}".encode()),
    "a true minus": ({}, lambda text: re.sub(",-", ",\N{MINUS SIGN}", text).encode()),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_series_is_the_same_however_it_is_saved(tmp_path, kind):
    table = pd.DataFrame(TABLES[kind], TIMES.rename("HourUTC")).round(2)
    study = load_study(None, {"prices.exchange_rate": 0.134})

    def read(content):
        reading = read_any(write(tmp_path, content), study, kind)
        return reading.frame(), reading.unit, reading.summary().get("currency")

    expected, *about = read(table.to_csv(lineterminator="\n"))
    contents = {name: edit(table.to_csv(lineterminator="\n", **how)) for name, (how, edit) in WAYS.items()}
    contents |= {spelling: table.to_csv(date_format=spelling) for spelling in DATES}
    contents["newest first"] = table[::-1].to_csv()
    contents["columns reversed"] = table.reset_index().iloc[:, ::-1].to_csv(index=False)
    for name, content in contents.items():
        found, *found_about = read(content)
        pd.testing.assert_frame_equal(found, expected, obj=name)
        assert found_about == about, name


def test_a_kite_table_is_the_same_however_it_is_saved(tmp_path):
    expected = pd.DataFrame({"wind_speed_m_s": [4.5, 8.25, 12], "power_kw": [0, 60.5005, 100], "cycle_time_s": 60.5})
    for name, (how, edit) in WAYS.items():
        file = write(tmp_path, edit(KITE.to_csv(index=False, lineterminator="\n", **how)))
        if name == "a title and a note":  # without times, nothing tells a note from a row with a mistake
            with pytest.raises(InputError, match="'Source: a meter' is not a number"):
                read_kite_table(file)
        else:
            pd.testing.assert_frame_equal(read_kite_table(file), expected, obj=name)
