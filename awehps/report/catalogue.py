"""The notebooks, and the chapters that they make."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from awehps.errors import InputError, nearest
from awehps.files import bundled
from awehps.quantities import SCENARIO_LABELS
from awehps.report.notebook_file import code_cells, takes_study
from awehps.study.keys.common import CHAPTERS_WITH_SERIES

#: The notebooks of a report that names none.
MAIN = ("data", "kite", "scenario", "comparison", "sensitivity", "verdict")
#: The notebooks that ship with the package. No other may write files under these names.
SHIPPED = (
    *MAIN, "replication", "dispatch", "ageing", "kite_design", "uncertainty", "sites", *CHAPTERS_WITH_SERIES,
    "wind_profile", "flight_log", "stores",
)  # fmt: skip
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
#: The file that marks a folder made by ``awehps init``.
PROJECT_MARK = ".awehps-project"

_NUMBERED = re.compile(r"(\d\d)_(.+)")
_STARTED_AS = re.compile(r"""(?:start|open)_chapter\(\s*["'](\w+)["']""")


def file_name(text: str) -> str:
    """Return a text as a name that every file system, and LaTeX, takes.

    >>> file_name("Étude (v2.1)")
    'Etude_v2_1'
    """
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9-]+", "_", unaccented).strip("_-") or "untitled"


@dataclass(frozen=True)
class Run:
    """One execution of a notebook, which makes one chapter. A ``title`` replaces the notebook's own."""

    name: str
    notebook: Path
    parameters: dict[str, str] = field(default_factory=dict)
    title: str | None = None

    @property
    def number(self) -> str:
        """The two digits that start the notebook's name, if it has them."""
        numbered = _NUMBERED.fullmatch(self.notebook.stem)
        return numbered[1] if numbered else ""

    @property
    def executed(self) -> str:
        """Where the executed notebook lies in a report's folder."""
        return f"executed/{self.number}_{self.name}.ipynb" if self.number else f"executed/{self.name}.ipynb"

    @property
    def takes_study(self) -> bool:
        """Whether the report's study can be handed to the notebook."""
        return takes_study(self.notebook)

    @property
    def kind(self) -> str:
        """The shipped notebook of which this one is a copy, or else its own name."""
        started = _STARTED_AS.search("\n".join(code_cells(self.notebook)))
        return started[1] if started and started[1] in SHIPPED else self.name


def file_prefix(run_name: str, started_as: str) -> str:
    """Return what starts the names of a chapter's files: the name in ``start_chapter``, unless that is another's.

    >>> file_prefix("comparison", "comparison"), file_prefix("comparison-Copy1", "comparison")
    ('comparison', 'comparison-Copy1')
    """
    if run_name in (started_as, f"scenario_{started_as}"):
        return started_as
    is_copy = started_as in (*SHIPPED, *SCENARIO_LABELS) or re.search(r"-Copy\d+$", run_name)
    return run_name if is_copy else started_as


def project_folder() -> Path | None:
    """Return the folder made by ``awehps init`` in which the user works, if there is one."""
    here = Path.cwd()
    return next((folder for folder in (here, *here.parents) if (folder / PROJECT_MARK).is_file()), None)


def all_notebooks() -> dict[str, Path]:
    """Return the tutorial and the notebooks that make chapters, by name, in reading order.

    A project's own notebooks stand in for those that ship.
    """
    paths = sorted(bundled("notebooks").glob("[0-9][0-9]_*.ipynb"))
    if project := project_folder():
        paths += sorted((project / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    return {path.stem[3:]: path for path in paths}


def notebooks() -> dict[str, Path]:
    """Return the notebooks that make chapters, by name, in reading order. The tutorial, number 00, makes none."""
    return {name: path for name, path in all_notebooks().items() if not path.name.startswith("00_")}


def _scenario_runs(notebook: Path) -> list[Run]:
    return [
        Run(f"scenario_{scenario}", notebook, {"scenario": scenario}, f"Scenario {number}: {label.lower()}")
        for number, (scenario, label) in enumerate(SCENARIO_LABELS.items(), start=1)
    ]


def _runs_of(given: str | Path, known: dict[str, Path]) -> list[Run]:
    """Return the runs of one notebook, given by its name or its path."""
    if isinstance(given, str) and given in known:
        return _scenario_runs(known[given]) if given == "scenario" else [Run(file_name(given), known[given])]

    path = Path(given).expanduser()
    if path.suffix.lower() != ".ipynb":
        raise InputError(
            f"{str(given)!r} is no notebook's name, and no path that ends in .ipynb; {nearest(str(given), known)}"
        )
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    for name, notebook in known.items():
        if path.samefile(notebook):
            return _runs_of(name, known)
    numbered = _NUMBERED.fullmatch(path.stem)
    name = file_name(numbered[2] if numbered else path.stem)
    is_taken = name.lower() in (*SHIPPED, *known, *(f"scenario_{scenario}" for scenario in SCENARIO_LABELS))
    return [Run(f"my_{name}" if is_taken else name, path.resolve())]


def runs(names: Sequence[str | Path | Run]) -> list[Run]:
    """Return the runs of some notebooks, by name or by path, in the order given. ``scenario`` runs four times."""
    known = notebooks()
    found: dict[str, Run] = {}
    for given in names:
        for run in [given] if isinstance(given, Run) else _runs_of(given, known):
            other = found.setdefault(run.name.lower(), run)
            if other != run:
                raise InputError(
                    f"{other.notebook} and {run.notebook} would both be the chapter {run.name}; rename one"
                )
    return list(found.values())
