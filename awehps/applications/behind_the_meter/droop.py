"""The thesis's scenarios 8 and 9: the battery alone on frequency containment reserve (FCR)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps import InputError
from awehps.applications.behind_the_meter import wear
from awehps.applications.behind_the_meter.premises import Premises
from awehps.compiled import compiled
from awehps.dispatch import Schedule, Site, pose
from awehps.timeline import HOUR, Array, busiest_days, period_of, period_text

NOMINAL_HZ = 50.0
#: Within this deviation no reserve is required. [Hz]
DEAD_BAND_HZ = 0.01
#: From this deviation the whole bid is. [Hz]
FULL_ACTIVATION_HZ = 0.2


def droop_share(frequency_hz: Array | float) -> Array:
    """Give the share of the bid that a frequency calls for; positive is discharge (the thesis's eq. 32 and 33).

    Examples
    --------
    >>> droop_share(np.array([49.9, 50.5])).round(3).tolist()
    [0.5, -1.0]
    """
    return np.asarray(np.clip((NOMINAL_HZ - np.asarray(frequency_hz)) / FULL_ACTIVATION_HZ, -1, 1))


def share_for_frequencies(frequency_hz: Array, covered: float = 0.98) -> float:
    """Give the share of the bid that serves the middle ``covered`` of all frequencies (the thesis's Table 39)."""
    edges_hz = np.quantile(frequency_hz, [(1 - covered) / 2, (1 + covered) / 2])
    return float(np.abs(droop_share(edges_hz)).max())


def first_days(series: pd.Series, days: int | Literal["all"], timezone: str) -> pd.Series:
    """Cut a series to its first local days, for a short run of :func:`follow_frequency`.

    Parameters
    ----------
    series : Series
        On a regular index with a time zone.
    days : int or "all"
        How many days. The first counts as one even if it is not whole.
    timezone : str
        The clock whose midnight starts a day.

    Returns
    -------
    Series
    """
    equally_busy = pd.Series(0.0, series.index)  # a tie goes to the earliest
    return series.iloc[busiest_days(equally_busy, days, timezone)]


@compiled()
def _follow_moves(
    moves_kwh: Array,
    optional: NDArray[np.bool_],
    initial_kwh: float,
    window_kwh: tuple[float, float],
    target_kwh: tuple[float, float],
    sparing: bool,
) -> Array:
    """Give the level at each step boundary, as the battery makes each move as far as its window allows.

    An optional move is made if it leads towards the target band, and unless ``sparing`` also inside that band.
    """
    floor_kwh, ceiling_kwh = window_kwh
    target_low_kwh, target_high_kwh = target_kwh
    stored_kwh = np.full(moves_kwh.size + 1, initial_kwh)
    for step in range(moves_kwh.size):
        level_kwh = stored_kwh[step]
        move_kwh = moves_kwh[step]
        if optional[step]:
            if level_kwh < target_low_kwh:
                wanted = move_kwh > 0
            elif level_kwh > target_high_kwh:
                wanted = move_kwh < 0
            else:
                wanted = not sparing
            if not wanted:
                move_kwh = 0.0
        stored_kwh[step + 1] = min(max(level_kwh + move_kwh, floor_kwh), ceiling_kwh)
    return stored_kwh


@dataclass(frozen=True, eq=False)
class DroopRun:
    """What a battery did on FCR, from :func:`follow_frequency`.

    Attributes
    ----------
    schedule : Schedule
        At the frequency's own step.
    frequency_hz, price_eur_per_mw_h : Series
        What it followed, and at which prices. [Hz], [EUR/MW/h]
    bid_kw : float
        The reserve that it held in each direction. [kW]
    revenue_eur : float
        Over the period. [EUR]
    available_share : float
        The share of the time in which the battery gave all that was required. [-]
    undelivered_kwh : float
        What was required in the rest of the time, and not given. [kWh]
    """

    schedule: Schedule
    frequency_hz: pd.Series
    price_eur_per_mw_h: pd.Series
    bid_kw: float
    revenue_eur: float
    available_share: float
    undelivered_kwh: float


def _over_period_of(price_eur_per_mw_h: pd.Series, frequency_hz: pd.Series) -> pd.Series:
    """Cut the frequency to the period of the prices, which it must cover."""
    start, end = period_of(price_eur_per_mw_h)
    first, stop = period_of(frequency_hz)
    step = frequency_hz.index[1] - frequency_hz.index[0]
    if first - start >= step or end - stop >= step:
        raise InputError(
            f"the frequency ({period_text(first, stop)}) must cover the FCR prices ({period_text(start, end)})"
        )
    return frequency_hz[(frequency_hz.index >= start) & (frequency_hz.index < end)]


def follow_frequency(
    site: Premises, frequency_hz: pd.Series, price_eur_per_mw_h: pd.Series, *, sparing: bool = False
) -> DroopRun:
    """Let a site's battery follow the grid's frequency, and use the dead band to restore its state of charge.

    At a frequency ``f`` a bid ``P`` delivers ``P (50 - f) / 0.2``, at most ``P`` either way. Within 0.01 Hz of 50 that
    flow is optional, and the battery takes it unless it leads further from the target band of the state of charge.
    Capacity is paid while the battery delivers. With ``fcr.paid_for: activation`` the same price is paid on the energy
    moved outside the dead band instead; the optional flow earns nothing.

    Parameters
    ----------
    site : Premises
        Only its battery and its keys under ``fcr`` count: reserve is not stacked with the load.
    frequency_hz : Series
        At its own step, such as 10 s. [Hz]
    price_eur_per_mw_h : Series
        For holding the reserve. The run covers the period of these prices. [EUR/MW/h]
    sparing : bool
        Spare the battery: take the optional flow only when it leads back to the target band.

    Returns
    -------
    DroopRun

    References
    ----------
    Schortinghuis (2023), eq. 32 to 37: scenario 8, and with ``sparing`` scenario 9.
    """
    keys = site.keys.fcr
    storage = site.storage
    bid_kw = keys.power_kw or storage.power_kw
    if bid_kw > storage.power_kw:
        raise InputError(f"behind_the_meter.fcr.power_kw ({bid_kw:g}) exceeds the battery's {storage.power_kw:g} kW")
    frequency_hz = _over_period_of(price_eur_per_mw_h, frequency_hz)
    problem = pose(pd.Series(0.0, frequency_hz.index), storage, Site(rated_at_grid=True))
    hours = problem.step_hours

    in_dead_band = np.abs(frequency_hz.to_numpy() - NOMINAL_HZ) <= DEAD_BAND_HZ + 1e-9
    called_kw = bid_kw * droop_share(frequency_hz.to_numpy())
    if keys.dead_band_kw is not None:
        called_kw = np.where(in_dead_band, np.clip(called_kw, -keys.dead_band_kw, keys.dead_band_kw), called_kw)
    stored_kwh = _follow_moves(
        moves_kwh=problem.into_cells_kwh(-called_kw),
        optional=in_dead_band,
        initial_kwh=float(site.initial_kwh),
        window_kwh=(storage.min_kwh, storage.max_kwh),
        target_kwh=(keys.charge_below * storage.capacity_kwh, keys.discharge_above * storage.capacity_kwh),
        sparing=sparing,
    )
    schedule = Schedule.from_levels(problem, stored_kwh)
    schedule.check()

    required_kw = np.where(in_dead_band, 0, np.abs(called_kw))
    given_kw = np.where(in_dead_band, 0, schedule.charge_kw + schedule.discharge_kw)
    shortfall_kw = required_kw - given_kw
    available = shortfall_kw < 1e-6 * bid_kw
    paid_kw = np.where(available, bid_kw, 0) if keys.paid_for == "capacity" else given_kw
    price = price_eur_per_mw_h.reindex(frequency_hz.index, method="ffill").to_numpy()
    return DroopRun(
        schedule=schedule,
        frequency_hz=frequency_hz,
        price_eur_per_mw_h=price_eur_per_mw_h,
        bid_kw=bid_kw,
        revenue_eur=float(paid_kw @ price) * hours / 1000,
        available_share=float(available.mean()),
        undelivered_kwh=float(shortfall_kw[~available].sum()) * hours,
    )


def fcr_indicators(site: Premises, run: DroopRun) -> dict[str, float]:
    """Work out the earnings, the reliability and the wear of a battery on FCR.

    Parameters
    ----------
    site : Premises
    run : DroopRun
        Of that site's battery.

    Returns
    -------
    dict
        Each name ends in its unit, and euros are for the period. ``power_for_98_percent_kw`` is the power that serves
        98 % of the frequencies. The wear by step takes the steps of the prices, as the thesis takes quarter-hours;
        that by rainflow sees every step of the frequency.

    References
    ----------
    Schortinghuis (2023), eq. 24 to 26 and Table 39.
    """
    soc = run.schedule.stored_kwh / site.keys.capacity_kwh
    price_step_starts = run.frequency_hz.index.searchsorted(run.price_eur_per_mw_h.index)
    soc_by_price_step = np.append(soc[price_step_starts], soc[-1])
    start, end = period_of(run.price_eur_per_mw_h)
    return {
        "fcr_revenue_eur": run.revenue_eur,
        "available_share": run.available_share,
        "undelivered_kwh": run.undelivered_kwh,
        "discharged_kwh": run.schedule.discharged_kwh,
        "power_for_98_percent_kw": run.bid_kw * share_for_frequencies(run.frequency_hz.to_numpy()),
        **wear.wear_indicators(
            site,
            by_step=wear.damage_by_step(site, soc_by_price_step),
            by_rainflow=wear.damage_by_rainflow(site, soc),
            hours=(end - start) / HOUR,
        ),
    }
