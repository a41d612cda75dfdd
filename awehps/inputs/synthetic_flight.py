"""A made-up flight log, to show the method where no real one is at hand."""

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.timeline import ar1_noise

# All of these are assumptions, for a soft kite of some 30 kW.
_STEP_S = 0.1
_STROKE_M = 120.0
_REEL_IN_M_S = 5.0
_TURN_S = 3.0  #: for the drum to reverse
_LOOP_S = 16.0  #: of one figure of eight, in which the pull swings twice
_SWING_SHARE = 0.25
_PULL_N_PER_WIND_SQUARED = 220.0
_LARGEST_PULL_N = 18_000.0
_DEPOWERED_SHARE = 0.15
_WIND_RANGE_M_S = (5.0, 11.0)


def _one_cycle(wind_m_s: float) -> pd.DataFrame:
    """The force and the speed through one cycle in a steady wind, before the loops and the gusts."""
    speed_out_m_s = wind_m_s / 4
    out_s = _STROKE_M / speed_out_m_s + _TURN_S
    in_s = _STROKE_M / _REEL_IN_M_S + _TURN_S
    pull_n = min(_PULL_N_PER_WIND_SQUARED * wind_m_s**2, _LARGEST_PULL_N)
    slack_n = _DEPOWERED_SHARE * pull_n

    corners_s = [0, _TURN_S, out_s - _TURN_S, out_s, out_s + _TURN_S, out_s + in_s - _TURN_S, out_s + in_s]
    speeds_m_s = [0, speed_out_m_s, speed_out_m_s, 0, -_REEL_IN_M_S, -_REEL_IN_M_S, 0]
    forces_n = [slack_n, pull_n, pull_n, 2 * slack_n, slack_n, slack_n, slack_n]
    time_s = np.arange(0, corners_s[-1], _STEP_S)
    columns = {
        "reeling_speed_m_s": np.interp(time_s, corners_s, speeds_m_s),
        "tether_force_n": np.interp(time_s, corners_s, forces_n),
        "wind_speed_m_s": wind_m_s,
    }
    return pd.DataFrame(columns)


def synthetic_flight_log(cycles: int = 90, seed: int = 0) -> pd.DataFrame:
    """Generate a synthetic flight log of a soft kite, at 10 Hz, in a wind that rises from 5 to 11 m/s.

    The tether force grows with the square of the wind, varies by a quarter along each figure of eight, and has
    gusts. All its figures are assumed, so it serves to try a method, and says nothing about real kites.

    Parameters
    ----------
    cycles : int
        The number of pumping cycles, from 2 to 2,000.
    seed : int
        The seed of the random gusts.

    Returns
    -------
    DataFrame
        As :func:`read_flight_log` gives, with ``attrs["synthetic"]`` true. The wind counts as that at 100 m.

    Examples
    --------
    >>> log = synthetic_flight_log(3)
    >>> list(log), log.attrs["synthetic"]
    (['reeling_speed_m_s', 'tether_force_n', 'wind_speed_m_s', 'power_kw'], True)
    """
    if not (isinstance(cycles, int | np.integer) and 2 <= cycles <= 2000):
        raise InputError(f"cycles must be a whole number from 2 to 2,000, got {cycles!r}")
    rng = np.random.default_rng(seed)
    winds_m_s = np.linspace(*_WIND_RANGE_M_S, cycles) + 0.4 * ar1_noise(rng, cycles, 0.7)
    log = pd.concat([_one_cycle(wind_m_s) for wind_m_s in winds_m_s], ignore_index=True)
    log.index = pd.Index((log.index * _STEP_S).round(1), name="time_s")

    gusts = 1 + 0.05 * ar1_noise(rng, len(log), 0.99)
    loops = 1 + _SWING_SHARE * np.sin(4 * np.pi * log.index / _LOOP_S) * (log["reeling_speed_m_s"] > 0)
    log["wind_speed_m_s"] *= gusts
    log["tether_force_n"] *= loops * gusts**2
    log["power_kw"] = log["tether_force_n"] * log["reeling_speed_m_s"] / 1000
    log.attrs = {"origin": "a synthetic log", "synthetic": True}
    return log
