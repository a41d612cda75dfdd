"""Two made-up weeks on which every key can bite, and values for a key that follow from its type."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from tests.helpers import series, with_files

HOURS = 14 * 24
#: The dotted keys in a text.
NAMES = re.compile(r"\b[a-z_]+(?:\.[a-z_0-9]+)+")


def fortnight(folder, step="h", settings=None):
    """Results on wind from calm to storm, prices from -200 EUR/MWh up, and sunlight. It spans a change of month."""
    rng = np.random.default_rng(7)
    hour = np.arange(HOURS)
    wind = (8 + 5 * np.sin(hour / 9) + 3 * np.sin(hour / 31) + rng.normal(0, 1, HOURS)).clip(0)
    wind[200:204] = [16, 19, 23, 18]
    price = 60 + hour / 8 + 45 * np.sin(hour * 2 * np.pi / 12) + rng.normal(0, 25, HOURS)
    price[(hour % 48 >= 11) & (hour % 48 < 14)] = -200
    sun = (800 * np.sin((hour % 24 - 5) * np.pi / 13)).clip(0)

    repeats = pd.Timedelta("1h") // pd.Timedelta(pd.tseries.frequencies.to_offset(step))
    wind, price, sun = (series(values.repeat(repeats), "2023-05-25", step) for values in (wind, price, sun))
    pd.DataFrame({"ghi": sun, "temperature": 15.0}).to_csv(folder / "sun.csv", index_label="time")
    site = {"site.latitude": 52, "site.longitude": 4}
    return with_files(folder, wind, price, site | (settings or {}))


#: Values of the keys whose type does not say what they take.
_TEXTS = {
    "column": ["no such column"],
    "rows": ["no such column=1"],
    "sheet": ["no such sheet"],
    "timezone": ["UTC+1"],
    "name": ["A title"],
    "zone": ["FI"],
    "technology": ["nmc"],
    "rules": ["33"],
    "start": ["2023-01-02"],
    "end": ["2023-01-09"],
    "year": [2022],
    "area": [[53, 4, 52, 5]],
    "places": [[{"name": "A", "latitude": 52, "longitude": 4, "zone": "NL"}]],
    "ranges": [[{"key": key, "low": 1, "high": 2, "source": "a test"} for key in ("battery.c_rate", "kite.count")]],
    "subsidies": [[]],
    "tariffs": [[{"name": "A", "contract_eur_per_kw_month": 1}]],
}


def other_values(info, now, folder):
    """Values for a key that differ from its present one and from its default, the mildest first."""
    limits = info.limits
    if info.takes(bool):
        values = [not now]
    elif info.takes(Path):
        values = [folder / "absent.csv"]
    elif limits and info.name != "year":
        start = now if isinstance(now, int | float) else 0
        near = [start * 0.7, start * 1.3, start / 100] if start else []
        numbers = [*near, 0.3, 5, 20, 2000, 2020]
        numbers = [round(number) for number in numbers] if info.takes(int) else numbers
        numbers = [number for number in numbers if limits.low <= number < limits.high] or [limits.high]
        values = [*info.words, *([[number] for number in numbers] if info.takes(tuple) else numbers)]
    else:
        values = info.words or _TEXTS[info.name.rpartition(".")[2].rpartition("_")[2]]
    return [value for value in values if value not in (now, info.default)]


def warned_of(notes):
    """The keys that the notes call idle, each with what the note says it needs."""
    parts = [note.partition(" only if ") for note in notes if getattr(note, "code", "") == "idle-key"]
    return {name: need for subject, _, need in parts for name in NAMES.findall(subject)}
