"""A node's scenarios, dispatched apart (the thesis's M3) or with one size that weighs their risk (M4)."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from awehps.applications.congestion.days import WHOLE_PERIOD, RepresentativeDays
from awehps.applications.congestion.formulation import NodeProgramme
from awehps.applications.congestion.models import dispatch_each, sizing_programme
from awehps.applications.congestion.node import Node
from awehps.applications.congestion.results import size_indicators
from awehps.applications.congestion.trading import NodeDispatch, capex_eur
from awehps.applications.congestion.uncertainty import FACTORS, NodeScenarios
from awehps.explore import fingerprint, run_chunks
from awehps.quantities import rows_table
from awehps.storage import Storage
from awehps.timeline import Array

#: So many representative days go in one programme, as building one takes longer than solving a day.
CHUNK_DAYS = 14
#: So many whole periods are solved each from the one before. Those of one load differ only in their prices.
CHUNK_CASES = 9


class _Chunk(NamedTuple):
    """The scenarios that one process dispatches at a time."""

    cases: list[Node]
    storage: Storage
    days: RepresentativeDays


def _chunk_earnings(chunk: _Chunk) -> list[dict[str, float]]:
    if not chunk.days.is_whole_period:
        return [dispatch.earnings() for dispatch in dispatch_each(chunk.cases, chunk.storage, chunk.days)]
    earnings = []
    basis = None
    for case in chunk.cases:
        model = NodeProgramme([case], chunk.storage)
        model.programme.basis = basis
        (dispatch,) = model.dispatches(model.maximise(model.profit_eur))
        basis = model.programme.basis
        earnings.append(dispatch.earnings())
    return earnings


def _checkpoint_name(chunk: _Chunk) -> str:
    """Name a chunk by all that can change its earnings."""
    node = chunk.cases[0]
    series = [case.frame.to_numpy(dtype=float).tobytes() for case in chunk.cases]
    keys = node.keys.model_dump(mode="json")
    return fingerprint(
        *series, node.years, node.step_hours, node.rating_kw, keys, vars(chunk.storage), vars(chunk.days)
    )


def dispatch_scenarios(
    cases: NodeScenarios,
    storage: Storage,
    days: RepresentativeDays = WHOLE_PERIOD,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoints: Path | str | None = None,
) -> pd.DataFrame:
    """Find what one battery earns in each scenario. Nothing links them, so they can run in parallel.

    Parameters
    ----------
    cases : NodeScenarios
    storage : Storage
    days : RepresentativeDays
        From :func:`representative_days`; by default the whole period.
    workers : int
        Processes on this machine.
    scheduler : str, optional
        The address of a Dask scheduler, in their place.
    checkpoints : path, optional
        A folder that lets an interrupted run resume.

    Returns
    -------
    DataFrame
        The scenarios' labels, with ``imbalance_eur_per_year``, ``fcr_eur_per_year`` and ``profit_eur_per_year``.

    References
    ----------
    Hartman (2022), eq. 4.13 and 4.14: the dispatch of M3.
    """
    per_chunk = CHUNK_CASES if days.is_whole_period else max(CHUNK_DAYS // len(days.parts), 1)
    starts = range(0, len(cases.nodes), per_chunk)
    by_chunk = run_chunks(
        _chunk_earnings,
        [_Chunk(cases.nodes[start : start + per_chunk], storage, days) for start in starts],
        workers=workers,
        scheduler=scheduler,
        checkpoints=Path(checkpoints) if checkpoints else None,
        name_of=_checkpoint_name,
    )
    earnings = [row for rows in by_chunk for row in rows]
    return cases.labels.join(pd.DataFrame(earnings, cases.labels.index))


def margin_table(without_margin: NodeDispatch, earned: pd.DataFrame, with_margin: Storage) -> pd.DataFrame:
    """Set the smallest battery beside the one with a margin for the load error.

    Parameters
    ----------
    without_margin : NodeDispatch
        Of the smallest battery, on the same days as ``earned``.
    earned : DataFrame
        From :func:`dispatch_scenarios`, for the other battery.
    with_margin : Storage
        That other battery.

    Returns
    -------
    DataFrame
        Size, cost and yearly earnings: "M1" without the margin; "M3, one forecast" with it, in the medium scenario;
        and "M3, expected" over all scenarios.

    References
    ----------
    Hartman (2022), Tables 6.5 and 6.6.
    """
    node = without_margin.node
    earnings = without_margin.earnings()
    by_scenario = earned[list(earnings)]
    all_medium = (earned[list(FACTORS.values())] == "medium").all(axis=1)
    forecast = by_scenario[all_medium].iloc[0]
    expected = earned["probability"] @ by_scenario
    rows = {
        "M1": size_indicators(node, without_margin.storage) | earnings,
        "M3, one forecast": size_indicators(node, with_margin) | forecast.to_dict(),
        "M3, expected": size_indicators(node, with_margin) | expected.to_dict(),
    }
    return rows_table(rows, "model")


def profit_by_factor(earned: pd.DataFrame) -> pd.DataFrame:
    """Find the expected profit at each level of the load, of the imbalance price and of the FCR price.

    Parameters
    ----------
    earned : DataFrame
        From :func:`dispatch_scenarios`.

    Returns
    -------
    DataFrame
        A row for each of the three factors, and the columns low, medium and high. [EUR/year]
    """
    probability = earned["probability"]
    weighted = earned["profit_eur_per_year"] * probability
    rows = {}
    for name, column in FACTORS.items():
        level = earned[column]
        rows[name] = weighted.groupby(level, sort=False).sum() / probability.groupby(level, sort=False).sum()
    return pd.DataFrame(rows).T


def conditional_value_at_risk(losses: Array, probabilities: Array, level: float) -> float:
    """Give the mean of the worst ``1 - level`` of the losses.

    Examples
    --------
    >>> conditional_value_at_risk(np.array([0.0, 10.0, 30.0]), np.array([0.5, 0.25, 0.25]), 0.5)
    20.0
    """
    worst_first = np.argsort(-losses)
    in_tail_so_far = np.minimum(np.cumsum(probabilities[worst_first]), 1 - level)
    weights = np.diff(in_tail_so_far, prepend=0)
    return float(weights @ losses[worst_first]) / (1 - level)


def _risk_indicators(cases: NodeScenarios, storage: Storage, dispatches: list[NodeDispatch]) -> dict[str, float]:
    node = cases.nodes[0]
    written_off = capex_eur(node.keys, storage.power_kw, storage.capacity_kwh, years=1)
    losses = written_off - np.array([dispatch.earnings()["profit_eur_per_year"] for dispatch in dispatches])
    expected_loss = float(losses @ cases.probabilities)
    is_built = round(storage.capacity_kwh, 3) > 0
    return size_indicators(node, storage) | {
        "expected_loss_eur_per_year": expected_loss,
        "cvar_eur_per_year": conditional_value_at_risk(losses, cases.probabilities, node.keys.risk.level),
        "cost_offset_share": 1 - expected_loss / written_off if is_built else np.nan,
    }


def risk_frontier(
    cases: NodeScenarios, days: RepresentativeDays = WHOLE_PERIOD, *, smallest: Storage | None = None
) -> pd.DataFrame:
    """Choose one size for all scenarios, for each weight in the key ``risk.weights``.

    With the loss as written-off capital less profit, it minimises ``weight E(loss) + (1 - weight) CVaR(loss)``. The
    conditional value at risk (CVaR) is the mean loss in the worst ``1 - risk.level`` of the outcomes.

    Parameters
    ----------
    cases : NodeScenarios
    days : RepresentativeDays
        From :func:`representative_days`; by default the whole period, which is practical up to about a month.
    smallest : Storage, optional
        The scenarios' :func:`smallest_for_extremes`, to save finding it again. On representative days, which need not
        hold the worst overload, neither power nor capacity may fall below it.

    Returns
    -------
    DataFrame
        By weight: the size and its cost, the yearly expected loss and CVaR (negative is a gain), and as
        ``cost_offset_share`` the expected profit over the written-off capital.

    References
    ----------
    Hartman (2022), eq. 4.15 to 4.18: M4.
    """
    node = cases.nodes[0]
    keys = node.keys.risk
    model = sizing_programme(cases.nodes, days, smallest, whole_lots=keys.whole_lots)
    loss = model.capex_eur(node.years) - model.profit_eur
    probability = xr.DataArray(cases.probabilities, [loss.indexes["scenario"]])
    expected_loss = (loss * probability).sum()
    cvar = model.programme.cvar(loss, cases.probabilities, keys.level)

    rows = {}
    for weight in sorted(set(keys.weights), reverse=True):  # the tail alone is slow without a size to start from
        # With no weight at all, most scenarios could do anything, and the solver takes ten times as long.
        on_the_mean = weight or node.keys.gap / 10
        solution = model.maximise(-on_the_mean * expected_loss - (1 - weight) * cvar)
        storage = model.chosen_storage(solution)
        if weight > 0:
            dispatches = model.dispatches(solution)
        else:  # the objective leaves the scenarios outside the tail free to do badly, so dispatch them again
            dispatches = dispatch_each(cases.nodes, storage, days, whole_lots=keys.whole_lots)
        rows[weight] = _risk_indicators(cases, storage, dispatches)
    return rows_table(rows, "weight").sort_index()
