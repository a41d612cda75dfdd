"""A program written against release d6fde56 still runs.

The expected surface was read from that release, and is stored in ``stored/v1/surface.yml``. Today's may only add to it.
``make check-released`` runs the release's notebooks themselves.
"""

import ast
import inspect
import json
import math
import pickle
import re
import warnings
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import typer
import yaml
from matplotlib.figure import Figure

import awehps
from awehps._released.table import MOVED
from awehps.cli import app
from awehps.kite import FixedWing, SoftKite
from awehps.report.notebook_file import parameters
from awehps.study import Study
from tests.helpers import FORMER_SAMPLES

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests/stored/v1"
RELEASE = yaml.safe_load((STORED / "surface.yml").read_text("utf-8"))
PUBLIC_MODULES = re.compile(
    r"awehps(\.(power_curve|smoothing|dispatch|degradation|storage|finance|timeline|quantities|inputs|kite|study"
    r"|explore|plots|report|applications(\.\w+)?))?"
)

pytestmark = pytest.mark.filterwarnings("ignore:awehps.* has moved:DeprecationWarning")


def imported(dotted):
    """What ``from module import name`` gives."""
    module, _, name = dotted.rpartition(".")
    return getattr(__import__(module, fromlist=[name]), name)


def is_public(dotted):
    """Whether a name is a public module, is in the ``__all__`` of one, or is a member of such a name."""
    if PUBLIC_MODULES.fullmatch(dotted) and inspect.ismodule(resolve_name(dotted)):
        return True
    parts = dotted.split(".")
    for count in range(len(parts) - 1, 0, -1):
        module = ".".join(parts[:count])
        if PUBLIC_MODULES.fullmatch(module) and parts[count] in getattr(resolve_name(module), "__all__", ()):
            owner = resolve_name(".".join(parts[:-1]))
            return hasattr(owner, parts[-1]) or parts[-1] in getattr(owner, "__annotations__", ())
    return False


# Names


def test_the_package_keeps_its_names():
    assert set(RELEASE["names"]) <= set(awehps.__all__)


@pytest.mark.parametrize("old", sorted({*RELEASE["imports"], *MOVED}))
def test_an_old_name_resolves_and_says_where_it_has_moved(old):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DeprecationWarning)
        imported(old)
    said = {str(warning.message) for warning in caught if "has moved" in str(warning.message)}
    if old not in MOVED:
        assert not said
        return
    new = MOVED[old] if isinstance(MOVED[old], str) else MOVED[old][0]
    assert said == {f"{old} has moved; use {new}"}
    assert is_public(new), new


@pytest.mark.parametrize("module", ["awehps.dispatch", "awehps.plots", "awehps.report", "awehps.study"])
def test_a_module_that_answers_old_names_keeps_its_own(module):
    assert all(hasattr(import_module(module), name) for name in import_module(module).__all__)


def test_old_modules_hide_no_public_name():
    """Importing ``package.module`` sets that attribute of the package, whatever it was before."""
    for old in MOVED:
        parts = old.split(".")
        for count in range(1, len(parts) - 1):
            package = import_module(".".join(parts[:count]))
            if package is not awehps:
                assert parts[count] not in getattr(package, "__all__", ()), old


@pytest.mark.parametrize("module", ["awehps.studies", "awehps.studies.wear", "awehps.plots", "awehps.report.chapter"])
def test_a_name_that_never_existed_is_still_refused(module):
    with pytest.raises(AttributeError, match="has no attribute 'no_such_name'"):
        _ = import_module(module).no_such_name
    with pytest.raises(ImportError, match="no_such_name"):
        exec(f"from {module} import no_such_name")
    with pytest.raises(ModuleNotFoundError):
        import_module(f"{module}.no_such_name")


# Functions and objects


@pytest.mark.parametrize(("name", "stored"), RELEASE["signatures"].items(), ids=RELEASE["signatures"])
def test_every_old_call_is_still_valid_and_means_the_same(name, stored):
    old = inspect.signature(eval(f"lambda {stored}: None", {"inf": math.inf})).parameters
    new = {key: given for key, given in inspect.signature(resolve_name(name)).parameters.items() if key != "self"}
    for position, was in enumerate(old.values()):
        if was.kind is was.VAR_KEYWORD:
            assert any(now.kind is now.VAR_KEYWORD for now in new.values())
            continue
        now = new[was.name]
        assert now.kind in (was.kind, now.POSITIONAL_OR_KEYWORD)
        if was.kind is was.POSITIONAL_OR_KEYWORD:
            assert list(new).index(was.name) == position
        if was.default is ...:  # a function, which the list cannot hold
            assert now.default is not now.empty
        elif (name, was.name) == ("awehps.sweep", "scenarios"):  # the example of sweeps shows that it means the four
            assert now.default is None
        elif was.default is not was.empty:
            assert now.default == was.default, was.name
    added = [now for key, now in new.items() if key not in old and now.kind is not now.VAR_KEYWORD]
    assert all(now.default is not now.empty for now in added)


