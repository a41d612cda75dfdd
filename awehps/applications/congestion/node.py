"""A grid node with its load, its rating and the prices at which a battery behind it trades."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps import InputError
from awehps.applications import SiteSeries
from awehps.applications.programme.reach import first_failure
from awehps.applications.site_series import changed_keys
from awehps.dispatch import Problem
from awehps.storage import Storage
from awehps.study import CongestionKeys
from awehps.timeline import Array, busiest_days, years_covered

#: The error of the load forecast that the thesis assumes at every node. [kW]
LOAD_ERROR_KW = 200.0
#: The keys that shaped a node's series.
_FIXED_KEYS = dict.fromkeys(["site", "one_price"], "set it in the study, and call study_node again")


@dataclass(frozen=True, eq=False)
class Node(SiteSeries):
    """A substation or cable with a battery behind it. :func:`study_node` makes that of a study.

    Parameters
    ----------
    name : str
        What tables and messages call the node.
    frame : DataFrame
        By step: ``load_kw`` (negative for feed-in); the imbalance prices ``buy_eur_per_mwh`` and ``sell_eur_per_mwh``;
        the price of frequency containment reserve ``fcr_eur_per_mw_h`` and the number ``fcr_block`` of its block; and
        what smoothing takes of the battery (``reserve_kw``, ``reserve_kwh`` and ``ripples_per_hour``).
    rating_kw : float
        The most that the node may carry, in either direction. [kW]
    keys : CongestionKeys
        The study keys under ``congestion``.
    load_error_kw : float
        The root mean square of the load forecast's error. [kW]
    timezone : str
        The clock whose midnight starts the node's days.
    """

    rating_kw: float
    keys: CongestionKeys
    load_error_kw: float = LOAD_ERROR_KW

    columns: ClassVar[tuple[str, ...]] = (
        *SiteSeries.columns,
        "buy_eur_per_mwh",
        "sell_eur_per_mwh",
        "fcr_eur_per_mw_h",
        "fcr_block",
    )

    @property
    def years(self) -> float:
        """The length of the period."""
        return years_covered(*self.period)

    @property
    def overload_kw(self) -> Array:
        """By how much the load, or the feed-in, exceeds the rating in each step without a battery."""
        return np.maximum(np.maximum(*self.flows_kw(-self.load_kw)) - self.rating_kw, 0)

    @property
    def blocks(self) -> NDArray[np.int64]:
        """The number of each step's FCR block, counted from 0."""
        numbers = self.frame["fcr_block"].to_numpy().astype(np.int64)
        return numbers - numbers[0]

    @property
    def block_eur_per_mw(self) -> Array:
        """What holding 1 MW of FCR through each block earns, less its cost."""
        paid_eur_per_mw = np.bincount(self.blocks, self.frame["fcr_eur_per_mw_h"]) * self.step_hours
        return paid_eur_per_mw - self.keys.fcr.cost_eur_per_mw

    @property
    def charge_cost_eur_per_mwh(self) -> Array:
        """What charging costs in each step: the buying price plus the cost of throughput."""
        return self.frame["buy_eur_per_mwh"].to_numpy() + self.keys.throughput_eur_per_mwh

    @property
    def discharge_gain_eur_per_mwh(self) -> Array:
        """What discharging earns in each step: the selling price less the cost of throughput."""
        return self.frame["sell_eur_per_mwh"].to_numpy() - self.keys.throughput_eur_per_mwh

    def storage(self, power_kw: float, capacity_kwh: float) -> Storage:
        """Make a battery of this size. As in the thesis's eq. 4.2a, the whole loss falls on charging.

        Parameters
        ----------
        power_kw : float
            Rated on the grid side. [kW]
        capacity_kwh : float
            Of which the keys ``soc_min`` and ``soc_max`` leave a part to use. [kWh]

        Returns
        -------
        Storage
        """
        return Storage(
            capacity_kwh=capacity_kwh,
            power_kw=power_kw,
            charge_efficiency=self.keys.round_trip_efficiency,
            soc_min=self.keys.soc_min,
            soc_max=self.keys.soc_max,
        )

    def problem(self, storage: Storage) -> Problem:
        """Pose a battery's dispatch within the node's rating.

        Parameters
        ----------
        storage : Storage

        Returns
        -------
        Problem
            Without prices, as only the battery trades and not the load.
        """
        return self.within(self._pose(storage, self.load_kw), import_kw=self.rating_kw, export_kw=self.rating_kw)

    def served_by(self, storage: Storage) -> bool:
        """Say whether a battery can keep the node within its rating, with the period repeating.

        Parameters
        ----------
        storage : Storage

        Returns
        -------
        bool
        """
        try:
            problem = self.problem(storage)
        except InputError:  # it cannot even smooth
            return False
        return first_failure(problem, repeats=True) is None

    def worst_days(self, days: int | Literal["all"]) -> slice:
        """Find the successive days with the most overload, or the most load if there is no overload.

        Parameters
        ----------
        days : int or "all"
            How many days.

        Returns
        -------
        slice
            Positions of steps, for :meth:`during`.
        """
        weight = self.overload_kw if self.overload_kw.any() else np.abs(self.load_kw)
        return busiest_days(pd.Series(weight, self.frame.index), days, self.timezone)

    def with_keys(self, **values: Any) -> Self:
        """Copy the node with other values for some of its keys, which are checked as in a study file.

        Parameters
        ----------
        **values
            By key under ``congestion``, as in ``round_trip_efficiency=0.85`` or ``fcr={"lot_kw": 0}``. The rest of
            a group stays as it is. ``site`` and ``one_price`` are refused, as they shaped the series.

        Returns
        -------
        Node
        """
        keys = changed_keys(self.keys, values, "congestion", _FIXED_KEYS)
        node = replace(self, keys=keys)
        if "rating_kw" in values:
            if keys.rating_kw is None:
                raise InputError("with_keys needs a number for congestion.rating_kw")
            node = replace(node, rating_kw=keys.rating_kw)
        if keys.risk.load_error_kw != self.keys.risk.load_error_kw:
            if keys.risk.load_error_kw is None:
                raise InputError("with_keys needs a number for congestion.risk.load_error_kw")
            node = replace(node, load_error_kw=keys.risk.load_error_kw)
        return node

    def with_bids_beyond_rating(self) -> Self:
        """Copy the node with FCR bids that need not fit within its rating, as in the thesis."""
        return self.with_keys(fcr={"within_grid": False})

    def statistics(self) -> dict[str, float]:
        """Describe the overload without a battery, as the thesis's Tables 5.1 to 5.3 do.

        Returns
        -------
        dict
            ``rating_mw``, ``highest_load_mw`` and ``lowest_load_mw``; ``longest_overload_hours`` and
            ``overload_hours``; and ``untransported_mwh``, the energy beyond the rating. All are of the whole
            period.
        """
        edges = np.flatnonzero(np.diff(self.overload_kw > 0, prepend=False, append=False))
        starts = edges[::2]
        ends = edges[1::2]
        spell_hours = (ends - starts) * self.step_hours
        flows = self.flows_kw(-self.load_kw)
        return {
            "rating_mw": float(self.rating_kw / 1000),
            "highest_load_mw": float(flows.import_kw.max() / 1000),
            "lowest_load_mw": float(-flows.export_kw.max() / 1000),
            "longest_overload_hours": float(spell_hours.max(initial=0)),
            "overload_hours": float(spell_hours.sum()),
            "untransported_mwh": float(self.overload_kw.sum() * self.step_hours / 1000),
        }


def trading_prices(frame: pd.DataFrame, keys: CongestionKeys) -> dict[str, pd.Series]:
    """Let the battery buy at the shortage price, and sell at the surplus price or with ``one_price`` at the same."""
    buy = frame["shortage_eur_per_mwh"]
    sell = buy if keys.one_price else frame["surplus_eur_per_mwh"]
    return {"buy_eur_per_mwh": buy, "sell_eur_per_mwh": sell}
