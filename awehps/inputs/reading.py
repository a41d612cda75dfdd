"""A series as found in a file, and the stated rules that make it regular."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError, Note
from awehps.inputs.options import SeriesOptions
from awehps.inputs.steps import step_and_lengths, steps_of_rows
from awehps.timeline import HOUR, Period

MAX_STEPS = 10_000_000
COARSEST_STEP = 6 * HOUR
MINUTE = pd.Timedelta(minutes=1)
#: The units of an amount per step, which a longer interval shares out among its steps.
AMOUNTS = ("Wh", "kWh", "MWh", "GWh", "Wh/m²", "kWh/m²", "J/m²", "kJ/m²", "MJ/m²", "J/cm²")
#: The code of a question about values that cannot be.
IMPOSSIBLE = "impossible"


class NotThisKind(InputError):
    """The file is sound, but holds no series of the kind that was asked for."""


@dataclass
class Remarks:
    """What a reader has to tell.

    Attributes
    ----------
    source : str
        What messages call the file.
    notes : list of Note
        What was assumed, filled or left out.
    questions : list of str
        What the reader cannot know or believe. Each blocks every use but a preview.
    concerns : dict
        For a question about some rows only, their times. It does not block a use of other times.
    used : dict
        The ``columns``, ``time_columns``, ``file_unit``, ``currency``, ``clock`` and ``stamp`` that were used.
    on_repeats : str
        A cure for repeated times that the file suggests.
    """

    source: str
    notes: list[Note] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    concerns: dict[str, pd.DatetimeIndex] = field(default_factory=dict)
    used: dict[str, list[str]] = field(default_factory=dict)
    on_repeats: str = ""

    def note(self, text: str, code: str = "reading") -> None:
        """Tell something once. A note that a program looks for has a ``code`` of its own."""
        note = Note(code, f"{self.source}: {text}")
        if note not in self.notes:
            self.notes.append(note)

    def ask(self, text: str, times: pd.DatetimeIndex | None = None, code: str = "question") -> None:
        """Ask something once: about the whole file, or about its rows at some ``times``."""
        question = Note(code, f"{self.source}: {text}")
        if question not in self.questions:
            self.questions.append(question)
            if times is not None:
                self.concerns[question] = times

    def use(self, what: str, value: str) -> None:
        """Record a choice that was made in reading."""
        values = self.used.setdefault(what, [])
        if value not in values:
            values.append(value)

    def read_as(self) -> dict[str, Any]:
        """Return the choices that were made: a list for columns, and a text for each of the others."""
        return {what: list(values) if "columns" in what else ", ".join(values) for what, values in self.used.items()}

    def require_answers(self, period: Period | None = None) -> None:
        """Refuse if a question is open. With a ``period``, one about rows outside it becomes a note."""
        blocking = []
        for question in self.questions:
            times = self.concerns.get(question)
            if period is None or times is None or ((times >= period[0]) & (times <= period[1])).any():
                blocking.append(question)
            else:
                self.note(
                    f"outside the period that is used, {question.removeprefix(f'{self.source}: ')}", "unused-fault"
                )
        if blocking:
            raise InputError("\n  ".join(blocking))


@dataclass(frozen=True, eq=False)
class Rows:
    """The quantities in one file by UTC time, in its order.

    ``unit`` is that of the first column. ``stamp`` and ``minutes`` are as for :func:`make_reading`.
    """

    layout: str
    unit: str
    frame: pd.DataFrame
    stamp: str = "start"
    minutes: pd.Series | None = None


def joined_minutes(of_parts: Iterable[pd.Series | None]) -> pd.Series | None:
    """Join the lengths that the parts of a source state for their rows."""
    stated = [minutes for minutes in of_parts if minutes is not None]
    return pd.concat(stated) if stated else None


def settle(
    rows: pd.DataFrame, options: SeriesOptions, remarks: Remarks, *, repeats_expected: bool = False
) -> pd.DataFrame:
    """Sort by time and leave one row for each. Repeats that disagree follow the user's rule, or become a question."""
    rows = rows.sort_index(kind="stable")
    if not rows.index.has_duplicates:
        return rows
    groups = rows.groupby(level=0)
    conflicts = (groups.max() > groups.min()).any(axis=1)
    if not conflicts.any():
        if not repeats_expected:
            remarks.note(f"{rows.index.duplicated().sum()} exact repeat(s) of a row were left out", "exact-repeats")
        return groups.first()
    problem = (
        f"{conflicts.sum()} time(s) appear twice with different values, first {conflicts.idxmax():%Y-%m-%d %H:%M} UTC"
    )
    if options.duplicates == "refuse":
        first_cure = remarks.on_repeats or "check the time zone"
        cure = f"{first_cure}, or set {options.key_of('duplicates')} to first, last or mean"
        remarks.ask(f"{problem}; {cure}", conflicts.index[conflicts])
        return groups.first()
    remarks.note(f"{problem}; the {options.duplicates} was used")
    return groups.agg(options.duplicates)


