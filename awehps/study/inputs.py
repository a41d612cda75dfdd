"""Put a study's wind and prices on one time axis."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from awehps.errors import InputError, Note
from awehps.inputs.alignment import (
    hold_filled,
    left_out_notes,
    on_same_dates,
    resample_to,
    shared_axis,
)
from awehps.inputs.memory import Data, checked_data, with_wind_and_prices
from awehps.inputs.provenance import Obtained
from awehps.inputs.reading import Reading, Remarks
from awehps.inputs.zones import DEFAULT_ZONE, TIMEZONES
from awehps.observations import before
from awehps.study.aloft import aloft_with_wind, named_aloft
from awehps.study.forecast_files import read_forecasts
from awehps.study.keys.study import Study
from awehps.study.loaded_inputs import Inputs
from awehps.study.sources import NO_DATA, obtain, require_height
from awehps.timeline import (
    CLOCK_SLACK,
    HOUR,
    Period,
    in_year,
    period_of,
    period_text,
    step_of,
    time_axis,
    year_bounds,
)

#: From the wind and the prices, the wind under other stamps.
Pairing = Callable[[pd.Series, pd.Series], pd.Series]


def _zone_of(study: Study, prices: Reading) -> str:
    """Return the bidding zone: the study's, else that of the prices, else the default with a note."""
    zone = study.market.zone or prices.facts.get("zone")
    if zone in TIMEZONES:
        return zone
    prices.remarks.note("no zone is stated, so its days count from midnight CET; set market.zone otherwise", "no-zone")
    return DEFAULT_ZONE


def _prices_of_year(year: int, prices: Obtained, study: Study, period: Period, timezone: str) -> pd.Series:
    """Take prices for the wind's ``period`` from the same date and hour of ``year``, on a clock without summer time."""
    price = prices.reading.regular(whole=False)
    remarks = prices.reading.remarks
    step = step_of(price.index)
    start, end = period
    index = time_axis(start.floor(step), end, step)

    local_new_year, _ = year_bounds(year, year, timezone)
    clock_offset = pd.Timestamp(year, 1, 1, tz="UTC") - local_new_year
    wanted = in_year(index + clock_offset, year) - clock_offset
    first_known = price.index[0]
    if pd.Timedelta(0) < first_known - wanted.min() <= CLOCK_SLACK:  # a file of that year in UTC starts a little later
        wanted = wanted.where(wanted >= first_known, first_known)
        remarks.note(f"its first price also stands in for the hour(s) of {year} before it", "gap-filled")

    values = hold_filled(price, wanted, prices.gap_rule(study.prices), remarks)
    remarks.note(
        f"the prices of {year} are paired with wind of another year, which loses their correlation", "other-year"
    )
    return pd.Series(values, index)


def in_each_price_year(inputs: Inputs, study: Study) -> dict[int, Inputs]:
    """Pair a study's wind with each whole year that its source of prices has, as ``prices.other_year`` does.

    A year with a gap that the study's rule does not fill is left out. So is a price forecast of the user's.
    """
    prices = inputs.sources.get("prices")
    if prices is None:
        return {}
    known = prices.reading.regular(whole=False)
    steps_by_year = known.groupby(known.index.year).count()
    whole_years = steps_by_year.index[steps_by_year * step_of(known.index) >= pd.Timedelta(days=360)]
    series = inputs.series.drop(columns="price_forecast", errors="ignore")
    paired = {}
    for year in whole_years.tolist():
        unshared = replace(prices, reading=replace(prices.reading, remarks=Remarks(prices.origin)))
        with suppress(InputError):
            of_year = resample_to(_prices_of_year(year, unshared, study, inputs.period, inputs.timezone), series.index)
            paired[year] = replace(inputs, series=series.assign(price_eur_per_mwh=of_year), earlier_prices=None)
    return paired


def _coverage_notes(inputs: Inputs, study: Study) -> list[Note]:
    """Write a note if the period is not whole years, or fewer than the study asks for."""
    period = period_text(*inputs.period)
    if not inputs.covers_whole_years:
        return list(inputs.observed.notes)
    if study.year and round(inputs.years) < len(study.year):
        return [Note("fewer-years", f"The data cover only {period} of the years asked for.")]
    return []


def _alignment_notes(name: str, series: pd.Series, period: Period, *, cut_on_purpose: bool) -> list[Note]:
    """Write notes on what putting a series on the axis has cost it."""
    notes = [] if cut_on_purpose else left_out_notes({name: series}, period, "wind and prices")
    step_hours = step_of(series.index) / HOUR
    if step_hours > 1:
        text = f"{name}: each value is held for {step_hours:g} hours, which hides faster changes"
        notes.append(Note("coarse-step", text))
    return notes


