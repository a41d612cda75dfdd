import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.power_curve import fit_power_curve, in_other_air, kite_output, reference_table
from awehps.smoothing import REFERENCE_CYCLE, PumpingCycle, from_phase_means, two_level_cycle
from awehps.study.kites import load_kite

TITLES = "wind_speed_m_s,power_kw,smoothing_energy_kwh,cycle_time_s\n"


def kite(tmp_path=None, text=None, **keys):
    if text:
        (keys.setdefault("table", tmp_path / "kite.csv")).write_text(text)
    return load_kite(load_study(None, {"kite": keys}).kite)


def test_the_fit_passes_through_the_table_and_keeps_its_shape():
    curve = kite().curve
    assert curve([3.9, 4, 5, 8, 10, 21, 21.01]).power_kw.tolist() == pytest.approx([0, 0, 6.8231, 63.4156, 100, 100, 0])
    power = curve(np.linspace(0, 21, 2000)).power_kw
    assert np.diff(power).min() >= -1e-12 and power.max() <= 100 + 1e-12
    assert curve(8).smoothing_power_kw == pytest.approx(1.4 * 63.4156)
    assert curve(8).cycled_kw == pytest.approx(0.413 * 3600 / 87.358)


def test_the_fit_between_two_points_by_hand():
    # Half-way, a cubic with the slopes a and b at its ends lies (a - b) / 8 above its chord.
    chords = np.diff([20.7509, 40.0356, 63.4156, 85.7008])
    left, right = 2 / (1 / chords[:2] + 1 / chords[1:])
    assert fit_power_curve(reference_table())(7.5).power_kw == pytest.approx(
        (40.0356 + 63.4156) / 2 + (left - right) / 8
    )


def test_the_output_keeps_the_index_of_its_wind():
    wind = pd.Series([8.0, 3.0], pd.date_range("2023", periods=2, freq="15min", tz="Europe/Lisbon"))
    output = kite_output(fit_power_curve(reference_table()), wind)
    assert output.index.equals(wind.index)
    assert output.to_numpy().ravel() == pytest.approx([63.4156, 1.4 * 63.4156, 0.413, 3600 / 87.358, 0, 0, 0, 0])


def test_a_table_in_any_order_is_left_as_it_is():
    table = reference_table().iloc[::-1]
    before = table.copy()
    assert in_other_air(fit_power_curve(table), 8)(4).power_kw == pytest.approx(63.4156)
    pd.testing.assert_frame_equal(table, before)


def test_a_missing_column_and_missing_wind_are_named():
    with pytest.raises(InputError, match="no column cycle_time_s; it needs wind_speed_m_s"):
        fit_power_curve(reference_table().drop(columns="cycle_time_s"))
    with pytest.raises(InputError, match="wind speeds must be finite"):
        kite_output(fit_power_curve(reference_table()), pd.Series([5, np.nan]))


def test_cut_in_and_cut_out_can_be_set():
    assert kite(cut_in_m_s=5, cut_out_m_s=15).curve([4.99, 5, 15, 15.01]).power_kw.tolist() == pytest.approx(
        [0, 6.8231, 100, 0]
    )


def test_a_parked_kite_asks_nothing_of_its_store():
    assert not np.any(list(kite(cut_in_m_s=6, reserve="by_direction").curve([5.9, 21.1]).columns().values()))


def test_a_short_high_reel_out_sets_the_smoothing_power():
    # 20 s at 100 kW and 60 s at -4 kW: a mean of 22 kW, so 78 kW above it and 26 kW below.
    cycle = PumpingCycle((0, 20, 20 + 1e-9, 80), (100, 100, -4, -4))
    need = from_phase_means(*np.array([[22.0], [100], [4], [60]]))
    assert [cycle.smoothing_power_kw, *np.ravel(list(need.values()))] == pytest.approx([78, 26 * 60 / 3600, 78])