def one_stamp(stamps: Iterable[str], remarks: Remarks) -> str:
    """Return the part of their intervals that the stamps of all the parts of a source mark."""
    first, *others = set(stamps)
    if others:
        raise InputError(f"{remarks.source}: its parts differ in what their stamps mark; keep those of one layout")
    return first


def _check_step(index: pd.DatetimeIndex, step: pd.Timedelta, remarks: Remarks) -> None:
    source = remarks.source
    if step > COARSEST_STEP:
        found = "monthly means" if 28 <= step.days <= 31 else f"one value every {step / HOUR:g} hours"
        raise InputError(f"{source}: it holds {found}, too coarse to follow a day; use hourly data")
    stray = (index - index[0]) % step != pd.Timedelta(0)
    if stray.any():
        remarks.ask(
            f"{index[stray.argmax()]:%Y-%m-%d %H:%M:%S} UTC is off the step of {step / MINUTE:g} minutes; "
            "correct it, or average the series to a regular step"
        )
    if (index[-1] - index[0]) / step > MAX_STEPS:
        raise InputError(
            f"{source}: {index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d} exceeds the limit of {MAX_STEPS:,} steps"
        )


@dataclass(frozen=True, eq=False)
class Reading:
    """Values by UTC time as a file gives them, NaN where it has a time but no number. Use :func:`make_reading`.

    Attributes
    ----------
    kind, layout, unit : str
    values : Series
        By the start of each interval.
    step : Timedelta
    spans : array of int or None
        Where the resolution changes, the number of steps for which each value holds.
    remarks : Remarks
    facts : dict
        What else the file says: ``zone``, ``latitude``, ``longitude``, ``height_m`` and so on.
    columns : DataFrame or None
        For a kind with several quantities: all of them, ``values`` first.
    profile : Reading or None
        For wind whose file has several heights, all of them, if they were asked for.
    profile_fault : str
        Why those could not be read, if so.
    products : IntervalIndex or None
        For prices of reserve capacity, the time for which each was sold.
    """

    kind: str
    layout: str
    unit: str
    values: pd.Series
    step: pd.Timedelta
    spans: np.ndarray | None
    remarks: Remarks
    facts: dict[str, Any]
    columns: pd.DataFrame | None = None
    profile: "Reading | None" = None
    profile_fault: str = ""
    products: pd.IntervalIndex | None = None

    def _on_grid(self, values: pd.Series) -> pd.Series:
        if self.spans is not None:
            row, steps_into_row = steps_of_rows(self.spans)
            each_step = values / self.spans if self.unit in AMOUNTS else values
            values = each_step.iloc[row].set_axis(values.index[row] + steps_into_row * self.step.to_timedelta64())
        return values.reindex(pd.date_range(values.index[0], values.index[-1], freq=self.step, unit="us"))

    def _absent_rows(self) -> int:
        """Count the rows that the file lacks, each gap at the resolution of the row before it."""
        index = self.values.index
        steps = np.asarray((index[1:] - index[:-1]) // self.step)
        spans = 1 if self.spans is None else self.spans[:-1]
        return max(int((steps // spans - 1).sum()), 0)

    def summary(self) -> dict[str, Any]:
        """Describe the series as found, before any gap is filled. One with impossible values is refused."""
        for question in self.remarks.questions:
            if getattr(question, "code", "") == IMPOSSIBLE:
                raise InputError(question)
        index = self.values.index
        minutes = self.step / MINUTE
        return {
            "kind": self.kind,
            "layout": self.layout,
            "start_utc": f"{index[0]:%Y-%m-%dT%H:%M:%SZ}",
            "end_utc": f"{index[-1]:%Y-%m-%dT%H:%M:%SZ}",
            "step_minutes": int(minutes) if minutes.is_integer() else minutes,
            "n": len(index),
            "missing": int(self.values.isna().sum()),
            "absent": self._absent_rows(),
            "mean": float(self.values.mean()),
            "unit": self.unit,
            **self.facts,
            **self.remarks.read_as(),
            "notes": self.remarks.notes,
            "questions": self.remarks.questions,
        }

    def regular(self, *, whole: bool = True) -> pd.Series:
        """Return the series at one step, from its first number to its last, with NaN in its gaps.

        An open question is refused. A caller that does not use the ``whole`` series is only stopped by those about
        the whole file, and must call :meth:`Remarks.require_answers` with its period.
        """
        if whole or set(self.remarks.questions) - set(self.remarks.concerns):
            self.remarks.require_answers()
        series = self._on_grid(self.values)
        if self.spans is not None:
            coarse = self.values.index[self.spans > 1]
            self.remarks.note(
                f"{len(coarse)} value(s) from {coarse[0]:%Y-%m-%d %H:%M} to {coarse[-1]:%Y-%m-%d %H:%M} UTC are for "
                f"longer than its step of {self.step / MINUTE:g} minutes; each holds for the whole of its own interval",
                "resolution",
            )
        used = series[series.first_valid_index() : series.last_valid_index()]
        if len(used) < len(series):
            self.remarks.note(
                f"values run from {used.index[0]:%Y-%m-%d %H:%M} to {used.index[-1]:%Y-%m-%d %H:%M} UTC; "
                f"{len(series) - len(used)} empty step(s) outside that were left out"
            )
        return used

    def frame(self, *, whole: bool = True) -> pd.DataFrame:
        """Return every quantity on the axis of :meth:`regular`."""
        index = self.regular(whole=whole).index
        columns = self.values.to_frame() if self.columns is None else self.columns
        return pd.DataFrame({name: self._on_grid(columns[name]) for name in columns}).reindex(index)


def make_reading(
    kind: str,
    layout: str,
    unit: str,
    values: pd.Series,
    remarks: Remarks,
    *,
    stamp: str = "start",
    minutes: pd.Series | None = None,
    **facts: Any,
) -> Reading:
    """Find the step of settled values, and move their stamps to the start of each interval.

    ``stamp`` is the part of its interval that a stamp marks, and ``minutes`` the length of those intervals for which
    the file states it, by stamp. Facts that are None are left out.
    """
    index = values.index.as_unit("us").rename(None)
    values = values.set_axis(index).astype(float)
    if values.isna().all():
        raise InputError(f"{remarks.source}: it holds no {kind}: all {len(values)} values are empty or 'n/e'")
    if len(index) < 2:
        raise InputError(f"{remarks.source}: a series needs at least two times, and this has {len(index)}")

    stated_s = None if minutes is None else 60 * minutes.groupby(level=0).min().reindex(index).to_numpy(float)
    step_s, lengths_s = step_and_lengths(index.asi8 // 10**6, stated_s, stamps_end=stamp == "end")
    step = pd.Timedelta(seconds=step_s)
    _check_step(index, step, remarks)
    remarks.use("stamp", stamp)
    if stamp != "start":
        remarks.note(f"its stamps mark the {stamp} of each interval, and were moved to the start", "stamp")
        shift_s = lengths_s if stamp == "end" else np.full(len(index), step_s // 2)
        values.index = index - shift_s.astype("timedelta64[s]")
        for question, times in remarks.concerns.items():
            remarks.concerns[question] = times.union(values.index[index.isin(times)])

    spans = lengths_s // step_s
    known = {name: value for name, value in facts.items() if value is not None}
    return Reading(kind, layout, unit, values, step, spans if (spans > 1).any() else None, remarks, known)


def reading_of(kind: str, layout: str, unit: str, rows: pd.DataFrame, remarks: Remarks, **about: Any) -> Reading:
    """Do as :func:`make_reading` for settled rows of several quantities. The first is the one that is summarised."""
    if np.isinf(rows.to_numpy(float)).any():
        raise InputError(f"{remarks.source}: it holds an infinite value")
    reading = make_reading(kind, layout, unit, rows.iloc[:, 0], remarks, **about)
    return replace(reading, columns=rows.set_axis(reading.values.index))


def fill_gaps(series: pd.Series, options: SeriesOptions, remarks: Remarks, *, required: bool) -> pd.Series:
    """Fill gaps by the rule in ``options``, up to its length. Others are an error if ``required``, else a note."""
    empty = series.isna().to_numpy()
    if not empty.any():
        return series
    starts, stops = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2).T
    hours = (stops - starts) * ((series.index[1] - series.index[0]) / HOUR)
    fillable = (hours <= options.max_gap_hours) & (options.fill != "none") & (starts > 0) & (stops < len(series))

    def described(chosen: np.ndarray) -> str:
        longest = int(np.where(chosen, hours, 0).argmax())
        when = f"{series.index[starts[longest]]:%Y-%m-%d %H:%M} UTC"
        return (
            f"{chosen.sum()} gap(s) of {hours[chosen].sum():g} h in all, the longest {hours[longest]:g} h from {when}"
        )

    if not fillable.all():
        fill_key = options.key_of("fill")
        gap_key = options.key_of("max_gap_hours")
        problem = (
            f"{described(~fillable)}; to fill them set {fill_key} to linear or previous, and {gap_key} "
            f"(now {options.max_gap_hours:g}) to the longest that you accept"
        )
        if required:
            marks = [note for note in remarks.notes if note.code == "missing-marks"]
            raise InputError("\n  ".join([f"{remarks.source}: {problem}", *marks[:3]]))
        remarks.note(problem, "gap")
    if fillable.any():
        remarks.note(f"filled by the rule '{options.fill}': {described(fillable)}", "gap-filled")
    allowed = np.zeros(len(series), dtype=bool)
    allowed[empty] = np.repeat(fillable, stops - starts)
    return series.mask(allowed, series.interpolate() if options.fill == "linear" else series.ffill())
