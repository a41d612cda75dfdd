import gc
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from awehps import InputError, Variant, evaluate, sweep
from awehps.degradation import Wear
from awehps.dispatch import Schedule
from awehps.explore import chunks, parallel, sweeps, uncertainty
from awehps.explore.datasets import labelled
from tests.helpers import annuity, save, series, with_files, with_series, year_of


@pytest.fixture
def results(tmp_path):
    rng = np.random.default_rng(0)
    return with_files(
        tmp_path, series(rng.uniform(0, 14, 300)), series(rng.normal(50, 40, 300)), {"dispatch.strategy": "optimal"}
    )


def sample(size):
    return pd.DataFrame({"battery.discharge_efficiency": np.random.default_rng(1).uniform(0.7, 1, size)})


def test_a_grid_is_labelled_saved_and_equal_to_single_runs(results, tmp_path):
    grid = {
        "finance.discount_rate": ["8%", 0.05],
        "dispatch.strategy": ["window", "optimal"],
        "battery.c_rate": [2, 1, 0.5],
    }
    data = sweep(results.study, grid, out=tmp_path / "sweep.nc")
    point = {"finance.discount_rate": 0.08, "dispatch.strategy": "window", "battery.c_rate": 0.5}
    single = results.varied(point).table
    pd.testing.assert_frame_equal(data.sel(point).to_dataframe()[single.columns], single, check_index_type=False)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "sweep.nc"), data)


def test_money_keys_cause_no_new_dispatch(results):
    grid = {
        "finance.discount_rate": np.linspace(0, 0.2, 9),
        "kite.capex_eur": [1e5, 2e5],
        "battery.discharge_efficiency": [0.8, 0.9],
        "support.level_eur_per_mwh": [0, 50],
        "battery.price_eur_per_kwh": [99, 199],
    }
    for _ in range(2):  # the second sweep finds all in the results' cache
        sweep(results, grid)
        # The two stores that only smooth are run once, and the two that trade once for each efficiency.
        assert (results.evaluator.computed["inputs"], results.evaluator.computed["operate"]) == (1, 2 + 2 * 2)


def test_a_study_may_be_given_as_its_file(tmp_path):
    (tmp_path / "my.yml").write_text("support: {scheme: none}\n")
    data = sweep(tmp_path / "my.yml", {"finance.discount_rate": [0.1]}, scenarios="battery")
    assert data["support_eur"].item() == 0


def test_results_bring_their_scenarios_and_their_data_in_memory_also_to_workers(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_POINTS", 1)
    with warnings.catch_warnings(action="ignore"):
        results = evaluate(wind=year_of([12]), prices=year_of([50]), scenarios=["battery"])
    data = sweep(results, {"support.level_eur_per_mwh": [0, 10]}, workers=2)
    # 100 kW all year, at 50 and at 60 EUR/MWh.
    assert data["kite_revenue_eur"].sel(scenario="battery").to_numpy() == pytest.approx([876 * 50, 876 * 60])
    assert data["scenario"].size == 1
    assert data.attrs["data_in_memory"] == "prices.file wind.file"
    with pytest.raises(InputError, match="wind.file is swept, but data in memory stand in for it"):
        sweep(results, {"wind.file": ["north.csv", "south.csv"]})


def test_results_without_chapters_draw_no_warning_of_idle_keys(results):
    results.chapters = None
    assert "no effect" not in sweep(results, {"dispatch.band": [0.1, 0.2]}).attrs["notes"]


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, awehps.explore; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "awehps.explore.sizing" in loaded
    assert not {"SALib", "dask", "distributed", "matplotlib"} & set(loaded)


def test_a_failing_point_is_recorded_with_its_reason(results):
    data = sweep(results.study, {"battery.capacity_kwh": [100, -1, 200]})
    assert data["npv_eur"].notnull().to_numpy().tolist() == [[True, False, False, False], [False] * 4, [True] * 4]
    assert "smoothing needs 140" in data["error"][0, 1].item() and "its limits are" in data["error"][1, 0].item()


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ({"battery.crate": [1]}, "did you mean 'battery.c_rate'"),
        ({"year": 2023}, "list of values"),
        ({}, "at least one"),
        ({"year": [1999]}, "every point failed"),
    ],
)
def test_refusals(results, points, message):
    with pytest.raises(InputError, match=message):
        sweep(results.study, points)


