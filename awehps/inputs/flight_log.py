"""A kite's flight log: power, or force and speed, many times a second."""

import re
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from awehps.errors import DataWarning, InputError
from awehps.inputs.header import read_table
from awehps.inputs.options import DecimalMark
from awehps.inputs.reading import Remarks
from awehps.inputs.table import Table
from awehps.inputs.units import GRAVITY_M_S2, KM_H_M_S, KNOT_M_S, POWER_KW
from awehps.inputs.unpack import unpack
from awehps.schema import ANY_CASE, Section, key, validated
from awehps.timeline import Array

_BY_TITLE = "found by its title"
_MISSING_MARKS = (-99_999.0, -9999.0, -999.0, -999.9, 9999.0, 99_999.0)


class FlightLogOptions(Section):
    """What a user can say about a flight log when its titles do not."""

    time_column: str | None = key(
        None, "The title of the column of times, in seconds or as ISO stamps", unset=_BY_TITLE
    )
    power_column: str | None = key(
        None, "The title of the column of power, which is positive while generating", unset=_BY_TITLE
    )
    power_unit: Annotated[Literal["w", "kw", "mw"] | None, ANY_CASE] = key(
        None,
        "The unit of the power. If the log has a tether force too, setting this says that the power is to be read",
        unset="the title's",
    )
    force_column: str | None = key(None, "The title of the column of tether force", unset=_BY_TITLE)
    force_unit: Annotated[Literal["n", "kn", "kgf"] | None, ANY_CASE] = key(
        None,
        "The unit of the force. If the log has a power too, setting this says that force times speed is to be used",
        unset="the title's",
    )
    speed_column: str | None = key(
        None, "The title of the column of reeling speed, which is positive while reeling out", unset=_BY_TITLE
    )
    wind_column: str | None = key(None, "The title of the column of wind speed", unset=_BY_TITLE)
    cycle_column: str | None = key(
        None, "The title of the column that numbers the pumping cycles", unset="`cycle`, if there is one"
    )
    decimal: DecimalMark = key(None, "The decimal mark", unset="the file's")


class _Signal(NamedTuple):
    """How a column is known by its title, its units with the factor to ours, and the most that it can be."""

    title: str
    units: dict[str, float]
    largest: float


_SPEEDS = {"m/s": 1.0, "km/h": KM_H_M_S, "kn": KNOT_M_S, "rpm": np.nan}
_NOT_A_SET_POINT = r"^(?!.*(set.?point|(?<![a-z])(set|ref|cmd|est)(?![a-z])))"
_SIGNALS = {
    "time": _Signal(r"^\W*(t|time|time.?stamp|date.?time|elapsed|seconds)([\W_]+(m?s|sec|utc))?\W*$", {}, np.inf),
    "power": _Signal(_NOT_A_SET_POINT + r".*(?<![a-z])power", POWER_KW, 1e5),
    "force": _Signal(_NOT_A_SET_POINT + r".*(force|tension)", {"n": 1.0, "kn": 1e3, "kgf": GRAVITY_M_S2}, 1e8),
    "speed": _Signal(_NOT_A_SET_POINT + r".*(reel|tether|winch).*(speed|velocity)", _SPEEDS, 60),
    "wind": _Signal(r"^(?!.*(apparent|air|gust|max|dir))(.*[\W_])?wind[\W_]*(speed|velocity|m.?s|$)", _SPEEDS, 120),
    "cycle": _Signal(r"^\W*cycle([\W_]*(n[or]|number|id|index))?\W*$", {}, np.inf),
}


def _unit_in(title: str, units: dict[str, float]) -> str | None:
    """The unit in which a title ends."""
    endings = {unit: re.sub("/", r" ?[/_]? ?", unit) for unit in units}
    found = (unit for unit, ending in endings.items() if re.search(rf"[\W_]{ending}\W*$", title, re.IGNORECASE))
    return next(found, None)


