"""Zweers (2024) as printed, beside what the published method gives, and the way from there to the corrected one."""

import numpy as np
import pandas as pd

from awehps.explore.sweeps import sweep
from awehps.quantities import quantity
from awehps.study import zweers
from awehps.study.evaluator import Evaluator
from awehps.study.keys.study import Study
from awehps.study.operation import SCENARIOS
from awehps.study.results import StudyResults

THESIS = {"wind.source": "thesis", "prices.source": "thesis", "method": "published"}

# For each table its scenario, and for each of our columns the printed figure and the unit of its last digit.
_PRINTED = {
    ("4.3", "ultracapacitor"): {
        "aep_mwh": (492, 1), "lcoe_eur_per_mwh": (148, 1), "lpoe_eur_per_mwh": (1.7, 0.1), "npv_eur": (7550, 10),
        "irr": (0.102, 1e-3), "replacements_per_year": (0.11, 0.01), "storage_capex_eur": (55_900, 100),
        "storage_opex_eur_per_year": (6730, 10),
    },
    ("4.5", "battery"): {
        "aep_mwh": (492, 1), "lcoe_eur_per_mwh": (131, 1), "lpoe_eur_per_mwh": (19.2, 0.1), "npv_eur": (85_700, 100),
        "irr": (0.1237, 1e-4), "replacements_per_year": (0.1, 0.01), "storage_capex_eur": (18_200, 100),
        "storage_opex_eur_per_year": (1820, 10),
    },
    ("4.7", "arbitrage"): {
        "discharged_mwh": (48.7, 0.1), "lcoe_eur_per_mwh": (60.4, 0.1), "lpoe_eur_per_mwh": (-38.2, 0.1),
        "vosa_eur_per_mw_year": (7700, 100), "npv_eur": (-20_200, 100),
    },
    ("4.9", "hybrid"): {
        "aep_mwh": (492, 1), "discharged_mwh": (17.5, 0.1), "lcoe_eur_per_mwh": (127, 1), "lpoe_eur_per_mwh": (19, 1),
        "npv_eur": (87_900, 100), "irr": (0.1243, 1e-4), "vosa_eur_per_mw_year": (1860, 10),
        "replacements_per_year": (0.1, 0.01), "storage_opex_eur_per_year": (2360, 10),
    },
}  # fmt: skip
#: Table 4.11: IRR in percent of the battery and hybrid scenarios, by battery price in EUR/kWh.
_PRINTED_BY_PRICE = {
    130: (12.37, 12.43), 145: (12.26, 12.31), 160: (12.14, 12.20), 175: (12.02, 12.08),
    190: (11.90, 11.96), 205: (11.79, 11.85), 220: (11.68, 11.73),
}  # fmt: skip


def thesis_results() -> StudyResults:
    """The published method on the thesis's own files and parameters."""
    return StudyResults(Study().with_settings(THESIS), Evaluator())


def side_by_side(results: StudyResults) -> pd.DataFrame:
    """A row per printed figure. It agrees if ours rounds to it, within one unit of its last digit."""
    ours = results.table.eval("storage_opex_eur_per_year = replacements_per_year * storage_capex_eur")
    rows = []
    for (table, scenario), figures in _PRINTED.items():
        for name, (printed, unit) in figures.items():
            known, value = quantity(name), ours.loc[scenario, name]
            row = (table, scenario, known.title, printed * known.scale, float(f"{value * known.scale:.5g}"))
            rows.append((*row, bool(abs(round(value / unit) - round(printed / unit)) <= 1)))
    return pd.DataFrame(rows, columns=["table", "scenario", "figure", "printed", "reproduced", "agrees"]).set_index(
        "table"
    )


def by_battery_price(results: StudyResults) -> pd.DataFrame:
    """Table 4.11, printed and reproduced."""
    key, names = "battery.price_eur_per_kwh", ["battery", "hybrid"]
    ours = sweep(results.study, {key: list(_PRINTED_BY_PRICE)}, scenarios=names, _chain=results.evaluator)[
        "irr"
    ].to_pandas()
    columns = {}
    for name, printed in zip(names, np.array(list(_PRINTED_BY_PRICE.values())).T, strict=True):
        columns[f"{name}_printed_irr"], columns[f"{name}_reproduced_irr"] = printed / 100, ours[name]
    return pd.DataFrame(columns)


def corrections(study: Study) -> pd.DataFrame:
    """The results after each correction in turn, indexed by step and scenario."""
    names, tables = list(zweers.DEPARTURES), {}
    for done, label in enumerate(["As published", *zweers.DEPARTURES.values()]):
        tables[label] = StudyResults(study, Evaluator(method=zweers.method_with(names[done:]))).table
    return pd.concat(tables, names=["step"])


def by_step(steps: pd.DataFrame, column: str) -> pd.DataFrame:
    """One figure of :func:`corrections`, with a column per scenario."""
    return steps[column].unstack().reindex(index=steps.index.unique("step"), columns=list(SCENARIOS))
