"""Scenarios 8 and 9: the battery alone on frequency containment reserve, at the frequency's own step."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numba import njit

from awehps.applications.behind_the_meter.premises import Premises
from awehps.dispatch.problem import Site, pose
from awehps.dispatch.schedule import Schedule
from awehps.errors import InputError
from awehps.timeline import Array

NOMINAL_HZ, DEAD_BAND_HZ, FULL_HZ = 50.0, 0.01, 0.2


def droop_share(frequency_hz: Array | float) -> Array:
    """The share of the bid that a frequency calls for; positive is discharge (eq. 32 and 33)."""
    return np.asarray(np.clip((NOMINAL_HZ - np.asarray(frequency_hz)) / FULL_HZ, -1, 1))


def reserve_share(frequency_hz: Array, covered: float = 0.98) -> float:
    """The share of the bid that serves this share of all frequencies (Table 39)."""
    return float(np.abs(droop_share(np.quantile(frequency_hz, [(1 - covered) / 2, (1 + covered) / 2]))).max())


@njit(cache=True)
def _follow(moves: Array, optional: np.ndarray, level: Array, window: Array, band: Array, eager: bool) -> None:
    """Fill ``level``. An optional move is made if it leads towards the band, and if ``eager`` also inside it."""
    for step in range(moves.size):
        now, move = level[step], moves[step]
        if optional[step]:
            restores = (move > 0 and now < band[0]) or (move < 0 and now > band[1])
            if not (restores or (eager and band[0] <= now <= band[1])):
                move = 0.0
        level[step + 1] = min(max(now + move, window[0]), window[1])


@dataclass(frozen=True, eq=False)
class Droop:
    """``available_share`` is the share of the time in which the battery gave all that was required."""

    schedule: Schedule
    revenue_eur: float
    available_share: float
    undelivered_kwh: float


def follow_frequency(site: Premises, frequency_hz: pd.Series, price_eur_per_mw_h: Array, *, sparing: bool) -> Droop:
    """Follow the droop, and use the dead band to restore the state of charge.

    In the dead band the droop's flow is optional (eq. 34). The battery takes it unless that leads further from the
    target band; a ``sparing`` one, which counts its wear, takes it only when it leads back there. Capacity is paid
    while the battery delivers; with ``paid_for: activation`` the same price is paid on the energy (eq. 37).
    """
    keys, storage = site.keys.fcr, site.storage
    bid = keys.power_kw or storage.power_kw
    if bid > storage.power_kw:
        raise InputError(f"behind_the_meter.fcr.power_kw ({bid:g}) exceeds the battery's {storage.power_kw:g} kW")
    problem = pose(pd.Series(0.0, frequency_hz.index), storage, Site(rated_at_grid=True))
    hours, frequency = problem.step_hours, frequency_hz.to_numpy()
    optional = np.abs(frequency - NOMINAL_HZ) <= DEAD_BAND_HZ + 1e-9
    called = bid * droop_share(frequency)
    if keys.dead_band_kw is not None:
        called = np.where(optional, np.clip(called, -keys.dead_band_kw, keys.dead_band_kw), called)
    moves = -called * np.where(called < 0, storage.charge_efficiency, 1 / storage.discharge_efficiency) * hours
    level = np.full(moves.size + 1, site.keys.initial_soc * storage.capacity_kwh)
    band = np.array([keys.charge_below, keys.discharge_above]) * storage.capacity_kwh
    _follow(moves, optional, level, np.array([storage.min_kwh, storage.max_kwh]), band, not sparing)
    schedule = Schedule.from_levels(problem, level)
    schedule.check()
    given = (schedule.charge_kw + schedule.discharge_kw) * ~optional
    short = np.abs(called) * ~optional - given
    available = short < 1e-6 * bid
    paid = bid * available if keys.paid_for == "capacity" else given
    revenue = float(paid @ price_eur_per_mw_h) * hours / 1000
    return Droop(schedule, revenue, float(available.mean()), float(short[~available].sum()) * hours)
