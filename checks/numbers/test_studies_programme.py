"""The site programme beside SciPy's solver, on the equations of docs/site-programme.md."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from awehps import Site, Storage
from awehps.applications.programme import Programme, Reserve, StorageModel
from awehps.dispatch import pose

STEPS = 16
BLOCKS = np.arange(STEPS) // 4
PEAK_EUR_PER_KW = 0.05
FEE_EUR_PER_MWH = 15
LIMIT_KW = 150


@pytest.mark.parametrize("seed", range(6))
def test_a_load_a_peak_charge_and_a_called_reserve_match_another_solver(seed):
    rng = np.random.default_rng(seed)
    hours = [1, 0.25][seed % 2]
    index = pd.date_range("2024-03-30 23:00", periods=STEPS, freq=pd.Timedelta(hours=hours), tz="UTC")
    prices = pd.Series(rng.normal(40, 60, STEPS), index)
    load_kw = rng.uniform(0, 120, STEPS)
    generation_kw = rng.uniform(0, 200, STEPS)
    smoothing_kw = rng.uniform(0, 30, STEPS)
    reserve_eur_per_mw = rng.uniform(0, 600, 4) * hours
    leak = rng.choice([0, 0.02])
    lot_kw = rng.choice([0, 20])

    storage = Storage(
        capacity_kwh=200, power_kw=100, charge_efficiency=0.95, discharge_efficiency=0.85, self_discharge_per_hour=leak
    )
    site = Site(
        generation_kw=generation_kw,
        reserve_kw=smoothing_kw,
        import_limit_kw=LIMIT_KW,
        export_limit_kw=LIMIT_KW,
        import_fee_eur_per_mwh=FEE_EUR_PER_MWH,
        curtailment=True,
    )
    reserve = Reserve(
        blocks=BLOCKS, price_eur_per_mw=reserve_eur_per_mw, up_hours=0.5, down_hours=0.5, called_up=0.1, lot_kw=lot_kw
    )
    programme = Programme()
    store = StorageModel(programme, pose(prices, storage, site, load_kw=load_kw), reserves=[reserve])
    found = programme.maximise(store.revenue_eur + store.reserve_eur(0) - PEAK_EUR_PER_KW * store.peak_kw())

    variables = np.eye(7 * STEPS + 6)
    charge, discharge, produced, sold, bought, charging = np.split(variables[: 6 * STEPS], 6)
    level = variables[6 * STEPS : -5]
    lots = variables[-5:-1]
    peak = variables[-1]
    bid = (lot_kw or 1) * lots[BLOCKS]
    into_cells = 0.95 * charge - (discharge + 0.1 * bid) / 0.85
    limits = [
        (level[1:] - (1 - leak) ** hours * level[:-1] - hours * into_cells, 0, 0),
        (level[[0, -1]], 100, 100),
        (produced, 0, generation_kw),
        (produced + discharge - charge - sold + bought, load_kw, load_kw),
        ((discharge + bid) / 0.85, 0, 100 - smoothing_kw),
        ((charge + bid) * 0.95, 0, 100 - smoothing_kw),
        (charge - 200 * charging, -np.inf, 0),
        (discharge + 200 * charging, 0, 200),
        (sold - bought + bid, -np.inf, LIMIT_KW),
        (bought - sold + bid, -np.inf, LIMIT_KW),
        (peak - (sold - bought + 0.1 * bid), 0, np.inf),
        (peak + (sold - bought + 0.1 * bid), 0, np.inf),
    ]
    for boundary in level[:-1], level[1:]:
        limits += [(boundary - 0.5 * bid, 0, np.inf), (boundary + 0.5 * bid, 0, 200)]
    energy_eur = (prices.to_numpy() @ (sold - bought) - FEE_EUR_PER_MWH * bought.sum(axis=0)) * hours / 1000
    reserve_eur = (lot_kw or 1) * reserve_eur_per_mw @ lots / 1000
    whole = charging.sum(axis=0) + bool(lot_kw) * lots.sum(axis=0)
    cost = PEAK_EUR_PER_KW * peak - energy_eur - reserve_eur
    expected = optimize.milp(cost, constraints=limits, integrality=whole, options={"mip_rel_gap": 1e-8})

    assert found.objective == pytest.approx(-expected.fun, rel=1e-5)
