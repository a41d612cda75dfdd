"""Wind and prices on one time axis."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.alignment import hold_filled, shared_axis
from awehps.inputs.read import Source, find_prices, find_wind
from awehps.inputs.reading import Reading
from awehps.inputs.zones import DEFAULT_ZONE, TIMEZONES
from awehps.study.keys.study import Study
from awehps.study.sources import Obtained, obtain
from awehps.timeline import (
    CLOCK_SLACK,
    HOUR,
    Array,
    in_year,
    period_means,
    period_of,
    period_text,
    step_of,
    wall_clock_hours,
    year_bounds,
    years_covered,
)

Pairing = Callable[[pd.Series, pd.Series], pd.Series]


@dataclass(frozen=True, eq=False)
class Inputs:
    """``series`` has ``wind_speed_m_s`` and ``price_eur_per_mwh``, and any forecasts that the user gave."""

    series: pd.DataFrame
    zone: str = DEFAULT_ZONE
    site: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    sources: dict[str, Obtained] = field(default_factory=dict)

    def fingerprint(self) -> bytes:
        return f"{self.zone} {self.period} {list(self.series)}".encode() + self.series.to_numpy().tobytes()

    @cached_property
    def prices(self) -> pd.Series:
        return self.series["price_eur_per_mwh"]

    @cached_property
    def price(self) -> Array:
        return self.prices.to_numpy(copy=True)

    @cached_property
    def wind(self) -> Array:
        return self.series["wind_speed_m_s"].to_numpy()

    @property
    def timezone(self) -> str:
        return TIMEZONES[self.zone]

    @cached_property
    def step_hours(self) -> float:
        return step_of(self.series.index) / HOUR

    @cached_property
    def period(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        return period_of(self.prices)

    @cached_property
    def years(self) -> float:
        return years_covered(*self.period)

    @cached_property
    def clock_hours(self) -> Array:
        return wall_clock_hours(self.series.index, self.timezone)

    @cached_property
    def reference_prices(self) -> dict[str, Array]:
        """Mean prices for support schemes. A few hours at either end belong to the period beside them."""
        start, end = self.period
        times = self.series.index.to_series()
        inner = times.clip(start + CLOCK_SLACK, end - CLOCK_SLACK) if end - start > 4 * CLOCK_SLACK else times
        local = pd.DatetimeIndex(inner).tz_convert(self.timezone)
        year = (local.year - local.year[0]).to_numpy(np.int64)
        month = 12 * year + local.month.to_numpy(np.int64)
        return {
            "step": self.price,
            "month": period_means(self.price, month),
            "year": period_means(self.price, year),
        }

    @cached_property
    def each_year(self) -> tuple["Inputs", ...]:
        """The period cut at its anniversaries."""
        if round(self.years) < 1 or abs(self.years - round(self.years)) > 0.02:
            raise InputError(f"a sequence of years needs whole years, but the data cover {self.years:.2f}; set year")
        starts = [self.period[0] + pd.DateOffset(years=n) for n in range(round(self.years))]
        edges = [*self.series.index.searchsorted(starts), len(self.series)]
        return tuple(replace(self, series=self.series.iloc[a:b]) for a, b in pairwise(edges))


def require_height(wind: Reading, height_m: float) -> None:
    source, found = wind.remarks.source, wind.facts.get("height_m")
    if level := wind.facts.get("level_hpa"):
        wind.remarks.note(f"the wind at {level:g} hPa stands in for that at {height_m:g} m")
    elif found is None:
        raise InputError(f"{source}: the height of its wind is not stated; set wind.height_m")
    elif found != height_m:
        raise InputError(
            f"{source}: its wind is at {found:g} m, but the kite's curve is for {height_m:g} m; set wind.shear to "
            "an exponent such as 0.14, or to measured if the file has several heights"
        )


def _of_other_year(
    price: pd.Series, prices: Obtained, study: Study, period: tuple[pd.Timestamp, pd.Timestamp], timezone: str
) -> pd.Series:
    """Prices for the wind's period, from the same date and hour of another year; 29 February may take the 28th's."""
    year, step = int(study.prices.other_year or 0), price.index[1] - price.index[0]
    reading = prices.reading
    start, _ = year_bounds(year, year, timezone)
    offset = pd.Timestamp(year, 1, 1, tz="UTC") - start
    index = pd.date_range(period[0].floor(step), period[1], freq=step, inclusive="left", unit="us")
    wanted = in_year(index + offset, year) - offset  # on a clock without summer time
    first = wanted.min()
    if pd.Timedelta(0) < price.index[0] - first <= CLOCK_SLACK:  # a file of that year in UTC starts a little later
        first = price.index[0]
        reading.remarks.note(f"its first price also stands in for the hour(s) of {year} before it")
    values = hold_filled(price, wanted.where(wanted >= first, first), prices.gap_rule(study.prices), reading.remarks)
    reading.remarks.note(f"the prices of {year} are paired with wind of another year, which loses their correlation")
    return pd.Series(values, index)


def _period_notes(inputs: Inputs, study: Study, readings: dict[str, pd.Series]) -> list[str]:
    notes, (start, end) = [], inputs.period
    if abs(inputs.years - round(inputs.years)) > 0.02 or inputs.years < 0.5:
        notes.append(
            f"The data cover {inputs.years:.2f} years ({period_text(start, end)}). Totals are scaled to a year, "
            "so "
            "they carry the bias of the seasons covered."
        )
    elif study.year and round(inputs.years) < len(study.year):
        notes.append(f"The data cover only {period_text(start, end)} of the years asked for.")
    for name, series in readings.items():
        first, stop = period_of(series)
        if not study.year and "bundled" not in name and (unused := (start - first + stop - end) / HOUR) > 0:
            notes.append(f"{name}: {unused:g} h lie outside the period that wind and prices share, and are not used")
        if (step := series.index[1] - series.index[0]) > HOUR:
            notes.append(f"{name}: each value is held for {step / HOUR:g} hours, which hides faster changes")
    return notes


def load_inputs(study: Study, height_m: float, pair: Pairing | None = None, *, retry: bool = False) -> Inputs:
    """Obtain a study's series, with the wind at ``height_m``, and put them on one axis.

    ``pair`` may relabel the wind, given the prices, before the two meet.
    """
    return assemble(study, *obtain(study, height_m, retry=retry), height_m, pair)


def assemble(study: Study, wind: Obtained, prices: Obtained, height_m: float, pair: Pairing | None) -> Inputs:
    """Series that have been read, on one axis."""
    zone = study.market.zone or prices.reading.facts.get("zone")
    if zone not in TIMEZONES:
        prices.reading.remarks.note("no zone is stated, so its days count from midnight CET; set market.zone otherwise")
        zone = DEFAULT_ZONE
    speed, price = wind.reading.regular(), prices.reading.regular()
    require_height(wind.reading, height_m)
    if study.prices.other_year:
        price = _of_other_year(price, prices, study, period_of(speed), TIMEZONES[zone])
    if pair:
        speed = pair(speed, price)
    names = {f"wind ({wind.origin})": speed, f"prices ({prices.origin})": price}
    index = shared_axis(names, study.year, TIMEZONES[zone])
    sources = {"wind": wind, "prices": prices}
    columns = {
        "wind_speed_m_s": hold_filled(speed, index, study.wind, wind.reading.remarks),
        "price_eur_per_mwh": hold_filled(price, index, prices.gap_rule(study.prices), prices.reading.remarks),
    }
    if path := study.forecast.price_file:
        reading = find_prices(Source(path), study.prices.model_copy(update={"column": None}), zone)
        columns["price_forecast"] = hold_filled(reading.regular(), index, study.prices, reading.remarks)
        sources["price forecast"] = Obtained(reading, path.name, [path])
    if path := study.forecast.wind_file:
        reading = find_wind(Source(path), study.wind.model_copy(update={"column": None}), study.site.point, height_m)
        columns["wind_forecast"] = hold_filled(reading.regular(), index, study.wind, reading.remarks)
        require_height(reading, height_m)
        sources["wind forecast"] = Obtained(reading, path.name, [path])
    place = wind.reading.facts
    site = (place["latitude"], place["longitude"]) if "latitude" in place else study.site.point
    inputs = Inputs(pd.DataFrame(columns, index), zone, site, sources=sources)
    notes = [note for source in sources.values() for note in source.reading.remarks.notes]
    return replace(inputs, notes=(*_period_notes(inputs, study, names), *notes))
