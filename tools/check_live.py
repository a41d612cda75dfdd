"""Make every kind of download from the real services into an empty cache, and check what comes.

Usage: check_live.py [NAME ...]. Without names, all checks run. Each prints what it measured.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import pandas as pd

from awehps import InputError, load_study, sample_data
from awehps.inputs.download import downloaded_from_entsoe, downloaded_prices, downloaded_profile, downloaded_wind
from awehps.inputs.options import WindOptions
from awehps.inputs.read import Source, find_wind
from awehps.inputs.sample import SAMPLE_SITE, SAMPLE_YEAR
from awehps.inputs.services import era5, thesis
from awehps.inputs.zones import TIMEZONES
from awehps.profiles import shear_exponent
from awehps.progress import show_progress
from awehps.study import Study, load_inputs
from awehps.study.solar import pv_per_kwp
from awehps.timeline import HOUR, step_of, year_bounds

#: Whether a check passed, and what it measured.
Verdict = tuple[bool, str]
HEIGHT_M = 100.0
#: The six Dutch FCR products of this day together, as regelleistung.net publishes them.
FCR_DAY = "2025-03-30"
FCR_DAY_EUR_PER_MW = 347.47
#: The share of a year that a series must cover, as ENTSO-E has holes.
LEAST_COVER = 0.95


def in_step_with_sample(wind_m_s: pd.Series) -> Verdict:
    """The sample's wind is downscaled from ERA5, so the two need only move together and be of one size."""
    sample = sample_data()["wind_speed_m_s"]
    correlation = {hours: wind_m_s.shift(hours, freq="h").corr(sample) for hours in range(-3, 4)}
    best_shift = max(correlation, key=correlation.__getitem__)
    ratio = wind_m_s.mean() / sample.reindex(wind_m_s.index).mean()
    passed = best_shift == 0 and correlation[0] > 0.9 and 0.8 < ratio < 1.25
    return passed, f"correlation {correlation[0]:.3f}, best at a shift of {best_shift} h; {ratio:.2f} times the mean"


def wind(service: str) -> Verdict:
    found = downloaded_wind(service, SAMPLE_SITE, [SAMPLE_YEAR], "UTC", WindOptions(), HEIGHT_M)
    return in_step_with_sample(found.reading.regular())


def profile(service: str, year: int) -> Verdict:
    """A year at the bundled site must be whole, of the usual size, and rise with height as over the sea."""
    found = downloaded_profile(service, SAMPLE_SITE, [year], "UTC").reading.frame()
    start, end = year_bounds(year, year, "UTC")
    cover = len(found.dropna()) * step_of(found.index) / (end - start)
    mean_m_s = found[HEIGHT_M].mean()
    exponent = shear_exponent(found)
    passed = cover > 0.99 and found.shape[1] == 7 and 8 < mean_m_s < 11.5 and 0.03 < exponent < 0.16
    return passed, f"{cover:.1%} of {year} at {found.shape[1]} heights; {mean_m_s:.2f} m/s, exponent {exponent:.3f}"


def wind_of_an_area() -> Verdict:
    """The gridded dataset queues, so one month has to do."""
    north, east = SAMPLE_SITE
    january = pd.date_range(f"{SAMPLE_YEAR}-01-01", f"{SAMPLE_YEAR}-01-31")
    entries = era5.fetch_area((north + 0.25, east - 0.25, north - 0.25, east + 0.25), january)
    source = Source([entry.path for entry in entries], "ERA5")
    return in_step_with_sample(find_wind(source, WindOptions(), SAMPLE_SITE, HEIGHT_M).regular())


def sunlight(service: str) -> Verdict:
    """A year of PV from the download must be of the usual size, and centred on solar noon."""
    north, east = SAMPLE_SITE
    settings = {"site.latitude": north, "site.longitude": east, "wind.source": service, "prices.source": "sample"}
    study = load_study(None, {**settings, "year": SAMPLE_YEAR})
    output = pv_per_kwp(study, load_inputs(study, HEIGHT_M))
    kwh_per_kwp = output.sum()
    centre_hour = ((output.index.hour + 0.5) * output).sum() / kwh_per_kwp
    off_noon_hours = centre_hour - (12 - east / 15)
    passed = 800 < kwh_per_kwp < 1400 and abs(off_noon_hours) < 0.4
    return passed, f"{kwh_per_kwp:.0f} kWh/kWp, centred {off_noon_hours:+.2f} h from solar noon"


def prices(service: str) -> Verdict:
    """Dutch prices must agree with the sample's to the cent."""
    found = downloaded_prices(service, "NL", [SAMPLE_YEAR], Study().prices).reading.regular()
    sample = sample_data()["price_eur_per_mwh"]
    difference = (found - sample).abs().max()  # the sample's year is that of UTC, and so ends an hour later
    absent = len(pd.date_range(*year_bounds(SAMPLE_YEAR, SAMPLE_YEAR, TIMEZONES["NL"]), freq="h")) - 1 - found.count()
    return difference < 0.011 and absent == 0, f"{absent} hour(s) absent; prices differ by at most {difference:.2f}"


