"""What each version of a format stored must keep opening. Never regenerate these files; add a folder instead."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from awehps import load_study, sweep
from awehps.study.evaluator import Evaluator
from awehps.study.keys.study import flatten
from awehps.study.results import StudyResults
from tests.helpers import FORMER_SAMPLES

VERSIONS = sorted((Path(__file__).parent / "stored").glob("v*"))


@pytest.fixture(params=VERSIONS, ids=lambda folder: folder.name)
def stored(request, tmp_path, monkeypatch):
    """A stored folder, with its cache in use. No service answers and no key is set."""
    monkeypatch.setenv("AWEHPS_CACHE", str(shutil.copytree(request.param / "cache", tmp_path / "cache")))
    return request.param


def test_studies_and_records_keep_their_meaning(stored):
    study, record = (
        load_study(stored / "study.yml", FORMER_SAMPLES),
        json.loads((stored / "results_record.json").read_text()),
    )
    assert load_study(stored / "resolved_study.yml") == study == load_study(None, record["study"])
    assert flatten(record["study"]).items() <= flatten(study.model_dump(mode="json")).items()
    assert record.keys() <= StudyResults(study, Evaluator()).record().keys()


@pytest.mark.parametrize("sources", [{}, {"wind.source": "open-meteo", "prices.source": "energy-charts"}])
def test_the_cache_still_serves_and_results_keep_their_columns(stored, sources):
    results = StudyResults(load_study(stored / "study.yml", sources), Evaluator())
    old = pd.read_csv(stored / "results.csv", index_col="scenario").drop(columns="format_version")
    pd.testing.assert_frame_equal(results.table[old.columns], old, check_dtype=False)


def test_a_sweep_opens_and_can_be_repeated_from_its_own_record(stored):
    old = xr.load_dataset(stored / "sweep.nc")
    study, rates = load_study(None, json.loads(old.attrs["study"])), old["finance.discount_rate"].to_numpy()
    xr.testing.assert_allclose(sweep(study, {"finance.discount_rate": rates}, scenarios=["hybrid"])[list(old)], old)


def test_a_design_keeps_its_kite(stored):
    kite = Evaluator().loaded_kite(load_study(None, {"kite.design": stored / "design.yml"}))
    assert kite.solved.design.wing_area_m2 == 20 and kite.curve.rated_power_kw == pytest.approx(100)


def test_a_curve_is_a_kite_table(stored):
    kite = Evaluator().loaded_kite(load_study(None, {"kite.table": stored / "curve.csv"}))
    assert (kite.curve.rated_power_kw, kite.curve(20).smoothing_power_kw) == (50, pytest.approx(70))
    solved = Evaluator().loaded_kite(load_study(None, {"kite.table": stored / "solved_curve.csv"}))
    assert (solved.curve.rated_power_kw, solved.height_m) == (pytest.approx(100), 100)
