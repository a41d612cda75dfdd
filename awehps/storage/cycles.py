"""Rainflow counting of a store's trading cycles and of the kite's cycles that ride on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import rainflow

from awehps.errors import InputError
from awehps.timeline import Array

#: Changes of the state of charge below this are rounding, not cycles.
NOISE = 1e-9
#: Share of a pumping cycle in which the store charges: 60 of 79 s for the reference kite.
REEL_OUT_SHARE = 0.76


@dataclass(frozen=True, eq=False)
class Cycles:
    """Counted cycles. Depth (the full range) and mean are shares of the capacity."""

    depth: Array
    mean: Array
    count: Array


def count_cycles(soc: Array, *, repeating: bool = False) -> Cycles:
    """Rainflow count (ASTM E1049). A ``repeating`` trace is counted from its peak round to its peak again.

    >>> cycles = count_cycles(np.array([0.5, 1.0, 0.0, 0.5]), repeating=True)
    >>> float(cycles.count[cycles.depth == 1].sum())
    1.0
    """
    soc = np.asarray(soc, dtype=float)
    if soc.ndim != 1 or not np.isfinite(soc).all():
        raise InputError("rainflow counting needs a one-dimensional trace without gaps")
    if repeating and soc.size:
        peak = int(soc.argmax())
        soc = np.concatenate([soc[peak:], soc[: peak + 1]])
    found = np.array([cycle[:3] for cycle in rainflow.extract_cycles(soc.tolist())]).reshape(-1, 3)
    return Cycles(*found[found[:, 0] > NOISE].T)


@dataclass(frozen=True, eq=False)
class Duty:
    """What a store goes through in a period.

    ``soc`` is the traded state of charge at the n + 1 step boundaries. In each step the kite adds
    ``ripple_count`` cycles of depth ``ripple_depth``, centred on it.
    """

    soc: Array
    traded: Array  #: change of the state of charge by trading in each step, without self-discharge
    ripple_depth: Array
    ripple_count: Array
    traded_cycles: float  #: energy out of the cells by trading, over the capacity
    step_hours: float
    years: float

    @cached_property
    def smoothing(self) -> Cycles:
        """The kite's cycles. Trading tilts them, and only the shorter of the two flanks closes a cycle."""
        flying = self.ripple_count > 0
        count, change = self.ripple_count[flying], np.diff(self.soc)[flying]
        against = np.where(change > 0, 1 - REEL_OUT_SHARE, REEL_OUT_SHARE)
        depth = np.maximum(self.ripple_depth[flying] - against * np.abs(change) / count, 0)
        return Cycles(depth, self.soc[:-1][flying] + change / 2, count)

    @cached_property
    def trading(self) -> Cycles:
        """The trading cycles, each turn widened by half the largest ripple while the store rests there."""
        change = np.diff(self.soc)
        moves = np.flatnonzero(np.abs(change) > NOISE)
        if not moves.size:
            return count_cycles(self.soc[:0])
        rising = change[moves] > 0
        last = np.append(np.flatnonzero(rising[1:] != rising[:-1]), moves.size - 1)  # the move that ends each leg
        arrives, leaves = moves[last], np.append(moves[last[:-1] + 1], change.size - 1)
        spans = np.column_stack([arrives, leaves + 1]).ravel()
        ripple = np.maximum.reduceat(np.append(self.ripple_depth, 0), spans)[::2]
        turns = self.soc[arrives + 1] + np.where(rising[last], ripple, -ripple) / 2
        return count_cycles(np.append(self.soc[0], turns), repeating=True)
