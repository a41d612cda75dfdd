"""The bundled sample needs no option in any of its years, and says what it filled."""

import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.applications.series import gather
from awehps.study.inputs import load_inputs
from tests.helpers import save, series, year_of

#: The hour that data/sample/nl_day_ahead.csv.gz lacks, and the prices in the rows on either side of it.
GAP = pd.Timestamp("2024-12-30 23:00", tz="UTC")
BEFORE, AFTER = 36.47, 54.9


def fills(notes):
    return [note for note in notes if "filled" in note]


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
