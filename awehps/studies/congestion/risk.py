"""Models M3 and M4: 27 scenarios of load and prices, dispatched apart or weighed by their CVaR."""

from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist
from scipy.special import ndtr

from awehps.errors import InputError
from awehps.keys.congestion import PathKeys
from awehps.storage.technology import Storage
from awehps.studies.chain import Chain
from awehps.studies.congestion.models import Market, capex_eur, dispatch, serves, smallest
from awehps.studies.congestion.node import Node, market_columns
from awehps.studies.parallel import fingerprint, run_chunks
from awehps.studies.series import gather
from awehps.studies.site_series import on_dates
from awehps.study import Study
from awehps.timeline import Array

LEVELS = ("low", "medium", "high")
#: Table 5.4: the load lies two errors below, at or above the forecast, with the normal masses split at one error.
LOAD_SHIFTS = (-2, 0, 2)
LOAD_PROBABILITIES = (float(ndtr(-1)), float(ndtr(1) - ndtr(-1)), float(ndtr(-1)))
FACTORS = {"Load": "load", "Imbalance price": "imbalance_price", "FCR price": "fcr_price"}
_COLUMNS = {"imbalance": ["buy_eur_per_mwh", "sell_eur_per_mwh"], "fcr": ["fcr_eur_per_mw_h"]}


def forecast_error(outcome: Array, forecast: Array) -> float:
    """The root of the mean squared error (eq. 5.1), for ``congestion.risk.load_error_kw``.

    >>> forecast_error(np.array([1.0, 9.0]), np.array([0.0, 2.0]))
    5.0
    """
    return float(np.sqrt(np.mean((outcome - forecast) ** 2)))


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
        {column: on_dates(frame[column], node.frame.index, name) for column in _COLUMNS[kind]}, node.frame.index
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


def _earnings(chunk: tuple[Node, Storage]) -> list[float]:
    trading = dispatch(*chunk)
    return [trading.imbalance_eur, trading.fcr_eur]


def _name(chunk: tuple[Node, Storage]) -> str:
    node, storage = chunk
    keys = node.keys.model_dump(mode="json")
    return fingerprint(
        node.frame.to_numpy(dtype=float).tobytes(), node.years, node.hours, node.rating_kw, keys, vars(storage)
    )


def dispatch_scenarios(
    cases: Scenarios,
    storage: Storage,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoints: Path | str | None = None,
) -> pd.DataFrame:
    """M3's dispatch (eq. 4.13 and 4.14): each scenario's earnings over the period. Nothing links them."""
    earned = run_chunks(
        _earnings,
        [(node, storage) for node in cases.nodes],
        workers=workers,
        scheduler=scheduler,
        checkpoints=Path(checkpoints) if checkpoints else None,
        name_of=_name,
    )
    imbalance, fcr = np.array(earned).T
    return cases.labels.assign(imbalance_eur=imbalance, fcr_eur=fcr, profit_eur=imbalance + fcr)


def _size(node: Node, storage: Storage) -> dict[str, float]:
    capex = capex_eur(node.keys, storage.power_kw, storage.capacity_kwh)
    return {"power_mw": storage.power_kw / 1000, "capacity_mwh": storage.capacity_kwh / 1000, "capex_eur": capex}


def summary(node: Node, earned: pd.DataFrame, plain: Storage, margin: Storage) -> pd.DataFrame:
    """M1 beside M3's battery, on the one forecast and in expectation (Tables 6.5 and 6.6), over the period."""
    money = ["imbalance_eur", "fcr_eur", "profit_eur"]
    first, forecast = _earnings((node, plain)), earned[(earned[list(FACTORS.values())] == "medium").all(axis=1)]
    rows = {
        "M1": _size(node, plain) | dict(zip(money, (*first, sum(first)), strict=True)),
        "M3, one forecast": _size(node, margin) | forecast[money].iloc[0].to_dict(),
        "M3, expected": _size(node, margin) | (earned["probability"] @ earned[money]).to_dict(),
    }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"))


def cvar(losses: Array, probabilities: Array, level: float) -> float:
    """The mean of the worst ``1 - level`` of the losses.

    >>> cvar(np.array([0.0, 10.0, 30.0]), np.array([0.5, 0.25, 0.25]), 0.5)
    20.0
    """
    worst = np.argsort(-losses)
    weights = np.diff(np.minimum(np.cumsum(probabilities[worst]), 1 - level), prepend=0)
    return float(weights @ losses[worst]) / (1 - level)


