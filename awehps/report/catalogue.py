"""The notebooks, and the chapters that they make."""

import ast
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from awehps.errors import InputError, nearest
from awehps.files import bundled
from awehps.quantities import SCENARIO_LABELS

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
PARAMETERS = ("study_file", *KEYS, "settings", "output_dir")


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


def parameters(notebook: Path) -> dict[str, str]:
    """A notebook's parameters, each with the source of its default."""
    cells = (
        cell for cell in json.loads(notebook.read_bytes())["cells"] if "parameters" in cell["metadata"].get("tags", [])
    )
    lines = (line for cell in cells for line in ast.parse("".join(cell["source"])).body)
    return {ast.unparse(line.targets[0]): ast.unparse(line.value) for line in lines if isinstance(line, ast.Assign)}


def runs(names: Sequence[str]) -> list[Run]:
    """The runs of the named notebooks, in the order given."""
    known, found = notebooks(), []
    for name in dict.fromkeys(names):
        if name not in known:
            raise InputError(f"there is no notebook {name!r}; {nearest(name, known)}")
        if name != "scenario":
            found.append(Run(name, known[name]))
            continue
        for number, (scenario, label) in enumerate(SCENARIO_LABELS.items(), 1):
            title = f"Scenario {number}: {label.lower()}"
            found.append(Run(f"scenario_{scenario}", known[name], {"scenario": scenario}, title))
    return found
