"""A park behind a cable, worked out again from docs/connection.md: the rules by a loop, the optimum by SciPy."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from awehps.applications import connection
from awehps.storage import HOFMAN_TECHNOLOGIES

RULE_PAIRS = list(itertools.product(range(1, 7), repeat=2))


def random_park(seed, steps=48):
    """Sun by day, some negative prices, and a store of any technology that may have to smooth first."""
    rng = np.random.default_rng(seed)
    start = rng.choice(["2023-03-25 20:00", "2023-10-28 20:00", "2024-02-28 12:00"])
    index = pd.date_range(start, periods=steps, freq=rng.choice(["15min", "h"]), tz="Europe/Amsterdam")
    generation_kw = np.maximum(np.sin(np.arange(steps) / 3 + rng.uniform(0, 6)), 0) * rng.uniform(50, 400, steps)
    smooths = rng.random() < 0.4
    return connection.Park(
        pd.Series(rng.normal(45, 40, steps), index),
        generation_kw,
        cable_kw=100,
        store_kwh=rng.uniform(100, 600),
        technology=HOFMAN_TECHNOLOGIES[rng.choice(list(HOFMAN_TECHNOLOGIES))],
        c_rate=rng.choice([0.5, 1, 2]),
        grid_efficiency=rng.choice([0.9, 1]),
        discount_rate=rng.choice([0, 0.06, 0.12]),
        reserve_kw=0.1 * generation_kw * smooths,
        reserve_kwh=5.0 * smooths,
    )


def constants(park):
    """The step, the efficiency between bus and cells, the share that a step keeps, and the store's limits."""
    hours = (park.prices.index[1] - park.prices.index[0]) / pd.Timedelta("1h")
    efficiency = park.store_efficiency * park.technology.charge_efficiency
    kept = (1 - park.technology.self_discharge_per_hour) ** hours
    floor_kwh = park.technology.soc_min * park.store_kwh + park.reserve_kwh
    top_kwh = park.technology.soc_max * park.store_kwh - park.reserve_kwh
    spare_kw = park.c_rate * park.store_kwh - np.broadcast_to(park.reserve_kw, len(park.prices))
    return hours, efficiency, kept, floor_kwh, top_kwh, spare_kw


def follow_rules(park):
    """Hofman (2020), eq. 7 to 20, from an empty store. The level is given before the step has leaked."""
    hours, efficiency, kept, floor_kwh, top_kwh, spare_kw = constants(park)
    rules = park.rules
    cable_kw = park.cable_kw / park.grid_efficiency
    level_kwh = floor_kwh
    before_leak_kwh = floor_kwh
    rows = []
    for generation, price, spare in zip(park.generation_kw, park.prices, spare_kw, strict=True):
        low = price < rules.buy_below_eur_per_mwh
        high = price > rules.sell_above_eur_per_mwh
        dark = generation == 0
        full = before_leak_kwh >= floor_kwh + rules.full_share * (top_kwh - floor_kwh) - 1e-9

        wanted = 0 if rules.charge == 1 else max(generation - cable_kw, 0)
        if rules.charge == 6 or (rules.charge == 3 and low):
            wanted = generation
        if dark and (rules.charge == 5 or (rules.charge == 4 and low)):
            wanted = park.cable_kw * park.grid_efficiency
        charge = max(min(wanted, spare, (top_kwh - level_kwh) / efficiency / hours), 0)
        direct = min(generation - charge, cable_kw)

        discharge = 0
        if charge < 1e-9 and {1: False, 2: True, 3: high, 4: high and dark, 5: dark, 6: full}[rules.discharge]:
            discharge = max(min(cable_kw - direct, spare, (level_kwh - floor_kwh) * efficiency / hours), 0)

        before_leak_kwh = level_kwh + (efficiency * charge - discharge / efficiency) * hours
        level_kwh = before_leak_kwh * kept
        bus = direct + discharge
        export = bus * park.grid_efficiency if bus > 0 else bus / park.grid_efficiency
        rows.append((charge, discharge, export, before_leak_kwh))
    return pd.DataFrame(rows, columns=["charge_kw", "discharge_kw", "export_kw", "stored_at_end_kwh"])


def best_revenue_eur(park, imports):
    """The same physics as a mixed-integer programme. The floor is the park's, so the store must not leak."""
    hours, efficiency, _, floor_kwh, top_kwh, spare_kw = constants(park)
    steps = len(park.prices)
    charge, discharge, used, sold, bought, charging, selling = np.split(np.eye(7 * steps), 7)
    level = np.cumsum(efficiency * charge - discharge / efficiency, axis=0) * hours
    bus = used + discharge - charge - sold / park.grid_efficiency + bought * park.grid_efficiency
    limits = [
        (level, 0, top_kwh - floor_kwh),
        (bus, 0, 0),
        (used, 0, park.generation_kw),
        (charge - spare_kw[:, None] * charging, -np.inf, 0),
        (discharge + spare_kw[:, None] * charging, 0, spare_kw),
        (sold - park.cable_kw * selling, -np.inf, 0),
        (bought + imports * park.cable_kw * selling, 0, imports * park.cable_kw),
        (selling, 0, 1),
    ]
    revenue = park.prices.to_numpy() @ (sold - bought) * hours / 1000
    whole = (charging + selling).sum(axis=0)
    return -optimize.milp(-revenue, constraints=limits, integrality=whole, options={"mip_rel_gap": 1e-8}).fun


