"""Build a report: execute what is out of date, render it, and only then replace what was there."""

import json
import os
import shutil
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from filelock import FileLock

from awehps.errors import InputError
from awehps.explore.parallel import fingerprint
from awehps.explore.sites import site_downloads
from awehps.files import bundled, relative, sha256, write_atomic
from awehps.progress import log
from awehps.report import folder as report_folder
from awehps.report.carried import Carrier, InputEntries, is_withheld, listing_hash, origin_of, with_places
from awehps.report.catalogue import MAIN, Run, runs
from awehps.report.execute import bare, own_kernel, stop_kernels
from awehps.report.folder import ChapterEntry, files_of_chapter, inputs_of, is_unedited, recorded_files
from awehps.report.one_chapter import Job, make_chapter
from awehps.report.watch import STAGED_STUDY
from awehps.report.whole import Contents, write_whole
from awehps.results import versions
from awehps.study.file import relocated, study_yaml
from awehps.study.keys.common import CHAPTERS_WITH_SERIES
from awehps.study.keys.idle import idle_keys
from awehps.study.results import StudyResults
from awehps.study.series_sources import downloaded_series

#: Outside a report's folder these are relative to the caller; the notebooks run elsewhere.
_PATH_VARIABLES = ("AWEHPS_CACHE", "AWEHPS_REFERENCE_DATA", "AWEHPS_THESIS_DIR", "CDSAPI_RC")
_MOST_AT_ONCE = 4


