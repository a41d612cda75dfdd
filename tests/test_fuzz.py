"""Damaged files give a result or an InputError, in bounded memory.

``AWEHPS_FUZZ_CASES`` sets the number of cases for each seed file, for a longer run than the default.
"""

import os
import random
import re
import tracemalloc
from contextlib import suppress

import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.inputs.kite_table import kite_table
from awehps.inputs.options import PriceOptions
from awehps.inputs.source import Content, Source
from awehps.inputs.stamps import parse_stamps
from awehps.inputs.unpack import Member
from awehps.study.inspection import read_source
from tests import test_layouts, test_readers, test_series_readers
from tests.helpers import series
from tests.stand_ins import balancing_document

CASES = int(os.environ.get("AWEHPS_FUZZ_CASES", "12"))
MEMORY_LIMIT_BYTES = 100 * 2**20
TOKENS = [
    *' \n\r",;\t#-:./TZ<>{}[]\0²٣İ', "", "x" * 3000,
    "0", "1", "24", "25", "60", "99", "-1", "9999", "1e308", "1e999", "-1e308", "nan", "inf", "null", "9" * 30, "1,234",
    "0001-01-01", "9999-12-31", "2200-12-31 23:59", "1900-01-01 00:00", "2023-03-26 02:30", "2023-10-29 02:30",
    "29.02.2023", "+99:99", "+14:00", "UTC+25", "(CEST)", "PT0M", "PT1S", "P1Y", "P9999D",
    "EUR", "hour", "period", "height", "unit",
]  # fmt: skip
SETTINGS = [
    {},
    {f"{section}.timezone": "Europe/Amsterdam" for section in ("wind", "prices", "pv")} | {"prices.exchange_rate": 0.1},
    {"wind.timezone": "UTC", "wind.shear": "measured", "prices.stamp": "end", "prices.duplicates": "mean"},
]
STUDIES = [load_study(None, settings) for settings in SETTINGS]


def _seeds():
    texts = {f"prices, {name}": text for name, text in test_readers.PRICE_LAYOUTS.items()}
    texts |= {f"wind, {name}": text for name, text in test_readers.WIND_LAYOUTS.items()}
    texts |= {f"wind, {name}": text for name, (text, _) in test_layouts.WIND_TABLES.items() if len(text) < 2000}
    texts |= {name: text for name, (text, _) in test_series_readers.LAYOUTS.items()}
    for name, (written, zone, minutes) in test_layouts.NUMBERED.items():
        texts[name] = written([test_layouts.local_day("2023-10-29", zone, minutes)])
    for name in test_layouts.MADE_UP:
        if not name.endswith((".nc", ".xlsx", ".parquet")):
            texts[name] = (test_layouts.FILES / name).read_text("utf-8")
    sun = pd.DataFrame({"ssrd": [0, 9e5, 2e6], "t2m": 280}, pd.date_range("2023", periods=3, freq="3h", tz="UTC"))
    return texts | {
        "reserves XML": balancing_document("A81", [(series([20, 20, 30]), "A03")], process="A52"),
        "fcr": test_series_readers.FCR,
        "afrr": test_series_readers.AFRR,
        "sun": sun.to_csv(),
        "kite": "v [m/s],P [kW]\n4,0\n8,50\n",
    }


SEEDS = _seeds()


def damaged(text, rng):
    """Change one to three words, characters or lines."""
    for _ in range(rng.randint(1, 3)):
        parts = rng.choice([re.split(r"([,;\t\n<>\"])", text), re.split(r"(\W)", text), text.splitlines(True)]) or [""]
        at, other = rng.randrange(len(parts)), rng.randrange(len(parts))
        change = rng.randrange(6)
        if change < 3:
            parts[at] = rng.choice(TOKENS) + parts[at] * (change == 0)
        elif change == 3:
            parts[at], parts[other] = parts[other], parts[at]
        elif change == 4:
            parts.insert(at, parts[other])
        else:
            del parts[at : rng.choice([at + 1, len(parts)])]
        text = "".join(parts)
    return text


def read_somehow(text, study):
    source = Source([], "fuzzed")
    source.contents.append(Content(Member("fuzzed", text.encode())))
    with suppress(InputError):
        kite_table(source.contents[0].table(PriceOptions()))
    with suppress(InputError):
        reading = read_source(source, study, None)
        reading.summary()
        reading.frame()


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file_gives_a_result_or_an_input_error(name):
    for case in range(CASES):
        rng = random.Random(f"{name} {case}")
        text = damaged(SEEDS[name], rng)
        try:
            read_somehow(text, rng.choice(STUDIES))
        except Exception as error:
            error.add_note(f"case {case}: {text[:1500]!r}")
            raise


def test_damaged_stamps_give_times_or_an_input_error():
    spellings = [
        "2023-10-29T02:00:00+01:00",
        "29.10.2023 02:00 - 29.10.2023 03:00",
        "Oct 29, 2023 2:00 AM",
        "202310290200",
    ]
    rng = random.Random(0)
    read = 0
    for _ in range(200 * CASES):
        cells = [damaged(rng.choice(spellings), rng), rng.choice(spellings)]
        with suppress(InputError):
            years = parse_stamps(cells, where=str, option="order").wall.astype("datetime64[Y]").astype(int) + 1970
            assert ((years >= 1900) & (years <= 2201)).all(), cells
            read += 1
    assert read > CASES


@pytest.mark.parametrize(
    "text",
    [
        "time_utc,price_eur_mwh\n"
        + "".join(f"1990-01-01 00:00:0{n},1\n" for n in range(5))
        + "2190-01-01 00:00:00,1\n",
        "time_utc," + "price," * 5000 + "\n2023-01-01 00:00" + ",1" * 5000,
        "time_utc,price_eur_mwh\n2023-01-01 00:00," + "1" * 100_000 + "x\n2023-01-01 01:00,1\n",
        "time_utc,ws" + " 1" * 50_000 + "\n2023-01-01 00:00,1\n2023-01-01 01:00,1\n",
        "time_utc,price_eur_mwh\n2023-01-01" + " " * 100_000 + "x,1\n2023-01-01 01:00,1\n",
        "[" + ",".join(f'{{"field{n}": 1}}' for n in range(20_000)) + "]",
        "<export>" + "".join(f"<Record><F{n}>1</F{n}></Record>" for n in range(20_000)) + "</export>",
    ],
    ids=["far apart", "wide", "long number", "long title", "long stamp", "JSON fields", "XML fields"],
)
def test_a_small_file_cannot_claim_much_memory(text):
    tracemalloc.start()
    try:
        read_somehow(text, STUDIES[0])
        assert tracemalloc.get_traced_memory()[1] < MEMORY_LIMIT_BYTES
    finally:
        tracemalloc.stop()