def assemble(
    study: Study, wind: Obtained, prices: Obtained, height_m: float, pair: Pairing | None, data: Data = NO_DATA
) -> Inputs:
    """Put wind and prices that have been read on one axis, with the study's forecasts. See :func:`load_inputs`."""
    zone = _zone_of(study, prices.reading)
    timezone = TIMEZONES[zone]
    speed = wind.reading.regular(whole=pair is not None)
    require_height(wind.reading, height_m, study.wind)
    price_remarks = prices.reading.remarks
    if study.prices.other_year:
        price = _prices_of_year(study.prices.other_year, prices, study, period_of(speed), timezone)
        price_remarks = Remarks(price_remarks.source, price_remarks.notes)  # its questions were for that year's times
    else:
        price = prices.reading.regular(whole=pair is not None)
    if pair:
        speed = pair(speed, price)
    if study.wind.by_date and wind.is_sample and not prices.is_sample:
        speed = on_same_dates(speed, price.index, "the bundled wind")
        text = "it is laid on the dates of the prices, which loses their correlation"
        wind = replace(wind, reading=replace(wind.reading, remarks=Remarks(wind.origin, [*wind.reading.remarks.notes])))
        wind.reading.remarks.note(text, "wind-by-date")

    wind_name = f"wind ({wind.origin})"
    price_name = f"prices ({prices.origin})"
    index = shared_axis({wind_name: speed, price_name: price}, study.year, timezone)
    columns = {
        "wind_speed_m_s": hold_filled(speed, index, wind.gap_rule(study.wind), wind.reading.remarks),
        "price_eur_per_mwh": hold_filled(price, index, prices.gap_rule(study.prices), price_remarks),
    }
    forecast_fault = ""
    try:
        forecast_columns, forecast_sources = read_forecasts(study, data, index, zone, height_m)
    except InputError as error:
        if study.dispatch.strategy == "rolling":
            raise
        forecast_columns, forecast_sources = {}, {}
        forecast_fault = str(error)
    sources = {"wind": wind, "prices": prices, **forecast_sources}

    place = wind.reading.facts
    site = (place["latitude"], place["longitude"]) if "latitude" in place else study.site.point
    inputs = Inputs(pd.DataFrame(columns | forecast_columns, index), zone, site, sources=sources, data=dict(data))

    notes = _coverage_notes(inputs, study)
    notes += _alignment_notes(wind_name, speed, inputs.period, cut_on_purpose=bool(study.year) or wind.is_sample)
    notes += _alignment_notes(price_name, price, inputs.period, cut_on_purpose=bool(study.year) or prices.is_sample)
    for source in sources.values():
        notes += source.reading.remarks.notes
    if forecast_fault:
        text = f"A forecast cannot be read, which stops only a strategy that trades on forecasts. {forecast_fault}"
        notes.append(Note("unused-fault", text))
    aloft = aloft_with_wind(wind, study.wind, inputs.period)
    earlier = None if study.prices.other_year else before(price, index[0])
    return replace(inputs, notes=tuple(notes), forecast_fault=forecast_fault, aloft=aloft, earlier_prices=earlier)


def load_inputs(
    study: Study,
    height_m: float,
    pair: Pairing | None = None,
    *,
    wind: pd.Series | pd.DataFrame | None = None,
    prices: pd.Series | None = None,
    data: Data | None = None,
    retry: bool = False,
) -> Inputs:
    """Read or download a study's wind, prices and forecasts, check them, and put them on one time axis.

    Data in memory takes the place of the file or source that the study names, and is checked as a file is: for a
    regular step, for repeats, for a plausible range, and for gaps, which follow the study's ``fill`` keys.

    Parameters
    ----------
    study : Study
        It names the files or the sources.
    height_m : float
        The height for which the kite's curve holds. [m]
    pair : callable, optional
        ``(wind, prices) -> wind``, which gives the wind other time stamps before the two are aligned.
    wind : Series or DataFrame, optional
        Indexed by time, with a time zone. It is taken to be at ``height_m``, unless ``wind.height_m`` says otherwise.
        A DataFrame with a column for each height in metres gives the site's profiles too. [m/s]
    prices : Series, optional
        Day-ahead prices, indexed by time, with a time zone. [EUR/MWh]
    data : mapping of str to Series or DataFrame, optional
        Data by the key of the file that it replaces, such as ``"forecast.price_file"``, ``"pv.weather_file"`` or
        ``"series.load.file"``. A DataFrame is read by its titles, as a file is.
        The manual lists the units.
    retry : bool, optional
        Whether to ask a service again for parts that were incomplete.

    Returns
    -------
    Inputs

    Examples
    --------
    >>> from awehps import load_study
    >>> calm = pd.Series(4.0, pd.date_range("2018-06-01", periods=48, freq="h", tz="Europe/Amsterdam"))
    >>> inputs = load_inputs(load_study(), 100, wind=calm)
    >>> period_text(*inputs.period)
    '2018-05-31 22:00 to 2018-06-02 22:00 UTC'
    >>> [source.origin for source in inputs.sources.values()]
    ['in memory', 'Dutch day-ahead prices (bundled)']
    """
    checked = checked_data(with_wind_and_prices(data, wind, prices))
    found_wind, found_prices = obtain(study, height_m, data=checked, retry=retry)
    inputs = assemble(study, found_wind, found_prices, height_m, pair, checked)
    named = named_aloft(study, checked, inputs.site, inputs.period, inputs.timezone, retry=retry)
    if named is None:
        return inputs
    aloft, downloads = named
    return replace(inputs, aloft=aloft, sources=inputs.sources | downloads, notes=(*inputs.notes, *aloft.notes))
