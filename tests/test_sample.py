"""The bundled sample needs no option in any of its years, and says what it filled."""

import numpy as np
import pandas as pd
import pytest

from awehps import DataWarning, InputError, load_study
from awehps.applications import gather
from awehps.inputs import sample_data, sample_prices
from awehps.inputs.sample import SAMPLE_PRICES
from awehps.inputs.sample_sites import DEFAULT_SITE, SAMPLE_SITES
from awehps.study import load_inputs
from tests.helpers import save, series, year_of

#: The hour that data/sample/nl_day_ahead.csv.gz lacks, and the prices in the rows on either side of it.
GAP = pd.Timestamp("2024-12-30 23:00", tz="UTC")
BEFORE, AFTER = 36.47, 54.9


def fills(notes):
    return [note for note in notes if note.code == "gap-filled"]


def with_wind(folder, wind, settings=None):
    file = save(wind, folder / "wind.csv", "wind_speed_100m_m_s")
    return load_inputs(load_study(None, {"wind.file": file, **(settings or {})}), 100)


@pytest.mark.parametrize(
    ("settings", "expected"), [({}, (BEFORE + AFTER) / 2), ({"prices.fill": "previous"}, BEFORE)], ids=["ours", "own"]
)
def test_the_missing_hour_of_2024_is_filled_and_named_on_every_path(tmp_path, settings, expected):
    paired = load_inputs(load_study(None, {"prices.other_year": 2024, **settings}), 100)
    own_wind = with_wind(tmp_path, year_of([8], 2024), settings)
    load = save(series([5] * 72, "2024-12-29"), tmp_path / "load.csv", "load_kw")
    study = load_study(None, {"series.load.file": load, **settings})
    gathered = gather(study, load_inputs(study, 100), "load")
    assert paired.prices[GAP.replace(year=2023)] == pytest.approx(expected)
    assert own_wind.prices[GAP] == pytest.approx(expected)
    assert gathered.frame["price_eur_per_mwh"][GAP] == pytest.approx(expected)
    for notes in (paired.notes, own_wind.notes, gathered.notes):
        (note,) = fills(notes)
        assert "1 h from 2024-12-30 23:00 UTC" in note


@pytest.mark.parametrize(
    ("start", "hours", "settings"),
    [("2024-12-29", 47, {}), ("2024-12-31", 24, {}), ("2022-12-31", 72, {"prices.other_year": 2024})],
)
def test_no_fill_is_reported_where_the_missing_hour_is_not_used(tmp_path, start, hours, settings):
    assert not fills(with_wind(tmp_path, series([8] * hours, start), settings).notes)


def test_a_stricter_rule_of_the_user_refuses_the_missing_hour():
    settings = {"prices.other_year": 2024, "prices.fill": "linear", "prices.max_gap_hours": 0.5}
    with pytest.raises(InputError, match="1 gap.*prices.max_gap_hours"):
        load_inputs(load_study(None, settings), 100)


def test_the_first_year_serves_though_it_starts_an_hour_after_local_midnight(tmp_path):
    paired = load_inputs(load_study(None, {"prices.other_year": 2015}), 100)
    assert paired.price[:2].tolist() == [34.94, 32.19]
    local_days = series([5] * 72, "2014-12-31 23:00")
    assert with_wind(tmp_path, local_days).price[0] == 34.94
    study = load_study(None, {"series.load.file": save(local_days, tmp_path / "load.csv", "load_kw")})
    gathered = gather(study, load_inputs(study, 100), "load")
    assert gathered.inputs.price[0] == 34.94
    assert any("load (load.csv): 1 h lie outside" in note for note in gathered.notes)


def test_the_sample_is_the_default_studys_series_and_the_numbers_in_the_files():
    data = sample_data()
    pd.testing.assert_frame_equal(data, load_inputs(load_study(), 100).series, check_exact=True)
    assert np.array_equal(data["wind_speed_m_s"], pd.read_csv(SAMPLE_SITES[DEFAULT_SITE].path)["wind_speed_100m_m_s"])
    rows = pd.read_csv(SAMPLE_PRICES, index_col=0, parse_dates=True).tz_localize("UTC")["price_eur_per_mwh"]
    assert np.array_equal(data["price_eur_per_mwh"], rows["2023"])
    assert data.attrs == {"height_m": 100, "latitude": 52.7, "longitude": 4.29, "zone": "NL"}

    with pytest.warns(DataWarning, match="filled.*2024-12-30 23:00"):
        prices = sample_prices()
    assert len(prices) == 24 * (3650 + 3)
    assert np.array_equal(prices.drop(GAP), rows)
    assert prices[GAP] == pytest.approx((BEFORE + AFTER) / 2)


def test_changing_the_sample_does_not_change_the_next_one():
    first = sample_data()
    first.iloc[0] = 0.0
    assert sample_data().iloc[0].all()


def danish(start, settings=None):
    """Two days of the Danish sample."""
    study = load_study(None, {"series.imbalance.source": "sample", **(settings or {})})
    inputs = load_inputs(study, 100, data={"series.load.file": series([5] * 48, start)})
    return gather(study, inputs, "load", "imbalance", step_minutes=60)


def test_the_danish_sample_names_only_the_gaps_that_are_used_and_follows_a_users_rule():
    assert not fills(danish("2021-06-01").notes)
    assert fills(danish("2021-04-05").notes) == [
        "West Denmark 2021 (bundled): 1 h without volumes count as not regulated"
    ]
    around_the_gap = slice("2021-10-31 00:00", "2021-10-31 02:00")
    before, held, after = danish("2021-10-30").inputs.prices[around_the_gap]
    assert held == before != after
    by_rule = danish("2021-10-30", {"series.imbalance.fill": "linear"})
    assert by_rule.inputs.prices[around_the_gap].iloc[1] == pytest.approx((before + after) / 2)
    assert "'linear'" in fills(by_rule.notes)[0]


def test_a_users_file_is_not_taken_for_the_sample_by_its_name(tmp_path):
    file = save(series([8] * 72, "2024-12-30"), tmp_path / "bundled.csv", "wind_speed_100m_m_s")
    notes = load_inputs(load_study(None, {"wind.file": file}), 100).notes
    (left_out,) = [note for note in notes if note.code == "left-out"]
    assert left_out.startswith("wind (bundled.csv): 24 h lie outside")
