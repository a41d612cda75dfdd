"""Small inputs whose results can be worked out by hand."""

import numpy as np
import pandas as pd

from awehps import Storage, load_study
from awehps.inputs.source import Source
from awehps.study.evaluator import Evaluator
from awehps.study.inputs import Inputs
from awehps.study.inspection import read_source
from awehps.study.results import StudyResults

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
    return StudyResults(load_study(None, {**files, "market.zone": "NL", **(settings or {})}), Evaluator())


def with_series(wind, prices, settings=None):
    """Results on series that share an index; ``wind`` may be a number."""
    frame = prices.to_frame("price_eur_per_mwh").assign(wind_speed_m_s=wind).astype(float)
    return StudyResults(load_study(None, settings), Evaluator(Inputs(frame)))


def on_frame(frame, settings=None):
    """Results on a table of wind, prices and perhaps PV."""
    return StudyResults(load_study(None, settings), Evaluator(Inputs(frame)))


_BUNDLED = Evaluator()


def bundled(settings=None):
    """Results on the bundled year, which is read once."""
    return StudyResults(load_study(None, settings), _BUNDLED)


def annuity(rate=0.1, years=25):
    return (1 - (1 + rate) ** -years) / rate


def random_settings(rng):
    """A mix of limits, curtailment, PV, second store and support. Each option is on in about half of the draws."""

    def maybe(value, default=None):
        return value if rng.random() < 0.5 else default

    c_rate = rng.choice([0.125, 0.25, 0.5, 1, 2])
    charging = rng.random() < 0.75
    return {
        "battery.c_rate": c_rate,
        "battery.capacity_kwh": 140 * rng.uniform(1, 4) / c_rate,
        "battery.charge_efficiency": maybe(rng.uniform(0.7, 1)),
        "battery.discharge_efficiency": rng.uniform(0.5, 1),
        "battery.self_discharge_per_hour": maybe(10 ** rng.uniform(-5, -2)),
        "battery.soc_min": 0.1 if charging else 0.0,  # a store that cannot buy cannot hold a floor in a calm
        "grid.charging": charging,
        "grid.curtailment": rng.random() < 0.5,
        "grid.export_limit_kw": maybe(rng.uniform(10, 150)),
        "grid.import_limit_kw": maybe(rng.uniform(10, 150)),
        "grid.export_fee_eur_per_mwh": maybe(rng.uniform(0, 20)),
        "grid.import_fee_eur_per_mwh": maybe(rng.uniform(0, 30)),
        "pv.capacity_kwp": maybe(rng.uniform(20, 300)),
        "second_store.capacity_kwh": maybe(rng.uniform(200, 3000)),
        "support.scheme": rng.choice(
            ["none", "premium", "feed_in_tariff", "sliding_premium", "contract_for_difference"]
        ),
        "support.level_eur_per_mwh": rng.uniform(20, 150),
        "support.reference": rng.choice(["year", "month", "step"]),
        "support.paid_at_negative_prices": rng.random() < 0.5,
    }


def in_quarters(hourly):
    """The same hours, written as quarters."""
    quarters = pd.date_range(hourly.index[0], periods=4 * len(hourly), freq="15min")
    return hourly.iloc[np.arange(len(hourly)).repeat(4)].set_axis(quarters)


#: The first release sampled these chapters by default, which misled. A file that names a sample still gets it.
FORMER_SAMPLES = {"behind_the_meter.days": 3, "congestion.days": 12, "fleet.days": 14}


def read_any(path, study, kind=None):
    """What ``awehps inspect`` reads in a file."""
    return read_source(Source(path), study, kind)
