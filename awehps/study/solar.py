"""Output of a PV plant at the study's site, through pvlib."""

from pathlib import Path

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.read import Source
from awehps.inputs.weather import find_weather
from awehps.study.inputs import Inputs, on_axis
from awehps.study.keys.study import Study
from awehps.study.sources import SAMPLE_WIND, obtain_wind
from awehps.timeline import HOUR

#: PVWatts' defaults: system losses, inverter efficiency, and the change of power per kelvin.
LOSSES, INVERTER_EFFICIENCY, PER_KELVIN = 0.14, 0.96, -0.0037


def pv_output(
    irradiance: pd.Series, celsius: pd.Series, site: tuple[float, float], tilt: float, azimuth: float
) -> pd.Series:
    """AC power in kW per kWp, from global horizontal irradiance [W/m²] by interval start.

    The sun is placed at the middle of each interval. Erbs splits the light, Hay and Davies tilt it, Faiman gives
    the cells' temperature, and PVWatts the power.
    """
    try:
        import pvlib
    except ImportError:
        raise InputError("PV needs the extra 'studies': pip install pvlib") from None
    middle = irradiance.index + (irradiance.index[1] - irradiance.index[0]) / 2
    ghi, sun = irradiance.set_axis(middle), pvlib.solarposition.get_solarposition(middle, *site)
    split = pvlib.irradiance.erbs(ghi, sun["zenith"], middle)
    tilted = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, sun["apparent_zenith"], sun["azimuth"], split["dni"], ghi, split["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(middle), model="haydavies",
    )["poa_global"].to_numpy()  # fmt: skip
    direct = pvlib.pvsystem.pvwatts_dc(tilted, pvlib.temperature.faiman(tilted, celsius.to_numpy()), 1, PER_KELVIN)
    return pd.Series(np.clip(direct * (1 - LOSSES) * INVERTER_EFFICIENCY, 0, 1), irradiance.index, name="pv_kw_per_kwp")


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
        series.append(pd.Series(on_axis(regular, reading, study.wind, inputs.series.index), inputs.series.index))
    azimuth = study.pv.azimuth_deg if study.pv.azimuth_deg is not None else 180.0 * (inputs.site[0] >= 0)
    return pv_output(series[0], series[1], inputs.site, study.pv.tilt_deg, azimuth)
