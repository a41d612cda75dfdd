"""A study's wind and prices, on one time axis."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from awehps.errors import InputError, Note
from awehps.frozen import hands_out_copies
from awehps.inputs.alignment import (
    hold_filled,
    left_out_notes,
    on_same_dates,
    resample_filled,
    resample_to,
    shared_axis,
)
from awehps.inputs.memory import ABOUT_A_FILE, Data, checked_data, digest_of
from awehps.inputs.options import SeriesOptions
from awehps.inputs.provenance import Obtained, memory_record
from awehps.inputs.reading import Reading, Remarks
from awehps.inputs.zones import DEFAULT_ZONE, TIMEZONES
from awehps.observations import Observations, before
from awehps.study.aloft import WindAloft, aloft_with_wind, named_aloft
from awehps.study.keys.study import Study
from awehps.study.sources import NO_DATA, obtain, own_prices, own_wind, price_source, wind_source
from awehps.timeline import (
    CLOCK_SLACK,
    HOUR,
    Array,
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
#: The file keys that :func:`load_inputs` reads, and so has in ``Inputs.sources``.
_READ_AT_ONCE = ("wind.file", "prices.file", "forecast.price_file", "forecast.wind_file")


@hands_out_copies("series")
@dataclass(frozen=True, eq=False)
class Inputs:
    """A study's wind and prices on one regular time axis, with what is known about them.

    Attributes
    ----------
    series : DataFrame
        ``wind_speed_m_s`` and ``price_eur_per_mwh``, indexed in UTC by interval start, without gaps. It also has
        ``price_forecast`` and ``wind_forecast`` where the user gave those.
    zone : str
        The bidding zone, whose clock starts the days.
    site : (float, float) or None
        Latitude and longitude. [degrees]
    notes : tuple of str
        What was assumed, filled or left out.
    sources : dict
        What was read for ``wind``, ``prices``, each forecast, and with PV the ``irradiance`` and the
        ``temperature``. Each has its ``origin`` and its ``terms`` of use.
    data : mapping
        The data in memory that stands in for files, by file key.
    forecast_fault : str
        Why the user's forecasts could not be read, if so. A strategy that trades on forecasts is then refused.
    aloft : WindAloft
        The wind at other heights; see :attr:`wind_profile`.
    earlier_prices : Series or None
        What the prices' source has of the two years before the period, for a forecast to learn from. [EUR/MWh]
    """

    series: pd.DataFrame
    zone: str = DEFAULT_ZONE
    site: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    sources: dict[str, Obtained] = field(default_factory=dict)
    data: Data = field(default_factory=dict, repr=False)
    forecast_fault: str = ""
    aloft: WindAloft = field(default_factory=WindAloft, repr=False)
    earlier_prices: pd.Series | None = field(default=None, repr=False)

    @property
    def wind_profile(self) -> pd.DataFrame | None:
        """The site's wind with a column for each height, on its own time axis; None if there is no such series."""
        return None if self.aloft.table is None else self.aloft.table.copy()

    def fingerprint(self) -> bytes:
        """Return bytes that differ between any two inputs that can give different results."""
        digests = "".join(f" {key} {digest_of(key, given)}" for key, given in sorted(self.data.items()))
        earlier = b"" if self.earlier_prices is None else self.earlier_prices.to_numpy().tobytes()
        about = f"{self.zone} {self.period} {list(self.series)}{digests}"
        return about.encode() + self.series.to_numpy().tobytes() + earlier

    def scaled(self, wind_factor: float, mean_price_eur_per_mwh: float | None) -> "Inputs":
        """Return the inputs with every wind speed times a factor, and the prices scaled to a mean if one is given."""
        price_factor = 1.0
        if mean_price_eur_per_mwh is not None:
            if not self.price.mean() > 0:
                raise InputError(
                    "long_term.mean_price_eur_per_mwh scales the prices, but their own mean is not above 0"
                )
            price_factor = mean_price_eur_per_mwh / self.price.mean()
        series = self.series
        series = series * [{"wind": wind_factor, "price": price_factor}.get(name.split("_")[0], 1) for name in series]
        earlier = None if self.earlier_prices is None else self.earlier_prices * price_factor
        return replace(self, series=series, earlier_prices=earlier)

    def records(self) -> dict[str, dict[str, Any]]:
        """Return the origin, terms and hashes of each source, and by file key those of other data in memory."""
        records = {name: source.record() for name, source in self.sources.items()}
        for key, given in self.data.items():
            if key not in _READ_AT_ONCE:
                records[key] = memory_record(digest_of(key, given))
        return records

    @property
    def prices(self) -> pd.Series:
        """The day-ahead prices, in EUR/MWh."""
        return self.series["price_eur_per_mwh"]

    @property
    def price(self) -> Array:
        """The day-ahead prices as an array, in EUR/MWh."""
        return self.prices.to_numpy(copy=True)

    @cached_property
    def wind(self) -> Array:
        """The wind speeds as an array, in m/s."""
        return self.series["wind_speed_m_s"].to_numpy()

    @property
    def timezone(self) -> str:
        """The clock of the bidding zone."""
        return TIMEZONES[self.zone]

    @cached_property
    def observed(self) -> Observations:
        """The series as the chain takes them."""
        return Observations(self.series, self.timezone, self.earlier_prices)

    @property
    def step_hours(self) -> float:
        """The length of a step."""
        return self.observed.step_hours

    @cached_property
    def period(self) -> Period:
        """The start of the first step and the end of the last."""
        return period_of(self.series)

    @property
    def years(self) -> float:
        """The length of the period; a leap year is exactly one."""
        return self.observed.years

    @property
    def covers_whole_years(self) -> bool:
        """Whether the period is one year or several, give or take a week."""
        return self.observed.covers_whole_years

    @property
    def clock_hours(self) -> Array:
        """What the local clock reads at each step, in hours since the midnight that starts the first day."""
        return self.observed.clock_hours

    @cached_property
    def each_year(self) -> tuple["Inputs", ...]:
        """The period cut at its anniversaries."""
        return tuple(
            replace(self, series=year.frame, earlier_prices=year.earlier_prices) for year in self.observed.each_year
        )


