"""The battery, grid connection, PV and second store that give the hybrid its highest NPV."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.explore.sweeps import sweep, without_idle_notes
from awehps.smoothing import size_storage
from awehps.study import StudyResults, technology_of
from awehps.timeline import Array

#: The search starts with a step of this share of each range.
FIRST_STEP = 1 / 4
#: It ends when its step is below this share.
FINEST_STEP = 1 / 512
#: The smallest connection that is tried, as a share of the kite's rated power.
_LEAST_CONNECTION_SHARE = 1 / 4
_ROUNDING = 1e-9


@dataclass(frozen=True, order=True)
class Sizes:
    """How large the parts around a kite are.

    Parameters
    ----------
    storage_kwh, storage_kw : float
        The battery's capacity and power. [kWh], [kW]
    connection_kw : float
        The limit on export, and on import. [kW]
    pv_kwp : float
        The installed PV. [kWp]
    second_store_kwh : float
        The capacity of the second store. [kWh]
    """

    storage_kwh: float
    storage_kw: float
    connection_kw: float
    pv_kwp: float = 0.0
    second_store_kwh: float = 0.0


_AXES = tuple(field.name for field in fields(Sizes))


def _geometric(low: float, high: float, share: float) -> float:
    """The whole number that lies a share of the way from ``low`` to ``high`` on a logarithmic scale."""
    value = round(low * (high / low) ** share)
    return float(min(max(value, low), high))


def _linear(high: float, share: float) -> float:
    """The whole number that lies a share of the way from zero to ``high``."""
    return float(min(round(high * share), high))


class SizeSpace:
    """The sizes that a study's ``sizing`` keys allow. Every battery among them can smooth to the end of its life.

    A study's ``grid.export_limit_kw`` is the largest connection that can be had. The search sets the capacity, so
    ``battery.min_life_years`` does not bind it; the NPV pays for a short life.

    Parameters
    ----------
    results : StudyResults

    Attributes
    ----------
    low, high : Sizes
        The least and the most of each part.

    Examples
    --------
    >>> import awehps
    >>> study = awehps.load_study(settings={"grid.export_limit_kw": 100})
    >>> space = SizeSpace(awehps.study.StudyResults(study))
    >>> space.low.storage_kw, space.high.connection_kw
    (140, 100.0)
    """

    def __init__(self, results: StudyResults) -> None:
        self._results = without_idle_notes(results)
        study = results.study
        keys = study.sizing

        fastest = replace(technology_of(study), c_rate=keys.max_c_rate)
        smoothing_kwh = size_storage(results.curve, fastest).capacity_kwh
        least_kw = math.ceil(results.curve.smoothing_power_kw / (1 - fastest.power_fade) - _ROUNDING)
        least_kwh = max(smoothing_kwh, math.ceil(least_kw / keys.max_c_rate))
        most_kwh = max(least_kwh, math.ceil(keys.max_battery_multiple * least_kw / study.battery.c_rate))
        most_kw = math.floor(keys.max_c_rate * most_kwh)

        rated_kw = results.kite.curve.rated_power_kw
        second_store_kw = keys.max_second_store_kwh / study.second_store.duration_hours
        least_connection_kw: float = math.ceil(_LEAST_CONNECTION_SHARE * rated_kw)
        most_connection_kw: float = math.ceil(rated_kw + most_kw + keys.max_pv_kwp + second_store_kw)
        limit_kw = study.grid.export_limit_kw
        if limit_kw is not None:
            if limit_kw <= 0:
                raise InputError("sizing needs grid.export_limit_kw above 0, or no limit")
            least_connection_kw = min(least_connection_kw, limit_kw)
            most_connection_kw = limit_kw

        self.low = Sizes(least_kwh, least_kw, least_connection_kw)
        self.high = Sizes(most_kwh, most_kw, most_connection_kw, keys.max_pv_kwp, keys.max_second_store_kwh)

    def at(self, shares: Iterable[float]) -> Sizes:
        """The sizes at a share of each range, in whole units and with a C-rate that the study allows.

        Parameters
        ----------
        shares : five floats
            From 0 to 1, in the order of the fields of :class:`Sizes`. The scale is logarithmic for the battery and
            the connection, and linear for PV and the second store. [-]

        Returns
        -------
        Sizes
        """
        share = dict(zip(_AXES, shares, strict=True))
        keys = self._results.study.sizing
        storage_kwh = _geometric(self.low.storage_kwh, self.high.storage_kwh, share["storage_kwh"])
        storage_kw = _geometric(self.low.storage_kw, self.high.storage_kw, share["storage_kw"])
        storage_kw = max(storage_kw, math.ceil(keys.min_c_rate * storage_kwh))
        storage_kw = min(storage_kw, math.floor(keys.max_c_rate * storage_kwh + _ROUNDING))
        return Sizes(
            storage_kwh=storage_kwh,
            storage_kw=float(storage_kw),
            connection_kw=_geometric(self.low.connection_kw, self.high.connection_kw, share["connection_kw"]),
            pv_kwp=_linear(self.high.pv_kwp, share["pv_kwp"]),
            second_store_kwh=_linear(self.high.second_store_kwh, share["second_store_kwh"]),
        )

    def settings(self, sizes: Sizes) -> dict[str, Any]:
        """Sizes as study keys, with their prices.

        The share ``s = sizing.power_price_share`` of the battery's price is put down to its power. At a C-rate ``C``
        in place of the study's ``C0``, a kWh therefore costs ``1 + s (C / C0 - 1)`` times the study's price. A
        battery that has a price per kW of its own keeps both prices.

        Parameters
        ----------
        sizes : Sizes

        Returns
        -------
        dict
            Values by dotted key, as ``results.varied`` takes them. For the figures of :meth:`evaluate`, also set
            ``dispatch.strategy`` to ``optimal``.
        """
        study = self._results.study
        c_rate = sizes.storage_kw / sizes.storage_kwh
        power_share = 0 if study.battery.price_eur_per_kw else study.sizing.power_price_share
        price_factor = 1 + power_share * (c_rate / study.battery.c_rate - 1)
        most_import_kw = math.inf if study.grid.import_limit_kw is None else study.grid.import_limit_kw
        return {
            "battery.capacity_kwh": sizes.storage_kwh,
            "battery.c_rate": c_rate,
            "battery.price_eur_per_kwh": study.battery.price_eur_per_kwh * price_factor,
            "grid.export_limit_kw": sizes.connection_kw,
            "grid.import_limit_kw": min(sizes.connection_kw, most_import_kw),
            "grid.price_eur_per_kw": study.grid.price_eur_per_kw or study.sizing.grid_eur_per_kw,
            "pv.capacity_kwp": sizes.pv_kwp,
            "second_store.capacity_kwh": sizes.second_store_kwh,
        }

    def evaluate(self, candidates: Iterable[Sizes], *, stores_in_turn: bool = False) -> pd.DataFrame:
        """The hybrid's figures under optimal dispatch.

        Parameters
        ----------
        candidates : iterable of Sizes
        stores_in_turn : bool
            Dispatch the battery first and the second store in the room that it leaves. That is far quicker than
            optimising both together, and may earn less.

        Returns
        -------
        DataFrame
            A row for each candidate: its sizes, ``capex_eur``, ``curtailed_mwh``, ``npv_eur`` and ``irr``.
        """
        candidates = list(candidates)
        dispatch: dict[str, Any] = {"dispatch.strategy": "optimal", "dispatch.tune": False}
        if stores_in_turn:
            dispatch["second_store.optimised_together"] = False
        points = pd.DataFrame([self.settings(sizes) for sizes in candidates])
        hybrid = sweep(self._results.varied(dispatch), points, scenarios=["hybrid"]).squeeze("scenario")
        figures = {name: hybrid[name].to_numpy() for name in ("capex_eur", "curtailed_mwh", "npv_eur", "irr")}
        return pd.DataFrame([asdict(sizes) for sizes in candidates]).assign(**figures)


def _directions(axes: Array) -> Array:
    """No move, then a move each way along each axis, then along both diagonals of each pair of axes."""
    directions = [np.zeros(len(_AXES))]
    for axis in axes:
        directions += [-axis, axis]
    for first, second in combinations(axes, 2):
        directions += [-first - second, -first + second, first - second, first + second]
    return np.array(directions)


def best_sizes(space: SizeSpace) -> Sizes:
    """Search for the sizes that give the hybrid its highest NPV under optimal dispatch.

    The search starts from the best point of a grid of three sizes for each part. It moves to the best neighbour for
    as long as one is better, and then halves its step. What it finds is a local optimum. Two stores are dispatched in
    turn here; :meth:`SizeSpace.evaluate` gives the result with both together.

    Parameters
    ----------
    space : SizeSpace

    Returns
    -------
    Sizes

    References
    ----------
    Kolda, Lewis and Torczon (2003), Optimization by direct search, SIAM Review 45(3), 385-482: compass search.
    """
    npv_eur: dict[Sizes, float] = {}

    def best_of(points: Array) -> Array:
        """The point with the highest NPV; of equals, the first."""
        candidates = [space.at(point) for point in points]
        new = sorted(set(candidates) - npv_eur.keys())
        if new:
            found = space.evaluate(new, stores_in_turn=True)["npv_eur"]
            npv_eur.update(zip(new, found.fillna(-math.inf).round(4), strict=True))
        return points[np.argmax([npv_eur[sizes] for sizes in candidates])]

    is_free = [getattr(space.high, name) > getattr(space.low, name) for name in _AXES]
    free_axes = np.eye(len(_AXES))[is_free]
    coarse_grid = np.array(list(product((0, 0.5, 1), repeat=len(free_axes)))) @ free_axes
    directions = _directions(free_axes)

    best = best_of(coarse_grid)
    step = FIRST_STEP
    while step >= FINEST_STEP:
        neighbour = best_of(np.clip(best + step * directions, 0, 1))
        if np.array_equal(neighbour, best):
            step /= 2
        best = neighbour
    return space.at(best)
