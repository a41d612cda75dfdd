"""The rainflow count, a store's duty and the three ageing models, against standards and hand calculations."""

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, Storage, Variant, degradation, dispatch, explore, smoothing
from awehps.degradation import DepthCurve, LfpFade, PowerLaw, Throughput, Wear, count_cycles, miner_damage
from awehps.timeline import example_period
from tests.helpers import annuity, bundled, series, with_series, year_of

BRINKEL = PowerLaw(full_depth_cycles=4084, exponent=1.7514)


def inverse_square(depth):
    return 1000 / depth**2


def steady_kite(steps, energy_kwh=1.0, cycles_per_hour=40.0):
    columns = {"smoothing_power_kw": 60.0, "smoothing_energy_kwh": energy_kwh, "cycles_per_hour": cycles_per_hour}
    return pd.DataFrame({"power_kw": 50.0, **columns}, series([0] * steps).index)


def duty(soc, depth=0.0, count=0.0, years=1.0, step="h"):
    """A trace beside a kite that flies ``count`` cycles of ``depth`` an hour."""
    kite = steady_kite(len(soc) - 1, energy_kwh=depth, cycles_per_hour=count)
    kite.index = series(soc, step=step).index[:-1]
    return degradation.duty(series(soc, step=step), kite, capacity_kwh=1, years=years)


def test_the_example_of_astm_e1049():
    cycles = count_cycles(np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2.0]))  # its figure 6
    assert cycles.groupby("depth")["count"].sum().to_dict() == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


def test_a_series_is_counted_as_it_stands_or_as_if_it_came_round_again():
    soc = series([0.3, 0.7, 0.5, 0.9, 0.1, 0.3])
    once = count_cycles(soc).sort_values(["depth", "count"], key=lambda column: column.round(9))
    assert list(once) == ["depth", "mean", "count"]
    assert once.to_numpy() == pytest.approx(
        np.array([[0.2, 0.2, 0.5], [0.2, 0.6, 1], [0.6, 0.6, 0.5], [0.8, 0.5, 0.5]])
    )
    repeating = count_cycles(soc, repeating=True).round(9)
    assert repeating.groupby("depth")["count"].sum().to_dict() == {0.2: 1, 0.8: 1}


@pytest.mark.parametrize("seed", range(5))
def test_cycles_account_for_all_movement(seed):
    soc = np.random.default_rng(seed).uniform(0, 1, 200).round(1).repeat(2)
    soc[-1] = soc[0]
    for cycles in (count_cycles(soc), duty(soc).trading):
        assert (cycles["depth"] * cycles["count"]).sum() == pytest.approx(np.abs(np.diff(soc)).sum() / 2)


def test_a_single_swing_is_half_a_cycle():
    assert count_cycles([0.2, 0.7]).to_numpy() == pytest.approx(np.array([[0.5, 0.45, 0.5]]))


@pytest.mark.parametrize("soc", [0.5 + 1e-15 * (-1) ** np.arange(9), [0.5], []])
def test_noise_and_rest_are_no_cycle(soc):
    cycles = count_cycles(soc, repeating=True)
    assert cycles.empty
    assert miner_damage(cycles) == 0


def test_miners_sum_with_an_own_curve_by_hand():
    # Three swings of 0.8, which the store survives 1562.5 times, each with one of 0.2 inside, survived 25,000 times.
    cycles = count_cycles(series([0.1, 0.7, 0.5, 0.9] * 3 + [0.1]))
    assert miner_damage(cycles, inverse_square) == pytest.approx(3 / 1562.5 + 3 / 25_000)
    assert miner_damage(cycles, lambda depth: 500) == pytest.approx(6 / 500)


def test_the_duty_of_a_series_takes_its_step_and_length_from_the_times():
    half_a_year = series([0.2, 0.7, 0.7, 0.2] * 365 + [0.2], step="3h")
    worn = degradation.duty(half_a_year)
    assert (worn.step_hours, worn.years) == pytest.approx((3, 0.5))
    assert (worn.traded_cycles, worn.smoothed_cycles) == pytest.approx((182.5, 0))
    assert worn.trading_share[:4].tolist() == [1, 0, 1, 0]
    assert worn.cycles.groupby("cause")["count"].sum().to_dict() == {"trading": 365}


