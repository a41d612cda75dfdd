"""A few days that stand for a long period, so that a model that takes minutes on a year takes seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist

from awehps.applications.congestion.node import Node
from awehps.errors import InputError
from awehps.schema import Days
from awehps.storage.technology import Storage
from awehps.timeline import Array


@dataclass(frozen=True, eq=False)
class Sample:
    """Parts of a period, alike in length, and how often each counts. The default is the whole period, once."""

    parts: Sequence[slice] = (slice(None),)
    counts: Array = field(default_factory=lambda: np.ones(1))

    def of(self, node: Node) -> list[Node]:
        """A day ends at the level at which it starts, whatever the level at which the period does."""
        if self.parts[0] == slice(None):
            return [node]
        free = replace(node, keys=node.keys.model_copy(update={"initial_soc": None}))
        return [free.during(part) for part in self.parts]


WHOLE = Sample()


def shortens(node: Node, days: Days) -> bool:
    return days != "all" and days * 24 < len(node.frame) * node.hours


def _features(node: Node, steps: np.ndarray) -> Array:
    """A standardised row for each row of ``steps``."""
    columns = ("buy_eur_per_mwh", "sell_eur_per_mwh", "fcr_eur_per_mw_h", "load_kw", "reserve_kw")
    buy, sell, fcr, load, reserve = (node.frame[name].to_numpy()[steps] for name in columns)
    middle = np.median(buy + sell, axis=1, keepdims=True) / 2
    spread = np.maximum(np.maximum(sell - middle, middle - buy), 0)
    rows = np.column_stack([spread.mean(axis=1), fcr.mean(axis=1), np.abs(load).max(axis=1), reserve.mean(axis=1)])
    return np.asarray((rows - rows.mean(axis=0)) / np.maximum(rows.std(axis=0), 1e-9))


def representative(nodes: Sequence[Node], days: Days, *storages: Storage) -> Sample:
    """At most so many days for the cases of a node, or its whole period if that is no longer.

    Days are clustered (Ward) on what sets a battery's earnings in the middle case: the spread of the imbalance price,
    the FCR price, the highest load and the power kept for smoothing. Each cluster gives its most central day, among
    those that each of ``storages`` could repeat without end at the lowest and at the highest load.
    """
    node = nodes[len(nodes) // 2]
    if not shortens(node, days):
        return WHOLE
    length, local, blocks = round(24 / node.hours), node.frame.index.tz_convert(node.timezone), node.blocks
    starts = np.flatnonzero(((local.hour == 0) & (local.minute == 0))[: len(local) - length + 1])
    steps = starts[:, None] + np.arange(length)
    # A day on which the clock changes has a block of another length.
    steps = steps[(blocks[steps] - blocks[steps[:, :1]] == np.arange(length) * 6 // length).all(axis=1)]
    whole, trials = [slice(day[0], day[-1] + 1) for day in steps.tolist()], list(product(extremes(nodes), storages))

    @cache
    def repeatable(day: int) -> bool:
        return all(each.during(whole[day]).served_by(storage) for each, storage in trials)

    if not any(map(repeatable, range(len(whole)))):
        raise InputError(
            "no whole day's overload can be made up within that day, so no day can stand for the period; set "
            "congestion.days and congestion.risk.days to all"
        )
    features, weights = _features(node, steps), np.zeros(len(whole))
    clusters = fcluster(linkage(pdist(features), "ward"), days, "maxclust") if len(whole) > 1 else np.ones(1)
    for cluster in np.unique(clusters):
        members = clusters == cluster
        distance = np.linalg.norm(features - features[members].mean(axis=0), axis=1).round(9)
        weights[next(filter(repeatable, distance.argsort(kind="stable").tolist()))] += members.sum()
    chosen = np.flatnonzero(weights)
    return Sample([whole[at] for at in chosen], weights[chosen] / weights.sum() * len(local) / length)


def extremes(nodes: Sequence[Node]) -> list[Node]:
    """The cases with the lowest and the highest load."""
    return list(dict.fromkeys(pick(nodes, key=lambda node: node.load_kw.sum()) for pick in (min, max)))
