"""The thesis's 27 scenarios: three loads, three paths of the imbalance price and three of the FCR price."""

from dataclasses import dataclass
from itertools import product

import pandas as pd
from scipy.special import ndtr

from awehps.applications import gather
from awehps.applications.congestion.node import Node, trading_prices
from awehps.inputs import on_same_dates
from awehps.study import Study, load_inputs
from awehps.timeline import Array

LEVELS = ("low", "medium", "high")
#: The thesis's Table 5.4. The load lies so many errors from the forecast,
LOAD_SHIFTS = {"low": -2, "medium": 0, "high": 2}
#: with the masses of a normal distribution that is split one error either side of it.
LOAD_PROBABILITIES = {"low": float(ndtr(-1)), "medium": float(ndtr(1) - ndtr(-1)), "high": float(ndtr(-1))}
#: The three factors: how each is shown, and its column in a table of scenarios.
FACTORS = {"Load": "load", "Imbalance price": "imbalance_price", "FCR price": "fcr_price"}
#: A node's columns for each kind of price.
_PRICE_COLUMNS = {"imbalance": ["buy_eur_per_mwh", "sell_eur_per_mwh"], "fcr": ["fcr_eur_per_mw_h"]}


@dataclass(frozen=True, eq=False)
class NodeScenarios:
    """Cases of one node, from :func:`scenarios`.

    Attributes
    ----------
    nodes : list of Node
    labels : DataFrame
        A row for each, with the levels of ``load``, ``imbalance_price`` and ``fcr_price``, and its ``probability``.
    """

    nodes: list[Node]
    labels: pd.DataFrame

    @property
    def probabilities(self) -> Array:
        """Of each case; they sum to 1."""
        return self.labels["probability"].to_numpy()


def _price_path(node: Node, study: Study, kind: str, level: str) -> pd.DataFrame:
    """Give the "imbalance" or "fcr" prices at a level, on the node's axis: from a file, or its own times a factor."""
    columns = _PRICE_COLUMNS[kind]
    if level == "medium":
        return node.frame[columns]
    keys = getattr(node.keys.risk, kind)
    file = keys.low_file if level == "low" else keys.high_file
    factor = keys.low_factor if level == "low" else keys.high_factor
    if file is None:
        return node.frame[columns] * factor

    options = getattr(study.series, kind).model_copy(update={"file": file})  # read as the study's own file is
    only_that_file = Study(series=study.series.model_copy(update={kind: options, "start": None, "end": None}))
    frame = gather(only_that_file, load_inputs(Study(), height_m=100), kind, uses=()).frame
    if kind == "imbalance":
        frame = frame.assign(**trading_prices(frame, node.keys))
    name = f"congestion.risk.{kind}.{level}_file ({file.name})"
    on_axis = {column: on_same_dates(frame[column], node.frame.index, name) for column in columns}
    return pd.DataFrame(on_axis, node.frame.index)


def scenarios(node: Node, study: Study) -> NodeScenarios:
    """Combine a low, a medium and a high level of the load, the imbalance price and the FCR price in all 27 ways.

    The load lies two errors below the forecast, on it or two above, with probabilities of 0.159, 0.683 and 0.159. Each
    path of a price has a third. The three factors are independent.

    Parameters
    ----------
    node : Node
        Its series are the medium ones, and its keys under ``risk`` give the low and high paths.
    study : Study
        Its keys under ``series`` say how to read any files of those paths.

    Returns
    -------
    NodeScenarios

    References
    ----------
    Hartman (2022), section 4.3.2 and Table 5.4.
    """
    imbalance_paths = {level: _price_path(node, study, "imbalance", level) for level in LEVELS}
    fcr_paths = {level: _price_path(node, study, "fcr", level) for level in LEVELS}
    nodes = []
    rows = []
    for load, imbalance, fcr in product(LEVELS, repeat=3):
        load_kw = node.load_kw + LOAD_SHIFTS[load] * node.load_error_kw
        nodes.append(node.with_series(load_kw=load_kw, **imbalance_paths[imbalance], **fcr_paths[fcr]))
        probability = LOAD_PROBABILITIES[load] / (len(imbalance_paths) * len(fcr_paths))
        rows.append({"load": load, "imbalance_price": imbalance, "fcr_price": fcr, "probability": probability})
    return NodeScenarios(nodes, pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="case")))
