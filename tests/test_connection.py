"""A park under the rules and at the optimum, against cases worked by hand and a programme that shares no code."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from awehps import BATTERY, InputError
from awehps.applications.connection import ControlRules, Park, cable, compare_technologies, sizes
from awehps.degradation import LfpFade, Throughput
from awehps.storage import HOFMAN_TECHNOLOGIES
from tests.helpers import series

approx = pytest.approx
PROFIT = "profit_eur_per_year"
ADDED = "added_profit_eur_per_year"
LOSSLESS = {"store_efficiency": 1, "grid_efficiency": 1}
#: The capital recovery factor at 6 % over 40 years, from interest tables.
CRF_40_YEARS = 0.0664615


def small_park(generation_kw, prices, *, step="h", **more):
    prices = series(np.broadcast_to(prices, len(generation_kw)), step=step)
    return Park(prices, np.array(generation_kw, float), **more)


#: Its surplus of 100 kWh comes in the third hour, and prices rise throughout.
RISING_PRICES = small_park([0, 50, 200, 50, 0, 0], [20, 30, 40, 55, 60, 100], cable_kw=100, store_kwh=100, **LOSSLESS)


def test_converters_and_the_c_rate_limit_each_flow():
    # The cable takes 970 / 0.97 / 4 = 250 kWh from the bus in a step, and so does the store at 1C.
    park = small_park([500, 3000, 3000, 500, 0, 0], 50, cable_kw=970, store_kwh=1000, step="15min")
    run = park.follow_rules()
    steps = run.to_frame()
    assert park.bus_limit_kw / 4 == approx(250)
    assert list(steps["charge_kw"] / 4) == approx([0, 250, 250, 0, 0, 0])
    assert list(steps["discharge_kw"] / 4) == approx([0, 0, 0, 125, 250, 95.45])
    assert list(steps["curtailed_kw"] / 4) == approx([0, 250, 250, 0, 0, 0])
    assert list(steps["stored_at_end_kwh"]) == approx([0, 242.5, 485, 356.1340, 98.4021, 0], abs=1e-4)
    assert list(steps["export_kw"] / 4) == approx([121.25, 242.5, 242.5, 242.5, 242.5, 92.5865])
    assert run.net_export_kwh == approx(1183.8365)
    assert run.schedule.revenue_eur == approx(59.191825)
    assert park.without_store().follow_rules().net_export_kwh == approx(727.5)


def test_indicators_are_scaled_to_a_year():
    park = small_park([500, 3000, 3000, 500, 0, 0], 50, cable_kw=970, store_kwh=1000, step="15min")
    indicators = park.follow_rules().indicators()
    periods_a_year = 8760 / 1.5
    assert indicators["cycles_a_year_count"] == approx(0.485225 * periods_a_year)
    assert indicators["export_mwh_per_year"] == approx(1.1838365 * periods_a_year)
    assert indicators["converter_kw"] == approx(1000)
    assert indicators["storage_capex_eur"] == approx(466_000)
    assert indicators["cost_eur_per_year"] == approx(30_971.08)
    assert indicators["simple_payback_years"] == approx(466_000 / (59.191825 * periods_a_year))
    assert indicators["cost_eur_per_mwh"] == approx(30_971.08 / (1.1838365 * periods_a_year))


def test_the_c_rate_can_set_the_useful_size_above_the_energy_that_is_stored():
    park = small_park([500, 3000, 3000, 500] + [0] * 8, 50, cable_kw=970, store_kwh=2000, step="15min")
    assert cable.useful_store_kwh(park) == 2000
    assert park.follow_rules().net_export_kwh == approx(1640.173)
    assert cable.run_without_curtailment(park).park.store_kwh == approx(970)


def test_depth_losses_and_self_discharge():
    park = small_park([300, 300, 0, 0], [40, 40, 100, 60], cable_kw=100, store_kwh=200, **LOSSLESS)
    leaky = park.with_technology(self_discharge_per_hour=0.01, soc_min=0.1, soc_max=0.9).with_round_trip(0.81)
    run = leaky.follow_rules()
    assert run.schedule.charge_kw == approx([177.7778, 2, 0, 0])
    assert run.schedule.discharge_kw == approx([0, 0, 100, 41.7762])
    assert 0.99 * run.schedule.stored_kwh == approx([20, 178.2, 178.2, 66.418, 19.8])  # it leaks below its floor
    assert run.net_export_kwh == approx(341.7762)
    assert run.schedule.revenue_eur == approx(20.506572)
    assert run.converter_kw == approx(177.7778)
    indicators = run.indicators()
    assert indicators["cycles_a_year_count"] == approx(0.803885 * 8760 / 4)
    assert indicators["curtailment_mwh_per_year"] == approx(0.2202222 * 8760 / 4)
    assert indicators["left_in_store_kwh"] == approx(-0.2)


@pytest.mark.parametrize(
    ("code", "export_kw", "revenue_eur", "curtailed_kwh"),
    [
        (11, [0, 50, 100, 50, 0, 0], 8.25, 100),
        (22, [0, 50, 100, 100, 50, 0], 14, 0),
        (23, [0, 50, 100, 50, 100, 0], 14.25, 0),
        (25, [0, 50, 100, 50, 100, 0], 14.25, 0),
        (33, [0, 0, 100, 50, 100, 0], 12.75, 50),
        (64, [0, 0, 100, 50, 100, 0], 12.75, 50),
        (43, [-100, 50, 100, 50, 100, 0], 12.25, 100),  # what it buys crowds out its own surplus
        (53, [-100, 50, 100, 50, 100, -100], 2.25, 100),
        (26, [0, 50, 100, 100, 0, 0], 11, 0),  # it stops as soon as it is no longer full
    ],
)
def test_each_pair_of_rules_by_hand(code, export_kw, revenue_eur, curtailed_kwh):
    run = RISING_PRICES.with_rules(code).follow_rules(rerun=False)
    assert run.export_kw == approx(export_kw)
    assert run.schedule.revenue_eur == approx(revenue_eur)
    assert run.curtailed_kw.sum() == approx(curtailed_kwh)


@pytest.mark.parametrize(
    ("imports", "export_kw", "revenue_eur"),
    [(False, [0, 50, 100, 50, 0, 100], 18.25), (True, [-50, 100, 100, 50, 0, 100], 18.75)],
)
def test_the_optimum_waits_for_the_dearest_hour(imports, export_kw, revenue_eur):
    run = RISING_PRICES.dispatch_optimally(imports=imports)
    assert run.export_kw == approx(export_kw)
    assert run.schedule.revenue_eur == approx(revenue_eur)


def test_an_import_passes_both_converters():
    run = small_park([0, 0], [20, 55], cable_kw=100, store_kwh=1000).with_rules(43).follow_rules()
    assert run.export_kw[0] == approx(-100)
    assert run.schedule.charge_kw[0] == approx(97)
    assert run.schedule.stored_kwh[1] == approx(94.09)


def test_a_period_that_ends_full_is_run_again_from_full():
    assert RISING_PRICES.with_rules(53).follow_rules().export_kw == approx([0, 50, 100, 50, 100, -100])


def test_thresholds_are_strict():
    park = small_park([0, 0, 0, 0], [50, 49, 58, 59], cable_kw=10, store_kwh=99, **LOSSLESS)
    assert park.with_rules(44).follow_rules().export_kw.tolist() == [0, -10, 0, 10]


def test_the_grid_rules_wait_until_nothing_is_generated_and_imports_are_counted():
    park = small_park([0, 4, 4, 0], [20, 20, 99, 99], cable_kw=10, store_kwh=99, **LOSSLESS)
    run = park.with_rules(44).follow_rules()
    assert run.export_kw.tolist() == [-10, 4, 4, 10]
    assert run.indicators()["import_mwh_per_year"] == approx(0.01 * 8760 / 4)


@pytest.mark.parametrize(
    ("generation_kw", "usable_share", "full_share", "export_kw"),
    [
        ([70, 0, 0, 0], 1, 0.5, [10, 10, 10, 0]),
        ([57, 0, 0], 0.5, 0.8, [10, 10, 0]),  # from 25 to 75 kWh, so that 80 % is 65 kWh
    ],
)
def test_discharge_when_full_counts_its_share_from_the_floor(generation_kw, usable_share, full_share, export_kw):
    rules = ControlRules(charge=2, discharge=6, full_share=full_share)
    park = small_park(generation_kw, 50, cable_kw=10, store_kwh=100, rules=rules, **LOSSLESS)
    margin = (1 - usable_share) / 2
    assert park.with_technology(soc_min=margin, soc_max=1 - margin).follow_rules().export_kw.tolist() == export_kw


def test_discharge_when_full_sees_a_leaking_store_full():
    flywheel = HOFMAN_TECHNOLOGIES["flywheel"]
    park = small_park([200, 0, 0], 50, cable_kw=10, store_kwh=100, technology=flywheel, c_rate=2, **LOSSLESS)
    assert park.with_rules(26).follow_rules().export_kw.tolist() == [10, 10, 0]


def test_the_optimum_may_not_sell_the_full_store_of_a_rerun():
    park = small_park([0, 0, 250], [50, 40, 30], cable_kw=200, store_kwh=150, **LOSSLESS).with_rules(61)
    assert park.dispatch_optimally().export_kw == approx([150, 0, 100])  # a free end would sell 200 in the last hour
    assert park.dispatch_optimally(rerun=False).export_kw == approx([0, 0, 200])


def test_the_break_even_efficiency_by_hand():
    # Half of each 100 kWh is sold at once at 50 EUR/MWh; the store costs what 90 kWh earn, so 40 of 50 must return.
    park = small_park([100, 0], 50, cable_kw=50, store_kwh=100, converter_eur_per_kw=0, discount_rate=0, **LOSSLESS)
    priced = park.with_technology(
        ageing=Throughput(life_years=1, life_cycles=20_000), price_eur_per_kwh=4.5 * 4380 / 100
    )
    assert sizes.break_even_efficiency(priced) == approx(0.8, abs=1e-4)
    assert np.isnan(sizes.break_even_efficiency(park))


def test_generation_may_be_a_series_on_the_prices_own_index():
    generation_kw = series(RISING_PRICES.generation_kw)
    park = replace(RISING_PRICES, generation_kw=generation_kw)
    assert park.follow_rules().export_kw == approx([0, 50, 100, 100, 50, 0])
    assert cable.cable_sweep(park, [100]).loc["store", "store_mwh"].item() == approx(0.1)
    with pytest.raises(InputError, match="same time index"):
        replace(park, generation_kw=generation_kw.shift(1, freq="h")).follow_rules()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda park: replace(park, store_kwh=-1), "store_kwh must be a finite number of at least 0, got -1"),
        (lambda park: replace(park, cable_kw=np.nan), "cable_kw must be a finite number"),
        (lambda park: replace(park, grid_efficiency=97), "grid_efficiency must be above 0 and at most 1, got 97"),
        (lambda park: replace(park, prices=[20, 30]), "prices must be a pandas Series"),
        (lambda park: replace(park, reserve_kwh=50).follow_rules(), "cannot keep 50 kWh clear"),
        (lambda park: park.with_rules("22A"), "two digits from 1 to 6"),
        (lambda park: ControlRules(charge=7), "numbered 1 to 6"),
        (lambda park: ControlRules(full_share=80), "between 0 and 1"),
        (lambda park: compare_technologies(park.without_store()), "has no store"),
        (lambda park: cable.break_even_cable_price(park, 0), "step_kw must be above 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(RISING_PRICES)


def by_programme(park, start_kwh, floor_kwh, *, imports, sizing=False):
    """The most revenue, or with ``sizing`` the most yearly profit, from a mixed-integer programme.

    The symbols are the thesis's: direct export u, charge x, discharge y, import m and stored energy s, all in kWh.
    Each name holds the rows of the identity that pick its variables.
    """
    steps = len(park.prices)
    dt = park.step_hours
    technology = park.technology
    eta = park.grid_efficiency
    h = technology.charge_efficiency * park.store_efficiency
    keep = (1 - technology.self_discharge_per_hour) ** dt
    big = 1000

    variables = np.eye(7 * steps + 3)
    u, x, y, m, s, charging, importing = variables[:-3].reshape(7, steps, -1)
    cable_kw, store_kwh, converter_kw = variables[-3:]
    previous_s = np.vstack([0 * s[0], s[:-1]])
    start = np.eye(steps)[0] * start_kwh

    at_most_zero = [
        x - converter_kw * dt,
        y - converter_kw * dt,
        (u + y) * eta - cable_kw * dt,
        m - cable_kw * dt if imports else m,
        x - big * charging,
        m - big * importing,
        s / keep - store_kwh * technology.soc_max,
        converter_kw - store_kwh * park.c_rate,
    ]
    constraints = [
        LinearConstraint(s / keep - previous_s - x * h + y / h, start, start),
        LinearConstraint(u + x - m * eta, 0, park.generation_kw * dt),
        LinearConstraint(np.vstack(at_most_zero), ub=0),
        LinearConstraint(np.vstack([y + big * charging, u + y + big * importing]), ub=big),
        LinearConstraint(s / keep, floor_kwh),
    ]
    gain = park.prices.to_numpy() / 1000 @ ((u + y) * eta - m)
    binary = (charging + importing).sum(axis=0)
    if sizing:
        capex = 320.5 * cable_kw + technology.price_eur_per_kwh * store_kwh + 421 * converter_kw
        gain = gain / park.years - CRF_40_YEARS * capex
    else:
        given = [park.cable_kw, park.store_kwh, park.store_kwh * park.c_rate]
        constraints.append(LinearConstraint(np.array([cable_kw, store_kwh, converter_kw]), given, given))
    solved = milp(
        -gain,
        constraints=constraints,
        bounds=Bounds(0, np.where(binary, 1, np.inf)),
        integrality=None if sizing else binary,  # those cases have no negative price
        options={"mip_rel_gap": 1e-9},
    )
    return -solved.fun


@pytest.mark.parametrize("seed", range(12))
def test_every_rule_keeps_the_physics_and_none_beats_the_optimum(seed):
    rng = np.random.default_rng(seed)
    technology = list(HOFMAN_TECHNOLOGIES.values())[seed]
    park = small_park(
        np.maximum(rng.normal(60, 150, 20), 0),
        rng.normal(40, 50, 20),
        step=("15min", "h")[seed % 2],
        cable_kw=100,
        store_kwh=150,
        technology=technology,
        c_rate=rng.uniform(0.4, 2),
        grid_efficiency=(0.9, 0.97, 1)[seed % 3],
    )
    floor_kwh = 150 * technology.soc_min
    for charge, discharge in product(range(1, 7), repeat=2):
        ruled = replace(park, rules=ControlRules(charge, discharge))
        run = ruled.follow_rules()
        indicators = run.indicators()  # which checks the schedule
        assert np.abs(run.export_kw).max() <= 100 + 1e-9
        assert indicators["import_mwh_per_year"] < 1e-9 or charge in (4, 5)
        after_discharging_kwh = run.schedule.stored_kwh[1:][run.schedule.discharge_kw > 1e-9]
        assert (after_discharging_kwh >= floor_kwh - 1e-9).all()
        assert run.schedule.revenue_eur == approx(run.export_kw @ park.prices * park.step_hours / 1000)
        best = ruled.dispatch_optimally(imports=ruled.rules.imports, converter_kw=run.converter_kw)
        assert best.indicators()["revenue_eur_per_year"] >= indicators["revenue_eur_per_year"] - 1e-3
    for imports in (False, True):
        best = park.dispatch_optimally(imports=imports, rerun=False).schedule
        start_kwh = best.stored_kwh[0] * best.problem.retention
        expected_eur = by_programme(park, start_kwh, best.problem.storage.min_kwh, imports=imports)
        assert best.revenue_eur == approx(expected_eur, abs=1e-4)


@pytest.mark.parametrize(
    ("price_scale", "hours", "store_pays"),
    [(1, 48, False), (4, 48, True), (8, 39, True)],  # the last ends with a full store
)
def test_the_search_for_sizes_finds_the_programmes_optimum(price_scale, hours, store_pays):
    night = np.cos(np.arange(hours) * np.pi / 12)
    park = small_park(np.maximum(-300 * night, 0), price_scale * (12 + 4 * night), cable_kw=100)
    design = cable.optimal_design(park)
    assert design[PROFIT] == approx(by_programme(park, 0, 0, imports=False, sizing=True), rel=2e-3)
    assert (design["store_mwh"] > 0.1) == store_pays


def test_a_park_takes_a_technology_with_uneven_losses_and_limits():
    # From 10 to 70 kWh at no loss, and back at 90 %.
    technology = replace(BATTERY, soc_max=0.7)
    park = small_park([200, 0], 50, cable_kw=100, store_kwh=100, technology=technology, **LOSSLESS)
    run = park.follow_rules()
    assert run.schedule.stored_kwh == approx([10, 70, 10])
    assert run.export_kw == approx([100, 54])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ageing": LfpFade()}, "Throughput"),
        ({"capacity_fade": 0.2}, "years of a park are alike"),
        ({"c_rate": 2}, "park's c_rate"),
    ],
)
def test_a_park_refuses_what_it_would_ignore_of_a_technology(changes, message):
    with pytest.raises(InputError, match=message):
        RISING_PRICES.with_technology(**changes)
