"""Charges on a site's peaks, by a search over the peaks around the exact optimiser.

Given a peak for each period, the rest is exact: the peak only limits each step's move. The search lowers one period's
peak at a time, then trades peaks between neighbours that share a busy spell, and then lowers the highest together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize_scalar

from awehps.compiled import compiled
from awehps.dispatch.costs import import_at_rest_kw
from awehps.dispatch.problem import Infeasible, LevelLimits, Problem
from awehps.dispatch.recursion import Earnings, best_levels, earned_eur
from awehps.errors import InputError
from awehps.timeline import Array

#: A peak is found to this share of the largest flow.
RESOLUTION = 1e-4
#: A period is solved anew with so much of its neighbours, or with as long as ten charges take if that is longer.
_MARGIN_HOURS = 72
#: The search ends once a round saves less than this share of the charges, and after so many rounds at the latest.
_SETTLED = 1e-4
_MOST_ROUNDS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class PeakCharge:
    """What a grid operator charges for a site's highest flows: ``sum(f_m K_m) + f K``, with every ``K_m <= K``.

    Parameters
    ----------
    eur_per_kw : float or array
        ``f_m``, on the peak ``K_m`` of each period. [EUR/kW]
    periods : array of int, optional
        For each step the number of its period, such as its month, rising from 0. By default there is one.
    contract_eur_per_kw : float
        ``f``, on the contract ``K`` that covers all periods. [EUR/kW]
    least_contract_kw, most_contract_kw : float
        The contracts that are on offer. [kW]
    exports : bool
        Whether export counts towards a peak, as import does.

    Examples
    --------
    >>> PeakCharge(eur_per_kw=2, periods=[0, 0, 1], contract_eur_per_kw=1).cost_eur([-10, -30, -20])
    130.0
    """

    eur_per_kw: Array | float = 0.0
    periods: ArrayLike | None = None
    contract_eur_per_kw: float = 0.0
    least_contract_kw: float = 0.0
    most_contract_kw: float = math.inf
    exports: bool = False

    def __post_init__(self) -> None:
        fees = np.append(self.eur_per_kw, self.contract_eur_per_kw).astype(float)
        if not (np.isfinite(fees) & (fees >= 0)).all():
            raise InputError("eur_per_kw and contract_eur_per_kw must be finite and at least 0")
        if not 0 <= self.least_contract_kw <= self.most_contract_kw:
            raise InputError("least_contract_kw must lie between 0 and most_contract_kw")

    def starts(self, steps: int) -> NDArray[np.intp]:
        """The first step of each period, and then the number of steps."""
        numbers = np.zeros(steps) if self.periods is None else np.asarray(self.periods)
        if numbers.shape != (steps,) or numbers[0] != 0 or not np.isin(np.diff(numbers), (0, 1)).all():
            raise InputError(f"periods must be {steps} whole numbers that rise from 0 without a gap")
        if np.shape(self.eur_per_kw) not in ((), (numbers[-1] + 1,)):
            raise InputError(f"eur_per_kw must be a number, or have a value for each of {numbers[-1] + 1:g} periods")
        return np.append(np.flatnonzero(np.diff(numbers, prepend=-1)), steps)

    def peaks_kw(self, export_kw: ArrayLike) -> Array:
        """The billed peak of each period, from the site's net export in each step. [kW]."""
        flow_kw = np.asarray(export_kw, dtype=float)
        billed_kw = np.abs(flow_kw) if self.exports else np.maximum(-flow_kw, 0)
        return np.maximum.reduceat(billed_kw, self.starts(flow_kw.size)[:-1])

    def on_peaks_eur(self, peaks_kw: Array) -> float:
        """The charges on a peak for each period. [EUR]."""
        contract_kw = max(peaks_kw.max(), self.least_contract_kw)
        return float((peaks_kw * self.eur_per_kw).sum() + contract_kw * self.contract_eur_per_kw)

    def cost_eur(self, export_kw: ArrayLike) -> float:
        """The charges on a net export in each step, such as a schedule's ``export_kw``. [EUR]."""
        return self.on_peaks_eur(self.peaks_kw(export_kw))


