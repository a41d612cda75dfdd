"""Load, generation, balancing and reserve series on one time axis with wind and day-ahead prices."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from awehps.applications import synthetic
from awehps.errors import InputError, nearest
from awehps.inputs.alignment import finer_axis, hold_filled, on_same_dates, resample_filled, resample_to, shared_axis
from awehps.inputs.balancing import NOMINAL_HZ, SETTLEMENT_PERIOD
from awehps.inputs.options import SeriesOptions
from awehps.inputs.power import KILOWATTS
from awehps.inputs.reading import Reading
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.study.inputs import Inputs, load_inputs
from awehps.study.keys.study import Study
from awehps.study.series_sources import DANISH, obtain_series
from awehps.study.solar import pv_per_kwp
from awehps.study.sources import Obtained, price_source, wind_source
from awehps.timeline import CLOCK_SLACK, HOUR, Array, period_of, period_text, time_axis

#: Each kind, as captions name it.
KINDS = {
    "load": "load",
    "node_load": "load",
    "generation": "generation",
    "pv": "PV output",
    "system_load": "national load",
    "imbalance": "imbalance prices",
    "activation": "activation",
    "fcr": "FCR prices",
    "afrr": "aFRR capacity prices",
    "frequency": "frequency",
}
SYNTHETIC = "synthetic"
_SETTLED = ["shortage_eur_per_mwh", "surplus_eur_per_mwh"]
#: Columns that are blank whenever there is nothing to report, so that a blank is no gap.
_SPARSE = ("regulation_state", "up_price_eur_per_mwh", "down_price_eur_per_mwh")


@dataclass(frozen=True, eq=False)
class Gathered:
    """Series on one axis. ``origins`` says where each kind came from, and lacks those that the study has not."""

    frame: pd.DataFrame
    zone: str
    origins: dict[str, str]
    notes: tuple[str, ...]
    fine_frequency: pd.Series | None = None  #: at its own step [Hz]

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(self.frame[["wind_speed_m_s", "price_eur_per_mwh"]], self.zone)

    @property
    def step_hours(self) -> float:
        return self.inputs.step_hours

    @property
    def years(self) -> float:
        return self.inputs.years

    @property
    def timezone(self) -> str:
        return self.inputs.timezone

    @property
    def synthetic(self) -> frozenset[str]:
        return frozenset(kind for kind, origin in self.origins.items() if origin == SYNTHETIC)

    def label(self, *kinds: str) -> str:
        """For a caption: those of ``kinds``, or of all, that are stand-ins."""
        names = [KINDS[kind] for kind in kinds or KINDS if kind in self.synthetic]
        return f" (synthetic {' and '.join(filter(None, (', '.join(names[:-1]), names[-1])))})" if names else ""


def _placed(frame: pd.DataFrame, reading: Reading, options: SeriesOptions, index: pd.DatetimeIndex) -> pd.DataFrame:
    """Every column on the axis, with its gaps filled by the user's rule, or refused."""
    if empty := [name for name in frame if name not in _SPARSE and frame[name].isna().all()]:
        raise InputError(f"{reading.remarks.source}: it has no values for {empty[0]}")
    columns = {
        name: resample_to(frame[name], index)
        if name in _SPARSE
        else resample_filled(frame[name], index, options, reading.remarks)
        for name in frame
        if name != "regulation_state" or len(finer_axis(index, frame.index)) == len(index)
    }
    return pd.DataFrame(columns, index)


def _resampled(series: pd.Series, index: pd.DatetimeIndex) -> Array:
    return resample_to(series, index).to_numpy()


