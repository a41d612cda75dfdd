"""One store that trades day-ahead, solved again and again at other prices."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications.markets import RATED_AT_GRID
from awehps.dispatch import Infeasible, optimal_levels, pose
from awehps.storage import Storage
from awehps.timeline import Array


def hourly_series(values: Array) -> pd.Series:
    """Put values on an hourly axis, for models in which the date plays no part."""
    return pd.Series(values, pd.date_range("2000-01-01", periods=len(values), freq="h", tz="UTC"), dtype=float)


class Trades(NamedTuple):
    """What one store does."""

    sold_mw: Array  #: sales less purchases in each hour
    stored_kwh: Array  #: at the start of each hour, and after the last


class Trader:
    """The exact optimiser, posed once for a store that takes ``hours`` hourly prices as given."""

    def __init__(self, storage: Storage, hours: int) -> None:
        self.storage = storage
        self._problem = pose(hourly_series(np.zeros(hours)), storage, RATED_AT_GRID)

        # How far the level can move over the whole horizon, given that self-discharge shrinks earlier moves.
        left_after = self._problem.retention ** np.arange(hours + 1)
        out_kwh, into_kwh = self._problem.move_limits_kwh
        self._left_at_end = left_after[-1]
        self._most_out_kwh = out_kwh[0] * left_after[:-1].sum()
        self._most_into_kwh = into_kwh[0] * left_after[:-1].sum()

    def trade(self, price_eur_per_mwh: Array, initial_kwh: float, final_kwh: float) -> Trades:
        """Find the trades that earn most. A store that is too slow to reach ``final_kwh`` ends as near as it can."""
        idle_kwh = initial_kwh * self._left_at_end
        final_kwh = min(max(final_kwh, idle_kwh - self._most_out_kwh), idle_kwh + self._most_into_kwh)
        try:
            stored_kwh = optimal_levels(self._problem, initial_kwh, final_kwh, price_eur_per_mwh=price_eur_per_mwh)
        except Infeasible:
            raise InputError("the store loses energy faster than it can charge; lower its self-discharge") from None
        out_of_cells_kw = self._problem.retention * stored_kwh[:-1] - stored_kwh[1:]
        to_grid = np.where(out_of_cells_kw > 0, self.storage.discharge_efficiency, 1 / self.storage.charge_efficiency)
        return Trades(out_of_cells_kw * to_grid / 1000, stored_kwh)
