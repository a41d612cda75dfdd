"""The series that a scenario meets, checked and on one time axis."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from awehps.dispatch.posing import per_step
from awehps.errors import InputError, Note
from awehps.timeline import HOUR, Array, period_of, period_text, same_times, step_of, wall_clock_hours, years_covered

#: A period counts as whole years if it is within about a week of them. [years]
_YEAR_TOLERANCE = 0.02
#: No hourly mean that a kite meets is higher; more points to another unit. [m/s]
_HIGHEST_WIND_M_S = 75
#: Nor do modules give more than this. [kW/kWp]
_HIGHEST_PV_KW_PER_KWP = 2
#: Prices that all stay below this are more likely in EUR/kWh. [EUR/MWh]
_LOWEST_PEAK_EUR_PER_MWH = 3
#: What lies further back has no weight left in a forecast.
_MEMORY = pd.Timedelta(days=730)


def before(prices: pd.Series, start: pd.Timestamp) -> pd.Series | None:
    """The prices of the two years before a time, or None if there are none."""
    earlier = prices[(prices.index >= start - _MEMORY) & (prices.index < start)].dropna()
    return earlier.tz_convert("UTC") if len(earlier) else None


@dataclass(frozen=True, eq=False)
class Observations:
    """Series on one regular axis, and the clock of their market.

    ``frame`` has ``wind_speed_m_s`` and ``price_eur_per_mwh``, and may have ``pv_kw_per_kwp``, ``price_forecast``
    and ``wind_forecast``. ``earlier_prices`` came before them. Those may have gaps and another step.
    """

    frame: pd.DataFrame
    timezone: str
    earlier_prices: pd.Series | None = None

    @cached_property
    def prices(self) -> pd.Series:
        """The day-ahead prices. [EUR/MWh]."""
        return self.frame["price_eur_per_mwh"]

    @cached_property
    def wind_m_s(self) -> Array:
        """The wind speeds. [m/s]."""
        return self.frame["wind_speed_m_s"].to_numpy()

    @cached_property
    def step_hours(self) -> float:
        """The length of a step. [h]."""
        return step_of(self.frame.index) / HOUR

    @cached_property
    def years(self) -> float:
        """The length of the period; a leap year is exactly one. [years]."""
        return years_covered(*period_of(self.frame))

    @cached_property
    def clock_hours(self) -> Array:
        """What the market's clock reads at each step, counted from the first midnight. [h]."""
        return wall_clock_hours(self.frame.index, self.timezone)

    @property
    def covers_whole_years(self) -> bool:
        """Whether the period is one year or several, give or take a week."""
        return abs(self.years - max(round(self.years), 1)) <= _YEAR_TOLERANCE

    @cached_property
    def each_year(self) -> tuple["Observations", ...]:
        """The period cut at its anniversaries."""
        if not self.covers_whole_years:
            raise InputError(f"a sequence of years needs whole years, but the data cover {self.years:.2f}; set year")
        index = self.frame.index
        anniversaries = [index[0] + pd.DateOffset(years=count) for count in range(round(self.years))]
        edges = [*index.searchsorted(anniversaries), len(index)]
        known = self.prices if self.earlier_prices is None else pd.concat([self.earlier_prices, self.prices])
        return tuple(
            replace(self, frame=self.frame.iloc[first:stop], earlier_prices=before(known, index[first]))
            for first, stop in pairwise(edges)
        )

    @property
    def notes(self) -> tuple[Note, ...]:
        """Notes on a period that is not whole years, and on prices that seem to be in another unit."""
        notes = []
        if not self.covers_whole_years:
            text = (
                f"The data cover {self.years:.2f} years ({period_text(*period_of(self.frame))}). Totals are scaled "
                "to a year, so they carry the bias of the seasons covered."
            )
            notes.append(Note("part-year", text))
        highest = np.abs(self.prices.to_numpy()).max()
        if 0 < highest < _LOWEST_PEAK_EUR_PER_MWH:
            text = f"No price exceeds {highest:.2g} EUR/MWh. If the prices are in EUR/kWh, multiply them by 1000."
            notes.append(Note("price-unit", text))
        return tuple(notes)


def observe(
    wind: pd.Series,
    prices: pd.Series,
    timezone: str,
    earlier_prices: pd.Series | None = None,
    **others: pd.Series | None,
) -> Observations:
    """Check that series have no gaps and share the prices' time axis. ``others`` are further columns, or None."""
    given = {"wind_speed_m_s": wind, "price_eur_per_mwh": prices}
    given |= {name: series for name, series in others.items() if series is not None}
    for name, series in given.items():
        if not isinstance(series, pd.Series):
            raise InputError(f"{name} must be a pandas Series indexed by time, got {type(series).__name__}")
        step_of(series.index, name)
    index = prices.index.tz_convert("UTC")
    columns = {}
    for name, series in given.items():
        if not same_times(series.index, index):
            raise InputError(f"{name} must have the same times as the prices; awehps.inputs.align gives them those")
        columns[name] = per_step(name, series.to_numpy(dtype=float), index, signed=name.startswith("price"))
    if np.max(columns["wind_speed_m_s"]) > _HIGHEST_WIND_M_S:
        raise InputError(f"the wind reaches {wind.max():g}; it must be in m/s, and come before the prices")
    if np.max(columns.get("pv_kw_per_kwp", 0)) > _HIGHEST_PV_KW_PER_KWP:
        raise InputError(f"pv_kw_per_kwp reaches {columns['pv_kw_per_kwp'].max():g}; it must be in kW for each kWp")
    try:
        index[:1].tz_convert(timezone)
    except (KeyError, ValueError):
        raise InputError(f"timezone must be one such as Europe/Amsterdam, got {timezone!r}") from None
    if earlier_prices is not None:
        if not (isinstance(earlier_prices, pd.Series) and getattr(earlier_prices.index, "tz", None)):
            raise InputError("earlier_prices must be a pandas Series indexed by time, with a time zone")
        earlier_prices = before(earlier_prices, index[0])
    return Observations(pd.DataFrame(columns, index), timezone, earlier_prices)
