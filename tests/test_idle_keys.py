"""A key that a user changed moves a result, or draws a warning or a refusal; and the warning is true."""

import copy
import json
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from awehps import DataWarning, InputError, load_study, run_study, sweep
from awehps.applications.balancing.data import balancing_series
from awehps.errors import Note
from awehps.report import start_chapter
from awehps.report.catalogue import notebooks
from awehps.schema import known_keys
from awehps.study.evaluator import Evaluator
from awehps.study.file import study_yaml
from awehps.study.keys import Study, idle_keys
from awehps.study.results import StudyResults
from tests.helpers import save, series, with_files
from tests.key_cases import NAMES, fortnight, other_values, warned_of

# These tests change keys that cannot act, and read what is said of them from the notes.
pytestmark = pytest.mark.filterwarnings("ignore::awehps.DataWarning:tests.test_idle_keys")
KEYS = known_keys(Study)
CHOICES = [
    [{"dispatch.strategy": name} for name in ("window", "optimal", "rolling")],
    [{}, {"grid.export_limit_kw": 80}, {"grid.export_limit_kw": 110, "grid.import_limit_kw": 30}],
    [{}, {"grid.curtailment": True}],
    [{}, {}, {"grid.charging": False}],
    [{}, {"pv.capacity_kwp": 60}],
    [{}, {"second_store.capacity_kwh": 300}],
    [{"support.scheme": name} for name in ("none", "premium", "sliding_premium", "contract_for_difference")],
    [{"ageing.model": name} for name in ("throughput", "rainflow", "lfp")],
    [{}, {"forecast.model": "error"}],
    [{}, {"kite.count": 2}],
]
MIXES = 4
#: A short project, and a battery that has room to trade beside its smoothing.
BASE = {"finance.lifetime_years": 6, "battery.capacity_kwh": 400}
#: Keys that act only where the data allow, with what makes sure that they do.
BITES_WITH = {
    "battery.life_cycles": {"battery.life_years": 1000},
    "battery.life_years": {"battery.life_cycles": 1e9},
    "ageing.full_depth_cycles": {"battery.life_years": 1000},
    "ageing.depth_exponent": {"battery.life_years": 1000},
    "ultracapacitor.life_years": {"ultracapacitor.life_cycles": 1e12},
    "ultracapacitor.min_life_years": {"ultracapacitor.life_cycles": 10_000, "ultracapacitor.life_years": 1000},
    "ultracapacitor.soc_min": {"ultracapacitor.c_rate": 10_000},
    "ultracapacitor.soc_max": {"ultracapacitor.c_rate": 10_000},
    "support.paid_at_negative_prices": {"support.level_eur_per_mwh": 250},
    "market.zone": {"dispatch.strategy": "window"},
    "finance.tax_rate": {"kite.capex_eur": 1000, "kite.opex_eur_per_year": 0},
    "lifetime.power_fade": {"battery.capacity_kwh": None},
    "kite.smoothing_power_kw": {"battery.capacity_kwh": None},
    "kite.reserve": {"battery.capacity_kwh": None, "dispatch.strategy": "optimal"},
    "dispatch.tune": {"dispatch.strategy": "window"},
    "site.latitude": {"pv.capacity_kwp": 60},
    "site.longitude": {"pv.capacity_kwp": 60},
}
#: Keys that act on what a file holds. Each has its own file below.
ON_FILES = ("date_order", "decimal", "duplicates", "fill", "max_gap_hours")


def mix(number):
    """A seeded mix of options. Over all the mixes each option occurs."""
    settings = dict(BASE)
    for at, options in enumerate(CHOICES):
        order = np.random.default_rng(at).permutation(MIXES)
        settings |= options[order[number] % len(options)]
    return settings