def _downloads(results: StudyResults, kinds: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Return for each kind of chapter the records of what it downloads beside the study's wind and prices."""
    found = downloaded_series(results.study, results.inputs) if set(kinds) & set(CHAPTERS_WITH_SERIES) else {}
    series = {f"series.{kind}": source.record() for kind, source in found.items()}
    sites = site_downloads(results) if "sites" in kinds else {}
    return {kind: sites if kind == "sites" else series if kind in CHAPTERS_WITH_SERIES else {} for kind in kinds}


def _earlier_runs(folder: Path, before: dict[str, ChapterEntry], asked: list[Run]) -> list[Run]:
    """Return the runs of the chapters in a folder that are not asked for now, where their notebooks still exist."""
    by_name = {run.name.lower(): run for run in asked}
    found = []
    for name, entry in before.items():
        if "notebook" not in entry:
            continue
        shipped = bundled("notebooks") / entry["notebook"].rpartition("/")[2]
        notebook = (folder / entry["origin"]).resolve() if entry["origin"] else shipped
        if not notebook.is_file():
            continue
        rival = by_name.get(name.lower())
        if rival is None:
            found.append(Run(name, notebook, entry["parameters"], entry["title"]))
        elif entry["origin"] and not rival.notebook.samefile(notebook):
            raise InputError(
                f"the chapter {name} in {folder} is made from {notebook}, and {rival.notebook} would replace it; "
                "rename the notebook, or choose another --out"
            )
    return found


def _still_holds(folder: Path, entry: ChapterEntry, wanted_fingerprint: str | None) -> bool:
    """Whether a chapter was made from the same as now, and its files are as it left them."""
    if entry["fingerprint"] != wanted_fingerprint:
        return False
    for place, found in entry["inputs"].items():
        origin = origin_of(place, found, folder)
        if origin and not is_unedited(origin, found["sha256"]):
            return False
    if any(listing_hash(folder / listed) != digest for listed, digest in entry["lists"].items()):
        return False
    return all(is_unedited(folder / place, digest) for place, digest in files_of_chapter(entry).items())


@dataclass(frozen=True)
class _Plan:
    """What a report is to hold, the fingerprint of all that each chapter is made from, and those that still hold."""

    contents: Contents
    fingerprints: dict[str, str]
    kept: dict[str, ChapterEntry]

    @property
    def stale(self) -> list[Run]:
        """The runs that must be executed."""
        return [run for run in self.contents.runs if run.name not in self.kept]


def _plan(
    results: StudyResults, asked: list[Run], lead: list[str], carrier: Carrier, before: dict[str, ChapterEntry]
) -> _Plan:
    earlier = _earlier_runs(carrier.folder, before, asked)
    place_before = {name: position for position, name in enumerate(before)}
    candidates = sorted(
        [*earlier, *asked], key=lambda run: (run.number or "~", place_before.get(run.name, len(before)))
    )
    kinds = {run.name: run.kind for run in candidates if run.takes_study}
    downloads = _downloads(results, list(kinds.values()))
    record = None
    if kinds:
        record = json.loads(json.dumps(StudyResults(results.study, results.evaluator, chapters=None).record()))
        record = with_places(record, carrier.places)

    fingerprints = {}
    for run in candidates:
        given = [record, downloads[kinds[run.name]]] if run.name in kinds else []
        source = nbformat.writes(bare(run.notebook))
        fingerprints[run.name] = fingerprint(*given, source, run.name, versions(), carrier.withheld)
    kept = {
        name: entry for name, entry in before.items() if _still_holds(carrier.folder, entry, fingerprints.get(name))
    }
    included = [run for run in candidates if run in asked or run.name in kept]

    # These join the record only now, so that no chapter's fingerprint depends on the other chapters.
    included_kinds = [kinds[run.name] for run in included if run.name in kinds]
    key_notes = idle_keys(results.study, included_kinds) if included_kinds else ()
    if record and included_kinds:
        inputs = dict(record["inputs"])
        for kind in included_kinds:
            inputs |= downloads[kind]
        record = record | {"inputs": inputs, "notes": [*record["notes"], *key_notes]}

    return _Plan(Contents(included, lead, record if included_kinds else None, key_notes), fingerprints, kept)


def _lead(asked: list[Run]) -> list[str]:
    """Return the chapters that may head the page, in order of preference."""
    names = [run.name for run in asked]
    return names if names[0] == "replication" else ["comparison", *names]


def _is_up_to_date(folder: Path, plan: _Plan, before: dict[str, Any]) -> bool:
    if plan.stale or plan.kept != before["chapters"] or before.get("page", [None])[0] != plan.contents.lead:
        return False
    return all(is_unedited(folder / place, digest) for place, digest in before["files"].items())


def _stage_study(results: StudyResults, carrier: Carrier) -> tuple[Path, InputEntries]:
    """Carry the inputs of the report's study, and write the study file that reads those copies."""
    inputs: InputEntries = {}

    def carried(path: Path) -> Path:
        read_from, entries = carrier.study_file(path)
        carrier.places[str(path)] = carrier.places[str(read_from)]
        inputs.update(entries)
        return read_from

    study_file = carrier.stage / STAGED_STUDY
    write_atomic(study_file, study_yaml(relocated(results.study, carried)))
    return study_file, inputs


def _make_paths_absolute() -> None:
    os.environ.setdefault("AWEHPS_THESIS_DIR", "data/thesis")
    for name in _PATH_VARIABLES:
        if os.environ.get(name):
            os.environ[name] = str(Path(os.environ[name]).expanduser().absolute())


def _stop(futures: Sequence[Future[Any]]) -> None:
    """End the notebooks that have not finished. A kernel that was still starting is met in the next round."""
    running = [future for future in futures if not future.cancel()]
    while not all(future.done() for future in running):
        stop_kernels()
        wait(running, timeout=0.2)


def _make_chapters(stale: list[Run], job: Job) -> dict[str, tuple[ChapterEntry, dict[str, Path]]]:
    """Run notebooks side by side. A failure, or Ctrl-C, ends them all."""
    _make_paths_absolute()
    log.info("Running %d notebook(s)", len(stale))
    started = time.monotonic()
    made = {}
    with own_kernel(), ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE)) as pool:
        names = {pool.submit(make_chapter, run, job): run.name for run in reversed(stale)}  # longest first
        try:
            for future in as_completed(names):
                made[names[future]] = future.result()
                log.info("[%d/%d] %s (%.0f s)", len(made), len(stale), names[future], time.monotonic() - started)
        finally:
            _stop(list(names))
    return made