class _Stretch(NamedTuple):
    """Successive steps: what their moves earn, and all that limits those but the peaks."""

    earnings: Earnings
    last_kwh: Array  #: the most that can leave the cells in each step
    import_kw: Array  #: while the store rests
    period: NDArray[np.intp]
    low_kwh: Array  #: at the boundaries; at the first, low and high are the same
    high_kwh: Array
    retention: float
    charged_kwh_per_kw: float  #: what enters the cells in a step for each kW that is drawn
    discharged_kwh_per_kw: float
    exports: bool


@compiled(inline="always")
def _moves_within(stretch: _Stretch, t: int, peak_kw: float) -> tuple[float, float]:
    """The least and the most energy that may leave the cells in a step, within a peak."""
    room_kw = peak_kw - stretch.import_kw[t]
    least_kwh = -room_kw * (stretch.charged_kwh_per_kw if room_kw > 0 else stretch.discharged_kwh_per_kw)
    most_kwh = stretch.last_kwh[t]
    if stretch.exports:
        room_kw = peak_kw + stretch.import_kw[t]
        most_kwh = min(
            most_kwh, room_kw * (stretch.discharged_kwh_per_kw if room_kw > 0 else stretch.charged_kwh_per_kw)
        )
    return max(least_kwh, stretch.earnings.first_kwh[t]), most_kwh


@compiled()
def _can_keep(stretch: _Stretch, peaks_kw: Array) -> bool:
    """Whether any schedule keeps within the peaks, by following the lowest and the highest level that it can reach."""
    tiny = 1e-11 * stretch.high_kwh.max()
    low_kwh = high_kwh = stretch.low_kwh[0]
    for t in range(stretch.period.size):
        least_kwh, most_kwh = _moves_within(stretch, t, peaks_kw[stretch.period[t]])
        low_kwh = max(low_kwh * stretch.retention - most_kwh, stretch.low_kwh[t + 1])
        high_kwh = min(high_kwh * stretch.retention - least_kwh, stretch.high_kwh[t + 1])
        if least_kwh > most_kwh + tiny or low_kwh > high_kwh + tiny:
            return False
    return True


@compiled()
def _within(stretch: _Stretch, peaks_kw: Array) -> Earnings:
    """The earnings of the moves that keep within the peaks."""
    first_kwh = np.empty(stretch.period.size)
    length_kwh = np.empty(stretch.earnings.length_kwh.shape)
    for t in range(stretch.period.size):
        least_kwh, most_kwh = _moves_within(stretch, t, peaks_kw[stretch.period[t]])
        first_kwh[t] = least_kwh
        start_kwh = stretch.earnings.first_kwh[t]
        for piece in range(length_kwh.shape[1]):
            end_kwh = start_kwh + stretch.earnings.length_kwh[t, piece]
            length_kwh[t, piece] = max(min(end_kwh, most_kwh) - max(start_kwh, least_kwh), 0.0)
            start_kwh = end_kwh
    return Earnings(first_kwh, length_kwh, stretch.earnings.slope_eur_per_mwh)


#: Peaks for all periods, as a function of one that is being searched.
type _Path = Callable[[float], Array]


class _Trial(NamedTuple):
    """The best schedule of a stretch within some peaks."""

    cost_eur: float  #: the charges, less what the stretch earns
    peaks_kw: Array
    levels_kwh: Array