def uses_sample(study: Study, inputs: Inputs) -> bool:
    """Return whether the wind and the prices are both the bundled ones, of one year.

    Parameters
    ----------
    study : Study
    inputs : Inputs
        The study's, with any data in memory.

    Returns
    -------
    bool
    """
    if study.prices.other_year:
        return False
    return wind_source(study, inputs.data) == "sample" and price_source(study, inputs.data) == "sample"


def names_data(study: Study, inputs: Inputs, key: str) -> bool:
    """Return whether the user has chosen a series: by a file, by data in memory, or by its ``source`` key.

    Parameters
    ----------
    study : Study
    inputs : Inputs
        The study's, with any data in memory.
    key : str
        A file key, such as ``"series.fcr.file"`` or ``"pv.weather_file"``.

    Returns
    -------
    bool
    """
    section, _, _ = key.rpartition(".")
    source = getattr(study.get(section), "source", "auto")
    return bool(study.get(key)) or key in inputs.data or source != "auto"


def _require_height(wind: Reading, height_m: float, options: SeriesOptions) -> None:
    """Refuse wind that is not at the height for which the kite's curve holds."""
    source = wind.remarks.source
    found_m = wind.facts.get("height_m")
    level_hpa = wind.facts.get("level_hpa")
    if level_hpa:
        wind.remarks.note(f"the wind at {level_hpa:g} hPa stands in for that at {height_m:g} m", "other-height")
    elif found_m is None:
        raise InputError(f"{source}: the height of its wind is not stated; set {options.key_of('height_m')}")
    elif found_m != height_m:
        raise InputError(
            f"{source}: its wind is at {found_m:g} m, but the kite's curve is for {height_m:g} m; set "
            f"{options.key_of('shear')} to an exponent such as 0.14, or to measured if the file has several heights"
        )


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