class _Gathering:
    """Fixes the axis from the series that a study names, then puts each kind on it."""

    def __init__(self, study: Study, inputs: Inputs, kinds: set[str], step: pd.Timedelta) -> None:
        self.study, self.inputs, self.kinds = study, inputs, kinds
        self.notes: list[str] = []
        self.origins: dict[str, str] = {}
        self.fine_frequency: pd.Series | None = None
        self.named: dict[str, Obtained] = {}
        for kind in KINDS:
            wanted = kind in kinds - {"pv"} or (kind == "imbalance" and "activation" in kinds)
            if wanted and (found := obtain_series(kind, study, inputs)):
                self.named[kind], self.origins[kind] = found, found.origin
        self.frames = {kind: found.reading.frame() for kind, found in self.named.items()}
        spans = {f"{kind} ({self.origins[kind]})": frame.iloc[:, 0] for kind, frame in self.frames.items()}
        bundled = wind_source(study) == price_source(study) == "sample" and not study.prices.other_year
        self.free = bool(spans and bundled and inputs.sources)
        if self.free:  # unless the files lie within the bundled year, give or take the difference between clocks
            starts, ends = zip(*map(period_of, spans.values()), strict=True)
            self.free = max(starts) < inputs.period[0] - CLOCK_SLACK or min(ends) > inputs.period[1] + CLOCK_SLACK
        if not self.free:
            spans["wind and prices"] = inputs.prices
        limits = dict(spans)
        if self.free:
            limits["the bundled prices"] = inputs.sources["prices"].reading.regular()
        shared = shared_axis(limits, study.year, inputs.timezone)
        self.period = (shared[0].ceil(step), (shared[-1] + (shared[1] - shared[0])).floor(step))
        self.index = time_axis(*self.period, step)
        if len(self.index) < 2:
            raise InputError(f"the series share less than two steps of {step / HOUR * 60:g} minutes")
        for name, series in spans.items():
            first, stop = period_of(series)
            if (unused := (self.period[0] - first + stop - self.period[1]) / HOUR) > 0:
                self.notes.append(
                    f"{name}: {unused:.6g} h lie outside the period that all series share, and are not used"
                )
        self.quarters = time_axis(self.period[0].floor("h"), self.period[1].ceil("h"), SETTLEMENT_PERIOD)

    def _stand_in(self, kind: str) -> np.random.Generator:
        self.origins[kind] = SYNTHETIC
        return np.random.default_rng([self.study.series.seed, zlib.crc32(kind.encode())])

    def _own(self, kind: str) -> pd.DataFrame:
        return _placed(self.frames[kind], self.named[kind].reading, getattr(self.study.series, kind), self.index)

    def _resampled(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self.index[1] - self.index[0] > SETTLEMENT_PERIOD:
            frame = frame.drop(columns="regulation_state", errors="ignore")
        return pd.DataFrame({name: _resampled(frame[name], self.index) for name in frame}, self.index)

    def weather(self, series: pd.Series, name: str) -> Array:
        first, stop = period_of(series)
        if first <= self.period[0] and self.period[1] <= stop:
            return _resampled(series, self.index)
        self.notes.append(
            f"The bundled {name} is taken from the same date and hour of {first.year}, which loses its correlation "
            f"with the other series ({period_text(*self.period)})."
        )
        return on_same_dates(series, self.index, name).to_numpy()

    @cached_property
    def price(self) -> Array:
        if self.origins.get("imbalance") == DANISH:
            self.notes.append(f"{DANISH}: its own day-ahead prices are used, not those of the study")
            return _resampled(self.frames["imbalance"]["price_eur_per_mwh"], self.index)
        if not self.free:
            return _resampled(self.inputs.prices, self.index)
        prices = self.inputs.sources["prices"]
        reading = replace(prices.reading, remarks=replace(prices.reading.remarks, notes=self.notes))
        return _placed(reading.frame(), reading, prices.gap_rule(self.study.prices), self.index).to_numpy()[:, 0]

    def power(self, kind: str) -> dict[str, Array]:
        name = f"{kind}_mw" if kind == "system_load" else f"{kind.removeprefix('node_')}_kw"
        if kind in self.named:
            reading = self.named[kind].reading
            factor = KILOWATTS[reading.unit] / (reading.step / HOUR if reading.unit.endswith("h") else 1)
            factor *= getattr(self.study.series, kind).scale / (1000 if kind == "system_load" else 1)
            return {name: self._own(kind).to_numpy()[:, 0] * factor}
        if kind != "system_load":
            return {}
        load = synthetic.synthetic_system_load(self.index, self.inputs.timezone, self._stand_in(kind))
        return {name: load * self.study.series.system_load.scale}

    @cached_property
    def imbalance(self) -> pd.DataFrame:
        if "imbalance" in self.named:
            return self._own("imbalance")
        price = pd.Series(_resampled(pd.Series(self.price, self.index), self.quarters), self.quarters).ffill().bfill()
        return self._resampled(synthetic.synthetic_imbalance(price, self._stand_in("imbalance")))

    def activation(self) -> dict[str, Array]:
        """Volumes and prices, each from the best source that has it: its own, the imbalance series, a stand-in."""
        own = self._own("activation") if "activation" in self.named else pd.DataFrame()
        columns: dict[str, Array] = {}
        rng = None
        for side, settled, sign in zip(("up", "down"), _SETTLED, (1, -1), strict=True):
            volume, price = f"{side}_mw", f"{side}_price_eur_per_mwh"
            source = own if price in own else self.imbalance
            if price in source:
                prices = source[price].to_numpy()
            else:
                prices = source[settled].where(sign * (source[settled] - self.price) > 0).to_numpy()
                self.notes.append("Activation prices are the imbalance prices that lie beyond the day-ahead price.")
            if volume in (source := own if volume in own else self.imbalance):
                volumes = source[volume].to_numpy()
                self.origins.setdefault("activation", self.origins.get("imbalance", SYNTHETIC))
            else:
                rng = rng or self._stand_in("activation")
                volumes = synthetic.synthetic_activation(np.isfinite(prices), rng)
            if (unpriced := (volumes > 0) & np.isnan(prices)).any():
                self.notes.append(
                    f"{unpriced.sum()} step(s) with {side}ward activation but no price take the day-ahead price."
                )
            columns |= {volume: volumes, price: np.where(volumes > 0, np.where(unpriced, self.price, prices), np.nan)}
        return columns

    def reserve(self, kind: str) -> dict[str, Array]:
        block = synthetic.block_numbers(self.index, self.inputs.timezone, 24 if kind == "afrr" else 4)
        names = ["fcr_eur_per_mw_h"] if kind == "fcr" else ["afrr_up_eur_per_mw_h", "afrr_down_eur_per_mw_h"]
        if kind in self.named:
            columns = dict(zip(names, self._own(kind).to_numpy().T, strict=True))
        else:
            rng = self._stand_in(kind)
            columns = {name: synthetic.synthetic_capacity_prices(block, rng) for name in names}
        return columns | ({"fcr_block": block} if kind == "fcr" else {})

    def frequency(self) -> Array:
        if "frequency" in self.named:
            deviation, reading = self.frames["frequency"].iloc[:, 0], self.named["frequency"].reading
            fine = finer_axis(self.index, deviation.index)
            found = pd.Series(
                NOMINAL_HZ + hold_filled(deviation, fine, self.study.series.frequency, reading.remarks) / 1000, fine
            )
        else:
            found = synthetic.synthetic_frequency(*self.period, self._stand_in("frequency"))
        self.fine_frequency = found
        return _resampled(found, self.index)

    def pv(self) -> Array:
        self.origins["pv"] = "modelled from irradiance"
        try:
            output = pv_per_kwp(self.study, self.inputs)
        except InputError as error:
            if self.study.pv.weather_file or (wind_source(self.study) == "sample" and self.inputs.sources):
                raise
            self.notes.append(
                f"PV is modelled at the bundled Dutch site, as the study has no sunlight of its own: {error}"
            )
            bundled = Study(pv=self.study.pv)
            output = pv_per_kwp(bundled, load_inputs(bundled, USUAL_HEIGHT_M))
        return self.weather(output, "irradiance")

    def columns(self, kind: str) -> dict[str, Array]:
        if kind == "pv":
            return {"pv_kw_per_kwp": self.pv()}
        if kind == "imbalance":
            return {name: self.imbalance[name].to_numpy() for name in (*_SETTLED, _SPARSE[0]) if name in self.imbalance}
        if kind == "activation":
            return self.activation()
        if kind == "frequency":
            return {"frequency_hz": self.frequency()}
        return self.reserve(kind) if kind in ("fcr", "afrr") else self.power(kind)


def gather(study: Study, inputs: Inputs, *kinds: str, step_minutes: int = 15) -> Gathered:
    """Wind, day-ahead prices and the series of the given ``kinds`` on one axis.

    The period is what the study's files share. Bundled wind and prices do not narrow it: the prices are those of
    that period, and the wind is that of the same date in its own year. A kind that the study does not name is a
    seeded stand-in, except ``load``, ``node_load`` and ``generation``, which are then left out.
    """
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        raise InputError(f"{unknown[0]!r} is not a kind of series; {nearest(unknown[0], KINDS)}")
    if step_minutes < 1 or 60 % step_minutes:
        raise InputError(f"the step must be a whole number of minutes that divides an hour, got {step_minutes}")
    work = _Gathering(study, inputs, set(kinds), pd.Timedelta(minutes=step_minutes))
    columns = {"wind_speed_m_s": work.weather(inputs.series["wind_speed_m_s"], "wind"), "price_eur_per_mwh": work.price}
    for kind in kinds:
        columns |= work.columns(kind)
    notes = [note for found in work.named.values() for note in found.reading.remarks.notes] + work.notes
    for kind in (kind for kind in KINDS if work.origins.get(kind) == SYNTHETIC):
        notes.append(f"Synthetic {KINDS[kind]}: a seeded stand-in, not measured. series.{kind}.file names real data.")
    frame = pd.DataFrame(columns, work.index)
    data = Gathered(frame, inputs.zone, work.origins, (), work.fine_frequency)
    if work.period != inputs.period and abs(data.years - max(round(data.years), 1)) > 0.02:
        notes.append(
            f"The series cover {data.years:.2f} years ({period_text(*work.period)}), so they carry the bias of those "
            "seasons."
        )
    return replace(data, notes=tuple(dict.fromkeys(notes)))