def years_of(index):
    """The period over the year that starts with it."""
    start = index[0]
    return len(index) * (index[1] - index[0]) / (start + pd.DateOffset(years=1) - start)


def annuity(rate, years):
    return 1 / years if rate == 0 else rate / (1 - (1 + rate) ** -years)


@pytest.mark.parametrize("seed", range(6))
def test_all_pairs_of_rules_match_a_plain_loop(seed):
    for charge, discharge in RULE_PAIRS:
        park = replace(random_park(seed), rules=connection.ControlRules(charge, discharge, full_share=0.9))
        expected = follow_rules(park)
        found = park.follow_rules(rerun=False).to_frame()[expected.columns]
        np.testing.assert_allclose(found, expected, atol=1e-6, err_msg=f"rules {charge}{discharge}")


@pytest.mark.parametrize("seed", range(6))
def test_yearly_money_follows_from_the_flows(seed):
    park = random_park(seed).with_rules(43)
    hours = constants(park)[0]
    years = years_of(park.prices.index)
    flows = follow_rules(park)
    moved_kw = flows["charge_kw"] + flows["discharge_kw"]
    converter_kw = (moved_kw + park.reserve_kw).max()
    capex_eur = park.technology.price_eur_per_kwh * park.store_kwh + 421 * converter_kw
    cost_eur = capex_eur * annuity(park.discount_rate, park.technology.ageing.life_years)
    revenue_eur = flows["export_kw"].to_numpy() @ park.prices.to_numpy() * hours / 1000 / years

    found = park.follow_rules(rerun=False).indicators()

    assert found["storage_capex_eur"] == pytest.approx(capex_eur)
    assert found["revenue_eur_per_year"] == pytest.approx(revenue_eur)
    assert found["profit_eur_per_year"] == pytest.approx(revenue_eur - cost_eur)
    assert found["cycles_a_year_count"] == pytest.approx(moved_kw.sum() * hours / (2 * park.store_kwh) / years)


@pytest.mark.parametrize("imports", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_matches_another_solver(seed, imports):
    park = random_park(seed, steps=24).with_technology(self_discharge_per_hour=0)
    run = park.dispatch_optimally(imports=imports, rerun=False)
    found_eur = run.export_kw @ park.prices.to_numpy() * constants(park)[0] / 1000
    assert found_eur == pytest.approx(best_revenue_eur(park, imports), rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_no_pair_of_rules_beats_the_optimum(seed):
    for charge, discharge in RULE_PAIRS:
        park = random_park(seed).with_rules(f"{charge}{discharge}")
        bound = park.dispatch_optimally(imports=park.rules.imports)
        assert park.follow_rules().revenue_eur_per_year <= bound.revenue_eur_per_year + 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_a_curtailing_cable_earns_its_clipped_output_less_its_annuity(seed):
    park = replace(random_park(seed), reserve_kw=0.0, reserve_kwh=0.0)
    export_kw = np.minimum(park.generation_kw * park.grid_efficiency, 120)
    revenue_eur = export_kw @ park.prices.clip(lower=0) * constants(park)[0] / 1000 / years_of(park.prices.index)
    cable_eur = 120 * 320.5 * annuity(park.discount_rate, 40)

    found = connection.cable_sweep(park, [120]).loc["curtail"].iloc[0]

    assert found["profit_eur_per_year"] == pytest.approx(revenue_eur - cable_eur)


@pytest.mark.parametrize("seed", range(4))
def test_the_store_for_a_cable_is_the_smallest_that_curtails_nothing(seed):
    park = replace(random_park(seed), reserve_kw=0.0, reserve_kwh=0.0, c_rate=1000)
    store_kwh = 1000 * connection.cable_sweep(park, [park.cable_kw]).loc["store"].iloc[0]["store_mwh"]
    surplus_kw = np.maximum(park.generation_kw - park.cable_kw / park.grid_efficiency, 0)

    def curtailed_kw(size_kwh):
        return (surplus_kw - follow_rules(replace(park, store_kwh=size_kwh))["charge_kw"]).max()

    assert curtailed_kw(1.0001 * store_kwh) < 1e-6
    assert curtailed_kw(0.99 * store_kwh) > 1e-3
