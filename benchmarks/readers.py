"""Ten times the rows should cost about ten times the time and memory."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from awehps import read_prices
from benchmarks.common import in_fresh_process, report, timed


def read(path: Path) -> float:
    return timed(lambda: read_prices(path))[0]


def main() -> None:
    measured = []
    with tempfile.TemporaryDirectory() as folder:
        for days in (1, 4 * 365, 40 * 365):
            index = pd.date_range("1985-01-01", periods=96 * days, freq="15min", tz="CET")
            prices = np.random.default_rng(0).normal(80, 40, len(index)).round(2)
            path = Path(folder, f"{days}.csv")
            columns = {
                "MTU (CET/CEST)": index.tz_localize(None),
                "Day-ahead Price [EUR/MWh]": prices,
                "Currency": "EUR",
            }
            pd.DataFrame(columns).to_csv(path, index=False, date_format="%d.%m.%Y %H:%M")
            measured.append(np.median([in_fresh_process(read, path) for _ in range(3)], axis=0))
    small, large = measured[1] - measured[0], measured[2] - measured[0]
    ratios = large / small
    report("40 years of 15-minute prices", f"{large[0]:.1f} s and {large[1]:.0f} MB above an empty run")
    report("Against 4 years", f"{ratios[0]:.1f}x the time, {ratios[1]:.1f}x the memory", "about 10x", ratios.max() < 13)


if __name__ == "__main__":
    main()
