"""Every guard against every quantity."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.inputs.reading import fill_gaps
from awehps.study.inspection import KINDS
from tests.helpers import read_any, series
from tests.test_readers import same, write

HOURS = pd.date_range("2023-06-01", periods=48, freq="h")
WAVE = np.sin(np.arange(48) / 4)


@dataclass(frozen=True)
class Case:
    """A quantity as a file holds it. ``other`` is another title, with its unit as a key and the values in it."""

    kind: str
    title: str
    twin: str
    values: np.ndarray
    other: tuple[str, str | None, np.ndarray]
    impossible: float
    spike: float
    bare_title: str
    beside: dict = field(default_factory=dict)
    keys: dict = field(default_factory=lambda: {"column": "column", "unit": "unit"})
    in_file_unit: bool = False

    @property
    def section(self):
        return KINDS[self.kind]

    def key(self, name):
        return f"{self.section}.{self.keys.get(name, name)}"


def _cases():
    wind, price, sun, air, power = (
        mean + swing * WAVE for mean, swing in ((8, 2), (60, 20), (300, 200), (12, 5), (400, 100))
    )
    hertz = 50 + 0.02 * WAVE
    temperature_keys = {"column": "temperature_column", "unit": "temperature_unit"}
    return [
        Case(
            "wind",
            "wind_speed_100m [m/s]",
            "ws100 [m/s]",
            wind,
            ("wind_speed_100m [km/h]", "km/h", wind * 3.6),
            400,
            45,
            "wind_speed_100m",
        ),
        Case(
            "prices",
            "price [EUR/MWh]",
            "spot [EUR/MWh]",
            price,
            ("price [EUR ct/kWh]", "ct/kwh", price / 10),
            3e6,
            2500,
            "price",
        ),
        Case(
            "sunlight",
            "ghi [W/m2]",
            "global radiation [W/m2]",
            sun,
            ("ghi [J/cm2]", "j/cm2", sun * 0.36),
            5000,
            1400,
            "ghi",
        ),
        Case(
            "temperature",
            "temperature [°C]",
            "t2m [°C]",
            air,
            ("temperature [°F]", "f", air * 1.8 + 32),
            400,
            50,
            "temperature",
            keys=temperature_keys,
        ),
        Case(
            "load",
            "load [kW]",
            "demand [kW]",
            power,
            ("load [MW]", "mw", power / 1000),
            1e14,
            4000,
            "load",
            in_file_unit=True,
        ),
        Case(
            "generation",
            "generation [kW]",
            "pv [kW]",
            power,
            ("generation [MW]", "mw", power / 1000),
            1e14,
            4000,
            "generation",
            in_file_unit=True,
        ),
        Case(
            "imbalance",
            "imbalance price [EUR/MWh]",
            "rebap [EUR/MWh]",
            price,
            ("imbalance price [EUR/kWh]", None, price / 1000),
            3e6,
            8000,
            "imbalance price",
        ),
        Case(
            "activation",
            "up_mw",
            "power_afrr_in",
            power,
            ("upward_power_kWh_PTE", None, power * 250),
            3e6,
            8000,
            "up_mw",
            beside={"down_mw": 1},
        ),
        Case(
            "fcr",
            "fcr price [EUR/MW/h]",
            "fcr price 2 [EUR/MW/h]",
            price,
            ("fcr price [EUR/kW/h]", None, price / 1000),
            3e6,
            8000,
            "fcr price per MW/h",
        ),
        Case(
            "afrr",
            "afrr price [EUR/MW/h]",
            "afrr price 2 [EUR/MW/h]",
            price,
            ("afrr price [EUR/kW/h]", None, price / 1000),
            3e6,
            8000,
            "afrr price per MW/h",
        ),
        Case(
            "frequency",
            "frequency [mHz]",
            "grid [mHz]",
            20 * WAVE,
            ("frequency [Hz]", None, hertz),
            5000,
            800,
            "frequency",
        ),
    ]


class Trial:
    """Writes a quantity's file with some change, and reads it."""

    def __init__(self, case, folder):
        self.case = case
        self.folder = folder
        self.expected = series(case.values, HOURS[0])

    def table(self, title=None, values=None, at_row_20=None):
        values = np.array(self.case.values if values is None else values)
        if at_row_20 is not None:
            values[20] = at_row_20
        return pd.DataFrame({title or self.case.title: values, **self.case.beside}, HOURS.rename("time_utc"))

    def read(self, table, **options):
        settings = {self.case.key(name): value for name, value in options.items()}
        self.study = load_study(None, settings)
        self.reading = read_any(write(self.folder, table.to_csv()), self.study, self.case.kind)
        return self.reading.regular()

    def noted(self, code):
        return " ".join(note for note in self.reading.remarks.notes if note.code == code)


def a_plain_file_is_read_and_says_how(trial):
    same(trial.read(trial.table()), trial.expected)
    found = trial.reading.summary()
    assert trial.case.title in found["columns"] and found["clock"] == "UTC" and found["file_unit"] != "unknown"
    assert ("EUR" in trial.case.title) == (found.get("currency") == "EUR")
    assert not any(map(trial.noted, ("spikes", "unusual", "missing-marks", "assumed-unit")))


def a_unit_in_the_title_is_used(trial):
    title, key, values = trial.case.other
    found = trial.read(trial.table(title, values))
    if trial.case.in_file_unit:
        assert trial.reading.unit.lower() == key
    else:
        same(found, trial.expected)


