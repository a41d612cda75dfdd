"""A microgrid, worked out again from docs/off-grid.md: its rules by a loop, its optimum by SciPy, its money by hand."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from awehps import power_curve
from awehps.applications import off_grid
from awehps.storage import CATALOGUE

RULES = ["load_following", "cycle_charging"]


def random_microgrid(seed, steps=96):
    """Kites and PV beside a diesel that may be too small, with any battery, at steps of an hour or a quarter."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("2021-03-27", periods=steps, freq=["h", "15min"][seed % 2], tz="UTC")
    wind = pd.Series(np.clip(6 + 5 * np.sin(np.arange(steps) / 5 + seed) + rng.normal(0, 1, steps), 0, None), index)
    kite = power_curve.kite_output(power_curve.fit_power_curve(power_curve.reference_table()), wind)
    sun = pd.DataFrame({"power_kw": np.maximum(np.sin(np.arange(steps) / 3), 0)}, index)
    battery = CATALOGUE[rng.choice(["lfp", "nmc", "lto", "sodium_ion", "flow"])]
    units = int(rng.integers(3))
    return off_grid.Microgrid(
        load_kw=pd.Series(rng.uniform(40, 220, steps), index),
        diesel=off_grid.Diesel(rated_kw=rng.choice([170, 260]), least_load_share=rng.choice([0, 0.15, 0.4])),
        wind=off_grid.Source(output=kite, capex_eur=439_000, opex_eur_per_year=12_200),
        pv=off_grid.Source(output=sun, capex_eur=700, opex_eur_per_year=12),
        battery=replace(battery, self_discharge_per_hour=0),
        wind_units=units,
        pv_kwp=rng.uniform(0, 400),
        battery_kwh=(140 * units + rng.uniform(100, 500)) / min(battery.c_rate, 1),
        battery_opex_eur_per_kwh_year=5,
        lost_load_eur_per_kwh=rng.choice([1, 10]),
        discount_rate=rng.choice([0, 0.04, 0.1]),
        lifetime_years=int(rng.choice([7, 25])),
    )


def step_hours(grid):
    return (grid.load_kw.index[1] - grid.load_kw.index[0]) / pd.Timedelta("1h")


def without_reserve(grid):
    return replace(grid, reserve=off_grid.SpinningReserve(load_share=0, pv_share=0, wind_share=0))


def limits_of(grid):
    """By step: the deficit, the cells' power beside smoothing, and the energy that smoothing keeps at each end."""
    kites = grid.wind_units * grid.wind.output
    deficit_kw = grid.load_kw - kites["power_kw"] - grid.pv_kwp * grid.pv.output["power_kw"]
    spare_kw = grid.battery.c_rate * grid.battery_kwh - kites["smoothing_power_kw"]
    return deficit_kw.to_numpy(), spare_kw.to_numpy(), kites["smoothing_energy_kwh"].max()


def diesel_by_rule_kw(grid, strategy):
    """Both rules, without a spinning reserve."""
    battery = grid.battery
    diesel = grid.diesel
    hours = step_hours(grid)
    deficits_kw, spares_kw, kept_kwh = limits_of(grid)
    floor_kwh = battery.soc_min * grid.battery_kwh + kept_kwh
    top_kwh = battery.soc_max * grid.battery_kwh - kept_kwh
    level_kwh = floor_kwh
    running = False
    outputs_kw = []
    for deficit_kw, spare_kw in zip(deficits_kw, spares_kw, strict=True):
        gives_kw = min(spare_kw, (level_kwh - floor_kwh) / hours) * battery.discharge_efficiency
        takes_kw = min(spare_kw, (top_kwh - level_kwh) / hours) / battery.charge_efficiency
        charges_on = running and deficit_kw > 0 and level_kwh < floor_kwh + 0.8 * (top_kwh - floor_kwh)
        running = deficit_kw > gives_kw + 1e-9 or (strategy == "cycle_charging" and charges_on)
        wanted_kw = deficit_kw + takes_kw if strategy == "cycle_charging" else deficit_kw - gives_kw
        output_kw = running * np.clip(wanted_kw, diesel.least_load_share * diesel.rated_kw, diesel.rated_kw)
        charge_kw = np.clip(output_kw - deficit_kw, -gives_kw, takes_kw)
        factor = battery.charge_efficiency if charge_kw > 0 else 1 / battery.discharge_efficiency
        level_kwh += factor * charge_kw * hours
        outputs_kw.append(output_kw)
    return outputs_kw


