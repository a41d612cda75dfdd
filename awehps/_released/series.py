"""Release d6fde56's choice of days for a figure."""

import pandas as pd

from awehps.study.inputs import Inputs
from awehps.timeline import Array, busiest_days, example_period


def telling_days(inputs: Inputs, days: int, weight: Array | None = None) -> slice:
    """Return the days in which ``weight`` is largest, or without one an example period; never a single step."""
    if weight is None:
        return example_period(inputs.series["wind_speed_m_s"], inputs.prices, days, inputs.timezone)
    steps = busiest_days(pd.Series(weight, inputs.series.index), days, inputs.timezone)
    return steps if steps.stop - steps.start > 1 else slice(0, len(inputs.series))
