"""Build a report: execute what is out of date, render it, and only then replace what was there."""

import json
import os
import shutil
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from filelock import FileLock

from awehps.errors import InputError
from awehps.explore.parallel import fingerprint
from awehps.explore.sites import site_downloads
from awehps.files import sha256, write_atomic
from awehps.progress import log
from awehps.report.catalogue import KEYS, MAIN, WITH_SERIES, Run, notebooks, parameters, runs
from awehps.study.file import study_yaml
from awehps.study.keys import idle_keys
from awehps.study.results import StudyResults
from awehps.study.series_sources import downloaded_series

#: Outside a report's folder these are relative to the caller; the notebooks run elsewhere.
_PATH_VARIABLES = ("AWEHPS_CACHE", "AWEHPS_REFERENCE_DATA", "AWEHPS_THESIS_DIR", "CDSAPI_RC")
#: The notebooks that take workers, a scheduler and checkpoints.
_PARALLEL = ("uncertainty", "sites", "congestion")
#: Only in these folders is an outdated file ever removed.
_CHAPTER_FOLDERS = ("figures/", "tables/", "sweeps/", "executed/")
#: The files of the whole report, in the order in which they are replaced.
_TOP_FILES = ("resolved_study.yml", "record.json", "index.html")
_MOST_AT_ONCE = 4

#: The hash of each file, by its path in the report's folder.
Hashes = dict[str, str]
#: By name, a chapter's entry in the record: the ``fingerprint`` of all that it was made from, and its ``files``.
Chapters = dict[str, dict[str, Any]]


def _previous_record(folder: Path) -> dict[str, Any]:
    """Return the record of the report in ``folder``. Files there that are not a report's are never overwritten."""
    try:
        record = json.loads((folder / "record.json").read_bytes())
        if isinstance(record["chapters"], dict):
            return record
    except (OSError, ValueError, KeyError, TypeError):
        pass
    page = folder / "index.html"
    is_ours = page.is_file() and b'name="generator" content="awehps' in page.read_bytes()[:500]
    taken = [name for name in _TOP_FILES if (folder / name).exists()]
    if taken and not is_ours:
        raise InputError(f"{folder} holds a {taken[0]} that is no part of a report; choose another --out")
    return {"chapters": {}}


def _is_unedited(file: Path, digest: str) -> bool:
    return file.is_file() and sha256(file) == digest


def _still_holds(folder: Path, chapter: dict[str, Any], wanted_fingerprint: str | None) -> bool:
    if chapter["fingerprint"] != wanted_fingerprint:
        return False
    return all(_is_unedited(folder / name, digest) for name, digest in chapter["files"].items())


def _downloads(results: StudyResults, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Return for each chapter the records of what it downloads beside the study's wind and prices."""
    found = downloaded_series(results.study, results.inputs) if set(names) & set(WITH_SERIES) else {}
    series = {f"series.{kind}": source.record() for kind, source in found.items()}
    sites = site_downloads(results) if "sites" in names else {}
    return {name: sites if name == "sites" else series if name in WITH_SERIES else {} for name in names}


def _refuse_own_assumptions(notebook: Path) -> None:
    """Refuse a notebook whose chapter would differ from the others, and from the study that the report records."""
    for name, default in parameters(notebook).items():
        if name in (*KEYS, "settings", "days") and default != "None":
            raise InputError(
                f"{notebook.name} sets {name} = {default}, but all chapters of a report share one study; put it "
                f"back to None, and use a study file or --set {KEYS.get(name, 'KEY')}=VALUE"
            )


@dataclass(frozen=True)
class _Plan:
    """What a report is to hold, and how much of that is there.

    Attributes
    ----------
    record : dict
        Of the study, without the chapters.
    included : list of Run
        In reading order.
    fingerprints : dict
        By chapter, of all that it is made from.
    kept : dict
        The earlier chapters that still hold.
    lead : list of str
        The chapters whose summary may head the page, in order of preference.
    key_notes : list of str
        On keys that act in none of the chapters.
    """

    record: dict[str, Any]
    included: list[Run]
    fingerprints: dict[str, str]
    kept: Chapters
    lead: list[str]
    key_notes: Sequence[str]

    @property
    def stale(self) -> list[Run]:
        """The runs that must be executed."""
        return [run for run in self.included if run.name not in self.kept]


def _plan(results: StudyResults, record: dict[str, Any], asked: list[str], folder: Path, before: Chapters) -> _Plan:
    candidates = [run for run in runs(list(notebooks())) if run.name in asked or run.name in before]
    downloads = _downloads(results, [run.name for run in candidates])
    fingerprints = {
        run.name: fingerprint(record, downloads[run.name], run.notebook.read_bytes(), run.name) for run in candidates
    }
    kept = {name: chapter for name, chapter in before.items() if _still_holds(folder, chapter, fingerprints.get(name))}
    included = [run for run in candidates if run.name in asked or run.name in kept]

    # These join the record only now, so that no chapter's fingerprint depends on the other chapters.
    key_notes = idle_keys(results.study, [run.name for run in included])
    inputs = dict(record["inputs"])
    for run in included:
        inputs |= downloads[run.name]
    record = record | {"inputs": inputs, "notes": [*record["notes"], *key_notes]}

    lead = asked if asked[0] == "replication" else ["comparison", *asked]
    return _Plan(record, included, fingerprints, kept, lead, key_notes)


def _is_up_to_date(folder: Path, plan: _Plan, before: dict[str, Any]) -> bool:
    if plan.stale or plan.kept != before["chapters"]:
        return False
    if not all((folder / name).is_file() for name in _TOP_FILES):
        return False
    return before.get("page") == [plan.lead, sha256(folder / "index.html")]


def _execute(run: Run, stage: Path, parallel: dict[str, Any]) -> Hashes:
    """Run one notebook into a folder of its own, and return the hash of each file that it made."""
    from awehps.report.execute import execute

    home = stage / run.name
    (home / "executed").mkdir(parents=True)
    shutil.copy(stage / "resolved_study.yml", home)
    given = {"study_file": "../resolved_study.yml", "output_dir": "..", **run.parameters}
    if run.name in _PARALLEL:
        given |= parallel
    executed = execute(run.notebook, given, home / "executed")
    write_atomic(home / run.executed, nbformat.writes(executed))
    names = sorted(path.relative_to(home).as_posix() for path in home.glob("*/*"))
    return {name: sha256(home / name) for name in names}


def _make_paths_absolute() -> None:
    os.environ.setdefault("AWEHPS_THESIS_DIR", "data/thesis")
    for name in _PATH_VARIABLES:
        if os.environ.get(name):
            os.environ[name] = str(Path(os.environ[name]).expanduser().absolute())


def _execute_all(stale: list[Run], stage: Path, parallel: dict[str, Any]) -> dict[str, Hashes]:
    """Run notebooks side by side, and return the files of each."""
    from awehps.report.execute import own_kernel

    _make_paths_absolute()
    log.info("Running %d notebook(s)", len(stale))
    started = time.monotonic()
    made = {}
    with own_kernel():
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE))
        try:
            names = {pool.submit(_execute, run, stage, parallel): run.name for run in reversed(stale)}  # longest first
            for future in as_completed(names):
                made[names[future]] = future.result()
                log.info("[%d/%d] %s (%.0f s)", len(made), len(stale), names[future], time.monotonic() - started)
        finally:
            pool.shutdown(cancel_futures=True)
    return made


