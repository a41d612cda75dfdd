"""The output of a PV plant, from sunlight and air temperature, through pvlib."""

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.timeline import same_times, step_of

#: The share of power lost between modules and inverter, by default in PVWatts. [-]
SYSTEM_LOSS = 0.14
#: The efficiency of the inverter in :func:`pv_output`, by default in PVWatts. [-]
INVERTER_EFFICIENCY = 0.96
#: The change in a module's power with the temperature of its cells. [1/K]
TEMPERATURE_COEFFICIENT = -0.0037


def pv_output(
    irradiance_w_m2: pd.Series,
    temperature_c: pd.Series,
    *,
    latitude: float,
    longitude: float,
    tilt_deg: float,
    azimuth_deg: float | None = None,
) -> pd.Series:
    """Compute the AC power of fixed PV modules, for each kW of their peak power.

    The sun is placed at the middle of each interval. The model of Erbs splits its light into direct and diffuse, that
    of Hay and Davies gives the irradiance ``G`` on the modules, and Faiman's the temperature ``T`` of their cells in a
    wind of 1 m/s. The power then follows PVWatts, with 14 % of system losses and an inverter of 96 %::

        P = G / 1000 * (1 - 0.0037 * (T - 25)) * (1 - 0.14) * 0.96

    Parameters
    ----------
    irradiance_w_m2 : Series
        Global horizontal irradiance: the mean of each interval, stamped at its start. [W/m²]
    temperature_c : Series
        Of the air, on the same axis. [°C]
    latitude, longitude : float
        North and east. [degrees]
    tilt_deg : float
        From the horizontal. [degrees]
    azimuth_deg : float, optional
        Where the modules face, clockwise from north. By default towards the equator. [degrees]

    Returns
    -------
    Series
        ``pv_kw_per_kwp``, from 0 to 1. [kW/kWp]

    References
    ----------
    The documentation of pvlib gives the equations and sources of ``irradiance.erbs``, ``irradiance.haydavies``,
    ``temperature.faiman`` and ``pvsystem.pvwatts_dc``.

    Examples
    --------
    Flat modules under 500 W/m² have cells at 25.7 °C, and give 0.5 * 0.997 * 0.86 * 0.96:

    >>> hours = pd.date_range("2023-06-21 11:00", periods=2, freq="h", tz="UTC")
    >>> power = pv_output(pd.Series(500.0, hours), pd.Series(10.0, hours), latitude=52, longitude=4, tilt_deg=0)
    >>> power.round(2).tolist()
    [0.41, 0.41]
    """
    try:
        import pvlib
    except ImportError:
        raise InputError("PV needs the extra 'studies': pip install pvlib") from None
    index = irradiance_w_m2.index
    step = step_of(index, "the irradiance")
    if not same_times(index, temperature_c.index):
        raise InputError("the irradiance and the temperature must have one time axis; align gives them one")
    if temperature_c.max() > 150:
        raise InputError(f"temperature_c reaches {temperature_c.max():g}; if it is in kelvin, subtract 273.15")
    if irradiance_w_m2.max() > 1500:
        raise InputError(f"irradiance_w_m2 reaches {irradiance_w_m2.max():g}; if it is in J/m² an hour, divide by 3600")
    if not (-90 <= latitude <= 90 and 0 <= tilt_deg <= 90):
        raise InputError(f"latitude must be -90 to 90 and tilt_deg 0 to 90, got {latitude} and {tilt_deg}")
    if azimuth_deg is None:
        azimuth_deg = 180.0 if latitude >= 0 else 0.0

    middle = index + step / 2
    horizontal = irradiance_w_m2.set_axis(middle)
    sun = pvlib.solarposition.get_solarposition(middle, latitude, longitude)
    parts = pvlib.irradiance.erbs(horizontal, sun["zenith"], middle)
    on_modules = pvlib.irradiance.get_total_irradiance(
        tilt_deg,
        azimuth_deg,
        sun["apparent_zenith"],
        sun["azimuth"],
        dni=parts["dni"],
        ghi=horizontal,
        dhi=parts["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(middle),
        model="haydavies",
    )["poa_global"].to_numpy()

    cell_temperature_c = pvlib.temperature.faiman(on_modules, temperature_c.to_numpy())
    dc_power = pvlib.pvsystem.pvwatts_dc(on_modules, cell_temperature_c, 1, TEMPERATURE_COEFFICIENT)
    ac_power = dc_power * (1 - SYSTEM_LOSS) * INVERTER_EFFICIENCY
    return pd.Series(np.clip(ac_power, 0, 1), index, name="pv_kw_per_kwp")
