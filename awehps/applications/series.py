"""One table of the series that a storage study needs: the study's own, and seeded stand-ins for the rest."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from awehps import InputError, Note
from awehps.applications import synthetic
from awehps.applications.blocks import FCR_BLOCK_HOURS, block_numbers, day_numbers
from awehps.inputs import resample_to
from awehps.study import AlignedSeries, Inputs, Study
from awehps.timeline import QUARTER_HOUR, Array, period_of, period_text, step_of, time_axis, wall_clock_hours

#: Each kind of series, as captions name it.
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
#: The origin of a stand-in.
SYNTHETIC = "synthetic"
Columns = dict[str, pd.Series | np.ndarray]


@dataclass(frozen=True, eq=False)
class Gathered:
    """Series on one time axis, as :func:`gather` returns them.

    Attributes
    ----------
    frame : DataFrame
        A row for each step, indexed in UTC by interval start. :func:`gather` lists the columns.
    zone : str
        The bidding zone.
    origins : dict of str
        For each kind a file, a service, "in memory" or "synthetic". It lacks the kinds that were left out.
    notes : tuple of str
        What was assumed, filled, left out or made up. Each has a ``code``, such as ``synthetic-fcr``.
    fine_frequency : Series or None
        The grid frequency at its own step, if it was asked for. [Hz]
    read_as : dict of dict
        For each kind that was read, the columns, unit, currency and clock that were used.
    """

    frame: pd.DataFrame
    zone: str
    origins: dict[str, str]
    notes: tuple[str, ...]
    fine_frequency: pd.Series | None = None
    read_as: dict[str, dict[str, Any]] = field(default_factory=dict)

    @cached_property
    def inputs(self) -> Inputs:
        """The wind and the day-ahead prices on this axis, as far as they were gathered."""
        return Inputs(self.frame.filter(["wind_speed_m_s", "price_eur_per_mwh"]), self.zone)

    @property
    def step_hours(self) -> float:
        """The length of a step."""
        return self.inputs.step_hours

    @property
    def years(self) -> float:
        """The length of the period."""
        return self.inputs.years

    @property
    def timezone(self) -> str:
        """The clock of the bidding zone."""
        return self.inputs.timezone

    @property
    def synthetic(self) -> frozenset[str]:
        """The kinds that are stand-ins."""
        return frozenset(kind for kind, origin in self.origins.items() if origin == SYNTHETIC)

    def label(self, *kinds: str) -> str:
        """Return words to end a caption with, such as " (synthetic FCR prices)", or nothing if all is measured.

        Parameters
        ----------
        *kinds : str
            The kinds that the table or figure rests on; by default all.

        Returns
        -------
        str
        """
        names = [KINDS[kind] for kind in kinds or KINDS if kind in self.synthetic]
        if not names:
            return ""
        *others, last = names
        listed = f"{', '.join(others)} and {last}" if others else last
        return f" (synthetic {listed})"


class _ColumnMaker:
    """Makes the columns of each kind: from the study's series if it names one, and else from a stand-in."""

    def __init__(self, study: Study, named: AlignedSeries, timezone: str) -> None:
        self.study = study
        self.named = named
        self.timezone = timezone
        self.index = named.index
        self.origins = dict(named.origins)
        self.fine_frequency: pd.Series | None = None

    def columns(self, kind: str) -> Columns:
        """Make the columns of one kind."""
        if kind in ("load", "node_load", "generation"):
            return self._site_power(kind)
        makers = {
            "pv": self._pv,
            "system_load": self._system_load,
            "imbalance": self._imbalance_prices,
            "activation": self._activation,
            "fcr": self._fcr,
            "afrr": self._afrr,
            "frequency": self._frequency,
        }
        return makers[kind]()

    def _is_named(self, kind: str) -> bool:
        return kind in self.named.origins

    def _start_stand_in(self, kind: str) -> np.random.Generator:
        """Mark a kind as synthetic, and give it random numbers that no other kind draws from."""
        self.origins[kind] = SYNTHETIC
        return np.random.default_rng([self.study.series.seed, zlib.crc32(kind.encode())])

    def _site_power(self, kind: str) -> Columns:
        """Take a site's load or generation. It has no general stand-in: each study makes its own."""
        if not self._is_named(kind):
            return {}
        return {"generation_kw" if kind == "generation" else "load_kw": self.named.power(kind)}

    def _pv(self) -> Columns:
        self.origins["pv"] = "modelled from irradiance"
        return {"pv_kw_per_kwp": self.named.pv_kw_per_kwp()}

    def _system_load(self) -> Columns:
        if self._is_named("system_load"):
            return {"system_load_mw": self.named.power("system_load", "MW")}
        load_mw = synthetic.synthetic_system_load(self.index, self.timezone, self._start_stand_in("system_load"))
        return {"system_load_mw": load_mw * self.study.series.system_load.scale}

    @cached_property
    def _day_ahead(self) -> pd.Series:
        return self.named.prices_for_a_stand_in()

    @cached_property
    def _imbalance(self) -> pd.DataFrame:
        """All columns of the imbalance series. A stand-in is made by quarter-hour, whatever the step of the axis."""
        if self._is_named("imbalance"):
            return self.named.frame("imbalance")
        start, end = period_of(self.index)
        quarters = time_axis(start.floor("h"), end.ceil("h"), QUARTER_HOUR)
        prices = resample_to(self._day_ahead, quarters).ffill().bfill()
        stand_in = synthetic.synthetic_imbalance(prices, self._start_stand_in("imbalance"))
        if step_of(self.index) > QUARTER_HOUR:
            stand_in = stand_in.drop(columns="regulation_state")  # a mean of states is no state
        return pd.DataFrame({name: resample_to(series, self.index) for name, series in stand_in.items()})

    def _imbalance_prices(self) -> Columns:
        names = ["shortage_eur_per_mwh", "surplus_eur_per_mwh", "regulation_state"]
        frame = self.named.frame("imbalance", names) if self._is_named("imbalance") else self._imbalance.filter(names)
        return dict(frame.items())

    def _activation_prices(self, direction: str, own: pd.DataFrame) -> Array:
        """Return the price of activation in one direction, and NaN in the steps without one."""
        name = f"{direction}_price_eur_per_mwh"
        if name in own:
            return own[name].to_numpy()
        if name in self._imbalance:
            return self._imbalance[name].to_numpy()
        text = "Activation prices are the imbalance prices that lie beyond the day-ahead price."
        self.named.add_note(Note("activation-prices", text))
        if direction == "up":
            shortage = self._imbalance["shortage_eur_per_mwh"]
            return shortage.where(shortage > self._day_ahead).to_numpy()
        surplus = self._imbalance["surplus_eur_per_mwh"]
        return surplus.where(surplus < self._day_ahead).to_numpy()

    def _activation(self) -> Columns:
        """Take volumes and prices, each from the best source that has it: its own, the imbalance series, a stand-in."""
        own = self.named.frame("activation") if self._is_named("activation") else pd.DataFrame()
        columns: Columns = {}
        rng = None
        for direction in ("up", "down"):
            price = self._activation_prices(direction, own)
            name = f"{direction}_mw"
            if name in own:
                volume_mw = own[name].to_numpy()
            elif name in self._imbalance:
                volume_mw = self._imbalance[name].to_numpy()
                self.origins.setdefault("activation", self.origins["imbalance"])
            else:
                rng = rng or self._start_stand_in("activation")
                volume_mw = synthetic.synthetic_activation(np.isfinite(price), rng)

            active = volume_mw > 0
            unpriced = active & np.isnan(price)
            if unpriced.any():
                text = (
                    f"{unpriced.sum()} step(s) with {direction}ward activation but no price take the day-ahead price."
                )
                self.named.add_note(Note("activation-prices", text))
                price = np.where(unpriced, self._day_ahead, price)
            columns[name] = volume_mw
            columns[f"{direction}_price_eur_per_mwh"] = np.where(active, price, np.nan)
        return columns

    def _fcr(self) -> Columns:
        block = block_numbers(wall_clock_hours(self.index, self.timezone), FCR_BLOCK_HOURS)
        if self._is_named("fcr"):
            price = self.named.frame("fcr")["fcr_eur_per_mw_h"].to_numpy()
            starts_block = (np.diff(block, prepend=block[0]) > 0) & ~self.named.continues_product("fcr")
            block = np.cumsum(starts_block)
        else:
            price = synthetic.synthetic_capacity_prices(block, self._start_stand_in("fcr"))
        return {"fcr_eur_per_mw_h": price, "fcr_block": block}

    def _afrr(self) -> Columns:
        if self._is_named("afrr"):
            return dict(self.named.frame("afrr").items())
        block = day_numbers(wall_clock_hours(self.index, self.timezone))  # a stand-in has one price a day
        rng = self._start_stand_in("afrr")
        return {
            "afrr_up_eur_per_mw_h": synthetic.synthetic_capacity_prices(block, rng),
            "afrr_down_eur_per_mw_h": synthetic.synthetic_capacity_prices(block, rng),
        }

    def _frequency(self) -> Columns:
        if self._is_named("frequency"):
            frequency_hz = self.named.frequency_hz()
        else:
            frequency_hz = synthetic.synthetic_frequency(*period_of(self.index), self._start_stand_in("frequency"))
        self.fine_frequency = frequency_hz
        return {"frequency_hz": resample_to(frequency_hz, self.index)}


