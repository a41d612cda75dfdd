"""Models M3 and M4: 27 scenarios of load and prices, dispatched apart or weighed by their CVaR."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from awehps.applications.congestion.days import WHOLE, Sample
from awehps.applications.congestion.models import Operation, capex_eur, dispatch_each, sizing, smallest
from awehps.applications.congestion.node import Node, market_columns
from awehps.applications.congestion.results import size_figures
from awehps.applications.series import gather
from awehps.explore.parallel import fingerprint, run_chunks
from awehps.inputs import on_same_dates
from awehps.quantities import rows_table
from awehps.schema import Days
from awehps.storage.technology import Storage
from awehps.study.chain import Chain
from awehps.study.keys.congestion import PathKeys
from awehps.study.keys.study import Study
from awehps.timeline import Array

LEVELS = ("low", "medium", "high")
#: Table 5.4: the load lies two errors below, at or above the forecast, with the normal masses split at one error.
LOAD_SHIFTS = (-2, 0, 2)
LOAD_PROBABILITIES = (float(ndtr(-1)), float(ndtr(1) - ndtr(-1)), float(ndtr(-1)))
FACTORS = {"Load": "load", "Imbalance price": "imbalance_price", "FCR price": "fcr_price"}
#: Days that M3 puts in one programme, as building one takes longer than solving a day.
CHUNK_DAYS = 14
_Chunk = tuple[list[Node], Storage, Sample]
_COLUMNS = {"imbalance": ["buy_eur_per_mwh", "sell_eur_per_mwh"], "fcr": ["fcr_eur_per_mw_h"]}


def _path(node: Node, study: Study, kind: str, level: str) -> pd.DataFrame:
    """The low or high prices of a kind, on the node's axis."""
    keys: PathKeys = getattr(node.keys.risk, kind)
    if not (file := getattr(keys, f"{level}_file")):
        return node.frame[_COLUMNS[kind]] * getattr(keys, f"{level}_factor")
    options = getattr(study.series, kind).model_copy(update={"file": file})
    alone = Study(series=study.series.model_copy(update={kind: options}))
    frame = gather(alone, Chain().inputs(Study()), kind).frame
    frame = frame.assign(**market_columns(frame, node.keys)) if kind == "imbalance" else frame
    name = f"congestion.risk.{kind}.{level}_file ({file.name})"
    return pd.DataFrame(
        {column: on_same_dates(frame[column], node.frame.index, name) for column in _COLUMNS[kind]}, node.frame.index
    )


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Cases of one node. ``labels`` has a row for each, with its ``probability``."""

    nodes: list[Node]
    labels: pd.DataFrame

    @property
    def probabilities(self) -> Array:
        return self.labels["probability"].to_numpy()


def scenarios(node: Node, study: Study) -> Scenarios:
    """Every combination of three loads, three paths of the imbalance price and three of the FCR price."""
    paths = {
        kind: [node.frame[columns] if level == "medium" else _path(node, study, kind, level) for level in LEVELS]
        for kind, columns in _COLUMNS.items()
    }
    nodes, rows = [], []
    for load, imbalance, fcr in product(range(3), repeat=3):
        shifted = node.load_kw + LOAD_SHIFTS[load] * node.load_error_kw
        nodes.append(node.with_series(load_kw=shifted, **paths["imbalance"][imbalance], **paths["fcr"][fcr]))
        rows.append((LEVELS[load], LEVELS[imbalance], LEVELS[fcr], LOAD_PROBABILITIES[load] / 9))
    index = pd.RangeIndex(1, len(rows) + 1, name="case")
    return Scenarios(nodes, pd.DataFrame(rows, index, [*FACTORS.values(), "probability"]))


def with_margin(node: Node) -> Storage:
    """M3's size: the smallest battery that keeps a margin of ``risk.margin`` load errors (eq. 4.11 and 4.12)."""
    return smallest(node, margin_kw=node.keys.risk.margin * node.load_error_kw)


def _earnings(chunk: _Chunk) -> list[dict[str, float]]:
    return [each.earnings() for each in dispatch_each(*chunk)]


