"""The series that a study names under ``series``, on one time axis with its wind, prices and PV."""

from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.errors import InputError, Note
from awehps.inputs.alignment import (
    coarser_axis,
    finer_axis,
    left_out_notes,
    on_same_dates,
    resample_filled,
    resample_to,
    shared_axis,
    step_from_minutes,
)
from awehps.inputs.power import KILOWATTS
from awehps.inputs.provenance import Obtained
from awehps.inputs.quantity import NOMINAL_HZ
from awehps.inputs.reading import Remarks
from awehps.inputs.sample import fill_bundled_imbalance
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.study.inputs import load_inputs
from awehps.study.keys.study import Study
from awehps.study.loaded_inputs import Inputs, names_data, uses_sample
from awehps.study.series_sources import obtain_series
from awehps.study.solar import modelled_pv
from awehps.study.sources import wind_source
from awehps.timeline import CLOCK_SLACK, HOUR, period_of, period_text

#: Columns that are blank whenever there is nothing to report, so that a blank is no gap.
_SPARSE = ("regulation_state", "up_price_eur_per_mwh", "down_price_eur_per_mwh")


def _between(index: pd.DatetimeIndex, first_day: str | None, last_day: str | None, timezone: str) -> pd.DatetimeIndex:
    """Cut an axis to the local days from the first to the last. It must cover them."""
    start, end = period_of(index)
    wanted_start = pd.Timestamp(first_day, tz=timezone) if first_day else start
    wanted_end = (pd.Timestamp(last_day) + 24 * HOUR).tz_localize(timezone) if last_day else end
    if not start - CLOCK_SLACK <= wanted_start < wanted_end <= end + CLOCK_SLACK:
        raise InputError(
            f"series.start and series.end must lie within what the series share, {period_text(start, end)}"
        )
    return index[index.searchsorted(wanted_start) : index.searchsorted(wanted_end)]