def _kinds_to_read(kinds: tuple[str, ...]) -> list[str]:
    """Return the sections under ``series`` that these kinds draw on."""
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"{kind!r} is not a kind of series; choose from {', '.join(KINDS)}")
    wanted = set(kinds) - {"pv"}
    if "activation" in wanted:
        wanted.add("imbalance")
    return [kind for kind in KINDS if kind in wanted]


def _profile_notes(study: Study, notes: list[Note]) -> list[Note]:
    """Say that the site's wind profiles, which are known by their time, do not follow wind to another year."""
    wind_is_moved = any(getattr(note, "code", "") == "wind-by-date" for note in notes)
    if study.kite.wind_profile != "site" or not wind_is_moved:
        return []
    text = (
        "The site's wind profiles do not move with the wind to these dates. In each step without a profile of its "
        "own time, the kite yields the mean over the profiles that occur at that wind speed."
    )
    return [Note("profile-unknown", text)]


def gather(
    study: Study, inputs: Inputs, *kinds: str, step_minutes: int = 15, uses: Collection[str] = ("wind", "prices")
) -> Gathered:
    """Put wind, day-ahead prices and the series of the given kinds on one time axis.

    The period is what the study's series share, from ``series.start`` to ``series.end``. The bundled wind does not
    narrow it: the prices are then the bundled ones of that period, and the wind is that of the same dates in its own
    year. A kind that the study does not name is a seeded stand-in, except ``load``, ``node_load`` and ``generation``,
    which are then left out.

    Parameters
    ----------
    study : Study
    inputs : Inputs
        The study's wind and prices, with any data in memory.
    *kinds : str
        Beside ``wind_speed_m_s`` and ``price_eur_per_mwh``, each adds its columns:

        - ``load`` or ``node_load``: ``load_kw``
        - ``generation``: ``generation_kw``
        - ``pv``: ``pv_kw_per_kwp``
        - ``system_load``: ``system_load_mw``
        - ``imbalance``: ``shortage_eur_per_mwh``, ``surplus_eur_per_mwh``, and ``regulation_state`` where it is known
        - ``activation``: ``up_mw``, ``down_mw``, and while they are above zero ``up_price_eur_per_mwh`` and
          ``down_price_eur_per_mwh``
        - ``fcr``: ``fcr_eur_per_mw_h``, and in ``fcr_block`` the number of the auction block
        - ``afrr``: ``afrr_up_eur_per_mw_h`` and ``afrr_down_eur_per_mw_h``
        - ``frequency``: ``frequency_hz``
    step_minutes : int
        It must divide an hour. Finer series are averaged, and coarser ones held. [min]
    uses : collection of str
        Which of ``"wind"`` and ``"prices"`` are wanted. One that is not cannot narrow the period, and has no column.

    Returns
    -------
    Gathered

    Examples
    --------
    >>> from awehps.study import load_inputs
    >>> meter = pd.Series(40.0, pd.date_range("2023-06-01", periods=24, freq="h", tz="UTC"))
    >>> inputs = load_inputs(Study(), 100, data={"series.load.file": meter})
    >>> data = gather(Study(), inputs, "load", "fcr")
    >>> len(data.frame), data.origins, data.label()
    (96, {'load': 'in memory', 'fcr': 'synthetic'}, ' (synthetic FCR prices)')
    """
    named = AlignedSeries(study, inputs, _kinds_to_read(kinds), step_minutes, uses)
    maker = _ColumnMaker(study, named, inputs.timezone)
    columns: Columns = {}
    if "wind" in uses:
        columns["wind_speed_m_s"] = named.wind_speed_m_s()
    if "prices" in uses:
        columns["price_eur_per_mwh"] = named.prices
    for kind in kinds:
        columns |= maker.columns(kind)
    data = Gathered(pd.DataFrame(columns, named.index), inputs.zone, maker.origins, (), maker.fine_frequency)

    notes = named.notes
    notes += _profile_notes(study, notes)
    for kind, name in KINDS.items():
        if kind in data.synthetic:
            text = f"Synthetic {name}: a seeded stand-in, not measured. series.{kind}.file names real data."
            notes.append(Note(f"synthetic-{kind}", text))
    period = data.inputs.period
    if period != inputs.period and not data.inputs.covers_whole_years:
        covered = f"{data.years:.2f} years ({period_text(*period)})"
        notes.append(Note("part-year", f"The series cover {covered}, so they carry the bias of those seasons."))
    return replace(data, notes=tuple(dict.fromkeys(notes)), read_as=named.read_as)


def usual_range(values: Array) -> tuple[float, float]:
    """Find the lowest and the highest value of a series without its spikes, for where those set a scale.

    They are the extremes of the running median over five values, which a fault of one or two cannot move.

    Parameters
    ----------
    values : ndarray
        In the order of time.

    Returns
    -------
    lowest, highest : float
        In the unit of the values.

    Examples
    --------
    >>> usual_range(np.array([4.0, 4, 4, 90, 5, 6, 6, 6]))
    (4.0, 6.0)
    """
    mirrored = np.pad(np.asarray(values, dtype=float), 2, mode="reflect")
    medians = np.median(sliding_window_view(mirrored, 5), axis=1)  # the median_filter of SciPy 1.15 can crash Python
    return float(medians.min()), float(medians.max())