def test_an_interrupted_sweep_resumes_and_is_never_stale(results, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_POINTS", 2)
    calls = []

    def counted(chunk, evaluator):
        calls.append(chunk)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return chunks.evaluate_chunk(chunk, evaluator)

    def run(study=results.study):
        return sweep(study, sample(10), checkpoints=tmp_path / "kept")

    expected = sweep(results.study, sample(10))
    monkeypatch.setattr(sweeps, "evaluate_chunk", counted)
    with pytest.raises(KeyboardInterrupt):
        run()
    xr.testing.assert_identical(run(), expected)
    assert len(calls) == 3 + 3
    run(results.study.with_settings({"finance.discount_rate": 0.05}))
    save(results.inputs.prices + 1, tmp_path / "prices.csv", "price_eur_per_mwh")
    assert not run()["npv_eur"].equals(expected["npv_eur"]) and len(calls) == 6 + 5 + 5


def test_local_workers_give_the_serial_result(results, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_POINTS", 5)
    points = uncertainty.monte_carlo_points(uncertainty.uncertain_factors(results), 20, seed=3)
    assert points.equals(uncertainty.monte_carlo_points(uncertainty.uncertain_factors(results), 20, seed=3))
    xr.testing.assert_identical(sweep(results.study, points, workers=2), sweep(results.study, points))


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(results, tmp_path, monkeypatch):
    import distributed

    monkeypatch.setattr(chunks, "CHUNK_POINTS", 5)
    # A lambda has no name by which a worker could import it.
    scenarios = ["battery", "hybrid", Variant("Mine", ageing=lambda duty: Wear(0.05, 0, 0, 0.05))]
    expected = sweep(results.study, sample(200), scenarios=scenarios)
    write = parallel.write_atomic
    finished = []
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=0, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
            "--no-nanny",
        ]
        command += [
            "--host=127.0.0.1",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
            f"--local-directory={tmp_path}",
        ]
        workers = [subprocess.Popen(command) for _ in range(2)]

        def lose_a_worker(*arguments):
            finished.append(write(*arguments))
            if len(finished) == 3:
                workers[0].kill()

        monkeypatch.setattr(parallel, "write_atomic", lose_a_worker)
        try:
            client.wait_for_workers(2, timeout=120)
            found = sweep(
                results.study,
                sample(200),
                scenarios=scenarios,
                scheduler=cluster.scheduler_address,
                checkpoints=tmp_path / "kept",
            )
            assert len(client.nthreads()) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    xr.testing.assert_identical(found, expected)
    assert found["replacements_per_year"].sel(scenario="Mine").to_numpy() == pytest.approx(0.05)


def test_the_sobol_pipeline_on_the_ishigami_function():
    varied = [uncertainty.Factor(name, 0.0, "", -np.pi, np.pi) for name in "xyz"]
    x, y, z = uncertainty.sobol_points(varied, 4096, seed=0).to_numpy().T
    output = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    indices = uncertainty.sobol_indices(varied, output, seed=0)
    # Its variances in closed form, for a = 7 and b = 0.1.
    first, second, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    exact = np.array([[first, second, 0], [first + both, second, both]]).T / (first + second + both)
    assert indices[["first", "total"]].to_numpy() == pytest.approx(exact, abs=0.01)
    assert (
        np.abs(indices[["first", "total"]] - exact).to_numpy() < indices[["first_margin", "total_margin"]].to_numpy()
    ).all()
    assert indices.equals(uncertainty.sobol_indices(varied, output, seed=0))


def test_percentiles_and_tornado_of_a_linear_case():
    ranges = [
        {"key": "kite.capex_eur", "low": "50%", "high": 1.5, "relative": True, "source": "assumption"},
        {"key": "kite.opex_eur_per_year", "low": 12_199, "high": 12_201, "source": "assumption"},
    ]
    results = with_series(7, series([50] * 48), {"uncertainty.ranges": ranges})
    varied, base = uncertainty.uncertain_factors(results), results.table.loc["battery", "npv_eur"]

    def run(points):
        return sweep(sweeps.without_idle_notes(results), points, scenarios=["battery"])

    ends = uncertainty.tornado(varied, lambda points: run(points)["npv_eur"].to_numpy().ravel()) - base
    assert ends.to_numpy() == pytest.approx(np.array([[219_500, -219_500], [annuity(), -annuity()]]))
    found = uncertainty.percentiles(run(uncertainty.monte_carlo_points(varied, 200, 0)), "npv_eur").iloc[0] - base
    assert found.tolist() == pytest.approx([-0.4 * 439_000, 0, 0.4 * 439_000], abs=439_000 / 200 + 10)


def test_a_draw_without_an_irr_ranks_lowest_and_a_failed_one_not_at_all():
    rows = [[{"irr": irr}] for irr in (np.nan, np.nan, *np.arange(3, 11) / 100)] + [["failed"]] * 5
    found = uncertainty.percentiles(labelled(rows, {"point": range(15)}, ["battery"]), "irr").iloc[0]
    assert found.tolist() == pytest.approx([np.nan, 0.05, 0.09], nan_ok=True)


def test_years_are_varied_with_their_own_prices_and_others_only_by_choice():
    results = with_series(7, year_of([50], 2021, years=2))
    assert [(factor.key, factor.choices) for factor in uncertainty.uncertain_factors(results) if factor.choices] == [
        ("year", (2021, 2022))
    ]
    chosen = uncertainty.uncertain_factors(results.varied({"uncertainty.other_price_years": [2018, 2019]}))[-1]
    assert (chosen.key, chosen.at(np.array([0, 0.49, 0.5, 1])).tolist()) == (
        "prices.other_year",
        [2018, 2018, 2019, 2019],
    )


def test_a_range_needs_its_source():
    with pytest.raises(InputError, match="uncertainty.ranges.0.source is missing"):
        with_series(7, series([1, 2]), {"uncertainty.ranges": [{"key": "battery.c_rate", "low": 1, "high": 2}]})


def test_a_chunk_frees_its_schedules_without_a_collection_of_garbage(results):
    """Or a worker grows with every chunk."""
    (chunk,), _ = chunks.load_chunks(results, [{"battery.discharge_efficiency": 0.8}], ["hybrid"])
    gc.collect()
    before = sum(isinstance(item, Schedule) for item in gc.get_objects())
    gc.disable()
    try:
        chunks.evaluate_chunk(chunk)
        assert sum(isinstance(item, Schedule) for item in gc.get_objects()) == before
    finally:
        gc.enable()
