"""From what a user asks for to a report: which notebooks, which study, and where."""

import os
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from awehps.errors import InputError
from awehps.files import relative
from awehps.inputs.provenance import content_hash
from awehps.inputs.services import thesis
from awehps.progress import log, show_progress
from awehps.report.build import build_report
from awehps.report.catalogue import KEYS, MAIN, Run, notebooks, project_folder, runs
from awehps.report.folder import GIVEN_STUDY, inputs_of, previous_record
from awehps.report.notebook_file import code_cells, parameters, study_file_of
from awehps.report.pdf import find_browser, write_pdf
from awehps.report.unused_inputs import with_unused_inputs_moved
from awehps.report.watch import IN_REPORT
from awehps.study.file import load_study, named_files
from awehps.study.keys.study import Study, flatten
from awehps.study.results import StudyResults, load_and_log

#: How alike two cells must be, from 0 to 1, to count as versions of one.
_SAME_CELL = 0.8


def _all_notebooks() -> list[str]:
    names = list(notebooks())
    if not all(map(thesis.at_hand, thesis.FILES)):
        names.remove("replication")
        log.info("Leaving out replication: the thesis's files are not at hand. 'make thesis' gets them.")
    return names


def _study_file(asked: list[Run], given: Path | None) -> Path | None:
    """Return the study file that was given, or else the one that the notebooks name."""
    named = {file: run.notebook.name for run in asked if (file := study_file_of(run.notebook))}
    if given:
        for file, notebook in named.items():
            if file != given.resolve():
                log.warning("Warning: %s names %s, but %s is used in its place", notebook, file.name, given)
        return given
    if len(named) > 1:
        each = ", and ".join(f"{notebook} names {file.name}" for file, notebook in named.items())
        raise InputError(f"{each}. A report has one study: choose it with --study, or report each to its own --out")
    for file, notebook in named.items():
        log.info("The study is %s, which %s names", file.name, notebook)
    return next(iter(named), None)


class _Given(NamedTuple):
    """The study for the notebooks that take one, its file, and the hashes of that and of the inputs that it names."""

    study: Study
    file: Path | None
    origins: dict[str, str]


def _loaded(file: Path | None, settings: Mapping[str, Any], out: Path) -> _Given:
    study = load_study(file, settings)
    paths = [path for path in (file, *named_files(study).values()) if path and path.exists()]
    return _Given(study, file, {relative(path, out): content_hash(path) for path in paths})


def _warn_of_overruled(asked: list[Run], settings: Mapping[str, Any]) -> None:
    """Say where a notebook's own parameter overrules a key that was given."""
    for notebook in dict.fromkeys(run.notebook for run in asked):
        for name, value in parameters(notebook).items():
            if value != "None" and KEYS.get(name) in flatten(settings):
                log.warning("Warning: %s sets %s = %s, which overrules your %s", notebook.name, name, value, KEYS[name])


def _given(asked: list[Run], file: Path | None, settings: Mapping[str, Any], out: Path) -> _Given:
    """Choose the study. If no notebook takes one, the chapters in ``out`` keep theirs while its files are the same."""
    if any(run.takes_study for run in asked):
        _warn_of_overruled(asked, settings)
        return _loaded(_study_file(asked, file), settings, out)
    if file or settings:
        raise InputError(
            f"{asked[0].notebook.name} takes no study, so the one that you give would be ignored; put study_file = "
            "None in a cell with the tag 'parameters', and pass it to awehps.evaluate"
        )
    if not (out / GIVEN_STUDY).is_file():
        return _Given(load_study(), None, {})
    record = previous_record(out)
    origins = record.get("study_origins", {})
    earlier_file = out / record["study_file"] if record.get("study_file") else None
    for origin, digest in origins.items():
        if (out / origin).exists() and content_hash(out / origin) != digest:
            log.warning("Warning: %s has changed since the other chapters were made; report them again", out / origin)
            return _loaded(earlier_file, {}, out)
    return _Given(load_study(out / GIVEN_STUDY), earlier_file, origins)


