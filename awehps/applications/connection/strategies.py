"""The control rules compared, with each other and with the optimum: Hofman (2020), chapter 6."""

import math
from dataclasses import replace
from itertools import product

import pandas as pd

from awehps.applications.connection.case import ConnectionCase
from awehps.applications.connection.park import Park
from awehps.applications.connection.run import Indicators, with_gains
from awehps.quantities import rows_table

#: The codes of the thesis's Table 27, by system. A code is a charge rule and a discharge rule.
CODES = {
    "A": (11, 22, 23, 24, 25, 33, 43),
    "B": (11, 33, 34, 35, 36, 43, 44, 45, 46, 53, 54, 55, 56, 63, 64, 65),
}
#: The thresholds that are tried, as quantiles of the prices.
THRESHOLD_QUANTILES = (0.01, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95)


def with_best_thresholds(park: Park) -> Park:
    """Return the park with the thresholds that earn most, in hindsight, among its own and a grid."""
    rules = park.rules
    grid = park.prices.quantile(THRESHOLD_QUANTILES).tolist()
    buy_thresholds = [rules.buy_below_eur_per_mwh]
    if rules.charges_by_price:
        buy_thresholds += grid
    sell_thresholds = [rules.sell_above_eur_per_mwh]
    if rules.discharges_by_price:
        sell_thresholds += grid
    trials = [
        replace(park, rules=replace(rules, buy_below_eur_per_mwh=buy, sell_above_eur_per_mwh=sell))
        for buy, sell in product(buy_thresholds, sell_thresholds)
    ]
    return max(trials, key=lambda trial: trial.follow_rules().schedule.revenue_eur)


def _tuning_columns(park: Park, base: Indicators) -> Indicators:
    """Return a park's best thresholds, and what it gains with them. One that its rules do not use is NaN."""
    tuned = with_best_thresholds(park)
    rules = tuned.rules
    gains = with_gains(tuned.follow_rules().indicators(), base)
    return {
        "tuned_revenue_gain_share": gains["revenue_gain_share"],
        "tuned_added_revenue_eur_per_year": gains["added_revenue_eur_per_year"],
        "buy_below_eur_per_mwh": rules.buy_below_eur_per_mwh if rules.charges_by_price else math.nan,
        "sell_above_eur_per_mwh": rules.sell_above_eur_per_mwh if rules.discharges_by_price else math.nan,
    }


def compare_rules(case: ConnectionCase) -> pd.DataFrame:
    """Run the thesis's pairs of rules and the optimum, on a scarce cable and on an ample one.

    System A is the case's park. System B is :attr:`ConnectionCase.unconstrained_park`. Gains are counted over the same
    system without a store. The optimum curtails at negative prices, so its base does too; the rules and theirs do not.

    Parameters
    ----------
    case : ConnectionCase
        The park, with its store and thresholds.

    Returns
    -------
    pandas.DataFrame
        By ``strategy``: a code such as "23A" (see :class:`ControlRules`), "Optimum A" or "Optimum A, with import".
        The columns are ``system`` and those of :func:`store_sweep`. A code also has the thresholds on a grid that earn
        most in hindsight, ``buy_below_eur_per_mwh`` and ``sell_above_eur_per_mwh``, and what they gain:
        ``tuned_revenue_gain_share`` and ``tuned_added_revenue_eur_per_year``.

    References
    ----------
    Hofman (2020), chapter 6 and Tables 27 and 28.
    """
    rows = {}
    for system, park in {"A": case.park, "B": case.unconstrained_park}.items():
        base = park.without_store().follow_rules().indicators()
        for code in CODES[system]:
            ruled = park.with_rules(code)
            gains = with_gains(ruled.follow_rules().indicators(), base)
            rows[f"{code}{system}"] = {"system": system, **gains, **_tuning_columns(ruled, base)}
        curtailing_base = park.without_store().follow_rules().curtailing_at_negative_prices().indicators()
        for name, imports in {f"Optimum {system}": False, f"Optimum {system}, with import": True}.items():
            optimum = park.with_rules(22).dispatch_optimally(imports=imports)
            rows[name] = {"system": system, **with_gains(optimum.indicators(), curtailing_base)}
    return rows_table(rows, "strategy")
