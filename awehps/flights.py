"""The pumping cycles in a measured flight, and what each asks of a store. :mod:`awehps.smoothing` lends the names.

A log is a Series indexed by seconds. Each sample holds until the next, so the samples need not be evenly spaced.
"""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from awehps.errors import DataWarning, InputError, Note, require_kind
from awehps.timeline import Array

#: The smoothing power is that of means over this time. Faster changes are left to the converter's capacitors. [s]
MEAN_OVER_S = 1.0
#: A sample holds for at most this long, or for three usual steps if that is longer. Beyond, the log has a hole. [s]
LONGEST_HOLD_S = 2.0
#: A stretch between two reel-outs that lasts so many usual cycles holds a pause, and is no cycle. [-]
PAUSE_FACTOR = 3.0


def _warn(code: str, text: str) -> None:
    warnings.warn(Note(code, text), DataWarning, stacklevel=4)


def _seconds(log: pd.Series, name: str) -> Array:
    """The times of a log in seconds, which must rise."""
    require_kind(name, log, pd.Series, "index it by seconds")
    index = log.index
    if len(index) < 2:
        raise InputError(f"{name} needs two samples or more")
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        index = (index - index[0]).total_seconds()
    if index.dtype.kind not in "fiu":
        raise InputError(f"{name} must be indexed by seconds, and not by {index.dtype}")
    time_s = index.to_numpy(dtype=float)
    rises = np.diff(time_s) > 0
    if not (rises.all() and np.isfinite(time_s).all()):
        at = int(rises.argmin())
        raise InputError(f"the times of {name} must rise, but {log.index[at]} is followed by {log.index[at + 1]}")
    return time_s


class Samples(NamedTuple):
    """The samples of a log that have a value, each with the time for which it holds."""

    time_s: Array
    values: Array
    held_s: Array
    before_a_hole: Any  #: whether the next sample comes too late; this one then holds for a usual step
    rows: Any  #: their positions in the log


def samples_of(log: pd.Series, name: str) -> Samples:
    """Check a log, and find how long each of its values holds. Empty samples are passed over, with a warning."""
    time_s = _seconds(log, name)
    if log.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold numbers, but its dtype is {log.dtype}")
    values = log.to_numpy(dtype=float, na_value=np.nan)
    rows = np.flatnonzero(~np.isnan(values))
    if np.isinf(values).any() or rows.size < 2:
        raise InputError(f"{name} must hold two or more finite numbers, and NaN in its gaps")
    if rows.size < values.size:
        _warn("gap", f"{name} has {values.size - rows.size} empty sample(s); the value before holds over a short gap.")

    steps_s = np.diff(time_s[rows])
    usual_step_s = float(np.median(steps_s))
    before_a_hole = np.append(steps_s > max(LONGEST_HOLD_S, 3 * usual_step_s), False)
    held_s = np.where(before_a_hole, usual_step_s, np.append(steps_s, usual_step_s))
    return Samples(time_s[rows], values[rows], held_s, before_a_hole, rows)


def tether_power_kw(force_n: pd.Series, speed_m_s: pd.Series) -> pd.Series:
    """The mechanical power in the tether: ``P = F v``. The losses of winch and generator come after it.

    Parameters
    ----------
    force_n : Series
        At the ground. A force in kgf is 9.80665 times as many newtons. [N]
    speed_m_s : Series
        Positive while reeling out, at the same times. [m/s]

    Returns
    -------
    Series
        [kW]

    Examples
    --------
    >>> tether_power_kw(pd.Series([4000.0, 1000.0]), pd.Series([2.0, -3.0])).tolist()
    [8.0, -3.0]
    """
    require_kind("force_n", force_n, pd.Series)
    require_kind("speed_m_s", speed_m_s, pd.Series)
    if not force_n.index.equals(speed_m_s.index):
        raise InputError("force_n and speed_m_s must have the same times")
    return (force_n * speed_m_s / 1000).rename("power_kw")


