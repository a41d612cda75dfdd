"""Farms, the store's loss and the ramp check, against hand calculations and plain simulation."""

import numpy as np
import pytest
from scipy.optimize import brentq

from awehps import InputError, explore
from awehps.kite.cycles import KiteCycles
from awehps.kite.farm import Farm
from awehps.kite.ramps import largest_ramp_kw, run_store
from awehps.power_curve import fit_power_curve
from awehps.smoothing import REFERENCE_CYCLE, PumpingCycle, two_level_cycle
from tests.helpers import annuity, with_series, year_of

# 90 s at 120 kW and 30 s at -40 kW: a mean of 80 kW, a gap of 120 kW, and a swing of 1 kWh.
SQUARE = PumpingCycle((0, 89.9, 89.91, 120), (120, 120, -40, -40))
PRICES = year_of([50.0])


def flying(cycle, *farm):
    row = {
        "power_kw": cycle.mean_power_kw,
        "smoothing_energy_kwh": cycle.smoothing_energy_kwh,
        "smoothing_power_kw": cycle.smoothing_power_kw,
        "cycle_time_s": cycle.time_s[-1],
    }
    table = {"wind_speed_m_s": [10, 11], **{name: [value] * 2 for name, value in row.items()}}
    return KiteCycles(fit_power_curve(table), {10: cycle, 11: cycle}, Farm(*farm))


@pytest.mark.parametrize(
    ("farm", "expected"),
    [
        (Farm(1), (120, 1, 30, 0.75, 40, 120)),
        (Farm(2), (80, 80 * 30 / 3600, 40, 0.5, 80, 80)),  # 240 kW and 80 kW by turns
        (Farm(3), (120, 120 * 10 / 3600, 30, 0.25, 120, 40)),  # all three reel out for 10 s in 40
    ],
)
def test_staggered_square_cycles_by_hand(farm, expected):
    assert tuple(vars(farm.need(SQUARE)).values()) == pytest.approx(expected)


def test_four_such_kites_need_no_store_until_one_is_down():
    assert Farm(4).need(SQUARE).power_kw == pytest.approx(0, abs=1e-9)
    down = Farm(4, one_down=True).need(SQUARE)  # what is missing is the ripple of one kite
    assert (down.power_kw, down.energy_kwh) == pytest.approx((120, 1))
    assert down.passing_kw == pytest.approx(0, abs=1e-9)  # wear and loss are those with all flying


def test_jitter_against_a_plain_sum_of_shifted_cycles():
    rng, times = np.random.default_rng(5), np.arange(0, 79.07, 0.1)
    starts = (np.arange(6) / 6 + rng.normal(0, 0.05, (1500, 6))) * 79.07
    power = np.interp((times - starts[..., None]) % 79.07, REFERENCE_CYCLE.time_s, REFERENCE_CYCLE.power_kw).sum(axis=1)
    power -= 6 * REFERENCE_CYCLE.mean_power_kw
    need = Farm(6, 0.05).need(REFERENCE_CYCLE)
    plain = np.quantile([np.abs(power).max(axis=1), np.ptp(power.cumsum(axis=1), axis=1) / 36_000], 0.95, axis=1)
    assert [need.power_kw, need.energy_kwh] == pytest.approx(plain, rel=0.1)  # the sampling error of 200 draws
    assert need.passing_kw == pytest.approx(power.clip(0).mean(), rel=0.05)


def test_a_farm_never_needs_more_than_its_kites_alone():
    rng = np.random.default_rng(1)
    for _ in range(20):
        power, time, count = rng.uniform(5, 500), rng.uniform(30, 300), int(rng.integers(2, 20))
        gap = power * rng.uniform(1, 1.6)
        cycle = two_level_cycle(power, energy := gap * time * rng.uniform(0.05, 0.4) / 3600, gap, time)
        assert (cycle.mean_power_kw, cycle.smoothing_energy_kwh, cycle.smoothing_power_kw) == pytest.approx(
            (power, energy, gap), rel=1e-3
        )
        need = Farm(count, rng.uniform(0, 0.3), True).need(cycle)
        assert need.power_kw <= 1.001 * count * gap and need.energy_kwh <= 1.001 * count * energy
        assert need.passing_kw <= 1.001 * count * 3600 * energy / time


def test_a_farm_as_one_curve():
    at = flying(SQUARE, 2).curve(10.5)
    assert np.ravel([at.power_kw, at.smoothing_power_kw, at.smoothing_energy_kwh, at.cycles_per_hour]) == pytest.approx(
        [160, 80, 2 / 3, 60], rel=5e-3
    )


def test_a_farms_ramp_is_a_share_of_the_farms_rating():
    assert flying(SQUARE, 2).ramps(0, 0).tolist() == pytest.approx([(240 - 80) / 160] * 2, abs=0.01)


def test_the_loss_is_that_of_a_store_which_ends_each_cycle_as_it_began():
    power = np.interp(np.arange(0, 79.07, 0.001), REFERENCE_CYCLE.time_s, REFERENCE_CYCLE.power_kw)
    level = brentq(lambda kw: 0.95 * (power - kw).clip(0).sum() - (kw - power).clip(0).sum() / 0.9, 0, 200)
    net = flying(REFERENCE_CYCLE).net_of_storage_loss(0.95, 0.9)(10)
    assert REFERENCE_CYCLE.mean_power_kw - net.power_kw[0] == pytest.approx(power.mean() - level, rel=5e-3)
    assert net.smoothing_power_kw[0] == pytest.approx(REFERENCE_CYCLE.smoothing_power_kw / 0.9)
    # The cells give up more than reaches the grid. The lower level takes a little off that, on the safe side.
    assert 1 < net.smoothing_energy_kwh[0] / ((level - power).clip(0).sum() / 0.9 / 3.6e6) < 1.06


