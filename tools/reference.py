"""Write docs/keys.md and the generated half of docs/reference.md, as the code has them. Tests compare them."""

import inspect
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path

import typer

import awehps
from awehps.cli import app
from awehps.files import write_atomic
from awehps.report.catalogue import PARAMETERS, notebooks, parameters

PAGE = Path(__file__).parents[1] / "docs/reference.md"
MARK = "<!-- Below this line the page is written by tools/reference.py. -->\n"


def python_names() -> Iterator[str]:
    yield (
        "## Python\n\nAll are attributes of `awehps`; `help()` gives units and details.\n\n| Name | What it is "
        "|\n|---|---|"
    )
    for name in awehps.__all__:
        item, call = getattr(awehps, name), ""
        if inspect.isfunction(item) or name in ("Site", "Storage"):
            public = [
                p.replace(annotation=p.empty) for p in inspect.signature(item).parameters.values() if p.name[0] != "_"
            ]
            call = str(inspect.Signature(public))
        summary = inspect.getdoc(item).partition("\n")[0].replace("``", "`").replace("|", "\\|")
        yield f"| `{name}{call}` | {summary} |"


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
