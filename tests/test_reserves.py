"""A reserve for each direction: in the optimiser, the rules and the checker, and second by second."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, Site, Storage, dispatch, explore, power_curve, smoothing
from awehps.kite import THESIS_DESIGN
from awehps.study.designs import solve_with_cache
from tests.helpers import BATTERY, bundled, on_frame, random_settings, series
from tests.milp import solve_milp

BY_DIRECTION = {"kite.reserve": "by_direction"}
LOSSLESS = Storage(capacity_kwh=1000, power_kw=140)
LOW_THEN_HIGH = series([10, 10, 90, 90], "2023-01-01 23:00")


@pytest.mark.parametrize("strategy", [dispatch.optimal_dispatch, dispatch.window_dispatch])
def test_each_direction_keeps_its_own_reserve(strategy):
    site = Site(charge_reserve_kw=40, discharge_reserve_kw=[140, 140, 30, 30])
    schedule = strategy(LOW_THEN_HIGH, LOSSLESS, site=site, initial_soc=0.5)
    assert schedule.charge_kw.tolist() == pytest.approx([100, 100, 0, 0])
    assert schedule.discharge_kw.max() == pytest.approx(110)


def test_a_direction_that_is_left_out_keeps_the_common_reserve():
    problem = dispatch.pose(LOW_THEN_HIGH, LOSSLESS, Site(reserve_kw=120, charge_reserve_kw=40))
    assert [limit[0] for limit in problem.power_limits_kwh] == [20, 100]
    with pytest.raises(InputError, match="discharge_reserve_kw is 150"):
        dispatch.pose(LOW_THEN_HIGH, LOSSLESS, Site(discharge_reserve_kw=150))


@pytest.mark.parametrize(("move_kwh", "allowed"), [(100, True), (101, False), (-20, True), (-21, False)])
def test_the_checker_knows_the_direction(move_kwh, allowed):
    problem = dispatch.pose(LOW_THEN_HIGH, LOSSLESS, Site(charge_reserve_kw=40, discharge_reserve_kw=120))
    schedule = dispatch.Schedule.from_levels(problem, 500.0 + move_kwh * np.array([0, 1, 1, 1, 1]))
    assert schedule.uses_reserve.any() != allowed
    if not allowed:
        with pytest.raises(dispatch.PhysicsError, match="exceeds what smoothing leaves"):
            schedule.check()


@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_with_two_reserves_agrees_with_a_milp(seed):
    rng = np.random.default_rng(seed)
    prices = series(rng.normal(40, 60, 36))
    generation_kw = rng.uniform(0, 100, 36) * (rng.random(36) < 0.7)
    site = Site(
        generation_kw=generation_kw,
        charge_reserve_kw=rng.uniform(0, 1.4) * generation_kw,
        discharge_reserve_kw=rng.uniform(0, 1.4) * generation_kw,
        export_limit_kw=rng.choice([np.inf, 70]),
        import_fee_eur_per_mwh=rng.choice([0, 15]),
        curtailment=seed % 2 == 0,
        reserve_when_stopped=False,
    )
    schedule = dispatch.optimal_dispatch(prices, BATTERY, site=site)
    schedule.check()
    expected_eur, _ = solve_milp(prices, BATTERY, site, initial_soc=0.5, final_soc=0.5)
    assert schedule.revenue_eur == pytest.approx(expected_eur, rel=1e-6)


def test_the_bundled_year_earns_what_an_independent_milp_found():
    optimal = bundled({"dispatch.strategy": "optimal"})
    revenues = [one["hybrid"].figures["trading_revenue_eur"] for one in (optimal, optimal.varied(BY_DIRECTION))]
    assert revenues == pytest.approx([2521, 3225], abs=1)


def test_the_reserves_cover_the_cycles_that_they_stand_for():
    cycle = smoothing.REFERENCE_CYCLE
    rated = power_curve.fit_power_curve(power_curve.reference_table(by_direction=True))(12)
    assert 38 <= max(cycle.power_kw) - cycle.mean_power_kw <= rated.smoothing_charge_kw == 40
    assert (cycle.mean_power_kw - min(cycle.power_kw)) / 0.9 <= rated.smoothing_discharge_kw == 140

    curve = bundled({"kite.design": "thesis", **BY_DIRECTION}).kite.curve
    for speed, outline in solve_with_cache(THESIS_DESIGN).outlines.items():
        output = curve(speed)
        assert output.power_kw + output.smoothing_charge_kw == pytest.approx(max(outline.power_kw))
        assert output.power_kw - output.smoothing_discharge_kw == pytest.approx(min(outline.power_kw))


def holds_by_second(result, steps):
    trace = explore.by_second(result, steps)
    store = result.storage
    return (
        trace["cells_kw"].abs().max() <= store.power_kw + 1e-4
        and store.min_kwh - 1e-4 <= trace["stored_kwh"].min()
        and trace["stored_kwh"].max() <= store.max_kwh + 1e-4
    )


def test_a_year_of_the_optimum_holds_in_every_second():
    result = bundled({"dispatch.strategy": "optimal", **BY_DIRECTION})["hybrid"]
    assert all(holds_by_second(result, slice(first, first + 730)) for first in range(0, 8760, 730))
    at_rated = result.series.query("kite_power_kw == 100")
    assert (at_rated["charge_kw"].max(), at_rated["discharge_kw"].max()) == pytest.approx((100, 0))


def test_a_schedule_that_ignores_the_kite_fails_by_the_second():
    result = bundled(BY_DIRECTION)["hybrid"]
    alone = dispatch.optimal_dispatch(result.series["price_eur_per_mwh"], result.storage)
    careless = replace(result, operation=replace(result.operation, schedule=alone))
    assert holds_by_second(result, slice(0, 168)) and not holds_by_second(careless, slice(0, 168))
    with pytest.raises(InputError, match="at most a month"):
        explore.by_second(result, slice(None))


@pytest.mark.parametrize("seed", range(12))
def test_every_strategy_holds_by_the_second_in_any_mix_and_the_optimum_only_gains(seed):
    rng = np.random.default_rng(seed)
    frame = bundled({"pv.capacity_kwp": 1}).inputs.series.iloc[600 * seed :].head(120)
    settings = random_settings(rng) | {"kite.count": 1 + seed % 2, "battery.capacity_kwh": None}
    settings |= {"forecast.model": "learned", "dispatch.final_soc": "free", "second_store.capacity_kwh": None}
    if not settings["grid.charging"]:  # without foresight, a leak that it cannot buy back is refused
        settings["battery.self_discharge_per_hour"] = None
    for strategy in explore.STRATEGIES:
        result = on_frame(frame, settings | BY_DIRECTION | {"dispatch.strategy": strategy})["hybrid"]
        assert holds_by_second(result, slice(None))
    both_ways = on_frame(frame, settings | {"dispatch.strategy": "optimal"})["hybrid"]
    assert result.figures["trading_revenue_eur"] >= both_ways.figures["trading_revenue_eur"] - 1e-3


def test_a_table_gives_its_own_directions_or_a_note(tmp_path):
    table = power_curve.reference_table(by_direction=True).assign(smoothing_charge_kw=lambda t: t["power_kw"] / 4)
    settings = {"kite.table": tmp_path / "kite.csv", **BY_DIRECTION}
    table.to_csv(tmp_path / "kite.csv", index=False)
    output = power_curve.kite_output(bundled(settings | {"kite.smoothing_power_kw": 70}).curve, pd.Series([12.0]))
    assert output[list(power_curve.DIRECTIONS)].iloc[0].tolist() == pytest.approx([12.5, 70])

    power_curve.reference_table().to_csv(tmp_path / "kite.csv", index=False)
    assert "reserve-both-ways" in [getattr(note, "code", "") for note in bundled(settings).notes]
    with pytest.raises(InputError, match="smoothing_charge_kw exceeds smoothing_power_kw at 5 m/s"):
        power_curve.fit_power_curve(table.assign(smoothing_charge_kw=2 * table["power_kw"]))