def find_cycles(signal: pd.Series, least_phase_s: float = 5.0) -> pd.Series:
    """Number the pumping cycles in a log. Each runs from the start of one reel-out to the start of the next.

    A clock runs forwards while the signal is positive, and backwards while it is not. A reel-out starts at each low
    of that clock from which it climbs by ``least_phase_s`` or more on both sides. So a short dip is no reel-in.

    Parameters
    ----------
    signal : Series
        The reeling speed or the power, indexed by seconds: positive while reeling out. The speed is the surer one.
    least_phase_s : float
        The shortest reel-in or reel-out that counts. [s]

    Returns
    -------
    Series
        ``cycle``, from 1, on the signal's index. It is NaN before the first start and from the last.

    Warns
    -----
    DataWarning
        If the log holds a pause, which is left out; or a single reel-out, so that all of it counts as one cycle.

    Examples
    --------
    >>> speed_m_s = pd.Series(([-3.0] * 10 + [1.0] * 30) * 3)
    >>> find_cycles(speed_m_s).value_counts(sort=False).to_dict()
    {1.0: 40, 2.0: 40}
    """
    from scipy.signal import find_peaks  # it is slow to load, and a study has no use for it

    if not least_phase_s > 0:
        raise InputError(f"least_phase_s must be above 0, got {least_phase_s}")
    samples = samples_of(signal, "signal")
    clock_s = np.append(0.0, np.cumsum(np.where(samples.values > 0, samples.held_s, -samples.held_s)))
    starts, _ = find_peaks(-clock_s, prominence=least_phase_s)
    ends_of_reel_out, _ = find_peaks(clock_s, prominence=least_phase_s)
    cycle = pd.Series(np.nan, signal.index, name="cycle")

    if starts.size + ends_of_reel_out.size == 0:
        raise InputError(
            f"the signal never turns between positive and negative for {least_phase_s:g} s, so it holds no pumping "
            "cycle; check that reeling out is positive, and reeling in negative"
        )
    if starts.size < 2:
        if starts.size + ends_of_reel_out.size > 2:
            raise InputError("the log holds no whole cycle from one reel-out's start to the next; label them yourself")
        _warn("one-cycle", "The log is too short to find cycles in, and all of it counts as one.")
        return cycle.fillna(1.0)

    durations_s = np.diff(samples.time_s[starts])
    is_pause = durations_s > PAUSE_FACTOR * np.median(durations_s)
    if is_pause.any():
        _warn("pause", f"{is_pause.sum()} stretch(es) last over {PAUSE_FACTOR:g} usual cycles, and count as pauses.")
    first_rows = samples.rows[starts]
    for number, at in enumerate(np.flatnonzero(~is_pause), start=1):
        cycle.iloc[first_rows[at] : first_rows[at + 1]] = number
    return cycle


def _each_cycle(log: pd.Series, name: str, cycle: pd.Series) -> Iterator[tuple[Any, Samples | None]]:
    """Each cycle's label and samples; None for one that has a hole."""
    samples = samples_of(log, name)
    require_kind("cycle", cycle, pd.Series, "find_cycles makes one")
    if not cycle.index.equals(log.index):
        raise InputError(f"cycle must have the same times as {name}")
    codes, labels = pd.factorize(cycle)
    if not len(labels):
        raise InputError("cycle labels no sample; find_cycles finds the cycles")
    firsts = np.flatnonzero(np.diff(codes, prepend=-2))
    stops = np.append(firsts[1:], codes.size)
    runs = [(first, stop) for first, stop in zip(firsts, stops, strict=True) if codes[first] >= 0]
    if len(runs) > len(labels):
        twice = labels[np.bincount([codes[first] for first, _ in runs]).argmax()]
        raise InputError(f"cycle {twice} comes back after another; give each cycle a label of its own")

    for first, stop in runs:
        inside = slice(*np.searchsorted(samples.rows, [first, stop]))
        own = Samples(*(field[inside] for field in samples))
        is_whole = own.rows.size > 1 and not own.before_a_hole[:-1].any()
        if is_whole:  # nor may it start or end in one
            time_s = _seconds(log.iloc[first:stop], name)
            is_whole = np.ptp(time_s) - np.ptp(own.time_s) <= LONGEST_HOLD_S
        yield labels[codes[first]], own if is_whole else None


def _needs(power: Samples) -> dict[str, float]:
    """One cycle's row of :func:`measure_cycles`."""
    elapsed_s = np.append(0.0, np.cumsum(power.held_s))
    cycle_time_s = elapsed_s[-1]
    mean_kw = power.values @ power.held_s / cycle_time_s
    stored_kj = np.append(0.0, np.cumsum((power.values - mean_kw) * power.held_s))

    # A window's mean surplus is what the store takes in during it. It is largest where one end lies on a sample.
    window_s = min(MEAN_OVER_S, cycle_time_s)
    window_starts_s = np.clip(np.append(elapsed_s, elapsed_s - window_s), 0, cycle_time_s - window_s)
    before_kj = np.interp(window_starts_s, elapsed_s, stored_kj)
    after_kj = np.interp(window_starts_s + window_s, elapsed_s, stored_kj)
    return {
        "power_kw": mean_kw,
        "cycle_time_s": cycle_time_s,
        "smoothing_power_kw": np.abs(after_kj - before_kj).max() / window_s,
        "smoothing_energy_kwh": np.ptp(stored_kj) / 3600,
    }


