"""ENTSO-E's documents: resolutions that change, what a reserve's price pays for, and damaged XML."""

import os
import random
import re
import tracemalloc
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from entsoe.mappings import Area

from awehps import DataWarning, InputError, load_study, read_prices
from awehps.inputs.entsoe_xml import MAX_DOCUMENT_STEPS
from awehps.inputs.read import Source, find_prices
from awehps.inputs.read_series import find_series
from awehps.inputs.reading import MAX_STEPS
from awehps.study import Study
from awehps.timeline import same_times
from tests.helpers import series
from tests.stand_ins import NO_DATA, balancing_document, price_document


@pytest.fixture
def read(tmp_path):
    def reading(kind, text, zone=None, **options):
        path = tmp_path / "reply.xml"
        path.write_text(text, "utf-8")
        if kind == "prices":
            return find_prices(Source(path), Study().prices, zone)
        study = load_study(None, {f"series.{kind}": options}) if options else Study()
        return find_series(kind, Source(path), getattr(study.series, kind), zone)

    return reading


def fcr(area, *parts):
    return balancing_document("A81", parts, process="A52", area=Area[area].code)


def codes(reading):
    return {note.code for note in reading.remarks.notes}


def test_a_day_of_quarter_hours_between_hourly_days(tmp_path):
    days = [
        series(np.arange(24), "2024-10-05 22:00"),
        series(100 + np.arange(96), "2024-10-06 22:00", "15min"),
        series(50 + np.arange(24), "2024-10-07 22:00"),
    ]
    path = tmp_path / "reply.xml"
    path.write_text(price_document(days), "utf-8")
    with pytest.warns(DataWarning, match="longer than its step of 15 minutes"):
        prices = read_prices(path)
    assert same_times(prices.index, pd.date_range("2024-10-05 22:00Z", periods=3 * 96, freq="15min", unit="us"))
    assert prices.tolist() == [*days[0].repeat(4), *days[1], *days[2].repeat(4)]