def test_the_duty_of_a_schedule_beside_a_kite_by_hand():
    # Smoothing leaves 40 kW, and keeps the last kWh free. So it charges 20 kWh in half an hour, and gives 40 in one.
    kite = steady_kite(4)
    store = Storage(capacity_kwh=100, power_kw=100)
    site = smoothing.smoothing_site(kite)
    schedule = dispatch.follow_signal(series([50] * 4), store, [1, 0, -1, 0], site=site, initial_soc=0.79)
    worn = degradation.duty(schedule, kite)
    assert worn.soc == pytest.approx([0.79, 0.99, 0.99, 0.59, 0.59])
    assert worn.trading_share == pytest.approx([0.5, 0, 1, 0])
    assert (worn.years, worn.traded_cycles, worn.smoothed_cycles) == pytest.approx((4 / 8760, 0.4, 4 * 40 * 0.01))
    assert worn.cycles.groupby("cause")["count"].sum().to_dict() == {"smoothing": 160, "trading": 1}
    assert worn.trading["depth"].max() == pytest.approx(0.41)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: count_cycles(series([0, 1, np.nan, 0])), "without gaps"),
        (lambda: count_cycles(np.zeros((3, 2))), "one-dimensional"),
        (lambda: miner_damage(count_cycles([0, 1, 0]), lambda depth: 0 * depth), "above 0 for every depth"),
        (lambda: miner_damage(count_cycles([0, 1, 0]), lambda depth: np.nan * depth), "above 0 for every depth"),
        (lambda: miner_damage(series([0.2, 0.7, 0.2])), "depth and count.*count_cycles"),
        (lambda: miner_damage(count_cycles([20, 70, 20])), "share of the capacity"),
        (lambda: degradation.duty(series([20, 70, 20])), "between 0 and 1.*divide by the capacity"),
        (lambda: degradation.duty(series([0.2, np.nan, 0.2])), "without gaps"),
        (lambda: degradation.duty(pd.Series([0.2, 0.7, 0.2])), "the state of charge"),
        (lambda: degradation.duty([0.2, 0.7, 0.2]), "a Schedule or a Series"),
        (lambda: degradation.duty(series([0.5] * 5), steady_kite(4)), "needs capacity_kwh"),
        (lambda: degradation.duty(series([0.5] * 5), steady_kite(3), capacity_kwh=9), "each of the 4 steps"),
        (lambda: Throughput(life_years=0, life_cycles=1000), "life_years must be above 0"),
        (lambda: DepthCurve(life_years=-1), "life_years must be above 0"),
        (lambda: LfpFade(end_of_life_percent=0), "end_of_life_percent must lie between 1 and 100"),
        (lambda: Wear(0.1, -0.1, 0, 0.1), "smoothing of a Wear must be finite and at least 0"),
        (lambda: explore.check_cycle_count(duty([0.2, 0.7, 0.2]), slice(5, 9)), "consecutive steps of the duty's 2"),
    ],
)
def test_what_cannot_be_counted_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_throughput_by_hand():
    # In half a year: 300 cycles of 0.8 by trading, and 600 steps of 40 ripples of 0.01.
    worn = duty([0.1, 0.9] * 300 + [0.1], depth=0.01, count=40, years=0.5)
    assert vars(Throughput(10, 10_000)(worn)) == pytest.approx(
        {"calendar": 0.1, "smoothing": 0.048, "trading": 0.048, "replacements_per_year": 0.1}
    )
    assert Throughput(20, 10_000)(worn).replacements_per_year == pytest.approx(0.096)


def test_the_depth_curve_by_hand():
    # Brinkel et al.: a life of 4084 * depth**-0.7514 full-equivalent cycles.
    model = DepthCurve(life_years=10, cycles_to_failure=BRINKEL)
    assert model(duty([0.2, 0.7] * 100 + [0.2])).trading == pytest.approx(100 * 0.5 / (4084 * 0.5**-0.7514))
    assert model(duty([0.5] * 11, depth=0.01, count=45)).smoothing == pytest.approx(450 * 0.01**1.7514 / 4084)


@pytest.mark.parametrize("model", [DepthCurve(10, inverse_square), Throughput(10, 2000)])
@pytest.mark.parametrize(("cycles", "replacements"), [(0, 0.1), (200, 0.1), (399, 0.1), (401, 0.10025), (800, 0.2)])
def test_age_or_cycling_ends_the_life_whichever_comes_first(model, cycles, replacements):
    # Both stores survive 4000 cycles of depth 0.5, so 400 a year last just as long as the calendar allows.
    wear = model(duty([0.2, 0.7] * cycles + [0.2, 0.2]))
    assert (wear.calendar, wear.trading) == pytest.approx((0.1, cycles / 4000))
    assert wear.replacements_per_year == pytest.approx(replacements)


