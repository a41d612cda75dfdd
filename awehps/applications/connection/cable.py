"""Studies D and E: the cable as a choice, and the largest store that is of any use."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from awehps.applications.connection.park import Park
from awehps.applications.connection.plant import CABLE_LIFE_YEARS, Plant, Run
from awehps.applications.connection.rules import Rules
from awehps.dispatch.problem import Infeasible
from awehps.finance import capital_recovery_factor
from awehps.quantities import rows_table


def uncurtailed(plant: Plant) -> Run:
    """Rules 22 with the smallest store, and no limit on its power, with which nothing is curtailed."""
    kind, peak_kw = plant.technology, float(plant.generation_kw.max()) + plant.cable_kw
    vast_kwh = 2 * float(plant.generation_kw.sum()) * plant.step_hours + peak_kw
    unbounded = replace(plant, rules=Rules(), technology=replace(kind, usable_share=1.0))
    run = replace(unbounded, store_kwh=vast_kwh, c_rate=2 * peak_kw / vast_kwh).run(rerun=False)
    size_kwh = float(run.schedule.stored_kwh.max()) / kind.usable_share
    return Run(replace(plant, store_kwh=size_kwh if size_kwh > 1e-6 else 0.0), run.schedule)


def _with_cable(run: Run) -> dict[str, float]:
    figures, plant = run.figures(), run.plant
    return {
        "cable_mw": plant.cable_kw / 1000,
        "store_mwh": plant.store_kwh / 1000,
        "converter_mw": figures["converter_kw"] / 1000,
        "needed_c_rate": figures["converter_kw"] / plant.store_kwh if plant.store_kwh else math.nan,
        "export_mwh": figures["export_mwh"],
        "revenue_eur_per_year": figures["revenue_eur_per_year"],
        "cost_eur_per_year": figures["cost_eur_per_year"] + plant.cable_cost_eur_per_year,
        "profit_eur_per_year": figures["profit_eur_per_year"] - plant.cable_cost_eur_per_year,
    }


def cable_sweep(plant: Plant, cables_kw: Iterable[float]) -> dict[str, pd.DataFrame]:
    """Study D: for each cable, with its cost, either ``store`` all surplus or ``curtail`` it."""
    plants = [replace(plant, cable_kw=float(cable)) for cable in cables_kw]
    runs = {"store": map(uncurtailed, plants), "curtail": (replace(one, store_kwh=0.0).run() for one in plants)}
    return {name: pd.DataFrame(map(_with_cable, each)).set_index("cable_mw") for name, each in runs.items()}


def tie_price_eur_per_kw(before_cable_eur_per_year: pd.Series, discount_rate: float) -> float:
    """The cable price at which any of several designs, indexed by cable in kW, first draws level with the last."""
    profit, cable_kw = before_cable_eur_per_year.to_numpy(), before_cable_eur_per_year.index.to_numpy()
    factor = capital_recovery_factor(discount_rate, CABLE_LIFE_YEARS)
    return float(np.min((profit[-1] - profit[:-1]) / (factor * (cable_kw[-1] - cable_kw[:-1]))))


def break_even_cable_price(plant: Plant, step_kw: float) -> float:
    """The price per kW above which a store on some multiple of ``step_kw`` beats the full cable; NaN if none fits."""
    cables = np.append(np.arange(step_kw, plant.full_cable_kw * 0.999, step_kw), plant.full_cable_kw)
    if len(cables) < 2:
        return math.nan
    free = cable_sweep(replace(plant, cable_eur_per_kw=0.0), cables)["store"]["profit_eur_per_year"]
    return tie_price_eur_per_kw(free.set_axis(cables), plant.discount_rate)


def optimal_design(plant: Plant) -> dict[str, float]:
    """The cable, store and converter with the highest profit under optimal dispatch, from empty, without imports.

    Profit is concave in the three sizes, apart from negative prices, so a local search finds it; each trial is
    one exact dispatch.
    """
    scale = np.array([1, 2, 1]) * plant.full_cable_kw

    def design(point: np.ndarray) -> dict[str, float]:
        cable, size, converter = point * scale
        sized = replace(plant, cable_kw=cable, store_kwh=size if converter else 0.0, rules=Rules())
        return _with_cable(sized.optimum(converter_kw=converter, rerun=False))

    def loss(point: np.ndarray) -> float:
        try:
            return -design(point)["profit_eur_per_year"]
        except Infeasible:  # a converter too small to make up for self-discharge
            return math.inf

    def storeless(point: np.ndarray) -> float:
        return loss(np.append(point, [0, 0]))

    # Without a store the converter is idle, so that edge is searched on its own.
    tolerance = {"xatol": 5e-3, "fatol": math.inf}
    edge = minimize(storeless, [0.7], method="Nelder-Mead", bounds=[(0, 1)], options=tolerance)
    best, least = np.array([0.5, 0.4, 0.3]), math.inf
    # Reflecting at zero keeps the simplex from collapsing onto a bound. It can still stall on a ridge, so it is
    # started afresh until that gains nothing.
    for _ in range(5):
        options = tolerance | {"initial_simplex": best + np.vstack([np.zeros(3), 0.3 * np.eye(3)])}
        inner = minimize(lambda point: loss(abs(point)), best, method="Nelder-Mead", options=options)
        gain, best, least = least - inner.fun, abs(inner.x), inner.fun
        if not gain > 1e-4 * abs(least):
            break
    stores = least < edge.fun and best[1:].min() > tolerance["xatol"]  # a smaller store is the search's own noise
    return design(best if stores else np.append(edge.x, [0, 0]))


def designs(plant: Plant) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """A fine sweep up to the full cable; and its best design of each kind, beside the optimum."""
    sweep = cable_sweep(plant, np.arange(8, 41) / 40 * plant.full_cable_kw)
    store, curtail = (sweep[name].reset_index() for name in ("store", "curtail"))
    chosen = {
        "Full cable": curtail.iloc[-1:],
        "At most half of it, store the rest": store[store["cable_mw"] <= 0.501 * store["cable_mw"].max()],
        "Smaller cable, curtail the rest": curtail,
    }
    rows = {name: dict(table.loc[table["profit_eur_per_year"].idxmax()]) for name, table in chosen.items()}
    return sweep, rows_table(rows | {"Optimal sizes and dispatch": optimal_design(plant)}, "design")


def useful_size_kwh(plant: Plant, *, step_kwh: float = 100.0, cap_kwh: float = 30_000.0) -> float:
    """Study E: the smallest store on a grid to which one more step adds no export under rules 22, or the cap.

    Those rules export all that can be exported, which is concave in the size, so bisection finds it.
    """

    def export_kwh(steps: int) -> float:
        return replace(plant, store_kwh=steps * step_kwh, rules=Rules()).run(rerun=False).net_kwh

    def enough(steps: int) -> bool:
        return export_kwh(steps + 1) - export_kwh(steps) < 1e-6 * step_kwh

    return step_kwh * bisect_left(range(round(cap_kwh / step_kwh)), True, key=enough)


def useful_sizes(park: Park) -> pd.DataFrame:
    """Study E in MWh, by cable and for four sizes of PV, in proportion to the study's own."""
    total, largest = park.installed_kw, park.keys.store_kwh
    cables, columns = np.arange(1, 21) * total / 10, {}
    for pv_kwp in np.array([0.2, 0.4, 1, 2]) * total:
        plant = park.generating(pv_kwp)
        columns[f"PV {pv_kwp / 1000:g} MWp"] = [
            useful_size_kwh(replace(plant, cable_kw=cable), step_kwh=largest / 150, cap_kwh=2 * largest) / 1000
            if cable < plant.full_cable_kw
            else 0.0
            for cable in cables
        ]
    return pd.DataFrame(columns, pd.Index(cables / 1000, name="cable_mw"))