def _name(chunk: _Chunk) -> str:
    nodes, storage, sample = chunk
    series, node = (each.frame.to_numpy(dtype=float).tobytes() for each in nodes), nodes[0]
    keys = node.keys.model_dump(mode="json")
    return fingerprint(*series, node.years, node.hours, node.rating_kw, keys, vars(storage), vars(sample))


def dispatch_scenarios(
    cases: Scenarios,
    storage: Storage,
    sample: Sample = WHOLE,
    *,
    checkpoints: Path | str | None = None,
    **scaling: Any,
) -> pd.DataFrame:
    """M3's dispatch (eq. 4.13 and 4.14): each scenario's earnings. Nothing links them."""
    each = 1 if sample is WHOLE else max(CHUNK_DAYS // len(sample.parts), 1)
    chunks = [(cases.nodes[at : at + each], storage, sample) for at in range(0, len(cases.nodes), each)]
    folder = Path(checkpoints) if checkpoints else None
    earned = run_chunks(_earnings, chunks, checkpoints=folder, name_of=_name, **scaling)
    return cases.labels.join(pd.DataFrame([row for rows in earned for row in rows], cases.labels.index))


def summary(first: Operation, earned: pd.DataFrame, margin: Storage) -> pd.DataFrame:
    """M1 beside M3's battery, on the one forecast and in expectation (Tables 6.5 and 6.6)."""
    money, size = list(first.earnings()), size_figures(first.node, margin)
    forecast = earned[(earned[list(FACTORS.values())] == "medium").all(axis=1)]
    rows = {
        "M1": size_figures(first.node, first.storage) | first.earnings(),
        "M3, one forecast": size | forecast[money].iloc[0].to_dict(),
        "M3, expected": size | (earned["probability"] @ earned[money]).to_dict(),
    }
    return rows_table(rows, "model")


def cvar(losses: Array, probabilities: Array, level: float) -> float:
    """The mean of the worst ``1 - level`` of the losses.

    >>> cvar(np.array([0.0, 10.0, 30.0]), np.array([0.5, 0.25, 0.25]), 0.5)
    20.0
    """
    worst = np.argsort(-losses)
    weights = np.diff(np.minimum(np.cumsum(probabilities[worst]), 1 - level), prepend=0)
    return float(weights @ losses[worst]) / (1 - level)


def frontier(cases: Scenarios, days: Days = "all") -> pd.DataFrame:
    """M4 (eq. 4.15 to 4.18): for each weight on the expected loss, the size, and the expected loss and CVaR a year.

    At a weight of zero every scenario is dispatched again at the chosen size, as the tail leaves the others free.
    """
    node, chance, keys = cases.nodes[0], cases.probabilities, cases.nodes[0].keys
    market, sample = sizing(cases.nodes, days, lots=(lots := keys.risk.whole_lots))
    loss = market.capex_eur(node.years) - market.profit_eur
    expected = (loss * (0 * loss.const + chance)).sum()
    tail = market.programme.cvar(loss, chance, keys.risk.level)
    rows = {}
    for weight in sorted(set(keys.risk.weights), reverse=True):  # the tail alone is slow without a size to start from
        solution = market.maximise(-weight * expected - (1 - weight) * tail)
        storage = market.chosen(solution)
        operations = market.operations(solution) if weight else dispatch_each(cases.nodes, storage, sample, lots=lots)
        profits = np.array([each.earnings()["profit_eur_per_year"] for each in operations])
        amortised = capex_eur(keys, storage.power_kw, storage.capacity_kwh, 1)
        losses = amortised - profits
        mean = float(losses @ chance)
        rows[weight] = size_figures(node, storage) | {
            "expected_loss_eur_per_year": mean,
            "cvar_eur_per_year": cvar(losses, chance, keys.risk.level),
            "cost_offset_share": 1 - mean / amortised if round(storage.capacity_kwh, 3) else np.nan,
        }
    return rows_table(rows, "weight").sort_index()
