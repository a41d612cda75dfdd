"""The output of a study's PV: where its sunlight comes from, and how that reaches the study's time axis."""

from pathlib import Path

import pandas as pd

from awehps.errors import InputError
from awehps.inputs import memory
from awehps.inputs.alignment import hold_filled
from awehps.inputs.pv import pv_output
from awehps.inputs.read import Source
from awehps.inputs.reading import Reading
from awehps.inputs.sample import SAMPLE_WIND
from awehps.inputs.weather import find_weather
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.study.inputs import Inputs, names_data
from awehps.study.keys.study import Study
from awehps.study.sources import obtain_wind
from awehps.timeline import HOUR


def _weather_files(study: Study, inputs: Inputs) -> list[Path]:
    """Return ``pv.weather_file``, or else the wind's files. A download is asked for again, with sunlight."""
    if study.pv.weather_file:
        return [study.pv.weather_file]
    wind = inputs.sources.get("wind")
    if wind is None or wind.downloads:
        wind = obtain_wind(study, USUAL_HEIGHT_M, inputs.sources.get("prices"), sun=True)
    return list(wind.paths)


def _weather(study: Study, inputs: Inputs) -> tuple[Reading, Reading]:
    """Get irradiance and air temperature: from ``pv.weather_file``, or else from wherever the wind comes."""
    key = "pv.weather_file" if names_data(study, inputs, "pv.weather_file") else "wind.file"
    options = study.wind
    stamp = study.pv.stamp
    if key in inputs.data:
        source = memory.as_source(key, inputs.data[key])
        options, _ = memory.options_for(inputs.data[key], options, replaces_a_file=True)
        if study.get(key):  # pv.stamp describes the file that is replaced
            stamp = None
    else:
        paths = _weather_files(study, inputs)
        source = Source(paths)
        if paths == [SAMPLE_WIND]:  # its sunlight peaks half an hour after solar noon, so its stamps end the hour
            stamp = "end"
    try:
        return find_weather(source, options, inputs.site, stamp)
    except InputError as error:
        raise InputError(f"{error}; give sunlight and temperature in pv.weather_file") from None


def _on_axis(reading: Reading, study: Study, index: pd.DatetimeIndex) -> pd.Series:
    """Put a weather series on the study's axis.

    ERA5's sunlight for a file's last hour is stamped in the next file. So an hour at either end may be absent, and
    takes the value beside it.
    """
    series = reading.regular()
    padded = pd.date_range(series.index[0] - HOUR, series.index[-1] + HOUR, freq=reading.step, unit="us")
    values = hold_filled(series.reindex(padded, method="nearest"), index, study.wind, reading.remarks)
    return pd.Series(values, index)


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
    """
    if inputs.site is None:
        raise InputError("PV needs site.latitude and site.longitude, to place the sun")
    latitude, longitude = inputs.site
    irradiance, temperature = _weather(study, inputs)
    return pv_output(
        _on_axis(irradiance, study, inputs.series.index),
        _on_axis(temperature, study, inputs.series.index),
        latitude=latitude,
        longitude=longitude,
        tilt_deg=study.pv.tilt_deg,
        azimuth_deg=study.pv.azimuth_deg,
    )
