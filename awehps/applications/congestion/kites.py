"""A farm of kites behind the node, and what it does to the smallest battery."""

from collections.abc import Mapping

import pandas as pd

from awehps import InputError
from awehps.applications.congestion.days import representative_days
from awehps.applications.congestion.models import best_dispatch, smallest_battery
from awehps.applications.congestion.node import Node
from awehps.applications.congestion.results import indicators
from awehps.applications.congestion.trading import NodeDispatch
from awehps.applications.site_series import farm_columns
from awehps.power_curve import PowerCurve
from awehps.quantities import rows_table

#: Unless their number is given, the kites' rated power as a share of the node's rating.
FARM_SHARE = 0.2


def kite_count(node: Node, curve: PowerCurve) -> int:
    """Choose how many kites fly behind a node: its key ``kites``, or as many as make a fifth of its rating.

    Parameters
    ----------
    node : Node
    curve : PowerCurve
        Of one kite, or of a group that counts as one.

    Returns
    -------
    int
        At least 1.
    """
    return node.keys.kites or max(round(FARM_SHARE * node.rating_kw / curve.rated_power_kw), 1)


def with_kites(node: Node, curve: PowerCurve, count: int, *, smoothing: bool = True) -> Node:
    """Lower a node's load by the output of kites. They pump in step, which asks the most of the battery.

    Parameters
    ----------
    node : Node
        Its frame has the kites' ``wind_speed_m_s``.
    curve : PowerCurve
        Of one kite, or of a group that counts as one.
    count : int
        How many kites, or groups, there are.
    smoothing : bool
        Whether the node's battery must smooth their pumping cycles before it does anything else. If not, the node
        must carry the whole swing from reeling out to reeling in.

    Returns
    -------
    Node
    """
    columns = farm_columns(curve(node.frame["wind_speed_m_s"]), count, smoothing=smoothing)
    generation_kw = columns.pop("generation_kw")
    return node.with_series(load_kw=node.load_kw - generation_kw, **columns)


def compare_cases(dispatches: Mapping[str, NodeDispatch], cases: Mapping[str, Node]) -> pd.DataFrame:
    """Size and dispatch the smallest battery for variants of a node, and set them beside dispatches already made.

    Parameters
    ----------
    dispatches : dict of NodeDispatch
        By name, for the first rows.
    cases : dict of Node
        By name. Each is dispatched on as many representative days as its key ``days`` says.

    Returns
    -------
    DataFrame
        :meth:`Node.statistics` and the :func:`indicators`. A case that cannot be run has only the first, and says why
        in the column ``error``.
    """
    rows = {name: {**each.node.statistics(), **indicators(each), "error": ""} for name, each in dispatches.items()}
    for name, case in cases.items():
        try:
            storage = smallest_battery(case)
            dispatch = best_dispatch(case, storage, representative_days(case, case.keys.days, storage))
            rows[name] = {**case.statistics(), **indicators(dispatch), "error": ""}
        except InputError as error:
            rows[name] = {**case.statistics(), "error": str(error)}
    return rows_table(rows, "case")
