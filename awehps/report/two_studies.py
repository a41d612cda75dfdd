"""Two studies side by side: the assumptions that differ, the results, and one figure."""

import json
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from awehps.errors import InputError
from awehps.files import write_atomic
from awehps.quantities import SCENARIO_LABELS, quantity
from awehps.report.folder import RESOLVED_STUDY, read_record
from awehps.report.tables import Shown, plain_csv, shown_plain
from awehps.results import HEADLINE
from awehps.study.differences import record_differences, value_text
from awehps.study.keys.study import Study
from awehps.study.results import StudyResults, as_study
from awehps.trace import announce

if TYPE_CHECKING:
    from awehps.plots import Panels, Where

_DRAWN = ("npv_eur", "lcoe_eur_per_mwh")


@dataclass(frozen=True, repr=False)
class TwoStudies:
    """Two studies side by side. Make them with :func:`compare_studies`.

    Attributes
    ----------
    assumptions : DataFrame
        A row for each key, and for each input, in which they differ; a column for each study.
    results : DataFrame
        A row for each scenario that both have and each of its figures; a column for each study, and the ``change``
        from the first to the second.
    notes : tuple of str
        What a reader of either must know.
    """

    assumptions: pd.DataFrame
    results: pd.DataFrame
    notes: tuple[str, ...] = ()

    def rounded(self) -> Shown:
        """Return the main figures as rounded text."""
        rows = [["Scenario", "Figure", *self.assumptions.columns, "Change"]]
        previous = None
        for (scenario, figure), values in self.results.iterrows():
            if figure in HEADLINE and values.notna().any():
                label = SCENARIO_LABELS.get(scenario, scenario) if scenario != previous else ""
                rows.append([label, quantity(figure).title, *map(quantity(figure).number, values)])
                previous = scenario
        return Shown(rows)

    def plot(self, *, ax: "Where" = None) -> "Panels":
        """Draw each scenario's NPV and levelised cost in both studies.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            Where to draw the two panels; see :func:`awehps.plots.panels`.

        Returns
        -------
        ndarray of Axes
        """
        from awehps.plots import bars

        both = self.results[self.assumptions.columns]
        return bars({figure: both.xs(figure, level="figure") for figure in _DRAWN}, ax=ax)

    def save(self, folder: str | Path) -> list[Path]:
        """Write both tables as CSV and LaTeX, and the figure as PDF and PNG.

        Parameters
        ----------
        folder : str or Path
            Where to write them.

        Returns
        -------
        list of Path
            The files that were written.
        """
        from awehps.plots.saving import figure_files

        assumptions = shown_plain(self.assumptions).latex("The assumptions that differ.", "compared_assumptions")
        results = self.rounded().latex("The results of both studies.", "compared_results")
        files: dict[str, str | bytes] = {
            "compared_assumptions.csv": plain_csv(self.assumptions),
            "compared_assumptions.tex": assumptions,
            "compared_results.csv": plain_csv(self.results),
            "compared_results.tex": results,
        }
        files["compared.png"], files["compared.pdf"] = figure_files(self.plot)
        for name, content in files.items():
            write_atomic(Path(folder, name), content)
        return [Path(folder, name) for name in files]

    def __repr__(self) -> str:
        assumptions = (
            "No assumption and no input differs." if self.assumptions.empty else shown_plain(self.assumptions).text()
        )
        return f"{assumptions}\n\n{self.rounded().text()}"

    def _repr_html_(self) -> str:
        assumptions = "<p>No assumption and no input differs.</p>"
        if not self.assumptions.empty:
            assumptions = shown_plain(self.assumptions).html()
        return assumptions + self.rounded().html() + "".join(f"<p>{escape(note)}</p>" for note in self.notes)


def _of_report(folder: Path) -> tuple[dict[str, Any], pd.DataFrame]:
    """Return the record and the results that a report stored. One of release 0.1.0 has no results, and is run."""
    try:
        record = read_record(folder)
    except (OSError, ValueError):
        raise InputError(f"{folder} holds no report; give a study file, or a report's folder") from None
    if "study" not in record:
        raise InputError(f"the report in {folder} ran no study, so it has no assumptions to compare")
    if not record.get("results"):
        return _of_study(folder / RESOLVED_STUDY)
    return record, pd.DataFrame.from_dict(record["results"], orient="index", dtype=float)


def _of_study(given: Study | StudyResults | str | Path) -> tuple[dict[str, Any], pd.DataFrame]:
    if isinstance(given, str | Path) and Path(given).expanduser().is_dir():
        return _of_report(Path(given).expanduser())
    results = given if isinstance(given, StudyResults) else StudyResults(as_study(given))
    announce(results)
    return json.loads(json.dumps(results.record())), results.table


def _names(given: tuple[Any, Any], records: list[dict[str, Any]]) -> list[str]:
    """Call the studies by their names, or else by their files, if that tells them apart."""
    by_name = [record["study"].get("name") for record in records]
    by_file = [Path(one).absolute().stem if isinstance(one, str | Path) else None for one in given]
    either = [by_name[0] or by_file[0] or "First", by_name[1] or by_file[1] or "Second"]
    for names in (either, by_file):
        if all(names) and names[0] != names[1] and "change" not in names:
            return [str(name) for name in names]
    return ["First", "Second"]


def compare_studies(first: Study | StudyResults | str | Path, second: Study | StudyResults | str | Path) -> TwoStudies:
    """Put two studies side by side: what ``awehps compare`` does.

    Parameters
    ----------
    first, second : Study, StudyResults, str or Path
        A study, its results, its file, or the folder of its report. A report gives the numbers that it stored.

    Returns
    -------
    TwoStudies

    Examples
    --------
    >>> from awehps import load_study
    >>> both = compare_studies(load_study(), load_study(settings={"support.scheme": "none"}))
    >>> both.assumptions.loc["support.scheme"].tolist()
    ['premium', 'none']
    >>> both.results.loc[("hybrid", "npv_eur")].round().to_dict()
    {'First': 342808.0, 'Second': -178344.0, 'change': -521152.0}
    """
    both = [_of_study(first), _of_study(second)]
    records = [record for record, _ in both]
    tables = [table for _, table in both]
    names = _names((first, second), records)
    differences = {key: values for key, values in record_differences(*records).items() if key != "name"}
    rows = [list(map(value_text, values)) for values in differences.values()]
    assumptions = pd.DataFrame(rows, pd.Index(list(differences), name="assumption"), names)

    scenarios = tables[0].index.intersection(tables[1].index, sort=False)
    if scenarios.empty:
        raise InputError("the two studies share no scenario; give the same scenarios to both")
    figures = tables[0].columns.intersection(tables[1].columns, sort=False)
    index = pd.MultiIndex.from_product([scenarios, figures], names=["scenario", "figure"])
    columns = [table.loc[scenarios, figures].to_numpy().ravel() for table in tables]
    results = pd.DataFrame({names[0]: columns[0], names[1]: columns[1], "change": columns[1] - columns[0]}, index)

    notes = [note for note in records[0]["notes"] if note in records[1]["notes"]]
    for name, record in zip(names, records, strict=True):
        notes += [f"{name}: {note}" for note in record["notes"] if note not in notes]
    if alone := tables[0].index.symmetric_difference(tables[1].index).tolist():
        notes.append(f"Left out, as only one of the studies has them: {', '.join(alone)}.")
    if records[0]["versions"]["awehps"] != records[1]["versions"]["awehps"]:
        notes.append("The two were computed with different versions of awehps.")
    return TwoStudies(assumptions, results, tuple(notes))
