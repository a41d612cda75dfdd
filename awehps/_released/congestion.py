"""The shapes in which release d6fde56's notebook ``congestion`` calls the study."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from awehps.applications import congestion
from awehps.applications.congestion import Node, NodeDispatch, NodeScenarios, RepresentativeDays
from awehps.applications.congestion.days import WHOLE_PERIOD, shortens
from awehps.schema import Days


def _days_and_smallest(cases: Sequence[Node], days: Days) -> tuple[RepresentativeDays, Any]:
    if not shortens(cases[0], days):
        return WHOLE_PERIOD, None
    smallest = congestion.smallest_for_extremes(cases)
    return congestion.representative_days(cases, days, smallest), smallest


def smallest_dispatched(node: Node, days: Days = "all") -> NodeDispatch:
    """Size and dispatch M1, given a number of days."""
    storage = congestion.smallest_battery(node)
    return congestion.best_dispatch(node, storage, congestion.representative_days(node, days, storage))


def most_profitable(node: Node, days: Days = "all") -> NodeDispatch:
    """Run M2, given a number of days."""
    chosen, smallest = _days_and_smallest([node], days)
    return congestion.most_profitable(node, chosen, smallest=smallest)


def frontier(cases: NodeScenarios, days: Days = "all") -> pd.DataFrame:
    """Run M4, given a number of days."""
    chosen, smallest = _days_and_smallest(cases.nodes, days)
    return congestion.risk_frontier(cases, chosen, smallest=smallest)


def with_margin(node: Node) -> Any:
    """Size M3, with the margin of the node's keys."""
    return congestion.smallest_battery(node, margin_kw=node.keys.risk.margin * node.load_error_kw)


def stand_in_statistics(node: Node, seed: int) -> pd.DataFrame:
    """Take a node first, as the release did; the table does not depend on it."""
    return congestion.stand_in_statistics(seed)


def kite_cases(base: NodeDispatch, curve: Any) -> tuple[int, pd.DataFrame]:
    """Give the number of kites, and M1 without them and with them."""
    count = congestion.kite_count(base.node, curve)
    cases = {
        "Kites, not smoothed": congestion.with_kites(base.node, curve, count, smoothing=False),
        "Kites, smoothed": congestion.with_kites(base.node, curve, count),
    }
    return count, congestion.compare_cases({"No kites": base}, cases)
