"""The files of the whole report: its page, its study, and what a thesis and a reviewer need."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from awehps.files import bundled, write_atomic
from awehps.report.carried import Carrier
from awehps.report.catalogue import Run
from awehps.report.environment import requirements, software
from awehps.report.folder import FOLDER_VERSION, GIVEN_STUDY, RESOLVED_STUDY
from awehps.report.latex import macros
from awehps.report.notebook_file import code_cells
from awehps.report.references import bibliography, references_of
from awehps.report.render import leading_chapter, render
from awehps.results import FORMAT_VERSION, versions
from awehps.study.differences import record_differences
from awehps.study.file import changed_keys, plain_study_yaml, relocated, study_yaml
from awehps.study.keys.study import Study

#: Keeps git from changing line ends, and with them every hash, when a report is cloned on Windows.
_GIT_ATTRIBUTES = "* -text\n"


@dataclass(frozen=True)
class Contents:
    """What a report holds.

    Attributes
    ----------
    runs : list of Run
        In reading order.
    lead : list of str
        The chapters that may head the page, in order of preference.
    given : dict or None
        The record of the study that the notebooks are given; None if none takes one.
    key_notes : list of str
        On its keys that act in none of the chapters.
    """

    runs: list[Run]
    lead: list[str]
    given: dict[str, Any] | None
    key_notes: Sequence[str]


def _heading(ran: dict[str, Any], given: dict[str, Any] | None) -> dict[str, Any]:
    """Return the record of the study that the leading chapter ran. That of the given study also has its downloads."""
    record = ran.get("record", {})
    if given and ("study" not in record or not record_differences(given, record)):
        return given
    return record or {"format_version": FORMAT_VERSION, "versions": versions()}


def write_whole(
    contents: Contents, study: Study, carrier: Carrier, kept: Collection[str], study_file: Path | None
) -> tuple[dict[str, Any], list[str]]:
    """Write the files of the whole report into its stage. Return its record so far, and their places."""
    homes = {run.name: carrier.folder if run.name in kept else carrier.stage for run in contents.runs}
    executed = [(run, nbformat.read(homes[run.name] / run.executed, 4)) for run in contents.runs]
    ran = leading_chapter(executed, contents.lead)
    heading = _heading(ran, contents.given)
    key_notes = contents.key_notes if heading is contents.given else ()

    code = [cell for run in contents.runs for cell in code_cells(run.notebook)]
    own_files = [run.notebook for run in contents.runs if run.notebook.parent != bundled("notebooks")]
    about = software(code, [study_file, *own_files] if study_file else own_files)
    cited = references_of(executed, heading)

    files = {
        "index.html": render(executed, contents.lead, heading, key_notes),
        "references.bib": bibliography(cited),
        "macros.tex": macros(executed, homes, heading, ran.get("figures", {}), cited),
        "sources/requirements.txt": requirements(about),
    }
    if not (carrier.folder / ".git").exists():  # a repository's own file is not ours to write
        files[".gitattributes"] = _GIT_ATTRIBUTES
    if "study" in heading:
        files[RESOLVED_STUDY] = plain_study_yaml(heading["study"])
    given = relocated(study, lambda path: Path("..", carrier.places[str(path)]))
    if contents.given:
        files[GIVEN_STUDY] = study_yaml(given)
    for place, text in files.items():
        write_atomic(carrier.stage / place, text)
    added = {
        "folder_version": FOLDER_VERSION,
        "given": changed_keys(given) if contents.given else None,
        "results": ran.get("figures", {}),
        "software": about,
    }
    return heading | added, list(files)
