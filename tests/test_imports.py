"""Who may import what: the layers of the package, and the public names on which notebooks and applications stand."""

import ast
import importlib
import inspect
import json
import re
import subprocess
import sys
from inspect import signature
from pathlib import Path

import pytest

import awehps
from tools.reference import INTERNAL, public_modules

ROOT = Path(__file__).parents[1]
#: Each imports only from its own line and from those above it.
LAYERS = [
    "compiled conditions errors files frozen heights progress quantities schema timeline trace",
    "power_curve degradation support",
    "storage finance profiles long_term",
    "dispatch",
    "smoothing flights observations scenario",
    "operation results caveats turbine",
    "chain",
    "inputs netcdf kite",
    "study",
    "explore",
    "plots",
    "report",
    "applications",
    "cli __main__",
]
RANK = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
PACKAGE = [path for path in sorted(ROOT.glob("awehps/**/*.py")) if "_released" not in path.parts]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
PUBLIC = {module.__name__: set(module.__all__) for module in public_modules()}


def code_of(path):
    text = path.read_text("utf-8")
    if path.suffix == ".ipynb":
        text = "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "code")
    return ast.parse(text)


def imports(tree):
    """The dotted name of all that is imported from the package or from matplotlib."""
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        yield from (name for name in names if name.startswith(("awehps.", "matplotlib")))


def without_type_checking(tree):
    kept = [node for node in tree.body if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")]
    return ast.Module(kept, [])


def layer_of(name):
    """The layer that defines a dotted name, also one that is imported from the package's top."""
    part = name.split(".")[1]
    if part not in RANK and part != "__version__":
        found = getattr(awehps, part)
        part = getattr(found, "__module__", type(found).__module__).split(".")[1]
    return RANK.get(part, 0)


def test_imports_point_one_way():
    wrong = set()
    for path in PACKAGE:
        home = path.relative_to(ROOT / "awehps").parts[0].removesuffix(".py")
        for name in imports(without_type_checking(code_of(path))) if home != "__init__" else ():
            if (RANK["plots"] if name.startswith("matplotlib") else layer_of(name)) > RANK[home]:
                wrong.add((home, name))
    # The three ways to ``.plot``, each of which loads the figures when it is used.
    assert wrong == {
        ("power_curve", "awehps.plots.fitted_curve"),
        ("results", "awehps.plots.results.ResultPlots"),
        ("results", "awehps.plots.results.ResultsPlots"),
    }


def test_running_a_scenario_loads_the_core_alone():
    program = """
import sys, pandas as pd, awehps
from awehps import dispatch, power_curve
series = pd.Series(8.0, pd.date_range("2023", periods=8760, freq="h", tz="UTC"))
kite = awehps.Kite(power_curve.fit_power_curve(power_curve.reference_table()), 1, 1)
repr(awehps.simulate(awehps.Scenario("Mine", kite, awehps.BATTERY, dispatch.window_dispatch), series, series))
print(*sys.modules)
"""
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True, cwd=ROOT)
    modules = set(loaded.stdout.split())
    beyond = {f"awehps.{name}" for name, level in RANK.items() if level > RANK["chain"]}
    assert "awehps.chain" in modules and not modules & {*beyond, "matplotlib", "pydantic"}


def test_a_price_goes_from_the_data_to_the_npv_without_turning_back():
    """Once a step of the chain has ended, it is not entered again; and none runs inside another."""
    steps = ["size_storage", "fly", "operate", "age", "cash_flow_columns", "npv"]
    entered, running = [], []

    def watch(frame, event, _):
        if frame.f_code.co_name in steps and frame.f_globals["__name__"].startswith("awehps."):
            if event == "call":
                entered.append((*running, frame.f_code.co_name))
                running.append(frame.f_code.co_name)
            elif event == "return":
                running.pop()

    data = awehps.sample_data()
    kite = awehps.Kite(awehps.power_curve.fit_power_curve(awehps.power_curve.reference_table()), 439_000, 12_200)
    scenario = awehps.Scenario("Window", kite, awehps.BATTERY, awehps.window_dispatch)
    sys.setprofile(watch)
    try:
        figures = awehps.simulate(scenario, data["wind_speed_m_s"], data["price_eur_per_mwh"]).figures
    finally:
        sys.setprofile(None)
    order = [path for path, before in zip(entered, [None, *entered], strict=False) if path != before]
    assert order == [(step,) for step in steps] and round(figures["npv_eur"]) == 342_808


def test_only_their_notebooks_benchmarks_and_tests_import_the_applications():
    users = [*PACKAGE, *NOTEBOOKS]
    users = {path for path in users if any(name.startswith("awehps.applications") for name in imports(code_of(path)))}
    outside = {path.stem for path in users if "applications" not in path.parts}
    assert outside == {
        "12_connection",
        "13_behind_the_meter",
        "14_congestion",
        "15_balancing",
        "16_market",
        "21_off_grid",
    }


def test_nothing_stands_on_the_released_names():
    files = [*PACKAGE, *NOTEBOOKS, *ROOT.glob("benchmarks/*.py"), *ROOT.glob("tools/*.py")]
    users = [path for path in files if any(name.startswith("awehps._released") for name in imports(code_of(path)))]
    assert users == [ROOT / "awehps/__init__.py"]


def names_used(tree):
    """All that is imported from the package, and all that is then reached through an imported module."""
    modules = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules |= {alias.asname or alias.name: alias.name for alias in node.names if alias.name in PUBLIC}
        elif isinstance(node, ast.ImportFrom):
            names = {alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names}
            modules |= {short: name for short, name in names.items() if name in PUBLIC}
    yield from (name for name in imports(tree) if name.startswith("awehps."))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in modules:
            yield f"{modules[node.value.id]}.{node.attr}"


def is_public(name):
    module, _, last = name.rpartition(".")
    return name in PUBLIC or last in PUBLIC.get(module, ())


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_uses_public_names_only(notebook):
    tree = code_of(notebook)
    assert [name for name in names_used(tree) if not is_public(name)] == []
    hidden = [node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
    assert hidden == [] and "evaluator" not in ast.unparse(tree)


def test_the_applications_use_public_names_only():
    used = {name for path in PACKAGE if "applications" in path.parts for name in names_used(code_of(path))}
    assert sorted(name for name in used if not name.startswith("awehps.applications") and not is_public(name)) == []


def test_an_editor_sees_every_name_of_the_package():
    tree = code_of(ROOT / "awehps/__init__.py")
    for_editors = next(node for node in tree.body if isinstance(node, ast.If))
    declared = {name.rpartition(".")[2]: name.rpartition(".")[0] for name in imports(for_editors)}
    assert set(declared) == set(awehps.__all__) and (ROOT / "awehps/py.typed").exists()
    for name, home in declared.items():
        assert getattr(awehps, name) is getattr(importlib.import_module(home), name)


@pytest.mark.parametrize("module", public_modules(), ids=lambda module: module.__name__)
def test_a_public_function_explains_each_of_its_parameters(module):
    unexplained = []
    for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
        section = inspect.getdoc(function).partition("Parameters\n----------\n")[2]
        heads = " ".join(line.partition(":")[0] for line in section.splitlines() if not line.startswith(" "))
        explained = re.findall(r"\w+", heads)
        unexplained += [(function.__name__, name) for name in signature(function).parameters if name not in explained]
    assert unexplained == []


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_uses_no_member_that_is_kept_from_the_reference(notebook):
    used = {node.attr for node in ast.walk(code_of(notebook)) if isinstance(node, ast.Attribute)}
    assert not used & set(" ".join(INTERNAL.values()).split())