class AlignedSeries:
    """The load, generation and balancing series that a study names, on one time axis with its wind and prices.

    Each series is resampled, and checked for gaps, when it is first asked for.

    The period is the one that the named series share with the wind and the prices. The bundled wind does not shorten
    it. If the named series are of another year, the bundled prices of that year are used, with the bundled wind of the
    same dates.

    Parameters
    ----------
    study : Study
        Its keys under ``series`` name the files or the sources.
    inputs : Inputs
        The study's wind and prices, with any data in memory.
    kinds : iterable of str
        The sections under ``series`` to read, if the study names them.
    step_minutes : int
        The step of the axis, which must divide an hour. [min]
    uses : collection of str, optional
        Which of ``"wind"`` and ``"prices"`` the caller's results rest on. The others do not narrow the period.

    Attributes
    ----------
    index : DatetimeIndex
        The axis.
    origins : dict of str
        Where each kind came from. It lacks those that the study does not name.
    read_as : dict of dict
        For each kind that was read, the columns, unit, currency and clock that were used.

    See Also
    --------
    awehps.applications.gather : The same series in one table, with stand-ins for those that are not named.
    """

    def __init__(
        self,
        study: Study,
        inputs: Inputs,
        kinds: Iterable[str],
        step_minutes: int,
        uses: Collection[str] = ("wind", "prices"),
    ) -> None:
        step = step_from_minutes(step_minutes)
        self._study = study
        self._inputs = inputs
        self._named: dict[str, Obtained] = {}
        for kind in kinds:
            found = obtain_series(kind, study, inputs)
            if found:
                self._named[kind] = found
        self._frames = {kind: found.reading.frame(whole=False) for kind, found in self._named.items()}
        self.origins = {kind: found.origin for kind, found in self._named.items()}
        self.read_as = {kind: found.reading.remarks.read_as() for kind, found in self._named.items()}

        to_use = {f"{kind} ({self.origins[kind]})": frame.iloc[:, 0] for kind, frame in self._frames.items()}
        on_bundled_wind = bool(inputs.sources) and wind_source(study, inputs.data) == "sample"
        leaves_study = self._reach_beyond_study(list(to_use.values()))
        self._takes_bundled_prices = (
            "prices" in uses and leaves_study and on_bundled_wind and uses_sample(study, inputs)
        )
        if self._takes_bundled_prices:
            limits = {**to_use, "the bundled prices": inputs.sources["prices"].reading.regular()}
        elif to_use and (not uses or ("prices" not in uses and leaves_study and on_bundled_wind)):
            limits = to_use
        else:
            to_use["wind and prices"] = inputs.prices
            limits = to_use
        shared = coarser_axis(shared_axis(limits, study.year, inputs.timezone), step)
        self._notes = left_out_notes(to_use, period_of(shared))
        self.index = _between(shared, study.series.start, study.series.end, inputs.timezone)

    def _reach_beyond_study(self, named: list[pd.Series]) -> bool:
        """Return whether what the named series share reaches beyond the study's wind and prices."""
        if not named:
            return False
        periods = [period_of(series) for series in named]
        start = max(first for first, _ in periods)
        end = min(stop for _, stop in periods)
        study_start, study_end = self._inputs.period
        return bool(start < study_start - CLOCK_SLACK or end > study_end + CLOCK_SLACK)

    @property
    def notes(self) -> list[Note]:
        """What has been assumed, filled or left out so far."""
        from_readers = [note for found in self._named.values() for note in found.reading.remarks.notes]
        return from_readers + self._notes

    def add_note(self, note: Note) -> None:
        """Add a note to :attr:`notes`.

        Parameters
        ----------
        note : Note
            Something that the caller has assumed about the series.
        """
        self._notes.append(note)

    def frame(self, kind: str, columns: Collection[str] | None = None) -> pd.DataFrame:
        """Return a series on the axis. A gap is filled by the study's rule, or else refused.

        Parameters
        ----------
        kind : str
            A section under ``series`` that the study names, such as ``"imbalance"``.
        columns : collection of str, optional
            The columns to return, as far as the series has them. A gap in another column is then no error.

        Returns
        -------
        DataFrame
            A load or a generation is in its file's unit; :meth:`power` converts it. Other columns name their unit.
        """
        found = self._named[kind]
        remarks = found.reading.remarks
        rule = getattr(self._study.series, kind)
        frame = self._frames[kind]
        if found.is_sample and rule.fill == "none":
            frame = fill_bundled_imbalance(frame, period_of(self.index), remarks)
        if columns is not None:
            frame = frame[[name for name in frame if name in columns]]
        if len(finer_axis(self.index, frame.index)) > len(self.index):
            frame = frame.drop(columns="regulation_state", errors="ignore")  # a mean of states is no state

        on_axis = {}
        for name, series in frame.items():
            if name in _SPARSE:
                on_axis[name] = resample_to(series, self.index)
            elif series.isna().all():
                raise InputError(f"{remarks.source}: it has no values for {name}")
            else:
                on_axis[name] = resample_filled(series, self.index, rule, remarks)
        return pd.DataFrame(on_axis, self.index)

    def power(self, kind: str, unit: str = "kW") -> pd.Series:
        """Return a load or a generation on the axis, multiplied by its ``scale`` key.

        Parameters
        ----------
        kind : str
            A section under ``series`` that the study names, such as ``"load"``.
        unit : {"kW", "MW"}
            The unit of the result.

        Returns
        -------
        Series
        """
        reading = self._named[kind].reading
        to_kw = KILOWATTS[reading.unit]
        if reading.unit.endswith("h"):  # an energy for each step
            to_kw /= reading.step / HOUR
        scale = getattr(self._study.series, kind).scale / KILOWATTS[unit]
        return self.frame(kind).iloc[:, 0] * (to_kw * scale)

    def frequency_hz(self) -> pd.Series:
        """Return the named grid frequency over the period of the axis, but at its own step."""
        deviation_mhz = self._frames["frequency"].iloc[:, 0]
        index = finer_axis(self.index, deviation_mhz.index)
        remarks = self._named["frequency"].reading.remarks
        return NOMINAL_HZ + resample_filled(deviation_mhz, index, self._study.series.frequency, remarks) / 1000

    @cached_property
    def prices(self) -> pd.Series:
        """The day-ahead prices, in EUR/MWh. Beside the Danish sample's imbalance prices they are its own."""
        imbalance = self._named.get("imbalance")
        if imbalance and imbalance.is_sample:
            text = f"{imbalance.origin}: its own day-ahead prices are used, not those of the study"
            self.add_note(Note("sample-prices", text))
            return self.frame("imbalance", ["price_eur_per_mwh"])["price_eur_per_mwh"]
        if not self._takes_bundled_prices:
            return resample_to(self._inputs.prices, self.index)
        bundled = self._inputs.sources["prices"]
        remarks = Remarks(bundled.reading.remarks.source, self._notes)  # the inputs' own are shared with other studies
        return resample_filled(bundled.reading.regular(), self.index, bundled.gap_rule(self._study.prices), remarks)

    def prices_for_a_stand_in(self) -> pd.Series:
        """Return day-ahead prices from which to make a synthetic series, in EUR/MWh.

        They are :attr:`prices`. If those do not cover the axis, they are the bundled prices of the same dates.
        """
        if self.prices.notna().all():
            return self.prices
        return on_same_dates(load_inputs(Study(), USUAL_HEIGHT_M).prices, self.index)

    def continues_product(self, kind: str) -> NDArray[np.bool_]:
        """Return for each step whether its reserve was sold in one product with that of the step before.

        Parameters
        ----------
        kind : str
            A section under ``series`` that the study names, such as ``"fcr"``.

        Returns
        -------
        ndarray of bool
        """
        products = self._named[kind].reading.products
        if products is None:
            return np.zeros(len(self.index), dtype=bool)
        number = products.get_indexer(self.index.as_unit(products.left.unit))
        return (number >= 0) & (np.diff(number, prepend=-1) == 0)

    def wind_speed_m_s(self) -> pd.Series:
        """Return the study's wind speed on the axis, in m/s."""
        return self._weather(self._inputs.series["wind_speed_m_s"], "wind")

    def pv_kw_per_kwp(self) -> pd.Series:
        """Return the output of the study's PV on the axis, in kW for each kW of peak power.

        A study whose wind comes without sunlight borrows that of the bundled site.
        """
        study = self._study
        inputs = self._inputs
        try:
            pv = modelled_pv(study, inputs)
        except InputError as error:
            has_bundled_sun = wind_source(study, inputs.data) == "sample" and bool(inputs.sources)
            has_bundled_sun = has_bundled_sun and not study.wind.by_date
            if has_bundled_sun or names_data(study, inputs, "pv.weather_file"):
                raise
            text = f"PV is modelled at the bundled Dutch site, as the study has no sunlight of its own: {error}"
            self.add_note(Note("sample-sunlight", text))
            bundled = Study(pv=study.pv)
            pv = modelled_pv(bundled, load_inputs(bundled, USUAL_HEIGHT_M))
        self._notes += pv.notes
        self.read_as |= {kind: found.reading.remarks.read_as() for kind, found in pv.sources.items()}
        return self._weather(pv.kw_per_kwp, "irradiance")

    def _weather(self, series: pd.Series, name: str) -> pd.Series:
        """Get a series of the weather on the axis: by date, if it is the bundled one of another year."""
        first, stop = period_of(series)
        start, end = period_of(self.index)
        if first <= start and end <= stop:
            return resample_to(series, self.index)
        text = (
            f"The bundled {name} is taken from the same date and hour of {first.year}, which loses its correlation "
            f"with the other series ({period_text(start, end)})."
        )
        self.add_note(Note(f"{name}-by-date", text))
        return on_same_dates(series, self.index, name)