def test_a_store_keeps_its_limits_and_its_balance():
    surplus = np.random.default_rng(2).normal(0, 100, (2000, 3))
    taken = surplus - run_store(surplus, 80, 0.2, 0.9, 0.8)
    cells = np.where(taken > 0, 0.9 * taken, taken / 0.8)
    assert [np.abs(cells).max(), *np.ptp(cells.cumsum(axis=0), axis=0) / 3600] == pytest.approx([80, 0.2, 0.2, 0.2])
    assert (taken * surplus >= 0).all()


def test_a_ramp_is_the_change_within_a_minute():
    assert largest_ramp_kw(np.arange(200.0)[:, None] * [1, -0.5]).tolist() == [60, 30]


@pytest.mark.parametrize(
    ("store", "change_kw"),
    [((0, 0), 160), ((120.1, 1.01), 0), ((100, 1.01), 60), ((120.1, 0.5), 160), ((140, 1.2, 0.9, 0.9), 0)],
)
def test_ramps_behind_stores_that_are_too_small(store, change_kw):
    # At 100 kW the store falls 20 kW short, and so fills early, which lets the 40 kW of surplus through.
    # With half the energy it runs both full and empty, and the whole step reaches the grid.
    assert flying(SQUARE).ramps(*store).tolist() == pytest.approx([change_kw / 80] * 2, abs=0.01)


@pytest.mark.parametrize("settings", [{}, {"kite.count": 5}, {"kite.design": "thesis", "kite.smoothing_loss": "store"}])
def test_the_sized_stores_keep_the_ramp_limit(settings):
    results = with_series(12, PRICES, settings)
    assert explore.ramp_check(results)["within_limit"].tolist() == [False, True, True]
    assert explore.largest_ramps(results, "battery", 0.5).max() > 0.1
    assert explore.ramp_check(results.varied({"kite.ramp_limit_per_minute": "200%"}))["within_limit"].all()


def test_each_store_bears_its_own_loss_once():
    results = with_series(15, PRICES, {"kite.design": "thesis", "kite.smoothing_loss": "store"})
    assert results.kite.solved.design.storage_efficiency == 1
    power = results.kite.solved.outlines[15].to_frame(20_001)["power_kw"].to_numpy()
    level = brentq(lambda kw: 0.9 * (power - kw).clip(0).sum() - (kw - power).clip(0).sum(), 0, 200)
    net_mwh = 8.76 * (100 - power.mean() + level)
    assert results.table["aep_mwh"].tolist() == pytest.approx([876, net_mwh, 0, net_mwh], rel=3e-4)
    assert results.varied({"kite.smoothing_loss": "curve"}).table["aep_mwh"].tolist() == pytest.approx(
        [876, 876, 0, 876]
    )
    for settings in ({"kite.design": None}, {"kite.storage_efficiency": 0.9}):
        with pytest.raises(InputError, match="would count the loss twice"):
            results.varied(settings).table  # noqa: B018


def test_a_farm_through_the_four_scenarios():
    results = with_series(12, PRICES)
    farms = explore.farm_results(results, (1, 8))
    one, eight = farms.loc[1], farms.loc[8]
    assert one.equals(results.table) and eight["aep_mwh"].tolist() == pytest.approx([7008, 7008, 0, 7008])
    assert (eight["storage_kwh"] < 3 * one["storage_kwh"]).all()
    battery, store_eur = eight.loc["battery"], 130 * eight.loc["battery", "storage_kwh"]
    yearly_eur = 7008 * 160 - 8 * 12_200 - battery["replacements_per_year"] * store_eur
    assert battery["npv_eur"] == pytest.approx(annuity() * yearly_eur - 8 * 439_000 - store_eur)
    given = results.varied({"kite.count": 8, "kite.capex_eur": 3e5})
    assert (given.kite.capex_eur, given.kite.opex_eur_per_year) == (8 * 3e5, 8 * 12_200)


@pytest.mark.parametrize("own_count", [1, 4])
def test_costs_that_are_given_count_once_for_each_kite_of_a_farm(own_count):
    given = {"kite.count": own_count, "kite.capex_eur": 3e5, "kite.opex_eur_per_year": 1e4}
    farm = explore.farm_results(with_series(12, PRICES, given), [8]).loc[8, "battery"]
    store_eur = farm["storage_capex_eur"]
    assert farm["capex_eur"] == pytest.approx(8 * 3e5 + store_eur)
    yearly_eur = 7008 * 160 - 8 * 1e4 - farm["replacements_per_year"] * store_eur
    assert farm["npv_eur"] == pytest.approx(annuity() * yearly_eur - 8 * 3e5 - store_eur)


def test_the_need_per_kite_falls_with_their_number_and_rises_with_disorder():
    for need in explore.farm_needs(with_series(12, PRICES).kite, (1, 4, 16)).values():
        assert need.loc[1].tolist() == [1, 1, 1] and (need.diff().iloc[1:] < 0).all(axis=None)
        assert need.loc[16].is_monotonic_increasing