def _write_page_and_record(stage: Path, folder: Path, plan: _Plan, made: dict[str, Hashes]) -> Chapters:
    """Render the new chapters with those that are kept, and return the entries of all."""
    from awehps.report.render import render

    chapters = {}
    executed = []
    for run in plan.included:
        if run.name in made:
            home = stage / run.name
            chapters[run.name] = {"fingerprint": plan.fingerprints[run.name], "files": made[run.name]}
        else:
            home = folder
            chapters[run.name] = plan.kept[run.name]
        executed.append((run, nbformat.read(home / run.executed, 4)))
    write_atomic(stage / "index.html", render(executed, plan.lead, plan.record, plan.key_notes))
    record = plan.record | {"chapters": chapters, "page": [plan.lead, sha256(stage / "index.html")]}
    write_atomic(stage / "record.json", json.dumps(record, indent=1))
    return chapters


def _move_in(stage: Path, folder: Path, made: dict[str, Hashes]) -> None:
    """Move the new files into the report's folder, the page last."""
    for chapter, files in made.items():
        for name in files:
            (folder / name).parent.mkdir(exist_ok=True)
            (stage / chapter / name).replace(folder / name)
    for name in _TOP_FILES:
        (stage / name).replace(folder / name)


def _remove_outdated(folder: Path, before: Chapters, after: Chapters) -> None:
    """Remove the files of chapters that no longer hold, unless they were edited."""
    in_use = {name for chapter in after.values() for name in chapter["files"]}
    for chapter in before.values():
        for name, digest in chapter["files"].items():
            is_ours = name.startswith(_CHAPTER_FOLDERS) and ".." not in name
            if is_ours and name not in in_use and _is_unedited(folder / name, digest):
                (folder / name).unlink()
    dropped = [name for name in before if name not in after]
    if dropped:
        log.info("Left out, as they were made from another study, other data or other code: %s", ", ".join(dropped))


def build_report(
    results: StudyResults, names: Sequence[str], folder: Path, *, workers: int = 1, scheduler: str | None = None
) -> Path:
    """Bring a report up to date.

    Parameters
    ----------
    results : StudyResults
    names : sequence of str
        The notebooks; if there are none, the main five. Earlier chapters that still hold for this study stay.
    folder : Path
    workers : int
        Processes, for the notebooks that can use several.
    scheduler : str, optional
        The address of a dask.distributed scheduler, used in their place.

    Returns
    -------
    Path
        The report's page.
    """
    asked = [run.name for run in runs(names or MAIN)]
    results.table  # noqa: B018  (a fault in the input shows here, before any notebook starts)
    without_key_notes = StudyResults(results.study, results.evaluator, chapters=None)
    record = json.loads(json.dumps(without_key_notes.record()))
    page = folder / "index.html"
    stage = folder / ".building"
    parallel = {"workers": workers, "scheduler": scheduler, "checkpoints": str((folder / ".checkpoints").absolute())}

    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        before = _previous_record(folder)
        plan = _plan(results, record, asked, folder, before["chapters"])
        for note in plan.key_notes:
            log.warning("Warning: %s", note)
        if _is_up_to_date(folder, plan, before):
            log.info("Nothing is out of date")
            return page
        for run in plan.stale:
            _refuse_own_assumptions(run.notebook)

        shutil.rmtree(stage, ignore_errors=True)
        try:
            write_atomic(stage / "resolved_study.yml", study_yaml(results.study))
            made = _execute_all(plan.stale, stage, parallel) if plan.stale else {}
            chapters = _write_page_and_record(stage, folder, plan, made)
            _move_in(stage, folder, made)
            _remove_outdated(folder, before["chapters"], chapters)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    return page
