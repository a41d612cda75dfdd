from itertools import product

import numpy as np
import pytest

from awehps import load_study
from awehps.explore import Sizes, SizeSpace, best_sizes
from awehps.study.evaluator import Evaluator
from awehps.study.inputs import Inputs
from awehps.study.results import StudyResults
from awehps.study.solar import pv_per_kwp
from tests.helpers import annuity, series, with_series, year_of

SPREAD = series(([20] * 12 + [120] * 12) * 4)


def test_without_a_spread_the_smallest_battery_that_smooths_is_best():
    results = with_series(7, series([50] * 48), {"sizing.max_c_rate": 1})
    assert best_sizes(SizeSpace(results)) == Sizes(140, 140, 41)  # the last 0.0356 kW earn 453 EUR, and cost 150


def test_no_battery_is_too_small_to_smooth():
    space = SizeSpace(
        with_series(8, SPREAD, {"lifetime.power_fade": 0.2, "sizing": {"max_c_rate": 3, "min_c_rate": 0.3}})
    )
    candidates = [space.at(shares) for shares in np.random.default_rng(0).uniform(-0.3, 1.3, (60, 5)).clip(0, 1)]
    assert all(sizes.storage_kw >= 175 and 0.3 <= sizes.storage_kw / sizes.storage_kwh <= 3 for sizes in candidates)
    assert space.evaluate(candidates)["npv_eur"].notna().all()


def test_the_search_matches_a_full_grid():
    rng = np.random.default_rng(0)
    space = SizeSpace(
        with_series(rng.uniform(3, 12, 96), SPREAD + rng.normal(0, 20, 96), {"grid.export_limit_kw": 120})
    )
    grid = sorted({space.at(np.array([*shares, 0, 0])) for shares in product(np.linspace(0, 1, 7), repeat=3)})
    assert space.evaluate([best_sizes(space)])["npv_eur"].item() >= space.evaluate(grid)["npv_eur"].max() - 1


def test_the_price_of_given_sizes_by_hand():
    capex = SizeSpace(with_series(8, SPREAD)).evaluate([Sizes(400, 200, 90)])["capex_eur"].item()
    assert capex == pytest.approx(439_000 + 130 * (0.6 * 400 + 0.4 * 200) + 150 * 90)


def test_pv_earns_the_market_price_and_no_support():
    study = load_study()
    inputs = Evaluator().inputs(study)
    base = StudyResults(study, Evaluator(inputs))
    kwh_per_kwp, gain = pv_per_kwp(study, inputs), base.varied({"pv.capacity_kwp": 50}).table - base.table
    yearly = 50 * ((kwh_per_kwp * inputs.prices).sum() / 1000 - 12)
    assert gain["npv_eur"].tolist() == pytest.approx(np.array([1, 1, 0, 1]) * (yearly * annuity() - 50 * 700))
    tight = base.varied({"grid.export_limit_kw": 100, "pv.capacity_kwp": 200}).table
    assert tight.loc["battery", "curtailed_mwh"] > 10
    assert tight["support_eur"].tolist() == pytest.approx(base.table["support_eur"].tolist())


def test_a_second_store_by_hand():
    # At rated wind the battery cannot trade. Each day the store buys 100 / 0.8 kWh and sells 80.
    results = with_series(12, year_of([20] * 6 + [120] * 12 + [20] * 6))
    second = {"capacity_kwh": 100, "duration_hours": 5, "round_trip_efficiency": 0.64}
    gain = (results.varied({"second_store": second}).table - results.table).loc["hybrid"]
    assert gain[["trading_revenue_eur", "capex_eur", "opex_eur_per_year"]].tolist() == pytest.approx(
        [365 * (9.6 - 2.5), 10_000, 400]
    )


@pytest.mark.parametrize("strategy", ["window", "optimal", "rolling"])
def test_two_stores_keep_within_one_connection(strategy):
    rng = np.random.default_rng(1)
    frame = (SPREAD + rng.normal(0, 40, 96)).to_frame("price_eur_per_mwh").assign(wind_speed_m_s=rng.uniform(3, 12, 96))
    grid = {"export_limit_kw": 70, "import_limit_kw": 30}
    settings = {"grid": grid, "second_store.capacity_kwh": 900, "pv.capacity_kwp": 80, "dispatch.strategy": strategy}
    result = StudyResults(load_study(None, settings), Evaluator(Inputs(frame, site=(52.7, 4.29))))["hybrid"]
    steps = result.series
    assert steps["second_discharge_kw"].sum() > 0
    assert steps["export_kw"].between(-30 - 1e-6, 70 + 1e-6).all()
    assert (steps["kite_produced_kw"] <= steps["kite_power_kw"] + 1e-9).all()
    assert steps["pv_produced_kw"].between(-1e-9, 80).all()


def test_the_search_dispatches_two_stores_in_turn_and_its_result_with_both_together():
    rng = np.random.default_rng(1)
    results = with_series(rng.uniform(3, 12, 96), SPREAD + rng.normal(0, 40, 96), {"sizing.max_second_store_kwh": 900})
    space = SizeSpace(results)
    sizes = Sizes(300, 200, 70, second_store_kwh=900)
    optimal = results.varied(space.settings(sizes) | {"dispatch.strategy": "optimal"})
    together = optimal["hybrid"].figures["npv_eur"]
    in_turn = optimal.varied({"second_store.optimised_together": False})["hybrid"].figures["npv_eur"]
    assert together > in_turn + 1
    assert space.evaluate([sizes])["npv_eur"].item() == together
    assert space.evaluate([sizes], stores_in_turn=True)["npv_eur"].item() == in_turn
