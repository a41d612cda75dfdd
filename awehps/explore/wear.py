"""The ageing models side by side, and the fast cycle count against a second-by-second trace."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from awehps.degradation import Cycles, DepthCurve, Duty, count_cycles
from awehps.smoothing import PumpingCycle
from awehps.study.evaluator import Outcome
from awehps.study.results import StudyResults
from awehps.timeline import Array

MODELS = {"throughput": "Throughput", "rainflow": "Depth curve", "lfp": "LFP fade"}
#: Cell tests, and so the curves fitted to them, do not reach cycles as shallow as this.
SHALLOW = 0.05


def by_model(results: StudyResults) -> pd.DataFrame:
    """The results under each ageing model, indexed by model and scenario."""
    return pd.concat(
        {label: results.varied({"ageing.model": name}).table for name, label in MODELS.items()}, names=["model"]
    )


def spectrum(duty: Duty) -> pd.DataFrame:
    """Cycles a year by cause, in classes of depth."""
    edges = np.array([0, 0.1, 0.3, 1, 3, 10, 30, 60, 100])
    counts = {
        cause: np.histogram(np.minimum(100 * cycles.depth, 100), edges, weights=cycles.count * (cycles.depth > 0))[0]
        / duty.years
        for cause, cycles in (("Smoothing", duty.smoothing), ("Trading", duty.trading))
    }
    return pd.DataFrame(
        counts,
        pd.Index([f"{low:g} to {high:g} %" for low, high in pairwise(edges)], name="depth"),
    )


def shallow_share(duty: Duty, model: DepthCurve) -> float:
    """The share of the cycle damage that comes from depths below ``SHALLOW``."""
    both = Cycles(
        *(np.append(a, b) for a, b in zip(vars(duty.smoothing).values(), vars(duty.trading).values(), strict=True))
    )
    total = model.damage(both)
    return model.damage(replace(both, count=both.count * (both.depth < SHALLOW))) / total if total else 0.0


def one_second_soc(duty: Duty, cycle: PumpingCycle) -> Array:
    """The state of charge every second: the schedule, plus the cycle's shape at each step's depth and pace."""
    seconds, (time, _, stored) = round(duty.step_hours * 3600), cycle.trace()
    phase = np.cumsum(np.repeat(duty.ripple_count / seconds, seconds)) % 1
    shape = np.interp(phase, time / time[-1], (stored - stored.min()) / np.ptp(stored) - 0.5)
    traded = np.interp(np.arange(phase.size) / seconds, np.arange(duty.soc.size), duty.soc)
    return traded + np.repeat(duty.ripple_depth, seconds) * shape


def count_check(outcome: Outcome, steps: slice, cycle: PumpingCycle, model: DepthCurve) -> dict[str, float]:
    """Damage over some steps: by the fast count, by the plain sum of both kinds of cycle, and second by second."""
    whole = outcome.operation.duty
    parts = {
        name: getattr(whole, name)[steps]
        for name in ("traded", "trading_share", "mean_soc", "ripple_depth", "ripple_count")
    }
    duty = replace(whole, soc=whole.soc[steps.start : steps.stop + 1], **parts)
    apart = model.damage(count_cycles(duty.soc, repeating=True)) + model.damage(
        Cycles(duty.ripple_depth, duty.soc[1:], duty.ripple_count)
    )
    return {
        "Rainflow on every second": model.damage(count_cycles(one_second_soc(duty, cycle), repeating=True)),
        "Fast combined count": model.damage(duty.smoothing) + model.damage(duty.trading),
        "Both kinds counted apart": apart,
    }
