"""Small inputs whose results can be worked out by hand."""

import numpy as np
import pandas as pd

from awehps import Storage, load_study
from awehps.study.chain import Chain
from awehps.study.inputs import Inputs
from awehps.study.run import Results

BATTERY = Storage(capacity_kwh=140, power_kw=140, soc_min=0.1, soc_max=0.9, discharge_efficiency=0.9)


def series(values, start="2023-01-01", step="h"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz="UTC"), dtype=float)


def year_of(pattern, year=2023, step="h", years=1):
    """A pattern repeated through whole UTC years."""
    index = pd.date_range(f"{year}", f"{year + years}", freq=step, tz="UTC", inclusive="left")
    return pd.Series(np.resize(pattern, len(index)), index, dtype=float)


def save(values, path, title):
    values.rename(title).to_csv(path, index_label="time")
    return path


def with_files(folder, wind, prices, settings=None):
    """Results by way of files and the readers."""
    files = {
        "wind.file": save(wind, folder / "wind.csv", "wind_speed_100m_m_s"),
        "prices.file": save(prices, folder / "prices.csv", "price_eur_per_mwh"),
    }
    return Results(load_study(None, {**files, "market.zone": "NL", **(settings or {})}), Chain())


def with_series(wind, prices, settings=None):
    """Results on series that share an index; ``wind`` may be a number."""
    frame = prices.to_frame("price_eur_per_mwh").assign(wind_speed_m_s=wind).astype(float)
    return Results(load_study(None, settings), Chain(Inputs(frame)))


def annuity(rate=0.1, years=25):
    return (1 - (1 + rate) ** -years) / rate
