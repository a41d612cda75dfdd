"""The smallest battery and its best dispatch (the thesis's M1), and size and dispatch chosen together (M2)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from awehps import InputError
from awehps.applications.congestion.days import WHOLE_PERIOD, RepresentativeDays, extreme_loads
from awehps.applications.congestion.formulation import NodeProgramme
from awehps.applications.congestion.node import Node
from awehps.applications.congestion.trading import NodeDispatch, TradedPeriod
from awehps.storage import Storage

#: Sizing is blind to the flows, and this price on them keeps them from running for nothing. [EUR/MWh]
MOVING_TIE_BREAK = 1e-2
#: A long period is first sized on windows of this length.
WINDOW_DAYS = 7


def _critical_windows(node: Node, steps: int) -> list[slice]:
    """Place windows of so many steps round the highest need for power, and round the days with the most overload."""
    needed_kw = node.overload_kw + node.frame["reserve_kw"].to_numpy()
    middles = [int(needed_kw.argmax())]
    for days in (1, 3, WINDOW_DAYS):
        worst = node.worst_days(days)
        middles.append((worst.start + worst.stop) // 2)
    starts = np.clip(np.array(middles) - steps // 2, 0, len(node.frame) - steps)
    return [slice(start, start + steps) for start in np.unique(starts)]


def _cheapest_for(cases: Sequence[Node], final_soc: Literal["cyclic"] | None) -> Storage:
    model = NodeProgramme(cases, None, fcr=False, final_soc=final_soc)
    tie_break_eur = model.store.energy_eur(model.store.charge + model.store.discharge, MOVING_TIE_BREAK).sum()
    solution = model.maximise(-model.capex_eur() - tie_break_eur, gap=1e-6)
    model.store.schedules(solution)  # checks their physics
    return model.chosen_storage(solution)


def smallest_battery(node: Node, *others: Node, margin_kw: float = 0.0) -> Storage:
    """Find the cheapest battery that keeps a node within its rating over the whole period.

    It minimises ``price_eur_per_kw * power + price_eur_per_kwh * capacity``, such that in every step
    ``|load + charge - discharge| <= rating - margin``. The period ends at the level at which it starts.

    Parameters
    ----------
    node : Node
    *others : Node
        Further cases of the node, alike in length, that the same battery must serve.
    margin_kw : float
        Kept free of the rating in both directions. [kW]

    Returns
    -------
    Storage
        With a capacity of next to nothing if the node needs no battery.

    Raises
    ------
    Infeasible
        If the node leaves no battery the time to recover. The message names the time.

    References
    ----------
    Hartman (2022): eq. 4.5, the sizing of M1, and with a margin eq. 4.11 and 4.12, that of M3.
    """
    if margin_kw >= node.rating_kw:
        raise InputError(
            f"a margin of {margin_kw:g} kW leaves nothing of the rating of {node.rating_kw:g} kW; "
            "lower congestion.risk.load_error_kw"
        )
    cases = [replace(case, rating_kw=case.rating_kw - margin_kw) for case in (node, *others)]
    window_steps = round(WINDOW_DAYS * 24 / node.step_hours)
    is_long = len(node.frame) > 4 * window_steps
    only_physics = node.keys.initial_soc is None and not node.keys.max_cycles_per_year  # all that served_by checks
    if is_long and only_physics:
        # The worst weeks with free ends are a relaxation: a battery for them that serves all the rest is the cheapest.
        windows = [case.during(window) for case in cases for window in _critical_windows(case, window_steps)]
        storage = _cheapest_for(windows, final_soc=None)
        if all(case.served_by(storage) for case in cases):
            return storage
    return _cheapest_for(cases, final_soc="cyclic")


def smallest_for_extremes(cases: Sequence[Node]) -> Storage:
    """Find the cheapest battery that serves both the lowest and the highest load of a node's scenarios.

    Parameters
    ----------
    cases : list of Node
        As in ``NodeScenarios.nodes``.

    Returns
    -------
    Storage
    """
    overloaded = [case for case in extreme_loads(cases) if case.overload_kw.any()]
    if not overloaded:
        return smallest_battery(cases[0])
    if all(case.load_kw.min() >= -case.rating_kw for case in cases):
        return smallest_battery(overloaded[-1])  # without feed-in congestion, more load is never easier
    return smallest_battery(*overloaded)


def dispatch_each(
    cases: Sequence[Node], storage: Storage, days: RepresentativeDays, *, whole_lots: bool = True
) -> list[NodeDispatch]:
    """Find the best dispatch of one battery in each of several cases, with one programme."""
    model = NodeProgramme(cases, storage, days, whole_lots=whole_lots)
    return model.dispatches(model.maximise(model.profit_eur))


def best_dispatch(node: Node, storage: Storage, days: RepresentativeDays = WHOLE_PERIOD) -> NodeDispatch:
    """Find the most that a battery earns from imbalance prices and FCR while it keeps a node within its rating.

    Every price is known in advance, so the profit is an upper bound.

    Parameters
    ----------
    node : Node
    storage : Storage
        From :func:`smallest_battery` or :meth:`Node.storage`.
    days : RepresentativeDays
        From :func:`representative_days`; by default the whole period.

    Returns
    -------
    NodeDispatch

    References
    ----------
    Hartman (2022), eq. 4.9: the dispatch of M1.
    """
    return dispatch_each([node], storage, days)[0]


def sampling_error(node: Node, storage: Storage, days: RepresentativeDays, *, whole_lots: bool = True) -> float:
    """Find by how much representative days overstate a battery's profit, by running the whole period too.

    Parameters
    ----------
    node : Node
    storage : Storage
    days : RepresentativeDays
    whole_lots : bool
        Whether bids are whole multiples of ``fcr.lot_kw``.

    Returns
    -------
    float
        The estimate over the profit of the whole period, less 1; NaN if there is no such profit. [-]
    """
    if days.is_whole_period:
        return 0.0
    estimate_eur, whole_eur = (
        dispatch_each([node], storage, chosen, whole_lots=whole_lots)[0].earnings()["profit_eur_per_year"]
        for chosen in (days, WHOLE_PERIOD)
    )
    return estimate_eur / whole_eur - 1 if whole_eur > 0 else np.nan


def dispatch_worst_days(node: Node, storage: Storage) -> TradedPeriod:
    """Dispatch a battery on the two days with the most overload, free to start and end at any level.

    Parameters
    ----------
    node : Node
        Its cap on cycles does not apply to these days.
    storage : Storage

    Returns
    -------
    TradedPeriod
    """
    worst = node.during(node.worst_days(2)).with_keys(initial_soc=None, max_cycles_per_year=None)
    model = NodeProgramme([worst], storage, final_soc=None)
    (dispatch,) = model.dispatches(model.maximise(model.profit_eur))
    return dispatch.parts[0]


def sizing_programme(
    cases: Sequence[Node], days: RepresentativeDays, at_least: Storage | None, *, whole_lots: bool = True
) -> NodeProgramme:
    """Pose a size to choose. Representative days need not hold the worst overload, so on those it is bounded below."""
    model = NodeProgramme(cases, None, days, whole_lots=whole_lots)
    if not days.is_whole_period:
        model.require_at_least(at_least or smallest_for_extremes(cases))
    return model


def most_profitable(
    node: Node, days: RepresentativeDays = WHOLE_PERIOD, *, smallest: Storage | None = None
) -> NodeDispatch:
    """Choose the size and the dispatch that earn the most above the capital cost, written off in a straight line.

    Parameters
    ----------
    node : Node
    days : RepresentativeDays
        From :func:`representative_days`; by default the whole period.
    smallest : Storage, optional
        The node's :func:`smallest_battery`, to save finding it again. On representative days, which need not hold the
        worst overload, neither power nor capacity may fall below it.

    Returns
    -------
    NodeDispatch
        Its ``storage`` is the chosen battery.

    References
    ----------
    Hartman (2022), eq. 4.10: M2.
    """
    model = sizing_programme([node], days, smallest)
    solution = model.maximise(model.profit_eur.sum() - model.capex_eur(node.years))
    return model.dispatches(solution)[0]
