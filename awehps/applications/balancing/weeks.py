"""The weeks of a period that the kite's battery is run for, put end to end."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from awehps.applications import Gathered
from awehps.applications.blocks import renumbered
from awehps.dispatch import market_days
from awehps.timeline import Array


@dataclass(frozen=True, eq=False)
class SampledWeeks:
    """Some whole local days of a period."""

    steps: NDArray[np.intp]  #: their positions in the series
    clock_hours: Array  #: what the market's clock reads at each step, as if the days followed each other
    years: float  #: how long they last together


def sample_weeks(data: Gathered, weeks: int | Literal["all"] | None) -> SampledWeeks:
    """Cut the period into equal parts, and take the middle seven days of each, or all if they fill it."""
    day_starts, _ = market_days(data.inputs.clock_hours)
    days = day_starts.size - 1
    if weeks is None or weeks == "all" or 7 * weeks >= days:
        steps = np.arange(len(data.frame))
    else:
        middle_days = (np.arange(weeks) + 0.5) * days / weeks
        first_days = [int(middle - 3.5 + 1e-9) for middle in middle_days]
        steps = np.concatenate([np.arange(day_starts[first], day_starts[first + 7]) for first in first_days])
    day, hour = np.divmod(data.inputs.clock_hours[steps], 24)
    return SampledWeeks(
        steps=steps,
        clock_hours=np.asarray(24 * renumbered(day) + hour, dtype=float),
        years=data.years * steps.size / len(data.frame),
    )
