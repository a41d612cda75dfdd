"""Zweers (2024) as printed, beside what the published method gives, and the way from there to the corrected one."""

from typing import NamedTuple

import pandas as pd

from awehps.quantities import quantity
from awehps.study import Study, StudyResults
from awehps.study.evaluator import Evaluator
from awehps.study.published import DEPARTURES, PUBLISHED


class _Printed(NamedTuple):
    """A figure as the thesis prints it."""

    value: float
    last_digit: float  #: what a 1 in its last place is worth


#: By the thesis's table and our scenario, and then by our column.
_PRINTED = {
    ("4.3", "ultracapacitor"): {
        "aep_mwh": _Printed(492, 1),
        "lcoe_eur_per_mwh": _Printed(148, 1),
        "lpoe_eur_per_mwh": _Printed(1.7, 0.1),
        "npv_eur": _Printed(7550, 10),
        "irr": _Printed(0.102, 1e-3),
        "replacements_per_year": _Printed(0.11, 0.01),
        "storage_capex_eur": _Printed(55_900, 100),
        "storage_opex_eur_per_year": _Printed(6730, 10),
    },
    ("4.5", "battery"): {
        "aep_mwh": _Printed(492, 1),
        "lcoe_eur_per_mwh": _Printed(131, 1),
        "lpoe_eur_per_mwh": _Printed(19.2, 0.1),
        "npv_eur": _Printed(85_700, 100),
        "irr": _Printed(0.1237, 1e-4),
        "replacements_per_year": _Printed(0.1, 0.01),
        "storage_capex_eur": _Printed(18_200, 100),
        "storage_opex_eur_per_year": _Printed(1820, 10),
    },
    ("4.7", "arbitrage"): {
        "discharged_mwh": _Printed(48.7, 0.1),
        "lcoe_eur_per_mwh": _Printed(60.4, 0.1),
        "lpoe_eur_per_mwh": _Printed(-38.2, 0.1),
        "vosa_eur_per_mw_year": _Printed(7700, 100),
        "npv_eur": _Printed(-20_200, 100),
    },
    ("4.9", "hybrid"): {
        "aep_mwh": _Printed(492, 1),
        "discharged_mwh": _Printed(17.5, 0.1),
        "lcoe_eur_per_mwh": _Printed(127, 1),
        "lpoe_eur_per_mwh": _Printed(19, 1),
        "npv_eur": _Printed(87_900, 100),
        "irr": _Printed(0.1243, 1e-4),
        "vosa_eur_per_mw_year": _Printed(1860, 10),
        "replacements_per_year": _Printed(0.1, 0.01),
        "storage_opex_eur_per_year": _Printed(2360, 10),
    },
}
#: Table 4.11: the IRR in percent, by scenario and by the battery's price in EUR/kWh.
_PRINTED_IRR_PERCENT = {
    "battery": {130: 12.37, 145: 12.26, 160: 12.14, 175: 12.02, 190: 11.90, 205: 11.79, 220: 11.68},
    "hybrid": {130: 12.43, 145: 12.31, 160: 12.20, 175: 12.08, 190: 11.96, 205: 11.85, 220: 11.73},
}


def thesis_results() -> StudyResults:
    """Run the published method on the thesis's own wind, prices and parameters.

    Its two input files are downloaded on first use, unless they are at hand.

    Returns
    -------
    StudyResults

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, and its repository awegroup/AWE-HPS-DAM.
    """
    settings = {"wind.source": "thesis", "prices.source": "thesis", "method": "published"}
    return StudyResults(Study().with_settings(settings))


def thesis_tables(results: StudyResults) -> pd.DataFrame:
    """Set the figures of the thesis's four result tables beside ours.

    Parameters
    ----------
    results : StudyResults
        From :func:`thesis_results`.

    Returns
    -------
    DataFrame
        By the thesis's ``table``, a row for each figure: its ``scenario``, the ``figure`` with its unit, its
        ``printed`` and its ``reproduced`` value, and whether it ``agrees``. It does if ours rounds to the printed one,
        within one unit of the last digit.

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, Tables 4.3, 4.5, 4.7 and 4.9.
    """
    ours = results.table.copy()
    ours["storage_opex_eur_per_year"] = ours["replacements_per_year"] * ours["storage_capex_eur"]
    rows = []
    for (table, scenario), figures in _PRINTED.items():
        for name, printed in figures.items():
            reproduced = ours.loc[scenario, name]
            digits_apart = round(reproduced / printed.last_digit) - round(printed.value / printed.last_digit)
            shown_as = quantity(name)
            row = {
                "table": table,
                "scenario": scenario,
                "figure": shown_as.title,
                "printed": printed.value * shown_as.scale,
                "reproduced": float(f"{reproduced * shown_as.scale:.5g}"),
                "agrees": abs(digits_apart) <= 1,
            }
            rows.append(row)
    return pd.DataFrame(rows).set_index("table")


def thesis_battery_prices(results: StudyResults) -> pd.DataFrame:
    """Set the thesis's table of the IRR by battery price beside ours.

    Parameters
    ----------
    results : StudyResults
        From :func:`thesis_results`.

    Returns
    -------
    DataFrame
        By ``battery.price_eur_per_kwh``: ``battery_printed_irr`` and ``battery_reproduced_irr``, and the same for the
        ``hybrid``. [1/year]

    References
    ----------
    Zweers (2024), MSc thesis, TU Delft, Table 4.11.
    """
    key = "battery.price_eur_per_kwh"
    columns = {}
    for scenario, printed_percent in _PRINTED_IRR_PERCENT.items():
        reproduced = {price: results.varied({key: price})[scenario].figures["irr"] for price in printed_percent}
        columns[f"{scenario}_printed_irr"] = pd.Series(printed_percent) / 100
        columns[f"{scenario}_reproduced_irr"] = pd.Series(reproduced)
    return pd.DataFrame(columns).rename_axis(key)


def thesis_corrections(results: StudyResults) -> pd.DataFrame:
    """Go from the published method to the corrected one, by one correction after another.

    They are those of the power curve, the clock, the smoothing need, the store's limits and the wear by trading.

    Parameters
    ----------
    results : StudyResults
        From :func:`thesis_results`, or of any study with the thesis's kite and hourly series.

    Returns
    -------
    DataFrame
        The columns of ``results.csv``, by ``step`` and ``scenario``. Each step keeps the corrections before it.
    """

    def table_with(departures: frozenset[str]) -> pd.DataFrame:
        return StudyResults(results.study, Evaluator(departures=departures, data=results.evaluator.data)).table

    uncorrected = PUBLISHED
    tables = {"As published": table_with(uncorrected)}
    for departure, correction in DEPARTURES.items():
        uncorrected = uncorrected - {departure}
        tables[correction] = table_with(uncorrected)
    return pd.concat(tables, names=["step"])
