"""Studies A, B, C and G: the size and the kind of store on a given cable."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from awehps.applications.connection.park import THESIS_PRICE, Park
from awehps.applications.connection.plant import Plant, against
from awehps.applications.connection.rules import Rules
from awehps.quantities import rows_table
from awehps.storage.catalogue import TECHNOLOGIES

SIZES = 16
#: PV's share of the installed power (Table 18).
MIXES = {"PV": 1.0, "PV and wind, 5 to 1": 5 / 6, "PV and wind, 1 to 1": 0.5, "Wind": 0.0}


def size_sweep(plant: Plant, *, optimal: bool = False, base: Plant | None = None, count: int = SIZES) -> pd.DataFrame:
    """Study A: even steps from the store of ``base`` up to the plant's, each against ``base``: by default no store.

    With ``optimal``, the columns ``optimal_*`` are for the same store and converter, dispatched with foresight
    and compared with the smallest store so dispatched.
    """
    base = base or replace(plant, store_kwh=0.0)
    least, rows, best = base.run().figures(), {}, {}
    for size in np.linspace(base.store_kwh, plant.store_kwh, count):
        sized = replace(plant, store_kwh=float(size))
        rows[size / 1000] = row = against(sized.run().figures(), least)
        if optimal:
            run = sized.optimum(imports=plant.rules.imports, converter_kw=row["converter_kw"])
            best[size / 1000] = run.figures()["revenue_eur_per_year"] - row["cost_eur_per_year"]
    table = rows_table(rows, "store_mwh")
    if optimal:
        table["optimal_profit_eur_per_year"] = profit = pd.Series(best)
        table["optimal_added_profit_eur_per_year"] = profit - profit.iloc[0]
    return table


def _swept(plant: Plant) -> dict[str, float]:
    """The figures with the largest store, and the size at which profit is highest."""
    sweep = size_sweep(plant)
    return {**sweep.iloc[-1], "best_store_mwh": sweep["profit_eur_per_year"].idxmax()}


def break_even_prices(plant: Plant, revenue_eur_per_year: float, converter_kw: float) -> tuple[float, float]:
    """The price per kWh, and else that per kW of converter, at which a revenue just pays for the store.

    One below zero means that the other part alone costs too much.
    """
    spare_eur = revenue_eur_per_year / plant.recovery_factor - plant.store_capex_eur(converter_kw)
    per_kw = plant.converter_eur_per_kw + spare_eur / converter_kw if converter_kw else math.nan
    return plant.technology.price_eur_per_kwh + spare_eur / plant.store_kwh, per_kw


def break_even_efficiency(plant: Plant) -> float:
    """The round-trip efficiency at which the thesis's profit is zero; NaN if there is none from 1 % to 100 %."""

    def profit(efficiency: float) -> float:
        varied = replace(plant, technology=replace(plant.technology, efficiency=efficiency))
        return varied.run().figures()["profit_eur_per_year"]

    return float(brentq(profit, 0.01, 1, xtol=1e-5)) if profit(0.01) * profit(1) < 0 else math.nan


def technologies(plant: Plant) -> pd.DataFrame:
    """Study B: each technology at the plant's size and its best, today and in 2030, and what would make it pay."""
    rows = {}
    for technology in TECHNOLOGIES.values():
        varied, later = replace(plant, technology=technology), technology.in_2030()
        row, outlook = _swept(varied), _swept(replace(plant, technology=later)) if later else {}
        converter = row["converter_kw"]
        per_kwh, per_kw = break_even_prices(varied, row["revenue_eur_per_year"], converter)
        rows[technology.label] = row | {
            "added_profit_in_2030_eur_per_year": outlook.get("added_profit_eur_per_year", math.nan),
            "best_store_in_2030_mwh": outlook.get("best_store_mwh", math.nan),
            "price_eur_per_kwh": technology.price_eur_per_kwh,
            "zero_profit_price_eur_per_kwh": per_kwh,
            "zero_profit_converter_eur_per_kw": per_kw,
            "zero_profit_efficiency_share": break_even_efficiency(varied),
            "paying_price_eur_per_kwh": break_even_prices(varied, row["added_revenue_eur_per_year"], converter)[0],
        }
    return rows_table(rows, "technology")


def mixes(park: Park) -> dict[str, pd.DataFrame]:
    """Study C: the size sweep for each mix of PV and wind."""
    total = park.installed_kw
    return {name: size_sweep(park.generating(share * total, (1 - share) * total)) for name, share in MIXES.items()}


def variations(park: Park) -> dict[str, Plant]:
    """The cases of Table 13, in proportion to the study's own plant."""
    plant, total = park.plant, park.installed_kw

    def store(**changes: Any) -> Plant:
        return replace(plant, technology=replace(plant.technology, **changes))

    cases = {
        "As studied": plant,
        "Efficiency 50 %": store(efficiency=0.5),
        "Usable range 50 %": store(usable_share=0.5),
        "Self-discharge 50 % a day": store(self_discharge_per_quarter_hour=1 - 0.5 ** (1 / 96)),
        **{f"PV {factor * total / 1000:g} MWp": park.generating(factor * total) for factor in (0.06, 2)},
        f"Wind {total / 1000:g} MW": park.generating(0, total),
        **{f"Cable {n * plant.cable_kw / 1000:g} MW": replace(plant, cable_kw=n * plant.cable_kw) for n in (2, 5)},
        "Everything ten times": replace(
            plant, generation_kw=10 * plant.generation_kw, cable_kw=10 * plant.cable_kw, store_kwh=10 * plant.store_kwh
        ),
    }
    for price in (0.6, THESIS_PRICE, 175):
        cases[f"Flat price {price:g} EUR/MWh"] = replace(plant, prices=pd.Series(float(price), plant.prices.index))
    for rate in (0.05, 0.06, 0.1, 0.15):
        cases[f"Discount rate {100 * rate:g} %"] = replace(plant, discount_rate=rate)
    for rule, *thresholds in ((3, 50, 60), (4, 50, 60), (4, 45, 65)):  # the thesis's sections 4.3.7 and 4.3.8
        buy, sell = (park.price_level * threshold for threshold in thresholds)
        name = f"Rules {rule}{rule} at {buy:.0f} and {sell:.0f} EUR/MWh"
        cases[name] = replace(plant, rules=Rules(rule, rule, buy, sell))
    return cases


def sensitivities(cases: Mapping[str, Plant]) -> pd.DataFrame:
    """Study G: each case with its largest store, and the size at which its profit is highest."""
    return rows_table({name: _swept(plant) for name, plant in cases.items()}, "case")
