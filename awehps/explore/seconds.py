"""A schedule with the kite's cycles laid on it, second by second, to see that the store can do both."""

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.results import Result
from awehps.timeline import Array

#: A month of seconds takes about 200 MB.
_MOST_SECONDS = 32 * 86_400


def _ripple_kj(energy_kj: Array, up_kw: Array, down_kw: Array, seconds: int) -> Array:
    """The energy that the hardest cycles have put into the store, with a row for each step and a column a second.

    Each cycle charges half of its energy, gives all of it, and charges the other half. Whole ones fill a step.
    """
    is_pumping = (energy_kj > 0) & (up_kw > 0) & (down_kw > 0)
    energy_kj, up_kw, down_kw = (np.where(is_pumping, one, 1)[:, np.newaxis] for one in (energy_kj, up_kw, down_kw))
    rise_s = energy_kj / up_kw
    cycle_s = rise_s + energy_kj / down_kw
    elapsed_s = np.minimum(np.arange(seconds + 1), seconds // cycle_s * cycle_s)
    since_lowest_s = (elapsed_s + rise_s / 2) % cycle_s
    above_lowest_kj = np.minimum(up_kw * since_lowest_s, energy_kj - down_kw * (since_lowest_s - rise_s))
    return (above_lowest_kj - energy_kj / 2) * is_pumping[:, np.newaxis]


def by_second(result: Result, steps: slice) -> pd.DataFrame:
    """Run a scenario's store through some steps a second at a time, trading and smoothing at once.

    The kite flies the hardest cycles that its curve allows: it charges the store with the full smoothing power of that
    direction, and discharges it likewise, until the full smoothing energy has passed. No limit is applied, so the
    trace shows whether the schedule keeps them.

    Parameters
    ----------
    result : Result
    steps : slice
        By position; at most a month.

    Returns
    -------
    DataFrame
        For each second, the power into the cells by ``trading_kw``, by ``smoothing_kw`` and by both, ``cells_kw``;
        and the ``stored_kwh`` at its end.

    Examples
    --------
    >>> import awehps
    >>> from awehps.study import StudyResults
    >>> study = awehps.load_study(settings={"kite.reserve": "by_direction", "dispatch.strategy": "optimal"})
    >>> week = by_second(StudyResults(study)["hybrid"], slice(0, 168))
    >>> week["cells_kw"].agg(["min", "max"]).round(6).tolist()
    [-140.0, 140.0]
    """
    schedule = result.schedule
    storage = result.storage
    index = schedule.problem.index[steps]
    seconds = round(3600 * schedule.problem.step_hours)
    if steps.step not in (None, 1) or not 0 < len(index) * seconds <= _MOST_SECONDS:
        raise InputError(f"steps must be one or more consecutive steps, of at most a month; got {steps}")

    needs = result.operation.flown.columns()
    up_kw = needs.get("smoothing_charge_kw", needs["smoothing_power_kw"])[steps]
    down_kw = needs.get("smoothing_discharge_kw", needs["smoothing_power_kw"])[steps]
    ripple_kj = _ripple_kj(3600 * needs["smoothing_energy_kwh"][steps], up_kw, down_kw, seconds)
    smoothing_kw = np.diff(ripple_kj, axis=1)

    charged_kw = schedule.charge_kw[steps] * storage.charge_efficiency
    trading_kw = (charged_kw - schedule.discharge_kw[steps] / storage.discharge_efficiency)[:, np.newaxis]
    start_kwh = schedule.stored_kwh[:-1][steps, np.newaxis]
    leak_kw = start_kwh * (1 - schedule.problem.retention) / schedule.problem.step_hours
    gained_kwh = np.cumsum(trading_kw + smoothing_kw - leak_kw) / 3600
    columns = {
        "trading_kw": trading_kw.repeat(seconds),
        "smoothing_kw": smoothing_kw.ravel(),
        "cells_kw": (trading_kw + smoothing_kw).ravel(),
        "stored_kwh": start_kwh[0, 0] + gained_kwh,
    }
    return pd.DataFrame(columns, pd.date_range(index[0], periods=gained_kwh.size, freq="s"))
