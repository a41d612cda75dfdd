"""How long a battery lasts on its dispatch at a node."""

from dataclasses import replace

import numpy as np
import pandas as pd

from awehps.applications.congestion.node import Node
from awehps.applications.congestion.trading import NodeDispatch
from awehps.degradation import LfpFade, duty
from awehps.timeline import HOUR, Array

#: A change of the state of charge below this is a solver's rounding, and does not end a rest. [-]
SOC_TOLERANCE = 1e-7


def life_years(node: Node, soc: Array, capacity_kwh: float) -> float:
    """Find when calendar and cycle fade reach 20 %, if a trace repeats (the thesis's eq. 4.19 and 4.20)."""
    change = np.diff(soc)
    change[np.abs(change) < SOC_TOLERANCE] = 0
    boundaries = pd.date_range(node.frame.index[0], periods=soc.size, freq=node.step_hours * HOUR)
    trace = pd.Series(soc[0] + np.append(0, np.cumsum(change)), boundaries)
    smoothing = pd.DataFrame(
        {"smoothing_energy_kwh": node.frame["reserve_kwh"], "cycles_per_hour": node.frame["ripples_per_hour"]}
    )
    endured = duty(trace, smoothing, capacity_kwh=capacity_kwh, years=node.years)
    wear = LfpFade(depth_exponent=node.keys.depth_exponent)(endured)
    return 1 / wear.replacements_per_year


def dispatch_life_years(dispatch: NodeDispatch) -> float:
    """Find the life on a dispatch, with each of its parts repeated as often as it counts."""
    repeated = []
    for part, count in zip(dispatch.parts, dispatch.counts, strict=True):
        repeated += [part] * round(count)
    frame = pd.concat([part.node.frame for part in repeated])
    frame.index = pd.date_range(frame.index[0], periods=len(frame), freq=dispatch.node.step_hours * HOUR)
    at_step_starts_kwh = np.concatenate([part.schedule.stored_kwh[:-1] for part in repeated])
    stored_kwh = np.append(at_step_starts_kwh, repeated[-1].schedule.stored_kwh[-1])
    capacity_kwh = dispatch.storage.capacity_kwh
    return life_years(replace(dispatch.node, frame=frame), stored_kwh / capacity_kwh, capacity_kwh)
