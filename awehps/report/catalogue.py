"""The notebooks, and the chapters that they make."""

import ast
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from awehps.errors import InputError, nearest
from awehps.files import bundled
from awehps.quantities import SCENARIO_LABELS

#: The notebooks of a report that names none.
MAIN = ("data", "kite", "scenario", "comparison", "sensitivity")
#: The notebooks that use the study's ``series``.
WITH_SERIES = ("connection", "behind_the_meter", "congestion", "balancing", "market")
#: The notebook parameters that stand for one study key.
KEYS = {
    "wind_file": "wind.file",
    "prices_file": "prices.file",
    "latitude": "site.latitude",
    "longitude": "site.longitude",
    "year": "year",
    "zone": "market.zone",
    "method": "method",
    "strategy": "dispatch.strategy",
    "window_hours": "dispatch.window_hours",
    "band": "dispatch.band",
    "battery_price_eur_per_kwh": "battery.price_eur_per_kwh",
    "premium_eur_per_mwh": "support.level_eur_per_mwh",
    "discount_rate": "finance.discount_rate",
}
#: The parameters that notebooks share.
PARAMETERS = ("study_file", *KEYS, "settings", "output_dir")


@dataclass(frozen=True)
class Run:
    """One execution of a notebook, which makes one chapter. A ``title`` replaces the notebook's own."""

    name: str
    notebook: Path
    parameters: dict[str, str] = field(default_factory=dict)
    title: str | None = None

    @property
    def executed(self) -> str:
        """Where the executed notebook lies in a report's folder."""
        number = self.notebook.stem[:2]
        return f"executed/{number}_{self.name}.ipynb"


def all_notebooks() -> dict[str, Path]:
    """Return the tutorial and the notebooks that make chapters, by name, in reading order."""
    paths = sorted(bundled("notebooks").glob("[0-9][0-9]_*.ipynb"))
    return {path.stem[3:]: path for path in paths}


def notebooks() -> dict[str, Path]:
    """Return the notebooks that make chapters, by name, in reading order. The tutorial, number 00, makes none."""
    return {name: path for name, path in all_notebooks().items() if not path.name.startswith("00_")}


def parameters(notebook: Path) -> dict[str, str]:
    """Return a notebook's parameters, each with the source of its default."""
    defaults = {}
    for cell in json.loads(notebook.read_bytes())["cells"]:
        if "parameters" not in cell["metadata"].get("tags", []):
            continue
        for line in ast.parse("".join(cell["source"])).body:
            if isinstance(line, ast.Assign):
                defaults[ast.unparse(line.targets[0])] = ast.unparse(line.value)
    return defaults


def _scenario_runs(notebook: Path) -> list[Run]:
    return [
        Run(f"scenario_{scenario}", notebook, {"scenario": scenario}, f"Scenario {number}: {label.lower()}")
        for number, (scenario, label) in enumerate(SCENARIO_LABELS.items(), start=1)
    ]


def runs(names: Sequence[str]) -> list[Run]:
    """Return the runs of the named notebooks, in the order given. ``scenario`` runs once for each of the four."""
    known = notebooks()
    found = []
    for name in dict.fromkeys(names):
        if name not in known:
            raise InputError(f"there is no notebook {name!r}; {nearest(name, known)}")
        found += _scenario_runs(known[name]) if name == "scenario" else [Run(name, known[name])]
    return found