def least_operating_cost_eur(grid):
    """The optimum without a spinning reserve, with a binary for each step in which the diesel runs."""
    battery = grid.battery
    diesel = grid.diesel
    deficit_kw, spare_kw, kept_kwh = limits_of(grid)
    charge, discharge, output, unserved, running = np.split(np.eye(5 * len(deficit_kw)), 5)
    into_cells = battery.charge_efficiency * charge
    out_of_cells = discharge / battery.discharge_efficiency
    usable_kwh = (battery.soc_max - battery.soc_min) * grid.battery_kwh - 2 * kept_kwh
    limits = [
        (np.cumsum(into_cells - out_of_cells, axis=0) * step_hours(grid), 0, usable_kwh),
        (into_cells + out_of_cells, 0, spare_kw),
        (output + unserved + discharge - charge, deficit_kw, np.inf),
        (output - diesel.rated_kw * running, -np.inf, 0),
        (output - diesel.least_load_share * diesel.rated_kw * running, 0, np.inf),
        (unserved, 0, grid.load_kw),
        (running, 0, 1),
    ]
    running_eur = diesel.rated_kw * (0.08 * 1.104 + 0.02 + 600 / 15_000)
    cost = (running_eur * running + 0.25 * 1.104 * output + grid.lost_load_eur_per_kwh * unserved).sum(axis=0)
    options = {"mip_rel_gap": 1e-7}
    return optimize.milp(cost, constraints=limits, integrality=running.sum(axis=0), options=options).fun * step_hours(
        grid
    )


def bought_anew_eur(price_eur, life_years, grid):
    purchases = math.ceil(grid.lifetime_years / life_years)
    left_share = purchases - grid.lifetime_years / life_years
    discount = 1 / (1 + grid.discount_rate)
    return price_eur * (
        sum(discount ** (k * life_years) for k in range(purchases)) - left_share * discount**grid.lifetime_years
    )


@pytest.mark.parametrize("strategy", RULES)
@pytest.mark.parametrize("seed", range(8))
def test_the_rules_match_a_plain_loop(seed, strategy):
    grid = without_reserve(random_microgrid(seed))
    np.testing.assert_allclose(off_grid.operate(grid, strategy).diesel_kw, diesel_by_rule_kw(grid, strategy), atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_matches_another_solver(seed):
    grid = without_reserve(random_microgrid(seed, steps=20))
    found_eur = off_grid.operate(grid, "optimal").operating_cost_eur
    assert found_eur == pytest.approx(least_operating_cost_eur(grid), rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_energy_balances_and_no_rule_beats_the_optimum(seed):
    grid = random_microgrid(seed)
    runs = {strategy: off_grid.operate(grid, strategy) for strategy in [*RULES, "optimal"]}
    for run in runs.values():
        flows = run.to_frame()
        supplied_kw = flows[["wind_kw", "pv_kw", "diesel_kw", "battery_kw", "unserved_kw"]].sum(axis=1)
        np.testing.assert_allclose(supplied_kw - flows["dumped_kw"], grid.load_kw, atol=1e-6)
        assert (flows["unserved_kw"] <= grid.load_kw + 1e-6).all()
        assert runs["optimal"].operating_cost_eur <= run.operating_cost_eur + 1e-6


@pytest.mark.parametrize("strategy", RULES)
@pytest.mark.parametrize("seed", range(4))
def test_the_rules_do_not_see_a_later_load(seed, strategy):
    grid = without_reserve(random_microgrid(seed))
    load_kw = grid.load_kw.copy()
    load_kw.iloc[60:] *= 1.5
    first = off_grid.operate(grid, strategy)
    second = off_grid.operate(replace(grid, load_kw=load_kw), strategy)
    np.testing.assert_allclose(first.diesel_kw[:60], second.diesel_kw[:60], atol=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_net_present_cost_and_lcoe_follow_from_the_flows(seed):
    grid = random_microgrid(seed)
    run = off_grid.operate(grid, RULES[seed % 2])
    found = off_grid.indicators(run)
    rated_kw = grid.diesel.rated_kw
    running_hours = run.running.mean() * 8760
    fuel_l = 0.08 * rated_kw * running_hours + 0.25 * run.diesel_kw.mean() * 8760
    unserved_kwh = run.unserved_kw.mean() * 8760
    served_kwh = grid.load_kw.mean() * 8760 - unserved_kwh
    annuity = sum((1 + grid.discount_rate) ** -year for year in range(1, grid.lifetime_years + 1))
    diesel_eur = 1.104 * fuel_l + 0.02 * rated_kw * running_hours
    upkeep_eur = 12_200 * grid.wind_units + 12 * grid.pv_kwp + 5 * grid.battery_kwh
    battery_eur_per_kwh = grid.battery.price_eur_per_kwh + grid.battery.price_eur_per_kw * grid.battery.c_rate
    present_eur = (
        439_000 * grid.wind_units
        + 700 * grid.pv_kwp
        + bought_anew_eur(600 * rated_kw, 15_000 / running_hours, grid)
        + bought_anew_eur(battery_eur_per_kwh * grid.battery_kwh, found["battery_life_years"], grid)
        + annuity * (diesel_eur + upkeep_eur + grid.lost_load_eur_per_kwh * unserved_kwh)
    )

    assert found["fuel_l_per_year"] == pytest.approx(fuel_l)
    assert found["net_present_cost_eur"] == pytest.approx(present_eur)
    assert found["lcoe_eur_per_mwh"] == pytest.approx(1000 * present_eur / annuity / served_kwh)
