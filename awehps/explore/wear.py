"""The fast count of a store's cycles, against plain rainflow on a trace of every second."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from awehps.degradation import Duty, PowerLaw, count_cycles, miner_damage
from awehps.errors import InputError
from awehps.smoothing import REFERENCE_CYCLE, PumpingCycle
from awehps.timeline import Array

#: The values of the key ``ageing.model``, and what tables and figures call them.
AGEING_MODELS = {"throughput": "Throughput", "rainflow": "Depth curve", "lfp": "LFP fade", "naumann": "Naumann"}
_USUAL_CURVE = PowerLaw()
#: The fields of a duty that have a value for each step.
_BY_STEP = ("traded", "trading_share", "mean_soc", "ripple_depth", "ripple_count", "ripple_c_rate")


def _some_steps(duty: Duty, steps: slice) -> Duty:
    """Cut out the steps of a duty, to count their cycles. Its totals stay those of the whole."""
    first, stop, stride = steps.indices(duty.traded.size)
    if stride != 1 or first >= stop:
        raise InputError(f"steps must be one or more consecutive steps of the duty's {duty.traded.size}, got {steps}")
    by_step = {name: getattr(duty, name)[first:stop] for name in _BY_STEP}
    return replace(duty, soc=duty.soc[first : stop + 1], **by_step)


def _soc_by_second(duty: Duty, cycle: PumpingCycle) -> Array:
    """Trace the state of charge by the second: the schedule, plus the cycle at each step's depth and pace."""
    stored_kwh = cycle.to_frame()["stored_kwh"]
    phase_of_shape = stored_kwh.index / stored_kwh.index[-1]
    shape = (stored_kwh - stored_kwh.min()) / np.ptp(stored_kwh) - 0.5

    seconds_a_step = round(duty.step_hours * 3600)
    cycles_a_second = np.repeat(duty.ripple_count / seconds_a_step, seconds_a_step)
    phase = np.cumsum(cycles_a_second) % 1
    ripple = np.repeat(duty.ripple_depth, seconds_a_step) * np.interp(phase, phase_of_shape, shape)

    steps_gone = np.arange(phase.size) / seconds_a_step
    by_trading = np.interp(steps_gone, np.arange(duty.soc.size), duty.soc)
    return by_trading + ripple


def check_cycle_count(
    duty: Duty,
    steps: slice,
    cycle: PumpingCycle = REFERENCE_CYCLE,
    cycles_to_failure: Callable[[Array], Array] = _USUAL_CURVE,
) -> pd.Series:
    """Count the damage in some steps of a duty in three ways, to see how good the fast count is.

    The first is rainflow on a trace of every second. The second is the count of :attr:`Duty.cycles`, which the ageing
    models use. The third adds up the kite's cycles and the trading cycles as if they never met.

    Parameters
    ----------
    duty : Duty
        As from :func:`awehps.degradation.duty`.
    steps : slice
        The steps to count, by position. A week has 604,800 seconds, which take about a second.
    cycle : PumpingCycle
        Gives the kite's cycles their shape; their depth and number are the duty's.
    cycles_to_failure : callable
        As in :func:`awehps.degradation.miner_damage`.

    Returns
    -------
    Series
        The share of the store's life that those steps use, by way of counting. [-]

    Examples
    --------
    Without a kite all three find one cycle of depth 0.5, of which this store survives 4000:

    >>> from awehps import degradation
    >>> soc = pd.Series([0.2, 0.7, 0.2], pd.date_range("2023-01-01", periods=3, freq="h", tz="UTC"))
    >>> damage = check_cycle_count(degradation.duty(soc), slice(0, 2), cycles_to_failure=lambda d: 1000 / d**2)
    >>> (1 / damage).round().tolist()
    [4000.0, 4000.0, 4000.0]
    """
    part = _some_steps(duty, steps)
    trading_alone = count_cycles(part.soc, repeating=True)
    smoothing_alone = pd.DataFrame({"depth": part.ripple_depth, "count": part.ripple_count})
    counts = {
        "Rainflow on every second": count_cycles(_soc_by_second(part, cycle), repeating=True),
        "Fast combined count": part.cycles,
        "Both kinds counted apart": pd.concat([trading_alone, smoothing_alone]),
    }
    damage = {label: miner_damage(cycles, cycles_to_failure) for label, cycles in counts.items()}
    return pd.Series(damage, name="damage").rename_axis("count")
