"""Peak shaving of a known load (Siemensma 2022, sections 5.2.4 and 6.1.4). The store starts and ends half full."""

import math

import numpy as np
import pandas as pd

from awehps.applications.markets.slices import RATED, level_at
from awehps.applications.programme import Infeasible, Programme, StorageModel
from awehps.dispatch.problem import pose
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.storage.technology import Storage
from awehps.timeline import Array


class _Shaver:
    """A store behind a load, with the top and the bottom of the net load as variables."""

    def __init__(self, load_kw: Array, prices: pd.Series, storage: Storage, initial_fill: float = 0.5) -> None:
        initial, final = (level_at(storage, np.array([initial_fill, 0.5])) / storage.capacity_kwh).tolist()
        self.programme = programme = Programme()
        problem = pose(prices, storage, RATED, load_kw)
        self.store = StorageModel(programme, problem, initial_soc=initial, final_soc=final)
        self.top, self.bottom = programme.variable("top", -math.inf), programme.variable("bottom", -math.inf)
        programme.require("upper level of the net load", self.store.net_export + self.top >= 0)
        programme.require("lower level of the net load", self.store.net_export + self.bottom <= 0)

    def trade(self, top_kw: float, bottom_kw: float) -> Schedule:
        self.top.update(upper=top_kw)
        self.bottom.update(lower=bottom_kw)
        return self.store.schedule(self.programme.maximise(self.store.revenue_eur))


def below_level(load_kw: Array, prices: pd.Series, storage: Storage, top_kw: float) -> Schedule:
    """The best trading that keeps the net load, ``load + charge - discharge``, at or below a level."""
    return _Shaver(load_kw, prices, storage).trade(top_kw, -math.inf)


def narrowed(load_kw: Array, prices: pd.Series, storage: Storage, step_kw: float) -> Schedule:
    """The best trading once the top is lowered and the bottom raised, by ``step_kw`` in turn, as far as they go.

    It solves a programme for every step; :func:`levelled` needs two in all.
    """
    if not step_kw > 0:
        raise InputError(f"step_kw must be above 0, got {step_kw}")
    shaver, levels = _Shaver(load_kw, prices, storage), np.array([load_kw.max(), load_kw.min()], dtype=float)
    best, moves = None, [np.array([-step_kw, 0]), np.array([0, step_kw])]
    while moves:
        move = moves.pop(0)
        try:
            best = shaver.trade(*(levels + move))
        except Infeasible:
            continue
        levels += move
        moves.append(move)
    return best or shaver.trade(*levels)


def levelled(
    load_kw: Array, prices: pd.Series, storage: Storage, *, fill_valleys: bool = True, initial_fill: float = 0.5
) -> Schedule:
    """The least distance between the top and the bottom of the net load, or without ``fill_valleys`` the lowest top.

    Many schedules reach that. Of these it is the one that trades best.
    """
    shaver = _Shaver(load_kw, prices, storage, initial_fill)
    goal = shaver.top - shaver.bottom if fill_valleys else 1 * shaver.top
    least_kw = shaver.programme.minimise(goal).objective + 1e-8 * float(np.abs(load_kw).max())
    shaver.programme.require("level of the net load", goal <= least_kw)
    return shaver.trade(math.inf, -math.inf)
