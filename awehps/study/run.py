"""The four scenarios of a study, as a table and as files."""

import json
import warnings
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from awehps import __version__
from awehps.errors import DataWarning, Note
from awehps.files import write_atomic
from awehps.inputs.provenance import file_hashes
from awehps.kite.curve import PowerCurve
from awehps.study.chain import Chain, Outcome
from awehps.study.file import named_files
from awehps.study.inputs import Inputs
from awehps.study.keys import Study, idle_keys
from awehps.study.kites import Kite
from awehps.study.operation import SCENARIOS

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "pandas", "scipy", "xarray", "numba", "rainflow", "matplotlib", "papermill")


@dataclass(frozen=True, eq=False)
class Results:
    """A study's scenarios, each computed when it is first asked for.

    ``chapters`` names the notebooks that are run with the study, which decides whether some of its keys can act.
    With None, ``notes`` leaves out those on idle keys, for a caller that gives them itself.
    """

    study: Study
    chain: Chain
    chapters: tuple[str, ...] | None = ()

    @property
    def inputs(self) -> Inputs:
        return self.chain.inputs(self.study)

    @property
    def kite(self) -> Kite:
        return self.chain.kite(self.study)

    @property
    def curve(self) -> PowerCurve:
        """The kite's curve as it reaches the grid through the study's battery."""
        return self.kite.behind(self.study.battery.charge_efficiency, self.study.battery.discharge_efficiency)

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        return {name: self.chain.outcome(self.study, name) for name in SCENARIOS}

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [outcome.figures for outcome in self.outcomes.values()]
        return pd.DataFrame(
            [list(row.values()) for row in rows], pd.Index(SCENARIOS, name="scenario"), list(rows[0]), float
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the results must know about their inputs, and about keys that had no effect."""
        notes = [*self.inputs.notes, *self.kite.notes]
        if self.study.method == "published":
            notes.insert(0, "The published method reads the power curve 1 m/s early, which overstates the yield.")
        limit_kw = self.study.grid.export_limit_kw
        if self.study.support.scheme != "none" and limit_kw is not None and 0 < limit_kw < self.curve.rated_power_kw:
            text = "Energy that a store saves from clipping earns the market price alone, without support."
            notes.append(Note("clipped-energy", text))
        may_not_buy = not self.study.grid.charging or self.study.grid.import_limit_kw is not None
        if self.study.support.scheme != "none" and may_not_buy and self.study.battery.self_discharge_per_hour:
            text = "The battery leaks, so output that it stores beyond what it may buy earns the market price alone."
            notes.append(Note("stored-energy", text))
        if self.chapters is not None:
            notes += idle_keys(self.study, self.chapters, supplied=self.inputs.data)
        return tuple(notes)

    def varied(self, settings: dict[str, Any]) -> "Results":
        """The results with other settings, reusing all work that those do not change."""
        return Results(self.study.with_settings(settings), self.chain, self.chapters)

    def record(self) -> dict[str, Any]:
        """What produced the results: the resolved study, the hash of every input, and versions."""
        inputs, (start, end) = self.inputs, self.inputs.period
        sources = {name: source.record() for name, source in inputs.sources.items()}
        for key, path in named_files(self.study).items():
            if key.split(".")[0] not in ("wind", "prices", "forecast"):
                sources[key] = {"origin": path.name, "terms": "", "files": file_hashes([path])}
        return {
            "format_version": FORMAT_VERSION,
            "study": self.study.model_dump(mode="json"),
            "period": {"start_utc": start.isoformat(), "end_utc": end.isoformat(), "years": inputs.years},
            "site": inputs.site,
            "zone": self.study.market.zone or inputs.sources["prices"].reading.facts.get("zone"),
            "inputs": sources,
            "notes": self.notes,
            "versions": {
                "awehps": __version__,
                "python": python_version(),
                **{name: version(name) for name in _LIBRARIES},
            },
        }

    def csv(self) -> str:
        return self.table.assign(format_version=FORMAT_VERSION).to_csv(lineterminator="\n", float_format="%.12g")

    def save(self, folder: Path) -> None:
        table, record = self.csv(), json.dumps(self.record(), indent=1)
        write_atomic(folder / "results.csv", table)
        write_atomic(folder / "results_record.json", record)


def run_study(study: Study | None = None) -> pd.DataFrame:
    """The four scenarios: a row each, with the columns of ``results.csv``. A figure that does not exist is NaN.

    Every note on the inputs, and on a changed key that has no effect, raises a :class:`DataWarning`. The default study
    is that of the bundled sample.
    """
    results = Results(study or Study(), Chain())
    for note in results.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return results.table
