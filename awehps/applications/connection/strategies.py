"""Study F, the control rules compared; and the two markets that the thesis describes but does not simulate."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from awehps.applications.connection.park import Park
from awehps.applications.connection.plant import Plant, Run, against
from awehps.errors import InputError
from awehps.quantities import rows_table
from awehps.timeline import Array

#: By system, the thesis's charge and discharge rules (Table 27). A has the study's cable, B one as large as the park.
CODES = {"A": "11 22 23 24 25 33 43", "B": "11 33 34 35 36 43 44 45 46 53 54 55 56 63 64 65"}
#: The thresholds that are tried, as quantiles of the prices.
QUANTILES = (0.01, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95)
#: The mean FCR price of July to December 2019, the size of a bid, the most bids, and the time a bid must last.
FCR_EUR_PER_MW_DAY, FCR_LOT_KW, FCR_MOST_LOTS, FCR_HOURS = 346.41, 1000.0, 25, 0.25


def systems(park: Park) -> dict[str, Plant]:
    return {"A": park.plant, "B": replace(park.plant, cable_kw=park.installed_kw)}


def with_rules(plant: Plant, code: str) -> Plant:
    return replace(plant, rules=replace(plant.rules, charge=int(code[0]), discharge=int(code[1])))


def tuned(plant: Plant) -> Plant:
    """The plant with the thresholds that earn most, in hindsight, among its own and a grid."""
    rules, grid = plant.rules, plant.prices.quantile(QUANTILES).tolist()
    buys = [rules.buy_below_eur_per_mwh, *grid * (rules.charge in (3, 4))]
    sells = [rules.sell_above_eur_per_mwh, *grid * (rules.discharge in (3, 4))]
    trials = (
        replace(plant, rules=replace(rules, buy_below_eur_per_mwh=buy, sell_above_eur_per_mwh=sell))
        for buy, sell in product(buys, sells)
    )
    return max(trials, key=lambda trial: trial.run().schedule.revenue_eur)


def strategies(park: Park) -> pd.DataFrame:
    """Study F: each code, also with its thresholds tuned, and the optimum; against their system without a store."""
    rows = {}
    for system, plant in systems(park).items():
        base = replace(plant, store_kwh=0.0).run().figures()
        for code in CODES[system].split():
            ruled = with_rules(plant, code)
            best = tuned(ruled)
            gained = against(best.run().figures(), base)
            rows[code + system] = {
                "system": system,
                **against(ruled.run().figures(), base),
                **{f"tuned_{name}": gained[name] for name in ("revenue_gain_share", "added_revenue_eur_per_year")},
                "buy_below_eur_per_mwh": best.rules.buy_below_eur_per_mwh if code[0] in "34" else np.nan,
                "sell_above_eur_per_mwh": best.rules.sell_above_eur_per_mwh if code[1] in "34" else np.nan,
            }
        for imports in (False, True):
            figures = against(with_rules(plant, "22").optimum(imports=imports).figures(), base)
            rows[f"Optimum {system}{', with import' * imports}"] = {"system": system, **figures}
    return rows_table(rows, "strategy")


def settlement_eur(bid_mwh: Array, actual_mwh: Array, day_ahead: Array, shortage: Array, surplus: Array) -> Array:
    """A bid at the day-ahead price, and its error at the imbalance price of that side. Prices are in EUR/MWh."""
    error = actual_mwh - bid_mwh
    return bid_mwh * day_ahead + error * np.where(error > 0, surplus, shortage)


def imbalance_cost_eur_per_year(run: Run, park: Park) -> float:
    """What is lost by bidding the export of two days earlier, the last whole day known when bids close."""
    plant, frame = run.plant, park.data.frame
    actual, lag = run.export_kw * plant.step_hours / 1000, round(48 / plant.step_hours)
    bid = np.append(actual[:lag], actual[: max(len(actual) - lag, 0)])
    prices = (frame[f"{name}_eur_per_mwh"].to_numpy() for name in ("price", "shortage", "surplus"))
    return run.revenue_eur_per_year - float(settlement_eur(bid, actual, *prices).sum()) / plant.years


def holding_fcr(plant: Plant, lots: int) -> Plant:
    """The plant that is left for the rules when whole MW of FCR are held every day, in both directions."""
    bid_kw = lots * FCR_LOT_KW
    on_bus_kw = bid_kw / plant.grid_efficiency
    energy_kwh = on_bus_kw * FCR_HOURS / plant.one_way_efficiency
    held = replace(plant, cable_kw=plant.cable_kw - bid_kw, reserve_kw=on_bus_kw, reserve_kwh=energy_kwh)
    if (
        lots > FCR_MOST_LOTS
        or held.cable_kw < 0
        or on_bus_kw > plant.store_kwh * plant.c_rate
        or 2 * held.floor_kwh >= plant.store_kwh
    ):
        raise InputError(f"{lots} MW of FCR exceeds the market's limit, the cable or the store")
    return held


def fcr_eur_per_mw_year(park: Park) -> float:
    """What a MW earns if every bid wins: at the prices of ``series.fcr``, or else at the thesis's mean."""
    if "fcr" not in park.data.origins:
        return FCR_EUR_PER_MW_DAY * 365
    return float(park.data.frame["fcr_eur_per_mw_h"].sum()) * park.plant.step_hours / park.plant.years


def markets(park: Park) -> pd.DataFrame:
    """System B with each FCR bid that fits: income from FCR, and the cost of imbalance under a naive forecast."""
    plant, rows = systems(park)["B"], {}
    base = replace(plant, store_kwh=0.0).run().figures()
    for lots in range(FCR_MOST_LOTS + 1):
        try:
            run = holding_fcr(plant, lots).run()
        except InputError:
            break
        figures, income = against(run.figures(), base), lots * fcr_eur_per_mw_year(park)
        rows[lots] = {
            "revenue_eur_per_year": figures["revenue_eur_per_year"],
            "fcr_income_eur_per_year": income,
            "cost_eur_per_year": figures["cost_eur_per_year"],
            "added_profit_eur_per_year": figures["added_profit_eur_per_year"] + income,
            "imbalance_cost_eur_per_year": imbalance_cost_eur_per_year(run, park),
        }
    return rows_table(rows, "fcr_bid_mw")
