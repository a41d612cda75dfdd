"""The connection study against the worked cases, Hofman (2020), and a programme that shares no code with it."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from awehps.applications.connection import cable, storage, strategies
from awehps.applications.connection.plant import Plant, against
from awehps.applications.connection.rules import Rules
from awehps.finance import capital_recovery_factor
from awehps.storage.catalogue import TECHNOLOGIES, Technology
from tests.helpers import series

approx = pytest.approx
LFP, PROFIT, ADDED = TECHNOLOGIES["lfp"], "profit_eur_per_year", "added_profit_eur_per_year"
LOSSLESS = {"store_efficiency": 1, "grid_efficiency": 1}


def plant(generation, prices, cable_kw, store_kwh=0, step="h", **more):
    prices = series(np.broadcast_to(prices, len(generation)), step=step)
    return Plant(prices, np.array(generation, float), cable_kw, store_kwh, **more)


def test_case_1_converters_and_c_rate():
    one = plant([500, 3000, 3000, 500, 0, 0], 50, 970, 1000, "15min")
    run = one.run()
    schedule, figures = run.schedule, run.figures()
    assert schedule.charge_kw / 4 == approx([0, 250, 250, 0, 0, 0])
    assert schedule.discharge_kw / 4 == approx([0, 0, 0, 125, 250, 95.45])
    assert (one.generation_kw - schedule.produced_kw) / 4 == approx([0, 250, 250, 0, 0, 0])
    assert schedule.stored_kwh[1:] == approx([0, 242.5, 485, 356.1340, 98.4021, 0], abs=1e-4)
    assert run.export_kw / 4 == approx([121.25, 242.5, 242.5, 242.5, 242.5, 92.5865])
    assert (run.net_kwh, replace(one, store_kwh=0).run().net_kwh, schedule.revenue_eur) == approx(
        (1183.8365, 727.5, 59.191825)
    )
    assert figures["cycles_count"] * 1.5 / 8760 == approx(0.485225) and figures["export_mwh"] * 1.5 / 8760 == approx(
        1.1838365
    )
    assert [figures[name] for name in ("converter_kw", "storage_capex_eur", "cost_eur_per_year")] == approx(
        [1000, 466_000, 30_971.08]
    )
    yearly = 8760 / 1.5
    assert figures["simple_payback_years"] == approx(466_000 / 59.191825 / yearly)
    assert figures["cost_eur_per_mwh"] == approx(30_971.08 / 1.1838365 / yearly)
    longer = plant([500, 3000, 3000, 500] + [0] * 8, 50, 970, 2000, "15min")
    assert (cable.useful_size_kwh(longer), longer.run().net_kwh) == approx((2000, 1640.173))
    assert cable.uncurtailed(longer).plant.store_kwh == approx(970)


def test_case_2_depth_losses_and_self_discharge():
    leaky = Technology("", 10, 1000, 1 - 0.99**0.25, 0.8, 0.81, 0)
    run = plant([300, 300, 0, 0], [40, 40, 100, 60], 100, 200, technology=leaky, **LOSSLESS).run()
    schedule, figures = run.schedule, run.figures()
    assert schedule.charge_kw == approx([177.7778, 2, 0, 0]) and schedule.discharge_kw == approx([0, 0, 100, 41.7762])
    assert 0.99 * schedule.stored_kwh == approx([20, 178.2, 178.2, 66.418, 19.8])
    assert (run.net_kwh, schedule.revenue_eur, run.converter_kw) == approx((341.7762, 20.506572, 177.7778))
    assert np.array([figures["cycles_count"], figures["curtailment_mwh"]]) * 4 / 8760 == approx([0.803885, 0.2202222])
    assert figures["left_in_store_kwh"] == approx(-0.2)


CASE_3 = plant([0, 50, 200, 50, 0, 0], [20, 30, 40, 55, 60, 100], 100, 100, **LOSSLESS)


@pytest.mark.parametrize(
    ("codes", "export", "revenue", "curtailed"),
    [
        ("11", [0, 50, 100, 50, 0, 0], 8.25, 100),
        ("22", [0, 50, 100, 100, 50, 0], 14, 0),
        ("23 25", [0, 50, 100, 50, 100, 0], 14.25, 0),
        ("33 64", [0, 0, 100, 50, 100, 0], 12.75, 50),
        ("43", [-100, 50, 100, 50, 100, 0], 12.25, 100),
        ("53", [-100, 50, 100, 50, 100, -100], 2.25, 100),
        ("26", [0, 50, 100, 100, 0, 0], 11, 0),  # by hand: it stops as soon as it is no longer full
    ],
)
def test_case_3_strategies(codes, export, revenue, curtailed):
    for code in codes.split():
        run = strategies.with_rules(CASE_3, code).run(rerun=False)
        assert run.export_kw == approx(export) and run.schedule.revenue_eur == approx(revenue)
        assert (CASE_3.generation_kw - run.schedule.produced_kw).sum() == approx(curtailed)


def test_case_3_optimum_import_losses_and_the_rerun():
    for imports, export, revenue in (
        (False, [0, 50, 100, 50, 0, 100], 18.25),
        (True, [-50, 100, 100, 50, 0, 100], 18.75),
    ):
        run = CASE_3.optimum(imports=imports)
        assert run.export_kw == approx(export) and run.schedule.revenue_eur == approx(revenue)
    run = plant([0, 0], [20, 55], 100, 1000, rules=Rules(4, 3)).run()
    assert (run.export_kw[0], run.schedule.charge_kw[0], run.schedule.stored_kwh[1]) == approx((-100, 97, 94.09))
    assert strategies.with_rules(CASE_3, "53").run().export_kw == approx([0, 50, 100, 50, 100, -100])


def test_thresholds_are_strict_and_rule_6_takes_a_depth():
    assert plant([0, 0, 0, 0], [50, 49, 58, 59], 10, 99, rules=Rules(4, 4), **LOSSLESS).run().export_kw.tolist() == [
        0,
        -10,
        0,
        10,
    ]
    assert plant(
        [70, 0, 0, 0], 50, 10, 100, rules=Rules(2, 6, full_share=0.5), **LOSSLESS
    ).run().export_kw.tolist() == [10, 10, 10, 0]


def test_the_grid_rules_wait_for_the_dark_and_imports_are_counted():
    run = plant([0, 4, 4, 0], [20, 20, 99, 99], 10, 99, rules=Rules(4, 4), **LOSSLESS).run()
    assert run.export_kw.tolist() == [-10, 4, 4, 10] and run.figures()["import_mwh"] == approx(0.01 * 8760 / 4)


def test_rule_6_counts_its_share_from_the_floor_and_sees_a_leaking_store_full():
    half = Technology("", 1, 1, 0, 0.5, 1, 0)  # from 25 to 75 kWh, so that 80 % is 65 kWh
    one = plant([57, 0, 0], 50, 10, 100, technology=half, rules=Rules(2, 6, full_share=0.8), **LOSSLESS)
    assert one.run().export_kw.tolist() == [10, 10, 0]
    leaky = replace(one, technology=TECHNOLOGIES["flywheel"], generation_kw=np.array([200.0, 0, 0]), rules=Rules(2, 6))
    assert replace(leaky, c_rate=2).run().export_kw.tolist() == [10, 10, 0]


def test_the_optimum_may_not_sell_the_full_store_of_a_rerun():
    one = plant([0, 0, 250], [50, 40, 30], 200, 150, rules=Rules(6, 1), **LOSSLESS)
    assert one.optimum().export_kw == approx([150, 0, 100])  # a free end would sell 200 in the last hour
    assert one.optimum(rerun=False).export_kw == approx([0, 0, 200])


def by_programme(one, start_kwh, floor_kwh, imports, *, sizing=False):
    """The thesis's own symbols, with binaries. Columns: u, x, y, m, s, charging, importing; then cable, size, power."""
    n, dt, kind, eta = len(one.prices), one.step_hours, one.technology, one.grid_efficiency
    h, keep = kind.efficiency**0.5 * one.store_efficiency, (1 - kind.self_discharge_per_quarter_hour) ** (dt / 0.25)
    u, x, y, m, s, charging, importing = np.eye(7 * n + 3)[: 7 * n].reshape(7, n, -1)
    cc, size, power = np.eye(7 * n + 3)[-3:]
    price, g, big = one.prices.to_numpy() / 1000, one.generation_kw * dt, 1000
    start = np.eye(n)[0] * start_kwh
    limits = [
        x - power * dt,
        y - power * dt,
        (u + y) * eta - cc * dt,
        m - cc * dt * imports,
        x - big * charging,
        m - big * importing,
    ]
    rows = [
        LinearConstraint(s / keep - np.vstack([0 * s[0], s[:-1]]) - x * h + y / h, start, start),
        LinearConstraint(u + x - m * eta, 0, g),
        LinearConstraint(
            np.vstack([*limits, s / keep - size * (1 + kind.usable_share) / 2, power - size * one.c_rate]), ub=0
        ),
        LinearConstraint(np.vstack([y + big * charging, u + y + big * importing]), ub=big),
        LinearConstraint(s / keep, floor_kwh),
    ]
    gain, fixed = price @ ((u + y) * eta - m), np.array([one.cable_kw, one.store_kwh, one.store_kwh * one.c_rate])
    if sizing:
        gain = gain / one.years - 0.0664615 * (320.5 * cc + kind.price_eur_per_kwh * size + 421 * power)
    else:
        rows.append(LinearConstraint(np.array([cc, size, power]), fixed, fixed))
    binary = (charging + importing).sum(axis=0)
    bounds = Bounds(0, np.where(binary, 1, np.inf))
    return -milp(
        -gain, constraints=rows, bounds=bounds, integrality=binary * (not sizing), options={"mip_rel_gap": 1e-9}
    ).fun


