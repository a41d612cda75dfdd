"""Cash flows and levelised figures. Investment falls at time zero, all else at the end of each year."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from awehps.errors import InputError
from awehps.timeline import Array


def present_value(flows: ArrayLike, discount_rate: float) -> float:
    """``sum(flow_t / (1 + r)**t)``, with the first flow at t = 0.

    >>> round(present_value([0] + [1] * 10, 0.08), 4)  # annuity factor, from interest tables
    6.7101
    """
    if not -1 < discount_rate < math.inf:
        raise InputError(f"discount_rate must be finite and above -1, got {discount_rate}")
    flows = np.asarray(flows, dtype=float)
    return float(flows @ (1.0 + discount_rate) ** -np.arange(flows.size))


def capital_recovery_factor(discount_rate: float, life_years: float) -> float:
    """The yearly payment that repays 1 EUR: ``r / (1 - (1 + r)**-L)``. The life need not be whole.

    >>> round(capital_recovery_factor(0.06, 12.5), 7)  # Hofman (2020)
    0.1159867
    """
    return discount_rate / (1 - (1 + discount_rate) ** -life_years) if discount_rate else 1 / life_years


def internal_rate_of_return(flows: ArrayLike) -> float | None:
    """The rate above -1 at which the present value falls through zero, or None where there is none.

    Flows that change sign more than once can have several. The highest is returned: above it the project
    never pays.

    >>> round(internal_rate_of_return([-100, 60, 60]), 6)  # 1 / (1 + r) = (sqrt(23 / 3) - 1) / 2
    0.130662
    >>> internal_rate_of_return([-100, -5, -5]) is None
    True
    """
    flows = np.asarray(flows, dtype=float)
    paid = np.flatnonzero(flows)
    if not paid.size or flows[paid[0]] > 0 or flows.max() <= 0:
        return None
    # With x = 1 / (1 + r) the present value is a polynomial, and the highest rate is its lowest positive root.
    terms = flows[paid[0] : paid[-1] + 1][::-1]
    if np.count_nonzero(np.diff(np.sign(flows[paid]))) > 1:
        roots = np.roots(terms)
        real = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
        return float(1 / real.min() - 1) if real.size else None
    coefficients = terms.tolist()

    def value(x: float) -> float:
        total = 0.0
        for term in coefficients:
            total = total * x + term
        return total

    upper = 1.0
    while value(upper) < 0:
        upper *= 2
    return 1 / brentq(value, 0, upper, xtol=1e-300, maxiter=2000) - 1


def payback_year(flows: ArrayLike) -> int | None:
    """The year from which the undiscounted sum is never negative again, or None.

    >>> payback_year([-100, 40, 40, 40])
    3
    >>> payback_year([-100, 120, -50, 40])  # a replacement takes it back below zero
    3
    """
    behind = np.cumsum(flows) < 0
    return None if behind[-1] else int(np.flatnonzero(behind).max(initial=-1)) + 1


@dataclass(frozen=True, eq=False)
class CashFlows:
    """A project's investment, and its revenue, costs and energy in each year."""

    capex_eur: float
    revenue_eur: Array
    cost_eur: Array
    energy_mwh: Array

    @property
    def net_eur(self) -> Array:
        """Net flow at time zero and at the end of each year."""
        return np.append(-self.capex_eur, self.revenue_eur - self.cost_eur)

    def appraise(self, discount_rate: float) -> dict[str, float]:
        """Levelised cost, revenue and profit, NPV, IRR and payback; NaN where a figure does not exist.

        References
        ----------
        Zweers (2024), eq. 3.9 and 3.24 to 3.27.
        """
        revenue, cost, energy = (
            present_value(np.append(0, yearly), discount_rate)
            for yearly in (self.revenue_eur, self.cost_eur, self.energy_mwh)
        )
        cost += self.capex_eur
        energy = energy if energy > 0 else math.nan
        irr, payback = internal_rate_of_return(self.net_eur), payback_year(self.net_eur)
        return {
            "lcoe_eur_per_mwh": cost / energy,
            "lroe_eur_per_mwh": revenue / energy,
            "lpoe_eur_per_mwh": (revenue - cost) / energy,
            "npv_eur": revenue - cost,
            "irr": math.nan if irr is None else irr,
            "payback_years": math.nan if payback is None else payback,
        }


def income_tax_eur(profit_eur: Array, capex_eur: float, rate: float) -> Array:
    """Tax on each year's profit after straight-line depreciation over all years. Losses carry forward.

    >>> income_tax_eur(np.array([20.0, 60, 120]), 120, 0.25).tolist()  # taxable: -20, 20, 80
    [0.0, 0.0, 20.0]
    """
    taxed_so_far = np.maximum.accumulate(np.cumsum(np.append(0, profit_eur - capex_eur / profit_eur.size)))
    return rate * np.diff(taxed_so_far)
