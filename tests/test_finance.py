import numpy as np
import pytest

from awehps import Finance, InputError, Support
from awehps.finance import cash_flows, income_tax_eur, irr, lcoe, npv, payback_years


def test_a_project_of_two_years_by_hand():
    flows = cash_flows({"sales_eur": [800, 800], "opex_eur": [-100, -100]}, investment_eur=1000)
    assert flows["net_eur"].to_dict() == {0: -1000, 1: 700, 2: 700}
    assert npv(flows["net_eur"], 0.25) == pytest.approx(8)  # the annuity factor is 1.44
    assert irr(flows["net_eur"]) == pytest.approx((0.7 + np.sqrt(0.49 + 2.8)) / 2 - 1)
    assert lcoe(-flows["investment_eur"] - flows["opex_eur"], [0, 10, 10], 0.25) == pytest.approx(1144 / 14.4)
    assert payback_years(flows["net_eur"]) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cash_flows({"a_eur": [1, 2], "b_eur": [1]}, investment_eur=1), "one value for each year"),
        (lambda: cash_flows({"tax_eur": [1]}, investment_eur=1), "tax_eur is worked out here"),
        (lambda: lcoe([1, 2], [1], 0.1), "for each year from 0"),
        (lambda: Finance(discount_rate=8), r"discount_rate must be between -1 and 1 \(8 % is 0.08\), got 8"),
        (lambda: Finance(salvage=True, lifetime_years=0), "lifetime_years must be a whole.*; salvage must be False"),
        (lambda: Support("subsidy"), "scheme must be one of none, premium"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("flows", "rate"),
    [
        ([-100, 50], -0.5),
        ([-100, 100], 0),
        ([-1, 1000], 999),
        ([-100, 0, 121, 0], 0.1),
        ([-100, 230, -132], 0.2),  # the textbook's pump: 10 and 20 %
        ([-100, 100, -100], None),
        ([-100, 0], None),
        ([0, 5], None),
        ([0, 0], None),
    ],
)
def test_irr(flows, rate):
    assert irr(flows) == pytest.approx(np.nan if rate is None else rate, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("seed", range(20))
def test_the_present_value_is_zero_at_the_irr(seed):
    flows = np.append(-500, np.random.default_rng(seed).normal(60, 50, 25))
    assert npv(flows, irr(flows)) == pytest.approx(0, abs=1e-6)


def test_payback():
    assert payback_years([-10, 5, 5]) == 2
    assert np.isnan(payback_years([-10, 5, 4]))


def test_a_loss_is_carried_forward_but_never_back():
    assert income_tax_eur(np.array([50.0, -30, 20, 40]), 0, 0.5).tolist() == [25, 0, 0, 15]


@pytest.mark.parametrize(
    ("scheme", "paid", "unpaid_when_negative"),
    [
        ("none", [0, 0, 0], [0, 0, 0]),
        ("premium", [80, 80, 80], [0, 80, 80]),
        ("feed_in_tariff", [90, 30, -40], [10, 30, -40]),
        ("sliding_premium", [20, 20, 0], [0, 20, 0]),
        ("contract_for_difference", [20, 20, -10], [0, 20, -10]),
    ],
)
def test_support_schemes(scheme, paid, unpaid_when_negative):
    prices = np.array([-10.0, 50, 120]), np.array([60.0, 60, 90])
    assert Support(scheme, 80).top_up_eur_per_mwh(*prices).tolist() == paid
    assert (
        Support(scheme, 80, paid_at_negative_prices=False).top_up_eur_per_mwh(*prices).tolist() == unpaid_when_negative
    )
