"""A site with other prices, load or generation, or with kites in the place of its generator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications.behind_the_meter.connection import smallest_connection_kw
from awehps.applications.behind_the_meter.premises import Premises
from awehps.applications.behind_the_meter.results import indicators
from awehps.applications.behind_the_meter.strategies import least_cost
from awehps.applications.site_series import SWING_COLUMNS, farm_columns
from awehps.dispatch import Schedule
from awehps.power_curve import PowerCurve
from awehps.quantities import rows_table

#: The thesis's high day price. [EUR/MWh]
HIGH_PRICE_EUR_PER_MWH = 400
#: The shares by which it lowers and raises the load, and each site's generation.
LOAD_CHANGE = 0.4
GENERATION_CHANGE = {"stamhuis": 0.2, "warmtebouw": 0.5}


def _signed_percent(share: float) -> str:
    return f"{share * 100:+.0f}\N{NO-BREAK SPACE}%".replace("-", "\N{MINUS SIGN}")


def sensitivity_cases(site: Premises) -> dict[str, Premises]:
    """Change one input of a site at a time.

    The day price becomes 400 EUR/MWh, with the night price in the same ratio to it as before. The load changes by
    40 % each way, and the generation by 20 % with Stamhuis's keys or 50 % with Warmtebouw's.

    Parameters
    ----------
    site : Premises

    Returns
    -------
    dict of Premises
        Five cases, by name.

    References
    ----------
    Schortinghuis (2023), Tables 31 to 36.
    """
    keys = site.keys
    night_price = HIGH_PRICE_EUR_PER_MWH
    if keys.day_price_eur_per_mwh:
        night_price = HIGH_PRICE_EUR_PER_MWH * keys.night_price_eur_per_mwh / keys.day_price_eur_per_mwh
    dear = site.with_keys(day_price_eur_per_mwh=HIGH_PRICE_EUR_PER_MWH, night_price_eur_per_mwh=night_price)
    cases = {f"{HIGH_PRICE_EUR_PER_MWH} EUR/MWh": dear}
    for change in (-LOAD_CHANGE, LOAD_CHANGE):
        cases[f"Load {_signed_percent(change)}"] = site.with_series(load_kw=site.load_kw * (1 + change))
    for change in (-GENERATION_CHANGE[keys.site], GENERATION_CHANGE[keys.site]):
        generation_kw = site.generation_kw * (1 + change)
        cases[f"Generation {_signed_percent(change)}"] = site.with_series(generation_kw=generation_kw)
    return cases


def compare_cases(site: Premises, schedule: Schedule, cases: Mapping[str, Premises]) -> pd.DataFrame:
    """Run variants of a site for the least cost with fees and wear, and set them beside the site itself.

    Parameters
    ----------
    site : Premises
    schedule : Schedule
        The site's own, from ``least_cost(site, fees=True, wear=True)``.
    cases : dict of Premises
        The variants, by name.

    Returns
    -------
    DataFrame
        The :func:`indicators`: a row "As given", and then one for each case. A case that cannot be run has none, and
        says why in the column ``error``.
    """
    rows = {"As given": {**indicators(site, schedule), "error": ""}}
    for name, case in cases.items():
        try:
            rows[name] = {**indicators(case, least_cost(case, fees=True, wear=True)), "error": ""}
        except InputError as error:
            rows[name] = {"error": str(error)}
    return rows_table(rows, "case")


def connection_needs(cases: Mapping[str, Premises]) -> pd.DataFrame:
    """Tabulate the connection that each of several sites needs. This takes no solver, so it is quick on a year.

    Parameters
    ----------
    cases : dict of Premises
        By name.

    Returns
    -------
    DataFrame
        For each case ``generation_mwh``, ``peak_without_battery_kw`` and ``smallest_connection_kw``. Where the last
        exceeds the physical limit it is missing, and the column ``error`` says when.
    """
    rows = {}
    for name, case in cases.items():
        row: dict[str, Any] = {
            "generation_mwh": case.generation_kw.sum() * case.step_hours / 1000,
            "peak_without_battery_kw": np.max(case.flows_kw(case.surplus_kw)),
        }
        try:
            rows[name] = row | {"smallest_connection_kw": smallest_connection_kw(case), "error": ""}
        except InputError as error:
            rows[name] = row | {"smallest_connection_kw": np.nan, "error": str(error)}
    return rows_table(rows, "case")


def kite_count(site: Premises, curve: PowerCurve) -> int:
    """Choose how many kites replace a site's generator: its key ``kites``, or the number nearest to its energy.

    Parameters
    ----------
    site : Premises
        Its frame has the kites' ``wind_speed_m_s``.
    curve : PowerCurve
        Of one kite, or of a group that counts as one.

    Returns
    -------
    int
        At least 1.
    """
    if site.keys.kites:
        return site.keys.kites
    kite_kw = curve(site.frame["wind_speed_m_s"]).power_kw
    if kite_kw.sum() <= 0:
        return 1
    return max(round(float(site.generation_kw.sum() / kite_kw.sum())), 1)


def with_kites(site: Premises, curve: PowerCurve, count: int, *, smoothing: bool = True) -> Premises:
    """Put kites in the place of a site's generator. They pump in step, which asks the most of the battery.

    Parameters
    ----------
    site : Premises
        Its frame has the kites' ``wind_speed_m_s``.
    curve : PowerCurve
        Of one kite, or of a group that counts as one.
    count : int
        How many kites, or groups, there are.
    smoothing : bool
        Whether the site's battery must smooth their pumping cycles before it does anything else. If not, the
        connection must carry the whole swing from reeling out to reeling in.

    Returns
    -------
    Premises
    """
    no_swing = dict.fromkeys(SWING_COLUMNS, 0.0)  # that of any earlier kites goes with them
    columns = farm_columns(curve(site.frame["wind_speed_m_s"]), count, smoothing=smoothing)
    return site.with_series(**no_swing | columns)
