import numpy as np
import pytest

from awehps.finance import CashFlows, income_tax_eur, internal_rate_of_return, payback_year, present_value
from awehps.support import Support


def test_appraisal_by_hand():
    money = CashFlows(1000, np.full(2, 800.0), np.full(2, 100.0), np.full(2, 10.0)).appraise(0.25)  # annuity 1.44
    assert money == pytest.approx(
        {
            "lcoe_eur_per_mwh": 1144 / 14.4,
            "lroe_eur_per_mwh": 80,
            "lpoe_eur_per_mwh": 8 / 14.4,
            "npv_eur": 8,
            "irr": (0.7 + np.sqrt(0.49 + 2.8)) / 2 - 1,
            "payback_years": 2,
        }
    )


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
    assert internal_rate_of_return(flows) == (None if rate is None else pytest.approx(rate, abs=1e-9))


@pytest.mark.parametrize("seed", range(20))
def test_the_present_value_is_zero_at_the_irr(seed):
    flows = np.append(-500, np.random.default_rng(seed).normal(60, 50, 25))
    assert present_value(flows, internal_rate_of_return(flows)) == pytest.approx(0, abs=1e-6)


def test_payback():
    assert (payback_year([-10, 5, 5]), payback_year([-10, 5, 4])) == (2, None)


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
