"""A series as found in a file, and the stated rules that make it regular."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError, Note
from awehps.inputs.options import SeriesOptions
from awehps.timeline import HOUR

MAX_STEPS = 10_000_000
COARSEST_STEP = 6 * HOUR
MINUTE = pd.Timedelta(minutes=1)


class NotThisKind(InputError):
    """The file is sound, but holds no series of the kind that was asked for."""


@dataclass
class Remarks:
    """What a reader has to tell. Questions are things it cannot know; they block every use but a preview."""

    source: str
    notes: list[Note] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

    def note(self, text: str, code: str = "reading") -> None:
        """Tell something once. A note that a program looks for has a ``code`` of its own."""
        note = Note(code, f"{self.source}: {text}")
        if note not in self.notes:
            self.notes.append(note)

    def ask(self, text: str) -> None:
        """Ask something once."""
        question = f"{self.source}: {text}"
        if question not in self.questions:
            self.questions.append(question)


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
        remarks.ask(f"{problem}; check the time zone, or set {options.section}.duplicates to first, last or mean")
        return groups.first()
    remarks.note(f"{problem}; the {options.duplicates} was used")
    return groups.agg(options.duplicates)


def _steps(index: pd.DatetimeIndex, remarks: Remarks) -> tuple[pd.Timedelta, int]:
    """The step, and the number of hourly rows before a market changed to it."""
    source = remarks.source
    if len(index) < 2:
        raise InputError(f"{source}: a series needs at least two times, and this has {len(index)}")
    gaps = pd.Series(index[1:] - index[:-1])
    hourly = int((gaps < HOUR).argmax())
    if hourly < 3 or gaps[:hourly].mode()[0] != HOUR or gaps[hourly:].mode()[0] >= HOUR:
        hourly = 0
    step = gaps[hourly:].mode()[0]
    if step > COARSEST_STEP:
        found = "monthly means" if 28 <= step.days <= 31 else f"one value every {step / HOUR:g} hours"
        raise InputError(f"{source}: it holds {found}, too coarse to follow a day; use hourly data")
    if (stray := gaps % step != pd.Timedelta(0)).any():
        when = index[stray.argmax() + 1]
        remarks.ask(
            f"{when:%Y-%m-%d %H:%M:%S} UTC is off the step of {step / MINUTE:g} minutes; "
            "correct it, or average the series to a regular step"
        )
    if (index[-1] - index[0]) / step > MAX_STEPS:
        raise InputError(
            f"{source}: {index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d} exceeds the limit of {MAX_STEPS:,} steps"
        )
    return step, hourly


@dataclass(frozen=True, eq=False)
class Reading:
    """Values by UTC time as a file gives them, NaN where it has a time but no number. Use :func:`make_reading`."""

    kind: str
    layout: str
    unit: str
    values: pd.Series
    step: pd.Timedelta
    hourly_rows: int
    remarks: Remarks
    facts: dict[str, Any]  #: what else the file says: zone, latitude, longitude, height_m, ...
    columns: pd.DataFrame | None = None  #: for a kind with several quantities: all of them, ``values`` first

    def _on_grid(self, values: pd.Series) -> pd.Series:
        index = values.index
        grid = pd.date_range(index[0], index[-1], freq=self.step, unit="us")
        series = values.reindex(grid)
        if self.hourly_rows:
            early = grid < index[self.hourly_rows]
            series[early] = values.reindex(grid[early] - (grid[early] - index[0]) % HOUR).to_numpy()
        return series

    def summary(self) -> dict[str, Any]:
        """The series as found, before any gap is filled."""
        index = self.values.index
        minutes = self.step / MINUTE
        spanned = (index[-1] - index[self.hourly_rows]) // self.step + (index[self.hourly_rows] - index[0]) // HOUR
        return {
            "kind": self.kind,
            "layout": self.layout,
            "start_utc": f"{index[0]:%Y-%m-%dT%H:%M:%SZ}",
            "end_utc": f"{index[-1]:%Y-%m-%dT%H:%M:%SZ}",
            "step_minutes": int(minutes) if minutes.is_integer() else minutes,
            "n": len(index),
            "missing": int(self.values.isna().sum()),
            "absent": max(spanned + 1 - len(index), 0),
            "mean": float(self.values.mean()),
            "unit": self.unit,
            **self.facts,
            "notes": self.remarks.notes,
            "questions": self.remarks.questions,
        }

    def regular(self) -> pd.Series:
        """The series at one step, from its first number to its last, NaN in its gaps."""
        if self.remarks.questions:
            raise InputError("\n  ".join(self.remarks.questions))
        series = self._on_grid(self.values)
        if self.hourly_rows:
            change = self.values.index[self.hourly_rows]
            self.remarks.note(
                f"hourly until {change:%Y-%m-%d %H:%M} UTC; those values hold for each part of their hour"
            )
        used = series[series.first_valid_index() : series.last_valid_index()]
        if len(used) < len(series):
            self.remarks.note(
                f"values run from {used.index[0]:%Y-%m-%d %H:%M} to {used.index[-1]:%Y-%m-%d %H:%M} UTC; "
                f"{len(series) - len(used)} empty step(s) outside that were left out"
            )
        return used

    def frame(self) -> pd.DataFrame:
        """Every quantity on the axis of :meth:`regular`."""
        columns = self.values.to_frame() if self.columns is None else self.columns
        return pd.DataFrame({name: self._on_grid(columns[name]) for name in columns}).reindex(self.regular().index)


def make_reading(
    kind: str, layout: str, unit: str, values: pd.Series, remarks: Remarks, *, ends: bool = False, **facts: Any
) -> Reading:
    """Check settled values and find their step. Facts that are None are left out."""
    values = values.set_axis(values.index.as_unit("us").rename(None)).astype(float)
    if values.isna().all():
        raise InputError(f"{remarks.source}: it holds no {kind}: all {len(values)} values are empty or 'n/e'")
    step, hourly = _steps(values.index, remarks)
    if ends:
        remarks.note("its stamps mark the end of each interval, and were moved to the start")
        early = np.arange(len(values)) <= (hourly or -1)
        values.index -= pd.to_timedelta(np.where(early, HOUR.to_timedelta64(), step.to_timedelta64()))
        hourly += bool(hourly)
    known = {name: value for name, value in facts.items() if value is not None}
    return Reading(kind, layout, unit, values, step, hourly, remarks, known)


def reading_of(
    kind: str, layout: str, unit: str, rows: pd.DataFrame, remarks: Remarks, *, ends: bool = False, **facts: Any
) -> Reading:
    """Like :func:`make_reading`, for settled rows of several quantities; the first is the one that is summarised."""
    if np.isinf(rows.to_numpy(float)).any():
        raise InputError(f"{remarks.source}: it holds an infinite value")
    reading = make_reading(kind, layout, unit, rows.iloc[:, 0], remarks, ends=ends, **facts)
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
        prefix = f"{options.section}." if options.section else ""
        problem = (
            f"{described(~fillable)}; to fill them set {prefix}fill to linear or previous, and {prefix}max_gap_hours "
            f"(now {options.max_gap_hours:g}) to the longest that you accept"
        )
        if required:
            raise InputError(f"{remarks.source}: {problem}")
        remarks.note(problem, "gap")
    if fillable.any():
        remarks.note(f"filled by the rule '{options.fill}': {described(fillable)}", "gap-filled")
    allowed = np.zeros(len(series), dtype=bool)
    allowed[empty] = np.repeat(fillable, stops - starts)
    return series.mask(allowed, series.interpolate() if options.fill == "linear" else series.ffill())