@pytest.mark.parametrize("seed", range(12))
def test_every_rule_keeps_the_physics_and_none_beats_the_optimum(seed):
    rng = np.random.default_rng(seed)
    kind = list(TECHNOLOGIES.values())[seed]
    generation = np.maximum(rng.normal(60, 150, 20), 0)
    one = plant(
        generation,
        rng.normal(40, 50, 20),
        100,
        150,
        ("15min", "h")[seed % 2],
        technology=kind,
        c_rate=rng.uniform(0.4, 2),
    )
    one = replace(one, grid_efficiency=(0.9, 0.97, 1)[seed % 3])
    for charge, discharge in product(range(1, 7), repeat=2):
        ruled = replace(one, rules=Rules(charge, discharge))
        run = ruled.run()
        schedule, figures = run.schedule, run.figures()  # which checks the schedule
        assert np.abs(run.export_kw).max() <= 100 + 1e-9 and (figures["import_mwh"] < 1e-9 or charge in (4, 5))
        assert (schedule.stored_kwh[1:][schedule.discharge_kw > 1e-9] >= 75 * (1 - kind.usable_share) - 1e-9).all()
        assert schedule.revenue_eur == approx(run.export_kw @ one.prices * one.step_hours / 1000)
        best = ruled.optimum(imports=ruled.rules.imports, converter_kw=run.converter_kw)
        assert best.figures()["revenue_eur_per_year"] >= figures["revenue_eur_per_year"] - 1e-3
    for imports in (False, True):
        best = one.optimum(imports=imports, rerun=False).schedule
        start, floor = best.stored_kwh[0] * best.problem.retention, best.problem.storage.min_kwh
        assert best.revenue_eur == approx(by_programme(one, start, floor, imports), abs=1e-4)


