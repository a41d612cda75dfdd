"""A study's wind and prices once they are on one time axis, with what is known about them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from awehps.errors import InputError
from awehps.frozen import hands_out_copies
from awehps.inputs.memory import Data, digest_of
from awehps.inputs.provenance import Obtained, memory_record
from awehps.inputs.zones import DEFAULT_ZONE, TIMEZONES
from awehps.observations import Observations
from awehps.study.aloft import WindAloft
from awehps.study.keys.study import Study
from awehps.study.sources import price_source, wind_source
from awehps.timeline import (
    Array,
    Period,
    period_of,
)

#: The file keys that :func:`load_inputs` reads, and so has in ``Inputs.sources``.
_READ_AT_ONCE = ("wind.file", "prices.file", "forecast.price_file", "forecast.wind_file")


@hands_out_copies("series")
@dataclass(frozen=True, eq=False)
class Inputs:
    """A study's wind and prices on one regular time axis, with what is known about them.

    ``results.inputs`` and :func:`load_inputs` give one.

    Attributes
    ----------
    series : DataFrame
        ``wind_speed_m_s`` and ``price_eur_per_mwh``, indexed in UTC by interval start, without gaps. It also has
        ``price_forecast`` and ``wind_forecast`` where the user gave those, and ``pv_kw_per_kwp`` in a study with PV.
    zone : str
        The bidding zone. The market's days start at midnight in its time zone.
    site : tuple of float or None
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
        The wind at other heights, for the package's own use; see :attr:`wind_profile`.
    earlier_prices : Series or None
        The prices of up to two years before the period, if their source has them. A forecast learns from them.
        [EUR/MWh]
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
        """The site's wind speeds in m/s, with a column for each height; None if the study has no such series."""
        return None if self.aloft.table is None else self.aloft.table.copy()

    def fingerprint(self) -> bytes:
        """Return bytes that differ between any two inputs that can give different results."""
        digests = "".join(f" {key} {digest_of(key, given)}" for key, given in sorted(self.data.items()))
        earlier = b"" if self.earlier_prices is None else self.earlier_prices.to_numpy().tobytes()
        about = f"{self.zone} {self.period} {list(self.series)}{digests}"
        return about.encode() + self.series.to_numpy().tobytes() + earlier

    def scaled(self, wind_factor: float, mean_price_eur_per_mwh: float | None) -> "Inputs":
        """Return the inputs at another long-term level of wind and prices. Forecasts are scaled alike.

        Parameters
        ----------
        wind_factor : float
            Every wind speed is multiplied by it. [-]
        mean_price_eur_per_mwh : float or None
            All prices are multiplied by one factor, so that they have this mean. With None they stay. [EUR/MWh]

        Returns
        -------
        Inputs
        """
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
        """The time zone of the bidding zone."""
        return TIMEZONES[self.zone]

    @cached_property
    def observed(self) -> Observations:
        """The series in the form in which a scenario is run on them."""
        return Observations(self.series, self.timezone, self.earlier_prices)

    @property
    def step_hours(self) -> float:
        """The length of a time step, in hours."""
        return self.observed.step_hours

    @cached_property
    def period(self) -> Period:
        """The start of the first step and the end of the last, in UTC."""
        return period_of(self.series)

    @property
    def years(self) -> float:
        """The length of the period in years. A leap year counts as exactly one."""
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
        """The inputs of each successive year of the period, counted from its start."""
        return tuple(
            replace(self, series=year.frame, earlier_prices=year.earlier_prices) for year in self.observed.each_year
        )


def uses_sample(study: Study, inputs: Inputs) -> bool:
    """Return whether the wind and the prices are both the bundled ones, of one year.

    Parameters
    ----------
    study : Study
        The study to ask about.
    inputs : Inputs
        Its inputs, which say whether data in memory replace a file.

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
        The study to ask about.
    inputs : Inputs
        Its inputs, which say whether data in memory replace a file.
    key : str
        A file key, such as ``"series.fcr.file"`` or ``"pv.weather_file"``.

    Returns
    -------
    bool
    """
    section, _, _ = key.rpartition(".")
    source = getattr(study.get(section), "source", "auto")
    return bool(study.get(key)) or key in inputs.data or source != "auto"
