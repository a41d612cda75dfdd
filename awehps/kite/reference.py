"""The 100 kW fixed-wing kite of Zweers (2024), computed there with the model of Joshi et al. (2024)."""

import numpy as np
import pandas as pd

from awehps.kite.cycle import PumpingCycle, smoothing_power_kw
from awehps.timeline import Array

RATED_POWER_KW = 100.0
#: What the table was solved for.
MADE_FOR = {"reference_height_m": 100.0, "storage_efficiency": 0.9}
CAPEX_EUR = 439_000.0
OPEX_EUR_PER_YEAR = 12_200.0
#: From the electrical peaks at cut-out.
SMOOTHING_POWER_KW = smoothing_power_kw(RATED_POWER_KW, 137.38, -39.73)
RATED_CYCLE = PumpingCycle(
    time_s=(0, 1.05, 59, 60.05, 64.05, 75.07, 79.07), power_kw=(0, 137.80, 131.35, 0, -24.63, -0.04, 0)
)

# Wind speed at 100 m [m/s], cycle power [kW], smoothing energy [Wh], cycle time [s]
_ROWS = (
    (4, 0, 0, 0),
    (5, 6.8231, 39.211, 199.111),
    (6, 20.7509, 93.095, 87.671),
    (7, 40.0356, 207.022, 85.514),
    (8, 63.4156, 413.000, 87.358),
    (9, 85.7008, 702.157, 93.324),
    (10, 100, 810.071, 80.899),
    (11, 100, 805.462, 79.958),
    (12, 100, 808.181, 79.460),
    (13, 100, 809.930, 79.189),
    (14, 100, 813.114, 79.079),
    (15, 100, 816.935, 79.074),
    (16, 100, 821.167, 79.130),
    (17, 100, 825.732, 79.219),
    (18, 100, 830.577, 79.307),
    (19, 100, 835.618, 79.324),
    (20, 100, 840.917, 79.294),
    (21, 100, 847.169, 79.904),
)


def reference_columns() -> dict[str, Array]:
    """The kite by wind speed. The thesis has no smoothing power per speed, so neither has this."""
    speed, power, energy_wh, time = np.array(_ROWS).T
    return {"wind_speed_m_s": speed, "power_kw": power, "smoothing_energy_kwh": energy_wh / 1000, "cycle_time_s": time}


def reference_table() -> pd.DataFrame:
    return pd.DataFrame(reference_columns())