@pytest.mark.parametrize(("level", "length"), [(1, 48), (4, 48), (8, 39)])  # the last ends with a full store
def test_the_search_for_sizes_finds_the_programmes_optimum(level, length):
    hours = np.arange(length)
    one = plant(np.maximum(-300 * np.cos(hours * np.pi / 12), 0), level * (12 + 4 * np.cos(hours * np.pi / 12)), 100)
    design = cable.optimal_design(one)
    assert design[PROFIT] == approx(by_programme(one, 0, 0, False, sizing=True), rel=2e-3)
    assert (design["store_mwh"] > 0.1) == (level > 1)


# Table 12, by MWh of storage, and Table 16, by technology.
POWER_KW = [0, 1000, 2000, 3000, 3470, 3470, 3470] + [3624] * 9
CYCLES = [0, 312, 280, 262, 249, 238, 228, 218, 209, 201, 192, 184, 176, 167, 158, 150]
EXPORT_GWH = [2.76, 3.05, 3.29, 3.50, 3.70, 3.88, 4.05, 4.20, 4.33, 4.46, 4.57, 4.66, 4.74, 4.80, 4.84, 4.87]
COST_MEUR = [0, 0.47, 0.93, 1.40, 1.64, 1.69, 1.73, 1.84, 1.89, 1.93, 1.98, 2.02, 2.07, 2.11, 2.16, 2.20]
REVENUE_KEUR = [145, 160, 173, 184, 194, 204, 213, 220, 228, 234, 240, 245, 249, 252, 254, 256]
PROFIT_KEUR = [145, 129, 111, 91, 85, 92, 97, 98, 102, 106, 109, 111, 111, 112, 111, 110]
ANNUAL_KEUR = [146, 631, 882, 882, 775, 732, 1206, 1884, 4547, 270, 536, 2787]


