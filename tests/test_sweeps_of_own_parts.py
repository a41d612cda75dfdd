"""A user's own strategy, ageing model, store and scenario in a sweep."""

import json
import os
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import xarray as xr

import awehps
from awehps import BATTERY, DataWarning, InputError, Scenario, Variant, dispatch, sweep
from awehps.degradation import Wear
from awehps.explore import chunks, run_chunks
from awehps.explore.own_code import UnknownCode, code_digest
from awehps.explore.reach import notes_on_own_parts
from tests.helpers import annuity, series, with_series

RATES = {"finance.discount_rate": [0.05, 0.1]}


@pytest.fixture
def results():
    rng = np.random.default_rng(0)
    return with_series(rng.uniform(0, 14, 96), series(rng.normal(50, 40, 96)))


def in_a_notebook(source):
    """The variables that a notebook has after running a cell."""
    namespace = {"__name__": "__main__", "Wear": Wear}
    exec(source, namespace)
    return namespace


def resting(prices, storage, *, site, initial_soc):
    return dispatch.follow_signal(prices, storage, np.zeros(len(prices)), site=site, initial_soc=initial_soc)


def twenty_years(duty):
    return Wear(1 / 20, 0, 0, 1 / 20)


def test_names_variants_and_scenarios_are_swept_together_and_named_in_the_file(results, tmp_path):
    own = Scenario("Own", awehps.Kite(results.curve, 400_000, 12_200), replace(BATTERY, ageing=twenty_years))
    scenarios = ["battery", Variant("Rests", strategy=resting, ageing=twenty_years), own]
    data = sweep(results, RATES, scenarios=scenarios, out=tmp_path / "sweep.nc")
    npv = data["npv_eur"].to_pandas()
    # Neither trades, so they differ by the kite's price. From the study's battery they differ by its replacements.
    assert (npv["Own"] - npv["Rests"]).tolist() == pytest.approx([39_000, 39_000])
    spared = results["battery"].figures["replacements_per_year"] - 1 / 20
    assert (npv["Rests"] - npv["battery"]).tolist() == pytest.approx(
        [spared * 140 * 130 * annuity(rate) for rate in (0.05, 0.1)]
    )
    named = json.loads(xr.load_dataset(tmp_path / "sweep.nc").attrs["scenarios"])
    assert list(named) == ["Rests", "Own"]
    assert named["Rests"]["strategy"]["function"].endswith(".resting")
    assert named["Own"]["technology"]["ageing"]["function"].endswith(".twenty_years")


NOTEBOOK = """
import numpy as np
import xarray as xr
import awehps
from awehps import dispatch
from awehps.degradation import Wear
from awehps.explore import chunks

EVENING = [18, 19]

def evenings(prices, storage, *, site, initial_soc):
    signal = np.where(prices.index.hour.isin(EVENING), -1, 1)
    return dispatch.follow_signal(prices, storage, signal, site=site, initial_soc=initial_soc)

chunks.CHUNK_POINTS = 1
mine = awehps.Variant("Mine", strategy=evenings, ageing=lambda duty: Wear(0.04, 0, 0, 0.04))
arguments = (awehps.load_study(), {"finance.discount_rate": [0.05, 0.1]})
on_workers = awehps.sweep(*arguments, scenarios=[mine], workers=2)
xr.testing.assert_identical(on_workers, awehps.sweep(*arguments, scenarios=[mine]))
print(on_workers["replacements_per_year"].round(9).values.ravel().tolist(), bool(on_workers["discharged_mwh"].all()))
"""


def test_functions_of_a_notebook_run_on_two_workers():
    ran = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert ran.stdout == "[0.04, 0.04] True\n", ran.stderr


