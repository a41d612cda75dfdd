"""Write docs/keys.md and the generated half of docs/reference.md, as the code has them. Tests compare them."""

import inspect
import pkgutil
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from importlib import import_module
from itertools import permutations
from pathlib import Path
from types import FunctionType, ModuleType

import typer

import awehps
from awehps.cli import app
from awehps.files import write_atomic
from awehps.report.catalogue import PARAMETERS, notebooks
from awehps.report.notebook_file import parameters

PAGE = Path(__file__).parents[1] / "docs/reference.md"
MARK = "<!-- Below this line the page is written by tools/reference.py. -->\n"


#: The modules whose ``__all__`` is public, in the order of the page. Each package in ``applications`` is so too.
MODULES = (
    "power_curve", "smoothing", "dispatch", "degradation", "storage", "finance", "profiles", "long_term", "turbine",
    "inputs", "timeline", "kite", "study", "explore", "plots", "quantities", "report", "compiled", "applications",
)  # fmt: skip

#: Members that other parts of the package need, and that are not promised to users. ``*`` is all but the fields.
INTERNAL = {
    "Account": "flown_share",
    "Forecast": "*",
    "Grid": "is_open",
    "Inputs": "fingerprint",
    "PeakCharge": "starts on_peaks_eur",
    "PowerCurve": "without_needs",
    "Problem": "*",
    "ProfileCurves": "*",
    "Schedule": "trading_share flown_share uses_reserve",
    "StudyKite": "fingerprint",
    "StudyResults": "faded_storage with_other_markets",
    "Support": "known_in_advance",
    "WindProfiles": "digest",
}


def public_members(kind: type) -> list[str]:
    """The methods and properties that a public class defines for its users."""
    internal = INTERNAL.get(kind.__name__, "").split()
    is_member = (FunctionType, classmethod, staticmethod, property, cached_property)
    names = [name for name, member in vars(kind).items() if isinstance(member, is_member)]
    return [name for name in names if not (name.startswith(("_", "model_")) or {name, "*"} & set(internal))]


def public_modules() -> list[ModuleType]:
    """The package and its public modules."""
    modules = [awehps, *(import_module(f"awehps.{name}") for name in MODULES)]
    for found in pkgutil.iter_modules(modules[-1].__path__, "awehps.applications."):
        if found.ispkg and hasattr(import_module(found.name), "__all__"):
            modules.append(import_module(found.name))
    return modules


def summary(thing: object) -> str:
    """The first line of a docstring, as Markdown."""
    line = (inspect.getdoc(thing) or "").partition("\n")[0]
    return re.sub(r":\w+:`~?", "`", line).replace("``", "`").replace("|", "\\|")


def call_of(function: Callable[..., object]) -> str:
    """A function's parameters, without their types. A default that is no plain value shows as dots."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        plain = parameter.default is parameter.empty or isinstance(parameter.default, str | float | int | None)
        parameters.append(parameter.replace(annotation=parameter.empty, default=parameter.default if plain else ...))
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def python_names() -> Iterator[str]:
    yield "## Python\n\n`help()` gives each name's units, equation and source."
    for module in public_modules():
        yield f"\n### {module.__name__}\n\n{summary(module)}\n\n| Name | What it is |\n|---|---|"
        constants = []
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing):
                yield f"| `{name}{call_of(thing)}` | {summary(thing)} |"
            elif inspect.isclass(thing) and thing.__module__.startswith("awehps"):
                members = ", ".join(f"`.{member}`" for member in public_members(thing))
                yield f"| `{name}` | {summary(thing)}{members and f' It has {members}.'} |"
            elif not inspect.ismodule(thing):
                constants.append(f"`{name}`")
        if constants:
            yield f"| {', '.join(constants)} | Constants and names of types. |"


def commands() -> Iterator[str]:
    yield "\n## Commands\n\n| Command | Options | What it does |\n|---|---|---|"
    for name, command in typer.main.get_command(app).commands.items():
        arguments = "".join(f" {p.metavar}" for p in command.params if p.param_type_name == "argument")
        options = " ".join(f"`{p.opts[0]}`" for p in command.params if p.param_type_name == "option")
        yield f"| `awehps {name}{arguments}` | {options} | {command.help.partition(chr(10))[0]} |"


def notebook_parameters() -> Iterator[str]:
    common = ", ".join(f"`{name}`" for name in PARAMETERS)
    yield f"\n## Notebook parameters\n\nA notebook has {common}, but for these differences.\n"
    yield "| Notebook | Also | Without |\n|---|---|---|"
    for name, path in notebooks().items():
        names = list(parameters(path))
        absent, own = (", ".join(f"`{n}`" for n in a if n not in b) for a, b in permutations((PARAMETERS, names)))
        if own or absent:
            yield f"| `{name}` | {own} | {absent} |"


def page() -> str:
    written = PAGE.read_text("utf-8").partition(MARK)[0]
    return written + MARK + "\n" + "\n".join([*python_names(), *commands(), *notebook_parameters()]) + "\n"


if __name__ == "__main__":
    import key_tables  # beside this script

    write_atomic(PAGE, page())
    write_atomic(key_tables.PAGE, key_tables.page())
