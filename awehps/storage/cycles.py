"""Rainflow counting of a store's trading cycles and of the kite's cycles that ride on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import rainflow
from numpy.typing import NDArray

from awehps.errors import InputError
from awehps.timeline import Array, period_means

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
    trading_share: Array  #: the share of each step that this takes
    mean_soc: Array
    ripple_depth: Array
    ripple_count: Array
    traded_cycles: float  #: energy out of the cells by trading, over the capacity
    step_hours: float
    years: float

    @cached_property
    def smoothing(self) -> Cycles:
        """The kite's cycles. Trading tilts them, and only the shorter of the two flanks closes a cycle."""
        flying = self.ripple_count > 0
        count, change = self.ripple_count[flying], self.traded[flying]
        against = np.where(change > 0, 1 - REEL_OUT_SHARE, REEL_OUT_SHARE)
        depth = np.maximum(self.ripple_depth[flying] - against * np.abs(change) / count, 0)
        return Cycles(depth, self.mean_soc[flying], count)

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


def duty(
    soc: Array,
    *,
    step_hours: float,
    years: float,
    retention: float = 1.0,
    trading_share: Array | None = None,
    ripple_depth: Array | float = 0.0,
    ripples_per_hour: Array | float = 0.0,
    traded_cycles: float | None = None,
    hour_numbers: NDArray[np.int64] | None = None,
) -> Duty:
    """The one builder of a :class:`Duty`. Without ``trading_share``, each move takes its whole step."""
    traded = soc[1:] - retention * soc[:-1]
    each_step = np.ones(traded.size)
    if traded_cycles is None:
        traded_cycles = float(np.maximum(-traded, 0).sum())
    if trading_share is None:
        trading_share = (np.abs(traded) > NOISE).astype(float)
    mean_soc = (soc[:-1] + soc[1:]) / 2
    if hour_numbers is not None and step_hours < 1:
        charges, discharges = (
            period_means(moves.astype(float), hour_numbers) > 0 for moves in (traded > NOISE, traded < -NOISE)
        )
        one_way = ~(charges & discharges)
        start, end = (soc[np.searchsorted(hour_numbers, hour_numbers, side)] for side in ("left", "right"))
        mean_soc = np.where(one_way, (start + end) / 2, mean_soc)
        traded = np.where(one_way, period_means(traded, hour_numbers), traded)
        trading_share = np.where(one_way, period_means(trading_share, hour_numbers), trading_share)
    return Duty(
        soc=soc,
        traded=traded,
        trading_share=trading_share,
        mean_soc=mean_soc,
        ripple_depth=ripple_depth * each_step,
        ripple_count=ripples_per_hour * step_hours * each_step,
        traded_cycles=traded_cycles,
        step_hours=step_hours,
        years=years,
    )
