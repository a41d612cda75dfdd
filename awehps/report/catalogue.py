"""The notebooks, and the chapters that they make."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from awehps.errors import InputError, nearest
from awehps.files import bundled
from awehps.studies.operation import SCENARIOS

MAIN = ("data", "kite", "scenario", "comparison", "sensitivity")
#: The notebooks that use the study's ``series``.
WITH_SERIES = ("connection", "behind_the_meter", "congestion", "balancing", "market")


@dataclass(frozen=True)
class Run:
    """One execution of a notebook. ``title`` replaces the notebook's own."""

    name: str
    notebook: Path
    parameters: dict[str, str] = field(default_factory=dict)
    title: str | None = None

    @property
    def executed(self) -> str:
        return f"executed/{self.notebook.stem[:2]}_{self.name}.ipynb"


def notebooks() -> dict[str, Path]:
    """By name, in reading order."""
    return {path.stem[3:]: path for path in sorted(bundled("notebooks").glob("[0-9][0-9]_*.ipynb"))}


def runs(names: Sequence[str]) -> list[Run]:
    """The runs of the named notebooks, in the order given."""
    known, found = notebooks(), []
    for name in dict.fromkeys(names):
        if name not in known:
            raise InputError(f"there is no notebook {name!r}; {nearest(name, known)}")
        if name != "scenario":
            found.append(Run(name, known[name]))
            continue
        for number, scenario in enumerate(SCENARIOS.values(), 1):
            title = f"Scenario {number}: {scenario.label.lower()}"
            found.append(Run(f"scenario_{scenario.name}", known[name], {"scenario": scenario.name}, title))
    return found
