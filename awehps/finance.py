"""Cash flows, and the figures that judge them. Investment falls at time zero, and all else at the end of its year."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from awehps.errors import DataWarning, InputError, require, require_annotated_kinds
from awehps.support import Support
from awehps.timeline import Array

__all__ = [
    "Finance",
    "Support",
    "capital_recovery_factor",
    "cash_flows",
    "income_tax_eur",
    "irr",
    "lcoe",
    "npv",
    "payback_years",
]


@dataclass(frozen=True, kw_only=True)
class Finance:
    """The terms on which a project is judged. The defaults are those of Zweers (2024), and make all years alike.

    Parameters
    ----------
    discount_rate : float
        With inflation, a nominal rate. [1/year]
    lifetime_years : int
        From 1 to 100. [years]
    inflation : float
        Raises market prices, fees, running costs and the store's price, but not the level of support. [1/year]
    tax_rate : float
        See :func:`income_tax_eur`. [-]
    replacements : "annuity" or "cash"
        Whether wear is an even yearly cost, or a new store is paid for in the year in which the old one is spent.
    salvage : bool
        With ``"cash"``: whether the last store is sold for the share of its life that is left.
    data_years : "mean" or "sequence"
        Whether every project year is the mean of the data, or the project runs through the data's years in turn.

    Examples
    --------
    >>> Finance(inflation=0.1).price_index[:2].round(2).tolist()
    [1.1, 1.21]
    """

    discount_rate: float = 0.1
    lifetime_years: int = 25
    inflation: float = 0.0
    tax_rate: float = 0.0
    replacements: Literal["annuity", "cash"] = "annuity"
    salvage: bool = False
    data_years: Literal["mean", "sequence"] = "mean"

    def __post_init__(self) -> None:
        require_annotated_kinds(self)
        require(
            self,
            discount_rate=(-1 < self.discount_rate < 1, "between -1 and 1 (8 % is 0.08)"),
            lifetime_years=(self.lifetime_years in range(1, 101), "a whole number from 1 to 100"),
            inflation=(-1 < self.inflation < 1, "between -1 and 1 (2 % is 0.02)"),
            tax_rate=(0 <= self.tax_rate < 1, "at least 0 and below 1"),
            replacements=(self.replacements in ("annuity", "cash"), "'annuity' or 'cash'"),
            salvage=(self.replacements == "cash" or not self.salvage, "False unless replacements are 'cash'"),
            data_years=(self.data_years in ("mean", "sequence"), "'mean' or 'sequence'"),
        )

    @property
    def price_index(self) -> Array:
        """The level of prices in each year from 1, where that at time zero is 1. [-]."""
        return np.asarray((1.0 + self.inflation) ** np.arange(1, self.lifetime_years + 1))


def _from_year_zero(flows: ArrayLike, name: str = "flows") -> Array:
    """One finite value for each year, as an array."""
    if isinstance(flows, pd.Series) and flows.index.name == "year" and flows.index[0] == 1:
        raise InputError(f"{name} must start with year 0, but starts with year 1; put a zero first")
    values = np.asarray(flows, dtype=float)
    if values.ndim != 1 or not values.size:
        raise InputError(f"{name} must be one value for each year, such as result.cash_flows['net_eur']")
    if not math.isfinite(values.sum()):
        raise InputError(f"{name} has no finite value in year {np.isfinite(values).argmin()}")
    return values


@lru_cache(maxsize=16)
def _discount_factors(discount_rate: float, years: int) -> Array:
    return np.asarray((1.0 + discount_rate) ** -np.arange(years))


def _check_rate(discount_rate: float) -> None:
    if not -1 < discount_rate < math.inf:
        raise InputError(f"discount_rate must be finite and above -1, got {discount_rate}")
    if discount_rate >= 1:
        warnings.warn(f"the discount rate is {discount_rate:.0%}; 8 % is written 0.08", DataWarning, stacklevel=3)


def npv(flows: ArrayLike, discount_rate: float) -> float:
    """Net present value: ``sum of flow_t / (1 + r)**t``, with the first flow at t = 0.

    Parameters
    ----------
    flows : Series or array
        The net flow in each year from 0. [EUR]
    discount_rate : float
        ``r``, above -1. [1/year]

    Returns
    -------
    float
        [EUR]

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, eq. 3.24 to 3.27, for this and the other figures here.

    Examples
    --------
    >>> round(npv([0] + [1] * 10, 0.08), 4)  # the annuity factor, from interest tables
    6.7101
    """
    _check_rate(discount_rate)
    flows = _from_year_zero(flows)
    return float(flows @ _discount_factors(float(discount_rate), flows.size))


def irr(flows: ArrayLike) -> float:
    """Internal rate of return: the discount rate at which the :func:`npv` falls through zero.

    Flows that change sign more than once can have several. The highest is returned: above it the project never pays.

    Parameters
    ----------
    flows : Series or array
        The net flow in each year from 0. [EUR]

    Returns
    -------
    float
        Above -1, or NaN where there is none. [1/year]

    Examples
    --------
    >>> round(irr([-100, 60, 60]), 6)  # 1 / (1 + r) = (sqrt(23 / 3) - 1) / 2
    0.130662
    >>> irr([-100, -5, -5])
    nan
    """
    flows = _from_year_zero(flows)
    paid = np.flatnonzero(flows)
    if not paid.size or flows[paid[0]] > 0 or flows.max() <= 0:
        return math.nan
    # With x = 1 / (1 + r) the present value is a polynomial, and the highest rate is its lowest positive root.
    coefficients = flows[paid[0] : paid[-1] + 1][::-1].tolist()
    gains = flows[paid] > 0
    changes_of_sign = np.count_nonzero(gains[1:] != gains[:-1])
    if changes_of_sign > 1:
        roots = np.roots(coefficients)
        positive_roots = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
        return float(1 / positive_roots.min() - 1) if positive_roots.size else math.nan

    def present_value(x: float) -> float:
        total = 0.0
        for coefficient in coefficients:
            total = total * x + coefficient
        return total

    upper = 1.0
    while present_value(upper) < 0:
        upper *= 2
    return float(1 / brentq(present_value, 0, upper, xtol=1e-300, maxiter=2000) - 1)


def lcoe(cost_eur: ArrayLike, energy_mwh: ArrayLike, discount_rate: float) -> float:
    """Levelised cost of energy: the present value of the costs over that of the energy.

    With revenues in place of costs it is the levelised revenue.

    Parameters
    ----------
    cost_eur, energy_mwh : Series or array
        In each year from 0, with costs positive. [EUR], [MWh]
    discount_rate : float
        [1/year]

    Returns
    -------
    float
        NaN where there is no energy. [EUR/MWh]

    Examples
    --------
    >>> round(lcoe([1000, 100], [0, 12], 0.1), 6)  # (1000 * 1.1 + 100) / 12
    100.0
    """
    if np.shape(cost_eur) != np.shape(energy_mwh):
        raise InputError("cost_eur and energy_mwh must both have a value for each year from 0")
    present_energy_mwh = npv(energy_mwh, discount_rate)
    return npv(cost_eur, discount_rate) / present_energy_mwh if present_energy_mwh > 0 else math.nan


def payback_years(flows: ArrayLike) -> float:
    """The year from which the undiscounted sum of the flows is never negative again.

    Parameters
    ----------
    flows : Series or array
        The net flow in each year from 0. [EUR]

    Returns
    -------
    float
        NaN if the sum ends below zero. [years]

    Examples
    --------
    >>> payback_years([-100, 120, -50, 40])  # a replacement in year 2 takes it back below zero
    3.0
    """
    behind = _from_year_zero(flows).cumsum() < 0
    if behind[-1]:
        return math.nan
    last_year_behind = np.flatnonzero(behind).max(initial=-1)
    return float(last_year_behind + 1)


def capital_recovery_factor(discount_rate: float, life_years: float) -> float:
    """The yearly payment that repays 1 EUR: ``r / (1 - (1 + r)**-L)``.

    Parameters
    ----------
    discount_rate : float
        ``r``. [1/year]
    life_years : float
        ``L``, which need not be whole. [years]

    Returns
    -------
    float
        [1/year]

    Examples
    --------
    >>> round(capital_recovery_factor(0.06, 12.5), 7)  # Hofman (2020)
    0.1159867
    """
    _check_rate(discount_rate)
    if not life_years > 0:
        raise InputError(f"life_years must be above 0, got {life_years}")
    if discount_rate == 0:
        return 1 / life_years
    return float(discount_rate / (1 - (1 + discount_rate) ** -life_years))


def income_tax_eur(profit_eur: ArrayLike, investment_eur: float, tax_rate: float) -> Array:
    """Tax on each year's profit, after the investment is written off evenly over all years. Losses carry forward.

    Parameters
    ----------
    profit_eur : Series or array
        Revenue less running costs, in each year from 1. [EUR]
    investment_eur : float
        [EUR]
    tax_rate : float
        [-]

    Returns
    -------
    ndarray
        [EUR]

    Examples
    --------
    >>> income_tax_eur([20, 60, 120], 120, 0.25).tolist()  # taxable: -20, 20, 80
    [0.0, 0.0, 20.0]
    """
    if not 0 <= tax_rate < 1:
        raise InputError(f"tax_rate must be at least 0 and below 1 (25 % is 0.25), got {tax_rate}")
    if not investment_eur >= 0:
        raise InputError(f"investment_eur is what is paid, so it must be at least 0, got {investment_eur}")
    profit_eur = np.asarray(profit_eur, dtype=float)
    if tax_rate == 0:
        return np.zeros(profit_eur.size)
    taxable_eur = profit_eur - investment_eur / profit_eur.size
    taxed_so_far_eur = np.maximum.accumulate(np.append(0, taxable_eur).cumsum())
    return tax_rate * np.diff(taxed_so_far_eur)


def cash_flow_columns(yearly_eur: Mapping[str, ArrayLike], investment_eur: float, tax_rate: float) -> dict[str, Array]:
    """The columns of :func:`cash_flows`, as arrays."""
    names = ["investment_eur", *yearly_eur, "tax_eur", "net_eur"]
    flows = np.array([yearly_eur[name] for name in yearly_eur], dtype=float)
    table = np.zeros((len(names), flows.shape[1] + 1))
    table[0, 0] -= investment_eur
    table[1:-2, 1:] += flows
    table[-2, 1:] -= income_tax_eur(flows.sum(axis=0), investment_eur, tax_rate)
    table[-1] = table.sum(axis=0)
    return dict(zip(names, table, strict=True))


def cash_flows(
    yearly_eur: pd.DataFrame | Mapping[str, ArrayLike], *, investment_eur: float, tax_rate: float = 0.0
) -> pd.DataFrame:
    """A project's cash flows: its investment, the money of its years, and the tax on them.

    Parameters
    ----------
    yearly_eur : DataFrame or mapping
        A column for each kind of money, with a row for each year from 1. Income is positive, and costs are
        negative. [EUR]
    investment_eur : float
        Paid at time zero. [EUR]
    tax_rate : float
        See :func:`income_tax_eur`. [-]

    Returns
    -------
    DataFrame
        By ``year`` from 0: ``investment_eur``, the columns given, ``tax_eur``, and their sum ``net_eur``. [EUR]

    Examples
    --------
    >>> money = {"sales_eur": [80, 80], "opex_eur": [-10, -10]}
    >>> cash_flows(money, investment_eur=100, tax_rate=0.25)["net_eur"].tolist()
    [-100.0, 65.0, 65.0]
    """
    if taken := {"investment_eur", "tax_eur", "net_eur"} & set(yearly_eur):
        raise InputError(f"{taken.pop()} is worked out here; leave it out of the yearly columns")
    if len({np.shape(yearly_eur[name]) for name in yearly_eur}) != 1:
        raise InputError("every kind of money needs one value for each year")
    return pd.DataFrame(cash_flow_columns(yearly_eur, investment_eur, tax_rate)).rename_axis("year")