@pytest.fixture
def prices():
    return pd.Series([10.0, 50.0, 20.0, 80.0], pd.date_range("2023-01-01", periods=4, freq="h", tz="UTC"))


def test_a_schedule_and_a_study_keep_their_members(prices):
    schedule = awehps.optimal_dispatch(prices, awehps.Storage(capacity_kwh=1, power_kw=1))
    objects = {"Schedule": schedule, "Problem": schedule.problem, "Study": awehps.load_study()}
    for kind, members in RELEASE["members"].items():
        assert [name for name in members if not hasattr(objects[kind], name)] == []
    assert list(schedule.to_frame())[: len(RELEASE["schedule_columns"])] == RELEASE["schedule_columns"]


def test_objects_that_the_release_pickled_open_and_work(prices):
    old = pickle.loads((STORED / "objects.pickle").read_bytes())
    assert old["storage"] == awehps.Storage(capacity_kwh=140, power_kw=70, soc_min=0.1, discharge_efficiency=0.9)
    assert isinstance(old["error"], awehps.InputError)
    assert awehps.optimal_dispatch(prices, old["storage"], site=old["site"]).charge_kw.max() == pytest.approx(50)
    place = {"name": "A", "latitude": 52, "longitude": 4, "zone": "NL"}
    assert old["study"] == awehps.load_study(None, {"battery.c_rate": 2, "sites.places": [place], **FORMER_SAMPLES})
    assert old["study"].with_settings({"battery.soc_min": 0.2}).battery.c_rate == 2


# Keys, commands and files


@pytest.mark.parametrize(("kind", "model"), [("study", Study), ("fixed_wing", FixedWing), ("soft_kite", SoftKite)])
def test_every_key_keeps_its_default(kind, model):
    defaults = model.model_construct().model_dump(mode="json")

    def default_of(key):
        value = defaults
        for part in key.split("."):
            value = value.get(part, "required")
        return value

    today = {key: default_of(key) for key in model.dotted_keys()}
    whole_periods = dict.fromkeys(FORMER_SAMPLES, "all") if kind == "study" else {}
    assert {key: today.get(key, "gone") for key in RELEASE["keys"][kind]} == RELEASE["keys"][kind] | whole_periods
    assert all(key in RELEASE["keys"][kind] for key, value in today.items() if value == "required")


@pytest.mark.parametrize("name", RELEASE["commands"])
def test_a_command_keeps_its_options(name):
    command = typer.main.get_command(app)
    if name != "awehps":
        command = command.commands[name.split()[1]]
    today = {}
    for position, option in enumerate(command.params, start=1):
        spellings = option.opts if option.param_type_name == "option" else [f"argument {position}"]
        repeatable = bool(option.multiple or option.nargs == -1)
        about = {"default": str(option.default), "required": option.required, "repeatable": repeatable}
        today |= dict.fromkeys(spellings, about)
    old = RELEASE["commands"][name]
    assert {spelling: today.get(spelling) for spelling in old} == old
    assert not any(about["required"] for spelling, about in today.items() if spelling not in old)


@pytest.mark.parametrize("kind", RELEASE["inspect"])
def test_inspect_keeps_its_keys(kind, cli):
    Path("series.csv").write_text("\n".join(RELEASE["inspect"][kind]["lines"]))
    status, output, _ = cli("inspect", "series.csv", "--json")
    found = json.loads(output)
    assert (status, found["kind"]) == (0, kind)
    assert set(RELEASE["inspect"][kind]["keys"]) <= found.keys()


def test_results_keep_their_columns_in_order(cli):
    assert cli("run")[0] == 0
    header = Path("results.csv").read_text().splitlines()[0].split(",")
    assert [name for name in header if name in RELEASE["results_columns"]] == RELEASE["results_columns"]


def test_the_environment_variables_are_still_read():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "awehps").rglob("*.py"))
    assert set(RELEASE["environment"]) <= set(re.findall(r'environ\.get\("(\w+)"', source))


def test_make_keeps_its_targets_and_variables():
    makefile = (ROOT / "Makefile").read_text("utf-8")
    assert set(RELEASE["make_targets"]) <= set(re.findall(r"^([a-z-]+):", makefile, re.MULTILINE))
    assert set(RELEASE["make_variables"]) <= set(re.findall(r"\$[({](\w+)", makefile))