def test_smoothing_and_trading_together_end_a_life_that_neither_ends_alone():
    # 240 cycles of 0.5 use 0.06 of the life, and so do 480 steps of 25 ripples of 0.01.
    wear = Throughput(10, 2000)(duty([0.2, 0.7] * 240 + [0.2], depth=0.01, count=25))
    assert vars(wear) == pytest.approx(
        {"calendar": 0.1, "smoothing": 0.06, "trading": 0.06, "replacements_per_year": 0.12}
    )


def test_ripple_widens_a_trading_cycle_and_a_ramp_shortens_the_ripple():
    both = duty([0.2, 0.2, 0.7, 0.7, 0.2], depth=0.02, count=50)
    assert both.trading["depth"].max() == pytest.approx(0.52)
    assert both.smoothing["depth"].tolist() == pytest.approx([0.02, 0.02 - 0.24 * 0.01, 0.02, 0.02 - 0.76 * 0.01])


def test_lfp_fade_by_hand():
    months = (20 / (0.1723 * np.exp(0.007388 * 50))) ** 1.25
    resting = LfpFade()(duty([0.5] * 35041, step="15min"))
    assert (resting.calendar, resting.replacements_per_year) == pytest.approx((12 / months, 12 / months))
    cycles = (20 / (0.021 * np.exp(-0.01943 * 50) * 80**0.7612)) ** 2
    assert LfpFade()(duty([0.1, 0.9] * 365 + [0.1])).trading == pytest.approx(365 / cycles)


def test_lfp_cells_that_rest_and_cycle_lose_a_fifth_by_both_fades_together():
    # Each day: 11 hours at 10 %, an hour up, 11 hours at 90 %, and an hour down.
    wear = LfpFade()(duty(([0.1] * 12 + [0.9] * 12) * 365 + [0.1]))
    life_years = 1 / wear.replacements_per_year
    months_at_each = life_years * 12 * 11 / 24
    calendar = sum(months_at_each * (0.1723 * np.exp(0.007388 * soc)) ** 1.25 for soc in (10, 90)) ** 0.8
    cycling = 0.021 * np.exp(-0.01943 * 50) * 80**0.7612 * (365 * life_years) ** 0.5
    assert calendar + cycling == pytest.approx(20)
    assert wear.calendar / wear.trading == pytest.approx(calendar / cycling)


@pytest.mark.parametrize(
    "settings", [{}, {"dispatch.strategy": "optimal"}, {"battery.c_rate": 8, "dispatch.strategy": "optimal"}]
)
def test_the_fast_count_against_every_second_of_a_week(settings):
    results = bundled(settings)
    inputs = results.inputs
    week = example_period(inputs.series["wind_speed_m_s"], inputs.prices, 7, inputs.timezone)
    damage = explore.check_cycle_count(results["hybrid"].duty, week, cycles_to_failure=BRINKEL)
    assert damage["Fast combined count"] == pytest.approx(damage["Rainflow on every second"], rel=0.02)


@pytest.mark.parametrize("life_years", [2, 100])  # the calendar ends the first life, and cycling the second
def test_two_years_wear_a_year_as_one_does(life_years):
    day = [0.2, 0.2, 0.7, 0.7]
    one_year = duty(day * 199 + [0.2], depth=0.01, count=40, years=1)
    two_years = duty(day * 398 + [0.2], depth=0.01, count=40, years=2)
    for model in (DepthCurve(life_years, BRINKEL), Throughput(life_years, 1000)):
        assert vars(model(two_years)) == pytest.approx(vars(model(one_year)))
        assert (model(one_year).replacements_per_year == 1 / life_years) == (life_years == 2)
    assert vars(LfpFade()(two_years)) == pytest.approx(vars(LfpFade()(one_year)))


def test_a_variant_breaks_even_with_its_own_ageing():
    # 876 MWh a year at 50 EUR/MWh, with a battery of 18,200 EUR that is replaced every second year.
    short_lived = Variant("Short-lived", "battery", ageing=lambda duty: Wear(0.5, 0, 0, 0.5))
    results = with_series(12, year_of([50.0])).varied(scenarios=[short_lived, "arbitrage"])
    table = explore.break_even_table(results)
    running_eur = 12_200 + 18_200 / 2
    assert table.index.tolist() == ["Short-lived"]
    assert table.loc["Short-lived"].to_dict() == pytest.approx(
        {
            "break_even_support_eur_per_mwh": (457_200 / annuity() + running_eur) / 876 - 50,
            "break_even_kite_capex_eur": annuity() * (876 * 160 - running_eur) - 18_200,
        }
    )