def test_v1_v4_and_v11_costs_and_the_peak_power():
    assert [capital_recovery_factor(0.06, life) for life in (40, 12.5, 9)] == approx(
        [0.0664615, 0.1159867, 0.1470222], abs=1e-7
    )
    table = storage.technologies(plant([4655, 0, 0, 0], 50, 1000, 15_000))
    assert table["converter_kw"].tolist() == approx([3624.07] * 12, abs=0.01)
    assert (table["cost_eur_per_year"] / 1000).tolist() == approx(ANNUAL_KEUR, abs=1.2)
    assert (table["cycles_count"] / table["cycle_budget_share"]).iloc[:4].tolist() == approx(
        [500, 153, 240, 440], abs=0.5
    )
    assert cable.uncurtailed(plant([4655, 0], 50, 2260)).converter_kw == approx(2330, abs=5)
    dearer = [capital_recovery_factor(rate, 40) / capital_recovery_factor(0.05, 40) for rate in (0.06, 0.1, 0.15)]
    assert dearer == approx([1.140, 1.755, 2.584], abs=1e-3)  # printed as +14 %, +75 % and, wrongly, +250 %


def test_v2_and_v3_the_rows_of_table_12_fit_our_costs_and_losses():
    for size, (power, export) in enumerate(zip(POWER_KW, EXPORT_GWH, strict=True)):
        one = plant([0, 0], 52.5, 1000, 1000 * size)
        capex, sold = one.store_capex_eur(power), plant([export * 1e6 / 0.97, 0], 52.5, 1e9).run().schedule.revenue_eur
        assert round(capex / 1e6, 2) == COST_MEUR[size] and sold / 1000 == approx(REVENUE_KEUR[size], abs=1)
        assert (sold - capex * one.recovery_factor) / 1000 == approx(PROFIT_KEUR[size], abs=1)
    day = plant([1500, 0, 0], 52.5, 1000, 1000)
    gained = against(day.run().figures(), base := replace(day, store_kwh=0).run().figures())
    per_cycle = (gained["export_mwh"] - base["export_mwh"]) / gained["cycles_count"]
    assert 2.76 + per_cycle * np.arange(16) * CYCLES / 1000 == approx(EXPORT_GWH, abs=0.01)


