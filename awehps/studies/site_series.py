"""What the studies of one site share: stand-ins fitted to a thesis's totals, a choice of days, and a farm of kites."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.signal import lfilter

from awehps.errors import InputError
from awehps.kite.curve import KiteOutput
from awehps.timeline import HOUR, Array, step_of, wall_clock_hours

#: Stand-ins are made for this year, which is that of the bundled sunlight, and then placed by date.
YEAR = pd.date_range("2023", "2024", freq="15min", tz="UTC", inclusive="left")


def on_dates(series: pd.Series, index: pd.DatetimeIndex, name: str) -> Array:
    """The values of a series at the same date and time of another year. A missing 29 February takes the 28th."""

    def dates(times: pd.DatetimeIndex) -> np.ndarray:
        return ((times.month * 100 + times.day) * 10_000 + times.hour * 100 + times.minute).to_numpy()

    known, first = np.unique(dates(series.index), return_index=True)
    wanted = dates(index)
    wanted = np.where((wanted // 10_000 == 229) & ~np.isin(wanted, known), wanted - 10_000, wanted)
    if not (found := np.isin(wanted, known)).all():
        raise InputError(
            f"{name} has no value for {index[found.argmin()]:%d %B %H:%M} UTC; it must cover the same dates"
        )
    return series.to_numpy()[first[np.searchsorted(known, wanted)]]


def fitted(shape: Array, total: float, peak: float) -> Array:
    """A shape that is nowhere negative, raised to the power that gives it this sum at this peak."""
    share = shape / shape.max()
    return peak * share ** brentq(lambda power: peak * np.sum(share**power) - total, 1e-3, 50)


def wandering(rng: np.random.Generator, memory_hours: float) -> Array:
    """Noise over ``YEAR`` with a standard deviation of 1."""
    memory = np.exp(-0.25 / memory_hours)
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(len(YEAR))))


def rhythms() -> tuple[Array, Array, Array]:
    """Over ``YEAR``, on the Dutch clock: the hour, 1 on weekdays, and the season from -1 in July to 1 in January."""
    local = YEAR.tz_convert("Europe/Amsterdam")
    season = np.cos((local.day_of_year.to_numpy() - 20) * 2 * np.pi / 365)
    return (local.hour + local.minute / 60).to_numpy(), 1.0 * (local.day_of_week < 5), season


def busiest_days(weight: pd.Series, days: int | None, timezone: str) -> slice:
    """The steps of the successive local days with the largest sum of ``weight``; all steps if ``days`` is None."""
    if days is None:
        return slice(None)
    if isinstance(days, bool) or not isinstance(days, int) or days < 1:
        raise InputError(f"days must be a whole number of at least 1, or None for the whole period, got {days!r}")
    day = (wall_clock_hours(weight.index, timezone) // 24).astype(np.int64)
    sums = np.convolve(np.bincount(day, weight.to_numpy()), np.ones(min(days, day[-1] + 1)), "valid")
    start, stop = np.searchsorted(day, int(sums.round(6).argmax()) + np.array([0, days]))
    return slice(int(start), int(stop))


def hours_of(frame: pd.DataFrame) -> float:
    """The length of a step."""
    return step_of(frame.index) / HOUR


def period_of(frame: pd.DataFrame) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The start of the first step and the end of the last."""
    return frame.index[0], frame.index[-1] + step_of(frame.index)


def farm(kite: KiteOutput, kites: int) -> dict[str, Array]:
    """Output and smoothing need of kites that pump in step, which asks the most of their battery."""
    return {
        "generation_kw": kites * kite.power_kw,
        "reserve_kw": kites * kite.smoothing_power_kw,
        "reserve_kwh": kites * kite.smoothing_energy_kwh,
        "ripples_per_hour": kite.cycles_per_hour,
    }


#: The columns of :func:`farm` for a site whose generator needs no smoothing.
UNSMOOTHED = {"reserve_kw": 0.0, "reserve_kwh": 0.0, "ripples_per_hour": 0.0}
