"""Supply without a grid: by hand, against a MILP, and against Microgrids.py on the island of Ouessant."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, Technology
from awehps.applications import off_grid
from awehps.applications.off_grid import Diesel, Microgrid, Source, SpinningReserve, indicators, operate
from awehps.applications.off_grid.costs import present_cost_eur
from awehps.degradation import Throughput
from awehps.power_curve import fit_power_curve, kite_output, reference_table
from tests.helpers import bundled, series
from tests.milp import Model, add_store

NO_RESERVE = SpinningReserve(load_share=0, pv_share=0, wind_share=0)
BATTERY = Technology(price_eur_per_kwh=350, c_rate=1, ageing=Throughput(life_years=15, life_cycles=3000))
CURVE = fit_power_curve(reference_table())


def source(power_kw, index, capex_eur=0, opex_eur_per_year=0):
    output = power_kw if isinstance(power_kw, pd.DataFrame) else pd.DataFrame({"power_kw": np.array(power_kw)}, index)
    return Source(output=output, capex_eur=capex_eur, opex_eur_per_year=opex_eur_per_year)


def by_hand(load_kw, pv_kw=None, *, reserve=NO_RESERVE, **options):
    """A diesel of 100 kW that burns 8 L/h and 0.25 L/kWh, at 1 EUR/L and no other cost."""
    load_kw = series(load_kw)
    nothing = [0.0] * len(load_kw)
    diesel = Diesel(rated_kw=100, least_load_share=0.3, fuel_eur_per_l=1, price_eur_per_kw=0, upkeep_eur_per_kw_hour=0)
    sources = {"wind": source(nothing, load_kw.index), "pv": source(pv_kw or nothing, load_kw.index)}
    return Microgrid(load_kw=load_kw, diesel=diesel, battery=BATTERY, pv_kwp=1, reserve=reserve, **sources, **options)


@pytest.mark.parametrize(
    ("strategy", "diesel_kw"),
    [
        ("load_following", [30, 30, 0, 80]),  # what the least load leaves over serves the third hour
        ("cycle_charging", [100, 0, 0, 100]),
        ("optimal", [100, 0, 0, 0]),
    ],
)
def test_three_strategies_by_hand(strategy, diesel_kw):
    load_kw = [20, 20, 20, 40 if strategy == "optimal" else 80]
    run = operate(by_hand(load_kw, battery_kwh=100), strategy)
    assert run.diesel_kw == pytest.approx(diesel_kw)
    assert run.operating_cost_eur == pytest.approx(8 * np.count_nonzero(diesel_kw) + 0.25 * sum(diesel_kw))


def test_the_least_load_is_dumped_and_what_exceeds_the_rating_is_not_served():
    steps = operate(by_hand([10, 130])).to_frame()
    assert steps[["diesel_kw", "dumped_kw", "unserved_kw"]].to_numpy().tolist() == [[30, 20, 0], [100, 0, 30]]


@pytest.mark.parametrize(("battery_kwh", "running"), [(0, [True, False]), (20, [True, False]), (60, [False, False])])
def test_the_diesel_holds_the_reserve_that_the_battery_cannot(battery_kwh, running):
    """80 kW of load and PV ask for 8 + 20 kW. With 200 kW of PV the surplus covers 8 + 50."""
    microgrid = by_hand([80, 80], [80, 200], reserve=SpinningReserve(), battery_kwh=battery_kwh)
    assert [operate(microgrid, each).running.tolist() for each in off_grid.STRATEGIES] == [running] * 3


def test_present_cost_by_hand():
    cost_eur = present_cost_eur(100, 10, discount_rate=0.1, lifetime_years=25)
    assert cost_eur == pytest.approx(100 + 38.554 + 14.864 - 50 * 0.092296, abs=0.002)  # interest tables


def random_microgrid(seed, steps=16):
    rng = np.random.default_rng(seed)
    load_kw = series(rng.uniform(10, 220, steps), step=("h", "15min")[seed % 2])
    wind_m_s = pd.Series(rng.uniform(2, 12, steps), load_kw.index)
    return Microgrid(
        load_kw=load_kw,
        diesel=Diesel(rated_kw=rng.uniform(150, 250), least_load_share=rng.choice([0, 0.3])),
        wind=source(kite_output(CURVE, wind_m_s), None),
        pv=source(rng.uniform(0, 1, steps), load_kw.index),
        battery=replace(
            BATTERY,
            soc_min=0.1,
            charge_efficiency=0.95,
            discharge_efficiency=0.9,
            self_discharge_per_hour=seed % 3 / 1000,
        ),
        wind_units=1,
        pv_kwp=rng.uniform(0, 150),
        battery_kwh=rng.uniform(150, 400),
        reserve=(NO_RESERVE, SpinningReserve())[seed // 2 % 2],
        lost_load_eur_per_kwh=rng.choice([1, 10]),
    )


def least_cost_by_milp(microgrid):
    """The diesel has a binary for each step, and the load may go unserved."""
    problem, diesel, n = microgrid.problem, microgrid.diesel, len(microgrid.load_kw)
    store, hours = problem.storage, problem.step_hours
    model = Model()
    empty = problem.level_limits_kwh.low[0] / store.capacity_kwh
    add_store(
        model, "store", store, n, hours, (empty, None), np.ones(n, bool), (problem.reserve_kw,) * 2, problem.reserve_kwh
    )
    floor_kwh = [empty * store.capacity_kwh]  # a leak lowers it while the load takes all the supply
    for spare_kw in np.maximum(diesel.rated_kw - microgrid.deficit_kw, 0):
        kept_kwh = floor_kwh[-1] * (1 - store.self_discharge_per_hour) ** hours
        floor_kwh.append(min(kept_kwh + spare_kw * store.charge_efficiency * hours, floor_kwh[0]))
    model.require({"store level": 1}, low=np.array(floor_kwh))
    by_the_hour = diesel.idle_l_per_kw_hour * diesel.fuel_eur_per_l + diesel.upkeep_eur_per_kw_hour
    by_the_hour += diesel.price_eur_per_kw / diesel.life_hours
    model.variable("on", n, low=microgrid.must_run, high=1, gain=-by_the_hour * diesel.rated_kw * hours, whole=True)
    model.variable("diesel", n, gain=-diesel.fuel_l_per_kwh * diesel.fuel_eur_per_l * hours)
    model.variable("unserved", n, high=microgrid.load_kw, gain=-microgrid.lost_load_eur_per_kwh * hours)
    model.require({"diesel": 1, "on": -diesel.rated_kw}, high=0)
    model.require({"diesel": 1, "on": -diesel.least_load_share * diesel.rated_kw}, low=0)
    battery = {"store into": -1 / store.charge_efficiency, "store out": store.discharge_efficiency}
    model.require({"diesel": 1, "unserved": 1, **battery}, low=microgrid.deficit_kw)
    return model.maximise(60).fun


@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_agrees_with_a_milp(seed):
    microgrid = random_microgrid(seed)
    assert operate(microgrid, "optimal").operating_cost_eur == pytest.approx(least_cost_by_milp(microgrid), rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_every_step_balances_and_no_rule_beats_the_optimum(seed):
    microgrid = random_microgrid(seed, steps=200)
    runs = {name: operate(microgrid, name) for name in off_grid.STRATEGIES}
    for run in runs.values():
        steps = run.to_frame()
        supplied_kw = steps[["wind_kw", "pv_kw", "diesel_kw", "battery_kw", "unserved_kw"]].sum(axis=1)
        assert (supplied_kw - steps["dumped_kw"]).to_numpy() == pytest.approx(steps["load_kw"].to_numpy())
        assert (steps["unserved_kw"] <= steps["load_kw"] + 1e-6).all()
        assert runs["optimal"].operating_cost_eur <= run.operating_cost_eur + 1e-6


@pytest.mark.parametrize("seed", range(24))
def test_a_smoothing_reserve_never_saves_fuel(seed):
    """Where fuel is all that costs, and the diesel can serve any load."""
    microgrid = random_microgrid(seed, steps=200)
    diesel = replace(microgrid.diesel, rated_kw=250, price_eur_per_kw=0, upkeep_eur_per_kw_hour=0)
    smoothed = replace(microgrid, diesel=diesel, lost_load_eur_per_kwh=1e4)
    unsmoothed = replace(smoothed, wind=source(smoothed.wind.output[["power_kw"]], None))
    with_l, without_l = (indicators(operate(each, "optimal"))["fuel_l_per_year"] for each in (smoothed, unsmoothed))
    assert with_l >= without_l * (1 - 1e-6)


@pytest.fixture(scope="module")
def ouessant(reference):
    """The case of Microgrids.py, and the wind at 10 m. Its 8,760 hours are given a year without a leap day."""
    data = pd.read_csv(reference / "off_grid/ouessant_2016.csv", skiprows=1)
    index = pd.date_range("2017", periods=8760, freq="h", tz="UTC")
    hub_m_s = 1.059 * data["Wind"].to_numpy()
    unlimited = 0.5 * 0.521 * 1.225 * hub_m_s**3 * np.pi * 26**2 / 900e3
    turbine_kw = 900 * (-np.logaddexp(-3.1, -3.1 * unlimited) / 3.1).clip(0) * (hub_m_s <= 25)
    diesel = Diesel(
        rated_kw=1800,
        fuel_eur_per_l=1,
        fuel_l_per_kwh=0.24,
        idle_l_per_kw_hour=0,
        least_load_share=0,
        price_eur_per_kw=400,
    )
    microgrid = Microgrid(
        load_kw=pd.Series(data["Load"].to_numpy(), index),
        diesel=diesel,
        wind=source(turbine_kw, index, 900 * 3500, 900 * 100),
        pv=source(data["Ppv1k"] / 1000, index, 1200, 20),
        battery=replace(BATTERY, charge_efficiency=0.95, discharge_efficiency=1 / 1.05),
        wind_units=1,
        pv_kwp=3000,
        battery_kwh=5000,
        battery_opex_eur_per_kwh_year=10,
        reserve=NO_RESERVE,
        discount_rate=0.05,
    )
    return microgrid, data["Wind"].to_numpy()


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("as published", (401_492.2, 3310, 21_890_027.73, 229.25)),
        ("diesel alone", (1_625_995.0, 8760, 33_693_882.07, 352.87)),
        ("nine kites", (225_139.6, 1899, 18_796_879.03, 196.85)),
    ],
)
def test_ouessant_as_microgrids_py_runs_it(ouessant, case, expected):
    microgrid, wind_m_s = ouessant
    if case == "diesel alone":
        microgrid = replace(microgrid, wind_units=0, pv_kwp=0, battery_kwh=0)
    if case == "nine kites":
        table = reference_table().query("5 <= wind_speed_m_s <= 21")
        kite_kw = np.interp(wind_m_s * 10**0.11, table["wind_speed_m_s"], table["power_kw"], left=0, right=0)
        microgrid = replace(microgrid, wind=source(kite_kw, microgrid.load_kw.index, 439_000, 12_200), wind_units=9)
    found = indicators(operate(microgrid))
    names = ("fuel_l_per_year", "diesel_hours_per_year", "net_present_cost_eur", "lcoe_eur_per_mwh")
    assert [found[name] for name in names] == pytest.approx(expected, rel=1e-4)


@pytest.fixture(scope="module")
def island():
    results = bundled({"series.start": "2023-04-01", "series.end": "2023-05-31"})
    return off_grid.study_microgrid(results).microgrid


def test_no_mix_on_a_grid_of_sizes_is_much_cheaper_than_the_one_found(island):
    def cost_eur(mix):
        return indicators(operate(mix))["net_present_cost_eur"]

    found = off_grid.cheapest_mix(island, off_grid.mixes_by_count(island, "load_following"))
    on_a_grid = [
        replace(island, wind_units=units, pv_kwp=pv_kwp, battery_kwh=island.smoothing_kwh_for(units) + added_kwh)
        for units in range(7)
        for pv_kwp in range(0, 2001, 400)
        for added_kwh in range(0, 3001, 500)
    ]
    assert cost_eur(found) <= 1.001 * min(map(cost_eur, on_a_grid))


def test_the_break_even_price_by_hand():
    """A steady 50 kW from a unit that costs 43,800 EUR a year saves 0.25 L/kWh: that pays at 0.40 EUR/L."""
    microgrid = by_hand([80] * 24)
    index = microgrid.load_kw.index
    diesel = replace(microgrid.diesel, least_load_share=0, idle_l_per_kw_hour=0)
    useless = replace(microgrid.pv, capex_eur=1000)
    microgrid = replace(microgrid, diesel=diesel, pv=useless, wind=source([50] * 24, index, 0, 43_800))
    assert off_grid.break_even_fuel_price(microgrid) == pytest.approx(0.4, abs=0.005)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"battery_kwh": 100}, "1 kite.s. need a battery_kwh of 140"),
        ({"wind_units": 1.5}, "whole numbers"),
        ({"pv_kwp": -1}, "pv_kwp must be a finite number of at least 0"),
        ({"load_kw": series([1] * 16, start="2020")}, "the same time index"),
        ({"lost_load_eur_per_kwh": 0.1}, "costs less than the diesel"),
    ],
)
def test_a_microgrid_that_makes_no_sense_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        operate(replace(random_microgrid(0), **change), "optimal")


@pytest.mark.parametrize("strategy", off_grid.STRATEGIES)
def test_no_load_is_shed_to_make_up_for_a_leak(strategy):
    """The floor of 50 kWh leaks to 45 and 40.5 while the diesel is full, and is made up from 36.45 afterwards."""
    leaking = replace(BATTERY, soc_min=0.5, self_discharge_per_hour=0.1)
    run = operate(replace(by_hand([100, 120, 50], battery_kwh=100), battery=leaking), strategy)
    assert run.unserved_kw == pytest.approx([0, 20, 0], abs=1e-6)
    assert run.schedule.stored_kwh[:3] == pytest.approx([50, 45, 40.5])
    assert run.diesel_kw[2] == pytest.approx(100 if strategy == "cycle_charging" else 50 + 13.55)