@pytest.mark.parametrize("kind", ["prices", "imbalance", "load"])
def test_each_point_holds_for_its_own_resolution_however_often_that_changes_and_a_hole_stays_one(read, kind):
    rng = np.random.default_rng(7)
    periods = []
    expected = []
    for day in pd.date_range("2024-12-20", periods=20, freq="D"):
        minutes = rng.choice([15, 30, 60])
        values = rng.integers(40, 44, 1440 // minutes)
        if day.day == 25:
            expected += [np.nan] * 96
        else:
            periods.append(series(values, day, f"{minutes}min"))
            expected += values.repeat(minutes // 15).tolist()
    if kind == "prices":
        text = price_document(periods)
    else:
        text = balancing_document("A85" if kind == "imbalance" else "A65", [(period, "") for period in periods])
    np.testing.assert_array_equal(read(kind, text).regular(), expected)


def test_a_point_without_a_number_is_a_gap_and_not_a_repeat(read):
    text = price_document([series([31, 32, 32, 33, 33])]).replace("32.0", "")
    np.testing.assert_array_equal(read("prices", text).regular(), [31, np.nan, np.nan, 33, 33])


def test_a_resolution_of_a_day_follows_the_clock_and_one_of_a_month_is_not_taken_for_a_minute(read):
    text = fcr("NL", (series([1, 2, 3], "2025-03-28 23:00", "12h"), "A03"))
    text = text.replace("2025-03-30T11:00Z", "2025-03-31T22:00Z")
    assert read("fcr", text.replace("PT720M", "P1D")).regular().tolist() == [4] * 24 + [8] * 23 + [12] * 24
    with pytest.raises(InputError, match="resolution 'P1M'"):
        read("fcr", text.replace("PT720M", "P1M"))


@pytest.mark.parametrize("options", [{}, {"price_per": "block"}, {"price_per": "quarter_hour"}])
def test_a_real_day_of_fcr_pays_what_the_auction_published(reference, read, options):
    text = (reference / "balancing/entsoe_api_fcr_contracted_NL_2025-03-30.xml").read_text("utf-8")
    reading = read("fcr", text, **options)
    # 347.47 EUR/MW at regelleistung.net. Each of the 92 quarter-hours is rounded to the cent here.
    assert reading.regular().sum() == pytest.approx(347.47, abs=0.46)
    assert ("idle-key" in codes(reading)) == (options.get("price_per") == "block")


@pytest.mark.parametrize("step", ["15min", "30min", "h"])
def test_a_reserve_price_is_per_settlement_period_whatever_the_resolution(read, step):
    def hourly(area, start):
        index = pd.date_range(start, periods=3, freq="h", tz="UTC")
        points = pd.Series(5.0, pd.date_range(index[0], index[-1], freq=step, inclusive="left"))
        return read("fcr", fcr(area, (points, "A03")), "NL").regular()[index[:2]].tolist()

    assert hourly("NL", "2024-12-31 22:00") == hourly("DE_TENNET", "2024-12-31 22:00") == [20, 20]
    assert hourly("FR", "2024-12-31 22:00") == [10, 20]
    assert hourly("SE_3", "2022-01-01") == [5, 5]


def test_a_settlement_period_that_is_not_known_is_a_question_and_a_stated_one_wins(read):
    prices = (series([5, 6], "2025-04-05 22:00"), "A03")
    with pytest.raises(InputError, match="not known for 2025-04-05.*series.fcr.price_per"):
        read("fcr", fcr("SE_1", prices)).regular()
    assert read("fcr", fcr("SE_1", prices), price_per="hour").regular().tolist() == [5, 6]
    overruled = read("fcr", fcr("NL", prices), price_per="hour")
    assert overruled.regular().tolist() == [5, 6] and "here of 15 minutes" in overruled.remarks.notes[0]


def test_two_auctions_are_weighted_by_their_volumes(read):
    # SE1 on 6 April 2025, as entsoe-py's issue 397 reports it: 23 MW at 10 EUR and 84 MW at 18 EUR.
    first = (series([18, 18], "2025-04-05 22:00"), "A03", 84)
    second = (series([10], "2025-04-05 22:00"), "A03", 23)
    one_way = (series([3, 3], "2025-04-05 22:00"), "A01", 500)
    reading = read("fcr", fcr("SE_1", first, second, one_way, second), price_per="hour")
    assert reading.regular().tolist() == pytest.approx([(18 * 84 + 10 * 23) / 107, 18])
    assert "several-auctions" in codes(reading) and any("FCR-D" in note for note in reading.remarks.notes)

    without_volumes = fcr("SE_1", first[:2], second[:2])
    with pytest.raises(InputError, match="several auctions.*no volumes.*series.fcr.duplicates"):
        read("fcr", without_volumes, price_per="hour")
    assert read("fcr", without_volumes, price_per="hour", duplicates="mean").regular().tolist() == [14, 18]
    with pytest.raises(InputError, match="only one-way FCR"):
        read("fcr", fcr("SE_1", one_way))


def test_a_small_document_cannot_fill_the_memory(read):
    one = price_document([series([1, 1], "2020-01-01", "15min")]).replace("2020-01-01T00:30Z", "2022-07-01T00:00Z")
    text = re.sub("<TimeSeries>.*</TimeSeries>", lambda found: found[0] * 2000, one)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"limit of {MAX_DOCUMENT_STEPS:,} steps"):
            read("prices", text)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 50e6


HOURS = series([5, 5, 7, 9], "2024-10-27 00:00")
QUARTERS = series([1, 2, 2, 3], "2024-10-27 04:00", "15min")
SOUND = {
    "prices": price_document([HOURS, QUARTERS]),
    "imbalance": balancing_document("A85", [(HOURS, "A05"), (HOURS, "A04"), (QUARTERS, "")]),
    "load": balancing_document("A65", [(HOURS, ""), (QUARTERS, "")]),
    "fcr": fcr("NL", (HOURS, "A03", 10), (HOURS + 1, "A03", 20), (QUARTERS, "A03", 5)),
    "afrr": balancing_document("A81", [(HOURS, "A01", 9), (QUARTERS, "A02", 9)], process="A51", area=Area.FR.code),
}
NUMBERS = ["0", "-1", "3", "1e308", "-1e308", "1e999", "nan", "2.5e-242", "1,5", "9" * 30, "9" * 5000, "٣"]
TIMES = [f"{day}T{time}" for day in ("0001-01-01", "1940-01-01", "2024-10-27", "2027-03-28", "2200-12-31", "9999-12-31")
         for time in ("00:00Z", "01:00", "00:07+23:59", "23:59:59.5Z")]  # fmt: skip
RESOLUTIONS = ["PT0M", "PT1M", "PT7M", "PT1S", "PT2H", "PT4H", "P1D", "P7D", "P1W", "P1M", "P1Y", "P", "PT99999M"]
WORDS = ["", " ", "A01", "A02", "A03", "A04", "A44", "PLN", "&amp;", "&e;", "&#0;", "<a/>", "<![CDATA[1]]>", "<a>" * 30]


def damaged(text, rng):
    """Mostly keep the XML well-formed, so that the damage reaches what interprets it."""
    how = rng.random()
    leaves = list(re.finditer(r"<([\w.]+)>([^<]*)</\1>", text))
    elements = list(re.finditer(r"(?=(<([\w.]+)>.*?</\2>))", text))
    if how < 0.6 and leaves:
        leaf = rng.choice(leaves)
        fitting = {"start": TIMES, "end": TIMES, "resolution": RESOLUTIONS}.get(leaf[1], NUMBERS)
        return text[: leaf.start(2)] + rng.choice(rng.choice([fitting, fitting, WORDS])) + text[leaf.end(2) :]
    if how < 0.9 and elements:
        start, end = rng.choice(elements).span(1)
        other = rng.choice(elements)[1]
        return text[:start] + rng.choice(["", text[start:end] * 2, other]) + text[end:]
    at = rng.randrange(len(text) + 1)
    entities = '<!DOCTYPE a [<!ENTITY e "&f;&f;"><!ENTITY f "f">]>'
    declared = '<?xml version="1.0" encoding="no-such"?>'
    return rng.choice(
        [text[:at], text[:at] + rng.choice("<>&\0é") + text[at:], entities + text, declared + text, NO_DATA]
    )


@pytest.mark.parametrize("kind", SOUND)
def test_damaged_documents_give_a_result_or_an_input_error(read, kind):
    """``AWEHPS_FUZZ_CASES`` asks for a longer run."""
    cases = int(os.environ.get("AWEHPS_FUZZ_CASES", 80))
    results = 0
    for case in range(cases):
        rng = random.Random(f"{kind} {case}")
        text = SOUND[kind]
        for _ in range(rng.choice([1, 1, 2, 4])):
            text = damaged(text, rng)
        with suppress(InputError):
            reading = read(kind, text)
            reading.summary()
            frame = reading.frame()
            assert frame.index.is_monotonic_increasing and frame.index.is_unique, case
            assert len(frame) <= MAX_STEPS + 1 and not np.isinf(frame.to_numpy()).any(), case
            results += 1
    assert 0.1 < results / cases < 0.9
