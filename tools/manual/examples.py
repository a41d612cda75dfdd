"""The files that stand for a reader's own in the manual. Wind and prices are bundled data, and the rest is made up."""

from pathlib import Path

import numpy as np
import pandas as pd

from awehps import applications, inputs
from awehps.files import write_atomic

#: The series of the further studies cover these days, which keeps their pages quick to run.
FIRST_DAY = "2023-06-05"
LAST_DAY = "2023-06-18"


def _site() -> dict[str, pd.DataFrame]:
    """A year of wind at four heights inland, laid on the hours of the Dutch prices of 2023."""
    prices = inputs.sample_data()["price_eur_per_mwh"]
    wind = inputs.sample_profile("munster").set_axis(prices.index)
    return {
        "my_wind.csv": wind.rename(columns="wind_speed_{:.0f}m_m_s".format),
        "my_prices.csv": prices.to_frame(),
    }


def _two_weeks() -> dict[str, pd.DataFrame]:
    """Loads, PV and balancing prices by quarter-hour."""
    rng = np.random.default_rng(0)
    prices = inputs.sample_data()["price_eur_per_mwh"].resample("15min").ffill()[FIRST_DAY:LAST_DAY]
    index = prices.index
    hour = index.hour + index.minute / 60
    daylight = np.maximum(np.cos(2 * np.pi * (hour - 11.5) / 24), 0).to_numpy()
    working_day = 1 + 0.8 * daylight + 0.05 * rng.standard_normal(len(index))
    four_hours = (index - index[0]) // pd.Timedelta(hours=4)
    imbalance = applications.synthetic_imbalance(prices, rng)
    columns = {
        "my_load.csv": {"load_kw": 60 * working_day},
        "my_pv.csv": {"generation_kw": 250 * daylight},
        "my_node.csv": {"load_kw": 5000 * working_day},
        "my_system.csv": {"load_mw": applications.synthetic_system_load(index, "Europe/Amsterdam", rng)},
        "my_imbalance.csv": {name: imbalance[f"{name}_eur_per_mwh"] for name in ("shortage", "surplus")},
        "my_fcr.csv": {"fcr_eur_per_mw_h": applications.synthetic_capacity_prices(four_hours.to_numpy(), rng)},
    }
    return {name: pd.DataFrame(values, index) for name, values in columns.items()}


def write_files(folder: Path) -> None:
    """Write every example file."""
    for name, table in (_site() | _two_weeks()).items():
        text = table.rename_axis("time_utc").to_csv(float_format="%.2f", date_format="%Y-%m-%d %H:%M")
        write_atomic(folder / name, text)
    flight = inputs.synthetic_flight_log().drop(columns="tether_force_n")
    write_atomic(folder / "my_flight.csv", flight.to_csv(float_format="%.3f"))