def _refuse_unsaved(notebook: Path, cells_run: Sequence[str]) -> None:
    """Refuse the notebook from which the report is asked, if a cell last ran in another form than it is saved in."""
    saved = [cell.strip() for cell in code_cells(notebook)]
    met = set()
    for cell in (cell.strip() for cell in reversed(cells_run)):
        if "make_report" in cell or "get_ipython()" in cell:
            continue
        like = [cell] if cell in saved else get_close_matches(cell, saved, n=1, cutoff=_SAME_CELL)
        if like and like[0] != cell and like[0] not in met:
            first_line = cell.partition("\n")[0]
            raise InputError(
                f"{notebook.name} is saved with another version of the cell '{first_line[:50]}' than the one that "
                "ran; save it (Ctrl+S), or run that cell again"
            )
        met.update(like)


def _say_what_is_carried(record: dict[str, Any]) -> None:
    inputs = inputs_of(record)
    own = {place.rpartition("/")[2]: found for place, found in inputs.items() if not place.startswith("downloads/")}
    if carried := [name for name, found in own.items() if "left_out" not in found]:
        names = ", ".join(carried[:8]) + (f" and {len(carried) - 8} more" if len(carried) > 8 else "")
        log.info("The folder carries a copy of %s. --withhold leaves out what you may not pass on", names)
    for name, found in own.items():
        if "left_out" in found:
            log.info("%s is not carried, as %s; a reviewer needs their own copy", name, found["left_out"])


def _jupyter_namespace() -> Mapping[str, Any]:
    from IPython import get_ipython

    return getattr(get_ipython(), "user_ns", {})


def make_report(
    *names: str | Path,
    study: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    pdf: bool = False,
    withhold: Sequence[str] = (),
    force: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
) -> Path | None:
    """Run notebooks as they are saved, and make a report of them: what ``awehps report`` does.

    In Jupyter it shows a link to the page. It may stand in the notebook that it reports.

    Parameters
    ----------
    *names : str or Path
        The path of any notebook, the name of a shipped one, or ``"all"``. Without any, the main report.
    study : str or Path, optional
        A study file, for the notebooks that have the parameter ``study_file``. By default the one that they name.
    settings : mapping, optional
        Values by dotted key, which override the study's.
    out : str or Path, optional
        The report's folder; by default ``reports``.
    pdf : bool
        Whether to print the page to ``report.pdf`` too, which takes Chrome, Edge or Chromium.
    withhold : sequence of str
        Names of inputs, with wildcards, that the folder must not carry.
    force : bool
        Whether to run the notebooks even if nothing that the report knows of has changed.
    workers : int
        Processes, for the notebooks that can use several.
    scheduler : str, optional
        The address of a dask.distributed scheduler, used in their place.

    Returns
    -------
    Path or None
        The page; None while a report runs the notebook that calls this.
    """
    if os.environ.get(IN_REPORT):
        return None
    show_progress()
    settings = settings or {}
    folder = Path(out).expanduser() if out else Path(relative((project_folder() or Path()) / "reports", Path()))
    asked = runs([*_all_notebooks(), *(name for name in names if name != "all")] if "all" in names else names or MAIN)
    browser = find_browser() if pdf else None

    namespace = _jupyter_namespace()
    here = Path(namespace.get("__session__") or "")
    if here.is_file() and any(run.notebook.samefile(here) for run in asked):
        _refuse_unsaved(here, namespace["In"])

    if any(run.kind == "replication" for run in asked):
        for kind in thesis.FILES:
            own = settings.get(f"{kind}.file")
            thesis.keep_if_original(kind, Path(own) if own else None)
            thesis.thesis_file(kind)
    given = _given(asked, Path(study).expanduser() if study else None, settings, folder)
    results = StudyResults(given.study, chapters=None)  # the report knows its chapters, and warns of idle keys
    results = with_unused_inputs_moved(results, [run.kind for run in asked])
    if any(run.takes_study for run in asked):
        load_and_log(results)
    patterns = [withhold] if isinstance(withhold, str) else withhold
    page = build_report(
        results,
        asked,
        folder,
        workers=workers,
        scheduler=scheduler,
        withhold=patterns,
        study_origins=given.origins,
        study_file=given.file,
        force=force,
    )
    _say_what_is_carried(previous_record(folder))
    if browser:
        log.info("Wrote %s", write_pdf(page, browser))
    if namespace:
        from IPython.display import FileLink, display

        display(FileLink(relative(page, Path()), result_html_prefix="Report: "))
    return page