def test_what_cannot_travel_to_a_worker_is_refused_with_the_cure(results, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_POINTS", 1)
    lock = threading.Lock()
    held = Variant("Held", ageing=lambda duty: lock and Wear(0.1, 0, 0, 0.1))
    with pytest.raises(InputError, match="cannot be sent to a worker.*workers=1"):
        sweep(results, RATES, scenarios=[held], workers=2)


def test_a_fault_in_a_users_function_is_a_points_error_that_names_it(results):
    def fails_when_large(prices, storage, *, site, initial_soc):
        if storage.capacity_kwh > 200:
            prices.iloc[10**6]
        return resting(prices, storage, site=site, initial_soc=initial_soc)

    def no_wear(duty):
        return 0.1

    def no_site(prices, storage):
        return None

    scenarios = [
        Variant("Raises", strategy=fails_when_large),
        Variant("Returns", ageing=no_wear),
        Variant("Signature", strategy=no_site),
    ]
    errors = sweep(results, {"battery.capacity_kwh": [150, 300]}, scenarios=scenarios)["error"].to_pandas()
    assert errors.loc[150, "Raises"] == ""
    assert "fails_when_large failed: IndexError" in errors.loc[300, "Raises"]
    assert "no_wear" in errors.loc[150, "Returns"]
    assert "no_site" in errors.loc[150, "Signature"]


def test_a_changed_variable_is_seen_by_the_cache_and_by_checkpoints(results, tmp_path):
    notebook = in_a_notebook("LIFE = 10\ndef ageing(duty): return Wear(1 / LIFE, 0, 0, 1 / LIFE)")
    mine = results.varied(scenarios=[Variant("Mine", ageing=notebook["ageing"])])

    def replacements():
        return sweep(mine, RATES, checkpoints=tmp_path)["replacements_per_year"][0].item()

    _ = mine.table
    assert [replacements(), replacements()] == pytest.approx([0.1, 0.1])
    assert len(list(tmp_path.glob("*.json"))) == 1
    notebook["LIFE"] = 20
    assert replacements() == pytest.approx(0.05)


CELLS = {
    "body": "def f(x): return x + NUMBER",
    "default": "def f(x, y=NUMBER): return x + y",
    "keyword default": "def f(x, *, y=NUMBER): return x + y",
    "closure": "f = (lambda y: lambda x: x + y)(NUMBER)",
    "global": "y = NUMBER\ndef f(x): return x + y",
    "global in a comprehension": "y = NUMBER\ndef f(x): return [y for _ in x]",
    "global of a helper": "y = {'a': [NUMBER]}\ndef g(): return y\ndef f(x): return g() + f(x)",
    "cached helper": "import functools\ny = NUMBER\n@functools.cache\ndef g(): return y\ndef f(x): return g()",
    "array": "import numpy as np\ny = np.zeros(9999)\ny[5000] = NUMBER\ndef f(x): return np.sum(y)",
    "series": "import pandas as pd\ny = pd.Series([NUMBER])\ndef f(x): return y",
    "set": "def f(x): return x in {'a', 'b', 'c', 'NUMBER'}",
    "partial": "import functools\nf = functools.partial(lambda x, y: x + y, NUMBER)",
    "attribute": "def f(x): return f.y\nf.y = NUMBER",
    "own module": "import types\nm = types.ModuleType('my_rules')\nm.y = NUMBER\ndef f(x): return m.y",
    "object": "class F:\n def __call__(self, x): return self.y\nf = F()\nf.y = NUMBER",
    "method of a base": "class B:\n @property\n def y(self): return NUMBER\nclass F(B): pass\nf = F()",
    "bound method": "class F:\n def m(self): return NUMBER\nf = F().m",
    "dataclass": "import dataclasses\n@dataclasses.dataclass(frozen=True)\nclass F:\n y: int = NUMBER\nf = F()",
    "curve": "from awehps.degradation import DepthCurve\nf = DepthCurve(20, lambda depth: NUMBER / depth)",
}


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_the_digest_changes_with_all_that_a_function_depends_on_and_with_nothing_else(cell):
    def digest(number, before=""):
        return code_digest(in_a_notebook(before + cell.replace("NUMBER", str(number)))["f"])

    assert digest(1) != digest(2)
    assert digest(1) == digest(1, before="unrelated = 5\n\n")


def test_the_digest_is_the_same_after_a_restart():
    cells = [cell.replace("NUMBER", "1") for cell in CELLS.values()]
    code = (
        "from awehps.explore.own_code import code_digest\n"
        f"for cell in {cells!r}:\n"
        "    names = {'__name__': '__main__'}; exec(cell, names); print(code_digest(names['f']))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "random"}
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment, check=True)
    assert ran.stdout.split() == [code_digest(in_a_notebook(cell)["f"]) for cell in cells]


@pytest.mark.parametrize(
    "cell",
    [
        "def f(x): return globals()['y']",
        "def f(x): return open('limits.txt').read()",
        "import pandas as pd\ndef f(x): return pd.read_csv('limits.csv')",
        "def f(x):\n import my_rules\n return my_rules.y",
        "import threading\ny = threading.Lock()\ndef f(x): return y",
    ],
)
def test_a_function_that_could_change_unseen_has_no_digest(cell):
    with pytest.raises(UnknownCode):
        code_digest(in_a_notebook(cell)["f"])


def test_without_a_digest_no_checkpoint_is_used(results, tmp_path):
    notebook = in_a_notebook(
        "LIFE = 10\ndef ageing(duty): return Wear(1 / globals()['LIFE'], 0, 0, 1 / globals()['LIFE'])"
    )
    with pytest.warns(DataWarning, match="No checkpoints are read or kept.*'Mine'.*ageing uses globals"):
        sweep(results, RATES, scenarios=[Variant("Mine", ageing=notebook["ageing"])], checkpoints=tmp_path)
    assert not list(tmp_path.glob("*.json"))


def test_an_own_scenario_on_the_studys_kite_keeps_its_checkpoints(results, tmp_path):
    own = Scenario("Own", results.kite, BATTERY, partial(dispatch.window_dispatch, band=0.2))
    for _ in range(2):
        sweep(results, RATES, scenarios=[own], checkpoints=tmp_path)
    assert len(list(tmp_path.glob("*.json"))) == 1


KEYS = {
    "battery.price_eur_per_kwh": [100, 200],
    "battery.life_years": [2, 3],
    "battery.discharge_efficiency": [0.7, 0.9],
    "ageing.model": ["throughput", "lfp"],
    "dispatch.band": [0.1, 0.9],
    "dispatch.strategy": ["window", "optimal"],
    "grid.export_limit_kw": [50, 60],
    "kite.capex_eur": [1e5, 2e5],
    "lifetime.battery_price_change": [0, -0.05],
    "lifetime.replacements": ["annuity", "cash"],
    "support.level_eur_per_mwh": [0, 50],
    "finance.tax_rate": [0, 0.2],
}


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
@pytest.mark.parametrize("part", ["strategy", "ageing", "technology", "scenario", "battery that trades"])
def test_a_swept_key_either_acts_or_draws_a_note(results, part):
    choice = {
        "strategy": Variant("Mine", strategy=dispatch.optimal_dispatch),
        "ageing": Variant("Mine", ageing=twenty_years),
        "technology": Variant("Mine", technology=BATTERY),
        "scenario": Scenario("Mine", results.kite, BATTERY, dispatch.window_dispatch),
        "battery that trades": Variant("Mine", "battery", strategy=dispatch.optimal_dispatch),
    }[part]
    for key, values in KEYS.items():
        data = sweep(results, {key: values}, scenarios=[choice])
        first, second = data["npv_eur"].to_numpy().ravel()
        assert np.isfinite([first, second]).all(), data["error"].to_numpy()
        assert (first == second) == (key in data.attrs["notes"]), key


def test_the_warning_names_the_override_or_the_variant_as_the_cure(results):
    with pytest.warns(DataWarning, match="dispatch.band cannot act on 'Mine': that Variant has its own strategy"):
        sweep(results, {"dispatch.band": [0.1]}, scenarios=["hybrid", Variant("Mine", strategy=resting)])
    with pytest.warns(DataWarning, match="battery.c_rate cannot act on 'Own': .* Use a Variant"):
        sweep(results, {"battery.c_rate": [2]}, scenarios=["hybrid", Scenario("Own", results.kite, BATTERY)])


def test_a_variant_is_idle_where_its_base_is(results):
    with pytest.warns(DataWarning, match="dispatch.band has no effect here. It acts only if the scenario arbitrage"):
        sweep(results, {"dispatch.band": [0.1]}, scenarios=[Variant("Mine", "battery", ageing=twenty_years)])


def test_files_of_forecasts_reach_only_a_strategy_that_takes_forecasts():
    variants = [Variant("Rolling", strategy=dispatch.rolling_dispatch), Variant("Rests", strategy=resting)]
    assert notes_on_own_parts(["forecast.price_file"], variants) == [
        "forecast.price_file cannot act on 'Rests': that Variant has its own strategy."
    ]


def test_run_chunks_keeps_a_result_only_for_the_same_function_and_data(tmp_path):
    ones = np.ones(2000)
    with_a_peak = ones.copy()
    with_a_peak[1000] = 501  # the two print alike, as NumPy leaves out the middle

    def run(work, chunk):
        return run_chunks(work, [chunk], checkpoints=tmp_path)

    assert run(lambda chunk: float(chunk.sum()), ones) == [2000]
    assert run(lambda chunk: float(chunk.sum()), with_a_peak) == [2500]
    assert run(lambda chunk: float(chunk.mean()), ones) == [1]

    for file in tmp_path.iterdir():
        file.write_text('"kept"')
    assert run(lambda chunk: float(chunk.sum()), ones.copy()) == ["kept"]


def test_run_chunks_keeps_nothing_for_a_function_that_reads_a_file(tmp_path):
    file = tmp_path / "factor.txt"
    file.write_text("3")
    with pytest.warns(DataWarning, match="No checkpoints.*uses read_text"):
        assert run_chunks(lambda chunk: chunk * int(file.read_text()), [2], checkpoints=tmp_path / "kept") == [6]
    assert not (tmp_path / "kept").exists()