class _Search:
    """The peaks so far, and the best levels within them."""

    def __init__(
        self, problem: Problem, earnings: Earnings, levels: LevelLimits, initial_kwh: float, charge: PeakCharge
    ) -> None:
        self.charge = charge
        self.starts = charge.starts(len(problem.index))
        self.count = self.starts.size - 1
        store = problem.storage
        self.whole = _Stretch(
            earnings=earnings,
            last_kwh=earnings.first_kwh + earnings.length_kwh.sum(axis=1),
            import_kw=import_at_rest_kw(problem, "peak_charge"),
            period=np.repeat(np.arange(self.count), np.diff(self.starts)),
            low_kwh=np.append(initial_kwh, levels.low[1:]),
            high_kwh=np.append(initial_kwh, levels.high[1:]),
            retention=float(problem.retention),
            charged_kwh_per_kw=problem.step_hours * store.charge_efficiency,
            discharged_kwh_per_kw=problem.step_hours / store.discharge_efficiency,
            exports=bool(charge.exports),
        )
        largest_flow_kw = np.abs(self.whole.import_kw).max() + store.power_kw / store.charge_efficiency
        self.resolution_kw = RESOLUTION * largest_flow_kw
        self.ceiling_kw = float(min(largest_flow_kw, charge.most_contract_kw))
        charging_hours = store.usable_kwh / store.power_kw if store.power_kw else 0.0
        self.margin = math.ceil(max(_MARGIN_HOURS, 10 * charging_hours) / problem.step_hours)
        self.peaks_kw = np.full(self.count, self.ceiling_kw)
        self.levels_kwh = self.whole.low_kwh.copy()

    def _around(self, first: int, last: int) -> tuple[_Stretch, slice]:
        """Some periods with a margin, from and to the present levels; and the boundaries that they span."""
        start = max(self.starts[first] - self.margin, 0)
        stop = min(self.starts[last + 1] + self.margin, self.starts[-1])
        steps = slice(start, stop)
        boundaries = slice(start, stop + 1)
        low_kwh = self.whole.low_kwh[boundaries].copy()
        high_kwh = self.whole.high_kwh[boundaries].copy()
        low_kwh[0] = high_kwh[0] = self.levels_kwh[start]
        if stop < self.starts[-1]:
            low_kwh[-1] = high_kwh[-1] = self.levels_kwh[stop]
        stretch = self.whole._replace(
            earnings=Earnings(*(values[steps] for values in self.whole.earnings)),
            last_kwh=self.whole.last_kwh[steps],
            import_kw=self.whole.import_kw[steps],
            period=self.whole.period[steps],
            low_kwh=low_kwh,
            high_kwh=high_kwh,
        )
        return stretch, boundaries

    def _with(self, changes: dict[int, float]) -> Array:
        """The present peaks, with some changed."""
        peaks_kw = self.peaks_kw.copy()
        peaks_kw[list(changes)] = list(changes.values())
        return peaks_kw

    def _lowest_kw(self, stretch: _Stretch, path: _Path, feasible_kw: float) -> float:
        """Bisect for the lowest point of a path at which a schedule exists."""
        too_low_kw = 0.0
        while feasible_kw - too_low_kw > 1e-3 * self.resolution_kw:
            middle_kw = (too_low_kw + feasible_kw) / 2
            if _can_keep(stretch, path(middle_kw)):
                feasible_kw = middle_kw
            else:
                too_low_kw = middle_kw
        return feasible_kw

    def _costed(self, stretch: _Stretch, peaks_kw: Array, levels_kwh: Array, *, contract: bool) -> _Trial:
        charges_eur = self.charge.on_peaks_eur(peaks_kw) if contract else (peaks_kw * self.charge.eur_per_kw).sum()
        out_kwh = stretch.retention * levels_kwh[:-1] - levels_kwh[1:]
        return _Trial(charges_eur - earned_eur(stretch.earnings, out_kwh), peaks_kw, levels_kwh)

    def _try(self, stretch: _Stretch, peaks_kw: Array, *, contract: bool) -> _Trial:
        """Solve a stretch within some peaks."""
        within = _within(stretch, peaks_kw)
        levels_kwh = best_levels(within, stretch.low_kwh, stretch.high_kwh, stretch.retention, stretch.low_kwh[0])
        if isinstance(levels_kwh, int):
            return _Trial(math.inf, peaks_kw, stretch.low_kwh)
        return self._costed(stretch, peaks_kw, levels_kwh, contract=contract)

    def _descend(self, first: int, last: int, path: _Path, high_kw: float, *, contract: bool) -> None:
        """Move to the best point of a path that changes only the periods from ``first`` to ``last``."""
        stretch, boundaries = self._around(first, last)
        trials = [self._costed(stretch, self.peaks_kw, self.levels_kwh[boundaries], contract=contract)]

        def cost_eur(peak_kw: float) -> float:
            trials.append(self._try(stretch, path(peak_kw), contract=contract))
            return min(trials[-1].cost_eur, 1e100)

        low_kw = self._lowest_kw(stretch, path, high_kw)
        above_kw = min(low_kw + self.resolution_kw, high_kw)
        if cost_eur(above_kw) < cost_eur(low_kw):  # otherwise the lowest peak is the best, as it mostly is
            minimize_scalar(cost_eur, bounds=(low_kw, high_kw), method="bounded", options={"xatol": self.resolution_kw})
        best = min(trials, key=lambda trial: trial.cost_eur)
        self.peaks_kw = best.peaks_kw
        self.levels_kwh[boundaries] = best.levels_kwh

    def move_one(self, period: int, *, contract: bool) -> None:
        """Search the peak of one period."""
        self._descend(period, period, lambda peak_kw: self._with({period: peak_kw}), self.ceiling_kw, contract=contract)

    def move_pair(self, period: int) -> None:
        """Where a period and the next have to share the store, give one a higher peak so that the other's can fall."""
        stretch, _ = self._around(period, period + 1)

        def path(peak_kw: float) -> Array:
            def with_next(next_kw: float) -> Array:
                return self._with({period: peak_kw, period + 1: next_kw})

            return with_next(self._lowest_kw(stretch, with_next, self.ceiling_kw))

        first_kw, next_kw = self.peaks_kw[period : period + 2]
        lowest_next_kw = path(first_kw)[period + 1]
        next_is_held_up = next_kw - lowest_next_kw < self.resolution_kw < next_kw - path(self.ceiling_kw)[period + 1]
        lower_first = {period: max(first_kw - self.resolution_kw, 0.0)}
        first_is_held_up = not _can_keep(stretch, self._with(lower_first)) and _can_keep(
            stretch, self._with(lower_first | {period + 1: self.ceiling_kw})
        )
        if next_is_held_up or first_is_held_up:
            self._descend(period, period + 1, path, self.ceiling_kw, contract=True)

    def move_highest(self) -> None:
        """Search the contract, by lowering the highest peaks together."""
        present_kw = self.peaks_kw

        def path(contract_kw: float) -> Array:
            return np.minimum(present_kw, contract_kw)

        above = np.flatnonzero(present_kw > self._lowest_kw(self.whole, path, present_kw.max()))
        if above.size:
            self._descend(above[0], above[-1], path, present_kw.max(), contract=True)

    def solve_whole(self) -> float:
        """Solve all periods together within the present peaks, and return the cost."""
        trial = self._try(self.whole, self.peaks_kw, contract=True)
        if math.isfinite(trial.cost_eur):
            self.levels_kwh = trial.levels_kwh
        return trial.cost_eur


def levels_with_peak_charge(
    problem: Problem, earnings: Earnings, levels: LevelLimits, initial_kwh: float, charge: PeakCharge
) -> Array:
    """The levels that earn most after a charge on peaks, as far as the search finds. Some schedule must exist."""
    search = _Search(problem, earnings, levels, initial_kwh, charge)
    cost_eur = search.solve_whole()
    if not math.isfinite(cost_eur):
        raise Infeasible(f"no schedule exists: the store cannot keep the site within {charge.most_contract_kw:g} kW")
    periods = range(search.count)
    for number in range(_MOST_ROUNDS):
        # The first round leaves the contract out, so that it starts from each period's own best peak.
        for period in periods:
            search.move_one(period, contract=number > 0)
        for period in periods[:-1]:
            search.move_pair(period)
        search.move_highest()
        before_eur = cost_eur
        cost_eur = search.solve_whole()
        if before_eur - cost_eur <= _SETTLED * charge.on_peaks_eur(search.peaks_kw):
            break
    return search.levels_kwh
