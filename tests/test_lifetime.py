import numpy as np
import pandas as pd
import pytest

from awehps import InputError
from awehps.explore import break_even_table
from tests.helpers import annuity, with_series, year_of

# A steady 7 m/s at 50 EUR/MWh: 40.0356 kW all year, and a battery that ages by the calendar.
AEP = 40.0356 * 8.76
NET = AEP * 160 - 12_200
YEARS = np.arange(1, 26)


def battery(settings=None, prices=None):
    return with_series(7, year_of([50]) if prices is None else prices, settings)["battery"]


def income_eur(result):
    return result.cash_flows[["sales_eur", "trading_eur", "support_eur"]].sum(axis=1)


def test_with_everything_off_it_is_the_flat_result():
    assert battery().figures["npv_eur"] == pytest.approx((NET - 1820) * annuity() - 457_200)


def test_replacements_as_cash_with_salvage_and_falling_prices():
    outcome = battery({"lifetime": {"replacements": "cash", "salvage": True, "battery_price_change": -0.02}})
    stores = 18_200 * np.array([-1, -1, 0.5]) * (0.98 / 1.1) ** np.array([10, 20, 25])
    assert outcome.figures["npv_eur"] == pytest.approx(NET * annuity() - 457_200 + stores.sum())


def test_a_store_spent_on_the_last_day_is_not_replaced():
    outcome = battery({"lifetime.replacements": "cash", "finance.lifetime_years": 20})
    assert np.flatnonzero(outcome.yearly["replaced"]).tolist() == [9]


def test_inflation_indexes_market_and_costs_but_not_support():
    real = AEP * 50 - 12_200 - 1820
    assert battery({"finance.inflation": 0.02}).cash_flows["net_eur"][1:].tolist() == pytest.approx(
        real * 1.02**YEARS + AEP * 110
    )


def test_tax_after_depreciation():
    profit = NET - 1820
    assert battery({"finance.tax_rate": 0.25}).cash_flows["net_eur"][1] == pytest.approx(
        profit - 0.25 * (profit - 457_200 / 25)
    )


def test_support_ends_after_its_years():
    assert income_eur(battery({"support.years": 15}))[[15, 16]].tolist() == pytest.approx([AEP * 160, AEP * 50])


def test_a_battery_is_sized_for_the_end_of_its_life():
    outcome = battery({"lifetime": {"power_fade": 0.2, "capacity_fade": 0.3}})
    assert outcome.figures["storage_kwh"] == 175
    assert outcome.yearly["capacity_kwh"][[1, 10, 11]].tolist() == pytest.approx(
        175 * (1 - 0.3 * np.array([0.05, 0.95, 0.05]))
    )


def test_a_battery_is_replaced_when_it_can_no_longer_smooth():
    # 160 kW falls to the 140 kW that smoothing needs after half of a life with 25 % fade.
    outcome = battery({"battery.capacity_kwh": 160, "lifetime": {"power_fade": 0.25, "replacements": "cash"}})
    assert np.flatnonzero(outcome.yearly["replaced"]).tolist() == [4, 9, 14, 19]
    assert outcome.yearly["power_kw"].min() >= 140
    with pytest.raises(InputError, match="can no longer smooth"):
        battery({"battery.capacity_kwh": 140, "lifetime.power_fade": 0.1})


def test_a_faded_battery_trades_less():
    prices, settings = year_of([20] * 12 + [80] * 12), {"dispatch.strategy": "optimal", "lifetime.capacity_fade": 0.2}
    revenue = with_series(0, prices, settings)["arbitrage"].yearly["trading_revenue_eur"]
    assert revenue[10] / revenue[1] == pytest.approx(0.81 / 0.99)


def test_years_in_sequence():
    prices = pd.concat([year_of([50], 2022), year_of([90], 2023)])
    assert income_eur(battery({"lifetime.data_years": "sequence"}, prices))[[1, 2, 3]].tolist() == pytest.approx(
        AEP * np.array([160, 200, 160])
    )
    with pytest.raises(InputError, match="whole years"):
        battery({"lifetime.data_years": "sequence"}, prices[:12_000])


@pytest.mark.parametrize(("reference", "top_up"), [("year", 110 - 80), ("step", 50)])
def test_a_sliding_premium_follows_its_reference(reference, top_up):
    outcome = battery({"support": {"scheme": "sliding_premium", "reference": reference}}, year_of([10, 150]))
    assert outcome.figures["support_eur"] == pytest.approx(AEP * top_up)


def test_break_even_by_hand():
    results = with_series(7, year_of([50]))
    npv, even = results.table.loc["battery", "npv_eur"], break_even_table(results).loc["battery"]
    assert even.tolist() == pytest.approx([110 - npv / annuity() / AEP, 439_000 + npv])


def test_the_tuned_wear_price_trades_only_spreads_that_cover_the_wear():
    # Cycling decides the life, and a MWh through the cells then costs 130,000 / 2000 = 65 EUR.
    prices = year_of([0, 50] * 6 + [0, 200] * 6)
    settings = {"dispatch": {"strategy": "optimal", "tune": True}, "battery.life_cycles": 2000}
    figures = with_series(0, prices, settings).table.loc["arbitrage"]
    assert 45 <= figures["wear_eur_per_mwh"] < 180
    assert figures["discharged_mwh"] == pytest.approx(365 * 6 * 0.1008, rel=1e-3)


def test_inflation_indexes_trading():
    revenue = (
        with_series(0, year_of([10, 90]), {"finance.inflation": 0.02})["arbitrage"]
        .cash_flows["trading_eur"]
        .to_numpy()[1:]
    )
    assert revenue[1:] / revenue[:-1] == pytest.approx(1.02)
