from dataclasses import replace

import numpy as np
import pytest

from awehps import InputError, Site, Storage, optimal_dispatch, read_prices, window_dispatch
from awehps.dispatch.schedule import PhysicsError
from awehps.inputs.sample import SAMPLE_PRICES
from tests.helpers import BATTERY, series
from tests.milp import solve_milp


@pytest.fixture(scope="module")
def bundled():
    with pytest.warns(match="1 gap"):
        return read_prices(SAMPLE_PRICES)


def random_case(seed):
    """Every option is on in about half of the cases. Rounded prices make ties."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 30))

    def maybe(value, default):
        return value if rng.random() < 0.5 else default

    prices = series(
        rng.normal(rng.choice([-30, 10, 50]), 40, n).round(rng.choice([-1, 2])), step=rng.choice(["h", "15min"])
    )
    capacity = 10 ** rng.uniform(0, 4)
    power = capacity * rng.choice([0.1, 0.25, 1, 2])
    store = Storage(
        capacity_kwh=capacity,
        power_kw=power,
        soc_min=maybe(0.1, 0),
        soc_max=maybe(0.9, 1),
        charge_efficiency=maybe(rng.uniform(0.6, 1), 1),
        discharge_efficiency=maybe(rng.uniform(0.6, 1), 0.9),
        self_discharge_per_hour=maybe(rng.uniform(0, 0.03), 0),
    )
    site = Site(
        reserve_kw=maybe(power * rng.uniform(-0.3, 1.3, n).clip(0, 1), 0),
        reserve_kwh=maybe(capacity * rng.uniform(0, 0.15, n), 0),
        generation_kw=maybe(power * rng.uniform(-0.5, 2, n).clip(0), 0),
        support_eur_per_mwh=maybe(rng.uniform(-20, 60, n), maybe(60, 0)),
        import_limit_kw=maybe(power * rng.uniform(0, 1, n), np.inf),
        export_limit_kw=maybe(power * max(rng.uniform(-0.2, 1.5), 0), np.inf),
        import_fee_eur_per_mwh=maybe(rng.uniform(0, 20), 0),
        export_fee_eur_per_mwh=maybe(rng.uniform(0, 20, n), 0),
        curtailment=maybe(True, False),
        grid_charging=rng.random() < 0.75,
        pv_kw=maybe(power * rng.uniform(-1, 1.5, n).clip(0), 0),
        load_kw=power * rng.uniform(-0.2, 0.6, n) if rng.random() < 0.25 else None,
        reserve_when_stopped=maybe(True, False),
    )
    return (
        prices,
        store,
        site,
        rng.uniform(0.3, 0.7),
        [None, "cyclic", 0.5, "valued"][rng.integers(4)],
        maybe(rng.uniform(0, 20), 0),
    )


def objective(schedule, wear):
    return schedule.revenue_eur - wear * schedule.discharged_kwh / schedule.problem.storage.discharge_efficiency / 1000


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_agrees_with_a_milp_on_random_cases(first):
    solved = 0
    for seed in range(first, first + 100):
        prices, store, site, initial, final, wear = random_case(seed)
        expected, _ = solve_milp(
            prices, store, site, initial_soc=initial, final_soc=initial if final == "cyclic" else final, wear=wear
        )
        arguments = {"initial_soc": initial, "final_soc": final, "wear_eur_per_mwh": wear, "site": site}
        if expected is None:
            with pytest.raises(InputError, match="no schedule exists: at 2023-01-0"):
                optimal_dispatch(prices, store, **arguments)
            continue
        schedule = optimal_dispatch(prices, store, **arguments)
        schedule.check()
        assert objective(schedule, wear) + schedule.leftover_eur * (final == "valued") == pytest.approx(
            expected, rel=1e-6, abs=1e-6
        ), seed
        solved += 1
    assert solved > 60


@pytest.mark.parametrize(("year", "published_eur"), [(2019, 1095.436), (2023, 4739.763)])
def test_real_years(bundled, year, published_eur):
    prices = bundled["2018-12-31 23:00":"2019-12-31 22:00"] if year == 2019 else bundled["2023"]
    schedule = optimal_dispatch(prices, BATTERY, initial_soc=0.1, final_soc=None)
    schedule.check()
    assert schedule.revenue_eur == pytest.approx(published_eur, abs=5e-4)
    expected, _ = solve_milp(prices, BATTERY, initial_soc=0.1, final_soc=None, binaries=prices.to_numpy() < 0)
    assert schedule.revenue_eur == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("hours", [1, 4])
def test_quarter_hours_with_long_negative_spells(bundled, hours):
    prices = bundled["2023-05-28":"2023-05-29 00:00"].resample("15min").ffill()
    prices += np.random.default_rng(1).normal(0, 8, len(prices))
    store = replace(BATTERY, power_kw=140 / hours)
    expected, result = solve_milp(prices, store, initial_soc=0.5, final_soc=0.5, binaries=prices.to_numpy() < 0)
    assert result.success and (prices < 0).sum() > 25
    assert optimal_dispatch(prices, store).revenue_eur == pytest.approx(expected, rel=1e-7)


def test_many_breakpoints_outgrow_the_first_work_space():
    rng = np.random.default_rng(0)
    prices, store = series(rng.uniform(10, 90, 1500)), Storage(capacity_kwh=5000, power_kw=1)
    schedule = optimal_dispatch(prices, store)
    ranked = np.sort(prices.to_numpy())  # no energy limit binds: buy in the cheaper half, sell in the dearer
    assert schedule.revenue_eur == pytest.approx((ranked[750:].sum() - ranked[:750].sum()) / 1000)


@pytest.mark.parametrize("price", [0.0, 40.0, -40.0])
def test_ties_go_to_the_least_wear(price):
    schedule = optimal_dispatch(series([price] * 48), Storage(capacity_kwh=10, power_kw=3))
    assert schedule.charged_kwh == schedule.discharged_kwh == 0


def test_a_spread_that_only_covers_the_wear_is_not_traded():
    prices, store = series([10, 30] * 5), Storage(capacity_kwh=10, power_kw=10)
    assert optimal_dispatch(prices, store, initial_soc=0, wear_eur_per_mwh=20).discharged_kwh == 0
    assert optimal_dispatch(prices, store, initial_soc=0, wear_eur_per_mwh=19.99).discharged_kwh == 50


def test_bought_energy_earns_no_support():
    site = Site(generation_kw=np.array([0.0, 0, 4]), support_eur_per_mwh=100)
    schedule = optimal_dispatch(series([0, 50, 0]), Storage(capacity_kwh=10, power_kw=10), initial_soc=0, site=site)
    assert schedule.revenue_eur == pytest.approx(10 * 0.05 + 4 * 0.1)


def test_the_heuristic_is_physical_and_never_beats_the_optimum():
    compared = 0
    for seed in range(300):
        prices, store, site, initial, _, _ = random_case(seed)
        try:
            best = optimal_dispatch(prices, store, initial_soc=initial, final_soc=None, site=site)
        except InputError:
            with pytest.raises(InputError, match="no schedule exists"):
                window_dispatch(prices, store, initial_soc=initial, site=site)
            continue
        rule = window_dispatch(prices, store, initial_soc=initial, site=site)
        rule.check()
        assert rule.revenue_eur <= best.revenue_eur + 1e-7 * store.capacity_kwh
        compared += 1
    assert compared > 200


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"charge_kw": [10, 0], "discharge_kw": [1, 10]}, "charges and discharges at once"),
        ({"stored_kwh": [0, 9, 0]}, "does not balance"),
        ({"stored_kwh": [0, np.nan, 0]}, "does not balance"),
        ({"stored_kwh": [-1, 9, -1]}, "below its floor"),
        ({"stored_kwh": [1, 11, 1]}, "above its ceiling"),
        ({"produced_kw": [1, 0]}, "exceeds generation"),
        ({"charge_kw": [-1, 0]}, "negative"),
        ({"reserve_kw": [0, 1]}, "01:00.*what smoothing leaves"),
        ({"reserve_kwh": [1, 0]}, "below its floor"),
        ({"export_limit_kw": [9, 9]}, "export exceeds"),
        ({"import_limit_kw": [9, 9]}, "import exceeds"),
        ({"generation_kw": [3, 0]}, "curtails"),
    ],
)
def test_the_checker_names_each_breach(change, rule):
    good = optimal_dispatch(series([10, 50]), Storage(capacity_kwh=10, power_kw=10), initial_soc=0)
    good.check()
    arrays = {name: np.array(values, float) for name, values in change.items()}
    bad = (
        replace(good, **arrays)
        if arrays.keys() <= vars(good).keys()
        else replace(good, problem=replace(good.problem, **arrays))
    )
    with pytest.raises(PhysicsError, match=rule):
        bad.check()


@pytest.mark.parametrize(
    ("prices", "arguments", "message"),
    [
        (series([1, np.nan, 3]), {}, "finite number, got nan at 2023-01-01 01:00"),
        (series([1, 2, 3]).tz_localize(None), {}, "time zone"),
        (series([1, 2, 3, 4]).iloc[[0, 1, 3]], {}, "equal steps"),
        ([1, 2], {}, "pandas Series"),
        (series([1, 2]), {"initial_soc": 0.95}, "initial_soc must lie between"),
        (series([1, 2]), {"final_soc": "free"}, "final_soc must be"),
        (series([1, 2]), {"wear_eur_per_mwh": -1}, "at least 0"),
        (series([1, 2]), {"site": Site(reserve_kw=150)}, "room for 140"),
        (series([1, 2]), {"site": Site(generation_kw=series([1, 2], "2024"))}, "same time index"),
        (series([1, 2]), {"site": Site(generation_kw=np.ones(3))}, "have 2 values"),
    ],
)
def test_refusals(prices, arguments, message):
    with pytest.raises(InputError, match=message):
        optimal_dispatch(prices, BATTERY, **arguments)