@pytest.fixture(scope="module", params=range(MIXES))
def case(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fortnight")
    step = "15min" if request.param == 1 else "h"
    return fortnight(folder, step, mix(request.param) | {"pv.weather_file": folder / "sun.csv"}), folder


def answers(results, name, folder):
    """Whether some other value of a key moves the table, is warned of, or is refused."""
    values = other_values(KEYS[name], results.study.get(name), folder)
    if not values:  # the mix has the only value beside the default
        values = [None]
        if name in warned_of(results.notes):
            return True
    refused = 0
    for value in values:
        try:
            changed = results.varied({name: value})
            if name in warned_of(idle_keys(changed.study)):
                return True
            if any(name in note for note in set(changed.notes) - set(results.notes)):
                return True
            if not changed.table.equals(results.table):
                return True
        except (InputError, FileNotFoundError):
            refused += 1
    # A key that takes a value but only checks it, such as the curve's height, refuses all others.
    return refused >= max(len(values) - 1, 1)


def test_every_key_moves_a_result_or_draws_a_warning_or_a_refusal(case):
    results, folder = case
    silent = []
    for name in Study.dotted_keys():
        section, _, last = name.rpartition(".")
        if name == "name" or (section in ("wind", "prices", "pv") and last in ON_FILES):  # the name titles a report
            continue
        if not answers(results.varied(BITES_WITH[name]) if name in BITES_WITH else results, name, folder):
            silent.append(name)
    assert not silent, " ".join(silent)


@pytest.fixture(scope="module")
def all_idle(case):
    """The study with another value for every key that is then warned of, and the warnings."""
    results, folder = case
    study = results.study
    for name, info in KEYS.items():
        for value in other_values(info, study.get(name), folder):
            if str(value).endswith("absent.csv"):  # a forecast that cannot be read draws a note of its own
                value = folder / ("wind.csv" if "wind" in name else "prices.csv")
            try:
                changed = study.with_settings({name: value})
                alone = results.varied({name: value})
                if name == "kite.storage_efficiency":  # it is checked against the curve's own
                    _ = alone.kite
            except InputError:
                continue
            if name in warned_of(idle_keys(alone.study)):
                study = changed
            break
    return study, warned_of(idle_keys(study))


def test_keys_that_are_warned_of_move_nothing(case, all_idle):
    results, _ = case
    study, warned = all_idle
    assert len(warned) > 200
    changed = results.varied({name: study.get(name) for name in warned})
    assert warned_of(changed.notes).keys() >= warned.keys()
    pd.testing.assert_frame_equal(changed.table, results.table, check_exact=True)


def follow_advice(study, need, folder):
    """Do the first thing that a warning asks for. Returns the study, and any chapter to run."""
    key, verb, what = re.match(r"\(?(the chapter|\S+) (is not |is above |is |names |)(\w+)", need).groups()
    if key == "the chapter":
        return study, [what]
    if verb == "is not " and what == "set":
        return study.with_settings({key: None}), []
    if verb == "is " and what != "set":
        return study.with_settings({key: what}), []
    settings = {key: other_values(KEYS[key], study.get(key), folder)[0]}
    if verb == "is above ":
        settings = {key: int(what) + 2}
    if key.startswith("series.") and key.endswith(".file") and key.replace(".file", ".source") in KEYS:
        settings[key.replace(".file", ".source")] = None
    return study.with_settings(settings), []


def test_doing_what_a_warning_says_ends_it(case, all_idle):
    results, folder = case
    everything, warned = all_idle
    for name in warned:
        study, chapters = results.study.with_settings({name: everything.get(name)}), []
        for _ in range(4):  # a warning may ask for several things
            if need := warned_of(idle_keys(study, chapters)).get(name):
                study, further = follow_advice(study, need, folder)
                chapters += [*further, "comparison"]
        assert name not in warned_of(idle_keys(study, chapters))


@pytest.mark.parametrize("section", ["wind", "prices"])
@pytest.mark.parametrize("option", ON_FILES)
def test_options_of_a_file_act_where_it_needs_them(tmp_path, section, option):
    hours = series(8 + np.arange(96) % 7 / 2, "2023-03-01")
    results = with_files(tmp_path, hours, hours * 10)
    own = hours if section == "wind" else hours * 10
    title = "wind_speed_100m_m_s" if section == "wind" else "price_eur_per_mwh"
    path, value, before = tmp_path / "own.csv", None, {}
    if option == "date_order":
        save(own[:24].set_axis(own.index[:24].strftime("%d/%m/%Y %H:%M+00:00")), path, title)
        value = "day_first"
    elif option == "decimal":
        ambiguous = (own + 0.125).map("{:.3f}".format).str.replace(".", ",")  # as in 8,125
        ambiguous.rename(title).to_csv(path, sep="\t", index_label="time")
        value = "comma"
    elif option == "duplicates":
        save(pd.concat([own, own[5:6] + 1]).sort_index(), path, title)
        value = "last"
    elif option == "fill":
        save(own.drop(own.index[10:12]), path, title)
        value = "linear"
    else:
        save(own.drop(own.index[10:15]), path, title)
        value, before = 6, {f"{section}.fill": "linear"}
    results = results.varied({f"{section}.file": path, **before})
    with pytest.raises(InputError, match=f"{section}.{option}"):
        _ = results.table
    mended = results.varied({f"{section}.{option}": value})
    assert np.isfinite(mended.table["npv_eur"]).all() and not warned_of(mended.notes)


@pytest.mark.parametrize(
    ("settings", "name", "need"),
    [
        ({}, {"ultracapacitor.discharge_efficiency": 0.5}, "kite.smoothing_loss is store"),
        ({"ageing.model": "rainflow"}, {"battery.life_cycles": 100}, "ageing.model is throughput"),
        ({}, {"forecast.model": "error"}, "dispatch.strategy is rolling"),
        ({}, {"dispatch.wear_eur_per_mwh": 20}, "dispatch.strategy is optimal or rolling"),
        ({"dispatch.strategy": "optimal", "dispatch.tune": True}, {"dispatch.wear_eur_per_mwh": 20}, "tune is false"),
        ({"dispatch.strategy": "optimal"}, {"dispatch.band": 0.3}, "dispatch.strategy is window"),
        ({}, {"series.load.scale": 2}, "the chapter behind_the_meter or off_grid is run and series.load.file is set"),
        ({}, {"kite.timing_jitter": 0.1}, "kite.count is above 1"),
        ({}, {"wind.fill": "linear"}, "wind.file is set"),
        ({}, {"lifetime.data_years": "sequence"}, "wind.file is set"),
        ({}, {"uncertainty.samples": 50}, "the chapter uncertainty is run"),
    ],
)
def test_a_warning_names_what_would_let_the_key_act(settings, name, need):
    warned = warned_of(idle_keys(load_study(None, settings | name)))
    assert list(warned) == list(name) and need in warned[next(iter(name))]


@pytest.mark.parametrize(
    ("chapter", "changed", "but"),
    [
        ("congestion", {"congestion.site": "westhaven"}, {"series.node_load.file": "a.csv"}),
        ("congestion", {"congestion.fcr.hold_hours": 1}, {"congestion.fcr.max_kw": 0}),
        ("congestion", {"congestion.risk.fcr.low_factor": 0.5}, {"congestion.risk.fcr.low_file": "a.csv"}),
        ("congestion", {"congestion.risk.margin": 1}, {"congestion.risk.load_error_kw": 0}),
        ("behind_the_meter", {"behind_the_meter.fcr.charge_below": 0.3}, {"behind_the_meter.fcr.dead_band_kw": 0}),
        ("market", {"fleet.technology": "lfp"}, {"fleet": {"round_trip_efficiency": 0.8, "self_discharge_per_day": 0}}),
        ("uncertainty", {"sizing.grid_eur_per_kw": 10}, {"grid": {"price_eur_per_kw": 5, "export_limit_kw": 90}}),
    ],
)
def test_a_chapter_s_own_key_acts_there_unless_another_sets_it_aside(chapter, changed, but):
    assert idle_keys(load_study(None, changed), [chapter]) == ()
    assert list(warned_of(idle_keys(load_study(None, changed | but), [chapter]))) == list(changed)


def test_the_main_study_s_keys_are_idle_in_a_chapter_with_its_own_store():
    study = load_study(None, {"battery.c_rate": 2, "finance.discount_rate": 0.05})
    assert list(warned_of(idle_keys(study, ["congestion"]))) == ["battery.c_rate", "finance.discount_rate"]
    assert idle_keys(study, ["congestion", "comparison"]) == ()


def test_a_read_option_without_a_file_leaves_the_balancing_study_its_real_series():
    plain = StudyResults(Study(), Evaluator())
    changed = plain.varied({"series.fcr.fill": "linear"})
    assert list(warned_of(idle_keys(changed.study, ["balancing"]))) == ["series.fcr.fill"]
    pd.testing.assert_frame_equal(balancing_series(changed).frame, balancing_series(plain).frame)


def test_data_in_memory_count_as_a_file():
    study = load_study(None, {"wind.fill": "linear", "wind.source": "sample"})
    assert list(warned_of(idle_keys(study))) == ["wind.fill"]
    assert list(warned_of(idle_keys(study, supplied=["wind.file"]))) == ["wind.source"]


def test_conditions_name_only_keys_and_chapters_that_exist():
    needs = " ".join({info.about.when.text() + "." for info in KEYS.values()})
    assert {name for name in NAMES.findall(needs) if not any(key.startswith(name) for key in KEYS)} == set()
    chapters = re.findall(r"\w+", " ".join(re.findall(r"the chapter (.*?) is run", needs)))
    assert set(chapters) - {"or"} <= set(notebooks())


def test_a_file_of_all_the_defaults_draws_no_warning(tmp_path):
    (tmp_path / "resolved_study.yml").write_text(study_yaml(Study()), "utf-8")
    assert idle_keys(load_study(tmp_path / "resolved_study.yml")) == ()


def test_an_efficiency_that_leaves_the_smoothing_battery_unmoved_says_so(tmp_path):
    results = fortnight(tmp_path)
    with pytest.warns(DataWarning) as caught:
        table = run_study(results.study.with_settings({"battery.discharge_efficiency": 0.3}))
    (said,) = [str(warning.message) for warning in caught if "discharge_efficiency" in str(warning.message)]
    assert "leaves the scenario battery" in said and "set kite.smoothing_loss to store" in said
    assert table.loc["battery"].equals(results.table.loc["battery"])
    assert table.loc["hybrid", "npv_eur"] < results.table.loc["hybrid", "npv_eur"]
    bearing = {"kite.design": "thesis", "kite.smoothing_loss": "store", "battery.discharge_efficiency": 0.3}
    assert idle_keys(load_study(None, bearing)) == ()


def test_tuning_says_that_the_window_is_only_a_candidate():
    (note,) = idle_keys(load_study(None, {"dispatch.tune": True, "dispatch.window_hours": 5}))
    assert note.code == "partly-idle-key" and "set dispatch.tune to false" in note


def test_the_command_warns_and_records_it(cli, tmp_path):
    status, _, messages = cli("run", "--set", "forecast.seed=3", "--set", "sizing.max_c_rate=3")
    assert status == 0 and "Warning: forecast.seed has no effect" in messages
    notes = json.loads((tmp_path / "results_record.json").read_text())["notes"]
    assert "sizing.max_c_rate has no effect here. It acts only if the chapter uncertainty is run." in notes


def test_a_report_warns_once_and_only_of_what_none_of_its_chapters_reads(cli, tmp_path):
    settings = ["--set", "kite.ramp_limit_per_minute=0.2", "--set", "pv.tilt_deg=20"]
    status, _, messages = cli("report", "data", "kite", *settings)
    page = (tmp_path / "reports/index.html").read_text("utf-8")
    record = (tmp_path / "reports/record.json").read_text("utf-8")
    assert status == 0
    for text in (messages, page, record):
        assert text.count("has no effect") == text.count("pv.tilt_deg has no effect") == 1


def test_a_notebook_says_which_keys_it_does_not_read(monkeypatch):
    shown = []
    monkeypatch.setattr("awehps.report.chapter.display", lambda data, **_: shown.append(data["text/markdown"]))
    monkeypatch.setattr("awehps.report.chapter.show_progress", lambda: None)
    start_chapter("congestion", {"settings": {"congestion.days": 3, "fleet.slices": 5}})
    assert len(shown) == 1 and "slices has no effect" in shown[0] and "days" not in shown[0]


def test_a_sweep_warns_of_a_key_that_acts_at_no_point(tmp_path):
    study = fortnight(tmp_path).study
    wear = {"dispatch.wear_eur_per_mwh": [0, 30]}
    with pytest.warns(DataWarning, match="dispatch.wear_eur_per_mwh has no effect.*strategy is optimal"):
        data = sweep(study, wear)
    assert "dispatch.wear_eur_per_mwh has no effect" in data.attrs["notes"]
    assert (data["npv_eur"][0] == data["npv_eur"][1]).all()
    with pytest.warns(DataWarning, match="discharge_efficiency has no effect.*kite.smoothing_loss is store"):
        sweep(study, {"battery.discharge_efficiency": [0.3, 0.9]}, scenarios=["battery"])
    with pytest.warns(DataWarning, match="pv.tilt_deg has no effect"):
        sweep(study.with_settings({"pv.tilt_deg": 10}), {"finance.discount_rate": [0.05]})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data = sweep(study, wear | {"dispatch.strategy": ["window", "optimal"]})
    assert "no effect" not in data.attrs["notes"]


def test_a_note_is_a_frozen_text_with_a_code():
    note = Note("idle-key", "a text")
    assert json.dumps([note]) == '["a text"]'
    for same in (pickle.loads(pickle.dumps(note)), copy.deepcopy(note)):
        assert (same.code, same.text) == ("idle-key", "a text")
    with pytest.raises(AttributeError, match="cannot be changed"):
        note.code = "other"
