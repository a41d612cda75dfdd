import numpy as np
import pytest

from awehps import InputError, Site, Storage, window_dispatch
from awehps.dispatch.window import relative_deviation, window_numbers
from awehps.timeline import wall_clock_hours
from tests.helpers import BATTERY, series

MIDNIGHT = "2022-12-31 23:00"  # in Amsterdam


def test_one_window_by_hand():
    # Mean 50, band 41.5 to 58.5: fill from 70 to 126 kWh, rest, empty to 14 kWh, rest.
    schedule = window_dispatch(series([20, 50, 80, 50], MIDNIGHT), BATTERY)
    assert schedule.stored_kwh.tolist() == [70, 126, 126, 14, 14]
    assert schedule.revenue_eur == pytest.approx(112 * 0.9 * 0.08 - 56 * 0.02)


def test_the_band_stays_the_right_way_round_at_negative_prices():
    schedule = window_dispatch(series([-80, -45, -20, -55], MIDNIGHT), BATTERY)
    assert schedule.stored_kwh.tolist() == [70, 126, 126, 14, 14]


def test_a_negative_price_inside_the_band_rests():
    assert window_dispatch(series([-55, -45], MIDNIGHT), BATTERY).stored_kwh.tolist() == [70, 70, 70]


def test_the_upper_edge_sells_and_the_lower_rests():
    assert window_dispatch(series([40, 60], MIDNIGHT), BATTERY, band=0.2).stored_kwh.tolist() == [70, 70, 14]


def test_a_quarter_hour_moves_a_quarter_of_the_energy():
    schedule = window_dispatch(series([20] * 8 + [80] * 8, MIDNIGHT, "15min"), BATTERY)
    assert schedule.stored_kwh[[1, 2, 9, 12]].tolist() == [105, 126, 91, 14]


@pytest.mark.parametrize(
    ("start", "sizes"), [("2023-03-25 23:00", [3, 4, 4, 4, 4, 4, 4]), ("2023-10-28 22:00", [5, 4, 4, 4, 4, 4, 2])]
)
def test_windows_follow_the_local_clock_through_its_changes(start, sizes):
    clock = wall_clock_hours(series([0] * 27, start).index, "Europe/Amsterdam")
    assert np.bincount(window_numbers(clock, 4)).tolist() == sizes


def test_the_reserve_is_built_before_the_wind_takes_all_power():
    site = Site(reserve_kw=np.array([0, 0, 140.0, 140]), reserve_kwh=np.array([0, 0, 1.0, 2]))
    schedule = window_dispatch(series([90, 50, 10, 50], MIDNIGHT), BATTERY, site=site)
    assert schedule.stored_kwh.tolist() == [70, 14, 16, 16, 16]


def test_losses_fall_between_cells_and_grid():
    store = Storage(capacity_kwh=10, power_kw=4, charge_efficiency=0.8, discharge_efficiency=0.5)
    frame = window_dispatch(series([10, 90], MIDNIGHT), store).to_frame()
    assert frame["export_kw"].tolist() == [-5, 2]


def test_a_window_far_shorter_than_a_step_is_refused():
    with pytest.raises(InputError, match="window_hours must be finite and at least one second"):
        window_dispatch(series([10, 90]), BATTERY, window_hours=1e-6)


def test_relative_deviation():
    assert relative_deviation(np.array([-1.0, -2, -3])) == 0.5
