"""The output of a study's PV: where its sunlight comes from, and how that reaches the study's time axis."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from awehps.errors import DataWarning, InputError, Note
from awehps.inputs import memory
from awehps.inputs.alignment import resample_filled
from awehps.inputs.options import GENERAL_OPTIONS, WeatherOptions
from awehps.inputs.provenance import IN_MEMORY, Obtained
from awehps.inputs.pv import pv_output
from awehps.inputs.reading import Reading
from awehps.inputs.sample import bundled_weather
from awehps.inputs.sample_sites import DEFAULT_SITE
from awehps.inputs.source import Source, series_advice
from awehps.inputs.weather import find_weather
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.study.keys.study import Study
from awehps.study.loaded_inputs import Inputs, names_data
from awehps.study.sources import obtain_wind
from awehps.timeline import HOUR, period_of, step_of

_KEY = "pv.weather_file"
#: Clouds and the equation of time move the middle of the sunlight by less than this from noon. [h]
_NOON_TOLERANCE_HOURS = 1.5


class ModelledPv(NamedTuple):
    """The output of PV for each kW of peak power, with what was read for it and the notes on that."""

    kw_per_kwp: pd.Series
    sources: dict[str, Obtained]
    notes: tuple[Note, ...]


def _options(study: Study, *, is_the_winds_file: bool) -> WeatherOptions:
    """Complete the options under ``pv`` with the wind's. For another file than the wind's, those are only assumed."""
    if not is_the_winds_file:
        return study.pv.borrowing(study.wind, GENERAL_OPTIONS)
    options = study.pv.borrowing(study.wind, (*GENERAL_OPTIONS, "rows", "sheet", "stamp"))
    # A provider may stamp its sunlight otherwise than its wind.
    return options.model_copy(
        update={"borrowed": {name: key for name, key in options.borrowed.items() if name == "stamp"}}
    )


def _weather(study: Study, inputs: Inputs) -> tuple[dict[str, Obtained], WeatherOptions]:
    """Read irradiance and air temperature: from ``pv.weather_file``, or else from wherever the wind comes.

    A download is asked for again, with sunlight.
    """
    key = _KEY if names_data(study, inputs, _KEY) else "wind.file"
    options = _options(study, is_the_winds_file=study.get(key) == study.wind.file and _KEY not in inputs.data)
    path = study.pv.weather_file
    about: dict[str, Any]
    if key in inputs.data:
        given = inputs.data[key]
        source = memory.as_source(key, given)
        options, _ = memory.options_for(given, options, replaces_a_file=bool(study.get(key)))
        about = {"origin": IN_MEMORY, "paths": [], "digest": memory.digest_of(key, given)}
    elif path:
        source = Source(path)
        about = {"origin": path.name, "paths": [path]}
    else:
        wind = inputs.sources.get("wind")
        if wind is None or wind.downloads:
            wind = obtain_wind(study, USUAL_HEIGHT_M, inputs.sources.get("prices"), sun=True)
        if wind.is_sample:
            times = wind.reading.values.index
            years = range(times[0].year, times[-1].year + 1)
            return bundled_weather(study.site.name or DEFAULT_SITE, years), WeatherOptions()
        source = Source(list(wind.paths), wind.reading.remarks.source)
        about = {name: value for name, value in vars(wind).items() if name != "reading"}

    try:
        readings = find_weather(source, options, inputs.site)
    except InputError as error:
        cure = series_advice(_KEY) if key == _KEY else f"Give sunlight and temperature in {_KEY}"
        raise InputError(f"{error}\n  {cure}") from None
    return {reading.kind: Obtained(reading, **about) for reading in readings}, options


def _on_axis(reading: Reading, options: WeatherOptions, index: pd.DatetimeIndex) -> pd.Series:
    """Put a weather series on the study's axis: held where it is coarser, and averaged where it is finer.

    ERA5's sunlight for a file's last hour is stamped in the next file. So an hour at either end may be absent, and
    takes the value beside it.
    """
    series = reading.regular(whole=False)
    remarks = reading.remarks
    margin = math.ceil(HOUR / reading.step) * reading.step
    padded = pd.date_range(series.index[0] - margin, series.index[-1] + margin, freq=reading.step, unit="us")
    on_axis = resample_filled(series.reindex(padded, method="nearest"), index, options, remarks)

    first, stop = period_of(series)
    start, end = period_of(index)
    absent_hours = max((first - start) / HOUR, 0) + max((end - stop) / HOUR, 0)
    if absent_hours:
        remarks.note(f"{absent_hours:g} h at the ends of the period take the {reading.kind} beside them", "gap-filled")
    if reading.step > HOUR and reading.kind == "irradiance":
        remarks.note(f"its sunlight is held for {reading.step / HOUR:g} hours, which blurs the day", "coarse-step")
    return on_axis


def _hours_after_noon(irradiance_w_m2: pd.Series, longitude: float) -> float:
    """Find how long after the mean solar noon the sunlight is centred."""
    middle = irradiance_w_m2.index + step_of(irradiance_w_m2.index) / 2
    solar_hours = np.asarray((middle - middle.normalize()) / HOUR) + longitude / 15
    hour_angle = np.radians(15 * (solar_hours - 12))
    return float(np.degrees(np.angle(irradiance_w_m2.to_numpy() @ np.exp(1j * hour_angle))) / 15)


def modelled_pv(study: Study, inputs: Inputs) -> ModelledPv:
    """Do as :func:`pv_per_kwp`, but return its notes and sources too."""
    if inputs.site is None:
        raise InputError("PV needs site.latitude and site.longitude, to place the sun")
    latitude, longitude = inputs.site
    index = inputs.series.index
    sources, options = _weather(study, inputs)
    sunlight = sources["irradiance"].reading
    irradiance_w_m2 = _on_axis(sunlight, options, index)
    temperature_c = _on_axis(sources["temperature"].reading, options, index)

    late_hours = _hours_after_noon(irradiance_w_m2, longitude)
    if abs(late_hours) > _NOON_TOLERANCE_HOURS and len(index) * step_of(index) >= 72 * HOUR:
        offset = f"{abs(late_hours):.1f} h {'after' if late_hours > 0 else 'before'}"
        cure = "check pv.timezone, pv.stamp and site.longitude"
        sunlight.remarks.note(f"its sunlight is centred {offset} the site's noon; {cure}", "sun-off-noon")
    output = pv_output(
        irradiance_w_m2,
        temperature_c,
        latitude=latitude,
        longitude=longitude,
        tilt_deg=study.pv.tilt_deg,
        azimuth_deg=study.pv.azimuth_deg,
    )
    if sources["irradiance"].is_sample:
        return ModelledPv(output, {}, ())
    notes = dict.fromkeys(note for source in sources.values() for note in source.reading.remarks.notes)
    # Where the stamps lie is in the record, and is no news for ERA5.
    return ModelledPv(
        output, sources, tuple(note for note in notes if note not in inputs.notes and note.code != "stamp")
    )


def pv_per_kwp(study: Study, inputs: Inputs) -> pd.Series:
    """Compute the output of the study's PV for each kW of peak power, by :func:`awehps.inputs.pv_output`.

    Parameters
    ----------
    study : Study
        Its ``pv`` keys give the tilt and the azimuth. The sunlight comes from ``pv.weather_file``, or else with the
        wind.
    inputs : Inputs
        They give the time axis and the site.

    Returns
    -------
    Series
        ``pv_kw_per_kwp``. [kW/kWp]

    Raises
    ------
    InputError
        If the wind comes without sunlight, or nothing gives the site.

    Warns
    -----
    DataWarning
        For what was assumed or filled in reading the weather, unless the notes of ``inputs`` have it already.
    """
    pv = modelled_pv(study, inputs)
    for note in pv.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return pv.kw_per_kwp