def the_users_unit_beats_an_assumption_and_must_not_contradict_the_title(trial):
    _, key, values = trial.case.other
    if key is None:  # no key states this quantity's unit, so only the title can
        assert f"{trial.case.section}.unit" not in set(load_study().dotted_keys())
        return
    found = trial.read(trial.table(trial.case.bare_title, values), unit=key)
    same(found, series(values, HOURS[0]) if trial.case.in_file_unit else trial.expected)
    with pytest.raises(InputError, match=f"is in .*, but {trial.case.key('unit')} is"):
        trial.read(trial.table(), unit=key)


def the_users_clock_is_used_and_must_not_contradict_the_title(trial):
    unstated = trial.table().rename_axis("time")
    with pytest.raises(InputError, match=f"set {trial.case.key('timezone')}"):
        trial.read(unstated)
    same(trial.read(unstated, timezone="UTC+2"), trial.expected.shift(-2, "h"))
    with pytest.raises(InputError, match=f"says UTC, but {trial.case.key('timezone')} is"):
        trial.read(trial.table().rename_axis("HourUTC"), timezone="Europe/Copenhagen")


def two_candidates_are_a_question(trial):
    both = trial.table().assign(**{trial.case.twin: 1.0})
    with pytest.raises(InputError, match=f"could each be.*{trial.case.key('column')}"):
        trial.read(both)
    if trial.case.kind != "activation":  # which has two columns, and takes no key for one
        same(trial.read(both, column=trial.case.title), trial.expected)


def a_mark_for_missing_data_becomes_a_reported_gap(trial):
    mark = -99999 if trial.case.kind == "imbalance" else -9999  # which an imbalance price can be
    found = trial.read(trial.table(at_row_20=mark))
    assert found.isna().tolist() == [row == 20 for row in range(48)]
    assert f"first {mark} at 2023-06-01 20:00 UTC" in trial.noted("missing-marks")


def an_impossible_value_is_refused(trial):
    with pytest.raises(InputError, match="at 2023-06-01 20:00 UTC is no "):
        trial.read(trial.table(at_row_20=trial.case.impossible))


def a_spike_is_kept_and_reported(trial):
    assert trial.read(trial.table(at_row_20=trial.case.spike)).iloc[20] == pytest.approx(trial.case.spike)
    assert "1 value(s)" in trial.noted("spikes") and "2023-06-01 20:00" in trial.noted("spikes")


def a_gap_is_refused_or_filled_with_a_note(trial):
    holed = trial.table().drop(HOURS[20])
    found = trial.read(holed)
    with pytest.raises(InputError, match=f"1 gap.*set {trial.case.key('fill')}"):
        fill_gaps(found, trial.study.get(trial.case.section), trial.reading.remarks, required=True)
    found = trial.read(holed, fill="previous")
    filled = fill_gaps(found, trial.study.get(trial.case.section), trial.reading.remarks, required=True)
    assert filled.iloc[20] == filled.iloc[19] and "1 gap(s) of 1 h" in trial.noted("gap-filled")


def repeats_that_disagree_are_a_question(trial):
    repeated = pd.concat([trial.table(), trial.table().iloc[[20]] * 1.02])
    with pytest.raises(InputError, match=f"appear twice.*{trial.case.key('duplicates')}"):
        trial.read(repeated)
    same(trial.read(repeated, duplicates="first"), trial.expected)


def stamps_at_the_end_or_in_the_middle_are_moved_to_the_start(trial):
    for stamp, minutes in (("end", 60), ("middle", 30)):
        title = f"{stamp} time_utc"
        same(trial.read(trial.table().shift(minutes, "min").rename_axis(title)), trial.expected)


def a_filter_chooses_the_rows(trial):
    two_sites = pd.concat([trial.table().assign(site="A"), (trial.table() / 2).assign(site="B")])
    same(trial.read(two_sites, rows="site=A"), trial.expected)


def a_value_holds_for_its_own_resolution(trial):
    quarters = trial.table().reindex(
        pd.date_range(HOURS[20], periods=96, freq="15min", name="time_utc"), method="ffill"
    )
    mixed = pd.concat([trial.table()[:20], quarters[:16], trial.table()[24:]])
    mixed.insert(0, "end_utc", [*mixed.index[1:], HOURS[-1] + pd.Timedelta("1h")])
    same(trial.read(mixed), series(trial.case.values.repeat(4), HOURS[0], "15min"))


GUARDS = [
    a_plain_file_is_read_and_says_how,
    a_unit_in_the_title_is_used,
    the_users_unit_beats_an_assumption_and_must_not_contradict_the_title,
    the_users_clock_is_used_and_must_not_contradict_the_title,
    two_candidates_are_a_question,
    a_mark_for_missing_data_becomes_a_reported_gap,
    an_impossible_value_is_refused,
    a_spike_is_kept_and_reported,
    a_gap_is_refused_or_filled_with_a_note,
    repeats_that_disagree_are_a_question,
    stamps_at_the_end_or_in_the_middle_are_moved_to_the_start,
    a_filter_chooses_the_rows,
    a_value_holds_for_its_own_resolution,
]


@pytest.mark.parametrize("guard", GUARDS, ids=lambda guard: guard.__name__)
@pytest.mark.parametrize("case", _cases(), ids=lambda case: case.kind)
def test_every_guard_holds_for_every_quantity(tmp_path, case, guard):
    guard(Trial(case, tmp_path))


def test_a_number_of_nines_that_the_quantity_can_have_is_kept(tmp_path):
    cases = {case.kind: Trial(case, tmp_path) for case in _cases()}
    load = cases["load"]
    assert load.read(load.table(values=10_000 + 2000 * WAVE, at_row_20=9999)).iloc[20] == 9999
    assert not load.noted("missing-marks")
    imbalance = cases["imbalance"]
    assert imbalance.read(imbalance.table(at_row_20=-999)).iloc[20] == -999
    assert "may mark missing data" in imbalance.noted("missing-marks")
