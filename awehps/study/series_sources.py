"""Where the series under ``series`` come from: a user's file, ENTSO-E, or the bundled Danish sample."""

from functools import partial

import pandas as pd

from awehps.files import bundled
from awehps.inputs.read import Source
from awehps.inputs.read_series import find_series
from awehps.inputs.reading import Remarks, reading_of
from awehps.study.inputs import Inputs
from awehps.study.keys.study import Study
from awehps.study.sources import Obtained
from awehps.timeline import CLOCK_SLACK, year_bounds

SAMPLE_MARKET = bundled("data/sample/dk1_2021_market.csv.gz")
DANISH = "West Denmark 2021 (bundled)"


def _sample() -> Obtained:
    hourly, remarks = pd.read_csv(SAMPLE_MARKET, index_col=0, parse_dates=True), Remarks(DANISH)
    quarters = pd.date_range(hourly.index[0], periods=4 * len(hourly), freq="15min", tz="UTC", unit="us")
    frame = hourly.loc[hourly.index.repeat(4)].set_axis(quarters)
    remarks.note("its one regulation price settles both sides, and its volumes are manual regulation, not aFRR")
    remarks.note(
        f"{frame['price_eur_per_mwh'].isna().sum() / 4:g} h without prices take those of the hour before, and "
        f"{frame['up_mw'].isna().sum() / 4:g} h without volumes count as not regulated"
    )
    frame = frame.fillna({"up_mw": 0, "down_mw": 0}).ffill()
    sides = dict.fromkeys(("shortage_eur_per_mwh", "surplus_eur_per_mwh"), frame["imbalance_eur_per_mwh"])
    rows = pd.DataFrame(sides).join(frame.filter(regex="^(up_|down_|price_eur)"))
    reading = reading_of("imbalance", "sample", "EUR/MWh", rows, remarks)
    return Obtained(reading, DANISH, [SAMPLE_MARKET], "From hydesign 1.7.0 (MIT).")


def obtain_series(kind: str, study: Study, inputs: Inputs, *, retry: bool = False) -> Obtained | None:
    """The series that the study names for ``kind``, if it names one. A download covers the years of ``inputs``."""
    keys, held = getattr(study.series, kind), "load" if kind.endswith("load") else kind
    read = partial(find_series, held, options=keys, zone=inputs.zone)
    source = getattr(keys, "source", "auto")
    if keys.file:
        return Obtained(read(Source(keys.file)), keys.file.name, [keys.file])
    if source != "entsoe":
        return _sample() if source == "sample" else None
    from awehps.inputs.services.entsoe import fetch_series

    start, end = inputs.period
    first, last = sorted(((start + CLOCK_SLACK).year, (end - CLOCK_SLACK).year))
    entries = [entry for year in range(first, last + 1) for entry in fetch_series(held, inputs.zone, year, retry=retry)]
    paths, records = [entry.path for entry in entries], [entry.record for entry in entries]
    reading = read(Source(paths, origin := f"ENTSO-E {held}"))
    if not all(record.get("complete") for record in records):
        reading.remarks.note("the service's data were incomplete when downloaded; 'awehps fetch' asks again")
    start, end = year_bounds(first, last, inputs.timezone)  # a reply holds every day that its window touches
    assert reading.columns is not None
    rows = reading.columns[(reading.columns.index >= start) & (reading.columns.index < end)]
    reading = reading_of(held, reading.layout, reading.unit, rows, reading.remarks)
    return Obtained(reading, origin, paths, records[0]["terms"], records)


def downloaded_series(study: Study, inputs: Inputs, *, retry: bool = False) -> dict[str, Obtained]:
    """Each series whose source is ENTSO-E. ``retry`` asks again for the parts that were incomplete."""
    kinds = [kind for kind, keys in study.series if getattr(keys, "source", None) == "entsoe"]
    return {kind: found for kind in kinds if (found := obtain_series(kind, study, inputs, retry=retry))}