def test_v5_v6_and_i8_break_even_prices():
    def prices(technology, revenue, **more):
        return storage.break_even_prices(plant([0, 0], 0, 1000, 15_000, technology=technology, **more), revenue, 3624)

    assert prices(LFP, 256e3)[0] == approx(45.4, abs=0.05)
    assert prices(TECHNOLOGIES["pumped_heat"], 209e3) == approx((18.4, 273.7), abs=0.06)
    assert prices(LFP, 256e3, converter_eur_per_kw=271)[0] == approx(81.7, abs=0.05)  # Table 17 has 205
    assert prices(LFP, 105e3)[0] == approx((0.91e6 - 1.53e6) / 15_000, abs=1)


def test_the_break_even_efficiency_by_hand():
    # Half of each 100 kWh is sold at once at 50 EUR/MWh; the store costs what 90 kWh earn, so 40 of 50 must return.
    one = plant([100, 0], 50, 50, 100, converter_eur_per_kw=0, discount_rate=0, **LOSSLESS)
    priced = replace(one, technology=Technology("", 1, 1, 0, 1, 1, 4.5 * 4380 / 100))
    assert storage.break_even_efficiency(priced) == approx(0.8, abs=1e-4) and np.isnan(
        storage.break_even_efficiency(one)
    )


def test_v7_v8_v9_and_v10_cable_designs():
    one = plant(np.resize([4655, *[0] * 6, 8 * 5.35e6 / 8760 - 4655], 16), 50, 1000)  # the thesis's peak and yield
    full = cable.cable_sweep(one, [one.full_cable_kw])["store"].reset_index().iloc[0]
    assert (full["cable_mw"], full["store_mwh"], full["export_mwh"] / 1000) == approx((4.52, 0, 5.19), abs=0.005)
    assert full["cost_eur_per_year"] == approx(96e3, abs=500)
    half = replace(one, cable_kw=2260, store_kwh=9010)
    stored_eur = half.store_capex_eur(2330) * half.recovery_factor
    assert stored_eur + half.cable_cost_eur_per_year == approx(140.3e3, abs=300)
    assert cable.tie_price_eur_per_kw(pd.Series({2260: 281e3 - stored_eur, 4520: 283e3}), 0.06) == approx(627, abs=2)
    assert cable.tie_price_eur_per_kw(pd.Series({1: 0, 2: 8, 3: 10}), 0) == approx(2 * 40)  # the first to draw level
    assert cable.uncurtailed(plant([2000] * 40, 50, 1000, **LOSSLESS)).plant.store_kwh == approx(40_000)
    # One hour with the thesis's shares of direct export and surplus, and time to return it.
    hour = plant([5350, 0, 0], 50, 2760)
    shares = [cable.uncurtailed(replace(hour, technology=kind)).net_kwh / 5350 for kind in (hour.technology, LFP)]
    assert shares == approx([0.943, 0.919], abs=1e-3)
    peak = plant([3270 / 0.97 + 1000 / 0.97, 0], 50, 1000)
    assert [
        cable.uncurtailed(replace(peak, technology=kind)).plant.store_kwh for kind in (peak.technology, LFP)
    ] == approx([3270, 3470], abs=1)


def test_v12_the_settlement_of_figure_10():
    bid = [5.5, 5.25, 5, 5, 5, 5.25, 5.25, 5.5, 5.5, 5.75, 6, 6, 6.25, 6.25, 6.25, 6.25]
    actual = [
        4.041,
        3.408,
        4.426,
        5.009,
        5.77,
        5.63,
        8.371,
        6.895,
        6.24,
        6.354,
        4.645,
        5.019,
        3.696,
        5.054,
        5.033,
        4.661,
    ]
    shortage = np.array(
        [46.28, 48.28, 31.28, 29.55, 43.19, 43.28, 29.28, 29.28, 39.19, 42.28, 41.78, 41.28, 41.78, 41.67, 41.28, 38]
    )
    surplus = shortage.copy()
    surplus[[0, 5]] = 30.28, 33
    rows = strategies.settlement_eur(
        np.array(bid), np.array(actual), np.repeat([43, 39.28, 35.75, 33.72], 4), shortage, surplus
    )
    assert (rows[0], rows.sum()) == approx((168.98, 3085.47), abs=0.005)