def _phase_means(power: Samples) -> dict[str, float]:
    """One cycle's row of :func:`measure_phases`."""
    out = power.values > 0
    energy_kj = power.values * power.held_s
    out_s = power.held_s[out].sum()
    in_s = power.held_s[~out].sum()
    return {
        "reel_out_power_kw": energy_kj[out].sum() / out_s if out_s else 0.0,
        "reel_in_power_kw": -energy_kj[~out].sum() / in_s if in_s else 0.0,
        "reel_in_time_s": in_s,
    }


def _table(rows: dict[Any, dict[str, float] | None]) -> pd.DataFrame:
    """A row for each cycle, which is empty where the cycle has a hole."""
    broken = [str(label) for label, row in rows.items() if row is None]
    if len(broken) == len(rows):
        raise InputError(f"every cycle has a hole of over {LONGEST_HOLD_S:g} s, or a single sample")
    if broken:
        _warn("gap", f"{len(broken)} cycle(s) have a hole in their samples, and no figures: {', '.join(broken[:10])}.")
    labels = pd.Index(list(rows), name="cycle")
    if labels.dtype.kind == "f" and (labels % 1 == 0).all():
        labels = labels.astype(int)
    return pd.DataFrame([row or {} for row in rows.values()], labels)


def measure_cycles(power_kw: pd.Series, cycle: pd.Series, *, wind_speed_m_s: pd.Series | None = None) -> pd.DataFrame:
    """Each measured cycle's mean power, and what a store needs to hold the output at that mean.

    With ``p(t)`` the power, ``P`` its mean over the cycle, and ``p_1(t)`` its moving mean over one second::

        smoothing power   = max |p_1(t) - P|
        smoothing energy  = max E(t) - min E(t),    where E(t) is the integral of p - P up to t

    Holding one level through many cycles takes more; :func:`awehps.kite.run_through_store` shows how much.

    Parameters
    ----------
    power_kw : Series
        Indexed by seconds, and positive while generating. [kW]
    cycle : Series
        On the same index, the label of each sample's cycle, as from :func:`find_cycles`. NaN is no cycle.
    wind_speed_m_s : Series, optional
        On the same index. Each cycle's mean is added, so that :func:`awehps.kite.bin_cycles` can make a curve. [m/s]

    Returns
    -------
    DataFrame
        By ``cycle``: ``power_kw`` [kW], ``cycle_time_s`` [s], ``smoothing_power_kw`` [kW] and
        ``smoothing_energy_kwh`` [kWh]. The row of a cycle with a hole of over 2 s is NaN.

    Warns
    -----
    DataWarning
        For gaps, and if the samples lie more than a second apart, so that peaks are missed.

    Examples
    --------
    Thirty seconds at 10 kW and ten at -6 kW have a mean of 6 kW. The store takes 4 kW for 30 s, and gives 12:

    >>> power_kw = pd.Series([10.0] * 30 + [-6.0] * 10)
    >>> measure_cycles(power_kw, pd.Series(1, power_kw.index)).round(4).loc[1].to_dict()
    {'power_kw': 6.0, 'cycle_time_s': 40.0, 'smoothing_power_kw': 12.0, 'smoothing_energy_kwh': 0.0333}
    """
    table = _table({label: own and _needs(own) for label, own in _each_cycle(power_kw, "power_kw", cycle)})
    step_s = float(np.median(np.diff(_seconds(power_kw.dropna(), "power_kw"))))
    if step_s > 1.05 * MEAN_OVER_S:
        text = f"The samples lie {step_s:.3g} s apart. If the index is in seconds, the smoothing power misses peaks."
        warnings.warn(Note("coarse-step", text), DataWarning, stacklevel=2)
    if wind_speed_m_s is not None:
        require_kind("wind_speed_m_s", wind_speed_m_s, pd.Series)
        if not wind_speed_m_s.index.equals(cycle.index):
            raise InputError("wind_speed_m_s must have the same times as power_kw; leave NaN where it has no sample")
        table["wind_speed_m_s"] = wind_speed_m_s.groupby(cycle, sort=False, observed=True).mean().to_numpy()
    return table


def measure_phases(power_kw: pd.Series, cycle: pd.Series) -> pd.DataFrame:
    """The mean power of each phase of each cycle: all that a simple model, or an awesIO file, knows of it.

    Reeling out is wherever the power is positive. :func:`from_phase_means` estimates the smoothing need from these.

    Parameters
    ----------
    power_kw, cycle : Series
        As in :func:`measure_cycles`.

    Returns
    -------
    DataFrame
        By ``cycle``: ``reel_out_power_kw`` and ``reel_in_power_kw``, both positive [kW], and ``reel_in_time_s`` [s].

    Examples
    --------
    >>> power_kw = pd.Series([8.0, 12.0, -6.0])
    >>> measure_phases(power_kw, pd.Series(1, power_kw.index)).loc[1].tolist()
    [10.0, 6.0, 1.0]
    """
    return _table({label: own and _phase_means(own) for label, own in _each_cycle(power_kw, "power_kw", cycle)})
