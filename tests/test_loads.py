"""The exact optimiser at a site with a load, against a MILP that shares no code with it."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from awehps import InputError, Site, Storage, optimal_dispatch
from awehps.dispatch import CostCurve, Infeasible, PeakCharge
from tests.milp import Model, add_store

LOSSLESS = Storage(capacity_kwh=100, power_kw=100)


def hourly(values, step="h"):
    return pd.Series(values, pd.date_range("2024", periods=len(values), freq=step, tz="UTC"), dtype=float)


def add_blocks(model, name, flow, constant, widths, prices, hours):
    """``flow + constant`` fills blocks in their order, which a binary for each enforces."""
    n = len(constant)
    for k, (width, price) in enumerate(zip(widths, prices, strict=True)):
        model.variable(f"{name} {k}", n, high=width, gain=-price * hours)
    model.require(
        {**{f"{name} {k}": 1 for k in range(len(widths))}, **{key: -by for key, by in flow.items()}}, constant, constant
    )
    if np.all(np.diff(prices, axis=0) >= 0):
        return
    for k in range(len(widths) - 1):
        model.variable(f"{name} {k} full", n, high=1, whole=True)
        model.require({f"{name} {k}": 1, f"{name} {k} full": -widths[k]}, low=0)
        model.require({f"{name} {k + 1}": 1, f"{name} {k} full": -widths[k + 1]}, high=0)


def least_cost_by_milp(prices, store, site, ends, *, wear_curve=None, supply_curve=None, peak_charge=None):
    n, hours = len(prices), (prices.index[1] - prices.index[0]).total_seconds() / 3600
    model = Model()
    add_store(model, "store", store, n, hours, ends, np.ones(n, bool), (site.reserve_kw,) * 2, site.reserve_kwh)
    price = prices.to_numpy()
    model.variable("import", n, high=site.import_limit_kw, gain=-(price + site.import_fee_eur_per_mwh) * hours)
    model.variable("export", n, high=site.export_limit_kw, gain=(price - site.export_fee_eur_per_mwh) * hours)
    to_site = {"store into": -1 / store.charge_efficiency, "store out": store.discharge_efficiency}
    net_load_kw = site.load_kw - site.generation_kw
    model.require({**to_site, "import": 1, "export": -1}, net_load_kw, net_load_kw)
    offset_eur = 0.0
    if wear_curve:
        widths = np.diff([0, *wear_curve.bends_kw, 1000])
        add_blocks(model, "wear", {"store into": 1, "store out": 1}, np.zeros(n), widths, wear_curve.eur_per_mwh, hours)
    if supply_curve:  # counted from an export of 1,000 kW
        edges = np.vstack([np.full(n, -1000), supply_curve.bends_kw.T, np.full(n, 1000)])
        block_prices = supply_curve.eur_per_mwh.T
        add_blocks(
            model, "supply", {"import": 1, "export": -1}, np.full(n, 1000), np.diff(edges, axis=0), block_prices, hours
        )
        offset_eur = (np.diff(np.minimum(edges, 0), axis=0) * block_prices).sum() * hours / 1000
    if peak_charge:
        count = peak_charge.periods[-1] + 1
        of_step = sparse.eye(count, format="csr")[peak_charge.periods]
        model.variable("peak", count, gain=-1000 * peak_charge.eur_per_kw)
        model.variable("contract", 1, peak_charge.least_contract_kw, gain=-1000 * peak_charge.contract_eur_per_kw)
        model.require({"import": 1, "peak": -of_step}, high=0)
        model.require({"export": float(peak_charge.exports), "peak": -of_step}, high=0)
        model.require({"peak": 1, "contract": -sparse.csr_matrix(np.ones((count, 1)))}, high=0)
    result = model.maximise(60)
    return None if result.fun is None else result.fun / 1000 - offset_eur


def cost_of(schedule, *, wear_curve=None, supply_curve=None, peak_charge=None):
    schedule.check()
    store, hours = schedule.problem.storage, schedule.problem.step_hours
    at_cells_kw = schedule.charge_kw * store.charge_efficiency + schedule.discharge_kw / store.discharge_efficiency
    cost_eur = -schedule.revenue_eur
    if wear_curve:
        cost_eur += wear_curve.eur_per_hour(at_cells_kw).sum() * hours
    if supply_curve:
        cost_eur += supply_curve.eur_per_hour(-schedule.export_kw).sum() * hours
    return cost_eur + (peak_charge.cost_eur(schedule.export_kw) if peak_charge else 0)


def random_store(rng):
    return Storage(
        capacity_kwh=rng.uniform(40, 300),
        power_kw=rng.uniform(40, 120),
        soc_min=0.1,
        charge_efficiency=rng.choice([1, 0.9]),
        discharge_efficiency=rng.choice([1, 0.93]),
        self_discharge_per_hour=rng.choice([0, 0, 0.002]),
    )


def random_wear(rng):
    return CostCurve(np.sort(rng.uniform(0, 80, 3)), np.sort(rng.uniform(0, 40, 4)))


@pytest.mark.parametrize("seed", range(40))
def test_with_a_load_wear_and_any_cost_of_supply_it_agrees_with_a_milp(seed):
    rng = np.random.default_rng(seed)
    n = 12
    prices = hourly(rng.normal(50, 60, n), rng.choice(["h", "15min"]))
    store = random_store(rng)
    site = Site(
        load_kw=rng.uniform(-60, 150, n),
        generation_kw=rng.uniform(0, 60, n) * (seed % 2),
        reserve_kw=rng.uniform(0, 20, n),
        reserve_kwh=1.0,
        import_limit_kw=rng.choice([np.inf, 140]),
        import_fee_eur_per_mwh=rng.uniform(0, 80, n),
        export_fee_eur_per_mwh=5.0,
    )
    costs = {}
    if seed % 4 != 0:
        costs["wear_curve"] = random_wear(rng)
    if seed % 5 != 0:
        costs["supply_curve"] = CostCurve(np.sort(rng.uniform(-80, 160, (n, 2))), rng.uniform(0, 300, (n, 3)))
    final_soc = [0.5, None][seed % 3 == 0]
    expected = least_cost_by_milp(prices, store, site, (0.5, final_soc), **costs)
    schedule = optimal_dispatch(prices, store, site=site, final_soc=final_soc, **costs)
    assert cost_of(schedule, **costs) == pytest.approx(expected, rel=1e-6, abs=1e-6)


def random_peak_case(seed, n=72, count=3):
    rng = np.random.default_rng(seed)
    daily = np.cos(2 * np.pi * (np.arange(n) - rng.uniform(0, 24)) / 24)
    prices = hourly(60 + rng.uniform(0, 40) * daily + rng.normal(0, 5, n))
    load_kw = rng.choice([100, 20]) + 60 * daily + rng.normal(0, 15, n)
    site = Site(load_kw=load_kw, import_fee_eur_per_mwh=20.0)
    charge = PeakCharge(
        eur_per_kw=rng.uniform(0.02, 1, count),
        periods=np.arange(n) * count // n,
        contract_eur_per_kw=rng.choice([0, 0.5]),
        least_contract_kw=rng.choice([0, 120]),
        exports=bool(seed % 2),
    )
    return prices, random_store(rng), site, {"peak_charge": charge, "wear_curve": random_wear(rng)}


@pytest.mark.parametrize("seed", range(20))
def test_the_search_over_peaks_comes_within_a_thousandth_of_a_milp(seed):
    """Periods of a day are the hard case: unlike months, they share their busy spells."""
    prices, store, site, costs = random_peak_case(seed)
    expected = least_cost_by_milp(prices, store, site, (0.5, 0.5), **costs)
    found = cost_of(optimal_dispatch(prices, store, site=site, **costs), **costs)
    assert expected - 1e-6 <= found <= expected * 1.001


def test_a_peak_is_shaved_flat():
    """By hand: 3 (K - 40) 0.95^2 = 160 - K."""
    store = Storage(capacity_kwh=100, power_kw=100, charge_efficiency=0.95, discharge_efficiency=0.95)
    site = Site(load_kw=np.array([40.0, 40, 40, 160]))
    charge = PeakCharge(eur_per_kw=2.4147)
    prices = hourly([40] * 4, "15min")
    schedule = optimal_dispatch(prices, store, site=site, initial_soc=0, final_soc=None, peak_charge=charge)
    assert -schedule.export_kw == pytest.approx(72.3668, abs=1e-3)


def test_convex_wear_spreads_a_move():
    """Above 50 kW the wear eats the gain, so the second price is worth taking."""
    wear = CostCurve([50], [0, 30])
    schedule = optimal_dispatch(hourly([100, 90]), LOSSLESS, initial_soc=1, final_soc=None, wear_curve=wear)
    assert schedule.discharge_kw == pytest.approx([50, 50])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: {"wear_curve": CostCurve([1, 2], [1, 2])}, "one price more than bends"),
        (lambda: {"wear_curve": CostCurve([2, 1], [1, 2, 3])}, "in order from low to high"),
        (lambda: {"supply_curve": CostCurve(np.ones((3, 1)), [1, 2])}, "one row or 2, got 3"),
        (lambda: {"peak_charge": PeakCharge(eur_per_kw=-1)}, "at least 0"),
        (lambda: {"peak_charge": PeakCharge(periods=[0, 2])}, "rise from 0 without a gap"),
        (lambda: {"peak_charge": PeakCharge(eur_per_kw=[1, 2])}, "for each of 1 periods"),
        (lambda: {"peak_charge": PeakCharge(), "final_soc": "valued"}, "cannot be 'valued'"),
        (lambda: {"peak_charge": PeakCharge(), "second_store": LOSSLESS}, "a second_store cannot"),
        (lambda: {"peak_charge": PeakCharge(), "site": Site(generation_kw=5, curtailment=True)}, "can curtail"),
    ],
)
def test_costs_that_make_no_sense_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        optimal_dispatch(hourly([1, 2]), LOSSLESS, **arguments())


def test_a_contract_that_is_too_small_is_refused():
    with pytest.raises(Infeasible, match="within 80 kW"):
        optimal_dispatch(hourly([1, 2]), LOSSLESS, site=Site(load_kw=90), peak_charge=PeakCharge(most_contract_kw=80))