class _Log:
    """One table of a log, with the user's options. ``section`` is what messages put before an option."""

    def __init__(self, table: Table, options: FlightLogOptions, section: str, remarks: Remarks) -> None:
        self.table = table
        self.options = options
        self.section = section
        self.remarks = remarks

    def column(self, name: str) -> int | None:
        """Find a signal's column. Two candidates are a question."""
        option = f"{self.section}{name}_column"
        title = getattr(self.options, f"{name}_column")
        return self.table.named(title, option) if title else self.table.one(_SIGNALS[name].title, option)

    def required(self, name: str) -> int:
        column = self.column(name)
        if column is None:
            titles = self.table.titles()
            raise InputError(f"{self.table.name}: no {name} is among {titles}; set {self.section}{name}_column")
        return column

    def numbers(self, column: int) -> Array:
        self.remarks.use("columns", self.table.header[column])
        return self.table.numbers(column, self.options.decimal, f"{self.section}decimal")

    def _factor(self, name: str, title: str) -> float:
        """From a signal's unit to ours. Only a speed may be taken to be in ours."""
        units = _SIGNALS[name].units
        option = f"{self.section}{name}_unit"
        stated = getattr(self.options, f"{name}_unit", None)
        in_title = _unit_in(title, units)
        if stated and in_title not in (None, stated):
            raise InputError(f"{self.table.name}: {title!r} is in {in_title}, but {option} is {stated}")
        unit = stated or in_title
        if unit is None and units is not _SPEEDS:
            raise InputError(f"{self.table.name}: {title!r} states no unit; set {option} to {', '.join(units)}")
        if unit is None:
            self.remarks.note(f"{title!r} states no unit, and was taken as m/s", "assumed-unit")
        if unit == "rpm":
            raise InputError(f"{self.table.name}: {title!r} is the drum's turning; give the tether's speed in m/s")
        return units[unit or "m/s"]

    def signal(self, name: str, column: int) -> Array:
        """Read a signal in our unit. A missing-value mark that lies far from the other values becomes a gap."""
        title = self.table.header[column]
        values = self.numbers(column)
        is_mark = np.isin(values, _MISSING_MARKS)
        others = values[~is_mark & ~np.isnan(values)]
        if not others.size:
            raise InputError(f"{self.table.name}: its column {title!r} is empty")
        is_mark &= (values < others.min()) | (values > others.max())
        if is_mark.any():
            self.remarks.note(f"{is_mark.sum()} value(s) of {title!r} mark missing data", "missing-marks")
        values = np.where(is_mark, np.nan, values) * self._factor(name, title)
        impossible = (np.abs(values) > _SIGNALS[name].largest) | ((values < 0) & (name == "wind"))
        if impossible.any():
            row = int(impossible.argmax())
            cell = self.table.cells(column)[row]
            raise InputError(f"{self.table.where(row)}: {cell[:40]} cannot be the {name}; check its unit, or empty it")
        return values

    def time_s(self) -> Array:
        """Read the time in seconds: from numbers, or since 1970 from stamps."""
        column = self.required("time")
        title = self.table.header[column]
        if column in self.table.numeric_columns:
            time_s = self.numbers(column) * (1e-3 if _unit_in(title, {"ms": 1}) else 1)
        else:
            self.remarks.use("columns", title)
            stamps = pd.to_datetime(self.table.cells(column), format="ISO8601", utc=True, errors="coerce")
            time_s = (stamps - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
        if np.isnan(time_s).any():
            where = self.table.where(int(np.isnan(time_s).argmax()))
            raise InputError(f"{where}: {title!r} must be seconds, or a stamp such as 2019-10-08 12:48:39.1")
        return time_s

    def _uses_power(self) -> bool:
        """Choose between the log's own power, and force times speed."""
        options = self.options
        names_power = bool(options.power_column or options.power_unit)
        names_force = bool(options.force_column or options.force_unit)
        if names_power != names_force:
            return names_power
        has_power = names_power or bool(self.table.find(_SIGNALS["power"].title))
        has_force = names_force or bool(self.table.find(_SIGNALS["force"].title))
        if has_power and has_force and (names_force or self.column("speed") is not None):
            section = self.section
            raise InputError(
                f"{self.table.name}: its power and its force times speed could each be meant; set either "
                f"{section}power_unit or {section}force_unit"
            )
        return has_power or not has_force

    def frame(self) -> pd.DataFrame:
        """Read all the signals that it has."""
        time_s = self.time_s()
        uses_power = self._uses_power()
        speed = self.column("speed") if uses_power else self.required("speed")
        columns: dict[str, Any] = {}
        if speed is not None:
            columns["reeling_speed_m_s"] = self.signal("speed", speed)
        if uses_power:
            columns["power_kw"] = self.signal("power", self.required("power"))
        else:
            columns["tether_force_n"] = self.signal("force", self.required("force"))
            columns["power_kw"] = columns["tether_force_n"] * columns["reeling_speed_m_s"] / 1000
        wind = self.column("wind")
        if wind is not None and any(self.table.cells(wind)):
            columns["wind_speed_m_s"] = self.signal("wind", wind)
        elif wind is not None:
            self.remarks.note(f"its column {self.table.header[wind]!r} is empty, so it gives no curve")
        if (cycle := self.column("cycle")) is not None:
            columns["cycle"] = self.numbers(cycle)
        return pd.DataFrame(columns, pd.Index(time_s, name="time_s"))


def load_flight_log(path: Path, options: FlightLogOptions, section: str = "") -> tuple[pd.DataFrame, Remarks]:
    """Do as :func:`read_flight_log`, and return the remarks on it."""
    remarks = Remarks(path.name)
    parts = []
    for member in unpack(path):
        if member.is_grid:
            raise InputError(f"{member.name}: a flight log must be a table, such as CSV; save it as one")
        parts.append(_Log(read_table(member), options, section, remarks).frame())
    if any(list(part) != list(parts[0]) for part in parts):
        raise InputError(f"{path.name}: its parts have different signals; keep those of one flight")
    log = pd.concat(sorted(parts, key=lambda part: part.index[0]))

    rises = np.diff(log.index) > 0
    if len(log) < 2 or not rises.all():
        at = f", but {log.index[rises.argmin()]:.12g} s is not followed by a later one" if len(log) > 1 else ""
        raise InputError(f"{path.name}: it needs two or more rising times{at}; sort it, and drop repeats")
    if log["power_kw"].mean() < 0:
        remarks.note("its mean power is negative; generating and reeling out must be positive", "negative-power")
    log.index -= log.index[0]
    log.attrs = {"origin": path.name, "synthetic": False, **remarks.read_as()}
    return log, remarks


def read_flight_log(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a flight log from a table, or from a folder of tables that follow each other in time.

    It needs a time, and either a power or a tether force with a reeling speed. Their titles are recognised, or named
    in the options. The unit of a power or a force is never guessed.

    Parameters
    ----------
    path : str or Path
        A CSV, XLSX or parquet file, or a folder of them.
    **options
        The study's ``flight_log`` keys: ``time_column``, ``power_column``, ``power_unit``, ``force_column``,
        ``force_unit``, ``speed_column``, ``wind_column``, ``cycle_column`` and ``decimal``.

    Returns
    -------
    DataFrame
        By ``time_s`` from the first sample: ``power_kw``, and where the log has them ``reeling_speed_m_s``,
        ``tether_force_n``, ``wind_speed_m_s`` and ``cycle``. Gaps are NaN. ``attrs`` names the ``columns`` that were
        read.

    Warns
    -----
    DataWarning
        For each assumption, and for marks of missing data.

    See Also
    --------
    awehps.smoothing.measure_cycles : What each of its cycles asks of a store.
    """
    log, remarks = load_flight_log(Path(path).expanduser(), validated(FlightLogOptions, options))
    for note in remarks.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return log
