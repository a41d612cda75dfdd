"""Output of a PV plant at the study's site, through pvlib."""

from pathlib import Path

import pandas as pd

from awehps.errors import InputError
from awehps.inputs.alignment import hold_filled
from awehps.inputs.pv import pv_output
from awehps.inputs.read import Source
from awehps.inputs.weather import find_weather
from awehps.study.inputs import Inputs
from awehps.study.keys.study import Study
from awehps.study.sources import SAMPLE_WIND, obtain_wind
from awehps.timeline import HOUR


def pv_per_kwp(study: Study, inputs: Inputs) -> pd.Series:
    """kW per kWp on the inputs' time axis. The sunlight comes from ``pv.weather_file``, or else with the wind.

    Raises :class:`InputError` where the wind's file holds no sunlight, or nothing gives the site.
    """
    if inputs.site is None:
        raise InputError("PV needs site.latitude and site.longitude, to place the sun")
    wind = inputs.sources.get("wind")
    if study.pv.weather_file:
        paths: list[Path] = [study.pv.weather_file]
    elif wind is None or wind.downloads:
        paths = list(obtain_wind(study, 100.0, inputs.sources.get("prices"), sun=True).paths)
    else:
        paths = list(wind.paths)
    try:  # the bundled sunlight peaks half an hour after solar noon, so its stamps end the hour
        readings = find_weather(
            Source(paths), study.wind, inputs.site, "end" if paths == [SAMPLE_WIND] else study.pv.stamp
        )
    except InputError as error:
        raise InputError(f"{error}; give sunlight and temperature in pv.weather_file") from None
    # ERA5's sunlight for a file's last hour is stamped in the next file, so an hour at either end may be absent.
    series = []
    for reading in readings:
        regular = reading.regular()
        padded = pd.date_range(regular.index[0] - HOUR, regular.index[-1] + HOUR, freq=reading.step, unit="us")
        regular = regular.reindex(padded, method="nearest")
        series.append(
            pd.Series(hold_filled(regular, inputs.series.index, study.wind, reading.remarks), inputs.series.index)
        )
    return pv_output(
        series[0],
        series[1],
        latitude=inputs.site[0],
        longitude=inputs.site[1],
        tilt_deg=study.pv.tilt_deg,
        azimuth_deg=study.pv.azimuth_deg,
    )
