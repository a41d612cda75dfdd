"""The live view's widgets. checks/test_browser.py moves them in JupyterLab."""

import pytest
import yaml

from awehps import load_study
from awehps.report import live_view
from tests.helpers import bundled
from tests.notebooks import write_study


def test_every_control_moves_the_results_and_the_saved_study_repeats_them(tmp_path):
    view = live_view(path=tmp_path / "moved.yml")
    moves = {
        "battery.capacity_kwh": 300,
        "battery.price_eur_per_kwh": 200,
        "kite.capex_eur": 400_000,
        "finance.discount_rate": 0.07000000000000001,
        "support.scheme": "feed_in_tariff",
        "support.level_eur_per_mwh": 150,
        "dispatch.strategy": "optimal",
        "prices.other_year": 2019,
    }
    assert moves.keys() == view.controls.keys() and "342,808" in view._verdict.value
    for key, value in moves.items():
        before = (view._verdict.value, bytes(view._cash.value))
        view.controls[key].value = value
        assert view._verdict.value != before[0] and bytes(view._cash.value) != before[1], key
    week = bytes(view._operation.value)
    view._week.value = view._week.max
    assert bytes(view._operation.value) != week and "does not pay" not in view._verdict.value

    view._button.click()
    assert load_study(tmp_path / "moved.yml") == load_study(None, moves | {"finance.discount_rate": 0.07})
    assert view.results.table["npv_eur"].tolist() == pytest.approx(bundled(moves).table["npv_eur"])


def test_saving_keeps_the_users_files_and_asks_before_it_replaces_one(tmp_path):
    file = write_study(tmp_path)
    text = file.read_text()
    view = live_view(file, path=file)
    view.controls["battery.price_eur_per_kwh"].value = 200
    view._button.click()
    assert "Click again" in view._saved.value and file.read_text() == text
    view._button.click()
    saved = yaml.safe_load(file.read_text())
    assert saved["prices"] == {"file": "data/prices.csv"} and saved["battery"] == {"price_eur_per_kwh": 200}
    assert "prices.other_year" not in view.controls


def test_a_position_that_is_refused_shows_why_and_no_stale_number():
    view = live_view()
    view.controls["battery.capacity_kwh"].min = 0
    view.controls["battery.capacity_kwh"].value = 50
    assert "cannot be run" in view._verdict.value and "342,808" not in view._verdict.value
    assert view._button.disabled and view._cash.layout.visibility == "hidden"
    view.controls["battery.capacity_kwh"].value = 140
    assert "342,808" in view._verdict.value and not view._button.disabled