def entsoe_frame(kind: str, zone: str, year: int, **options: str) -> pd.DataFrame:
    keys = getattr(Study().series, "system_load" if kind == "load" else kind)
    return downloaded_from_entsoe(kind, zone, [year], keys.model_copy(update=options)).reading.frame()


def whole_and_plausible(kind: str, zone: str, year: int, means: tuple[float, float], **options: str) -> Verdict:
    """No series is at hand to compare with. So each column must cover the year, with a mean of the usual size."""
    frame = entsoe_frame(kind, zone, year, **options)
    start, end = year_bounds(year, year, TIMEZONES[zone])
    cover = frame.count().min() * step_of(frame.index) / (end - start)
    passed = cover >= LEAST_COVER and frame.mean().between(*means).all()
    measured = ", ".join(f"{title} {mean:.2f}" for title, mean in frame.mean().items())
    return passed, f"{cover:.1%} of {year} in {zone}; mean {measured} (expected {means[0]:g} to {means[1]:g})"


def fcr_of_a_known_day() -> Verdict:
    """A known sum shows for how long a price pays. On this day the clocks change too."""
    price = entsoe_frame("fcr", "NL", int(FCR_DAY[:4]))["fcr_eur_per_mw_h"]
    of_the_day = price[price.index.tz_convert("CET").strftime("%Y-%m-%d") == FCR_DAY]
    eur_per_mw = of_the_day.sum() * (step_of(price.index) / HOUR)
    passed = abs(eur_per_mw - FCR_DAY_EUR_PER_MW) < 0.5  # ENTSO-E rounds each of 92 prices to the cent
    return passed, f"{eur_per_mw:.2f} EUR/MW on {FCR_DAY}, against {FCR_DAY_EUR_PER_MW}"


def thesis_files() -> Verdict:
    """A download is refused unless it has the pinned hash. Copies on this machine are passed over."""
    sizes = [thesis.download(kind).stat().st_size for kind in thesis.FILES]
    return True, f"{len(sizes)} files of {sum(sizes):,} bytes have their pinned hashes"


# The ranges of the means are wide assumptions. They show a wrong unit, or a price taken for the wrong length of time.
CHECKS: dict[str, Callable[[], Verdict]] = {
    "era5": partial(wind, "era5"),
    "era5-sun": partial(sunlight, "era5"),
    "era5-area": wind_of_an_area,
    "open-meteo": partial(wind, "open-meteo"),
    "open-meteo-sun": partial(sunlight, "open-meteo"),
    "newa": partial(profile, "newa", 2018),
    "nora3": partial(profile, "nora3", SAMPLE_YEAR),
    "nora3-time": partial(wind, "nora3"),
    "entsoe": partial(prices, "entsoe"),
    "energy-charts": partial(prices, "energy-charts"),
    "load": partial(whole_and_plausible, "load", "NL", 2024, (8_000, 18_000)),
    "imbalance": partial(whole_and_plausible, "imbalance", "NL", 2024, (40, 150)),
    "imbalance-germany": partial(whole_and_plausible, "imbalance", "DE_LU", 2024, (40, 150)),
    "imbalance-france": partial(whole_and_plausible, "imbalance", "FR", 2024, (20, 150)),
    "fcr": fcr_of_a_known_day,
    "fcr-germany": partial(whole_and_plausible, "fcr", "DE_LU", 2025, (7, 35)),
    "fcr-sweden": partial(whole_and_plausible, "fcr", "SE_3", 2025, (10, 70), price_per="hour"),
    "afrr": partial(whole_and_plausible, "afrr", "DE_LU", 2025, (5, 40)),
    "thesis": thesis_files,
}


def run(name: str) -> bool:
    """Run one check and print its verdict. One that fails does not stop the others."""
    started = time.monotonic()
    try:
        passed, measured = CHECKS[name]()
    except InputError as error:
        passed, measured = False, str(error)
    print(f"{name}: {'ok' if passed else 'FAILED'} after {time.monotonic() - started:.0f} s. {measured}", flush=True)
    return bool(passed)


def main(names: list[str]) -> int:
    """Return the exit status: 0 if all checks pass, 1 if one fails, and 2 for an unknown name."""
    for name in names:
        if name not in CHECKS:
            print(f"{name} is no check; choose from {', '.join(CHECKS)}", file=sys.stderr)
            return 2
    with tempfile.TemporaryDirectory() as folder:
        os.environ["AWEHPS_CACHE"] = folder
        verdicts = [run(name) for name in names or CHECKS]
    return int(not all(verdicts))


if __name__ == "__main__":
    show_progress()
    sys.exit(main(sys.argv[1:]))
