"""Build a report: execute what is out of date, render it, and only then replace what was there."""

import json
import os
import shutil
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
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
_SCALING = ("uncertainty", "sites", "congestion")
_OURS = ("figures/", "tables/", "sweeps/", "executed/")
_TOP = ("resolved_study.yml", "record.json", "index.html")


def _previous(folder: Path) -> dict[str, Any]:
    """The record of the report in ``folder``. Files there that are not a report's are never overwritten."""
    try:
        record = json.loads((folder / "record.json").read_bytes())
        if isinstance(record["chapters"], dict):
            return record
    except (OSError, ValueError, KeyError, TypeError):
        pass
    page = folder / "index.html"
    ours = page.is_file() and b'name="generator" content="awehps' in page.read_bytes()[:500]
    if not ours and (taken := [name for name in _TOP if (folder / name).exists()]):
        raise InputError(f"{folder} holds a {taken[0]} that is no part of a report; choose another --out")
    return {"chapters": {}}


def _current(folder: Path, chapter: dict[str, Any] | None, mark: str) -> bool:
    if not chapter or chapter["fingerprint"] != mark:
        return False
    return all(
        (folder / name).is_file() and sha256(folder / name) == digest for name, digest in chapter["files"].items()
    )


def _downloads(results: StudyResults, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """For each chapter, the records of what it downloads beside the study's wind and prices."""
    found = downloaded_series(results.study, results.inputs) if set(names) & set(WITH_SERIES) else {}
    series = {f"series.{kind}": source.record() for kind, source in found.items()}
    sites = site_downloads(results) if "sites" in names else {}
    return {name: sites if name == "sites" else series if name in WITH_SERIES else {} for name in names}


def _refuse_own_assumptions(notebook: Path) -> None:
    """One chapter would otherwise differ from the others, and from the study that the report records."""
    for name, default in parameters(notebook).items():
        if name in (*KEYS, "settings", "days") and default != "None":
            raise InputError(
                f"{notebook.name} sets {name} = {default}, but all chapters of a report share one study; put it "
                f"back to None, and use a study file or --set {KEYS.get(name, 'KEY')}=VALUE"
            )


def _execute(run: Run, stage: Path, scaling: dict[str, Any]) -> dict[str, str]:
    """Run one notebook into a folder of its own, and return the hash of each file that it made."""
    from awehps.report.execute import execute

    home = stage / run.name
    (home / "executed").mkdir(parents=True)
    shutil.copy(stage / "resolved_study.yml", home)
    parameters = {"study_file": "../resolved_study.yml", "output_dir": "..", **run.parameters}
    done = execute(run.notebook, parameters | (scaling if run.name in _SCALING else {}), home / "executed")
    write_atomic(home / run.executed, nbformat.writes(done))
    names = sorted(path.relative_to(home).as_posix() for path in home.glob("*/*"))
    return {name: sha256(home / name) for name in names}


def _execute_all(stale: list[Run], stage: Path, scaling: dict[str, Any]) -> dict[str, dict[str, str]]:
    from awehps.report.execute import own_kernel

    os.environ.setdefault("AWEHPS_THESIS_DIR", "data/thesis")
    os.environ.update(
        {name: str(Path(os.environ[name]).expanduser().absolute()) for name in _PATH_VARIABLES if os.environ.get(name)}
    )
    made, started = {}, time.monotonic()
    log.info("Running %d notebook(s)", len(stale))
    with own_kernel():
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
        try:
            futures = {pool.submit(_execute, run, stage, scaling): run for run in reversed(stale)}  # longest first
            for future in as_completed(futures):
                made[futures[future].name] = future.result()
                log.info("[%d/%d] %s (%.0f s)", len(made), len(stale), futures[future].name, time.monotonic() - started)
        finally:
            pool.shutdown(cancel_futures=True)
    return made


def build_report(
    results: StudyResults, names: Sequence[str], folder: Path, *, workers: int = 1, scheduler: str | None = None
) -> Path:
    """Bring the report in ``folder`` up to date, and return its page.

    It holds the named notebooks, or the main five, and any earlier chapters that still hold for this study.
    """
    asked = [run.name for run in runs(names or MAIN)]
    results.table  # noqa: B018  (a fault in the input shows here, before any notebook starts)
    record = json.loads(json.dumps(StudyResults(results.study, results.evaluator, chapters=None).record()))
    folder.mkdir(parents=True, exist_ok=True)
    page, stage = folder / "index.html", folder / ".building"
    with FileLock(folder / ".lock"):
        before = _previous(folder)
        known = [run for run in runs(list(notebooks())) if run.name in (*asked, *before["chapters"])]
        downloads = _downloads(results, [run.name for run in known])
        marks = {
            run.name: fingerprint(record, downloads[run.name], run.notebook.read_bytes(), run.name) for run in known
        }
        chapters = {
            name: chapter
            for name, chapter in before["chapters"].items()
            if _current(folder, chapter, marks.get(name, ""))
        }
        included = [run for run in known if run.name in asked or run.name in chapters]
        record["inputs"] |= {name: source for run in included for name, source in downloads[run.name].items()}
        key_notes = idle_keys(results.study, [run.name for run in included])
        record["notes"] += key_notes  # only now, so that no chapter's fingerprint depends on the other chapters
        for note in key_notes:
            log.warning("Warning: %s", note)
        stale = [run for run in included if run.name not in chapters]
        lead = asked if "replication" in asked[:1] else ["comparison", *asked]
        whole = all((folder / name).is_file() for name in _TOP) and before.get("page") == [lead, sha256(page)]
        if whole and not stale and chapters == before["chapters"]:
            log.info("Nothing is out of date")
            return page
        for run in stale:
            _refuse_own_assumptions(run.notebook)
        shutil.rmtree(stage, ignore_errors=True)
        try:
            write_atomic(stage / "resolved_study.yml", study_yaml(results.study))
            scaling = {
                "workers": workers,
                "scheduler": scheduler,
                "checkpoints": str((folder / ".checkpoints").absolute()),
            }
            made = _execute_all(stale, stage, scaling) if stale else {}
            chapters |= {name: {"fingerprint": marks[name], "files": files} for name, files in made.items()}
            homes = {run.name: stage / run.name if run.name in made else folder for run in included}
            from awehps.report.render import render

            executed = [(run, nbformat.read(homes[run.name] / run.executed, 4)) for run in included]
            html = render(executed, lead, record, key_notes)
            write_atomic(stage / "index.html", html)
            record |= {
                "chapters": {run.name: chapters[run.name] for run in included},
                "page": [lead, sha256(stage / "index.html")],
            }
            write_atomic(stage / "record.json", json.dumps(record, indent=1))
            _publish(stage, folder, made, before["chapters"], chapters)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    return page


def _publish(
    stage: Path, folder: Path, made: dict[str, dict[str, str]], before: dict[str, Any], after: dict[str, Any]
) -> None:
    """Move the new files in, the page last, and remove unedited files of chapters that no longer hold."""
    for source, name in [(stage / run / name, name) for run, files in made.items() for name in files] + [
        (stage / name, name) for name in _TOP
    ]:
        (folder / name).parent.mkdir(exist_ok=True)
        source.replace(folder / name)
    kept = {name for chapter in after.values() for name in chapter["files"]}
    for name, digest in (item for chapter in before.values() for item in chapter["files"].items()):
        file = folder / name
        if (
            name not in kept
            and name.startswith(_OURS)
            and ".." not in name
            and file.is_file()
            and sha256(file) == digest
        ):
            file.unlink()
    if dropped := [name for name in before if name not in after]:
        log.info("Left out, as they were made from another study, other data or other code: %s", ", ".join(dropped))