def _forecast_options[Options: SeriesOptions](
    own: Options, lender: SeriesOptions, key: str, study: Study, data: Data
) -> Options:
    """Complete a forecast's options with those of the series that it forecasts, but for which part of a file to read.

    Data in memory borrow nothing that describes that series' file.
    """
    describes_another = key in data and study.get(f"{lender.section}.file")
    kept = ABOUT_A_FILE if describes_another else ("column", "rows", "sheet")
    return own.borrowing(lender, [name for name in type(own).model_fields if name not in kept])


def _forecasts(
    study: Study, data: Data, index: pd.DatetimeIndex, zone: str, height_m: float
) -> tuple[dict[str, Array], dict[str, Obtained]]:
    """Return the columns and the sources of the user's forecasts. One that is finer than the axis is averaged."""
    columns = {}
    sources = {}

    def on_axis(reading: Reading, options: SeriesOptions) -> Array:
        return resample_filled(reading.regular(whole=False), index, options, reading.remarks).to_numpy()

    key = "forecast.price_file"
    price_options = _forecast_options(study.forecast.prices, study.prices, key, study, data)
    if prices := own_prices(key, study, data, price_options, zone):
        columns["price_forecast"] = on_axis(prices.reading, price_options)
        sources["price forecast"] = prices

    key = "forecast.wind_file"
    wind_options = _forecast_options(study.forecast.wind, study.wind, key, study, data)
    if wind := own_wind(key, study, data, wind_options, height_m):
        columns["wind_forecast"] = on_axis(wind.reading, wind_options)
        _require_height(wind.reading, height_m, wind_options)
        sources["wind forecast"] = wind
    return columns, sources


def assemble(
    study: Study, wind: Obtained, prices: Obtained, height_m: float, pair: Pairing | None, data: Data = NO_DATA
) -> Inputs:
    """Put wind and prices that have been read on one axis, with the study's forecasts. See :func:`load_inputs`."""
    zone = _zone_of(study, prices.reading)
    timezone = TIMEZONES[zone]
    speed = wind.reading.regular(whole=pair is not None)
    _require_height(wind.reading, height_m, study.wind)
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
        forecast_columns, forecast_sources = _forecasts(study, data, index, zone, height_m)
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
    height_m : float
        The height for which the kite's curve holds. [m]
    pair : callable, optional
        ``(wind, prices) -> wind``, to give the wind other stamps before the two meet.
    wind : Series or DataFrame, optional
        Indexed by time, with a time zone. It is taken to be at ``height_m``, unless ``wind.height_m`` says otherwise.
        A DataFrame with a column for each height in metres gives the site's profiles too. [m/s]
    prices : Series, optional
        Day-ahead prices, indexed by time, with a time zone. [EUR/MWh]
    data : mapping of str to Series or DataFrame, optional
        Data by the key of the file that it replaces, such as ``"forecast.price_file"``, ``"pv.weather_file"`` or
        ``"series.load.file"``. A DataFrame is read by its titles, as a file is. ``docs/data.md`` lists the units.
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
    given = dict(data or {})
    for name, series in (("wind", wind), ("prices", prices)):
        if series is None:
            continue
        if f"{name}.file" in given:
            raise InputError(f"give {name} or data['{name}.file'], not both")
        given[f"{name}.file"] = series
    checked = checked_data(given)
    found_wind, found_prices = obtain(study, height_m, data=checked, retry=retry)
    inputs = assemble(study, found_wind, found_prices, height_m, pair, checked)
    named = named_aloft(study, checked, inputs.site, inputs.period, inputs.timezone, retry=retry)
    if named is None:
        return inputs
    aloft, downloads = named
    return replace(inputs, aloft=aloft, sources=inputs.sources | downloads, notes=(*inputs.notes, *aloft.notes))
