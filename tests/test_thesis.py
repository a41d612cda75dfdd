"""Zweers (2024): the published method against his tables and stored hourly results, and the corrected one."""

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, explore, read_prices
from awehps.dispatch import relative_deviation
from awehps.inputs.sample import SAMPLE_PRICES
from awehps.inputs.services.thesis import at_hand
from awehps.study import StudyResults
from awehps.study.evaluator import Evaluator
from awehps.study.published import DEPARTURES, PUBLISHED
from tests.helpers import series, with_files

# From an independent implementation of the published model, with the unit of the last digit.
TARGETS = {
    "aep_mwh": ([491.694, 491.694, 0, 491.694], 1e-3),
    "discharged_mwh": ([0, 0, 26.522, 17.476], 1e-3),
    "trading_revenue_eur": ([0, 0, 369.04, 260.57], 0.01),
    "replacements_per_year": ([0.11229, 0.1, 0.1, 0.10105], 1e-5),
    "capex_eur": ([494_913, 457_200, 18_200, 457_200], 1),
    "opex_eur_per_year": ([18_478, 14_020, 1820, 14_039], 1),
    "lcoe_eur_per_mwh": ([148.47, 130.95, 144.22, 126.50], 0.01),
    "lpoe_eur_per_mwh": ([1.69, 19.21, -130.31, 19.02], 0.01),
    "npv_eur": ([7548, 85_729, -31_370, 87_921], 1),
    "irr": ([0.10198, 0.12375, np.nan, 0.12434], 1e-5),
    "payback_years": ([9, 8, np.nan, 8], 0),
}


@pytest.fixture(scope="module")
def published(reference):
    return explore.thesis_results()


@pytest.mark.parametrize("column", TARGETS)
def test_published_figures(published, column):
    expected, digit = TARGETS[column]
    assert published.table[column].tolist() == pytest.approx(expected, abs=digit, nan_ok=True)


def test_the_authors_hourly_series(published, reference):
    hybrid = published["hybrid"]
    output = hybrid.curve(published.inputs.wind)
    series = {
        "kite_power_kw": output.power_kw,
        "smoothing_power_kw": output.smoothing_power_kw,
        "smoothing_reserve_kwh": output.smoothing_energy_kwh,
        "smoothing_cycled_kwh": output.cycled_kw,
    }
    for prefix, name in (("s3", "arbitrage"), ("s4", "hybrid")):
        schedule = published[name].schedule
        series |= {
            f"{prefix}_stored_kwh": schedule.stored_kwh[:-1],
            f"{prefix}_battery_kw": schedule.charge_kw - schedule.discharge_kw,
        }
    author = pd.read_csv(reference / "thesis/author_hourly_results.csv", index_col="row")
    pd.testing.assert_frame_equal(pd.DataFrame(series, author.index), author, check_dtype=False, atol=1e-3, rtol=0)


def test_the_printed_irr_by_battery_price(published):
    prices = explore.thesis_battery_prices(published).to_numpy()
    assert prices[:, 1::2] == pytest.approx(prices[:, ::2], abs=1e-4)


def test_the_printed_tables_agree_but_for_the_battery_alone_and_two_running_costs(published):
    figures = explore.thesis_tables(published)
    expected = (figures.index == "4.7") | (figures["figure"].str.contains("OpEx") & (figures.index != "4.5"))
    assert (~figures["agrees"]).tolist() == expected.tolist()


def test_the_best_window_is_four_hours(published):
    irr = {
        hours: published.varied({"dispatch.window_hours": hours}).table.loc["hybrid", "irr"] for hours in range(1, 13)
    }
    assert max(irr, key=irr.get) == 4
    assert relative_deviation(published.inputs.price) == pytest.approx(0.274, abs=5e-4)


def test_the_corrected_method(published):
    table = published.varied({"method": "corrected"}).table
    assert 391 <= table.loc["battery", "aep_mwh"] <= 392
    assert table["irr"].tolist() == pytest.approx([0.061, 0.085, np.nan, 0.086], abs=5e-4, nan_ok=True)
    assert table["npv_eur"].max() < 0 and table.loc["hybrid", "irr"] > table.loc["battery", "irr"]
    last = explore.thesis_corrections(published).loc[DEPARTURES["wear"]]
    pd.testing.assert_frame_equal(last, table)


def test_each_correction_alone(published):
    def without(name):
        return StudyResults(published.study, Evaluator(departures=PUBLISHED - {name})).table

    before = published.table
    assert without("curve").loc["battery", "irr"] == pytest.approx(0.085, abs=5e-4)
    assert before["irr"].iloc[0] - without("lookup")["irr"].iloc[0] == pytest.approx(0.0023, abs=1e-4)
    assert (without("limits")["trading_revenue_eur"] - before["trading_revenue_eur"]).abs().max() < 3
    assert without("wear").loc["hybrid", "replacements_per_year"] == pytest.approx(0.1)


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
def test_the_bundled_prices_of_2019_are_the_thesiss(reference):
    theirs = read_prices(at_hand("prices"))
    assert np.array_equal(read_prices(SAMPLE_PRICES)[theirs.index], theirs)


@pytest.mark.parametrize(
    ("step", "settings", "message"),
    [
        ("15min", {}, "pairs hourly rows"),
        ("h", {"kite.cut_out_m_s": 18}, "thesis's kite only"),
        ("h", {"dispatch.window_hours": 2.5}, "whole dispatch.window_hours"),
        ("h", {"grid.export_limit_kw": 50}, "no grid limits"),
    ],
)
def test_the_published_method_refuses_what_it_does_not_define(tmp_path, step, settings, message):
    flat = series([8] * 96, step=step)
    with pytest.raises(InputError, match=message):
        _ = with_files(tmp_path, flat, flat, {"method": "published", **settings}).table


def test_offline_it_says_where_to_put_the_files(cli, monkeypatch):
    monkeypatch.delenv("AWEHPS_REFERENCE_DATA", raising=False)
    status, _, message = cli("report", "replication")
    assert status == 2
    assert all(word in message for word in ("NL_Wind.nc", "DAM_NL_2019.csv", "data/thesis", "THESIS_DIR"))