def test_a_cycle_of_two_levels_goes_deeper_where_the_tables_power_cannot_move_its_energy():
    cycle = two_level_cycle(100, 1, 10, 80)  # 1 kWh in 40 s takes 90 kW
    assert (cycle.mean_power_kw, cycle.smoothing_energy_kwh) == pytest.approx((100, 1), rel=1e-4)
    assert 90 < cycle.smoothing_power_kw < 100


def test_the_keys_scale_the_largest_needs_and_the_cycle_at_rated_wind():
    # The table has 80.899 s at 10 m/s and 199.111 s at 5 m/s; its largest smoothing energy is that at 21 m/s.
    at = kite(cycle_time_s=2 * 80.899, smoothing_energy_kwh=2, smoothing_power_kw=150).curve([5, 10, 21])
    assert (3600 / at.cycles_per_hour[:2]).tolist() == pytest.approx([2 * 199.111, 2 * 80.899])
    assert (at.smoothing_energy_kwh[2], at.smoothing_power_kw[2]) == pytest.approx((2, 150))


def test_the_pumping_cycle_of_the_thesis():
    cycle = REFERENCE_CYCLE
    area = 1.05 * 137.8 + 57.95 * 269.15 + 1.05 * 131.35 - 4 * 24.63 - 11.02 * 24.67 - 4 * 0.04
    assert cycle.mean_power_kw == pytest.approx(area / 2 / 79.07)
    assert cycle.smoothing_power_kw == pytest.approx(cycle.mean_power_kw + 24.63)


def test_the_authors_table_gives_the_same_kite(reference):
    speeds = np.linspace(0, 25, 251)
    theirs, ours = kite(table=reference / "thesis/kite_100kw.csv").curve(speeds), kite().curve(speeds)
    pd.testing.assert_frame_equal(pd.DataFrame(vars(theirs)), pd.DataFrame(vars(ours)))


def test_a_users_table_in_other_units_and_without_smoothing(tmp_path):
    own = kite(
        tmp_path,
        "Wind speed [m/s];Power [W]\n0;0\n6;10000\n12;50000\n13;0\n",
        smoothing_energy_kwh=0.5,
        cycle_time_s=60,
    )
    at = own.curve([5.9, 6, 12, 12.1])
    assert (at.power_kw.tolist(), at.cycled_kw.tolist()) == (
        pytest.approx([0, 10, 50, 0]),
        pytest.approx([0, 6, 30, 0]),
    )
    assert "scaled to 70 kW" in own.notes[0] and "kite.capex_eur" in own.notes[1] and "at 100 m" in own.notes[2]


def test_units_may_have_a_row_of_their_own(tmp_path):
    text = "Wind speed,Power,Smoothing energy,Cycle time\nm/s,W,Wh,s\n5,1000,20,60\n6,2000,30,90\n"
    at = kite(tmp_path, text).curve([5, 6])
    assert [*at.power_kw, *at.cycled_kw] == pytest.approx([1, 2, 1.2, 1.2])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("wind_speed_m_s,power_kw\n5,1\n6,2\n", {}, "set kite.smoothing_energy_kwh"),
        ("wind_speed_m_s,power\n5,1\n6,2\n", {}, "one column titled power_kw"),
        (TITLES + "5,1,1,60\n6,2,1,60\n#N/A,3,1,60\n", {}, "row 3 of the data has no wind speed"),
        (TITLES + "5,1,1,\n6,2,1,\n", {}, "'cycle_time_s' is empty"),
        (TITLES + "5,1,1,60\n5,2,1,60\n", {}, "5 m/s appears twice"),
        (TITLES + "5,1,1,60\n6,-2,1,60\n7,3,1,60\n", {}, "power_kw is missing or negative at 6"),
        (TITLES + "5,1,1,60\n6,2,1,0\n", {}, "cycle_time_s is zero at 6"),
        (TITLES + "5,1,1,60\n6,2,1,60\n", {"cut_out_m_s": 25}, "within the table's 5 to 6"),
    ],
)
def test_refusals(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=f"kite.csv: .*{message}"):
        kite(tmp_path, text, **keys)
