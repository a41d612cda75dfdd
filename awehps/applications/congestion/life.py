"""How long a battery lasts on its dispatch at a node."""

from dataclasses import replace

import numpy as np
import pandas as pd

from awehps.applications.congestion.node import Node
from awehps.applications.congestion.trading import NodeDispatch
from awehps.degradation import LfpFade, duty
from awehps.dispatch import Schedule
from awehps.storage import Storage
from awehps.timeline import HOUR, Array


def life_years(node: Node, storage: Storage, stored_kwh: Array) -> float:
    """Find when calendar and cycle fade reach 20 %, if a run of levels repeats (the thesis's eq. 4.19 and 4.20).

    Calendar fade acts at rest. As in the main study, a move interrupts the rest only for the time that it would take
    at all the spare power. If any flow counted for its whole step, a trickle would stop the clock.
    """
    # The pace of a move is judged against the battery's own power, whatever room the node leaves.
    problem = replace(node, rating_kw=np.inf).problem(storage)
    smoothing = pd.DataFrame(
        {"smoothing_energy_kwh": node.frame["reserve_kwh"], "cycles_per_hour": node.frame["ripples_per_hour"]}
    )
    endured = duty(Schedule.from_levels(problem, stored_kwh), smoothing, years=node.years)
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
    return life_years(replace(dispatch.node, frame=frame), dispatch.storage, stored_kwh)
