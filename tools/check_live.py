"""Download 2023 from each real service into an empty cache, and compare it with the bundled sample."""

import os
import sys
import tempfile

import pandas as pd

from awehps import InputError, load_study
from awehps.inputs.sample import SAMPLE_SITE, SAMPLE_YEAR
from awehps.progress import show_progress
from awehps.study.evaluator import Evaluator
from awehps.study.inputs import Inputs

SITE = {"site.latitude": SAMPLE_SITE[0], "site.longitude": SAMPLE_SITE[1], "market.zone": "NL", "year": SAMPLE_YEAR}
SERVICES = (("wind", "era5"), ("wind", "open-meteo"), ("prices", "entsoe"), ("prices", "energy-charts"))


def inputs(**sources: str) -> Inputs:
    chosen = {f"{kind}.source": sources.get(kind, "sample") for kind in ("wind", "prices")}
    return Evaluator().inputs(load_study(None, SITE | chosen))


def check(kind: str, service: str, sample: pd.DataFrame) -> bool:
    """Prices must agree to the cent. The sample's wind is downscaled, so it need only move in step."""
    try:
        found = inputs(**{kind: service}).series
    except InputError as error:
        print(f"{service}: FAILED. {error}")
        return False
    if kind == "prices":
        gap = (found - sample)["price_eur_per_mwh"].abs().max()
        good, measured = gap < 0.011, f"prices differ by at most {gap:.2f} EUR/MWh"
    else:
        shifted = {hours: found["wind_speed_m_s"].shift(hours).corr(sample["wind_speed_m_s"]) for hours in range(-3, 4)}
        lag = max(shifted, key=shifted.__getitem__)
        good, measured = lag == 0 and shifted[0] > 0.95, f"correlation {shifted[0]:.3f}, best at a shift of {lag} h"
    print(f"{service}: {'ok' if good else 'FAILED'}. {len(found)} steps; {measured}")
    return good


if __name__ == "__main__":
    show_progress()
    with tempfile.TemporaryDirectory() as os.environ["AWEHPS_CACHE"]:
        bundled = inputs().series
        passed = [check(kind, service, bundled) for kind, service in SERVICES]
    sys.exit(not all(passed))
