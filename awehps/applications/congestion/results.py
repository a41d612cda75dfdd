"""Life, payback and the break-even fee of a dispatch; the tables of the three nodes and of the kites."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from awehps.applications.congestion.models import Market, Operation, Trading, capex_eur, smallest_dispatched
from awehps.applications.congestion.node import NAMES, PUBLISHED, Node, stand_in
from awehps.applications.site_series import UNSMOOTHED, farm
from awehps.errors import InputError
from awehps.kite.curve import PowerCurve
from awehps.quantities import rows_table
from awehps.storage.ageing import LfpFade
from awehps.storage.cycles import NOISE, Duty
from awehps.storage.technology import Storage
from awehps.timeline import HOUR, Array

#: Unless given, the kites' rated power as a share of the node's rating.
FARM_SHARE = 0.2
#: A smaller battery is none. [kWh]
_NOTHING_KWH = 1e-6


def life_years(node: Node, soc: Array, capacity_kwh: float) -> float:
    """Until calendar and cycle fade together reach 20 %, if the period repeats (eq. 4.19 and 4.20)."""
    change = np.diff(soc)
    change[np.abs(change) < 100 * NOISE] = 0  # a solver's rounding does not end a rest
    ripples = (
        node.frame["reserve_kwh"].to_numpy() / capacity_kwh,
        node.frame["ripples_per_hour"].to_numpy() * node.hours,
    )
    levels, cycles = soc[0] + np.append(0, np.cumsum(change)), float(-change[change < 0].sum())
    duty = Duty(levels, change, *ripples, cycles, node.hours, node.years)
    return 1 / LfpFade(depth_exponent=node.keys.depth_exponent)(duty).replacements_per_year


def _life_years(operation: Operation) -> float:
    """With each part repeated as often as it counts."""
    parts = [part for part, count in zip(operation.parts, operation.counts, strict=True) for _ in range(round(count))]
    frame, capacity = pd.concat([part.node.frame for part in parts]), operation.storage.capacity_kwh
    index = pd.date_range(frame.index[0], periods=len(frame), freq=operation.node.hours * HOUR)
    stored = np.concatenate([*(part.schedule.stored_kwh[:-1] for part in parts), parts[-1].schedule.stored_kwh[-1:]])
    return life_years(replace(operation.node, frame=frame.set_axis(index)), stored / capacity, capacity)


def viability(capex: float, profit_eur_per_year: float, life: float, amortisation_years: float) -> dict[str, Any]:
    """Undiscounted, as in the thesis. The fees are what the grid operator must pay for the battery to break even."""
    payback = capex / profit_eur_per_year if profit_eur_per_year > 0 else math.nan
    return {
        "cost_offset_share": profit_eur_per_year / capex,
        "simple_payback_years": payback,
        "life_years": life,
        "pays_back_in_life": bool(payback < life),
        "fee_over_life_eur_per_year": max(0.0, capex / life - profit_eur_per_year),
        "fee_over_amortisation_eur_per_year": max(0.0, capex / amortisation_years - profit_eur_per_year),
    }


def size_figures(node: Node, storage: Storage) -> dict[str, float]:
    capex = capex_eur(node.keys, storage.power_kw, storage.capacity_kwh)
    return {"power_mw": storage.power_kw / 1000, "capacity_mwh": storage.capacity_kwh / 1000, "capex_eur": capex}


def figures(operation: Operation) -> dict[str, Any]:
    """Size and cost, with earnings and cycles scaled from the node's period to a year."""
    node, capacity = operation.node, operation.storage.capacity_kwh
    row, built = size_figures(node, operation.storage) | operation.earnings(), capacity > _NOTHING_KWH
    worth = {"cycles_a_year_count": operation.per_year(lambda part: part.schedule.discharged_kwh) / capacity}
    life = _life_years(operation) if built else 1
    worth |= viability(row["capex_eur"], row["profit_eur_per_year"], life, node.keys.amortisation_years)
    return row | (worth if built else dict.fromkeys(worth, math.nan))


def compared(operations: dict[str, Operation]) -> pd.DataFrame:
    rows = {model: figures(each) | {"solver_gap_share": each.parts[0].gap} for model, each in operations.items()}
    return rows_table(rows, "model")


def worst_days(node: Node, storage: Storage) -> Trading:
    """The battery on the two days with the most overload, free to start and end at any level."""
    keys = node.keys.model_copy(update={"initial_soc": None, "max_cycles_per_year": None})
    market = Market([replace(node.during(node.worst(2)), keys=keys)], storage, final_soc=None)
    return market.operations(market.maximise(market.profit_eur))[0].parts[0]


def as_in_the_thesis(node: Node) -> Node:
    """The node with FCR bids that need not fit within its rating (I7)."""
    bids = node.keys.fcr.model_copy(update={"within_grid": False})
    return replace(node, keys=node.keys.model_copy(update={"fcr": bids}))


def stand_in_statistics(node: Node, seed: int) -> pd.DataFrame:
    """The published statistics of the thesis's nodes, each beside those of its stand-in."""
    rows: dict[str, dict[str, float]] = {}
    for site, name in NAMES.items():
        made = replace(
            node, frame=stand_in(site, seed).to_frame("load_kw"), rating_kw=1000 * PUBLISHED.loc[site, "rating_mw"]
        )
        rows |= {f"{name}, thesis": PUBLISHED.loc[site].to_dict(), f"{name}, synthetic": made.statistics()}
    return rows_table(rows, "node")


def kite_cases(base: Operation, curve: PowerCurve) -> tuple[int, pd.DataFrame]:
    """M1 with a farm of kites behind the node, without and with its smoothing on the same battery."""
    node = base.node
    kites = node.keys.kites or max(round(FARM_SHARE * node.rating_kw / curve.rated_power_kw), 1)
    columns = farm(curve(node.frame["wind_speed_m_s"].to_numpy()), kites)
    smoothed = node.with_series(load_kw=node.load_kw - columns.pop("generation_kw"), **columns)
    cases = {"Kites, not smoothed": smoothed.with_series(**UNSMOOTHED), "Kites, smoothed": smoothed}
    rows = {"No kites": {**node.statistics(), **figures(base), "error": ""}}
    for name, case in cases.items():
        try:
            rows[name] = {**case.statistics(), **figures(smallest_dispatched(case, node.keys.days)), "error": ""}
        except InputError as error:
            rows[name] = {**case.statistics(), "error": str(error)}
    return kites, rows_table(rows, "case")