def _staged_chapters(plan: _Plan, job: Job) -> dict[str, ChapterEntry]:
    """Make the chapters that are out of date, and return the entries of all. No two may write one file."""
    made = _make_chapters(plan.stale, job) if plan.stale else {}
    chapters = {}
    writers: dict[str, Run] = {}
    for run in plan.contents.runs:
        if run.name in made:
            entry, written = made[run.name]
            chapters[run.name] = {"fingerprint": plan.fingerprints[run.name], **entry}
        else:
            written = {}
            chapters[run.name] = plan.kept[run.name]
        for place in chapters[run.name]["files"]:
            other = writers.setdefault(place.lower(), run)  # Windows and macOS know no case
            if other is not run:
                raise InputError(
                    f"{other.notebook.name} and {run.notebook.name} both write {place}; give one of them another name "
                    "in start_chapter"
                )
        for place, file in written.items():
            target = job.carrier.stage / place
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
    return chapters


def _refuse_idle_patterns(patterns: set[str], record: dict[str, Any]) -> None:
    """Refuse a name to withhold that no input has: the file that was meant would be carried."""
    inputs = [Path(found.get("origin", place)) for place, found in inputs_of(record).items()]
    for pattern in sorted(patterns):
        if not any(is_withheld(path, [pattern]) for path in inputs):
            names = ", ".join(sorted({path.name for path in inputs})[:8]) or "none"
            raise InputError(f"--withhold {pattern} names no input of this report; its inputs are: {names}")


def build_report(
    results: StudyResults,
    names: Sequence[str | Path | Run],
    folder: Path,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    withhold: Sequence[str] = (),
    study_origins: dict[str, str] | None = None,
    study_file: Path | None = None,
    force: bool = False,
    lead: Sequence[str] = (),
) -> Path:
    """Bring a report up to date.

    Parameters
    ----------
    results : StudyResults
        Of the study that is given to the notebooks that take one.
    names : sequence
        The notebooks; if none is named, the main report's. Earlier chapters that still hold for this study stay.
    folder : Path
    workers : int
        Processes, for the notebooks that can use several.
    scheduler : str, optional
        The address of a dask.distributed scheduler, used in their place.
    withhold : sequence of str
        Names of inputs, with wildcards, that the folder must not carry. It remembers them.
    study_origins : dict, optional
        For the record, the hashes of the user's own study file and inputs, by the way to each from ``folder``.
    study_file : Path, optional
        Where the study came from, for the record.
    force : bool
        Whether to run the named notebooks even if nothing has changed.
    lead : sequence of str
        The chapters that may head the page, in order of preference; by default the comparison, then those named.

    Returns
    -------
    Path
        The report's page.
    """
    asked = runs(names or MAIN)
    if any(run.takes_study for run in asked):
        results.table  # noqa: B018  (a fault in the input shows here, before any notebook starts)
    stage = folder.absolute() / ".building"
    parallel = {"workers": workers, "scheduler": scheduler, "checkpoints": str(folder.absolute() / ".checkpoints")}

    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        before = report_folder.previous_record(folder)
        carrier = Carrier(stage, folder, sorted({*withhold, *before.get("withheld", [])}))
        shutil.rmtree(stage, ignore_errors=True)
        try:
            job = Job(carrier, *_stage_study(results, carrier), parallel)
            plan = _plan(results, asked, list(lead or _lead(asked)), carrier, before["chapters"])
            for run in asked if force else ():
                plan.kept.pop(run.name, None)
            for note in plan.contents.key_notes:
                log.warning("Warning: %s", note)
            if _is_up_to_date(folder, plan, before):
                log.info("Nothing is out of date")
                return folder / "index.html"

            chapters = _staged_chapters(plan, job)
            record, whole = write_whole(plan.contents, results.study, carrier, plan.kept, study_file)
            record |= {
                "study_file": relative(study_file, folder) if study_file else None,
                "study_origins": study_origins or {},
                "withheld": carrier.withheld,
                "chapters": chapters,
                "files": {place: sha256(stage / place) for place in whole},
                "page": [plan.contents.lead, sha256(stage / "index.html")],
            }
            report_folder.write_record(stage, record)

            _refuse_idle_patterns(set(withhold) - set(before.get("withheld", [])), record)
            report_folder.refuse_to_overwrite(folder, whole, before, stage)
            report_folder.keep_other_study(folder, before, record)
            new = [place for place in recorded_files(record) if (stage / place).is_file()]
            report_folder.keep_edited(folder, new, before)
            report_folder.move_in(stage, folder, [*new, report_folder.RECORD])
            report_folder.remove_outdated(folder, before, record)
            report_folder.warn_of_withheld_copies(folder, carrier.withheld)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    return folder / "index.html"
