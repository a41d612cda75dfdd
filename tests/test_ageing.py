import numpy as np
import pytest

from awehps import InputError, load_study
from awehps.degradation import DepthCurve, LfpFade, Throughput, count_cycles
from awehps.degradation import duty as build_duty
from awehps.explore.wear import count_check
from awehps.smoothing import REFERENCE_CYCLE
from awehps.study.evaluator import Evaluator
from awehps.timeline import example_period

CURVE = DepthCurve(life_years=100, full_depth_cycles=4084, exponent=1.7514)


def duty(soc, depth=0.0, count=0.0, years=1.0, hours=1.0):
    return build_duty(
        np.array(soc, float), step_hours=hours, years=years, ripple_depth=depth, ripples_per_hour=count / hours
    )


def test_the_example_of_astm_e1049():
    cycles = count_cycles(np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2.0]))  # its figure 6
    counted = {depth: cycles.count[cycles.depth == depth].sum() for depth in cycles.depth}
    assert counted == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@pytest.mark.parametrize("seed", range(5))
def test_cycles_account_for_all_movement(seed):
    soc = np.random.default_rng(seed).uniform(0, 1, 200).round(1).repeat(2)
    soc[-1] = soc[0]
    for cycles in (count_cycles(soc), duty(soc).trading):
        assert (cycles.depth * cycles.count).sum() == pytest.approx(np.abs(np.diff(soc)).sum() / 2)


def test_noise_is_no_cycle_and_a_gap_is_refused():
    assert count_cycles(0.5 + 1e-15 * (-1) ** np.arange(9)).count.size == 0
    with pytest.raises(InputError, match="without gaps"):
        count_cycles(np.array([0, 1, np.nan, 0]))


def test_throughput_by_hand():
    # In half a year: 300 cycles of 0.8 by trading, and 600 steps of 40 ripples of 0.01.
    worn = duty([0.1, 0.9] * 300 + [0.1], depth=0.01, count=40, years=0.5)
    assert vars(Throughput(10, 10_000)(worn)) == pytest.approx(
        {"calendar": 0.1, "smoothing": 0.048, "trading": 0.048, "replacements_per_year": 0.1}
    )
    assert Throughput(20, 10_000)(worn).replacements_per_year == pytest.approx(0.096)


def test_the_depth_curve_by_hand():
    # Brinkel et al.: a life of 4084 * depth**-0.7514 full-equivalent cycles.
    assert CURVE(duty([0.2, 0.7] * 100 + [0.2])).trading == pytest.approx(100 * 0.5 / (4084 * 0.5**-0.7514))
    assert CURVE(duty([0.5] * 11, depth=0.01, count=45)).smoothing == pytest.approx(450 * 0.01**1.7514 / 4084)


def test_ripple_widens_a_trading_cycle_and_a_ramp_shortens_the_ripple():
    both = duty([0.2, 0.2, 0.7, 0.7, 0.2], depth=0.02, count=50)
    assert both.trading.depth.max() == pytest.approx(0.52)
    assert both.smoothing.depth == pytest.approx([0.02, 0.02 - 0.24 * 0.01, 0.02, 0.02 - 0.76 * 0.01])


def test_lfp_fade_by_hand():
    months = (20 / (0.1723 * np.exp(0.007388 * 50))) ** 1.25
    resting = LfpFade()(duty([0.5] * 35041, hours=0.25))
    assert (resting.calendar, resting.replacements_per_year) == pytest.approx((12 / months, 12 / months))
    cycles = (20 / (0.021 * np.exp(-0.01943 * 50) * 80**0.7612)) ** 2
    assert LfpFade()(duty([0.1, 0.9] * 365 + [0.1])).trading == pytest.approx(365 / cycles)


@pytest.mark.parametrize(
    "settings", [{}, {"dispatch.strategy": "optimal"}, {"battery.c_rate": 8, "dispatch.strategy": "optimal"}]
)
def test_the_fast_count_against_every_second_of_a_week(settings):
    outcome = Evaluator().outcome(load_study(None, settings), "hybrid")
    inputs = outcome.operation.plant.inputs
    week = example_period(inputs.series["wind_speed_m_s"], inputs.prices, 7, inputs.timezone)
    exact, fast, _ = count_check(outcome, week, REFERENCE_CYCLE, CURVE).values()
    assert fast == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("model", [CURVE, Throughput(100, 1000), LfpFade()])
def test_two_years_wear_a_year_as_one_does(model):
    day = [0.2, 0.2, 0.7, 0.7]
    one, two = (model(duty(day * 99 * years + [0.2], depth=0.01, count=40, years=years)) for years in (1, 2))
    assert vars(two) == pytest.approx(vars(one))