# Notebooks and docs


@pytest.mark.parametrize("notebook", RELEASE["notebook_parameters"])
def test_a_notebook_keeps_its_parameters(notebook):
    assert RELEASE["notebook_parameters"][notebook].items() <= parameters(ROOT / "notebooks" / notebook).items()


def files_made(path):
    """The kind and name of each file: those in the stored outputs, and those that other inputs would give."""
    made = set()
    for cell in json.loads(path.read_bytes())["cells"]:
        if cell["cell_type"] != "code":
            continue
        for output in cell["outputs"]:
            about = output.get("metadata", {}).get("awehps", {})
            if "name" in about:
                made.add((about["role"], about["name"].removeprefix(f"{path.stem[3:]}_")))
        for call in ast.walk(ast.parse("".join(cell["source"]))):
            if isinstance(call, ast.Call) and ast.unparse(call.func).startswith("chapter."):
                names = [*call.args[1:2], *(keyword.value for keyword in call.keywords if keyword.arg == "name")]
                kind = call.func.attr.replace("dataset", "sweep")
                made |= {(kind, name.value) for name in names if isinstance(name, ast.Constant)}
    return made


@pytest.mark.parametrize("notebook", RELEASE["files"])
def test_a_chapter_keeps_the_names_of_its_files(notebook):
    old = {(kind, name) for kind, names in RELEASE["files"][notebook].items() for name in names}
    assert old - files_made(ROOT / "notebooks" / notebook) == set()


def run_example(page, **given):
    exec("\n".join(RELEASE["examples"][page]), given)
    return given


def test_the_example_of_dispatch_runs(prices, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices.rename_axis("time").rename("price [EUR/MWh]").to_csv("prices.csv")
    # By hand: twice, 112 kWh are bought and 90 % of them sold.
    expected_eur = 0.112 * (0.9 * 50 - 10 + 0.9 * 80 - 20)
    assert run_example("dispatch.md")["schedule"].revenue_eur == pytest.approx(expected_eur)


def test_the_example_of_the_site_programme_runs(prices):
    battery = awehps.Storage(capacity_kwh=100, power_kw=100)
    load = pd.Series([0.0, 80.0, 0.0, 0.0], prices.index)
    schedule = run_example("site-programme.md", prices=prices, battery=battery, load=load)["schedule"]
    # By hand: the peak charge outweighs any trade, so the 80 kWh are bought evenly over the four hours.
    assert -schedule.export_kw == pytest.approx([20, 20, 20, 20], abs=1e-4)


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
def test_the_example_of_sweeps_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = run_example("sweeps.md")["data"]
    assert list(data["scenario"]) == ["ultracapacitor", "battery", "arbitrage", "hybrid"]
    npv = data["npv_eur"].sel(scenario="hybrid").to_pandas()
    assert npv.shape == (2, 3) and (npv.loc[100] > npv.loc[200]).all()
    assert Path("sweep.nc").is_file()


# The views that the released notebooks use


@pytest.fixture
def results():
    settings = {"lifetime.replacements": "cash", "battery.life_cycles": 100_000}
    return imported("awehps.report.chapter.open_chapter")("old", {"settings": settings}).results


def test_old_results_keep_their_shape(results):
    smoothing = results.varied({"finance.discount_rate": 0}).outcomes["battery"]
    assert smoothing.operation.schedule is None and not smoothing.scenario.trades
    assert smoothing.flows.net_eur.sum() == pytest.approx(smoothing.figures["npv_eur"])
    # Zweers (2024): 140 kWh at 130 EUR/kWh, which last ten years where age decides.
    assert smoothing.yearly["replacement_eur"][8:11].tolist() == [0, 140 * 130, 0]
    assert smoothing.operation.plant.curve.largest.smoothing_power_kw.tolist() == [140]
    assert results.kite.behind(1, 0.9).values[0].tolist() == list(range(4, 22))
    assert results.chain.outcome(results.study, "arbitrage").operation.schedule.discharged_kwh > 0


def test_old_plots_give_a_figure_that_pyplot_does_not_manage(results):
    before = plt.get_fignums()
    table = pd.Series([1.0, 2.0], pd.Index([4, 5], name="wind_speed_m_s"))
    figures = [
        imported("awehps.plots.charts.lines")({"power_kw": table}),
        imported("awehps.plots.kite.power_curve")(results.kite.curve, np.array([5.0, 9.0]), 100),
        imported("awehps.plots.operation.operation")(results.outcomes["hybrid"], slice(0, 24), rule=True),
    ]
    assert all(isinstance(figure, Figure) for figure in figures)
    assert plt.get_fignums() == before
