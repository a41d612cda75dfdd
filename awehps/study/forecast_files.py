"""The forecasts of prices and wind that a user gives, on the study's time axis."""

import pandas as pd

from awehps.inputs.alignment import (
    resample_filled,
)
from awehps.inputs.memory import ABOUT_A_FILE, Data
from awehps.inputs.options import SeriesOptions
from awehps.inputs.provenance import Obtained
from awehps.inputs.reading import Reading
from awehps.study.keys.study import Study
from awehps.study.sources import own_prices, own_wind, require_height
from awehps.timeline import (
    Array,
)


def _forecast_options[Options: SeriesOptions](
    own: Options, lender: SeriesOptions, key: str, study: Study, data: Data
) -> Options:
    """Complete a forecast's options with those of the series that it forecasts, but for which part of a file to read.

    Data in memory borrow nothing that describes that series' file.
    """
    describes_another = key in data and study.get(f"{lender.section}.file")
    kept = ABOUT_A_FILE if describes_another else ("column", "rows", "sheet")
    return own.borrowing(lender, [name for name in type(own).model_fields if name not in kept])


def read_forecasts(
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
        require_height(wind.reading, height_m, wind_options)
        sources["wind forecast"] = wind
    return columns, sources
