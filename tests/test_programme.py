"""The site programme against the fast optimiser and hand calculations."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from awehps import InputError, Storage, optimal_dispatch
from awehps.applications.programme import Infeasible, NotOptimal, Programme, Reserve, SizeVariables, StorageModel
from awehps.dispatch import Site, pose
from awehps.dispatch.optimal import optimise
from awehps.dispatch.schedule import PhysicsError
from tests.helpers import series

IDEAL = Storage(capacity_kwh=1000, power_kw=1000)


def build(prices, storage=IDEAL, site=None, step="h", load=None, **options):
    programme = Programme()
    return programme, StorageModel(programme, pose(series(prices, step=step), storage, site, load), **options)


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_the_fast_optimiser(seed):
    rng, steps = np.random.default_rng(seed), 30
    storage = Storage(
        capacity_kwh=100,
        power_kw=rng.uniform(40, 150),
        soc_min=0.1,
        soc_max=0.9,
        charge_efficiency=rng.uniform(0.8, 1),
        discharge_efficiency=rng.uniform(0.8, 1),
        self_discharge_per_hour=0.002 * (seed % 2),
    )
    site = Site(
        reserve_kw=rng.uniform(0, 20, steps),
        reserve_kwh=rng.uniform(0, 4, steps),
        generation_kw=rng.uniform(0, 100, steps),
        support_eur_per_mwh=10,
        import_limit_kw=50,
        export_limit_kw=70,
        import_fee_eur_per_mwh=8 * (seed % 3),
        export_fee_eur_per_mwh=2 * (seed % 3),
        curtailment=seed % 4 == 0,
        grid_charging=seed != 3,
        rated_at_grid=seed > 5,
    )
    prices, step = rng.normal(10, 60, steps), ("h", "15min")[seed % 2]
    final = (None, "cyclic", 0.3)[seed % 3]
    programme, store = build(prices, storage, site, step, final_soc=final)
    solution = programme.maximise(store.revenue_eur - store.energy_eur(store.out_of_cells, 3), gap=0)
    fast = optimal_dispatch(series(prices, step=step), storage, site=site, final_soc=final, wear_eur_per_mwh=3)
    fast.check()
    wear = 3 * fast.discharged_kwh / storage.discharge_efficiency / 1000
    assert solution.objective == pytest.approx(fast.revenue_eur - wear, abs=1e-6)
    assert store.schedule(solution).revenue_eur == pytest.approx(solution.value(store.revenue_eur), abs=1e-6)


def test_binaries_only_where_burning_energy_pays():
    lossy = replace(IDEAL, charge_efficiency=0.8)
    programme, store = build([10, 50, 20, 60], lossy)
    assert programme.maximise(store.revenue_eur).binaries == 0
    programme, store = build([-100, 50], lossy, initial_soc=1, final_soc=None)
    solution = programme.maximise(store.revenue_eur)
    assert solution.objective == pytest.approx(50)  # full at the negative price, so it can only sell later
    assert solution.binaries == 1


def test_load_is_bought_and_surplus_sold_at_their_own_prices():
    programme, store = build(
        [40, 40], site=Site(import_fee_eur_per_mwh=60), load=[-300, 500], initial_soc=0, final_soc=None
    )
    schedule = store.schedule(programme.maximise(store.revenue_eur))
    assert schedule.revenue_eur == pytest.approx(-0.2 * 100)  # the surplus is kept, and 200 kWh bought
    assert optimise(schedule.problem, 0, None).revenue_eur == pytest.approx(-0.2 * 100)


def test_peak_charge_per_period():
    load = [0, 100, 300, 300]
    programme, store = build([0] * 4, replace(IDEAL, power_kw=40), load=load, initial_soc=0, final_soc=None)
    peak = store.peak_kw([0, 0, 1, 1])
    solution = programme.minimise(peak * store.along([3, 1], "period", 2))
    assert solution.value(peak) == pytest.approx([60, 300])


def test_convex_wear_stops_where_its_slope_passes_the_spread():
    programme, store = build([0, 100], initial_soc=0)
    wear = store.convex_wear_eur(np.array([0, 400, 1000.0]), np.array([0, 4, 40.0]))
    assert programme.maximise(store.revenue_eur - wear).objective == pytest.approx(40 - 2 * 4)
    with pytest.raises(InputError, match="convex"):
        store.convex_wear_eur(np.array([0, 1, 2.0]), np.array([0, 2, 3.0]))


def test_cycle_cap():
    programme, store = build([0, 100, 0, 50], replace(IDEAL, discharge_efficiency=0.8), initial_soc=0)
    store.cap_cycles(1.5)  # on what is delivered: 800 kWh, and then 700
    assert programme.maximise(store.revenue_eur).objective == pytest.approx(80 + 35)


def test_one_way_reserves_take_their_own_headroom():
    blocks = np.array([0, 0])
    up = Reserve(blocks=blocks, price_eur_per_mw=10, down=0, up_hours=0.5, lot_kw=100)
    down = Reserve(blocks=blocks, price_eur_per_mw=10, up=0, down_hours=0.5)
    site = Site(reserve_kw=np.array([0.0, 100]), reserve_kwh=20, import_limit_kw=850)
    programme, store = build([0, 0], site=site, initial_soc=0.25, reserves=[up, down])
    solution = programme.maximise(store.reserve_eur(0) + store.reserve_eur(1))
    # Up: (250 - 20) kWh last half an hour at 460 kW, in lots of 100. Down: the import limit.
    assert [solution.value(bid)[0] for bid in store.bids] == pytest.approx([400, 850])
    schedule = store.schedule(solution)
    for field, rule in (("up_kw", "sold twice"), ("up_kwh", "upward"), ("down_kwh", "downward")):
        with pytest.raises(PhysicsError, match=rule):
            replace(schedule, held=replace(schedule.held, **{field: 950.0})).check()


def test_activation_moves_energy_through_the_losses():
    reserve = Reserve(blocks=np.array([0]), called_up=0.5, called_down=0.25, min_kw=400, max_kw=400)
    storage = replace(IDEAL, charge_efficiency=0.9, discharge_efficiency=0.8)
    programme, store = build([0], storage, step="15min", final_soc=None, reserves=[reserve])
    schedule = store.schedule(programme.minimise(store.charge + store.discharge))
    assert schedule.stored_kwh[-1] == pytest.approx(500 + (100 * 0.9 - 200 / 0.8) / 4)
    assert schedule.export_kw == pytest.approx([100])


@pytest.mark.parametrize(("weight", "capacity"), [(1, 1000), (0, 0)])
def test_size_shared_by_scenarios_with_cvar(weight, capacity):
    programme = Programme()
    size = SizeVariables(programme, IDEAL)
    store = StorageModel(programme, [pose(series([0, top]), IDEAL) for top in (10, 90)], initial_soc=None, size=size)
    loss = 0.02 * size.capacity + 0.01 * size.power - store.revenue_eur  # each MWh loses 20 EUR or gains 60
    solution = programme.minimise(weight * 0.5 * loss.sum() + (1 - weight) * programme.cvar(loss, [0.5, 0.5], 0.9))
    assert solution.objective == pytest.approx(-0.02 * capacity)
    assert [s.problem.storage.capacity_kwh for s in store.schedules(solution)] == pytest.approx(
        [capacity] * 2, abs=1e-6
    )


def test_own_constraint_and_its_dual():
    programme, store = build([10, 50], initial_soc=0)
    limit = programme.require("contract", store.discharge <= 300)
    solution = programme.maximise(store.revenue_eur)
    assert solution.objective == pytest.approx(12)
    assert solution.dual(limit)[1] == pytest.approx(0.04)
    programme.require("promise", store.discharge.sum() >= 700)
    with pytest.raises(Infeasible, match="cannot all be met.*promise"):
        programme.maximise(store.revenue_eur)


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ([0, 1200, 0], "01:00 UTC the import limit of 100 kW is exceeded by 1100 kW and the store lacks the power"),
        ([100, 400, 400], "02:00 UTC the import limit of 100 kW .* lacks the energy"),
        ([-100, -400, -400], "02:00 UTC the export limit of 100 kW .* lacks the room"),
        ([100, 100, 300], "02:00 UTC the store can only end between .* 300 kWh"),
    ],
)
def test_an_infeasible_case_names_the_time_and_the_limit(load, message):
    site = Site(import_limit_kw=100, export_limit_kw=100)
    programme, store = build([0, 0, 0], replace(IDEAL, charge_efficiency=0.9), site, load=load)
    with pytest.raises(Infeasible, match=message):
        programme.maximise(store.revenue_eur)


@pytest.mark.parametrize(("load", "lacking"), [([900, 0], "power"), ([450, 0], "energy")])
def test_the_diagnosis_counts_the_loss_on_discharge(load, lacking):
    # The cells' 1000 kW and 500 kWh give the grid 800 kW and 400 kWh.
    site = Site(import_limit_kw=0)
    programme, store = build([0, 0], replace(IDEAL, discharge_efficiency=0.8), site, load=load, final_soc=None)
    with pytest.raises(Infeasible, match=f"00:00 UTC .* lacks the {lacking}"):
        programme.maximise(store.revenue_eur)


def test_a_time_limit_is_an_error():
    programme, store = build(np.random.default_rng(0).normal(0, 50, 500), replace(IDEAL, charge_efficiency=0.8))
    with pytest.raises(NotOptimal, match="time limit.*before it had a schedule"):
        programme.maximise(store.revenue_eur, time_limit_s=1e-9)


def test_a_time_limit_while_branching_reports_the_gap(monkeypatch):
    from awehps.applications.programme.search import Search

    monkeypatch.setattr(Search, "_start_from_best", lambda search: setattr(search, "_deadline", 0))
    prices, lossy = np.random.default_rng(0).normal(-20, 50, 200), replace(IDEAL, charge_efficiency=0.8)
    programme, store = build(prices, lossy)
    with pytest.raises(NotOptimal, match=r"time limit.*gap of \d") as stopped:
        programme.maximise(store.revenue_eur)
    found = store.schedule(stopped.value.solution).revenue_eur
    assert found <= optimal_dispatch(series(prices), lossy).revenue_eur <= found * (1 + stopped.value.gap)


def test_solvers_load_only_on_use():
    code = "import sys, awehps.applications.programme; print('linopy' in sys.modules, 'highspy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False False\n"


@pytest.mark.parametrize("seed", range(3))
def test_cuts_find_the_size_that_the_plain_solve_does(seed, monkeypatch):
    from awehps.applications.programme import search

    rng, largest = np.random.default_rng(seed), replace(IDEAL, capacity_kwh=1e5, charge_efficiency=0.9, soc_min=0.1)
    load, site = rng.uniform(0, 130, 60), Site(import_limit_kw=100, export_limit_kw=100, reserve_kw=5 * seed)
    programme = Programme()
    size = SizeVariables(programme, largest)
    store = StorageModel(
        programme, pose(series(rng.uniform(0, 200, 60)), largest, site, load), initial_soc=None, size=size
    )
    objective = store.revenue_eur - (0.2, 0.5, 5)[seed] * (size.power + size.capacity)
    plain, located = programme.maximise(objective), []
    locate = search.Search._locate_sizes
    monkeypatch.setattr(search, "MANY_COLUMNS", 0)
    monkeypatch.setattr(
        search.Search, "_locate_sizes", lambda *given: located.append(locate(*given[:2], None)) or located[-1]
    )
    assert programme.maximise(objective).objective == pytest.approx(plain.objective, rel=1e-9)
    assert located[0] == pytest.approx([plain.value(size.power), plain.value(size.capacity)], rel=1e-2)
    programme.require("budget", size.power <= 1)
    with pytest.raises(Infeasible, match="budget"):
        programme.maximise(objective)


def test_the_example_of_the_first_release_runs_from_its_old_paths():
    with pytest.warns(DeprecationWarning, match="has moved; use awehps.applications.programme"):
        from awehps.dispatch.programme import Programme, Store

    programme = Programme()
    problem = pose(series([10, 10]), IDEAL, Site(import_limit_kw=200), load_kw=[0, 300])
    store = Store(programme, problem)
    solution = programme.maximise(store.revenue_eur - 2.4 * store.peak_kw())
    assert solution.objective == pytest.approx(-0.3 * 10 - 2.4 * 150)  # it buys 300 kWh, spread evenly
    assert store.schedule(solution).export_kw == pytest.approx([-150, -150])
