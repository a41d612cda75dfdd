"""The panels that show what a plant does, step by step."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from awehps.dispatch.window import window_means
from awehps.errors import InputError
from awehps.plots.style import ACCENT, COLOURS, GREY, INK, PALE, SKY, VIOLET, with_commas
from awehps.results import Result
from awehps.timeline import HOUR, example_period

#: A slice of positions, a slice of dates, one date such as ``"2023-06"``, or None for some example days.
type Steps = slice | str | None
#: The length of the period that is shown by default. [days]
EXAMPLE_DAYS = 4


def _positions(result: Result, steps: Steps) -> slice:
    """Return the position of the first chosen step, and of the one after the last."""
    observed = result.operation.observed
    if steps is None:
        return example_period(observed.frame["wind_speed_m_s"], observed.prices, EXAMPLE_DAYS, observed.timezone)
    local_times = observed.frame.index.tz_convert(observed.timezone)
    covered = f"the data run from {local_times[0]:%Y-%m-%d} to {local_times[-1]:%Y-%m-%d}"
    chosen = slice(steps, steps) if isinstance(steps, str) else steps
    if not isinstance(chosen, slice) or chosen.step not in (None, 1):
        raise InputError(f"steps must be a date, or a slice of dates or of successive positions; got {steps!r}")
    if not all(end is None or isinstance(end, int | np.integer) for end in (chosen.start, chosen.stop)):
        try:
            chosen = local_times.slice_indexer(chosen.start, chosen.stop)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"steps {steps!r} cannot be read as dates ({error}); {covered}") from None
    start, stop, _ = chosen.indices(len(local_times))
    if stop <= start:
        raise InputError(f"steps {steps!r} holds no step; {covered}")
    return slice(start, stop)


@dataclass(frozen=True)
class Excerpt:
    """Some successive steps of a result. Each method draws them in one panel."""

    result: Result
    steps: slice

    @classmethod
    def of(cls, result: Result, steps: Steps) -> "Excerpt":
        """Choose the steps by position or by date."""
        return cls(result, _positions(result, steps))

    @cached_property
    def series(self) -> pd.DataFrame:
        """The chosen rows of the result's series."""
        return self.result.series.iloc[self.steps]

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The start of each step and the end of the last, on the market's clock."""
        observed = self.result.operation.observed
        starts = self.series.index.tz_convert(observed.timezone)
        return starts.append(starts[-1:] + observed.step_hours * HOUR)

    @property
    def _boundaries(self) -> slice:
        """The positions of those times among the stored energies."""
        return slice(self.steps.start, self.steps.stop + 1)

    @property
    def _colour(self) -> str:
        return COLOURS.get(self.result.scenario.name, VIOLET)

    def _fill(self, ax: Axes, low: ArrayLike, high: ArrayLike, **look: Any) -> None:
        """Shade between two values that hold across each step."""
        low, high = (np.append(side, side[-1]) for side in np.broadcast_arrays(low, high))
        ax.fill_between(self.times, low, high, step="post", lw=0, **look)

    @staticmethod
    def _limits(ax: Axes, *values: float) -> None:
        for value in values:
            ax.axhline(value, color=INK, ls="--", lw=0.8, label="Limit of the store")
        with_commas(ax.yaxis)

    def price(self, ax: Axes) -> None:
        """Draw the day-ahead price."""
        price = self.series["price_eur_per_mwh"].to_numpy()
        ax.step(self.times, np.append(price, price[-1]), where="post", color=INK, lw=1)
        ax.set_ylabel("Price\n[EUR/MWh]")

    def band(self, ax: Axes, windows: NDArray[np.int64], band: float) -> None:
        """Shade the band around each window's mean price, in which the window rule rests."""
        mean = window_means(self.result.series["price_eur_per_mwh"].to_numpy(), windows)[self.steps]
        margin = band * np.abs(mean)
        self._fill(ax, mean - margin, mean + margin, color=ACCENT, alpha=0.25, label="Band of rest")

    def window_edges(self, ax: Axes, windows: NDArray[np.int64]) -> None:
        """Mark where one window ends and the next starts."""
        for edge in self.times[1:-1][np.diff(windows[self.steps]) != 0]:
            ax.axvline(edge, color=GREY, ls=":", lw=0.8)
        ax.grid(axis="x", visible=False)

    def generation(self, ax: Axes) -> None:
        """Draw what the kite produces, under any PV, and on top what is curtailed."""
        kite_kw = self.series["kite_produced_kw"]
        produced_kw = self.series["produced_kw"]
        curtailed_kw = self.series["curtailed_kw"]
        has_pv = self.result.scenario.pv is not None
        if self.result.scenario.kite:
            self._fill(ax, 0, kite_kw, color=GREY, label="Kite" if has_pv else None)
        if has_pv:
            self._fill(ax, kite_kw, produced_kw, color=SKY, label="PV")
        if curtailed_kw.max() > 1e-6:
            self._fill(ax, produced_kw, produced_kw + curtailed_kw, color=ACCENT, alpha=0.35, label="Curtailed")
        ax.set_ylabel("Output\n[kW]" if has_pv else "Kite power\n[kW]")
        with_commas(ax.yaxis)

    def smoothing_power(self, ax: Axes) -> None:
        """Draw the power that smoothing asks of a store that does not trade."""
        self._fill(ax, 0, self.series["reserve_kw"], color=self._colour, label="Used for smoothing")
        self._limits(ax, self.result.storage.power_kw)
        ax.set_ylabel("Store power\n[kW]")

    def smoothing_energy(self, ax: Axes) -> None:
        """Draw the swing of that store's energy in a pumping cycle."""
        self._fill(ax, 0, self.series["reserve_kwh"], color=self._colour)
        self._limits(ax, self.result.storage.capacity_kwh)
        ax.set_ylabel("Energy swing\n[kWh]")

    def trading_power(self, ax: Axes) -> None:
        """Draw the power into the cells, between the parts of the rating that are kept for smoothing."""
        storage = self.result.storage
        rating_kw = storage.power_kw
        if self.result.scenario.kite:
            from_charging_kw = self.series.get("charge_reserve_kw", self.series["reserve_kw"])
            from_discharging_kw = self.series.get("discharge_reserve_kw", self.series["reserve_kw"])
            self._fill(ax, rating_kw, rating_kw - from_charging_kw, color=PALE, label="Kept for smoothing")
            self._fill(ax, -rating_kw, from_discharging_kw - rating_kw, color=PALE)
        into_cells_kw = self.series["charge_kw"] * storage.charge_efficiency
        out_of_cells_kw = self.series["discharge_kw"] / storage.discharge_efficiency
        self._fill(ax, 0, into_cells_kw - out_of_cells_kw, color=self._colour, label="Trading")
        self._limits(ax, rating_kw, -rating_kw)
        ax.set_ylabel("Charging\n[kW]")

    def stored_energy(self, ax: Axes) -> None:
        """Draw the energy in the store, between its limits."""
        storage = self.result.storage
        ax.plot(self.times, self.result.schedule.stored_kwh[self._boundaries], color=self._colour)
        self._limits(ax, storage.min_kwh, storage.max_kwh)
        ax.set(ylabel="Stored\n[kWh]", ylim=(0, storage.capacity_kwh))

    def second_store(self, ax: Axes) -> None:
        """Draw the energy in the second store, if there is one."""
        if schedule := self.result.operation.second_schedule:
            storage = schedule.problem.storage
            ax.plot(self.times, schedule.stored_kwh[self._boundaries], color=INK)
            self._limits(ax, storage.min_kwh, storage.max_kwh)
            ax.set_ylabel("Second store\n[kWh]")

    def state_of_charge(self, ax: Axes, label: str) -> None:
        """Draw the state of charge without the kite's cycles, and that of any second store."""
        storage = self.result.storage
        soc = self.result.schedule.stored_kwh[self._boundaries] / storage.capacity_kwh
        ax.plot(self.times, 100 * soc, color=self._colour, label=label)
        if second := self.result.operation.second_schedule:
            second_soc = second.stored_kwh[self._boundaries] / second.problem.storage.capacity_kwh
            ax.plot(self.times, 100 * second_soc, color=GREY, ls="-.", label="Second store")
        self._limits(ax, 100 * storage.soc_min, 100 * storage.soc_max)
        ax.set(ylabel="State of charge [%]", ylim=(-2, 102))
