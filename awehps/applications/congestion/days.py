"""A few days that stand for a long period, so that a model that takes minutes on a year takes seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist

from awehps import InputError
from awehps.applications.congestion.node import Node
from awehps.storage import Storage
from awehps.timeline import Array


@dataclass(frozen=True, eq=False)
class RepresentativeDays:
    """The parts of a period on which a model is run. By default that is the whole period, once.

    Attributes
    ----------
    parts : list of slice
        The steps of each day.
    counts : ndarray
        For how many days of the period each stands.
    """

    parts: Sequence[slice] = (slice(None),)
    counts: Array = field(default_factory=lambda: np.ones(1))

    @property
    def is_whole_period(self) -> bool:
        """Whether every step is run, so that nothing is estimated."""
        return self.parts[0] == slice(None)

    def split(self, node: Node) -> list[Node]:
        """Cut a node into these parts.

        Parameters
        ----------
        node : Node

        Returns
        -------
        list of Node
            One for each part. A day may start at any state of charge, whatever the key ``initial_soc`` says.
        """
        if self.is_whole_period:
            return [node]
        free = node.with_keys(initial_soc=None)
        return [free.during(part) for part in self.parts]


WHOLE_PERIOD = RepresentativeDays()


def shortens(node: Node, days: int | Literal["all"]) -> bool:
    """Say whether so many days are fewer than the node's period holds."""
    return days != "all" and days * 24 < len(node.frame) * node.step_hours


def extreme_loads(nodes: Sequence[Node]) -> list[Node]:
    """Pick the cases with the lowest and the highest load, in that order; one, if they are the same."""
    lowest = min(nodes, key=lambda node: node.load_kw.sum())
    highest = max(nodes, key=lambda node: node.load_kw.sum())
    return [lowest] if lowest is highest else [lowest, highest]


def _steps_of_whole_days(node: Node) -> NDArray[np.int64]:
    """List the steps of each day from midnight to midnight, a row a day, if it has the usual hours and blocks."""
    steps_per_day = round(24 / node.step_hours)
    local = node.frame.index.tz_convert(node.timezone)
    midnights = np.flatnonzero((local.hour == 0) & (local.minute == 0))
    starts = midnights[midnights + steps_per_day <= len(local)]
    steps = starts[:, None] + np.arange(steps_per_day)
    steps = steps[local[steps[:, -1]].hour == 23]
    block_in_day = node.blocks[steps] - node.blocks[steps[:, :1]]
    if not steps.size:
        return steps
    patterns, days = np.unique(block_in_day, axis=0, return_counts=True)
    return steps[(block_in_day == patterns[days.argmax()]).all(axis=1)]


def _features(node: Node, steps: NDArray[np.int64]) -> Array:
    """Describe each day by what sets a battery's earnings, with each feature standardised over the days."""

    def by_day(column: str) -> Array:
        return node.frame[column].to_numpy()[steps]

    buy = by_day("buy_eur_per_mwh")
    sell = by_day("sell_eur_per_mwh")
    middle_price = np.median(buy + sell, axis=1, keepdims=True) / 2
    spread = np.maximum(np.maximum(sell - middle_price, middle_price - buy), 0)
    features = np.column_stack(
        [
            spread.mean(axis=1),
            by_day("fcr_eur_per_mw_h").mean(axis=1),
            np.abs(by_day("load_kw")).max(axis=1),
            by_day("reserve_kw").mean(axis=1),
        ]
    )
    return np.asarray((features - features.mean(axis=0)) / np.maximum(features.std(axis=0), 1e-9))


def representative_days(
    nodes: Node | Sequence[Node], days: int | Literal["all"], *storages: Storage
) -> RepresentativeDays:
    """Choose days that stand for a node's period.

    Days are clustered by Ward's method on the spread of the imbalance price, the FCR price, the highest load and the
    power kept for smoothing. Each cluster gives its most central day.

    Parameters
    ----------
    nodes : Node or list of Node
        A node, or its scenarios. Those are clustered by the middle one.
    days : int or "all"
        The most days to choose.
    *storages : Storage
        Only a day that each of these could repeat without end is chosen: at the middle load, and at the lowest and the
        highest if the battery serves those over the whole period.

    Returns
    -------
    RepresentativeDays
        The whole period, if that is no longer than ``days``.
    """
    cases = [nodes] if isinstance(nodes, Node) else nodes
    node = cases[len(cases) // 2]
    if not shortens(node, days):
        return WHOLE_PERIOD
    steps = _steps_of_whole_days(node)
    candidates = [slice(day[0], day[-1] + 1) for day in steps.tolist()]
    duties = [(node, storage) for storage in storages]
    if len(cases) > 1:  # a battery for the forecast alone is not asked to serve a higher load
        duties += [(case, storage) for case in extreme_loads(cases) for storage in storages if case.served_by(storage)]

    @cache
    def repeatable(day: int) -> bool:
        return all(case.during(candidates[day]).served_by(storage) for case, storage in duties)

    if not any(repeatable(day) for day in range(len(candidates))):
        raise InputError(
            "no whole day's overload can be made up within that day, so no day can stand for the period; set "
            "congestion.days and congestion.risk.days to all"
        )
    features = _features(node, steps)
    cluster_of_day = np.ones(1)
    if len(candidates) > 1:
        cluster_of_day = fcluster(linkage(pdist(features), "ward"), days, "maxclust")

    stands_for = np.zeros(len(candidates))
    for cluster in np.unique(cluster_of_day):
        members = cluster_of_day == cluster
        centre = features[members].mean(axis=0)
        distance = np.linalg.norm(features - centre, axis=1).round(9)  # a tie goes to the earlier day on any machine
        nearest_first = distance.argsort(kind="stable").tolist()
        nearest = next(day for day in nearest_first if repeatable(day))
        stands_for[nearest] += members.sum()
    chosen = np.flatnonzero(stands_for)
    steps_per_day = steps.shape[1]
    counts = stands_for[chosen] / stands_for.sum() * len(node.frame) / steps_per_day
    return RepresentativeDays([candidates[day] for day in chosen], counts)