def representative_days(cases: Scenarios, count: int, storage: Storage) -> tuple[list[slice], Array]:
    """Days that stand for the period, and for how many days each stands.

    Days are clustered (Ward) on what sets a battery's earnings: the spread of the imbalance price, the FCR price and
    the highest load. Each cluster gives its most central day, among those that ``storage`` could repeat without end.
    """
    nodes, node = cases.nodes, cases.nodes[len(cases.nodes) // 2]
    steps, local = round(24 / node.hours), node.frame.index.tz_convert(node.timezone)
    midnights = np.flatnonzero((local.hour == 0) & (local.minute == 0))
    days = [slice(at, at + steps) for at in midnights if at + steps <= len(local)]
    days = [day for day in days if np.array_equal(node.during(day).blocks, np.arange(steps) * 6 // steps)]
    if not days:
        raise InputError("representative days need a period with at least one whole day of six FCR blocks")
    extremes = [pick(nodes, key=lambda each: each.load_kw.sum()) for pick in (min, max)]
    repeatable = np.array([all(serves(storage, each.during(day)) for each in extremes) for day in days])
    if not repeatable.any():
        raise InputError("no day's overload can be made up within that day; solve the period whole instead")
    frames = [node.frame.iloc[day] for day in days]
    features = np.array(
        [[_spread(frame), frame["fcr_eur_per_mw_h"].mean(), frame["load_kw"].abs().max()] for frame in frames]
    )
    features = (features - features.mean(axis=0)) / np.maximum(features.std(axis=0), 1e-9)
    clusters = fcluster(linkage(pdist(features), "ward"), count, "maxclust") if len(days) > 1 else np.ones(1)
    weights = np.zeros(len(days))
    for cluster in np.unique(clusters):
        members = clusters == cluster
        distance = np.linalg.norm(features - features[members].mean(axis=0), axis=1)
        weights[np.where(repeatable, distance, np.inf).round(9).argmin()] += members.sum()
    chosen = np.flatnonzero(weights)
    return [days[at] for at in chosen], weights[chosen] / weights.sum() * len(local) / steps


def _spread(frame: pd.DataFrame) -> float:
    middle = (frame["buy_eur_per_mwh"] + frame["sell_eur_per_mwh"]).median() / 2
    return float(
        np.maximum(np.maximum(frame["sell_eur_per_mwh"] - middle, middle - frame["buy_eur_per_mwh"]), 0).mean()
    )


class _Periods:
    """The scenarios over the whole period, or over days that each count several times."""

    def __init__(self, cases: Scenarios, days: int | None) -> None:
        self.cases, self.least, node = cases, None, cases.nodes[0]
        self.nodes, self.counts = cases.nodes, np.ones(1)
        if days is not None and (isinstance(days, bool) or not isinstance(days, int) or days < 1):
            raise InputError(f"representative days must be a whole number of at least 1, or None, got {days!r}")
        if days is not None and days * 24 < len(node.frame) * node.hours:
            self.least = _for_every_load(cases)
            chosen, self.counts = representative_days(cases, days, self.least)
            free = node.keys.model_copy(update={"initial_soc": None})
            self.nodes = [replace(each.during(day), keys=free) for each in cases.nodes for day in chosen]

    def profits(self, market: Market) -> Any:
        """Of each scenario."""
        store, scenario = market.store, np.arange(len(self.nodes)) // self.counts.size
        ones = store.along(0).isel(step=0, drop=True)
        weighted = market.profit_eur * (ones + np.resize(self.counts, len(self.nodes)))
        return weighted.groupby((ones.astype(int) + scenario).rename("scenario")).sum()


def _for_every_load(cases: Scenarios) -> Storage:
    """The smallest battery that serves the lowest and the highest load throughout."""
    extremes = [pick(cases.nodes, key=lambda node: node.load_kw.sum()) for pick in (min, max)]
    overloaded = [node for node in extremes if node.overload_kw.any()]
    if all(node.load_kw.min() >= -node.rating_kw for node in extremes):
        overloaded = overloaded[-1:]  # without feed-in congestion, more load is never easier
    return smallest(*(overloaded or extremes[:1]))


def frontier(cases: Scenarios, days: int | None = None) -> pd.DataFrame:
    """M4 (eq. 4.15 to 4.18): for each weight on the expected loss, the size, expected loss and CVaR over the period.

    With ``days``, so many representative days stand for the period, and the battery is at least the smallest that
    serves all of it. Every scenario is dispatched again at the chosen size, as the tail alone leaves the others free.
    """
    periods, node, chance = _Periods(cases, days), cases.nodes[0], cases.probabilities
    keys = node.keys
    market = Market(periods.nodes, None, lots=keys.risk.whole_lots)
    assert market.size is not None
    if periods.least:
        market.programme.require("power for the whole period", market.size.power >= periods.least.power_kw)
        market.programme.require("capacity for the whole period", market.size.capacity >= periods.least.capacity_kwh)
    loss = market.capex_eur(node.years) - periods.profits(market)
    expected = (loss * (0 * loss.const + chance)).sum()
    tail = market.programme.cvar(loss, chance, keys.risk.level)
    rows, dispatched = [], {}
    for weight in keys.risk.weights:
        storage = market.chosen(market.maximise(-weight * expected - (1 - weight) * tail))
        if (size := (round(storage.power_kw, 3), round(storage.capacity_kwh, 3))) not in dispatched:
            again = Market(periods.nodes, storage, lots=keys.risk.whole_lots)
            profits = [each.profit_eur for each in again.tradings(again.maximise(again.profit_eur))]
            dispatched[size] = np.reshape(profits, (chance.size, -1)) @ periods.counts
        amortised = capex_eur(keys, storage.power_kw, storage.capacity_kwh, node.years)
        losses = amortised - dispatched[size]
        mean, worst = float(losses @ chance), cvar(losses, chance, keys.risk.level)
        rows.append(
            {
                **_size(node, storage),
                "expected_loss_eur": mean,
                "cvar_eur": worst,
                "objective_eur": weight * mean + (1 - weight) * worst,
                "cost_offset_share": 1 - mean / amortised if size[1] else np.nan,
            }
        )
    return pd.DataFrame(rows, pd.Index(keys.risk.weights, name="weight"))
