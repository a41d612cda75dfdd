"""One change at a time to a park: Hofman (2020), section 4.3."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from awehps.applications.connection.case import THESIS_MEAN_PRICE_EUR_PER_MWH, ConnectionCase
from awehps.applications.connection.park import Park
from awehps.applications.connection.rules import ControlRules
from awehps.applications.connection.sizes import sweep_summary
from awehps.quantities import rows_table

#: The lowest, the mean and the highest Dutch price of 2018.
FLAT_PRICES_EUR_PER_MWH = (0.6, THESIS_MEAN_PRICE_EUR_PER_MWH, 175.0)
DISCOUNT_RATES = (0.05, 0.06, 0.1, 0.15)
#: The trading rules of sections 4.3.7 and 4.3.8.
TRADING_RULES = (
    ControlRules(charge=3, discharge=3, buy_below_eur_per_mwh=50, sell_above_eur_per_mwh=60),
    ControlRules(charge=4, discharge=4, buy_below_eur_per_mwh=50, sell_above_eur_per_mwh=60),
    ControlRules(charge=4, discharge=4, buy_below_eur_per_mwh=45, sell_above_eur_per_mwh=65),
)


def sensitivity_parks(case: ConnectionCase) -> dict[str, Park]:
    """Vary the store, the generator, the cable, the prices, the discount rate and the rules, one at a time.

    The thesis's sizes are taken in proportion to the case's own park, and its thresholds to the case's mean price.

    Parameters
    ----------
    case : ConnectionCase
        The park, and the weather that drives each generator.

    Returns
    -------
    dict of Park
        By a description of the change. Add your own, and pass all to :func:`compare_parks`.

    References
    ----------
    Hofman (2020), section 4.3 and Table 13.
    """
    park = case.park
    half_a_day = 1 - 0.5 ** (1 / 24)
    parks = {
        "As studied": park,
        "Efficiency 50 %": park.with_round_trip(0.5),
        "Usable range 50 %": park.with_technology(soc_min=0.25, soc_max=0.75),
        "Self-discharge 50 % a day": park.with_technology(self_discharge_per_hour=half_a_day),
    }
    for factor in (0.06, 2):  # 0.3 and 10 MWp, where the thesis has 5
        pv_kwp = factor * case.installed_kw
        parks[f"PV {pv_kwp / 1000:g} MWp"] = case.park_with(pv_kwp=pv_kwp)
    parks[f"Wind {case.installed_kw / 1000:g} MW"] = case.park_with(wind_kw=case.installed_kw)
    for factor in (2, 5):
        cable_kw = factor * park.cable_kw
        parks[f"Cable {cable_kw / 1000:g} MW"] = replace(park, cable_kw=cable_kw)
    parks["Everything ten times"] = replace(
        park, generation_kw=10 * park.generation_kw, cable_kw=10 * park.cable_kw, store_kwh=10 * park.store_kwh
    )
    for price in FLAT_PRICES_EUR_PER_MWH:
        parks[f"Flat price {price:g} EUR/MWh"] = replace(park, prices=pd.Series(price, park.prices.index))
    for rate in DISCOUNT_RATES:
        parks[f"Discount rate {100 * rate:g} %"] = replace(park, discount_rate=rate)
    for rules in TRADING_RULES:
        buy = case.threshold_scale * rules.buy_below_eur_per_mwh
        sell = case.threshold_scale * rules.sell_above_eur_per_mwh
        scaled = replace(rules, buy_below_eur_per_mwh=buy, sell_above_eur_per_mwh=sell)
        parks[f"Rules {rules.charge}{rules.discharge} at {buy:.0f} and {sell:.0f} EUR/MWh"] = replace(
            park, rules=scaled
        )
    return parks


def compare_parks(parks: Mapping[str, Park]) -> pd.DataFrame:
    """Sweep the store's size in each of several parks.

    Parameters
    ----------
    parks : mapping of Park
        By name, each with its largest store.

    Returns
    -------
    pandas.DataFrame
        By ``case``: the row of :func:`store_sweep` for the largest store, and ``best_store_mwh``, the size with the
        highest profit.
    """
    return rows_table({name: sweep_summary(park) for name, park in parks.items()}, "case")
